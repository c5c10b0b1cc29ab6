//! Notices a cell that spikes in step after step, and so cannot follow its input.

use std::ops::Range;

use super::spike::Spike;
use crate::target::direct::{GroupId, Plan};

/// So many steps in a row are too many for chance.
const LONGEST_RUN: u32 = 50;

/// The count, for each cell, of the steps in a row in which it has spiked.
pub struct Saturation {
    sources_per_cell: usize,
    /// The latest streak of each cell.
    streaks: Vec<Streak>,
    /// The cells whose models have a `while`, so that a spike in each step may be meant.
    by_steps: Vec<Range<u32>>,
    /// The first cell that has spiked for too long.
    first_saturated: Option<Saturated>,
}

/// Some steps in a row in which one cell has spiked.
#[derive(Clone, Default)]
struct Streak {
    /// The low 32 bits of the step after the last of them.
    next_step: u32,
    length: u32,
}

/// A cell that has spiked for too long, and the step in which it began.
#[derive(Clone, Copy)]
struct Saturated {
    gid: u32,
    step: u64,
}

impl Saturation {
    /// Starts the count. Returns `None` where the results are the reference's, which has the same limit.
    pub fn of(plan: &Plan) -> Option<Self> {
        if plan.clock.follows_references {
            return None;
        }
        let streaks = vec![Streak::default(); plan.simulation.network.size() as usize];
        let goes_by_steps = |cells: GroupId| plan.model.mechanisms[plan.groups[cells].mechanism].needs_whole_steps;
        let blocks = plan.blocks.iter().filter(|block| block.cells.is_some_and(goes_by_steps));
        let by_steps = blocks.map(|block| block.gids.clone()).collect();
        Some(Self { sources_per_cell: plan.sources_per_cell(), streaks, by_steps, first_saturated: None })
    }

    /// Counts some spikes, which must be in the order of their steps. It notes the first cell that spikes for too long.
    pub fn note(&mut self, spikes: &[Spike]) {
        for spike in spikes {
            let (gid, port) = match self.sources_per_cell {
                1 => (spike.source, 0),
                count => (spike.source / count, spike.source % count),
            };
            let Streak { next_step: next, length } = &mut self.streaks[gid];
            let step = spike.step as u32;
            if port == 0 && *next != step.wrapping_add(1) {
                *length = if *next == step { length.saturating_add(1) } else { 1 };
                *next = step.wrapping_add(1);
                if *length == LONGEST_RUN && !self.by_steps.iter().any(|gids| gids.contains(&(gid as u32))) {
                    let first_step = spike.step + 1 - u64::from(LONGEST_RUN);
                    self.first_saturated.get_or_insert(Saturated { gid: gid as u32, step: first_step });
                }
            }
        }
    }

    /// Returns the warning about the first cell that has spiked for too long, if any has.
    pub fn warning(&self, plan: &Plan) -> Option<String> {
        let Saturated { gid, step } = self.first_saturated?;
        let (cell, time) = (plan.simulation.network.path_of(gid), step as f64 * plan.simulation.step);
        Some(format!(
            "from {} ms, {cell} spikes in every step, which is the most that a cell can. Any further spikes are late \
             or lost: use a smaller step, or several slower sources",
            crate::units::tidy(time, time)
        ))
    }
}
