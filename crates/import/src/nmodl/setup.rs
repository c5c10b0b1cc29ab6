//! What a script has given to a mechanism, and its file lacks.

use indexmap::IndexMap;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// The values of variables, by names such as `n` and `a[2]`. A parameter that must be fixed gets its value from
    /// here, and a `POINTER` that is here becomes a parameter.
    pub values: IndexMap<String, f64>,
    /// The points of each `FUNCTION_TABLE` with one argument, from left to right. A single point makes it constant.
    pub tables: IndexMap<String, Vec<[f64; 2]>>,
}

impl Setup {
    /// Returns the value of a variable, or of an element of an array.
    pub(super) fn value(&self, name: &str, index: Option<usize>) -> Option<f64> {
        let key = index.map_or_else(|| name.to_owned(), |index| format!("{name}[{index}]"));
        self.values.get(&key).copied().filter(|value| value.is_finite())
    }
}
