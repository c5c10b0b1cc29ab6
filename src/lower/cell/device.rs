//! Synapses, inputs and the ends of junctions, as mechanisms on a cable cell or a point cell.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexMap;

use super::PointInfo;
use crate::expr::{Expr, IonQuantity, Op, Reference, Symbol};
use crate::lems::{Component, Value};
use crate::lower::flatten::{Flat, Scope, Setting, Typed, flatten};
use crate::lower::{Lowerer, ions};
use crate::model::{Action, Concentration, Current, Device, Kind, Mechanism, Parameter, bus};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// With the index of the port that spikes arrive at, if a connection names one.
    Synapse {
        port: Option<usize>,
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
    /// With the name of its voltage, if it has one.
    Point(Option<&'static str>),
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
            true => Role::Synapse { port: None },
            false => Role::Junction { peer: Peer::Cable, sees_peer_late: false },
        };
        self.device(synapse, role, None).map(drop)
    }

    /// With no point cell as its host, the device is on a cable cell.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        host: Option<&PointInfo>,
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
        let (read_from_host, missing_in_peer) = (RefCell::new(IndexMap::new()), RefCell::new(None));
        let from_host = |name: &str| {
            let variable = host?.scope.variables.get(name)?;
            read_from_host.borrow_mut().insert(bus::ion_for_variable(name), variable.expr.clone());
            Some(Typed::new(Expr::ion(&bus::ion_for_variable(name), IonQuantity::Inner), variable.dimension))
        };
        let outside = |name: &str, dimension| match (name, role, host) {
            ("peer/v" | "peer/V", Role::Junction { peer: Peer::Point(voltage), .. }, _) => {
                let wanted = name.strip_prefix("peer/");
                missing_in_peer.replace(wanted.filter(|_| wanted != voltage).map(String::from));
                Some(Typed::new(bus::peer_voltage(), dimension))
            }
            ("peer/v", Role::Junction { .. }, _) => Some(Typed::new(Symbol::PeerVoltage, Dimension::VOLTAGE)),
            (_, _, None) => ions::membrane(name, UnitSystem::Point),
            (_, _, Some(_)) => from_host(name).or_else(|| (name == "temperature").then(ions::temperature)),
        };
        let mut context = self.context(if host.is_some() { Reference::Jlems } else { Reference::Neuron });
        context.starts *= 2;
        match role {
            Role::Synapse { port } => context.port = port,
            Role::Junction { sees_peer_late, .. } => context.sees_peer_late = sees_peer_late,
            Role::Input => {}
        }
        let setting = Setting {
            mechanism,
            system: UnitSystem::Point,
            context,
            names: self.ions.namer(ions::CALCIUM),
            outside: &outside,
            overrides,
            subject: None,
            enclosing: &self.enclosing,
            schedules_spikes: component.ty.is_core_type("timedSynapticInput"),
            target: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        // The sending end of a graded synapse selects its peer's voltage, and does nothing with it.
        if let Some(name) = missing_in_peer.take().filter(|_| !component.ty.is_core_type("silentSynapse")) {
            let message = format!(
                "`{}` reads the `{name}` of the cell at its other end, which has no such voltage",
                component.id()
            );
            return Err(Code::UnmetRequirement.at(component.span, message));
        }
        flat.mechanism
            .parameters
            .iter_mut()
            .for_each(|parameter| parameter.pinned |= role.keeps_settable(&parameter.name));
        flat.mechanism.currents = self.currents(component, &flat, host, &from_host)?;
        if let Some(host) = host {
            if role == Role::Input
                && let Some(count) = self.answer_own_spikes(component, &mut flat, host)?
            {
                read_from_host.borrow_mut().insert(bus::SPIKE_COUNT.into(), count);
            }
            let published = &mut self.catalogue.get_mut(host.mechanism).concentrations;
            for (ion, value) in read_from_host.into_inner() {
                if !published.iter().any(|concentration| concentration.ion == ion) {
                    published.push(Concentration { ion, side: IonQuantity::Inner, value });
                }
            }
        }
        let events = std::mem::take(&mut flat.events);
        let way = if host.is_some() { "on_point_cell" } else { "" };
        let (mechanism, scope) = self.catalogue.share(component, way.into(), flat);
        Ok((Device { id: component.id().into(), mechanism, events }, scope))
    }

    /// The core types connect an input to the spikes of the cell that it is on. Returns that cell's count of them, if
    /// the input answers.
    fn answer_own_spikes(&self, input: &Component, flat: &mut Flat, host: &PointInfo) -> Result<Option<Expr>> {
        let count = self.catalogue.get(host.mechanism).schedule.as_ref().and_then(|own| own.spike_count.as_deref());
        let answers = flat.mechanism.schedule.as_mut().filter(|own| !own.on_event.is_empty());
        let Some((schedule, count)) = answers.zip(count).filter(|_| !host.out_ports.is_empty()) else {
            return Ok(None);
        };
        if host.out_ports.len() > 1 && host.out_ports[0] != "spike" {
            let message = format!(
                "this would answer the events of its cell's port `{}`, which are not its spikes",
                host.out_ports[0]
            );
            return Err(Code::Unsupported.at(input.span, message));
        }
        let warning = Code::Approximation
            .at(input.span, format!("`{}` also takes each spike of the cell that it is on as an event", input.id()));
        self.library.report.add(warning.hint("so it is in jLEMS: to avoid it, drive a synapse by a <projection>"));
        let has_spiked = Expr::ion(bus::SPIKE_COUNT, IonQuantity::Inner).binary(Op::Greater, 0.5);
        schedule.after_row.push(Action::When(has_spiked, schedule.on_event.clone()));
        Ok(Some(Expr::named(count)))
    }

    /// NeuroML counts inward currents as positive, and Arbor outward ones.
    fn currents(
        &self,
        component: &Component,
        flat: &Flat,
        host: Option<&PointInfo>,
        from_host: &dyn Fn(&str) -> Option<Typed>,
    ) -> Result<Vec<Current>> {
        let Some(host) = host else {
            return Ok(vec![Current {
                ion: None,
                value: -flat.scope.output("i", Dimension::CURRENT, component, self.library)?,
            }]);
        };
        let current = |exposure: &String| {
            let required = || component.ty.requirements.contains_key(exposure.as_str()).then(|| from_host(exposure))?;
            let own = flat.scope.variables.get(exposure).cloned().or_else(required);
            let value = own.map_or_else(|| self.stand_in(component, exposure, from_host), |own| own.expr);
            Current { ion: Some(bus::ion_for_sum(exposure)), value: -value }
        };
        Ok(host.sums.iter().map(current).collect())
    }

    /// What jLEMS adds up for an attachment that lacks the variable which its cell sums.
    fn stand_in(&self, component: &Component, exposure: &str, from_host: &dyn Fn(&str) -> Option<Typed>) -> Expr {
        let is_declared = component.ty.exposures.contains_key(exposure);
        let of_cell = if is_declared { None } else { from_host(exposure) };
        let (code, instead) = match of_cell {
            Some(_) => (Code::Approximation, "as in jLEMS, the cell's own is added in its place"),
            None if is_declared => (Code::Approximation, "as in jLEMS, it counts as 0"),
            None => (
                Code::ReferenceDiffers,
                "it counts as 0, while jLEMS stops, and the export to NEURON does not run the cell as it is written",
            ),
        };
        let message = format!("its cell adds up `{exposure}`, which this {} does not give", component.ty.name);
        let hint = format!("{instead}: give it a variable with `exposure=\"{exposure}\"`");
        self.library.report.add(code.at(component.span, message).hint(hint));
        of_cell.map_or(0.0.into(), |own| own.expr)
    }
}
