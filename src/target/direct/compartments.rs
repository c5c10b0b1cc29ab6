//! Turns each `<cell>` of one compartment into a point cell, whose one mechanism holds all its densities.
//!
//! That mechanism keeps [`Kind::Density`], by which the rest of the plan knows it. `membrane.rs` gives it its voltage.

use std::collections::HashMap;
use std::f64::consts::TAU;

use index_vec::{IndexVec, index_vec};
use indexmap::{IndexMap, IndexSet};

use super::membrane::{self, AREA, CAPACITANCE, FIRST_VOLTAGE};
use crate::expr::{Expr, Function, IonQuantity, Op, Symbol};
use crate::model::{
    CableCell, CellKind, CellTypeId, Clamp, Current, Device, Input, IonSpecies, Kind, Mechanism, MechanismId, Model,
    Network, Operator, Parameter, Ports, Property, Reduction, Selection, Simulation, Sum, Trigger, Use,
};
use crate::names::Namer;
use crate::passes::merge;

/// Turns each `<cell>` into a point cell, and each clamp into an input. Each cell must have the same densities all
/// over. The densities of a cell are merged into one mechanism, and its thresholds become ports.
pub fn to_point_cells(model: &mut Model) {
    if model.cells.iter().all(|cell| cell.as_cable().is_none()) {
        return;
    }
    merge::super_mechanisms(model, "", merge::Amounts::Inlined);
    let Model { mechanisms, ions, cells, simulations, .. } = model;
    let Some(Simulation { network, has_settable_clamps, .. }) = simulations.first_mut() else { return };
    let thresholds = number_thresholds(network, cells.len());
    let read: IndexSet<_> = mechanisms.iter().flat_map(Mechanism::symbols).collect();
    let mut bare = None;
    for (cell, thresholds) in cells.iter_mut().zip(thresholds) {
        let Some(cable) = cell.as_cable() else { continue };
        let mut used = cable.densities().next().map(|(_, used)| used.clone()).unwrap_or_else(|| {
            let mechanism = *bare.get_or_insert_with(|| add_mechanism(mechanisms, "membrane", Mechanism::default()));
            Use { mechanism, values: IndexMap::new() }
        });
        let mechanism = &mut mechanisms[used.mechanism];
        let mut values = properties(cable, ions, &read);
        values.extend(
            thresholds.iter().enumerate().map(|(port, &bits)| (membrane::threshold(port), f64::from_bits(bits))),
        );
        for (name, value) in values {
            if mechanism.parameters.iter().all(|parameter| parameter.name != name) {
                mechanism.parameters.push(Parameter {
                    name: name.clone(),
                    value,
                    unit: String::new(),
                    is_pinned: true,
                });
            }
            used.values.insert(name, value);
        }
        for exposure in [membrane::CURRENT, membrane::CONDUCTANCE].map(String::from) {
            let (selection, operator) = (Selection::All, Some(Operator::Add));
            mechanism.attachments.add(Reduction { list: 0, selection, exposure, operator, span: cell.span });
        }
        let names = (0..thresholds.len()).map(|port| port.to_string()).collect();
        (cell.kind, cell.ports) = (CellKind::Point(used), Some(Ports { names, spike: 0, default: 0 }));
    }
    let first_of_clamps = mechanisms.next_idx();
    place_clamps(network, mechanisms);
    if *has_settable_clamps {
        for clamp in &mut mechanisms[first_of_clamps..] {
            clamp.settable = ["delay", "duration", Mechanism::WEIGHT].map(String::from).into();
        }
    }
}

/// Adds a mechanism under a fresh name like `name`, and returns its index.
fn add_mechanism(mechanisms: &mut IndexVec<MechanismId, Mechanism>, name: &str, mechanism: Mechanism) -> MechanismId {
    let fresh = Namer::for_files().claiming(mechanisms.iter().map(|taken| &taken.name)).fresh(name);
    mechanisms.push(Mechanism { name: fresh, description: format!("a {name}"), ..mechanism })
}

/// Makes each detector of a threshold listen to a port. Returns, for each type of cell, the bits of its thresholds in
/// the order of their ports.
fn number_thresholds(network: &mut Network, cells: usize) -> IndexVec<CellTypeId, IndexSet<u64>> {
    let mut thresholds = index_vec![IndexSet::new(); cells];
    for index in network.detectors.indices() {
        let cell = network.population_of(network.detectors[index].site.gid).cell;
        if let Trigger::Threshold(voltage) = network.detectors[index].trigger {
            network.detectors[index].trigger = Trigger::Port(thresholds[cell].insert_full(voltage.to_bits()).0);
        }
    }
    thresholds
}

