//! Reversal potentials that the export to NEURON gives a density in place of the written one.

use indexmap::IndexMap;

use super::cable_info::{CableInfo, Placed, PlacedChannel, place};
use super::variant::{Law, Variant};
use crate::expr::{IonQuantity, Symbol};
use crate::lems::Component;
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::model::{Extent, Mechanism, Region, RegionName, Use};
use crate::source::{Code, Result, Span, is_override};
use crate::units::shortest;

impl<'a> Lowerer<'a, '_> {
    /// Returns the reversal potential that a density runs with, in mV, given the `erev` that is written for it. The
    /// export writes the first `erev` of a channel that has a species into the channel's code, for all its densities.
    /// Where the references are followed, that one is returned with a warning, unless the user has set this one. The
    /// first call for a channel notes its `erev` as that first one.
    pub fn reversal_potential(&mut self, channel: &Component, erev: f64, written: Span) -> f64 {
        let &mut (first, first_written) = self.first_reversals.entry(channel.span).or_insert((erev, written));
        if erev == first || !self.follows_references || is_override(self.library.sources, written) {
            return erev;
        }
        let message =
            format!("`{}` keeps the reversal potential of its first density, {} mV", channel.id(), shortest(first));
        let hint = "so it is in jNeuroML's export to NEURON: give this density a copy of the channel, with another id";
        self.library
            .report
            .add(Code::Approximation.at(written, message).see(first_written, "the first is here").hint(hint));
        first
    }

    /// Lays a density with a fixed potential over each part of a Nernst density where nothing uses the ion's
    /// concentrations, since NEURON computes no Nernst potential there.
    /// It adds the mechanism for that density, and warns of it.
    pub fn fix_reversal_potentials(&mut self, info: &mut CableInfo<'a>) -> Result<()> {
        for index in 0..info.channels.len() {
            let nernst = &info.channels[index];
            let Some(PlacedChannel { component: channel, variant }) = &nernst.channel else { continue };
            let Some(ion) = nernst.ion.as_deref() else { continue };
            if !is_nernst(nernst) {
                continue;
            }
            let bare = &nernst.extent() - &self.where_concentration_is_used(info, ion);
            let Some(&first) = bare.first() else { continue };
            let mut ohmic = Variant::new(Law::Ohmic, channel, None, Some(0.0)).with_species_of(variant);
            ohmic.is_fixed_nernst = self.goal.is_half_of_a_conversion();
            let entry = self.channel(channel, ohmic, None)?;
            // A script may paint the Nernst form even if this cell no longer does, so it keeps the cell's values.
            let unset = self.catalogue.get_mut(nernst.entry.mechanism).parameters.iter_mut();
            for parameter in unset.filter(|parameter| parameter.is_pinned && parameter.value == 0.0) {
                let given = nernst.paints.first().and_then(|(_, density)| density.values.get(&parameter.name));
                if let Some(&value) = given {
                    parameter.value = value;
                }
            }
            let mut paints = Vec::new();
            for (region, density) in &nernst.paints {
                let mut by_potential: IndexMap<u64, Extent> = IndexMap::new();
                for &piece in region.extent.intersection(&bare) {
                    by_potential.entry(fixed_potential(info, ion, piece).to_bits()).or_default().insert(piece);
                }
                for (potential, extent) in by_potential {
                    let name = if extent == region.extent { region.name.clone() } else { RegionName::Unnamed };
                    let mut values = density.values.clone();
                    values.insert(Mechanism::REVERSAL.into(), f64::from_bits(potential));
                    paints.push((Region { name, extent }, Use { mechanism: entry.mechanism, values }));
                }
            }
            let potential = fixed_potential(info, ion, first);
            let message =
                format!("with no <species> for `{ion}` here, the reversal potential stays at {potential:.1} mV");
            let hint = "so it is in NEURON: add a <species>, or use a <channelDensity> with its own `erev`";
            self.library.report.add(Code::Approximation.at(nernst.span, message).hint(hint));
            let fixed = Placed {
                rival_key: nernst.rival_key.clone(),
                ion: nernst.ion.clone(),
                channel: None,
                entry,
                paints,
                ..*nernst
            };
            place(&mut info.channels, fixed);
        }
        Ok(())
    }

    /// Returns the pieces on which a pool writes an ion's concentration, or a channel's gates or a GHK current read it.
    fn where_concentration_is_used(&self, info: &CableInfo, ion: &str) -> Extent {
        let concentration = Symbol::Ion(ion.into(), IonQuantity::Inner);
        let reads = |placed: &&Placed| {
            if is_nernst(placed) {
                self.gates_read(&placed.entry, ion)
            } else {
                self.catalogue.get(placed.entry.mechanism).symbols().contains(&concentration)
            }
        };
        let pools = info.pools.iter().filter(|pool| pool.ion.as_deref() == Some(ion));
        pools.chain(info.channels.iter().filter(reads)).flat_map(Placed::extent).collect()
    }
}

fn is_nernst(placed: &Placed) -> bool {
    placed.channel.as_ref().is_some_and(|channel| matches!(channel.variant.law, Law::Nernst | Law::NernstCa2))
}

/// Returns the reversal potential of an ion on a piece where NEURON does not compute it, in mV. It is that of the ion's
/// last density there that has an `erev`, in the export's order, or else NEURON's default.
fn fixed_potential(info: &CableInfo, ion: &str, piece: usize) -> f64 {
    let of_ion = info.channels.iter().filter(|placed| placed.channel.is_some() && placed.ion.as_deref() == Some(ion));
    let of_ion =
        of_ion.clone().filter(|placed| !placed.is_non_uniform).chain(of_ion.filter(|placed| placed.is_non_uniform));
    let here = of_ion.flat_map(|placed| &placed.paints).filter(|(region, _)| region.extent.contains(&piece));
    let mut potentials = here.filter_map(|(_, density)| density.values.get(Mechanism::REVERSAL).copied());
    potentials.next_back().unwrap_or_else(|| ions::default_reversal(ion))
}
