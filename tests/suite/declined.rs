//! Models that are valid, and that Arbor cannot run.

use nmlcc::{Backend, BundleOptions, Diagnostic, Engine};
use pretty_assertions::assert_eq;

use crate::harness::*;

const CELL: &str = r#"<ComponentType name="unit" extends="baseCellMembPot">
<EventPort name="slow" direction="out"/><Attachments name="synapses" type="basePointCurrent"/><!--lists-->
<Exposure name="r" dimension="none"/><Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/>
<StateVariable name="r" dimension="none" exposure="r"/>
<DerivedVariable name="total" dimension="current" select="synapses[*]/i" reduce="add"/>
<OnCondition test="r .gt. 1"><EventOut port="spike"/></OnCondition>
<OnCondition test="r .gt. 2"><EventOut port="slow"/></OnCondition></Dynamics></ComponentType>
<ComponentType name="reader" extends="baseGradedSynapse"><InstanceRequirement name="peer" type="baseGradedSynapse"/>
<Dynamics><DerivedVariable name="seen" dimension="*" select="peer/v"/>
<DerivedVariable name="i" exposure="i" dimension="current" value="0"/></Dynamics></ComponentType>
<unit id="unit"/><reader id="one"/><reader id="two"/><expOneSynapse id="synapse" gbase="1nS" erev="0mV" tauDecay="1ms"/>"#;

const NETWORK: &str = r#"<network id="ID"><population id="pop" component="unit" size="2"/>
<synapticConnectionWD from="pop[0]" to="pop[1]" synapse="synapse" destination="synapses" weight="1" delay="1ms"/>
<continuousProjection id="graded" presynapticPopulation="pop" postsynapticPopulation="pop">
<continuousConnection id="0" preCell="0" postCell="1" preComponent="one" postComponent="two"/>
</continuousProjection></network>"#;

/// Each obstacle is a text of the model, what replaces it, and some words of each error that this gives.
const OBSTACLES: [(&str, &str, &[&str]); 5] = [
    (r#"reduce="add""#, r#"reduce="multiply""#, &["may only add over it"]),
    ("<!--lists-->", r#"<Attachments name="others" type="basePointCurrent"/>"#, &["one list of attachments"]),
    ("synapses[*]", "synapses[id='synapse']", &["can only add over all"]),
    (
        r#"dimension="current" value="0"/>"#,
        r#"dimension="current" value="seen * r"/><DerivedVariable name="r" dimension="none" select="peer/r"/>"#,
        &["a second variable"; 2],
    ),
    (
        "<continuousProjection",
        r#"<synapticConnection from="pop[0]" to="pop[1]" synapse="synapse" sourcePort="slow"/><continuousProjection"#,
        &["the port `slow`, and only those of `spike`"],
    ),
];

/// Returns the code and the message of each error, and of each fault in what is unused.
fn faults(folder: &Folder) -> Vec<(String, String)> {
    let diagnostics = folder.check("LEMS.xml", Engine::Arbor);
    let diagnostics =
        diagnostics.into_iter().map(|diagnostic| (diagnostic.code.unwrap().to_owned(), diagnostic.message));
    diagnostics.filter(|(code, _)| code.starts_with('E') || code == "W009").collect()
}

/// Checks that there is one fault for each of the `expected` words, in order, and that all have this code.
#[track_caller]
fn assert_faults(folder: &Folder, code: &str, expected: &[&str]) {
    let found = faults(folder);
    let fits =
        |((found_code, message), words): (&(String, String), &&str)| found_code == code && message.contains(words);
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(fits), "{found:?}");
}

#[test]
fn quick_each_obstacle_is_an_error_at_its_place() {
    let model = [CELL, &NETWORK.replace("ID", "net")].concat();
    assert_eq!(faults(&Experiment::new(&model, 1.0, 0.1).folder()), []);
    for (old, new, expected) in OBSTACLES {
        let folder = Experiment::new(model.replacen(old, new, 1), 1.0, 0.1).folder();
        assert_faults(&folder, "E040", expected);
        assert!(folder.convert("LEMS.xml", BundleOptions::default()).unwrap_err().to_string().contains(expected[0]));
        assert_eq!(folder.list(""), ["LEMS.xml"]);
        assert!(!folder.check("LEMS.xml", Engine::Auto).iter().any(Diagnostic::is_error));
        folder.run("LEMS.xml").unwrap();
    }
}

#[test]
fn quick_a_network_that_the_simulation_does_not_use_is_only_left_out() {
    let used = r#"<iafTauCell id="net" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="10ms"/>"#;
    let unused = [CELL, &NETWORK.replace("ID", "unused")].concat();
    for (old, new, expected) in OBSTACLES {
        let folder = Experiment::new(unused.replacen(old, new, 1) + used, 1.0, 0.1).record(["v"]).folder();
        assert_faults(&folder, "W009", expected);
        folder
            .convert("LEMS.xml", BundleOptions { backend: Some(Backend::Native), ..BundleOptions::default() })
            .unwrap();
        assert!(folder.list("out/net").contains(&"net".into()) && !folder.list("out/net").contains(&"unused".into()));
    }
}

#[test]
fn quick_a_peer_must_have_the_variable_that_is_read() {
    let model = [CELL, &NETWORK.replace("ID", "net")].concat().replace("peer/v", "peer/V");
    let folder = Experiment::new(model, 1.0, 0.1).folder();
    assert!(folder.run("LEMS.xml").unwrap_err().to_string().contains("error[E024]: `one` reads the `V` of the cell"));
}

#[test]
fn a_mechanism_may_have_the_name_of_the_voltage_process() {
    let model = r#"<iafTauCell id="bus_voltage" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="10ms"/>
<network id="net"><population id="pop" component="bus_voltage" size="1"/></network>"#;
    let table = Experiment::new(model, 2.0, 1.0).record(["pop[0]/v"]).run(&[ENGINES[1]]);
    assert_eq!(table.column(1), [-0.04, -0.06, -0.058]);
}
