//! Resolves segment groups to sets of segments.

use std::collections::BTreeSet;

use indexmap::IndexMap;

use super::raw;
use super::segment_ids::SegmentIds;
use crate::lems::loop_error;
use crate::model::{Group, Joint, Part, Segment};
use crate::names::Namer;
use crate::source::view::View;
use crate::source::{Code, Diagnostic, Report, Result, Text};

const MAX_NESTING: usize = 1000;

/// Makes the error for an id that is not among the defined segment groups.
pub fn unknown<S: AsRef<str>>(id: Text, defined: impl IntoIterator<Item = S>) -> Diagnostic {
    Code::UnknownId.at(id.span, format!("the cell has no segment group `{id}`")).suggest(id.text, defined)
}

/// Returns the segment groups of a morphology by their ids. It fails if two groups have one id and differ. It reports
/// their unknown attributes and children.
pub fn read(
    raw: raw::Morphology,
    segments: &[Segment],
    ids: &SegmentIds,
    report: &Report,
) -> Result<IndexMap<String, Group>> {
    let mut definitions = IndexMap::new();
    for group in raw.segment_group() {
        let id = group.checked(report).id()?;
        if let Some(earlier) = definitions.insert(id.text, group).filter(|earlier| !earlier.0.says_the_same(group.0)) {
            let error = Code::Duplicate.at(id.span, format!("two segment groups have the id `{id}`"));
            return Err(error.see(earlier.0.span, "the first is here"));
        }
    }
    let mut resolver = Resolver {
        definitions: &definitions,
        segments,
        ids,
        report,
        resolved: IndexMap::new(),
        in_cables: IndexMap::new(),
        visiting: Vec::new(),
    };
    let mut labels = Namer::for_files();
    let mut groups = IndexMap::new();
    for (id, &group) in &definitions {
        let members = resolver.members(group.id()?)?;
        let is_made_of_cables = resolver.in_cables.get(id) == Some(&members);
        let segments = members.into_iter().collect();
        let divisions = divisions(group)?;
        let label = labels.fresh(id);
        let part = group.neuro_lex_id().and_then(|term| Part::of_term(term.text));
        groups.insert((*id).to_owned(), Group { label, segments, divisions, is_made_of_cables, part });
    }
    Ok(groups)
}

/// Returns the number of compartments of a group that is marked as a cable, and `None` for any other group. It is 1
/// unless a property gives it, and it fails if that gives 0.
fn divisions(group: raw::SegmentGroup) -> Result<Option<usize>> {
    if group.neuro_lex_id().is_none_or(|term| term.text != Group::CABLE_TERM) {
        return Ok(None);
    }
    // The betas of NeuroML 2 kept the property in the annotation.
    let annotated =
        group.annotation().into_iter().flat_map(|notes| notes.0.children_named("property").map(raw::Property));
    let is_count = |property: &raw::Property| property.tag().is_ok_and(|tag| tag.text == "numberInternalDivisions");
    let Some(count) = group.property().chain(annotated).find(is_count).map(|property| property.value()).transpose()?
    else {
        return Ok(Some(1));
    };
    match count.index()? {
        0 => Err(Code::BadValue.at(count.span, "a cable needs at least one division")),
        count => Ok(Some(count as usize)),
    }
}

/// A resolver works out the segments of each group once, and finds groups that include themselves.
struct Resolver<'a> {
    definitions: &'a IndexMap<&'a str, raw::SegmentGroup<'a>>,
    segments: &'a [Segment],
    ids: &'a SegmentIds,
    report: &'a Report,
    resolved: IndexMap<&'a str, BTreeSet<usize>>,
    /// For each resolved group, these are the members that it has by being a cable or by including cables.
    in_cables: IndexMap<&'a str, BTreeSet<usize>>,
    /// These groups are being resolved, outermost first.
    visiting: Vec<&'a str>,
}

