//! Turns each tree of sections into a `<cell>`. Cells that are alike share a definition and a population.

use nmlcc_base::{Code, Report, Result};

use super::catalogue::Catalogue;
use super::description::{Description, Place, Section, Sender};
use super::membrane::{LEAST_CAPACITANCE, Membrane, Threshold, Thresholds};
use super::shape::{geometry, groups, owner, readable_name, short_name};
use crate::morphology::{self, Attachment, Cables, Compartment, End, Layout, Tree};
use crate::xml::Element;

/// The cells of a model.
pub struct Cells {
    pub populations: Vec<Population>,
    /// They are in the order of the description's somas.
    neurons: Vec<Neuron>,
    /// Where each of the description's sections has gone.
    homes: Vec<Home>,
}

/// Cells that are alike.
pub struct Population {
    pub id: String,
    pub cell_id: String,
    /// The `<morphology>` and the `<biophysicalProperties>`.
    pub parts: [Element; 2],
    pub size: usize,
}

struct Neuron {
    population: usize,
    /// Its number in the population.
    member: usize,
    layout: Layout,
}

#[derive(Clone, Copy)]
struct Home {
    neuron: usize,
    /// The index among that cell's sections.
    section: usize,
}

/// A place on a cell of the network.
pub struct Location<'c> {
    pub population: &'c Population,
    pub member: usize,
    pub site: morphology::Site,
}

impl Location<'_> {
    /// Returns the cell's path from the network.
    pub fn cell_path(&self) -> String {
        format!("{}/{}/{}", self.population.id, self.member, self.population.cell_id)
    }
}

impl Cells {
    /// Builds the cells, and places their densities. A cell whose sections have no owner is named `model`.
    pub fn new(description: &Description, model: &str, catalogue: &mut Catalogue, report: &Report) -> Result<Self> {
        let homes = homes(description)?;
        let mut trees = vec![Vec::new(); description.somas.len()];
        for (section, home) in description.sections.iter().zip(&homes) {
            trees[home.neuron].push(section);
        }
        let lacks_capacitance = |section: &&Section| section.compartments.iter().any(|each| each.capacitance == 0.0);
        if let Some(Section { name, .. }) = description.sections.iter().find(lacks_capacitance) {
            let message = format!("a capacitance of 0, as `{name}` has, becomes {LEAST_CAPACITANCE:e} µF/cm²");
            report.add(Code::Approximation.plain(message));
        }
        let thresholds = thresholds(description, &homes, report);
        let fallback = thresholds.iter().flatten().next().map_or(0.0, |first| first.voltage);
        let mut cells = Self { populations: Vec::new(), neurons: Vec::new(), homes };
        for ((sections, watched), &soma) in trees.iter().zip(thresholds).zip(&description.somas) {
            let membrane = Membrane::new(sections, catalogue);
            // A recording names a segment, so the soma's must each lie in one compartment.
            let mut is_cut = membrane.is_uneven.clone();
            is_cut[cells.homes[soma].section] = true;
            for threshold in &watched {
                is_cut[threshold.compartment.section] = true;
            }
            let mut layout = Layout::new(&cells.tree(sections, &is_cut), report)?;
            let biophysics = membrane.element(&Thresholds { watched, fallback }, &mut layout, catalogue)?;
            let name = owner(&description.sections[soma].name).unwrap_or(model);
            cells.add(name, [layout.element("morphology"), biophysics], layout, catalogue);
        }
        Ok(cells)
    }

    /// Returns where a place of the description is in the network.
    pub fn locate(&self, place: Place) -> Result<Location<'_>> {
        let home = self.homes[place.section];
        let Neuron { population, member, layout } = &self.neurons[home.neuron];
        let site = layout.site(home.section, place.x).ok_or_else(|| Code::Internal.plain("a section is lost"))?;
        Ok(Location { population: &self.populations[*population], member: *member, site })
    }

    fn add(&mut self, name: &str, parts: [Element; 2], layout: Layout, catalogue: &mut Catalogue) {
        let population = self.populations.iter().position(|alike| alike.parts == parts).unwrap_or_else(|| {
            let cell_id = catalogue.fresh(name);
            let id = catalogue.fresh(&format!("{cell_id}_pop"));
            self.populations.push(Population { id, cell_id, parts, size: 0 });
            self.populations.len() - 1
        });
        self.neurons.push(Neuron { population, member: self.populations[population].size, layout });
        self.populations[population].size += 1;
    }

    /// Returns the shape of one cell. A section that is cut gets a cable for each compartment.
    fn tree(&self, sections: &[&Section], is_cut: &[bool]) -> Tree {
        let shape = |(section, &is_cut): (&&Section, &bool)| morphology::Section {
            name: short_name(&section.name).into(),
            geometry: geometry(section),
            parent: section.parent.map(|on| Attachment { section: self.homes[on.section].section, position: on.x }),
            attached_end: if section.is_reversed { End::One } else { End::Zero },
            nseg: section.compartments.len(),
            cables: if is_cut { Cables::PerCompartment } else { Cables::Whole },
            span: None,
        };
        Tree { sections: sections.iter().zip(is_cut).map(shape).collect(), groups: groups(sections) }
    }
}

/// Lists where and when the connections watch each cell. It warns if they watch the end and the middle of one compartment
/// at two thresholds, of which it keeps the first.
fn thresholds(description: &Description, homes: &[Home], report: &Report) -> Vec<Vec<Threshold>> {
    let mut cells = vec![Vec::<Threshold>::new(); description.somas.len()];
    for connection in &description.connections {
        let Some(Sender::Voltage(Place { section, x })) = connection.source else { continue };
        let index = description.sections[section].compartment_at(x);
        let compartment = Compartment { section: homes[section].section, index };
        let watched = &mut cells[homes[section].neuron];
        match watched.iter().find(|earlier| earlier.compartment == compartment) {
            None => watched.push(Threshold { compartment, voltage: connection.threshold }),
            Some(Threshold { voltage, .. }) if *voltage != connection.threshold => {
                let section = readable_name(&description.sections[section].name);
                let message = format!("all that watch `{section}({x})` get the threshold of {voltage} mV");
                report.add(Code::Approximation.plain(message).hint("NeuroML has one threshold for a compartment"));
            }
            Some(_) => {}
        }
    }
    cells
}

/// Finds the cell of each section. It fails unless each tree has just one of the somas.
fn homes(description: &Description) -> Result<Vec<Home>> {
    let sections = &description.sections;
    let mut neighbours = vec![Vec::new(); sections.len()];
    for (index, section) in sections.iter().enumerate() {
        if let Some(parent) = section.parent {
            neighbours[index].push(parent.section);
            neighbours[parent.section].push(index);
        }
    }
    let unsound = || Code::BadMorphology.plain("each tree of sections must have one soma");
    let mut owners = vec![None; sections.len()];
    for (neuron, &soma) in description.somas.iter().enumerate() {
        if owners[soma].is_some() {
            return Err(unsound());
        }
        let mut pending = vec![soma];
        while let Some(index) = pending.pop() {
            if owners[index].replace(neuron).is_none() {
                pending.extend(&neighbours[index]);
            }
        }
    }
    let mut counts = vec![0; description.somas.len()];
    let mut homes = Vec::new();
    for owner in owners {
        let neuron = owner.ok_or_else(unsound)?;
        homes.push(Home { neuron, section: counts[neuron] });
        counts[neuron] += 1;
    }
    Ok(homes)
}
