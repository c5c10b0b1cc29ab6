//! The requests of the Python package, and the answers to them. `_compiler.py` is the other end.

use std::ffi::OsString;
use std::fmt::Display;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;
use std::str::FromStr;

use base64::prelude::{BASE64_STANDARD, Engine as _};
use serde::{Deserialize, Deserializer, Serialize};
use serde_path_to_error::Segment;

use super::shelf::{Descriptors, Shelved};
use crate::api::{self, Detectors, Diagnostic, Error, ErrorKind, KernelOptions, Numerics, Random, RunOptions, Variant};
use crate::model::Method;
use crate::run::Engine;
use crate::source::Array;
use crate::target::arbor::bundle::Backend;
use crate::target::kernel::Target;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Message {
    /// Python's current folder, which the server enters first. With none, it stays where it is.
    pub folder: Option<PathBytes>,
    pub request: Request,
}

impl Message {
    /// Reads the JSON of a request. An error names the field that is wrong, which is most often a user's option.
    pub fn parse(json: &[u8]) -> Result<Self, Error> {
        serde_path_to_error::deserialize(&mut serde_json::Deserializer::from_slice(json)).map_err(|error| {
            let reason = error.inner().to_string();
            // The user has never seen the JSON, so a place in it would not help.
            let reason = reason.rsplit_once(" at line ").map_or(reason.as_str(), |(reason, _)| reason);
            match error.path().iter().rfind(|segment| matches!(segment, Segment::Map { .. })) {
                Some(field) => Error::usage(format!("`{field}` is not valid: {reason}")),
                None => Error::usage(format!("the request is not valid: {reason}")),
            }
        })
    }
}

/// In JSON, each is `{"its_name": {…}}`, or just its name if it has no fields.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Request {
    /// Does nothing, so its answer shows that the earlier requests have ended.
    Wait,
    /// Names the model of the later requests, the first of which reads it. With a `text`, `file` is only its name.
    Open {
        file: PathBytes,
        text: Option<String>,
        include: Vec<PathBytes>,
        #[serde(default)]
        arrays: Vec<NamedArray>,
    },
    /// Finds what would keep a run from starting.
    Check { options: Box<Options> },
    /// Runs the simulation, or else the variants of a sweep. The results go to a store in the folder `results`.
    Run { options: Box<Options>, variants: Option<Vec<Variant>>, archive: Option<PathBytes>, results: PathBytes },
    /// Writes what the driver needs for a recipe to the folder `bundle`.
    Recipe { options: Box<Options>, detectors: Detectors, bundle: PathBytes },
    /// Writes the ACC files, the script and the NMODL of one cell, or of all, to the folder `files`.
    Cell { id: Option<String>, prefix: Option<String>, set: Vec<(String, String)>, files: PathBytes },
    /// Writes one component's step to `folder`, and gives a list with the name of the file.
    Kernel { choices: KernelChoices, set: Vec<(String, String)>, folder: PathBytes },
    /// Writes a description of NEURON's model as NeuroML, to `folder`. `file` is only the name of the description.
    Import { file: PathBytes, description: String, folder: PathBytes },
    /// Characterises the model and those of some other files, and writes the results to a folder.
    Characterise(Box<CharacteriseRequest>),
    /// Starts a live simulation, and gives its number. First it ends those that Python has dropped.
    Start { options: Box<Options>, dropped: Vec<u64>, shelf: Descriptors },
    /// Asks something of the live simulation with this number.
    Live(u64, LiveRequest),
}

/// An array that an `.eqs` text may read.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NamedArray {
    name: String,
    columns: usize,
    values: Bytes,
}

impl From<NamedArray> for (String, Array) {
    fn from(NamedArray { name, columns, values }: NamedArray) -> Self {
        (name, Array::with_columns(&values.numbers(), columns))
    }
}

/// What a live simulation can be asked. [`api::Simulation`] says what each does.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum LiveRequest {
    /// Gives the time, the step and the duration.
    Clock,
    /// Advances by a time that has its unit, or else is in ms.
    Advance(String),
    Paths(String),
    /// Puts the values on the shelf, and gives their count.
    Get(String),
    SetNumbers(String, Shelved),
    SetText(String, String),
    SetSpikes {
        population: String,
        times: Shelved,
        cells: Option<Vec<u64>>,
    },
    Projection(String),
    Snapshot,
    Restore(Bytes),
    Reseed(u64),
    /// Writes the results to a store in this folder.
    Results(PathBytes),
    Close,
}

