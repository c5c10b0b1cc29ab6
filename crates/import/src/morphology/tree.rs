//! The shape of one cell, in NEURON's terms. All lengths are in µm.

use nmlcc_base::Span;

/// A tree holds the sections of one cell in any order. Exactly one of them has no parent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tree {
    pub sections: Vec<Section>,
    pub groups: Vec<Group>,
}

/// A section is an unbranched cable, which is cut into `nseg` compartments of equal length.
#[derive(Clone, Debug, PartialEq)]
pub struct Section {
    /// This may be any text, such as `dend[3]`. The section's id is made from it.
    pub name: String,
    pub geometry: Geometry,
    pub parent: Option<Attachment>,
    /// This end lies towards the root. It is NEURON's `section_orientation()`.
    pub attached_end: End,
    pub nseg: usize,
    pub cables: Cables,
    /// Diagnostics about the section point here.
    pub span: Option<Span>,
}

/// This is what gives a section its length and its diameters.
#[derive(Clone, Debug, PartialEq)]
pub enum Geometry {
    /// These are the 3D points in NEURON's order, in which the first lies at the attached end.
    Points(Vec<Point>),
    /// Each compartment is a cylinder. There is one diameter for all, or one for each in the order of rising x.
    Cylinders { length: f64, diameters: Vec<f64> },
}

/// This is a point on the axis of a section, with the diameter there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub position: [f64; 3],
    pub diameter: f64,
}

/// This says where a section hangs on its parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attachment {
    /// This is the parent's index among the sections.
    pub section: usize,
    /// This is NEURON's x on the parent, from 0 to 1.
    pub position: f64,
}

/// This is one end of a section, named by its x.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum End {
    #[default]
    Zero,
    One,
}

/// This says how many of NeuroML's cables a section becomes. The electrical model is the same either way.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Cables {
    /// It becomes one cable with `nseg` divisions, unless it consists of cylinders that differ.
    #[default]
    Whole,
    /// Each compartment becomes a cable, so that a group can hold it without its neighbours.
    PerCompartment,
}

/// A group is a named set of sections.
#[derive(Clone, Debug, PartialEq)]
pub struct Group {
    /// This may be any text. The group's id is made from it.
    pub name: String,
    pub part: Option<Part>,
    /// These are indices among the tree's sections.
    pub sections: Vec<usize>,
}

/// This is a part of a neuron that NeuroML has a term for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Soma,
    Axon,
    Dendrite,
}

impl Point {
    /// Returns the distance to another point.
    pub fn distance(self, other: Self) -> f64 {
        (0..3).map(|axis| (self.position[axis] - other.position[axis]).powi(2)).sum::<f64>().sqrt()
    }

    /// Returns the point that lies a fraction of the way to another.
    pub fn towards(self, other: Self, fraction: f64) -> Self {
        let between = |from: f64, to: f64| from + (to - from) * fraction;
        Self {
            position: [0, 1, 2].map(|axis| between(self.position[axis], other.position[axis])),
            diameter: between(self.diameter, other.diameter),
        }
    }
}

impl Section {
    pub fn length(&self) -> f64 {
        match &self.geometry {
            Geometry::Points(points) => points.windows(2).map(|ends| ends[0].distance(ends[1])).sum(),
            Geometry::Cylinders { length, .. } => *length,
        }
    }

    /// Returns the diameter at each point, or that of each cylinder.
    pub(super) fn diameters(&self) -> Vec<f64> {
        match &self.geometry {
            Geometry::Points(points) => points.iter().map(|point| point.diameter).collect(),
            Geometry::Cylinders { diameters, .. } => diameters.clone(),
        }
    }

    /// Makes a section of one compartment from its 3D points, with its 0 end towards the root.
    pub fn new(name: impl Into<String>, points: Vec<Point>, parent: Option<Attachment>) -> Self {
        let geometry = Geometry::Points(points);
        Self {
            name: name.into(),
            geometry,
            parent,
            attached_end: End::Zero,
            nseg: 1,
            cables: Cables::Whole,
            span: None,
        }
    }
}
