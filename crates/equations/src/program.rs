//! A checked file. Parts, base models, regimes and refractory periods have become plain variables and events.

use std::ops::Range;

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::{Dimension, Span};

use crate::syntax::{Kind, Name};
use crate::term::{End, Term};

/// The summed current that a cell receives.
pub const INPUT: &str = "input";
/// A connection's weight, as its synapse reads it.
pub const WEIGHT: &str = "weight";
pub const TEMPERATURE: &str = "temperature";
/// How often a cell has fired, as its synapses read it.
pub const SPIKE_COUNT: &str = "'spike_count";

/// Each with its value for a cell or a synapse that is on its own.
pub const INDICES: [(&str, f64); 5] = [("i", 0.0), ("j", 0.0), ("N", 1.0), ("N_pre", 1.0), ("N_post", 1.0)];
/// With the name of a state after it: 1 while a cell holds that state still, and else 0.
pub const IS_HELD: &str = "'is_held'";
/// What LEMS has in place of [`IS_HELD`].
pub const HOLDS: &str = "nmlcc_holds_";
/// With a name after it: a cell's variable, for a synapse or an input that has one of that name itself.
pub const OF_CELL: &str = "nmlcc_post_";

/// The made-up variable that has the value of a parameter as the `set`s so far have left it.
pub fn present_value(parameter: &str) -> String {
    format!("'nmlcc_now_{parameter}'")
}

/// The names of made-up variables have a mark that no user's name can have.
pub fn is_made_up(name: &str) -> bool {
    name.contains('\'')
}

#[derive(Clone, Debug)]
pub enum Role {
    Parameter(f64),
    /// A parameter whose default differs from one cell or synapse to the next. It reads only [`INDICES`].
    Varying(Term),
    Algebraic(Term),
    State {
        start: Term,
        rate: Option<Term>,
    },
    /// What it is used in provides it.
    Required,
    /// The sum of `<its name>_post` over a cell's synapses.
    Summed,
    Noise,
    /// A variable of the cell at one end of a synapse.
    OfCell(End, String),
}

impl Role {
    pub fn is_parameter(&self) -> bool {
        matches!(self, Self::Parameter(_) | Self::Varying(_))
    }
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub span: Span,
    pub dimension: Dimension,
    pub role: Role,
}

/// Its assignments happen at once.
#[derive(Clone, Debug)]
pub struct Event {
    pub span: Span,
    /// It happens after each step at whose end this holds. With none, it happens when a spike arrives.
    pub condition: Option<Term>,
    pub assignments: Vec<(String, Term)>,
    pub spikes: bool,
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
    /// Where an event other than `on_pre` does so. All such events of a step see the cell as it was before any.
    pub set_in_step: Option<Span>,
}

#[derive(Clone, Debug)]
pub struct Component {
    pub kind: Kind,
    pub name: Name,
    pub ion: Option<String>,
    /// Each after those that its value, or its first value, needs.
    pub variables: IndexMap<String, Variable>,
    pub events: Vec<Event>,
    pub changes: Vec<Change>,
    /// The states that rest during a refractory period, which synapses cannot change then.
    pub held: Vec<String>,
    /// It is the sending end of a synapse that needs no spikes.
    pub is_source_end: bool,
    /// The file does not define it. It stands for one use of a generator or a stimulus that the language has.
    pub is_built_in: bool,
}

impl Component {
    pub fn new(kind: Kind, name: Name) -> Self {
        let (variables, events, changes, held) = Default::default();
        Self { kind, name, ion: None, variables, events, changes, held, is_source_end: false, is_built_in: false }
    }

    pub fn terms_mut(&mut self) -> impl Iterator<Item = &mut Term> {
        let in_variables = self.variables.values_mut().flat_map(|variable| match &mut variable.role {
            Role::Algebraic(value) => vec![value],
            Role::State { start, rate } => rate.iter_mut().chain([start]).collect(),
            _ => Vec::new(),
        });
        let in_events = self.events.iter_mut();
        in_variables.chain(
            in_events.flat_map(|own| own.assignments.iter_mut().map(|(_, value)| value).chain(&mut own.condition)),
        )
    }

