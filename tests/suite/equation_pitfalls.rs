//! What an `.eqs` file means must not depend on how it is written or watched, and what may mislead gets a warning.

use pretty_assertions::assert_eq;

use crate::harness::*;

fn results(text: &str, flags: &[&str]) -> Table {
    run_equations(text, flags).table("x.dat")
}

#[track_caller]
fn assert_ends_at(text: &str, flags: &[&str], expected: &[f64]) {
    assert_all_close(&results(text, flags).last()[1..], expected, 1e-6);
}

/// Returns the code and the line of each diagnostic of a text.
fn codes_and_lines(text: &str) -> Vec<String> {
    let diagnostics = diagnostics_of(Folder::new().write("model.eqs", text), "model.eqs");
    diagnostics
        .iter()
        .map(|diagnostic| format!("{} {}", diagnostic["code"].as_str().unwrap(), diagnostic["line"]))
        .collect()
}

#[test]
fn reading_a_sum_does_not_add_to_it() {
    let text = r#"model Node { summed s: 1; } group a[2] = Node(); group b = Node();
        synapse Pass { s_post: 1 = 2 * s_pre + 1; }
        synapse Watch { state last: 1; on_pre { last = s_post; } } group clock = Regular(rate = 1 kHz);
        connect a[0] -> a[1] -> b with Pass(); connect clock -> b with Watch();
        record a.s, b.s to "x.dat", at end; run 3 ms;"#;
    for engine in ENGINES {
        assert_ends_at(text, &[engine], &[0.0, 1.0, 3.0]);
    }
}

#[test]
fn quick_a_name_that_is_a_sum_only_in_brian_gets_a_warning() {
    let text = r#"model M { summed s: 1; total: 1 = s; } group a[2] = M(); group b = M(); connect c: a -> b with S();
        synapse S { state w: 1, init = 1 + 2 * i; s_post: 1 = w;
            every 1 ms { w = if t > 0.5 ms { w / total_post } else { w }; } } record c.w to "x.dat", at end; run 1.5 ms;"#;
    assert_eq!(codes_and_lines(text), [""; 0]);
    assert_ends_at(text, &[], &[0.25, 0.75]);
    assert_eq!(codes_and_lines(&text.replace("total_post", "s_post")), ["W017 3"]);
    assert_eq!(codes_and_lines(&text.replace("s_post: 1 = w;", "s_post: 1 = w; s_pre: 1 = w;")), ["W017 2"]);
}

#[test]
fn a_block_in_turn_sees_what_it_has_done_to_the_sender() {
    let text = r#"model M { state x: 1, init = 1; state y: 1; spike when t > 1 ms; } group a = M(); group b = M();
        synapse S { on_pre, in turn { x_pre -= 0.25; y_post += x_pre; x_pre = clip(x_pre, 0, 0.9); x_pre *= 2; } }
        connect a -> b with S(); record a.x, b.y to "x.dat", at end; run 3 ms;"#;
    assert_ends_at(text, &[], &[1.5, 0.75]);
}

#[test]
fn a_branch_that_is_not_taken_may_be_anything() {
    let text = r#"param none = 0; model M { state n: 1; state x: 1; state y: 1, init = if none > 0 { 1 / none } else { 7 };
        state z: 1; when t > 0.1 ms { x = if n > 0 { log(n) } else { 3 }; z = if n < 1 { 4 } else { 1 / none }; } }
        group g = M(); record g.x, g.y, g.z to "x.dat", at end; run 1 ms;"#;
    for flag in [ENGINES[0], BACKENDS[0], BACKENDS[1]] {
        assert_ends_at(text, &[flag], &[3.0, 7.0, 4.0]);
    }
}

#[test]
fn any_name_is_the_users() {
    let text = r#"model Line { param H = 1; param H_1 = 2; state nmlcc_step: 1, init = 3; state cell_v: 1, init = 4;
        state v: volt, init = 5 V; state draw: 1, init = 6; late: 1 = dt / 0.1 ms; summed sum: 1; }
        stimulus Component { sum_post: 1 = H_post + 10 * H_1_post + 100 * nmlcc_step_post + 1000 * v / 1 V + draw_post; }
        group g = Line(); inject Component() into g; record g.sum, g.cell_v, g.late to "x.dat", at end; run 1 ms;"#;
    for engine in ENGINES {
        assert_ends_at(text, &[engine], &[5327.0, 4.0, 1.0]);
    }
    assert_ends_at(text, &["--set=g/H=2"], &[5328.0, 4.0, 1.0]);
    assert_ends_at(text, &["--set=Line/H=3"], &[5329.0, 4.0, 1.0]);
    let text = r#"model M { state v: 1; state nmlcc_holds_v: 1; } stimulus S { each_step { v_post = 1; nmlcc_holds_v_post = 2; } }
        group g = M(); inject S() into g; record g.v, g.nmlcc_holds_v to "x.dat", at end; run 1 ms;"#;
    assert_ends_at(text, &[], &[1.0, 2.0]);
}

