//! The variants of a sweep, and the grid that several lists of values make.

use std::str::FromStr;

use crate::api::error::Error;
use crate::units::{shortest, split_quantity, tidy};

pub const MOST_VARIANTS: usize = 100_000;

/// One run of a sweep: the path of each parameter that the sweep changes, with its value.
pub type Variant = Vec<(String, String)>;

/// A parameter, and the values that a sweep gives it. It parses from `PATH=A,B,C` or `PATH=FROM..TO:COUNT`.
/// With `*=` in place of `=`, the values are factors, and the path keeps the `*`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Axis {
    pub path: String,
    /// Its values, each with its unit.
    pub values: Vec<String>,
}

impl FromStr for Axis {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let malformed = || Error::usage("expected PATH=A,B,C or PATH=FROM..TO:COUNT");
        let (path, values) = text.split_once('=').ok_or_else(malformed)?;
        // The `*` of a factor may also stand before the values, and goes into the heading of their column.
        let has_stars = values.split(',').all(|value| value.trim_start().starts_with('*'));
        let path = if has_stars { format!("{}*", path.trim()) } else { path.trim().into() };
        let values = &if has_stars { values.replace('*', "") } else { values.into() };
        let values = if values.contains("..") || values.contains(':') { range(values)? } else { list(values)? };
        Ok(Self { path, values })
    }
}

/// Reads `A,B,C`. A bare number takes the unit of the last value. It fails if a value is empty.
fn list(text: &str) -> Result<Vec<String>, Error> {
    let unit = text.rsplit(',').next().and_then(split_quantity).map_or("", |(_, unit)| unit);
    let with_unit = |value: &str| match split_quantity(value) {
        _ if value.is_empty() => Err(Error::usage("a value is missing from the list")),
        Some((_, "")) => Ok(format!("{value}{unit}")),
        _ => Ok(value.into()),
    };
    text.split(',').map(str::trim).map(with_unit).collect()
}

/// Reads `FROM..TO:COUNT` as evenly spaced values, which include both ends. It fails if the text has another form, if
/// `FROM` has a unit that is not that of `TO`, or if the count is not from 2 to [`MOST_VARIANTS`].
fn range(text: &str) -> Result<Vec<String>, Error> {
    let malformed = || Error::usage(format!("`{text}` is no range of the form FROM..TO:COUNT, such as 0nA..1nA:11"));
    if text.contains("...") || text.contains(',') {
        return Err(malformed());
    }
    let (from, rest) = text.split_once("..").ok_or_else(malformed)?;
    let (to, count) = rest.rsplit_once(':').ok_or_else(malformed)?;
    let (from, first_unit) = split_quantity(from.trim()).ok_or_else(malformed)?;
    let (to, unit) = split_quantity(to.trim()).ok_or_else(malformed)?;
    let Ok(count @ 2..=MOST_VARIANTS) = count.trim().parse::<usize>() else {
        return Err(Error::usage(format!("a range has from 2 to {MOST_VARIANTS} values")));
    };
    if first_unit != unit && !first_unit.is_empty() {
        return Err(Error::usage(format!("give both ends of `{text}` in one unit")));
    }
    let value = |place: usize| tidy(from + (to - from) * place as f64 / (count - 1) as f64, from.abs().max(to.abs()));
    Ok((0..count).map(|place| format!("{}{unit}", shortest(value(place)))).collect())
}

/// Returns a variant for each choice of one value from every axis. The last axis changes fastest. It fails if a path is
/// swept twice, or if there would be more than [`MOST_VARIANTS`].
pub fn grid(axes: &[Axis]) -> Result<Vec<Variant>, Error> {
    let mut variants = vec![Variant::new()];
    for (index, Axis { path, values }) in axes.iter().enumerate() {
        if axes[..index].iter().any(|earlier| earlier.path == *path) {
            return Err(Error::usage(format!("`{path}` is swept twice")));
        }
        if variants.len().saturating_mul(values.len()) > MOST_VARIANTS {
            return Err(too_many());
        }
        let mut longer_variants = Vec::new();
        for variant in &variants {
            for value in values {
                longer_variants.push([variant.as_slice(), &[(path.clone(), value.clone())]].concat());
            }
        }
        variants = longer_variants;
    }
    Ok(variants)
}

/// Fails unless all variants change the same paths, in one order and at least one, and there are at most
/// [`MOST_VARIANTS`].
pub fn check(variants: &[Variant]) -> Result<(), Error> {
    fn paths(variant: &Variant) -> impl Iterator<Item = &String> {
        variant.iter().map(|(path, _)| path)
    }

    if variants.len() > MOST_VARIANTS {
        return Err(too_many());
    }
    let Some(first) = variants.first() else { return Ok(()) };
    if first.is_empty() || variants.iter().any(|variant| !paths(variant).eq(paths(first))) {
        return Err(Error::usage("the variants of a sweep must change the same paths, in one order, and at least one"));
    }
    Ok(())
}

fn too_many() -> Error {
    Error::usage(format!("a sweep may have {MOST_VARIANTS} variants"))
}
