//! A kinetic scheme as the lines of a `KINETIC` block.

use super::block::{self, Block};
use super::spelling::Spelling;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Scheme};

/// What NeuroML calls the value of a scheme's state.
const OCCUPANCY: &str = "_occupancy";

pub fn lines(kernel: &Kernel, spelling: &Spelling, scheme: &Scheme) -> Vec<String> {
    let mut names = spelling.namer();
    // modcc would take any state that it sees in a rate for an unknown.
    let is_state = |name: &&str| !kernel.has_parameter(name) && kernel.constants.iter().all(|other| other != name);
    let states = symbols(scheme.rates()).into_iter().filter_map(Symbol::name).filter(is_state);
    let copies =
        Vec::from_iter(states.map(|state| Assignment::new(names.fresh(&format!("{state}_held")), Expr::named(state))));
    let copy_of = |symbol: &Symbol| {
        copies.iter().find(|copy| copy.value.as_symbol() == Some(symbol)).map(|copy| Expr::named(&copy.state))
    };

    let mut rates = Vec::new();
    let mut rate = |from: usize, to: usize| {
        let found = scheme.transitions.iter().find(|step| (step.from, step.to) == (from, to))?;
        let name = names.fresh(&rate_name(&scheme.states[from], &scheme.states[to]));
        rates.push(Assignment::new(&name, found.rate.substitute(copy_of)));
        Some(name)
    };
    let mut reactions = vec![String::new()];
    for (from, first) in scheme.states.iter().enumerate() {
        for (to, second) in scheme.states.iter().enumerate().skip(from + 1) {
            let both = [rate(from, to), rate(to, from)];
            if both.iter().any(Option::is_some) {
                let [forward, backward] = both.map(|name| name.unwrap_or("0".into()));
                reactions.push(format!("~ {first} <-> {second} ({forward}, {backward})"));
            }
        }
    }
    if starts_steady(kernel, scheme) {
        reactions.push(format!("CONSERVE {} = 1", scheme.states.join(" + ")));
    }
    [block::print(kernel, spelling, &[Block::locals(&copies), Block::locals(&rates)]), reactions].concat()
}

pub fn starts_steady(kernel: &Kernel, scheme: &Scheme) -> bool {
    kernel.initial.iter().all(|store| !scheme.states.contains(&store.state))
}

/// `n_c1_occupancy` and `n_c2_occupancy` give `n_c1_to_c2`.
fn rate_name(from: &str, to: &str) -> String {
    let [from, to] = [from, to].map(|state| state.strip_suffix(OCCUPANCY).unwrap_or(state));
    let words = from.split_inclusive('_').zip(to.split_inclusive('_'));
    let shared: usize = words.take_while(|(a, b)| a == b).map(|(word, _)| word.len()).sum();
    format!("{from}_to_{}", &to[shared..])
}
