//! Gives derivatives and currents the slightly old and slightly new values that they see in the reference simulators.
//!
//! This is Euler's step for a mechanism with no schedule: one of an `.eqs` file, or one that is exported on
//! its own, whose states must stay those of the file. A child sees its parent's derived variables from the step
//! before, a parent sees its children's states from the step after, and a channel's conductance comes from its gates as
//! they were before their last step.
//!
//! ```text
//! tau reads the gate's alpha   ->   tau reads last_alpha;  at each step, last_alpha = alpha
//! ```
//!
//! It must run before `inline.rs`, which writes out the variables that the flattener has marked.

use std::collections::{HashMap, HashSet};

use crate::expr::{Expr, Symbol};
use crate::model::{Assignment, Kind, Mechanism, Skew};
use crate::names::Namer;

/// Returns the mechanism with each marked variable replaced by its value of a step before or a step later.
pub fn apply(mechanism: &Mechanism) -> Mechanism {
    let names = Namer::default().claiming(mechanism.variables());
    let mut skewer = Skewer {
        original: mechanism,
        result: mechanism.clone(),
        names,
        varying: mechanism.changing_variables(),
        seen: HashMap::new(),
        memories: Vec::new(),
    };
    let derivatives = mechanism
        .derivatives
        .iter()
        .map(|derivative| Assignment::new(&derivative.state, skewer.skewed(&derivative.value)));
    skewer.result.derivatives = derivatives.collect();
    if mechanism.kind == Kind::Density {
        for (index, current) in mechanism.currents.iter().enumerate() {
            skewer.result.currents[index].value = skewer.skewed(&current.value);
        }
        for (index, store) in mechanism.with_currents.iter().enumerate() {
            skewer.result.with_currents[index].value = skewer.skewed(&store.value);
        }
    }
    // Remembering one value can call for remembering another.
    while let Some((state, value)) = skewer.memories.pop() {
        let rate = (skewer.skewed(&value) - Expr::named(&state)) / Symbol::Step;
        skewer.result.derivatives.push(Assignment::new(state, rate));
    }
    skewer.result
}

struct Skewer<'a> {
    original: &'a Mechanism,
    result: Mechanism,
    names: Namer,
    /// The variables that change during a run.
    varying: HashSet<&'a str>,
    /// What each derived variable has been replaced by so far.
    seen: HashMap<String, Expr>,
    /// States that have yet to be given the value that they take at each step.
    memories: Vec<(String, Expr)>,
}

impl Skewer<'_> {
    /// Returns an expression with its derived variables written out, with their skews. This may add states to the
    /// result, as [`Self::variable`] does.
    fn skewed(&mut self, expr: &Expr) -> Expr {
        expr.substitute(|symbol| self.variable(symbol.name()?))
    }

    /// Returns what a reader sees of a derived variable, or `None` for any other name. For a variable that is read a
    /// step late, the first call adds a state to the result, and enters it into `memories`.
    fn variable(&mut self, name: &str) -> Option<Expr> {
        let original = self.original;
        let definition = original.derived.get(name)?;
        if let Some(value) = self.seen.get(name) {
            return Some(value.clone());
        }
        // Should a state's derivative lead back to the state, that reads the plain value.
        self.seen.insert(name.into(), Expr::named(name));
        let derivative = || original.derivatives.iter().find(|equation| definition.as_name() == Some(&equation.state));
        let value = match (original.skews.get(name), derivative()) {
            (Some(Skew::Behind), _) if self.varying.contains(name) => {
                let state = self.names.fresh(name);
                self.result.states.push(state.clone());
                self.result.start.push(vec![Assignment::new(&state, definition)]);
                self.memories.push((state.clone(), definition.clone()));
                Expr::named(&state)
            }
            (Some(Skew::Ahead), Some(derivative)) => definition + self.skewed(&derivative.value) * Symbol::Step,
            _ => self.skewed(definition),
        };
        self.seen.insert(name.into(), value.clone());
        Some(value)
    }
}
