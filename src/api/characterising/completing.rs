//! Completes a cell's file from the files beside it, since a published cell often leaves its includes to its simulation.

use std::path::PathBuf;

use super::options::CharacteriseOptions;
use super::subjects;
use super::writing::Characterisation;
use crate::api::error::{Error, ErrorKind};
use crate::api::session::Session;
use crate::source::{DiskLoader, neighbours};

/// A file that is added may lack others in turn, and so many rounds of them are added.
const MOST_ROUNDS: usize = 3;

/// Characterises the cells of a model's files. If those lack definitions, it warns and reads the neighbours that have
/// them too, or else a neighbour that includes the main file. The model is then left as it was.
pub fn characterise(session: &mut Session, options: &CharacteriseOptions) -> Result<Characterisation, Error> {
    let given = session.inputs.files.len();
    let mut result = subjects::characterise(session, options, given);
    if result.is_ok() || session.missed_files.is_none() {
        return result;
    }
    let includer = neighbours::includer(session.main_file(), &session.documents.sources, &DiskLoader);
    let try_with = |session: &mut Session, files: Vec<PathBuf>, reason: &str| {
        for file in files {
            session.watch.warn(format!("reading {} too, since {reason}", file.display()));
            session.inputs.files.push(file);
        }
        session.forget_documents();
        subjects::characterise(session, options, given)
    };
    let lacks_more = |result: &Result<_, Error>| result.as_ref().is_err_and(|error| error.kind() == ErrorKind::Model);
    for _ in 0..MOST_ROUNDS {
        let missed = session.missed_files.take().unwrap_or_default();
        if !lacks_more(&result) || missed.is_empty() {
            break;
        }
        result = try_with(session, missed, "the model needs it and does not include it");
    }
    if let Some(includer) = includer.filter(|_| lacks_more(&result)) {
        session.inputs.files.truncate(given);
        result = try_with(session, vec![includer], "it includes the model, which lacks definitions by itself");
    }
    session.inputs.files.truncate(given);
    session.forget_documents();
    result
}
