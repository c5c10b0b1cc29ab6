//! Collects the mechanisms, shares those that differ only in values, and names them.

use std::collections::HashMap;
use std::rc::Rc;

use super::flatten::{Flat, Scope, Typed};
use crate::lems::Component;
use crate::model::{Mechanism, MechanismId, Use};
use crate::names::Namer;

/// A mechanism, and the names that it can be recorded by.
#[derive(Clone)]
pub struct Entry {
    pub mechanism: MechanismId,
    pub scope: Rc<Scope>,
}

pub struct Catalogue {
    mechanisms: Vec<Mechanism>,
    /// What sets each apart, should another be made from the same component.
    suffixes: Vec<String>,
    /// By fingerprint. `None` where each component must have a mechanism of its own.
    shared: Option<HashMap<u128, MechanismId>>,
}

impl Catalogue {
    pub fn new(shares: bool) -> Self {
        Self { mechanisms: Vec::new(), suffixes: Vec::new(), shared: shares.then(HashMap::new) }
    }

    pub fn add(&mut self, component: &Component, suffix: String, flat: Flat) -> Entry {
        self.add_again(component, suffix, (flat.mechanism, Rc::new(flat.scope)))
    }

    /// For what an earlier model has flattened.
    pub fn add_again(
        &mut self,
        component: &Component,
        suffix: String,
        (mechanism, scope): (Mechanism, Rc<Scope>),
    ) -> Entry {
        self.mechanisms.push(Mechanism { name: component.id().into(), ..mechanism });
        self.suffixes.push(suffix);
        Entry { mechanism: self.mechanisms.len() - 1, scope }
    }

    /// Twenty cells of one type then compile once.
    pub fn share(&mut self, component: &Component, suffix: String, flat: Flat) -> (Use, Rc<Scope>) {
        let values =
            flat.mechanism.parameters.iter().map(|parameter| (parameter.name.clone(), parameter.value)).collect();
        let next = self.mechanisms.len();
        let mechanism =
            self.shared.as_mut().map_or(next, |shared| *shared.entry(flat.mechanism.fingerprint()).or_insert(next));
        if mechanism == next {
            return (Use { mechanism, values }, self.add(component, suffix, flat).scope);
        }
        let existing = &mut self.mechanisms[mechanism];
        flat.mechanism.peer_reads.into_iter().for_each(|read| existing.add_peer_read(read));
        if existing.span != component.span {
            existing.name = component.ty.name.into();
            existing.description = format!("the components of type {}", component.ty.name);
        }
        (Use { mechanism, values }, Rc::new(flat.scope))
    }

    pub fn count(&self) -> usize {
        self.mechanisms.len()
    }

    pub fn get_mut(&mut self, mechanism: MechanismId) -> &mut Mechanism {
        &mut self.mechanisms[mechanism]
    }

    pub fn get(&self, mechanism: MechanismId) -> &Mechanism {
        &self.mechanisms[mechanism]
    }

    /// Keeps a variable alive for a probe, and returns its name. A constant has none.
    pub fn record(&mut self, mechanism: MechanismId, variable: &Typed) -> Option<String> {
        let name = variable.expr.as_name()?.to_owned();
        self.mechanisms[mechanism].recorded.insert(name.clone());
        Some(name)
    }

    pub fn finish(mut self) -> Vec<Mechanism> {
        let mut counts: HashMap<String, usize> = HashMap::new();
        for mechanism in &self.mechanisms {
            *counts.entry(mechanism.name.clone()).or_default() += 1;
        }
        let mut names = Namer::for_files();
        // Plain ids choose first, so that a suffixed name never takes one.
        let mut order: Vec<_> = self.mechanisms.iter_mut().zip(self.suffixes).collect();
        order.iter_mut().filter(|(mechanism, _)| counts[&mechanism.name] == 1).for_each(|(_, suffix)| suffix.clear());
        order.sort_by_key(|(_, suffix)| !suffix.is_empty());
        for (mechanism, suffix) in order {
            mechanism.name = names.fresh(&if suffix.is_empty() {
                mechanism.name.clone()
            } else {
                format!("{}_{suffix}", mechanism.name)
            });
        }
        self.mechanisms
    }
}
