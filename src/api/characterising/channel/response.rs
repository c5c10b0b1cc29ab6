//! What a channel does after one step of its clamp. Times are in ms.

/// A time constant is the time in which all but this share of a change has happened.
const LEFT_AT_TIME_CONSTANT: f64 = 1.0 / std::f64::consts::E;

/// The states of a channel at one time.
#[derive(Clone)]
pub struct State {
    pub time: f64,
    pub values: Vec<f64>,
}

/// The samples of one step, from just after its start. There is at least one.
pub struct Response {
    pub times: Vec<f64>,
    /// The outward currents in mA/cm².
    pub currents: Vec<f64>,
    /// Each is proportional to the share of the channels that are open.
    pub gatings: Vec<f64>,
    pub end: State,
}

impl Response {
    /// Returns the first sample at which the channel is open widest.
    pub fn peak(&self) -> usize {
        (0..self.times.len()).fold(0, |best, index| if self.gatings[index] > self.gatings[best] { index } else { best })
    }

    pub fn last(&self) -> usize {
        self.times.len() - 1
    }

    pub fn peak_gating(&self) -> f64 {
        self.gatings[self.peak()]
    }

    pub fn steady_gating(&self) -> f64 {
        self.gatings[self.last()]
    }

    /// Returns how long the gating takes from one sample until only the share `left` of its change up to a later one
    /// remains. A change of no more than `least` has no such time, and nor has one that is over by the second sample.
    pub fn time_until(&self, left: f64, samples: std::ops::Range<usize>, least: f64) -> Option<f64> {
        let (start, goal) = (self.gatings[samples.start], self.gatings[samples.end]);
        if (start - goal).abs() <= least {
            return None;
        }
        let remaining = |index: usize| (self.gatings[index] - goal) / (start - goal);
        let before = samples.clone().find(|&index| remaining(index + 1) <= left)?;
        if before == 0 {
            return None;
        }
        // Between two samples, the change is taken to be exponential.
        let fall = remaining(before) / remaining(before + 1).max(f64::MIN_POSITIVE);
        let part = (remaining(before) / left).ln() / fall.ln();
        Some(self.times[before] + part * (self.times[before + 1] - self.times[before]) - self.times[samples.start])
    }

    /// Returns the time in which the gating does 63 % of its change between two samples.
    pub fn time_constant(&self, samples: std::ops::Range<usize>, least: f64) -> Option<f64> {
        self.time_until(LEFT_AT_TIME_CONSTANT, samples, least)
    }
}
