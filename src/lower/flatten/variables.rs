//! Resolves names: parameters, states, derived variables in any order, and requirements.

use super::flattener::{Flattener, Memory, Resolving};
use super::instances::{Definition, InstanceId, Namesake};
use super::typing::{Typed, Typing};
use super::warnings::check_conductance;
use crate::expr::{Expr, Reference, Symbol};
use crate::lems::dynamics::{Equation, State, Watch};
use crate::lems::{Expression, Value, loop_error};
use crate::model::{Change, Kind, Parameter, Skew};
use crate::source::{Code, Diagnostic, Result, Text, is_override};
use crate::units::Dimension;

/// The most variables that may depend on each other in a row.
const MAX_CHAIN: usize = 1000;

impl<'a, 'l> Flattener<'a, 'l, '_> {
    /// Works out every definition of every running instance. It returns the first error, and reports the others but for
    /// unmet requirements. A loop or a limit ends the work at once.
    pub(super) fn resolve_all(&mut self) -> Result<()> {
        let mut first_error = None;
        for id in self.running_ids() {
            // Each instance may have a fault of its own, and all deserve a report.
            let names: Vec<_> = self.instances[id].definitions.keys().copied().collect();
            for name in names {
                self.resolving.clear();
                let span = self.instances[id].component.span;
                match self.defined_variable(id, Text { text: name, span }) {
                    Err(error) if matches!(error.code, Code::Loop | Code::Limit) => return Err(error),
                    Err(error) => {
                        // The caller reports the first, and may know that a requirement is met elsewhere.
                        let is_another =
                            |first: &Diagnostic| (first.span, &first.message) != (error.span, &error.message);
                        if first_error.as_ref().is_some_and(is_another) && error.code != Code::UnmetRequirement {
                            self.library.report.add(error.clone());
                        }
                        first_error.get_or_insert(error);
                    }
                    Ok(_) => {}
                }
            }
        }
        first_error.map_or(Ok(()), Err)
    }

    /// Returns the rules for the expressions of an instance.
    pub(super) fn typing(&self, id: InstanceId) -> Typing<'a, 'l> {
        Typing::new(self.library, self.setting.system, self.setting.context.reference).with_random_streams(id.index())
    }

    /// Returns the rules for one expression. They are lenient inside a regime, where jLEMS checks no dimensions.
    pub(super) fn typing_at(&self, id: InstanceId, expression: Expression) -> Typing<'a, 'l> {
        if expression.is_in_regime { self.typing(id).lenient() } else { self.typing(id) }
    }

    /// Reads an expression in the scope of an instance.
    pub(super) fn expression(&mut self, id: InstanceId, expression: Expression) -> Result<Typed> {
        self.typing_at(id, expression).value(expression, &mut |name| self.lookup(id, name))
    }

    /// Reads an expression that must have this dimension.
    pub(super) fn expression_as(
        &mut self,
        id: InstanceId,
        expression: Expression,
        dimension: Dimension,
    ) -> Result<Expr> {
        let value = self.expression(id, expression)?;
        Ok(self.typing_at(id, expression).coerce(value, dimension, expression.span)?.expr)
    }

    pub(super) fn condition(&mut self, id: InstanceId, test: Expression) -> Result<Expr> {
        self.typing_at(id, test).condition(test, &mut |name| self.lookup(id, name))
    }

    /// Resolves a name in an instance's expression. It tries what the instance defines, its requirements, the constants
    /// outside any type, and the time, in this order. A variable that is read for the first time is worked out and
    /// added to the mechanism. It fails if the name is none of these.
    pub(super) fn lookup(&mut self, id: InstanceId, name: Text) -> Result<Typed> {
        // The namesake is taken out while it is worked out, since a derived parameter may name itself.
        if let Some((key, Namesake { parameter, value })) = self.instances[id].namesakes.swap_remove_entry(name.text) {
            let hint = format!("{}{key}_parameter", self.instances[id].prefix);
            let value = match value {
                Some(value) => value,
                None => self.define(id, key, &hint, Definition::Value(parameter))?,
            };
            self.instances[id].namesakes.insert(key, Namesake { parameter, value: Some(value.clone()) });
            return Ok(value);
        }
        if let Some(value) = self.defined_variable(id, name)? {
            // jLEMS takes such a name for a state, and so reads it before it has worked out its cases.
            let is_late = self.mechanism.kind == Kind::PointCell && self.instances[id].is_state_and_derived(name.text);
            let definition = self.instances[id].definitions.get(name.text);
            let is_conditional = matches!(definition, Some(Definition::Derived(equation)) if equation.has_cases());
            return Ok(if is_late && is_conditional { self.skewed(id, name.text, value, Skew::Behind) } else { value });
        }
        if let Some(required) = self.requirement(id, name)? {
            return Ok(required);
        }
        let ty = self.instances[id].component.ty.clone();
        if let Some(constant) = self.library.constants.get(name.text) {
            let value = self.typing(id).constant(constant.value()?, constant.dimension())?;
            return self.settable_if_set(name.text, value, constant.value()?);
        }
        if name.text == "t" {
            return Ok(self.copied_in(id, "t", Typed::new(Symbol::Time, Dimension::TIME)));
        }
        let error = Code::UnknownVariable.at(name.span, format!("`{}` has no variable `{name}`", ty.name));
        Err(error.suggest(name.text, self.instances[id].definitions.keys().chain(ty.requirements.keys())))
    }

    /// Returns what an instance shows to others under a name, if anything.
    /// A variable that is read for the first time is worked out and added to the mechanism.
    pub(super) fn exposed(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        if let Some(copy) = self.copies.as_ref().and_then(|copies| copies.exposure(id, name.text)) {
            return Ok(Some(copy));
        }
        let variable = self.instances[id].exposures.get(name.text).copied().unwrap_or(name.text);
        self.defined_variable(id, Text { text: variable, ..name })
    }

    /// Returns the value that the setting puts in place of a variable of the top component, if any.
    fn overridden(&self, id: InstanceId, name: &str) -> Option<Typed> {
        if id != self.top {
            return None;
        }
        self.setting.overrides.iter().find(|(overridden, _)| *overridden == name).map(|(_, value)| value.clone())
    }

    /// Returns the value that meets a requirement: an override, a variable of an instance around this one, or a value
    /// from outside. Returns `None` if the instance has no such requirement.
    /// It fails if nothing meets it, and warns of a wrong dimension. In a schedule, it may add a copy of the value.
    pub(super) fn requirement(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let requirements = &self.instances[id].component.ty.requirements;
        let Some((&key, &dimension)) = requirements.get_key_value(name.text) else { return Ok(None) };
        let expected = self.library.units.dimension(dimension)?;
        let value = match self.overridden(id, name.text) {
            None => self.inherited(id, name)?,
            value => value,
        };
        let component = &self.instances[id].component;
        let unmet = || {
            let message = format!("nothing around this {} provides `{name}`", component.ty.name);
            Code::UnmetRequirement.at(component.span, message).see(dimension.span, "required here")
        };
        let value = value.or_else(|| (self.setting.outside)(name.text, expected)).ok_or_else(unmet)?;
        // jLEMS does not compare the two dimensions.
        let value = self.typing(id).lenient().coerce(value, expected, dimension.span)?;
        Ok(Some(self.copied_in(id, key, value)))
    }

    /// Works out the value of a name in the nearest instance around this one that has it.
    /// Where the reference reads that a step late, it adds an alias that says so to the mechanism.
    fn inherited(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let Some(parent) = self.instances[id].parent else { return Ok(None) };
        let (value, is_behind) = match self.exposed(parent, name)? {
            Some(exposed) => {
                let is_derived = exposed.expr.as_name().is_some_and(|name| self.mechanism.derived.contains_key(name));
                (Some(exposed), is_derived && matches!(self.mechanism.kind, Kind::Density | Kind::PointCell))
            }
            // jLEMS, which runs point cells, reads the copy that the parent made of its own requirement.
            None if self.copies.is_some() => match self.requirement(parent, name) {
                Ok(Some(copy)) => (Some(copy), false),
                _ => (self.inherited(parent, name)?, false),
            },
            None => {
                let has_copy = self.instances[parent].component.ty.requirements.contains_key(name.text);
                (self.inherited(parent, name)?, has_copy && self.mechanism.kind == Kind::PointCell)
            }
        };
        Ok(value.map(|value| if is_behind { self.skewed(parent, name.text, value, Skew::Behind) } else { value }))
    }

    /// Returns an alias of an instance's variable, marked as one that its reader sees a step behind or ahead, and adds
    /// it to the mechanism if it is new. A schedule needs no such marks, and gets `value` itself.
    pub(super) fn skewed(&mut self, owner: InstanceId, name: &str, value: Typed, skew: Skew) -> Typed {
        if self.copies.is_some() {
            return value;
        }
        let existing = self
            .mechanism
            .skews
            .iter()
            .find(|(alias, marked)| **marked == skew && self.mechanism.derived[*alias] == value.expr);
        let expr = existing.map(|(alias, _)| Expr::named(alias)).unwrap_or_else(|| {
            let when = if skew == Skew::Behind { "last" } else { "next" };
            let alias = self.setting.names.fresh(&format!("{when}_{}{name}", self.instances[owner].prefix));
            self.mechanism.derived.insert(alias.clone(), value.expr.clone());
            self.mechanism.skews.insert(alias.clone(), skew);
            Expr::named(&alias)
        });
        Typed { expr, ..value }
    }

    /// Returns the value of a name that the instance itself defines, or `None` if it defines no such name. The first
    /// call works it out and adds it to the mechanism. A loop is an error, unless [`Self::break_loop`] can break it,
    /// and so is a chain longer than [`MAX_CHAIN`].
    pub(super) fn defined_variable(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let instance = &self.instances[id];
        if let Some(value) = instance.resolved.get(name.text) {
            return Ok(Some(value.clone()));
        }
        let Some((&key, definition)) = instance.definitions.get_key_value(name.text) else { return Ok(None) };
        let definition = definition.clone();
        let full_name = format!("{}{key}", instance.prefix);
        if let Some(first) =
            self.resolving.iter().position(|pending| pending.instance == id && pending.name == full_name)
        {
            let names: Vec<_> = self.resolving.iter().map(|pending| &pending.name).collect();
            let error = loop_error("variables", Text { text: &full_name, ..name }, &names);
            return match definition {
                Definition::Derived(equation)
                    if self.resolving[first..].iter().any(|pending| pending.instance != id) =>
                {
                    self.break_loop(id, &equation, error).map(Some)
                }
                _ => Err(error),
            };
        }
        if self.resolving.len() > MAX_CHAIN {
            return Err(
                Code::Limit.at(name.span, format!("more than {MAX_CHAIN} variables depend on each other in a row"))
            );
        }
        self.resolving.push(Resolving { instance: id, name: full_name.clone() });
        let value = match self.overridden(id, key) {
            Some(value) => value,
            None => self.define(id, key, &full_name, definition)?,
        };
        self.resolving.pop();
        self.instances[id].resolved.insert(key, value.clone());
        Ok(Some(value))
    }

    /// Breaks a loop through several components with a state that keeps a variable's last value, and turns `error` into
    /// a warning. To the references that is no loop, since a component reads another's last value.
    fn break_loop(&mut self, id: InstanceId, equation: &Equation<'a>, error: Diagnostic) -> Result<Typed> {
        let name = equation.name.text;
        if let Some(memory) = self.memories.iter().find(|memory| memory.instance == id && memory.variable == name) {
            return Ok(Typed::new(Expr::named(&memory.state), memory.dimension));
        }
        if self.resolving.iter().all(|pending| !pending.name.is_empty()) {
            let hint = "as in jLEMS, one of them is read from the step before: make that one a state";
            self.library.report.add(Diagnostic { code: Code::Approximation, ..error }.hint(hint));
        }
        let dimension = self.declared(id, equation.dimension, equation.exposure)?.unwrap_or_default();
        let state = self.add_state(&format!("last_{}{name}", self.instances[id].prefix));
        self.memories.push(Memory { instance: id, variable: name, state: state.clone(), dimension });
        Ok(Typed::new(Expr::named(&state), dimension))
    }

    /// Works out a definition, and adds the parameter, state or derived variable that it needs to the mechanism, under
    /// a name like `full_name`. A constant, and most properties, add nothing.
    /// It warns of a negative conductance, and of an attribute that overrides a constant.
    fn define(&mut self, id: InstanceId, name: &str, full_name: &str, definition: Definition<'a>) -> Result<Typed> {
        let component = self.instances[id].component.clone();
        let is_held = matches!(&definition, Definition::Derived(equation) if equation.is_held);
        let value = match definition {
            Definition::Value(Value::Constant { dimension, value }) => {
                let attribute = component.get(name);
                if let Some(attribute) = attribute
                    && !is_override(self.library.sources, attribute.span)
                {
                    let warning = Code::Approximation
                        .at(attribute.span, format!("this overrides `{name}`, which its type fixes"));
                    let hint = "the attribute counts, as in jLEMS: remove it, or make it a plain <Parameter>";
                    self.library.report.add(warning.see(value.span, "fixed here").hint(hint));
                }
                let written = attribute.unwrap_or(value);
                return self.settable_if_set(full_name, self.typing(id).quantity(written, dimension)?, written);
            }
            Definition::Value(Value::Property { dimension, default }) => {
                // The references set a property only from a connection, never from an attribute.
                let given = component.get(name).filter(|written| is_override(self.library.sources, written.span));
                let value = given.or(default).map_or_else(|| component.require(name), Ok)?;
                let value = self.typing(id).property(value, dimension)?;
                if given.is_some() {
                    return self.add_swept_parameter(full_name, value);
                }
                let can_be_assigned = id == self.top
                    && !component.ty.is_core
                    && matches!(self.mechanism.kind, Kind::Point | Kind::Junction);
                return if can_be_assigned { self.add_parameter(full_name, value) } else { Ok(value) };
            }
            Definition::Value(Value::Parameter { dimension }) => {
                let written = component.require(name)?;
                let value = self.typing(id).quantity(written, dimension)?;
                self.library.report.note(check_conductance(name, &value, written));
                let is_set = is_override(self.library.sources, written.span);
                return if is_set {
                    self.add_swept_parameter(full_name, value)
                } else {
                    self.add_parameter(full_name, value)
                };
            }
            Definition::State(state) => return self.define_state(id, full_name, &state),
            Definition::Value(Value::Derived(parameter)) => self.derived_parameter(id, name, parameter)?,
            Definition::Derived(equation) => self.equation(id, &equation)?,
            Definition::InRegimes => self.by_regime(id, name)?,
        };
        let expr = self.add_derived(full_name, value.expr);
        self.mechanism.held.extend(expr.as_name().filter(|_| is_held).map(String::from));
        Ok(Typed { expr, ..value })
    }

    /// Adds a state to the mechanism under a name like `full_name`, with the jump that it makes in its cell, if any.
    fn define_state(&mut self, id: InstanceId, full_name: &str, state: &State) -> Result<Typed> {
        let dimension = self.declared(id, state.dimension, state.exposure)?.unwrap_or_default();
        let name = self.add_state(full_name);
        self.watch_state(id, &name, state, dimension);
        self.mechanism.generators.extend(state.greatest.map(|greatest| (name.clone(), greatest)));
        self.mechanism.changes.extend(state.jump.map(|jump| Change {
            variable: jump.variable.text.into(),
            increment: name.clone(),
            is_assignment: jump.is_assignment,
            span: jump.variable.span,
        }));
        Ok(Typed::new(Expr::named(&name), dimension))
    }

    /// Notes what messages call the mechanism's state `name`, and whether it must stay finite even if only events
    /// change it.
    fn watch_state(&mut self, id: InstanceId, name: &str, state: &State, dimension: Dimension) {
        let (label, must_stay_finite) = match state.watch {
            Watch::Never => return,
            Watch::Always(label) => (label, true),
            Watch::AsInJlems => {
                let is_users = !self.instances[id].component.ty.is_core;
                // An infinite time stands for never, as in a generator with a rate of 0.
                let may_be_infinite = dimension == Dimension::TIME;
                (state.name.text, is_users && !may_be_infinite && self.setting.context.reference == Reference::Jlems)
            }
        };
        let path = self.path(id, label);
        if must_stay_finite {
            self.mechanism.watched.insert(path.clone());
        }
        self.mechanism.paths.insert(name.into(), path);
    }

    /// Turns a constant that `--set` has changed into a parameter, so that its next value needs no new kernel.
    /// Any other constant is returned as it is.
    fn settable_if_set(&mut self, hint: &str, value: Typed, written: Text) -> Result<Typed> {
        if is_override(self.library.sources, written.span) { self.add_swept_parameter(hint, value) } else { Ok(value) }
    }

    /// Adds a parameter that `--set` has changed.
    fn add_swept_parameter(&mut self, hint: &str, value: Typed) -> Result<Typed> {
        let parameter = self.add_parameter(hint, value)?;
        self.mechanism.swept.extend(parameter.expr.as_name().map(String::from));
        Ok(parameter)
    }

    /// Adds a parameter whose default is a number, and returns the expression that reads it. It fails if the value is
    /// no number.
    fn add_parameter(&mut self, hint: &str, Typed { expr, dimension, .. }: Typed) -> Result<Typed> {
        let Some(value) = expr.as_number() else {
            return Err(Code::Internal.at(self.mechanism.span, format!("the parameter `{hint}` is no number")));
        };
        let name = self.setting.names.fresh(hint);
        let unit = self.setting.system.label(dimension);
        self.mechanism.parameters.push(Parameter { name: name.clone(), value, unit, is_pinned: false });
        Ok(Typed::new(Expr::named(&name), dimension))
    }

    /// Adds a state with a new name like `hint`, and returns that name.
    pub(super) fn add_state(&mut self, hint: &str) -> String {
        let name = self.setting.names.fresh(hint);
        self.mechanism.states.push(name.clone());
        name
    }

    /// Adds a derived variable with a new name like `hint`, and returns the expression that reads it.
    pub(super) fn add_derived(&mut self, hint: &str, value: Expr) -> Expr {
        let name = self.setting.names.fresh(hint);
        self.mechanism.derived.insert(name.clone(), value);
        Expr::named(&name)
    }

    /// Returns a variable's dimension, if it or its exposure states one.
    pub(super) fn declared(
        &self,
        id: InstanceId,
        dimension: Option<Text>,
        exposure: Option<Text>,
    ) -> Result<Option<Dimension>> {
        let of_exposure = || self.instances[id].component.ty.exposures.get(exposure?.text).copied();
        dimension
            .or_else(of_exposure)
            .filter(|name| name.text != "*")
            .map(|name| self.library.units.dimension(name))
            .transpose()
    }
}
