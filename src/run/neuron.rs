//! Runs a script in the user's NEURON, with `python/nmlcc/neuron_reader`, and returns what it has built.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::Duration;

use nmlcc_import::cell::Description;
use serde::{Deserialize, Serialize};

use super::error::{Error, cannot};
use super::machine::{cache_folder, executable, scratch_folder};
use super::write::write_scratch;
use crate::codegen::File;

macro_rules! reader {
    ($($name:literal),*) => {
        [$((concat!("nmlcc_neuron/", $name), include_str!(concat!("../../python/nmlcc/neuron_reader/", $name)))),*]
    };
}

const READER: [(&str, &str); 13] = reader!(
    "__init__.py",
    "compiling.py",
    "connections.py",
    "description.py",
    "influences.py",
    "mechanisms.py",
    "places.py",
    "protocol.py",
    "script.py",
    "simulating.py",
    "tables.py",
    "trials.py",
    "watching.py"
);
const START: (&str, &str) = ("start.py", "from nmlcc_neuron.script import main\n\nmain()\n");
/// This fails unless Python can find NEURON, which it does not import. It does not look in the current folder.
const PROBE: &str = "import sys, importlib.util as u; sys.path[:] = filter(None, sys.path); \
                     sys.exit(sys.version_info < (3, 10) or not u.find_spec('neuron'))";
/// An error shows this many lines from the end of what NEURON has printed.
const SHOWN_LINES: usize = 12;
/// NEURON says this when a mechanism is loaded a second time.
const LOADED_TWICE: &str = "user defined name already exists";

/// What NEURON is to do.
pub struct Task<'a> {
    /// With no script, NEURON only tries the mechanisms.
    pub script: Option<&'a Path>,
    /// The `.mod` files to compile. With none, those near the script are taken.
    pub mechanisms: &'a [PathBuf],
    /// Also run the model, and a trial of each mechanism.
    pub verifies: bool,
    /// These mechanisms get no trial.
    pub without: &'a [String],
}

