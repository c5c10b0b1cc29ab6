//! Synapses, inputs and the ends of junctions, as mechanisms on a cable cell or a point cell.

use std::rc::Rc;

use super::attachment::Attachment;
use super::{Lowered, PointInfo};
use crate::expr::{Coupling, Expr, Reference, Symbol};
use crate::lems::{Component, Value};
use crate::lower::flatten::{Scope, Setting, Typed, flatten};
use crate::lower::{Goal, Lowerer, ions};
use crate::model::{Current, Device, Kind, Mechanism, MechanismId, Parameter, Sum};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

/// What a synapse of an `.eqs` file requires of its cell for `on_post`.
const SPIKE_COUNT: &str = "spike_count";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Synapse {
        /// The index of the port that spikes arrive at, if a connection names one.
        port: Option<usize>,
        /// jLEMS builds a synapse within a `<ForEach>` in another way, which keeps its `<Text>`s.
        is_in_for_each: bool,
    },
    Input,
    Junction {
        peer: Peer,
        sees_peer_late: bool,
    },
}

/// The cell at the other end of a junction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Peer {
    Cable,
    Point,
}

impl Role {
    fn keeps_settable(self, parameter: &str) -> bool {
        match self {
            Self::Synapse { .. } => matches!(parameter, "gbase" | "erev"),
            Self::Input => true,
            Self::Junction { .. } => parameter == "conductance",
        }
    }
}

pub fn takes_weight(component: &Component) -> bool {
    matches!(component.ty.values.get("weight"), Some(Value::Property { .. }))
}

