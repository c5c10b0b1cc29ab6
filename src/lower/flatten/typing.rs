//! Checks the dimensions in an expression, and turns it into an [`Expr`] in a mechanism's units.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::expr::syntax::{FUNCTIONS, Form, Reference, Syntax};
use crate::expr::{Expr, Function, Node, Op, Symbol, distributions, special};
use crate::lems::{Expression, Library};
use crate::source::{Code, Result, Span, Text};
use crate::units::{Dimension, UnitSystem, shift};

/// The deepest that an expression may be with its derived variables written out. Passes recurse this deep.
const MAX_DEPTH: usize = 20_000;
/// The depth that is counted for a function, most of which are written out.
const DEPTH_OF_CALL: usize = 4;
/// The largest number whose factorial fits jLEMS's integers.
const MOST_FOR_FACTORIAL: u8 = 12;

/// An expression with its dimension.
#[derive(Clone, Debug)]
pub struct Typed {
    pub expr: Expr,
    pub dimension: Dimension,
    /// How deep it is once derived variables are written out.
    pub depth: usize,
}

impl Typed {
    pub fn new(expr: impl Into<Expr>, dimension: Dimension) -> Self {
        Self { expr: expr.into(), dimension, depth: 1 }
    }

    /// Returns the value as it is, and fails if it is nested deeper than [`MAX_DEPTH`].
    pub fn within_limit(self, span: Span) -> Result<Self> {
        let too_deep = || format!("with its variables written out, this is nested more than {MAX_DEPTH} deep");
        if self.depth > MAX_DEPTH { Err(Code::Limit.at(span, too_deep())) } else { Ok(self) }
    }
}

/// A part of an expression, with where it is written.
struct Operand {
    value: Typed,
    span: Span,
}

/// Resolves a name in an expression.
type Lookup<'f> = &'f mut dyn FnMut(Text) -> Result<Typed>;

/// The rules by which expressions are read in one place. Its methods read them.
#[derive(Clone, Copy)]
pub struct Typing<'a, 'l> {
    library: &'l Library<'a>,
    system: UnitSystem,
    reference: Reference,
    /// Whether a wrong dimension is only a warning, as it is to jLEMS in what is derived, and in a regime.
    is_lenient: bool,
    /// What `H(0)` is.
    step_at_zero: f64,
    /// The number that sets this place's random streams apart. Without one, `random` is an error.
    random_streams: Option<usize>,
}

impl<'a, 'l> Typing<'a, 'l> {
    pub fn new(library: &'l Library<'a>, system: UnitSystem, reference: Reference) -> Self {
        Self { library, system, reference, is_lenient: false, step_at_zero: 0.5, random_streams: None }
    }

    /// Makes a wrong dimension a warning, in place of an error.
    pub fn lenient(self) -> Self {
        Self { is_lenient: true, ..self }
    }

    pub fn with_step_at_zero(self, step_at_zero: f64) -> Self {
        Self { step_at_zero, ..self }
    }

    /// Allows `random`. Each call, in each `owner`, gets a stream of its own.
    pub fn with_random_streams(self, owner: usize) -> Self {
        Self { random_streams: Some(owner), ..self }
    }

