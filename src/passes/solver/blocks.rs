//! Splits equations into the smallest sets that must be solved together.
//!
//! ```text
//! a' = b - a;  b' = a - b;  c' = a - c   ->   (a, b), and then (c)
//! ```

use std::collections::{BTreeSet, HashMap};

use crate::expr::symbols;
use crate::model::Assignment;

/// Returns, for each equation, the places of the equations whose states it reads.
pub fn reads(equations: &[Assignment]) -> Vec<BTreeSet<usize>> {
    let places: HashMap<_, _> =
        equations.iter().enumerate().map(|(place, equation)| (equation.state.as_str(), place)).collect();
    let of_equation = |equation: &Assignment| {
        symbols([&equation.value]).into_iter().filter_map(|symbol| places.get(symbol.name()?).copied()).collect()
    };
    equations.iter().map(of_equation).collect()
}

/// Returns the sets of equations that read each other's states, directly or not. A set reads only itself and those
/// before it, and keeps the order of its equations.
pub fn split(equations: &[Assignment]) -> Vec<Vec<Assignment>> {
    let reads = reads(equations);
    let mut readers = vec![BTreeSet::new(); reads.len()];
    for (reader, read) in reads.iter().enumerate() {
        for &place in read {
            readers[place].insert(reader);
        }
    }

    // This is Kosaraju's algorithm.
    let mut is_seen = vec![false; reads.len()];
    let finished = Vec::from_iter((0..reads.len()).rev().flat_map(|start| search(&readers, start, &mut is_seen)));
    is_seen.fill(false);
    let mut blocks = Vec::new();
    for &start in finished.iter().rev() {
        let places = BTreeSet::from_iter(search(&reads, start, &mut is_seen));
        if !places.is_empty() {
            blocks.push(places.into_iter().map(|place| equations[place].clone()).collect());
        }
    }
    blocks
}

/// Searches a graph depth first, and marks what it finds. Returns the nodes that had no mark, as it leaves them.
fn search(edges: &[BTreeSet<usize>], start: usize, is_seen: &mut [bool]) -> Vec<usize> {
    let mut finished = Vec::new();
    let mut path = Vec::new();
    if !std::mem::replace(&mut is_seen[start], true) {
        path.push((start, edges[start].iter()));
    }
    while let Some((node, neighbours)) = path.last_mut() {
        if let Some(&next) = neighbours.find(|&&next| !is_seen[next]) {
            is_seen[next] = true;
            path.push((next, edges[next].iter()));
        } else {
            finished.push(*node);
            path.pop();
        }
    }
    finished
}
