//! Connections that start or end at synapses, assignments to senders, and pathways from receivers, in `.eqs` files.

use pretty_assertions::assert_eq;

use crate::equation_networks::{refusal, results};
use crate::harness::*;

/// Four synapses `s`, whose `place` is 0, 1, 10 and 11.
const TARGETS: &str = "model M { summed g: 1; state level: 1, init = i + 1; } group g[2] = M();
    synapse S { param place = 10 * i + j; summed g: 1; seen: 1 = g; state d: 1, init = place; }
    connect s: g -> g with S(); group source[3] = Times(at = [1 ms]);";

#[test]
fn spikes_reach_synapses_a_step_later_than_cells() {
    let text = format!(
        r#"{TARGETS} synapse Reward {{ on_pre {{ d_post += weight; }} }}
        connect source -> s[1..4] with Reward(), if place_post != 10, weight = 100 * (i + j), delay = 0.5 ms;
        record s.d to "x.dat"; run 2 ms;"#
    );
    for threads in ["--threads=1", "--threads=2"] {
        let table = results(&text, &[threads]);
        assert_eq!(table.at(1.5)[1..], [0.0, 1.0, 10.0, 11.0]);
        assert_eq!(table.at(1.6)[1..], [0.0, 301.0, 10.0, 911.0]);
        assert_eq!(table.last()[1..], table.at(1.6)[1..]);
    }
}

#[test]
fn sums_pass_to_synapses_and_from_them() {
    let text = format!(
        r#"{TARGETS} synapse Give {{ g_post: 1 = level_pre; }} synapse Mean {{ g_post: 1 = d_pre / N_incoming; }}
        connect g -> s with Give(), pairs = [(0, 1), (1, 1), (1, 3)]; connect s -> g with Mean(), if i % 2 == j;
        record s.seen, g.g to "x.dat"; run 1 ms;"#
    );
    for threads in ["--threads=1", "--threads=2"] {
        let table = results(&text, &[threads]);
        assert_eq!(table.at(0.0)[1..5], [0.0; 4]);
        assert_eq!(table.at(0.1)[1..], [0.0, 3.0, 0.0, 2.0, 5.0, 6.0]);
    }
}

#[test]
fn the_last_assignment_to_a_sender_holds_and_all_additions_follow() {
    let text = r#"model M { state x: 1, init = 7; spike when t > 0.95 ms; } group a = M(); group b[4] = M();
        synapse Set { on_pre { x_pre = weight + j; } } synapse Add { on_pre { x_pre += 0.25; } }
        connect second: a -> b with Set(), weight = 20; connect first: a -> b with Set(), weight = 10;
        connect early: a -> b[0..2] with Add(); record a.x to "x.dat"; run 3 ms;"#;
    for threads in ["--threads=1", "--threads=3"] {
        let table = results(text, &[threads]);
        assert_eq!([table.at(2.0)[1], table.at(2.1)[1], table.last()[1]], [7.0, 23.5, 23.5]);
    }
}

#[test]
fn pathways_from_a_cell_see_each_other_and_follow_those_from_senders() {
    let text = r#"model M { state x: 1; spike when t > 0.95 ms; } group cell = M(); group source[3] = M();
        synapse S { state w: 1; state late: second; on_pre { x_post += 10; }
            on_post learn { w = x_post; x_post += 1; } on_post slow { late = t; } }
        connect s: source -> cell with S(), delay = 0, slow.delay = 0.5 ms; record s.w, s[0].late to "x.dat"; run 2 ms;"#;
    assert_all_close(&results(text, &[]).last()[1..], &[30.0, 31.0, 32.0, 1.5e-3], 1e-9);
}

#[test]
fn mere_wiring_needs_no_spikes() {
    let text = r#"model Place { param x = i; } synapse Wire { state length: 1, init = j; } group g[3] = Place();
        group p = Poisson(rate = 1 Hz); connect s: g -> g with Wire(), if x_pre < x_post; connect p -> g with Wire();
        record s.length to "x.dat"; run 1 ms;"#;
    for engine in ENGINES {
        assert_all_close(&results(text, &[engine]).last()[1..], &[1.0, 2.0, 2.0], 1e-12);
    }
}

#[test]
fn quick_mistakes_at_synapses_are_errors() {
    let reward = "synapse R { on_pre { d_post += 1; } }";
    let cases = [
        (format!("{reward} connect source -> s with R(), one_to_one;"), "these layers have 3 and 4 members"),
        (format!("{reward} connect source -> s with R(), pairs = [(0, 4)];"), "there is no pair (0, 4)"),
        (format!("{reward} connect source -> s[2..5] with R();"), "the number of these synapses is 4"),
        (format!("{reward} connect source -> s -> g with R();"), "has just two layers"),
        (
            format!("{reward} connect r: source -> s with R(); connect source -> r with R();"),
            "between two layers of cells",
        ),
        (format!("{reward} connect s -> s with R();"), "synapses send no spikes"),
        (format!("{reward} connect source -> s with R(); connect source -> g with R();"), "these are cells"),
        ("synapse R { on_pre { seen_post += 1; } } connect source -> s with R();".into(), "has no state `seen`"),
        ("synapse R { h_post: 1 = 1; } connect g -> s with R();".into(), "has no `summed h`"),
        ("synapse R { g_post: volt = 1 mV; } connect g -> s with R();".into(), "has the unit"),
        ("synapse R { i: ampere = 1 nA; on_pre; } connect source -> s with R();".into(), "cannot have a current"),
        ("synapse R { state y: 1, init = d_pre; } connect s -> g with R();".into(), "has no value yet"),
    ];
    for (text, message) in cases {
        let messages = refusal(&format!("{TARGETS}\n{text} run 1 ms;"), &["check"]);
        assert!(messages.contains(message) && messages.contains("--> model.eqs:4:"), "{text}: {messages}");
    }
}

#[test]
fn only_the_direct_engine_reaches_synapses() {
    let text = format!("{TARGETS} synapse R {{ on_pre {{ d_post += 1; }} }} connect source -> s with R(); run 1 ms;");
    for arguments in [&["run", "--engine=arbor"][..], &["lems"], &["check", "--engine=arbor"]] {
        let messages = refusal(&text, arguments);
        assert!(
            messages.contains("let a connection reach a synapse") && messages.contains("model.eqs:2"),
            "{messages}"
        );
    }
}
