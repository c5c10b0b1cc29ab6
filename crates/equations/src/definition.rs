//! A model, synapse, channel or stimulus as the definition of a component type, which is what the compiler flattens.

use std::rc::Rc;

use nmlcc_base::{Dimension, Span};

/// The list of attachments that holds a model's synapses and stimuli.
pub const SYNAPSES: &str = "synapses";
/// The name by which a synapse reaches the cell that sends to it.
pub const SENDER: &str = "peer";
/// The port at which a synapse or a stimulus takes events.
pub const IN_PORT: &str = "in";
/// The port from which a model sends its spikes.
pub const SPIKE_PORT: &str = "spike";

/// The place in the file that a part of a definition comes from. Any two are equal, so that definitions are compared by
/// what they say.
#[derive(Clone, Copy, Debug)]
pub struct Origin(pub Span);

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A component type, whose parts, base models, regimes and functions are all written out.
#[derive(Debug, PartialEq)]
pub struct TypeDefinition {
    pub name: String,
    /// The core type that it extends.
    pub base: &'static str,
    pub origin: Origin,
    pub members: Vec<Member>,
    pub states: Vec<State>,
    /// Each comes after those that it reads.
    pub derived: Vec<Derived>,
    /// The time derivatives of the states.
    pub rates: Vec<Assignment>,
    /// The first values of the states that do not start at 0, in the order in which they are assigned.
    pub start: Vec<Assignment>,
    pub handlers: Vec<Handler>,
    /// Whether its conditions must be tested once in each step, and never inside one.
    pub needs_whole_steps: bool,
    /// The first thing in it that only the direct engine can do, as its place and the words that follow "can".
    pub beyond_other_targets: Option<(Origin, &'static str)>,
    /// The variables whose names differ from what their author wrote, as `m_x` does from `m.x`.
    pub spellings: Vec<Spelling>,
}

/// The two names of a variable.
#[derive(Debug, PartialEq)]
pub struct Spelling {
    pub written: String,
    pub name: String,
}

/// The name and the dimension of a variable.
#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: String,
    /// The name of a dimension that the core types or the translation define.
    pub dimension: String,
    pub origin: Origin,
}

/// A part of a type that lies outside its dynamics.
#[derive(Debug, PartialEq)]
pub enum Member {
    Parameter {
        declaration: Declaration,
        /// Whether the translation has made it up, so that no user should see or set it.
        is_hidden: bool,
    },
    /// A value that the surroundings provide. With no `read`, they are asked for its name.
    Requirement {
        declaration: Declaration,
        read: Option<CellRead>,
    },
    Exposure(Declaration),
    /// A named quantity. Only other simulators need these, since their formulas cannot hold a unit.
    Constant {
        declaration: Declaration,
        quantity: String,
    },
    /// The weight that a connection gives to a synapse, which is 1 by default.
    Weight(Declaration),
    /// The list [`SYNAPSES`].
    Synapses,
    /// The link [`SENDER`].
    Sender,
    /// The port [`IN_PORT`].
    InPort,
    /// The port of this name, from which a model sends events other than its spikes.
    OutPort(String),
    /// The port of this name, at which a synapse takes the events of a further pathway.
    Pathway(String),
    /// The attribute that names the ion of a channel.
    Species,
}

/// What a synapse or a stimulus reads of the cell that it is on.
#[derive(Clone, Debug, PartialEq)]
pub enum CellRead {
    Variable(String),
    /// It is 1 while the cell holds this state still, and else 0.
    IsHeld(String),
    /// How often the cell has fired.
    SpikeCount,
    /// A feed gives it a variable of any cell or synapse.
    Feed,
}

#[derive(Debug, PartialEq)]
pub struct State {
    pub declaration: Declaration,
    pub exposure: Option<String>,
    /// Whether the translation has made it up, so that its author does not know of it.
    pub is_made_up: bool,
    /// What messages call it. One that is made up has a label only if it takes a value that the file computes.
    pub label: Option<String>,
    pub jump: Option<Jump>,
    /// For a state of a generator of random numbers: the greatest of the whole numbers from 1 on that it may hold.
    pub greatest: Option<u64>,
}

