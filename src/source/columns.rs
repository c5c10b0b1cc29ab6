//! A column of numbers from a `.npy` file, or from text as a spreadsheet or `numpy.savetxt` saves it.

use nmlcc_equations::Column;
use npyz::{DType, NpyFile, Order, TypeChar};

use super::{closest, encoding};

pub const MAX_BYTES: usize = 1 << 30;
const NPY_MARK: &[u8] = b"\x93NUMPY";

/// The error is a clause that says why there are no numbers.
pub fn read(bytes: Vec<u8>, column: &Column) -> Result<Vec<f64>, String> {
    match bytes.as_slice() {
        all if all.starts_with(NPY_MARK) => from_npy(all, column),
        [b'P', b'K', 3, 4, ..] => Err("it is an archive or a workbook: save it as CSV or as `.npy`".into()),
        _ => from_text(&encoding::decode(bytes)?.replace("\r\n", "\n").replace('\r', "\n"), column),
    }
}

/// The index of a column, of which there are so many.
fn choose(column: &Column, count: usize, headings: Option<&[String]>) -> Result<usize, String> {
    let listed = |all: &[String]| all.iter().take(20).map(|own| format!("`{own}`")).collect::<Vec<_>>().join(", ");
    match (column, headings) {
        (Column::Only, _) if count == 1 => Ok(0),
        (Column::Only, Some(all)) => Err(format!("it has the columns {}: name one after the file", listed(all))),
        (Column::Only, None) => Err(format!("it has {count} columns: give the number of one after the file")),
        (Column::Numbered(index), _) if *index < count => Ok(*index),
        (Column::Numbered(_), _) => Err(format!("its columns are numbered from 0 to {}", count.max(1) - 1)),
        (Column::Named(_), None) => Err("its columns have no headings: give the number of one".into()),
        (Column::Named(name), Some(all)) => {
            let is_it =
                |own: &String| own == name || (!all.contains(name) && own.to_lowercase() == name.to_lowercase());
            let mut places = (0..count).filter(|&index| all.get(index).is_some_and(is_it));
            match (places.next(), places.next(), closest(name, all)) {
                (Some(index), None, _) => Ok(index),
                (Some(_), Some(_), _) => Err(format!("two of its columns have the heading `{name}`")),
                (None, _, Some(other)) => Err(format!("it has no column `{name}`, but one `{other}`")),
                (None, ..) => Err(format!("it has no column `{name}`, but {}", listed(all))),
            }
        }
    }
}

fn from_npy(bytes: &[u8], column: &Column) -> Result<Vec<f64>, String> {
    fn values<T: npyz::Deserialize>(file: NpyFile<&[u8]>, convert: fn(T) -> f64) -> std::io::Result<Vec<f64>> {
        file.data::<T>().map_err(std::io::Error::other)?.map(|own| own.map(convert)).collect()
    }
    let damaged = |error: std::io::Error| format!("it is not a whole `.npy` file ({error})");
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let (rows, count) = match *file.shape() {
        [rows] => (rows, 1),
        [rows, count] => (rows, count),
        _ => return Err(format!("its array has {} axes, and must have 1 or 2", file.shape().len())),
    };
    if rows.saturating_mul(count) > bytes.len() as u64 {
        return Err("it is shorter than its header says".into());
    }
    let (rows, count, order) = (rows as usize, count as usize, file.order());
    let index = choose(column, count, None)?;
    let DType::Plain(ty) = file.dtype() else { return Err("its array has fields, and not plain numbers".into()) };
    let all = match (ty.type_char(), ty.size_field()) {
        (TypeChar::Float, 8) => values::<f64>(file, |own| own),
        (TypeChar::Float, 4) => values::<f32>(file, f64::from),
        (TypeChar::Int, 8) => values::<i64>(file, |own| own as f64),
        (TypeChar::Int, 4) => values::<i32>(file, f64::from),
        (TypeChar::Int, 2) => values::<i16>(file, f64::from),
        (TypeChar::Int, 1) => values::<i8>(file, f64::from),
        (TypeChar::Uint, 8) => values::<u64>(file, |own| own as f64),
        (TypeChar::Uint, 4) => values::<u32>(file, f64::from),
        (TypeChar::Uint, 2) => values::<u16>(file, f64::from),
        (TypeChar::Uint, 1) => values::<u8>(file, f64::from),
        (TypeChar::Bool, _) => values::<bool>(file, f64::from),
        _ => return Err(format!("its values have the type `{ty}`: save them as `float64`")),
    };
    let all = all.map_err(damaged)?;
    let value = |row: usize| match all[if order == Order::C { row * count + index } else { index * rows + row }] {
        own if own.is_finite() => Ok(own),
        own => Err(format!("its value at place {row} is {own}")),
    };
    (0..rows).map(value).collect()
}

