//! Cuts the graph into formulas that are short enough to read, and gives each the name that the file has for it.

use std::collections::{HashMap, HashSet};

use nmlcc_base::{Result, Span};

use crate::formula::Formula;
use crate::mechanism::Definition;
use crate::nmodl::graph::{Graph, Label, Node, Rank, Slot, Value};

/// A formula with more parts than this gets a name if it is used twice.
const SHARED_SIZE: usize = 8;
/// A formula with more parts than this gets a name.
const LARGEST_SIZE: usize = 60;

/// The names that are taken.
#[derive(Default)]
pub struct Names {
    taken: HashSet<String>,
    /// The last number that was tried after each name.
    numbers: HashMap<String, usize>,
    pub parameters: HashMap<Slot, String>,
    /// The names of the constants and the states.
    pub slots: HashMap<Slot, String>,
}

impl Names {
    /// Takes a name, or that name with a number if it is taken.
    pub fn take(&mut self, wanted: &str) -> String {
        let mut name = wanted.to_owned();
        while !self.taken.insert(name.clone()) {
            let number = self.numbers.entry(wanted.to_owned()).or_insert(1);
            *number += 1;
            name = format!("{wanted}_{number}");
        }
        name
    }

    pub fn of(&self, slot: Slot) -> String {
        self.slots.get(&slot).cloned().unwrap_or_default()
    }
}

/// Returns the values below the roots that get a definition. It fails if the formulas are too large.
pub fn cuts(graph: &mut Graph, roots: &[Value], span: Span) -> Result<HashSet<Value>> {
    let values = graph.below(roots.iter().copied());
    let mut uses: HashMap<Value, usize> = HashMap::new();
    let mut last_cases = HashSet::new();
    for value in values.iter().flat_map(|value| graph.node(*value).operands()).chain(roots.iter().copied()) {
        *uses.entry(value).or_default() += 1;
    }
    for value in &values {
        if let Node::If(_, _, otherwise) = graph.node(*value) {
            last_cases.insert(*otherwise);
        }
    }
    let (mut sizes, mut cuts) = (HashMap::new(), HashSet::new());
    for value in values {
        let node = graph.node(value);
        let size = 1 + node.operands().map(|operand| sizes.get(&operand).unwrap_or(&1)).sum::<usize>();
        let is_shared = uses.get(&value).is_some_and(|uses| *uses > 1);
        let is_named = graph.labels.get(&value).is_some_and(|label| label.rank > Rank::Spare);
        let is_cases = matches!(node, Node::If(..)) && (is_shared || !last_cases.contains(&value));
        if !node.is_condition() && (is_named || is_cases || size > if is_shared { SHARED_SIZE } else { LARGEST_SIZE }) {
            cuts.insert(value);
        } else {
            sizes.insert(value, size);
        }
        graph.charge(size, span)?;
    }
    Ok(cuts)
}

/// The definitions that some formulas can read.
#[derive(Default)]
pub struct Sheet(HashMap<Value, String>);

impl Sheet {
    /// Gives a value this name, unless it has one. Returns whether it did.
    pub fn claim(&mut self, value: Value, name: &str) -> bool {
        self.0.entry(value).or_insert_with(|| name.to_owned()) == name
    }

    /// Returns a sheet with the names of only these values.
    pub fn only(&self, values: &[Value]) -> Self {
        Self(values.iter().filter_map(|value| Some((*value, self.0.get(value)?.clone()))).collect())
    }

    /// Names the values that have no name yet. Of those that a variable holds in turn, the last gets its plain name.
    pub fn name(&mut self, values: &[Value], graph: &Graph, names: &mut Names) {
        let rank = |value: &&Value| graph.labels.get(value).map(|label| label.rank);
        let of_variables = values.iter().rev().filter(|value| rank(value) == Some(Rank::Variable));
        let of_locals = values.iter().filter(|value| rank(value) > Some(Rank::Spare));
        for value in of_variables.chain(of_locals).chain(values) {
            let wanted = graph.labels.get(value).map_or("term", |label| &label.name);
            self.0.entry(*value).or_insert_with(|| names.take(wanted));
        }
    }

    /// Returns the definition of a named value. `span` is its place if the file has no name for it.
    pub fn definition(&self, value: Value, graph: &Graph, names: &Names, span: Span) -> Definition {
        let label = graph.labels.get(&value);
        Definition {
            name: self.0.get(&value).cloned().unwrap_or_default(),
            unit: label.and_then(|label| label.unit.clone()),
            value: self.expand(value, graph, names),
            span: label.map_or(span, |Label { span, .. }| *span),
        }
    }

    pub fn formula(&self, value: Value, graph: &Graph, names: &Names) -> Formula {
        self.0.get(&value).map_or_else(|| self.expand(value, graph, names), Formula::name)
    }

    fn expand(&self, value: Value, graph: &Graph, names: &Names) -> Formula {
        let part = |operand: &Value| Box::new(self.formula(*operand, graph, names));
        match graph.node(value) {
            Node::Number(bits) => Formula::Number(f64::from_bits(*bits)),
            Node::Constant(slot, _) | Node::Kept(slot) => Formula::Name(names.of(*slot)),
            Node::Given(slot) => Formula::Name(names.parameters.get(slot).cloned().unwrap_or_default()),
            Node::Input(input) => Formula::Input(input.clone()),
            Node::Negate(operand) => Formula::Negate(part(operand)),
            Node::Binary(operator, left, right) => Formula::Binary(*operator, part(left), part(right)),
            Node::Call(function, argument) => Formula::Call(*function, part(argument)),
            Node::If(condition, then, otherwise) => Formula::If(part(condition), part(then), part(otherwise)),
        }
    }
}
