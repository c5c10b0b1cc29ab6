//! Calls the library for each command, and prints the result.

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::CommandFactory;

use super::arguments::{self, Arguments, Command, Experiment, Format};
use super::terminal::{Terminal, columns};
use super::{characterising, serve, testing};
use crate::api::{self, CheckOptions, Conversion, Diagnostic, Error, ErrorKind, LoadOptions, Model, Observer};
use crate::model::{GroupSummary, StimulusTarget};
use crate::source::Channel;

/// Runs a command, and prints its result. Returns its exit status, or else an error that is left for the caller to
/// print.
pub fn execute(Arguments { command, common }: &Arguments, terminal: &Arc<Terminal>) -> Result<ExitCode, Error> {
    let loading = LoadOptions { observer: Some(terminal.clone()), saves_memory: true, ..common.load_options() };
    let open_all = |files: &[PathBuf]| Model::open(files, &loading);
    let open = |file: &PathBuf| Model::open([file], &loading);
    let open_for = |file: &PathBuf, experiment: &Experiment| Model::open([file], &experiment.added_to(&loading));
    match command {
        Command::Check(arguments) => return check(open_all(&arguments.files), arguments, terminal),
        Command::Validate(arguments) => return validate(arguments, terminal),
        Command::Test(arguments) => return testing::test(arguments, loading, terminal),
        Command::Import(_) if !common.set.is_empty() => {
            return Err(Error::usage("`import` takes no --set: give it to the command that uses the imported files"));
        }
        Command::Import(arguments) => return import(arguments, terminal),
        Command::Characterise(arguments) => characterising::characterise(arguments, &loading, terminal)?,
        Command::Run(arguments) => run(open_for(&arguments.file, &arguments.experiment), arguments)?,
        Command::Paths(arguments) => {
            paths(open_for(&arguments.file, &arguments.experiment), arguments.pattern.as_deref(), terminal)?
        }
        Command::Bundle(arguments) => bundle(open_for(&arguments.file, &arguments.experiment), arguments, terminal)?,
        Command::Nmodl(arguments) => {
            convert(open_all(&arguments.files), arguments.options(), &arguments.dir, terminal)?
        }
        Command::Acc(arguments) => convert(open_all(&arguments.files), arguments.options(), &arguments.dir, terminal)?,
        Command::Lems(arguments) => convert(open(&arguments.file), arguments.options(), &arguments.dir, terminal)?,
        Command::Kernel(arguments) => convert(open(&arguments.file), arguments.options(), &arguments.dir, terminal)?,
        Command::Plot(arguments) => convert(open(&arguments.file), arguments.options(), &arguments.dir, terminal)?,
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "nmlcc", &mut script);
            terminal.say(String::from_utf8_lossy(&script).trim_end());
        }
        Command::Serve => serve::serve(),
    }
    Ok(ExitCode::SUCCESS)
}

/// Runs the simulation or its sweep, and writes the output files. The observer prints their names.
fn run(mut model: Model, arguments: &arguments::Run) -> Result<(), Error> {
    let state = arguments.load_state.as_ref().map(api::Snapshot::load).transpose()?;
    let options = api::RunOptions { state, ..arguments.run_options() };
    let files = arguments.file_options();
    if arguments.sweep.is_empty() {
        model.run_to_files(&options, &files).map(drop)
    } else {
        model.sweep_to_files(&api::grid(&arguments.sweep)?, &options, &files).map(drop)
    }
}

fn convert(mut model: Model, options: impl Into<Conversion>, folder: &Path, terminal: &Terminal) -> Result<(), Error> {
    print_written(&model.convert_to_folder(options, folder)?.files, terminal);
    Ok(())
}

fn print_written(files: &[PathBuf], terminal: &Terminal) {
    for path in files {
        terminal.say(&format!("wrote {}", path.components().collect::<PathBuf>().display()));
    }
}

