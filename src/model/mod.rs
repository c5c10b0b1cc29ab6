//! The typed model that every front end lowers to, and the only thing that passes and targets see.
//!
//! It says what the files say, whether or not a given simulator can run that. [`validate`] has its invariants.
//!
//! Dimensions are checked and names are resolved. Unless a field says otherwise, times are in ms, voltages in mV,
//! currents in nA and lengths in µm.

mod action;
mod cell;
mod column;
mod connections;
mod contacts;
mod coupling;
mod directory;
mod indices;
mod junctions;
mod kernel;
mod mechanism;
mod method;
mod morphology;
mod network;
mod neurites;
mod part;
mod patch;
mod place_table;
mod print;
mod prune;
mod schedule;
mod segment_place;
mod simulation;
mod site;
mod stimulation;
mod stimulus_target;
pub mod union;
pub mod validate;
mod values;
mod variable;
mod whole;

pub use action::{Action, Assignment, Scheme, Transition};
pub use cell::{CableCell, Cell, CellKind, IonSpecies, Paint, Ports, Property, Use};
pub use connections::{Connection, Connections, Synapse};
pub use contacts::{Contact, Contacts};
pub use coupling::{Attachments, Change, Current, Operator, Output, PeerRead, Reduction, Selection, Sum};
pub use directory::{Contents, Directory, Miss, NamedVariable, Naming};
pub use indices::{CellTypeId, ClampId, DetectorId, DeviceId, InputId, JunctionId, MechanismId, PopulationId};
pub use junctions::{Junction, JunctionEnd, Junctions};
pub use kernel::{
    FirstCurrent, FirstSum, Instruction, IonAccess, Kernel, KernelCurrent, KernelOutput, RandomState, Update, Verdict,
};
pub use mechanism::{ByHand, Form, Kind, Mechanism, Parameter, Skew};
pub use method::{Method, Solving};
pub use morphology::{
    Branch, Cable, Compartment, Extent, Frustum, Group, Joint, Location, Morphology, Piece, Point, Region, RegionName,
    Segment,
};
pub use network::{
    Clamp, Detector, Device, DeviceInstance, Feed, Feeder, Input, Network, Population, PortConnection, Stream, Trigger,
    Window,
};
pub use part::Part;
pub use patch::{Condition, Origin, Patch};
pub use schedule::{Copied, Schedule};
pub use segment_place::SegmentPlace;
pub use simulation::{
    EventFile, EventSource, Figure, Interval, Level, LineStyle, Probe, Recordable, ReportFile, Simulation, Term,
    TimedChange, Trace, TraceFile,
};
pub use site::Site;
pub use stimulus_target::{GroupSummary, StimulusTarget};
pub use variable::{Instance, Variable};
pub use whole::Model;
