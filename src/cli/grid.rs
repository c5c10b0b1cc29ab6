//! The values of `--sweep`, and the grid that several make.

use std::str::FromStr;

use crate::units::{shortest, split_quantity, tidy};

pub const MOST_VARIANTS: usize = 100_000;

/// Each path of a variant, with its value.
pub type Variant = Vec<(String, String)>;

#[derive(Clone)]
pub struct Axis {
    path: String,
    values: Vec<String>,
}

impl FromStr for Axis {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (path, values) = text.split_once('=').ok_or("expected PATH=A,B,C or PATH=FROM..TO:COUNT")?;
        let values = if values.contains("..") || values.contains(':') { range(values)? } else { list(values)? };
        Ok(Self { path: path.trim().into(), values })
    }
}

/// A bare number takes the unit of the last value.
fn list(text: &str) -> Result<Vec<String>, String> {
    let unit = text.rsplit(',').next().and_then(split_quantity).map_or("", |(_, unit)| unit);
    let value = |own: &str| match (own.trim(), split_quantity(own.trim())) {
        ("", _) => Err("a value is missing from the list".to_owned()),
        (bare, Some((_, ""))) => Ok(format!("{bare}{unit}")),
        (other, _) => Ok(other.into()),
    };
    text.split(',').map(value).collect()
}

fn range(text: &str) -> Result<Vec<String>, String> {
    let malformed = || format!("`{text}` is no range of the form FROM..TO:COUNT, such as 0nA..1nA:11");
    let (from, rest) =
        text.split_once("..").filter(|_| !text.contains("...") && !text.contains(',')).ok_or_else(malformed)?;
    let (to, count) = rest.rsplit_once(':').ok_or_else(malformed)?;
    let ((from, first_unit), (to, unit)) =
        split_quantity(from.trim()).zip(split_quantity(to.trim())).ok_or_else(malformed)?;
    let count = count.trim().parse().ok().filter(|own| (2..=MOST_VARIANTS).contains(own));
    let count: usize = count.ok_or(format!("a range has from 2 to {MOST_VARIANTS} values"))?;
    if first_unit != unit && !first_unit.is_empty() {
        return Err(format!("give both ends of `{text}` in one unit"));
    }
    let value = |place: usize| tidy(from + (to - from) * place as f64 / (count - 1) as f64, from.abs().max(to.abs()));
    Ok((0..count).map(|place| format!("{}{unit}", shortest(value(place)))).collect())
}

/// The last axis changes fastest.
pub fn grid(axes: &[Axis]) -> Result<Vec<Variant>, String> {
    let mut variants = vec![Variant::new()];
    for (index, Axis { path, values }) in axes.iter().enumerate() {
        if axes[..index].iter().any(|earlier| earlier.path == *path) {
            return Err(format!("`{path}` is swept twice"));
        }
        if variants.len().saturating_mul(values.len()) > MOST_VARIANTS {
            return Err(format!("a sweep may have {MOST_VARIANTS} variants"));
        }
        let longer =
            |known: Variant| values.iter().map(move |own| [known.clone(), vec![(path.clone(), own.clone())]].concat());
        variants = variants.into_iter().flat_map(longer).collect();
    }
    Ok(variants)
}
