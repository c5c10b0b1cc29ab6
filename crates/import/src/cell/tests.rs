//! Tests on descriptions that need no equations. `tests/import_cells.py` compares whole models with NEURON.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result};
use pretty_assertions::assert_eq;
use serde_json::{Value, json};

use super::{Simulation, write};
use crate::nmodl;

fn section(name: &str, parent: Option<usize>, leaks: &[f64]) -> Value {
    let compartment = json!({"diameter": 2, "capacitance": 1, "voltage": -65});
    json!({
        "name": name, "parent": parent.map(|section| json!({"section": section, "x": 1})), "is_reversed": false,
        "points": [], "length": 30, "resistivity": 100, "compartments": vec![compartment; leaks.len()],
        "mechanisms": {"pas": {"g": leaks, "e": vec![-70; leaks.len()]}}, "ions": {},
    })
}

fn model(sections: &[Value], somas: &[usize]) -> Value {
    let kind = json!({"file": null, "text": "", "may_act": true, "globals": {}});
    json!({
        "format": 1, "celsius": 30, "dt": 0.025, "duration": 50, "somas": somas, "valences": {},
        "mechanisms": {"pas": kind, "ExpSyn": kind}, "sections": sections, "points": [], "connections": [], "omissions": [],
    })
}

fn written(model: Value, report: &Report) -> Result<Simulation> {
    write(serde_json::from_value(model).unwrap(), IndexMap::new(), "m", report)
}

/// Returns the lines of all files that start an element with this tag.
fn lines<'s>(simulation: &'s Simulation, tag: &str) -> Vec<&'s str> {
    let all = simulation.documents.iter().flat_map(|document| document.text.lines()).map(str::trim);
    all.filter(|line| line.starts_with(&format!("<{tag} "))).collect()
}

#[test]
fn compartments_with_equal_values_share_a_density() {
    let sections = [section("soma", None, &[1e-4]), section("dend", Some(0), &[1e-4, 2e-4, 1e-4])];
    let simulation = written(model(&sections, &[0]), &Report::default()).unwrap();
    assert_eq!(lines(&simulation, "channelDensity").len(), 2);
    assert_eq!(lines(&simulation, "resistivity"), [r#"<resistivity value="100ohm_cm" segmentGroup="all"/>"#]);
}

#[test]
fn cells_that_are_alike_share_a_population() {
    let sections = [("A[0].soma", 1e-4), ("A[1].soma", 1e-4), ("<b.B object at 0x7f>.soma", 3e-4)];
    let sections = sections.map(|(name, leak)| section(name, None, &[leak]));
    let simulation = written(model(&sections, &[0, 1, 2]), &Report::default()).unwrap();
    assert_eq!(
        Vec::from_iter(simulation.somas.iter().map(|(_, path)| path)),
        ["A_pop/0/A/0", "A_pop/1/A/0", "B_pop/0/B/0"]
    );
}

#[test]
fn a_python_cell_is_named_by_its_class() {
    let names = ["<__main__.Cell object at 0x7f>.soma", "Cell[2].soma", "soma"].map(super::readable_name);
    assert_eq!(names, ["Cell.soma", "Cell[2].soma", "soma"]);
}

#[test]
fn what_is_left_out_is_named() {
    let mut model = model(&[section("soma", None, &[1e-4])], &[0]);
    let place = json!({"section": 0, "x": 0.5});
    model["points"] = json!([{"name": "ExpSyn[0]", "mechanism": "ExpSyn", "place": place, "values": {}}]);
    model["omissions"] = json!(["LinearMechanism[0]"]);
    let report = Report::default();
    written(model, &report).unwrap();
    let messages = Vec::from_iter(report.into_diagnostics().into_iter().map(|warning| warning.message));
    let unconnected = "ExpSyn[0]: left out, since no connection with a source reaches it";
    assert_eq!(messages, ["left out: LinearMechanism[0]", unconnected]);
}

#[test]
fn a_description_that_contradicts_itself_is_an_error() {
    let code = |model| written(model, &Report::default()).unwrap_err().code;
    let soma = || section("soma", None, &[1e-4]);
    assert_eq!(code(model(&[soma()], &[1])), Code::BadValue);
    assert_eq!(code(model(&[section("soma", Some(5), &[1e-4])], &[0])), Code::BadValue);
    assert_eq!(code(model(&[soma(), soma()], &[0])), Code::BadMorphology);
    let mut newer = model(&[soma()], &[0]);
    newer["format"] = 2.into();
    assert_eq!(code(newer), Code::Unsupported);
}

#[test]
fn only_a_linear_synapse_adds_up() {
    let adds_up = |current: &str, on_event: &str| {
        let text = format!(
            "NEURON {{ POINT_PROCESS S NONSPECIFIC_CURRENT i }} ASSIGNED {{ i v }} STATE {{ g }}
             BREAKPOINT {{ SOLVE decay METHOD cnexp i = {current} }} DERIVATIVE decay {{ g' = -g/2 }}
             NET_RECEIVE(w) {{ {on_event} }}"
        );
        let text = nmodl::Text { file: Default::default(), text };
        let mut include = |_: &str, _| Err(Code::Unreadable.plain("there is no such file"));
        super::additive::adds_up(&nmodl::read(&text, &mut include, &Report::default()).unwrap())
    };
    assert!(adds_up("g*v/(1 + exp(-v))", "g = g + 2*w"));
    assert!(!adds_up("g*g*v", "g = g + w"));
    assert!(!adds_up("g*v", "g = g + w*(1 - g)"));
    assert!(!adds_up("g*v", "g = w"));
    assert!(!adds_up("g*v", "g = g + (w - g)"));
}
