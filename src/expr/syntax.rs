//! Parses the text of a LEMS expression into a tree with spans.

use std::ops::Range;

use winnow::Parser;
use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, not, opt};
use winnow::error::EmptyError;
use winnow::token::{one_of, take_while};

use super::{Expr, Op, Table};
use crate::source::{Code, Diagnostic, Report, Result, Span, Text};
use crate::units::Dimension;

const MAX_DEPTH: usize = 1000;

/// An expression whose names are not yet resolved, and whose dimensions are not yet checked.
#[derive(Debug)]
pub struct Syntax<'a> {
    pub span: Span,
    pub form: Form<'a>,
    /// The number of levels of the tree.
    depth: usize,
}

/// The kinds of expression. The text of LEMS has only the first five.
#[derive(Debug)]
pub enum Form<'a> {
    Number(f64),
    Name(&'a str),
    Neg(Box<Syntax<'a>>),
    Binary(Op, Box<Syntax<'a>>, Box<Syntax<'a>>),
    Call(&'a str, Box<Syntax<'a>>),
    /// A function of a pure number that LEMS lacks, as the way to write it out.
    Special(fn(Expr) -> Expr, Box<Syntax<'a>>),
    /// The number at a place in a table.
    Lookup(Table, Box<Syntax<'a>>),
    /// A value in SI units.
    Quantity(f64, Dimension),
    If {
        condition: Box<Syntax<'a>>,
        then: Box<Syntax<'a>>,
        otherwise: Box<Syntax<'a>>,
    },
    /// The length of the step.
    Step,
    /// The time at which the step starts.
    StepStart,
    /// A standard normal number that is drawn once in each step. Equal numbers stand for one source of a component.
    Noise(usize),
    /// A draw between 0 and 1, with a number that no other draw of its file has.
    Uniform(usize),
    /// A draw of a count, with a number that no other draw of its file has.
    Poisson {
        draw: usize,
        mean: Box<Syntax<'a>>,
    },
}

impl<'a> Syntax<'a> {
    pub fn new(form: Form<'a>, span: Span) -> Self {
        let below = match &form {
            Form::Neg(operand) | Form::Call(_, operand) | Form::Poisson { mean: operand, .. } => operand.depth,
            Form::Special(_, operand) | Form::Lookup(_, operand) => operand.depth,
            Form::Binary(_, left, right) => left.depth.max(right.depth),
            Form::If { condition, then, otherwise } => condition.depth.max(then.depth).max(otherwise.depth),
            _ => 0,
        };
        Self { span, form, depth: below + 1 }
    }
}

/// The two references read some expressions differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reference {
    /// It defines plain LEMS, point cells, and what is attached to them.
    Jlems,
    /// jNeuroML's export to NEURON defines a `<cell>`, and what is on it.
    Neuron,
}

/// The functions of LEMS, each of which takes one argument.
pub const FUNCTIONS: [&str; 16] = [
    "exp",
    "log",
    "ln",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "sinh",
    "cosh",
    "tanh",
    "abs",
    "ceil",
    "floor",
    "H",
    "random",
    "factorial",
];

/// Each operator with its binding power. All group to the left, but for `^` in NEURON.
const OPERATORS: [(&str, Op, u8); 15] = [
    (".or.", Op::Or, 2),
    (".and.", Op::And, 2),
    (".lt.", Op::Less, 3),
    (".leq.", Op::LessEqual, 3),
    (".le.", Op::LessEqual, 3),
    (".gt.", Op::Greater, 3),
    (".geq.", Op::GreaterEqual, 3),
    (".ge.", Op::GreaterEqual, 3),
    (".eq.", Op::Equal, 3),
    (".neq.", Op::NotEqual, 3),
    ("+", Op::Add, 4),
    ("-", Op::Sub, 4),
    ("*", Op::Mul, 5),
    ("/", Op::Div, 5),
    ("^", Op::Pow, POWER),
];
const POWER: u8 = 6;

/// Parses an expression as a reference reads it, and warns where that reading may not be the author's. It fails if the
/// whole text is not one expression.
pub fn parse<'a>(text: Text<'a>, reference: Reference, report: &Report) -> Result<Syntax<'a>> {
    let mut cursor = Cursor { whole: text, rest: text.text, nesting: 0, reference, warnings: Vec::new() };
    let start = cursor.next_offset();
    let mut syntax = cursor.expression(0)?;
    while cursor.eat(")") {
        let hint = "as in jLEMS, it encloses all that comes before it: remove it, or add its `(`";
        cursor.warn(cursor.offset() - 1..cursor.offset(), "this bracket closes nothing", hint);
        syntax = cursor.operators(start, syntax, 0)?;
    }
    if !cursor.rest.trim_start().is_empty() {
        return Err(cursor.expected("an operator"));
    }
    for warning in cursor.warnings {
        report.add(warning);
    }
    Ok(syntax)
}

