//! Restates a schema as the tables of `src/validation/schema/rules.rs`.
//!
//! It reads the schema's own XML, in which groups still have their nesting and order. It refuses every construct that
//! the tables cannot hold, so a later schema cannot lose a rule in silence.

use std::collections::BTreeSet;
use std::fmt::Write;
use std::path::Path;

use heck::ToShoutySnakeCase;
use roxmltree::{Document, Node};

pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// These are the constructs of XML Schema that the tables can hold, each with the attributes that it may have.
const UNDERSTOOD: [(&str, &[&str]); 18] = [
    ("simpleType", &["name"]),
    ("restriction", &["base"]),
    ("pattern", &["value"]),
    ("enumeration", &["value"]),
    ("minInclusive", &["value"]),
    ("minExclusive", &["value"]),
    ("maxInclusive", &["value"]),
    ("maxExclusive", &["value"]),
    ("complexType", &["name"]),
    ("complexContent", &[]),
    ("extension", &["base"]),
    ("attribute", &["name", "type", "use", "default", "fixed"]),
    ("element", &["name", "type", "minOccurs", "maxOccurs"]),
    ("group", &["name", "ref", "minOccurs", "maxOccurs"]),
    ("sequence", &["minOccurs", "maxOccurs"]),
    ("choice", &["minOccurs", "maxOccurs"]),
    ("all", &[]),
    ("any", &["processContents", "minOccurs", "maxOccurs"]),
];

/// Returns the Rust code of the rules for the schema at a path.
pub fn generate(path: &Path) -> Result<String> {
    let text = std::fs::read_to_string(path)?;
    let document = Document::parse(&text)?;
    let schema = document.root_element();
    parts(schema).try_for_each(check_understood)?;
    if schema.attribute("elementFormDefault") != Some("qualified")
        || schema.attribute("attributeFormDefault") == Some("qualified")
    {
        return Err(unsupported(schema));
    }
    let [root] = Vec::from_iter(parts_named(schema, "element"))[..] else { return Err(unsupported(schema)) };

    let mut code = String::from("use super::definitions::*;\n\n");
    writeln!(code, "pub const NAMESPACE: &str = {:?};", required(schema, "targetNamespace")?)?;
    writeln!(code, "pub const ROOT_TAG: &str = {:?};", required(root, "name")?)?;
    writeln!(code, "pub static ROOT_TYPE: &ComplexType = &{};\n", constant(required(root, "type")?))?;

    let used_types = schema.descendants().filter_map(|node| node.attribute("type"));
    for name in BTreeSet::from_iter(used_types.filter(|name| name.starts_with("xs:"))) {
        code += &simple_type(name, name, "Restriction::None")?;
    }
    for simple in parts_named(schema, "simpleType") {
        let [restriction] = Vec::from_iter(parts(simple))[..] else { return Err(unsupported(simple)) };
        code += &simple_type(required(simple, "name")?, required(restriction, "base")?, &facets(restriction)?)?;
    }
    let mut list = String::from("\npub static COMPLEX_TYPES: &[&ComplexType] = &[\n");
    for complex in parts_named(schema, "complexType") {
        code += &complex_type(complex)?;
        writeln!(list, "    &{},", constant(required(complex, "name")?))?;
    }
    Ok(code + &list + "];\n")
}

/// Yields the children of a node that say something other than documentation.
fn parts<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(|child| child.is_element() && child.tag_name().name() != "annotation")
}

fn parts_named<'a>(node: Node<'a, 'a>, tag: &str) -> impl Iterator<Item = Node<'a, 'a>> {
    parts(node).filter(move |part| part.tag_name().name() == tag)
}

/// Finds the top-level construct with this tag and name, in the schema that `user` is part of.
fn definition<'a>(user: Node<'a, 'a>, tag: &str, name: &str) -> Option<Node<'a, 'a>> {
    parts_named(user.document().root_element(), tag).find(|node| node.attribute("name") == Some(name))
}

fn unsupported(node: Node) -> Box<dyn std::error::Error> {
    let line = node.document().text_pos_at(node.range().start).row;
    format!("the rules cannot express the <{}> in line {line} of the schema", node.tag_name().name()).into()
}

fn required<'a>(node: Node<'a, 'a>, name: &str) -> Result<&'a str> {
    node.attribute(name).ok_or_else(|| unsupported(node))
}

/// Fails if a construct, or any inside it, is not in [`UNDERSTOOD`] or has another attribute than those.
fn check_understood(node: Node) -> Result<()> {
    let understood = UNDERSTOOD.iter().find(|(tag, _)| *tag == node.tag_name().name());
    let (_, attributes) = understood.ok_or_else(|| unsupported(node))?;
    if node.attributes().any(|attribute| !attributes.contains(&attribute.name())) {
        return Err(unsupported(node));
    }
    parts(node).try_for_each(check_understood)
}

/// Returns the name of the Rust static for a type of the schema.
fn constant(type_name: &str) -> String {
    type_name.to_shouty_snake_case()
}

/// Returns the line that defines a simple type, given the code of its restriction.
fn simple_type(name: &str, base: &str, restriction: &str) -> Result<String> {
    let primitive = match base {
        "xs:string" => "String",
        "xs:anyURI" => "Uri",
        "xs:float" => "Float",
        "xs:double" => "Double",
        "xs:nonNegativeInteger" => "NonNegativeInteger",
        "xs:positiveInteger" => "PositiveInteger",
        _ => return Err(format!("the rules cannot express a type that is based on {base}").into()),
    };
    let constant = constant(name);
    Ok(format!("pub static {constant}: SimpleType = simple({name:?}, Primitive::{primitive}, {restriction});\n"))
}

