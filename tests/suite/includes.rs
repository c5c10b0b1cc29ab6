//! Where an included file is looked for.

use crate::harness::*;

/// Runs a model whose `sub/deep/inner.nml` includes `name`. Each of `files` defines the cell with a voltage in mV.
/// Returns the voltage at which the cell starts, and the warnings.
fn start_with(name: &str, files: &[(&str, i32)]) -> (f64, String) {
    let model = r#"<Include file="sub/outer.nml"/><network id="net"><population id="pop" component="cell" size="1"/></network>"#;
    let folder = Experiment::new(model, 0.1, 0.1).record(["pop[0]/v"]).folder();
    folder.write("sub/outer.nml", r#"<neuroml id="outer"><include href="deep/inner.nml"/></neuroml>"#);
    folder.write("sub/deep/inner.nml", format!(r#"<neuroml id="inner"><include href="{name}"/></neuroml>"#));
    for (path, voltage) in files {
        let cell = format!(r#"<iafTauCell id="cell" leakReversal="{voltage}mV" thresh="0mV" reset="-9mV" tau="1ms"/>"#);
        folder.write(path, format!(r#"<neuroml id="cells">{cell}</neuroml>"#));
    }
    let warnings = stderr(&folder.nmlcc(&["run", "LEMS.xml"]).output().unwrap());
    (1e3 * folder.table("traces.dat").0[0][1], warnings)
}

#[test]
fn quick_a_simulation_looks_beside_its_main_file_first_and_then_in_the_latest_folder() {
    let files = [("cell.nml", -10), ("sub/deep/cell.nml", -20), ("sub/cell.nml", -30)];
    for first in 0..files.len() {
        let (voltage, warnings) = start_with("cell.nml", &files[first..]);
        assert_close(voltage, files[first].1.into(), 1e-12);
        assert_eq!(warnings.contains("and not sub/deep/cell.nml"), first == 0, "{warnings}");
    }
}

#[test]
fn quick_a_name_with_a_slash_in_front_may_be_relative() {
    assert_close(start_with("/sub/cell.nml", &[("sub/cell.nml", -30)]).0, -30.0, 1e-12);
}
