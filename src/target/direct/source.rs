//! A program as C++ that includes no standard header, and so compiles in a moment.

use std::collections::HashMap;

use askama::Template;
use indexmap::IndexSet;

use super::guards;
use super::indices::ColumnId;
use super::kernels::{SUMMED_TIME, TIME};
use super::program::{ColumnSize, Contribution, Program, Routine};
use super::rare::{self, Rare};
use super::signals::Signals;
use crate::codegen::locals::{Binding, Local, bind};
use crate::codegen::procedure::{self, Language};
use crate::codegen::vector::batches::{self, Batch, BatchCall, Batched};
use crate::codegen::vector::{MATH_HEADER, Vectors, pieces, vector_choosing};
use crate::codegen::{comment_text, render};
use crate::expr::{Expr, Rewriter, Symbol, largest_fixed_parts, post_order, symbols};
use crate::model::{Assignment, Instruction, Operator};
use crate::names::Namer;
use crate::passes::synapses::message;

pub const HEADERS: [(&str, &str); 3] = [
    MATH_HEADER,
    ("nmlcc_direct.hpp", include_str!("nmlcc_direct.hpp")),
    ("nmlcc_matrix.hpp", include_str!("nmlcc_matrix.hpp")),
];
/// What the template declares, besides the words that no variable can have.
pub(super) const TEMPLATE_NAMES: [&str; 12] =
    [TIME, SUMMED_TIME, "frame", "shared_frame", "first", "end", "fired", "most", "count", "mode", "block", "stop"];
/// With more operations in a handler, it pays to gather several events into a vector.
const MOST_FOR_ONE_LANE: usize = 30;
/// The type of the lanes of such a handler.
const GATHERED: &str = "SomeLanes";

/// What the template needs to print one program.
#[derive(Template)]
#[template(path = "direct/program.cpp.txt", escape = "none")]
struct Source {
    description: String,
    /// If it has matrices, the C++ type of the number of a column.
    matrix_column: Option<&'static str>,
    can_fade: bool,
    start: Function,
    step: Function,
    late_step: Function,
    /// The condition under which anything rare happens, and the stores that are then due.
    rare: Option<(String, Vec<String>)>,
    /// The condition that an instance has sent an event.
    sending: Option<String>,
    handlers: Vec<Handler>,
}

/// What events do to the instances of a program.
struct Handler {
    /// The C++ type of its lanes.
    lanes: &'static str,
    /// Whether it takes the events for consecutive instances as one vector.
    takes_runs: bool,
    function: Function,
}

/// The lines of one C++ function.
#[derive(Default)]
struct Function {
    before_loop: Vec<String>,
    /// If it takes exponentials in batches: for how many vectors at a time, and the lines that do so.
    batches: Option<(usize, Vec<String>)>,
    in_loop: Vec<String>,
}

/// Puts some results of [`text`] into one file. The names of each one's functions end in its number.
pub fn file(programs: &[&str]) -> String {
    let numbered = |(number, text)| {
        format!("\n#define NMLCC_NUMBERED(name) nmlcc_##name##_{number}\n{text}\n#undef NMLCC_NUMBERED\n")
    };
    let head = "#include \"nmlcc_direct.hpp\"\n\nusing nmlcc::real;\n".to_string();
    [head].into_iter().chain(programs.iter().enumerate().map(numbered)).collect()
}

/// Returns whether a result of [`text`] takes several events into one vector.
pub fn gathers_events(text: &str) -> bool {
    text.contains(&format!("nmlcc::{GATHERED}"))
}

