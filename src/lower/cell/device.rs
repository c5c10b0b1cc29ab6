//! Synapses, inputs and the ends of junctions, as mechanisms on a cable cell or a point cell.

use std::collections::HashMap;
use std::rc::Rc;

use super::attachment::Attachment;
use super::exchange::{Exchange, cancel_signs};
use super::info::Lowered;
use super::published;
use super::role::{Peer, Role};
use crate::expr::{Coupling, Expr, Reference, Symbol};
use crate::lems::{CellRead, Component, Value};
use crate::lower::flatten::{Scope, Setting, Typed, flatten};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::lower::options::Goal;
use crate::model::{Action, CellTypeId, Device, Kind, Mechanism, MechanismId, Parameter};
use crate::names::Namer;
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

const LAST_WEIGHT: &str = "last_weight";

/// This is a device, together with the variables that a path can name in it.
pub struct LoweredDevice {
    pub device: Device,
    pub scope: Rc<Scope>,
}

/// Returns whether a component has the `weight` property that a connection sets.
pub fn takes_weight(component: &Component) -> bool {
    matches!(component.ty.values.get("weight"), Some(Value::Property { .. }))
}

/// Makes the handler of events read the event's weight in place of [`LAST_WEIGHT`], and store it there. Each derived
/// variable that reads the weight gets a twin for that handler.
fn take_weight_from_events(synapse: &mut Mechanism) {
    let mut names = Namer::for_variables(synapse.ions().iter().map(String::as_str)).claiming(synapse.variables());
    let mut twins = HashMap::from([(Symbol::named(LAST_WEIGHT), Expr::from(Symbol::EventWeight))]);
    for (name, value) in synapse.derived.clone() {
        let in_handler = value.substitute(|symbol| twins.get(symbol).cloned());
        if in_handler != value {
            let twin = names.fresh(&name);
            twins.insert(Symbol::named(&name), Expr::named(&twin));
            synapse.derived.insert(twin, in_handler);
        }
    }
    for action in &mut synapse.on_event {
        action.visit(&mut |expr| *expr = expr.substitute(|symbol| twins.get(symbol).cloned()), &mut |_| {});
    }
    synapse.on_event.push(Action::assign(LAST_WEIGHT, Expr::from(Symbol::EventWeight)));
}

