//! Noise, synapses that reach into their cells, values for each cell, connections, inputs and protocols in `.eqs` files.

use pretty_assertions::assert_eq;

use crate::exports::build_catalogue;
use crate::harness::*;

/// A `Counter` adds up the weights of all events that reach it through an `Add`.
const COUNTER: &str = "model Counter { param x = 0; state n: 1; } synapse Add { on_pre { n_post += weight; } }";

pub fn results(text: &str, flags: &[&str]) -> Table {
    run_equations(text, flags).table("x.dat")
}

/// Returns the last row of `x.dat` on each engine, without its time.
pub fn at_end(text: &str) -> [Vec<f64>; 2] {
    ENGINES.map(|engine| results(text, &[engine]).last()[1..].to_vec())
}

#[track_caller]
pub fn assert_ends_at(text: &str, expected: &[f64], relative: f64) {
    for row in at_end(text) {
        assert_all_close(&row, expected, relative);
    }
}

/// Returns the messages of a command that must fail on this text.
pub fn refusal(text: &str, arguments: &[&str]) -> String {
    fail(Folder::new().write("model.eqs", text).nmlcc(arguments).arg("model.eqs"))
}

#[test]
fn noise_has_its_size_at_any_step_and_is_the_same_on_both_engines() {
    let text = r#"model M { d/dt a: 1 = xi_one / sqrt(10 ms); d/dt b: 1 = 2 * xi_one / sqrt(10 ms); d/dt c: 1 = xi / sqrt(10 ms); }
        group g[1000] = M(); record g.a, g.b, g.c to "x.dat", at end; run 40 ms;"#;
    for step in ["--step=0.1", "--step=2"] {
        let table = results(text, &[step, "--method=rk45"]);
        let [a, b, c] = [1, 1001, 2001].map(|first| &table.last()[first..first + 1000]);
        assert_close(mean_and_variance(a).1, 4.0, 0.15);
        assert_all_close(b, &Vec::from_iter(a.iter().map(|value| 2.0 * value)), 1e-5);
        assert_close(mean_and_variance(&Vec::from_iter(a.iter().zip(c).map(|(a, c)| a - c))).1, 8.0, 0.15);
    }
    let small = text.replace("1000", "3");
    for backend in BACKENDS {
        results(&small, &["--engine=arbor", backend]).assert_like(&results(&small, &[]), 1e-6);
    }
}

#[test]
fn multiplicative_noise_takes_heuns_step() {
    // In Stratonovich's reading, x is exp(w) on every path.
    let text = r#"model M { d/dt w: 1 = xi_a / sqrt(10 ms); d/dt x: 1 = x * xi_a / sqrt(10 ms), init = 1; }
        group g[3] = M(); record g.w, g.x to "x.dat", at end; run 10 ms, step = 0.001 ms, method = euler;"#;
    for found in at_end(text) {
        assert_all_close(&found[3..], &Vec::from_iter(found[..3].iter().map(|wiener| wiener.exp())), 1e-3);
    }
    let messages = stderr(&Folder::new().write("m.eqs", text).nmlcc(&["-v", "run", "m.eqs"]).output().unwrap());
    assert!(messages.contains("euler declines w, x") && messages.contains("heun takes w, x"), "{messages}");
}

#[test]
fn a_jump_passes_a_refractory_part_by() {
    let text = r#"model P { d/dt v: volt = -v / 10 ms, unless refractory; spike when v > 5 mV, refractory = 3 ms { v = 0; } }
        model Inner { part p = P(); } model M { part m = Inner(); }
        synapse S { on_pre { m.p.v_post += 6 mV; } }
        group source = Times(at = [1 ms, 3 ms, 8 ms]); group g = M(); connect source -> g with S();
        record g.m.p.v to "x.dat"; run 9 ms;"#;
    for engine in ENGINES {
        let table = results(text, &[engine]);
        assert_all_close(&[2.0, 4.0, 9.0].map(|time| table.at(time)[1]), &[6e-3, 0.0, 6e-3], 1e-9);
    }
}

