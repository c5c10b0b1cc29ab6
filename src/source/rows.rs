//! The rows of a projection. There may be too many for a tree, so they are visited one at a time.
//!
//! A row comes from an XML element, or from a [`Table`] of numbers that never was text.

use std::fmt;
use std::rc::Rc;

use super::{Code, Element, Result, Sources, Span, Text, prescan};

/// Numbers for some attributes of an element, which then stands for one element for each row.
pub trait Table: fmt::Debug {
    /// The attribute of each column. A cell is given by its id in its population, and a delay in ms.
    fn attributes(&self) -> &[&'static str];

    fn row_count(&self) -> usize;

    /// A row's span has one byte for its tag and then one for each column. `element` is for a table that has no spans.
    fn for_each_row(&self, element: Span, visit: &mut dyn FnMut(&[f64], Span)) -> Result<()>;

    /// For a `<property>` that stands for a list of numbers in SI units, and so has no rows.
    fn numbers(&self) -> Option<&[f64]> {
        None
    }
}

/// Each with the offset of the `<` of its element, in order.
pub type Tables = Vec<(usize, Rc<dyn Table>)>;

/// An attribute's value.
#[derive(Clone, Copy, Debug)]
pub enum Field<'a> {
    Text(Text<'a>),
    Number(f64, Span),
}

impl Field<'_> {
    pub fn span(self) -> Span {
        match self {
            Self::Text(text) => text.span,
            Self::Number(_, span) => span,
        }
    }

    /// As [`Text::number`].
    pub fn number(self) -> Result<f64> {
        match self {
            Self::Number(value, _) if value.is_finite() => Ok(value),
            _ => self.read_as_text(|text| text.number()),
        }
    }

    /// As [`Text::index`].
    pub fn index(self) -> Result<u64> {
        match self {
            Self::Number(value, _) if f64::from(value as u32) == value => Ok(value as u64),
            _ => self.read_as_text(|text| text.index()),
        }
    }

    /// As [`Text::fraction`].
    pub fn fraction(self) -> Result<f64> {
        match self {
            Self::Number(value, _) if (0.0..=1.0).contains(&value) => Ok(value),
            _ => self.read_as_text(|text| text.fraction()),
        }
    }

    /// A number that does not fit comes this way too, and so gets the same error as its text would.
    fn read_as_text<T>(self, read: impl FnOnce(Text) -> Result<T>) -> Result<T> {
        match self {
            Self::Text(text) => read(text),
            Self::Number(value, span) => read(Text { text: &value.to_string(), span }),
        }
    }
}

impl<'a> From<Text<'a>> for Field<'a> {
    fn from(text: Text<'a>) -> Self {
        Self::Text(text)
    }
}

impl fmt::Display for Field<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Text(text) => text.fmt(out),
            Self::Number(value, _) => value.fmt(out),
        }
    }
}

/// An element, with the numbers of one row if it has a table.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub element: &'a Element,
    pub span: Span,
    attributes: &'a [&'static str],
    values: &'a [f64],
}

impl<'a> Row<'a> {
    pub fn of(element: &'a Element) -> Self {
        Self { element, span: element.span, attributes: &[], values: &[] }
    }

    /// The attribute and the value of each column. A row that is an element of its own has none.
    pub fn columns(&self) -> (&'a [&'static str], &'a [f64]) {
        (self.attributes, self.values)
    }

    pub fn span_of(&self, column: usize) -> Span {
        self.span.part(column + 1..column + 2)
    }

    pub fn get(&self, name: &str) -> Option<Field<'a>> {
        match self.attributes.iter().position(|own| *own == name) {
            Some(column) => Some(Field::Number(self.values[column], self.span_of(column))),
            None => self.element.get(name).map(Field::Text),
        }
    }

    pub fn require(&self, name: &str) -> Result<Field<'a>> {
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("<{}> needs `{name}`", self.element.name)))
    }
}

impl Element {
    /// The `<property>`s with this tag that stand for a list of numbers: the value of each, and those.
    pub fn lists(&self, tag: &str) -> impl Iterator<Item = (Text<'_>, &[f64])> {
        let tagged =
            self.children_named("property").filter(move |own| own.get("tag").is_some_and(|own| own.text == tag));
        tagged.filter_map(|own| Some((own.get("value")?, own.table.as_ref()?.numbers()?)))
    }

    /// The number of rows in the tables of its children, which is known without reading them.
    pub fn rows_in_tables(&self) -> usize {
        self.children.iter().filter_map(|child| Some(child.table.as_ref()?.row_count())).sum()
    }

    /// Visits all children in file order, with those that stayed in the text or stand in a table.
    pub fn for_each_row(&self, sources: &Sources, mut visit: impl FnMut(Row)) -> Result<()> {
        let mut children = self.children.iter().peekable();
        for &run in &self.runs {
            while let Some(child) = children.next_if(|child| child.span < run) {
                child.for_each_of_own_rows(&mut visit)?;
            }
            let unreadable = |error| Code::Unreadable.at(self.span, format!("cannot read these connections: {error}"));
            prescan::for_each_row(&sources.text(run).map_err(unreadable)?, run, |row| visit(Row::of(row)))?;
        }
        children.try_for_each(|child| child.for_each_of_own_rows(&mut visit))
    }

    fn for_each_of_own_rows(&self, visit: &mut impl FnMut(Row)) -> Result<()> {
        let Some(table) = &self.table else {
            visit(Row::of(self));
            return Ok(());
        };
        let attributes = table.attributes();
        table.for_each_row(self.span, &mut |values, span| visit(Row { element: self, span, attributes, values }))
    }

    pub(super) fn attach(&mut self, tables: &Tables) {
        if let Ok(index) = tables.binary_search_by_key(&self.span.range().start, |(offset, _)| offset + 1) {
            self.table = Some(tables[index].1.clone());
        }
        self.children.iter_mut().for_each(|child| child.attach(tables));
    }
}
