//! What a model may say and the direct engine cannot run.

use crate::model::{Cell, Model, Reduction, Selection, Simulation};
use crate::source::{Code, Report};

/// The simulations that the files ask for.
fn wanted(model: &Model) -> impl Iterator<Item = &Simulation> {
    model.simulations.iter().filter(|simulation| !simulation.is_optional)
}

/// A cell with a morphology, which only Arbor can run.
pub fn first_cable_cell(model: &Model) -> Option<&Cell> {
    let populations = wanted(model).flat_map(|simulation| &simulation.network.populations);
    populations.map(|population| &model.cells[population.cell]).find(|cell| cell.as_cable().is_some())
}

/// Reports each part of a model that the direct engine cannot run.
pub fn accept(model: &Model, report: &Report) {
    if let Some(cell) = first_cable_cell(model) {
        let message = format!("the direct engine runs point cells, and `{}` is a <cell>", cell.id);
        report.add(Code::Unsupported.at(cell.span, message).hint("leave out --engine, and it runs on Arbor"));
    }
    let used = wanted(model).flat_map(|simulation| model.uses_in(simulation));
    for attachments in used.map(|used| &model.mechanisms[used.mechanism].attachments) {
        let picks_one = |own: &&Reduction| own.operator.is_none() || matches!(own.selection, Selection::Nth(_));
        for reduction in attachments.reductions.values().filter(picks_one) {
            let list = &attachments.lists[reduction.list];
            let error = Code::Unsupported.at(reduction.span, "a cell cannot single out one of its attachments");
            report.add(error.hint(format!("select `{list}[*]` or use a filter, and give `reduce`")));
        }
    }
}
