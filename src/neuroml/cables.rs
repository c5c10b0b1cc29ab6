//! Joins segments into unbranched cables, as NEURON's sections. Published results come from those.

use super::groups::children_of;
use super::raw;
use super::segment_ids::SegmentIds;
use crate::model::{Frustum, Morphology};
use crate::source::{Code, Report, Result, Span};

const MAX_COMPARTMENTS: usize = 1_000_000;
/// A segment that is no longer than this, in µm, has no length.
const SHORTEST: f64 = 1e-9;

/// This is a segment that has a length, as a part of its cable.
#[derive(Clone, Copy)]
pub struct CablePart {
    pub segment: usize,
    pub frustum: Frustum,
    /// It starts at this distance from the start of the cable, in µm.
    pub offset: f64,
}

/// This is a point on a cable.
#[derive(Clone, Copy, Default)]
pub struct CablePoint {
    pub cable: usize,
    /// This is its distance from the start of the cable, in µm.
    pub distance: f64,
}

/// This says where a segment lies on the cables.
#[derive(Clone, Copy, Default)]
struct Stretch {
    start: CablePoint,
    length: f64,
}

/// A cable is an unbranched chain of segments, which is cut into `divisions` compartments of equal length.
pub struct Cable {
    pub parts: Vec<CablePart>,
    pub length: f64,
    pub divisions: usize,
    /// The cable hangs on this point of another. The first cable has none.
    pub parent: Option<CablePoint>,
}

impl Cable {
    /// Returns the number of the division that lies at a distance from the cable's start.
    pub fn division_at(&self, distance: f64) -> usize {
        // A point on a boundary belongs to the far side, whatever the rounding.
        ((distance / self.length * self.divisions as f64 + 1e-9) as usize).min(self.divisions - 1)
    }
}

/// These are the cables of a cell that have a length, each after its parent.
pub struct Cables {
    pub all: Vec<Cable>,
    /// This has where each segment lies.
    places: Vec<Stretch>,
}

impl Cables {
    /// Returns the point that lies a fraction of the way along a segment.
    pub fn locate(&self, segment: usize, fraction: f64) -> CablePoint {
        let Stretch { start, length } = self.places[segment];
        CablePoint { distance: start.distance + fraction * length, ..start }
    }
}

/// Joins the segments of a morphology into cables. A segment that is in no cable group is a cable by itself. It warns
/// if a `<proximal>` inside a cable is ignored. It fails if no segment has a length, or if there are more than
/// [`MAX_COMPARTMENTS`].
pub fn find(raw: raw::Morphology, morphology: &Morphology, ids: &SegmentIds, report: &Report) -> Result<Cables> {
    let segments = &morphology.segments;
    let chains = Chains::read(raw, morphology, ids)?;
    let mut cables = Cables { all: Vec::new(), places: vec![Stretch::default(); segments.len()] };
    let mut pending: Vec<usize> = segments.iter().position(|segment| segment.parent.is_none()).into_iter().collect();
    let mut compartments = 0_usize;
    let mut overridden = None;
    while let Some(head) = pending.pop() {
        let Chain { segments: chain, divisions } = chains.starting_at(head)?;
        let parent = match segments[head].parent {
            Some(joint) if !cables.all.is_empty() => Some(cables.locate(joint.segment, joint.fraction)),
            _ => None,
        };
        let mut cable = Cable { parts: Vec::new(), length: 0.0, divisions, parent };
        for &index in &chain {
            let frustum = shape_of(morphology, index, &chain);
            if index != head && segments[index].proximal.is_some_and(|written| written != frustum.proximal) {
                overridden.get_or_insert(index);
            }
            let length = if frustum.length() > SHORTEST { frustum.length() } else { 0.0 };
            let start = CablePoint { cable: cables.all.len(), distance: cable.length };
            cables.places[index] = Stretch { start, length };
            if length > 0.0 {
                cable.parts.push(CablePart { segment: index, frustum, offset: cable.length });
                cable.length += length;
            }
        }
        if cable.parts.is_empty() {
            // It is only a point, on its parent or at the start of the first real cable.
            let start = cable.parent.unwrap_or(CablePoint { cable: 0, distance: 0.0 });
            for &index in &chain {
                cables.places[index] = Stretch { start, length: 0.0 };
            }
        } else {
            compartments = compartments.saturating_add(divisions);
            cables.all.push(cable);
        }
        let side_branches = chain.iter().flat_map(|&index| &chains.children[index]);
        pending.extend(side_branches.filter(|&&child| !chains.continues(child)).rev());
    }
    if compartments > MAX_COMPARTMENTS {
        return Err(Code::Limit.at(raw.0.span, format!("this cell has more than {MAX_COMPARTMENTS} compartments")));
    }
    if cables.all.is_empty() {
        let error = Code::BadMorphology.at(raw.0.span, "this cell has no membrane: no segment has a length");
        return Err(error.hint("a sphere is a segment whose two points and two diameters are equal"));
    }
    if let Some(index) = overridden {
        let warning =
            Code::Approximation.at(ids.spans[index], "this segment's <proximal> differs from its parent's <distal>");
        report.add(warning.hint("inside an unbranched cable the parent's point counts, as in NEURON"));
    }
    Ok(cables)
}

