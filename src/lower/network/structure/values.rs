//! The attributes and the fixed values that the elements of a `<Structure>` name.

use super::node::Node;
use crate::expr::Reference;
use crate::lems::{Component, Library, Value, loop_error};
use crate::lower::flatten::{Typed, Typing};
use crate::source::{Code, Diagnostic, Result, Text};
use crate::units::{Dimension, UnitSystem};

impl<'a> Node<'a> {
    /// Returns the attribute that a name stands for, with the node that has it. Each `../` in front goes up by one
    /// node.
    pub(super) fn attribute(&self, name: Text) -> Option<(&Self, Text<'a>)> {
        let bare = name.text.trim_start_matches("../");
        let holder = self.ancestry().nth((name.text.len() - bare.len()) / "../".len())?;
        Some((holder, holder.component.get(bare)?))
    }

    /// Returns the value of an attribute that a component may leave out. It warns if no type around declares it.
    pub(super) fn optional_attribute(&self, library: &Library, name: Option<Text>) -> Option<Text<'a>> {
        let name = name?;
        let ty = &self.component.ty;
        let is_declared = |node: &Self| node.component.ty.texts.contains(name.text.trim_start_matches("../"));
        if !ty.is_core && !self.ancestry().any(is_declared) {
            let warning =
                Code::NoEffect.at(name.span, format!("`{}` has no <Text> `{name}`, so the default is taken", ty.name));
            library.report.add(warning.suggest(name.text, &ty.texts));
        }
        Some(self.attribute(name)?.1)
    }

    /// Returns the value of the attribute that a name stands for, and fails if the component lacks it.
    pub(super) fn required_attribute(&self, name: Text) -> Result<Text<'a>> {
        self.attribute(name).map(|(_, value)| value).ok_or_else(|| self.missing(name))
    }

    /// Makes the error for an attribute that the component lacks.
    pub(super) fn missing(&self, name: Text) -> Diagnostic {
        let Component { span, ty, .. } = &self.component;
        Code::Missing.at(*span, format!("this {} needs `{name}`", ty.name)).see(name.span, "named here")
    }
}

/// Returns the rules for the expressions in a `<Structure>`, which are those of jLEMS.
pub fn typing<'a, 'l>(library: &'l Library<'a>) -> Typing<'a, 'l> {
    Typing::new(library, UnitSystem::Point, Reference::Jlems).lenient()
}

/// Returns a parameter or a constant of the first of some components that has it, or else a constant of the whole
/// model.
pub fn fixed_value(library: &Library, components: &[&Component], name: Text) -> Result<Typed> {
    value_after(library, components, name, &[])
}

/// Does the work of [`fixed_value`]. `waiting` has the derived parameters that wait for this value, so that a loop is
/// found. It fails on a loop, and on an unknown name.
fn value_after(library: &Library, components: &[&Component], name: Text, waiting: &[&str]) -> Result<Typed> {
    let typing = typing(library);
    match components.iter().find_map(|component| Some((component, *component.ty.values.get(name.text)?))) {
        Some((component, Value::Parameter { dimension })) => typing.quantity(component.require(name.text)?, dimension),
        Some((component, Value::Constant { dimension, value })) => {
            typing.quantity(component.get(name.text).unwrap_or(value), dimension)
        }
        Some((component, Value::Property { dimension, default })) => {
            typing.property(default.map_or_else(|| component.require(name.text), Ok)?, dimension)
        }
        Some(_) if waiting.contains(&name.text) => Err(loop_error("variables", name, waiting)),
        Some((component, Value::Derived(derived))) => {
            let waiting = [waiting, &[name.text]].concat();
            typing.value(derived.0.require("value")?, &mut |operand| {
                value_after(library, &[component], operand, &waiting)
            })
        }
        None => {
            let unknown = || Code::UnknownVariable.at(name.span, format!("there is no parameter `{name}` here"));
            let names = components.iter().flat_map(|component| component.ty.values.keys());
            let constant = library.constants.get(name.text).ok_or_else(|| unknown().suggest(name.text, names))?;
            typing.constant(constant.value()?, constant.dimension())
        }
    }
}

/// Evaluates an expression that reads only a component's fixed values. With an `expected` dimension the result is in
/// the model's units, and without one it is in SI. It fails if the result is not finite.
pub fn number(library: &Library, component: &Component, text: Text, expected: Option<Dimension>) -> Result<f64> {
    let typed = typing(library).value(text, &mut |name| fixed_value(library, &[component], name))?;
    let Typed { expr, dimension, .. } = match expected {
        Some(dimension) => typing(library).coerce(typed, dimension, text.span)?,
        None => typed,
    };
    let value = match expected {
        Some(_) => expr.evaluate(|_| None),
        None => expr.evaluate(|_| None).map(|value| UnitSystem::Point.to_si(value, dimension)),
    };
    let not_finite = || Code::BadValue.at(component.span, format!("`{text}` is not a finite number here"));
    value.filter(|value| value.is_finite()).ok_or_else(|| not_finite().see(text.span, "used here"))
}
