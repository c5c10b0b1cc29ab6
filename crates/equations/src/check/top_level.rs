//! Checks the units, parameters and functions at the top level of a file.

use std::rc::Rc;

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result, shift};

use super::errors::defined_twice;
use super::globals::{Function, Globals};

use super::settings::Settings;
use super::typing::{Scope, Variables};
use crate::order::{self, Needs};
use crate::surroundings::Surroundings;
use crate::syntax::{Argument, Equation, Expression, Form, Global};
use crate::term::{ByHand, Head, Term};
use crate::units;

/// The languages of `nmlcc kernel`, for which a function may be written by hand.
const TARGETS: [&str; 3] = ["numpy", "cpp", "cuda"];

/// Checks each statement at the top level after those that it needs, and reports the mistakes.
/// Returns `None` if there is one. `levels` names the parameters that are `set`.
pub fn check<'a>(
    statements: &[Global],
    levels: &[&str],
    surroundings: Surroundings<'a>,
    report: &Report,
) -> Option<Globals<'a>> {
    let mut globals = Globals {
        surroundings,
        units: units::all()
            .map(|(name, dimension, power)| (name, Term::number(shift(1.0, power), dimension)))
            .collect(),
        constants: IndexMap::from([("pi".into(), Term::pure(std::f64::consts::PI))]),
        levels: IndexMap::new(),
        functions: IndexMap::new(),
        signals: IndexMap::new(),
        draws: 0.into(),
        draws_in_order: false,
    };
    let mut needs = Needs::new();
    for global in statements {
        let (Equation { name, unit, value, settings }, arguments) = parts(global);
        let values = value.iter().chain(settings.iter().flat_map(|setting| &setting.value));
        let units = unit.iter().chain(arguments.iter().map(|argument| &argument.unit)).flat_map(Expression::names);
        // In `param F = 1 F`, the second is the unit.
        let is_namesake_unit = |used: &&str| *used == name.text && globals.units.contains_key(*used);
        let is_argument = |used: &&str| arguments.iter().any(|argument| argument.name.text == *used);
        let needed = values.flat_map(Expression::names).filter(|used| !is_argument(used) && !is_namesake_unit(used));
        if let Some((first, _)) = needs.insert(&name.text, (name.span, needed.chain(units).collect())) {
            report.add(defined_twice(name, first));
            return None;
        }
    }
    let mut failed = Vec::new();
    for index in report.keep(order::sorted(&needs, "definitions"))? {
        if needs[index].1.iter().any(|name| failed.contains(name))
            || report.keep(add(&mut globals, &statements[index], levels)).is_none()
        {
            failed.push(&parts(&statements[index]).0.name.text);
        }
    }
    if failed.is_empty() { Some(globals) } else { None }
}

/// Checks one unit, parameter, signal or function, and makes it known.
fn add(globals: &mut Globals, global: &Global, levels: &[&str]) -> Result<()> {
    let (equation, written) = parts(global);
    let none = Variables::new();
    if let Global::Signal(_) = global {
        let signal = Scope::constant(globals, &none).signal(equation)?;
        globals.signals.insert(equation.name.text.clone(), signal);
        return Ok(());
    }
    let mut arguments = IndexMap::new();
    for (index, Argument { name, unit }) in written.iter().enumerate() {
        if let Some(first) = written[..index].iter().find(|earlier| earlier.name.text == name.text) {
            return Err(defined_twice(name, first.name.span));
        }
        arguments.insert(name.text.clone(), Scope::constant(globals, &none).dimension(unit)?);
    }
    let value = Scope::constant(globals, &arguments).value_of(equation)?;
    let name = equation.name.text.clone();
    let targets = if matches!(global, Global::Function(..)) { &TARGETS[..] } else { &[] };
    let settings = Settings::new(&equation.settings, targets, &format!("`{name}`"))?;
    match global {
        Global::Unit(_) => drop(globals.units.insert(name, value)),
        Global::Constant(_) if levels.contains(&name.as_str()) => {
            globals.constants.insert(name.clone(), Term::leaf(Head::Level(name.clone()), value.dimension));
            globals.levels.insert(name, value);
        }
        Global::Constant(_) | Global::Signal(_) => drop(globals.constants.insert(name, value)),
        Global::Function(..) => {
            let text = |(target, given): (&str, &Expression)| match &given.form {
                Form::Text(text) => Ok((target.to_owned(), text.clone())),
                _ => Err(Code::Syntax.at(given.span, "expected an expression of that language, in quotes")),
            };
            let given = TARGETS.into_iter().filter_map(|target| Some((target, settings.get(target)?)));
            let texts: Vec<_> = given.map(text).collect::<Result<_>>()?;
            let by_hand = if texts.is_empty() {
                None
            } else {
                Some(Rc::new(ByHand { name: name.clone(), arguments: arguments.keys().cloned().collect(), texts }))
            };
            globals.functions.insert(name, Function { arguments, value, by_hand });
        }
    }
    Ok(())
}

/// Returns the equation of a statement, and its arguments if it is a function.
fn parts(global: &Global) -> (&Equation, &[Argument]) {
    match global {
        Global::Unit(equation) | Global::Constant(equation) | Global::Signal(equation) => (equation, &[]),
        Global::Function(equation, arguments) => (equation, arguments),
    }
}
