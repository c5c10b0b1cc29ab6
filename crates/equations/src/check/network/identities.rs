//! Makes random numbers, and the order of work, independent of the order of a file's statements.

use std::collections::HashMap;

use crate::program::{Cells, Identity, Pattern, Program, Value};
use crate::syntax::{File, Name};

/// Gives each projection and injection its identity.
/// Unless the file has `draws = in_order`, it also numbers the draws of each value from 0.
pub fn assign(program: &mut Program, file: &File) {
    let in_order = program.draws_in_order;
    let connects = file.connects.iter().map(|connect| Statement {
        name: &connect.name,
        used: &connect.synapse.name,
        words: &connect.words,
    });
    for (projection, identity) in
        program.projections.iter_mut().zip(identities(connects.collect(), "synapse", file, in_order))
    {
        projection.identity = identity;
    }
    let injections = file.injections.iter().map(|inject| Statement {
        name: &inject.name,
        used: &inject.stimulus.name,
        words: &inject.words,
    });
    for (injection, identity) in
        program.injections.iter_mut().zip(identities(injections.collect(), "input", file, in_order))
    {
        injection.identity = identity;
    }
    if !in_order {
        number_draws(program);
    }
}

/// What a `connect` and an `inject` have in common.
struct Statement<'a> {
    name: &'a Option<Name>,
    /// The name of its synapse or stimulus.
    used: &'a Name,
    words: &'a [String],
}

/// Returns the identity of each statement. One with no name gets as its key the id that it would have in a sorted file,
/// which is made from `purpose`. With `in_order`, none has a key.
fn identities(statements: Vec<Statement>, purpose: &str, file: &File, in_order: bool) -> Vec<Identity> {
    let mut order = Vec::from_iter(0..statements.len());
    if !in_order {
        order.sort_by_key(|&index| statements[index].words);
    }
    let mut identities = vec![Identity::default(); statements.len()];
    let mut counts = HashMap::new();
    for (rank, index) in order.into_iter().enumerate() {
        let Statement { name, used, .. } = statements[index];
        let is_built_in = file.definitions.iter().all(|definition| definition.name.text != used.text);
        let made_up = || {
            let count = *counts.entry(&used.text).and_modify(|count| *count += 1).or_insert(0);
            match (is_built_in, count) {
                (true, _) => format!("{}_{}_{purpose}", used.text, count + 1),
                (false, 0) => format!("{}_{purpose}", used.text),
                (false, _) => format!("{}_{purpose}_{count}", used.text),
            }
        };
        let key = name.as_ref().map_or_else(made_up, |name| name.text.clone());
        let key = if in_order { None } else { Some(key) };
        identities[index] = Identity { rank, key, label: name.as_ref().unwrap_or(used).text.clone() };
    }
    identities
}

/// Numbers the draws of each value from 0. Until now they are numbered through the whole file.
fn number_draws(program: &mut Program) {
    let mut terms = Vec::new();
    for group in &mut program.groups {
        match &mut group.cells {
            Cells::Model(used) => terms.extend(used.values.values_mut().map(|value| &mut value.term)),
            Cells::TimesByCell(times) => terms.extend(times.iter_mut().map(|value| &mut value.term)),
            _ => {}
        }
    }
    for projection in &mut program.projections {
        let values = projection.synapse.values.values_mut().chain([&mut projection.weight, &mut projection.delay]);
        let values = values.chain(projection.pathways.iter_mut().flat_map(|pathway| &mut pathway.delay));
        terms.extend(values.map(|value| &mut value.term).chain(&mut projection.condition));
        if let Pattern::Probability(term) | Pattern::Degree(_, Value { term, .. }) = &mut projection.pattern {
            terms.push(term);
        }
    }
    let stimuli = program.injections.iter_mut().flat_map(|injection| injection.stimulus.values.values_mut());
    for term in terms.into_iter().chain(stimuli.map(|value| &mut value.term)).filter(|term| term.is_random()) {
        *term = term.with_draws_from_zero();
    }
}