/// A place in the text of an expression.
struct Cursor<'a> {
    whole: Text<'a>,
    rest: &'a str,
    /// How many calls of [`Cursor::nested`] are in progress.
    nesting: usize,
    reference: Reference,
    warnings: Vec<Diagnostic>,
}

impl<'a> Cursor<'a> {
    fn offset(&self) -> usize {
        self.whole.text.len() - self.rest.len()
    }

    /// Returns the offset of the next token.
    fn next_offset(&self) -> usize {
        self.whole.text.len() - self.rest.trim_start().len()
    }

    /// Passes over a token if it comes next, and returns whether it did.
    fn eat(&mut self, token: &str) -> bool {
        let Some(rest) = self.rest.trim_start().strip_prefix(token) else { return false };
        self.rest = rest;
        true
    }

    /// Returns the error for a next character that does not start `what`.
    fn expected(&self, what: &str) -> Diagnostic {
        let found = self.rest.trim_start().chars().next();
        let span = self.whole.span.part(self.next_offset()..self.next_offset() + found.map_or(0, char::len_utf8));
        let shown = found.map_or("the end".into(), |found| format!("`{found}`"));
        let error = Code::BadExpression.at(span, format!("expected {what} in this expression, found {shown}"));
        match found {
            Some('<' | '>' | '=' | '!' | '&' | '|') => {
                error.hint("LEMS writes .lt. .leq. .gt. .geq. .eq. .neq. .and. .or.")
            }
            Some(',') => error.hint("write a decimal point, not a comma; functions take one argument"),
            _ => error,
        }
    }

    fn warn(&mut self, place: Range<usize>, message: &str, hint: &str) {
        self.warnings.push(Code::Approximation.at(self.whole.span.part(place), message).hint(hint));
    }

    fn is_at_power(&self) -> bool {
        self.rest.trim_start().starts_with('^')
    }

    fn too_deep(&self) -> Diagnostic {
        Code::Limit.at(self.whole.span, format!("this expression is nested more than {MAX_DEPTH} deep"))
    }

    /// Makes the expression that reaches from `start` to here. It fails if that is nested too deeply.
    fn node(&self, start: usize, form: Form<'a>) -> Result<Syntax<'a>> {
        let syntax = Syntax::new(form, self.whole.span.part(start..self.offset()));
        if syntax.depth > MAX_DEPTH { Err(self.too_deep()) } else { Ok(syntax) }
    }

    /// Reads an operand, and the operators after it that bind more tightly than `floor`.
    fn expression(&mut self, floor: u8) -> Result<Syntax<'a>> {
        let start = self.next_offset();
        self.nested(|cursor| cursor.operand(floor).and_then(|first| cursor.operators(start, first, floor)))
    }