#[test]
fn a_jump_shows_in_its_own_row_and_passes_a_refractory_cell_by() {
    let text = r#"model M { d/dt v: volt = -v / 10 ms, unless refractory; spike when v > 5 mV, refractory = 3 ms { v = 0; } }
        synapse S { on_pre { v_post += weight * 1 mV; } }
        group source = Times(at = [1 ms, 3 ms, 8 ms]); group g[2] = M();
        connect source -> g with S(), weight = [1, 6]; connect source -> g[0] with S();
        record g.v to "x.dat"; run 9 ms;"#;
    let table = results(text, &[]);
    assert_eq!(table.at(1.9)[1..], [0.0, 0.0]);
    assert_all_close(&table.at(2.0)[1..], &[2e-3, 6e-3], 1e-9);
    assert_all_close(&table.at(4.0)[1..], &[2e-3 * (1.0 + (-0.2_f64).exp()), 0.0], 1e-6);
    assert_close(table.at(9.0)[2], 6e-3, 1e-9);
    for backend in BACKENDS {
        results(text, &["--engine=arbor", backend]).assert_like(&table, 1e-6);
    }
}

#[test]
fn events_of_one_step_set_a_state_in_turn() {
    let text = r#"model M { state x: 1, init = 1; } synapse S { state count: 1; on_pre { x_post = 2 * x_post + 1; count += count^2; } }
        synapse T { on_pre { x_post = 2 * x_post + 1; } }
        group source[3] = Times(at = [1 ms]); group g[2] = M();
        connect s: source -> g[0] with S(); connect source -> g[1] with T(); record g.x, s[0].count to "x.dat"; run 3 ms;"#;
    assert_eq!(results(text, &[]).last()[1..3], [15.0, 15.0]);
    let messages = refusal(text, &["run", "--engine=arbor"]);
    assert!(
        messages.contains("can add to a state of its cell, but not set it") && messages.contains("model.eqs:1:"),
        "{messages}"
    );
}

#[test]
fn a_synapse_reads_both_its_cells_at_a_spike() {
    let text = r#"model Sender { param size = 1 + i; spike when t > 1 ms; } model M { param gain = 10 * (1 + j0); param j0 = 0; state n: 1; }
        synapse S { on_pre { n_post += size_pre * gain_post; } }
        group a[3] = Sender(); group b[2] = M(j0 = i); connect a -> b with S(); record b.n to "x.dat"; run 4 ms;"#;
    assert_eq!(results(text, &[]).last()[1..], [60.0, 120.0]);
    assert!(refusal(text, &["run", "--engine=arbor"]).contains("cannot both take spikes and read"));
}

#[test]
fn a_plastic_synapse_changes_its_cell_after_either_spike() {
    let text = r#"model M { state pre: 1; state post: 1; spike when t > 5 ms; }
        synapse S { param w0 = 1; state w: 1, init = w0; d/dt trace: 1 = -trace / 10 ms;
            on_pre { pre_post += w; trace += 1; } on_post { post_post += trace; w += trace; } }
        group source[20] = Times(at = [1 ms, 7 ms]); group g = M(); connect s: source -> g with S(w0 = i);
        record g.pre, g.post, s[3].w to "x.dat"; run 10 ms;"#;
    let trace = (-0.3_f64).exp();
    assert_ends_at(text, &[380.0 + 20.0 * trace, 20.0 * trace, 3.0 + trace], 0.011);
    let [direct, arbor] = ENGINES.map(|engine| results(text, &[engine]));
    arbor.assert_like(&direct, 1e-6);
}

#[test]
fn gap_junctions_and_sums_follow_their_closed_forms() {
    let text = r#"model M { param first = 0 mV; summed others: volt; d/dt v: volt = input / 10 pF, init = first; }
        synapse Gap { param g = 1 nS; i: ampere = g * (v_pre - v_post); others_post: volt = v_pre; }
        group g[2] = M(first = [-60 mV, -20 mV]); connect g -> g with Gap(g = [2 nS, 2 nS]), if i != j;
        record g.v, g[0].others to "x.dat"; run 2 ms, step = 0.001 ms;"#;
    let half = 0.02 * (-0.8_f64).exp();
    assert_ends_at(text, &[-0.04 - half, -0.04 + half, -0.04 + half], 5e-4);
}

