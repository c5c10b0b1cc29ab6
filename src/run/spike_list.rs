//! The spikes that a caller has given to a population of sources, in place of those that the model lists.

use std::ops::Range;

use foldhash::HashMap;
use serde::{Deserialize, Serialize};

use crate::model::{CellKind, Model, Population};
use crate::source::{Code, Diagnostic};
use crate::units::{shift, tidy};

/// The spikes of one population from some step on. A snapshot stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SpikeList {
    /// The number of steps that had been taken when it was given. No spike is sent before the next one.
    pub step: u64,
    pub gids: Range<u32>,
    /// The time of each spike in ms, in their order.
    pub times: Vec<f64>,
    /// The `gid` that sends each spike. With none, each cell sends all.
    pub senders: Option<Vec<u32>>,
}

impl SpikeList {
    /// Makes the list of a population after `step` steps, from times in seconds and the numbers of their cells. It
    /// fails unless that is a population of listed spikes which has those cells, and if a time has passed.
    pub fn new(model: &Model, id: &str, step: u64, seconds: &[f64], cells: Option<&[u64]>) -> Result<Self, Diagnostic> {
        let population = sources(model, id)?;
        let step_in_ms = model.simulations[0].step;
        // The present time, as a caller works it out, may be a little early.
        let earliest = (step as f64 - 0.5) * step_in_ms;
        if let Some(time) = seconds.iter().find(|&&time| !(1e3 * time >= earliest && time.is_finite())) {
            let present = step as f64 * step_in_ms / 1e3;
            let hint = format!("times are in seconds from the start, and the present is {}", tidy(present, present));
            return Err(Code::BadValue.plain(format!("`{id}` cannot spike at the time {time}")).hint(hint));
        }
        if let Some(count) = cells.map(<[u64]>::len).filter(|&count| count != seconds.len()) {
            let message = format!("there are {} times of spikes for `{id}`, and {count} cells", seconds.len());
            return Err(Code::BadValue.plain(message).hint("give the cell of each spike"));
        }
        let mut order = Vec::from_iter(0..seconds.len());
        order.sort_by(|&a, &b| seconds[a].total_cmp(&seconds[b]));
        let senders = cells.map(|cells| gids_of(population, order.iter().map(|&index| cells[index]))).transpose()?;
        let gids = population.first_gid..population.first_gid + population.size;
        Ok(Self { step, gids, times: order.iter().map(|&index| shift(seconds[index], 3)).collect(), senders })
    }
}

/// Returns the population with an id. It fails unless the cells of that are only lists of spike times.
fn sources<'m>(model: &'m Model, id: &str) -> Result<&'m Population, Diagnostic> {
    let populations = &model.simulations[0].network.populations;
    let Some(population) = populations.iter().find(|population| population.id == id) else {
        let error = Code::BadPath.plain(format!("there is no population `{id}`"));
        return Err(error.suggest(id, populations.iter().map(|population| &population.id)));
    };
    if !matches!(model.cells[population.cell].kind, CellKind::Source(_)) {
        let error = Code::WrongType.plain(format!("the cells of `{id}` are no plain lists of spike times"));
        return Err(error.hint(
            "those of a `Times` group or a <spikeArray> are, unless they have synapses on them or a recorded variable",
        ));
    }
    Ok(population)
}

/// Returns the `gid` of each of some cells, which go by their numbers in paths. It fails if there is no such cell.
fn gids_of(population: &Population, numbers: impl Iterator<Item = u64>) -> Result<Vec<u32>, Diagnostic> {
    let gids = population.first_gid..population.first_gid + population.size;
    let by_number = HashMap::from_iter(gids.map(|gid| (population.id_of(gid), gid)));
    let missing = |number| Code::BadPath.plain(format!("`{}` has no cell {number}", population.id));
    numbers.map(|number| by_number.get(&number).copied().ok_or_else(|| missing(number))).collect()
}
