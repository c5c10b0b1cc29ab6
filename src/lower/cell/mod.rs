//! The three kinds of cell: with a morphology, a point model, and a list of spike times.

mod attachment;
pub mod cable;
pub mod channel;
pub mod density;
pub mod device;
mod pool;
mod reversal;

use std::rc::Rc;

use self::cable::CableInfo;
use crate::expr::Reference;
use crate::lems::{Component, ComponentType};
use crate::lower::flatten::{Scope, Setting, flatten};
use crate::lower::{Lowerer, ions};
use crate::model::{Cell, CellKind, Kind, Mechanism, MechanismId, Ports};
use crate::source::Result;
use crate::units::UnitSystem;

pub struct PointInfo {
    pub mechanism: MechanismId,
    pub scope: Rc<Scope>,
    /// The port whose events an input on the cell also receives, unless the cell sends none.
    pub first_port: Option<String>,
    pub spike_port: Option<String>,
}

/// What lowering knows of a cell, besides what the model keeps.
#[derive(Clone)]
pub enum Lowered<'a> {
    Cable(Rc<CableInfo<'a>>),
    Point(Rc<PointInfo>),
    Source,
}

pub struct CellInfo<'a> {
    pub component: Component<'a>,
    pub lowered: Lowered<'a>,
}

impl<'a> Lowerer<'a, '_> {
    /// Returns the cell's index.
    pub fn cell(&mut self, component: &Component<'a>) -> Result<usize> {
        if let Some(&index) = self.cell_indices.get(&component.span) {
            return Ok(index);
        }
        let (kind, lowered) = if component.ty.is_a("cell") {
            let info = self.cable_cell(component)?;
            (CellKind::Cable(info.to_cell()), Lowered::Cable(info.into()))
        } else {
            self.point_cell(component, component.ty.is_core_type("spikeArray"))?
        };
        let id = component.id();
        let ports = if matches!(lowered, Lowered::Cable(_)) { None } else { ports_of(&component.ty) };
        self.cells.push(Cell { name: self.cell_names.fresh(id), id: id.into(), span: component.span, kind, ports });
        self.infos.push(CellInfo { component: component.clone(), lowered });
        self.cell_indices.insert(component.span, self.cells.len() - 1);
        Ok(self.cells.len() - 1)
    }

    /// A spike array is only a schedule, until something records one of its variables.
    pub fn with_variables(&mut self, cell: usize) -> Result<Lowered<'a>> {
        if matches!(self.infos[cell].lowered, Lowered::Source) {
            (self.cells[cell].kind, self.infos[cell].lowered) =
                self.point_cell(&self.infos[cell].component.clone(), false)?;
        }
        Ok(self.infos[cell].lowered.clone())
    }

    fn point_cell(&mut self, component: &Component<'a>, as_schedule: bool) -> Result<(CellKind, Lowered<'a>)> {
        let enclosing: Vec<_> = self.enclosing.iter().filter(|outer| outer.span != component.span).cloned().collect();
        let setting = Setting {
            mechanism: Mechanism {
                kind: Kind::PointCell,
                has_stream: self.has_stream(component),
                ..Mechanism::default()
            },
            system: UnitSystem::Point,
            context: self.context(Reference::Jlems),
            names: self.ions.namer(ions::CALCIUM),
            outside: &|name, _| (name == "temperature").then(ions::temperature),
            overrides: Vec::new(),
            subject: None,
            enclosing: &enclosing,
            schedules_spikes: as_schedule,
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        if as_schedule {
            return Ok((CellKind::Source(flat.events), Lowered::Source));
        }
        flat.mechanism.voltage = flat.scope.voltage().map(|(_, voltage)| voltage.expr.clone());
        let (model, scope) = self.catalogue.share(component, String::new(), flat);
        let first_port = component.ty.used_out_ports().first().map(|&port| port.into());
        let spike_port = component.ty.spike_port().map(String::from);
        let info = PointInfo { mechanism: model.mechanism, scope, first_port, spike_port };
        Ok((CellKind::Point(model), Lowered::Point(info.into())))
    }
}

fn ports_of(ty: &ComponentType) -> Option<Ports> {
    let spike = ty.out_ports.get_index_of(ty.spike_port()?)?;
    let default = ty.used_out_ports().first().and_then(|first| ty.out_ports.get_index_of(first)).unwrap_or(spike);
    Some(Ports { names: ty.out_ports.iter().map(|&name| name.into()).collect(), spike, default })
}
