//! The tree of all that can be recorded in a type of cell or in a device.

use std::collections::BTreeSet;

use super::pattern::Part;
use crate::lems::path::{Selector, Step};
use crate::lower::cell::Lowered;
use crate::lower::cell::cable_info::CableInfo;
use crate::lower::cell::role::Role;
use crate::lower::flatten::Scope;
use crate::lower::network::NetworkBuilder;
use crate::lower::network::attachment_index::Attached;
use crate::model::Mechanism;
use crate::source::{Result, Span, Text};
use crate::units::Dimension;

/// Something that has variables, or parts that do.
#[derive(Default)]
pub struct Holder {
    name: String,
    /// A path may give this in place of the name.
    slot: String,
    index: Option<u64>,
    variables: Vec<Variable>,
    parts: Vec<Holder>,
}

struct Variable {
    name: String,
    dimension: Dimension,
    /// A wildcard takes only those that do.
    can_change: bool,
}

/// A variable, with the way to it.
pub struct Quantity {
    way: Vec<(String, Option<u64>)>,
    pub variable: String,
    pub dimension: Dimension,
}

impl Quantity {
    pub fn path(&self) -> String {
        let step =
            |(name, index): &(String, Option<u64>)| index.map_or(format!("{name}/"), |own| format!("{name}[{own}]/"));
        self.way.iter().map(step).chain([self.variable.clone()]).collect()
    }

    pub fn steps(&self, span: Span) -> Vec<Step<'_>> {
        let steps = self.way.iter().map(|(text, index)| Step {
            name: Text { text, span },
            selector: index.map_or(Selector::None, Selector::Index),
        });
        steps.collect()
    }
}

impl Holder {
    fn around(name: &str, parts: Vec<Self>) -> Self {
        Self { name: name.into(), parts, ..Self::default() }
    }

    fn of_top(scope: &Scope, mechanism: &Mechanism) -> Self {
        let mut top = Self::of_scope(scope, mechanism);
        top.parts.extend(Self::of_members(scope, mechanism));
        top
    }

    fn of_members(scope: &Scope, mechanism: &Mechanism) -> Vec<Self> {
        let member = |(member, index)| Self {
            name: scope.name.clone(),
            slot: scope.slot.clone(),
            index: Some(index),
            ..Self::of_scope(member, mechanism)
        };
        scope.members().zip(0..).map(member).collect()
    }

    fn of_scope(scope: &Scope, mechanism: &Mechanism) -> Self {
        let is_parameter = |name: &str| mechanism.parameters.iter().any(|own| own.name == name);
        let variables = scope.variables.iter().map(|(name, found)| Variable {
            name: name.clone(),
            dimension: found.dimension,
            can_change: scope.exposes(name) && found.expr.as_name().is_some_and(|variable| !is_parameter(variable)),
        });
        let mut parts: Vec<Self> = Vec::new();
        for child in scope.children.iter().filter(|child| !child.name.is_empty()) {
            let namesakes = parts.iter().filter(|own| own.name == child.name).count() as u64;
            parts.push(Self { index: Some(namesakes).filter(|&own| own > 0), ..Self::of_scope(child, mechanism) });
            parts.extend(Self::of_members(child, mechanism));
        }
        Self { name: scope.name.clone(), slot: scope.slot.clone(), index: None, variables: variables.collect(), parts }
    }

    fn is_named_by(&self, part: &Part) -> bool {
        part.fits(&self.name, self.index) || (!part.has_wildcard_in_name() && part.fits(&self.slot, self.index))
    }

    /// All that can change.
    pub fn everything(&self) -> Vec<Quantity> {
        self.walk(&(), &|(), _| Some(()), &|(), variable| variable.can_change)
    }

    pub fn select(&self, pattern: &[Part]) -> Vec<Quantity> {
        // The state of the walk is the set of places in the pattern that it may have reached.
        let reachable = |from: usize| from..=from + pattern[from..].iter().take_while(|own| own.is_any_depth()).count();
        let enter = |places: &BTreeSet<usize>, holder: &Self| {
            let next = |&place: &usize| match pattern.get(place)? {
                part if part.is_any_depth() => Some(place),
                part => (place + 1 < pattern.len() && holder.is_named_by(part)).then_some(place + 1),
            };
            Some(BTreeSet::from_iter(places.iter().filter_map(next).flat_map(reachable))).filter(|own| !own.is_empty())
        };
        let takes = |places: &BTreeSet<usize>, variable: &Variable| {
            pattern.last().is_some_and(|last| {
                let is_wanted = variable.can_change || !last.has_wildcard_in_name();
                places.contains(&(pattern.len() - 1)) && is_wanted && last.fits(&variable.name, None)
            })
        };
        self.walk(&reachable(0).collect(), &enter, &takes)
    }

