//! What a synapse, input or junction end reads from the point cell that it is on, and what it gives that cell.

use std::cell::RefCell;

use indexmap::IndexMap;

use super::info::PointInfo;
use super::role::Role;
use crate::expr::{Coupling, Expr, Op, Symbol};
use crate::lems::{CellRead, Component};
use crate::lower::flatten::{Flat, Typed};
use crate::lower::lowerer::Lowerer;
use crate::model::{Action, Change, Current, Reduction, Selection, Sum};
use crate::source::{Code, Result};

/// The exposure of a sum that only a caller's stimuli add to starts with this. Those are given their currents later.
pub const FOR_STIMULI: &str = "only_for_stimuli_";

/// An attachment is a device's place on a point cell. It notes what the device reads of the cell.
pub struct Attachment<'c> {
    cell: &'c PointInfo,
    /// This is the index of the cell's list of attachments that the device joins.
    list: usize,
    /// This has each value that the device has read so far, with its expression in the cell.
    read: RefCell<IndexMap<Coupling, Expr>>,
}

impl<'c> Attachment<'c> {
    pub fn new(cell: &'c PointInfo, list: usize) -> Self {
        Self { cell, list, read: RefCell::default() }
    }

    /// Returns what a requirement of the device reads of the cell, and notes that it is read.
    /// It returns `None` if the cell has no such variable.
    pub fn required(&self, read: CellRead) -> Option<Typed> {
        match read {
            CellRead::Variable(name) => self.variable(name),
            CellRead::IsHeld(state) => self.variable(self.cell.scope.holds.get(state)?),
            CellRead::Feed => None,
        }
    }

    /// Returns the names of those variables that the device has read which say whether the cell holds a state still.
    pub fn holds_read(&self) -> Vec<String> {
        let is_read = |name: &&String| self.read.borrow().contains_key(&Coupling::Cell(name.as_str().into()));
        self.cell.scope.holds.values().filter(is_read).cloned().collect()
    }

    /// Returns a variable of the cell as the device reads it, and notes that it is read.
    pub fn variable(&self, name: &str) -> Option<Typed> {
        let variable = self.cell.scope.variables.get(name)?;
        let coupling = Coupling::Cell(name.into());
        self.read.borrow_mut().insert(coupling.clone(), variable.expr.clone());
        Some(Typed::new(coupling, variable.dimension))
    }
}

impl Lowerer<'_, '_> {
    /// Returns what a device adds to each reduction of its cell that selects it. It warns where the device lacks the
    /// variable, and where a filter misses it as in jLEMS. What it reads of the cell is noted in `attachment`.
    pub(super) fn lower_contributions(
        &self,
        component: &Component,
        role: Role,
        flat: &Flat,
        attachment: &Attachment,
    ) -> Vec<Current> {
        let is_selected = |reduction: &Reduction| match &reduction.selection {
            _ if reduction.list != attachment.list => false,
            _ if component.ty.rules.gives_only_what_it_defines && !flat.scope.exposes(&reduction.exposure) => false,
            _ if reduction.exposure.starts_with(FOR_STIMULI) => false,
            Selection::All | Selection::Nth(_) => true,
            Selection::Where { attribute, value } => self.passes_filter(component, role, flat, attribute, value),
        };
        let reductions = &self.catalogue.get(attachment.cell.mechanism).attachments.reductions;
        let mut currents = Vec::new();
        for (name, Reduction { exposure, .. }) in reductions.iter().filter(|(_, reduction)| is_selected(reduction)) {
            let mut variable = flat.scope.variables.get(exposure).cloned();
            if variable.is_none() && component.ty.requirements.contains_key(exposure.as_str()) {
                variable = attachment.variable(exposure);
            }
            let value =
                variable.map_or_else(|| self.stand_in(component, exposure, attachment), |variable| variable.expr);
            currents.push(Current { sum: Sum::Attachments(name.clone()), value });
        }
        currents
    }

