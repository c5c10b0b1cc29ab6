//! The live simulation on the direct engine, against closed forms and against whole runs.

use nmlcc::{Error, ErrorKind, Model, Results, RunOptions, Simulation, Snapshot};
use pretty_assertions::assert_eq;

use crate::harness::*;

const DECAY: &str = r#"param level = 0;
model Decay { param tau = 10 ms; d/dt x: 1 = (level - x) / tau, init = 1; }
group cells[3] = Decay();
record cells.x to "x.dat";
run 20 ms, step = 1 ms;"#;

/// Each event puts `weight` pC onto a counter, after 3 ms. The first counter has two synapses, which share one state.
pub const PULSES: &str = r#"model Counter { d/dt charge: coulomb = input; }
synapse Pulse { param tau = 1 ms; d/dt i: ampere = -i / tau; on_pre { i += weight * 1 pC / tau; } }
group source[2] = Times(at = [2 ms]);
group counters[2] = Counter();
connect wires: source -> counters with Pulse(), pairs = [(0, 0), (1, 0), (1, 1)], weight = [1, 2, 4], delay = 3 ms;
record counters.charge to "charge.dat";
run 40 ms, step = 0.01 ms;"#;

pub fn load(text: &str) -> Model {
    Model::from_text("model.eqs", text).unwrap()
}

pub fn load_example(name: &str) -> Model {
    Model::load(example(name)).unwrap()
}

fn start(text: &str) -> Simulation {
    load(text).start(&RunOptions::default()).unwrap()
}

fn code_of<T: std::fmt::Debug>(result: Result<T, Error>) -> &'static str {
    result.unwrap_err().diagnostics()[0].code.unwrap()
}

/// Checks that some results are those of a whole run from a time in seconds on, to the bit.
#[track_caller]
pub fn assert_end_of(whole: &Results, part: &Results, start: f64) {
    assert!(whole.trace_paths().count() > 0);
    for path in whole.trace_paths() {
        let (whole, part) = (whole.trace(path).unwrap(), part.trace(path).unwrap());
        let first = whole.times.partition_point(|&time| time < start);
        assert!(whole.times[first..] == *part.times && whole.values[first..] == *part.values, "{path} differs");
    }
    for path in whole.spike_paths() {
        let times = whole.spike_times(path).unwrap();
        assert_eq!(&times[times.partition_point(|&time| time <= start)..], part.spike_times(path).unwrap());
    }
}

#[test]
fn pieces_and_snapshots_give_the_whole_run_of_a_random_network() {
    let mut model = load_example("lif-network.eqs");
    let options = RunOptions { duration: Some(60.0), threads: Some(1), ..Default::default() };
    let whole = model.run(&options).unwrap();
    let mut simulation = model.start(&options).unwrap();
    for time in ["0.1 ms", "0.07 ms", "0.03 ms", "29.8 ms"] {
        simulation.advance(time).unwrap();
        simulation.results().unwrap();
    }
    let saved = Snapshot::from_bytes(&simulation.snapshot().unwrap().to_bytes().unwrap()).unwrap();
    simulation.advance("30 ms").unwrap();
    assert_eq!((saved.time(), simulation.time()), (0.03, 0.06));
    assert_end_of(&whole, &simulation.results().unwrap(), 0.0);

    // What has happened since a snapshot has no bearing on what follows it.
    simulation.set("cells[0..200]/tau", "5 ms").unwrap();
    simulation.advance("5 ms").unwrap();
    simulation.restore(&saved).unwrap();
    simulation.advance("30 ms").unwrap();
    assert_end_of(&whole, &simulation.results().unwrap(), 0.03);

    let elsewhere = RunOptions { threads: Some(3), state: Some(saved), ..options };
    assert_end_of(&whole, &model.run(&elsewhere).unwrap(), 0.03);
}

