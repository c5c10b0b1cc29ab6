//! Counts a file's connections against their limits.

use nmlcc_base::{Code, MAX_JUNCTIONS, Result};

use crate::program::Projection;

/// The most synapses whose parameters differ from one to the next. Each takes about a kilobyte.
const MAX_WITH_VARYING_PARAMETERS: usize = 1_000_000;

/// How many more connections of each kind the file may make.
#[derive(Clone, Copy)]
pub struct Room {
    /// The most connections of all projections together.
    limit: usize,
    pub connections: usize,
    junctions: usize,
    with_varying_parameters: usize,
}

impl Room {
    pub fn new(limit: usize) -> Self {
        Self {
            limit,
            connections: limit,
            junctions: MAX_JUNCTIONS,
            with_varying_parameters: MAX_WITH_VARYING_PARAMETERS,
        }
    }

    /// Returns a function that takes room for so many connections of a projection, and fails if there is none.
    pub fn for_projection(&mut self, projection: &Projection) -> impl FnMut(usize) -> Result<()> {
        let is_graded = projection.source_end.is_some();
        let has_varying_parameters = projection.synapse.varying().count() > 0;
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
            if has_varying_parameters {
                let error = || {
                    too_many(MAX_WITH_VARYING_PARAMETERS, "synapses with parameters of their own")
                        .hint("`weight` and `delay` have no such limit")
                };
                self.with_varying_parameters = self.with_varying_parameters.checked_sub(count).ok_or_else(error)?;
            }
            Ok(())
        }
    }
}