    /// Each with the place of its variable or event.
    pub fn terms(&self) -> impl Iterator<Item = (&Term, Span)> {
        let in_variables = self.variables.values().flat_map(|variable| match &variable.role {
            Role::Algebraic(value) => vec![(value, variable.span)],
            Role::State { start, rate } => rate.iter().chain([start]).map(|own| (own, variable.span)).collect(),
            _ => Vec::new(),
        });
        in_variables.chain(self.events.iter().flat_map(|event| {
            event.assignments.iter().map(|(_, value)| value).chain(&event.condition).map(|own| (own, event.span))
        }))
    }

    /// The variables that some others need, directly or through algebraic ones, and those themselves.
    pub fn needed_by<'a>(&'a self, mut pending: Vec<&'a str>) -> IndexSet<&'a str> {
        let mut found = IndexSet::new();
        while let Some(name) = pending.pop() {
            if let (true, Some(Role::Algebraic(value))) = (found.insert(name), self.role_of(name)) {
                pending.extend(value.variables());
            }
        }
        found
    }

    pub fn role_of(&self, name: &str) -> Option<&Role> {
        self.variables.get(name).map(|variable| &variable.role)
    }

    pub fn has_current(&self) -> bool {
        matches!(self.role_of("i"), Some(Role::Algebraic(_) | Role::State { .. }))
    }

    pub fn takes_spikes(&self) -> bool {
        self.events.iter().any(|event| event.condition.is_none())
    }

    /// What it reads of the cell at one end: each variable's name there, and what stands for it here.
    pub fn reads_of(&self, end: End) -> impl Iterator<Item = (&str, &Variable)> {
        self.variables.values().filter_map(move |variable| match &variable.role {
            Role::OfCell(own, name) if *own == end => Some((name.as_str(), variable)),
            _ => None,
        })
    }

    /// What it may add to a `summed` variable: that variable's name, and its own.
    pub fn contributions(&self) -> impl Iterator<Item = (&str, &String, &Variable)> {
        let defined =
            self.variables.iter().filter(|(_, own)| matches!(own.role, Role::Algebraic(_) | Role::State { .. }));
        defined.filter_map(|(name, variable)| Some((name.strip_suffix("_post")?, name, variable)))
    }

    /// It is a synapse that acts in every step, and needs no spikes.
    pub fn is_graded(&self) -> bool {
        let acts = self.reads_of(End::Pre).next().is_some() || self.contributions().next().is_some();
        self.is_source_end || (self.kind == Kind::Synapse && !self.takes_spikes() && acts)
    }

    pub fn requires(&self, name: &str) -> bool {
        self.variables.get(name).is_some_and(|variable| matches!(variable.role, Role::Required))
    }

    pub fn spikes(&self) -> bool {
        self.events.iter().any(|event| event.spikes)
    }

    /// What keeps a model from being a cell on its own.
    pub fn unmet_requirement(&self) -> Option<&str> {
        let is_unmet = |name: &&String| self.requires(name) && ![INPUT, TEMPERATURE].contains(&name.as_str());
        self.variables.keys().find(is_unmet).filter(|_| self.kind == Kind::Model).map(String::as_str)
    }
}

/// A component, with other values for some parameters.
#[derive(Debug)]
pub struct Use {
    pub span: Span,
    /// An index into [`Program::components`].
    pub component: usize,
    pub values: IndexMap<String, Value>,
}

/// A value for each of some cells or synapses. It may read [`INDICES`], and for a synapse its cells' parameters.
pub type Value = (Term, Span);

impl Use {
    /// The values that are the same for all.
    pub fn constants(&self) -> IndexMap<String, f64> {
        self.values.iter().filter_map(|(name, (term, _))| Some((name.clone(), term.value()?))).collect()
    }

    pub fn varying(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.values.iter().filter(|(_, (term, _))| term.value().is_none())
    }
}

#[derive(Debug)]
pub enum Cells {
    Model(Use),
    /// With the rate.
    Poisson(f64),
    Regular(f64),
    Times(Vec<f64>),
    /// Each cell has a spike at each of these times of its own.
    OwnTimes(Vec<Value>),
    /// The cell and the time of each spike.
    Spikes(Vec<(u32, f64)>),
}

#[derive(Debug)]
pub struct Group {
    pub name: Name,
    pub size: u32,
    /// The name of its model or generator.
    pub model: String,
    pub cells: Cells,
}

