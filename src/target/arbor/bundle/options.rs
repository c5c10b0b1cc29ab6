//! The choices that shape a bundle.

/// The form in which Arbor gets the mechanisms.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Backend {
    /// They are C++ that nmlcc has written for Arbor's mechanism ABI.
    #[default]
    Native,
    /// They are NMODL, which Arbor's modcc translates.
    Nmodl,
}

/// Says what a bundle holds, and how its scripts run.
#[derive(Clone, Copy)]
pub struct Options {
    /// The back end that the scripts use.
    pub backend: Backend,
    /// Whether to add a C++ program that needs no Python. It uses native kernels.
    pub standalone: bool,
    /// Whether the results of the scripts and the program may leave the folder of a run through a link.
    pub write_anywhere: bool,
}
