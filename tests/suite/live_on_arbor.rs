//! The live simulation on Arbor, against whole runs, edited files and the direct engine.

use nmlcc::{Backend, Engine, ErrorKind, Model, Results, RunOptions, Simulation};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::live::{PULSES, assert_end_of, load, load_example};

fn on_arbor() -> RunOptions {
    RunOptions { engine: Engine::Arbor, python: Some(python().into()), threads: Some(1), ..Default::default() }
}

fn mixed_network() -> Model {
    Model::load(repository("tests/models/LEMS_mixed_network.xml")).unwrap()
}

/// Does the same to a model on the direct engine and on Arbor, and checks that the values which that returns agree.
#[track_caller]
fn assert_as_on_direct_engine(text: &str, work: impl Fn(&mut Simulation) -> Vec<f64>) {
    let [direct, arbor] =
        [RunOptions::default(), on_arbor()].map(|options| work(&mut load(text).start(&options).unwrap()));
    assert!(direct.iter().any(|value| *value != 0.0));
    assert_all_close(&arbor, &direct, 1e-5);
}

#[track_caller]
fn assert_traces_close(results: &Results, expected: &Results) {
    for path in expected.trace_paths() {
        let (values, expected) = (results.trace(path).unwrap().values, expected.trace(path).unwrap().values);
        let largest = expected.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
        let expected = &expected[expected.len() - values.len()..];
        assert!(values.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8 * largest), "{path} differs");
    }
}

/// Takes a model forward in pieces, again from a snapshot, and from that in another process with other threads.
#[track_caller]
fn assert_pieces_give_the_whole(mut model: Model, options: RunOptions) {
    let options = RunOptions { duration: Some(60.0), ..options };
    let whole = model.run(&options).unwrap();
    let mut simulation = model.start(&options).unwrap();
    // The snapshot falls inside an epoch, and in the mixed network an event is on its way.
    for time in ["0.05 ms", "0.1 ms", "31.5 ms"] {
        simulation.results().unwrap();
        simulation.advance(time).unwrap();
    }
    let saved = simulation.snapshot().unwrap();
    simulation.advance("28.35 ms").unwrap();
    assert_end_of(&whole, &simulation.results().unwrap(), 0.0);

    simulation.restore(&saved).unwrap();
    simulation.advance("28.35 ms").unwrap();
    assert_end_of(&whole, &simulation.results().unwrap(), saved.time());
    let start = saved.time();
    assert_end_of(&whole, &model.run(&RunOptions { threads: Some(2), state: Some(saved), ..options }).unwrap(), start);
}

#[test]
fn pieces_and_snapshots_give_the_whole_run_of_a_network_with_one_of_everything() {
    let record = vec!["squid[7]/synapses:gap:0/i".into()];
    assert_pieces_give_the_whole(mixed_network(), RunOptions { record, ..on_arbor() });
}

#[test]
fn pieces_and_snapshots_give_the_whole_run_of_a_cell_with_pools() {
    assert_pieces_give_the_whole(load_example("LEMS_calcium_cell.xml"), RunOptions { every: Some(0.07), ..on_arbor() });
}

