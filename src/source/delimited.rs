//! Text in columns, as people, spreadsheets and `numpy.savetxt` write it.

use std::ops::Range;

/// What to say of the field that [`Table::unclear_mark`] finds.
pub const UNCLEAR_MARK: &str = "may mark thousands: save numbers without such marks, and with one kind of decimal mark";

const UNEVEN_ROWS: &str = "put quotes around a field with a space in it, or save the table with commas";

pub struct Table {
    /// Comments and empty lines are left out.
    pub lines: Vec<Line>,
    /// `None` stands for any white space.
    separator: Option<u8>,
}

pub struct Line {
    /// It counts from 1.
    pub number: usize,
    /// Its bytes in the text.
    pub range: Range<usize>,
    /// Without the empty ones at the end, which spreadsheets add.
    pub fields: Vec<String>,
    /// The number of its fields, with the empty ones at the end.
    pub width: usize,
}

impl Table {
    /// Lines of `text` end in `\n`.
    pub fn split(text: &str) -> Self {
        let separator = separator(text);
        let (mut lines, mut number, mut counted) = (Vec::new(), 1, 0);
        for (range, mut fields) in separator.map_or_else(|| words(text), |own| records(text, own)) {
            number += text[counted..range.start].matches('\n').count();
            counted = range.start;
            let width = fields.len();
            while fields.pop_if(|own| own.is_empty()).is_some() {}
            if fields.first().is_some_and(|own| !is_comment(own) && !own.starts_with("sep=")) {
                lines.push(Line { number, range, fields, width });
            }
        }
        Self { lines, separator }
    }

    /// The first of some rows that has more or fewer fields than the first, if only white space separates them.
    /// Nothing then tells which field is missing, or which has a space in it.
    pub fn uneven_row<'a>(&self, rows: &'a [Line]) -> Option<(&'a Line, String)> {
        let first = rows.first().filter(|_| self.separator.is_none())?;
        let row = rows.iter().find(|row| row.width != first.width)?;
        let counts =
            format!("line {} has {} fields, and line {} has {}", row.number, row.width, first.number, first.width);
        Some((row, format!("{counts}: {UNEVEN_ROWS}")))
    }

    /// Among fields that are to be numbers, the place of one with a comma or a point that may mark thousands.
    pub fn unclear_mark(&self, fields: &[&str]) -> Option<usize> {
        let with = |marks: &[char]| fields.iter().position(|own| marks.iter().all(|&mark| own.contains(mark)));
        let (comma, count) = (with(&[','])?, |mark| fields.iter().filter(|own| own.contains(mark)).count());
        let may_be_thousands = |(whole, rest): (&str, &str)| rest.len() == 3 && whole.trim_start_matches('-') != "0";
        match with(&['.']) {
            // The rarer mark is more likely the stray one.
            Some(point) => with(&[',', '.']).or(Some(if count('.') < count(',') { point } else { comma })),
            None if self.separator != Some(b',') => None,
            None => fields.iter().filter_map(|own| own.split_once(',')).all(may_be_thousands).then_some(comma),
        }
    }
}

/// Says so if no row reaches the last heading. One heading may then have been taken for two, which shifts the others.
pub fn surplus_headings(headings: &Line, rows: &[Line]) -> Option<String> {
    let (count, widest) = (headings.fields.len(), rows.iter().map(|row| row.width).max()?);
    let remedy = "put quotes around a heading of several words, or remove the one that has no column";
    (count > widest).then(|| format!("line {} has {count} headings for {widest} columns: {remedy}", headings.number))
}

/// It may have a decimal comma, and a typographer's minus sign.
pub fn number(field: &str) -> Option<f64> {
    field.replace(',', ".").replace('\u{2212}', "-").parse().ok()
}

/// A spreadsheet writes its errors as `#N/A` or `#DIV/0!`, and those are values.
fn is_comment(field: &str) -> bool {
    field.starts_with('#') && field != "#N/A" && (field.contains(' ') || !field.ends_with(['!', '?']))
}

fn separator(text: &str) -> Option<u8> {
    let lines = text.lines().map(str::trim).filter(|own| !own.is_empty() && !own.starts_with('#'));
    let lines = Vec::from_iter(lines.take(20));
    let (first, others) = lines.split_first()?;
    if let Some(&[stated]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
        return Some(stated).filter(u8::is_ascii);
    }
    let outside_quotes = Vec::from_iter(lines.iter().flat_map(|own| own.split('"').step_by(2)));
    let found =
        [b';', b'\t', b','].into_iter().find(|&own| outside_quotes.iter().any(|part| part.contains(own as char)));
    let has_one_field = others.iter().all(|line| words_of(line).len() == 1);
    let has_text = first.split_whitespace().any(|own| number(own).is_none());
    match found {
        // A single column under a heading has no separator, so its commas are decimal ones.
        Some(b',') if has_text && !first.contains(',') && others.iter().all(|own| number(own).is_some()) => Some(b';'),
        None if has_text && has_one_field => Some(b','),
        found => found,
    }
}

fn words(text: &str) -> Vec<(Range<usize>, Vec<String>)> {
    let mut end = 0;
    let split = |line: &str| {
        let start = end;
        end += line.len() + 1;
        (start..start + line.len(), words_of(line))
    };
    text.split('\n').map(split).collect()
}

/// White space in quotes belongs to its word, as R and data frames write it.
fn words_of(line: &str) -> Vec<String> {
    let (mut words, mut rest) = (Vec::new(), line.trim_start());
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|inside| inside.split_once('"'));
        let quoted = quoted.filter(|(_, after)| after.chars().next().is_none_or(char::is_whitespace));
        let (word, after) = quoted.or_else(|| rest.split_once(char::is_whitespace)).unwrap_or((rest, ""));
        words.push(word.trim().to_owned());
        rest = after.trim_start();
    }
    words
}

fn records(text: &str, separator: u8) -> Vec<(Range<usize>, Vec<String>)> {
    let mut reader =
        csv::ReaderBuilder::new().delimiter(separator).has_headers(false).flexible(true).from_reader(text.as_bytes());
    let (mut all, mut record, mut start) = (Vec::new(), csv::StringRecord::new(), 0);
    // Text in memory that is split at ASCII bytes gives no error.
    while matches!(reader.read_record(&mut record), Ok(true)) {
        let end = reader.position().byte() as usize;
        let line = text[start..end].trim_start_matches('\n');
        let fields = record.iter().map(|own| own.trim().trim_matches('"').trim().to_owned());
        all.push((end - line.len()..end - line.len() + line.trim_end_matches('\n').len(), fields.collect()));
        start = end;
    }
    all
}
