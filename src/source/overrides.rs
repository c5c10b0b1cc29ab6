//! `--set PATH=VALUE` changes an attribute of the element that a path names.
//!
//! Each step of the path is an id, a name or a tag, and steps may be left out: `hhcell/sodium/condDensity`.

use std::collections::HashSet;
use std::path::Path;

use indexmap::IndexSet;
use nmlcc_base::{Code, Diagnostic, FileId, Result, SourceFile, Sources, Span, Standing};
use nmlcc_equations::definition::Member;

use super::documents::Documents;
use super::element::{Attribute, Element};

/// Diagnostics show this as the file of a value that comes from `--set`.
const OPTION: &str = "--set";
const TEMPERATURE: &str = "temperature";
/// A change in one of these elements may bear on any component.
const DEFINITIONS: [&str; 4] = ["ComponentType", "Constant", "Unit", "Dimension"];
/// A chain of `extends` is followed no further than this. A loop in one is reported later.
const MOST_BASES: usize = 100;

/// Returns whether a value comes from `--set`.
pub fn is_override(sources: &Sources, span: Span) -> bool {
    sources.get(span.file).is_some_and(|file| file.path == Path::new(OPTION))
}

/// Adds the text of a `PATH=VALUE` to the sources, so that diagnostics can point into it.
pub fn add_source(text: &str, sources: &mut Sources) -> FileId {
    sources.add(SourceFile { path: OPTION.into(), text: text.into(), ..SourceFile::default() })
}

/// Applies one `PATH=VALUE`, and keeps what it replaces for [`undo`]. It fails if the path names nothing. A lone name
/// must be that of a constant, or `temperature`.
pub fn apply(text: &str, documents: &mut Documents) -> Result<()> {
    let is_equations = documents.is_equations();
    let Documents { sources, roots, entries, replaced, has_changed_definition, .. } = documents;
    let file = add_source(text, sources);
    let (path, value) = text.split_once('=').unwrap_or((text, ""));
    let span = Span::new(file, 0..path.len());
    let mut steps: Vec<_> = path.trim().split(['/', '.']).collect();
    let mut name = steps.pop().unwrap_or_default().to_owned();
    // In an `.eqs` file, `type_1` is still the same parameter as `type`.
    if is_equations && !name.ends_with("_1") {
        name = nmlcc_equations::translated_name(&name);
    }
    let user_roots: Vec<_> = roots.iter().filter(|root| !sources.is_core(root.span)).collect();
    let finder = Finder { roots: &user_roots, all_roots: roots, span };
    let constants = finder.constants(&steps, &name);
    let targets = if !constants.is_empty() && (steps.is_empty() || finder.targets(&steps, &name).is_err()) {
        name = "value".into();
        constants
    } else if !steps.is_empty() {
        finder.targets(&steps, &name)?.iter().map(|element| element.span).collect()
    } else if name == TEMPERATURE {
        // The root keeps it for a network that has none, and for a cell that has no network.
        let holders = finder.top_level().filter(|element| element.get(TEMPERATURE).is_some());
        holders.map(|element| element.span).chain(entries.first().copied()).collect()
    } else {
        return Err(Code::BadPath.at(span, "expected an element and its attribute, such as `step/amplitude`"));
    };
    let is_changed_definition = |element: &Element| DEFINITIONS.contains(&&*element.name) && holds(element, &targets);
    *has_changed_definition |= finder.top_level().any(is_changed_definition);

    let start = text.len() - value.trim_start().len();
    let value = value.trim();
    let attribute =
        Attribute { name, value: value.into(), name_span: span, span: Span::new(file, start..start + value.len()) };
    visit(roots, &targets, &mut |element| {
        replaced.push((element.span, element.attributes.clone()));
        element.attributes.retain(|old| old.name != attribute.name);
        element.attributes.push(attribute.clone());
    });
    Ok(())
}

/// Gives the elements back the attributes that [`apply`] has replaced. The texts of the changes stay in the sources.
pub fn undo(Documents { roots, replaced, .. }: &mut Documents) {
    for (span, attributes) in replaced.drain(..).rev() {
        visit(roots, &[span], &mut |element| element.attributes.clone_from(&attributes));
    }
}

/// Returns whether an element is one of the targets, or has one inside it.
fn holds(element: &Element, targets: &[Span]) -> bool {
    targets.contains(&element.span) || element.children.iter().any(|child| holds(child, targets))
}

/// Calls `change` for each of these elements and their descendants whose span is one of the targets.
fn visit(elements: &mut [Element], targets: &[Span], change: &mut impl FnMut(&mut Element)) {
    for element in elements {
        if targets.iter().all(|target| target.file != element.span.file) {
            continue;
        }
        if targets.contains(&element.span) {
            change(element);
        }
        visit(&mut element.children, targets, change);
    }
}

