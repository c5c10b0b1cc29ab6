//! The positions of electrodes, in µm: `X,Y,Z`, or a file with one on each line.
//!
//! A heading may say which columns are `x`, `y` and `z`.

use std::path::Path;

use super::delimited::{self, Line, Table, UNCLEAR_MARK};
use super::{Code, Loader, Result, SourceFile, Sources, Span, Text, read_text};

const MAX_ELECTRODES: usize = 10_000;
/// µm
const FARTHEST: f64 = 1e9;
const AXES: [&str; 3] = ["x", "y", "z"];
/// What spreadsheets call the rows that they add.
const SUMMARIES: [&str; 5] = ["total", "grand total", "sum", "mean", "average"];
const MICROMETRES: [&str; 7] = ["", "um", "µm", "μm", "micron", "microns", "pos"];

/// Adds those of one option to `positions`.
pub fn read(option: Text, loader: &dyn Loader, sources: &mut Sources, positions: &mut Vec<[f64; 3]>) -> Result<()> {
    let path = Path::new(option.text);
    let starts_as_number = option.text.starts_with(|c: char| c.is_ascii_digit() || "+-".contains(c));
    if loader.identify(path).is_none() && (option.text.contains(',') || starts_as_number) {
        let (mut numbers, mut start) = (Vec::new(), 0);
        for part in option.text.split(',') {
            numbers.push(Text { text: part.trim(), span: option.span.part(start..start + part.len()) });
            start += part.len() + 1;
        }
        positions.push(position(coordinates(option.span, &numbers, Columns::PLAIN)?)?);
    } else {
        let text = read_text(loader, path).map_err(|error| error.code.at(option.span, error.message))?;
        let file = sources.add(SourceFile { path: path.into(), text: text.clone(), ..SourceFile::default() });
        let found = from_file(Text { text: &text, span: Span::new(file, 0..text.len()) })?;
        if found.is_empty() {
            return Err(Code::Missing.at(option.span, "this file has no positions"));
        }
        positions.extend(found);
    }
    if positions.len() > MAX_ELECTRODES {
        return Err(Code::Limit.at(option.span, format!("there may be {MAX_ELECTRODES} electrodes")));
    }
    Ok(())
}

#[derive(Clone, Copy)]
struct Columns {
    count: usize,
    of_axes: [usize; 3],
}

impl Columns {
    const PLAIN: Self = Self { count: 3, of_axes: [0, 1, 2] };

    /// `None` if the line is no heading.
    fn of_heading(fields: &[Text]) -> Result<Option<Self>> {
        let words = |field: &Text| {
            let lower = field.text.to_lowercase();
            let (first, rest) = lower.split_once([' ', '_', '(', '[', '/']).unwrap_or((&lower, ""));
            (first.to_owned(), rest.trim_matches(|c: char| !c.is_alphanumeric()).to_owned())
        };
        let [Some(x), Some(y), Some(z)] = AXES.map(|axis| fields.iter().position(|own| words(own).0 == axis)) else {
            return Ok(None);
        };
        match [x, y, z].map(|own| fields[own]).into_iter().find(|own| !MICROMETRES.contains(&words(own).1.as_str())) {
            Some(other) => {
                Err(Code::UnknownUnit.at(other.span, "positions must be in µm").hint("write `x` or `x (um)`"))
            }
            None => Ok(Some(Self { count: fields.len(), of_axes: [x, y, z] })),
        }
    }
}

fn from_file(whole: Text) -> Result<Vec<[f64; 3]>> {
    let (table, mut rows, mut columns, mut title) = (Table::split(whole.text), Vec::new(), None, None);
    for (index, line) in table.lines.iter().enumerate() {
        let (span, fields) = (whole.span.part(line.range.clone()), located(line, whole));
        if rows.is_empty() && columns.is_none() && fields.iter().all(|own| delimited::number(own.text).is_none()) {
            columns = Columns::of_heading(&fields)?;
            let surplus = columns.and_then(|_| delimited::surplus_headings(line, &table.lines[index + 1..]));
            if let Some(reason) = surplus {
                return Err(Code::BadValue.at(span, reason));
            }
            title = Some(span).filter(|_| columns.is_none() && fields.len() == AXES.len());
            continue;
        }
        if let Some(unknown) = title {
            return Err(Code::BadValue.at(unknown, "a heading must name the columns `x`, `y` and `z`"));
        }
        if let Some(label) = fields.iter().find(|own| SUMMARIES.contains(&own.text.to_lowercase().as_str())) {
            return Err(Code::BadValue
                .at(label.span, "this row sums up the others, and is no electrode")
                .hint("remove it"));
        }
        rows.push(coordinates(span, &fields, columns.unwrap_or(Columns::PLAIN))?);
    }
    if let Some((row, reason)) = table.uneven_row(&table.lines[table.lines.len() - rows.len()..]) {
        return Err(Code::BadValue.at(whole.span.part(row.range.clone()), reason));
    }
    let all = rows.as_flattened();
    if let Some(place) = table.unclear_mark(&Vec::from_iter(all.iter().map(|own| own.text))) {
        return Err(Code::BadValue.at(all[place].span, format!("a comma or point of `{}` {UNCLEAR_MARK}", all[place])));
    }
    rows.into_iter().map(position).collect()
}

/// A field whose quotes were undone may not be found, and then points at the rest of its line.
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

fn coordinates<'a>(line: Span, fields: &[Text<'a>], Columns { count, of_axes }: Columns) -> Result<[Text<'a>; 3]> {
    if fields.len() > count || of_axes.iter().any(|&own| own >= fields.len()) {
        let error = Code::BadValue.at(line, format!("expected {count} columns, and found {}", fields.len()));
        return Err(
            error.hint("a position is X,Y,Z in µm, and a file with more columns needs a heading that names these")
        );
    }
    Ok(of_axes.map(|own| fields[own]))
}

fn position(coordinates: [Text; 3]) -> Result<[f64; 3]> {
    let [x, y, z] = coordinates.map(|own| match delimited::number(own.text).filter(|value| value.is_finite()) {
        Some(value) if value.abs() <= FARTHEST => Ok(value),
        Some(_) => Err(Code::Limit.at(own.span, format!("{own} µm is more than a kilometre"))),
        None => Err(Code::BadValue.at(own.span, format!("`{own}` is not a number"))),
    });
    Ok([x?, y?, z?])
}
