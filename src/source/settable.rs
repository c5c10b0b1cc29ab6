//! Lists the numbers that `--set` can change, each by a path that names it alone.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::overrides::made_up_attributes;
use super::{Documents, Element};

/// These hold a shape, a list or a picture, and no parameters.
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
/// A path may leave these out.
const WRAPPERS: [&str; 3] = ["biophysicalProperties", "membraneProperties", "intracellularProperties"];
const NAMES: [&str; 8] = ["id", "name", "metaid", "segment", "description", "preCell", "postCell", "neuroLexId"];

/// Each path, with its value as it is written. That is empty where each cell or connection has its own.
pub fn settable(documents: &Documents) -> Vec<(String, String)> {
    let roots = documents.roots.iter().filter(|root| !documents.sources.is_core(root.span));
    let top_level = Vec::from_iter(roots.flat_map(|root| &root.children));
    let by_id: HashMap<_, _> = top_level.iter().filter_map(|&own| Some((own.get("id")?.text, own))).collect();
    let populations = top_level.iter().flat_map(|own| own.children_named("population"));
    let groups: HashMap<_, _> =
        populations.filter_map(|own| Some((own.get("component")?.text, own.get("id")?.text))).collect();
    // The text of an `.eqs` file comes before its translation.
    let equations = documents.sources.files().find(|file| !file.is_core).filter(|_| documents.translation().is_some());
    let parameters = equations.into_iter().flat_map(|file| nmlcc_equations::parameters(&file.text));
    let mut found: IndexMap<_, _> = parameters.map(|(name, value)| (name, value.to_owned())).collect();
    for element in top_level {
        let mut paths = Vec::new();
        if documents.sources.conventions(element.span).is_generated {
            // The user knows the cells of an `.eqs` file by their group, and its constants are plain numbers.
            let name = groups.get(name_of(element)).copied().unwrap_or(name_of(element));
            let defaults = element.get("type").and_then(|ty| by_id.get(ty.text));
            let layers = defaults.copied().into_iter().chain([element]).filter(|layer| layer.name != "ComponentType");
            layers.for_each(|layer| gather(layer, name, &mut paths));
            let varying = element.properties().filter(|(tag, _)| *tag == "varies");
            paths.extend(varying.map(|(_, parameter)| (format!("{name}/{parameter}"), String::new())));
            paths = Vec::from_iter(IndexMap::<_, _>::from_iter(paths));
            let hidden = made_up_attributes(element, &documents.roots);
            paths.retain(|(path, _)| !hidden.contains(path.rsplit('/').next().unwrap_or(path)));
            paths.iter_mut().for_each(|(path, _)| *path = path.replace("/averageRate", "/rate"));
        } else {
            gather(element, name_of(element), &mut paths);
        }
        let mut counts = HashMap::<_, usize>::new();
        paths.iter().for_each(|(path, _)| *counts.entry(path.clone()).or_default() += 1);
        found.extend(paths.into_iter().filter(|(path, _)| counts[path] == 1));
    }
    found.into_iter().collect()
}

fn name_of(element: &Element) -> &str {
    element.get("id").or(element.get("name")).map_or(&element.name, |own| own.text)
}

fn gather(element: &Element, path: &str, found: &mut Vec<(String, String)>) {
    let tag = element.name.as_str();
    if LEFT_OUT.contains(&tag) || element.is_metadata() {
        return;
    }
    let implied: &[_] = match tag {
        "projection" => &["weight", "delay"],
        "electricalProjection" | "continuousProjection" => &["weight"],
        "Constant" => return found.extend(element.get("value").map(|value| (path.into(), value.text.into()))),
        _ => &[],
    };
    if !implied.is_empty() {
        let value = |name| element.get(name).map_or("", |own| own.text).to_owned();
        return found.extend(implied.iter().map(|name| (format!("{path}/{name}"), value(name))));
    }
    let is_number = |text: &str| text.trim_start_matches(['+', '-', '.']).starts_with(|c: char| c.is_ascii_digit());
    let numbers = element.attributes.iter().filter(|own| is_number(&own.value) && !NAMES.contains(&own.name.as_str()));
    found.extend(numbers.map(|own| (format!("{path}/{}", own.name), own.value.clone())));
    for child in element.children.iter().filter(|child| tag != "ComponentType" || child.name == "Constant") {
        let is_wrapper = WRAPPERS.iter().any(|own| child.name.starts_with(own));
        gather(child, &if is_wrapper { path.into() } else { format!("{path}/{}", name_of(child)) }, found);
    }
}
