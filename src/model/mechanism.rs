//! A component and everything inside it, as one flat set of equations.

use std::collections::HashSet;
use std::hash::Hash;

use indexmap::{IndexMap, IndexSet};
use siphasher::sip128::{Hasher128, SipHasher13};

use super::{Action, Assignment, Attachments, Change, Current, Method, Output, PeerRead, Schedule, Scheme};
use crate::expr::{Coupling, Expr, Rewriter, Symbol, symbols};
use crate::source::{Code, Diagnostic, Span};

/// Where a mechanism sits, which decides the units of its currents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Kind {
    /// It is spread over the membrane, and its currents are in mA/cm². Any part of a cell that is lowered on its own is
    /// one too.
    #[default]
    Density,
    /// A synapse or an input, at one place. Its currents are in nA.
    Point,
    /// One end of a gap junction or graded synapse.
    Junction,
    /// A whole cell with no morphology. It reads its synapses and inputs through [`Attachments`].
    PointCell,
    /// It sets the membrane voltage.
    Voltage,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// The default, for uses that give none.
    pub value: f64,
    pub unit: String,
    /// Whether it stays settable whatever the filter says.
    pub is_pinned: bool,
}

/// How a value that passes between a component and one inside it is out of date in the reference simulators. It
/// serves Euler's step where there is no [`Schedule`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Skew {
    /// The value is that of the step before.
    Behind,
    /// The value is that of the step after. It is a state.
    Ahead,
}

/// A function in the language of the target.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ByHand {
    pub name: String,
    pub arguments: Vec<String>,
    /// The body, which is one expression.
    pub text: String,
}

/// How a cell uses a channel or a concentration model. One definition gives a mechanism for each form.
#[derive(Clone, Debug, Default)]
pub struct Form {
    /// What sets it apart from the definition's other forms, as a part of an identifier.
    pub words: String,
    /// The bare id, if the mechanism's name has a suffix though the files use no other form.
    pub short_name: Option<String>,
}

impl Form {
    /// The words for a channel whose Nernst potential is a fixed one, since nothing gives it concentrations.
    pub const FIXED_NERNST: &str = "fixed";
}