/// Returns the names that an author has chosen for an element.
fn given_names(element: &Element) -> impl Iterator<Item = &str> {
    let stated = [element.get("id"), element.get("name"), element.property("name")].into_iter().flatten();
    stated.map(|name| name.text).chain(element.details().written_name.as_deref())
}

/// Returns all the steps by which a path may name an element.
fn names(element: &Element) -> impl Iterator<Item = &str> {
    given_names(element).chain([element.name.as_str()])
}

/// Returns the parameters of a component that the translation of an `.eqs` file has made up, and that no user should
/// see or set.
pub(super) fn hidden_parameters<'a>(component: &Element, roots: &'a [Element]) -> HashSet<&'a str> {
    let mut hidden = HashSet::new();
    if component.name != "Component" {
        return hidden;
    }
    let definitions = roots.iter().flat_map(|root| &root.children).filter_map(|element| element.definition.as_deref());
    for member in definitions.filter(|ty| component.has("type", &ty.name)).flat_map(|ty| &ty.members) {
        if let Member::Parameter { declaration, is_hidden } = member
            && (*is_hidden || component.details().hides_parameters)
        {
            hidden.insert(declaration.name.as_str());
        }
    }
    hidden
}

/// The cells of a population that a step of a path names.
struct NamedCells<'a> {
    /// The id of their component.
    component: &'a str,
    /// No other cell has that component.
    are_all_of_component: bool,
}

/// Finds the elements that the path of one change names.
struct Finder<'a> {
    /// The roots of the user's files.
    roots: &'a [&'a Element],
    /// The roots of those files and of the core types.
    all_roots: &'a [Element],
    /// The place of the path.
    span: Span,
}

