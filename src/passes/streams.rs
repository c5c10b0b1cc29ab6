//! Lets an input or a spike source draw the numbers that it draws in the export to NEURON.
//!
//! ```text
//! when t > next { isi := -log(random()) }   ->   when t > next { draws := draws + 1;  isi := -log(philox(draws)) }
//! ```
//!
//! Only the start and the handlers draw from the stream. Any other `random()` is left to `random.rs`.
//!
//! It changes a mechanism's actions, so it must run before the mechanism is solved.

use indexmap::IndexSet;

use crate::expr::{Expr, Function, Op, Symbol, symbols};
use crate::model::{Action, Assignment, Kernel, Mechanism, Parameter, RandomState};
use crate::names::Namer;

/// A stream repeats itself after so many numbers.
const PERIOD: u64 = 1 << 34;

/// The variables that a mechanism has gained for its stream.
pub struct StreamVariables {
    /// The parameters for the seed, and for the stream's name and index.
    key: [String; 3],
    /// The state that counts the numbers drawn so far.
    counter: String,
}

impl StreamVariables {
    /// Tells the kernel of that mechanism which they are.
    pub fn note_in(self, kernel: &mut Kernel) {
        kernel.stream = self.key.into();
        kernel.random_states.push(RandomState { name: self.counter, greatest: PERIOD });
    }
}

/// Returns a copy of a mechanism that draws from its stream, and its new variables. Returns `None` if it has no stream,
/// or draws nothing.
pub fn draw_from_stream(mechanism: &Mechanism) -> Option<(Mechanism, StreamVariables)> {
    if !mechanism.has_stream {
        return None;
    }
    let mut mechanism = mechanism.clone();
    let mut names = Namer::default().claiming(mechanism.variables());
    let key = ["stream_seed", "stream_name", "stream_index"].map(|hint| names.fresh(hint));
    let mut stream = Stream { key: key.clone(), counter: names.fresh("draws"), is_used: false };

    let at_start: IndexSet<_> = random_calls(mechanism.start.iter().flatten().map(|assignment| &assignment.value));
    // jLEMS's order repeats the start, which must give the same numbers each time.
    let mut number_start = |expr: &mut Expr| {
        *expr = expr.substitute(|symbol| Some(stream.number((at_start.get_index_of(symbol)? as f64 + 1.0).into())));
    };
    for assignment in mechanism.start.iter_mut().flatten() {
        number_start(&mut assignment.value);
    }
    let first_count = Assignment::new(&stream.counter, at_start.len() as f64);
    mechanism.start.push(vec![first_count.clone()]);
    if let Some(schedule) = &mut mechanism.schedule {
        for action in &mut schedule.start {
            action.visit(&mut number_start, &mut |_| {});
        }
        schedule.start.push(Action::Assign(first_count));
        for actions in [&mut schedule.with_currents, &mut schedule.step, &mut schedule.after_row] {
            *actions = stream.numbered(actions, Place::Step);
        }
        schedule.on_event = stream.numbered(&schedule.on_event, Place::Handler);
    }
    mechanism.conditions = stream.numbered(&mechanism.conditions, Place::Step);
    mechanism.on_event = stream.numbered(&mechanism.on_event, Place::Handler);
    if !stream.is_used && at_start.is_empty() {
        return None;
    }

    mechanism.states.push(stream.counter.clone());
    let parameter = |name: &String| Parameter { name: name.clone(), value: 0.0, unit: String::new(), is_pinned: true };
    mechanism.parameters.extend(key.iter().map(parameter));
    Some((mechanism, StreamVariables { key, counter: stream.counter }))
}

/// Returns the calls of `random` in the order in which they are evaluated.
fn random_calls<'a>(roots: impl IntoIterator<Item = &'a Expr>) -> IndexSet<Symbol> {
    symbols(roots).into_iter().filter(|symbol| matches!(symbol, Symbol::Random(_))).cloned().collect()
}

/// Where some actions stand.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// They run in every step, and only their conditions draw from the stream.
    Step,
    /// They answer an event or a condition, and their assignments draw too.
    Handler,
}

struct Stream {
    /// The parameters for the seed, and for the stream's name and index.
    key: [String; 3],
    /// The state that counts the numbers drawn so far.
    counter: String,
    /// Whether anything after the start draws from it.
    is_used: bool,
}

impl Stream {
    /// Returns the stream's number at a place. The export throws away the one at place 0.
    fn number(&self, place: Expr) -> Expr {
        self.key
            .iter()
            .fold(place, |arguments, name| arguments.binary(Op::Comma, Expr::named(name)))
            .call(Function::Philox)
    }

    /// Returns the actions with their calls of `random` taken from the stream, each after a new action that counts its
    /// draws. If there is any such call, it marks the stream as used.
    fn numbered(&mut self, actions: &[Action], place: Place) -> Vec<Action> {
        let mut result = Vec::new();
        for action in actions {
            let action = match action {
                Action::Assign(assignment) if place == Place::Handler => {
                    Action::assign(&assignment.state, self.drawn(&assignment.value, &mut result))
                }
                Action::When(test, body) => {
                    Action::When(self.drawn(test, &mut result), self.numbered(body, Place::Handler))
                }
                _ => action.clone(),
            };
            result.push(action);
        }
        result
    }

    /// Returns an expression with its calls of `random` taken from the stream. If it has any, the action that counts
    /// them is added to `before`, and the stream is marked as used.
    fn drawn(&mut self, expr: &Expr, before: &mut Vec<Action>) -> Expr {
        let calls = random_calls([expr]);
        let count = Expr::named(&self.counter);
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
