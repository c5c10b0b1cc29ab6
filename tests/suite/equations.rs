//! What the language of `.eqs` files means.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Runs one cell of the model `M` for 10 ms, and returns the last values of some of its variables.
fn last_values(model: &str, variables: &[&str], flags: &[&str]) -> Vec<f64> {
    let columns = variables.iter().map(|name| format!("one.{name}")).collect::<Vec<_>>().join(", ");
    let text = format!(r#"{model} group one = M(); record {columns} to "x.dat"; run 10 ms, temperature = -3.15 degC;"#);
    run_equations(&text, flags).table("x.dat").last()[1..].to_vec()
}

#[test]
fn quick_units_operators_and_functions() {
    let cases = [
        ("volt", "2 mV * 3 + 1mV", 7e-3),
        ("1", "-2^2 + 2^3^2 + 2^-1", 508.5),
        ("1", "20 ms / 5 ms * x", 8.0),
        ("1/second", "0.2 /ms + 3 /s", 203.0),
        ("siemens/m^2", "1 mS/cm^2", 10.0),
        ("m^2", "3 um^2", 3e-12),
        ("mol/m^3", "2 mM + 1 uM", 2.001),
        ("ohm*m", "1 ohm*m + 35.4 ohm*cm", 1.354),
        ("second", "2 blink", 0.6),
        ("kelvin", "temperature + 1 K", 271.0),
        ("volt", "sqrt(x * 2 mV^2) + abs(-x * 1 mV)", 4e-3),
        ("1", "floor(x * 1.25) + 10 * ceil(x * 1.25) + log10(50 * x)", 34.0),
        ("volt", "clip(x * 1 mV, 0, 1.5 mV) + max(x * 1 V, 3 V) + min(x * 1 V, 3 V)", 5.0015),
        ("1", "if x < 1 { 1 } else if !(x > 3 || x == 1) && x != 0 { 2 } else { 3 }", 2.0),
        ("volt", "twice(twice(x * scale))", 8e-3),
        ("1", "H + type + exp + sin(pi / 2)", 7.0),
        ("volt", "derived", 4e-3),
    ];
    let equations: String = (0..).zip(cases).map(|(k, (unit, value, _))| format!("e{k}: {unit} = {value};")).collect();
    let model = format!(
        "version 1; model M {{ {equations} state x: 1, init = 2; param H = 1; type: 1 = 2; exp: 1 = 3;
            param derived = 2 * given; param given = twice(scale); }}
        /* Definitions may follow their uses. */
        fn twice(x: volt) -> volt = 2 * x; param scale = 1 mV; unit blink = 300 ms;"
    );
    let names: Vec<_> = (0..cases.len()).map(|k| format!("e{k}")).collect();
    let found = last_values(&model, &names.iter().map(String::as_str).collect::<Vec<_>>(), &[]);
    assert_all_close(&found, &cases.map(|(.., value)| value), 1e-12);
}

#[test]
fn quick_a_comment_ends_with_any_kind_of_line() {
    for end in ["\n", "\r\n", "\r"] {
        assert_eq!(last_values(&format!("// One.{end}model M {{ state x: 1, init = 1; }}"), &["x"], &[]), [1.0]);
    }
}

#[test]
fn assignments_read_the_old_values_and_events_happen_once_for_each_crossing() {
    let model = "model M {
        state a: 1, init = 1; state b: 1, init = sum + 1; state c: 1; state crossings: 1; state ticks: 1;
        sum: 1 = a + c;
        when t > 1 ms { a = b; b = a; c = if a < b { sum } else { -1 }; }
        when sin(t / 0.5 ms) > 0.5 { crossings += 1; }
        when t > (ticks + 0.5) * 1 ms { ticks += 1; }
    }";
    for flags in [&[BACKENDS[0]][..], &[BACKENDS[1]], &["--method=rk45"]] {
        assert_eq!(last_values(model, &["a", "b", "c", "crossings", "ticks"], flags), [2.0, 1.0, 1.0, 4.0, 10.0]);
    }
}

#[test]
fn quick_regimes_switch_equations_and_events() {
    let model = "model M {
        d/dt x: 1 = 0 /ms; d/dt clock: 1 = 1 /ms; state turns: 1;
        regime rising { d/dt x = 1 /ms; when x > 2 { turns += 1; goto falling; } }
        regime falling { d/dt x = -4 /ms; d/dt clock = 0; when x < 0 { goto rising; } }
    }";
    let found = last_values(model, &["x", "clock", "turns"], &["--method=rk45", "--duration=9", "--step=0.3"]);
    assert_all_close(&found, &[1.5, 7.5, 3.0], 1e-9);
}

