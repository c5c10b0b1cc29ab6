//! The attributes and the fixed values that the elements of a `<Structure>` name.

use super::node::Node;
use crate::expr::Reference;
use crate::lems::{Component, Library, Value, loop_error};
use crate::lower::flatten::{Typed, Typing};
use crate::source::{Code, Result, Text};
use crate::units::{Dimension, UnitSystem};

impl<'a> Node<'a> {
    /// The attribute that a name such as `synapse` or `../synapse` stands for, with the component that has it.
    pub(super) fn attribute(&self, name: Text) -> Option<(&Self, Text<'a>)> {
        let own = name.text.trim_start_matches("../");
        let holder = self.ancestry().nth((name.text.len() - own.len()) / "../".len())?;
        Some((holder, holder.component.get(own)?))
    }

    /// For an attribute that a component may leave out, but that its type should have.
    pub(super) fn optional_attribute(&self, library: &Library, name: Option<Text>) -> Option<Text<'a>> {
        let (name, ty) = (name?, &self.component.ty);
        let is_declared = |node: &Self| node.component.ty.texts.contains(name.text.trim_start_matches("../"));
        if !ty.is_core && !self.ancestry().any(is_declared) {
            let warning =
                Code::NoEffect.at(name.span, format!("`{}` has no <Text> `{name}`, so the default is taken", ty.name));
            library.report.add(warning.suggest(name.text, &ty.texts));
        }
        Some(self.attribute(name)?.1)
    }

    pub(super) fn required_attribute(&self, name: Text) -> Result<(&Self, Text<'a>)> {
        let Component { span, ty, .. } = &self.component;
        let missing =
            || Code::Missing.at(*span, format!("this {} needs `{name}`", ty.name)).see(name.span, "named here");
        self.attribute(name).ok_or_else(missing)
    }
}

pub fn typing<'a, 'l>(library: &'l Library<'a>) -> Typing<'a, 'l> {
    Typing::new(library, UnitSystem::Point, Reference::Jlems).lenient()
}

/// A parameter or a constant of the first of some components that has it, or else a constant of the whole model.
pub fn fixed_value(library: &Library, components: &[&Component], name: Text) -> Result<Typed> {
    value_after(library, components, name, &[])
}

/// `needing` are the derived parameters that wait for it.
fn value_after(library: &Library, components: &[&Component], name: Text, needing: &[&str]) -> Result<Typed> {
    let typing = typing(library);
    match components.iter().find_map(|own| Some((own, *own.ty.values.get(name.text)?))) {
        Some((own, Value::Parameter { dimension })) => typing.quantity(own.require(name.text)?, dimension),
        Some((own, Value::Constant { dimension, value })) => {
            typing.quantity(own.get(name.text).unwrap_or(value), dimension)
        }
        Some((own, Value::Property { dimension, default })) => {
            typing.property(default.map_or_else(|| own.require(name.text), Ok)?, dimension)
        }
        Some(_) if needing.contains(&name.text) => Err(loop_error("variables", name, needing)),
        Some((own, Value::Derived(derived))) => {
            let needing = [needing, &[name.text]].concat();
            typing.value(derived.0.require("value")?, &mut |other| value_after(library, &[own], other, &needing))
        }
        None => {
            let unknown = || Code::UnknownVariable.at(name.span, format!("there is no parameter `{name}` here"));
            let known = components.iter().flat_map(|own| own.ty.values.keys());
            let constant = library.constants.get(name.text).ok_or_else(|| unknown().suggest(name.text, known))?;
            typing.constant(constant.value()?, constant.dimension())
        }
    }
}

/// The value of an expression that reads only such parameters: in the model's units of a dimension, or else in SI.
pub fn number(library: &Library, component: &Component, text: Text, wanted: Option<Dimension>) -> Result<f64> {
    let found = typing(library).value(text, &mut |name| fixed_value(library, &[component], name))?;
    let Typed { expr, dimension, .. } = match wanted {
        Some(dimension) => typing(library).coerce(found, dimension, text.span)?,
        None => found,
    };
    let value = expr.evaluate(|_| None).map(|own| wanted.map_or(UnitSystem::Point.to_si(own, dimension), |_| own));
    let not_finite = || Code::BadValue.at(component.span, format!("`{text}` is not a finite number here"));
    value.filter(|own| own.is_finite()).ok_or_else(|| not_finite().see(text.span, "used here"))
}
