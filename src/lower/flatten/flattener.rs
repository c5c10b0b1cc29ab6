//! What the flattener keeps while it works on one component. The files beside this one give it its methods.

use std::collections::HashSet;

use indexmap::IndexMap;

use super::instances::{InstanceId, Instances};
use super::setting::Setting;
use super::typing::Typed;
use crate::expr::Expr;
use crate::lems::Library;
use crate::model::{Action, Mechanism};
use crate::units::Dimension;

pub struct Flattener<'a, 'l, 's> {
    pub library: &'l Library<'a>,
    pub setting: Setting<'a, 's>,
    /// The mechanism that is being built.
    pub mechanism: Mechanism,
    /// Whether wildcards and lists show only parameters, and the variables that an author wrote for this component.
    pub shows_only_written_variables: bool,
    /// The enclosing components come first, then the top one and what it holds, and then those that only lend their
    /// parameters.
    pub instances: Instances<'a>,
    /// The instance of the component that is being flattened.
    pub top: InstanceId,
    /// The instances before this number take part in the run. The others only lend their parameters.
    pub running_end: InstanceId,
    /// The variables that are being worked out, each needed by the one before.
    pub resolving: Vec<Resolving>,
    pub memories: Vec<Memory<'a>>,
    /// This is set only while the schedule is being written, when names stand for the reference's variables.
    pub copies: Option<Copies<'a>>,
    /// The times of the top component's `<spike>`s, in ms and in order.
    pub events: Vec<f64>,
}

impl Flattener<'_, '_, '_> {
    /// Lists the instances that take part in the run, each after its parent.
    pub fn running_ids(&self) -> impl Iterator<Item = InstanceId> + use<> {
        (0..self.running_end.index()).map(InstanceId::new)
    }
}

/// A variable whose value is being worked out.
pub struct Resolving {
    pub instance: InstanceId,
    /// The variable's name with its instance's prefix. It is empty where a `select` has gone on to the instance's
    /// parent, which has a warning of its own.
    pub name: String,
}

/// A state that keeps the last value of a variable that needs itself by way of another component.
pub struct Memory<'a> {
    pub instance: InstanceId,
    pub variable: &'a str,
    pub state: String,
    pub dimension: Dimension,
}

/// The variables that only a schedule has.
///
/// In jLEMS, what passes between two components is copied at set times. NEURON reads it where it is.
#[derive(Default)]
pub struct Copies<'a> {
    pub names: Vec<String>,
    /// Each instance's copies of its requirements and of the time, by name.
    pub requirements: IndexMap<(InstanceId, &'a str), Copied>,
    /// Each instance's copies of its exposures, by name.
    pub exposures: IndexMap<(InstanceId, &'a str), Copied>,
    /// Each instance's copies of its peer's variables, by their originals. They are filled after the component's turn,
    /// as exposures are.
    pub of_peer: IndexMap<(InstanceId, Expr), Copied>,
    /// The names that the schedule assigns to: states, derived variables and copies.
    pub assigned: HashSet<String>,
}

impl Copies<'_> {
    /// Returns what others read for an exposure of an instance, if that is a copy.
    pub fn exposure(&self, id: InstanceId, name: &str) -> Option<Typed> {
        let exposures: &IndexMap<(InstanceId, &str), _> = &self.exposures;
        exposures.get(&(id, name)).map(Copied::read)
    }
}

/// A variable that holds what an expression was when the variable was last filled.
pub struct Copied {
    pub name: String,
    pub original: Expr,
    pub dimension: Dimension,
}

impl Copied {
    pub fn read(&self) -> Typed {
        Typed::new(Expr::named(&self.name), self.dimension)
    }

    /// Returns the action that brings the copy up to date.
    pub fn fill(&self) -> Action {
        Action::assign(&self.name, &self.original)
    }
}