    /// Reads an expression that gives a number.
    pub fn value<'e>(self, expression: impl Into<Expression<'e>>, lookup: Lookup) -> Result<Typed> {
        let expression = expression.into();
        self.number(&expression.syntax(self.reference, self.library.report)?, lookup)?.within_limit(expression.span)
    }

    /// Reads an expression that is true or false.
    pub fn condition(self, test: Expression, lookup: Lookup) -> Result<Expr> {
        self.truth(&test.syntax(self.reference, self.library.report)?, lookup)
    }

    /// Reads a number with its unit. `dimension` names the one that it must have, or is `*`.
    pub fn quantity(self, value: Text, dimension: Text) -> Result<Typed> {
        let units = &self.library.units;
        let (si, dimension) = match dimension.text {
            "*" => units.read(value)?,
            _ => units.dimension(dimension).and_then(|expected| Ok((units.read_as(value, expected)?, expected)))?,
        };
        Ok(Typed::new(self.system.express(si, dimension), dimension))
    }

    /// Reads the default of a `<Property>`. To jLEMS, a bare number there is in SI units.
    pub fn property(self, value: Text, dimension: Text) -> Result<Typed> {
        match value.number() {
            Ok(si) if dimension.text != "*" => {
                let dimension = self.library.units.dimension(dimension)?;
                Ok(Typed::new(self.system.express(si, dimension), dimension))
            }
            _ => self.quantity(value, dimension),
        }
    }

    /// Reads a `<Constant>` outside any type. A bare number is in SI units there too, but is more likely a slip, and so
    /// gets a warning.
    pub fn constant(self, value: Text, dimension: Text) -> Result<Typed> {
        let quantity = self.quantity(value, dimension);
        if quantity.is_ok() || value.number().is_err() {
            return quantity;
        }
        let warning = Code::Approximation.at(value.span, format!("`{value}` has no unit"));
        self.library.report.add(warning.hint("as in jLEMS, it is taken to be in SI units: add the unit"));
        self.property(value, dimension)
    }

    /// Gives a value the expected dimension, keeping its number in the units of its reference. A mismatch is an error,
    /// or a warning if the rules are lenient, and passes in silence in a core type. Zero fits every dimension.
    pub fn coerce(self, value: Typed, expected: Dimension, span: Span) -> Result<Typed> {
        if value.dimension == expected || value.expr.evaluate(|_| None) == Some(0.0) {
            return Ok(Typed { dimension: expected, ..value });
        }
        let name = |dimension| self.library.units.name(dimension);
        let message = format!("this has dimension {}, but {} is expected", name(value.dimension), name(expected));
        // The core types have a few, and rely on their values in SI.
        let is_core = self.library.sources.is_core(span);
        let (units, reading) = match self.reference {
            Reference::Neuron if !is_core => {
                (UnitSystem::Point, "as in the export to NEURON, its value in ms, mV, nA and µm")
            }
            _ => (UnitSystem::Si, "as in jLEMS, its value in SI units"),
        };
        if !is_core {
            if !self.is_lenient {
                return Err(Code::WrongDimension.at(span, message));
            }
            let hint = format!("{reading} is taken: multiply or divide by a <Constant> with a unit");
            self.library.report.add(Code::Approximation.at(span, message).hint(hint));
        }
        let power = |dimension| self.system.power(dimension) - units.power(dimension);
        let factor = shift(1.0, power(value.dimension) - power(expected));
        Ok(Typed { expr: value.expr * factor, dimension: expected, depth: value.depth + 1 })
    }

    /// Brings two operands to one dimension: that of the first, unless it is a bare number.
    fn unify(self, a: Operand, b: Operand) -> Result<(Typed, Typed)> {
        if a.value.dimension == Dimension::NONE && a.value.expr.evaluate(|_| None).is_some() {
            Ok((self.coerce(a.value, b.value.dimension, a.span)?, b.value))
        } else {
            let second = self.coerce(b.value, a.value.dimension, b.span)?;
            Ok((a.value, second))
        }
    }

    /// Lowers syntax that must be a condition.
    fn truth(self, syntax: &Syntax, lookup: Lookup) -> Result<Expr> {
        match &syntax.form {
            Form::Binary(op @ (Op::And | Op::Or), a, b) => {
                Ok(self.truth(a, lookup)?.binary(*op, self.truth(b, lookup)?))
            }
            Form::Binary(op, a, b) if op.is_comparison() => {
                let (a, b) = self.unify(self.operand(a, lookup)?, self.operand(b, lookup)?)?;
                Ok(a.expr.binary(*op, b.expr))
            }
            _ => Err(Code::BadExpression.at(syntax.span, "expected a comparison here, such as `v .gt. threshold`")),
        }
    }

    fn operand(self, syntax: &Syntax, lookup: Lookup) -> Result<Operand> {
        Ok(Operand { value: self.number(syntax, lookup)?, span: syntax.span })
    }

    /// Lowers syntax that must give a number.
    fn number(self, syntax: &Syntax, lookup: Lookup) -> Result<Typed> {
        match &syntax.form {
            Form::Number(value) => Ok(Typed::new(*value, Dimension::NONE)),
            Form::Name(name) => lookup(Text { text: name, span: syntax.span }),
            Form::Neg(a) => self.number(a, lookup).map(|a| Typed { expr: -a.expr, depth: a.depth + 1, ..a }),
            Form::Call(name, a) => {
                self.call(Text { text: name, span: syntax.span.part(0..name.len()) }, self.operand(a, lookup)?)
            }
            Form::Special(written_out, a) => self.number(a, lookup).map(|a| Typed {
                expr: written_out(a.expr),
                depth: a.depth + special::DEPTH,
                ..a
            }),
            Form::Lookup(table, place) => self.number(place, lookup).map(|place| Typed {
                expr: Expr::new(Node::Lookup(table.clone(), place.expr)),
                depth: place.depth + 1,
                ..place
            }),
            Form::Quantity(si, dimension) => Ok(Typed::new(self.system.express(*si, *dimension), *dimension)),
            Form::Step => Ok(Typed::new(Symbol::Step, Dimension::TIME)),
            Form::StepStart => Ok(Typed::new(Symbol::StepStart, Dimension::TIME)),
            Form::Noise(source) => {
                Ok(Typed::new(Symbol::Noise(self.stream(("noise", source), syntax.span)?), Dimension::NONE))
            }
            Form::Uniform(draw) => {
                Ok(Typed::new(Symbol::Random(self.stream((syntax.span.file, draw), syntax.span)?), Dimension::NONE))
            }
            Form::Poisson { draw, mean } => {
                let mean = self.coerce(self.number(mean, lookup)?, Dimension::NONE, mean.span)?;
                let uniform = |part: u8| self.stream((syntax.span.file, draw, part), syntax.span).map(Symbol::Random);
                let expr = distributions::poisson(mean.expr, [uniform(0)?.into(), uniform(1)?.into()]);
                Ok(Typed { expr, dimension: Dimension::NONE, depth: mean.depth + DEPTH_OF_CALL })
            }
            Form::If { condition, then, otherwise } => {
                let (then, otherwise) = self.unify(self.operand(then, lookup)?, self.operand(otherwise, lookup)?)?;
                let expr = self.truth(condition, lookup)?.select(then.expr, otherwise.expr);
                Ok(Typed { expr, dimension: then.dimension, depth: then.depth.max(otherwise.depth) + 1 })
            }
            Form::Binary(op, ..) if op.is_condition() => {
                Err(Code::BadExpression.at(syntax.span, "expected a number here, not a comparison"))
            }
            Form::Binary(op, a, b) => self.arithmetic(*op, self.operand(a, lookup)?, self.operand(b, lookup)?),
        }
    }

    /// Applies an operator that gives a number, and checks the dimensions of its operands.
    fn arithmetic(self, op: Op, a: Operand, b: Operand) -> Result<Typed> {
        let (dimension, a, b) = match op {
            Op::Mul => (a.value.dimension * b.value.dimension, a.value, b.value),
            Op::Div => (a.value.dimension / b.value.dimension, a.value, b.value),
            Op::Pow => {
                let exponent = self.coerce(b.value, Dimension::NONE, b.span)?;
                let (dimension, base) = self.power(a, exponent.expr.evaluate(|_| None))?;
                (dimension, base, exponent)
            }
            _ => self.unify(a, b).map(|(a, b)| (a.dimension, a, b))?,
        };
        Ok(Typed { depth: a.depth.max(b.depth) + 1, expr: a.expr.binary(op, b.expr), dimension })
    }

    /// Returns the dimension of a power, and its base. The base must be a pure number unless the result has whole
    /// powers.
    fn power(self, Operand { value: base, span }: Operand, exponent: Option<f64>) -> Result<(Dimension, Typed)> {
        match exponent.and_then(|exponent| base.dimension.pow(exponent)) {
            Some(dimension) => Ok((dimension, base)),
            None => Ok((Dimension::NONE, self.coerce(base, Dimension::NONE, span)?)),
        }
    }

    /// Lowers a call of one of LEMS's functions to the few that an [`Expr`] has. It fails for an unknown function, and
    /// for the factorial of a constant that is not a whole number from 0 to 170.
    fn call(self, name: Text, Operand { value: argument, span }: Operand) -> Result<Typed> {
        let depth = argument.depth + DEPTH_OF_CALL;
        let (dimension, argument) = match name.text {
            "abs" | "random" => (argument.dimension, argument),
            "H" => (Dimension::NONE, argument),
            "sqrt" => self.power(Operand { value: argument, span }, Some(0.5))?,
            _ => (Dimension::NONE, self.coerce(argument, Dimension::NONE, span)?),
        };
        let x = argument.expr;
        let apply = |function| x.clone().call(function);
        let cosh = || (apply(Function::Exp) + (-x.clone()).call(Function::Exp)) / 2.0;
        let expr = match name.text {
            "exp" => apply(Function::Exp),
            "log" | "ln" => apply(Function::Log),
            "sqrt" => apply(Function::Sqrt),
            "sin" => apply(Function::Sin),
            "cos" => apply(Function::Cos),
            "tan" => apply(Function::Sin) / apply(Function::Cos),
            "tanh" => apply(Function::Tanh),
            "cosh" => cosh(),
            "sinh" => apply(Function::Tanh) * cosh(),
            "abs" => apply(Function::Abs),
            "floor" => x.floor(),
            "ceil" => -(-x).floor(),
            "H" if self.step_at_zero == 1.0 => x.binary(Op::Less, 0.0).select(0.0, 1.0),
            "H" => {
                x.clone().binary(Op::Less, 0.0).select(0.0, x.binary(Op::Greater, 0.0).select(1.0, self.step_at_zero))
            }
            "random" => x * Symbol::Random(self.stream(name.span, name.span)?),
            "factorial" => match x.evaluate(|_| None).filter(|n| n.fract() == 0.0 && (0.0..=170.0).contains(n)) {
                Some(n) => (1..=n as u32).map(f64::from).product::<f64>().into(),
                None if x.evaluate(|_| None).is_none() => variable_factorial(&x),
                None => return Err(Code::BadValue.at(span, "`factorial` takes a whole number from 0 to 170")),
            },
            _ => {
                return Err(Code::BadExpression
                    .at(name.span, format!("unknown function `{name}`"))
                    .suggest(name.text, FUNCTIONS));
            }
        };
        Ok(Typed { expr, dimension, depth })
    }

    /// Returns the number of a stream of random numbers. `key` tells it from the other streams of its owner.
    /// It fails where `random` is not allowed.
    fn stream(self, key: impl Hash, span: Span) -> Result<u64> {
        let owner = self.random_streams.ok_or_else(|| Code::Unsupported.at(span, "`random` cannot be used here"))?;
        let mut hasher = SipHasher13::new();
        (owner, key).hash(&mut hasher);
        Ok(hasher.finish())
    }
}

/// Returns the factorial of a variable as a table, since an expression has no loops. The table ends where jLEMS's
/// integers overflow, and gives not a number elsewhere.
fn variable_factorial(x: &Expr) -> Expr {
    let (mut table, mut value) = (Expr::from(f64::NAN), 1.0);
    for n in (0..=MOST_FOR_FACTORIAL).map(f64::from) {
        value *= n.max(1.0);
        table = x.clone().binary(Op::Equal, n).select(value, table);
    }
    table
}
