//! A `<cell>`: its morphology, and its biophysics as paints.

use super::adjusting::{adjusted, edited, same_everywhere};
use super::cable_info::{CableInfo, Placed, is_same_property, place};
use super::density::region_of;
use super::pool;
use crate::expr::{IonQuantity, Symbol};
use crate::lems::{Component, Library};
use crate::lower::ions;
use crate::lower::lowerer::Lowerer;
use crate::lower::options::Goal;
use crate::lower::untouched::{Untouched, is_changed};
use crate::model::{Extent, Property, Region, Use};
use crate::neuroml::{Shape, accident, raw};
use crate::source::view::{View, unknown_child};
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::{Dimension, UnitSystem, shift};

/// A cell takes these defaults of NEURON for what it leaves out.
const DEFAULTS: [Property; 3] =
    [Property::InitialVoltage(-65.0), Property::Capacitance(0.01), Property::Resistivity(35.4)];
const RESISTIVITY: &str = "resistivity";
const BIOPHYSICS: [&str; 2] = ["biophysicalProperties", "biophysicalProperties2CaPools"];

/// Returns whether a component is a `<cell>` with no biophysics. Such a cell can be checked and drawn, but not run.
pub fn is_only_a_shape(cell: &Component) -> bool {
    let has_child = cell.child_elements().any(|child| BIOPHYSICS.contains(&child.name.as_str()));
    cell.ty.is_a("cell") && !has_child && cell.get(BIOPHYSICS[0]).is_none()
}