#[test]
fn a_parameter_of_a_stimulus_is_never_taken_for_its_weight() {
    let text = r#"model M { summed s: 1; } stimulus S { param weight_factor = 3; s_post: 1 = weight_factor; }
        group g = M(); inject S() into g; record g.s to "x.dat", at end; run 1 ms;"#;
    for engine in ENGINES {
        assert_ends_at(text, &[engine], &[3.0]);
    }
}

#[test]
fn an_event_may_read_the_step_in_any_backend() {
    let text = r#"model M { summed s: second; } synapse S { state x: second; s_post: second = x; on_pre { x += dt; } }
        group g = M(); group c = Times(at = [1 ms]); connect c -> g with S(); record g.s to "x.dat", at end; run 3 ms;"#;
    for flag in [ENGINES[0], BACKENDS[0], BACKENDS[1]] {
        assert_ends_at(text, &[flag], &[1e-4]);
    }
}

#[test]
fn quick_a_condition_on_v_reads_what_v_post_changes() {
    let text = r#"model M { state v: volt; } stimulus Lift { when v < 2.5 V { v_post += 1 V; } }
        group g = M(); inject Lift() into g; record g.v to "x.dat", at end; run 1 ms;"#;
    assert_ends_at(text, &[], &[3.0]);
    assert_ends_at(&text.replace("when v ", "when v_post "), &[], &[3.0]);
}

#[test]
fn quick_wildcards_and_lists_show_nothing_that_nmlcc_has_made_up() {
    let text = "model M { param a = 1 + normal(); param b = i; d/dt v: 1 = a / 1 ms + xi / sqrt(1 ms), init = random(), unless refractory;
        spike when v > 1, refractory = 1 ms { v = b * random(); } when t > 1 ms { v = if v > 0 { 1 } else { 2 }; } }
        group g = M(); group s = Poisson(rate = 1 Hz); run 1 ms; set g.b = 2; run 1 ms;";
    let folder = run_equations(text, &["--record=*/*"]);
    assert_eq!(folder.read("model.recorded.dat").lines().next(), Some("# time\tg[0]/v"));
    let listed = succeed(&mut folder.nmlcc(&["paths", "model.eqs"]));
    for word in ["refractory", "draw", "crossed", "until", "later", "index", "xi", "nmlcc_", "tsince"] {
        assert!(!listed.contains(word), "{word} in {listed}");
    }
}

#[test]
fn quick_a_set_reaches_inits_synapses_and_connections() {
    let text = r#"model M { param p = 1; state first: 1, init = p; summed seen: 1; summed wired: 1; }
        synapse Look { seen_post: 1 = p_pre + 10 * p_post; wired_post: 1 = weight; } group g[2] = M();
        connect g[0] -> g[1] with Look(), weight = p_pre; record g[1].first, g[1].seen, g[1].wired to "x.dat", at end;
        set g.p = 2; run 1 ms; set g[0].p = 3; run 1 ms; set g[1].p = 4; run 0.1 ms;"#;
    assert_ends_at(text, &[], &[2.0, 43.0, 2.0]);
}

#[test]
fn many_sets_and_runs_need_no_more_than_their_results() {
    let sets = String::from_iter((0..1000).map(|cell| format!("set g[{cell}].p = {cell}; run 0.1 ms;")));
    let text = format!(
        r#"model M {{ param p = 0; d/dt x: 1 = p / 1 ms; }} group g[1000] = M(); record g.x to "x.dat", at end; {sets}"#
    );
    assert_ends_at(&text, &[], &Vec::from_iter((0..1000).map(|cell| f64::from(cell * (1000 - cell)) / 10.0)));
    let levels = String::from_iter((1..=600).map(|level| format!("set p = {level}; run 0.1 ms;")));
    let text = format!(
        r#"param p = 0; model M {{ d/dt x: 1 = p / 1 ms; }} group g = M(); record g.x to "x.dat", at end; {levels}"#
    );
    assert_ends_at(&text, &[], &[600.0 * 601.0 / 20.0]);
}

