//! Parses the blocks at the top of a file.

use std::collections::{HashMap, HashSet};

use nmlcc_base::{Code, Result, Span};

use super::cursor::Cursor;
use crate::mechanism::{self, Carrier};
use crate::nmodl::syntax::{Action, Declaration, File, Name, Routine, RoutineKind, Section, Statement, UseIon};
use crate::nmodl::tokens::{Kind, Token};
use crate::nmodl::units::Units;

struct Parser<'a> {
    cursor: Cursor<'a>,
    file: File,
    units: Units,
    /// The block that has declared each variable so far.
    declared: HashMap<String, Section>,
    /// The words of the file, outside its C code.
    words: HashSet<&'a str>,
    before_initial: Vec<Statement>,
    after_initial: Vec<Statement>,
}

/// Parses a file's tokens. `end` is the place of its end. It fails at the first mistake.
pub fn parse(tokens: &[Token], end: Span) -> Result<File> {
    let end = Token { kind: Kind::End, text: String::new(), span: end };
    let mut parser = Parser {
        cursor: Cursor::new(tokens, &end),
        file: File::default(),
        units: Units::default(),
        declared: HashMap::new(),
        words: tokens.iter().filter(|token| token.kind == Kind::Word).map(|token| token.text.as_str()).collect(),
        before_initial: Vec::new(),
        after_initial: Vec::new(),
    };
    while parser.cursor.peek().kind != Kind::End {
        parser.item()?;
    }
    let mut file = parser.file;
    for declaration in &mut file.declarations {
        // NEURON lets the code change a constant.
        if declaration.section == Section::Constant && parser.cursor.assigned.contains(&declaration.name.text) {
            declaration.section = Section::Parameter;
        }
    }
    file.initial = parser.before_initial.into_iter().chain(file.initial).chain(parser.after_initial).collect();
    Ok(file)
}

