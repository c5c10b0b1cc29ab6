//! Turns the samples of a waveform into one value for each step of the run.

use super::keys::Keys;
use crate::lower::options::Timing;
use crate::source::stimuli::Samples;
use crate::source::{Code, Diagnostic, Result, Span, Text, TimedEvent};
use crate::units::{Dimension, shortest, tidy};

/// One stimulus may make this many samples or spikes in all its cells.
pub const MAX_EVENTS: usize = 20_000_000;
/// More samples than this in each step get a warning.
const MOST_IN_A_STEP: f64 = 10.0;

/// What a waveform is between two samples.
#[derive(Clone, Copy, PartialEq)]
enum Between {
    Held,
    Linear,
}

/// What the samples of a waveform go to.
#[derive(Clone, Copy)]
pub struct Delivery {
    pub cells: usize,
    /// Each step then gets its sample, even if that is no new one, since the waveform may be moved during the run.
    pub is_live: bool,
}

/// The samples of a stimulus, with their times. Those count from the end of its delay, in ms.
pub struct Waveform<'a> {
    samples: &'a Samples,
    /// The time between samples, or else the unit of their listed times.
    tick: f64,
    between: Between,
    delay: f64,
    span: Span,
}

impl<'a> Waveform<'a> {
    pub fn read(keys: Keys<'a, '_>) -> Result<Self> {
        keys.exclude("time_unit", &["interval"])?;
        let (tick, usual) = match keys.get("time_unit") {
            Some(unit) => {
                let text = &format!("1{}", unit.text.strip_prefix('1').unwrap_or(unit.text));
                let not_a_unit = |_| Code::UnknownUnit.at(unit.span, "expected a unit of time, such as `s` or `ms`");
                let is_unit = text[1..].trim_start().starts_with(char::is_alphabetic);
                let text = if is_unit { text } else { "" };
                (keys.read(Text { text, ..unit }, Dimension::TIME).map_err(not_a_unit)?, Between::Linear)
            }
            None => {
                keys.require("interval")?;
                (keys.positive("interval", Dimension::TIME)?.unwrap_or(1.0), Between::Held)
            }
        };
        let between = match keys.get("interpolate") {
            None => usual,
            Some(Text { text: "hold", .. }) => Between::Held,
            Some(Text { text: "linear", .. }) => Between::Linear,
            Some(other) => return Err(Code::BadValue.at(other.span, "expected `hold` or `linear`")),
        };
        Ok(Self { samples: &keys.attendant.samples, tick, between, delay: keys.delay()?, span: keys.span() })
    }

    fn time_of(&self, sample: usize) -> f64 {
        self.tick * self.samples.times.get(sample).copied().unwrap_or(sample as f64)
    }

    /// Returns the time at which the samples end. At an interval, the last one lasts for that too.
    pub fn length(&self) -> f64 {
        self.time_of(self.samples.values.len() - usize::from(!self.samples.times.is_empty()))
    }

    /// Returns a warning if the run reads few of the samples or none, as when their times are in another unit.
    pub fn doubt(&self, run: Timing, delivery: Delivery) -> Option<Diagnostic> {
        let [first, last] = [self.time_of(0), self.length()];
        let warning = if !delivery.is_live && self.delay < run.duration && self.delay + first >= run.duration {
            Code::NoEffect.at(self.span, "the first sample comes after the run")
        } else if (self.samples.values.len() - 1) as f64 * run.step > MOST_IN_A_STEP * (last - first) {
            Code::Approximation.at(self.span, format!("a step reads only one of more than {MOST_IN_A_STEP} samples"))
        } else {
            return None;
        };
        let [first, last] = [first, last].map(|time| shortest(tidy(time, time)));
        Some(warning.hint(format!("the samples reach from {first} to {last} ms")))
    }

    /// Returns the value at a time. It is 0 before the first sample, and keeps the last.
    pub fn at(&self, time: f64) -> f64 {
        let Samples { times, values } = self.samples;
        let ticks = time / self.tick;
        let past = match times.is_empty() {
            true => ((ticks + 1.0) as usize).min(values.len()),
            false => times.partition_point(|&listed| listed <= ticks),
        };
        let Some(last) = past.checked_sub(1) else { return 0.0 };
        match values.get(past) {
            Some(next) if self.between == Between::Linear => {
                let share = (time - self.time_of(last)) / (self.time_of(past) - self.time_of(last));
                values[last] + share * (next - values[last])
            }
            _ => values[last],
        }
    }

    /// Returns an event for each later step in whose middle the value is a new one, while the waveform is on for
    /// `duration`. It fails if there are too many for so many cells.
    pub fn changes(
        &self,
        duration: f64,
        run: Timing,
        Delivery { cells, is_live }: Delivery,
    ) -> Result<Vec<TimedEvent>> {
        let first_step = (self.delay / run.step).floor().max(1.0);
        let steps = (self.delay + duration.min(self.length())) / run.step + 2.0 - first_step;
        let mut events = Vec::new();
        let mut value = self.at(run.step / 2.0 - self.delay);
        let too_long =
            || Code::Limit.at(self.span, format!("this makes more than {MAX_EVENTS} samples in all its cells"));
        if steps > 10.0 * MAX_EVENTS as f64 {
            return Err(too_long().hint("give it a `duration`"));
        }
        for step in (0..steps as u64).map(|later| first_step + later as f64) {
            let new = self.at((step + 0.5) * run.step - self.delay);
            if new != std::mem::replace(&mut value, new) || is_live {
                // Whichever way an engine rounds this time, the event comes before its step.
                events.push(TimedEvent { seconds: 1e-3 * (step - 0.25) * run.step, weight: new });
            }
            if events.len().saturating_mul(cells) > MAX_EVENTS {
                return Err(too_long());
            }
        }
        Ok(events)
    }
}
