//! Which ions the simulator knows, and what a membrane provides to the components on it.

use index_vec::IndexSlice;
use indexmap::{IndexMap, IndexSet};

use super::flatten::Typed;
use crate::expr::{Expr, IonQuantity, Symbol};
use crate::lems::{ComponentType, Library, Value};
use crate::model::{IonSpecies, Mechanism, MechanismId};
use crate::names::{Namer, is_reserved};
use crate::source::{Code, Element, Text};
use crate::units::{Dimension, UnitSystem};

pub const CALCIUM: &str = "ca";
/// This is the ion of the second pool of a `cell2CaPools`.
pub const CALCIUM_2: &str = "ca2";

/// The name of a constant that declares an ion starts with this.
const VALENCE: &str = "VALENCE_";

/// These are the ions that can carry a current, by their safe names.
pub struct Ions {
    known: IndexSet<String>,
    /// These valences are stated by component types.
    valences: IndexMap<String, i32>,
}

impl Ions {
    /// Gathers the listed ions, the ion of each `<species>` in the files, and those that their types declare.
    /// It warns if one of those gets another name.
    pub fn new(library: &Library, listed: &[String]) -> Self {
        fn add_species(element: &Element, into: &mut IndexSet<String>) {
            if element.name == "species" {
                into.extend(element.get("ion").or(element.get("id")).map(|ion| safe_name(ion.text)));
            }
            for child in element.children.iter().filter(|child| !child.is_metadata()) {
                add_species(child, into);
            }
        }
        let mut known = listed.iter().map(|ion| safe_name(ion)).collect();
        for element in library.top_level_elements() {
            add_species(element, &mut known);
        }
        let mut valences = IndexMap::new();
        for ty in library.types_with_constant(VALENCE) {
            for (ion, valence) in declared_by(&ty) {
                if exact_name(ion) != ion {
                    let message =
                        format!("the ion `{ion}` needs a reserved word, so it is named `{}`", exact_name(ion));
                    library.report.add(Code::NameTaken.at(valence.span, message));
                }
                known.insert(exact_name(ion));
                valences.extend(
                    valence.text.parse().ok().filter(|&value| value != 0).map(|value| (exact_name(ion), value)),
                );
            }
        }
        Self { known, valences }
    }

    /// Returns the ion that carries the current of a species. It is `None`, for a non-specific current, if the ion is
    /// not known.
    pub fn carrier(&self, species: Option<&str>) -> Option<String> {
        self.known.get(species?).cloned()
    }

    /// Returns a namer that avoids the variables of the known ions, of both kinds of calcium, and of one more ion.
    pub fn namer(&self, extra: &str) -> Namer {
        Namer::for_variables(self.known.iter().map(String::as_str).chain([CALCIUM, CALCIUM_2, extra]))
    }

    /// Returns the known ions, and any others that the mechanisms use.
    pub fn known_and_used_by(&self, mechanisms: &IndexSlice<MechanismId, [Mechanism]>) -> Vec<IonSpecies> {
        let mut names = self.known.clone();
        names.extend(mechanisms.iter().flat_map(Mechanism::ions));
        names.iter().map(|name| self.species(name)).collect()
    }

    /// Does what [`species`] does, but takes the valence that a component type states for the ion.
    pub fn species(&self, name: &str) -> IonSpecies {
        let usual = species(name);
        IonSpecies { valence: self.valences.get(name).copied().unwrap_or(usual.valence), ..usual }
    }
}

/// Lists the ions that a type declares by a constant such as `VALENCE_na`, each with the text of that constant.
pub fn declared_by<'a>(ty: &ComponentType<'a>) -> Vec<(&'a str, Text<'a>)> {
    let declared = |(&name, value): (&&'a str, &Value<'a>)| match value {
        Value::Constant { value, .. } => Some((name.strip_prefix(VALENCE)?, *value)),
        _ => None,
    };
    ty.values.iter().filter_map(declared).collect()
}

/// Returns the [`exact_name`] of an ion in lower case.
pub fn safe_name(ion: &str) -> String {
    exact_name(&ion.to_lowercase())
}

/// Returns an ion's name, changed so that `i<ion>`, `e<ion>`, `<ion>i`, `<ion>o` and `<ion>d` are all free identifiers.
pub fn exact_name(ion: &str) -> String {
    let name = Namer::for_files().fresh(ion).trim_end_matches('_').to_owned();
    let variables =
        [format!("i{name}"), format!("e{name}"), format!("{name}i"), format!("{name}o"), format!("{name}d")];
    if variables.iter().any(|variable| is_reserved(variable)) { format!("ion_{name}") } else { name }
}

/// Returns an ion with its valence and NEURON's default concentrations, in mM.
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

/// Returns NEURON's default reversal potential of an ion, in mV.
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

/// Returns the expression for the temperature in kelvin.
pub fn temperature() -> Typed {
    Typed::new(Expr::from(Symbol::Celsius) + 273.15, Dimension::TEMPERATURE)
}

/// Returns the ion and the side that NeuroML means by `caConc` and its like.
pub fn calcium_variable(name: &str) -> Option<(&'static str, IonQuantity)> {
    match name {
        "caConc" => Some((CALCIUM, IonQuantity::Inner)),
        "caConcExt" => Some((CALCIUM, IonQuantity::Outer)),
        "caConc2" => Some((CALCIUM_2, IonQuantity::Inner)),
        "caConcExt2" => Some((CALCIUM_2, IonQuantity::Outer)),
        _ => None,
    }
}

/// Returns the expression for the area of the compartment, which the simulator gives in µm², in a system's units.
pub fn area(system: UnitSystem) -> Expr {
    Expr::from(Symbol::Area) * system.express(1e-12, Dimension::AREA)
}

/// Returns the value that a `<cell>` provides at each place for a requirement of this name.
pub fn membrane(name: &str, system: UnitSystem) -> Option<Typed> {
    match name {
        "v" => Some(Typed::new(Symbol::Voltage, Dimension::VOLTAGE)),
        "temperature" => Some(temperature()),
        "surfaceArea" => Some(Typed::new(area(system), Dimension::AREA)),
        "diameter" => {
            Some(Typed::new(Expr::from(Symbol::Diameter) * system.express(1e-6, Dimension::LENGTH), Dimension::LENGTH))
        }
        "timeStep" => Some(Typed::new(Symbol::Step, Dimension::TIME)),
        _ => calcium_variable(name).map(|(ion, side)| concentration(ion, side)),
    }
}
