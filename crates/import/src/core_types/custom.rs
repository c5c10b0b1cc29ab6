//! Writes the small component type of a rate, a time course or a steady state that has no standard form.

use std::collections::HashMap;

use nmlcc_base::shortest;

use super::gate::Rates;
use super::graph::{Graph, Id, Node, Reads, Variable};
use crate::formula::{Formula, Function, Operator};
use crate::lems::expression;
use crate::xml::{self, Element};

/// A part that prints longer than this gets a variable, which also keeps expressions shallow.
const LONGEST_PART: usize = 160;
/// The names that the base types, LEMS or this file give a meaning.
const RESERVED: &str = "v t r x V ALPHA BETA alpha beta caConc ca_conc temperature celsius degrees rateScale \
    TIME_SCALE VOLT_SCALE CONC_SCALE TEMP_SCALE id type H ln random sum product factorial";

/// What a curve is to its gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Rate,
    Time,
    SteadyState,
}

/// A node as the formula that stands for it in the type.
#[derive(Clone)]
struct Part {
    formula: Formula,
    /// Whether it reads a conditional variable.
    is_late: bool,
}

impl Part {
    fn name(name: impl Into<String>) -> Self {
        Self { formula: Formula::name(name), is_late: false }
    }

    /// Prints the formula, which holds no choice because each choice is a variable.
    fn text(&self) -> String {
        expression::print(&self.formula, &Formula::clone).unwrap_or_default()
    }
}

/// One value of a variable, and the condition for it.
struct Case {
    condition: Option<String>,
    value: Part,
}

#[derive(Default)]
struct Printer {
    parts: HashMap<Id, Part>,
    taken: Vec<String>,
    constants: Vec<Element>,
    requirements: Vec<Element>,
    derived: Vec<Element>,
    conditional: Vec<Element>,
}

/// Writes the type that computes a node. A time course reads the `rates` of its gate, and does not repeat them.
pub fn component_type(graph: &Graph, root: Id, role: Role, name: &str, rates: Option<&Rates>) -> Element {
    let mut printer = Printer::default();
    let given = rates.map_or(Vec::new(), |rates| vec![rates.forward.node, rates.reverse.node]);
    let cone = graph.cone_above(&[root], &given);
    let mut uses: HashMap<Id, usize> = HashMap::new();
    for operand in cone.iter().filter(|id| !given.contains(id)).flat_map(|id| graph.node(*id).operands()) {
        *uses.entry(operand).or_default() += 1;
    }
    if role != Role::SteadyState {
        printer.constant("TIME_SCALE", "time", "1 ms");
    }
    for id in cone {
        let part = match graph.node(id) {
            _ if given.first() == Some(&id) => printer.rate_of_gate("alpha"),
            _ if given.contains(&id) => printer.rate_of_gate("beta"),
            Node::If(..) if id == root => continue,
            Node::If(..) => printer.variable(graph.name(id), printer.cases(graph, id)),
            node => {
                let part = printer.part(graph, node);
                let length = part.text().len();
                let is_shared = uses.get(&id).is_some_and(|uses| *uses > 1) && length > 12;
                let is_condition = matches!(node, Node::Binary(operator, ..) if operator.is_condition());
                let is_named = graph.name(id).is_some() && !part.is_late;
                let is_worth_a_name = is_shared || is_named || length > LONGEST_PART;
                if is_worth_a_name && id != root && !is_condition && node.operands().next().is_some() {
                    printer.variable(graph.name(id), vec![Case { condition: None, value: part }])
                } else {
                    part
                }
            }
        };
        printer.parts.insert(id, part);
    }
    let (base, exposure, dimension, scale) = match role {
        Role::Rate => ("Rate", "r", "per_time", Some(Operator::Divide)),
        Role::Time => ("Time", "t", "time", Some(Operator::Multiply)),
        Role::SteadyState => ("Variable", "x", "none", None),
    };
    let mut cases = printer.cases(graph, root);
    if let Some(operator) = scale {
        for Case { value, .. } in &mut cases {
            value.formula = Formula::binary(operator, value.formula.clone(), Formula::name("TIME_SCALE"));
        }
    }
    printer.declare(&[("name", exposure), ("dimension", dimension), ("exposure", exposure)], cases);
    let calcium = if graph.reads(root).any(Reads::CALCIUM) { "Conc" } else { "" };
    let mut element =
        Element::new("ComponentType").with("name", name).with("extends", format!("baseVoltage{calcium}Dep{base}"));
    if printer.parts.keys().any(|id| graph.node(*id) == Node::Variable(Variable::Time)) {
        element
            .set("description", "A gate starts at this value, so at time 0 it is the start that the .mod file gives.");
    }
    element
        .children(printer.constants)
        .children(printer.requirements)
        .child(Element::new("Dynamics").children(printer.derived).children(printer.conditional))
}

impl Printer {
    fn of(&self, id: Id) -> Part {
        self.parts.get(&id).cloned().unwrap_or_else(|| Part::name(""))
    }

