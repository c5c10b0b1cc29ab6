//! The choices of the passes that bear on a result by more than rounding. The value of a parameter can alter them.
//!
//! ```text
//! v' = -v - q*v^2   is solved exactly if q is 0          v' = q*xi_a + xi_b   gives xi_b the first seeds if q is 0
//! ```
//!
//! `parameters.rs` must have inlined the parameters first.

use tracing::subscriber::NoSubscriber;

use super::options::{Options, method_of};
use super::solving::solve;
use super::{dead_code, divergence, random};
use crate::expr::Symbol;
use crate::model::{Mechanism, Method, Verdict};

/// What the passes chose for one mechanism. Two forms of a mechanism with equal choices differ only by rounding.
#[derive(PartialEq, Eq)]
pub struct Numerics {
    /// Which solver took or declined each state, sorted. See [`crate::model::Kernel::verdicts`].
    verdicts: Vec<Verdict>,
    /// The random streams that the results depend on, in the order in which they get their seeds.
    streams: Vec<Symbol>,
}

impl Numerics {
    /// Whether the passes have any choice to make for a mechanism, of a solver or of the order of random streams.
    pub fn can_vary(mechanism: &Mechanism, options: Options) -> bool {
        let is_random = |symbol: &Symbol| matches!(symbol, Symbol::Random(_) | Symbol::Noise(_));
        let takes_any_equation = matches!(
            method_of(mechanism, options),
            Method::Euler | Method::Rk2 | Method::Heun | Method::Milstein | Method::Rk4
        );
        !(takes_any_equation || mechanism.derivatives.is_empty()) || mechanism.symbols().iter().any(is_random)
    }

    /// Solves the mechanism, and keeps only the choices that were made.
    pub fn of(mechanism: &Mechanism, options: Options) -> Self {
        // What `-v` says is about the kernel that will run.
        let mut system = tracing::subscriber::with_default(NoSubscriber::new(), || solve(mechanism, options));
        let spikes = system.store_spikes();
        let mut kernel = system.into_kernel();
        let mut streams = random::streams(&kernel);
        if !streams.is_empty() {
            let mut kept = divergence::watched_states(&kernel, mechanism);
            kept.extend(spikes.into_iter().chain(mechanism.changes.iter().map(|change| change.increment.clone())));
            dead_code::remove_all_but(&mut kernel, &kept);
            streams = &streams & &random::streams(&kernel);
        }
        kernel.verdicts.sort();
        Self { verdicts: kernel.verdicts, streams: streams.into_iter().collect() }
    }
}
