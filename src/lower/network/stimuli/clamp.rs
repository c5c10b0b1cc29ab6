//! The voltage clamp, which passes `i = (level - v)/resistance`.
//!
//! On a membrane the engines take that implicitly. A point cell's method may be explicit, and a small resistance would
//! make it diverge. There the clamp passes on only its conductance `g` and its level, and the cell itself takes the
//! current that flows at the end of the step. With `b` for the slope of `f` in the cell's input, and `v0` for the
//! voltage at the start of the step, any method then reaches the level in one step:
//!
//! ```text
//! d/dt v = f   ->   d/dt v = (f + b*(g*level - g*v0))/(1 + b*g*dt)
//! ```

use std::collections::HashMap;

use super::inlet::{Inlet, change_rate};
use super::keys::{FOR_EVER, Keys};
use super::slope::{Slope, Slopes};
use super::values::{Values, Voltage};
use crate::expr::{Coupling, Expr, Symbol};
use crate::lower::cell::PointInfo;
use crate::lower::cell::attachment::FOR_STIMULI;
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::model::{Current, Mechanism, MechanismId, Sum, Window};
use crate::names::Namer;
use crate::source::stimuli::Kind;
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem, shortest};

const DEFAULT_RESISTANCE: &str = "0.001 Mohm";
/// The default where a cell has other dimensions, in units such as mV and ms. Its input may then be of any size.
const DEFAULT_RATIO: f64 = 1e-6;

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
    if (voltage.dimension, inlet.dimension) == (Dimension::VOLTAGE, Dimension::CURRENT) {
        keys.positive("resistance", Dimension::RESISTANCE)?;
        values.attributes.push(keys.passed_on_or("resistance", "resistance", DEFAULT_RESISTANCE));
        return Ok(values);
    }
    let hint = "this cell's input is no current, so give the ratio of its voltage to its input as a number in SI";
    keys.positive("resistance", Dimension::NONE).map_err(|error| error.hint(hint))?;
    let default = shortest(UnitSystem::Point.to_si(DEFAULT_RATIO, voltage.dimension / inlet.dimension));
    let unit = |name, dimension: Dimension| keys.computed(name, &format!("1 {}", dimension.si_unit()));
    values.attributes.extend([
        keys.passed_on_or("resistance", "resistance", &default),
        unit("unit_of_v", voltage.dimension),
        unit("unit_of_i", inlet.dimension),
    ]);
    Ok(Values { ty: "bare_clamp", ..values })
}

/// The state of a point cell that a clamp holds.
pub struct Clamped {
    pub voltage: Voltage,
    mechanism: MechanismId,
    /// Its name in the mechanism.
    state: String,
    /// The slope of its derivative in the cell's input.
    gain: Expr,
    /// The name of the cell's sum that a current would enter by.
    sum: String,
}

