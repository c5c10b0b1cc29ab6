//! `nmlcc test`, on a small repository in the form of Open Source Brain's.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// The first cell fires at once, and then every 10 ln 2 ms. The second stays at rest.
const CELLS: &str = r#"<iafTauCell id="pacer" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="10ms"/>
<iafTauCell id="quiet" leakReversal="-70mV" thresh="-50mV" reset="-60mV" tau="10ms"/>
<network id="net"><population id="a" component="pacer" size="1"/><population id="b" component="quiet" size="1"/></network>"#;

/// The voltage passes -55 mV 10 ln(4/3) ms after each spike.
const EXPECTED: &str = "system: Two cells
experiments:
  pacer:
    expected:
      spike times: [2.877, 9.808, 16.740]
      spike rate: 144.27
  quiet <&>:
    expected:
      resting: -70
      morphology: {total area: 1}
";

/// Returns the text of an `.omt` file for an engine, with a tolerance for the spike times.
fn test_for(engine: &str, tolerance: f64) -> String {
    format!(
        "target: LEMS.xml
engine: {engine}
mep: ../expected/.cells.mep
experiments:
  pacer:
    observables:
      spike times:
        file: {{path: ../results/traces.dat, columns: [0, 1], scaling: [1000, 1000]}}
        spike detection: {{method: threshold, threshold: -55}}
        tolerance: {tolerance}
      spike rate:
        spiketimes file: {{path: spikes.dat, format: TIME_ID, ids: '*'}}
        tolerance: '1e-2'
  quiet <&>:
    observables:
      resting:
        file: {{path: ../results/traces.dat, columns: [0, 2], scaling: [1000, 1000]}}
        average last: 10
        tolerance: 1e-9
      morphology: {{base section: soma}}
"
    )
}

fn repository_with_tests() -> Folder {
    let lems = Experiment::new(CELLS, 20.0, 0.005).record(["a[0]/v", "b[0]/v"]).spikes_of(["a[0]", "b[0]"]).lems();
    let folder = Folder::new();
    folder
        .write("model/LEMS.xml", lems.replace("traces.dat", "../results/traces.dat"))
        .write("model/.test.jnml.omt", test_for("jNeuroML", 0.0))
        .write("model/.test.nest.omt", test_for("PyNEST", 1.0))
        .write("model/.test.validate.omt", "target: '*.nml'\nengine: jNeuroML_validate\n")
        .write("expected/.cells.mep", EXPECTED);
    folder
}

/// Runs `nmlcc test`, and returns its exit status and all that it printed.
fn test(folder: &Folder, flags: &[&str]) -> (i32, String) {
    let output = folder.nmlcc(&["test"]).args(flags).output().unwrap();
    (output.status.code().unwrap(), String::from_utf8_lossy(&output.stdout).into_owned() + &stderr(&output))
}

#[test]
fn published_tests_pass_on_both_engines_and_leave_nothing_behind() {
    let folder = repository_with_tests();
    folder
        .write("other/LEMS.xml", folder.read("model/LEMS.xml"))
        .write("other/dry.omt", "target: LEMS.xml\nengine: jNeuroML_NEURON");
    for engine in ENGINES {
        let (status, table) = test(&folder, &[engine]);
        assert!(status == 0 && table.ends_with("4 passed, 0 failed, 3 skipped\n"), "{table}");
        assert!(table.contains("it is for the engine PyNEST") && table.contains("quiet <&>: morphology"), "{table}");
        assert_eq!((folder.list("").len(), folder.list("model").len(), folder.list("other").len()), (3, 4, 2));
    }
}

