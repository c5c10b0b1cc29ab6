//! Decides which cells or channels of a model are characterised, and gathers their findings.

use super::findings::Findings;
use super::options::CharacteriseOptions;
use super::writing::Characterisation;
use super::{cell, channel};
use crate::api::error::{Error, ErrorKind};
use crate::api::session::{Reading, Session, as_option};
use crate::api::sweep::Variant;
use crate::lower;

/// Characterises each cell that is asked for, once as it is and once for each comparison.
///
/// Among several cells, one that cannot run or that diverges gets a warning and an entry with no values. It fails if
/// that holds for all. Only the first `given` of the model's files are the caller's, and the others just complete them.
pub fn characterise(
    session: &mut Session,
    options: &CharacteriseOptions,
    given: usize,
) -> Result<Characterisation, Error> {
    options.check()?;
    session.read(Reading { changes: options.set.clone(), ..Reading::default() });
    session.finish()?;
    let ids =
        if options.cells.is_empty() { lower::distinct_cells(&session.documents, given) } else { options.cells.clone() };
    let variants = Vec::from_iter([&Vec::new()].into_iter().chain(&options.compare).cloned());
    // A mistake in a comparison should not show only after the experiments before it.
    for changes in &options.compare {
        session.vary(changes);
        session.finish()?;
    }

    if ids.is_empty() || !options.channels.is_empty() {
        return clamp_channels(session, options, &variants);
    }
    if options.has_channel_options() {
        session.watch.warn("the reversal potential and the concentrations are only for channels: see --channel".into());
    }

    let (watch, count) = (session.watch.clone(), ids.len() * variants.len());
    let mut whole = Characterisation::default();
    let mut failures = Vec::new();
    for (place, (id, changes)) in
        ids.iter().flat_map(|id| variants.iter().map(move |changes| (id, changes))).enumerate()
    {
        let name = name_of(id, changes);
        let varied = CharacteriseOptions { set: [&options.set[..], changes].concat(), ..options.clone() };
        let on_progress = |share: f64| watch.observer.progress((place as f64 + share) / count as f64);
        let may_go_on =
            |error: &Error| options.cells.is_empty() && [ErrorKind::Model, ErrorKind::Diverged].contains(&error.kind());
        let findings = match cell::characterise(session, id, &varied, &on_progress) {
            Ok(findings) => findings,
            Err(error) if may_go_on(&error) && session.missed_files.as_ref().is_none_or(Vec::is_empty) => {
                let faults = error.diagnostics().iter().filter(|diagnostic| diagnostic.is_error());
                let reason = Vec::from_iter(faults.map(|fault| fault.message.as_str())).join("; ");
                failures.push((format!("`{name}` has no results: {reason}"), error));
                cell::nothing(&reason)
            }
            Err(error) => return Err(error),
        };
        whole.join(alone(session, findings, "cell", id, name));
    }
    let has_all_failed = failures.len() == count;
    for (warning, error) in failures {
        if has_all_failed {
            return Err(error);
        }
        watch.warn(warning);
    }
    Ok(whole)
}

/// Clamps each channel that is asked for, with each list of changes.
fn clamp_channels(
    session: &mut Session,
    options: &CharacteriseOptions,
    variants: &[Variant],
) -> Result<Characterisation, Error> {
    let mut whole = Characterisation::default();
    for changes in variants {
        session.vary(changes);
        for (id, findings) in channel::characterise(session, options)? {
            whole.join(alone(session, findings, "channel", &id, name_of(&id, changes)));
        }
    }
    if options.has_cell_options() {
        session
            .watch
            .warn("a channel's clamp takes its steps from the kinetics, and ignores the options for cells".into());
    }
    Ok(whole)
}

fn name_of(id: &str, changes: &Variant) -> String {
    [id.to_owned()].into_iter().chain(changes.iter().map(as_option)).collect::<Vec<_>>().join(", ")
}

/// Returns the characterisation of one subject, whose entry opens with what it is.
fn alone(session: &Session, mut findings: Findings, kind: &str, id: &str, name: String) -> Characterisation {
    let source = session.main_file().to_owned();
    let file = source.display().to_string();
    findings.open_with([("kind", kind.into()), ("name", name), ("id", id.into()), ("file", file)]);
    Characterisation { subjects: vec![findings], warnings: Vec::new(), source }
}