impl<'a> Lowerer<'a, '_> {
    /// Reads a `<cell>`, and adds the mechanisms of its channels and pools.
    /// A fault in one property, density or species is reported, and the others are still read.
    pub fn cable_cell(&mut self, cell: &Component<'a>) -> Result<CableInfo<'a>> {
        let report = self.library.report;
        for layer in &cell.layers {
            raw::Cell2CaPools(layer).checked(report);
        }
        let shape = self.shape(self.part_of(cell, &["morphology"])?)?;
        let mut info = CableInfo {
            shape,
            channels: Vec::new(),
            pools: Vec::new(),
            faulty: Vec::new(),
            thresholds: Vec::new(),
            properties: Vec::new(),
            defaults: DEFAULTS.into(),
        };
        if is_only_a_shape(cell) && !self.goal.is_run() {
            return Ok(info);
        }
        let biophysics = self.part_of(cell, &BIOPHYSICS)?;
        const PARTS: [&str; 3] = ["membraneProperties", "intracellularProperties", "extracellularProperties"];
        for part in biophysics.children.iter().filter(|child| !child.is_metadata()) {
            let kind = part.name.trim_end_matches("2CaPools");
            if !PARTS.contains(&kind) {
                report.add(unknown_child(part, biophysics, PARTS.into_iter()));
                continue;
            }
            for element in part.children.iter().filter(|child| !child.is_metadata()) {
                let result = match kind {
                    "membraneProperties" => self.add_membrane_property(&mut info, element, part),
                    "intracellularProperties" => self.add_intracellular_property(&mut info, element, part),
                    _ => Err(Code::Unsupported
                        .at(element.span, "extracellular species are not supported")
                        .hint("`initialExtConcentration` on the intracellular species sets the outer concentration")),
                };
                if report.keep(result).is_none() {
                    info.faulty.extend(element.get("id").map(|id| id.text));
                }
            }
        }
        if self.goal.is_run() || self.goal.is_half_of_a_conversion() {
            self.fix_reversal_potentials(&mut info)?;
        }
        self.warn_of_gaps(cell, &info);
        Ok(info)
    }

    /// Reads a morphology, or takes it from an earlier variant of the sweep if nothing in it is changed. In a sweep, it
    /// keeps such a shape for the later variants. For a run, the root may move to the middle of the cell.
    fn shape(&self, morphology: &'a Element) -> Result<Shape<'a>> {
        let raw = raw::Morphology(morphology);
        let report = self.library.report;
        let read = || {
            let shape = Shape::read(raw, report)?;
            // In the files that a user keeps, branches and positions follow the morphology as it is written.
            Ok(if self.goal == Goal::Run { shape.with_fastest_root() } else { shape })
        };
        let Some(Untouched { shapes, .. }) = self.untouched else { return read() };
        if let Some(earlier) = shapes.borrow().get(&morphology.span) {
            return Shape::read_again(earlier.clone(), raw, report);
        }
        let shape = read()?;
        if !is_changed(morphology, self.library.sources) {
            shapes.borrow_mut().insert(morphology.span, shape.detached());
        }
        Ok(shape)
    }

    /// Returns the cell's last child with one of these tags, or else the top-level element that its attribute named
    /// `tags[0]` points to. It fails if there is neither.
    fn part_of(&self, cell: &Component<'a>, tags: &[&str]) -> Result<&'a Element> {
        if let Some(child) = cell.child_elements().filter(|child| tags.contains(&child.name.as_str())).last() {
            return Ok(child);
        }
        let missing = || Code::Missing.at(cell.span, format!("this cell needs <{}>", tags[0]));
        let id = cell.get(tags[0]).ok_or_else(missing)?;
        self.library.find(id, tags[0], |ty| tags.contains(&ty.name))?.layers.first().copied().ok_or_else(missing)
    }

    /// Adds one child of `<membraneProperties>`: a threshold, a first voltage, a capacitance or a channel density. It
    /// fails for any other element, and for a capacitance that is not above 0.
    fn add_membrane_property(
        &mut self,
        info: &mut CableInfo<'a>,
        element: &'a Element,
        parent: &Element,
    ) -> Result<()> {
        let library = self.library;
        let values = |dimension| {
            let text = raw::SpikeThresh(element).checked(library.report).value()?;
            values_of(library, &info.shape, element, text, dimension)
        };
        match element.name.as_str() {
            "spikeThresh" => {
                // The last threshold also holds where there is none, and that must not be one for a single group.
                for (region, Written { si: volts, .. }) in values(Dimension::VOLTAGE)?.into_iter().rev() {
                    info.thresholds.push((region.extent, shift(volts, 3)));
                }
            }
            "initMembPotential" => {
                let values = values(Dimension::VOLTAGE)?;
                let has_earlier =
                    info.properties.iter().any(|paint| matches!(paint.property, Property::InitialVoltage(_)));
                let covered: usize = values.iter().map(|(region, _)| region.extent.len()).sum();
                if has_earlier && covered < info.shape.morphology.pieces.len() {
                    library.report.add(accident(
                        element.require("value")?.span,
                        "keeps only the last <initMembPotential>",
                        "give the whole cell one",
                    ));
                }
                for (region, Written { si: volts, .. }) in values {
                    info.paint(region, Property::InitialVoltage(shift(volts, 3)));
                }
            }
            "specificCapacitance" => {
                for (region, capacitance) in values(Dimension::SPECIFIC_CAPACITANCE)? {
                    info.paint(region, Property::Capacitance(capacitance.positive()?));
                }
            }
            _ => {
                let is_density = |density: &Component| {
                    ["baseChannelDensity", "baseChannelPopulation"].iter().any(|base| density.ty.is_a(base))
                };
                let tags = raw::MembraneProperties2CaPools::CHILDREN.iter().map(|(tag, _)| *tag);
                let density = library.component(element, None).ok().filter(is_density);
                let placed =
                    self.density(&info.shape, element, &density.ok_or_else(|| unknown_child(element, parent, tags))?)?;
                place(&mut info.channels, placed);
            }
        }
        Ok(())
    }

    /// Adds one child of `<intracellularProperties>`: a resistivity or a species. It fails for any other element, and
    /// for a resistivity that is not above 0.
    fn add_intracellular_property(
        &mut self,
        info: &mut CableInfo<'a>,
        element: &'a Element,
        parent: &Element,
    ) -> Result<()> {
        let library = self.library;
        match element.name.as_str() {
            RESISTIVITY => {
                let text = raw::Resistivity(element).checked(library.report).value()?;
                // The core types give this dimension odd powers, so it is looked up by name.
                let dimension = library.units.dimension(Text { text: RESISTIVITY, ..text })?;
                for (region, ohm_metres) in values_of(library, &info.shape, element, text, dimension)? {
                    info.paint(region, Property::Resistivity(shift(ohm_metres.positive()?, 2)));
                }
                Ok(())
            }
            "species" => self.add_species(info, raw::Species(element).checked(library.report)),
            _ => Err(unknown_child(element, parent, [RESISTIVITY, "species"].into_iter())),
        }
    }

    /// Adds the pool of a `<species>`, and paints the concentrations that it starts from.
    /// It warns where the export to NEURON treats the pool otherwise.
    fn add_species(&mut self, info: &mut CableInfo<'a>, species: raw::Species<'a>) -> Result<()> {
        let library = self.library;
        let id = species.id()?;
        let region = region_of(library, &info.shape, species.0)?;
        let component = library.find_a(species.concentration_model()?, "concentrationModel")?;
        let ion = pool::ion_name(&component, species.ion().unwrap_or(id).text);
        let entry = self.pool(&component, &ion, pool::Usage::InSpecies)?;
        if self.catalogue.get(entry.mechanism).moves(&Symbol::Ion(ion.as_str().into(), IonQuantity::Outer)) {
            let what = "never passes on the concentration outside that this model works out";
            library.report.add(accident(species.concentration_model()?.span, what, "keep `extConcentration` constant"));
        }
        let mut model = Use { mechanism: entry.mechanism, values: Default::default() };
        for pool::Side { quantity: side, initial: attribute, .. } in pool::SIDES {
            let si = library.units.read_as(species.0.require(attribute)?, Dimension::CONCENTRATION)?;
            let value = UnitSystem::Density.express(si, Dimension::CONCENTRATION);
            model.values.insert(attribute.into(), value);
            if *self.first_concentrations.entry((ion.clone(), side)).or_insert(value) != value {
                let what = format!("starts all pools of `{ion}` in the model from the same concentrations");
                library.report.add(accident(species.0.require(attribute)?.span, &what, "give them all the same"));
            }
            let property = match side {
                IonQuantity::Inner => Property::InnerConcentration(ion.clone(), value),
                _ => Property::OuterConcentration(ion.clone(), value),
            };
            // As in NEURON, the last species also sets the concentration where there is none.
            info.defaults.retain(|earlier| !is_same_property(earlier, &property));
            info.defaults.push(property.clone());
            info.paint(region.clone(), property);
        }
        let paints = vec![(region, model)];
        place(
            &mut info.pools,
            Placed {
                id: id.text,
                rival_key: ion.clone(),
                ion: Some(ion),
                channel: None,
                entry,
                paints,
                spread_over: None,
                is_non_uniform: false,
                span: id.span,
            },
        );
        Ok(())
    }

    /// Warns of the first membrane that has no capacitance, and of the first channel that reads calcium in a cell with
    /// no calcium pool. After an error it says nothing, since the gap may come from that.
    fn warn_of_gaps(&self, cell: &Component, info: &CableInfo) {
        let report = self.library.report;
        let morphology = &info.shape.morphology;
        let capacitances = info.properties.iter().filter(|paint| matches!(paint.property, Property::Capacitance(_)));
        let covered: Extent = capacitances.flat_map(|paint| paint.region.extent.iter().copied()).collect();
        if !report.has_errors()
            && let Some(bare) = (0..morphology.pieces.len()).find(|piece| !covered.contains(piece))
        {
            let segment = morphology.segments[morphology.pieces[bare].segment].id;
            let warning = Code::NoCapacitance
                .at(cell.span, format!("segment {segment} of `{}` has no <specificCapacitance>", cell.id()));
            report.add(warning.hint("1 uF_per_cm2 is taken, as in NEURON"));
        }
        let has_pool = info.pools.iter().any(|pool| pool.ion.as_deref() == Some(ions::CALCIUM));
        let calcium = Symbol::Ion(ions::CALCIUM.into(), IonQuantity::Inner);
        let reads_calcium = |channel: &&Placed| {
            !channel.extent().is_empty() && self.catalogue.get(channel.entry.mechanism).symbols().contains(&calcium)
        };
        if !has_pool
            && !report.has_errors()
            && let Some(channel) = info.channels.iter().find(reads_calcium)
        {
            let message =
                format!("`{}` depends on calcium, but `{}` has no calcium <species>", channel.rival_key, cell.id());
            report.add(
                Code::NoCalciumSource
                    .at(channel.span, message)
                    .hint("calcium stays at 5e-5 mM inside and 2 mM outside"),
            );
        }
    }
}

/// The value of a property, and the text that has last changed it.
#[derive(Clone)]
struct Written {
    si: f64,
    text: String,
    span: Span,
}

impl Written {
    /// Returns the value if it is above 0, and fails otherwise.
    fn positive(&self) -> Result<f64> {
        let Self { si, text, span } = self;
        if *si > 0.0 { Ok(*si) } else { Err(Code::BadValue.at(*span, format!("`{text}` must be above 0"))) }
    }
}

/// Returns the regions of a property whose file gives it the value `text`, each with its value there.
fn values_of(
    library: &Library,
    shape: &Shape,
    element: &Element,
    text: Text,
    dimension: Dimension,
) -> Result<Vec<(Region, Written)>> {
    let region = region_of(library, shape, element)?;
    let read = |text: Text| library.units.read_as(text, dimension);
    let whole = Written { si: read(text)?, text: text.text.into(), span: text.span };
    adjusted(library, &shape.morphology, element, vec![(region, whole)], |value, adjustment| {
        if adjustment.attribute != "value" {
            return Err(same_everywhere(adjustment));
        }
        *value = Written { si: edited(value.si, adjustment, read)?, text: element.name.clone(), span: adjustment.span };
        Ok(())
    })
}
