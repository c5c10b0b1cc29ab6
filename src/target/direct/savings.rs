//! Says for `-v` what each kind of synapse costs, and why it costs no less.

use std::ops::Range;

use index_vec::IndexSlice;
use indexmap::IndexSet;

use super::dividing::{Census, Choice};
use crate::model::{DeviceId, Kind, Network};
use crate::passes::synapses::{Division, Pace, Part};

/// Which synapses a message is about.
pub struct Heading<'a> {
    pub network: &'a Network,
    pub device: DeviceId,
    /// The cells of their block.
    pub gids: &'a Range<u32>,
    pub census: &'a Census,
}

/// Names the kinds of synapse whose connections onto a cell all share one instance.
pub fn tell_of_shared(network: &Network, shares: &IndexSlice<DeviceId, [bool]>) {
    let devices = network.connections.synapses().iter().map(|synapse| synapse.device).filter(|&device| shares[device]);
    for label in IndexSet::<_>::from_iter(devices.map(|device| &network.devices[device].label)) {
        tracing::info!("synapses of `{label}`: they are linear, so those with the same values share one on each cell");
    }
}

/// Says how some synapses are divided, or why not. `observed` of them stay whole for the sake of a recording or a
/// caller.
pub fn tell(Heading { network, device, gids, census }: Heading, choice: &Result<Choice, String>, observed: usize) {
    let [first, last] = [gids.start, gids.end - 1].map(|gid| &network.population_of(gid).id);
    let cells = if first == last { format!("`{first}`") } else { format!("`{first}` to `{last}`") };
    let say = |clause: &str| {
        tracing::info!("{} synapses of `{}` on {cells}: {clause}", census.synapses, network.devices[device].label);
    };
    match choice {
        Ok(choice) => clauses(choice, census).iter().for_each(|clause| say(clause)),
        Err(reason) => return say(&format!("each is worked out whole, since {reason}")),
    }
    if observed > 0 {
        say(&format!("{observed} of them are worked out whole, since they are recorded or set one by one"));
    }
}

/// Returns a clause for each saving of a division, and for each that it lacks.
fn clauses(Choice { division, without_senders, .. }: &Choice, census: &Census) -> Vec<String> {
    let Division { sender, receiver, pair, products, summed, .. } = division;
    let mut clauses = Vec::new();
    if let Some(sender) = sender {
        let what = states_of(sender, |_| true).map_or("what reads only the sender is worked out".into(), kept);
        let senders = if sender.kernel.kind == Kind::Junction { "senders" } else { "senders and delays" };
        clauses.push(format!("{what} once for each of {} {senders}, {}", census.senders, pace_of(sender)));
    }
    clauses.extend(without_senders.map(|reason| format!("nothing is kept for each sender, since {reason}")));
    if !census.is_widespread() {
        clauses.push("only sums are kept for each receiver, since few cells of their group have any".into());
    }
    let of_receiver = states_of(receiver, |state| !summed.contains(state));
    clauses.extend(of_receiver.map(|states| format!("{} once for each receiver", kept(states))));
    let sums = states_of(receiver, |state| summed.contains(state));
    clauses.extend(sums.map(|states| format!("{} as one sum on each receiver", kept(states))));
    match products.iter().filter(|product| product.factor.is_some()).count() {
        0 if products.is_empty() => {}
        0 => clauses.push("their sum is a fixed number times a factor of the receiver".into()),
        1 => clauses.push("their sum is a matrix times a vector".into()),
        count => clauses.push(format!("their sum is {count} products of a matrix and a vector")),
    }
    if !receiver.further.is_empty() {
        clauses.push("their further pathways only add to the receiver".into());
    }
    if let Some(pair) = pair {
        let what = states_of(pair, |_| true).map_or("the rest is worked out".into(), kept);
        clauses.push(format!("{what} for each synapse, {}", pace_of(pair)));
    }
    if clauses.is_empty() {
        clauses.push("their events only add to the receiver".into());
    }
    clauses
}

fn kept(states: String) -> String {
    format!("it keeps {states}")
}

/// Lists those of a part's states that the model names and that `is_wanted` accepts, if there are any.
fn states_of(part: &Part, is_wanted: impl Fn(&String) -> bool) -> Option<String> {
    let states = part.kernel.paths.keys().filter(|state| is_wanted(state));
    let states = Vec::from_iter(states.map(|state| format!("`{state}`")));
    (!states.is_empty()).then(|| states.join(", "))
}

fn pace_of(part: &Part) -> String {
    match &part.pace {
        Pace::AtEvents => "and only at events".into(),
        Pace::EachStep(reason) => format!("in each step, since {reason}"),
    }
}
