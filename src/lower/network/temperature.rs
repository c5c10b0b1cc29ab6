//! The temperature of a network.

use std::collections::HashSet;

use super::builder::{DEFAULT_CELSIUS, MissingTemperature, NetworkBuilder};
use crate::expr::Symbol;
use crate::lems::{Component, Library};
use crate::model::MechanismId;
use crate::neuroml::accident;
use crate::source::{Code, Result, Text, is_override};
use crate::units::{Dimension, tidy};

/// Reads a temperature, and fails unless it is above absolute zero.
pub fn celsius(library: &Library, written: Text) -> Result<f64> {
    let kelvin = library.units.read_as(written, Dimension::TEMPERATURE)?;
    if kelvin <= 0.0 {
        return Err(Code::BadValue.at(written.span, "this is not above absolute zero"));
    }
    Ok(tidy(kelvin - 273.15, kelvin))
}

impl NetworkBuilder<'_, '_, '_> {
    /// Takes the temperature of a `<network>`, or notes that it has none.
    pub(super) fn read_temperature(&mut self, network: &Component) -> Result<()> {
        let library = self.lowerer.library;
        if network.get("temperature").is_some() || network.ty.is_a("networkWithTemperature") {
            self.set_temperature(library.temperature.map_or_else(|| network.require("temperature"), Ok)?)?;
            if let Some(written) = network.get("temperature")
                && !is_override(library.sources, written.span)
                && !network.ty.is_a("networkWithTemperature")
            {
                self.untyped_temperature = Some(written.span);
            }
        } else {
            self.without_temperature = Some(MissingTemperature { span: network.span, subject: "this network" });
        }
        Ok(())
    }

    /// Reads the network's temperature and sets it. It fails unless that is above absolute zero.
    pub(super) fn set_temperature(&mut self, written: Text) -> Result<()> {
        self.network.celsius = celsius(self.lowerer.library, written)?;
        self.without_temperature = None;
        Ok(())
    }

    /// Warns if a cell depends on the temperature, and the network gives none or one that the export overlooks.
    pub(super) fn warn_of_doubtful_temperature(&self) {
        if self.without_temperature.is_none() && self.untyped_temperature.is_none() {
            return;
        }
        let report = self.lowerer.library.report;
        let uses = self.network.populations.iter().flat_map(|population| self.lowerer.cells[population.cell].uses());
        let mut seen = HashSet::new();
        let reads_temperature =
            |id: &MechanismId| seen.insert(*id) && self.lowerer.catalogue.get(*id).symbols().contains(&Symbol::Celsius);
        let Some(reader) = uses.map(|used| used.mechanism).find(reads_temperature) else { return };
        if let Some(span) = self.untyped_temperature
            && self.is_exported()
            && self.network.celsius != DEFAULT_CELSIUS
        {
            let what = format!("ignores this and takes {DEFAULT_CELSIUS} degC");
            report.add(accident(span, &what, "give the network `type=\"networkWithTemperature\"`"));
        }
        if let Some(MissingTemperature { span, subject }) = self.without_temperature {
            let warning = Code::NoTemperature
                .at(span, format!("{subject} has no temperature, so {DEFAULT_CELSIUS} degC is taken"));
            let warning = warning.see(self.lowerer.catalogue.get(reader).span, "this depends on it");
            report.add(
                warning.hint("give a network the model's `temperature`, or pass it with `--set temperature=…degC`"),
            );
        }
    }
}
