//! Follows each path of a live simulation once, and numbers the parameters and weights that paths have led to.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use foldhash::HashMap;
use foldhash::fast::RandomState;
use index_vec::IndexVec;
use indexmap::IndexSet;

use super::fault::Fault;
use super::generators::{self, Rate};
use super::selection::Selection;
use crate::model::{Model, Variable};
use crate::run::variable_list::VariableList;
use crate::source::Diagnostic;

index_vec::define_index_type! {
    /// The number of a parameter or a weight in a [`Resolver`].
    pub struct ParameterId = u32;
}

/// A model, and all that its paths have been found to name. It outlasts the plans of the model.
pub struct Resolver {
    model: Rc<Model>,
    by_path: HashMap<String, Rc<Resolved>>,
    /// The parameters and weights of all those paths, each at its [`ParameterId`].
    parameters: IndexSet<Variable, RandomState>,
    /// The value that the model gives each of those, once that has been asked for.
    in_model: IndexVec<ParameterId, OnceCell<f64>>,
}

/// A selection, with its variables sorted by who knows their values. An index is one into its `variables`.
pub struct Resolved {
    pub selection: Selection,
    /// The states that it shows, and the index of each.
    pub states: VariableList,
    pub indices_of_states: Vec<u32>,
    /// The index of each parameter and weight, in their order.
    pub parameters: Vec<(u32, ParameterId)>,
    /// Those of the parameters that are the rates of spike generators.
    pub rates: Vec<(Rate, ParameterId)>,
    /// All its variables as an engine knows them, which has another parameter in place of a rate.
    pub in_engine: VariableList,
}

impl Resolved {
    /// Turns a value for each variable into one for each of [`Self::in_engine`].
    pub fn values_in_engine<'v>(&self, values: &'v [f64]) -> Cow<'v, [f64]> {
        generators::values_in_mechanisms(self.rates.iter().map(|(rate, _)| rate), values)
    }
}

/// The values that a caller has given to some parameters and weights, in the model's units.
#[derive(Clone, Default)]
pub struct Changed(
    /// NaN, which no caller can give, stands for none.
    IndexVec<ParameterId, f64>,
);

impl Changed {
    #[inline]
    pub fn get(&self, id: ParameterId) -> Option<f64> {
        self.0.get(id).copied().filter(|value| !value.is_nan())
    }

    /// Notes the parameters and weights of a path, given a value for each of its variables.
    pub fn set(&mut self, resolver: &Resolver, resolved: &Resolved, values: &[f64]) {
        self.0.resize(resolver.parameters.len(), f64::NAN);
        for &(index, id) in &resolved.parameters {
            self.0[id] = values[index as usize];
        }
    }
}

impl Resolver {
    pub fn new(model: Rc<Model>) -> Self {
        Self { model, by_path: HashMap::default(), parameters: IndexSet::default(), in_model: IndexVec::new() }
    }

    /// Returns the model as it was lowered, before any plan.
    pub fn model(&self) -> &Rc<Model> {
        &self.model
    }

    /// Returns what a path names. It fails as [`Selection::of`] does.
    pub fn resolve(&mut self, path: &str) -> Result<Rc<Resolved>, Fault> {
        if let Some(resolved) = self.by_path.get(path) {
            return Ok(resolved.clone());
        }
        let selection = Selection::of(&self.model, path)?;
        let variables = &selection.variables;
        let others = || (0..).zip(variables.iter()).filter(|(_, variable)| !variable.is_state());
        self.parameters.reserve(others().count());
        let mut id_of = |variable: &Variable| ParameterId::new(self.parameters.insert_full(variable.clone()).0);
        let parameters = Vec::from_iter(others().map(|(index, variable)| (index, id_of(variable))));
        let rates = generators::rates_among(&self.model, variables);
        let in_engine = generators::in_mechanisms(&rates, variables);
        let rates = Vec::from_iter(rates.into_iter().map(|rate| (rate, id_of(&variables[rate.index]))));
        self.in_model.resize(self.parameters.len(), OnceCell::new());

        let shown = (0..).zip(selection.shown());
        let indices_of_states = Vec::from_iter(shown.filter_map(|(index, shown)| shown.is_state().then_some(index)));
        let states = if indices_of_states.len() == variables.len() {
            variables.clone()
        } else {
            Rc::new(indices_of_states.iter().map(|&index: &u32| variables[index as usize].clone()).collect())
        };
        let resolved = Rc::new(Resolved { selection, states, indices_of_states, parameters, rates, in_engine });
        self.by_path.insert(path.into(), resolved.clone());
        Ok(resolved)
    }

    /// Lists the parameters and weights that paths have led to so far.
    pub fn parameters(&self) -> impl Iterator<Item = (ParameterId, &Variable)> {
        self.in_model.indices().zip(&self.parameters)
    }

    /// Returns the value that a parameter or a weight has after some changes.
    #[inline]
    pub fn value(&self, id: ParameterId, changed: &Changed) -> Result<f64, Diagnostic> {
        match changed.get(id).or_else(|| self.in_model[id].get().copied()) {
            Some(value) => Ok(value),
            None => self.look_up(id),
        }
    }

    #[cold]
    fn look_up(&self, id: ParameterId) -> Result<f64, Diagnostic> {
        let value = self.model.value_of(&self.parameters[id.index()])?;
        Ok(*self.in_model[id].get_or_init(|| value))
    }

    /// As [`Self::value`], for a variable that no path need have led to.
    pub fn value_of(&self, variable: &Variable, changed: &Changed) -> Result<f64, Diagnostic> {
        match self.parameters.get_index_of(variable) {
            Some(index) => self.value(ParameterId::new(index), changed),
            None => self.model.value_of(variable),
        }
    }
}
