//! A mechanism's formulas as one graph, in which equal parts are one node and a derived variable is its formula.

use std::collections::HashMap;
use std::ops::BitOr;

use indexmap::IndexSet;

use crate::formula::{Formula, Function, Input, IonVariable, Operator};
use crate::mechanism::{Definition, Mechanism};

/// A mechanism whose graph has more nodes than this is not examined.
const MOST_NODES: usize = 20_000;
/// Nor is a current, a gate or a rate with more nodes or more conditions than this.
const MOST_NODES_IN_ONE: usize = 600;
const MOST_CONDITIONS_IN_ONE: usize = 24;

/// The place of a node in its graph. Operands come before what reads them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(usize);

/// A value that changes during a run, and that some core type can read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Variable {
    Voltage,
    Celsius,
    Calcium,
    CalciumOutside,
    CalciumCurrent,
    Weight,
    Time,
    /// The state at this index in the mechanism.
    State(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of a number.
    Number(u64),
    /// The parameter or constant at this index. The constants follow the parameters.
    Setting(usize),
    Variable(Variable),
    /// The reversal potential of the ion at this index in the mechanism.
    Reversal(usize),
    /// An input that no core type reads. Each has its own index, or two of them would cancel.
    Foreign(usize),
    Negate(Id),
    Binary(Operator, Id, Id),
    Call(Function, Id),
    If(Id, Id, Id),
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Self::Negate(operand) | Self::Call(_, operand) => [Some(operand), None, None],
            Self::Binary(_, left, right) => [Some(left), Some(right), None],
            Self::If(condition, then, otherwise) => [Some(condition), Some(then), Some(otherwise)],
            _ => [None; 3],
        };
        operands.into_iter().flatten()
    }
}

/// The kinds of variables on which a node depends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Reads(u8);

impl Reads {
    pub const NOTHING: Self = Self(0);
    pub const VOLTAGE: Self = Self(1);
    pub const CELSIUS: Self = Self(2);
    pub const CALCIUM: Self = Self(4);
    pub const CALCIUM_OUTSIDE: Self = Self(8);
    pub const STATE: Self = Self(16);
    pub const OTHER: Self = Self(32);
    pub const ANYTHING: Self = Self(u8::MAX);
    /// All that a rate of a gate can read.
    pub const SURROUNDINGS: Self = Self(Self::VOLTAGE.0 | Self::CELSIUS.0 | Self::CALCIUM.0);

    /// Returns whether the two have any kind in common.
    pub fn any(self, kinds: Self) -> bool {
        self.0 & kinds.0 != 0
    }

    /// Returns whether nothing but these kinds is read.
    pub fn only(self, kinds: Self) -> bool {
        self.0 & !kinds.0 == 0
    }
}

impl BitOr for Reads {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The formulas of a mechanism, with one value for each parameter.
pub struct Graph<'m> {
    pub mechanism: &'m Mechanism,
    nodes: IndexSet<Node>,
    reads: Vec<Reads>,
    settings: Vec<f64>,
    foreign: IndexSet<Input>,
    by_name: HashMap<&'m str, Id>,
    names: HashMap<Id, &'m str>,
    /// The nodes on whose values a decision rests.
    relied_on: Vec<Id>,
}

impl<'m> Graph<'m> {
    /// Builds the graph for these values of the parameters. It fails if the mechanism is too large.
    pub fn new(mechanism: &'m Mechanism, parameters: &[f64]) -> Option<Self> {
        let constants = mechanism.constants.iter().map(|constant| constant.value);
        let mut graph = Self {
            mechanism,
            nodes: IndexSet::new(),
            reads: Vec::new(),
            settings: parameters.iter().copied().chain(constants).collect(),
            foreign: IndexSet::new(),
            by_name: HashMap::new(),
            names: HashMap::new(),
            relied_on: Vec::new(),
        };
        let parameters = mechanism.parameters.iter().map(|parameter| &parameter.name);
        for (index, name) in parameters.chain(mechanism.constants.iter().map(|constant| &constant.name)).enumerate() {
            let id = graph.add(Node::Setting(index));
            graph.by_name.insert(name, id);
        }
        for (index, state) in mechanism.states.iter().enumerate() {
            let id = graph.variable(Variable::State(index));
            graph.by_name.insert(&state.name, id);
        }
        graph.define(&mechanism.derived)?;
        Some(graph)
    }

    /// Adds definitions, so that later formulas can read them. It fails if the graph grows too large.
    pub fn define(&mut self, definitions: &'m [Definition]) -> Option<()> {
        for definition in definitions {
            let id = self.formula(&definition.value)?;
            self.by_name.insert(&definition.name, id);
            self.names.entry(id).or_insert(&definition.name);
        }
        Some(())
    }

