//! Variables that `select` from other instances: `gates[*]/fcond`, `forwardRate/r`, `peer/v`.

use super::flattener::{Flattener, Resolving};
use super::instances::{Instance, InstanceId};
use super::setting::Context;
use super::typing::Typed;
use crate::expr::{Coupling, Expr, Reference, Symbol};
use crate::lems::dynamics::{Reduce, Select};
use crate::lems::path::{Selector, Step};
use crate::model::{Kind, Operator, PeerRead, Reduction, Selection, Skew};
use crate::source::{Code, Result, Text};
use crate::units::Dimension;

impl<'a> Flattener<'a, '_, '_> {
    /// Returns the value that a `select` leads to, or the sum or product of several if the variable has `reduce`. It
    /// may add to the mechanism: a reduction, a read of a peer, or an alias for a value that is out of date. It fails
    /// if a target lacks the variable. Without `reduce`, it also fails if there are several targets, or none for a
    /// `select` that is required.
    pub(super) fn select(&mut self, id: InstanceId, select: &Select, dimension: Dimension) -> Result<Typed> {
        if let Some(outer) = self.select_outside(id, select, dimension)? {
            return Ok(outer);
        }
        let &Select { span, ref steps, exposure, .. } = select;
        let mut values = Vec::new();
        let mut depth = 0;
        let mut targets = self.follow(id, steps);
        if targets.is_empty() && select.follows_references {
            targets.extend(self.follow_references(id, steps)?);
        }
        for target in targets {
            let Some(value) = self.selected(target, exposure)? else {
                let (target, user) = (&self.instances[target], &self.instances[id].component);
                let error = Code::UnknownVariable
                    .at(target.component.span, format!("this {} gives no `{exposure}`", target.component.ty.name));
                return Err(error
                    .see(span, format!("`{}` needs it", user.ty.name))
                    .suggest(exposure.text, target.exposures.keys()));
            };
            let is_state =
                value.expr.as_name().is_some_and(|name| self.mechanism.states.iter().any(|state| state == name));
            let is_channel =
                self.setting.subject.as_ref().is_some_and(|subject| subject.span == self.instances[id].component.span);
            let value = if target > id && is_state && self.mechanism.kind == Kind::PointCell {
                self.skewed(target, exposure.text, value, Skew::Ahead)
            } else if target > id && !is_state && is_channel {
                self.skewed(target, exposure.text, value, Skew::Behind)
            } else {
                value
            };
            let provider = &self.instances[target].component.ty;
            let value = if provider.is_core {
                self.typing(id).coerce(value, dimension, span)?
            } else {
                self.typing(id).lenient().coerce(value, dimension, provider.span)?
            };
            depth = depth.max(value.depth) + 1;
            values.push(value.expr);
        }
        let expr = match (select.reduce, values.as_slice()) {
            (Some(Reduce::Add), _) => Expr::sum(values),
            (Some(Reduce::Multiply), _) => Expr::product(values),
            (None, [only]) => only.clone(),
            (None, []) if select.is_optional => 0.0.into(),
            (None, []) => {
                let component = &self.instances[id].component;
                let missing = steps.first().map_or(exposure, |step| step.name);
                let error = Code::Missing.at(component.span, format!("this {} needs <{missing}>", component.ty.name));
                return Err(error.see(span, "selected here"));
            }
            (None, _) => return Err(Code::BadPath.at(span, "this selects several values, so it needs `reduce`")),
        };
        Typed { expr, dimension, depth }.within_limit(span)
    }

    /// Works out what jLEMS finds when it asks an instance for a variable. If the instance has none, that is 0 or the
    /// variable of an instance around it, with a warning. It returns `None` if there is not even that.
    fn selected(&mut self, target: InstanceId, name: Text) -> Result<Option<Typed>> {
        if let Some(value) = self.exposed(target, name)? {
            return Ok(Some(value));
        }
        if let Some(value) = self.requirement(target, name)? {
            return Ok(Some(value));
        }
        let Instance { component, parent, .. } = &self.instances[target];
        let warning = Code::Approximation.at(component.span, format!("this {} gives no `{name}`", component.ty.name));
        let (value, instead) = match (component.ty.exposures.get(name.text), *parent) {
            (Some(&dimension), _) if component.ty.dynamics.is_some() => {
                (Some(Typed::new(0.0, self.library.units.dimension(dimension)?)), "it counts as 0")
            }
            (_, Some(parent)) => {
                // With no name, this marks a loop that the warning below explains.
                self.resolving.push(Resolving { instance: target, name: String::new() });
                let value = self.selected(parent, name)?;
                self.resolving.pop();
                (value, "that of the component around it is taken")
            }
            _ => (None, ""),
        };
        if value.is_some() {
            let hint = format!("as in jLEMS, {instead}: give it a variable with `exposure=\"{name}\"`");
            self.library.report.add(warning.see(name.span, "selected here").hint(hint));
        }
        Ok(value)
    }

