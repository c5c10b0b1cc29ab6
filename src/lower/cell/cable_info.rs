//! What lies where on a `<cell>`: its channels, pools, thresholds and passive properties.

use super::variant::Variant;
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::model::{CableCell, Extent, Paint, Property, Region, RegionName, Use};
use crate::neuroml::Shape;
use crate::source::Span;

/// A channel density or a species, where it lies.
pub struct Placed<'a> {
    pub id: &'a str,
    /// Of two that share this, the later one wins where they overlap.
    pub rival_key: String,
    pub ion: Option<String>,
    /// For a channel: the component, and the law of its current.
    pub channel: Option<(Component<'a>, Variant)>,
    pub entry: Entry,
    pub paints: Vec<(Region, Use)>,
    /// For a channel population, the area that it is spread over, in µm².
    pub spread_over: Option<f64>,
    /// It has a `<variableParameter>`. The export to NEURON places such densities after all others.
    pub is_non_uniform: bool,
    pub span: Span,
}

impl Placed<'_> {
    pub fn extent(&self) -> Extent {
        self.paints.iter().flat_map(|(region, _)| &region.extent).copied().collect()
    }
}

pub struct CableInfo<'a> {
    pub shape: Shape<'a>,
    pub channels: Vec<Placed<'a>>,
    pub pools: Vec<Placed<'a>>,
    /// The ids of densities and species that had an error.
    pub faulty: Vec<&'a str>,
    /// Each with the pieces that it applies to. The last one wins.
    pub(super) thresholds: Vec<(Extent, f64)>,
    pub(super) properties: Vec<Paint>,
    pub(super) defaults: Vec<Property>,
}

impl CableInfo<'_> {
    /// The pieces of an extent that lie in a compartment.
    pub fn pieces_in(&self, extent: &Extent, compartment: usize) -> Vec<usize> {
        extent.iter().copied().filter(|&piece| self.shape.morphology.pieces[piece].compartment == compartment).collect()
    }

    /// Where no threshold is given for a place, the cell's last one holds, and else 0 mV.
    pub fn threshold(&self, compartment: usize) -> f64 {
        let here = self.thresholds.iter().rev().find(|(extent, _)| !self.pieces_in(extent, compartment).is_empty());
        here.or(self.thresholds.last()).map_or(0.0, |(_, threshold)| *threshold)
    }

    /// In mV.
    pub fn first_voltage(&self, compartment: usize) -> Option<f64> {
        self.properties_at(compartment).find_map(|property| match property {
            Property::InitialVoltage(voltage) => Some(*voltage),
            _ => None,
        })
    }

    /// The properties that hold in a compartment, those that win first.
    pub fn properties_at(&self, compartment: usize) -> impl Iterator<Item = &Property> {
        let here =
            self.properties.iter().filter(move |paint| !self.pieces_in(&paint.region.extent, compartment).is_empty());
        here.map(|paint| &paint.property).chain(&self.defaults)
    }

    pub fn to_cell(&self) -> CableCell {
        let densities = self.channels.iter().chain(&self.pools).flat_map(|placed| placed.paints.iter().cloned());
        let densities = densities.map(|(region, density)| Paint { region, property: Property::Density(density) });
        let soma = self.shape.compartment(self.shape.default_segment(), 0.5);
        CableCell {
            morphology: self.shape.morphology.clone(),
            defaults: self.defaults.clone(),
            paints: self
                .properties
                .iter()
                .cloned()
                .chain(densities)
                .filter(|paint| !paint.region.extent.is_empty())
                .collect(),
            soma: self.shape.centre(soma),
            threshold: self.threshold(soma),
        }
    }

    /// Paints over whatever the same property had there.
    pub(super) fn paint(&mut self, region: Region, property: Property) {
        for earlier in self.properties.iter_mut().filter(|earlier| is_same_property(&earlier.property, &property)) {
            cut_out(&mut earlier.region, &region);
        }
        self.properties.push(Paint { region, property });
    }
}

pub fn is_same_property(a: &Property, b: &Property) -> bool {
    use Property::{InnerConcentration as Inner, OuterConcentration as Outer};
    match (a, b) {
        (Inner(a, _), Inner(b, _)) | (Outer(a, _), Outer(b, _)) => a == b,
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

fn cut_out(region: &mut Region, winner: &Region) {
    if region.extent.is_disjoint(&winner.extent) {
        return;
    }
    region.extent = &region.extent - &winner.extent;
    region.name = match (&region.name, &winner.name) {
        (RegionName::Group(own, less), RegionName::Group(Some(other), none)) if none.is_empty() => {
            RegionName::Group(own.clone(), less.iter().chain([other]).cloned().collect())
        }
        _ => RegionName::Unnamed,
    };
}

pub fn place<'a>(list: &mut Vec<Placed<'a>>, new: Placed<'a>) {
    for (region, _) in list.iter_mut().filter(|old| old.rival_key == new.rival_key).flat_map(|old| &mut old.paints) {
        new.paints.iter().for_each(|(winner, _)| cut_out(region, winner));
    }
    list.push(new);
}
