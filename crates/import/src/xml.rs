//! Builds XML as a tree, and prints it so that whatever a user wrote stays text.

use std::fmt::{self, Display, Formatter};

use nmlcc_base::shortest;

const NAMESPACE: &str = "http://www.neuroml.org/schema/neuroml2";
const SCHEMA: &str = "https://raw.github.com/NeuroML/NeuroML2/development/Schemas/NeuroML2/NeuroML_v2.3.1.xsd";

/// An element with its attributes and its content. Tags and attribute names are printed as they are, so they must be
/// XML names. Values, text and comments may be anything.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Element {
    pub tag: String,
    pub attributes: Vec<(String, String)>,
    pub content: Vec<Node>,
}

/// One piece of an element's content.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Element(Element),
    Text(String),
    Comment(String),
}

impl Element {
    pub fn new(tag: impl Into<String>) -> Self {
        Self { tag: tag.into(), attributes: Vec::new(), content: Vec::new() }
    }

    /// Makes the root of a NeuroML document.
    pub fn neuroml(id: &str) -> Self {
        Self::new("neuroml")
            .with("xmlns", NAMESPACE)
            .with("xmlns:xsi", "http://www.w3.org/2001/XMLSchema-instance")
            .with("xsi:schemaLocation", format!("{NAMESPACE} {SCHEMA}"))
            .with("id", id)
    }

    /// Makes a `<notes>` element.
    pub fn notes(text: impl Into<String>) -> Self {
        Self { content: vec![Node::Text(text.into())], ..Self::new("notes") }
    }

    /// Returns the element with an attribute set, as [`Self::set`] does.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Display) -> Self {
        self.set(name, value);
        self
    }

    /// Returns the element with one more child at its end.
    #[must_use]
    pub fn child(mut self, child: Self) -> Self {
        self.push(child);
        self
    }

    /// Returns the element with more children at its end.
    #[must_use]
    pub fn children(mut self, children: impl IntoIterator<Item = Self>) -> Self {
        self.content.extend(children.into_iter().map(Node::Element));
        self
    }

    /// Returns the element with a comment at its end.
    #[must_use]
    pub fn comment(mut self, text: impl Into<String>) -> Self {
        self.content.push(Node::Comment(text.into()));
        self
    }

    /// Adds an attribute, or replaces the value of the one that has this name.
    pub fn set(&mut self, name: impl Into<String>, value: impl Display) {
        let name = name.into();
        match self.attributes.iter_mut().find(|(existing, _)| *existing == name) {
            Some((_, old)) => *old = value.to_string(),
            None => self.attributes.push((name, value.to_string())),
        }
    }

    /// Returns the value of an attribute.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(existing, _)| existing == name).map(|(_, value)| value.as_str())
    }

    /// Adds a child at the end.
    pub fn push(&mut self, child: Self) {
        self.content.push(Node::Element(child));
    }

    /// Lists the children that are elements.
    pub fn elements(&self) -> impl Iterator<Item = &Self> {
        self.content.iter().filter_map(|node| if let Node::Element(child) = node { Some(child) } else { None })
    }

    /// Prints the element as a whole file.
    pub fn document(&self) -> String {
        format!("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n{self}")
    }

    fn print(&self, out: &mut Formatter, depth: usize) -> fmt::Result {
        let indent = 2 * depth;
        write!(out, "{:indent$}<{}", "", self.tag)?;
        for (name, value) in &self.attributes {
            write!(out, " {name}=\"{}\"", escaped(value).replace('"', "&quot;").replace('\n', "&#10;"))?;
        }
        match self.content.as_slice() {
            [] => return writeln!(out, "/>"),
            [Node::Text(text)] => return writeln!(out, ">{}</{}>", escaped(text), self.tag),
            _ => writeln!(out, ">")?,
        }
        for node in &self.content {
            match node {
                Node::Element(child) => child.print(out, depth + 1)?,
                Node::Text(text) => writeln!(out, "{:indent$}  {}", "", escaped(text))?,
                Node::Comment(text) => writeln!(out, "{:indent$}  <!-- {} -->", "", comment_text(text))?,
            }
        }
        writeln!(out, "{:indent$}</{}>", "", self.tag)
    }
}

impl Display for Element {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.print(out, 0)
    }
}

/// Prints a number as the shortest text that reads back the same, followed by a unit's symbol, which may be empty.
pub fn quantity(value: f64, unit: &str) -> String {
    format!("{}{unit}", shortest(value))
}

/// Turns a name into a NeuroML id, which has only ASCII letters, digits and `_`, and starts with no digit.
pub fn id(name: &str) -> String {
    let id: String = name.chars().map(|letter| if letter.is_ascii_alphanumeric() { letter } else { '_' }).collect();
    if id.starts_with(|first: char| !first.is_ascii_digit()) { id } else { format!("_{id}") }
}

/// Replaces each character that XML does not allow by a space.
fn allowed(text: &str) -> String {
    text.replace(|letter| (letter < ' ' && letter != '\n') || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ")
}

fn escaped(text: &str) -> String {
    allowed(text).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Parts the hyphens, since a comment may not hold two in a row.
fn comment_text(text: &str) -> String {
    allowed(text).replace("--", "- -").replace("--", "- -")
}

#[cfg(test)]
mod tests {
    use pretty_assertions::assert_eq;

    use super::*;

    #[test]
    fn what_a_user_wrote_stays_text() {
        let element = Element::new("a").with("b", "\"<&\n").child(Element::notes("</notes>\u{1}")).comment("--->");
        let expected =
            "<a b=\"&quot;&lt;&amp;&#10;\">\n  <notes>&lt;/notes&gt; </notes>\n  <!-- - - -> -->\n</a>\n".to_owned();
        assert_eq!(element.to_string(), expected);
    }

    #[test]
    fn any_name_gives_an_id() {
        assert_eq!([id("a.b[0]"), id("2x"), id("")], ["a_b_0_", "_2x", "_"]);
    }
}
