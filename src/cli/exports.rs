//! The commands that write a model in another form.

use std::path::{Path, PathBuf};

use super::arguments::{self, Common, Format};
use super::session::Session;
use super::{Failure, say};
use crate::codegen::File;
use crate::lower::{self, Goal};
use crate::model::Cell;
use crate::passes::{Filter, portable};
use crate::run::bundle_folder::{self, Permissions};
use crate::run::ledger::{self, Conversion};
use crate::run::{self, Engine};
use crate::source::{self, Code};
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::plan::{self, Plan};
use crate::target::arbor::{acc, builtin, nmodl};
use crate::target::{kernel, pictures};

fn warn(message: String) {
    eprintln!("warning: {message}");
}

/// `cells` are those that the files are for.
fn write(folder: &Path, files: &[File], session: &Session, cells: &[Cell]) -> Result<(), Failure> {
    let cells = cells.iter().map(|cell| cell.id.clone()).collect();
    let conversion = Conversion { sources: &session.documents.sources, main: session.main_file(), cells };
    for path in ledger::write(folder, files, &conversion, &warn)? {
        say(&format!("wrote {}", path.components().collect::<PathBuf>().display()));
    }
    Ok(())
}

pub fn plot(arguments: &arguments::Plot, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    let model = session.lower(Goal::Pictures);
    let celsius = arguments.temperature.or(model.simulations.first().map(|own| own.network.celsius));
    let pictures = pictures::describe(&model, arguments.channel.as_deref(), celsius.unwrap_or(lower::DEFAULT_CELSIUS));
    if pictures.is_empty() {
        let which = arguments.channel.as_ref().map_or(String::new(), |id| format!(" for `{id}`"));
        session.complain(
            Code::Missing,
            format!("there is no channel with gates, no <cell> and no connection to draw{which}"),
        );
    }
    session.finish(Format::Text)?;
    write(&arguments.dir, &run::draw(&pictures, &arguments.format, &super::python(&arguments.python))?, &session, &[])
}

pub fn bundle(arguments: &arguments::Bundle, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    session.options.write_anywhere = arguments.write_anywhere;
    session.choose_numerics(&arguments.numerics, arguments.random);
    session.choose_names(&arguments.names);
    let model = session.lower_for_arbor(Goal::Everything);
    if model.simulations.is_empty() {
        session.complain(
            Code::Missing,
            format!("there is nothing to bundle: {} has no cell or network that can run", arguments.file.display()),
        );
    }
    session.finish(Format::Text)?;

    session.free_tables();
    let options = plan::Options {
        passes: arguments.numerics.options(),
        filter: Filter::keep_none(),
        super_mechanisms: arguments.super_mechanisms,
        prefix: session.options.prefix.clone(),
        is_watched: true,
        ..plan::Options::default()
    };
    let plan = session.planned(Plan::of(model, &options))?;
    session.check_backend(&plan, arguments.backend)?;
    let &arguments::Bundle { backend, standalone, force, write_anywhere, .. } = arguments;
    let files = bundle::files(&plan, bundle::Options { backend, standalone, write_anywhere });
    bundle_folder::write(&arguments.out, &files, &arguments.file, Permissions { force, write_anywhere }, &warn)?;
    for simulation in &plan.model.simulations {
        say(&format!("run it with: python {}", arguments.out.join(bundle::script_name(simulation)).display()));
    }
    if arguments.standalone {
        let out = arguments.out.display();
        say(&format!("or with: cmake -S {out} -B {out}/build && cmake --build {out}/build -j 4 && {out}/build/main"));
    }
    Ok(())
}

pub fn nmodl(arguments: &arguments::Nmodl, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    session.choose_names(&arguments.names);
    let model = session.lower_for_arbor(Goal::Mechanisms);
    if model.mechanisms.is_empty() {
        session.complain(
            Code::NoEffect,
            "there is no channel, synapse, gap junction or concentration model to write".into(),
        );
    }
    model.mechanisms.iter().filter_map(builtin::clash).for_each(|warning| session.report.add(warning));
    session.finish(Format::Text)?;
    let mut filter = arguments.parameter.clone();
    filter.fixes_exponents = arguments.constant_exponents;
    let (passes, marks_forms) = (arguments.numerics.options(), !arguments.names.legacy_names);
    let options = plan::Options { passes, filter, marks_forms, ..Default::default() };
    let plan = session.planned(Plan::of(model, &options))?;
    run::arbor::check_backend(&plan, Backend::Nmodl)?;
    let mut files = nmodl::files(&plan);
    if plan.model.cells.iter().any(|cell| cell.as_cable().is_some()) {
        let inputs = inputs_of_cells(&mut session, &options)?;
        let is_new = |input: &File| files.iter().all(|file| file.path != input.path);
        files.extend(Vec::from_iter(inputs.into_iter().filter(is_new)));
    }
    write(&arguments.dir, &files, &session, &plan.model.cells)
}

/// The NMODL of the inputs that `acc` places. A fault in a network is for that command to report.
fn inputs_of_cells(session: &mut Session, options: &plan::Options) -> Result<Vec<File<'static>>, Failure> {
    let mut model = session.lower_for_arbor(Goal::Cells);
    let (inputs, report) = (acc::input_mechanisms(&model), std::mem::take(&mut session.report));
    if inputs.is_empty() || report.has_errors() {
        return Ok(Vec::new());
    }
    model.cells.clear();
    model.simulations.clear();
    model.retain_mechanisms(|mechanism| inputs.contains(&mechanism));
    Ok(nmodl::files(&session.planned(Plan::of(model, options))?))
}

pub fn lems(arguments: &arguments::Lems, common: &Common) -> Result<(), Failure> {
    let reading = source::Options { seed: arguments.seed, for_sharing: true, ..source::Options::default() };
    let mut session = Session::open_with(std::slice::from_ref(&arguments.file), common, reading);
    let name = format!("LEMS_{}.xml", arguments.file.file_stem().unwrap_or_default().display());
    let file = session.documents.translation().map(|text| File::new(name, text));
    if file.is_none() {
        session.complain(Code::WrongType, format!("{} is no .eqs file", arguments.file.display()));
    }
    session.options.write_anywhere = true;
    Engine::Auto.accept(&mut session.lower(Goal::Everything), &session.report);
    session.finish(Format::Text)?;
    write(&arguments.dir, file.as_slice(), &session, &[])
}

pub fn kernel(arguments: &arguments::Kernel, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(std::slice::from_ref(&arguments.file), common);
    (session.options.by_hand_language, session.options.component) =
        (Some(arguments.target.name()), arguments.component.clone());
    let model = session.lower(Goal::Portable);
    session.finish(Format::Text)?;
    let plans = session.planned(portable::compile(&model, arguments.numerics.options()))?;
    let files = Vec::from_iter(plans.iter().map(|plan| kernel::file(plan, arguments.target)));
    write(&arguments.dir, &files, &session, &[])
}

pub fn acc(arguments: &arguments::Acc, common: &Common) -> Result<(), Failure> {
    let mut session = Session::open(&arguments.files, common);
    session.choose_names(&arguments.names);
    let model = session.lower_for_arbor(Goal::Cells);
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
    for warning in acc::warnings(&model, arguments.cell.as_deref()) {
        session.report.add(warning);
    }
    session.finish(Format::Text)?;
    let marks_forms = !arguments.names.legacy_names;
    let options = plan::Options { filter: Filter::keep_none(), marks_forms, ..Default::default() };
    let plan = session.planned(Plan::of(model, &options))?;
    write(&arguments.dir, &acc::files(&plan, arguments.cell.as_deref()), &session, &[])
}
