//! XML that remembers what each element stands for.

use std::fmt::Display;
use std::io;

use nmlcc_base::Span;
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, Event};

use super::Lems;
use crate::table::Table;

pub struct Element {
    start: BytesStart<'static>,
    children: Vec<Element>,
    /// Children that are too many to hold, and are made as they are written.
    rows: Option<Box<dyn Iterator<Item = Element>>>,
    /// With this, the element stands for one element for each row.
    table: Option<Table>,
    /// By default, its parent's.
    origin: Option<Span>,
}

impl Element {
    pub fn new(tag: &'static str) -> Self {
        Self { start: BytesStart::new(tag), children: Vec::new(), rows: None, table: None, origin: None }
    }

    /// Says something that only nmlcc understands.
    pub fn property(tag: &str, value: impl Display) -> Self {
        Self::new("property").with("tag", tag).with("value", value)
    }

    pub fn with(mut self, name: &str, value: impl Display) -> Self {
        self.start.push_attribute((name, value.to_string().as_str()));
        self
    }

    pub fn maybe(self, name: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |element, value| element.with(name, value))
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    pub fn rows(self, rows: impl Iterator<Item = Self> + 'static) -> Self {
        Self { rows: Some(Box::new(rows)), ..self }
    }

    pub fn for_each_of(self, table: Table) -> Self {
        Self { table: Some(table), ..self }
    }

    pub fn from(self, origin: Span) -> Self {
        Self { origin: Some(origin), ..self }
    }

    pub fn into_lems(self) -> io::Result<Lems> {
        let (mut writer, mut lems) = (Writer::new_with_indent(Vec::new(), b' ', 2), Lems::default());
        writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        self.write(None, &mut writer, &mut lems)?;
        Ok(Lems { text: String::from_utf8(writer.into_inner()).map_err(io::Error::other)? + "\n", ..lems })
    }

    fn write(self, outer: Option<Span>, writer: &mut Writer<Vec<u8>>, lems: &mut Lems) -> io::Result<()> {
        let origin = self.origin.or(outer);
        if let Some(origin) = origin.filter(|own| lems.origins.last().is_none_or(|(_, last)| last != own)) {
            lems.origins.push((writer.get_ref().len(), origin));
        }
        let mut children = self.rows.into_iter().flatten().chain(self.children).peekable();
        if children.peek().is_none() {
            writer.write_event(Event::Empty(self.start.borrow()))?;
            let offset = writer.get_ref().len() - self.start.len() - "</>".len();
            lems.tables.extend(self.table.map(|table| (offset, table)));
            return Ok(());
        }
        writer.write_event(Event::Start(self.start.borrow()))?;
        children.try_for_each(|child| child.write(origin, writer, lems))?;
        writer.write_event(Event::End(self.start.to_end()))
    }
}
