//! Where a mechanism lies on a cell, and the elements that put it there.

use indexmap::IndexMap;

use crate::xml::Element;

/// The values of a mechanism's parameters, by their names and in the numbers of the `.mod` file. An element of an array
/// goes by the name that the mechanism gives it. A parameter that is absent keeps its default.
pub type Values = IndexMap<String, f64>;

/// One use of a mechanism: a segment group with one set of values, or one point process.
#[derive(Clone, Debug, Default)]
pub struct Site {
    /// The id of the element on the cell, or of the synapse or stimulus. It must be a free NeuroML id.
    pub id: String,
    /// The segment group. A point process has none.
    pub group: String,
    pub values: Values,
    /// The ions there, by their names in the `.mod` file. Of one that is absent, all comes from the simulator.
    pub ions: IndexMap<String, IonAtSite>,
}

/// What an ion is like where a mechanism lies.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IonAtSite {
    pub reversal: Reversal,
    pub inner: Concentration,
    pub outer: Concentration,
    pub valence: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reversal {
    /// It stays at this value, in mV.
    Fixed(f64),
    /// It follows the concentrations.
    Nernst,
}

/// A concentration on one side of the membrane, in mM.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Concentration {
    /// No mechanism writes it there, so it stays at this value.
    Fixed(f64),
    /// A mechanism writes it there, and it has this value before any `INITIAL` block has run.
    Pooled(f64),
}

impl Concentration {
    /// Returns the value that it starts from.
    pub fn first(self) -> f64 {
        match self {
            Self::Fixed(value) | Self::Pooled(value) => value,
        }
    }
}

/// What a cell must hold for a mechanism to lie on a segment group.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Painted {
    /// These go into `<membraneProperties>`.
    pub densities: Vec<Element>,
    /// These go into `<intracellularProperties>`.
    pub species: Vec<Element>,
}

/// All that one use of a mechanism needs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parts {
    /// The `<ComponentType>`s. Their names start with the id of the definition.
    pub types: Vec<Element>,
    /// The channels, pools, synapses and inputs. Their ids are that of the definition, or start with it.
    pub components: Vec<Element>,
    /// It is empty for a point process.
    pub painted: Painted,
}