    /// Returns whether a selection such as `synapses[attribute='value']` finds a device. Where jLEMS is followed it may
    /// not, with a warning: jLEMS inherits no `<Text>`, and for an input and most synapses drops even those that the
    /// type declares itself.
    fn passes_filter(&self, component: &Component, role: Role, flat: &Flat, attribute: &str, value: &str) -> bool {
        let Some(written) = component.get(attribute).filter(|written| written.text == value) else { return false };
        let keeps_texts = matches!(role, Role::Junction { .. } | Role::Synapse { is_in_for_each: true, .. });
        let is_kept = keeps_texts && component.ty.declared_texts.contains(attribute);
        if is_kept || component.ty.references.contains(attribute) || flat.mechanism.schedule.is_none() {
            return true;
        }
        let warning = Code::Approximation.at(written.span, format!("a filter on `{attribute}` does not find this"));
        self.library.report.add(warning.hint(format!("so it is in jLEMS: make `{attribute}` a <ComponentReference>")));
        false
    }

    /// Returns what jLEMS adds up for a device that lacks the variable which its cell sums, and warns of it.
    /// That is 0, or else the cell's variable of that name, which is then noted as read.
    fn stand_in(&self, component: &Component, exposure: &str, attachment: &Attachment) -> Expr {
        let is_declared = component.ty.exposures.contains_key(exposure);
        let of_cell = if is_declared { None } else { attachment.variable(exposure) };
        let (code, instead) = match of_cell {
            Some(_) => (Code::Approximation, "as in jLEMS, the cell's own is added in its place"),
            None if is_declared => (Code::Approximation, "as in jLEMS, it counts as 0"),
            None => (
                Code::ReferenceDiffers,
                "it counts as 0, while jLEMS stops, and the export to NEURON does not run the cell as it is written",
            ),
        };
        let message = format!("its cell adds up `{exposure}`, which this {} does not give", component.ty.name);
        let hint = format!("{instead}: give it a variable with `exposure=\"{exposure}\"`");
        self.library.report.add(code.at(component.span, message).hint(hint));
        of_cell.map_or(0.0.into(), |variable| variable.expr)
    }

    /// Makes an input also handle the events of the cell that it is on, as in jLEMS, since the core types connect it to
    /// the first port of that cell. It does nothing unless both follow the references' order of work, the cell sends
    /// and counts events, and the input handles some. It warns if those events are the cell's spikes.
    pub(super) fn listen_to_host_cell(&self, input: &Component, flat: &mut Flat, attachment: &Attachment) {
        let cell = attachment.cell;
        let Some(cell_schedule) = &self.catalogue.get(cell.mechanism).schedule else { return };
        let (Some(count), Some(port)) = (&cell_schedule.spike_count, &cell.first_port) else { return };
        let Some(schedule) = &mut flat.mechanism.schedule else { return };
        if schedule.on_event.is_empty() {
            return;
        }
        let events = if cell.first_port == cell.spike_port {
            let warning = Code::Approximation.at(
                input.span,
                format!("`{}` also takes each spike of the cell that it is on as an event", input.id()),
            );
            self.library.report.add(warning.hint("so it is in jLEMS: to avoid it, drive a synapse by a <projection>"));
            attachment.read.borrow_mut().insert(Coupling::CellSpikes, Expr::named(count));
            Coupling::CellSpikes
        } else {
            Coupling::CellEvents(port.as_str().into())
        };
        let has_sent = Expr::from(events).binary(Op::Greater, 0.5);
        schedule.after_row.push(Action::When(has_sent, schedule.on_event.clone()));
    }

    /// Tells the cell which of its states a device changes, and notes them as read.
    /// It fails if one is no state that can be changed.
    pub(super) fn allow_changes(&mut self, changes: &[Change], attachment: &Attachment) -> Result<()> {
        let cell = self.catalogue.get_mut(attachment.cell.mechanism);
        for Change { variable, span, .. } in changes {
            let state = attachment.cell.scope.variables.get(variable).and_then(|variable| variable.expr.as_name());
            let Some(state) =
                state.filter(|&name| cell.schedule.is_none() && cell.states.iter().any(|state| state == name))
            else {
                let message =
                    format!("this changes `{variable}`, which must then be a state of a model in an `.eqs` file");
                return Err(Code::WrongType.at(*span, message).see(cell.span, "it is on this cell"));
            };
            cell.changed.insert(variable.clone(), state.into());
            attachment.variable(variable);
        }
        Ok(())
    }

    /// Makes the cell show what the device has read of it.
    pub(super) fn show_to(&mut self, attachment: Attachment) {
        let cell = self.catalogue.get_mut(attachment.cell.mechanism);
        for (coupling, value) in attachment.read.into_inner() {
            cell.add_output(Symbol::Coupled(coupling), value);
        }
    }
}
