//! `model.json`: everything about a simulation that is not a table, or a setting in its script.

use std::collections::BTreeSet;

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::placements::Placements;
use super::{FORMAT_VERSION, clock, grouping};
use crate::model::{
    Cell, CellKind, EventSource, Interval, Kind, Mechanism, Probe, Simulation, Site, Stream, Trace, Use,
};
use crate::target::arbor::acc;
use crate::target::arbor::plan::{Plan, bus};

/// A probe on a whole cell costs little for each compartment, and much for each batch.
const COMPARTMENTS_PER_PROBE: usize = 25;

pub fn json(plan: &Plan, simulation: &Simulation, placements: &Placements) -> String {
    let network = &simulation.network;
    let mut writer = Writer { plan, simulation, placements, probes: IndexSet::new() };
    let trace_files: Vec<_> = simulation
        .trace_files
        .iter()
        .map(|file| json!({ "name": file.name, "every": every(file.interval), "columns": writer.traces(&file.columns, file.interval) }))
        .collect();
    let figures = simulation.figures.iter();
    let figures: Vec<_> = figures
        .map(|figure| json!({ "name": figure.name, "title": figure.title, "every": every(figure.interval), "lines": writer.traces(&figure.lines, figure.interval) }))
        .collect();
    let event_files = simulation.event_files.iter().map(|file| {
        let source = |EventSource { id, path, detector }: &EventSource| {
            json!({ "id": id, "path": path, "gid": network.detectors[*detector as usize].site.gid, "index": placements.detectors.numbers[*detector as usize] })
        };
        json!({ "name": file.name, "time_first": file.time_first, "rate_bin": file.rate_bin, "sources": file.sources.iter().map(source).collect::<Vec<_>>() })
    });
    let populations = network.populations.iter().map(|population| {
        let cell = &plan.model.cells[population.cell];
        json!({
            "id": population.id,
            "first_gid": population.first_gid,
            "size": population.size,
            "instance_ids": population.instance_ids,
            "stream": Stream::new(&population.id, 0).name,
            "cells_per_pack": grouping::cells_per_pack(plan, placements, population),
            "timing": clock::timing(plan, cell),
            "cell": writer.cell(cell),
        })
    });
    let devices = network.devices.iter().map(|device| {
        let is_junction = plan.kernels[device.mechanism.mechanism].kind == Kind::Junction;
        json!({ "id": device.id, "key": device.key, "label": device.label, "is_junction": is_junction, "mechanism": writer.mechanism(&device.mechanism), "events": device.events, "event_weights": device.event_weights })
    });
    let ions = plan
        .model
        .ions
        .iter()
        .map(|ion| json!({ "name": ion.name, "valence": ion.valence, "inner": ion.inner, "outer": ion.outer }));
    let starting_above = placements.placed_detectors.iter().filter(|&&index| network.detectors[index].starts_above);
    let first_spikes =
        starting_above.map(|&index| [network.detectors[index].site.gid, placements.detectors.numbers[index]]);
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
        "own_values": network.own_values,
        "own_times": network.own_times,
        "placement_count": placements.count_on(0..network.size()),
        "probes": writer.probes.iter().collect::<Vec<_>>(),
        "trace_files": trace_files,
        "event_files": event_files.collect::<Vec<_>>(),
        "figures": figures,
        "report": simulation.report_file.as_ref().map(|(name, _)| json!({ "name": name, "version": env!("CARGO_PKG_VERSION") })),
    });
    if !simulation.positions.is_empty() {
        description["positions"] = json!(simulation.positions);
    }
    format!("{description:#}\n")
}

fn every(interval: Interval) -> Value {
    match interval {
        Interval::Step => Value::Null,
        Interval::Every(time) => time.into(),
        Interval::End => "end".into(),
    }
}

struct Writer<'a> {
    plan: &'a Plan,
    simulation: &'a Simulation,
    placements: &'a Placements<'a>,
    probes: IndexSet<Value>,
}