/// A field is a product of matrices, which NumPy rounds differently for another number of rows.
#[test]
fn pieces_and_snapshots_give_the_field_of_the_whole_run() {
    let mut model = load_example("LEMS_calcium_cell.xml");
    let options = RunOptions { electrodes: vec!["30,20,0".into()], duration: Some(30.0), ..on_arbor() };
    let mut simulation = model.start(&options).unwrap();
    simulation.advance("22.01 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    simulation.restore(&saved).unwrap();
    simulation.advance("7.99 ms").unwrap();
    assert_traces_close(&simulation.results().unwrap(), &model.run(&options).unwrap());
}

#[test]
fn a_cell_takes_new_values_as_a_file_with_those_would() {
    let changes = [
        ("long_step/amplitude", "0.4 nA"),
        ("long_step/delay", "5 ms"),
        ("potassium/condDensity", "40 mS_per_cm2"),
        ("CaShell/decayConstant", "20 ms"),
    ];
    for backend in [Backend::Native, Backend::Nmodl] {
        let mut model = load_example("LEMS_calcium_cell.xml");
        let options = RunOptions { duration: Some(40.0), backend: Some(backend), ..on_arbor() };
        let mut simulation = model.start(&options).unwrap();
        // The NMODL is built anew for each parameter that becomes settable, which takes long.
        for (path, value) in &changes[..if backend == Backend::Native { 4 } else { 2 }] {
            simulation.set(path, *value).unwrap();
            model.set(path, value).unwrap();
        }
        simulation.advance("25 ms").unwrap();
        let saved = simulation.snapshot().unwrap();
        simulation.advance("5 ms").unwrap();
        simulation.restore(&saved).unwrap();
        simulation.advance("15 ms").unwrap();
        let edited = model.run(&options).unwrap();
        assert!(edited.spike_times("cells[0]").unwrap().len() > 2);
        assert_traces_close(&simulation.results().unwrap(), &edited);
    }
}

#[test]
fn a_new_voltage_and_a_new_concentration_show_in_the_row_of_their_time() {
    let mut simulation = load_example("LEMS_calcium_cell.xml").start(&on_arbor()).unwrap();
    simulation.advance("3 ms").unwrap();
    let paths = ["cells/0/forked/2/v", "cells/0/forked/1/caConc"];
    let last_row = |simulation: &mut Simulation| {
        let results = simulation.results().unwrap();
        paths.map(|path| *results.trace(path).unwrap().values.last().unwrap())
    };
    let now = paths.map(|path| simulation.get(path).unwrap()[0]);
    assert_all_close(&now, &last_row(&mut simulation), 1e-12);
    simulation.set(paths[0], "-30 mV").unwrap();
    simulation.set(paths[1], "0.002 mM").unwrap();
    assert_all_close(&last_row(&mut simulation), &[-0.03, 0.002], 1e-12);
}

#[test]
fn point_cells_and_what_reads_them_follow_a_change_at_once() {
    let text = r#"model Cell {
            param tau = 10 ms; param gain = 2; state held: 1, init = gain; shown: 1 = gain * held; summed total: 1;
            d/dt x: 1 = (total - x) / tau, init = 1;
        }
        synapse Reader { d/dt area: second = shown_post; total_post: 1 = area / 1 ms; }
        group cells[20] = Cell();
        connect reader: cells -> cells with Reader(), pairs = [(0, 1), (0, 11), (2, 11)];
        record cells[0].x to "x.dat";
        run 4 ms, step = 1 ms;"#;
    assert_as_on_direct_engine(text, |simulation| {
        for (path, value) in
            [("cells[11]/gain", 3.0), ("cells[1]/held", 10.0), ("cells[5..]/tau", 0.002), ("cells[7]/x", 4.0)]
        {
            simulation.advance("2 ms").unwrap();
            simulation.set(path, value).unwrap();
        }
        simulation.advance("2 ms").unwrap();
        [simulation.get("reader/area").unwrap(), simulation.get("cells/x").unwrap()].concat()
    });
}

#[test]
fn weights_reach_the_events_on_their_way_and_synapses_come_apart() {
    assert_as_on_direct_engine(PULSES, |simulation| {
        simulation.advance("4 ms").unwrap();
        simulation.set("wires/weight", [3.0, 5.0, 7.0]).unwrap();
        simulation.advance("2 ms").unwrap();
        let merged = simulation.snapshot().unwrap();
        let currents = simulation.get("wires/i").unwrap();
        simulation.set("wires[0]/tau", "2 ms").unwrap();
        simulation.advance("1 ms").unwrap();
        let slower = simulation.get("wires/i").unwrap();
        simulation.restore(&merged).unwrap();
        simulation.set("wires/i", "1 nA").unwrap();
        simulation.advance("5 ms").unwrap();
        [currents, slower, simulation.get("counters/charge").unwrap()].concat()
    });
}