#[derive(Clone, Debug, Default)]
pub struct Mechanism {
    pub name: String,
    /// What it was made from, for the comment that opens its file.
    pub description: String,
    pub span: Span,
    pub kind: Kind,
    pub parameters: Vec<Parameter>,
    pub states: Vec<String>,
    /// The derived variables with their values. Each reads only those before it.
    pub derived: IndexMap<String, Expr>,
    /// The skew of each derived variable that only passes a value on.
    pub skews: IndexMap<String, Skew>,
    /// The first values, as one sequence for each component. A state with no assignment starts at 0.
    pub start: Vec<Vec<Assignment>>,
    pub derivatives: Vec<Assignment>,
    /// The states whose equations are stiff, and so take the implicit step with any method. A schedule ignores this.
    pub stiff: IndexSet<String>,
    /// The derived variables that derivatives read as they were at the start of the step.
    pub held: IndexSet<String>,
    pub schemes: Vec<Scheme>,
    /// The actions that run at every step.
    pub conditions: Vec<Action>,
    /// Whether those must run once in each step, so that no solver may test them inside one.
    pub needs_whole_steps: bool,
    /// The states of generators of random numbers that its equations advance, each with its greatest value.
    pub generators: IndexMap<String, u64>,
    /// The first thing in it that only the direct engine can do, as its place and the words that follow "can".
    pub beyond_other_targets: Option<(Span, &'static str)>,
    /// The actions that run when an event arrives.
    pub on_event: Vec<Action>,
    /// Whether its events arrive one step after they are due.
    pub gets_events_late: bool,
    /// Whether it is a point cell that events can reach at its own ports, or a synapse with pathways. The weight of such an event is the port's
    /// index.
    pub receives_events: bool,
    /// For an input that spikes: the state that counts those spikes through the whole run.
    pub spikes_so_far: Option<String>,
    /// For a synapse that is written out on its own: the state in which the simulator counts the spikes of its cell.
    pub spikes_of_cell: Option<String>,
    pub currents: Vec<Current>,
    pub outputs: Vec<Output>,
    pub attachments: Attachments,
    pub peer_reads: Vec<PeerRead>,
    /// For an attachment: how it changes the states of its point cell.
    pub changes: Vec<Change>,
    /// The variables of its cell by which an attachment tells that a state is held still. No event changes them.
    pub holds_of_cell: Vec<String>,
    /// For a point cell: each variable that attachments change, and its state.
    pub changed: IndexMap<String, String>,
    /// The assignments that each step starts with. They come after the currents, and read only states and sums.
    pub before_step: Vec<Assignment>,
    /// States that keep a value from when the currents were computed.
    pub with_currents: Vec<Assignment>,
    /// A point cell's membrane potential, if it has one.
    pub voltage: Option<Expr>,
    /// The same equations in the reference's order of work, which the kernel then follows.
    pub schedule: Option<Schedule>,
    /// Whether its events draw their random numbers from the stream that the export to NEURON gives each instance.
    pub has_stream: bool,
    /// The LEMS path of each state, for messages.
    pub paths: IndexMap<String, String>,
    /// The paths of states that a run must keep and look at for faults, even if nothing reads them.
    pub watched: IndexSet<String>,
    /// Variables that a probe reads.
    pub recorded: IndexSet<String>,
    /// The method that suits it, where the user names none.
    pub method: Option<Method>,
    /// Whether a target that cannot take it may leave it out, since no simulation that the files ask for uses it.
    pub is_optional: bool,
    /// How a density is used, if it is converted apart from the cells that will use it.
    pub form: Option<Form>,
    /// Whether it is a super-mechanism, which joins all the densities on a part of a cell.
    pub is_merged: bool,
    /// The functions that [`crate::expr::Function::ByHand`] calls.
    pub by_hand: Vec<ByHand>,
    /// Parameters that `--set` gave a value. They stay settable, so that the next value needs no new kernel.
    pub swept: IndexSet<String>,
    /// Parameters and states that a caller may change during a run, so that each instance keeps its value.
    pub settable: IndexSet<String>,
    /// Parameters that scripts know of. They stay even if nothing reads them, unless the filter inlines them.
    pub published: IndexSet<String>,
    /// For a super-mechanism: by the name of each mechanism that it stands for, the new name of each of its variables.
    pub members: IndexMap<String, IndexMap<String, String>>,
}

impl Mechanism {
    /// The parameter that holds a channel's fixed reversal potential.
    pub const REVERSAL: &str = "e";
    /// The parameters that say how much of a channel there is. A channel has at most one of them.
    pub const AMOUNTS: [&str; 2] = ["conductance", "permeability"];
    /// The parameter that holds LEMS's `weight`. In NMODL, that name belongs to the weight of an event.
    pub const WEIGHT: &str = "weight_factor";

    /// Returns the [`Form::short_name`], if there is one.
    pub fn short_name(&self) -> Option<&str> {
        self.form.as_ref()?.short_name.as_deref()
    }

    /// Lists the names of the parameters, states, derived variables and the schedule's copies.
    pub fn variables(&self) -> impl Iterator<Item = &String> {
        let copies = self.schedule.iter().flat_map(|schedule| &schedule.copies);
        self.parameters
            .iter()
            .map(|parameter| &parameter.name)
            .chain(&self.states)
            .chain(self.derived.keys())
            .chain(copies)
    }

    /// Returns whether a caller can make a state differ from the expression for its first value, by setting the state
    /// or a variable that the expression reads.
    pub fn can_be_set_apart(&self, state: &str, first_value: &Expr) -> bool {
        let reads_settable = self.settable.iter().any(|name| first_value.reads(&Symbol::named(name)));
        self.settable.contains(state) || (reads_settable && self.states.iter().any(|name| name == state))
    }

    /// Returns the states, and the derived variables that change during a run.
    pub fn changing_variables(&self) -> HashSet<&str> {
        let mut changing: HashSet<_> = self.states.iter().map(String::as_str).collect();
        for (name, definition) in &self.derived {
            let changes = |symbol: &&Symbol| {
                symbol.name().map_or(!matches!(symbol, Symbol::Celsius | Symbol::Area | Symbol::Diameter), |name| {
                    changing.contains(name)
                })
            };
            if symbols([definition]).iter().any(changes) {
                changing.insert(name);
            }
        }
        changing
    }

