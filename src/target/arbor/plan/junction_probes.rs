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
use crate::model::{Current, Device, DeviceInstance, Input, Junction, Kind, Mechanism, Model, Probe, Site, Sum, Use};
use crate::names::Namer;
use crate::passes::schedule;

pub fn add_taps(model: &mut Model) {
    let mut simulations = std::mem::take(&mut model.simulations);
    let mut names = Namer::for_files();
    for mechanism in &mut model.mechanisms {
        names.claim(&mechanism.name);
        if mechanism.kind == Kind::Junction {
            mechanism.recorded.clear();
        }
    }
    let mut taps = Taps { model, names, made: HashMap::new() };
    for simulation in &mut simulations {
        let mut network = std::mem::take(&mut simulation.network);
        let mut tapped: Vec<Site> = Vec::new();
        for (probe, factor) in simulation.terms_mut() {
            let Probe::Device { instance: DeviceInstance::Junction(junction, end), variable } = probe else { continue };
            let Junction { ends, reads_in_turn, weight } = network.junctions[*junction].clone();
            let ((site, device), (peer, _)) = (ends[*end], ends[1 - *end]);
            // Two taps in one compartment need two ions.
            let ion = format!("{}_tap{}", bus::ION, tapped.iter().filter(|&&other| other == site).count());
            tapped.push(site);

            let original = network.devices[device].mechanism.clone();
            let parts = [taps.copy(original, variable, &ion), taps.anchor(), taps.holder(&ion)];
            let first = network.devices.len();
            network.devices.extend(parts.map(|mechanism| Device::new(ion.clone(), mechanism)));
            network.junctions.push(Junction { ends: [(site, first), (peer, first + 1)], reads_in_turn, weight });
            network.inputs.push(Input { site, device: first + 2, weight: 1.0, stream: Default::default() });

            let cable = taps.model.cells[network.population_of(site.gid).cell].as_cable();
            let compartment =
                cable.and_then(|cell| cell.morphology.compartments.iter().find(|one| one.centre == site.location));
            // 1 nA on 1 µm² is 1000 A/m².
            *factor *= compartment.map_or(bus::AREA, |compartment| compartment.area) / 1000.0;
            *probe = Probe::IonCurrent { site, ion };
        }
        simulation.network = network;
    }
    model.simulations = simulations;
}

struct Taps<'a> {
    model: &'a mut Model,
    names: Namer,
    /// By the name that was asked for.
    made: HashMap<String, usize>,
}

impl Taps<'_> {
    fn add(&mut self, name: String, mechanism: Mechanism) -> Use {
        let id = *self.made.entry(name).or_insert_with_key(|name| {
            let description = "a probe of a junction".into();
            self.model.mechanisms.push(Mechanism { name: self.names.fresh(name), description, ..mechanism });
            self.model.mechanisms.len() - 1
        });
        Use { mechanism: id, values: Default::default() }
    }

    fn copy(&mut self, original: Use, variable: &str, ion: &str) -> Use {
        let mut copy = self.model.mechanisms[original.mechanism].clone();
        let value = schedule::value_in_row(&mut copy, variable);
        copy.currents = vec![
            Current { sum: Sum::Ion(ion.into()), value: value.clone() },
            Current { sum: Sum::Membrane, value: -value },
        ];
        Use { values: original.values, ..self.add(format!("{}_{variable}_{ion}", copy.name), copy) }
    }

    /// The far end, which does nothing.
    fn anchor(&mut self) -> Use {
        self.add("tap_anchor".into(), Mechanism { kind: Kind::Junction, ..Mechanism::default() })
    }

    /// Arbor keeps an ion only where a mechanism other than a junction uses it.
    fn holder(&mut self, ion: &str) -> Use {
        if !self.model.ions.iter().any(|known| known.name == ion) {
            self.model.ions.push(bus::species(ion.into()));
        }
        // Its concentration stays 0, which the passes cannot know, so they keep this current.
        let nothing = Expr::ion(ion, IonQuantity::Inner);
        let currents = vec![Current { sum: Sum::Ion(ion.into()), value: nothing }];
        self.add(format!("{ion}_holder"), Mechanism { kind: Kind::Point, currents, ..Mechanism::default() })
    }
}
