//! Expressions and statements as text, in the forms that modcc gets right.

use std::cell::Cell;
use std::collections::BTreeSet;

use super::branches::Item;
use crate::expr::{Expr, Function, Node, Op, Precedence, post_order};
use crate::model::Kernel;
use crate::names::Namer;
use crate::units::{shortest, tidy};

/// Adding this and taking it away again rounds to a whole number. NMODL has no function for that.
const ROUNDER: f64 = (3_u64 << 51) as f64;

const ON_ROUNDING: &str = ": NMODL cannot round, but adding this large number drops the fraction.";
const ON_INFINITY: &str = ": NMODL has no words for infinity and NaN, which exp(1000) and log(-1) give.";

/// Prints the expressions of one kernel, and notes whether they need the function for powers.
pub struct Spelling<'a> {
    kernel: &'a Kernel,
    power: PowerNames,
    has_used_power: Cell<bool>,
}

/// The names in the function that stands in for `^`.
struct PowerNames {
    function: String,
    base: String,
    exponent: String,
    result: String,
}

impl<'a> Spelling<'a> {
    pub fn new(kernel: &'a Kernel) -> Self {
        let mut names = kernel.namer();
        let [function, base, exponent, result] = ["power", "base", "exponent", "result"].map(|hint| names.fresh(hint));
        let power = PowerNames { function, base, exponent, result };
        Self { kernel, power, has_used_power: Cell::new(false) }
    }

    /// Returns a namer for the locals of a block, which avoids the names of the kernel and of the function for powers.
    pub fn namer(&self) -> Namer {
        let PowerNames { function, base, exponent, result } = &self.power;
        self.kernel.namer().claiming([function, base, exponent, result])
    }

    /// Returns whether this is a power that must be printed as a call of the function for powers. That is one whose
    /// exponent is no number, and whose base may be 0 or below, where modcc's `^` has no value.
    ///
    /// modcc takes care of a base that is a number, and crashes if the function is given one.
    pub fn needs_function(&self, expr: &Expr) -> bool {
        let Some((base, exponent)) = expr.as_binary(Op::Pow) else { return false };
        let is_positive = matches!(base.node(), Node::Call(Function::Exp, _))
            || base.evaluate(|symbol| self.kernel.default_of(symbol.name()?)).is_some_and(|value| value > 0.0);
        !is_positive && base.as_number().is_none() && exponent.as_number().is_none()
    }

    /// Returns the title and the lines of the function for powers, if anything has been spelled with it so far.
    pub fn power_function(&self) -> Option<(String, Vec<String>)> {
        if !self.has_used_power.get() {
            return None;
        }
        let PowerNames { function: power, base, exponent, result } = &self.power;
        let rounder = shortest(ROUNDER);
        let text = format!(
            ": modcc's ^ takes a logarithm, and so gives NaN where a base such as a gate dips below 0.
LOCAL {result}

{result} = fabs({base})^{exponent}
if ({exponent} == 0) {{
    {result} = 1
}}
if ({base} < 0) {{
    : The factor is -1 for an odd exponent. Adding the large number and taking it away again rounds.
    {result} = {result}*(1 - 4*fabs({exponent}/2 - ({exponent}/2 + {rounder} - {rounder})))
}}
{power} = {result}"
        );
        let title = format!("FUNCTION {power}({base}, {exponent})");
        Some((title, text.lines().map(String::from).collect()))
    }

    /// Returns the lines of an assignment or of an `if`. Like [`Self::spell`], it notes any use of the function for
    /// powers.
    pub fn statement(&self, item: &Item) -> Vec<String> {
        match item {
            Item::Plain(local) => self.assignment(&local.name, &local.value),
            Item::If(condition, branches) => {
                let branch = |side: usize| {
                    let lines = branches[side].iter().flat_map(|local| self.assignment(&local.name, &local.value));
                    Vec::from_iter(lines.map(|line| format!("    {line}")))
                };
                let test = format!("if ({}) {{", self.spell(condition));
                [comments(condition), vec![test], branch(0), vec!["} else {".into()], branch(1), vec!["}".into()]]
                    .concat()
            }
        }
    }

    /// Returns the line of an assignment, after any comments that its spelling needs. Like [`Self::spell`], it notes
    /// any use of the function for powers.
    pub fn assignment(&self, target: &str, value: &Expr) -> Vec<String> {
        [comments(value), vec![format!("{target} = {}", self.spell(value))]].concat()
    }

    /// Returns the NMODL of an expression. If that calls the function for powers, it notes that the file needs it.
    fn spell(&self, expr: &Expr) -> String {
        expr.print(&|part| self.dialect(part))
    }

    /// Returns the text of an expression whose outermost operation NMODL spells in a special way, with the precedence
    /// of that text. Returns `None` where the usual spelling serves. Where it spells a call of the function for powers,
    /// it notes that the file needs that function.
    fn dialect(&self, expr: &Expr) -> Option<(String, Precedence)> {
        let dialect = &|part: &Expr| self.dialect(part);
        match expr.node() {
            Node::Number(value) if value.is_nan() => Some(("log(-1)".into(), Precedence::Atom)),
            Node::Number(value) if value.is_infinite() => {
                Some((format!("{}*exp(1000)", value.signum()), Precedence::Product))
            }
            Node::Call(Function::Round, x) => Some((self.spell(&(x + ROUNDER - ROUNDER)), Precedence::Sum)),
            Node::Binary(Op::Pow, base, exponent) if self.needs_function(expr) => {
                self.has_used_power.set(true);
                Some((
                    format!("{}({}, {})", self.power.function, self.spell(base), self.spell(exponent)),
                    Precedence::Atom,
                ))
            }
            Node::Binary(Op::Pow, base, exponent) if !matches!(base.node(), Node::Call(Function::Abs, _)) => {
                let whole = exponent.as_number().filter(|exponent| exponent.fract() == 0.0)?;
                let even = |exponent: f64| base.clone().call(Function::Abs).binary(Op::Pow, exponent);
                let value = if whole % 2.0 == 0.0 { even(whole) } else { base * even(whole - 1.0) };
                Some((self.spell(&value), Precedence::Product))
            }
            Node::Binary(Op::Add, a, b) => {
                let (a, b) = (a.print_within(Precedence::Sum, dialect), b.print_within(Precedence::Product, dialect));
                let text = b.strip_prefix('-').map_or_else(|| format!("{a} + {b}"), |b| format!("{a} - {b}"));
                Some((text, Precedence::Sum))
            }
            // Models divide by round numbers, and modcc turns that back into a product.
            Node::Binary(Op::Mul, a, b) => {
                let factor = a.as_number()?;
                let divisor = tidy(1.0 / factor.abs(), 1.0 / factor);
                let sign = if factor < 0.0 { "-" } else { "" };
                let is_much_shorter = shortest(divisor).len() + 4 < shortest(factor.abs()).len();
                if !is_much_shorter {
                    return None;
                }
                let dividend = b.print_after_operator(Precedence::Product, dialect);
                Some((format!("{sign}{dividend}/{}", shortest(divisor)), Precedence::Product))
            }
            _ => None,
        }
    }
}

/// Returns the comments that explain what [`Spelling::dialect`] makes of a value, each once.
fn comments(value: &Expr) -> Vec<String> {
    let comment = |part: &Expr| match part.node() {
        Node::Call(Function::Round, _) => Some(ON_ROUNDING),
        Node::Number(number) if !number.is_finite() => Some(ON_INFINITY),
        _ => None,
    };
    let distinct: BTreeSet<_> = post_order([value]).into_iter().filter_map(comment).collect();
    distinct.into_iter().map(String::from).collect()
}
