//! How a point cell, which is a density mechanism on one compartment, talks to what is attached to it.
//!
//! Made-up ions carry the values. An attachment adds its `i` to the current of the ion `bus`, and reads the cell's `v`
//! from that ion's inner concentration. Any other variable `x` takes the ion `bus_x` in the same way.
//!
//! The outer concentration of `bus` is the cell's voltage, plus [`SPIKE_OFFSET`] for one step after a spike. A voltage
//! process copies it to the membrane, where Arbor's detectors and junctions see it.

use crate::expr::{Expr, Function, IonQuantity, Op, Symbol};

pub const ION: &str = "bus";
/// Its inner concentration is the number of spikes in the cell's last step.
pub const SPIKE_COUNT: &str = "bus_spike_count";
/// The name of the voltage process.
pub const VOLTAGE_PROCESS: &str = "bus_voltage";
/// mV. Far above any voltage, yet small enough to leave the voltage 2e-7 mV of precision.
pub const SPIKE_OFFSET: f64 = (1 << 30) as f64;
/// mV. So close to the top that the crossing is interpolated to the end of the step.
pub const SPIKE_THRESHOLD: f64 = SPIKE_OFFSET - (1 << 20) as f64;
/// mV. The height of a spike that had to wait. It crosses a thousandth of a step sooner, by which the driver knows it.
pub const LATE_SPIKE: f64 = SPIKE_OFFSET + (1 << 20) as f64;
/// mV. Every spike is a multiple of this high, so that a junction can tell the voltage beneath it.
const SPIKE_UNIT: f64 = 4096.0;
/// µm². On this area a current of 1 nA is a density of 1 mA/cm².
pub const AREA: f64 = 100.0;

/// The ion whose current is the sum of an exposure over a cell's attachments.
pub fn ion_for_sum(exposure: &str) -> String {
    if exposure == "i" { ION.into() } else { format!("{ION}_{exposure}") }
}

/// The ion whose inner concentration shows a cell's variable to its attachments.
pub fn ion_for_variable(variable: &str) -> String {
    if variable == "v" { ION.into() } else { format!("{ION}_{variable}") }
}

pub fn is_bus(ion: &str) -> bool {
    ion.strip_prefix(ION).is_some_and(|rest| rest.is_empty() || rest.starts_with('_'))
}

/// The sum of one exposure over a cell's attachments. They write it as a current, which Arbor counts outward.
pub fn sum_of(exposure: &str) -> Expr {
    -Expr::ion(&ion_for_sum(exposure), IonQuantity::Current)
}

pub fn is_spiking(signal: Expr) -> Expr {
    signal.binary(Op::Greater, SPIKE_OFFSET / 2.0)
}

/// The height of a spike whose crossing is interpolated to this share of its step, give or take a thousandth.
pub fn spike_height(share: &Expr) -> Expr {
    const EARLIEST: f64 = 1e-3;
    let height = SPIKE_THRESHOLD / share.clone().binary(Op::Greater, EARLIEST).select(share, EARLIEST);
    height.clone().binary(Op::Greater, SPIKE_OFFSET).select(in_spike_units(&height), SPIKE_OFFSET)
}

fn in_spike_units(height: &Expr) -> Expr {
    SPIKE_UNIT * (height / SPIKE_UNIT).call(Function::Round)
}

/// The voltage at the far end of a junction to a point cell.
pub fn peer_voltage() -> Expr {
    let signal = Expr::from(Symbol::PeerVoltage);
    is_spiking(signal.clone()).select(&signal - in_spike_units(&signal), signal)
}
