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
use crate::model::{CellTypeId, DeviceId, Mechanism};
use crate::source::{Result, Span, Text};
use crate::units::Dimension;

/// A holder is a node of the tree of all that can be recorded in a cell or a device.
/// It has variables, or parts that do.
#[derive(Default)]
pub struct Holder {
    name: String,
    /// This is the name that the parent's type has for such a child. A path may give it in place of the name.
    slot: String,
    /// This tells holders of one name apart, as in `name[1]`.
    index: Option<u64>,
    variables: Vec<Variable>,
    parts: Vec<Holder>,
}

struct Variable {
    name: String,
    dimension: Dimension,
    /// The variable is exposed, and is neither a constant nor a parameter. A wildcard takes only such variables.
    can_change: bool,
}

/// This is one step of the way to a variable, as in `name` or `name[index]`.
struct Hop {
    name: String,
    index: Option<u64>,
}

/// A quantity is a variable, together with the way to it from the top of the tree.
pub struct Quantity {
    way: Vec<Hop>,
    pub variable: String,
    pub dimension: Dimension,
}

impl Quantity {
    /// Returns the LEMS path of the variable, from its cell or device.
    pub fn path(&self) -> String {
        let step = |Hop { name, index }: &Hop| match index {
            Some(index) => format!("{name}[{index}]/"),
            None => format!("{name}/"),
        };
        self.way.iter().map(step).chain([self.variable.clone()]).collect()
    }

    /// Returns a key that sorts the quantities of a pattern by the order in which that lists their numbers.
    pub fn ranks(&self, pattern: &[Part]) -> Vec<Option<usize>> {
        let mut way = self.way.iter();
        let numbered = pattern.iter().filter(|part| part.numbers.is_some());
        numbered.map(|part| way.find_map(|hop| part.rank_of(hop.index))).collect()
    }

    /// Returns the steps of the way to the variable's holder, as if they were written at `span`.
    pub fn steps(&self, span: Span) -> Vec<Step<'_>> {
        let steps = self.way.iter().map(|Hop { name, index }| Step {
            name: Text { text: name, span },
            selector: index.map_or(Selector::None, Selector::Index),
        });
        steps.collect()
    }
}

impl Holder {
    /// Makes a holder that has only these parts, and no variables.
    fn around(name: &str, parts: Vec<Self>) -> Self {
        Self { name: name.into(), parts, ..Self::default() }
    }

    /// Makes the tree of a point cell or a device, whose members are among its parts.
    pub fn of_top(scope: &Scope, mechanism: &Mechanism) -> Self {
        let mut top = Self::of_scope(scope, mechanism);
        top.parts.extend(Self::of_members(scope, mechanism));
        top
    }

    /// Makes a numbered holder for each member that a component makes with `<MultiInstantiate>`.
    fn of_members(scope: &Scope, mechanism: &Mechanism) -> Vec<Self> {
        let member = |(member, index)| Self {
            name: scope.name.clone(),
            slot: scope.slot.clone(),
            index: Some(index),
            ..Self::of_scope(member, mechanism)
        };
        scope.members().zip(0..).map(member).collect()
    }

    /// Makes the tree of a component. The members of a child stand beside that child.
    fn of_scope(scope: &Scope, mechanism: &Mechanism) -> Self {
        let is_parameter = |name: &str| mechanism.parameters.iter().any(|parameter| parameter.name == name);
        let variables = scope.variables.iter().map(|(name, value)| Variable {
            name: name.clone(),
            dimension: value.dimension,
            can_change: scope.exposes(name) && value.expr.as_name().is_some_and(|variable| !is_parameter(variable)),
        });
        let mut parts: Vec<Self> = Vec::new();
        for child in scope.children.iter().filter(|child| !child.name.is_empty()) {
            let namesakes = parts.iter().filter(|part| part.name == child.name).count() as u64;
            let index = if namesakes > 0 { Some(namesakes) } else { None };
            parts.push(Self { index, ..Self::of_scope(child, mechanism) });
            parts.extend(Self::of_members(child, mechanism));
        }
        Self { name: scope.name.clone(), slot: scope.slot.clone(), index: None, variables: variables.collect(), parts }
    }

