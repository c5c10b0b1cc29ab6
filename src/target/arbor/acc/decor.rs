//! What is painted and placed on a cell.

use std::collections::BTreeMap;

use indexmap::IndexMap;
use siphasher::sip::SipHasher13;

use super::shape::{cables, location, region};
use crate::expr::Symbol;
use crate::model::{CableCell, Clamp, Extent, Input, Kernel, Mechanism, Paint, Property, Simulation, Use};
use crate::target::arbor::plan::{Plan, bus};
use crate::units::{shift, shortest, tidy};

/// Says which name a decor uses for a mechanism that has a full name and a short one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Names {
    Full,
    Short,
}

/// Returns the decor's lines for a cell that runs with no driver. Its noisy densities get fixed seeds. If there is a
/// simulation of the cell `alone`, the decor also gets its temperature and its current clamps.
pub fn of_lone_cell(plan: &Plan, cell: &CableCell, alone: Option<&Simulation>, names: Names) -> Vec<String> {
    let mut items = of_cable(plan, cell, names);
    for (number, (region, density)) in noisy_paints(plan, cell).into_iter().enumerate() {
        let seeds = plan.kernels[density.mechanism].seeds.iter().map(|name| (name.clone(), fixed_seed(number, name)));
        let seeded = Use { values: density.values.clone().into_iter().chain(seeds).collect(), ..*density };
        items.push(format!("(paint {region} {})", property(plan, &Property::Density(seeded), names)));
    }
    if let Some(network) = alone.map(|simulation| &simulation.network) {
        let kelvin = network.celsius + 273.15;
        items.insert(0, format!("(default (temperature-kelvin {} (scalar 1)))", shortest(tidy(kelvin, kelvin))));
        items.extend(network.clamps.iter().enumerate().map(|(number, clamp)| place_clamp(clamp, number)));
    }
    items
}

/// Returns the decor's lines that place each input which is no current clamp, as a point mechanism. One that takes the
/// step as a parameter gets that of the simulation.
pub fn inputs(plan: &Plan, alone: &Simulation) -> Vec<String> {
    let place = |(number, input): (usize, &Input)| {
        let used = &alone.network.devices[input.device].mechanism;
        let kernel = plan.kernel_in_nmodl(used.mechanism);
        let mut values = used.values.clone();
        values.insert(Mechanism::WEIGHT.into(), input.weight);
        values.extend(plan.notes[used.mechanism].step_in_seconds.clone().map(|name| (name, shift(alone.step, -3))));
        values.extend(kernel.seeds.iter().map(|name| (name.clone(), fixed_seed(number, &format!("input/{name}")))));
        let at = location(input.site.location);
        let mechanism = mechanism(&kernel.name, kernel, &values);
        format!("(place {at} (synapse {mechanism}) \"{}\")", input_label(number))
    };
    alone.network.inputs.iter().enumerate().map(place).collect()
}

pub fn input_label(number: usize) -> String {
    format!("input-{number}")
}

/// Returns the ACC for a mechanism called `name`, with those of the values that the kernel has parameters for.
fn mechanism(name: &str, kernel: &Kernel, values: &IndexMap<String, f64>) -> String {
    let values = values.iter().filter(|(parameter, _)| kernel.has_parameter(parameter));
    let values: String = values.map(|(parameter, value)| format!(" (\"{parameter}\" {})", shortest(*value))).collect();
    format!("(mechanism \"{name}\"{values})")
}

/// Returns each density that draws random numbers, once for each compartment that it lies on, since each needs
/// different seeds. It comes with the ACC for its region there.
pub fn noisy_paints<'a>(plan: &Plan, cell: &'a CableCell) -> Vec<(String, &'a Use)> {
    let mut paints = Vec::new();
    for (region, density) in cell.densities().filter(|(_, density)| is_noisy(plan, density)) {
        let mut compartments: BTreeMap<usize, Extent> = BTreeMap::new();
        for &piece in &region.extent {
            compartments.entry(cell.morphology.pieces[piece].compartment).or_default().insert(piece);
        }
        paints.extend(compartments.values().map(|extent| (cables(extent, &cell.morphology), density)));
    }
    paints
}

fn is_noisy(plan: &Plan, density: &Use) -> bool {
    !plan.kernels[density.mechanism].seeds.is_empty()
}

/// Returns a seed between 0 and 1 that depends only on the number of a paint or an input, and on a parameter's name.
fn fixed_seed(number: usize, parameter: &str) -> f64 {
    (SipHasher13::new().hash(format!("{number}/{parameter}").as_bytes()) >> 11) as f64 / (1_u64 << 53) as f64
}