    /// Translates a node whose operands are translated. The callers let through no node that a gate cannot read.
    fn part(&mut self, graph: &Graph, node: Node) -> Part {
        let is_late = node.operands().any(|operand| self.of(operand).is_late);
        let formula = match node {
            Node::Number(bits) => Formula::Number(f64::from_bits(bits)),
            Node::Setting(index) => return self.setting(graph, index),
            Node::Variable(Variable::Celsius) => {
                self.constant("TEMP_SCALE", "temperature", "1 K");
                self.require("temperature", "temperature");
                return self.input("degrees", "temperature / TEMP_SCALE - 273.15");
            }
            Node::Variable(Variable::Calcium) => {
                self.constant("CONC_SCALE", "concentration", "1 mM");
                return self.input("ca_conc", "caConc / CONC_SCALE");
            }
            Node::Variable(Variable::Voltage) => {
                self.constant("VOLT_SCALE", "voltage", "1 mV");
                return self.input("V", "v / VOLT_SCALE");
            }
            Node::Variable(Variable::Time) => return Part::name("t"),
            Node::Variable(_) | Node::Reversal(_) | Node::Foreign(_) | Node::If(..) => return Part::name(""),
            Node::Negate(operand) => Formula::Negate(Box::new(self.of(operand).formula)),
            // jNeuroML's export to NEURON leaves `abs` as it is, and that does not compile.
            Node::Call(Function::Abs, argument) => {
                let square = Formula::binary(Operator::Power, self.of(argument).formula, Formula::Number(2.0));
                Formula::Call(Function::Sqrt, Box::new(square))
            }
            Node::Call(function, argument) => Formula::Call(function, Box::new(self.of(argument).formula)),
            Node::Binary(operator, left, right) => {
                Formula::binary(operator, self.of(left).formula, self.of(right).formula)
            }
        };
        Part { formula, is_late }
    }

    /// Lists the two cases of a choice, or the one value of any other node.
    fn cases(&self, graph: &Graph, id: Id) -> Vec<Case> {
        match graph.node(id) {
            Node::If(condition, then, otherwise) if !self.parts.contains_key(&id) => vec![
                Case { condition: Some(self.of(condition).text()), value: self.of(then) },
                Case { condition: None, value: self.of(otherwise) },
            ],
            _ => vec![Case { condition: None, value: self.of(id) }],
        }
    }

    fn variable(&mut self, name: Option<&str>, cases: Vec<Case>) -> Part {
        let name = self.free_name(name.unwrap_or("part"));
        let is_late = self.declare(&[("name", &name), ("dimension", "none")], cases);
        Part { is_late, ..Part::name(name) }
    }

    /// Declares a variable, and returns whether it is conditional. jLEMS computes the conditional variables last, so
    /// whatever reads one is made conditional too.
    fn declare(&mut self, attributes: &[(&str, &str)], mut cases: Vec<Case>) -> bool {
        let element =
            |tag| attributes.iter().fold(Element::new(tag), |element, (name, value)| element.with(*name, value));
        if let [Case { value: value @ Part { is_late: false, .. }, .. }] = &cases[..] {
            self.derived.push(element("DerivedVariable").with("value", value.text()));
            return false;
        }
        // jNeuroML's export to NEURON breaks on a first case that has no condition.
        if let [only] = &mut cases[..] {
            only.condition = Some("1 .gt. 0".into());
        }
        let cases = cases.into_iter().map(|case| {
            let element = case.condition.into_iter().fold(Element::new("Case"), |it, test| it.with("condition", test));
            element.with("value", case.value.text())
        });
        self.conditional.push(element("ConditionalDerivedVariable").children(cases));
        true
    }

    fn setting(&mut self, graph: &Graph, index: usize) -> Part {
        let mechanism = graph.mechanism;
        let parameters = mechanism.parameters.iter().map(|parameter| (&parameter.name, &parameter.unit));
        let mut settings =
            parameters.chain(mechanism.constants.iter().map(|constant| (&constant.name, &constant.unit)));
        let (name, unit) = settings.nth(index).map_or(("", None), |(name, unit)| (name.as_str(), unit.as_ref()));
        let name = self.free_name(name);
        self.constant(&name, "none", &shortest(graph.setting(index)));
        if let (Some(constant), Some(unit)) = (self.constants.last_mut(), unit) {
            constant.set("description", format!("In {unit}"));
        }
        Part::name(name)
    }

    fn rate_of_gate(&mut self, name: &str) -> Part {
        self.require(name, "per_time");
        self.input(&name.to_uppercase(), &format!("{name} * TIME_SCALE"))
    }

    fn input(&mut self, name: &str, value: &str) -> Part {
        self.declare(
            &[("name", name), ("dimension", "none")],
            vec![Case { condition: None, value: Part::name(value) }],
        );
        Part::name(name)
    }

    fn constant(&mut self, name: &str, dimension: &str, value: &str) {
        self.constants
            .push(Element::new("Constant").with("name", name).with("dimension", dimension).with("value", value));
    }

    fn require(&mut self, name: &str, dimension: &str) {
        self.requirements.push(Element::new("Requirement").with("name", name).with("dimension", dimension));
    }

    fn free_name(&mut self, wish: &str) -> String {
        let wish = xml::id(wish);
        let wish = if wish.starts_with('_') { format!("part{wish}") } else { wish };
        let functions = Function::ALL.map(Function::name);
        let mut name = wish.clone();
        let mut count = 1;
        while self.taken.contains(&name) || RESERVED.split_whitespace().chain(functions).any(|word| word == name) {
            count += 1;
            name = format!("{wish}_{count}");
        }
        self.taken.push(name.clone());
        name
    }
}
