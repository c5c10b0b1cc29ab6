//! Reads the attributes of an HDF5 group or dataset.

use hdf5_reader::Attribute;

/// Returns the attribute with this name as text, unless it is missing, empty, neither text nor a number, or `N.`, as
/// PyTables stores `None`.
pub fn text(attributes: &[Attribute], name: &str) -> Option<String> {
    let attribute = attributes.iter().find(|attribute| attribute.name == name)?;
    let text = attribute.read_string().ok().or_else(|| Some(attribute.read_as_f64().ok()?.to_string()))?;
    (text != "N." && !text.is_empty()).then_some(text)
}
