//! The tests of each `<cell>`: its segments, its groups and its channel densities.

use std::collections::{HashMap, HashSet};

use super::ids::{Id, Ids, id_in, repeated_id, span_of};
use crate::source::{Code, Element, Report, Result, Span};
use crate::validation::binding::{java_int, single_child};

const UNIFORM_DENSITIES: [&str; 3] = ["channelDensity", "channelDensityNernst", "channelDensityGHK"];
const NON_UNIFORM_DENSITIES: [&str; 2] = ["channelDensityNonUniform", "channelDensityNonUniformNernst"];

/// This has the segments and groups of each `<cell>`.
#[derive(Default)]
pub struct Shapes<'a> {
    /// The key is the span of the `<morphology>`, which many cells may share, or that of a cell which has none.
    by_span: HashMap<Span, Shape<'a>>,
    /// This gives the key into `by_span` for the id of each cell.
    of_cell: HashMap<Id<'a>, Span>,
}

impl Shapes<'_> {
    /// Returns the ids of a component's segments, if it is a `<cell>`.
    pub fn segments_of(&self, component: &Element) -> Option<&HashSet<i32>> {
        Some(&self.by_span.get(self.of_cell.get(&id_in(component, "id"))?)?.segments)
    }
}

struct Shape<'a> {
    segments: HashSet<i32>,
    groups: Ids<'a>,
}

/// Tests each `<cell>` among the components, and returns their shapes for the tests of networks.
pub fn check<'a>(components: &'a [Element], ids: &Ids<'a>, report: &Report) -> Shapes<'a> {
    let mut shapes = Shapes::default();
    for cell in components.iter().filter(|component| component.name == "cell") {
        let Some(morphology) = report.keep(part(cell, "morphology", ids)) else { continue };
        let span = morphology.unwrap_or(cell).span;
        shapes.of_cell.insert(id_in(cell, "id"), span);
        let shape = shapes.by_span.entry(span).or_insert_with(|| match morphology {
            Some(morphology) => check_morphology(morphology, report),
            None => Shape { segments: HashSet::new(), groups: Ids::unique("segment group", [], report) },
        });
        // jNeuroML lets a cell name biophysical properties that do not exist.
        if let Ok(Some(biophysics)) = part(cell, "biophysicalProperties", ids) {
            report.note(check_biophysics(biophysics, shape, ids, report));
        }
    }
    shapes
}

/// Returns a cell's child with this tag, or else the component that its attribute of the same name refers to. It fails
/// if that component is unknown or has another tag.
fn part<'a>(cell: &'a Element, tag: &str, ids: &Ids<'a>) -> Result<Option<&'a Element>> {
    if let Some(child) = single_child(cell, tag) {
        return Ok(Some(child));
    }
    let Some(id) = cell.get(tag) else { return Ok(None) };
    let component = ids.find(cell, tag)?;
    if component.name != tag {
        return Err(Code::WrongType
            .at(id.span, format!("`{id}` is no <{tag}>"))
            .see(component.span, "it is defined here"));
    }
    Ok(Some(component))
}

/// Tests the segments of a morphology, and that its groups refer only to segments and groups that exist.
fn check_morphology<'a>(morphology: &'a Element, report: &Report) -> Shape<'a> {
    let segments = check_segments(morphology, report);
    let groups = Ids::unique("segment group", morphology.children_named("segmentGroup"), report);
    for group in morphology.children_named("segmentGroup") {
        for member in group.children_named("member") {
            if let Some(id) = report.keep(segment_id(member, "segment")).filter(|id| !segments.contains(id)) {
                report.add(Code::UnknownId.at(span_of(member, "segment"), format!("there is no segment {id}")));
            }
        }
        for include in group.children_named("include") {
            let included = report.keep(groups.find(include, "segmentGroup"));
            if let Some(later) = included.filter(|included| included.span > group.span) {
                let message = "this group is included before it is defined, which some simulators cannot read";
                let warning = Code::NotPortable.at(span_of(include, "segmentGroup"), message);
                report.add(warning.see(span_of(later, "id"), "it is defined here"));
            }
        }
        let annotated = single_child(group, "annotation").into_iter().flat_map(|annotation| &annotation.children);
        for property in annotated.filter(|child| child.name == "property") {
            if id_in(property, "tag") == Some("numberInternalDivisions") {
                let warning =
                    Code::NotPortable.at(property.span, "`numberInternalDivisions` stands in an <annotation>");
                report.add(warning.hint("make this <property> a child of the <segmentGroup>"));
            }
        }
    }
    Shape { segments, groups }
}

fn segment_id(element: &Element, attribute: &str) -> Result<i32> {
    let id = element.require(attribute)?;
    java_int(id.text).ok_or_else(|| Code::Internal.at(id.span, "the binding has kept an id that is no integer"))
}

/// Tests that the ids of the segments differ and that there is one root, and returns the ids.
fn check_segments(morphology: &Element, report: &Report) -> HashSet<i32> {
    let mut segments = HashMap::new();
    for segment in morphology.children_named("segment") {
        if let Some(first) = report.keep(segment_id(segment, "id")).and_then(|id| segments.insert(id, segment)) {
            report.add(repeated_id(segment, first));
        }
    }
    if !segments.contains_key(&0) {
        let warning = Code::NotPortable.at(morphology.span, "this morphology has no segment 0");
        report.add(warning.hint("give its root that id, which connections and inputs take by default"));
    }
    let mut roots = morphology.children_named("segment").filter(|segment| single_child(segment, "parent").is_none());
    match roots.next() {
        None => report.add(Code::BadMorphology.at(morphology.span, "one segment must be the root, with no <parent>")),
        Some(first) => {
            for root in roots {
                let error = Code::BadMorphology.at(root.span, "this is a second segment with no <parent>");
                report.add(error.see(first.span, "the first is here"));
            }
        }
    }
    segments.into_keys().collect()
}

/// Tests that both parts of the biophysics are there, and that the densities name groups and channels that exist.
fn check_biophysics(biophysics: &Element, shape: &Shape, ids: &Ids, report: &Report) -> Result<()> {
    let membrane = single_child(biophysics, "membraneProperties")
        .ok_or_else(|| Code::Missing.at(biophysics.span, "<biophysicalProperties> needs <membraneProperties>"))?;
    for density in &membrane.children {
        let is_uniform = UNIFORM_DENSITIES.contains(&density.name.as_str());
        if is_uniform && id_in(density, "segmentGroup").is_some_and(|group| group != "all") {
            report.keep(shape.groups.find(density, "segmentGroup"));
        }
        if is_uniform || NON_UNIFORM_DENSITIES.contains(&density.name.as_str()) {
            report.keep(ids.find(density, "ionChannel"));
        }
    }
    if single_child(biophysics, "intracellularProperties").is_none() {
        let message = "jNeuroML's validator fails on <biophysicalProperties> with no <intracellularProperties>";
        let error = Code::RefusedByReference.at(biophysics.span, message);
        return Err(error.hint("add <intracellularProperties/> after <membraneProperties>"));
    }
    Ok(())
}
