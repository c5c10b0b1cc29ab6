//! Takes one cell out of its files, and finds where a current enters it and what counts as its voltage and its spikes.

use std::rc::Rc;

use super::anatomy::{self, Anatomy};
use super::options::CharacteriseOptions;
use crate::api::error::{Error, ErrorKind};
use crate::api::job::{Accepted, Destination, Job};
use crate::api::options::{FileOptions, RunOptions};
use crate::api::session::Session;
use crate::model::{
    Action, CableCell, CellKind, Clamp, Contents, Directory, Instance, Mechanism, Method, Miss, Model, NamedVariable,
    Naming, Probe, Site, TimedChange, Variable,
};
use crate::run::live::Live;
use crate::source::Code;
use crate::units::{Dimension, shift, spelled, tidy};

/// The paths of a rig's simulation. This one names the current into the soma, and then those along the tree's path.
pub const CURRENTS: &str = "currents";
/// The voltage of every compartment.
pub const VOLTAGES: &str = "voltages";
/// The voltage of each of the tree's sites.
pub const SITES: &str = "sites";

/// A point cell with no threshold spikes where it rises through this many volts, or through 0 if it has no dimension.
const USUAL_LEVEL: f64 = -0.02;
/// The simulation is lowered for so many steps, and goes beyond them.
const NOMINAL_STEPS: f64 = 1e6;
/// A current stays on for so many steps, which no simulation reaches.
const STEPS_OF_CURRENT: f64 = 1e9;

/// What a cell is made of, which decides how long its time step may be.
#[derive(Clone, Copy, PartialEq)]
pub enum Build {
    Point,
    /// A `<cell>` whose membrane has no states.
    Passive,
    Active,
}

/// What counts as a spike.
#[derive(Clone, Copy)]
pub enum Detection {
    /// The voltage at the soma rises through this.
    Level(f64),
    /// The cell sends an event.
    Events,
}

/// Where a current enters a cell.
#[derive(Clone)]
pub struct Input {
    /// `soma`, or else `stimulus` or the name that the caller has given.
    pub name: String,
    pub dimension: Dimension,
}

/// All that it takes to build a simulation of one cell on any thread, and what is known of the cell before it runs.
#[derive(Clone)]
pub struct Preparation {
    run: RunOptions,
    /// The path of its voltage.
    voltage: String,
    pub voltage_dimension: Dimension,
    /// Whether its voltage is a state, to which something can be added.
    pub can_displace: bool,
    pub input: Option<Input>,
    pub detection: Detection,
    /// Whether the level of its spikes is a guess, since neither the cell nor the caller gives one.
    pub has_guessed_level: bool,
    pub build: Build,
    pub compartments: usize,
    pub anatomy: Option<Anatomy>,
    /// The temperature in kelvins.
    pub temperature: f64,
    /// Whether it takes Euler's step only since the references do.
    pub may_change_method: bool,
}

/// Builds the model of a live simulation, and passes its warnings on.
fn lower(session: &mut Session, run: &RunOptions) -> Result<(Accepted, crate::run::Options), Error> {
    let files = FileOptions::default();
    let job = Job { is_live: true, ..Job::new(run, &files, Destination::Memory) };
    job.begin(session)?;
    let accepted = job.lower(session)?;
    let engine_options = job.engine_options(session, &accepted.model);
    Ok((accepted, engine_options))
}

impl Preparation {
    /// Lowers a cell to see what it is. It fails if it cannot run, or has no voltage.
    pub fn new(session: &mut Session, id: &str, options: &CharacteriseOptions) -> Result<Self, Error> {
        let alone =
            RunOptions { cell: Some(id.into()), duration: None, step: None, threads: Some(1), ..options.for_runs() };
        let (Accepted { model, .. }, engine_options) = lower(session, &alone)?;
        let mut cell = Self {
            voltage: format!("{id}[0]/v"),
            run: alone,
            voltage_dimension: Dimension::VOLTAGE,
            can_displace: true,
            input: None,
            detection: Detection::Level(USUAL_LEVEL),
            has_guessed_level: false,
            build: Build::Point,
            compartments: 1,
            anatomy: None,
            temperature: tidy(model.simulations[0].network.celsius + 273.15, 273.15),
            may_change_method: engine_options.restart_with.is_some(),
        };
        match kind_of(&model) {
            Some(CellKind::Cable(_)) if options.input.is_some() || options.voltage.is_some() => {
                return Err(Error::usage(format!("`input` and `voltage` are for point cells, and `{id}` is a <cell>")));
            }
            Some(CellKind::Cable(cable)) => cell.take_cable(cable, &model),
            Some(CellKind::Point(used)) => {
                cell.find_voltage(session, id, &model, options)?;
                cell.find_input(session, options)?;
                cell.has_guessed_level = !sends_spikes(&model.mechanisms[used.mechanism]);
                if !cell.has_guessed_level {
                    cell.detection = Detection::Events;
                }
            }
            _ => return Err(has_no_voltage(id)),
        }
        if let Some(threshold) = options.given_threshold()? {
            cell.detection = Detection::Level(threshold.as_value_of("the threshold", cell.voltage_dimension)?);
            cell.has_guessed_level = false;
        }
        Ok(cell)
    }