/// Returns the decor's lines for a cable cell's defaults and paints. It leaves out the [`noisy_paints`], which need
/// seeds.
pub fn of_cable(plan: &Plan, cell: &CableCell, names: Names) -> Vec<String> {
    // The driver packs a small cell by replacing its resistivity, which it cannot do to a paint.
    let is_resistivity = |property: &Property| matches!(property, Property::Resistivity(_));
    let (uniform_resistivity, paints): (Vec<_>, Vec<_>) = (cell.paints.iter()).partition(|paint| {
        is_resistivity(&paint.property) && paint.region.extent.len() == cell.morphology.pieces.len()
    });
    let defaults = cell.defaults.iter().filter(|default| uniform_resistivity.is_empty() || !is_resistivity(default));
    let defaults = defaults.chain(uniform_resistivity.iter().map(|paint| &paint.property));
    let defaults = defaults.map(|default| format!("(default {})", property(plan, default, names)));
    let is_plain = |paint: &&Paint| !matches!(&paint.property, Property::Density(density) if is_noisy(plan, density));
    let paints = paints.into_iter().filter(is_plain).map(|paint| {
        format!("(paint {} {})", region(&paint.region, &cell.morphology), property(plan, &paint.property, names))
    });
    defaults.chain(paints).collect()
}

/// Returns the decor's lines for a point cell, which set only its capacitance and its first voltage. The driver paints
/// the mechanisms, since each cell has different random seeds and ACC cannot paint a voltage process.
pub fn of_point(plan: &Plan, model: &Use) -> Vec<String> {
    // No current moves a voltage behind this capacitance.
    let mut properties = vec!["(default (membrane-capacitance 1e12 (scalar 1)))".into()];
    // A junction starts before the voltage process has the cell's signal. That leaves the membrane alone while it is 0.
    let voltage = first_signal(&plan.kernels[model.mechanism], model).unwrap_or(0.0);
    properties.push(format!("(default {})", property(plan, &Property::InitialVoltage(voltage), Names::Full)));
    properties
}

/// Returns the signal that all point cells of a type start with, or `None` if that cannot be told from the type alone.
fn first_signal(kernel: &Kernel, model: &Use) -> Option<f64> {
    let signal = bus::signal().to_string();
    let start = kernel.initial.iter().find(|store| store.state == signal)?;
    // A pinned parameter may differ from cell to cell.
    let value_in_all_cells = |symbol: &Symbol| {
        let name = symbol.name()?;
        let parameter = kernel.parameters.iter().find(|parameter| parameter.name == name && !parameter.is_pinned)?;
        model.values.get(&parameter.name).copied()
    };
    start.value.evaluate(value_in_all_cells).filter(|voltage| voltage.is_finite())
}

/// Returns the ACC for a property, as it stands inside a `paint` or a `default`.
fn property(plan: &Plan, property: &Property, names: Names) -> String {
    let scalar = |name: &str, value: &f64| format!("({name} {} (scalar 1))", shortest(*value));
    match property {
        Property::InitialVoltage(value) => scalar("membrane-potential", value),
        Property::Capacitance(value) => scalar("membrane-capacitance", value),
        Property::Resistivity(value) => scalar("axial-resistivity", value),
        Property::InnerConcentration(ion, value) => scalar(&format!("ion-internal-concentration \"{ion}\""), value),
        Property::OuterConcentration(ion, value) => scalar(&format!("ion-external-concentration \"{ion}\""), value),
        Property::Reversal(ion, value) => scalar(&format!("ion-reversal-potential \"{ion}\""), value),
        Property::Density(density) => {
            let kernel = &plan.kernels[density.mechanism];
            let name = match (names, plan.model.mechanisms[density.mechanism].short_name()) {
                (Names::Short, Some(short_name)) => short_name,
                _ => &kernel.name,
            };
            format!("(density {})", mechanism(name, kernel, &density.values))
        }
    }
}

/// Returns the decor's line that places a current clamp, with the label `clamp-{number}`.
fn place_clamp(clamp: &Clamp, number: usize) -> String {
    let Clamp { delay, duration, amplitude: [first, last], frequency, phase, .. } = *clamp;
    let corners = [(delay, first), (delay + duration, last), (delay + duration, 0.0)];
    let envelope = corners.map(|(time, current)| format!("({} {})", shortest(time), shortest(current))).join(" ");
    let at = location(clamp.site.location);
    format!(
        "(place {at} (current-clamp (envelope {envelope}) {} {}) \"clamp-{number}\")",
        shortest(frequency),
        shortest(phase)
    )
}
