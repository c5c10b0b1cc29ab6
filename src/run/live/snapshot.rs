//! The whole state of a simulation at one time, and the format of the files that store one.
//!
//! A file is the line `nmlcc state, format 1`, then [`Snapshot`] in the encoding of the `postcard` crate, and then the
//! SHA-256 digest of that encoding. A change to any type in it needs a new format, and a reader for the old one.
//!
//! Format 2 is that of a state with lists of spikes. Those follow the rest in the same encoding, before the digest.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use super::identity::Identity;
use super::openings::Openings;
use super::selection::Selection;
use crate::model::Model;
use crate::run::spike_list::SpikeList;
use crate::source::{Code, Diagnostic};

const HEADING: &str = "nmlcc state, format ";
const PLAIN_FORMAT: u32 = 1;
const FORMAT_WITH_SPIKES: u32 = 2;

/// Values that a caller has given to the variables of a path.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Setting {
    /// The number of steps that had been taken by then.
    pub step: u64,
    pub path: String,
    /// The values in SI units: one for all that the path names, or one for each.
    pub values: Vec<f64>,
}

/// Something that a caller has done to a simulation between two steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub enum Intervention {
    Set(Setting),
    /// The random streams got new numbers once `step` steps had been taken.
    Reseed {
        step: u64,
        key: u64,
    },
    /// Only format 2 has these.
    Spikes(SpikeList),
}

impl Intervention {
    /// Returns the number of steps that had been taken by then.
    pub fn step(&self) -> u64 {
        match self {
            Self::Set(Setting { step, .. }) | Self::Reseed { step, .. } | Self::Spikes(SpikeList { step, .. }) => *step,
        }
    }

    /// Returns how many values the caller gave.
    pub fn value_count(&self) -> usize {
        match self {
            Self::Set(setting) => setting.values.len(),
            Self::Reseed { .. } => 1,
            Self::Spikes(list) => list.times.len().max(1),
        }
    }
}

/// All that a simulation needs to go on from some step. It holds no recorded results.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Snapshot {
    pub(super) identity: Identity,
    /// The number of steps that had been taken.
    pub step: u64,
    /// The time in seconds.
    pub time: f64,
    /// The attributes that a caller has changed since the start, each with its path and its value as `--set` takes them.
    pub attributes: Vec<(String, String)>,
    pub(super) openings: Openings,
    /// The last setting of each path that has parameters or weights, in their order.
    pub(super) parameters: Vec<Setting>,
    /// Every intervention since the time 0, unless they are too many or do not tell how the state came about.
    pub(super) history: Option<Vec<Intervention>>,
    /// The key that was last mixed into the random streams, if any was.
    pub(super) random_key: Option<u64>,
    /// The `gid` of each spike generator, in their order, with the rate per ms for which it has timed its next spike.
    pub(super) rates: Vec<(u32, f64)>,
    /// The states, the events in flight and the random streams, in the engine's own encoding.
    pub(super) engine_state: Vec<u8>,
    /// The last list of spikes that each population was given.
    #[serde(skip)]
    pub(super) spike_lists: Vec<SpikeList>,
}

impl Setting {
    /// Gives each of its parameters that differs between two models the value of the first. Returns whether that leaves
    /// any of its values, or `None` if its path does not name the same in both.
    fn yield_to(&mut self, model: &Model, other: &Model) -> Option<bool> {
        let (named, in_other) = (Selection::of(model, &self.path).ok()?, Selection::of(other, &self.path).ok()?);
        if named.matches.len() != in_other.matches.len() {
            return None;
        }
        let mut values = Vec::from_iter(self.values.iter().copied().cycle().take(named.matches.len()));
        let mut replaced = 0;
        for ((found, twin), value) in named.matches.iter().zip(&in_other.matches).zip(&mut values) {
            // A state has no value in a model.
            let Ok(in_model) = model.value_of(&named.variables[found.variable]) else { continue };
            if in_model != other.value_of(&in_other.variables[twin.variable]).ok()? {
                *value = in_model * found.si_factor;
                replaced += 1;
            }
        }
        if replaced > 0 {
            self.values = values;
        }
        Some(replaced < named.matches.len())
    }
}

impl Snapshot {
    /// Returns the changes that had been made to the files of its model, each as `--set` takes it.
    pub fn changes(&self) -> &[String] {
        self.identity.changes()
    }

    pub fn has_set_parameters(&self) -> bool {
        !self.parameters.is_empty()
    }

    /// Forgets what was set in each parameter or weight that differs between two models, so that it has the value of
    /// `model` after a restore. It also gives up the history, which would set those again.
    pub fn forget_parameters_that_differ(&mut self, model: &Model, other: &Model) {
        self.parameters.retain_mut(|setting| setting.yield_to(model, other).unwrap_or(true));
        self.history = None;
    }

    /// Returns the content of a file that stores it.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Diagnostic> {
        let format = if self.spike_lists.is_empty() { PLAIN_FORMAT } else { FORMAT_WITH_SPIKES };
        let heading = format!("{HEADING}{format}\n").into_bytes();
        let start = heading.len();
        let failure = |error| Code::Internal.plain(format!("cannot encode a state: {error}"));
        let mut bytes = postcard::to_extend(self, heading).map_err(failure)?;
        if format == FORMAT_WITH_SPIKES {
            bytes = postcard::to_extend(&self.spike_lists, bytes).map_err(failure)?;
        }
        bytes.extend(Sha256::digest(&bytes[start..]));
        Ok(bytes)
    }

    /// Whether a file that starts with these bytes stores a state, of any format.
    pub fn is_start_of_file(bytes: &[u8]) -> bool {
        bytes.starts_with(HEADING.as_bytes())
    }

    /// Reads the content of a file. `name` is what an error calls that.
    pub fn from_bytes(bytes: &[u8], name: &str) -> Result<Self, Diagnostic> {
        let Some(rest) = bytes.strip_prefix(HEADING.as_bytes()) else {
            return Err(Code::BadValue
                .plain(format!("{name} is no saved state of nmlcc"))
                .hint("`nmlcc run --save-state` writes one"));
        };
        let damaged = || Code::BadValue.plain(format!("{name} is a saved state that is damaged or cut short"));
        let (format, rest) = rest.split_at(rest.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?);
        let format: u32 = str::from_utf8(format).ok().and_then(|text| text.parse().ok()).ok_or_else(damaged)?;
        if ![PLAIN_FORMAT, FORMAT_WITH_SPIKES].contains(&format) {
            let error = Code::BadValue
                .plain(format!("{name} is a saved state of format {format}, and this nmlcc reads {PLAIN_FORMAT} and {FORMAT_WITH_SPIKES}"));
            return Err(error.hint("use the version of nmlcc that saved it, or a later one"));
        }
        let (encoded, digest) = rest[1..].split_last_chunk::<32>().ok_or_else(damaged)?;
        if Sha256::digest(encoded)[..] != digest[..] {
            return Err(damaged());
        }
        let (mut snapshot, rest): (Self, _) = postcard::take_from_bytes(encoded).map_err(|_| damaged())?;
        if format == FORMAT_WITH_SPIKES {
            snapshot.spike_lists = postcard::from_bytes(rest).map_err(|_| damaged())?;
        }
        Ok(snapshot)
    }
}
