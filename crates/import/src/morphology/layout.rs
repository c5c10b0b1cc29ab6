//! Lays a tree of sections out as NeuroML's segments and cables, and finds NEURON's places on those.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use nmlcc_base::{Code, Diagnostic, Report, Result};

use super::outline::{Outline, SHORTEST, counted_points};
use super::tree::{Cables, End, Geometry, Part, Point, Section, Tree};

/// A cell may have this many compartments.
pub const MAX_COMPARTMENTS: usize = 1_000_000;
/// No coordinate, length or diameter may be larger than this, which is a metre.
pub const FARTHEST: f64 = 1e6;
/// A diameter of 0 becomes this, since NeuroML has none.
const THINNEST: f64 = 1e-6;

/// A site is a place on a `<morphology>`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Site {
    /// This is the id of a segment. The root's is 0.
    pub segment: usize,
    pub fraction: f64,
}

/// This is one of NEURON's compartments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Compartment {
    /// This is an index among the tree's sections.
    pub section: usize,
    /// This counts the compartments of the section in the order of rising x.
    pub index: usize,
}

/// This is something that a group can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Member {
    Section(usize),
    Compartment(Compartment),
}

/// A cable is a chain of segments with consecutive ids.
#[derive(Clone, Debug)]
pub(super) struct Cable {
    pub id: String,
    pub outline: Outline,
    pub first_segment: usize,
    pub divisions: usize,
    pub parent: Option<Site>,
}

/// This is a section as it has been laid out.
#[derive(Clone, Debug, Default)]
struct Placed {
    id: String,
    /// These are indices among the cables, from the attached end on.
    cables: std::ops::Range<usize>,
    nseg: usize,
    attached_end: End,
}

/// This is a segment group that includes others.
#[derive(Clone, Debug)]
pub(super) struct Union {
    pub id: String,
    pub part: Option<Part>,
    pub includes: Vec<String>,
}

/// A layout is the `<morphology>` of a tree. The group `all` is always defined.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub(super) cables: Vec<Cable>,
    pub(super) unions: Vec<Union>,
    sections: Vec<Placed>,
    /// These are the ids of the tree's groups.
    group_ids: Vec<String>,
    taken: HashSet<String>,
    /// For each id that was wanted again, this has the last number that was appended to it.
    repeats: HashMap<String, usize>,
}

impl Layout {
    /// Lays a tree out. It warns of sizes of 0. It fails unless the sections form one tree, with sizes that are
    /// finite and within the limits.
    pub fn new(tree: &Tree, report: &Report) -> Result<Self> {
        let order = parents_first(tree)?;
        let mut layout = Self { sections: vec![Placed::default(); order.len()], ..Self::default() };
        layout.taken.insert("all".into());
        let mut compartments = 0_usize;
        for (index, section) in tree.sections.iter().enumerate() {
            check(section)?;
            compartments = compartments.saturating_add(section.nseg);
            if compartments > MAX_COMPARTMENTS {
                return Err(fault(
                    Code::Limit,
                    section,
                    &format!("takes the cell past {MAX_COMPARTMENTS} compartments"),
                ));
            }
            layout.sections[index].id = layout.fresh(&section.name);
        }
        warn_of_zeros(&tree.sections, report);
        for index in order {
            layout.place(index, &tree.sections[index]);
        }
        let includes = layout.sections.iter().map(|section| section.id.clone()).collect();
        layout.unions.push(Union { id: "all".into(), part: None, includes });
        for group in &tree.groups {
            let members: Vec<_> = group.sections.iter().map(|&section| Member::Section(section)).collect();
            let includes = layout.includes(&members)?;
            let id = layout.fresh(&group.name);
            layout.unions.push(Union { id: id.clone(), part: group.part, includes });
            layout.group_ids.push(id);
        }
        Ok(layout)
    }

