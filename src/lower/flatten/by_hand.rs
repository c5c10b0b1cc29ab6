//! Calls of functions that an `.eqs` file gives by hand for one target. They reach LEMS as `<property>`s.

use super::flattener::Flattener;
use super::instances::InstanceId;
use super::typing::Typed;
use crate::expr::{Function, Op};
use crate::model::ByHand;
use crate::source::{Element, Result};

impl Flattener<'_, '_, '_> {
    /// Returns the call that a derived variable stands for, and adds its function to the mechanism. Returns `None`
    /// unless the function is written by hand in the target's language.
    pub(super) fn call_by_hand(&mut self, id: InstanceId, variable: &Element) -> Result<Option<Typed>> {
        // The text is code, which only an `.eqs` file may bring.
        if !self.library.sources.conventions(variable.span).may_hold_code {
            return Ok(None);
        }
        let Some(language) = self.setting.by_hand_language else { return Ok(None) };
        let Some(name) = variable.property("function") else { return Ok(None) };
        let Some(text) = variable.property(language) else { return Ok(None) };
        let mut arguments = Vec::new();
        let mut values = Vec::new();
        for (argument, value) in
            variable.properties().filter_map(|(tag, value)| Some((tag.strip_prefix("argument ")?, value)))
        {
            arguments.push(argument.into());
            values.push(self.expression(id, value)?);
        }
        let function = ByHand { name: name.text.into(), arguments, text: text.text.into() };
        let functions = &mut self.mechanism.by_hand;
        let index = match functions.iter().position(|earlier| *earlier == function) {
            Some(index) => index,
            None => {
                functions.push(function);
                functions.len() - 1
            }
        };
        let join =
            |a: Typed, b: Typed| Typed { expr: a.expr.binary(Op::Comma, b.expr), depth: a.depth.max(b.depth) + 1, ..a };
        Ok(values.into_iter().reduce(join).map(|list| Typed { expr: list.expr.call(Function::ByHand(index)), ..list }))
    }
}
