//! Finds the numbers in Arbor that a model's variables have become.

use foldhash::HashMap;
use indexmap::{IndexMap, IndexSet};

use super::targets::{Holder, Target};
use crate::expr::{Symbol, symbols};
use crate::model::{
    Assignment, CellKind, ClampId, DeviceId, DeviceInstance, Instance, JunctionEnd, Kind, Location, Mechanism, Network,
    Site, Variable,
};
use crate::passes::kept_states::assigned_states;
use crate::target::arbor::bundle::{Placements, has_table_of_clamps};
use crate::target::arbor::plan::{NamedState, Plan, TAP};

/// Why some variables cannot be read or changed in a plan.
#[derive(Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// The kernel has a value built in, or has left a state out, as it would not if that were settable.
    BuiltIn,
    /// Several synapses share one instance.
    Merged,
    /// No plan would help, for the reason that this clause gives.
    Declined(String),
}

type Result<T> = std::result::Result<T, Obstacle>;

/// What the driver must store so that some variables have new values.
#[derive(Default)]
pub struct Change<'a> {
    pub targets: Vec<Target<'a>>,
    /// The value of each target.
    pub values: Vec<f64>,
    /// The outputs that must be worked out again afterwards, each with the instance that has it.
    pub formulas: Vec<(Holder, &'a Assignment)>,
}

impl<'a> Change<'a> {
    fn add(&mut self, target: Target<'a>, value: f64) {
        self.targets.push(target);
        self.values.push(value);
    }
}

/// What a change gives to a state or a parameter of one instance, which may stand for several synapses.
struct Store {
    value: f64,
    synapses: u32,
}

/// The numbering of a plan's placements and connections, by which its variables are found.
pub struct Variables {
    /// The number of each connection's synapse on its cell.
    synapses: Vec<u32>,
    /// The row of each connection in the driver's table.
    connection_rows: Vec<u32>,
    /// By cell and number, how many connections a synapse has.
    connections_of_synapse: HashMap<(u32, u32), u32>,
    inputs: Vec<u32>,
    junction_ends: Vec<u32>,
}

/// An instance that has a variable, and the name of the variable in that instance's mechanism.
struct Member<'a> {
    holder: Holder,
    name: &'a str,
}

impl Variables {
    /// Numbers the placements and connections of a plan's first simulation, as the driver's tables do.
    pub fn of(plan: &Plan) -> Self {
        let placements = Placements::new(plan, &plan.model.simulations[0]);
        let mut connection_rows = vec![0; placements.connections.numbers.len()];
        for (connection, row) in placements.connections.sorted().zip(0..) {
            connection_rows[connection] = row;
        }
        let mut connections_of_synapse = HashMap::default();
        for (&gid, &number) in network(plan).connections.gids().iter().zip(&placements.connections.numbers) {
            *connections_of_synapse.entry((gid, number)).or_default() += 1;
        }
        Self {
            synapses: placements.connections.numbers,
            connection_rows,
            connections_of_synapse,
            inputs: placements.inputs.numbers,
            junction_ends: placements.junction_ends.numbers,
        }
    }

    /// Returns the number that holds each of some states and voltages. It fails for any other kind of variable, and for
    /// a state that several synapses share.
    pub fn to_read<'a>(&self, plan: &'a Plan, variables: &'a [Variable]) -> Result<Vec<Target<'a>>> {
        let mut targets = Vec::with_capacity(variables.len());
        for variable in variables {
            targets.push(match variable {
                Variable::Voltage(site) => Target::voltage(*site),
                Variable::State(instance, name) => {
                    let member = self.members(plan, instance, name)?.swap_remove(0);
                    if self.synapses_in(member.holder) > 1 {
                        return Err(Obstacle::Merged);
                    }
                    member.holder.target(plan, &state_of(plan, &member)?.name)
                }
                _ => return Err(Obstacle::Declined("Arbor is asked only for states and voltages".into())),
            });
        }
        Ok(targets)
    }