#[test]
fn a_long_series_of_sets_reaches_only_those_that_it_names() {
    let series = |level| format!("set a.p = {level}; set b[1].p = -{level}; set push.size = {level}; run 0.1 ms;");
    let text = format!(
        r#"model M {{ param p = 1; d/dt x: 1 = (p + input / 1 nA) / 1 ms; }} stimulus Push {{ param size = 0; i: ampere = size * 1 nA; }}
        group a = M(); group b[3] = M(); group c = M(); group d = M(p = 0); inject push: Push() into d;
        record a.x, b.x, c.x, d.x to "x.dat", at end; run 1 ms; set c.p = 2; {}"#,
        String::from_iter((1..=100).map(series))
    );
    for engine in ENGINES {
        assert_ends_at(&text, &[engine], &[506.0, 11.0, -504.0, 11.0, 21.0, 505.0]);
    }
}

#[test]
fn quick_the_option_set_reaches_heirs_parts_and_connections() {
    let text = r#"model Base { param a = 1; x: 1 = a; } model Heir: Base { } model Whole { part p = Base(); param b = 1; summed s: 1; }
        synapse Wire { s_post: 1 = weight; } group h = Heir(); group w = Whole();
        connect h -> w with Wire(), weight = a_pre * b_post; record h.x, w.p.x, w.s to "x.dat", at end; run 1 ms;"#;
    assert_ends_at(text, &["--set=Base/a=2", "--set=w/b=5"], &[2.0, 2.0, 10.0]);
}

const RANDOM: [&str; 9] = [
    "model M { param p = 1 + normal() / 9; d/dt u: 1 = -u / 5 ms + xi_u / sqrt(9 ms), init = random();
        d/dt v: 1 = (p - v + u) / 5 ms + xi_v / sqrt(9 ms), init = random(); spike when v > 1 { v = 0; } }",
    "synapse Pull { state w: 1, init = random(); on_pre { v_post += weight * w * (2 - v_post); } }",
    "synapse Push { param size = random(); on_pre { v_post -= size; } } group g[9] = M(); group s[9] = Poisson(rate = 900 Hz);",
    "connect s -> g with Pull(), probability = 0.5, weight = 0.2;",
    "connect g -> g with Pull(), probability = 0.5, weight = random() / 9;",
    "connect push: s -> g with Push(), in_degree = 2;",
    "inject PoissonInput(target = v, count = 50, rate = 50 Hz, weight = 0.1) into g;",
    "inject PoissonInput(target = u, count = 9, rate = 50 Hz, weight = 0.1) into g[2..7];",
    r#"record g.v to "x.dat"; run 20 ms;"#,
];

#[test]
fn a_size_that_is_set_reaches_stimuli_and_recordings() {
    let text = r#"model M { summed s: 1; } stimulus One { s_post: 1 = 1; }
        group g[2] = M(); inject One() into g; record g.s to "x.dat", at end; run 1 ms;"#;
    assert_ends_at(text, &["--set=g/size=3"], &[1.0; 3]);
    assert_ends_at(text, &["--set=net/g/size=1"], &[1.0]);
    let with_parameter =
        r#"model M { param size = 1; s: 1 = size; } group g[2] = M(); record g.s to "x.dat"; run 1 ms;"#;
    assert_ends_at(with_parameter, &["--set=g/size=5", "--set=net/g/size=3"], &[5.0; 3]);
}

#[test]
fn options_take_the_names_of_the_file_and_none_that_are_made_up() {
    let text = r#"model P { state a: 1, init = 2; } model M { param d = 1; part p = P(); d/dt type: 1 = d / 1 ms; }
        group g = M(); inject PoissonInput(target = type, count = 0, rate = 1 Hz, weight = 1) into g;
        run 1 ms; set g.d = 2; run 1 ms;"#;
    let folder = run_equations(text, &["--record=g.p.a", "--record=g.type"]);
    assert_all_close(&folder.table("model.recorded.dat").last()[1..], &[2.0, 3.0], 1e-9);
    assert!(!succeed(&mut folder.nmlcc(&["paths", "model.eqs"])).contains("PoissonInput_1/"));
    for change in ["--set=g/d_later=5", "--set=PoissonInput_1/count=5"] {
        assert!(fail(&mut folder.nmlcc(&["run", "model.eqs", change])).contains("this element has no"), "{change}");
    }
}

