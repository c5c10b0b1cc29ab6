//! A place in a network.

use std::hash::{Hash, Hasher};

use super::Location;

/// A place on one cell. A `gid` is the number of a cell, counted through all populations in order.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Site {
    pub gid: u32,
    pub location: Location,
}

// The position of a site is never NaN.
impl Eq for Site {}

impl Hash for Site {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        (self.gid, self.location.key()).hash(hasher);
    }
}
