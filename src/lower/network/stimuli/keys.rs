//! Reads the values of a stimulus, in the model's units.

use crate::lems::Library;
use crate::source::stimuli::{Attendant, attribute};
use crate::source::{Attribute, Code, Element, Result, Span, Text};
use crate::units::{Dimension, UnitSystem};

/// A stimulus with no duration lasts this many ms, so that it is still on when a live simulation goes beyond its end.
pub const FOR_EVER: f64 = 1e12;

/// One stimulus of the caller, as any changes have left it.
#[derive(Clone, Copy)]
pub struct Keys<'a, 'l> {
    pub element: &'a Element,
    pub attendant: &'a Attendant,
    pub library: &'l Library<'a>,
}

impl<'a> Keys<'a, '_> {
    pub fn id(self) -> &'a str {
        self.get("id").map_or("", |id| id.text)
    }

    pub fn span(self) -> Span {
        self.element.span
    }

    /// Returns the value of a key, unless that is absent or open.
    pub fn get(self, key: &str) -> Option<Text<'a>> {
        self.element.get(key).filter(|value| !value.text.is_empty())
    }

    pub fn require(self, key: &str) -> Result<Text<'a>> {
        self.get(key).ok_or_else(|| Code::Missing.at(self.span(), format!("this stimulus needs `{key}`")))
    }

    /// Reads a quantity, in the units of a point cell: ms, mV, nA and so on.
    pub fn read(self, text: Text, dimension: Dimension) -> Result<f64> {
        Ok(UnitSystem::Point.express(self.library.units.read_as(text, dimension)?, dimension))
    }

    /// Reads a key as [`Self::read`] does, if it has a value. It fails if that is below 0.
    pub fn amount(self, key: &str, dimension: Dimension) -> Result<Option<f64>> {
        let Some(text) = self.get(key) else { return Ok(None) };
        match self.read(text, dimension)? {
            value if value < 0.0 => Err(Code::BadValue.at(text.span, format!("`{key}` cannot be below 0"))),
            value => Ok(Some(value)),
        }
    }

    /// Does what [`Self::amount`] does, and also fails for 0.
    pub fn positive(self, key: &str, dimension: Dimension) -> Result<Option<f64>> {
        match self.amount(key, dimension)? {
            Some(0.0) => Err(Code::BadValue.at(self.require(key)?.span, format!("`{key}` must be above 0"))),
            value => Ok(value),
        }
    }

    /// Reads a length, in µm.
    pub fn micrometres(self, key: &str) -> Result<Option<f64>> {
        let length = self.amount(key, Dimension::LENGTH)?;
        Ok(length.map(|length| 1e6 * UnitSystem::Point.to_si(length, Dimension::LENGTH)))
    }

    pub fn delay(self) -> Result<f64> {
        Ok(self.amount("delay", Dimension::TIME)?.unwrap_or_default())
    }

    /// Fails if the stimulus has the key `one` together with any of the `others`.
    pub fn exclude(self, one: &str, others: &[&str]) -> Result<()> {
        let (Some(first), Some(other)) = (self.get(one), others.iter().find(|other| self.get(other).is_some())) else {
            return Ok(());
        };
        let error = Code::BadValue.at(self.require(other)?.span, format!("`{other}` does not go with `{one}`"));
        Err(error.see(first.span, "that is here"))
    }

    /// Returns an attribute with the value of a key, which keeps its place.
    pub fn passed_on(self, key: &str, name: &str) -> Result<Attribute> {
        Ok(Attribute { name_span: self.span(), ..attribute(name, self.require(key)?) })
    }

    /// Returns an attribute with a value that has been worked out.
    pub fn computed(self, name: &str, text: &str) -> Attribute {
        attribute(name, Text { text, span: self.span() })
    }

    /// Returns an attribute with the value of a key, or else with a default.
    pub fn passed_on_or(self, key: &str, name: &str, default: &str) -> Attribute {
        self.passed_on(key, name).unwrap_or_else(|_| self.computed(name, default))
    }
}
