//! Units as people type them: `mS/cm2`, `mS/cm^2`, `mS cm⁻²`, `µA`, `1/ms`, `Ω·cm`.

use std::collections::HashMap;
use std::sync::LazyLock;

use super::Dimension;
use super::unit::Unit;

const LONGEST_SPELLING: usize = 100;
const ZERO_CELSIUS: f64 = 273.15;
/// Other ways to write a part of a unit, each with its plain form. They are replaced in this order.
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

/// Reads a unit. Returns `None` if the text is none, or can be read in two ways, as `J/mol K` can.
pub fn spelled(text: &str) -> Option<Unit> {
    if text.len() > LONGEST_SPELLING {
        return None;
    }
    let text = VARIANTS.iter().fold(text.to_owned(), |text, (variant, plain)| text.replace(variant, plain));
    let mut unit = Unit { dimension: Dimension::NONE, power: 0, scale: 1.0, offset: 0.0 };
    if ["degC", "deg C", "celsius", "℃"].contains(&&*text) {
        return Some(Unit { dimension: Dimension::TEMPERATURE, offset: ZERO_CELSIUS, ..unit });
    }
    let mut parts = text.split('/').map(str::trim);
    let above = match parts.next()? {
        "1" if text.contains('/') => "",
        above => above,
    };
    for (word, sign) in above.split_whitespace().map(|word| (word, 1)).chain(parts.map(|word| (word, -1))) {
        let Factor { dimension, power, exponent } = factor(word)?;
        unit.dimension = unit.dimension * dimension.pow(f64::from(sign * exponent))?;
        unit.power += power * sign * exponent;
    }
    text.contains(char::is_alphabetic).then_some(unit)
}

/// A simple unit that is raised to a power, such as `cm2` or `s-1`.
struct Factor {
    /// The dimension of the simple unit.
    dimension: Dimension,
    /// The simple unit is 10 to this power, in SI.
    power: i32,
    exponent: i32,
}

/// Reads a simple unit with its exponent, such as `cm2`. It returns `None` for an unknown unit or a bad exponent.
fn factor(word: &str) -> Option<Factor> {
    static SIMPLE: LazyLock<HashMap<String, (Dimension, i32)>> =
        LazyLock::new(|| nmlcc_equations::units().map(|(name, dimension, power)| (name, (dimension, power))).collect());
    let (name, exponent) = word.split_at(word.find(|c: char| !c.is_alphabetic()).unwrap_or(word.len()));
    let exponent =
        if exponent.is_empty() { 1 } else { exponent.parse().ok().filter(|exponent| (-9..=9).contains(exponent))? };
    SIMPLE.get(name).map(|&(dimension, power)| Factor { dimension, power, exponent })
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
