//! The mechanisms that Arbor brings along, whose names a script cannot give to others.

use crate::model::Mechanism;
use crate::source::{Code, Diagnostic};

/// Those of `arbor.default_catalogue()`.
const NAMES: &str = "decay exp2syn expsyn expsyn_curr expsyn_stdp gj hh inject inject_norm_amount \
    inject_norm_concentration kamt kdrmt nax nernst pas v_clamp v_limit";

/// A warning if Arbor has a mechanism of the same name. A bundle needs none, since it loads only its own.
pub fn clash(Mechanism { name, span, .. }: &Mechanism) -> Option<Diagnostic> {
    NAMES.split_whitespace().any(|own| own == name).then(|| {
        Code::NameTaken.at(*span, format!("Arbor's default catalogue also has a mechanism `{name}`")).hint(
            "`catalogue.extend` refuses the second one: use your catalogue in the place of Arbor's, or change the id",
        )
    })
}
