//! Lets an input or a spike source draw the numbers that it draws in the export to NEURON.
//!
//! ```text
//! when t > next { isi := -log(random()) }   ->   when t > next { draws := draws + 1;  isi := -log(philox(draws)) }
//! ```
//!
//! Only the start and the handlers draw from the stream. Any other `random()` is left to `random.rs`.

use indexmap::IndexSet;

use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::{Action, Assignment, Mechanism, Parameter};
use crate::names::Namer;

/// Also returns the parameters for the seed, and for the stream's name and index. `None` if it draws nothing.
pub fn draw_from_stream(mechanism: &Mechanism) -> Option<(Mechanism, Vec<String>)> {
    let mut mechanism = mechanism.has_stream.then(|| mechanism.clone())?;
    let mut names = Namer::default().claiming(mechanism.variables());
    let key = ["stream_seed", "stream_name", "stream_index"].map(|hint| names.fresh(hint));
    let mut stream = Stream { key: key.clone(), counter: names.fresh("draws"), is_used: false };

    let at_start: IndexSet<_> = random_calls(mechanism.start.iter().flatten().map(|own| &own.value));
    // jLEMS's order repeats the start, which must give the same numbers each time.
    let mut number_start = |expr: &mut Expr| {
        *expr = expr.substitute(|symbol| Some(stream.number((at_start.get_index_of(symbol)? as f64 + 1.0).into())));
    };
    mechanism.start.iter_mut().flatten().for_each(|own| number_start(&mut own.value));
    let first_count = Assignment::new(&stream.counter, at_start.len() as f64);
    mechanism.start.push(vec![first_count.clone()]);
    if let Some(schedule) = &mut mechanism.schedule {
        schedule.start.iter_mut().for_each(|action| action.visit(&mut number_start, &mut |_| {}));
        schedule.start.push(Action::Assign(first_count));
    }

    let later = mechanism.schedule.iter_mut().flat_map(|schedule| schedule.phases().into_iter().skip(1));
    for (actions, is_handler) in later
        .zip([false, false, false, true])
        .chain([(&mut mechanism.conditions, false), (&mut mechanism.on_event, true)])
    {
        *actions = stream.numbered(actions, is_handler);
    }
    mechanism.states.push(stream.counter);
    let parameter = |name: &String| Parameter { name: name.clone(), value: 0.0, unit: String::new(), pinned: true };
    mechanism.parameters.extend(key.iter().map(parameter));
    (stream.is_used || !at_start.is_empty()).then(|| (mechanism, key.into()))
}

/// In the order in which they are evaluated.
fn random_calls<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> IndexSet<Symbol> {
    symbols(roots).into_iter().filter(|symbol| matches!(symbol, Symbol::Random(_))).cloned().collect()
}

struct Stream {
    key: [String; 3],
    /// The state that counts the numbers drawn so far.
    counter: String,
    is_used: bool,
}

impl Stream {
    /// The export throws away the number at place 0.
    fn number(&self, place: Expr) -> Expr {
        self.key.iter().fold(place, |all, name| all.binary(Op::Comma, Expr::named(name))).call(Function::Philox)
    }

    fn numbered(&mut self, actions: &[Action], is_handler: bool) -> Vec<Action> {
        let mut result = Vec::new();
        for action in actions {
            let action = match action {
                Action::Assign(own) if is_handler => Action::assign(&own.state, self.drawn(&own.value, &mut result)),
                Action::When(test, body) => Action::When(self.drawn(test, &mut result), self.numbered(body, true)),
                other => other.clone(),
            };
            result.push(action);
        }
        result
    }

    /// Adds the action that counts an expression's draws.
    fn drawn(&mut self, expr: &Expr, before: &mut Vec<Action>) -> Expr {
        let (calls, count) = (random_calls([expr]), Expr::named(&self.counter));
        if !calls.is_empty() {
            self.is_used = true;
            before.push(Action::assign(&self.counter, &count + calls.len() as f64));
        }
        // A number costs far more than a step, so it is worked out only where it is used.
        let is_reached = Expr::from(Symbol::Reached).binary(Op::Greater, 0.5);
        expr.substitute(|symbol| {
            let still_to_come = calls.len() - calls.get_index_of(symbol)? - 1;
            Some(self.number(is_reached.clone().select(&count - still_to_come as f64, -1.0)))
        })
    }
}
