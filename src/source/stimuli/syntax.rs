//! Reads `KIND key=value ...`. Units are read later, since the model's files define them.

use nmlcc_base::{Code, Result, Span};

use super::kinds::{Absent, Kind};
use crate::source::element::{Attribute, Text};

/// Each level is a parameter of the clamp's mechanism.
const MAX_LEVELS: usize = 100;
const MAX_ID_LENGTH: usize = 60;
/// The lists of a clamp, each with the key of one of its members.
const LISTS: [(&str, &str); 2] = [("levels", "level"), ("durations", "duration")];

/// The text of one stimulus, taken apart.
pub struct Parsed {
    pub kind: Kind,
    /// The place of the kind.
    pub span: Span,
    /// The keys, with those that have a default. One that is open has an empty value. A clamp has `level1`,
    /// `duration1` and so on in place of its lists.
    pub attributes: Vec<Attribute>,
    /// The number of a clamp's levels, and else 0.
    pub levels: usize,
}

/// Takes a stimulus apart. It fails for an unknown kind, and for a key that is unknown, repeated, empty or missing.
pub fn parse(whole: Text) -> Result<Parsed> {
    let words = Vec::from_iter(split(whole, char::is_whitespace).filter(|word| !word.text.is_empty()));
    let first = words.first().copied().unwrap_or(whole);
    let kind = kind_of(first)?;
    let mut attributes = Vec::<Attribute>::new();
    for &word in &words[1..] {
        add_word(word, whole, &mut attributes)
            .map_err(|error| error.hint(format!("for example: {}", kind.example())))?;
    }
    for Attribute { name, value, span, .. } in &mut attributes {
        let unquoted = ['"', '\''].iter().find_map(|&quote| value.strip_prefix(quote)?.strip_suffix(quote));
        if let Some(text) = unquoted {
            (*value, *span) = (text.into(), span.part(1..1 + text.len()));
        } else if !["file", "column"].contains(&name.as_str())
            && (value.ends_with([',', ';']) || (value.contains('=') && value.contains([',', ';'])))
        {
            return Err(Code::BadValue.at(*span, "only spaces stand between the keys of a stimulus"));
        }
    }
    if kind == Kind::Clamp {
        // One level reads better in the singular.
        for attribute in &mut attributes {
            if let Some((list, _)) = LISTS.iter().find(|(_, member)| *member == attribute.name) {
                attribute.name = (*list).into();
            }
        }
    }
    check_keys(kind, &attributes)?;
    for (name, absent) in kind.keys() {
        let value = match absent {
            _ if attributes.iter().any(|attribute| attribute.name == name) => continue,
            Absent::Error => {
                let error = Code::Missing.at(first.span, format!("this stimulus needs `{name}`"));
                return Err(error.hint(format!("for example: {}", kind.example())));
            }
            Absent::Default(value) => value,
            Absent::Open => "",
            Absent::Unused => continue,
        };
        attributes.push(attribute(name, Text { text: value, span: first.span }));
    }
    let levels = if kind == Kind::Clamp { number_levels(&mut attributes)? } else { 0 };
    Ok(Parsed { kind, span: first.span, attributes, levels })
}

pub fn attribute(name: &str, value: Text) -> Attribute {
    Attribute { name: name.into(), value: value.text.into(), name_span: value.span, span: value.span }
}

/// Yields the parts of a text between separators, each trimmed and with its place.
pub fn split(whole: Text, is_separator: fn(char) -> bool) -> impl Iterator<Item = Text> {
    whole.text.split(is_separator).map(str::trim).map(move |text| {
        let start = text.as_ptr().addr() - whole.text.as_ptr().addr();
        Text { text, span: whole.span.part(start..start + text.len()) }
    })
}

fn kind_of(word: Text) -> Result<Kind> {
    Kind::ALL.into_iter().find(|kind| kind.name() == word.text).ok_or_else(|| {
        let names = Kind::ALL.map(Kind::name);
        let example = match word.text.starts_with("sin") {
            true => "chirp amplitude=20pA start=8Hz finish=8Hz",
            false => Kind::Step.example(),
        };
        Code::UnknownElement
            .at(word.span, format!("a stimulus starts with its kind: {}", names.join(", ")))
            .suggest(word.text, names)
            .hint(format!("for example: {example}"))
    })
}

