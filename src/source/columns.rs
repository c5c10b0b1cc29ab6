//! Reads a column of numbers from a `.npy` file, or from text as a spreadsheet or `numpy.savetxt` saves it.

use std::ops::Range;
use std::path::Path;

use nmlcc_base::closest;
use nmlcc_equations::{Column, Rows};
use npyz::{DType, NpyFile, Order, TypeChar};

use super::delimited::{self, Line, Table, UNCLEAR_MARK, UnevenRow};
use super::encoding;
use super::loader::Loader;

pub const MAX_BYTES: usize = 1 << 30;
const NPY_MARK: &[u8] = b"\x93NUMPY";
/// The header of a `.npy` file may have this many bytes, which is also NumPy's limit.
const MAX_HEADER_BYTES: usize = 10_000;
const CUT_SHORT: &str = "it is shorter than its header says";

/// Returns the content of a file of numbers, or the reason why it cannot be read.
pub fn bytes_of(loader: &dyn Loader, path: &Path) -> Result<Vec<u8>, String> {
    let content = loader.open(path).map_err(|error| error.to_string())?;
    if content.size() > MAX_BYTES {
        return Err("it is larger than the limit of 1 GiB".into());
    }
    content.read(0..content.size()).map_err(|error| error.to_string())
}

/// Reads one column of a file or all, whose kind is told from its first bytes. The error is a clause that says why there are
/// no numbers.
pub fn read(bytes: Vec<u8>, column: &Column) -> Result<Rows, String> {
    match bytes.as_slice() {
        npy if npy.starts_with(NPY_MARK) => from_npy(npy, column),
        [b'P', b'K', 3, 4, ..] => Err("it is an archive or a workbook: save it as CSV or as `.npy`".into()),
        _ => from_text(&encoding::decode_lines(bytes)?, column),
    }
}

/// Takes one column or all from so many rows and columns with no headings. `at` gives the value in a row and a column,
/// which must be finite.
pub fn from_array(
    [rows, count]: [usize; 2],
    column: &Column,
    at: impl Fn(usize, usize) -> f64,
) -> Result<Rows, String> {
    let chosen = choose(column, count, None)?;
    let value = |(row, index)| match at(row, index) {
        value if value.is_finite() => Ok(value),
        value => Err(format!("its value at place {row} is {value}")),
    };
    let places = (0..rows).flat_map(|row| chosen.clone().map(move |index| (row, index)));
    Ok(Rows { values: places.map(value).collect::<Result<_, _>>()?, width: chosen.len() })
}

/// Returns the indices of the columns that are meant, among `count` columns with these headings. It fails unless
/// exactly one fits, or all are meant. Case is ignored only if no heading is spelled exactly so.
fn choose(column: &Column, count: usize, headings: Option<&[String]>) -> Result<Range<usize>, String> {
    let listed = |headings: &[String]| {
        headings.iter().take(20).map(|heading| format!("`{heading}`")).collect::<Vec<_>>().join(", ")
    };
    match (column, headings) {
        (Column::All, _) if count == 0 => Err("it has no columns".into()),
        (Column::All, _) => Ok(0..count),
        (Column::Only, _) if count == 1 => Ok(0..1),
        (Column::Only, Some(headings)) => {
            Err(format!("it has the columns {}: name one after the file", listed(headings)))
        }
        (Column::Only, None) => Err(format!("it has {count} columns: give the number of one after its name")),
        (Column::Numbered(index), _) if *index < count => Ok(*index..index + 1),
        (Column::Numbered(_), _) => Err(format!("its columns are numbered from 0 to {}", count.max(1) - 1)),
        (Column::Named(_), None) => Err("its columns have no headings: give the number of one".into()),
        (Column::Named(name), Some(headings)) => {
            // Case is ignored only if no heading is spelled exactly so.
            let is_exact = headings.contains(name);
            let is_match = |heading: &String| {
                if is_exact { heading == name } else { heading.to_lowercase() == name.to_lowercase() }
            };
            let mut places = (0..count).filter(|&index| headings.get(index).is_some_and(is_match));
            match (places.next(), places.next(), closest(name, headings)) {
                (Some(index), None, _) => Ok(index..index + 1),
                (Some(_), Some(_), _) => Err(format!("two of its columns have the heading `{name}`")),
                (None, _, Some(similar)) => Err(format!("it has no column `{name}`, but one `{similar}`")),
                (None, ..) => Err(format!("it has no column `{name}`, but {}", listed(headings))),
            }
        }
    }
}

