//! Held equations, steps of groups, first values from lists, generators as targets and late recordings in `.eqs` files.

use pretty_assertions::assert_eq;

use crate::equation_events::assert_refused;
use crate::equation_networks::{assert_ends_at, refusal, results};
use crate::harness::*;

#[test]
fn a_held_equation_keeps_its_value_through_the_step_of_any_method() {
    let text = r#"model Gate { requires x: 1; m: 1 = x, held; }
        model M { part gate = Gate(); half: 1 = 0.5, held; loss: 1 = gate.m * x * sin(pi * half);
            d/dt x: 1 = -loss / 1 ms, init = 2; }
        group g = M(); record g.x, g.gate.m to "x.dat", at end; run 1 ms, method = METHOD;"#;
    let after = |factor: fn(f64) -> f64| (0..10).fold(2.0, |x, _| x * factor(0.1 * x));
    let exponential = after(|loss| (-loss).exp());
    assert_ends_at(&text.replace("METHOD", "exponential_euler"), &[exponential; 2], 1e-7);
    for (method, expected) in [
        ("auto", exponential),
        ("rk45", exponential),
        ("implicit", after(|loss| 1.0 / (1.0 + loss))),
        ("euler", after(|loss| 1.0 - loss)),
    ] {
        assert_all_close(&results(&text.replace("METHOD", method), &[]).last()[1..], &[expected; 2], 1e-7);
    }
}

#[test]
fn an_argument_may_have_the_name_of_a_flag() {
    let text = r#"model Part { param held = 1; } model M { param shared = 1; part p = Part(held = 3); x: 1 = shared * p.held; }
        group g = M(shared = 2); record g.x to "x.dat", at end; run 1 ms;"#;
    assert_eq!(results(text, &[]).last()[1], 6.0);
}

#[test]
fn an_init_can_read_a_list() {
    let text = r#"model M { state a: 1, init = [1, 2, 3] + i; state b: volt, init = a * [2 mV, 3 mV, 4 mV]; }
        synapse S { state w: 1, init = [5, 6, 7]; on_pre { a_post += w; } }
        group g[3] = M(); group source = Times(at = [0 ms]); connect source -> g with S();
        record g.a, g.b to "x.dat", at end; run 2 ms;"#;
    assert_all_close(&results(text, &[]).last()[1..], &[6.0, 9.0, 12.0, 2e-3, 9e-3, 20e-3], 1e-7);
}

#[test]
fn a_generator_can_have_synapses_on_it() {
    let text = r#"synapse Pairing { d/dt trace: 1 = -trace / 10 ms; state w: 1; on_pre { trace += 1; } on_post { w += trace; } }
        synapse Count { state n: 1; on_post { n += 1; } }
        group a = Times(at = [1 ms]); group b[3] = Times(at = [7 ms, 3 ms, 4.95 ms], cell = [0, 0, 2]);
        group c = Regular(rate = 400 Hz); group d[2] = Times(at = [1 ms, 9 ms * i + 2 ms]);
        connect pairing: a -> b with Pairing(); connect regular: a -> c with Count(); connect some: a -> d with Count();
        record pairing.w, regular.n, some.n to "x.dat", at end; run 9 ms;"#;
    let after = |time: f64| (-(time - 2.0) / 10.0).exp();
    assert_all_close(&results(text, &[]).last()[1..], &[after(3.0) + after(7.0), 0.0, after(5.0), 3.0, 2.0, 1.0], 1e-7);
}

#[test]
fn a_recording_can_start_late() {
    let text = r#"model M { d/dt x: 1 = 1 / 1 ms; } group g = M(); record g.x to "all.dat";
        record g.x to "x.dat", from = 0.7 ms; record g.x to "few.dat", from = 0.35 ms, every = 0.3 ms;
        record g.x to "none.dat", from = 0.95 ms, every = 0.3 ms; run 0.5 ms; run 0.5 ms;"#;
    for engine in ENGINES {
        let folder = run_equations(text, &[engine]);
        for (file, expected) in [("x.dat", &[0.7, 0.8, 0.9, 1.0][..]), ("few.dat", &[0.6, 0.9])] {
            let table = folder.table(file);
            assert_all_close(&table.column(0), &Vec::from_iter(expected.iter().map(|time| time / 1e3)), 1e-9);
            assert_all_close(&table.column(1), expected, 1e-6);
        }
        assert_eq!(folder.read("none.dat"), "");
    }
    assert!(refusal(text, &["run", "--duration=0.8"]).contains("would start after the run has ended"));
}

