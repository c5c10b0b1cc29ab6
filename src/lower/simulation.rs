//! Decides what to simulate, and for how long.

use indexmap::IndexMap;

use super::cell::cable::is_only_a_shape;
use super::finishing::Subject;
use super::lowerer::Lowerer;
use super::network::{Alone, CellRef, NetworkBuilder, cell_ids, is_custom_network};
use super::options::{Goal, Timing};
use super::record::Origin;
use crate::lems::{Component, ComponentType};
use crate::model::{MechanismId, Method, Solving, Stream, TimedChange};
use crate::source::{Code, Conventions, Element, Result, Standing, Text};
use crate::units::{Dimension, UnitSystem};

/// Where there is no `<Simulation>`, a run takes this duration and the step below, both in ms.
const DEFAULT_DURATION: f64 = 1000.0;
const DEFAULT_STEP: f64 = 0.005;

impl<'a> Lowerer<'a, '_> {
    /// Adds the files' `<Simulation>`, or else a simulation of their one network, or else of their one cell. It fails
    /// if there are several to choose from, or if there is none and more than a listing is wanted.
    pub(super) fn add_main_simulation(&mut self) -> Result<()> {
        if let Some((id, span)) = &self.documents.experiment.cell {
            return self.add_cell_alone(Text { text: id, span: *span });
        }
        if let Some(simulation) = self.requested_simulation()? {
            return self.add_simulation(
                &self.target_of(&simulation)?,
                Some(&simulation),
                self.timing(Some(&simulation))?,
            );
        }
        let components_of =
            |base| Vec::from_iter(self.library.components().filter(|component| component.ty.is_a(base)));
        let mut candidates = components_of("network");
        let is_network = !candidates.is_empty();
        if !is_network {
            candidates = components_of("baseCell");
        }
        match candidates.as_slice() {
            [only] => self.add_simulation(only, None, self.timing(None)?),
            // A file of channels still has parameters to list.
            [] if self.options.requests.only_lists => Ok(()),
            [] => Err(Code::Missing.plain("there is nothing to run: the file has no simulation, network or cell")),
            // A listing then names the cells to choose from.
            _ if self.options.requests.only_lists && self.documents.experiment.is_empty() && !is_network => Ok(()),
            [first, second, ..] => Err(Code::Duplicate
                .at(second.span, format!("it is not clear whether to run `{}` or `{}`", first.id(), second.id()))
                .see(first.span, "the other is here")
                .hint(format!("--cell runs one cell alone: {}", cell_ids(self.library).join(", ")))
                .hint("name one as the target of a LEMS <Simulation>, or use `nmlcc bundle`, which writes a script for each")),
        }
    }

    /// Adds a simulation of one cell, which keeps the length, the step and the method of any `<Simulation>`.
    fn add_cell_alone(&mut self, id: Text) -> Result<()> {
        let simulation = self.requested_simulation()?;
        let timing = self.timing(simulation.as_ref())?;
        if let Some(simulation) = &simulation {
            self.read_solving(simulation)?;
        }
        let name = self.script_names.fresh(id.text);
        let mut builder = NetworkBuilder::new(self);
        let main = simulation.as_ref().and_then(|simulation| simulation.get("target"));
        let Alone { cell, population } = builder.read_alone(id, main.map(|target| target.text))?;
        // What is set before the first run belongs to the cell, and not to the protocol.
        let first_values = simulation.iter().flat_map(timed_changes).filter(|change| change.time == 0.0);
        let changes = first_values.filter_map(|change| {
            let (_, variable) = change.path.strip_prefix(population?)?.strip_prefix("[0..")?.split_once('/')?;
            let values = vec![*change.values.first()?];
            Some(TimedChange { path: format!("{id}[*]/{variable}"), values, ..change })
        });
        let subject =
            Subject { name, origin: Origin::Network, members: Vec::new(), changes: changes.collect(), span: cell.span };
        let simulation = builder.into_simulation(subject, None, timing)?;
        self.simulations.push(simulation);
        Ok(())
    }

    /// Adds the files' simulation, and then one for each other network and each cell. A run leaves out a cell that has
    /// no biophysics. It reports each fault. If the files have a simulation, the faults of the others are only
    /// warnings.
    pub(super) fn add_all_simulations(&mut self) {
        let library = self.library;
        let report = library.report;
        let simulation = report.keep(self.requested_simulation()).flatten();
        let Some(mut timing) = report.keep(self.timing(simulation.as_ref())) else { return };
        timing.is_step_open = simulation.is_none() && (self.options.only_checks || self.goal == Goal::Cells);
        let target = simulation.as_ref().and_then(|simulation| report.keep(self.target_of(simulation)));
        let mut others = Vec::new();
        if let Some(target) = &target {
            let recording = if self.goal == Goal::Cells { None } else { simulation.as_ref() };
            report.keep(self.add_simulation(target, recording, timing));
            self.optionally(|_| others.extend(library.components()));
            others.retain(|component| {
                target.span != component.span && component.details().standing == Standing::Declared
            });
        } else {
            others.extend(library.components());
        }
        let (networks, rest): (Vec<_>, Vec<_>) = others.into_iter().partition(|component| component.ty.is_a("network"));
        for component in networks.iter().chain(rest.iter().filter(|component| component.ty.is_a("baseCell"))) {
            if self.goal.is_run() && is_only_a_shape(component) {
                // A simulation has no need to run the cells that it does not use.
                if target.is_none() {
                    let message = format!("`{}` has no <biophysicalProperties>, so it cannot run", component.id());
                    report.add(Code::NoEffect.at(component.span, message).hint("`nmlcc plot` draws its morphology"));
                }
            } else if target.is_some() {
                self.optionally(|lowerer| report.note(lowerer.add_simulation(component, None, timing)));
            } else {
                report.note(self.add_simulation(component, None, timing));
            }
        }
    }

    /// Adds a simulation of one step for each network, so that it can be drawn.
    /// A network that has faults is left out, so that the rest of the model is still drawn.
    pub(super) fn add_all_networks(&mut self) {
        let library = self.library;
        let timing = Timing { duration: DEFAULT_STEP, step: DEFAULT_STEP, is_step_open: true };
        let target = self.requested_simulation().ok().flatten().and_then(|simulation| self.target_of(&simulation).ok());
        let custom_network = target.filter(|target| !target.ty.is_a("network") && is_custom_network(library, target));
        for network in library.components().filter(|component| component.ty.is_a("network")).chain(custom_network) {
            self.optionally(|lowerer| library.report.note(lowerer.add_simulation(&network, None, timing)));
        }
    }

    /// Lowers something that the requested simulation does not use, and marks what it adds as optional.
    /// Its faults are only warnings, and if it has any, the cells and simulations that it added are removed again.
    pub(super) fn optionally(&mut self, lower: impl FnOnce(&mut Self)) {
        let report = self.library.report;
        let cells_before = self.cells.len();
        let simulations_before = self.simulations.len();
        let first_new_mechanism = self.catalogue.next_id();
        if !report.excusing(|| lower(self)) {
            self.simulations.truncate(simulations_before);
            self.cells.truncate(cells_before);
            self.infos.truncate(cells_before);
            self.cell_indices.retain(|_, index| *index < cells_before);
        }
        for simulation in &mut self.simulations[simulations_before..] {
            simulation.is_optional = true;
        }
        for mechanism in (first_new_mechanism.index()..self.catalogue.next_id().index()).map(MechanismId::new) {
            self.catalogue.get_mut(mechanism).is_optional = true;
        }
    }

    /// Decides whether to follow the references' order of work and their random numbers, and chooses the seed.
    /// It also takes the method and the tolerance from the simulation.
    pub(super) fn choose_numerics(&mut self, main_file: Conventions) {
        // A fault here is reported where the simulation is lowered.
        let simulation = self.requested_simulation().ok().flatten();
        if let Some(simulation) = &simulation {
            let _ = self.read_solving(simulation);
        }

        // The references' step cannot follow stiff equations.
        let usual = if self.library.has_stiff_type() { Method::Mixed } else { Method::Euler };
        let method = self.options.method.or(self.solving.method).or(simulation.as_ref().map(|_| usual));
        self.follows_references = main_file.has_reference && method == Some(Method::Euler);
        // A simulation that names a method of ours, as an imported one does, is not meant to give jNeuroML's results.
        if self.solving.method.is_some_and(|named| named != Method::Euler) && !self.follows_references {
            self.library.report.mute(Code::ReferenceDiffers);
        }
        self.draws_as_references = main_file.has_reference && !self.options.ignores_reference_streams;
        let written_seed = simulation.and_then(|simulation| simulation.get("seed")?.index().ok());
        let default_seed = if self.draws_as_references { Stream::DEFAULT_SEED } else { 0 };
        self.seed = self.options.seed.or(written_seed).unwrap_or(default_seed);
    }

    /// Returns whether the files ask for a simulation, and it is clear which.
    pub(super) fn has_simulation(&self) -> bool {
        matches!(self.requested_simulation(), Ok(Some(_)))
    }

    /// Returns the `<Simulation>` that `<Target>` names, or else the only one in the files, if there is any.
    /// It fails if there are several and no `<Target>`.
    pub(super) fn requested_simulation(&self) -> Result<Option<Component<'a>>> {
        if let Some(target) = self.library.target {
            return self.library.find_a(target.component()?, "Simulation").map(Some);
        }
        let mut simulations = self.library.components().filter(|component| component.ty.is_a("Simulation"));
        match (simulations.next(), simulations.next()) {
            (Some(_), Some(second)) => {
                Err(Code::Missing.at(second.span, "with several simulations, a <Target> must name one"))
            }
            (only, _) => Ok(only),
        }
    }

    /// Takes the method and the tolerance from a simulation's `<Meta for="nmlcc">`, if it has one. It warns of a
    /// tolerance for any method but `rk45`. It fails for an unknown method or an invalid tolerance.
    pub(super) fn read_solving(&mut self, simulation: &Component<'a>) -> Result<()> {
        let is_for_nmlcc =
            |child: &&Element| child.name == "Meta" && child.get("for").is_some_and(|tool| tool.text == "nmlcc");
        let Some(meta) = simulation.layers.iter().flat_map(|layer| &layer.children).find(is_for_nmlcc) else {
            return Ok(());
        };
        let method = meta.get("method").map(|name| {
            let mut error = Code::BadValue.at(name.span, format!("unknown method `{name}`"));
            if name.text == "linear" {
                error = error.hint("for Brian's `linear`, write `exact`");
            }
            name.text.parse().map_err(|_| error.hint(format!("the methods are {}", Method::names().join(", "))))
        });
        let tolerance = meta.get("rel_tolerance").map(|text| {
            Solving::checked_tolerance(text.number()?).map_err(|reason| Code::BadValue.at(text.span, reason))
        });
        self.solving = Solving { method: method.transpose()?, tolerance: tolerance.transpose()? };
        if self.solving.tolerance.is_some() && self.solving.method != Some(Method::Rk45) {
            self.library.report.add(Code::NoEffect.at(meta.span, "only `rk45` takes a tolerance"));
        }
        Ok(())
    }

    /// Returns the network or cell that a `<Simulation>` runs. A network comes before any other component with that id.
    pub(super) fn target_of(&self, simulation: &Component<'a>) -> Result<Component<'a>> {
        let id = simulation.require("target")?;
        let is_runnable = |ty: &ComponentType| !ty.is_a("Simulation") && !ty.is_a("morphology");
        self.library.find_a(id, "network").or_else(|_| self.library.find(id, "network or cell", is_runnable))
    }

    /// Takes the duration and the step from the options, or else from the simulation, or else the defaults. It reports
    /// the simulation's unknown attributes, and fails on a bad length, step or seed even if an option replaces it.
    fn timing(&self, simulation: Option<&Component>) -> Result<Timing> {
        let time = |name, default| {
            let Some(simulation) = simulation else { return Ok(default) };
            match UnitSystem::Point.express(simulation.quantity(self.library, name, Dimension::TIME)?, Dimension::TIME)
            {
                value if value > 0.0 => Ok(value),
                _ => Err(Code::BadValue.at(simulation.require(name)?.span, format!("the {name} must be above 0"))),
            }
        };
        if let Some(simulation) = simulation {
            simulation.check_attributes(self.library);
            if let Some(seed) = simulation.get("seed") {
                seed.index()?;
            }
        }
        let duration = self.options.duration.unwrap_or(time("length", DEFAULT_DURATION)?);
        let step = self.options.step.unwrap_or(time("step", DEFAULT_STEP)?);
        self.documents.check_step(step)?;
        Ok(Timing { duration, step, is_step_open: false })
    }

    /// Adds a simulation of `target`, which is a network, a cell, or a component with a network inside. Without a
    /// `<Simulation>`, it records the default outputs. A component with a network inside is added to `enclosing`, and
    /// stays there. It fails if a `<Simulation>` has no cells.
    fn add_simulation(
        &mut self,
        target: &Component<'a>,
        simulation: Option<&Component<'a>>,
        timing: Timing,
    ) -> Result<()> {
        if let Some(simulation) = simulation {
            self.read_solving(simulation)?;
        }
        let is_custom = !target.ty.is_a("network") && is_custom_network(self.library, target);
        let is_network = is_custom || target.ty.is_a("network");
        let children = if is_network || target.ty.is_a("cell") { Vec::new() } else { target.children(self.library)? };
        let inner_network = children.iter().find(|child| child.component.ty.is_a("network"));
        if inner_network.is_some() {
            self.enclosing.push(target.clone());
        }
        // Each simulation would be exported on its own.
        self.first_concentrations.clear();
        self.first_reversals.clear();
        self.is_in_network = is_network || inner_network.is_some();
        self.has_custom_connections = false;
        let name = self.script_names.fresh(target.id());
        let mut builder = NetworkBuilder::new(self);
        let origin = if is_network {
            if is_custom {
                builder.read_custom_network(target)?
            } else {
                builder.read(target)?
            }
            Origin::Network
        } else {
            if let Some(network) = inner_network {
                builder.read(&network.component)?;
            }
            let cell = CellRef { gid: builder.network.size(), cell: builder.lowerer.cell(target)? };
            builder.add_population(target.id(), cell.cell, 1, IndexMap::new());
            inner_network.map_or(Origin::Cell(cell), |network| Origin::Around {
                cell,
                network_names: [network.name, network.slot],
            })
        };
        let members = Vec::from_iter(inner_network.map_or(target, |network| &network.component).child_elements());
        let changes = simulation.filter(|_| builder.lowerer.goal.is_run()).into_iter().flat_map(timed_changes);
        let changes = changes.filter(|change| !builder.is_left_out(&change.path)).collect();
        let subject = Subject { name, origin, members, changes, span: target.span };
        let simulation = builder.into_simulation(subject, simulation, timing)?;
        self.simulations.push(simulation);
        Ok(())
    }
}

/// Returns the changes that a simulation makes between its steps.
fn timed_changes(simulation: &Component) -> impl Iterator<Item = TimedChange> {
    simulation.details().changes.iter().map(|change| TimedChange {
        time: UnitSystem::Point.express(change.seconds, Dimension::TIME),
        path: change.path.clone(),
        values: change.values.clone(),
        span: change.span,
    })
}