#[derive(Serialize)]
struct Request {
    script: Option<PathBuf>,
    mechanisms: Vec<PathBuf>,
    cache: PathBuf,
    loads_mechanisms: bool,
    verifies: bool,
    without: Vec<String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Answer {
    Built(Box<Built>),
    Failed { message: String, shows_output: bool },
}

/// What NEURON has built, and what it has given in the runs that were asked for.
#[derive(Deserialize)]
pub struct Built {
    pub model: Option<Description>,
    /// The voltage of each recorded soma at the time 0 and after each step, in mV.
    #[serde(default)]
    pub voltages: Vec<Vec<Option<f64>>>,
    pub trials: Option<Trials>,
}

/// A model with a cell for each mechanism, whose strong leak takes it through steps of voltage.
#[derive(Deserialize)]
pub struct Trials {
    pub description: Description,
    /// The conductance of the leak, in S/cm².
    pub leak: f64,
    pub traces: Vec<TrialTrace>,
}

#[derive(Deserialize)]
pub struct TrialTrace {
    /// One cell has none, and shows what the leak does alone.
    pub mechanism: Option<String>,
    pub section: String,
    pub quantity: Quantity,
    /// A value that is not finite is `None`.
    pub values: Vec<Option<f64>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Quantity {
    Voltage,
    Calcium,
}

/// Returns a Python that has NEURON: the named one, or else the first of those around. It installs nothing.
pub fn find_python(named: Option<&OsString>) -> Result<PathBuf, Error> {
    let has_neuron = |python: &PathBuf| {
        let probe = Command::new(python).args(["-c", PROBE]).stdin(Stdio::null()).output();
        probe.is_ok_and(|output| output.status.success())
    };
    let resolved = |name: OsString| name.to_str().and_then(executable).unwrap_or_else(|| name.into());
    if let Some(python) = named.filter(|name| !name.is_empty()).cloned().map(resolved) {
        if has_neuron(&python) {
            return Ok(python);
        }
        let python = python.display();
        let remedy = format!("install NEURON with `{python} -m pip install neuron`, or name another with --python");
        return Err(Error::Setup(format!("{python} is no Python 3.10 or later that has NEURON: {remedy}")));
    }
    let chosen = std::env::var_os("NMLCC_PYTHON").map(resolved);
    let beside = std::env::current_exe().ok().map(|nmlcc| nmlcc.with_file_name("python3"));
    let prefixes = ["VIRTUAL_ENV", "CONDA_PREFIX"].into_iter().filter_map(std::env::var_os);
    let active = prefixes.map(|prefix| Path::new(&prefix).join("bin/python"));
    let missing = "this needs NEURON, and no Python with it was found. \
                   Install it with `pip install neuron`, or name a Python that has it with --python";
    let mut candidates = chosen.into_iter().chain(beside).chain(active).chain(executable("python3"));
    candidates.find(has_neuron).ok_or_else(|| Error::Setup(missing.into()))
}

/// Has NEURON do a task. It fails if the mechanisms cannot be compiled, if the script fails or builds nothing, and as
/// soon as `check` does.
pub fn ask(python: &Path, task: &Task, check: &dyn Fn() -> Result<(), Error>) -> Result<Built, Error> {
    let absolute = |path: &Path| std::path::absolute(path).map_err(cannot("find", path));
    let mut request = Request {
        script: task.script.map(absolute).transpose()?,
        mechanisms: task.mechanisms.iter().map(|file| absolute(file)).collect::<Result<_, _>>()?,
        cache: cache_folder()?.join("neuron"),
        loads_mechanisms: true,
        verifies: task.verifies,
        without: task.without.into(),
    };
    let (mut answer, mut output) = attempt(python, &request, check)?;
    if matches!(answer, Answer::Failed { .. }) && output.contains(LOADED_TWICE) {
        tracing::info!("the script may load its mechanisms itself, so it is run again without them");
        request.loads_mechanisms = false;
        if let second @ (Answer::Built(_), _) = attempt(python, &request, check)? {
            (answer, output) = second;
        }
    }
    match answer {
        Answer::Built(built) => Ok(*built),
        Answer::Failed { message, shows_output } => {
            let subject = task.script.or(task.mechanisms.first().map(PathBuf::as_path)).unwrap_or(python).display();
            let shown = if shows_output { last_lines(&output) } else { String::new() };
            Err(Error::Setup(format!("{subject}: {message}{shown}")))
        }
    }
}

/// Starts NEURON once, in a folder with no compiled mechanisms. Returns its answer and all that it has printed.
fn attempt(python: &Path, request: &Request, check: &dyn Fn() -> Result<(), Error>) -> Result<(Answer, String), Error> {
    let scratch = scratch_folder()?;
    let folder = scratch.path();
    let json = serde_json::to_string(request).map_err(|error| Error::Setup(format!("cannot ask NEURON: {error}")))?;
    let mut files = Vec::from_iter(READER.into_iter().chain([START]).map(|(path, text)| File::new(path, text)));
    files.push(File::new("request.json", json));
    write_scratch(folder, &files)?;

    let log_path = folder.join("output.txt");
    let log = fs::File::create(&log_path).map_err(cannot("write", &log_path))?;
    let mut command = Command::new(python);
    command.args(["-B", "-u"]).arg(folder.join(START.0)).arg(folder).current_dir(folder);
    command.env("NEURON_MODULE_OPTIONS", "-nogui").env("MPLBACKEND", "Agg").env_remove("DISPLAY");
    command.stdin(Stdio::null()).stdout(log.try_clone().map_err(cannot("write", &log_path))?).stderr(log);
    let status = wait_for(&mut command, check)?;

    let output = String::from_utf8_lossy(&fs::read(&log_path).map_err(cannot("read", &log_path))?).into_owned();
    tracing::info!("NEURON has printed:\n{output}");
    let failed = |message| Answer::Failed { message, shows_output: true };
    let answer = match fs::read(folder.join("answer.json")) {
        Ok(json) => serde_json::from_slice(&json)
            .unwrap_or_else(|error| failed(format!("what NEURON has built cannot be read: {error}"))),
        Err(_) => failed(format!("NEURON has ended before the model could be read ({status})")),
    };
    Ok((answer, output))
}

/// Runs a command to its end, or kills it once `check` fails.
fn wait_for(command: &mut Command, check: &dyn Fn() -> Result<(), Error>) -> Result<ExitStatus, Error> {
    let program = PathBuf::from(command.get_program());
    let mut process = command.spawn().map_err(cannot("start", &program))?;
    loop {
        let status = process.try_wait().map_err(cannot("wait for", &program))?;
        if let Err(interruption) = check() {
            drop(process.kill().and_then(|()| process.wait()));
            return Err(interruption);
        }
        match status {
            Some(status) => return Ok(status),
            None => std::thread::sleep(Duration::from_millis(10)),
        }
    }
}

/// Returns the end of NEURON's output, indented. It leaves out the bare numbers that hoc echoes.
fn last_lines(output: &str) -> String {
    let is_telling = |line: &&str| !line.trim().is_empty() && line.trim().parse::<f64>().is_err();
    let lines = Vec::from_iter(output.lines().filter(is_telling));
    let first_fault = lines.iter().rposition(|line| line.starts_with("NEURON:"));
    let start = first_fault.unwrap_or(lines.len()).min(lines.len().saturating_sub(SHOWN_LINES));
    lines[start..].iter().take(2 * SHOWN_LINES).map(|line| format!("\n  | {line}")).collect()
}
