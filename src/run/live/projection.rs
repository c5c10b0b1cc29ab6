//! Says which cells the synapses of a projection join.

use crate::model::{DeviceInstance, Network, Variable};

/// The connections of a projection, with one entry for each in every list.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Connectivity {
    /// The number of the sending cell in its population, as a path has it.
    pub senders: Vec<u64>,
    /// The number of the receiving cell in its population.
    pub receivers: Vec<u64>,
    /// The weights as they are at present.
    pub weights: Vec<f64>,
    /// The delays in seconds. A junction has none, and gives a connection in each direction.
    pub delays: Vec<f64>,
}

impl Connectivity {
    /// Describes the connections that have some weights. It returns `None` if one of those is of anything else.
    pub(super) fn of(network: &Network, variables: &[Variable], weights: Vec<f64>) -> Option<Self> {
        let mut connectivity = Self { weights, ..Self::default() };
        let number = |gid| network.population_of(gid).id_of(gid);
        for variable in variables {
            let (sender, receiver, delay) = match *variable {
                Variable::Weight(DeviceInstance::Connection(row)) => {
                    let row = network.connections.row(row);
                    (network.detectors[row.detector].site.gid, row.gid, row.delay)
                }
                Variable::Weight(DeviceInstance::Junction(index, end)) => {
                    let ends = network.junctions.at(index).ends;
                    (ends[1 - end].site.gid, ends[end].site.gid, 0.0)
                }
                _ => return None,
            };
            connectivity.senders.push(number(sender));
            connectivity.receivers.push(number(receiver));
            connectivity.delays.push(delay / 1000.0);
        }
        Some(connectivity)
    }
}
