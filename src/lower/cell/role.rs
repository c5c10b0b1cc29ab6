//! The ways in which a device can act on its cell.

/// A role says what a device is used as. One component gives a mechanism for each role that it has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Synapse {
        /// This is the index of the port that spikes arrive at, if a connection names one.
        port: Option<usize>,
        /// jLEMS builds a synapse within a `<ForEach>` in another way, which keeps its `<Text>`s.
        is_in_for_each: bool,
    },
    Input,
    /// The device is one end of a gap junction or a graded synapse.
    Junction {
        peer: Peer,
        /// jLEMS steps the other end later, so this end still sees its last voltage.
        sees_peer_late: bool,
    },
}

/// This is the kind of cell at the other end of a junction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Peer {
    Cable,
    Point,
}

impl Role {
    /// Returns whether a parameter stays one in this role, and is never folded into the code as a constant.
    pub fn keeps_settable(self, parameter: &str) -> bool {
        match self {
            Self::Synapse { .. } => matches!(parameter, "gbase" | "erev"),
            Self::Input => true,
            Self::Junction { .. } => parameter == "conductance",
        }
    }
}
