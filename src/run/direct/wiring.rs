//! Sorts a plan's connections into the pathways of each part.

use foldhash::HashMap;
use indexmap::IndexMap;

use super::layout::Layout;
use super::pathways::{MOST_STEPS_OF_DELAY, Pathway, Pathways, Receiver, Rows};
use crate::passes::clock::{Clock, Delay};
use crate::run::Error;
use crate::target::direct::{Address, Plan};

/// How an event reaches a group. In a step, they are delivered in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Route {
    Delayed,
    Immediate,
    /// A plastic synapse learns that its cell has spiked.
    FromOwnCell,
}

/// What the rows of one pathway have in common. Pathways deliver in this order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Lane<'a> {
    route: Route,
    /// The key of their device, where events can change a cell and so their order matters.
    key: &'a str,
    /// Their group, or that of their cells if the order of events matters even within one device.
    group: usize,
}

/// The route of a row, the index of its group, and that of its device where the order of events matters.
type Destination = (Route, u32, Option<usize>);

/// The rows of each lane, for each part.
struct Lanes<'a> {
    plan: &'a Plan,
    has_changes: bool,
    parts: usize,
    rows: IndexMap<Lane<'a>, Vec<Rows>>,
    /// The index of the lane for each destination. A row mostly has that of the one before.
    known: HashMap<Destination, usize>,
    last: Option<(Destination, usize)>,
}

impl Lanes<'_> {
    #[inline]
    fn rows_for(&mut self, route: Route, group: u32, device: Option<usize>) -> &mut [Rows] {
        let wanted = (route, group, device.filter(|_| self.has_changes));
        let index = match self.last {
            Some((last, index)) if last == wanted => index,
            _ => self.find(wanted),
        };
        &mut self.rows[index]
    }

    fn find(&mut self, wanted @ (route, group, device): Destination) -> usize {
        let Self { plan, parts, rows, known, .. } = self;
        let index = *known.entry(wanted).or_insert_with(|| {
            let program = &plan.programs[plan.units[group as usize].program];
            // Which instances share a group depends on what is recorded, and on the other variants of a sweep.
            let is_ordered = device.is_some() && plan.units[group as usize].events_read_cell;
            let cells = program.host.map_or(program, |host| &plan.programs[host]).group;
            let key = device.map_or("", |index| &plan.simulation.network.devices[index].key);
            let lane = rows.entry(Lane { route, key, group: if is_ordered { cells } else { group as usize } });
            let index = lane.index();
            lane.or_insert_with(|| std::iter::repeat_with(Rows::default).take(*parts).collect());
            index
        });
        self.last = Some((wanted, index));
        index
    }
}

/// The connections of a network, ready to carry events.
pub struct Wiring {
    /// Those of each part.
    pub pathways: Vec<Pathways>,
    /// The most steps that an epoch may have.
    pub steps_per_epoch: u64,
    /// The most steps that an event is on its way.
    pub longest_delay: u64,
}

/// The weights that a caller has changed.
#[derive(Default)]
pub struct Weights {
    /// One for each connection onto a synapse, or none while all have those of the plan.
    pub of_connections: Vec<f64>,
    /// By the index of the input.
    pub of_inputs: HashMap<usize, f64>,
}

pub fn connect(plan: &Plan, clock: &Clock, layout: &Layout, weights: &Weights, parts: usize) -> Result<Wiring, Error> {
    let has_changes = plan.model.mechanisms.iter().any(|mechanism| !mechanism.changes.is_empty());
    let mut lanes = Lanes { plan, has_changes, parts, rows: IndexMap::new(), known: HashMap::default(), last: None };
    let (mut epoch, mut longest) = (u64::MAX, 0);
    let mut add = |target: Address, (route, device), source, weight, delay: Delay| {
        let (place, rows) = (layout.place(plan, target), lanes.rows_for(route, target.group, device));
        rows[place.part as usize].push(source, (target.group, place.slot), weight, delay);
        if route != Route::Immediate {
            epoch = epoch.min((delay.steps - u64::from(delay.sooner_before > 0.0)).max(1));
            longest = longest.max(delay.steps);
        }
    };

    let (sources, per_cell, has_relays) = (plan.sources(), plan.sources_per_cell(), plan.has_relays());
    let times_spikes = plan.programs.iter().flat_map(|own| &own.ports).any(|port| port.share.is_some());
    let on_point_cells = Vec::from_iter((0..plan.groups.len()).map(|group| plan.is_on_point_cells(group)));
    // Delays repeat from row to row.
    let mut last = [(f64::NAN, Delay { steps: 0, sooner_before: 0.0 }); 4];
    let links = plan.links().enumerate().filter(|(_, link)| plan.units[link.target.group as usize].handler.is_some());
    links.for_each(|(row, link)| {
        let source = sources[link.detector as usize];
        let is_forward = has_relays || source < link.gid as usize * per_cell;
        let is_point = on_point_cells[link.target.group as usize];
        let (written, delay) = &mut last[2 * usize::from(is_point) + usize::from(is_forward)];
        if *written != link.delay {
            (*written, *delay) = (link.delay, clock.delay(link.delay, is_point, is_forward));
            delay.sooner_before = if times_spikes { delay.sooner_before } else { 0.0 };
        }
        if delay.steps <= clock.steps + 1 {
            let route = if delay.steps == 0 { Route::Immediate } else { Route::Delayed };
            add(
                link.target,
                (route, link.device),
                source,
                weights.of_connections.get(row).copied().unwrap_or(link.weight),
                *delay,
            );
        }
    });
    for ((unit, own), group) in plan.units.iter().zip(&plan.groups).zip(0..) {
        let Some((signal, _)) = &unit.on_change else { continue };
        for (synapse, member) in own.members.iter().zip(0..) {
            let (source, delay) = (plan.source(synapse.gid, Some(signal)), Delay { steps: 1, sooner_before: 0.0 });
            add(Address { group, member }, (Route::FromOwnCell, None), source, 1.0, delay);
        }
    }
    if longest > MOST_STEPS_OF_DELAY {
        return Err(Error::Setup(format!("a delay is longer than {MOST_STEPS_OF_DELAY} steps")));
    }
    let mut all = Vec::from_iter(std::iter::repeat_with(Pathways::default).take(parts));
    for (Lane { route, .. }, by_part) in lanes.rows.sorted_unstable_by(|a, _, b, _| a.cmp(b)) {
        for (pathways, rows) in all.iter_mut().zip(by_part) {
            let list = if route == Route::Immediate { &mut pathways.immediate } else { &mut pathways.delayed };
            list.extend(pathway(plan, route, rows));
        }
    }
    Ok(Wiring { pathways: all, steps_per_epoch: epoch, longest_delay: longest })
}

fn pathway(plan: &Plan, route: Route, rows: Rows) -> Option<Pathway> {
    rows.into_pathway(|group| {
        let unit = &plan.units[group as usize];
        let handler = match route {
            Route::FromOwnCell => unit.on_change.as_ref().map(|(_, handler)| *handler),
            Route::Delayed | Route::Immediate => unit.handler,
        };
        Some(Receiver { table: unit.program, handler: handler? })
    })
}
