//! A scratch folder in which to call the library or start the binary, and builders for small models.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::OnceLock;

use nmlcc::{
    CheckOptions, Conversion, Diagnostic, Engine, Error, FileOptions, LoadOptions, Model, RunOptions, Written,
};
use pretty_assertions::assert_eq;
use tempfile::TempDir;

/// The flags for Arbor's two back ends, either of which also chooses Arbor as the engine.
pub const BACKENDS: [&str; 2] = ["--backend=native", "--backend=nmodl"];
pub const ENGINES: [&str; 2] = ["--engine=direct", "--engine=arbor"];
/// This flag takes the more accurate step, for a comparison with a closed form. The default has the references' errors.
pub const MIXED: &str = "--method=mixed";
/// This flag takes nmlcc's random streams, so that back ends can be compared. NMODL cannot carry those of the
/// references.
pub const OWN_RANDOM: &str = "--random=own";
/// This flag makes a bundle's script share the kernels of `nmlcc run`.
pub const KERNEL_CACHE: &str = concat!("--cache=", env!("CARGO_TARGET_TMPDIR"), "/nmlcc/kernels");
/// The area of the cell that [`sphere`] writes, in m².
pub const SPHERE_AREA: f64 = std::f64::consts::PI * 20e-6 * 20e-6;

/// Returns the absolute form of a path that is relative to the repository's root.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

/// Returns the absolute path of a file in `example/`.
pub fn example(name: &str) -> String {
    repository("example").join(name).to_str().unwrap().into()
}

pub fn example_text(name: &str) -> String {
    fs::read_to_string(example(name)).unwrap()
}

/// Returns whether `cargo quick` runs the current test. Each test has a thread with its name.
fn is_quick_test() -> bool {
    std::thread::current().name().is_some_and(|name| name.contains("::quick_"))
}

/// Returns the Python to name to a run, in case it takes Arbor. For a quick test, that is one that does not exist.
fn python_for_runs() -> &'static Path {
    if is_quick_test() { Path::new("/quick/tests/have/no/python") } else { python() }
}

/// Returns a Python that has `tests/requirements.txt`. It is set up on first use, and kept in Cargo's target folder.
pub fn python() -> &'static Path {
    assert!(!is_quick_test(), "a test whose name starts with `quick_` must not need Python");
    static PYTHON: OnceLock<PathBuf> = OnceLock::new();
    PYTHON.get_or_init(|| {
        let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join("python");
        let lock = fs::File::create(folder.with_extension("lock")).unwrap();
        lock.lock().unwrap();
        let (requirements, installed) = (repository("tests/requirements.txt"), folder.join("requirements.txt"));
        if fs::read(&installed).ok() != fs::read(&requirements).ok() || !folder.join("bin/python").is_file() {
            succeed(Command::new("python3").args(["-m", "venv", "--clear"]).arg(&folder));
            succeed(
                Command::new(folder.join("bin/python"))
                    .args(["-m", "pip", "install", "--quiet", "-r"])
                    .arg(&requirements),
            );
            fs::copy(requirements, installed).unwrap();
        }
        folder.join("bin/python")
    })
}

/// Makes a command use the caches that all tests share: that of nmlcc, and the headers of `tests/precompile`.
pub fn share_caches(command: &mut Command) -> &mut Command {
    // The headers are Arbor's, so they go when the Python that has Arbor is set up anew.
    let headers = Path::new(env!("CARGO_TARGET_TMPDIR")).join("python/precompiled");
    let launcher = format!("{};{}", repository("tests/precompile").display(), headers.display());
    command.env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")).env("CMAKE_CXX_COMPILER_LAUNCHER", launcher)
}

pub fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?} gave {}:\n{}", output.status, stderr(&output));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a command that must exit with status 1, and returns its standard error.
#[track_caller]
pub fn fail(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1), "{command:?}:\n{}", stderr(&output));
    stderr(&output)
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64, relative: f64) {
    assert!(
        (found - expected).abs() <= relative * expected.abs(),
        "found {found:e}, expected {expected:e} within {relative:e}"
    );
}

#[track_caller]
pub fn assert_all_close(found: &[f64], expected: &[f64], relative: f64) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        assert_close(*found, *expected, relative);
    }
}

pub fn mean_and_variance(values: &[f64]) -> (f64, f64) {
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    (mean, values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64)
}

