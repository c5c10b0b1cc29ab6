//! How far the voltage comes back while a current holds it down.

use serde::Serialize;

use super::trace::{Reason, Trace, Window};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Sag {
    /// The amplitude, as a part of the deepest deflection (`sag_ratio1`).
    pub ratio: f64,
    /// How far the steady voltage lies above the lowest (`sag_amplitude`).
    pub amplitude: f64,
    /// The steady voltage less the baseline, which is negative (`voltage_deflection_vb_ssse`).
    pub steady_deflection: f64,
}

/// Measures the sag under a hyperpolarising step.
pub fn sag(trace: Trace, window: Window) -> Result<Sag, Reason> {
    trace.check_finite()?;
    let (baseline, steady) = trace.baseline(window).zip(trace.steady_state(window)).ok_or("the trace is too short")?;
    if steady >= baseline {
        return Err("the step does not lower the voltage");
    }
    let lowest = trace.values[trace.indices(window)].iter().copied().fold(steady, f64::min);
    let amplitude = steady - lowest;
    Ok(Sag { ratio: amplitude / (baseline - lowest), amplitude, steady_deflection: steady - baseline })
}

#[cfg(test)]
mod tests {
    use super::*;

    const WINDOW: Window = Window { start: 0.1, end: 1.1 };

    fn sag_of(deflection: impl Fn(f64) -> f64) -> Result<Sag, Reason> {
        let times = (0..12_000).map(|index| (f64::from(index) * 1e-4 - WINDOW.start).max(0.0));
        let values = Vec::from_iter(times.map(|time| -0.07 + deflection(time)));
        sag(Trace { step: 1e-4, values: &values }, WINDOW)
    }

    #[test]
    fn quick_two_exponentials_have_the_sag_of_their_closed_form() {
        // With x = exp(-t / 40 ms) this is -10 mV (1 + 2 x - 3 x^2), which is least at x = 1/3.
        let found = sag_of(|time| -0.01 * (1.0 + 2.0 * (-time / 0.04).exp() - 3.0 * (-time / 0.02).exp())).unwrap();
        assert!((found.steady_deflection + 0.01).abs() < 1e-8);
        assert!((found.amplitude - 0.01 / 3.0).abs() < 1e-8);
        assert!((found.ratio - 0.25).abs() < 1e-6);
    }

    #[test]
    fn quick_a_rising_or_broken_trace_has_no_sag() {
        assert_eq!(sag_of(|time| time).unwrap_err(), "the step does not lower the voltage");
        assert_eq!(sag_of(|time| -1.0 / time).unwrap_err(), "the voltage is not finite");
        assert_eq!(sag(Trace { step: 1e-4, values: &[] }, WINDOW).unwrap_err(), "the trace is too short");
    }
}
