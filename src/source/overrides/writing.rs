//! Makes changes in the documents, and takes them back.

use std::path::Path;

use foldhash::HashMap;
use nmlcc_base::{Code, FileId, Report, Result, SourceFile, Sources, Span, shortest, tidy};

use super::change::{Change, wildcard_fits};
use super::densities::varies;
use super::index::{Index, WEIGHT, given_names, kind_of, name_of, of_connections, takes_weight, with_descendants};
use super::omitted;
use super::targets::{Search, Target, Targets};
use crate::source::adjustments::{Adjustment, Edit};
use crate::source::documents::{Documents, SchemaAttributes};
use crate::source::element::{Attribute, Element};
use crate::source::number::split_quantity;

/// Diagnostics show this as the file of a value that comes from `--set`.
const OPTION: &str = "--set";
/// A change in one of these elements may bear on any component.
const DEFINITIONS: [&str; 4] = ["ComponentType", "Constant", "Unit", "Dimension"];

/// What a change does to one attribute.
struct Action {
    attribute: String,
    effect: Effect,
}

enum Effect {
    Write(String),
    /// The lowering makes the change.
    Adjust(Edit),
}

/// Returns whether a value comes from `--set`.
pub fn is_override(sources: &Sources, span: Span) -> bool {
    sources.get(span.file).is_some_and(|file| file.path == Path::new(OPTION))
}

/// Adds the text of a `PATH=VALUE` to the sources, so that diagnostics can point into it.
pub fn add_source(text: &str, sources: &mut Sources) -> FileId {
    sources.add(SourceFile { path: OPTION.into(), text: text.into(), ..SourceFile::default() })
}

/// Applies one change, and keeps what it replaces for [`undo`]. It fails if the path names nothing, or if a factor
/// finds no number. The warnings go to the report.
pub fn apply(text: &str, documents: &mut Documents, schema: Option<SchemaAttributes>, report: &Report) -> Result<()> {
    let change = Change::parse(text, add_source(text, &mut documents.sources))?;
    omitted::add_property(&change, documents, OPTION);
    let index = Index::new(documents, schema);
    let translated = translated_paths(&change, documents);
    let targets = match (Search { index: &index, change: &change, report }).targets() {
        Err(error) if error.code == Code::BadPath && !translated.is_empty() => {
            Targets { all: Vec::new(), is_exact: false }
        }
        targets => targets?,
    };
    let mut actions = HashMap::default();
    let mut first_fault = None;
    for target in &targets.all {
        if !targets.is_exact {
            check_not_copied(target, &change, &index)?;
        }
        match effect_on(target, &change, &index, targets.is_exact) {
            Ok(effect) => {
                actions.insert(target.element.span, Action { attribute: target.attribute.clone(), effect });
            }
            // A wildcard passes over what is no number.
            Err(fault) => first_fault = first_fault.or(Some(fault)),
        }
    }
    if let Some(fault) = first_fault.filter(|_| actions.is_empty() || targets.is_exact) {
        return Err(fault);
    }
    if !targets.is_exact && change.groups.is_none() && tracing::enabled!(tracing::Level::INFO) {
        documents.adjustments.log_reach(change.path.text, &[translated, paths_of(&actions, &index)].concat());
    }
    let definitions = index.top_level().filter(|element| DEFINITIONS.contains(&&*element.name)).collect();
    let is_in_definition = with_descendants(definitions).iter().any(|element| actions.contains_key(&element.span));
    documents.has_changed_definition |= is_in_definition;
    perform(actions, &change, documents);
    Ok(())
}

/// Lets a change of weights or delays that the translation of an `.eqs` file has applied count after the earlier
/// changes to the same projections, which only a wildcard can have made.
pub fn follow_translation(text: &str, documents: &mut Documents) {
    if documents.replaced.is_empty() && documents.adjustments.is_empty() {
        return;
    }
    let Ok(change) = Change::parse(text, add_source(text, &mut documents.sources)) else { return };
    let index = Index::new(documents, None);
    // The synapse of a named connection has its name.
    let givers = index.givers_of(change.name);
    let synapses = index.matching(&change.steps);
    let projections = Vec::from_iter(synapses.into_iter().flat_map(|synapse| index.users_among(&givers, synapse)));
    let mut actions = HashMap::default();
    let spans = Vec::from_iter(projections.iter().map(|projection| projection.span));
    for element in projections.into_iter().filter(|projection| projection.get(change.name).is_some()) {
        let target = Target { element, attribute: change.name.into(), edit: change.edit.clone() };
        let effect = effect_on(&target, &change, &index, true);
        actions.extend(effect.map(|effect| (element.span, Action { attribute: target.attribute, effect })));
    }
    perform(actions, &change, documents);
    for span in spans.into_iter().filter(|_| !change.is_factor()) {
        documents.adjustments.forget(span, change.name);
    }
}

/// Returns the paths which a wildcard fits, and which the translation of an `.eqs` file has changed for it.
fn translated_paths(change: &Change, documents: &Documents) -> Vec<String> {
    let paths = documents.translated.iter().flat_map(|translated| &translated.paths_in_text);
    paths.filter(|path| wildcard_fits(change.path.text, path)).cloned().collect()
}

