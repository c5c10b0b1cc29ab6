//! Converts a model to another form, into memory or into a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::conversion::{
    AccOptions, BundleOptions, Conversion, ConvertedFile, KernelOptions, LemsOptions, Names, NmodlOptions,
    PictureOptions,
};
use super::error::Error;
use super::options::Random;
use super::results::Written;
use super::session::{Reading, Session};
use crate::codegen::File;
use crate::lower::{self, Goal};
use crate::passes::{Filter, portable};
use crate::run::bundle_folder::{self, Permissions};
use crate::run::{self, Engine, ledger};
use crate::source::Code;
use crate::target::arbor::bundle::{self, Backend};
use crate::target::arbor::plan::{self, Plan};
use crate::target::arbor::{acc, builtin, nmodl};
use crate::target::{kernel, pictures};

/// The files of a conversion, which are printed only as they are taken, since a bundle's may be very large.
struct Product<'a> {
    files: &'a [File<'a>],
    layout: Layout,
}

/// How the files share their folder with what is there already.
enum Layout {
    /// The ledger protects the files of other conversions. It needs the ids of the cells that these are for.
    Loose { cells: BTreeSet<String> },
    /// The files replace an earlier bundle. Each of the scripts runs one simulation.
    Bundle { permissions: Permissions, scripts: Vec<PathBuf> },
}

/// What takes a product, while the plan that it is printed from still lives.
type Take<'a, T> = &'a dyn Fn(&Session, Product) -> Result<T, Error>;

impl<'a> Product<'a> {
    fn loose(files: &'a [File<'a>]) -> Self {
        Self { files, layout: Layout::Loose { cells: BTreeSet::new() } }
    }
}

/// Converts the model, and prints each file into memory. The warnings go to the session's watch.
pub fn into_memory(session: &mut Session, conversion: &Conversion) -> Result<Vec<ConvertedFile>, Error> {
    let print = |file: &File| {
        let mut content = Vec::new();
        let failed = |reason| run::Error::File { action: "write", path: file.path.clone(), reason };
        file.write_to(&mut content).map_err(failed)?;
        Ok(ConvertedFile { path: file.path.clone(), content })
    };
    convert(session, conversion, &|_, product| product.files.iter().map(print).collect())
}

/// Converts the model and writes the files, and loses none that are in the folder. The warnings go to the session's
/// watch, and are not in the result.
pub fn into_folder(session: &mut Session, conversion: &Conversion, folder: &Path) -> Result<Written, Error> {
    convert(session, conversion, &|session, Product { files, layout }| {
        let main = session.main_file();
        let warn = |message| session.watch.warn(message);
        match layout {
            Layout::Loose { cells } => {
                let mut paths = files.iter().map(|file| folder.join(&file.path));
                if let Some(input) = paths.find(|path| run::is_input(path, &session.documents.sources)) {
                    let input = input.display();
                    return Err(Error::usage(format!(
                        "this would replace the model's file {input}: name another --dir"
                    )));
                }
                let conversion = ledger::Conversion { sources: &session.documents.sources, main, cells };
                Ok(Written { files: ledger::write(folder, files, &conversion, &warn)?, ..Written::default() })
            }
            Layout::Bundle { permissions, scripts } => Ok(Written {
                files: bundle_folder::write(folder, files, main, permissions, &warn)?,
                scripts: scripts.iter().map(|script| folder.join(script)).collect(),
                ..Written::default()
            }),
        }
    })
}

/// Reads the files, converts the model, and returns what `take` makes of the product.
fn convert<T>(session: &mut Session, conversion: &Conversion, take: Take<T>) -> Result<T, Error> {
    match conversion {
        Conversion::Nmodl(options) => to_nmodl(session, options, take),
        Conversion::Acc(options) => to_acc(session, options, take),
        Conversion::Bundle(options) => to_bundle(session, options, take),
        Conversion::Kernel(options) => to_kernel(session, options, take),
        Conversion::Lems(options) => to_lems(session, options, take),
        Conversion::Pictures(options) => to_pictures(session, options, take),
    }
}