/// Imports each file, and prints what was written or what is wrong. The exit status is a failure if any has failed.
fn import(arguments: &arguments::Import, terminal: &Arc<Terminal>) -> Result<ExitCode, Error> {
    if let Some(flag) = arguments.idle_flag() {
        return Err(Error::usage(format!("{flag} is only for .swc and .asc files, and none is to be imported")));
    }
    let options = api::ImportOptions { observer: Some(terminal.clone()), ..arguments.options() };
    let all = api::import_to_folder(&arguments.files, &options, &arguments.dir);
    let mut failed = Vec::new();
    for imported in &all {
        match &imported.result {
            Ok(written) => print_written(&written.files, terminal),
            Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error.clone()),
            Err(error) => {
                terminal.print_error(error);
                failed.push(imported.source.display().to_string());
            }
        }
    }
    if all.len() > 1 && !failed.is_empty() {
        terminal.note(&format!("note: {} of {} were not imported: {}", failed.len(), all.len(), failed.join(", ")));
    }
    Ok(if failed.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn bundle(mut model: Model, arguments: &arguments::Bundle, terminal: &Terminal) -> Result<(), Error> {
    for script in model.convert_to_folder(arguments.options(), &arguments.out)?.scripts {
        terminal.say(&format!("run it with: python {}", script.display()));
    }
    if arguments.standalone {
        let out = arguments.out.display();
        let build = format!("cmake -S {out} -B {out}/build && cmake --build {out}/build -j 4");
        terminal.say(&format!("or with: {build} && {out}/build/main"));
    }
    Ok(())
}

/// Prints what can be recorded and what can be set, under the option that takes each path.
fn paths(mut model: Model, pattern: Option<&str>, terminal: &Terminal) -> Result<(), Error> {
    let paths = model.paths(pattern)?;
    let sections: [(_, Vec<_>); 6] = [
        ("--record", paths.traces.into_iter().map(|trace| vec![trace.path, trace.unit]).collect()),
        ("--record-spikes", paths.spikes.into_iter().map(|path| vec![path]).collect()),
        ("--set", paths.parameters.into_iter().map(|parameter| vec![parameter.path, parameter.value]).collect()),
        ("--set 'CHANNEL*=FACTOR' or 'CHANNEL@GROUP*=FACTOR'", channel_rows(&paths.channels, &paths.targets)),
        ("--cell", paths.cells.into_iter().map(|id| vec![id]).collect()),
        ("--stimulus", stimulus_rows(&paths.targets, &paths.synapses)),
    ];
    for (option, rows) in sections.iter().filter(|(_, rows)| !rows.is_empty()) {
        terminal.say(&format!("For {option}:\n  {}", columns(rows).join("\n  ")));
    }
    Ok(())
}

/// Returns a row for each channel of each cell, and one with the segment groups of each population that has any.
fn channel_rows(channels: &[Channel], targets: &[StimulusTarget]) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for Channel { id, cell, ions, groups } in channels {
        let ions = if ions.is_empty() { "no ion".into() } else { format!("ion {}", ions.join(", ")) };
        rows.push(vec![id.clone(), ions, format!("in {cell}, on {}", groups.join(", "))]);
    }
    for target in targets.iter().filter(|target| !channels.is_empty() && target.groups.len() > 1) {
        let ids = Vec::from_iter(target.groups.iter().map(|group| group.id.as_str()));
        rows.push(vec!["@GROUP".into(), String::new(), format!("in {}: {}", target.population, ids.join(", "))]);
    }
    rows
}

/// Returns a row for each population, segment group and synapse that a stimulus can name.
fn stimulus_rows(targets: &[StimulusTarget], synapses: &[String]) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for StimulusTarget { population, size, input, groups, unlisted_groups } in targets {
        let takes = match input {
            Some((name, unit)) if unit.is_empty() => format!("a current adds to `{name}`, a pure number"),
            Some((_, unit)) if unit == "A" => "a current is in A".into(),
            Some((name, unit)) => format!("a current adds to `{name}`, in {unit}"),
            None => "a current needs into=PARAMETER or into=STATE".into(),
        };
        rows.push(vec![
            format!("to={population}"),
            format!("{size} cell{}, {takes}", if *size == 1 { "" } else { "s" }),
        ]);
        for GroupSummary { id, nearest, farthest, area, .. } in groups {
            let reach =
                format!("{:.1} to {:.1} um from the soma, {:.0} um2", 1e6 * nearest, 1e6 * farthest, 1e12 * area);
            rows.push(vec![format!("  group={id}"), reach]);
        }
        if *unlisted_groups > 0 {
            rows.push(vec![
                "  …".into(),
                format!("{unlisted_groups} smaller groups, which the pattern `{population}` lists"),
            ]);
        }
    }
    rows.extend(synapses.iter().map(|id| vec![format!("synapse={id}")]));
    rows
}

/// Prints the errors and warnings of a model. The exit status is a failure if there is an error.
fn check(mut model: Model, arguments: &arguments::Check, terminal: &Terminal) -> Result<ExitCode, Error> {
    let diagnostics = model.check(&CheckOptions { engine: arguments.engine, strict: arguments.strict });
    match arguments.format {
        Format::Text => terminal.print_diagnostics(&diagnostics),
        Format::Json => print_as_json(&diagnostics, terminal)?,
    }
    Ok(status_of(&diagnostics))
}

/// Validates each file alone, and prints the diagnostics, and as text also a verdict on each. A fault in one file does
/// not stop the next.
fn validate(arguments: &arguments::Validate, terminal: &Terminal) -> Result<ExitCode, Error> {
    let mut all_diagnostics = Vec::new();
    for path in &arguments.files {
        let diagnostics = api::validate(path, Some(terminal));
        if arguments.format == Format::Text {
            terminal.print_diagnostics(&diagnostics);
            let verdict = if diagnostics.iter().any(Diagnostic::is_error) {
                "not valid"
            } else if diagnostics.is_empty() {
                "valid"
            } else {
                "valid, with warnings"
            };
            terminal.say(&format!("{}: {verdict}", path.display()));
        }
        all_diagnostics.extend(diagnostics);
    }
    if arguments.format == Format::Json {
        print_as_json(&all_diagnostics, terminal)?;
    }
    Ok(status_of(&all_diagnostics))
}

fn print_as_json(diagnostics: &[Diagnostic], terminal: &Terminal) -> Result<(), Error> {
    let json = serde_json::to_string_pretty(diagnostics);
    terminal.say(&json.map_err(|error| Error::usage(format!("cannot print the diagnostics as JSON: {error}")))?);
    Ok(())
}

fn status_of(diagnostics: &[Diagnostic]) -> ExitCode {
    if diagnostics.iter().any(Diagnostic::is_error) { ExitCode::FAILURE } else { ExitCode::SUCCESS }
}
