//! The choices that shape a plan.

use crate::passes::{self, Filter};

/// Says what a plan is for, and so which passes run on the model.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub passes: passes::Options,
    /// The parameters that stay settable.
    pub filter: Filter,
    /// Whether to merge the density mechanisms on each part of a cell into one.
    pub super_mechanisms: bool,
    /// The text that the names of the super-mechanisms start with.
    pub prefix: String,
    /// Whether each mechanism that has a form gets a parameter that names the form. `forms.rs` says why.
    pub marks_forms: bool,
    /// Whether only this model's mechanisms will run, so that ions which they do not read need not be written.
    pub is_closed: bool,
    /// Whether one of nmlcc's drivers will run the plan, and look for faults in the voltages.
    pub is_watched: bool,
    /// Whether a caller will look into the run, so that the states which nothing reads are kept where that costs little.
    pub keeps_states: bool,
    /// Whether to leave no trace of the parameters' values in a kernel, so that it serves a whole sweep. This does not
    /// suit NMODL: Arbor's code also runs the padding of a vector, with the defaults, and a NaN there reaches the last
    /// compartment.
    pub blanks_defaults: bool,
}
