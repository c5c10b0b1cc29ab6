//! Takes channels off their cells, or out of files that have no cell, so that each can be clamped alone.

use super::catalogue::Entry;
use super::cell::Lowered;
use super::cell::cable::is_only_a_shape;
use super::cell::variant::{CONDUCTANCE, Law, Variant};
use super::cell::whole_density::is_bare;
use super::ions;
use super::lowerer::Lowerer;
use super::made::Made;
use super::network::{DEFAULT_CELSIUS, celsius};
use super::options::{Goal, Options};
use crate::expr::{IonQuantity, Symbol};
use crate::lems::{Component, Library};
use crate::model::{Condition, Current, Mechanism, Origin, Patch, Property, Sum, Use};
use crate::source::{Code, Documents, Report, Result};

/// A channel that no cell places has this density, in S/cm².
const DEFAULT_CONDUCTANCE: f64 = 1e-3;
/// A channel that reads the size of its compartment lies on a sphere of this diameter, in µm.
const DEFAULT_DIAMETER: f64 = 10.0;
/// The core types of density call the open fraction of their channel so.
const OPEN_FRACTION: &str = "channelf";

/// Says which channels to take.
#[derive(Clone, Copy)]
pub struct Selection<'s> {
    /// The ids of the channels. With none, all are taken.
    pub channels: &'s [String],
    /// The id of the cell that gives the values. With none, it is the first cell that has the channel.
    pub cell: Option<&'s str>,
}

/// Returns a patch for each current of the selected channels, and adds each mistake to the report.
pub fn patches(documents: &Documents, selection: Selection, options: &Options, report: &Report) -> Vec<Patch> {
    let made = Made::default();
    let library = Library::new(documents, report);
    // No reference simulator takes part in a clamp.
    report.mute(Code::ReferenceDiffers);
    let mut lowerer = Lowerer::new(&library, documents, &made, Goal::Run, options, None);
    let channels = Vec::from_iter(library.components().filter(|component| component.ty.is_a("baseIonChannel")));
    let ids = Vec::from_iter(channels.iter().map(Component::id));
    for id in selection.channels.iter().filter(|id| !ids.contains(&id.as_str())) {
        report.add(Code::UnknownId.plain(format!("there is no channel with the id `{id}`")).suggest(id, &ids));
    }
    let is_selected = |id: &str| selection.channels.is_empty() || selection.channels.iter().any(|chosen| chosen == id);
    let mut patches = Vec::new();
    for channel in channels.iter().filter(|channel| is_selected(channel.id())) {
        patches.extend(report.keep(lowerer.patches_of(channel, selection.cell)).into_iter().flatten());
    }
    patches
}

/// A channel's mechanism, with the values that it has at one place.
struct Sample {
    entry: Entry,
    used: Use,
    /// The cell and the density, if the place is on a cell.
    density: Option<String>,
    /// The first of each kind holds.
    properties: Vec<Property>,
}