    /// Returns whether a part of a pattern fits the name, or spells out the slot.
    fn is_named_by(&self, part: &Part) -> bool {
        part.fits(&self.name, self.index) || (!part.has_wildcard_in_name() && part.fits(&self.slot, self.index))
    }

    /// Returns each variable in the tree that can change.
    pub fn everything(&self) -> Vec<Quantity> {
        self.walk(&(), &|(), _| Some(()), &|(), variable| variable.can_change)
    }

    /// Returns each variable in the tree whose path fits a pattern.
    pub fn select(&self, pattern: &[Part]) -> Vec<Quantity> {
        // The state of the walk is the set of places in the pattern that it may have reached.
        let reachable =
            |from: usize| from..=from + pattern[from..].iter().take_while(|part| part.is_any_depth()).count();
        let enter = |places: &BTreeSet<usize>, holder: &Self| {
            let next = |&place: &usize| match pattern.get(place)? {
                part if part.is_any_depth() => Some(place),
                part => (place + 1 < pattern.len() && holder.is_named_by(part)).then_some(place + 1),
            };
            let reached = BTreeSet::from_iter(places.iter().filter_map(next).flat_map(reachable));
            if reached.is_empty() { None } else { Some(reached) }
        };
        let takes = |places: &BTreeSet<usize>, variable: &Variable| {
            pattern.last().is_some_and(|last| {
                let is_wanted = variable.can_change || !last.has_wildcard_in_name();
                places.contains(&(pattern.len() - 1)) && is_wanted && last.fits(&variable.name, None)
            })
        };
        self.walk(&reachable(0).collect(), &enter, &takes)
    }

    /// Gathers the variables that `takes` accepts, depth first. `enter` gives the state of the walk within a part, or
    /// `None` to skip that part.
    fn walk<S>(
        &self,
        state: &S,
        enter: &impl Fn(&S, &Self) -> Option<S>,
        takes: &impl Fn(&S, &Variable) -> bool,
    ) -> Vec<Quantity> {
        let mut quantities = Vec::new();
        for variable in self.variables.iter().filter(|variable| takes(state, variable)) {
            quantities.push(Quantity {
                way: Vec::new(),
                variable: variable.name.clone(),
                dimension: variable.dimension,
            });
        }
        for (part, state) in self.parts.iter().filter_map(|part| Some((part, enter(state, part)?))) {
            for mut quantity in part.walk(&state, enter, takes) {
                quantity.way.insert(0, Hop { name: part.name.clone(), index: part.index });
                quantities.push(quantity);
            }
        }
        quantities
    }
}

impl NetworkBuilder<'_, '_, '_> {
    pub(super) fn holder_of_cell(&self, cell: CellTypeId) -> Holder {
        match &self.lowerer.infos[cell].lowered {
            Lowered::Cable(info) => self.holder_of_cable(cell, info),
            Lowered::Point(info) => Holder::of_top(&info.scope, self.lowerer.catalogue.get(info.mechanism)),
            Lowered::Source => Holder::default(),
        }
    }

    pub(super) fn holder_of_device(&self, device: DeviceId) -> Holder {
        let mechanism = self.lowerer.catalogue.get(self.network.devices[device].mechanism.mechanism);
        Holder::of_top(&self.device_scopes[device], mechanism)
    }

    /// Returns the index of an attachment's device, and lowers that of an input if it is new.
    /// It does not place the input, so one that is only looked at stays a plain current clamp.
    pub(super) fn device_of(&mut self, attached: Attached) -> Result<DeviceId> {
        match attached {
            Attached::Placed(_, device) => Ok(device),
            Attached::Pending(index) => {
                let component = self.inputs[index].component.clone();
                let place = self.inputs[index].place;
                self.device(&component, Role::Input, place, 1.0, component.span)
            }
        }
    }

    /// Makes the tree of a `<cell>`, with its channels and pools at the paths that NeuroML gives them.
    fn holder_of_cable(&self, cell: CellTypeId, info: &CableInfo) -> Holder {
        let component = &self.lowerer.infos[cell].component;
        let catalogue = &self.lowerer.catalogue;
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
        let id = inside.and_then(|biophysics| biophysics.get("id")).or(component.get(TAG)).map_or(TAG, |id| id.text);
        Holder { variables: variables.into(), ..Holder::around("", vec![Holder::around(id, parts)]) }
    }
}
