//! A cell's morphology as NeuroML, for other tools.

use std::io;

use quick_xml::Writer;

use crate::model::{Group, Joint, Morphology, Point, Segment};
use crate::units::shortest;

type Xml<'a> = Writer<&'a mut dyn io::Write>;

/// Writes a NeuroML document with one cell called `name`, which has only its segments and their groups.
pub fn write(out: &mut dyn io::Write, name: &str, morphology: &Morphology) -> io::Result<()> {
    let mut xml = Writer::new_with_indent(out, b' ', 2);
    let root = [("xmlns", "http://www.neuroml.org/schema/neuroml2"), ("id", &format!("{name}_document"))];
    xml.create_element("neuroml").with_attributes(root).write_inner_content(|xml| {
        write_element(xml, "cell", &[("id", name)], |xml| {
            write_element(xml, "morphology", &[("id", &format!("{name}_morphology"))], |xml| {
                for segment in &morphology.segments {
                    write_segment(xml, segment, morphology)?;
                }
                for group in morphology.groups.values() {
                    write_group(xml, group, morphology)?;
                }
                Ok(())
            })
        })
    })?;
    xml.into_inner().write_all(b"\n")
}

/// Writes an element around whatever `content` writes.
fn write_element(
    xml: &mut Xml,
    tag: &str,
    attributes: &[(&str, &str)],
    content: impl FnOnce(&mut Xml) -> io::Result<()>,
) -> io::Result<()> {
    xml.create_element(tag).with_attributes(attributes.iter().copied()).write_inner_content(content).map(drop)
}

fn write_empty_element(xml: &mut Xml, tag: &str, attributes: &[(&str, &str)]) -> io::Result<()> {
    xml.create_element(tag).with_attributes(attributes.iter().copied()).write_empty().map(drop)
}

/// Writes a `<segment>` with its parent and its ends. `morphology` gives the id of the parent.
fn write_segment(xml: &mut Xml, segment: &Segment, morphology: &Morphology) -> io::Result<()> {
    let point = |xml: &mut Xml, tag, point: Point| {
        let [x, y, z] = point.position.map(shortest);
        write_empty_element(xml, tag, &[("x", &x), ("y", &y), ("z", &z), ("diameter", &shortest(point.diameter))])
    };
    let id = segment.id.to_string();
    let attributes: Vec<_> =
        [("id", id.as_str())].into_iter().chain(segment.name.as_deref().map(|name| ("name", name))).collect();
    write_element(xml, "segment", &attributes, |xml| {
        if let Some(Joint { segment: parent, fraction }) = segment.parent {
            write_empty_element(
                xml,
                "parent",
                &[("segment", &morphology.segments[parent].id.to_string()), ("fractionAlong", &shortest(fraction))],
            )?;
        }
        if let Some(proximal) = segment.proximal {
            point(xml, "proximal", proximal)?;
        }
        point(xml, "distal", segment.distal)
    })
}

/// Writes a `<segmentGroup>` that lists each of its segments. A cable is marked as one, with its number of divisions if
/// that is above 1.
fn write_group(xml: &mut Xml, group: &Group, morphology: &Morphology) -> io::Result<()> {
    let cable = group.divisions.map(|_| ("neuroLexId", Group::CABLE_TERM));
    let attributes: Vec<_> = [("id", group.label.as_str())].into_iter().chain(cable).collect();
    write_element(xml, "segmentGroup", &attributes, |xml| {
        if let Some(divisions) = group.divisions.filter(|&divisions| divisions > 1) {
            write_empty_element(
                xml,
                "property",
                &[("tag", "numberInternalDivisions"), ("value", &divisions.to_string())],
            )?;
        }
        for &index in &group.segments {
            write_empty_element(xml, "member", &[("segment", &morphology.segments[index].id.to_string())])?;
        }
        Ok(())
    })
}
