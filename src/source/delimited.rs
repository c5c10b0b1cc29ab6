//! Splits text in columns, as people, spreadsheets and `numpy.savetxt` write it.

use std::ops::Range;

/// A message says this of the field that [`Table::unclear_mark`] finds.
pub const UNCLEAR_MARK: &str = "may mark thousands: save numbers without such marks, and with one kind of decimal mark";

const UNEVEN_ROWS: &str = "put quotes around a field with a space in it, or save the table with commas";

/// A table is a text that has been split into lines and fields.
pub struct Table {
    /// Comments and empty lines are left out.
    pub lines: Vec<Line>,
    /// `None` stands for any white space.
    separator: Option<u8>,
}

/// This is a line of a table that is neither empty nor a comment.
pub struct Line {
    /// This is its number in the text, counted from 1.
    pub number: usize,
    /// These are its bytes in the text.
    pub range: Range<usize>,
    /// The empty fields at the end, which spreadsheets add, are left out.
    pub fields: Vec<String>,
    /// This is the number of its fields, including the empty ones at the end.
    pub width: usize,
}

/// This is a row that has more or fewer fields than the first.
pub struct UnevenRow<'a> {
    pub row: &'a Line,
    /// This clause says what is wrong, and how to mend it.
    pub reason: String,
}

/// This is a line as it has been split, which may still be a comment or empty.
struct RawLine {
    /// These are its bytes in the text.
    range: Range<usize>,
    fields: Vec<String>,
}

impl Table {
    /// Splits a text whose lines end in `\n`, at the separator that its first lines show.
    pub fn split(text: &str) -> Self {
        let separator = separator(text);
        let raw_lines = match separator {
            Some(separator) => split_at_separator(text, separator),
            None => split_at_spaces(text),
        };
        let mut lines = Vec::new();
        let mut number = 1;
        // The line breaks before this offset are counted in `number`.
        let mut counted = 0;
        for RawLine { range, mut fields } in raw_lines {
            number += text[counted..range.start].matches('\n').count();
            counted = range.start;
            let width = fields.len();
            while fields.pop_if(|field| field.is_empty()).is_some() {}
            if fields.first().is_some_and(|first| !is_comment(first) && !first.starts_with("sep=")) {
                lines.push(Line { number, range, fields, width });
            }
        }
        Self { lines, separator }
    }

    /// Finds the first of some rows that has more or fewer fields than the first, if only white space separates them.
    /// Nothing then tells which field is missing, or which has a space in it.
    pub fn uneven_row<'a>(&self, rows: &'a [Line]) -> Option<UnevenRow<'a>> {
        if self.separator.is_some() {
            return None;
        }
        let first = rows.first()?;
        let row = rows.iter().find(|row| row.width != first.width)?;
        let counts =
            format!("line {} has {} fields, and line {} has {}", row.number, row.width, first.number, first.width);
        Some(UnevenRow { row, reason: format!("{counts}: {UNEVEN_ROWS}") })
    }

    /// Among fields that are to be numbers, returns the index of one with a comma or a point that may mark thousands.
    pub fn unclear_mark(&self, fields: &[&str]) -> Option<usize> {
        let first_with =
            |marks: &[char]| fields.iter().position(|field| marks.iter().all(|&mark| field.contains(mark)));
        let count = |mark| fields.iter().filter(|field| field.contains(mark)).count();
        let comma = first_with(&[','])?;
        let may_be_thousands = |(whole, rest): (&str, &str)| rest.len() == 3 && whole.trim_start_matches('-') != "0";
        match first_with(&['.']) {
            // The rarer mark is more likely the stray one.
            Some(point) => first_with(&[',', '.']).or(Some(if count('.') < count(',') { point } else { comma })),
            None if self.separator != Some(b',') => None,
            None => fields.iter().filter_map(|field| field.split_once(',')).all(may_be_thousands).then_some(comma),
        }
    }
}

