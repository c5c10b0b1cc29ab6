//! Checks a value against a simple type.

use std::ops::{Bound, RangeBounds};

use regex::Regex;

use super::definitions::{Primitive, Restriction, SimpleType};
use super::uri;
use crate::source::strict::SPACES;
use crate::source::{Code, Diagnostic, Result, Text};

/// A message quotes no more of a value than this many characters.
const LONGEST_QUOTE: usize = 80;

/// Fails unless a value is one that a simple type allows.
pub fn check(value: Text, value_type: &SimpleType) -> Result<()> {
    // Only a string keeps the spaces around it.
    let trimmed = value.text.trim_matches(SPACES);
    let (is_valid, expected) = match value_type.primitive {
        Primitive::String => return check_string(value, value_type),
        Primitive::Float | Primitive::Double => return check_real(Text { text: trimmed, ..value }, value_type),
        Primitive::Uri => (uri::is_valid(trimmed), "a URI"),
        Primitive::NonNegativeInteger => (sign(trimmed).is_some_and(|sign| sign >= 0), "a whole number of 0 or more"),
        Primitive::PositiveInteger => (sign(trimmed) == Some(1), "a whole number of 1 or more"),
    };
    if is_valid { Ok(()) } else { Err(is_not(value, expected)) }
}

/// Makes the error that a value is not what `expected` describes.
fn is_not(value: Text, expected: &str) -> Diagnostic {
    let quote = String::from_iter(value.text.chars().take(LONGEST_QUOTE));
    let ellipsis = if quote.len() < value.text.len() { "..." } else { "" };
    Code::BadValue.at(value.span, format!("`{quote}{ellipsis}` is not {expected}"))
}

/// Fails unless a string matches its type's pattern, or is among the values that its type lists.
fn check_string(value: Text, value_type: &SimpleType) -> Result<()> {
    match &value_type.restriction {
        Restriction::Pattern(pattern, compiled) => {
            let regex = compiled.get_or_init(|| compile(pattern)).as_ref();
            let regex = regex.ok_or_else(|| Code::Internal.at(value.span, format!("cannot compile {pattern}")))?;
            if regex.is_match(value.text) {
                return Ok(());
            }
            Err(is_not(value, &format!("a valid {}", value_type.name)).hint(advice(value.text, pattern, regex)))
        }
        Restriction::OneOf(allowed) if !allowed.contains(&value.text) => Err(not_listed(value, allowed)),
        _ => Ok(()),
    }
}

/// Compiles a pattern of the schema, which must match the whole value, and whose `\s` is only XML's white space.
fn compile(pattern: &str) -> Option<Regex> {
    Regex::new(&format!("^(?:{})$", pattern.replace(r"\s", r"[ \t\r\n]"))).ok()
}

/// Says in words what a pattern wants, where that can be told.
fn advice(text: &str, pattern: &str, regex: &Regex) -> String {
    if regex.is_match(text.trim_matches(SPACES)) {
        return "remove the spaces around it".into();
    }
    if regex.is_match(&text.replace('+', "")) {
        return "the schema allows no `+` here".into();
    }
    if regex.is_match(&text.replacen('.', ".0", 1)) {
        return "the schema needs a digit after the decimal point".into();
    }
    // The pattern of a quantity ends with its units, as in `[\s]*(V|mV)`.
    match pattern.split_once(r"[\s]*(").and_then(|(_, units)| units.strip_suffix(')')) {
        Some(units) => format!("write a number, and one of the units {}", units.replace('|', ", ")),
        None => format!("it must match the pattern {pattern}"),
    }
}

/// Makes the error for a value that is not among those of an enumeration.
fn not_listed(value: Text, allowed: &[&str]) -> Diagnostic {
    is_not(value, "allowed here").hint(format!("the schema allows `{}`", allowed.join("`, `")))
}

/// Fails unless a value is a number that is within its type's range, or among the values that its type lists.
fn check_real(value: Text, value_type: &SimpleType) -> Result<()> {
    let number = real(value.text, value_type.primitive).ok_or_else(|| is_not(value, "a number"))?;
    match value_type.restriction {
        Restriction::OneOf(allowed) if !allowed.iter().any(|text| real(text, value_type.primitive) == Some(number)) => {
            Err(not_listed(value, allowed))
        }
        Restriction::Range(least, most) if !(least, most).contains(&number) => {
            let limits = [describe(least, "at least", "above"), describe(most, "at most", "below")];
            Err(is_not(value, &Vec::from_iter(limits.into_iter().flatten()).join(" and ")))
        }
        _ => Ok(()),
    }
}

/// Puts a bound of a range into words, with one of two phrases before its number.
fn describe(bound: Bound<f64>, inclusive: &str, exclusive: &str) -> Option<String> {
    match bound {
        Bound::Included(limit) => Some(format!("{inclusive} {limit}")),
        Bound::Excluded(limit) => Some(format!("{exclusive} {limit}")),
        Bound::Unbounded => None,
    }
}

/// Reads a number as the schema spells it. A `float` is rounded to single precision, since it is compared so.
fn real(text: &str, primitive: Primitive) -> Option<f64> {
    let is_numeral = text.bytes().all(|byte| byte.is_ascii_digit() || b"+-.eE".contains(&byte));
    if !is_numeral && !matches!(text, "INF" | "-INF" | "NaN") {
        return None;
    }
    match primitive {
        Primitive::Float => text.parse::<f32>().ok().map(f64::from),
        _ => text.parse().ok(),
    }
}

/// Returns the sign of an integer of any length, as -1, 0 or 1. Any other text gives `None`.
pub fn sign(text: &str) -> Option<i8> {
    let digits = text.strip_prefix(['+', '-']).unwrap_or(text);
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let magnitude = i8::from(digits.bytes().any(|digit| digit != b'0'));
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}
