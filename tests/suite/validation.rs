//! `nmlcc validate`, and what `check` says of a file that has no simulation.

use std::fs;

use pretty_assertions::assert_eq;
use serde_json::Value;

use crate::harness::*;

/// An edit is the codes that a file then gets, a text of the file, and what replaces that.
type Edit = (&'static str, &'static str, &'static str);

const AGAINST_SCHEMA: [Edit; 31] = [
    ("E003", "schema/neuroml2\"", "schema/neuroml\""),
    ("E010", "<spikeThresh", "<spikeThreshold"),
    ("E010", "<spikeThresh", "<spikeThresh xmlns='urn:other'"),
    ("E010", "<intracellularProperties/>", "<intracellularProperties/><intracellularProperties/>"),
    ("E010", "<segment id=\"0\">", "<segment id=\"0\"><distal x='0' y='0' z='0' diameter='1'/>"),
    ("E010", "</gateHHrates>", "</gateHHrates><gate id='m' type='gateKS' instances='1'/>"),
    ("E010", "</gateHHrates>", "<notes/><notes/></gateHHrates>"),
    ("", "</gateHHrates>", "<notes/></gateHHrates>"),
    ("E010", "A valid file", "A <b>valid</b> file"),
    ("", "</notes>", "</notes><annotation><any thing='goes'>here</any></annotation>"),
    ("E011", "tauDecay=", "colour='red' tauDecay="),
    ("E011", "tauDecay=", "xsi:nil='false' tauDecay="),
    ("E012", " tauDecay=\"2ms\"", ""),
    ("E012", "<spikeThresh value=\"0mV\"/>", ""),
    ("E012", "<reverseTransition id=\"closing\" from=\"closed\" to=\"open\"/>", ""),
    ("E013", "2ms", "2us"),
    ("E013", "2ms", "2e+0ms"),
    ("E013", "2ms", "2ms "),
    ("", "2ms", ".2e-1  s"),
    ("E013", "ionChannelPassive", "passive"),
    ("E013", "type=\"decayingPoolConcentrationModel\"", "type=\"other\""),
    ("E013", "fractionAlong=\"1\"", "fractionAlong=\"1.001\""),
    ("", "fractionAlong=\"1\"", "fractionAlong=\" 1.00000001 \""),
    ("E013", "diameter=\"2\"", "diameter=\"0\""),
    ("E013", "x=\"90\"", "x=\"inf\""),
    ("E013", "instances=\"4\"", "instances=\"0\""),
    ("E013", "instances=\"4\"", "instances=\"4.0\""),
    ("E013", "<member segment=\"0\"/>", "<member segment=\"0\"> </member>"),
    ("E013", "</morphology>", "words</morphology>"),
    ("E013", "</notes>", "</notes><include href='100%.nml'/>"),
    ("E016", "ConcentrationModel_D", "Cell"),
];

const AGAINST_TESTS: [Edit; 25] = [
    ("E015", "<pulseGenerator id=\"pulse\"", "<pulseGenerator id=\"leak\""),
    ("E015", "id=\"inputs\"", "id=\"chemical\""),
    ("E015", "</segmentGroup>\n    </morphology>", "</segmentGroup><segmentGroup id='soma'/></morphology>"),
    ("E015 E014 E014", "<segment id=\"1\">", "<segment id=\"00\">"),
    ("E030", "<parent segment=\"0\" fractionAlong=\"1\"/>", ""),
    ("E030", "<segment id=\"0\">", "<segment id=\"0\"><parent segment='1'/>"),
    ("E014", "<member segment=\"1\"/>", "<member segment=\"2\"/>"),
    ("E014", "segmentGroup=\"soma\"", "segmentGroup=\"all\""),
    ("E014", "segmentGroup=\"whole\"", "segmentGroup=\"axon\""),
    ("E014", "ionChannel=\"potassium\"", "ionChannel=\"sodium\""),
    ("E014", "synapse=\"synapse\"", "synapse=\"absent\""),
    ("E014", "synapse=\"junction\"", "synapse=\"absent\""),
    ("E014", "postsynapticPopulation=\"plain\"", "postsynapticPopulation=\"absent\""),
    ("E014", "postSegmentId=\"1\"", "postSegmentId=\"2\""),
    ("E014", "\"plain\" component=\"stick\"", "\"plain\" component=\"absent\""),
    ("E013", "size=\"1\"", "size=\"2\""),
    ("E031", "../plain[1]", "../plain[2]"),
    ("E031", "../plain[1]", "../plain/1"),
    ("E031", " size=\"2\"", ""),
    // The validator looks neither at a connection with a weight nor at an input.
    ("", "../plain[0]", "../absent[9]"),
    ("E050", "<intracellularProperties/>", ""),
    ("E050", "</notes>", "</notes><intracellularProperties/>"),
    ("W020", "<member segment=\"0\"/>", "<include segmentGroup='whole'/>"),
    ("W020", "<member segment=\"0\"/>", "<annotation><property tag='numberInternalDivisions'/></annotation>"),
    ("W021", "</notes>", "</notes><include href='absent.nml'/>"),
];

fn sample() -> String {
    fs::read_to_string(repository("tests/compare_validation/network.nml")).unwrap()
}

fn document(content: &str) -> String {
    format!(r#"<neuroml xmlns="http://www.neuroml.org/schema/neuroml2" id="document">{content}</neuroml>"#)
}

/// Returns the diagnostics of `validate` for a file, as JSON.
fn faults(folder: &Folder, file: &str) -> Vec<Value> {
    folder.as_json(&nmlcc::validate(folder.path(file), None))
}

#[track_caller]
fn codes(folder: &Folder, file: &str) -> String {
    Vec::from_iter(faults(folder, file).iter().map(|diagnostic| diagnostic["code"].as_str().unwrap())).join(" ")
}

#[track_caller]
fn assert_codes(edits: &[Edit]) {
    for (expected, from, to) in edits {
        assert!(sample().contains(from), "{from}");
        assert_eq!(codes(Folder::new().write("a.nml", sample().replace(from, to)), "a.nml"), *expected, "{to}");
    }
}

/// Returns the messages for all of [`AGAINST_TESTS`], which include the codes that only `validate` gives.
pub fn messages_of_the_reference_tests() -> String {
    let messages = AGAINST_TESTS.iter().map(|(_, from, to)| {
        let folder = Folder::new();
        folder.write("a.nml", sample().replace(from, to));
        folder.as_text(&nmlcc::validate(folder.path("a.nml"), None))
    });
    messages.collect()
}

#[test]
fn quick_each_kind_of_rule_in_the_schema_is_enforced() {
    assert_codes(&AGAINST_SCHEMA);
}

#[test]
fn quick_each_test_of_the_reference_is_made() {
    assert_codes(&AGAINST_TESTS);
}

#[test]
fn quick_each_file_gets_a_verdict_and_each_fault_a_place() {
    let folder = Folder::new();
    let synapse = r#"<expOneSynapse id="s" gbase="1nS" erev="0mv" tauDecay="2ms"/>"#;
    folder.write("good.nml", sample()).write("warned.nml", document("<include href='absent.nml'/>"));
    folder.write("bad.nml", document(&format!("\n<gapJunction id=\"g\" conductance=\"1pS\"/>\n{synapse}\n")));
    let verdicts = succeed(&mut folder.nmlcc(&["validate", "good.nml", "warned.nml"]));
    assert_eq!(verdicts, "good.nml: valid\nwarned.nml: valid, with warnings\n");

    let output = folder.nmlcc(&["validate", "absent.nml", "bad.nml", "good.nml"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_eq!(String::from_utf8_lossy(&output.stdout), "absent.nml: not valid\nbad.nml: not valid\ngood.nml: valid\n");
    for (file, status) in [("warned.nml", 0), ("bad.nml", 1)] {
        let as_json = folder.nmlcc(&["validate", "--format=json", file]).output().unwrap();
        assert_eq!(as_json.status.code(), Some(status));
        assert_eq!(serde_json::from_slice::<Vec<Value>>(&as_json.stdout).unwrap(), faults(&folder, file));
    }
    for words in ["<expOneSynapse> must come before <gapJunction>", "bad.nml:3:2", "bad.nml:3:41", "units V, mV"] {
        assert!(stderr(&output).contains(words), "{words} in {}", stderr(&output));
    }
}

#[test]
fn quick_an_included_file_is_tested_but_not_held_to_the_schema() {
    let including = |text: String| {
        let folder = Folder::new();
        folder.write("a.nml", document("<include href='parts/b.nml'/><include href='parts/c.nml'/>"));
        folder.write("parts/b.nml", document("<novel/><include href='c.nml'/>")).write("parts/c.nml", text);
        folder
    };
    assert_eq!(codes(&including(sample().replace("2ms", "2 fortnights")), "a.nml"), "");
    assert_eq!(codes(&including(sample().replace("size=\"1\"", "size=\"2.0\"")), "a.nml"), "W021");
    assert_eq!(codes(&including(sample().replace("x=\"90\"", "x=\"far\"")), "a.nml"), "E013");
    assert_eq!(codes(&including("<Lems/>".into()), "a.nml"), "E003");
    assert_eq!(codes(&including(document("<include href='../a.nml'/>")), "a.nml"), "E017");
    assert_eq!(codes(&including(document("<include href='.'/>")), "a.nml"), "E001");

    let found = faults(&including(sample().replace("\"whole\"/>", "\"hole\"/>")), "a.nml");
    assert_eq!((&found[0]["file"], &found[0]["hints"][0]), (&"parts/c.nml".into(), &"did you mean `whole`?".into()));
    assert_eq!(found[0]["included_from"][1]["file"], "a.nml");
}

#[test]
fn quick_a_cell_may_take_its_morphology_from_the_top_level() {
    let morphology =
        "<morphology id='m'><segment id='1'><distal x='0' y='0' z='0' diameter='1'/></segment></morphology>";
    for (id, expected) in [("m", "W020"), ("absent", "E014"), ("c", "E016")] {
        let text = document(&format!("{morphology}<cell id='c' morphology='{id}'/>"));
        assert_eq!(codes(Folder::new().write("a.nml", text), "a.nml"), expected);
    }
}

#[test]
fn quick_xml_is_read_to_the_letter() {
    let declared = |encoding: &str| format!("<?xml version='1.0' encoding='{encoding}'?>{}", document("<!--µ-->"));
    let latin = |text: String| Vec::from_iter(text.chars().map(|character| character as u8));
    let wide = |text: String| Vec::from_iter(format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes));
    let nested = document(&format!("<annotation>{}{}</annotation>", "<a>".repeat(9999), "</a>".repeat(9999)));
    let cases = [
        ("", latin(declared("ISO-8859-1"))),
        ("", wide(declared("UTF-16"))),
        ("", declared("UTF-8").replace("xml ", "xml\n").into()),
        ("E001", latin(declared("UTF-8"))),
        ("E001", wide(declared("UTF-8"))),
        ("E001", b"\x89HDF\r\n\x1a\n".into()),
        ("E002", format!("\n{}", declared("UTF-8")).into()),
        ("E002", declared("UTF-8").replace("1.0", "2.0").into()),
        ("E002", Vec::new()),
        ("E002", document("<notes xmlns:p=''/>").into()),
        ("E004", format!("<!DOCTYPE neuroml SYSTEM 'absent.dtd'>{}", document("")).into()),
        ("E005", nested.into()),
    ];
    for (index, (expected, bytes)) in cases.into_iter().enumerate() {
        assert_eq!(codes(Folder::new().write("a.nml", bytes), "a.nml"), expected, "case {index}");
    }
}

#[test]
fn quick_check_and_acc_warn_of_a_short_delay_only_if_a_file_names_the_step() {
    let synapse = r#"<blockingPlasticSynapse id="syn" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms">
<plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="9ms"/></blockingPlasticSynapse><network"#;
    let connection = r#"<synapticConnection from="hhpop[0]" to="hhpop[0]" synapse="syn"/><explicitInput"#;
    let folder = edited_squid(&[("<network", synapse), ("<explicitInput", connection)]);
    let warns = |arguments: &[&str]| {
        let output = folder.nmlcc(arguments).output().unwrap();
        assert!(output.status.success(), "{}", stderr(&output));
        stderr(&output).contains("W006")
    };
    assert!(warns(&["check", "--engine=arbor", "LEMS_hh_cell.xml"]));
    assert!(!warns(&["check", "--engine=arbor", "--strict", "nml-hh-cell.nml"]));
    assert!(!warns(&["acc", "nml-hh-cell.nml"]));
    // The script of a bundle does take the default step.
    assert!(warns(&["bundle", "nml-hh-cell.nml", "out"]));
}
