//! What a listing says of the cells that can take a stimulus.

/// A population that can take a stimulus.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct StimulusTarget {
    pub population: String,
    pub size: u32,
    /// The variable of its cells that a current adds to, and the SI unit of that, which is empty for a pure number.
    /// With none, a stimulus must name a parameter or a state by `into`.
    pub input: Option<(String, String)>,
    /// The segment groups of its cells, starting with `all`. A point cell has none.
    pub groups: Vec<GroupSummary>,
    /// The number of further groups, which a pattern would list.
    pub unlisted_groups: usize,
}

/// A segment group. Its numbers are in SI units.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct GroupSummary {
    pub id: String,
    /// The least distance of its membrane from the middle of the soma, along the cell.
    pub nearest: f64,
    pub farthest: f64,
    pub area: f64,
}
