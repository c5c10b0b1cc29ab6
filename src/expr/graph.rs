//! Immutable expressions that share their parts.
//!
//! Each node carries a 128-bit digest of its structure. Equality and hashing use only that, so they cost the same for
//! any size, and a pass that remembers its results visits each distinct subexpression once.

use std::hash::{Hash, Hasher};
use std::rc::Rc;

use siphasher::sip128::{Hasher128, SipHasher13};

/// What a mechanism can read or write of an ion.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum IonQuantity {
    /// The outward current density in mA/cm², summed over all mechanisms.
    Current,
    /// The concentration inside the cell.
    Inner,
    /// The concentration outside the cell.
    Outer,
    /// The reversal potential.
    Reversal,
}

/// A value that an expression reads: a variable of its mechanism, or something that the simulator provides.
///
/// The units here are those of a simulation. A component that is lowered on its own has all its values in SI units.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Symbol {
    /// A parameter, state or derived variable of the mechanism, or a local.
    Named(Rc<str>),
    /// The membrane potential, in mV.
    Voltage,
    /// The membrane potential of the cable cell at the other end of a junction, in mV.
    PeerVoltage,
    Celsius,
    /// The area of the compartment, in µm².
    Area,
    /// The diameter of the compartment, in µm.
    Diameter,
    /// The length of a step, in ms.
    Step,
    /// The time, in ms.
    Time,
    /// The time at which the step started, in ms. Unlike the time, it holds still through all stages of a step.
    StepStart,
    /// The weight of the event being received.
    EventWeight,
    /// A uniform number between 0 and 1. Symbols with different numbers are independent.
    Random(u64),
    /// A standard normal number that holds for a whole step. Symbols with different numbers are independent.
    Noise(u64),
    /// In an action: 1 where the conditions around it hold, and 0 elsewhere.
    Reached,
    Ion(Rc<str>, IonQuantity),
    /// What the caller of a kernel provides, where there is no simulator.
    Input(Rc<str>),
    Coupled(Coupling),
}

/// A value that one instance reads from others. An *attachment* is a synapse, input or junction end on a point cell.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Coupling {
    /// In a point cell: the reduction over its attachments that has this name.
    Attachments(Rc<str>),
    /// In an attachment: a variable of its cell.
    Cell(Rc<str>),
    /// In an attachment: how many spikes its cell sent in the last step.
    CellSpikes,
    /// In an attachment: how many events its cell sent to the port of this name in the last step.
    CellEvents(Rc<str>),
    /// In one end of a junction: a variable of the point cell at the other end.
    Peer(Rc<str>),
    /// In an attachment: what a feed of this name gives it, which is a variable of any cell or synapse.
    Feed(Rc<str>),
}

impl Symbol {
    pub fn named(name: &str) -> Self {
        Self::Named(name.into())
    }

    /// Returns the name of a [`Symbol::Named`].
    pub fn name(&self) -> Option<&str> {
        match self {
            Self::Named(name) => Some(name),
            _ => None,
        }
    }