#[test]
fn quick_each_misuse_of_these_is_an_error_at_its_line() {
    assert_refused(
        "model Cell { d/dt x: 1 = -m / 1 ms; m: 1 = x^2, held; } group g = Cell();",
        &[
            ("synapse S { m: 1 = v / 1 mV, held; on_pre; }", "only a model can hold"),
            ("synapse S { part p = Cell(); on_pre; }", "has a `held` equation"),
            (
                "synapse S { i: ampere = 1 nA; on_pre; } group p = Times(at = []); connect p -> p with S();",
                "no current",
            ),
            ("model M { m: 1 = 1, held = 1; }", "takes no value"),
            ("model M { state x: 1, held; }", "takes no `held`"),
            (r#"record g.x to "x", from = 1 ms, at end;"#, "only one of `from` and `at end`"),
            (r#"record g.x to "x", from = -1 ms;"#, "above 0"),
            (r#"record spikes of g to "x", every = 1 ms;"#, "takes no `every`"),
        ],
    );
}

#[test]
fn a_group_with_a_step_does_what_a_run_with_that_step_does() {
    let model = r#"model M { drive: 1 = 2 + sin(t / 3 ms); d/dt v: 1 = (drive - v^2) / 2 ms, unless refractory; state sum: second;
            spike when v > 1.2, refractory = 1 ms { v = 0; sum += t + dt; } every 2 ms { sum += t; } }
        record g.v, g.sum to "x.dat", every = 0.5 ms;"#;
    for method in ["--method=auto", "--method=euler", "--method=rk2"] {
        let expected = results(&format!("{model} group g = M(); run 20 ms, step = 0.5 ms;"), &[method]);
        for engine in ENGINES {
            let text = format!("{model} group g = M(), step = 0.5 ms; group other = M(); run 20 ms;");
            results(&text, &[method, engine]).assert_like(&expected, 1e-6);
        }
    }
    let cases = [
        ("group g = M(), step = 0.25 ms; run 1 ms;", "a whole multiple"),
        ("group g = Poisson(rate = 1 Hz), step = 1 ms; run 1 ms;", "has the step of the run"),
    ];
    assert_refused("model M {}", &cases);
}

#[test]
fn noise_keeps_its_size_in_a_group_with_a_step() {
    let text = r#"model M { d/dt x: 1 = xi / sqrt(10 ms); } group g[2000] = M(), step = 2 ms;
        record g.x to "x.dat", at end; run 40 ms;"#;
    assert_close(mean_and_variance(&results(text, &[]).last()[1..]).1, 4.0, 0.1);
}

#[test]
fn spikes_and_rates_can_be_recorded_from_a_time_on() {
    let text = r#"group g = Times(at = [1, 3, 3.5, 5, 7] * 1 ms); record spikes of g to "s.dat", from = 3 ms;
        record rate of g to "r.dat", bin = 2 ms, from = 3 ms; run 8 ms;"#;
    for engine in ENGINES {
        let folder = run_equations(text, &[engine]);
        assert_all_close(&folder.table("s.dat").column(0), &[3.5e-3, 5e-3, 7e-3], 1e-9);
        assert_all_close(&folder.table("r.dat").0.concat(), &[3e-3, 1000.0, 4e-3, 500.0, 6e-3, 500.0], 1e-9);
    }
}

#[test]
fn a_generator_that_is_a_target_sends_all_listed_spikes_of_a_step() {
    let text = r#"synapse S { state n: 1; on_post { n += 1; } } group a = Times(at = [1 ms]);
        group b = Times(at = [2.02 ms, 2.07 ms, 2.1 ms, 3 ms]); connect a -> b with S();
        record spikes of b to "x.dat"; run 4 ms;"#;
    assert_all_close(&results(text, &[]).column(0), &[2.1e-3, 2.1e-3, 2.1e-3, 3e-3], 1e-9);
    assert!(refusal(text, &["run", "--engine=arbor"]).contains("less than two steps apart"));
}

#[test]
fn a_step_that_would_make_the_spikes_of_a_target_late_is_refused() {
    let text = r#"synapse S { state n: 1; on_post { n += 1; } } group a = Times(at = []);
        group b = Times(at = [1 ms, 2.5 ms, 4 ms]); connect a -> b with S(); record spikes of b to "x.dat"; run 6 ms;"#;
    assert_all_close(&results(text, &["--step=1.5ms"]).column(0), &[1.5e-3, 3e-3, 4.5e-3], 1e-9);
    assert!(refusal(text, &["run", "--step=2ms"]).contains("may send spikes late with a step of 2 ms"));
    let in_file = text.replace("run 6 ms", "run 6 ms, step = 2 ms");
    assert_all_close(&results(&in_file, &[]).column(0), &[2e-3, 4e-3, 4e-3], 1e-9);
}
