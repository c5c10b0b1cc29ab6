//! The members that a `<MultiInstantiate>` makes inside a component. Each is a child with no name, whose slot is
//! the name of its type.

use super::equations::uniform;
use super::flattener::Flattener;
use super::instances::{Definition, InstanceId};
use super::typing::Typed;
use crate::expr::{Expr, Symbol};
use crate::lems::{Child, Value, raw};
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    /// Adds the members that `builder` makes in an instance, and gives each the values of the builder's `<Assign>`s. It
    /// fails unless their number is fixed, whole and not negative.
    pub(super) fn instantiate_members(&mut self, id: InstanceId, builder: raw::MultiInstantiate<'a>) -> Result<()> {
        let holder = self.instances[id].component.clone();
        let member = self.library.member_of(builder, |name| holder.require(name.text))?;
        let count = self.expression(id, builder.number()?.into())?.expr;
        let count = self.fixed_number(&count).filter(|count| *count >= 0.0 && count.fract() == 0.0);
        let count =
            count.ok_or_else(|| Code::BadValue.at(holder.span, "the number of members must be fixed and whole"))?;
        for index in 0..count as u64 {
            let prefix = format!("{}{}_{index}_", self.instances[id].prefix, member.ty.name);
            let child = Child { slot: member.ty.name, name: "", component: member.clone() };
            let instance = self.add_instance(child, Some(id), prefix)?;
            for assign in builder.assign() {
                self.assign(id, instance, index, assign)?;
            }
        }
        Ok(())
    }

    /// Evaluates an expression that depends on parameters alone. Returns `None` for any other.
    fn fixed_number(&self, value: &Expr) -> Option<f64> {
        value.evaluate(|symbol| {
            let name = symbol.name()?;
            let parameter = self.mechanism.parameters.iter().find(|parameter| parameter.name == name);
            parameter.map(|parameter| parameter.value).or_else(|| self.fixed_number(self.mechanism.derived.get(name)?))
        })
    }

    /// Sets a property or parameter of the member with this index, and fails if the member has none of that name. A
    /// name in the value is the member's if that is a fixed value other than a property, or is already resolved.
    /// Otherwise it is `index` or the holder's.
    fn assign(&mut self, holder: InstanceId, member: InstanceId, index: u64, assign: raw::Assign<'a>) -> Result<()> {
        let name = assign.checked_leniently(self.library.report).property()?;
        let text = assign.value()?;
        let ty = self.instances[member].component.ty.clone();
        let seed = self.setting.context.seed;
        let Some(Value::Property { dimension, .. } | Value::Parameter { dimension }) = ty.values.get(name.text) else {
            let error = Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", ty.name));
            return Err(error.suggest(name.text, ty.values.keys()));
        };
        let typing = self.typing(member).lenient();
        let value = typing.value(text, &mut |operand: Text| {
            let instance = &self.instances[member];
            let is_fixed = match instance.definitions.get(operand.text) {
                Some(Definition::Value(value)) => !matches!(value, Value::Property { .. }),
                _ => false,
            };
            if is_fixed || instance.resolved.contains_key(operand.text) {
                self.lookup(member, operand)
            } else if operand.text == "index" {
                Ok(Typed::new(index as f64, Dimension::NONE))
            } else {
                self.lookup(holder, operand)
            }
        })?;
        let value = typing.coerce(value, self.library.units.dimension(*dimension)?, text.span)?;
        let drawn = value.expr.substitute(|symbol| match symbol {
            Symbol::Random(stream) => Some(uniform((seed, name.text, stream)).into()),
            _ => None,
        });
        let expr = self.add_derived(&format!("{}{name}", self.instances[member].prefix), drawn);
        self.instances[member].resolved.insert(name.text, Typed { expr, ..value });
        Ok(())
    }
}