impl<'a> Lowerer<'a, '_> {
    fn patches_of(&mut self, channel: &Component<'a>, cell: Option<&str>) -> Result<Vec<Patch>> {
        let sample = match self.sample_on_cell(channel, cell)? {
            Some(sample) => sample,
            None => self.sample_alone(channel)?,
        };
        let mut whole = self.catalogue.get(sample.entry.mechanism).clone();
        for parameter in &mut whole.parameters {
            parameter.value = sample.used.values.get(&parameter.name).copied().unwrap_or(parameter.value);
        }
        let variables = &sample.entry.scope.variables;
        let open_fraction = variables.get(OPEN_FRACTION).filter(|_| !is_bare(channel));
        let mut conditions = self.conditions(&whole, &sample)?;
        if !is_bare(channel) {
            let origin = if sample.density.is_some() { Origin::Model } else { Origin::Default };
            let of_law = |(name, &value): (&String, _)| Condition { symbol: Symbol::named(name), value, origin };
            conditions.extend(sample.used.values.iter().map(of_law));
        }
        let patch = |current: &Current| Patch {
            id: match &current.sum {
                _ if whole.currents.len() == 1 => channel.id().into(),
                Sum::Ion(ion) => format!("{}/{ion}", channel.id()),
                _ => format!("{}/non_specific", channel.id()),
            },
            mechanism: Mechanism { currents: vec![current.clone()], ..whole.clone() },
            open_fraction: open_fraction.map(|variable| variable.expr.clone()),
            density: sample.density.clone(),
            conditions: conditions.clone(),
        };
        Ok(whole.currents.iter().map(patch).collect())
    }

    /// Returns a channel as it is at the soma of the first cell that has it, or else where that cell has most of it.
    /// It fails if the cell that is named does not have it.
    fn sample_on_cell(&mut self, channel: &Component<'a>, only: Option<&str>) -> Result<Option<Sample>> {
        let is_candidate = |cell: &Component| cell.ty.is_a("cell") && !is_only_a_shape(cell);
        let cells = self.library.components().filter(is_candidate);
        for cell in cells.filter(|cell| only.is_none_or(|id| id == cell.id())) {
            let index = self.cell(&cell)?;
            let Lowered::Cable(info) = &self.infos[index].lowered else { continue };
            let soma = info.shape.compartment(info.shape.default_segment(), 0.5);
            let mut best: Option<((bool, f64), Sample)> = None;
            for placed in info.channels.iter().filter(|placed| placed.rival_key == channel.id()) {
                for (region, used) in &placed.paints {
                    let Some(&first) = region.extent.first() else { continue };
                    let amount = Mechanism::AMOUNTS.iter().find_map(|name| used.values.get(*name)).copied();
                    let is_at_soma = !info.pieces_in(&region.extent, soma).is_empty();
                    let rank = (is_at_soma && amount != Some(0.0), amount.unwrap_or(0.0));
                    if best.as_ref().is_some_and(|(best_rank, _)| rank <= *best_rank) {
                        continue;
                    }
                    let compartment = if is_at_soma { soma } else { info.shape.morphology.pieces[first].compartment };
                    let sample = Sample {
                        entry: placed.entry.clone(),
                        used: used.clone(),
                        density: Some(format!("{}/{}", cell.id(), placed.id)),
                        properties: info.properties_at(compartment).cloned().collect(),
                    };
                    best = Some((rank, sample));
                }
            }
            if let Some((_, sample)) = best {
                return Ok(Some(sample));
            }
        }
        match only {
            Some(cell) => {
                Err(Code::UnknownId.plain(format!("there is no <cell> `{cell}` that has `{}`", channel.id())))
            }
            None => Ok(None),
        }
    }

    /// Returns a channel with the values of its density outside any cell, or else with an ohmic current and defaults.
    fn sample_alone(&mut self, channel: &Component<'a>) -> Result<Sample> {
        let (entry, used) = if is_bare(channel) {
            let places_it = |density: &Component| density.get("ionChannel").is_some_and(|id| id.text == channel.id());
            let missing = || Code::Missing.at(channel.span, "this channel has no equations, and no density gives any");
            let density = self.library.components().find(places_it).ok_or_else(missing)?;
            self.whole_density(&density, channel)?
        } else {
            let variant = Variant::new(Law::Ohmic, channel, None, Some(0.0));
            let reversal = ions::default_reversal(variant.species.as_deref().unwrap_or_default());
            let entry = self.channel(channel, variant, None)?;
            let values = [(CONDUCTANCE.into(), DEFAULT_CONDUCTANCE), (Mechanism::REVERSAL.into(), reversal)];
            (entry.clone(), Use { mechanism: entry.mechanism, values: values.into() })
        };
        Ok(Sample { entry, used, density: None, properties: Vec::new() })
    }

    /// Returns the temperature, the ions and the sizes that a mechanism reads.
    fn conditions(&self, mechanism: &Mechanism, sample: &Sample) -> Result<Vec<Condition>> {
        let mut conditions = Vec::new();
        for symbol in mechanism.symbols() {
            let (given, default) = match &symbol {
                Symbol::Celsius => (self.written_celsius()?, DEFAULT_CELSIUS),
                Symbol::Diameter => (None, DEFAULT_DIAMETER),
                Symbol::Area => (None, std::f64::consts::PI * DEFAULT_DIAMETER.powi(2)),
                Symbol::Ion(ion, quantity) => {
                    let default = match quantity {
                        IonQuantity::Inner => ions::species(ion).inner,
                        IonQuantity::Outer => ions::species(ion).outer,
                        IonQuantity::Reversal => ions::default_reversal(ion),
                        IonQuantity::Current => 0.0,
                    };
                    (sample.properties.iter().find_map(|property| concentration(property, ion, *quantity)), default)
                }
                _ => continue,
            };
            let origin = if given.is_some() { Origin::Model } else { Origin::Default };
            conditions.push(Condition { symbol, value: given.unwrap_or(default), origin });
        }
        Ok(conditions)
    }

    /// Returns the temperature that `--set` gives, or else that of the simulation's target, or else the first one in
    /// the files.
    fn written_celsius(&self) -> Result<Option<f64>> {
        let library = self.library;
        let simulation = self.requested_simulation().ok().flatten();
        let target = simulation.and_then(|simulation| self.target_of(&simulation).ok());
        let has_cells = |component: &Component| component.ty.is_a("network") || component.ty.is_a("tissue");
        let mut holders = target.into_iter().chain(library.components().filter(has_cells));
        let Some(written) = library.temperature.or_else(|| holders.find_map(|holder| holder.get("temperature"))) else {
            return Ok(None);
        };
        celsius(library, written).map(Some)
    }
}

/// Returns the value of a property, if that is the concentration of an ion on one side.
fn concentration(property: &Property, ion: &str, side: IonQuantity) -> Option<f64> {
    match (property, side) {
        (Property::InnerConcentration(name, value), IonQuantity::Inner)
        | (Property::OuterConcentration(name, value), IonQuantity::Outer) => (name == ion).then_some(*value),
        _ => None,
    }
}
