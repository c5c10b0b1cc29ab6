//! Cuts cables into compartments, and lays them out as Arbor's branches.
//!
//! As in NEURON, a cable that hangs inside another connects to the centre of the compartment there. Arbor's tree forks
//! only between branches, so that compartment lies on two branches.

use std::collections::{BTreeMap, BTreeSet};

use super::cables::{Cable, Cables};
use crate::model::{Branch, Compartment, Frustum, Location, Morphology, Piece};

/// A point that cables can hang on: a cable, and a count of half compartments along it. `None` is the root.
pub type Node = Option<(usize, usize)>;

/// Fills in the branches, pieces, compartments and boundaries. Returns each cable's first compartment, and the point
/// that it hangs on.
pub fn cut(cables: &Cables, morphology: &mut Morphology) -> (Vec<usize>, Vec<Node>) {
    let mut anchors: Vec<Node> = Vec::new();
    let mut hanging: BTreeMap<Node, usize> = BTreeMap::new();
    for cable in &cables.all {
        let anchor = cable.parent.and_then(|(parent, distance)| {
            let on = &cables.all[parent];
            // Exported files have fractions such as 0.99995 for the end.
            match distance / on.length {
                fraction if fraction < 1e-9 => anchors[parent],
                fraction if fraction > 1.0 - 1e-4 => Some((parent, 2 * on.divisions)),
                _ => Some((parent, 2 * on.division_at(distance) + 1)),
            }
        });
        anchors.push(anchor);
        *hanging.entry(anchor).or_default() += 1;
    }

    let mut layout = Layout { morphology, lengths: Vec::new(), nodes: BTreeMap::new() };
    let mut first_compartments = Vec::new();
    for (index, (cable, anchor)) in cables.all.iter().zip(anchors.iter().copied()).enumerate() {
        first_compartments.push(layout.morphology.compartments.len());
        let (parent, distance) = layout.nodes.get(&anchor).map_or((None, 0.0), |&(branch, at)| (Some(branch), at));
        let is_only_child = hanging.get(&anchor) == Some(&1) && anchor.is_some_and(|(_, half)| half % 2 == 0);
        let branch = parent.filter(|_| is_only_child).unwrap_or_else(|| layout.add_branch(parent));
        let forks = hanging.range(Some((index, 0))..Some((index + 1, 0))).filter_map(|(node, _)| Some((*node)?.1));
        layout.add_cable(index, cable, branch, distance, &forks.collect());
    }
    layout.finish();
    (first_compartments, anchors)
}

/// The node at one end of a cable, which has a voltage of its own and no membrane. Arbor can place nothing on a
/// compartment with no area, so this is a sliver of the compartment next to it.
#[derive(Clone, Debug)]
pub struct EndNode {
    pub compartment: Compartment,
    /// Between the sliver and the rest of its compartment.
    pub boundary: Location,
}

impl EndNode {
    const SHARE_OF_PIECE: f64 = 1e-6;

    /// At the near or the far end of a compartment, which `is_turned` if it lies against the direction of its branch.
    pub fn new(morphology: &Morphology, compartment: usize, is_far: bool, is_turned: bool) -> Option<Self> {
        let is_at_end = is_far != is_turned;
        let mut pieces = morphology.pieces.iter().enumerate().filter(|(_, piece)| piece.compartment == compartment);
        let (index, &Piece { branch, from, to, .. }) = if is_at_end { pieces.next_back() } else { pieces.next() }?;
        let first_of_branch = morphology.pieces.partition_point(|piece| piece.branch < branch);
        let Frustum { proximal, distal } = morphology.branches[branch as usize].frusta[index - first_of_branch];
        let ((near, far), (end, other_end)) =
            if is_at_end { ((distal, proximal), (to, from)) } else { ((proximal, distal), (from, to)) };
        let inward = |share: f64| Location { branch, position: end + (other_end - end) * share };
        let area = Frustum { proximal: near, distal: near.towards(far, Self::SHARE_OF_PIECE) }.area();
        let distance = [morphology.compartments[compartment].distance[if is_far { 2 } else { 0 }]; 3];
        let compartment = Compartment { centre: inward(Self::SHARE_OF_PIECE / 2.0), area, distance };
        Some(Self { compartment, boundary: inward(Self::SHARE_OF_PIECE) })
    }
}

