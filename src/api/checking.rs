//! The operations that only look at a model: checking it, validating a file, and listing its paths.

use std::path::Path;

use wildmatch::WildMatch;

use super::diagnostic::Diagnostic;
use super::error::Error;
use super::observer::Observer;
use super::session::{Reading, Session};
use crate::lower::{self, Goal};
use crate::model::StimulusTarget;
use crate::run::{self, Boundary, Engine};
use crate::source::{self, Channel, Code, DiskLoader, Report, Sources};
use crate::validation;

/// How to check a model.
#[derive(Clone, Copy, Debug, Default)]
pub struct CheckOptions {
    /// The engine that must be able to run it.
    pub engine: Engine,
    /// Make every warning an error.
    pub strict: bool,
}

/// What a model can record, and what can be changed in it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Paths {
    pub traces: Vec<Recordable>,
    /// The populations whose spikes can be recorded.
    pub spikes: Vec<String>,
    pub parameters: Vec<Settable>,
    /// The cells that can run alone.
    pub cells: Vec<String>,
    /// The populations that can take a stimulus. With no pattern, each has only its largest groups.
    pub targets: Vec<StimulusTarget>,
    /// The synapses that a stimulus can use.
    pub synapses: Vec<String>,
    /// The channels of each cell that runs.
    pub channels: Vec<Channel>,
    pub warnings: Vec<Diagnostic>,
}

/// A quantity that a run can record.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Recordable {
    /// Its path, which may have wildcards.
    pub path: String,
    /// The SI unit, which is empty for a pure number.
    pub unit: String,
}

/// A parameter that can be changed.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settable {
    pub path: String,
    /// The present value, as it is written.
    pub value: String,
}

/// Parses the files again, lowers them, and returns every error and warning, including those in parts that no
/// simulation uses.
pub fn check(session: &mut Session, options: CheckOptions) -> Vec<Diagnostic> {
    session.forget_documents();
    session.read(Reading { engine: options.engine, ..Reading::default() });
    session.options.only_checks = true;
    let mut whole = session.lower(Goal::Everything);
    let engine = options.engine.accept(&mut whole, &session.report);
    session.protect_inputs(&whole);
    session.refuse_links(&whole, Boundary::current_folder());
    engine.accept(&mut session.lower(Goal::Parts), &session.report);
    if options.strict {
        session.report.make_strict();
    }
    session.take_diagnostics()
}

/// Tests a file against the NeuroML standard, as `jnml -validate` does. It is valid if no diagnostic is an error.
///
/// The observer is only asked whether it wants colours.
pub fn validate(file: impl AsRef<Path>, observer: Option<&dyn Observer>) -> Vec<Diagnostic> {
    let in_colour = observer.is_some_and(Observer::wants_colour);
    run::on_deep_stack(|| {
        let mut sources = Sources::default();
        let report = Report::default();
        validation::validate(&DiskLoader, file.as_ref(), &mut sources, &report);
        let resolve = |diagnostic| Diagnostic::resolve(diagnostic, &sources, in_colour);
        report.into_diagnostics().iter().map(resolve).collect()
    })
}

/// Reads and lowers the files, and lists what a pattern would record, or else the paths that contain it. A pattern that
/// matches nothing is an error. The warnings go to the session's watch, and are not in the result.
pub fn paths(session: &mut Session, pattern: Option<&str>) -> Result<Paths, Error> {
    session.read(Reading::default());
    let request = pattern.map(|text| session.add_option_text("PATTERN", text));
    session.options.write_anywhere = true;
    session.options.requests.only_lists = true;
    session.options.requests.traces = Vec::from_iter(request.clone());
    // A model with errors may have no simulation.
    let mut model = session.lower(Goal::Run);
    let simulation = model.simulations.pop();
    let recordable = simulation.map(|simulation| simulation.recordable).unwrap_or_default();

    let glob = WildMatch::new(&format!("*{}*", pattern.unwrap_or_default()));
    let traces = recordable.traces.into_iter().filter(|(path, _)| !recordable.is_summary || glob.matches(path));
    let parameters = source::settable(&session.documents).into_iter().filter(|(path, _)| glob.matches(path));
    let [cells, synapses] = lower::cells_and_synapses(&session.documents);
    let matching = |ids: Vec<String>| ids.into_iter().filter(|id| glob.matches(id)).collect();
    let mut channels = source::channels(&session.documents);
    channels.retain(|channel| {
        let is_wanted = glob.matches(&channel.id) || channel.ions.iter().any(|ion| Some(&**ion) == pattern);
        is_wanted && model.cells.iter().any(|cell| cell.id == channel.cell)
    });
    let paths = Paths {
        channels,
        cells: matching(cells),
        targets: recordable
            .targets
            .into_iter()
            .filter_map(|target| narrowed(target, pattern.and(Some(&glob))))
            .collect(),
        synapses: matching(synapses),
        traces: traces.map(|(path, unit)| Recordable { path, unit }).collect(),
        spikes: recordable.spikes.into_iter().filter(|path| glob.matches(path)).collect(),
        parameters: parameters.map(|(path, value)| Settable { path, value }).collect(),
        warnings: Vec::new(),
    };
    if let Some((_, span)) = request
        && paths == Paths::default()
        && !session.report.has_errors()
    {
        session.report.add(Code::BadPath.at(span, "this matches nothing").hint("leave it out, to see all paths"));
    }
    session.finish()?;
    Ok(paths)
}

/// Keeps the groups of a population that a pattern matches, or with none the largest. Returns `None`
/// if the pattern matches neither a group nor the population.
fn narrowed(mut target: StimulusTarget, pattern: Option<&WildMatch>) -> Option<StimulusTarget> {
    const MOST_GROUPS: usize = 12;
    if let Some(pattern) = pattern {
        let is_named = pattern.matches(&target.population);
        target.groups.retain(|group| is_named || pattern.matches(&group.id));
        return (is_named || !target.groups.is_empty()).then_some(target);
    }
    target.groups.sort_by(|a, b| b.area.total_cmp(&a.area));
    target.unlisted_groups = target.groups.len().saturating_sub(MOST_GROUPS);
    target.groups.truncate(MOST_GROUPS);
    Some(target)
}
