//! The stimuli that a caller adds, on passive cells, against closed forms.

use std::f64::consts::TAU;

use nmlcc::{Engine, ErrorKind, Model, Results, RunOptions, Stimulus};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// Both the sphere `cell` and the point cell `point` have this resistance in Ω, and a time constant of 10 ms.
const RESISTANCE: f64 = 1.0 / SPHERE_AREA;
const TIME_CONSTANT: f64 = 0.01;
const REST: f64 = -0.065;
const STEP: f64 = 1e-5;

fn passive() -> Model {
    let (capacitance, leak) = (TIME_CONSTANT / RESISTANCE, 1.0 / RESISTANCE);
    let point = format!(
        r#"<iafCell id="point" leakReversal="-65mV" thresh="9V" reset="0V" C="{capacitance}F" leakConductance="{leak}S"/>
<iafTauCell id="closed" leakReversal="-65mV" thresh="9V" reset="0V" tau="10ms"/>
<izhikevichCell id="bare" v0="-70mV" thresh="30mV" a="0.02" b="0.2" c="-65" d="6"/>"#
    );
    Model::from_text("passive.nml", format!("<neuroml>{LEAK_CHANNEL}{}{point}</neuroml>", sphere(LEAK, ""))).unwrap()
}

pub fn alone_with(cell: &str, stimulus: &str, duration: f64) -> RunOptions {
    RunOptions {
        cell: Some(cell.into()),
        stimuli: vec![stimulus.parse().unwrap()],
        duration: Some(duration),
        step: Some(1e3 * STEP),
        ..RunOptions::default()
    }
}

pub fn values(results: &Results, path: &str) -> Vec<f64> {
    results.trace(path).unwrap().values.to_vec()
}

/// Checks the departure of both cells from rest, within a share of its greatest.
#[track_caller]
fn assert_response(stimulus: Stimulus, share: f64, expected: impl Fn(f64) -> f64) {
    let expected = Vec::from_iter((0..=4000).map(|row| expected(f64::from(row) * STEP)));
    let allowed = share * expected.iter().fold(0.0, |greatest: f64, value| greatest.max(value.abs()));
    for cell in ["cell", "point"] {
        let options = RunOptions { stimuli: vec![stimulus.clone()], ..alone_with(cell, "step amplitude=0", 40.0) };
        let found = values(&passive().run(&options).unwrap(), &format!("{cell}[0]/v"));
        let worst = found.iter().zip(&expected).fold(0.0, |worst: f64, (v, x)| worst.max((v - REST - x).abs()));
        assert!(found.len() == expected.len() && worst <= allowed, "{cell} is off by {worst} V under {stimulus}");
    }
}

/// Returns the response to a step of 1 pA at a time in seconds after its start.
fn after_step(age: f64) -> f64 {
    1e-12 * RESISTANCE * (1.0 - (-age.max(0.0) / TIME_CONSTANT).exp())
}

#[test]
fn each_current_gives_its_closed_form() {
    let parsed = |text: &str| text.parse::<Stimulus>().unwrap();
    let pulse = |time| 20.0 * (after_step(time - 0.005) - after_step(time - 0.025));
    assert_response(parsed("step amplitude=20 pA delay=5ms duration=20ms"), 1e-3, pulse);
    assert_response(parsed("ramp finish=40pA"), 1e-3, |time| {
        1e3 * (1e-12 * RESISTANCE * time - TIME_CONSTANT * after_step(time))
    });
    assert_response(parsed("chirp amplitude=10pA start=50Hz finish=50Hz"), 2e-3, |time| {
        let (angle, lag) = (TAU * 50.0 * time, TAU * 50.0 * TIME_CONSTANT);
        1e-11 * RESISTANCE * (angle.sin() - lag * angle.cos() + lag * (-time / TIME_CONSTANT).exp()) / (1.0 + lag * lag)
    });
    let waveform = parsed("waveform scale=10pA interval=10ms delay=5ms").with_samples(&[1.0, -2.0][..]);
    assert_response(waveform, 1e-3, |time| {
        10.0 * (after_step(time - 0.005) - 3.0 * after_step(time - 0.015) + 2.0 * after_step(time - 0.025))
    });
}

