//! Notices a state that is no longer finite, and finds where and when that began.

use super::places::NO_CELL;
use super::simulator::Simulator;
use crate::target::direct::{Address, Member, Plan};

/// As on Arbor, a run gives up a little before its states are infinite.
const NEAR_OVERFLOW: f64 = 1e300;

/// Returns whether a value is NaN, infinite or nearly so.
fn is_lost(value: f64) -> bool {
    value.is_nan() || value.abs() > NEAR_OVERFLOW
}

/// The search for lost states in the simulators of a plan.
pub struct Watch<'a> {
    pub plan: &'a Plan,
}

impl Watch<'_> {
    /// Returns the cells that have lost a state, with repeats. The state may be that of an attachment.
    pub fn faulty_cells(&self, simulator: &Simulator) -> Vec<u32> {
        let mut faulty = Vec::new();
        for unit in &self.plan.units {
            for &(column, _) in &unit.watched {
                for part in &simulator.parts {
                    let slots = part.tables[unit.program].column(column).iter().zip(&part.tables.gids[unit.program]);
                    faulty
                        .extend(slots.filter(|(value, gid)| is_lost(**value) && **gid != NO_CELL).map(|(_, &gid)| gid));
                }
            }
        }
        faulty
    }

    /// Takes `simulator` forward to the first row in which a state is lost, and returns that row and a text that names
    /// the state. If it finds none by the step `lost_at`, it returns `sound_until` and a text that names none.
    ///
    /// The run was sound at the step `sound_until`. The caller first puts the simulator back to that step or an earlier
    /// one, if it can.
    pub fn advance_to_fault(&self, simulator: &mut Simulator, sound_until: u64, lost_at: u64) -> (u64, String) {
        let plan = self.plan;
        while simulator.now < sound_until {
            simulator.advance_to(sound_until.min(simulator.now + simulator.steps_per_batch(plan)));
            simulator.spikes.clear();
        }
        let gid = loop {
            match self.faulty_cells(simulator).into_iter().min() {
                Some(gid) => break gid,
                None if simulator.now >= lost_at => return (sound_until, "a state became NaN or infinite".into()),
                None => simulator.advance_to(simulator.now + 1),
            }
        };
        let network = &plan.simulation.network;
        let block = plan.block_of(gid);
        // The rest of a plastic synapse comes after its current, and is more likely the cause.
        let on_cell = block.attachments.iter().copied().rev().chain(block.cells).flat_map(|group| {
            let members = plan.groups[group].members.iter().zip(0..).filter(|(member, _)| member.gid == gid);
            members.map(move |(member, index)| (member, Address { group, member: index }))
        });
        let lost_state = |(member, address): (&Member, Address)| {
            let unit = &plan.units[address.group];
            let (_, path) = unit.watched.iter().find(|(column, _)| {
                let entry = simulator.layout.entry(plan, address, *column);
                is_lost(simulator.parts[entry.part].tables.get(entry))
            })?;
            let owner = member
                .device()
                .map_or(&plan.model.cell_of(network, gid).label, |device| &network.devices[device].label);
            Some(format!(", in the state `{path}` of the component `{owner}`"))
        };
        let culprit = on_cell.into_iter().find_map(lost_state).unwrap_or_default();
        let time = simulator.now as f64 * plan.simulation.step;
        let (cell, time) = (network.path_of(gid), crate::units::tidy(time, time));
        (simulator.now, format!("the cell {cell} became NaN or infinite at {time} ms{culprit}"))
    }
}
