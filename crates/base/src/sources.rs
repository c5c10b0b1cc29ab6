//! The files that were read, and the text at a place in one.

use std::borrow::Cow;
use std::fmt::Debug;
use std::io;
use std::ops::Range;
use std::path::PathBuf;
use std::rc::Rc;

use super::{FileId, Span};

/// The rules by which the model in a file is run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Conventions {
    /// Whether jNeuroML defines its results, so that its order of work and its random streams are followed.
    pub has_reference: bool,
}

impl Conventions {
    pub const LEMS: Self = Self { has_reference: true };
    pub const EQUATIONS: Self = Self { has_reference: false };
}

impl Default for Conventions {
    fn default() -> Self {
        Self::LEMS
    }
}

/// Text that is too large to keep, and is read again where it is needed.
pub trait OnDisk: Debug {
    fn text(&self, range: Range<usize>) -> io::Result<String>;

    fn excerpt(&self, range: Range<usize>) -> io::Result<Excerpt<'static>>;
}

/// Enough of a file to show a place in it.
#[derive(Debug)]
pub struct Excerpt<'a> {
    pub text: Cow<'a, str>,
    /// The place, within `text`.
    pub range: Range<usize>,
    /// The line and column at which `text` starts, both from 1.
    pub start: (usize, usize),
    /// This is a remark to show with the excerpt, such as why its text is missing.
    pub note: Option<String>,
}

impl Excerpt<'_> {
    /// Returns the line and column of an offset in the text.
    pub fn position(&self, offset: usize) -> (usize, usize) {
        let before = self.text.get(..offset).unwrap_or_default();
        let (line, column) = self.start;
        match before.rsplit_once('\n') {
            Some((lines, last)) => (line + 1 + lines.matches('\n').count(), 1 + last.chars().count()),
            None => (line, column + before.chars().count()),
        }
    }
}

#[derive(Debug, Default)]
pub struct SourceFile {
    pub path: PathBuf,
    /// The decoded text, which is empty if the file is `on_disk`.
    pub text: String,
    pub on_disk: Option<Rc<dyn OnDisk>>,
    pub included_at: Option<Span>,
    /// It is one of the NeuroML core type files, embedded or a user's copy.
    pub is_core: bool,
    pub conventions: Conventions,
    /// The elements that an `.eqs` file stands for have no text, but each needs a span of its own. They get one in a
    /// file with no text, whose offsets are indices into this list of the places that their author wrote.
    pub origins: Vec<Span>,
}

/// All files and options' texts that spans can point into.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<SourceFile>,
}

impl Sources {
    pub fn add(&mut self, file: SourceFile) -> FileId {
        self.files.push(file);
        FileId(self.files.len() as u32 - 1)
    }

    /// Returns the id that the next file will get.
    pub fn next_id(&self) -> FileId {
        FileId(self.files.len() as u32)
    }

    /// Forgets this file and all later ones.
    pub fn remove_from(&mut self, first: FileId) {
        self.files.truncate(first.0 as usize);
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

    pub fn conventions(&self, span: Span) -> Conventions {
        self.get(span.file).map_or(Conventions::LEMS, |file| file.conventions)
    }

    /// Returns the place that a user wrote, which is most often the span itself.
    pub fn origin(&self, span: Span) -> Span {
        self.get(span.file).and_then(|file| file.origins.get(span.range().start)).copied().unwrap_or(span)
    }

    /// Returns the text of a span, and reads it from the disk if its file is too large to keep. It fails if the file is
    /// unknown or cannot be read, or if the span lies outside it.
    pub fn text(&self, span: Span) -> io::Result<Cow<'_, str>> {
        let file = self.get(span.file).ok_or(io::ErrorKind::NotFound)?;
        match &file.on_disk {
            Some(on_disk) => on_disk.text(span.range()).map(Cow::Owned),
            None => Ok(file.text.get(span.range()).ok_or(io::ErrorKind::UnexpectedEof)?.into()),
        }
    }

    /// Returns the text around a span. If a large file cannot be read again, it is empty and has a note.
    pub fn excerpt(&self, span: Span) -> Excerpt<'_> {
        let file = self.get(span.file);
        match file.and_then(|file| file.on_disk.as_ref()) {
            Some(on_disk) => on_disk.excerpt(span.range()).unwrap_or_else(|error| {
                let note = Some(format!("the place cannot be shown, since the file cannot be read again: {error}"));
                Excerpt { text: "".into(), range: 0..0, start: (1, 1), note }
            }),
            None => {
                let text = file.map_or("", |file| &file.text);
                Excerpt { text: text.into(), range: span.range(), start: (1, 1), note: None }
            }
        }
    }

    /// Writes the start of a span as `file:line:column`.
    pub fn describe(&self, span: Span) -> String {
        let excerpt = self.excerpt(span);
        let (line, column) = excerpt.position(excerpt.range.start);
        let path = self.get(span.file).map(|file| file.path.display().to_string()).unwrap_or_default();
        format!("{path}:{line}:{column}")
    }

    /// Returns the includes that led to a span's file, innermost first.
    pub fn include_chain(&self, span: Span) -> impl Iterator<Item = Span> {
        let includer = |span: &Span| self.get(span.file)?.included_at;
        std::iter::successors(includer(&span), includer)
    }
}
