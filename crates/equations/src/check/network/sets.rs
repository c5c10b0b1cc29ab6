//! `set` for a parameter, a state or the weights of a group, a connection or a stimulus.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::{Checker, not_shared};
use crate::check::errors::unknown;
use crate::program::{Component, Role, SetOwner, WEIGHT, is_made_up};
use crate::protocol::{Set, Subject};
use crate::syntax::{self, File, Name};

impl Checker<'_> {
    /// Checks a `set` that holds from this time on. It returns `None` for one of a parameter at the top level.
    pub(super) fn check_set(&self, set: &syntax::Set, file: &File, seconds: f64) -> Result<Option<Set>> {
        let syntax::Set { owner: Some(written), variable, value, .. } = set else { return Ok(None) };
        let owner = self.owner_of(&written.name)?;
        let readable = match owner {
            SetOwner::Group(group) if self.program.groups[group].model_use().is_none() => {
                return Err(Code::WrongType.at(written.name.span, "a list of spike times has no parameters"));
            }
            SetOwner::Group(_) | SetOwner::Injection(_) => self.indices(),
            SetOwner::Projection(projection) => {
                let layers = &self.program.projections[projection].layers;
                self.of_pairs([value], &file.connects[projection.index()], layers)?
            }
        };
        let component = &self.program.components[self.program.use_of(owner)?.component];
        let (subject, dimension) = match owner {
            SetOwner::Projection(_) if variable.text == WEIGHT && component.requires(WEIGHT) => {
                (Subject::Weight, Dimension::NONE)
            }
            _ => (subject_of(component, &written.name, variable)?, component.variables[&variable.text].dimension),
        };
        let value = self.value(value, dimension, &readable)?;
        if component.shared.contains(&variable.text) && (written.first.is_some() || value.term.value().is_none()) {
            return Err(not_shared(&variable.text, variable.span));
        }
        let cells = match (owner, &written.first) {
            (_, None) => None,
            (SetOwner::Group(_), Some(_)) => Some(self.check_selection(written)?.cells),
            (_, Some(first)) => return Err(Code::Unsupported.at(first.span, "only the cells of a group can be chosen")),
        };
        Ok(Some(Set { owner, cells, subject, span: variable.span, seconds, value }))
    }

    /// Returns the first group, connection or stimulus of this name, in that order. It fails if there is none.
    fn owner_of(&self, name: &Name) -> Result<SetOwner> {
        let program = &self.program;
        let groups = program.groups.iter_enumerated().map(|(id, group)| (Some(&group.name.text), SetOwner::Group(id)));
        let projections = program
            .projections
            .iter_enumerated()
            .map(|(id, projection)| (projection.name.as_ref(), SetOwner::Projection(id)));
        let injections = program
            .injections
            .iter_enumerated()
            .map(|(id, injection)| (injection.name.as_ref(), SetOwner::Injection(id)));
        let owners = groups.chain(projections).chain(injections);
        match owners.clone().find(|(label, _)| *label == Some(&name.text)) {
            Some((_, owner)) => Ok(owner),
            None => Err(unknown("group, connection or stimulus named", name, owners.filter_map(|(label, _)| label))),
        }
    }
}

/// Looks up a parameter or a state that can be set in the component of `owner`. The states of a built-in one cannot. It
/// fails if there is none of this name.
fn subject_of(component: &Component, owner: &Name, variable: &Name) -> Result<Subject> {
    let subject = |name: &String| match component.role_of(name)? {
        _ if is_made_up(name) => None,
        Role::Parameter(_) | Role::Varying(_) => Some(Subject::Parameter(name.clone())),
        Role::State { .. } if !component.is_built_in => Some(Subject::State(name.clone())),
        _ => None,
    };
    if let Some(subject) = subject(&variable.text) {
        return Ok(subject);
    }
    let message = format!("`{}` has no parameter or state `{}`", owner.text, variable.text);
    let error = Code::BadPath
        .at(variable.span, message)
        .suggest(&variable.text, component.variables.keys().filter(|name| subject(name).is_some()));
    Err(error.hint(match variable.text.as_str() {
        WEIGHT => "only a connection whose synapse reads `weight` has weights to set",
        "delay" => "the delays of a connection cannot change",
        _ => "only a state, or a `param` that is computed from no other, can be set",
    }))
}
