//! Writes the element that spreads a recognised channel over a segment group.

use super::channel::Channel;
use super::drive::Drive;
use super::graph::Graph;
use crate::lems::site::{Concentration, IonAtSite, Reversal, Site};
use crate::xml::{self, Element, quantity};

/// The concentrations of calcium, in mM, where a cell has no `<species>` for it. They are NEURON's defaults.
pub const CALCIUM_INSIDE: f64 = 5e-5;
pub const CALCIUM_OUTSIDE: f64 = 2.0;

fn is_pooled(ion: &IonAtSite) -> bool {
    matches!(ion.inner, Concentration::Pooled(_)) || matches!(ion.outer, Concentration::Pooled(_))
}

/// Writes the density, without its id and its channel, for these values of the parameters.
/// The cell must have a species for calcium wherever the mechanism reads a concentration of it.
/// It fails if no core density has the reversal potential of the site.
pub fn element(graph: &Graph, channel: &Channel, parameters: &[f64], site: &Site) -> Option<Element> {
    let density = Some(channel.drive.rounded(graph.constant_with(channel.density, parameters)))
        .filter(|value| value.is_finite())?;
    let conducting = |tag| Element::new(tag).with("condDensity", quantity(density, "S_per_cm2"));
    let fixed = |potential: f64| {
        potential.is_finite().then(|| conducting("channelDensity").with("erev", quantity(potential, "mV")))
    };
    let element = match channel.drive {
        Drive::Fixed(potential) => fixed(graph.constant_with(potential, parameters))?,
        Drive::Ion(index) => {
            let name = graph.mechanism.ions.get(index)?.name.as_str();
            match (site.ions.get(name).map(|ion| ion.reversal), name) {
                (Some(Reversal::Fixed(potential)), _) => fixed(potential)?,
                // Without a pool, the cell may have no species, and a Nernst density then has a fixed potential.
                (Some(Reversal::Nernst), "ca")
                    if channel.ion() == Some("ca") && site.ions.get("ca").is_some_and(is_pooled) =>
                {
                    conducting("channelDensityNernst")
                }
                (Some(Reversal::Nernst), _) => return None,
                (None, _) => fixed(default_reversal(name))?,
            }
        }
        Drive::Nernst => conducting("channelDensityNernst"),
        Drive::Ghk => Element::new("channelDensityGHK").with("permeability", quantity(density, "cm_per_s")),
        Drive::Ghk2 => conducting("channelDensityGHK2"),
    };
    Some(element.with("segmentGroup", &site.group).with("ion", channel.ion().map_or("non_specific".into(), xml::id)))
}

/// Returns the reversal potential that NEURON gives an ion unless a script sets one, in mV.
fn default_reversal(ion: &str) -> f64 {
    match ion {
        "na" => 50.0,
        "k" => -77.0,
        "ca" => 12.5 * (CALCIUM_OUTSIDE / CALCIUM_INSIDE).ln(),
        _ => 0.0,
    }
}

/// Says how the file's own values place the channel, since a channel holds neither its density nor its potential.
pub fn advice(graph: &Graph, channel: &Channel) -> String {
    let defaults: Vec<f64> = graph.mechanism.parameters.iter().map(|parameter| parameter.default).collect();
    let default = |id, unit| quantity(channel.drive.rounded(graph.constant_with(id, &defaults)), unit);
    let conductance = format!("a condDensity of {}", default(channel.density, " S/cm2"));
    let usage = match channel.drive {
        Drive::Fixed(potential) => {
            format!("channelDensity with {conductance} and an erev of {}", default(potential, " mV"))
        }
        Drive::Ion(index) => {
            let ion = graph.mechanism.ions.get(index).map_or("", |ion| &ion.name);
            format!("channelDensity with {conductance} and the reversal potential of {ion}")
        }
        Drive::Nernst => format!("channelDensityNernst with {conductance}"),
        Drive::Ghk => format!("channelDensityGHK with a permeability of {}", default(channel.density, " cm/s")),
        Drive::Ghk2 => format!("channelDensityGHK2 with {conductance}"),
    };
    format!("The current {} of {}. By default it is a {usage}.", channel.name, graph.mechanism.name)
}
