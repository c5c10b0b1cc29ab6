//! A cell's shape: as the file gave it, and as the tree of branches and compartments that a simulator needs.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::Part;

/// A point on the axis of a neurite, with the diameter there.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Point {
    pub position: [f64; 3],
    pub diameter: f64,
}

impl Point {
    pub fn distance(self, other: Point) -> f64 {
        self.position.iter().zip(other.position).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt()
    }

    /// Returns the point that lies a fraction of the way to another, with the diameter in proportion.
    pub fn towards(self, other: Point, fraction: f64) -> Point {
        let mix = |a: f64, b: f64| if fraction == 1.0 { b } else { a + (b - a) * fraction };
        Point {
            position: std::array::from_fn(|axis| mix(self.position[axis], other.position[axis])),
            diameter: mix(self.diameter, other.diameter),
        }
    }
}

/// A cone with its tip cut off, between two points.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Frustum {
    pub proximal: Point,
    pub distal: Point,
}

impl Frustum {
    pub fn length(self) -> f64 {
        self.proximal.distance(self.distal)
    }

    /// Returns the area in µm², without the ends.
    pub fn area(self) -> f64 {
        let near = self.proximal.diameter / 2.0;
        let far = self.distal.diameter / 2.0;
        std::f64::consts::PI * (near + far) * self.length().hypot(far - near)
    }
}

/// The point of a segment at which a child connects.
#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// An index into [`Morphology::segments`].
    pub segment: usize,
    /// How far along that segment the point is, from 0 to 1.
    pub fraction: f64,
}

/// A segment as the file gave it.
#[derive(Clone, Debug)]
pub struct Segment {
    pub id: u64,
    pub name: Option<String>,
    /// Where it hangs on its parent. The root has none.
    pub parent: Option<Joint>,
    pub proximal: Option<Point>,
    pub distal: Point,
}

/// A `<segmentGroup>`, with the groups that it includes written out.
#[derive(Clone, Debug)]
pub struct Group {
    /// Its name in ACC.
    pub label: String,
    /// Its segments, as indices into [`Morphology::segments`].
    pub segments: Vec<usize>,
    /// If the group is an unbranched cable, its number of compartments.
    pub divisions: Option<usize>,
    /// Whether it is a cable, is the whole cell, or has nothing but what the cables that it includes have.
    pub is_made_of_cables: bool,
    /// What its `neuroLexId` says that it is.
    pub part: Option<Part>,
}

impl Group {
    /// The NeuroLex term that marks an unbranched cable.
    pub const CABLE_TERM: &str = "sao864921383";
}

/// A place on the tree: `position` runs from 0 to 1 along a branch.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd)]
pub struct Location {
    pub branch: u32,
    pub position: f64,
}

impl Location {
    /// The middle of a cell that has one compartment.
    pub const CENTRE: Self = Self { branch: 0, position: 0.5 };

    /// Returns the location in a form that a map or a set can take.
    pub fn key(self) -> (u32, u64) {
        (self.branch, self.position.to_bits())
    }
}

/// An unbranched part between forks. A parent comes before its children.
#[derive(Clone, Debug)]
pub struct Branch {
    pub parent: Option<u32>,
    pub frusta: Vec<Frustum>,
}

/// A part that lies within one branch, one segment and one compartment. Regions are made of these.
#[derive(Clone, Debug)]
pub struct Piece {
    pub branch: u32,
    pub from: f64,
    pub to: f64,
    pub segment: usize,
    pub compartment: usize,
    /// The area of its membrane, in µm².
    pub area: f64,
}

/// A stretch of one branch, between two positions.
#[derive(Clone, Copy, Debug)]
pub struct Cable {
    pub branch: u32,
    pub from: f64,
    pub to: f64,
}

/// A part of a cell that has one voltage.
#[derive(Clone, Debug)]
pub struct Compartment {
    pub centre: Location,
    /// The area of its membrane, in µm².
    pub area: f64,
    /// The path length from the root to its near end, its centre and its far end.
    pub distance: [f64; 3],
}

/// A set of pieces, as indices into [`Morphology::pieces`].
pub type Extent = BTreeSet<usize>;

/// What a file can call a region.
#[derive(Clone, Debug, PartialEq)]
pub enum RegionName {
    /// The group with this label, or else the whole cell, less the groups with those labels.
    Group(Option<String>, Vec<String>),
    /// The region is known only by its extent.
    Unnamed,
}

/// A part of a cell's membrane.
#[derive(Clone, Debug)]
pub struct Region {
    pub name: RegionName,
    pub extent: Extent,
}

#[derive(Clone, Debug, Default)]
pub struct Morphology {
    pub segments: Vec<Segment>,
    pub groups: IndexMap<String, Group>,
    pub branches: Vec<Branch>,
    /// The pieces, in order along each branch.
    pub pieces: Vec<Piece>,
    pub compartments: Vec<Compartment>,
    /// Where compartments begin and end.
    pub boundaries: Vec<Location>,
}

impl Morphology {
    /// Returns the whole cell as a region.
    pub fn all(&self) -> Region {
        Region { name: RegionName::Group(None, Vec::new()), extent: (0..self.pieces.len()).collect() }
    }

    /// Returns the pieces that these segments consist of.
    pub fn extent_of(&self, segments: &[usize]) -> Extent {
        let segments: BTreeSet<_> = segments.iter().collect();
        (0..self.pieces.len()).filter(|&piece| segments.contains(&self.pieces[piece].segment)).collect()
    }

    /// Returns an extent as the fewest cables.
    pub fn cables(&self, extent: &Extent) -> Vec<Cable> {
        let mut cables: Vec<Cable> = Vec::new();
        for piece in extent.iter().map(|&piece| &self.pieces[piece]) {
            match cables.last_mut() {
                Some(Cable { branch, to, .. }) if *branch == piece.branch && *to == piece.from => *to = piece.to,
                _ => cables.push(Cable { branch: piece.branch, from: piece.from, to: piece.to }),
            }
        }
        cables
    }

    /// Returns the piece that holds a location. The far end of a branch is in none.
    pub fn piece_at(&self, at: Location) -> Option<usize> {
        self.pieces.iter().position(|piece| piece.branch == at.branch && at.position < piece.to)
    }

    pub fn middle_of(&self, piece: usize) -> Location {
        let Piece { branch, from, to, .. } = self.pieces[piece];
        Location { branch, position: (from + to) / 2.0 }
    }
}
