//! What the targets in `.fuzz/` call. Each gives one parser any text, and asserts what must hold of its answer.

use crate::expr::syntax::{self, Form, Syntax};
use crate::lems::path;
use crate::source::{Diagnostic, FileId, Span, Text};
use crate::units::{Dimension, Unit, Units, shortest, split_quantity};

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

pub fn expression(text: &str) {
    fn visit(text: &str, syntax: &Syntax) {
        let written = text.get(syntax.span.range());
        assert!(written.is_some());
        match &syntax.form {
            Form::Number(value) => assert!(value.is_finite() && written.map(str::parse) == Some(Ok(*value))),
            Form::Name(name) => assert_eq!(written, Some(*name)),
            Form::Neg(a) | Form::Call(_, a) => visit(text, a),
            Form::Binary(_, a, b) => [a, b].into_iter().for_each(|operand| visit(text, operand)),
        }
    }
    match syntax::parse(whole(text), syntax::Reference::Jlems, &Default::default()) {
        Ok(syntax) => visit(text, &syntax),
        Err(error) => assert_points_into(text, &error),
    }
}

pub fn path(text: &str) {
    match path::parse(whole(text)) {
        Ok(steps) => {
            let is_in_place =
                |step: &path::Step| text.get(step.name.span.range()).is_some_and(|own| own.contains(step.name.text));
            assert!(!steps.is_empty() && steps.iter().all(is_in_place));
        }
        Err(error) => assert_points_into(text, &error),
    }
}

fn whole(text: &str) -> Text<'_> {
    Text { text, span: Span::new(FileId::default(), 0..text.len()) }
}

/// A span that cuts a character in two cannot be shown.
fn assert_points_into(text: &str, error: &Diagnostic) {
    assert!(error.span.is_some_and(|span| text.get(span.range()).is_some()), "{error:?}");
}