impl NetworkBuilder<'_, '_, '_> {
    /// Warns of each clamp that holds a compartment while an earlier one does, since each then measures the other.
    pub(super) fn warn_of_rival_clamps(&self) {
        let mut holders = HashMap::<u32, Vec<_>>::new();
        for (clamp, _) in self.lowerer.documents.stimuli().filter(|(_, attendant)| attendant.kind == Kind::Clamp) {
            let is_its = |window: &&Window| window.is_added && clamp.has("id", &window.id);
            let Some(&Window { start, end, .. }) = self.network.stimulated.iter().find(is_its) else { continue };
            for place in self.inputs.iter().filter(|input| input.component.span == clamp.span).map(|input| input.place)
            {
                let on_cell = holders.entry(place.site.gid).or_default();
                let is_rival = |(compartment, from, to, _): &&(_, f64, f64, _)| {
                    *compartment == place.compartment && to.min(end) - from.max(start) > 1e-9
                };
                if let Some(&(.., rival)) = on_cell.iter().find(is_rival) {
                    let warning = Code::NoEffect.at(clamp.span, "two clamps hold one compartment at the same time");
                    let hint = "one clamp takes several levels, as in `levels=-80mV,0mV durations=10ms`";
                    self.lowerer.library.report.add(warning.see(rival, "the other is here").hint(hint));
                }
                on_cell.push((place.compartment, start, end, clamp.span));
            }
        }
    }

    /// Finds the voltage of a point cell. If it has no state `v` or `V`, that is the one state which the sum of an inlet
    /// drives. It fails unless that is a state whose derivative is linear in the sum.
    pub(super) fn clamped_voltage(&self, keys: Keys, cell: &PointInfo, inlet: &Inlet, sum: &str) -> Result<Clamped> {
        let mechanism = self.lowerer.catalogue.get(cell.mechanism);
        let mut slopes = Slopes::new(Symbol::Coupled(Coupling::Attachments(sum.into())), &mechanism.derived);
        let mut driven = Vec::from_iter(cell.scope.variables.iter().filter_map(|(name, variable)| {
            let rate = mechanism.derivatives.iter().find(|rate| variable.expr.as_name() == Some(&rate.state))?;
            let Slope::Linear(gain) = slopes.of(&rate.value) else { return None };
            let voltage = Voltage { name: name.clone(), dimension: variable.dimension };
            Some(Clamped { voltage, mechanism: cell.mechanism, state: rate.state.clone(), gain, sum: sum.into() })
        }));
        if let Some(state) = cell.scope.voltage().and_then(|(_, voltage)| voltage.expr.as_name())
            && mechanism.states.iter().any(|other| other == state)
        {
            driven.retain(|driven| driven.state == state);
        }
        if driven.is_empty() || driven.iter().any(|other| other.state != driven[0].state) {
            let message = format!("a clamp needs one voltage whose derivative is linear in `{}`", inlet.name);
            return Err(Code::Unsupported.at(keys.span(), message).see(mechanism.span, "this cell has none"));
        }
        Ok(driven.swap_remove(0))
    }

    /// Returns the currents by which a clamp in a list of attachments passes its conductance and its level to a point
    /// cell, and makes the cell take those into the derivative of its voltage.
    pub(super) fn clamp_point_cell(&mut self, clamped: Clamped, list: usize, clamp: &Scope) -> Vec<Current> {
        let Clamped { mechanism, state, gain, sum, .. } = clamped;
        let [(conductance, is_new), (drive, _)] = ["conductance", "drive"]
            .map(|part| self.lowerer.add_sum(mechanism, &format!("{FOR_STIMULI}{part}_{sum}"), list));
        if is_new {
            let [conductance, drive] =
                [&conductance, &drive].map(|sum| Expr::from(Coupling::Attachments(sum.as_str().into())));
            let cell = self.lowerer.catalogue.get_mut(mechanism);
            let pull = &gain * (drive - &conductance * at_start_of_step(cell, &state));
            let damping = 1.0 + gain * conductance * Symbol::Step;
            change_rate(cell, &state, &|rate| (rate + &pull) / &damping);
        }
        let [on, level, resistance, unit_of_v, unit_of_i] =
            ["on", "level", "resistance", "unit_of_v", "unit_of_i"].map(|name| variable(clamp, name));
        let opening = on * unit_of_i / (resistance * unit_of_v);
        vec![
            Current { sum: Sum::Attachments(drive), value: &opening * level },
            Current { sum: Sum::Attachments(conductance), value: opening },
        ]
    }
}

/// Returns the value that a state has at the start of each step, and adds a variable for that unless the step is Euler's.
fn at_start_of_step(cell: &mut Mechanism, state: &str) -> Expr {
    if cell.schedule.is_some() {
        return Expr::named(state);
    }
    let name = Namer::default().claiming(cell.variables()).fresh("clamped_from");
    cell.derived.insert(name.clone(), Expr::named(state));
    cell.held.extend([name.clone()]);
    Expr::named(&name)
}

/// Returns a variable of a stimulus. One that it lacks is a unit that it has no need of, and so is 1.
pub fn variable(stimulus: &Scope, name: &str) -> Expr {
    stimulus.variables.get(name).map_or(1.0.into(), |variable| variable.expr.clone())
}