#[test]
fn quick_models_are_built_from_parts_and_from_base_models() {
    let model = "
    model Lag { requires target: volt; param tau = 1 ms; d/dt y: volt = (target - y) / tau; }
    model Base { param goal = 1 mV; param unused = 1; target: volt = goal; part first = Lag(tau = 2 ms); out: volt = first.y; }
    model M: Base { param goal = 3 mV; part second = Lag(target = first.y, tau = 2 ms); out: volt = second.y; }";
    let decay = (-5.0_f64).exp();
    let expected = [3e-3 * (1.0 - decay), 3e-3 * (1.0 - 6.0 * decay)];
    assert_all_close(&last_values(model, &["first.y", "out"], &[]), &expected, 1e-12);
}

/// A spike adds its weight to `count`, which then stays.
const COUNTER: &str = "
model Sink { count: 1 = input / 1 nA; spike when count > 1e6; }
synapse Mark { state i: ampere; on_pre { i += weight * 1 nA; } }
";

#[test]
fn quick_connections_follow_their_patterns() {
    let text = format!(
        r#"{COUNTER}
        group source[3] = Times(at = [1 ms]);
        group all[2] = Sink(); group own[3] = Sink(); group listed[3] = Sink(); group late = Sink(); group picky[3] = Sink();
        connect source -> all with Mark(), weight = 1 + i + 10 * j;
        connect source[1..3] -> own[0..2] with Mark, one_to_one, weight = 5 + i;
        connect source -> listed with Mark(), pairs = [(0, 2), (1, 2), (2, 0)];
        connect source -> late with Mark(), delay = (1 + 2 * i) * 1 ms;
        connect source -> picky with Mark(), probability = if i < j {{ 1 }} else {{ 0 }};
        record all.count, own.count, listed.count, picky.count, late.count to "x.dat";
        run 10 ms;"#
    );
    let table = run_equations(&text, &[]).table("x.dat");
    assert_all_close(&table.last()[1..], &[6.0, 36.0, 5.0, 6.0, 0.0, 1.0, 0.0, 2.0, 0.0, 1.0, 2.0, 3.0], 1e-12);
    // A sum of currents shows one step after it is made.
    assert_all_close(&[2.0, 2.1, 4.0, 4.1, 6.1].map(|time| table.at(time)[12]), &[0.0, 1.0, 1.0, 2.0, 3.0], 1e-12);
}

#[test]
fn random_connections_and_values_have_their_statistics_and_follow_the_seed() {
    let text = format!(
        r#"{COUNTER} model Draw {{ state x: 1, init = 3 + 2 * normal(); state same: 1, init = none(random()); }}
        fn none(x: 1) = x - x;
        group source[200] = Times(at = [0]); group sinks[400] = Sink(); group draws[400] = Draw();
        connect source -> sinks with Mark(), probability = 0.25;
        record sinks.count to "counts.dat"; record draws.x to "x.dat"; record draws.same to "same.dat";
        run 2 ms, seed = 5;"#
    );
    let folder = run_equations(&text, &[]);
    for (file, mean, variance) in [("counts.dat", 50.0, 37.5), ("x.dat", 3.0, 4.0)] {
        let values = folder.table(file).last()[1..].to_vec();
        assert_eq!(values.len(), 400);
        let (found, found_variance) = mean_and_variance(&values);
        assert!((found - mean).abs() < 4.0 * (variance / 400.0_f64).sqrt(), "{file}: {found}");
        assert_close(found_variance, variance, 0.3);
    }
    assert!(folder.table("same.dat").last()[1..].iter().all(|value| *value == 0.0));
    assert_eq!(folder.read("counts.dat"), run_equations(&text, &["--seed=5", "--threads=2"]).read("counts.dat"));
    assert_ne!(folder.read("counts.dat"), run_equations(&text, &["--seed=6"]).read("counts.dat"));
}

