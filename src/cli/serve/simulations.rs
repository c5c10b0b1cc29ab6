//! The live simulations that the Python package has started.

use std::collections::HashMap;
use std::path::PathBuf;

use serde_json::json;

use super::messages::{Bytes, LiveRequest, Reply};
use super::shelf::{Descriptors, Shelf};
use crate::api::{Error, Simulation, Snapshot};

#[derive(Default)]
pub struct Simulations {
    /// The simulations that have not ended, by their numbers.
    running: HashMap<u64, Held>,
    /// How many have been started.
    count: u64,
    /// The first simulation opens it for all.
    shelf: Option<Shelf>,
}

struct Held {
    simulation: Simulation,
    /// How many of its warnings the answers have had.
    warnings_given: usize,
}

impl Held {
    /// Returns a reply with a value and the warnings that no reply has had yet, and notes those as given.
    fn reply(&mut self, value: serde_json::Value) -> Reply {
        let warnings = self.simulation.warnings()[self.warnings_given..].to_vec();
        self.warnings_given += warnings.len();
        Reply { warnings, value }
    }
}

impl Simulations {
    /// Keeps a simulation, and answers with its number. It fails if the shelf cannot be opened.
    pub fn add(&mut self, simulation: Simulation, shelf: Descriptors) -> Result<Reply, Error> {
        if self.shelf.is_none() {
            self.shelf = Some(Shelf::open(shelf)?);
        }
        self.count += 1;
        Ok(self.running.entry(self.count).or_insert(Held { simulation, warnings_given: 0 }).reply(self.count.into()))
    }

    pub fn end(&mut self, numbers: &[u64]) {
        self.running.retain(|number, _| !numbers.contains(number));
    }

    /// Carries out a request on the simulation with this number. It fails if that is closed, unless the request closes
    /// it.
    pub fn answer(&mut self, number: u64, request: LiveRequest) -> Result<Reply, Error> {
        if matches!(request, LiveRequest::Close) {
            self.end(&[number]);
            return Ok(Reply::default());
        }
        let (Some(held), Some(shelf)) = (self.running.get_mut(&number), &self.shelf) else {
            return Err(Error::usage("this simulation is closed"));
        };
        let simulation = &mut held.simulation;
        let value = match request {
            LiveRequest::Clock => {
                json!({"time": simulation.time(), "step": simulation.step(), "duration": simulation.duration()})
            }
            LiveRequest::Advance(time) => simulation.advance(time)?.into(),
            LiveRequest::Paths(pattern) => simulation.paths(&pattern)?.into(),
            LiveRequest::Get(path) => shelf.put(&simulation.get(&path)?)?.into(),
            LiveRequest::SetNumbers(path, numbers) => simulation.set(&path, shelf.take(numbers)?)?.into(),
            LiveRequest::SetText(path, text) => simulation.set(&path, text)?.into(),
            LiveRequest::SetSpikes { population, times, cells } => {
                simulation.set_spikes(&population, &shelf.take(times)?, cells.as_deref())?.into()
            }
            LiveRequest::Projection(name) => {
                let connections = simulation.projection(&name)?;
                let bytes_of = |cells: &[u64]| Bytes(cells.iter().flat_map(|cell| cell.to_le_bytes()).collect());
                json!({
                    "senders": bytes_of(&connections.senders),
                    "receivers": bytes_of(&connections.receivers),
                    "weights": Bytes::of_numbers(&connections.weights),
                    "delays": Bytes::of_numbers(&connections.delays),
                })
            }
            LiveRequest::Snapshot => json!(Bytes(simulation.snapshot()?.to_bytes()?)),
            LiveRequest::Restore(Bytes(bytes)) => simulation.restore(&Snapshot::from_bytes(&bytes)?)?.into(),
            LiveRequest::Reseed(seed) => simulation.reseed(seed)?.into(),
            LiveRequest::Results(folder) => simulation.store_results(&PathBuf::from(folder))?.into(),
            LiveRequest::Close => ().into(),
        };
        Ok(held.reply(value))
    }
}
