//! Seeds and rates in a live simulation, on both engines.

use nmlcc::{Engine, Model, Results, RunOptions, Simulation, Snapshot};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::live::{assert_end_of, load};

/// Each state adds up one kind of random numbers. In 10 ms, each gains a variance of 1.
const WALKS: &str = r#"model Walker {
    param sigma = 1;
    d/dt diffused: 1 = sigma * xi / sqrt(10 ms);
    state heard: 1;
    state injected: 1;
}
synapse Count { on_pre { heard_post += 1; } }
group walkers[400] = Walker();
group noise[400] = Poisson(rate = 100 Hz);
connect wires: noise -> walkers with Count(), if i == j;
inject drive: PoissonInput(target = injected, count = 10, rate = 10 Hz, weight = 1) into walkers;
record walkers[0..20].diffused, walkers[0..20].heard, walkers[0..20].injected to "walks.dat";
run 20 ms, step = 0.1 ms;"#;
const STATES: [&str; 3] = ["walkers/diffused", "walkers/heard", "walkers/injected"];

/// Runs a test on the direct engine and on Arbor.
macro_rules! on_both_engines {
    ($($test:ident),* $(,)?) => {
        mod directly {
            $(#[test] fn $test() { super::$test(nmlcc::RunOptions::default()) })*
        }
        mod on_arbor {
            $(#[test] fn $test() { super::$test(super::arbor_options()) })*
        }
    };
}

on_both_engines!(
    each_seed_gives_an_independent_trial,
    a_run_from_a_state_continues_only_with_its_seed,
    reseeding_lasts_through_snapshots_and_new_plans,
    noise_that_is_switched_on_follows_the_new_seed,
    a_generator_of_neuroml_draws_new_intervals,
    a_new_rate_holds_from_the_next_step,
    a_new_rate_holds_from_a_loaded_state,
    rates_can_be_read_and_given_to_single_cells,
    the_rate_of_a_poisson_input_can_start_from_0,
);

fn arbor_options() -> RunOptions {
    RunOptions { engine: Engine::Arbor, python: Some(python().into()), threads: Some(1), ..Default::default() }
}

/// Goes on for 10 ms, and returns what each of [`STATES`] has gained in each cell.
fn gains(simulation: &mut Simulation) -> [Vec<f64>; 3] {
    let before = STATES.map(|path| simulation.get(path).unwrap());
    simulation.advance("10 ms").unwrap();
    let after = STATES.map(|path| simulation.get(path).unwrap());
    [0, 1, 2].map(|state| after[state].iter().zip(&before[state]).map(|(after, before)| after - before).collect())
}

fn trial(simulation: &mut Simulation, saved: &Snapshot, seed: u64) -> [Vec<f64>; 3] {
    simulation.restore(saved).unwrap();
    simulation.reseed(seed).unwrap();
    gains(simulation)
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn covariance(a: &[f64], b: &[f64]) -> f64 {
    mean(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a * b))) - mean(a) * mean(b)
}

/// Checks that some gains have a variance of 1, and none in common with others. The bounds are four standard errors.
#[track_caller]
fn assert_independent(gains: &[Vec<f64>], others: &[Vec<f64>]) {
    for ((gains, others), path) in gains.iter().zip(others).zip(STATES) {
        let (variance, shared) = (covariance(gains, gains), covariance(gains, others));
        assert!((variance - 1.0).abs() < 0.35 && shared.abs() < 0.2, "{path}: {variance}, {shared}");
    }
}

fn each_seed_gives_an_independent_trial(options: RunOptions) {
    let model = load(WALKS);
    let mut simulation = model.start(&options).unwrap();
    let warm_up = gains(&mut simulation);
    let saved = simulation.snapshot().unwrap();
    let continued = gains(&mut simulation);
    let [first, second, first_again] = [0, 1, 0].map(|seed| trial(&mut simulation, &saved, seed));
    assert_eq!(first, first_again);
    for others in [&warm_up, &continued, &second] {
        assert_independent(&first, others);
    }

    let mut with_seed = model.start(&RunOptions { seed: Some(77), ..options }).unwrap();
    let from_time_0 = gains(&mut with_seed);
    with_seed.restore(&saved).unwrap();
    let restored = gains(&mut with_seed);
    for others in [&warm_up, &continued, &from_time_0, &first] {
        assert_independent(&restored, others);
    }
}

fn a_run_from_a_state_continues_only_with_its_seed(options: RunOptions) {
    let mut model = load(WALKS);
    let mut simulation = model.start(&RunOptions { seed: Some(3), ..options.clone() }).unwrap();
    simulation.advance("10 ms").unwrap();
    let state = Some(simulation.snapshot().unwrap());
    let mut run = |seed, state| model.run(&RunOptions { seed: Some(seed), state, ..options.clone() }).unwrap();
    let whole = run(3, None);
    assert_end_of(&whole, &run(3, state.clone()), 0.01);
    let last = |results: &Results| *results.trace("walkers[0]/diffused").unwrap().values.last().unwrap();
    let [first, second] = [4, 5].map(|seed| last(&run(seed, state.clone())));
    assert!(first != second && first != last(&whole));
}

#[test]
fn a_random_network_is_kept_by_reseed_and_its_refusal_says_so() {
    let mut model = load(&WALKS.replace("if i == j", "probability = 0.01"));
    let mut simulation = model.start(&RunOptions::default()).unwrap();
    let saved = simulation.snapshot().unwrap();
    let senders = simulation.projection("wires").unwrap().senders;
    simulation.reseed(9).unwrap();
    assert_eq!(simulation.projection("wires").unwrap().senders, senders);
    let error = model.run(&RunOptions { seed: Some(9), state: Some(saved), ..Default::default() }).unwrap_err();
    assert!(error.to_string().contains("`reseed`"), "{error}");
}

fn reseeding_lasts_through_snapshots_and_new_plans(options: RunOptions) {
    let model = load(
        r#"model Sum { param gain = 1; d/dt charge: coulomb = gain * input + 1 pC * xi / sqrt(1 ms); }
        synapse Pulse { d/dt i: ampere = -i / 5 ms; on_pre { i += 1 nA; } }
        group noise[5] = Poisson(rate = 500 Hz);
        group sums[1] = Sum();
        connect wires: noise -> sums with Pulse(), delay = 1 ms;
        record sums.charge to "charge.dat";
        run 20 ms, step = 0.1 ms;"#,
    );
    let mut simulation = model.start(&options).unwrap();
    simulation.advance("5 ms").unwrap();
    simulation.reseed(4).unwrap();
    simulation.advance("2 ms").unwrap();
    simulation.set("noise/rate", "900 Hz").unwrap();
    simulation.advance("3 ms").unwrap();
    let saved = Snapshot::from_bytes(&simulation.snapshot().unwrap().to_bytes().unwrap()).unwrap();
    let finish = |simulation: &mut Simulation| {
        simulation.reseed(5).unwrap();
        simulation.advance("10 ms").unwrap();
        simulation.get("sums/charge").unwrap()[0] * 1e12
    };
    let expected = finish(&mut simulation);

    let mut other = model.start(&RunOptions { state: Some(saved.clone()), ..options }).unwrap();
    assert_eq!(finish(&mut other), expected);
    // The first takes a new plan, and the second also repeats the run so far.
    for (path, value) in [("sums/gain", Some(1.0)), ("wires/i", None)] {
        simulation.restore(&saved).unwrap();
        match value {
            Some(value) => simulation.set(path, value).unwrap(),
            None => drop(simulation.get(path).unwrap()),
        }
        assert_all_close(&[finish(&mut simulation)], &[expected], 1e-9);
    }
}

/// With no noise, the first plan has no generator for it.
fn noise_that_is_switched_on_follows_the_new_seed(options: RunOptions) {
    let mut simulation = load(&WALKS.replace("sigma = 1", "sigma = 0")).start(&options).unwrap();
    gains(&mut simulation);
    let saved = simulation.snapshot().unwrap();
    let [first, second, first_again] = [1, 2, 1].map(|seed| {
        simulation.restore(&saved).unwrap();
        simulation.reseed(seed).unwrap();
        simulation.set("walkers/sigma", 1.0).unwrap();
        gains(&mut simulation)
    });
    assert_eq!(first, first_again);
    assert_independent(&first, &second);
}

fn a_generator_of_neuroml_draws_new_intervals(options: RunOptions) {
    let text = r#"<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="sources">
        <spikeGeneratorPoisson id="Poisson" averageRate="500Hz"/>
        <network id="net"><population id="noise" component="Poisson" size="1"/></network>
    </neuroml>"#;
    let options = RunOptions { duration: Some(50.0), step: Some(0.025), ..options };
    let mut simulation = Model::from_text("sources.nml", text).unwrap().start(&options).unwrap();
    simulation.advance("10 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    let [first, second, first_again] = [1, 2, 1].map(|seed| {
        simulation.restore(&saved).unwrap();
        simulation.reseed(seed).unwrap();
        simulation.advance("40 ms").unwrap();
        simulation.results().unwrap().spike_times("noise[0]").unwrap().to_vec()
    });
    assert_eq!(first, first_again);
    assert!(first[0] == second[0] && first[1] != second[1]);
}