    fn take_cable(&mut self, cable: &CableCell, model: &Model) {
        let has_states = cable.densities().any(|(_, density)| !model.mechanisms[density.mechanism].states.is_empty());
        self.build = if has_states { Build::Active } else { Build::Passive };
        self.input = Some(Input { name: "soma".into(), dimension: Dimension::CURRENT });
        self.detection = Detection::Level(shift(cable.threshold, -3));
        self.compartments = cable.morphology.compartments.len();
        self.anatomy = Anatomy::of(cable);
    }

    /// Takes the variable that the options name, or else `v` or `V`, or else the first state that is a voltage.
    fn find_voltage(
        &mut self,
        session: &mut Session,
        id: &str,
        model: &Model,
        options: &CharacteriseOptions,
    ) -> Result<(), Error> {
        let usual = model.simulations[0].traces().next().map(|trace| trace.path.clone());
        let states = model.find(&format!("{id}[0]/*")).unwrap_or_default();
        let first_voltage =
            states.into_iter().find(|state| state.dimension == Dimension::VOLTAGE).map(|state| state.path);
        let named = options.voltage.as_ref().map(|name| format!("{id}[0]/{name}"));
        self.voltage = named.or(usual).or(first_voltage).ok_or_else(|| has_no_voltage(id))?;
        self.run.record = vec![self.voltage.clone()];
        let (Accepted { model, .. }, _) = lower(session, &self.run)?;
        let trace = model.simulations[0].traces().find(|trace| trace.path == self.voltage);
        let unit = &trace.ok_or_else(|| Error::usage("`voltage` must name one variable of the cell"))?.unit;
        self.voltage_dimension = spelled(unit).map_or(Dimension::NONE, |unit| unit.dimension);
        if ![Dimension::VOLTAGE, Dimension::NONE].contains(&self.voltage_dimension) {
            return Err(Error::usage(format!("`{}` must be a voltage or have no dimension", self.voltage)));
        }
        self.can_displace =
            model.find(&self.voltage).is_ok_and(|found| found.iter().all(|named| named.variable.is_state()));
        if self.voltage_dimension == Dimension::NONE {
            self.detection = Detection::Level(0.0);
        }
        Ok(())
    }

    /// Gives a point cell a stimulus, if there is a way into it.
    fn find_input(&mut self, session: &mut Session, options: &CharacteriseOptions) -> Result<(), Error> {
        let into = options.input.as_ref().map_or(String::new(), |name| format!("into={name}"));
        let stimulus = format!("step amplitude=0 duration=1e12ms {into}").parse()?;
        let run = RunOptions { stimuli: vec![stimulus], ..self.run.clone() };
        let model = match lower(session, &run) {
            Ok((accepted, _)) => accepted.model,
            Err(error) if error.kind() == ErrorKind::Model && options.input.is_none() => return Ok(()),
            Err(error) => return Err(error),
        };
        let name = options.input.clone().unwrap_or_else(|| "stimulus".into());
        self.input = amplitude(&model).first().map(|amplitude| Input { name, dimension: amplitude.dimension });
        self.run = run;
        Ok(())
    }

    /// Returns the currents that the options give for the F-I curve. It fails if the cell takes another kind, or none.
    pub fn given_currents(&self, options: &CharacteriseOptions) -> Result<Option<Vec<f64>>, Error> {
        let (Some(currents), Some(input)) = (options.given_currents()?, &self.input) else { return Ok(None) };
        currents
            .into_iter()
            .map(|current| current.as_value_of("a current", input.dimension))
            .collect::<Result<_, _>>()
            .map(Some)
    }

    pub fn take_method(&mut self, method: Method) {
        self.run.numerics.method = Some(method);
        self.may_change_method = false;
    }

