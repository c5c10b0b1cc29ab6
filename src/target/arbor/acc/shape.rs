//! A cell's tree, its labels, and regions and places on it.

use std::borrow::Cow;
use std::f64::consts::PI;

use crate::model::{
    Branch, Cable, CableCell, Cell, Extent, Frustum, Joint, Location, Morphology, Part, Point, Region, RegionName,
};
use crate::target::arbor::plan::bus;
use crate::units::shortest;

/// The label of the place that stands for the whole cell. It clashes with no group's label, since none has a hyphen.
pub const SOMA: &str = "soma-centre";

/// Returns the branches of a cable cell, or else the one branch that a point cell has on Arbor.
pub fn branches(cell: &Cell) -> Cow<'_, [Branch]> {
    cell.as_cable().map_or_else(|| vec![point_branch()].into(), |cable| cable.morphology.branches.as_slice().into())
}

/// Returns a cylinder that is as long as it is wide, and has the area [`bus::AREA`].
fn point_branch() -> Branch {
    let diameter = (bus::AREA / PI).sqrt();
    let at = |x| Point { position: [x, 0.0, 0.0], diameter };
    Branch { parent: None, frusta: vec![Frustum { proximal: at(0.0), distal: at(diameter) }] }
}

/// Returns the ACC for a region, in terms of the labels of groups if it is made of those.
pub fn region(region: &Region, morphology: &Morphology) -> String {
    let named = |label: &String| format!("(region \"{label}\")");
    match &region.name {
        RegionName::Unnamed => cables(&region.extent, morphology),
        RegionName::Group(label, less) => {
            let whole = label.as_ref().map_or("(all)".into(), named);
            if less.is_empty() {
                whole
            } else {
                format!("(difference {whole} {})", join(less.iter().map(named).collect()))
            }
        }
    }
}

/// Returns the ACC for the region that some pieces cover, as a join of cables.
pub fn cables(extent: &Extent, morphology: &Morphology) -> String {
    let cable = |Cable { branch, from, to }| format!("(cable {branch} {} {})", shortest(from), shortest(to));
    join(morphology.cables(extent).into_iter().map(cable).collect())
}

fn join(items: Vec<String>) -> String {
    combine("join", items)
}

/// Returns the ACC that combines all items with one operator, or the empty region if there are none. Arbor folds a flat
/// list from the left, in quadratic time, so a long list becomes a tree.
fn combine(operator: &str, mut items: Vec<String>) -> String {
    while items.len() > 1 {
        items = items
            .chunks(8)
            .map(
                |chunk| if let [single] = chunk { single.clone() } else { format!("({operator} {})", chunk.join(" ")) },
            )
            .collect();
    }
    items.pop().unwrap_or_else(|| "(region-nil)".into())
}

pub fn location(at: Location) -> String {
    format!("(location {} {})", at.branch, shortest(at.position))
}

/// Lists, for each frustum in order, SWC's number for the part of the cell that it lies in.
pub fn tags(morphology: &Morphology) -> impl Iterator<Item = u8> {
    let parts = morphology.parts();
    morphology.pieces.iter().map(move |piece| match parts[piece.segment] {
        Part::Soma => 1,
        Part::Axon => 2,
        Part::Dendrite => 3,
    })
}

/// Returns the ACC for each branch. Each frustum becomes one of Arbor's segments, and takes the next of `tags`.
pub fn tree(branches: &[Branch], tags: impl Iterator<Item = u8>) -> Vec<String> {
    let point =
        |point: Point| format!("(point {} {})", point.position.map(shortest).join(" "), shortest(point.diameter / 2.0));
    let mut ids_and_tags = tags.enumerate();
    let mut printed = Vec::new();
    for (number, branch) in branches.iter().enumerate() {
        let mut segments = String::new();
        for (frustum, (id, tag)) in branch.frusta.iter().zip(&mut ids_and_tags) {
            segments += &format!("\n      (segment {id} {} {} {tag})", point(frustum.proximal), point(frustum.distal));
        }
        printed.push(format!("(branch {number} {}{segments})", branch.parent.map_or(-1, i64::from)));
    }
    printed
}

fn pieces_by_segment(morphology: &Morphology) -> Vec<Extent> {
    let mut pieces_of = vec![Extent::new(); morphology.segments.len()];
    for (index, piece) in morphology.pieces.iter().enumerate() {
        pieces_of[piece.segment].insert(index);
    }
    pieces_of
}

/// Returns the definitions of a cell's labels: a region for each segment group, and the place [`SOMA`].
pub fn labels(cell: &CableCell) -> Vec<String> {
    let morphology = &cell.morphology;
    let pieces_of = pieces_by_segment(morphology);
    let groups = morphology.groups.values().map(|group| {
        let extent = group.segments.iter().flat_map(|&segment| pieces_of[segment].iter().copied()).collect();
        format!("(region-def \"{}\" {})", group.label, cables(&extent, morphology))
    });
    groups.chain([soma_label(cell.soma)]).collect()
}

/// Returns the definition of a region `segment-<id>` for each of NeuroML's segments. Arbor's segments are the pieces of
/// those, and have other numbers.
pub fn segment_labels(morphology: &Morphology) -> Vec<String> {
    let pieces_of = pieces_by_segment(morphology);
    let label = |(index, extent): (usize, &Extent)| {
        let region = if extent.is_empty() {
            let Location { branch, position } = point_of(index, morphology, &pieces_of);
            format!("(cable {branch} {0} {0})", shortest(position))
        } else {
            cables(extent, morphology)
        };
        format!("(region-def \"segment-{}\" {region})", morphology.segments[index].id)
    };
    pieces_of.iter().enumerate().map(label).collect()
}

/// Returns where a segment with no length lies. That is on its nearest ancestor that has a length, or else at the root.
fn point_of(segment: usize, morphology: &Morphology, pieces_of: &[Extent]) -> Location {
    let mut ancestors =
        std::iter::successors(morphology.segments[segment].parent, |joint| morphology.segments[joint.segment].parent);
    let Some(Joint { segment: parent, fraction }) = ancestors.find(|joint| !pieces_of[joint.segment].is_empty()) else {
        return Location { branch: 0, position: 0.0 };
    };
    let frusta = Vec::from_iter(morphology.branches.iter().flat_map(|branch| &branch.frusta));
    let mut remaining_length = fraction * pieces_of[parent].iter().map(|&piece| frusta[piece].length()).sum::<f64>();
    let mut point = Location::CENTRE;
    for &index in &pieces_of[parent] {
        let (piece, length) = (&morphology.pieces[index], frusta[index].length());
        point = Location {
            branch: piece.branch,
            position: piece.to.min(piece.from + (piece.to - piece.from) * remaining_length / length),
        };
        remaining_length -= length;
        if remaining_length <= 0.0 {
            break;
        }
    }
    point
}

pub fn soma_label(at: Location) -> String {
    format!("(locset-def \"{SOMA}\" {})", location(at))
}

/// Returns the ACC for the places where compartments meet. They cannot have a label, since Arbor 0.12 crashes on one in
/// a CV policy.
pub fn boundaries(morphology: &Morphology) -> String {
    join(morphology.boundaries.iter().copied().map(location).collect())
}

/// Returns the CV policy that gives Arbor the model's compartments. It combines their boundaries with `sum`, since in a
/// policy Arbor would take a `join` for one of policies.
pub fn cv_policy(morphology: &Morphology) -> String {
    let places = combine("sum", morphology.boundaries.iter().copied().map(location).collect());
    format!("(explicit (support {}) (all))", places.replace(" (sum ", "\n      (sum "))
}
