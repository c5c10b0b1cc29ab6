//! A concentration model as a density mechanism that writes its ion's concentrations.

use super::exchange::{self, Exchange, FirstConcentration};
use super::published;
use crate::expr::{Expr, IonQuantity, Reference, Symbol};
use crate::lems::Component;
use crate::lower::catalogue::Entry;
use crate::lower::flatten::{Setting, Typed, flatten};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::lower::options::Goal;
use crate::model::{Action, Form, Mechanism, Parameter};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

const SYSTEM: UnitSystem = UnitSystem::Density;

/// This has the names that NeuroML gives to the concentration on one side of the membrane.
pub struct Side {
    pub quantity: IonQuantity,
    /// A concentration model exposes it under this name.
    pub exposure: &'static str,
    /// It starts from this attribute of `<species>`.
    pub initial: &'static str,
}

pub const SIDES: [Side; 2] = [
    Side { quantity: IonQuantity::Inner, exposure: "concentration", initial: "initialConcentration" },
    Side { quantity: IonQuantity::Outer, exposure: "extConcentration", initial: "initialExtConcentration" },
];

/// Where a pool is used.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Usage {
    /// A `<species>` of a cell has it, and gives it the first concentrations of that ion.
    InSpecies,
    Alone,
}

/// Returns the ion that a concentration model names itself, or else calcium.
pub fn declared_ion(model: &Component) -> String {
    ion_name(model, model.get("ion").or(model.get("species")).map_or(ions::CALCIUM, |ion| ion.text))
}

/// Returns the safe name of an ion that a concentration model is used for. It keeps its case if the type declares it.
pub fn ion_name(model: &Component, ion: &str) -> String {
    let is_declared = ions::declared_by(&model.ty).iter().any(|(declared, _)| *declared == ion);
    if is_declared { ions::exact_name(ion) } else { ions::safe_name(ion) }
}

