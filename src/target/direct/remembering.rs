//! Keeps the last result of a costly function whose argument changes only now and then, such as in an `every`.
//!
//! ```text
//! y = cos(angle)   ->   y = result = select(angle != last, cos(angle), result);  last = angle
//! ```
//!
//! `guards.rs` then skips the function. The argument is compared in each step, so whatever changes it need not say so.

use std::collections::HashMap;

use super::program::Program;
use super::rare::has_threshold;
use crate::expr::{Expr, Function, Node, Op, Rewriter, post_order};
use crate::model::{Assignment, Instruction};

/// Each result takes two columns, so a program keeps at most so many for one list of stores.
const MOST_RESULTS: usize = 8;

/// Rewrites the step of a program as the top of this file shows.
pub fn keep_results(program: &mut Program) {
    for index in 0..program.step.instructions.len() {
        let Instruction::Set(stores) = &program.step.instructions[index] else { continue };
        let (mut stores, mut added, mut replacements) = (stores.clone(), Vec::new(), HashMap::new());
        for (function, argument) in seldom_calls(program, &stores).into_iter().take(MOST_RESULTS) {
            let [last, result] = ["last_argument", "last_result"].map(|hint| program.add_column(hint).0);
            let (call, is_new) =
                (argument.clone().call(function), argument.clone().binary(Op::NotEqual, Expr::named(&last)));
            let value = is_new.clone().select(&call, Expr::named(&result));
            program
                .start
                .set(vec![Assignment::new(&last, 0.0), Assignment::new(&result, function.apply(0.0).unwrap_or(0.0))]);
            added.extend([
                Assignment::new(&last, is_new.select(argument, Expr::named(&last))),
                Assignment::new(result, &value),
            ]);
            replacements.insert(call, value);
        }
        let mut replacing = Rewriter::replacing(replacements);
        for store in &mut stores {
            store.value = replacing.apply(&store.value);
        }
        program.step.instructions[index] = Instruction::Set([stores, added].concat());
    }
}

/// Returns the costly calls in some stores whose arguments are the same in most steps.
fn seldom_calls(program: &Program, stores: &[Assignment]) -> Vec<(Function, Expr)> {
    let is_steady_variable = |name: &str| {
        let mut values =
            program.step.assignments().filter(|store| store.state == name).map(|store| &store.value).peekable();
        match program.uniforms.get_index_of(name) {
            Some(index) => program.cycles.iter().all(|cycle| cycle.uniform != index),
            None if values.peek().is_none() => program.given.contains_key(name),
            None => program.columns.id_of(name).is_some() && values.all(|value| usual(value).as_name() == Some(name)),
        }
    };
    let (mut is_steady, mut calls) = (HashMap::new(), Vec::new());
    for part in post_order(stores.iter().map(|store| &store.value)) {
        let holds = match part.node() {
            Node::Symbol(symbol) => symbol.name().is_some_and(is_steady_variable),
            Node::Select(..) if usual(part).as_name().is_some() => is_steady[usual(part)],
            _ => part.operands().all(|operand| is_steady[operand]),
        };
        is_steady.insert(part, holds);
        if let Node::Call(function @ (Function::Sin | Function::Cos | Function::Tanh), argument) = part.node()
            && holds
        {
            calls.push((*function, argument.clone()));
        }
    }
    calls
}

/// Returns what a value is where no threshold is crossed.
fn usual(mut value: &Expr) -> &Expr {
    while let Node::Select(condition, _, otherwise) = value.node()
        && has_threshold(condition)
    {
        value = otherwise;
    }
    value
}
