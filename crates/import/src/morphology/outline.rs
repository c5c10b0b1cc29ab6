//! Gives a section the points that NeuroML needs for it to have NEURON's areas and resistances.

use super::tree::Point;

/// A step in the diameter has membrane in NEURON, but a segment with no length has none. So a step gets this length.
const STEP: f64 = 1e-5;
/// A section gets at least this length, since a segment with equal ends would be a sphere.
pub const SHORTEST: f64 = 1e-3;

/// An outline is a line of at least two points, of which no two neighbours coincide.
#[derive(Clone, Debug)]
pub struct Outline {
    pub points: Vec<Point>,
    /// This has the distance of each point from the first, along the line.
    arcs: Vec<f64>,
}

impl Outline {
    /// Makes the outline of 3D points. It drops repeated points, and moves those at a step a little along the line.
    pub fn new(given: &[Point]) -> Self {
        let mut points: Vec<Point> = given.to_vec();
        points.dedup();
        if arcs_of(&points).last().is_none_or(|&length| length < SHORTEST) {
            let first = points.first().copied().unwrap_or_default();
            points.resize(points.len().max(2), first);
            let spacing = SHORTEST / (points.len() - 1) as f64;
            for (index, point) in points.iter_mut().enumerate() {
                point.position = first.position;
                point.position[0] += spacing * index as f64;
            }
        }
        let line = Self { arcs: arcs_of(&points), points };
        let step = STEP.min(line.length() / (2 * line.points.len()) as f64);
        let mut arcs = line.arcs.clone();
        let last = arcs.len() - 1;
        for index in (1..last).rev() {
            arcs[index] = arcs[index].min(arcs[index + 1] - step);
        }
        for index in 1..last {
            arcs[index] = arcs[index].max(arcs[index - 1] + step);
        }
        let mut points = line.points.clone();
        for (index, point) in points.iter_mut().enumerate().filter(|(index, _)| arcs[*index] != line.arcs[*index]) {
            point.position = line.point_at(arcs[index]).position;
        }
        Self { arcs: arcs_of(&points), points }
    }

    pub fn length(&self) -> f64 {
        self.arcs[self.arcs.len() - 1]
    }

    /// Returns the index of the segment that lies at a distance from the start, and the fraction along it.
    pub fn locate(&self, arc: f64) -> (usize, f64) {
        let segment = self.arcs.partition_point(|&start| start <= arc).clamp(1, self.arcs.len() - 1) - 1;
        let length = self.arcs[segment + 1] - self.arcs[segment];
        (segment, if length > 0.0 { ((arc - self.arcs[segment]) / length).clamp(0.0, 1.0) } else { 1.0 })
    }

    /// Returns the point at a distance from the start.
    pub fn point_at(&self, arc: f64) -> Point {
        let (segment, fraction) = self.locate(arc);
        let (start, end) = (self.points[segment], self.points[segment + 1]);
        if fraction == 1.0 { end } else { start.towards(end, fraction) }
    }

    /// Cuts the outline into pieces of equal length. As in NEURON, a step on a border belongs to the nearer piece.
    pub fn cut(&self, count: usize) -> Vec<Self> {
        let border = |index: usize| self.length() * (index as f64 / count as f64);
        let piece = |index: usize| {
            let (start, end) = (border(index), border(index + 1));
            let first = self.arcs.partition_point(|&arc| arc <= start + STEP * 1e-3);
            let past = self.arcs.partition_point(|&arc| arc < end - STEP * 1e-3).max(first);
            let mut points = vec![self.point_at(start)];
            points.extend(&self.points[first..past]);
            points.push(self.point_at(end));
            Self { arcs: arcs_of(&points), points }
        };
        (0..count).map(piece).collect()
    }
}

/// Returns the distance of each point from the first, along the line through them.
fn arcs_of(points: &[Point]) -> Vec<f64> {
    let mut arcs = Vec::with_capacity(points.len());
    let mut arc = 0.0;
    for (index, point) in points.iter().enumerate() {
        arc += point.distance(points[index.saturating_sub(1)]);
        arcs.push(arc);
    }
    arcs
}

/// Returns the points that give a section its area. NEURON adds up the lengths of the compartments, and where rounding
/// leaves that sum short of the last point, a step in the diameter there has no membrane.
pub fn counted_points(points: &[Point], nseg: usize) -> &[Point] {
    let stored_length = |ends: &[Point]| {
        let along = |axis: usize| f64::from(ends[1].position[axis] as f32 - ends[0].position[axis] as f32);
        (0..3).map(|axis| along(axis) * along(axis)).sum::<f64>().sqrt()
    };
    let length: f64 = points.windows(2).map(stored_length).sum();
    let compartment = length / nseg as f64;
    let reached = (nseg - 1) as f64 * compartment + compartment / 2.0 + compartment / 2.0;
    let steps = points.windows(2).rev().take_while(|ends| stored_length(ends) == 0.0).count();
    if reached < length { &points[..points.len() - steps] } else { points }
}
