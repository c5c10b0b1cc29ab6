//! Finds a Python that has Arbor, or makes one.

use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::Arc;

use super::error::{Error, cannot, unwritable_cache};
use super::machine::executable;

/// The oldest Arbor that will do, up to the end of its series. The wheel of 0.12.1 can stop with an illegal instruction.
const LEAST_ARBOR: &str = "0.12.2";
/// With this variable, any version of the series will do, as a build from source has no such fault.
const BUILT_FROM_SOURCE: &str = "NMLCC_OWN_ARBOR";
/// The folder in the cache of the Python that nmlcc sets up. Its name changes with the pins below.
const ENVIRONMENT: &str = "python-arbor-0.12.2";

/// Which Python to use for Arbor and for pictures.
#[derive(Clone, Default)]
pub struct PythonChoice {
    /// The one that the user has named. With none, nmlcc looks for one, and else sets one up.
    pub program: Option<OsString>,
    /// This callback is told of each step of setting a Python up, since those take long.
    pub on_setup: Option<OnSetup>,
}

type OnSetup = Arc<dyn Fn(&str) + Send + Sync>;

impl PythonChoice {
    fn announce(&self, step: &str) {
        if let Some(on_setup) = &self.on_setup {
            on_setup(step);
        }
    }
}

/// A Python package, and the versions of it that nmlcc installs.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Package {
    name: &'static str,
    /// What pip is asked for. Some depend on the Python, since Arbor supports 3.10 and the newest NumPy does not.
    pins: &'static [&'static str],
}

const ARBOR: Package = Package {
    name: "arbor",
    pins: &["arbor==0.12.2", "numpy==2.4.6; python_version>='3.11'", "numpy==2.2.6; python_version<'3.11'"],
};
pub const MATPLOTLIB: Package = Package {
    name: "matplotlib",
    pins: &["matplotlib==3.11.2; python_version>='3.11'", "matplotlib==3.10.7; python_version<'3.11'"],
};
pub const CMAKE: Package = Package { name: "cmake", pins: &["cmake==4.5.1"] };

/// A script that prints Arbor's version, then those of its arguments that are missing.
/// It imports none of them, which would take far longer.
const PROBE: &str = include_str!("probe.py");

/// Returns a Python that will do, and sets one up if there is none. `extras` are what this run needs besides Arbor. It
/// fails if the caller has named a Python that will not do.
pub fn find(choice: &PythonChoice, extras: &[Package], cache: &Path) -> Result<PathBuf, Error> {
    if let Some(python) = choice.program.as_ref().filter(|path| !path.is_empty()).map(Path::new) {
        return match shortcoming(python, extras) {
            // Pictures are drawn in another folder.
            None => Ok(python.to_str().and_then(executable).unwrap_or_else(|| python.to_owned())),
            Some(problem) => Err(Error::Setup(format!(
                "{} {problem}. Or leave out --python and NMLCC_PYTHON, and nmlcc sets up a Python of its own",
                python.display()
            ))),
        };
    }
    let environment = cache.join(ENVIRONMENT);
    let on_path = executable("python3");
    let named = ["VIRTUAL_ENV", "CONDA_PREFIX"]
        .into_iter()
        .filter_map(std::env::var_os)
        .map(|prefix| interpreter(Path::new(&prefix)));
    // Asking the system's Python at every run would cost more than a small model does.
    let is_active =
        |python: &PathBuf| python.ancestors().nth(2).is_some_and(|prefix| prefix.join("pyvenv.cfg").is_file());
    let unnamed = on_path.clone().filter(|python| is_active(python) || !is_installed(&environment, ARBOR));
    // pip puts nmlcc beside the Python that it was installed for.
    let beside =
        std::env::current_exe().ok().map(|nmlcc| nmlcc.with_file_name("python3")).filter(|path| path.is_file());
    for python in beside.into_iter().chain(named).chain(unnamed) {
        match shortcoming(&python, extras) {
            None => return Ok(python),
            Some(problem) => tracing::info!("{} {problem}", python.display()),
        }
    }
    let packages = [&[ARBOR], extras].concat();
    if !packages.iter().all(|&package| is_installed(&environment, package)) {
        set_up(&environment, on_path.as_deref(), &packages, choice)?;
    }
    Ok(interpreter(&environment))
}

fn interpreter(prefix: &Path) -> PathBuf {
    prefix.join("bin/python")
}

/// Returns the file whose presence says that a package is installed.
fn marker(environment: &Path, package: Package) -> PathBuf {
    environment.join(format!("has-{}", package.name))
}

