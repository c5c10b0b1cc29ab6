//! The equations of the stimuli that NeuroML has no type for, or none for every cell.
//!
//! They are written for a current in amperes. [`definition`] fits them to what a cell takes.

use nmlcc_base::{Code, FileId, Report, Result, Sources, Span};
use nmlcc_equations::definition::{CellRead, Declaration, Member, TypeDefinition};
use nmlcc_equations::{Audience, SetForm, Surroundings};

use super::kinds::Kind;

/// Lists and wildcards have only these of the derived variables.
const SHOWN: [&str; 2] = ["i", "level"];
/// The variable that takes the name of a [`Fit::mark`]. Nothing reads it.
const MARK: &str = "mark";
const WINDOW: &str = "param delay = 0 ms; param duration = 1 ms; mark: second = t;
    on: 1 = if t >= delay && t < delay + duration { 1 } else { 0 };";
const SHARE: &str = "share: 1 = if t >= delay && t < delay + duration { (t - delay) / duration } else { 0 };";

/// Returns the text of a kind's definitions. `levels` counts those of a clamp.
pub(super) fn text_of(kind: Kind, levels: usize) -> String {
    match kind {
        Kind::Step => format!("stimulus step {{ param amplitude = 1 nA; {WINDOW} i: ampere = on * amplitude; }}"),
        Kind::Ramp => format!(
            "stimulus ramp {{ param start = 1 nA; param finish = 1 nA; {WINDOW} {SHARE}
                i: ampere = on * (start + (finish - start) * share); }}"
        ),
        Kind::Chirp => format!(
            "stimulus chirp {{ param amplitude = 1 nA; param offset = 1 nA; param start = 1 Hz; param finish = 1 Hz;
                {WINDOW} {SHARE}
                turns: 1 = share * duration * (start + (finish - start) * share / 2);
                i: ampere = on * (offset + amplitude * sin(2 * pi * turns)); }}"
        ),
        // This step of the Ornstein-Uhlenbeck process is exact for any `tau`.
        Kind::Noise => format!(
            "stimulus noise {{ param mean = 1 nA; param deviation = 1 nA; param tau = 1 ms; {WINDOW}
                state x: 1, init = normal();
                each_step {{ x = x * exp(-dt / tau) + sqrt(1 - exp(-2 * dt / tau)) * normal(); }}
                i: ampere = on * (mean + deviation * x); }}"
        ),
        // Each event brings a new sample as its weight. Its times have other names than their keys, since a live
        // simulation must not change them without moving the events.
        Kind::Waveform => format!(
            "synapse waveform {{ param scale = 1 nA; param offset = 1 nA; param first = 1; {}
                state sample: 1, init = first;
                on_pre {{ sample = weight; }}
                i: ampere = on * (offset + scale * sample); }}",
            WINDOW.replace("delay", "on_from").replace("duration", "on_for")
        ),
        Kind::Clamp => {
            let in_ohms = clamp("clamp", levels, "param resistance = 1 ohm;", "resistance");
            let units = "param resistance = 1; param unit_of_v = 1 mV; param unit_of_i = 1 nA;";
            in_ohms + &clamp("bare_clamp", levels, units, "(resistance * unit_of_v / unit_of_i)")
        }
        Kind::Synapses => String::new(),
    }
}

/// Returns the definition of a clamp. `declarations` declares the parameters that the formula `resistance` reads.
///
/// It passes the current `flow`. What it records as `i` has flowed in the step before, since the first value of `flow`
/// at a new level is one that no step ever takes.
fn clamp(name: &str, levels: usize, declarations: &str, resistance: &str) -> String {
    let mut text =
        format!("stimulus {name} {{ param delay = 0 ms; {declarations}\n end0: second = delay; mark: second = t;\n");
    for (before, n) in (0..levels).zip(1..) {
        text +=
            &format!("param level{n} = 1 mV; param duration{n} = 1 ms; end{n}: second = end{before} + duration{n};\n");
    }
    for (when, time, current) in [("", "t", "flow"), ("last_", "t - dt", "i")] {
        let mut level = "level1".to_owned();
        for (before, n) in (1..levels).zip(2..) {
            text += &format!("{when}up_to{n}: volt = if {time} < end{before} {{ {level} }} else {{ level{n} }};\n");
            level = format!("{when}up_to{n}");
        }
        text += &format!(
            "{when}on: 1 = if {time} >= delay && {time} < end{levels} {{ 1 }} else {{ 0 }};
            {when}level: volt = {level};
            {current}: ampere = {when}on * ({when}level - v) / {resistance};\n"
        );
    }
    text + "}\n"
}

/// What a cell has in place of a current and a voltage.
pub struct Fit<'a> {
    /// The name of the dimension of its input.
    pub input: &'a str,
    /// The name of the dimension of its voltage.
    pub voltage: &'a str,
    pub voltage_name: &'a str,
    /// Stimuli with different marks never share a mechanism, so that each can pass its current to another sum.
    pub mark: &'a str,
}

/// Returns a definition of the text in `file`, with the dimensions of a cell. It fails only if that text is wrong.
pub fn definition(name: &str, file: FileId, fit: Fit, sources: &Sources) -> Result<TypeDefinition> {
    let report = Report::default();
    let translated = sources.get(file).and_then(|source| {
        let surroundings = Surroundings { variable: &|_| None, rows: &|_, _, _| Err(String::new()) };
        let program = nmlcc_equations::read((&source.text, file), surroundings, &[], SetForm::Compiled, &report)?;
        let options = nmlcc_equations::Options {
            audience: Audience::Nmlcc,
            only_definitions: true,
            seed: None,
            keeps_silent_generators: false,
            core_types: &[],
        };
        program.translate(&options, &report)
    });
    let nodes = translated.into_iter().flat_map(|root| root.children);
    let mut definition =
        *nodes.filter_map(|node| node.definition).find(|found| found.name == name).ok_or_else(|| {
            let first_fault = report.into_diagnostics().into_iter().next();
            first_fault
                .unwrap_or_else(|| Code::Internal.at(Span::new(file, 0..0), format!("there is no `{name}` here")))
        })?;
    for Declaration { dimension, .. } in declarations(&mut definition) {
        match dimension.as_str() {
            "current" => *dimension = fit.input.into(),
            "voltage" => *dimension = fit.voltage.into(),
            _ => {}
        }
    }
    for member in &mut definition.members {
        if let Member::Requirement { declaration, read } = member
            && declaration.name == "v"
            && fit.voltage_name != "v"
        {
            *read = Some(CellRead::Variable(fit.voltage_name.into()));
        }
    }
    for derived in &mut definition.derived {
        derived.is_made_up |= !SHOWN.contains(&derived.declaration.name.as_str());
        if derived.declaration.name == MARK {
            derived.exposure = None;
            derived.declaration.name = format!("{MARK}_{}", fit.mark);
        }
    }
    Ok(definition)
}

fn declarations(definition: &mut TypeDefinition) -> impl Iterator<Item = &mut Declaration> {
    let of_members = definition.members.iter_mut().filter_map(|member| match member {
        Member::Parameter { declaration, .. }
        | Member::Requirement { declaration, .. }
        | Member::Exposure(declaration) => Some(declaration),
        _ => None,
    });
    of_members.chain(definition.derived.iter_mut().map(|derived| &mut derived.declaration))
}
