//! Files held in memory, and places in them.

use std::ops::Range;
use std::path::PathBuf;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FileId(u32);

/// A range of bytes in one file's decoded text.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub file: FileId,
    start: u32,
    end: u32,
}

impl Span {
    /// The loader's limit on file size keeps offsets within `u32`.
    pub fn new(file: FileId, range: Range<usize>) -> Self {
        Self { file, start: range.start as u32, end: range.end as u32 }
    }

    pub fn range(self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The empty span just after this one.
    pub fn end(self) -> Self {
        Self { start: self.end, ..self }
    }

    /// A part of this span, given relative to its start and clipped to it.
    pub fn part(self, range: Range<usize>) -> Self {
        let at = |offset: usize| (self.start as usize + offset).min(self.end as usize);
        Self::new(self.file, at(range.start)..at(range.end))
    }
}

#[derive(Debug, Default)]
pub struct SourceFile {
    pub path: PathBuf,
    pub text: String,
    pub included_at: Option<Span>,
    /// One of the NeuroML core type files, embedded or a user's copy.
    pub is_core: bool,
    /// For LEMS that stands for an `.eqs` file: offsets in order, each with the origin of the text from there on.
    pub origins: Vec<(usize, Span)>,
}

#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, file: SourceFile) -> FileId {
        self.files.push(file);
        FileId(self.files.len() as u32 - 1)
    }

    pub fn get(&self, id: FileId) -> Option<&SourceFile> {
        self.files.get(id.0 as usize)
    }

    pub fn files(&self) -> impl Iterator<Item = &SourceFile> {
        self.files.iter()
    }

    pub fn is_core(&self, span: Span) -> bool {
        self.get(span.file).is_some_and(|file| file.is_core)
    }

    pub fn is_from_equations(&self, span: Span) -> bool {
        self.get(span.file).is_some_and(|file| !file.origins.is_empty())
    }

    /// The place that a user wrote, which is most often the span itself.
    pub fn origin(&self, span: Span) -> Span {
        let origins = self.get(span.file).map_or(&[][..], |file| &file.origins);
        let after = origins.partition_point(|(offset, _)| *offset <= span.range().start);
        origins.get(after.saturating_sub(1)).map_or(span, |(_, origin)| *origin)
    }

    pub fn text(&self, span: Span) -> &str {
        self.get(span.file).and_then(|file| file.text.get(span.range())).unwrap_or_default()
    }

    /// The line and column of a span's start, both from 1.
    pub fn position(&self, span: Span) -> (usize, usize) {
        let before = self.get(span.file).and_then(|file| file.text.get(..span.range().start)).unwrap_or_default();
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        (before.bytes().filter(|&byte| byte == b'\n').count() + 1, last_line.chars().count() + 1)
    }

    /// `file:line:column`
    pub fn describe(&self, span: Span) -> String {
        let (line, column) = self.position(span);
        let path = self.get(span.file).map(|file| file.path.display().to_string()).unwrap_or_default();
        format!("{path}:{line}:{column}")
    }

    /// The includes that led to a span's file, innermost first.
    pub fn include_chain(&self, span: Span) -> impl Iterator<Item = Span> {
        let includer = |span: &Span| self.get(span.file)?.included_at;
        std::iter::successors(includer(&span), includer)
    }
}
