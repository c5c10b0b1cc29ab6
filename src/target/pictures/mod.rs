//! What `nmlcc plot` draws, as JSON for `run/pictures.py`.

mod channel;
mod connections;

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::codegen::File;
use crate::model::{CableCell, Joint, Kind, Mechanism, Model, Morphology, Point, Segment};
use crate::names::Namer;

/// Returns a JSON file for each picture of a model: one for each channel with gates, each cable cell, and each network
/// with connections. Gates are drawn at the temperature `celsius`.
///
/// If `only` gives a channel's id, there are only the pictures of that channel and of the cells that have it.
pub fn describe(model: &Model, only: Option<&str>, celsius: f64) -> Vec<File<'static>> {
    let is_drawn = |mechanism: &Mechanism| {
        let is_channel = mechanism.kind == Kind::Density && mechanism.outputs.is_empty();
        is_channel && only.is_none_or(|id| mechanism.description.ends_with(&format!(" {id}")))
    };
    let file = |name: String, picture: Value| File::new(format!("{name}.json"), picture.to_string());
    let mut names = Namer::for_files();
    let mut files = Vec::new();
    for mechanism in model.mechanisms.iter().filter(|mechanism| is_drawn(mechanism)) {
        if let Some(picture) = channel::describe(model, mechanism, celsius) {
            files.push(file(names.fresh(&mechanism.name), picture));
        }
    }
    for cell in &model.cells {
        let Some(cable) = cell.as_cable() else { continue };
        let densities = densities(model, cable, &is_drawn);
        if only.is_none() || !densities.is_empty() {
            let picture =
                json!({ "title": cell.id, "segments": segment_ends(&cable.morphology), "densities": densities });
            files.push(file(names.fresh(&cell.name), picture));
        }
    }
    if only.is_none() {
        for simulation in &model.simulations {
            if let Some(picture) = connections::describe(simulation) {
                files.push(file(format!("{}.connections", simulation.name), picture));
            }
        }
    }
    files
}

/// Returns the two ends of each segment, each as its x, y, z and diameter.
pub fn segment_ends(morphology: &Morphology) -> Vec<[[f64; 4]; 2]> {
    let numbers = |Point { position: [x, y, z], diameter }| [x, y, z, diameter];
    let segments = &morphology.segments;
    let mut starts: Vec<_> = segments.iter().map(|segment| segment.proximal).collect();
    let mut ends = Vec::new();
    for (index, segment) in segments.iter().enumerate() {
        ends.push([numbers(start_of(index, segments, &mut starts)), numbers(segment.distal)]);
    }
    ends
}

/// Returns where a segment starts. One with no proximal point starts on its parent, which may have none either. A root
/// with none starts where it ends. `starts` holds the starts that are known so far, and gets those that this finds.
fn start_of(segment: usize, segments: &[Segment], starts: &mut [Option<Point>]) -> Point {
    // Go up to the nearest segment whose start is known.
    let mut descent = Vec::new();
    let mut ancestor = segment;
    let mut start = loop {
        match (starts[ancestor], segments[ancestor].parent) {
            (Some(start), _) => break start,
            (None, None) => break segments[ancestor].distal,
            (None, Some(Joint { segment: parent, fraction })) => {
                descent.push((ancestor, parent, fraction));
                ancestor = parent;
            }
        }
    };
    for (child, parent, fraction) in descent.into_iter().rev() {
        start = start.towards(segments[parent].distal, fraction);
        starts[child] = Some(start);
    }
    start
}

/// Returns each drawn channel of a cell with its mean density on each segment, which is null where it is absent.
fn densities(model: &Model, cell: &CableCell, is_drawn: &impl Fn(&Mechanism) -> bool) -> Vec<Value> {
    let morphology = &cell.morphology;
    let mut areas = vec![0.0; morphology.segments.len()];
    for piece in &morphology.pieces {
        areas[piece.segment] += piece.area;
    }
    let mut channels: IndexMap<_, Vec<Option<f64>>> = IndexMap::new();
    for (region, used) in cell.densities() {
        let mechanism = &model.mechanisms[used.mechanism];
        if !is_drawn(mechanism) {
            continue;
        }
        let mut amounts =
            mechanism.parameters.iter().filter(|parameter| Mechanism::AMOUNTS.contains(&&*parameter.name));
        let Some((amount, value)) = amounts.find_map(|amount| Some((amount, used.values.get(&amount.name)?))) else {
            continue;
        };
        let values = channels.entry((&mechanism.name, &amount.unit)).or_insert_with(|| vec![None; areas.len()]);
        for piece in region.extent.iter().map(|&piece| &morphology.pieces[piece]) {
            *values[piece.segment].get_or_insert(0.0) += value * piece.area / areas[piece.segment];
        }
    }
    channels.into_iter().map(|((name, unit), values)| json!({ "name": name, "unit": unit, "values": values })).collect()
}