impl<'a> Finder<'a> {
    /// Returns the elements with this attribute that some steps lead to. There must be at least one step. The result
    /// has several elements only where files repeat a definition. Those that the last step names by a given name come
    /// before those that it names by their tag. It fails if none fits, if several that differ do, or if the change
    /// would reach cells that the first step does not name.
    fn targets(&self, steps: &[&str], attribute: &str) -> Result<Vec<&'a Element>> {
        let has_attribute = |element: &&'a Element| self.attributes(element).contains(&attribute);
        let mut matching = self.matching(steps);
        let mut steps = steps.to_vec();
        if !matching.iter().any(has_attribute)
            && let Some(NamedCells { component, are_all_of_component }) = self.cells_named(steps[0])
        {
            steps[0] = component;
            matching = self.matching(&steps);
            if !are_all_of_component && matching.iter().any(has_attribute) {
                let message = format!("a parameter has one value in all cells of the type `{component}`");
                let error = Code::Unsupported.at(self.span, message);
                return Err(error.hint(format!("to change them all, start the path with `{component}`")));
            }
        }
        let (mut fitting, lacking): (Vec<_>, Vec<_>) = matching.into_iter().partition(has_attribute);
        // A name that an author has chosen counts before a tag.
        let is_named = |element: &&Element| given_names(element).any(|name| steps.last() == Some(&name));
        if fitting.iter().any(is_named) {
            fitting.retain(is_named);
        }
        let is_repeat = |element: &&Element| element.says_the_same(fitting[0]) && self.is_top_level(element);
        match fitting[..] {
            // An `.eqs` model is a type and a component of one name.
            [] => Err(match lacking.iter().min_by_key(|element| element.name == "ComponentType") {
                Some(element) => self.no_such_attribute(element, &steps, attribute),
                None => self.no_such_element(&steps),
            }),
            [first, second, ..] if !fitting.iter().all(is_repeat) => Err(Code::Duplicate
                .at(self.span, format!("this fits {} elements", fitting.len()))
                .see(first.span, "one is here")
                .see(second.span, "another is here")
                .hint("start the path with the id of what holds the one that you mean")),
            _ => Ok(fitting),
        }
    }

    /// Makes the error for an attribute that an element lacks, with hints at what can be set instead.
    fn no_such_attribute(&self, element: &'a Element, steps: &[&str], attribute: &str) -> Diagnostic {
        let settable = self.attributes(element);
        let listed = if settable.is_empty() { "nothing to set".into() } else { settable.join(", ") };
        let error = Code::BadPath
            .at(self.span, format!("this element has no `{attribute}`"))
            .see(element.span, "the element is here")
            .hint(format!("it has {listed}"));
        let refers_to_it =
            |user: &&Element| user.attributes.iter().any(|reference| Some(&&*reference.value) == steps.last());
        let user = self.all_elements().into_iter().filter(refers_to_it).find(|user| user.get(attribute).is_some());
        match user.and_then(|user| user.get("id")) {
            Some(id) => error.hint(format!("`{id}` uses it, and has `{id}/{attribute}`")),
            None => error,
        }
    }

    /// Returns the error that names the first step which leads nowhere.
    fn no_such_element(&self, steps: &[&str]) -> Diagnostic {
        let count = (1..=steps.len()).find(|&count| self.matching(&steps[..count]).is_empty()).unwrap_or(steps.len());
        let step = steps[count - 1];
        let error = Code::BadPath.at(self.span, format!("this path leads nowhere: there is no `{step}`"));
        error.suggest(step, self.all_elements().into_iter().flat_map(names))
    }

    /// Returns the `<Constant>`s of a name, at the top level or in what some steps lead to.
    fn constants(&self, steps: &[&str], name: &str) -> Vec<Span> {
        let holders = if steps.is_empty() { self.roots.to_vec() } else { self.matching(steps) };
        let constants = holders.into_iter().flat_map(|holder| holder.children_named("Constant"));
        constants.filter(|constant| constant.has("name", name)).map(|constant| constant.span).collect()
    }

    /// Returns what can be set on an element, though it has no such attribute.
    fn implied_attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let kind = match element.get("type") {
            Some(ty) if element.name != "network" => ty.text,
            _ => &element.name,
        };
        let mut implied = match kind {
            "projection" => vec!["weight", "delay"],
            "electricalProjection" | "continuousProjection" => vec!["weight"],
            "network" => vec![TEMPERATURE],
            _ => Vec::new(),
        };
        let type_named = |name: &str| {
            let mut types = self.all_roots.iter().rev().flat_map(|root| root.children_named("ComponentType"));
            types.find(|ty| ty.has("name", name))
        };
        let lineage = std::iter::successors(type_named(kind), |ty| type_named(ty.get("extends")?.text));
        let constants = lineage.take(MOST_BASES).flat_map(|ty| ty.children_named("Constant"));
        implied.extend(constants.filter_map(|constant| Some(constant.get("name")?.text)));
        implied
    }

    /// Returns every element of the user's files, level by level.
    fn all_elements(&self) -> Vec<&'a Element> {
        let mut elements = self.roots.to_vec();
        let mut next = 0;
        while let Some(element) = elements.get(next) {
            elements.extend(&element.children);
            next += 1;
        }
        elements
    }

    fn top_level(&self) -> impl Iterator<Item = &'a Element> + use<'a> {
        self.roots.iter().flat_map(|root| &root.children)
    }

    fn is_top_level(&self, element: &Element) -> bool {
        self.top_level().any(|candidate| candidate.span == element.span)
    }

    /// Returns the elements that the last step names, and that lie inside elements which the others name in order.
    fn matching(&self, steps: &[&str]) -> Vec<&'a Element> {
        fn search<'e>(element: &'e Element, steps: &[&str], matching: &mut Vec<&'e Element>) {
            let fits = names(element).any(|name| Some(&name) == steps.first());
            if fits && steps.len() == 1 {
                matching.push(element);
            }
            let rest = if fits && steps.len() > 1 { &steps[1..] } else { steps };
            for child in &element.children {
                search(child, rest, matching);
            }
        }
        let mut matching = Vec::new();
        for element in self.top_level() {
            search(element, steps, &mut matching);
        }
        matching
    }

    /// Returns the component that an element extends, or else the one that has the defaults of its type.
    fn base_of(&self, element: &Element) -> Option<&'a Element> {
        let with_id = |id: &str| self.top_level().find(|candidate| candidate.has("id", id));
        if let Some(id) = element.get("extends") {
            return with_id(id.text);
        }
        let namesake_of_type = with_id(element.get("type").map_or(&element.name, |ty| ty.text));
        namesake_of_type.filter(|base| base.details().standing == Standing::Defaults && base.span != element.span)
    }

    /// Returns the attributes that can be set on an element, with those that it inherits.
    fn attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let layers = std::iter::successors(Some(element), |layer| self.base_of(layer)).take(MOST_BASES);
        let stated = layers.flat_map(|layer| &layer.attributes).map(|attribute| attribute.name.as_str());
        let names: IndexSet<_> = stated.chain(self.implied_attributes(element)).collect();
        let hidden = hidden_parameters(element, self.all_roots);
        names.into_iter().filter(|name| !["id", "type"].contains(name) && !hidden.contains(name)).collect()
    }

    /// Returns the cells that a step such as `pop` or `pop[0]` names, if there is such a population.
    fn cells_named(&self, step: &str) -> Option<NamedCells<'a>> {
        let (id, index) = step.split_once('[').map_or((step, None), |(id, index)| (id, Some(index)));
        let mut populations = self.all_elements();
        populations.retain(|element| element.name == "population");
        let named = *populations.iter().find(|population| population.has("id", id))?;
        let component = named.get("component")?;
        let is_shared =
            populations.iter().any(|other| other.span != named.span && other.has("component", component.text));
        let names_all_cells = index.is_none() || (index == Some("0]") && named.has("size", "1"));
        Some(NamedCells { component: component.text, are_all_of_component: names_all_cells && !is_shared })
    }
}
