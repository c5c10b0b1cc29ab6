//! Checks that the cells at the ends of a synapse, or under a stimulus, have all that it needs.

use nmlcc_base::{Code, Diagnostic, Result};

use super::checker::Checker;
use crate::check::implicit::shown;
use crate::check::settings::Settings;
use crate::program::{Component, INPUT, IS_HELD, Role, SPIKE_COUNT, Selection, Variable};
use crate::syntax::{self, Expression, Form, Sent};
use crate::term::End;
use crate::units;

impl Checker<'_> {
    /// Checks a selection whose cells must be able to send spikes, or the event of some name.
    pub(super) fn check_senders(&self, written: &syntax::Selection, sent: &Sent) -> Result<Selection> {
        let selection = self.check_selection(written)?;
        match (self.program.model_of(&selection), sent) {
            (Some(model), _) if model.sends().any(|candidate| candidate == sent) => Ok(selection),
            (Some(model), Sent::Spike) => Err(lacks(written, model, "has no `spike when`")),
            (Some(model), Sent::Event(name)) => Err(lacks(written, model, &format!("has no `event {name}`"))),
            (None, Sent::Spike) => Ok(selection),
            (None, Sent::Event(_)) => Err(Code::WrongType.at(written.name.span, "a spike generator sends only spikes")),
        }
    }

    /// Checks a selection on whose cells a synapse or a stimulus is put.
    pub(super) fn check_receivers(&self, written: &syntax::Selection, device: &Component) -> Result<Selection> {
        let selection = self.check_selection(written)?;
        let model = self.program.model_of(&selection);
        let takes_nothing = || Code::WrongType.at(written.name.span, "a spike generator takes no current");
        let model = model.filter(|model| !(model.is_built_in && device.has_current())).ok_or_else(takes_nothing)?;
        if device.has_current() && !model.requires(INPUT) {
            return Err(lacks(written, model, "does not read `input`, so no current reaches it"));
        }
        if device.requires(SPIKE_COUNT) && !model.spikes() {
            return Err(lacks(written, model, "never spikes, so `on_post` would never run"));
        }
        check_cell(device, NamedCells { model, written }).map(|()| selection)
    }
}

/// Returns the event that a setting of a statement names, which may be `spike`, or `None` if it is not given.
pub fn sent(settings: Settings, setting: &str) -> Result<Option<Sent>> {
    match settings.get(setting) {
        None => Ok(None),
        Some(Expression { form: Form::Name(name), .. }) => Ok(Some(Sent::named(name))),
        Some(other) => Err(Code::BadExpression.at(other.span, "expected the name of an event")),
    }
}

/// Returns the error that the model of some cells is not as needed. `what` ends the sentence that its name starts.
pub fn lacks(selection: &syntax::Selection, model: &Component, what: &str) -> Diagnostic {
    Code::WrongType
        .at(selection.name.span, format!("`{}` {what}", model.name.text))
        .see(model.name.span, "defined here")
}

/// A model, and where a statement names its cells.
#[derive(Clone, Copy)]
pub struct NamedCells<'a> {
    pub model: &'a Component,
    pub written: &'a syntax::Selection,
}

/// Fails unless a cell's variable has the dimension with which a synapse or a stimulus uses it.
pub fn check_unit(
    in_device: &Variable,
    in_model: &Variable,
    NamedCells { model, written }: NamedCells,
    name: &str,
) -> Result<()> {
    if in_device.dimension == in_model.dimension {
        return Ok(());
    }
    let [actual, expected] = [in_model, in_device].map(|variable| units::name(variable.dimension));
    let message = format!("the `{name}` of `{}` has the unit {actual}, but {expected} is expected", model.name.text);
    Err(Code::WrongDimension.at(written.name.span, message).see(in_device.span, "used here"))
}

/// Fails unless the cells at one end have all that a synapse or a stimulus reads of them, with the right units. A read
/// of whether a state is held is not checked.
pub fn check_reads(device: &Component, end: End, cells @ NamedCells { model, written }: NamedCells) -> Result<()> {
    for (name, variable) in device.reads_of(end).filter(|(name, _)| !name.starts_with(IS_HELD)) {
        let missing = || lacks(written, model, &format!("has no `{name}`")).see(variable.span, "used here");
        check_unit(variable, shown(model, name).ok_or_else(missing)?, cells, name)?;
    }
    Ok(())
}

/// Fails unless a cell has all that a synapse or a stimulus on it reads, changes and adds to. A sum that the cell lacks
/// is allowed if the device has a current, or reads that variable itself.
pub fn check_cell(device: &Component, cells @ NamedCells { model, written }: NamedCells) -> Result<()> {
    check_reads(device, End::Post, cells)?;
    if let Some(change) =
        device.changes.iter().find(|change| !matches!(model.role_of(&change.variable), Some(Role::State { .. })))
    {
        let error =
            lacks(written, model, &format!("has no state `{}`", change.variable)).see(change.span, "changed here");
        return Err(error.hint("only what is declared with `d/dt` or `state` can be changed"));
    }
    if let Some(change) = device.changes.iter().find(|change| model.shared.contains(&change.variable)) {
        let what = format!("shares `{}` among its cells, so nothing can change that of one", change.variable);
        return Err(lacks(written, model, &what).see(change.span, "changed here"));
    }
    for (sum, name, contribution) in device.contributions() {
        if model.linked.contains(sum) {
            let what = format!("takes its `{sum}` from a `link`");
            return Err(lacks(written, model, &what).see(contribution.span, "this would add to it"));
        }
        match model.variables.get(sum).filter(|total| matches!(total.role, Role::Summed)) {
            Some(total) => check_unit(contribution, total, cells, sum)?,
            // It may just be a variable of its own.
            None if device.has_current()
                || device.terms().any(|(term, _)| term.variables().contains(&name.as_str())) => {}
            None => {
                let error = lacks(written, model, &format!("has no `summed {sum}`"))
                    .see(contribution.span, "this would add to it");
                return Err(
                    error.hint(format!("declare it as `summed {sum}: {};`", units::name(contribution.dimension)))
                );
            }
        }
    }
    Ok(())
}
