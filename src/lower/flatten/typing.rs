//! Checks the dimensions in an expression, and turns it into an [`Expr`] in a mechanism's units.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::expr::syntax::{self, FUNCTIONS, Form, Reference, Syntax};
use crate::expr::{Expr, Function, Op, Symbol, distributions};
use crate::lems::Library;
use crate::source::{Code, Result, Span, Text};
use crate::units::{Dimension, UnitSystem, shift};

/// With derived variables written out. Passes recurse this deep.
const MAX_DEPTH: usize = 20_000;
const MOST_FOR_FACTORIAL: u8 = 12;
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

    pub fn within_limit(self, span: Span) -> Result<Self> {
        let too_deep = || format!("with its variables written out, this is nested more than {MAX_DEPTH} deep");
        if self.depth > MAX_DEPTH { Err(Code::Limit.at(span, too_deep())) } else { Ok(self) }
    }
}

type Lookup<'f> = &'f mut dyn FnMut(Text) -> Result<Typed>;

#[derive(Clone, Copy)]
pub struct Typing<'a, 'l> {
    library: &'l Library<'a>,
    system: UnitSystem,
    reference: Reference,
    /// A wrong dimension is only a warning, as it is to jLEMS in what is derived, and in a regime.
    is_lenient: bool,
    /// What `H(0)` is.
    step_at_zero: f64,
    random_streams: Option<usize>,
}

impl<'a, 'l> Typing<'a, 'l> {
    pub fn new(library: &'l Library<'a>, system: UnitSystem, reference: Reference) -> Self {
        Self { library, system, reference, is_lenient: false, step_at_zero: 0.5, random_streams: None }
    }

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

    pub fn value(self, text: Text, lookup: Lookup) -> Result<Typed> {
        self.number(&self.parse(text)?, lookup)?.within_limit(text.span)
    }

    pub fn condition(self, text: Text, lookup: Lookup) -> Result<Expr> {
        self.truth(&self.parse(text)?, lookup)
    }

    /// A number with its unit. `dimension` names the one that it must have, or is `*`.
    pub fn quantity(self, value: Text, dimension: Text) -> Result<Typed> {
        let units = &self.library.units;
        let (si, dimension) = match dimension.text {
            "*" => units.read(value)?,
            _ => units.dimension(dimension).and_then(|wanted| Ok((units.read_as(value, wanted)?, wanted)))?,
        };
        Ok(Typed::new(self.system.express(si, dimension), dimension))
    }

    /// The default of a `<Property>`. To jLEMS, a bare number there is in SI units.
    pub fn property(self, value: Text, dimension: Text) -> Result<Typed> {
        match value.number() {
            Ok(si) if dimension.text != "*" => {
                let dimension = self.library.units.dimension(dimension)?;
                Ok(Typed::new(self.system.express(si, dimension), dimension))
            }
            _ => self.quantity(value, dimension),
        }
    }

    /// The value of a `<Constant>` outside any type. A bare number is in SI units there too, but is more likely a slip.
    pub fn constant(self, value: Text, dimension: Text) -> Result<Typed> {
        self.quantity(value, dimension).or_else(|error| {
            value.number().map_err(|_| error)?;
            let warning = Code::Approximation.at(value.span, format!("`{value}` has no unit"));
            self.library.report.add(warning.hint("as in jLEMS, it is taken to be in SI units: add the unit"));
            self.property(value, dimension)
        })
    }

