//! What a caller's experiment records without being asked, since the run would else show nothing of it.

use super::outputs::Outputs;
use crate::lems::path::{Selector, Step};
use crate::lems::{Component, Library};
use crate::lower::cell::PointInfo;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{Level, Trace, TraceFile};
use crate::source::stimuli::Kind;
use crate::source::{Result, Text};
use crate::units::{Dimension, UnitSystem};

impl NetworkBuilder<'_, '_, '_> {
    /// Returns the name of a point cell's voltage. In an experiment, its first state stands in if it has no `v` or `V`.
    pub(super) fn main_variable(&self, cell: &PointInfo) -> Option<String> {
        let rates = &self.lowerer.catalogue.get(cell.mechanism).derivatives;
        let first_state = rates.iter().filter(|_| !self.lowerer.documents.experiment.is_empty()).find_map(|rate| {
            let mut variables = cell.scope.variables.iter();
            variables.find(|(name, value)| cell.scope.exposes(name) && value.expr.as_name() == Some(&rate.state))
        });
        cell.scope.voltage().or(first_state).map(|(name, _)| name.clone())
    }

    /// Adds the file `NAME.clamp.dat`, with the current of each clamp in the first of its cells. It adds none if
    /// there is no clamp.
    pub fn record_clamps(&mut self, name: &str, outputs: &mut Outputs) -> Result<()> {
        if self.lowerer.options.requests.only_lists {
            return Ok(());
        }
        let mut file = TraceFile { name: format!("{name}.clamp.dat"), ..TraceFile::default() };
        for (clamp, _) in self.lowerer.documents.stimuli().filter(|(_, attendant)| attendant.kind == Kind::Clamp) {
            // One that has a fault is on no cell.
            let Some(input) = self.inputs.iter().find(|input| input.component.span == clamp.span) else { continue };
            let path = format!("{}/{}/i", self.network.path_of(input.place.site.gid), clamp.require("id")?);
            let cell = CellRef { gid: input.place.site.gid, cell: input.place.cell };
            if file.columns.is_empty() {
                file.levels = levels_of(&input.component, self.lowerer.library)?;
            }
            let steps = [Step { name: clamp.require("id")?, selector: Selector::None }];
            let trace = self.trace(cell, &steps, Text { text: "i", span: clamp.span })?;
            file.columns.push(Trace { path, ..trace });
            file.span = clamp.span;
        }
        if !file.columns.is_empty() {
            outputs.trace_files.push(file);
        }
        Ok(())
    }
}

/// Returns the levels of a clamp, in their order.
fn levels_of<'a>(clamp: &Component<'a>, library: &Library<'a>) -> Result<Vec<Level>> {
    let time = |name: &str| {
        clamp.quantity(library, name, Dimension::TIME).map(|time| UnitSystem::Point.express(time, Dimension::TIME))
    };
    let mut levels = Vec::new();
    let mut start = time("delay")?;
    while let Some(level) = clamp.get(&format!("level{}", levels.len() + 1)) {
        let end = start + time(&format!("duration{}", levels.len() + 1))?;
        levels.push(Level { voltage: library.units.read(level)?.0, start, end });
        start = end;
    }
    Ok(levels)
}
