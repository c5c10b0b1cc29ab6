//! A streaming look at a file before its tree is built. It enforces the limit on nesting, and finds the runs of
//! connections that are too many to hold as a tree.

use std::io::BufRead;
use std::ops::Range;

use quick_xml::Reader;
use quick_xml::events::{BytesStart, Event};

use super::loader::MAX_TEXT_BYTES;
use super::{Attribute, Code, Element, FileId, Result, Span};

/// A run is read in one piece, so a new one starts after this many bytes.
const RUN_BYTES: usize = 1 << 20;
const MAX_DEPTH: usize = 200;
const ROW_TAGS: [&str; 2] = ["connection", "connectionWD"];

/// This is what a scan of a file has found.
pub struct Scan {
    /// These are the byte ranges of consecutive, childless connections.
    pub runs: Vec<Range<usize>>,
    /// The scan met a fault at this offset, and leaves it for the tree parser to explain.
    pub fault: Option<usize>,
}

/// Finds the runs of connections in a text, which starts at the offset `first` of its file. It fails only if elements
/// are nested too deeply.
pub fn find_rows(text: impl BufRead, first: usize, file: FileId) -> Result<Scan> {
    let mut reader = Reader::from_reader(text.take(0));
    let mut buffer = Vec::new();
    let mut runs: Vec<Range<usize>> = Vec::new();
    // For each open element, this says whether it is a `<projection>`.
    let mut is_projection = Vec::new();
    let mut in_run = false;
    loop {
        // The buffer holds a whole event, which in a file that is no XML has no end.
        reader.get_mut().set_limit(MAX_TEXT_BYTES as u64);
        buffer.clear();
        let start = first + reader.buffer_position() as usize;
        let event = reader.read_event_into(&mut buffer);
        let end = first + reader.buffer_position() as usize;
        match event {
            _ if reader.get_ref().limit() == 0 => return Ok(Scan { runs, fault: None }),
            Ok(Event::Empty(tag)) if is_projection.last() == Some(&true) && is_row(&tag) => {
                match runs.last_mut() {
                    Some(run) if in_run && end - run.start <= RUN_BYTES => run.end = end,
                    _ => runs.push(start..end),
                }
                in_run = true;
                continue;
            }
            Ok(Event::Text(_)) => continue,
            Ok(Event::Start(tag)) => is_projection.push(tag.local_name().as_ref() == "projection"),
            Ok(Event::End(_)) => drop(is_projection.pop()),
            Ok(Event::Eof) | Err(quick_xml::Error::Encoding(_)) => return Ok(Scan { runs, fault: None }),
            Err(_) => return Ok(Scan { runs, fault: Some(end) }),
            Ok(_) => {}
        }
        in_run = false;
        if is_projection.len() > MAX_DEPTH {
            let message = format!("elements are nested more than {MAX_DEPTH} deep");
            return Err(Code::Limit.at(Span::new(file, start..end), message));
        }
    }
}

/// Returns whether a tag is a connection that can be read without the tree parser, which entities and namespaces need.
/// The search for their marks does not stop early, so that it is vectorised.
fn is_row(tag: &BytesStart) -> bool {
    ROW_TAGS.contains(&tag.local_name().as_ref())
        && !tag.attributes_raw().bytes().fold(false, |has_mark, byte| has_mark | (byte == b'&') | (byte == b':'))
}

/// Visits each element in the text of a run, which lies at `run` in its file. All are read into one reused buffer. It
/// fails if the XML is malformed.
pub fn for_each_row(text: &str, run: Span, mut visit: impl FnMut(&Element)) -> Result<()> {
    let span_of = |part: &str| {
        let start = (part.as_ptr() as usize).saturating_sub(text.as_ptr() as usize);
        run.part(start..start + part.len())
    };
    let overwrite = |buffer: &mut String, content: &str| {
        buffer.clear();
        buffer.push_str(content);
    };
    let mut reader = Reader::from_str(text);
    let mut row = Element::default();
    loop {
        // The scan has read this text once, so a fault means that the file has changed since.
        let tag =
            match reader.read_event().map_err(|error| Code::MalformedXml.at(run, format!("malformed XML: {error}")))? {
                Event::Empty(tag) => tag,
                Event::Eof => return Ok(()),
                _ => continue,
            };
        overwrite(&mut row.name, tag.local_name().as_ref());
        row.span = span_of(tag.name().0);
        let mut count = 0;
        for attribute in tag.attributes() {
            let attribute =
                attribute.map_err(|error| Code::MalformedXml.at(row.span, format!("malformed XML: {error}")))?;
            if row.attributes.len() == count {
                row.attributes.push(Attribute::default());
            }
            let slot = &mut row.attributes[count];
            let value = attribute.value.trim();
            overwrite(&mut slot.name, attribute.key.0);
            overwrite(&mut slot.value, value);
            slot.name_span = span_of(attribute.key.0);
            slot.span = span_of(value);
            count += 1;
        }
        row.attributes.truncate(count);
        visit(&row);
    }
}
