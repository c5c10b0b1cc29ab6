//! An expression of a component type, which is either the text of LEMS or a formula that never was text.

use nmlcc_equations::definition::{Formula, Operator};

use crate::expr::syntax::{self, Form, Reference, Syntax};
use crate::expr::{Op, Table, special};
use crate::source::{Report, Result, Span, Text};

#[derive(Clone, Copy, Debug)]
pub struct Expression<'a> {
    pub span: Span,
    /// Whether it stands inside a regime, where jLEMS checks no dimensions.
    pub is_in_regime: bool,
    content: Content<'a>,
}

#[derive(Clone, Copy, Debug)]
enum Content<'a> {
    /// Text is parsed only where it is used, since the two references read it differently.
    Text(&'a str),
    Formula(&'a Formula),
}

impl<'a> From<Text<'a>> for Expression<'a> {
    fn from(Text { text, span }: Text<'a>) -> Self {
        Self { span, is_in_regime: false, content: Content::Text(text) }
    }
}

impl<'a> Expression<'a> {
    pub(super) fn of_formula(formula: &'a Formula, span: Span) -> Self {
        Self { span, is_in_regime: false, content: Content::Formula(formula) }
    }

    /// Returns the expression as a tree, in the reading of a reference.
    /// It warns where that reading of a text may not be the author's.
    pub fn syntax(self, reference: Reference, report: &Report) -> Result<Syntax<'a>> {
        match self.content {
            Content::Text(text) => syntax::parse(Text { text, span: self.span }, reference, report),
            Content::Formula(formula) => Ok(syntax_of(formula, self.span)),
        }
    }

    /// Returns whether a name occurs in the expression.
    pub fn mentions(self, name: &str) -> bool {
        match self.content {
            Content::Text(text) => text.split(|c: char| !c.is_alphanumeric() && c != '_').any(|word| word == name),
            Content::Formula(formula) => formula.reads(&|variable| variable == name),
        }
    }
}

/// Returns the tree of a formula, all of whose parts have one span.
fn syntax_of(formula: &Formula, span: Span) -> Syntax<'_> {
    let part = |formula| Box::new(syntax_of(formula, span));
    let form = match formula {
        Formula::Number(value) => Form::Number(*value),
        Formula::Quantity(value, dimension) => Form::Quantity(*value, *dimension),
        Formula::Variable(name) => Form::Name(name),
        Formula::Time => Form::Name("t"),
        Formula::Step => Form::Step,
        Formula::StepStart => Form::StepStart,
        Formula::Noise(source) => Form::Noise(*source),
        Formula::Uniform(draw) => Form::Uniform(*draw),
        Formula::Poisson { draw, mean } => Form::Poisson { draw: *draw, mean: part(mean) },
        Formula::Neg(operand) => Form::Neg(part(operand)),
        Formula::Binary(operator, left, right) => Form::Binary(op_of(*operator), part(left), part(right)),
        Formula::Call(function, argument) => match special::by_name(function) {
            Some(written_out) => Form::Special(written_out, part(argument)),
            None => Form::Call(function, part(argument)),
        },
        Formula::Lookup(values, place) => Form::Lookup(Table::new(values.clone()), part(place)),
        Formula::If { condition, then, otherwise } => {
            Form::If { condition: part(condition), then: part(then), otherwise: part(otherwise) }
        }
    };
    Syntax::new(form, span)
}

/// Returns the operator of an expression that stands for one of a formula.
fn op_of(operator: Operator) -> Op {
    match operator {
        Operator::Or => Op::Or,
        Operator::And => Op::And,
        Operator::Less => Op::Less,
        Operator::LessEqual => Op::LessEqual,
        Operator::Greater => Op::Greater,
        Operator::GreaterEqual => Op::GreaterEqual,
        Operator::Equal => Op::Equal,
        Operator::NotEqual => Op::NotEqual,
        Operator::Add => Op::Add,
        Operator::Sub => Op::Sub,
        Operator::Mul => Op::Mul,
        Operator::Div => Op::Div,
        Operator::Pow => Op::Pow,
    }
}
