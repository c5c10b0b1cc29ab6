//! What stands inside a model, synapse, channel or stimulus.

use nmlcc_base::{Code, Result, Span};

use super::Parser;
use crate::syntax::{Equation, Event, Expression, Form, Member, Name, Op, Trigger};
use crate::tokens::Kind;

const KEYWORDS: [&str; 12] = [
    "param",
    "state",
    "requires",
    "summed",
    "each_step",
    "part",
    "ion",
    "spike",
    "when",
    "on_pre",
    "on_post",
    "regime",
];
const UPDATES: [(&str, Op); 4] = [("+=", Op::Add), ("-=", Op::Sub), ("*=", Op::Mul), ("/=", Op::Div)];

impl Parser<'_> {
    pub(super) fn members(&mut self, in_regime: bool) -> Result<Vec<Member>> {
        self.expect("{")?;
        let mut members = Vec::new();
        while self.peek(0).text != "}" && self.peek(0).kind != Kind::End {
            members.extend(self.recovering(|parser| parser.member(in_regime)));
        }
        self.expect("}").map(|()| members)
    }

    fn member(&mut self, in_regime: bool) -> Result<Member> {
        let start = self.peek(0);
        let is_algebraic = self.peek(1).text == ":";
        Ok(match () {
            _ if self.eat_all(&["d", "/", "dt"]) => Member::Derivative(self.equation(!in_regime, true)?),
            _ if self.eat_all(&["spike", "when"]) => self.conditional_event(start.span, true)?,
            _ if !is_algebraic && self.eat("when") => self.conditional_event(start.span, false)?,
            _ if self.eat("on_pre") => self.event(start.span, Trigger::Pre)?,
            _ if self.eat("on_post") => self.event(start.span, Trigger::Post)?,
            _ if self.peek(1).text == "{" && self.eat("each_step") => self.event(start.span, Trigger::EachStep)?,
            _ if in_regime => return Err(self.expected("`d/dt` or an event, which are all that a regime holds")),
            _ if is_algebraic => Member::Algebraic(self.equation(true, true)?),
            _ if self.eat("param") => Member::Parameter(self.equation(false, true)?),
            _ if self.eat("state") => Member::State(self.equation(true, false)?),
            _ if self.eat("requires") => Member::Required(self.equation(true, false)?),
            _ if self.eat("summed") => Member::Summed(self.equation(true, false)?),
            _ if self.eat("regime") => Member::Regime(self.name()?, self.members(true)?),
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

    /// `name: unit = value, settings;`
    pub(super) fn equation(&mut self, has_unit: bool, has_value: bool) -> Result<Equation> {
        let name = self.name()?;
        let unit = self.after(":", Self::expression)?;
        if has_unit && unit.is_none() {
            return Err(needs_unit(&name));
        }
        self.rest_of_equation(name, unit, has_value)
    }

    pub(super) fn rest_of_equation(
        &mut self,
        name: Name,
        unit: Option<Expression>,
        has_value: bool,
    ) -> Result<Equation> {
        let value = has_value.then(|| self.expect("=").and_then(|()| self.expression())).transpose()?;
        let settings = self.settings()?;
        self.expect(";").map(|()| Equation { name, unit, value, settings })
    }

    fn conditional_event(&mut self, start: Span, spikes: bool) -> Result<Member> {
        let trigger = Trigger::When { condition: self.expression()?, spikes, settings: self.settings()? };
        self.event(start, trigger)
    }

    fn event(&mut self, start: Span, trigger: Trigger) -> Result<Member> {
        let mut event = Event { span: self.since(start), trigger, assignments: Vec::new(), goto: None };
        if self.eat(";") {
            return Ok(Member::Event(event));
        }
        self.expect("{")?;
        while !self.eat("}") {
            if self.peek(1).kind == Kind::Word && event.goto.is_none() && self.eat("goto") {
                event.goto = Some(self.name()?);
            } else {
                event.assignments.push(self.assignment()?);
            }
            if self.peek(0).text != "}" {
                self.expect(";")?;
            }
        }
        Ok(Member::Event(event))
    }

    fn assignment(&mut self) -> Result<(Name, Expression)> {
        let name = self.dotted_name()?;
        let old = self.node(name.span, Form::Name(name.text.clone()), Vec::new())?;
        let value = match UPDATES.iter().find(|(sign, _)| self.eat(sign)) {
            Some(&(_, op)) => {
                let change = self.expression()?;
                self.node(name.span, Form::Binary(op), vec![old, change])?
            }
            None => self.expect("=").and_then(|()| self.expression())?,
        };
        Ok((name, value))
    }
}

fn needs_unit(name: &Name) -> nmlcc_base::Diagnostic {
    let error = Code::Syntax.at(name.span, format!("`{}` needs a unit", name.text));
    error.hint(format!("write `{0}: volt`, for example, or `{0}: 1` for a pure number", name.text))
}
