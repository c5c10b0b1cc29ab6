//! Expressions and statements on NumPy's arrays, and on the doubles of C++ and CUDA.

use std::str::FromStr;

use crate::codegen::procedure::Language;
use crate::expr::{Expr, Function, Node, Op, Precedence, Symbol};
use crate::model::{ByHand, Kernel};

/// The language that a kernel is printed in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    Numpy,
    Cpp,
    /// The C++ of one instance, with kernels and launchers for a GPU around it.
    Cuda,
}

impl Target {
    pub(crate) const ALL: [Self; 3] = [Self::Numpy, Self::Cpp, Self::Cuda];

    /// Returns the word by which users and `.eqs` files name the language.
    pub fn name(self) -> &'static str {
        match self {
            Self::Numpy => "numpy",
            Self::Cpp => "cpp",
            Self::Cuda => "cuda",
        }
    }
}

impl FromStr for Target {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let found = Self::ALL.into_iter().find(|target| target.name() == name);
        found.ok_or_else(|| format!("expected one of {}", Self::ALL.map(Self::name).join(", ")))
    }
}

/// Prints the expressions and statements of one kernel in one language.
pub struct Dialect<'a> {
    pub target: Target,
    pub kernel: &'a Kernel,
    /// The functions that the model gives in that language, with the names that they have in the printed file.
    pub by_hand: &'a [ByHand],
}

impl Dialect<'_> {
    /// Returns the one of two alternatives that is for this language. CUDA is spelled as C++ is.
    fn either<T>(&self, numpy: T, cpp: T) -> T {
        if self.target == Target::Numpy { numpy } else { cpp }
    }

    /// Returns the declaration of a local that can be assigned to, and starts at 0.
    pub fn variable(&self, name: &str) -> String {
        self.either(format!("{name} = 0.0"), format!("[[maybe_unused]] double {name} = 0.0;"))
    }

    /// Prints the arguments of a call, which `joined` holds as a chain of commas.
    fn arguments(&self, joined: &Expr) -> String {
        match joined.as_binary(Op::Comma) {
            Some((earlier, last)) => format!("{}, {}", self.arguments(earlier), self.value(last)),
            None => self.value(joined),
        }
    }

    /// Returns the text of an expression whose outermost operation this language spells in a special way, with the
    /// precedence of that text. Returns `None` where the usual spelling serves.
    fn spell(&self, expr: &Expr) -> Option<(String, Precedence)> {
        let operand = |part: &Expr| part.print_within(Precedence::Atom, &|part| self.spell(part));
        let library = self.either("np.", "std::");
        let text = match expr.node() {
            Node::Number(value) if value.is_nan() => self.either("np.nan", "NAN").into(),
            Node::Number(value) if value.is_infinite() => {
                format!("({:?}*{})", value.signum(), self.either("np.inf", "HUGE_VAL"))
            }
            Node::Number(value) => {
                return Some((format!("{value:?}"), if *value < 0.0 { Precedence::Product } else { Precedence::Atom }));
            }
            Node::Symbol(Symbol::Named(name)) if self.kernel.has_parameter(name) => format!("p.{name}"),
            Node::Symbol(Symbol::Named(name)) if self.kernel.states.iter().any(|state| **state == **name) => {
                format!("state.{name}")
            }
            Node::Symbol(Symbol::Input(name)) => format!("inputs.{name}"),
            Node::Symbol(Symbol::Random(_)) => self.either("generator.random(n)", "uniform()").into(),
            Node::Binary(op @ (Op::And | Op::Or), a, b) => {
                let sign = if *op == Op::And { self.either("&", "&&") } else { self.either("|", "||") };
                return Some((format!("{} {sign} {}", operand(a), operand(b)), Precedence::Or));
            }
            Node::Binary(Op::Pow, a, b) => {
                format!("{library}{}({}, {})", self.either("power", "pow"), self.value(a), self.value(b))
            }
            Node::Call(Function::ByHand(index), arguments) => {
                format!("{}({})", self.by_hand.get(*index)?.name, self.arguments(arguments))
            }
            Node::Call(Function::Exprelr, a) => format!("exprelr({})", self.value(a)),
            Node::Call(Function::Round, a) => format!("{library}rint({})", self.value(a)),
            Node::Call(function, a) => format!("{library}{function}({})", self.value(a)),
            Node::Select(condition, a, b) => {
                let [condition, a, b] = [condition, a, b].map(|part| self.value(part));
                self.either(format!("np.where({condition}, {a}, {b})"), format!("({condition} ? {a} : {b})"))
            }
            _ => return None,
        };
        Some((text, Precedence::Atom))
    }
}

impl Language for Dialect<'_> {
    fn value(&self, expr: &Expr) -> String {
        expr.print(&|part| self.spell(part))
    }

    fn local(&self, name: &str, value: &str) -> String {
        self.either(format!("{name} = {value}"), format!("const double {name} = {value};"))
    }

    fn any(&self, condition: &Expr) -> Option<String> {
        self.either(Some(format!("np.any({})", self.value(condition))), None)
    }

    fn assignment(&self, target: &str, value: &str) -> String {
        format!("{target} = {value}{}", self.either("", ";"))
    }

    fn block(&self, keyword: &str, condition: &str) -> (String, Option<&'static str>) {
        self.either((format!("{keyword} {condition}:"), None), (format!("{keyword} ({condition}) {{"), Some("}")))
    }
}
