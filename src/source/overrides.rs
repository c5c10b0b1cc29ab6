//! `--set PATH=VALUE` changes an attribute of the element that a path names.
//!
//! Each step of the path is an id, a name or a tag, and steps may be left out: `hhcell/sodium/condDensity`.

use std::collections::HashSet;
use std::path::Path;

use nmlcc_base::FileId;

use super::{Attribute, Code, Documents, Element, Result, SourceFile, Sources, Span};

/// What diagnostics show as the file of such a value.
const OPTION: &str = "--set";
const TEMPERATURE: &str = "temperature";
const DEFINITIONS: [&str; 4] = ["ComponentType", "Constant", "Unit", "Dimension"];

pub fn is_override(sources: &Sources, span: Span) -> bool {
    sources.get(span.file).is_some_and(|file| file.path == Path::new(OPTION))
}

pub fn add_source(text: &str, sources: &mut Sources) -> FileId {
    sources.add(SourceFile { path: OPTION.into(), text: text.into(), ..SourceFile::default() })
}

pub fn apply(
    text: &str,
    Documents { sources, roots, entries, replaced, has_changed_definition, .. }: &mut Documents,
) -> Result<()> {
    let file = add_source(text, sources);
    let (path, value) = text.split_once('=').unwrap_or((text, ""));
    let span = Span::new(file, 0..path.len());
    let mut steps: Vec<_> = path.trim().split(['/', '.']).collect();
    let written = steps.pop().unwrap_or_default();
    let is_translated = entries.first().is_some_and(|root| sources.conventions(*root).is_generated);
    // In an `.eqs` file, `type_1` is still the same parameter as `type`.
    let in_lems = (is_translated && !written.ends_with("_1")).then(|| nmlcc_equations::in_lems(written));
    let mut name = in_lems.as_deref().unwrap_or(written);
    let own: Vec<_> = roots.iter().filter(|root| !sources.is_core(root.span)).collect();
    let finder = Finder { roots: &own, all_roots: roots, sources, span };
    let targets = match (steps.is_empty(), finder.constants(&steps, name)) {
        (_, constants) if !constants.is_empty() && (steps.is_empty() || finder.targets(&steps, name).is_err()) => {
            name = "value";
            constants
        }
        // The root keeps it for a network that has none, and for a cell that has no network.
        (true, _) if name == TEMPERATURE => {
            let holders = own.iter().flat_map(|root| &root.children).filter(|own| own.get(TEMPERATURE).is_some());
            holders.map(|element| element.span).chain(entries.first().copied()).collect()
        }
        (true, _) => {
            return Err(Code::BadPath.at(span, "expected an element and its attribute, such as `step/amplitude`"));
        }
        (false, _) => finder.targets(&steps, name)?.iter().map(|element| element.span).collect(),
    };

    fn holds(element: &Element, targets: &[Span]) -> bool {
        targets.contains(&element.span) || element.children.iter().any(|child| holds(child, targets))
    }
    let mut definitions = own.iter().flat_map(|root| &root.children).filter(|own| DEFINITIONS.contains(&&*own.name));
    *has_changed_definition |= definitions.any(|definition| holds(definition, &targets));

    let start = text.len() - value.trim_start().len();
    let value = value.trim();
    let attribute = Attribute {
        name: name.into(),
        value: value.into(),
        name_span: span,
        span: Span::new(file, start..start + value.len()),
    };
    visit(roots, &targets, &mut |element| {
        replaced.push((element.span, element.attributes.clone()));
        element.attributes.retain(|old| old.name != attribute.name);
        element.attributes.push(attribute.clone());
    });
    Ok(())
}

/// Takes back all that [`apply`] has done.
pub fn undo(Documents { roots, replaced, .. }: &mut Documents) {
    for (span, attributes) in replaced.drain(..).rev() {
        visit(roots, &[span], &mut |element| element.attributes.clone_from(&attributes));
    }
}

fn visit(elements: &mut [Element], targets: &[Span], change: &mut impl FnMut(&mut Element)) {
    for element in elements.iter_mut().filter(|own| targets.iter().any(|target| target.file == own.span.file)) {
        if targets.contains(&element.span) {
            change(element);
        }
        visit(&mut element.children, targets, change);
    }
}

