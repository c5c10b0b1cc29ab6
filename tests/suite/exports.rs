//! `nmlcc nmodl` and `nmlcc acc`, with their output given to Arbor's own tools.

use std::process::Command;

use nmlcc::{AccOptions, NmodlOptions};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// Builds every `.mod` file in a folder with Arbor's tool, as `test-catalogue.so`.
pub fn build_catalogue(folder: &Folder, mechanisms: &str) {
    let tools = python().parent().unwrap();
    let path = format!("{}:{}", tools.display(), std::env::var("PATH").unwrap());
    succeed(
        share_caches(&mut Command::new(tools.join("arbor-build-catalogue")))
            .args(["test", mechanisms])
            .current_dir(folder.path(""))
            .env("PATH", path)
            .env("MAKEFLAGS", "-j2"),
    );
}

/// Returns the names in the PARAMETER block of an NMODL file, without the one that names its form.
fn parameters(text: &str) -> Vec<&str> {
    let block = text.split("PARAMETER {").nth(1).unwrap_or_default().split('}').next().unwrap();
    let names = block.lines().filter_map(|line| Some(line.trim().split_once(" = ")?.0));
    names.filter(|name| !name.starts_with("form_")).collect()
}

#[test]
fn the_examples_give_readable_nmodl_that_builds() {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&[
        "nmodl",
        &example("nml-simple-ion-channels.xml"),
        &example("nml-gap-junction.xml"),
        "--parameter",
        "-*",
        "--dir=cat",
    ]));
    assert_eq!(folder.list("cat"), ["KConductance.mod", "LeakConductance.mod", "NaConductance.mod", "gj1.mod"]);
    insta::assert_snapshot!("sodium", folder.read("cat/NaConductance.mod"));
    insta::assert_snapshot!("gap_junction", folder.read("cat/gj1.mod"));
    build_catalogue(&folder, "cat");
}

#[test]
fn the_filter_picks_parameters_and_some_always_stay() {
    let folder = Folder::new();
    folder.write(
        "more.nml",
        r#"<neuroml><expTwoSynapse id="syn" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms"/></neuroml>"#,
    );
    let write =
        |flags: &[&str]| succeed(folder.nmlcc(&["nmodl", &example("nml-calcium-cell.nml"), "more.nml"]).args(flags));

    write(&["--parameter=-*,+m_*,-m_reverseRate_*,-m_instances"]);
    assert_eq!(
        parameters(&folder.read("NaConductance.mod")),
        ["conductance", "m_forwardRate_rate", "m_forwardRate_midpoint", "m_forwardRate_scale"]
    );
    assert_eq!(parameters(&folder.read("LeakConductance.mod")), ["conductance", "e"]);
    assert_eq!(parameters(&folder.read("syn.mod")), ["gbase", "erev"]);
    assert_eq!(parameters(&folder.read("CaShell.mod")), ["initialConcentration", "initialExtConcentration"]);
    assert!(folder.read("CaShell.mod").contains("USEION ca READ ica WRITE cai, cao"));

    write(&["--ions", "K"]);
    let sodium = folder.read("NaConductance.mod");
    assert!(
        sodium.contains("NONSPECIFIC_CURRENT i")
            && parameters(&sodium).contains(&"h_reverseRate_scale")
            && sodium.contains("exprelr(")
    );
    assert!(folder.read("KConductance.mod").contains("USEION k READ ek WRITE ik"));
    build_catalogue(&folder, ".");
}