/// Says whether nmlcc has installed a package, and the interpreter still works.
/// That is a link, which breaks when the system's Python is replaced.
fn is_installed(environment: &Path, package: Package) -> bool {
    marker(environment, package).is_file() && interpreter(environment).is_file()
}

/// Returns why a Python will not do and the remedy, or `None` if it will.
fn shortcoming(python: &Path, extras: &[Package]) -> Option<String> {
    let mut probe = Command::new(python);
    probe.args(["-c", PROBE]).args(extras.iter().map(|package| package.name)).stdin(Stdio::null());
    let answer = match probe.output() {
        Ok(output) if output.status.success() => String::from_utf8_lossy(&output.stdout).into_owned(),
        Ok(_) => return Some("is no Python 3".into()),
        Err(error) => return Some(format!("cannot be started: {error}")),
    };
    let install = format!("install it with `{} -m pip install", python.display());
    match answer.split_whitespace().collect::<Vec<_>>().as_slice() {
        [] | ["none", ..] => Some(format!("has no Arbor: {install} 'arbor~={LEAST_ARBOR}'`")),
        [version, ..] if !is_suitable(version) => {
            Some(format!("has Arbor {version}, and nmlcc needs {LEAST_ARBOR}: {install} 'arbor~={LEAST_ARBOR}'`"))
        }
        [_, missing, ..] => Some(format!("has no {missing}, which this run needs: {install} {missing}`")),
        [_] => None,
    }
}

/// Says whether a version of Arbor is of the right series, and is new enough or built from source.
fn is_suitable(version: &str) -> bool {
    let numbers = |text: &str| Vec::from_iter(text.split(['.', '-', '+']).map_while(|part| part.parse::<u32>().ok()));
    let installed = numbers(version);
    let least = numbers(LEAST_ARBOR);
    let is_from_source = std::env::var_os(BUILT_FROM_SOURCE).is_some_and(|value| !value.is_empty());
    installed.starts_with(&least[..2]) && (installed >= least || is_from_source)
}

/// Makes a virtual environment from the Python `base` unless it exists, and installs the packages that it lacks. It
/// fails if the cache cannot be written, if `base` is needed and missing, or if `venv` or pip fails.
fn set_up(environment: &Path, base: Option<&Path>, packages: &[Package], choice: &PythonChoice) -> Result<(), Error> {
    let cache = environment.parent().unwrap_or(environment);
    let unwritable = |error| unwritable_cache(cache, error);
    let lock = fs::create_dir_all(cache)
        .and_then(|()| fs::File::create(cache.join(format!("{ENVIRONMENT}.lock"))))
        .map_err(unwritable)?;
    // Another run may be setting it up right now.
    lock.lock().map_err(cannot("lock", environment))?;

    if !is_installed(environment, ARBOR) {
        let no_python =
            "there is no python3, which Arbor needs. Install Python 3.10 or later, or name one with --python";
        let base = base.ok_or_else(|| Error::Setup(no_python.into()))?;
        choice.announce(&format!(
            "No Python with Arbor {LEAST_ARBOR} was found, so nmlcc sets one up, once, in {}",
            environment.display()
        ));
        let remedy = "On Debian and Ubuntu, install python3-venv";
        execute(
            Command::new(base).args(["-m", "venv", "--clear"]).arg(environment),
            "cannot make a Python environment",
            remedy,
        )?;
    }
    for &package in packages.iter().filter(|&&package| !is_installed(environment, package)) {
        choice.announce(&format!("Installing {} from PyPI", package.name));
        let mut pip = Command::new(interpreter(environment));
        pip.args(["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary=:all:"])
            .args(package.pins);
        let remedy = format!(
            "This needs a network, and Python 3.10 or later. Else install {} yourself, and name that Python with --python",
            package.name
        );
        execute(&mut pip, &format!("cannot install {}", package.name), &remedy)?;
        fs::write(marker(environment, package), "").map_err(unwritable)?;
    }
    Ok(())
}

/// Runs a command, and returns what it printed. If it fails, the error has `fault`, its last line and `remedy`.
pub fn execute(command: &mut Command, fault: &str, remedy: &str) -> Result<Vec<u8>, Error> {
    let output = command.stdin(Stdio::null()).output().map_err(cannot("start", Path::new(command.get_program())))?;
    if output.status.success() {
        return Ok(output.stdout);
    }
    let log = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    Err(Error::Setup(format!(
        "{fault}: {}\n{remedy}",
        log.lines().rfind(|line| !line.trim().is_empty()).unwrap_or_default()
    )))
}
