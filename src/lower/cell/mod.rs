//! The three kinds of cell: with a morphology, a point model, and a list of spike times.

pub mod cable;
pub mod channel;
pub mod density;
pub mod device;
mod pool;
mod reversal;

use std::rc::Rc;

use indexmap::IndexSet;

use self::cable::CableInfo;
use crate::expr::Reference;
use crate::lems::Component;
use crate::lower::flatten::{Scope, Setting, flatten};
use crate::lower::{Lowerer, ions};
use crate::model::{Cell, CellKind, Kind, Mechanism, MechanismId};
use crate::source::Result;
use crate::units::UnitSystem;

pub struct PointInfo {
    pub mechanism: MechanismId,
    pub scope: Rc<Scope>,
    /// The exposures that it sums over its attachments.
    pub sums: IndexSet<String>,
    /// Those that it sends to, in jLEMS's order.
    pub out_ports: Vec<String>,
}

#[derive(Clone)]
pub enum Body<'a> {
    Cable(Rc<CableInfo<'a>>),
    Point(Rc<PointInfo>),
    Source,
}

pub struct CellInfo<'a> {
    pub component: Component<'a>,
    /// The port that a point cell's spikes leave by, and the one that jLEMS takes where a connection names none.
    pub ports: Option<(&'a str, &'a str)>,
    pub body: Body<'a>,
}

impl<'a> Lowerer<'a, '_> {
    /// Returns the cell's index.
    pub fn cell(&mut self, component: &Component<'a>) -> Result<usize> {
        if let Some(&index) = self.cell_indices.get(&component.span) {
            return Ok(index);
        }
        let (kind, body) = if component.ty.is_a("cell") {
            let info = self.cable_cell(component)?;
            (CellKind::Cable(info.to_cell()), Body::Cable(info.into()))
        } else {
            self.point_cell(component, component.ty.is_core_type("spikeArray"))?
        };
        let id = component.id();
        self.cells.push(Cell { name: self.cell_names.fresh(id), id: id.into(), span: component.span, kind });
        let first = component.ty.used_out_ports().first().copied();
        let ports = component
            .ty
            .spike_port()
            .filter(|_| !matches!(body, Body::Cable(_)))
            .map(|own| (own, first.unwrap_or(own)));
        self.infos.push(CellInfo { component: component.clone(), ports, body });
        self.cell_indices.insert(component.span, self.cells.len() - 1);
        Ok(self.cells.len() - 1)
    }

    /// A spike array is only a schedule, until something records one of its variables.
    pub fn body_with_variables(&mut self, cell: usize) -> Result<Body<'a>> {
        if matches!(self.infos[cell].body, Body::Source) {
            (self.cells[cell].kind, self.infos[cell].body) =
                self.point_cell(&self.infos[cell].component.clone(), false)?;
        }
        Ok(self.infos[cell].body.clone())
    }

    fn point_cell(&mut self, component: &Component<'a>, as_schedule: bool) -> Result<(CellKind, Body<'a>)> {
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
            target: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        if as_schedule {
            return Ok((CellKind::Source(flat.events), Body::Source));
        }
        flat.mechanism.voltage = flat.scope.voltage().map(|(_, voltage)| voltage.expr.clone());
        let sums = std::mem::take(&mut flat.sums);
        let (model, scope) = self.catalogue.share(component, String::new(), flat);
        let out_ports = component.ty.used_out_ports().into_iter().map(String::from).collect();
        let info = PointInfo { mechanism: model.mechanism, scope, sums, out_ports };
        Ok((CellKind::Point(model), Body::Point(info.into())))
    }
}