    fn walk<S>(
        &self,
        state: &S,
        enter: &impl Fn(&S, &Self) -> Option<S>,
        takes: &impl Fn(&S, &Variable) -> bool,
    ) -> Vec<Quantity> {
        let own = self.variables.iter().filter(|variable| takes(state, variable));
        let mut found = Vec::from_iter(own.map(|own| Quantity {
            way: Vec::new(),
            variable: own.name.clone(),
            dimension: own.dimension,
        }));
        for (part, state) in self.parts.iter().filter_map(|part| Some((part, enter(state, part)?))) {
            for mut quantity in part.walk(&state, enter, takes) {
                quantity.way.insert(0, (part.name.clone(), part.index));
                found.push(quantity);
            }
        }
        found
    }
}

impl NetworkBuilder<'_, '_, '_> {
    pub(super) fn holder_of_cell(&self, cell: usize) -> Holder {
        match &self.lowerer.infos[cell].lowered {
            Lowered::Cable(info) => self.holder_of_cable(cell, info),
            Lowered::Point(info) => Holder::of_top(&info.scope, self.lowerer.catalogue.get(info.mechanism)),
            Lowered::Source => Holder::default(),
        }
    }

    pub(super) fn holder_of_device(&self, device: usize) -> Holder {
        let mechanism = self.lowerer.catalogue.get(self.network.devices[device].mechanism.mechanism);
        Holder::of_top(&self.device_scopes[device], mechanism)
    }

    /// An input that is only looked at stays a plain current clamp.
    pub(super) fn device_of(&mut self, attached: Attached) -> Result<usize> {
        match attached {
            Attached::Placed(_, device) => Ok(device),
            Attached::Pending(index) => {
                let (component, place) = (self.inputs[index].component.clone(), self.inputs[index].place);
                self.device(&component, Role::Input, place, 1.0, component.span)
            }
        }
    }

    fn holder_of_cable(&self, cell: usize, info: &CableInfo) -> Holder {
        let (component, catalogue) = (&self.lowerer.infos[cell].component, &self.lowerer.catalogue);
        let has_pool = |ion: &str| info.pools.iter().any(|pool| pool.rival_key == ion);
        let carries = |ion: &str| info.channels.iter().any(|channel| channel.ion.as_deref() == Some(ion));
        let variables = [
            ("v", Dimension::VOLTAGE, true),
            ("spiking", Dimension::NONE, true),
            ("iChannels", Dimension::CURRENT, true),
            ("iSyn", Dimension::CURRENT, true),
            ("iCa", Dimension::CURRENT, carries("ca")),
            ("iCa2", Dimension::CURRENT, carries("ca2")),
            ("caConc", Dimension::CONCENTRATION, has_pool("ca")),
            ("caConcExt", Dimension::CONCENTRATION, has_pool("ca")),
            ("caConc2", Dimension::CONCENTRATION, has_pool("ca2")),
            ("caConcExt2", Dimension::CONCENTRATION, has_pool("ca2")),
        ];
        let variables =
            variables.map(|(name, dimension, can_change)| Variable { name: name.into(), dimension, can_change });
        let channels = info.channels.iter().map(|placed| Holder {
            name: placed.id.into(),
            ..Holder::of_scope(&placed.entry.scope, catalogue.get(placed.entry.mechanism))
        });
        let pools = info.pools.iter().map(|placed| {
            let model = Holder::of_scope(&placed.entry.scope, catalogue.get(placed.entry.mechanism));
            Holder::around(placed.id, vec![model])
        });
        let suffix = if component.ty.is_a("cell2CaPools") { "2CaPools" } else { "" };
        let parts = vec![
            Holder::around(&format!("membraneProperties{suffix}"), channels.collect()),
            Holder::around(&format!("intracellularProperties{suffix}"), pools.collect()),
        ];
        const TAG: &str = "biophysicalProperties";
        let inside = component.child_elements().find(|child| child.name.starts_with(TAG));
        let id = inside.and_then(|own| own.get("id")).or(component.get(TAG)).map_or(TAG, |id| id.text);
        Holder { variables: variables.into(), ..Holder::around("", vec![Holder::around(id, parts)]) }
    }
}
