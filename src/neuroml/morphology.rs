//! Reads a `<morphology>`, and finds places on it.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;

use indexmap::IndexMap;

use super::cables::{self, CablePoint, Cables};
use super::compartments::{self, CutCable, End, EndNode, Node};
use super::reach::Reach;
use super::segment_ids::SegmentIds;
use super::{groups, middle_root, places, raw};
use crate::lems::loop_error;
use crate::model::{Joint, Location, Morphology, Point, Region, RegionName, Segment, SegmentPlace};
use crate::source::view::View;
use crate::source::{Code, Field, Report, Result, Span, Text};

/// A shape is a morphology, together with what it takes to resolve references to it.
#[derive(Clone)]
pub struct Shape<'a> {
    pub morphology: Rc<Morphology>,
    pub(super) ids: Rc<SegmentIds>,
    pub(super) cables: Rc<Cables>,
    cut_cables: Vec<CutCable>,
    /// This many of the first compartments lie against the direction of their branch.
    turned: usize,
    /// These are the ends of cables that something is placed at, by their compartment and its end.
    nodes: RefCell<IndexMap<(usize, End), Option<EndNode>>>,
    gradients: IndexMap<&'a str, Gradient<'a>>,
    /// This has the place of each segment, once one has been asked for.
    places: Rc<OnceCell<Vec<SegmentPlace>>>,
}

/// A gradient is an `<inhomogeneousParameter>`: a variable that measures path length over a group.
#[derive(Clone, Copy)]
pub struct Gradient<'a> {
    pub variable: &'a str,
    pub group: Text<'a>,
    /// The variable is shifted to be 0 at the group's nearest point.
    pub starts_at_zero: bool,
    /// The variable is scaled to be 1 at the group's farthest point.
    pub ends_at_one: bool,
}

impl<'a> Shape<'a> {
    /// Reads and checks a `<morphology>`, and cuts it into compartments.
    /// It warns where the export to NEURON gives the cell another geometry.
    pub fn read(raw: raw::Morphology<'a>, report: &Report) -> Result<Self> {
        let (segments, ids) = read_segments(raw.checked(report), report)?;
        let groups = groups::read(raw, &segments, &ids, report)?;
        let mut morphology = Morphology { segments, groups, ..Morphology::default() };
        let cables = cables::find(raw, &morphology, &ids, report)?;
        let cut_cables = compartments::cut(&cables, &mut morphology);
        let gradients = read_gradients(raw, report)?;
        let shape = Self {
            morphology: morphology.into(),
            ids: ids.into(),
            cables: cables.into(),
            cut_cables,
            turned: 0,
            nodes: RefCell::default(),
            gradients,
            places: Rc::default(),
        };
        shape.warn_of_other_shape(report);
        Ok(shape)
    }

    /// Returns the same cell on the tree that Arbor solves fastest. Nothing may have been placed on it yet.
    pub fn with_fastest_root(mut self) -> Self {
        self.turned = middle_root::move_root(Rc::make_mut(&mut self.morphology));
        self
    }

