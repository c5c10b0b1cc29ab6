//! Terms as LEMS expressions, which have no units, no conditionals and no functions of a user's own.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use nmlcc_base::{Dimension, shortest};

use super::Audience;
use super::names::Names;
use super::quantities::Quantities;
use super::xml::Element;
use crate::syntax::Op;
use crate::term::{ByHand, Function, Head, Term};
use crate::units::has_root;

const ATOM: u8 = Op::POWER + 1;

/// Prints the terms of one type, and gathers the definitions that they need.
pub struct Formulas<'a> {
    pub quantities: &'a Quantities,
    pub audience: Audience,
    /// For other simulators, which do not tell a component the step.
    pub step: Option<f64>,
    pub names: Names,
    /// What each variable is called.
    pub variables: IndexMap<String, String>,
    pub constants: Vec<Element>,
    /// Each after those that it reads.
    pub derived: Vec<Element>,
    pub known_constants: HashMap<(u64, Dimension), String>,
    /// The names of the conditional ones among `derived`.
    pub conditional: HashSet<String>,
    /// It prints for an event handler, in which derived variables are out of date.
    pub is_in_handler: bool,
}

impl Formulas<'_> {
    pub fn declaration(&self, tag: &'static str, name: &str, dimension: Dimension) -> Element {
        Element::new(tag).with("name", name).with("dimension", self.quantities.dimension(dimension))
    }

    pub fn value(&mut self, term: &Term) -> String {
        self.within(0, term)
    }

    pub fn condition(&mut self, term: &Term) -> String {
        match (&term.head, &*term.operands) {
            (Head::Binary(op @ (Op::And | Op::Or)), [a, b]) => {
                format!("({}){}({})", self.condition(a), sign(*op), self.condition(b))
            }
            (Head::Number(holds), _) => format!("{holds} .gt. 0.5"),
            _ => self.value(term),
        }
    }

    /// A variable with this value.
    pub fn derive(&mut self, name: &str, term: &Term) -> Element {
        if !matches!(term.head, Head::If) {
            let value = self.value(term);
            return self.derive_from_text(name, term.dimension, &value);
        }
        let (mut cases, mut rest) = (Vec::new(), term);
        while let (Head::If, [condition, then, otherwise]) = (&rest.head, &*rest.operands) {
            cases.push(
                Element::new("Case").with("condition", self.condition(condition)).with("value", self.value(then)),
            );
            rest = otherwise;
        }
        cases.push(Element::new("Case").with("value", self.value(rest)));
        self.by_cases(name, term.dimension, cases)
    }

    /// jLEMS takes conditional variables after all others, so one that reads them must be conditional too.
    pub fn derive_from_text(&mut self, name: &str, dimension: Dimension, value: &str) -> Element {
        let mut words = value.split(|c: char| !c.is_alphanumeric() && c != '_');
        if self.audience == Audience::Others && words.any(|word| self.conditional.contains(word)) {
            let always = Element::new("Case").with("condition", "1 .gt. 0").with("value", value);
            return self.by_cases(name, dimension, vec![always]);
        }
        self.declaration("DerivedVariable", name, dimension).with("value", value)
    }

    fn by_cases(&mut self, name: &str, dimension: Dimension, cases: Vec<Element>) -> Element {
        self.conditional.insert(name.to_owned());
        self.declaration("ConditionalDerivedVariable", name, dimension).children(cases)
    }

    fn within(&mut self, context: u8, term: &Term) -> String {
        let (text, precedence) = match (&term.head, &*term.operands) {
            // LEMS has no word for such a number, which may stand in a branch that is never taken.
            (Head::Number(value), _) if !value.is_finite() => {
                let (top, zero) =
                    (if value.is_nan() { 0.0 } else { value.signum() }, self.constant(0.0, Dimension::NONE));
                (format!("({})*{}/{zero}", shortest(top), self.constant(1.0, term.dimension)), Op::PRODUCT)
            }
            (Head::Number(value), _) if term.dimension != Dimension::NONE => {
                (self.constant(*value, term.dimension), ATOM)
            }
            (Head::Number(value), _) => (shortest(*value), if *value < 0.0 { Op::SUM } else { ATOM }),
            (Head::Variable(name), _) => (self.variables.get(name).unwrap_or(name).clone(), ATOM),
            (Head::StepStart(_), _) if self.audience == Audience::Nmlcc => ("nmlcc_step_start".into(), ATOM),
            (Head::Time | Head::StepStart(_), _) => ("t".into(), ATOM),
            (Head::Step, _) => {
                (self.step.map_or("nmlcc_step".into(), |step| self.constant(step, Dimension::TIME)), ATOM)
            }
            (Head::Noise(source), _) => (format!("nmlcc_noise_{source}"), ATOM),
            (Head::Poisson(_), [mean]) => (format!("nmlcc_poisson({})", self.value(mean)), ATOM),
            (Head::Binary(Op::Mod), [a, b]) => {
                let quotient = Term::new(Head::Neg, vec![a.clone().with(Op::Div, b.clone())], Dimension::NONE);
                let wholes =
                    Term::new(Head::Call(Function { name: "ceil", apply: f64::ceil }), vec![quotient], Dimension::NONE);
                return self.within(context, &a.clone().with(Op::Add, b.clone().with(Op::Mul, wholes)));
            }
            (Head::Neg, [a]) => (format!("-{}", self.within(ATOM, a)), Op::SUM),
            // jLEMS takes functions and roots only of pure numbers.
            (Head::Call(_), [a]) if a.dimension != Dimension::NONE => return self.through_si(context, term),
            (Head::Call(Function { name, .. }), [a]) => (format!("{name}({})", self.value(a)), ATOM),
            (Head::Binary(Op::Pow), [a, b])
                if has_root(a.dimension)
                    || (b.value().is_some_and(|power| power.fract() != 0.0) && a.dimension != Dimension::NONE) =>
            {
                return self.through_si(context, term);
            }
            (Head::Binary(op), [a, b]) => {
                let own = op.precedence();
                let left = self.within(if *op == Op::Pow { ATOM } else { own }, a);
                let text = format!("{left}{}{}", sign(*op), self.within(own + 1, b));
                // Each value is written without the root of a second in its unit.
                match (op, has_root(a.dimension), has_root(b.dimension)) {
                    (Op::Mul, true, true) | (Op::Div, false, true) => {
                        (format!("{text}{}{}", sign(*op), self.constant(1.0, Dimension::TIME)), own)
                    }
                    _ => (text, own),
                }
            }
            (Head::ByHand(_), [generated, ..]) if self.audience == Audience::Others => {
                return self.within(context, generated);
            }
            (Head::ByHand(function), [generated, arguments @ ..]) => {
                (self.by_hand(function, generated, arguments), ATOM)
            }
            (Head::If, [condition, then, otherwise]) if self.is_in_handler => {
                let (condition, then, otherwise) = (self.condition(condition), self.value(then), self.value(otherwise));
                (format!("nmlcc_if({condition})({then})({otherwise})"), ATOM)
            }
            (Head::If, _) => (self.name_for("cases", term), ATOM),
            _ => ("random(1)".into(), ATOM),
        };
        if precedence < context { format!("({text})") } else { text }
    }

    fn through_si(&mut self, context: u8, term: &Term) -> String {
        let pure = Term::new(term.head.clone(), term.operands.iter().map(bare).collect(), Dimension::NONE);
        self.within(context, &pure.with(Op::Mul, Term::number(1.0, term.dimension)))
    }

    fn constant(&mut self, value: f64, dimension: Dimension) -> String {
        if let Some(name) = self.known_constants.get(&(value.to_bits(), dimension)) {
            return name.clone();
        }
        let name = self.names.fresh(&format!("K{}", self.constants.len() + 1));
        let quantity = self.quantities.quantity(value, dimension);
        self.constants.push(self.declaration("Constant", &name, dimension).with("value", quantity));
        self.known_constants.insert((value.to_bits(), dimension), name.clone());
        name
    }

    fn name_for(&mut self, hint: &str, term: &Term) -> String {
        let name = self.names.fresh(hint);
        let definition = self.derive(&name, term);
        self.derived.push(definition);
        name
    }

    fn by_hand(&mut self, function: &ByHand, generated: &Term, arguments: &[Term]) -> String {
        let property = |tag: &str, value: &str| Element::property(tag, value);
        let mut properties = vec![property("function", &function.name)];
        for (name, argument) in function.arguments.iter().zip(arguments) {
            properties.push(property(&format!("argument {name}"), &self.value(argument)));
        }
        properties.extend(function.texts.iter().map(|(target, text)| property(target, text)));
        let (name, value) = (self.names.fresh(&function.name), self.value(generated));
        let definition = self.declaration("DerivedVariable", &name, generated.dimension).with("value", value);
        self.derived.push(definition.children(properties));
        name
    }
}

