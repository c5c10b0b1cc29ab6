//! A dataset of an HDF5 file, read a block of rows at a time.

use std::fmt::{self, Write};
use std::io;
use std::ops::Range;

use hdf5_reader::{Dataset, SliceInfo, SliceInfoElem};
use nmlcc_base::{Excerpt, OnDisk};

use super::attributes::text;
use crate::source::table::Table;
use crate::source::{self, Code, FileId, MAX_CONNECTIONS, Span};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

const MAX_COLUMNS: usize = 16;
/// A chunk may have this many values, since it is unpacked whole, into as much memory as its file claims.
const MAX_VALUES_IN_A_CHUNK: f64 = 5e7;
const BLOCK_ROWS: usize = 1 << 16;
/// The span of a row has this length: see [`Table::for_each_row`].
const SPAN_BYTES: usize = MAX_COLUMNS + 1;

/// This is a dataset with two axes, whose rows each stand for an XML element.
pub struct Hdf5Table {
    dataset: Dataset,
    pub rows: usize,
    /// These are the names that the dataset gives to its columns.
    names: Vec<Option<String>>,
    /// These are the indices of the columns that are read. `attributes` has the XML attribute of each.
    columns: Vec<usize>,
    attributes: Vec<&'static str>,
    /// Each row's element starts with this text: its tag, and the attributes that all rows share.
    start: String,
    /// The spans of its rows are in this file.
    file: FileId,
}

/// This is a row, written as the element that it stands for.
pub struct RowXml {
    pub text: String,
    /// These are the bytes of its tag in the text, and then those of each value.
    ranges: Vec<Range<usize>>,
}

impl Hdf5Table {
    /// Checks the size of a dataset, and reads the names of its columns. No column is chosen yet.
    pub fn open(dataset: Dataset, file: FileId) -> Result<Self> {
        let name = dataset.name();
        let &[rows, width] = dataset.shape() else { return Err(format!("`{name}` is not a table").into()) };
        if rows > MAX_CONNECTIONS as u64 || width > MAX_COLUMNS as u64 {
            let limit = format!("the limit of {MAX_CONNECTIONS} rows of {MAX_COLUMNS}");
            return Err(format!("`{name}` has {rows} rows of {width}, more than {limit}").into());
        }
        if dataset.chunks().into_iter().flatten().map(f64::from).product::<f64>() > MAX_VALUES_IN_A_CHUNK {
            return Err(format!("a chunk of `{name}` has more than the limit of {MAX_VALUES_IN_A_CHUNK} values").into());
        }
        let attributes = dataset.attributes();
        let names = (0..width).map(|index| text(&attributes, &format!("column_{index}"))).collect();
        Ok(Self {
            dataset,
            rows: rows as usize,
            names,
            columns: Vec::new(),
            attributes: Vec::new(),
            start: String::new(),
            file,
        })
    }

    pub fn has(&self, column: &str) -> bool {
        self.column_named(column).is_some()
    }

    fn column_named(&self, column: &str) -> Option<usize> {
        self.names.iter().position(|name| name.as_deref() == Some(column))
    }

