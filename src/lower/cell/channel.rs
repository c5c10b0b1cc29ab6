//! An ion channel as a density mechanism. The core density types supply the law of its current.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use crate::expr::{Expr, IonQuantity, Reference, Symbol, symbols};
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::lower::flatten::{Setting, Typed, flatten};
use crate::lower::{Lowerer, ions};
use crate::model::{Current, Form, Mechanism, Parameter, Sum};
use crate::source::{Code, Result, Span};
use crate::units::{Dimension, UnitSystem, shortest};

const SYSTEM: UnitSystem = UnitSystem::Density;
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
    fn names(self) -> (&'static str, &'static str) {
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
    shift: Option<u64>,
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

    fn suffix(&self, has_all_digits: bool) -> String {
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
    fn form(&self, density: &Component, has_carrier: bool) -> Form {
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

impl<'a> Lowerer<'a, '_> {
    /// Whether a channel depends on an ion's concentration, apart from the law of its current.
    pub fn gates_read(&self, entry: &Entry, ion: &str) -> bool {
        let of_law: Vec<_> = entry.scope.variables.values().filter_map(|own| own.expr.as_name()).collect();
        let others =
            self.catalogue.get(entry.mechanism).derived.iter().filter(|(name, _)| !of_law.contains(&name.as_str()));
        symbols(others.map(|(_, value)| value)).contains(&Symbol::Ion(ion.into(), IonQuantity::Inner))
    }

    /// Makes sure that a mechanism bears the channel's own name.
    pub fn plain_channel(&mut self, channel: &Component<'a>) -> Result<()> {
        let mut variants: Vec<_> =
            self.channels.keys().filter(|(span, _)| *span == channel.span).map(|(_, variant)| variant).collect();
        variants.retain(|variant| !variant.is_fixed_nernst);
        if variants.len() != 1 && !variants.iter().any(|variant| variant.suffix(false).is_empty()) {
            self.channel(channel, Variant::new(Law::Ohmic, channel, None, Some(0.0)), None)?;
        }
        Ok(())
    }

    pub fn channel(
        &mut self,
        channel: &Component<'a>,
        variant: Variant,
        density: Option<&Component<'a>>,
    ) -> Result<Entry> {
        let key = (channel.span, variant.clone());
        if let Some(entry) = self.channels.get(&key) {
            return Ok(entry.clone());
        }
        let suffix = variant.suffix(self.options.legacy_names);
        let earlier = self.untouched.map(|known| (known, (key.clone(), self.follows_references)));
        if let Some(found) = earlier.as_ref().and_then(|(known, key)| known.channels.borrow().get(key).cloned()) {
            let entry = self.catalogue.add_again(channel, suffix, found);
            return Ok(self.channels.entry(key).or_insert(entry).clone());
        }
        let span = density.unwrap_or(channel).span;
        let top = match (variant.law, density, self.library.type_named(variant.law.names().0)) {
            (Law::Own(_), Some(own), _) => own.clone(),
            (_, _, Some(ty)) => Component { ty, span, layers: Vec::new() },
            _ => return Err(Code::UnknownId.at(span, "the core density types are missing")),
        };
        let shift = Typed::new(
            variant.shift.map_or(Expr::named(SHIFT), |bits| f64::from_bits(bits).into()),
            Dimension::VOLTAGE,
        );
        let ion = variant.species.as_deref().unwrap_or(ions::CALCIUM);
        let mut mechanism = Mechanism::default();
        let mut overrides = Vec::new();
        for given in variant.law.parameters() {
            let unit = SYSTEM.label(given.dimension);
            mechanism.parameters.push(Parameter { name: given.parameter.into(), value: 0.0, unit, pinned: true });
            overrides.push((given.attribute, Typed::new(Expr::named(given.parameter), given.dimension)));
        }
        if variant.shift.is_none() {
            mechanism.parameters.push(Parameter { name: SHIFT.into(), value: 0.0, unit: "mV".into(), pinned: true });
            mechanism.swept.insert(SHIFT.into());
        }
        match variant.law {
            Law::Ohmic => overrides.push(("vShift", shift.clone())),
            // The core types are written for calcium, and NEURON takes the channel's own ion.
            Law::Nernst | Law::Ghk | Law::Ghk2 => overrides.extend([
                ("caConc", ions::concentration(ion, IonQuantity::Inner)),
                ("caConcExt", ions::concentration(ion, IonQuantity::Outer)),
                ("zCa", Typed::new(f64::from(ions::species(ion).valence), Dimension::NONE)),
            ]),
            Law::NernstCa2 | Law::Own(_) => {}
        }
        let setting = Setting {
            mechanism,
            system: SYSTEM,
            context: self.context(Reference::Neuron),
            names: self.ions.namer(ion),
            outside: &|name, _| if name == "vShift" { Some(shift.clone()) } else { ions::membrane(name, SYSTEM) },
            overrides,
            subject: Some(channel.clone()),
            enclosing: &self.enclosing,
            schedules_spikes: false,
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, &top, setting)?;

        let inward = flat.scope.output("iDensity", Dimension::CURRENT_DENSITY, &top, self.library)?;
        let sum = self.ions.carrier(variant.species.as_deref()).map_or(Sum::Membrane, Sum::Ion);
        flat.mechanism.form = self.goal.is_half_of_a_conversion().then(|| variant.form(&top, sum != Sum::Membrane));
        flat.mechanism.currents.push(Current { sum, value: -inward });
        let earlier = earlier.filter(|_| !flat.is_changed && self.enclosing.is_empty());
        let entry = self.catalogue.add(channel, suffix, flat);
        if let Some((known, key)) = earlier {
            known.channels.borrow_mut().insert(key, (self.catalogue.get(entry.mechanism).clone(), entry.scope.clone()));
        }
        self.channels.insert(key, entry.clone());
        Ok(entry)
    }
}