    fn parse(self, text: Text<'_>) -> Result<Syntax<'_>> {
        syntax::parse(text, self.reference, self.library.report)
    }

    /// Gives a value another dimension, keeping its number in the units of its reference. Zero fits every dimension.
    pub fn coerce(self, found: Typed, wanted: Dimension, span: Span) -> Result<Typed> {
        if found.dimension == wanted || found.expr.evaluate(|_| None) == Some(0.0) {
            return Ok(Typed { dimension: wanted, ..found });
        }
        let name = |dimension| self.library.units.name(dimension);
        let message = format!("this has dimension {}, but {} is expected", name(found.dimension), name(wanted));
        // The core types have a few, and rely on their values in SI.
        let is_core = self.library.sources.is_core(span);
        let (units, reading) = match self.reference {
            Reference::Neuron if !is_core => {
                (UnitSystem::Point, "as in the export to NEURON, its value in ms, mV, nA and µm")
            }
            _ => (UnitSystem::Si, "as in jLEMS, its value in SI units"),
        };
        match is_core {
            true => {}
            false if self.is_lenient => {
                let hint = format!("{reading} is taken: multiply or divide by a <Constant> with a unit");
                self.library.report.add(Code::Approximation.at(span, message).hint(hint));
            }
            false => return Err(Code::WrongDimension.at(span, message)),
        }
        let power = |dimension| self.system.power(dimension) - units.power(dimension);
        let factor = shift(1.0, power(found.dimension) - power(wanted));
        Ok(Typed { expr: found.expr * factor, dimension: wanted, depth: found.depth + 1 })
    }

    /// Brings two operands to one dimension: that of the first, unless it is a bare number.
    fn unify(self, a: (Typed, Span), b: (Typed, Span)) -> Result<(Typed, Typed)> {
        if a.0.dimension == Dimension::NONE && a.0.expr.evaluate(|_| None).is_some() {
            Ok((self.coerce(a.0, b.0.dimension, a.1)?, b.0))
        } else {
            let second = self.coerce(b.0, a.0.dimension, b.1)?;
            Ok((a.0, second))
        }
    }

    fn truth(self, syntax: &Syntax, lookup: Lookup) -> Result<Expr> {
        match &syntax.form {
            Form::Binary(op @ (Op::And | Op::Or), a, b) => {
                Ok(self.truth(a, lookup)?.binary(*op, self.truth(b, lookup)?))
            }
            Form::Binary(op, a, b) if op.is_comparison() => {
                let (a, b) = self.unify((self.number(a, lookup)?, a.span), (self.number(b, lookup)?, b.span))?;
                Ok(a.expr.binary(*op, b.expr))
            }
            _ => Err(Code::BadExpression.at(syntax.span, "expected a comparison here, such as `v .gt. threshold`")),
        }
    }

    fn number(self, syntax: &Syntax, lookup: Lookup) -> Result<Typed> {
        match &syntax.form {
            Form::Number(value) => Ok(Typed::new(*value, Dimension::NONE)),
            Form::Name(name) => lookup(Text { text: name, span: syntax.span }),
            Form::Neg(a) => self.number(a, lookup).map(|a| Typed { expr: -a.expr, depth: a.depth + 1, ..a }),
            Form::Call(name, a) => {
                self.call(Text { text: name, span: syntax.span.part(0..name.len()) }, (self.number(a, lookup)?, a.span))
            }
            Form::If(parts) if self.library.sources.conventions(syntax.span).is_generated => {
                let [condition, a, b] = &**parts;
                let (a, b) = self.unify((self.number(a, lookup)?, a.span), (self.number(b, lookup)?, b.span))?;
                let expr = self.truth(condition, lookup)?.select(a.expr, b.expr);
                Ok(Typed { expr, dimension: a.dimension, depth: a.depth.max(b.depth) + 1 })
            }
            Form::If(_) => Err(Code::BadExpression.at(syntax.span, "unknown function `nmlcc_if`")),
            Form::Binary(op, ..) if op.is_condition() => {
                Err(Code::BadExpression.at(syntax.span, "expected a number here, not a comparison"))
            }
            Form::Binary(op, a, b) => {
                self.arithmetic(*op, (self.number(a, lookup)?, a.span), (self.number(b, lookup)?, b.span))
            }
        }
    }

    fn arithmetic(self, op: Op, a: (Typed, Span), b: (Typed, Span)) -> Result<Typed> {
        let (dimension, a, b) = match op {
            Op::Mul => (a.0.dimension * b.0.dimension, a.0, b.0),
            Op::Div => (a.0.dimension / b.0.dimension, a.0, b.0),
            Op::Pow => {
                let exponent = self.coerce(b.0, Dimension::NONE, b.1)?;
                let (dimension, base) = self.power(a, exponent.expr.evaluate(|_| None))?;
                (dimension, base, exponent)
            }
            _ => self.unify(a, b).map(|(a, b)| (a.dimension, a, b))?,
        };
        Ok(Typed { depth: a.depth.max(b.depth) + 1, expr: a.expr.binary(op, b.expr), dimension })
    }

    /// The dimension of a power, and its base. The base must be a pure number unless the result has whole powers.
    fn power(self, (base, span): (Typed, Span), exponent: Option<f64>) -> Result<(Dimension, Typed)> {
        match exponent.and_then(|exponent| base.dimension.pow(exponent)) {
            Some(dimension) => Ok((dimension, base)),
            None => Ok((Dimension::NONE, self.coerce(base, Dimension::NONE, span)?)),
        }
    }

    fn call(self, name: Text, (argument, span): (Typed, Span)) -> Result<Typed> {
        let depth = argument.depth + 4;
        let (dimension, argument) = match name.text {
            "abs" | "random" => (argument.dimension, argument),
            "H" => (Dimension::NONE, argument),
            "sqrt" => self.power((argument, span), Some(0.5))?,
            _ => (Dimension::NONE, self.coerce(argument, Dimension::NONE, span)?),
        };
        let x = argument.expr;
        let of = |function| x.clone().call(function);
        let cosh = || (of(Function::Exp) + (-x.clone()).call(Function::Exp)) / 2.0;
        let expr = match name.text {
            "exp" => of(Function::Exp),
            "log" | "ln" => of(Function::Log),
            "sqrt" => of(Function::Sqrt),
            "sin" => of(Function::Sin),
            "cos" => of(Function::Cos),
            "tan" => of(Function::Sin) / of(Function::Cos),
            "tanh" => of(Function::Tanh),
            "cosh" => cosh(),
            "sinh" => of(Function::Tanh) * cosh(),
            "abs" => of(Function::Abs),
            "floor" => x.floor(),
            "ceil" => -(-x).floor(),
            "H" if self.step_at_zero == 1.0 => x.binary(Op::Less, 0.0).select(0.0, 1.0),
            "H" => {
                x.clone().binary(Op::Less, 0.0).select(0.0, x.binary(Op::Greater, 0.0).select(1.0, self.step_at_zero))
            }
            "random" => x * self.random_stream(name.span)?,
            "nmlcc_poisson" if self.library.sources.conventions(name.span).is_generated => {
                let second = name.span.part(0..1);
                distributions::poisson(x, [self.random_stream(name.span)?.into(), self.random_stream(second)?.into()])
            }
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

    fn random_stream(self, call: Span) -> Result<Symbol> {
        let owner = self.random_streams.ok_or_else(|| Code::Unsupported.at(call, "`random` cannot be used here"))?;
        let mut hasher = SipHasher13::new();
        (owner, call).hash(&mut hasher);
        Ok(Symbol::Random(hasher.finish()))
    }
}

/// An expression has no loops, so this is a table. It ends where jLEMS's integers overflow, and is not a number elsewhere.
fn variable_factorial(x: &Expr) -> Expr {
    let (mut table, mut value) = (Expr::from(f64::NAN), 1.0);
    for n in (0..=MOST_FOR_FACTORIAL).map(f64::from) {
        value *= n.max(1.0);
        table = x.clone().binary(Op::Equal, n).select(value, table);
    }
    table
}
