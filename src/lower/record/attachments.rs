//! Finds the synapses, junction ends and inputs on a cell, at a cost that does not grow with the network.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::lems::path::{Selector, Step};
use crate::lower::network::attachment_index::{Attached, Attachment, OnCell};
use crate::lower::network::{NetworkBuilder, Place};
use crate::model::{CellTypeId, DeviceInstance, JunctionEnd, JunctionId};
use crate::source::{Code, Result, Text};

/// For up to this many cells, scanning the network for each is cheaper than sorting all its attachments.
const MOST_SCANS: usize = 16;

/// This says among which attachments the number in a path counts.
#[derive(Clone, Copy, PartialEq)]
pub enum Within {
    Cell,
    Segment,
}

impl Within {
    /// Returns where the number of an attachment counts: on the segment if the path names one, and else on the cell.
    pub fn of_path(segment: Option<Text>) -> Self {
        if segment.is_some() { Self::Segment } else { Self::Cell }
    }
}

impl NetworkBuilder<'_, '_, '_> {
    /// Yields the cell of each attachment: of the synapses, then of the junction ends, then of the inputs. The position
    /// in this order is the number of an attachment.
    fn attachment_gids(&self) -> impl Iterator<Item = u32> {
        let ends = self.network.junctions.iter().flat_map(|junction| junction.ends.map(|end| end.site.gid));
        let inputs = self.inputs.iter().map(|input| input.place.site.gid);
        self.network.connections.gids().iter().copied().chain(ends).chain(inputs)
    }

    /// Returns the attachment with this number in the order of [`Self::attachment_gids`].
    fn attachment_at(&self, number: usize) -> Attachment {
        let table = &self.network.connections;
        let junctions = &self.network.junctions;
        let Some(number) = number.checked_sub(table.count()) else {
            let row = table.row(number);
            let synapse = table.synapse_of(row);
            let attached = Attached::Placed(DeviceInstance::Connection(number), synapse.device);
            return Attachment { attached, site: table.site_of(row), segment: synapse.segment };
        };
        let Some(index) = number.checked_sub(2 * junctions.len()) else {
            let index = JunctionId::new(number / 2);
            let end = number % 2;
            let JunctionEnd { site, segment, device, .. } = junctions.at(index).ends[end];
            let attached = Attached::Placed(DeviceInstance::Junction(index, end), device);
            return Attachment { attached, site, segment };
        };
        let Place { site, segment, .. } = self.inputs[index].place;
        Attachment { attached: Attached::Pending(index), site, segment }
    }

    /// Yields the synapses, then the junction ends, then the inputs of the whole network, each in the order of the
    /// files.
    pub(super) fn all_attachments(&self) -> impl Iterator<Item = Attachment> {
        let count = self.network.connections.count() + 2 * self.network.junctions.len() + self.inputs.len();
        (0..count).map(|number| self.attachment_at(number))
    }

    /// Returns the id of an attachment's component.
    pub(super) fn id_of(&self, attachment: &Attachment) -> &str {
        match attachment.attached {
            Attached::Pending(index) => self.inputs[index].component.id(),
            Attached::Placed(_, device) => &self.network.devices[device].id,
        }
    }

    /// Returns the attachments of one cell, and keeps them for the next call.
    pub(super) fn attachments(&self, gid: u32) -> Rc<OnCell> {
        let mut cells = self.attachment_index.cells.borrow_mut();
        let is_one_of_few = cells.len() < MOST_SCANS;
        let gather = || {
            let numbered = || self.attachment_gids().zip(0..);
            let at = |(_, number): (u32, u32)| self.attachment_at(number as usize);
            let attachments: Vec<_> = if is_one_of_few {
                numbered().filter(|&(cell, _)| cell == gid).map(at).collect()
            } else {
                let sorted = self.attachment_index.sorted.get_or_init(|| {
                    let mut pairs = Vec::from_iter(numbered());
                    pairs.sort_unstable();
                    pairs
                });
                let from_first = &sorted[sorted.partition_point(|&(cell, _)| cell < gid)..];
                from_first.iter().copied().take_while(|&(cell, _)| cell == gid).map(at).collect()
            };
            let (mut by_id, mut first) = (BTreeMap::<String, Vec<u32>>::new(), 0);
            for run in attachments.chunk_by(|a, b| self.id_of(a) == self.id_of(b)) {
                let end = first + run.len() as u32;
                by_id.entry(self.id_of(&run[0]).into()).or_default().extend(first..end);
                first = end;
            }
            Rc::new(OnCell { attachments, by_id })
        };
        cells.entry(gid).or_insert_with(gather).clone()
    }

    /// Returns whether a type of cell has a list of attachments with this name.
    pub(super) fn is_list(&self, cell: CellTypeId, name: &str) -> bool {
        self.lowerer.infos[cell].component.ty.attachments.contains(name)
    }

    /// Returns the attachment that a step names. `list:id:n` is number `n` of those with that id, `list[n]` is number
    /// `n` of all, and a bare id is the first with that id. They are counted from 0, on the whole cell or on the
    /// place's segment as `within` says. A bare id that fits none gives `None`, since it may name a part of the cell,
    /// and the other forms give an error.
    pub(super) fn attachment(&self, place: Place, within: Within, step: &Step) -> Result<Option<Attached>> {
        let name = step.name;
        let on_cell = self.attachments(place.site.gid);
        let OnCell { attachments, by_id } = &*on_cell;
        let mut pieces = name.text.split(':').skip(1);
        let (id, index, is_bare) = match (std::array::from_fn(|_| pieces.next()), step.selector) {
            ([Some(id), Some(index), None], _) => (Some(id), Text { text: index, ..name }.index()?, false),
            (_, Selector::Index(index)) if self.is_list(place.cell, name.text) => (None, index, false),
            _ => (Some(name.text), 0, true),
        };
        let with_id = id.map(|id| by_id.get(id).map_or(&[][..], Vec::as_slice));
        let nth = |number: usize| {
            with_id.map_or(attachments.get(number), |indices| attachments.get(*indices.get(number)? as usize))
        };
        let here =
            || (0..).map_while(nth).filter(|attachment| within == Within::Cell || attachment.segment == place.segment);
        let attachment = match within {
            Within::Segment => here().nth(index as usize),
            Within::Cell => nth(index as usize),
        };
        match attachment {
            None if !is_bare => {
                let message = format!("there is no `{name}` here: the count of those is {}", here().count());
                Err(Code::BadPath.at(name.span, message).suggest(id.unwrap_or_default(), by_id.keys()))
            }
            _ => Ok(attachment.map(|attachment| attachment.attached)),
        }
    }

    /// Returns the synapse that a step names in the export to NEURON. There, `synapses:id:2` is the synapse of the
    /// third connection of a projection, if that connection ends at this place. Of several such projections, the last
    /// counts.
    pub(super) fn synapse_by_row(&self, place: Place, step: &Step) -> Option<Attached> {
        if !self.is_exported() {
            return None;
        }
        let [_, id, number] = Vec::from_iter(step.name.text.split(':'))[..] else { return None };
        let number: usize = number.parse().ok()?;
        // Of two that get one name there, the later stays.
        let rows = self.projections.iter().rev().filter_map(|projection| projection.rows.clone().nth(number));
        let is_here = |synapse: &Attachment| {
            synapse.site.gid == place.site.gid && synapse.segment == place.segment && self.id_of(synapse) == id
        };
        rows.map(|row| self.attachment_at(row)).find(is_here).map(|synapse| synapse.attached)
    }
}
