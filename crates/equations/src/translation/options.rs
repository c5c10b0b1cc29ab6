//! What the caller of a translation chooses.

/// The simulator that a translation is meant for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// The compiler takes every construct of the language as it is.
    Nmlcc,
    /// Any LEMS simulator takes Euler's step, and only what LEMS has words for. The rest is rewritten or refused.
    Others,
}

pub struct Options<'a> {
    pub audience: Audience,
    /// Whether to leave out the network and its run, as for a file that another includes.
    pub only_definitions: bool,
    /// The seed to take in place of the file's.
    pub seed: Option<u64>,
    /// Whether a `Poisson` or `Regular` group at 0 Hz gets a generator, so that its rate can be raised during a run.
    pub keeps_silent_generators: bool,
    /// The names of the core types, which no type of the file may keep.
    pub core_types: &'a [&'a str],
}
