//! Where a caller's stimuli go, and what a run leaves out for them.

use std::f64::consts::PI;

use nmlcc::{LoadOptions, Model, RunOptions};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::stimuli::{alone_with, values};

/// A soma of 20 µm, and a dendrite of two segments of 100 µm, of which the far one is three times as thick.
fn tree() -> String {
    let segments = [
        segment(0, "", [0.0, 20.0], 20.0),
        segment(1, r#"segment="0""#, [20.0, 120.0], 1.0),
        segment(2, r#"segment="1""#, [120.0, 220.0], 3.0),
    ];
    let group = r#"<segmentGroup id="apical"><member segment="1"/><member segment="2"/></segmentGroup>"#;
    let synapse = r#"<expOneSynapse id="ampa" gbase="1nS" erev="0mV" tauDecay="2ms"/>"#;
    format!("<neuroml>{LEAK_CHANNEL}{synapse}{}</neuroml>", cell(&(segments.concat() + group), LEAK, ""))
}

/// Counts the synapses of a stimulus on each segment of [`tree`].
fn spread(stimulus: &str) -> [f64; 3] {
    let options = LoadOptions {
        texts: vec![("tree.nml".into(), tree())],
        cell: Some("cell".into()),
        stimuli: vec![stimulus.parse().unwrap()],
        ..LoadOptions::default()
    };
    let mut model = Model::load_with(["tree.nml"], &options).unwrap();
    [0, 1, 2].map(|segment| {
        let paths = model.paths(Some(&format!("cell[0]/{segment}/synapses:ampa:*/g")));
        paths.map_or(0.0, |paths| paths.traces.len() as f64)
    })
}

#[test]
fn synapses_are_spread_by_area_and_within_their_distances() {
    let [soma, thin, thick] = spread("synapses synapse=ampa count=2000 times=1ms group=apical");
    assert_eq!((soma, thin + thick), (0.0, 2000.0));
    assert_close(thin, 500.0, 0.15);
    let [_, thin, _] = spread("synapses synapse=ampa count=2000 times=1ms nearest=20um farthest=140um");
    assert_close(thin, 1000.0, 0.1);
    assert_eq!(spread("synapses synapse=ampa count=7 times=1ms distance=111um"), [0.0, 0.0, 7.0]);
}

#[test]
fn paths_and_hints_name_the_cells_groups_and_synapses() {
    let mut model = Model::from_text("tree.nml", tree()).unwrap();
    let paths = model.paths(None).unwrap();
    assert_eq!((paths.cells, paths.synapses), (vec!["cell".to_owned()], vec!["ampa".to_owned()]));
    let apical = &paths.targets[0].groups[1];
    assert_all_close(&[apical.nearest, apical.farthest, apical.area], &[10e-6, 210e-6, 400e-12 * PI], 1e-9);
    for (stimulus, hint) in [
        ("step amplitude=1nA group=apic", "did you mean `apical`"),
        ("step amplitude=1nA group=apical distance=0.3mm", "from 10.0 to 210.0"),
        ("synapses rate=1Hz synapse=nmda", "one of these: ampa"),
        ("step amplitude=1nA to=pop", "as in `pop[0]`: cell"),
    ] {
        let error = model.check_run(&alone_with("cell", stimulus, 1.0)).unwrap_err().to_string();
        assert!(error.contains(hint), "{error}");
    }
}

const DRIVEN: &str = "
    model Leaky { param rest = 0 mV; d/dt v: volt = (rest + 100 Mohm * input - v) / 1 ms; }
    stimulus Steady { param height = 1 nA; i: ampere = height; }
    synapse Kick { on_pre { v_post += 1 mV; } }
    group cells[2] = Leaky(rest = (i + 1) * 5 mV);
    group sources[1] = Regular(rate = 1000 Hz);
    connect sources -> cells with Kick();
    inject steady: Steady() into cells;
    record cells.v to \"v.dat\";
    set cells.v = 3 mV;
    run 10 ms, step = 0.1 ms;
    set steady.height = 2 nA;
    set sources.rate = 2000 Hz;
    run 30 ms;";

#[test]
fn no_inputs_leaves_out_inputs_and_spike_sources_and_their_changes() {
    let stimuli = vec!["step amplitude=10pA to=cells[1]".parse().unwrap()];
    let options = RunOptions { no_inputs: true, stimuli, ..RunOptions::default() };
    let results = Model::from_text("driven.eqs", DRIVEN).unwrap().run(&options).unwrap();
    assert_all_close(&["cells[0]/v", "cells[1]/v"].map(|path| values(&results, path)[400]), &[5e-3, 11e-3], 1e-9);
}

#[test]
fn a_group_alone_is_its_first_member_with_its_first_values() {
    let options = RunOptions { cell: Some("cells".into()), copies: Some(3), ..RunOptions::default() };
    let options = RunOptions { record: vec!["cells[2]/v".into()], ..options };
    let voltage = values(&Model::from_text("driven.eqs", DRIVEN).unwrap().run(&options).unwrap(), "cells[2]/v");
    assert_all_close(&[voltage[0], voltage[400]], &[3e-3, 5e-3], 1e-9);
}

#[test]
fn a_cell_alone_keeps_its_temperature_and_a_column_of_a_missing_input_is_left_out() {
    let run = Experiment::new(format!("{LEAK_CHANNEL}{}{}", sphere(LEAK, ""), pulse("1nA")), 2.0, 0.1);
    let folder = Folder::new();
    folder.write("sim.xml", run.record(["pop[0]/input/i", "pop[0]/v"]).lems());
    let output = folder.nmlcc(&["run", "sim.xml", "--no-inputs"]).output().unwrap();
    assert!(stderr(&output).contains("--no-inputs takes this away"), "{}", stderr(&output));
    assert_eq!(folder.table("traces.dat").last(), [0.002, -0.065]);

    succeed(&mut folder.nmlcc(&["bundle", "sim.xml", "out", "--cell", "cell", "--stimulus", "step amplitude=1pA"]));
    let script = folder.read("out/main.cell.py");
    assert!(script.contains("TEMPERATURE = 20 ") && script.matches("amplitude=").count() == 1, "{script}");
}
