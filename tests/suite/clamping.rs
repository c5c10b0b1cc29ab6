//! `nmlcc characterise` on channels, and its figure. `tests/compare_channels.py` has random channels.

use nmlcc::{Characterisation, CharacteriseOptions, Error, Findings, Model};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// The open state of this scheme has its half-point at -30 mV, a slope of 8 mV, and there a time constant of 2.5 ms.
const SCHEME: &str = "
NEURON { SUFFIX scheme USEION k READ ek WRITE ik NONSPECIFIC_CURRENT il }
PARAMETER { gbar = 0 (S/cm2) gl = 0.001 (S/cm2) }
ASSIGNED { v ek ik il }
STATE { c o }
INITIAL { c = 1 }
BREAKPOINT { SOLVE gate METHOD sparse\n ik = gbar * o * (v - ek)\n il = gl * (v + 60) }
KINETIC gate { ~ c <-> o (0.2 * exp((v + 30) / 16), 0.2 * exp(-(v + 30) / 16))\n CONSERVE c + o = 1 }
";

fn clamp(name: &str, text: &str, options: &CharacteriseOptions) -> Result<Characterisation, Error> {
    Model::from_text(name, text)?.characterise(options)
}

/// Clamps a mechanism whose potassium current is an expression, in which `m` is a gate.
fn clamp_current(current: &str, gate: &str) -> Result<Characterisation, Error> {
    let text = format!(
        "NEURON {{ SUFFIX test USEION k READ ek WRITE ik USEION ca READ cai }}\nASSIGNED {{ v ek ik cai }}\nSTATE {{ m }}
        BREAKPOINT {{ SOLVE gate METHOD cnexp\n {current} }}\nDERIVATIVE gate {{ m' = {gate} }}\n"
    );
    clamp("test.mod", &text, &CharacteriseOptions::default())
}

#[track_caller]
fn assert_number(channel: &Findings, key: &str, expected: f64) {
    assert_close(channel.number(key).unwrap_or_else(|| panic!("{key}: {:?}", channel.reason(key))), expected, 2e-3);
}

#[test]
fn quick_each_current_of_a_mod_file_is_clamped_and_a_leak_has_only_its_line() {
    let options = CharacteriseOptions { reversal: Some("-90 mV".into()), ..Default::default() };
    let found = clamp("scheme.mod", SCHEME, &options).unwrap();
    let [gated, leak] = found.subjects.as_slice() else { panic!("{}", found.summary()) };
    assert_eq!([gated.name(), leak.name()], ["scheme/k", "scheme/non_specific"]);
    assert_number(gated, "reversal_potential", -0.09);
    assert_number(gated, "activation.half_point", -0.03);
    assert_number(gated, "activation.slope", 0.008);
    assert_close(gated.numbers("activation.time_constants").unwrap()[22], 2.5e-3, 2e-3);
    assert_eq!(gated.text("conditions.ek.origin"), Some("option"));
    assert_eq!(gated.text("conditions.gbar.origin"), Some("default"));
    assert!(found.warnings.iter().any(|warning| warning.message.contains("leaves `gbar` at 0")));

    let line = Vec::from_iter(leak.numbers("iv_curve.voltages").unwrap().iter().map(|volts| 10.0 * (volts + 0.06)));
    let misses = leak.numbers("iv_curve.steady").unwrap().into_iter().zip(line).map(|(a, b)| (a - b).abs());
    assert!(misses.fold(0.0, f64::max) < 1e-12);
    for key in ["activation", "inactivation", "deactivation", "binding", "iv_curve.peak"] {
        assert!(leak.reason(key).is_some(), "{key}");
    }
}

#[test]
fn quick_the_driving_force_is_divided_out_however_the_current_is_written() {
    let gate = "(1 / (1 + exp(-(v + 30) / 8)) - m) / 3";
    let currents = [
        "ik = -(ek - v) * m / 1000",
        "ik = 0.001 * m * (v - ek) + 0.002 * (v - ek) * m",
        "if (cai < 1e9) { ik = 0.001 * m * (v - ek) } else { ik = 0.002 * m * (v - ek) }",
        "ik = 0.001 * (v - ek) / (1 + exp(-(v + 30) / 8))",
        "ik = 0.001 * m * (exp(v / 25) - exp(ek / 25))",
    ];
    for current in currents {
        let found = clamp_current(current, gate).unwrap();
        assert_number(&found.subjects[0], "activation.half_point", -0.03);
        assert_number(&found.subjects[0], "activation.slope", 0.008);
        assert_number(&found.subjects[0], "reversal_potential", -0.077);
    }
}

#[test]
fn quick_the_levels_end_where_a_channel_diverges() {
    let found = clamp_current("ik = 0.001 * m * (v - ek)", "(1 / (1 + exp(-v / 20)) - m) * (v + 102)").unwrap();
    assert_close(found.subjects[0].numbers("iv_curve.voltages").unwrap()[0], -0.1, 1e-9);
    assert!(found.warnings.iter().any(|warning| warning.message.contains("at -105 mV, so its levels end")));
    let error = clamp_current("ik = 0.001 * m * (v - ek)", "1 + m").unwrap_err();
    assert!(error.to_string().contains("`test` cannot be clamped"), "{error}");
}

#[test]
fn quick_a_channel_of_a_cell_has_its_density_and_a_comparison_changes_that() {
    let options = CharacteriseOptions {
        channels: vec!["KConductance".into()],
        compare: ["18mS_per_cm2", "0mS_per_cm2"].map(|to| vec![("potassium/condDensity".into(), to.into())]).into(),
        ..Default::default()
    };
    let found = Model::load(example("nml-hh-cell.nml")).unwrap().characterise(&options).unwrap();
    // These are the rates of the gate at 0 mV, which is the level 28.
    let (opening, closing) = (0.1 * 5.5 / (1.0 - (-5.5_f64).exp()), 0.125 * (-65.0_f64 / 80.0).exp());
    let current = 360.0 * (opening / (opening + closing)).powi(4) * 0.077;
    assert_eq!(found.subjects.len(), 3);
    for (channel, share) in found.subjects.iter().zip([1.0, 0.5, 0.0]) {
        assert_eq!(channel.text("density"), Some("hhcell/potassium"));
        assert_close(channel.numbers("iv_curve.steady").unwrap()[28], share * current, 1e-9);
    }
}

#[test]
fn quick_wrong_options_of_a_clamp_are_explained() {
    let cases: [(&[&str], &str); 5] = [
        (&["--channel=KConductanc"], "did you mean `KConductance`"),
        (&["--channel=KConductance", "--cell=other"], "there is no <cell> `other` that has `KConductance`"),
        (&["--channel=KConductance", "--reversal=3nA"], "must be a voltage"),
        (&["--channel=KConductance", "--concentration=cai=1uM"], "reads the concentration `cai`"),
        (&["--channel=KConductance", "--cell=a", "--cell=b"], "name only one"),
    ];
    for (flags, expected) in cases {
        let (folder, file) = (Folder::new(), example("nml-hh-cell.nml"));
        let output = folder.nmlcc(&[&["characterise", &file, "--no-plot"], flags].concat()).output().unwrap();
        assert!(!output.status.success() && stderr(&output).contains(expected), "{}", stderr(&output));
    }
}

/// Runs the command, and returns its figure as SVG.
fn figure_of(folder: &Folder, arguments: &[&str]) -> String {
    let mut command = folder.nmlcc(&[&["characterise", "--dir=out", "--plot-format=svg"], arguments].concat());
    succeed(command.env("NMLCC_PYTHON", python()));
    folder.read("out/figure.svg")
}

#[track_caller]
fn assert_panels(figure: &str, present: &[&str], absent: &[&str]) {
    let has = |text: &&str| figure.contains(&format!(">{text}<"));
    assert_eq!(Vec::from_iter(present.iter().copied().filter(has)), present);
    assert_eq!(Vec::from_iter(absent.iter().copied().filter(has)), [""; 0]);
}

#[test]
fn the_figure_has_the_panels_that_apply_and_keeps_names_as_text() {
    let folder = Folder::new();
    folder.write("first.mod", SCHEME).write("$\\b_$.mod", SCHEME);
    let channels = figure_of(&folder, &["first.mod", "$\\b_$.mod"]);
    assert_panels(&channels, &["Activation", "Deactivation", "scheme/k ($\\b_$.mod)"], &["Inactivation", "Firing"]);

    let squid = example("nml-hh-cell.nml");
    let blocked = ["--set=sodium/condDensity=0S_per_m2", "--set=potassium/condDensity=0S_per_m2"];
    let passive = figure_of(&folder, &[&squid, blocked[0], blocked[1]]);
    // The leak of 0.3 mS/cm² alone gives this resistance in MΩ.
    assert_panels(&passive, &["Steady voltage", "265"], &["Firing", "First spike", "Shape"]);

    let both = figure_of(&folder, &[&squid, &example("nml-calcium-cell.nml"), "--duration=200ms", "--points=4"]);
    let panels = ["hhcell", "forked", "Firing", "Phase plot", "Adaptation", "Shape", "Back-propagating spike"];
    assert_panels(&both, &panels, &["Activation", "With no current"]);
}
