//! Reads XML to the letter of its standard, for validation. The reader of models forgives more, and forgets
//! namespaces and text.

use std::borrow::Cow;
use std::io::{self, ErrorKind};
use std::ops::Range;
use std::path::Path;
use std::sync::LazyLock;

use encoding_rs::{Encoding, UTF_8};
use quick_xml::events::Event;
use regex::Regex;

use super::file_kind::FileKind;
use super::loader::MAX_TEXT_BYTES;
use super::xml::parse_document;
use super::{Code, Diagnostic, FileId, Loader, Result, SourceFile, Sources, Span, Text, encoding, hdf5, prescan};

/// XML counts these characters as white space.
pub const SPACES: [char; 4] = [' ', '\t', '\r', '\n'];

/// This matches a correct XML declaration, and captures its encoding. The tree parser checks the order of a
/// declaration's parts, but not their values.
static DECLARATION: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let part = |name: &str, value: &str| format!(r#"\s+{name}\s*=\s*(?:"{value}"|'{value}')"#);
    let version = part("version", r"1\.[01]");
    let standalone = part("standalone", "(?:yes|no)");
    Regex::new(&format!(r"(?-u)^<\?xml{version}(?:{})?(?:{standalone})?\s*\?>", part("encoding", r"([\w.-]+)"))).ok()
});

/// Reads a file as strict XML, adds it to the sources, and gives its root to `visit`.
/// It fails if the XML or its encoding is faulty.
pub fn read<T>(
    loader: &dyn Loader,
    path: &Path,
    included_at: Option<Span>,
    sources: &mut Sources,
    visit: impl FnOnce(Node) -> Result<T>,
) -> Result<T> {
    let unreadable = |error: io::Error| {
        let code = if error.kind() == ErrorKind::FileTooLarge { Code::Limit } else { Code::Unreadable };
        let reason =
            if error.kind() == ErrorKind::NotFound { "there is no such file".into() } else { error.to_string() };
        Diagnostic { span: included_at, ..code.plain(format!("cannot read {}: {reason}", path.display())) }
    };
    let bytes = read_bytes(loader, path).map_err(unreadable)?;
    let layout = Layout::of(&bytes);
    let text = encoding::decode(bytes).map_err(io::Error::other).map_err(unreadable)?;
    let file = sources.add(SourceFile { path: path.to_owned(), text, included_at, ..SourceFile::default() });
    let source = sources.get(file).ok_or_else(|| Code::Internal.plain("a file that was just added is missing"))?;
    let text = source.text.as_str();
    layout.check(text, declared_encoding(text, file)?, file)?;
    prescan::find_rows(text.as_bytes(), 0, file)?;
    let parsable = with_plain_declaration(text);
    let document = parse_document(&parsable, file, |offset| offset)?;
    check_prefixes(&document, file)?;
    if let Some(name) = external_dtd(text).filter(|name| loader.identify(&path.with_file_name(name)).is_none()) {
        let root = Node { xml: document.root_element(), file };
        let error = Code::MissingInclude.at(root.span(), format!("cannot find the DTD `{name}` of this element"));
        return Err(error.hint("NeuroML needs no <!DOCTYPE>, so remove it"));
    }
    visit(Node { xml: document.root_element(), file })
}

/// Reads a whole file. It fails if that is HDF5, an `.eqs` file, or too large.
fn read_bytes(loader: &dyn Loader, path: &Path) -> io::Result<Vec<u8>> {
    let content = loader.open(path)?;
    if hdf5::is_hdf5(&*content) {
        return Err(io::Error::other("it is HDF5, and only XML can be validated; `nmlcc check` reads it"));
    }
    if FileKind::of(path) == FileKind::Equations {
        return Err(io::Error::other("it holds equations, and only XML can be validated; `nmlcc check` reads it"));
    }
    if content.size() > MAX_TEXT_BYTES {
        return Err(io::Error::new(ErrorKind::FileTooLarge, "it is larger than the limit of 1 GiB for validation"));
    }
    content.read(0..content.size())
}

/// Returns the encoding that the XML declaration names, if any. It fails if the declaration is malformed.
fn declared_encoding(text: &str, file: FileId) -> Result<Option<Text<'_>>> {
    let start = text.len() - text.trim_start_matches(SPACES).len();
    let is_declaration = |name: &str| name.trim_end_matches(SPACES).eq_ignore_ascii_case("<?xml");
    if !text.get(start..start + "<?xml ".len()).is_some_and(is_declaration) {
        return Ok(None);
    }
    let Some(parts) = DECLARATION.as_ref().and_then(|declaration| declaration.captures(text)) else {
        let reason = if start > 0 { "nothing may stand before the declaration" } else { "this declaration is wrong" };
        let error =
            Code::MalformedXml.at(Span::new(file, start..start + "<?xml".len()), format!("malformed XML: {reason}"));
        return Err(error.hint(r#"start the file with <?xml version="1.0" encoding="UTF-8"?>"#));
    };
    let label = parts.get(1).or(parts.get(2));
    Ok(label.map(|label| Text { text: label.as_str(), span: Span::new(file, label.range()) }))
}

/// Replaces a tab or a line break after `<?xml` by a space, since the tree parser knows a declaration only by that. All
/// offsets stay.
fn with_plain_declaration(text: &str) -> Cow<'_, str> {
    match text.strip_prefix("<?xml").and_then(|rest| rest.strip_prefix(['\t', '\r', '\n'])) {
        Some(rest) => format!("<?xml {rest}").into(),
        None => text.into(),
    }
}

