//! Decides whether core types can hold a mechanism at a site, and gathers their elements.

use super::channel::{self, Channel};
use super::graph::Graph;
use super::{density, elements, pool, synapse};
use crate::formula::IonVariable;
use crate::lems::site::{Parts, Site};
use crate::mechanism::{Kind, Mechanism};

/// A core channel has no parameters, so each set of kinetics is a channel of its own. No more sets than this are tried.
const MOST_VARIANTS: usize = 8;
/// A mechanism with more states or currents than this is not examined.
const MOST_STATES: usize = 64;

/// Writes one mechanism with core types, for any number of sites.
pub struct Recogniser<'m> {
    mechanism: &'m Mechanism,
    /// What came of each set of values that was examined as channels.
    attempts: Vec<Attempt<'m>>,
}

enum Attempt<'m> {
    /// The channels hold for all values that the graph holds for.
    Recognised(Box<Graph<'m>>, Vec<Channel<'m>>),
    Declined(Vec<f64>),
}

/// Where gates may start. A core gate that starts away from its steady state may stay there for the first step, which
/// is too much for a cell that must take NEURON's steps.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Starts {
    Steady,
    Any,
}

impl<'m> Recogniser<'m> {
    pub fn new(mechanism: &'m Mechanism) -> Self {
        Self { mechanism, attempts: Vec::new() }
    }

    /// Writes the mechanism under an id with the values of a site, or declines if core types would not mean the same.
    pub fn parts(&mut self, id: &str, site: &Site) -> Option<Parts> {
        self.write(id, site, Starts::Steady)
    }

    /// Writes the mechanism under an id with its defaults, for no cell. It declines as [`Self::parts`] does.
    pub fn unplaced(&mut self, id: &str) -> Option<Parts> {
        self.write(id, &Site::default(), Starts::Any)
    }

    fn write(&mut self, id: &str, site: &Site, starts: Starts) -> Option<Parts> {
        let mechanism = self.mechanism;
        let is_small = mechanism.states.len().max(mechanism.currents.len()) <= MOST_STATES;
        let value = |name, default| site.values.get(name).copied().unwrap_or(default);
        let parameters: Vec<f64> = mechanism.parameters.iter().map(|it| value(&it.name, it.default)).collect();
        let is_continuous = mechanism.timers.is_empty() && mechanism.each_step.assignments.is_empty();
        if !is_small || !is_continuous || !parameters.iter().all(|value| value.is_finite()) {
            return None;
        }
        let writes_only_currents =
            mechanism.ions.iter().flat_map(|ion| &ion.writes).all(|it| *it == IonVariable::Current);
        match mechanism.kind {
            Kind::Point if writes_only_currents => {
                let synapse = synapse::element(&mut Graph::new(mechanism, &parameters)?, id)?;
                Some(Parts { components: vec![synapse], ..Parts::default() })
            }
            Kind::Density if mechanism.currents.is_empty() => {
                pool::parts(&mut Graph::new(mechanism, &parameters)?, id, site)
            }
            Kind::Density if writes_only_currents => self.channels(&parameters, id, site, starts),
            _ => None,
        }
    }

    fn channels(&mut self, parameters: &[f64], id: &str, site: &Site, starts: Starts) -> Option<Parts> {
        let known = self.attempts.iter().position(|attempt| match attempt {
            Attempt::Recognised(graph, _) => graph.holds_for(parameters),
            Attempt::Declined(values) => values == parameters,
        });
        let index = known.unwrap_or(self.attempts.len());
        if known.is_none() && index < MOST_VARIANTS {
            self.attempts.push(self.examine(parameters).unwrap_or_else(|| Attempt::Declined(parameters.to_vec())));
        }
        let Attempt::Recognised(graph, channels) = self.attempts.get(index)? else { return None };
        if starts == Starts::Steady && channels.iter().any(Channel::is_displaced) {
            return None;
        }
        let mut parts = Parts::default();
        for channel in channels {
            let name = if channels.len() > 1 { format!("{id}_{}", channel.name) } else { id.to_owned() };
            let channel_id = elements::free_id(&name, &parts.components);
            let suffix = channel_id.strip_prefix(id)?;
            let mut placed = density::element(graph, channel, parameters, site)?;
            let names = [("id".into(), format!("{}{suffix}", site.id)), ("ionChannel".into(), channel_id.clone())];
            placed.attributes.splice(..0, names);
            parts.painted.densities.push(placed);
            let notes = density::advice(graph, channel);
            parts.components.push(elements::channel(graph, channel, &channel_id, &notes, &mut parts.types));
        }
        // The schema puts the kinetic schemes after the other channels.
        parts.components.sort_by_key(|component| component.tag == "ionChannelKS");
        Some(parts)
    }

    fn examine(&self, parameters: &[f64]) -> Option<Attempt<'m>> {
        let mut graph = Graph::new(self.mechanism, parameters)?;
        let mut channels = Vec::new();
        for current in &self.mechanism.currents {
            channels.extend(channel::recognise(&mut graph, current)?);
        }
        Some(Attempt::Recognised(Box::new(graph), channels))
    }
}
