//! Lets Arbor refuse a decor whose mechanism has the right name and another meaning.
//!
//! ```text
//! ica = g*(v - eca)   ->   param form_ohmic_eca = 1;  ica = g*(v - eca);   the decor sets form_ohmic_eca
//! ```
//!
//! Arbor checks nothing else than that a mechanism has the parameters that a decor sets.

use crate::expr::{IonQuantity, Symbol};
use crate::model::{Mechanism, Model, Parameter};

/// The text that the name of such a parameter starts with.
pub const MARK: &str = "form_";

/// Gives each mechanism that has a form the parameter that names it.
pub fn mark(model: &mut Model) {
    for mechanism in &mut model.mechanisms {
        if let Some(name) = mark_of(mechanism) {
            mechanism.parameters.push(Parameter { name, value: 1.0, unit: String::new(), is_pinned: true });
        }
    }
}

/// Returns the name of the parameter that marks a mechanism's form, or `None` if it has no form.
///
/// The name also tells the ion of its current, with an `e` before it if the mechanism reads that ion's reversal
/// potential.
pub fn mark_of(mechanism: &Mechanism) -> Option<String> {
    let words = &mechanism.form.as_ref()?.words;
    Some(match mechanism.currents.first().and_then(|current| current.sum.ion()) {
        Some(ion) if mechanism.symbols().contains(&Symbol::Ion(ion.into(), IonQuantity::Reversal)) => {
            format!("{MARK}{words}_e{ion}")
        }
        Some(ion) => format!("{MARK}{words}_{ion}"),
        None => format!("{MARK}{words}"),
    })
}
