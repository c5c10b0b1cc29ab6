//! The expressions of a mechanism's equations. All numbers are plain, in NEURON's units.

use std::fmt;

/// One of the four values that the simulator keeps for an ion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IonVariable {
    /// The sum of all mechanisms' currents of the ion, in mA/cm², outward.
    Current,
    /// The concentration inside, in mM.
    Inside,
    /// The concentration outside, in mM.
    Outside,
    /// The reversal potential, in mV.
    Reversal,
}

impl IonVariable {
    pub const ALL: [Self; 4] = [Self::Current, Self::Inside, Self::Outside, Self::Reversal];

    /// Returns NEURON's name for this variable of an ion, such as `cai`.
    pub fn name(self, ion: &str) -> String {
        match self {
            Self::Current => format!("i{ion}"),
            Self::Inside => format!("{ion}i"),
            Self::Outside => format!("{ion}o"),
            Self::Reversal => format!("e{ion}"),
        }
    }
}

/// A value that comes from the simulator.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Input {
    /// `v`, in mV.
    Voltage,
    /// The voltage at which a point process's `POINTER` points, in mV.
    PeerVoltage,
    /// `t`, in ms.
    Time,
    /// `dt`, in ms. It remains only where no differential equation could be recovered.
    Step,
    /// `celsius`, in °C.
    Celsius,
    /// The compartment's `diam`, in µm.
    Diameter,
    /// The compartment's `area`, in µm².
    Area,
    /// The weight of the connection.
    Weight,
    /// A random number from 0 to below 1, which is new in each step and event. Those with other indices are independent.
    Random(usize),
    /// A variable of the ion of this name.
    Ion(String, IonVariable),
}

impl Input {
    /// Those that any file can name without declaring them.
    pub const BUILT_IN: [Self; 6] = [Self::Voltage, Self::Time, Self::Step, Self::Celsius, Self::Diameter, Self::Area];
}

/// An operator with two operands. A comparison or a logical operator gives 1 or 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
    And,
    Or,
}

impl Operator {
    /// Returns whether the result is true or false, and not a number.
    pub fn is_condition(self) -> bool {
        !matches!(self, Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Power)
    }

    pub fn apply(self, left: f64, right: f64) -> f64 {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
            Self::Power => left.powf(right),
            Self::Less => f64::from(left < right),
            Self::LessOrEqual => f64::from(left <= right),
            Self::Greater => f64::from(left > right),
            Self::GreaterOrEqual => f64::from(left >= right),
            Self::Equal => f64::from(left == right),
            Self::NotEqual => f64::from(left != right),
            Self::And => f64::from(left != 0.0 && right != 0.0),
            Self::Or => f64::from(left != 0.0 || right != 0.0),
        }
    }

    /// Returns the operator as NMODL writes it.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Add => "+",
            Self::Subtract => "-",
            Self::Multiply => "*",
            Self::Divide => "/",
            Self::Power => "^",
            Self::Less => "<",
            Self::LessOrEqual => "<=",
            Self::Greater => ">",
            Self::GreaterOrEqual => ">=",
            Self::Equal => "==",
            Self::NotEqual => "!=",
            Self::And => "&&",
            Self::Or => "||",
        }
    }
}

/// A function of one number. LEMS has each of them, and NMODL's other functions are written with these.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Exp,
    /// The natural logarithm.
    Log,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tan,
    Sinh,
    Cosh,
    Tanh,
    Ceil,
    Floor,
}

impl Function {
    pub const ALL: [Self; 12] = [
        Self::Exp,
        Self::Log,
        Self::Sqrt,
        Self::Abs,
        Self::Sin,
        Self::Cos,
        Self::Tan,
        Self::Sinh,
        Self::Cosh,
        Self::Tanh,
        Self::Ceil,
        Self::Floor,
    ];

