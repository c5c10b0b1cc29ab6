//! The positions of electrodes, in µm: `X,Y,Z`, or a file with one on each line.
//!
//! Commas, semicolons, tabs or spaces separate the columns. A heading may say which are `x`, `y` and `z`.

use std::path::Path;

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
        positions.push(position(option, &fields(option), Columns::PLAIN)?);
    } else {
        let text = read_text(loader, path).map_err(|error| error.code.at(option.span, error.message))?;
        let file = sources.add(SourceFile { path: path.into(), text: text.clone(), ..SourceFile::default() });
        let found = table(Text { text: &text, span: Span::new(file, 0..text.len()) })?;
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

fn table(whole: Text) -> Result<Vec<[f64; 3]>> {
    let (mut positions, mut columns, mut title) = (Vec::new(), None, None);
    for line in whole.text.lines().map(|line| within(whole, line)) {
        let fields = fields(line);
        if fields.is_empty() || fields[0].text.starts_with('#') {
            continue;
        }
        let has_number = fields.iter().any(|own| own.text.replace(',', ".").parse::<f64>().is_ok());
        if positions.is_empty() && columns.is_none() && !has_number {
            columns = Columns::of_heading(&fields)?;
            title = Some(line).filter(|_| columns.is_none() && fields.len() == AXES.len());
            continue;
        }
        if let Some(unknown) = title {
            return Err(Code::BadValue.at(unknown.span, "a heading must name the columns `x`, `y` and `z`"));
        }
        if let Some(label) = fields.iter().find(|own| SUMMARIES.contains(&own.text.to_lowercase().as_str())) {
            return Err(Code::BadValue
                .at(label.span, "this row sums up the others, and is no electrode")
                .hint("remove it"));
        }
        positions.push(position(line, &fields, columns.unwrap_or(Columns::PLAIN))?);
    }
    Ok(positions)
}

/// `part` is a slice of the whole's text.
fn within<'a>(whole: Text, part: &'a str) -> Text<'a> {
    let start = part.as_ptr() as usize - whole.text.as_ptr() as usize;
    Text { text: part, span: whole.span.part(start..start + part.len()) }
}

/// Without the empty ones at the end, which spreadsheets add.
fn fields(line: Text<'_>) -> Vec<Text<'_>> {
    let outside_quotes = |separator: char| {
        let mut is_quoted = false;
        move |c: char| {
            is_quoted ^= c == '"';
            c == separator && !is_quoted
        }
    };
    let separator = [';', '\t', ','].into_iter().find(|&own| line.text.trim().contains(outside_quotes(own)));
    let mut fields: Vec<_> = match separator {
        Some(separator) => line.text.split(outside_quotes(separator)).collect(),
        None => line.text.split_whitespace().collect(),
    };
    fields.iter_mut().for_each(|own| *own = own.trim().trim_matches('"').trim());
    fields.truncate(fields.iter().rposition(|own| !own.is_empty()).map_or(0, |last| last + 1));
    fields.into_iter().map(|own| within(line, own)).collect()
}

fn position(line: Text, fields: &[Text], Columns { count, of_axes }: Columns) -> Result<[f64; 3]> {
    if fields.len() > count || of_axes.iter().any(|&own| own >= fields.len()) {
        let error = Code::BadValue.at(line.span, format!("expected {count} columns, and found {}", fields.len()));
        return Err(
            error.hint("a position is X,Y,Z in µm, and a file with more columns needs a heading that names these")
        );
    }
    let [x, y, z] =
        of_axes.map(|own| match (Text { text: &fields[own].text.replace('−', "-"), ..fields[own] }).number()? {
            value if value.abs() <= FARTHEST => Ok(value),
            _ => Err(Code::Limit.at(fields[own].span, format!("{} µm is more than a kilometre", fields[own]))),
        });
    Ok([x?, y?, z?])
}
