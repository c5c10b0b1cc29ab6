//! Tells what kind of thing a child of a network is, whichever way it is written.

use crate::source::Element;

/// Returns an element's tag, or its `type` if the tag is `Component`.
pub fn kind_of(element: &Element) -> &str {
    match element.get("type") {
        Some(ty) if element.name == "Component" => ty.text,
        _ => &element.name,
    }
}