fn given_names(element: &Element) -> impl Iterator<Item = &str> {
    [element.get("id"), element.get("name"), element.property("name")].into_iter().flatten().map(|name| name.text)
}

fn names(element: &Element) -> impl Iterator<Item = &str> {
    given_names(element).chain([element.name.as_str()])
}

/// Those of a component that the translation of an `.eqs` file has made up, and that no user should see or set.
pub(super) fn made_up_attributes<'a>(component: &Element, roots: &'a [Element]) -> HashSet<&'a str> {
    let is_made_up = |element: &Element| element.property("made up").is_some();
    let Some(name) = component.get("type").filter(|_| component.name == "Component") else { return HashSet::new() };
    let types = roots.iter().flat_map(|root| root.children_named("ComponentType"));
    let types = types.filter(|ty| ty.get("name").is_some_and(|found| found.text == name.text));
    let parameters = types.flat_map(|ty| ty.children_named("Parameter"));
    let hidden = parameters.filter(|parameter| is_made_up(component) || is_made_up(parameter));
    hidden.filter_map(|parameter| Some(parameter.get("name")?.text)).collect()
}

struct Finder<'a> {
    roots: &'a [&'a Element],
    /// With those of the core types.
    all_roots: &'a [Element],
    sources: &'a Sources,
    span: Span,
}

