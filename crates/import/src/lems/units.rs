//! The units of NeuroML in which NEURON's numbers are counted.
//!
//! A `.mod` file converts nothing, and its units may be wrong. So the equations are written in pure numbers, and each
//! value that has a dimension is divided by a constant that is one of its unit.

use crate::mechanism::Kind;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Unit {
    /// NeuroML's symbol.
    pub symbol: &'static str,
    pub dimension: &'static str,
    /// The name of the constant that is one of it.
    pub constant: &'static str,
}

const fn unit(symbol: &'static str, dimension: &'static str, constant: &'static str) -> Unit {
    Unit { symbol, dimension, constant }
}

pub const MV: Unit = unit("mV", "voltage", "MV");
pub const MS: Unit = unit("ms", "time", "MS");
pub const MM: Unit = unit("mM", "concentration", "MM");
pub const KELVIN: Unit = unit("K", "temperature", "KELVIN");
pub const UM: Unit = unit("um", "length", "UM");
pub const UM2: Unit = unit("um2", "area", "UM2");
pub const NA: Unit = unit("nA", "current", "NA");
pub const MA_PER_CM2: Unit = unit("mA_per_cm2", "currentDensity", "MA_PER_CM2");
const PER_MS: Unit = unit("per_ms", "per_time", "PER_MS");
const PER_MV: Unit = unit("per_mV", "per_voltage", "PER_MV");
const US: Unit = unit("uS", "conductance", "US");
const S_PER_CM2: Unit = unit("S_per_cm2", "conductanceDensity", "S_PER_CM2");

pub const ALL: [Unit; 12] = [MV, MS, MM, KELVIN, UM, UM2, NA, MA_PER_CM2, PER_MS, PER_MV, US, S_PER_CM2];

/// Returns the unit that an author's text names, if NEURON counts in it for this kind of mechanism. A parameter with
/// any other unit is written as a pure number.
pub fn of_parameter(written: &str, kind: Kind) -> Option<Unit> {
    match (written.replace(' ', "").as_str(), kind) {
        ("mV" | "mv" | "millivolt", _) => Some(MV),
        ("ms" | "msec", _) => Some(MS),
        ("mM" | "milli/liter", _) => Some(MM),
        ("/ms" | "1/ms", _) => Some(PER_MS),
        ("/mV" | "1/mV", _) => Some(PER_MV),
        ("S/cm2" | "mho/cm2" | "siemens/cm2", Kind::Density) => Some(S_PER_CM2),
        ("mA/cm2", Kind::Density) => Some(MA_PER_CM2),
        ("uS" | "umho" | "microsiemens" | "micromho", Kind::Point) => Some(US),
        ("nA", Kind::Point) => Some(NA),
        _ => None,
    }
}
