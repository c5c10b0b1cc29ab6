//! Spares a large population the stores of states that only decay between events, as most conductances do.
//!
//! ```text
//! i = g*v;  g = g*f   ->   i = g*scale*v, where the uniform `scale` is f^k in the k-th step since g was last stored
//! ```

use super::indices::ColumnId;
use super::program::{Cycle, PERIOD, Program, Unit};
use crate::expr::{Coupling, Expr, Node, Op, Rewriter, Symbol};
use crate::model::Instruction;

/// A faster decay would lose too many digits of its exponent in a period.
const LEAST_FACTOR: f64 = 0.5;
/// An update that is nested more deeply is not taken for a decay.
const DEPTH: usize = 6;

/// Has each column that only decays, and that nothing outside the program sees, change only once in a period. `units`
/// are those of the program. `is_shared` says whether another program reads or writes a column.
pub fn defer_stores(program: &mut Program, units: &[&Unit], is_shared: impl Fn(ColumnId) -> bool) {
    let is_for_attachments = |symbol: &Symbol| matches!(symbol, Symbol::Coupled(Coupling::Cell(_)));
    let is_seen = |column: ColumnId| {
        let sees = |unit: &&Unit| {
            unit.recorded.values().any(|sampling| sampling.column() == column)
                || unit.outputs.iter().any(|(symbol, &output)| output == column && !is_for_attachments(symbol))
        };
        is_shared(column) || units.iter().any(sees)
    };
    let columns = program.columns.iter().filter(|&(column, _)| !is_seen(column));
    let decays: Vec<_> =
        columns.filter_map(|(column, name)| Some((column, name.clone(), decay(program, name)?))).collect();
    if decays.is_empty() {
        return;
    }
    let is_last = add_cycle(program, "is_last", |step| f64::from(step == PERIOD - 1)).binary(Op::Greater, 0.5);
    for (column, name, factor) in decays {
        program.scaled.insert(column, program.cycles.len());
        let scale = add_cycle(program, "scale", |step| factor.powi(step as i32));
        let inverse = add_cycle(program, "inverse_scale", |step| factor.powi(-(step as i32)));
        let whole = Expr::named(&program.add_uniform("decay", factor.powi(PERIOD as i32)));
        let state = Expr::named(&name);
        let mut scaled = Rewriter::substituting(|symbol| (symbol.name() == Some(&name)).then(|| &state * &scale));
        for store in program.step.instructions.iter_mut().flat_map(Instruction::lists).flatten() {
            let at_end = || is_last.clone().select(&state * &whole, &state);
            store.value = if store.state == name { at_end() } else { scaled.apply(&store.value) };
        }
        let handlers = program.handlers.iter_mut().flat_map(|handler| &mut handler.instructions);
        for store in handlers.flat_map(Instruction::lists).flatten() {
            store.value = match increment(&store.value, &name) {
                Some(increment) if store.state == name => &state + increment * &inverse,
                _ => scaled.apply(&store.value),
            };
        }
    }
}

/// Adds a uniform that has `value(k)` in step `k` of each period, and returns it.
fn add_cycle(program: &mut Program, hint: &str, value: impl Fn(usize) -> f64) -> Expr {
    program.cycles.push(Cycle { uniform: program.uniforms.len(), values: std::array::from_fn(&value) });
    Expr::named(&program.add_uniform(hint, value(0)))
}

/// Returns the factor of each step, if a column only decays, by a factor of at least [`LEAST_FACTOR`], events only add
/// to it, and nothing reads it after its step.
fn decay(program: &Program, name: &str) -> Option<f64> {
    let sets = |instruction: &Instruction| instruction.assignments().iter().any(|store| store.state == name);
    let mut from_step = program.step.instructions.iter().skip_while(|instruction| !sets(instruction));
    let Instruction::Set(stores) = from_step.next()? else { return None };
    let mut later = from_step.flat_map(Instruction::assignments);
    let mut at_events =
        program.handlers.iter().flat_map(|handler| handler.assignments()).filter(|store| store.state == name);
    let is_plain = later.all(|store| store.state != name && !store.value.reads(&Symbol::named(name)))
        && at_events.all(|store| increment(&store.value, name).is_some());
    let factor = slope(program, &stores.iter().find(|store| store.state == name)?.value, name, DEPTH)?;
    (is_plain && (LEAST_FACTOR..1.0).contains(&factor)).then_some(factor)
}

/// Returns `b` if a value is `name + b`, and `b` does not read `name`.
fn increment<'a>(value: &'a Expr, name: &str) -> Option<&'a Expr> {
    let (state, increment) = value.as_binary(Op::Add)?;
    (state.as_name() == Some(name) && !increment.reads(&Symbol::named(name))).then_some(increment)
}

/// Returns the factor, if a value is the variable `name` times a uniform factor.
fn slope(program: &Program, value: &Expr, name: &str, depth: usize) -> Option<f64> {
    let uniform = |part: &Expr| part.evaluate(|symbol| program.uniforms.get(symbol.name()?).copied());
    let inner = |part: &Expr| slope(program, part, name, depth.checked_sub(1)?);
    match value.node() {
        Node::Binary(op @ (Op::Add | Op::Sub), a, b) => Some(op.apply(inner(a)?, inner(b)?)),
        Node::Binary(Op::Mul, a, b) => match uniform(a) {
            Some(factor) => Some(factor * inner(b)?),
            None => Some(inner(a)? * uniform(b)?),
        },
        Node::Neg(a) => Some(-inner(a)?),
        _ => (value.as_name() == Some(name)).then_some(1.0),
    }
}
