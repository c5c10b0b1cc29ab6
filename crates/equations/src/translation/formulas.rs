//! Turns terms into formulas, which have no remainders, no roots of a unit and no functions of a user's own.

use std::cell::Cell;
use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use nmlcc_base::{Dimension, Span, tidy};

use super::component_type::ComponentType;
use super::names::Names;
use super::options::Audience;
use super::quantities::Quantities;
use crate::definition::{CallByHand, Case, Declaration, Derivation, Derived, Formula, Member, Operator, Origin};
use crate::syntax::Op;
use crate::term::{ByHand, Function, Head, Term};
use crate::units::{has_root, without_root};

const CEIL: Function = Function { name: "ceil", apply: f64::ceil };

/// Makes the formulas of one type, and gathers the definitions that they need.
pub struct Formulas<'a> {
    quantities: &'a Quantities,
    pub audience: Audience,
    /// The step in seconds. It is given for other simulators, which do not tell it to a component.
    step: Option<f64>,
    /// The place of the type's name, which is the origin of all that has no place of its own.
    pub origin: Origin,
    pub names: Names,
    /// The translated name of each variable that a term may read.
    pub variables: IndexMap<String, String>,
    pub constants: Vec<Member>,
    /// Each comes after those that it reads.
    pub derived: Vec<Derived>,
    /// The name of each constant, by the bits of its value and its dimension.
    constant_names: HashMap<(u64, Dimension), String>,
    /// The names of the derived variables that have cases.
    conditional: HashSet<String>,
    /// How many random draws the formulas of the whole file hold so far.
    draws: &'a Cell<usize>,
    /// Whether the next formulas are for an event handler, in which derived variables are out of date.
    pub is_in_handler: bool,
}

impl<'a> Formulas<'a> {
    /// Starts the formulas of a type, with the names that it has given out so far.
    pub fn new(ty: &ComponentType<'a>, audience: Audience, step: Option<f64>, draws: &'a Cell<usize>) -> Self {
        Self {
            quantities: ty.quantities,
            audience,
            step,
            origin: Origin(ty.component.name.span),
            names: ty.names.clone(),
            variables: ty.variables.clone(),
            constants: Vec::new(),
            derived: Vec::new(),
            constant_names: HashMap::new(),
            conditional: HashSet::new(),
            draws,
            is_in_handler: false,
        }
    }

    pub fn declaration(&self, name: &str, dimension: Dimension, span: Span) -> Declaration {
        Declaration { name: name.into(), dimension: self.quantities.dimension(dimension), origin: Origin(span) }
    }

    /// Makes a derived variable that counts as made up and has no exposure, and notes whether it has cases.
    /// The caller must add it to `derived`.
    pub fn variable(&mut self, name: &str, dimension: Dimension, value: Derivation, span: Span) -> Derived {
        if matches!(value, Derivation::Cases(_)) {
            self.conditional.insert(name.to_owned());
        }
        let declaration = self.declaration(name, dimension, span);
        Derived { declaration, exposure: None, is_made_up: true, holds: None, is_held: false, value }
    }

    /// Makes a derived variable whose value is a term, and adds the definitions that its formulas need.
    /// The caller must add the variable itself to `derived`.
    pub fn derive(&mut self, name: &str, term: &Term, span: Span) -> Derived {
        let mut cases = Vec::new();
        let mut rest = term;
        while let (Head::If, [condition, then, otherwise]) = (&rest.head, &*rest.operands) {
            cases.push(Case { condition: Some(self.condition(condition)), value: self.value(then) });
            rest = otherwise;
        }
        let last = self.value(rest);
        let value = if cases.is_empty() {
            self.derivation(last)
        } else {
            cases.push(Case { condition: None, value: last });
            Derivation::Cases(cases)
        };
        self.variable(name, term.dimension, value, span)
    }

    /// Returns the way to derive a formula. jLEMS takes variables with cases after all others, so for other simulators
    /// one that reads such a variable gets a case that always holds.
    pub fn derivation(&self, value: Formula) -> Derivation {
        if self.audience == Audience::Others && value.reads(&|name| self.conditional.contains(name)) {
            let always = Formula::Number(1.0).with(Operator::Greater, Formula::Number(0.0));
            return Derivation::Cases(vec![Case { condition: Some(always), value }]);
        }
        Derivation::Formula(value)
    }

