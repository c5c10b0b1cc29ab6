//! Builders for the statements of a network.

use std::fmt::Display;
use std::ops::Range;

use super::equations::Equations;
use super::error::Error;
use super::results::{Results, SpikeMonitor, StateMonitor};
use crate::model::Method;
use crate::run::Engine;

/// The settings of a statement, each as `name = value` or as a bare flag.
#[derive(Clone, Debug, Default)]
struct Settings(Vec<String>);

impl Settings {
    fn with(mut self, name: &str, value: impl Display) -> Self {
        self.0.push(format!("{name} = {value}"));
        self
    }

    fn with_flag(mut self, text: impl Display) -> Self {
        self.0.push(text.to_string());
        self
    }

    fn in_brackets(&self) -> String {
        format!("({})", self.0.join(", "))
    }

    fn after_commas(&self) -> String {
        self.0.iter().map(|setting| format!(", {setting}")).collect()
    }
}

/// Cells of one model, to add to a [`Network`].
#[derive(Clone, Debug)]
pub struct NeuronGroup {
    model: String,
    size: usize,
    parameters: Settings,
}

impl NeuronGroup {
    /// Describes `size` cells of a model of the network's equations.
    /// The model may also be `Poisson` or `Regular` with a `rate`, or `Times` with a list `at`.
    pub fn new(model: &str, size: usize) -> Self {
        Self { model: model.into(), size, parameters: Settings::default() }
    }

    pub fn set(self, parameter: &str, value: impl Display) -> Self {
        Self { parameters: self.parameters.with(parameter, value), ..self }
    }

    /// Gives each cell a value of its own, as a multiple of `unit`.
    pub fn set_each(self, parameter: &str, values: &[f64], unit: &str) -> Self {
        self.set(parameter, listed(values, unit))
    }
}

/// Writes values as a list of the language, in a unit.
fn listed(values: &[f64], unit: &str) -> String {
    format!("{values:?} * (1 * {unit})")
}

/// Cells in a [`Network`].
#[derive(Clone, Debug)]
pub struct Group {
    name: String,
    cells: Range<usize>,
}

impl Group {
    /// Returns some of its cells, counted from its first.
    pub fn cells(&self, range: Range<usize>) -> Self {
        let [start, end] = [range.start, range.end].map(|offset| self.cells.start.saturating_add(offset));
        Self { name: self.name.clone(), cells: start..end }
    }

    pub fn cell(&self, index: usize) -> Self {
        self.cells(index..index.saturating_add(1))
    }

    /// Writes the cells as the language names them, such as `group_1[0..3]`.
    fn selection(&self) -> String {
        format!("{}[{}..{}]", self.name, self.cells.start, self.cells.end)
    }
}

/// How to connect two groups: by default each cell to each, with a weight of 1 and a delay of 1 ms.
#[derive(Clone, Debug)]
pub struct Synapses {
    model: String,
    parameters: Settings,
    wiring: Settings,
}

impl Synapses {
    /// Describes synapses whose model is a `synapse` of the network's equations.
    pub fn new(model: &str) -> Self {
        Self { model: model.into(), parameters: Settings::default(), wiring: Settings::default() }
    }

    pub fn set(self, parameter: &str, value: impl Display) -> Self {
        Self { parameters: self.parameters.with(parameter, value), ..self }
    }

    pub fn probability(self, probability: impl Display) -> Self {
        Self { wiring: self.wiring.with("probability", probability), ..self }
    }

    pub fn one_to_one(self) -> Self {
        Self { wiring: self.wiring.with_flag("one_to_one"), ..self }
    }

    /// Connects only the pairs for which a condition holds, such as `"i != j"`.
    pub fn condition(self, condition: impl Display) -> Self {
        Self { wiring: self.wiring.with_flag(format_args!("if {condition}")), ..self }
    }

    /// Gives each receiving cell this many different senders.
    pub fn in_degree(self, count: impl Display) -> Self {
        Self { wiring: self.wiring.with("in_degree", count), ..self }
    }

    /// Gives each sending cell this many different receivers.
    pub fn out_degree(self, count: impl Display) -> Self {
        Self { wiring: self.wiring.with("out_degree", count), ..self }
    }

    /// Gives each synapse a value of its own, as a multiple of `unit`.
    pub fn set_each(self, parameter: &str, values: &[f64], unit: &str) -> Self {
        self.set(parameter, listed(values, unit))
    }

