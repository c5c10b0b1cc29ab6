//! The three parts of a cell, and the terms and names that stand for them.

use serde::Serialize;

/// The soma, the axon or the dendrites of a cell.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Part {
    Soma,
    Axon,
    Dendrite,
}

impl Part {
    /// Returns `soma`, `axon` or `dendrite`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Soma => "soma",
            Self::Axon => "axon",
            Self::Dendrite => "dendrite",
        }
    }

    /// Returns the part that a term of NeuroLex or of the Gene Ontology stands for.
    pub(crate) fn of_term(term: &str) -> Option<Self> {
        match term {
            "GO:0043025" | "sao1044911821" => Some(Self::Soma),
            "GO:0030424" | "sao1770195789" => Some(Self::Axon),
            "GO:0030425" | "GO:0097440" | "GO:0097441" | "sao1211023249" | "sao273773228" => Some(Self::Dendrite),
            _ => None,
        }
    }

    /// Returns the part that a name stands for, by whether it holds `soma`, `axon`, or one of `dend`, `apic` and
    /// `basal`, in any case. A name stands for none if it holds those of two parts, or a word that negates, as in
    /// `not_soma`.
    pub(super) fn of_name(name: &str) -> Option<Self> {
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
        let first = parts.next()?;
        if is_negated || parts.any(|part| part != first) {
            return None;
        }
        Some(first)
    }
}
