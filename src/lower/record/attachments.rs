//! Finds the synapses, junction ends and inputs on a cell, at a cost that does not grow with the network.

use std::rc::Rc;

use crate::lems::path::{Selector, Step};
use crate::lower::network::attachment_index::{Attached, Attachment, OnCell};
use crate::lower::network::{NetworkBuilder, Place};
use crate::model::DeviceInstance;
use crate::source::{Code, Result, Text};

/// For so many cells, a scan of the network is cheaper than an index of it.
const MOST_SCANS: usize = 16;

impl NetworkBuilder<'_, '_, '_> {
    /// The cell of each attachment: of the synapses, then of the junction ends, then of the inputs.
    fn attachment_gids(&self) -> impl Iterator<Item = u32> {
        let ends = self.network.junctions.iter().flat_map(|junction| junction.ends.map(|(site, _)| site.gid));
        let inputs = self.inputs.iter().map(|input| input.place.site.gid);
        self.network.connections.gids().iter().copied().chain(ends).chain(inputs)
    }

    fn attachment_at(&self, number: usize) -> Attachment {
        let (table, junctions) = (&self.network.connections, &self.network.junctions);
        let Some(number) = number.checked_sub(table.count()) else {
            let row = table.row(number);
            let (synapse, instance) = (table.synapse_of(row), DeviceInstance::Connection(number));
            let attached = Attached::Placed(instance, synapse.device);
            return Attachment { attached, site: table.site_of(row), segment: synapse.segment };
        };
        let Some(index) = number.checked_sub(2 * junctions.len()) else {
            let (index, end) = (number / 2, number % 2);
            let (site, device) = junctions[index].ends[end];
            let attached = Attached::Placed(DeviceInstance::Junction(index, end), device);
            return Attachment { attached, site, segment: self.junction_segments[index][end] };
        };
        let Place { site, segment, .. } = self.inputs[index].place;
        Attachment { attached: Attached::Pending(index), site, segment }
    }

    /// Those of the whole network, in the order of the files.
    pub(super) fn all_attachments(&self) -> impl Iterator<Item = Attachment> {
        let count = self.network.connections.count() + 2 * self.network.junctions.len() + self.inputs.len();
        (0..count).map(|number| self.attachment_at(number))
    }

    /// That of its component.
    pub(super) fn id_of(&self, attachment: &Attachment) -> &str {
        match attachment.attached {
            Attached::Pending(index) => self.inputs[index].component.id(),
            Attached::Placed(_, device) => &self.network.devices[device].id,
        }
    }

    pub(super) fn attachments(&self, gid: u32) -> Rc<OnCell> {
        let mut cells = self.attachment_index.cells.borrow_mut();
        let is_one_of_few = cells.len() < MOST_SCANS;
        let gather = || {
            let numbered = || self.attachment_gids().zip(0..);
            let at = |(_, number): (u32, u32)| self.attachment_at(number as usize);
            let all: Vec<_> = if is_one_of_few {
                numbered().filter(|own| own.0 == gid).map(at).collect()
            } else {
                let sorted = self.attachment_index.sorted.get_or_init(|| {
                    let mut all = Vec::from_iter(numbered());
                    all.sort_unstable();
                    all
                });
                let from_first = &sorted[sorted.partition_point(|own| own.0 < gid)..];
                from_first.iter().copied().take_while(|own| own.0 == gid).map(at).collect()
            };
            let mut by_id = Vec::from_iter(0..all.len() as u32);
            by_id.sort_by_key(|&index| self.id_of(&all[index as usize]));
            Rc::new(OnCell { all, by_id })
        };
        cells.entry(gid).or_insert_with(gather).clone()
    }

    /// Whether a cell's type has a list of attachments with this name.
    pub(super) fn is_list(&self, cell: usize, name: &str) -> bool {
        self.lowerer.infos[cell].component.ty.attachments.contains(name)
    }

    /// What `synapses:id:2`, `synapses[2]` or a bare id names, if it names an attachment.
    pub(super) fn attachment(&self, place: Place, only_segment: bool, step: &Step) -> Result<Option<Attached>> {
        let (name, on_cell) = (step.name, self.attachments(place.site.gid));
        let OnCell { all, by_id } = &*on_cell;
        let (id, index, is_bare) = match (name.text.split(':').collect::<Vec<_>>().as_slice(), step.selector) {
            ([_, id, index], _) => (Some(*id), Text { text: index, ..name }.index()?, false),
            (_, Selector::Index(index)) if self.is_list(place.cell, name.text) => (None, index, false),
            _ => (Some(name.text), 0, true),
        };
        let with_id = id.map(|id| {
            let id_at = |&index: &u32| self.id_of(&all[index as usize]);
            &by_id[by_id.partition_point(|own| id_at(own) < id)..by_id.partition_point(|own| id_at(own) <= id)]
        });
        let nth = |number: usize| with_id.map_or(all.get(number), |own| all.get(*own.get(number)? as usize));
        let here = || (0..).map_while(nth).filter(|own| !only_segment || own.segment == place.segment);
        match if only_segment { here().nth(index as usize) } else { nth(index as usize) } {
            None if !is_bare => {
                let message = format!("there is no `{name}` here: the count of those is {}", here().count());
                Err(Code::BadPath.at(name.span, message).suggest(id.unwrap_or_default(), self.ids_on(&on_cell)))
            }
            found => Ok(found.map(|own| own.attached)),
        }
    }

    /// In the export to NEURON, `synapses:id:2` is the synapse of the third connection of a projection, if that is here.
    pub(super) fn synapse_by_row(&self, place: Place, step: &Step) -> Option<Attached> {
        let [_, id, number] = Vec::from_iter(step.name.text.split(':'))[..] else { return None };
        let number: usize = number.parse().ok().filter(|_| self.is_exported())?;
        // Of two that get one name there, the later stays.
        let rows = self.projections.iter().rev().filter_map(|projection| projection.rows.clone().nth(number));
        let is_it = |found: &Attachment| {
            found.site.gid == place.site.gid && found.segment == place.segment && self.id_of(found) == id
        };
        rows.map(|row| self.attachment_at(row)).find(is_it).map(|found| found.attached)
    }

    pub(super) fn ids_on(&self, OnCell { all, by_id }: &OnCell) -> Vec<&str> {
        let mut ids = Vec::from_iter(by_id.iter().map(|&index| self.id_of(&all[index as usize])));
        ids.dedup();
        ids
    }
}
