//! Notices a state that is no longer finite, and finds where and when that began.

use super::layout::NO_CELL;
use super::simulator::Simulator;
use crate::target::direct::{Address, Member, Plan};

/// As on Arbor, a run gives up a little before its states are infinite.
const NEAR_OVERFLOW: f64 = 1e300;

fn is_lost(value: f64) -> bool {
    value.is_nan() || value.abs() > NEAR_OVERFLOW
}

/// The first cell that has lost a state. An attachment's fault counts only once it has reached its cell.
pub fn first_faulty_cell(plan: &Plan, simulator: &Simulator) -> Option<u32> {
    let units = plan.blocks.iter().filter_map(|block| Some(&plan.units[block.cells?]));
    let columns = units.flat_map(|unit| unit.watched.iter().map(|(column, _)| (unit.program, *column)));
    let faulty = columns.flat_map(|(table, column)| {
        simulator.parts.iter().filter_map(move |part| {
            let slots = part.tables[table].column(column).iter().zip(&part.tables.gids[table]);
            slots.filter(|(value, gid)| is_lost(**value) && **gid != NO_CELL).map(|(_, &gid)| gid).next()
        })
    });
    faulty.min()
}

/// Says which state was lost first. `simulator` is a new one, and the run was sound at the step `sound_until`.
pub fn describe(plan: &Plan, mut simulator: Simulator, sound_until: u64, lost_at: u64) -> String {
    while simulator.now < sound_until {
        simulator.advance_to(sound_until.min(simulator.now + simulator.steps_per_batch(plan)));
        simulator.spikes.clear();
    }
    let gid = loop {
        match first_faulty_cell(plan, &simulator) {
            Some(gid) => break gid,
            None if simulator.now >= lost_at => return "a state became NaN or infinite".into(),
            None => simulator.advance_to(simulator.now + 1),
        }
    };
    let network = &plan.simulation.network;
    let block = plan.block_of(gid);
    // The rest of a plastic synapse comes after its current, and is more likely the cause.
    let on_cell = block.attachments.clone().rev().chain(block.cells).flat_map(|group| {
        let members = plan.groups[group].members.iter().zip(0..).filter(|(member, _)| member.gid == gid);
        members.map(move |(member, index)| (member, Address { group: group as u32, member: index }))
    });
    let lost_state = |(member, address): (&Member, Address)| {
        let (_, path) = plan.units[address.group as usize].watched.iter().find(|(column, _)| {
            let entry = simulator.layout.entry(plan, address, *column);
            is_lost(simulator.parts[entry.part].tables.get(entry))
        })?;
        let owner = member.device.map_or(&plan.model.cell_of(network, gid).id, |own| &network.devices[own as usize].id);
        Some(format!(", in the state `{path}` of the component `{owner}`"))
    };
    let culprit = on_cell.into_iter().find_map(lost_state).unwrap_or_default();
    let time = simulator.now as f64 * plan.simulation.step;
    format!(
        "the cell {} became NaN or infinite at {} ms{culprit}",
        network.path_of(gid),
        crate::units::tidy(time, time)
    )
}
