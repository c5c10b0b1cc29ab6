//! Synapses whose work is divided among their senders and receivers, against closed forms and against whole ones.

use nmlcc::RunOptions;
use pretty_assertions::assert_eq;

use crate::equation_networks::results;
use crate::harness::*;
use crate::live::{assert_end_of, load};

/// Twelve cells spike at their own rates, and each has a synapse from all of them.
const PLASTIC: &str = r#"model Cell {
    param drive = 2;
    d/dt g: 1 = -g / 2 ms;
    d/dt v: 1 = (drive + g - v) / 2 ms;
    spike when v > 1 { v = 0; }
}
synapse Plastic {
    param tau = 5 ms;
    state w: 1, init = weight;
    d/dt before: 1 = -before / tau;
    d/dt after: 1 = -after / 4 ms;
    on_pre { g_post += 0.01 * w; w -= 0.02 * after; before += 1; }
    on_post { w += 0.02 * before; after += 1; }
}
group cells[12] = Cell(drive = 1.5 + 0.13 * i);
connect wires: cells -> cells with Plastic(), weight = 1 + 0.3 * sin(i + 2 * j);
record cells.v to "x.dat";
run 20 ms, method = euler;"#;

/// Returns what `-v` says of the synapses in a run of some equations.
fn savings(text: &str) -> Vec<String> {
    let output = Folder::new().write("model.eqs", text).nmlcc(&["-v", "run", "model.eqs"]).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    let lines = stderr(&output);
    lines.lines().filter_map(|line| Some(line.split_once("synapses of ")?.1.split_once(": ")?.1.to_owned())).collect()
}