/// Fails if a prefix is bound to an empty namespace, which the tree parser lets pass.
fn check_prefixes(document: &roxmltree::Document, file: FileId) -> Result<()> {
    for xml in document.descendants() {
        if let Some(prefix) = xml.namespaces().filter(|bound| bound.uri().is_empty()).find_map(|bound| bound.name()) {
            return Err(
                Code::MalformedXml.at(Node { xml, file }.span(), format!("malformed XML: `xmlns:{prefix}` is empty"))
            );
        }
    }
    Ok(())
}

/// Returns the file that a `<!DOCTYPE>` names. It must exist, although nmlcc never reads it.
fn external_dtd(text: &str) -> Option<String> {
    let mut reader = quick_xml::Reader::from_str(text);
    loop {
        match reader.read_event().ok()? {
            Event::DocType(doctype) => {
                // Of `neuroml SYSTEM "file"` or `neuroml PUBLIC "id" "file"`, this takes the last string.
                let heading = doctype.split('[').next()?;
                return heading.rsplit(['"', '\'']).nth(1).map(String::from);
            }
            Event::Start(_) | Event::Empty(_) | Event::Eof => return None,
            _ => {}
        }
    }
}

/// This is what the bytes of a file show of its encoding.
struct Layout {
    is_utf16: bool,
    is_utf8: bool,
}

impl Layout {
    fn of(bytes: &[u8]) -> Self {
        let has_wide_mark = Encoding::for_bom(bytes).is_some_and(|(encoding, _)| encoding != UTF_8);
        let is_utf16 = has_wide_mark || bytes.iter().take(2).any(|&byte| byte == 0);
        Self { is_utf16, is_utf8: str::from_utf8(bytes).is_ok() }
    }

    /// Fails if the file declares an unknown encoding, is wrong about being UTF-16, or is not the UTF-8 or ASCII that
    /// it declares. With no declaration, it must be UTF-8 or UTF-16.
    fn check(&self, text: &str, declared: Option<Text>, file: FileId) -> Result<()> {
        let label = declared.map_or("UTF-8".into(), |label| label.text.to_uppercase());
        let is_known = Encoding::for_label(label.as_bytes()).is_some();
        if let Some(declared) = declared
            && (!is_known || label.starts_with("UTF-16") != self.is_utf16)
        {
            let error = Code::Unreadable.at(declared.span, format!("the file is not encoded as {declared}"));
            return Err(error.hint("save it as UTF-8, and declare that"));
        }
        let is_misread = match label.as_str() {
            "UTF-8" => !self.is_utf8 && !self.is_utf16,
            "US-ASCII" | "ASCII" => true,
            _ => false,
        };
        if !is_misread {
            return Ok(());
        }
        match text.char_indices().find(|(_, character)| !character.is_ascii()) {
            Some((offset, character)) => {
                let span = Span::new(file, offset..offset + character.len_utf8());
                let error =
                    Code::Unreadable.at(span, format!("the file has characters that are not encoded as {label}"));
                Err(error.hint("save it as UTF-8, and declare that"))
            }
            None => Ok(()),
        }
    }
}

/// A node is an element, with its namespace and its text.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    xml: roxmltree::Node<'a, 'a>,
    file: FileId,
}

/// This is an attribute of a node. Its value keeps the spaces around it.
#[derive(Clone, Copy)]
pub struct NodeAttribute<'a> {
    pub namespace: Option<&'a str>,
    /// The text of the name has no prefix, though its span covers that.
    pub name: Text<'a>,
    pub value: Text<'a>,
}

impl<'a> Node<'a> {
    /// Returns the element's name without its prefix.
    pub fn tag(self) -> &'a str {
        self.xml.tag_name().name()
    }

    pub fn namespace(self) -> Option<&'a str> {
        self.xml.tag_name().namespace().filter(|namespace| !namespace.is_empty())
    }

    /// Returns the namespace that a prefix stands for at this element.
    pub fn namespace_of(self, prefix: Option<&str>) -> Option<&'a str> {
        self.xml.lookup_namespace_uri(prefix)
    }

    /// Returns the name in the opening tag, with its prefix.
    pub fn written_name(self) -> Text<'a> {
        let start = self.xml.range().start + 1;
        let rest = &self.xml.document().input_text()[start..];
        let name = rest.split_once([' ', '\t', '\r', '\n', '/', '>']).map_or(rest, |(name, _)| name);
        self.text_at(name, start..start + name.len())
    }

    pub fn span(self) -> Span {
        self.written_name().span
    }

    pub fn attributes(self) -> impl Iterator<Item = NodeAttribute<'a>> {
        self.xml.attributes().map(move |attribute| NodeAttribute {
            namespace: attribute.namespace(),
            name: self.text_at(attribute.name(), attribute.range_qname()),
            value: self.text_at(attribute.value(), attribute.range_value()),
        })
    }

    pub fn attribute(self, namespace: Option<&str>, name: &str) -> Option<Text<'a>> {
        let is_named = |attribute: &NodeAttribute| attribute.namespace == namespace && attribute.name.text == name;
        self.attributes().find(is_named).map(|attribute| attribute.value)
    }

    pub fn children(self) -> impl Iterator<Item = Node<'a>> {
        self.xml.children().filter(roxmltree::Node::is_element).map(move |xml| Self { xml, ..self })
    }

    /// Yields the pieces of text that stand directly in the element.
    pub fn texts(self) -> impl Iterator<Item = Text<'a>> {
        let pieces = self.xml.children().filter(roxmltree::Node::is_text);
        pieces.filter_map(move |piece| Some(self.text_at(piece.text()?, piece.range())))
    }

    fn text_at(self, text: &'a str, range: Range<usize>) -> Text<'a> {
        Text { text, span: Span::new(self.file, range) }
    }
}
