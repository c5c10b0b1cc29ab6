//! The instances that a component is made of, and the variables that each of them defines.

use std::rc::Rc;

use index_vec::{IndexVec, define_index_type};
use indexmap::IndexMap;

use super::typing::Typed;
use crate::expr::{Expr, Op};
use crate::lems::dynamics::{Dynamics, Equation, State};
use crate::lems::{Component, Value};

define_index_type! {
    /// The number of an instance. An instance has a higher number than its parent.
    pub struct InstanceId = usize;
}

pub type Instances<'a> = IndexVec<InstanceId, Instance<'a>>;

/// What a name stands for in a component's type.
#[derive(Clone)]
pub enum Definition<'a> {
    /// A parameter, a derived parameter, a constant or a property.
    Value(Value<'a>),
    State(Rc<State<'a>>),
    Derived(Rc<Equation<'a>>),
    /// A variable that is derived inside one regime or more.
    InRegimes,
}

/// One use of a component inside the one that is being flattened.
pub struct Instance<'a> {
    pub component: Component<'a>,
    /// The name under which its parent's type holds it.
    pub slot: &'a str,
    /// The name by which a path finds it. The members of a `<MultiInstantiate>` have none.
    pub name: &'a str,
    /// What its variables' names start with.
    pub prefix: String,
    pub parent: Option<InstanceId>,
    pub children: Vec<InstanceId>,
    pub definitions: IndexMap<&'a str, Definition<'a>>,
    /// The dynamics of its type, which are empty if that has none.
    pub dynamics: Rc<Dynamics<'a>>,
    /// The variable behind each exposure.
    pub exposures: IndexMap<&'a str, &'a str>,
    /// The values of the definitions that have been worked out so far.
    pub resolved: IndexMap<&'a str, Typed>,
    /// The parameters that share their names with variables.
    pub namesakes: IndexMap<&'a str, Namesake<'a>>,
    /// This is set once something needs to know the active regime.
    pub regime: Option<RegimeState>,
}

impl Instance<'_> {
    /// Whether a name is declared as a state, but an equation has taken its place. Published types do this. The
    /// equation wins unless it needs the state.
    pub fn is_state_and_derived(&self, name: &str) -> bool {
        !matches!(self.definitions.get(name), Some(Definition::State(_)))
            && self.dynamics.states.iter().any(|state| !state.is_in_regime && state.name.text == name)
    }
}

/// A parameter that shares its name with a variable.
#[derive(Clone)]
pub struct Namesake<'a> {
    pub parameter: Value<'a>,
    /// The parameter's value, once an expression has read it.
    pub value: Option<Typed>,
}

/// The variables that say which of an instance's regimes is active.
#[derive(Clone)]
pub struct RegimeState {
    /// The state that holds the number of the regime.
    pub state: String,
    /// The value that `state` had before any handler ran.
    pub active: Expr,
}

impl RegimeState {
    /// Returns the condition that the regime with this number was active before any handler ran.
    pub fn is_active(&self, number: usize) -> Expr {
        self.active.clone().binary(Op::Equal, number as f64)
    }
}
