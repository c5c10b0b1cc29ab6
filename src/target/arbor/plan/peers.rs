//! What junctions read of a point cell. Its membrane carries one value, which need not be its voltage.
//!
//! ```text
//! a synapse reads peer/r, and none reads peer/v   ->   the cell's signal is r
//! ```

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use crate::expr::{Coupling, Expr, Symbol, symbols};
use crate::model::{CellKind, Mechanism, MechanismId, Model, Network};
use crate::passes::{self, dead_code};
use crate::source::{Code, Diagnostic};

/// A variable that some junction ends need of the cells at their other ends.
struct Read {
    device: usize,
    cell: MechanismId,
    variable: Symbol,
    /// It would see an earlier cell after that has taken its step.
    is_in_turn: bool,
}

/// The sending end of a graded synapse selects a variable too, and does nothing with it.
fn needed_variables(reader: &Mechanism) -> Vec<Symbol> {
    let mut kernel = passes::solve(reader, passes::Options::default()).into_kernel();
    dead_code::remove(&mut kernel);
    let is_of_peer = |symbol: &&Symbol| matches!(symbol, Symbol::Coupled(Coupling::Peer(_)));
    symbols(kernel.expressions()).into_iter().filter(is_of_peer).cloned().collect()
}

fn reads(model: &Model, network: &Network) -> Vec<Read> {
    let ends = network.junctions.iter().flat_map(|own| {
        [0, 1].map(|end| {
            let ((site, device), (peer, _)) = (own.ends[end], own.ends[1 - end]);
            (device, peer.gid, own.reads_in_turn[end] && peer.gid < site.gid)
        })
    });
    let kinds = ends.filter_map(|(device, peer, is_in_turn)| match &model.cell_of(network, peer).kind {
        CellKind::Point(used) => Some((device, used.mechanism, is_in_turn)),
        _ => None,
    });
    let (mut needed, mut all) = (IndexMap::new(), Vec::new());
    for (device, cell, is_in_turn) in kinds.collect::<IndexSet<_>>() {
        let reader = network.devices[device].mechanism.mechanism;
        let variables = needed.entry(reader).or_insert_with(|| needed_variables(&model.mechanisms[reader]));
        all.extend(variables.iter().map(|variable| Read { device, cell, variable: variable.clone(), is_in_turn }));
    }
    all
}

/// The value that each type of cell must carry: the first that anything reads of it.
fn carried(model: &Model) -> IndexMap<MechanismId, Expr> {
    let mut values = IndexMap::new();
    for read in model.simulations.iter().flat_map(|simulation| reads(model, &simulation.network)) {
        if let Some(value) = model.mechanisms[read.cell].output(&read.variable) {
            values.entry(read.cell).or_insert_with(|| value.clone());
        }
    }
    values
}

pub fn carry(model: &mut Model) {
    for (cell, value) in carried(model) {
        model.mechanisms[cell].voltage = Some(value);
    }
}

/// For each simulation: an error for each read of a second variable of one type of cell.
pub fn obstacles(model: &Model) -> Vec<Vec<Diagnostic>> {
    let carried = carried(model);
    let of_network = |network: &Network| {
        let is_lost = |read: &Read| model.mechanisms[read.cell].output(&read.variable) != carried.get(&read.cell);
        let error = |read: Read| {
            let device = &network.devices[read.device];
            let message =
                format!("`{}` reads a second variable of its peers, and on Arbor a cell shows one", device.id);
            let error = Code::Unsupported.at(model.mechanisms[device.mechanism.mechanism].span, message);
            error.hint("run the model on the direct engine")
        };
        let mut seen = HashSet::new();
        reads(model, network).into_iter().filter(is_lost).filter(|read| seen.insert(read.device)).map(error).collect()
    };
    model.simulations.iter().map(|simulation| of_network(&simulation.network)).collect()
}

/// On Arbor, all cells take their step together.
pub fn late_read(model: &Model, network: &Network) -> Option<Diagnostic> {
    let device = &network.devices[reads(model, network).into_iter().find(|read| read.is_in_turn)?.device];
    let message = format!("on Arbor, `{}` reads an earlier cell one step sooner than it does in jLEMS", device.id);
    let warning = Code::ReferenceDiffers.at(model.mechanisms[device.mechanism.mechanism].span, message);
    Some(warning.hint("give the other end a <Requirement> of that variable, or run the model on the direct engine"))
}