#[test]
fn values_come_from_formulas_lists_and_files() {
    let text = r#"model M { param a = i / N; param b = 0 mV; param c = 0; d/dt q: coulomb = input; sum: 1 = a + b / 1 mV + c; }
        stimulus Step { param size = 0 nA; i: ampere = size; }
        group g[2] = M(b = file("cells.csv", "b") * 1 mV, c = [100, 200]); inject Step(size = 1 nA * (1 + i)) into g;
        record g.sum, g.q to "x.dat"; run 1 ms;"#;
    let folder = Folder::new();
    folder.write("in/model.eqs", text).write("in/cells.csv", "\u{feff}name;b\r\nfirst;10,25\r\nsecond;20\r\n");
    for engine in ENGINES {
        succeed(&mut folder.nmlcc(&["run", "in/model.eqs", engine]));
        assert_all_close(&folder.table("x.dat").last()[1..], &[110.25, 220.5, 1e-12, 2e-12], 1e-6);
    }
    succeed(&mut folder.nmlcc(&["run", "in/model.eqs", "--set=g.c=0"]));
    assert_all_close(&folder.table("x.dat").last()[1..3], &[10.25, 20.5], 1e-6);
    succeed(&mut folder.nmlcc(&["run", "in/model.eqs", "--set=M/c=0", "--set=M/a=1"]));
    assert_all_close(&folder.table("x.dat").last()[1..3], &[111.25, 221.0], 1e-6);

    folder.write("in/model.eqs", text.replace("x.dat", "in/cells.csv"));
    assert!(fail(&mut folder.nmlcc(&["run", "in/model.eqs"])).contains("cells.csv"));
    assert!(folder.read("in/cells.csv").contains("second;20"));
}

