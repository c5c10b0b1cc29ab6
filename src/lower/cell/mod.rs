//! The three kinds of cell: with a morphology, a point model, and a list of spike times.

mod adjusting;
pub mod attachment;
pub mod cable;
pub mod cable_info;
mod channel;
mod density;
pub mod device;
mod exchange;
mod info;
mod pool;
mod published;
mod reversal;
pub mod role;
pub mod variant;
pub mod whole_density;

pub use self::info::{CellInfo, Lowered, PointInfo};
use crate::expr::{Expr, Reference};
use crate::lems::{Component, ComponentType};
use crate::lower::flatten::{Setting, Typed, flatten};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::model::{Cell, CellKind, CellTypeId, Kind, Mechanism, Parameter, Ports};
use crate::source::Result;
use crate::units::{Dimension, UnitSystem};

/// This is what a point cell gets from a population that a model builds with a custom type.
pub struct Membership<'a> {
    pub assigned: Vec<Assigned<'a>>,
    /// These components lie around the cell, outermost first.
    pub around: Vec<Component<'a>>,
}

/// This is a variable that an `<Assign>` gives a separate value in each cell.
#[derive(Clone)]
pub struct Assigned<'a> {
    pub variable: &'a str,
    /// This is the name of the mechanism's parameter for the variable.
    pub parameter: String,
    pub dimension: Dimension,
}

/// This says what a cell without a morphology becomes.
#[derive(Clone, Copy, PartialEq)]
enum PointForm {
    Mechanism,
    /// It is only a list of spike times, with no variables.
    SpikeTimes,
}

impl<'a> Lowerer<'a, '_> {
    /// Returns the index of a component among the model's types of cell, and lowers it if it is new.
    pub fn cell(&mut self, component: &Component<'a>) -> Result<CellTypeId> {
        if let Some(&index) = self.cell_indices.get(&component.span) {
            return Ok(index);
        }
        let index = self.new_cell(component, None)?;
        self.cell_indices.insert(component.span, index);
        Ok(index)
    }

    /// Does what [`Self::cell`] does for the cells of a custom population. A point cell becomes a new type each time,
    /// since it depends on its membership.
    pub fn member(&mut self, component: &Component<'a>, membership: Membership<'a>) -> Result<CellTypeId> {
        if component.ty.is_a("cell") { self.cell(component) } else { self.new_cell(component, Some(&membership)) }
    }

    /// Lowers a component as a new type of cell, and returns its index.
    fn new_cell(&mut self, component: &Component<'a>, membership: Option<&Membership<'a>>) -> Result<CellTypeId> {
        let (kind, lowered) = if component.ty.is_a("cell") {
            let info = self.cable_cell(component)?;
            (CellKind::Cable(info.to_cell()), Lowered::Cable(info.into()))
        } else {
            let form =
                if component.ty.is_core_type("spikeArray") { PointForm::SpikeTimes } else { PointForm::Mechanism };
            self.point_cell(component, form, membership)?
        };
        let id = component.id();
        let ports = if matches!(lowered, Lowered::Cable(_)) { None } else { ports_of(&component.ty) };
        let label = component.label().to_owned();
        self.cells.push(Cell {
            name: self.cell_names.fresh(id),
            id: id.into(),
            label,
            span: component.span,
            kind,
            ports,
            generator: component.details().generator,
        });
        self.infos.push(CellInfo { component: component.clone(), lowered });
        Ok(self.cells.last_idx())
    }

    /// Returns what is known of a type of cell, and first makes it a mechanism if it is only a list of spike times. A
    /// spike array stays such a list until something records one of its variables.
    pub fn with_variables(&mut self, cell: CellTypeId) -> Result<Lowered<'a>> {
        if matches!(self.infos[cell].lowered, Lowered::Source) {
            (self.cells[cell].kind, self.infos[cell].lowered) =
                self.point_cell(&self.infos[cell].component.clone(), PointForm::Mechanism, None)?;
        }
        Ok(self.infos[cell].lowered.clone())
    }

    /// Flattens a cell that has no morphology, and adds its mechanism to the catalogue unless it is only a list of
    /// spike times. Returns the kind of cell for the model, and what lowering knows of it.
    fn point_cell(
        &mut self,
        component: &Component<'a>,
        form: PointForm,
        membership: Option<&Membership<'a>>,
    ) -> Result<(CellKind, Lowered<'a>)> {
        let (assigned, around): (&[Assigned], &[Component]) = match membership {
            Some(membership) => (&membership.assigned, &membership.around),
            None => (&[], &[]),
        };
        let enclosing = self.enclosing.iter().chain(around).filter(|outer| outer.span != component.span);
        let enclosing: Vec<_> = enclosing.cloned().collect();
        let mut parameters = Vec::new();
        let mut overrides = Vec::new();
        for Assigned { variable, parameter, dimension } in assigned {
            parameters.push(Parameter { name: parameter.clone(), value: 1.0, unit: String::new(), is_pinned: true });
            overrides.push((*variable, Typed::new(Expr::named(parameter), *dimension)));
        }
        let setting = Setting {
            mechanism: Mechanism {
                kind: Kind::PointCell,
                parameters,
                has_stream: self.has_stream(component),
                receives_events: (membership.is_some() || self.has_custom_connections)
                    && !component.ty.in_ports.is_empty(),
                ..Mechanism::default()
            },
            system: UnitSystem::Point,
            context: self.context(Reference::Jlems),
            names: self.ions.namer(ions::CALCIUM),
            outside: &|name, _| (name == "temperature").then(ions::temperature),
            overrides,
            subject: None,
            enclosing: &enclosing,
            schedules_spikes: form == PointForm::SpikeTimes,
            by_hand_language: None,
        };
        let mut flat = flatten(self.library, component, setting)?;
        if form == PointForm::SpikeTimes {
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

/// Returns the output ports of a type, if it has one that sends spikes.
fn ports_of(ty: &ComponentType) -> Option<Ports> {
    let spike = ty.out_ports.get_index_of(ty.spike_port()?)?;
    let default = ty.used_out_ports().first().and_then(|first| ty.out_ports.get_index_of(first)).unwrap_or(spike);
    Some(Ports { names: ty.out_ports.iter().map(|&name| name.into()).collect(), spike, default })
}
