//! The order of the experiments on the channels of a model.

use super::clamp::{Clamp, Failure};
use super::reporting::CURRENT_UNIT;
use super::survey::{Ladder, Opening};
use super::voltage::Protocols;
use super::{binding, conditions};
use crate::api::characterising::findings::Findings;
use crate::api::characterising::options::CharacteriseOptions;
use crate::api::error::Error;
use crate::api::session::Session;
use crate::expr::{Symbol, symbols};
use crate::lower::{self, DEFAULT_CELSIUS, Selection};
use crate::model::Patch;
use crate::passes::clamped::{self, Measure};
use crate::source::Code;
use crate::units::shift;

/// What every channel's entry has, in its order.
const KEYS: [&str; 10] = [
    "reversal_potential",
    "opened_by",
    "holding_potential",
    "test_potential",
    "measure",
    "activation",
    "inactivation",
    "deactivation",
    "binding",
    "iv_curve",
];
/// What only a channel has that the voltage opens.
const VOLTAGE_KEYS: [&str; 6] =
    ["opened_by", "holding_potential", "test_potential", "activation", "inactivation", "deactivation"];

/// Returns the id and the findings of each current of the channels that the options name, or else of all channels.
///
/// Among several, one that cannot be clamped gets a warning and an entry with no values. It fails if all do.
pub fn characterise(session: &mut Session, options: &CharacteriseOptions) -> Result<Vec<(String, Findings)>, Error> {
    session.finish()?;
    if options.cells.len() > 1 {
        return Err(Error::usage("a channel takes its values from one cell, so name only one"));
    }
    let selection = Selection { channels: &options.channels, cell: options.cells.first().map(String::as_str) };
    let mut patches = lower::patches(&session.documents, selection, &session.options, &session.report);
    if patches.is_empty() {
        let message = "there is nothing to characterise: the file has no cell with a membrane, and no channel";
        session.complain(Code::Missing, message.into());
    }
    session.finish()?;
    conditions::apply_options(&mut patches, options)?;

    let (mut all, mut failures) = (Vec::new(), Vec::new());
    for patch in &mut patches {
        let mut warnings = conditions::fill_in_density(patch);
        let mut findings = Findings::default();
        let explain_all = |findings: &mut Findings, reason: &str| KEYS.map(|key| findings.explain(key, reason));
        explain_all(&mut findings, "it was not measured");
        if let Err(failure) = run(patch, &mut findings, &mut warnings) {
            findings.arrays.clear();
            explain_all(&mut findings, &format!("the channel {failure}"));
            failures.push((patch.mechanism.span, format!("`{}` cannot be clamped: it {failure}", patch.id)));
        }
        if findings.text("conditions.temperature.origin") == Some("default") {
            let message = format!("the files give no temperature, so {DEFAULT_CELSIUS} degC is taken");
            session.report.add(Code::NoTemperature.plain(message).hint("pass one with `--set temperature=…degC`"));
        }
        for warning in warnings {
            session.report.add(Code::Approximation.at(patch.mechanism.span, format!("`{}` {warning}", patch.id)));
        }
        all.push((patch.id.clone(), findings));
    }
    let code = if failures.len() == all.len() { Code::Unsupported } else { Code::NoEffect };
    session.report_all(failures.into_iter().map(|(span, message)| code.at(span, message)));
    session.finish()?;
    Ok(all)
}

fn run(patch: &Patch, findings: &mut Findings, warnings: &mut Vec<String>) -> Result<(), Failure> {
    let fixed = |symbol: &Symbol| conditions::value_of(patch, symbol);
    let equations = clamped::write_out(patch, &fixed);
    let first_values = equations.initial.iter().map(|store| &store.value);
    let read = symbols(first_values.chain(&equations.step).chain([&equations.current]));
    findings.put("density", &patch.density);
    findings.put("conditions", conditions::describe(patch, |symbol| read.contains(symbol)));
    warnings.extend(conditions::doubt_of_reversal(patch, |symbol| read.contains(symbol)));
    let (measure, is_ungated) = match equations.measure {
        Measure::OpenFraction => ("open fraction", "no step of the voltage opens the channel by 1 %"),
        Measure::Conductance => ("conductance", "no step of the voltage raises the conductance by 1 %"),
        Measure::TailCurrent => {
            ("tail current", "the current is not ohmic, and the voltage opens no gate that has a state")
        }
    };
    findings.put("measure", measure);

    let clamp = &mut Clamp::new(&equations, &fixed)?;
    let concentration = clamp.ligand.as_ref().and_then(fixed).unwrap_or_default();
    let ladder = Ladder::climb(clamp, concentration)?;
    warnings.extend(ladder.failures.iter().map(|failure| format!("{failure}, so its levels end before that")));
    let reversal = ladder.reversal(clamp);
    let volts = reversal.map(|millivolts| shift(millivolts, -3));
    findings.put_or_explain("reversal_potential", volts.ok_or("the current does not reverse within 250 mV of 0"));
    findings.put("iv_curve.voltages", ladder.volts());
    findings.put("iv_curve.steady", Vec::from_iter(ladder.rungs.iter().map(|rung| rung.current * CURRENT_UNIT)));
    if let Some(opening) = Opening::find(clamp, &ladder)? {
        let protocols = Protocols::new(clamp, &ladder, opening)?;
        findings.put("iv_curve.peak", protocols.peak_currents());
        protocols.run(clamp, findings)?;
    } else {
        for key in VOLTAGE_KEYS.into_iter().chain(["iv_curve.peak"]) {
            findings.explain(key, is_ungated);
        }
    }
    binding::run(clamp, &ladder, reversal, findings)
}
