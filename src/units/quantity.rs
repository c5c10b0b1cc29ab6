//! Reads quantities such as `-65 mV`, with the units that a model's files define.

use indexmap::IndexMap;

use super::spelling::spelled;
use super::unit::Unit;
use super::{Dimension, shift, shortest};
use crate::source::{Code, Diagnostic, FileId, Result, Text, split_quantity};

/// The dimensions and units that a model's files define, by name.
#[derive(Debug, Default)]
pub struct Units {
    pub dimensions: IndexMap<String, Dimension>,
    pub units: IndexMap<String, Unit>,
    /// This source and all later ones were typed for one run. Unlike a file, they may spell a unit in any usual way.
    pub first_typed: Option<FileId>,
}

impl Units {
    /// Looks up a dimension by its name. It fails if the name is unknown.
    pub fn dimension(&self, name: Text) -> Result<Dimension> {
        if matches!(name.text, "none" | "") {
            return Ok(Dimension::NONE);
        }
        // The type of a stimulus may have a dimension that no file names, and then spells it in base units.
        let is_typed = self.first_typed.is_some_and(|first| name.span.file >= first);
        let in_base_units = || Some(spelled(name.text).filter(|_| is_typed)?.dimension);
        self.dimensions.get(name.text).copied().or_else(in_base_units).ok_or_else(|| {
            let names = self.dimensions.keys().map(String::as_str).chain(["none"]);
            Code::UnknownUnit.at(name.span, format!("unknown dimension `{name}`")).suggest(name.text, names)
        })
    }

    /// Returns a dimension's name, for messages: `none`, or the first name that is defined for it, or else its base
    /// units.
    pub fn name(&self, dimension: Dimension) -> String {
        match self.dimensions.iter().find(|(_, defined)| **defined == dimension) {
            _ if dimension == Dimension::NONE => "none".into(),
            Some((name, _)) => name.clone(),
            None => dimension.in_base_units(),
        }
    }

    /// Reads a quantity, and returns its value in SI and its dimension.
    pub fn read(&self, text: Text) -> Result<(f64, Dimension)> {
        self.read_expecting(text, None)
    }

    /// Does the work of [`Self::read`]. `expected` only serves the hint for an unknown unit. It fails if the text is no
    /// finite number with a known unit or none.
    fn read_expecting(&self, text: Text, expected: Option<Dimension>) -> Result<(f64, Dimension)> {
        let not_a_quantity = || Code::BadValue.at(text.span, format!("`{text}` is not a number with a unit"));
        let (number, symbol) = split_quantity(text.text).ok_or_else(not_a_quantity)?;
        if symbol.is_empty() {
            return Ok((number, Dimension::NONE));
        }
        if symbol.starts_with(',') {
            return Err(not_a_quantity().hint("write a decimal point, not a comma, and no separator for thousands"));
        }
        let is_typed = self.first_typed.is_some_and(|first| text.span.file >= first);
        let typed = || self.spelled(symbol).filter(|&unit| is_typed && self.lookalike(symbol, unit).is_none());
        let unit = self.units.get(symbol).copied().or_else(typed).ok_or_else(|| {
            let end = text.text.trim_end().len();
            let at = text.span.part(end - symbol.len()..end);
            self.with_remedy(Code::UnknownUnit.at(at, format!("unknown unit `{symbol}`")), number, symbol, expected)
        })?;
        let value = unit.in_si(number);
        if value.is_finite() { Ok((value, unit.dimension)) } else { Err(not_a_quantity()) }
    }

    /// Reads a unit in any usual spelling. The core types give resistivity odd powers, so the dimension is that of the
    /// first defined unit which is spelled alike.
    fn spelled(&self, symbol: &str) -> Option<Unit> {
        let unit = spelled(symbol)?;
        let alike = self
            .units
            .iter()
            .find(|(name, _)| spelled(name).is_some_and(|as_spelled| as_spelled.dimension == unit.dimension));
        Some(Unit { dimension: alike.map_or(unit.dimension, |(_, defined)| defined.dimension), ..unit })
    }

    /// Finds a defined unit of another size that differs only in case, as `Mohm` does from `mohm`. Either may be meant.
    fn lookalike(&self, symbol: &str, unit: Unit) -> Option<&String> {
        let is_like = |(name, defined): &(&String, &Unit)| {
            name.eq_ignore_ascii_case(symbol) && defined.dimension == unit.dimension && **defined != unit
        };
        self.units.iter().find(is_like).map(|(name, _)| name)
    }

    /// Adds a hint to the error for an unknown unit: the same quantity in a defined unit, a unit that differs in case,
    /// or the units that fit. No remedy changes the size of the quantity.
    fn with_remedy(&self, error: Diagnostic, number: f64, symbol: &str, expected: Option<Dimension>) -> Diagnostic {
        let fits = |unit: &Unit| expected.is_none_or(|dimension| dimension == unit.dimension);
        let fitting = || self.units.iter().filter(|(_, unit)| fits(unit));
        let restated = self.spelled(symbol).filter(fits).and_then(|unit| {
            let plain = fitting().filter(|(_, defined)| {
                (defined.dimension, defined.scale, defined.offset) == (unit.dimension, 1.0, unit.offset)
            });
            let (name, nearest) = plain.min_by_key(|(_, defined)| defined.power.abs_diff(unit.power))?;
            let value = shortest(shift(number, unit.power - nearest.power));
            let case = if self.lookalike(symbol, unit).is_some() {
                "case matters in units, where `m` is milli and `M` is mega: "
            } else {
                ""
            };
            Some(format!("{case}in NeuroML's units, this is `{value} {name}`"))
        });
        // Milli and mega differ only in case.
        let keeps_prefix = |name: &str| !symbol.starts_with(['m', 'M']) || name.starts_with(&symbol[..1]);
        let recased = || fitting().find(|(name, _)| name.eq_ignore_ascii_case(symbol) && keeps_prefix(name));
        if let Some(hint) = restated {
            return error.hint(hint);
        }
        if let Some((name, _)) = recased() {
            return error.hint(format!("case matters in units: did you mean `{name}`?"));
        }
        match expected {
            Some(dimension) => self.with_choices(error, dimension),
            None => error,
        }
    }

    /// Adds a hint that lists the units of a dimension, if there are any.
    fn with_choices(&self, error: Diagnostic, dimension: Dimension) -> Diagnostic {
        let fitting: Vec<_> =
            self.units.iter().filter(|(_, unit)| unit.dimension == dimension).map(|(name, _)| &**name).collect();
        if fitting.is_empty() { error } else { error.hint(format!("units that fit: {}", fitting.join(", "))) }
    }

    /// Returns the value in SI of a quantity that must have a certain dimension. Zero needs no unit.
    pub fn read_as(&self, text: Text, expected: Dimension) -> Result<f64> {
        let (value, dimension) = self.read_expecting(text, Some(expected))?;
        if dimension == expected || (dimension == Dimension::NONE && value == 0.0) {
            return Ok(value);
        }
        let message = if dimension == Dimension::NONE {
            format!("`{text}` needs a unit of {}", self.name(expected))
        } else {
            format!("`{text}` has dimension {}, but {} is expected", self.name(dimension), self.name(expected))
        };
        Err(self.with_choices(Code::WrongDimension.at(text.span, message), expected))
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn an_unknown_unit_is_pointed_at_whatever_follows_it() {
        let text = "1 µV \n";
        let span = crate::source::Span::new(Default::default(), 0..text.len());
        let error = Units::default().read(Text { text, span }).unwrap_err();
        assert_eq!(&text[error.span.unwrap().range()], "µV");
    }
}