#[test]
fn quick_a_synapse_is_checked_on_the_cells_that_it_joins() {
    let text = "model M { d/dt r: 1 = 1 / 1 ms; summed s: 1; } synapse S { s_post: 1 = r_pre - r_post; }
        group g[2] = M(); connect g -> g with S(); run 1 ms;";
    assert_eq!(codes_and_lines(text), [""; 0]);
    assert_eq!(codes_and_lines(&text.replace("r_post;", "r_post; state w: 1; on_post { w += 1; }")), ["E016 2"]);
}

#[test]
fn random_numbers_and_jumps_depend_neither_on_the_order_of_a_file_nor_on_what_is_recorded() {
    let text = RANDOM.join("\n");
    let (expected, reversed) = (results(&text, &[]), Vec::from_iter(RANDOM.into_iter().rev()).join("\n"));
    assert_eq!(results(&reversed, &[]), expected);
    results(&text, &["--record=g[0]/xi_v", "--record=Pull_synapse[1]/w", "--threads=2"]).assert_like(&expected, 1e-12);
    let in_order = |text| results(text, &["--set=draws=in_order"]);
    assert_ne!(in_order(&reversed), in_order(&text));
}

#[test]
fn quick_draws_in_order_are_those_of_the_releases() {
    let text = r#"model M { param p = random(); state x: 1, init = p + normal(); state a: 1, init = random(); }
        synapse Add { param q = random(); on_pre { x_post += weight * q; } } group s[5] = Times(at = [0.1 ms]); group g[2] = M();
        connect s[1..5] -> g with Add(), probability = 0.5, weight = random(); connect s[0..3] -> g with Add(), in_degree = 2;
        record g.x, g.a to "x.dat", at end; run 2 ms, draws = in_order;"#;
    assert_ends_at(text, &[], &[4.8507329, 1.0320134, 0.98749071, 0.015955804]);
}

#[test]
fn quick_what_does_not_happen_in_turn_gets_a_warning() {
    let model = "model M { param p = 1; param first = 1; state a: 1, init = first; state b: 1; twice: 1 = 2 * a;
        each_step { b += twice; a += p; } } group g = M();\n";
    assert_eq!(codes_and_lines(&format!("{model}run 1 ms; set g.p = 2; run 1 ms;")), [""; 0]);
    assert_eq!(codes_and_lines(&model.replace("b += twice; a += p;", "a += p; b += twice;")), ["W015 2"]);
    assert_eq!(codes_and_lines(&format!("{model}run 1 ms;\ngroup late = M();")), [""; 0]);
    assert_eq!(codes_and_lines(&format!("{model}run 1 ms;\ngroup late = M(); run 1 ms;")), ["W015 4"]);
    assert_eq!(codes_and_lines(&format!("{model}set g.first = 2; run 1 ms;\nset g.first = 3; run 1 ms;")), ["W008 4"]);
    let top = format!("param top = 1; {}", model.replace("init = first", "init = top"));
    assert_eq!(codes_and_lines(&format!("{top}run 1 ms;\nset top = 3; run 1 ms;")), ["W008 4"]);
    assert_eq!(codes_and_lines(&format!("{}run 1 ms; set top = 3; run 1 ms;", top.replace("+= p", "+= top"))), [""; 0]);
}

#[test]
fn quick_setting_a_state_of_a_cell_from_several_sides_in_one_step_gets_a_warning() {
    let text = "model M { state x: 1; } group g[2] = M();\nsynapse S { seen: 1 = x_pre; each_step { x_post = 1; } }
        connect g -> g with S(), one_to_one; record g.x to \"x.dat\"; run 1 ms;";
    assert_eq!(codes_and_lines(text), [""; 0]);
    assert_ends_at(text, &[], &[1.0, 1.0]);
    let all_to_all = text.replace(", one_to_one", "");
    assert_eq!(codes_and_lines(&all_to_all), ["W015 2"]);
    assert_eq!(codes_and_lines(&all_to_all.replace("x_post =", "x_post +=")), [""; 0]);
    assert_eq!(
        codes_and_lines(&format!("stimulus T {{ when t > 0 s {{ x_post = 2; }} }} inject T() into g[1]; {text}")),
        ["W015 1"]
    );
}

