//! Cuts cables into compartments, and lays them out as Arbor's branches.
//!
//! As in NEURON, a cable that hangs inside another connects to the centre of the compartment there. Arbor's tree forks
//! only between branches, so that compartment lies on two branches.

use std::collections::{BTreeMap, BTreeSet};

use super::cables::{Cable, CablePart, CablePoint, Cables};
use crate::model::{Branch, Compartment, Frustum, Location, Morphology, Piece};

/// A node is a point that cables can hang on.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Node {
    Root,
    /// It lies this many half compartments along a cable. An odd count is the centre of a compartment.
    OnCable {
        cable: usize,
        halves: usize,
    },
}

/// This says where a cable lies once it has been cut.
#[derive(Clone, Copy)]
pub struct CutCable {
    pub first_compartment: usize,
    /// The cable hangs on this node.
    pub anchor: Node,
}

/// This is one end of a compartment, as seen from the start of its cable.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum End {
    Near,
    Far,
}

/// Fills in the branches, pieces, compartments and boundaries of a morphology, and returns where each cable lies.
pub fn cut(cables: &Cables, morphology: &mut Morphology) -> Vec<CutCable> {
    let mut anchors: Vec<Node> = Vec::new();
    // This counts the cables that hang on each node.
    let mut hanging: BTreeMap<Node, usize> = BTreeMap::new();
    for cable in &cables.all {
        let anchor = cable.parent.map_or(Node::Root, |CablePoint { cable: parent, distance }| {
            let on = &cables.all[parent];
            // Exported files have fractions such as 0.99995 for the end.
            match distance / on.length {
                fraction if fraction < 1e-9 => anchors[parent],
                fraction if fraction > 1.0 - 1e-4 => Node::OnCable { cable: parent, halves: 2 * on.divisions },
                _ => Node::OnCable { cable: parent, halves: 2 * on.division_at(distance) + 1 },
            }
        });
        anchors.push(anchor);
        *hanging.entry(anchor).or_default() += 1;
    }

    let mut layout = Layout { morphology, lengths: Vec::new(), nodes: BTreeMap::new() };
    let mut cut_cables = Vec::new();
    for (index, (cable, anchor)) in cables.all.iter().zip(anchors).enumerate() {
        cut_cables.push(CutCable { first_compartment: layout.morphology.compartments.len(), anchor });
        let (parent, distance) = layout.nodes.get(&anchor).map_or((None, 0.0), |&(branch, at)| (Some(branch), at));
        // The only cable at the end of another continues that one's branch.
        let is_at_end = matches!(anchor, Node::OnCable { halves, .. } if halves % 2 == 0);
        let branch = match parent {
            Some(parent) if is_at_end && hanging[&anchor] == 1 => parent,
            _ => layout.add_branch(parent),
        };
        let start_of = |cable| Node::OnCable { cable, halves: 0 };
        let forks = hanging.range(start_of(index)..start_of(index + 1)).map(|(node, _)| *node).collect();
        layout.add_cable(index, cable, branch, distance, &forks);
    }
    layout.finish();
    cut_cables
}

/// This is the node at one end of a cable, which has a separate voltage and no membrane. Arbor can place nothing on a
/// compartment with no area, so it is a sliver of the compartment next to it.
#[derive(Clone, Debug)]
pub struct EndNode {
    pub compartment: Compartment,
    /// This lies between the sliver and the rest of its compartment.
    pub boundary: Location,
}

impl EndNode {
    /// The sliver takes this share of the length of the outermost piece.
    const SHARE_OF_PIECE: f64 = 1e-6;

    /// Makes the node at one end of a compartment, unless that has no pieces. The first `turned_count` compartments lie
    /// against the direction of their branch.
    pub fn new(morphology: &Morphology, compartment: usize, side: End, turned_count: usize) -> Option<Self> {
        let is_far = side == End::Far;
        let is_turned = compartment < turned_count;
        // This is true for the end that lies further along the branch.
        let is_at_end = is_far != is_turned;
        let mut pieces = morphology.pieces.iter().enumerate().filter(|(_, piece)| piece.compartment == compartment);
        let (index, &Piece { branch, from, to, .. }) = if is_at_end { pieces.next_back() } else { pieces.next() }?;
        let first_of_branch = morphology.pieces.partition_point(|piece| piece.branch < branch);
        let Frustum { proximal, distal } = morphology.branches[branch as usize].frusta[index - first_of_branch];
        let (near, far) = if is_at_end { (distal, proximal) } else { (proximal, distal) };
        let (end, other_end) = if is_at_end { (to, from) } else { (from, to) };
        let inward = |share: f64| Location { branch, position: end + (other_end - end) * share };
        let area = Frustum { proximal: near, distal: near.towards(far, Self::SHARE_OF_PIECE) }.area();
        let distance = [morphology.compartments[compartment].distance[if is_far { 2 } else { 0 }]; 3];
        let compartment = Compartment { centre: inward(Self::SHARE_OF_PIECE / 2.0), area, distance };
        Some(Self { compartment, boundary: inward(Self::SHARE_OF_PIECE) })
    }
}

