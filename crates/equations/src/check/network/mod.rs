//! Checks what a file simulates: its groups, stimuli and runs.

mod checker;
mod connections;
mod ends;
mod feeds;
mod identities;
mod inputs;
mod joints;
mod layers;
mod links;
mod monitors;
mod runs;
mod sets;

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result};

pub use self::runs::draws_in_order;
use super::globals::Globals;

use self::checker::Checker;
use super::errors::{defined_twice, report_all};
use super::typing::{Scope, Variables};
use crate::program::{Component, GroupId, Program, TEMPERATURE};
use crate::protocol::Set;
use crate::syntax::File;

/// Checks the network of a file, whose definitions have become `components`, and returns it with the `set`s of its
/// groups, connections and stimuli. `starts` has the time at which each run starts, and that at which the last one
/// ends. It reports each mistake, and returns `None` if there is one.
pub fn check(
    file: &File,
    components: Vec<Component>,
    starts: &[f64],
    globals: &Globals,
    report: &Report,
) -> Option<(Program, Vec<Set>)> {
    let mut seen = IndexMap::new();
    let labels =
        file.connects.iter().map(|connect| &connect.name).chain(file.injections.iter().map(|inject| &inject.name));
    for name in file.groups.iter().map(|group| &group.name).chain(labels.flatten()) {
        if let Some(first) = seen.insert(&name.text, name.span) {
            report.add(defined_twice(name, first));
            return None;
        }
    }
    let none = Variables::new();
    let mut checker = Checker {
        scope: Scope::constant(globals, &none),
        readers_of_changes: Vec::new(),
        program: Program {
            components: components.into(),
            draws_in_order: globals.draws_in_order,
            ..Program::default()
        },
    };
    checker.program.groups =
        report_all(report, file.groups.iter().map(|group| checker.check_group(group, file)))?.into();
    checker.program.projections =
        report_all(report, file.connects.iter().map(|connect| checker.check_projection(connect, file)))?.into();
    report.keep(checker.add_links(file))?;
    let injections = report_all(report, file.injections.iter().map(|inject| checker.check_injection(inject)));
    let records =
        report_all(report, file.records.iter().map(|record| Ok((checker.check_record(record)?, record.file.clone()))));
    let run = report.keep(checker.check_runs(file, starts));
    checker.program = Program { injections: injections?.into(), records: records?, run: run?, ..checker.program };
    report_all(
        report,
        file.groups.iter().zip(0..).map(|(group, id)| checker.check_step_of_group(group, GroupId::new(id))),
    )?;
    let sets = report_all(report, file.sets.iter().map(|set| checker.check_set(set, file, starts[set.runs_before])))?;
    let mut program = checker.program;
    identities::assign(&mut program, file);
    report.keep(check_temperature(&program))?;
    Some((program, sets.into_iter().flatten().collect()))
}

/// Fails if something that runs reads the temperature, and the run gives none.
fn check_temperature(program: &Program) -> Result<()> {
    let Some(run) = program.run.as_ref().filter(|run| run.temperature.is_none()) else { return Ok(()) };
    match program.owners().map(|(_, used)| used).find(|used| program.components[used.component].requires(TEMPERATURE)) {
        Some(used) => Err(Code::Missing.at(run.span, "this run needs a `temperature`").see(used.span, "this reads it")),
        None => Ok(()),
    }
}
