//! An ideal clamp, which sets the voltage of a channel and the concentration that it binds. Times are in ms.

use super::response::{Response, State};
use super::tape::Tape;
use crate::expr::{IonQuantity, Symbol, symbols};
use crate::passes::clamped::Clamped;

/// The samples of a step start so far apart, and each interval is longer than the last by the factor below.
const FIRST_INTERVAL: f64 = 1e-4;
const GROWTH: f64 = 1.05;
/// A step that is to reach the steady state lasts at least a second, and at most three hours.
const SHORTEST_SETTLING: f64 = 1e3;
const LONGEST_SETTLING: f64 = 1e7;
/// States that change by less than this share from one sample to the next have settled.
const SETTLED: f64 = 1e-10;
/// One step of the solver and two of half its length may differ by this share.
const TOLERANCE: f64 = 2e-4;
/// The error of a state counts against at least this share of the greatest state.
const SMALL_STATE: f64 = 1e-3;
/// A step of this length is taken whatever its error, since a state may jump.
const SHORTEST_STEP: f64 = 1e-9;
/// The solver tries at most so many steps for one response.
const MOST_STEPS: usize = 100_000;
/// A current that reads the time step sees this one.
const USUAL_STEP: f64 = 0.025;

/// What the clamp holds.
#[derive(Clone, Copy)]
pub struct Level {
    pub millivolts: f64,
    /// The concentration of the ligand in mM, if there is one.
    pub concentration: f64,
}

/// Says why a channel cannot be clamped, in words that follow its name.
pub type Failure = String;

pub struct Clamp {
    /// The first inner concentration on which the gating depends.
    pub ligand: Option<Symbol>,
    initial: Tape,
    step: Tape,
    /// It gives the current and the gating.
    reading: Tape,
}

impl Clamp {
    /// Fails if the equations read something that a patch does not have, or hold only for one time step.
    pub fn new(equations: &Clamped, fixed: &dyn Fn(&Symbol) -> Option<f64>) -> Result<Self, Failure> {
        let first_values = Vec::from_iter(equations.initial.iter().map(|store| store.value.clone()));
        if symbols(&first_values).contains(&Symbol::Step) {
            return Err("builds one time step into its first values".into());
        }
        let read = symbols(equations.step.iter().chain([&equations.gating]));
        let ligand = read.into_iter().find(|symbol| matches!(symbol, Symbol::Ion(_, IonQuantity::Inner))).cloned();
        let held = Vec::from_iter([Symbol::Voltage].into_iter().chain(ligand.clone()));
        let states = equations.initial.iter().map(|store| Symbol::named(&store.state));
        let moving = Vec::from_iter([Symbol::Time, Symbol::Step].into_iter().chain(states));
        let tape = |expressions: &[_]| {
            Tape::new(expressions, &held, &moving, fixed).map_err(|symbol| match symbol {
                Symbol::Random(_) | Symbol::Noise(_) => "is random, so it has no one response".into(),
                _ => format!("reads `{symbol}`, which a patch of membrane does not have"),
            })
        };
        let reading = tape(&[equations.current.clone(), equations.gating.clone()])?;
        Ok(Self { initial: tape(&first_values)?, step: tape(&equations.step)?, reading, ligand })
    }

    /// Returns the state in which the channel starts at a level.
    pub fn start(&mut self, level: Level) -> State {
        self.initial.set_slow_inputs(&[level.millivolts, level.concentration]);
        State { time: 0.0, values: self.initial.evaluate([0.0, USUAL_STEP]) }
    }

    /// Returns the current of a state just after a jump to a level.
    pub fn current(&mut self, state: &State, level: Level) -> f64 {
        self.reading.set_slow_inputs(&[level.millivolts, level.concentration]);
        self.reading.evaluate(inputs(state, USUAL_STEP))[0]
    }

    /// Holds a level until the states have settled.
    pub fn settle(&mut self, start: &State, level: Level) -> Result<Response, Failure> {
        let has_settled = |time: f64, before: &State, after: &State| {
            time >= SHORTEST_SETTLING && difference(&before.values, &after.values) < SETTLED
        };
        self.follow(start, level, &sample_times(LONGEST_SETTLING, f64::INFINITY), &has_settled)
    }