/// Prints the functions of a program.
pub fn text(program: &Program) -> String {
    let mut names = program.names.clone();
    let Rare { instructions, flags, mut columns, counts, usual } = rare::split_step(program, &mut names);
    columns.extend(program.with_events.iter().map(|&column| program.columns[column].clone()));
    let ports = program.ports.iter().map(|port| &program.columns[port.count]);
    let is_sent = |count: &String| format!("nmlcc::any({count} > 0.5)");
    let sending: Vec<_> = ports.clone().map(is_sent).collect();
    let unforeseen = ports.clone().filter(|count| !counts.contains(*count)).map(is_sent);
    let due: Vec<_> = flags.iter().map(|flag| format!("nmlcc::any({flag})")).chain(unforeseen).collect();

    let printer = || Printer { program, names: names.clone(), flags: &flags, fixed: IndexSet::new() };
    let step = Routine { instructions, contributions: program.step.contributions.clone(), ..program.step };
    let mut stepping = printer().function(&step, &columns, ports);
    stepping.in_loop.extend(usual.iter().filter_map(|(column, local)| store(program, column, local)));
    let plain = |routine: &Routine| printer().function(routine, &IndexSet::new(), []);
    let handler = |routine: &Routine| {
        let parts = post_order(routine.assignments().map(|store| &store.value));
        let is_long = parts.iter().filter(|part| !part.is_leaf()).count() > MOST_FOR_ONE_LANE;
        // Two instances on one cell must not both read a state before either has changed it.
        let is_changed = |column: &ColumnId| routine.contributions.iter().any(|changed| changed.column == *column);
        let mut of_cell = parts.iter().filter_map(|part| program.of_cell.get(part.as_name()?));
        let are_independent = !of_cell.any(is_changed);
        Handler {
            lanes: if is_long && are_independent { GATHERED } else { "OneLane" },
            takes_runs: program.takes_runs && are_independent && !is_long,
            function: plain(routine),
        }
    };
    let rare_stores = columns.iter().filter_map(|column| store(program, column, column));
    render(&Source {
        description: comment_text(&program.description),
        matrix_column: program
            .matrices
            .map(|size| if size == ColumnSize::Short { "unsigned short" } else { "unsigned" }),
        can_fade: program.can_fade,
        start: plain(&program.start),
        step: stepping,
        late_step: plain(&program.late_step),
        rare: (!due.is_empty()).then(|| (due.join(" | "), rare_stores.collect())),
        sending: (!sending.is_empty()).then(|| sending.join(" | ")),
        handlers: program.handlers.iter().map(handler).collect(),
    })
}

/// Returns the line that stores a variable in a column, or `None` if `column` is a local.
fn store(program: &Program, column: &str, variable: &str) -> Option<String> {
    Some(format!("lanes.store({}, {variable});", program.columns.id_of(column)?))
}

/// The printer of one function of a program.
struct Printer<'a> {
    program: &'a Program,
    names: Namer,
    /// The variables that hold a condition.
    flags: &'a [String],
    /// The variables that are worked out before the loop.
    fixed: IndexSet<String>,
}

impl Language for Printer<'_> {
    /// Prints a value. Where all lanes agree on a condition, a branch saves the work of the other case.
    fn value(&self, expr: &Expr) -> String {
        vector_choosing(expr, &|condition| symbols([condition]).into_iter().all(|symbol| self.is_uniform(symbol)))
    }

    fn local(&self, name: &str, value: &str) -> String {
        Vectors.local(name, value)
    }

    fn any(&self, condition: &Expr) -> Option<String> {
        Vectors.any(condition)
    }
}

impl<'a> Printer<'a> {
    fn is_uniform(&self, symbol: &Symbol) -> bool {
        let is_known = |name| self.program.uniforms.contains_key(name) || self.fixed.contains(name);
        matches!(symbol, Symbol::Input(_)) || symbol.name().is_some_and(is_known)
    }

