//! Turns a component and everything inside it into one [`Mechanism`]. Core types and a user's own take the same road.

mod by_hand;
mod dynamics;
mod equations;
mod events;
mod flattener;
mod instances;
mod instantiate;
mod members;
mod schedule;
mod scope;
mod search;
mod select;
mod setting;
mod typing;
mod variables;
mod warnings;

pub use equations::uniform;
pub use scope::Scope;
pub use setting::{Context, Setting};
pub use typing::{Typed, Typing};
pub use warnings::check_conductance;

use self::flattener::Flattener;
use self::instances::{InstanceId, Instances};
use crate::lems::{Component, Library};
use crate::model::{Kind, Mechanism, Method};
use crate::source::{Result, Standing, is_override};

/// A flattened component.
pub struct Flat {
    pub mechanism: Mechanism,
    pub scope: Scope,
    /// The times, in ms, at which the top component receives an event from a `<spike>`.
    pub events: Vec<f64>,
    /// Whether `--set` has changed one of the components in it.
    pub is_changed: bool,
}

/// Adds the variables, dynamics and handlers of a component, and of all inside it, to the setting's mechanism.
/// It warns of what is doubtful, and writes the reference's schedule where that is needed.
pub fn flatten<'a>(library: &Library<'a>, component: &Component<'a>, mut setting: Setting<'a, '_>) -> Result<Flat> {
    let mut mechanism = std::mem::take(&mut setting.mechanism);
    for parameter in &mechanism.parameters {
        setting.names.claim(&parameter.name);
    }
    let named = setting.subject.as_ref().unwrap_or(component);
    mechanism.span = named.span;
    // All the densities on a cell must keep to one order of work, wherever they come from.
    let has_reference = library.sources.conventions(named.ty.span).has_reference || mechanism.kind == Kind::Density;
    mechanism.method = if has_reference { None } else { Some(Method::Auto) };
    if mechanism.kind == Kind::PointCell {
        mechanism.attachments.lists = component.ty.attachments.iter().map(|&list| list.into()).collect();
    }
    let (ty, id) = (&named.ty.name, named.id());
    mechanism.description = if *ty == id { id.into() } else { format!("{ty} {id}") };
    let shows_only_written_variables =
        named.ty.rules.shows_only_written_variables || component.details().standing == Standing::Implied;
    let mut flattener = Flattener {
        library,
        setting,
        mechanism,
        shows_only_written_variables,
        instances: Instances::new(),
        top: InstanceId::new(0),
        running_end: InstanceId::new(0),
        resolving: Vec::new(),
        memories: Vec::new(),
        copies: None,
        events: Vec::new(),
    };
    flattener.instantiate_all(component)?;
    flattener.resolve_all()?;
    for instance in flattener.running_ids() {
        flattener.add_dynamics(instance)?;
    }
    if flattener.setting.context.counts_spikes && component.ty.spike_port().is_some() {
        flattener.mechanism.spikes_so_far = Some(flattener.add_state("spikes_so_far"));
    }
    flattener.add_handlers()?;
    flattener.warn_of_idle_q10();
    flattener.warn_of_not_a_number();
    if flattener.setting.context.needs_schedule && has_reference {
        if flattener.is_simultaneous() {
            flattener.mechanism.method = Some(Method::Rk4);
        } else {
            flattener.mechanism.schedule = Some(flattener.schedule()?);
        }
    }
    let scope = flattener.scope(flattener.top);
    let layers = flattener.instances.iter().flat_map(|instance| &instance.component.layers);
    let is_changed =
        layers.flat_map(|layer| &layer.attributes).any(|attribute| is_override(library.sources, attribute.span));
    Ok(Flat { mechanism: flattener.mechanism, scope, events: flattener.events, is_changed })
}
