//! The typed model that every front end lowers to, and the only thing that passes and targets see.
//!
//! It says what the files say, whether or not a given simulator can run that. [`validate`] has its invariants.
//!
//! Dimensions are checked and names are resolved. Unless a field says otherwise, times are in ms, voltages in mV,
//! currents in nA and lengths in µm.

mod cell;
mod column;
mod connections;
mod coupling;
mod kernel;
mod mechanism;
mod method;
mod morphology;
mod network;
mod neurites;
mod print;
mod prune;
mod schedule;
mod simulation;
pub mod union;
pub mod validate;
mod variable;

pub use cell::{CableCell, Cell, CellKind, IonSpecies, Paint, Ports, Property, Use};
pub use connections::{Connection, Connections, Synapse};
pub use coupling::{Attachments, Change, Current, Operator, Output, PeerRead, Reduction, Selection, Sum};
pub use kernel::{Instruction, Kernel, KernelCurrent, Update};
pub use mechanism::{
    Action, Assignment, ByHand, Form, Kind, Mechanism, MechanismId, Parameter, Scheme, Skew, Transition,
};
pub use method::{Method, Solving};
pub use morphology::{
    Branch, Compartment, Extent, Frustum, Group, Location, Morphology, Piece, Point, Region, RegionName, Segment,
};
pub use network::{
    Clamp, Detector, Device, Input, Junction, Network, Population, PortConnection, Site, Stream, Trigger,
};
pub use neurites::Part;
pub use schedule::Schedule;
pub use simulation::{
    DeviceInstance, EventFile, EventSource, Figure, Interval, Probe, Recordable, Simulation, TimedChange, Trace,
    TraceFile,
};
pub use variable::{Instance, Variable};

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
    /// Every use of a mechanism by a simulation's cells and devices.
    pub fn uses_in<'a>(&'a self, simulation: &'a Simulation) -> impl Iterator<Item = &'a Use> {
        let network = &simulation.network;
        network.populations.iter().flat_map(|population| self.cells[population.cell].uses()).chain(network.uses())
    }

    pub fn cell_of(&self, network: &Network, gid: u32) -> &Cell {
        &self.cells[network.population_of(gid).cell]
    }

    /// Every place that sets a mechanism's parameters.
    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Use> {
        let devices = self.simulations.iter_mut().flat_map(|simulation| &mut simulation.network.devices);
        self.cells.iter_mut().flat_map(Cell::uses_mut).chain(devices.map(|device| &mut device.mechanism))
    }
}
