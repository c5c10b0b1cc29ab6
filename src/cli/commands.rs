//! What each command does.

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::CommandFactory;

use super::arguments::{self, Arguments, Command, Common, Format, Numerics, Random};
use crate::codegen::File;
use crate::lower::{self, Goal};
use crate::model::{CellKind, Method, Model, Simulation};
use crate::passes::{self, Filter, Program};
use crate::run;
use crate::source::{self, Code, DiskLoader, Documents, Report, render};
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::{acc, nmodl};
use crate::target::{kernel, pictures};

pub enum Failure {
    /// The diagnostics have been printed.
    Reported,
    Run(run::Error),
}

impl From<run::Error> for Failure {
    fn from(error: run::Error) -> Self {
        Self::Run(error)
    }
}

pub fn execute(Arguments { command, common }: &Arguments) -> Result<(), Failure> {
    match command {
        Command::Run(arguments) => run(arguments, common),
        Command::Check(arguments) => check(arguments, common),
        Command::Bundle(arguments) => bundle(arguments, common),
        Command::Nmodl(arguments) => nmodl(arguments, common),
        Command::Acc(arguments) => acc(arguments, common),
        Command::Lems(arguments) => lems(arguments, common),
        Command::Kernel(arguments) => kernel(arguments, common),
        Command::Plot(arguments) => plot(arguments, common),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut Arguments::command(), "nmlcc", &mut script);
            say(String::from_utf8_lossy(&script).trim_end());
            Ok(())
        }
        Command::PrintRows { columns } => {
            run::arbor::print_rows(columns.get(), std::io::stdin().lock(), std::io::stdout().lock())
                .map_err(|error| run::Error::Setup(error.to_string()).into())
        }
    }
}

/// The files of one command, and what is wrong with them.
struct Session {
    documents: Documents,
    report: Report,
    options: lower::Options,
}

impl Session {
    fn open(files: &[PathBuf], common: &Common) -> Self {
        Self::open_with(files, common, source::Options::default())
    }

    fn open_with(files: &[PathBuf], common: &Common, options: source::Options) -> Self {
        let report = Report::default();
        let documents = source::load(
            &DiskLoader,
            files,
            &source::Options { search: &common.include, overrides: &common.set, ..options },
            &report,
        );
        tracing::info!(
            "read {} files",
            documents.sources.files().filter(|file| !file.is_core && file.origins.is_empty()).count()
        );
        let ions = common.ions.iter().map(|ion| ion.trim().to_owned()).filter(|ion| !ion.is_empty()).collect();
        Self { documents, report, options: lower::Options { ions, ..lower::Options::default() } }
    }

    /// With a file missing, every use of what it defines would be one more error.
    fn lower(&self, goal: Goal) -> Model {
        if self.documents.is_complete {
            lower::lower(&self.documents, goal, &self.options, &self.report)
        } else {
            Model::default()
        }
    }

    fn finish(&mut self, format: Format) -> Result<(), Failure> {
        let has_errors = self.report.has_errors();
        let diagnostics = render::located(std::mem::take(&mut self.report), &self.documents.sources);
        match format {
            Format::Text => {
                let text = render::text(&diagnostics, &self.documents.sources, super::wants_colour());
                drop(std::io::stderr().write_all(text.as_bytes()));
            }
            Format::Json => say(&render::json(&diagnostics, &self.documents.sources)),
        }
        if has_errors { Err(Failure::Reported) } else { Ok(()) }
    }

    fn choose_numerics(&mut self, numerics: &Numerics, random: Random) {
        (self.options.method, self.options.own_random) = (numerics.method, random == Random::Own);
    }

    fn protect_inputs(&self, model: &Model) {
        let dangers =
            model.simulations.iter().take(1).flat_map(|main| run::overwritten_inputs(main, &self.documents.sources));
        dangers.filter(|_| !self.options.write_anywhere).for_each(|error| self.report.add(error));
    }

    fn check_backend(&mut self, program: &Program, backend: Backend) -> Result<(), Failure> {
        nmodl::other_streams(program)
            .filter(|_| backend == Backend::Nmodl)
            .for_each(|warning| self.report.add(warning));
        self.finish(Format::Text)?;
        Ok(run::arbor::check_backend(program, backend)?)
    }

    fn complain(&self, code: Code, message: String) {
        if !self.report.has_errors() {
            self.report.add(code.plain(message));
        }
    }
}

