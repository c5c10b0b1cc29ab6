//! How a trace of ours differs from NEURON's.

use serde::Serialize;

/// A mechanism agrees if its trace stays within this share of the range of NEURON's.
const TRACE_TOLERANCE: f64 = 0.03;
/// A spike agrees if its time is within this share of NEURON's.
const SPIKE_TOLERANCE: f64 = 0.01;
/// Between spikes, the voltage agrees if it is within this many mV.
const VOLTAGE_TOLERANCE: f64 = 5.0;
/// The voltage is not compared within this many ms of a spike.
const SPIKE_MARGIN: f64 = 2.0;
/// A spike is the voltage rising through this, in mV.
const THRESHOLD: f64 = -10.0;

/// One quantity from both simulators, at the time 0 and after each step.
#[derive(Serialize)]
pub struct Comparison {
    pub subject: String,
    /// The quantity, with its unit.
    pub label: &'static str,
    /// The step, in ms.
    pub step: f64,
    pub neuron: Vec<f64>,
    pub nmlcc: Vec<f64>,
}

/// Whether a comparison shows agreement, and a phrase that says how close it is.
#[derive(Debug, PartialEq, Serialize)]
pub struct Finding {
    pub verdict: Verdict,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Verdict {
    Agrees,
    Differs,
    /// The trace is 0 in both simulators.
    Unclear,
}

impl Comparison {
    /// Compares the values. The simulators may start a jump one step apart, so each of ours may match NEURON's of the
    /// step before or after.
    pub fn of_values(&self) -> Finding {
        if self.nmlcc.len() + 1 < self.neuron.len() || !self.neuron.iter().chain(&self.nmlcc).all(|x| x.is_finite()) {
            return Finding { verdict: Verdict::Differs, text: "a trace is cut short, or is not finite".into() };
        }
        let mut largest = 0.0_f64;
        for (index, value) in self.nmlcc.iter().enumerate().take(self.neuron.len()) {
            let (low, high) = bounds(&self.neuron[index.saturating_sub(1)..self.neuron.len().min(index + 2)]);
            largest = largest.max(low - value).max(value - high);
        }
        let (low, high) = bounds(&self.neuron);
        let range = (high - low).max(0.02 * low.abs().max(high.abs()));
        if range < 1e-9 && largest < 1e-9 {
            return Finding {
                verdict: Verdict::Unclear,
                text: format!("the {} is 0 in both, so this shows nothing", self.label),
            };
        }
        let text = format!("the {} is off by at most {:.2} % of its range", self.label, 100.0 * largest / range);
        Finding { verdict: if largest <= TRACE_TOLERANCE * range { Verdict::Agrees } else { Verdict::Differs }, text }
    }

    /// Compares the spikes of a voltage and what lies between them, or its values if it has none.
    pub fn of_spikes(&self) -> Finding {
        let [expected, found] = [&self.neuron, &self.nmlcc].map(|voltages| spike_times(voltages, self.step));
        if expected.len() != found.len() {
            return Finding {
                verdict: Verdict::Differs,
                text: format!("{} spikes through {THRESHOLD} mV, and {} in NEURON", found.len(), expected.len()),
            };
        }
        if expected.is_empty() {
            return self.of_values();
        }
        let shifts = expected.iter().zip(&found).map(|(expected, found)| ((found - expected).abs(), expected));
        let most = shifts.clone().map(|(shift, _)| shift).fold(0.0, f64::max);
        let share = shifts.clone().map(|(shift, time)| shift / time).fold(0.0, f64::max);
        let agrees = shifts.into_iter().all(|(shift, time)| shift <= self.step.max(SPIKE_TOLERANCE * time));
        let count = if found.len() == 1 { "1 spike".into() } else { format!("{} spikes", found.len()) };
        let text =
            format!("{count} through {THRESHOLD} mV in both, at most {most:.3} ms and {:.2} % apart", 100.0 * share);
        if agrees && let Some(error) = self.excess_between(&found) {
            let text = format!("{text}, but elsewhere the voltage is {error:.1} mV off");
            return Finding { verdict: Verdict::Differs, text };
        }
        Finding { verdict: if agrees { Verdict::Agrees } else { Verdict::Differs }, text }
    }

    /// Returns the largest error of the voltage away from our spikes, if it is beyond the tolerance. A value may be as
    /// early or late as a spike may.
    fn excess_between(&self, spikes: &[f64]) -> Option<f64> {
        let mut largest = VOLTAGE_TOLERANCE;
        for (index, (value, expected)) in self.nmlcc.iter().zip(&self.neuron).enumerate() {
            let time = index as f64 * self.step;
            if (value - expected).abs() <= largest || spikes.iter().any(|spike| (spike - time).abs() < SPIKE_MARGIN) {
                continue;
            }
            let slack = (SPIKE_TOLERANCE * index as f64) as usize + 2;
            let Some(near) = self.neuron.get(index.saturating_sub(slack)..=index + slack) else { break };
            let (low, high) = bounds(near);
            largest = largest.max(low - value).max(value - high);
        }
        (largest > VOLTAGE_TOLERANCE).then_some(largest)
    }
}

fn bounds(values: &[f64]) -> (f64, f64) {
    values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &value| (low.min(value), high.max(value)))
}

fn spike_times(voltages: &[f64], step: f64) -> Vec<f64> {
    let crossings = voltages.windows(2).enumerate().filter(|(_, pair)| pair[0] < THRESHOLD && pair[1] >= THRESHOLD);
    crossings.map(|(index, pair)| step * (index as f64 + (THRESHOLD - pair[0]) / (pair[1] - pair[0]))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pulse_at(start: usize, height: f64) -> Vec<f64> {
        (0..1000).map(|index| if (start..start + 20).contains(&index) { height } else { -70.0 }).collect()
    }

    fn against_pulse(nmlcc: Vec<f64>) -> Comparison {
        Comparison { subject: String::new(), label: "voltage", step: 0.1, neuron: pulse_at(500, 30.0), nmlcc }
    }

    #[test]
    fn values_may_be_one_step_and_three_percent_off() {
        let agrees = |start, height| against_pulse(pulse_at(start, height)).of_values().verdict == Verdict::Agrees;
        assert_eq!([agrees(501, 32.0), agrees(502, 30.0), agrees(500, 34.0)], [true, false, false]);
        assert!(!agrees(500, f64::NAN));
    }

    #[test]
    fn the_voltage_between_spikes_must_be_within_five_millivolts() {
        let verdict = |error: f64| {
            let mut voltages = pulse_at(504, 30.0);
            voltages[700..800].fill(-70.0 + error);
            against_pulse(voltages).of_spikes().verdict
        };
        assert_eq!([verdict(-4.0), verdict(-6.0)], [Verdict::Agrees, Verdict::Differs]);
    }

    #[test]
    fn spikes_must_be_as_many_and_within_one_percent() {
        let agrees = |start, height| against_pulse(pulse_at(start, height)).of_spikes().verdict == Verdict::Agrees;
        assert_eq!([agrees(504, 30.0), agrees(506, 30.0), agrees(500, -20.0)], [true, false, false]);
    }
}
