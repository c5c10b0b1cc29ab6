//! Checks a file against NeuroML's schema. Like jNeuroML, it takes one version, whichever the file names.

pub mod definitions;
mod order;
#[rustfmt::skip]
pub mod rules;
mod uri;
pub mod values;

use std::collections::HashMap;
use std::sync::LazyLock;

use self::definitions::{ComplexType, ElementType, Particle, SimpleType, Term};
use self::rules::{COMPLEX_TYPES, NAMESPACE, ROOT_TAG, ROOT_TYPE, XS_ANY_URI};
use crate::source::strict::{Node, NodeAttribute, SPACES};
use crate::source::{Code, Diagnostic, Report, Result, Text};

/// This is the namespace of the attributes that usually have the prefix `xsi`.
const INSTANCE_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// Returns the attributes that the schema allows on the elements with a tag, wherever those stand.
pub fn attributes_of(tag: &str) -> &'static [&'static str] {
    static BY_TAG: LazyLock<HashMap<&str, Vec<&str>>> = LazyLock::new(|| {
        let mut by_tag = HashMap::<_, Vec<_>>::new();
        for particle in COMPLEX_TYPES.iter().flat_map(|holder| holder.leaves()) {
            if let Term::Element(tag, ElementType::Complex(ty)) = particle.term {
                by_tag.entry(tag).or_default().extend(ty.attributes().map(|attribute| attribute.name));
            }
        }
        by_tag
    });
    BY_TAG.get(tag).map_or(&[], Vec::as_slice)
}

/// Reports each way in which a document departs from the schema.
pub fn check(root: Node, report: &Report) {
    match check_root(root) {
        Ok(()) => check_element(root, ROOT_TYPE, report),
        Err(error) => report.add(error),
    }
}

