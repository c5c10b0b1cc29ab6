//! The single numbers of a running simulation that a caller can read or change.

use std::sync::Arc;

use super::indices::ClampId;
use super::network::DeviceInstance;
use super::site::Site;

/// One instance of a mechanism, or one clamp.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Instance {
    /// The point cell with this `gid`.
    PointCell(u32),
    /// A channel or a pool in the compartment at a site. It names the mechanism as that is before any merging.
    Density {
        site: Site,
        mechanism: Arc<str>,
    },
    Device(DeviceInstance),
    /// A step of current.
    Clamp(ClampId),
}

/// One number of a running simulation. Its value is in the units of the model, and its names are those of the
/// mechanism.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    /// The membrane potential of a `<cell>`, in the compartment at a site.
    Voltage(Site),
    State(Instance, Arc<str>),
    /// A clamp has the parameters [`Variable::OF_CLAMP`].
    Parameter(Instance, Arc<str>),
    /// The weight of a connection, an input or a junction. An event has the weight that holds when it arrives.
    Weight(DeviceInstance),
}

impl Variable {
    /// The parameters of a clamp.
    pub const OF_CLAMP: [&str; 3] = ["amplitude", "delay", "duration"];

    /// Whether the variable changes by itself during a run, as a parameter and a weight do not.
    pub fn is_state(&self) -> bool {
        matches!(self, Self::Voltage(_) | Self::State(..))
    }

    /// Returns the synapse, input or end of a junction that the variable belongs to, if any.
    pub fn device(&self) -> Option<DeviceInstance> {
        match *self {
            Self::State(Instance::Device(instance), _)
            | Self::Parameter(Instance::Device(instance), _)
            | Self::Weight(instance) => Some(instance),
            _ => None,
        }
    }
}