/// Returns the frustum of one segment of a chain. Only the first segment keeps its `<proximal>`, and the others start
/// at their parent's distal point.
fn shape_of(morphology: &Morphology, index: usize, chain: &[usize]) -> Frustum {
    let segment = &morphology.segments[index];
    let inherited = segment.parent.map(|joint| morphology.segments[joint.segment].distal);
    let written = if index == chain[0] { segment.proximal } else { None };
    let proximal = written.or(inherited).unwrap_or(segment.distal);
    let mut frustum = Frustum { proximal, distal: segment.distal };
    if chain.len() == 1 && proximal == segment.distal {
        // A sphere has the area of a cylinder that is as long as it is wide.
        frustum.proximal.position[1] -= proximal.diameter / 2.0;
        frustum.distal.position[1] += proximal.diameter / 2.0;
    }
    frustum
}

/// These are the segments of one cable in order, and the number of compartments that it is cut into.
struct Chain {
    segments: Vec<usize>,
    divisions: usize,
}

/// This is a segment group that is marked as a cable.
#[derive(Clone, Copy, PartialEq)]
struct CableGroup {
    /// This is its index among the morphology's groups.
    index: usize,
    /// Its id is written here.
    span: Span,
    divisions: usize,
}

/// This says which segments the file declares to be one cable.
struct Chains<'a> {
    morphology: &'a Morphology,
    children: Vec<Vec<usize>>,
    /// This has the cable group of each segment that is in one.
    owners: Vec<Option<CableGroup>>,
}

impl<'a> Chains<'a> {
    /// Finds the cable group that each segment is in, and fails if one is in two.
    fn read(raw: raw::Morphology, morphology: &'a Morphology, ids: &SegmentIds) -> Result<Self> {
        let mut owners = vec![None; morphology.segments.len()];
        for definition in raw.segment_group() {
            let id = definition.id()?;
            let Some((index, _, group)) = morphology.groups.get_full(id.text) else {
                return Err(Code::Internal.at(id.span, "this segment group has not been resolved"));
            };
            let Some(divisions) = group.divisions else { continue };
            for &segment in &group.segments {
                if let Some(earlier) = owners[segment].replace(CableGroup { index, span: id.span, divisions })
                    && earlier.index != index
                {
                    let error = Code::BadMorphology.at(ids.spans[segment], "this segment is in two cables");
                    return Err(error.see(earlier.span, "one is here").see(id.span, "the other is here"));
                }
            }
        }
        Ok(Self { morphology, children: children_of(&morphology.segments), owners })
    }

    /// Returns whether a segment is in the same cable as its parent.
    fn continues(&self, segment: usize) -> bool {
        let parent = self.morphology.segments[segment].parent;
        self.owners[segment].is_some() && parent.is_some_and(|joint| self.owners[joint.segment] == self.owners[segment])
    }

    /// Returns the cable that starts at a segment. It fails if that cable's group is not one unbranched chain.
    fn starting_at(&self, head: usize) -> Result<Chain> {
        let Some(CableGroup { index: number, span, divisions }) = self.owners[head] else {
            return Ok(Chain { segments: vec![head], divisions: 1 });
        };
        let next = |&index: &usize| self.children[index].iter().copied().find(|&child| self.continues(child));
        let chain: Vec<_> = std::iter::successors(Some(head), next).collect();
        let group = &self.morphology.groups[number];
        if chain.len() != group.segments.len() {
            return Err(
                Code::BadMorphology.at(span, "this group is marked as a cable, but it is not one unbranched chain")
            );
        }
        Ok(Chain { segments: chain, divisions })
    }
}
