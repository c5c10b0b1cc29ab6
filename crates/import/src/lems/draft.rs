//! A component type while it is written: its elements so far, and what stands for each name of the mechanism.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;
use nmlcc_base::{Code, Result};

use super::expression;
use super::scope::Scope;
use super::units::Unit;
use crate::formula::{Formula, Input, Operator};
use crate::mechanism::Mechanism;
use crate::xml::{self, Element};

/// The children of a `<ComponentType>`, and those of its `<Dynamics>`, in the order that NeuroML's schema asks for.
const MEMBERS: [&str; 6] = ["Property", "Parameter", "Constant", "Exposure", "Requirement", "InstanceRequirement"];
const DYNAMICS: [&str; 7] = [
    "StateVariable",
    "DerivedVariable",
    "ConditionalDerivedVariable",
    "TimeDerivative",
    "OnStart",
    "OnEvent",
    "OnCondition",
];

pub struct Draft<'m> {
    pub mechanism: &'m Mechanism,
    pub scope: Scope,
    elements: Vec<Element>,
    units: IndexSet<Unit>,
    /// The pure number for each parameter that has a dimension.
    pub parameters: HashMap<&'m str, Formula>,
    /// The pure number for each input, in the names of the type.
    pub inputs: HashMap<Input, Formula>,
}

impl<'m> Draft<'m> {
    pub fn new(mechanism: &'m Mechanism) -> Self {
        Self {
            mechanism,
            scope: Scope::of(mechanism),
            elements: Vec::new(),
            units: IndexSet::new(),
            parameters: HashMap::new(),
            inputs: HashMap::new(),
        }
    }

    /// Adds a member of the type or a part of its dynamics, unless it is a requirement that is there already.
    pub fn add(&mut self, element: Element) {
        if element.tag != "Requirement" || !self.elements.contains(&element) {
            self.elements.push(element);
        }
    }

    /// Returns the name of the constant that is one of a unit, and notes that the type needs it.
    pub fn unit(&mut self, unit: Unit) -> &'static str {
        self.units.insert(unit);
        unit.constant
    }

    /// Returns the pure number that a variable of the type is in a unit.
    pub fn in_unit(&mut self, name: &str, unit: Unit) -> Formula {
        Formula::binary(Operator::Divide, Formula::name(name), Formula::name(self.unit(unit)))
    }

    /// Adds a variable with no dimension and a new name like `hint`, and returns the formula that reads it.
    pub fn derive(&mut self, hint: &str, value: &str) -> Formula {
        let name = self.scope.fresh(hint);
        self.add(declaration("DerivedVariable", &name, "none").with("value", value));
        Formula::Name(name)
    }

    /// Prints a formula of the mechanism in the names of the type. It fails if that holds a condition.
    pub fn print(&self, formula: &Formula) -> Result<String> {
        let leaf = |leaf: &Formula| match leaf {
            Formula::Name(name) => {
                self.parameters.get(name.as_str()).cloned().unwrap_or_else(|| Formula::name(self.scope.name(name)))
            }
            Formula::Input(input) => self.inputs.get(input).unwrap_or(leaf).clone(),
            _ => leaf.clone(),
        };
        let misplaced = || Code::Internal.at(self.mechanism.span, "a condition stands where LEMS has no cases");
        expression::print(formula, &leaf).ok_or_else(misplaced)
    }

    /// Prints a formula of the mechanism times or over a unit.
    pub fn print_with_unit(&mut self, formula: &Formula, operator: Operator, unit: Unit) -> Result<String> {
        let text = self.print(formula)?;
        let is_one_term = !text.contains(['+', '-']) || matches!(formula, Formula::Negate(_));
        let unit = self.unit(unit);
        let symbol = operator.symbol();
        Ok(if is_one_term { format!("{text} {symbol} {unit}") } else { format!("({text}) {symbol} {unit}") })
    }

    /// Gives one case to each derived variable that reads a variable with cases. jNeuroML works those out last and in
    /// their order, so a plain variable would read the value of the step before.
    fn put_readers_after_cases(&mut self) {
        let mut with_cases = HashSet::new();
        for element in &mut self.elements {
            let value = element.get("value").unwrap_or_default().to_owned();
            let mut words = value.split(|letter: char| !letter.is_ascii_alphanumeric() && letter != '_');
            if element.tag == "DerivedVariable" && words.any(|word| with_cases.contains(word)) {
                element.tag = "ConditionalDerivedVariable".into();
                element.attributes.retain(|(name, _)| name != "value");
                element.push(Element::new("Case").with("value", &value));
            }
            if element.tag == "ConditionalDerivedVariable" {
                with_cases.extend(element.get("name").map(String::from));
            }
        }
    }

    /// Puts all elements into the `<ComponentType>` element.
    pub fn finish(mut self, ty: Element) -> Element {
        for unit in &self.units {
            let one = xml::quantity(1.0, unit.symbol);
            self.elements.push(declaration("Constant", unit.constant, unit.dimension).with("value", one));
        }
        self.put_readers_after_cases();
        let with_tags = |tags: &[&str]| {
            let with_tag = |tag| self.elements.iter().filter(move |element| element.tag == tag).cloned();
            Vec::from_iter(tags.iter().copied().flat_map(with_tag))
        };
        ty.children(with_tags(&MEMBERS)).child(Element::new("Dynamics").children(with_tags(&DYNAMICS)))
    }
}

/// Makes an element that declares a name with a dimension.
pub fn declaration(tag: &str, name: &str, dimension: &str) -> Element {
    Element::new(tag).with("name", name).with("dimension", dimension)
}

/// Notes the unit that an author wrote for a value which has no dimension in LEMS.
pub fn described(element: Element, unit: Option<&str>) -> Element {
    match unit.filter(|unit| !matches!(*unit, "" | "1")) {
        Some(unit) => element.with("description", format!("In {unit}")),
        None => element,
    }
}
