//! What lowering knows of each type of cell, besides what the model keeps.

use std::rc::Rc;

use super::cable_info::CableInfo;
use crate::lems::Component;
use crate::lower::flatten::Scope;
use crate::model::MechanismId;

/// This is what lowering knows of a point cell.
pub struct PointInfo {
    pub mechanism: MechanismId,
    /// This has the variables that a path or a device can name in the cell.
    pub scope: Rc<Scope>,
    /// An input on the cell also receives the events of this port. It is `None` if the cell sends no events.
    pub first_port: Option<String>,
    pub spike_port: Option<String>,
}

/// This says which kind a cell is, with what lowering knows of that kind.
#[derive(Clone)]
pub enum Lowered<'a> {
    Cable(Rc<CableInfo<'a>>),
    Point(Rc<PointInfo>),
    /// The cell is only a list of spike times.
    Source,
}

/// This is the component that a type of cell comes from, and what it has been lowered to.
pub struct CellInfo<'a> {
    pub component: Component<'a>,
    pub lowered: Lowered<'a>,
}
