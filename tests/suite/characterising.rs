//! `nmlcc characterise` on cells, against closed forms.

use std::f64::consts::{PI, TAU};

use nmlcc::{CharacteriseOptions, Findings, Model, Protocol, ReportOptions};
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::Value;

use crate::harness::*;

const ONE_PERCENT: f64 = 0.01;

fn neuroml(content: &str) -> String {
    format!(r#"<neuroml id="test">{LEAK_CHANNEL}{content}</neuroml>"#)
}

/// Returns the only subject of a text, with some protocols or else all.
fn findings_of(name: &str, text: &str, only: &[Protocol]) -> Findings {
    let options = CharacteriseOptions { only: only.into(), ..Default::default() };
    let mut whole = Model::from_text(name, text).unwrap().characterise(&options).unwrap();
    assert_eq!(whole.subjects.len(), 1);
    whole.subjects.remove(0)
}

#[track_caller]
fn number(cell: &Findings, key: &str) -> f64 {
    cell.number(key).unwrap_or_else(|| panic!("`{key}` has no value: {:?}", cell.reason(key)))
}

/// Runs the command in a folder, and returns its summary.
fn summary_of(folder: &Folder, arguments: &[&str]) -> Value {
    let mut command = folder.nmlcc(&[&["characterise", "--dir=out", "--no-plot"], arguments].concat());
    succeed(command.env("NMLCC_PYTHON", python()));
    serde_json::from_str(&folder.read("out/summary.json")).unwrap()
}

fn numbers(list: &Value) -> Vec<f64> {
    list.as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// Draws numbers from a seed, evenly in their logarithm.
struct Draws(TestRng);

impl Draws {
    fn new(seed: u8) -> Self {
        Self(TestRng::from_seed(RngAlgorithm::ChaCha, &[seed; 32]))
    }

    fn between(&mut self, least: f64, greatest: f64) -> f64 {
        least * (greatest / least).powf(f64::from(self.0.next_u32()) / f64::from(u32::MAX))
    }
}

/// The number of cells that each generator draws. `NMLCC_CELLS` asks for more.
fn cell_count(usual: u8) -> u8 {
    std::env::var("NMLCC_CELLS").map_or(usual, |count| count.parse().unwrap())
}

fn leak(conductance: f64, reversal: f64) -> String {
    format!(
        r#"<channelDensity id="leak" ionChannel="pas" condDensity="{conductance}S_per_m2" erev="{reversal}V" ion="non_specific"/>"#
    )
}

#[test]
fn random_passive_spheres_give_their_closed_forms() {
    for seed in 0..cell_count(6) {
        let mut draws = Draws::new(seed);
        let (diameter, tau, rest) = (draws.between(3.0, 600.0), draws.between(2e-4, 5.0), -draws.between(0.04, 0.09));
        let text = neuroml(&cell(&segment(0, "", [0.0, 0.0], diameter), &leak(0.01 / tau, rest), ""));
        println!("{text}");
        let found = findings_of("sphere.nml", &text, &[]);
        let resistance = tau / 0.01 / (PI * diameter * diameter * 1e-12);
        assert_close(number(&found, "resting_potential"), rest, 1e-3);
        assert_close(number(&found, "input_resistance"), resistance, 1e-3);
        assert_close(number(&found, "time_constant"), tau, 3e-3);
        assert_close(number(&found, "rheobase"), -rest / resistance, 3e-3);
        let frequencies = found.numbers("impedance.frequencies").unwrap();
        for (frequency, impedance) in frequencies.iter().zip(found.numbers("impedance.input").unwrap()) {
            assert_close(impedance, resistance / (TAU * frequency * tau).hypot(1.0), ONE_PERCENT);
        }
        assert!(number(&found, "sag.ratio").abs() < 1e-3);
        for key in ["fi_curve", "spike", "adaptation", "tree", "impedance.resonance_frequency"] {
            assert!(found.reason(key).is_some(), "{key}");
        }
    }
}

#[test]
fn random_integrate_and_fire_cells_give_their_closed_forms() {
    for seed in 0..cell_count(8) {
        let mut draws = Draws::new(seed + 100);
        let (capacitance, tau, gap) =
            (draws.between(1e-12, 1e-8), draws.between(3e-4, 3.0), draws.between(0.002, 0.04));
        let (leak, threshold, refractory) = (capacitance / tau, gap - 0.07, tau * draws.between(0.05, 0.5));
        let (name, text) = match seed % 3 {
            0 => (
                "cell.eqs",
                format!(
                    "model Leaky {{ d/dt v: volt = (input - {leak:e} S * (v + 70 mV)) / ({capacitance:e} F), init = -70 mV, unless refractory;
                    spike when v > {threshold:e} V, refractory = {refractory:e} s {{ v = -70 mV; }} }}
                    group cells[3] = Leaky(); run 1 s;"
                ),
            ),
            form => {
                let cell = format!(
                    r#"<iafRefCell id="cell" C="{capacitance:e}F" leakConductance="{leak:e}S" leakReversal="-70mV"
                    thresh="{threshold:e}V" reset="-70mV" refract="{refractory:e}s"/>"#
                );
                // A simulation brings the references' method with it.
                let in_simulation = || Experiment::new(format!("{cell}{}", alone("")), 10.0, 0.1).lems();
                ("cell.xml", if form == 1 { neuroml(&cell) } else { in_simulation() })
            }
        };
        println!("{text}");
        let found = findings_of(name, &text, &[]);
        assert_close(number(&found, "resting_potential"), -0.07, 1e-6);
        assert_close(number(&found, "input_resistance"), 1.0 / leak, 1e-3);
        assert_close(number(&found, "time_constant"), tau, 3e-3);
        assert_close(number(&found, "rheobase"), gap * leak, 3e-3);
        let currents = found.numbers("fi_curve.currents").unwrap();
        for (current, rate) in currents.iter().zip(found.numbers("fi_curve.steady_rates").unwrap()) {
            let interval = refractory - tau * (1.0 - gap * leak / current).ln();
            // Near the rheobase, two spikes may not fit into the step.
            let expected =
                if 2.0 * interval - refractory < number(&found, "step.duration") { 1.0 / interval } else { 0.0 };
            assert_close(rate, expected, 2.0 * ONE_PERCENT);
        }
        assert!(found.reason("spike").unwrap().contains("reset"));
        assert!(number(&found, "adaptation.index").abs() < ONE_PERCENT);
    }
}

