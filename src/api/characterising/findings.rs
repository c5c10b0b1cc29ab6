//! What the experiments on one cell or channel have found.

use std::fmt::Display;

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::{Map, Value};

/// What an experiment has measured, or else why that does not apply.
pub type Measured<T> = Result<T, String>;

/// The numbers of one cell or channel, in SI units. `docs/characterising.md` lists their keys.
///
/// A dot in a key leads into an object, as in `spike.half_width`.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    entry: Map<String, Value>,
    reasons: IndexMap<String, String>,
    pub(super) arrays: IndexMap<String, Array>,
}

/// Numbers on one or more axes, of which the last changes fastest.
#[derive(Clone, Debug)]
pub struct Array {
    pub shape: Vec<usize>,
    pub values: Vec<f64>,
}

impl Findings {
    /// Returns the name that sets it apart from the others of its characterisation. Most often that is its id.
    pub fn name(&self) -> &str {
        self.text("name").unwrap_or_default()
    }

    /// Returns a number, such as `rheobase`. With none, [`Self::reason`] says why.
    pub fn number(&self, key: &str) -> Option<f64> {
        self.value(key)?.as_f64()
    }

    /// Returns a list of numbers, such as `fi_curve.rates`. A gap in it is NaN.
    pub fn numbers(&self, key: &str) -> Option<Vec<f64>> {
        Some(self.value(key)?.as_array()?.iter().map(|value| value.as_f64().unwrap_or(f64::NAN)).collect())
    }

    /// Returns a text, such as `id` or `current_unit`.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.value(key)?.as_str()
    }

    /// Says why a key has no value.
    pub fn reason(&self, key: &str) -> Option<&str> {
        let of_object = || self.reasons.get(key.split_once('.')?.0);
        self.reasons.get(key).or_else(of_object).map(String::as_str)
    }

    /// Returns the shape and the numbers of one of its traces, such as `firing/voltage`.
    pub fn trace(&self, name: &str) -> Option<(&[usize], &[f64])> {
        self.arrays.get(name).map(|array| (array.shape.as_slice(), array.values.as_slice()))
    }

    fn value(&self, key: &str) -> Option<&Value> {
        let mut parts = key.split('.');
        let outermost = self.entry.get(parts.next()?)?;
        parts.try_fold(outermost, |value, part| value.get(part))
    }

    /// Gives a key its value, and forgets any reason for it.
    pub(super) fn put(&mut self, key: &str, value: impl Serialize) {
        let value = serde_json::to_value(value).unwrap_or_default();
        self.reasons.shift_remove(key);
        let Some((outer, inner)) = key.split_once('.') else {
            self.entry.insert(key.into(), value);
            return;
        };
        if !self.entry.get(outer).is_some_and(Value::is_object) {
            self.put(outer, Map::new());
        }
        self.entry[outer][inner] = value;
    }

    /// Makes a key null, and says why.
    pub(super) fn explain(&mut self, key: &str, reason: impl Display) {
        self.put(key, ());
        self.reasons.insert(key.into(), reason.to_string());
    }

    pub(super) fn put_or_explain(&mut self, key: &str, result: Result<impl Serialize, impl Display>) {
        match result {
            Ok(value) => self.put(key, value),
            Err(reason) => self.explain(key, reason),
        }
    }

    /// Adds an array to the archive.
    pub(super) fn put_array(&mut self, name: &str, shape: &[usize], values: Vec<f64>) {
        self.arrays.insert(name.into(), Array { shape: shape.into(), values });
    }

    /// Adds an array of one axis to the archive.
    pub(super) fn put_list(&mut self, name: &str, values: impl IntoIterator<Item = f64>) {
        let values = Vec::from_iter(values);
        self.put_array(name, &[values.len()], values);
    }

    /// Puts some keys before all others.
    pub(super) fn open_with(&mut self, heading: [(&str, String); 4]) {
        let rest = std::mem::take(&mut self.entry);
        self.entry = heading.into_iter().map(|(key, text)| (key.into(), text.into())).chain(rest).collect();
    }

    /// Returns its entry in the summary.
    pub(super) fn to_entry(&self) -> Map<String, Value> {
        let reasons = self.reasons.iter().map(|(key, reason)| (key.clone(), Value::from(reason.as_str())));
        let mut entry = self.entry.clone();
        entry.insert("reasons".into(), reasons.collect());
        entry
    }
}