/// Reads the files for a conversion, and tells the lowering how to name the mechanisms. It fails if the prefix is not
/// valid.
fn read_with_names(session: &mut Session, names: &Names) -> Result<(), Error> {
    let prefix = names.prefix.as_deref().map(Names::checked_prefix).transpose();
    let prefix = prefix.map_err(|reason| Error::usage(format!("the prefix is not valid: {reason}")))?;
    session.read(Reading::for_conversion());
    session.options.prefix = prefix.unwrap_or_default();
    session.options.legacy_names = names.legacy_names;
    Ok(())
}

/// Reads and plans the model, and gives `take` the NMODL of its mechanisms and of the inputs that `acc` places. It
/// warns if there is no mechanism, or if Arbor has one of the same name.
fn to_nmodl<T>(session: &mut Session, options: &NmodlOptions, take: Take<T>) -> Result<T, Error> {
    options.numerics.check()?;
    if !options.initial_concentrations.values().all(|value| *value >= 0.0 && value.is_finite()) {
        return Err(Error::usage("an initial concentration must be a finite number of mM that is not below 0"));
    }
    read_with_names(session, &options.names)?;
    session.options.initial_concentrations = options.initial_concentrations.clone();
    let model = session.lower_for_arbor(Goal::Mechanisms);
    if model.mechanisms.is_empty() {
        let message = "there is no channel, synapse, gap junction or concentration model to write";
        session.complain(Code::NoEffect, message.into());
    }
    session.report_all(model.mechanisms.iter().filter_map(builtin::clash));
    session.finish()?;

    let mut filter = options.parameters.clone();
    filter.fixes_exponents = options.constant_exponents;
    let planning = plan::Options {
        passes: options.numerics.for_passes(),
        filter,
        marks_forms: !options.names.legacy_names,
        ..Default::default()
    };
    let plan = session.planned(Plan::of(model, &planning))?;
    run::arbor::check_backend(&plan, Backend::Nmodl)?;
    let mut files = nmodl::files(&plan);
    if plan.model.cells.iter().any(|cell| cell.as_cable().is_some()) {
        let mut inputs = inputs_of_cells(session, &planning)?;
        inputs.retain(|input| files.iter().all(|file| file.path != input.path));
        files.extend(inputs);
    }
    let cells = plan.model.cells.iter().map(|cell| cell.id.clone()).collect();
    take(session, Product { files: &files, layout: Layout::Loose { cells } })
}

/// Lowers the model again as `acc` does, and returns the NMODL of the inputs that this places. It discards what that
/// lowering reports, and returns no files after an error, since a fault in a network is for `acc` to report.
fn inputs_of_cells(session: &mut Session, planning: &plan::Options) -> Result<Vec<File<'static>>, Error> {
    let mut model = session.lower_for_arbor(Goal::Cells);
    let inputs = acc::input_mechanisms(&model);
    let report = std::mem::take(&mut session.report);
    if inputs.is_empty() || report.has_errors() {
        return Ok(Vec::new());
    }
    model.cells.clear();
    model.simulations.clear();
    model.retain_mechanisms(|mechanism| inputs.contains(&mechanism));
    Ok(nmodl::files(&session.planned(Plan::of(model, planning))?))
}

/// Reads and plans the model, and gives `take` the ACC files and the script of each cable cell, or of the chosen one.
/// It warns if there is no such cell, and fails if the chosen id is unknown.
fn to_acc<T>(session: &mut Session, options: &AccOptions, take: Take<T>) -> Result<T, Error> {
    read_with_names(session, &options.names)?;
    let model = session.lower_for_arbor(Goal::Cells);
    let cables = model.cells.iter().filter(|cell| cell.as_cable().is_some());
    let ids = Vec::from_iter(cables.map(|cell| cell.id.as_str()));
    let only_cell = options.cell.as_deref();
    if let Some(id) = only_cell
        && !ids.contains(&id)
        && !session.report.has_errors()
    {
        session.report.add(Code::UnknownId.plain(format!("there is no <cell> with the id `{id}`")).suggest(id, &ids));
    } else if ids.is_empty() {
        session.complain(Code::NoEffect, "there is no <cell> to write".into());
    }
    session.report_all(acc::warnings(&model, only_cell));
    session.finish()?;

    let marks_forms = !options.names.legacy_names;
    let planning = plan::Options { filter: Filter::keep_none(), marks_forms, ..Default::default() };
    let plan = session.planned(Plan::of(model, &planning))?;
    take(session, Product::loose(&acc::files(&plan, only_cell)))
}