    /// Returns the name that LEMS has for the function.
    pub fn name(self) -> &'static str {
        match self {
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Abs => "abs",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tan => "tan",
            Self::Sinh => "sinh",
            Self::Cosh => "cosh",
            Self::Tanh => "tanh",
            Self::Ceil => "ceil",
            Self::Floor => "floor",
        }
    }

    pub fn apply(self, argument: f64) -> f64 {
        match self {
            Self::Exp => argument.exp(),
            Self::Log => argument.ln(),
            Self::Sqrt => argument.sqrt(),
            Self::Abs => argument.abs(),
            Self::Sin => argument.sin(),
            Self::Cos => argument.cos(),
            Self::Tan => argument.tan(),
            Self::Sinh => argument.sinh(),
            Self::Cosh => argument.cosh(),
            Self::Tanh => argument.tanh(),
            Self::Ceil => argument.ceil(),
            Self::Floor => argument.floor(),
        }
    }
}

/// An expression. The reader keeps each one shallow, so it is safe to recurse on.
///
/// A condition is a comparison, or `And` or `Or` of conditions. It stands only as the first part of an `If`.
#[derive(Clone, Debug, PartialEq)]
pub enum Formula {
    /// A finite number.
    Number(f64),
    /// A parameter, constant, state, derived variable or local of an update. No two of those share a name.
    Name(String),
    Input(Input),
    Negate(Box<Formula>),
    Binary(Operator, Box<Formula>, Box<Formula>),
    Call(Function, Box<Formula>),
    /// A condition, the value if it holds, and the value otherwise. The reader puts one only at the top of a
    /// [`Definition`](crate::mechanism::Definition), or as the last part of another `If`, as LEMS has its cases.
    If(Box<Formula>, Box<Formula>, Box<Formula>),
}

impl Formula {
    pub fn name(name: impl Into<String>) -> Self {
        Self::Name(name.into())
    }

    pub fn binary(operator: Operator, left: Self, right: Self) -> Self {
        Self::Binary(operator, Box::new(left), Box::new(right))
    }

    /// Calls `visit` on the formula and on all of its parts, each before its own parts.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        match self {
            Self::Number(_) | Self::Name(_) | Self::Input(_) => {}
            Self::Negate(operand) | Self::Call(_, operand) => operand.walk(visit),
            Self::Binary(_, left, right) => {
                left.walk(visit);
                right.walk(visit);
            }
            Self::If(condition, then, otherwise) => {
                condition.walk(visit);
                then.walk(visit);
                otherwise.walk(visit);
            }
        }
    }

    /// Computes the value. `leaf` gives that of each `Name` and `Input`, and the result is `None` if it gives none.
    pub fn evaluate(&self, leaf: &mut impl FnMut(&Self) -> Option<f64>) -> Option<f64> {
        match self {
            Self::Number(value) => Some(*value),
            Self::Name(_) | Self::Input(_) => leaf(self),
            Self::Negate(operand) => Some(-operand.evaluate(leaf)?),
            Self::Binary(operator, left, right) => Some(operator.apply(left.evaluate(leaf)?, right.evaluate(leaf)?)),
            Self::Call(function, argument) => Some(function.apply(argument.evaluate(leaf)?)),
            Self::If(condition, then, _) if condition.evaluate(leaf)? != 0.0 => then.evaluate(leaf),
            Self::If(_, _, otherwise) => otherwise.evaluate(leaf),
        }
    }
}

/// Prints NEURON's name for the input.
impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Voltage => "v",
            Self::PeerVoltage => "vpeer",
            Self::Time => "t",
            Self::Step => "dt",
            Self::Celsius => "celsius",
            Self::Diameter => "diam",
            Self::Area => "area",
            Self::Weight => "weight",
            Self::Random(index) => return write!(formatter, "random_{index}"),
            Self::Ion(ion, variable) => return formatter.write_str(&variable.name(ion)),
        })
    }
}

/// Prints the formula for people, with every operation in brackets.
impl fmt::Display for Formula {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Number(value) => formatter.write_str(&nmlcc_base::shortest(*value)),
            Self::Name(name) => formatter.write_str(name),
            Self::Input(input) => input.fmt(formatter),
            Self::Negate(operand) => write!(formatter, "-{operand}"),
            Self::Binary(operator, left, right) => write!(formatter, "({left} {} {right})", operator.symbol()),
            Self::Call(function, argument) => write!(formatter, "{}({argument})", function.name()),
            Self::If(condition, then, otherwise) => write!(formatter, "if {condition} {then} else {otherwise}"),
        }
    }
}
