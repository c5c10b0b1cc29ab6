//! Finds the columns that change only when a threshold is crossed. Most vectors then need not work them out or store them.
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
const DEPTH: usize = 6;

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

pub fn find(program: &Program, names: &mut Namer) -> Rare {
    let mut rare = Rare { instructions: program.step.instructions.clone(), ..Rare::default() };
    let is_set_once = |name: &str| program.step.assignments().filter(|store| store.state == name).count() == 1;
    for instruction in &mut rare.instructions {
        let Instruction::Set(stores) = instruction else { continue };
        let mut all = IndexSet::new();
        for Assignment { state, value } in stores.iter().filter(|store| is_set_once(&store.state)) {
            let Some(column) = program.columns.get_index_of(state) else { continue };
            let is_count =
                program.with_events.contains(&column) && program.ports.iter().any(|port| port.count == column);
            let usual = if is_count { 0.0.into() } else { Expr::named(state) };
            if let Some(terms) =
                departures(value, &usual, DEPTH).flatten().filter(|terms| terms.iter().all(has_threshold))
            {
                all.extend(terms);
                if is_count { &mut rare.counts } else { &mut rare.columns }.insert(state.clone());
            }
        }
        let mut usual = Vec::new();
        for Assignment { state, value } in stores.iter().filter(|store| is_set_once(&store.state)) {
            let simpler = without(value, None, &all, DEPTH);
            let is_column = program.columns.get_index_of(state).is_some_and(|own| !program.with_events.contains(&own));
            if simpler != *value && is_column && rare.columns.insert(state.clone()) {
                usual.push(Assignment::new(names.fresh("usual"), simpler));
                rare.usual.extend(usual.last().map(|own| (state.clone(), own.state.clone())));
            }
        }
        stores.splice(..0, usual);
        // The compiler takes the test of a uniform condition out of the loop, if it stands alone.
        let is_uniform = |term: &Expr| {
            symbols([term]).iter().all(|own| own.name().is_some_and(|name| program.uniforms.contains_key(name)))
        };
        let (uniform, varying): (Vec<_>, Vec<_>) = all.into_iter().partition(is_uniform);
        for condition in
            [uniform, varying].into_iter().filter_map(|own| own.into_iter().reduce(|a, b| a.binary(Op::Or, b)))
        {
            let flag = names.fresh("is_due");
            // As the first of its list, it reads the values from before that.
            stores.insert(0, Assignment::new(&flag, condition));
            rare.flags.push(flag);
        }
    }
    rare
}

/// Conditions of which one holds wherever a value is not `usual`. `Some(None)` means anywhere, and `None` too many.
fn departures(value: &Expr, usual: &Expr, depth: usize) -> Option<Option<IndexSet<Expr>>> {
    let Node::Select(condition, a, b) = value.node() else { return Some((value == usual).then(IndexSet::new)) };
    let Some(mut terms) = departures(b, usual, depth.checked_sub(1)?)? else { return Some(None) };
    match departures(a, usual, depth - 1)? {
        Some(inner) => {
            let more: Vec<_> = inner.difference(&terms).map(|term| condition.clone().binary(Op::And, term)).collect();
            terms.extend(more);
        }
        None => drop(terms.insert(condition.clone())),
    }
    (terms.len() <= MOST_TERMS).then_some(Some(terms))
}

/// A value where none of `terms` holds. `within` is the condition of the `select` around it.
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

/// A test for equality picks a regime, and so holds for long.
fn has_threshold(term: &Expr) -> bool {
    match term.node() {
        Node::Binary(Op::And, a, b) => has_threshold(a) || has_threshold(b),
        Node::Binary(Op::Or, a, b) => has_threshold(a) && has_threshold(b),
        Node::Binary(op, ..) => op.is_comparison() && *op != Op::Equal,
        _ => false,
    }
}
