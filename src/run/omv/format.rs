//! What `.omt` and `.mep` files hold. As in OMV, keys that mean nothing are ignored.

use std::path::Path;

use indexmap::IndexMap;
use serde::de::{DeserializeOwned, Error};
use serde::{Deserialize, Deserializer, Serialize};
use serde_saphyr::{DuplicateKeyPolicy, UserMessageFormatter};

use crate::source::{DiskLoader, read_text};

/// The part of an `.omt` file that says which engine the test is for.
#[derive(Deserialize)]
pub struct Header {
    pub engine: String,
}

/// An `.omt` file: the simulation to run, the `.mep` file with the expected values, and what to observe.
#[derive(Deserialize, Serialize)]
pub struct Omt<O> {
    pub target: String,
    pub engine: String,
    pub mep: Option<String>,
    pub experiments: Option<IndexMap<String, Experiment<O>>>,
}

#[derive(Deserialize, Serialize)]
pub struct Experiment<O> {
    pub observables: O,
}

/// The kinds of observable that nmlcc checks.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Kind {
    SpikeTimes,
    SpikeRate,
    Resting,
}

impl Kind {
    pub const ALL: [Self; 3] = [Self::SpikeTimes, Self::SpikeRate, Self::Resting];

    pub fn name(self) -> &'static str {
        match self {
            Self::SpikeTimes => "spike times",
            Self::SpikeRate => "spike rate",
            Self::Resting => "resting",
        }
    }
}

/// The observables of an experiment that are of a [`Kind`]. The others have other forms, and are not read.
#[derive(Deserialize)]
pub struct Observables {
    #[serde(rename = "spike times")]
    spike_times: Option<Observable>,
    #[serde(rename = "spike rate")]
    spike_rate: Option<Observable>,
    resting: Option<Observable>,
}

impl Observables {
    pub fn get(&self, kind: Kind) -> Option<&Observable> {
        match kind {
            Kind::SpikeTimes => self.spike_times.as_ref(),
            Kind::SpikeRate => self.spike_rate.as_ref(),
            Kind::Resting => self.resting.as_ref(),
        }
    }
}

/// Where to find one observable in the output files, and how to work it out.
#[derive(Clone, Default, PartialEq, Deserialize, Serialize)]
pub struct Observable {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub file: Option<TraceFile>,
    #[serde(rename = "spiketimes file", skip_serializing_if = "Option::is_none")]
    pub spike_file: Option<SpikeFile>,
    #[serde(rename = "spike detection", skip_serializing_if = "Option::is_none")]
    pub detection: Option<Detection>,
    #[serde(rename = "average last", skip_serializing)]
    pub average_last: Option<usize>,
    #[serde(skip_serializing)]
    pub method: Option<RateMethod>,
    #[serde(skip_serializing)]
    pub start_time: Option<f64>,
    #[serde(skip_serializing)]
    pub end_time: Option<f64>,
    #[serde(default, deserialize_with = "optional_number")]
    pub tolerance: Option<f64>,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct TraceFile {
    pub path: String,
    pub columns: Option<Vec<usize>>,
    /// The number of lines to leave out.
    #[serde(default, skip_serializing)]
    pub header: usize,
    pub scaling: Option<Numbers>,
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
#[serde(untagged, expecting = "expected a number or a list of numbers")]
pub enum Numbers {
    One(f64),
    Several(Vec<f64>),
}

#[derive(Clone, PartialEq, Deserialize, Serialize)]
pub struct SpikeFile {
    pub path: String,
    pub format: SpikeFormat,
    pub ids: Option<Ids>,
    pub scaling: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
pub enum SpikeFormat {
    TimeId,
    IdTime,
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
#[serde(expecting = "expected one id, or '*'")]
pub enum Ids {
    #[serde(rename = "*")]
    All,
    #[serde(untagged)]
    One(i64),
}

#[derive(Clone, Copy, PartialEq, Deserialize, Serialize)]
pub struct Detection {
    #[serde(default)]
    pub method: DetectionMethod,
    #[serde(default, deserialize_with = "number")]
    pub threshold: f64,
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum DetectionMethod {
    #[default]
    Threshold,
    /// Each peak counts.
    Derivative,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
pub enum RateMethod {
    #[serde(rename = "isi based")]
    Intervals,
    #[serde(rename = "duration based")]
    Duration,
}

/// A `.mep` file: the values that each experiment expects.
#[derive(Deserialize, Serialize)]
pub struct Mep<E> {
    #[serde(skip_deserializing)]
    pub system: String,
    pub experiments: IndexMap<String, Expectation<E>>,
}

#[derive(Deserialize, Serialize)]
pub struct Expectation<E> {
    pub expected: E,
}

/// Reads a number that may be in quotes, as OMV allows for a tolerance or a threshold. It fails if there is no number.
fn number<'de, D: Deserializer<'de>>(input: D) -> Result<f64, D::Error> {
    optional_number(input)?.ok_or_else(|| D::Error::custom("expected a number"))
}

fn optional_number<'de, D: Deserializer<'de>>(input: D) -> Result<Option<f64>, D::Error> {
    let parse = |text: String| text.trim().parse().map_err(|_| D::Error::custom(format!("`{text}` is not a number")));
    Option::deserialize(input)?.map(parse).transpose()
}

/// Reads a YAML file. The error names the file and the place in it.
pub fn read<T: DeserializeOwned>(path: &Path) -> Result<T, String> {
    let text = read_text(&DiskLoader, path).map_err(|error| error.message)?;
    let mut options = serde_saphyr::Options::default();
    // As in the library that OMV reads them with.
    options.duplicate_keys = DuplicateKeyPolicy::LastWins;
    serde_saphyr::from_str_with_options(&text, options).map_err(|error| {
        format!("{}: {}", path.display(), error.without_snippet().render_with_formatter(&UserMessageFormatter))
    })
}
