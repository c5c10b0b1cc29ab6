//! Tells the soma, the axon and the dendrites of a cell apart.

use super::Morphology;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Soma,
    Axon,
    Dendrite,
}

impl Part {
    /// For a term of NeuroLex or of the Gene Ontology.
    pub fn of_term(term: &str) -> Option<Self> {
        match term {
            "GO:0043025" | "sao1044911821" => Some(Self::Soma),
            "GO:0030424" | "sao1770195789" => Some(Self::Axon),
            "GO:0030425" | "GO:0097440" | "GO:0097441" | "sao1211023249" | "sao273773228" => Some(Self::Dendrite),
            _ => None,
        }
    }

    /// For a name such as `axon_group` or `Seg0_dend_3`, but not for `soma_and_dendrites` or `not_soma`.
    fn of_name(name: &str) -> Option<Self> {
        const WORDS: [(&str, Part); 5] = [
            ("soma", Part::Soma),
            ("axon", Part::Axon),
            ("dend", Part::Dendrite),
            ("apic", Part::Dendrite),
            ("basal", Part::Dendrite),
        ];
        let name = name.to_lowercase();
        let is_negated = name.split('_').any(|word| ["no", "non", "not", "but", "except", "without"].contains(&word));
        let mut parts = WORDS.iter().filter(|(word, _)| name.contains(word)).map(|(_, part)| *part);
        parts.next().filter(|first| !is_negated && parts.all(|other| other == *first))
    }
}

impl Morphology {
    /// For each segment. A group's term counts first, then its id, and then the segment's name. Of several groups the
    /// smallest counts. Any other segment is what its parent is, but a child of the soma is a dendrite.
    pub fn parts(&self) -> Vec<Part> {
        let mut said = Vec::from_iter(self.segments.iter().map(|segment| Part::of_name(segment.name.as_ref()?)));
        let mut groups = Vec::from_iter(&self.groups);
        groups.sort_by_key(|(_, group)| (group.part.is_some(), std::cmp::Reverse(group.segments.len())));
        for (id, group) in groups {
            if let Some(part) = group.part.or_else(|| Part::of_name(id)) {
                group.segments.iter().for_each(|&segment| said[segment] = Some(part));
            }
        }
        let of_root = if said.contains(&Some(Part::Soma)) { Part::Dendrite } else { Part::Soma };
        for segment in 0..said.len() {
            let unknown = std::iter::successors(Some(segment), |&child| Some(self.segments[child].parent?.0));
            let unknown = Vec::from_iter(unknown.take_while(|&index| said[index].is_none()));
            for index in unknown.into_iter().rev() {
                said[index] = match self.segments[index].parent.map(|(parent, _)| said[parent]) {
                    None => Some(of_root),
                    Some(Some(Part::Soma)) => Some(Part::Dendrite),
                    Some(of_parent) => of_parent,
                };
            }
        }
        said.into_iter().flatten().collect()
    }
}