/// A layout lays cables onto branches. Until [`Layout::finish`], positions are in µm from their branch's start.
struct Layout<'a> {
    morphology: &'a mut Morphology,
    /// This has the length of each branch so far, in µm.
    lengths: Vec<f64>,
    /// For each node, this has the branch that ends there, and the path length from the root.
    nodes: BTreeMap<Node, (u32, f64)>,
}

impl Layout<'_> {
    /// Adds an empty branch, and returns its index.
    fn add_branch(&mut self, parent: Option<u32>) -> u32 {
        self.morphology.branches.push(Branch { parent, frusta: Vec::new() });
        self.lengths.push(0.0);
        self.lengths.len() as u32 - 1
    }

    fn end_of(&self, branch: u32) -> Location {
        Location { branch, position: self.lengths[branch as usize] }
    }

    /// Appends the compartments of a cable to a branch, and starts a new branch at each centre that is among `forks`.
    /// `distance` is the path length from the root to the start of the cable.
    fn add_cable(&mut self, index: usize, cable: &Cable, mut branch: u32, distance: f64, forks: &BTreeSet<Node>) {
        let node_at = |halves| Node::OnCable { cable: index, halves };
        let at = |half: usize| cable.length * (half as f64 / (2 * cable.divisions) as f64);
        self.morphology.boundaries.push(self.end_of(branch));
        for division in 0..cable.divisions {
            let [start, centre, end] = [0, 1, 2].map(|half| at(2 * division + half));
            let mut compartment = Compartment {
                centre: self.end_of(branch),
                area: 0.0,
                distance: [start, centre, end].map(|along| along + distance),
            };
            if forks.contains(&node_at(2 * division + 1)) {
                compartment.area += self.add_part(cable, branch, start, centre);
                compartment.centre = self.end_of(branch);
                self.nodes.insert(node_at(2 * division + 1), (branch, distance + centre));
                branch = self.add_branch(Some(branch));
                compartment.area += self.add_part(cable, branch, centre, end);
            } else {
                compartment.area = self.add_part(cable, branch, start, end);
                compartment.centre.position = (compartment.centre.position + self.end_of(branch).position) / 2.0;
            }
            self.morphology.compartments.push(compartment);
            self.morphology.boundaries.push(self.end_of(branch));
        }
        self.nodes.insert(node_at(2 * cable.divisions), (branch, distance + cable.length));
    }

    /// Appends the stretch of a cable between two distances to a branch, and returns its area.
    fn add_part(&mut self, cable: &Cable, branch: u32, start: f64, end: f64) -> f64 {
        let sliver = 1e-9 * (end - start);
        let first = cable.parts.partition_point(|part| part.offset + part.frustum.length() <= start);
        let mut total = 0.0;
        for &CablePart { segment, frustum: whole, offset } in
            cable.parts[first..].iter().take_while(|part| part.offset < end)
        {
            let point =
                |at: f64| whole.proximal.towards(whole.distal, ((at - offset) / whole.length()).clamp(0.0, 1.0));
            let frustum = Frustum { proximal: point(start), distal: point(end) };
            if frustum.length() > sliver {
                let from = self.lengths[branch as usize];
                let to = from + frustum.length();
                let area = frustum.area();
                let compartment = self.morphology.compartments.len();
                self.morphology.pieces.push(Piece { branch, from, to, segment, compartment, area });
                self.morphology.branches[branch as usize].frusta.push(frustum);
                self.lengths[branch as usize] = to;
                total += area;
            }
        }
        total
    }

    /// Turns each position into a fraction of its branch, and sorts the pieces by their branches.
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