    /// Follows a path that may also lead through components that are only named, as that of a derived parameter may.
    /// It adds an instance for such a component if there is none yet.
    fn follow_references(&mut self, mut id: InstanceId, steps: &[Step]) -> Result<Option<InstanceId>> {
        for step in steps {
            id = match self.step(id, step).first() {
                Some(&child) => child,
                None => match self.instantiate_reference(id, step.name.text)? {
                    Some(referenced) => referenced,
                    None => return Ok(None),
                },
            };
        }
        Ok(Some(id))
    }

    /// Returns the value of a path that leads to attachments or to a peer, which are other mechanisms, and adds that
    /// reduction or read to the mechanism. Returns `None` for any other path. It fails if the peer's variable cannot be
    /// read here, or if the path does not say which attachments it selects.
    fn select_outside(&mut self, id: InstanceId, select: &Select, dimension: Dimension) -> Result<Option<Typed>> {
        let ty = &self.instances[id].component.ty;
        let [Step { name, selector }] = &select.steps[..] else { return Ok(None) };
        let exposure = select.exposure;
        if ty.peers.contains(name.text) {
            let reader = self.instances[id].component.span;
            let span = exposure.span;
            let unsupported = || {
                let message = "only a junction has a peer, and of a <cell> it can read only the voltage";
                Code::Unsupported.at(reader, message).see(span, "read here")
            };
            let value = (self.setting.outside)(&format!("peer/{exposure}"), dimension).ok_or_else(unsupported)?;
            if let Some(Symbol::Coupled(Coupling::Peer(variable))) = value.expr.as_symbol() {
                self.mechanism.add_peer_read(PeerRead { variable: variable.to_string(), reader, span });
            }
            return Ok(Some(self.seen_of_peer(id, value)));
        }
        let is_cell = id == self.top && self.mechanism.kind == Kind::PointCell;
        if !is_cell {
            return Ok(None);
        }
        let Some(list) = ty.attachments.get_index_of(name.text) else { return Ok(None) };
        let selection = match *selector {
            Selector::All => Selection::All,
            Selector::Index(index) => Selection::Nth(index),
            Selector::Where(attribute, value) => Selection::Where { attribute: attribute.into(), value: value.into() },
            Selector::None => {
                let error = Code::Unsupported.at(name.span, "this does not say which attachments it selects");
                return Err(error.hint(format!("`{name}[*]` selects all")));
            }
        };
        let operator = select.reduce.map(|reduce| match reduce {
            Reduce::Add => Operator::Add,
            Reduce::Multiply => Operator::Multiply,
        });
        let reduction = Reduction { list, selection, exposure: exposure.text.into(), operator, span: name.span };
        let name = self.mechanism.attachments.add(reduction);
        Ok(Some(Typed::new(Coupling::Attachments(name.into()), dimension)))
    }

    /// Returns the instances that a path leads to, and warns as [`Self::step`] does.
    pub(super) fn follow(&self, from: InstanceId, steps: &[Step]) -> Vec<InstanceId> {
        steps.iter().fold(vec![from], |reached, step| reached.into_iter().flat_map(|id| self.step(id, step)).collect())
    }

    /// Returns the instances that one step of a path leads to.
    /// As in jLEMS, it finds no member of a `<MultiInstantiate>`, and warns if the step names one.
    fn step(&self, from: InstanceId, step: &Step) -> Vec<InstanceId> {
        let name = step.name.text;
        if name == ".." {
            return self.instances[from].parent.into_iter().collect();
        }
        let children = self.instances[from].children.iter().copied();
        let named = children.filter(|&id| self.instances[id].slot == name || self.instances[id].name == name);
        if named.clone().any(|id| self.instances[id].name.is_empty()) {
            let warning =
                Code::Approximation.at(step.name.span, "a select does not find the members of a <MultiInstantiate>");
            self.library.report.add(warning.hint("so it is in jLEMS: list them as <Children>"));
            return Vec::new();
        }
        match step.selector {
            Selector::None | Selector::All => named.collect(),
            Selector::Index(index) => named.skip(index as usize).take(1).collect(),
            Selector::Where(attribute, value) => named.filter(|&id| self.passes_filter(id, attribute, value)).collect(),
        }
    }

    /// Whether an instance passes the filter `[attribute='value']`. jLEMS inherits no `<Text>`, neither from a type nor
    /// from a component, so where it is followed an inherited one fails with a warning.
    fn passes_filter(&self, id: InstanceId, attribute: &str, value: &str) -> bool {
        let component = &self.instances[id].component;
        let Some(written) = component.get(attribute).filter(|written| written.text == value) else { return false };
        let is_declared =
            component.ty.declared_texts.contains(attribute) || component.ty.references.contains(attribute);
        let is_seen = is_declared && component.layers.first().is_some_and(|layer| layer.get(attribute).is_some());
        let Context { needs_schedule, reference, .. } = self.setting.context;
        if is_seen || !needs_schedule || reference != Reference::Jlems {
            return true;
        }
        let warning = Code::Approximation.at(written.span, format!("a filter on `{attribute}` does not find this"));
        let hint = format!(
            "so it is in jLEMS: declare <Text name=\"{attribute}\"/> in `{}` itself, and set it on each component",
            component.ty.name
        );
        self.library.report.add(warning.hint(hint));
        false
    }
}
