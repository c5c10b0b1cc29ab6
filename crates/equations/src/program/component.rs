//! A checked model, synapse, channel or stimulus, with the names that the checker gives to what it makes up.

use std::collections::BTreeMap;

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::{Dimension, Span};

use crate::syntax::{Kind, Name, Sent};
use crate::term::{End, Head, Term};

/// The summed current that a cell receives.
pub const INPUT: &str = "input";
/// A connection's weight, as its synapse reads it.
pub const WEIGHT: &str = "weight";
/// The temperature of the run, as any component reads it.
pub const TEMPERATURE: &str = "temperature";
/// How often a cell has fired, as its synapses read it.
pub const SPIKE_COUNT: &str = "'spike_count";

/// The names by which a value reads the numbers of its cells and the sizes of their layers. Each comes with its value
/// for a cell or a synapse that stands alone.
pub const INDICES: [(&str, f64); 7] =
    [("i", 0.0), ("j", 0.0), ("N", 1.0), ("N_pre", 1.0), ("N_post", 1.0), (COUNTS[0], 1.0), (COUNTS[1], 1.0)];
/// The names by which a synapse reads how many of its projection's connections its sender and its receiver have.
pub const COUNTS: [&str; 2] = ["N_outgoing", "N_incoming"];
/// This prefix and the name of a state make a variable that is 1 while a cell holds that state still, and else 0.
pub const IS_HELD: &str = "'is_held'";

/// Returns the name of the made-up variable that has the value of a parameter as the `set`s so far have left it.
pub fn present_value(parameter: &str) -> String {
    format!("'nmlcc_now_{parameter}'")
}

/// Returns the name of the made-up state that keeps a variable's value from when its cell last sent something.
pub fn value_when_sent(variable: &str, sent: &Sent) -> String {
    match sent {
        Sent::Spike => format!("'at_spike'{variable}"),
        Sent::Event(event) => format!("'at_event'{variable} {event}"),
    }
}

/// Returns the name of the made-up state that has what a synapse gives in a step to a sum of the synapse that it ends at.
pub fn given_to_synapse(sum: &str) -> String {
    format!("'given'{sum}")
}

/// Tells whether the compiler made up a variable. Such names have a mark that no user's name can have.
pub fn is_made_up(name: &str) -> bool {
    name.contains('\'')
}

/// How a variable gets its value.
#[derive(Clone, Debug)]
pub enum Role {
    /// A parameter, with its default.
    Parameter(f64),
    /// A parameter whose default differs from one cell or synapse to the next. It reads only [`INDICES`].
    Varying(Term),
    /// It equals this term at all times.
    Algebraic(Term),
    /// It begins as `start`, and changes by its time derivative `rate` and by events.
    State { start: Term, rate: Option<Term> },
    /// Whatever the component is used in provides it.
    Required,
    /// The sum of `<its name>_post` over a cell's synapses.
    Summed,
    /// In a synapse or a stimulus, a [`Feed`] gives it the value of a variable elsewhere, or the sum of several.
    Fed,
    /// It is a source of white noise.
    Noise,
    /// A variable of the cell at one end of a synapse.
    OfCell(End, String),
    /// A state of the synapse at one end of a synapse, which a [`Feed`] gives.
    OfSynapse(End, String),
}

impl Role {
    pub fn is_parameter(&self) -> bool {
        matches!(self, Self::Parameter(_) | Self::Varying(_))
    }
}

/// A named quantity of a component.
#[derive(Clone, Debug)]
pub struct Variable {
    pub span: Span,
    pub dimension: Dimension,
    pub role: Role,
}

/// Assignments that all happen at once, and perhaps a spike.
#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    /// It happens after each step at whose end this holds. With none, it happens when a spike arrives.
    pub condition: Option<Term>,
    /// The name of each state that it changes, and the new value, which reads the old ones.
    pub assignments: Vec<(String, Term)>,
    pub sent: Option<Sent>,
    /// The name of the pathway whose spikes it answers, unless that is the first.
    pub pathway: Option<String>,
    /// It is a model's `every`. Its assignments are also made once the states have their first values, whatever its
    /// condition, and they read signals as those are for the next step.
    pub is_periodic: bool,
}

impl Event {
    /// Makes an event that sends nothing.
    pub fn new(span: Span, condition: Option<Term>, assignments: Vec<(String, Term)>) -> Self {
        Self { span, condition, assignments, sent: None, pathway: None, is_periodic: false }
    }
}

/// A state of its cell that a synapse or a stimulus changes.
#[derive(Clone, Debug)]
pub struct Change {
    pub span: Span,
    pub variable: String,
    /// The made-up state that its events add to. That passes to the cell at once.
    pub increment: String,
    /// Some event does more than add to the variable.
    pub is_assignment: bool,
    /// Where an event other than `on_pre` does more than add to it. All such events of a step see the cell as it was
    /// before any of them.
    pub set_in_step: Option<Span>,
}

