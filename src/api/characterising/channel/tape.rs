//! Works out the same expressions many times, without compiling them.

use foldhash::HashMap;

use crate::expr::{Dependence, Expr, Function, Node, Op, Symbol, Table, post_order};

/// One operation, whose operands are places among the values.
enum Operation {
    Neg(usize),
    Binary(Op, usize, usize),
    Call(Function, usize),
    Lookup(Table, usize),
    Select(usize, usize, usize),
}

/// Some expressions as a list of operations. What reads only the slow inputs is worked out only when those are set.
pub struct Tape {
    /// The slow inputs come first, then the fast ones, and then each subexpression.
    values: Vec<f64>,
    slow_inputs: usize,
    /// Each operation comes with the place of its result.
    slow: Vec<(usize, Operation)>,
    fast: Vec<(usize, Operation)>,
    results: Vec<usize>,
}

impl Tape {
    /// Fails with the first symbol that is no input and has no `fixed` value.
    pub fn new(
        expressions: &[Expr],
        slow_inputs: &[Symbol],
        fast_inputs: &[Symbol],
        fixed: &dyn Fn(&Symbol) -> Option<f64>,
    ) -> Result<Self, Symbol> {
        let inputs = Vec::from_iter(slow_inputs.iter().chain(fast_inputs));
        let mut values = vec![0.0; inputs.len()];
        let (mut slow, mut fast) = (Vec::new(), Vec::new());
        let mut places: HashMap<&Expr, usize> = HashMap::default();
        let mut is_fast = Dependence::on(|symbol| fast_inputs.contains(symbol));
        for expr in post_order(expressions) {
            if let Some(place) = inputs.iter().position(|input| expr.as_symbol() == Some(input)) {
                places.insert(expr, place);
                continue;
            }
            places.insert(expr, values.len());
            let operation = match expr.node() {
                Node::Number(value) => {
                    values.push(*value);
                    continue;
                }
                Node::Symbol(symbol) => {
                    values.push(fixed(symbol).ok_or_else(|| symbol.clone())?);
                    continue;
                }
                Node::Neg(a) => Operation::Neg(places[a]),
                Node::Binary(op, a, b) => Operation::Binary(*op, places[a], places[b]),
                Node::Call(function, a) => Operation::Call(*function, places[a]),
                Node::Lookup(table, a) => Operation::Lookup(table.clone(), places[a]),
                Node::Select(condition, a, b) => Operation::Select(places[condition], places[a], places[b]),
            };
            if is_fast.of(expr) { &mut fast } else { &mut slow }.push((values.len(), operation));
            values.push(0.0);
        }
        let results = expressions.iter().map(|expr| places[expr]).collect();
        Ok(Self { values, slow_inputs: slow_inputs.len(), slow, fast, results })
    }

    pub fn set_slow_inputs(&mut self, inputs: &[f64]) {
        self.values[..self.slow_inputs].copy_from_slice(&inputs[..self.slow_inputs]);
        perform(&self.slow, &mut self.values);
    }

    /// Returns the value of each expression.
    pub fn evaluate(&mut self, fast_inputs: impl IntoIterator<Item = f64>) -> Vec<f64> {
        for (value, input) in self.values[self.slow_inputs..].iter_mut().zip(fast_inputs) {
            *value = input;
        }
        perform(&self.fast, &mut self.values);
        self.results.iter().map(|&place| self.values[place]).collect()
    }
}

fn perform(operations: &[(usize, Operation)], values: &mut [f64]) {
    for (place, operation) in operations {
        values[*place] = match *operation {
            Operation::Neg(a) => -values[a],
            Operation::Binary(op, a, b) => op.apply(values[a], values[b]),
            Operation::Call(function, a) => function.apply(values[a]).unwrap_or(f64::NAN),
            Operation::Lookup(ref table, a) => table.at(values[a]),
            Operation::Select(condition, a, b) => values[if values[condition] != 0.0 { a } else { b }],
        };
    }
}
