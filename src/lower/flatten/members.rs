//! The members that a `<MultiInstantiate>` makes inside a component. Each is a child with no name, whose slot is
//! the name of its type.

use super::instances::{Definition, InstanceId};
use super::{Flattener, Typed, uniform};
use crate::expr::{Expr, Symbol};
use crate::lems::{Child, Value, raw};
use crate::source::view::View;
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    pub(super) fn instantiate_members(&mut self, id: InstanceId, builder: raw::MultiInstantiate<'a>) -> Result<()> {
        let holder = self.instances[id].component.clone();
        let member = self.library.member_of(builder, |name| holder.require(name.text))?;
        let count = self.expression(id, builder.number()?)?.expr;
        let count = self.fixed_number(&count).filter(|own| *own >= 0.0 && own.fract() == 0.0);
        let count =
            count.ok_or_else(|| Code::BadValue.at(holder.span, "the number of members must be fixed and whole"))?;
        for index in 0..count as u64 {
            let prefix = format!("{}{}_{index}_", self.instances[id].prefix, member.ty.name);
            let child = Child { slot: member.ty.name, name: "", component: member.clone() };
            let own = self.add_instance(child, Some(id), prefix)?;
            builder.assign().try_for_each(|assign| self.assign(id, own, index, assign))?;
        }
        Ok(())
    }

    fn fixed_number(&self, value: &Expr) -> Option<f64> {
        value.evaluate(|symbol| {
            let name = symbol.name()?;
            let parameter = self.mechanism.parameters.iter().find(|own| own.name == name);
            parameter.map(|own| own.value).or_else(|| self.fixed_number(self.mechanism.derived.get(name)?))
        })
    }

    fn assign(&mut self, holder: InstanceId, member: InstanceId, index: u64, assign: raw::Assign<'a>) -> Result<()> {
        let (name, text) = (assign.checked_leniently(self.library.report).property()?, assign.value()?);
        let (ty, seed) = (self.instances[member].component.ty.clone(), self.setting.context.seed);
        let Some(Value::Property { dimension, .. } | Value::Parameter { dimension }) = ty.values.get(name.text) else {
            let error = Code::UnknownVariable.at(name.span, format!("`{}` has no property `{name}`", ty.name));
            return Err(error.suggest(name.text, ty.values.keys()));
        };
        let typing = self.typing(member).lenient();
        let value = typing.value(text, &mut |other: Text| {
            let own = &self.instances[member];
            let is_own = own.resolved.contains_key(other.text)
                || matches!(own.definitions.get(other.text), Some(Definition::Value(value)) if !matches!(value, Value::Property { .. }));
            match other.text {
                "index" if !is_own => Ok(Typed::new(index as f64, Dimension::NONE)),
                _ => self.lookup(if is_own { member } else { holder }, other),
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