#[test]
fn arbor_warns_where_it_would_apply_jumps_at_once() {
    let text = "model M { state v: 1; } synapse S { on_pre { v_post += (1 - v_post) / 2; } }
        group s[2] = Times(at = [1 ms]); group g = M(); connect s -> g with S(); record g.v to \"x.dat\"; run 3 ms;";
    assert_ends_at(text, &[], &[0.75]);
    let warnings_for_arbor = |text: &str| {
        stderr(&Folder::new().write("model.eqs", text).nmlcc(&["bundle", "model.eqs", "out"]).output().unwrap())
    };
    assert!(warnings_for_arbor(text).contains("[W016]: on Arbor, all events of one step read the `v`"));
    assert!(!warnings_for_arbor(&text.replace("(1 - v_post)", "1")).contains("W016"));
}

#[test]
fn a_value_that_removes_or_moves_a_draw_gives_the_same_numbers_when_set_and_when_edited() {
    let text = |q: &str| {
        format!(
            r#"model M {{ param q = {q}; state x: 1; when q > 0.5 && t > 1 ms {{ x = random(); }}
                d/dt a: 1 = (q * xi_a + xi_b) / sqrt(1 ms); d/dt b: 1 = xi_c / sqrt(1 ms); }}
            group g[2] = M(); record g.a, g.b, g.x to "x.dat"; run 2 ms;"#
        )
    };
    for flags in [&[][..], &["--set=draws=in_order"], &["--engine=arbor"]] {
        for q in ["0.25", "0", "-1"] {
            let change = format!("--set=M/q={q}");
            results(&text("1"), &[flags, &[&change]].concat()).assert_like(&results(&text(q), flags), 1e-9);
        }
    }
    let sweep = run_equations(&text("1"), &["--sweep=M/q=1,0,-1,0.25,0.3,2"]);
    for (variant, q) in ["1", "0", "-1", "0.25", "0.3", "2"].into_iter().enumerate() {
        sweep.table(&format!("sweep/{variant}/x.dat")).assert_like(&results(&text(q), &[]), 1e-9);
    }
}

#[test]
fn setting_a_parameter_of_one_group_leaves_the_draws_of_another() {
    let text = |q| {
        format!(
            r#"model M {{ param q = 1; d/dt x: 1 = (q * xi_a + xi_b) / sqrt(1 ms); }}
            group a = M(q = 0); group b = M(q = {q}); record a.x, b.x to "x.dat"; run 2 ms;"#
        )
    };
    results(&text(1), &["--set=b/q=2"]).assert_like(&results(&text(2), &[]), 1e-9);
}

#[test]
fn a_value_that_changes_the_solver_gives_the_same_result_when_set_and_when_edited() {
    for term in ["v^2 / 1 ms", "xi / sqrt(1 ms)"] {
        let text = |q| {
            format!(
                r#"model M {{ param q = {q}; d/dt v: 1 = (1 - v) / 0.3 ms - q * {term}; }}
                group g = M(); record g.v to "x.dat", at end; run 0.3 ms;"#
            )
        };
        for engine in ENGINES {
            assert_ends_at(&text(1), &[engine, "--set=M/q=0"], &[1.0 - (-1.0_f64).exp()]);
            assert_ends_at(&text(0), &[engine], &[1.0 - (-1.0_f64).exp()]);
            let sweep = run_equations(&text(1), &[engine, "--sweep=M/q=1,0,2"]);
            assert_close(sweep.table("sweep/1/x.dat").last()[1], 1.0 - (-1.0_f64).exp(), 1e-9);
        }
    }
}

#[test]
fn a_recorded_equation_that_reads_a_sum_shows_a_jump_when_it_arrives() {
    let text = r#"model M { summed s: 1; state x: 1; y: 1 = x + s; } group g = M(); group clock = Times(at = [1 ms]);
        synapse Kick { s_post: 1 = 10; on_pre { x_post += 1; } } connect clock -> g with Kick();
        record g.x, g.y to "x.dat"; run 2 ms;"#;
    let table = results(text, &[]);
    assert_eq!(table.last()[1], 1.0);
    for row in &table.0[1..] {
        assert_eq!(row[2], row[1] + 10.0, "{row:?}");
    }

    let warnings_for_arbor = |text: &str| {
        stderr(&Folder::new().write("model.eqs", text).nmlcc(&["bundle", "model.eqs", "out"]).output().unwrap())
    };
    assert!(
        warnings_for_arbor(text).contains("[W016]: on Arbor, a recorded equation shows a jump of `x` one step late")
    );
    assert!(!warnings_for_arbor(&text.replace("g.y", "g.s")).contains("W016"));
}
