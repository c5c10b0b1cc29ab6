//! The types that say which synapses, junction ends and inputs each cell has.

use std::cell::{OnceCell, RefCell};
use std::rc::Rc;

use foldhash::HashMap;

use crate::model::{DeviceInstance, Site};

#[derive(Clone, Copy, PartialEq)]
pub enum Attached {
    /// An input that need not be a mechanism yet.
    Pending(usize),
    /// With the index of its device.
    Placed(DeviceInstance, usize),
}

#[derive(Clone, Copy)]
pub struct Attachment {
    pub attached: Attached,
    pub site: Site,
    pub segment: usize,
}

pub struct OnCell {
    pub all: Vec<Attachment>,
    /// Indices into those, sorted by the id of the component.
    pub by_id: Vec<u32>,
}

/// It is filled as paths ask for it, which they do only when the network is whole.
#[derive(Default)]
pub struct AttachmentIndex {
    pub cells: RefCell<HashMap<u32, Rc<OnCell>>>,
    /// The number of each attachment after that of its cell, sorted.
    pub sorted: OnceCell<Vec<(u32, u32)>>,
}
