//! The values of derived parameters, derived variables and conditional ones.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use super::flattener::Flattener;
use super::instances::{Definition, InstanceId};
use super::typing::Typed;
use crate::expr::{Expr, Op, Symbol, symbols};
use crate::lems::{Value, raw};
use crate::source::view::View;
use crate::source::{Code, Element, Result, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    /// Works out the value that a derived variable's definition gives.
    pub(super) fn equation(&mut self, id: InstanceId, name: &str, definition: Definition<'a>) -> Result<Typed> {
        match definition {
            Definition::Derived(variable) => {
                let dimension = self.declared(id, variable.dimension(), variable.exposure())?;
                // An exposure with no dimension says nothing about a variable that states none.
                let dimension = dimension.filter(|&stated| stated != Dimension::NONE || variable.dimension().is_some());
                self.derive(id, variable.0, dimension, &mut Self::lookup)
            }
            Definition::Conditional(variable) => self.cases(id, variable),
            _ => self.by_regime(id, name),
        }
    }

    /// Returns the value that the active regime derives, or else the one from outside the regimes, or else 0.
    fn by_regime(&mut self, id: InstanceId, name: &str) -> Result<Typed> {
        let mut equations = self.instances[id].equations.clone();
        equations.retain(|equation| equation.name.text == name);
        equations.sort_by_key(|equation| equation.regime);
        let mut whole = Typed::new(0.0, Dimension::NONE);
        for equation in equations {
            let value = self.equation(id, name, equation.definition)?;
            let expr = match equation.regime {
                Some(number) => self.regime_state(id).is_active(number).select(value.expr, whole.expr),
                None => value.expr,
            };
            whole = Typed { expr, dimension: value.dimension, depth: whole.depth.max(value.depth) + 1 };
        }
        Ok(whole)
    }

    /// Works out a derived parameter, with a number drawn now for each `random` in it. The references work these out
    /// once for a component, in the order in which they are written.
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
        let value = self.derive(id, raw.0, dimension, &mut lookup)?;

        let streams: Vec<_> =
            symbols([&value.expr]).into_iter().filter(|symbol| matches!(symbol, Symbol::Random(_))).collect();
        let key = (context.seed, self.instances[self.top].name, self.path(id, name));
        let draw = |symbol: &Symbol| Some(uniform((&key, streams.iter().position(|stream| *stream == symbol)?)).into());
        Ok(Typed { expr: value.expr.substitute(draw), ..value })
    }

    /// Works out the `value` or the `select` of a derived variable or parameter, in `dimension` if it declares one.
    /// `lookup` resolves the names in it.
    fn derive(
        &mut self,
        id: InstanceId,
        element: &'a Element,
        dimension: Option<Dimension>,
        lookup: &mut dyn FnMut(&mut Self, InstanceId, Text) -> Result<Typed>,
    ) -> Result<Typed> {
        if let Some(call) = self.call_by_hand(id, element)? {
            return Ok(Typed { dimension: dimension.unwrap_or_default(), ..call });
        }
        let variable = raw::DerivedVariable(element);
        let typing = self.typing(id).lenient();
        let (text, derived) = match (variable.value(), variable.select()) {
            (Some(value), None) => (value, typing.value(value, &mut |name| lookup(self, id, name))?),
            (None, Some(path)) if path.text.starts_with("//") && element.name == "DerivedParameter" => {
                (path, self.search(id, path)?)
            }
            (None, Some(path)) => (path, self.select(id, variable, path, dimension.unwrap_or_default())?),
            _ => {
                return Err(
                    Code::Missing.at(element.span, format!("<{}> needs either `value` or `select`", element.name))
                );
            }
        };
        let expected = dimension.unwrap_or(derived.dimension);
        typing.coerce(derived, expected, text.span)
    }

    /// Turns a `<ConditionalDerivedVariable>` into one expression, in which the first case that holds counts.
    fn cases(&mut self, id: InstanceId, variable: raw::ConditionalDerivedVariable<'a>) -> Result<Typed> {
        let mut dimension = self.declared(id, variable.dimension(), variable.exposure())?;
        let typing = self.typing(id).lenient();
        let mut guarded = Vec::new();
        let mut default = None;
        let mut depth = 0;
        for case in variable.case() {
            let text = case.checked_leniently(self.library.report).value()?;
            let value = typing.value(text, &mut |name| self.lookup(id, name))?;
            let expected = *dimension.get_or_insert(value.dimension);
            let value = typing.coerce(value, expected, text.span)?;
            depth = depth.max(value.depth) + 1;
            let test =
                case.condition().map(|test| typing.condition(test, &mut |name| self.lookup(id, name))).transpose()?;
            match test {
                _ if default.is_some() => {
                    let warning = Code::Approximation.at(case.0.span, "this <Case> is never reached");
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
        Typed { expr, dimension: dimension.unwrap_or_default(), depth }.within_limit(variable.0.span)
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
