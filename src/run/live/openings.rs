//! The ways in which a plan must differ from that of a plain run, so that a caller can get at some variables.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::fault::Fault;
use super::resolver::Resolver;
use super::selection::Selection;
use crate::model::{Contacts, Instance, Model, Variable};
use crate::run::stepper::Access;
use crate::source::Code;

/// What a plan keeps within a caller's reach. A snapshot stores it.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Openings {
    /// Paths whose variables are settable, in all instances of their mechanisms.
    pub settable: BTreeSet<String>,
    /// The numbers of the [`Contacts`] whose synapses are not merged with others.
    separate: BTreeSet<usize>,
}

impl Openings {
    /// Adds what an engine needs for the variables of a selection. It fails if that cannot help.
    pub fn widen(&mut self, model: &Model, selection: &Selection, need: Access) -> Result<(), Fault> {
        let (path, before) = (&selection.path, self.settable.len() + self.separate.len());
        match need {
            Access::Ready => return Ok(()),
            Access::Declined(reason) => {
                return Err(Code::Unsupported.plain(format!("`{path}` is out of reach: {reason}")).into());
            }
            Access::NeedsSettableParameters => drop(self.settable.insert(path.clone())),
            Access::NeedsSeparateSynapses => {
                let contacts = Contacts(&model.simulations[0].network);
                let numbers = selection.variables.iter().filter_map(|variable| contacts.number_of(variable.device()?));
                self.separate.extend(numbers.map(|number| number as usize));
            }
        }
        if self.settable.len() + self.separate.len() == before {
            return Err(Code::Internal.plain(format!("no plan gives access to `{path}`")).into());
        }
        Ok(())
    }

    /// Returns a copy of a model that is marked so that its plan has these openings. It fails if a path names nothing.
    pub fn apply(&self, resolver: &mut Resolver) -> Result<Model, Fault> {
        let model = resolver.model().clone();
        let (mut opened, mut has_clamp) = (Model::clone(&model), false);
        for path in &self.settable {
            let (resolved, mut last) = (resolver.resolve(path)?, None);
            let variables = &resolved.selection.variables;
            has_clamp |=
                variables.iter().any(|variable| matches!(variable, Variable::Parameter(Instance::Clamp(_), _)));
            for (mechanism, name) in variables.iter().filter_map(|variable| model.mechanism_of(variable)) {
                if last.replace((mechanism, name)) != Some((mechanism, name)) {
                    opened.mechanisms[mechanism].settable.insert(name.into());
                }
            }
        }
        for simulation in &mut opened.simulations {
            simulation.has_settable_clamps = has_clamp;
            let contacts = Contacts(&simulation.network);
            let numbers = self.separate.range(..contacts.count() as usize);
            simulation.separate.extend(numbers.map(|&number| contacts.at(number as u32).instance));
        }
        Ok(opened)
    }
}
