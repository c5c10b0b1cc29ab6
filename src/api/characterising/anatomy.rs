//! Chooses the places on a tree at which the voltage is measured.

use crate::model::{CableCell, Location, Morphology, Part};
use crate::target::pictures::segment_ends;
use crate::units::shift;

/// About so many compartments are measured, besides those on the longest path.
const MOST_SITES: usize = 200;
/// Current goes into so many sites along the longest path.
const INJECTIONS: usize = 6;

/// The middle of one compartment.
#[derive(Clone)]
pub struct TreeSite {
    pub location: Location,
    /// The id of the segment that it lies in.
    pub segment: u64,
    /// The length in metres of the way to the electrode in the soma.
    pub distance: f64,
    pub part: Part,
    /// The nearest site towards the root.
    pub parent: Option<usize>,
}

/// What the experiments need to know of a cell with several compartments.
#[derive(Clone)]
pub struct Anatomy {
    pub sites: Vec<TreeSite>,
    /// The indices of some sites that are evenly spread from the soma to the farthest tip of a dendrite. The soma's is
    /// the first.
    pub path: Vec<usize>,
    /// The x, y, z and diameter of both ends of each segment, in metres.
    pub outline: Vec<f64>,
}

impl Anatomy {
    /// Returns `None` for a cell of one compartment.
    pub fn of(cell: &CableCell) -> Option<Self> {
        let morphology = &*cell.morphology;
        if morphology.compartments.iter().filter(|compartment| compartment.area > 0.0).count() < 2 {
            return None;
        }
        let soma = compartment_at(morphology, soma(cell));
        let parents = parents(morphology);
        let distances = distances_from(soma, &parents, morphology);
        let parts = morphology.parts();
        let mut segments = vec![0; parents.len()];
        for piece in &morphology.pieces {
            let centre = morphology.compartments[piece.compartment].centre;
            if piece.branch == centre.branch && piece.from <= centre.position {
                segments[piece.compartment] = piece.segment;
            }
        }

        let has_membrane = |compartment: &usize| morphology.compartments[*compartment].area > 0.0;
        let rank = |compartment: usize| (parts[segments[compartment]] == Part::Dendrite, distances[compartment]);
        let by_rank = |a: &usize, b: &usize| rank(*a).partial_cmp(&rank(*b)).unwrap_or(std::cmp::Ordering::Equal);
        let tip = (0..parents.len()).filter(has_membrane).max_by(by_rank)?;
        let to_root = |from| std::iter::successors(Some(from), |&compartment: &usize| parents[compartment]);
        let way = Vec::from_iter(to_root(tip).filter(has_membrane));
        let mut path = vec![soma];
        for number in 1..=INJECTIONS {
            let miss = |compartment: usize| {
                (distances[compartment] / distances[tip] - number as f64 / INJECTIONS as f64).abs()
            };
            path.extend(way.iter().min_by(|a, b| miss(**a).total_cmp(&miss(**b))).filter(|best| !path.contains(best)));
        }

        let stride = parents.len().div_ceil(MOST_SITES);
        let is_chosen = |compartment: &usize| compartment.is_multiple_of(stride) || path.contains(compartment);
        let chosen = Vec::from_iter((0..parents.len()).filter(has_membrane).filter(is_chosen));
        let index_of = |compartment: usize| chosen.binary_search(&compartment).ok();
        let site = |&compartment: &usize| TreeSite {
            location: morphology.compartments[compartment].centre,
            segment: morphology.segments[segments[compartment]].id,
            distance: shift(distances[compartment], -6),
            part: parts[segments[compartment]],
            parent: to_root(compartment).skip(1).find_map(index_of),
        };
        let outline = segment_ends(morphology).into_iter().flatten().flatten().map(|length| shift(length, -6));
        Some(Self {
            sites: chosen.iter().map(site).collect(),
            path: path.into_iter().filter_map(index_of).collect(),
            outline: outline.collect(),
        })
    }
}

/// Returns where the electrode is. That is the place which stands for the cell if it lies in the soma, and else the
/// middle of the soma.
pub fn soma(cell: &CableCell) -> Location {
    let morphology = &cell.morphology;
    let parts = morphology.parts();
    let pieces = (0..morphology.pieces.len()).filter(|&piece| parts[morphology.pieces[piece].segment] == Part::Soma);
    let pieces = Vec::from_iter(pieces);
    let usual = compartment_at(morphology, cell.soma);
    match pieces.get(pieces.len() / 2) {
        Some(&middle) if pieces.iter().all(|&piece| morphology.pieces[piece].compartment != usual) => {
            morphology.compartments[morphology.pieces[middle].compartment].centre
        }
        _ => cell.soma,
    }
}

/// Returns the compartment at a place. The centre of one that cables hang on is the very end of a branch.
fn compartment_at(morphology: &Morphology, at: Location) -> usize {
    let pieces = morphology.pieces.iter().filter(|piece| piece.branch == at.branch && piece.from <= at.position);
    pieces.map(|piece| piece.compartment).next_back().unwrap_or_default()
}

/// Returns the compartment that comes before each on the way from the root.
fn parents(morphology: &Morphology) -> Vec<Option<usize>> {
    let count = morphology.compartments.len();
    let (mut parents, mut is_seen) = (vec![None; count], vec![false; count]);
    let mut last_on_branch = vec![None; morphology.branches.len()];
    let mut pieces = Vec::from_iter(&morphology.pieces);
    pieces.sort_by_key(|piece| piece.branch);
    for piece in pieces {
        let branch = piece.branch as usize;
        if !std::mem::replace(&mut is_seen[piece.compartment], true) {
            let of_parent = || last_on_branch[morphology.branches[branch].parent? as usize];
            parents[piece.compartment] = last_on_branch[branch].or_else(of_parent);
        }
        last_on_branch[branch] = Some(piece.compartment);
    }
    // The branches of one long cable start at its middle, but its compartments keep their order and their distances.
    if parents.iter().enumerate().any(|(compartment, parent)| parent.is_some_and(|parent| parent > compartment)) {
        return (0..count).map(|compartment| compartment.checked_sub(1)).collect();
    }
    parents
}

/// Returns the length in µm of the way from the middle of one compartment to the middle of each.
fn distances_from(origin: usize, parents: &[Option<usize>], morphology: &Morphology) -> Vec<f64> {
    let to_root = |from| std::iter::successors(Some(from), |&compartment: &usize| parents[compartment]);
    let from_root = |compartment: usize| morphology.compartments[compartment].distance;
    // For the origin and those before it: how far from the root the way to the origin leaves for the next of them.
    let mut exits = vec![None; parents.len()];
    let mut exit = from_root(origin)[1];
    for compartment in to_root(origin) {
        exits[compartment] = Some(exit);
        exit = from_root(compartment)[0];
    }
    let distance = |compartment: usize| {
        let mut turn = from_root(compartment)[1];
        let mut meeting = 0.0;
        for ancestor in to_root(compartment) {
            if let Some(exit) = exits[ancestor] {
                meeting = turn.min(exit);
                break;
            }
            turn = from_root(ancestor)[0];
        }
        from_root(compartment)[1] + from_root(origin)[1] - 2.0 * meeting
    };
    (0..parents.len()).map(distance).collect()
}