impl<'a> Finder<'a> {
    /// Several only where files repeat a definition.
    fn targets(&self, steps: &[&str], attribute: &str) -> Result<Vec<&'a Element>> {
        let mut found = self.matching(steps);
        if !found.iter().any(|element| self.attributes(element).contains(&attribute))
            && let Some(component) = self.component_of(steps[0])?
        {
            found = self.matching(&[&[component], &steps[1..]].concat());
        }
        let (mut fitting, others): (Vec<_>, Vec<_>) =
            found.into_iter().partition(|own| self.attributes(own).contains(&attribute));
        // A name that an author has chosen counts before a tag.
        let is_named = |element: &&Element| given_names(element).any(|name| steps.last() == Some(&name));
        if fitting.iter().any(is_named) {
            fitting.retain(is_named);
        }
        // An `.eqs` model is a type and a component of one name.
        match (fitting.first(), others.iter().min_by_key(|element| element.name == "ComponentType")) {
            (Some(first), _) => {
                match fitting.iter().find(|other| !other.says_the_same(first) || !self.is_top_level(other)) {
                    Some(_) if fitting.len() > 1 => Err(Code::Duplicate
                        .at(self.span, format!("this fits {} elements", fitting.len()))
                        .see(first.span, "one is here")
                        .see(fitting[1].span, "another is here")
                        .hint("start the path with the id of what holds the one that you mean")),
                    _ => Ok(fitting),
                }
            }
            (None, Some(element)) => {
                let (error, known) = (
                    Code::BadPath.at(self.span, format!("this element has no `{attribute}`")),
                    self.attributes(element),
                );
                let listed = if known.is_empty() { "nothing to set".into() } else { known.join(", ") };
                let error = error.see(element.span, "the element is here").hint(format!("it has {listed}"));
                let refers = |own: &&Element| own.attributes.iter().any(|own| Some(&&*own.value) == steps.last());
                let user = self.all().into_iter().filter(refers).find(|own| own.get(attribute).is_some());
                Err(match user.and_then(|own| own.get("id")) {
                    Some(id) => error.hint(format!("`{id}` uses it, and has `{id}/{attribute}`")),
                    None => error,
                })
            }
            (None, None) => {
                let last =
                    (1..=steps.len()).find(|&count| self.matching(&steps[..count]).is_empty()).unwrap_or(steps.len());
                let step = steps[last - 1];
                let error = Code::BadPath.at(self.span, format!("this path leads nowhere: there is no `{step}`"));
                Err(error.suggest(step, self.all().into_iter().flat_map(names)))
            }
        }
    }

    /// The `<Constant>`s of a name: at the top level, or in what some steps lead to.
    fn constants(&self, steps: &[&str], name: &str) -> Vec<Span> {
        let holders = if steps.is_empty() { self.roots.to_vec() } else { self.matching(steps) };
        let constants = holders.into_iter().flat_map(|holder| holder.children_named("Constant"));
        constants.filter(|own| own.get("name").is_some_and(|own| own.text == name)).map(|own| own.span).collect()
    }

    /// What can be set on an element, though it has no such attribute.
    fn implied_attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let kind = element.get("type").filter(|_| element.name != "network").map_or(&*element.name, |own| own.text);
        let mut implied = match kind {
            "projection" => vec!["weight", "delay"],
            "electricalProjection" | "continuousProjection" => vec!["weight"],
            "network" => vec![TEMPERATURE],
            _ => Vec::new(),
        };
        let type_named = |name: &str| {
            let types = self.all_roots.iter().rev().flat_map(|root| root.children_named("ComponentType"));
            types.into_iter().find(|own| own.get("name").is_some_and(|own| own.text == name))
        };
        // The constants of an `.eqs` model are its numbers, which have no names of the user's.
        let own_type = type_named(kind).filter(|own| !self.sources.conventions(own.span).is_generated);
        let lineage = std::iter::successors(own_type, |own| type_named(own.get("extends")?.text)).take(100);
        implied.extend(
            lineage.flat_map(|own| own.children_named("Constant")).filter_map(|own| Some(own.get("name")?.text)),
        );
        implied
    }

    fn all(&self) -> Vec<&'a Element> {
        let (mut all, mut next) = (self.roots.to_vec(), 0);
        while let Some(element) = all.get(next) {
            all.extend(&element.children);
            next += 1;
        }
        all
    }

    fn is_top_level(&self, element: &Element) -> bool {
        self.roots.iter().flat_map(|root| &root.children).any(|own| own.span == element.span)
    }

    fn matching(&self, steps: &[&str]) -> Vec<&'a Element> {
        fn search<'e>(element: &'e Element, steps: &[&str], found: &mut Vec<&'e Element>) {
            let fits = names(element).any(|name| Some(&name) == steps.first());
            found.extend((fits && steps.len() == 1).then_some(element));
            let rest = &steps[usize::from(fits && steps.len() > 1)..];
            element.children.iter().for_each(|child| search(child, rest, found));
        }
        let mut found = Vec::new();
        self.roots.iter().flat_map(|root| &root.children).for_each(|element| search(element, steps, &mut found));
        found
    }

    /// Its own, and those that it inherits from a component that it extends, or from an `.eqs` model.
    fn attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let top_level = || self.roots.iter().flat_map(|root| &root.children);
        let base = |own: &&'a Element| {
            let with_id = |id: &str| top_level().find(|other| other.get("id").is_some_and(|own| own.text == id));
            let defaults = with_id(own.get("type").map_or(&own.name, |ty| ty.text));
            let defaults =
                defaults.filter(|other| self.sources.conventions(other.span).has_defaults && other.span != own.span);
            own.get("extends").map_or(defaults, |id| with_id(id.text))
        };
        // A loop of them is reported later.
        let layers = std::iter::successors(Some(element), base).take(100);
        let all: indexmap::IndexSet<_> = layers
            .flat_map(|layer| &layer.attributes)
            .map(|own| own.name.as_str())
            .chain(self.implied_attributes(element))
            .collect();
        let hidden = made_up_attributes(element, self.all_roots);
        all.into_iter().filter(|name| !["id", "type"].contains(name) && !hidden.contains(name)).collect()
    }

    /// The cell of the population that a step names, as `pop` or, if it has one cell, as `pop[0]`.
    fn component_of(&self, step: &str) -> Result<Option<&'a str>> {
        let (id, index) = step.split_once('[').map_or((step, None), |(id, index)| (id, Some(index)));
        let populations: Vec<_> = self.all().into_iter().filter(|element| element.name == "population").collect();
        let component = |population: &'a Element| Some(population.get("component")?.text);
        let Some(&own) = populations.iter().find(|own| own.get("id").is_some_and(|own| own.text == id)) else {
            return Ok(None);
        };
        let is_shared = populations.iter().any(|other| other.span != own.span && component(other) == component(own));
        if is_shared
            || (index.is_some() && (index != Some("0]") || own.get("size").is_none_or(|size| size.text != "1")))
        {
            let name = component(own).unwrap_or_default();
            let error =
                Code::Unsupported.at(self.span, format!("a parameter has one value in all cells of the type `{name}`"));
            return Err(error.hint(format!("to change them all, start the path with `{name}`")));
        }
        Ok(component(own))
    }
}