    /// Returns a copy that outlives the files. It has no gradients, and nothing is placed on it.
    pub fn detached(&self) -> Shape<'static> {
        let Self { morphology, ids, cables, cut_cables, turned, places, .. } = self.clone();
        Shape {
            morphology,
            ids,
            cables,
            cut_cables,
            turned,
            places,
            nodes: RefCell::default(),
            gradients: IndexMap::new(),
        }
    }

    /// Returns the shape that [`Self::read`] gave before, from its [`Self::detached`] copy.
    /// It reads only the gradients again, and does not repeat the warnings about the rest.
    pub fn read_again(earlier: Self, raw: raw::Morphology<'a>, report: &Report) -> Result<Self> {
        Ok(Self { gradients: read_gradients(raw, report)?, ..earlier })
    }

    /// Returns the part of the cell that a segment group covers. It fails for an unknown group, but `all` need not be
    /// defined.
    pub fn region(&self, group: Text) -> Result<Region> {
        let groups = &self.morphology.groups;
        match groups.get(group.text) {
            Some(listed) if listed.segments.len() < self.morphology.segments.len() => Ok(Region {
                name: RegionName::Group(Some(listed.label.clone()), Vec::new()),
                extent: self.morphology.extent_of(&listed.segments),
            }),
            None if group.text != "all" => Err(groups::unknown(group, groups.keys())),
            _ => Ok(self.morphology.all()),
        }
    }

    /// Returns the index of the segment with this id.
    pub fn segment<'t>(&self, id: impl Into<Field<'t>>) -> Result<usize> {
        self.ids.index(id)
    }

    /// Returns the index of the segment that is meant where none is named: that with the id 0, or else the root.
    pub fn default_segment(&self) -> usize {
        match self.ids.indices.get(&0) {
            Some(&index) => index,
            // There is exactly one root, so this counts the segments before it.
            None => self.morphology.segments.iter().take_while(|segment| segment.parent.is_some()).count(),
        }
    }

    /// Returns where the middle of a segment lies, and how far that is from the soma.
    pub fn place_of(&self, segment: usize) -> SegmentPlace {
        self.places.get_or_init(|| places::of_segments(&self.morphology, &self.cables, self.default_segment()))[segment]
    }

    /// Returns the stretches of all segments that have a length, in the order of the segments.
    pub fn reaches(&self) -> Vec<Reach> {
        places::reaches(&self.morphology, &self.cables, self.default_segment())
    }

    /// Returns the compartment in the middle of the cable that a segment belongs to.
    pub fn middle_of_cable(&self, segment: usize) -> usize {
        let cable = self.cables.locate(segment, 0.5).cable;
        self.cut_cables[cable].first_compartment + self.cables.all[cable].divisions / 2
    }

    /// Returns the compartment that holds a point of a segment.
    pub fn compartment(&self, segment: usize, fraction: f64) -> usize {
        let CablePoint { cable, distance } = self.cables.locate(segment, fraction);
        self.cut_cables[cable].first_compartment + self.cables.all[cable].division_at(distance)
    }

    pub fn centre(&self, compartment: usize) -> Location {
        self.morphology.compartments[compartment].centre
    }

    /// Returns where a synapse, an input or a recording at a point of a segment goes: to the node if the point is an
    /// end of its cable, and else to the centre of the compartment there. It notes each node for
    /// [`Self::add_nodes_to`].
    pub fn site(&self, segment: usize, fraction: f64) -> Location {
        let CablePoint { cable, distance } = self.cables.locate(segment, fraction);
        // The export passes the fraction on in single precision.
        let node = match (distance / self.cables.all[cable].length) as f32 {
            ..=0.0 => self.cut_cables[cable].anchor,
            1.0.. => Node::OnCable { cable, halves: 2 * self.cables.all[cable].divisions },
            _ => return self.centre(self.compartment(segment, fraction)),
        };
        let (compartment, end) = match node {
            Node::Root => (0, End::Near),
            Node::OnCable { cable, halves } if halves % 2 == 1 => {
                return self.centre(self.cut_cables[cable].first_compartment + halves / 2);
            }
            Node::OnCable { cable, halves } => (self.cut_cables[cable].first_compartment + halves / 2 - 1, End::Far),
        };
        let mut nodes = self.nodes.borrow_mut();
        let node = nodes
            .entry((compartment, end))
            .or_insert_with(|| EndNode::new(&self.morphology, compartment, end, self.turned));
        node.as_ref().map_or(self.centre(compartment), |node| node.compartment.centre)
    }

    /// Returns whether a site is the centre of a compartment, or a node that was cut from it.
    pub fn is_on(&self, site: Location, compartment: usize) -> bool {
        let is_at = |node: &EndNode| node.compartment.centre == site;
        let nodes = self.nodes.borrow();
        self.centre(compartment) == site
            || [End::Near, End::Far].iter().any(|&end| nodes.get(&(compartment, end)).into_iter().flatten().any(is_at))
    }

    /// Adds a compartment to a morphology for each node that [`Self::site`] has placed something at.
    pub fn add_nodes_to(&self, morphology: &mut Rc<Morphology>) {
        for node in self.nodes.borrow().values().flatten() {
            let morphology = Rc::make_mut(morphology);
            morphology.compartments.push(node.compartment.clone());
            morphology.boundaries.push(node.boundary);
        }
    }

    pub fn gradient(&self, id: Text) -> Result<Gradient<'a>> {
        self.gradients.get(id.text).copied().ok_or_else(|| {
            let error = Code::UnknownId.at(id.span, format!("the cell has no inhomogeneousParameter `{id}`"));
            error.suggest(id.text, self.gradients.keys())
        })
    }
}

