//! Works out the constants of a `UNITS` block, such as `FARADAY = (faraday) (kilocoulombs)`.

use std::collections::HashMap;

/// The values that NEURON has had since version 8, which are those of the SI of 2019.
const CHARGE: f64 = 1.602176634e-19;
const AVOGADRO: f64 = 6.02214076e23;
const BOLTZMANN: f64 = 1.380649e-23;
const PLANCK: f64 = 6.62607015e-34;
const FARADAY: f64 = CHARGE * AVOGADRO;
const GAS_CONSTANT: f64 = BOLTZMANN * AVOGADRO;

const PREFIXES: [(&str, f64); 12] = [
    ("atto", 1e-18),
    ("femto", 1e-15),
    ("pico", 1e-12),
    ("nano", 1e-9),
    ("micro", 1e-6),
    ("milli", 1e-3),
    ("centi", 1e-2),
    ("deci", 1e-1),
    ("hecto", 1e2),
    ("kilo", 1e3),
    ("mega", 1e6),
    ("giga", 1e9),
];

/// The sizes of the units that a file has defined, in SI units. As in NEURON, a mole is a plain number.
#[derive(Debug, Default)]
pub struct Units(HashMap<String, f64>);

impl Units {
    /// Notes `(name) = (meaning)`. A meaning that is not understood matters only if a constant needs it.
    pub fn define(&mut self, name: &str, meaning: &str) {
        if let Some(size) = self.size(meaning) {
            self.0.insert(name.to_owned(), size);
        }
    }

    /// Returns the size of a unit such as `10000 coulomb` or `joule/degC`, or `None` if a word of it is unknown.
    pub fn size(&self, unit: &str) -> Option<f64> {
        let (above, below) = unit.split_once('/').unwrap_or((unit, ""));
        Some(self.product(above)? / self.product(below)?)
    }

    fn product(&self, text: &str) -> Option<f64> {
        let mut product = 1.0;
        for word in text.split(|c: char| c.is_whitespace() || c == '/') {
            if let Some(number) = number(word) {
                product *= number;
                continue;
            }
            for factor in word.split(['-', '*']).filter(|factor| !factor.is_empty()) {
                let name = factor.trim_end_matches(|c: char| c.is_ascii_digit());
                let power = factor.strip_prefix(name).and_then(|digits| digits.parse().ok()).unwrap_or(1);
                product *= number(factor).or_else(|| Some(self.word(name)?.powi(power)))?;
            }
        }
        Some(product)
    }

    fn word(&self, word: &str) -> Option<f64> {
        let plain = |word: &str| self.0.get(word).copied().or_else(|| built_in(word));
        let singular = |word: &str| plain(word).or_else(|| plain(word.strip_suffix('s')?));
        singular(word).or_else(|| {
            PREFIXES.iter().find_map(|(prefix, size)| match word.strip_prefix(prefix)? {
                "" => Some(*size),
                rest => Some(size * singular(rest)?),
            })
        })
    }
}

/// Reads a number, whose exponent may lack its `e`, as in `1+8`.
fn number(word: &str) -> Option<f64> {
    if !word.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
        return None;
    }
    word.parse().ok().or_else(|| word.replacen('+', "e", 1).replacen('-', "e-", 1).parse().ok())
}

fn built_in(word: &str) -> Option<f64> {
    Some(match word {
        "m" | "meter" | "kg" | "s" | "sec" | "second" | "coul" | "coulomb" | "C" | "K" | "kelvin" | "degC" | "degK"
        | "joule" | "J" | "volt" | "V" | "amp" | "ampere" | "A" | "ohm" | "mho" | "siemens" | "farad" | "watt"
        | "newton" | "hertz" | "Hz" | "radian" => 1.0,
        "cm" => 1e-2,
        "mm" | "ms" | "msec" | "liter" | "gram" | "gm" => 1e-3,
        "micron" | "um" | "us" | "cc" | "ml" => 1e-6,
        "nm" => 1e-9,
        "angstrom" => 1e-10,
        "cal" | "calorie" => 4.1868,
        "erg" => 1e-7,
        "pi" => std::f64::consts::PI,
        "c" => 2.99792458e8,
        "e" => CHARGE,
        "mole" | "avogadro" => AVOGADRO,
        "faraday" => FARADAY,
        "k" | "boltzmann" => BOLTZMANN,
        "R" | "gasconstant" => GAS_CONSTANT,
        "planck" => PLANCK,
        "hbar" => PLANCK / std::f64::consts::TAU,
        _ => return None,
    })
}