    /// Returns what to store so that some different variables have some values.
    ///
    /// Merged synapses can change only all together. Their states add up, and their parameters must be equal.
    pub fn to_store<'a>(&self, plan: &'a Plan, variables: &'a [Variable], values: &[f64]) -> Result<Change<'a>> {
        let mut change = Change::default();
        let mut stores: IndexMap<(Holder, &str), Store> = IndexMap::new();
        for (variable, &value) in variables.iter().zip(values) {
            for key in self.numbers_to_change(plan, variable, value, &mut change)? {
                let Some(store) = stores.get_mut(&key) else {
                    stores.insert(key, Store { value, synapses: 1 });
                    continue;
                };
                store.synapses += 1;
                if key.0.placement.is_none() {
                    // Two sites can be in one compartment.
                    store.value = value;
                } else if matches!(variable, Variable::State(..)) {
                    store.value += value;
                } else if store.value != value {
                    return Err(Obstacle::Merged);
                }
            }
        }
        let mut formulas = IndexSet::new();
        for ((holder, name), store) in stores {
            let reach = &plan.notes[holder.kernel].reach;
            if store.synapses < self.synapses_in(holder) {
                return Err(Obstacle::Merged);
            }
            if reach.read_by_other_outputs.contains(name) {
                return Err(Obstacle::Declined("on Arbor, others would see its new value a step late".into()));
            }
            if is_tapped(plan, holder) {
                return Err(Obstacle::Declined("Arbor cannot change a junction where one is recorded".into()));
            }
            change.add(holder.target(plan, name), store.value);
            let readers =
                (0..reach.formulas.len()).filter(|&index| reach.formulas[index].value.reads(&Symbol::named(name)));
            formulas.extend(readers.map(|index| (holder, index)));
        }
        for (holder, index) in formulas {
            change.formulas.push((holder, &plan.notes[holder.kernel].reach.formulas[index]));
        }
        Ok(change)
    }

