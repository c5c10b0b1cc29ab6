//! Dimensions and quantities as LEMS writes them.

use std::cell::RefCell;

use indexmap::IndexSet;
use nmlcc_base::{Dimension, shift, shortest};

use crate::outline::Node;

/// Each dimension that NeuroML has, with its name there, one of its units, and that unit's power of ten.
const CORE: [(Dimension, &str, &str, i32); 14] = [
    (Dimension::NONE, "none", "", 0),
    (Dimension::TIME, "time", "ms", -3),
    (Dimension::PER_TIME, "per_time", "per_ms", 3),
    (Dimension::VOLTAGE, "voltage", "mV", -3),
    (Dimension::CURRENT, "current", "pA", -12),
    (Dimension::CONDUCTANCE, "conductance", "nS", -9),
    (Dimension::CAPACITANCE, "capacitance", "pF", -12),
    (Dimension::RESISTANCE, "resistance", "Mohm", 6),
    (Dimension::CONCENTRATION, "concentration", "mM", 0),
    (Dimension::TEMPERATURE, "temperature", "K", 0),
    (Dimension::AREA, "area", "um2", -12),
    (Dimension::CURRENT_DENSITY, "currentDensity", "A_per_m2", 0),
    (Dimension::CONDUCTANCE_DENSITY, "conductanceDensity", "S_per_m2", 0),
    (Dimension::SPECIFIC_CAPACITANCE, "specificCapacitance", "F_per_m2", 0),
];

/// The name of a dimension, and the unit in which its quantities are written.
struct Notation {
    dimension: String,
    unit: String,
    power_of_ten: i32,
}

/// Names dimensions, and remembers those that the file must define. Each of those shares its name with its SI unit.
#[derive(Default)]
pub struct Quantities(RefCell<IndexSet<Dimension>>);

impl Quantities {
    /// Returns how a dimension and its quantities are written.
    /// One that NeuroML lacks is noted for [`Self::definitions`].
    fn notation(&self, dimension: Dimension) -> Notation {
        // LEMS has only whole powers. `formulas.rs` makes up for the root of a second that is left out.
        let dimension = crate::units::without_root(dimension);
        if let Some((_, name, unit, power_of_ten)) = CORE.into_iter().find(|(core, ..)| *core == dimension) {
            return Notation { dimension: name.into(), unit: unit.into(), power_of_ten };
        }
        self.0.borrow_mut().insert(dimension);
        let factor = |factor: &str| match factor.split_once("^-") {
            Some((symbol, power)) => format!("per_{symbol}{}", if power == "1" { "" } else { power }),
            None => factor.replace('^', ""),
        };
        let name = format!("si_{}", dimension.in_base_units().split(' ').map(factor).collect::<Vec<_>>().join("_"));
        Notation { dimension: name.clone(), unit: name, power_of_ten: 0 }
    }

    /// Returns the name of a dimension, and notes it for [`Self::definitions`] if NeuroML lacks it.
    pub fn dimension(&self, dimension: Dimension) -> String {
        self.notation(dimension).dimension
    }

    /// Returns the text of a value that is given in SI, with a unit.
    /// A dimension that NeuroML lacks is noted for [`Self::definitions`].
    pub fn quantity(&self, value: f64, dimension: Dimension) -> String {
        let Notation { unit, power_of_ten, .. } = self.notation(dimension);
        format!("{}{unit}", shortest(shift(value, -power_of_ten)))
    }

    /// Returns a `Dimension` and a `Unit` for each dimension so far that NeuroML lacks.
    pub fn definitions(&self) -> Vec<Node> {
        let dimensions = self.0.borrow().clone();
        let mut nodes = Vec::new();
        for dimension in dimensions {
            let name = self.dimension(dimension);
            let mut definition = Node::new("Dimension").with("name", &name);
            for (axis, power) in ["m", "l", "t", "i", "k", "n", "j"].into_iter().zip(dimension.0) {
                if power != 0 {
                    definition = definition.with(axis, power);
                }
            }
            nodes.push(definition);
            nodes.push(Node::new("Unit").with("symbol", &name).with("dimension", &name).with("power", 0));
        }
        nodes
    }
}
