//! `set` between the runs of an `.eqs` file, for parameters, states and weights.

use pretty_assertions::assert_eq;

use crate::harness::*;

fn results(text: &str, flags: &[&str]) -> Table {
    run_equations(text, flags).table("x.dat")
}

#[test]
fn a_state_goes_on_from_the_value_that_it_is_set_to() {
    let text = r#"model M { d/dt x: 1 = -x / 1 ms, init = 1; state kept: 1, init = x; } group g[3] = M();
        record g.x, g[0].kept to "x.dat";
        set g[0].x = 2; run 1 ms; set g[1..3].x = 10 * i; set g[2].x = 7; set g.kept = [4, 5, 6]; run 1 ms;"#;
    for engine in ENGINES {
        let (table, decay) = (results(text, &[engine]), (-1.0_f64).exp());
        assert_all_close(&table.at(0.0)[1..], &[2.0, 1.0, 1.0, 1.0], 1e-6);
        assert_all_close(&table.at(1.0)[1..], &[2.0 * decay, 10.0, 7.0, 4.0], 1e-6);
        assert_all_close(&table.last()[1..], &[2.0 * decay * decay, 10.0 * decay, 7.0 * decay, 4.0], 1e-6);
    }
}

#[test]
fn a_spike_on_its_way_gets_the_new_weight() {
    let text = r#"model M { state x: 1; } synapse Kick { on_pre { x_post += weight; } }
        group s = Times(at = [0.5 ms, 1.5 ms]); group g[2] = M(); connect wires: s -> g with Kick(), weight = 3;
        record g.x to "x.dat", at end; run 2 ms; set wires.weight = 10 * (j + 1); run 1 ms;"#;
    for engine in ENGINES {
        assert_all_close(&results(text, &[engine]).last()[1..], &[13.0, 23.0], 1e-6);
    }
}

#[test]
fn states_of_synapses_and_stimuli_can_be_set_through_several_layers() {
    let text = r#"model M { summed s: 1; } group a = M(); group b[2] = M(); group c[3] = M();
        synapse Hold { state w: 1; s_post: 1 = w * weight; } stimulus Fade { d/dt y: 1 = -y / 1 ms; s_post: 1 = 1000; }
        connect wires: a -> b -> c[1..3] with Hold(); inject fade: Fade() into a;
        record b.s, c.s, wires[5].w to "x.dat", at end;
        run 1 ms; set wires.w = [1, 2, 3, 4, 5, 6]; set wires.weight = 1 + i + 10 * j; set fade.y = 2; run 1 ms;"#;
    let folder = run_equations(text, &["--record=fade/y"]);
    assert_all_close(&folder.table("x.dat").last()[1..], &[1.0, 22.0, 0.0, 13.0, 116.0, 6.0], 1e-6);
    let recorded = folder.list("").into_iter().find(|name| name.ends_with(".recorded.dat")).unwrap();
    let last_row = folder.read(&recorded).lines().last().unwrap().to_owned();
    assert_close(last_row.split_whitespace().nth(1).unwrap().parse().unwrap(), 2.0 * (-1.0_f64).exp(), 1e-6);
}

#[test]
fn a_parameter_at_the_top_level_changes_in_all_that_read_it() {
    let text = r#"param a = 1; param b = 2 * a;
        model M { param p = a; d/dt x: 1 = (p + s) / 1 ms; summed s: 1; state first: 1, init = b; }
        stimulus Add { s_post: 1 = 100 * b; } group g = M(); group h = M(); inject Add() into h;
        record g.x, h.x, g.first to "x.dat", at end;
        set a = 3; run 1 ms; set a = 5; run 1 ms; set b = 1; run 1 ms;"#;
    for engine in ENGINES {
        assert_all_close(&results(text, &[engine]).last()[1..], &[13.0, 1713.0, 6.0], 1e-6);
    }
}

#[test]
fn both_engines_set_a_parameter_to_the_same_random_values() {
    let text = r#"model M { param p = 0; d/dt x: 1 = (p + s) / 1 ms; summed s: 1; } group g[4] = M();
        synapse Add { param size = 0; s_post: 1 = size; } connect wires: g -> g with Add(), one_to_one;
        record g.x to "x.dat"; set g[2..4].p = random(); run 1 ms;
        set g[0..3].p = normal(); set wires.size = random(); run 1 ms; set g.p = random() + i; run 1 ms;"#;
    let [live, compiled] = ENGINES.map(|engine| results(text, &[engine]));
    assert!(live.last()[1] != live.last()[2]);
    live.assert_like(&compiled, 1e-6);
}