#[test]
fn quick_each_way_of_using_a_channel_gets_its_own_file() {
    let channels = r#"<ionChannelPassive id="a" conductance="1pS" species="ca"/>
<ionChannelPassive id="b" conductance="1pS" species="k"/><ionChannelPassive id="c" conductance="1pS" species="k"/>"#;
    let densities = r#"<channelDensityNernst id="n" ionChannel="a" condDensity="1S_per_m2" ion="ca"/>
<channelDensityGHK id="g" ionChannel="a" permeability="1m_per_s" ion="ca"/>
<channelDensity id="b" ionChannel="b" condDensity="1S_per_m2" erev="-80mV" ion="k"/>
<channelDensityVShift id="s" ionChannel="b" condDensity="1S_per_m2" erev="-80mV" vShift="-2.5mV" ion="k"/>
<channelDensity id="c" ionChannel="c" condDensity="1S_per_m2" erev="-90mV" ion="k"/>"#;
    let folder = Folder::new();
    folder.write("cell.nml", format!("<neuroml>{channels}{}</neuroml>", sphere(densities, "")));
    folder.convert("cell.nml", NmodlOptions::default()).unwrap();
    assert_eq!(folder.list("out"), ["a.mod", "a_ghk.mod", "a_nernst.mod", "b.mod", "b_vshift_m2p5.mod", "c.mod"]);
    assert_eq!(parameters(&folder.read("out/c.mod")), ["conductance", "e"]);
}

#[test]
fn a_decor_and_its_nmodl_fire_in_a_plain_arbor_script() {
    let folder = Folder::new();
    folder.write("other.nml", format!("<neuroml>{LEAK_CHANNEL}{}</neuroml>", sphere(LEAK, "")));
    succeed(&mut folder.nmlcc(&["acc", &example("nml-hh-cell.nml"), "other.nml", "--cell", "hhcell"]));
    assert_eq!(
        folder.list(""),
        ["hhcell.acc", "hhcell.cell.acc", "hhcell.labels.acc", "hhcell.py", "hhcell.tree.acc", "other.nml"]
    );
    insta::assert_snapshot!("decor", folder.read("hhcell.acc"));
    succeed(&mut folder.nmlcc(&["nmodl", &example("nml-hh-cell.nml"), "--dir", "cat"]));
    build_catalogue(&folder, "cat");
    let script = r#"
import arbor as A
tree = A.segment_tree()
tree.append(A.mnpos, A.mpoint(0, 0, 0, 10), A.mpoint(20, 0, 0, 10), 1)
decor = A.load_component("hhcell.acc").component
decor.place("(root)", A.threshold_detector(0 * A.units.mV), "spike")
model = A.single_cell_model(A.cable_cell(tree, decor))
model.properties.catalogue.extend(A.load_catalogue("./test-catalogue.so"), "")
model.run(150 * A.units.ms, 0.01 * A.units.ms)
print(*model.spikes)
"#;
    let found: Vec<f64> =
        succeed(&mut folder.python(&["-c", script])).split_whitespace().map(|time| time.parse().unwrap()).collect();
    succeed(&mut folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), MIXED]));
    let expected = folder.table("results/hh.spikes").spikes(0);
    assert_eq!((found.len(), expected.len()), (7, 7));
    assert_all_close(&found, &expected, 5e-4);
}

#[test]
fn quick_what_is_recorded_does_not_change_a_decor() {
    let model = [LEAK_CHANNEL, &sphere(LEAK, ""), &pulse("10pA")].concat();
    let decor = |path| {
        let folder = Experiment::new(model.clone(), 1.0, 0.1).record([path]).folder();
        folder.convert("LEMS.xml", AccOptions::default()).unwrap();
        folder.read("out/cell.acc")
    };
    assert!(decor("pop[0]/v").contains("current-clamp"));
    assert_eq!(decor("pop[0]/v"), decor("pop[0]/input/i"));
}

