//! What a user can choose about the numerics, and the method that follows for each mechanism.

use super::kinetic::SchemeStart;
use crate::model::{Kind, Mechanism, Method, Model, Solving};

#[derive(Clone, Copy, Debug, Default)]
pub struct Options {
    /// The method and the tolerance, as far as they were chosen.
    pub solving: Solving,
    /// Whether kinetic schemes start in their first state, and not at their steady state.
    pub cold_schemes: bool,
}

impl Options {
    /// Fills in the method and the tolerance that a model's files ask for, where the user chose none.
    pub fn or_those_of(self, model: &Model) -> Self {
        Self { solving: self.solving.or(model.solving), ..self }
    }

    pub(super) fn scheme_start(self) -> SchemeStart {
        if self.cold_schemes { SchemeStart::FirstState } else { SchemeStart::SteadyState }
    }
}

/// Returns the method that steps a mechanism. One with a schedule takes Euler's step. For any other, the user's choice
/// comes first, then the mechanism's, and then what is usual for its kind.
pub fn method_of(mechanism: &Mechanism, options: Options) -> Method {
    if mechanism.schedule.is_some() {
        return Method::Euler;
    }
    // Euler's is the step of jLEMS, which defines what a point cell does.
    let usual = if mechanism.kind == Kind::PointCell { Method::Euler } else { Method::Cnexp };
    let chosen = options.solving.method.filter(|method| *method != Method::Mixed);
    chosen.or(mechanism.method).unwrap_or(usual)
}
