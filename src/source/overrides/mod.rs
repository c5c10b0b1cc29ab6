//! `--set PATH=VALUE` changes an attribute of the elements that a path names, and `PATH*=FACTOR` multiplies it.
//!
//! Each step of the path is an id, a name or a tag, and steps may be left out: `hhcell/sodium/condDensity`. A step may
//! also have wildcards, or name a channel or an ion, and `@` limits a change to some segment groups.

mod change;
mod densities;
mod finder;
mod index;
mod misses;
mod omitted;
mod settable;
mod targets;
mod writing;

pub use self::change::{as_factor, has_wildcard, wildcard_fits};
pub use self::settable::{Channel, channels, settable};
pub use self::writing::{add_source, apply, follow_translation, is_override, undo};
