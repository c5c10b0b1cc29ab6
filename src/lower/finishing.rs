//! Turns a network that has all its cells into a simulation, with the caller's stimuli and all that is recorded.

use std::rc::Rc;

use super::lowerer::Lowerer;
use super::network::{MissingTemperature, NetworkBuilder};
use super::options::Timing;
use super::record::{Origin, Outputs};
use crate::lems::Component;
use crate::model::{CellTypeId, Clamp, Input, Interval, Network, Simulation, Site, TimedChange};
use crate::source::{Code, Element, Result, Span};

const MAX_STEPS: f64 = 1e11;
/// The trace files may hold this many numbers, which is about 200 GB of text.
const MAX_OUTPUT_VALUES: f64 = 1e10;
const MAX_RATE_BINS: f64 = 1e7;

/// The network or the cell that a simulation runs.
pub struct Subject<'a> {
    /// The name of the simulation.
    pub name: String,
    pub origin: Origin<'a>,
    /// The elements of its network.
    pub members: Vec<&'a Element>,
    pub changes: Vec<TimedChange>,
    pub span: Span,
}

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Finishes the network, and returns its simulation. Without a `<Simulation>`, that records the default outputs.
    /// It fails if a `<Simulation>` has no cells, or at a limit.
    pub fn into_simulation(
        mut self,
        Subject { name, origin, members, changes, span }: Subject<'a>,
        simulation: Option<&Component<'a>>,
        timing: Timing,
    ) -> Result<Simulation> {
        if self.lowerer.goal.is_run() {
            self.note_windows();
            self.add_stimuli(timing);
            self.warn_of_changes_to_left_out();
        }
        let mut outputs = match simulation {
            Some(simulation) => self.outputs(simulation, origin)?,
            None => self.default_outputs(&name, span)?,
        };
        self.record_clamps(&name, &mut outputs)?;
        self.add_requests(&mut outputs, origin, &members);
        if self.lowerer.options.requests.only_lists {
            outputs.recordable.targets = self.stimulus_targets();
        } else {
            self.check_silence()?;
        }
        self.apply_intervals(&mut outputs, timing.step);
        let of_cell = if let Origin::Cell(cell) = origin { Some(cell.cell) } else { None };
        let lowerer = &self.lowerer;
        if of_cell.is_some_and(|cell| lowerer.networks_with(cell).is_empty()) && !lowerer.options.only_checks {
            self.without_temperature = Some(MissingTemperature { span, subject: "a cell with no network" });
        }
        self.warn_of_stalled_arrays(timing.step);
        self.finish();
        if self.lowerer.options.is_live || !changes.is_empty() {
            self.lowerer.directory = Some(Rc::new(self.names(origin)));
        }
        let mut network = self.network;
        if let Some(cell) = of_cell
            && simulation.is_none()
        {
            self.lowerer.borrow_inputs(cell, &mut network);
        }

        check_limits(&outputs, timing, simulation.map_or(span, |simulation| simulation.span))?;
        if network.size() == 0 && simulation.is_some() {
            return Err(Code::Missing.at(span, "this network has no cells"));
        }
        let Timing { duration, step, is_step_open } = timing;
        let Outputs { trace_files, event_files, figures, report_file, positions, recordable, .. } = outputs;
        Ok(Simulation {
            changes,
            separate: Default::default(),
            has_settable_clamps: false,
            name,
            of_cell,
            is_optional: false,
            network,
            duration,
            step,
            is_step_open,
            seed: self.lowerer.seed,
            trace_files,
            event_files,
            figures,
            report_file,
            positions,
            recordable,
        })
    }
}

impl Lowerer<'_, '_> {
    /// Returns the networks lowered so far that have a population of this type of cell.
    fn networks_with(&self, cell: CellTypeId) -> Vec<&Network> {
        let networks = self.simulations.iter().map(|simulation| &simulation.network);
        networks.filter(|network| network.populations.iter().any(|population| population.cell == cell)).collect()
    }

    /// Gives a cell that runs alone the temperature and the inputs of its first instance that has inputs in a network.
    /// If no instance has any, it only takes the temperature of the first network with such cells.
    fn borrow_inputs(&self, cell: CellTypeId, alone: &mut Network) {
        let with_cell = self.networks_with(cell);
        let first_driven = |network: &Network| {
            let sites =
                network.clamps.iter().map(|clamp| clamp.site).chain(network.inputs.iter().map(|input| input.site));
            sites.map(|site| site.gid).filter(|&gid| network.population_of(gid).cell == cell).min()
        };
        alone.celsius = with_cell.first().map_or(alone.celsius, |network| network.celsius);
        let Some((network, gid)) = with_cell.iter().find_map(|network| Some((network, first_driven(network)?))) else {
            return;
        };
        alone.celsius = network.celsius;
        let moved = |site: Site| Site { gid: 0, ..site };
        let clamps = network.clamps.iter().filter(|clamp| clamp.site.gid == gid);
        alone.clamps.extend(clamps.map(|clamp| Clamp { site: moved(clamp.site), ..clamp.clone() }));
        for input in network.inputs.iter().filter(|input| input.site.gid == gid) {
            alone.inputs.push(Input { site: moved(input.site), device: alone.devices.next_idx(), ..*input });
            alone.devices.push(network.devices[input.device].clone());
        }
    }
}

/// Fails if a run has too many steps, writes too many numbers, or counts spikes in bins that are too fine.
fn check_limits(outputs: &Outputs, timing: Timing, span: Span) -> Result<()> {
    let steps = timing.duration / timing.step;
    let rows = |interval| match interval {
        Interval::Step => steps,
        Interval::Every(time) => steps / (time / timing.step).round().max(1.0),
        Interval::From { start, every } => (timing.duration - start) / every.unwrap_or_default().max(timing.step),
        Interval::End => 1.0,
    };
    if let Some(file) = outputs.trace_files.iter().find(|file| rows(file.interval) < -1e-6) {
        return Err(Code::BadValue.at(file.span, "this recording would start after the run has ended"));
    }
    let values: f64 =
        outputs.trace_files.iter().map(|file| rows(file.interval) * (file.columns.len() + 1) as f64).sum();
    if steps > MAX_STEPS || values > MAX_OUTPUT_VALUES {
        let error = Code::Limit.at(span, format!("this run has {steps:.1e} steps, and writes {values:.1e} numbers"));
        let error = error.hint(format!("the limits are {MAX_STEPS:e} steps and {MAX_OUTPUT_VALUES:e} numbers"));
        return Err(if steps > MAX_STEPS { error } else { error.hint("--every writes fewer rows") });
    }
    let is_too_fine = |bin: f64| bin < timing.step || timing.duration / bin > MAX_RATE_BINS;
    if let Some(file) = outputs.event_files.iter().find(|file| file.rate_bin.is_some_and(is_too_fine)) {
        let message = format!("a bin must be at least one step long, and there may be {MAX_RATE_BINS:e} of them");
        return Err(Code::Limit.at(file.span, message));
    }
    Ok(())
}