impl Parser<'_> {
    fn item(&mut self) -> Result<()> {
        let unknown = self.cursor.expected("a block such as `NEURON` or `PARAMETER`");
        let token = self.cursor.advance();
        self.cursor.routine = None;
        if token.kind == Kind::Verbatim {
            // C code out here only declares things, unless it redefines a word of the equations.
            let words = token.text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty());
            let mut macros = words.clone().zip(words.skip(1)).filter(|(before, _)| *before == "define");
            if let Some((_, name)) = macros.find(|(_, name)| self.words.contains(name)) {
                return Err(
                    Code::Unsupported.at(token.span, format!("this C code redefines `{name}`, and cannot be carried"))
                );
            }
            return Ok(());
        }
        match token.text.as_str() {
            _ if token.kind != Kind::Word => return Err(unknown),
            "NEURON" => self.each_in_braces(Self::interface)?,
            "UNITS" => self.each_in_braces(Self::unit_definition)?,
            "PARAMETER" => self.each_in_braces(|parser| parser.declaration(Section::Parameter))?,
            "CONSTANT" => self.each_in_braces(|parser| parser.declaration(Section::Constant))?,
            "ASSIGNED" => self.each_in_braces(|parser| parser.declaration(Section::Assigned))?,
            "STATE" => self.each_in_braces(|parser| parser.declaration(Section::State))?,
            "INDEPENDENT" => self.each_in_braces(Self::independent)?,
            "LOCAL" => self.locals()?,
            "DEFINE" => {
                let (name, value) = (self.cursor.name()?, self.cursor.number()?);
                self.cursor.defined.insert(name.text, value);
            }
            "INITIAL" => self.file.initial.push(scoped(&mut self.cursor)?),
            "BREAKPOINT" | "EQUATION" => self.file.breakpoint.extend(self.cursor.block()?),
            "BEFORE" | "AFTER" => self.hook(token)?,
            "CONSTRUCTOR" => self.before_initial.push(scoped(&mut self.cursor)?),
            "DESTRUCTOR" => drop(self.cursor.block()?),
            "NET_RECEIVE" => {
                let name = Name { text: token.text.clone(), span: token.span };
                let (arguments, body) = (self.cursor.arguments()?, self.cursor.block()?);
                let routine =
                    Routine { kind: RoutineKind::Procedure, name, arguments, unit: None, solved_for: Vec::new(), body };
                if self.file.net_receive.replace(routine).is_some() {
                    return Err(Code::Duplicate.at(token.span, "a mechanism can have only one NET_RECEIVE"));
                }
            }
            "PROCEDURE" => self.routine(RoutineKind::Procedure)?,
            "FUNCTION" => self.routine(RoutineKind::Function)?,
            "FUNCTION_TABLE" => self.routine(RoutineKind::FunctionTable)?,
            "DERIVATIVE" => self.routine(RoutineKind::Derivative)?,
            "KINETIC" => self.routine(RoutineKind::Kinetic)?,
            "LINEAR" => self.routine(RoutineKind::Linear)?,
            "NONLINEAR" => self.routine(RoutineKind::Nonlinear)?,
            "DISCRETE" => self.routine(RoutineKind::Discrete)?,
            _ => return Err(unknown),
        }
        Ok(())
    }

    fn each_in_braces(&mut self, item: impl Fn(&mut Self) -> Result<()>) -> Result<()> {
        self.cursor.expect("{")?;
        while !self.cursor.accept("}") {
            item(self)?;
        }
        Ok(())
    }

    /// Reads a `LOCAL` outside all blocks. It may repeat an earlier one, and from here on it hides any other variable.
    fn locals(&mut self) -> Result<()> {
        for mut local in self.cursor.list(|cursor| cursor.declared(Section::Local))? {
            match self.declared.get(&local.name.text) {
                Some(Section::Local) => continue,
                Some(_) => local.name.text = self.cursor.hide(&local.name.text),
                None => {}
            }
            self.declare(local);
        }
        Ok(())
    }

    fn declare(&mut self, declaration: Declaration) {
        self.declared.insert(declaration.name.text.clone(), declaration.section);
        self.file.declarations.push(declaration);
    }

    /// Reads a block such as `BEFORE STEP`, whose first word is `when`.
    fn hook(&mut self, when: &Token) -> Result<()> {
        let what = self.cursor.name()?;
        let statements = match (when.text.as_str(), what.text.as_str()) {
            ("BEFORE", "INITIAL") => &mut self.before_initial,
            ("AFTER", "INITIAL") => &mut self.after_initial,
            ("BEFORE", "BREAKPOINT") => &mut self.file.before_breakpoint,
            ("AFTER", "SOLVE") | ("BEFORE", "STEP") => &mut self.file.after_solve,
            _ => return Err(Code::Syntax.at(what.span, format!("there is no block `{} {}`", when.text, what.text))),
        };
        statements.push(scoped(&mut self.cursor)?);
        Ok(())
    }

    /// Reads one statement of the `NEURON` block.
    fn interface(&mut self) -> Result<()> {
        let unknown = self.cursor.expected("a statement such as `SUFFIX` or `RANGE`");
        let keyword = self.cursor.name()?;
        match keyword.text.as_str() {
            "SUFFIX" => self.file.name = Some((mechanism::Kind::Density, self.cursor.name()?)),
            "POINT_PROCESS" => self.file.name = Some((mechanism::Kind::Point, self.cursor.name()?)),
            "ARTIFICIAL_CELL" => {
                let message = "an artificial cell has no membrane to be placed on, and cannot be carried";
                return Err(Code::Unsupported.at(keyword.span, message));
            }
            "USEION" => self.use_ion()?,
            "RANGE" => self.file.ranges.extend(self.cursor.list(Cursor::name)?),
            "GLOBAL" => self.file.globals.extend(self.cursor.list(Cursor::name)?),
            "NONSPECIFIC_CURRENT" => self.currents(&Carrier::Nonspecific)?,
            "ELECTRODE_CURRENT" => self.currents(&Carrier::Electrode)?,
            "POINTER" | "BBCOREPOINTER" | "EXTERNAL" | "RANDOM" => {
                let names = self.cursor.list(Cursor::name)?;
                self.file.foreign.extend(names.into_iter().map(|name| (keyword.text.clone(), name)));
            }
            "THREADSAFE" => {
                let is_name = |token: &Token| token.kind == Kind::Word && token.text.contains(char::is_lowercase);
                if is_name(self.cursor.peek()) {
                    self.cursor.list(Cursor::name)?;
                }
            }
            _ => return Err(unknown),
        }
        Ok(())
    }

    fn currents(&mut self, carrier: &Carrier) -> Result<()> {
        let names = self.cursor.list(Cursor::name)?;
        self.file.currents.extend(names.into_iter().map(|name| (carrier.clone(), name)));
        Ok(())
    }

    fn use_ion(&mut self) -> Result<()> {
        let cursor = &mut self.cursor;
        let name = cursor.name()?;
        let reads = if cursor.accept("READ") { cursor.list(Cursor::name)? } else { Vec::new() };
        let writes = if cursor.accept("WRITE") { cursor.list(Cursor::name)? } else { Vec::new() };
        let valence = if cursor.accept("VALENCE") || cursor.accept("CHARGE") { Some(cursor.number()?) } else { None };
        self.file.ions.push(UseIon { name, reads, writes, valence });
        Ok(())
    }

    fn required_unit(&mut self) -> Result<String> {
        self.cursor.unit()?.ok_or_else(|| self.cursor.expected("a unit in brackets"))
    }

    /// Reads `(mV) = (millivolt)`, `F = 96485 (coul)` or `F = (faraday) (coul)`.
    fn unit_definition(&mut self) -> Result<()> {
        if let Some(name) = self.cursor.unit()? {
            self.cursor.expect("=")?;
            let meaning = self.required_unit()?;
            self.units.define(&name, &meaning);
            return Ok(());
        }
        let name = self.cursor.name()?;
        self.cursor.expect("=")?;
        let (value, unit) = match self.cursor.unit()? {
            None => (self.cursor.number()?, self.cursor.unit()?),
            Some(quantity) => {
                if self.cursor.accept("-") {
                    self.cursor.expect(">")?;
                }
                let unit = self.required_unit()?;
                let sizes = self.units.size(&quantity).zip(self.units.size(&unit));
                let value = sizes.map(|(quantity, unit)| quantity / unit).filter(|value| value.is_finite());
                let message = format!("the value of ({quantity}) in ({unit}) is not known");
                let unknown = || Code::UnknownUnit.at(name.span, message).hint("write the constant as a number");
                (value.ok_or_else(unknown)?, Some(unit))
            }
        };
        let constant = Declaration { name, section: Section::Constant, length: None, value: Some(value), unit };
        self.declare(constant);
        Ok(())
    }

    fn declaration(&mut self, section: Section) -> Result<()> {
        let cursor = &mut self.cursor;
        let mut declaration = cursor.declared(section)?;
        if matches!(section, Section::Parameter | Section::Constant) && cursor.accept("=") {
            declaration.value = Some(cursor.number()?);
        }
        // The bounds and tolerances only guide NEURON's menus and its variable step.
        loop {
            if cursor.peek().is("(") {
                declaration.unit = cursor.unit()?;
            } else if cursor.accept("<") {
                cursor.list(Cursor::number)?;
                cursor.expect(">")?;
            } else if cursor.accept("FROM") {
                cursor.number()?;
                cursor.expect("TO")?;
                cursor.number()?;
            } else if cursor.accept("START") {
                declaration.value = Some(cursor.number()?);
            } else {
                break;
            }
        }
        self.declare(declaration);
        Ok(())
    }

    /// Reads `t FROM 0 TO 1 WITH 1 (ms)`, which NEURON ignores.
    fn independent(&mut self) -> Result<()> {
        self.cursor.accept("SWEEP");
        self.cursor.name()?;
        for keyword in ["FROM", "TO", "WITH", "START"] {
            if self.cursor.accept(keyword) {
                self.cursor.number()?;
            }
        }
        self.cursor.unit().map(drop)
    }

    fn routine(&mut self, kind: RoutineKind) -> Result<()> {
        let cursor = &mut self.cursor;
        let name = cursor.name()?;
        let arguments = if cursor.peek().is("(") { cursor.arguments()? } else { Vec::new() };
        let unit = cursor.unit()?;
        let solved_for = if cursor.accept("SOLVEFOR") { cursor.list(Cursor::name)? } else { Vec::new() };
        cursor.routine = Some(kind);
        let body = if kind == RoutineKind::FunctionTable { Vec::new() } else { cursor.block()? };
        if let Some(first) = self.file.routines.get(&name.text) {
            let error = Code::Duplicate.at(name.span, format!("`{}` is defined twice", name.text));
            return Err(error.see(first.name.span, "it is first defined here"));
        }
        self.file.routines.insert(name.text.clone(), Routine { kind, name, arguments, unit, solved_for, body });
        Ok(())
    }
}

/// Reads a block as one statement, so that its locals end with it.
fn scoped(cursor: &mut Cursor<'_>) -> Result<Statement> {
    let span = cursor.peek().span;
    Ok(Statement { action: Action::Block(cursor.block()?), span })
}