#[test]
fn a_small_synapse_gives_the_sum_of_two_filtered_exponentials() {
    let stimulus = "synapses count=4 weight=0.5 conductance=0.5pS rise=1ms decay=4ms times=3ms delay=2ms";
    assert_response(stimulus.parse().unwrap(), 5e-3, |time| {
        let age = (time - 0.005).max(0.0);
        let filtered = |tau: f64| tau / (tau - TIME_CONSTANT) * ((-age / tau).exp() - (-age / TIME_CONSTANT).exp());
        let peak = 4.0_f64.powf(-1.0 / 3.0) - 4.0_f64.powf(-4.0 / 3.0);
        1e-12 * -REST * RESISTANCE * (filtered(0.004) - filtered(0.001)) / peak
    });
}

#[test]
fn a_clamp_holds_at_a_long_step_and_records_the_charge_and_the_leak() {
    for (cell, engine) in [("cell", Engine::Direct), ("point", Engine::Direct), ("point", Engine::Arbor)] {
        let clamp = "clamp levels=-65mV,-15mV durations=1ms,2ms resistance=10kohm";
        let options =
            RunOptions { step: Some(0.1), engine, python: Some(python().into()), ..alone_with(cell, clamp, 4.0) };
        let results = passive().run(&options).unwrap();
        let [voltage, current] = ["v", "stimulus/i"].map(|name| values(&results, &format!("{cell}[0]/{name}")));
        let leak = 0.05 / (RESISTANCE + 1e4);
        assert_close(current[29], leak, 1e-6);
        assert_close(voltage[29] - REST, leak * RESISTANCE, 1e-9);
        // Euler's step takes the leak at its start, and so has none in the first step of a level.
        let steps_of_leak = if cell == "point" { 19.0 } else { 20.0 };
        let charge = 1e-4 * (current[11..=30].iter().sum::<f64>() - steps_of_leak * leak);
        assert_close(charge, 0.05 * TIME_CONSTANT / RESISTANCE, 1e-3);
        assert_eq!(current[31..], [0.0; 10]);
    }
}

#[test]
fn a_clamp_reaches_its_level_in_one_step_with_any_method() {
    for method in ["auto", "exact", "exponential_euler", "rk4", "rk45", "implicit"] {
        let mut options = alone_with("point", "clamp level=-15mV resistance=1kohm", 1.0);
        options.numerics.method = Some(method.parse().unwrap());
        let current = values(&passive().run(&options).unwrap(), "point[0]/stimulus/i");
        assert_close(current[1] * STEP, 0.05 * TIME_CONSTANT / RESISTANCE, 5e-3);
        assert_close(current[5], 0.05 / RESISTANCE, 1e-3);
    }
}

#[test]
fn noise_has_its_mean_deviation_and_correlation_and_follows_its_seed() {
    let noise = "noise mean=10pA deviation=5pA tau=0.5ms";
    let record = vec!["point[*]/stimulus/i".into()];
    let options = RunOptions { copies: Some(2), record, step: Some(0.25), ..alone_with("point", noise, 2e4) };
    let seeds = ["0", "1", "0"].map(|seed| vec![("stimulus/seed".into(), seed.into())]);
    let swept = passive().sweep(&seeds, &options).unwrap();
    let current =
        |variant: usize, cell| values(swept.variants[variant].as_ref().unwrap(), &format!("point[{cell}]/stimulus/i"));
    let first = current(0, 0);
    let (mean, variance) = mean_and_variance(&first);
    assert_close(mean, 10e-12, 0.02);
    assert_close(variance.sqrt(), 5e-12, 0.02);
    let correlation = |other: &[f64]| {
        first.iter().zip(other).map(|(a, b)| (a - mean) * (b - mean)).sum::<f64>() / (variance * other.len() as f64)
    };
    assert_close(correlation(&first[2..]), (-1.0_f64).exp(), 0.05);
    assert!(correlation(&current(0, 1)).abs() < 0.03 && correlation(&current(1, 0)).abs() < 0.03);
    assert!(first == current(2, 0) && first == values(&passive().run(&options).unwrap(), "point[0]/stimulus/i"));
}

