//! What lowering knows of each type of cell, besides what the model keeps.

use std::rc::Rc;

use super::cable_info::CableInfo;
use crate::lems::Component;
use crate::lower::flatten::Scope;
use crate::model::MechanismId;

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