    /// Reads on from the operand `left`, which begins at `start`, while operators bind more tightly than `floor`.
    /// It notes a warning where the grouping of `^` or `.and.` may not be what its author meant.
    fn operators(&mut self, start: usize, mut left: Syntax<'a>, floor: u8) -> Result<Syntax<'a>> {
        let mut previous = None;
        while let Some(&(_, op, power)) = OPERATORS.iter().find(|(token, _, power)| *power > floor && self.eat(token)) {
            let right_start = self.next_offset();
            let mut right = self.expression(power)?;
            if op == Op::Pow && self.is_at_power() {
                let hint = match self.reference {
                    Reference::Jlems => "as in jLEMS, `a^b^c` is `(a^b)^c`: add brackets",
                    Reference::Neuron => "as in NEURON, `a^b^c` is `a^(b^c)`: add brackets",
                };
                self.warn(
                    self.next_offset()..self.next_offset() + 1,
                    "jLEMS and NEURON group powers differently",
                    hint,
                );
                if self.reference == Reference::Neuron {
                    right = self.nested(|cursor| cursor.operators(right_start, right, POWER - 1))?;
                }
            }
            if previous == Some(Op::Or) && op == Op::And {
                let hint = "as in jLEMS, `a .or. b .and. c` is `(a .or. b) .and. c`: add brackets";
                self.warn(start..self.offset(), "`.and.` binds no more tightly than `.or.`", hint);
            }
            previous = Some(op);
            left = self.node(start, Form::Binary(op, left.into(), right.into()))?;
        }
        Ok(left)
    }

    /// Calls `read` one level deeper. It fails if that is beyond the limit.
    fn nested(&mut self, read: impl FnOnce(&mut Self) -> Result<Syntax<'a>>) -> Result<Syntax<'a>> {
        self.nesting += 1;
        let syntax = if self.nesting > MAX_DEPTH { Err(self.too_deep()) } else { read(self) };
        self.nesting -= 1;
        syntax
    }

    /// Reads what follows a minus sign. The sign takes in a following power: `-a^2` is `-(a^2)`.
    /// In jLEMS, one that follows an operator does not. It notes a warning there, since the references differ.
    fn negated(&mut self, start: usize, floor: u8) -> Result<Syntax<'a>> {
        let inner_start = self.next_offset();
        let mut operand = self.expression(POWER)?;
        if floor > 0 && self.is_at_power() {
            let hint = match self.reference {
                Reference::Jlems => "as in jLEMS, `2 * -a^2` is `2 * (-a)^2`: add brackets",
                Reference::Neuron => "as in NEURON, `2 * -a^2` is `2 * -(a^2)`: add brackets",
            };
            self.warn(start..self.next_offset() + 1, "jLEMS and NEURON read a minus before a power differently", hint);
        }
        if floor == 0 || self.reference == Reference::Neuron {
            operand = self.nested(|cursor| cursor.operators(inner_start, operand, POWER - 1))?;
        }
        self.node(start, Form::Neg(operand.into()))
    }

    /// Reads a number, a name, a call, or an expression with a sign or in brackets. It notes a warning for a call with
    /// no brackets. It fails if none of those comes next.
    fn operand(&mut self, floor: u8) -> Result<Syntax<'a>> {
        let start = self.next_offset();
        if self.eat("-") {
            return self.negated(start, floor);
        }
        if self.eat("+") {
            return self.expression(floor.max(POWER - 1));
        }
        if self.eat("(") {
            return self.parenthesised();
        }
        self.rest = self.rest.trim_start();
        if let Ok(Some(value)) = opt(number).parse_next(&mut self.rest) {
            return self.node(start, Form::Number(value));
        }
        let Ok(Some(name)) = opt(name).parse_next(&mut self.rest) else {
            return Err(self.expected("a number, a name or `(`"));
        };
        let is_before_word = self.rest.trim_start().starts_with(|c: char| c.is_alphanumeric() || c == '_');
        let form = if self.eat("(") {
            Form::Call(name, self.parenthesised()?.into())
        } else if is_before_word && FUNCTIONS.contains(&name) {
            let hint = "as in jLEMS, it takes only the next name or number: add brackets";
            self.warn(start..self.offset(), "this function has no brackets", hint);
            Form::Call(name, self.expression(POWER)?.into())
        } else {
            Form::Name(name)
        };
        self.node(start, form)
    }

