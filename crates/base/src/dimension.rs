//! Physical dimensions, and coherent systems of units.

use std::ops::{Div, Mul};

use super::shift;

/// Powers of mass, length, time, current, temperature, amount and luminous intensity.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Dimension(pub [i16; 7]);

impl Dimension {
    pub const NONE: Self = Self([0; 7]);
    pub const TIME: Self = Self([0, 0, 1, 0, 0, 0, 0]);
    pub const PER_TIME: Self = Self([0, 0, -1, 0, 0, 0, 0]);
    pub const LENGTH: Self = Self([0, 1, 0, 0, 0, 0, 0]);
    pub const AREA: Self = Self([0, 2, 0, 0, 0, 0, 0]);
    pub const VOLTAGE: Self = Self([1, 2, -3, -1, 0, 0, 0]);
    pub const CURRENT: Self = Self([0, 0, 0, 1, 0, 0, 0]);
    pub const CURRENT_DENSITY: Self = Self([0, -2, 0, 1, 0, 0, 0]);
    pub const CONDUCTANCE: Self = Self([-1, -2, 3, 2, 0, 0, 0]);
    pub const CONDUCTANCE_DENSITY: Self = Self([-1, -4, 3, 2, 0, 0, 0]);
    pub const CAPACITANCE: Self = Self([-1, -2, 4, 2, 0, 0, 0]);
    pub const SPECIFIC_CAPACITANCE: Self = Self([-1, -4, 4, 2, 0, 0, 0]);
    pub const RESISTANCE: Self = Self([1, 2, -3, -2, 0, 0, 0]);
    pub const CONCENTRATION: Self = Self([0, -3, 0, 0, 0, 1, 0]);
    pub const PERMEABILITY: Self = Self([0, 1, -1, 0, 0, 0, 0]);
    pub const TEMPERATURE: Self = Self([0, 0, 0, 0, 1, 0, 0]);

    /// Raises the dimension to a power. The result is `None` if a power would reach 100, or would not be whole.
    pub fn pow(self, exponent: f64) -> Option<Self> {
        let powers = self.0.map(|power| f64::from(power) * exponent);
        let is_whole = |power: &f64| (power - power.round()).abs() < 1e-9 && power.abs() < 100.0;
        if !powers.iter().all(is_whole) {
            return None;
        }
        Some(Self(powers.map(|power| power.round() as i16)))
    }

    /// Spells the dimension in SI base units, as `kg m^2 s^-3`.
    pub fn in_base_units(self) -> String {
        self.spell(["kg", "m", "s", "A", "K", "mol", "cd"])
    }

    /// Returns the SI unit's usual symbol, or else its spelling in base units. It is empty for a pure number.
    pub fn si_unit(self) -> String {
        match self {
            Self::VOLTAGE => "V".into(),
            Self::CONDUCTANCE => "S".into(),
            Self::CAPACITANCE => "F".into(),
            Self::RESISTANCE => "ohm".into(),
            Self::CONDUCTANCE_DENSITY => "S/m^2".into(),
            Self::CURRENT_DENSITY => "A/m^2".into(),
            Self::CONCENTRATION => "mM".into(),
            _ => self.in_base_units(),
        }
    }

    /// Writes the symbol of each base unit with its power, and leaves out those with the power 0.
    fn spell(self, symbols: [&str; 7]) -> String {
        let factors = symbols.iter().zip(self.0).filter(|(_, power)| *power != 0);
        let factor =
            |(symbol, power): (&&str, i16)| if power == 1 { (*symbol).into() } else { format!("{symbol}^{power}") };
        factors.map(factor).collect::<Vec<String>>().join(" ")
    }
}

impl Mul for Dimension {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis].saturating_add(other.0[axis])))
    }
}

impl Div for Dimension {
    type Output = Self;

    fn div(self, other: Self) -> Self {
        Self(std::array::from_fn(|axis| self.0[axis].saturating_sub(other.0[axis])))
    }
}

/// Coherent units, in which equations need no conversion factors. The first two are Arbor's, with ms, mV, mM and K.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnitSystem {
    /// It has cm and mA, hence mA/cm² and S/cm².
    Density,
    /// It has µm and nA, hence µS and nF.
    Point,
    Si,
}

impl UnitSystem {
    /// Returns the `power` for which this system's unit of a dimension is `10^power` SI units.
    pub fn power(self, dimension: Dimension) -> i32 {
        let base = match self {
            Self::Density => [-11, -2, -3, -3, 0, -6, 0],
            Self::Point => [-9, -6, -3, -9, 0, -18, 0],
            Self::Si => [0; 7],
        };
        base.iter().zip(dimension.0).map(|(base, power)| base * i32::from(power)).sum()
    }

    /// Converts a value from SI units to this system.
    pub fn express(self, si_value: f64, dimension: Dimension) -> f64 {
        shift(si_value, -self.power(dimension))
    }

    pub fn to_si(self, value: f64, dimension: Dimension) -> f64 {
        shift(value, self.power(dimension))
    }

    /// Returns the unit's name as NMODL writes it, which is empty for a pure number.
    pub fn label(self, dimension: Dimension) -> String {
        let (length, current, conductance, capacitance, resistance, amount) = match self {
            Self::Density => ("cm", "mA", "S", "mF", "ohm", "umol"),
            Self::Point => ("um", "nA", "uS", "nF", "megohm", "amol"),
            Self::Si => return dimension.si_unit(),
        };
        match dimension {
            Dimension::CONDUCTANCE => return conductance.into(),
            Dimension::CONDUCTANCE_DENSITY => return format!("{conductance}/{length}2"),
            Dimension::CAPACITANCE => return capacitance.into(),
            Dimension::RESISTANCE => return resistance.into(),
            Dimension::CONCENTRATION => return "mM".into(),
            _ => {}
        }
        // Mass only ever enters through voltage.
        let volts = dimension.0[0];
        let mut powers = dimension / Dimension::VOLTAGE.pow(f64::from(volts)).unwrap_or_default();
        powers.0[0] = volts;
        let symbols = ["mV", length, "ms", current, "K", amount, "cd"];
        let side = |sign: i16| {
            Dimension(powers.0.map(|power| power.saturating_mul(sign).max(0))).spell(symbols).replace('^', "")
        };
        match (side(1), side(-1)) {
            (above, below) if below.is_empty() => above,
            (above, below) => format!("{above}/{}", below.replace(' ', "/")),
        }
    }
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn both_systems_are_arbors() {
        for system in [UnitSystem::Density, UnitSystem::Point] {
            assert_eq!(system.express(1e-3, Dimension::VOLTAGE), 1.0);
            assert_eq!(system.express(1.0, Dimension::CONCENTRATION), 1.0);
            assert_eq!(system.label(Dimension::PER_TIME), "/ms");
        }
        assert_eq!(UnitSystem::Density.express(1200.0, Dimension::CONDUCTANCE_DENSITY), 0.12);
        assert_eq!(UnitSystem::Point.express(1e-6, Dimension::CONDUCTANCE), 1.0);
        assert_eq!(UnitSystem::Density.label(Dimension::CURRENT_DENSITY), "mA/cm2");
        assert_eq!(UnitSystem::Point.label(Dimension::CONDUCTANCE / Dimension::VOLTAGE), "nA/mV2");
    }
}
