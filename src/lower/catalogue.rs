//! Collects the mechanisms, shares those that differ only in values, and names them.

use std::collections::HashMap;
use std::rc::Rc;

use super::flatten::{Flat, Scope, Typed};
use crate::lems::Component;
use crate::model::{Form, Mechanism, MechanismId, Use};
use crate::names::Namer;
use crate::source::Span;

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
    /// By fingerprint, and by the component where each must have a mechanism of its own.
    shared: HashMap<(u128, Option<Span>), MechanismId>,
    keeps_components_apart: bool,
}

impl Catalogue {
    pub fn new(keeps_components_apart: bool) -> Self {
        Self { mechanisms: Vec::new(), suffixes: Vec::new(), shared: HashMap::new(), keeps_components_apart }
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
        let key = (flat.mechanism.fingerprint(), self.keeps_components_apart.then_some(component.span));
        let mechanism = *self.shared.entry(key).or_insert(next);
        if mechanism == next {
            return (Use { mechanism, values }, self.add(component, suffix, flat).scope);
        }
        let existing = &mut self.mechanisms[mechanism];
        flat.mechanism.peer_reads.into_iter().for_each(|read| existing.add_peer_read(read));
        existing.swept.extend(flat.mechanism.swept);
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

    /// A mechanism goes by its id alone if no other has that. One with a [`Form`] also keeps its suffix, so that its
    /// name does not depend on what else the files hold.
    pub fn finish(mut self, prefix: &str, legacy_names: bool) -> Vec<Mechanism> {
        let is_extra = |suffix: &String| suffix == Form::FIXED_NERNST;
        let mut counts: HashMap<String, usize> = HashMap::new();
        for (mechanism, suffix) in self.mechanisms.iter().zip(&self.suffixes) {
            *counts.entry(mechanism.name.clone()).or_default() += usize::from(!is_extra(suffix));
        }
        let mut order = Vec::new();
        for (mechanism, suffix) in self.mechanisms.iter_mut().zip(&self.suffixes) {
            let is_bare = suffix.is_empty() || (counts[&mechanism.name] == 1 && !is_extra(suffix));
            let id = format!("{prefix}{}", mechanism.name);
            let suffixed = (!suffix.is_empty()).then(|| format!("{id}_{suffix}"));
            order.push((mechanism, is_bare.then_some(id), suffixed));
        }
        // Plain ids choose first, so that a suffixed name never takes one.
        order.sort_by_key(|(_, bare, _)| bare.is_none());
        let mut names = Namer::for_files();
        for (mechanism, bare, suffixed) in &mut order {
            mechanism.name = names.fresh(bare.as_ref().or(suffixed.as_ref()).unwrap_or(&mechanism.name));
        }
        for (mechanism, bare, suffixed) in order {
            if let (Some(form), Some(_), Some(suffixed), false) = (&mut mechanism.form, bare, suffixed, legacy_names) {
                form.short_name = Some(std::mem::replace(&mut mechanism.name, names.fresh(&suffixed)));
            }
        }
        self.mechanisms
    }
}