/// Bytes, which in JSON are a text in Base64. Numbers travel as their little-endian bytes, since JSON has no NaN.
#[derive(Deserialize, Serialize, Clone)]
#[serde(try_from = "String", into = "String")]
pub struct Bytes(pub Vec<u8>);

impl Bytes {
    pub fn of_numbers(numbers: &[f64]) -> Self {
        Self(numbers.iter().flat_map(|number| number.to_le_bytes()).collect())
    }

    pub fn numbers(&self) -> Vec<f64> {
        self.0.as_chunks().0.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect()
    }
}

impl TryFrom<String> for Bytes {
    type Error = base64::DecodeError;

    fn try_from(text: String) -> Result<Self, Self::Error> {
        BASE64_STANDARD.decode(text).map(Self)
    }
}

impl From<Bytes> for String {
    fn from(bytes: Bytes) -> Self {
        BASE64_STANDARD.encode(bytes.0)
    }
}

/// The bytes of a path, which need not be text.
#[derive(Deserialize)]
pub struct PathBytes(Vec<u8>);

impl From<PathBytes> for PathBuf {
    fn from(path: PathBytes) -> Self {
        OsString::from_vec(path.0).into()
    }
}

/// The options of a run, under the names that Python gives them. [`RunOptions`] says what each means.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Options {
    set: Vec<(String, String)>,
    /// The text of each stimulus, with any samples.
    stimuli: Vec<(String, Option<NamedArray>)>,
    no_inputs: bool,
    cell: Option<String>,
    copies: Option<u32>,
    duration: Option<Time>,
    step: Option<Time>,
    seed: Option<u64>,
    method: Option<Named<Method>>,
    random: Option<Named<Random>>,
    tolerance: Option<f64>,
    engine: Option<Named<Engine>>,
    backend: Option<BackendName>,
    threads: Option<u32>,
    python: Option<PathBytes>,
    record: Vec<String>,
    record_spikes: Vec<String>,
    every: Option<Time>,
    electrodes: Vec<String>,
    conductivity: Option<f64>,
    /// The content of a file with a saved state.
    load_state: Option<Bytes>,
}

impl TryFrom<Box<Options>> for RunOptions {
    type Error = Error;

    fn try_from(options: Box<Options>) -> Result<Self, Error> {
        let method = options.method.map(|Named(method)| method);
        Ok(Self {
            state: options.load_state.map(|Bytes(bytes)| api::Snapshot::from_bytes(&bytes)).transpose()?,
            set: options.set,
            stimuli: options.stimuli.into_iter().map(stimulus).collect::<Result<_, _>>()?,
            no_inputs: options.no_inputs,
            cell: options.cell,
            copies: options.copies,
            duration: options.duration.map(|time| time.milliseconds),
            step: options.step.map(|time| time.milliseconds),
            seed: options.seed,
            random: options.random.map(|Named(random)| random).unwrap_or_default(),
            numerics: Numerics { method, tolerance: options.tolerance, ..Numerics::default() },
            engine: options.engine.map(|Named(engine)| engine).unwrap_or_default(),
            threads: options.threads,
            backend: options.backend.map(|name| match name {
                BackendName::Native => Backend::Native,
                BackendName::Nmodl => Backend::Nmodl,
            }),
            python: options.python.map(|python| PathBuf::from(python).into()),
            record: options.record,
            record_spikes: options.record_spikes,
            every: options.every.map(|time| time.milliseconds),
            electrodes: options.electrodes,
            conductivity: options.conductivity,
            ..Self::default()
        })
    }
}

/// Parses a stimulus, and gives it any samples.
fn stimulus((text, samples): (String, Option<NamedArray>)) -> Result<api::Stimulus, Error> {
    let parsed: api::Stimulus = text.parse()?;
    Ok(match samples.map(<(String, Array)>::from) {
        Some((_, samples)) => parsed.with_samples(samples),
        None => parsed,
    })
}

/// The options of a kernel, under the names that Python gives them. [`KernelOptions`] says what each means.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct KernelChoices {
    target: Named<Target>,
    component: Option<String>,
    method: Option<Named<Method>>,
    tolerance: Option<f64>,
    cold_schemes: bool,
}