/// Fails if the translation of an `.eqs` file has worked out other values from a target, which would not follow it.
fn check_not_copied(target: &Target, change: &Change, index: &Index) -> Result<()> {
    let Target { element, attribute, .. } = target;
    let Some(translated) =
        index.documents.translated.iter().find(|translated| translated.root.file == element.span.file)
    else {
        return Ok(());
    };
    let populations = index.top_level().flat_map(|network| network.children_named("population"));
    let groups = populations.filter(|population| population.has("component", name_of(element)));
    let mut names = given_names(element).chain(groups.flat_map(given_names));
    let is_size = element.name == "population";
    let Some(owner) = names.find(|name| is_size || translated.copied_owners.iter().any(|owner| owner == name)) else {
        return Ok(());
    };
    let error = Code::Unsupported
        .at(change.path.span, format!("other values of the file may follow from `{owner}/{attribute}`"));
    Err(error.hint("a wildcard cannot change that: give it an option of its own"))
}

/// Decides what a change does to a target. It fails if a factor finds no number there.
fn effect_on<'a>(target: &Target<'a>, change: &Change, index: &Index<'a>, is_exact: bool) -> Result<Effect> {
    let Target { element, attribute, edit } = target;
    let Documents { sources, adjustments, .. } = index.documents;
    let factor = match edit {
        _ if change.groups.is_some() => return Ok(Effect::Adjust(edit.clone())),
        // A density that has both keeps its gradient where its own id names the attribute.
        Edit::Value(_) if varies(element, attribute) && !(is_exact && element.get(attribute).is_some()) => {
            return Ok(Effect::Adjust(edit.clone()));
        }
        Edit::Value(value) => return Ok(Effect::Write(value.clone())),
        Edit::Factor(factor) => *factor,
    };
    let mut layers = index.layers(element).filter_map(|layer| layer.get(attribute));
    let is_set = layers.next().is_some_and(|written| is_override(sources, written.span));
    let is_of_members = of_connections(element).contains(&&**attribute)
        || (attribute == WEIGHT && takes_weight(element))
        || element.details().varying_parameters.contains(attribute);
    if (is_of_members && !is_set) || varies(element, attribute) || adjustments.has(element.span, attribute) {
        return Ok(Effect::Adjust(edit.clone()));
    }
    let error =
        |message: String| Code::BadValue.at(change.value_span, message).see(element.span, "the element is here");
    let missing = || error(format!("this {} has no value of `{attribute}` to multiply", kind_of(element)));
    let written = index.value_of(element, attribute).ok_or_else(missing)?;
    let no_number = || error(format!("`{attribute}` is `{written}`, and a factor needs a number"));
    let (number, unit) = split_quantity(written).ok_or_else(no_number)?;
    if unit == "degC" {
        return Err(error("a temperature in degC cannot be multiplied".into()).hint("give it a new value"));
    }
    let product = number * factor;
    if !product.is_finite() {
        return Err(error(format!("this makes `{attribute}` too large")));
    }
    Ok(Effect::Write(format!("{}{unit}", shortest(tidy(product, product)))))
}

/// Returns a path for each action, in the order of the files.
fn paths_of(actions: &HashMap<Span, Action>, index: &Index) -> Vec<String> {
    fn gather(element: &Element, way: &str, actions: &HashMap<Span, Action>, paths: &mut Vec<String>) {
        let is_wrapper = element.name.contains("Properties");
        let way = if is_wrapper { way.into() } else { format!("{way}{}/", name_of(element)) };
        paths.extend(actions.get(&element.span).map(|action| format!("{way}{}", action.attribute)));
        for child in &element.children {
            gather(child, &way, actions, paths);
        }
    }
    let mut paths = Vec::new();
    for element in index.top_level() {
        gather(element, "", actions, &mut paths);
    }
    paths
}

/// Writes the new values, and notes the adjustments. The key of an action is the span of its element.
fn perform(actions: HashMap<Span, Action>, change: &Change, documents: &mut Documents) {
    let mut written = HashMap::default();
    for (element, Action { attribute, effect }) in actions {
        if !change.is_factor() && change.groups.is_none() {
            documents.adjustments.forget(element, &attribute);
        }
        let span = change.value_span;
        match effect {
            Effect::Write(value) => {
                written.insert(element, Attribute { name: attribute, value, name_span: change.path.span, span });
            }
            Effect::Adjust(edit) => {
                let (path, groups) = (change.path.text.into(), change.groups.clone());
                documents.adjustments.add(element, Adjustment { path, attribute, edit, span, groups });
            }
        }
    }
    let mut replaced = std::mem::take(&mut documents.replaced);
    documents.visit(&mut |element| {
        let Some(attribute) = written.remove(&element.span) else { return };
        replaced.entry(element.span).or_insert_with(|| element.attributes.clone());
        element.attributes.retain(|old| old.name != attribute.name);
        element.attributes.push(attribute);
    });
    documents.replaced = replaced;
}

/// Makes the elements what they were before [`apply`]. The texts of the changes stay in the sources.
pub fn undo(documents: &mut Documents) {
    documents.adjustments.clear();
    let (mut replaced, added) = (std::mem::take(&mut documents.replaced), std::mem::take(&mut documents.added));
    if replaced.is_empty() && added.is_empty() {
        return;
    }
    documents.visit(&mut |element| {
        if let Some(attributes) = replaced.remove(&element.span) {
            element.attributes = attributes;
        }
        if !added.is_empty() {
            element.children.retain(|child| !added.contains(&child.span));
        }
    });
}