#[test]
fn each_set_of_a_state_draws_anew() {
    let text = r#"model M { state x: 1; } group g[2000] = M(); record g.x to "x.dat";
        set g.x = random(); run 0.1 ms; set g.x = random(); run 0.1 ms;"#;
    let table = results(text, &[]);
    let differences = Vec::from_iter(table.at(0.0).iter().zip(table.last()).skip(1).map(|(first, last)| first - last));
    assert_close(mean_and_variance(&differences).1, 1.0 / 6.0, 0.1);
}

#[test]
fn thousands_of_sets_may_differ_from_cell_to_cell() {
    let series = String::from_iter((1..=3000).map(|run| format!("set g.p = {run} * i; set top = {run}; run 0.1 ms;")));
    let text = format!(
        r#"param top = 0; model M {{ param p = 0; d/dt x: 1 = (p + top) / 1 ms; }} group g[3] = M();
        record g.x to "x.dat", at end; {series}"#
    );
    let sum = 3000.0 * 3001.0 / 20.0;
    assert_all_close(&results(&text, &[]).last()[1..], &[sum, 2.0 * sum, 3.0 * sum], 1e-6);
}

#[test]
fn sets_of_very_many_members_give_what_those_of_a_few_do() {
    for size in [3, 30_000] {
        let text = format!(
            r#"param top = 1; model M {{ param p = 2; d/dt x: 1 = p * top / 1 ms; }} group g[{size}] = M();
            record g[0..3].x to "x.dat", at end;
            run 1 ms; set g[1..3].p = 10 * i; run 1 ms; set top = 100; set g[2].x = 0; run 1 ms;"#
        );
        assert_all_close(&results(&text, &[]).last()[1..], &[204.0, 1012.0, 2000.0], 1e-6);
    }
}

#[test]
fn each_variant_of_a_sweep_follows_the_sets() {
    let text = r#"model M { param p = 1; param q = 1; d/dt x: 1 = p * q / 1 ms; } group g = M();
        record g.x to "x.dat", at end; set g.p = 2; run 1 ms; set g.x = 100; set g.p = 3; run 1 ms;"#;
    let folder = run_equations(text, &["--sweep=g/q=1,2,3", "--set=g/p=50", "--threads=2"]);
    let table = folder.read("sweep/values.csv");
    let variants = table.lines().skip(1).map(|row| row.split(',').next().unwrap());
    let ends = Vec::from_iter(variants.map(|variant| folder.table(&format!("sweep/{variant}/x.dat")).last()[1]));
    assert_all_close(&ends, &[103.0, 106.0, 109.0], 1e-6);
}

#[test]
fn what_cannot_stop_between_runs_declines_a_state_and_a_weight_at_their_line() {
    let model = "model M { d/dt v: volt = input / 1 nF; } synapse S { d/dt i: ampere = -i / 1 ms; on_pre { i += weight * 1 nA; } }
        group g = M(); group s = Times(at = [1 ms]); connect wires: s -> g with S(); record g.v to \"x.dat\"; run 1 ms;\n";
    for set in ["set g.v = 1 mV;", "set wires.weight = 2;"] {
        let folder = Folder::new();
        folder.write("model.eqs", format!("{model}{set} run 1 ms;"));
        for command in [&["bundle", "model.eqs", "out"][..], &["lems", "model.eqs"]] {
            let message = fail(&mut folder.nmlcc(command));
            assert!(message.contains("model.eqs:3:") && message.contains("a state or a weight"), "{message}");
        }
        assert_eq!(folder.list(""), ["model.eqs"]);
        assert_eq!(diagnostics_of(&folder, "model.eqs"), Vec::<serde_json::Value>::new());
    }
}

#[test]
fn only_parameters_states_and_weights_can_be_set() {
    let model = "model M { state x: 1; y: 1 = x; } synapse S { on_pre { x_post += 1; } } group g[2] = M();
        group s = Times(at = [1 ms]); connect wires: s -> g with S(); record g.x to \"x.dat\"; run 1 ms;\n";
    for (set, expected) in [
        ("g.y = 1", "`g` has no parameter or state `y`"),
        ("g.x = x + 1", "there is no variable `x` here"),
        ("g.x = 1 mV", "this has the unit volt"),
        ("g.x = [1, 2, 3]", "this has 3 values, and there are 2 cells"),
        ("g.x = 1 / i", "for i = 0, this is inf"),
        ("wires.weight = 2", "only a connection whose synapse reads `weight`"),
        ("wires.delay = 2 ms", "the delays of a connection cannot change"),
    ] {
        let folder = Folder::new();
        folder.write("model.eqs", format!("{model}set {set}; run 1 ms;"));
        let message = fail(&mut folder.nmlcc(&["run", "model.eqs"]));
        assert!(message.contains("model.eqs:3:") && message.contains(expected), "{message}");
    }
}
