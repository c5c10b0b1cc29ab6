//! Decides how to divide a simulation: its cells into packs and groups, and its steps into batches.
//!
//! A driver adjusts these only to what the bundle cannot know, which is the step and the number of threads.

use serde::Serialize;

use super::placements::Placements;
use crate::model::{CellKind, Population};
use crate::target::arbor::acc;
use crate::target::arbor::plan::Plan;

/// A group has few enough compartments to stay in a core's cache, and enough to hide what Arbor spends on each group.
const COMPARTMENTS_PER_GROUP: usize = 500;
/// The most work in a batch. Work is counted in steps of one compartment or placement.
const WORK_PER_BATCH: usize = 10_000_000;
/// The work that a step costs even with nothing to simulate.
const WORK_PER_EMPTY_STEP: usize = 20;
const SAMPLES_PER_BATCH: usize = 200_000;
/// Threads wait for each other at every epoch, which only pays where an epoch has more work than this.
const LEAST_WORK_FOR_THREADS: usize = 2000;

const FEWEST_CELLS_TO_PACK: usize = 8;
const MOST_CELLS_PER_PACK: usize = 32;
/// A pack has about this many placements at most, since each `decor.place` copies all the earlier ones.
const MOST_PLACEMENTS_PER_PACK: usize = 128;

/// Says how a driver divides the cells among groups and threads, and the steps into batches.
#[derive(Serialize)]
pub struct Grouping {
    /// The number of Arbor's groups of cable cells. A driver rounds it up, so that each thread has as many.
    groups: usize,
    /// The number of steps that a driver runs before it writes their results. It is fixed here, since it can change a
    /// last bit.
    steps_per_batch: usize,
    /// Threads are worth starting where an epoch has more steps than this.
    threads_above_steps: usize,
    /// The most threads that can have work, which is the number of cells that have a membrane.
    most_threads: usize,
}

/// Chooses the grouping of a simulation from its size, and from the number of probes that it samples.
pub fn grouping(plan: &Plan, placements: &Placements, probe_count: usize) -> Grouping {
    let network = placements.network;
    let mut compartments = 0;
    let mut cells_with_membrane = 0;
    for population in &network.populations {
        let per_cell = compartments_per_cell(plan, population);
        compartments += population.size as usize * per_cell;
        if per_cell > 0 {
            cells_with_membrane += population.size as usize;
        }
    }
    let work = 1 + compartments + placements.count_on(0..network.size());
    Grouping {
        groups: compartments.max(1).div_ceil(COMPARTMENTS_PER_GROUP),
        steps_per_batch: (WORK_PER_BATCH / (work + WORK_PER_EMPTY_STEP)).min(SAMPLES_PER_BATCH / probe_count.max(1)),
        threads_above_steps: LEAST_WORK_FOR_THREADS / work,
        most_threads: cells_with_membrane.max(1),
    }
}

/// Returns how many cells of a population may share one cell of Arbor. `packing.py` in the driver says how they do.
pub fn cells_per_pack(plan: &Plan, placements: &Placements, population: &Population) -> usize {
    let size = population.size as usize;
    let cable = plan.model.cells[population.cell].as_cable();
    let is_noisy = || cable.is_some_and(|cable| !acc::noisy_paints(plan, cable).is_empty());
    if size < FEWEST_CELLS_TO_PACK || compartments_per_cell(plan, population) != 1 || is_noisy() {
        return 1;
    }
    let placement_count = placements.count_on(population.first_gid..population.first_gid + population.size);
    (MOST_PLACEMENTS_PER_PACK * size / placement_count.max(1)).clamp(1, MOST_CELLS_PER_PACK)
}

fn compartments_per_cell(plan: &Plan, population: &Population) -> usize {
    match &plan.model.cells[population.cell].kind {
        CellKind::Cable(cable) => cable.morphology.compartments.len(),
        CellKind::Point(_) => 1,
        CellKind::Source(_) => 0,
    }
}
