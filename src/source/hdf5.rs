//! NeuroML stored as HDF5, which holds a network in tables and all else as XML. It is read as the XML that it stands for,
//! so that one reader serves both, and an error can show the row at fault.

use std::fmt::Write;

use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, Dataset, Hdf5File};
use quick_xml::escape::escape;

use super::loader::MAX_FILE_BYTES;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// A little more than a row of XML takes, without its ids.
const BYTES_PER_ROW: u64 = 150;

pub fn is_hdf5(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\x89HDF\r\n\x1a\n")
}

pub fn to_xml(bytes: Vec<u8>) -> Result<String> {
    let top = Hdf5File::from_vec(bytes)?.group("/neuroml").map_err(|_| "it is HDF5, but has no group /neuroml")?;
    let rest = text(&top.attributes()?, "neuroml_top_level").unwrap_or_else(|| "<neuroml/>".into());
    let mut xml = match rest.trim_end().rfind("</") {
        Some(end) => rest[..end].to_owned(),
        None => rest.trim_end().trim_end_matches("/>").to_owned() + ">\n",
    };
    for network in top.groups()? {
        open(&mut xml, "network", &network, &["id", "temperature"])?;
        for member in network.groups()? {
            write_member(&mut xml, &member)?;
        }
        xml += "</network>\n";
    }
    Ok(xml + "</neuroml>\n")
}

/// An attribute as text. PyTables stores Python's `None` as `N.`.
fn text(attributes: &[Attribute], name: &str) -> Option<String> {
    let attribute = attributes.iter().find(|attribute| attribute.name == name)?;
    let text = attribute.read_string().ok().or_else(|| Some(attribute.read_as_f64().ok()?.to_string()))?;
    (text != "N." && !text.is_empty()).then_some(text)
}

fn copied(group: &Group, names: &[&str]) -> Result<String> {
    let attributes = group.attributes()?;
    Ok(names.iter().filter_map(|name| Some(format!(" {name}=\"{}\"", escape(text(&attributes, name)?)))).collect())
}

fn open(xml: &mut String, tag: &str, group: &Group, attributes: &[&str]) -> Result<()> {
    Ok(writeln!(xml, "<{tag}{}>", copied(group, attributes)?)?)
}

fn write_member(xml: &mut String, group: &Group) -> Result<()> {
    const ENDS: [&str; 3] = ["id", "presynapticPopulation", "postsynapticPopulation"];
    let name = group.name().rsplit('/').next().unwrap_or_default();
    let attributes = group.attributes()?;
    let table = group.datasets()?.first().map(Table::read).transpose()?.unwrap_or_default();
    let tag = match name.split('_').next().unwrap_or_default() {
        "projection" => text(&attributes, "type").unwrap_or_else(|| "projection".into()),
        "input" => "inputList".into(),
        other => other.into(),
    };
    let weighted = |plain: &str, suffix: &str| format!("{plain}{}", if table.has("weight") { suffix } else { "" });
    let junction_columns = |row: String| (row, ["preCell", "postCell", "preSegment", "postSegment"]);
    let (row, [pre, post, pre_segment, post_segment]) = match tag.as_str() {
        "population" => {
            open(xml, &tag, group, &["id", "component", "size", "type"])?;
            return table.write(xml, &tag, "instance", &[]);
        }
        "inputList" => {
            open(xml, &tag, group, &["id", "component", "population"])?;
            let columns = [
                ("target_cell_id", "target"),
                ("segment_id", "segmentId"),
                ("fraction_along", "fractionAlong"),
                ("weight", "weight"),
            ];
            return table.write(xml, &tag, &weighted("input", "W"), &columns);
        }
        "projection" => {
            open(xml, &tag, group, &[ENDS.as_slice(), &["synapse"]].concat())?;
            let defaults = [("weight", " weight=\"1\""), ("delay", " delay=\"0ms\"")]
                .into_iter()
                .filter(|(column, _)| !table.has(column));
            let defaults: Vec<_> = defaults.map(|(_, attribute)| attribute).collect();
            let row =
                if defaults.len() == 2 { "connection".into() } else { format!("connectionWD{}", defaults.concat()) };
            (row, ["preCellId", "postCellId", "preSegmentId", "postSegmentId"])
        }
        "electricalProjection" | "continuousProjection" => {
            open(xml, &tag, group, &ENDS)?;
            let components = copied(group, &["synapse", "preComponent", "postComponent"])?;
            junction_columns(weighted(&tag.replace("Projection", "ConnectionInstance"), "W") + &components)
        }
        _ => return Err(format!("its group `{name}` is no population, projection or input list").into()),
    };
    let columns = [
        ("pre_cell_id", pre),
        ("post_cell_id", post),
        ("pre_segment_id", pre_segment),
        ("post_segment_id", post_segment),
        ("pre_fraction_along", "preFractionAlong"),
        ("post_fraction_along", "postFractionAlong"),
        ("weight", "weight"),
        ("delay", "delay"),
    ];
    table.write(xml, &tag, &row, &columns)
}

