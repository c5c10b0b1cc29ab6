//! Sorts a plan's connections into the pathways of each part.

use super::layout::Layout;
use super::pathways::{MOST_STEPS_OF_DELAY, Pathways, Rows};
use crate::passes::clock::{Clock, Delay};
use crate::run::Error;
use crate::target::direct::{Address, Plan};

/// How an event reaches a group. In a step, those of one group are delivered in this order.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Route {
    Delayed,
    Immediate,
    /// A plastic synapse learns that its cell has spiked.
    FromOwnCell,
}

const ROUTES: [Route; 3] = [Route::Delayed, Route::Immediate, Route::FromOwnCell];

/// Returns the pathways of each part, and the most steps that an epoch may have.
pub fn connect(plan: &Plan, clock: &Clock, layout: &Layout, parts: usize) -> Result<(Vec<Pathways>, u64), Error> {
    let no_rows = || Vec::from_iter(plan.groups.iter().map(|_| <[Rows; ROUTES.len()]>::default()));
    let mut all = Vec::from_iter((0..parts).map(|_| no_rows()));
    let (mut epoch, mut longest) = (u64::MAX, 0);
    let mut add = |target: Address, route: Route, source, weight, delay: Delay| {
        let place = layout.place(plan, target);
        all[place.part as usize][target.group as usize][route as usize].push(source, place.slot, weight, delay);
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
    plan.links().filter(|link| plan.units[link.target.group as usize].handler.is_some()).for_each(|link| {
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
            add(link.target, route, source, link.weight, *delay);
        }
    });
    for ((unit, own), group) in plan.units.iter().zip(&plan.groups).zip(0..) {
        let Some((signal, _)) = &unit.on_change else { continue };
        for (synapse, member) in own.members.iter().zip(0..) {
            let (source, delay) = (plan.source(synapse.gid, Some(signal)), Delay { steps: 1, sooner_before: 0.0 });
            add(Address { group, member }, Route::FromOwnCell, source, 1.0, delay);
        }
    }
    if longest > MOST_STEPS_OF_DELAY {
        return Err(Error::Setup(format!("a delay is longer than {MOST_STEPS_OF_DELAY} steps")));
    }
    Ok((all.into_iter().map(|groups| pathways(plan, groups)).collect(), epoch))
}

fn pathways(plan: &Plan, groups: Vec<[Rows; ROUTES.len()]>) -> Pathways {
    let mut all = Pathways::default();
    for (unit, by_route) in plan.units.iter().zip(groups) {
        for (route, rows) in ROUTES.into_iter().zip(by_route) {
            let handler = match route {
                Route::FromOwnCell => unit.on_change.as_ref().map(|(_, handler)| *handler),
                Route::Delayed | Route::Immediate => unit.handler,
            };
            let list = if route == Route::Immediate { &mut all.immediate } else { &mut all.delayed };
            list.extend(handler.and_then(|handler| rows.into_pathway(unit.program, handler)));
        }
    }
    all
}
