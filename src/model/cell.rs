//! Cell types: what is painted where.

use std::rc::Rc;

use indexmap::IndexMap;

use super::{Location, MechanismId, Morphology, Region};
use crate::source::{Generator, Span};

/// A mechanism, with the values that differ from its defaults here.
#[derive(Clone, Debug, PartialEq)]
pub struct Use {
    pub mechanism: MechanismId,
    pub values: IndexMap<String, f64>,
}

/// An ion that some mechanism reads or writes.
#[derive(Clone, Debug, PartialEq)]
pub struct IonSpecies {
    pub name: String,
    pub valence: i32,
    /// The concentration inside the cell in mM, where no `<species>` gives one.
    pub inner: f64,
    /// The concentration outside the cell in mM, where no `<species>` gives one.
    pub outer: f64,
}

/// What a cable cell can have on a region of its membrane.
#[derive(Clone, Debug, PartialEq)]
pub enum Property {
    InitialVoltage(f64),
    /// The capacitance of the membrane, in F/m².
    Capacitance(f64),
    /// The axial resistivity, in Ω·cm.
    Resistivity(f64),
    /// An ion's first concentration inside the cell, in mM.
    InnerConcentration(String, f64),
    /// An ion's first concentration outside the cell, in mM.
    OuterConcentration(String, f64),
    /// An ion's reversal potential.
    Reversal(String, f64),
    Density(Use),
}

/// A property on one region of a cell.
#[derive(Clone, Debug)]
pub struct Paint {
    pub region: Region,
    pub property: Property,
}

/// A cell with a morphology, as a `<cell>` describes it.
#[derive(Clone, Debug)]
pub struct CableCell {
    /// The cell's shape, which the variants of a sweep share.
    pub morphology: Rc<Morphology>,
    /// What holds where nothing is painted.
    pub defaults: Vec<Property>,
    /// What holds on single regions. No property or mechanism is painted twice on one place.
    pub paints: Vec<Paint>,
    /// The centre of the compartment that stands for the whole cell.
    pub soma: Location,
    /// The cell spikes when its voltage at `soma` rises through this.
    pub threshold: f64,
}

#[derive(Clone, Debug)]
pub enum CellKind {
    Cable(CableCell),
    /// A cell with no morphology, which is all one mechanism.
    Point(Use),
    /// A cell that only fires, at these times.
    Source(Vec<f64>),
}

/// A type of cell, of which a population has many.
#[derive(Clone, Debug)]
pub struct Cell {
    /// A name that is safe for a file.
    pub name: String,
    pub id: String,
    /// What messages call it.
    pub label: String,
    pub span: Span,
    pub kind: CellKind,
    /// Its ports. A cable cell has none, since it spikes where it crosses a threshold, and nor has a cell that sends no
    /// events.
    pub ports: Option<Ports>,
    /// For the spike generators of an `.eqs` file that have one constant rate, their kind.
    pub generator: Option<Generator>,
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

    /// Returns the cell's uses of mechanisms, so that they can be changed.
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
    /// Lists the channels and pools that lie at a location.
    pub fn densities_at(&self, at: Location) -> impl Iterator<Item = &Use> {
        let piece = self.morphology.piece_at(at);
        let covers = move |region: &Region| piece.is_some_and(|piece| region.extent.contains(&piece));
        self.densities().filter(move |(region, _)| covers(region)).map(|(_, density)| density)
    }

    /// Lists each channel and pool, with the region that it is on.
    pub fn densities(&self) -> impl Iterator<Item = (&Region, &Use)> {
        self.paints.iter().filter_map(|paint| match &paint.property {
            Property::Density(density) => Some((&paint.region, density)),
            _ => None,
        })
    }
}
