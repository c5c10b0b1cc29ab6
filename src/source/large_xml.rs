//! An XML file that stays on the disk. Its tree is built without the runs of connections, which are read when needed.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::io::{self, BufReader, Read};
use std::ops::Range;
use std::sync::Arc;

use nmlcc_base::{Excerpt, OnDisk};

use super::loader::{Content, MAX_TEXT_BYTES, too_large};
use super::xml::{Skeleton, between};
use super::{Element, FileId, Result, encoding, prescan};

const BLOCK_BYTES: usize = 1 << 18;
/// An excerpt has this many bytes on each side of a place, which is more than the longest line that a diagnostic shows.
const EXCERPT_BYTES: usize = 2000;

/// This gives the text of a large XML file piece by piece, for its rows and for diagnostics.
#[derive(Debug)]
pub struct LargeXml {
    content: Arc<dyn Content>,
    /// This has the line and column of some offsets, so that each diagnostic need not count lines from the start.
    positions: RefCell<BTreeMap<usize, (usize, usize)>>,
}

impl LargeXml {
    /// Scans a file, and returns it together with its root element or the fault in its XML. It gives `None` if the file
    /// must be decoded, and so read whole. It fails if the file cannot be read, or is too large even without its
    /// connections.
    pub fn read(content: Arc<dyn Content>, file: FileId) -> io::Result<Option<(Self, Result<Element>)>> {
        let head = content.read(0..content.size().min(BLOCK_BYTES))?;
        let Some(first) = encoding::mark_if_verbatim(&head, "") else { return Ok(None) };
        let large = Self { content, positions: BTreeMap::from([(first, (1, 1))]).into() };
        let text = BufReader::with_capacity(BLOCK_BYTES, Cursor { content: &*large.content, offset: first });
        let scan = match prescan::find_rows(text, first, file) {
            Ok(scan) => scan,
            Err(error) => return Ok(Some((large, Err(error)))),
        };

        let in_runs: usize = scan.runs.iter().map(Range::len).sum();
        let mut end = large.content.size();
        if let Some(fault) = scan.fault
            && end - in_runs > MAX_TEXT_BYTES
        {
            // The tree parser needs no more than this to explain the fault.
            end = fault;
        }
        if end - in_runs > MAX_TEXT_BYTES {
            return Err(too_large());
        }
        let mut skeleton = Skeleton::default();
        for range in between(&scan.runs, first..end) {
            let Ok(part) = String::from_utf8(large.content.read(range.clone())?) else { return Ok(None) };
            skeleton.push(range.start, &part);
        }
        if encoding::mark_if_verbatim(&head, &skeleton.text).is_none() {
            return Ok(None);
        }
        Ok(Some((large, Element::from_skeleton(&skeleton, &scan.runs, file))))
    }

    /// Returns the line and the column of a byte offset, both counted from 1.
    fn position(&self, offset: usize) -> io::Result<(usize, usize)> {
        let mut positions = self.positions.borrow_mut();
        let nearest = positions.range(..=offset).next_back();
        let (mut from, (mut line, mut column)) =
            nearest.map_or((offset, (1, 1)), |(from, position)| (*from, *position));
        while from < offset {
            let block = self.content.read(from..offset.min(from + BLOCK_BYTES))?;
            line += block.iter().filter(|&&byte| byte == b'\n').count();
            let last_line = match block.iter().rposition(|&byte| byte == b'\n') {
                Some(line_break) => {
                    column = 1;
                    &block[line_break + 1..]
                }
                None => &block[..],
            };
            column += last_line.iter().filter(|&&byte| starts_character(byte)).count();
            from += block.len();
            positions.insert(from, (line, column));
        }
        Ok((line, column))
    }
}

impl OnDisk for LargeXml {
    fn text(&self, range: Range<usize>) -> io::Result<String> {
        String::from_utf8(self.content.read(range)?).map_err(io::Error::other)
    }

    fn excerpt(&self, range: Range<usize>) -> io::Result<Excerpt<'static>> {
        let first = self.positions.borrow().keys().next().map_or(0, |first| *first).min(range.start);
        let from = range.start.saturating_sub(EXCERPT_BYTES).max(first);
        let bytes = self.content.read(from..self.content.size().min(range.end + EXCERPT_BYTES))?;
        // Either end may lie inside a character.
        let skipped = bytes.iter().take_while(|&&byte| !starts_character(byte)).count();
        let text = bytes[skipped..].utf8_chunks().next().map_or("", |chunk| chunk.valid()).to_owned();
        let within = |offset: usize| offset.saturating_sub(from + skipped).min(text.len());
        let range = within(range.start)..within(range.end);
        Ok(Excerpt { text: text.into(), range, start: self.position(from + skipped)?, note: None })
    }
}

/// Returns whether a byte of UTF-8 is the first of a character.
fn starts_character(byte: u8) -> bool {
    byte & 0b1100_0000 != 0b1000_0000
}

/// A cursor reads a content from front to back.
struct Cursor<'a> {
    content: &'a dyn Content,
    offset: usize,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let bytes = self.content.read(self.offset..self.content.size().min(self.offset + buffer.len()))?;
        buffer[..bytes.len()].copy_from_slice(&bytes);
        self.offset += bytes.len();
        Ok(bytes.len())
    }
}
