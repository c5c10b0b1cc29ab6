//! Instructions as statements, for any language.

use std::collections::{HashMap, HashSet};

use crate::codegen::locals::{Binding, Local, bind};
use crate::expr::{Expr, Op, Rewriter, Symbol, symbols};
use crate::model::{Assignment, Instruction};
use crate::names::Namer;

/// How a target language spells statements. The defaults are those of C++.
pub trait Language {
    fn value(&self, expr: &Expr) -> String;

    /// Returns the statement that declares a local with its value.
    fn local(&self, name: &str, value: &str) -> String;

    /// Returns the test of whether a condition holds for any instance, or `None` where the code sees one instance at a
    /// time.
    fn any(&self, condition: &Expr) -> Option<String>;

    fn assignment(&self, target: &str, value: &str) -> String {
        format!("{target} = {value};")
    }

    /// Returns the line before the body of an `if` or a `while`, and the line after it if the language has one.
    fn block(&self, keyword: &str, condition: &str) -> (String, Option<&'static str>) {
        (format!("{keyword} ({condition}) {{"), Some("}"))
    }
}

/// Prints instructions, one statement to a line. `hints` has the model's names for values, for the locals. Each local
/// takes a new name from `names`.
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
    /// Prints instructions. Where several instances go through the code together, only those for which `active` holds
    /// are changed.
    fn body(&mut self, instructions: &[Instruction], active: Option<&Expr>) -> Vec<String> {
        let lines = instructions.iter().flat_map(|instruction| match instruction {
            Instruction::Set(assignments) => self.set(assignments, active),
            Instruction::If(flag, body) => self.block("if", flag, body, active),
            Instruction::While(flag, body) => self.block("while", flag, body, active),
        });
        lines.collect()
    }

    /// Prints an `if` or a `while` on a flag, or nothing if its body is empty. `outer` is the condition of the blocks
    /// around it.
    fn block(&mut self, keyword: &str, flag: &str, body: &[Instruction], outer: Option<&Expr>) -> Vec<String> {
        let is_set = Expr::named(flag).binary(Op::NotEqual, 0.0);
        let active = outer.map_or(is_set.clone(), |outer| outer.clone().binary(Op::And, &is_set));
        let any = self.language.any(&active);
        let lines = self.body(body, if any.is_some() { Some(&active) } else { None });
        if lines.is_empty() {
            return lines;
        }
        let (opening, closing) = self.language.block(keyword, &any.unwrap_or_else(|| self.language.value(&is_set)));
        let indented = lines.into_iter().map(|line| format!("    {line}"));
        [opening].into_iter().chain(indented).chain(closing.map(String::from)).collect()
    }

    /// Prints assignments that happen at once. A value that reads an earlier target of the list goes into a local
    /// first.
    fn set(&mut self, assignments: &[Assignment], active: Option<&Expr>) -> Vec<String> {
        let masked = |assignment: &Assignment| {
            active.map_or(assignment.value.clone(), |active| {
                active.clone().select(&assignment.value, Expr::named(&assignment.state))
            })
        };
        let roots: Vec<_> = assignments.iter().map(masked).collect();
        let policy = |_: &Expr| Binding::IfUseful;
        let mut listing = bind(&roots, self.hints, self.names, policy);
        let mut changed = HashSet::new();
        for (assignment, result) in assignments.iter().zip(&mut listing.results) {
            if symbols([&*result]).iter().any(|symbol| symbol.name().is_some_and(|name| changed.contains(name))) {
                let name = self.names.fresh(&format!("next_{}", assignment.state));
                listing.locals.push(Local { name: name.clone(), value: std::mem::replace(result, Expr::named(&name)) });
            }
            changed.insert(assignment.state.as_str());
        }
        let language = self.language;
        let locals = listing.locals.iter().map(|Local { name, value }| language.local(name, &language.value(value)));
        let store = |(assignment, value): (&Assignment, &Expr)| {
            language.assignment(&language.value(&Expr::named(&assignment.state)), &language.value(value))
        };
        locals.chain(assignments.iter().zip(&listing.results).map(store)).collect()
    }
}

/// Inserts before each list of assignments another that draws its random numbers into new variables, and makes the list
/// read those. This is for a language in which every mention of a random number would be a new draw.
pub fn draw_first(instructions: &mut Vec<Instruction>, names: &mut Namer) {
    for mut instruction in std::mem::take(instructions) {
        match &mut instruction {
            Instruction::If(_, body) | Instruction::While(_, body) => draw_first(body, names),
            Instruction::Set(list) => {
                let read = symbols(list.iter().map(|assignment| &assignment.value)).into_iter();
                let streams = read.filter(|symbol| matches!(symbol, Symbol::Random(_)));
                let draws: Vec<_> =
                    streams.map(|stream| Assignment::new(names.fresh("drawn"), stream.clone())).collect();
                let variables: HashMap<_, _> =
                    draws.iter().map(|assignment| (assignment.value.clone(), Expr::named(&assignment.state))).collect();
                let mut naming = Rewriter::replacing(variables);
                for assignment in list {
                    assignment.value = naming.apply(&assignment.value);
                }
                instructions.push(Instruction::Set(draws));
            }
        }
        instructions.push(instruction);
    }
}
