//! Sorts a plan's connections into the pathways of each part.

use foldhash::HashMap;
use index_vec::IndexVec;
use indexmap::IndexMap;

use super::layout::Layout;
use super::pathways::{MOST_STEPS_OF_DELAY, Pathway, Pathways, Receiver, Rows};
use super::places::PartId;
use crate::model::{DeviceId, InputId};
use crate::passes::clock::{Clock, Delay, Turn};
use crate::passes::timing::CellClass;
use crate::run::Error;
use crate::target::direct::{Address, GroupId, Link, Plan, Projection};

/// How an event reaches a group. In a step, they are delivered in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Route {
    Delayed,
    Immediate,
    /// It comes by a pathway from the synapse's cell.
    Late,
    /// A plastic synapse learns that its cell has spiked.
    FromHostCell,
}

/// What the rows of one pathway have in common. Pathways deliver in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Lane<'a> {
    route: Route,
    /// The key of their device, where events can change a cell and so their order matters.
    key: &'a str,
    /// Their group, or that of their cells if the order of events matters even within one device.
    group: GroupId,
    /// The index of their pathway, if that has a handler to itself.
    further: Option<u32>,
}

/// What decides the lane of a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Destination {
    route: Route,
    group: GroupId,
    /// The index of the row's device, where the order of events matters.
    device: Option<DeviceId>,
    further: Option<u32>,
}

impl Destination {
    fn of(route: Route, link: &Link) -> Self {
        Self {
            route,
            group: link.target.group,
            device: link.device,
            further: link.further.map(|pathway| pathway.index),
        }
    }
}

/// The rows of each lane, for each part.
struct Lanes<'a> {
    plan: &'a Plan,
    /// Whether some attachment changes a state of its cell, so that the order of events matters.
    has_changes: bool,
    parts: usize,
    rows: IndexMap<Lane<'a>, IndexVec<PartId, Rows>>,
    /// The index of the lane for each destination. A row mostly has that of the one before.
    indices: HashMap<Destination, usize>,
    last: Option<(Destination, usize)>,
    /// The fewest and the most steps that any event is on its way.
    epoch: u64,
    longest: u64,
}

impl<'a> Lanes<'a> {
    fn new(plan: &'a Plan, has_changes: bool, parts: usize) -> Self {
        let (rows, indices) = Default::default();
        Self { plan, has_changes, parts, rows, indices, last: None, epoch: u64::MAX, longest: 0 }
    }

    /// Returns the rows, for each part, of the lane for a destination, and adds that lane if it is new. It notes
    /// the delay of the row that the caller is about to add.
    #[inline]
    fn rows_for(&mut self, destination: Destination, delay: Delay) -> &mut IndexVec<PartId, Rows> {
        if destination.route != Route::Immediate {
            self.epoch = self.epoch.min((delay.steps - u64::from(delay.sooner_before > 0.0)).max(1));
            self.longest = self.longest.max(delay.steps);
        }
        let destination = Destination { device: destination.device.filter(|_| self.has_changes), ..destination };
        let index = match self.last {
            Some((last, index)) if last == destination => index,
            _ => self.ensure_lane(destination),
        };
        &mut self.rows[index]
    }

    /// Returns the index of the lane for a destination, and adds that lane if it is new.
    fn ensure_lane(&mut self, destination: Destination) -> usize {
        let Destination { route, group, device, further } = destination;
        let Self { plan, parts, rows, indices, .. } = self;
        let index = *indices.entry(destination).or_insert_with(|| {
            // Which instances share a group depends on what is recorded, and on the other variants of a sweep.
            let is_ordered = device.is_some() && plan.units[group].events_read_cell;

            let key = device.map_or("", |index| &plan.simulation.network.devices[index].key);
            let lane =
                rows.entry(Lane { route, key, group: if is_ordered { plan.cells_of(group) } else { group }, further });
            let index = lane.index();
            lane.or_insert_with(|| std::iter::repeat_with(Rows::default).take(*parts).collect());
            index
        });
        self.last = Some((destination, index));
        index
    }
}

/// The connections of a network, ready to carry events.
pub struct Wiring {
    /// The pathways of each part.
    pub pathways: Vec<Pathways>,
    /// The most steps that an epoch may have.
    pub steps_per_epoch: u64,
    /// The most steps that an event is on its way.
    pub longest_delay: u64,
}