/// Says that what events add to a state of a synapse or a stimulus passes at once to a state of its cell.
#[derive(Debug, PartialEq)]
pub struct Jump {
    /// The state of the cell.
    pub variable: String,
    /// Whether some event does more than add to it.
    pub is_assignment: bool,
    pub origin: Origin,
}

/// A variable that is worked out from others.
#[derive(Debug, PartialEq)]
pub struct Derived {
    pub declaration: Declaration,
    pub exposure: Option<String>,
    /// Whether the translation has made it up, so that its author does not know of it.
    pub is_made_up: bool,
    /// The state that synapses cannot change while this variable is 1.
    pub holds: Option<String>,
    /// Whether derivatives read the value that it had at the start of the step.
    pub is_held: bool,
    pub value: Derivation,
}

/// The way in which a derived variable gets its value.
#[derive(Debug, PartialEq)]
pub enum Derivation {
    Formula(Formula),
    /// The value of the first case that holds.
    Cases(Vec<Case>),
    /// The sum of this exposure over the list [`SYNAPSES`].
    SumOverSynapses(String),
    /// This variable of the cell that sends to a synapse.
    OfSender(String),
    ByHand(CallByHand),
}

#[derive(Debug, PartialEq)]
pub struct Case {
    /// A case with no condition always holds.
    pub condition: Option<Formula>,
    pub value: Formula,
}

/// A call of a function for which its author gives code in the languages of some targets.
#[derive(Debug, PartialEq)]
pub struct CallByHand {
    pub function: String,
    /// The name and the value of each argument.
    pub arguments: Vec<(String, Formula)>,
    /// Each language, and the code in it.
    pub code: Vec<(String, String)>,
    /// The value for all other targets.
    pub generated: Formula,
}

#[derive(Debug, PartialEq)]
pub struct Assignment {
    pub state: String,
    pub value: Formula,
    pub origin: Origin,
}

/// What happens when a condition holds, or when an event arrives.
#[derive(Debug, PartialEq)]
pub struct Handler {
    pub condition: Option<Formula>,
    /// The port whose events it answers if it has no condition.
    pub in_port: String,
    /// Each sees the effects of those before it.
    pub assignments: Vec<Assignment>,
    /// The port from which it then sends an event.
    pub port: Option<String>,
    pub origin: Origin,
}

/// An expression whose dimensions have only whole powers.
#[derive(Debug, PartialEq)]
pub enum Formula {
    Number(f64),
    /// A value in SI units.
    Quantity(f64, Dimension),
    Variable(String),
    Time,
    /// The length of the step.
    Step,
    /// The time at which the step starts, which holds still through it.
    StepStart,
    /// A standard normal number that is drawn once in each step. Equal numbers stand for one source.
    Noise(usize),
    /// A draw between 0 and 1, with a number that no other draw of the file has.
    Uniform(usize),
    /// A draw of a count, with a number that no other draw of the file has.
    Poisson {
        draw: usize,
        mean: Box<Formula>,
    },
    Neg(Box<Formula>),
    Binary(Operator, Box<Formula>, Box<Formula>),
    /// The number at a place in a table, which keeps its first and its last beyond its ends.
    Lookup(Rc<[f64]>, Box<Formula>),
    /// A function of one argument, by its name in LEMS. One that LEMS lacks has its name in the language.
    Call(&'static str, Box<Formula>),
    If {
        condition: Box<Formula>,
        then: Box<Formula>,
        otherwise: Box<Formula>,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

impl Formula {
    pub(crate) fn with(self, operator: Operator, right: Self) -> Self {
        Self::Binary(operator, self.into(), right.into())
    }

    /// Returns whether the formula reads any variable whose name passes a test.
    pub fn reads(&self, test: &impl Fn(&str) -> bool) -> bool {
        match self {
            Self::Variable(name) => test(name),
            Self::Neg(operand) | Self::Call(_, operand) | Self::Lookup(_, operand) => operand.reads(test),
            Self::Poisson { mean, .. } => mean.reads(test),
            Self::Binary(_, left, right) => left.reads(test) || right.reads(test),
            Self::If { condition, then, otherwise } => [condition, then, otherwise].iter().any(|part| part.reads(test)),
            _ => false,
        }
    }
}
