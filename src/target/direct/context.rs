//! What the making of programs reads, and what the programs of one block share.

use index_vec::{IndexSlice, IndexVec};
use indexmap::{IndexMap, IndexSet};

use super::groups::{Group, Projection, Role};
use super::indices::{ColumnId, GroupId, ProjectionId};
use super::solved::Solved;
use crate::expr::Symbol;
use crate::model::{MechanismId, Model, Operator, Simulation};
use crate::source::{Code, Result};

/// The parts of a plan that are settled before its programs are made.
pub struct Context<'a> {
    pub model: &'a Model,
    pub simulation: &'a Simulation,
    /// The solved form of each mechanism.
    pub kernels: &'a IndexSlice<MechanismId, [Solved]>,
    pub groups: &'a IndexVec<GroupId, Group>,
    pub projections: &'a IndexVec<ProjectionId, Projection>,
    /// What something listens to, besides spikes.
    pub signals: &'a IndexSet<Symbol>,
}

impl Context<'_> {
    /// Returns the kernel that the members of a group run.
    pub fn solved(&self, group: GroupId) -> &Solved {
        let Group { mechanism, role, .. } = &self.groups[group];
        let part = match *role {
            Role::Receivers(projection) => Some(&self.projections[projection].divided.receiver),
            Role::Senders(projection) => self.projections[projection].divided.sender.as_ref(),
            Role::Pairs(projection) => self.projections[projection].divided.pair.as_ref(),
            Role::Fused | Role::Apart => None,
        };
        part.unwrap_or(&self.kernels[*mechanism])
    }

    /// Returns the projection whose pairs a group has, if it has any.
    pub fn of_pairs(&self, group: GroupId) -> Option<&Projection> {
        let Role::Pairs(projection) = self.groups[group].role else { return None };
        Some(&self.projections[projection])
    }

    /// Lists the reductions that a group takes part in.
    pub fn sums_of(&self, group: GroupId) -> impl Iterator<Item = Symbol> {
        self.solved(group).sums.iter().cloned()
    }

    /// Returns the place of a signal among the sources of a cell, or `None` if nothing listens to it. With no signal,
    /// that is the place of the cell's spikes.
    pub fn place_of(&self, signal: Option<&Symbol>) -> Option<usize> {
        match signal {
            Some(signal) => Some(1 + self.signals.get_index_of(signal)?),
            None => Some(0),
        }
    }

    /// Returns the place of a signal that something is known to listen to. If the plan lacks the signal, that is an
    /// internal error.
    pub fn place_of_heard(&self, signal: Option<&Symbol>) -> Result<usize> {
        self.place_of(signal).ok_or_else(|| Code::Internal.plain("something listens to a signal that the plan lacks"))
    }
}

/// One of a cell's reductions over its attachments.
pub struct Reduction {
    pub operator: Operator,
    /// The variable that the cell reads it by.
    pub total: String,
    /// The column in which the attachments that are not fused gather their part.
    pub column: Option<ColumnId>,
    /// The column in which all attachments gather it before the first step.
    pub first_column: Option<ColumnId>,
}

/// A cell's reductions, by the symbols that its kernel reads them by.
pub type Reductions = IndexMap<Symbol, Reduction>;
