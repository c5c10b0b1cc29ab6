//! Blocks, conditions, periods, events with names and functions in `.eqs` files.

use nmlcc::Engine;
use pretty_assertions::assert_eq;

use crate::equation_networks::{assert_ends_at, refusal, results};
use crate::harness::*;

type Exact = fn(f64) -> f64;

/// Checks that each text has one error, which says what stands beside it and points at the text's line.
#[track_caller]
pub fn assert_refused(before: &str, cases: &[(&str, &str)]) {
    let place = format!("--> model.eqs:{}:", before.lines().count() + 1);
    for (text, expected) in cases {
        let folder = Folder::new();
        folder.write("model.eqs", format!("{before}\n{text}"));
        let messages = folder.as_text(&folder.check("model.eqs", Engine::Auto));
        let is_right = messages.contains(expected) && messages.matches("error[").count() == 1;
        assert!(is_right && messages.contains(&place), "{text}: {messages}");
    }
}

/// Runs the LEMS that a text exports, and returns its `x.dat`.
pub fn results_through_lems(text: &str) -> Table {
    let folder = Folder::new();
    succeed(&mut folder.write("model.eqs", text).nmlcc(&["lems", "model.eqs"]));
    succeed(&mut folder.nmlcc(&["run", "LEMS_model.xml", OWN_RANDOM]));
    folder.table("x.dat")
}

#[test]
fn a_let_gives_one_draw_to_two_assignments() {
    let text = r#"model M { state a: 1; state b: 1; state c: 1;
            each_step { let r = normal(); let twice = 2 * r; a += r; b += twice; c += normal(); } }
        group g[500] = M(); record g.a, g.b, g.c to "x.dat", at end; run 1 ms, method = euler;"#;
    for table in [results(text, &[]), results_through_lems(text)] {
        let [a, b, c] = [1, 501, 1001].map(|first| &table.last()[first..first + 500]);
        assert_all_close(b, &Vec::from_iter(a.iter().map(|value| 2.0 * value)), 1e-6);
        assert_close(mean_and_variance(&Vec::from_iter(a.iter().zip(c).map(|(a, c)| a - c))).1, 20.0, 0.2);
    }
}

#[test]
fn a_value_of_each_cell_or_synapse_can_be_a_poisson_count() {
    let text = r#"model M { param count = poisson(MEAN); state a: 1, init = count; state b: 1; }
        synapse Add { on_pre { b_post += weight; } } group source = Times(at = [0 ms]); group g[4000] = M();
        connect source -> g with Add(), weight = poisson(MEAN * (1 + 0 * j)); record g.a, g.b to "x.dat", at end; run 2 ms;"#;
    for mean in [0.7, 30.0, 5e4] {
        for counts in results(&text.replace("MEAN", &mean.to_string()), &[]).last()[1..].chunks(4000) {
            let (found, variance) = mean_and_variance(counts);
            assert!(
                counts.iter().all(|count| count.fract() == 0.0) && (found - mean).abs() < 4.0 * (mean / 4000.0).sqrt()
            );
            assert_close(variance, mean, 0.1);
        }
    }
    let cases = [
        ("model M { param p = poisson(-1); }", "from 0 to 1000000"),
        ("group g[2] = Cell(p = poisson(i - 1));", "for i = 0"),
    ];
    assert_refused("model Cell { param p = 1; }", &cases);
}

#[test]
fn assignments_in_turn_see_each_other_also_through_equations_and_the_cell() {
    let text = r#"model M { d/dt v: volt = 0, init = 1 mV; }
        synapse S { state a: 1, init = 1; state b: 1; state c: volt; square: 1 = a^2;
            on_pre, in turn { a += 1; b = square; let was = a; a *= b; v_post += a * 1 mV; v_post += was * 1 mV; c = v; } }
        group source = Times(at = [1 ms]); group g = M(); connect s: source -> g with S();
        record s.a, s.b, s.c, g.v to "x.dat"; run 3 ms;"#;
    assert_ends_at(text, &[8.0, 4.0, 11e-3, 11e-3], 1e-9);
    assert_eq!(diagnostics_of(Folder::new().write("m.eqs", text), "m.eqs"), [] as [serde_json::Value; 0]);
}

#[test]
fn a_spike_in_every_step_is_no_fault_where_a_while_asks_for_it() {
    let text = r#"model M { spike while t > 0; } group g = M(); record spikes of g to "s.dat"; run 9 ms;"#;
    let output = Folder::new().write("m.eqs", text).nmlcc(&["run", "m.eqs"]).output().unwrap();
    assert!(output.status.success() && !stderr(&output).contains("warning"), "{}", stderr(&output));
}

