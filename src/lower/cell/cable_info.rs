//! What lies where on a `<cell>`: its channels, pools, thresholds and passive properties.

use super::variant::Variant;
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::model::{CableCell, Extent, Paint, Property, Region, RegionName, Use};
use crate::neuroml::Shape;
use crate::source::Span;

/// This is the channel of a density, and the variant of it that the density needs.
pub struct PlacedChannel<'a> {
    pub component: Component<'a>,
    pub variant: Variant,
}

/// This is a channel density or a species, and where it lies on its cell.
pub struct Placed<'a> {
    pub id: &'a str,
    /// This is the id of the channel, or the ion of the species. Of two that share it, the later wins where they
    /// overlap.
    pub rival_key: String,
    pub ion: Option<String>,
    /// A species has none, and nor has the fixed density that is laid over a Nernst density.
    pub channel: Option<PlacedChannel<'a>>,
    pub entry: Entry,
    /// Each region comes with the values that the mechanism has there.
    pub paints: Vec<(Region, Use)>,
    /// For a channel population, this is the area that it is spread over, in µm².
    pub spread_over: Option<f64>,
    /// The density has a `<variableParameter>`. The export to NEURON places such densities after all others.
    pub is_non_uniform: bool,
    pub span: Span,
}

impl Placed<'_> {
    /// Returns all pieces of membrane that it lies on.
    pub fn extent(&self) -> Extent {
        self.paints.iter().flat_map(|(region, _)| &region.extent).copied().collect()
    }
}

/// This is what lowering knows of a `<cell>`.
pub struct CableInfo<'a> {
    pub shape: Shape<'a>,
    pub channels: Vec<Placed<'a>>,
    pub pools: Vec<Placed<'a>>,
    /// These are the ids of the densities and species that had an error.
    pub faulty: Vec<&'a str>,
    /// Each spike threshold, in mV, comes with the pieces that it applies to. The last one wins.
    pub(super) thresholds: Vec<(Extent, f64)>,
    pub(super) properties: Vec<Paint>,
    /// These hold wherever `properties` has nothing of their kind.
    pub(super) defaults: Vec<Property>,
}

impl CableInfo<'_> {
    /// Returns the pieces of an extent that lie in a compartment.
    pub fn pieces_in(&self, extent: &Extent, compartment: usize) -> Vec<usize> {
        extent.iter().copied().filter(|&piece| self.shape.morphology.pieces[piece].compartment == compartment).collect()
    }

    /// Returns the spike threshold of a compartment, in mV. Where none is given for it, the cell's last one holds, and
    /// else 0 mV.
    pub fn threshold(&self, compartment: usize) -> f64 {
        let here = self.thresholds.iter().rev().find(|(extent, _)| !self.pieces_in(extent, compartment).is_empty());
        here.or(self.thresholds.last()).map_or(0.0, |(_, threshold)| *threshold)
    }

    /// Returns the voltage that a compartment starts from, in mV.
    pub fn first_voltage(&self, compartment: usize) -> Option<f64> {
        self.properties_at(compartment).find_map(|property| match property {
            Property::InitialVoltage(voltage) => Some(*voltage),
            _ => None,
        })
    }

    /// Yields the properties that are painted on a compartment, and then the defaults, so the first of each kind holds.
    pub fn properties_at(&self, compartment: usize) -> impl Iterator<Item = &Property> {
        let here =
            self.properties.iter().filter(move |paint| !self.pieces_in(&paint.region.extent, compartment).is_empty());
        here.map(|paint| &paint.property).chain(&self.defaults)
    }

    /// Returns the cell as the model keeps it, without the paints that cover nothing.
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

    /// Sets a property on a region, in place of any earlier value of that property there.
    pub(super) fn paint(&mut self, region: Region, property: Property) {
        for earlier in self.properties.iter_mut().filter(|earlier| is_same_property(&earlier.property, &property)) {
            cut_out(&mut earlier.region, &region);
        }
        self.properties.push(Paint { region, property });
    }
}

/// Returns whether two values are of the same property. Concentrations must also be of the same ion.
pub fn is_same_property(a: &Property, b: &Property) -> bool {
    use Property::{InnerConcentration as Inner, OuterConcentration as Outer};
    match (a, b) {
        (Inner(a, _), Inner(b, _)) | (Outer(a, _), Outer(b, _)) => a == b,
        _ => std::mem::discriminant(a) == std::mem::discriminant(b),
    }
}

/// Takes the pieces of `winner` out of a region. The region keeps a name only if it can be written as a group less
/// other groups.
pub(super) fn cut_out(region: &mut Region, winner: &Region) {
    if region.extent.is_disjoint(&winner.extent) {
        return;
    }
    region.extent = &region.extent - &winner.extent;
    region.name = match (&region.name, &winner.name) {
        (RegionName::Group(group, excluded), RegionName::Group(Some(winning_group), winner_excluded))
            if winner_excluded.is_empty() =>
        {
            RegionName::Group(group.clone(), excluded.iter().chain([winning_group]).cloned().collect())
        }
        _ => RegionName::Unnamed,
    };
}

/// Adds a density or a species to a list, and cuts its regions out of those of its earlier rivals.
pub fn place<'a>(list: &mut Vec<Placed<'a>>, new: Placed<'a>) {
    for (region, _) in list.iter_mut().filter(|old| old.rival_key == new.rival_key).flat_map(|old| &mut old.paints) {
        for (winner, _) in &new.paints {
            cut_out(region, winner);
        }
    }
    list.push(new);
}
