//! What a channel density carries, and which of its attributes says how much of the channel there is.

use super::index::Index;
use crate::source::element::Element;

/// In a path, this attribute also stands for the amount of a density that measures it in another way.
pub const AMOUNT: &str = "condDensity";
const AMOUNTS: [&str; 3] = [AMOUNT, "permeability", "number"];
/// Each is the tag of a property that lies on a part of a cell, that of its holder, and its value where none is given.
pub const PROPERTIES: [[&str; 3]; 4] = [
    ["spikeThresh", "membraneProperties", "0mV"],
    ["initMembPotential", "membraneProperties", "-65mV"],
    ["specificCapacitance", "membraneProperties", "1uF_per_cm2"],
    ["resistivity", "intracellularProperties", "35.4ohm_cm"],
];

/// Returns whether a `<variableParameter>` of a density gives an attribute its values.
pub fn varies(density: &Element, attribute: &str) -> bool {
    density.children_named("variableParameter").any(|child| child.has("parameter", attribute))
}

impl<'a> Index<'a> {
    /// Returns the ions of a density. As in a run, the species of its channel comes before its own `ion`. A type that
    /// has all the equations exposes a current for each.
    pub fn ions_of(&self, density: &'a Element) -> Vec<&'a str> {
        let Some(channel) = self.channel_of(density) else { return Vec::new() };
        let exposed = self.members(density, "Exposure").filter_map(|(name, _)| name.strip_prefix("iDensity_"));
        let mut ions = Vec::from_iter(exposed);
        if ions.is_empty() {
            let species = self.with_id(channel).and_then(|channel| self.stated(channel, "species"));
            ions.extend(species.or(self.stated(density, "ion")).filter(|ion| !ion.is_empty()));
        }
        ions
    }

    /// Returns the attribute that says how much of its channel a density has. A type of the user's has one only if just
    /// one of its parameters is a conductance density or a permeability.
    pub fn amount_of(&self, density: &'a Element) -> Option<&'a str> {
        let usual = AMOUNTS.into_iter().find(|name| self.stated(density, name).is_some() || varies(density, name));
        let is_amount = |parameter: &Element| {
            parameter.has("dimension", "conductanceDensity") || parameter.has("dimension", "permeability")
        };
        let mut amounts = self.members(density, "Parameter").filter(|(_, parameter)| is_amount(parameter));
        usual.or_else(|| amounts.next().filter(|_| amounts.next().is_none()).map(|(name, _)| name))
    }

    /// Returns whether an element lies on a part of a cell, so that a change may be limited to some segment groups.
    pub fn is_on_membrane(&self, element: &'a Element) -> bool {
        self.is_density(element) || PROPERTIES.iter().any(|[tag, ..]| *tag == element.name)
    }
}