/// Reads and plans the model, and gives `take` the files of its bundle. It fails if nothing in the model can run.
fn to_bundle<T>(session: &mut Session, options: &BundleOptions, take: Take<T>) -> Result<T, Error> {
    let &BundleOptions { standalone, force, write_anywhere, .. } = options;
    options.numerics.check()?;
    read_with_names(session, &options.names)?;
    session.options.write_anywhere = write_anywhere;
    session.options.method = options.numerics.method;
    session.options.ignores_reference_streams = options.random == Random::Own;
    let model = session.lower_for_arbor(Goal::Everything);
    if model.simulations.is_empty() {
        let file = session.main_file().display();
        session
            .complain(Code::Missing, format!("there is nothing to bundle: {file} has no cell or network that can run"));
    }
    session.finish()?;

    session.free_tables();
    let planning = plan::Options {
        passes: options.numerics.for_passes(),
        filter: Filter::keep_none(),
        super_mechanisms: options.super_mechanisms,
        prefix: session.options.prefix.clone(),
        is_watched: true,
        ..plan::Options::default()
    };
    let plan = session.planned(Plan::of(model, &planning))?;
    let backend = options.backend.unwrap_or(if standalone { Backend::Native } else { Backend::Nmodl });
    session.check_backend(&plan, backend)?;
    let files = bundle::files(&plan, bundle::Options { backend, standalone, write_anywhere });
    let scripts = plan.model.simulations.iter().map(|simulation| bundle::script_name(simulation).into()).collect();
    let layout = Layout::Bundle { permissions: Permissions { force, write_anywhere }, scripts };
    take(session, Product { files: &files, layout })
}

/// Reads the model, runs the passes on the chosen component, and gives `take` its file of NumPy, C++ or CUDA.
fn to_kernel<T>(session: &mut Session, options: &KernelOptions, take: Take<T>) -> Result<T, Error> {
    options.numerics.check()?;
    session.read(Reading::for_conversion());
    session.options.by_hand_language = Some(options.language.name());
    session.options.component = options.component.clone();
    let model = session.lower(Goal::Portable);
    session.finish()?;
    let plans = session.planned(portable::compile(&model, options.numerics.for_passes()))?;
    let files = Vec::from_iter(plans.iter().map(|plan| kernel::file(plan, options.language)));
    take(session, Product::loose(&files))
}

/// Reads an `.eqs` file, checks that its model can run, and gives `take` its translation to LEMS. It fails for any
/// other kind of file.
fn to_lems<T>(session: &mut Session, options: &LemsOptions, take: Take<T>) -> Result<T, Error> {
    session.read(Reading { seed: options.seed, for_sharing: true, ..Reading::default() });
    let text = session.documents.translation().and_then(|text| session.report.keep(text));
    let main = session.main_file();
    let name = format!("LEMS_{}.xml", main.file_stem().unwrap_or_default().display());
    let file = text.map(|text| File::new(name, text));
    if file.is_none() {
        session.complain(Code::WrongType, format!("{} is no .eqs file", main.display()));
    }
    session.options.write_anywhere = true;
    Engine::Auto.accept(&mut session.lower(Goal::Everything), &session.report);
    session.finish()?;
    take(session, Product::loose(file.as_slice()))
}

/// Reads the model, runs Python to draw its pictures, and gives those to `take`. It fails if there is nothing to draw.
fn to_pictures<T>(session: &mut Session, options: &PictureOptions, take: Take<T>) -> Result<T, Error> {
    session.read(Reading::for_conversion());
    let model = session.lower(Goal::Pictures);
    let celsius = options.celsius.or(model.simulations.first().map(|main| main.network.celsius));
    let pictures = pictures::describe(&model, options.channel.as_deref(), celsius.unwrap_or(lower::DEFAULT_CELSIUS));
    if pictures.is_empty() {
        let which = options.channel.as_ref().map_or(String::new(), |id| format!(" for `{id}`"));
        let message = format!("there is no channel with gates, no <cell> and no connection to draw{which}");
        session.complain(Code::Missing, message);
    }
    session.finish()?;
    let python = session.watch.python(options.python.as_ref());
    take(session, Product::loose(&run::draw(&pictures, options.format.extension(), &python)?))
}