#[test]
fn each_rule_makes_its_connections() {
    // The digits of a cell's count say which senders reach it.
    let cases: [(&str, [f64; 4]); 5] = [
        ("if i != j", [1110.0, 1101.0, 1011.0, 111.0]),
        ("if j == (i + 1) % N", [1000.0, 1.0, 10.0, 100.0]),
        ("if abs(x_pre - x_post) < 3 && i < j", [0.0, 1.0, 10.0, 100.0]),
        ("in_degree = j, if i < j", [0.0, 1.0, 11.0, 111.0]),
        ("pairs = file(\"pairs.csv\")", [1000.0, 0.0, 11.0, 0.0]),
    ];
    let folder = Folder::new();
    folder.write("pairs.csv", "from,to\n0,2\n3,0\n1,2\n");
    let network = "model Sender { param x = 2 * i; spike when t > 1 ms; } group a[4] = Sender(); group b[4] = Counter(x = 2 * i);";
    let counts = |rule: &str| {
        let text =
            format!(r#"{COUNTER} {network} connect a -> b with Add(), {rule}; record b.n to "x.dat"; run 3 ms;"#);
        folder.write("model.eqs", text).run("model.eqs").unwrap();
        folder.table("x.dat").last()[1..].to_vec()
    };
    for (rule, expected) in cases {
        assert_eq!(counts(&format!("{rule}, weight = 10^i")), expected, "{rule}");
    }
    assert_eq!(counts("in_degree = 3"), [3.0; 4]);
    assert_eq!(counts("out_degree = 1, weight = 10^i").iter().sum::<f64>(), 1111.0);
}

#[test]
fn a_rule_that_names_its_partners_does_not_look_at_all_pairs() {
    let rules = ["if j == (i + 1) % N", "if abs(i - j) < 2", "in_degree = 2", "probability = 1e-5"];
    let connections = String::from_iter(rules.map(|rule| format!("connect a -> b with Add(), {rule};")));
    let text =
        format!("{COUNTER} group a[100000] = Times(at = []); group b[100000] = Counter(); {connections} run 1 ms;");
    succeed(&mut Folder::new().write("model.eqs", text).nmlcc(&["check", "model.eqs"]));
}

#[test]
fn generators_follow_the_time_and_the_cell() {
    let text = format!(
        r#"{COUNTER} group a[2] = Poisson(rate = if t < 500 ms {{ 0 }} else {{ 400 Hz * (1 + i) }});
        group r[2] = Regular(rate = [10 Hz, 50 Hz]); group own[2] = Times(at = [5 ms, 1 ms, 3 ms], cell = [1, 1, 0]);
        record spikes of a, r, own to "x.dat"; run 1500 ms;"#
    );
    for engine in ENGINES {
        let spikes = results(&text, &[engine]);
        for (cell, count) in [(0, 400.0), (1, 800.0)] {
            assert!(spikes.spikes(cell)[0] >= 500.0);
            assert_close(spikes.spikes(cell).len() as f64, count, 0.15);
        }
        assert_all_close(&[spikes.spikes(2)[2], spikes.spikes(3)[2]], &[300.0, 60.0], 1e-6);
        assert_all_close(&[spikes.spikes(4), spikes.spikes(5)].concat(), &[3.0, 1.0, 5.0], 1e-6);
    }
}

#[test]
fn a_background_has_the_mean_and_the_variance_of_its_sources() {
    for (count, expected) in [(100, 10.0), (100_000, 10_000.0)] {
        let text = format!(
            r#"{COUNTER} group g[1000] = Counter(); inject PoissonInput(target = n, count = {count}, rate = 10 Hz, weight = 1) into g;
            record g.n to "x.dat", at end; run 9.9 ms;"#
        );
        let [direct, arbor] = at_end(&text);
        let (mean, variance) = mean_and_variance(&direct);
        assert_close(mean, expected, 4.0 * (1e-3 / expected).sqrt());
        assert_close(variance, expected, 0.15);
        assert_all_close(&arbor, &direct, 1e-9);
    }
}

#[test]
fn a_sampled_current_holds_each_value() {
    let text = r#"model M { d/dt q: coulomb = input; } group g = M();
        inject Samples(current = [1, 3, 3, -2] * 1 nA, every = 1 ms) into g; record g.q to "x.dat", every = 1 ms; run 5 ms;"#;
    for engine in ENGINES {
        assert_all_close(
            &results(text, &[engine]).column(1),
            &[0.0, 1.0, 4.0, 7.0, 5.0, 3.0].map(|picocoulombs| picocoulombs * 1e-12),
            1e-6,
        );
    }
}

#[test]
fn parameters_change_between_runs() {
    let text = r#"param all = 0; model M { param own = 1; d/dt x: 1 = (all + own + input / 1 nA) / 1 ms; step: second = dt; }
        stimulus Step { param size = 0 nA; i: ampere = size; } group g[2] = M(); inject pulse: Step() into g[0];
        record g.x, g[0].step to "x.dat", at end;
        run 1 ms, method = rk4; set g[1].own = 10; set pulse.size = 1000 nA; run 2 ms; set all = 100; set g.own = 0; run 3 ms;"#;
    assert_ends_at(text, &[5303.0, 321.0, 1e-4], 1e-6);
    assert_eq!(results(text, &[]).0.len(), 1);
}

#[test]
fn quick_names_of_ones_own_hide_the_built_in_ones() {
    let text = r#"param N = 7; param dt = 2; model M { param xi = 3; state summed: 1, init = 100; d/dt q: coulomb = input; x: 1 = N * dt * xi + summed; }
        synapse S { param v_pre = 1 nA; state i: ampere; on_pre { i = v_pre; } }
        group a = Times(at = [1 ms]); group g = M(); connect a -> g with S(); record g.x, g.q to "x.dat"; run 3 ms;"#;
    assert_all_close(&results(text, &[]).last()[1..], &[142.0, 1e-12], 1e-6);
}

#[test]
fn quick_lems_says_at_the_line_what_it_lacks() {
    let network = "group a = Times(at = [1 ms]); group g[2] = Counter();";
    for (more, expected) in [
        (format!("{COUNTER} {network} connect a -> g with Add();"), "change a state of its cell"),
        ("model M { param x = 0; } group g[2] = M(x = i);".into(), "a value of its own"),
        ("model M { d/dt x: 1 = x * xi / sqrt(1 s); } group g = M();".into(), "Heun's step"),
    ] {
        let messages = refusal(&format!("\n{more}\nrun 1 ms;"), &["lems"]);
        assert!(messages.contains(expected) && messages.contains("model.eqs:2:"), "{messages}");
    }
}

#[test]
fn quick_brians_spellings_get_ours() {
    for (member, ours) in [
        ("dv/dt = -v / 1 ms;", "d/dt name"),
        ("state x: 1, init = 2**3;", "`^`"),
        ("state x: 1, init = rand();", "`random()`"),
        ("state x: 1, init = randn();", "`normal()`"),
        ("param x = 1 * mvolt;", "mV"),
        ("param x = 1; } group g[2] = M(); g.x = 2; model N {", "`set g."),
        ("state x: 1; } group g[2] = M(); record g[:1].x to \"x\"; model N {", "`g[0..80]`"),
        ("state x: 1; } group g = M(x = 1); model N {", "init ="),
        ("state x: boolean;", "the unit `1`"),
        ("state x: 1, linked;", "`link cells.x"),
        ("d/dt x: 1 = -x / 1 ms (event-driven);", "leave the flag out"),
        ("x: 1 = round(t_in_timesteps);", "floor(x + 0.5)"),
        ("x: 1 = t_in_timesteps;", "floor(t / dt"),
        ("x: 1 = e;", "`exp(1)`"),
        ("spike while True;", "`1 > 0`"),
        ("each_step { r = random(); }", "`let r = "),
        ("each_step { let r: 1 = random(); }", "no unit of its own"),
        ("each_step { let r = random(); r *= 2; }", "a `let` of another name"),
        ("every 1 ms in turn {}", "a comma before"),
        ("state x: 1; each_step { if x > 0 { x = 0; } }", "`if` gives a value"),
        ("state x: 1; linked y: 1; every 1 ms { x = y; }", "`when t >= next"),
        ("state x: 1, init = array(\"a\")[i];", "takes no index"),
        ("} signal s = [1, 2], dt = 1 ms; model N {", "write `every`"),
        ("} group g = M(), dt = 1 ms; model N {", "write `step`"),
        ("} group g = M(), method = rk4; model N {", "all groups have"),
        ("} group g = M(); run 1 ms, method = linear; model N {", "write `exact`"),
        ("} group g = Times(at = [1 ms], period = 2 ms); model N {", "all periods"),
        ("state y: 1; } synapse S { state x: 1; on_pre { x = y; }", "`y_post`"),
        ("} synapse S { state x: 1; on_pre { x = i_post; }", "`i` and `j`"),
        ("} synapse S { state x: second; on_pre { x = t - lastupdate; }", "`state lastupdate"),
        ("} synapse S { on_pre { weight += 1; }", "`state w"),
        ("} group g = M(); connect g -> g with S(), j = i; synapse S {", "`one_to_one`"),
        ("} group g = M(); connect g -> g with S(), n = 2; synapse S {", "several times"),
        ("} group g = M(); connect g -> g with S(), pre.delay = 0; synapse S {", "leave out `pre.`"),
        ("} group g = M(); connect g -> g with S(), post.delay = 0; synapse S {", "`on_post post"),
    ] {
        let messages = refusal_of(Folder::new().write("model.eqs", format!("model M {{ {member} }}")), "model.eqs");
        assert!(messages.lines().any(|line| !line.contains('|') && line.contains(ours)), "{messages}");
    }
}

#[test]
fn nmodl_learns_of_its_cells_spikes_from_arbor() {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&["nmodl", &example("stdp-pair.eqs"), "--dir", "cat"]));
    build_catalogue(&folder, "cat");
    let script = r#"
