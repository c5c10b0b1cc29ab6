//! What the targets in `.fuzz/` call. Each gives one parser any text, and asserts what must hold of its answer.

use nmlcc_equations::{Audience, Column, Options, Rows, SetForm, Surroundings};

use crate::expr::syntax::{self, Form, Syntax};
use crate::lems::path;
use crate::source::{self, Code, Diagnostic, FileId, Report, Span, Text};
use crate::units::{Dimension, Unit, Units, shortest, split_quantity};

/// A larger network is slow to wire, and reaches no more of the code.
const MOST_CELLS: u64 = 200;

/// Reads a text as a voltage. A value is finite, and a number prints as a text that reads back the same.
pub fn quantity(text: &str) {
    let unit = |dimension, power, scale, offset| Unit { dimension, power, scale, offset };
    let known = [
        ("mV", unit(Dimension::VOLTAGE, -3, 1.0, 0.0)),
        ("hour", unit(Dimension::TIME, 0, 3600.0, 0.0)),
        ("degC", unit(Dimension::TEMPERATURE, 0, 1.0, 273.15)),
        ("e", unit(Dimension::NONE, 300, 1.0, 0.0)),
    ];
    let units = Units { units: known.map(|(symbol, unit)| (symbol.into(), unit)).into(), ..Units::default() };
    match units.read_as(whole(text), Dimension::VOLTAGE) {
        Ok(value) => assert!(value.is_finite()),
        Err(error) => assert_points_into(text, &error),
    }
    if let Some((value, _)) = split_quantity(text) {
        assert_eq!(split_quantity(&shortest(value)), Some((value, "")));
    }
}

/// Parses a text as an expression of LEMS. Each part of the result has the span of its text.
pub fn expression(text: &str) {
    fn visit(text: &str, syntax: &Syntax) {
        let written = text.get(syntax.span.range());
        assert!(written.is_some());
        match &syntax.form {
            Form::Number(value) => assert!(value.is_finite() && written.map(str::parse) == Some(Ok(*value))),
            Form::Name(name) => assert_eq!(written, Some(*name)),
            Form::Neg(operand) | Form::Call(_, operand) => visit(text, operand),
            Form::Binary(_, left, right) => {
                visit(text, left);
                visit(text, right);
            }
            form => unreachable!("no text stands for {form:?}"),
        }
    }
    match syntax::parse(whole(text), syntax::Reference::Jlems, &Default::default()) {
        Ok(syntax) => visit(text, &syntax),
        Err(error) => assert_points_into(text, &error),
    }
}

/// Parses a text as a path. Each step has the span of its name.
pub fn path(text: &str) {
    match path::parse(whole(text)) {
        Ok(steps) => {
            let is_in_place = |step: &path::Step| {
                text.get(step.name.span.range()).is_some_and(|written| written.contains(step.name.text))
            };
            assert!(!steps.is_empty() && steps.iter().all(is_in_place));
        }
        Err(error) => assert_points_into(text, &error),
    }
}

/// Checks and translates a text as an `.eqs` file. What follows an `@` is a `PATH=VALUE`, as for `--set`.
pub fn equations(whole_text: &str) {
    let (text, change) = whole_text.split_once('@').unwrap_or((whole_text, ""));
    let is_change = nmlcc_equations::may_change(change, &nmlcc_equations::copied_owners(text));
    let changes = Vec::from_iter(is_change.then_some((change, FileId::default())));
    // A file's name is its content, so that the fuzzer can choose that too.
    let rows = |_, name: &str, column: &Column| source::columns::read(name.replace('|', "\n").into(), column);
    let surroundings = Surroundings { variable: &|name| name.strip_prefix('x').map(|_| 2.0), rows: &rows };
    let assert_explained = |has_result: bool, report: Report| {
        assert_eq!(has_result, !report.has_errors());
        for diagnostic in report.into_diagnostics() {
            assert_ne!(diagnostic.code, Code::Internal, "{diagnostic:?}");
            let spans = diagnostic.span.iter().chain(diagnostic.related.iter().map(|(span, _)| span));
            for span in spans {
                assert!(text.get(span.range()).or(change.get(span.range())).is_some(), "{diagnostic:?}");
            }
        }
    };
    for (audience, set_form) in [(Audience::Nmlcc, SetForm::Live), (Audience::Others, SetForm::Compiled)] {
        let report = Report::default();
        let program = nmlcc_equations::read((text, FileId::default()), surroundings, &changes, set_form, &report);
        assert_explained(program.is_some(), report);
        let Some(program) = program.filter(|program| program.cell_count() <= MOST_CELLS) else { return };
        nmlcc_equations::parameters(text);
        let report = Report::default();
        let options =
            Options { audience, only_definitions: false, seed: None, keeps_silent_generators: false, core_types: &[] };
        let outline = program.translate(&options, &report);
        assert_explained(outline.is_some(), report);
        if let (Some(outline), Audience::Others) = (outline, audience) {
            assert!(nmlcc_equations::to_lems(&outline).is_ok());
        }
    }
}

