//! Reads the rows of an SWC file, however their fields are separated.

use nmlcc_base::{Code, FileId, Result, Span};

use crate::morphology::tracing::{Type, check_room, read_size};
use crate::morphology::tree::Point;

/// These are the names that a header may give to each column, in the standard order.
const COLUMNS: [&[&str]; 7] = [
    &["id", "n", "index", "node", "nodeid", "sample", "samplenumber", "pointno"],
    &["type", "t", "label", "tag", "structure", "structureidentifier"],
    &["x"],
    &["y"],
    &["z"],
    &["radius", "r"],
    &["parent", "p", "pid", "parentid", "parentnumber", "parentsample"],
];
const LAYOUT: &str = "a row is: id, type, x, y, z, radius, parent";

/// A row is one point of the file.
#[derive(Clone, Copy)]
pub struct Row {
    pub id: i64,
    pub kind: Type,
    pub point: Point,
    pub parent: i64,
    pub span: Span,
    pub parent_span: Span,
}

/// A field is the text of one column in one line.
#[derive(Clone, Copy)]
struct Field<'a> {
    text: &'a str,
    span: Span,
}

/// Returns the rows of a file. Before the first, it passes over lines that start with no number, and takes the order
/// of the columns from one that names them all. It fails at any other line that is not a row or a comment.
pub fn read(text: &str, file: FileId) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut order = [0, 1, 2, 3, 4, 5, 6];
    let mut start = 0;
    for line in text.split_inclusive(['\n', '\r']) {
        let content = line.split('#').next().unwrap_or_default();
        let content = content.trim_end_matches(|letter| is_padding(letter) || matches!(letter, ',' | ';'));
        let span = Span::new(file, start..start + content.len());
        start += line.len();
        let fields = split(Field { text: content, span });
        let Some(first) = fields.first() else { continue };
        let count_of_numbers = fields.iter().filter(|field| field.text.parse::<f64>().is_ok()).count();
        if rows.is_empty() && first.text.parse::<f64>().is_err() && count_of_numbers < 6 {
            order = order_of(&fields).unwrap_or(order);
            continue;
        }
        check_room(rows.len(), span)?;
        if order.iter().any(|&column| column >= fields.len()) {
            let message = format!("expected {} numbers, found {}", COLUMNS.len(), fields.len());
            return Err(Code::Syntax.at(span, message).hint(LAYOUT).hint("a comment starts with #"));
        }
        rows.push(read_row(order.map(|column| fields[column]), span)?);
    }
    Ok(rows)
}

/// Says whether a character means nothing around a field. Old editors end a file with a control character.
fn is_padding(letter: char) -> bool {
    letter.is_whitespace() || letter.is_control() || matches!(letter, '"' | '\u{feff}')
}

/// Splits a line at the first separator that gives a whole row, so that a decimal comma never parts a number.
/// Only spaces may be repeated, since any other repeat is a field that is missing.
fn split(line: Field) -> Vec<Field> {
    let at = |is_separator: fn(char) -> bool| {
        let mut fields = Vec::new();
        let mut start = 0;
        for piece in line.text.split_inclusive(is_separator) {
            let field = piece.trim_start_matches(is_padding);
            let from = start + piece.len() - field.len();
            let text = field.trim_end_matches(|letter| is_padding(letter) || matches!(letter, ',' | ';'));
            fields.push(Field { text, span: line.span.part(from..from + text.len()) });
            start += piece.len();
        }
        fields
    };
    let by_semicolons = at(|letter| letter == ';');
    if by_semicolons.len() >= COLUMNS.len() {
        return by_semicolons;
    }
    let mut by_spaces = at(char::is_whitespace);
    by_spaces.retain(|field| !field.text.is_empty());
    let by_commas = at(|letter| letter == ',');
    let has_spaces_inside = by_commas.iter().take(COLUMNS.len()).any(|field| field.text.contains(char::is_whitespace));
    let has_row_by_spaces = by_spaces.len() >= COLUMNS.len();
    if by_commas.len() > 1 && !(has_spaces_inside && has_row_by_spaces) { by_commas } else { by_spaces }
}

/// Returns where each of the standard columns is, if these fields name them all.
fn order_of(header: &[Field]) -> Option<[usize; 7]> {
    let plain = |field: &Field| field.text.replace(|letter: char| !letter.is_ascii_alphabetic(), "").to_lowercase();
    let names = Vec::from_iter(header.iter().map(plain));
    let found = COLUMNS.iter().map(|known| names.iter().position(|name| known.contains(&name.as_str())));
    found.collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn read_row([id, kind, x, y, z, radius, parent]: [Field; 7], span: Span) -> Result<Row> {
    let size = |field: Field| {
        let hint = if field.text.contains(',') { "write it with a decimal point, and no comma" } else { LAYOUT };
        read_size(field.text, field.span).map_err(|error| error.hint(hint))
    };
    let row = Row {
        id: read_integer(id)?,
        kind: Type(read_integer(kind)?),
        point: Point { position: [size(x)?, size(y)?, size(z)?], diameter: 2.0 * size(radius)? },
        parent: read_integer(parent)?,
        span,
        parent_span: parent.span,
    };
    if row.id < 0 {
        return Err(Code::BadValue.at(id.span, "an id cannot be negative"));
    }
    if row.point.diameter < 0.0 {
        return Err(Code::BadMorphology.at(radius.span, "a radius cannot be negative"));
    }
    Ok(row)
}

/// Reads a whole number, which programs that save a matrix write as `1.0` or `1e+00`.
fn read_integer(field: Field) -> Result<i64> {
    let as_float = || field.text.parse::<f64>().ok().filter(|value| value.fract() == 0.0 && value.abs() < 1e15);
    let value = field.text.parse().ok().or_else(|| as_float().map(|value| value as i64));
    value.ok_or_else(|| Code::BadValue.at(field.span, "expected a whole number").hint(LAYOUT))
}