    /// Chooses the columns to read, and the text that each row's element starts with. Each of `wanted` is a column's
    /// name and its attribute, and may be missing.
    pub fn select(self, start: String, wanted: &[(&str, &'static str)]) -> Self {
        let find = |&(name, attribute): &(&str, _)| Some((self.column_named(name)?, attribute));
        let (columns, attributes) = wanted.iter().filter_map(find).unzip();
        Self { start, columns, attributes, ..self }
    }

    /// Visits some rows, each with its number and the values of the chosen columns. It fails if the table cannot be
    /// read, or is cut short.
    pub fn read(&self, rows: Range<usize>, visit: &mut dyn FnMut(usize, &[f64])) -> Result<()> {
        let width = self.names.len();
        let mut decimals = Decimals::new();
        let mut values = Vec::new();
        for first in rows.clone().step_by(BLOCK_ROWS) {
            let block = first..rows.end.min(first + BLOCK_ROWS);
            let slice = |range: Range<usize>| SliceInfoElem::Slice {
                start: range.start as u64,
                end: range.end as u64,
                step: 1,
            };
            let selection = SliceInfo { selections: vec![slice(block.clone()), slice(0..width)] };
            let (numbers, are_single): (Vec<f64>, _) = match self.dataset.read_slice::<f32>(&selection) {
                Ok(singles) => (singles.iter().map(|&single| single.into()).collect(), true),
                Err(_) => (self.dataset.read_slice::<f64>(&selection)?.iter().copied().collect(), false),
            };
            for row in block {
                let stored =
                    numbers.get((row - first) * width..(row - first + 1) * width).ok_or("a table is cut short")?;
                values.clear();
                let chosen = self.columns.iter().map(|&column| stored[column]);
                values.extend(chosen.map(|value| if are_single { decimals.widen(value as f32) } else { value }));
                visit(row, &values);
            }
        }
        Ok(())
    }

    /// Writes the values of a row as the element that it stands for.
    pub fn as_xml(&self, values: &[f64]) -> RowXml {
        let mut xml = format!("<{}", self.start);
        let mut ranges = Vec::from_iter(Some(1..xml.find(' ').unwrap_or(xml.len())));
        for (name, value) in self.attributes.iter().zip(values) {
            xml += &format!(" {name}=\"");
            let start = xml.len();
            xml += &format!("{value}{}\"", if *name == "delay" { "ms" } else { "" });
            ranges.push(start..xml.len() - 1);
        }
        RowXml { text: xml + "/>", ranges }
    }
}

impl Table for Hdf5Table {
    fn attributes(&self) -> &[&'static str] {
        &self.attributes
    }

    fn row_count(&self) -> usize {
        self.rows
    }

    fn for_each_row(&self, element: Span, visit: &mut dyn FnMut(&[f64], Span)) -> source::Result<()> {
        let span = |row: usize| Span::new(self.file, row * SPAN_BYTES..(row + 1) * SPAN_BYTES);
        self.read(0..self.rows, &mut |row, values| visit(values, span(row)))
            .map_err(|error| Code::Unreadable.at(element, format!("cannot read `{}`: {error}", self.dataset.name())))
    }
}

/// In diagnostics, the table appears as a file with a line of XML for each row.
impl OnDisk for Hdf5Table {
    fn text(&self, range: Range<usize>) -> io::Result<String> {
        Ok(self.excerpt(range)?.text.into_owned())
    }

    fn excerpt(&self, range: Range<usize>) -> io::Result<Excerpt<'static>> {
        let row = range.start / SPAN_BYTES;
        let part = range.start % SPAN_BYTES;
        let mut values = Vec::new();
        self.read(row..row + 1, &mut |_, numbers| values = numbers.to_vec())
            .map_err(|error| io::Error::other(error.to_string()))?;
        let RowXml { text, ranges } = self.as_xml(&values);
        let range = ranges.get(part).ok_or(io::ErrorKind::UnexpectedEof)?.clone();
        let note = Some(format!("this is row {row} of the table `{}`, counted from 0", self.dataset.name()));
        Ok(Excerpt { text: text.into(), range, start: (row + 1, 1), note })
    }
}

impl fmt::Debug for Hdf5Table {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(self.dataset.name())
    }
}

/// This widens a number of single precision to the decimal that it stands for, so that a stored 0.3 is 0.3, as in XML.
struct Decimals {
    /// These are recent numbers and their results, by a hash of the bits. Weights and delays repeat, and finding the
    /// digits is slow.
    recent: Vec<(f32, f64)>,
    digits: String,
}

impl Decimals {
    const HASH_BITS: u32 = 10;

    fn new() -> Self {
        Self { recent: vec![(0.0, 0.0); 1 << Self::HASH_BITS], digits: String::new() }
    }

    /// Returns the shortest decimal that a number of single precision stands for, and keeps it for later calls.
    fn widen(&mut self, single: f32) -> f64 {
        let is_small_and_whole = single.abs() < 1e7 && single as i32 as f32 == single;
        if is_small_and_whole || !single.is_finite() {
            return single.into();
        }
        let (cached, widened) =
            &mut self.recent[(single.to_bits().wrapping_mul(0x9e37_79b1) >> (32 - Self::HASH_BITS)) as usize];
        if *cached != single {
            self.digits.clear();
            let decimal = write!(self.digits, "{single:e}").ok().and_then(|()| self.digits.parse().ok());
            *cached = single;
            *widened = decimal.unwrap_or(single.into());
        }
        *widened
    }
}