/// Some cells of a group.
#[derive(Clone, Debug)]
pub struct Selection {
    pub group: usize,
    pub cells: Range<u32>,
}

#[derive(Debug)]
pub enum Pattern {
    Probability(Term),
    OneToOne,
    Pairs(Vec<[u32; 2]>),
    /// Each cell at this end has so many connections, to different cells.
    Degree(End, Value),
}

/// What sets a `connect` or an `inject` apart from the others, wherever it stands in its file.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// Its place in the order in which they are built.
    pub rank: usize,
    /// The name that the random numbers of its synapses or stimuli go by. `None` leaves that to their id.
    pub key: Option<String>,
    /// What messages call it.
    pub label: String,
}

/// Connections from each layer to the next. Its terms are as a [`Value`].
#[derive(Debug)]
pub struct Projection {
    pub span: Span,
    pub name: Option<String>,
    pub identity: Identity,
    pub layers: Vec<Selection>,
    pub synapse: Use,
    pub pattern: Pattern,
    /// Only pairs for which this holds are connected.
    pub condition: Option<Term>,
    pub weight: Value,
    pub delay: Value,
    /// For a synapse that needs no spikes: the component at its sending end.
    pub source_end: Option<usize>,
}

#[derive(Debug)]
pub struct Injection {
    pub name: Option<String>,
    pub identity: Identity,
    pub stimulus: Use,
    pub cells: Vec<Selection>,
    /// The time and the weight of each event that every instance receives.
    pub events: Vec<[f64; 2]>,
}

/// How often a recording has a row.
#[derive(Clone, Copy, Debug)]
pub enum Interval {
    Step,
    Every(f64),
    End,
}

#[derive(Debug)]
pub enum Owner {
    Cells(Selection),
    /// Of a projection: all, or some by their numbers.
    Synapses(usize, Option<Range<u32>>),
}

#[derive(Debug)]
pub enum Recorded {
    Variables(Vec<(Owner, Name)>, Interval),
    Spikes(Vec<Selection>),
    /// With the width of a bin.
    Rate(Vec<Selection>, f64),
}

#[derive(Debug)]
pub struct Run {
    pub span: Span,
    pub duration: f64,
    pub step: f64,
    pub method: Option<Name>,
    pub tolerance: Option<f64>,
    pub seed: Option<u64>,
    pub temperature: Option<f64>,
}

/// A checked file. Values are in SI.
#[derive(Debug, Default)]
pub struct Program {
    /// The indices of the changes that have been applied to it.
    pub changes: Vec<usize>,
    /// The random numbers follow the order of the statements.
    pub(crate) draws_in_order: bool,
    pub(crate) components: Vec<Component>,
    pub(crate) groups: Vec<Group>,
    pub(crate) projections: Vec<Projection>,
    pub(crate) injections: Vec<Injection>,
    /// With the name of each file.
    pub(crate) records: Vec<(Recorded, Name)>,
    pub(crate) run: Option<Run>,
}

impl Program {
    pub(crate) fn model_of(&self, selection: &Selection) -> Option<&Component> {
        match &self.groups[selection.group].cells {
            Cells::Model(used) => Some(&self.components[used.component]),
            _ => None,
        }
    }

    /// That of a group, a connection or a stimulus.
    pub(crate) fn use_named(&self, name: &str) -> Option<&Use> {
        let is_it = |label: &Option<String>| label.as_deref() == Some(name);
        let of_group = self.groups.iter().find(|group| group.name.text == name).map(|group| &group.cells);
        let synapse = self.projections.iter().find(|found| is_it(&found.name)).map(|found| &found.synapse);
        let stimulus = self.injections.iter().find(|found| is_it(&found.name)).map(|found| &found.stimulus);
        if let Some(Cells::Model(used)) = of_group { Some(used) } else { synapse.or(stimulus) }
    }

    pub(crate) fn uses(&self) -> impl Iterator<Item = &Use> {
        let cells =
            self.groups.iter().filter_map(|own| if let Cells::Model(used) = &own.cells { Some(used) } else { None });
        cells
            .chain(self.projections.iter().map(|own| &own.synapse))
            .chain(self.injections.iter().map(|own| &own.stimulus))
    }
}
