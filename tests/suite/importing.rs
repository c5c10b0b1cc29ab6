//! The command and the functions that import NEURON's files, and the cells that come of SWC.

use std::f64::consts::PI;

use nmlcc::{ErrorKind, ImportOptions, LambdaRule};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// This is a sphere with a dendrite that is 1000 µm long and 2 µm wide.
const BALL_AND_STICK: &str = "# Traced by <A. Person>\n1 1 0 0 0 10 -1\n2 3 10 0 0 1 1\n3 3 1010 0 0 1 2\n";

#[test]
fn quick_a_broken_file_of_a_folder_hides_no_other_and_no_script_in_it_is_run() {
    let folder = Folder::new();
    folder.write("in/a.swc", BALL_AND_STICK.replace("0 1 2", "0 1 7")).write("in/b.SWC", BALL_AND_STICK);
    folder.write("in/._b.swc", "attributes").write("in/run.py", "open('ran', 'w')").write("in/more/c.swc", "");
    let output = folder.nmlcc(&["import", "in", "in/b.SWC", "--dir=out"]).output().unwrap();
    assert_eq!((output.status.code(), output.stdout.as_slice()), (Some(1), &b"wrote out/b.cell.nml\n"[..]));
    assert!(stderr(&output).contains("in/a.swc:4:16"), "{}", stderr(&output));
    assert!(stderr(&output).ends_with("note: 1 of 2 were not imported: in/a.swc\n"));
    assert!(!folder.path("ran").exists());
    assert!(folder.read("out/b.cell.nml").contains("<notes>Traced by &lt;A. Person&gt;"));
    assert_eq!(succeed(&mut folder.nmlcc(&["validate", "out/b.cell.nml"])), "out/b.cell.nml: valid\n");
}

#[test]
fn quick_an_import_loses_neither_an_edited_file_nor_one_of_its_own() {
    let folder = Folder::new();
    folder.write("a/cell.swc", BALL_AND_STICK).write("b/cell.swc", BALL_AND_STICK.replace("1010", "510"));
    succeed(&mut folder.nmlcc(&["import", "a"]));
    let first = folder.read("cell.cell.nml");
    folder.write("cell.cell.nml", "edited");
    let said = fail(&mut folder.nmlcc(&["import", "a", "b"]));
    assert!(said.contains("a/cell.swc and b/cell.swc both give cell.cell.nml"), "{said}");
    assert_eq!([folder.read("cell.cell.nml"), folder.read("cell.cell.nml.bak")], [first, "edited".into()]);
}

#[test]
fn quick_what_cannot_be_imported_says_why() {
    let folder = Folder::new();
    folder.write("empty/notes.txt", "");
    let cases = [("empty", "has no .mod, .swc or .asc"), ("empty/notes.txt", "must end in"), ("gone", "no such file")];
    for (path, reason) in cases {
        assert!(fail(&mut folder.nmlcc(&["import", path])).contains(reason), "{path}");
    }
}

#[test]
fn quick_the_rule_chooses_the_compartments_of_a_text_in_memory() {
    let import = |compartments| {
        let texts = vec![("cell.swc".into(), BALL_AND_STICK.into())];
        nmlcc::import(["cell.swc"], &ImportOptions { compartments, texts, ..ImportOptions::default() }).remove(0).result
    };
    // The length constant at 100 Hz is 399 µm, and half that with four times the resistivity.
    let usual = LambdaRule::default();
    let cases =
        [(usual, 25), (LambdaRule { resistivity: 400.0, ..usual }, 51), (LambdaRule { d_lambda: 0.5, ..usual }, 5)];
    for (rule, count) in cases {
        let property = format!(r#"tag="numberInternalDivisions" value="{count}""#);
        assert!(import(rule).unwrap().text("cell.cell.nml").unwrap().contains(&property), "{rule:?}");
    }
    assert_eq!(import(LambdaRule { capacitance: 0.0, ..usual }).unwrap_err().kind(), ErrorKind::Usage);
}

#[test]
fn an_imported_cell_holds_the_charge_that_its_area_gives_and_can_be_drawn() {
    let folder = Folder::new();
    succeed(&mut folder.write("cell.swc", BALL_AND_STICK).nmlcc(&["plot", "cell.swc", "--format=svg"]));
    assert!(folder.read("cell.svg").contains("<svg"));

    let step = r#"<pulseGenerator id="step" delay="0ms" duration="10ms" amplitude="0.1nA"/>"#;
    let network = r#"<population id="pop" component="cell" size="1"/><explicitInput target="pop[0]" input="step"/>"#;
    let model = format!(r#"<Include file="cell.swc"/>{step}<network id="net">{network}</network>"#);
    let run = Experiment::new(model, 100.0, 0.025).record(["pop[0]/v"]).folder();
    run.write("cell.swc", BALL_AND_STICK).run("LEMS.xml").unwrap();
    let rise = run.table("traces.dat").last()[1] + 0.065;
    assert_close(rise, 1e-12 / (PI * (400.0 + 2000.0) * 1e-14), 1e-6);
}
