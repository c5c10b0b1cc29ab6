//! Turns the options that say what to record into requests for the lowering.

use super::Failure;
use super::arguments::{Format, Recording, Run};
use super::session::Session;
use crate::lower::{Electrodes, Requests};
use crate::source::{self, DiskLoader, Text};
use crate::units::shortest;

const ELECTRODE: &str = "--electrode";

/// Files of positions are read once, for all variants of a sweep.
pub fn read_electrodes(recording: &Recording, session: &mut Session) -> Result<(), Failure> {
    let mut positions = Vec::new();
    for option in &recording.electrode {
        let (text, span) = session.option(ELECTRODE, option);
        let sources = &mut session.documents.sources;
        session.report.note(source::electrodes::read(Text { text: &text, span }, &DiskLoader, sources, &mut positions));
        if session.report.has_errors() {
            return session.finish(Format::Text);
        }
    }
    let electrodes = Electrodes { positions, conductivity: recording.conductivity, span: Default::default() };
    session.options.requests.electrodes = Some(electrodes).filter(|own| !own.positions.is_empty());
    Ok(())
}

/// Call it before each lowering, since the documents forget the options' texts whenever they are varied.
pub fn renew(Run { file, recording, .. }: &Run, session: &mut Session) {
    let electrodes = session.options.requests.electrodes.take().zip(recording.electrode.first());
    session.options.requests = Requests {
        stem: file.file_stem().unwrap_or_default().to_string_lossy().into_owned(),
        traces: recording.record.iter().map(|own| session.option("--record", own)).collect(),
        spikes: recording.record_spikes.iter().map(|own| session.option("--record-spikes", own)).collect(),
        every: recording.every.map(|time| (time, session.option("--every", &format!("{}ms", shortest(time))).1)),
        electrodes: electrodes.map(|(own, text)| Electrodes { span: session.option(ELECTRODE, text).1, ..own }),
        detectors: recording.detectors,
        only_lists: false,
    };
}
