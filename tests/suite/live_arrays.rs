//! Arrays and lists of spikes that a live simulation is given again and again, on the direct engine.

use nmlcc::{Engine, RunOptions, Simulation, Snapshot};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::live::{PULSES, assert_end_of, load};

const PLASTIC: &str = r#"model Cell { param gain = 1 mV; state v: volt; }
synapse Plastic {
    state w: 1, init = 1;
    d/dt trace: 1 = -trace / 10 ms;
    on_pre { v_post += w * 1 mV; trace += 1; }
}
group source[5] = Times(at = [1 ms, 11 ms]);
group cells[40] = Cell();
connect wires: source -> cells with Plastic(), delay = 1 ms;
record cells.v to "v.dat";
run 20 ms, step = 0.1 ms;"#;

fn start(text: &str, threads: u32) -> Simulation {
    load(text).start(&RunOptions { threads: Some(threads), ..Default::default() }).unwrap()
}

#[track_caller]
fn assert_near(found: &[f64], expected: impl Iterator<Item = f64>) {
    let expected = Vec::from_iter(expected);
    let is_near = found.iter().zip(&expected).all(|(found, expected)| (found - expected).abs() < 1e-12);
    assert!(found.len() == expected.len() && is_near, "{found:?} is not {expected:?}");
}

#[test]
fn weights_and_waiting_traces_take_arrays_on_any_threads() {
    for threads in [1, 2] {
        let mut simulation = start(PLASTIC, threads);
        let receivers = simulation.projection("wires").unwrap().receivers;
        simulation.advance("7 ms").unwrap();
        let saved = simulation.snapshot().unwrap();
        for trial in [1.0, 2.0, 3.0] {
            simulation.restore(&saved).unwrap();
            assert_near(&simulation.get("wires/trace").unwrap(), (0..200).map(|_| (-0.5_f64).exp()));
            let values = Vec::from_iter((0..200).map(|index| trial * f64::from(index)));
            simulation.set("wires/w", &values[..]).unwrap();
            simulation.set("wires/trace", Vec::from_iter(values.iter().map(|value| value / 1e3))).unwrap();
            simulation.advance("10 ms").unwrap();
            assert_eq!(simulation.get("wires/w").unwrap(), values);
            let traces = values.iter().map(|value| value / 1e3 * (-1.0_f64).exp() + (-0.5_f64).exp());
            assert_near(&simulation.get("wires/trace").unwrap(), traces);
            let onto = |cell| values.iter().zip(&receivers).filter(move |(_, receiver)| **receiver == cell);
            let voltages = (0..40).map(|cell| (5.0 + onto(cell).map(|(value, _)| value).sum::<f64>()) / 1e3);
            assert_near(&simulation.get("cells/v").unwrap(), voltages);
        }
    }
}

#[test]
fn paths_that_overlap_see_the_last_value_of_each_parameter() {
    let mut simulation = start(PLASTIC, 1);
    let saved = simulation.snapshot().unwrap();
    for _ in 0..2 {
        simulation.set("cells[2,0]/gain", [0.002, 0.003]).unwrap();
        assert_eq!(simulation.get("cells[0..4]/gain").unwrap(), [0.003, 0.001, 0.002, 0.001]);
        simulation.set("cells[1..3]/gain", 0.004).unwrap();
        assert_eq!(simulation.get("cells[2,0]/gain").unwrap(), [0.004, 0.003]);
        simulation.restore(&saved).unwrap();
        assert_eq!(simulation.get("cells[0..4]/gain").unwrap(), [0.001; 4]);
    }
}

/// Returns [`PULSES`] with other spikes, which it also records.
fn pulses_with(spikes: &str) -> String {
    PULSES.replace("at = [2 ms]", spikes).replace("run 40", "record spikes of source to \"spikes.dat\";\nrun 40")
}

#[test]
fn new_spikes_give_the_run_of_a_file_that_lists_them() {
    let mut whole = load(&pulses_with("at = [2 ms, 2 ms, 9 ms, 5.005 ms, 9 ms], cell = [0, 1, 1, 0, 0]"));
    let whole = whole.run(&RunOptions::default()).unwrap();
    let text = pulses_with("at = [2 ms, 20 ms]");
    let mut simulation = start(&text, 1);
    simulation.advance("4 ms").unwrap();
    let before = simulation.snapshot().unwrap();
    simulation.set_spikes("source", &[9e-3, 5.005e-3, 9e-3], Some(&[1, 0, 0])).unwrap();
    simulation.advance("2 ms").unwrap();
    let after = simulation.snapshot().unwrap().to_bytes().unwrap();
    simulation.advance("34 ms").unwrap();
    assert_end_of(&whole, &simulation.results().unwrap(), 0.0);

    assert!(before.to_bytes().unwrap().starts_with(b"nmlcc state, format 1\n"));
    assert!(after.starts_with(b"nmlcc state, format 2\n"));
    let mut other = start(&text, 2);
    other.restore(&Snapshot::from_bytes(&after).unwrap()).unwrap();
    other.advance("34 ms").unwrap();
    assert_end_of(&whole, &other.results().unwrap(), 0.006);

    simulation.restore(&before).unwrap();
    simulation.advance("36 ms").unwrap();
    assert_eq!(simulation.results().unwrap().spike_times("source[1]").unwrap(), [0.02]);
}

#[test]
fn new_spikes_last_through_new_plans_and_leave_other_groups_alone() {
    let text = pulses_with("at = []")
        .replace("record spikes of source", "group other = Times(at = [30 ms]);\nrecord spikes of source, other");
    let mut simulation = start(&text, 1);
    simulation.advance("1 ms").unwrap();
    simulation.set_spikes("source", &[simulation.time(), 0.02], None).unwrap();
    simulation.advance("9 ms").unwrap();
    // The first needs a repetition of the run, and the second only new kernels.
    assert!(simulation.get("wires/i").unwrap().iter().all(|&current| current > 0.0));
    simulation.set("wires/tau", "0.5 ms").unwrap();
    simulation.advance("30 ms").unwrap();
    let results = simulation.results().unwrap();
    assert_eq!(results.spike_times("source[0]").unwrap(), [0.00101, 0.02]);
    assert_eq!(results.spike_times("other[0]").unwrap(), [0.03]);
    let charges = simulation.get("counters/charge").unwrap();
    assert!((charges[1] / 8e-12 - 1.0).abs() < 0.02, "{charges:?}");
}

#[test]
fn spikes_that_cannot_be_sent_are_refused() {
    let mut simulation = start(PULSES, 1);
    simulation.advance("1 ms").unwrap();
    let mut refusal = |name, times: &[f64], cells| simulation.set_spikes(name, times, cells).unwrap_err().to_string();
    assert!(refusal("sauce", &[], None).contains("no population `sauce`"));
    assert!(refusal("counters", &[], None).contains("no plain lists"));
    assert!(refusal("source", &[0.0009], None).contains("the present is 0.001"));
    assert!(refusal("source", &[f64::INFINITY], None).contains("cannot spike at"));
    assert!(refusal("source", &[1.0], Some(&[2])).contains("has no cell 2"));
    assert!(refusal("source", &[1.0], Some(&[0, 1])).contains("and 2 cells"));
}

#[test]
fn new_spikes_are_refused_on_arbor() {
    let options = RunOptions { engine: Engine::Arbor, python: Some(python().into()), ..Default::default() };
    let error = load(PULSES).start(&options).unwrap().set_spikes("source", &[0.001], None).unwrap_err();
    assert!(error.to_string().contains("only the direct engine"), "{error}");
}
