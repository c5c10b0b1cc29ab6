//! A stretch of a segment, with its distances from the soma.

use crate::model::Frustum;

/// Two distances that are this close, in µm, count as one.
const SLACK: f64 = 1e-6;

/// A stretch of one segment along which the distance from the soma only rises or only falls.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The index of the segment.
    pub segment: usize,
    /// The shape of the whole segment.
    pub frustum: Frustum,
    /// The fractions of the segment at which it starts and ends.
    pub fractions: [f64; 2],
    /// The distances from the soma at those, in µm.
    pub distances: [f64; 2],
}

impl Reach {
    /// Returns the least and the greatest distance of some stretches.
    pub fn range_of(reaches: &[Self]) -> [f64; 2] {
        let distances = || reaches.iter().flat_map(|reach| reach.distances);
        [distances().fold(f64::INFINITY, f64::min), distances().fold(0.0, f64::max)]
    }

    /// Returns the fraction of the segment that lies a share of the way along this stretch.
    fn fraction(&self, share: f64) -> f64 {
        self.fractions[0] + share.clamp(0.0, 1.0) * (self.fractions[1] - self.fractions[0])
    }

    /// Returns the fraction of the segment at which this stretch has a distance, if it has that anywhere.
    pub fn fraction_at(&self, distance: f64) -> Option<f64> {
        let ([nearest, farthest], [first, last]) = (Self::range_of(&[*self]), self.distances);
        let is_reached = nearest < farthest && (nearest - SLACK..=farthest + SLACK).contains(&distance);
        is_reached.then(|| self.fraction((distance - first) / (last - first)))
    }

    pub fn diameter_at(&self, fraction: f64) -> f64 {
        self.frustum.proximal.towards(self.frustum.distal, fraction).diameter
    }

    /// Returns its area in µm².
    pub fn area(&self) -> f64 {
        let [proximal, distal] = self.fractions.map(|at| self.frustum.proximal.towards(self.frustum.distal, at));
        Frustum { proximal, distal }.area()
    }

    /// Returns the part of it that lies between two distances, if there is any.
    pub fn within(&self, [nearest, farthest]: [f64; 2]) -> Option<Self> {
        let distances = self.distances.map(|distance| distance.max(nearest).min(farthest));
        let fractions = [self.fraction_at(distances[0])?, self.fraction_at(distances[1])?];
        Some(Self { fractions, distances, ..*self })
    }

    /// Returns the fraction of the segment before which this stretch has a share of its area.
    pub fn fraction_with_share(&self, share: f64) -> f64 {
        let [first, last] = self.fractions.map(|at| self.diameter_at(at));
        // The area up to a point of a cone grows as the square of the diameter there.
        let there = (first * first + share * (last * last - first * first)).max(0.0).sqrt();
        self.fraction(share * (first + last) / (first + there))
    }
}
