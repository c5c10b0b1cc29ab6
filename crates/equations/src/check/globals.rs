//! The units, parameters and functions at the top level of a file.

use std::cell::Cell;
use std::rc::Rc;

use indexmap::IndexMap;
use nmlcc_base::{Code, Dimension, Report, Result, shift};

use super::defined_twice;
use super::protocol::{self, Later};
use super::settings::Settings;
use super::typing::{Scope, Variables};
use crate::Surroundings;
use crate::order::{self, Needs};
use crate::syntax::{Equation, Expression, Form, Global, Name};
use crate::term::{ByHand, Term};
use crate::units;

/// Those of `nmlcc kernel`.
const TARGETS: [&str; 2] = ["numpy", "cpp"];

pub struct Function {
    pub arguments: IndexMap<String, Dimension>,
    pub value: Term,
    pub by_hand: Option<Rc<ByHand>>,
}

pub struct Globals<'a> {
    pub surroundings: Surroundings<'a>,
    pub units: IndexMap<String, Term>,
    pub constants: IndexMap<String, Term>,
    pub functions: IndexMap<String, Function>,
    /// How many random numbers the file has asked for.
    pub draws: Cell<usize>,
    /// See [`crate::program::Program::draws_in_order`].
    pub draws_in_order: bool,
}

impl<'a> Globals<'a> {
    /// `later` has the values that parameters take from some times on, in order.
    pub fn new(all: &[Global], later: &[Later], surroundings: Surroundings<'a>, report: &Report) -> Option<Self> {
        let mut globals = Self {
            surroundings,
            units: units::all().map(|(name, own, power)| (name, Term::number(shift(1.0, power), own))).collect(),
            constants: IndexMap::from([("pi".into(), Term::pure(std::f64::consts::PI))]),
            functions: IndexMap::new(),
            draws: 0.into(),
            draws_in_order: false,
        };
        let mut needs = Needs::new();
        for global in all {
            let (Equation { name, unit, value, .. }, arguments) = parts(global);
            let units = unit.iter().chain(arguments.iter().map(|(_, unit)| unit)).flat_map(Expression::names);
            // In `param F = 1 F`, the second is the unit.
            let is_own = |used: &&str| *used == name.text && globals.units.contains_key(*used);
            let is_argument = |used: &&str| arguments.iter().any(|(name, _)| name.text == *used);
            let needed = value.iter().flat_map(Expression::names).filter(|used| !is_argument(used) && !is_own(used));
            if let Some((first, _)) = needs.insert(&name.text, (name.span, needed.chain(units).collect())) {
                report.add(defined_twice(name, first));
                return None;
            }
        }
        let mut failed = Vec::new();
        for index in report.keep(order::sorted(&needs, "definitions"))? {
            if needs[index].1.iter().any(|name| failed.contains(name))
                || report.keep(globals.add(&all[index], later)).is_none()
            {
                failed.push(&parts(&all[index]).0.name.text);
            }
        }
        failed.is_empty().then_some(globals)
    }

    /// Whether a name means something wherever no variable hides it.
    pub fn defines(&self, name: &str) -> bool {
        self.constants.contains_key(name) || (name.chars().count() > 1 && self.units.contains_key(name))
    }

    fn add(&mut self, global: &Global, later: &[Later]) -> Result<()> {
        let (equation, written) = parts(global);
        let none = Variables::new();
        let mut arguments = IndexMap::new();
        for (index, (name, unit)) in written.iter().enumerate() {
            if let Some((first, _)) = written[..index].iter().find(|(other, _)| other.text == name.text) {
                return Err(defined_twice(name, first.span));
            }
            arguments.insert(name.text.clone(), Scope::constant(self, &none).dimension(unit)?);
        }
        let value = Scope::constant(self, &arguments).value_of(equation)?;
        let name = equation.name.text.clone();
        let targets = if matches!(global, Global::Function(..)) { &TARGETS[..] } else { &[] };
        let settings = Settings::new(&equation.settings, targets, &format!("`{name}`"))?;
        match global {
            Global::Unit(_) => drop(self.units.insert(name, value)),
            Global::Constant(_) => {
                let changes = Vec::from_iter(later.iter().filter(|change| change.parameter == name));
                let steps =
                    changes.iter().map(|change| [Term::number(change.time, Dimension::TIME), change.value.clone()]);
                let value = protocol::by_time(value, &Vec::from_iter(steps), changes.first().map(|first| first.place));
                self.constants.insert(name, value);
            }
            Global::Function(..) => {
                let text = |(target, given): (&str, &Expression)| match &given.form {
                    Form::Text(text) => Ok((target.to_owned(), text.clone())),
                    _ => Err(Code::Syntax.at(given.span, "expected an expression of that language, in quotes")),
                };
                let given = TARGETS.into_iter().filter_map(|target| Some((target, settings.get(target)?)));
                let texts: Vec<_> = given.map(text).collect::<Result<_>>()?;
                let by_hand = (!texts.is_empty()).then(|| {
                    Rc::new(ByHand { name: name.clone(), arguments: arguments.keys().cloned().collect(), texts })
                });
                self.functions.insert(name, Function { arguments, value, by_hand });
            }
        }
        Ok(())
    }
}

fn parts(global: &Global) -> (&Equation, &[(Name, Expression)]) {
    match global {
        Global::Unit(equation) | Global::Constant(equation) => (equation, &[]),
        Global::Function(equation, arguments) => (equation, arguments),
    }
}
