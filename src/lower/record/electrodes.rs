//! The potentials at electrodes outside the cells, and the places of the cells that cause them.

use std::collections::BTreeMap;

use crate::lower::network::{NetworkBuilder, kind_of};
use crate::lower::options::Electrodes;
use crate::model::{Population, Probe, Term, Trace};
use crate::source::{Code, Element, Result};
use crate::units::Dimension;

/// There may be this many weights. Each electrode has one for each compartment, which takes 8 bytes.
const MAX_WEIGHTS: usize = 200_000_000;

impl NetworkBuilder<'_, '_, '_> {
    /// Returns a trace of the potential at each electrode. Only cells with several compartments have a field, and their
    /// positions are read from the network's `members` and added to `positions`. It warns of such cells that have no
    /// position. It fails if there are no such cells, or if electrodes times compartments exceed [`MAX_WEIGHTS`].
    pub(super) fn potentials(
        &self,
        Electrodes { positions: electrodes, conductivity, span }: &Electrodes,
        members: &[&Element],
        positions: &mut BTreeMap<u32, [f64; 3]>,
    ) -> Result<Vec<Trace>> {
        let compartments = |population: &Population| {
            self.lowerer.cells[population.cell].as_cable().map_or(0, |cable| cable.morphology.compartments.len())
        };
        let populations = self.network.populations.iter_enumerated();
        let sources =
            Vec::from_iter(populations.filter(|(_, population)| population.size > 0 && compartments(population) > 1));
        if sources.is_empty() {
            let error = Code::Unsupported.at(*span, "no cell has a second compartment, so there is no field to record");
            return Err(error.hint("the currents through the membrane of one compartment add up to 0"));
        }
        let count: usize =
            sources.iter().map(|(_, population)| population.size as usize * compartments(population)).sum();
        if count.saturating_mul(electrodes.len()) > MAX_WEIGHTS {
            let error =
                Code::Limit.at(*span, format!("there are {} electrodes and {count} compartments", electrodes.len()));
            return Err(error.hint(format!("their product may be {MAX_WEIGHTS}")));
        }
        for &(index, population) in &sources {
            let element = members.iter().find(|member| {
                kind_of(member).starts_with("population") && member.get("id").is_some_and(|id| id.text == population.id)
            });
            let positions_before = positions.len();
            for instance in element.iter().flat_map(|element| element.children_named("instance")) {
                let Some(location) = instance.children_named("location").next() else { continue };
                let [x, y, z] = ["x", "y", "z"].map(|axis| location.require(axis)?.number());
                let cell = self.instance(index, instance.require("id")?.index()?, instance.span)?;
                positions.insert(cell.gid, [x?, y?, z?]);
            }
            let is_only_cell = sources.len() == 1 && population.size == 1;
            if positions.len() - positions_before < population.size as usize && !is_only_cell {
                let message = format!("cells of `{}` have no <location>, so they lie at the origin", population.id);
                let warning = Code::Approximation.at(element.map_or(*span, |element| element.span), message);
                self.lowerer.library.report.add(warning.hint("the electrodes need an <instance> for each cell"));
            }
        }
        let trace = |(number, &electrode): (usize, &[f64; 3])| {
            let term = |(_, population): &(_, &Population)| Term {
                probe: Probe::Field { gid: population.first_gid, electrode },
                factor: 1e-3 / conductivity,
            };
            Trace {
                path: format!("electrode[{number}]/v"),
                unit: Dimension::VOLTAGE.si_unit(),
                terms: sources.iter().map(term).collect(),
                ..Trace::default()
            }
        };
        Ok(electrodes.iter().enumerate().map(trace).collect())
    }
}
