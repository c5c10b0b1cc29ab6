//! Writes a mechanism's states, equations and updates as the `<Dynamics>` of a component type.

use nmlcc_base::Result;

use super::draft::{Draft, declaration, described};
use super::units;
use crate::formula::{Formula, Operator};
use crate::mechanism::{Definition, Update};
use crate::xml::Element;

/// Adds all equations and handlers of the mechanism.
pub fn add(draft: &mut Draft) -> Result<()> {
    let mechanism = draft.mechanism;
    for definition in mechanism.derived.iter().chain(mechanism.updates().flat_map(|update| &update.locals)) {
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
    for timer in &mechanism.timers {
        let deadline = draft.print_with_unit(&Formula::name(&timer.deadline), Operator::Multiply, units::MS)?;
        add_handler(draft, Element::new("OnCondition").with("test", format!("t .geq. {deadline}")), &timer.update)?;
    }
    let each_step = Element::new("OnCondition").with("test", "1 .gt. 0").comment("This happens in every step.");
    add_handler(draft, each_step, &mechanism.each_step)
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

/// Adds a handler with the assignments of an update, unless there are none.
///
/// The locals are derived variables, which a simulator may work out anew after each assignment. So a value that reads
/// one waits in a further state, unless it is the first to be assigned.
fn add_handler(draft: &mut Draft, mut handler: Element, update: &Update) -> Result<()> {
    let mut assignments = Vec::new();
    for change in &update.assignments {
        let state = draft.scope.name(&change.state).to_owned();
        let mut value = draft.print(&change.value)?;
        let mut reads_local = false;
        change.value.walk(&mut |part| {
            reads_local |= matches!(part, Formula::Name(name) if update.locals.iter().any(|local| local.name == *name));
        });
        if reads_local && !assignments.is_empty() {
            let next = draft.scope.fresh(&format!("{state}_next"));
            draft.add(declaration("StateVariable", &next, "none"));
            handler.push(assignment(&next, &value));
            value = next;
        }
        assignments.push(assignment(&state, &value));
    }
    if !assignments.is_empty() {
        draft.add(handler.children(assignments));
    }
    Ok(())
}

fn assignment(state: &str, value: &str) -> Element {
    Element::new("StateAssignment").with("variable", state).with("value", value)
}
