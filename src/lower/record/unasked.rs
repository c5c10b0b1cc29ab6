//! What a caller's experiment records without being asked, since the run would else show nothing of it.

use super::outputs::Outputs;
use crate::lems::path::{Selector, Step};
use crate::lower::cell::PointInfo;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{Trace, TraceFile};
use crate::source::stimuli::Kind;
use crate::source::{Result, Text};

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

    /// Adds the file `NAME.clamp.dat`, with the current of each clamp in the first of its cells. It adds none if the
    /// caller asks for traces, or if there is no clamp.
    pub fn record_clamps(&mut self, name: &str, outputs: &mut Outputs) -> Result<()> {
        let requests = &self.lowerer.options.requests;
        if !requests.traces.is_empty() || requests.only_lists {
            return Ok(());
        }
        let mut file = TraceFile { name: format!("{name}.clamp.dat"), ..TraceFile::default() };
        for (clamp, _) in self.lowerer.documents.stimuli().filter(|(_, attendant)| attendant.kind == Kind::Clamp) {
            // One that has a fault is on no cell.
            let Some(input) = self.inputs.iter().find(|input| input.component.span == clamp.span) else { continue };
            let path = format!("{}/{}/i", self.network.path_of(input.place.site.gid), clamp.require("id")?);
            let cell = CellRef { gid: input.place.site.gid, cell: input.place.cell };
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
