//! The potentials at electrodes outside the cells, and the places of the cells that cause them.

use std::collections::BTreeMap;

use crate::lower::network::{NetworkBuilder, kind_of};
use crate::lower::options::Electrodes;
use crate::model::{Population, Probe, Trace};
use crate::source::{Code, Element, Result};
use crate::units::Dimension;

/// Each electrode has a weight for each compartment, which takes 8 bytes.
const MAX_WEIGHTS: usize = 200_000_000;

impl NetworkBuilder<'_, '_, '_> {
    /// A trace for each electrode. `positions` gets those of the cells that have a field.
    pub(super) fn potentials(
        &self,
        Electrodes { positions: electrodes, conductivity, span }: &Electrodes,
        members: &[&Element],
        positions: &mut BTreeMap<u32, [f64; 3]>,
    ) -> Result<Vec<Trace>> {
        let compartments = |own: &Population| {
            self.lowerer.cells[own.cell].as_cable().map_or(0, |own| own.morphology.compartments.len())
        };
        let all = self.network.populations.iter().enumerate();
        let sources = Vec::from_iter(all.filter(|(_, own)| own.size > 0 && compartments(own) > 1));
        if sources.is_empty() {
            let error = Code::Unsupported.at(*span, "no cell has a second compartment, so there is no field to record");
            return Err(error.hint("the currents through the membrane of one compartment add up to 0"));
        }
        let count: usize = sources.iter().map(|(_, own)| own.size as usize * compartments(own)).sum();
        if count.saturating_mul(electrodes.len()) > MAX_WEIGHTS {
            let error =
                Code::Limit.at(*span, format!("there are {} electrodes and {count} compartments", electrodes.len()));
            return Err(error.hint(format!("their product may be {MAX_WEIGHTS}")));
        }
        for &(index, population) in &sources {
            let is_its = |own: &&&Element| {
                kind_of(own).starts_with("population") && own.get("id").is_some_and(|id| id.text == population.id)
            };
            let (element, known) = (members.iter().find(is_its), positions.len());
            for instance in element.iter().flat_map(|own| own.children_named("instance")) {
                let Some(location) = instance.children_named("location").next() else { continue };
                let [x, y, z] = ["x", "y", "z"].map(|axis| location.require(axis)?.number());
                let cell = self.instance(index, instance.require("id")?.index()?, instance.span)?;
                positions.insert(cell.gid, [x?, y?, z?]);
            }
            let is_only_cell = sources.len() == 1 && population.size == 1;
            if positions.len() - known < population.size as usize && !is_only_cell {
                let message = format!("cells of `{}` have no <location>, so they lie at the origin", population.id);
                let warning = Code::Approximation.at(element.map_or(*span, |own| own.span), message);
                self.lowerer.library.report.add(warning.hint("the electrodes need an <instance> for each cell"));
            }
        }
        let trace = |(number, &electrode): (usize, &[f64; 3])| {
            let term =
                |(_, own): &(_, &Population)| (Probe::Field { gid: own.first_gid, electrode }, 1e-3 / conductivity);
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