/// Refuses a header that is too long, nests brackets, or claims a size that overflows. This comes first because `npyz`
/// allocates whatever a header claims, and takes twice as long for each bracket that is nested in it.
fn check_npy_header(bytes: &[u8]) -> Result<(), String> {
    let (length, rest) = match bytes.strip_prefix(NPY_MARK) {
        Some(&[1, _, a, b, ref rest @ ..]) => (u32::from_le_bytes([a, b, 0, 0]) as usize, rest),
        Some(&[2 | 3, _, a, b, c, d, ref rest @ ..]) => (u32::from_le_bytes([a, b, c, d]) as usize, rest),
        _ => return Err("it is not a whole `.npy` file of the versions 1 to 3".into()),
    };
    if length > MAX_HEADER_BYTES {
        return Err(format!("its header claims {length} bytes, and may have {MAX_HEADER_BYTES}"));
    }
    let header = String::from_utf8_lossy(rest.get(..length).ok_or("it is not a whole `.npy` file")?);
    let brackets = String::from_iter(header.matches(['{', '(', '[', ']', ')', '}']));
    let ("{()}", Some(shape)) = (brackets.as_str(), header.split(['(', ')']).nth(1)) else {
        return Err("its header describes no array of plain numbers: save one without fields".into());
    };
    let mut values = 1_u64;
    for axis in shape.split(',').map(str::trim).filter(|axis| !axis.is_empty()) {
        let length: u64 = axis.parse().map_err(|_| format!("its header has `{axis:.40}` as the length of an axis"))?;
        values = values.checked_mul(length.max(1)).ok_or(CUT_SHORT)?;
    }
    Ok(())
}

/// Reads a column of an array that has one or two axes. Each value must be finite.
fn from_npy(bytes: &[u8], column: &Column) -> Result<Rows, String> {
    fn values<T: npyz::Deserialize>(file: NpyFile<&[u8]>, convert: fn(T) -> f64) -> std::io::Result<Vec<f64>> {
        file.data::<T>().map_err(std::io::Error::other)?.map(|value| value.map(convert)).collect()
    }
    let damaged = |error: std::io::Error| format!("it is not a whole `.npy` file ({error})");
    check_npy_header(bytes)?;
    let file = NpyFile::new(bytes).map_err(damaged)?;
    let (rows, count) = match *file.shape() {
        [rows] => (rows, 1),
        [rows, count] => (rows, count),
        _ => return Err(format!("its array has {} axes, and must have 1 or 2", file.shape().len())),
    };
    if rows * count > bytes.len() as u64 {
        return Err(CUT_SHORT.into());
    }
    let [rows, count] = [rows, count].map(|length| length as usize);
    let order = file.order();
    let DType::Plain(ty) = file.dtype() else { return Err("its array has fields, and not plain numbers".into()) };
    let array = match (ty.type_char(), ty.size_field()) {
        (TypeChar::Float, 8) => values::<f64>(file, |value| value),
        (TypeChar::Float, 4) => values::<f32>(file, f64::from),
        (TypeChar::Int, 8) => values::<i64>(file, |value| value as f64),
        (TypeChar::Int, 4) => values::<i32>(file, f64::from),
        (TypeChar::Int, 2) => values::<i16>(file, f64::from),
        (TypeChar::Int, 1) => values::<i8>(file, f64::from),
        (TypeChar::Uint, 8) => values::<u64>(file, |value| value as f64),
        (TypeChar::Uint, 4) => values::<u32>(file, f64::from),
        (TypeChar::Uint, 2) => values::<u16>(file, f64::from),
        (TypeChar::Uint, 1) => values::<u8>(file, f64::from),
        (TypeChar::Bool, _) => values::<bool>(file, f64::from),
        _ => return Err(format!("its values have the type `{ty}`: save them as `float64`")),
    };
    let array = array.map_err(damaged)?;
    from_array([rows, count], column, |row, index| {
        array[if order == Order::C { row * count + index } else { index * rows + row }]
    })
}