#[test]
fn quick_layers_generators_and_monitors() {
    let text = r#"
    model Relay { spike when input > 0.5 nA; }
    synapse Blip { d/dt i: ampere = -i / 1 ms; on_pre { i += 1 nA; } }
    group clock[2] = Regular(rate = 100 Hz); group a[2] = Relay(); group b[2] = Relay();
    group noise[100] = Poisson(rate = 200 Hz); group silent = Poisson(rate = 0);
    connect clock -> a -> b with Blip(), one_to_one, delay = 2 ms;
    record spikes of clock[1], b, silent to "spikes.dat";
    record rate of clock to "regular.dat", bin = 25 ms;
    record rate of noise to "noise.dat", bin = 1 s;
    run 95 ms;"#;
    let folder = run_equations(text, &[]);
    let spikes = folder.table("spikes.dat");
    assert_eq!([0, 1, 2, 3, 4].map(|id| spikes.spikes(id).len()), [0, 9, 9, 9, 0]);
    assert_all_close(&[spikes.spikes(1)[0], spikes.spikes(3)[0]], &[10.0, 14.2], 1e-9);
    let rates = folder.table("regular.dat");
    assert_all_close(&rates.column(0), &[0.0, 0.025, 0.05, 0.075], 1e-12);
    assert_all_close(&rates.column(1), &[80.0, 120.0, 80.0, 100.0], 1e-12);
    assert_close(folder.table("noise.dat").last()[1], 200.0, 0.1);
}

#[test]
fn on_pre_and_on_post_give_the_stdp_window() {
    let text = r#"
    model Timer { param at = 20 ms; total: ampere = input; spike when t >= at; }
    synapse Plastic {
        state w: 1; i: ampere = 0; d/dt before: 1 = -before / 20 ms; d/dt after: 1 = -after / 10 ms;
        on_pre { before += 1; w -= after; }
        on_post { after += 1; w += before; }
    }
    group pre = Times(at = [1 ms]); group post[4] = Timer();
    connect plastic: pre -> post with Plastic(), delay = (4 + 10 * j) * 1 ms;
    record plastic.w to "w.dat";
    run 40 ms;"#;
    let expected = [(-15.0_f64 / 20.0).exp(), (-5.0_f64 / 20.0).exp(), -(-0.5_f64).exp(), -(-1.5_f64).exp()];
    for backend in BACKENDS {
        assert_all_close(&run_equations(text, &[backend]).table("w.dat").last()[1..], &expected, 1e-6);
    }
}

#[test]
fn neuroml_cells_take_channels_and_synapses_from_an_included_file() {
    let squid = |channels: &str, ids: [&str; 2]| {
        let densities = format!(
            r#"{LEAK}<channelDensity id="na" ionChannel="{}" condDensity="120mS_per_cm2" erev="50mV" ion="na"/>
            <channelDensity id="k" ionChannel="{}" condDensity="36mS_per_cm2" erev="-77mV" ion="k"/>"#,
            ids[0], ids[1]
        );
        let include = format!(r#"<Include file="{}"/>"#, example(channels));
        let model = [include, LEAK_CHANNEL.into(), sphere(&densities, ""), pulse("0.2nA")].concat();
        Experiment::new(model, 50.0, 0.01).record(["pop[0]/v"]).run(&[MIXED])
    };
    let expected = squid("nml-simple-ion-channels.xml", ["NaConductance", "KConductance"]);
    assert!(expected.column(1).iter().any(|v| *v > 0.02));
    expected.assert_like(&squid("hh-channels.eqs", ["Sodium", "Potassium"]), 1e-9);

    let network = r#"<Include file="more.eqs"/><Feed id="input" share="3"/><Store id="cell"/>
        <network id="net"><population id="pop" component="cell" size="1"/><explicitInput target="pop[0]" input="input"/></network>"#;
    let folder = Experiment::new(network, 2.0, 0.1).record(["pop[0]/charge"]).folder();
    let definitions = "model Store { d/dt charge: coulomb = input; } group unused = Store(); run 1 s;
        stimulus Feed { param share = 1; param current = 2 nA; i: ampere = share * current; }";
    succeed(&mut folder.write("more.eqs", definitions).nmlcc(&["run", "LEMS.xml"]));
    assert_close(folder.table("traces.dat").last()[1], 12e-12, 1e-12);
}

#[test]
fn each_example_gives_the_same_as_its_lems() {
    for name in ["adaptive-exponential", "lif-network", "stdp-pair"] {
        let text = example_text(&format!("{name}.eqs"));
        let (direct, shared) = (run_equations(&text, &[]), Folder::new());
        succeed(&mut shared.nmlcc(&["lems", &example(&format!("{name}.eqs"))]));
        let lems = format!("LEMS_{name}.xml");
        assert!(!shared.read(&lems).contains("<property"));
        succeed(&mut shared.nmlcc(&["run", &lems, "--step=0.1", OWN_RANDOM]));
        assert_eq!(direct.list("results"), shared.list("results"));
        for file in direct.list("results").iter().map(|file| format!("results/{file}")) {
            assert!(direct.table(&file).0.len() > 5);
            direct.table(&file).assert_like(&shared.table(&file), 1e-9);
        }
    }
}
