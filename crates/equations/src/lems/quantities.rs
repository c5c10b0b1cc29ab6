//! Dimensions and quantities as LEMS writes them.

use std::cell::RefCell;

use indexmap::IndexSet;
use nmlcc_base::{Dimension, shift, shortest};

use super::xml::Element;

/// NeuroML's name for a dimension, one of its units, and that unit's power of ten.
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

/// Remembers the dimensions that the file must define. Each shares its name with its SI unit.
#[derive(Default)]
pub struct Quantities(RefCell<IndexSet<Dimension>>);

impl Quantities {
    fn entry(&self, dimension: Dimension) -> (String, String, i32) {
        // LEMS has only whole powers. `formulas.rs` makes up for the root of a second that is left out.
        let dimension = crate::units::without_root(dimension);
        if let Some((_, name, unit, power)) = CORE.into_iter().find(|core| core.0 == dimension) {
            return (name.into(), unit.into(), power);
        }
        self.0.borrow_mut().insert(dimension);
        let factor = |factor: &str| match factor.split_once("^-") {
            Some((symbol, power)) => format!("per_{symbol}{}", if power == "1" { "" } else { power }),
            None => factor.replace('^', ""),
        };
        let name = format!("si_{}", dimension.in_base_units().split(' ').map(factor).collect::<Vec<_>>().join("_"));
        (name.clone(), name, 0)
    }

    pub fn dimension(&self, dimension: Dimension) -> String {
        self.entry(dimension).0
    }

    pub fn quantity(&self, value: f64, dimension: Dimension) -> String {
        let (_, unit, power) = self.entry(dimension);
        format!("{}{unit}", shortest(shift(value, -power)))
    }

    pub fn definitions(&self) -> Vec<Element> {
        let define = |dimension: Dimension| {
            let name = self.dimension(dimension);
            let powers =
                ["m", "l", "t", "i", "k", "n", "j"].into_iter().zip(dimension.0).filter(|(_, power)| *power != 0);
            [
                powers.fold(Element::new("Dimension").with("name", &name), |own, (axis, power)| own.with(axis, power)),
                Element::new("Unit").with("symbol", &name).with("dimension", &name).with("power", 0),
            ]
        };
        let all = self.0.borrow().clone();
        all.into_iter().flat_map(define).collect()
    }
}
