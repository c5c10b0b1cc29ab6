//! The instances that a group runs, and what each stands for.

use super::indices::GroupId;
use crate::model::{DeviceId, DeviceInstance};

/// A cell, or an attachment of one.
#[derive(Clone, Copy)]
pub struct Member {
    pub gid: u32,
    pub kind: MemberKind,
    pub weight: f64,
    /// How many attachments with the same id come before it on its cell.
    pub number: u32,
}

/// What a member of a group stands for.
#[derive(Clone, Copy)]
pub enum MemberKind {
    Cell,
    /// A synapse that the connections of one device onto one cell share.
    Shared {
        device: DeviceId,
    },
    /// The synapse of one connection, an input, or one end of a junction. A sender goes by the first of its synapses.
    Single {
        device: DeviceId,
        instance: DeviceInstance,
    },
}

impl Member {
    /// Returns the member's device, or `None` for a cell.
    pub fn device(&self) -> Option<DeviceId> {
        match self.kind {
            MemberKind::Cell => None,
            MemberKind::Shared { device } | MemberKind::Single { device, .. } => Some(device),
        }
    }

    /// Returns the one attachment that it stands for, or `None` for a cell and for a shared synapse.
    pub fn instance(&self) -> Option<DeviceInstance> {
        match self.kind {
            MemberKind::Single { instance, .. } => Some(instance),
            MemberKind::Cell | MemberKind::Shared { .. } => None,
        }
    }
}

/// A member of a group, by their indices.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Address {
    pub group: GroupId,
    pub member: u32,
}
