//! An `.eqs` file reaches `lower` as typed definitions, so `lower` need not know which language it reads.

use std::fs;

use pretty_assertions::assert_eq;
use walkdir::WalkDir;

use crate::harness::*;

/// Each of these names the language, asks for it, or is the start of a name that the translation makes up.
const TELLTALES: [&str; 7] = ["nmlcc_", "is_generated", "is_equations", "EQUATIONS", "Audience", "translation", ".eqs"];

/// Returns the first telltale in a line of code. Only a message may name the language, to tell a user what to write.
fn telltale_in(line: &str) -> Option<&'static str> {
    let is_message = line.split('"').skip(1).step_by(2).any(|literal| literal.contains("an `.eqs` file"));
    TELLTALES.into_iter().find(|&word| line.contains(word) && !(word == ".eqs" && is_message))
}

#[test]
fn no_file_of_lower_knows_which_language_it_reads() {
    let entries = WalkDir::new(repository("src/lower")).into_iter().map(Result::unwrap);
    let files: Vec<_> = entries.filter(|entry| entry.file_type().is_file()).collect();
    assert!(files.len() > 20);
    let mut faults = Vec::new();
    for file in files {
        for (number, line) in fs::read_to_string(file.path()).unwrap().lines().enumerate() {
            faults.extend(telltale_in(line).map(|word| format!("{}:{}: {word}", file.path().display(), number + 1)));
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_question_about_the_language_is_found_and_a_message_is_not() {
    assert_eq!(telltale_in("name.starts_with(nmlcc_equations::HOLDS)"), Some("nmlcc_"));
    assert_eq!(telltale_in(r#"if path.ends_with(".eqs") {"#), Some(".eqs"));
    assert_eq!(telltale_in("// In an `.eqs` file, a synapse needs no current."), Some(".eqs"));
    assert_eq!(telltale_in(r#"let message = "this must be a model of an `.eqs` file";"#), None);
}

#[test]
fn the_constructs_of_the_language_have_no_spelling_in_lems() {
    let cases = [
        ("nmlcc_step", "has no variable `nmlcc_step`"),
        ("nmlcc_noise_0", "has no variable `nmlcc_noise_0`"),
        ("nmlcc_poisson(1)", "unknown function `nmlcc_poisson`"),
        ("nmlcc_if(1 .gt. 0)(1)(2)", "expected an operator"),
    ];
    for (value, message) in cases {
        let model = format!(
            r#"<ComponentType name="Probe" extends="baseCell"><Dynamics><DerivedVariable name="x" value="{value}"/></Dynamics></ComponentType>
            <Probe id="probe"/><network id="net"><population id="pop" component="probe" size="1"/></network>"#
        );
        let error = fail(&mut Experiment::new(model, 1.0, 0.1).folder().nmlcc(&["check", "LEMS.xml"]));
        assert!(error.contains(message), "{error}");
    }
}

#[test]
fn an_included_synapse_reads_its_sender_and_makes_its_cell_jump() {
    let definitions = "model Sender { param size = 3; d/dt age: second = 1; spike when age > 1 ms { age = -1 s; } }
        model Store { state total: 1; } synapse Pass { on_pre { total_post += weight * size_pre; } }";
    let network = r#"<Include file="more.eqs"/><Sender id="sender" size="5"/><network id="net">
        <population id="from" component="sender" size="1"/><population id="to" component="Store" size="1"/>
        <projection id="link" presynapticPopulation="from" postsynapticPopulation="to" synapse="Pass">
        <connectionWD id="0" preCellId="../from[0]" postCellId="../to[0]" weight="2" delay="0.5ms"/></projection></network>"#;
    let folder = Experiment::new(network, 3.0, 0.1).record(["to[0]/total"]).folder();
    succeed(&mut folder.write("more.eqs", definitions).nmlcc(&["run", "LEMS.xml"]));
    let totals = folder.table("traces.dat").column(1);
    assert_eq!((totals[10], totals[30]), (0.0, 10.0));
}