    /// Returns the states and parameters of instances that a variable stands for. Any other number that it stands for,
    /// such as a voltage, goes straight into `change`.
    fn numbers_to_change<'a>(
        &self,
        plan: &'a Plan,
        variable: &'a Variable,
        value: f64,
        change: &mut Change<'a>,
    ) -> Result<Vec<(Holder, &'a str)>> {
        let mut numbers = Vec::new();
        match variable {
            Variable::Voltage(site) => change.add(Target::voltage(*site), value),
            Variable::Parameter(Instance::Clamp(index), name) => change.add(clamp(plan, *index, name, value)?, value),
            Variable::Parameter(instance, name) => {
                for member in self.members(plan, instance, name)? {
                    numbers.extend(parameter_of(plan, &member)?.map(|name| (member.holder, name)));
                }
            }
            Variable::State(instance, name) => {
                for member in self.members(plan, instance, name)? {
                    let state = settable_state_of(plan, &member)?;
                    numbers.extend([&state.name].into_iter().chain(&state.copies).map(|name| (member.holder, &**name)));
                }
            }
            Variable::Weight(instance) => {
                let holder = self.holder_of(plan, *instance);
                if let Some(target) = self.weight_of_events(plan, *instance, holder) {
                    change.add(target, value);
                }
                if has_instances(plan, holder) && plan.kernels[holder.kernel].has_parameter(Mechanism::WEIGHT) {
                    numbers.push((holder, Mechanism::WEIGHT));
                }
            }
        }
        Ok(numbers)
    }

    /// Returns the weight with which the events of a connection or an input travel, if its kernel reads that.
    fn weight_of_events(&self, plan: &Plan, instance: DeviceInstance, holder: Holder) -> Option<Target<'static>> {
        let handlers = plan.kernels[holder.kernel].on_event.iter().map(|store| &store.value);
        if !symbols(handlers).contains(&Symbol::EventWeight) {
            return None;
        }
        match instance {
            DeviceInstance::Connection(index) => Some(Target::ConnectionWeight { row: self.connection_rows[index] }),
            DeviceInstance::Input(index) => {
                Some(Target::InputWeight { gid: holder.site.gid, number: self.inputs[index.index()] })
            }
            DeviceInstance::Junction(..) => None,
        }
    }

    /// Returns Arbor's instances for one of the model's. There is at least one, and there are several where parts of a
    /// compartment have different super-mechanisms. The one at the compartment's centre then comes first.
    fn members<'a>(&self, plan: &'a Plan, instance: &Instance, name: &'a str) -> Result<Vec<Member<'a>>> {
        let members = match instance {
            Instance::PointCell(gid) => match &plan.model.cell_of(network(plan), *gid).kind {
                CellKind::Point(used) => {
                    let site = Site { gid: *gid, location: Location { branch: 0, position: 0.5 } };
                    vec![Member { holder: Holder { kernel: used.mechanism, site, placement: None }, name }]
                }
                _ => Vec::new(),
            },
            Instance::Density { site, mechanism } => densities(plan, *site, mechanism, name),
            Instance::Device(device) => vec![Member { holder: self.holder_of(plan, *device), name }],
            Instance::Clamp(_) => Vec::new(),
        };
        if members.is_empty() {
            return Err(Obstacle::Declined(format!("Arbor keeps no value of `{name}` there")));
        }
        Ok(members)
    }

    /// Returns Arbor's instance for a synapse, an input or the end of a junction. Several synapses may share it.
    fn holder_of(&self, plan: &Plan, instance: DeviceInstance) -> Holder {
        let network = network(plan);
        let (site, device, number) = match instance {
            DeviceInstance::Input(index) => {
                (network.inputs[index].site, network.inputs[index].device, self.inputs[index.index()])
            }
            DeviceInstance::Connection(index) => {
                let row = network.connections.row(index);
                (network.connections.site_of(row), network.connections.synapse_of(row).device, self.synapses[index])
            }
            DeviceInstance::Junction(index, end) => {
                let JunctionEnd { site, device, .. } = network.junctions.at(index).ends[end];
                (site, device, self.junction_ends[2 * index.index() + end])
            }
        };
        Holder { kernel: network.devices[device].mechanism.mechanism, site, placement: Some(number) }
    }

    /// Returns how many of the model's instances one of Arbor's stands for.
    fn synapses_in(&self, holder: Holder) -> u32 {
        let connections =
            holder.placement.and_then(|number| self.connections_of_synapse.get(&(holder.site.gid, number)));
        connections.copied().unwrap_or(1)
    }
}

fn network(plan: &Plan) -> &Network {
    &plan.model.simulations[0].network
}

/// Returns the densities in the compartment at a site that are a mechanism, or that it has been merged into.
fn densities<'a>(plan: &'a Plan, site: Site, mechanism: &str, name: &'a str) -> Vec<Member<'a>> {
    let Some(cable) = plan.model.cell_of(network(plan), site.gid).as_cable() else { return Vec::new() };
    let (pieces, Location { branch, position }) = (&cable.morphology.pieces, site.location);
    let Some(centre) = pieces.iter().position(|piece| piece.branch == branch && position <= piece.to) else {
        return Vec::new();
    };
    let in_compartment = |piece: &usize| pieces[*piece].compartment == pieces[centre].compartment;
    let before = (0..centre).rev().take_while(in_compartment);
    let mut members: Vec<Member> = Vec::new();
    for piece in (centre..pieces.len()).take_while(in_compartment).chain(before) {
        for (_, used) in cable.densities().filter(|(region, _)| region.extent.contains(&piece)) {
            let painted = &plan.model.mechanisms[used.mechanism];
            let name = match painted.members.get(mechanism) {
                Some(names) => names.get(name).map(String::as_str),
                None => (painted.name == mechanism).then_some(name),
            };
            let holder = Holder { kernel: used.mechanism, site, placement: None };
            if let Some(name) = name
                && members.iter().all(|member| member.holder != holder)
            {
                members.push(Member { holder, name });
            }
        }
    }
    members
}

/// Says whether Arbor makes an instance for a holder. It makes none for an end of a junction that gives no current.
fn has_instances(plan: &Plan, holder: Holder) -> bool {
    let kernel = &plan.kernels[holder.kernel];
    kernel.kind != Kind::Junction || !kernel.currents.is_empty()
}