    /// Turns a condition into a comparison, or several that `and` and `or` join, even if it is constant.
    /// It adds the definitions that the formula needs.
    pub fn condition(&mut self, term: &Term) -> Formula {
        match (&term.head, &*term.operands) {
            (Head::Binary(Op::And), [left, right]) => self.condition(left).with(Operator::And, self.condition(right)),
            (Head::Binary(Op::Or), [left, right]) => self.condition(left).with(Operator::Or, self.condition(right)),
            (Head::Number(holds), _) => Formula::Number(*holds).with(Operator::Greater, Formula::Number(0.5)),
            _ => self.value(term),
        }
    }

    /// Turns a term into a formula. It adds the constants and derived variables that this needs, and counts its draws.
    pub fn value(&mut self, term: &Term) -> Formula {
        match (&term.head, &*term.operands) {
            (Head::Number(value), _) => self.number(*value, term.dimension),
            (Head::Variable(name), _) => Formula::Variable(self.variables.get(name).unwrap_or(name).clone()),
            (Head::Time, _) => Formula::Time,
            (Head::StepStart | Head::SampleTime, _) => Formula::StepStart,
            (Head::Step, _) => self.step.map_or(Formula::Step, |step| self.quantity(step, Dimension::TIME)),
            (Head::Noise(source), _) => Formula::Noise(*source),
            (Head::Poisson(_), [mean]) => Formula::Poisson { mean: self.value(mean).into(), draw: self.next_draw() },
            (Head::Neg, [operand]) => Formula::Neg(self.value(operand).into()),
            (Head::Column(_), [column]) => self.value(column),
            (Head::Lookup(table), [place]) => Formula::Lookup(table.clone(), self.value(place).into()),
            // jLEMS takes functions only of pure numbers.
            (Head::Call(_), [argument]) if argument.dimension != Dimension::NONE => self.through_si(term),
            (Head::Call(function), [argument]) => Formula::Call(function.name, self.value(argument).into()),
            (Head::Binary(Op::Pow), [base, exponent]) if is_root_of_unit(base, exponent) => self.through_si(term),
            (Head::Binary(op), [left, right]) => self.binary(*op, left, right),
            (Head::ByHand(_), [generated, ..]) if self.audience == Audience::Others => self.value(generated),
            (Head::ByHand(function), [generated, arguments @ ..]) => self.by_hand(function, generated, arguments),
            (Head::If, [condition, then, otherwise]) if self.is_in_handler => Formula::If {
                condition: self.condition(condition).into(),
                then: self.value(then).into(),
                otherwise: self.value(otherwise).into(),
            },
            (Head::If, _) => {
                let name = self.names.fresh("cases");
                let variable = self.derive(&name, term, self.origin.0);
                self.derived.push(variable);
                Formula::Variable(name)
            }
            // A list cannot stand in a component's equations, so only `Head::Random` is left.
            _ => Formula::Uniform(self.next_draw()),
        }
    }

    fn next_draw(&self) -> usize {
        self.draws.replace(self.draws.get() + 1)
    }

    /// Returns the formula for a constant, which is a division by 0 if that is not finite.
    /// For other simulators, it adds the constants that this needs.
    fn number(&mut self, value: f64, dimension: Dimension) -> Formula {
        if !value.is_finite() {
            // LEMS has no word for such a number, which may stand in a branch that is never taken.
            let sign = Formula::Number(if value.is_nan() { 0.0 } else { value.signum() });
            let zero = self.quantity(0.0, Dimension::NONE);
            return sign.with(Operator::Mul, self.quantity(1.0, dimension)).with(Operator::Div, zero);
        }
        // The sum turns -0 into 0.
        if dimension == Dimension::NONE { Formula::Number(value + 0.0) } else { self.quantity(value, dimension) }
    }

    /// Returns a value with a unit. For other simulators, that is the name of a constant, which is added if it is new.
    fn quantity(&mut self, value: f64, dimension: Dimension) -> Formula {
        if self.audience == Audience::Nmlcc {
            return Formula::Quantity(tidy(value, value) + 0.0, without_root(dimension));
        }
        if let Some(name) = self.constant_names.get(&(value.to_bits(), dimension)) {
            return Formula::Variable(name.clone());
        }
        let name = self.names.fresh(&format!("K{}", self.constants.len() + 1));
        let declaration = self.declaration(&name, dimension, self.origin.0);
        self.constants.push(Member::Constant { declaration, quantity: self.quantities.quantity(value, dimension) });
        self.constant_names.insert((value.to_bits(), dimension), name.clone());
        Formula::Variable(name)
    }

