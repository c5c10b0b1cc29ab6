//! Collects the mechanisms, shares those that differ only in values, and names them.

use std::collections::HashMap;
use std::rc::Rc;

use index_vec::IndexVec;

use super::flatten::{Flat, Scope, Typed};
use super::options::Options;
use crate::lems::Component;
use crate::model::{Form, Mechanism, MechanismId, Use};
use crate::names::Namer;
use crate::source::Span;

/// An entry is a mechanism of the catalogue, with the names by which its variables can be recorded.
#[derive(Clone)]
pub struct Entry {
    pub mechanism: MechanismId,
    pub scope: Rc<Scope>,
}

/// This says which uses of the same equations may share one mechanism.
#[derive(Clone, Copy)]
pub enum Sharing {
    AcrossComponents,
    /// Each component keeps a mechanism that bears its id.
    WithinComponent,
}

/// The catalogue holds the mechanisms of a model while it is lowered. A [`MechanismId`] is an index into it.
pub struct Catalogue {
    mechanisms: IndexVec<MechanismId, Mechanism>,
    /// For each mechanism, this sets its name apart should another be made from the same component.
    suffixes: IndexVec<MechanismId, String>,
    /// These mechanisms can be shared. The key is the fingerprint, and the component if sharing stops at that.
    shared: HashMap<(u128, Option<Span>), MechanismId>,
    sharing: Sharing,
}

impl Catalogue {
    pub fn new(sharing: Sharing) -> Self {
        Self { mechanisms: IndexVec::new(), suffixes: IndexVec::new(), shared: HashMap::new(), sharing }
    }

    /// Adds a flattened component as a new mechanism, which is never shared.
    pub fn add(&mut self, component: &Component, suffix: String, flat: Flat) -> Entry {
        self.add_again(component, suffix, flat.mechanism, Rc::new(flat.scope))
    }

    /// Does what [`Self::add`] does, with a mechanism that an earlier variant of the model has flattened.
    pub fn add_again(
        &mut self,
        component: &Component,
        suffix: String,
        mechanism: Mechanism,
        scope: Rc<Scope>,
    ) -> Entry {
        let mechanism = self.mechanisms.push(Mechanism { name: component.id().into(), ..mechanism });
        self.suffixes.push(suffix);
        Entry { mechanism, scope }
    }

    /// Adds a flattened component, unless an earlier mechanism differs from it only in the values of its parameters.
    /// With [`Sharing::WithinComponent`], that must also be of the same component. Twenty cells of one type then
    /// compile once. The earlier mechanism takes over this one's swept parameters and reads of a peer, and is named
    /// after the type if it was made from another component. Returns the mechanism with this component's values, and
    /// the component's scope.
    pub fn share(&mut self, component: &Component, suffix: String, flat: Flat) -> (Use, Rc<Scope>) {
        let values =
            flat.mechanism.parameters.iter().map(|parameter| (parameter.name.clone(), parameter.value)).collect();
        let next = self.mechanisms.next_idx();
        let only_for = match self.sharing {
            Sharing::AcrossComponents => None,
            Sharing::WithinComponent => Some(component.span),
        };
        let key = (flat.mechanism.fingerprint(), only_for);
        let mechanism = *self.shared.entry(key).or_insert(next);
        if mechanism == next {
            return (Use { mechanism, values }, self.add(component, suffix, flat).scope);
        }
        let existing = &mut self.mechanisms[mechanism];
        for read in flat.mechanism.peer_reads {
            existing.add_peer_read(read);
        }
        existing.swept.extend(flat.mechanism.swept);
        if existing.span != component.span {
            existing.name = component.ty.name.into();
            existing.description = format!("the components of type {}", component.ty.name);
        }
        (Use { mechanism, values }, Rc::new(flat.scope))
    }

    /// Returns the id that the next mechanism will get.
    pub fn next_id(&self) -> MechanismId {
        self.mechanisms.next_idx()
    }

    pub fn get_mut(&mut self, mechanism: MechanismId) -> &mut Mechanism {
        &mut self.mechanisms[mechanism]
    }

    pub fn get(&self, mechanism: MechanismId) -> &Mechanism {
        &self.mechanisms[mechanism]
    }

    /// Makes a mechanism keep a variable for a probe, and returns its name. For a constant, it only returns `None`.
    pub fn record(&mut self, mechanism: MechanismId, variable: &Typed) -> Option<String> {
        let name = variable.expr.as_name()?.to_owned();
        self.mechanisms[mechanism].recorded.insert(name.clone());
        Some(name)
    }

    /// Gives each mechanism its final name, and returns them all. A mechanism goes by its id alone if no other has
    /// that. One with a [`Form`] also keeps its suffix, so that its name does not depend on what else the files hold.
    pub fn finish(mut self, options: &Options) -> IndexVec<MechanismId, Mechanism> {
        let is_extra = |suffix: &String| suffix == Form::FIXED_NERNST;
        let mut counts: HashMap<String, usize> = HashMap::new();
        for (mechanism, suffix) in self.mechanisms.iter().zip(&self.suffixes) {
            *counts.entry(mechanism.name.clone()).or_default() += usize::from(!is_extra(suffix));
        }
        let mut order = Vec::new();
        for (mechanism, suffix) in self.mechanisms.iter_mut().zip(&self.suffixes) {
            let is_bare = suffix.is_empty() || (counts[&mechanism.name] == 1 && !is_extra(suffix));
            let id = format!("{}{}", options.prefix, mechanism.name);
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
            if !options.legacy_names
                && bare.is_some()
                && let (Some(form), Some(suffixed)) = (&mut mechanism.form, suffixed)
            {
                form.short_name = Some(std::mem::replace(&mut mechanism.name, names.fresh(&suffixed)));
            }
        }
        self.mechanisms
    }
}
