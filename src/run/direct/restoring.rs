//! Puts a saved state into a simulator, whose plan may keep its numbers elsewhere than the one that saved it.

use super::finding::{Finder, Found, Moment};
use super::places::NO_CELL;
use super::saved::{Holding, Saved, SavedSpike, Saver};
use super::simulator::Simulator;
use super::spike::Spike;
use super::variables::scale;
use crate::target::direct::{Plan, Sampling};

/// The saved state lacks something that a plan needs, or has something that the plan has no place for.
pub struct Misfit;

/// For each state of a holding, the saved value of each member if there is one.
type Values = Vec<Vec<Option<Found>>>;

/// A saved state on its way into a simulator.
pub struct Restorer<'a> {
    pub saver: Saver<'a>,
    pub saved: &'a Saved,
}

impl Restorer<'_> {
    /// Puts the state into a simulator. If it does not fit, this fails and leaves the simulator as it is.
    ///
    /// Returns the recorded variables whose first row needs a value from the step before, which the saved state lacks.
    pub fn restore(&self, simulator: &mut Simulator) -> Result<Vec<String>, Misfit> {
        let (holdings, spikes) = (self.saver.holdings(), self.spikes()?);
        let finder = Finder::new(self.plan(), self.saved, &holdings).ok_or(Misfit)?;
        let present = holdings.iter().map(|holding| finder.values(holding, Moment::Present));
        let present = present.collect::<Option<Vec<_>>>().ok_or(Misfit)?;
        simulator.recent = spikes.into();
        simulator.go_to(self.saved.now, self.saved.seconds);
        let mut lacking = Vec::new();
        for (holding, present) in holdings.iter().zip(&present) {
            let unit = &self.plan().units[holding.group];
            // The values of the last event round as the saved run does. With other time constants, they would decay at
            // the new rate since then.
            if let Some(earlier) = unit.catch_up.and_then(|_| finder.values(holding, Moment::LastEvent)) {
                self.fill(simulator, holding, &earlier, Moment::LastEvent);
                if self.saver.caught_up(simulator, holding).is_some_and(|states| agree(present, &states)) {
                    continue;
                }
            }
            self.fill(simulator, holding, present, Moment::Present);
            for (&(_, column), _) in holding.states.iter().zip(present).filter(|(_, values)| values.contains(&None)) {
                // A row reads these from the column as the step before has left it.
                let with_lag = unit.recorded.iter().filter(|(_, sampling)| **sampling == Sampling::BeforeStep(column));
                lacking.extend(with_lag.map(|(name, _)| name.clone()));
            }
        }
        self.follow_up(simulator);
        Ok(lacking)
    }

    fn plan(&self) -> &Plan {
        self.saver.plan
    }

    /// Gives the members of a holding their saved values, which are those of a moment.
    fn fill(&self, simulator: &mut Simulator, holding: &Holding, values: &Values, moment: Moment) {
        let (plan, now) = (self.plan(), self.saved.now);
        let unit = &plan.units[holding.group];
        for (&(_, column), values) in holding.states.iter().zip(values) {
            let scale = scale(plan, unit.program, column, now);
            let is_now = moment == Moment::Present && unit.last_event == Some(column);
            for (&(address, _), found) in holding.members.iter().zip(values) {
                let value = match found {
                    _ if is_now => now as f64 * plan.simulation.step,
                    Some(found) => found.value * (found.scale / scale),
                    None => continue,
                };
                for entry in simulator.layout.entries(plan, address, column) {
                    simulator.parts[entry.part].tables.set(entry, value);
                }
            }
        }
    }

    /// Returns the saved spikes that anything in this plan can listen to. It fails if one comes from a cell that the
    /// network lacks, from a later step, or from a signal that the saved state does not list.
    fn spikes(&self) -> Result<Vec<Spike>, Misfit> {
        let (saved, mut spikes) = (self.saved, Vec::new());
        for &SavedSpike { step, gid, signal, share } in &saved.spikes {
            if gid >= self.plan().simulation.network.size() || step.wrapping_add(1) > saved.now {
                return Err(Misfit);
            }
            let source = match signal.map(|index| saved.signals.get(index).ok_or(Misfit)).transpose()? {
                None => Some(self.plan().source(gid, 0)),
                Some(name) => {
                    let index = self.plan().signals.iter().position(|signal| signal.to_string() == *name);
                    index.map(|index| self.plan().source(gid, 1 + index))
                }
            };
            spikes.extend(source.map(|source| Spike { step, source, share }));
        }
        spikes.sort_by_key(|spike| (spike.next_step(), spike.source));
        Ok(spikes)
    }

    /// Fills in what follows from the states: the slots in gaps, and what peers read.
    fn follow_up(&self, simulator: &mut Simulator) {
        for unit in &self.plan().units {
            for part in &mut simulator.parts {
                let gids = &part.tables.gids[unit.program];
                let gaps = Vec::from_iter((1..gids.len()).filter(|&slot| gids[slot] == NO_CELL));
                for &column in unit.states.values() {
                    let values = part.tables[unit.program].column_mut(column);
                    for &slot in &gaps {
                        values[slot] = values[slot - 1];
                    }
                }
            }
        }
        simulator.show_peers();
    }
}

/// Returns whether the caught-up states of a holding are those that were saved.
fn agree(saved: &Values, caught_up: &[Vec<f64>]) -> bool {
    let mut pairs = saved.iter().flatten().zip(caught_up.iter().flatten());
    pairs.all(|(found, value)| found.is_some_and(|found| found.value == *value))
}
