//! The values of derived parameters, derived variables and conditional ones.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use super::flattener::Flattener;
use super::instances::InstanceId;
use super::typing::Typed;
use crate::expr::{Expr, Op, Symbol, symbols};
use crate::lems::dynamics::{Case, Derivation, Equation};
use crate::lems::{Value, raw};
use crate::source::{Code, Result, Span, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    /// Works out the value that a derived variable's definition gives.
    pub(super) fn equation(&mut self, id: InstanceId, equation: &Equation<'a>) -> Result<Typed> {
        let mut dimension = self.declared(id, equation.dimension, equation.exposure)?;
        // An exposure with no dimension says nothing about a variable that states none and has no cases.
        if dimension == Some(Dimension::NONE) && equation.dimension.is_none() && !equation.has_cases() {
            dimension = None;
        }
        self.derive(id, &equation.value, dimension, &mut Self::lookup)?.within_limit(equation.span)
    }

    /// Works out a variable that regimes derive. Its value is that of the active regime, or else the one from outside
    /// the regimes, or else 0. It adds the variables for the active regime if they are new.
    pub(super) fn by_regime(&mut self, id: InstanceId, name: &str) -> Result<Typed> {
        let mut equations = self.instances[id].dynamics.equations.clone();
        equations.retain(|equation| equation.name.text == name);
        equations.sort_by_key(|equation| equation.regime);
        let mut whole = Typed::new(0.0, Dimension::NONE);
        for equation in equations {
            let value = self.equation(id, &equation)?;
            let expr = match equation.regime {
                Some(number) => self.regime_state(id).is_active(number).select(value.expr, whole.expr),
                None => value.expr,
            };
            whole = Typed { expr, dimension: value.dimension, depth: whole.depth.max(value.depth) + 1 };
        }
        Ok(whole)
    }

    /// Works out a derived parameter, with a number drawn now for each `random` in it.
    /// The references work these out once for a component, in the order in which they are written.
    /// Where their order of work is followed, one that is read before its turn is 0, with a warning.
    pub(super) fn derived_parameter(
        &mut self,
        id: InstanceId,
        name: &str,
        raw: raw::DerivedParameter<'a>,
    ) -> Result<Typed> {
        let library = self.library;
        let context = self.setting.context;
        let ty = self.instances[id].component.ty.clone();
        let place = |name: &str| ty.derived_parameters.iter().position(|parameter| *parameter == name);
        let mut lookup = |flattener: &mut Self, id, operand: Text| match ty.values.get(operand.text) {
            Some(Value::Derived(later)) if context.needs_schedule && place(operand.text) > place(name) => {
                let warning =
                    Code::Approximation.at(operand.span, format!("`{operand}` is not derived yet, so it is 0 here"));
                let hint = "jLEMS takes derived parameters in their order, and inherited ones last: write this one's formula out";
                library.report.add(warning.see(later.0.span, "derived here").hint(hint));
                Ok(Typed::new(0.0, library.units.dimension(later.dimension())?))
            }
            _ => flattener.lookup(id, operand),
        };
        let dimension = match raw.dimension().text {
            "*" => None,
            _ => Some(library.units.dimension(raw.dimension())?),
        };
        let value = match raw.select() {
            Some(path) if path.text.starts_with("//") && raw.value().is_none() => {
                let value = self.search(id, path)?;
                self.in_dimension(id, value, dimension, path.span)?
            }
            _ => self.derive(id, &Derivation::read(raw.0)?, dimension, &mut lookup)?,
        };

        let streams: Vec<_> =
            symbols([&value.expr]).into_iter().filter(|symbol| matches!(symbol, Symbol::Random(_))).collect();
        let key = (context.seed, self.instances[self.top].name, self.path(id, name));
        let draw = |symbol: &Symbol| Some(uniform((&key, streams.iter().position(|stream| *stream == symbol)?)).into());
        Ok(Typed { expr: value.expr.substitute(draw), ..value })
    }

    /// Works out a derived variable or parameter, in `dimension` if it declares one. `lookup` resolves the names in a
    /// plain expression.
    fn derive(
        &mut self,
        id: InstanceId,
        derivation: &Derivation<'a>,
        dimension: Option<Dimension>,
        lookup: &mut dyn FnMut(&mut Self, InstanceId, Text) -> Result<Typed>,
    ) -> Result<Typed> {
        let expression = match derivation {
            Derivation::Expression(expression) => *expression,
            Derivation::Cases(cases) => return self.cases(id, cases, dimension),
            Derivation::Select(select) => {
                let value = self.select(id, select, dimension.unwrap_or_default())?;
                return self.in_dimension(id, value, dimension, select.span);
            }
            Derivation::ByHand(call) => match self.call_by_hand(id, call)? {
                Some(value) => return Ok(Typed { dimension: dimension.unwrap_or_default(), ..value }),
                None => call.generated,
            },
        };
        let value = self.typing(id).lenient().value(expression, &mut |name| lookup(self, id, name))?;
        self.in_dimension(id, value, dimension, expression.span)
    }

    /// Gives a derived value the dimension that is declared for it, if any. A mismatch is only a warning, as in jLEMS.
    fn in_dimension(&self, id: InstanceId, value: Typed, declared: Option<Dimension>, span: Span) -> Result<Typed> {
        match declared {
            Some(dimension) => self.typing(id).lenient().coerce(value, dimension, span),
            None => Ok(value),
        }
    }

    /// Turns cases into one expression, in which the first that holds counts.
    /// With no `dimension`, all must have that of the first. It warns of a case that is never reached.
    fn cases(&mut self, id: InstanceId, cases: &[Case], mut dimension: Option<Dimension>) -> Result<Typed> {
        let typing = self.typing(id).lenient();
        let mut guarded = Vec::new();
        let mut default = None;
        let mut depth = 0;
        for case in cases {
            let value = typing.value(case.value, &mut |name| self.lookup(id, name))?;
            let expected = *dimension.get_or_insert(value.dimension);
            let value = typing.coerce(value, expected, case.value.span)?;
            depth = depth.max(value.depth) + 1;
            let test =
                case.condition.map(|test| typing.condition(test, &mut |name| self.lookup(id, name))).transpose()?;
            match test {
                _ if default.is_some() => {
                    let warning = Code::Approximation.at(case.span, "this <Case> is never reached");
                    let hint = "as in jLEMS, the first that holds counts: put the one with no condition last";
                    self.library.report.add(warning.hint(hint));
                }
                Some(test) => guarded.push((test, value.expr)),
                None => default = Some(value.expr),
            }
        }
        if default.is_none()
            && let Some(((last, _), earlier)) = guarded.split_last()
            && earlier.iter().any(|(condition, _)| are_opposite(condition, last))
        {
            default = guarded.pop().map(|(_, value)| value);
        }
        // Where no case holds, jLEMS gives 0.
        let otherwise = default.unwrap_or_else(|| 0.0.into());
        let expr = guarded.into_iter().rfold(otherwise, |rest, (condition, value)| condition.select(value, rest));
        Ok(Typed { expr, dimension: dimension.unwrap_or_default(), depth })
    }
}

/// Whether two conditions compare the same operands in opposite ways, as `x < y` and `x >= y` do.
fn are_opposite(a: &Expr, b: &Expr) -> bool {
    let pairs = [(Op::Less, Op::GreaterEqual), (Op::Greater, Op::LessEqual), (Op::Equal, Op::NotEqual)];
    let matches = |first: Op, second: Op| a.as_binary(first).is_some() && a.as_binary(first) == b.as_binary(second);
    pairs.iter().any(|&(op, opposite)| matches(op, opposite) || matches(opposite, op))
}

/// Returns a random number between 0 and 1 that depends on the key alone.
pub fn uniform(key: impl Hash) -> f64 {
    let mut hasher = SipHasher13::new();
    key.hash(&mut hasher);
    ((hasher.finish() >> 11) as f64 + 0.5) / (1_u64 << 53) as f64
}
