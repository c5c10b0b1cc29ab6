//! Tells whether a saved state belongs to a simulation.

use serde::{Deserialize, Serialize};
use sha2::{Digest, Sha256};

use crate::model::{Contacts, DetectorId, DeviceInstance, Feeder, Method, Model};
use crate::run::{Engine, Options};
use crate::source::{Code, Diagnostic};

type Checksum = [u8; 32];

/// What a model was made from.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Provenance {
    /// A digest of the texts of its files, wherever those lie.
    files: Checksum,
    /// The changes that were made to the files as they were read, each as `--set` takes it.
    changes: Vec<String>,
}

impl Provenance {
    /// Makes the provenance of a model from the texts of its files, in any order, and from the changes to them.
    pub fn of<'a>(texts: impl Iterator<Item = &'a str>, changes: &[String]) -> Self {
        let mut digests = Vec::from_iter(texts.map(|text| Checksum::from(Sha256::digest(text))));
        digests.sort_unstable();
        digests.dedup();
        Self { files: Sha256::digest(digests.as_flattened()).into(), changes: changes.into() }
    }
}

/// All that decides whether a simulation can go on from another one's state. A snapshot stores it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Identity {
    provenance: Provenance,
    /// A digest of the cells, and of what connects them with which delay.
    network: Checksum,
    engine: String,
    method: String,
    /// The step in ms.
    step: f64,
    pub(super) seed: u64,
}

impl Identity {
    /// Returns the identity of a model's first simulation, as an engine runs it with these options.
    pub fn of(model: &Model, engine: Engine, options: &Options, provenance: Provenance) -> Self {
        let simulation = &model.simulations[0];
        let method = if model.follows_references {
            Some(Method::Euler)
        } else {
            options.passes.or_those_of(model).solving.method
        };
        Self {
            provenance,
            network: digest_of_network(model),
            engine: if engine == Engine::Direct { "direct" } else { "arbor" }.into(),
            method: method.unwrap_or(Method::Mixed).name().into(),
            step: simulation.step,
            seed: simulation.seed,
        }
    }

    /// Returns the changes that were made to the files, each as `--set` takes it.
    pub fn changes(&self) -> &[String] {
        &self.provenance.changes
    }

    /// Fails unless a simulation with this identity can go on from the state of one with `saved`.
    pub fn admit(&self, saved: &Self) -> Result<(), Diagnostic> {
        let refusal =
            |what: String, hint: &str| Err(Code::BadValue.plain(format!("this state was saved {what}")).hint(hint));
        if saved.provenance.files != self.provenance.files {
            return refusal(
                "from another model".into(),
                "the files must be the same, though --set and --duration may differ",
            );
        }
        if saved.step != self.step {
            return refusal(format!("with a step of {} ms", saved.step), "use that step here too");
        }
        if saved.engine != self.engine {
            return refusal(format!("on the engine `{}`", saved.engine), "use that engine here too");
        }
        if saved.method != self.method {
            return refusal(format!("with the method `{}`", saved.method), "use that method here too");
        }
        if saved.network != self.network {
            let hint = if saved.seed == self.seed {
                "no other value may change the cells, the connections or their delays".into()
            } else {
                let seed = saved.seed;
                format!("a seed also draws the network: start with the seed {seed}, restore, and then call `reseed`")
            };
            return refusal("from another network".into(), &hint);
        }
        Ok(())
    }
}

/// Returns a digest of each population's size and compartments, of the cells and the delay of each connection, and of
/// the cells of each junction and feed. Weights have no part in it.
fn digest_of_network(model: &Model) -> Checksum {
    let (network, mut hasher) = (&model.simulations[0].network, Sha256::new());
    let mut add = |numbers: &[u64]| numbers.iter().for_each(|number| hasher.update(number.to_le_bytes()));
    for population in &network.populations {
        let compartments =
            model.cells[population.cell].as_cable().map_or(0, |cable| cable.morphology.compartments.len());
        add(&[population.size.into(), compartments as u64]);
    }
    let sender = |detector: DetectorId| u64::from(network.detectors[detector].site.gid) << 32;
    for row in network.connections.rows() {
        add(&[sender(row.detector) | u64::from(row.gid), row.delay.to_bits()]);
    }
    for row in &network.port_connections {
        add(&[sender(row.detector) | u64::from(row.gid), row.delay.to_bits()]);
    }
    for junction in network.junctions.iter() {
        add(&junction.ends.map(|end| end.site.gid.into()));
    }
    for feed in &network.feeds {
        if let Feeder::Cell(gid) = feed.source {
            add(&[gid.into()]);
        } else if let DeviceInstance::Input(input) = feed.reader {
            add(&[network.inputs[input].site.gid.into()]);
        } else if let Feeder::Synapse(source) = feed.source {
            add(&[source, feed.reader].map(|synapse| Contacts(network).number_of(synapse).unwrap_or(0).into()));
        }
    }
    hasher.finalize().into()
}
