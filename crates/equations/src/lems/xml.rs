//! XML that remembers what each element stands for.

use std::fmt::{Display, Write};

use nmlcc_base::Span;

use super::Lems;

pub struct Element {
    tag: &'static str,
    attributes: String,
    children: Vec<Element>,
    /// Children that are too many to be elements of their own.
    rows: String,
    /// By default, its parent's.
    origin: Option<Span>,
}

impl Element {
    pub fn new(tag: &'static str) -> Self {
        Self { tag, attributes: String::new(), children: Vec::new(), rows: String::new(), origin: None }
    }

    pub fn with(mut self, name: &str, value: impl Display) -> Self {
        let value = value.to_string().replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;");
        self.attributes += &format!(" {name}=\"{value}\"");
        self
    }

    pub fn maybe(self, name: &str, value: Option<impl Display>) -> Self {
        value.into_iter().fold(self, |element, value| element.with(name, value))
    }

    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.children.extend(children);
        self
    }

    /// Adds a child of a grandchild of the root, as text that needs no escapes.
    pub fn push_row(&mut self, row: std::fmt::Arguments) {
        // A string takes any text.
        let _ = writeln!(self.rows, "      <{row}/>");
    }

    pub fn from(self, origin: Span) -> Self {
        Self { origin: Some(origin), ..self }
    }

    pub fn into_lems(self) -> Lems {
        let mut lems = Lems { text: "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n".into(), origins: Vec::new() };
        self.write(0, None, &mut lems);
        lems
    }

    fn write(self, depth: usize, outer: Option<Span>, lems: &mut Lems) {
        let (indent, origin) = ("  ".repeat(depth), self.origin.or(outer));
        lems.origins.extend(origin.map(|origin| (lems.text.len(), origin)));
        lems.text += &format!("{indent}<{}{}", self.tag, self.attributes);
        if self.children.is_empty() && self.rows.is_empty() {
            lems.text += "/>\n";
            return;
        }
        lems.text.extend([">\n", &self.rows]);
        self.children.into_iter().for_each(|child| child.write(depth + 1, origin, lems));
        lems.text += &format!("{indent}</{}>\n", self.tag);
    }
}