    /// Prints a routine: all loads, then the arithmetic, then the stores but for those in `later`. It also declares the
    /// variables `shown`, which the template reads.
    fn function(
        mut self,
        routine: &Routine,
        later: &IndexSet<String>,
        shown: impl IntoIterator<Item = &'a String>,
    ) -> Function {
        let (program, mut instructions) = (self.program, routine.instructions.clone());
        let mut function = Function { before_loop: self.take_out_uniforms(&mut instructions), ..Function::default() };
        let mut slots = HashMap::new();
        let mut needed: IndexSet<_> =
            routine.contributions.iter().map(|contribution| contribution.variable.as_str()).collect();
        needed.extend(later.iter().map(String::as_str).chain(shown.into_iter().map(|name| name.as_str())));
        if let [Instruction::Set(stores)] = instructions.as_mut_slice()
            && routine.is_batched
        {
            function.batches = Some(self.take_out_batches(stores, &needed, &mut slots));
        } else {
            instructions = guards::guarded(instructions, &mut self.names);
        }

        let stores = instructions.iter().flat_map(Instruction::assignments);
        let assigned: IndexSet<_> = stores.map(|store| store.state.as_str()).collect();
        let read = symbols(instructions.iter().flat_map(Instruction::assignments).map(|store| &store.value));
        let mut variables: IndexSet<_> =
            read.into_iter().filter_map(Symbol::name).chain(assigned.iter().copied()).collect();
        variables.extend(needed);

        let lines = &mut function.in_loop;
        lines.extend(variables.into_iter().filter_map(|name| self.declaration(name, &slots)));
        lines.extend(procedure::print(&instructions, &self, &program.hints, &mut self.names.clone()));
        let stored = assigned.iter().filter(|name| !later.contains(**name));
        lines.extend(stored.filter_map(|name| store(program, name, name)));
        lines.extend(routine.contributions.iter().map(
            |Contribution { variable: name, operator, column }| match operator {
                Operator::Add => format!("lanes.add_to_cell({column}, {name});"),
                Operator::Multiply => format!("lanes.multiply_in_cell({column}, {name});"),
            },
        ));
        function
    }

    /// Moves all that is the same in each turn of the loop out of the instructions and into new locals, which it notes
    /// in `fixed`. Returns the lines that load the uniforms and work out those locals.
    fn take_out_uniforms(&mut self, instructions: &mut [Instruction]) -> Vec<String> {
        let mut values: Vec<_> =
            instructions.iter_mut().flat_map(Instruction::lists).flatten().map(|store| &mut store.value).collect();
        let signals = Signals::of(self.program);
        let mut spelling = Rewriter::new(|expr| signals.placed(batches::spelled_out(expr)));
        for value in &mut values {
            **value = spelling.apply(value);
        }
        let roots = || values.iter().map(|value| &**value);
        let read = symbols(roots());
        let mut lines: Vec<_> = read.iter().filter_map(|symbol| self.uniform(symbol.name()?)).collect();
        for index in (0..self.program.messages).filter(|&index| read.contains(&message(index))) {
            let place = self.program.uniforms.len() + signals.values().count() + index;
            lines.push(self.local(&message(index).to_string(), &format!("nmlcc::all(frame.uniforms[{place}])")));
        }

        let parts = largest_fixed_parts(roots(), |symbol| self.is_uniform(symbol));
        let parts: Vec<_> = parts.into_iter().filter(|part| !part.is_leaf()).cloned().collect();
        let policy = |expr: &Expr| if parts.contains(expr) { Binding::Always } else { Binding::IfUseful };
        let listing = bind(&parts, &HashMap::new(), &mut self.names, policy);
        lines.extend(listing.locals.iter().map(|Local { name, value }| self.local(name, &Vectors.value(value))));
        self.fixed.extend(listing.locals.into_iter().map(|local| local.name));
        let mut naming = Rewriter::replacing(parts.into_iter().zip(listing.results).collect());
        for value in values {
            *value = naming.apply(value);
        }
        lines
    }