/// Until [`Layout::finish`], positions are in µm from their branch's start.
struct Layout<'a> {
    morphology: &'a mut Morphology,
    lengths: Vec<f64>,
    /// The branch that ends at a node, and the node's path length from the root.
    nodes: BTreeMap<Node, (u32, f64)>,
}

impl Layout<'_> {
    fn add_branch(&mut self, parent: Option<u32>) -> u32 {
        self.morphology.branches.push(Branch { parent, frusta: Vec::new() });
        self.lengths.push(0.0);
        self.lengths.len() as u32 - 1
    }

    fn end_of(&self, branch: u32) -> Location {
        Location { branch, position: self.lengths[branch as usize] }
    }

    fn add_cable(&mut self, index: usize, cable: &Cable, mut branch: u32, distance: f64, forks: &BTreeSet<usize>) {
        let at = |half: usize| cable.length * (half as f64 / (2 * cable.divisions) as f64);
        self.morphology.boundaries.push(self.end_of(branch));
        for division in 0..cable.divisions {
            let [start, centre, end] = [0, 1, 2].map(|half| at(2 * division + half));
            let mut compartment = Compartment {
                centre: self.end_of(branch),
                area: 0.0,
                distance: [start, centre, end].map(|x| x + distance),
            };
            if forks.contains(&(2 * division + 1)) {
                compartment.area += self.add_part(cable, branch, start, centre);
                compartment.centre = self.end_of(branch);
                self.nodes.insert(Some((index, 2 * division + 1)), (branch, distance + centre));
                branch = self.add_branch(Some(branch));
                compartment.area += self.add_part(cable, branch, centre, end);
            } else {
                compartment.area = self.add_part(cable, branch, start, end);
                compartment.centre.position = (compartment.centre.position + self.end_of(branch).position) / 2.0;
            }
            self.morphology.compartments.push(compartment);
            self.morphology.boundaries.push(self.end_of(branch));
        }
        self.nodes.insert(Some((index, 2 * cable.divisions)), (branch, distance + cable.length));
    }

    /// Appends a part of a cable to a branch, and returns its area.
    fn add_part(&mut self, cable: &Cable, branch: u32, start: f64, end: f64) -> f64 {
        let sliver = 1e-9 * (end - start);
        let first = cable.parts.partition_point(|&(_, frustum, offset)| offset + frustum.length() <= start);
        let mut total = 0.0;
        for &(segment, whole, offset) in cable.parts[first..].iter().take_while(|(.., offset)| *offset < end) {
            let point =
                |at: f64| whole.proximal.towards(whole.distal, ((at - offset) / whole.length()).clamp(0.0, 1.0));
            let frustum = Frustum { proximal: point(start), distal: point(end) };
            if frustum.length() > sliver {
                let from = self.lengths[branch as usize];
                let (to, area) = (from + frustum.length(), frustum.area());
                let compartment = self.morphology.compartments.len();
                self.morphology.pieces.push(Piece { branch, from, to, segment, compartment, area });
                self.morphology.branches[branch as usize].frusta.push(frustum);
                self.lengths[branch as usize] = to;
                total += area;
            }
        }
        total
    }

    fn finish(self) {
        let Self { morphology, lengths, .. } = self;
        let centres = morphology.compartments.iter_mut().map(|compartment| &mut compartment.centre);
        for location in morphology.boundaries.iter_mut().chain(centres) {
            location.position /= lengths[location.branch as usize];
        }
        for piece in &mut morphology.pieces {
            piece.from /= lengths[piece.branch as usize];
            piece.to /= lengths[piece.branch as usize];
        }
        morphology.pieces.sort_by_key(|piece| piece.branch);
        morphology.boundaries.dedup();
    }
}