/// Reads a text as SWC and as ASC. An error points into it, and a cell has only finite sizes.
pub fn reconstruction(text: &str) {
    use nmlcc_import::morphology::{Format, LambdaRule, Layout, Reconstruction};

    for format in [Format::Swc, Format::Asc] {
        let report = Report::default();
        let cell = Reconstruction::read(format, text, FileId::default(), LambdaRule::default(), &report);
        match cell.and_then(|cell| Layout::new(&cell.tree, &report)) {
            Ok(layout) => {
                let written = layout.element("morphology").to_string();
                assert!(!["NaN", "inf\"", "diameter=\"0\""].iter().any(|fault| written.contains(fault)));
            }
            Err(error) => assert_points_into(text, &error),
        }
        for warning in report.into_diagnostics() {
            assert_points_into(text, &warning);
        }
    }
}

/// Reads a file of numbers, and also as one of electrodes. The first byte chooses the column, and the rest is the file.
pub fn columns(input: &[u8]) {
    let Some((&choice, bytes)) = input.split_first() else { return };
    let column = match choice {
        b'0'..=b'9' => Column::Numbered(usize::from(choice - b'0')),
        b'a'..=b'z' => Column::Named(char::from(choice).into()),
        b'*' => Column::All,
        _ => Column::Only,
    };
    match source::columns::read(bytes.into(), &column) {
        Ok(Rows { values, .. }) => assert!(values.len() <= bytes.len() && values.iter().all(|value| value.is_finite())),
        Err(reason) => assert!(!reason.is_empty()),
    }
    let (path, mut sources) = ("electrodes", source::Sources::default());
    let Ok(text) = str::from_utf8(bytes) else { return };
    let (loader, mut positions) = (source::WithTexts::new(&[(path.into(), text.into())]), Vec::new());
    if source::electrodes::read(whole(path), &loader, &mut sources, &mut positions).is_ok() {
        assert!(!positions.is_empty() && positions.as_flattened().iter().all(|value| value.is_finite()));
    }
}

/// Reads bytes as a `.mod` file, which includes only itself. Each name of the result is defined once, before its use.
pub fn mechanism(bytes: &[u8]) {
    use nmlcc_import::nmodl;

    let (text, report) = (nmodl::Text { file: FileId::default(), text: nmodl::decode(bytes) }, Report::default());
    match nmodl::read(&text, &mut |_, _| Ok(text.clone()), &report) {
        Ok(mechanism) => assert_eq!(mechanism.misdefined_name(), None),
        Err(error) => assert_points_into(&text.text, &error),
    }
    for warning in report.into_diagnostics() {
        assert_points_into(&text.text, &warning);
    }
}

fn whole(text: &str) -> Text<'_> {
    Text { text, span: Span::new(FileId::default(), 0..text.len()) }
}

/// Asserts that an error has a span within the text. A span that cuts a character in two cannot be shown.
fn assert_points_into(text: &str, error: &Diagnostic) {
    assert!(error.span.is_some_and(|span| text.get(span.range()).is_some()), "{error:?}");
}
