//! The types that say which synapses, junction ends and inputs each cell has.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;
use std::rc::Rc;

use foldhash::HashMap;

use crate::model::{DeviceId, DeviceInstance, Site};

/// This identifies a synapse, a junction end or an input.
#[derive(Clone, Copy, PartialEq)]
pub enum Attached {
    /// This is an input that need not be a mechanism yet, by its index among the builder's pending inputs.
    Pending(usize),
    /// This is an instance of a mechanism, and the index of its device.
    Placed(DeviceInstance, DeviceId),
}

/// This is a synapse, a junction end or an input, and where it is on its cell.
#[derive(Clone, Copy)]
pub struct Attachment {
    pub attached: Attached,
    pub site: Site,
    pub segment: usize,
}

/// This lists the attachments of one cell: its synapses, then its junction ends, then its inputs.
pub struct OnCell {
    pub attachments: Vec<Attachment>,
    /// For the id of each component, these are indices into `attachments`, in their order.
    pub by_id: BTreeMap<String, Vec<u32>>,
}

/// The index finds the attachments of a cell. It is filled as paths ask for it, which they do only when the network is
/// whole.
#[derive(Default)]
pub struct AttachmentIndex {
    /// This has the cells that have been asked for so far, by their gids.
    pub cells: RefCell<HashMap<u32, Rc<OnCell>>>,
    /// Each pair is the gid of a cell and the number of one of its attachments. The list is sorted.
    pub sorted: OnceCell<Vec<(u32, u32)>>,
}
