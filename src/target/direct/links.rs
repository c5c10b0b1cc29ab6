//! The ways from one cell to a member on another, as a plan lists them.

use super::members::Address;
use crate::model::{DetectorId, DeviceId};

/// A connection, with the instance that receives its events.
pub struct Link {
    pub detector: DetectorId,
    pub gid: u32,
    pub target: Address,
    /// Its synapse's device, or `None` for a connection onto a port of the cell.
    pub device: Option<DeviceId>,
    pub weight: f64,
    pub delay: f64,
    /// Its events come after all others of their step.
    pub is_late: bool,
    /// It is `None` unless the target has a handler just for the link's pathway.
    pub further: Option<FurtherPathway>,
}

/// A pathway of a synapse that leads straight to its receiver.
#[derive(Clone, Copy)]
pub struct FurtherPathway {
    /// Its index in [`super::program::Unit::further`].
    pub index: u32,
    /// The number of the synapse's connection, whose weight it has.
    pub row: u32,
}

/// An instance on the cell `gid` that reads variables of another cell, `peer`.
pub struct PeerLink {
    pub reader: Address,
    pub gid: u32,
    pub peer: u32,
    /// Whether it sees a peer that has had its turn after that turn. See [`crate::model::Junction::reads_in_turn`].
    pub is_in_turn: bool,
}
