//! Values at spikes, and synapses with pathways, links or changes to their senders, in `.eqs` files.

use nmlcc::RunOptions;
use pretty_assertions::assert_eq;

use crate::equation_events::assert_refused;
use crate::equation_networks::{refusal, results};
use crate::harness::*;

const AT_SPIKES: &str = r#"model M { d/dt v: volt = (1 + i % 2) * 1 mV/ms; twice: volt = 2 * v; state count: 1;
        spike when v > 1.05 mV { v = 0 mV; count += 1; } event half when v > 0.55 mV; }
    group g[40] = M(); record g.twice to "x.dat", at spikes; record g[1].count to "half.dat", at spikes, event = half;
    run 2.5 ms, method = euler;"#;

const PATHWAYS: &str = r#"model M { state a: 1; state b: 1; state c: 1; }
    model Source { spike when t > 0.95 ms; event burst when t > 1.95 ms; }
    synapse S { on_pre { a_post += weight; } on_pre late { b_post += 10 * weight; } on_pre other { c_post += weight + i; } }
    group source[2] = Source(); group g[2] = M();
    connect s: source -> g with S(), weight = 1 + j, delay = 0.5 ms, late.delay = (2 + j) * 1 ms, other.event = burst;
    record g.a, g.b, g.c to "x.dat"; run 5 ms;"#;

const SENDERS: &str = r#"model M { state x: 1; spike when t > 0.95 ms && i < 2; }
    synapse S { on_pre { x_pre += weight; } on_post { x_pre -= 100; } }
    group g[3] = M(); connect g[0..2] -> g[1..3] with S(), weight = 1 + i + 2 * j, delay = 1 ms;
    record g.x to "x.dat"; run 3 ms;"#;

const LINKS: &str = r#"model M { state n: 1; spike when t > 0.95 ms; }
    model Glia { d/dt level: 1 = (i + 1) / 1 ms; summed total: 1; }
    synapse S { linked seen: 1; state y: 1; on_pre { y = seen; n_post += seen; } }
    group g[2] = M(); group glia[3] = Glia(); connect s: g -> g with S(), delay = 1 ms;
    link s.seen = glia[i + j].level; link glia[2 * j].total += s.y;
    record s.y, g.n, glia.total to "x.dat"; run 3 ms, method = euler;"#;

/// Returns the first time in ms at which each column has changed.
fn first_changes(table: &Table) -> Vec<f64> {
    let first = |column: usize| table.0.iter().find(|row| row[column] != 0.0).map_or(-1.0, |row| 1e3 * row[0]);
    (1..table.last().len()).map(first).collect()
}

#[test]
fn a_value_at_a_spike_is_the_one_before_the_reset() {
    let folder = run_equations(AT_SPIKES, &["--threads=2"]);
    let table = folder.table("x.dat");
    assert_eq!(table.0.len(), 20 * 2 + 20 * 4);
    for row in &table.0 {
        assert_close(row[2], if row[1] % 2.0 == 0.0 { 2.2e-3 } else { 2.4e-3 }, 1e-9);
    }
    let half = folder.table("half.dat");
    assert_all_close(&half.column(0), &[0.3e-3, 0.9e-3, 1.5e-3, 2.1e-3], 1e-9);
    assert_eq!((half.column(1), half.column(2)), (vec![1.0; 4], vec![0.0, 1.0, 2.0, 3.0]));
}

#[test]
fn each_pathway_has_its_delay_and_its_event() {
    let table = results(PATHWAYS, &[]);
    assert_all_close(&first_changes(&table), &[1.5, 1.5, 3.0, 4.0, 2.5, 2.5], 1e-9);
    assert_eq!(table.last()[1..], [2.0, 4.0, 20.0, 40.0, 3.0, 5.0]);
    let changed = results(&PATHWAYS.replace("run 5 ms;", "run 1.2 ms; set s.weight = 2; run 3.8 ms;"), &[]);
    assert_eq!(changed.last()[1..], [4.0, 4.0, 40.0, 40.0, 5.0, 5.0]);
}

#[test]
fn a_synapse_adds_to_its_sender_a_step_later() {
    let table = results(SENDERS, &[]);
    assert_all_close(&first_changes(&table), &[1.1, 1.1, -1.0], 1e-9);
    assert_eq!(table.at(2.0)[1..], [-100.0, -100.0, 0.0]);
    assert_eq!(table.at(2.1)[1..], [-96.0, -94.0, 0.0]);
    assert_eq!(table.last()[1..], table.at(2.1)[1..]);
}

#[test]
fn a_synapse_reads_and_feeds_the_cells_that_its_links_name() {
    let last = results(LINKS, &[]).last()[1..].to_vec();
    assert_all_close(&last, &[2.0, 4.0, 4.0, 6.0, 6.0, 10.0, 6.0, 0.0, 10.0], 1e-9);
    let graded =
        LINKS.replace("state y: 1; on_pre { y = seen; n_post += seen; }", "d/dt y: 1 = (seen + n_pre) / 1 ms;");
    let last = results(&graded.replace(", delay = 1 ms", ""), &[]).last()[1..].to_vec();
    // Each step adds the level of its start.
    assert_all_close(&last[..4], &[1.0, 2.0, 2.0, 3.0].map(|rate| 4.35 * rate), 1e-9);
}