/// Numbers keep their own width, so that a stored 0.3 prints as 0.3.
enum Numbers {
    Single(Vec<f32>),
    Double(Vec<f64>),
}

#[derive(Default)]
struct Table {
    columns: Vec<String>,
    rows: usize,
    numbers: Option<Numbers>,
}

impl Table {
    fn read(dataset: &Dataset) -> Result<Self> {
        let &[rows, width] = dataset.shape() else { return Err(format!("`{}` is not a table", dataset.name()).into()) };
        if rows > MAX_FILE_BYTES / BYTES_PER_ROW || width > 16 {
            return Err(format!(
                "`{}` has {rows} rows of {width}, more than the limit of 1 GiB as XML",
                dataset.name()
            )
            .into());
        }
        let attributes = dataset.attributes();
        let numbers = match dataset.read_array::<f32>() {
            Ok(array) => Numbers::Single(array.iter().copied().collect()),
            Err(_) => Numbers::Double(dataset.read_array::<f64>()?.iter().copied().collect()),
        };
        let columns =
            (0..width).map(|index| text(&attributes, &format!("column_{index}")).unwrap_or_default()).collect();
        Ok(Self { columns, rows: rows as usize, numbers: Some(numbers) })
    }

    fn has(&self, column: &str) -> bool {
        self.columns.iter().any(|own| own == column)
    }

    /// Writes each row as an element, and closes `parent`. `names` gives the attribute for each column.
    fn write(&self, xml: &mut String, parent: &str, row_start: &str, names: &[(&str, &str)]) -> Result<()> {
        let position = |column: &str| self.columns.iter().position(|own| own == column);
        let present: Vec<_> =
            [("id", "id")].iter().chain(names).filter_map(|(column, name)| Some((position(column)?, *name))).collect();
        for row in 0..self.rows {
            write!(xml, "<{row_start}")?;
            if parent == "population" && present.is_empty() {
                write!(xml, " id=\"{row}\"")?;
            }
            for &(column, name) in &present {
                let (index, unit) = (row * self.columns.len() + column, if name == "delay" { "ms" } else { "" });
                match self.numbers.as_ref().ok_or("a table is empty")? {
                    Numbers::Single(all) => {
                        write!(xml, " {name}=\"{}{unit}\"", all.get(index).ok_or("a table is cut short")?)?
                    }
                    Numbers::Double(all) => {
                        write!(xml, " {name}=\"{}{unit}\"", all.get(index).ok_or("a table is cut short")?)?
                    }
                }
            }
            *xml += "/>\n";
            if xml.len() as u64 > MAX_FILE_BYTES {
                return Err("as XML it is larger than the limit of 1 GiB".into());
            }
        }
        Ok(writeln!(xml, "</{parent}>")?)
    }
}
