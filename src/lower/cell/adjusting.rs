//! Makes the changes that hold on a part of a cell, or that multiply a value which varies along it.

use std::collections::BTreeSet;

use super::cable_info::cut_out;
use crate::lems::Library;
use crate::model::{Morphology, Region, RegionName};
use crate::source::{Adjustment, Code, Diagnostic, Edit, Element, Groups, Result, Text};
use crate::units::tidy;

/// Returns the regions of an element with their values, after all its adjustments. A region that lies only partly on
/// the groups of one is split, whatever its value is, so the variants of a sweep have the same regions. `edit` makes
/// one adjustment in the value of one region.
pub fn adjusted<T: Clone>(
    library: &Library,
    morphology: &Morphology,
    element: &Element,
    mut regions: Vec<(Region, T)>,
    mut edit: impl FnMut(&mut T, &Adjustment) -> Result<()>,
) -> Result<Vec<(Region, T)>> {
    for adjustment in library.adjustments.of(element.span) {
        let chosen =
            adjustment.groups.as_ref().map_or_else(|| morphology.all(), |groups| region_of(groups, morphology));
        let mut segments = BTreeSet::new();
        let mut inner_parts = Vec::new();
        for (region, value) in &mut regions {
            let extent = &region.extent & &chosen.extent;
            segments.extend(extent.iter().map(|&piece| morphology.pieces[piece].segment));
            if extent.is_empty() {
                continue;
            }
            if extent.len() == region.extent.len() {
                edit(value, adjustment)?;
                continue;
            }
            let name = if extent.len() == chosen.extent.len() { chosen.name.clone() } else { RegionName::Unnamed };
            let mut inner_value = value.clone();
            edit(&mut inner_value, adjustment)?;
            inner_parts.push((Region { name, extent }, inner_value));
            cut_out(region, &chosen);
        }
        regions.extend(inner_parts);
        let name = element.get("id").map_or(&*element.name, |id| id.text);
        library.adjustments.note_reach(adjustment, name, segments.len());
    }
    Ok(regions)
}

/// Returns a value after an adjustment. `read` turns the text of a new value into a number.
pub fn edited(value: f64, adjustment: &Adjustment, read: impl FnOnce(Text) -> Result<f64>) -> Result<f64> {
    match &adjustment.edit {
        Edit::Factor(factor) => Ok(tidy(value * factor, value * factor)),
        Edit::Value(text) => read(Text { text, span: adjustment.span }),
    }
}

/// Makes the error for an adjustment of an attribute that has one value wherever its element is.
pub fn same_everywhere(adjustment: &Adjustment) -> Diagnostic {
    let span = adjustment.groups.as_ref().map_or(adjustment.span, |groups| groups.span);
    Code::Unsupported.at(span, format!("this `{}` cannot differ between parts of a cell", adjustment.attribute))
}

/// Returns the part of a cell that some groups cover. It is empty if the cell has none of them.
fn region_of(groups: &Groups, morphology: &Morphology) -> Region {
    if groups.patterns().any(|pattern| pattern == "all" || pattern == "*") {
        return morphology.all();
    }
    // `a*` must not mean the whole cell.
    let fitting = morphology.groups.iter().filter(|(id, _)| *id != "all" && groups.fits(id));
    let fitting = Vec::from_iter(fitting.map(|(_, group)| group));
    let segments = Vec::from_iter(fitting.iter().flat_map(|group| group.segments.iter().copied()));
    let name = match fitting[..] {
        [only] => RegionName::Group(Some(only.label.clone()), Vec::new()),
        _ => RegionName::Unnamed,
    };
    Region { name, extent: morphology.extent_of(&segments) }
}
