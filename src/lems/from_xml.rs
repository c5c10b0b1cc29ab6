//! Reads the members and the dynamics of a `<ComponentType>`.

use std::rc::Rc;

use super::dynamics::{
    Assignment, Block, Case, Derivation, Dynamics, Effects, Equation, OnCondition, OnEvent, Reduce, Regime, Select,
    State, Transition, Watch,
};
use super::expression::Expression;
use super::types::{ComponentType, Slot, Value};
use super::{path, raw};
use crate::source::view::View;
use crate::source::{Code, Element, Report, Result, Text};

/// An element by which a type tells jLEMS that it runs a model or writes results.
struct Role {
    tag: &'static str,
    /// The core type that has this role.
    core_type: &'static str,
    /// Each pair is an attribute of the element, and the attribute of the core type for which its value is an alias.
    attributes: &'static [(&'static str, &'static str)],
}

const ROLES: [Role; 6] = [
    Role {
        tag: "Run",
        core_type: "Simulation",
        attributes: &[("component", "target"), ("increment", "step"), ("total", "length")],
    },
    Role { tag: "DataWriter", core_type: "OutputFile", attributes: &[("path", "path"), ("fileName", "fileName")] },
    Role { tag: "DataDisplay", core_type: "Display", attributes: &[("title", "title")] },
    Role { tag: "Record", core_type: "OutputColumn", attributes: &[("quantity", "quantity")] },
    Role {
        tag: "EventWriter",
        core_type: "EventOutputFile",
        attributes: &[("path", "path"), ("fileName", "fileName"), ("format", "format")],
    },
    Role {
        tag: "EventRecord",
        core_type: "EventSelection",
        attributes: &[("quantity", "select"), ("eventPort", "eventPort")],
    },
];

impl<'a> ComponentType<'a> {
    /// Adds all that an element declares to what the type has inherited. It reports unknown attributes and children. It
    /// fails on a port that is neither `in` nor `out`, and on a second `<Dynamics>`.
    pub(super) fn add_xml(&mut self, written: raw::ComponentType<'a>, report: &Report) -> Result<()> {
        self.add_values(written, report)?;
        for requirement in written.requirement() {
            let name = requirement.checked_leniently(report).name()?.text;
            self.requirements.insert(name, requirement.dimension());
        }
        for exposure in written.exposure() {
            self.exposures.insert(exposure.checked_leniently(report).name()?.text, exposure.dimension());
        }
        for text in written.text().chain(written.path()).chain(written.index_parameter()) {
            self.add_text(text.name()?.text);
        }
        let references = written.component_reference().map(raw::ComponentReference::name);
        for name in written.link().map(raw::Typed::name).chain(references) {
            self.references.insert(name?.text);
        }
        self.texts.extend(&self.references);
        let single = written.child().map(|slot| (slot, false));
        for (slot, many) in single.chain(written.children().map(|slot| (slot, true))) {
            let name = slot.checked_leniently(report).name()?;
            self.slots.insert(name.text, Slot { type_name: slot.type_().unwrap_or(name).text, many });
        }
        for attachments in written.attachments() {
            self.attachments.insert(attachments.name()?.text);
        }
        for peer in written.instance_requirement() {
            self.peers.insert(peer.name()?.text);
        }
        for port in written.event_port() {
            let direction = port.checked_leniently(report).direction()?;
            let ports = match direction.text {
                "in" => &mut self.in_ports,
                "out" => &mut self.out_ports,
                _ => return Err(Code::BadValue.at(direction.span, "a port's direction is `in` or `out`")),
            };
            ports.insert(port.name()?.text);
        }
        if !self.is_core {
            for element in written.simulation().flat_map(|simulation| &simulation.0.children) {
                self.add_role(element);
            }
        }
        if let Some(second) = written.dynamics().nth(1) {
            return Err(Code::Duplicate.at(second.0.span, format!("`{}` has a second <Dynamics>", self.name)));
        }
        if let Some(dynamics) = written.dynamics().next() {
            self.set_dynamics(read_dynamics(dynamics.checked_leniently(report)));
        }
        if let Some(structure) = written.structure().next() {
            self.structure = Some(structure.checked_leniently(report));
        }
        Ok(())
    }

    /// Lets the type stand for a core type, if this child of its `<Simulation>` gives it the role of one.
    /// The attributes that the child names become aliases for those of the core type.
    fn add_role(&mut self, element: &'a Element) {
        let Some(role) = ROLES.iter().find(|role| role.tag == element.name) else { return };
        if !self.is_a(role.core_type) {
            self.lineage.push(role.core_type);
        }
        for (attribute, of_core_type) in role.attributes {
            if let Some(alias) = element.get(attribute) {
                self.aliases.insert(of_core_type, alias.text);
            }
        }
    }

