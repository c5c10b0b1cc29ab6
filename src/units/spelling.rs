//! Units as people type them: `mS/cm2`, `mS/cm^2`, `mS cm⁻²`, `µA`, `1/ms`, `Ω·cm`.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::{Dimension, Unit};

const LONGEST_SPELLING: usize = 100;
const ZERO_CELSIUS: f64 = 273.15;
/// Each is replaced in this order.
const VARIANTS: [(&str, &str); 20] = [
    ("\u{b5}", "u"),
    ("\u{3bc}", "u"),
    ("\u{3a9}", "ohm"),
    ("\u{2126}", "ohm"),
    ("**", ""),
    ("^", ""),
    ("⁻", "-"),
    ("−", "-"),
    ("¹", "1"),
    ("²", "2"),
    ("³", "3"),
    ("_", " "),
    ("*", " "),
    ("·", " "),
    ("⋅", " "),
    (".", " "),
    ("per ", "/"),
    ("second", "s"),
    ("sec", "s"),
    ("°", "deg"),
];

/// `None` if it is no unit, or can be read in two ways, as `J/mol K`.
pub fn spelled(text: &str) -> Option<Unit> {
    let text = Some(text).filter(|text| text.len() <= LONGEST_SPELLING)?;
    let text = VARIANTS.iter().fold(text.to_owned(), |text, (variant, plain)| text.replace(variant, plain));
    let mut unit = Unit { dimension: Dimension::NONE, power: 0, scale: 1.0, offset: 0.0 };
    if ["degC", "deg C", "celsius", "℃"].contains(&&*text) {
        return Some(Unit { dimension: Dimension::TEMPERATURE, offset: ZERO_CELSIUS, ..unit });
    }
    let mut parts = text.split('/').map(str::trim);
    let above = parts.next().filter(|own| *own != "1" || !text.contains('/')).unwrap_or_default();
    for (word, sign) in above.split_whitespace().map(|word| (word, 1)).chain(parts.map(|word| (word, -1))) {
        let (dimension, power, exponent) = factor(word)?;
        unit.dimension = unit.dimension * dimension.pow(f64::from(sign * exponent))?;
        unit.power += power * sign * exponent;
    }
    text.contains(char::is_alphabetic).then_some(unit)
}

/// For a word such as `cm2` or `s-1`: its unit's dimension and power of ten, and its exponent.
fn factor(word: &str) -> Option<(Dimension, i32, i32)> {
    static SIMPLE: LazyLock<HashMap<String, (Dimension, i32)>> =
        LazyLock::new(|| nmlcc_equations::units().map(|(name, dimension, power)| (name, (dimension, power))).collect());
    let (name, exponent) = word.split_at(word.find(|c: char| !c.is_alphabetic()).unwrap_or(word.len()));
    let exponent = if exponent.is_empty() { 1 } else { exponent.parse().ok().filter(|own| (-9..=9).contains(own))? };
    SIMPLE.get(name).map(|&(dimension, power)| (dimension, power, exponent))
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn spellings_of_one_unit_agree() {
        let read = |text| spelled(text).map(|unit| (unit.dimension, unit.power));
        for text in ["mS/cm2", "mS / cm^2", "mS/cm**2", "mS/cm²", "mS cm⁻²", "mS*cm^-2", "mS_per_cm2", "mS per cm2"]
        {
            assert_eq!(read(text), Some((Dimension::CONDUCTANCE_DENSITY, 1)), "{text}");
        }
        assert_eq!(["/ms", "1/msec", "per_ms", "ms-1", "kHz"].map(read), [Some((Dimension::PER_TIME, 3)); 5]);
        assert_eq!(["\u{b5}A", "\u{3bc}A"].map(read), [Some((Dimension::CURRENT, -6)); 2]);
        assert_eq!(read("MΩ"), Some((Dimension::RESISTANCE, 6)));
        assert_eq!(["J/mol K", "mS/", "/", "1", "*", "cm99", "cm-", "mv"].map(read), [None; 8]);
    }
}