/// A line that holds values, with its number.
type Line = (usize, Vec<String>);

fn from_text(text: &str, column: &Column) -> Result<Vec<f64>, String> {
    if text.contains('\0') {
        return Err("it is neither text nor a `.npy` file".into());
    }
    let separator = separator(text);
    let mut lines = split(text, separator)?;
    let has_decimal_comma = separator != Some(b',');
    let is_heading = |field: &String| !field.is_empty() && field.replace(',', ".").parse::<f64>().is_err();
    if let Column::Named(name) = column {
        // A title may stand above the headings.
        let mut leading = lines.iter().take_while(|(_, all)| all.iter().all(|own| own.is_empty() || is_heading(own)));
        let titles = leading.position(|(_, all)| all.contains(name)).unwrap_or(0);
        lines.drain(..titles);
    }
    let first = &lines.first().ok_or("it holds no values")?.1;
    // Data frames leave the heading of their index empty, and a column of labels is text in all rows.
    let is_text_below = |index: usize| lines.get(1).and_then(|own| own.1.get(index)).is_some_and(is_heading);
    let has_headings = matches!(column, Column::Named(name) if first.contains(name))
        || first.iter().enumerate().any(|(index, own)| is_heading(own) && !is_text_below(index));
    let count = lines.iter().map(|(_, fields)| fields.len()).max().unwrap_or_default();
    let headings = has_headings.then(|| lines.remove(0).1);
    if let Some((all, (line, _))) = headings.as_ref().zip(lines.iter().find(|own| own.1.len() == count))
        && all.len() < count
    {
        return Err(format!("line {line} has {count} fields, and the headings have {}", all.len()));
    }
    let index = choose(column, count, headings.as_deref())?;

    let mut fields = Vec::from_iter(lines.iter().map(|(line, all)| (*line, all.get(index).map_or("", String::as_str))));
    // One column may be shorter than the others.
    while fields.pop_if(|(_, field)| field.is_empty()).is_some() {}
    let has_points = fields.iter().any(|(_, field)| field.contains('.'));
    let commas = || fields.iter().filter_map(|(line, field)| Some((line, field, field.split_once(',')?)));
    let may_be_thousands = |(whole, rest): (&str, &str)| rest.len() == 3 && whole.trim_start_matches('-') != "0";
    let is_unclear = has_points || (!has_decimal_comma && commas().all(|(.., parts)| may_be_thousands(parts)));
    if let Some((line, field, _)) = commas().next().filter(|_| is_unclear) {
        return Err(format!(
            "the comma of `{field}` in line {line} may mark thousands: save numbers without such marks"
        ));
    }
    let number = |&(line, field): &(usize, &str)| match field.replace(',', ".").replace('\u{2212}', "-").parse::<f64>()
    {
        Ok(value) if value.is_finite() => Ok(value),
        _ if field.is_empty() => Err(format!("line {line} has no value in this column")),
        _ => {
            Err(format!("line {line} has `{}`, which is no finite number", field.chars().take(40).collect::<String>()))
        }
    };
    fields.iter().map(number).collect()
}

/// `None` stands for any white space.
fn separator(text: &str) -> Option<u8> {
    let mut lines = text.lines().filter(|own| !own.trim().is_empty() && !own.trim_start().starts_with('#')).take(20);
    let first = lines.next()?;
    if let Some(&[stated]) = first.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
        return Some(stated);
    }
    let outside_quotes = Vec::from_iter([first].into_iter().chain(lines).flat_map(|own| own.split('"').step_by(2)));
    let found =
        [b';', b'\t', b','].into_iter().find(|&own| outside_quotes.iter().any(|part| part.contains(own as char)));
    let has_one_field = first.contains('"') || outside_quotes.iter().skip(1).all(|own| !own.trim().contains(' '));
    match found {
        // A single column under a heading has no separator, so its commas are decimal ones.
        Some(b',') if !first.contains(',') && first.trim().parse::<f64>().is_err() => Some(b';'),
        None if has_one_field && first.split_whitespace().any(|own| own.parse::<f64>().is_err()) => Some(b','),
        found => found,
    }
}

