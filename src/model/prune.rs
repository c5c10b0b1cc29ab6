//! Removes cells and mechanisms from a model, and renumbers what refers to the others.

use super::{MechanismId, Model, Probe};

impl Model {
    /// Nothing may use a mechanism that goes.
    pub fn retain_mechanisms(&mut self, keep: impl Fn(MechanismId) -> bool) {
        let new_ids = retain(&mut self.mechanisms, keep);
        self.uses_mut().for_each(|used| used.mechanism = new_ids[used.mechanism]);
        for (probe, _) in self.simulations.iter_mut().flat_map(|simulation| simulation.terms_mut()) {
            if let Probe::Density { mechanism, .. } = probe {
                *mechanism = new_ids[*mechanism];
            }
        }
    }

    /// No simulation may have a cell that goes.
    pub fn retain_cells(&mut self, keep: impl Fn(usize) -> bool) {
        let new_indices = retain(&mut self.cells, keep);
        for simulation in &mut self.simulations {
            let of_populations = simulation.network.populations.iter_mut().map(|population| &mut population.cell);
            of_populations.chain(&mut simulation.of_cell).for_each(|cell| *cell = new_indices[*cell]);
        }
    }
}

/// Returns the new index of each item. That of a removed one is out of range, so that validation finds any use of it.
fn retain<T>(items: &mut Vec<T>, keep: impl Fn(usize) -> bool) -> Vec<usize> {
    let mut new_indices = Vec::new();
    for (index, item) in std::mem::take(items).into_iter().enumerate() {
        if keep(index) {
            new_indices.push(items.len());
            items.push(item);
        } else {
            new_indices.push(usize::MAX);
        }
    }
    new_indices
}
