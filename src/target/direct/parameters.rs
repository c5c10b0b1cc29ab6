//! The values that the members of a group give to a kernel's parameters.

use sha2::{Digest, Sha256};

use super::context::Context;
use super::members::Member;
use crate::model::{DeviceInstance, Kernel, Kind, Mechanism, Parameter, Stream};

impl Context<'_> {
    /// Returns the value of a parameter for each member. It is a seed, a part of a random stream, a weight, a value
    /// that the model gives, or else the default.
    pub(super) fn values(&self, kernel: &Kernel, parameter: &Parameter, members: &[Member]) -> Vec<f64> {
        let place_in = |names: &[String]| names.iter().position(|name| *name == parameter.name);
        let (as_seed, in_stream) = (place_in(&kernel.seeds), place_in(&kernel.stream));
        let value = |member: &Member| match (as_seed, in_stream) {
            (Some(number), _) => self.seed(kernel, member, number),
            (_, Some(0)) => (self.simulation.seed % (1 << 53)) as f64,
            (_, Some(1)) => self.stream(member).name.into(),
            (_, Some(_)) => self.stream(member).index.into(),
            _ if parameter.name == Mechanism::WEIGHT && member.device().is_some() => member.weight,
            _ => self.given(member, &parameter.name).unwrap_or(parameter.value),
        };
        members.iter().map(value).collect()
    }

    /// Returns the value that the model gives to a parameter of a member, if it gives one.
    fn given(&self, member: &Member, name: &str) -> Option<f64> {
        let network = &self.simulation.network;
        let value = match member.device() {
            Some(device) => network.devices[device].mechanism.values.get(name),
            None => (network.values_by_cell.get(&member.gid).and_then(|values| values.get(name)))
                .or_else(|| self.model.cell_of(network, member.gid).uses().pop()?.values.get(name)),
        };
        value.copied()
    }

    /// Returns the random stream of a member. Only cells and inputs have streams that differ.
    fn stream(&self, member: &Member) -> Stream {
        let network = &self.simulation.network;
        let population = network.population_of(member.gid);
        match (member.instance(), member.device()) {
            (Some(DeviceInstance::Input(index)), _) => network.inputs[index].stream,
            (_, None) => Stream::new(&population.id, population.id_of(member.gid) as u32),
            _ => Stream::default(),
        }
    }

    /// Returns a member's seed `number`, which lies between 0 and 1. It goes by names, so that the order of things in a
    /// file does not change it. The drivers of a bundle work out the same one.
    fn seed(&self, kernel: &Kernel, member: &Member, number: usize) -> f64 {
        let network = &self.simulation.network;
        let instance = member.device().map(|device| format!("{}:{}", network.devices[device].key, member.number));
        let of_cell = if kernel.kind == Kind::Density { "paint 0" } else { "" };
        let (seed, cell, instance) =
            (self.simulation.seed, network.path_of(member.gid), instance.unwrap_or(of_cell.into()));
        let digest = Sha256::digest(format!("{seed}/{cell}/{instance}/{number}"));
        let first = digest.iter().take(8).fold(0, |bits: u64, &byte| bits << 8 | u64::from(byte));
        (first >> 11) as f64 / (1_u64 << 53) as f64
    }
}
