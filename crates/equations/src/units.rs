//! The units that need no definition.

use nmlcc_base::Dimension;

/// Degrees Celsius are a unit only right after a number, since they have an offset.
pub const CELSIUS: &str = "degC";
/// The temperature of 0 degC, in kelvin.
pub const ZERO_CELSIUS: f64 = 273.15;

/// Each prefix comes with its power of ten.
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

/// Each row has the symbols that take a prefix, the names that do not, the dimension, and the power of ten in SI.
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

/// So many of [`UNITS`], from the first on, are combined to name a dimension in a message.
const COMMON_UNITS: usize = 9;

/// Returns the name of each built-in unit, with its dimension and its power of ten in SI.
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
/// The dimension of white noise, which is one over the square root of a second.
pub const NOISE: Dimension = Dimension([0, 0, -1, 0, 0, 0, 1]);

/// Tells whether a dimension has the square root of a second in it.
pub fn has_root(dimension: Dimension) -> bool {
    dimension.0[ROOT] != 0
}

pub fn without_root(mut dimension: Dimension) -> Dimension {
    dimension.0[ROOT] = 0;
    dimension
}

/// Turns each two roots of a second into a second, so that equal dimensions compare equal.
pub fn normalized(mut dimension: Dimension) -> Dimension {
    let roots = dimension.0[ROOT];
    (dimension.0[TIME], dimension.0[ROOT]) =
        (dimension.0[TIME].saturating_add(roots.div_euclid(2)), roots.rem_euclid(2));
    dimension
}

/// Raises a dimension to a power. It returns `None` unless time gets a whole or a half power, and all else a whole one.
pub fn power(mut dimension: Dimension, exponent: f64) -> Option<Dimension> {
    let seconds = std::mem::take(&mut dimension.0[TIME]);
    dimension.0[ROOT] = dimension.0[ROOT].saturating_add(seconds.saturating_mul(2));
    dimension.pow(exponent).map(normalized)
}

/// Returns the name of a dimension for a message, such as `volt` or `volt/second`.
pub fn name(dimension: Dimension) -> String {
    if has_root(dimension) {
        return format!("{}/second^0.5", name(without_root(dimension) * Dimension::TIME));
    }
    if dimension == Dimension::NONE {
        return "1".into();
    }
    if dimension == Dimension::PER_TIME {
        return "1/second".into();
    }
    if let Some((_, names, ..)) = UNITS.iter().find(|(_, _, unit, _)| *unit == dimension) {
        return names[0].into();
    }
    let common = || UNITS.iter().take(COMMON_UNITS).map(|(_, names, unit, _)| (names[0], *unit));
    if let Some((name, _)) = common().find(|(_, unit)| *unit / Dimension::TIME == dimension) {
        return format!("{name}/second");
    }
    let pairs = || common().flat_map(|left| common().map(move |right| (left, right)));
    if let Some(((left, _), (right, _))) = pairs().find(|((_, left), (_, right))| *left * *right == dimension) {
        return format!("{left}*{right}");
    }
    if let Some(((left, _), (right, _))) = pairs().find(|((_, left), (_, right))| *left / *right == dimension) {
        return format!("{left}/{right}");
    }
    dimension.in_base_units()
}