impl From<KernelChoices> for KernelOptions {
    fn from(
        KernelChoices { target: Named(language), component, method, tolerance, cold_schemes }: KernelChoices,
    ) -> Self {
        let method = method.map(|Named(method)| method);
        Self { language, component, numerics: Numerics { method, tolerance, cold_schemes } }
    }
}

/// What `nmlcc.characterise` asks for.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CharacteriseRequest {
    pub choices: CharacteriseChoices,
    pub others: Vec<PathBytes>,
    /// The folders in which the includes of the other files are looked for.
    pub include: Vec<PathBytes>,
    pub folder: PathBytes,
    pub figure: Option<FigureFormat>,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FigureFormat {
    Png,
    Svg,
}

/// The options of a characterisation, under the names that Python gives them. [`api::CharacteriseOptions`] says what
/// each means.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CharacteriseChoices {
    cells: Vec<String>,
    channels: Vec<String>,
    reversal: Option<String>,
    concentrations: Vec<(String, f64)>,
    only: Vec<Named<api::Protocol>>,
    set: Vec<(String, String)>,
    compare: Vec<Variant>,
    currents: Option<String>,
    points: Option<usize>,
    duration: Option<Time>,
    step: Option<Time>,
    threshold: Option<String>,
    input: Option<String>,
    voltage: Option<String>,
    method: Option<Named<Method>>,
    tolerance: Option<f64>,
    engine: Named<Engine>,
    threads: Option<u32>,
    python: PathBytes,
}

impl From<CharacteriseChoices> for api::CharacteriseOptions {
    fn from(choices: CharacteriseChoices) -> Self {
        let method = choices.method.map(|Named(method)| method);
        Self {
            cells: choices.cells,
            channels: choices.channels,
            reversal: choices.reversal,
            concentrations: choices.concentrations,
            only: choices.only.into_iter().map(|Named(protocol)| protocol).collect(),
            set: choices.set,
            compare: choices.compare,
            currents: choices.currents,
            points: choices.points,
            duration: choices.duration.map(|time| time.milliseconds),
            step: choices.step.map(|time| time.milliseconds),
            threshold: choices.threshold,
            input: choices.input,
            voltage: choices.voltage,
            numerics: Numerics { method, tolerance: choices.tolerance, ..Numerics::default() },
            engine: choices.engine.0,
            threads: choices.threads,
            python: Some(PathBuf::from(choices.python).into()),
        }
    }
}

/// A time, which in JSON is a text such as `"2 s"` or `"40"`.
#[derive(Deserialize)]
#[serde(try_from = "String")]
pub struct Time {
    pub milliseconds: f64,
}

impl TryFrom<String> for Time {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        Ok(Self { milliseconds: api::milliseconds(&text)? })
    }
}

/// A choice, which in JSON is its name on the command line.
struct Named<T>(T);

impl<'de, T: FromStr<Err: Display>> Deserialize<'de> for Named<T> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        String::deserialize(input)?.parse().map(Self).map_err(serde::de::Error::custom)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum BackendName {
    Native,
    Nmodl,
}

#[derive(Serialize)]
pub struct Answer {
    /// The cause, if the request has failed.
    error: Option<ErrorKind>,
    /// All errors and warnings of the request, in their order.
    diagnostics: Vec<Rendered>,
    /// What the request has given, which for most is `null`.
    value: serde_json::Value,
}

/// What a request that has succeeded gives.
#[derive(Default)]
pub struct Reply {
    pub warnings: Vec<Diagnostic>,
    pub value: serde_json::Value,
}

/// A diagnostic as `--format json` has it, and with its text.
#[derive(Serialize)]
struct Rendered {
    rendered: String,
    #[serde(flatten)]
    diagnostic: Diagnostic,
}

impl From<Result<Reply, Error>> for Answer {
    fn from(result: Result<Reply, Error>) -> Self {
        let (error, diagnostics, value) = match result {
            Ok(reply) => (None, reply.warnings, reply.value),
            Err(error) => (Some(error.kind()), [error.earlier_warnings(), error.diagnostics()].concat(), ().into()),
        };
        let with_text = |diagnostic: Diagnostic| Rendered { rendered: diagnostic.rendered.clone(), diagnostic };
        Self { error, diagnostics: diagnostics.into_iter().map(with_text).collect(), value }
    }
}