/// A scratch folder, which is removed when it is dropped. Commands run in it, and names are relative to it.
pub struct Folder(TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
        self
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// Returns the sorted names in a subfolder, without nmlcc's ledger. A subfolder that is missing has none.
    pub fn list(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).into_iter().flatten();
        let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.retain(|name| name != ".nmlcc.json");
        names.sort();
        names
    }

    /// Returns a command that starts the binary in this folder, with the cache that all tests share.
    pub fn nmlcc(&self, arguments: &[&str]) -> Command {
        self.prepare(Command::new(env!("CARGO_BIN_EXE_nmlcc")), arguments)
    }

    /// Returns a command like that of [`Self::nmlcc`], which first runs the shell commands in `limits`. If one of them
    /// fails, nmlcc does not start.
    pub fn nmlcc_within(&self, limits: &str, arguments: &[&str]) -> Command {
        let mut shell = Command::new("sh");
        shell.args(["-e", "-c", &format!(r#"{limits}; exec "$0" "$@""#), env!("CARGO_BIN_EXE_nmlcc")]);
        self.prepare(shell, arguments)
    }

    fn prepare(&self, mut command: Command, arguments: &[&str]) -> Command {
        share_caches(&mut command).args(arguments).current_dir(self.0.path());
        if arguments.contains(&"run") || arguments.contains(&"test") {
            command.env("NMLCC_PYTHON", python_for_runs());
        }
        command
    }

    /// Returns a command that starts the Python of the tests in this folder.
    pub fn python(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(python());
        share_caches(&mut command).args(arguments).current_dir(self.0.path());
        command
    }

    /// Returns a command that runs a script which can import the Python package.
    pub fn with_package(&self, script: &str) -> Command {
        let binaries = Path::new(env!("CARGO_BIN_EXE_nmlcc")).parent().unwrap().display();
        let mut command = self.python(&["-B", "-c", script]);
        command.env("PYTHONPATH", repository("python"));
        command.env("PATH", format!("{binaries}:{}", std::env::var("PATH").unwrap()));
        command
    }

    /// Reads a result file of tab-separated numbers, and skips its heading.
    pub fn table(&self, name: &str) -> Table {
        Table(
            self.read(name)
                .lines()
                .filter(|line| !line.starts_with('#'))
                .map(|line| line.split('\t').map(|value| value.parse().unwrap()).collect())
                .collect(),
        )
    }
}

/// These methods call the library in this process, on a file of the folder.
impl Folder {
    /// Returns the model in a file. Its first operation reads the file, and reports any fault in that.
    pub fn model(&self, file: &str) -> Model {
        Model::open([self.path(file)], &LoadOptions::default())
    }

    /// Returns every error and warning of a file that must run on this engine.
    pub fn check(&self, file: &str, engine: Engine) -> Vec<Diagnostic> {
        self.model(file).check(&CheckOptions { engine, ..CheckOptions::default() })
    }

    /// Converts a file into the subfolder `out`.
    pub fn convert(&self, file: &str, conversion: impl Into<Conversion>) -> Result<Written, Error> {
        self.model(file).convert_to_folder(conversion, self.path("out"))
    }

    /// Runs a file with the default options, and writes its results into the folder.
    pub fn run(&self, file: &str) -> Result<Written, Error> {
        let options = RunOptions { python: Some(python_for_runs().into()), ..RunOptions::default() };
        self.model(file).run_to_files(&options, &FileOptions { folder: self.path(""), ..FileOptions::default() })
    }

    /// Returns diagnostics as the command would print them in this folder.
    pub fn as_text(&self, diagnostics: &[Diagnostic]) -> String {
        self.with_relative_paths(&String::from_iter(diagnostics.iter().map(|diagnostic| diagnostic.rendered.as_str())))
    }

    /// Returns diagnostics as `--format json` would give them in this folder.
    pub fn as_json(&self, diagnostics: &[Diagnostic]) -> Vec<serde_json::Value> {
        serde_json::from_str(&self.with_relative_paths(&serde_json::to_string(diagnostics).unwrap())).unwrap()
    }

    fn with_relative_paths(&self, text: &str) -> String {
        let folder = self.0.path().display();
        // A hint lists the places that were searched, where the command has this folder as its current one.
        text.replace(&format!("{folder}/"), "").replace(&format!("{folder}, . "), ". ")
    }
}

/// Checks a file, and returns its diagnostics as JSON.
pub fn diagnostics_of(folder: &Folder, file: &str) -> Vec<serde_json::Value> {
    folder.as_json(&folder.check(file, Engine::Auto))
}

/// Checks a file that must have an error, and returns the text of its diagnostics.
#[track_caller]
pub fn refusal_of(folder: &Folder, file: &str) -> String {
    let diagnostics = folder.check(file, Engine::Auto);
    assert!(diagnostics.iter().any(Diagnostic::is_error), "{file} has no error: {diagnostics:?}");
    folder.as_text(&diagnostics)
}

/// Returns a folder with the files of the squid example, after each edit in turn has replaced its first text by its
/// second.
pub fn edited_squid(edits: &[(&str, &str)]) -> Folder {
    let folder = Folder::new();
    for name in ["LEMS_hh_cell.xml", "nml-hh-cell.nml", "nml-simple-ion-channels.xml"] {
        folder.write(name, edits.iter().fold(example_text(name), |text, (old, new)| text.replace(old, new)));
    }
    folder
}

/// Runs the text as `model.eqs`, and returns the folder that has the results.
/// With flags it starts the binary, and with none it runs in this process.
#[track_caller]
pub fn run_equations(text: &str, flags: &[&str]) -> Folder {
    let folder = Folder::new();
    folder.write("model.eqs", text);
    if flags.is_empty() {
        folder.run("model.eqs").unwrap();
    } else {
        succeed(folder.nmlcc(&["run", "model.eqs"]).args(flags));
    }
    folder
}

/// The rows of an output file.
#[derive(Debug, PartialEq)]
pub struct Table(pub Vec<Vec<f64>>);

impl Table {
    pub fn column(&self, index: usize) -> Vec<f64> {
        self.0.iter().map(|row| row[index]).collect()
    }

    /// Returns the first row at or after a time in ms.
    pub fn at(&self, time: f64) -> &[f64] {
        self.0.iter().find(|row| row[0] * 1e3 >= time - 1e-9).unwrap()
    }

    pub fn last(&self) -> &[f64] {
        self.0.last().unwrap()
    }

    /// Returns the spike times of one id in ms, from a file in the format `TIME_ID`.
    pub fn spikes(&self, id: usize) -> Vec<f64> {
        self.0.iter().filter(|row| row[1] == id as f64).map(|row| row[0] * 1e3).collect()
    }

    /// Checks that each column agrees with that of `other`, to within the share `relative` of its largest magnitude.
    #[track_caller]
    pub fn assert_like(&self, other: &Table, relative: f64) {
        assert_eq!(self.0.len(), other.0.len());
        for index in 0..self.0[0].len() {
            let (ours, theirs) = (self.column(index), other.column(index));
            let scale = ours.iter().fold(0.0, |most: f64, value| most.max(value.abs()));
            let is_like = ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() <= relative * scale);
            assert!(is_like, "column {index} differs by more than {relative:e}");
        }
    }
}

/// A LEMS simulation of the component `net`, which writes `traces.dat` and `spikes.dat`.
#[derive(Clone)]
pub struct Experiment {
    pub model: String,
    pub length: f64,
    pub step: f64,
    pub traces: Vec<String>,
    pub spikes: Vec<String>,
}

impl Experiment {
    /// Makes an experiment that records nothing yet. The length and the step are in ms.
    pub fn new(model: impl Into<String>, length: f64, step: f64) -> Self {
        Self { model: model.into(), length, step, traces: Vec::new(), spikes: Vec::new() }
    }

    pub fn record<S: ToString>(self, paths: impl IntoIterator<Item = S>) -> Self {
        Self { traces: paths.into_iter().map(|path| path.to_string()).collect(), ..self }
    }

    pub fn spikes_of<S: ToString>(self, paths: impl IntoIterator<Item = S>) -> Self {
        Self { spikes: paths.into_iter().map(|path| path.to_string()).collect(), ..self }
    }

    /// Returns the text of the LEMS file.
    pub fn lems(&self) -> String {
        let Self { model, length, step, .. } = self;
        let elements = |paths: &[String], tag: &str, key: &str| -> String {
            paths.iter().enumerate().map(|(id, path)| format!("\n<{tag} id=\"{id}\" {key}=\"{path}\"/>")).collect()
        };
        let (columns, selections) =
            (elements(&self.traces, "OutputColumn", "quantity"), elements(&self.spikes, "EventSelection", "select"));
        format!(
            r#"<Lems>
{model}
<Simulation id="sim" length="{length}ms" step="{step}ms" target="net">
<OutputFile id="traces" fileName="traces.dat">{columns}
</OutputFile>
<EventOutputFile id="spikes" fileName="spikes.dat" format="TIME_ID">{selections}
</EventOutputFile>
</Simulation>
</Lems>
"#
        )
    }

    /// Returns a new folder that has the simulation as `LEMS.xml`.
    pub fn folder(&self) -> Folder {
        let folder = Folder::new();
        folder.write("LEMS.xml", self.lems());
        folder
    }

    #[track_caller]
    pub fn run_in_folder(&self, flags: &[&str]) -> Folder {
        let folder = self.folder();
        succeed(folder.nmlcc(&["run", "LEMS.xml"]).args(flags));
        folder
    }

    /// Runs the simulation, and returns its traces.
    #[track_caller]
    pub fn run(&self, flags: &[&str]) -> Table {
        self.run_in_folder(flags).table("traces.dat")
    }
}

/// Returns the element of the cell `cell`, which has 1 uF/cm² and 100 Ω·cm, and starts at -65 mV. `membrane` and
/// `inside` are added to its membrane and intracellular properties.
pub fn cell(morphology: &str, membrane: &str, inside: &str) -> String {
    format!(
        r#"<cell id="cell">
<morphology id="shape">{morphology}</morphology>
<biophysicalProperties id="bio">
<membraneProperties>{membrane}
<spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
</membraneProperties>
<intracellularProperties>{inside}<resistivity value="100ohm_cm"/></intracellularProperties>
</biophysicalProperties>
</cell>"#
    )
}

/// Returns a segment along x, with lengths in µm. `parent` holds the attributes of its `<parent>`, and is empty for a
/// root.
pub fn segment(id: u32, parent: &str, [from, to]: [f64; 2], diameter: f64) -> String {
    let point = |tag, x| format!(r#"<{tag} x="{x}" y="0" z="0" diameter="{diameter}"/>"#);
    let parent = if parent.is_empty() { String::new() } else { format!("<parent {parent}/>") };
    format!(r#"<segment id="{id}">{parent}{}{}</segment>"#, point("proximal", from), point("distal", to))
}

/// Returns a group that makes some segments one cable of `divisions` compartments.
pub fn cable(id: &str, segments: &[u32], divisions: u32) -> String {
    let members: String = segments.iter().map(|id| format!(r#"<member segment="{id}"/>"#)).collect();
    let count = format!(r#"<property tag="numberInternalDivisions" value="{divisions}"/>"#);
    format!(r#"<segmentGroup id="{id}" neuroLexId="sao864921383">{count}{members}</segmentGroup>"#)
}

/// Returns a [`cell`] that is a sphere with a diameter of 20 µm.
pub fn sphere(membrane: &str, inside: &str) -> String {
    cell(&segment(0, "", [0.0, 0.0], 20.0), membrane, inside)
}

pub const LEAK_CHANNEL: &str = r#"<ionChannelPassive id="pas" conductance="10pS"/>"#;
/// With this density of [`LEAK_CHANNEL`], a [`cell`] has a time constant of 10 ms.
pub const LEAK: &str =
    r#"<channelDensity id="leak" ionChannel="pas" condDensity="1S_per_m2" erev="-65mV" ion="non_specific"/>"#;

/// Returns the network `net` at 20 degC, with `cell` as `pop[0]`. An input, if given, must have the id `input`.
pub fn alone(input: &str) -> String {
    let placed = if input.is_empty() { "" } else { r#"<explicitInput target="pop[0]" input="input"/>"# };
    format!(
        r#"{input}
<network id="net" type="networkWithTemperature" temperature="20degC">
<population id="pop" component="cell" size="1"/>{placed}
</network>"#
    )
}

/// Returns a network that holds its cell at -65 mV, and from 1 ms on at a voltage in mV.
pub fn clamp_to(voltage: f64) -> String {
    alone(&format!(
        r#"<voltageClampTriple id="input" active="1" delay="1ms" duration="1e6ms" conditioningVoltage="-65mV"
 testingVoltage="{voltage}mV" returnVoltage="-65mV" simpleSeriesResistance="1e-3ohm"/>"#
    ))
}

/// Returns a network whose cell gets a constant current from 1 ms on.
pub fn pulse(amplitude: &str) -> String {
    alone(&format!(r#"<pulseGenerator id="input" delay="1ms" duration="1e6ms" amplitude="{amplitude}"/>"#))
}

/// Returns the recording path of something in the membrane properties of the cell that [`alone`] holds.
pub fn membrane(path: &str) -> String {
    format!("pop[0]/bio/membraneProperties/{path}")
}