/// Enough cells for threads, and enough synapses to divide their work, with all that ties them to further cells.
const ALL: &str = r#"param drive = 2 mV/ms;
    model M { d/dt v: volt = drive + g * 1 mV/ms, init = random() * 5 mV; d/dt g: 1 = -g / 2 ms; spike when v > 5 mV { v = 0 mV; } }
    model Glia { d/dt level: 1 = (total / 100 - level) / 3 ms; summed total: 1; }
    synapse Plain { linked level: 1; d/dt y: 1 = -y / 1 ms; on_pre { y += weight; g_post += level; } }
    synapse Two { d/dt trace: 1 = -trace / 4 ms; on_pre { trace += weight; g_pre -= 0.01; } on_pre late { g_post += trace; } }
    group cells[70] = M(); group glia[35] = Glia();
    connect plain: cells -> cells with Plain(), probability = 0.3, weight = random();
    connect cells -> cells with Two(), probability = 0.3, weight = 0.02, late.delay = 1 ms + 2 ms * random();
    link plain.level = glia[int(j / 2)].level; link glia[int(i / 2)].total += plain.y;
    record cells.g, glia.level to "x.dat"; record cells.g to "s.dat", at spikes; run 12 ms;"#;

#[test]
fn further_ties_give_the_same_with_threads_in_a_sweep_and_after_a_snapshot() {
    let folder = run_equations(ALL, &["--threads=1"]);
    let threaded = run_equations(ALL, &["--threads=2"]);
    succeed(&mut folder.nmlcc(&["run", "model.eqs", "--sweep=drive=1mV/ms,2mV/ms"]));
    for file in ["x.dat", "s.dat"] {
        assert_eq!(threaded.read(file), folder.read(file));
        folder.table(&format!("sweep/1/{file}")).assert_like(&folder.table(file), 1e-9);
    }
    let start = || folder.model("model.eqs").start(&RunOptions::default()).unwrap();
    let (mut first, mut second) = (start(), start());
    first.advance("5 ms").unwrap();
    second.restore(&first.snapshot().unwrap()).unwrap();
    second.advance("7 ms").unwrap();
    assert_all_close(&second.get("glia/level").unwrap(), &folder.table("x.dat").last()[71..], 1e-7);
}

#[test]
fn only_the_direct_engine_has_further_ties() {
    for text in [AT_SPIKES, PATHWAYS, SENDERS, LINKS] {
        for (arguments, words) in
            [(&["run", "--engine=arbor"][..], "only the direct engine can"), (&["lems"], "LEMS cannot")]
        {
            let message = refusal(text, arguments);
            assert!(message.contains(words) && message.contains("--> model.eqs:"), "{message}");
        }
    }
}

#[test]
fn quick_each_misuse_of_further_ties_is_an_error_at_its_line() {
    assert_refused(
        "model Cell { state x: 1; summed sum: 1; y: 1 = 2 * x; spike when t > 0; } group c[2] = Cell(); group t1 = Times(at = [1 ms]);
        synapse Two { state y: 1; on_pre { y += 1; } on_pre late { y += 1; } } connect two: c -> c with Two();
        synapse Linked { linked x: 1; on_pre; } synapse Back { on_pre { x_pre += 1; } }",
        &[
            ("record c.x, c.y to \"a\", at spikes; run 1 ms;", "one variable at spikes"),
            ("record two.y to \"a\", at spikes; run 1 ms;", "only cells have values"),
            ("record c.x to \"a\", at spikes, event = burst; run 1 ms;", "burst"),
            ("record c.x to \"a\", at spikes, every = 1 ms; run 1 ms;", "every"),
            ("synapse S { on_pre late; }", "with no name"),
            ("synapse S { on_pre; on_pre late; on_pre late; }", "twice"),
            ("connect c -> c with Two(), early.delay = 1 ms;", "early.delay"),
            ("connect c -> c with Two(), late.delay = 1 mV;", "unit"),
            ("connect c -> c with Two(), late.delay = -1 ms;", "the delay is"),
            ("connect c -> c with Two(), late.event = burst;", "burst"),
            ("connect t1 -> c with Back();", "no state to change"),
            ("model M { x: 1 = 1; spike when t > 0; } group m = M(); connect m -> c with Back();", "x"),
            ("connect c -> c with Linked();", "has no link"),
            ("connect l: c -> c with Linked(); link l.x = c[i].x; link l.x = c[j].x;", "linked twice"),
            ("connect l: c -> c with Linked(); link l.x = c.x;", "4 synapses cannot go with 2"),
            ("connect l: c -> c with Linked(); link l.x = c[i + j].x;", "from 0 to 1"),
            ("connect l: c -> c with Linked(); link l[0].x = c[0].x;", "all synapses"),
            ("connect l: c -> c with Linked(); link l.x = two.y;", "cannot join"),
            ("link two.y = c[0].x;", "no linked `y`"),
            ("link c[j].x += two.y;", "no `summed x`"),
            ("link c[j].sum += two.z;", "no `z`"),
            ("connect l: c -> c with Linked(); link l.x = c[0].x; link c[j].sum += l.x;", "only a state"),
            ("synapse S { linked x: 1; state y: 1, init = x; on_pre; }", "has no value yet"),
            ("link c.sum += c.x;", "cannot join"),
        ],
    );
}
