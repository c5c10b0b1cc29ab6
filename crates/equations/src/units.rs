//! The units that need no definition.

use nmlcc_base::Dimension;

/// It is a unit only right after a number, since it has an offset.
pub const CELSIUS: &str = "degC";
pub const ZERO_CELSIUS: f64 = 273.15;

const PREFIXES: [(&str, i32); 11] = [
    ("", 0),
    ("f", -15),
    ("p", -12),
    ("n", -9),
    ("u", -6),
    ("µ", -6),
    ("m", -3),
    ("c", -2),
    ("k", 3),
    ("M", 6),
    ("G", 9),
];

/// The symbols that take a prefix, the names that do not, the dimension, and the power of ten in SI.
const UNITS: [(&[&str], &[&str], Dimension, i32); 16] = [
    (&["V"], &["volt"], Dimension::VOLTAGE, 0),
    (&["s"], &["second"], Dimension::TIME, 0),
    (&["A"], &["ampere", "amp"], Dimension::CURRENT, 0),
    (&["S"], &["siemens"], Dimension::CONDUCTANCE, 0),
    (&["F"], &["farad"], Dimension::CAPACITANCE, 0),
    (&["ohm", "Ohm"], &["ohm"], Dimension::RESISTANCE, 0),
    (&["Hz"], &["hertz"], Dimension::PER_TIME, 0),
    (&["m"], &["metre", "meter"], Dimension([0, 1, 0, 0, 0, 0, 0]), 0),
    (&["M"], &["molar"], Dimension::CONCENTRATION, 3),
    (&["mol"], &["mole"], Dimension([0, 0, 0, 0, 0, 1, 0]), 0),
    (&["C"], &["coulomb"], Dimension([0, 0, 1, 1, 0, 0, 0]), 0),
    (&["J"], &["joule"], Dimension([1, 2, -2, 0, 0, 0, 0]), 0),
    (&["W"], &["watt"], Dimension([1, 2, -3, 0, 0, 0, 0]), 0),
    (&["L"], &["litre", "liter"], Dimension([0, 3, 0, 0, 0, 0, 0]), -3),
    (&[], &["kelvin", "K"], Dimension::TEMPERATURE, 0),
    (&[], &["kilogram", "kg"], Dimension([1, 0, 0, 0, 0, 0, 0]), 0),
];

/// Each name, with its dimension and its power of ten in SI.
pub fn all() -> impl Iterator<Item = (String, Dimension, i32)> {
    UNITS.into_iter().flat_map(|(symbols, names, dimension, power)| {
        let prefixed = move |symbol: &&'static str| {
            PREFIXES.map(|(prefix, shift)| (format!("{prefix}{symbol}"), dimension, power + shift))
        };
        symbols.iter().flat_map(prefixed).chain(names.iter().map(move |name| ((*name).into(), dimension, power)))
    })
}

/// White noise needs the square root of a second. The language has no candela, so that root takes its place.
const ROOT: usize = 6;
const TIME: usize = 2;
pub const NOISE: Dimension = Dimension([0, 0, -1, 0, 0, 0, 1]);

pub fn has_root(dimension: Dimension) -> bool {
    dimension.0[ROOT] != 0
}

pub fn without_root(mut dimension: Dimension) -> Dimension {
    dimension.0[ROOT] = 0;
    dimension
}

/// Two roots make a second.
pub fn normalized(mut dimension: Dimension) -> Dimension {
    let roots = dimension.0[ROOT];
    (dimension.0[TIME], dimension.0[ROOT]) =
        (dimension.0[TIME].saturating_add(roots.div_euclid(2)), roots.rem_euclid(2));
    dimension
}

/// `None` unless time gets a whole or a half power, and all else a whole one.
pub fn power(mut dimension: Dimension, exponent: f64) -> Option<Dimension> {
    let seconds = std::mem::take(&mut dimension.0[TIME]);
    dimension.0[ROOT] = dimension.0[ROOT].saturating_add(seconds.saturating_mul(2));
    dimension.pow(exponent).map(normalized)
}

/// For messages, as `volt` or `volt/second`.
pub fn name(dimension: Dimension) -> String {
    let common = || UNITS.iter().take(9).map(|(_, names, dimension, _)| (names[0], *dimension));
    let pairs = || common().flat_map(|a| common().map(move |b| (a, b)));
    let plain = UNITS.iter().find(|unit| unit.2 == dimension).map(|unit| unit.1[0].to_owned());
    let rate = || common().find(|(_, own)| *own / Dimension::TIME == dimension).map(|(a, _)| format!("{a}/second"));
    let product = || pairs().find(|(a, b)| a.1 * b.1 == dimension).map(|(a, b)| format!("{}*{}", a.0, b.0));
    let quotient = || pairs().find(|(a, b)| a.1 / b.1 == dimension).map(|(a, b)| format!("{}/{}", a.0, b.0));
    match dimension {
        _ if has_root(dimension) => format!("{}/second^0.5", name(without_root(dimension) * Dimension::TIME)),
        Dimension::NONE => "1".into(),
        Dimension::PER_TIME => "1/second".into(),
        _ => plain.or_else(rate).or_else(product).or_else(quotient).unwrap_or_else(|| dimension.in_base_units()),
    }
}
