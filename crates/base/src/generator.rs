//! The spike generators of an `.eqs` file that run as NeuroML's, and what those call their variables.

/// A group of spike generators with one constant rate, which a live simulation may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Generator {
    /// It runs as a `spikeGeneratorPoisson`.
    Poisson,
    /// It runs as a `spikeGenerator`.
    Regular,
}

impl Generator {
    /// What a path calls the rate. The mechanism has no parameter of this name.
    pub const RATE: &str = "rate";
    /// NeuroML's generators divide by their rate, so this one in Hz stands for 0.
    pub const SILENT_RATE: f64 = 1e-30;
    const SILENT_RATE_PER_MS: f64 = 1e-3 * Self::SILENT_RATE;

    /// Returns the name of the parameter that decides the rate.
    pub fn parameter(self) -> &'static str {
        match self {
            Self::Poisson => "averageRate",
            Self::Regular => "period",
        }
    }

    /// Returns the names of the states that hold the time of the next spike. The first has the exact time.
    pub fn next_spike(self) -> &'static [&'static str] {
        match self {
            Self::Poisson => &["tnextIdeal", "tnextUsed"],
            Self::Regular => &["tnext"],
        }
    }

    /// Returns the rate at which a generator runs in place of this one. Both are per ms.
    pub fn running_rate(rate: f64) -> f64 {
        rate.max(Self::SILENT_RATE_PER_MS)
    }

    /// Returns the value of [`Self::parameter`] for a rate. Both count the time in ms.
    pub fn parameter_for(self, rate: f64) -> f64 {
        match self {
            Self::Poisson => Self::running_rate(rate),
            Self::Regular => 1.0 / Self::running_rate(rate),
        }
    }

    /// Returns the rate for a value of [`Self::parameter`]. Both count the time in ms.
    pub fn rate_for(self, parameter: f64) -> f64 {
        let rate = match self {
            Self::Poisson => parameter,
            Self::Regular => 1.0 / parameter,
        };
        if rate < 2.0 * Self::SILENT_RATE_PER_MS { 0.0 } else { rate }
    }
}
