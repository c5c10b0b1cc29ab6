//! Reads quantities such as `-65 mV`, with the units that a model's files define.

use indexmap::IndexMap;
use winnow::Parser;
use winnow::ascii::{digit0, digit1, multispace0};
use winnow::combinator::{alt, opt};
use winnow::error::EmptyError;
use winnow::token::one_of;

use super::{Dimension, shift, tidy};
use crate::source::{Code, Result, Text};

/// In SI, a number of these is `(number + offset) * scale * 10^power`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    pub dimension: Dimension,
    pub power: i32,
    pub scale: f64,
    pub offset: f64,
}

#[derive(Debug, Default)]
pub struct Units {
    pub dimensions: IndexMap<String, Dimension>,
    pub units: IndexMap<String, Unit>,
}

impl Units {
    pub fn dimension(&self, name: Text) -> Result<Dimension> {
        if matches!(name.text, "none" | "") {
            return Ok(Dimension::NONE);
        }
        self.dimensions.get(name.text).copied().ok_or_else(|| {
            let names = self.dimensions.keys().map(String::as_str).chain(["none"]);
            Code::UnknownUnit.at(name.span, format!("unknown dimension `{name}`")).suggest(name.text, names)
        })
    }

    /// A dimension's name, for messages.
    pub fn name(&self, dimension: Dimension) -> String {
        match self.dimensions.iter().find(|(_, known)| **known == dimension) {
            _ if dimension == Dimension::NONE => "none".into(),
            Some((name, _)) => name.clone(),
            None => dimension.in_base_units(),
        }
    }

    /// The value in SI, and its dimension.
    pub fn read(&self, text: Text) -> Result<(f64, Dimension)> {
        let not_a_quantity = || Code::BadValue.at(text.span, format!("`{text}` is not a number with a unit"));
        let (number, symbol) = split_quantity(text.text).ok_or_else(not_a_quantity)?;
        if symbol.is_empty() {
            return Ok((number, Dimension::NONE));
        }
        if symbol.starts_with(',') {
            return Err(not_a_quantity().hint("write a decimal point, not a comma, and no separator for thousands"));
        }
        let unit = self.units.get(symbol).ok_or_else(|| {
            let end = text.text.trim_end().len();
            let at = text.span.part(end - symbol.len()..end);
            let error = Code::UnknownUnit.at(at, format!("unknown unit `{symbol}`"));
            match self.units.keys().find(|known| known.eq_ignore_ascii_case(symbol)) {
                Some(known) => error.hint(format!("case matters in units: did you mean `{known}`?")),
                None => error.suggest(symbol.replace('/', "_per_").trim_start_matches('_'), self.units.keys()),
            }
        })?;
        let sum =
            if unit.offset == 0.0 { number } else { tidy(number + unit.offset, number.abs().max(unit.offset.abs())) };
        let scaled = shift(sum * unit.scale, unit.power);
        let value = tidy(scaled, scaled.abs());
        if value.is_finite() { Ok((value, unit.dimension)) } else { Err(not_a_quantity()) }
    }

    /// The value in SI of a quantity that must have a certain dimension. Zero needs no unit.
    pub fn read_as(&self, text: Text, expected: Dimension) -> Result<f64> {
        let (value, found) = self.read(text)?;
        if found == expected || (found == Dimension::NONE && value == 0.0) {
            return Ok(value);
        }
        let message = if found == Dimension::NONE {
            format!("`{text}` needs a unit of {}", self.name(expected))
        } else {
            format!("`{text}` has dimension {}, but {} is expected", self.name(found), self.name(expected))
        };
        let fitting: Vec<_> =
            self.units.iter().filter(|(_, unit)| unit.dimension == expected).map(|(s, _)| &**s).collect();
        let error = Code::WrongDimension.at(text.span, message);
        Err(if fitting.is_empty() { error } else { error.hint(format!("units that fit: {}", fitting.join(", "))) })
    }
}

/// Splits `1 E-3 mV` into a finite number and the rest.
pub fn split_quantity(text: &str) -> Option<(f64, &str)> {
    let sign = || opt(one_of::<_, _, EmptyError>(['+', '-']));
    let mantissa = alt(((digit1, opt(('.', digit0))).void(), ('.', digit1).void()));
    let exponent = (multispace0, one_of(['e', 'E']), sign(), digit1);
    let mut rest = text.trim();
    let number: &str = (sign(), multispace0, mantissa, opt(exponent)).take().parse_next(&mut rest).ok()?;
    let value = number.parse().or_else(|_| number.split_whitespace().collect::<String>().parse()).ok();
    Some((value.filter(|value: &f64| value.is_finite())?, rest.trim_start()))
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn numbers_as_people_write_them() {
        assert_eq!(split_quantity("1e-3mV"), Some((1e-3, "mV")));
        assert_eq!(split_quantity(" 1 E-3 mV"), Some((1e-3, "mV")));
        assert_eq!(split_quantity("+.5"), Some((0.5, "")));
        assert_eq!(split_quantity("5. ms"), Some((5.0, "ms")));
        assert_eq!(split_quantity("2e"), Some((2.0, "e")));
        assert_eq!(split_quantity("1e999"), None);
        assert_eq!(split_quantity("mV"), None);
    }

    #[test]
    fn an_unknown_unit_is_pointed_at_whatever_follows_it() {
        let text = "1 µV \n";
        let span = crate::source::Span::new(Default::default(), 0..text.len());
        let error = Units::default().read(Text { text, span }).unwrap_err();
        assert_eq!(&text[error.span.unwrap().range()], "µV");
    }
}
