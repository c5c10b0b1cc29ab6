//! Reads the nested lists of a Neurolucida file, without recursion.

use nmlcc_base::{Code, FileId, Result, Span};

/// A file may have this many words and lists.
const MAX_ITEMS: usize = 10_000_000;

/// An item is one entry of a list.
#[derive(Clone, Copy, PartialEq)]
pub enum Item<'a> {
    /// This is a name or a number.
    Word(&'a str, Span),
    /// This is what stands between quotes.
    Text(&'a str),
    /// It parts the children of a fork.
    Bar,
    /// This is an index among the file's lists.
    List(usize),
}

pub struct List<'a> {
    pub items: Vec<Item<'a>>,
    /// This is the bracket that opens it.
    pub span: Span,
}

/// Returns the lists of a file, of which the first is the file itself. Comments, commas and the spines between `<` and
/// `>` are left out. It fails if brackets or quotes do not pair up, and for a word outside all lists.
pub fn read(text: &str, file: FileId) -> Result<Vec<List<'_>>> {
    let mut lists = vec![List { items: Vec::new(), span: Span::new(file, 0..0) }];
    // This has each list that is open, with the bracket that will close it.
    let mut open: Vec<(usize, char)> = Vec::new();
    let mut start = 0;
    let mut count = 0;
    while let Some(letter) = text[start..].chars().next() {
        let rest = &text[start..];
        let length = match letter {
            ';' => rest.find(['\n', '\r']).unwrap_or(rest.len()),
            '"' => rest[1..].find('"').map_or(1, |inside| inside + 2),
            _ if ends_word(letter) => letter.len_utf8(),
            _ => rest.find(ends_word).unwrap_or(rest.len()),
        };
        let span = Span::new(file, start..start + length);
        start += length;
        let current = open.last().map_or(0, |&(list, _)| list);
        let item = match letter {
            ';' => continue,
            _ if is_blank(letter) => continue,
            ')' | '>' if open.last().is_some_and(|&(_, closer)| closer == letter) => {
                open.pop();
                continue;
            }
            ')' | '>' => return Err(Code::Syntax.at(span, format!("this `{letter}` closes nothing"))),
            '(' | '<' => {
                open.push((lists.len(), if letter == '(' { ')' } else { '>' }));
                lists.push(List { items: Vec::new(), span });
                (letter == '(').then_some(Item::List(lists.len() - 1))
            }
            _ if open.is_empty() => {
                let error = Code::Syntax.at(span, "expected `(`");
                return Err(error.hint("nmlcc reads Neurolucida's V3 text files, in which a comment starts with `;`"));
            }
            '"' if length == 1 => return Err(Code::Syntax.at(span, "this text has no closing quote")),
            '"' => Some(Item::Text(&rest[1..length - 1])),
            '|' => Some(Item::Bar),
            _ => Some(Item::Word(&rest[..length], span)),
        };
        lists[current].items.extend(item);
        count += 1;
        if count > MAX_ITEMS {
            return Err(Code::Limit.at(span, format!("this file has more than {MAX_ITEMS} words and lists")));
        }
    }
    match open.last() {
        Some(&(list, _)) => Err(Code::Syntax.at(lists[list].span, "the file ends before this is closed")),
        None => Ok(lists),
    }
}

fn is_blank(letter: char) -> bool {
    letter.is_whitespace() || letter.is_control() || matches!(letter, ',' | '\u{feff}')
}

fn ends_word(letter: char) -> bool {
    is_blank(letter) || matches!(letter, '(' | ')' | '<' | '>' | '|' | ';' | '"')
}
