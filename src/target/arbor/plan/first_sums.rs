//! In jLEMS, a cell adds up its attachments at the start already. On Arbor they first have a current in the first
//! step, so those sums are worked out here, and become parameters of each cell.
//!
//! ```text
//! a source with i = 2 nA on cell 5, whose iSyn is recorded   ->   first_ibus = -2 on cell 5, and 0 on the others
//! ```

use std::collections::BTreeMap;

use index_vec::IndexSlice;
use indexmap::IndexMap;

use super::bus;
use crate::expr::Symbol;
use crate::model::{
    Cell, CellKind, CellTypeId, DeviceId, FirstCurrent, JunctionEnd, Kernel, Mechanism, MechanismId, Model, Network,
    Use,
};

/// How often the sums are worked out, each time from the last. An attachment may read a variable of its cell that
/// depends on the sum.
const ROUNDS: usize = 4;

/// The values of parameters, by their names.
type Values = IndexMap<String, f64>;

/// Sets the parameters that hold each point cell's sums before the first step. A cell with no attachments gets 0.
pub fn work_out(model: &mut Model, kernels: &IndexSlice<MechanismId, [Kernel]>) {
    for cell in &mut model.cells {
        if let CellKind::Point(used) = &mut cell.kind {
            used.values.extend(kernels[used.mechanism].first_sums.iter().map(|first| (first.parameter.clone(), 0.0)));
        }
    }
    let is_needed = kernels.iter().any(|kernel| !kernel.first_sums.is_empty())
        && kernels.iter().any(|kernel| !kernel.first_currents.is_empty());
    if !is_needed {
        return;
    }
    for simulation in &mut model.simulations {
        for _ in 0..ROUNDS {
            let start = Start { network: &simulation.network, cells: &model.cells, kernels };
            for (gid, sums) in start.sums() {
                simulation.network.values_by_cell.entry(gid).or_default().extend(sums);
            }
        }
    }
}

/// One input, synapse or junction end on a cell.
struct Attachment {
    gid: u32,
    device: DeviceId,
    weight: f64,
    /// The cell at the other end, if this is the end of a junction.
    peer_gid: Option<u32>,
}

/// Lists a network's inputs, then its synapses, and then its junction ends.
fn attachments(network: &Network) -> impl Iterator<Item = Attachment> {
    let inputs = network.inputs.iter().map(|input| Attachment {
        gid: input.site.gid,
        device: input.device,
        weight: input.weight,
        peer_gid: None,
    });
    let synapses = network.connections.rows().map(|connection| {
        let device = network.connections.synapse_of(connection).device;
        Attachment { gid: connection.gid, device, weight: connection.weight, peer_gid: None }
    });
    let junction_ends = network.junctions.iter().flat_map(|junction| {
        [0, 1].map(|end| {
            let JunctionEnd { site, device, .. } = junction.ends[end];
            let peer = junction.ends[1 - end].site;
            Attachment { gid: site.gid, device, weight: junction.weight, peer_gid: Some(peer.gid) }
        })
    });
    inputs.chain(synapses).chain(junction_ends)
}

/// A network before its first step, with the sums of the round before among its cells' values.
struct Start<'a> {
    network: &'a Network,
    /// The model's types of cell.
    cells: &'a IndexSlice<CellTypeId, [Cell]>,
    kernels: &'a IndexSlice<MechanismId, [Kernel]>,
}

impl Start<'_> {
    /// Adds up the first currents of all attachments. Returns, by `gid`, the parameters that take those sums.
    fn sums(&self) -> BTreeMap<u32, Values> {
        let mut sums: BTreeMap<u32, Values> = BTreeMap::new();
        for Attachment { gid, device, weight, peer_gid } in attachments(self.network) {
            let used = &self.network.devices[device].mechanism;
            for FirstCurrent { sum, value: current } in &self.kernels[used.mechanism].first_currents {
                let Some(parameter) = self.parameter_for(gid, sum) else { continue };
                let value = current.evaluate(|symbol| match symbol {
                    Symbol::Named(name) if &**name == Mechanism::WEIGHT => Some(weight),
                    Symbol::Ion(..) => self.shown_by(gid, symbol),
                    Symbol::PeerVoltage => self.shown_by(peer_gid?, &bus::signal()),
                    _ => self.fixed_value(used, symbol),
                });
                // A current that is random has no value yet, and adds nothing.
                *sums.entry(gid).or_default().entry(parameter.clone()).or_default() +=
                    value.filter(|value| value.is_finite()).unwrap_or(0.0);
            }
        }
        sums
    }

    /// Returns the mechanism of a cell, if that is a point cell.
    fn point_cell(&self, gid: u32) -> Option<&Use> {
        match &self.cells[self.network.population_of(gid).cell].kind {
            CellKind::Point(used) => Some(used),
            CellKind::Cable(_) | CellKind::Source(_) => None,
        }
    }

    /// Returns the parameter that takes the first value of a sum, or `None` if the cell does not need that value.
    fn parameter_for(&self, gid: u32, sum: &Symbol) -> Option<&String> {
        let kernel = &self.kernels[self.point_cell(gid)?.mechanism];
        let parameter = &kernel.first_sums.iter().find(|first| first.sum == *sum)?.parameter;
        Some(parameter)
    }

    /// Returns the value that a point cell first puts on a concentration of the bus, if that can be worked out.
    fn shown_by(&self, gid: u32, concentration: &Symbol) -> Option<f64> {
        let used = self.point_cell(gid)?;
        let state = concentration.to_string();
        let start = self.kernels[used.mechanism].initial.iter().find(|store| store.state == state)?;
        let value_of_cell = |symbol: &Symbol| self.network.values_by_cell.get(&gid)?.get(symbol.name()?).copied();
        start.value.evaluate(|symbol| value_of_cell(symbol).or_else(|| self.fixed_value(used, symbol)))
    }

    /// Returns the value of a symbol that is the temperature, or a parameter that `used` sets.
    fn fixed_value(&self, used: &Use, symbol: &Symbol) -> Option<f64> {
        if *symbol == Symbol::Celsius { Some(self.network.celsius) } else { used.values.get(symbol.name()?).copied() }
    }
}