    /// Holds a level from the time 0 to the last of some times, and takes a sample at each.
    pub fn hold(&mut self, start: &State, level: Level, times: &[f64]) -> Result<Response, Failure> {
        self.follow(start, level, times, &|_, _, _| false)
    }

    fn follow(
        &mut self,
        start: &State,
        level: Level,
        times: &[f64],
        is_done: &dyn Fn(f64, &State, &State) -> bool,
    ) -> Result<Response, Failure> {
        self.step.set_slow_inputs(&[level.millivolts, level.concentration]);
        self.reading.set_slow_inputs(&[level.millivolts, level.concentration]);
        let at_level = |what: &str| format!("{what} at {} mV", level.millivolts.round());
        let mut response =
            Response { times: Vec::new(), currents: Vec::new(), gatings: Vec::new(), end: start.clone() };
        let mut pace = Pace { step: FIRST_INTERVAL, steps_left: MOST_STEPS };
        for &time in times {
            let interval = time - response.times.last().unwrap_or(&0.0);
            let state = self.advance(&response.end, interval, &mut pace).map_err(at_level)?;
            let reading = self.reading.evaluate(inputs(&state, USUAL_STEP));
            if reading.iter().any(|value| !value.is_finite()) {
                return Err(at_level("has no finite current"));
            }
            response.times.push(time);
            response.currents.push(reading[0]);
            response.gatings.push(reading[1]);
            let before = std::mem::replace(&mut response.end, state);
            if is_done(time, &before, &response.end) {
                break;
            }
        }
        Ok(response)
    }

    /// Crosses an interval in steps whose length follows their error. Each is extrapolated from one whole step and two
    /// halves, which makes the implicit step one of the second order.
    fn advance(&mut self, start: &State, interval: f64, pace: &mut Pace) -> Result<State, &'static str> {
        let mut state = start.clone();
        let mut left = interval;
        while left > 0.0 {
            pace.steps_left = pace.steps_left.checked_sub(1).ok_or("does not come to rest")?;
            let length = pace.step.min(left);
            let whole = self.stepped(&state, length);
            let half = self.stepped(&state, length / 2.0);
            let mut halves = self.stepped(&half, length / 2.0);
            let error = difference(&whole.values, &halves.values);
            pace.step = (length * (0.9 * (TOLERANCE / error).sqrt()).clamp(0.1, 4.0)).max(SHORTEST_STEP);
            if error <= TOLERANCE {
                for (value, coarse) in halves.values.iter_mut().zip(&whole.values) {
                    *value += *value - coarse;
                }
            } else if length > SHORTEST_STEP {
                continue;
            } else if error.is_infinite() {
                return Err("has no finite state");
            }
            state = halves;
            left -= length;
        }
        Ok(state)
    }

    fn stepped(&mut self, state: &State, length: f64) -> State {
        State { time: state.time + length, values: self.step.evaluate(inputs(state, length)) }
    }
}

/// How the solver stands within one response.
struct Pace {
    /// The length that it tries next.
    step: f64,
    steps_left: usize,
}

fn inputs(state: &State, step: f64) -> impl Iterator<Item = f64> {
    [state.time, step].into_iter().chain(state.values.iter().copied())
}

/// Returns the greatest relative difference between two lists of states. It is infinite if one is not finite.
fn difference(a: &[f64], b: &[f64]) -> f64 {
    if a.iter().chain(b).any(|value| !value.is_finite()) {
        return f64::INFINITY;
    }
    let greatest = a.iter().fold(f64::MIN_POSITIVE, |greatest, value| value.abs().max(greatest));
    let floor = SMALL_STATE * greatest.min(1.0);
    a.iter().zip(b).map(|(a, b)| (a - b).abs() / a.abs().max(b.abs()).max(floor)).fold(0.0, f64::max)
}

/// Returns times from 0 to a duration, whose intervals grow up to `longest_interval`.
pub fn sample_times(duration: f64, longest_interval: f64) -> Vec<f64> {
    let mut times = Vec::new();
    let (mut time, mut interval) = (0.0, FIRST_INTERVAL);
    // Rounding must not leave a last interval of next to no length.
    while time < duration * (1.0 - 1e-9) {
        times.push(time);
        time += interval;
        interval = (interval * GROWTH).min(longest_interval);
    }
    times.push(duration);
    times
}
