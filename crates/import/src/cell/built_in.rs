//! Those of NEURON's own mechanisms that are core types of NeuroML.

use indexmap::IndexMap;
use nmlcc_base::{Code, Result};

use super::course::{self, Piece, rounded};
use super::description::PointProcess;
use crate::lems::{Painted, Site};
use crate::xml::{Element, quantity};

pub const LEAK: &str = "pas";
pub const CALCIUM: &str = "ca";
pub const CONSTANT_CALCIUM: &str = "constant_calcium";
/// These need no equations. The others, such as `hh`, are read from the text that NEURON gives.
pub const NAMES: [&str; 6] = [LEAK, "IClamp", "SEClamp", "VClamp", "ExpSyn", "Exp2Syn"];

/// The course of a clamp may have this many pieces.
const MOST_PIECES: usize = 100_000;

/// Returns the file of the channel that `pas` becomes.
pub fn leak_document() -> Element {
    let channel = Element::new("ionChannel").with("id", LEAK).with("type", "ionChannelPassive");
    Element::neuroml(LEAK).child(channel.with("conductance", "10pS").child(Element::notes("NEURON's passive leak.")))
}

/// Returns the density that puts `pas` on a site.
pub fn leak(site: &Site) -> Painted {
    let density = Element::new("channelDensity")
        .with("id", &site.id)
        .with("ionChannel", LEAK)
        .with("condDensity", quantity(value(&site.values, "g"), "S_per_cm2"))
        .with("erev", quantity(value(&site.values, "e"), "mV"))
        .with("segmentGroup", &site.group)
        .with("ion", "non_specific");
    Painted { densities: vec![density], species: Vec::new() }
}

/// Returns a pool that no current fills, so that it stays at a concentration in mM.
pub fn constant_calcium(id: &str, concentration: f64) -> Element {
    Element::new("fixedFactorConcentrationModel")
        .with("id", id)
        .with("ion", CALCIUM)
        .with("restingConc", quantity(concentration, "mM"))
        .with("decayConstant", "1s")
        .with("rho", "0mol_per_m_per_A_per_s")
}

/// Returns the synapse that a point process is, with no id yet. A connection's weight is then in µS, as in NEURON.
pub fn synapse(point: &PointProcess) -> Option<Element> {
    let time = |name| quantity(value(&point.values, name), "ms");
    let base = |tag| {
        Element::new(tag).with("id", "").with("gbase", "1uS").with("erev", quantity(value(&point.values, "e"), "mV"))
    };
    match point.mechanism.as_str() {
        "ExpSyn" => Some(base("expOneSynapse").with("tauDecay", time("tau"))),
        "Exp2Syn" => Some(base("expTwoSynapse").with("tauRise", time("tau1")).with("tauDecay", time("tau2"))),
        _ => None,
    }
}

/// Says whether a synapse that is a core type has a conductance at the start, which NeuroML cannot give it.
pub fn starts_open(point: &PointProcess) -> bool {
    NAMES.contains(&point.mechanism.as_str()) && value(&point.values, "g").abs() > 1e-12
}

/// Returns the inputs, with no ids yet, that give a clamp's current or level in each step of `step` ms. It fails if
/// they are too many.
pub fn played_inputs(point: &PointProcess, course: &[f64], step: f64) -> Result<Vec<Element>> {
    let get = |name: &str| value(&point.values, name);
    let is_voltage = point.mechanism == "SEClamp";
    // A voltage clamp is on in each step whose middle comes before its end.
    let steps_on = ((get("dur1") + get("dur2") + get("dur3")) / step - 0.5).ceil() as usize;
    let pieces = course::pieces(if is_voltage { &course[..steps_on.min(course.len())] } else { course }, step);
    if pieces.len() > MOST_PIECES {
        let message = format!("what is played into {} has more than {MOST_PIECES} steps and ramps", point.name);
        return Err(Code::Limit.plain(message).hint("import a shorter run"));
    }
    let ramp = |piece: &Piece, from: f64, to: f64| {
        let ramp = timed("rampGenerator", piece.start, piece.duration).with("startAmplitude", quantity(from, "nA"));
        ramp.with("finishAmplitude", quantity(to, "nA")).with("baselineAmplitude", "0nA")
    };
    let mut inputs = Vec::new();
    for piece @ &Piece { start, duration, from, to } in &pieces {
        if is_voltage {
            inputs.push(voltage_clamp(start, duration, from, get("rs")));
            // What the level has gained drives a current through the electrode, whatever the voltage is.
            inputs.extend((to != from).then(|| ramp(piece, 0.0, (to - from) / get("rs"))));
        } else if to != from {
            inputs.push(ramp(piece, from, to));
        } else if from != 0.0 {
            inputs.push(pulse(start, duration, from));
        }
    }
    Ok(inputs)
}

/// Returns the inputs that a clamp is, with no ids yet. A voltage clamp has one for each of its steps.
pub fn inputs(point: &PointProcess) -> Option<Vec<Element>> {
    let get = |name: &str| value(&point.values, name);
    match point.mechanism.as_str() {
        "IClamp" => Some(vec![pulse(get("del"), get("dur"), get("amp"))]),
        "SEClamp" => {
            let steps = [1, 2, 3].map(|step| (get(&format!("dur{step}")), get(&format!("amp{step}"))));
            Some(voltage_steps(steps, get("rs")))
        }
        // An amplifier with no lag drives (gain*(level - v) - v)/rstim through the electrode.
        "VClamp" => {
            let gain = get("gain");
            let step = |step| (get(&format!("dur[{step}]")), get(&format!("amp[{step}]")) * gain / (gain + 1.0));
            Some(voltage_steps([0, 1, 2].map(step), get("rstim") / (gain + 1.0)))
        }
        _ => None,
    }
}

/// Returns a clamp for each step that lasts. A step is a duration and a voltage, and the resistance is in MΩ.
fn voltage_steps(steps: [(f64, f64); 3], resistance: f64) -> Vec<Element> {
    let mut start = 0.0;
    let mut clamps = Vec::new();
    for (duration, level) in steps.into_iter().filter(|&(duration, _)| duration > 0.0) {
        clamps.push(voltage_clamp(start, duration, level, resistance));
        start = rounded(start + duration);
    }
    clamps
}

fn voltage_clamp(delay: f64, duration: f64, level: f64, resistance: f64) -> Element {
    let clamp = timed("voltageClamp", delay, duration).with("targetVoltage", quantity(level, "mV"));
    clamp.with("simpleSeriesResistance", quantity(resistance, "Mohm"))
}

fn pulse(delay: f64, duration: f64, amplitude: f64) -> Element {
    timed("pulseGenerator", delay, duration).with("amplitude", quantity(amplitude, "nA"))
}

fn timed(tag: &str, delay: f64, duration: f64) -> Element {
    Element::new(tag).with("id", "").with("delay", quantity(delay, "ms")).with("duration", quantity(duration, "ms"))
}

fn value(values: &IndexMap<String, f64>, name: &str) -> f64 {
    values.get(name).copied().unwrap_or(0.0)
}