/// Reads a column of a table in text, which may have a title and headings. Each value must be finite. It fails if the
/// text holds no values, if its rows or headings are uneven, or if the column or a decimal mark is unclear.
fn from_text(text: &str, column: &Column) -> Result<Rows, String> {
    if text.contains('\0') {
        return Err("it is neither text nor a `.npy` file".into());
    }
    let table = Table::split(text);
    let mut lines = table.lines.as_slice();
    let is_heading = |field: &String| !field.is_empty() && delimited::number(field).is_none();
    if let Column::Named(name) = column {
        // A title may stand above the headings.
        let is_text = |line: &&Line| line.fields.iter().all(|field| field.is_empty() || is_heading(field));
        if let Some(headings) = lines.iter().take_while(is_text).position(|line| line.fields.contains(name)) {
            lines = &lines[headings..];
        }
    }
    let first_line = lines.first().ok_or("it holds no values")?;
    let first = &first_line.fields;
    // Data frames leave the heading of their index empty, and a column of labels is text in all rows.
    let is_text_below = |index: usize| lines.get(1).and_then(|line| line.fields.get(index)).is_some_and(is_heading);
    let has_headings = matches!(column, Column::Named(name) if first.contains(name))
        || first.iter().enumerate().any(|(index, field)| is_heading(field) && !is_text_below(index));
    let mut count = lines.iter().map(|line| line.fields.len()).fold(0, usize::max);
    let lines = &lines[usize::from(has_headings)..];
    if has_headings && let Some(Line { number, fields, .. }) = lines.iter().find(|line| line.fields.len() > first.len())
    {
        return Err(format!("line {number} has {} fields, and the headings have {}", fields.len(), first.len()));
    }
    if let Some(UnevenRow { reason, .. }) = table.uneven_row(lines) {
        return Err(reason);
    }
    if has_headings && let Some(reason) = delimited::surplus_headings(first_line, lines) {
        // A number names its column whatever stands above that.
        if !matches!(column, Column::Numbered(_)) {
            return Err(reason);
        }
        count = lines.iter().map(|line| line.width).fold(0, usize::max);
    }
    let chosen = choose(column, count, has_headings.then_some(first))?;
    let mut columns = Vec::<Vec<_>>::new();
    for index in chosen {
        columns.push(numbers_in(&table, lines, index)?);
        if columns[columns.len() - 1].len() != columns[0].len() {
            return Err(format!("its columns 0 and {index} differ in length"));
        }
    }
    from_array([columns[0].len(), columns.len()], &Column::All, |row, index| columns[index][row])
}

