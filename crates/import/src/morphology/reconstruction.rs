//! Turns the file of a reconstructed neuron into a NeuroML document with one passive cell.

use std::path::Path;

use nmlcc_base::{FileId, Report, Result};

use super::lambda::LambdaRule;
use super::layout::Layout;
use super::tree::{Geometry, Tree};
use super::{asc, swc, tracing};
use crate::xml::{self, Element, quantity};

/// The notes keep this many of the lines of comment at the top of a file.
const MOST_COMMENTS: usize = 100;

/// This is a format that reconstructions come in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Swc,
    /// This is Neurolucida's V3 text.
    Asc,
}

impl Format {
    /// Returns the format that a file's extension stands for.
    pub fn of(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "swc" => Some(Self::Swc),
            "asc" => Some(Self::Asc),
            _ => None,
        }
    }
}

/// A reconstruction is what has been read from an SWC or ASC file.
#[derive(Clone, Debug)]
pub struct Reconstruction {
    pub tree: Tree,
    rule: LambdaRule,
    /// These are the comments at the top of the file, which give credit.
    comments: Vec<String>,
}

impl Reconstruction {
    /// Reads a text into the sections of NEURON's Import3d, and cuts those by a rule. It warns of what it has to guess
    /// or to leave out. It fails at the first place where the text is not one tree.
    pub fn read(format: Format, text: &str, file: FileId, rule: LambdaRule, report: &Report) -> Result<Self> {
        let (branches, comment_mark) = match format {
            Format::Swc => (swc::read(text, file)?, '#'),
            Format::Asc => (asc::read(text, file, report)?, ';'),
        };
        let mut tree = tracing::into_tree(branches);
        for section in &mut tree.sections {
            if let Geometry::Points(points) = &section.geometry {
                section.nseg = rule.nseg(points);
            }
        }
        let lines = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty());
        let comments = lines.map_while(|line| line.strip_prefix(comment_mark)).map(|comment| comment.trim().to_owned());
        Ok(Self { tree, rule, comments: comments.take(MOST_COMMENTS).collect() })
    }

    /// Returns a document with one cell, whose id is made from `name`. The cell has the resistivity and the capacitance
    /// of the rule, and no channels. It warns and fails as [`Layout::new`] does.
    pub fn document(&self, name: &str, report: &Report) -> Result<Element> {
        let id = xml::id(name);
        let LambdaRule { d_lambda, resistivity, capacitance } = self.rule;
        let mut notes = self.comments.clone();
        notes.push(format!(
            "The compartments follow the d-lambda rule, with d_lambda = {d_lambda} and the resistivity and the \
             capacitance below. The reconstruction itself has no biophysics."
        ));
        let setting = |tag, value, unit| Element::new(tag).with("value", quantity(value, unit));
        let membrane = Element::new("membraneProperties")
            .child(setting("spikeThresh", 0.0, "mV"))
            .child(setting("specificCapacitance", capacitance, "uF_per_cm2"))
            .child(setting("initMembPotential", -65.0, "mV"));
        let inside = Element::new("intracellularProperties").child(setting("resistivity", resistivity, "ohm_cm"));
        let cell = Element::new("cell")
            .with("id", &id)
            .child(Element::notes(notes.join("\n")))
            .child(Layout::new(&self.tree, report)?.element("morphology"))
            .child(Element::new("biophysicalProperties").with("id", "biophysics").child(membrane).child(inside));
        Ok(Element::neuroml(&id).child(cell))
    }
}