/// Returns a clause for an error if no row reaches the last heading. One heading may then have been taken for two,
/// which shifts the others.
pub fn surplus_headings(headings: &Line, rows: &[Line]) -> Option<String> {
    let count = headings.fields.len();
    let widest = rows.iter().map(|row| row.width).max()?;
    if count <= widest {
        return None;
    }
    let remedy = "put quotes around a heading of several words, or remove the one that has no column";
    Some(format!("line {} has {count} headings for {widest} columns: {remedy}", headings.number))
}

/// Reads a number, which may have a decimal comma and a typographer's minus sign.
pub fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('\u{2212}', "-").parse().ok()
}

/// Returns whether a line that starts with this field is a comment. A spreadsheet writes its errors as `#N/A` or
/// `#DIV/0!`, and those are values.
fn is_comment(field: &str) -> bool {
    field.starts_with('#') && field != "#N/A" && (field.contains(' ') || !field.ends_with(['!', '?']))
}

/// Chooses the separator from the first 20 lines, unless the first states it as `sep=`. `None` stands for white space.
/// Outside quotes, a semicolon comes before a tab, and that before a comma. A single column under a heading gets one
/// that does not split it.
fn separator(text: &str) -> Option<u8> {
    let lines = text.lines().map(str::trim).filter(|line| !line.is_empty() && !line.starts_with('#'));
    let lines = Vec::from_iter(lines.take(20));
    let (first, others) = lines.split_first()?;
    if let Some(&[stated]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
        return Some(stated).filter(u8::is_ascii);
    }
    let outside_quotes = Vec::from_iter(lines.iter().flat_map(|line| line.split('"').step_by(2)));
    let candidate =
        [b';', b'\t', b','].into_iter().find(|&mark| outside_quotes.iter().any(|part| part.contains(mark as char)));
    let has_one_field = others.iter().all(|line| words_of(line).len() == 1);
    let has_text = first.split_whitespace().any(|word| number(word).is_none());
    match candidate {
        // A single column under a heading has no separator, so its commas are decimal ones.
        Some(b',') if has_text && !first.contains(',') && others.iter().all(|line| number(line).is_some()) => {
            Some(b';')
        }
        None if has_text && has_one_field => Some(b','),
        _ => candidate,
    }
}

fn split_at_spaces(text: &str) -> Vec<RawLine> {
    let mut lines = Vec::new();
    let mut start = 0;
    for line in text.split('\n') {
        lines.push(RawLine { range: start..start + line.len(), fields: words_of(line) });
        start += line.len() + 1;
    }
    lines
}

/// Splits a line at white space. White space in quotes belongs to its word, as R and data frames write it.
fn words_of(line: &str) -> Vec<String> {
    let mut words = Vec::new();
    let mut rest = line.trim_start();
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|inside| inside.split_once('"'));
        let quoted = quoted.filter(|(_, after)| after.chars().next().is_none_or(char::is_whitespace));
        let (word, after) = quoted.or_else(|| rest.split_once(char::is_whitespace)).unwrap_or((rest, ""));
        words.push(word.trim().to_owned());
        rest = after.trim_start();
    }
    words
}

/// Splits a text by the rules of CSV, in which a quoted field may hold the separator or a line break.
fn split_at_separator(text: &str, separator: u8) -> Vec<RawLine> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let mut lines = Vec::new();
    let mut record = csv::StringRecord::new();
    let mut start = 0;
    // Text in memory that is split at ASCII bytes gives no error.
    while matches!(reader.read_record(&mut record), Ok(true)) {
        let end = reader.position().byte() as usize;
        let line = text[start..end].trim_start_matches('\n');
        let fields = record.iter().map(|field| field.trim().trim_matches('"').trim().to_owned());
        let line_start = end - line.len();
        let range = line_start..line_start + line.trim_end_matches('\n').len();
        lines.push(RawLine { range, fields: fields.collect() });
        start = end;
    }
    lines
}