#[test]
fn random_passive_cables_give_their_closed_forms() {
    const DIVISIONS: u32 = 150;
    for seed in 0..cell_count(3) {
        let mut draws = Draws::new(seed + 200);
        let (diameter, tau) = (draws.between(0.5, 20.0), draws.between(2e-3, 0.5));
        let lengths = [0.3, 1.5, 4.0][usize::from(seed % 3)];
        // The membrane has 0.01 F/m², and the inside 1 Ω·m.
        let lambda = (tau / 0.01 * diameter * 1e-6 / 4.0).sqrt();
        let (length, endless) = (lengths * lambda, 4.0 * lambda / (PI * (diameter * 1e-6).powi(2)));
        let place = length / f64::from(DIVISIONS) / 2.0;
        let pieces = [
            segment(0, "", [0.0, 2e6 * place], diameter),
            segment(1, r#"segment="0""#, [2e6 * place, 1e6 * length], diameter),
        ];
        let morphology = pieces.concat() + &cable("whole", &[0, 1], DIVISIONS);
        let folder = Folder::new();
        folder.write("cable.nml", neuroml(&cell(&morphology, &leak(0.01 / tau, -0.07), "")));
        let found = summary_of(&folder, &["cable.nml", "--only=rheobase,tree"]);

        let transfer =
            |from: f64, to: f64| endless * (from / lambda).cosh() * ((length - to) / lambda).cosh() / lengths.sinh();
        let resistance = transfer(place, place);
        assert_close(found["input_resistance"].as_f64().unwrap(), resistance, 3e-3);
        assert_close(found["time_constant"].as_f64().unwrap(), tau, 3e-3);
        assert_close(found["rheobase"].as_f64().unwrap(), 0.07 / resistance, 5e-3);
        let tree = &found["tree"];
        let distances = numbers(&tree["distances"]);
        assert_eq!(distances.len(), DIVISIONS as usize);
        for (distance, attenuation) in distances.iter().zip(numbers(&tree["attenuation"])) {
            assert_close(attenuation, transfer(place, place + distance) / resistance, 3e-3);
        }
        // At a frequency, the cable's constants are those at rest, scaled by q = √(1 + iωτ).
        let turn = TAU * tree["transfer_frequencies"][1].as_f64().unwrap() * tau;
        let (size, angle) = (turn.hypot(1.0).sqrt(), turn.atan() / 2.0);
        let wave = |x: f64, sign: f64| {
            let (real, imaginary) = (2.0 * size * angle.cos() * x / lambda, 2.0 * size * angle.sin() * x / lambda);
            ((real.cosh() + sign * imaginary.cos()) / 2.0).sqrt()
        };
        let at_frequency =
            |from: f64, to: f64| endless / size * wave(from, 1.0) * wave(length - to, 1.0) / wave(length, -1.0);
        for (distance, impedance) in distances.iter().zip(numbers(&tree["transfer_impedance"][1])) {
            assert_close(impedance, at_frequency(place, place + distance), 2.0 * ONE_PERCENT);
        }
        for (distance, impedance) in
            numbers(&tree["path"]["distances"]).iter().zip(numbers(&tree["path"]["input_impedance"][1]))
        {
            assert_close(impedance, at_frequency(place + distance, place + distance), ONE_PERCENT);
        }
        assert!(tree["spike_amplitudes"].is_null() && found["reasons"]["tree.spike_amplitudes"].is_string());
    }
}

#[test]
fn a_slow_current_gives_the_sag_the_resonance_and_the_resistance_of_its_linear_equations() {
    let text =
        "model Resonant { d/dt v: volt = (input - 10 nS * v - w) / 100 pF; d/dt w: ampere = (10 nS * v - w) / 400 ms; }
        group cell = Resonant(); run 1 s;";
    let found = findings_of("resonant.eqs", text, &[Protocol::Impedance, Protocol::Subthreshold]);
    let impedance = |frequency: f64| {
        let (turn, slow) = (TAU * frequency * 0.4, 1e-8 / (1.0 + (TAU * frequency * 0.4).powi(2)));
        1.0 / (1e-8 + slow).hypot(TAU * frequency * 1e-10 - turn * slow)
    };
    assert_close(number(&found, "input_resistance"), 5e7, 1e-3);
    let best =
        (1..2000).map(|place| f64::from(place) / 100.0).max_by(|a, b| impedance(*a).total_cmp(&impedance(*b))).unwrap();
    assert_close(number(&found, "impedance.resonance_frequency"), best, 2.0 * ONE_PERCENT);
    assert_close(number(&found, "impedance.resonance_strength"), impedance(best) / 5e7, 1e-3);
    assert!((0.4..0.5).contains(&number(&found, "sag.ratio")));
    assert_eq!(found.reason("rheobase"), Some("its protocol was not asked for"));
}

#[test]
fn a_cell_that_fires_by_itself_is_measured_under_a_holding_current() {
    let cell =
        r#"<iafCell id="cell" C="200pF" leakConductance="10nS" leakReversal="-40mV" thresh="-50mV" reset="-70mV"/>"#;
    let found = findings_of("cell.nml", &neuroml(cell), &[]);
    for key in ["resting_potential", "input_resistance", "time_constant", "rheobase"] {
        assert!(found.number(key).is_none() && found.reason(key).unwrap().contains("fires with no current"), "{key}");
    }
    assert_close(number(&found, "spontaneous_rate"), 1.0 / (0.02 * 3_f64.ln()), 2e-3);
    assert!((-1.5e-10..-1e-10).contains(&number(&found, "holding_current")));
    assert_close(number(&found, "held.input_resistance"), 1e8, 1e-3);
    assert_close(number(&found, "held.time_constant"), 0.02, 2e-3);
    assert_eq!(found.numbers("fi_curve.currents").unwrap()[0], 0.0);
}

#[test]
fn a_cell_that_takes_no_current_still_has_a_rest_and_a_time_constant() {
    let cell = r#"<iafTauCell id="cell" tau="30ms" leakReversal="-60mV" thresh="-50mV" reset="-70mV"/>"#;
    let found = findings_of("cell.nml", &neuroml(cell), &[]);
    assert_close(number(&found, "resting_potential"), -0.06, 1e-6);
    assert_close(number(&found, "time_constant"), 0.03, 2e-3);
    assert!(found.reason("rheobase").unwrap().contains("takes no current"));

    let options = CharacteriseOptions { input: Some("leakReversal".into()), ..Default::default() };
    let driven =
        Model::from_text("cell.nml", neuroml(cell)).unwrap().characterise(&options).unwrap().subjects.remove(0);
    assert_eq!(driven.text("current_unit"), Some("V"));
    assert_close(number(&driven, "rheobase"), 0.01, 3e-3);
}

#[test]
fn a_cell_with_no_dimensions_and_slow_spikes_gets_longer_steps() {
    let found = findings_of("cell.nml", &neuroml(r#"<fitzHughNagumoCell id="cell" I="0"/>"#), &[]);
    // The rest is where V - V³/3 = (V + 0.7)/0.8.
    let rest = number(&found, "resting_potential");
    assert_close(rest - rest.powi(3) / 3.0, (rest + 0.7) / 0.8, 1e-3);
    assert_close(number(&found, "input_resistance"), 1.0 / (rest * rest - 1.0 + 1.0 / 0.8), 2e-3);
    assert_eq!((found.text("voltage_unit"), found.text("current_unit")), (Some("1"), Some("1")));
    assert!(number(&found, "spike.half_width") > 1.0);
}

#[test]
fn the_squid_fires_once_at_its_rheobase_and_is_blocked_by_a_large_current() {
    let folder = Folder::new();
    let found =
        summary_of(&folder, &[&example("nml-hh-cell.nml"), "--currents=0.05,0.2,5nA", "--only=rheobase,firing"]);
    assert_eq!(found["version"], 1);
    // Hodgkin and Huxley's membrane needs 2.24 µA/cm² for one spike, with a leak that reverses 0.1 mV lower.
    assert_close(found["rheobase"].as_f64().unwrap() / SPHERE_AREA, 0.0224, 2.0 * ONE_PERCENT);
    let curve = &found["fi_curve"];
    assert_eq!(numbers(&curve["currents"]), [5e-11, 2e-10, 5e-9]);
    assert_eq!((curve["rates"][0].as_f64(), curve["block_current"].as_f64()), (Some(1.0), Some(5e-9)));
    assert!((75.0..85.0).contains(&curve["steady_rates"][1].as_f64().unwrap()));
    let show = "import numpy; archive = numpy.load('out/traces.npz'); \
        print(archive.zip.comment, archive['hhcell/firing/voltage'].shape == (3, len(archive['hhcell/firing/time'])))";
    assert_eq!(succeed(&mut folder.python(&["-c", show])).trim(), "b'nmlcc characterisation, format 1' True");
}

fn leaky(id: &str, conductance: &str) -> String {
    format!(
        r#"<iafCell id="{id}" C="100pF" leakConductance="{conductance}" leakReversal="-70mV" thresh="-50mV" reset="-70mV"/>"#
    )
}

#[test]
fn several_files_cells_and_comparisons_are_listed_with_names_of_their_own() {
    let folder = Folder::new();
    folder.write("a.nml", neuroml(&(leaky("cell", "10nS") + &leaky("other", "20nS"))));
    folder.write("b.nml", neuroml(&leaky("cell", "5nS")));
    let names_and_rheobases = |summary: Value| {
        let entry = |entry: &Value| {
            format!("{} {:.0}", entry["name"].as_str().unwrap(), entry["rheobase"].as_f64().unwrap() * 1e11)
        };
        Vec::from_iter(summary["subjects"].as_array().unwrap().iter().map(entry))
    };
    let all = summary_of(&folder, &["a.nml", "b.nml", "--only=rheobase"]);
    assert_eq!(names_and_rheobases(all), ["cell 20", "other 40", "cell (b.nml) 10"]);
    let drugged = summary_of(
        &folder,
        &[
            "a.nml",
            "--cell=other",
            "--only=rheobase",
            "--set=other/thresh=-60mV",
            "--compare=other/leakConductance=5nS",
        ],
    );
    assert_eq!(names_and_rheobases(drugged), ["other 20", "other, other/leakConductance=5nS 5"]);
}

#[test]
fn the_number_of_threads_changes_no_result() {
    let cell = r#"<izhikevich2007Cell id="cell" v0="-60mV" C="100pF" k="0.7nS_per_mV" vr="-60mV" vt="-40mV" vpeak="35mV"
        a="0.03per_ms" b="-2nS" c="-50mV" d="100pA"/>"#;
    let mut model = Model::from_text("cell.nml", neuroml(cell)).unwrap();
    let [one, three] = [1, 3].map(|threads| {
        model.characterise(&CharacteriseOptions { threads: Some(threads), ..Default::default() }).unwrap()
    });
    assert_eq!(one.summary(), three.summary());
    // The slope of the steady current at rest is k (vt - vr) + b.
    assert_close(number(&one.subjects[0], "input_resistance"), 1.0 / 12e-9, 1e-3);
}

#[test]
fn a_report_loses_no_file_of_the_user() {
    let folder = Folder::new();
    folder.write("cell.nml", neuroml(&leaky("cell", "10nS"))).write("out/summary.json", "mine");
    let options = CharacteriseOptions { only: vec![Protocol::Impedance], ..Default::default() };
    let whole = folder.model("cell.nml").characterise(&options).unwrap();
    for _ in 0..2 {
        whole.write(folder.path("out"), &ReportOptions { figure: None, ..Default::default() }).unwrap();
    }
    assert_eq!(folder.list("out"), ["summary.json", "summary.json.bak", "traces.npz"]);
    assert_eq!(
        (folder.read("out/summary.json.bak"), folder.read("out/summary.json")),
        ("mine".into(), whole.summary())
    );
}

#[test]
fn quick_wrong_options_of_a_characterisation_are_explained() {
    let folder = Folder::new();
    folder.write("cell.nml", neuroml(&leaky("cell", "10nS")));
    for (option, expected) in [
        ("--cell=nobody", "the cells are cell"),
        ("--currents=1,2mV", "a current of this cell must be in A"),
        ("--currents=1..2nA:1", "2 to 200 points"),
        ("--currents=much", "no number with a unit"),
        ("--points=1000", "2 to 200 points"),
        ("--threshold=3", "must be in V"),
        ("--duration=0.1ms", "must have from 100"),
        ("--input=nothing", "no input, parameter or state `nothing`"),
        ("--voltage=nothing", "nothing"),
        ("--compare=nothing/here=1", "nothing"),
    ] {
        let said = fail(&mut folder.nmlcc(&["characterize", "cell.nml", "--dir=out", option]));
        assert!(said.contains(expected), "{option}: {said}");
    }
    assert_eq!(folder.list("."), ["cell.nml"]);
}

#[test]
fn a_type_that_the_model_does_not_include_is_read_from_the_file_beside_it() {
    let folder = Folder::new();
    folder.write("cell.nml", neuroml(r#"<drifter id="cell" tau="7ms"/>"#)).write(
        "types.xml",
        r#"<Lems><ComponentType name="drifter" extends="baseCellMembPot"><Parameter name="tau" dimension="time"/>
        <Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/><TimeDerivative variable="v" value="-v/tau"/>
        </Dynamics></ComponentType></Lems>"#,
    );
    let whole = folder.model("cell.nml").characterise(&CharacteriseOptions::default()).unwrap();
    assert_close(number(&whole.subjects[0], "time_constant"), 0.007, 2e-3);
    assert!(whole.warnings[0].message.contains("types.xml too"));
}

#[test]
fn a_cell_whose_type_lies_elsewhere_is_completed_by_the_file_that_includes_it() {
    let folder = Folder::new();
    folder.write("cells/cell.nml", neuroml(r#"<drifter id="cell" tau="7ms"/>"#));
    folder.write(
        "types/types.xml",
        r#"<Lems><ComponentType name="drifter" extends="baseCellMembPot"><Parameter name="tau" dimension="time"/>
        <Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/><TimeDerivative variable="v" value="-v/tau"/>
        </Dynamics></ComponentType></Lems>"#,
    );
    folder.write(
        "cells/whole.xml",
        r#"<Lems><Include file="../types/types.xml"/><Include file="cell.nml"/><drifter id="other" tau="1ms"/></Lems>"#,
    );
    let whole = folder.model("cells/cell.nml").characterise(&CharacteriseOptions::default()).unwrap();
    assert_eq!(whole.subjects.len(), 1);
    assert_close(number(&whole.subjects[0], "time_constant"), 0.007, 2e-3);
    assert!(whole.warnings[0].message.contains("whole.xml too"));
}

#[test]
fn a_damped_oscillation_has_the_time_of_its_first_fall() {
    let cell = r#"<izhikevichCell id="cell" v0="-64mV" thresh="30mV" a="0.2" b="0.26" c="-65" d="0"/>"#;
    let found = findings_of("cell.nml", &neuroml(cell), &[Protocol::Impedance]);
    // At -62.5 mV, a small voltage goes as exp(-t / 10) * (cos(w t) + sin(w t) / (10 w)), with t in ms.
    let (time, w) = (1e3 * number(&found, "time_constant"), 0.042_f64.sqrt());
    assert_close((-time / 10.0).exp() * ((w * time).cos() + (w * time).sin() / (10.0 * w)), (-1.0_f64).exp(), 1e-2);
}

#[test]
fn a_cell_that_adapts_fully_has_the_rheobase_of_its_first_swing() {
    let cell = "model Adapting {
        d/dt v: volt = (input * 100 Mohm - v - u) / 10 ms;
        d/dt u: volt = v / 40 ms;
        spike when v > 10 mV { v = 0; }
    }";
    let found = findings_of("cell.eqs", cell, &[Protocol::Rheobase]);
    // The damping is critical, so the voltage peaks after 20 ms, at 2 / e times the drive.
    assert_close(number(&found, "rheobase"), 0.01 / 1e8 * 1.0_f64.exp() / 2.0, 5e-3);
}

#[test]
fn a_cell_that_is_nearly_always_refractory_is_silenced_too() {
    let cell = r#"<iafRefCell id="cell" C="200pF" leakConductance="10nS" leakReversal="0mV" thresh="-50mV" reset="-51mV" refract="37ms"/>"#;
    let found = findings_of("cell.nml", &neuroml(cell), &[Protocol::Impedance]);
    assert_close(number(&found, "held.input_resistance"), 1e8, 1e-3);
}

#[test]
fn a_spike_fades_on_its_way_from_a_soma_that_has_a_dendrite_on_its_middle() {
    let pieces =
        [segment(0, "", [0.0, 20.0], 20.0), segment(1, r#"segment="0" fractionAlong="0.5""#, [10.0, 610.0], 1.0)];
    let morphology = pieces.concat() + &cable("soma", &[0], 1) + &cable("dendrite", &[1], 12);
    let squid = r#"<channelDensity id="na" ionChannel="NaConductance" condDensity="200mS_per_cm2" erev="50mV" ion="na" segmentGroup="soma"/>
        <channelDensity id="k" ionChannel="KConductance" condDensity="36mS_per_cm2" erev="-77mV" ion="k" segmentGroup="soma"/>"#;
    let channels = format!(r#"<include href="{}"/>"#, example("nml-simple-ion-channels.xml"));
    let folder = Folder::new();
    folder.write("cell.nml", neuroml(&(channels + &cell(&morphology, &format!("{LEAK}{squid}"), ""))));
    let found = summary_of(&folder, &["cell.nml", "--only=tree", "--duration=100ms"]);
    let tree = &found["tree"];
    let distances = Vec::from_iter([0.0].into_iter().chain((0..12).map(|place| 25e-6 + 50e-6 * f64::from(place))));
    assert_all_close(&numbers(&tree["distances"]), &distances, 1e-9);
    // The dendrite is passive, with a length constant of 500 µm.
    assert_close(numbers(&tree["attenuation"])[12], (25.0_f64 / 500.0).cosh() / 1.2_f64.cosh(), 2e-3);
    let (amplitudes, delays) = (numbers(&tree["spike_amplitudes"]), numbers(&tree["spike_delays"]));
    assert!(
        amplitudes[0] > 0.09 && amplitudes[12] < 0.5 * amplitudes[0] && amplitudes.is_sorted_by(|a, b| a > b),
        "{amplitudes:?}"
    );
    assert!(delays[0] == 0.0 && delays[12] > 1e-3 && delays.is_sorted(), "{delays:?}");
}
