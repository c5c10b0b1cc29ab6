//! Turns a component and everything inside it into one [`Mechanism`]. Core types and a user's own take the same road.

mod by_hand;
mod dynamics;
mod equations;
mod events;
mod generated;
mod instances;
mod members;
mod schedule;
mod scope;
mod search;
mod select;
mod typing;
mod variables;
mod warnings;

pub use equations::uniform;
pub use scope::Scope;
pub use typing::{Typed, Typing};
pub use warnings::check_conductance;

use self::instances::{Instance, InstanceId};
use self::schedule::Copies;
use crate::expr::Reference;
use crate::lems::{Component, Library};
use crate::model::{Kind, Mechanism, Method};
use crate::names::Namer;
use crate::source::{Conventions, Result, is_override};
use crate::units::{Dimension, UnitSystem};

/// What the reference simulator does with a component, where it is used.
#[derive(Clone, Copy)]
pub struct Context {
    pub reference: Reference,
    /// Also write the reference's order of work down, as a [`crate::model::Schedule`].
    pub needs_schedule: bool,
    /// For `random` in a derived parameter.
    pub seed: u64,
    /// How often jLEMS starts the component: twice for each one around it.
    pub starts: usize,
    /// For one end of a junction: jLEMS comes to the other end later, and so still has its last voltage.
    pub sees_peer_late: bool,
    /// The port that events from outside arrive at, as an index into the type's, if a connection names one.
    pub port: Option<usize>,
    /// For an input: count its spikes, in case they are recorded.
    pub counts_spikes: bool,
}

/// Where a component is used.
pub struct Setting<'a, 's> {
    /// What to add to: it has the kind, and any parameters that `overrides` read.
    pub mechanism: Mechanism,
    pub system: UnitSystem,
    pub context: Context,
    pub names: Namer,
    /// Meets a requirement that no component does, given its name and dimension.
    pub outside: &'s dyn Fn(&str, Dimension) -> Option<Typed>,
    /// Values to take in place of the top component's own.
    pub overrides: Vec<(&'s str, Typed)>,
    /// The component that the top one's `ChildInstance` stands for. Its variables get no prefix.
    pub subject: Option<Component<'a>>,
    /// Components around the network, outermost first, that may meet requirements.
    pub enclosing: &'s [Component<'a>],
    /// Turns the top component's `<spike>` children into [`Flat::events`].
    pub schedules_spikes: bool,
    /// The language whose hand-written functions to call, in place of the generated ones.
    pub by_hand_language: Option<&'s str>,
}

pub struct Flat {
    pub mechanism: Mechanism,
    pub scope: Scope,
    /// The times, in ms, at which the top component receives an event from a `<spike>`.
    pub events: Vec<f64>,
    /// `--set` has changed one of the components in it.
    pub is_changed: bool,
}

pub fn flatten<'a>(library: &Library<'a>, component: &Component<'a>, mut setting: Setting<'a, '_>) -> Result<Flat> {
    let mut mechanism = std::mem::take(&mut setting.mechanism);
    for parameter in &mechanism.parameters {
        setting.names.claim(&parameter.name);
    }
    let named = setting.subject.as_ref().unwrap_or(component);
    mechanism.span = named.span;
    let conventions = library.sources.conventions(named.ty.span);
    // All the densities on a cell must keep to one order of work, wherever they come from.
    let has_reference = conventions.has_reference || mechanism.kind == Kind::Density;
    mechanism.method = (!has_reference).then_some(Method::Auto);
    if mechanism.kind == Kind::PointCell {
        mechanism.attachments.lists = component.ty.attachments.iter().map(|&list| list.into()).collect();
    }
    let (ty, id) = (&named.ty.name, named.id());
    mechanism.description = if *ty == id { id.into() } else { format!("{ty} {id}") };
    let mut flattener = Flattener {
        library,
        setting,
        mechanism,
        conventions,
        instances: Vec::new(),
        top: 0,
        running: 0,
        resolving: Vec::new(),
        memories: Vec::new(),
        copies: None,
        events: Vec::new(),
    };
    flattener.instantiate_all(component)?;
    flattener.resolve_all()?;
    for instance in 0..flattener.running {
        flattener.add_dynamics(instance)?;
    }
    if flattener.setting.context.counts_spikes && component.ty.spike_port().is_some() {
        flattener.mechanism.spikes_so_far = Some(flattener.add_state("spikes_so_far"));
    }
    flattener.add_handlers()?;
    flattener.warn_of_idle_q10();
    flattener.warn_of_not_a_number();
    if flattener.setting.context.needs_schedule && has_reference {
        match flattener.is_simultaneous() {
            true => flattener.mechanism.method = Some(Method::Rk4),
            false => flattener.mechanism.schedule = Some(flattener.schedule()?),
        }
    }
    let scope = flattener.scope(flattener.top);
    let layers = flattener.instances.iter().flat_map(|own| &own.component.layers);
    let is_changed = layers.flat_map(|layer| &layer.attributes).any(|own| is_override(library.sources, own.span));
    Ok(Flat { mechanism: flattener.mechanism, scope, events: flattener.events, is_changed })
}

struct Flattener<'a, 'l, 's> {
    library: &'l Library<'a>,
    setting: Setting<'a, 's>,
    mechanism: Mechanism,
    /// Those of the file that defines the type of the component.
    conventions: Conventions,
    /// Each after its parent.
    instances: Vec<Instance<'a>>,
    top: InstanceId,
    /// How many instances take part in the run. The others only lend their parameters.
    running: usize,
    /// The variables being worked out, each needed by the one before.
    resolving: Vec<(InstanceId, String)>,
    /// States that keep a variable's last value, where it needs itself by way of another component.
    memories: Vec<(InstanceId, &'a str, Typed)>,
    /// While the schedule is being written, names stand for the reference's variables.
    copies: Option<Copies<'a>>,
    events: Vec<f64>,
}
