//! Reads one request after another, and answers each.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::AsFd;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::messages::{Answer, CharacteriseRequest, FigureFormat, Message, Reply, Request};
use super::orphan;
use super::simulations::Simulations;
use crate::api::{
    self, AccOptions, Diagnostic, Error, KernelOptions, LoadOptions, Model, Names, NmodlOptions, Observer,
};
use crate::cli::signals;
use crate::run::{self, Interrupt};

/// The size of the server's input buffer. It is larger than that of [`io::Stdin`], which is then passed by, so that no
/// input waits where it cannot be seen.
const INPUT_BUFFER_BYTES: usize = 1 << 16;

/// Serves until the input ends. It reads and answers on one thread, since waking another would double a round trip.
pub fn serve() {
    signals::catch_interrupts();
    orphan::end_with_parent();
    let mut server = Server::default();
    let mut input = BufReader::with_capacity(INPUT_BUFFER_BYTES, io::stdin());
    let mut line = Vec::new();
    while input.read_until(b'\n', &mut line).is_ok_and(|length| length > 0) {
        if let Some(space) = line.iter().position(|&byte| byte == b' ') {
            let (id, json) = line.split_at(space + 1);
            Interrupt::forget();
            server.stopper.has_buffered_input.store(!input.buffer().is_empty(), Ordering::Relaxed);
            if send(id, &server.answer(json).into()).is_err() {
                return;
            }
        }
        line.clear();
    }
}

/// Writes an answer in one piece. `id` ends with its space.
fn send(id: &[u8], answer: &Answer) -> io::Result<()> {
    let mut line = id.to_vec();
    serde_json::to_writer(&mut line, answer)?;
    line.push(b'\n');
    io::stdout().write_all(&line)
}

/// The observer that stops a request once there is more input, or the input has ended.
#[derive(Default)]
struct Stopper {
    has_buffered_input: AtomicBool,
}

impl Observer for Stopper {
    fn should_stop(&self) -> bool {
        let input = io::stdin();
        self.has_buffered_input.load(Ordering::Relaxed)
            || Interrupt::has_come()
            || poll(&mut [PollFd::new(input.as_fd(), PollFlags::POLLIN)], PollTimeout::ZERO) == Ok(1)
    }
}

#[derive(Default)]
struct Server {
    model: Option<Model>,
    simulations: Simulations,
    stopper: Arc<Stopper>,
    /// The warnings about the model's files that an answer has had. An optimiser's next run does not repeat them.
    given_warnings: HashSet<Diagnostic>,
}

impl Server {
    /// Parses a request, changes the process's current folder to the one that it names, and carries it out. The reply
    /// leaves out each warning about the model that an earlier reply has had. It fails if the folder cannot be entered.
    fn answer(&mut self, json: &[u8]) -> Result<Reply, Error> {
        let Message { folder, request } = Message::parse(json)?;
        if let Some(folder) = folder.map(PathBuf::from) {
            let failed = |reason| run::Error::File { action: "enter", path: folder.clone(), reason };
            std::env::set_current_dir(&folder).map_err(failed)?;
        }
        let mut reply = self.execute(request)?;
        reply.warnings.retain(|warning| warning.code.is_none() || self.given_warnings.insert(warning.clone()));
        Ok(reply)
    }

    fn model(&mut self) -> Result<&mut Model, Error> {
        self.model.as_mut().ok_or_else(|| Error::usage("no model is open"))
    }

    /// Returns the open model with some values changed. The changes stay in it.
    fn model_with(&mut self, changes: Vec<(String, String)>) -> Result<&mut Model, Error> {
        let model = self.model()?;
        for (path, value) in changes {
            model.set(&path, value)?;
        }
        Ok(model)
    }

    /// Characterises the open model and those of the other files, and writes the results. Returns the warnings.
    fn characterise(&mut self, request: CharacteriseRequest) -> Result<Vec<Diagnostic>, Error> {
        let include = request.include.into_iter().map(PathBuf::from).collect();
        let loading = LoadOptions { include, observer: Some(self.stopper.clone()), ..LoadOptions::default() };
        let open = |file| Model::open([PathBuf::from(file)], &loading);
        let mut others = Vec::from_iter(request.others.into_iter().map(open));
        let options = api::CharacteriseOptions::from(request.choices);
        let whole = api::characterise_together([self.model()?].into_iter().chain(&mut others), &options)?;
        let figure = request.figure.map(|format| match format {
            FigureFormat::Png => api::PictureFormat::Png,
            FigureFormat::Svg => api::PictureFormat::Svg,
        });
        let report = api::ReportOptions { figure, python: options.python, observer: None };
        let written = whole.write(PathBuf::from(request.folder), &report)?;
        Ok([whole.warnings, written.warnings].concat())
    }

    /// Carries out one request.
    fn execute(&mut self, request: Request) -> Result<Reply, Error> {
        let warnings = match request {
            Request::Wait => Vec::new(),
            Request::Start { options, dropped, shelf } => {
                self.simulations.end(&dropped);
                let simulation = self.model()?.start(&options.try_into()?)?;
                return self.simulations.add(simulation, shelf);
            }
            Request::Live(number, request) => return self.simulations.answer(number, request),
            Request::Open { file, text, include, arrays } => {
                let file = PathBuf::from(file);
                let options = LoadOptions {
                    texts: Vec::from_iter(text.map(|text| (file.clone(), text))),
                    arrays: arrays.into_iter().map(Into::into).collect(),
                    include: include.into_iter().map(PathBuf::from).collect(),
                    observer: Some(self.stopper.clone()),
                    ..LoadOptions::default()
                };
                self.model = Some(Model::open([file], &options));
                Vec::new()
            }
            Request::Characterise(request) => self.characterise(*request)?,
            Request::Check { options } => self.model()?.check_run(&options.try_into()?)?,
            Request::Run { options, variants, archive, results } => {
                let (archive, folder) = (archive.map(PathBuf::from), PathBuf::from(results));
                self.model()?.run_to_store(variants.as_deref(), &options.try_into()?, archive, &folder)?
            }
            Request::Recipe { options, detectors, bundle } => {
                self.model()?.write_recipe(&options.try_into()?, detectors, &PathBuf::from(bundle))?
            }
            Request::Import { file, description, folder } => {
                let file = PathBuf::from(file);
                let options = api::ImportOptions { texts: vec![(file.clone(), description)], ..Default::default() };
                let imported = api::import_to_folder([file], &options, PathBuf::from(folder)).pop();
                imported.map(|imported| imported.result).transpose()?.unwrap_or_default().warnings
            }
            Request::Kernel { choices, set, folder } => {
                let model = self.model_with(set)?;
                let written = model.convert_to_folder(KernelOptions::from(choices), PathBuf::from(folder))?;
                let names = written.files.iter().filter_map(|path| path.file_name()?.to_str());
                return Ok(Reply { warnings: [model.warnings(), &written.warnings].concat(), value: names.collect() });
            }
            Request::Cell { id, prefix, set, files } => {
                let model = self.model_with(set)?;
                let folder = PathBuf::from(files);
                let names = Names { prefix, ..Names::default() };
                let acc = model.convert_to_folder(AccOptions { cell: id, names: names.clone() }, &folder)?;
                let nmodl = model.convert_to_folder(NmodlOptions { names, ..NmodlOptions::default() }, &folder)?;
                [model.warnings(), &acc.warnings, &nmodl.warnings].concat()
            }
        };
        Ok(Reply { warnings, ..Reply::default() })
    }
}