#[test]
fn poisson_spikes_have_their_rate_and_keep_to_their_time() {
    let text = "model Counter { state n: 1; } synapse Add { on_pre { n_post += weight; } }";
    let synapses = "synapses synapse=Add count=200 rate=500Hz weight=2 delay=10ms duration=100ms";
    let options = RunOptions { record: vec!["Counter[0]/n".into()], ..alone_with("Counter", synapses, 120.0) };
    let count = values(&Model::from_text("counter.eqs", text).unwrap().run(&options).unwrap(), "Counter[0]/n");
    assert_eq!((count[1000], count[11_010]), (0.0, count[12_000]));
    assert_close(count[12_000], 2.0 * 200.0 * 500.0 * 0.1, 0.04);
}

#[test]
fn a_cell_with_another_input_or_none_takes_a_stimulus_in_its_dimension() {
    let last = |cell, stimulus| {
        let results = passive().run(&alone_with(cell, stimulus, 400.0)).unwrap();
        values(&results, &format!("{cell}[0]/v"))[40_000]
    };
    assert_close(last("closed", "step amplitude=10mV into=leakReversal"), -0.055, 1e-9);
    assert_close(last("closed", "noise mean=1mV/ms deviation=0 into=v"), -0.055, 1e-9);
    assert_close(last("closed", "clamp level=-20mV"), -0.02, 1e-6);
    // At rest, 0.04 v² + 4.8 v + 140 + I = 0.
    assert_close(last("bare", "step amplitude=-5"), -0.075, 1e-4);
    assert_close(last("bare", "clamp level=-50mV"), -0.05, 1e-6);
}

#[test]
fn a_stimulus_into_a_derivative_waits_for_a_refractory_period() {
    let text = "model Climb { d/dt v: volt = 1 mV / ms, unless refractory;
        spike when v > 9.995 mV, refractory = 5 ms { v = 0; } }";
    let options = alone_with("Climb", "step amplitude=1V/s into=v", 29.0);
    let results = Model::from_text("climb.eqs", text).unwrap().run(&options).unwrap();
    assert_all_close(results.spike_times("Climb[0]").unwrap(), &[0.005, 0.015, 0.025], 3e-3);
}

#[test]
fn numbers_are_set_in_a_live_simulation_and_swept() {
    let at_end = |amplitude: f64| REST + amplitude * after_step(1.0);
    for (cell, stimulus, key) in [
        ("cell", "step amplitude=0", "amplitude"),
        ("point", "noise deviation=0", "mean"),
        ("cell", "chirp amplitude=0 finish=1Hz", "offset"),
    ] {
        let options = RunOptions { copies: Some(2), ..alone_with(cell, stimulus, 400.0) };
        let mut simulation = passive().start(&options).unwrap();
        simulation.set(&format!("stimulus/{key}"), "10 pA").unwrap();
        simulation.advance("200 ms").unwrap();
        simulation.set(&format!("{cell}[1]/stimulus/{key}"), "-20 pA").unwrap();
        simulation.advance("200 ms").unwrap();
        assert_all_close(&simulation.get(&format!("{cell}[*]/v")).unwrap(), &[at_end(10.0), at_end(-20.0)], 1e-6);

        let variants = ["10pA", "-20pA"].map(|value| vec![(format!("stimulus/{key}"), value.into())]);
        let swept = passive().sweep(&variants, &options).unwrap().variants;
        let found =
            Vec::from_iter(swept.iter().map(|run| values(run.as_ref().unwrap(), &format!("{cell}[0]/v"))[40_000]));
        assert_all_close(&found, &[at_end(10.0), at_end(-20.0)], 1e-6);
    }
}

#[test]
fn a_waveform_moves_with_its_delay_in_a_live_simulation() {
    let waveform = "waveform scale=1pA interval=200ms".parse::<Stimulus>().unwrap().with_samples(&[10.0, 20.0][..]);
    let options =
        RunOptions { stimuli: vec![waveform], step: Some(0.1), ..alone_with("point", "step amplitude=0", 500.0) };
    let mut simulation = passive().start(&options).unwrap();
    simulation.advance("250 ms").unwrap();
    simulation.set("stimulus/delay", "240 ms").unwrap();
    simulation.advance("180 ms").unwrap();
    assert_close(simulation.get("point[0]/v").unwrap()[0] - REST, 10.0 * after_step(1.0), 1e-6);
}

