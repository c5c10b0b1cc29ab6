//! What stands inside a model, synapse, channel or stimulus.

use nmlcc_base::{Code, Result, Span};

use super::cursor::Parser;
use crate::syntax::{Equation, Event, Expression, Form, Member, Name, Op, Repetition, Sent, Statement, Trigger};
use crate::tokens::Kind;

const KEYWORDS: [&str; 16] = [
    "param",
    "state",
    "requires",
    "summed",
    "linked",
    "each_step",
    "part",
    "ion",
    "spike",
    "when",
    "while",
    "every",
    "event",
    "on_pre",
    "on_post",
    "regime",
];
/// The assignments that combine a state with a value, and the operator of each.
const UPDATES: [(&str, Op); 4] = [("+=", Op::Add), ("-=", Op::Sub), ("*=", Op::Mul), ("/=", Op::Div)];

/// What a pair of braces with members belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Block {
    Definition,
    Regime,
}

/// What must follow the name in an equation.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Shape {
    /// It has `: unit`, and no value.
    Unit,
    /// It has `= value`, and may have a unit before that.
    Value,
    UnitAndValue,
}

impl Parser<'_> {
    /// Reads the members between a pair of braces, and goes on after a mistake in one.
    pub(super) fn members(&mut self, block: Block) -> Result<Vec<Member>> {
        self.expect("{")?;
        let mut members = Vec::new();
        while self.peek(0).text != "}" && self.peek(0).kind != Kind::End {
            members.extend(self.recovering(|parser| parser.member(block)));
        }
        self.expect("}").map(|()| members)
    }

    /// Reads one member of a definition or a regime. A regime may hold only derivatives and events. It fails if no such
    /// member comes next.
    fn member(&mut self, block: Block) -> Result<Member> {
        let start = self.peek(0);
        let is_algebraic = self.peek(1).text == ":";
        Ok(match () {
            _ if self.eat_all(&["d", "/", "dt"]) => Member::Derivative(self.equation(match block {
                Block::Definition => Shape::UnitAndValue,
                Block::Regime => Shape::Value,
            })?),
            _ if start.text == "spike" && is_repetition(self.peek(1).text) => {
                self.advance();
                self.conditional_event(start.span, Some(Sent::Spike))?
            }
            _ if self.peek(1).kind == Kind::Word && self.eat("event") => {
                let name = self.name()?;
                self.conditional_event(start.span, Some(Sent::named(&name.text)))?
            }
            _ if !is_algebraic && is_repetition(start.text) => self.conditional_event(start.span, None)?,
            _ if !is_algebraic && self.eat("every") => {
                let period = self.expression()?;
                self.event(start.span, Trigger::Every(period))?
            }
            _ if self.eat("on_pre") => {
                let pathway = (self.peek(0).kind == Kind::Word).then(|| self.name()).transpose()?;
                self.event(start.span, Trigger::Pre(pathway))?
            }
            _ if self.eat("on_post") => {
                let pathway = (self.peek(0).kind == Kind::Word).then(|| self.name()).transpose()?;
                self.event(start.span, Trigger::Post(pathway))?
            }
            _ if matches!(self.peek(1).text, "{" | ",") && self.eat("each_step") => {
                self.event(start.span, Trigger::EachStep)?
            }
            _ if block == Block::Regime => {
                return Err(self.expected("`d/dt` or an event, which are all that a regime holds"));
            }
            _ if is_algebraic => Member::Algebraic(self.equation(Shape::UnitAndValue)?),
            _ if self.eat("param") => Member::Parameter(self.equation(Shape::Value)?),
            _ if self.eat("state") => Member::State(self.equation(Shape::Unit)?),
            _ if self.eat("requires") => Member::Required(self.equation(Shape::Unit)?),
            _ if self.eat("summed") => Member::Summed(self.equation(Shape::Unit)?),
            _ if self.eat("linked") => Member::Linked(self.equation(Shape::Unit)?),
            _ if self.eat("regime") => Member::Regime(self.name()?, self.members(Block::Regime)?),
            _ if self.eat("ion") => {
                let name = self.name()?;
                self.expect(";").map(|()| Member::Ion(name))?
            }
            _ if self.eat("part") => {
                let name = self.name()?;
                self.expect("=")?;
                let model = self.use_of()?;
                self.expect(";").map(|()| Member::Part(name, model))?
            }
            _ if self.peek(1).text == "=" => return Err(needs_unit(&self.name()?)),
            _ => {
                let error = self.expected("an equation, a parameter or an event").suggest(start.text, KEYWORDS);
                let is_brians = start.text.starts_with('d') && self.peek(2).text == "dt";
                return Err(if is_brians {
                    error.hint("a derivative is written `d/dt name: unit = …;`")
                } else {
                    error
                });
            }
        })
    }

    /// Reads `name: unit = value, settings;`. It fails if the unit is missing and the shape needs one.
    pub(super) fn equation(&mut self, shape: Shape) -> Result<Equation> {
        let name = self.name()?;
        let unit = self.after(":", Self::expression)?;
        if shape != Shape::Value && unit.is_none() {
            return Err(needs_unit(&name));
        }
        self.rest_of_equation(name, unit, shape)
    }

    /// Reads what follows the name and the unit of an equation.
    pub(super) fn rest_of_equation(&mut self, name: Name, unit: Option<Expression>, shape: Shape) -> Result<Equation> {
        let value = if shape == Shape::Unit {
            None
        } else {
            self.expect("=")?;
            Some(self.expression()?)
        };
        let settings = self.settings()?;
        self.expect(";").map(|()| Equation { name, unit, value, settings })
    }

    /// Reads an event from its `when` or `while` on.
    fn conditional_event(&mut self, start: Span, sent: Option<Sent>) -> Result<Member> {
        let repetition = match () {
            _ if self.eat("when") => Repetition::When,
            _ if self.eat("while") => Repetition::While,
            _ => return Err(self.expected("`when` or `while`")),
        };
        let condition = self.expression()?;
        self.event(start, Trigger::Condition { condition, repetition, sent })
    }

    /// Reads the settings of an event whose trigger has been read, and its block or the `;` in its place.
    fn event(&mut self, start: Span, trigger: Trigger) -> Result<Member> {
        let settings = self.settings()?;
        let mut event = Event { span: self.since(start), trigger, settings, statements: Vec::new(), goto: None };
        if self.eat(";") {
            return Ok(Member::Event(event));
        }
        self.expect("{")?;
        while !self.eat("}") {
            let has_keyword = self.peek(1).kind == Kind::Word;
            if has_keyword && event.goto.is_none() && self.eat("goto") {
                event.goto = Some(self.name()?);
            } else if has_keyword && self.eat("let") {
                let name = self.name()?;
                self.expect("=").map_err(|error| error.hint("a `let` has no unit of its own: write `let x = …;`"))?;
                event.statements.push(Statement { is_let: true, name, value: self.expression()? });
            } else {
                event.statements.push(self.assignment()?);
            }
            if self.peek(0).text != "}" {
                self.expect(";")?;
            }
        }
        Ok(Member::Event(event))
    }

    /// Reads `state = value`. An update such as `x += 1` becomes `x = x + 1`. Any sign in [`UPDATES`] does that.
    fn assignment(&mut self) -> Result<Statement> {
        let name = self.dotted_name()?;
        let sign = self.peek(0).text;
        if name.text == "if" && sign != "=" && UPDATES.iter().all(|(update, _)| *update != sign) {
            let error = Code::Syntax.at(name.span, "a block holds only assignments");
            return Err(error.hint("`if` gives a value, as in `x += if a > b { 1 } else { 0 };`"));
        }
        let old = self.node(name.span, Form::Name(name.text.clone()), Vec::new())?;
        let value = match UPDATES.iter().find(|(sign, _)| self.eat(sign)) {
            Some(&(_, op)) => {
                let change = self.expression()?;
                self.node(name.span, Form::Binary(op), vec![old, change])?
            }
            None => self.expect("=").and_then(|()| self.expression())?,
        };
        Ok(Statement { is_let: false, name, value })
    }
}

fn is_repetition(word: &str) -> bool {
    matches!(word, "when" | "while")
}

fn needs_unit(name: &Name) -> nmlcc_base::Diagnostic {
    let error = Code::Syntax.at(name.span, format!("`{}` needs a unit", name.text));
    error.hint(format!("write `{0}: volt`, for example, or `{0}: 1` for a pure number", name.text))
}
