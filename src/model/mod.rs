//! The typed model that every front end lowers to, and the only thing that passes and exporters see.
//!
//! Dimensions are checked and names are resolved. Unless a field says otherwise, times are in ms, voltages in mV,
//! currents in nA and lengths in µm.

pub mod bus;
mod cell;
mod kernel;
mod mechanism;
mod method;
mod morphology;
mod network;
mod print;
mod schedule;
mod simulation;

pub use cell::{CableCell, Cell, CellKind, IonSpecies, Paint, Property, Use};
pub use kernel::{Instruction, Kernel, KernelCurrent, Update};
pub use mechanism::{
    Action, Assignment, ByHand, Concentration, Current, Kind, Mechanism, MechanismId, Parameter, Scheme, Skew,
    Transition,
};
pub use method::{Method, Solving};
pub use morphology::{
    Branch, Compartment, Extent, Frustum, Group, Location, Morphology, Piece, Point, Region, RegionName, Segment,
};
pub use network::{Clamp, Connection, Detector, Device, Input, Junction, Network, Population, Site, Stream};
pub use schedule::Schedule;
pub use simulation::{DeviceInstance, EventFile, EventSource, Figure, Probe, Simulation, Trace, TraceFile};

#[derive(Clone, Debug, Default)]
pub struct Model {
    pub mechanisms: Vec<Mechanism>,
    pub ions: Vec<IonSpecies>,
    pub cells: Vec<Cell>,
    pub simulations: Vec<Simulation>,
    /// As the files ask for it.
    pub solving: Solving,
    /// Mechanisms have a [`Schedule`], and events and rows keep the references' times.
    pub follows_references: bool,
}

impl Model {
    /// Every place that sets a mechanism's parameters.
    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Use> {
        let devices = self.simulations.iter_mut().flat_map(|simulation| &mut simulation.network.devices);
        self.cells.iter_mut().flat_map(Cell::uses_mut).chain(devices.map(|device| &mut device.mechanism))
    }
}