    /// Returns the site of NEURON's `section(x)`. That is an end for 0 and 1, and else the centre of a compartment.
    /// It returns `None` for a section that the tree lacks.
    pub fn site(&self, section: usize, x: f64) -> Option<Site> {
        let (cable, arc) = self.node(section, x)?;
        let (segment, fraction) = cable.outline.locate(arc);
        Some(Site { segment: cable.first_segment + segment, fraction })
    }

    /// Returns the id of the group that is one section.
    pub fn section_group(&self, section: usize) -> Option<&str> {
        self.sections.get(section).map(|section| section.id.as_str())
    }

    /// Returns the id of the group that is one compartment. There is one if its section has no other compartment, or
    /// has [`Cables::PerCompartment`].
    pub fn compartment_group(&self, compartment: Compartment) -> Option<&str> {
        let section = self.sections.get(compartment.section)?;
        if section.cables.len() != section.nseg || compartment.index >= section.nseg {
            return None;
        }
        Some(&self.cables[section.cables.start + section.counted_from_root(compartment.index)].id)
    }

    /// Returns the ids of the tree's groups, in their order.
    pub fn group_ids(&self) -> &[String] {
        &self.group_ids
    }

    /// Returns the id of a group that holds just these members. That is `all`, a section, a compartment or an earlier
    /// group where one fits, and else a new group with an id made from `name`. It fails for a compartment that has no
    /// group, unless all others of its section are members too.
    pub fn group_of(&mut self, name: &str, members: &[Member]) -> Result<String> {
        let includes = self.includes(members)?;
        if let Some(same) = self.unions.iter().find(|union| union.includes == includes) {
            return Ok(same.id.clone());
        }
        if let [only] = includes.as_slice() {
            return Ok(only.clone());
        }
        let id = self.fresh(name);
        self.unions.push(Union { id: id.clone(), part: None, includes });
        Ok(id)
    }

    /// Returns the ids of the fewest sections and compartments that make up the members, in the order of the tree.
    fn includes(&self, members: &[Member]) -> Result<Vec<String>> {
        let unknown = || Code::Internal.plain("a group holds a part of the cell that has no group to name it by");
        let mut chosen: BTreeMap<usize, BTreeSet<usize>> = BTreeMap::new();
        for &member in members {
            match member {
                Member::Section(section) => {
                    let nseg = self.sections.get(section).ok_or_else(unknown)?.nseg;
                    chosen.entry(section).or_default().extend(0..nseg);
                }
                Member::Compartment(Compartment { section, index }) => {
                    self.sections.get(section).filter(|placed| index < placed.nseg).ok_or_else(unknown)?;
                    chosen.entry(section).or_default().insert(index);
                }
            }
        }
        let mut ids = Vec::new();
        for (section, indices) in chosen {
            if indices.len() == self.sections[section].nseg {
                ids.push(self.sections[section].id.clone());
                continue;
            }
            for index in indices {
                ids.push(self.compartment_group(Compartment { section, index }).ok_or_else(unknown)?.into());
            }
        }
        Ok(ids)
    }

    /// Returns the cable that holds the node of `section(x)`, and the node's distance from the cable's start.
    fn node(&self, section: usize, x: f64) -> Option<(&Cable, f64)> {
        let section = self.sections.get(section)?;
        let cables = &self.cables[section.cables.clone()];
        if x <= 0.0 || x >= 1.0 {
            let is_attached_end = (x <= 0.0) == (section.attached_end == End::Zero);
            let far = cables.last()?;
            return Some(if is_attached_end { (cables.first()?, 0.0) } else { (far, far.outline.length()) });
        }
        let index = section.counted_from_root(((x * section.nseg as f64) as usize).min(section.nseg - 1));
        let (cable, division) = if cables.len() == 1 { (&cables[0], index) } else { (&cables[index], 0) };
        Some((cable, cable.outline.length() * ((division as f64 + 0.5) / cable.divisions as f64)))
    }

