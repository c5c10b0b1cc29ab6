//! Moves the root of an unbranched cell to its middle, so that its halves become two branches.
//!
//! Along a branch, each division of Arbor's cable solver waits for the one before it. A processor overlaps the end of
//! one branch with the start of the next. The compartments and their order stay, and so do the results, up to rounding.

use crate::model::{Branch, Frustum, Location, Morphology, Piece};

/// With fewer compartments than this, the node at the new root costs about as much as is gained.
const FEWEST_COMPARTMENTS: usize = 16;

/// Splits a cell of one long branch into two that start at its middle, and leaves any other cell as it is. It returns
/// how many of the first compartments now lie against the direction of their branch.
pub fn move_root(morphology: &mut Morphology) -> usize {
    let Morphology { branches, pieces, compartments, boundaries, .. } = morphology;
    let ([whole], FEWEST_COMPARTMENTS..) = (branches.as_mut_slice(), compartments.len()) else { return 0 };
    let turned = compartments.len() / 2;
    // Each piece is one frustum.
    let cut = pieces.partition_point(|piece| piece.compartment < turned);
    let root = pieces[cut].from;
    let on_first = |position: f64| (root - position) / root;
    let on_second = |position: f64| (position - root) / (1.0 - root);

    let second = whole.frusta.split_off(cut);
    let first = whole
        .frusta
        .iter()
        .rev()
        .map(|&Frustum { proximal, distal }| Frustum { proximal: distal, distal: proximal })
        .collect();
    *branches = [first, second].map(|frusta| Branch { parent: None, frusta }).into();
    pieces[..cut].reverse();
    for (index, piece) in pieces.iter_mut().enumerate() {
        *piece = if index < cut {
            Piece { branch: 0, from: on_first(piece.to), to: on_first(piece.from), ..*piece }
        } else {
            Piece { branch: 1, from: on_second(piece.from), to: on_second(piece.to), ..*piece }
        };
    }
    for at in boundaries.iter_mut().chain(compartments.iter_mut().map(|compartment| &mut compartment.centre)) {
        *at = if at.position < root {
            Location { branch: 0, position: on_first(at.position) }
        } else {
            Location { branch: 1, position: on_second(at.position) }
        };
    }
    boundaries.push(Location { branch: 0, position: 0.0 });
    turned
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::{Compartment, Point};

    /// Makes an unbranched cell with this many compartments, each 1 µm long.
    fn stick(count: usize) -> Morphology {
        let at = |x: f64| Location { branch: 0, position: x / count as f64 };
        let point = |x: f64| Point { position: [x, 0.0, 0.0], diameter: 1.0 };
        let mut stick = Morphology::default();
        let mut frusta = Vec::new();
        for (compartment, x) in (0..count).map(|index| (index, index as f64)) {
            let (from, to) = (at(x).position, at(x + 1.0).position);
            frusta.push(Frustum { proximal: point(x), distal: point(x + 1.0) });
            stick.pieces.push(Piece { branch: 0, from, to, segment: 0, compartment, area: 1.0 });
            stick.compartments.push(Compartment { centre: at(x + 0.5), area: 1.0, distance: [x; 3] });
        }
        Morphology { branches: vec![Branch { parent: None, frusta }], ..stick }
    }

    #[test]
    fn the_halves_of_a_long_cell_lead_away_from_its_middle() {
        let mut long = stick(16);
        assert_eq!((move_root(&mut stick(15)), move_root(&mut long)), (0, 8));
        let ends = |half: &Branch| [half.frusta[0].proximal.position[0], half.frusta[7].distal.position[0]];
        assert_eq!(Vec::from_iter(long.branches.iter().map(ends)), [[8.0, 0.0], [8.0, 16.0]]);
        assert_eq!([0, 8].map(|index| long.compartments[index].centre.position), [0.9375, 0.0625]);
    }
}
