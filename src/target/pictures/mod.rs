//! What `nmlcc plot` draws, as JSON for `run/pictures.py`.

mod channel;
mod connections;

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::codegen::File;
use crate::model::{CableCell, Kind, Mechanism, Model, Morphology};
use crate::names::Namer;

/// With a channel's id, only that channel is drawn.
pub fn describe(model: &Model, only: Option<&str>, celsius: f64) -> Vec<File<'static>> {
    let is_wanted = |own: &Mechanism| {
        let is_channel = own.kind == Kind::Density && own.outputs.is_empty();
        is_channel && only.is_none_or(|id| own.description.ends_with(&format!(" {id}")))
    };
    let channels = model.mechanisms.iter().filter(|own| is_wanted(own));
    let channels = channels.filter_map(|own| Some((&own.name, channel::describe(model, own, celsius)?)));
    let cells = model.cells.iter().filter_map(|own| {
        let densities = densities(model, own.as_cable()?, &is_wanted);
        let segments = segments(&own.as_cable()?.morphology);
        (only.is_none() || !densities.is_empty())
            .then(|| (&own.name, json!({ "title": own.id, "segments": segments, "densities": densities })))
    });
    let mut names = Namer::for_files();
    let parts = channels.chain(cells).map(|(name, data)| (names.fresh(name), data));
    let networks = model.simulations.iter().filter(|_| only.is_none());
    let networks = networks.filter_map(|own| Some((format!("{}.connections", own.name), connections::describe(own)?)));
    parts.chain(networks).map(|(name, data)| File::new(format!("{name}.json"), data.to_string())).collect()
}

/// Each as its two ends: x, y, z and the diameter.
fn segments(morphology: &Morphology) -> Vec<[[f64; 4]; 2]> {
    let all = &morphology.segments;
    let mut starts: Vec<_> = all.iter().map(|segment| segment.proximal).collect();
    for index in 0..all.len() {
        // A segment with no start of its own starts on its parent, which may be in the same case.
        let lacking =
            |&own: &usize| all[own].parent.map(|(parent, _)| parent).filter(|&parent| starts[parent].is_none());
        for own in std::iter::successors(Some(index), lacking).collect::<Vec<_>>().into_iter().rev() {
            let on_parent =
                all[own].parent.and_then(|(parent, share)| Some(starts[parent]?.towards(all[parent].distal, share)));
            starts[own] = starts[own].or(on_parent).or(Some(all[own].distal));
        }
    }
    let ends = all.iter().zip(starts).map(|(segment, start)| [start.unwrap_or(segment.distal), segment.distal]);
    ends.map(|ends| ends.map(|end| [end.position[0], end.position[1], end.position[2], end.diameter])).collect()
}

/// For each channel, its mean density on each segment that has it.
fn densities(model: &Model, cell: &CableCell, is_wanted: &impl Fn(&Mechanism) -> bool) -> Vec<Value> {
    let morphology = &cell.morphology;
    let mut areas = vec![0.0; morphology.segments.len()];
    morphology.pieces.iter().for_each(|piece| areas[piece.segment] += piece.area);
    let mut channels: IndexMap<_, Vec<Option<f64>>> = IndexMap::new();
    for (region, used) in cell.densities() {
        let mechanism = &model.mechanisms[used.mechanism];
        let mut amounts = mechanism.parameters.iter().filter(|own| Mechanism::AMOUNTS.contains(&&*own.name));
        let Some((amount, value)) =
            amounts.find_map(|own| Some((own, used.values.get(&own.name)?))).filter(|_| is_wanted(mechanism))
        else {
            continue;
        };
        let values = channels.entry((&mechanism.name, &amount.unit)).or_insert_with(|| vec![None; areas.len()]);
        for piece in region.extent.iter().map(|&piece| &morphology.pieces[piece]) {
            *values[piece.segment].get_or_insert(0.0) += value * piece.area / areas[piece.segment];
        }
    }
    channels.into_iter().map(|((name, unit), values)| json!({ "name": name, "unit": unit, "values": values })).collect()
}
