//! Finds the voltages at which a channel can be clamped, and those that close and open it.

use std::ops::RangeInclusive;

use super::clamp::{Clamp, Failure, Level, sample_times};
use super::response::{Response, State};

/// The levels are these multiples of the spacing, which is in mV.
const LEVELS: RangeInclusive<i32> = -28..=16;
const SPACING: f64 = 5.0;
/// Every channel must have a steady state at this multiple.
const REST: i32 = -13;
/// Where a rate is 0/0 at a level, or has a wrong limit there, the clamp holds so many mV more.
const NUDGE: f64 = 1e-3;
/// An open fraction below this shows that the equations do not hold at a level.
const LEAST_GATING: f64 = -1e-3;
/// The voltage opens a channel if a step raises its gating by more than this share of the peak.
const LEAST_OPENING: f64 = 0.01;
/// A channel that inactivates also opens on the way back, and may do so wider. It counts as opened by hyperpolarisation
/// only if this share of that lasts, or if depolarisation does next to nothing.
const LASTING: f64 = 0.2;
/// The test pulse has the greatest current of the steps that give between these shares of the greatest peak.
const HALF_OPEN: f64 = 0.5;
const NEARLY_OPEN: f64 = 0.95;
/// The holding potential does what the farthest level does, to within this share of the peak.
const HOLDING_TOLERANCE: f64 = 1e-3;
/// A current may reverse within so many mV of 0.
const FARTHEST_REVERSAL: i32 = 250;

/// A level at which the channel has settled.
pub struct Rung {
    pub level: Level,
    pub state: State,
    pub gating: f64,
    /// The outward current in mA/cm².
    pub current: f64,
}

impl Rung {
    pub fn reach(clamp: &mut Clamp, start: &State, level: Level) -> Result<Self, Failure> {
        let response = clamp.settle(start, level)?;
        let (gating, current) = (response.steady_gating(), response.currents[response.last()]);
        if gating < LEAST_GATING {
            return Err(format!("has a negative open fraction at {} mV", level.millivolts.round()));
        }
        Ok(Self { level, state: response.end, gating, current })
    }

    pub fn volts(&self) -> f64 {
        self.level.millivolts / 1e3
    }
}

/// The steady states of a channel by rising voltage. There is at least one.
pub struct Ladder {
    pub rungs: Vec<Rung>,
    /// Why the ladder ends early, at either end.
    pub failures: Vec<Failure>,
}

impl Ladder {
    /// Steps from rest to each level, outwards and as far as the channel has a steady state.
    pub fn climb(clamp: &mut Clamp, concentration: f64) -> Result<Self, Failure> {
        let reach = |clamp: &mut Clamp, start: Option<&State>, multiple: i32| {
            let mut attempt = |nudge: f64| {
                let level = Level { millivolts: f64::from(multiple) * SPACING + nudge, concentration };
                let start = start.cloned().unwrap_or_else(|| clamp.start(level));
                Rung::reach(clamp, &start, level)
            };
            match (attempt(0.0), attempt(NUDGE)) {
                (Ok(at), Ok(beside)) if (at.gating - beside.gating).abs() <= LEAST_OPENING * beside.gating => Ok(at),
                (at, beside) => beside.or(at),
            }
        };
        let rest = reach(clamp, None, REST)?;
        let start = rest.state.clone();
        let mut ladder = Self { rungs: vec![rest], failures: Vec::new() };
        for multiples in [Vec::from_iter((*LEVELS.start()..REST).rev()), Vec::from_iter(REST + 1..=*LEVELS.end())] {
            for multiple in multiples {
                match reach(clamp, Some(&start), multiple) {
                    Ok(rung) => ladder.rungs.push(rung),
                    Err(failure) => {
                        ladder.failures.push(failure);
                        break;
                    }
                }
            }
        }
        ladder.rungs.sort_by(|a, b| a.level.millivolts.total_cmp(&b.level.millivolts));
        Ok(ladder)
    }

    pub fn volts(&self) -> Vec<f64> {
        self.rungs.iter().map(Rung::volts).collect()
    }

