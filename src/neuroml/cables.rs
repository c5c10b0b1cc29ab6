//! Joins segments into unbranched cables, as NEURON's sections. Published results come from those.

use super::groups::children_of;
use super::morphology::SegmentIds;
use super::raw;
use crate::model::{Frustum, Morphology};
use crate::source::{Code, Report, Result, Span};

const MAX_COMPARTMENTS: usize = 1_000_000;
/// µm. Anything shorter has no length.
const SHORTEST: f64 = 1e-9;

pub struct Cable {
    /// Each segment that has a length, with its shape and its distance from the cable's start.
    pub parts: Vec<(usize, Frustum, f64)>,
    pub length: f64,
    pub divisions: usize,
    /// The cable that it hangs on, and how far along that.
    pub parent: Option<(usize, f64)>,
}

impl Cable {
    pub fn division_at(&self, distance: f64) -> usize {
        // A point on a boundary belongs to the far side, whatever the rounding.
        ((distance / self.length * self.divisions as f64 + 1e-9) as usize).min(self.divisions - 1)
    }
}

/// Cables that have a length, each after its parent.
pub struct Cables {
    pub all: Vec<Cable>,
    /// For each segment: its cable, its distance from the cable's start, and its length.
    places: Vec<(usize, f64, f64)>,
}

impl Cables {
    pub fn locate(&self, segment: usize, fraction: f64) -> (usize, f64) {
        let (cable, start, length) = self.places[segment];
        (cable, start + fraction * length)
    }
}

pub fn find(raw: raw::Morphology, morphology: &Morphology, ids: &SegmentIds, report: &Report) -> Result<Cables> {
    let segments = &morphology.segments;
    let chains = Chains::read(raw, morphology, ids)?;
    let mut cables = Cables { all: Vec::new(), places: vec![(0, 0.0, 0.0); segments.len()] };
    let mut pending: Vec<usize> = segments.iter().position(|segment| segment.parent.is_none()).into_iter().collect();
    let mut compartments = 0_usize;
    let mut overridden = None;
    while let Some(head) = pending.pop() {
        let (chain, divisions) = chains.starting_at(head)?;
        let parent = segments[head].parent.map(|(parent, fraction)| cables.locate(parent, fraction));
        let mut cable =
            Cable { parts: Vec::new(), length: 0.0, divisions, parent: parent.filter(|_| !cables.all.is_empty()) };
        for &index in &chain {
            let frustum = shape_of(morphology, index, index == head, chain.len() == 1);
            if index != head && segments[index].proximal.is_some_and(|own| own != frustum.proximal) {
                overridden.get_or_insert(index);
            }
            let length = Some(frustum.length()).filter(|&length| length > SHORTEST);
            cables.places[index] = (cables.all.len(), cable.length, length.unwrap_or(0.0));
            cable.parts.extend(length.map(|_| (index, frustum, cable.length)));
            cable.length += length.unwrap_or(0.0);
        }
        if cable.parts.is_empty() {
            // It is only a point, on its parent or at the start of the first real cable.
            let (on, distance) = cable.parent.unwrap_or((0, 0.0));
            chain.iter().for_each(|&index| cables.places[index] = (on, distance, 0.0));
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

fn shape_of(morphology: &Morphology, index: usize, is_head: bool, is_alone: bool) -> Frustum {
    let segment = &morphology.segments[index];
    let inherited = segment.parent.map(|(parent, _)| morphology.segments[parent].distal);
    let proximal = segment.proximal.filter(|_| is_head).or(inherited).unwrap_or(segment.distal);
    let mut frustum = Frustum { proximal, distal: segment.distal };
    if is_alone && proximal == segment.distal {
        // A sphere has the area of a cylinder that is as long as it is wide.
        frustum.proximal.position[1] -= proximal.diameter / 2.0;
        frustum.distal.position[1] += proximal.diameter / 2.0;
    }
    frustum
}

/// Which segments the file declares to be one cable.
struct Chains<'a> {
    morphology: &'a Morphology,
    children: Vec<Vec<usize>>,
    /// For each segment, the index and span of its cable's group.
    owners: Vec<Option<(usize, Span)>>,
}

impl<'a> Chains<'a> {
    fn read(raw: raw::Morphology, morphology: &'a Morphology, ids: &SegmentIds) -> Result<Self> {
        let mut owners = vec![None; morphology.segments.len()];
        for definition in raw.segment_group() {
            let id = definition.id()?;
            let cable = morphology.groups.get_full(id.text).filter(|(.., group)| group.divisions.is_some());
            let Some((number, _, group)) = cable else { continue };
            for &segment in &group.segments {
                if let Some((_, other)) =
                    owners[segment].replace((number, id.span)).filter(|(other, _)| *other != number)
                {
                    let error = Code::BadMorphology.at(ids.spans[segment], "this segment is in two cables");
                    return Err(error.see(other, "one is here").see(id.span, "the other is here"));
                }
            }
        }
        Ok(Self { morphology, children: children_of(&morphology.segments), owners })
    }

    fn continues(&self, segment: usize) -> bool {
        let parent = self.morphology.segments[segment].parent;
        self.owners[segment].is_some() && parent.is_some_and(|(parent, _)| self.owners[parent] == self.owners[segment])
    }

    /// A cable's segments in order, and its number of divisions.
    fn starting_at(&self, head: usize) -> Result<(Vec<usize>, usize)> {
        let Some((number, span)) = self.owners[head] else { return Ok((vec![head], 1)) };
        let next = |&index: &usize| self.children[index].iter().copied().find(|&child| self.continues(child));
        let chain: Vec<_> = std::iter::successors(Some(head), next).collect();
        let group = &self.morphology.groups[number];
        if chain.len() != group.segments.len() {
            return Err(
                Code::BadMorphology.at(span, "this group is marked as a cable, but it is not one unbranched chain")
            );
        }
        Ok((chain, group.divisions.unwrap_or(1)))
    }
}