    /// Starts a simulation of the cell with a step in seconds. It records the voltage, and knows the paths of a rig.
    pub fn start(&self, session: &mut Session, step: f64) -> Result<Live, Error> {
        let step = shift(step, 3);
        let run = RunOptions { step: Some(step), duration: Some(NOMINAL_STEPS * step), ..self.run.clone() };
        let (Accepted { mut model, engine }, options) = lower(session, &run)?;
        let handles = match kind_of(&model) {
            Some(CellKind::Cable(cable)) => self.add_electrodes(&cable.clone(), &mut model),
            _ => self.open_point_cell(&mut model),
        };
        let simulation = &mut model.simulations[0];
        for file in &mut simulation.trace_files {
            file.columns.retain(|trace| trace.path == self.voltage);
            file.interval = Default::default();
        }
        simulation.trace_files.retain(|file| !file.columns.is_empty());
        simulation.trace_files.truncate(1);
        // The first plan is then one in which the currents can change.
        simulation.changes = Vec::from_iter(self.input.as_ref().map(|_| TimedChange {
            time: 0.0,
            path: CURRENTS.into(),
            values: vec![0.0],
            span: Default::default(),
        }));
        model.directory = Some(Rc::new(handles));
        let options = crate::run::Options { restart_with: None, is_quiet: true, pauses_loosely: true, ..options };
        Live::start(model.into(), engine, &options, session.provenance()).map_err(|fault| session.error_of(fault))
    }

    /// Puts an electrode into the soma, and into each further site of the tree's path.
    fn add_electrodes(&self, cable: &CableCell, model: &mut Model) -> Handles {
        let named = |variable, dimension, si_factor| NamedVariable {
            path: String::new(),
            variable,
            further: Vec::new(),
            dimension,
            si_factor,
        };
        let voltage = |location| named(Variable::Voltage(Site { gid: 0, location }), Dimension::VOLTAGE, 1e-3);
        let simulation = &mut model.simulations[0];
        let path =
            self.anatomy.iter().flat_map(|anatomy| anatomy.path[1..].iter().map(|&site| anatomy.sites[site].location));
        let soma = anatomy::soma(cable);
        for term in simulation.terms_mut() {
            term.probe = Probe::Voltage(Site { gid: 0, location: soma });
        }
        let mut currents = Vec::new();
        for (number, location) in [soma].into_iter().chain(path).enumerate() {
            let clamp = simulation.network.clamps.push(Clamp {
                id: format!("electrode{number}"),
                site: Site { gid: 0, location },
                delay: 0.0,
                duration: STEPS_OF_CURRENT * simulation.step,
                amplitude: [0.0; 2],
                frequency: 0.0,
                phase: 0.0,
            });
            currents.push(named(
                Variable::Parameter(Instance::Clamp(clamp), "amplitude".into()),
                Dimension::CURRENT,
                1e-9,
            ));
        }
        let voltages = cable.morphology.compartments.iter().map(|compartment| voltage(compartment.centre));
        let sites = self.anatomy.iter().flat_map(|anatomy| &anatomy.sites).map(|site| voltage(site.location));
        Handles { currents, voltages: voltages.collect(), sites: sites.collect() }
    }

    /// Keeps the voltage of a point cell within reach.
    fn open_point_cell(&self, model: &mut Model) -> Handles {
        let voltages = model.find(&self.voltage).ok().filter(|_| self.can_displace).unwrap_or_default();
        for named in &voltages {
            if let Some((mechanism, name)) = model.mechanism_of(&named.variable) {
                model.mechanisms[mechanism].settable.insert(name.into());
            }
        }
        Handles { currents: amplitude(model), voltages, sites: Vec::new() }
    }
}

fn kind_of(model: &Model) -> Option<&CellKind> {
    Some(&model.cells[model.simulations.first()?.network.populations.first()?.cell].kind)
}

/// Returns the amplitude of a point cell's stimulus, if it has one.
fn amplitude(model: &Model) -> Vec<NamedVariable> {
    let has_stimulus = !model.simulations[0].network.stimulated.is_empty();
    model.find("stimulus/amplitude").ok().filter(|_| has_stimulus).unwrap_or_default()
}

/// Returns whether a point cell ever sends a spike. Some only declare the port.
fn sends_spikes(cell: &Mechanism) -> bool {
    cell.conditions.iter().flat_map(Action::flattened).any(|action| matches!(action, Action::Spike))
}

fn has_no_voltage(id: &str) -> Error {
    let error = Code::WrongType.plain(format!("`{id}` has no membrane potential"));
    Error::unplaced(error.hint("--voltage names the variable that stands for one"))
}

/// The variables behind the paths of a rig.
#[derive(Debug)]
struct Handles {
    currents: Vec<NamedVariable>,
    voltages: Vec<NamedVariable>,
    sites: Vec<NamedVariable>,
}

impl Directory for Handles {
    fn find(&self, _: Contents, pattern: &str, _: Naming) -> Result<Vec<NamedVariable>, Miss> {
        match pattern {
            CURRENTS => Ok(self.currents.clone()),
            VOLTAGES => Ok(self.voltages.clone()),
            SITES => Ok(self.sites.clone()),
            _ => Err(Miss::NoVariable(Code::Internal.plain("a rig has no such variable"))),
        }
    }
}