    pub fn map_expressions(&mut self, mut map: impl FnMut(&Expr) -> Expr) {
        self.visit(&mut |expr| *expr = map(expr), &mut |_| {});
    }

    /// Replaces the symbols for which `lookup` has a value, in every expression.
    pub fn substitute(&mut self, lookup: impl FnMut(&Symbol) -> Option<Expr>) {
        let mut rewriter = Rewriter::substituting(lookup);
        self.map_expressions(|expr| rewriter.apply(expr));
    }

    /// Returns every symbol that any of its expressions reads.
    pub fn symbols(&self) -> IndexSet<Symbol> {
        let assignments = self.start.iter().flatten().chain(&self.derivatives).chain(&self.with_currents);
        let assignments = assignments.chain(&self.before_step);
        let mut expressions = Vec::from_iter(
            self.derived.values().chain(&self.voltage).chain(assignments.map(|assignment| &assignment.value)),
        );
        expressions.extend(self.schemes.iter().flat_map(Scheme::rates));
        let actions =
            self.conditions.iter().chain(&self.on_event).chain(self.schedule.iter().flat_map(Schedule::actions));
        for action in actions {
            action.add_expressions_to(&mut expressions);
        }
        expressions.extend(self.currents.iter().map(|current| &current.value));
        expressions.extend(self.outputs.iter().map(|output| &output.value));
        symbols(expressions).into_iter().cloned().collect()
    }

    /// Returns whether it is an attachment with ties beyond the two ends of a connection: further pathways, or feeds.
    pub fn has_further_ties(&self) -> bool {
        self.has_feeds() || (matches!(self.kind, Kind::Point | Kind::Junction) && self.receives_events)
    }

    /// Returns whether it is an attachment that passes values to or from any cell. No other instance can then do any of
    /// its work.
    pub fn has_feeds(&self) -> bool {
        let is_feeder = self.outputs.iter().any(|output| matches!(output.symbol, Symbol::Coupled(Coupling::Peer(_))));
        let reads_feeds = || self.symbols().iter().any(|symbol| matches!(symbol, Symbol::Coupled(Coupling::Feed(_))));
        matches!(self.kind, Kind::Point | Kind::Junction) && (is_feeder || reads_feeds())
    }

    /// Returns an error, for any other target, if only the direct engine can run it.
    pub fn need_of_direct_engine(&self) -> Option<Diagnostic> {
        let (span, what) = self.beyond_other_targets?;
        Some(Code::Unsupported.at(span, format!("only the direct engine can {what}")))
    }

    /// Returns what some of its actions read, directly or through derived variables.
    pub fn read_by(&self, actions: &[Action]) -> IndexSet<Symbol> {
        let mut pending = Vec::new();
        for action in actions {
            action.add_expressions_to(&mut pending);
        }
        let mut read = IndexSet::new();
        while let Some(expr) = pending.pop() {
            for symbol in symbols([expr]).into_iter().filter(|&symbol| read.insert(symbol.clone())) {
                pending.extend(symbol.name().and_then(|name| self.derived.get(name)));
            }
        }
        read
    }

    /// Returns the ions that the mechanism reads or writes. Some may come more than once.
    pub fn ions(&self) -> Vec<String> {
        let currents = self.currents.iter().filter_map(|current| current.sum.symbol());
        let used = currents.chain(self.outputs.iter().map(|output| output.symbol.clone())).chain(self.symbols());
        used.filter_map(|symbol| if let Symbol::Ion(ion, _) = symbol { Some(ion.to_string()) } else { None }).collect()
    }

    /// Lets other instances read a value, unless they can already.
    pub fn add_output(&mut self, symbol: Symbol, value: Expr) {
        if self.output(&symbol).is_none() {
            self.outputs.push(Output { symbol, value });
        }
    }

    pub fn add_peer_read(&mut self, read: PeerRead) {
        if !self.peer_reads.contains(&read) {
            self.peer_reads.push(read);
        }
    }

    /// Returns the variables that the mechanism reads of a point cell at the other end of its junction.
    pub fn peer_variables(&self) -> IndexSet<&str> {
        self.peer_reads.iter().map(|read| read.variable.as_str()).collect()
    }

