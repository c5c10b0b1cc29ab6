//! The laws of a channel's current, and the other ways in which the mechanisms of one channel differ.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::lems::Component;
use crate::lower::ions;
use crate::model::{Form, Mechanism};
use crate::source::Span;
use crate::units::{Dimension, shortest};

/// The parameter that holds a channel's density, in S/cm².
pub const CONDUCTANCE: &str = Mechanism::AMOUNTS[0];
pub const SHIFT: &str = "vShift";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    Ohmic,
    Nernst,
    NernstCa2,
    Ghk,
    Ghk2,
    /// A density of a user's own type, defined there.
    Own(Span),
}

/// An attribute of a density, and the parameter that takes its value.
pub struct LawParameter {
    pub attribute: &'static str,
    pub parameter: &'static str,
    pub dimension: Dimension,
}

const DENSITY: LawParameter =
    LawParameter { attribute: "condDensity", parameter: CONDUCTANCE, dimension: Dimension::CONDUCTANCE_DENSITY };
const REVERSAL: LawParameter =
    LawParameter { attribute: "erev", parameter: Mechanism::REVERSAL, dimension: Dimension::VOLTAGE };
const PERMEABILITY: LawParameter =
    LawParameter { attribute: "permeability", parameter: Mechanism::AMOUNTS[1], dimension: Dimension::PERMEABILITY };

impl Law {
    pub fn of(density: &Component) -> Self {
        match density.ty.name {
            _ if !density.ty.is_core => Self::Own(density.span),
            "channelDensityNernst" | "channelDensityNonUniformNernst" | "channelPopulationNernst" => Self::Nernst,
            "channelDensityNernstCa2" => Self::NernstCa2,
            "channelDensityGHK" | "channelDensityNonUniformGHK" => Self::Ghk,
            "channelDensityGHK2" => Self::Ghk2,
            _ => Self::Ohmic,
        }
    }

    pub fn parameters(self) -> &'static [LawParameter] {
        match self {
            Self::Ohmic => &[DENSITY, REVERSAL],
            Self::Nernst | Self::NernstCa2 | Self::Ghk2 => &[DENSITY],
            Self::Ghk => &[PERMEABILITY],
            Self::Own(_) => &[],
        }
    }

    /// Its core type, and its part in a mechanism's name.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Ohmic => ("channelDensity", ""),
            Self::Nernst => ("channelDensityNernst", "nernst"),
            Self::NernstCa2 => ("channelDensityNernstCa2", "nernst_ca2"),
            Self::Ghk => ("channelDensityGHK", "ghk"),
            Self::Ghk2 => ("channelDensityGHK2", "ghk2"),
            Self::Own(_) => ("", "own"),
        }
    }
}

/// All that a mechanism depends on, besides its channel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub law: Law,
    /// The species as written, known to the simulator or not.
    pub species: Option<String>,
    /// The bits of `vShift`, in mV. With none, that is a parameter.
    pub shift: Option<u64>,
    /// See [`Form::FIXED_NERNST`].
    pub is_fixed_nernst: bool,
}

impl Variant {
    /// As in NEURON, the channel's species decides which current it adds to.
    pub fn new(law: Law, channel: &Component, density: Option<&Component>, shift: Option<f64>) -> Self {
        let species = channel.get("species").or(density.and_then(|density| density.get("ion")));
        let species =
            species.filter(|ion| !matches!(ion.text, "non_specific" | "")).map(|ion| ions::safe_name(ion.text));
        Self { law, species, shift: shift.map(|own| (own + 0.0).to_bits()), is_fixed_nernst: false }
    }

    pub fn of_species(self, other: &Self) -> Self {
        Self { species: other.species.clone(), ..self }
    }

    pub fn suffix(&self, has_all_digits: bool) -> String {
        if self.is_fixed_nernst {
            return Form::FIXED_NERNST.into();
        }
        let number = |bits| {
            let exact = f64::from_bits(bits);
            let rounded = format!("{exact:.8e}").parse().ok().filter(|_| !has_all_digits);
            format!("vshift_{}", shortest(rounded.unwrap_or(exact)).replace('-', "m").replace('.', "p"))
        };
        let shift = self.shift.map_or("vshift".into(), number);
        let parts = [self.law.names().1, if self.shift == Some(0) { "" } else { &shift }];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("_")
    }

    /// The sum that its current adds to is no part of it, since the mechanism shows that.
    pub fn form(&self, density: &Component, has_carrier: bool) -> Form {
        let suffix = self.suffix(false);
        let words = match (self.law, &self.species) {
            (Law::Ohmic, _) if suffix.is_empty() => "ohmic".into(),
            // The density's own values are built in.
            (Law::Own(_), _) => {
                let mut hasher = SipHasher13::new();
                let of_place = ["id", "segment", "segmentGroup"];
                let names = density.ty.attribute_names().into_iter().filter(|name| !of_place.contains(name));
                let values = names.filter_map(|name| Some(density.get(name)?.text));
                values.chain([density.ty.name]).for_each(|text| text.hash(&mut hasher));
                format!("custom_{:08x}", hasher.finish() as u32)
            }
            (law, Some(ion)) if law != Law::Ohmic && !has_carrier => format!("{suffix}_of_{ion}"),
            _ => suffix,
        };
        Form { words, short_name: None }
    }
}
