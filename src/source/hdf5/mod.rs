//! NeuroML stored as HDF5, which holds a network in tables and all else as XML.
//!
//! Populations and inputs are read as the XML that they stand for. A projection gets one element for all its rows, whose
//! numbers go from the file straight into the model.

mod attributes;
mod table;

use std::fmt::Write;
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::group::Group;
use hdf5_reader::storage::RangeRequestStorage;
use hdf5_reader::{Hdf5File, OpenOptions};
use quick_xml::escape::escape;

use self::attributes::text;
use self::table::{Hdf5Table, Result};
use super::loader::{Content, MAX_TEXT_BYTES};
use super::table::Tables;
use super::{SourceFile, Sources};

/// The cache of chunks has this size.
/// A table is read once, in order, so only the chunks around the present row are worth keeping.
const CACHE_BYTES: usize = 32 << 20;
/// This is a little more than a row of XML takes, without its ids.
const BYTES_PER_ROW: usize = 150;
const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";

pub fn is_hdf5(content: &dyn Content) -> bool {
    content.read(0..SIGNATURE.len()).is_ok_and(|head| head == SIGNATURE)
}

/// Returns the XML that a file stands for, and the tables of its projections. Each table is also added to `sources`,
/// with the path and the includer of `file`. It fails if the file has no group `/neuroml`.
pub fn read(content: Arc<dyn Content>, file: &SourceFile, sources: &mut Sources) -> Result<(String, Tables)> {
    let storage = RangeRequestStorage::new(content.size() as u64, move |offset, length| {
        Ok(content.read(offset as usize..(offset as usize).saturating_add(length))?)
    });
    let options = OpenOptions::default().with_chunk_cache_bytes(CACHE_BYTES);
    let top = Hdf5File::from_storage_with_options(Arc::new(storage), options)?.group("/neuroml");
    let top = top.map_err(|_| "it is HDF5, but has no group /neuroml")?;
    let top_level = text(&top.attributes()?, "neuroml_top_level").unwrap_or_else(|| "<neuroml/>".into());
    // The root is left open, so that the networks can follow.
    let xml = match top_level.trim_end().rfind("</") {
        Some(end) => top_level[..end].to_owned(),
        None => top_level.trim_end().trim_end_matches("/>").to_owned() + ">\n",
    };
    let mut writer = Writer { xml, tables: Tables::new(), file, sources };
    for network in top.groups()? {
        let has_temperature = text(&network.attributes()?, "temperature").is_some();
        let tag = if has_temperature { "network type=\"networkWithTemperature\"" } else { "network" };
        writer.open(tag, &network, &["id", "temperature"])?;
        for member in network.groups()? {
            writer.member(&member)?;
        }
        writer.xml += "</network>\n";
    }
    Ok((writer.xml + "</neuroml>\n", writer.tables))
}

/// Returns those of some attributes that a group has, written as the attributes of an XML element.
fn copied(group: &Group, names: &[&str]) -> Result<String> {
    let attributes = group.attributes()?;
    Ok(names.iter().filter_map(|name| Some(format!(" {name}=\"{}\"", escape(text(&attributes, name)?)))).collect())
}

/// A writer adds the networks of an HDF5 file to the XML that the file stores.
struct Writer<'a> {
    xml: String,
    tables: Tables,
    file: &'a SourceFile,
    sources: &'a mut Sources,
}

