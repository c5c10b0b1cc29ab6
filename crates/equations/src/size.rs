//! Refuses a network that is too large to write as LEMS, before any of it is written.

use nmlcc_base::{Code, MAX_CELLS, Result, Span};

use crate::program::{Listened, Owner, Program, Recorded, Selection};

/// A network may have this many stimuli and recordings together, since LEMS has an element for each.
const MAX_LISTED: usize = 2_000_000;

impl Program {
    /// Returns the number of cells in all groups.
    pub fn cell_count(&self) -> u64 {
        self.groups.iter().map(|group| u64::from(group.size)).sum()
    }

    /// Fails, at the largest group, if the network has too many cells.
    pub(crate) fn check_cell_count(&self) -> Result<()> {
        match self.groups.iter().max_by_key(|group| group.size) {
            Some(largest) if self.cell_count() > MAX_CELLS => {
                Err(Code::Limit.at(largest.name.span, format!("the network has more than {MAX_CELLS} cells")))
            }
            _ => Ok(()),
        }
    }

    /// Fails if there are too many stimuli and recordings. `synapses` has the number of connections of each projection,
    /// or a lower bound on that.
    pub(crate) fn check_listed(&self, synapses: &[usize]) -> Result<()> {
        let mut total = 0;
        let mut add = |count: usize, span: Span| {
            total += count;
            if total > MAX_LISTED {
                return Err(Code::Limit.at(span, format!("this makes more than {MAX_LISTED} stimuli and recordings")));
            }
            Ok(())
        };
        let cells_of = |selections: &[Selection]| selections.iter().map(|selection| selection.cells.len()).sum();
        for injection in &self.injections {
            add(cells_of(&injection.cells), injection.stimulus.span)?;
        }
        for (what, file) in &self.records {
            match what {
                Recorded::Spikes(Listened { cells, .. })
                | Recorded::AtSpikes(Listened { cells, .. }, _)
                | Recorded::Rate(Listened { cells, .. }, _) => add(cells_of(cells), file.span)?,
                Recorded::Variables(columns, _) => {
                    for (owner, variable) in columns {
                        match owner {
                            Owner::Cells(selection) => add(selection.cells.len(), file.span)?,
                            Owner::Synapses(projection, None) => add(synapses[projection.index()], variable.span)?,
                            Owner::Synapses(_, Some(range)) => add(range.len(), variable.span)?,
                        }
                    }
                }
            }
        }
        Ok(())
    }
}
