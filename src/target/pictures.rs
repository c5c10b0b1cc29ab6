//! What `nmlcc plot` draws, as JSON for `run/pictures.py`.

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::codegen::File;
use crate::expr::{Expr, IonQuantity, Symbol, symbols};
use crate::model::{CableCell, Kind, Mechanism, Model, Morphology};
use crate::names::Namer;
use crate::passes::curves;

/// mV
const VOLTAGES: std::ops::RangeInclusive<i32> = -100..=60;

/// With a channel's id, only that channel is drawn.
pub fn describe(model: &Model, only: Option<&str>, celsius: f64) -> Vec<File<'static>> {
    let is_wanted = |own: &Mechanism| {
        let is_channel = own.kind == Kind::Density && own.outputs.is_empty();
        is_channel && only.is_none_or(|id| own.description.ends_with(&format!(" {id}")))
    };
    let channels = model.mechanisms.iter().filter(|own| is_wanted(own));
    let channels = channels.filter_map(|own| Some((&own.name, channel(model, own, celsius)?)));
    let cells = model.cells.iter().filter_map(|own| {
        let densities = densities(model, own.as_cable()?, &is_wanted);
        let segments = segments(&own.as_cable()?.morphology);
        (only.is_none() || !densities.is_empty())
            .then(|| (&own.name, json!({ "title": own.id, "segments": segments, "densities": densities })))
    });
    let mut names = Namer::for_files();
    channels
        .chain(cells)
        .map(|(name, data)| File::new(format!("{}.json", names.fresh(name)), data.to_string()))
        .collect()
}

fn channel(model: &Model, mechanism: &Mechanism, celsius: f64) -> Option<Value> {
    let gates = Some(curves::gates(mechanism)).filter(|gates| !gates.is_empty())?;
    let held = |symbol: &Symbol| match symbol {
        Symbol::Named(name) => Some(mechanism.parameters.iter().find(|own| *own.name == **name)?.value),
        Symbol::Celsius => Some(celsius),
        Symbol::Ion(ion, side) => {
            let species = model.ions.iter().find(|own| *own.name == **ion)?;
            Some(if *side == IonQuantity::Inner { species.inner } else { species.outer })
        }
        _ => Some(0.0),
    };
    let curve = |expr: &Expr| {
        let at =
            |v: i32| expr.evaluate(|symbol| if *symbol == Symbol::Voltage { Some(v.into()) } else { held(symbol) });
        VOLTAGES.map(at).collect::<Vec<_>>()
    };
    let read = symbols(gates.iter().flat_map(|gate| gate.time_constant.iter().chain([&gate.steady_state])));
    let conditions = read.into_iter().filter_map(|symbol| match symbol {
        Symbol::Celsius => Some(format!(", {celsius} °C")),
        Symbol::Ion(..) => Some(format!(", {symbol} = {} mM", held(symbol)?)),
        _ => None,
    });
    let title = format!("{}{}", mechanism.name, conditions.collect::<String>());
    let gates = gates.iter().map(|gate| {
        json!({ "name": gate.name, "steady_state": curve(&gate.steady_state), "time_constant": gate.time_constant.as_ref().map(curve) })
    });
    Some(json!({ "title": title, "voltages": VOLTAGES.collect::<Vec<_>>(), "gates": gates.collect::<Value>() }))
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
        let mut amounts =
            mechanism.parameters.iter().filter(|own| ["conductance", "permeability"].contains(&&*own.name));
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
