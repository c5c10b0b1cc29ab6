//! A program as C++ that includes no standard header, and so compiles in a moment.

use askama::Template;
use indexmap::IndexSet;

use super::kernels::{SUMMED_TIME, TIME};
use super::program::{Program, Routine};
use super::rare::{self, Rare};
use crate::codegen::procedure::{self, Language};
use crate::codegen::vector::{MATH_HEADER, Vectors, batches, vector_choosing};
use crate::codegen::{comment_text, render};
use crate::expr::{Expr, Rewriter, Symbol, post_order, symbols};
use crate::model::{Instruction, Operator};
use crate::names::Namer;

pub const HEADERS: [(&str, &str); 2] = [MATH_HEADER, ("nmlcc_direct.hpp", include_str!("nmlcc_direct.hpp"))];
/// What the template declares, besides the words that no variable can have.
pub(super) const OWN_NAMES: [&str; 10] =
    [TIME, SUMMED_TIME, "frame", "shared_frame", "first", "end", "fired", "most", "count", "mode"];
/// With more operations in a handler, it pays to gather several events into a vector.
const MOST_FOR_ONE_LANE: usize = 30;

#[derive(Template)]
#[template(path = "direct/program.cpp.txt", escape = "none")]
struct Source {
    description: String,
    start: Function,
    step: Function,
    /// The condition under which anything rare happens, and the stores that are then due.
    rare: Option<(String, Vec<String>)>,
    /// The condition that an instance has sent an event.
    sending: Option<String>,
    /// Each with the type of its lanes.
    handlers: Vec<(&'static str, Function)>,
}

struct Function {
    before_loop: Vec<String>,
    in_loop: Vec<String>,
}

pub fn text(program: &Program) -> String {
    let mut names = program.names.clone();
    let Rare { instructions, flags, mut columns, counts, usual } = rare::find(program, &mut names);
    let ports = program.ports.iter().map(|&(_, column)| &program.columns[column]);
    let is_sent = |count: &String| format!("({count} > 0.5)");
    let sending: Vec<_> = ports.clone().map(is_sent).collect();
    let due: Vec<_> =
        flags.iter().cloned().chain(ports.clone().filter(|own| !counts.contains(*own)).map(is_sent)).collect();
    columns.extend(program.with_events.iter().map(|&column| program.columns[column].clone()));

    let printer = Printer { program, names, flags };
    let step = Routine { instructions, contributions: program.step.contributions.clone() };
    let handler = |own: &Routine| {
        let operations =
            post_order(own.assignments().map(|store| &store.value)).iter().filter(|part| !part.is_leaf()).count();
        (
            if operations > MOST_FOR_ONE_LANE { "SomeLanes" } else { "OneLane" },
            printer.function(own, &IndexSet::new(), []),
        )
    };
    let mut stepping = printer.function(&step, &columns, ports);
    stepping.in_loop.extend(usual.iter().filter_map(|(column, local)| printer.store_from(column, local)));
    render(&Source {
        description: comment_text(&program.description),
        start: printer.function(&program.start, &IndexSet::new(), []),
        step: stepping,
        rare: (!due.is_empty())
            .then(|| (due.join(" | "), columns.iter().filter_map(|own| printer.store(own)).collect())),
        sending: (!sending.is_empty()).then(|| sending.join(" | ")),
        handlers: program.handlers.iter().map(handler).collect(),
    })
}

struct Printer<'a> {
    program: &'a Program,
    names: Namer,
    /// The variables that hold a condition.
    flags: Vec<String>,
}

impl Language for Printer<'_> {
    /// Where all lanes agree, a branch saves the work of the other case.
    fn value(&self, expr: &Expr) -> String {
        let is_uniform = |symbol: &&Symbol| {
            matches!(symbol, Symbol::Input(_))
                || symbol.name().is_some_and(|name| self.program.uniforms.contains_key(name))
        };
        vector_choosing(expr, &|condition| symbols([condition]).iter().all(is_uniform))
    }

    fn local(&self, name: &str, value: &str) -> String {
        Vectors.local(name, value)
    }

    fn any(&self, condition: &Expr) -> Option<String> {
        Vectors.any(condition)
    }
}

impl<'a> Printer<'a> {
    /// `None` for a local.
    fn store(&self, name: &str) -> Option<String> {
        self.store_from(name, name)
    }

    fn store_from(&self, column: &str, variable: &str) -> Option<String> {
        Some(format!("lanes.store({}, {variable});", self.program.columns.get_index_of(column)?))
    }

    /// All loads, then the arithmetic, then the stores but for those in `later`. The template also reads `shown`.
    fn function(
        &self,
        routine: &Routine,
        later: &IndexSet<String>,
        shown: impl IntoIterator<Item = &'a String>,
    ) -> Function {
        let program = self.program;
        let (mut instructions, mut spelling) = (routine.instructions.clone(), Rewriter::new(batches::spelled_out));
        for store in instructions.iter_mut().flat_map(Instruction::lists).flatten() {
            store.value = spelling.apply(&store.value);
        }
        let assigned: IndexSet<_> = routine.assignments().map(|store| store.state.as_str()).collect();
        let read = symbols(routine.assignments().map(|store| &store.value));
        let mut variables: IndexSet<_> =
            read.into_iter().filter_map(Symbol::name).chain(assigned.iter().copied()).collect();
        variables.extend(routine.contributions.iter().map(|(name, ..)| name.as_str()));
        variables.extend(later.iter().map(String::as_str).chain(shown.into_iter().map(|name| name.as_str())));

        let (mut before_loop, mut in_loop) = (Vec::new(), Vec::new());
        for name in variables {
            if let Some(index) = program.uniforms.get_index_of(name) {
                before_loop.push(format!("const real {name} = nmlcc::all(frame.uniforms[{index}]);"));
            } else if let Some(column) = program.columns.get_index_of(name) {
                in_loop.push(format!("real {name} = lanes.load({column});"));
            } else if let Some(column) = program.of_cell.get(name) {
                in_loop.push(format!("const real {name} = lanes.load_from_cell({column});"));
            } else {
                let is_flag = self.flags.iter().any(|flag| flag == name);
                in_loop.push(format!("{} {name} = {{}};", if is_flag { "nmlcc::mask" } else { "real" }));
            }
        }
        in_loop.extend(procedure::print(&instructions, self, &program.hints, &mut self.names.clone()));
        in_loop.extend(assigned.iter().filter(|name| !later.contains(**name)).filter_map(|name| self.store(name)));
        in_loop.extend(routine.contributions.iter().map(|(name, operator, column)| match operator {
            Operator::Add => format!("lanes.add_to_cell({column}, {name});"),
            Operator::Multiply => format!("lanes.multiply_in_cell({column}, {name});"),
        }));
        Function { before_loop, in_loop }
    }
}
