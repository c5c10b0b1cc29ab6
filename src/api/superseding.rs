//! Lets a change of the files, as `--set` makes it, beat the values that were set before a state was saved.
//!
//! Such a change names an attribute, and nothing keeps track of which parameters follow from that. Building the model
//! again with another value there shows it.

use std::sync::Arc;

use super::session::{Session, as_option};
use super::snapshot::Snapshot;
use crate::lower::Goal;
use crate::model::Model;
use crate::run;
use crate::units::split_quantity;

/// Returns whether the run that a snapshot was saved from did not have a change.
pub fn lacks(snapshot: &Snapshot, change: &(String, String)) -> bool {
    !snapshot.0.changes().contains(&as_option(change))
}

/// Returns a snapshot without the values that newer changes of the session's documents replace. `model` is built from
/// those documents. A change is newer if the saved run did not have it, if it is a variant's, or if it is
/// `repeated`.
pub fn apply(session: &Session, model: &Model, snapshot: &Snapshot, repeated: Option<&(String, String)>) -> Snapshot {
    let mut result = snapshot.clone();
    for (place, change) in session.overrides.iter().enumerate() {
        let is_of_variant = place + session.variant_changes >= session.overrides.len();
        let is_newer = is_of_variant || repeated == Some(change) || lacks(snapshot, change);
        if is_newer
            && result.0.has_set_parameters()
            && let Some(other) = run::on_deep_stack(|| with_other_value(session, place))
        {
            Arc::make_mut(&mut result.0).forget_parameters_that_differ(model, &other);
        }
    }
    result
}

/// Builds the model in which one of the session's changes has another value, unless that is an error.
fn with_other_value(session: &Session, place: usize) -> Option<Model> {
    let mut changes = session.overrides.clone();
    changes[place].1 = other_value(&changes[place].1);
    let mut twin = session.twin()();
    twin.vary(&changes);
    let model = twin.lower(Goal::Run);
    (!twin.report.has_errors()).then_some(model)
}

/// Returns a quantity or an expression of the same dimension and sign, and of another size.
fn other_value(value: &str) -> String {
    if let Some(factor) = value.trim_start().strip_prefix('*') {
        return format!("*{}", other_value(factor));
    }
    match split_quantity(value) {
        Some((0.0, unit)) => format!("1 {unit}"),
        Some((number, unit)) => format!("{} {unit}", 0.75 * number),
        None => format!("0.75 * ({value})"),
    }
}
