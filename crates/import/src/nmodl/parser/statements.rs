//! Parses the statements inside a block.

use nmlcc_base::Result;

use super::cursor::Cursor;
use crate::nmodl::limits;
use crate::nmodl::syntax::{
    Action, Expression, Loop, Name, Reaction, RoutineKind, Section, Solve, Species, Statement, Table,
};
use crate::nmodl::tokens::Kind;

impl Cursor<'_> {
    /// Reads statements in braces.
    pub fn block(&mut self) -> Result<Vec<Statement>> {
        self.expect("{")?;
        let mut statements = Vec::new();
        while !self.accept("}") {
            statements.push(self.statement()?);
        }
        Ok(statements)
    }

    fn statement(&mut self) -> Result<Statement> {
        let token = self.peek();
        self.descend()?;
        let action = match token.kind {
            Kind::Verbatim => Action::Verbatim(self.advance().text.clone()),
            Kind::Sign if token.is("{") => Action::Block(self.block()?),
            Kind::Sign if self.accept("~") => self.relation()?,
            Kind::Word => match self.keyword_statement()? {
                Some(action) => action,
                None => self.assignment_or_call()?,
            },
            _ => return Err(self.expected("a statement")),
        };
        self.depth -= 1;
        Ok(Statement { action, span: token.span })
    }

    fn assignment_or_call(&mut self) -> Result<Action> {
        self.accept("PROTECT");
        if self.ahead(1).is("(") {
            return Ok(Action::Call(self.name()?, self.bracketed(Self::expression)?));
        }
        let place = self.place()?;
        self.assigned.insert(place.name.text.clone());
        self.expect("=")?;
        Ok(Action::Assign(place, self.expression()?))
    }

    /// Reads a statement that starts with a keyword, or nothing if the next word is none.
    fn keyword_statement(&mut self) -> Result<Option<Action>> {
        let read: fn(&mut Self) -> Result<Action> = match self.peek().text.as_str() {
            "LOCAL" => |cursor| Ok(Action::Local(cursor.list(|cursor| cursor.declared(Section::Local))?)),
            "if" | "IF" => Self::branches,
            "while" | "WHILE" => |cursor| Ok(Action::While(cursor.condition()?, cursor.block()?)),
            "FROM" => Self::counted_loop,
            "SOLVE" => Self::solve,
            "TABLE" => Self::table,
            "COMPARTMENT" => Self::compartment,
            "LONGITUDINAL_DIFFUSION" => |cursor| {
                cursor.compartment()?;
                Ok(Action::Diffusion)
            },
            "CONSERVE" => |cursor| {
                let species = cursor.species()?;
                cursor.expect("=")?;
                Ok(Action::Conserve(species, cursor.expression()?))
            },
            "INITIAL" => |cursor| Ok(Action::Initial(cursor.block()?)),
            "WATCH" => |cursor| Ok(Action::Watch(cursor.list(|cursor| Ok((cursor.condition()?, cursor.number()?)))?)),
            "FOR_NETCONS" => |cursor| Ok(Action::ForConnections(cursor.arguments()?, cursor.block()?)),
            "LAG" => |cursor| {
                cursor.name()?;
                cursor.expect("BY")?;
                cursor.name()?;
                Ok(Action::Lag)
            },
            "CONDUCTANCE" => |cursor| {
                cursor.name()?;
                if cursor.accept("USEION") {
                    cursor.name()?;
                }
                Ok(Action::Block(Vec::new()))
            },
            "MUTEXLOCK" | "MUTEXUNLOCK" => |_| Ok(Action::Block(Vec::new())),
            _ => return Ok(None),
        };
        self.advance();
        read(self).map(Some)
    }

    fn condition(&mut self) -> Result<Expression> {
        self.expect("(")?;
        let condition = self.expression()?;
        self.expect(")")?;
        Ok(condition)
    }

    fn branches(&mut self) -> Result<Action> {
        let (condition, then) = (self.condition()?, self.block()?);
        let mut otherwise = Vec::new();
        if self.accept("else") || self.accept("ELSE") {
            otherwise = if self.peek().is("{") { self.block()? } else { vec![self.statement()?] };
        }
        Ok(Action::If(condition, then, otherwise))
    }

    fn counted_loop(&mut self) -> Result<Action> {
        let counter = self.name()?;
        self.expect("=")?;
        let first = self.expression()?;
        self.expect("TO")?;
        let last = self.expression()?;
        let stride = if self.accept("BY") { Some(self.expression()?) } else { None };
        Ok(Action::From(Box::new(Loop { counter, first, last, stride, body: self.block()? })))
    }

    fn solve(&mut self) -> Result<Action> {
        let block = self.name()?;
        let is_steady = self.accept("STEADYSTATE");
        let method = if is_steady || self.accept("METHOD") { Some(self.name()?) } else { None };
        if self.accept("IFERROR") {
            self.block()?;
        }
        Ok(Action::Solve(Solve { block, method, is_steady }))
    }

    fn table(&mut self) -> Result<Action> {
        let has_outputs = !self.peek().is("FROM") && !self.peek().is("DEPEND");
        let outputs = if has_outputs { self.list(Self::name)? } else { Vec::new() };
        let dependencies = if self.accept("DEPEND") { self.list(Self::name)? } else { Vec::new() };
        self.expect("FROM")?;
        let from = self.expression()?;
        self.expect("TO")?;
        let to = self.expression()?;
        self.expect("WITH")?;
        Ok(Action::Table(Box::new(Table { outputs, dependencies, from, to, intervals: self.number()? })))
    }

    fn compartment(&mut self) -> Result<Action> {
        let mut index = None;
        if self.ahead(1).is(",") {
            index = Some(self.name()?);
            self.advance();
        }
        let volume = self.expression()?;
        self.expect("{")?;
        let mut species: Vec<Name> = Vec::new();
        while !self.accept("}") {
            species.push(self.name()?);
            self.accept(",");
        }
        Ok(Action::Compartment { index, volume, species })
    }

    /// Reads what follows a `~`.
    fn relation(&mut self) -> Result<Action> {
        if self.routine != Some(RoutineKind::Kinetic) {
            let (continues, left) = (self.accept("+"), self.expression()?);
            self.expect("=")?;
            return Ok(Action::Equation { left, right: self.expression()?, continues });
        }
        let mut reactants = self.species()?;
        if let [Species { count: 1, .. }] = reactants.as_slice()
            && self.accept("<")
            && let Some(species) = reactants.pop()
        {
            self.expect("<")?;
            return Ok(Action::Flux(species.place, self.condition()?));
        }
        if self.accept("-") {
            self.expect(">")?;
            let (forward, backward) = (self.condition()?, Expression::Number(0.0));
            return Ok(Action::Reaction(Box::new(Reaction { reactants, products: Vec::new(), forward, backward })));
        }
        self.expect("<->")?;
        let products = self.species()?;
        self.expect("(")?;
        let forward = self.expression()?;
        self.expect(",")?;
        let backward = self.expression()?;
        self.expect(")")?;
        Ok(Action::Reaction(Box::new(Reaction { reactants, products, forward, backward })))
    }

    /// Reads a sum such as `2 ca + B[0]`.
    fn species(&mut self) -> Result<Vec<Species>> {
        let mut species = Vec::new();
        while species.is_empty() || self.accept("+") {
            let count = if self.peek_number().is_some() { self.count(limits::STOICHIOMETRY)? } else { 1 };
            species.push(Species { count, place: self.place()? });
        }
        Ok(species)
    }
}