impl<'a> Resolver<'a> {
    /// Returns the segments of a group: its members, those of the groups that it includes, and those of its paths and
    /// subtrees. It keeps them for later calls. The group `all` is the whole cell unless it is a cable, with a warning
    /// if it lists less. It fails if a group is unknown, includes itself or is nested too deeply, or if a path or a
    /// subtree has no end.
    fn members(&mut self, id: Text<'a>) -> Result<BTreeSet<usize>> {
        if let Some(members) = self.resolved.get(id.text) {
            return Ok(members.clone());
        }
        let group = match self.definitions.get(id.text) {
            Some(_) if self.visiting.contains(&id.text) => {
                return Err(loop_error("segment groups", id, &self.visiting));
            }
            Some(_) if self.visiting.len() > MAX_NESTING => {
                return Err(Code::Limit.at(id.span, format!("segment groups are nested more than {MAX_NESTING} deep")));
            }
            Some(group) => *group,
            None if id.text == "all" => return Ok(self.whole_cell()),
            None => return Err(unknown(id, self.definitions.keys())),
        };
        self.visiting.push(id.text);
        let mut members = BTreeSet::new();
        let mut in_cables = BTreeSet::new();
        for member in group.member() {
            members.insert(self.ids.index(member.checked(self.report).segment()?)?);
        }
        for include in group.include() {
            let inner = include.checked(self.report).segment_group()?;
            members.extend(self.members(inner)?);
            // Only an `all` that the file does not define has no entry.
            in_cables.extend(self.in_cables.get(inner.text).cloned().unwrap_or_else(|| self.whole_cell()));
        }
        let paths = group.path().map(|path| (path.checked(self.report).0, path.from(), path.to()));
        let trees = group.sub_tree().map(|tree| (tree.checked(self.report).0, tree.from(), tree.to()));
        for (element, from, to) in paths.chain(trees) {
            let index = |end: Option<raw::SegmentEndPoint>| end.map(|end| self.ids.index(end.segment()?)).transpose();
            members.extend(match (index(from)?, index(to)?) {
                (Some(from), Some(to)) => self.between(from, to),
                (Some(from), None) => self.below(from),
                (None, Some(to)) => self.ancestry(to).collect(),
                (None, None) => {
                    return Err(Code::Missing.at(element.span, format!("<{}> needs <from> or <to>", element.name)));
                }
            });
        }
        self.visiting.pop();
        if id.text == "all" && members.len() < self.segments.len() && divisions(group)?.is_none() {
            let warning = Code::Approximation.at(group.0.span, "the group `all` is the whole cell, whatever it lists");
            self.report.add(warning.hint("so it is in jNeuroML: give this group another id"));
            members = self.whole_cell();
        }
        let is_section = id.text == "all" || divisions(group)?.is_some();
        self.in_cables.insert(id.text, if is_section { members.clone() } else { in_cables });
        self.resolved.insert(id.text, members.clone());
        Ok(members)
    }

    fn whole_cell(&self) -> BTreeSet<usize> {
        (0..self.segments.len()).collect()
    }

    /// Yields a segment and all those above it, up to the root.
    fn ancestry(&self, segment: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(segment), |&index| self.segments[index].parent.map(|joint| joint.segment))
    }

    /// Returns the segments on the way through the tree from one segment to another, with both ends.
    fn between(&self, from: usize, to: usize) -> BTreeSet<usize> {
        let (up, down): (BTreeSet<_>, BTreeSet<_>) = (self.ancestry(from).collect(), self.ancestry(to).collect());
        let fork = self.ancestry(from).find(|index| down.contains(index));
        up.symmetric_difference(&down).copied().chain(fork).collect()
    }

    /// Returns a segment and all those that descend from it.
    fn below(&self, top: usize) -> BTreeSet<usize> {
        let children = children_of(self.segments);
        let mut subtree = BTreeSet::new();
        let mut pending = vec![top];
        while let Some(index) = pending.pop() {
            subtree.insert(index);
            pending.extend(&children[index]);
        }
        subtree
    }
}

/// Returns the indices of the children of each segment.
pub fn children_of(segments: &[Segment]) -> Vec<Vec<usize>> {
    let mut children = vec![Vec::new(); segments.len()];
    for (index, segment) in segments.iter().enumerate() {
        if let Some(Joint { segment: parent, .. }) = segment.parent {
            children[parent].push(index);
        }
    }
    children
}