/// The weights that a caller has changed.
#[derive(Default)]
pub struct Weights {
    /// There is a weight for each contact, or none while all have those of the plan.
    pub of_contacts: Vec<f64>,
    /// The changed weights of inputs, by the index of the input.
    pub of_inputs: HashMap<InputId, f64>,
}

impl Weights {
    /// Returns the weight of the contact with a number, whose weight in the plan is `planned`.
    #[inline]
    pub fn of(&self, number: usize, planned: f64) -> f64 {
        self.of_contacts.get(number).copied().unwrap_or(planned)
    }
}

/// Works out the delays of connections in steps.
struct Delays<'a> {
    plan: &'a Plan,
    clock: &'a Clock,
    has_relays: bool,
    /// Whether any cell says where in its step it has spiked.
    times_spikes: bool,
    classes: IndexVec<GroupId, CellClass>,
    /// Delays repeat from row to row, so this has the last one for each class of cell and each turn.
    last: [(f64, Delay); 4],
}

impl<'a> Delays<'a> {
    fn new(plan: &'a Plan, clock: &'a Clock) -> Self {
        Self {
            plan,
            clock,
            has_relays: plan.has_relays(),
            times_spikes: plan.programs.iter().flat_map(|program| &program.ports).any(|port| port.share.is_some()),
            classes: plan.groups.indices().map(|group| plan.class_of(group)).collect(),
            last: [(f64::NAN, Delay { steps: 0, sooner_before: 0.0 }); 4],
        }
    }

    /// Returns the route and the delay of a link, or `None` if its events cannot arrive within the steps of the clock.
    #[inline]
    fn of(&mut self, link: &Link) -> Option<(Route, Delay)> {
        let first_source = link.gid as usize * self.plan.sources_per_cell();
        let is_forward = self.has_relays || self.plan.sources[link.detector] < first_source;
        let turn = if is_forward { Turn::AfterSender } else { Turn::BeforeSender };
        let class = self.classes[link.target.group];
        let (written, delay) = &mut self.last[2 * class as usize + turn as usize];
        if *written != link.delay {
            *written = link.delay;
            *delay = self.clock.delay(link.delay, class, turn);
            delay.sooner_before = if self.times_spikes { delay.sooner_before } else { 0.0 };
        }
        let usual = if delay.steps == 0 { Route::Immediate } else { Route::Delayed };
        let route = if link.is_late { Route::Late } else { usual };
        (delay.steps <= self.clock.steps + 1).then_some((route, *delay))
    }
}