/// Reads the numbers that some lines of a table have in the column with this index.
fn numbers_in(table: &Table, lines: &[Line], index: usize) -> Result<Vec<f64>, String> {
    let mut fields = Vec::from_iter(lines.iter().map(|line| line.fields.get(index).map_or("", String::as_str)));
    // One column may be shorter than the others.
    while fields.pop_if(|field| field.is_empty()).is_some() {}
    if let Some(place) = table.unclear_mark(&fields) {
        return Err(format!("a comma or point of `{}` in line {} {UNCLEAR_MARK}", fields[place], lines[place].number));
    }
    let value = |(field, Line { number, .. }): (&str, &Line)| match delimited::number(field) {
        Some(value) if value.is_finite() => Ok(value),
        _ if field.is_empty() => Err(format!("line {number} has no value in this column")),
        _ => Err(format!("line {number} has `{field:.40}`, which is no finite number")),
    };
    fields.into_iter().zip(lines).map(value).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(bytes: Vec<u8>, column: &Column) -> Result<Vec<f64>, String> {
        super::read(bytes, column).map(|rows| rows.values)
    }

    fn named(text: impl Into<Vec<u8>>, name: &str) -> Result<Vec<f64>, String> {
        read(text.into(), &Column::Named(name.into()))
    }

    #[test]
    fn spreadsheets_of_any_locale_give_the_same_numbers() {
        let utf16: Vec<u8> =
            "\u{feff}id\tgröße\r\n0\t1,5\r\n1\t-2\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let spellings: [&[u8]; 11] = [
            "ID,Größe\n0,1.5\n1,-2\n".as_bytes(),
            "\u{feff}\"id\",\"größe\",,\r\n\"a, b\",\"1.5\",,\r\nc,-2E+00,,\r\n,,,\r\n".as_bytes(),
            b"id;gr\xf6\xdfe\r0;1,5\r1;-2",
            "sep=|\nA title|\nid|größe\n0| 1.5\n1|-2\n2|\n".as_bytes(),
            ",größe\n0,\"1,5\"\n1,-2\n".as_bytes(),
            "größe\n1,5\n-2\n".as_bytes(),
            "# a comment\nid   größe\n0  1.5\n\n1 -2\n".as_bytes(),
            "A title\nid,größe\n0,1.5\n1,-2\n".as_bytes(),
            "\"cell id\" \"größe\"\n\"L5 PC\" 1.5\n\"\" -2\n".as_bytes(),
            "id,größe,notes\n0,1.5,\n1,-2,\n".as_bytes(),
            &utf16,
        ];
        for text in spellings {
            assert_eq!(named(text, "größe"), Ok(vec![1.5, -2.0]), "{}", String::from_utf8_lossy(text));
        }
        assert_eq!(read("1 2\n3 4\n".into(), &Column::Numbered(1)), Ok(vec![2.0, 4.0]));
        assert_eq!(read("t (ms) w\n1 2\n3 4\n".into(), &Column::Numbered(1)), Ok(vec![2.0, 4.0]));
        assert!(read("t (ms) w\n1 2\n3 4\n".into(), &Column::Numbered(2)).unwrap_err().contains("from 0 to 1"));
        assert_eq!(read("a,2\nb,4\n".into(), &Column::Numbered(1)), Ok(vec![2.0, 4.0]));
        assert_eq!(read("first spike\n1\n3\n".into(), &Column::Only), Ok(vec![1.0, 3.0]));
    }

    #[test]
    fn nothing_is_guessed() {
        for (text, expected) in [
            ("a,b\n\"1,500\",2\n", "may mark thousands"),
            ("a;b\n1.500,25;2\n", "may mark thousands"),
            ("a;b\n1,5;2\n2,5;2\n1.200;2\n", "`1.200` in line 4 may mark thousands"),
            ("a,b\n1,2\n,3\n4,5\n", "line 3 has no value"),
            ("a,b\n\n\n1,2\n\nx,3\n", "line 6 has `x`"),
            ("a,b\n1,2\n#N/A,3\n", "line 3 has `#N/A`"),
            ("a,b\n1,5,2\n", "line 2 has 3 fields"),
            ("cell id a w\n0 1.5 7\n", "line 1 has 4 headings for 3 columns"),
            ("t, ms,a,w\n0,1.5,7\n", "line 1 has 4 headings for 3 columns"),
            ("id\t\ta\tw\n0\t1.5\t7\n", "line 1 has 4 headings for 3 columns"),
            ("% a w\n1.5 7\n", "line 1 has 3 headings for 2 columns"),
            ("id a w\n0 1.5 7\n1     8\n", "line 3 has 2 fields, and line 2 has 3"),
            ("cell id a w\n0 1.5 7\nL5 PC 2.5 8\n", "line 3 has 4 fields, and line 2 has 3"),
            ("a,a\n1,2\n", "two of its columns"),
            ("1,2\n", "no headings"),
            ("", "no values"),
        ] {
            let error = named(text, "a").unwrap_err();
            assert!(error.contains(expected), "{text}: {error}");
        }
    }

    fn npy(header: &str, data: &[u8]) -> Vec<u8> {
        [NPY_MARK, &[1, 0, header.len() as u8, 0], header.as_bytes(), data].concat()
    }

    #[test]
    fn a_header_is_bounded_before_it_is_parsed() {
        let with_shape =
            |shape: &str| npy(&format!("{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}}}"), &[]);
        for (bytes, expected) in [
            (with_shape(&("(".repeat(30) + &")".repeat(30))), "no array of plain numbers"),
            (with_shape(&"{".repeat(30)), "no array of plain numbers"),
            (with_shape("(536870912,)"), "shorter than its header says"),
            (with_shape("(0, 4294967296, 4294967296)"), "shorter than its header says"),
            (with_shape("(0xffffffffffffffff, 2)"), "the length of an axis"),
            ([NPY_MARK, &[2, 0, 255, 255, 255, 255]].concat(), "claims 4294967295 bytes"),
            (NPY_MARK.into(), "not a whole"),
        ] {
            let error = read(bytes, &Column::Numbered(0)).unwrap_err();
            assert!(error.contains(expected), "{error}");
        }
    }

    #[test]
    fn arrays_are_read_in_either_order() {
        let header = |order| format!("{{'descr': '|u1', 'fortran_order': {order}, 'shape': (2, 3), }}\n");
        let second = |order, data: &[u8]| read(npy(&header(order), data), &Column::Numbered(1));
        assert_eq!(second("False", &[1, 2, 3, 4, 5, 6]), Ok(vec![2.0, 5.0]));
        assert_eq!(second("True", &[1, 2, 3, 4, 5, 6]), Ok(vec![3.0, 4.0]));
        let all = super::read(npy(&header("True"), &[1, 2, 3, 4, 5, 6]), &Column::All);
        assert_eq!(all, Ok(Rows { values: vec![1.0, 3.0, 5.0, 2.0, 4.0, 6.0], width: 3 }));
        assert!(second("False", &[1, 2]).unwrap_err().contains("not a whole"));
    }
}