    /// Adds the cables of a section whose parent has been placed.
    fn place(&mut self, index: usize, section: &Section) {
        let joint = section.parent.and_then(|parent| self.node(parent.section, parent.position));
        let origin = joint.map_or([0.0; 3], |(cable, arc)| cable.outline.point_at(arc).position);
        let outlines = outlines(section, origin, index);
        let mut parent = section.parent.and_then(|parent| self.site(parent.section, parent.position));
        let (first, count) = (self.cables.len(), outlines.len());
        let name = self.sections[index].id.clone();
        let Section { nseg, attached_end, .. } = *section;
        self.sections[index] = Placed { id: name.clone(), cables: first..first + count, nseg, attached_end };
        for (piece, outline) in outlines.into_iter().enumerate() {
            let number = self.sections[index].counted_from_root(piece);
            let id = if count == 1 { name.clone() } else { self.fresh(&format!("{name}_part{number}")) };
            let first_segment = self.cables.last().map_or(0, |last| last.first_segment + last.outline.points.len() - 1);
            let end = Site { segment: first_segment + outline.points.len() - 2, fraction: 1.0 };
            self.cables.push(Cable { id, outline, first_segment, divisions: nseg / count, parent });
            parent = Some(end);
        }
        if count > 1 {
            let includes = self.cables[first..].iter().map(|cable| cable.id.clone()).collect();
            self.unions.push(Union { id: name, part: None, includes });
        }
    }

    /// Makes an id from a name, and keeps it from being used again.
    fn fresh(&mut self, name: &str) -> String {
        let words = name.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
        let mut wanted = words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("_");
        if !wanted.starts_with(|letter: char| letter.is_ascii_alphabetic() || letter == '_') {
            wanted.insert_str(0, "section_");
        }
        let mut id = wanted.clone();
        while !self.taken.insert(id.clone()) {
            let count = self.repeats.entry(wanted.clone()).or_insert(1);
            *count += 1;
            id = format!("{wanted}_{count}");
        }
        id
    }
}

impl Placed {
    /// Turns the index of a compartment by rising x into its index from the attached end, or back.
    fn counted_from_root(&self, index: usize) -> usize {
        match self.attached_end {
            End::Zero => index,
            End::One => self.nseg - 1 - index,
        }
    }
}

/// Returns the outlines of the cables of a section. One that has no points starts at `origin`, and runs in a direction
/// that depends on its index, so that a picture tells it from its siblings.
fn outlines(section: &Section, origin: [f64; 3], index: usize) -> Vec<Outline> {
    let count = if section.cables == Cables::PerCompartment { section.nseg } else { 1 };
    let (length, diameters) = match &section.geometry {
        Geometry::Points(points) => {
            let plain = |point: &Point| Point {
                position: point.position.map(as_written),
                diameter: as_written(point.diameter).abs().max(THINNEST),
            };
            let outline = Outline::new(&counted_points(points, section.nseg).iter().map(plain).collect::<Vec<_>>());
            return if count == 1 { vec![outline] } else { outline.cut(count) };
        }
        Geometry::Cylinders { length, diameters } => (*length, diameters),
    };
    const DIRECTIONS: [[f64; 3]; 5] =
        [[1.0, 0.0, 0.0], [0.8, 0.6, 0.0], [0.8, -0.6, 0.0], [0.6, 0.8, 0.0], [0.6, -0.8, 0.0]];
    let goes_back = section.parent.is_some_and(|parent| parent.position == 0.0);
    let direction = DIRECTIONS[index % DIRECTIONS.len()].map(|share| if goes_back { -share } else { share });
    let count = if diameters.iter().any(|&diameter| diameter != diameters[0]) { section.nseg } else { count };
    let cylinder = |piece: usize| {
        let rising = if section.attached_end == End::Zero { piece } else { count - 1 - piece };
        let diameter = diameters[rising.min(diameters.len() - 1)].max(THINNEST);
        let point = |border: usize| {
            let along = length * border as f64 / count as f64;
            Point { position: [0, 1, 2].map(|axis| origin[axis] + direction[axis] * along), diameter }
        };
        Outline::new(&[point(piece), point(piece + 1)])
    };
    (0..count).map(cylinder).collect()
}

