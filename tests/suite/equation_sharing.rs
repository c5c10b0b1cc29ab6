//! Shared states, links and the counts of connections in `.eqs` files.

use nmlcc::RunOptions;
use pretty_assertions::assert_eq;

use crate::equation_events::{assert_refused, results_through_lems};
use crate::equation_networks::{assert_ends_at, refusal, results};
use crate::harness::*;

const SHARED: &str = r#"model M { param period = 0.1 ms;
        state first: 1, shared, init = random(); state x: 1, shared; state copy: 1; state single: 1;
        every period { let r = random(); x = r; copy = r; single = random(); } }
    group a[11] = M(); group b[2] = M();
    record a[0].x, a[10].x, a[5].copy, b[1].x, a[0].single, a[10].single, a[0].first, a[10].first, b[0].first to "x.dat";
    run 200 ms;"#;

#[test]
fn a_shared_state_draws_once_for_its_group() {
    let table = results(SHARED, &["--threads=2"]);
    let column = |index| table.column(index);
    assert!(column(1) == column(2) && column(1) == column(3) && column(7) == column(8) && column(7) != column(9));
    let (mean, variance) = mean_and_variance(&column(1));
    assert_close(mean, 0.5, 0.05);
    assert_close(variance, 1.0 / 12.0, 0.07);
    for (a, b) in [(column(1), column(4)), (column(5), column(6)), (column(1), column(1)[1..].into())] {
        assert_close(mean_and_variance(&Vec::from_iter(a.iter().zip(b).map(|(a, b)| a - b))).1, 1.0 / 6.0, 0.1);
    }
    for backend in BACKENDS {
        results(SHARED, &[backend]).assert_like(&table, 1e-6);
    }
    assert_ne!(results(SHARED, &["--seed=1"]).column(1), column(1));
    assert!(refusal(SHARED, &["lems"]).contains("one number for all cells"));
}

#[test]
fn a_new_seed_gives_a_shared_state_new_numbers_that_are_still_shared() {
    let folder = Folder::new();
    let mut simulation = folder.write("m.eqs", SHARED).model("m.eqs").start(&RunOptions::default()).unwrap();
    simulation.advance("1 ms").unwrap();
    let saved = simulation.snapshot().unwrap();
    let trials = [1, 2, 1].map(|seed| {
        simulation.restore(&saved).unwrap();
        simulation.reseed(seed).unwrap();
        simulation.advance("1 ms").unwrap();
        let values = simulation.get("a/x").unwrap();
        assert_eq!(values, [values[0]; 11]);
        values[0]
    });
    assert!(trials[0] != trials[1] && trials[0] == trials[2]);
}

#[test]
fn a_linked_variable_follows_the_cell_that_its_link_names() {
    let text = r#"model Source { d/dt y: 1 = (i + 1) / 1 ms; } model M { linked x: 1; d/dt sum: 1 = x / 0.1 ms; }
        group one = Source(); group three[3] = Source(); group a[2] = M(); group b[3] = M(); group c[4] = M();
        link a.x = one.y; link b.x = three.y; link c[0..3].x = three[2 - i].y; link c[3].x = three[1].y;
        record a.sum, b.sum, c.sum to "x.dat"; run 1 ms, method = euler;"#;
    // Each step adds the value of its start.
    assert_ends_at(text, &[1.0, 1.0, 1.0, 2.0, 3.0, 3.0, 2.0, 1.0, 2.0].map(|rate| 4.5 * rate), 1e-6);
    let even = text.replace("(i + 1)", "1");
    assert_close(results_through_lems(&even).last()[1], 4.5, 0.25);
}

#[test]
fn a_link_that_its_cell_has_no_use_for_changes_no_other_cell() {
    let text = r#"model Idle { linked x: 1; d/dt y: 1 = 1 / 1 ms; } model M { linked x: 1; d/dt sum: 1 = x / 0.1 ms; }
        group a[2] = Idle(); group b[2] = M(); link a.x = a.y; link b.x = a.y;
        record b.sum to "x.dat"; run 1 ms, method = euler;"#;
    assert_ends_at(text, &[4.5, 4.5], 1e-6);
}