#[test]
fn a_while_happens_in_each_step_with_any_method() {
    let text = r#"model M { d/dt x: 1 = 1 / 1 ms - x^2 / 1 s; state once: 1; state often: 1;
            when x > 1.05 { once += 1; } while x > 1.05 { often += 1; } spike while x > 1.05, refractory = 0.5 ms; }
        group g = M(); record g.once, g.often to "x.dat"; record spikes of g to "s.dat"; run 3 ms;"#;
    for flag in ["--method=rk45", "--backend=nmodl"] {
        let folder = run_equations(text, &[flag]);
        assert_eq!(folder.table("x.dat").last()[1..], [1.0, 20.0]);
        assert_all_close(&folder.table("s.dat").spikes(0), &[1.1, 1.6, 2.1, 2.6], 1e-6);
    }
}

#[test]
fn a_random_threshold_fires_at_its_rate() {
    // `min` reads its first argument twice, and must get one number.
    let text = r#"model M { state n: 1; spike while min(random(), 0.9) < 2 kHz * dt { n += 1; } }
        group g[1000] = M(); record g.n to "x.dat", at end; run 10 ms, method = euler;"#;
    for table in [results(text, &[]), results_through_lems(text)] {
        let (mean, variance) = mean_and_variance(&table.last()[1..]);
        assert_close(mean, 20.0, 0.02);
        assert_close(variance, 16.0, 0.15);
    }
    let small = text.replace("1000", "5");
    assert_eq!(results(&small, &["--engine=arbor"]), results(&small, &[]));
}

#[test]
fn a_refractory_period_lasts_while_its_condition_holds() {
    // After each spike, `v` waits until `gate` has fallen to a half, which takes 7 steps.
    let text = r#"model M { d/dt v: 1 = 1 / 0.95 ms, unless refractory; d/dt gate: 1 = -gate / 1 ms;
            spike when v > 1, refractory = gate > 0.5 { v = 0; gate = 1; } }
        group g = M(); record spikes of g to "x.dat"; run 5 ms;"#;
    for engine in ENGINES {
        assert_all_close(&results(text, &[engine]).spikes(0), &[1.0, 2.7, 4.4], 1e-6);
    }
    assert_all_close(&results(&text.replace("gate = 1;", ""), &[]).spikes(0), &[1.0, 2.0, 3.0, 4.0, 5.0], 1e-6);
}

#[test]
fn every_happens_at_the_start_and_at_each_multiple() {
    let text = r#"model M { param period = 0.3 ms; state n: 1, init = 10; state last: second; state m: 1; d/dt y: 1 = -y^2 / 1 ms, init = 1;
            every period { n += 1; last = t; } }
        stimulus S { every 0.5 ms { m_post += 1; } }
        group g = M(); group h = M(period = 0.25 ms); inject S() into g;
        record g.n, g.last, h.n, h.last, g.m to "x.dat"; run 3 ms;"#;
    for engine in ENGINES {
        let table = results(text, &[engine]);
        for (row, values) in table.0.iter().enumerate() {
            let counts = [11 + row / 3, 11 + row * 2 / 5, 1 + row / 5].map(|count| count as f64);
            assert_all_close(&[values[1], values[3], values[5]], &counts, 1e-9);
        }
        assert_all_close(&table.at(0.7)[1..5], &[13.0, 0.6e-3, 13.0, 0.5e-3], 1e-6);
    }
    let adaptive = results(text, &["--method=rk45"]);
    assert_eq!(adaptive.column(1), results(text, &[]).column(1));
    assert_close(adaptive.at(0.3)[4], 0.25e-3, 1e-6);
}

#[test]
fn a_connection_and_a_recording_take_the_event_that_they_name() {
    let text = r#"model Sender { event early when t > 0.95 ms; spike when t > 1.95 ms; event late while t > 2.85 ms && t < 3.05 ms; }
        model Counter { state n: 1; } synapse Add { on_pre { n_post += weight; } }
        group a = Sender(); group b = Counter();
        connect a -> b with Add(); connect a -> b with Add(), event = early, weight = 10; connect a -> b with Add(), event = late, weight = 100;
        record b.n to "x.dat"; record spikes of a to "late.dat", event = late; record spikes of a to "s.dat"; run 5 ms;"#;
    let folder = run_equations(text, &[]);
    assert_eq!(
        [1.9, 2.0, 3.0, 3.9, 5.0].map(|time| folder.table("x.dat").at(time)[1]),
        [0.0, 10.0, 11.0, 111.0, 211.0]
    );
    assert_all_close(&folder.table("late.dat").spikes(0), &[2.9, 3.0], 1e-6);
    assert_all_close(&folder.table("s.dat").spikes(0), &[2.0], 1e-6);
    for (arguments, expected) in [(&["run", "--engine=arbor"][..], "`event_early`"), (&["lems"], "other than spikes")] {
        let messages = refusal(text, arguments);
        assert!(messages.contains(expected) && messages.contains("--> model.eqs:"), "{messages}");
    }
}