/// Returns the parameters that stand for what is painted on a cell. `read` is what any mechanism reads.
fn properties(cell: &CableCell, ions: &[IonSpecies], read: &IndexSet<Symbol>) -> IndexMap<String, f64> {
    let mut values = IndexMap::from([(AREA.into(), cell.morphology.compartments[0].area)]);
    let concentration = |ion: &str, side, value| {
        let symbol = Symbol::Ion(ion.into(), side);
        read.contains(&symbol).then(|| (membrane::first_concentration(&symbol), value))
    };
    for IonSpecies { name, inner, outer, .. } in ions {
        values.extend(concentration(name, IonQuantity::Inner, *inner));
        values.extend(concentration(name, IonQuantity::Outer, *outer));
    }
    for property in cell.defaults.iter().chain(cell.paints.iter().map(|paint| &paint.property)) {
        values.extend(match *property {
            Property::InitialVoltage(value) => Some((FIRST_VOLTAGE.into(), value)),
            Property::Capacitance(value) => Some((CAPACITANCE.into(), value)),
            Property::InnerConcentration(ref ion, value) => concentration(ion, IonQuantity::Inner, value),
            Property::OuterConcentration(ref ion, value) => concentration(ion, IonQuantity::Outer, value),
            Property::Resistivity(_) | Property::Reversal(..) | Property::Density(_) => None,
        });
    }
    values
}

/// The parameters of a clamp's mechanism, besides its weight.
const SHAPE: [&str; 6] = ["delay", "duration", "first", "slope", "frequency", "phase"];

/// Turns each clamp into an input. Clamps of one shape share a device, even if their amplitudes are different
/// constants.
fn place_clamps(network: &mut Network, mechanisms: &mut IndexVec<MechanismId, Mechanism>) {
    let (mut kinds, mut devices) = (HashMap::new(), HashMap::new());
    for clamp in std::mem::take(&mut network.clamps) {
        let Clamp { delay, duration, amplitude: [first, last], frequency, phase, .. } = clamp;
        let (weight, first, slope) =
            if first == last || duration == 0.0 { (first, 1.0, 0.0) } else { (1.0, first, (last - first) / duration) };
        let shape = [delay, duration, first, slope, frequency, phase];
        let kind = Waveform { is_ramp: slope != 0.0, is_sine: frequency != 0.0 };
        let mechanism = *kinds.entry(kind).or_insert_with(|| add_mechanism(mechanisms, "clamp", clamp_of(kind)));
        let device = *devices.entry(shape.map(f64::to_bits)).or_insert_with(|| {
            let values = SHAPE.map(String::from).into_iter().zip(shape).collect();
            // No component can have this id, so the seeds of other inputs stay what they are on Arbor.
            let id = format!("{} (a clamp)", clamp.id);
            network.devices.push(Device::new(id, Use { mechanism, values }))
        });
        network.inputs.push(Input { site: clamp.site, device, weight, stream: Default::default() });
    }
}

/// The form of a clamp's current. Clamps of one form share a mechanism.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Waveform {
    is_ramp: bool,
    is_sine: bool,
}

/// Makes the mechanism for the clamps of one form.
fn clamp_of(Waveform { is_ramp, is_sine }: Waveform) -> Mechanism {
    let (time, [delay, duration, first, slope, frequency, phase]) = (Expr::from(Symbol::Time), SHAPE.map(Expr::named));
    let height = if is_ramp { first + slope * (&time - &delay) } else { first };
    let wave = if is_sine { height * (TAU * frequency * &time + phase).call(Function::Sin) } else { height };
    let is_on = time.clone().binary(Op::GreaterEqual, &delay).binary(Op::And, time.binary(Op::Less, delay + duration));
    let parameter = |name: &str| Parameter { name: name.into(), value: 1.0, unit: String::new(), is_pinned: true };
    Mechanism {
        kind: Kind::Point,
        parameters: SHAPE.into_iter().chain([Mechanism::WEIGHT]).map(parameter).collect(),
        currents: vec![Current {
            sum: Sum::Membrane,
            value: Expr::named(Mechanism::WEIGHT) * is_on.select(-wave, 0.0),
        }],
        ..Mechanism::default()
    }
}
