//! From tokens to syntax. After a mistake it goes on at the next statement.

mod changes;
mod cursor;
mod expressions;
mod members;
mod statements;

use nmlcc_base::Report;

pub use self::changes::{change, copied_owners, may_change, paths_in_text};
use self::cursor::Parser;
use crate::syntax::File;
use crate::tokens::{Kind, Token};

/// Parses the tokens of a whole file. It reports every mistake that it finds, and returns `None` if there is one.
pub fn parse(tokens: &[Token], report: &Report) -> Option<File> {
    let mut parser = Parser::new(tokens, report);
    let mut file = File::default();
    while parser.peek(0).kind != Kind::End {
        parser.recovering(|parser| parser.statement(&mut file));
    }
    if parser.has_failed { None } else { Some(file) }
}
