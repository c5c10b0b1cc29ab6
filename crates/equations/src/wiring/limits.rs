//! Counts a file's connections against their limits.

use nmlcc_base::{Code, MAX_JUNCTIONS, Result};

use crate::program::Projection;

/// Each such synapse takes about a kilobyte.
const MAX_WITH_OWN_VALUES: usize = 1_000_000;

/// How many more connections of each kind the file may make.
#[derive(Clone, Copy)]
pub struct Room {
    /// The most connections of all projections together.
    limit: usize,
    pub connections: usize,
    junctions: usize,
    with_own_values: usize,
}

impl Room {
    pub fn new(limit: usize) -> Self {
        Self { limit, connections: limit, junctions: MAX_JUNCTIONS, with_own_values: MAX_WITH_OWN_VALUES }
    }

    /// Returns a function that takes room for so many connections of a projection, and fails if there is none.
    pub fn for_projection(&mut self, projection: &Projection) -> impl FnMut(usize) -> Result<()> {
        let (is_graded, has_own_values) = (projection.source_end.is_some(), projection.synapse.varying().count() > 0);
        let too_many = |limit: usize, what: &str| {
            Code::Limit.at(projection.span, format!("this makes more than {limit} {what} in all"))
        };
        move |count| {
            let error = || too_many(self.limit, "connections");
            self.connections = self.connections.checked_sub(count).ok_or_else(error)?;
            if is_graded {
                let error = || too_many(MAX_JUNCTIONS, "gap junctions and graded synapses");
                self.junctions = self.junctions.checked_sub(count).ok_or_else(error)?;
            }
            if has_own_values {
                let error = || {
                    too_many(MAX_WITH_OWN_VALUES, "synapses with parameters of their own")
                        .hint("`weight` and `delay` have no such limit")
                };
                self.with_own_values = self.with_own_values.checked_sub(count).ok_or_else(error)?;
            }
            Ok(())
        }
    }
}
