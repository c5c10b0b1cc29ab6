//! Instructions as statements, for any language.

use std::collections::{HashMap, HashSet};

use crate::codegen::locals::{Binding, bind};
use crate::expr::{Expr, Op, Rewriter, Symbol, symbols};
use crate::model::{Assignment, Instruction};
use crate::names::Namer;

/// The defaults are those of C++.
pub trait Language {
    fn value(&self, expr: &Expr) -> String;

    fn local(&self, name: &str, value: &str) -> String;

    /// Whether a condition holds for any instance. `None` where the code sees one instance at a time.
    fn any(&self, condition: &Expr) -> Option<String>;

    fn assignment(&self, target: &str, value: &str) -> String {
        format!("{target} = {value};")
    }

    /// The lines before and after the body of `if` or `while`.
    fn block(&self, keyword: &str, condition: &str) -> (String, Option<&'static str>) {
        (format!("{keyword} ({condition}) {{"), Some("}"))
    }
}

pub fn print(
    instructions: &[Instruction],
    language: &dyn Language,
    hints: &HashMap<Expr, String>,
    names: &mut Namer,
) -> Vec<String> {
    Printer { language, hints, names }.body(instructions, None)
}

struct Printer<'a> {
    language: &'a dyn Language,
    hints: &'a HashMap<Expr, String>,
    names: &'a mut Namer,
}

impl Printer<'_> {
    /// Where several instances go through the code together, only those for which `active` holds are changed.
    fn body(&mut self, instructions: &[Instruction], active: Option<&Expr>) -> Vec<String> {
        let lines = instructions.iter().flat_map(|instruction| match instruction {
            Instruction::Set(assignments) => self.set(assignments, active),
            Instruction::If(flag, body) => self.block("if", flag, body, active),
            Instruction::While(flag, body) => self.block("while", flag, body, active),
        });
        lines.collect()
    }

    fn block(&mut self, keyword: &str, flag: &str, body: &[Instruction], outer: Option<&Expr>) -> Vec<String> {
        let own = Expr::named(flag).binary(Op::NotEqual, 0.0);
        let active = outer.map_or(own.clone(), |outer| outer.clone().binary(Op::And, &own));
        let any = self.language.any(&active);
        let lines = self.body(body, any.is_some().then_some(&active));
        if lines.is_empty() {
            return lines;
        }
        let (opening, closing) = self.language.block(keyword, &any.unwrap_or_else(|| self.language.value(&own)));
        let indented = lines.into_iter().map(|line| format!("    {line}"));
        [opening].into_iter().chain(indented).chain(closing.map(String::from)).collect()
    }

    fn set(&mut self, assignments: &[Assignment], active: Option<&Expr>) -> Vec<String> {
        let masked = |own: &Assignment| {
            active.map_or(own.value.clone(), |active| active.clone().select(&own.value, Expr::named(&own.state)))
        };
        let roots: Vec<_> = assignments.iter().map(masked).collect();
        let policy = |_: &Expr| Binding::IfUseful;
        let mut listing = bind(&roots, self.hints, self.names, policy);
        let mut changed = HashSet::new();
        for (assignment, result) in assignments.iter().zip(&mut listing.results) {
            if symbols([&*result]).iter().any(|symbol| symbol.name().is_some_and(|name| changed.contains(name))) {
                let name = self.names.fresh(&format!("next_{}", assignment.state));
                listing.locals.push((name.clone(), std::mem::replace(result, Expr::named(&name))));
            }
            changed.insert(assignment.state.as_str());
        }
        let language = self.language;
        let locals = listing.locals.iter().map(|(name, value)| language.local(name, &language.value(value)));
        let store = |(own, value): (&Assignment, &Expr)| {
            language.assignment(&language.value(&Expr::named(&own.state)), &language.value(value))
        };
        locals.chain(assignments.iter().zip(&listing.results).map(store)).collect()
    }
}

/// Gives each random number a variable, for a language in which every mention of one would be a new draw.
pub fn draw_first(instructions: &mut Vec<Instruction>, names: &mut Namer) {
    for mut instruction in std::mem::take(instructions) {
        match &mut instruction {
            Instruction::If(_, body) | Instruction::While(_, body) => draw_first(body, names),
            Instruction::Set(list) => {
                let read = symbols(list.iter().map(|own| &own.value)).into_iter();
                let streams = read.filter(|symbol| matches!(symbol, Symbol::Random(_)));
                let draws: Vec<_> =
                    streams.map(|stream| Assignment::new(names.fresh("drawn"), stream.clone())).collect();
                let variables: HashMap<_, _> =
                    draws.iter().map(|own| (own.value.clone(), Expr::named(&own.state))).collect();
                let mut naming = Rewriter::replacing(variables);
                list.iter_mut().for_each(|own| own.value = naming.apply(&own.value));
                instructions.push(Instruction::Set(draws));
            }
        }
        instructions.push(instruction);
    }
}
