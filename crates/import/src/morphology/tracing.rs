//! What the readers of SWC and ASC have in common: the traced branches, and the sections that Import3d makes of them.

use std::collections::BTreeMap;

use nmlcc_base::{Code, Result, Span};

use super::layout::FARTHEST;
use super::tree::{Attachment, Group, Part, Point, Section, Tree};

/// A file may have this many points.
pub const MAX_POINTS: usize = 1_000_000;

/// This is the type of a point, by SWC's numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Type(pub i64);

impl Type {
    pub const UNDEFINED: Self = Self(0);
    pub const SOMA: Self = Self(1);
    pub const AXON: Self = Self(2);
    pub const BASAL: Self = Self(3);
    pub const APICAL: Self = Self(4);

    /// Returns Import3d's name for the array of the sections of this type.
    fn array(self) -> String {
        match self {
            Self::SOMA => "soma".into(),
            Self::AXON => "axon".into(),
            Self::BASAL => "dend".into(),
            Self::APICAL => "apic".into(),
            Self(number) if number < 0 => format!("minus_{}", number.unsigned_abs()),
            Self(number) => format!("dend_{number}"),
        }
    }

    fn group(self, sections: Vec<usize>) -> Group {
        let (name, part) = match self {
            Self::SOMA => ("soma_group".into(), Some(Part::Soma)),
            Self::AXON => ("axon_group".into(), Some(Part::Axon)),
            Self::BASAL => ("basal_dendrite".into(), None),
            Self::APICAL => ("apical_dendrite".into(), None),
            Self(number) if number < 0 => (format!("type_minus_{}", number.unsigned_abs()), None),
            Self(number) => (format!("type_{number}"), None),
        };
        Group { name, part, sections }
    }
}

/// A branch is an unbranched run of points of one type.
pub struct Branch {
    pub kind: Type,
    pub points: Vec<Point>,
    /// This names an earlier branch.
    pub parent: Option<Attachment>,
    pub span: Span,
}

/// Reads a coordinate or a size. It fails unless that is a number within [`FARTHEST`].
pub fn read_size(text: &str, span: Span) -> Result<f64> {
    match text.parse::<f64>() {
        Ok(size) if size.abs() <= FARTHEST => Ok(size),
        Ok(size) if size.is_finite() => {
            Err(Code::Limit.at(span, "this is more than a metre").hint("all lengths are taken to be in µm"))
        }
        _ => Err(Code::BadValue.at(span, "expected a number")),
    }
}

/// Fails if a file that has this many points may have no more.
pub fn check_room(count: usize, span: Span) -> Result<()> {
    if count >= MAX_POINTS {
        return Err(Code::Limit.at(span, format!("this file has more than {MAX_POINTS} points")));
    }
    Ok(())
}

/// Makes the sections of some branches, with Import3d's names, and a group for each type. A root of one point is a
/// sphere. Any other branch of one point, or of two at one place, is left out, and its children take its place.
pub fn into_tree(branches: Vec<Branch>) -> Tree {
    /// This says what has become of a branch.
    enum Fate {
        Section(usize),
        LeftOut(Attachment),
    }

    let mut tree = Tree::default();
    let mut fates = Vec::new();
    let mut by_type: BTreeMap<Type, Vec<usize>> = BTreeMap::new();
    for Branch { kind, mut points, parent, span } in branches {
        let parent = parent.map(|parent| match fates[parent.section] {
            Fate::Section(section) => Attachment { section, ..parent },
            Fate::LeftOut(attachment) => attachment,
        });
        match (parent, points.as_slice()) {
            (Some(parent), [first, .., last] | [first @ last])
                if points.len() <= 2 && first.position == last.position =>
            {
                fates.push(Fate::LeftOut(parent));
                continue;
            }
            (None, &[centre]) => points = cylinder_for_sphere(centre),
            _ => {}
        }
        let siblings = by_type.entry(kind).or_default();
        let name = format!("{}[{}]", kind.array(), siblings.len());
        siblings.push(tree.sections.len());
        fates.push(Fate::Section(tree.sections.len()));
        tree.sections.push(Section { span: Some(span), ..Section::new(name, points, parent) });
    }
    let dendrites = [Type::BASAL, Type::APICAL].iter().filter_map(|kind| by_type.get(kind)).flatten();
    let dendrites = Vec::from_iter(dendrites.copied());
    tree.groups.extend(by_type.into_iter().map(|(kind, sections)| kind.group(sections)));
    if !dendrites.is_empty() {
        tree.groups.push(Group { name: "dendrite_group".into(), part: Some(Part::Dendrite), sections: dendrites });
    }
    tree
}

/// Returns a cylinder along x that is as long as it is wide, and so has the area of the sphere.
fn cylinder_for_sphere(centre: Point) -> Vec<Point> {
    let [x, y, z] = centre.position;
    [-0.5, 0.0, 0.5].map(|share| Point { position: [x + share * centre.diameter, y, z], ..centre }).into()
}
