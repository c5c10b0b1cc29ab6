//! Finds the members of a plan's groups that hold the variables of a model.

use std::cell::OnceCell;

use foldhash::HashMap;

use crate::model::{DeviceInstance, Instance, Mechanism, Variable};
use crate::target::direct::{Address, GroupId, MemberKind, Plan, Projection, Unit, VOLTAGE};

/// The connections whose synapses one member stands for together.
#[derive(Clone, Copy)]
pub struct Merged {
    /// The number of the first among the contacts.
    pub first_row: usize,
    pub count: usize,
}

/// The members that hold an instance's variables.
#[derive(Clone, Copy)]
pub struct Holders {
    /// The member that stands for it alone.
    pub single: Option<Address>,
    /// The member that it shares with the other synapses of its cell. A synapse of a projection may have both.
    pub merged: Option<Address>,
    /// The member that it shares with the other synapses of its sender.
    pub sender: Option<Address>,
}

impl Holders {
    fn single(address: Option<Address>) -> Self {
        Self { single: address, merged: None, sender: None }
    }

    /// Finds the members that may hold a variable of a synapse, an input or the end of a junction.
    fn of_device(plan: &Plan, instance: DeviceInstance, name: &str) -> Self {
        let address = plan.address_of(instance);
        // The search for a sender takes longer than all the rest.
        let has_name = |senders: GroupId| {
            plan.units[senders].named_states.contains_key(name) || plan.units[senders].fixed.contains(name)
        };
        let projection =
            plan.projection_of(address.group).filter(|projection| projection.senders.is_some_and(has_name));
        let sender = projection.and_then(|projection| projection.sender_of(plan.contacts().number_of(instance)?));
        Self { sender, ..Self::at(plan, address) }
    }

    /// Finds the holders, but for the sender, of an attachment whose events go to this member.
    fn at(plan: &Plan, address: Address) -> Self {
        let member = &plan.groups[address.group].members[address.member as usize];
        if member.instance().is_none() {
            return Self { merged: Some(address), ..Self::single(None) };
        }
        let receiver = |projection: &Projection| Address {
            group: projection.receivers,
            member: member.gid - plan.block_of(member.gid).gids.start,
        };
        Self { merged: plan.projection_of(address.group).map(receiver), ..Self::single(Some(address)) }
    }

    /// Lists the number of each contact that has a [`Self::merged`], with that member.
    pub fn merged_of_all(plan: &Plan) -> impl Iterator<Item = (u32, Address)> {
        let merged = |number| Self::at(plan, plan.address_of_contact(number, plan.contacts().at(number))).merged;
        (0..plan.contacts().count()).filter_map(move |number| Some((number, merged(number)?)))
    }

    pub fn addresses(self) -> impl Iterator<Item = Address> {
        self.single.into_iter().chain(self.merged).chain(self.sender)
    }
}

/// Returns the members that hold a variable, and its name in their mechanism.
pub fn locate<'a>(plan: &'a Plan, variable: &'a Variable) -> (Holders, &'a str) {
    let (instance, name) = match variable {
        Variable::Voltage(site) => return (Holders::single(plan.address_of_cell(site.gid)), VOLTAGE),
        Variable::Weight(instance) => {
            return (Holders::of_device(plan, *instance, Mechanism::WEIGHT), Mechanism::WEIGHT);
        }
        Variable::State(instance, name) | Variable::Parameter(instance, name) => (instance, &**name),
    };
    match instance {
        Instance::PointCell(gid) => (Holders::single(plan.address_of_cell(*gid)), name),
        Instance::Density { site, mechanism } => {
            let address = plan.address_of_cell(site.gid);
            let merged_name = address.and_then(|cell| mechanism_of(plan, cell).members.get(&**mechanism)?.get(name));
            match merged_name {
                Some(name) => (Holders::single(address), name),
                None => (Holders::single(None), name),
            }
        }
        Instance::Device(instance) => (Holders::of_device(plan, *instance, name), name),
        Instance::Clamp(index) => {
            let name = if name == "amplitude" { Mechanism::WEIGHT } else { name };
            (Holders::of_device(plan, DeviceInstance::Input(plan.first_clamp + index.index()), name), name)
        }
    }
}

pub fn unit_of(plan: &Plan, address: Address) -> &Unit {
    &plan.units[address.group]
}

pub fn mechanism_of(plan: &Plan, address: Address) -> &Mechanism {
    &plan.model.mechanisms[plan.groups[address.group].mechanism]
}

/// The members of one plan in which synapses are added up. They are found when they are first asked for.
#[derive(Default)]
pub struct MergedSynapses(OnceCell<HashMap<Address, Merged>>);

impl MergedSynapses {
    /// Returns the synapses that a member stands for together, if there are any.
    pub fn at(&self, plan: &Plan, address: Address) -> Option<Merged> {
        let member = &plan.groups[address.group].members[address.member as usize];
        if !matches!(member.kind, MemberKind::Shared { .. }) {
            return None;
        }
        self.0.get_or_init(|| Self::find(plan)).get(&address).copied()
    }

    /// Counts the connections that each merged synapse stands for.
    fn find(plan: &Plan) -> HashMap<Address, Merged> {
        let mut members: HashMap<Address, Merged> = HashMap::default();
        for (number, address) in Holders::merged_of_all(plan) {
            members.entry(address).or_insert(Merged { first_row: number as usize, count: 0 }).count += 1;
        }
        members
    }
}