impl Writer<'_> {
    /// Writes an opening tag, with some attributes copied from a group.
    fn open(&mut self, tag: &str, group: &Group, attributes: &[&str]) -> Result<()> {
        Ok(writeln!(self.xml, "<{tag}{}>", copied(group, attributes)?)?)
    }

    /// Writes the population, projection or input list of a group, whose name tells which it is. It fails for any other
    /// group.
    fn member(&mut self, group: &Group) -> Result<()> {
        const ENDS: [&str; 3] = ["id", "presynapticPopulation", "postsynapticPopulation"];
        let name = group.name().rsplit_once('/').map_or(group.name(), |(_, name)| name);
        let tag = match name.split_once('_').map_or(name, |(kind, _)| kind) {
            "projection" => text(&group.attributes()?, "type").unwrap_or_else(|| "projection".into()),
            "input" => "inputList".into(),
            kind => kind.into(),
        };
        let attributes = match tag.as_str() {
            "population" => vec!["id", "component", "size", "type"],
            "inputList" => vec!["id", "component", "population"],
            "projection" => [ENDS.as_slice(), &["synapse"]].concat(),
            "electricalProjection" | "continuousProjection" => ENDS.to_vec(),
            _ => return Err(format!("its group `{name}` is no population, projection or input list").into()),
        };
        self.open(&tag, group, &attributes)?;
        if let Some(dataset) = group.datasets()?.into_iter().next() {
            self.rows(&tag, group, Hdf5Table::open(dataset, self.sources.next_id())?)?;
        }
        Ok(writeln!(self.xml, "</{tag}>")?)
    }

    /// Writes the table of the element `parent`. Instances and inputs become one element each. Connections become one
    /// element for all, whose table is read later.
    fn rows(&mut self, parent: &str, group: &Group, table: Hdf5Table) -> Result<()> {
        let weighted = |plain: &str| format!("{plain}{}", if table.has("weight") { "W" } else { "" });
        let (start, [pre, post, pre_segment, post_segment]) = match parent {
            "population" => return self.instances(table),
            "inputList" => {
                let columns = [
                    ("id", "id"),
                    ("target_cell_id", "target"),
                    ("segment_id", "segmentId"),
                    ("fraction_along", "fractionAlong"),
                    ("weight", "weight"),
                ];
                let start = weighted("input");
                return self.rows_as_text(&table.select(start, &columns), |table, _, values| table.as_xml(values).text);
            }
            "projection" => {
                let start = match (table.has("weight"), table.has("delay")) {
                    (false, false) => "connection",
                    (false, true) => "connectionWD weight=\"1\"",
                    (true, false) => "connectionWD delay=\"0ms\"",
                    (true, true) => "connectionWD",
                };
                (start.into(), ["preCellId", "postCellId", "preSegmentId", "postSegmentId"])
            }
            _ => {
                let components = copied(group, &["synapse", "preComponent", "postComponent"])?;
                let start = weighted(&parent.replace("Projection", "ConnectionInstance")) + &components;
                (start, ["preCell", "postCell", "preSegment", "postSegment"])
            }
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
        let offset = self.xml.len();
        writeln!(self.xml, "<{start}/>")?;
        let table = Rc::new(table.select(start, &columns));
        self.tables.push((offset, table.clone()));
        let path = self.file.path.clone();
        let included_at = self.file.included_at;
        self.sources.add(SourceFile { path, included_at, on_disk: Some(table), ..SourceFile::default() });
        Ok(())
    }

    /// Writes an `<instance>` for each row. With no column of ids, the rows get their numbers as ids.
    fn instances(&mut self, table: Hdf5Table) -> Result<()> {
        let has_ids = table.has("id");
        let table = table.select("instance".into(), &[("id", "id"), ("x", "x"), ("y", "y"), ("z", "z")]);
        self.rows_as_text(&table, |_, row, values| {
            let id = if has_ids { values[0] } else { row as f64 };
            match &values[usize::from(has_ids)..] {
                [x, y, z] => format!("<instance id=\"{id}\"><location x=\"{x}\" y=\"{y}\" z=\"{z}\"/></instance>"),
                _ => format!("<instance id=\"{id}\"/>"),
            }
        })
    }

    /// Writes the line of XML that `as_xml` makes of each row, from the table, the row's number and its values. It
    /// fails if the XML would grow too large.
    fn rows_as_text(&mut self, table: &Hdf5Table, as_xml: impl Fn(&Hdf5Table, usize, &[f64]) -> String) -> Result<()> {
        if self.xml.len() + table.rows * BYTES_PER_ROW > MAX_TEXT_BYTES {
            return Err("as XML, its populations and inputs are larger than the limit of 1 GiB".into());
        }
        table.read(0..table.rows, &mut |row, values| {
            self.xml += &as_xml(table, row, values);
            self.xml.push('\n');
        })
    }
}