#[test]
fn each_function_has_its_value_on_every_target() {
    let plain: [(_, fn(_) -> _); 6] = [
        ("sign(x * 1 mV)", |x: f64| f64::from(x > 0.0) - f64::from(x < 0.0)),
        ("int(3.7 * x)", |x| (3.7 * x).trunc()),
        ("int(x > 0.3 || x < -0.9)", |x| f64::from(!(-0.9..=0.3).contains(&x))),
        ("exprel(5 * x)", |x| if x == 0.0 { 1.0 } else { (5.0 * x).exp_m1() / (5.0 * x) }),
        ("expm1(x * 1e-12)", |x| (x * 1e-12).exp_m1()),
        ("log1p(0.9 * x^15)", |x| (0.9 * x.powi(15)).ln_1p()),
    ];
    let angles: [(_, fn(_) -> _); 3] =
        [("atan(9 * x)", |x: f64| (9.0 * x).atan()), ("asin(x)", f64::asin), ("acos(x)", f64::acos)];
    let text = |functions: &[(&str, Exact)]| {
        let numbered = || functions.iter().enumerate();
        let equations = String::from_iter(
            numbered().map(|(k, (call, _))| format!("state y{k}: 1; each_step {{ y{k} = {call}; }}")),
        );
        let columns = Vec::from_iter(numbered().map(|(k, _)| format!("g.y{k}"))).join(", ");
        format!(
            "model M {{ state x: 1, init = -1.125; each_step {{ x += 0.125; }} {equations} }} group g = M();
            record g.x, {columns} to \"x.dat\"; run 1.7 ms, method = euler;"
        )
    };
    let check = |table: Table, functions: &[(&str, Exact)]| {
        for row in &table.0[1..] {
            assert_all_close(&row[2..], &Vec::from_iter(functions.iter().map(|(_, exact)| exact(row[1]))), 1e-7);
        }
    };
    let all = [&plain[..], &angles].concat();
    for flag in [ENGINES[0], BACKENDS[0], BACKENDS[1]] {
        check(results(&text(&all), &[flag]), &all);
    }
    check(results_through_lems(&text(&plain)), &plain);
    assert!(refusal(&text(&angles), &["lems"]).contains("LEMS cannot take `atan`"));
}

#[test]
fn quick_the_new_words_are_still_free_as_names() {
    let text = "param signal = 1; param link = 2; fn sign(x: 1) -> 1 = x; fn array(x: 1) -> 1 = x;
        model M { every: 1 = sign(array(signal)); while: 1 = link; event: 1 = 1; linked: 1 = 1; spike: 1 = 1;
            state let: 1; state shared: 1; param N_incoming = 1; each_step { let += 1; shared = N_incoming; } }";
    assert_eq!(diagnostics_of(Folder::new().write("m.eqs", text), "m.eqs"), [] as [serde_json::Value; 0]);
}

#[test]
fn quick_each_misuse_of_an_event_is_an_error_at_its_line() {
    let doubling = format!("model M {{ state x: 1; each_step, in turn {{ {} }} }}", "x = x * x;".repeat(60));
    assert_refused(
        "model Cell { spike when t > 1 ms; state n: 1; } synapse Add { on_pre { n_post += 1; } } group g = Cell();",
        &[
            ("model M { state x: 1; each_step { let x = 1; } }", "`x` is defined twice"),
            ("model M { each_step { let r = 1; let r = 2; } }", "`r` is defined twice"),
            ("model M { each_step { let r = 1; r = 2; } }", "`r` is a `let`"),
            ("model M { state x: 1; each_step { x = r; let r = 1; } }", "no variable `r`"),
            ("model M { state x: 1; each_step { let r = 1 mV; x = r; } }", "has the unit"),
            (&doubling, "E005"),
            ("model M { spike when random() < 0.1; }", "write `while`"),
            ("model M { spike when t > 0, refractory = random() < 0.5; }", "cannot be used here"),
            ("model M { spike when t > 0, refractory = 1 ms; spike when t > 1 s, refractory = t < 2 s; }", "no second"),
            ("model M { event e when t > 0, refractory = 1 ms; }", "takes no `refractory`"),
            ("model M { every 0 ms {} }", "above 0"),
            ("model M { every 1 {} }", "has the unit"),
            ("model M { state x: second; every 1 ms { x += dt; } }", "no `dt` yet"),
            ("stimulus M { i: ampere = 0; event e when t > 0; }", "only a model can send an event"),
            ("connect g -> g with Add(), event = burst;", "has no `event burst`"),
            ("connect g -> g with Add(), event = 1;", "the name of an event"),
            ("group p = Poisson(rate = 1 Hz); connect p -> g with Add(), event = e;", "sends only spikes"),
        ],
    );
}
