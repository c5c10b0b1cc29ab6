//! The laws of a channel's current, and the other ways in which the mechanisms of one channel differ.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::lems::Component;
use crate::lower::ions;
use crate::model::{Form, Mechanism, Sum};
use crate::source::Span;
use crate::units::{Dimension, shortest};

/// This parameter holds a channel's density, in S/cm².
pub const CONDUCTANCE: &str = Mechanism::AMOUNTS[0];
pub const SHIFT: &str = "vShift";

/// A law says how the current of a channel follows from its open fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Law {
    Ohmic,
    Nernst,
    NernstCa2,
    Ghk,
    Ghk2,
    /// The law is that of a density whose type the model defines. The density is written at this span.
    Custom(Span),
}

/// This pairs an attribute of a density with the parameter that takes its value.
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
    /// Returns the law of a density, which follows from its type.
    pub fn of(density: &Component) -> Self {
        match density.ty.name {
            _ if !density.ty.is_core => Self::Custom(density.span),
            "channelDensityNernst" | "channelDensityNonUniformNernst" | "channelPopulationNernst" => Self::Nernst,
            "channelDensityNernstCa2" => Self::NernstCa2,
            "channelDensityGHK" | "channelDensityNonUniformGHK" => Self::Ghk,
            "channelDensityGHK2" => Self::Ghk2,
            _ => Self::Ohmic,
        }
    }

    /// Returns the values that each density with this law gives to the mechanism, the amount of channel first.
    pub fn parameters(self) -> &'static [LawParameter] {
        match self {
            Self::Ohmic => &[DENSITY, REVERSAL],
            Self::Nernst | Self::NernstCa2 | Self::Ghk2 => &[DENSITY],
            Self::Ghk => &[PERMEABILITY],
            Self::Custom(_) => &[],
        }
    }

    /// Returns the name of the core type whose equations give the law.
    pub fn core_type(self) -> Option<&'static str> {
        match self {
            Self::Ohmic => Some("channelDensity"),
            Self::Nernst => Some("channelDensityNernst"),
            Self::NernstCa2 => Some("channelDensityNernstCa2"),
            Self::Ghk => Some("channelDensityGHK"),
            Self::Ghk2 => Some("channelDensityGHK2"),
            Self::Custom(_) => None,
        }
    }

    /// Returns the law's part in the name of a mechanism.
    fn word(self) -> &'static str {
        match self {
            Self::Ohmic => "",
            Self::Nernst => "nernst",
            Self::NernstCa2 => "nernst_ca2",
            Self::Ghk => "ghk",
            Self::Ghk2 => "ghk2",
            Self::Custom(_) => "own",
        }
    }
}

/// This says how many digits of a voltage shift go into the name of a mechanism.
#[derive(Clone, Copy)]
pub enum Digits {
    Nine,
    /// The first releases wrote them all.
    All,
}

/// A variant is all that a mechanism depends on, besides its channel.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Variant {
    pub law: Law,
    /// This is the ion that the channel carries, whether or not the simulator knows it.
    pub species: Option<String>,
    /// These are the bits of `vShift`, in mV. With none, the shift is a parameter.
    pub shift: Option<u64>,
    /// The mechanism stands in for a Nernst density whose potential never changes. See [`Form::FIXED_NERNST`].
    pub is_fixed_nernst: bool,
}

impl Variant {
    /// Makes the variant for a density. As in NEURON, the channel's species decides which current it adds to, and the
    /// density's `ion` counts only if the channel has none.
    pub fn new(law: Law, channel: &Component, density: Option<&Component>, shift: Option<f64>) -> Self {
        let species = channel.get("species").or(density.and_then(|density| density.get("ion")));
        let species =
            species.filter(|ion| !matches!(ion.text, "non_specific" | "")).map(|ion| ions::safe_name(ion.text));
        Self { law, species, shift: shift.map(|millivolts| (millivolts + 0.0).to_bits()), is_fixed_nernst: false }
    }

    pub fn with_species_of(self, variant: &Self) -> Self {
        Self { species: variant.species.clone(), ..self }
    }

    /// Returns what sets this variant's mechanism apart in its name. It is empty for an ohmic law with no shift.
    pub fn suffix(&self, digits: Digits) -> String {
        if self.is_fixed_nernst {
            return Form::FIXED_NERNST.into();
        }
        let number = |bits| {
            let exact = f64::from_bits(bits);
            let shown = match digits {
                Digits::All => exact,
                Digits::Nine => format!("{exact:.8e}").parse().unwrap_or(exact),
            };
            format!("vshift_{}", shortest(shown).replace('-', "m").replace('.', "p"))
        };
        let shift = self.shift.map_or("vshift".into(), number);
        let parts = [self.law.word(), if self.shift == Some(0) { "" } else { &shift }];
        parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("_")
    }

    /// Returns the words that tell this variant from the others of its channel, by which the mechanisms and the cells
    /// of two commands are matched. They do not name the sum that the current adds to, since the mechanism shows that.
    pub fn form(&self, density: &Component, sum: &Sum) -> Form {
        let suffix = self.suffix(Digits::Nine);
        let words = match (self.law, &self.species) {
            (Law::Ohmic, _) if suffix.is_empty() => "ohmic".into(),
            // The density's own values are built in.
            (Law::Custom(_), _) => {
                let mut hasher = SipHasher13::new();
                let of_place = ["id", "segment", "segmentGroup"];
                let names = density.ty.attribute_names().into_iter().filter(|name| !of_place.contains(name));
                let values = names.filter_map(|name| Some(density.get(name)?.text));
                for text in values.chain([density.ty.name]) {
                    text.hash(&mut hasher);
                }
                format!("custom_{:08x}", hasher.finish() as u32)
            }
            (law, Some(ion)) if law != Law::Ohmic && *sum == Sum::Membrane => format!("{suffix}_of_{ion}"),
            _ => suffix,
        };
        Form { words, short_name: None }
    }
}
