//! Which ions the simulator knows, and what a membrane provides to the components on it.

use indexmap::IndexSet;

use super::flatten::Typed;
use crate::expr::{Expr, IonQuantity, Symbol};
use crate::lems::Library;
use crate::model::{IonSpecies, Mechanism};
use crate::names::{Namer, is_reserved};
use crate::source::Element;
use crate::units::{Dimension, UnitSystem};

pub const CALCIUM: &str = "ca";
/// The second pool of a `cell2CaPools`.
pub const CALCIUM_2: &str = "ca2";

pub struct Ions {
    known: IndexSet<String>,
}

impl Ions {
    pub fn new(library: &Library, listed: &[String]) -> Self {
        fn declared(element: &Element, into: &mut IndexSet<String>) {
            if element.name == "species" {
                into.extend(element.get("ion").or(element.get("id")).map(|ion| safe_name(ion.text)));
            }
            element.children.iter().filter(|child| !child.is_metadata()).for_each(|child| declared(child, into));
        }
        let mut known = listed.iter().map(|ion| safe_name(ion)).collect();
        library.top_level_elements().for_each(|element| declared(element, &mut known));
        Self { known }
    }

    /// The ion that carries a current. `None` is non-specific.
    pub fn carrier(&self, species: Option<&str>) -> Option<String> {
        self.known.get(species?).cloned()
    }

    /// A namer for a mechanism that may also use one more ion.
    pub fn namer(&self, extra: &str) -> Namer {
        Namer::for_variables(self.known.iter().map(String::as_str).chain([CALCIUM, CALCIUM_2, extra]))
    }

    pub fn used_by(&self, mechanisms: &[Mechanism]) -> Vec<IonSpecies> {
        let mut names = self.known.clone();
        names.extend(mechanisms.iter().flat_map(Mechanism::ions));
        names.iter().map(|name| species(name)).collect()
    }
}

/// An ion's name in lower case, such that `i<ion>`, `e<ion>`, `<ion>i` and `<ion>o` are all free identifiers.
pub fn safe_name(ion: &str) -> String {
    let name = Namer::for_files().fresh(&ion.to_lowercase()).trim_end_matches('_').to_owned();
    let variables =
        [format!("i{name}"), format!("e{name}"), format!("{name}i"), format!("{name}o"), format!("{name}d")];
    if variables.iter().any(|variable| is_reserved(variable)) { format!("ion_{name}") } else { name }
}

/// NEURON's defaults.
pub fn species(name: &str) -> IonSpecies {
    let (valence, inner, outer) = match name {
        CALCIUM | CALCIUM_2 => (2, 5e-5, 2.0),
        "na" => (1, 10.0, 140.0),
        "k" => (1, 54.4, 2.5),
        "mg" | "ba" | "sr" | "zn" | "mn" | "cd" | "co" | "ni" => (2, 1.0, 1.0),
        "cl" | "hco3" => (-1, 1.0, 1.0),
        // The export takes any such name for a kind of calcium.
        _ if name.contains(CALCIUM) => (2, 1.0, 1.0),
        _ => (1, 1.0, 1.0),
    };
    IonSpecies { name: name.into(), valence, inner, outer }
}

/// NEURON's, in mV.
pub fn default_reversal(ion: &str) -> f64 {
    match ion {
        CALCIUM => 12.5 * (2.0_f64 / 5e-5).ln(),
        "na" => 50.0,
        "k" => -77.0,
        _ => 0.0,
    }
}

pub fn concentration(ion: &str, side: IonQuantity) -> Typed {
    Typed::new(Expr::ion(ion, side), Dimension::CONCENTRATION)
}

pub fn temperature() -> Typed {
    Typed::new(Expr::from(Symbol::Celsius) + 273.15, Dimension::TEMPERATURE)
}

/// The ion and side that NeuroML means by `caConc` and its like.
pub fn calcium_variable(name: &str) -> Option<(&'static str, IonQuantity)> {
    match name {
        "caConc" => Some((CALCIUM, IonQuantity::Inner)),
        "caConcExt" => Some((CALCIUM, IonQuantity::Outer)),
        "caConc2" => Some((CALCIUM_2, IonQuantity::Inner)),
        "caConcExt2" => Some((CALCIUM_2, IonQuantity::Outer)),
        _ => None,
    }
}

pub fn area(system: UnitSystem) -> Expr {
    Expr::from(Symbol::Area) * system.express(1e-12, Dimension::AREA)
}

/// What a `<cell>` provides at each place.
pub fn membrane(name: &str, system: UnitSystem) -> Option<Typed> {
    match name {
        "v" => Some(Typed::new(Symbol::Voltage, Dimension::VOLTAGE)),
        "temperature" => Some(temperature()),
        "surfaceArea" => Some(Typed::new(area(system), Dimension::AREA)),
        _ => calcium_variable(name).map(|(ion, side)| concentration(ion, side)),
    }
}
