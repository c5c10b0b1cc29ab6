//! Works out in which steps the cells spike that are only lists of times.

use std::ops::Range;

use super::part::Timetable;
use crate::model::{CellKind, Kind};
use crate::passes::clock::Clock;
use crate::passes::timing::Rule;
use crate::run::spike_list::SpikeList;
use crate::target::direct::Plan;

/// Returns the spikes of some cells of one type, or `None` if those are no lists of times. The cells that are in one of
/// `given` have its spikes, and the others have the model's.
pub fn timetable(plan: &Plan, clock: &Clock, gids: Range<u32>, given: &[SpikeList]) -> Option<Timetable<Range<u32>>> {
    let network = &plan.simulation.network;
    let CellKind::Source(common) = &plan.model.cell_of(network, gids.clone().next()?).kind else { return None };
    let has_membrane = plan.model.mechanisms.iter().any(|mechanism| mechanism.kind == Kind::Density);
    let rule = Rule::source_spike(clock.follows_references, has_membrane);
    let steps_at = |times: &[f64]| clock.rows_at(times, rule).into_iter().map(|row| row - 1);
    let mut steps = Vec::new();
    let mut rest = gids;
    while !rest.is_empty() {
        let list = given.iter().find(|list| list.gids.contains(&rest.start));
        let borders = given.iter().flat_map(|list| [list.gids.start, list.gids.end]);
        let gids = rest.start..borders.filter(|&border| border > rest.start).fold(rest.end, u32::min);
        rest.start = gids.end;
        let Some(SpikeList { step: first_step, times, senders, .. }) = list else {
            let by_cell = network.times_by_cell.range(gids.clone()).map(|(&gid, times)| (times, gid..gid + 1));
            for (times, gids) in by_cell.chain([(common, gids)]) {
                steps.extend(steps_at(times).map(|step| (step, gids.clone())));
            }
            continue;
        };
        let due = steps_at(times).map(|step| step.max(*first_step));
        match senders {
            None => steps.extend(due.map(|step| (step, gids.clone()))),
            Some(senders) => {
                let here = due.zip(senders).filter(|(_, gid)| gids.contains(gid));
                steps.extend(here.map(|(step, &gid)| (step, gid..gid + 1)));
            }
        }
    }
    steps.sort_by_key(|(_, gids)| gids.start);
    Some(Timetable::new(steps))
}
