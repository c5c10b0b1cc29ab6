//! The kinds of stimulus, and the keys that each takes.

/// What a stimulus does to its cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Step,
    Ramp,
    Chirp,
    Noise,
    Waveform,
    Clamp,
    Synapses,
}

/// What holds for a key that the text leaves out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Absent {
    Error,
    /// It has this value.
    Default(&'static str),
    /// The cell or the run decides. It is a number, which a change may still give.
    Open,
    /// It names something or is a list, so no change can give it.
    Unused,
}

use Absent::{Default, Error, Open, Unused};

type Key = (&'static str, Absent);

const OF_ALL: [Key; 4] = [("id", Unused), ("to", Unused), ("group", Unused), ("delay", Default("0ms"))];
const OF_ELECTRODES: [Key; 4] = [("segment", Open), ("fraction", Open), ("distance", Open), ("into", Unused)];

impl Kind {
    pub(super) const ALL: [Self; 7] =
        [Self::Step, Self::Ramp, Self::Chirp, Self::Noise, Self::Waveform, Self::Clamp, Self::Synapses];

    pub fn name(self) -> &'static str {
        match self {
            Self::Step => "step",
            Self::Ramp => "ramp",
            Self::Chirp => "chirp",
            Self::Noise => "noise",
            Self::Waveform => "waveform",
            Self::Clamp => "clamp",
            Self::Synapses => "synapses",
        }
    }

    /// Returns a whole stimulus of this kind, for a hint.
    pub(super) fn example(self) -> &'static str {
        match self {
            Self::Step => "step amplitude=0.2nA delay=100ms duration=500ms",
            Self::Ramp => "ramp start=0nA finish=1nA delay=100ms duration=500ms",
            Self::Chirp => "chirp amplitude=20pA start=1Hz finish=20Hz duration=10s",
            Self::Noise => "noise mean=0.1nA deviation=50pA tau=3ms",
            Self::Waveform => "waveform file=current.csv scale=1pA interval=0.1ms",
            Self::Clamp => "clamp levels=-80mV,0mV,-80mV durations=100ms,50ms,20ms",
            Self::Synapses => "synapses count=100 rate=5Hz",
        }
    }

    /// Returns the keys of this kind, with its special ones first.
    pub(super) fn keys(self) -> Vec<Key> {
        let special: &[Key] = match self {
            Self::Step => &[("amplitude", Error)],
            Self::Ramp => &[("start", Default("0")), ("finish", Error)],
            Self::Chirp => {
                &[("amplitude", Error), ("start", Default("0Hz")), ("finish", Error), ("offset", Default("0"))]
            }
            Self::Noise => {
                &[("mean", Default("0")), ("deviation", Error), ("tau", Default("3ms")), ("seed", Default("0"))]
            }
            Self::Waveform => &[
                ("file", Unused),
                ("column", Unused),
                ("scale", Error),
                ("offset", Default("0")),
                ("interval", Open),
                ("time_unit", Unused),
                ("interpolate", Unused),
            ],
            Self::Clamp => &[("levels", Error), ("durations", Unused), ("resistance", Open)],
            Self::Synapses => &[
                ("count", Default("1")),
                ("rate", Open),
                ("times", Unused),
                ("weight", Default("1")),
                ("seed", Default("0")),
                ("synapse", Unused),
                ("conductance", Open),
                ("rise", Open),
                ("decay", Open),
                ("reversal", Open),
                ("segment", Open),
                ("fraction", Open),
                ("distance", Open),
                ("nearest", Open),
                ("farthest", Open),
            ],
        };
        let duration: &[Key] = if self == Self::Clamp { &[] } else { &[("duration", Open)] };
        let of_electrodes: &[Key] = if self == Self::Synapses { &[] } else { &OF_ELECTRODES };
        [special, duration, &OF_ALL, of_electrodes].concat()
    }
}
