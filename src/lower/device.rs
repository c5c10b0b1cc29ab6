//! Synapses, inputs and the ends of junctions, as mechanisms on a cable cell or a point cell.

use std::cell::RefCell;
use std::rc::Rc;

use indexmap::IndexMap;

use super::cells::PointInfo;
use super::flatten::{Flat, Scope, Setting, Typed, flatten};
use super::{Lowerer, ions};
use crate::expr::{Expr, IonQuantity, Symbol};
use crate::lems::{Component, Value};
use crate::model::{Concentration, Current, Device, Kind, Mechanism, Parameter, bus};
use crate::source::{Code, Result};
use crate::units::{Dimension, UnitSystem};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    Synapse,
    Input,
    Junction { to_point_cell: bool },
}

impl Role {
    fn keeps_settable(self, parameter: &str) -> bool {
        match self {
            Self::Synapse => matches!(parameter, "gbase" | "erev"),
            Self::Input => true,
            Self::Junction { .. } => parameter == "conductance",
        }
    }
}

pub fn takes_weight(component: &Component) -> bool {
    matches!(component.ty.values.get("weight"), Some(Value::Property { .. }))
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn plain_synapse(&mut self, synapse: &Component<'a>) -> Result<()> {
        let role = if synapse.ty.peers.is_empty() { Role::Synapse } else { Role::Junction { to_point_cell: false } };
        self.device(synapse, role, None).map(drop)
    }

    /// With no point cell as its host, the device is on a cable cell.
    pub(super) fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        host: Option<&PointInfo>,
    ) -> Result<(Device, Rc<Scope>)> {
        let kind = if matches!(role, Role::Junction { .. }) { Kind::Junction } else { Kind::Point };
        let mut mechanism = Mechanism { kind, ..Mechanism::default() };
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
        let read_from_host = RefCell::new(IndexMap::new());
        let outside = |name: &str, dimension| match (name, role, host) {
            ("peer/v" | "peer/V", Role::Junction { to_point_cell: true }, _) => {
                Some(Typed::new(bus::peer_voltage(), dimension))
            }
            ("peer/v", Role::Junction { .. }, _) => Some(Typed::new(Symbol::PeerVoltage, Dimension::VOLTAGE)),
            (_, _, None) => ions::membrane(name, UnitSystem::Point),
            (_, _, Some(host)) => match host.scope.variables.get(name) {
                Some(variable) => {
                    read_from_host.borrow_mut().insert(bus::ion_for(name), variable.expr.clone());
                    Some(Typed::new(Expr::ion(&bus::ion_for(name), IonQuantity::Inner), variable.dimension))
                }
                None => (name == "temperature").then(ions::temperature),
            },
        };
        let setting = Setting {
            mechanism,
            system: UnitSystem::Point,
            names: self.ions.namer(ions::CALCIUM),
            outside: &outside,
            overrides,
            subject: None,
            enclosing: &self.enclosing,
            schedules_spikes: component.ty.is_core_type("timedSynapticInput"),
            target: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        flat.mechanism
            .parameters
            .iter_mut()
            .for_each(|parameter| parameter.pinned |= role.keeps_settable(&parameter.name));
        flat.mechanism.currents = self.currents(component, &flat, host)?;
        if let Some(host) = host {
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

    /// NeuroML counts inward currents as positive, and Arbor outward ones.
    fn currents(&self, component: &Component, flat: &Flat, host: Option<&PointInfo>) -> Result<Vec<Current>> {
        let Some(host) = host else {
            return Ok(vec![Current {
                ion: None,
                value: -flat.scope.output("i", Dimension::CURRENT, component, self.library)?,
            }]);
        };
        let current = |exposure: &String| {
            let message = format!("its cell adds up `{exposure}`, which this {} does not give", component.ty.name);
            let found =
                flat.scope.variables.get(exposure).ok_or_else(|| Code::WrongType.at(component.span, message))?;
            Ok(Current { ion: Some(bus::ion_for(exposure)), value: -found.expr.clone() })
        };
        host.sums.iter().map(current).collect()
    }
}