/// Comments and empty lines are left out, and so are the empty fields that end a line.
fn split(text: &str, separator: Option<u8>) -> Result<Vec<Line>, String> {
    let mut lines: Vec<Line> = Vec::new();
    if let Some(separator) = separator {
        let mut builder = csv::ReaderBuilder::new();
        builder.delimiter(separator).has_headers(false).flexible(true).trim(csv::Trim::All);
        for record in builder.from_reader(text.as_bytes()).records() {
            let record = record.map_err(|error| error.to_string())?;
            let line = record.position().map_or(0, |own| own.line() as usize);
            lines.push((line, record.iter().map(|own| own.trim().to_owned()).collect()));
        }
    } else {
        let words = |line: &str| line.split_whitespace().map(String::from).collect();
        lines.extend((1..).zip(text.lines().map(words)));
    }
    lines.iter_mut().for_each(|(_, fields)| while fields.pop_if(|own| own.is_empty()).is_some() {});
    // A spreadsheet writes its errors as `#N/A` or `#DIV/0!`, and those are values.
    let is_error = |own: &str| own == "#N/A" || (own.ends_with(['!', '?']) && !own.contains(' '));
    let is_left_out = |own: &String| (own.starts_with('#') && !is_error(own)) || own.starts_with("sep=");
    lines.retain(|(_, fields)| fields.first().is_some_and(|own| !is_left_out(own)));
    Ok(lines)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn named(text: impl Into<Vec<u8>>, name: &str) -> Result<Vec<f64>, String> {
        read(text.into(), &Column::Named(name.into()))
    }

    #[test]
    fn spreadsheets_of_any_locale_give_the_same_numbers() {
        let utf16: Vec<u8> =
            "\u{feff}id\tgröße\r\n0\t1,5\r\n1\t-2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let all: [&[u8]; 8] = [
            "ID,Größe\n0,1.5\n1,-2\n".as_bytes(),
            "\u{feff}\"id\",\"größe\",,\r\n\"a, b\",\"1.5\",,\r\nc,-2E+00,,\r\n,,,\r\n".as_bytes(),
            b"id;gr\xf6\xdfe\r0;1,5\r1;-2",
            "sep=|\nA title|\nid|größe\n0| 1.5\n1|-2\n2|\n".as_bytes(),
            ",größe\n0,\"1,5\"\n1,-2\n".as_bytes(),
            "größe\n1,5\n-2\n".as_bytes(),
            "# a comment\nid   größe\n0  1.5\n\n1 -2\n".as_bytes(),
            &utf16,
        ];
        for text in all {
            assert_eq!(named(text, "größe"), Ok(vec![1.5, -2.0]), "{}", String::from_utf8_lossy(text));
        }
        assert_eq!(read("1 2\n3 4\n".into(), &Column::Numbered(1)), Ok(vec![2.0, 4.0]));
        assert_eq!(read("a,2\nb,4\n".into(), &Column::Numbered(1)), Ok(vec![2.0, 4.0]));
        assert_eq!(read("first spike\n1\n3\n".into(), &Column::Only), Ok(vec![1.0, 3.0]));
    }

    #[test]
    fn nothing_is_guessed() {
        for (text, expected) in [
            ("a,b\n\"1,500\",2\n", "may mark thousands"),
            ("a;b\n1.500,25;2\n", "may mark thousands"),
            ("a,b\n1,2\n,3\n4,5\n", "line 3 has no value"),
            ("a,b\n1,2\n#N/A,3\n", "line 3 has `#N/A`"),
            ("a,b\n1,5,2\n", "line 2 has 3 fields"),
            ("a,a\n1,2\n", "two of its columns"),
            ("1,2\n", "no headings"),
            ("", "no values"),
        ] {
            let error = named(text, "a").unwrap_err();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }

    #[test]
    fn arrays_are_read_in_either_order() {
        let npy =
            |header: &str, data: &[u8]| [NPY_MARK, &[1, 0, header.len() as u8, 0], header.as_bytes(), data].concat();
        let header = |order| format!("{{'descr': '|u1', 'fortran_order': {order}, 'shape': (2, 3), }}\n");
        let second = |order, data: &[u8]| read(npy(&header(order), data), &Column::Numbered(1));
        assert_eq!(second("False", &[1, 2, 3, 4, 5, 6]), Ok(vec![2.0, 5.0]));
        assert_eq!(second("True", &[1, 2, 3, 4, 5, 6]), Ok(vec![3.0, 4.0]));
        assert!(second("False", &[1, 2]).unwrap_err().contains("not a whole"));
    }
}
