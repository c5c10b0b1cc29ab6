//! Arbor has no probe for a junction's variables, but it has one for an ion's current.
//!
//! ```text
//! record s of a junction   ->   a second junction with the same peer:  itap = s;  i = -s;   record itap
//! ```
//!
//! The two currents cancel, so the cell does not feel the second junction.

use std::collections::HashMap;

use super::bus;
use crate::expr::{Expr, IonQuantity};
use crate::model::{
    Cell, Current, Device, DeviceInstance, Input, Junction, JunctionEnd, Kind, Mechanism, MechanismId, Model, Probe,
    Site, Sum, Term, Use,
};
use crate::names::Namer;
use crate::passes::schedule;
use crate::source::{Code, Result};

/// The description of each mechanism that is a part of a tap.
pub const TAP: &str = "a probe of a junction";

/// Replaces each probe of a junction's variable by a *tap*, which is such a second junction, and a probe of its ion. A
/// tap adds mechanisms, devices, a junction, an input and an ion to the model. The junctions' own kernels then record
/// nothing.
pub fn add_taps(model: &mut Model) -> Result<()> {
    let mut simulations = std::mem::take(&mut model.simulations);
    let mut names = Namer::for_files();
    for mechanism in &mut model.mechanisms {
        names.claim(&mechanism.name);
        if mechanism.kind == Kind::Junction {
            mechanism.recorded.clear();
        }
    }
    let mut taps = Taps { model, names, ids: HashMap::new() };
    for simulation in &mut simulations {
        let mut network = std::mem::take(&mut simulation.network);
        let mut tapped_sites: Vec<Site> = Vec::new();
        for Term { probe, factor } in simulation.terms_mut() {
            let Probe::Device { instance: DeviceInstance::Junction(junction, end), variable } = probe else { continue };
            let Junction { ends, weight } = network.junctions.at(*junction);
            let JunctionEnd { site, device, .. } = ends[*end];
            let peer = ends[1 - *end].site;
            // Two taps in one compartment need two ions.
            let ion = format!("{}_tap{}", bus::ION, tapped_sites.iter().filter(|&&tapped| tapped == site).count());
            tapped_sites.push(site);

            let original = network.devices[device].mechanism.clone();
            let mut add_device = |mechanism| network.devices.push(Device::new(ion.clone(), mechanism));
            let near_end = add_device(taps.ensure_near_end(original, variable, &ion));
            let far_end = add_device(taps.ensure_far_end());
            let holder = add_device(taps.ensure_holder(&ion));
            let ends = [
                JunctionEnd { site, device: near_end, ..ends[0] },
                JunctionEnd { site: peer, device: far_end, ..ends[1] },
            ];
            network.junctions.push(Junction { ends, weight });
            network.inputs.push(Input { site, device: holder, weight: 1.0, stream: Default::default() });

            // 1 nA on 1 µm² is 1000 A/m².
            *factor *= area_at(taps.model.cell_of(&network, site.gid), site)? / 1000.0;
            *probe = Probe::IonCurrent { site, ion };
        }
        simulation.network = network;
    }
    model.simulations = simulations;
    Ok(())
}

/// Returns the area in µm² of the compartment in whose centre a junction ends. On a cable cell, it fails if the site is
/// no such centre.
fn area_at(cell: &Cell, site: Site) -> Result<f64> {
    let Some(cable) = cell.as_cable() else { return Ok(bus::AREA) };
    match cable.morphology.compartments.iter().find(|compartment| compartment.centre == site.location) {
        Some(compartment) => Ok(compartment.area),
        None => Err(Code::Internal.at(cell.span, "a junction on this cell is not at the centre of a compartment")),
    }
}

/// Adds the mechanisms of taps to a model, each only once.
struct Taps<'a> {
    model: &'a mut Model,
    names: Namer,
    /// The mechanisms that were added so far, by the name that was asked for.
    ids: HashMap<String, MechanismId>,
}

impl Taps<'_> {
    /// Adds `mechanism` to the model, unless one was added for `name` before, and returns a use of the one for that
    /// name.
    fn add(&mut self, name: String, mechanism: Mechanism) -> Use {
        let id = *self.ids.entry(name).or_insert_with_key(|name| {
            let description = TAP.into();
            self.model.mechanisms.push(Mechanism { name: self.names.fresh(name), description, ..mechanism })
        });
        Use { mechanism: id, values: Default::default() }
    }

    /// Adds a copy of the recorded junction that gives `variable` as the current of `ion`, and no net current, unless
    /// the model has it already. Returns a use of it with the original's values.
    fn ensure_near_end(&mut self, original: Use, variable: &str, ion: &str) -> Use {
        let mut copy = self.model.mechanisms[original.mechanism].clone();
        let value = schedule::keep_value_for_row(&mut copy, variable);
        copy.currents = vec![
            Current { sum: Sum::Ion(ion.into()), value: value.clone() },
            Current { sum: Sum::Membrane, value: -value },
        ];
        Use { values: original.values, ..self.add(format!("{}_{variable}_{ion}", copy.name), copy) }
    }

    /// Adds the mechanism for the far end of a tap, which does nothing, unless the model has it already. Returns a use
    /// of it.
    fn ensure_far_end(&mut self) -> Use {
        self.add("tap_anchor".into(), Mechanism { kind: Kind::Junction, ..Mechanism::default() })
    }

    /// Declares `ion`, and adds a point mechanism that adds 0 to its current, unless the model has them already.
    /// Returns a use of that mechanism. Arbor keeps an ion only where a mechanism other than a junction uses it.
    fn ensure_holder(&mut self, ion: &str) -> Use {
        if !self.model.ions.iter().any(|species| species.name == ion) {
            self.model.ions.push(bus::species(ion.into()));
        }
        // Its concentration stays 0, which the passes cannot know, so they keep this current.
        let nothing = Expr::ion(ion, IonQuantity::Inner);
        let currents = vec![Current { sum: Sum::Ion(ion.into()), value: nothing }];
        self.add(format!("{ion}_holder"), Mechanism { kind: Kind::Point, currents, ..Mechanism::default() })
    }
}
