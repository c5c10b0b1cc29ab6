//! A model as a whole: its mechanisms, cells and simulations.

use std::rc::Rc;

use index_vec::IndexVec;

use super::directory::Directory;
use super::{Cell, CellTypeId, IonSpecies, Mechanism, MechanismId, Network, Simulation, Solving, Use};

/// Everything that some files define, with names resolved and dimensions checked.
#[derive(Clone, Debug, Default)]
pub struct Model {
    pub mechanisms: IndexVec<MechanismId, Mechanism>,
    pub ions: Vec<IonSpecies>,
    pub cells: IndexVec<CellTypeId, Cell>,
    pub simulations: Vec<Simulation>,
    /// The method and the tolerance that the files ask for.
    pub solving: Solving,
    /// Whether mechanisms have a [`super::Schedule`], and events and rows keep the references' times.
    pub follows_references: bool,
    /// The names of the first simulation's variables, if it was lowered for a live simulation or has timed changes.
    pub directory: Option<Rc<dyn Directory>>,
}

impl Model {
    /// Lists every use of a mechanism by a simulation's cells and devices.
    pub fn uses_in<'a>(&'a self, simulation: &'a Simulation) -> impl Iterator<Item = &'a Use> {
        let network = &simulation.network;
        network.populations.iter().flat_map(|population| self.cells[population.cell].uses()).chain(network.uses())
    }

    /// Returns the type of the cell with this `gid`.
    pub fn cell_of(&self, network: &Network, gid: u32) -> &Cell {
        &self.cells[network.population_of(gid).cell]
    }

    /// Lists every place that sets a mechanism's parameters.
    pub fn uses_mut(&mut self) -> impl Iterator<Item = &mut Use> {
        let devices = self.simulations.iter_mut().flat_map(|simulation| &mut simulation.network.devices);
        self.cells.iter_mut().flat_map(Cell::uses_mut).chain(devices.map(|device| &mut device.mechanism))
    }
}