impl<'a> Lowerer<'a, '_> {
    /// Adds the mechanism of a concentration model for the ion that it names, unless a cell already uses the model.
    pub fn add_plain_pool(&mut self, model: &Component<'a>) -> Result<()> {
        if !self.pools.keys().any(|(span, _)| *span == model.span) {
            self.pool(model, &declared_ion(model), Usage::Alone)?;
        }
        Ok(())
    }

    /// Returns the mechanism of a concentration model for one ion.
    /// If that is new, it is flattened and added to the catalogue.
    pub fn pool(&mut self, model: &Component<'a>, ion: &str, usage: Usage) -> Result<Entry> {
        let key = (model.span, ion.to_owned());
        if let Some(entry) = self.pools.get(&key) {
            return Ok(entry.clone());
        }
        let defaults = ions::species(ion);
        let exchange = Exchange::of(&model.ty, SYSTEM);
        let has_form = self.goal.is_half_of_a_conversion() && model.details().written_parameters.is_none();
        let form = has_form.then(|| Form { words: format!("pool_{ion}"), short_name: None });
        // Its defaults come from the first cell that uses it, which another command may not see.
        let is_pinned = form.is_some() && !self.options.legacy_names;
        let start =
            |(side, value): (&Side, f64)| Parameter { name: side.initial.into(), value, unit: "mM".into(), is_pinned };
        let inward = |ion| Typed::new(-Expr::ion(ion, IonQuantity::Current) * ions::area(SYSTEM), Dimension::CURRENT);
        let parameters = SIDES.iter().zip([defaults.inner, defaults.outer]).map(start).collect();
        let mut mechanism = Mechanism { parameters, form, ..Mechanism::default() };
        let mut names = if exchange.has_ions() { exchange.namer() } else { self.ions.namer(ion) };
        let overrides = published::add_written(self.library, model, SYSTEM, &mut mechanism, &mut names)?;
        let setting = Setting {
            mechanism,
            system: SYSTEM,
            context: self.context(Reference::Neuron),
            names,
            outside: &|name, dimension| match name {
                "initialConcentration" | "initialExtConcentration" => {
                    Some(Typed::new(Expr::named(name), Dimension::CONCENTRATION))
                }
                "iCa2" => Some(inward(ions::CALCIUM_2)),
                // Every core pool calls its current iCa, whatever the ion.
                _ if name == "iCa"
                    || (dimension == Dimension::CURRENT && name.eq_ignore_ascii_case(&format!("i{ion}"))) =>
                {
                    Some(inward(ion))
                }
                _ => exchange.provided(name),
            },
            overrides,
            subject: None,
            enclosing: &self.enclosing,
            schedules_spikes: false,
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, model, setting)?;

        for Side { quantity: side, exposure, initial } in SIDES {
            let value = if flat.scope.variables.contains_key(exposure) || side == IonQuantity::Inner {
                flat.scope.output(exposure, Dimension::CONCENTRATION, model, self.library)?
            } else {
                Expr::named(initial)
            };
            if exchange.has_ions() {
                exchange::add_concentration(&mut flat.mechanism, Symbol::Ion(ion.into(), side), value, Some(initial));
                continue;
            }
            if value.as_name().is_some_and(|name| flat.mechanism.states.iter().any(|state| state == name)) {
                // The model reads its state wherever it would read the concentration that it writes.
                let concentration = Symbol::Ion(ion.into(), side);
                flat.mechanism.substitute(|symbol| (*symbol == concentration).then(|| value.clone()));
            }
            flat.mechanism.add_output(Symbol::Ion(ion.into(), side), value);
        }
        if exchange.has_ions() {
            let mut firsts = exchange.add_outputs(&mut flat, model, self.library)?;
            if usage == Usage::Alone {
                firsts.extend(SIDES.map(|side| FirstConcentration {
                    concentration: Symbol::Ion(ion.into(), side.quantity),
                    parameter: side.initial.into(),
                }));
            }
            if model.details().written_parameters.is_some() {
                for first in &firsts {
                    self.settle_first_concentration(model, &mut flat.mechanism, first, usage);
                }
            }
        }
        let suffix = if ion == declared_ion(model) { String::new() } else { ion.into() };
        let entry = self.catalogue.add(model, suffix, flat);
        self.pools.insert(key, entry.clone());
        Ok(entry)
    }

    /// Gives a pool from a `.mod` file the first concentration that the caller has named. NEURON takes that from the
    /// ion, which a converted mechanism cannot read if it writes it. If the pool needs the value and none is named,
    /// that is an error where it is converted alone, and a warning on a cell.
    fn settle_first_concentration(
        &mut self,
        model: &Component,
        pool: &mut Mechanism,
        first: &FirstConcentration,
        usage: Usage,
    ) {
        let FirstConcentration { concentration, parameter: name } = first;
        let starts = Vec::from_iter(pool.start.iter().flatten().cloned().map(Action::Assign));
        let is_read = pool.read_by(&starts).contains(&Symbol::named(name));
        let Some(parameter) = pool.parameters.iter_mut().find(|parameter| parameter.name == *name) else { return };
        let (id, usual) = (model.id(), parameter.value);
        if let Some(&value) = self.options.initial_concentrations.get(&concentration.to_string()) {
            parameter.value = value;
            self.idle_concentrations.remove(concentration.to_string().as_str());
        } else if is_read && usage == Usage::InSpecies {
            let message = format!("`{id}` starts from {concentration} = {usual} mM, whatever the cell has");
            let hint =
                format!("a <species> gives the first concentrations of one ion only: set {concentration} in INITIAL");
            self.library.report.add(Code::Approximation.at(model.span, message).hint(hint));
        } else if is_read && self.goal == Goal::Mechanisms {
            let message =
                format!("`{id}` starts from the ion's {concentration}, which it cannot read once it is converted");
            let hint =
                format!("name the value, as in `--initial {concentration}={usual}mM`, which is NEURON's default");
            self.library.report.add(Code::Unsupported.at(model.span, message).hint(hint));
        }
    }
}