/// Says whether a holder is a junction's end in a compartment where a second junction copies one for a recording.
fn is_tapped(plan: &Plan, holder: Holder) -> bool {
    let network = network(plan);
    let is_tap = |device: DeviceId| plan.kernels[network.devices[device].mechanism.mechanism].description == TAP;
    // The inputs that go with taps come after all others.
    let mut taps = network.inputs.iter().rev().take_while(|input| is_tap(input.device));
    plan.kernels[holder.kernel].kind == Kind::Junction && taps.any(|tap| tap.site == holder.site)
}

/// Returns where a member's kernel keeps its state, or else why that cannot be read.
fn state_of<'a>(plan: &'a Plan, &Member { holder, name }: &Member) -> Result<&'a NamedState> {
    let notes = &plan.notes[holder.kernel];
    if !has_instances(plan, holder) {
        return Err(Obstacle::Declined("Arbor does not run the end of a junction that gives no current".into()));
    }
    if notes.steps_late {
        let reason = "with the channels kept apart, Arbor has the states of one that reads a concentration a step late";
        return Err(Obstacle::Declined(reason.into()));
    }
    notes.reach.states.get(name).ok_or_else(|| lack_of(&plan.model.mechanisms[holder.kernel], name))
}

/// Returns where a member's kernel keeps its state, if a new value there takes effect. It fails for a state that the
/// passes have taken for a constant.
fn settable_state_of<'a>(plan: &'a Plan, member: &Member) -> Result<&'a NamedState> {
    let (state, kernel) = (state_of(plan, member)?, member.holder.kernel);
    let is_settable = plan.model.mechanisms[kernel].settable.contains(member.name);
    if is_settable || assigned_states(&plan.kernels[kernel]).contains(state.name.as_str()) {
        return Ok(state);
    }
    Err(Obstacle::BuiltIn)
}

/// Returns the kernel's name for a parameter, or `None` if nothing reads it. It fails if the plan has not kept the
/// parameter settable.
fn parameter_of<'a>(plan: &Plan, &Member { holder, name }: &Member<'a>) -> Result<Option<&'a str>> {
    let mechanism = &plan.model.mechanisms[holder.kernel];
    // Where it is not settable, a state that starts from it and then stays may have been replaced by it.
    let is_kept = mechanism.parameters.iter().any(|parameter| parameter.name == name);
    if !is_kept || !mechanism.settable.contains(name) {
        return Err(lack_of(mechanism, name));
    }
    Ok((has_instances(plan, holder) && plan.kernels[holder.kernel].has_parameter(name)).then_some(name))
}

/// Says what it takes to get at a variable that a mechanism's kernel does not keep.
fn lack_of(mechanism: &Mechanism, name: &str) -> Obstacle {
    if mechanism.settable.contains(name) {
        return Obstacle::Declined(format!("Arbor keeps no value of `{name}` for each instance"));
    }
    Obstacle::BuiltIn
}

/// Returns the target for one of [`Variable::OF_CLAMP`], if it can have this value.
fn clamp<'a>(plan: &Plan, index: ClampId, name: &'a str, value: f64) -> Result<Target<'a>> {
    let clamps = &network(plan).clamps;
    let [first_amplitude, last_amplitude] = clamps[index].amplitude;
    if name == "amplitude" && first_amplitude != last_amplitude {
        return Err(Obstacle::Declined("a ramp has no one amplitude".into()));
    }
    if !value.is_finite() || (name == "duration" && value < 0.0) {
        return Err(Obstacle::Declined(format!("on Arbor, the {name} of a current cannot be {value}")));
    }
    if !has_table_of_clamps(&plan.model.simulations[0]) {
        return Ok(Target::Clamp { row: index.index(), name });
    }
    // The table is sorted by cell, and those of one cell keep their order.
    let place = (clamps[index].site.gid, index);
    let row = clamps.iter_enumerated().filter(|(index, clamp)| (clamp.site.gid, *index) < place).count();
    Ok(Target::ClampInTable { row, name })
}