#[test]
fn states_parameters_and_attributes_change_from_the_next_step_on() {
    let mut simulation = start(DECAY);
    simulation.advance("10 ms").unwrap();
    let e = std::f64::consts::E;
    assert_all_close(&simulation.get("cells/x").unwrap(), &[1.0 / e; 3], 1e-12);
    simulation.set("cells[0]/x", 2.0).unwrap();
    simulation.set("cells[1..]/tau", [0.005, 0.02]).unwrap();
    assert_eq!(simulation.get("cells/tau").unwrap(), [0.01, 0.005, 0.02]);
    assert_eq!(simulation.paths("cells[1..]/*").unwrap(), ["cells[1]/x", "cells[2]/x"]);
    // It goes on beyond the end of its file.
    simulation.advance("20 ms").unwrap();
    let at_30 = [2.0 * e.powi(-2), e.powi(-5), e.powi(-2)];
    assert_all_close(&simulation.get("cells/x").unwrap(), &at_30, 1e-12);

    let before = simulation.snapshot().unwrap();
    simulation.set("level", 1.0).unwrap();
    simulation.advance("10 ms").unwrap();
    let at_40 = Vec::from_iter(at_30.iter().zip([-1.0, -2.0, -0.5]).map(|(x, power)| 1.0 + (x - 1.0) * e.powf(power)));
    assert_all_close(&simulation.get("cells/x").unwrap(), &at_40, 1e-12);
    let results = simulation.results().unwrap();
    let x = results.trace("cells[0]/x").unwrap();
    assert_eq!((x.values.len(), x.values[10], x.times[40]), (41, 2.0, 0.04));

    simulation.restore(&before).unwrap();
    simulation.advance("10 ms").unwrap();
    assert_close(simulation.get("cells[1]/x").unwrap()[0], e.powi(-7), 1e-12);
}

#[test]
fn what_follows_from_a_changed_value_follows_at_once() {
    let mut simulation = start(
        r#"model Cell { param gain = 2; state held: 1, init = gain; shown: 1 = gain * held; summed total: 1; }
        synapse Reader { d/dt area: second = shown_post; total_post: 1 = 0; }
        group cell = Cell();
        connect reader: cell -> cell with Reader();
        run 10 ms, step = 1 ms;"#,
    );
    simulation.advance("1 ms").unwrap();
    // A state keeps its first value when the parameter that gave it changes.
    simulation.set("cell/gain", 3.0).unwrap();
    simulation.advance("1 ms").unwrap();
    simulation.set("cell/held", 10.0).unwrap();
    simulation.advance("1 ms").unwrap();
    assert_close(simulation.get("reader/area").unwrap()[0], (4.0 + 6.0 + 30.0) * 1e-3, 1e-12);
}

#[test]
fn a_new_weight_reaches_the_events_that_are_on_their_way() {
    let mut simulation = start(PULSES);
    let wires = simulation.projection("wires").unwrap();
    assert_eq!((wires.senders, wires.receivers), (vec![0, 1, 1], vec![0, 0, 1]));
    assert_eq!((wires.weights, wires.delays), (vec![1.0, 2.0, 4.0], vec![0.003; 3]));
    simulation.advance("4 ms").unwrap();
    let in_flight = simulation.snapshot().unwrap();
    simulation.set("wires[1]/weight", 10.0).unwrap();
    assert_eq!(simulation.projection("wires").unwrap().weights, [1.0, 10.0, 4.0]);
    simulation.advance("36 ms").unwrap();
    assert_all_close(&simulation.get("counters/charge").unwrap(), &[11e-12, 4e-12], 0.01);

    simulation.restore(&in_flight).unwrap();
    simulation.advance("36 ms").unwrap();
    assert_all_close(&simulation.get("counters/charge").unwrap(), &[3e-12, 4e-12], 0.01);
}

#[test]
fn synapses_that_share_a_state_come_apart_when_a_caller_asks_for_one() {
    let mut simulation = start(PULSES);
    simulation.advance("4 ms").unwrap();
    simulation.set("wires/weight", [3.0, 5.0, 7.0]).unwrap();
    simulation.advance("2 ms").unwrap();
    let merged = simulation.snapshot().unwrap();
    let left = 1e-9 / std::f64::consts::E;
    assert_all_close(&simulation.get("wires/i").unwrap(), &[3.0 * left, 5.0 * left, 7.0 * left], 1e-9);
    simulation.set("wires[0]/tau", "2 ms").unwrap();
    simulation.advance("1 ms").unwrap();
    let expected = [3.0 * left * (-0.5_f64).exp(), 5.0 * left * (-1.0_f64).exp()];
    assert_all_close(&simulation.get("wires[0..2]/i").unwrap(), &expected, 1e-9);

    // All of them together need not come apart.
    simulation.restore(&merged).unwrap();
    let charges = simulation.get("counters/charge").unwrap();
    simulation.set("wires/i", "1 nA").unwrap();
    simulation.advance("30 ms").unwrap();
    assert_all_close(&simulation.get("counters/charge").unwrap(), &[charges[0] + 2e-12, charges[1] + 1e-12], 0.01);
}