fn generators(rate: &str) -> Model {
    load(&format!(
        r#"model Counter {{ state count: 1; }}
        synapse Count {{ on_pre {{ count_post += 1; }} }}
        group noise[400] = Poisson(rate = {rate});
        group clock[2] = Regular(rate = {rate});
        group steady[3] = Poisson(rate = 200 Hz);
        group counter[1] = Counter();
        connect noise -> counter with Count();
        connect steady -> counter with Count(), delay = 2 ms;
        record counter.count to "count.dat";
        record spikes of noise, clock to "spikes.dat";
        run 80 ms, step = 0.1 ms;"#
    ))
}

/// Checks the 50 ms that follow a change at 30 ms to a rate in Hz. `ticks` are the regular spikes in ms.
#[track_caller]
fn assert_rate_after_change(results: &Results, rate: f64, ticks: &[f64]) {
    let later = |path: &str| {
        Vec::from_iter(results.spike_times(path).unwrap().iter().map(|time| 1e3 * time).filter(|time| *time > 30.05))
    };
    let count = (0..400).map(|cell| later(&format!("noise[{cell}]")).len()).sum::<usize>() as f64;
    let expected = 400.0 * 0.05 * rate;
    assert!((count - expected).abs() <= 4.0 * expected.sqrt(), "{count} spikes at {rate} Hz");
    let times = later("clock[1]");
    assert!(times.len() == ticks.len() && times.iter().zip(ticks).all(|(a, b)| (a - b).abs() < 0.11), "{times:?}");
}