    /// Adds a formula. Of a choice that the parameters decide, only the chosen side is kept.
    pub fn formula(&mut self, formula: &Formula) -> Option<Id> {
        if self.nodes.len() > MOST_NODES {
            return None;
        }
        let node = match formula {
            Formula::Number(value) => return Some(self.number(*value)),
            Formula::Name(name) => return self.named(name),
            Formula::Input(input) => self.input(input),
            Formula::Negate(operand) => Node::Negate(self.formula(operand)?),
            Formula::Binary(operator, left, right) => {
                Node::Binary(*operator, self.formula(left)?, self.formula(right)?)
            }
            Formula::Call(function, argument) => Node::Call(*function, self.formula(argument)?),
            Formula::If(condition, then, otherwise) => {
                let condition = self.formula(condition)?;
                if let Some(holds) = self.decide(condition) {
                    return self.formula(if holds == 0.0 { otherwise } else { then });
                }
                Node::If(condition, self.formula(then)?, self.formula(otherwise)?)
            }
        };
        Some(self.add(node))
    }

    fn input(&mut self, input: &Input) -> Node {
        let mut foreign = || Node::Foreign(self.foreign.insert_full(input.clone()).0);
        match input {
            Input::Voltage => Node::Variable(Variable::Voltage),
            Input::Celsius => Node::Variable(Variable::Celsius),
            Input::Weight => Node::Variable(Variable::Weight),
            Input::Ion(name, IonVariable::Reversal) => {
                self.mechanism.ions.iter().position(|ion| ion.name == *name).map_or_else(foreign, Node::Reversal)
            }
            Input::Ion(name, IonVariable::Inside) if name == "ca" => Node::Variable(Variable::Calcium),
            Input::Ion(name, IonVariable::Outside) if name == "ca" => Node::Variable(Variable::CalciumOutside),
            Input::Ion(name, IonVariable::Current) if name == "ca" => Node::Variable(Variable::CalciumCurrent),
            _ => foreign(),
        }
    }

    /// Returns the node's place, or that of a simpler node with the same value.
    pub fn add(&mut self, node: Node) -> Id {
        if let Some(simpler) = self.simplified(node) {
            return simpler;
        }
        let (index, is_new) = self.nodes.insert_full(node);
        if is_new {
            let reads = match node {
                Node::Variable(Variable::Voltage) => Reads::VOLTAGE,
                Node::Variable(Variable::Celsius) => Reads::CELSIUS,
                Node::Variable(Variable::Calcium) => Reads::CALCIUM,
                Node::Variable(Variable::CalciumOutside) => Reads::CALCIUM_OUTSIDE,
                Node::Variable(Variable::State(_)) => Reads::STATE,
                Node::Variable(_) | Node::Reversal(_) | Node::Foreign(_) => Reads::OTHER,
                _ => node.operands().fold(Reads::NOTHING, |reads, operand| reads | self.reads(operand)),
            };
            self.reads.push(reads);
        }
        Id(index)
    }

    /// Takes out what a 0, a 1 or a double negation leaves unchanged.
    fn simplified(&mut self, node: Node) -> Option<Id> {
        use Operator::{Add, Divide, Multiply, Power, Subtract};
        match node {
            Node::Negate(operand) => match self.node(operand) {
                Node::Negate(inner) => Some(inner),
                Node::Number(bits) => Some(self.number(0.0 - f64::from_bits(bits))),
                _ => None,
            },
            Node::Binary(operator, left, right) => match (operator, self.literal(left), self.literal(right)) {
                (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => Some(left),
                (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Multiply, _, Some(0.0)) => Some(right),
                (Multiply | Divide, Some(0.0), _) => Some(left),
                (Subtract, Some(0.0), _) => Some(self.add(Node::Negate(right))),
                (Subtract, _, _) if left == right => Some(self.number(0.0)),
                _ => None,
            },
            Node::If(_, then, otherwise) if then == otherwise => Some(then),
            _ => None,
        }
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Number(value.to_bits()))
    }

    pub fn variable(&mut self, variable: Variable) -> Id {
        self.add(Node::Variable(variable))
    }