    /// Returns the response to a step from one state to each level.
    pub fn responses(&self, clamp: &mut Clamp, start: &State) -> Result<Vec<Response>, Failure> {
        self.rungs.iter().map(|rung| clamp.settle(start, rung.level)).collect()
    }

    /// Returns the voltage in mV at which the current of the widest open state changes its sign.
    pub fn reversal(&self, clamp: &mut Clamp) -> Option<f64> {
        let widest = self.rungs.iter().max_by(|a, b| a.gating.total_cmp(&b.gating))?;
        let mut current = |millivolts| clamp.current(&widest.state, Level { millivolts, ..widest.level });
        let scanned = (-FARTHEST_REVERSAL..=FARTHEST_REVERSAL).map(|millivolts| f64::from(millivolts) + 0.5);
        let signs = Vec::from_iter(scanned.map(|millivolts| (millivolts, current(millivolts))));
        let pair = signs.windows(2).find(|pair| pair[0].1 < 0.0 && pair[1].1 >= 0.0)?;
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        while high - low > 1e-10 {
            let middle = (low + high) / 2.0;
            *(if current(middle) < 0.0 { &mut low } else { &mut high }) = middle;
        }
        Some(((low + high) / 2.0 * 1e8).round() / 1e8)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Depolarisation,
    Hyperpolarisation,
}

/// How the voltage opens a channel. Levels are places in its ladder.
pub struct Opening {
    pub direction: Direction,
    /// Here the channel is closed and ready to open.
    pub holding: usize,
    /// A step to here gives a large current.
    pub test: usize,
}

impl Direction {
    /// Returns the places of so many levels, from the closed end to the open one.
    pub fn order(self, count: usize) -> Vec<usize> {
        if self == Self::Depolarisation { (0..count).collect() } else { (0..count).rev().collect() }
    }
}

impl Opening {
    /// Steps from both ends of the ladder. Returns `None` if no step opens the channel further.
    pub fn find(clamp: &mut Clamp, ladder: &Ladder) -> Result<Option<Self>, Failure> {
        let rungs = &ladder.rungs;
        let mut from_end = |end: &Rung| {
            let responses = ladder.responses(clamp, &end.state)?;
            Ok::<_, Failure>((greatest_peak(&responses) - end.gating, responses))
        };
        let (rise_up, upwards) = from_end(&rungs[0])?;
        let (rise_down, downwards) = from_end(&rungs[rungs.len() - 1])?;
        let is_rebound = rungs[0].gating < LASTING * rise_down && rise_up > LEAST_OPENING * rise_down;
        let (direction, rise, responses) = if rise_up > rise_down || is_rebound {
            (Direction::Depolarisation, rise_up, upwards)
        } else {
            (Direction::Hyperpolarisation, rise_down, downwards)
        };
        let peak = greatest_peak(&responses);
        if rise <= LEAST_OPENING * peak {
            return Ok(None);
        }

        let order = direction.order(rungs.len());
        let reaching = |share: f64| {
            let reaches = |place: &usize| responses[*place].peak_gating() >= peak - (1.0 - share) * rise;
            order.iter().position(reaches).unwrap_or(0)
        };
        let size = |place: usize| responses[place].currents[responses[place].peak()].abs();
        let candidates = order[reaching(HALF_OPEN)..=reaching(NEARLY_OPEN)].iter().copied();
        let test = candidates.max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(order[0]);

        let control = &responses[test];
        let times = sample_times(control.times[control.peak()], f64::INFINITY);
        let mut holding = order[0];
        for &place in order.iter().take_while(|&&place| place != test).step_by(2) {
            let reached = clamp.hold(&rungs[place].state, rungs[test].level, &times)?.steady_gating();
            let misses = [reached - control.peak_gating(), rungs[place].gating - rungs[order[0]].gating];
            if misses.iter().any(|miss| miss.abs() > HOLDING_TOLERANCE * rise) {
                break;
            }
            holding = place;
        }
        Ok(Some(Self { direction, holding, test }))
    }
}

pub fn greatest_peak(responses: &[Response]) -> f64 {
    responses.iter().map(Response::peak_gating).fold(0.0, f64::max)
}
