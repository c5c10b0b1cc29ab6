//! The shape of a section and its name, as a morphology takes them.

use indexmap::IndexMap;

use super::description::Section;
use crate::morphology::{Geometry, Group, Part, Point};

pub fn geometry(section: &Section) -> Geometry {
    if section.points.len() < 2 {
        let diameters = section.compartments.iter().map(|compartment| compartment.diameter).collect();
        return Geometry::Cylinders { length: section.length, diameters };
    }
    let point = |&[x, y, z, diameter]: &[f64; 4]| Point { position: [x, y, z], diameter };
    Geometry::Points(with_spines(section.points.iter().map(point).collect(), &section.spine_areas))
}

/// Gives each compartment the area of its spines as a thin disc, which adds membrane and no resistance. The disc lies a
/// quarter of the way along the compartment, where nothing else is placed.
fn with_spines(points: Vec<Point>, areas: &[f64]) -> Vec<Point> {
    let length: f64 = points.windows(2).map(|ends| ends[0].distance(ends[1])).sum();
    let arc_of = |index: usize| length * (index as f64 + 0.25) / areas.len() as f64;
    let mut spines = areas.iter().enumerate().filter(|(_, area)| **area > 0.0).peekable();
    let mut all = Vec::from_iter(points.first().copied());
    let mut arc = 0.0;
    for ends in points.windows(2) {
        let distance = ends[0].distance(ends[1]);
        while let Some((index, area)) = spines.next_if(|(index, _)| arc_of(*index) < arc + distance) {
            let foot = ends[0].towards(ends[1], (arc_of(index) - arc) / distance);
            let diameter = (foot.diameter.powi(2) + 2.0 * area / std::f64::consts::PI).sqrt();
            all.extend([foot, Point { diameter, ..foot }, foot]);
        }
        all.push(ends[1]);
        arc += distance;
    }
    all
}

/// Returns a group for each array of sections, such as `dend[…]`, and for the soma and the axon.
pub fn groups(sections: &[&Section]) -> Vec<Group> {
    let mut groups = IndexMap::new();
    for (index, section) in sections.iter().enumerate() {
        let name = short_name(&section.name);
        let stem = name.split('[').next().unwrap_or(name);
        let part = match stem {
            "soma" => Some(Part::Soma),
            "axon" => Some(Part::Axon),
            "dend" | "dendrite" => Some(Part::Dendrite),
            _ => None,
        };
        if part.is_some() || stem != name {
            let name = format!("{}_group", if stem == "dend" { "dendrite" } else { stem });
            groups.entry(name.clone()).or_insert(Group { name, part, sections: Vec::new() }).sections.push(index);
        }
    }
    groups.into_values().collect()
}

/// Returns a section's name without that of its cell. Python names a section that has none by its address.
pub fn short_name(name: &str) -> &str {
    let short = name.rsplit('.').next().unwrap_or(name);
    if short.starts_with("__nrnsec_") { "section" } else { short }
}

/// Returns a section's name for a user to read, with the class in place of a Python object and its address.
pub fn readable_name(section: &str) -> String {
    match owner(section) {
        Some(class) if section.starts_with('<') => format!("{class}.{}", short_name(section)),
        None => short_name(section).into(),
        Some(_) => section.into(),
    }
}

/// Returns the template or the class of a section's cell, from `Cell[2].soma` or `<a.Cell object at 0x1>.soma`.
pub fn owner(section: &str) -> Option<&str> {
    let (cell, _) = section.rsplit_once('.')?;
    cell.split(['[', ' ', '(']).next()?.rsplit(['.', '<']).next().filter(|name| !name.is_empty())
}
