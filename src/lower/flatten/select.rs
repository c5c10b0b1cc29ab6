//! Variables that `select` from other instances: `gates[*]/fcond`, `forwardRate/r`, `peer/v`.

use super::instances::InstanceId;
use super::{Flattener, Typed};
use crate::expr::Expr;
use crate::lems::path::{self, Selector, Step};
use crate::lems::raw;
use crate::model::{Kind, Skew, bus};
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    pub(super) fn select(
        &mut self,
        id: InstanceId,
        variable: raw::DerivedVariable,
        path: Text,
        dimension: Dimension,
    ) -> Result<Typed> {
        let mut steps = path::parse(path)?;
        let exposure = steps.pop().map_or(path, |last| last.name);
        if let Some(outer) = self.select_outside(id, &steps, exposure, variable.reduce(), dimension)? {
            return Ok(outer);
        }
        let mut values = Vec::new();
        let mut depth = 0;
        for target in self.follow(id, &steps) {
            let Some(found) = self.exposed(target, exposure)? else {
                let (target, user) = (&self.instances[target], &self.instances[id].component);
                let error = Code::UnknownVariable
                    .at(target.component.span, format!("this {} gives no `{exposure}`", target.component.ty.name));
                return Err(error
                    .see(path.span, format!("`{}` needs it", user.ty.name))
                    .suggest(exposure.text, target.exposures.keys()));
            };
            let is_state =
                found.expr.as_name().is_some_and(|name| self.mechanism.states.iter().any(|state| state == name));
            let is_channel =
                self.setting.subject.as_ref().is_some_and(|subject| subject.span == self.instances[id].component.span);
            let found = match is_state {
                true if target > id && self.mechanism.kind == Kind::PointCell => {
                    self.skewed(target, exposure.text, found, Skew::Ahead)
                }
                false if target > id && is_channel => self.skewed(target, exposure.text, found, Skew::Behind),
                _ => found,
            };
            let provider = &self.instances[target].component.ty;
            let value = match provider.is_core {
                true => self.typing(id).coerce(found, dimension, path.span)?,
                false => self.typing(id).lenient().coerce(found, dimension, provider.span)?,
            };
            depth = depth.max(value.depth) + 1;
            values.push(value.expr);
        }
        let is_optional = variable.required().is_some_and(|required| required.text == "false");
        let expr = match (variable.reduce(), values.as_slice()) {
            (Some(Text { text: "add", .. }), _) => Expr::sum(values),
            (Some(Text { text: "multiply", .. }), _) => Expr::product(values),
            (Some(other), _) => return Err(Code::BadValue.at(other.span, "`reduce` is `add` or `multiply`")),
            (None, [only]) => only.clone(),
            (None, []) if is_optional => 0.0.into(),
            (None, []) => {
                let component = &self.instances[id].component;
                let wanted = steps.first().map_or(path, |step| step.name);
                let error = Code::Missing.at(component.span, format!("this {} needs <{wanted}>", component.ty.name));
                return Err(error.see(path.span, "selected here"));
            }
            (None, _) => return Err(Code::BadPath.at(path.span, "this selects several values, so it needs `reduce`")),
        };
        Typed { expr, dimension, depth }.within_limit(path.span)
    }

    /// Attachments and peers are other mechanisms.
    fn select_outside(
        &mut self,
        id: InstanceId,
        steps: &[Step],
        exposure: Text,
        reduce: Option<Text>,
        dimension: Dimension,
    ) -> Result<Option<Typed>> {
        let ty = &self.instances[id].component.ty;
        let [Step { name, .. }] = steps else { return Ok(None) };
        if ty.peers.contains(name.text) {
            let unsupported = || {
                let message = "only a junction has a peer, and only the peer's voltage can be read";
                Code::Unsupported.at(self.instances[id].component.span, message).see(exposure.span, "read here")
            };
            return (self.setting.outside)(&format!("peer/{exposure}"), dimension).map(Some).ok_or_else(unsupported);
        }
        if !ty.attachments.contains(name.text) || id != self.top || self.mechanism.kind != Kind::PointCell {
            return Ok(None);
        }
        if reduce.is_none_or(|reduce| reduce.text != "add") || ty.attachments.len() > 1 {
            return Err(
                Code::Unsupported.at(name.span, "a cell may have one list of attachments, and may only add over it")
            );
        }
        self.sums.insert(exposure.text.into());
        Ok(Some(Typed::new(bus::sum_of(exposure.text), dimension)))
    }

    /// The instances that a path leads to.
    pub(super) fn follow(&self, from: InstanceId, steps: &[Step]) -> Vec<InstanceId> {
        steps.iter().fold(vec![from], |found, step| found.into_iter().flat_map(|id| self.step(id, step)).collect())
    }

    fn step(&self, from: InstanceId, step: &Step) -> Vec<InstanceId> {
        let name = step.name.text;
        if name == ".." {
            return self.instances[from].parent.into_iter().collect();
        }
        let children = self.instances[from].children.iter().copied();
        let named = children.filter(|&id| self.instances[id].slot == name || self.instances[id].name == name);
        match step.selector {
            Selector::None | Selector::All => named.collect(),
            Selector::Index(index) => named.skip(index as usize).take(1).collect(),
            Selector::Where(attribute, value) => named
                .filter(|&id| self.instances[id].component.get(attribute).is_some_and(|own| own.text == value))
                .collect(),
        }
    }
}
