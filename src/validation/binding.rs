//! Keeps of a file what jNeuroML's reader keeps.
//!
//! An included file is never checked against the schema. The reader skips the elements, attributes and types that it
//! does not know, and takes the last of a child that may stand only once. It still has to read each number.

use super::schema::definitions::{ComplexType, ElementType, Particle, Primitive, SimpleType, Term};
use super::schema::rules::{ROOT_TYPE, XS_DOUBLE, XS_NON_NEGATIVE_INTEGER};
use super::schema::{self, values};
use crate::source::strict::{Node, NodeAttribute, SPACES};
use crate::source::{Attribute, Code, Element, Report, Result, Text};

/// This is a child of `<neuroml>`, with the type that the schema or its `xsi:type` gives it.
pub struct TopLevel {
    pub element: Element,
    pub element_type: &'static ComplexType,
}

/// Returns the children of `<neuroml>` as jNeuroML's reader sees them.
/// It warns of each whole number that the reader would drop, and fails where the reader would.
pub fn bind(root: Node, report: &Report) -> Result<Vec<TopLevel>> {
    schema::check_root(root)?;
    let leaves = ROOT_TYPE.leaves();
    let mut children = Vec::new();
    for child in root.children() {
        if let Some(declared) = schema::leaf_for(child, &leaves).and_then(complex_type) {
            let element_type = schema::actual_type(child, declared).unwrap_or(declared);
            children.push(TopLevel { element: bind_element(child, element_type, report)?, element_type });
        }
    }
    Ok(children)
}

/// Returns the type of a leaf, unless that is a wildcard or an element with only text.
fn complex_type(leaf: &Particle) -> Option<&'static ComplexType> {
    if let Term::Element(_, ElementType::Complex(declared)) = leaf.term { Some(declared) } else { None }
}

/// Copies an element with those of its attributes and children that its type knows.
/// An `xsi:type` that does not fit is ignored. A value that Java cannot read as an `int` is left out, with a warning.
fn bind_element(node: Node, element_type: &ComplexType, report: &Report) -> Result<Element> {
    let mut element = Element { name: node.tag().into(), span: node.span(), ..Element::default() };
    for attribute in node.attributes().filter(|attribute| attribute.namespace.is_none()) {
        let Some(rule) = element_type.attributes().find(|rule| rule.name == attribute.name.text) else { continue };
        let value = attribute.value;
        if is_java_int(rule.value_type) && java_int(value.text).is_none() {
            let warning = Code::NotValidated.at(value.span, format!("`{value}` is not a whole number"));
            report.add(warning.hint("like jNeuroML's validator, this goes on without the attribute"));
            continue;
        }
        check_readable(value, rule.value_type)?;
        element.attributes.push(copy(attribute));
    }
    let leaves = element_type.leaves();
    for child in node.children() {
        let Some(leaf) = schema::leaf_for(child, &leaves) else { continue };
        if let Some(declared) = complex_type(leaf) {
            element.children.push(bind_element(
                child,
                schema::actual_type(child, declared).unwrap_or(declared),
                report,
            )?);
        } else if matches!(leaf.term, Term::Anything) {
            let name = child.written_name().text.into();
            let attributes = child.attributes().map(copy).collect();
            element.children.push(Element { name, span: child.span(), attributes, ..Element::default() });
        }
    }
    Ok(element)
}

fn copy(NodeAttribute { name, value, .. }: NodeAttribute) -> Attribute {
    Attribute { name: name.text.into(), value: value.text.into(), name_span: name.span, span: value.span }
}

/// Returns whether the reader has Java's `int` for a type. It has for the integer types that the schema defines, but
/// not for the built-in one.
fn is_java_int(value_type: &SimpleType) -> bool {
    matches!(value_type.primitive, Primitive::NonNegativeInteger | Primitive::PositiveInteger)
        && value_type.name != XS_NON_NEGATIVE_INTEGER.name
}

/// Fails, as the reader does, on a number other than an `int` that cannot be read. Its range does not count.
fn check_readable(value: Text, value_type: &SimpleType) -> Result<()> {
    if matches!(value_type.primitive, Primitive::Float | Primitive::Double) {
        return values::check(value, &XS_DOUBLE);
    }
    if value_type.name == XS_NON_NEGATIVE_INTEGER.name && values::sign(value.text.trim_matches(SPACES)).is_none() {
        return Err(Code::BadValue.at(value.span, format!("`{value}` is not a whole number")));
    }
    Ok(())
}

/// Reads an integer as the reader does. Signs and spaces may stand anywhere, and a large number wraps around.
pub fn java_int(text: &str) -> Option<i32> {
    let mut magnitude = 0_i32;
    for character in text.chars().filter(|character| !SPACES.contains(character) && !"+-".contains(*character)) {
        magnitude = magnitude.wrapping_mul(10).wrapping_add_unsigned(character.to_digit(10)?);
    }
    Some(if text.contains('-') { magnitude.wrapping_neg() } else { magnitude })
}

/// Returns the child that counts where there should be only one, which is the last.
pub fn single_child<'a>(parent: &'a Element, tag: &str) -> Option<&'a Element> {
    parent.children.iter().rfind(|child| child.name == tag)
}