#[test]
fn a_trace_that_waits_for_events_has_its_present_value() {
    let text = example_text("stdp-pair.eqs");
    let mut model = load(&text);
    let recording = RunOptions { record: vec!["plastic/pre_trace".into()], ..Default::default() };
    let stepped = model.run(&recording).unwrap();
    let trace = stepped.trace("post[0]/synapses:plastic:0/pre_trace").unwrap().values;

    let mut simulation = model.start(&RunOptions::default()).unwrap();
    simulation.advance("120 ms").unwrap();
    assert_close(simulation.get("plastic/pre_trace").unwrap()[0], trace[1200], 1e-9);
    let saved = simulation.snapshot().unwrap();
    simulation.advance("380 ms").unwrap();
    assert_end_of(&model.run(&RunOptions::default()).unwrap(), &simulation.results().unwrap(), 0.0);

    // The new time constant holds only from the change on, whether that is of the variable or of the attribute.
    for path in ["plastic/tau_trace", "Plastic/tau_trace"] {
        simulation.restore(&saved).unwrap();
        simulation.set(path, "5 ms").unwrap();
        simulation.advance("5 ms").unwrap();
        assert_close(simulation.get("plastic/pre_trace").unwrap()[0], trace[1200] / std::f64::consts::E, 1e-9);
    }
}

#[test]
fn a_large_population_gives_and_takes_the_true_value_of_a_decaying_state() {
    let text = DECAY
        .replace("cells[3]", "cells[600]")
        .replace("(level - x)", "-x")
        .replace("record cells.x", "record spikes of cells");
    let mut simulation = start(&text.replace("init = 1; }", "init = 1; spike when x > 5 { } }"));
    simulation.advance("10 ms").unwrap();
    assert_close(simulation.get("cells[599]/x").unwrap()[0], (-1.0_f64).exp(), 1e-12);
    simulation.set("cells[599]/x", 2.0).unwrap();
    simulation.advance("10 ms").unwrap();
    simulation.set("cells[598]/tau", "5 ms").unwrap();
    simulation.advance("10 ms").unwrap();
    let expected = [(-3.0_f64).exp(), (-4.0_f64).exp(), 2.0 * (-2.0_f64).exp()];
    assert_all_close(&simulation.get("cells[597..]/x").unwrap(), &expected, 1e-12);
}

#[test]
fn a_cell_takes_a_new_stimulus_as_a_file_with_that_would() {
    let mut model = load_example("LEMS_hh_cell.xml");
    let options = RunOptions { duration: Some(80.0), ..Default::default() };
    let mut simulation = model.start(&options).unwrap();
    simulation.advance("80 ms").unwrap();
    assert_end_of(&model.run(&options).unwrap(), &simulation.results().unwrap(), 0.0);

    let changes = [("step/amplitude", "0.3 nA"), ("step/delay", "5 ms"), ("potassium/condDensity", "30 mS_per_cm2")];
    let mut simulation = model.start(&options).unwrap();
    for (path, value) in changes {
        simulation.set(path, value).unwrap();
        model.set(path, value).unwrap();
    }
    assert_eq!(simulation.get("hhpop[0]/step/amplitude").unwrap(), [0.3e-9]);
    simulation.advance("80 ms").unwrap();
    let (live, edited) = (simulation.results().unwrap(), model.run(&options).unwrap());
    assert!(edited.spike_times("hhpop[0]").unwrap().len() > 3);
    assert_all_close(live.spike_times("hhpop[0]").unwrap(), edited.spike_times("hhpop[0]").unwrap(), 1e-9);

    assert_eq!(simulation.paths("hhpop[0]/**/q").unwrap().len(), 3);
    simulation.set("hhpop[0]/v", "-20 mV").unwrap();
    simulation.set("hhpop[0]/**/q", 0.25).unwrap();
    assert_eq!(simulation.get("hhpop[0]/**/q").unwrap(), [0.25; 3]);
    assert_eq!(simulation.results().unwrap().trace("hhpop[0]/v").unwrap().values.last(), Some(&-0.02));
}

