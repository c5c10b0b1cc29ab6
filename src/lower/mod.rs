//! From the front ends to the model. It finds a user's mistakes, but knows nothing of what a target can run.

mod catalogue;
mod cell;
mod flatten;
mod ions;
mod network;
mod portable;
mod record;
mod simulation;
mod untouched;

use std::collections::HashMap;

use indexmap::IndexMap;

use self::catalogue::Catalogue;
use self::cell::device::Role;
use self::cell::{CellInfo, Lowered, channel};
use self::flatten::Context;
use self::ions::Ions;
pub use self::network::DEFAULT_CELSIUS;
pub use self::record::{Electrodes, Request, Requests};
pub use self::untouched::Untouched;
use crate::expr::{IonQuantity, Reference};
use crate::lems::{Component, Library};
use crate::model::{Cell, CellKind, Method, Model, Simulation, Solving, validate};
use crate::names::Namer;
use crate::source::{Code, Diagnostic, Documents, Report, Result, Span};

/// How much of the files a command needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// One mechanism for each channel, synapse, junction and concentration model.
    Mechanisms,
    /// Every cell and network, each with a simulation.
    Everything,
    /// As [`Goal::Everything`] with nothing recorded, since a recorded input cannot be a plain current clamp.
    Cells,
    /// As [`Goal::Mechanisms`], to find mistakes in what no cell uses. A part need not work outside its cell.
    Parts,
    /// As [`Goal::Parts`], where every mistake counts, since all is drawn. It also has the networks.
    Pictures,
    /// The one simulation that the files ask for, and only what it uses.
    Run,
    /// One component on its own, in SI units, for a target with no simulator.
    Portable,
}

impl Goal {
    /// Whether the model is simulated as a whole.
    fn is_run(self) -> bool {
        matches!(self, Self::Run | Self::Everything)
    }

    /// Whether it gives the mechanisms or the cells, which must fit those that another command gives.
    fn is_half_of_a_conversion(self) -> bool {
        matches!(self, Self::Mechanisms | Self::Cells)
    }
}

#[derive(Clone, Debug)]
pub struct Options {
    /// The ions that the simulator knows.
    pub ions: Vec<String>,
    /// ms, in place of the file's.
    pub duration: Option<f64>,
    pub step: Option<f64>,
    pub seed: Option<u64>,
    pub method: Option<Method>,
    /// Draw all random numbers from our own generators, and none from the streams of the export to NEURON.
    pub own_random: bool,
    /// Also record what the simulation's `<Display>`s show.
    pub displays: bool,
    /// Allow output files outside the folder of the run.
    pub write_anywhere: bool,
    /// The results go to arrays. Then a simulation with no trace file records its displays, and plain NeuroML all spikes.
    pub in_memory: bool,
    /// For [`Goal::Portable`]: the language whose hand-written functions in an `.eqs` file replace the generated ones.
    pub by_hand_language: Option<&'static str>,
    /// For [`Goal::Portable`]: the id of the component, if there are several.
    pub component: Option<String>,
    /// For [`Goal::Run`].
    pub requests: Requests,
    /// What the name of every mechanism starts with.
    pub prefix: String,
    /// Name the mechanisms as the first releases did.
    pub legacy_names: bool,
    /// Nothing will run, so a cell on its own lacks nothing.
    pub only_checks: bool,
}

impl Default for Options {
    fn default() -> Self {
        let ions = ["ca", "na", "k"].map(String::from).into();
        Self {
            ions,
            duration: None,
            step: None,
            seed: None,
            method: None,
            own_random: false,
            displays: false,
            write_anywhere: false,
            in_memory: false,
            by_hand_language: None,
            component: None,
            requests: Requests::default(),
            prefix: String::new(),
            legacy_names: false,
            only_checks: false,
        }
    }
}

/// The model is whole and valid only if the report has no errors.
pub fn lower(documents: &Documents, goal: Goal, options: &Options, report: &Report) -> Model {
    lower_variant(documents, goal, options, None, report)
}

/// As [`lower`], for one of many models that differ only in the values that some attributes were set to.
/// With `untouched`, the caller validates the models once it has joined them.
pub fn lower_variant(
    documents: &Documents,
    goal: Goal,
    options: &Options,
    untouched: Option<&Untouched>,
    report: &Report,
) -> Model {
    let library = Library::new(documents, report);
    let mut lowerer = Lowerer {
        ions: Ions::new(&library, &options.ions),
        library: &library,
        options,
        goal,
        catalogue: Catalogue::new(goal.is_half_of_a_conversion()),
        cells: Vec::new(),
        infos: Vec::new(),
        cell_indices: HashMap::new(),
        cell_names: Namer::for_files(),
        simulations: Vec::new(),
        script_names: Namer::for_files(),
        enclosing: Vec::new(),
        channels: IndexMap::new(),
        untouched: untouched.filter(|_| !documents.has_changed_definition),
        pools: IndexMap::new(),
        first_concentrations: HashMap::new(),
        first_reversals: HashMap::new(),
        solving: Solving::default(),
        follows_references: false,
        draws_as_references: false,
        seed: 0,
        is_in_network: true,
        has_own_connections: false,
    };
    if goal.is_run() {
        let main_file = documents.entries.first().map(|root| documents.sources.conventions(*root));
        lowerer.choose_numerics(main_file.unwrap_or_default());
    }
    match goal {
        Goal::Mechanisms => lowerer.all_mechanisms(goal),
        Goal::Pictures => {
            lowerer.all_mechanisms(goal);
            lowerer.all_networks();
        }
        Goal::Parts => {
            let has_simulation = lowerer.requested_simulation().is_ok_and(|found| found.is_some());
            lowerer.optionally(has_simulation, |lowerer| lowerer.all_mechanisms(goal));
        }
        Goal::Everything | Goal::Cells => lowerer.all_simulations(goal),
        Goal::Run => report.note(lowerer.main_simulation()),
        Goal::Portable => report.note(lowerer.portable()),
    }

    for (cell, info) in lowerer.cells.iter_mut().zip(&lowerer.infos) {
        if let (CellKind::Cable(cell), Lowered::Cable(info)) = (&mut cell.kind, &info.lowered) {
            info.shape.add_nodes_to(&mut cell.morphology);
        }
    }
    let mechanisms = lowerer.catalogue.finish(&options.prefix, options.legacy_names);
    let model = Model {
        ions: lowerer.ions.used_by(&mechanisms),
        mechanisms,
        cells: lowerer.cells,
        simulations: lowerer.simulations,
        solving: lowerer.solving,
        follows_references: lowerer.follows_references,
    };
    if !report.has_errors() && untouched.is_none() {
        report.note(validate::model(&model));
    }
    model
}

