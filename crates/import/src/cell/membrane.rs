//! The biophysics of one cell. Compartments whose values are equal share a group.

use indexmap::IndexMap;
use nmlcc_base::Result;

use super::built_in::{CALCIUM, CONSTANT_CALCIUM};
use super::catalogue::Catalogue;
use super::description::Section;
use crate::lems::{Concentration, IonAtSite, Reversal, Site};
use crate::morphology::{Compartment, Layout, Member};
use crate::xml::{self, Element, quantity};

/// A capacitance of 0 becomes this, in µF/cm², since a simulator may divide by it.
pub const LEAST_CAPACITANCE: f64 = 1e-9;
/// The schema wants the children of `<membraneProperties>` in this order. Any other density comes first.
const ORDER: [&str; 8] = [
    "channelDensity",
    "channelDensityVShift",
    "channelDensityNernst",
    "channelDensityGHK",
    "channelDensityGHK2",
    "spikeThresh",
    "specificCapacitance",
    "initMembPotential",
];

/// Something that has a value in a compartment.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Property<'d> {
    Density(&'d str),
    Capacitance,
    Voltage,
    Resistivity,
    /// Calcium that a channel reads and no pool changes.
    ConstantCalcium,
}

/// The compartments in which a property has one value.
struct Patch {
    /// A property that is no density keeps its numbers in the values.
    site: Site,
    members: Vec<Member>,
}

/// The values of all properties in all compartments of a cell.
pub struct Membrane<'d> {
    /// The patches of each property, by the bits of their numbers.
    patches: IndexMap<Property<'d>, IndexMap<Vec<u64>, Patch>>,
    /// For each section, whether its compartments differ.
    pub is_uneven: Vec<bool>,
}

/// Where and when a cell sends spikes.
pub struct Thresholds {
    /// The first of these also holds wherever no other does.
    pub watched: Vec<Threshold>,
    /// This holds in a cell that no connection watches, in mV.
    pub fallback: f64,
}

/// The voltage at which a compartment sends a spike, in mV.
#[derive(Clone, Copy)]
pub struct Threshold {
    pub compartment: Compartment,
    pub voltage: f64,
}

impl<'d> Membrane<'d> {
    /// Sorts the compartments of a cell's sections by their values.
    pub fn new(sections: &[&'d Section], catalogue: &Catalogue) -> Self {
        let mut membrane = Self { patches: IndexMap::new(), is_uneven: vec![false; sections.len()] };
        for (number, section) in sections.iter().enumerate() {
            let mut first = None;
            for index in 0..section.compartments.len() {
                let member = Member::Compartment(Compartment { section: number, index });
                let mut keys = Vec::new();
                for (property, site) in properties(section, index, catalogue) {
                    let key = bits(&site);
                    let patches = membrane.patches.entry(property).or_default();
                    let patch = patches.entry(key.clone()).or_insert_with(|| Patch { site, members: Vec::new() });
                    patch.members.push(member);
                    keys.push(key);
                }
                membrane.is_uneven[number] |= *first.get_or_insert_with(|| keys.clone()) != keys;
            }
        }
        membrane
    }

    /// Returns the `<biophysicalProperties>`, and adds the groups and the definitions that those need.
    pub fn element(self, thresholds: &Thresholds, layout: &mut Layout, catalogue: &mut Catalogue) -> Result<Element> {
        let mut outer = threshold_elements(thresholds, layout)?;
        let (mut species, mut resistivities) = (Vec::new(), Vec::new());
        for (property, patches) in self.patches {
            let label = property.label();
            for (number, Patch { mut site, members }) in patches.into_values().enumerate() {
                site.group = layout.group_of(&format!("{label}_group{}", number + 1), &members)?;
                site.id = xml::id(&format!("{label}_{}", site.group.trim_start_matches(&format!("{label}_"))));
                let plain = |tag, unit| {
                    let value = quantity(site.values.values().next().copied().unwrap_or(0.0), unit);
                    Element::new(tag).with("value", value).with("segmentGroup", &site.group)
                };
                match property {
                    Property::Density(name) => {
                        let painted = catalogue.paint(name, &site)?;
                        outer.extend(painted.densities);
                        species.extend(painted.species);
                    }
                    Property::Capacitance => outer.push(plain("specificCapacitance", "uF_per_cm2")),
                    Property::Voltage => outer.push(plain("initMembPotential", "mV")),
                    Property::Resistivity => resistivities.push(plain("resistivity", "ohm_cm")),
                    Property::ConstantCalcium => species.extend(constant_calcium(&site, catalogue)),
                }
            }
        }
        outer.sort_by_key(|element| ORDER.iter().position(|&tag| tag == element.tag));
        Ok(Element::new("biophysicalProperties")
            .with("id", "biophysics")
            .child(Element::new("membraneProperties").children(outer))
            .child(Element::new("intracellularProperties").children(species).children(resistivities)))
    }
}

impl Property<'_> {
    fn label(&self) -> &str {
        match self {
            Self::Density(name) => name,
            Self::Capacitance => "cm",
            Self::Voltage => "v_init",
            Self::Resistivity => "Ra",
            Self::ConstantCalcium => CONSTANT_CALCIUM,
        }
    }
}

