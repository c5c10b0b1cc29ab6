//! Reads the positions of electrodes, in µm: `X,Y,Z`, or a file with one on each line.
//!
//! A heading may say which columns are `x`, `y` and `z`.

use std::path::Path;

use super::delimited::{self, Line, Table, UNCLEAR_MARK, UnevenRow};
use super::{Code, Loader, Result, SourceFile, Sources, Span, Text, read_text};

const MAX_ELECTRODES: usize = 10_000;
/// No coordinate may be larger than this, in µm.
const FARTHEST: f64 = 1e9;
const AXES: [&str; 3] = ["x", "y", "z"];
/// Spreadsheets give these labels to the rows that they add.
const SUMMARIES: [&str; 5] = ["total", "grand total", "sum", "mean", "average"];
/// Any of these may follow the name of an axis in a heading.
const MICROMETRES: [&str; 7] = ["", "um", "µm", "μm", "micron", "microns", "pos"];

/// Adds the electrodes of one option to `positions`. The option is a position if no file has that name and it looks
/// like numbers, and otherwise the path of a file. Such a file is added to `sources`. It fails if the file cannot be
/// read or has no positions, or if there are then more than [`MAX_ELECTRODES`].
pub fn read(option: Text, loader: &dyn Loader, sources: &mut Sources, positions: &mut Vec<[f64; 3]>) -> Result<()> {
    let path = Path::new(option.text);
    let starts_as_number = option.text.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c));
    if loader.identify(path).is_none() && (option.text.contains(',') || starts_as_number) {
        let mut numbers = Vec::new();
        let mut start = 0;
        for part in option.text.split(',') {
            numbers.push(Text { text: part.trim(), span: option.span.part(start..start + part.len()) });
            start += part.len() + 1;
        }
        positions.push(position(coordinates(option.span, &numbers, Columns::PLAIN)?)?);
    } else {
        let text = read_text(loader, path).map_err(|error| error.code.at(option.span, error.message))?;
        let file = sources.add(SourceFile { path: path.into(), text: text.clone(), ..SourceFile::default() });
        let listed = from_file(Text { text: &text, span: Span::new(file, 0..text.len()) })?;
        if listed.is_empty() {
            return Err(Code::Missing.at(option.span, "this file has no positions"));
        }
        positions.extend(listed);
    }
    if positions.len() > MAX_ELECTRODES {
        return Err(Code::Limit.at(option.span, format!("there may be {MAX_ELECTRODES} electrodes")));
    }
    Ok(())
}

/// This says how many columns a file has, and which of them hold `x`, `y` and `z`.
#[derive(Clone, Copy)]
struct Columns {
    count: usize,
    of_axes: [usize; 3],
}

impl Columns {
    /// A file with no heading has these columns.
    const PLAIN: Self = Self { count: 3, of_axes: [0, 1, 2] };

    /// Finds the axes in a line of headings. It gives `None` if the line does not name all three. It fails if an axis
    /// has a unit other than µm.
    fn of_heading(fields: &[Text]) -> Result<Option<Self>> {
        let labels = Vec::from_iter(fields.iter().map(|field| Label::parse(field.text)));
        let [Some(x), Some(y), Some(z)] = AXES.map(|axis| labels.iter().position(|label| label.name == axis)) else {
            return Ok(None);
        };
        for column in [x, y, z] {
            if !MICROMETRES.contains(&labels[column].unit.as_str()) {
                let error = Code::UnknownUnit.at(fields[column].span, "positions must be in µm");
                return Err(error.hint("write `x` or `x (um)`"));
            }
        }
        Ok(Some(Self { count: fields.len(), of_axes: [x, y, z] }))
    }
}

/// This is the heading of one column, such as `X (um)`, in lower case.
struct Label {
    name: String,
    /// This is whatever follows the name, without brackets. It may be empty.
    unit: String,
}

impl Label {
    fn parse(heading: &str) -> Self {
        let lower = heading.to_lowercase();
        let (name, rest) = lower.split_once([' ', '_', '(', '[', '/']).unwrap_or((&lower, ""));
        Self { name: name.to_owned(), unit: rest.trim_matches(|c: char| !c.is_alphanumeric()).to_owned() }
    }
}