    /// Connects only these pairs. Each has the position of a sending cell, and that of a receiving one.
    pub fn pairs(self, pairs: &[(usize, usize)]) -> Self {
        Self { wiring: self.wiring.with("pairs", format_args!("{pairs:?}")), ..self }
    }

    pub fn weight(self, weight: impl Display) -> Self {
        Self { wiring: self.wiring.with("weight", weight), ..self }
    }

    pub fn delay(self, delay: impl Display) -> Self {
        Self { wiring: self.wiring.with("delay", delay), ..self }
    }
}

/// Synapses in a [`Network`].
#[derive(Clone, Debug)]
pub struct Projection(String);

/// Which rows a monitor keeps.
#[derive(Clone, Debug)]
pub struct Rows(String);

impl Rows {
    pub fn every(interval: impl Display) -> Self {
        Self(format!(", every = {interval}"))
    }

    pub fn at_end() -> Self {
        Self(", at end".into())
    }
}

/// How long to run, and how.
#[derive(Clone, Debug)]
pub struct Run {
    duration: String,
    settings: Settings,
    engine: Engine,
    /// The statements of the protocol after the first run.
    later: String,
}

impl Run {
    pub fn new(duration: impl Display) -> Self {
        Self {
            duration: duration.to_string(),
            settings: Settings::default(),
            engine: Engine::Auto,
            later: String::new(),
        }
    }

    /// Changes a parameter of some cells after the runs so far. [`Self::then_run`] must follow.
    pub fn then_set(self, cells: &Group, parameter: &str, value: impl Display) -> Self {
        self.then(format_args!("set {}.{parameter} = {value}", cells.selection()))
    }

    /// Does what [`Self::then_set`] does, for the synapses of a projection. [`Self::then_run`] must follow.
    pub fn then_set_synapses(self, synapses: &Projection, parameter: &str, value: impl Display) -> Self {
        self.then(format_args!("set {}.{parameter} = {value}", synapses.0))
    }

    /// Does what [`Self::then_set`] does, for a `param` at the top level of the equations. [`Self::then_run`] must
    /// follow.
    pub fn then_set_global(self, parameter: &str, value: impl Display) -> Self {
        self.then(format_args!("set {parameter} = {value}"))
    }

    /// Goes on from where the runs so far end.
    pub fn then_run(self, duration: impl Display) -> Self {
        self.then(format_args!("run {duration}"))
    }

    fn then(self, statement: impl Display) -> Self {
        Self { later: format!("{};\n{statement}", self.later), ..self }
    }

    /// Sets the step, which by default is 0.1 ms.
    pub fn step(self, step: impl Display) -> Self {
        self.with("step", step)
    }

    pub fn method(self, method: Method) -> Self {
        self.with("method", method.name())
    }

    /// Sets the relative error that [`Method::Rk45`] allows in each of its steps.
    pub fn tolerance(self, tolerance: f64) -> Self {
        self.with("tolerance", tolerance)
    }

    pub fn engine(self, engine: Engine) -> Self {
        Self { engine, ..self }
    }

    pub fn seed(self, seed: u32) -> Self {
        self.with("seed", seed)
    }

    pub fn temperature(self, temperature: impl Display) -> Self {
        self.with("temperature", temperature)
    }

    fn with(self, name: &str, value: impl Display) -> Self {
        Self { settings: self.settings.with(name, value), ..self }
    }
}

/// Groups, synapses and monitors.
///
/// Every value is an expression of the language, such as `0.5`, `"200 pA"` or `"1 ms + 2 ms * random()"`.
/// [`Network::run`] reports the mistakes in them.
///
/// ```
/// use nmlcc::{Network, NeuronGroup, Run, Synapses, equations};
///
/// let mut network = Network::new(&equations! {
///     model Counter { d/dt charge: coulomb = input; }
///     synapse Pulse {
///         d/dt i: ampere = -i / 1 ms;
///         on_pre { i += weight * 1 nA; }
///     }
/// });
/// let source = network.add(NeuronGroup::new("Times", 1).set("at", "[1 ms, 2 ms]"));
/// let target = network.add(NeuronGroup::new("Counter", 1));
/// network.connect(&source, &target, Synapses::new("Pulse").weight(3));
/// let monitor = network.record(&target, "charge");
///
/// let results = network.run(&Run::new("20 ms").step("0.01 ms"))?;
/// let charge = results.traces(&monitor)?.columns[0][2000];
/// assert!((charge / 6e-12 - 1.0).abs() < 0.01);
/// # Ok::<(), nmlcc::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Network {
    equations: Equations,
    /// How many statements have been added, which makes each new name unique.
    statements: usize,
}

