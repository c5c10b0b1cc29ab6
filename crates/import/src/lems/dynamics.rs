//! Writes a mechanism's states, equations and updates as the `<Dynamics>` of a component type.

use std::collections::HashSet;

use nmlcc_base::Result;

use super::draft::{Draft, declaration, described};
use super::units;
use crate::formula::{Formula, Operator};
use crate::mechanism::{Definition, Update};
use crate::xml::Element;

const IN_EVERY_STEP: &str = "1 .gt. 0";

/// Adds all equations and handlers of the mechanism.
pub fn add(draft: &mut Draft) -> Result<()> {
    let mechanism = draft.mechanism;
    for definition in &mechanism.derived {
        define(draft, definition)?;
    }
    let mut start = Element::new("OnStart");
    for state in &mechanism.states {
        let name = draft.scope.name(&state.name).to_owned();
        draft.add(declaration("Exposure", &name, "none"));
        draft
            .add(described(declaration("StateVariable", &name, "none").with("exposure", &name), state.unit.as_deref()));
        start.push(assignment(&name, &draft.print(&state.start)?));
        if let Some(rate) = &state.derivative {
            let value = draft.print_with_unit(rate, Operator::Divide, units::MS)?;
            draft.add(Element::new("TimeDerivative").with("variable", name).with("value", value));
        }
    }
    if !mechanism.states.is_empty() {
        draft.add(start);
    }
    if let Some(update) = &mechanism.on_event {
        add_handler(draft, Element::new("OnEvent").with("port", "in"), update)?;
    }
    let mut conditions = Vec::new();
    for timer in &mechanism.timers {
        let deadline = draft.print_with_unit(&Formula::name(&timer.deadline), Operator::Multiply, units::MS)?;
        conditions.push((format!("t .geq. {deadline}"), &timer.update));
    }
    // jNeuroML's export to NEURON tests each condition twice in a step, so an update that adds up must note its time.
    let stamp = (!only_bounds(&mechanism.each_step)).then(|| draft.scope.fresh("updated_at"));
    let in_each_step = stamp.as_ref().map_or(IN_EVERY_STEP.into(), |stamp| format!("t .gt. {stamp}"));
    conditions.push((in_each_step.clone(), &mechanism.each_step));
    let mut assigned = HashSet::new();
    for (test, update) in conditions {
        if locals_read(update, &assigned) {
            add_in_turn(draft, &test, update)?;
        } else {
            add_handler(draft, on_condition(&test), update)?;
        }
        assigned.extend(update.assignments.iter().map(|change| change.state.as_str()));
    }
    if let Some(stamp) = stamp {
        draft.add(declaration("StateVariable", &stamp, units::MS.dimension));
        draft.add(on_condition(&in_each_step).child(assignment(&stamp, "t")));
    }
    Ok(())
}

/// Returns whether an update leaves each state as it is or gives it a value that none of them affects, as a bound does.
fn only_bounds(update: &Update) -> bool {
    let mut affected: HashSet<&str> = update.assignments.iter().map(|change| change.state.as_str()).collect();
    // Each of these is, in every case, the state beside it or a value that no state of the update affects.
    let mut bounded: HashSet<(&str, &str)> = affected.iter().map(|state| (*state, *state)).collect();
    let is_free = |formula: &Formula, affected: &HashSet<&str>| {
        let mut is_free = true;
        formula.walk(&mut |part| is_free &= !matches!(part, Formula::Name(name) if affected.contains(name.as_str())));
        is_free
    };
    let bounds = |formula: &Formula, state: &str, affected: &HashSet<&str>, bounded: &HashSet<(&str, &str)>| {
        let is_bounded = |value: &Formula| matches!(value, Formula::Name(name) if bounded.contains(&(name, state)));
        case_values(formula).all(|value| is_bounded(value) || is_free(value, affected))
    };
    for Definition { name, value, .. } in &update.locals {
        if is_free(value, &affected) {
            continue;
        }
        let mut states = update.assignments.iter().map(|change| change.state.as_str());
        bounded
            .extend(states.find(|state| bounds(value, state, &affected, &bounded)).map(|state| (name.as_str(), state)));
        affected.insert(name);
    }
    update.assignments.iter().all(|change| bounds(&change.value, &change.state, &affected, &bounded))
}

