//! The experiments on one channel, under an ideal clamp that needs no engine.
//!
//! The clamp works out the channel's kernel itself, in steps that grow with the time since the last jump. Every level
//! can therefore be held until the channel has settled, however slow that is.

mod binding;
mod clamp;
mod conditions;
mod experiments;
mod reporting;
mod response;
mod survey;
mod tape;
mod voltage;

pub(super) use self::experiments::characterise;
