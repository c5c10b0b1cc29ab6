//! Mistakes that show only once a component is flat.

use std::collections::{HashMap, HashSet};

use super::flattener::Flattener;
use super::instances::Definition;
use super::typing::Typed;
use crate::expr::{Expr, Symbol, symbols};
use crate::lems::Value;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

impl Flattener<'_, '_, '_> {
    /// Warns of each Q10 setting that nothing reads. Some gates take such settings, and leave it to their parts to use
    /// them.
    pub(super) fn warn_of_idle_q10(&self) {
        let mut settings = self.instances[self.top + 1..self.running_end]
            .iter()
            .filter(|instance| instance.component.ty.is_a("baseQ10Settings"))
            .peekable();
        if settings.peek().is_none() {
            return;
        }
        let mut roots: Vec<_> = self.instances[self.top].resolved.values().map(|value| value.expr.clone()).collect();
        let mut dynamics = self.mechanism.clone();
        dynamics.derived.clear();
        roots.extend(dynamics.symbols().into_iter().map(Expr::from));
        let mut read: HashSet<_> = symbols(&roots).into_iter().filter_map(Symbol::name).collect();
        for (name, value) in self.mechanism.derived.iter().rev() {
            if read.contains(name.as_str()) {
                read.extend(symbols([value]).into_iter().filter_map(Symbol::name));
            }
        }
        for setting in settings {
            if !setting.resolved.values().any(|value| value.expr.as_name().is_some_and(|name| read.contains(name))) {
                let warning = Code::NoEffect.at(setting.component.span, "this Q10 has no effect");
                let hint =
                    "no rate or time constant here uses the gate's `rateScale`: let them require it, or scale them";
                self.library.report.add(warning.hint(hint));
            }
        }
    }

    /// Warns of each instance's first derived parameter that is not a number, as in an `expTwoSynapse` whose two time
    /// constants are equal.
    pub(super) fn warn_of_not_a_number(&self) {
        let given = self.mechanism.parameters.iter().filter(|parameter| !parameter.is_pinned);
        let mut values: HashMap<_, _> = given.map(|parameter| (parameter.name.as_str(), parameter.value)).collect();
        for (name, value) in &self.mechanism.derived {
            let number = value.evaluate(|symbol| values.get(symbol.name()?).copied());
            values.extend(number.map(|number| (name.as_str(), number)));
        }
        for instance in &self.instances[..self.running_end] {
            let is_nan = |name: &str| {
                instance.resolved[name]
                    .expr
                    .as_name()
                    .and_then(|variable| values.get(variable))
                    .is_some_and(|value| value.is_nan())
            };
            let first = instance.definitions.iter().find_map(|(name, definition)| match definition {
                Definition::Value(Value::Derived(parameter)) if is_nan(name) => Some((name, parameter)),
                _ => None,
            });
            if let Some((name, parameter)) = first {
                let message =
                    format!("with these parameters, `{name}` of `{}` is not a number", instance.component.id());
                let warning =
                    Code::NotANumber.at(instance.component.span, message).see(parameter.0.span, "derived here");
                self.library.report.add(warning.hint("look for 0/0, as from two equal time constants"));
            }
        }
    }
}

/// Gives a warning as its `Err` if a conductance is negative, which the caller must report and not pass on.
/// The name must suggest a conductance, since other parameters have this dimension too and may well be negative, as
/// Izhikevich's `b` is.
pub fn check_conductance(name: &str, value: &Typed, written: Text) -> Result<()> {
    let is_conductance = [Dimension::CONDUCTANCE, Dimension::CONDUCTANCE_DENSITY].contains(&value.dimension)
        && (name.starts_with(['g', 'G']) || name.to_lowercase().contains("cond"));
    if is_conductance && value.expr.as_number().is_some_and(|number| number < 0.0) {
        let warning = Code::NegativeConductance.at(written.span, format!("`{name}` is negative"));
        return Err(warning.hint("such a conductance drives the voltage away from its reversal potential"));
    }
    Ok(())
}
