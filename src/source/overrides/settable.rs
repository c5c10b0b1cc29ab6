//! Lists the numbers that `--set` can change, each by a path that names it alone, and the channels of cells.

use std::collections::HashMap;

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::Standing;

use super::index::{Index, hidden_parameters, name_of, with_descendants};
use crate::source::documents::Documents;
use crate::source::element::{Attribute, Element};

/// Elements with these tags are not listed, since they hold a shape, a list or a picture, and no parameters.
const LEFT_OUT: [&str; 12] = [
    "morphology",
    "instance",
    "input",
    "inputW",
    "Display",
    "OutputFile",
    "EventOutputFile",
    "Dynamics",
    "Property",
    "Unit",
    "Dimension",
    "Target",
];
/// A path may leave out the elements whose tags start with these.
const WRAPPERS: [&str; 3] = ["biophysicalProperties", "membraneProperties", "intracellularProperties"];
/// These attributes name something, even where they look like a number.
const NAMES: [&str; 8] = ["id", "name", "metaid", "segment", "description", "preCell", "postCell", "neuroLexId"];

/// Returns each path that `--set` can change, with its value as it is written.
/// The value is empty where it differs among the cells or connections.
pub fn settable(documents: &Documents) -> Vec<(String, String)> {
    let mut listed = IndexMap::new();
    if let Some(file) = documents.main_translation().and_then(|translated| documents.sources.get(translated.file)) {
        listed.extend(nmlcc_equations::parameters(&file.text).into_iter().map(|(name, value)| (name, value.into())));
    }
    let roots = documents.roots.iter().filter(|root| !documents.sources.is_core(root.span));
    let top_level = Vec::from_iter(roots.flat_map(|root| &root.children));
    let by_id: HashMap<_, _> =
        top_level.iter().filter_map(|&element| Some((element.get("id")?.text, element))).collect();
    let populations = top_level.iter().flat_map(|element| element.children_named("population"));
    let population_ids: HashMap<_, _> = populations
        .filter_map(|population| Some((population.get("component")?.text, population.get("id")?.text)))
        .collect();
    for element in top_level {
        let name = name_of(element);
        let mut paths = Vec::new();
        if element.details().standing == Standing::Declared {
            gather(element, name, &mut paths);
        } else {
            // The user knows the cells of an `.eqs` file by their group.
            let name = population_ids.get(name).copied().unwrap_or(name);
            let defaults = element.get("type").and_then(|ty| by_id.get(ty.text).copied());
            paths = paths_with_defaults(element, defaults, name, &documents.roots);
        }
        let mut counts = HashMap::<_, usize>::new();
        for (path, _) in &paths {
            *counts.entry(path.clone()).or_default() += 1;
        }
        listed.extend(paths.into_iter().filter(|(path, _)| counts[path] == 1));
    }
    listed.into_iter().collect()
}

/// A channel that a cell has. In a path, its id stands for all its densities.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Channel {
    pub id: String,
    /// The id of the cell.
    pub cell: String,
    /// The ions that it carries.
    pub ions: Vec<String>,
    /// The segment groups that it is on. A single segment is written as `segment 3`.
    pub groups: Vec<String>,
}

/// Returns the channels of each cell in the files.
pub fn channels(documents: &Documents) -> Vec<Channel> {
    let index = Index::new(documents, None);
    let mut channels = Vec::new();
    for cell in index.top_level().filter(|element| !element.name.starts_with(WRAPPERS[0])) {
        let shared = index.stated(cell, WRAPPERS[0]).and_then(|id| index.with_id(id));
        let children = index.layers(cell).flat_map(|layer| &layer.children);
        let biophysics = children.filter(|child| child.name.starts_with(WRAPPERS[0])).chain(shared);
        let mut by_id = IndexMap::<_, (IndexSet<_>, IndexSet<_>)>::new();
        for density in with_descendants(biophysics.take(1).collect()) {
            let Some(id) = index.channel_of(density) else { continue };
            let (ions, groups) = by_id.entry(id).or_default();
            ions.extend(index.ions_of(density).into_iter().map(String::from));
            let gradients = Vec::from_iter(density.children_named("variableParameter"));
            let placed = if gradients.is_empty() { vec![density] } else { gradients };
            groups.extend(placed.into_iter().map(|placed| match placed.get("segment") {
                Some(segment) => format!("segment {segment}"),
                None => placed.get("segmentGroup").map_or("all", |group| group.text).into(),
            }));
        }
        channels.extend(by_id.into_iter().map(|(id, (ions, groups))| Channel {
            id: id.into(),
            cell: name_of(cell).into(),
            ions: ions.into_iter().collect(),
            groups: groups.into_iter().collect(),
        }));
    }
    channels
}

/// Returns the paths and values of a component of an `.eqs` file, with those that it takes from its `defaults`.
/// Each path starts with `name`.
fn paths_with_defaults(
    component: &Element,
    defaults: Option<&Element>,
    name: &str,
    roots: &[Element],
) -> Vec<(String, String)> {
    let mut paths = Vec::new();
    for layer in defaults.into_iter().chain([component]) {
        gather(layer, name, &mut paths);
    }
    let varying = component.details().varying_parameters.iter();
    paths.extend(varying.map(|parameter| (format!("{name}/{parameter}"), String::new())));
    // A later value of a path replaces an earlier one.
    let mut paths = IndexMap::<_, _>::from_iter(paths);
    let hidden = hidden_parameters(component, roots);
    paths.retain(|path, _| !hidden.contains(path.rsplit('/').next().unwrap_or(path)));
    paths.into_iter().map(|(path, value)| (path.replace("/averageRate", "/rate"), value)).collect()
}

/// Adds the path and the value of each number in an element, whose own path is `path`.
fn gather(element: &Element, path: &str, paths: &mut Vec<(String, String)>) {
    let tag = element.name.as_str();
    if LEFT_OUT.contains(&tag) || element.is_metadata() {
        return;
    }
    let of_connections: &[_] = match tag {
        "projection" => &["weight", "delay"],
        "electricalProjection" | "continuousProjection" => &["weight"],
        "Constant" => return paths.extend(element.get("value").map(|value| (path.into(), value.text.into()))),
        _ => &[],
    };
    if !of_connections.is_empty() {
        let value = |name| element.get(name).map_or("", |value| value.text).to_owned();
        return paths.extend(of_connections.iter().map(|name| (format!("{path}/{name}"), value(name))));
    }
    for Attribute { name, value, .. } in &element.attributes {
        let is_number = value.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit());
        if is_number && !NAMES.contains(&name.as_str()) {
            paths.push((format!("{path}/{name}"), value.clone()));
        }
    }
    for child in element.children.iter().filter(|child| tag != "ComponentType" || child.name == "Constant") {
        let is_wrapper = WRAPPERS.iter().any(|wrapper| child.name.starts_with(wrapper));
        gather(child, &if is_wrapper { path.into() } else { format!("{path}/{}", name_of(child)) }, paths);
    }
}
