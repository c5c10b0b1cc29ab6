//! `nmlcc plot`, and the formats of `run --plot`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use crate::harness::*;

/// Runs `nmlcc plot` to SVG, with a Python that leaves a copy of each description that it is given to draw.
#[track_caller]
pub fn plot(folder: &Folder, file: &str) {
    let spy = format!(
        "#!/bin/sh\ncp *.json '{}' 2> /dev/null\nexec '{}' \"$@\"\n",
        folder.path("").display(),
        python().display()
    );
    fs::set_permissions(folder.write("spy", spy).path("spy"), fs::Permissions::from_mode(0o755)).unwrap();
    succeed(folder.nmlcc(&["plot", file, "--format=svg"]).env("NMLCC_PYTHON", folder.path("spy")));
}

/// Returns the description of a picture that [`plot`] has left in the folder.
pub fn described(folder: &Folder, name: &str) -> Value {
    folder.read(&format!("{name}.json")).parse().unwrap()
}

/// Returns whether an SVG picture has a label that is exactly this text.
fn shows(folder: &Folder, picture: &str, text: &str) -> bool {
    folder.read(picture).contains(&format!(">{text}<"))
}

/// Returns the heading and the values of the last column of `sweep/curve.csv`.
fn curve(folder: &Folder) -> (String, Vec<f64>) {
    let text = folder.read("sweep/curve.csv");
    let mut column = text.lines().map(|line| line.rsplit(',').next().unwrap());
    (column.next().unwrap().into(), column.map(|value| value.parse().unwrap()).collect())
}

#[test]
fn pictures_come_as_png_or_svg_with_units_on_their_axes() {
    let folder = Folder::new();
    let cell = example("nml-calcium-cell.nml");
    succeed(folder.nmlcc(&["plot", &cell, "--dir=png"]).env("NMLCC_PYTHON", python()));
    assert!(fs::read(folder.path("png/forked.png")).unwrap().starts_with(b"\x89PNG"));
    succeed(folder.nmlcc(&["plot", &cell, "--format=svg", "--channel=KConductance"]).env("NMLCC_PYTHON", python()));
    succeed(&mut folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), "--plot-format=svg"]));
    assert_eq!(folder.list(""), ["KConductance.svg", "forked.svg", "png", "results"]);
    for (name, labels) in [
        ("KConductance.svg", ["membrane potential (mV)", "time constant (ms)"]),
        ("forked.svg", ["x (µm)", "mS/cm²"]),
        ("results/hh.dat.svg", ["time (ms)", ">membrane potential v (mV)<"]),
        ("results/hh.spikes.svg", ["time (ms)", ">cell<"]),
    ] {
        assert!(labels.iter().all(|label| folder.read(name).contains(label)), "{name}");
    }
    assert!(fail(&mut folder.nmlcc(&["plot", &cell, "--channel=other"])).contains("to draw for `other`"));
}

