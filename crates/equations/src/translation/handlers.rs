//! Turns events into handlers, whose assignments are taken in turn and read no derived variable.

use nmlcc_base::{Dimension, Result, Span};

use super::component_type::{port_of, port_of_pathway};
use super::formulas::self_contained;
use super::type_builder::TypeBuilder;
use crate::definition::{Assignment, Handler, IN_PORT, Member, Origin};
use crate::program::{Event, SPIKE_COUNT};
use crate::syntax::{Op, Sent};
use crate::term::{Head, Term};

impl TypeBuilder<'_> {
    /// Puts the values of the algebraic variables into a term, in place of their names. It fails if the result, or one
    /// of those values, is too large.
    pub fn write_out(&self, term: &Term, span: Span) -> Result<Term> {
        for key in term.variables() {
            if let Some(Err(too_large)) = self.written_out.get(key) {
                return Err(too_large.clone());
            }
        }
        term.substitute(|key| self.written_out.get(key)?.clone().ok()).within_limits(span)
    }

    /// Returns a term in a form that reads no derived variable, as an event handler needs it.
    pub fn in_handler(&self, term: &Term, span: Span) -> Result<Term> {
        self_contained(&self.write_out(term, span)?, self.formulas.audience).within_limits(span)
    }

    /// Adds a state that the component does not have. Returns its name, and a term that reads it.
    fn add_temporary(&mut self, hint: &str, dimension: Dimension) -> (String, Term) {
        let name = self.formulas.names.fresh(hint);
        self.add_state(&name, dimension, self.component.name.span);
        let key = format!("''{name}");
        self.formulas.variables.insert(key.clone(), name.clone());
        (name, Term::variable(&key, dimension))
    }

    /// Adds an assignment to a block, after those that make its random draws.
    pub fn assign(&mut self, state: &str, value: &Term, origin: Origin, block: &mut Vec<Assignment>) {
        let value = self.drawn(value, origin, block);
        block.push(Assignment { state: state.into(), value: self.formulas.value(&value), origin });
    }

    /// Adds a state for each random number of a term that is not among [`Self::draws`], and the assignment that draws
    /// it to `block`. Returns a term that reads those states.
    pub fn drawn(&mut self, value: &Term, origin: Origin, block: &mut Vec<Assignment>) -> Term {
        let mut draw = |number: usize, part: &Term| {
            if !self.draws.contains_key(&number) {
                let (state, read) = self.add_temporary("draw", Dimension::NONE);
                block.push(Assignment { state, value: self.formulas.value(part), origin });
                self.draws.insert(number, read);
            }
            self.draws.get(&number).cloned()
        };
        // The counts come last, since the mean of one may itself be drawn.
        let value =
            value.replace(&mut |part| if let Head::Random(number) = part.head { draw(number, part) } else { None });
        value.replace(&mut |part| if let Head::Poisson(number) = part.head { draw(number, part) } else { None })
    }

    /// Turns an event into a handler, and adds its port if that is new.
    pub fn handler(&mut self, event: &Event) -> Result<Handler> {
        let assignments = self.assignments(event)?;
        let condition = event.condition.as_ref().map(|test| self.in_handler(test, event.span)).transpose()?;
        let condition = condition.map(|test| self.formulas.condition(&test));
        if let Some(sent @ Sent::Event(_)) = &event.sent
            && !self.members.contains(&Member::OutPort(port_of(sent)))
        {
            self.members.push(Member::OutPort(port_of(sent)));
        }
        let in_port = event.pathway.as_deref().map(port_of_pathway);
        self.members.extend(in_port.clone().map(Member::Pathway));
        let in_port = in_port.unwrap_or_else(|| IN_PORT.into());
        Ok(Handler {
            condition,
            in_port,
            assignments,
            port: event.sent.as_ref().map(port_of),
            origin: Origin(event.span),
        })
    }

    /// Returns assignments that do in turn what those of an event do at once. It adds the states that they need to hold
    /// draws and new values.
    pub fn assignments(&mut self, event: &Event) -> Result<Vec<Assignment>> {
        let origin = Origin(event.span);
        let mut values = Vec::new();
        for (key, value) in &event.assignments {
            let now = |part: &Term| (event.is_periodic && matches!(part.head, Head::SampleTime)).then(Term::time);
            values.push((key.as_str(), self.in_handler(value, event.span)?.replace(&mut |part| now(part))));
        }
        if self.sorts_draws {
            values.sort_by_key(|(key, _)| *key);
        }
        if event.sent == Some(Sent::Spike) && self.counts_spikes {
            values.push((SPIKE_COUNT, Term::variable(SPIKE_COUNT, Dimension::NONE).with(Op::Add, Term::pure(1.0))));
        }
        self.draws.clear();
        // In a handler an assignment sees those before it, so a state that is still to be read waits in another.
        let mut assignments = Vec::new();
        let mut waiting = Vec::new();
        for (index, (key, value)) in values.iter().enumerate() {
            let mut state = self.formulas.variables[*key].clone();
            if values[index + 1..].iter().any(|(_, later)| later.variables().contains(key)) {
                let (temporary, read) = self.add_temporary(&format!("next_{state}"), value.dimension);
                waiting.push((state, read));
                state = temporary;
            }
            self.assign(&state, value, origin, &mut assignments);
        }
        for (state, value) in &waiting {
            self.assign(state, value, origin, &mut assignments);
        }
        Ok(assignments)
    }
}