    /// Turns an operator and its operands into a formula, as [`Self::value`] does. A remainder is written with `ceil`.
    fn binary(&mut self, op: Op, left: &Term, right: &Term) -> Formula {
        let operator = match op {
            Op::Or => Operator::Or,
            Op::And => Operator::And,
            Op::Less => Operator::Less,
            Op::LessEqual => Operator::LessEqual,
            Op::Greater => Operator::Greater,
            Op::GreaterEqual => Operator::GreaterEqual,
            Op::Equal => Operator::Equal,
            Op::NotEqual => Operator::NotEqual,
            Op::Add => Operator::Add,
            Op::Sub => Operator::Sub,
            Op::Mul => Operator::Mul,
            Op::Div => Operator::Div,
            Op::Pow => Operator::Pow,
            Op::Mod => return self.value(&remainder(left, right)),
        };
        let formula = self.value(left).with(operator, self.value(right));
        // Each value is written without the root of a second in its unit.
        match (op, has_root(left.dimension), has_root(right.dimension)) {
            (Op::Mul, true, true) | (Op::Div, false, true) => {
                formula.with(operator, self.quantity(1.0, Dimension::TIME))
            }
            _ => formula,
        }
    }

    /// Applies the head of a term to the bare numbers of its operands in SI, and gives the result its unit.
    fn through_si(&mut self, term: &Term) -> Formula {
        let pure = Term::new(term.head.clone(), term.operands.iter().map(bare).collect(), Dimension::NONE);
        self.value(&pure.with(Op::Mul, Term::number(1.0, term.dimension)))
    }

    /// Adds a derived variable that calls a function written by hand, and returns the formula that reads it.
    fn by_hand(&mut self, function: &ByHand, generated: &Term, arguments: &[Term]) -> Formula {
        let values = arguments.iter().map(|argument| self.value(argument));
        let arguments = function.arguments.iter().cloned().zip(values).collect();
        let name = self.names.fresh(&function.name);
        let call = CallByHand {
            function: function.name.clone(),
            arguments,
            code: function.texts.clone(),
            generated: self.value(generated),
        };
        let variable = self.variable(&name, generated.dimension, Derivation::ByHand(call), self.origin.0);
        self.derived.push(variable);
        Formula::Variable(name)
    }
}

/// Returns whether a power involves a root of a unit, which jLEMS cannot take.
fn is_root_of_unit(base: &Term, exponent: &Term) -> bool {
    let is_fraction = exponent.value().is_some_and(|power| power.fract() != 0.0);
    has_root(base.dimension) || (is_fraction && base.dimension != Dimension::NONE)
}

/// Returns `dividend % divisor`, written with `ceil`.
fn remainder(dividend: &Term, divisor: &Term) -> Term {
    let quotient = Term::new(Head::Neg, vec![dividend.clone().with(Op::Div, divisor.clone())], Dimension::NONE);
    let wholes = Term::new(Head::Call(CEIL), vec![quotient], Dimension::NONE);
    dividend.clone().with(Op::Add, divisor.clone().with(Op::Mul, wholes))
}

/// Returns a value in SI units as a pure number.
fn bare(term: &Term) -> Term {
    if term.dimension == Dimension::NONE {
        term.clone()
    } else {
        term.clone().with(Op::Div, Term::number(1.0, term.dimension))
    }
}

/// Returns the same value with no need for derived variables, which are out of date inside an event handler.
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

/// Returns a term that is 1 where a condition holds, and else 0.
fn indicator(condition: &Term) -> Term {
    let (Head::Binary(op), [left, right]) = (&condition.head, &*condition.operands) else { return condition.clone() };
    let call = |function, argument| Term::new(Head::Call(function), vec![argument], Dimension::NONE);
    let step = Function { name: "H", apply: |x| if x == 0.0 { 0.5 } else { f64::from(x > 0.0) } };
    let at_least =
        |value: &Term, bound: &Term| call(CEIL, call(step, bare(&value.clone().with(Op::Sub, bound.clone()))));
    match op {
        Op::GreaterEqual => at_least(left, right),
        Op::LessEqual => at_least(right, left),
        Op::Equal => at_least(left, right).with(Op::Mul, at_least(right, left)),
        Op::And => indicator(left).with(Op::Mul, indicator(right)),
        _ => Term::pure(1.0).with(Op::Sub, indicator(&condition.negated())),
    }
}
