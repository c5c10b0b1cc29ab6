//! Finds and changes the states of a simulator that say where its streams of random numbers stand.

use nmlcc_base::random::mixed;

use super::places::Entry;
use super::simulator::Simulator;
use crate::target::direct::{Address, Plan};

/// Lists the random states of all members, each with the greatest value that it may hold.
fn entries(plan: &Plan, simulator: &Simulator) -> Vec<(Entry, u64)> {
    let mut entries = Vec::new();
    for (group, unit) in plan.units.iter_enumerated() {
        for (&column, &greatest) in &unit.random_states {
            for member in 0..plan.groups[group].members.len() as u32 {
                let copies = simulator.layout.entries(plan, Address { group, member }, column);
                entries.extend(copies.map(|entry| (entry, greatest)));
            }
        }
    }
    entries
}

/// Returns the values of all random states.
pub fn read(plan: &Plan, simulator: &Simulator) -> Vec<f64> {
    entries(plan, simulator).into_iter().map(|(entry, _)| simulator.parts[entry.part].tables.get(entry)).collect()
}

/// Gives the random states what [`read`] has returned, mixed with a key if there is one. Arbor's driver mixes alike.
pub fn write(plan: &Plan, simulator: &mut Simulator, values: &[f64], key: Option<u64>) {
    for ((entry, greatest), &value) in entries(plan, simulator).into_iter().zip(values) {
        let value = key.map_or(value, |key| (1 + mixed(key ^ (value as i64).cast_unsigned()) % greatest) as f64);
        simulator.parts[entry.part].tables.set(entry, value);
    }
}
