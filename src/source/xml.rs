//! Parses XML into a tree of [`Element`]s, and leaves long runs of connections in the text.

use std::ops::Range;

use nmlcc_base::{Code, FileId, Result, Span};

use super::element::{Attribute, Element};
use super::prescan;
use super::table::Tables;

impl Element {
    /// Returns the root of an XML text, whose elements get the tables that are listed for them.
    pub fn parse(text: &str, tables: &Tables, file: FileId) -> Result<Element> {
        let mut runs = prescan::find_rows(text.as_bytes(), 0, file)?.runs;
        runs.retain(|run| tables.binary_search_by_key(&run.start, |(offset, _)| *offset).is_err());
        let mut skeleton = Skeleton::default();
        for range in between(&runs, 0..text.len()) {
            skeleton.push(range.start, text.get(range).unwrap_or_default());
        }
        let mut root = Self::from_skeleton(&skeleton, &runs, file)?;
        root.attach(tables);
        Ok(root)
    }

    /// Parses a text from which `runs` have been cut out.
    pub(super) fn from_skeleton(skeleton: &Skeleton, runs: &[Range<usize>], file: FileId) -> Result<Element> {
        let document = parse_document(&skeleton.text, file, |offset| skeleton.in_whole(offset))?;
        Ok(Converter { skeleton, file, runs }.element(document.root_element()))
    }

    /// Gives this element and each inside it the table that is listed for its offset, if there is one.
    fn attach(&mut self, tables: &Tables) {
        if let Ok(index) = tables.binary_search_by_key(&self.span.range().start, |(offset, _)| offset + 1) {
            self.table = Some(tables[index].1.clone());
        }
        for child in &mut self.children {
            child.attach(tables);
        }
    }
}

/// Returns the parts of a range that lie around and between some runs.
pub(super) fn between(runs: &[Range<usize>], whole: Range<usize>) -> impl Iterator<Item = Range<usize>> {
    let starts = [whole.start].into_iter().chain(runs.iter().map(|run| run.end));
    starts.zip(runs.iter().map(|run| run.start).chain([whole.end])).map(|(start, end)| start..end)
}

/// A file's text without its runs of connections.
#[derive(Default)]
pub(super) struct Skeleton {
    pub text: String,
    /// Where each part starts, and how many bytes of the file are missing before it.
    gaps: Vec<(usize, usize)>,
}

impl Skeleton {
    /// Adds the part of the file that starts at this offset.
    pub fn push(&mut self, offset: usize, part: &str) {
        let mut kept = part;
        if self.gaps.is_empty() {
            // Some editors leave blank lines before the declaration.
            kept = part.trim_start();
        } else {
            // The space keeps the end of one element apart from the start of the next.
            self.text.push(' ');
        }
        self.gaps.push((self.text.len(), offset + (part.len() - kept.len()) - self.text.len()));
        self.text += kept;
    }

    /// Turns an offset in this text into one in the file.
    fn in_whole(&self, offset: usize) -> usize {
        let before = &self.gaps[..self.gaps.partition_point(|(at, _)| *at <= offset)];
        offset + before.last().map_or(0, |(_, missing)| *missing)
    }
}

/// Parses a text, whose offsets `in_file` turns into those of the file. The caller must have checked the limit on
/// nesting.
pub(super) fn parse_document(
    text: &str,
    file: FileId,
    in_file: impl Fn(usize) -> usize,
) -> Result<roxmltree::Document<'_>> {
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        let offset = in_file(offset_of(text, &error));
        let reason = error.to_string().replace(&format!(" at {}", error.pos()), "");
        let is_loop = error == roxmltree::Error::EntityReferenceLoop(error.pos());
        let code = if is_loop { Code::Limit } else { Code::MalformedXml };
        code.at(Span::new(file, offset..offset), format!("malformed XML: {reason}"))
    })
}

/// Returns the offset in the text at which the parser has found a fault.
fn offset_of(text: &str, error: &roxmltree::Error) -> usize {
    use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
    if matches!(error, UnclosedRootNode | UnexpectedEndOfStream) {
        return text.trim_end().len();
    }
    let at = error.pos();
    let line: usize = text.split_inclusive('\n').take(at.row as usize - 1).map(str::len).sum();
    line + text[line..].chars().take(at.col as usize - 1).map(char::len_utf8).sum::<usize>()
}

/// Turns the parser's nodes into elements.
struct Converter<'a> {
    skeleton: &'a Skeleton,
    file: FileId,
    runs: &'a [Range<usize>],
}

impl Converter<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.file, self.skeleton.in_whole(range.start)..self.skeleton.in_whole(range.end))
    }

    /// Converts a node and all inside it. A `<projection>` also gets the runs of connections that were cut out of it.
    fn element(&self, node: roxmltree::Node) -> Element {
        let whole = self.span(node.range());
        let tag = self.skeleton.text.get(node.range()).unwrap_or_default();
        let name = node.tag_name().name();
        let is_unqualified = |attribute: &roxmltree::Attribute| attribute.namespace().is_none();
        let mut runs = Vec::new();
        if name == "projection" {
            let first = self.runs.partition_point(|run| run.start < whole.range().start);
            let inside = self.runs.iter().skip(first).take_while(|run| run.end <= whole.range().end);
            runs.extend(inside.map(|run| Span::new(self.file, run.clone())));
        }
        Element {
            name: name.to_owned(),
            span: whole.part(1..tag.find([' ', '\t', '\r', '\n', '/', '>']).unwrap_or(1)),
            attributes: node.attributes().filter(is_unqualified).map(|attribute| self.attribute(attribute)).collect(),
            children: node.children().filter(roxmltree::Node::is_element).map(|child| self.element(child)).collect(),
            runs,
            ..Element::default()
        }
    }

    /// Converts an attribute, whose value and its span lose the spaces around them.
    fn attribute(&self, attribute: roxmltree::Attribute) -> Attribute {
        let span = self.span(attribute.range_value());
        let written = self.skeleton.text.get(attribute.range_value()).unwrap_or_default();
        let start = written.len() - written.trim_start().len();
        Attribute {
            name: attribute.name().to_owned(),
            value: attribute.value().trim().to_owned(),
            name_span: self.span(attribute.range_qname()),
            span: span.part(start..start + written.trim().len()),
        }
    }
}
