//! The choice of solver. `docs/solvers.md` describes each.

use std::str::FromStr;

/// A way to step differential equations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// Exact for the linear part of a system, and of order 4 for the rest.
    Auto,
    /// The Padé (1,1) approximation of the exponential, for each state that is linear in itself.
    Cnexp,
    /// The step of jLEMS, and of its export to NEURON.
    Euler,
    /// Exact for the linear part of a system, and [`Self::ExponentialEuler`] for the rest.
    Exact,
    /// Exact for each state that is linear in itself, with the others held still.
    ExponentialEuler,
    /// The classical Runge-Kutta method of order 4.
    Rk4,
    /// Dormand and Prince's method, which adapts inside each step and finds the times of events.
    Rk45,
    /// [`Self::Euler`] for a LEMS point cell, [`Self::Auto`] for the rest of an `.eqs` file but its channels, and else
    /// [`Self::Cnexp`]. It is stable where the references' step is not.
    Mixed,
    /// The backward Euler step, by Newton's iteration. It is stable for stiff equations, and keeps their conserved sums.
    Implicit,
    /// The midpoint method, of order 2.
    Rk2,
    /// Heun's method, of order 2, which takes equations with and without noise together.
    Heun,
    /// Milstein's method for equations with noise, and Euler's step for the others.
    Milstein,
}

impl Method {
    /// Every method, in the order in which messages list them.
    const ALL: &[Self] = &[
        Self::Auto,
        Self::Cnexp,
        Self::Euler,
        Self::Exact,
        Self::ExponentialEuler,
        Self::Rk4,
        Self::Rk45,
        Self::Mixed,
        Self::Implicit,
        Self::Rk2,
        Self::Heun,
        Self::Milstein,
    ];

    /// Returns the name by which options and files choose the method.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Cnexp => "cnexp",
            Self::Euler => "euler",
            Self::Exact => "exact",
            Self::ExponentialEuler => "exponential_euler",
            Self::Rk4 => "rk4",
            Self::Rk45 => "rk45",
            Self::Mixed => "mixed",
            Self::Implicit => "implicit",
            Self::Rk2 => "rk2",
            Self::Heun => "heun",
            Self::Milstein => "milstein",
        }
    }

    pub(crate) fn names() -> Vec<&'static str> {
        Self::ALL.iter().map(|method| method.name()).collect()
    }
}

impl FromStr for Method {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|method| method.name() == name).ok_or_else(|| format!("unknown method `{name}`"))
    }
}

/// A choice of method, as far as one was made.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Solving {
    pub method: Option<Method>,
    /// The relative tolerance of [`Method::Rk45`].
    pub tolerance: Option<f64>,
}

impl Solving {
    /// Fills in from `fallback` what was not chosen.
    pub fn or(self, fallback: Self) -> Self {
        Self { method: self.method.or(fallback.method), tolerance: self.tolerance.or(fallback.tolerance) }
    }

    /// Returns a tolerance if it is within the allowed range, and else a message that gives that range.
    pub fn checked_tolerance(value: f64) -> Result<f64, String> {
        if (1e-14..=0.1).contains(&value) { Ok(value) } else { Err("a tolerance lies between 1e-14 and 0.1".into()) }
    }
}
