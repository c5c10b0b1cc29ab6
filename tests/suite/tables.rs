//! Connections from large XML files, HDF5 and `.eqs` files, on their way into the model's table.

use std::fs;

use nmlcc::BundleOptions;
use pretty_assertions::assert_eq;

use crate::harness::*;

const PARTS: &str = r#"<iafCell id="cell" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="-50mV" reset="-65mV"/>
<expOneSynapse id="synapse" gbase="1nS" erev="0mV" tauDecay="1ms"/>"#;
const ROWS: usize = 45_000;

fn row(number: usize) -> String {
    let (pre, post, delay) = (number % 50, number * 7 % 47, 1 + number % 3);
    format!(
        r#"<connectionWD id="{number}" preCellId="../pop[{pre}]" postCellId="../pop[{post}]" weight="{number}" delay="{delay}ms"/>"#
    )
}

/// Returns a file that is large enough to stay on the disk. Row `k` is on line `k + 4`, and a comment breaks the run of
/// rows.
fn large_network() -> String {
    let rows: String = (0..ROWS).map(|k| row(k) + if k == 100 { "<!-- µ -->\n" } else { "\n" }).collect();
    let text = format!(
        r#"<neuroml id="large">{PARTS}<network id="net"><population id="pop" component="cell" size="50"/>
<projection id="all" presynapticPopulation="pop" postsynapticPopulation="pop" synapse="synapse">
{rows}</projection>
<explicitInput target="pop[0]" input="pulse"/></network>
<pulseGenerator id="pulse" delay="0ms" duration="1ms" amplitude="1nA"/></neuroml>"#
    );
    assert!(text.len() > 4 << 20);
    text
}

/// Bundles a file, and returns the bytes of its table of connections.
fn connections(folder: &Folder, file: &str) -> Vec<u8> {
    folder.convert(file, BundleOptions::default()).unwrap();
    fs::read(folder.path("out/net/net/connections.npy")).unwrap()
}

/// Returns the code, line, column and last column of each error of a file.
fn places(folder: &Folder, file: &str) -> Vec<(String, [u64; 3])> {
    let errors = diagnostics_of(folder, file).into_iter().filter(|diagnostic| diagnostic["severity"] == "error");
    let place = |error: &serde_json::Value| ["line", "column", "end_column"].map(|key| error[key].as_u64().unwrap());
    errors.map(|error| (error["code"].as_str().unwrap().into(), place(&error))).collect()
}

