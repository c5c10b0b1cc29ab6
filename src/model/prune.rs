//! Removes cells and mechanisms from a model, and renumbers what refers to the others.

use index_vec::{Idx, IndexVec};

use super::{CellTypeId, MechanismId, Model, Probe, Term};

impl Model {
    /// Removes the mechanisms that `keep` refuses, and renumbers the others. Nothing may use one that goes.
    pub fn retain_mechanisms(&mut self, keep: impl Fn(MechanismId) -> bool) {
        let new_ids = retain(&mut self.mechanisms, keep);
        for used in self.uses_mut() {
            used.mechanism = new_ids[used.mechanism];
        }
        for Term { probe, .. } in self.simulations.iter_mut().flat_map(|simulation| simulation.terms_mut()) {
            if let Probe::Density { mechanism, .. } = probe {
                *mechanism = new_ids[*mechanism];
            }
        }
    }

    /// Removes the types of cell that `keep` refuses, and renumbers the others. No simulation may have one that goes.
    pub fn retain_cells(&mut self, keep: impl Fn(CellTypeId) -> bool) {
        let new_indices = retain(&mut self.cells, keep);
        for simulation in &mut self.simulations {
            let of_populations = simulation.network.populations.iter_mut().map(|population| &mut population.cell);
            for cell in of_populations.chain(&mut simulation.of_cell) {
                *cell = new_indices[*cell];
            }
        }
    }
}

/// Removes the items that `keep` refuses, and returns the new index of each item. That of a removed one is out of
/// range, so that validation finds any use of it.
fn retain<I: Idx, T>(items: &mut IndexVec<I, T>, keep: impl Fn(I) -> bool) -> IndexVec<I, I> {
    let out_of_range = I::from_usize(u32::MAX as usize);
    let mut new_indices = IndexVec::new();
    for (index, item) in std::mem::take(items).into_iter_enumerated() {
        if keep(index) {
            new_indices.push(items.push(item));
        } else {
            new_indices.push(out_of_range);
        }
    }
    new_indices
}
