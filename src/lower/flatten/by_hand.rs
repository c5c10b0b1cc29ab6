//! Calls of functions whose author gives their code by hand for one target.

use super::flattener::Flattener;
use super::instances::InstanceId;
use super::typing::Typed;
use crate::expr::{Function, Op};
use crate::lems::dynamics::CallByHand;
use crate::model::ByHand;
use crate::source::Result;

impl Flattener<'_, '_, '_> {
    /// Returns the expression for a call, and adds its function to the mechanism. It returns `None` unless the function
    /// is written by hand in the target's language, and has an argument.
    pub(super) fn call_by_hand(&mut self, id: InstanceId, call: &CallByHand) -> Result<Option<Typed>> {
        let target_language = self.setting.by_hand_language;
        let Some((_, text)) = call.code.iter().find(|(language, _)| Some(language.as_str()) == target_language) else {
            return Ok(None);
        };
        let mut arguments = Vec::new();
        let mut values = Vec::new();
        for &(argument, value) in &call.arguments {
            arguments.push(argument.into());
            values.push(self.expression(id, value)?);
        }
        let function = ByHand { name: call.function.into(), arguments, text: text.trim().into() };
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
