//! Generates both `raw.rs` files and the rules of `nmlcc validate` from the schemas. With `--check`, only compares.
//!
//! In a `raw.rs`, each complex type becomes one `view!`: a typed window on an XML element (see `src/source/view.rs`).

mod rules;

use std::fmt::Write;
use std::fs;
use std::path::Path;

use heck::{ToSnakeCase, ToUpperCamelCase};
use indexmap::IndexMap;
use xsd_parser::config::{Config, Schema};
use xsd_parser::models::TypeIdent;
use xsd_parser::models::meta::{
    AttributeMetaVariant, ComplexMeta, ElementMetaVariant, ElementMode, MetaTypeVariant, MetaTypes,
};
use xsd_parser::models::schema::{MaxOccurs, xs::Use};

use crate::rules::Result;

/// A generator turns the schema at a path into Rust.
type Generator = fn(&Path) -> Result<String>;

const NEUROML_SCHEMA: &str = "ext/NeuroML_v2.3.1.xsd";
/// Each row has a schema, its generator, and the file that the code goes to.
const OUTPUTS: [(&str, Generator, &str); 3] = [
    ("schema/lems.xsd", views, "src/lems/raw.rs"),
    (NEUROML_SCHEMA, views, "src/neuroml/raw.rs"),
    (NEUROML_SCHEMA, rules::generate, "src/validation/schema/rules.rs"),
];
const RUST_KEYWORDS: [&str; 4] = ["as", "type", "for", "in"];

fn main() -> Result<()> {
    let only_check = std::env::args().any(|argument| argument == "--check");
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    for (schema, generate, output) in OUTPUTS {
        if !root.join(schema).is_file() {
            return Err(format!("{schema} is missing: run ./bootstrap.sh").into());
        }
        let heading = format!("//! Generated from `{schema}` by `cargo run --bin schema`. Do not edit.\n\n");
        let code = heading + &generate(&root.join(schema))?;
        if fs::read_to_string(root.join(output)).is_ok_and(|current| current == code) {
            continue;
        }
        if only_check {
            return Err(format!("{output} is out of date: run `cargo run --bin schema`").into());
        }
        fs::write(root.join(output), code)?;
    }
    Ok(())
}

fn read(schema: &Path) -> Result<MetaTypes> {
    let config = Config::default().with_schema(Schema::File(schema.to_owned()));
    let schemas = xsd_parser::exec_parser(config.parser)?;
    Ok(xsd_parser::exec_interpreter(config.interpreter, &schemas)?)
}

/// Returns the code of a `raw.rs`, with a view for each complex type of a schema.
fn views(schema: &Path) -> Result<String> {
    let types = &read(schema)?;
    let mut views: Vec<_> = types.items.keys().filter_map(|ident| view_of(types, ident)).collect();
    views.sort_by(|a, b| a.0.cmp(&b.0));
    views.dedup_by(|a, b| a.0 == b.0);

    let mut code = String::from("use crate::source::view::*;\n");
    for (name, complex) in views {
        let mut children = IndexMap::new();
        if let Some(content) = &complex.content {
            collect_children(types, content, complex.max_occurs != MaxOccurs::Bounded(1), &mut children);
        }
        writeln!(code, "\nview! {{ {name}")?;
        for attribute in
            complex.attributes.iter().filter(|attribute| matches!(attribute.variant, AttributeMetaVariant::Type(_)))
        {
            let xml = attribute.ident.name.to_string();
            let method = match method_name(&xml) {
                // A cell's `morphology` is both an attribute and a child, and some cells have both `C` and `c`.
                name if children.contains_key(&xml) => name + "_id",
                name if xml.len() == 1 && name != xml => format!("capital_{name}"),
                name => name,
            };
            match (&attribute.default, attribute.use_ == Use::Required) {
                (Some(default), _) => writeln!(code, "    @{method} = {xml:?} [default {default:?}]")?,
                (None, true) => writeln!(code, "    @{method} = {xml:?} [required]")?,
                (None, false) => writeln!(code, "    @{method} = {xml:?} [optional]")?,
            }
        }
        for (tag, (view, many)) in children {
            writeln!(code, "    /{} = {tag:?} [{} {view}]", method_name(&tag), if many { "many" } else { "one" })?;
        }
        code += "}\n";
    }
    Ok(code)
}

/// Returns the name of the view and the content of a named complex type that the schema itself defines.
fn view_of<'a>(types: &'a MetaTypes, ident: &'a TypeIdent) -> Option<(String, &'a ComplexMeta)> {
    let (ident, meta) = types.get_resolved(ident)?;
    match &meta.variant {
        MetaTypeVariant::ComplexType(complex) if ident.name.is_named() && ident.name.as_str() != "anyType" => {
            let name = ident.name.as_str();
            Some((
                if name.contains('_') || name.starts_with(char::is_lowercase) {
                    name.to_upper_camel_case()
                } else {
                    name.to_owned()
                },
                complex,
            ))
        }
        _ => None,
    }
}

/// Adds the elements of nested sequences and choices to `out`, each under its tag, with the name of its view and
/// whether it may repeat. `repeats` says whether a group around them may.
fn collect_children(types: &MetaTypes, group: &TypeIdent, repeats: bool, out: &mut IndexMap<String, (String, bool)>) {
    let Some(meta) = types.get_resolved_type(group) else { return };
    let elements = match &meta.variant {
        MetaTypeVariant::All(group) | MetaTypeVariant::Choice(group) | MetaTypeVariant::Sequence(group) => {
            &group.elements
        }
        MetaTypeVariant::ComplexType(ComplexMeta { content: Some(content), .. }) => {
            return collect_children(types, content, repeats, out);
        }
        _ => return,
    };
    for element in elements.iter() {
        let many = repeats || element.max_occurs != MaxOccurs::Bounded(1);
        match &element.variant {
            ElementMetaVariant::Type { type_, mode: ElementMode::Group } => collect_children(types, type_, many, out),
            ElementMetaVariant::Type { type_, mode: ElementMode::Element } => {
                let view = view_of(types, type_).map_or_else(|| "Opaque".to_owned(), |(name, _)| name);
                out.insert(element.ident.name.to_string(), (view, many));
            }
            ElementMetaVariant::Text | ElementMetaVariant::Any { .. } => {}
        }
    }
}

/// Returns the name of the Rust method for an attribute or a child.
fn method_name(xml: &str) -> String {
    let name = xml.to_snake_case();
    if RUST_KEYWORDS.contains(&name.as_str()) { name + "_" } else { name }
}