/// Returns the value of each case of a formula.
fn case_values(formula: &Formula) -> impl Iterator<Item = &Formula> {
    let rests =
        std::iter::successors(
            Some(formula),
            |rest| if let Formula::If(_, _, later) = rest { Some(&**later) } else { None },
        );
    rests.map(|rest| if let Formula::If(_, then, _) = rest { &**then } else { rest })
}

/// Adds a derived variable, which has cases if its formula has a condition.
fn define(draft: &mut Draft, definition: &Definition) -> Result<()> {
    let tag =
        if matches!(definition.value, Formula::If(..)) { "ConditionalDerivedVariable" } else { "DerivedVariable" };
    let mut element = declaration(tag, draft.scope.name(&definition.name), "none");
    let mut rest = &definition.value;
    while let Formula::If(condition, then, otherwise) = rest {
        element.push(Element::new("Case").with("condition", draft.print(condition)?).with("value", draft.print(then)?));
        rest = otherwise;
    }
    if element.content.is_empty() {
        element.set("value", draft.print(rest)?);
    } else {
        element.push(Element::new("Case").with("value", draft.print(rest)?));
    }
    draft.add(described(element, definition.unit.as_deref()));
    Ok(())
}

/// Adds a handler with the assignments of an update, unless there are none. The locals become derived variables, which
/// keep their values from before the handler.
fn add_handler(draft: &mut Draft, handler: Element, update: &Update) -> Result<()> {
    for local in &update.locals {
        define(draft, local)?;
    }
    add_assignments(draft, handler, update)
}

fn add_assignments(draft: &mut Draft, mut handler: Element, update: &Update) -> Result<()> {
    for change in &update.assignments {
        handler.push(assignment(draft.scope.name(&change.state), &draft.print(&change.value)?));
    }
    if !update.assignments.is_empty() {
        draft.add(handler);
    }
    Ok(())
}

/// Returns whether a local of an update reads one of these states.
fn locals_read(update: &Update, states: &HashSet<&str>) -> bool {
    let mut reads = false;
    for local in &update.locals {
        local.value.walk(&mut |part| reads |= matches!(part, Formula::Name(name) if states.contains(name.as_str())));
    }
    reads
}

/// Adds an update that must see what earlier conditions of the same step have assigned, which a derived variable does
/// not. So each local is a state, and each of its cases is a condition. The last case comes first, and the others
/// replace it.
fn add_in_turn(draft: &mut Draft, test: &str, update: &Update) -> Result<()> {
    for local in &update.locals {
        let name = draft.scope.name(&local.name).to_owned();
        draft.add(declaration("StateVariable", &name, "none"));
        let mut cases = Vec::new();
        let mut rest = &local.value;
        while let Formula::If(condition, then, otherwise) = rest {
            cases.push((format!("({test}) .and. ({})", draft.print(condition)?), draft.print(then)?));
            rest = otherwise;
        }
        cases.push((test.into(), draft.print(rest)?));
        for (test, value) in cases.into_iter().rev() {
            draft.add(on_condition(&test).child(assignment(&name, &value)));
        }
    }
    add_assignments(draft, on_condition(test), update)
}

fn on_condition(test: &str) -> Element {
    let handler = Element::new("OnCondition").with("test", test);
    if test == IN_EVERY_STEP { handler.comment("This happens in every step.") } else { handler }
}

fn assignment(state: &str, value: &str) -> Element {
    Element::new("StateAssignment").with("variable", state).with("value", value)
}
