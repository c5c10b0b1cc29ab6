//! A density whose type has all the equations, and whose channel is only a name. All densities of one type and one
//! channel share a mechanism, and differ in its parameters.

use super::exchange::Exchange;
use super::published;
use super::variant::{Law, Variant};
use crate::expr::Reference;
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::lower::flatten::{Setting, flatten};
use crate::lower::lowerer::Lowerer;
use crate::model::{Mechanism, Use};
use crate::source::{Code, Result};
use crate::units::UnitSystem;

const SYSTEM: UnitSystem = UnitSystem::Density;

/// Returns whether a component is a channel with no equations.
pub fn is_bare(channel: &Component) -> bool {
    channel.ty.is_core_type("baseIonChannel")
}

impl<'a> Lowerer<'a, '_> {
    /// Adds the mechanism of a density that stands outside any cell, if its type has all the equations.
    pub fn add_plain_density(&mut self, density: &Component<'a>) -> Result<()> {
        let channel = density.get("ionChannel").map(|id| self.library.find_a(id, "baseIonChannel"));
        match channel {
            Some(Ok(channel)) if is_bare(&channel) => self.whole_density(density, &channel).map(drop),
            _ => Ok(()),
        }
    }

    /// Returns the mechanism of a density, and its use with the density's values. If the mechanism is new, it is
    /// flattened and added to the catalogue. It fails if the density has a core type, which has no gates.
    pub fn whole_density(&mut self, density: &Component<'a>, channel: &Component<'a>) -> Result<(Entry, Use)> {
        if density.ty.is_core {
            let message = format!("`{}` has no equations, so a <{}> cannot place it", channel.id(), density.ty.name);
            let hint = format!("use the type of density that comes with it, such as <{}_density>", channel.id());
            return Err(Code::WrongType.at(density.span, message).see(channel.span, "it is defined here").hint(hint));
        }
        let key = (channel.span, Variant::new(Law::Custom(density.ty.span), channel, None, Some(0.0)));
        let entry = match self.channels.get(&key) {
            Some(entry) => entry.clone(),
            None => self.add_whole_density(density, channel)?,
        };
        self.channels.insert(key, entry.clone());

        let mechanism = self.catalogue.get_mut(entry.mechanism);
        let mut used = Use { mechanism: entry.mechanism, values: Default::default() };
        for (given, parameter) in published::values(self.library, density, SYSTEM)?.iter().zip(&mechanism.parameters) {
            used.values.insert(parameter.name.clone(), given.number);
            if given.is_set {
                mechanism.swept.insert(parameter.name.clone());
            }
        }
        Ok((entry, used))
    }

    /// Flattens a density into a mechanism that bears the id of its channel. Its first parameters are the density's.
    fn add_whole_density(&mut self, density: &Component<'a>, channel: &Component<'a>) -> Result<Entry> {
        let exchange = Exchange::of(&density.ty, SYSTEM);
        let mut mechanism = Mechanism::default();
        let mut names = exchange.namer();
        let overrides = published::add_all(self.library, density, SYSTEM, &mut mechanism, &mut names)?;
        // The type need not declare the attributes that place it.
        let mut top = density.clone();
        let mut ty = (*top.ty).clone();
        ty.texts.extend(["segment", "segmentGroup", "ion"]);
        top.ty = ty.into();
        let setting = Setting {
            mechanism,
            system: SYSTEM,
            context: self.context(Reference::Neuron),
            names,
            outside: &|name, _| exchange.provided(name),
            overrides,
            subject: None,
            enclosing: &self.enclosing,
            schedules_spikes: false,
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, &top, setting)?;
        exchange.add_outputs(&mut flat, density, self.library)?;
        flat.mechanism.description = format!("{} {}", density.ty.name, channel.id());
        Ok(self.catalogue.add(channel, String::new(), flat))
    }
}
