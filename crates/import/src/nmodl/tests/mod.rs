//! Small mechanisms whose equations are known. `tests/compare_with_neuron` compares larger ones with NEURON.

mod equations;
mod events;
mod library;
mod refusals;
mod setups;

use std::collections::HashMap;

use nmlcc_base::{Diagnostic, FileId, Report, Result};

use super::{Text, decode, read};
use crate::formula::Formula;
use crate::mechanism::{Definition, Mechanism, Update};

/// Reads a text, for which each `INCLUDE` gives `included`.
fn read_with(text: &str, included: &str) -> (Result<Mechanism>, Vec<Diagnostic>) {
    let (source, report) = (|text: &str| Text { file: FileId::default(), text: text.to_owned() }, Report::default());
    let result = read(&source(text), &mut |_, _| Ok(source(included)), &report);
    if let Ok(mechanism) = &result {
        assert_eq!(mechanism.misdefined_name(), None, "{text}");
    }
    (result, report.into_diagnostics())
}

/// Reads a text that must give no warning.
fn mechanism(text: &str) -> Mechanism {
    let (result, warnings) = read_with(text, "");
    assert_eq!(warnings, []);
    result.unwrap()
}

/// Reads a density with the current `i`, from its other blocks.
fn density(blocks: &str) -> Mechanism {
    mechanism(&format!("NEURON {{ SUFFIX x NONSPECIFIC_CURRENT i }} {blocks}"))
}

/// The numbers that a mechanism's names and inputs have.
struct Numbers<'a> {
    mechanism: &'a Mechanism,
    values: HashMap<String, f64>,
}

impl<'a> Numbers<'a> {
    /// Starts a mechanism with its defaults and these inputs.
    fn start(mechanism: &'a Mechanism, inputs: &[(&str, f64)]) -> Self {
        let parameters = mechanism.parameters.iter().map(|parameter| (parameter.name.clone(), parameter.default));
        let constants = mechanism.constants.iter().map(|constant| (constant.name.clone(), constant.value));
        let mut numbers = Self { mechanism, values: parameters.chain(constants).collect() };
        numbers.set(inputs);
        let starts: Vec<_> =
            mechanism.states.iter().map(|state| (state.name.as_str(), numbers.of(&state.start))).collect();
        numbers.set(&starts);
        numbers
    }

    fn set(&mut self, values: &[(&str, f64)]) {
        self.values.extend(values.iter().map(|(name, value)| ((*name).to_owned(), *value)));
        self.define(&self.mechanism.derived);
    }

    fn define(&mut self, definitions: &[Definition]) {
        for definition in definitions {
            self.values.insert(definition.name.clone(), self.of(&definition.value));
        }
    }

    fn of(&self, formula: &Formula) -> f64 {
        formula.evaluate(&mut |leaf| self.values.get(&leaf.to_string()).copied()).unwrap_or(f64::NAN)
    }

    fn apply(&mut self, update: &Update) {
        self.define(&update.locals);
        for assignment in &update.assignments {
            self.values.insert(assignment.state.clone(), self.of(&assignment.value));
        }
        self.set(&[]);
    }

    #[track_caller]
    fn assert(&self, name: &str, expected: f64) {
        assert_close(self.values[name], expected);
    }

    #[track_caller]
    fn assert_derivative(&self, state: &str, expected: f64) {
        assert_close(self.of(self.mechanism.state(state).unwrap().derivative.as_ref().unwrap()), expected);
    }
}

#[track_caller]
fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-7 * expected.abs() + 1e-12, "{found} is not {expected}");
}

#[test]
fn any_line_ends_and_latin_1_are_read() {
    let text = decode(b"TITLE Leak\r: by M\xfcller\r\nNEURON { SUFFIX x } ? a remark\rCOMMENT 1999 ENDCOMMENT\x1a");
    let read = mechanism(&text);
    assert_eq!((read.title.as_deref(), read.name.as_str()), (Some("Leak"), "x"));
    assert_eq!(read.comments, ["by Müller", "1999"]);
}

#[test]
fn an_included_file_is_spliced_in() {
    let text = "NEURON { SUFFIX x NONSPECIFIC_CURRENT i } BREAKPOINT { i = twice(v) } INCLUDE \"twice.inc\"";
    let read = read_with(text, "FUNCTION twice(x) { twice = 2*x }").0.unwrap();
    Numbers::start(&read, &[("v", 3.0)]).assert("i", 6.0);
}