/// Returns the code of the `Restriction` for the patterns, listed values or bounds in a `<restriction>`.
fn facets(restriction: Node) -> Result<String> {
    let values = |tag| Vec::from_iter(parts_named(restriction, tag).filter_map(|facet| facet.attribute("value")));
    let bound = |inclusive, exclusive| -> Result<String> {
        Ok(match (values(inclusive).first(), values(exclusive).first()) {
            (Some(value), _) => format!("Bound::Included({:?})", value.parse::<f64>()?),
            (None, Some(value)) => format!("Bound::Excluded({:?})", value.parse::<f64>()?),
            (None, None) => "Bound::Unbounded".into(),
        })
    };
    let base = required(restriction, "base")?;
    let count = parts(restriction).count();
    let is_real = matches!(base, "xs:float" | "xs:double");
    match (values("pattern").as_slice(), values("enumeration").as_slice()) {
        _ if count == 0 => Ok("Restriction::None".into()),
        ([pattern], []) if count == 1 && base == "xs:string" && is_portable(pattern) => {
            Ok(format!("pattern(r\"{pattern}\")"))
        }
        ([], listed) if listed.len() == count && (is_real || base == "xs:string") => {
            Ok(format!("Restriction::OneOf(&{listed:?})"))
        }
        ([], []) if is_real => {
            let (least, most) = (bound("minInclusive", "minExclusive")?, bound("maxInclusive", "maxExclusive")?);
            Ok(format!("Restriction::Range({least}, {most})"))
        }
        _ => Err(unsupported(restriction)),
    }
}

/// Returns whether a pattern means the same to the crate `regex`, apart from `\s`, which the validator translates.
fn is_portable(pattern: &str) -> bool {
    let unescaped =
        [r"\s", r"\.", r"\[", r"\]"].iter().fold(pattern.to_owned(), |rest, escape| rest.replace(escape, ""));
    !unescaped.contains(['\\', '.', '^', '$', '"', '&', '~']) && !unescaped.contains("-[")
}

/// Returns the code that defines a complex type, with its base, its attributes and its content.
fn complex_type(complex: Node) -> Result<String> {
    let mut body = complex;
    let mut base = "None".to_owned();
    if let Some(content) = parts_named(complex, "complexContent").next() {
        body = parts_named(content, "extension").next().ok_or_else(|| unsupported(content))?;
        base = format!("Some(&{})", constant(required(body, "base")?));
    }
    let mut attributes = Vec::new();
    let mut content = Vec::new();
    for part in parts(body) {
        match part.tag_name().name() {
            "attribute" => attributes.push(attribute(part)?),
            // A group with no members leaves the type empty, so that not even spaces may stand in it.
            "sequence" | "all" if parts(part).next().is_none() => {}
            _ => content.push(particle(part, 1)?),
        }
    }
    let name = required(complex, "name")?;
    let constant = constant(name);
    let attributes = list(&attributes, 0);
    let content = list(&content, 0);
    Ok(format!("\npub static {constant}: ComplexType = complex({name:?}, {base}, {attributes}, {content});\n"))
}

/// Returns the code of a slice with an item on each line, indented for this depth.
fn list(items: &[String], depth: usize) -> String {
    if items.is_empty() {
        return "&[]".into();
    }
    let indent = "    ".repeat(depth);
    let lines = String::from_iter(items.iter().map(|item| format!("{indent}    {item},\n")));
    format!("&[\n{lines}{indent}]")
}

/// Returns the code of the rule for an `<attribute>`.
fn attribute(attribute: Node) -> Result<String> {
    let name = required(attribute, "name")?;
    let value_type = attribute.attribute("type").unwrap_or("xs:string");
    let function = attribute.attribute("use").unwrap_or("optional");
    if !matches!(function, "optional" | "required") || parts(attribute).next().is_some() {
        return Err(unsupported(attribute));
    }
    let rule = format!("{function}({name:?}, &{})", constant(value_type));
    match attribute.attribute("fixed") {
        None => Ok(rule),
        Some(value) if value_type == "xs:string" => Ok(format!("{rule}.fixed_to({value:?})")),
        Some(_) => Err(unsupported(attribute)),
    }
}

/// Returns the code for an element or a group, together with how often it may stand.
fn particle(node: Node, depth: usize) -> Result<String> {
    let counts = (node.attribute("minOccurs").unwrap_or("1"), node.attribute("maxOccurs").unwrap_or("1"));
    let function = match counts {
        ("1", "1") => "once",
        ("0", "1") => "at_most_once",
        ("1", "unbounded") => "at_least_once",
        ("0", "unbounded") => "any_number",
        _ => return Err(unsupported(node)),
    };
    Ok(format!("{function}({})", term(node, depth)?))
}

/// Returns the code for an element or a group. A reference to a named group is replaced by its content.
fn term(node: Node, depth: usize) -> Result<String> {
    let group = |variant: &str| -> Result<String> {
        let members: Vec<_> = parts(node).map(|member| particle(member, depth + 1)).collect::<Result<_>>()?;
        Ok(format!("Term::{variant}({})", list(&members, depth)))
    };
    match node.tag_name().name() {
        "sequence" => group("Sequence"),
        "choice" => group("Choice"),
        "all" => group("All"),
        "any" if node.attribute("processContents") == Some("skip") => Ok("Term::Anything".into()),
        "group" => {
            let content = definition(node, "group", required(node, "ref")?).and_then(|group| parts(group).next());
            term(content.ok_or_else(|| unsupported(node))?, depth)
        }
        "element" => {
            let tag = required(node, "name")?;
            let type_name = required(node, "type")?;
            let function = if definition(node, "complexType", type_name).is_some() { "element" } else { "text" };
            Ok(format!("{function}({tag:?}, &{})", constant(type_name)))
        }
        _ => Err(unsupported(node)),
    }
}
