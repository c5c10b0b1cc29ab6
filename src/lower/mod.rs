//! Lowering turns what the front ends have read into the model.
//! It finds a user's mistakes, but knows nothing of what a target can run.

mod catalogue;
mod cell;
mod finishing;
mod flatten;
mod ions;
mod lowerer;
mod made;
mod network;
mod options;
mod parts;
mod patches;
mod portable;
mod record;
mod simulation;
mod untouched;

use self::cell::Lowered;
use self::lowerer::Lowerer;
use self::made::Made;
pub use self::network::DEFAULT_CELSIUS;
pub use self::options::{Electrodes, Goal, Options, Request, Requests};
pub use self::patches::{Selection, patches};
pub use self::untouched::Untouched;
use crate::lems::Library;
use crate::model::{CellKind, Model, validate};
use crate::source::{Code, Documents, Report, Standing};

/// Builds the model that a goal needs, and adds each mistake to the report. The model is whole and valid only if the
/// report has no errors.
pub fn lower(documents: &Documents, goal: Goal, options: &Options, report: &Report) -> Model {
    lower_variant(documents, goal, options, None, report)
}

/// Does what [`lower`] does, for one of many models that differ only in the values that some attributes were set to.
/// With `untouched`, the models share that work, and the caller validates them once it has joined them.
pub fn lower_variant(
    documents: &Documents,
    goal: Goal,
    options: &Options,
    untouched: Option<&Untouched>,
    report: &Report,
) -> Model {
    let made = Made::default();
    let library = Library::new(documents, report);
    let untouched_parts = untouched.filter(|_| !documents.has_changed_definition);
    let mut lowerer = Lowerer::new(&library, documents, &made, goal, options, untouched_parts);
    if goal.is_run() {
        let main_file = documents.entries.first().map(|root| documents.sources.conventions(*root));
        lowerer.choose_numerics(main_file.unwrap_or_default());
    }
    match goal {
        Goal::Mechanisms => {
            lowerer.add_all_mechanisms();
            for name in &lowerer.idle_concentrations {
                let message = format!("`--initial {name}` has no effect, since no pool of a .mod file writes {name}");
                report.add(Code::NoEffect.plain(message));
            }
        }
        Goal::Pictures => {
            lowerer.add_all_mechanisms();
            lowerer.add_all_networks();
        }
        Goal::Parts if lowerer.has_simulation() => lowerer.optionally(|lowerer| lowerer.add_all_mechanisms()),
        Goal::Parts => lowerer.add_all_mechanisms(),
        Goal::Everything if !documents.experiment.is_empty() => report.note(lowerer.add_main_simulation()),
        Goal::Everything | Goal::Cells => lowerer.add_all_simulations(),
        Goal::Run => report.note(lowerer.add_main_simulation()),
        Goal::Portable => report.note(lowerer.add_portable_mechanism()),
    }

    documents.adjustments.report_reaches(report);
    for (cell, info) in lowerer.cells.iter_mut().zip(&lowerer.infos) {
        if let (CellKind::Cable(cell), Lowered::Cable(info)) = (&mut cell.kind, &info.lowered) {
            info.shape.add_nodes_to(&mut cell.morphology);
        }
    }
    let mechanisms = lowerer.catalogue.finish(options);
    let model = Model {
        ions: lowerer.ions.known_and_used_by(&mechanisms),
        mechanisms,
        cells: lowerer.cells,
        simulations: lowerer.simulations,
        solving: lowerer.solving,
        follows_references: lowerer.follows_references,
        directory: lowerer.directory,
    };
    if !report.has_errors() && untouched.is_none() {
        report.note(validate::model(&model));
    }
    model
}

/// Returns the ids of the cells that can run alone, and those of the synapses that a stimulus can use.
/// It reports no fault.
pub fn cells_and_synapses(documents: &Documents) -> [Vec<String>; 2] {
    let report = Report::default();
    let library = Library::new(documents, &report);
    [network::cell_ids(&library), network::synapse_ids(&library)].map(|ids| ids.into_iter().map(String::from).collect())
}

/// Returns the ids of the cells that can run alone, less those that only hold the defaults of a population.
/// It takes the first `count` of the files that were asked for by name, with their includes.
pub fn distinct_cells(documents: &Documents, count: usize) -> Vec<String> {
    let report = Report::default();
    let library = Library::new(documents, &report);
    let with_standing = |standing| library.components().filter(move |cell| cell.details().standing == standing);
    let grouped_types = Vec::from_iter(with_standing(Standing::Implied).map(|cell| cell.ty.name));
    let grouped = with_standing(Standing::Defaults).filter(|model| grouped_types.contains(&model.ty.name));
    let grouped = Vec::from_iter(grouped.map(|model| model.id()));
    let is_later = |file| documents.entries.get(count).is_some_and(|first_later| file >= first_later.file);
    let later = Vec::from_iter(library.components().filter(|cell| is_later(cell.span.file)).map(|cell| cell.id()));
    network::cell_ids(&library)
        .into_iter()
        .filter(|id| !grouped.contains(id) && !later.contains(id))
        .map(String::from)
        .collect()
}