#[test]
fn what_is_drawn_has_the_right_values() {
    let folder = Folder::new();
    let density = r#"<channelDensity id="k" ionChannel="KConductance" condDensity="5mS_per_cm2" erev="-77mV" ion="k" segment="1"/>"#;
    let shape = segment(0, "", [0.0, 10.0], 10.0)
        + r#"<segment id="1"><parent segment="0" fractionAlong="0.5"/><distal x="5" y="40" z="0" diameter="2"/></segment>"#;
    let include = format!(r#"<include href="{}"/>"#, example("nml-simple-ion-channels.xml"));
    folder.write("cell.nml", format!("<neuroml>{include}{}</neuroml>", cell(&shape, density, "")));
    plot(&folder, "cell.nml");

    let [channel, cell] = ["KConductance", "cell"].map(|name| described(&folder, name));
    let (gate, at) = (&channel["gates"][0], 45);
    assert_eq!((&channel["voltages"][at], &gate["name"]), (&(-55).into(), &"n".into()));
    let (alpha, beta) = (0.1, 0.125 * (-10.0_f64 / 80.0).exp());
    assert_close(gate["steady_state"][at].as_f64().unwrap(), alpha / (alpha + beta), 1e-12);
    assert_close(gate["time_constant"][at].as_f64().unwrap(), 1.0 / (alpha + beta), 1e-12);
    assert_eq!(cell["segments"][1][0][0], 5.0);
    assert!(cell["densities"][0]["values"][0].is_null());
    assert_close(cell["densities"][0]["values"][1].as_f64().unwrap(), 5e-3, 1e-12);
}

#[test]
fn a_gate_is_drawn_against_calcium_and_a_density_that_spans_decades_on_a_logarithmic_scale() {
    let folder = Folder::new();
    folder.write("nml-simple-ion-channels.xml", example_text("nml-simple-ion-channels.xml"));
    folder.write("cell.nml", example_text("nml-calcium-cell.nml").replace("(0.5 + p/400)", "0.05*exp(p/35)"));
    plot(&folder, "cell.nml");
    let channel = described(&folder, "KCalcium");
    let (binding, at) = (&channel["binding"], 100);
    assert_close(binding["concentrations"][at].as_f64().unwrap(), 1e-3, 1e-12);
    assert_close(binding["gates"][0]["steady_state"][at].as_f64().unwrap(), 1.0 / (1.0 + 4.0), 1e-12);
    assert!(shows(&folder, "KCalcium.svg", "calcium concentration (mM)"));
    assert!(!shows(&folder, "KCalcium.svg", "membrane potential (mV)"));
    assert!(["0.1", "1", "10"].iter().all(|tick| shows(&folder, "forked.svg", tick)));
}

#[test]
fn a_cell_with_only_a_morphology_is_checked_and_drawn_but_not_run() {
    let folder = Folder::new();
    let write = |parent: &str| {
        let shape = segment(0, "", [0.0, 10.0], 10.0) + &segment(1, parent, [10.0, 90.0], 2.0);
        folder.write(
            "cell.nml",
            format!(r#"<neuroml><cell id="bare"><morphology id="m">{shape}</morphology></cell></neuroml>"#),
        );
    };
    let codes =
        || Vec::from_iter(diagnostics_of(&folder, "cell.nml").iter().map(|diagnostic| diagnostic["code"].clone()));
    write(r#"segment="0""#);
    assert_eq!(codes(), ["W008"]);
    plot(&folder, "cell.nml");
    assert!(shows(&folder, "bare.svg", "x (µm)"));
    assert_eq!(described(&folder, "bare")["segments"][1][1], json!([90.0, 0.0, 0.0, 2.0]));
    assert!(fail(&mut folder.nmlcc(&["run", "cell.nml"])).contains("needs <biophysicalProperties>"));
    write(r#"segment="7""#);
    assert!(codes().contains(&"E014".into()));
}

#[test]
fn a_connection_matrix_counts_each_pair_and_bins_a_large_network() {
    let folder = Folder::new();
    let model = "model M { d/dt v: volt = (input * 1 Mohm - v) / 5 ms; spike when v > 1 mV { v = 0 mV; } }
        synapse S { d/dt i: ampere = -i / 5 ms; on_pre { i += weight * 1 pA; } }
        group idle[5] = M(); group a[SIZE] = M(); group b[SIZE] = M();
        connect a -> b with S(), one_to_one; connect a[0..1] -> b with S(); run 1 ms;";
    let matrix = |size: &str| {
        plot(folder.write("model.eqs", model.replace("SIZE", size)), "model.eqs");
        described(&folder, "net.connections")["matrices"][0].clone()
    };
    let small = matrix("3");
    assert_eq!(small["counts"], json!([[2, 1, 1], [0, 1, 0], [0, 0, 1]]));
    assert_eq!([&small["pre"]["populations"], &small["post"]["populations"]], [&json!([["a", 3]]), &json!([["b", 3]])]);
    let large = matrix("1205");
    let counts: Vec<Vec<u64>> = serde_json::from_value(large["counts"].clone()).unwrap();
    assert_eq!((counts.len(), counts[0][0], counts[109][109], counts.concat().iter().sum()), (110, 22, 6, 2410_u64));
    assert!(shows(&folder, "net.connections.svg", "connections per pair of cells, mean over bins of 11 by 11"));
}

#[test]
fn a_rate_is_drawn_as_a_rate_and_a_raster_has_one_below_it() {
    let model = r#"group noise[30] = Poisson(rate = 200 Hz);
        record spikes of noise to "spikes"; record rate of noise to "rate", bin = 5 ms; run 20 ms;"#;
    for engine in ENGINES {
        let folder = run_equations(model, &[engine, "--plot-format=svg"]);
        let has = |picture| ["cell", "mean rate (Hz)"].map(|label| shows(&folder, picture, label));
        assert_eq!([has("spikes.svg"), has("rate.svg")], [[true, true], [false, true]]);
    }
}

#[test]
fn a_sweep_draws_its_firing_rate_or_else_its_first_trace() {
    // From 0 mV it rises by 1 mV/ms for each nA, and starts again at 10.05 mV.
    let model = r#"model M { param drive = 0 nA; param start = 0 mV;
            d/dt v: volt = drive / 1 nF, init = start; spike when v > start + 10.05 mV { v = start; } }
        group a[2] = M(); record WHAT to "out"; run 50 ms, step = 0.01 ms;"#;
    let sweep = |what: &str, flags: &[&str]| {
        run_equations(
            &model.replace("WHAT", what),
            &[flags, &["--plot-format=svg", "--sweep=M/drive=0..1.2nA:13"]].concat(),
        )
    };
    let rates = |rise: f64| Vec::from_iter((0..13).map(|step| 20.0 * ((5.0 * f64::from(step) + rise) / 10.05).floor()));
    for engine in ENGINES {
        let folder = sweep("spikes of a", &[engine, "--threads=2"]);
        assert_eq!(curve(&folder), ("rate (Hz)".into(), rates(0.0)));
        assert!(["M/drive (nA)", "firing rate (Hz)"].iter().all(|label| shows(&folder, "sweep/curve.svg", label)));
        assert_eq!(folder.list("sweep/03"), ["out"]);
    }
    assert_eq!(curve(&sweep("a.v", &["--set=M/start=-2mV"])), ("rate (Hz)".into(), rates(8.05)));

    let folder = sweep("a.v", &["--set=M/start=-70mV"]);
    let (heading, greatest) = curve(&folder);
    assert_eq!(heading, "greatest (V)");
    assert_all_close(&greatest[..3], &[-0.07, -0.065, -0.06], 1e-9);
    assert!(shows(&folder, "sweep/curve.svg", "membrane potential v (mV)"));
    succeed(&mut folder.nmlcc(&["run", "model.eqs", "--sweep=M/drive=0,1nA"]));
    assert!(folder.path("sweep/earlier/1/curve.svg").is_file() && !folder.path("sweep/curve.svg").exists());
}

#[test]
fn a_gate_is_drawn_at_the_temperature_of_its_network() {
    let model = r#"<neuroml><ionChannelHH id="warm" conductance="10pS"><gateHHtauInf id="m" instances="1">
<q10Settings type="q10ExpTemp" q10Factor="2" experimentalTemp="26degC"/><timeCourse type="fixedTimeCourse" tau="8ms"/>
<steadyState type="HHSigmoidVariable" rate="1" midpoint="-40mV" scale="5mV"/></gateHHtauInf></ionChannelHH>
<izhikevichCell id="cell" v0="-70mV" thresh="30mV" a="0.02" b="0.2" c="-65" d="6"/>
<network id="net" type="networkWithTemperature" temperature="36degC"><population id="pop" component="cell" size="1"/></network></neuroml>"#;
    let folder = Folder::new();
    plot(folder.write("model.nml", model), "model.nml");
    assert_close(described(&folder, "warm")["gates"][0]["time_constant"][0].as_f64().unwrap(), 4.0, 1e-9);
}

#[test]
fn an_imported_gate_that_starts_at_0_is_drawn_with_its_steady_state() {
    let folder = Folder::new();
    let mechanism = "NEURON { SUFFIX late NONSPECIFIC_CURRENT i } ASSIGNED { v i } STATE { m }
        BREAKPOINT { SOLVE states METHOD cnexp i = 0.001*m*(v + 80) } DERIVATIVE states { m' = (0.75 - m)/4 }";
    succeed(&mut folder.write("late.mod", mechanism).nmlcc(&["import", "late.mod", "--dir=."]));
    plot(&folder, "late.nml");
    assert_close(described(&folder, "late")["gates"][0]["steady_state"][0].as_f64().unwrap(), 0.75, 1e-9);
}

#[test]
fn a_sweep_takes_its_rate_while_the_stimulus_lasts() {
    // With no leak, 1 nA takes the cell to its threshold in 10.05 ms. The holding current and the idle pulse do nothing.
    let model = r#"<iafCell id="cell" C="1nF" thresh="10.05mV" reset="0mV" leakConductance="0nS" leakReversal="0mV"/>
<pulseGenerator id="step" delay="20ms" duration="50ms" amplitude="1nA"/>
<pulseGenerator id="hold" delay="0ms" duration="1s" amplitude="1e-9nA"/>
<pulseGenerator id="idle" delay="80ms" duration="10ms" amplitude="0nA"/>
<network id="net"><population id="pop" component="cell" size="1"/><explicitInput target="pop[0]" input="step"/>
<explicitInput target="pop[0]" input="hold"/><explicitInput target="pop[0]" input="idle"/></network>"#;
    let experiment = Experiment::new(model, 100.0, 0.01).spikes_of(["pop[0]"]);
    let sweep = |flags: &[&str]| experiment.run_in_folder(&[flags, &["--plot-format=svg"]].concat());
    let folder = sweep(&["--sweep=cell/C*=0.5,1"]);
    assert_eq!(
        folder.read("sweep/curve.csv"),
        "cell/C*,rate (Hz),rate during the stimulus (Hz)\n0.5,90,180\n1,40,80\n"
    );
    for label in ["factor on cell/C", "firing rate during the stimulus (Hz)", "stimulus from 20 to 70 ms"] {
        assert!(shows(&folder, "sweep/curve.svg", label), "{label}");
    }
    // The last step is cut off by the end of the run.
    assert_eq!(curve(&sweep(&["--sweep=step/duration=25,40,200ms"])).1, [80.0, 75.0, 87.5]);
    let added =
        ["--no-inputs", "--stimulus=step amplitude=1nA delay=60ms duration=25ms", "--sweep=stimulus/amplitude*=0,1,2"];
    assert_eq!(curve(&sweep(&added)).1, [0.0, 80.0, 160.0]);
}

#[test]
fn a_sweep_of_a_clamp_shows_its_current_at_the_level_that_matters() {
    let experiment =
        Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), &alone("")].concat(), 4.0, 0.01).record(["pop[0]/v"]);
    let clamp = "--stimulus=clamp levels=-65mV,-45mV,15mV,-65mV durations=1ms,1ms,1ms resistance=1ohm";
    let sweep = |flags: &[&str]| experiment.run_in_folder(&[flags, &[clamp, "--plot-format=svg"]].concat());
    // The leak has 1 S/m². The greatest current is that of the leak too, since the charge of the membrane is left out.
    let assert_leak = |folder: &Folder, volts: [f64; 2]| {
        assert!(folder.read("sweep/curve.csv").contains(",last (A),least (A),greatest (A)\n"));
        assert_all_close(&curve(folder).1, &volts.map(|driving| driving * SPHERE_AREA), 1e-3);
    };
    let folder = sweep(&["--sweep=stimulus/level2=-85,35mV"]);
    assert_leak(&folder, [-0.02, 0.1]);
    assert!(shows(&folder, "sweep/curve.svg", "pop[0]/stimulus/i, at level 2"));
    assert_leak(&sweep(&["--sweep=leak*=0.5,1", "--record=pop[0]/stimulus/i", "--output=all.npz"]), [0.04, 0.08]);
    let folder = sweep(&["--sweep=leak*=0.5,1", "--record=pop[0]/iChannels"]);
    assert!(shows(&folder, "sweep/curve.svg", "pop[0]/iChannels"));
    assert!(folder.list("sweep/0").iter().any(|name| name.ends_with(".clamp.dat")));
}

#[test]
fn a_variable_on_many_segments_is_drawn_against_distance() {
    let folder = Folder::new();
    let (cell, picture) = (example("LEMS_calcium_cell.xml"), "LEMS_calcium_cell.recorded.dat.distance.svg");
    let run = |path| succeed(&mut folder.nmlcc(&["run", &cell, "--duration=1", "--record", path, "--plot-format=svg"]));
    assert!(!run("cells[0]/0..2/v").contains(picture) && run("cells[0]/*/v").contains(picture));
    for label in ["distance from the soma (µm)", "membrane potential v (mV)", "dendrite, greatest", "soma, least"] {
        assert!(shows(&folder, picture, label), "{label}");
    }
}

#[test]
fn a_picture_has_the_names_and_the_colours_of_its_display() {
    let line =
        |id, colour| format!(r#"<Line id="{id}" quantity="pop[0]/v" scale="1mV" timeScale="1ms" color="{colour}"/>"#);
    let lines = [line("at the soma", "#112233"), line("twin", "#ffff00"), line("twin", "no colour")].concat();
    let display =
        format!(r#"<Display id="d" title="T" timeScale="1ms" xmin="0" xmax="1" ymin="0" ymax="1">{lines}</Display>"#);
    let experiment =
        Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), &alone("")].concat(), 1.0, 0.1).record(["pop[0]/v"]);
    let folder = Folder::new();
    folder.write("LEMS.xml", experiment.lems().replace("</Simulation>", &format!("{display}</Simulation>")));
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", "--plot-format=svg"]));
    let name = folder.list("").into_iter().find(|name| name.ends_with("_d.svg")).unwrap();
    assert!(
        shows(&folder, &name, "at the soma") && shows(&folder, &name, "pop[0]/v") && !shows(&folder, &name, "twin")
    );
    // Yellow is darkened, since it would hardly show on white.
    assert!(["stroke: #112233", "stroke: #b3b300"].iter().all(|style| folder.read(&name).contains(style)));
}
