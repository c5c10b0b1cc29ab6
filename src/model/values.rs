//! Looks up in a model what the variables of a live simulation refer to.

use super::cell::Use;
use super::directory::{Contents, Miss, NamedVariable, Naming};
use super::indices::MechanismId;
use super::mechanism::Mechanism;
use super::network::DeviceInstance;
use super::network::Network;
use super::variable::{Instance, Variable};
use super::whole::Model;
use crate::source::{Code, Generator, Result};

impl Model {
    /// Returns the variables of the first simulation that a path with wildcards names. See [`super::Directory::find`].
    /// It fails if the model has no directory or no simulation.
    pub fn find(&self, pattern: &str) -> std::result::Result<Vec<NamedVariable>, Miss> {
        self.find_with(pattern, Naming::WithPaths)
    }

    /// As [`Self::find`], for a caller that may have no use for the paths.
    pub fn find_with(&self, pattern: &str, naming: Naming) -> std::result::Result<Vec<NamedVariable>, Miss> {
        let (Some(directory), Some(simulation)) = (&self.directory, self.simulations.first()) else {
            return Err(Miss::NoVariable(Code::Internal.plain("this model was not lowered for a live simulation")));
        };
        let contents = Contents { mechanisms: &self.mechanisms, cells: &self.cells, network: &simulation.network };
        directory.find(contents, pattern, naming)
    }

    /// Returns the mechanism that has a variable, and the name of that there. Voltages and clamps have none.
    pub fn mechanism_of<'v>(&self, variable: &'v Variable) -> Option<(MechanismId, &'v str)> {
        let (used, name) = match variable {
            Variable::Voltage(_) => return None,
            Variable::State(instance, name) | Variable::Parameter(instance, name) => (self.use_of(instance)?, &**name),
            Variable::Weight(instance) => (self.use_of(&Instance::Device(*instance))?, Mechanism::WEIGHT),
        };
        Some((used.mechanism, name))
    }

    /// If a variable is the rate of a spike generator, returns the `gid` and the kind of that.
    pub fn generator_with_rate(&self, variable: &Variable) -> Option<(u32, Generator)> {
        match variable {
            Variable::Parameter(Instance::PointCell(gid), name) if **name == *Generator::RATE => {
                Some((*gid, self.cell_of(&self.simulations.first()?.network, *gid).generator?))
            }
            _ => None,
        }
    }

    /// Returns the value that the model gives a parameter or a weight. It fails for any other variable.
    pub fn value_of(&self, variable: &Variable) -> Result<f64> {
        let network = self.simulations.first().map(|simulation| &simulation.network);
        let value = network.and_then(|network| match variable {
            Variable::Parameter(instance, name) => match self.generator_with_rate(variable) {
                Some((_, generator)) => {
                    Some(generator.rate_for(self.parameter(network, instance, generator.parameter())?))
                }
                None => self.parameter(network, instance, name),
            },
            Variable::Weight(DeviceInstance::Connection(row)) => Some(network.connections.row(*row).weight),
            Variable::Weight(DeviceInstance::Input(input)) => Some(network.inputs[*input].weight),
            Variable::Weight(DeviceInstance::Junction(junction, _)) => Some(network.junctions.at(*junction).weight),
            Variable::Voltage(_) | Variable::State(..) => None,
        });
        value.ok_or_else(|| Code::Internal.plain(format!("the model has no value for {variable:?}")))
    }

    /// Returns the value of a parameter in one instance: that of the clamp or the single cell, or else that of its use,
    /// or else the mechanism's default.
    fn parameter(&self, network: &Network, instance: &Instance, name: &str) -> Option<f64> {
        let particular = match (instance, name) {
            (Instance::Clamp(index), "amplitude") => Some(network.clamps[*index].amplitude[0]),
            (Instance::Clamp(index), "delay") => Some(network.clamps[*index].delay),
            (Instance::Clamp(index), "duration") => Some(network.clamps[*index].duration),
            (Instance::PointCell(gid), _) => {
                network.values_by_cell.get(gid).and_then(|values| values.get(name)).copied()
            }
            _ => None,
        };
        particular.or_else(|| {
            let used = self.use_of(instance)?;
            let parameter =
                self.mechanisms[used.mechanism].parameters.iter().find(|parameter| parameter.name == name)?;
            Some(used.values.get(name).copied().unwrap_or(parameter.value))
        })
    }

    /// Returns the mechanism and the values of an instance in the first simulation.
    fn use_of(&self, instance: &Instance) -> Option<&Use> {
        let network = &self.simulations.first()?.network;
        let device = match instance {
            Instance::Clamp(_) => return None,
            Instance::PointCell(gid) => return self.cell_of(network, *gid).uses().pop(),
            Instance::Density { site, mechanism } => {
                let mut here = self.cell_of(network, site.gid).as_cable()?.densities_at(site.location);
                return here.find(|used| *self.mechanisms[used.mechanism].name == **mechanism);
            }
            Instance::Device(DeviceInstance::Connection(row)) => {
                network.connections.synapse_of(network.connections.row(*row)).device
            }
            Instance::Device(DeviceInstance::Input(input)) => network.inputs[*input].device,
            Instance::Device(DeviceInstance::Junction(junction, end)) => {
                network.junctions.at(*junction).ends[*end].device
            }
        };
        Some(&network.devices[device].mechanism)
    }
}