#[test]
fn quick_a_fault_leaves_no_output() {
    let folder = Folder::new();
    folder.write(
        "bad.nml",
        r#"<neuroml><gapJunction id="good" conductance="1pS"/><gapJunction id="bad" conductance="1mV"/></neuroml>"#,
    );
    assert!(fail(&mut folder.nmlcc(&["nmodl", "bad.nml", "--dir=out"])).contains("bad.nml:1:"));
    assert!(
        fail(&mut folder.nmlcc(&["acc", &example("nml-hh-cell.nml"), "--cell=hcell"]))
            .contains("did you mean `hhcell`")
    );
    folder.write("cat/NaConductance.mod/in the way", "");
    assert!(
        fail(&mut folder.nmlcc(&["nmodl", &example("nml-hh-cell.nml"), "--dir=cat"]))
            .contains("cannot write cat/NaConductance.mod")
    );
    assert_eq!([folder.list(""), folder.list("cat")], [vec!["bad.nml", "cat"], vec!["NaConductance.mod"]]);
    assert_eq!(folder.nmlcc(&["nmodl"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn quick_a_fault_in_a_channel_that_no_cell_of_a_simulation_uses_is_a_warning() {
    let unused = r#"<ionChannelPassive id="bad" conductance="1mV"/>"#;
    let folder = Experiment::new([unused, LEAK_CHANNEL, &sphere(LEAK, ""), &alone("")].concat(), 1.0, 0.1).folder();
    let output = folder.nmlcc(&["nmodl", "LEMS.xml", "--dir=cat"]).output().unwrap();
    assert!(output.status.success() && stderr(&output).contains("1mV"), "{}", stderr(&output));
    assert_eq!(folder.list("cat"), ["pas.mod"]);
}

#[test]
fn a_branched_cell_loads_from_its_three_files_and_a_name_of_arbors_gets_a_warning() {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&["acc", &example("nml-calcium-cell.nml")]));
    let script = r#"
import arbor as A
tree, decor, labels = (A.load_component(f"forked{part}.acc").component for part in (".tree", "", ".labels"))
print(tree.num_branches, len(A.cable_cell(tree, decor, labels).cables('(region "dendrites")')), *A.default_catalogue())
"#;
    let printed = succeed(&mut folder.python(&["-c", script]));
    let names = Vec::from_iter(printed.strip_prefix("3 3 ").unwrap().split_whitespace());
    let channels: String = names.iter().map(|name| LEAK_CHANNEL.replace("pas\"", &format!("{name}\""))).collect();
    folder.write("cell.nml", format!("<neuroml>{channels}{}</neuroml>", sphere(LEAK, "")));
    let warnings = |command| stderr(&folder.nmlcc(&[command, "cell.nml"]).output().unwrap()).matches("[W014]").count();
    assert_eq!([warnings("acc"), warnings("nmodl")], [1, names.len()]);
}

#[test]
fn quick_exponents_stay_settable_unless_the_flag_is_given_and_the_filter_does_not_name_them() {
    let folder = Folder::new();
    let exponents = |flags: &[&str]| {
        succeed(folder.nmlcc(&["nmodl", &example("nml-hh-cell.nml")]).args(flags));
        let text = folder.read("NaConductance.mod");
        assert!(parameters(&text).contains(&"m_forwardRate_rate"));
        (["m_instances", "h_instances"].map(|name| parameters(&text).contains(&name)), text.contains("m_q*m_q*m_q"))
    };
    assert_eq!(exponents(&[]), ([true, true], false));
    assert_eq!(exponents(&["--parameter=-*,+m_*"]), ([true, false], false));
    assert_eq!(exponents(&["--constant-exponents"]), ([false, false], true));
    assert_eq!(exponents(&["--constant-exponents", "--parameter=+h_instances,+*"]), ([false, true], true));
}

#[test]
fn quick_nmodl_names_its_locals_tests_a_condition_once_and_explains_its_tangent() {
    let channel = r#"<ionChannelHH id="T" conductance="1pS" species="ca">
<gateHHInstantaneous id="m" instances="2"><steadyState type="HHSigmoidVariable" rate="1" midpoint="-57mV" scale="6mV"/></gateHHInstantaneous>
<gateHHrates id="h" instances="1"><forwardRate type="HHExpLinearRate" rate="0.1per_ms" midpoint="-60mV" scale="-5mV"/>
<reverseRate type="HHExpLinearRate" rate="0.2per_ms" midpoint="-60mV" scale="5mV"/></gateHHrates></ionChannelHH>"#;
    let density = r#"<channelDensityNernst id="t" ionChannel="T" condDensity="1S_per_m2" ion="ca"/>"#;
    let folder = Folder::new();
    folder.write("cell.nml", format!("<neuroml>{channel}{}</neuroml>", sphere(density, "")));
    succeed(&mut folder.nmlcc(&["nmodl", "cell.nml", "--parameter=-*"]));
    let text = folder.read("T.mod");
    assert_eq!((text.matches("if (cao > 0)").count(), text.contains("aux")), (1, false));
    insta::assert_snapshot!("t_type", text);
}