    /// Moves the exponentials and logarithms of some stores into batches, and returns the number of vectors in a batch
    /// and the lines that work them out. `slots` gets the place of each result. Stores that are made on the way leave
    /// the list, but never the `needed` ones.
    fn take_out_batches(
        &mut self,
        stores: &mut Vec<Assignment>,
        needed: &IndexSet<&str>,
        slots: &mut HashMap<String, String>,
    ) -> (usize, Vec<String>) {
        let roots: Vec<_> = stores.iter().map(|store| store.value.clone()).collect();
        let batched = batches::take_out(&roots, &HashMap::new(), &mut self.names);
        let (rows, Batched { stages, results, is_in_pieces, .. }) = (batched.rows(), batched);
        for (store, result) in stores.iter_mut().zip(results) {
            store.value = result;
        }

        let looped = |body: Vec<String>| {
            let lanes = "nmlcc::Lanes lanes{frame, block}";
            if is_in_pieces {
                return pieces::apart(lanes, body);
            }
            let head = format!("for ({lanes}; lanes.first < stop; lanes.first += nmlcc::width) {{");
            [head].into_iter().chain(body.iter().map(|line| format!("    {line}"))).chain(["}".into()]).collect()
        };
        let mut lines = Vec::new();
        for stage in stages {
            let (mut targets, mut arguments, mut calls) = (Vec::new(), Vec::new(), Vec::new());
            for Batch { function, calls: members } in stage {
                let (table, count) = (self.names.fresh("batch"), members.len());
                lines.push(format!("real {table}[{rows}*{count}];"));
                let call =
                    |name| format!("nmlcc::{name}({table}, (stop - block + nmlcc::width - 1)/nmlcc::width*{count});");
                calls.extend(function.map(call));
                for (column, BatchCall { name, argument }) in members.into_iter().enumerate() {
                    let slot = format!("{table}[lanes.row(block)*{count} + {column}]");
                    slots.insert(name, slot.clone());
                    targets.push(slot);
                    arguments.push(argument);
                }
            }
            let listing = bind(&arguments, &HashMap::new(), &mut self.names.clone(), |_| Binding::IfUseful);
            // Uniforms that wait in registers or on the stack would be too many for a loop in pieces.
            let declaration = |name| match self.uniform(name) {
                Some(line) if is_in_pieces => Some(line),
                _ => self.declaration(name, slots),
            };
            let loads = symbols(&arguments).into_iter().filter_map(|symbol| declaration(symbol.name()?));
            let locals = listing.locals.iter().map(|Local { name, value }| self.local(name, &self.value(value)));
            let kept =
                targets.iter().zip(&listing.results).map(|(slot, result)| self.assignment(slot, &self.value(result)));
            lines.extend(looped(loads.chain(locals).chain(kept).collect()));
            lines.extend(calls);
        }
        let mut early = Vec::new();
        stores.retain(|Assignment { state, value }| {
            if is_in_pieces
                && !needed.contains(state.as_str())
                && let Some(slot) = value.as_name().and_then(|name| slots.get(name))
                && let Some(line) = store(self.program, state, slot)
            {
                early.push(line);
                return false;
            }
            true
        });
        lines.extend(early.chunks(pieces::STORES_PER_PIECE).flat_map(|piece| looped(piece.to_vec())));
        (rows, lines)
    }

    /// Returns the line that loads a uniform, or `None` if `name` is no uniform.
    fn uniform(&self, name: &str) -> Option<String> {
        let index = self.program.uniforms.get_index_of(name)?;
        Some(self.local(name, &format!("nmlcc::all(frame.uniforms[{index}])")))
    }

    /// Returns the line that declares a variable in the loop, or `None` if it is declared before the loop.
    fn declaration(&self, name: &str, slots: &HashMap<String, String>) -> Option<String> {
        let Program { columns, of_cell, of_sender, .. } = self.program;
        let load = columns.id_of(name).map(|column| format!("lanes.load({column})"));
        let from_cell = || of_cell.get(name).map(|column| format!("lanes.load_from_cell({column})"));
        let from_sender = || of_sender.get(name).map(|column| format!("lanes.load_from_sender({column})"));
        let value = load.or_else(from_cell).or_else(from_sender).or_else(|| slots.get(name).cloned());
        let value = value.unwrap_or_else(|| "{}".into());
        let kind = if self.flags.iter().any(|flag| flag == name) { "nmlcc::mask" } else { "real" };
        (!self.is_uniform(&Symbol::named(name))).then(|| format!("{kind} {name} = {value};"))
    }
}
