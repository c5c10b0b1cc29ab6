//! Finds out whether a mechanism needs several events with one flag to be under way at once.
//!
//! Most do not: they send none while one is under way, or ignore all but the last. So the events of the mechanism with
//! one timer for each flag, and of that with a queue, are played through with bursts of input, and compared. A user
//! may change the parameters, so that is done for many sets of them.

use std::collections::{HashMap, HashSet};

use super::setup::Setup;
use crate::formula::{Formula, Input};
use crate::mechanism::{Definition, Mechanism, Parameter, Update};

/// The times of the trial's input events, in ms, and then its end.
const ARRIVALS: [f64; 8] = [1.0, 1.001, 1.002, 1.3, 300.0, 300.001, 303.0, 5000.0];
/// The most events of the mechanism's own that are played before each arrival.
const MOST_DELIVERIES: usize = 40;
const TRIALS: u64 = 16;
const FACTORS: [f64; 5] = [0.07, 0.43, 1.0, 2.3, 17.0];

struct Trial<'a> {
    mechanism: &'a Mechanism,
    values: HashMap<&'a str, f64>,
    time: f64,
    /// Each change of a state, with its time and the new value.
    history: Vec<(f64, &'a str, f64)>,
}

/// Returns whether the states that both mechanisms have change alike, apart from those of the timers.
pub fn behave_alike(single: &Mechanism, queued: &Mechanism, setup: &Setup) -> bool {
    let places: Vec<_> = queued.timers.iter().map(|timer| timer.span).collect();
    let of_timers = single.states.iter().chain(&queued.states).filter(|state| places.contains(&state.span));
    let of_timers: HashSet<&str> = of_timers.map(|state| state.name.as_str()).collect();
    (0..TRIALS).all(|number| {
        let [first, second] = [single, queued].map(|mechanism| {
            let mut history = Trial::play(mechanism, |parameter| value_in_trial(parameter, number, setup));
            history.retain(|(_, state, _)| !of_timers.contains(state));
            history.into_iter().map(|(time, state, value)| (time.to_bits(), state, value.to_bits())).collect::<Vec<_>>()
        });
        first == second
    })
}

/// The first trial has the script's values. In the others each is scaled on its own, and a 0 may become another number.
fn value_in_trial(parameter: &Parameter, trial: u64, setup: &Setup) -> f64 {
    let name = parameter.index.and(parameter.name.rsplit_once('_')).map_or(parameter.name.as_str(), |(array, _)| array);
    let value = setup.value(name, parameter.index).unwrap_or(parameter.default);
    let mix = |state: u64, byte: u8| (state ^ u64::from(byte)).wrapping_mul(0x9e37_79b9_7f4a_7c15).rotate_left(23);
    let factor = FACTORS[parameter.name.bytes().chain([0]).fold(trial, mix) as usize % FACTORS.len()];
    match trial {
        0 => value,
        1 if value == 0.0 => 1.0,
        1 => value,
        _ if value == 0.0 => factor.floor(),
        _ => value * factor,
    }
}

impl<'a> Trial<'a> {
    fn play(mechanism: &'a Mechanism, value_of: impl Fn(&Parameter) -> f64) -> Vec<(f64, &'a str, f64)> {
        let mut trial = Self { mechanism, values: HashMap::new(), time: 0.0, history: Vec::new() };
        trial
            .values
            .extend(mechanism.parameters.iter().map(|parameter| (parameter.name.as_str(), value_of(parameter))));
        trial.values.extend(mechanism.constants.iter().map(|constant| (constant.name.as_str(), constant.value)));
        trial.define(&mechanism.derived);
        for state in &mechanism.states {
            // A state that is integrated does not stay at its start, which is often 0.
            let drift = if state.derivative.is_some() { 0.25 } else { 0.0 };
            trial.values.insert(&state.name, trial.value(&state.start) + drift);
        }
        for arrival in ARRIVALS {
            trial.deliver_until(arrival);
            trial.time = arrival;
            mechanism.on_event.iter().chain([&mechanism.each_step]).for_each(|update| trial.apply(update));
        }
        trial.history
    }

    fn deliver_until(&mut self, end: f64) {
        for _ in 0..MOST_DELIVERIES {
            let timers = self.mechanism.timers.iter();
            let due = timers.filter_map(|timer| Some((*self.values.get(timer.deadline.as_str())?, timer)));
            let Some((time, timer)) = due.filter(|(time, _)| *time <= end).min_by(|a, b| a.0.total_cmp(&b.0)) else {
                return;
            };
            self.time = time;
            self.apply(&timer.update);
        }
    }

    fn value(&self, formula: &Formula) -> f64 {
        let mut leaf = |leaf: &Formula| match leaf {
            Formula::Name(name) => self.values.get(name.as_str()).copied(),
            Formula::Input(Input::Time) => Some(self.time),
            Formula::Input(Input::Voltage) => Some(-65.0),
            _ => Some(0.7),
        };
        formula.evaluate(&mut leaf).unwrap_or(f64::NAN)
    }

    fn define(&mut self, definitions: &'a [Definition]) {
        for definition in definitions {
            self.values.insert(&definition.name, self.value(&definition.value));
        }
    }

    fn apply(&mut self, update: &'a Update) {
        self.define(&update.locals);
        for assignment in &update.assignments {
            let value = self.value(&assignment.value);
            if self.values.insert(&assignment.state, value).map(f64::to_bits) != Some(value.to_bits()) {
                self.history.push((self.time, &assignment.state, value));
            }
        }
    }
}