/// Makes the pathways of `parts` parts. It leaves out the connections whose events do nothing, or cannot arrive within
/// the steps of `clock`. It fails if a delay is longer than [`MOST_STEPS_OF_DELAY`].
pub fn connect(plan: &Plan, clock: &Clock, layout: &Layout, weights: &Weights, parts: usize) -> Result<Wiring, Error> {
    let has_changes = plan.model.mechanisms.iter().any(|mechanism| !mechanism.changes.is_empty());
    let mut lanes = Lanes::new(plan, has_changes, parts);
    let mut delays = Delays::new(plan, clock);
    let senders_of = |projection: &Projection| projection.senders.filter(|&group| plan.units[group].handler.is_some());
    let is_reached_directly = IndexVec::<GroupId, _>::from_iter(
        plan.units
            .iter_enumerated()
            .map(|(group, unit)| unit.handler.is_some() && plan.projection_of(group).and_then(senders_of).is_none()),
    );
    let has_ports = IndexVec::<GroupId, _>::from_iter(plan.groups.iter_enumerated().map(|(id, group)| {
        let is_apart = |projection: &Projection| !plan.units[projection.receivers].further.is_empty();
        plan.model.mechanisms[group.mechanism].receives_events && !plan.projection_of(id).is_some_and(is_apart)
    }));
    let connections = plan.simulation.network.connections.count();
    let links = plan.links().enumerate().filter(|(_, link)| match link.further {
        Some(pathway) => plan.units[link.target.group].further[pathway.index as usize].is_some(),
        None => is_reached_directly[link.target.group],
    });
    // Unlike a `for` loop, this takes the chained kinds of links in a tight loop each.
    links.for_each(|(row, link)| {
        let Some((route, delay)) = delays.of(&link) else { return };
        let (place, group) = (layout.place(plan, link.target), link.target.group);
        let weight = match row < connections {
            // A synapse with several ports keeps its weight, and its connection leads to the first.
            true if has_ports[group] => 0.0,
            true => weights.of(row, link.weight),
            false => link.further.map_or(link.weight, |pathway| weights.of(pathway.row as usize, link.weight)),
        };
        let rows = &mut lanes.rows_for(Destination::of(route, &link), delay)[place.part];
        rows.push(plan.sources[link.detector], group, place.slot, weight, delay);
    });
    for projection in &plan.projections {
        let Some(group) = senders_of(projection) else { continue };
        let slots = layout.slots_of_senders(group);
        let mut is_linked = IndexVec::<PartId, _>::from_iter(slots.iter().map(|slots| vec![false; slots.len()]));
        for tie in &projection.ties {
            let Some(link) = plan.link(tie.contact) else { continue };
            let Some((route, delay)) = delays.of(&link) else { continue };
            let (place, sender) = (layout.place(plan, link.target), tie.sender as usize);
            let (rows, slot) = (
                &mut lanes.rows_for(Destination { group, ..Destination::of(route, &link) }, delay)[place.part],
                slots[place.part][sender],
            );
            if !std::mem::replace(&mut is_linked[place.part][sender], true) {
                rows.push(plan.sources[link.detector], group, slot, 1.0, delay);
            }
            if plan.units[link.target.group].handler.is_some() {
                let (weight, at_once) =
                    (weights.of(tie.contact as usize, link.weight), Delay { steps: 0, sooner_before: 0.0 });
                rows.onward.get_or_insert_default().push(slot as usize, link.target.group, place.slot, weight, at_once);
            }
        }
    }
    for (group, unit) in plan.units.iter_enumerated() {
        let Some(on_change) = unit.on_change else { continue };
        for (synapse, member) in plan.groups[group].members.iter().zip(0..) {
            let source = plan.source(synapse.gid, on_change.place);
            let delay = Delay { steps: 1, sooner_before: 0.0 };
            let place = layout.place(plan, Address { group, member });
            let destination = Destination { route: Route::FromHostCell, group, device: None, further: None };
            lanes.rows_for(destination, delay)[place.part].push(source, group, place.slot, 1.0, delay);
        }
    }
    let Lanes { rows, epoch, longest, .. } = lanes;
    if longest > MOST_STEPS_OF_DELAY {
        return Err(Error::Setup(format!("a delay is longer than {MOST_STEPS_OF_DELAY} steps")));
    }
    let mut of_parts = Vec::from_iter(std::iter::repeat_with(Pathways::default).take(parts));
    for (lane, by_part) in rows.sorted_unstable_by(|a, _, b, _| a.cmp(b)) {
        for (pathways, rows) in of_parts.iter_mut().zip(by_part) {
            let list = if lane.route == Route::Immediate { &mut pathways.immediate } else { &mut pathways.delayed };
            let Some(mut pathway) = pathway(plan, lane, rows) else { continue };
            // The pathways of one kind of synapse follow each other.
            if let Some(before) = list.last().filter(|_| lane.further.is_some()) {
                pathway.share_with(before);
            }
            list.push(pathway);
        }
    }
    Ok(Wiring { pathways: of_parts, steps_per_epoch: epoch, longest_delay: longest })
}

/// Makes a pathway of some rows, with the handlers that their lane runs. Returns `None` if there are no rows.
fn pathway(plan: &Plan, lane: Lane, rows: Rows) -> Option<Pathway> {
    let receiver_of = |group: GroupId| {
        let unit = &plan.units[group];
        let handler = match lane.route {
            Route::FromHostCell => unit.on_change.map(|on_change| on_change.handler),
            Route::Delayed | Route::Immediate | Route::Late => {
                lane.further.map_or(unit.handler, |index| unit.further[index as usize])
            }
        };
        Some(Receiver { table: unit.program, handler: handler? })
    };
    let messages_of = |group: GroupId| {
        let messages = plan.projection_of(group).into_iter().flat_map(|projection| &projection.divided.messages);
        messages.map(|state| plan.units[group].passed[state]).collect()
    };
    rows.into_pathway(&receiver_of, &messages_of)
}
