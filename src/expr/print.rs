//! Infix text for expressions, with only the parentheses that keep the order of evaluation.

use std::fmt;

use super::{Coupling, Expr, Function, IonQuantity, Node, Op, Symbol};
use crate::units::shortest;

/// How tightly an operation binds, from the loosest to the tightest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Precedence {
    Or,
    And,
    Comparison,
    Sum,
    Product,
    Power,
    Atom,
}

impl Op {
    /// Returns the sign that most languages have for the operator, and how tightly that binds.
    fn spelling(self) -> (&'static str, Precedence) {
        match self {
            Self::Add => (" + ", Precedence::Sum),
            Self::Sub => (" - ", Precedence::Sum),
            Self::Mul => ("*", Precedence::Product),
            Self::Div => ("/", Precedence::Product),
            Self::Pow => ("^", Precedence::Power),
            Self::Less => (" < ", Precedence::Comparison),
            Self::LessEqual => (" <= ", Precedence::Comparison),
            Self::Greater => (" > ", Precedence::Comparison),
            Self::GreaterEqual => (" >= ", Precedence::Comparison),
            Self::Equal => (" == ", Precedence::Comparison),
            Self::NotEqual => (" != ", Precedence::Comparison),
            Self::And => (" && ", Precedence::And),
            Self::Or => (" || ", Precedence::Or),
            Self::Comma => (", ", Precedence::Or),
        }
    }
}

impl fmt::Display for Function {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(match self {
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::Sin => "sin",
            Self::Cos => "cos",
            Self::Tanh => "tanh",
            Self::Abs => "fabs",
            Self::Round => "round",
            Self::Exprelr => "exprelr",
            Self::Philox => "philox",
            Self::ByHand(_) => "by_hand",
        })
    }
}

/// A symbol prints as the name that NMODL has for it, where it has one.
impl fmt::Display for Symbol {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Named(name) | Self::Input(name) => out.write_str(name),
            Self::Voltage => out.write_str("v"),
            Self::PeerVoltage => out.write_str("v_peer"),
            Self::Celsius => out.write_str("celsius"),
            Self::Area => out.write_str("area"),
            Self::Diameter => out.write_str("diam"),
            Self::Step => out.write_str("dt"),
            Self::Time => out.write_str("t"),
            Self::StepStart => out.write_str("step_start"),
            Self::Noise(source) => write!(out, "noise[{source}]"),
            Self::EventWeight => out.write_str("weight"),
            Self::Reached => out.write_str("reached"),
            Self::Random(stream) => write!(out, "random[{stream}]"),
            Self::Ion(ion, IonQuantity::Current) => write!(out, "i{ion}"),
            Self::Ion(ion, IonQuantity::Inner) => write!(out, "{ion}i"),
            Self::Ion(ion, IonQuantity::Outer) => write!(out, "{ion}o"),
            Self::Ion(ion, IonQuantity::Reversal) => write!(out, "e{ion}"),
            Self::Coupled(Coupling::Attachments(name)) => write!(out, "attachments_{name}"),
            Self::Coupled(Coupling::Cell(name)) => write!(out, "cell_{name}"),
            Self::Coupled(Coupling::CellSpikes) => out.write_str("spikes_of_cell"),
            Self::Coupled(Coupling::CellEvents(port)) => write!(out, "events_of_cell_{port}"),
            Self::Coupled(Coupling::Feed(name)) => write!(out, "feed_{name}"),
            Self::Coupled(Coupling::Peer(name)) => write!(out, "peer_{name}"),
        }
    }
}

/// A target language's own text for a node, where it differs from the common form.
type Dialect<'a> = &'a dyn Fn(&Expr) -> Option<(String, Precedence)>;

impl Expr {
    pub fn print(&self, dialect: Dialect) -> String {
        self.print_within(Precedence::Or, dialect)
    }

    /// Prints the expression, in parentheses if it binds less tightly than `context`.
    pub fn print_within(&self, context: Precedence, dialect: Dialect) -> String {
        let (text, precedence) = dialect(self).unwrap_or_else(|| self.common_form(dialect));
        if precedence < context { format!("({text})") } else { text }
    }

    /// Prints the expression as a right operand, in parentheses also where a leading minus would make `a*-b` or `a -
    /// -b`.
    pub fn print_after_operator(&self, context: Precedence, dialect: Dialect) -> String {
        let text = self.print_within(context, dialect);
        if text.starts_with('-') && context > Precedence::Sum { format!("({text})") } else { text }
    }

    /// Returns the text that most languages have for the outermost operation, and how tightly that binds.
    fn common_form(&self, dialect: Dialect) -> (String, Precedence) {
        use Precedence::*;
        match self.node() {
            Node::Number(value) => (shortest(*value), if *value < 0.0 { Product } else { Atom }),
            Node::Symbol(symbol) => (symbol.to_string(), Atom),
            Node::Neg(a) => {
                let context = if a.as_binary(Op::Pow).is_some() { Atom } else { Product };
                (format!("-{}", a.print_after_operator(context, dialect)), Product)
            }
            Node::Call(function, a) => (format!("{function}({})", a.print(dialect)), Atom),
            Node::Lookup(table, place) => (format!("lookup(table_{:x}, {})", table.id, place.print(dialect)), Atom),
            Node::Select(condition, a, b) => {
                (format!("select({}, {}, {})", condition.print(dialect), a.print(dialect), b.print(dialect)), Atom)
            }
            Node::Binary(op, a, b) => {
                let (sign, precedence) = op.spelling();
                let (left, right) = match precedence {
                    Or | And => (Comparison, Comparison),
                    Comparison => (Sum, Sum),
                    Sum => (Sum, Product),
                    // Moving a constant factor across a product changes at most the last bit.
                    Product if *op == Op::Mul && a.as_number().is_some() => (Product, Product),
                    Product => (Product, Power),
                    Power | Atom => (Atom, Atom),
                };
                (
                    format!("{}{sign}{}", a.print_within(left, dialect), b.print_after_operator(right, dialect)),
                    precedence,
                )
            }
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.print(&|_| None))
    }
}

impl fmt::Debug for Expr {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}
