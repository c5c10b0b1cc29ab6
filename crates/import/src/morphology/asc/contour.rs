//! The geometry by which Import3d turns an outline into points with diameters.

use std::f64::consts::TAU;
use std::ops::Range;

use nmlcc_base::{Code, Result, Span};

use crate::morphology::tree::Point;

/// An outline is sampled at the ends of this many equal steps.
const STEPS: usize = 100;
/// A soma from one contour has this many segments.
const SLICES: usize = 20;
/// Lengths that differ by less than this are equal, in µm.
const TOLERANCE: f64 = 1e-11;

type Vector = [f64; 3];

/// A contour is an outline of at least three corners.
pub struct Contour {
    pub corners: Vec<Vector>,
    pub span: Span,
}

/// This is one side of an outline, as offsets from its long axis at rising places along that.
struct Side {
    places: Vec<f64>,
    offsets: Vec<f64>,
}

impl Contour {
    /// Returns the lowest and the highest coordinate on an axis.
    pub fn extent(&self, axis: usize) -> Range<f64> {
        let coordinates = self.corners.iter().map(|corner| corner[axis]);
        coordinates.clone().fold(f64::INFINITY, f64::min)..coordinates.fold(f64::NEG_INFINITY, f64::max)
    }

    /// Returns the centre, with a diameter that is the sum of two estimates of the radius: the mean distance from the
    /// centre, and that of a circle with the same perimeter.
    pub fn as_circle(&self) -> Point {
        let samples = self.samples();
        let centre = mean(&samples);
        let radius = samples.iter().map(|&sample| norm(minus(sample, centre))).sum::<f64>() / samples.len() as f64;
        let edges = self.corners.iter().zip(self.corners.iter().cycle().skip(1));
        let perimeter: f64 = edges.map(|(&from, &to)| norm(minus(to, from))).sum();
        Point { position: centre, diameter: radius + perimeter / TAU }
    }

    /// Returns points along the long axis, each with the width of the outline there as its diameter. It fails if the
    /// outline has no width as seen along z.
    pub fn revolved(&self) -> Result<Vec<Point>> {
        let flat = || Code::BadMorphology.at(self.span, "this contour of the soma encloses no area in x and y");
        let samples = self.samples();
        let centre = mean(&samples);
        let mut spokes = Vec::from_iter(samples.iter().map(|&sample| minus(sample, centre)));
        let [long_axis, [x, y, _], _] = principal_axes(&spokes);
        let width_axis = [x / x.hypot(y), y / x.hypot(y), 0.0];

        let place = |spoke: &Vector| dot(*spoke, long_axis);
        let farthest = first_highest(spokes.iter().map(place));
        spokes.rotate_left(farthest);
        let (falling, rising) = spokes.split_at(first_highest(spokes.iter().map(|spoke| -place(spoke))));
        let sides =
            [Side::new(falling.iter().rev(), long_axis, width_axis), Side::new(rising.iter(), long_axis, width_axis)];
        let mut places = [sides[0].places.as_slice(), &sides[1].places].concat();
        places.sort_by(f64::total_cmp);
        // The two tips are left out, since they have no width.
        let [_, start, .., end, _] = places[..] else { return Err(flat()) };

        let slice = |index: usize| {
            let along = start + (end - start) * index as f64 / SLICES as f64;
            let [first, second] = sides.each_ref().map(|side| interpolate(&side.places, &side.offsets, along));
            Point {
                position: [0, 1, 2].map(|axis| centre[axis] + along * long_axis[axis]),
                diameter: (first - second).abs(),
            }
        };
        let mut points = Vec::from_iter((0..=SLICES).map(slice));
        for (tip, neighbour) in [(0, 1), (SLICES, SLICES - 1)] {
            points[tip].diameter = (points[tip].diameter + points[neighbour].diameter) / 2.0;
        }
        if points.iter().any(|point| point.diameter > 1e-6) { Ok(points) } else { Err(flat()) }
    }

    /// Returns points at equal steps in x and y, from the first corner to the last. The closing edge has none.
    fn samples(&self) -> Vec<Vector> {
        let mut arcs = vec![0.0];
        let mut length = 0.0;
        for pair in self.corners.windows(2) {
            length += (pair[1][0] - pair[0][0]).hypot(pair[1][1] - pair[0][1]);
            arcs.push(length);
        }
        let coordinates = [0, 1, 2].map(|axis| Vec::from_iter(self.corners.iter().map(|corner| corner[axis])));
        let sample = |step: usize| {
            coordinates.each_ref().map(|values| interpolate(&arcs, values, step as f64 * (length / STEPS as f64)))
        };
        (0..=STEPS).map(sample).collect()
    }
}

impl Side {
    /// Keeps the spokes that reach further along the long axis than all before them.
    fn new<'a>(spokes: impl Iterator<Item = &'a Vector>, long_axis: Vector, width_axis: Vector) -> Self {
        let mut side = Self { places: Vec::new(), offsets: Vec::new() };
        for &spoke in spokes {
            let place = dot(spoke, long_axis);
            if side.places.last().is_none_or(|&last| place > last + TOLERANCE) {
                side.places.push(place);
                side.offsets.push(dot(spoke, width_axis));
            }
        }
        side
    }
}

/// Interpolates linearly between values at rising places, and holds the first and the last outside those.
fn interpolate(places: &[f64], values: &[f64], at: f64) -> f64 {
    match places.partition_point(|&place| place < at) {
        0 => values.first().copied().unwrap_or_default(),
        next if next == places.len() => values[next - 1],
        next => {
            let share = (at - places[next - 1]) / (places[next] - places[next - 1]);
            (1.0 - share) * values[next - 1] + share * values[next]
        }
    }
}

/// Returns the unit vectors along which the spokes spread, the widest first. The largest coordinate of each is positive.
fn principal_axes(spokes: &[Vector]) -> [Vector; 3] {
    const SWEEPS: usize = 12;
    let mut axes = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
    let moment = |first, second| spokes.iter().map(|&spoke| dot(spoke, first) * dot(spoke, second)).sum::<f64>();
    // This is Jacobi's method: each turn makes the spread along two axes uncorrelated.
    for (first, second) in [(0, 1), (0, 2), (1, 2)].repeat(SWEEPS) {
        let (a, b) = (axes[first], axes[second]);
        let (sin, cos) = ((2.0 * moment(a, b)).atan2(moment(a, a) - moment(b, b)) / 2.0).sin_cos();
        axes[first] = [0, 1, 2].map(|axis| cos * a[axis] + sin * b[axis]);
        axes[second] = [0, 1, 2].map(|axis| cos * b[axis] - sin * a[axis]);
    }
    axes.map(|axis| axis.map(|share| share * axis[first_highest(axis.iter().map(|share| share.abs()))].signum()))
}

/// Returns the index of the highest value, and of the first among equals.
fn first_highest(values: impl Iterator<Item = f64>) -> usize {
    values.enumerate().reduce(|best, next| if next.1 > best.1 { next } else { best }).map_or(0, |(index, _)| index)
}

fn mean(vectors: &[Vector]) -> Vector {
    [0, 1, 2].map(|axis| vectors.iter().map(|vector| vector[axis]).sum::<f64>() / vectors.len() as f64)
}

fn minus(first: Vector, second: Vector) -> Vector {
    [0, 1, 2].map(|axis| first[axis] - second[axis])
}

fn dot(first: Vector, second: Vector) -> f64 {
    (0..3).map(|axis| first[axis] * second[axis]).sum()
}

fn norm(vector: Vector) -> f64 {
    dot(vector, vector).sqrt()
}
