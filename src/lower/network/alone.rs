//! Makes a network of one cell of the files, with nothing else of theirs but the temperature.

use indexmap::IndexMap;

use super::builder::{MissingTemperature, NetworkBuilder};
use super::kind::kind_of;
use super::left_out::is_spike_source;
use crate::lems::{Component, ComponentType, Library};
use crate::lower::cell::cable::is_only_a_shape;
use crate::source::{Code, Element, Result, Standing, Text};

/// A cell that runs alone.
pub struct Alone<'a> {
    pub cell: Component<'a>,
    /// The id of the population whose first member it stands for, if there is one.
    pub population: Option<&'a str>,
}

/// A population of the files.
struct Home<'a> {
    network: Component<'a>,
    population: &'a Element,
}

/// Returns the populations of all networks. Those of the network with the id `main` come first.
fn homes<'a>(library: &Library<'a>, main: Option<&str>) -> Vec<Home<'a>> {
    let mut networks = Vec::from_iter(library.components().filter(|component| component.ty.is_a("network")));
    networks.sort_by_key(|network| Some(network.id()) != main);
    let of_network = |network: Component<'a>| {
        let populations = network.child_elements().filter(|child| kind_of(child).starts_with("population"));
        Vec::from_iter(populations.map(|population| Home { network: network.clone(), population }))
    };
    networks.into_iter().flat_map(of_network).collect()
}

fn may_be_cell(ty: &ComponentType) -> bool {
    let others = ["network", "baseIonChannel", "baseSynapse", "basePointCurrent", "concentrationModel", "Simulation"];
    ty.is_a("baseCell") || (ty.dynamics.is_some() && !others.iter().any(|base| ty.is_a(base)))
}

/// Returns the ids of the cells that can run alone. One that is implied by a population goes by that.
pub fn cell_ids<'a>(library: &Library<'a>) -> Vec<&'a str> {
    let homes = homes(library, None);
    let mut ids = indexmap::IndexSet::new();
    for cell in library.components().filter(|component| may_be_cell(&component.ty)) {
        let home = homes.iter().find(|home| home.population.has("component", cell.id()));
        let is_cell = cell.ty.is_a("baseCell") || home.is_some() || !cell.ty.attachments.is_empty();
        if is_spike_source(&cell) || !is_cell || is_only_a_shape(&cell) {
            continue;
        }
        match cell.details().standing {
            Standing::Implied => ids.extend(home.and_then(|home| home.population.get("id")).map(|id| id.text)),
            _ => ids.extend([cell.id()]),
        }
    }
    ids.into_iter().collect()
}

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds a population that is called `id`, of the cell with that id or else the cell of the population with that id.
    /// It takes the temperature of the first network that has the cell, where that with the id `main` comes first.
    /// It fails if there is no such cell.
    pub fn read_alone(&mut self, id: Text, main: Option<&str>) -> Result<Alone<'a>> {
        let library = self.lowerer.library;
        let homes = homes(library, main);
        let named = homes.iter().find(|home| home.population.has("id", id.text));
        let cell = match (library.find(id, "cell", may_be_cell), named) {
            (Ok(cell), _) => cell,
            (_, Some(home)) => library.find(home.population.require("component")?, "cell", may_be_cell)?,
            (Err(error), None) => {
                let ids = cell_ids(library).join(", ");
                return Err(error.hint(if ids.is_empty() {
                    "the model has none".into()
                } else {
                    format!("the cells are {ids}")
                }));
            }
        };
        if is_only_a_shape(&cell) {
            return Err(Code::Missing.at(id.span, format!("`{id}` has no <biophysicalProperties>, so it cannot run")));
        }
        let has_cell = |home: &&Home| home.population.has("component", cell.id());
        let home = named.filter(has_cell).or_else(|| homes.iter().find(has_cell));
        match home.or(homes.first()) {
            Some(home) => self.read_temperature(&home.network)?,
            None => {
                self.without_temperature =
                    Some(MissingTemperature { span: cell.span, subject: "a cell with no network" })
            }
        }
        // The export to NEURON is no reference for this run.
        self.untyped_temperature = None;
        let size = self.lowerer.documents.experiment.copies.unwrap_or(1);
        self.check_room_for(id, size.into())?;
        let index = self.lowerer.cell(&cell)?;
        self.add_population(id.text, index, 1, IndexMap::new());
        let population = self.network.populations.last_idx();
        if let Some(home) = home {
            self.add_member_values(population, home.population, &cell);
        }
        self.network.populations[population].size = size;
        if let Some(values) = self.network.values_by_cell.get(&0).cloned() {
            self.network.values_by_cell.extend((1..size).map(|gid| (gid, values.clone())));
        }
        Ok(Alone { cell, population: home.and_then(|home| home.population.get("id")).map(|id| id.text) })
    }
}
