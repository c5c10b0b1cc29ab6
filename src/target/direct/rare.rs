//! Finds the columns that change only when a threshold is crossed. Most vectors need not work them out or store them.
//!
//! ```text
//! last = select(v > top, time, last)   ->   is_due = v > top;  …;  if any is_due { store last }
//! v = select(v > top, reset, next)     ->   store next;  if any is_due { store v }
//! ```

use indexmap::{IndexMap, IndexSet};

use super::program::Program;
use crate::expr::{Expr, Node, Op, symbols};
use crate::model::{Assignment, Instruction};
use crate::names::Namer;

/// With more ways to change, testing them would cost more than the store.
const MOST_TERMS: usize = 6;
/// Choices that are nested more deeply are not looked into.
const DEPTH: usize = 6;

/// The step of a program, with what it needs to do only when a threshold is crossed.
#[derive(Default)]
pub struct Rare {
    /// The step, which now also sets each of `flags`.
    pub instructions: Vec<Instruction>,
    /// Conditions, of which one holds wherever one of `columns` changes or an event is sent.
    pub flags: Vec<String>,
    pub columns: IndexSet<String>,
    /// The counts of events that are above 0 only where a flag holds.
    pub counts: IndexSet<String>,
    /// Those of `columns` that change in any step, each with a local that is its value where no flag holds.
    pub usual: IndexMap<String, String>,
}

/// Returns a copy of a program's step that also works out whether anything rare happens, with the columns and counts
/// that change only then. The new locals take their names from `names`.
pub fn split_step(program: &Program, names: &mut Namer) -> Rare {
    let mut rare = Rare { instructions: program.step.instructions.clone(), ..Rare::default() };
    let is_set_once = |name: &str| program.step.assignments().filter(|store| store.state == name).count() == 1;
    for instruction in &mut rare.instructions {
        let Instruction::Set(stores) = instruction else { continue };
        let mut conditions = IndexSet::new();
        for Assignment { state, value } in stores.iter().filter(|store| is_set_once(&store.state)) {
            let Some(column) = program.columns.id_of(state) else { continue };
            let is_count =
                program.with_events.contains(&column) && program.ports.iter().any(|port| port.count == column);
            let usual = if is_count { 0.0.into() } else { Expr::named(state) };
            if let Departures::Where(terms) = departures(value, &usual, DEPTH)
                && terms.iter().all(has_threshold)
            {
                conditions.extend(terms);
                if is_count { &mut rare.counts } else { &mut rare.columns }.insert(state.clone());
            }
        }
        let mut usual = Vec::new();
        for Assignment { state, value } in stores.iter().filter(|store| is_set_once(&store.state)) {
            let simpler = without(value, None, &conditions, DEPTH);
            let is_column = program.columns.id_of(state).is_some_and(|column| !program.with_events.contains(&column));
            if simpler != *value && is_column && rare.columns.insert(state.clone()) {
                usual.push(Assignment::new(names.fresh("usual"), simpler));
                rare.usual.extend(usual.last().map(|store| (state.clone(), store.state.clone())));
            }
        }
        stores.splice(..0, usual);
        // The compiler takes the test of a uniform condition out of the loop, if it stands alone.
        let is_uniform = |term: &Expr| {
            symbols([term]).iter().all(|symbol| symbol.name().is_some_and(|name| program.uniforms.contains_key(name)))
        };
        let (uniform, varying): (Vec<_>, Vec<_>) = conditions.into_iter().partition(is_uniform);
        for condition in
            [uniform, varying].into_iter().filter_map(|terms| terms.into_iter().reduce(|a, b| a.binary(Op::Or, b)))
        {
            let flag = names.fresh("is_due");
            // As the first of its list, it reads the values from before that.
            stores.insert(0, Assignment::new(&flag, condition));
            rare.flags.push(flag);
        }
    }
    rare
}

/// Where a value differs from its usual one.
enum Departures {
    /// It differs only where one of these conditions holds.
    Where(IndexSet<Expr>),
    Anywhere,
    /// The conditions are too many, or too deeply nested, to be worth testing.
    TooMany,
}

/// Finds where a value, which may be a nest of choices, is not `usual`.
fn departures(value: &Expr, usual: &Expr, depth: usize) -> Departures {
    let Node::Select(condition, a, b) = value.node() else {
        return if value == usual { Departures::Where(IndexSet::new()) } else { Departures::Anywhere };
    };
    if depth == 0 {
        return Departures::TooMany;
    }
    let mut terms = match departures(b, usual, depth - 1) {
        Departures::Where(terms) => terms,
        unbounded => return unbounded,
    };
    match departures(a, usual, depth - 1) {
        Departures::Where(inner) => {
            let more: Vec<_> = inner.difference(&terms).map(|term| condition.clone().binary(Op::And, term)).collect();
            terms.extend(more);
        }
        Departures::Anywhere => {
            terms.insert(condition.clone());
        }
        Departures::TooMany => return Departures::TooMany,
    }
    if terms.len() <= MOST_TERMS { Departures::Where(terms) } else { Departures::TooMany }
}

/// Returns what a value is where none of `terms` holds. `within` is the condition of the `select` around it.
fn without(value: &Expr, within: Option<&Expr>, terms: &IndexSet<Expr>, depth: usize) -> Expr {
    let (Node::Select(condition, a, b), Some(depth)) = (value.node(), depth.checked_sub(1)) else {
        return value.clone();
    };
    let otherwise = without(b, within, terms, depth);
    let with_outer = within.map(|outer| outer.clone().binary(Op::And, condition));
    if terms.contains(condition) || with_outer.is_some_and(|both| terms.contains(&both)) {
        return otherwise;
    }
    condition.clone().select(without(a, Some(condition), terms, depth), otherwise)
}

/// Returns whether a condition needs a threshold to be crossed. A test for equality does not count, since it picks a
/// regime, and so holds for long.
pub fn has_threshold(term: &Expr) -> bool {
    match term.node() {
        Node::Binary(Op::And, a, b) => has_threshold(a) || has_threshold(b),
        Node::Binary(Op::Or, a, b) => has_threshold(a) && has_threshold(b),
        Node::Binary(op, ..) => op.is_comparison() && *op != Op::Equal,
        _ => false,
    }
}