struct Lowerer<'a, 'l> {
    library: &'l Library<'a>,
    options: &'l Options,
    goal: Goal,
    ions: Ions,
    catalogue: Catalogue,
    cells: Vec<Cell>,
    /// What else is known of each cell.
    infos: Vec<CellInfo<'a>>,
    /// By where the cell is defined.
    cell_indices: HashMap<Span, usize>,
    cell_names: Namer,
    simulations: Vec<Simulation>,
    script_names: Namer,
    /// Components around the network, such as a tissue that sets the temperature.
    enclosing: Vec<Component<'a>>,
    channels: IndexMap<(Span, channel::Variant), catalogue::Entry>,
    untouched: Option<&'l Untouched>,
    /// By the model's definition and its ion.
    pools: IndexMap<(Span, String), catalogue::Entry>,
    /// What the first species of each ion starts from, on each side.
    first_concentrations: HashMap<(String, IonQuantity), f64>,
    /// By channel: the first `erev` that this simulation gives it, and where.
    first_reversals: HashMap<Span, (f64, Span)>,
    solving: Solving,
    follows_references: bool,
    draws_as_references: bool,
    seed: u64,
    /// Else a cell is the simulation's target.
    is_in_network: bool,
    /// The network has elements of the model's own types, which may send events straight to a cell.
    has_own_connections: bool,
}

impl<'a> Lowerer<'a, '_> {
    fn context(&self, reference: Reference) -> Context {
        // A network and a population lie around a cell.
        let starts = if self.is_in_network { 4 } else { 1 };
        Context {
            reference,
            needs_schedule: self.follows_references,
            seed: self.seed,
            starts,
            sees_peer_late: false,
            port: None,
            counts_spikes: false,
        }
    }

    /// The export to NEURON gives these kinds a stream for each instance.
    fn has_stream(&self, component: &Component) -> bool {
        let is_source =
            ["baseSpikeSource", "baseVoltageDepPointCurrentSpiking"].iter().any(|base| component.ty.is_a(base));
        self.draws_as_references && is_source && self.library.sources.conventions(component.ty.span).has_reference
    }

    fn all_mechanisms(&mut self, goal: Goal) {
        let (library, report, needs_no_cell) = (self.library, self.library.report, goal != Goal::Mechanisms);
        // Cells decide which variants of channels and pools are needed.
        for cell in library.components().filter(|component| component.ty.is_a("cell")) {
            self.first_concentrations.clear();
            report.keep(self.cell(&cell));
        }
        // A simulation's cells can be converted whatever is wrong with the parts that they do not use.
        let has_simulation = self.requested_simulation().is_ok_and(|found| found.is_some());
        let is_unused = !needs_no_cell && has_simulation && !self.cells.is_empty();
        // The synapses of an `.eqs` file have been checked already, and need not fit a membrane.
        let is_checked = |part: &Component| {
            library.sources.conventions(part.ty.span).is_generated && part.ty.is_a("basePointCurrent")
        };
        for component in library.components().filter(|part| goal != Goal::Parts || !is_checked(part)) {
            self.optionally(is_unused, |lowerer| report.note(lowerer.plain_part(&component, needs_no_cell)));
        }
    }

    fn plain_part(&mut self, component: &Component<'a>, needs_no_cell: bool) -> Result<()> {
        let is_a = |base| component.ty.is_a(base);
        let result = match () {
            _ if is_a("baseIonChannel") => self.plain_channel(component),
            _ if is_a("concentrationModel") => self.plain_pool(component),
            _ if is_a("baseSynapse") => self.plain_synapse(component),
            _ if needs_no_cell && is_a("basePointCurrent") => self.device(component, Role::Input, None).map(drop),
            _ => Ok(()),
        };
        let needs_its_cell = |error: &Diagnostic| match error.code {
            Code::UnmetRequirement | Code::WrongType => true,
            // Only a point cell shows more than its voltage to a peer.
            Code::Unsupported => !component.ty.peers.is_empty(),
            _ => false,
        };
        result.or_else(|error| if needs_no_cell && needs_its_cell(&error) { Ok(()) } else { Err(error) })
    }
}
