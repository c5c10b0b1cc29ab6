//! In jLEMS, a cell adds up its attachments at the start already. On Arbor they first have a current in the first
//! step, so those sums are worked out here, and become parameters of each cell.
//!
//! ```text
//! a source with i = 2 nA on cell 5, whose iSyn is recorded   ->   first_ibus = -2 on cell 5, and 0 on the others
//! ```

use std::collections::BTreeMap;

use indexmap::IndexMap;

use super::bus;
use crate::expr::{Expr, Symbol};
use crate::model::{CellKind, Kernel, Mechanism, Model, Network, Use};

/// An attachment may read a variable of its cell that depends on the sum.
const ROUNDS: usize = 4;

type Values = IndexMap<String, f64>;

pub fn work_out(model: &mut Model, kernels: &[Kernel]) {
    for cell in &mut model.cells {
        if let CellKind::Point(used) = &mut cell.kind {
            used.values.extend(kernels[used.mechanism].first_sums.iter().map(|(_, name)| (name.clone(), 0.0)));
        }
    }
    let cells: Vec<_> =
        model.cells.iter().map(|cell| if let CellKind::Point(used) = &cell.kind { Some(used) } else { None }).collect();
    let is_needed = kernels.iter().any(|own| !own.first_sums.is_empty())
        && kernels.iter().any(|own| !own.first_currents.is_empty());
    for simulation in model.simulations.iter_mut().filter(|_| is_needed) {
        for _ in 0..ROUNDS {
            for (gid, sums) in (Start { network: &simulation.network, cells: &cells, kernels }).sums() {
                simulation.network.own_values.entry(gid).or_default().extend(sums);
            }
        }
    }
}

struct Start<'a> {
    network: &'a Network,
    /// By their index in the model.
    cells: &'a [Option<&'a Use>],
    kernels: &'a [Kernel],
}

impl Start<'_> {
    fn sums(&self) -> BTreeMap<u32, Values> {
        let network = self.network;
        let inputs = network.inputs.iter().map(|own| (own.site.gid, own.device, own.weight, None));
        let table = &network.connections;
        let synapses = table.rows().map(|own| (own.gid, table.synapse_of(own).device, own.weight, None));
        let ends = network.junctions.iter().flat_map(|own| {
            [0, 1].map(|end| (own.ends[end].0.gid, own.ends[end].1, own.weight, Some(own.ends[1 - end].0.gid)))
        });
        let mut sums: BTreeMap<u32, Values> = BTreeMap::new();
        for (gid, device, weight, peer) in inputs.chain(synapses).chain(ends) {
            let attachment = &network.devices[device].mechanism;
            for (total, current) in &self.kernels[attachment.mechanism].first_currents {
                let cell = self.cells[network.population_of(gid).cell].map(|used| &self.kernels[used.mechanism]);
                let Some((_, sum)) = cell.and_then(|cell| cell.first_sums.iter().find(|(own, _)| own == total)) else {
                    continue;
                };
                let value = current.evaluate(|symbol| match symbol {
                    Symbol::Named(name) if &**name == Mechanism::WEIGHT => Some(weight),
                    Symbol::Ion(..) => self.shown_by(gid, symbol),
                    Symbol::PeerVoltage => self.shown_by(peer?, &bus::signal()),
                    _ => self.fixed(attachment, symbol),
                });
                // One that is random has no value yet.
                *sums.entry(gid).or_default().entry(sum.clone()).or_default() +=
                    value.filter(|own| own.is_finite()).unwrap_or(0.0);
            }
        }
        sums
    }

    /// What a point cell first puts on the bus, with the sums of the round before.
    fn shown_by(&self, gid: u32, concentration: &Symbol) -> Option<f64> {
        let (used, state) = (self.cells[self.network.population_of(gid).cell]?, concentration.to_string());
        let first: &Expr = &self.kernels[used.mechanism].initial.iter().find(|store| store.state == state)?.value;
        let own = |symbol: &Symbol| self.network.own_values.get(&gid)?.get(symbol.name()?).copied();
        first.evaluate(|symbol| own(symbol).or_else(|| self.fixed(used, symbol)))
    }

    fn fixed(&self, used: &Use, symbol: &Symbol) -> Option<f64> {
        if *symbol == Symbol::Celsius { Some(self.network.celsius) } else { used.values.get(symbol.name()?).copied() }
    }
}