    pub fn binary(&mut self, operator: Operator, left: Id, right: Id) -> Id {
        self.add(Node::Binary(operator, left, right))
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0]
    }

    pub fn reads(&self, id: Id) -> Reads {
        self.reads[id.0]
    }

    pub fn is_constant(&self, id: Id) -> bool {
        self.reads(id) == Reads::NOTHING
    }

    fn literal(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// Returns the node for which a name of the mechanism stands.
    pub fn named(&self, name: &str) -> Option<Id> {
        self.by_name.get(name).copied()
    }

    /// Returns the name of the first derived variable that has this value.
    pub fn name(&self, id: Id) -> Option<&'m str> {
        self.names.get(&id).copied()
    }

    /// Returns the value of the parameter or constant at an index.
    pub fn setting(&self, index: usize) -> f64 {
        self.settings[index]
    }

    /// Returns the value of a node that is constant, and notes that the result rests on it.
    pub fn decide(&mut self, id: Id) -> Option<f64> {
        if !self.is_constant(id) {
            return None;
        }
        self.rely_on(id);
        Some(self.constant_with(id, &[]))
    }

    /// Notes that the result holds only for the present values of the parameters that a node reads.
    pub fn rely_on(&mut self, id: Id) {
        self.relied_on.push(id);
    }

    /// Tries a recognition. If that fails, nothing rests on what it has decided.
    pub fn attempt<T>(&mut self, recognise: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let before = self.relied_on.len();
        let result = recognise(self);
        if result.is_none() {
            self.relied_on.truncate(before);
        }
        result
    }

    /// Returns whether other values of the parameters agree with the present ones in all that the result rests on.
    pub fn holds_for(&self, parameters: &[f64]) -> bool {
        self.cone(&self.relied_on).into_iter().all(|id| match self.node(id) {
            Node::Setting(index) => parameters.get(index).is_none_or(|value| *value == self.setting(index)),
            _ => true,
        })
    }

    /// Lists the roots and all that they read, each after its operands.
    pub fn cone(&self, roots: &[Id]) -> Vec<Id> {
        self.cone_above(roots, &[])
    }

    /// Lists the cone, but for what it reads only through the `leaves`.
    pub fn cone_above(&self, roots: &[Id], leaves: &[Id]) -> Vec<Id> {
        let mut is_seen = vec![false; self.nodes.len()];
        let mut cone = Vec::new();
        let mut pending = roots.to_vec();
        while let Some(id) = pending.pop() {
            if !std::mem::replace(&mut is_seen[id.0], true) {
                cone.push(id);
                pending.extend(self.node(id).operands().filter(|_| !leaves.contains(&id)));
            }
        }
        cone.sort_unstable();
        cone
    }

    /// Returns whether a node is small enough to be examined.
    pub fn is_small(&self, id: Id) -> bool {
        let cone = self.cone(&[id]);
        let is_condition = |id: &&Id| matches!(self.node(**id), Node::Binary(operator, ..) if operator.is_condition());
        cone.len() <= MOST_NODES_IN_ONE && cone.iter().filter(is_condition).count() <= MOST_CONDITIONS_IN_ONE
    }

    /// Lists the indices of the states that a node reads.
    pub fn states(&self, id: Id) -> Vec<usize> {
        let index = |id| if let Node::Variable(Variable::State(index)) = self.node(id) { Some(index) } else { None };
        self.cone(&[id]).into_iter().filter_map(index).collect()
    }

    /// Returns a node like `root`, with a number in the place of some of its parts. The new nodes inherit names.
    pub fn substitute(&mut self, root: Id, parts: &[Id], value: f64) -> Id {
        let number = self.number(value);
        let mut changed: HashMap<Id, Id> = parts.iter().map(|part| (*part, number)).collect();
        for id in self.cone_above(&[root], parts) {
            let new = |operand| changed.get(&operand).copied().unwrap_or(operand);
            let node = match self.node(id) {
                _ if parts.contains(&id) => continue,
                Node::Negate(operand) => Node::Negate(new(operand)),
                Node::Binary(operator, left, right) => Node::Binary(operator, new(left), new(right)),
                Node::Call(function, argument) => Node::Call(function, new(argument)),
                Node::If(condition, then, otherwise) => Node::If(new(condition), new(then), new(otherwise)),
                _ => continue,
            };
            let replacement = self.add(node);
            changed.insert(id, replacement);
            if let Some(name) = self.name(id) {
                self.names.entry(replacement).or_insert(name);
            }
        }
        changed.get(&root).copied().unwrap_or(root)
    }

    /// Computes a constant node with other values for the first parameters.
    pub fn constant_with(&self, id: Id, parameters: &[f64]) -> f64 {
        self.compute(&self.cone(&[id]), parameters, &|_| f64::NAN, &mut vec![0.0; id.0 + 1])
    }

    /// Computes a node once for each of several assignments of values to the variables.
    pub fn evaluate<F: Fn(Variable) -> f64>(&self, id: Id, assignments: impl Iterator<Item = F>) -> Vec<f64> {
        let cone = self.cone(&[id]);
        let mut values = vec![0.0; id.0 + 1];
        assignments.map(|variables| self.compute(&cone, &[], &variables, &mut values)).collect()
    }

    /// Fills in the values of a cone, and returns the last.
    fn compute(&self, cone: &[Id], parameters: &[f64], variables: &dyn Fn(Variable) -> f64, values: &mut [f64]) -> f64 {
        let mut value = f64::NAN;
        for id in cone {
            value = match self.node(*id) {
                Node::Number(bits) => f64::from_bits(bits),
                Node::Setting(index) => parameters.get(index).copied().unwrap_or(self.setting(index)),
                Node::Variable(variable) => variables(variable),
                Node::Reversal(_) | Node::Foreign(_) => f64::NAN,
                Node::Negate(operand) => -values[operand.0],
                Node::Binary(operator, left, right) => operator.apply(values[left.0], values[right.0]),
                Node::Call(function, argument) => function.apply(values[argument.0]),
                Node::If(condition, then, otherwise) => {
                    values[if values[condition.0] == 0.0 { otherwise } else { then }.0]
                }
            };
            values[id.0] = value;
        }
        value
    }
}