/// NEURON keeps points in 32 bits. For such a number, this returns the short decimal that it was rounded from.
fn as_written(value: f64) -> f64 {
    let single = value as f32;
    if f64::from(single) == value { single.to_string().parse().unwrap_or(value) } else { value }
}

/// Makes a diagnostic that says something of a section.
fn fault(code: Code, section: &Section, predicate: &str) -> Diagnostic {
    Diagnostic { span: section.span, ..code.plain(format!("the section `{}` {predicate}", section.name)) }
}

/// Fails unless the sizes of a section make sense.
fn check(section: &Section) -> Result<()> {
    let lengths: Vec<f64> = match &section.geometry {
        Geometry::Points(points) if points.len() < 2 => {
            return Err(fault(Code::BadMorphology, section, "has fewer than two points"));
        }
        Geometry::Points(points) => points.iter().flat_map(|point| point.position).collect(),
        Geometry::Cylinders { diameters, .. } if diameters.len() != 1 && diameters.len() != section.nseg => {
            return Err(fault(Code::BadMorphology, section, "does not have one diameter for each compartment"));
        }
        Geometry::Cylinders { length, .. } => vec![*length],
    };
    if section.nseg == 0 {
        return Err(fault(Code::BadMorphology, section, "has no compartment"));
    }
    if !lengths.iter().chain(&section.diameters()).all(|size| size.abs() <= FARTHEST) {
        return Err(fault(Code::Limit, section, "has a size or a coordinate that is not within a metre"));
    }
    Ok(())
}

/// Warns once of lengths of 0 and once of diameters of 0, since a file may have thousands.
fn warn_of_zeros(sections: &[Section], report: &Report) {
    let warning = |is_affected: fn(&&Section) -> bool, predicate: String| {
        let mut affected = sections.iter().filter(is_affected);
        let warning = fault(Code::Approximation, affected.next()?, &predicate);
        Some(match affected.count() {
            0 => warning,
            others => warning.hint(format!("the same holds for {others} more of the sections")),
        })
    };
    let is_short = |section: &&Section| section.length() < SHORTEST;
    if let Some(warning) = warning(is_short, format!("has next to no length, and gets one of {SHORTEST} µm")) {
        report.add(warning);
    }
    let is_pinched = |section: &&Section| section.diameters().iter().any(|diameter| diameter.abs() < THINNEST);
    if let Some(warning) = warning(is_pinched, format!("has a diameter of 0, which becomes {THINNEST} µm")) {
        report.add(warning.hint("as in NEURON, next to no current passes that point"));
    }
}

/// Returns the indices of the sections with each after its parent, depth first. It fails unless they form one tree.
fn parents_first(tree: &Tree) -> Result<Vec<usize>> {
    let mut children = vec![Vec::new(); tree.sections.len()];
    let mut pending = Vec::new();
    for (index, section) in tree.sections.iter().enumerate() {
        match section.parent {
            None if pending.is_empty() => pending.push(index),
            None => return Err(fault(Code::BadMorphology, section, "has no parent, so the cell falls apart")),
            Some(parent) if parent.section < children.len() && (0.0..=1.0).contains(&parent.position) => {
                children[parent.section].push(index);
            }
            Some(_) => return Err(fault(Code::BadMorphology, section, "hangs on a place that the cell does not have")),
        }
    }
    let mut order = Vec::new();
    let mut is_reached = vec![false; children.len()];
    while let Some(index) = pending.pop() {
        order.push(index);
        is_reached[index] = true;
        pending.extend(children[index].iter().rev());
    }
    match is_reached.iter().position(|&is_reached| !is_reached) {
        Some(index) => Err(fault(Code::Loop, &tree.sections[index], "does not lead to a root")),
        None if order.is_empty() => Err(Code::BadMorphology.plain("the cell has no sections")),
        None => Ok(order),
    }
}
