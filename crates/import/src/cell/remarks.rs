//! The warnings about point processes, of which each names all that it holds for.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report};

use super::description::PointProcess;

/// A warning names this many point processes, and counts the others.
const MOST_NAMED: usize = 3;

/// What a warning says of a point process.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Remark {
    Unplaced,
    Unread,
    OnlyMeasures,
    Unconnected,
    Replayed,
    CutShort,
    Played,
    StartsClosed,
    Shared,
    IdealAmplifier,
}

impl Remark {
    fn text(self) -> (Code, &'static str) {
        match self {
            Self::Unplaced => (Code::Ignored, "left out, since it is on no section and sends no events to one"),
            Self::Unread => (Code::Ignored, "left out, since it cannot be read, and gives no current in this run"),
            Self::OnlyMeasures => (Code::Ignored, "left out, since it has no current"),
            Self::Unconnected => (Code::Ignored, "left out, since no connection with a source reaches it"),
            Self::Replayed => (Code::Approximation, "replaced by the events that it has sent in one run of NEURON"),
            Self::CutShort => (Code::Approximation, "its events are written only up to the end of the simulation"),
            Self::Played => (Code::Approximation, "replaced by the course that it has taken in one run of NEURON"),
            Self::StartsClosed => (Code::Approximation, "it starts with no conductance, though `init()` leaves it one"),
            Self::Shared => {
                (Code::Approximation, "each of its connections gets a copy of it, though their effects may not add up")
            }
            Self::IdealAmplifier => (Code::Approximation, "its amplifier is taken to have no lag"),
        }
    }
}

/// The names of the point processes of which the same is to be said.
#[derive(Default)]
pub struct Remarks<'d>(IndexMap<Remark, Vec<&'d str>>);

impl<'d> Remarks<'d> {
    pub fn add(&mut self, remark: Remark, point: &'d PointProcess) {
        self.0.entry(remark).or_default().push(&point.name);
    }

    pub fn report(&self, report: &Report) {
        for (remark, names) in &self.0 {
            let (code, text) = remark.text();
            let mut list = names[..names.len().min(MOST_NAMED)].join(", ");
            if names.len() > MOST_NAMED {
                list += &format!(" and {} more", names.len() - MOST_NAMED);
            }
            report.add(code.plain(format!("{list}: {text}")));
        }
    }
}