/// The made-up states by which a synapse changes a state of something that it is not on: its sender, or a synapse.
#[derive(Clone, Debug)]
pub struct FarChange {
    pub span: Span,
    pub dimension: Dimension,
    /// It has all that the synapse has added so far.
    pub total: String,
    /// If any event assigns to the state, they have the last such value and its time.
    pub assigned: Option<[String; 2]>,
}

/// A checked model, synapse, channel or stimulus.
#[derive(Clone, Debug)]
pub struct Component {
    pub kind: Kind,
    pub name: Name,
    /// The ion that a channel passes.
    pub ion: Option<String>,
    /// Each variable comes after those that its value, or its first value, needs.
    pub variables: IndexMap<String, Variable>,
    pub events: Vec<Event>,
    /// The states of its cell that it changes.
    pub changes: Vec<Change>,
    /// What it changes of its sender or of a synapse, by the end and the name of the state there.
    pub far_changes: IndexMap<(End, String), FarChange>,
    /// The ends at which it has a synapse of another connection, and no cell.
    pub ends_at_synapses: Vec<End>,
    /// The names of its pathways that come from the cell which it is on.
    pub pathways_from_receiver: IndexSet<String>,
    /// The states that rest during a refractory period, which synapses cannot change then. Each comes with the state
    /// that is 1 during its period, since a part has a period apart from its owner's.
    pub held: IndexMap<String, String>,
    /// The equations that derivatives read as they were at the start of the step.
    pub held_equations: IndexSet<String>,
    /// The states that are the same in all cells of a group, and the parameters that those read.
    pub shared: IndexSet<String>,
    /// The made-up states from which its shared random numbers come, each with the greatest value that it may have.
    pub generators: IndexMap<String, u64>,
    /// The variables that a `link` gives. In a model, each is a sum of one term.
    pub linked: IndexSet<String>,
    /// Some event happens once in each step in which its condition holds, so no solver may test that inside a step.
    pub needs_whole_steps: bool,
    /// It is graded though it does nothing to a cell, as is the sending end of a graded synapse.
    pub needs_no_spikes: bool,
    /// It stands for listed spikes, of which some cell has two within two steps.
    pub has_close_spikes: bool,
    /// It stands for listed spikes, of which some may come late with a step of more seconds than this.
    pub longest_step: Option<f64>,
    /// The file does not define it. It stands for one use of a generator or a stimulus that the language has.
    pub is_built_in: bool,
}

impl Component {
    /// Makes a component with no variables and no events.
    pub fn new(kind: Kind, name: Name) -> Self {
        Self {
            kind,
            name,
            ion: None,
            variables: IndexMap::new(),
            events: Vec::new(),
            changes: Vec::new(),
            far_changes: IndexMap::new(),
            ends_at_synapses: Vec::new(),
            pathways_from_receiver: IndexSet::new(),
            held: IndexMap::new(),
            held_equations: IndexSet::new(),
            shared: IndexSet::new(),
            generators: IndexMap::new(),
            linked: IndexSet::new(),
            needs_whole_steps: false,
            needs_no_spikes: false,
            has_close_spikes: false,
            longest_step: None,
            is_built_in: false,
        }
    }

