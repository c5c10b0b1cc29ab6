//! An ion channel as a density mechanism. The core density types supply the law of its current.

use super::variant::{Digits, Law, SHIFT, Variant};
use crate::expr::{Expr, IonQuantity, Reference, Symbol, symbols};
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::lower::flatten::{Setting, Typed, flatten};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::lower::untouched::ChannelKey;
use crate::model::{Current, Mechanism, Parameter, Sum};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

const SYSTEM: UnitSystem = UnitSystem::Density;

impl<'a> Lowerer<'a, '_> {
    /// Returns whether a channel's gates read an ion's inner concentration. The law of its current does not count.
    pub fn gates_read(&self, entry: &Entry, ion: &str) -> bool {
        let of_law: Vec<_> = entry.scope.variables.values().filter_map(|variable| variable.expr.as_name()).collect();
        let others =
            self.catalogue.get(entry.mechanism).derived.iter().filter(|(name, _)| !of_law.contains(&name.as_str()));
        symbols(others.map(|(_, value)| value)).contains(&Symbol::Ion(ion.into(), IonQuantity::Inner))
    }

    /// Makes sure that a mechanism bears the channel's id with no suffix, by adding the ohmic variant if none would.
    pub fn add_plain_channel(&mut self, channel: &Component<'a>) -> Result<()> {
        let mut variants: Vec<_> =
            self.channels.keys().filter(|(span, _)| *span == channel.span).map(|(_, variant)| variant).collect();
        variants.retain(|variant| !variant.is_fixed_nernst);
        if variants.len() != 1 && !variants.iter().any(|variant| variant.suffix(Digits::Nine).is_empty()) {
            self.channel(channel, Variant::new(Law::Ohmic, channel, None, Some(0.0)), None)?;
        }
        Ok(())
    }

    /// Returns the mechanism of one variant of a channel. If that is new, it is flattened or taken from an earlier
    /// variant of the sweep, and added to the catalogue. The law of the current comes from its core type, or from
    /// `density` if that has a custom type. It fails if that core type is missing.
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
        let suffix = variant.suffix(if self.options.legacy_names { Digits::All } else { Digits::Nine });
        let shared_key =
            ChannelKey { channel: channel.span, variant: variant.clone(), follows_references: self.follows_references };
        let earlier = self.untouched.and_then(|untouched| untouched.channels.borrow().get(&shared_key).cloned());
        if let Some((mechanism, scope)) = earlier {
            let entry = self.catalogue.add_again(channel, suffix, mechanism, scope);
            return Ok(self.channels.entry(key).or_insert(entry).clone());
        }
        let span = density.unwrap_or(channel).span;
        let core_type = variant.law.core_type().and_then(|name| self.library.type_named(name));
        let top = match (variant.law, density, core_type) {
            (Law::Custom(_), Some(density), _) => density.clone(),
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
            mechanism.parameters.push(Parameter { name: given.parameter.into(), value: 0.0, unit, is_pinned: true });
            overrides.push((given.attribute, Typed::new(Expr::named(given.parameter), given.dimension)));
        }
        if variant.shift.is_none() {
            mechanism.parameters.push(Parameter { name: SHIFT.into(), value: 0.0, unit: "mV".into(), is_pinned: true });
            mechanism.swept.insert(SHIFT.into());
        }
        match variant.law {
            Law::Ohmic => overrides.push(("vShift", shift.clone())),
            // The core types are written for calcium, and NEURON takes the channel's own ion.
            Law::Nernst | Law::Ghk | Law::Ghk2 => overrides.extend([
                ("caConc", ions::concentration(ion, IonQuantity::Inner)),
                ("caConcExt", ions::concentration(ion, IonQuantity::Outer)),
                ("zCa", Typed::new(f64::from(self.ions.species(ion).valence), Dimension::NONE)),
            ]),
            Law::NernstCa2 | Law::Custom(_) => {}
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
        flat.mechanism.form = self.goal.is_half_of_a_conversion().then(|| variant.form(&top, &sum));
        flat.mechanism.currents.push(Current { sum, value: -inward });
        let is_same_in_all_variants = !flat.is_changed && self.enclosing.is_empty();
        let entry = self.catalogue.add(channel, suffix, flat);
        if let Some(untouched) = self.untouched
            && is_same_in_all_variants
        {
            let mechanism = self.catalogue.get(entry.mechanism).clone();
            untouched.channels.borrow_mut().insert(shared_key, (mechanism, entry.scope.clone()));
        }
        self.channels.insert(key, entry.clone());
        Ok(entry)
    }
}