import arbor as A
from arbor import units as U
tree = A.segment_tree()
tree.append(A.mnpos, A.mpoint(0, 0, 0, 10), A.mpoint(20, 0, 0, 10), 1)
decor = A.decor().paint("(all)", A.density("hh")).place("(root)", A.threshold_detector(0 * U.mV), "spike")
decor.place("(root)", A.synapse("Plastic"), "synapse")
decor.place("(root)", A.i_clamp(5 * U.ms, 1 * U.ms, 1 * U.nA))
class Recipe(A.recipe):
    num_cells = lambda self: 1
    cell_kind = lambda self, gid: A.cell_kind.cable
    cell_description = lambda self, gid: A.cable_cell(tree, decor)
    probes = lambda self, gid: [A.cable_probe_point_state("synapse", "Plastic", "post_trace", "trace")]
    global_properties = lambda self, kind: properties
properties = A.neuron_cable_properties()
properties.catalogue.extend(A.load_catalogue("./test-catalogue.so"), "")
simulation = A.simulation(Recipe())
simulation.record(A.spike_recording.local)
handle = simulation.sample((0, "trace"), A.explicit_schedule([20 * U.ms]))
simulation.run(21 * U.ms, 0.01 * U.ms)
print(*simulation.spikes()["time"], simulation.samples(handle)[0][0][0, 1])
"#;
    let printed = succeed(&mut folder.python(&["-c", script]));
    let found = Vec::from_iter(printed.split_whitespace().map(|word| word.parse::<f64>().unwrap()));
    let [spike, trace] = found[..] else { panic!("{printed}") };
    assert_close(trace, 0.055 * ((spike - 20.0) / 20.0).exp(), 1e-3);
}