    /// Returns the terms of the component's equations, first values and events. The defaults of parameters are left
    /// out.
    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let in_variables = self.variables.values_mut().flat_map(|variable| match &mut variable.role {
            Role::Algebraic(value) => vec![value],
            Role::State { start, rate } => rate.iter_mut().chain([start]).collect(),
            _ => Vec::new(),
        });
        let in_events = self.events.iter_mut();
        in_variables.chain(
            in_events
                .flat_map(|event| event.assignments.iter_mut().map(|(_, value)| value).chain(&mut event.condition)),
        )
    }

    /// Returns the terms of the component's equations, first values and events, each with the place of its variable or
    /// event.
    pub fn terms(&self) -> impl Iterator<Item = (&Term, Span)> {
        let in_variables = self.variables.values().flat_map(|variable| match &variable.role {
            Role::Algebraic(value) => vec![(value, variable.span)],
            Role::State { start, rate } => rate.iter().chain([start]).map(|term| (term, variable.span)).collect(),
            _ => Vec::new(),
        });
        in_variables.chain(self.events.iter().flat_map(|event| {
            event.assignments.iter().map(|(_, value)| value).chain(&event.condition).map(|term| (term, event.span))
        }))
    }

    /// Returns the variables in `pending`, and all that they need, directly or through algebraic variables.
    pub fn needed_by<'a>(&'a self, mut pending: Vec<&'a str>) -> IndexSet<&'a str> {
        let mut needed = IndexSet::new();
        while let Some(name) = pending.pop() {
            let is_new = needed.insert(name);
            if is_new && let Some(Role::Algebraic(value)) = self.role_of(name) {
                pending.extend(value.variables());
            }
        }
        needed
    }

    /// Tells whether the head of any part of a term passes a test, or that of any part of an equation that it needs.
    pub fn reads(&self, term: &Term, test: &impl Fn(&Head) -> bool) -> bool {
        let is_found = |name: &str| matches!(self.role_of(name), Some(Role::Algebraic(value)) if value.has(test));
        term.has(test) || self.needed_by(term.variables()).into_iter().any(is_found)
    }

    pub fn role_of(&self, name: &str) -> Option<&Role> {
        self.variables.get(name).map(|variable| &variable.role)
    }

    /// Tells whether the component defines the current `i`.
    pub fn has_current(&self) -> bool {
        matches!(self.role_of("i"), Some(Role::Algebraic(_) | Role::State { .. }))
    }

    /// Tells whether the component has an event for a spike that arrives.
    pub fn takes_spikes(&self) -> bool {
        self.events.iter().any(|event| event.condition.is_none())
    }

    /// Returns the name of each of its further pathways, with its event, in alphabetical order.
    pub fn pathways(&self) -> BTreeMap<&String, &Event> {
        self.events.iter().filter_map(|event| Some((event.pathway.as_ref()?, event))).collect()
    }

    /// Returns the first thing in it that only a statement of its file can join up, as its place and the words for it.
    pub fn need_of_statement(&self) -> Option<(Span, &'static str)> {
        let pathway = self.pathways().into_values().next().map(|event| (event.span, "give a synapse several pathways"));
        let joined = self.ends_at_synapses.first().map(|_| (self.name.span, "start or end a connection at synapses"));
        let change = self.far_changes.values().next().map(|change| (change.span, "let a synapse change its sender"));
        let fed = self.variables.iter().find(|(_, variable)| matches!(variable.role, Role::Fed));
        let fed = fed.map(|(name, variable)| match self.kind {
            Kind::Synapse if !self.linked.contains(name) => (variable.span, "let a connection reach a synapse"),
            _ => (variable.span, "link a synapse with a cell"),
        });
        pathway.or(joined).or(change).or(fed)
    }

    /// Returns the first thing in it that only the direct engine can do, as its place and the words for it.
    pub fn need_of_direct_engine(&self) -> Option<(Span, &'static str)> {
        let lookup = self.terms().find(|(term, _)| term.has(&|head| matches!(head, Head::Lookup(_))));
        lookup.map(|(_, span)| (span, "read a signal that changes so often")).or(self.need_of_statement())
    }

    /// Returns what the component reads of the cell at one end: each variable's name there, and what stands for it
    /// here.
    pub fn reads_of(&self, end: End) -> impl Iterator<Item = (&str, &Variable)> {
        self.variables.values().filter_map(move |variable| match &variable.role {
            Role::OfCell(read_end, name) if *read_end == end => Some((name.as_str(), variable)),
            _ => None,
        })
    }

    /// Returns what the component may add to the `summed` variables of its cell: the name of each sum, and the name and
    /// the definition of the variable that is added.
    pub fn contributions(&self) -> impl Iterator<Item = (&str, &String, &Variable)> {
        let defined = self
            .variables
            .iter()
            .filter(|(_, variable)| matches!(variable.role, Role::Algebraic(_) | Role::State { .. }));
        defined.filter_map(|(name, variable)| Some((name.strip_suffix("_post")?, name, variable)))
    }

    /// Tells whether the component is a synapse that acts in every step, and needs no spikes.
    pub fn is_graded(&self) -> bool {
        let acts = self.reads_of(End::Pre).next().is_some() || self.contributions().next().is_some();
        let acts = acts || !self.ends_at_synapses.is_empty();
        self.needs_no_spikes || (self.kind == Kind::Synapse && !self.takes_spikes() && acts)
    }

    /// Tells whether the component reads a variable of this name from whatever it is used in.
    pub fn requires(&self, name: &str) -> bool {
        self.variables.get(name).is_some_and(|variable| matches!(variable.role, Role::Required))
    }

    /// Tells whether any of its events sends a spike.
    pub fn spikes(&self) -> bool {
        self.sends().any(|sent| *sent == Sent::Spike)
    }

    /// Returns what its events send, with repeats.
    pub fn sends(&self) -> impl Iterator<Item = &Sent> {
        self.events.iter().flat_map(|event| &event.sent)
    }

    /// Returns the first variable that a model requires and that no cell is given, so that the model can only be a part
    /// of another.
    pub fn unmet_requirement(&self) -> Option<&str> {
        if self.kind != Kind::Model {
            return None;
        }
        let is_unmet = |name: &&String| self.requires(name) && ![INPUT, TEMPERATURE].contains(&name.as_str());
        self.variables.keys().find(is_unmet).map(String::as_str)
    }
}
