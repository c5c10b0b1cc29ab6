//! The command `paths`: what a model can record, and what `--set` can change in it.

use wildmatch::WildMatch;

use super::arguments::{self, Common, Format};
use super::session::Session;
use super::{Failure, columns, say};
use crate::lower::Goal;
use crate::source::{self, Code};

pub fn paths(arguments::Paths { file, pattern }: &arguments::Paths, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(file), common);
    let request = pattern.as_ref().map(|text| session.option("PATTERN", text));
    session.options.write_anywhere = true;
    (session.options.requests.only_lists, session.options.requests.traces) = (true, Vec::from_iter(request.clone()));
    let simulation = session.lower(Goal::Run).simulations.pop();
    let recordable = simulation.map(|own| own.recordable).unwrap_or_default();

    let glob = WildMatch::new(&format!("*{}*", pattern.as_deref().unwrap_or_default()));
    let row = |(path, more): (String, String)| vec![path, more];
    let traces = recordable.traces.into_iter().filter(|(path, _)| !recordable.is_summary || glob.matches(path));
    let spikes = recordable.spikes.into_iter().filter(|path| glob.matches(path));
    let settable = source::settable(&session.documents).into_iter().filter(|(path, _)| glob.matches(path));
    let sections: [(_, Vec<_>); 3] = [
        ("--record", traces.map(row).collect()),
        ("--record-spikes", spikes.map(|path| vec![path]).collect()),
        ("--set", settable.map(row).collect()),
    ];
    if let Some((_, span)) = request.filter(|_| sections.iter().all(|(_, rows)| rows.is_empty()))
        && !session.report.has_errors()
    {
        session.report.add(Code::BadPath.at(span, "this matches nothing").hint("leave it out, to see all paths"));
    }
    session.finish(Format::Text)?;
    for (option, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
        say(&format!("For {option}:\n  {}", columns(rows).join("\n  ")));
    }
    Ok(())
}