    /// Returns the value that other instances read by this symbol, if it shows one.
    pub fn output(&self, symbol: &Symbol) -> Option<&Expr> {
        self.outputs.iter().find(|output| output.symbol == *symbol).map(|output| &output.value)
    }

    /// Returns whether an output reads a state whose derivative is not 0, directly or through derived variables.
    pub fn moves(&self, output: &Symbol) -> bool {
        let read = self.read_by(&Vec::from_iter(self.output(output).map(|value| Action::assign("", value))));
        let mut derivatives = self.derivatives.iter().filter(|derivative| !derivative.value.is(0.0));
        derivatives.any(|derivative| read.contains(&Symbol::named(&derivative.state)))
    }

    /// Gives variables new names, wherever they occur. One that `names` lacks keeps its name.
    pub fn rename(&mut self, names: &IndexMap<String, String>) {
        let new = |name: &String| names.get(name).unwrap_or(name).clone();
        self.substitute(|symbol| Some(Expr::named(names.get(symbol.name()?)?)));
        self.visit(&mut |_| {}, &mut |state| *state = new(state));
        for parameter in &mut self.parameters {
            parameter.name = new(&parameter.name);
        }
        self.derived = self.derived.iter().map(|(name, value)| (new(name), value.clone())).collect();
        self.skews = self.skews.iter().map(|(name, skew)| (new(name), *skew)).collect();
        self.paths = self.paths.iter().map(|(name, path)| (new(name), path.clone())).collect();
        self.stiff = self.stiff.iter().map(new).collect();
        self.held = self.held.iter().map(new).collect();
        self.recorded = self.recorded.iter().map(new).collect();
        self.swept = self.swept.iter().map(new).collect();
        self.settable = self.settable.iter().map(new).collect();
    }

    /// Returns a digest that is equal for mechanisms that differ at most in their name, their parameters' values, and
    /// which of those are swept.
    pub fn fingerprint(&self) -> u128 {
        let mut hasher = SipHasher13::new();
        (self.kind, self.method, &self.states, &self.start, &self.derivatives, &self.schemes).hash(&mut hasher);
        (&self.conditions, &self.on_event, &self.currents, &self.outputs, &self.with_currents).hash(&mut hasher);
        (&self.voltage, self.derived.as_slice(), self.skews.as_slice(), self.recorded.as_slice()).hash(&mut hasher);
        (&self.schedule, self.has_stream, self.receives_events, self.attachments.lists.len()).hash(&mut hasher);
        for reduction in self.attachments.reductions.values() {
            reduction.meaning().hash(&mut hasher);
        }
        for change in &self.changes {
            (&change.variable, &change.increment, change.is_assignment).hash(&mut hasher);
        }
        (self.changed.as_slice(), self.needs_whole_steps, self.generators.as_slice()).hash(&mut hasher);
        self.held.as_slice().hash(&mut hasher);
        for state in &self.stiff {
            state.hash(&mut hasher);
        }
        for parameter in &self.parameters {
            (&parameter.name, parameter.is_pinned).hash(&mut hasher);
        }
        hasher.finish128().as_u128()
    }

    /// Visits every expression, and every name of a state outside expressions.
    pub(super) fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), state: &mut dyn FnMut(&mut String)) {
        for name in &mut self.states {
            state(name);
        }
        for value in self.derived.values_mut().chain(&mut self.voltage) {
            expr(value);
        }
        let assignments = self.start.iter_mut().flatten().chain(&mut self.derivatives).chain(&mut self.with_currents);
        for assignment in assignments.chain(&mut self.before_step) {
            assignment.visit(expr, state);
        }
        for name in self.changes.iter_mut().map(|change| &mut change.increment).chain(self.changed.values_mut()) {
            state(name);
        }
        for scheme in &mut self.schemes {
            scheme.visit(expr, state);
        }
        for action in self.conditions.iter_mut().chain(&mut self.on_event) {
            action.visit(expr, state);
        }
        if let Some(schedule) = &mut self.schedule {
            schedule.visit(expr, state);
        }
        for current in &mut self.currents {
            expr(&mut current.value);
        }
        for output in &mut self.outputs {
            expr(&mut output.value);
        }
    }
}
