//! Writes a layout as a `<morphology>`.

use nmlcc_base::shortest;

use super::layout::{Cable, Layout};
use super::tree::{Part, Point};
use crate::xml::Element;

/// This NeuroLex term marks a group as an unbranched cable.
const CABLE_TERM: &str = "sao864921383";

impl Layout {
    /// Returns the `<morphology>`, with all groups that have been made so far.
    pub fn element(&self, id: &str) -> Element {
        let mut morphology = Element::new("morphology").with("id", id);
        morphology = morphology.children(self.cables.iter().flat_map(segments));
        morphology = morphology.children(self.cables.iter().map(cable_group));
        for union in &self.unions {
            let mut group = Element::new("segmentGroup").with("id", &union.id);
            if let Some(part) = union.part {
                group.set("neuroLexId", term(part));
            }
            let includes = union.includes.iter().map(|id| Element::new("include").with("segmentGroup", id));
            morphology.push(group.children(includes));
        }
        morphology
    }
}

fn term(part: Part) -> &'static str {
    match part {
        Part::Soma => "GO:0043025",
        Part::Axon => "GO:0030424",
        Part::Dendrite => "GO:0030425",
    }
}

fn segments(cable: &Cable) -> impl Iterator<Item = Element> {
    cable.outline.points.windows(2).enumerate().map(|(index, ends)| {
        let id = cable.first_segment + index;
        let mut segment = Element::new("segment").with("id", id).with("name", format!("Seg{index}_{}", cable.id));
        if index > 0 {
            segment.push(Element::new("parent").with("segment", id - 1));
        } else {
            if let Some(site) = cable.parent {
                let mut parent = Element::new("parent").with("segment", site.segment);
                if site.fraction != 1.0 {
                    parent.set("fractionAlong", shortest(site.fraction));
                }
                segment.push(parent);
            }
            segment.push(point("proximal", ends[0]));
        }
        segment.child(point("distal", ends[1]))
    })
}

/// Writes a point to a femtometre, which drops the noise of interpolation.
fn point(tag: &str, point: Point) -> Element {
    let [x, y, z] = point.position;
    let sizes = [("x", x), ("y", y), ("z", z), ("diameter", point.diameter)];
    sizes.into_iter().fold(Element::new(tag), |all, (name, size)| all.with(name, shortest((size * 1e9).round() / 1e9)))
}

fn cable_group(cable: &Cable) -> Element {
    let mut group = Element::new("segmentGroup").with("id", &cable.id).with("neuroLexId", CABLE_TERM);
    if cable.divisions > 1 {
        group.push(Element::new("property").with("tag", "numberInternalDivisions").with("value", cable.divisions));
    }
    let ids = cable.first_segment..cable.first_segment + cable.outline.points.len() - 1;
    group.children(ids.map(|id| Element::new("member").with("segment", id)))
}
