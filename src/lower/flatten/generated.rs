//! What the LEMS of an `.eqs` file says beyond LEMS, by names that start with `nmlcc_` and by `<property>`s.

use std::hash::{Hash, Hasher};

use siphasher::sip::SipHasher13;

use super::flattener::Flattener;
use super::instances::{Definition, InstanceId};
use super::typing::Typed;
use crate::expr::Symbol;
use crate::lems::{Value, raw};
use crate::model::Change;
use crate::source::{Element, Text};
use crate::units::Dimension;

impl<'a> Definition<'a> {
    /// Returns what an `.eqs` file calls a state or an equation, or `None` for one that the translation has made up.
    pub(super) fn written_name(self) -> Option<&'a str> {
        match self {
            Self::State(raw::StateVariable(element))
            | Self::Derived(raw::DerivedVariable(element))
            | Self::Conditional(raw::ConditionalDerivedVariable(element)) => Some(element.property("name")?.text),
            _ => None,
        }
    }

    /// Returns what messages call a state. One that is made up has a label only if it takes a value that the file
    /// computes.
    pub(super) fn label(self) -> Option<&'a str> {
        let Self::State(raw::StateVariable(element)) = self else { return None };
        Some(element.property("name").or(element.property("label"))?.text)
    }

    /// Whether the author of the `.eqs` file wrote this definition.
    pub(super) fn is_written(self) -> bool {
        matches!(self, Self::Value(Value::Parameter { .. })) || self.written_name().is_some()
    }
}

impl Flattener<'_, '_, '_> {
    /// Resolves the names by which generated LEMS reads the step, the start of the step, and noise.
    pub(super) fn generated_name(&self, id: InstanceId, name: Text) -> Option<Typed> {
        match name.text.strip_prefix("nmlcc_").filter(|_| self.library.sources.conventions(name.span).is_generated)? {
            "step" => Some(Typed::new(Symbol::Step, Dimension::TIME)),
            "step_start" => Some(Typed::new(Symbol::StepStart, Dimension::TIME)),
            rest => {
                let mut hasher = SipHasher13::new();
                (id, rest.strip_prefix("noise_")?).hash(&mut hasher);
                Some(Typed::new(Symbol::Noise(hasher.finish()), Dimension::NONE))
            }
        }
    }

    /// Notes the variables of its cell that a state sets or is added to, if any.
    pub(super) fn note_change(&mut self, definition: &Element, state: &str) {
        let is_generated = self.library.sources.conventions(definition.span).is_generated;
        for (tag, variable) in
            definition.properties().filter(|(tag, _)| is_generated && ["sets", "adds to"].contains(tag))
        {
            let (increment, is_assignment, span) = (state.into(), tag == "sets", variable.span);
            self.mechanism.changes.push(Change { variable: variable.text.into(), increment, is_assignment, span });
        }
    }
}