#[test]
fn a_link_leaves_the_random_connections_as_they_are() {
    let text = r#"model M { state n: 1; LINKED spike when t > 0; } synapse Add { on_pre { n_post += weight; } }
        group g[20] = M(); connect z: g -> g with Add(), probability = 0.3, weight = random();
        record g.n to "x.dat", at end; run 2 ms;"#;
    let linked = text.replace("LINKED", "linked x: 1;") + "link g.x = g[0].n;";
    assert_eq!(results(&linked, &[]), results(&text.replace("LINKED", ""), &[]));
}

#[test]
fn a_synapse_reads_the_counts_of_its_cells() {
    let text = r#"model M { state n: 1; state m: 1; state plain: 1; }
        synapse S { on_pre { n_post += weight; m_post += N_outgoing; plain_post += 1; } }
        group a[30] = Times(at = [1 ms, 4 ms]); group b[4] = M();
        connect s: a -> b[1..4] with S(), probability = 0.5, weight = 1 / N_incoming, delay = 1 ms + random() * 0.1 ms;
        record b.n, b.plain, b.m to "x.dat"; run 3 ms; set s.weight = N_incoming; run 3 ms;"#;
    let table = results(text, &[]);
    assert_all_close(&table.at(3.0)[1..5], &[0.0, 1.0, 1.0, 1.0], 1e-9);
    let counts = &table.at(3.0)[5..9];
    assert_all_close(&table.last()[2..5], &Vec::from_iter(counts[1..].iter().map(|count| 1.0 + count * count)), 1e-9);
    assert_eq!(counts, &results(&text.replace("1 / N_incoming", "1"), &[]).at(3.0)[5..9]);
    let listed = text.replace("probability = 0.5", "pairs = [(0, 0), (0, 1), (0, 1), (7, 1), (7, 2)]");
    assert_eq!(results(&listed, &[]).at(3.0)[9..], [0.0, 3.0, 8.0, 2.0]);
}

#[test]
fn quick_each_misuse_of_sharing_is_an_error_at_its_line() {
    assert_refused(
        "model Shared { param p = 1; state x: 1, shared; each_step { x += p; } spike when t > 0; } group s[3] = Shared();
        model Linked { linked x: 1; } synapse Add { on_pre { x_post += weight; } } model Cell { state x: 1; } group c[2] = Cell();",
        &[
            ("model M { state x: 1, shared; state y: 1; each_step { x = y; } }", "depends on `y`"),
            ("model M { state x: 1, shared, init = i; }", "depends on `i`"),
            ("model M { d/dt x: 1 = xi / sqrt(1 s), shared; }", "depends on `xi`"),
            ("model M { state x: 1, shared; when input > 0 { x += 1; } }", "depends on `input`"),
            ("model M { state x: 1, shared; while random() < 0.1 { x += 1; } }", "a random number"),
            ("model M { state x: 1, shared; each_step { x = poisson(1); } }", "cannot draw from `poisson`"),
            ("synapse M { state x: 1, shared; }", "only the cells of a group"),
            ("model M { part p = Shared(); }", "cannot have a `shared`"),
            ("group g[2] = Shared(p = i);", "one constant for all cells"),
            ("set s[0].x = 1; run 1 ms;", "one constant for all cells"),
            ("set s.p = random(); run 1 ms;", "one constant for all cells"),
            ("connect s -> s with Add();", "shares `x`"),
            ("stimulus M { linked x: 1; }", "only a model or a synapse"),
            ("model M { linked x: 1; state y: 1, init = x; }", "has no value yet"),
            ("group g[2] = Linked(); link g[1].x = c[0].x;", "of cell 0 has no link"),
            ("group g[2] = Linked(); link g.x = c.x; link g[1].x = s[0].x;", "linked twice"),
            ("group g[2] = Linked(); link g.x = s.x;", "2 cells cannot read 3"),
            ("group g[2] = Linked(); link g.x = c[i + 1].x;", "from 0 to 1"),
            ("group g[2] = Linked(); link g.x = c[floor(random())].x;", "at random"),
            ("group g[2] = Linked(); link g.x = c.y;", "have no `y`"),
            ("model M { linked x: volt; } group g = M(); link g.x = c[0].x;", "has the unit"),
            ("link c.x = s[0].x;", "no linked `x`"),
            ("synapse M { x_post: 1 = 1; } group g = Linked(); connect c -> g with M();", "from a `link`"),
            ("connect s -> c with Add(), probability = 1 / N_incoming;", "once the pairs are chosen"),
        ],
    );
}
