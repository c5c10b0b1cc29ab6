//! Works out where each segment lies, and how far it is from the soma.

use super::cables::{CablePart, CablePoint, Cables};
use super::reach::Reach;
use crate::model::{Morphology, Part, SegmentPlace};
use crate::units::shift;

/// Returns the place of each segment. `default_segment` is the one that is meant where none is named.
pub fn of_segments(morphology: &Morphology, cables: &Cables, default_segment: usize) -> Vec<SegmentPlace> {
    let parts = morphology.parts();
    let entries = entries_from(middle_of_soma(cables, &parts, default_segment), cables);
    // A segment that has no length is in no cable.
    let mut middles = Vec::from_iter(morphology.segments.iter().map(|segment| segment.distal));
    for part in cables.all.iter().flat_map(|cable| &cable.parts) {
        middles[part.segment] = part.frustum.proximal.towards(part.frustum.distal, 0.5);
    }
    let place = |index: usize| SegmentPlace {
        segment: morphology.segments[index].id,
        position: middles[index].position.map(|coordinate| shift(coordinate, -6)),
        distance: shift(distance_to(cables.locate(index, 0.5), &entries), -6),
        diameter: shift(middles[index].diameter, -6),
        part: parts[index],
    };
    (0..morphology.segments.len()).map(place).collect()
}

/// Returns the stretches of all segments that have a length, in the order of the segments. A segment has two if the
/// way from the soma enters it between its ends.
pub fn reaches(morphology: &Morphology, cables: &Cables, default_segment: usize) -> Vec<Reach> {
    let entries = entries_from(middle_of_soma(cables, &morphology.parts(), default_segment), cables);
    let mut reaches = Vec::new();
    for (cable, entry) in cables.all.iter().zip(&entries) {
        for &CablePart { segment, frustum, offset } in &cable.parts {
            let turn = ((entry.along_cable - offset) / frustum.length()).clamp(0.0, 1.0);
            for fractions in [[0.0, turn], [turn, 1.0]].into_iter().filter(|[from, to]| from < to) {
                let distances = fractions.map(|fraction| distance_to(cables.locate(segment, fraction), &entries));
                reaches.push(Reach { segment, frustum, fractions, distances });
            }
        }
    }
    reaches.sort_by_key(|reach| reach.segment);
    reaches
}

/// Returns the middle of the soma's segments that lie on one cable with the default segment, or else with its first.
fn middle_of_soma(cables: &Cables, parts: &[Part], default_segment: usize) -> CablePoint {
    let soma = (0..parts.len()).filter(|&segment| parts[segment] == Part::Soma);
    let first = soma.clone().min_by_key(|&segment| segment != default_segment).unwrap_or(default_segment);
    let cable = cables.locate(first, 0.5).cable;
    let ends = soma.chain([first]).flat_map(|segment| [0.0, 1.0].map(|end| cables.locate(segment, end)));
    let distances = ends.filter(|end| end.cable == cable).map(|end| end.distance);
    let (start, end) = (distances.clone().fold(f64::INFINITY, f64::min), distances.fold(0.0, f64::max));
    CablePoint { cable, distance: (start + end) / 2.0 }
}

/// The point at which the way from the soma enters a cable.
#[derive(Clone, Copy, Default)]
struct Entry {
    /// Its distance from the start of the cable, in µm.
    along_cable: f64,
    from_soma: f64,
}

fn distance_to(point: CablePoint, entries: &[Entry]) -> f64 {
    let Entry { along_cable, from_soma } = entries[point.cable];
    from_soma + (point.distance - along_cable).abs()
}

/// Returns the entry of each cable. The way enters those between the soma and the root from a child.
fn entries_from(soma: CablePoint, cables: &Cables) -> Vec<Entry> {
    let mut entries = vec![Entry::default(); cables.all.len()];
    let mut is_above_soma = vec![false; cables.all.len()];
    let mut from_soma = 0.0;
    for point in std::iter::successors(Some(soma), |point| cables.all[point.cable].parent) {
        entries[point.cable] = Entry { along_cable: point.distance, from_soma };
        is_above_soma[point.cable] = true;
        from_soma += point.distance;
    }
    for (index, cable) in cables.all.iter().enumerate() {
        if let Some(joint) = cable.parent.filter(|_| !is_above_soma[index]) {
            entries[index].from_soma = distance_to(joint, &entries);
        }
    }
    entries
}
