//! The values that symbolic execution computes. Equal values share a node, and a node comes after its operands, so
//! that no pass needs to recurse.

use std::collections::{BTreeSet, HashMap};

use nmlcc_base::{Result, Span};

use super::limits;
use crate::formula::Operator::{self, *};
use crate::formula::{Function, Input};

/// The index of a variable, or of an element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Slot(pub usize);

/// The index of a node. Only its graph makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(usize);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a finite number.
    Number(u64),
    /// A named constant, with the bits of its value.
    Constant(Slot, u64),
    /// What a variable holds before `INITIAL`, which for a parameter is what the user has set.
    Given(Slot),
    /// What a variable holds from the step or the event before.
    Kept(Slot),
    Input(Input),
    Negate(Value),
    Binary(Operator, Value, Value),
    Call(Function, Value),
    If(Value, Value, Value),
}

impl Node {
    pub fn operands(&self) -> impl Iterator<Item = Value> + use<> {
        let operands = match *self {
            Self::Negate(operand) | Self::Call(_, operand) => [Some(operand), None, None],
            Self::Binary(_, left, right) => [Some(left), Some(right), None],
            Self::If(condition, then, otherwise) => [Some(condition), Some(then), Some(otherwise)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }

    pub fn is_leaf(&self) -> bool {
        self.operands().next().is_none()
    }

    pub fn is_condition(&self) -> bool {
        matches!(self, Self::Binary(operator, ..) if operator.is_condition())
    }
}

/// How well a name suits a value. A better one replaces a worse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rank {
    /// It is used only if the value needs a name anyway.
    Spare,
    Function,
    Local,
    Variable,
}

/// The name that the file has for a value.
#[derive(Clone, Debug)]
pub struct Label {
    pub rank: Rank,
    pub name: String,
    pub unit: Option<String>,
    pub span: Span,
}

/// What is known of a value.
#[derive(Clone, Copy, Debug, Default)]
pub struct Facts {
    /// The value, if it depends only on numbers and named constants.
    pub known: Option<f64>,
    /// It may change in time.
    pub varies: bool,
    pub reads_voltage: bool,
    pub reads_step: bool,
    pub reads_weight: bool,
}

#[derive(Debug)]
pub struct Graph {
    nodes: Vec<(Node, Facts)>,
    index: HashMap<Node, Value>,
    pub labels: HashMap<Value, Label>,
    work: usize,
}

pub const ZERO: Value = Value(0);
pub const ONE: Value = Value(1);

impl Graph {
    pub fn new() -> Self {
        let mut graph = Self { nodes: Vec::new(), index: HashMap::new(), labels: HashMap::new(), work: 0 };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub fn node(&self, value: Value) -> &Node {
        &self.nodes[value.0].0
    }

    pub fn facts(&self, value: Value) -> Facts {
        self.nodes[value.0].1
    }

    /// Counts some work. It fails if the work so far or the graph has outgrown its limit.
    pub fn charge(&mut self, work: usize, span: Span) -> Result<()> {
        self.work += work;
        if self.nodes.len() > limits::OPERATIONS {
            return Err(limits::exceeded(span, limits::OPERATIONS, "operations"));
        }
        if self.work > limits::WORK {
            return Err(limits::exceeded(span, limits::WORK, "steps of work once its loops and calls are expanded"));
        }
        Ok(())
    }

    /// Returns the value of a node as it is, with no simplification.
    pub fn add(&mut self, node: Node) -> Value {
        self.work += 1;
        if let Some(value) = self.index.get(&node) {
            return *value;
        }
        let mut facts = Facts {
            known: self.compute(&node, |operand| self.facts(operand).known),
            varies: matches!(
                node,
                Node::Kept(_)
                    | Node::Input(
                        Input::Voltage | Input::PeerVoltage | Input::Time | Input::Random(_) | Input::Ion(..)
                    )
            ),
            reads_voltage: node == Node::Input(Input::Voltage),
            reads_step: node == Node::Input(Input::Step),
            reads_weight: node == Node::Input(Input::Weight),
        };
        for operand in node.operands().map(|operand| self.facts(operand)) {
            facts.varies |= operand.varies;
            facts.reads_voltage |= operand.reads_voltage;
            facts.reads_step |= operand.reads_step;
            facts.reads_weight |= operand.reads_weight;
        }
        let value = Value(self.nodes.len());
        self.index.insert(node.clone(), value);
        self.nodes.push((node, facts));
        value
    }

    /// Computes a node from the numbers that its operands have.
    fn compute(&self, node: &Node, of: impl Fn(Value) -> Option<f64>) -> Option<f64> {
        match *node {
            Node::Number(bits) | Node::Constant(_, bits) => Some(f64::from_bits(bits)),
            Node::Given(_) | Node::Kept(_) | Node::Input(_) => None,
            Node::Negate(operand) => Some(-of(operand)?),
            Node::Binary(operator, left, right) => Some(operator.apply(of(left)?, of(right)?)),
            Node::Call(function, argument) => Some(function.apply(of(argument)?)),
            Node::If(condition, then, otherwise) => of(if of(condition)? != 0.0 { then } else { otherwise }),
        }
    }

    /// Returns the value of a number, which must be finite.
    pub fn number(&mut self, number: f64) -> Value {
        self.add(Node::Number((number + 0.0).to_bits()))
    }

    pub fn input(&mut self, input: Input) -> Value {
        self.add(Node::Input(input))
    }

    pub fn kept(&mut self, slot: Slot) -> Value {
        self.add(Node::Kept(slot))
    }

    /// Returns the number, if the value is written as one.
    pub fn literal(&self, value: Value) -> Option<f64> {
        match self.node(value) {
            Node::Number(bits) => Some(f64::from_bits(*bits)),
            _ => None,
        }
    }

    /// Adds a node, or its result if all of its operands are numbers and that is finite.
    fn fold(&mut self, node: Node) -> Value {
        match self.compute(&node, |operand| self.literal(operand)) {
            Some(number) if number.is_finite() => self.number(number),
            _ => self.add(node),
        }
    }

    pub fn negate(&mut self, operand: Value) -> Value {
        match *self.node(operand) {
            Node::Negate(inner) => inner,
            _ => self.fold(Node::Negate(operand)),
        }
    }

    pub fn call(&mut self, function: Function, argument: Value) -> Value {
        self.fold(Node::Call(function, argument))
    }

    /// Drops the fraction of a value, as C does.
    pub fn truncate(&mut self, value: Value) -> Value {
        let is_negative = self.binary(Less, value, ZERO);
        let (up, down) = (self.call(Function::Ceil, value), self.call(Function::Floor, value));
        self.choose(is_negative, up, down)
    }

    /// Returns the value that lies a share of the way from `first` to `second`.
    pub fn blend(&mut self, first: Value, second: Value, share: Value) -> Value {
        let way = self.binary(Subtract, second, first);
        let part = self.binary(Multiply, share, way);
        self.binary(Add, first, part)
    }

    /// Applies an operator. A condition that is decided comes back as [`ONE`] or [`ZERO`].
    pub fn binary(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        if operator.is_condition()
            && let (Some(left), Some(right)) = (self.facts(left).known, self.facts(right).known)
        {
            return self.number(operator.apply(left, right));
        }
        match (operator, left, right) {
            (Add | Or, ZERO, other) | (Add | Subtract | Or, other, ZERO) => other,
            (Multiply | And, ONE, other) | (Multiply | Divide | Power | And, other, ONE) => other,
            (Multiply | And, ZERO, _) | (Multiply | And, _, ZERO) => ZERO,
            (Divide, ZERO, divisor) if divisor != ZERO && !self.facts(divisor).reads_step => ZERO,
            (Or, ONE, _) | (Or, _, ONE) | (Power, _, ZERO) | (Power, ONE, _) => ONE,
            (Subtract, ZERO, _) => self.negate(right),
            (Subtract | Less | Greater | NotEqual, ..) if left == right => ZERO,
            (Equal | LessOrEqual | GreaterOrEqual, ..) if left == right => ONE,
            _ => self.fold(Node::Binary(operator, left, right)),
        }
    }

    /// Returns `then` where a condition holds, and `otherwise` elsewhere.
    pub fn choose(&mut self, condition: Value, mut then: Value, mut otherwise: Value) -> Value {
        if let Some(known) = self.facts(condition).known {
            return if known != 0.0 { then } else { otherwise };
        }
        if let Node::If(inner, if_so, _) = *self.node(then)
            && inner == condition
        {
            then = if_so;
        }
        if let Node::If(inner, if_so, if_not) = *self.node(otherwise) {
            if inner == condition {
                otherwise = if_not;
            } else if self.is_opposite(condition, inner, if_not) {
                otherwise = if_so;
            }
        }
        if then == otherwise { then } else { self.add(Node::If(condition, then, otherwise)) }
    }

    /// Returns whether `second` holds wherever `first` does not. Authors also cover all voltages with `<` and `>`, and
    /// leave a variable as it was, in `rest`, only at the one voltage between.
    fn is_opposite(&self, first: Value, second: Value, rest: Value) -> bool {
        let (&Node::Binary(one, left, right), &Node::Binary(other, other_left, other_right)) =
            (self.node(first), self.node(second))
        else {
            return false;
        };
        let leaves_one_voltage = matches!((one, other), (Less, Greater) | (Greater, Less))
            && self.facts(first).reads_voltage
            && matches!(self.node(rest), Node::Kept(_) | Node::Given(_));
        (left, right) == (other_left, other_right) && (opposite(one) == Some(other) || leaves_one_voltage)
    }

    /// Returns the condition that holds where this one does not.
    pub fn not(&mut self, condition: Value) -> Value {
        if let Node::Binary(operator, left, right) = *self.node(condition)
            && let Some(opposite) = opposite(operator)
        {
            return self.binary(opposite, left, right);
        }
        let number = self.choose(condition, ONE, ZERO);
        self.binary(Equal, number, ZERO)
    }

    /// Gives a value a name, unless it has one that is as good.
    pub fn label(&mut self, value: Value, label: Label) {
        if !self.node(value).is_leaf() && self.labels.get(&value).is_none_or(|present| present.rank < label.rank) {
            self.labels.insert(value, label);
        }
    }

    /// Returns the roots and all that they are computed from, each after its operands.
    pub fn below(&mut self, roots: impl IntoIterator<Item = Value>) -> Vec<Value> {
        let mut waiting: BTreeSet<Value> = roots.into_iter().collect();
        let mut found = Vec::new();
        while let Some(value) = waiting.pop_last() {
            waiting.extend(self.node(value).operands());
            found.push(value);
        }
        self.work += found.len();
        found.reverse();
        found
    }

    /// Returns the variables whose kept values the roots read.
    pub fn kept_below(&mut self, roots: impl IntoIterator<Item = Value>) -> BTreeSet<Slot> {
        let slot = |node: &Node| if let Node::Kept(slot) = node { Some(*slot) } else { None };
        self.below(roots).into_iter().filter_map(|value| slot(self.node(value))).collect()
    }

    /// Builds a value's node anew from other operands, and passes its name on.
    pub fn rebuild(&mut self, value: Value, of: impl Fn(Value) -> Value) -> Value {
        let node = self.node(value).clone();
        if node.operands().all(|operand| of(operand) == operand) {
            return value;
        }
        let rebuilt = match node {
            Node::Negate(operand) => self.negate(of(operand)),
            Node::Binary(operator, left, right) => self.binary(operator, of(left), of(right)),
            Node::Call(function, argument) => self.call(function, of(argument)),
            Node::If(condition, then, otherwise) => self.choose(of(condition), of(then), of(otherwise)),
            _ => value,
        };
        if let Some(label) = self.labels.get(&value).cloned() {
            self.label(rebuilt, label);
        }
        rebuilt
    }

    /// Replaces values by others wherever the roots read them. The replacements are not searched again.
    pub fn substitute<'a>(
        &mut self,
        roots: impl IntoIterator<Item = &'a mut Value>,
        replacements: &HashMap<Value, Value>,
    ) {
        let roots: Vec<&mut Value> = roots.into_iter().collect();
        let mut changed = replacements.clone();
        for value in self.below(roots.iter().map(|root| **root)) {
            if !changed.contains_key(&value) {
                let rebuilt = self.rebuild(value, |operand| changed.get(&operand).copied().unwrap_or(operand));
                if rebuilt != value {
                    changed.insert(value, rebuilt);
                }
            }
        }
        for root in roots {
            *root = changed.get(root).copied().unwrap_or(*root);
        }
    }

    /// Computes the roots and all below them, where `leaf` gives the number for each variable and input.
    pub fn evaluate(
        &mut self,
        roots: impl IntoIterator<Item = Value>,
        leaf: impl Fn(&Node) -> f64,
    ) -> HashMap<Value, f64> {
        let mut numbers = HashMap::new();
        for value in self.below(roots) {
            let node = self.node(value);
            let number = self.compute(node, |operand| numbers.get(&operand).copied()).unwrap_or_else(|| leaf(node));
            numbers.insert(value, number);
        }
        numbers
    }
}

fn opposite(operator: Operator) -> Option<Operator> {
    match operator {
        Less => Some(GreaterOrEqual),
        LessOrEqual => Some(Greater),
        Greater => Some(LessOrEqual),
        GreaterOrEqual => Some(Less),
        Equal => Some(NotEqual),
        NotEqual => Some(Equal),
        _ => None,
    }
}