#[test]
fn a_large_file_gives_its_rows_in_any_encoding() {
    let (folder, text) = (Folder::new(), large_network());
    let expected = connections(folder.write("net.nml", &text), "net.nml");
    let script = "import numpy as np; t = np.load('out/net/net/connections.npy'); k = t['weight']
assert (t['source_gid'] == k % 50).all() and (t['gid'] == k * 7 % 47).all() and (t['delay'] == 1 + k % 3).all()
assert (np.lexsort((k, t['gid'])) == np.arange(len(t))).all(); print(len(set(k)))";
    assert_eq!(succeed(&mut folder.python(&["-c", script])), format!("{ROWS}\n"));

    let variants = [
        format!("\u{feff}\r\n{}", text.replace('\n', "\r\n")).into_bytes(),
        text.chars().map(|c| c as u8).collect(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for (index, variant) in variants.iter().enumerate() {
        assert!(connections(folder.write("net.nml", variant), "net.nml") == expected, "variant {index}");
    }
}

#[test]
fn an_error_in_a_large_file_shows_its_line() {
    let text =
        large_network().replace(r#"weight="40000""#, r#"weight="µ""#).replace(r#"input="pulse""#, r#"input="puls""#);
    let folder = Folder::new();
    folder.write("net.nml", format!("\u{feff}{text}"));
    let column = row(40_000).find("weight").unwrap() as u64 + 9;
    let expected = [("E013".into(), [40_004, column, column + 1]), ("E014".into(), [ROWS as u64 + 5, 39, 43])];
    assert_eq!(places(&folder, "net.nml"), expected);
    let shown = refusal_of(&folder, "net.nml");
    assert!(shown.contains(r#"40004 | <connectionWD id="40000""#), "{shown}");

    folder.write("net.nml", large_network().replace(r#"weight="40000""#, r#"weight="40000"#));
    let [(code, [line, ..])] = &places(&folder, "net.nml")[..] else { panic!("expected one error") };
    assert!(code == "E002" && (40_004..=40_005).contains(line), "{code} at {line}");
}

/// Writes `net.h5`, whose projection has a table of single precision with 70,000 rows. `change` may edit that.
fn write_hdf5(folder: &Folder, change: &str) {
    let script = format!(
        r#"import numpy as np, tables
k = np.arange(70_000)
rows = np.column_stack([k % 50, k * 7 % 47, k % 1000 / 10, 0.1 + k % 3]).astype("f4")
{change}
with tables.open_file("net.h5", "w") as file:
    def group(parent, name, **attributes):
        made = file.create_group(parent, name)
        for key, value in attributes.items():
            made._f_setattr(key, value)
        return made
    network = group(group("/", "neuroml", neuroml_top_level='''<neuroml id="top">{PARTS}</neuroml>'''), "network", id="net")
    group(network, "population_pop", id="pop", component="cell", size=50)
    ends = dict(presynapticPopulation="pop", postsynapticPopulation="pop")
    projection = group(network, "projection_all", id="all", synapse="synapse", **ends)
    table = file.create_carray(projection, "all", obj=rows, filters=tables.Filters(1))
    for index, name in enumerate(["pre_cell_id", "post_cell_id", "weight", "delay"]):
        table._f_setattr(f"column_{{index}}", name)"#
    );
    succeed(&mut folder.python(&["-c", &script]));
}

#[test]
fn single_precision_in_hdf5_means_the_decimal_that_it_stands_for() {
    let folder = Folder::new();
    write_hdf5(&folder, "");
    connections(&folder, "net.h5");
    let script = "import numpy as np; t = np.load('out/net/net/connections.npy'); k = np.arange(70_000)
k = k[np.argsort(k * 7 % 47, kind='stable')]
print((t['source_gid'] == k % 50).all(), (t['weight'] == k % 1000 / 10).all(), sorted(set(t['delay'].tolist())))";
    assert_eq!(succeed(&mut folder.python(&["-c", script])), "True True [0.1, 1.1, 2.1]\n");
}

#[test]
fn an_error_in_hdf5_shows_its_row() {
    let folder = Folder::new();
    write_hdf5(&folder, "rows[2, 1] = 50; rows[3, 0] = 0.5; rows[66_000, 2] = np.nan; rows[69_999, 3] = -1");
    let lines: Vec<_> = places(&folder, "net.h5").into_iter().map(|(code, [line, ..])| (code, line)).collect();
    assert_eq!(
        lines,
        [("E031", 3), ("E013", 4), ("E013", 66_001), ("E013", 70_000)].map(|place| (place.0.into(), place.1))
    );
    let shown = refusal_of(&folder, "net.h5");
    assert!(shown.contains(r#"<connectionWD preCellId="2" postCellId="50" weight="0.2" delay="2.1ms"/>"#), "{shown}");
    assert!(shown.contains("row 69999 of the table"), "{shown}");
}

const EQUATIONS: &str = "model M { x: ampere = input; spike when x > 0; } group a[30] = M(); group b[20] = M();
synapse S { state i: ampere; on_pre { i += weight * 1 nA; } }";

#[test]
fn the_table_of_an_equation_file_is_what_its_lems_says() {
    let wiring = "connect a[5..30] -> b -> a with S(), probability = 0.5, weight = i - j / 3, delay = 0.3 ms;
connect b -> b with S(), one_to_one, weight = if i > 9 { 2 } else { 0.1 }; run 1 ms;";
    let folder = Folder::new();
    succeed(&mut folder.write("model.eqs", [EQUATIONS, wiring].concat()).nmlcc(&["lems", "model.eqs"]));
    let direct = connections(&folder, "model.eqs");
    assert!(direct.len() > 500 * 32 && direct == connections(&folder, "LEMS_model.xml"));
}

#[test]
fn lems_for_other_simulators_has_a_lower_limit() {
    let folder = Folder::new();
    folder.write("model.eqs", [EQUATIONS, "group c[3000] = M(); connect c -> c with S();"].concat());
    assert!(fail(&mut folder.nmlcc(&["lems", "model.eqs"])).contains("more than 5000000 connections"));
}
