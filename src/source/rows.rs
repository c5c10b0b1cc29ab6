//! The rows of a projection. There may be too many for a tree, so they are visited one at a time.
//!
//! A row comes from an XML element, or from a [`super::table::Table`] of numbers that never was text.

use std::fmt;

use nmlcc_base::{Code, Result, Sources, Span};

use super::element::{Element, Text};
use super::prescan;

/// The value of an attribute in one row.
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

    /// Reads a finite number, as [`Text::number`] does.
    pub fn number(self) -> Result<f64> {
        match self {
            Self::Number(value, _) if value.is_finite() => Ok(value),
            _ => self.read_as_text(|text| text.number()),
        }
    }

    /// Reads a whole number that is not negative, as [`Text::index`] does.
    pub fn index(self) -> Result<u64> {
        match self {
            Self::Number(value, _) if f64::from(value as u32) == value => Ok(value as u64),
            _ => self.read_as_text(|text| text.index()),
        }
    }

    /// Reads a number from 0 to 1, as [`Text::fraction`] does.
    pub fn fraction(self) -> Result<f64> {
        match self {
            Self::Number(value, _) if (0.0..=1.0).contains(&value) => Ok(value),
            _ => self.read_as_text(|text| text.fraction()),
        }
    }

    /// Hands the field to a reader of text. A number that does not fit comes this way too, and so gets the same error
    /// as its text would.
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
    /// Returns the row for an element that has no table.
    pub fn of(element: &'a Element) -> Self {
        Self { element, span: element.span, attributes: &[], values: &[] }
    }

    /// Returns the attribute and the value of each column. A row that is an element of its own has none.
    pub fn columns(&self) -> (&'a [&'static str], &'a [f64]) {
        (self.attributes, self.values)
    }

    /// Returns the place of the value in a column.
    pub fn span_of(&self, column: usize) -> Span {
        self.span.part(column + 1..column + 2)
    }

    pub fn get(&self, name: &str) -> Option<Field<'a>> {
        match self.attributes.iter().position(|attribute| *attribute == name) {
            Some(column) => Some(Field::Number(self.values[column], self.span_of(column))),
            None => self.element.get(name).map(Field::Text),
        }
    }

    pub fn require(&self, name: &str) -> Result<Field<'a>> {
        self.get(name).ok_or_else(|| Code::Missing.at(self.span, format!("<{}> needs `{name}`", self.element.name)))
    }
}

impl Element {
    /// Returns the number of rows in the tables of its children, which is known without reading them.
    pub fn rows_in_tables(&self) -> usize {
        self.children.iter().filter_map(|child| Some(child.table.as_ref()?.row_count())).sum()
    }

    /// Visits all children in file order, with those that stayed in the text or stand in a table. It fails if that text
    /// cannot be read again.
    pub fn for_each_row(&self, sources: &Sources, mut visit: impl FnMut(Row)) -> Result<()> {
        let mut children = self.children.iter().peekable();
        for &run in &self.runs {
            while let Some(child) = children.next_if(|child| child.span < run) {
                child.visit_as_rows(&mut visit)?;
            }
            let unreadable = |error| Code::Unreadable.at(self.span, format!("cannot read these connections: {error}"));
            prescan::for_each_row(&sources.text(run).map_err(unreadable)?, run, |row| visit(Row::of(row)))?;
        }
        children.try_for_each(|child| child.visit_as_rows(&mut visit))
    }

    /// Visits each row of its table, or else the element itself.
    fn visit_as_rows(&self, visit: &mut impl FnMut(Row)) -> Result<()> {
        let Some(table) = &self.table else {
            visit(Row::of(self));
            return Ok(());
        };
        let attributes = table.attributes();
        table.for_each_row(self.span, &mut |values, span| visit(Row { element: self, span, attributes, values }))
    }
}