/// A reader that has gone, as `head` does, is no fault.
fn say(line: &str) {
    drop(writeln!(std::io::stdout(), "{line}"));
}

fn write(folder: &Path, files: &[File]) -> Result<(), Failure> {
    run::write_files(folder, files)?;
    files.iter().for_each(|file| {
        say(&format!("wrote {}", folder.join(&file.path).components().collect::<PathBuf>().display()))
    });
    Ok(())
}

fn run(arguments: &arguments::Run, common: &Common) -> Result<(), Failure> {
    let &arguments::Run { backend, gpu, threads, duration, step, seed, .. } = arguments;
    let plot = arguments.plot_format.clone().or(arguments.plot.then(|| "png".into()));
    let in_memory = arguments.prepare.is_some();
    let write_anywhere = arguments.write_anywhere || in_memory;
    let reading = source::Options { seed, ..source::Options::default() };
    let mut session = Session::open_with(std::slice::from_ref(&arguments.file), common, reading);
    session.options =
        lower::Options { duration, step, seed, displays: plot.is_some(), write_anywhere, in_memory, ..session.options };
    session.choose_numerics(&arguments.numerics, arguments.random);
    let model = session.lower(Goal::Run);
    session.protect_inputs(&model);
    let writes_nothing =
        |simulation: &Simulation| simulation.output_files().next().is_none() && simulation.figures.is_empty();
    if !in_memory && model.simulations.iter().any(writes_nothing) {
        let warning =
            Code::NoEffect.plain("this simulation has no <OutputFile> or <EventOutputFile>, so it writes nothing");
        session.report.add(warning.hint("--plot draws its <Display>s"));
    }
    session.finish(Format::Text)?;

    let super_mechanisms = !arguments.no_super_mechanisms;
    let is_native = backend == Backend::Native;
    let mut passes = passes::Options {
        super_mechanisms,
        closed: super_mechanisms || is_native,
        blank_defaults: is_native,
        ..arguments.numerics.options(Filter::keep_none())
    };
    // Whoever names a method wants that one or none.
    let may_restart = model.follows_references && arguments.numerics.method.or(model.solving.method).is_none();
    let restart_with = may_restart.then_some(Method::Mixed);
    let mut options =
        run::arbor::Options { backend, gpu, threads, plot, python: arguments.python.clone(), restart_with };
    let mut program = passes::compile(model, &passes);
    session.check_backend(&program, backend)?;
    loop {
        match start(&program, &options, arguments.prepare.as_deref()) {
            Err(run::Error::Diverged) => session.options.method = options.restart_with,
            result => return Ok(result?),
        }
        let model = session.lower(Goal::Run);
        if session.report.has_errors() {
            session.finish(Format::Text)?;
        }
        // With `mixed`, point cells still take Euler's step.
        let has_point_cell = model.cells.iter().any(|cell| matches!(cell.kind, CellKind::Point { .. }));
        options.restart_with = (options.restart_with == Some(Method::Mixed) && has_point_cell).then_some(Method::Exact);
        passes.solving.method = session.options.method;
        program = passes::compile(model, &passes);
    }
}

/// Runs the simulation, or else writes what the Python package needs to run it into a folder.
fn start(program: &Program, options: &run::arbor::Options, prepare: Option<&Path>) -> Result<(), run::Error> {
    for simulation in &program.model.simulations {
        match prepare {
            Some(folder) => run::arbor::prepare(program, simulation, options, folder)?,
            None => {
                run::arbor::run(program, simulation, options)?.iter().for_each(|name| say(&format!("wrote {name}")))
            }
        }
    }
    Ok(())
}

fn plot(arguments: &arguments::Plot, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    let model = session.lower(Goal::Pictures);
    let pictures = pictures::describe(&model, arguments.channel.as_deref(), arguments.temperature);
    if pictures.is_empty() {
        let which = arguments.channel.as_ref().map_or(String::new(), |id| format!(" for `{id}`"));
        session.complain(Code::Missing, format!("there is no channel with gates, and no <cell>, to draw{which}"));
    }
    session.finish(Format::Text)?;
    write(&arguments.dir, &run::draw(&pictures, &arguments.format, arguments.python.as_deref())?)
}

fn check(arguments: &arguments::Check, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    session.protect_inputs(&session.lower(Goal::Everything));
    session.lower(Goal::Parts);
    if arguments.strict {
        session.report.make_strict();
    }
    session.finish(arguments.format)
}

