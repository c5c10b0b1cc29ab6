//! Cell types: what is painted where.

use std::rc::Rc;

use indexmap::IndexMap;

use super::{Location, MechanismId, Morphology, Region};
use crate::source::Span;

/// A mechanism, with the values that differ from its defaults here.
#[derive(Clone, Debug, PartialEq)]
pub struct Use {
    pub mechanism: MechanismId,
    pub values: IndexMap<String, f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct IonSpecies {
    pub name: String,
    pub valence: i32,
    /// mM, where no species gives a value.
    pub inner: f64,
    pub outer: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Property {
    InitialVoltage(f64),
    /// F/m²
    Capacitance(f64),
    /// Ω·cm
    Resistivity(f64),
    /// mM
    InnerConcentration(String, f64),
    OuterConcentration(String, f64),
    Reversal(String, f64),
    Density(Use),
}

#[derive(Clone, Debug)]
pub struct Paint {
    pub region: Region,
    pub property: Property,
}

#[derive(Clone, Debug)]
pub struct CableCell {
    /// The variants of a sweep share it.
    pub morphology: Rc<Morphology>,
    /// What holds where nothing is painted.
    pub defaults: Vec<Property>,
    /// No property or mechanism is painted twice on one place.
    pub paints: Vec<Paint>,
    /// The centre of the compartment that stands for the whole cell.
    pub soma: Location,
    /// The cell spikes when its voltage there rises through this.
    pub threshold: f64,
}

#[derive(Clone, Debug)]
pub enum CellKind {
    Cable(CableCell),
    Point(Use),
    /// Fires at fixed times.
    Source(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Cell {
    /// Safe as a file name.
    pub name: String,
    pub id: String,
    /// What messages call it.
    pub label: String,
    pub span: Span,
    pub kind: CellKind,
    /// `None` for a cable cell, which spikes where it crosses a threshold, and for a cell that sends no events.
    pub ports: Option<Ports>,
}

/// The ports that a point cell or a spike source sends events to.
#[derive(Clone, Debug)]
pub struct Ports {
    pub names: Vec<String>,
    /// The index of the one that [`super::Action::Spike`] sends to.
    pub spike: usize,
    /// The index of the one that jLEMS takes where a connection names none.
    pub default: usize,
}

impl Cell {
    pub fn as_cable(&self) -> Option<&CableCell> {
        match &self.kind {
            CellKind::Cable(cell) => Some(cell),
            _ => None,
        }
    }

    pub fn uses(&self) -> Vec<&Use> {
        match &self.kind {
            CellKind::Cable(cell) => cell.densities().map(|(_, density)| density).collect(),
            CellKind::Point(model) => vec![model],
            CellKind::Source(_) => Vec::new(),
        }
    }

    pub fn uses_mut(&mut self) -> Vec<&mut Use> {
        match &mut self.kind {
            CellKind::Cable(cell) => (cell.paints.iter_mut())
                .filter_map(|paint| match &mut paint.property {
                    Property::Density(density) => Some(density),
                    _ => None,
                })
                .collect(),
            CellKind::Point(model) => vec![model],
            CellKind::Source(_) => Vec::new(),
        }
    }
}

impl CableCell {
    pub fn densities(&self) -> impl Iterator<Item = (&Region, &Use)> {
        self.paints.iter().filter_map(|paint| match &paint.property {
            Property::Density(density) => Some((&paint.region, density)),
            _ => None,
        })
    }
}
