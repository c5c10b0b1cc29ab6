//! What the variants of one sweep have in common. They all change the same attributes, so a part that has none of
//! those is lowered once.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::cell::variant::Variant;
use super::flatten::Scope;
use crate::model::Mechanism;
use crate::neuroml::Shape;
use crate::source::{Element, Sources, Span, is_override};

/// This is all that the mechanism of an unchanged channel depends on.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct ChannelKey {
    /// The channel is defined here.
    pub channel: Span,
    pub variant: Variant,
    pub follows_references: bool,
}

/// This keeps the channels and morphologies that a sweep does not change, from the first variant for the later ones.
#[derive(Default)]
pub struct Untouched {
    pub(super) channels: RefCell<HashMap<ChannelKey, (Mechanism, Rc<Scope>)>>,
    /// The key is where the morphology is defined.
    pub(super) shapes: RefCell<HashMap<Span, Shape<'static>>>,
}

/// Returns whether the user has set an attribute of an element, or of any element inside it, from outside the file.
pub(super) fn is_changed(element: &Element, sources: &Sources) -> bool {
    let is_set = |span: Span| span.file != element.span.file && is_override(sources, span);
    element.attributes.iter().any(|attribute| is_set(attribute.span))
        || element.children.iter().any(|child| is_changed(child, sources))
}
