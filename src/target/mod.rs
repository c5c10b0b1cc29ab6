//! Each target makes a plan from the model, or declines it with a diagnostic, and then prints the plan as files.

pub mod arbor;
pub mod kernel;
pub mod pictures;
