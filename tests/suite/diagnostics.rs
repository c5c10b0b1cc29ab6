//! One snapshot for each kind of diagnostic, and the limits.

use std::fs;

use nmlcc::{Diagnostic, Engine, NmodlOptions};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// Each edit is a code, a text of the squid example, and the replacement that brings that code about.
const EDITS: [(&str, &str, &str); 38] = [
    ("E002", "</cell>", "</cel>"),
    ("E003", "<notes>A sphere", "<cells/><notes>A sphere"),
    ("E004", "nml-simple-ion", "NML-simple-ion"),
    ("E005", r#"size="1""#, r#"size="99999999999""#),
    ("E010", "<spikeThresh ", "<spikeTresh "),
    ("E011", r#"condDensity="36mS_per_cm2""#, r#"condDensity="36mS_per_cm2" segmentGruop="soma_group""#),
    ("E012", r#" duration="100ms""#, ""),
    ("E013", "0.12nA", "0,12nA"),
    ("E014", r#"ionChannel="KConductance""#, r#"ionChannel="KConductanse""#),
    (
        "E015",
        "<pulseGenerator",
        "<pulseGenerator id=\"step\" delay=\"1ms\" duration=\"1ms\" amplitude=\"1nA\"/>\n<pulseGenerator",
    ),
    ("E016", r#"ionChannel="KConductance""#, r#"ionChannel="step""#),
    (
        "E017",
        r#"<member segment="0"/>"#,
        "<include segmentGroup=\"b\"/></segmentGroup>\n<segmentGroup id=\"b\"><include segmentGroup=\"soma_group\"/>",
    ),
    ("E017", r#"value="1/w""#, r#"value="r""#),
    ("E017", r#"extends="baseVoltageDepRate""#, r#"extends="own""#),
    ("E017", r#"name="soma">"#, r#"name="soma"><parent segment="0"/>"#),
    ("E020", "-54.3mV", "-54.3mv"),
    ("E021", "-54.3mV", "-54.3ms"),
    (
        "E021",
        "</Dynamics>",
        r#"<StateVariable name="x" dimension="none"/><TimeDerivative variable="x" value="v/w"/></Dynamics>"#,
    ),
    ("E022", r#"value="1/w""#, r#"value="1/(w""#),
    ("E023", r#"value="MS""#, r#"value="Ms""#),
    ("E024", r#"<Constant name="MS" dimension="time" value="1ms"/>"#, r#"<Requirement name="MS" dimension="time"/>"#),
    ("E030", r#"<distal x="0" y="0" z="0" diameter="20"/>"#, r#"<distal x="0" y="0" z="0" diameter="0"/>"#),
    ("E031", r#"target="hhpop[0]""#, r#"target="hhpop[1]""#),
    (
        "E040",
        "</biophysicalProperties>",
        "<extracellularProperties id=\"e\"><species id=\"k\"/></extracellularProperties></biophysicalProperties>",
    ),
    ("E041", "results/hh.dat", "/hh.dat"),
    ("W001", r#"<cell id="hhcell""#, r#"<cell colour="red" id="hhcell""#),
    (
        "W002",
        "</morphology>\n    <biophysicalProperties id=\"biophysics\">\n      <membraneProperties>",
        ON_EMPTY_GROUP,
    ),
    ("W003", r#"<specificCapacitance value="1uF_per_cm2"/>"#, ""),
    ("W004", r#"value="1/w""#, r#"value="caConc/caConc/w""#),
    ("W005", r#" type="networkWithTemperature" temperature="6.3degC""#, ""),
    (
        "W006",
        "<explicitInput",
        "<synapticConnection from=\"hhpop[0]\" to=\"hhpop[0]\" synapse=\"tiring\"/>\n<explicitInput",
    ),
    (
        "W007",
        r#"<DerivedVariable name="w" dimension="time" value="MS"/>"#,
        r#"<ConditionalDerivedVariable name="w" dimension="time"><Case value="2"/></ConditionalDerivedVariable>"#,
    ),
    ("W007", r#"value="1/w""#, r#"value="v/w""#),
    ("W012", "36mS_per_cm2", "-36mS_per_cm2"),
    (
        "W013",
        "<explicitInput",
        r#"<population id="low" component="low" size="1"/><synapticConnectionWD from="low[0]" to="hhpop[0]" synapse="syn" weight="1" delay="1ms"/>
<projection id="p" presynapticPopulation="low" postsynapticPopulation="hhpop" synapse="syn">
<connectionWD id="0" preCellId="../low[0]" postCellId="../hhpop[0]" weight="1" delay="1ms"/></projection><explicitInput"#,
    ),
    ("W009", "<pulseGenerator", r#"<cell id="spare" morphology="none"/><pulseGenerator"#),
    (
        "W010",
        r#"erev="0mV"/>
        <spikeThresh"#,
        r#"erev="0mV" segmentGroup="soma_group"/>
        <spikeThresh"#,
    ),
    (
        "W011",
        r#"<Requirement name="caConc""#,
        r#"<DerivedParameter name="root" dimension="none" value="sqrt(-1)"/><Requirement name="caConc""#,
    ),
];

const ON_EMPTY_GROUP: &str = r#"<segmentGroup id="none"/></morphology><biophysicalProperties id="biophysics">
      <membraneProperties><specificCapacitance value="2uF_per_cm2" segmentGroup="none"/>"#;

const ADDED_PARTS: &str = r#"<ComponentType name="own" extends="baseVoltageDepRate">
    <Constant name="MS" dimension="time" value="1ms"/>
    <Requirement name="caConc" dimension="concentration"/>
    <Dynamics>
      <DerivedVariable name="r" exposure="r" dimension="per_time" value="1/w"/>
      <DerivedVariable name="w" dimension="time" value="MS"/>
    </Dynamics>
  </ComponentType>
  <ionChannelHH id="extra" conductance="1pS">
    <q10ConductanceScaling q10Factor="2" experimentalTemp="6.3degC"/>
    <gateHHrates id="x" instances="1">
      <forwardRate type="own"/>
      <reverseRate type="HHExpRate" rate="1per_ms" midpoint="0mV" scale="10mV"/>
    </gateHHrates>
  </ionChannelHH>
  <expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1ms"/><blockingPlasticSynapse id="tiring" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms"><plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="9ms"/></blockingPlasticSynapse>
  <cell id="low"><morphology id="m"><segment id="0"><proximal x="0" y="0" z="0" diameter="9"/><distal x="9" y="0" z="0" diameter="9"/></segment></morphology>
    <biophysicalProperties id="b"><membraneProperties><spikeThresh value="-20mV"/><specificCapacitance value="1uF_per_cm2"/></membraneProperties></biophysicalProperties></cell>
  <cell "#;
const ADDED_DENSITY: &str = r#"<channelDensity id="x" ionChannel="extra" condDensity="1S_per_m2" erev="0mV"/>
        <spikeThresh "#;

/// Returns the squid example with a type, a channel, synapses and a cell added, and then with these edits.
fn edited(edits: &[(&str, &str)]) -> Folder {
    edited_squid(&[&[("<cell ", ADDED_PARTS), ("<spikeThresh ", ADDED_DENSITY)], edits].concat())
}

#[test]
fn quick_each_mistake_is_explained_where_it_stands() {
    assert_eq!(edited(&[]).check("LEMS_hh_cell.xml", Engine::Auto), []);
    let others = [("W008", r#"size="1"/>"#, r#"size="2"><instance id="0"/></population>"#), ("E001", "", "")];
    let mut messages = String::new();
    for (code, from, to) in EDITS.into_iter().chain(others) {
        let engine = if ["W006", "W013"].contains(&code) { Engine::Arbor } else { Engine::Auto };
        let folder = edited(&[(from, to)]);
        let diagnostics = folder.check(if from.is_empty() { "LEMS_hh_cel.xml" } else { "LEMS_hh_cell.xml" }, engine);
        let text = folder.as_text(&diagnostics);
        assert!(diagnostics.iter().any(|diagnostic| diagnostic.code == Some(code)), "no {code} in:\n{text}");
        assert_eq!(diagnostics.iter().any(Diagnostic::is_error), code.starts_with('E'), "{code}");
        messages += &text;
    }
    let folder = Folder::new();
    messages += &refusal_of(folder.write("model.eqs", "modle M {}"), "model.eqs");
    let out_of_turn = "model M { state v: 1; state u: 1; each_step { v += 1; u += v; } }
synapse S { on_pre { v_post += 1 - v_post; } }
group s[2] = Times(at = [1 ms]); group g = M(); connect s -> g with S(); record g.u to \"u.dat\"; run 3 ms;";
    messages += &folder.as_text(&folder.write("model.eqs", out_of_turn).check("model.eqs", Engine::Arbor));
    let term_for_sum = "synapse S { state w: 1; s_post: 1 = w; on_pre { w /= s_post; } }";
    messages += &folder.as_text(&folder.write("model.eqs", term_for_sum).check("model.eqs", Engine::Auto));
    folder.write("leak.nml", format!("<neuroml>{LEAK_CHANNEL}</neuroml>"));
    messages += &folder.as_text(&folder.convert("leak.nml", NmodlOptions::default()).unwrap().warnings);
    insta::assert_snapshot!("each_mistake_is_explained_where_it_stands", messages);
    messages += &crate::validation::messages_of_the_reference_tests();
    let page = fs::read_to_string(repository("docs/diagnostics.md")).unwrap();
    let documented = page
        .lines()
        .filter_map(|line| line.strip_prefix("| ")?.get(..4))
        // No input should cause E090, so the tests of `validate.rs` damage a model themselves.
        .filter(|code| code[1..].parse::<u8>().is_ok() && *code != "E090");
    assert_eq!(documented.filter(|code| !messages.contains(&format!("[{code}]"))).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn quick_all_errors_come_in_one_go_and_as_json() {
    let folder = edited(&[
        ("-54.3mV", "-54.3"),
        ("120mS_per_cm2", "120mS"),
        (r#"input="step""#, r#"input="stop""#),
        ("hhpop[0]/v", "hhpop[0]/V"),
    ]);
    let output = folder.nmlcc(&["check", "--format=json", "LEMS_hh_cell.xml"]).output().unwrap();
    assert_eq!((output.status.code(), stderr(&output).as_str()), (Some(1), ""));
    let diagnostics: Vec<serde_json::Value> = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        diagnostics.iter().map(|diagnostic| diagnostic["code"].as_str().unwrap()).collect::<Vec<_>>(),
        ["E021", "E021", "E014", "E031"]
    );
    insta::assert_snapshot!("all_errors_come_in_one_go_and_as_json", format!("{:#}", diagnostics[0]));
}

#[test]
fn quick_faults_in_a_connection_are_found_before_anything_is_built() {
    for (row, expected) in [
        (r#"preCellId="../hhpop[0]" postCellId="../hhpop[3]" delay="1ms""#, "`hhpop` has no cell 3"),
        (r#"preCellId="../hhpop[0]" postCellId="../hhpop[0]" postSegmentId="9" delay="1ms""#, "no segment 9"),
        (r#"preCellId="../hhpop[0]" postCellId="../hhpop[0]" delay="-1ms""#, "a delay cannot be negative"),
    ] {
        let ends = r#"presynapticPopulation="hhpop" postsynapticPopulation="hhpop""#;
        let projection = format!(
            "<projection id=\"p\" {ends} synapse=\"syn\">\n<connectionWD id=\"0\" weight=\"1\" {row}/>\n</projection></network>"
        );
        let folder = edited(&[("</network>", &projection)]);
        let message = folder.run("LEMS_hh_cell.xml").unwrap_err().to_string();
        assert!(message.contains(expected) && message.contains(row), "{message}");
        assert!(!folder.path("results").exists());
    }
}

#[test]
fn past_a_limit_the_refusal_is_quick_and_small() {
    let laughs: String = (1..30).map(|k| format!("<!ENTITY e{k} '&e{0};&e{0};&e{0};'>", k - 1)).collect();
    let chain: String =
        (0..1100).map(|k| format!(r#"<DerivedVariable name="w{k}" dimension="time" value="w{}"/>"#, k + 1)).collect();
    let divisions = r#"neuroLexId="sao864921383"><property tag="numberInternalDivisions" value="2000000000"/>"#;
    let edits = [
        ("<notes>A sphere", "<a>".repeat(100_000) + &"</a>".repeat(100_000) + "<notes>"),
        (r#"value="MS""#, format!(r#"value="{}MS""#, "(".repeat(100_000))),
        (r#"value="MS""#, format!(r#"value="{}MS""#, "MS+".repeat(100_000))),
        (r#"value="MS"/>"#, format!(r#"value="w0"/>{chain}"#)),
        ("<Lems>", format!("<!DOCTYPE Lems [<!ENTITY e0 'ha'>{laughs}]><Lems description='&e29;'>")),
        (r#"<segmentGroup id="soma_group">"#, format!(r#"<segmentGroup id="soma_group" {divisions}"#)),
        (r#"size="1""#, r#"size="4000000000""#.into()),
        ("150ms", "1e9s".into()),
    ];
    let mut folders: Vec<_> = edits.iter().map(|(from, to)| edited(&[(from, to)])).collect();
    folders.extend([edited(&[("Cells.xml", "0.xml")]), edited(&[("Cells.xml", "huge.xml")])]);
    for k in 0..200 {
        folders[edits.len()].write(&format!("{k}.xml"), format!(r#"<Lems><Include file="{}.xml"/></Lems>"#, k + 1));
    }
    fs::File::create(folders[edits.len() + 1].path("huge.xml")).unwrap().set_len(2 << 30).unwrap();
    for (index, folder) in folders.iter().enumerate() {
        let message = fail(&mut folder.nmlcc_within("ulimit -t 5; ulimit -v 800000", &["check", "LEMS_hh_cell.xml"]));
        assert!(message.contains("[E005]") && message.len() < 5000, "case {index}: {message}");
    }
}

#[test]
fn quick_a_place_after_a_run_of_connections_keeps_its_line() {
    let rows = "<connection id=\"0\" preCellId=\"../p[0]\" postCellId=\"../p[0]\"/>\n".repeat(50);
    let start = "<neuroml id=\"n\"><network id=\"net\">\n<projection id=\"a\">\n";
    for (end, code) in [("</projection>\n  </netwerk>", "E002"), ("</projection>\n  <popul/></network>", "E010")] {
        let folder = Folder::new();
        folder.write("net.nml", [start, &rows, end, "</neuroml>"].concat());
        let message = refusal_of(&folder, "net.nml");
        let place = message.lines().skip_while(|line| !line.contains(code)).nth(1);
        assert!(place.is_some_and(|place| place.contains("net.nml:54:")), "{message}");
    }
}
