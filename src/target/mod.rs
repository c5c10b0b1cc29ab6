//! A target makes a plan from the model, or declines it with a diagnostic, and then prints the plan as files.
//!
//! `pictures` takes any model, and so needs no plan.

pub mod arbor;
pub mod direct;
pub mod kernel;
pub mod pictures;
