//! A model that exceeds a limit is refused at its place, before it has filled a gigabyte.

use pretty_assertions::assert_eq;

use crate::harness::*;

const PARTS: &str = "model M { param x = i; d/dt v: volt = input / 1 nF; spike when v > 1 mV; }
synapse S { param g = 1 nA; state i: ampere; on_pre { i += g; } } synapse Gap { i: ampere = 1 nS * (v_pre - v_post); }";

/// Checks that a command with at most 1 GB of memory fails with one error, which has this place and these words.
#[track_caller]
fn assert_refused(folder: &Folder, arguments: &[&str], place: &str, words: &str) {
    let message = fail(&mut folder.nmlcc_within("ulimit -v 1000000", arguments));
    assert!(message.contains(place) && message.contains(words), "expected `{words}` at {place}:\n{message}");
    assert_eq!(message.matches("error[").count(), 1, "{message}");
}

#[test]
fn the_connections_and_recordings_of_equations_are_counted_before_they_are_made() {
    let (connections, listed) = ("250000000 connections", "2000000 stimuli and recordings");
    let all_to_all = "connect g -> g with S();";
    let cases = [
        (15_820, "", "connect g -> g with S(), if i != j;", connections),
        (29_000, "", "connect g -> g with S(), if (i + j) % 3 == 0;", connections),
        (29_000, "", "connect g -> g with S(), probability = exp(-abs(i - j) / 9000);", connections),
        (1_000_000, "", "connect g -> g with S(), if abs(i - j) < 200;", connections),
        (1_000_000, "", "connect g -> g with S(), if i > 999000;", connections),
        (1_000_000, "", "connect g -> g with S(), in_degree = 200 + j % 200;", connections),
        (10_000, &all_to_all.repeat(2), all_to_all, connections),
        (10_000, "", "connect g -> g -> g -> g with S(), probability = 0.9;", connections),
        (10_001, all_to_all, "connect g -> g with Gap();", "100000000 gap junctions"),
        (10_000, all_to_all, "connect g -> g with S(g = i * 1 nA), out_degree = 101;", "parameters of their own"),
        (2_000_000, r#"connect s: g[0] -> g[0] with S(); record g.v to "v";"#, r#"record s.i to "i";"#, listed),
        (14_000, "connect s: g -> g with S();", r#"record s.i to "i";"#, listed),
        (1_100, r#"connect s: g -> g with S(); record s.i to "a";"#, r#"record s.i to "b";"#, listed),
        (9_000_000, "group a[9000000] = M(); group b[9000000] = M();", "group c[9000001] = M();", "10000000 cells"),
    ];
    for (size, before, culprit, words) in cases {
        let folder = Folder::new();
        folder.write("model.eqs", format!("{PARTS}\ngroup g[{size}] = M(); {before}\n{culprit}\nrun 1 ms;"));
        assert_refused(&folder, &["check", "model.eqs"], "model.eqs:4:", words);
    }
}

#[test]
fn a_network_just_within_a_limit_is_not_refused_on_an_estimate() {
    // Each makes up to 1,000,000 synapses with parameters of their own, and then meets a fault in the last statement.
    for (size, rule) in [(1_000, "if i >= 0"), (2_000, "if (i + j) % 4 == 0"), (100_000, "if i == 7 * j || i < 9")] {
        let folder = Folder::new();
        let wiring = format!("group g[{size}] = M(); connect g -> g with S(g = i * 1 nA), {rule};");
        folder.write("model.eqs", format!("{PARTS}\n{wiring}\nconnect g[0] -> g[0] with S(), delay = (i - 1) * 1 ms;"));
        assert_refused(&folder, &["check", "model.eqs"], "model.eqs:4:", "the delay is -0.001 s");
    }
}

#[test]
fn the_traces_of_patterns_are_counted_before_they_are_kept() {
    let folder = Folder::new();
    folder.write("model.eqs", "model M { state v: volt; } group g[2000001] = M(); run 0.1 ms;");
    let arguments = ["run", "model.eqs", "--record=g[..1000000]/v", "--record=g[1000000..]/v"];
    assert_refused(&folder, &arguments, "--record:1:1", "more than 2000000 traces");
    let listed = succeed(&mut folder.nmlcc(&["paths", "model.eqs", "g[..100002]/v"]));
    assert_eq!(listed.matches("]/v").count(), 100_002);
}

#[test]
fn the_loops_of_lems_are_counted_before_they_run() {
    let cases = [
        (r#"<EventConnection from="a" to="b" receiver="link"/>"#, "250000000 connections"),
        (r#"<EventConnection from="a" to="b"/>"#, "50000000 connections that go straight"),
        (r#"<Tunnel name="peer" endA="a" endB="b" componentA="link" componentB="link"/>"#, "100000000 gap junctions"),
        ("", "repeats more than 250000000 times"),
    ];
    for (inner, words) in cases {
        let model = format!(
            r#"<ComponentType name="everyPair"><Path name="cells"/><ComponentReference name="link" type="baseSynapse"/>
<Structure><ForEach instances="cells" as="a"><ForEach instances="cells" as="b">{inner}</ForEach></ForEach></Structure></ComponentType>
<expOneSynapse id="synapse" gbase="1nS" erev="0mV" tauDecay="1ms"/>
<iafCell id="cell" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="-50mV" reset="-65mV"/>
<network id="net"><population id="pop" component="cell" size="29000"/>
<everyPair id="all" cells="pop" link="synapse"/></network>"#
        );
        assert_refused(&Experiment::new(model, 1.0, 0.1).folder(), &["check", "LEMS.xml"], "LEMS.xml:7:", words);
    }
}

#[test]
fn the_tables_of_hdf5_are_counted_before_they_are_read() {
    // A table that was never written to takes no room in its file.
    let script = r#"import sys, tables
kind, count, rows, chunk = sys.argv[1], *map(int, sys.argv[2:])
parts = """<neuroml id="top"><iafCell id="cell" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="-50mV" reset="-65mV"/>
<expOneSynapse id="projection" gbase="1nS" erev="0mV" tauDecay="1ms"/><gapJunction id="electricalProjection" conductance="1nS"/></neuroml>"""
def label(node, **attributes):
    for key, value in attributes.items():
        node._f_setattr(key, value)
with tables.open_file("net.h5", "w") as file:
    label(file.create_group("/", "neuroml"), neuroml_top_level=parts)
    label(network := file.create_group("/neuroml", "network"), id="net")
    label(file.create_group(network, "population_pop"), id="pop", component="cell", size=2)
    for name in (f"projection_{number}" for number in range(count)):
        group = file.create_group(network, name)
        label(group, id=name, type=kind, synapse=kind, presynapticPopulation="pop", postsynapticPopulation="pop")
        table = file.create_carray(group, "rows", tables.Float32Atom(), (rows, 2), chunkshape=(chunk, 2))
        label(table, column_0="pre_cell_id", column_1="post_cell_id")"#;
    let cases = [
        (["projection", "3", "100000000", "10000"], "250000000 connections"),
        (["electricalProjection", "1", "110000000", "10000"], "100000000 gap junctions"),
        (["projection", "1", "200000000", "200000000"], "a chunk of"),
    ];
    for (arguments, words) in cases {
        let folder = Folder::new();
        succeed(folder.python(&["-W", "ignore", "-c", script]).args(arguments));
        assert_refused(&folder, &["check", "net.h5"], "net.h5", words);
    }
}
