//! Text in columns, as people, spreadsheets and `numpy.savetxt` write it.

use std::ops::Range;

/// What to say of the field that [`Table::unclear_mark`] finds.
pub const UNCLEAR_MARK: &str = "may mark thousands: save numbers without such marks, and with one kind of decimal mark";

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
}

impl Table {
    /// Lines of `text` end in `\n`.
    pub fn split(text: &str) -> Self {
        let separator = separator(text);
        let (mut lines, mut number, mut counted) = (Vec::new(), 1, 0);
        for (range, mut fields) in separator.map_or_else(|| words(text), |own| records(text, own)) {
            number += text[counted..range.start].matches('\n').count();
            counted = range.start;
            while fields.pop_if(|own| own.is_empty()).is_some() {}
            if fields.first().is_some_and(|own| !is_comment(own) && !own.starts_with("sep=")) {
                lines.push(Line { number, range, fields });
            }
        }
        Self { lines, separator }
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
    let has_one_field = first.contains('"') || outside_quotes.iter().skip(1).all(|own| !own.trim().contains(' '));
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
        (start..start + line.len(), line.split_whitespace().map(String::from).collect())
    };
    text.split('\n').map(split).collect()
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