impl<'a> Lowerer<'a, '_> {
    pub fn plain_synapse(&mut self, synapse: &Component<'a>) -> Result<()> {
        let role = match synapse.ty.peers.is_empty() {
            true => Role::Synapse { port: None, is_in_for_each: false },
            false => Role::Junction { peer: Peer::Cable, sees_peer_late: false },
        };
        self.device(synapse, role, None).map(drop)
    }

    /// `on` is a point cell and the index of one of its lists of attachments. With none, the device is on a cable cell.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        on: Option<(&PointInfo, usize)>,
    ) -> Result<(Device, Rc<Scope>)> {
        let kind = if matches!(role, Role::Junction { .. }) { Kind::Junction } else { Kind::Point };
        let has_stream = role == Role::Input && self.has_stream(component);
        let mut mechanism = Mechanism { kind, has_stream, ..Mechanism::default() };
        let mut overrides = Vec::new();
        if let Some(Value::Property { dimension, default }) = component.ty.values.get("weight") {
            // Connections give a bare number, which jLEMS takes to be in SI.
            let dimension = self.library.units.dimension(*dimension)?;
            let weight = Expr::named(Mechanism::WEIGHT) * UnitSystem::Point.express(1.0, dimension);
            let value = default.map_or(Ok(1.0), |text| text.number())?;
            mechanism.parameters.push(Parameter {
                name: Mechanism::WEIGHT.into(),
                value,
                unit: String::new(),
                pinned: true,
            });
            overrides.push(("weight", Typed::new(weight, dimension)));
        }
        let is_generated = self.library.sources.conventions(component.ty.span).is_generated;
        if let Some(read) = component.ty.requirements.get(SPIKE_COUNT).filter(|_| is_generated && on.is_none()) {
            if self.goal != Goal::Mechanisms {
                let message =
                    "in a network, `on_post` works only on a model of an `.eqs` file, and this is on a <cell>";
                return Err(Code::UnmetRequirement.at(component.span, message).see(read.span, "it has `on_post`"));
            }
            mechanism.states.push(SPIKE_COUNT.into());
            mechanism.spikes_of_cell = Some(SPIKE_COUNT.into());
            overrides.push((SPIKE_COUNT, Typed::new(Expr::named(SPIKE_COUNT), Dimension::NONE)));
        }
        let attachment = on.map(|(cell, list)| Attachment::new(cell, list));
        let of_surroundings = |name: &str, dimension| match (name.strip_prefix("peer/"), role, &attachment) {
            (Some(variable), Role::Junction { peer: Peer::Point, .. }, _) => {
                Some(Typed::new(Coupling::Peer(variable.into()), dimension))
            }
            (Some(variable), Role::Synapse { .. }, Some(_)) if is_generated => {
                Some(Typed::new(Coupling::Peer(variable.into()), dimension))
            }
            (Some("v"), Role::Junction { .. }, _) => Some(Typed::new(Symbol::PeerVoltage, Dimension::VOLTAGE)),
            (_, _, None) => ions::membrane(name, UnitSystem::Point),
            (_, _, Some(own)) => own.required(name).or_else(|| (name == "temperature").then(ions::temperature)),
        };
        // A cell that does not say whether it holds a state still never does.
        let never_held =
            |name: &str| name.starts_with(nmlcc_equations::HOLDS).then(|| Typed::new(0.0, Dimension::NONE));
        let outside = |name: &str, dimension| of_surroundings(name, dimension).or_else(|| never_held(name));
        let mut context = self.context(if on.is_some() { Reference::Jlems } else { Reference::Neuron });
        context.starts *= 2;
        match role {
            Role::Synapse { port, .. } => context.port = port,
            Role::Junction { sees_peer_late, .. } => context.sees_peer_late = sees_peer_late,
            Role::Input => context.counts_spikes = self.goal.is_run(),
        }
        // The engines give any parameter of this name the weight, even in a type that takes none.
        let mut names = self.ions.namer(ions::CALCIUM);
        names.claim(Mechanism::WEIGHT);
        let setting = Setting {
            mechanism,
            system: UnitSystem::Point,
            context,
            names,
            outside: &outside,
            overrides,
            subject: None,
            enclosing: &self.enclosing,
            schedules_spikes: component.ty.is_core_type("timedSynapticInput"),
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        flat.mechanism
            .parameters
            .iter_mut()
            .for_each(|parameter| parameter.pinned |= role.keeps_settable(&parameter.name));
        if let Some(attachment) = attachment {
            flat.mechanism.currents = self.contributions(component, role, &flat, &attachment);
            if role == Role::Input {
                self.answer_own_cell(component, &mut flat, &attachment);
            }
            self.allow_changes(&flat.mechanism.changes, &attachment)?;
            self.show_to(attachment);
        } else if let Some(change) = flat.mechanism.changes.first() {
            let error =
                Code::WrongType.at(change.span, "on a cell with a membrane, this cannot change a state of its cell");
            return Err(
                error.hint("give it a current `i`; or for point cells, `nmlcc bundle` writes all their mechanisms")
            );
        } else {
            // NeuroML counts a current inward, and the membrane counts it outward.
            let inward = flat.scope.output("i", Dimension::CURRENT, component, self.library)?;
            flat.mechanism.currents = vec![Current { sum: Sum::Membrane, value: -inward }];
        }
        let (mut events, mut event_weights) = (std::mem::take(&mut flat.events), Vec::new());
        for (_, pairs) in component.layers.iter().flat_map(|layer| layer.lists("events")) {
            (events, event_weights) = pairs.chunks_exact(2).map(|pair| (1e3 * pair[0], pair[1])).unzip();
        }
        let suffix = if on.is_some() { "on_point_cell" } else { "" };
        let (mechanism, scope) = self.catalogue.share(component, suffix.into(), flat);
        let [key, label] =
            ["key", "label"].map(|tag| self.library.other_name(component, tag).unwrap_or(component.id()).to_owned());
        Ok((Device { id: component.id().into(), key, label, mechanism, events, event_weights }, scope))
    }

    /// Makes the type of cell at the far end of a junction show what the near end reads of it.
    pub fn show_to_peer(&mut self, cell: usize, reader: &Component, mechanism: MechanismId) -> Result<()> {
        for name in Vec::from_iter(self.catalogue.get(mechanism).peer_variables().into_iter().map(String::from)) {
            let missing = || {
                let what = if name.eq_ignore_ascii_case("v") { "voltage" } else { "variable" };
                let id = reader.id();
                let message =
                    format!("`{id}` reads the `{name}` of the cell at its other end, which has no such {what}");
                Code::UnmetRequirement.at(reader.span, message)
            };
            let Lowered::Point(peer) = &self.infos[cell].lowered else { return Err(missing()) };
            // The sending end of a graded synapse selects its peer's voltage, and does nothing with it.
            let is_silent = reader.ty.is_core_type("silentSynapse");
            let stand_in = || peer.scope.voltage().map_or(0.0.into(), |(_, voltage)| voltage.expr.clone());
            let value =
                peer.scope.variables.get(&name).map(|own| own.expr.clone()).or_else(|| is_silent.then(stand_in));
            let (symbol, value) = (Symbol::Coupled(Coupling::Peer(name.as_str().into())), value.ok_or_else(missing)?);
            self.catalogue.get_mut(peer.mechanism).add_output(symbol, value);
        }
        Ok(())
    }
}
