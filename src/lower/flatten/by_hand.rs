//! Calls of functions that an `.eqs` file gives by hand for one target. They reach LEMS as `<property>`s.

use super::instances::InstanceId;
use super::{Flattener, Typed};
use crate::expr::{Function, Op};
use crate::model::ByHand;
use crate::source::{Element, Result};

impl Flattener<'_, '_, '_> {
    /// `None` unless the derived variable is such a call.
    pub(super) fn call_by_hand(&mut self, id: InstanceId, variable: &Element) -> Result<Option<Typed>> {
        // The text is code, which only an `.eqs` file may bring.
        let target =
            self.setting.by_hand_language.filter(|_| self.library.sources.conventions(variable.span).may_hold_code);
        let Some((name, text)) = variable.property("function").zip(target.and_then(|target| variable.property(target)))
        else {
            return Ok(None);
        };
        let (mut arguments, mut values) = (Vec::new(), Vec::new());
        for (argument, value) in
            variable.properties().filter_map(|(tag, value)| Some((tag.strip_prefix("argument ")?, value)))
        {
            arguments.push(argument.into());
            values.push(self.expression(id, value)?);
        }
        let (function, all) =
            (ByHand { name: name.text.into(), arguments, text: text.text.into() }, &mut self.mechanism.by_hand);
        let index = all.iter().position(|known| *known == function).unwrap_or(all.len());
        all.extend((index == all.len()).then_some(function));
        let join =
            |a: Typed, b: Typed| Typed { expr: a.expr.binary(Op::Comma, b.expr), depth: a.depth.max(b.depth) + 1, ..a };
        Ok(values.into_iter().reduce(join).map(|all| Typed { expr: all.expr.call(Function::ByHand(index)), ..all }))
    }
}