    /// Adds the parameters, constants, properties and derived parameters of a type, and applies each `<Fixed>`. It
    /// reports their unknown attributes and children. It fails if a `<Fixed>` names no parameter.
    fn add_values(&mut self, written: raw::ComponentType<'a>, report: &Report) -> Result<()> {
        for parameter in written.parameter() {
            let value = Value::Parameter { dimension: parameter.dimension() };
            self.values.insert(parameter.checked_leniently(report).name()?.text, value);
        }
        for constant in written.constant() {
            let value =
                Value::Constant { dimension: constant.dimension(), value: constant.checked_leniently(report).value()? };
            self.values.insert(constant.name()?.text, value);
        }
        for property in written.property() {
            let value = Value::Property { dimension: property.dimension(), default: property.default_value() };
            self.values.insert(property.checked_leniently(report).name()?.text, value);
        }
        for (place, derived) in written.derived_parameter().enumerate() {
            let name = derived.checked_leniently(report).name()?.text;
            self.values.insert(name, Value::Derived(derived));
            self.derived_parameters.insert(place, name);
        }
        for fixed in written.fixed() {
            let name = fixed.checked_leniently(report).parameter()?;
            let Some(&Value::Parameter { dimension }) = self.values.get(name.text) else {
                let error = Code::UnknownVariable.at(name.span, format!("there is no parameter `{name}` to fix"));
                return Err(error.suggest(name.text, self.values.keys()));
            };
            self.values.insert(name.text, Value::Constant { dimension, value: fixed.value()? });
        }
        Ok(())
    }
}

impl<'a> Derivation<'a> {
    /// Reads the `value` or the `select` of a `<DerivedVariable>` or a `<DerivedParameter>`. It fails if there are both
    /// or neither.
    pub fn read(element: &'a Element) -> Result<Self> {
        let variable = raw::DerivedVariable(element);
        let whole_path = match (variable.value(), variable.select()) {
            (Some(value), None) => return Ok(Self::Expression(value.into())),
            (None, Some(whole_path)) => whole_path,
            _ => {
                let message = format!("<{}> needs either `value` or `select`", element.name);
                return Err(Code::Missing.at(element.span, message));
            }
        };
        let mut steps = path::parse(whole_path)?;
        Ok(Self::Select(Select {
            span: whole_path.span,
            exposure: steps.pop().map_or(whole_path, |last| last.name),
            steps,
            reduce: variable.reduce().map(read_reduce).transpose()?,
            is_optional: element.has("required", "false"),
            follows_references: element.name == "DerivedParameter",
        }))
    }
}

fn read_reduce(written: Text) -> Result<Reduce> {
    match written.text {
        "add" | "sum" | "plus" | "+" => Ok(Reduce::Add),
        "multiply" | "product" | "times" | "*" => Ok(Reduce::Multiply),
        _ => Err(Code::BadValue.at(written.span, "`reduce` is `add` or `multiply`")),
    }
}

/// Reads a `<Dynamics>`. What is amiss in it is kept for [`Dynamics::check`], since the type may never be used.
fn read_dynamics(written: raw::Dynamics<'_>) -> Dynamics<'_> {
    let report = Report::default();
    let dynamics = Reader { report: &report, regime: None }.dynamics(written);
    let dynamics = dynamics.unwrap_or_else(|fault| Dynamics { fault: Some(fault), ..Dynamics::default() });
    Dynamics { remarks: report.into_diagnostics(), ..dynamics }
}

/// Reads the elements of one regime, or those outside any.
#[derive(Clone, Copy)]
struct Reader<'r> {
    report: &'r Report,
    /// The number of the regime.
    regime: Option<usize>,
}

