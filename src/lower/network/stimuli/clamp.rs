//! The voltage clamp, which passes `i = (level - v)/resistance`.
//!
//! On a membrane the engines take that implicitly. A point cell's method may be explicit, and a small resistance would
//! make it diverge. There the clamp passes on only its conductance `g` and its level, and the cell itself takes the
//! current that flows at the end of the step. With `b` for the slope of `f` in the cell's input:
//!
//! ```text
//! d/dt v = f   ->   d/dt v = (f + b*(g*level - g*v))/(1 + b*g*dt)
//! ```

use std::collections::HashMap;

use indexmap::IndexMap;

use super::inlet::Inlet;
use super::keys::{FOR_EVER, Keys};
use super::values::{Values, Voltage};
use crate::expr::{Coupling, Expr, Node, Op, Symbol};
use crate::lower::cell::PointInfo;
use crate::lower::cell::attachment::FOR_STIMULI;
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::model::{Action, Assignment, Current, Mechanism, Sum};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem, shortest};

/// The series resistance in MΩ, or in the like unit of a point cell with other dimensions.
const DEFAULT_RESISTANCE: f64 = 1e-3;

/// Reads the keys of a clamp on a cell with this input and this voltage. It fails at the first that is wrong.
pub fn values(keys: Keys, inlet: &Inlet, voltage: &Voltage) -> Result<Values> {
    let mut values = Values { ty: "clamp", attributes: vec![keys.passed_on("delay", "delay")?], ..Values::default() };
    for number in 1..=keys.attendant.levels {
        let [level, duration] = ["level", "duration"].map(|key| format!("{key}{number}"));
        keys.read(keys.require(&level)?, voltage.dimension)?;
        values.duration += keys.amount(&duration, Dimension::TIME)?.unwrap_or(FOR_EVER);
        let for_ever = format!("{} ms", shortest(FOR_EVER));
        values.attributes.extend([keys.passed_on(&level, &level)?, keys.passed_on_or(&duration, &duration, &for_ever)]);
    }
    let default = shortest(UnitSystem::Point.to_si(DEFAULT_RESISTANCE, voltage.dimension / inlet.dimension));
    if (voltage.dimension, inlet.dimension) == (Dimension::VOLTAGE, Dimension::CURRENT) {
        keys.positive("resistance", Dimension::RESISTANCE)?;
        values.attributes.push(keys.passed_on_or("resistance", "resistance", &format!("{default} ohm")));
        return Ok(values);
    }
    let hint = "this cell's input is no current, so give the ratio of its voltage to its input as a number in SI";
    keys.positive("resistance", Dimension::NONE).map_err(|error| error.hint(hint))?;
    let unit = |name, dimension: Dimension| keys.computed(name, &format!("1 {}", dimension.si_unit()));
    values.attributes.extend([
        keys.passed_on_or("resistance", "resistance", &default),
        unit("unit_of_v", voltage.dimension),
        unit("unit_of_i", inlet.dimension),
    ]);
    Ok(Values { ty: "bare_clamp", ..values })
}

impl NetworkBuilder<'_, '_, '_> {
    /// Returns the currents by which a clamp passes its conductance and its level to a point cell, and makes the cell
    /// take those into the derivative of its voltage.
    /// `sum` is the cell's sum that the current would enter by. It fails unless the voltage
    /// is a state whose derivative is linear in that sum.
    pub(super) fn clamp_point_cell(
        &mut self,
        keys: Keys,
        cell: &PointInfo,
        inlet: &Inlet,
        sum: &str,
        clamp: &Scope,
    ) -> Result<Vec<Current>> {
        let mechanism = self.lowerer.catalogue.get(cell.mechanism);
        let state = cell.scope.voltage().and_then(|(_, voltage)| voltage.expr.as_name());
        let rate = mechanism.derivatives.iter().find(|rate| Some(&*rate.state) == state);
        let input = Symbol::Coupled(Coupling::Attachments(sum.into()));
        let mut slopes = Slopes { input, derived: &mechanism.derived, known: HashMap::new() };
        let (Some(state), Some(Slope::Linear(gain))) = (state, rate.map(|rate| slopes.of(&rate.value))) else {
            let message = format!("a clamp needs a voltage `v` whose derivative is linear in `{}`", inlet.name);
            return Err(Code::Unsupported.at(keys.span(), message).see(mechanism.span, "this cell has none"));
        };
        let [(conductance, is_new), (drive, _)] = ["conductance", "drive"]
            .map(|part| self.lowerer.add_sum(cell.mechanism, &format!("{FOR_STIMULI}{part}_{sum}"), inlet.list()));
        if is_new {
            let [conductance, drive] =
                [&conductance, &drive].map(|sum| Expr::from(Coupling::Attachments(sum.as_str().into())));
            let pull = &gain * (drive - &conductance * Expr::named(state));
            let damping = 1.0 + gain * conductance * Symbol::Step;
            change_rate(self.lowerer.catalogue.get_mut(cell.mechanism), state, &|rate| (rate + &pull) / &damping);
        }

        let [on, level, resistance, unit_of_v, unit_of_i] =
            ["on", "level", "resistance", "unit_of_v", "unit_of_i"].map(|name| variable(clamp, name));
        let opening = on * unit_of_i / (resistance * unit_of_v);
        Ok(vec![
            Current { sum: Sum::Attachments(drive), value: &opening * level },
            Current { sum: Sum::Attachments(conductance), value: opening },
        ])
    }
}