/// Each has the first rate, the second one in Hz, and the regular spikes that follow the change.
const CHANGES: [(&str, f64, &[f64]); 3] =
    [("10 Hz", 50.0, &[44.0, 64.0]), ("0 Hz", 50.0, &[50.0, 70.0]), ("50 Hz", 0.0, &[])];

fn a_new_rate_holds_from_the_next_step(options: RunOptions) {
    for (first, second, ticks) in CHANGES {
        let mut model = generators(first);
        let mut simulation = model.start(&options).unwrap();
        simulation.advance("30 ms").unwrap();
        let untouched = model.run(&RunOptions { duration: Some(30.0), ..options.clone() }).unwrap();
        assert_end_of(&untouched, &simulation.results().unwrap(), 0.0);
        simulation.set("noise/rate", format!("{second} Hz")).unwrap();
        simulation.set("clock/rate", second).unwrap();
        simulation.advance("50 ms").unwrap();
        assert_rate_after_change(&simulation.results().unwrap(), second, ticks);
    }
}

#[test]
fn a_generator_that_cannot_keep_up_owes_no_spikes_at_a_new_rate() {
    let mut simulation = generators("25025 Hz").start(&RunOptions::default()).unwrap();
    simulation.advance("30 ms").unwrap();
    for path in ["noise/rate", "clock/rate"] {
        simulation.set(path, "50 Hz").unwrap();
    }
    simulation.advance("50 ms").unwrap();
    assert_rate_after_change(&simulation.results().unwrap(), 50.0, &[35.0, 55.0, 75.0]);
}

fn a_new_rate_holds_from_a_loaded_state(options: RunOptions) {
    for (first, second, ticks) in CHANGES {
        let mut model = generators(first);
        let mut simulation = model.start(&options).unwrap();
        simulation.advance("30 ms").unwrap();
        let state = Some(simulation.snapshot().unwrap());
        let set = ["noise/rate", "clock/rate"].map(|path| (path.into(), format!("{second} Hz"))).into();
        assert_rate_after_change(&model.run(&RunOptions { state, set, ..options.clone() }).unwrap(), second, ticks);
    }
}

fn rates_can_be_read_and_given_to_single_cells(options: RunOptions) {
    let mut simulation = generators("0 Hz").start(&options).unwrap();
    assert_eq!(
        [simulation.get("clock/rate").unwrap(), simulation.get("steady[0..2]/rate").unwrap()],
        [[0.0; 2], [200.0; 2]]
    );
    assert!(simulation.set("clock/rate", -1.0).unwrap_err().to_string().contains("below 0"));
    let saved = simulation.snapshot().unwrap();
    simulation.set("noise[1..3]/rate", vec![0.0, 1000.0]).unwrap();
    // The second clock rests for 20 ms, halfway to its first spike.
    for rates in [[40.0, 25.0], [40.0, 0.0], [0.0, 25.0]] {
        simulation.set("clock/rate", rates.to_vec()).unwrap();
        assert_eq!(simulation.get("clock/rate").unwrap(), rates);
        simulation.advance("20 ms").unwrap();
    }
    simulation.advance("10 ms").unwrap();
    let results = simulation.results().unwrap();
    let times = |path| results.spike_times(path).unwrap();
    assert_all_close(&[times("clock[0]"), times("clock[1]")].concat(), &[0.025, 0.06], 1e-6);
    assert!(times("noise[1]").is_empty() && times("noise[3]").is_empty());
    assert!((37..103).contains(&times("noise[2]").len()));
    simulation.restore(&saved).unwrap();
    assert_eq!(simulation.get("noise[2]/rate").unwrap(), [0.0]);
}

fn the_rate_of_a_poisson_input_can_start_from_0(options: RunOptions) {
    let mut simulation = load(&WALKS.replace("rate = 10 Hz", "rate = 0 Hz")).start(&options).unwrap();
    for rate in [0.0, 40.0, 0.0] {
        simulation.advance("1 ms").unwrap();
        simulation.set("drive/rate", rate).unwrap();
        assert_eq!(simulation.get("drive[0]/rate").unwrap(), [rate]);
        let ([.., injected], expected) = (gains(&mut simulation), 10.0 * rate * 0.01);
        assert!((mean(&injected) - expected).abs() <= 4.0 * (expected / 400.0).sqrt(), "{}", mean(&injected));
    }
}