fn sign(op: Op) -> &'static str {
    [" .or. ", " .and. ", " .lt. ", " .leq. ", " .gt. ", " .geq. ", " .eq. ", " .neq. ", " + ", " - ", "*", "/", "^"]
        [op as usize]
}

/// A value in SI units, as a pure number.
fn bare(term: &Term) -> Term {
    if term.dimension == Dimension::NONE {
        term.clone()
    } else {
        term.clone().with(Op::Div, Term::number(1.0, term.dimension))
    }
}

/// The same value with no need for derived variables, which are out of date inside an event handler.
pub fn self_contained(term: &Term, audience: Audience) -> Term {
    let operands: Vec<_> = term.operands.iter().map(|operand| self_contained(operand, audience)).collect();
    match (&term.head, operands.as_slice()) {
        (Head::ByHand(_), [generated, ..]) => generated.clone(),
        (Head::If, [condition, then, otherwise]) if audience == Audience::Others => {
            let case = |condition: &Term, value: &Term| indicator(condition).with(Op::Mul, value.clone());
            case(condition, then).with(Op::Add, case(&condition.negated(), otherwise))
        }
        _ => Term::new(term.head.clone(), operands, term.dimension),
    }
}

/// 1 where a condition holds, and else 0.
fn indicator(condition: &Term) -> Term {
    let (Head::Binary(op), [a, b]) = (&condition.head, &*condition.operands) else { return condition.clone() };
    let call = |function, argument| Term::new(Head::Call(function), vec![argument], Dimension::NONE);
    let step = Function { name: "H", apply: |x| if x == 0.0 { 0.5 } else { f64::from(x > 0.0) } };
    let at_least = |a: &Term, b: &Term| {
        call(Function { name: "ceil", apply: f64::ceil }, call(step, bare(&a.clone().with(Op::Sub, b.clone()))))
    };
    match op {
        Op::GreaterEqual => at_least(a, b),
        Op::LessEqual => at_least(b, a),
        Op::Equal => at_least(a, b).with(Op::Mul, at_least(b, a)),
        Op::And => indicator(a).with(Op::Mul, indicator(b)),
        _ => Term::pure(1.0).with(Op::Sub, indicator(&condition.negated())),
    }
}