impl Network {
    pub fn new(equations: &Equations) -> Self {
        Self { equations: equations.clone(), statements: 0 }
    }

    /// Adds a group of cells, and returns the handle by which to connect and record them.
    pub fn add(&mut self, NeuronGroup { model, size, parameters }: NeuronGroup) -> Group {
        let name =
            self.add_statement("group", |name| format!("group {name}[{size}] = {model}{}", parameters.in_brackets()));
        Group { name, cells: 0..size }
    }

    /// Adds synapses from one group to another, and returns the handle by which to record and change them.
    pub fn connect(
        &mut self,
        from: &Group,
        to: &Group,
        Synapses { model, parameters, wiring }: Synapses,
    ) -> Projection {
        let (from, to) = (from.selection(), to.selection());
        let (parameters, wiring) = (parameters.in_brackets(), wiring.after_commas());
        Projection(self.add_statement("synapses", |name| {
            format!("connect {name}: {from} -> {to} with {model}{parameters}{wiring}")
        }))
    }

    /// Gives some cells a stimulus of the network's equations, with any parameters, as in `"Step(amplitude = 1 nA)"`.
    pub fn inject(&mut self, stimulus: impl Display, cells: &Group) {
        self.add_statement("input", |_| format!("inject {stimulus} into {}", cells.selection()));
    }

    /// Records a variable in every step, with a column for each cell.
    pub fn record(&mut self, cells: &Group, variable: &str) -> StateMonitor {
        self.record_rows(cells, variable, &Rows(String::new()))
    }

    /// Does what [`Self::record`] does, but keeps only some rows.
    pub fn record_rows(&mut self, cells: &Group, variable: &str, rows: &Rows) -> StateMonitor {
        self.monitor(&cells.selection(), variable, rows)
    }

    /// Records a variable in every step, with a column for each synapse.
    pub fn record_synapses(&mut self, synapses: &Projection, variable: &str) -> StateMonitor {
        self.record_synapse_rows(synapses, variable, &Rows(String::new()))
    }

    /// Does what [`Self::record_synapses`] does, but keeps only some rows.
    pub fn record_synapse_rows(&mut self, synapses: &Projection, variable: &str, rows: &Rows) -> StateMonitor {
        self.monitor(&synapses.0, variable, rows)
    }

    /// Adds the statement that records a variable of some cells or synapses, and returns its monitor.
    fn monitor(&mut self, owner: &str, variable: &str, Rows(rows): &Rows) -> StateMonitor {
        StateMonitor(self.add_statement("monitor", |name| format!("record {owner}.{variable} to \"{name}\"{rows}")))
    }

    /// Records one column, with the mean rate of the cells in each bin.
    pub fn record_rate(&mut self, cells: &Group, bin: impl Display) -> StateMonitor {
        StateMonitor(self.add_statement("monitor", |name| {
            format!("record rate of {} to \"{name}\", bin = {bin}", cells.selection())
        }))
    }

    /// Records the spikes of some cells.
    pub fn record_spikes(&mut self, cells: &Group) -> SpikeMonitor {
        SpikeMonitor(
            self.add_statement("monitor", |name| format!("record spikes of {} to \"{name}\"", cells.selection())),
        )
    }

    /// Runs the network as it is now. Each call starts from the initial values.
    pub fn run(&self, Run { duration, settings, engine, later }: &Run) -> Result<Results, Error> {
        let mut whole = self.clone();
        whole.add_statement("run", |_| format!("run {duration}{}{later}", settings.after_commas()));
        whole.equations.run_on(*engine)
    }

    /// Makes a new name that starts with `kind`, and adds the statement that `statement` writes with it. Returns the
    /// name.
    fn add_statement(&mut self, kind: &str, statement: impl FnOnce(&str) -> String) -> String {
        self.statements += 1;
        let name = format!("{kind}_{}", self.statements);
        self.equations.text += &format!("\n{};", statement(&name));
        name
    }
}
