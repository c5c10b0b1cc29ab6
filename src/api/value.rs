//! The values that a caller gives to the variables of a live simulation.

use crate::run::live::Values;
use crate::source::{Code, Diagnostic};
use crate::units::{self, Dimension};

/// What [`Simulation::set`](crate::Simulation::set) takes. A number, some numbers or a text turn into one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// In SI units, one number for all the variables, or one for each.
    Numbers(Vec<f64>),
    /// One number with its unit for all the variables, such as `"-65 mV"`.
    Text(String),
}

impl Value {
    /// Returns the value as a live simulation takes it, in SI units. Returns `None` for a text that is no number, or
    /// whose unit is unknown.
    pub(super) fn for_live(&self) -> Option<Values<'_>> {
        let text = match self {
            Self::Numbers(numbers) => return Some(Values::Numbers(numbers)),
            Self::Text(text) => text,
        };
        let (number, unit) = units::split_quantity(text.trim())?;
        if unit.is_empty() {
            return Some(Values::Quantity(number, Dimension::NONE));
        }
        let unit = units::spelled(unit)?;
        Some(Values::Quantity(unit.in_si(number), unit.dimension))
    }

    /// Spells the value for an attribute in a model's files. A bare number suits only one that has no dimension.
    pub(super) fn as_attribute(&self) -> String {
        match self {
            Self::Text(text) => text.clone(),
            Self::Numbers(numbers) => Vec::from_iter(numbers.iter().map(f64::to_string)).join(", "),
        }
    }

    pub(super) fn not_a_quantity(&self) -> Diagnostic {
        let text = if let Self::Text(text) = self { text.as_str() } else { "" };
        Code::BadValue.plain(format!("`{text}` is no number with a unit, such as `0.2 nA`"))
    }
}

impl From<f64> for Value {
    fn from(number: f64) -> Self {
        Self::Numbers(vec![number])
    }
}

impl From<Vec<f64>> for Value {
    fn from(numbers: Vec<f64>) -> Self {
        Self::Numbers(numbers)
    }
}

impl From<&[f64]> for Value {
    fn from(numbers: &[f64]) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl<const N: usize> From<[f64; N]> for Value {
    fn from(numbers: [f64; N]) -> Self {
        Self::Numbers(numbers.into())
    }
}

impl From<&str> for Value {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl From<String> for Value {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}
