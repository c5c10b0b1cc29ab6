//! Leaves out the outputs and the ion currents that no mechanism reads. Only for a model that runs on its own.
//!
//! ```text
//! ina = a;  ik = b;  ica = c, which a pool reads   ->   i = a + b;  ica = c
//! ```
//!
//! It works on the whole model before any mechanism is solved, and after `merge.rs` where that runs.

use std::collections::{BTreeMap, HashSet};

use crate::expr::Expr;
use crate::model::{Change, Current, Mechanism, Model, Sum};

/// Drops each output that no mechanism of the model reads, and moves each ion current that none reads into the plain
/// current of the membrane.
pub fn remove(model: &mut Model) {
    let mut read: HashSet<_> = model.mechanisms.iter().flat_map(Mechanism::symbols).collect();
    read.extend(model.mechanisms.iter().flat_map(|mechanism| &mechanism.changes).map(Change::symbol));
    read.extend(
        model.simulations.iter().flat_map(|simulation| &simulation.network.feeds).map(|feed| feed.output.clone()),
    );
    for mechanism in &mut model.mechanisms {
        mechanism.outputs.retain(|output| read.contains(&output.symbol));
        for current in mechanism.currents.iter_mut().filter(|current| current.sum.ion().is_some()) {
            if current.sum.symbol().is_none_or(|total| !read.contains(&total)) {
                current.sum = Sum::Membrane;
            }
        }
        mechanism.currents = one_for_each_sum(std::mem::take(&mut mechanism.currents));
    }
}

/// Adds up the currents that go into the same sum.
pub fn one_for_each_sum(currents: Vec<Current>) -> Vec<Current> {
    let mut totals: BTreeMap<Sum, Expr> = BTreeMap::new();
    for Current { sum, value } in currents {
        totals.entry(sum).and_modify(|total| *total = &*total + &value).or_insert(value);
    }
    totals.into_iter().map(|(sum, value)| Current { sum, value }).collect()
}
