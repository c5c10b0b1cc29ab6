//! Where jNeuroML's export to NEURON builds another cell than the file describes. We follow the file, and say so.

use std::collections::HashSet;

use super::morphology::Shape;
use crate::model::{Morphology, Point};
use crate::source::{Code, Diagnostic, Element, Report, Span, Text};

/// Makes the warning for a place where the export to NEURON departs from the file. `remedy` tells the user how to make
/// the two agree.
pub fn accident(at: Span, what_the_export_does: &str, remedy: &str) -> Diagnostic {
    let message = format!("jNeuroML's export to NEURON {what_the_export_does}, so its results differ");
    Code::ReferenceDiffers.at(at, message).hint(format!("the file is followed here: for the two to agree, {remedy}"))
}

impl Shape<'_> {
    /// Warns where the export gives the cell another geometry: reversed tapers, a length rounded to 0, or a child moved
    /// off its sphere. Of the tapers and of such children, it names only the first.
    pub(super) fn warn_of_other_shape(&self, report: &Report) {
        let Morphology { segments, groups, .. } = &*self.morphology;
        let has_cables = groups.values().any(|group| group.divisions.is_some());
        // With no cable groups, the export lists each segment's distal point first.
        let mut parts = self.cables.all.iter().flat_map(|cable| &cable.parts);
        let tapered = parts.find(|part| part.frustum.proximal.diameter != part.frustum.distal.diameter);
        if let Some(part) = tapered
            && !has_cables
            && segments.len() > 1
        {
            report.add(accident(
                self.ids.spans[part.segment],
                "turns the tapers of this cell round",
                "put each segment in a cable group",
            ));
        }
        // NEURON keeps points in 32 bits. The conductance of a section with no length drowns its neighbours' in rounding.
        let in_cables: HashSet<_> =
            groups.values().filter(|group| group.divisions.is_some()).flat_map(|group| &group.segments).collect();
        for (index, segment) in segments.iter().enumerate().filter(|(index, _)| !in_cables.contains(index)) {
            let start = segment.proximal.or(segment.parent.map(|joint| segments[joint.segment].distal));
            let rounded = |point: Point| point.position.map(|coordinate| coordinate as f32);
            if start.is_some_and(|start| start != segment.distal && rounded(start) == rounded(segment.distal)) {
                let remedy = "remove the segment, or make it 0.01 um long";
                report.add(accident(self.ids.spans[index], "rounds the length of this segment to 0", remedy));
            }
        }
        // It makes a cylinder of a sphere by moving the distal point that the children then start from.
        let is_sphere = |segment: usize| segments[segment].proximal == Some(segments[segment].distal);
        let on_sphere = segments
            .iter()
            .position(|child| child.proximal.is_none() && child.parent.is_some_and(|joint| is_sphere(joint.segment)));
        if let Some(segment) = on_sphere
            && has_cables
        {
            report.add(accident(
                self.ids.spans[segment],
                "starts this segment a diameter away from its sphere",
                "give it a <proximal>",
            ));
        }
    }

    /// Warns if a place is on the default segment and that is not listed first. The export takes segment 0, and the
    /// default, to be the one that is listed first.
    pub fn warn_of_other_default(&self, segment: usize, report: &Report) {
        if segment != 0 && segment == self.default_segment() {
            let id = self.morphology.segments[segment].id;
            let what = format!("takes this segment in the place of segment {id}");
            report.add(accident(self.ids.spans[0], &what, &format!("list segment {id} first")));
        }
    }

    /// Warns if an element is put on a group that is not made of cables. The export builds a group only from the cables
    /// that it includes.
    pub fn warn_of_lost_members(&self, element: &Element, group: Text, report: &Report) {
        if self.morphology.groups.get(group.text).is_some_and(|group| !group.is_made_of_cables) {
            let what = format!("drops this <{}> on the members of `{group}`", element.name);
            report.add(accident(group.span, &what, "let the group <include> cable groups, or use `all`"));
        }
    }

    /// Warns that the export ignores the `segment` of an element, if the cell has several.
    pub fn warn_of_ignored_segment(&self, element: &Element, segment: Text, report: &Report) {
        if self.morphology.segments.len() > 1 {
            let what = format!("ignores the `segment` of this <{}>", element.name);
            report.add(accident(segment.span, &what, "name a `segmentGroup` that includes cable groups"));
        }
    }

    /// Returns the export's name for the section of the segment that is listed first.
    pub fn first_section(&self) -> String {
        let mut cables = self.morphology.groups.iter().filter(|(_, group)| group.divisions.is_some());
        let cable = cables.find(|(_, group)| group.segments.contains(&0)).map(|(id, _)| id.clone());
        let segment = &self.morphology.segments[0];
        cable.or(segment.name.clone()).unwrap_or_else(|| format!("section_{}", segment.id))
    }
}
