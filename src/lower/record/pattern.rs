//! Paths with wildcards and ranges, such as `pop[0..10]/synapses:ampa:*/g`. A dot may stand for a slash.

use std::ops::Range;

use wildmatch::WildMatch;

use crate::lems::path::{self, Step};
use crate::source::{Code, Result, Text};

const MAX_PARTS: usize = 32;

/// This is a set of numbers, written as in `3`, `0..10`, `5..`, `1,4` or `*`. A range leaves out its end.
#[derive(Clone)]
pub struct Numbers(Vec<Range<u64>>);

impl Numbers {
    pub fn all() -> Self {
        Self(Vec::from_iter(Some(0..u64::MAX)))
    }

    /// Reads numbers and ranges with commas between them. It returns `None` if the text is anything else.
    fn parse(text: &str) -> Option<Self> {
        let bound = |text: &str, open| if text.trim().is_empty() { Some(open) } else { text.trim().parse().ok() };
        let range = |range_text: &str| match range_text.split_once("..") {
            Some((first, end)) => Some(bound(first, 0)?..bound(end, u64::MAX)?),
            None if range_text.trim() == "*" => Some(0..u64::MAX),
            None => range_text.trim().parse().ok().and_then(|number: u64| Some(number..number.checked_add(1)?)),
        };
        text.split(',').map(range).collect::<Option<_>>().map(Self)
    }

    pub fn contains(&self, number: u64) -> bool {
        self.0.iter().any(|range| range.contains(&number))
    }

    /// Returns the place in the written list of the first number or range that has this number, if any has.
    pub fn rank_of(&self, number: u64) -> Option<usize> {
        self.0.iter().position(|range| range.contains(&number))
    }

    /// Returns the largest number in the set, leaving open ranges aside.
    pub fn last_named(&self) -> Option<u64> {
        self.0.iter().filter(|range| range.end < u64::MAX && !range.is_empty()).map(|range| range.end - 1).max()
    }
}

/// A part of a pattern is what stands between two slashes.
pub struct Part<'t> {
    pub written: Text<'t>,
    /// This is the text without its numbers. For `synapses:id:3`, it is the id.
    pub name: &'t str,
    glob: WildMatch,
    pub numbers: Option<Numbers>,
    /// The part has the form `synapses:id:3` or `synapses:id`.
    pub is_attachment: bool,
}

impl<'t> Part<'t> {
    /// Reads one part of a pattern: `name`, `name[numbers]`, `list:id` or `list:id:numbers`. It returns `None` for any
    /// other form.
    fn parse(written: Text<'t>) -> Option<Self> {
        let fields = Vec::from_iter(written.text.split(':'));
        let (name, numbers) = match (&fields[..], written.text.split_once('[')) {
            ([_], Some((name, rest))) => (name, Some(Numbers::parse(rest.strip_suffix(']')?)?)),
            ([name], None) => (*name, None),
            ([_, id], None) => (*id, Some(Numbers::all())),
            ([_, id, numbers], None) => (*id, Some(Numbers::parse(numbers)?)),
            _ => return None,
        };
        let is_name = !name.contains(']') && (!name.is_empty() || numbers.is_some());
        if !is_name {
            return None;
        }
        Some(Self { written, name, glob: WildMatch::new(name), numbers, is_attachment: fields.len() > 1 })
    }

    pub fn has_wildcard_in_name(&self) -> bool {
        self.name.contains(['*', '?'])
    }

    /// Returns whether the part has no wildcard, range or list, so that it could stand in a LEMS path.
    pub fn is_plain(&self) -> bool {
        let text = self.written.text;
        !text.contains(['*', '?', ',', '.']) && text.matches(':').count() != 1
    }

    /// Returns whether the part is `**`, which stands for any number of parts.
    pub fn is_any_depth(&self) -> bool {
        self.written.text == "**"
    }

    /// Returns the numbers if the part is nothing else, as it is where it names segments.
    pub fn as_numbers(&self) -> Option<Numbers> {
        Numbers::parse(self.written.text)
    }

    pub fn fits_name(&self, name: &str) -> bool {
        self.glob.matches(name)
    }

    /// Returns the place of an index in the part's list of numbers, if it has one there.
    pub fn rank_of(&self, index: Option<u64>) -> Option<usize> {
        self.numbers.as_ref()?.rank_of(index?)
    }

    /// Returns whether the part fits `name`, or `name[index]` if there is an index.
    pub fn fits(&self, name: &str, index: Option<u64>) -> bool {
        let fits_index = match (&self.numbers, index) {
            (Some(numbers), Some(index)) => numbers.contains(index),
            (Some(_), None) => false,
            (None, _) => index.is_none() || self.has_wildcard_in_name(),
        };
        !self.is_attachment && fits_index && self.fits_name(name)
    }
}

/// Splits a pattern into its parts, of which there is at least one. It fails if a part is malformed, or if there are
/// more than [`MAX_PARTS`].
pub fn parse(pattern: Text<'_>) -> Result<Vec<Part<'_>>> {
    let text = pattern.text;
    let is_lone_dot = |at: usize| !text[..at].ends_with('.') && !text[at + 1..].starts_with('.');
    let is_in_brackets = |at: usize| text[..at].rfind('[') > text[..at].rfind(']');
    let cuts =
        text.match_indices(['/', '.']).filter(|&(at, mark)| mark == "/" || is_lone_dot(at) && !is_in_brackets(at));
    let mut parts = Vec::new();
    let mut start = 0;
    for end in cuts.map(|(at, _)| at).chain([text.len()]) {
        let written = Text { text: text[start..end].trim(), span: pattern.span.part(start..end) };
        let malformed = || {
            let error = Code::BadPath.at(written.span, "this is not a part of a path like `pop[*]/v`");
            error.hint("numbers are written as in `pop[3]`, `pop[0..10]`, `pop[1,4]` or `synapses:id:*`")
        };
        parts.push(Part::parse(written).ok_or_else(malformed)?);
        if parts.len() > MAX_PARTS {
            return Err(Code::Limit.at(pattern.span, format!("a path may have {MAX_PARTS} parts")));
        }
        start = end + 1;
    }
    Ok(parts)
}

/// This is a pattern with no wildcard and no range, read as a LEMS path.
pub struct PlainPath<'t> {
    pub text: String,
    /// These lead to what holds the variable.
    pub steps: Vec<Step<'t>>,
    pub variable: Text<'t>,
}

/// Reads some parts as a LEMS path, unless they have a wildcard or a range.
pub fn as_plain<'t>(parts: &[Part<'t>]) -> Option<PlainPath<'t>> {
    if !parts.iter().all(Part::is_plain) {
        return None;
    }
    let (last, way) = parts.split_last()?;
    let steps = way.iter().map(|part| path::parse(part.written).ok()?.pop()).collect::<Option<_>>()?;
    let text = Vec::from_iter(parts.iter().map(|part| part.written.text)).join("/");
    Some(PlainPath { text, steps, variable: last.written })
}