impl Reader<'_> {
    /// Reads a `<Dynamics>` with its regimes, and reports unknown attributes and children.
    fn dynamics<'a>(self, written: raw::Dynamics<'a>) -> Result<Dynamics<'a>> {
        let mut dynamics = Dynamics {
            schemes: written.kinetic_scheme().collect(),
            simultaneous: written.simultaneous().filter(|mark| mark.text == "true").map(|mark| mark.span),
            ..Dynamics::default()
        };
        self.add_variables(written, &mut dynamics)?;
        for (number, regime) in written.regime().enumerate() {
            let reader = Self { regime: Some(number), ..self };
            // A regime has the same kinds of children as the dynamics around it.
            let inside = raw::Dynamics(regime.checked_leniently(self.report).0);
            reader.add_variables(inside, &mut dynamics)?;
            dynamics.start.extend(reader.start(inside)?);
            dynamics.regimes.push(reader.regime(regime)?);
        }
        for variable in written.conditional_derived_variable() {
            let element = variable.checked_leniently(self.report).0;
            let cases = variable.case().map(|case| self.case(case)).collect::<Result<_>>()?;
            dynamics.equations.push(self.equation(element, Derivation::Cases(cases))?);
        }
        dynamics.start.extend(self.start(written)?);
        dynamics.outside_regimes = self.block(written)?;
        Ok(dynamics)
    }

    /// Adds the states, and the derived variables that have no cases.
    fn add_variables<'a>(self, written: raw::Dynamics<'a>, dynamics: &mut Dynamics<'a>) -> Result<()> {
        for state in written.state_variable() {
            dynamics.states.push(Rc::new(State {
                name: state.checked_leniently(self.report).name()?,
                span: state.0.span,
                dimension: state.dimension(),
                exposure: state.exposure(),
                is_in_regime: self.regime.is_some(),
                is_made_up: false,
                watch: Watch::AsInJlems,
                greatest: None,
                jump: None,
            }));
        }
        for variable in written.derived_variable() {
            let element = variable.checked_leniently(self.report).0;
            dynamics.equations.push(self.equation(element, Derivation::read(element)?)?);
        }
        Ok(())
    }

    /// Makes the equation of a derived variable from its element, and from a value that has been read.
    fn equation<'a>(self, element: &'a Element, value: Derivation<'a>) -> Result<Rc<Equation<'a>>> {
        Ok(Rc::new(Equation {
            name: element.require("name")?,
            span: element.span,
            dimension: element.get("dimension"),
            exposure: element.get("exposure"),
            regime: self.regime,
            is_made_up: false,
            holds: None,
            is_held: false,
            value,
        }))
    }

    fn case<'a>(self, case: raw::Case<'a>) -> Result<Case<'a>> {
        let value = case.checked_leniently(self.report).value()?.into();
        Ok(Case { span: case.0.span, condition: case.condition().map(Expression::from), value })
    }

    fn start<'a>(self, written: raw::Dynamics<'a>) -> Result<Vec<Assignment<'a>>> {
        let assignments = written.on_start().flat_map(|block| block.checked_leniently(self.report).state_assignment());
        assignments.map(|assignment| self.assignment(assignment.checked_leniently(self.report).0)).collect()
    }

    /// Reads a `<Regime>`, but for its variables and first values.
    fn regime<'a>(self, written: raw::Regime<'a>) -> Result<Regime<'a>> {
        let on_entry = written.on_entry().map(|entry| self.effects(entry.checked_leniently(self.report).0));
        Ok(Regime {
            name: written.name()?,
            span: written.0.span,
            is_initial: written.initial().text == "true",
            on_entry: on_entry.collect::<Result<_>>()?,
            block: self.block(raw::Dynamics(written.0))?,
        })
    }

    /// Reads the time derivatives, the `<OnCondition>`s and the `<OnEvent>`s of a `<Dynamics>` or a `<Regime>`.
    fn block<'a>(self, written: raw::Dynamics<'a>) -> Result<Block<'a>> {
        let mut block = Block::default();
        for derivative in written.time_derivative() {
            block.derivatives.push(self.assignment(derivative.checked_leniently(self.report).0)?);
        }
        for handler in written.on_condition() {
            let test = self.expression(handler.checked_leniently(self.report).test()?);
            block.on_condition.push(OnCondition { test, effects: self.effects(handler.0)? });
        }
        for handler in written.on_event() {
            let port = handler.checked_leniently(self.report).port()?;
            block.on_event.push(OnEvent { span: handler.0.span, port, effects: self.effects(handler.0)? });
        }
        Ok(block)
    }

    /// Reads the children of an `<OnCondition>`, an `<OnEvent>` or an `<OnEntry>`.
    fn effects<'a>(self, element: &'a Element) -> Result<Effects<'a>> {
        let handler = raw::OnCondition(element);
        let mut effects = Effects { assignments: Vec::new(), out_ports: Vec::new(), transitions: Vec::new() };
        for assignment in handler.state_assignment() {
            effects.assignments.push(self.assignment(assignment.checked_leniently(self.report).0)?);
        }
        for event in handler.event_out() {
            effects.out_ports.push(event.checked_leniently(self.report).port()?);
        }
        if element.name != "OnEntry" {
            for transition in handler.transition() {
                let regime = transition.checked_leniently(self.report).regime()?;
                effects.transitions.push(Transition { span: transition.0.span, regime });
            }
        }
        Ok(effects)
    }

    /// Reads a `<StateAssignment>` or a `<TimeDerivative>`.
    fn assignment<'a>(self, element: &'a Element) -> Result<Assignment<'a>> {
        Ok(Assignment { state: element.require("variable")?, value: self.expression(element.require("value")?) })
    }

    fn expression<'a>(self, text: Text<'a>) -> Expression<'a> {
        let mut expression = Expression::from(text);
        expression.is_in_regime = self.regime.is_some();
        expression
    }
}