#[test]
fn quick_a_stimulus_that_cannot_do_what_it_says_gets_a_warning() {
    let folder = Folder::new();
    let simulation = Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), &alone("")].concat(), 10.0, 0.1);
    folder.write("LEMS.xml", simulation.lems()).write("late.csv", "t,first sweep\n20,1\n21,2\n");
    let said = |stimuli: &str| {
        let options = stimuli.split('+').map(|stimulus| format!("--stimulus={stimulus}"));
        let output = folder.nmlcc(&["paths", "LEMS.xml"]).args(options).output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
        stderr(&output)
    };
    for (stimuli, words) in [
        ("step amplitude=1nA duration=0.04ms", "shorter than the step of 0.1 ms"),
        ("synapses times=6ms delay=5ms", "all come after the run"),
        ("waveform file=late.csv time_unit=ms scale=1pA column='first sweep'", "reach from 20 to 21 ms"),
        ("waveform file=late.csv time_unit=us scale=1pA", "only one of more than 10 samples"),
        ("clamp level=-70mV+clamp level=0mV delay=5ms", "two clamps hold one compartment"),
    ] {
        assert!(said(stimuli).contains(words), "{stimuli}: {}", said(stimuli));
    }
    let sound = "step amplitude=1nA duration=0.1ms+synapses times=4ms,60ms+clamp level=-70mV duration=5ms+clamp level=0mV delay=5ms";
    assert_eq!(said(sound), "");
}

#[test]
fn a_mistake_is_pointed_at_in_the_text() {
    for (text, column, words) in [
        ("stop amplitude=1nA", 1, "did you mean `step`"),
        ("sine amplitude=1nA", 1, "start=8Hz finish=8Hz"),
        ("step 1nA", 6, "for example: step amplitude="),
        ("step amplitude=1nA,delay=1ms", 16, "only spaces"),
        ("step amplitude=1nA, delay=1ms", 16, "only spaces"),
        ("step amplitude='1 mV'", 17, "current is expected"),
        ("step amplitud=1nA", 6, "did you mean `amplitude`"),
        ("step delay=1ms", 1, "needs `amplitude`"),
        ("step amplitude=1nA amplitude=2nA", 20, "given twice"),
        ("step amplitude=1nA id=a/b", 23, "an id is"),
        ("clamp levels=1mV,,2mV", 18, "a gap"),
        ("clamp levels=1mV durations=1ms,2ms", 28, "one for each level"),
        ("step amplitude=1mV", 16, "current is expected"),
        ("step amplitude=1nA delay=-1ms", 26, "below 0"),
        ("step amplitude=1nA group=apical", 26, "is a point cell"),
        ("chirp amplitude=1nA finish=90kHz", 28, "shorter than two steps"),
        ("synapses count=2", 1, "`rate` or `times`"),
        ("synapses count=1e7 rate=1Hz", 16, "may make"),
        ("synapses rate=1Hz rise=9ms", 24, "below `decay`"),
        ("waveform file=absent.csv scale=1nA interval=1ms", 15, "cannot read"),
    ] {
        let run = |stimulus| {
            passive().run(&RunOptions { stimuli: vec![stimulus], ..alone_with("point", "step amplitude=0", 1.0) })
        };
        let error = text.parse().and_then(run).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Model);
        let shown = error.to_string();
        assert!(shown.contains(&format!("--stimulus:1:{column}\n")) && shown.contains(words), "{shown}");
    }
}

#[test]
fn a_live_simulation_starts_with_silenced_generators() {
    let text = r#"model M { state n: 1; } synapse Count { on_pre { n_post += 1; } } group cell = M();
        group noise[2] = Poisson(rate = 2 kHz); group ticks = Regular(rate = 1 kHz);
        connect noise -> cell with Count(); connect ticks -> cell with Count();
        record cell.n to "n.dat"; run 10 ms;"#;
    let count = |no_inputs| {
        let options = nmlcc::RunOptions { no_inputs, ..Default::default() };
        let mut simulation = nmlcc::Model::from_text("m.eqs", text).unwrap().start(&options).unwrap();
        simulation.advance("5 ms").unwrap();
        let saved = simulation.snapshot().unwrap();
        simulation.restore(&saved).unwrap();
        simulation.advance("5 ms").unwrap();
        simulation.get("cell/n").unwrap()[0]
    };
    assert!(count(false) > 9.0);
    assert_eq!(count(true), 0.0);
}
