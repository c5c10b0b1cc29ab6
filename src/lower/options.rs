//! What a caller asks of lowering: how much to lower, and with which settings.

use std::collections::BTreeMap;

use crate::model::Method;
use crate::source::Span;

/// A goal says how much of the files a command needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Goal {
    /// Lower one mechanism for each channel, synapse, junction and concentration model.
    Mechanisms,
    /// Lower every cell and network, each with a simulation.
    Everything,
    /// Lower what [`Goal::Everything`] does, but record nothing, since a recorded input cannot be a plain current
    /// clamp.
    Cells,
    /// Lower what [`Goal::Mechanisms`] does, to find mistakes in what no cell uses. A part need not work outside its
    /// cell.
    Parts,
    /// Lower what [`Goal::Parts`] does, and the networks too. Every mistake in a part counts, since all parts are
    /// drawn.
    Pictures,
    /// Lower the one simulation that the files ask for, and only what it uses.
    Run,
    /// Lower one component by itself, in SI units, for a target with no simulator.
    Portable,
}

impl Goal {
    /// Returns whether the model is simulated as a whole.
    pub(super) fn is_run(self) -> bool {
        matches!(self, Self::Run | Self::Everything)
    }

    /// Returns whether the goal gives only the mechanisms or only the cells, which must fit those of another command.
    pub(super) fn is_half_of_a_conversion(self) -> bool {
        matches!(self, Self::Mechanisms | Self::Cells)
    }
}

/// These are the settings of lowering that come from the caller, and not from the files.
#[derive(Clone, Debug)]
pub struct Options {
    /// These are the names of the ions that the simulator knows.
    pub ions: Vec<String>,
    /// This duration, in ms, replaces that of the file.
    pub duration: Option<f64>,
    /// This time step, in ms, replaces that of the file.
    pub step: Option<f64>,
    pub seed: Option<u64>,
    pub method: Option<Method>,
    /// Whether all random numbers come from nmlcc's generators, and none from the streams of the export to NEURON.
    pub ignores_reference_streams: bool,
    /// Also record what the simulation's `<Display>`s show.
    pub displays: bool,
    /// Allow output files outside the folder of the run.
    pub write_anywhere: bool,
    /// The results go to arrays. Then a simulation with no trace file records its displays, and plain NeuroML records
    /// all spikes.
    pub in_memory: bool,
    /// For [`Goal::Portable`], the hand-written functions in this language replace the generated ones.
    pub by_hand_language: Option<&'static str>,
    /// For [`Goal::Portable`], this id chooses the component if there are several.
    pub component: Option<String>,
    /// For [`Goal::Run`], this is what to record besides what the files list.
    pub requests: Requests,
    /// The name of every mechanism starts with this.
    pub prefix: String,
    /// Name the mechanisms as the first releases did.
    pub legacy_names: bool,
    /// The pools of `.mod` files start from these values, in mM. A key is a concentration such as `cai`.
    pub initial_concentrations: BTreeMap<String, f64>,
    /// Nothing will run, so a cell outside a network needs no temperature and no time step.
    pub only_checks: bool,
    /// A caller will name variables while the simulation runs, so the model gets a directory of them.
    pub is_live: bool,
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
            ignores_reference_streams: false,
            displays: false,
            write_anywhere: false,
            in_memory: false,
            by_hand_language: None,
            component: None,
            requests: Requests::default(),
            prefix: String::new(),
            legacy_names: false,
            initial_concentrations: BTreeMap::new(),
            only_checks: false,
            is_live: false,
        }
    }
}

/// A request is the text of an option, and the span at which diagnostics show it.
pub type Request = (String, Span);

/// This is what a run is asked to record, besides what its files list.
#[derive(Clone, Debug, Default)]
pub struct Requests {
    /// The names of the output files start with this.
    pub stem: String,
    /// Each is a pattern for the paths of the variables to record.
    pub traces: Vec<Request>,
    /// Each is a pattern for the cells whose spikes to record.
    pub spikes: Vec<Request>,
    /// Give a detector to each cell that has none, though nothing records it.
    pub detectors: bool,
    /// This is the time between rows in ms, and where it is asked for. It also holds for the traces that the files
    /// list.
    pub every: Option<(f64, Span)>,
    pub electrodes: Option<Electrodes>,
    /// Only list what could be recorded: what the first of `traces` names, or else a summary.
    pub only_lists: bool,
}

/// Electrodes are points outside the cells at which the potential is recorded.
#[derive(Clone, Debug)]
pub struct Electrodes {
    /// The coordinates are in µm.
    pub positions: Vec<[f64; 3]>,
    /// This is the conductivity of the medium around the cells, in S/m.
    pub conductivity: f64,
    pub span: Span,
}

/// This is the duration of a run and its time step, both in ms.
#[derive(Clone, Copy)]
pub struct Timing {
    pub duration: f64,
    pub step: f64,
    /// The files give no step and nothing runs now, so `step` is only a stand-in.
    pub is_step_open: bool,
}
