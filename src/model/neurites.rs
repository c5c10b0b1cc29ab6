//! Tells the soma, the axon and the dendrites of a cell apart.

use super::{Morphology, Part};

impl Morphology {
    /// Returns the part of the cell that each segment is. A group's term counts first, then its id, and then the
    /// segment's name. Of several groups the smallest counts. Any other segment is what its parent is, but a child of
    /// the soma is a dendrite.
    pub fn parts(&self) -> Vec<Part> {
        let mut parts = Vec::from_iter(self.segments.iter().map(|segment| Part::of_name(segment.name.as_ref()?)));
        let mut groups = Vec::from_iter(&self.groups);
        groups.sort_by_key(|(_, group)| (group.part.is_some(), std::cmp::Reverse(group.segments.len())));
        for (id, group) in groups {
            if let Some(part) = group.part.or_else(|| Part::of_name(id)) {
                for &segment in &group.segments {
                    parts[segment] = Some(part);
                }
            }
        }
        let of_root = if parts.contains(&Some(Part::Soma)) { Part::Dendrite } else { Part::Soma };
        for segment in 0..parts.len() {
            let unknown = std::iter::successors(Some(segment), |&child| Some(self.segments[child].parent?.segment));
            let unknown = Vec::from_iter(unknown.take_while(|&index| parts[index].is_none()));
            for index in unknown.into_iter().rev() {
                parts[index] = match self.segments[index].parent.map(|joint| parts[joint.segment]) {
                    None => Some(of_root),
                    Some(Some(Part::Soma)) => Some(Part::Dendrite),
                    Some(of_parent) => of_parent,
                };
            }
        }
        parts.into_iter().flatten().collect()
    }
}
