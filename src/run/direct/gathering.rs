//! Feeds, and how several of them to one reader become one number.

use super::layout::Layout;
use super::places::{Entry, Gathering, PeerRead};
use crate::model::{Contacts, Feed, Feeder};
use crate::target::direct::Plan;

/// One feed, by the places of its numbers.
struct Placed<'a> {
    read: PeerRead,
    stamp: Option<Entry>,
    /// The key of the device of its source, or nothing for a cell.
    key: &'a str,
}

/// Lists what the feeds of a plan read: first those that are alone in what they give, and then the others. It leaves out
/// those whose values their readers have no use for.
pub fn of_feeds(plan: &Plan, layout: &Layout) -> (Vec<PeerRead>, Vec<Gathering<Entry>>) {
    let network = &plan.simulation.network;
    let place = |Feed { reader, symbol, source, output, stamp }: &Feed| {
        let (source, key) = match *source {
            Feeder::Cell(gid) => (plan.address_of_cell(gid)?, ""),
            Feeder::Synapse(instance) => {
                let contact = Contacts(network).at(Contacts(network).number_of(instance)?);
                (plan.address_of(instance), network.devices[contact.device].key.as_str())
            }
        };
        let reader = plan.address_of(*reader);
        let to = layout.entry(plan, reader, *plan.units[reader.group].feeds.get(symbol)?);
        let shown = |output| layout.entry(plan, source, plan.units[source.group].outputs[output]);
        Some(Placed { read: PeerRead { from: shown(output), to }, stamp: stamp.as_ref().map(shown), key })
    };
    let mut feeds = Vec::from_iter(network.feeds.iter().filter_map(place));
    feeds.sort_by_key(|Placed { read: PeerRead { to, .. }, key, .. }| (to.part, to.table, to.column, to.slot, *key));
    let (mut reads, mut gatherings) = (Vec::new(), Vec::new());
    for together in feeds.chunk_by(|a, b| a.read.to == b.read.to) {
        match together {
            [only] => reads.push(only.read),
            _ => gatherings.push(Gathering {
                to: together[0].read.to,
                values: together.iter().map(|feed| feed.read.from).collect(),
                stamps: together.iter().filter_map(|feed| feed.stamp).collect(),
            }),
        }
    }
    (reads, gatherings)
}