/// Reads the position on each row of a file, below any title and headings. It fails if the headings do not fit, if a
/// row is uneven or sums up the others, or if a decimal mark is unclear.
fn from_file(whole: Text) -> Result<Vec<[f64; 3]>> {
    let table = Table::split(whole.text);
    let mut rows = Vec::new();
    let mut columns = None;
    // This is the last line of text above the rows, if it has three fields and yet does not name the axes.
    let mut unknown_heading = None;
    for (index, line) in table.lines.iter().enumerate() {
        let span = whole.span.part(line.range.clone());
        let fields = located(line, whole);
        if rows.is_empty() && columns.is_none() && fields.iter().all(|field| delimited::number(field.text).is_none()) {
            columns = Columns::of_heading(&fields)?;
            if columns.is_some()
                && let Some(reason) = delimited::surplus_headings(line, &table.lines[index + 1..])
            {
                return Err(Code::BadValue.at(span, reason));
            }
            unknown_heading = if columns.is_none() && fields.len() == AXES.len() { Some(span) } else { None };
            continue;
        }
        if let Some(heading) = unknown_heading {
            return Err(Code::BadValue.at(heading, "a heading must name the columns `x`, `y` and `z`"));
        }
        if let Some(label) = fields.iter().find(|field| SUMMARIES.contains(&field.text.to_lowercase().as_str())) {
            return Err(Code::BadValue
                .at(label.span, "this row sums up the others, and is no electrode")
                .hint("remove it"));
        }
        rows.push(coordinates(span, &fields, columns.unwrap_or(Columns::PLAIN))?);
    }
    if let Some(UnevenRow { row, reason }) = table.uneven_row(&table.lines[table.lines.len() - rows.len()..]) {
        return Err(Code::BadValue.at(whole.span.part(row.range.clone()), reason));
    }
    let fields = rows.as_flattened();
    if let Some(place) = table.unclear_mark(&Vec::from_iter(fields.iter().map(|field| field.text))) {
        return Err(
            Code::BadValue.at(fields[place].span, format!("a comma or point of `{}` {UNCLEAR_MARK}", fields[place]))
        );
    }
    rows.into_iter().map(position).collect()
}

/// Returns the fields of a line with their spans in the file. A field whose quotes were undone may not be found, and
/// then points at the rest of its line.
fn located<'a>(line: &'a Line, whole: Text) -> Vec<Text<'a>> {
    let mut rest = line.range.clone();
    let locate = |text: &'a String| {
        let Some(offset) = whole.text[rest.clone()].find(text.as_str()) else {
            return Text { text, span: whole.span.part(rest.clone()) };
        };
        rest.start += offset + text.len();
        Text { text, span: whole.span.part(rest.start - text.len()..rest.start) }
    };
    line.fields.iter().map(locate).collect()
}

/// Picks the fields for `x`, `y` and `z` out of those of a line. It fails if the line has more fields than there are
/// columns, or lacks one of the three.
fn coordinates<'a>(line: Span, fields: &[Text<'a>], Columns { count, of_axes }: Columns) -> Result<[Text<'a>; 3]> {
    if fields.len() > count || of_axes.iter().any(|&column| column >= fields.len()) {
        let error = Code::BadValue.at(line, format!("expected {count} columns, and found {}", fields.len()));
        return Err(
            error.hint("a position is X,Y,Z in µm, and a file with more columns needs a heading that names these")
        );
    }
    Ok(of_axes.map(|column| fields[column]))
}

/// Reads three coordinates in µm, and fails if one is no number or is more than a kilometre.
fn position(coordinates: [Text; 3]) -> Result<[f64; 3]> {
    let [x, y, z] = coordinates.map(|field| match delimited::number(field.text).filter(|value| value.is_finite()) {
        Some(value) if value.abs() <= FARTHEST => Ok(value),
        Some(_) => Err(Code::Limit.at(field.span, format!("{field} µm is more than a kilometre"))),
        None => Err(Code::BadValue.at(field.span, format!("`{field}` is not a number"))),
    });
    Ok([x?, y?, z?])
}