#[test]
fn a_changed_time_fails_unless_another_engine_allows_as_much() {
    let folder = repository_with_tests();
    assert_eq!(test(&folder, &["--exact"]).0, 1);
    folder.write("expected/.cells.mep", EXPECTED.replace("9.808", "9.9"));
    let (status, table) = test(&folder, &["--junit=out/report.xml"]);
    assert!(status == 1 && table.contains("spike 2 is at 9.8") && table.contains("2 passed, 1 failed"), "{table}");
    let report = folder.read("out/report.xml");
    let document = roxmltree::Document::parse(&report).unwrap();
    let count = |tag| document.descendants().filter(|node| node.has_tag_name(tag)).count();
    assert_eq!(["testcase", "failure", "skipped"].map(count), [6, 1, 3]);
    assert!(document.descendants().any(|node| node.attribute("name") == Some("quiet <&>: resting")));

    folder.write("model/.test.neuron.omt", test_for("jNeuroML_NEURON", 0.02));
    let (status, table) = test(&folder, &[]);
    assert!(status == 0 && table.contains("3 passed, 0 failed"), "{table}");
}

#[test]
fn each_fault_of_a_test_is_a_failure_that_names_it() {
    let cases = [
        ("expected/.cells.mep", "[2.877, ", "[", "found 3 ["),
        ("expected/.cells.mep", "9.808", "soon", "a list of numbers at line 5"),
        ("expected/.cells.mep", "  pacer:", "  racer:", "expects nothing for this"),
        ("model/.test.jnml.omt", "[0, 2]", "[0, 3]", "has no column 3"),
        ("model/.test.jnml.omt", "path: spikes.dat", "path: LEMS.xml", "does not write LEMS.xml"),
        ("model/.test.jnml.omt", "-55", "low", "line 9"),
        ("model/.test.jnml.omt", "LEMS.xml", "gone.xml", "cannot find model/gone.xml"),
        ("model/LEMS.xml", "10ms", "10mV", "error[E021]"),
    ];
    for (name, old, new, words) in cases {
        let folder = repository_with_tests();
        let (status, table) = test(folder.write(name, folder.read(name).replace(old, new)), &[]);
        assert!(status == 1 && table.contains(words), "{new}: {table}");
    }
    assert!(fail(&mut repository_with_tests().nmlcc(&["test", "expected"])).contains("there is no .omt file"));
    assert!(fail(&mut repository_with_tests().nmlcc(&["test", "model/.test.nest.omt"])).contains("nothing has run"));
}

#[test]
fn recorded_expectations_hold_until_the_model_changes() {
    let folder = Folder::new();
    let lems = repository_with_tests().read("model/LEMS.xml").replace("spikes.dat", "a: #b.spikes");
    let record = ["test", "model/LEMS.xml", "--record-expected"];
    let written = succeed(&mut folder.write("model/LEMS.xml", &lems).nmlcc(&record));
    assert_eq!(written, "wrote model/.test.LEMS.omt\nwrote model/.test.LEMS.mep\n");
    assert!(fail(&mut folder.nmlcc(&record)).contains("is there already"));
    let (status, table) = test(&folder, &["--exact"]);
    assert!(status == 0 && table.contains("4 passed") && table.matches("spike times").count() == 2, "{table}");
    let (status, table) = test(folder.write("model/LEMS.xml", lems.replace("10ms", "10.2ms")), &[]);
    assert!(status == 1 && table.contains("2 passed, 2 failed"), "{table}");
}

#[test]
fn the_only_spike_of_a_file_is_recorded_as_a_column_and_a_second_one_fails() {
    let experiment = Experiment::new(CELLS, 5.0, 0.005).spikes_of(["a[0]", "b[0]"]);
    let folder = experiment.folder();
    succeed(&mut folder.nmlcc(&["test", "LEMS.xml", "--record-expected"]));
    assert!(!folder.read(".test.LEMS.omt").contains("spiketimes file"));
    assert_eq!(test(&folder, &["--exact"]).0, 0);
    let (status, table) = test(folder.write("LEMS.xml", Experiment { length: 10.0, ..experiment }.lems()), &[]);
    assert!(status == 1 && table.contains("found 2 ["), "{table}");
}
