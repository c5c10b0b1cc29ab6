//! Prints a translation as the text of a LEMS file.

use std::io;

use nmlcc_base::{Code, Result, shift, shortest};
use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesStart, Event};

use crate::definition::{
    Assignment, Declaration, Derivation, Derived, Formula, Handler, IN_PORT, Member, Operator, SENDER, SYNAPSES,
    TypeDefinition,
};
use crate::outline::Node;
use crate::table::Table;

/// The precedence of a sum, which is also that of a minus sign.
const SUM: u8 = 3;
/// The precedence of what needs no brackets anywhere.
const ATOM: u8 = 6;

type Xml = Writer<Vec<u8>>;

/// Returns the LEMS for the root of a translation, which must have been made for [`crate::Audience::Others`].
pub fn to_lems(root: &Node) -> Result<String> {
    let write_all = || {
        let mut xml = Writer::new_with_indent(Vec::new(), b' ', 2);
        xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        write(root, &mut xml)?;
        String::from_utf8(xml.into_inner()).map_err(io::Error::other)
    };
    match write_all() {
        Ok(text) => Ok(text + "\n"),
        Err(error) => Err(Code::Internal.plain(format!("cannot write the file as LEMS: {error}"))),
    }
}

/// Writes a node and all inside it as XML. A node with a table becomes one element for each connection.
fn write(node: &Node, xml: &mut Xml) -> io::Result<()> {
    if let Some(table) = &node.table {
        return write_connections(node, table, xml);
    }
    let members = node.definition.as_deref().map(parts_of_type).transpose()?;
    let attributes = node.attributes.iter().map(|(name, value)| (name.as_str(), value.as_str()));
    let start = BytesStart::new(node.tag).with_attributes(attributes);
    let is_empty = |child: &&Node| child.table.as_ref().is_some_and(|table| table.connections.count() == 0);
    let mut children = members.iter().flatten().chain(&node.children).filter(|child| !is_empty(child)).peekable();
    if children.peek().is_none() {
        return xml.write_event(Event::Empty(start));
    }
    xml.write_event(Event::Start(start.borrow()))?;
    for child in children {
        write(child, xml)?;
    }
    xml.write_event(Event::End(start.to_end()))
}

/// Writes one element for each connection. All have the tag and the attributes of `pattern`.
fn write_connections(pattern: &Node, table: &Table, xml: &mut Xml) -> io::Result<()> {
    let [pre_attribute, post_attribute] = table.cell_attributes();
    for (id, row) in table.connections.si_rows().enumerate() {
        let mut element = Node { attributes: pattern.attributes.clone(), ..Node::new(pattern.tag) }
            .with("id", id)
            .with(pre_attribute, format!("../{}[{}]", table.pre_group, row.pre))
            .with(post_attribute, format!("../{}[{}]", table.post_group, row.post))
            .with("weight", shortest(row.weight));
        if !table.is_graded {
            element = element.with("delay", shortest(shift(row.delay, 3)) + "ms");
        }
        write(&element, xml)?;
    }
    Ok(())
}

/// Returns the children of a `<ComponentType>`.
fn parts_of_type(definition: &TypeDefinition) -> io::Result<Vec<Node>> {
    let mut dynamics = Vec::new();
    for state in &definition.states {
        dynamics.push(declaration("StateVariable", &state.declaration).maybe("exposure", state.exposure.as_ref()));
    }
    for variable in &definition.derived {
        dynamics.push(derived(variable)?);
    }
    dynamics.extend(assignments("TimeDerivative", &definition.rates)?);
    if !definition.start.is_empty() {
        dynamics.push(Node::new("OnStart").children(assignments("StateAssignment", &definition.start)?));
    }
    for event in &definition.handlers {
        dynamics.push(handler(event)?);
    }
    Ok(definition.members.iter().map(member).chain([Node::new("Dynamics").children(dynamics)]).collect())
}

fn declaration(tag: &'static str, variable: &Declaration) -> Node {
    Node::new(tag).with("name", &variable.name).with("dimension", &variable.dimension)
}

/// Returns the element that declares a member of a type.
fn member(member: &Member) -> Node {
    match member {
        Member::Parameter { declaration: parameter, .. } => declaration("Parameter", parameter),
        Member::Requirement { declaration: requirement, .. } => declaration("Requirement", requirement),
        Member::Exposure(exposure) => declaration("Exposure", exposure),
        Member::Constant { declaration: constant, quantity } => {
            declaration("Constant", constant).with("value", quantity)
        }
        Member::Weight(weight) => declaration("Property", weight).with("defaultValue", 1),
        Member::Synapses => Node::new("Attachments").with("name", SYNAPSES).with("type", "basePointCurrent"),
        Member::Sender => Node::new("InstanceRequirement").with("name", SENDER).with("type", "baseSynapse"),
        Member::InPort => Node::new("EventPort").with("name", IN_PORT).with("direction", "in"),
        Member::OutPort(name) => Node::new("EventPort").with("name", name).with("direction", "out"),
        Member::Pathway(name) => Node::new("EventPort").with("name", name).with("direction", "in"),
        Member::Species => Node::new("Text").with("name", "species"),
    }
}

