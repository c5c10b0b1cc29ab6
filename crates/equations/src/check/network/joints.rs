//! The feeds between a synapse and what is at its ends: changes to its sender, and all that it has to do with a synapse.
//!
//! A sender takes its changes through a made-up stimulus, which reads all synapses that make them.

use nmlcc_base::{Code, Result};

use super::checker::Checker;
use super::ends::{NamedCells, check_cell, check_unit, lacks};
use crate::check::far_ends::{Inbox, add_inbox};
use crate::program::{
    Component, ComponentId, FarChange, Feed, Layer, Partners, Reader, Role, Variable, given_to_synapse,
};
use crate::syntax::{self, Kind};
use crate::term::End;

impl Checker<'_> {
    /// Checks that the senders of a `connect`, and any synapses at its ends, have what its synapse needs of them. It lets
    /// them take the changes of their states, and returns the feeds for all that.
    pub(super) fn check_far_ends(
        &mut self,
        connect: &syntax::Connect,
        layers: &[Layer],
        synapse: ComponentId,
    ) -> Result<Vec<Feed>> {
        let mut feeds = Vec::new();
        for end in [End::Pre, End::Post] {
            if let Some(other) = &layers[end as usize].synapses {
                let components = &self.program.components;
                let other = NamedCells { model: &components[other.component], written: &connect.layers[end as usize] };
                feeds.extend(check_reads_and_sums(&components[synapse], end, other)?);
            }
        }
        for ((end, state), change) in self.program.components[synapse].far_changes.clone() {
            let reader = match &layers[end as usize].synapses {
                Some(other) => {
                    self.let_synapses_take(other.component, &connect.layers[end as usize], &state, &change)?
                }
                None => self.let_senders_take(connect, &state, &change)?,
            };
            let Inbox { total, assigned } = Inbox::of(&state);
            let feed = |variable: &String, fed, stamp| Feed {
                span: change.span,
                partners: Partners::End(end),
                variable: variable.clone(),
                fed,
                stamp,
                reader,
            };
            feeds.push(feed(&change.total, total, None));
            if let Some(variables @ [_, time]) = &change.assigned {
                feeds.extend(
                    variables.iter().zip(assigned).map(|(variable, fed)| feed(variable, fed, Some(time.clone()))),
                );
            }
        }
        Ok(feeds)
    }

    /// Tells whether any synapse assigns to a state of this name in its sender or in a synapse.
    fn is_assigned(&self, state: &str) -> bool {
        let mut changes = self.program.components.iter().flat_map(|component| &component.far_changes);
        changes.any(|((_, name), change)| name == state && change.assigned.is_some())
    }

    /// Checks that some synapses have a state, and lets them take its changes.
    fn let_synapses_take(
        &mut self,
        id: ComponentId,
        written: &syntax::Selection,
        state: &str,
        change: &FarChange,
    ) -> Result<Reader> {
        let used = Variable { span: change.span, dimension: change.dimension, role: Role::Fed };
        check_state(&used, state, NamedCells { model: &self.program.components[id], written })?;
        let is_assigned = self.is_assigned(state);
        add_inbox(&mut self.program.components[id], state, change, is_assigned);
        Ok(Reader::Partner)
    }

    /// Checks that the senders of a `connect` have a state, and returns the stimulus by which they take its changes. That
    /// is added to the program if it is new.
    fn let_senders_take(&mut self, connect: &syntax::Connect, state: &str, change: &FarChange) -> Result<Reader> {
        let mut stimulus =
            Component { is_built_in: true, ..self.new_component(Kind::Stimulus, "from_synapse", change.span) };
        add_inbox(&mut stimulus, state, change, self.is_assigned(state));
        for written in &connect.layers[..connect.layers.len() - 1] {
            let generator = || Code::WrongType.at(written.name.span, "a spike generator has no state to change");
            let model = self.program.model_of(&self.check_selection(written)?).ok_or_else(generator)?;
            check_cell(&stimulus, NamedCells { model, written })?;
        }
        // All connections share one, so that their assignments have an order.
        let total = Inbox::of(state).total;
        let fits = |id: &&ComponentId| {
            self.program.components[**id].variables.get(&total).is_some_and(|total| total.dimension == change.dimension)
        };
        if let Some(&id) = self.readers_of_changes.iter().find(fits) {
            return Ok(Reader::Stimulus(id));
        }
        let id = self.program.components.push(stimulus);
        self.readers_of_changes.push(id);
        Ok(Reader::Stimulus(id))
    }
}

/// Checks what a synapse reads of the synapses at one end and adds to their sums, and returns the feeds for that.
fn check_reads_and_sums(synapse: &Component, end: End, other: NamedCells) -> Result<Vec<Feed>> {
    let feed =
        |span, variable, fed, reader| Feed { span, partners: Partners::End(end), variable, fed, stamp: None, reader };
    let mut feeds = Vec::new();
    for (name, variable) in &synapse.variables {
        if let Role::OfSynapse(read_end, state) = &variable.role
            && *read_end == end
        {
            check_state(variable, state, other)?;
            feeds.push(feed(variable.span, state.clone(), name.clone(), Reader::Synapse));
        }
    }
    for (sum, _, contribution) in synapse.contributions().filter(|_| end == End::Post) {
        let is_sum = |total: &&Variable| matches!(total.role, Role::Fed) && !other.model.linked.contains(sum);
        let missing = || {
            let error = lacks(other.written, other.model, &format!("has no `summed {sum}`"));
            error.see(contribution.span, "this would add to it")
        };
        check_unit(contribution, other.model.variables.get(sum).filter(is_sum).ok_or_else(missing)?, other, sum)?;
        feeds.push(feed(contribution.span, given_to_synapse(sum), sum.into(), Reader::Partner));
    }
    Ok(feeds)
}

/// Fails unless some synapses have a state, with the dimension with which another synapse uses it.
fn check_state(used: &Variable, name: &str, other @ NamedCells { model, written }: NamedCells) -> Result<()> {
    let missing = || {
        let error = lacks(written, model, &format!("has no state `{name}`")).see(used.span, "used here");
        error.hint("a synapse can read and change only the states of another, and the `connect` reads its parameters")
    };
    let state = model.variables.get(name).filter(|variable| matches!(variable.role, Role::State { .. }));
    check_unit(used, state.ok_or_else(missing)?, other, name)
}