#[test]
fn a_request_that_does_not_fit_changes_nothing() {
    let mut simulation = start(DECAY);
    simulation.advance("5 ms").unwrap();
    assert_eq!(code_of(simulation.get("cells[3]/x")), "E031");
    assert!(simulation.get("cells/tua").unwrap_err().to_string().contains("`tau`"));
    assert_eq!(code_of(simulation.set("nobody/x", 1.0)), "E031");
    assert_eq!(code_of(simulation.set("cells/x", [1.0, 2.0])), "E013");
    assert_eq!(code_of(simulation.set("cells/x", f64::NAN)), "E013");
    assert_eq!(code_of(simulation.set("cells/x", "plenty")), "E013");
    assert_eq!(code_of(simulation.set("cells/tau", "5 mV")), "E021");
    assert!(simulation.set("cells/size", "4").unwrap_err().to_string().contains("not possible during a run"));
    assert_eq!(code_of(simulation.projection("cells")), "E031");
    simulation.advance("0 ms").unwrap();
    assert_eq!(simulation.advance("-1 ms").unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(code_of(simulation.advance("1e300 s")), "E005");
    simulation.advance("15 ms").unwrap();
    assert_end_of(&load(DECAY).run(&RunOptions::default()).unwrap(), &simulation.results().unwrap(), 0.0);
}

#[test]
fn a_simulation_that_has_diverged_keeps_its_sound_rows_and_can_be_restored() {
    let mut simulation = start(
        r#"model M { param end = 1 s; d/dt x: 1 = sqrt(1 - t / end) / 1 ms; }
        group g = M(); record g.x to "x.dat"; run 100 ms, step = 0.1 ms, method = euler;"#,
    );
    simulation.advance("1 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    simulation.set("g/end", "40.05 ms").unwrap();
    let error = simulation.advance("99 ms").unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Diverged);
    assert!(error.to_string().contains("at 40.2 ms"), "{error}");
    let results = simulation.results().unwrap();
    let x = results.trace("g[0]/x").unwrap().values;
    assert!(x.len() == 402 && x.iter().all(|value| value.is_finite()));
    assert_eq!(code_of(simulation.advance("1 ms")), "E013");
    simulation.restore(&saved).unwrap();
    simulation.advance("99 ms").unwrap();
}

const TWO_RUNS: &str = r#"param level = 1; model M { param d = 0; d/dt x: 1 = d / 1 ms; d/dt y: 1 = level / 1 ms; }
    group c[2] = M(); record c.x, c.y to "x.dat"; run 10 ms, step = 1 ms; set c.d = 1; set level = 3; run 20 ms;"#;

#[test]
fn a_caller_sees_and_changes_what_the_file_has_set() {
    let large = TWO_RUNS.replace("c[2]", "c[20000]").replace("c.x, c.y", "c[0].x");
    let on_arbor = RunOptions { engine: nmlcc::Engine::Arbor, python: Some(python().into()), ..Default::default() };
    for (text, options) in [(TWO_RUNS, RunOptions::default()), (&large, RunOptions::default()), (TWO_RUNS, on_arbor)] {
        let mut simulation = load(text).start(&options).unwrap();
        simulation.advance("15 ms").unwrap();
        assert_eq!(simulation.get("c[0]/d").unwrap(), [1.0]);
        simulation.set("c[0]/d", 4.0).unwrap();
        simulation.set("level", 10.0).unwrap();
        simulation.advance("10 ms").unwrap();
        assert_all_close(&simulation.get("c[0..2]/x").unwrap(), &[45.0, 15.0], 1e-9);
        assert_all_close(&simulation.get("c[0]/y").unwrap(), &[125.0], 1e-9);
    }
}

#[test]
fn a_newer_change_of_the_files_beats_what_was_set_before_a_snapshot() {
    let mut model = load(TWO_RUNS);
    let with = |path: &str, value: &str| RunOptions { set: vec![(path.into(), value.into())], ..Default::default() };
    let last = |results: &Results, path: &str| *results.trace(path).unwrap().values.last().unwrap();
    let mut simulation = model.start(&with("c/d", "2")).unwrap();
    simulation.advance("15 ms").unwrap();
    simulation.set("level", 5.0).unwrap();
    let state = Some(simulation.snapshot().unwrap());

    // The saved run had the first of these too, so the file's later `set` still holds there.
    for (path, value, expected) in
        [("c/d", "2", [40.0, 100.0]), ("c/d", "0", [25.0, 100.0]), ("level", "1", [40.0, 40.0])]
    {
        let options = RunOptions { state: state.clone(), ..with(path, value) };
        let mut restored = model.start(&options).unwrap();
        restored.advance("15 ms").unwrap();
        let first = restored.results().unwrap();
        restored.set("c/x", 7.0).unwrap();
        restored.restore(state.as_ref().unwrap()).unwrap();
        restored.advance("15 ms").unwrap();
        for results in [model.run(&options).unwrap(), first, restored.results().unwrap()] {
            assert_all_close(&[last(&results, "c[1]/x"), last(&results, "c[1]/y")], &expected, 1e-9);
        }
    }
    let variants = nmlcc::grid(&["c/d=2,20".parse().unwrap()]).unwrap();
    let sweep = model.sweep(&variants, &RunOptions { state, ..Default::default() }).unwrap();
    assert_all_close(
        &Vec::from_iter(sweep.variants.into_iter().map(|results| last(&results.unwrap(), "c[0]/x"))),
        &[55.0, 325.0],
        1e-9,
    );
}

#[test]
fn a_channel_that_was_blocked_comes_back_by_a_path_of_the_files() {
    let mut simulation = load_example("LEMS_hh_cell.xml").start(&RunOptions::default()).unwrap();
    let (sodium, both) = ("hhpop[0]/**/sodium/condDensity", "hhpop[0]/**/*ium/condDensity");
    for _ in 0..2 {
        simulation.set(both, 0.0).unwrap();
        simulation.advance("1 ms").unwrap();
        simulation.set("sodium/condDensity", "120 mS_per_cm2").unwrap();
        assert_all_close(&simulation.get(sodium).unwrap(), &[1200.0], 1e-12);
        assert_eq!(simulation.get("hhpop[0]/**/potassium/condDensity").unwrap(), [0.0]);
    }
}

#[test]
fn a_state_is_refused_by_another_model_and_when_it_is_damaged() {
    let mut simulation = start(DECAY);
    simulation.advance("5 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    let refusal = |text: &str, options: RunOptions| {
        load(text).start(&RunOptions { state: Some(saved.clone()), ..options }).unwrap_err().to_string()
    };
    assert!(refusal(&DECAY.replace("10 ms", "11 ms"), RunOptions::default()).contains("from another model"));
    assert!(refusal(DECAY, RunOptions { step: Some(0.5), ..Default::default() }).contains("with a step of 1 ms"));
    let resized = RunOptions { set: vec![("cells/size".into(), "4".into())], ..Default::default() };
    assert!(refusal(DECAY, resized).contains("from another network"));

    let bytes = saved.to_bytes().unwrap();
    for place in 0..bytes.len() {
        let mut damaged = bytes.clone();
        damaged[place] ^= 2;
        assert!(Snapshot::from_bytes(&damaged).is_err() && Snapshot::from_bytes(&bytes[..place]).is_err());
    }
    let later = [b"nmlcc state, format 3", &bytes[21..]].concat();
    assert!(Snapshot::from_bytes(&later).unwrap_err().to_string().contains("of format 3"));
}

#[test]
fn the_command_saves_a_state_and_runs_or_sweeps_from_it() {
    let folder = Folder::new();
    folder.write("decay.eqs", DECAY).write("notes.txt", "mine");
    let run = |flags: &[&str]| folder.nmlcc(&[&["run", "decay.eqs"], flags].concat());
    succeed(&mut run(&[]));
    let whole = folder.read("x.dat");
    assert!(succeed(&mut run(&["--duration=10ms", "--save-state=warm.state"])).contains("wrote warm.state"));
    let first_half = folder.read("x.dat");
    succeed(&mut run(&["--load-state=warm.state", "--output=end.npz"]));
    // Both halves have the row of the saved state.
    assert_eq!(first_half + folder.read("x.dat").split_once('\n').unwrap().1, whole);

    succeed(&mut run(&["--load-state=warm.state", "--sweep=cells/tau=5ms,20ms", "--save-state=end.state"]));
    for (variant, power) in [("0", -3.0_f64), ("1", -1.5)] {
        let table = folder.table(&format!("sweep/{variant}/x.dat"));
        assert_eq!(table.column(0)[0], 0.01);
        assert_close(table.last()[1], power.exp(), 1e-6);
        assert_eq!(Snapshot::load(folder.path(&format!("sweep/{variant}/end.state"))).unwrap().time(), 0.02);
    }
    assert!(fail(&mut run(&["--load-state=warm.state", "--duration=10ms"])).contains("saved at 10 ms"));
    assert!(fail(&mut run(&["--load-state=notes.txt"])).contains("`notes.txt` is no saved state"));
    assert!(fail(&mut run(&["--save-state=notes.txt"])).contains("is not replaced"));
    assert_eq!(folder.read("notes.txt"), "mine");
}

#[test]
fn a_state_of_format_1_still_goes_on_as_the_whole_run() {
    let folder = repository("tests/models/state-format-1");
    let mut model = Model::load(folder.join("network.eqs")).unwrap();
    let whole = model.run(&RunOptions::default()).unwrap();
    let state = Some(Snapshot::load(folder.join("saved.state")).unwrap());
    // With an attribute changed, it cannot come to that state by running from the start again.
    let set = vec![("noise/rate".into(), "400 Hz".into())];
    let end = model.run(&RunOptions { state, set, ..Default::default() }).unwrap();
    assert_eq!(whole.trace_paths().count(), 6);
    for path in whole.trace_paths() {
        assert_all_close(end.trace(path).unwrap().values, &whole.trace(path).unwrap().values[200..], 1e-9);
    }
}
