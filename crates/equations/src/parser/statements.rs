//! What stands at the top level of a file.

use nmlcc_base::{Code, Result, Span};

use super::cursor::Parser;
use super::members::{Block, Shape};
use crate::syntax::{
    Argument, Connect, Definition, File, Global, Group, Inject, Kind, Link, Name, Record, Recorded, Run, Selection,
    Set, VERSION,
};
use crate::tokens::{self, unquoted};

const KEYWORDS: [&str; 16] = [
    "version", "unit", "param", "fn", "model", "synapse", "channel", "stimulus", "group", "connect", "inject",
    "record", "run", "set", "signal", "link",
];

impl Parser<'_> {
    /// Reads one statement, and adds it to the file.
    pub(super) fn statement(&mut self, file: &mut File) -> Result<()> {
        let start = self.peek(0);
        if let Some(kind) = Kind::ALL.into_iter().find(|kind| self.eat(kind.keyword())) {
            let (name, base) = (self.name()?, self.after(":", Self::name)?);
            file.definitions.push(Definition { kind, name, base, members: self.members(Block::Definition)? });
            return Ok(());
        }
        let global = match () {
            _ if self.eat("unit") => Global::Unit(self.equation(Shape::Value)?),
            _ if self.eat("param") => Global::Constant(self.equation(Shape::Value)?),
            _ if self.eat("signal") => Global::Signal(self.equation(Shape::Value)?),
            _ if self.eat("fn") => self.function()?,
            _ => return self.command(start.span, file),
        };
        file.globals.push(global);
        Ok(())
    }

    /// Reads a statement that defines no model, unit, parameter or function, and adds it to the file. `span` is that of
    /// its first word. It fails if no such statement comes next.
    fn command(&mut self, span: Span, file: &mut File) -> Result<()> {
        match () {
            _ if self.eat("version") => self.version()?,
            _ if self.eat("group") => file.groups.push(self.group()?),
            _ if self.eat("connect") => file.connects.push(self.connect(span)?),
            _ if self.eat("record") => file.records.push(self.record()?),
            _ if self.eat("run") => {
                file.runs.push(Run { span, duration: self.expression()?, settings: self.settings()? })
            }
            _ if self.eat("inject") => {
                let first = self.next;
                let name = self.label()?;
                let stimulus = self.use_of()?;
                self.expect("into")?;
                let cells = self.separated(",", Self::selection)?;
                file.injections.push(Inject { span, words: self.words_since(first), name, stimulus, cells });
            }
            _ if self.eat("link") => {
                let (cells, variable) = self.variable_of_selection()?;
                let adds = self.eat("+=");
                if !adds {
                    self.expect("=")?;
                }
                let (source, source_variable) = self.variable_of_selection()?;
                file.links.push(Link { adds, cells, variable, source, source_variable });
            }
            _ if self.eat("set") => {
                let mut owner = None;
                if self.peek(1).text != "=" {
                    owner = Some(self.selection()?);
                    self.expect(".")?;
                }
                let variable = self.dotted_name()?;
                self.expect("=")?;
                file.sets.push(Set { owner, variable, value: self.expression()?, runs_before: file.runs.len() });
            }
            _ => {
                let error = self.expected("a statement such as `model`, `group`, `record` or `run`");
                return Err(match (self.peek(0).text, self.peek(1).text) {
                    (owner, "." | "[") => {
                        error.hint(format!("a parameter or a state is changed as `set {owner}.name = …;`"))
                    }
                    (word, _) => error.suggest(word, KEYWORDS),
                });
            }
        }
        self.expect(";")
    }

    /// Reads the number after `version`, and fails if it is not that of this language.
    fn version(&mut self) -> Result<()> {
        let token = self.advance();
        if token.kind == tokens::Kind::Number(VERSION.into()) {
            return Ok(());
        }
        let message = format!("this nmlcc reads version {VERSION} of the language, not `{}`", token.text);
        Err(Code::Unsupported.at(token.span, message))
    }

    /// Reads what follows the word `fn`.
    fn function(&mut self) -> Result<Global> {
        let name = self.name()?;
        self.expect("(")?;
        let arguments = self.listed(")", |parser| {
            let name = parser.name()?;
            parser.expect(":")?;
            Ok(Argument { name, unit: parser.expression()? })
        })?;
        let unit = self.after("->", Self::expression)?;
        Ok(Global::Function(self.rest_of_equation(name, unit, Shape::Value)?, arguments))
    }

    /// Reads what follows the word `group`, up to the semicolon.
    fn group(&mut self) -> Result<Group> {
        let name = self.name()?;
        let size = self.after("[", |parser| parser.expression().and_then(|size| parser.expect("]").map(|()| size)))?;
        self.expect("=")?;
        Ok(Group { name, size, model: self.use_of()?, settings: self.settings()? })
    }

    /// Reads `name`, `name[first]` or `name[first..end]`.
    fn selection(&mut self) -> Result<Selection> {
        let mut selection = Selection { name: self.name()?, first: None, end: None };
        if self.eat("[") {
            (selection.first, selection.end) = (Some(self.expression()?), self.after("..", Self::expression)?);
            self.expect("]")?;
        }
        Ok(selection)
    }

    /// Reads `selection.variable`.
    fn variable_of_selection(&mut self) -> Result<(Selection, Name)> {
        let selection = self.selection()?;
        self.expect(".")?;
        Ok((selection, self.dotted_name()?))
    }

    /// Reads `name:`, if that comes next.
    fn label(&mut self) -> Result<Option<Name>> {
        if self.peek(1).text != ":" {
            return Ok(None);
        }
        let name = self.name()?;
        self.expect(":")?;
        Ok(Some(name))
    }

    /// Reads what follows the word `connect`, up to the semicolon. `span` is that of the word.
    fn connect(&mut self, span: Span) -> Result<Connect> {
        let first = self.next;
        let name = self.label()?;
        let layers = self.separated("->", Self::selection)?;
        self.expect(if layers.len() > 1 { "with" } else { "->" })?;
        let (synapse, settings) = (self.use_of()?, self.settings()?);
        Ok(Connect { span, words: self.words_since(first), name, layers, synapse, settings })
    }

    /// Returns the texts of the tokens that have been read, from the one with this index on.
    fn words_since(&self, first: usize) -> Vec<String> {
        self.tokens[first..self.next].iter().map(|token| token.text.into()).collect()
    }

    /// Reads what follows the word `record`, up to the semicolon. It fails if the file's name is not in quotes.
    fn record(&mut self) -> Result<Record> {
        let what = match () {
            _ if self.eat_all(&["spikes", "of"]) => Recorded::Spikes(self.separated(",", Self::selection)?),
            _ if self.eat_all(&["rate", "of"]) => Recorded::Rate(self.separated(",", Self::selection)?),
            _ => Recorded::Variables(self.separated(",", Self::variable_of_selection)?),
        };
        self.expect("to")?;
        if self.peek(0).kind != tokens::Kind::Text {
            return Err(self.expected("the name of a file, in quotes"));
        }
        let file = Name { span: self.peek(0).span, text: unquoted(self.advance().text) };
        Ok(Record { what, file, settings: self.settings()? })
    }
}
