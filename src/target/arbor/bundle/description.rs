//! `model.json`: everything about a simulation that is not a table, or a setting in its script.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::placements::Placements;
use super::{clock, grouping};
use crate::model::{
    Cell, CellKind, Device, EventFile, EventSource, Interval, Kind, Mechanism, MechanismId, Population, Probe,
    Simulation, Site, Stream, Term, Trace, Use,
};
use crate::target::arbor::acc;
use crate::target::arbor::plan::{Plan, bus};

/// The version of a bundle's format. It is raised whenever the files change their meaning. A bundle carries its
/// driver, so old ones still run.
pub const FORMAT_VERSION: u32 = 2;

/// So many compartments of a probe on a whole cell count as one plain probe. Such a probe costs little for each
/// compartment, and much for each batch.
const COMPARTMENTS_PER_PROBE: usize = 25;

/// Returns the text of a simulation's `model.json`.
pub fn json(plan: &Plan, simulation: &Simulation, placements: &Placements) -> String {
    let network = &simulation.network;
    let mut writer = Writer { plan, simulation, placements, probes: IndexSet::new() };
    let mut trace_files = Vec::new();
    for file in &simulation.trace_files {
        let columns = writer.traces(&file.columns, file.interval);
        let described = json!({ "name": file.name, "every": every(file.interval), "columns": columns });
        trace_files.push(with_start(described, file.interval));
    }
    let mut figures = Vec::new();
    for figure in &simulation.figures {
        figures.push(json!({
            "name": figure.name,
            "title": figure.title,
            "every": every(figure.interval),
            "lines": writer.traces(&figure.lines, figure.interval),
        }));
    }
    let event_files = simulation.event_files.iter().map(|file| writer.event_file(file));
    let populations = network.populations.iter().map(|population| writer.population(population));
    let devices = network.devices.iter().map(|device| writer.device(device));
    let report =
        simulation.report_file.as_ref().map(|file| json!({ "name": file.name, "version": env!("CARGO_PKG_VERSION") }));
    let ions = plan
        .model
        .ions
        .iter()
        .map(|ion| json!({ "name": ion.name, "valence": ion.valence, "inner": ion.inner, "outer": ion.outer }));
    let starting_above = placements.placed_detectors.iter().filter(|&&index| network.detectors[index].starts_above);
    let first_spikes =
        starting_above.map(|&index| [network.detectors[index].site.gid, placements.detectors.numbers[index.index()]]);
    let mut description = json!({
        "format": FORMAT_VERSION,
        "clock": clock::clock(plan, network),
        "grouping": grouping::grouping(plan, placements, writer.probes.len() + writer.probes_for_fields()),
        "mechanisms": writer.mechanisms_in_use(),
        "states": writer.states(),
        "ions": ions.collect::<Vec<_>>(),
        "populations": populations.collect::<Vec<_>>(),
        "devices": devices.collect::<Vec<_>>(),
        "first_spikes": first_spikes.collect::<Vec<_>>(),
        "own_values": network.values_by_cell,
        "own_times": network.times_by_cell,
        "placement_count": placements.count_on(0..network.size()),
        "probes": writer.probes.iter().collect::<Vec<_>>(),
        "trace_files": trace_files,
        "event_files": event_files.collect::<Vec<_>>(),
        "figures": figures,
        "report": report,
    });
    if !simulation.positions.is_empty() {
        description["positions"] = json!(simulation.positions);
    }
    format!("{description:#}\n")
}

/// Returns how often a trace has a row: null for every step, a time in ms, or `"end"` for only the last row.
fn every(interval: Interval) -> Value {
    match interval {
        Interval::Step => Value::Null,
        Interval::Every(time) => time.into(),
        Interval::From { every, .. } => every.into(),
        Interval::End => "end".into(),
    }
}

/// Adds the time in ms from which a file or a probe has rows, unless it has them from the start.
fn with_start(mut described: Value, interval: Interval) -> Value {
    if let Interval::From { start, .. } = interval {
        described["from"] = start.into();
    }
    described
}

