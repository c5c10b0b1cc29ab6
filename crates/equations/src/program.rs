//! A checked file. Parts, base models, regimes and refractory periods have become plain variables and events.

use std::ops::Range;

use indexmap::IndexMap;
use nmlcc_base::{Dimension, Span};

use crate::syntax::{Kind, Name};
use crate::term::Term;

/// The summed current that a cell receives.
pub const INPUT: &str = "input";
/// A connection's weight, as its synapse reads it.
pub const WEIGHT: &str = "weight";
pub const TEMPERATURE: &str = "temperature";
/// How often a cell has fired, as its synapses read it.
pub const SPIKE_COUNT: &str = "'spike_count";

/// The names of made-up variables have a mark that no user's name can have.
pub fn is_made_up(name: &str) -> bool {
    name.contains('\'')
}

#[derive(Clone, Debug)]
pub enum Role {
    Parameter(f64),
    Algebraic(Term),
    State {
        start: Term,
        rate: Option<Term>,
    },
    /// What it is used in provides it.
    Required,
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

#[derive(Clone, Debug)]
pub struct Component {
    pub kind: Kind,
    pub name: Name,
    pub ion: Option<String>,
    /// Each after those that its value, or its first value, needs.
    pub variables: IndexMap<String, Variable>,
    pub events: Vec<Event>,
}

impl Component {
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
    pub values: IndexMap<String, f64>,
}

#[derive(Debug)]
pub enum Cells {
    Model(Use),
    /// With the rate.
    Poisson(f64),
    Regular(f64),
    Times(Vec<f64>),
}

#[derive(Debug)]
pub struct Group {
    pub name: Name,
    pub size: u32,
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
}

/// Connections from each layer to the next. Its terms may read [`crate::wiring::ENDS`].
#[derive(Debug)]
pub struct Projection {
    pub span: Span,
    pub name: Option<String>,
    pub layers: Vec<Selection>,
    pub synapse: Use,
    pub pattern: Pattern,
    pub weight: (Term, Span),
    pub delay: (Term, Span),
}

#[derive(Debug)]
pub enum Owner {
    Cells(Selection),
    /// Of a projection: all, or some by their numbers.
    Synapses(usize, Option<Range<u32>>),
}

#[derive(Debug)]
pub enum Recorded {
    Variables(Vec<(Owner, Name)>),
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
    pub(crate) components: Vec<Component>,
    pub(crate) groups: Vec<Group>,
    pub(crate) projections: Vec<Projection>,
    pub(crate) injections: Vec<(Use, Vec<Selection>)>,
    /// With the name of each file.
    pub(crate) records: Vec<(Recorded, Name)>,
    pub(crate) run: Option<Run>,
}