/// Returns the element of a derived variable. A function that is written by hand gives its generated value.
fn derived(variable: &Derived) -> io::Result<Node> {
    let (plain, exposure) = (declaration("DerivedVariable", &variable.declaration), variable.exposure.as_ref());
    Ok(match &variable.value {
        Derivation::Formula(value) => plain.with("value", text_of(value)?).maybe("exposure", exposure),
        Derivation::ByHand(call) => plain.with("value", text_of(&call.generated)?).maybe("exposure", exposure),
        Derivation::SumOverSynapses(summand) => {
            plain.maybe("exposure", exposure).with("select", format!("{SYNAPSES}[*]/{summand}")).with("reduce", "add")
        }
        Derivation::OfSender(name) => plain.maybe("exposure", exposure).with("select", format!("{SENDER}/{name}")),
        Derivation::Cases(cases) => {
            let mut node = declaration("ConditionalDerivedVariable", &variable.declaration).maybe("exposure", exposure);
            for case in cases {
                let condition = case.condition.as_ref().map(text_of).transpose()?;
                node.children
                    .push(Node::new("Case").maybe("condition", condition).with("value", text_of(&case.value)?));
            }
            node
        }
    })
}

fn assignments(tag: &'static str, assignments: &[Assignment]) -> io::Result<Vec<Node>> {
    let node = |assignment: &Assignment| {
        Ok(Node::new(tag).with("variable", &assignment.state).with("value", text_of(&assignment.value)?))
    };
    assignments.iter().map(node).collect()
}

/// Returns the `<OnCondition>` of a handler that has a condition, and else its `<OnEvent>`.
fn handler(handler: &Handler) -> io::Result<Node> {
    let mut node = match &handler.condition {
        Some(condition) => Node::new("OnCondition").with("test", text_of(condition)?),
        None => Node::new("OnEvent").with("port", &handler.in_port),
    };
    node.children = assignments("StateAssignment", &handler.assignments)?;
    node.children.extend(handler.port.iter().map(|port| Node::new("EventOut").with("port", port)));
    Ok(node)
}

fn text_of(formula: &Formula) -> io::Result<String> {
    text_within(0, formula)
}

/// Prints a formula, in brackets if it binds less tightly than the precedence `context`.
/// It fails for one that LEMS cannot express.
fn text_within(context: u8, formula: &Formula) -> io::Result<String> {
    let (text, precedence) = match formula {
        Formula::Number(value) => (shortest(*value), if *value < 0.0 { SUM } else { ATOM }),
        Formula::Variable(name) => (name.clone(), ATOM),
        Formula::Time | Formula::StepStart => ("t".into(), ATOM),
        Formula::Uniform(_) => ("random(1)".into(), ATOM),
        Formula::Neg(operand) => (format!("-{}", text_within(ATOM, operand)?), SUM),
        Formula::Call(function, argument) => (format!("{function}({})", text_of(argument)?), ATOM),
        // In jLEMS, `.and.` binds no more tightly than `.or.`.
        Formula::Binary(operator @ (Operator::And | Operator::Or), left, right) => {
            let (sign, precedence) = sign_and_precedence(*operator);
            (format!("({}){sign}({})", text_of(left)?, text_of(right)?), precedence)
        }
        Formula::Binary(operator, left, right) => {
            let (sign, precedence) = sign_and_precedence(*operator);
            let left = text_within(if *operator == Operator::Pow { ATOM } else { precedence }, left)?;
            (format!("{left}{sign}{}", text_within(precedence + 1, right)?), precedence)
        }
        Formula::Quantity(..)
        | Formula::Step
        | Formula::Noise(_)
        | Formula::Poisson { .. }
        | Formula::Lookup(..)
        | Formula::If { .. } => {
            return Err(io::Error::other(format!("it has no words for {formula:?}")));
        }
    };
    Ok(if precedence < context { format!("({text})") } else { text })
}

/// Returns how LEMS writes an operator, and how tightly that binds.
fn sign_and_precedence(operator: Operator) -> (&'static str, u8) {
    match operator {
        Operator::Or => (" .or. ", 1),
        Operator::And => (" .and. ", 1),
        Operator::Less => (" .lt. ", 2),
        Operator::LessEqual => (" .leq. ", 2),
        Operator::Greater => (" .gt. ", 2),
        Operator::GreaterEqual => (" .geq. ", 2),
        Operator::Equal => (" .eq. ", 2),
        Operator::NotEqual => (" .neq. ", 2),
        Operator::Add => (" + ", SUM),
        Operator::Sub => (" - ", SUM),
        Operator::Mul => ("*", 4),
        Operator::Div => ("/", 4),
        Operator::Pow => ("^", 5),
    }
}