/// Lists the properties of one compartment, each with its values there.
fn properties<'d>(section: &'d Section, index: usize, catalogue: &Catalogue) -> Vec<(Property<'d>, Site)> {
    let plain = |value| Site { values: [("value".to_owned(), value)].into(), ..Site::default() };
    let compartment = section.compartments[index];
    let mut found = vec![
        (
            Property::Capacitance,
            plain(if compartment.capacitance == 0.0 { LEAST_CAPACITANCE } else { compartment.capacitance }),
        ),
        (Property::Voltage, plain(compartment.voltage)),
        (Property::Resistivity, plain(section.resistivity)),
    ];
    for (name, columns) in section.mechanisms.iter().filter(|(name, _)| catalogue.carries(name)) {
        let site = catalogue.site(name, section, index, |variable| columns.get(variable)?.get(index).copied());
        found.push((Property::Density(name), site));
    }
    if let Some(calcium) = catalogue.ion(CALCIUM, section, index)
        && let (Concentration::Fixed(_), Concentration::Fixed(_)) = (calcium.inner, calcium.outer)
        && section.mechanisms.keys().any(|name| catalogue.reads_concentration(name, CALCIUM))
    {
        let ions = [(CALCIUM.to_owned(), IonAtSite { reversal: Reversal::Nernst, ..calcium })].into();
        found.push((Property::ConstantCalcium, Site { ions, ..Site::default() }));
    }
    found
}

/// Returns numbers that are equal for two sites of one property just if their values and ions are.
fn bits(site: &Site) -> Vec<u64> {
    let mut bits = Vec::from_iter(site.values.values().map(|value| value.to_bits()));
    for ion in site.ions.values() {
        bits.push(if let Reversal::Fixed(potential) = ion.reversal { potential.to_bits() } else { u64::MAX });
        for side in [ion.inner, ion.outer] {
            bits.extend([side.first().to_bits(), matches!(side, Concentration::Pooled(_)).into()]);
        }
    }
    bits
}

/// Returns the `<species>` that keeps the calcium of a site still, and adds its model.
fn constant_calcium(site: &Site, catalogue: &mut Catalogue) -> Option<Element> {
    let calcium = site.ions.get(CALCIUM)?;
    let species = Element::new("species")
        .with("id", &site.id)
        .with("ion", CALCIUM)
        .with("concentrationModel", catalogue.constant_calcium(calcium.inner.first()))
        .with("initialConcentration", quantity(calcium.inner.first(), "mM"))
        .with("initialExtConcentration", quantity(calcium.outer.first(), "mM"));
    Some(species.with("segmentGroup", &site.group))
}

fn threshold_elements(thresholds: &Thresholds, layout: &mut Layout) -> Result<Vec<Element>> {
    let element = |voltage| Element::new("spikeThresh").with("value", quantity(voltage, "mV"));
    let usual = thresholds.watched.first().map_or(thresholds.fallback, |first| first.voltage);
    let mut elements = vec![element(usual)];
    for threshold in thresholds.watched.iter().filter(|threshold| threshold.voltage != usual) {
        let group = layout.group_of("threshold", &[Member::Compartment(threshold.compartment)])?;
        let other = element(threshold.voltage).with("segmentGroup", group);
        if !elements.contains(&other) {
            elements.push(other);
        }
    }
    Ok(elements)
}
