//! Gives each `random()` of each instance a generator of its own, so that no result depends on threads or back end.
//!
//! ```text
//! x = random()   ->   a = 40014*a mod m1;  b = 40692*b mod m2;  x = (a/m1 + b/m2) mod 1
//! ```
//!
//! This is L'Ecuyer's combined generator of 1988, with a period of 2e18. Its products are exact in `f64`, so a target
//! needs no integers for it.
//!
//! Where `streams.rs` runs, it comes first, and this pass takes the calls that it has left.

use indexmap::IndexSet;

use super::system::System;
use crate::expr::{Expr, Function, Rewriter, Symbol, distributions, symbols};
use crate::model::{Assignment, Instruction, Kernel, Parameter, RandomState, Update};

/// The two generators whose numbers are combined.
const GENERATORS: [Generator; 2] = [
    Generator { multiplier: 40014.0, modulus: 2_147_483_563.0 },
    Generator { multiplier: 40692.0, modulus: 2_147_483_399.0 },
];

#[derive(Clone, Copy)]
struct Generator {
    multiplier: f64,
    modulus: f64,
}

/// Replaces each source of noise by a normal number that is made from two random streams. Noise stands only in
/// derivatives, so one draw in the step serves all that read it.
pub(super) fn draw_noise(system: &mut System) {
    let mut drawing = Rewriter::substituting(|symbol| {
        let &Symbol::Noise(source) = symbol else { return None };
        Some(distributions::normal([source, !source].map(|stream| Symbol::Random(stream).into())))
    });
    system.map_expressions(|expr| drawing.apply(expr));
}

fn streams_in(symbols: IndexSet<&Symbol>) -> IndexSet<Symbol> {
    symbols.into_iter().filter(|symbol| matches!(symbol, Symbol::Random(_))).cloned().collect()
}

/// Returns a kernel's random streams in the order in which they get their seeds: those of the step come last.
pub(super) fn streams(kernel: &Kernel) -> IndexSet<Symbol> {
    // A recording may also read the noise of the step. That neither draws nor changes the order of the streams.
    let of_step = streams_in(symbols(kernel.step.iter().map(|update| &update.value)));
    &(&streams_in(symbols(kernel.expressions())) - &of_step) | &of_step
}

/// Gives each random stream two states and two seeds. Each phase that reads a stream also advances its states.
pub fn add_generators(kernel: &mut Kernel) {
    let of_step = streams_in(symbols(kernel.step.iter().map(|update| &update.value)));
    let mut names = kernel.namer();
    for stream in streams(kernel) {
        let states = GENERATORS.map(|_| names.fresh("generator"));
        let seeds = GENERATORS.map(|_| names.fresh("seed"));
        let first =
            [0, 1].map(|k| (Expr::named(&seeds[k]) * (GENERATORS[k].modulus - 2.0)).call(Function::Round) + 1.0);
        let next = [0, 1].map(|k| advance(Expr::named(&states[k]), GENERATORS[k]));
        let stores = |values: &[Expr; 2]| [0, 1].map(|k| Assignment::new(&states[k], &values[k]));

        draw(&stream, &first, kernel.initial.iter_mut().map(|store| &mut store.value));
        kernel.initial.extend(stores(&first));
        let currents = kernel.currents.iter_mut().flat_map(|current| [&mut current.value, &mut current.conductance]);
        let readers = currents.chain(kernel.with_currents.iter_mut().map(|store| &mut store.value));
        if draw(&stream, &next, readers) && !of_step.contains(&stream) {
            kernel.with_currents.extend(stores(&next));
        }
        if draw(&stream, &next, kernel.step.iter_mut().map(|update| &mut update.value)) {
            kernel.step.extend(stores(&next).map(|Assignment { state, value }| Update {
                state,
                value,
                derivative: None,
            }));
        }
        let in_procedure = kernel.procedure.iter_mut().flat_map(Instruction::lists);
        for list in [&mut kernel.after_step, &mut kernel.on_event].into_iter().chain(in_procedure) {
            if draw(&stream, &next, list.iter_mut().map(|store| &mut store.value)) {
                list.extend(stores(&next));
            }
        }
        let parameter =
            |name: &String| Parameter { name: name.clone(), value: 0.5, unit: String::new(), is_pinned: false };
        kernel.parameters.extend(seeds.iter().map(parameter));
        kernel.seeds.extend(seeds);
        for (name, Generator { modulus, .. }) in states.iter().zip(GENERATORS) {
            kernel.random_states.push(RandomState { name: name.clone(), greatest: modulus as u64 - 1 });
        }
        kernel.states.extend(states);
    }
}

/// Returns a generator's next state, as the residue nearest to zero, which may be negative.
fn advance(state: Expr, Generator { multiplier, modulus }: Generator) -> Expr {
    let product = multiplier * state;
    &product - modulus * (&product * (1.0 / modulus)).call(Function::Round)
}

/// Puts a number made from `states` in the place of a stream. Returns whether any expression read it.
fn draw<'a>(stream: &Symbol, states: &[Expr; 2], readers: impl Iterator<Item = &'a mut Expr>) -> bool {
    let sum = &states[0] * (1.0 / GENERATORS[0].modulus) + &states[1] * (1.0 / GENERATORS[1].modulus);
    let uniform = &sum - sum.clone().call(Function::Round) + 0.5;
    let mut is_read = false;
    let mut rewriter = Rewriter::substituting(|symbol| {
        is_read |= symbol == stream;
        (symbol == stream).then(|| uniform.clone())
    });
    for expr in readers {
        *expr = rewriter.apply(expr);
    }
    drop(rewriter);
    is_read
}
