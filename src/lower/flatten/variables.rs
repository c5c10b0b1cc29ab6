//! Resolves names: parameters, states, derived variables in any order, and requirements.

use super::instances::{Definition, InstanceId};
use super::{Flattener, Typed, Typing};
use crate::expr::{Expr, Op, Symbol};
use crate::lems::{Value, loop_error, raw};
use crate::model::{Kind, Parameter, Skew};
use crate::source::view::View;
use crate::source::{Code, Element, Result, Text, is_override};
use crate::units::Dimension;

const MAX_CHAIN: usize = 1000;

impl<'a, 'l> Flattener<'a, 'l, '_> {
    pub(super) fn resolve_all(&mut self) -> Result<()> {
        let mut first_error = None;
        for id in 0..self.instances.len() {
            // Each instance may have a fault of its own, and all deserve a report.
            let names: Vec<_> = self.instances[id].definitions.keys().copied().collect();
            for name in names {
                self.resolving.clear();
                let span = self.instances[id].component.span;
                match self.own_variable(id, Text { text: name, span }) {
                    Err(error) if matches!(error.code, Code::Loop | Code::Limit) => return Err(error),
                    Err(error) => {
                        // The caller reports the first, and may know that a requirement is met elsewhere.
                        if first_error.is_some() && error.code != Code::UnmetRequirement {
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

    pub(super) fn typing(&self, id: InstanceId) -> Typing<'a, 'l> {
        Typing::new(self.library, self.setting.system).with_random_streams(id)
    }

    /// An expression in the scope of an instance.
    pub(super) fn expression(&mut self, id: InstanceId, text: Text) -> Result<Typed> {
        self.typing(id).value(text, &mut |name| self.lookup(id, name))
    }

    pub(super) fn expression_as(&mut self, id: InstanceId, text: Text, dimension: Dimension) -> Result<Expr> {
        let found = self.expression(id, text)?;
        Ok(self.typing(id).coerce(found, dimension, text.span)?.expr)
    }

    pub(super) fn condition(&mut self, id: InstanceId, text: Text) -> Result<Expr> {
        self.typing(id).condition(text, &mut |name| self.lookup(id, name))
    }

    pub(super) fn lookup(&mut self, id: InstanceId, name: Text) -> Result<Typed> {
        if let Some(found) = self.own_variable(id, name)? {
            // jLEMS takes such a name for a state, and so reads it before it has worked out its cases.
            let is_late = self.mechanism.kind == Kind::PointCell && self.instances[id].is_state_and_derived(name.text);
            let is_conditional =
                matches!(self.instances[id].definitions.get(name.text), Some(Definition::Conditional(_)));
            return Ok(if is_late && is_conditional { self.skewed(id, name.text, found, Skew::Behind) } else { found });
        }
        let ty = self.instances[id].component.ty.clone();
        if let Some(&dimension) = ty.requirements.get(name.text) {
            return self.requirement(id, name, dimension);
        }
        if let Some(constant) = self.library.constants.get(name.text) {
            return self.constant(constant.value()?, constant.dimension());
        }
        if name.text == "t" {
            return Ok(Typed::new(Symbol::Time, Dimension::TIME));
        }
        let error = Code::UnknownVariable.at(name.span, format!("`{}` has no variable `{name}`", ty.name));
        Err(error.suggest(name.text, self.instances[id].definitions.keys().chain(ty.requirements.keys())))
    }

    /// What an instance shows to others under a name.
    pub(super) fn exposed(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let variable = self.instances[id].exposures.get(name.text).copied().unwrap_or(name.text);
        self.own_variable(id, Text { text: variable, ..name })
    }

    fn overridden(&self, id: InstanceId, name: &str) -> Option<Typed> {
        let found = self.setting.overrides.iter().find(|(overridden, _)| *overridden == name);
        found.filter(|_| id == self.top).map(|(_, value)| value.clone())
    }

    fn requirement(&mut self, id: InstanceId, name: Text, dimension: Text) -> Result<Typed> {
        let wanted = self.library.units.dimension(dimension)?;
        let found = match self.overridden(id, name.text) {
            None => self.inherited(id, name)?,
            found => found,
        };
        let component = &self.instances[id].component;
        let unmet = || {
            let message = format!("nothing around this {} provides `{name}`", component.ty.name);
            Code::UnmetRequirement.at(component.span, message).see(dimension.span, "required here")
        };
        let found = found.or_else(|| (self.setting.outside)(name.text, wanted)).ok_or_else(unmet)?;
        self.typing(id).coerce(found, wanted, dimension.span)
    }

    /// The value of a name in the nearest instance around this one that has it.
    fn inherited(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let Some(parent) = self.instances[id].parent else { return Ok(None) };
        let (found, is_behind) = match self.exposed(parent, name)? {
            Some(own) => {
                let is_derived = own.expr.as_name().is_some_and(|name| self.mechanism.derived.contains_key(name));
                (Some(own), is_derived && matches!(self.mechanism.kind, Kind::Density | Kind::PointCell))
            }
            // jLEMS, which runs point cells, reads the copy that the parent made of its own requirement.
            None => {
                let has_copy = self.instances[parent].component.ty.requirements.contains_key(name.text);
                (self.inherited(parent, name)?, has_copy && self.mechanism.kind == Kind::PointCell)
            }
        };
        Ok(found.map(|value| if is_behind { self.skewed(parent, name.text, value, Skew::Behind) } else { value }))
    }

    /// Marks a variable of an instance as one that its reader sees out of date.
    pub(super) fn skewed(&mut self, owner: InstanceId, name: &str, value: Typed, skew: Skew) -> Typed {
        let known = self
            .mechanism
            .skews
            .iter()
            .find(|(alias, own)| **own == skew && self.mechanism.derived[*alias] == value.expr);
        let expr = known.map(|(alias, _)| Expr::named(alias)).unwrap_or_else(|| {
            let when = if skew == Skew::Behind { "last" } else { "next" };
            let alias = self.setting.names.fresh(&format!("{when}_{}{name}", self.instances[owner].prefix));
            self.mechanism.derived.insert(alias.clone(), value.expr.clone());
            self.mechanism.skews.insert(alias.clone(), skew);
            Expr::named(&alias)
        });
        Typed { expr, ..value }
    }

    pub(super) fn own_variable(&mut self, id: InstanceId, name: Text) -> Result<Option<Typed>> {
        let instance = &self.instances[id];
        if let Some(done) = instance.resolved.get(name.text) {
            return Ok(Some(done.clone()));
        }
        let Some((&key, &definition)) = instance.definitions.get_key_value(name.text) else { return Ok(None) };
        let full_name = format!("{}{key}", instance.prefix);
        if self.resolving.contains(&full_name) {
            return Err(loop_error("variables", Text { text: &full_name, ..name }, &self.resolving));
        }
        if self.resolving.len() > MAX_CHAIN {
            return Err(
                Code::Limit.at(name.span, format!("more than {MAX_CHAIN} variables depend on each other in a row"))
            );
        }
        self.resolving.push(full_name.clone());
        let value = match self.overridden(id, key) {
            Some(value) => value,
            None => self.define(id, key, &full_name, definition)?,
        };
        self.resolving.pop();
        self.instances[id].resolved.insert(key, value.clone());
        Ok(Some(value))
    }

    fn define(&mut self, id: InstanceId, name: &str, full_name: &str, definition: Definition<'a>) -> Result<Typed> {
        let component = self.instances[id].component.clone();
        let value = match definition {
            Definition::Value(Value::Constant { dimension, value }) => return self.constant(value, dimension),
            Definition::Value(Value::Property { dimension, default }) => {
                // The references set a property only from a connection, never from an attribute.
                return self.constant(default.map_or_else(|| component.require(name), Ok)?, dimension);
            }
            Definition::Value(Value::Parameter { dimension }) => {
                let written = component.require(name)?;
                let Typed { expr, dimension, .. } = self.constant(written, dimension)?;
                let name = self.setting.names.fresh(full_name);
                self.mechanism.swept.extend(is_override(self.library.sources, written.span).then(|| name.clone()));
                let (value, unit) = (expr.as_number().unwrap_or_default(), self.setting.system.label(dimension));
                self.mechanism.parameters.push(Parameter { name: name.clone(), value, unit, pinned: false });
                return Ok(Typed::new(Expr::named(&name), dimension));
            }
            Definition::State(state) => {
                let dimension = self.declared(id, state.dimension(), state.exposure())?.unwrap_or_default();
                return Ok(Typed::new(Expr::named(&self.add_state(full_name)), dimension));
            }
            Definition::Value(Value::Derived(parameter)) => {
                let dimension = self.library.units.dimension(parameter.dimension())?;
                self.derive(id, parameter.0, Some(dimension))?
            }
            Definition::Derived(variable) => {
                let dimension = self.declared(id, variable.dimension(), variable.exposure())?;
                // An exposure with no dimension says nothing about a variable that states none.
                self.derive(
                    id,
                    variable.0,
                    dimension.filter(|&own| own != Dimension::NONE || variable.dimension().is_some()),
                )?
            }
            Definition::Conditional(variable) => self.cases(id, variable)?,
        };
        Ok(Typed { expr: self.add_derived(full_name, value.expr), ..value })
    }

    pub(super) fn add_state(&mut self, hint: &str) -> String {
        let name = self.setting.names.fresh(hint);
        self.mechanism.states.push(name.clone());
        name
    }

    pub(super) fn add_derived(&mut self, hint: &str, value: Expr) -> Expr {
        let name = self.setting.names.fresh(hint);
        self.mechanism.derived.insert(name.clone(), value);
        Expr::named(&name)
    }

    fn constant(&self, value: Text, dimension: Text) -> Result<Typed> {
        let units = &self.library.units;
        let (si, dimension) = match dimension.text {
            "*" => units.read(value)?,
            _ => units.dimension(dimension).and_then(|wanted| Ok((units.read_as(value, wanted)?, wanted)))?,
        };
        Ok(Typed::new(self.setting.system.express(si, dimension), dimension))
    }

    /// A variable's dimension, if it or its exposure states one.
    fn declared(&self, id: InstanceId, own: Option<Text>, exposure: Option<Text>) -> Result<Option<Dimension>> {
        let of_exposure = || self.instances[id].component.ty.exposures.get(exposure?.text).copied();
        own.or_else(of_exposure)
            .filter(|name| name.text != "*")
            .map(|name| self.library.units.dimension(name))
            .transpose()
    }

    fn derive(&mut self, id: InstanceId, element: &'a Element, dimension: Option<Dimension>) -> Result<Typed> {
        if let Some(call) = self.call_by_hand(id, element)? {
            return Ok(Typed { dimension: dimension.unwrap_or_default(), ..call });
        }
        let variable = raw::DerivedVariable(element);
        let (text, found) = match (variable.value(), variable.select()) {
            (Some(value), None) => (value, self.expression(id, value)?),
            (None, Some(path)) => (path, self.select(id, variable, path, dimension.unwrap_or_default())?),
            _ => {
                return Err(
                    Code::Missing.at(element.span, format!("<{}> needs either `value` or `select`", element.name))
                );
            }
        };
        let wanted = dimension.unwrap_or(found.dimension);
        self.typing(id).coerce(found, wanted, text.span)
    }

    fn cases(&mut self, id: InstanceId, variable: raw::ConditionalDerivedVariable<'a>) -> Result<Typed> {
        let mut dimension = self.declared(id, variable.dimension(), variable.exposure())?;
        let typing = self.typing(id).lenient();
        let (mut guarded, mut default, mut depth) = (Vec::new(), None, 0);
        for case in variable.case() {
            let text = case.checked(self.library.report).value()?;
            let found = typing.value(text, &mut |name| self.lookup(id, name))?;
            let wanted = *dimension.get_or_insert(found.dimension);
            let value = typing.coerce(found, wanted, text.span)?;
            depth = depth.max(value.depth) + 1;
            match case.condition() {
                Some(test) => guarded.push((typing.condition(test, &mut |name| self.lookup(id, name))?, value.expr)),
                None if default.is_none() => default = Some(value.expr),
                None => return Err(Code::Duplicate.at(case.0.span, "this is a second <Case> with no condition")),
            }
        }
        if default.is_none()
            && let Some(((last, _), earlier)) = guarded.split_last()
            && earlier.iter().any(|(condition, _)| are_opposite(condition, last))
        {
            default = guarded.pop().map(|(_, value)| value);
        }
        // Where no case holds, jLEMS gives 0.
        let otherwise = default.unwrap_or_else(|| 0.0.into());
        let expr = guarded.into_iter().rfold(otherwise, |rest, (condition, value)| condition.select(value, rest));
        Typed { expr, dimension: dimension.unwrap_or_default(), depth }.within_limit(variable.0.span)
    }
}

fn are_opposite(a: &Expr, b: &Expr) -> bool {
    let pairs = [(Op::Less, Op::GreaterEqual), (Op::Greater, Op::LessEqual), (Op::Equal, Op::NotEqual)];
    let matches = |first: Op, second: Op| a.as_binary(first).is_some() && a.as_binary(first) == b.as_binary(second);
    pairs.iter().any(|&(one, other)| matches(one, other) || matches(other, one))
}