#[test]
fn the_macro_and_the_builders_say_it_all() {
    use nmlcc::{Network, NeuronGroup, Rows, Run, Synapses};

    let mut network = Network::new(&nmlcc::equations! {
        model Rate {
            param drive = 0 Hz;
            param noise = 0 Hz;
            summed recurrent: Hz;
            d/dt r: Hz = (drive + recurrent - r) / 1 ms + noise * xi / sqrt(1 ms);
        }
        synapse Coupling { param gain = 0; recurrent_post: Hz = gain * r_pre; }
    });
    let cells = network.add(NeuronGroup::new("Rate", 3).set_each("drive", &[1.0, 2.0, 0.004], "kHz"));
    let ring = Synapses::new("Coupling").condition("j == (i + 1) % N && j > 0").set_each("gain", &[0.5, 0.25], "1");
    let ring = network.connect(&cells, &cells, ring);
    let (some, last) =
        (network.record_rows(&cells, "r", &Rows::every("50 ms")), network.record_rows(&cells, "r", &Rows::at_end()));
    let run = Run::new("50 ms")
        .then_set(&cells.cell(0), "drive", "8 Hz")
        .then_set_synapses(&ring, "gain", 1)
        .then_run("50 ms");
    let results = network.run(&run).unwrap();
    let row = |monitor, index: usize| {
        Vec::from_iter(results.traces(monitor).unwrap().columns.iter().map(|column| column[index]))
    };
    assert_all_close(&row(&some, 1), &[1000.0, 2500.0, 629.0], 1e-9);
    assert_all_close(&row(&last, 0), &[8.0, 2008.0, 2012.0], 1e-9);
}

#[test]
fn a_graded_synapse_reads_its_peer_from_the_first_step() {
    let text = r#"model M { param first = 7; state r: 1, init = first; summed others: 1; d/dt x: 1 = others / 0.1 ms; }
        synapse S { others_post: 1 = r_pre; }
        group g[3] = M(first = [0, 2, 30]); connect g -> g with S(), if i != j; record g.x to "x.dat"; run 0.1 ms;"#;
    for flags in [[ENGINES[0]; 1].as_slice(), &[ENGINES[1], BACKENDS[0]], &[ENGINES[1], BACKENDS[1]]] {
        assert_all_close(&results(text, flags).last()[1..], &[32.0, 30.0, 2.0], 1e-9);
    }
}
