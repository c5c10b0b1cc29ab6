//! An owned XML tree that keeps spans, and forgets namespaces, comments and text.

use std::fmt;
use std::ops::Range;
use std::rc::Rc;

use super::rows::{Table, Tables};
use super::{Code, FileId, Result, Span, prescan};

/// An attribute's value, and where it stands.
#[derive(Clone, Copy, Debug)]
pub struct Text<'a> {
    pub text: &'a str,
    pub span: Span,
}

impl Text<'_> {
    /// A finite number with no unit.
    pub fn number(self) -> Result<f64> {
        let error = || {
            let error = Code::BadValue.at(self.span, format!("`{self}` is not a number"));
            if self.text.contains(',') { error.hint("write a decimal point, not a comma") } else { error }
        };
        self.text.parse().ok().filter(|value: &f64| value.is_finite()).ok_or_else(error)
    }

    /// A whole number that is not negative. Generated files write some as `3.0`.
    pub fn index(self) -> Result<u64> {
        let from_float = || self.number().ok().filter(|x| x.fract() == 0.0 && (0.0..9e18).contains(x));
        let index = self.text.parse().ok().or_else(|| from_float().map(|x| x as u64));
        index.ok_or_else(|| Code::BadValue.at(self.span, format!("`{self}` is not a whole number of 0 or more")))
    }

    pub fn fraction(self) -> Result<f64> {
        let value = self.number()?;
        if (0.0..=1.0).contains(&value) {
            Ok(value)
        } else {
            Err(Code::BadValue.at(self.span, format!("the fraction {self} is not between 0 and 1")))
        }
    }
}

impl fmt::Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.text)
    }
}

#[derive(Clone, Debug, Default)]
pub struct Attribute {
    pub name: String,
    /// Without surrounding spaces.
    pub value: String,
    pub name_span: Span,
    pub span: Span,
}

#[derive(Clone, Debug, Default)]
pub struct Element {
    pub name: String,
    /// The name in the opening tag.
    pub span: Span,
    pub attributes: Vec<Attribute>,
    pub children: Vec<Element>,
    /// Runs of connections that stay in the text until [`Element::for_each_row`] reads them.
    pub runs: Vec<Span>,
    /// With this, the element stands for one element for each row.
    pub table: Option<Rc<dyn Table>>,
}

impl Element {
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

    pub(super) fn from_skeleton(skeleton: &Skeleton, runs: &[Range<usize>], file: FileId) -> Result<Element> {
        let document = parse_document(&skeleton.text, file, |offset| skeleton.in_whole(offset))?;
        Ok(Converter { skeleton, file, runs }.element(document.root_element()))
    }

    pub fn get(&self, name: &str) -> Option<Text<'_>> {
        let attribute = self.attributes.iter().find(|attribute| attribute.name == name)?;
        Some(Text { text: &attribute.value, span: attribute.span })
    }

    pub fn require(&self, name: &str) -> Result<Text<'_>> {
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("<{}> needs `{name}`", self.name)))
    }

    pub fn children_named<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Element> {
        self.children.iter().filter(move |child| child.name == name)
    }

    /// Notes, annotations, properties and settings for other tools, which may stand anywhere and have no dynamics.
    pub fn is_metadata(&self) -> bool {
        matches!(self.name.as_str(), "notes" | "annotation" | "property" | "About" | "Meta")
    }

    /// Each `<property>`'s tag and value.
    pub fn properties(&self) -> impl Iterator<Item = (&str, Text<'_>)> {
        self.children_named("property").filter_map(|own| Some((own.get("tag")?.text, own.get("value")?)))
    }

    pub fn property(&self, tag: &str) -> Option<Text<'_>> {
        self.properties().find(|(own, _)| *own == tag).map(|(_, value)| value)
    }

    /// Whether two elements say the same, apart from metadata and the order of attributes.
    pub fn says_the_same(&self, other: &Element) -> bool {
        fn attributes(element: &Element) -> Vec<(&str, String)> {
            let meaningful = element.attributes.iter().filter(|attribute| attribute.name != "description");
            let mut all: Vec<_> = meaningful.map(|a| (a.name.as_str(), a.value.split_whitespace().collect())).collect();
            all.sort();
            all
        }
        fn children(element: &Element) -> impl Iterator<Item = &Element> {
            element.children.iter().filter(|child| !child.is_metadata())
        }
        self.name == other.name
            && attributes(self) == attributes(other)
            && children(self).count() == children(other).count()
            && children(self).zip(children(other)).all(|(a, b)| a.says_the_same(b))
    }
}

/// The parts of a range that lie around and between some runs.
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

    fn in_whole(&self, offset: usize) -> usize {
        let before = &self.gaps[..self.gaps.partition_point(|(at, _)| *at <= offset)];
        offset + before.last().map_or(0, |(_, missing)| *missing)
    }
}

/// `in_file` turns an offset in the text into one in the file. The caller must have checked the limit on nesting.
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

fn offset_of(text: &str, error: &roxmltree::Error) -> usize {
    use roxmltree::Error::{UnclosedRootNode, UnexpectedEndOfStream};
    if matches!(error, UnclosedRootNode | UnexpectedEndOfStream) {
        return text.trim_end().len();
    }
    let at = error.pos();
    let line: usize = text.split_inclusive('\n').take(at.row as usize - 1).map(str::len).sum();
    line + text[line..].chars().take(at.col as usize - 1).map(char::len_utf8).sum::<usize>()
}

struct Converter<'a> {
    skeleton: &'a Skeleton,
    file: FileId,
    runs: &'a [Range<usize>],
}

impl Converter<'_> {
    fn span(&self, range: Range<usize>) -> Span {
        Span::new(self.file, self.skeleton.in_whole(range.start)..self.skeleton.in_whole(range.end))
    }

    fn element(&self, node: roxmltree::Node) -> Element {
        let whole = self.span(node.range());
        let tag = self.skeleton.text.get(node.range()).unwrap_or_default();
        let name = node.tag_name().name();
        let is_own = |attribute: &roxmltree::Attribute| attribute.namespace().is_none();
        let mut runs = Vec::new();
        if name == "projection" {
            let first = self.runs.partition_point(|run| run.start < whole.range().start);
            let inside = self.runs.iter().skip(first).take_while(|run| run.end <= whole.range().end);
            runs.extend(inside.map(|run| Span::new(self.file, run.clone())));
        }
        Element {
            name: name.to_owned(),
            span: whole.part(1..tag.find([' ', '\t', '\r', '\n', '/', '>']).unwrap_or(1)),
            attributes: node.attributes().filter(is_own).map(|attribute| self.attribute(attribute)).collect(),
            children: node.children().filter(roxmltree::Node::is_element).map(|child| self.element(child)).collect(),
            runs,
            table: None,
        }
    }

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