/// Turns the parts of a simulation into their JSON, and collects the probes that its traces need.
struct Writer<'a> {
    plan: &'a Plan,
    simulation: &'a Simulation,
    placements: &'a Placements<'a>,
    /// The distinct probes so far. A trace refers to a probe by its index here.
    probes: IndexSet<Value>,
}

impl Writer<'_> {
    /// Returns the number of plain probes that cost as much as sampling the currents behind the recorded fields.
    fn probes_for_fields(&self) -> usize {
        let network = &self.simulation.network;
        let mut first_gids = BTreeSet::new();
        for Term { probe, .. } in self.simulation.traces().flat_map(|trace| &trace.terms) {
            if let Probe::Field { gid, .. } = probe {
                first_gids.insert(*gid);
            }
        }
        let mut compartments = 0;
        for gid in first_gids {
            if let Some(cable) = self.plan.model.cell_of(network, gid).as_cable() {
                compartments += network.population_of(gid).size as usize * cable.morphology.compartments.len();
            }
        }
        compartments / COMPARTMENTS_PER_PROBE
    }

    /// Returns the names of the kernels that the simulation needs, with the voltage process if it has a point cell.
    fn mechanisms_in_use(&self) -> BTreeSet<&str> {
        let mut names = BTreeSet::new();
        for used in self.plan.model.uses_in(self.simulation) {
            let kernel = &self.plan.kernels[used.mechanism];
            names.insert(kernel.name.as_str());
            if kernel.kind == Kind::PointCell {
                names.insert(bus::VOLTAGE_PROCESS);
            }
        }
        names
    }

    /// Describes a population: its cells' numbers, its random stream, its packing, its rules of timing and its type of
    /// cell.
    fn population(&self, population: &Population) -> Value {
        let cell = &self.plan.model.cells[population.cell];
        json!({
            "id": population.id,
            "first_gid": population.first_gid,
            "size": population.size,
            "instance_ids": population.instance_ids,
            "stream": Stream::new(&population.id, 0).name,
            "cells_per_pack": grouping::cells_per_pack(self.plan, self.placements, population),
            "timing": clock::timing(self.plan, cell),
            "cell": self.cell(cell),
        })
    }

    fn device(&self, device: &Device) -> Value {
        json!({
            "id": device.id,
            "key": device.key,
            "label": device.label,
            "is_junction": self.plan.kernels[device.mechanism.mechanism].kind == Kind::Junction,
            "mechanism": self.mechanism(&device.mechanism),
            "events": device.events,
            "event_weights": device.event_weights,
        })
    }

    /// Describes a file of spikes. Each source is given by its cell, and by the number of its detector on that cell.
    fn event_file(&self, file: &EventFile) -> Value {
        let mut sources = Vec::new();
        for EventSource { id, path, detector, .. } in &file.sources {
            let gid = self.simulation.network.detectors[*detector].site.gid;
            let index = self.placements.detectors.numbers[detector.index()];
            sources.push(json!({ "id": id, "path": path, "gid": gid, "index": index }));
        }
        let mut description =
            json!({ "name": file.name, "time_first": file.time_first, "rate_bin": file.rate_bin, "sources": sources });
        if let Some(start) = file.start {
            description["start"] = start.into();
        }
        description
    }

    /// Returns the LEMS path of each state, for each mechanism that is in use.
    fn states(&self) -> IndexMap<&str, &IndexMap<String, String>> {
        let in_use = self.mechanisms_in_use();
        let kernels = self.plan.kernels.iter().filter(|kernel| in_use.contains(kernel.name.as_str()));
        kernels.map(|kernel| (kernel.name.as_str(), &kernel.paths)).collect()
    }

    /// Describes one use of a mechanism: the values that it sets, and the names of the parameters that a driver must
    /// set.
    fn mechanism(&self, used: &Use) -> Value {
        let kernel = &self.plan.kernels[used.mechanism];
        let values: IndexMap<_, _> = used.values.iter().filter(|(name, _)| kernel.has_parameter(name)).collect();
        let weight = kernel.has_parameter(Mechanism::WEIGHT).then_some(Mechanism::WEIGHT);
        json!({
            "name": kernel.name,
            "values": values,
            "weight": weight,
            "seeds": kernel.seeds,
            "stream": kernel.stream,
            "seeds_in_nmodl": self.plan.kernel_in_nmodl(used.mechanism).seeds,
            "step": self.plan.notes[used.mechanism].step_in_seconds,
        })
    }

    /// Describes a type of cell, as far as its ACC files do not.
    fn cell(&self, cell: &Cell) -> Value {
        match &cell.kind {
            CellKind::Cable(cable) => {
                let densities: BTreeSet<_> =
                    cell.uses().iter().map(|used| &self.plan.kernels[used.mechanism].name).collect();
                let noisy = acc::noisy_paints(self.plan, cable).into_iter();
                let noisy: Vec<_> = noisy
                    .map(|(region, used)| json!({ "region": region, "mechanism": self.mechanism(used) }))
                    .collect();
                json!({
                    "name": cell.name,
                    "kind": "cable",
                    "compartments": cable.morphology.compartments.len(),
                    "boundaries": acc::boundaries(&cable.morphology),
                    "densities": densities,
                    "noisy": noisy,
                })
            }
            CellKind::Point(model) => json!({
                "name": cell.name,
                "label": cell.label,
                "kind": "point",
                "compartments": 1,
                "model": self.mechanism(model),
                "voltage_process": bus::VOLTAGE_PROCESS,
                "times_spikes": self.plan.notes[model.mechanism].times_spikes,
            }),
            CellKind::Source(times) => {
                json!({ "name": cell.name, "kind": "source", "compartments": 0, "times": times })
            }
        }
    }

    /// Describes some traces, and adds their probes to the list. Each term is the index of a probe and its factor.
    fn traces(&mut self, traces: &[Trace], interval: Interval) -> Vec<Value> {
        let mut descriptions = Vec::new();
        for trace in traces {
            let mut terms = Vec::new();
            for Term { probe, factor } in &trace.terms {
                let mut probe = self.probe(probe);
                probe["every"] = every(interval);
                let (index, _) = self.probes.insert_full(with_start(probe, interval));
                terms.push((index, *factor));
            }
            let mut description = json!({
                "path": trace.path,
                "unit": trace.unit,
                "terms": terms,
                "offset": trace.offset,
                "above": trace.above,
            });
            if let Some(style) = &trace.style {
                description["style"] = json!(style);
            }
            descriptions.push(description);
        }
        descriptions
    }

    /// Describes a probe. Its `names` are those of its ion, or those of its kernel and of the state that it reads.
    fn probe(&self, probe: &Probe) -> Value {
        let at = |kind: &str, site: &Site, names: &[&String]| {
            let location = acc::location(site.location);
            json!({ "kind": kind, "gid": site.gid, "where": location, "names": names })
        };
        let state = |mechanism: MechanismId, variable: &String| {
            let kernel = &self.plan.kernels[mechanism];
            [&kernel.name, &kernel.recorded[variable]]
        };
        match probe {
            Probe::Voltage(site) => at("voltage", site, &[]),
            Probe::IonCurrent { site, ion } => at("ion_current", site, &[ion]),
            Probe::Field { gid, electrode } => json!({ "kind": "field", "gid": gid, "where": electrode, "names": [] }),
            Probe::Density { site, mechanism, variable } => at("density", site, &state(*mechanism, variable)),
            Probe::Device { instance, variable } => {
                let placement = self.placements.locate(*instance);
                let label = placement.number.to_string();
                let names = state(self.simulation.network.devices[placement.device].mechanism.mechanism, variable);
                json!({ "kind": "placement", "gid": placement.site.gid, "where": label, "names": names })
            }
        }
    }
}
