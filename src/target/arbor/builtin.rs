//! The mechanisms that Arbor brings along, whose names a script cannot give to others.

use crate::model::Mechanism;
use crate::source::{Code, Diagnostic};

/// The names of the mechanisms in `arbor.default_catalogue()`.
const NAMES: &str = "decay exp2syn expsyn expsyn_curr expsyn_stdp gj hh inject inject_norm_amount \
    inject_norm_concentration kamt kdrmt nax nernst pas v_clamp v_limit";

/// Returns a warning if Arbor has a mechanism of the same name.
pub fn clash(mechanism: &Mechanism) -> Option<Diagnostic> {
    let name = mechanism.short_name().unwrap_or(&mechanism.name);
    if !NAMES.split_whitespace().any(|taken| taken == name) {
        return None;
    }
    let message = format!("Arbor's default catalogue also has a mechanism `{name}`");
    Some(Code::NameTaken.at(mechanism.span, message).hint(format!(
        "a cell's script keeps Arbor's as `arbor_{name}`, but `catalogue.extend` refuses two: --prefix avoids that"
    )))
}
