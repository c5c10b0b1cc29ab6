//! What the commands that convert do to the files that are already in their folder.

use pretty_assertions::assert_eq;

use crate::harness::*;

fn model(density: &str) -> String {
    let channel = r#"<ionChannelPassive id="Im" conductance="1pS" species="ca"/>"#;
    format!("<neuroml>{channel}{}</neuroml>", sphere(&density.replace("pas", "Im"), ""))
}

/// Runs a command that must succeed, and returns its warnings about files.
#[track_caller]
fn convert(folder: &Folder, arguments: &[&str]) -> Vec<String> {
    let output = folder.nmlcc(arguments).output().unwrap();
    assert!(output.status.success(), "{}", stderr(&output));
    stderr(&output).lines().filter_map(|line| Some(line.strip_prefix("warning: ")?.to_owned())).collect()
}

#[test]
fn quick_only_a_file_of_the_same_definition_that_nobody_has_touched_is_replaced() {
    let folder = Folder::new();
    let nmodl = |file| convert(&folder, &["nmodl", file, "--dir=cat"]);
    folder.write("a/cell.nml", model(LEAK)).write("cat/Im.mod", "by hand");
    assert_eq!(nmodl("a/cell.nml"), ["moved cat/Im.mod to cat/Im.mod.bak, since nmlcc has no record of writing it"]);

    folder.write("a/cell.nml", model(&LEAK.replace("1S_", "2S_")));
    assert_eq!(nmodl("./a/../a/cell.nml"), [""; 0]);
    let of_a = folder.read("cat/Im.mod");
    assert!(of_a.contains("conductance = 0.0002"));

    folder.write("b/cell.nml", model(LEAK));
    assert!(nmodl("b/cell.nml")[0].starts_with("moved cat/Im.mod to cat/Im.mod.bak2, since it came from another def"));
    folder.write("cat/Im.mod", "edited");
    assert_eq!(nmodl("b/cell.nml"), ["moved cat/Im.mod to cat/Im.mod.bak3, since it was edited"]);
    assert_eq!(
        ["bak", "bak2", "bak3"].map(|end| folder.read(&format!("cat/Im.mod.{end}"))),
        ["by hand", &of_a, "edited"]
    );

    assert_eq!(convert(&folder, &["nmodl", "a/cell.nml", "--dir=cat", "--prefix=a_"]), [""; 0]);
    assert!(folder.read("cat/a_Im.mod").contains("SUFFIX a_Im\n"));
    assert!(!folder.read("cat/.nmlcc.json").contains("cell.nml"));
}

#[test]
fn quick_every_command_that_converts_moves_a_strangers_file_aside() {
    let cases = [
        (&["acc", "cell.nml"][..], "cell.py"),
        (&["kernel", "cell.nml", "--component=Im", "--target=numpy"], "Im.py"),
        (&["lems", "cells.eqs"], "LEMS_cells.xml"),
        (&["bundle", "cell.nml", ".", "--force"], "main.cell.py"),
    ];
    for (arguments, name) in cases {
        let folder = Folder::new();
        folder.write("cell.nml", model(LEAK)).write("cells.eqs", example_text("stdp-pair.eqs")).write(name, "mine");
        assert_eq!([convert(&folder, arguments).len(), convert(&folder, arguments).len()], [1, 0], "{name}");
        assert_eq!(folder.read(&format!("{name}.bak")), "mine");
    }
}

#[test]
fn quick_cells_that_are_converted_one_by_one_keep_the_forms_that_they_need() {
    let folder = Folder::new();
    folder.write("k.nml", r#"<neuroml><ionChannelPassive id="pas" conductance="1pS"/></neuroml>"#);
    let shifted = LEAK.replace("channelDensity", r#"channelDensityVShift vShift="2mV""#);
    for (id, density) in [("plain", LEAK), ("shifted", &shifted), ("ionic", &LEAK.replace("non_specific", "k"))] {
        let cell = sphere(density, "").replace(r#"cell id="cell""#, &format!(r#"cell id="{id}""#));
        folder.write(&format!("{id}.nml"), format!(r#"<neuroml><include href="k.nml"/>{cell}</neuroml>"#));
    }
    let nmodl = |file| convert(&folder, &["nmodl", file, "--dir=cat"]);
    assert_eq!([nmodl("k.nml"), nmodl("shifted.nml"), nmodl("plain.nml")], [[""; 0]; 3]);
    assert_eq!(nmodl("shifted.nml"), ["kept cat/pas.mod, since `plain` needs the form that it has"]);
    assert_eq!(folder.list("cat"), ["pas.mod", "pas_vshift_2.mod"]);
    assert!(nmodl("ionic.nml")[0].contains("to cat/pas.mod.bak, since `plain` needs it in another form"));
}

#[test]
fn quick_a_bundle_of_another_model_moves_the_first_aside() {
    let folder = Folder::new();
    folder.write("a.nml", model(LEAK)).write("b.nml", model(&LEAK.replace("1S_", "2S_")));
    convert(&folder, &["bundle", "a.nml", "out"]);
    let decor = folder.read("out/acc/cell.acc");
    assert!(convert(&folder, &["bundle", "b.nml", "out"]).iter().all(|warning| warning.ends_with("another model")));
    assert_eq!(folder.read("out/acc/cell.acc.bak"), decor);
    assert_eq!(convert(folder.write("b.nml", model(LEAK)), &["bundle", "b.nml", "out"]), [""; 0]);
}

#[test]
fn quick_a_damaged_ledger_is_kept_and_a_newer_one_is_refused() {
    let folder = Folder::new();
    folder.write("cell.nml", model(LEAK)).write(".nmlcc.json", "<<<<<<< HEAD");
    assert!(convert(&folder, &["nmodl", "cell.nml"])[0].ends_with(".nmlcc.json.bak, since it is damaged"));
    folder.write(".nmlcc.json", r#"{"format": 2, "files": []}"#);
    assert!(fail(&mut folder.nmlcc(&["acc", "cell.nml"])).contains("a newer nmlcc wrote"));
    assert_eq!(folder.list(""), [".nmlcc.json.bak", "Im.mod", "cell.nml"]);
}