impl<'a> Lowerer<'a, '_> {
    /// Adds the mechanism that a synapse or a junction has on a cable cell.
    pub fn add_plain_synapse(&mut self, synapse: &Component<'a>) -> Result<()> {
        let role = if synapse.ty.peers.is_empty() {
            Role::Synapse { port: None, is_in_for_each: false }
        } else {
            Role::Junction { peer: Peer::Cable, sees_peer_late: false }
        };
        self.device(synapse, role, None).map(drop)
    }

    /// Lowers a synapse, an input or one end of a junction. With an attachment it is on that point cell, whose
    /// mechanism is made to show what the device reads. Without one, it is on a cable cell. It adds the mechanism to
    /// the catalogue, or shares an equal one. On a cable cell, it fails if the device changes a state of its cell, or
    /// has `on_post` and more than mechanisms are wanted.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        attachment: Option<Attachment>,
    ) -> Result<LoweredDevice> {
        let is_on_point_cell = attachment.is_some();
        let kind = if matches!(role, Role::Junction { .. }) { Kind::Junction } else { Kind::Point };
        let has_stream = role == Role::Input && self.has_stream(component);
        let mut mechanism = Mechanism { kind, has_stream, ..Mechanism::default() };
        let mut overrides = Vec::new();
        let is_foreign = component.details().written_parameters.is_some();
        // Where it came from, a weight belongs to an event, so the synapse keeps that of the last one.
        let keeps_last_weight =
            is_foreign && kind == Kind::Point && self.goal == Goal::Mechanisms && takes_weight(component);
        if keeps_last_weight {
            mechanism.states.push(LAST_WEIGHT.into());
            overrides.push(("weight", Typed::new(Expr::named(LAST_WEIGHT), Dimension::NONE)));
        } else if let Some(Value::Property { dimension, default }) = component.ty.values.get("weight") {
            // Connections give a bare number, which jLEMS takes to be in SI.
            let dimension = self.library.units.dimension(*dimension)?;
            let weight = Expr::named(Mechanism::WEIGHT) * UnitSystem::Point.express(1.0, dimension);
            let value = default.map_or(Ok(1.0), |text| text.number())?;
            mechanism.parameters.push(Parameter {
                name: Mechanism::WEIGHT.into(),
                value,
                unit: String::new(),
                is_pinned: true,
            });
            overrides.push(("weight", Typed::new(weight, dimension)));
        }
        if let Some(count) = component.ty.spike_count
            && !is_on_point_cell
        {
            if self.goal != Goal::Mechanisms {
                let message =
                    "in a network, `on_post` works only on a model of an `.eqs` file, and this is on a <cell>";
                return Err(Code::UnmetRequirement.at(component.span, message).see(count.span, "it has `on_post`"));
            }
            mechanism.states.push(count.text.into());
            mechanism.spikes_of_cell = Some(count.text.into());
            overrides.push((count.text, Typed::new(Expr::named(count.text), Dimension::NONE)));
        }
        let exchange = Exchange::of(&component.ty, UnitSystem::Point);
        let read_of_cell = |name: &str| component.ty.cell_reads.get(name).copied();
        let of_surroundings = |name: &str, dimension| match (name.strip_prefix("peer/"), role, &attachment) {
            (Some(variable), Role::Junction { peer: Peer::Point, .. }, _) => {
                Some(Typed::new(Coupling::Peer(variable.into()), dimension))
            }
            (Some(variable), Role::Synapse { .. }, Some(_)) if component.ty.rules.may_read_sender => {
                Some(Typed::new(Coupling::Peer(variable.into()), dimension))
            }
            _ if read_of_cell(name) == Some(CellRead::Feed) => Some(Typed::new(Coupling::Feed(name.into()), dimension)),
            (Some("v"), Role::Junction { .. }, _) => Some(Typed::new(Symbol::PeerVoltage, Dimension::VOLTAGE)),
            (_, _, None) => exchange.provided(name),
            (_, _, Some(attachment)) => {
                let read = read_of_cell(name).unwrap_or(CellRead::Variable(name));
                attachment.required(read).or_else(|| (name == "temperature").then(ions::temperature))
            }
        };
        // A cell that does not say whether it holds a state still never does.
        let never_held = |name: &str| match read_of_cell(name) {
            Some(CellRead::IsHeld(_)) => Some(Typed::new(0.0, Dimension::NONE)),
            _ => None,
        };
        let outside = |name: &str, dimension| of_surroundings(name, dimension).or_else(|| never_held(name));
        let mut context = self.context(if is_on_point_cell { Reference::Jlems } else { Reference::Neuron });
        context.starts *= 2;
        match role {
            Role::Synapse { port, .. } => context.port = port,
            Role::Junction { sees_peer_late, .. } => context.sees_peer_late = sees_peer_late,
            Role::Input => context.counts_spikes = self.goal.is_run(),
        }
        // The engines give any parameter of this name the weight, even in a type that takes none.
        let mut names =
            if is_foreign || exchange.has_ions() { exchange.namer() } else { self.ions.namer(ions::CALCIUM) };
        names.claim(Mechanism::WEIGHT);
        if keeps_last_weight {
            names.claim(LAST_WEIGHT);
        }
        overrides.extend(published::add_written(
            self.library,
            component,
            UnitSystem::Point,
            &mut mechanism,
            &mut names,
        )?);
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
        if keeps_last_weight {
            take_weight_from_events(&mut flat.mechanism);
        }
        for parameter in &mut flat.mechanism.parameters {
            parameter.is_pinned |= !is_foreign && role.keeps_settable(&parameter.name);
        }
        if let Some(attachment) = attachment {
            flat.mechanism.currents = self.lower_contributions(component, role, &flat, &attachment);
            if role == Role::Input {
                self.listen_to_host_cell(component, &mut flat, &attachment);
            }
            self.allow_changes(&flat.mechanism.changes, &attachment)?;
            flat.mechanism.holds_of_cell = attachment.holds_read();
            self.show_to(attachment);
        } else if let Some(change) = flat.mechanism.changes.first() {
            let error =
                Code::WrongType.at(change.span, "on a cell with a membrane, this cannot change a state of its cell");
            return Err(
                error.hint("give it a current `i`; or for point cells, `nmlcc bundle` writes all their mechanisms")
            );
        } else {
            flat.mechanism.currents = exchange.currents(&flat.scope, component, self.library)?;
            if is_foreign {
                cancel_signs(&mut flat.mechanism);
            }
        }
        let mut events = std::mem::take(&mut flat.events);
        let mut event_weights = Vec::new();
        for event in &component.details().events {
            events.push(1e3 * event.seconds);
            event_weights.push(event.weight);
        }
        let suffix = if is_on_point_cell { "on_point_cell" } else { "" };
        let (mechanism, scope) = self.catalogue.share(component, suffix.into(), flat);
        let key = component.details().random_key.as_deref().unwrap_or(component.id()).into();
        let label = component.label().into();
        let type_name = component.ty.name.to_string();
        let device = Device { id: component.id().into(), type_name, key, label, mechanism, events, event_weights };
        Ok(LoweredDevice { device, scope })
    }

    /// Makes the type of cell at the far end of a junction show what the near end reads of it. It fails if the near end
    /// reads something, and the far cell is no point cell or lacks that variable.
    pub fn show_to_peer(&mut self, cell: CellTypeId, reader: &Component, mechanism: MechanismId) -> Result<()> {
        for name in Vec::from_iter(self.catalogue.get(mechanism).peer_variables().into_iter().map(String::from)) {
            let missing = || {
                let what = if name.eq_ignore_ascii_case("v") { "voltage" } else { "variable" };
                let id = reader.id();
                let message =
                    format!("`{id}` reads the `{name}` of the cell at its other end, which has no such {what}");
                Code::UnmetRequirement.at(reader.span, message)
            };
            let Lowered::Point(peer) = &self.infos[cell].lowered else { return Err(missing()) };
            let value = match peer.scope.variables.get(&name) {
                Some(variable) => variable.expr.clone(),
                // The sending end of a graded synapse selects its peer's voltage, and does nothing with it.
                None if reader.ty.is_core_type("silentSynapse") => {
                    peer.scope.voltage().map_or(0.0.into(), |(_, voltage)| voltage.expr.clone())
                }
                None => return Err(missing()),
            };
            let symbol = Symbol::Coupled(Coupling::Peer(name.as_str().into()));
            self.catalogue.get_mut(peer.mechanism).add_output(symbol, value);
        }
        Ok(())
    }
}