fn bundle(arguments: &arguments::Bundle, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    session.options.write_anywhere = arguments.write_anywhere;
    session.choose_numerics(&arguments.numerics, arguments.random);
    let model = session.lower(Goal::Everything);
    if model.simulations.is_empty() {
        session.complain(
            Code::Missing,
            format!("there is nothing to bundle: {} has no cell or network", arguments.file.display()),
        );
    }
    session.finish(Format::Text)?;

    let options = passes::Options {
        super_mechanisms: arguments.super_mechanisms,
        ..arguments.numerics.options(Filter::keep_none())
    };
    let program = passes::compile(model, &options);
    session.check_backend(&program, arguments.backend)?;
    let files =
        bundle::files(&program, bundle::Options { backend: arguments.backend, standalone: arguments.standalone });
    for path in run::write_bundle(&arguments.out, &files, arguments.force)? {
        eprintln!("warning: kept {}, which was edited; --force overwrites it", arguments.out.join(path).display());
    }
    for simulation in &program.model.simulations {
        say(&format!("run it with: python {}", arguments.out.join(bundle::script_name(simulation)).display()));
    }
    if arguments.standalone {
        let out = arguments.out.display();
        say(&format!("or with: cmake -S {out} -B {out}/build && cmake --build {out}/build -j 4 && {out}/build/main"));
    }
    Ok(())
}

fn nmodl(arguments: &arguments::Nmodl, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    let model = session.lower(Goal::Mechanisms);
    if model.mechanisms.is_empty() {
        session.complain(
            Code::NoEffect,
            "there is no channel, synapse, gap junction or concentration model to write".into(),
        );
    }
    session.finish(Format::Text)?;
    let options = arguments.numerics.options(arguments.parameter.clone());
    let program = passes::compile(model, &options);
    run::arbor::check_backend(&program, Backend::Nmodl)?;
    write(&arguments.dir, &program.kernels.iter().filter_map(nmodl::file).collect::<Vec<_>>())
}

fn lems(arguments: &arguments::Lems, common: &Common) -> Result<(), Failure> {
    let reading = source::Options { seed: arguments.seed, for_sharing: true, ..source::Options::default() };
    let mut session = Session::open_with(std::slice::from_ref(&arguments.file), common, reading);
    let name = format!("LEMS_{}.xml", arguments.file.file_stem().unwrap_or_default().display());
    let file = session.documents.translation().map(|text| File::new(name, text));
    if file.is_none() {
        session.complain(Code::WrongType, format!("{} is no .eqs file", arguments.file.display()));
    }
    session.options.write_anywhere = true;
    session.lower(Goal::Everything);
    session.finish(Format::Text)?;
    write(&arguments.dir, file.as_slice())
}

fn kernel(arguments: &arguments::Kernel, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    (session.options.target, session.options.component) = (Some(arguments.target.name()), arguments.component.clone());
    let model = session.lower(Goal::Portable);
    session.finish(Format::Text)?;
    let options = arguments.numerics.options(Filter::default());
    let kernels =
        model.mechanisms.iter().map(|mechanism| passes::portable::compile(mechanism, model.solving, &options));
    write(&arguments.dir, &kernels.map(|kernel| kernel::file(&kernel, arguments.target)).collect::<Vec<_>>())
}

fn acc(arguments: &arguments::Acc, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    let model = session.lower(Goal::Cells);
    let ids: Vec<_> =
        model.cells.iter().filter(|cell| cell.as_cable().is_some()).map(|cell| cell.id.as_str()).collect();
    match &arguments.cell {
        Some(id) if !ids.contains(&id.as_str()) && !session.report.has_errors() => {
            session
                .report
                .add(Code::UnknownId.plain(format!("there is no <cell> with the id `{id}`")).suggest(id, &ids));
        }
        _ if ids.is_empty() => session.complain(Code::NoEffect, "there is no <cell> to write".into()),
        _ => {}
    }
    for warning in acc::omissions(&model, arguments.cell.as_deref()) {
        session.report.add(warning);
    }
    session.finish(Format::Text)?;
    let program =
        passes::compile(model, &passes::Options { filter: Filter::keep_none(), ..passes::Options::default() });
    write(&arguments.dir, &acc::files(&program, arguments.cell.as_deref()))
}
