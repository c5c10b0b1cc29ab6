//! What the variants of one sweep have in common. They all change the same attributes, so a part that has none of
//! those is lowered once.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;

use super::cell::channel::Variant;
use super::flatten::Scope;
use super::{Goal, Lowerer};
use crate::model::Mechanism;
use crate::neuroml::{Shape, raw};
use crate::source::{Element, Result, Sources, Span, is_override};

/// A channel, and whether it follows the references' order.
type ChannelKey = ((Span, Variant), bool);

#[derive(Default)]
pub struct Untouched {
    pub(super) channels: RefCell<HashMap<ChannelKey, (Mechanism, Rc<Scope>)>>,
    shapes: RefCell<HashMap<Span, Shape<'static>>>,
}

impl<'a> Lowerer<'a, '_> {
    pub(super) fn shape(&self, morphology: &'a Element) -> Result<Shape<'a>> {
        let (raw, report) = (raw::Morphology(morphology), self.library.report);
        // In the files that a user keeps, branches and positions follow the morphology as it is written.
        let read =
            || Shape::read(raw, report).map(|own| if self.goal == Goal::Run { own.with_fastest_root() } else { own });
        let Some(Untouched { shapes, .. }) = self.untouched else { return read() };
        if let Some(earlier) = shapes.borrow().get(&morphology.span) {
            return Shape::read_again(earlier.clone(), raw, report);
        }
        let shape = read()?;
        if !is_changed(morphology, self.library.sources) {
            shapes.borrow_mut().insert(morphology.span, shape.detached());
        }
        Ok(shape)
    }
}

fn is_changed(element: &Element, sources: &Sources) -> bool {
    element.attributes.iter().any(|own| own.span.file != element.span.file && is_override(sources, own.span))
        || element.children.iter().any(|child| is_changed(child, sources))
}
