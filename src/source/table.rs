//! Rows of numbers that stand for many elements, and that never were text.

use std::fmt;
use std::rc::Rc;

use nmlcc_base::{Result, Span};

/// Numbers for some attributes of an element, which then stands for one element for each row.
pub trait Table: fmt::Debug {
    /// Returns the attribute of each column. A cell is given by its id in its population, and a delay in ms.
    fn attributes(&self) -> &[&'static str];

    fn row_count(&self) -> usize;

    /// Visits the values and the span of each row. A row's span has one byte for its tag and then one for each column.
    /// A table that has no spans gives `element`, the span of the element that it belongs to.
    fn for_each_row(&self, element: Span, visit: &mut dyn FnMut(&[f64], Span)) -> Result<()>;
}

/// The tables of an XML text in their order, each with the offset of the `<` of its element.
pub type Tables = Vec<(usize, Rc<dyn Table>)>;
