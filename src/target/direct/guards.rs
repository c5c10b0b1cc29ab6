//! Skips a costly case of a choice in the vectors where no lane takes it, such as the draws of an `every`.
//!
//! ```text
//! x = select(t > next, normal, x)   ->   flag = t > next;  if any flag { case = normal };  x = select(flag, case, x)
//! ```

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;

use super::rare::has_threshold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, post_order};
use crate::model::{Assignment, Instruction};
use crate::names::Namer;
use crate::passes::exponentials::is_near_singularity;

/// A branch that the processor guesses wrongly costs about as much as so many operations.
const LEAST_SAVING: usize = 24;
/// The search takes time in proportion to each of these: the guards of one list, and the conditions that it looks at.
const MOST_GUARDS: usize = 12;
const MOST_CONDITIONS: usize = 48;

/// Returns instructions that do the same as some others, with a branch around each costly case. The new locals take
/// their names from `names`.
pub fn guarded(instructions: Vec<Instruction>, names: &mut Namer) -> Vec<Instruction> {
    let mut result = Vec::new();
    for mut instruction in instructions {
        if let Instruction::Set(stores) = &mut instruction {
            result.extend(std::iter::from_fn(|| take_out_case(stores, names)).take(MOST_GUARDS).flatten());
        }
        result.push(instruction);
    }
    result
}

/// Takes the cases of one condition out of some stores, and returns the instructions that must then come before those.
/// Returns `None` if no condition is worth that.
fn take_out_case(stores: &mut [Assignment], names: &mut Namer) -> Option<[Instruction; 2]> {
    let values = Vec::from_iter(stores.iter().map(|store| store.value.clone()));
    let mut by_condition: IndexMap<&Expr, Vec<Choice>> = IndexMap::new();
    for whole in post_order(&values) {
        if let Node::Select(condition, then, otherwise) = whole.node()
            && !then.is_leaf()
            && has_threshold(condition)
            && !is_near_singularity(condition)
        {
            by_condition.entry(condition).or_default().push(Choice { whole, then, otherwise });
        }
    }
    let mut candidates = by_condition.into_iter().take(MOST_CONDITIONS);
    let (condition, choices) = candidates.find(|(condition, choices)| pays(&values, condition, choices))?;

    let flag = names.fresh("is_taken");
    let (mut cases, mut replacements) = (Vec::new(), HashMap::new());
    for Choice { whole, then, otherwise } in choices {
        let name = names.fresh("taken");
        let is_taken = Expr::named(&flag).binary(Op::NotEqual, 0.0);
        replacements.insert(whole.clone(), is_taken.select(Expr::named(&name), otherwise));
        cases.push(Assignment::new(name, then));
    }
    let mut replacing = Rewriter::replacing(replacements);
    for store in stores {
        store.value = replacing.apply(&store.value);
    }
    let test = Assignment::new(&flag, condition.clone().select(1.0, 0.0));
    Some([Instruction::Set(vec![test]), Instruction::If(flag, vec![Instruction::Set(cases)])])
}

/// A choice, with its two cases.
struct Choice<'a> {
    whole: &'a Expr,
    then: &'a Expr,
    otherwise: &'a Expr,
}

/// Returns whether the first cases of some choices have enough work that nothing else in `values` needs, and no more
/// that would be done twice.
fn pays(values: &[Expr], condition: &Expr, choices: &[Choice]) -> bool {
    let before: HashSet<_> = post_order([condition]).into_iter().collect();
    let mut inside = post_order(choices.iter().map(|choice| choice.then));
    inside.retain(|part| !before.contains(part));
    if cost(&inside) < LEAST_SAVING {
        return false;
    }
    let (mut outside, mut pending) = (HashSet::new(), Vec::from_iter(values));
    while let Some(part) = pending.pop() {
        match choices.iter().find(|choice| choice.whole == part) {
            _ if !outside.insert(part) => {}
            Some(choice) => pending.push(choice.otherwise),
            None => pending.extend(part.operands()),
        }
    }
    let (twice, saved): (Vec<_>, Vec<_>) = inside.into_iter().partition(|part| outside.contains(part));
    cost(&saved) >= LEAST_SAVING.max(cost(&twice))
}

/// Returns about how many plain operations some nodes take, without their operands.
fn cost(parts: &[&Expr]) -> usize {
    let of_part = |part: &&Expr| match part.node() {
        Node::Number(_) | Node::Symbol(_) => 0,
        Node::Call(Function::Sin | Function::Cos | Function::Log | Function::Tanh, _) | Node::Binary(Op::Pow, ..) => 30,
        Node::Call(Function::Exp, _) => 18,
        Node::Call(Function::Sqrt, _) | Node::Binary(Op::Div, ..) => 4,
        _ => 1,
    };
    parts.iter().map(of_part).sum()
}