    /// Returns whether many instances add to the symbol.
    /// It is then whole only after all have worked out their currents.
    pub fn is_sum(&self) -> bool {
        matches!(self, Self::Ion(_, IonQuantity::Current) | Self::Coupled(Coupling::Attachments(_)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
    Less,
    LessEqual,
    Greater,
    GreaterEqual,
    Equal,
    NotEqual,
    And,
    Or,
    /// Joins the arguments of [`Function::Philox`] and [`Function::ByHand`].
    Comma,
}

impl Op {
    pub fn is_comparison(self) -> bool {
        matches!(self, Self::Less | Self::LessEqual | Self::Greater | Self::GreaterEqual | Self::Equal | Self::NotEqual)
    }

    /// Whether the result is true or false, and not a number.
    pub fn is_condition(self) -> bool {
        self.is_comparison() || matches!(self, Self::And | Self::Or)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    Exp,
    Log,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    Abs,
    /// Rounds to the nearest whole number, ties to even.
    Round,
    /// This is `x / (exp(x) - 1)`, and 1 at 0.
    Exprelr,
    /// A uniform number of a counter-based stream, given its place there, the seed, and the stream's name and index.
    /// At a place below 0, none is needed.
    Philox,
    /// A user's own code, by its index among those of a mechanism.
    ByHand(usize),
}

/// The numbers that a [`Node::Lookup`] chooses from. There is at least one.
#[derive(Clone, Debug)]
pub struct Table {
    pub values: Rc<[f64]>,
    /// It tells the table from any other, in comparisons and in printed code.
    pub id: u128,
}

impl Table {
    /// Makes a table whose id is the digest of its numbers.
    pub fn new(values: Rc<[f64]>) -> Self {
        let mut hasher = SipHasher13::new();
        for value in &*values {
            hasher.write_u64(value.to_bits());
        }
        Self { values, id: hasher.finish128().as_u128() }
    }

    /// Returns the number at a place, which is rounded down. Beyond its ends, the table keeps its first and its last.
    pub fn at(&self, place: f64) -> f64 {
        self.values.get(place as usize).or(self.values.last()).copied().unwrap_or(f64::NAN)
    }
}

/// The outermost operation of an expression, with its operands.
#[derive(Clone, Debug)]
pub enum Node {
    Number(f64),
    Symbol(Symbol),
    Neg(Expr),
    Binary(Op, Expr, Expr),
    Call(Function, Expr),
    /// The number at a place in a table. See [`Table::at`].
    Lookup(Table, Expr),
    /// A condition, the value if it holds, and the value otherwise. Conditions occur nowhere else.
    Select(Expr, Expr, Expr),
}

/// An expression, which is cheap to clone and to compare. Its constructors do not simplify.
#[derive(Clone)]
pub struct Expr(Rc<Digested>);

struct Digested {
    digest: u128,
    node: Node,
}

impl Expr {
    /// Makes an expression of a node, with the digest by which it is compared.
    pub fn new(node: Node) -> Self {
        let mut hasher = SipHasher13::new();
        std::mem::discriminant(&node).hash(&mut hasher);
        match &node {
            Node::Number(value) => value.to_bits().hash(&mut hasher),
            Node::Symbol(symbol) => symbol.hash(&mut hasher),
            Node::Neg(a) => a.hash(&mut hasher),
            Node::Binary(op, a, b) => (op, a, b).hash(&mut hasher),
            Node::Call(function, a) => (function, a).hash(&mut hasher),
            Node::Lookup(table, a) => (table.id, a).hash(&mut hasher),
            Node::Select(a, b, c) => (a, b, c).hash(&mut hasher),
        }
        Self(Rc::new(Digested { digest: hasher.finish128().as_u128(), node }))
    }

    pub fn node(&self) -> &Node {
        &self.0.node
    }

    pub fn named(name: &str) -> Self {
        Symbol::named(name).into()
    }

    pub fn ion(ion: &str, quantity: IonQuantity) -> Self {
        Symbol::Ion(ion.into(), quantity).into()
    }

    pub fn binary(self, op: Op, other: impl Into<Expr>) -> Self {
        Self::new(Node::Binary(op, self, other.into()))
    }

    pub fn call(self, function: Function) -> Self {
        Self::new(Node::Call(function, self))
    }

    /// Takes this as a condition, and chooses between two values by it.
    pub fn select(self, then: impl Into<Expr>, otherwise: impl Into<Expr>) -> Self {
        Self::new(Node::Select(self, then.into(), otherwise.into()))
    }

    pub fn floor(self) -> Self {
        let nearest = self.clone().call(Function::Round);
        nearest.clone().binary(Op::Greater, self).select(nearest.clone() - 1.0, nearest)
    }

    pub fn as_number(&self) -> Option<f64> {
        match self.node() {
            Node::Number(value) => Some(*value),
            _ => None,
        }
    }

    pub fn as_symbol(&self) -> Option<&Symbol> {
        match self.node() {
            Node::Symbol(symbol) => Some(symbol),
            _ => None,
        }
    }

    pub fn as_name(&self) -> Option<&str> {
        self.as_symbol()?.name()
    }

    /// Returns the two operands, if the outermost operation is `expected`.
    pub fn as_binary(&self, expected: Op) -> Option<(&Expr, &Expr)> {
        match self.node() {
            Node::Binary(op, a, b) if *op == expected => Some((a, b)),
            _ => None,
        }
    }

    /// Whether the expression is this very number.
    pub fn is(&self, value: f64) -> bool {
        self.as_number() == Some(value)
    }

    pub fn is_leaf(&self) -> bool {
        matches!(self.node(), Node::Number(_) | Node::Symbol(_))
    }

    pub fn is_condition(&self) -> bool {
        matches!(self.node(), Node::Binary(op, ..) if op.is_condition())
    }

    /// Whether the expression stands for a number, as against a condition or a list of arguments.
    pub fn is_value(&self) -> bool {
        !self.is_condition() && self.as_binary(Op::Comma).is_none()
    }

    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &Expr> {
        let operands = match self.node() {
            Node::Number(_) | Node::Symbol(_) => [None, None, None],
            Node::Neg(a) | Node::Call(_, a) | Node::Lookup(_, a) => [Some(a), None, None],
            Node::Binary(_, a, b) => [Some(a), Some(b), None],
            Node::Select(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }

    /// Returns the same operation on other operands.
    pub fn map_operands(&self, mut map: impl FnMut(&Expr) -> Expr) -> Expr {
        Self::new(match self.node() {
            Node::Number(_) | Node::Symbol(_) => return self.clone(),
            Node::Neg(a) => Node::Neg(map(a)),
            Node::Call(function, a) => Node::Call(*function, map(a)),
            Node::Lookup(table, a) => Node::Lookup(table.clone(), map(a)),
            Node::Binary(op, a, b) => Node::Binary(*op, map(a), map(b)),
            Node::Select(a, b, c) => Node::Select(map(a), map(b), map(c)),
        })
    }

    pub fn sum(terms: impl IntoIterator<Item = Expr>) -> Expr {
        terms.into_iter().reduce(|a, b| a + b).unwrap_or_else(|| 0.0.into())
    }

    pub fn product(factors: impl IntoIterator<Item = Expr>) -> Expr {
        factors.into_iter().reduce(|a, b| a * b).unwrap_or_else(|| 1.0.into())
    }
}

impl PartialEq for Expr {
    fn eq(&self, other: &Self) -> bool {
        self.0.digest == other.0.digest
    }
}

impl Eq for Expr {}

impl Hash for Expr {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        hasher.write_u128(self.0.digest);
    }
}

impl From<f64> for Expr {
    fn from(value: f64) -> Self {
        // Adding zero turns -0 into 0, so that both are the same node.
        Self::new(Node::Number(value + 0.0))
    }
}

impl From<Symbol> for Expr {
    fn from(symbol: Symbol) -> Self {
        Self::new(Node::Symbol(symbol))
    }
}

impl From<Coupling> for Expr {
    fn from(coupling: Coupling) -> Self {
        Symbol::Coupled(coupling).into()
    }
}

impl From<&Expr> for Expr {
    fn from(expr: &Expr) -> Self {
        expr.clone()
    }
}

macro_rules! operators {
    ($($op:ident $method:ident),*) => {$(
        impl<T: Into<Expr>> std::ops::$op<T> for Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.binary(Op::$op, other)
            }
        }

        impl<T: Into<Expr>> std::ops::$op<T> for &Expr {
            type Output = Expr;

            fn $method(self, other: T) -> Expr {
                self.clone().binary(Op::$op, other)
            }
        }

        impl std::ops::$op<Expr> for f64 {
            type Output = Expr;

            fn $method(self, other: Expr) -> Expr {
                Expr::from(self).binary(Op::$op, other)
            }
        }
    )*};
}

operators!(Add add, Sub sub, Mul mul, Div div);

impl std::ops::Neg for Expr {
    type Output = Expr;

    fn neg(self) -> Expr {
        Expr::new(Node::Neg(self))
    }
}
