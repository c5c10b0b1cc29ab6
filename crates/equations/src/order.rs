//! Puts definitions after those that they need.

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::{Code, Result, Span};

/// For each name, where it is defined and the names that it needs. Names that are not keys need nothing.
pub type Needs<'a> = IndexMap<&'a str, (Span, Vec<&'a str>)>;

/// Returns the indices of the keys so that each comes after those that it needs, and otherwise in the order given. It
/// fails on a loop, and `what` names the keys there, in the plural.
pub fn sorted(needs: &Needs, what: &str) -> Result<Vec<usize>> {
    let mut done = IndexSet::new();
    // The way from a root to the present definition, with how many of its needs each has seen to.
    let mut path: IndexMap<usize, usize> = IndexMap::new();
    for root in 0..needs.len() {
        path.insert(root, 0);
        while let Some((&current, seen)) = path.last_mut() {
            let Some(name) = needs[current].1.get(*seen).filter(|_| !done.contains(&current)) else {
                done.insert(current);
                path.pop();
                continue;
            };
            *seen += 1;
            let Some(needed) = needs.get_index_of(name) else { continue };
            if let Some(start) = path.get_index_of(&needed) {
                let members = path.keys().skip(start).chain([&needed]).filter_map(|&index| needs.get_index(index));
                let names: Vec<_> = members.map(|(name, _)| *name).collect();
                return Err(Code::Loop.at(needs[needed].0, format!("these {what} form a loop: {}", names.join(" -> "))));
            }
            path.insert(needed, 0);
        }
    }
    Ok(done.into_iter().collect())
}
