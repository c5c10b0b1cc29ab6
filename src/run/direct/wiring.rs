//! Sorts a plan's connections into the pathways of each part.

use foldhash::HashMap;
use index_vec::IndexVec;
use indexmap::IndexMap;

use super::layout::Layout;
use super::pathways::{MOST_STEPS_OF_DELAY, Pathway, Pathways, Receiver, Rows};
use super::places::PartId;
use crate::model::{DeviceId, InputId};
use crate::passes::clock::{Clock, Delay, Turn};
use crate::run::Error;
use crate::target::direct::{Address, GroupId, Plan};

/// How an event reaches a group. In a step, they are delivered in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Route {
    Delayed,
    Immediate,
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
}

/// What decides the lane of a row.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Destination {
    route: Route,
    group: GroupId,
    /// The index of the row's device, where the order of events matters.
    device: Option<DeviceId>,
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
}

impl Lanes<'_> {
    /// Returns the rows, for each part, of the lane for a route onto a group, and adds that lane if it is new.
    #[inline]
    fn rows_for(&mut self, route: Route, group: GroupId, device: Option<DeviceId>) -> &mut IndexVec<PartId, Rows> {
        let destination = Destination { route, group, device: if self.has_changes { device } else { None } };
        let index = match self.last {
            Some((last, index)) if last == destination => index,
            _ => self.ensure_lane(destination),
        };
        &mut self.rows[index]
    }

    /// Returns the index of the lane for a destination, and adds that lane if it is new.
    fn ensure_lane(&mut self, destination: Destination) -> usize {
        let Destination { route, group, device } = destination;
        let Self { plan, parts, rows, indices, .. } = self;
        let index = *indices.entry(destination).or_insert_with(|| {
            // Which instances share a group depends on what is recorded, and on the other variants of a sweep.
            let is_ordered = device.is_some() && plan.units[group].events_read_cell;

            let key = device.map_or("", |index| &plan.simulation.network.devices[index].key);
            let lane = rows.entry(Lane { route, key, group: if is_ordered { plan.cells_of(group) } else { group } });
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
    /// There is a weight for each connection onto a synapse, or none while all have those of the plan.
    pub of_connections: Vec<f64>,
    /// The changed weights of inputs, by the index of the input.
    pub of_inputs: HashMap<InputId, f64>,
}

/// Makes the pathways of `parts` parts. It leaves out the connections whose events do nothing, or cannot arrive within
/// the steps of `clock`. It fails if a delay is longer than [`MOST_STEPS_OF_DELAY`].
pub fn connect(plan: &Plan, clock: &Clock, layout: &Layout, weights: &Weights, parts: usize) -> Result<Wiring, Error> {
    let has_changes = plan.model.mechanisms.iter().any(|mechanism| !mechanism.changes.is_empty());
    let mut lanes = Lanes { plan, has_changes, parts, rows: IndexMap::new(), indices: HashMap::default(), last: None };
    let (mut epoch, mut longest) = (u64::MAX, 0);
    let mut add = |target: Address, route, device, source, weight, delay: Delay| {
        let (place, rows) = (layout.place(plan, target), lanes.rows_for(route, target.group, device));
        rows[place.part].push(source, target.group, place.slot, weight, delay);
        if route != Route::Immediate {
            epoch = epoch.min((delay.steps - u64::from(delay.sooner_before > 0.0)).max(1));
            longest = longest.max(delay.steps);
        }
    };

    let (sources, per_cell, has_relays) = (&plan.sources, plan.sources_per_cell(), plan.has_relays());
    let times_spikes = plan.programs.iter().flat_map(|program| &program.ports).any(|port| port.share.is_some());
    let classes: IndexVec<GroupId, _> = plan.groups.indices().map(|group| plan.class_of(group)).collect();
    // Delays repeat from row to row.
    let mut last = [(f64::NAN, Delay { steps: 0, sooner_before: 0.0 }); 4];
    let links = plan.links().enumerate().filter(|(_, link)| plan.units[link.target.group].handler.is_some());
    // Unlike a `for` loop, this takes the chained kinds of links in a tight loop each.
    links.for_each(|(row, link)| {
        let source = sources[link.detector];
        let is_forward = has_relays || source < link.gid as usize * per_cell;
        let turn = if is_forward { Turn::AfterSender } else { Turn::BeforeSender };
        let class = classes[link.target.group];
        let (written, delay) = &mut last[2 * class as usize + turn as usize];
        if *written != link.delay {
            *written = link.delay;
            *delay = clock.delay(link.delay, class, turn);
            delay.sooner_before = if times_spikes { delay.sooner_before } else { 0.0 };
        }
        if delay.steps <= clock.steps + 1 {
            let route = if delay.steps == 0 { Route::Immediate } else { Route::Delayed };
            add(
                link.target,
                route,
                link.device,
                source,
                weights.of_connections.get(row).copied().unwrap_or(link.weight),
                *delay,
            );
        }
    });
    for (group, unit) in plan.units.iter_enumerated() {
        let Some(on_change) = unit.on_change else { continue };
        for (synapse, member) in plan.groups[group].members.iter().zip(0..) {
            let source = plan.source(synapse.gid, on_change.place);
            let delay = Delay { steps: 1, sooner_before: 0.0 };
            add(Address { group, member }, Route::FromHostCell, None, source, 1.0, delay);
        }
    }
    if longest > MOST_STEPS_OF_DELAY {
        return Err(Error::Setup(format!("a delay is longer than {MOST_STEPS_OF_DELAY} steps")));
    }
    let mut of_parts = Vec::from_iter(std::iter::repeat_with(Pathways::default).take(parts));
    for (Lane { route, .. }, by_part) in lanes.rows.sorted_unstable_by(|a, _, b, _| a.cmp(b)) {
        for (pathways, rows) in of_parts.iter_mut().zip(by_part) {
            let list = if route == Route::Immediate { &mut pathways.immediate } else { &mut pathways.delayed };
            list.extend(pathway(plan, route, rows));
        }
    }
    Ok(Wiring { pathways: of_parts, steps_per_epoch: epoch, longest_delay: longest })
}

/// Makes a pathway of some rows, with the handlers that their route runs. Returns `None` if there are no rows.
fn pathway(plan: &Plan, route: Route, rows: Rows) -> Option<Pathway> {
    rows.into_pathway(|group| {
        let unit = &plan.units[group];
        let handler = match route {
            Route::FromHostCell => unit.on_change.map(|on_change| on_change.handler),
            Route::Delayed | Route::Immediate => unit.handler,
        };
        Some(Receiver { table: unit.program, handler: handler? })
    })
}