/// Reads the segments in the order of the file, and checks that they form one tree.
/// It reports their unknown attributes and children.
fn read_segments(raw: raw::Morphology, report: &Report) -> Result<(Vec<Segment>, SegmentIds)> {
    let mut ids = SegmentIds { indices: HashMap::new(), spans: Vec::new() };
    for segment in raw.segment() {
        let id = segment.checked(report).id()?;
        if let Some(earlier) = ids.indices.insert(id.index()?, ids.spans.len()) {
            let error = Code::Duplicate.at(id.span, format!("two segments have the id {id}"));
            return Err(error.see(ids.spans[earlier], "the first is here"));
        }
        ids.spans.push(segment.0.span);
    }
    let read = |segment: raw::Segment| {
        let missing = |what| Code::Missing.at(segment.0.span, what);
        let parent = segment.parent().map(|parent| parent.checked(report));
        if parent.is_none() && segment.proximal().is_none() {
            return Err(missing("a segment with no <parent> needs <proximal>"));
        }
        Ok(Segment {
            id: segment.id()?.index()?,
            name: segment.name().map(|name| name.text.into()),
            parent: parent
                .map(|parent| {
                    Ok(Joint { segment: ids.index(parent.segment()?)?, fraction: parent.fraction_along().fraction()? })
                })
                .transpose()?,
            proximal: segment.proximal().map(|point| read_point(point, report)).transpose()?,
            distal: read_point(segment.distal().ok_or_else(|| missing("a segment needs <distal>"))?, report)?,
        })
    };
    let segments = raw.segment().map(read).collect::<Result<Vec<_>>>()?;
    check_tree(&segments, &ids, raw.0.span)?;
    Ok((segments, ids))
}

/// Reads a point and reports its unknown attributes.
/// It fails on a length of more than a kilometre, and on a diameter that is not above 0.
fn read_point(point: raw::Point3DWithDiam, report: &Report) -> Result<Point> {
    const FARTHEST: f64 = 1e9;
    let length = |text: Text| match text.number()? {
        value if value.abs() <= FARTHEST => Ok(value),
        _ => Err(Code::Limit.at(text.span, format!("{text} µm is more than a kilometre"))),
    };
    let diameter = point.checked(report).diameter()?;
    if length(diameter)? <= 0.0 {
        return Err(Code::BadMorphology.at(diameter.span, "a diameter must be above 0"));
    }
    Ok(Point { position: [length(point.x()?)?, length(point.y()?)?, length(point.z()?)?], diameter: length(diameter)? })
}

/// Fails unless there is one root, and every segment leads to it.
fn check_tree(segments: &[Segment], ids: &SegmentIds, morphology: Span) -> Result<()> {
    // For each segment, this has the start of the first walk towards the root that came by it.
    let mut visitor = vec![None; segments.len()];
    for start in 0..segments.len() {
        let mut path = Vec::new();
        let mut next = Some(start);
        while let Some(index) = next.filter(|&index| visitor[index].is_none()) {
            visitor[index] = Some(start);
            path.push(index);
            next = segments[index].parent.map(|joint| joint.segment);
        }
        if let Some(again) = next.filter(|&index| visitor[index] == Some(start)) {
            let names: Vec<_> = path.iter().map(|&index| segments[index].id.to_string()).collect();
            let again = Text { text: &segments[again].id.to_string(), span: ids.spans[again] };
            return Err(loop_error("segment parents", again, &names));
        }
    }
    let mut roots = (0..segments.len()).filter(|&index| segments[index].parent.is_none());
    match (roots.next(), roots.next()) {
        (None, _) => Err(Code::BadMorphology.at(morphology, "this morphology has no segments")),
        (Some(first), Some(second)) => Err(Code::BadMorphology
            .at(ids.spans[second], "this segment has no parent, so the cell falls apart")
            .see(ids.spans[first], "the root is here")),
        (Some(_), None) => Ok(()),
    }
}

/// Reads the `<inhomogeneousParameter>`s of all groups, by their ids. It reports their unknown attributes and children.
/// It fails for a metric other than the path length from the root, a start other than 0, and an end other than 1.
fn read_gradients<'a>(raw: raw::Morphology<'a>, report: &Report) -> Result<IndexMap<&'a str, Gradient<'a>>> {
    let is_set_to = |text: Option<Result<Text>>, supported: f64| match text.transpose()? {
        Some(text) if text.number()? != supported => {
            Err(Code::Unsupported.at(text.span, format!("only {supported} has a defined meaning here")))
        }
        text => Ok(text.is_some()),
    };
    let mut gradients = IndexMap::new();
    for group in raw.segment_group() {
        for parameter in group.inhomogeneous_parameter() {
            let metric = parameter.checked(report).metric()?;
            if metric.text != "Path Length from root" {
                return Err(Code::Unsupported.at(metric.span, "the only metric is `Path Length from root`"));
            }
            let gradient = Gradient {
                variable: parameter.variable()?.text,
                group: group.id()?,
                starts_at_zero: is_set_to(parameter.proximal().map(|end| end.translation_start()), 0.0)?,
                ends_at_one: is_set_to(parameter.distal().map(|end| end.normalization_end()), 1.0)?,
            };
            gradients.insert(parameter.id()?.text, gradient);
        }
    }
    Ok(gradients)
}
