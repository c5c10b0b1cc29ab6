//! What junctions read of a point cell. Its membrane carries one value, which need not be its voltage.
//!
//! ```text
//! a synapse reads peer/r, and none reads peer/v   ->   the cell's signal is r
//! ```

use std::collections::HashSet;

use indexmap::IndexMap;

use crate::expr::{Coupling, Expr, Symbol, symbols};
use crate::model::{CellKind, DeviceId, JunctionEnd, Mechanism, MechanismId, Model, Network};
use crate::passes::{self, dead_code};
use crate::source::{Code, Diagnostic};

/// A variable that some junction ends need of the cells at their other ends.
struct Read {
    /// The device that reads.
    device: DeviceId,
    /// The mechanism of the point cells that are read.
    cell: MechanismId,
    variable: Symbol,
    /// Whether jLEMS would show it an earlier cell after that cell has taken its step.
    is_in_turn: bool,
}

/// Returns the variables of a junction end's peer that have an effect on that end. The sending end of a graded synapse
/// selects a variable too, and does nothing with it.
fn needed_variables(reader: &Mechanism) -> Vec<Symbol> {
    let mut kernel = passes::solve(reader, passes::Options::default()).into_kernel();
    dead_code::remove(&mut kernel);
    let is_of_peer = |symbol: &&Symbol| matches!(symbol, Symbol::Coupled(Coupling::Peer(_)));
    symbols(kernel.expressions()).into_iter().filter(is_of_peer).cloned().collect()
}

/// Returns what the junction ends of a network need of point cells, once for each kind of end and type of cell.
fn reads(model: &Model, network: &Network) -> Vec<Read> {
    let mut seen = HashSet::new();
    let mut variables_by_reader = IndexMap::new();
    let mut reads = Vec::new();
    for junction in network.junctions.iter() {
        for end in [0, 1] {
            let JunctionEnd { site, device, .. } = junction.ends[end];
            let peer = junction.ends[1 - end].site;
            let CellKind::Point(peer_model) = &model.cell_of(network, peer.gid).kind else { continue };
            let cell = peer_model.mechanism;
            let is_in_turn = junction.ends[end].reads_in_turn && peer.gid < site.gid;
            if !seen.insert((device, cell, is_in_turn)) {
                continue;
            }
            let reader = network.devices[device].mechanism.mechanism;
            let variables =
                variables_by_reader.entry(reader).or_insert_with(|| needed_variables(&model.mechanisms[reader]));
            reads.extend(variables.iter().map(|variable| Read {
                device,
                cell,
                variable: variable.clone(),
                is_in_turn,
            }));
        }
    }
    reads
}

/// Returns the value that the membrane of each type of point cell must carry, which is the first that anything reads of
/// it.
fn carried(model: &Model) -> IndexMap<MechanismId, Expr> {
    let mut values = IndexMap::new();
    for read in model.simulations.iter().flat_map(|simulation| reads(model, &simulation.network)) {
        if let Some(value) = model.mechanisms[read.cell].output(&read.variable) {
            values.entry(read.cell).or_insert_with(|| value.clone());
        }
    }
    values
}

/// Makes the value that junctions read of a point cell stand for its voltage, and so become its signal.
pub fn carry(model: &mut Model) {
    for (cell, value) in carried(model) {
        model.mechanisms[cell].voltage = Some(value);
    }
}

/// Returns a list for each simulation, with an error for each device that reads what its peers do not carry.
pub fn obstacles(model: &Model) -> Vec<Vec<Diagnostic>> {
    let carried = carried(model);
    model.simulations.iter().map(|simulation| lost_reads(model, &simulation.network, &carried)).collect()
}

/// Returns an error for each device of a network that reads another value of a cell than the `carried` one.
fn lost_reads(model: &Model, network: &Network, carried: &IndexMap<MechanismId, Expr>) -> Vec<Diagnostic> {
    let mut reported_devices = HashSet::new();
    let mut errors = Vec::new();
    for read in reads(model, network) {
        let is_lost = model.mechanisms[read.cell].output(&read.variable) != carried.get(&read.cell);
        if is_lost && reported_devices.insert(read.device) {
            let device = &network.devices[read.device];
            let message =
                format!("`{}` reads a second variable of its peers, and on Arbor a cell shows one", device.id);
            let error = Code::Unsupported.at(model.mechanisms[device.mechanism.mechanism].span, message);
            errors.push(error.hint("run the model on the direct engine"));
        }
    }
    errors
}

/// Returns a warning if, in jLEMS, a junction end would see a cell that has already taken its step. On Arbor, all cells
/// take their step together.
pub fn late_read(model: &Model, network: &Network) -> Option<Diagnostic> {
    let device = &network.devices[reads(model, network).into_iter().find(|read| read.is_in_turn)?.device];
    let message = format!("on Arbor, `{}` reads an earlier cell one step sooner than it does in jLEMS", device.id);
    let warning = Code::ReferenceDiffers.at(model.mechanisms[device.mechanism.mechanism].span, message);
    Some(warning.hint("give the other end a <Requirement> of that variable, or run the model on the direct engine"))
}
