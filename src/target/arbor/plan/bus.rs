//! The bus: made-up ions that carry a point cell's couplings, since Arbor's mechanisms share nothing but ions.
//!
//! A point cell is a density mechanism on one compartment. An attachment adds its `i` to the current of the ion `bus`,
//! and reads the cell's `v` from that ion's inner concentration. Any other variable `x` takes the ion `bus_x`.
//!
//! The outer concentration of `bus` is the cell's *signal*: its voltage or whatever else its peers read, plus
//! [`SPIKE_OFFSET`] for one step after a spike. A voltage process copies it to the membrane, where Arbor's detectors
//! and junctions see it.
//!
//! ```text
//! iSyn = attachments_i;  i = g*(e - cell_v)   ->   iSyn = -ibus;  ibus = -(g*(e - busi))
//! ```

use indexmap::IndexSet;

use crate::expr::{Coupling, Expr, Function, IonQuantity, Op, Symbol};
use crate::model::{IonSpecies, Kind, Mechanism, Model, Sum, Trigger};
use crate::names::{Namer, is_made_up_ion};

/// The ion that carries a point cell's `i`, `v` and signal. The names of the other made-up ions start with it.
pub const ION: &str = crate::names::MADE_UP_ION;
/// The ion whose inner concentration is the number of spikes in the cell's last step. No variable's ion has this name,
/// since no variable starts with a digit.
const SPIKE_COUNT: &str = "bus_0_spikes";
/// The name of the voltage process.
pub const VOLTAGE_PROCESS: &str = "bus_voltage";
/// The height of a spike on the signal, in mV. It is far above any voltage, yet small enough to leave the voltage 2e-7
/// mV of precision.
pub const SPIKE_OFFSET: f64 = (1 << 30) as f64;
/// The threshold that detects a spike on the signal, in mV. It is so close to the top that the crossing is interpolated
/// to the end of the step.
const SPIKE_THRESHOLD: f64 = SPIKE_OFFSET - (1 << 20) as f64;
/// The height in mV of a spike that had to wait. It crosses a thousandth of a step sooner, by which the driver knows
/// it.
pub const LATE_SPIKE: f64 = SPIKE_OFFSET + (1 << 20) as f64;
/// The height of every spike is a multiple of this many mV, so that a junction can tell the voltage beneath it.
const SPIKE_UNIT: f64 = 4096.0;
/// The area of a point cell's compartment, in µm². On this area a current of 1 nA is a density of 1 mA/cm².
pub const AREA: f64 = 100.0;

/// Rewrites every coupling of a model as a use of the bus, and declares the ions that this takes. A mechanism that has
/// the name of the voltage process gets another.
pub fn carry_couplings(model: &mut Model) {
    let mut ions = IndexSet::new();
    for mechanism in &mut model.mechanisms {
        rewrite(mechanism);
        if mechanism.kind == Kind::PointCell {
            ions.insert(ION.to_owned());
        }
        ions.extend(mechanism.ions().into_iter().filter(|ion| is_made_up_ion(ion)));
    }
    model.ions.extend(ions.into_iter().map(species));

    let mut names = Namer::for_files().claiming(model.mechanisms.iter().map(|mechanism| &mechanism.name));
    for namesake in model.mechanisms.iter_mut().filter(|mechanism| mechanism.name.eq_ignore_ascii_case(VOLTAGE_PROCESS))
    {
        namesake.name = names.fresh(&namesake.name);
    }
}

/// Replaces what one mechanism reads of other instances, and what it gives them, by the variables of ions.
fn rewrite(mechanism: &mut Mechanism) {
    mechanism.substitute(|symbol| match symbol {
        // Arbor counts a current outward.
        Symbol::Coupled(Coupling::Attachments(name)) => Some(-Expr::ion(&ion_for_sum(name), IonQuantity::Current)),
        Symbol::Coupled(Coupling::Peer(_)) => Some(peer_voltage()),
        _ => concentration_for(symbol).map(Expr::from),
    });
    for current in &mut mechanism.currents {
        if let Sum::Attachments(name) = &current.sum {
            current.sum = Sum::Ion(ion_for_sum(name));
            current.value = -current.value.clone();
        }
    }
    // A peer reads the signal on the membrane.
    mechanism.outputs.retain(|output| !matches!(output.symbol, Symbol::Coupled(Coupling::Peer(_))));
    for output in &mut mechanism.outputs {
        if let Some(concentration) = concentration_for(&output.symbol) {
            output.symbol = concentration;
        }
    }
}

/// Returns the declaration of a made-up ion, whose concentrations start at 0.
pub fn species(name: String) -> IonSpecies {
    IonSpecies { name, valence: 1, inner: 0.0, outer: 0.0 }
}

/// Returns the ion whose current is the sum of an exposure over a cell's attachments.
pub fn ion_for_sum(exposure: &str) -> String {
    if exposure == "i" { ION.into() } else { format!("{ION}_{exposure}") }
}

/// Returns the concentration that shows a cell's variable or spikes to its attachments, or `None` for any other symbol.
fn concentration_for(symbol: &Symbol) -> Option<Symbol> {
    let ion = match symbol {
        Symbol::Coupled(Coupling::CellSpikes) => SPIKE_COUNT.into(),
        Symbol::Coupled(Coupling::Cell(name)) if &**name == "v" => ION.into(),
        Symbol::Coupled(Coupling::Cell(name)) => format!("{ION}_{name}"),
        _ => return None,
    };
    Some(Symbol::Ion(ion.into(), IonQuantity::Inner))
}

/// Returns the concentration that holds a point cell's signal.
pub fn signal() -> Symbol {
    Symbol::Ion(ION.into(), IonQuantity::Outer)
}

/// Returns the threshold of Arbor's detector for a trigger, in mV.
pub fn threshold(trigger: Trigger) -> f64 {
    match trigger {
        Trigger::Threshold(voltage) => voltage,
        Trigger::Port(_) | Trigger::Input(_) => SPIKE_THRESHOLD,
    }
}

/// Returns the condition that a signal has a spike on top of its voltage.
pub fn is_spiking(signal: Expr) -> Expr {
    signal.binary(Op::Greater, SPIKE_OFFSET / 2.0)
}

/// Returns the height of a spike whose crossing is interpolated to this share of its step, give or take a thousandth.
pub fn spike_height(share: &Expr) -> Expr {
    const EARLIEST: f64 = 1e-3;
    let height = SPIKE_THRESHOLD / share.clone().binary(Op::Greater, EARLIEST).select(share, EARLIEST);
    height.clone().binary(Op::Greater, SPIKE_OFFSET).select(in_spike_units(&height), SPIKE_OFFSET)
}

/// Rounds a height in mV to the nearest multiple of [`SPIKE_UNIT`].
fn in_spike_units(height: &Expr) -> Expr {
    SPIKE_UNIT * (height / SPIKE_UNIT).call(Function::Round)
}

/// Returns a point cell's signal for a new voltage, with any spike that its present signal has.
pub fn signal_with_voltage(voltage: Expr) -> Expr {
    let present = Expr::named(&signal().to_string());
    is_spiking(present.clone()).select(in_spike_units(&present), 0.0) + voltage
}

/// Returns the voltage of the point cell at the far end of a junction, which is its signal less any spike.
fn peer_voltage() -> Expr {
    let signal = Expr::from(Symbol::PeerVoltage);
    is_spiking(signal.clone()).select(&signal - in_spike_units(&signal), signal)
}
