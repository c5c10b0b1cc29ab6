//! Lowers one component by itself, in SI units. What it requires becomes an input.

use super::flatten::{Setting, Typed, flatten};
use super::lowerer::Lowerer;
use crate::expr::{Expr, Reference, Symbol};
use crate::lems::{Component, Value};
use crate::model::{Kind, Mechanism, Parameter};
use crate::names::Namer;
use crate::source::{Code, Result, Standing};
use crate::units::UnitSystem;

/// A component of one of these base types lives on a cell.
const PARTS_OF_CELLS: [&str; 4] = ["basePointCurrent", "baseChannelDensity", "baseIonChannel", "concentrationModel"];

impl<'a> Lowerer<'a, '_> {
    /// Adds the chosen component as the model's only mechanism, and records each variable that it exposes.
    pub(super) fn add_portable_mechanism(&mut self) -> Result<()> {
        if let Some(simulation) = self.requested_simulation()? {
            self.read_solving(&simulation)?;
        }
        let component = self.chosen_component()?;
        let is_part = PARTS_OF_CELLS.iter().any(|base| component.ty.is_a(base));
        let mut mechanism =
            Mechanism { kind: if is_part { Kind::Density } else { Kind::PointCell }, ..Mechanism::default() };
        let mut overrides = Vec::new();
        if let Some(Value::Property { dimension, .. }) = component.ty.values.get("weight") {
            mechanism.parameters.push(Parameter {
                name: "weight".into(),
                value: 1.0,
                unit: String::new(),
                is_pinned: false,
            });
            overrides.push(("weight", Typed::new(Expr::named("weight"), self.library.units.dimension(*dimension)?)));
        }
        let input = |name: &str| Expr::from(Symbol::Input(Namer::for_plain_code().fresh(name).into()));
        let setting = Setting {
            mechanism,
            system: UnitSystem::Si,
            context: self.context(if is_part { Reference::Neuron } else { Reference::Jlems }),
            names: Namer::for_plain_code(),
            outside: &|name, dimension| Some(Typed::new(input(name), dimension)),
            overrides,
            subject: None,
            enclosing: &[],
            schedules_spikes: false,
            by_hand_language: self.options.by_hand_language,
        };
        let mut flat = flatten(self.library, &component, setting)?;
        let exposed = component.ty.exposures.keys().filter_map(|name| flat.scope.variables.get(*name)?.expr.as_name());
        flat.mechanism.recorded.extend(exposed.map(String::from));
        self.catalogue.add(&component, String::new(), flat);
        Ok(())
    }

    /// Returns the component that the options name, or else the only one in the files that has equations. It fails
    /// unless exactly one fits.
    fn chosen_component(&self) -> Result<Component<'a>> {
        let library = self.library;
        let has_equations = |component: &Component| {
            component.ty.dynamics.is_some() && !component.ty.is_a("cell") && !component.ty.is_a("Simulation")
        };
        let mut candidates: Vec<_> = library.components().filter(has_equations).collect();
        match &self.options.component {
            Some(id) if !candidates.iter().any(|component| component.id() == id) => {
                let error = Code::UnknownId
                    .plain(format!("there is no point cell, channel, synapse or input with the id `{id}`"));
                return Err(error.hint(format!("there are: {}", ids(&candidates))));
            }
            Some(id) => candidates.retain(|component| component.id() == id),
            None => candidates.retain(|component| component.details().standing != Standing::Implied),
        }
        match candidates.as_slice() {
            [only] => Ok(only.clone()),
            [] => Err(Code::Missing.plain("there is no point cell, channel, synapse or input to write")),
            _ => Err(Code::Duplicate
                .plain("it is not clear which component to write")
                .hint(format!("--component takes one of: {}", ids(&candidates)))),
        }
    }
}

/// Lists the ids of some components for a message.
fn ids(components: &[Component]) -> String {
    components.iter().map(Component::id).collect::<Vec<_>>().join(", ")
}