/// Fails unless an element is `<neuroml>`, in the namespace of NeuroML 2.
pub fn check_root(root: Node) -> Result<()> {
    if root.tag() != ROOT_TAG {
        let error = Code::NotNeuroml.at(root.span(), format!("expected <{ROOT_TAG}>, found <{}>", root.tag()));
        return Err(match root.tag() {
            "Lems" => error.hint("a LEMS file is not NeuroML, and `nmlcc check` tests it"),
            _ => error,
        });
    }
    if root.namespace() != Some(NAMESPACE) {
        let error = Code::NotNeuroml.at(root.span(), format!("<{ROOT_TAG}> is not in the namespace of NeuroML 2"));
        return Err(error.hint(format!(r#"it needs xmlns="{NAMESPACE}""#)));
    }
    Ok(())
}

/// Returns the first leaf of a type's content that is a wildcard or has an element's tag, if there is one.
pub fn leaf_for(child: Node, leaves: &[&'static Particle]) -> Option<&'static Particle> {
    let tag = child.tag();
    let is_neuroml = child.namespace() == Some(NAMESPACE);
    leaves.iter().copied().find(|leaf| leaf.tag().is_none_or(|expected| is_neuroml && expected == tag))
}

/// Returns the declared type of an element, or the type that its `xsi:type` puts in its place, which must extend that.
pub fn actual_type(node: Node, declared: &'static ComplexType) -> Result<&'static ComplexType> {
    let Some(written) = node.attribute(Some(INSTANCE_NAMESPACE), "type") else { return Ok(declared) };
    let mut derived = COMPLEX_TYPES.iter().copied().filter(|candidate| candidate.is_a(declared));
    let name = type_name(node, written);
    derived.find(|candidate| Some(candidate.name) == name).ok_or_else(|| wrong_type(written, declared.name))
}

/// Returns the name of a type without its prefix, if that stands for NeuroML's namespace.
fn type_name<'a>(node: Node, written: Text<'a>) -> Option<&'a str> {
    let qualified = written.text.trim_matches(SPACES);
    let (prefix, name) = qualified.split_once(':').map_or((None, qualified), |(prefix, name)| (Some(prefix), name));
    (node.namespace_of(prefix) == Some(NAMESPACE)).then_some(name)
}

fn wrong_type(written: Text, declared: &str) -> Diagnostic {
    Code::WrongType.at(written.span, format!("`{written}` is neither `{declared}` nor a type that extends it"))
}

/// Checks the attributes, the text and the children of an element, and then each child in turn.
fn check_element(node: Node, declared: &'static ComplexType, report: &Report) {
    let Some(element_type) = report.keep(actual_type(node, declared)) else { return };
    check_attributes(node, element_type, report);
    let leaves = element_type.leaves();
    report.note(check_no_text(node, &leaves));

    let mut known_children = Vec::new();
    for child in node.children() {
        match leaf_for(child, &leaves) {
            Some(leaf) => known_children.push((child, leaf)),
            None => report.add(unknown_element(child, node, &leaves)),
        }
    }
    // An unknown element may be the misspelling of one that is missing.
    if known_children.len() == node.children().count() {
        report.note(order::check(node, element_type));
    }
    for (child, leaf) in known_children {
        match leaf.term {
            Term::Element(_, ElementType::Complex(declared)) => check_element(child, declared, report),
            Term::Element(_, ElementType::Text(declared)) => report.note(check_text_element(child, declared)),
            _ => {}
        }
    }
}

/// Makes the error for a child that the schema does not allow, with a hint at the likely cause.
fn unknown_element(child: Node, parent: Node, leaves: &[&Particle]) -> Diagnostic {
    let error = Code::UnknownElement
        .at(child.span(), format!("the schema allows no <{}> in <{}>", child.written_name(), parent.tag()));
    if child.namespace() != Some(NAMESPACE) {
        return error.hint("it is not in the namespace of NeuroML 2, and such elements belong in an <annotation>");
    }
    let error = error.suggest(child.tag(), leaves.iter().filter_map(|leaf| leaf.tag()));
    if error.hints.is_empty() && parent.tag() == ROOT_TAG {
        return error.hint("an element of a type of your own can run, but is not valid NeuroML");
    }
    error
}

/// Fails if an element of a complex type holds text. If the type allows no children, not even spaces may stand in it.
fn check_no_text(node: Node, leaves: &[&Particle]) -> Result<()> {
    for Text { text, span } in node.texts() {
        let words = text.trim_matches(SPACES);
        if !words.is_empty() {
            return Err(Code::BadValue.at(span, format!("the schema allows no text in <{}>", node.tag())));
        }
        if leaves.is_empty() && !text.is_empty() && node.children().next().is_none() {
            let error = Code::BadValue.at(node.span(), format!("<{}> must be empty, even of spaces", node.tag()));
            return Err(error.hint("end its opening tag with `/>`, and remove its closing tag"));
        }
    }
    Ok(())
}

/// Checks an element that may hold only text, such as `<notes>`.
fn check_text_element(node: Node, declared: &SimpleType) -> Result<()> {
    if let Some(child) = node.children().next() {
        let error = Code::UnknownElement.at(child.span(), format!("the schema allows only text in <{}>", node.tag()));
        return Err(error.hint("write `&lt;` for `<`"));
    }
    if let Some(written) = node.attribute(Some(INSTANCE_NAMESPACE), "type")
        && type_name(node, written) != Some(declared.name)
    {
        return Err(wrong_type(written, declared.name));
    }
    for attribute in node.attributes() {
        check_undeclared(attribute, node)?;
    }
    let text = String::from_iter(node.texts().map(|piece| piece.text));
    values::check(Text { text: &text, span: node.span() }, declared)
}

/// Reports each attribute that is unknown, has a bad value, or is required and missing.
fn check_attributes(node: Node, element_type: &ComplexType, report: &Report) {
    let unset = || element_type.attributes().filter(|rule| node.attribute(None, rule.name).is_none());
    let mut required_count = 0;
    for attribute @ NodeAttribute { namespace, name, value } in node.attributes() {
        let Some(rule) = element_type.attributes().find(|rule| namespace.is_none() && rule.name == name.text) else {
            let result = check_undeclared(attribute, node);
            report.note(result.map_err(|error| error.suggest(name.text, unset().map(|rule| rule.name))));
            continue;
        };
        required_count += usize::from(rule.is_required);
        report.note(values::check(value, rule.value_type));
        if let Some(fixed) = rule.fixed_value.filter(|fixed| *fixed != value.text) {
            report.add(Code::BadValue.at(value.span, format!("`{name}` must be `{fixed}` here")));
        }
    }
    if required_count < element_type.attributes().filter(|rule| rule.is_required).count() {
        for rule in unset().filter(|rule| rule.is_required) {
            report.add(Code::Missing.at(node.span(), format!("<{}> needs `{}`", node.tag(), rule.name)));
        }
    }
}

/// Checks an attribute that the element's type does not declare. Only those that speak to a validator may stand on any
/// element.
fn check_undeclared(NodeAttribute { namespace, name, value }: NodeAttribute, node: Node) -> Result<()> {
    match (namespace, name.text) {
        (Some(INSTANCE_NAMESPACE), "type") => Ok(()),
        (Some(INSTANCE_NAMESPACE), "noNamespaceSchemaLocation") => values::check(value, &XS_ANY_URI),
        (Some(INSTANCE_NAMESPACE), "schemaLocation") => {
            value.text.split(SPACES).try_for_each(|text| values::check(Text { text, ..value }, &XS_ANY_URI))
        }
        _ => {
            let origin = namespace.map(|namespace| format!(" of {namespace}")).unwrap_or_default();
            let message = format!("the schema allows no attribute `{name}`{origin} on <{}>", node.tag());
            Err(Code::UnknownAttribute.at(name.span, message))
        }
    }
}