#[test]
fn a_source_that_nothing_listens_to_sends_no_events_after_a_restore() {
    let text = r#"model M { state x: 1; } synapse Kick { on_pre { x_post += 1; } }
        group first = Times(at = [1 ms]); group sender = Times(at = [1.5 ms]); group g = M(); group last = Times(at = [1 ms]);
        connect sender -> g with Kick(), delay = 2 ms; record g.x to "x.dat"; run 5 ms;"#;
    let mut simulation = load(text).start(&on_arbor()).unwrap();
    simulation.advance("2 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    simulation.restore(&saved).unwrap();
    simulation.advance("3 ms").unwrap();
    assert_all_close(&simulation.get("g/x").unwrap(), &[1.0], 1e-12);
}

#[test]
fn a_clock_that_no_one_read_before_a_change_has_the_right_time() {
    let text = r#"model M { param slope = 0 / ms^2; d/dt x: 1 = slope * t; }
        group g = M(); record g.x to "x.dat"; run 10 ms, step = 0.1 ms;"#;
    assert_as_on_direct_engine(text, |simulation| {
        simulation.advance("5 ms").unwrap();
        simulation.set("g/slope", 1e6).unwrap();
        simulation.advance("5 ms").unwrap();
        simulation.get("g/x").unwrap()
    });
}

#[test]
fn a_cell_with_no_channel_is_saved_too() {
    let folder = Folder::new();
    folder.write(
        "bare.nml",
        r#"<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="bare">
          <cell id="bare"><morphology id="shape"><segment id="0">
            <proximal x="0" y="0" z="0" diameter="10"/><distal x="100" y="0" z="0" diameter="10"/>
          </segment></morphology><biophysicalProperties id="biophysics"><membraneProperties>
            <spikeThresh value="0mV"/><specificCapacitance value="1uF_per_cm2"/><initMembPotential value="-65mV"/>
          </membraneProperties><intracellularProperties><resistivity value="100ohm_cm"/></intracellularProperties>
          </biophysicalProperties></cell>
          <pulseGenerator id="push" delay="1ms" duration="50ms" amplitude="0.1nA"/>
          <network id="net"><population id="cells" component="bare" size="1"/>
            <explicitInput target="cells[0]" input="push"/></network>
        </neuroml>"#,
    );
    assert_pieces_give_the_whole(
        Model::load(folder.path("bare.nml")).unwrap(),
        RunOptions { step: Some(0.025), ..on_arbor() },
    );
}

#[test]
fn a_recording_of_the_end_has_one_row_at_the_present_time() {
    let text =
        r#"model M { d/dt x: 1 = 1 / 1 ms; } group g = M(); record g.x to "x.dat", at end; run 2 ms, step = 1 ms;"#;
    let mut simulation = load(text).start(&on_arbor()).unwrap();
    for end in [3.0, 6.0] {
        simulation.advance("3 ms").unwrap();
        assert_all_close(simulation.results().unwrap().trace("g[0]/x").unwrap().values, &[end], 1e-12);
    }
}

#[test]
fn a_simulation_that_diverges_after_a_change_keeps_its_sound_rows_and_can_be_restored() {
    let text = r#"model M { param end = 1 s; d/dt x: 1 = sqrt(1 - t / end) / 1 ms; }
        group g = M(); record g.x to "x.dat"; run 100 ms, step = 0.1 ms, method = euler;"#;
    let mut simulation = load(text).start(&on_arbor()).unwrap();
    simulation.advance("1 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    simulation.set("g/end", "40.05 ms").unwrap();
    let error = simulation.advance("99 ms").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Diverged);
    assert!(error.to_string().contains("the cell g[0] became NaN or infinite between 40.1 and 40.2 ms"), "{error}");
    let results = simulation.results().unwrap();
    let x = results.trace("g[0]/x").unwrap().values;
    assert!(x.len() > 400 && x.iter().all(|value| value.is_finite()));
    simulation.restore(&saved).unwrap();
    simulation.advance("99 ms").unwrap();
}