    /// Reads what follows an opening bracket, with the closing one. It fails if that is missing.
    fn parenthesised(&mut self) -> Result<Syntax<'a>> {
        let inner = self.expression(0)?;
        if self.eat(")") { Ok(inner) } else { Err(self.expected("`)`")) }
    }
}

/// Reads a finite number with no sign off the front of a text.
fn number(input: &mut &str) -> winnow::Result<f64, EmptyError> {
    // In `1.gt.x` and `1.eq.x` the point belongs to the operator.
    let operator_name = (take_while(2..=3, |c: char| c.is_ascii_lowercase()), '.');
    let mantissa = alt(((digit1, opt(('.', not(operator_name), digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    (mantissa, opt(exponent)).take().parse_to().verify(|value: &f64| value.is_finite()).parse_next(input)
}

fn name<'a>(input: &mut &'a str) -> winnow::Result<&'a str, EmptyError> {
    let first = one_of(|c: char| c.is_alphabetic() || c == '_');
    (first, take_while(0.., |c: char| c.is_alphanumeric() || c == '_')).take().parse_next(input)
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    fn shape(text: &str) -> String {
        read(text, Reference::Jlems).0
    }

    /// Returns the shape of an expression or its error, and the number of warnings.
    fn read(text: &str, reference: Reference) -> (String, usize) {
        fn show(syntax: &Syntax) -> String {
            match &syntax.form {
                Form::Number(value) => value.to_string(),
                Form::Name(name) => (*name).into(),
                Form::Neg(a) => format!("(Neg {})", show(a)),
                Form::Call(name, a) => format!("({name} {})", show(a)),
                Form::Binary(op, a, b) => format!("({op:?} {} {})", show(a), show(b)),
                form => format!("{form:?}"),
            }
        }
        let report = Report::default();
        let syntax = parse(Text { text, span: Span::default() }, reference, &report);
        (syntax.map_or_else(|error| error.message, |syntax| show(&syntax)), report.into_diagnostics().len())
    }

    #[test]
    fn precedence_is_that_of_jlems() {
        assert_eq!(shape("-a^2"), "(Neg (Pow a 2))");
        assert_eq!(shape("2^3^2"), "(Pow (Pow 2 3) 2)");
        assert_eq!(shape("2^-x*3"), "(Mul (Pow 2 (Neg x)) 3)");
        assert_eq!(shape("a - b - exp (c)/-d"), "(Sub (Sub a b) (Div (exp c) (Neg d)))");
    }

    #[test]
    fn a_reading_that_may_surprise_has_one_warning() {
        use Reference::{Jlems, Neuron};
        let cases = [
            ("a .or. b .and. c", Jlems, "(And (Or a b) c)", 1),
            ("a .and. b .or. c", Jlems, "(Or (And a b) c)", 0),
            ("a - -b^2", Jlems, "(Sub a (Pow (Neg b) 2))", 1),
            ("a - -b^2", Neuron, "(Sub a (Neg (Pow b 2)))", 1),
            ("a * (-b^2)", Jlems, "(Mul a (Neg (Pow b 2)))", 0),
            ("2^3^2", Neuron, "(Pow 2 (Pow 3 2))", 1),
            ("a + b) * c", Jlems, "(Mul (Add a b) c)", 1),
            ("sqrt a^3", Jlems, "(Pow (sqrt a) 3)", 1),
        ];
        for (text, reference, expected, warnings) in cases {
            assert_eq!(read(text, reference), (expected.into(), warnings), "{text}");
        }
    }

    #[test]
    fn operators_may_touch_numbers() {
        assert_eq!(shape("1.gt.x.and.2.eq.0..or.1.e3.lt..5"), "(Or (And (Greater 1 x) (Equal 2 0)) (Less 1000 0.5))");
    }

    #[test]
    fn faults_are_named() {
        assert_eq!(shape("(a"), "expected `)` in this expression, found the end");
        assert_eq!(shape("a b"), "expected an operator in this expression, found `b`");
    }
}