#[test]
fn each_trace_is_kept_on_its_side_and_verbose_output_says_so() {
    assert_eq!(
        savings(PLASTIC),
        [
            "it keeps `before` once for each of 12 senders and delays, in each step, since the spikes of its receivers \
             read `before`",
            "it keeps `after` once for each receiver",
            "it keeps `w` for each synapse, and only at events",
        ]
    );
    assert_eq!(
        savings(&PLASTIC.replace("Plastic(), weight", "Plastic(), delay = 0.1 ms * j, weight")),
        [
            "nothing is kept for each sender, since few of them have a sender and a delay in common",
            "it keeps `after` once for each receiver",
            "it keeps `w`, `before` for each synapse, and only at events",
        ]
    );
    let recorded = PLASTIC.replace("run 20", r#"record wires.before to "before.dat"; run 20"#);
    assert_eq!(savings(&recorded), ["each is worked out whole, since all of them are recorded, or set one by one"]);
    results(PLASTIC, &[]).assert_like(&results(&recorded, &[]), 1e-9);
}

#[test]
fn a_state_that_waits_for_an_event_has_taken_the_steps_of_its_method() {
    // The second state is so fast that Euler's step overshoots.
    let text = r#"model Probe { state slow: 1; state fast: 1; }
        synapse Trace {
            d/dt slow: 1 = (3 - slow) / 2 ms, init = 1;
            d/dt fast: 1 = -fast / 0.0625 ms, init = 1;
            on_pre { slow_post += slow; fast_post += fast; slow = 0; fast = 0; }
        }
        group source = Times(at = [0.5 ms]);
        group probe = Probe();
        connect source -> probe with Trace(), delay = 0.2 ms;
        record probe.slow, probe.fast to "x.dat", at end;
        run 1 ms, method = METHOD;"#;
    type FactorOfStep = fn(f64) -> f64;
    let factors: [(&str, FactorOfStep); 5] = [
        ("euler", |z| 1.0 - z),
        ("cnexp", |z| (1.0 - z / 2.0) / (1.0 + z / 2.0)),
        ("implicit", |z| 1.0 / (1.0 + z)),
        ("rk4", |z| 1.0 - z + z.powi(2) / 2.0 - z.powi(3) / 6.0 + z.powi(4) / 24.0),
        ("exponential_euler", |z| (-z).exp()),
    ];
    for (method, factor) in factors {
        let text = text.replace("METHOD", method);
        assert_eq!(savings(&text)[1], "it keeps `slow`, `fast` for each synapse, and only at events", "{method}");
        let expected = [3.0 - 2.0 * factor(0.05).powi(7), factor(1.6).powi(7)];
        assert_all_close(&results(&text, &[]).last()[1..], &expected, 1e-9);
    }
}

#[test]
fn linear_synapses_with_a_value_each_are_added_up() {
    let text = r#"model Counter { d/dt charge: coulomb = input; }
        synapse Pulse { param size = 1 pA; d/dt i: ampere = -i / 1 ms; on_pre { i += size; } }
        group sources[40] = Times(at = [1 ms]);
        group counter = Counter();
        connect sources -> counter with Pulse(size = i * 1 pA);
        record counter.charge to "x.dat", at end;
        run 40 ms, method = euler;"#;
    assert_eq!(savings(text)[0], "it keeps `i_1` as one sum on each receiver");
    assert_close(results(text, &[]).last()[1], 780e-15, 1e-9);
}

#[test]
fn dense_and_sparse_products_give_the_sums_and_the_same_bits_on_any_threads() {
    // The first 40 cells have nearly all senders, and the others have few.
    let text = r#"model Cell { param phase = 0; summed pull: 1; d/dt total: 1 = pull / 1 ms; }
        synapse Pull { pull_post: 1 = weight * (sin(phase_pre - phase_post) + 2); }
        group cells[100] = Cell(phase = 0.37 * i);
        connect cells -> cells with Pull(), if (j < 40 && i != j) || (i + 3 * j) % 17 == 0, weight = 1 + cos(i * j);
        record cells.total to "x.dat", at end;
        run 1 ms;"#;
    assert_eq!(savings(text)[1], "their sum is 2 products of a matrix and a vector");
    let sum_onto = |j: i32| {
        let senders = (0..100).filter(|&i| (j < 40 && i != j) || (i + 3 * j) % 17 == 0);
        senders.map(|i| (1.0 + f64::from(i * j).cos()) * ((0.37 * f64::from(i - j)).sin() + 2.0)).sum::<f64>()
    };
    let model = load(text);
    let totals = [1, 2, 5].map(|threads| {
        let mut simulation = model.start(&RunOptions { threads: Some(threads), ..Default::default() }).unwrap();
        simulation.advance("1 ms").unwrap();
        simulation.get("cells/total").unwrap()
    });
    assert_all_close(&totals[0], &Vec::from_iter((0..100).map(sum_onto)), 1e-12);
    assert!(totals[0] == totals[1] && totals[0] == totals[2]);
}

#[test]
fn a_factor_that_is_not_finite_reaches_only_the_cells_that_have_its_sender() {
    let text = r#"model Source { param x = 1; } model Cell { summed pull: 1; state seen: 1; each_step { seen = if pull > 0 { 1 } else { 0 }; } }
        synapse Pull { pull_post: 1 = weight * sqrt(x_pre); }
        group sources[8] = Source(x = i - 0.5);
        group cells[32] = Cell();
        connect sources -> cells with Pull(), if i > 0 || j == 0, weight = 1 + j;
        record cells.seen to "x.dat", at end;
        run 1 ms;"#;
    assert_eq!(savings(text)[1], "their sum is a matrix times a vector");
    assert_eq!(results(text, &[]).last()[1..], [vec![0.0], vec![1.0; 31]].concat());
}

#[test]
fn shared_states_can_be_read_saved_and_set_apart_with_no_repetition() {
    let mut model = load(PLASTIC);
    let whole = model.run(&RunOptions::default()).unwrap();
    let mut simulation = model.start(&RunOptions::default()).unwrap();
    simulation.advance("8 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    let elsewhere = RunOptions { threads: Some(3), state: Some(saved), ..Default::default() };
    assert_end_of(&whole, &model.run(&elsewhere).unwrap(), 0.008);

    // With so many values set, the run cannot be repeated.
    let voltages = simulation.get("cells/v").unwrap();
    for _ in 0..9000 {
        simulation.set("cells/v", voltages.clone()).unwrap();
    }
    for path in ["wires/before", "wires/after"] {
        let mut values = simulation.get(path).unwrap();
        assert!(values.len() == 144 && values.iter().all(|&value| value > 0.0));
        values[5] = 7.0;
        simulation.set(&path.replace('/', "[5]/"), 7.0).unwrap();
        assert_all_close(&simulation.get(path).unwrap(), &values, 1e-12);
    }
}

#[test]
fn new_weights_reach_a_matrix() {
    let mut simulation = load(
        r#"model Cell { param r = 1; summed drive: 1; d/dt x: 1 = drive / 1 ms; }
        synapse Link { drive_post: 1 = weight * r_pre; }
        group cells[3] = Cell(r = 10^i);
        connect links: cells -> cells with Link(), weight = 1 + j;
        run 2 ms;"#,
    )
    .start(&RunOptions::default())
    .unwrap();
    simulation.advance("1 ms").unwrap();
    simulation.set("links[3]/weight", 0.0).unwrap();
    simulation.advance("1 ms").unwrap();
    assert_all_close(&simulation.get("cells/x").unwrap(), &[212.0, 444.0, 666.0], 1e-12);
}

#[test]
fn neuromls_plastic_synapses_share_their_senders_states() {
    let connections = (0..24).map(|k| {
        let cells = format!(r#"preCellId="../sources[{}]" postCellId="../cells[{}]""#, k / 12, k % 12);
        format!(r#"<connectionWD id="{k}" {cells} weight="{}" delay="1ms"/>"#, 1 + k)
    });
    let network = format!(
        r#"<spikeGenerator id="source" period="3ms"/>
        <blockingPlasticSynapse id="nmda" gbase="0.1nS" erev="0mV" tauRise="1ms" tauDecay="8ms">
          <plasticityMechanism type="tsodyksMarkramDepFacMechanism" initReleaseProb="0.4" tauRec="50ms" tauFac="20ms"/>
          <blockMechanism type="voltageConcDepBlockMechanism" species="mg" blockConcentration="1mM"
            scalingConc="3.57mM" scalingVolt="16mV"/>
        </blockingPlasticSynapse>
        <network id="net">
          <population id="sources" component="source" size="2"/><population id="cells" component="cell" size="12"/>
          <projection id="wires" presynapticPopulation="sources" postsynapticPopulation="cells" synapse="nmda">
          {}</projection>
        </network>"#,
        String::from_iter(connections)
    );
    let point =
        r#"<iafCell id="cell" leakReversal="-65mV" thresh="0mV" reset="-70mV" C="0.1nF" leakConductance="9nS"/>"#;
    for cell in [point.to_owned(), sphere("", "")] {
        let run = Experiment::new(cell + &network, 20.0, 0.025).record((0..12).map(|k| format!("cells[{k}]/v")));
        for flags in [&[][..], &[MIXED]] {
            let said = stderr(&run.folder().nmlcc(&["-v", "run", "LEMS.xml"]).args(flags).output().unwrap());
            assert!(said.contains("for each of 2 senders") && said.contains("as one sum on each receiver"), "{said}");
            let whole = run.run(&[flags, &["--record=cells[*]/synapses:nmda:*/g"]].concat());
            assert!(whole.last()[12] > -0.0649);
            run.run(flags).assert_like(&whole, 1e-9);
        }
    }
}

#[test]
fn a_state_that_a_decaying_one_drives_waits_for_an_event_too() {
    let text = r#"model Probe { state seen: 1; }
        synapse Trace {
            param first = 1 ms; param second = 1 ms;
            d/dt rise: 1 = -rise / first, init = 1;
            d/dt fall: 1 = (0.3 - fall) / second + rise / 1 ms, init = 2;
            on_pre { seen_post += fall; rise += 1; }
        }
        fn time(k: 1) -> second = if k == 0 { 2 ms } else if k == 1 { 2.000001 ms } else if k == 2 { 0.1 ms }
            else if k == 3 { 0.0625 ms } else { 0.07 ms };
        group source = Times(at = [0.5 ms, 0.9 ms]);
        group probes[25] = Probe();
        connect source -> probes with Trace(first = time(floor(j / 5)), second = time(j % 5)), delay = 0.2 ms;
        record probes.seen to "x.dat", at end;
        run 2 ms, method = euler;"#;
    assert!(savings(text).contains(&"it keeps `rise`, `fall` for each synapse, and only at events".into()));
    let times = [2.0, 2.000001, 0.1, 0.0625, 0.07];
    let seen = |j: usize| {
        let (mut rise, mut fall, mut seen) = (1.0, 2.0, 0.0);
        for steps in [7, 4] {
            for _ in 0..steps {
                (rise, fall) = (rise - 0.1 * rise / times[j / 5], fall + 0.1 * ((0.3 - fall) / times[j % 5] + rise));
            }
            (rise, seen) = (rise + 1.0, seen + fall);
        }
        seen
    };
    assert_all_close(&results(text, &[]).last()[1..], &Vec::from_iter((0..25).map(seen)), 1e-9);
}

#[test]
fn pathways_that_only_add_need_no_synapses_and_follow_their_weights() {
    let text = r#"model Cell { state level: 1; d/dt area: 1 = level / 1 ms; }
        synapse Pulse { on_pre { level_post += weight; } on_pre down { level_post -= weight; } }
        group sources[2] = Times(at = [1 ms, 5 ms]);
        group cells[50] = Cell();
        connect wires: sources -> cells with Pulse(), weight = j + 100 * i, delay = 0.5 ms, down.delay = 2 ms;
        record cells.area to "x.dat", at end;
        run 9 ms;"#;
    assert_eq!(savings(text), ["their further pathways only add to the receiver"]);
    let mut simulation = load(text).start(&RunOptions::default()).unwrap();
    simulation.advance("4 ms").unwrap();
    simulation.set("wires/weight", 2.0).unwrap();
    simulation.advance("5 ms").unwrap();
    let areas = Vec::from_iter((0..50).map(|j| 1.5 * f64::from(2 * j + 100 + 4)));
    assert_all_close(&simulation.get("cells/area").unwrap(), &areas, 1e-12);
}

#[test]
fn products_of_several_steps_at_once_have_the_bits_of_single_ones() {
    for pattern in ["weight = 1 + cos(i * j)", "if (i * i + 3 * i * j + j) % 7 < 2"] {
        let text = format!(
            r#"model Cell {{
                param drive = 2; summed pull: 1;
                d/dt v: 1 = (drive + 0.01 * pull - v) / 2 ms;
                spike when v > 1 {{ v = 0; }}
            }}
            synapse Slow {{
                d/dt x: 1 = -x / 2 ms;
                d/dt open: 1 = (x * (1 - open) - 0.1 * open) / 1 ms;
                pull_post: 1 = weight * open * (2 + cos(t / 1 ms));
                on_pre {{ x += 1; }}
            }}
            group cells[70] = Cell(drive = 1.5 + 0.013 * i);
            connect wires: cells -> cells with Slow(), {pattern}, delay = 1.1 ms + 0.2 ms * (i % 3);
            record cells.v to "x.dat";
            run 12 ms, method = euler;"#
        );
        let whole = text.replace("run 12", r#"record wires.x to "w.dat", at end; run 12"#);
        results(&text, &[]).assert_like(&results(&whole, &[]), 1e-9);
        let voltages = [(1, "12 ms", 1), (3, "12 ms", 1), (1, "0.1 ms", 120)].map(|(threads, time, count)| {
            let mut simulation =
                load(&text).start(&RunOptions { threads: Some(threads), ..Default::default() }).unwrap();
            for _ in 0..count {
                simulation.advance(time).unwrap();
            }
            simulation.get("cells/v").unwrap()
        });
        assert!(voltages[0] == voltages[1] && voltages[0] == voltages[2]);
    }
}

#[test]
fn a_readout_of_more_cells_than_16_bits_count_is_a_product() {
    let text = r#"model Source { param x = 0; } model Cell { summed pull: 1; d/dt total: 1 = pull / 1 ms; }
        synapse Pull { pull_post: 1 = x_pre; }
        group sources[66000] = Source(x = i);
        group cell = Cell();
        connect sources -> cell with Pull();
        record cell.total to "x.dat", at end;
        run 0.2 ms;"#;
    assert_eq!(savings(text)[1], "their sum is a matrix times a vector");
    assert_close(results(text, &[]).last()[1], 0.2 * 33000.0 * 65999.0, 1e-9);
}

#[test]
fn a_large_group_that_keeps_results_and_defers_decays_still_follows_every_change() {
    let mut simulation = load(
        r#"model Cell {
            param preferred = 0; state angle: 1;
            every 1 ms { angle += 0.5; }
            d/dt g: 1 = -g / 5 ms;
            d/dt sum: 1 = (cos(angle - preferred) + g) / 1 ms;
        }
        synapse Kick { on_pre { g_post += 1; } }
        group source = Times(at = [0.5 ms]);
        group cells[600] = Cell(preferred = 0.01 * i);
        connect source -> cells with Kick(), delay = 0.5 ms;
        run 9 ms, method = euler;"#,
    )
    .start(&RunOptions::default())
    .unwrap();
    simulation.advance("7.5 ms").unwrap();
    assert_all_close(&simulation.get("cells/g").unwrap(), &[0.98_f64.powi(65); 600], 1e-12);
    for (angle, g) in [(simulation.get("cells/angle").unwrap()[0], 0.25), (0.125, 3.0)] {
        for (path, value) in [("cells/sum", 0.0), ("cells/g", g), ("cells/angle", angle)] {
            simulation.set(path, value).unwrap();
        }
        simulation.advance("0.2 ms").unwrap();
        let sums = (0..600).map(|i| 0.2 * (angle - 0.01 * f64::from(i)).cos() + 0.198 * g);
        assert_all_close(&simulation.get("cells/sum").unwrap(), &Vec::from_iter(sums), 1e-9);
    }
}