/// Adds a `key=value`. A word with no `=` belongs to the value before it, as a unit or a part of a file's name does.
fn add_word(word: Text, whole: Text, attributes: &mut Vec<Attribute>) -> Result<()> {
    match (word.text.split_once('='), attributes.last_mut()) {
        (Some((name, value)), _) if !name.is_empty() => attributes.push(Attribute {
            name: name.into(),
            value: value.into(),
            name_span: word.span.part(0..name.len()),
            span: word.span.part(name.len() + 1..word.text.len()),
        }),
        (None, Some(last)) => {
            let start = if last.value.is_empty() { word.span } else { last.span }.range().start;
            last.span = Span::new(word.span.file, start..word.span.range().end);
            let first = start - whole.span.range().start;
            last.value = whole.text[first..first + last.span.range().len()].into();
        }
        _ => return Err(Code::BadValue.at(word.span, "expected `key=value`, with no space before the `=`")),
    }
    Ok(())
}

/// Fails at the first key that the kind does not take, that is repeated, or that has no value, and for a bad id.
fn check_keys(kind: Kind, attributes: &[Attribute]) -> Result<()> {
    let names = Vec::from_iter(kind.keys().into_iter().map(|(name, _)| name));
    for (place, Attribute { name, value, name_span, span }) in attributes.iter().enumerate() {
        if !names.contains(&name.as_str()) {
            let error = Code::UnknownAttribute.at(*name_span, format!("`{}` takes no `{name}`", kind.name()));
            return Err(error.suggest(name, &names).hint(format!("it takes {}", names.join(", "))));
        }
        if attributes[..place].iter().any(|earlier| earlier.name == *name) {
            return Err(Code::Duplicate.at(*name_span, format!("`{name}` is given twice")));
        }
        if value.is_empty() {
            return Err(Code::Missing.at(*name_span, format!("`{name}` needs a value")));
        }
        if name == "id" && !is_id(value) {
            let message = format!("an id is a letter and then letters, digits or `_`, up to {MAX_ID_LENGTH} in all");
            return Err(Code::BadValue.at(*span, message));
        }
    }
    Ok(())
}

fn is_id(text: &str) -> bool {
    text.len() <= MAX_ID_LENGTH
        && text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// Replaces the lists of a clamp by a key for each member, and returns the number of levels. The last duration may be
/// left out. It fails if the lists do not fit each other.
fn number_levels(attributes: &mut Vec<Attribute>) -> Result<usize> {
    let [levels, durations] = LISTS.map(|(name, _)| attributes.extract_if(.., |list| list.name == name).next());
    let members = |list: &'_ Option<Attribute>| -> Vec<(String, Span)> {
        let texts = list.iter().flat_map(|list| split(Text { text: &list.value, span: list.span }, |c| c == ','));
        texts.map(|member| (member.text.into(), member.span)).collect()
    };
    let place = durations.as_ref().or(levels.as_ref()).map(|list| list.span).unwrap_or_default();
    let (levels, mut durations) = (members(&levels), members(&durations));
    if let Some((_, span)) = levels.iter().chain(&durations).find(|(text, _)| text.is_empty()) {
        return Err(Code::Missing.at(*span, "this list has a gap"));
    }
    if let Some((_, span)) = levels.get(MAX_LEVELS) {
        return Err(Code::Limit.at(*span, format!("a clamp may have {MAX_LEVELS} levels")));
    }
    if !(levels.len() - 1..=levels.len()).contains(&durations.len()) {
        let message = format!("there are {} levels, and {} durations", levels.len(), durations.len());
        let hint = "give `durations` one for each level; with none for the last, that lasts to the end";
        return Err(Code::BadValue.at(place, message).hint(hint));
    }
    durations.resize(levels.len(), (String::new(), place));
    for (members, (_, key)) in [&levels, &durations].into_iter().zip(LISTS) {
        let numbered = members.iter().zip(1..);
        attributes
            .extend(numbered.map(|((text, span), n)| attribute(&format!("{key}{n}"), Text { text, span: *span })));
    }
    Ok(levels.len())
}