/// Returns a variable of a stimulus. One that it lacks is a unit that it has no need of, and so is 1.
pub fn variable(stimulus: &Scope, name: &str) -> Expr {
    stimulus.variables.get(name).map_or(1.0.into(), |variable| variable.expr.clone())
}

/// Replaces each derivative of a state, in the equations and in any schedule.
fn change_rate(mechanism: &mut Mechanism, state: &str, change: &dyn Fn(&Expr) -> Expr) {
    fn in_actions(actions: &mut [Action], in_rates: &dyn Fn(&mut [Assignment])) {
        for action in actions {
            match action {
                Action::Euler(rates) => in_rates(rates),
                Action::When(_, body) => in_actions(body, in_rates),
                _ => {}
            }
        }
    }
    let in_rates = |rates: &mut [Assignment]| {
        for rate in rates.iter_mut().filter(|rate| rate.state == state) {
            rate.value = change(&rate.value);
        }
    };
    in_rates(&mut mechanism.derivatives);
    if let Some(schedule) = &mut mechanism.schedule {
        in_actions(&mut schedule.step, &in_rates);
    }
}

/// How an expression depends on a cell's input.
#[derive(Clone)]
enum Slope {
    Zero,
    Linear(Expr),
    Curved,
}

/// Works out slopes through the derived variables of a mechanism, each once.
struct Slopes<'m> {
    input: Symbol,
    derived: &'m IndexMap<String, Expr>,
    known: HashMap<Expr, Slope>,
}

impl Slopes<'_> {
    fn of(&mut self, expr: &Expr) -> Slope {
        if let Some(slope) = self.known.get(expr) {
            return slope.clone();
        }
        let slope = self.of_node(expr);
        self.known.insert(expr.clone(), slope.clone());
        slope
    }

    fn of_node(&mut self, expr: &Expr) -> Slope {
        use Slope::{Curved, Linear, Zero};
        match expr.node() {
            Node::Symbol(symbol) if *symbol == self.input => Linear(1.0.into()),
            Node::Number(_) | Node::Symbol(_) => {
                expr.as_name().and_then(|name| self.derived.get(name)).map_or(Zero, |value| self.of(value))
            }
            Node::Neg(a) => match self.of(a) {
                Linear(slope) => Linear(-slope),
                other => other,
            },
            Node::Binary(op, a, b) => match (op, self.of(a), self.of(b)) {
                (_, Zero, Zero) => Zero,
                (Op::Add | Op::Sub, Linear(of_a), Linear(of_b)) => Linear(of_a.binary(*op, of_b)),
                (Op::Add | Op::Sub, Linear(slope), Zero) | (Op::Add, Zero, Linear(slope)) => Linear(slope),
                (Op::Sub, Zero, Linear(slope)) => Linear(-slope),
                (Op::Mul | Op::Div, Linear(slope), Zero) => Linear(slope.binary(*op, b)),
                (Op::Mul, Zero, Linear(slope)) => Linear(a * slope),
                _ => Curved,
            },
            Node::Select(condition, a, b) => match (self.of(condition), self.of(a), self.of(b)) {
                (Zero, Zero, Zero) => Zero,
                (Zero, Linear(of_a), Linear(of_b)) => Linear(condition.clone().select(of_a, of_b)),
                (Zero, Linear(slope), Zero) => Linear(condition.clone().select(slope, 0.0)),
                (Zero, Zero, Linear(slope)) => Linear(condition.clone().select(0.0, slope)),
                _ => Curved,
            },
            Node::Call(_, a) | Node::Lookup(_, a) => {
                if matches!(self.of(a), Zero) {
                    Zero
                } else {
                    Curved
                }
            }
        }
    }
}
