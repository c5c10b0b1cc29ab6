//! A kinetic scheme as the lines of a `KINETIC` block.

use super::block::{self, Block};
use super::spelling::Spelling;
use crate::expr::{Expr, Symbol, symbols};
use crate::model::{Assignment, Kernel, Scheme};

/// The ending of the name of a scheme's state, which is what NeuroML calls its value.
const OCCUPANCY: &str = "_occupancy";

/// Returns the lines of a scheme's block: its rates as locals, and then a reaction for each pair of states that has a
/// transition. A scheme that starts at its steady state also gets a `CONSERVE`.
pub fn lines(kernel: &Kernel, spelling: &Spelling, scheme: &Scheme) -> Vec<String> {
    let mut names = spelling.namer();
    // modcc would take any state that it sees in a rate for an unknown.
    let is_state =
        |name: &&str| !kernel.has_parameter(name) && kernel.constants.iter().all(|constant| constant != name);
    let states = symbols(scheme.rates()).into_iter().filter_map(Symbol::name).filter(is_state);
    let copies =
        Vec::from_iter(states.map(|state| Assignment::new(names.fresh(&format!("{state}_held")), Expr::named(state))));
    let copy_of = |symbol: &Symbol| {
        copies.iter().find(|copy| copy.value.as_symbol() == Some(symbol)).map(|copy| Expr::named(&copy.state))
    };

    let mut rates = Vec::new();
    let mut add_rate = |from: usize, to: usize| {
        let transition = scheme.transitions.iter().find(|transition| (transition.from, transition.to) == (from, to))?;
        let name = names.fresh(&rate_name(&scheme.states[from], &scheme.states[to]));
        rates.push(Assignment::new(&name, transition.rate.substitute(copy_of)));
        Some(name)
    };
    let mut reactions = vec![String::new()];
    for (from, first) in scheme.states.iter().enumerate() {
        for (to, second) in scheme.states.iter().enumerate().skip(from + 1) {
            let rate_names = [add_rate(from, to), add_rate(to, from)];
            if rate_names.iter().any(Option::is_some) {
                let [forward, backward] = rate_names.map(|name| name.unwrap_or("0".into()));
                reactions.push(format!("~ {first} <-> {second} ({forward}, {backward})"));
            }
        }
    }
    if starts_steady(kernel, scheme) {
        reactions.push(format!("CONSERVE {} = 1", scheme.states.join(" + ")));
    }
    [block::print(kernel, spelling, &[Block::locals(&copies), Block::locals(&rates)]), reactions].concat()
}

/// Returns whether modcc is to start a scheme at its steady state, because the kernel gives its states no first values.
pub fn starts_steady(kernel: &Kernel, scheme: &Scheme) -> bool {
    kernel.initial.iter().all(|store| !scheme.states.contains(&store.state))
}

/// Names the rate between two states. For example, `n_c1_occupancy` and `n_c2_occupancy` give `n_c1_to_c2`.
fn rate_name(from: &str, to: &str) -> String {
    let [from, to] = [from, to].map(|state| state.strip_suffix(OCCUPANCY).unwrap_or(state));
    let words = from.split_inclusive('_').zip(to.split_inclusive('_'));
    let shared: usize = words.take_while(|(a, b)| a == b).map(|(word, _)| word.len()).sum();
    format!("{from}_to_{}", &to[shared..])
}
