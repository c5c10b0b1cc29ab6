//! Finds the whole cells that a pattern names.

use super::choice::choose_cells;
use super::pattern;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::source::{Code, Result, Text};

impl NetworkBuilder<'_, '_, '_> {
    /// Returns the cells that a pattern such as `pop[0..10]` names, in a list for each population.
    /// It fails if the pattern goes on beyond a cell.
    pub fn cells_matching(&self, pattern: Text) -> Result<Vec<Vec<CellRef>>> {
        let parts = pattern::parse(pattern)?;
        let chosen = choose_cells(&self.network, &self.lowerer.cells, &parts, 0)?;
        if let Some(extra) = chosen.iter().find_map(|chosen| chosen.rest.first()) {
            let error = Code::BadPath.at(extra.written.span, "expected whole cells, as in `pop[0..10]`");
            return Err(error.hint("`segment`, `group` and `distance` name a place on them"));
        }
        Ok(chosen.iter().map(|chosen| chosen.cells.iter().map(|&(cell, _)| cell).collect()).collect())
    }
}