impl Writer<'_> {
    /// As how many plain probes the currents of the cells that have a field count.
    fn probes_for_fields(&self) -> usize {
        let network = &self.simulation.network;
        let probes = self.simulation.traces().flat_map(|trace| &trace.terms);
        let gids = probes.filter_map(|(own, _)| if let Probe::Field { gid, .. } = own { Some(*gid) } else { None });
        let compartments = |gid| {
            let cable = self.plan.model.cell_of(network, gid).as_cable();
            network.population_of(gid).size as usize * cable.map_or(0, |own| own.morphology.compartments.len())
        };
        BTreeSet::from_iter(gids).into_iter().map(compartments).sum::<usize>() / COMPARTMENTS_PER_PROBE
    }

    fn mechanisms_in_use(&self) -> BTreeSet<&str> {
        let kernels = self.plan.model.uses_in(self.simulation).map(|used| &self.plan.kernels[used.mechanism]);
        kernels
            .flat_map(|kernel| {
                [Some(kernel.name.as_str()), (kernel.kind == Kind::PointCell).then_some(bus::VOLTAGE_PROCESS)]
            })
            .flatten()
            .collect()
    }

    /// For each mechanism, the LEMS path of each state.
    fn states(&self) -> IndexMap<&str, &IndexMap<String, String>> {
        let in_use = self.mechanisms_in_use();
        let kernels = self.plan.kernels.iter().filter(|kernel| in_use.contains(kernel.name.as_str()));
        kernels.map(|kernel| (kernel.name.as_str(), &kernel.paths)).collect()
    }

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

    fn cell(&self, cell: &Cell) -> Value {
        match &cell.kind {
            CellKind::Cable(cable) => {
                let (count, boundaries) = (cable.morphology.compartments.len(), acc::boundaries(&cable.morphology));
                let densities: BTreeSet<_> =
                    cell.uses().iter().map(|used| &self.plan.kernels[used.mechanism].name).collect();
                let noisy = acc::noisy_paints(self.plan, cable).into_iter();
                let noisy: Vec<_> = noisy
                    .map(|(region, used)| json!({ "region": region, "mechanism": self.mechanism(used) }))
                    .collect();
                json!({ "name": cell.name, "kind": "cable", "compartments": count, "boundaries": boundaries, "densities": densities, "noisy": noisy })
            }
            CellKind::Point(model) => {
                let times_spikes = self.plan.notes[model.mechanism].times_spikes;
                let (model, link) = (self.mechanism(model), bus::VOLTAGE_PROCESS);
                json!({ "name": cell.name, "label": cell.label, "kind": "point", "compartments": 1, "model": model, "voltage_process": link, "times_spikes": times_spikes })
            }
            CellKind::Source(times) => {
                json!({ "name": cell.name, "kind": "source", "compartments": 0, "times": times })
            }
        }
    }

    fn traces(&mut self, traces: &[Trace], interval: Interval) -> Vec<Value> {
        let mut trace = |trace: &Trace| {
            let terms: Vec<_> = trace
                .terms
                .iter()
                .map(|(probe, factor)| {
                    let mut probe = self.probe(probe);
                    probe["every"] = every(interval);
                    (self.probes.insert_full(probe).0, *factor)
                })
                .collect();
            json!({ "path": trace.path, "unit": trace.unit, "terms": terms, "offset": trace.offset, "above": trace.above })
        };
        traces.iter().map(&mut trace).collect()
    }

    fn probe(&self, probe: &Probe) -> Value {
        let at = |kind: &str, site: &Site, names: &[&String]| json!({ "kind": kind, "gid": site.gid, "where": acc::location(site.location), "names": names });
        let state = |mechanism: usize, variable: &String| {
            let kernel = &self.plan.kernels[mechanism];
            [&kernel.name, &kernel.recorded[variable]]
        };
        match probe {
            Probe::Voltage(site) => at("voltage", site, &[]),
            Probe::IonCurrent { site, ion } => at("ion_current", site, &[ion]),
            Probe::Field { gid, electrode } => json!({ "kind": "field", "gid": gid, "where": electrode, "names": [] }),
            Probe::Density { site, mechanism, variable } => at("density", site, &state(*mechanism, variable)),
            Probe::Device { instance, variable } => {
                let (placement, index) = self.placements.locate(*instance);
                let names = state(self.simulation.network.devices[placement.device].mechanism.mechanism, variable);
                json!({ "kind": "placement", "gid": placement.site.gid, "where": index.to_string(), "names": names })
            }
        }
    }
}
