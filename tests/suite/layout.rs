//! The rules of `docs/architecture.md` about which module may know of which.

use std::fs;
use std::path::{Path, PathBuf};

use pretty_assertions::assert_eq;

use crate::harness::*;

/// A module may import only from those before it, so there is no cycle. A file belongs to the longest entry that fits.
const LAYERS: [&str; 19] = [
    "source",
    "validation",
    "units",
    "expr",
    "names",
    "lems",
    "model",
    "neuroml",
    "lower",
    "passes",
    "codegen",
    "target::arbor::plan",
    "target::arbor",
    "target",
    "run",
    "api",
    "cli",
    "fuzzing",
    "main",
];
/// Each module here may not import those beside it, though they come before it.
const APART: [(&str, &[&str]); 4] = [
    ("model", &["lems"]),
    ("passes", &["lems", "neuroml", "lower"]),
    ("codegen", &["lems", "neuroml", "lower"]),
    ("target", &["lems", "neuroml", "lower"]),
];

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let all = entries.flat_map(|path| if path.is_dir() { rust_files(&path) } else { vec![path] });
    all.filter(|path| path.extension().is_some_and(|extension| extension == "rs")).collect()
}

fn is_within(module: &str, outer: &str) -> bool {
    module.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

fn layer(module: &str) -> Option<usize> {
    (0..LAYERS.len()).filter(|&index| is_within(module, LAYERS[index])).max_by_key(|&index| LAYERS[index].len())
}

/// Reads `a::{b, c::{d, e}}` off the front of a text, as `a::b`, `a::c::d` and `a::c::e`.
fn read_paths(text: &mut &str) -> Vec<String> {
    let end = text.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap_or(text.len());
    let (start, rest) = text.split_at(end);
    *text = rest;
    let mut paths = Vec::new();
    while start.ends_with("::") && text.starts_with(if paths.is_empty() { '{' } else { ',' }) {
        *text = text[1..].trim_start();
        paths.extend(read_paths(text).into_iter().map(|rest| format!("{start}{rest}")));
        *text = &text[text.find([',', '}']).unwrap()..];
    }
    if paths.is_empty() {
        return vec![start.into()];
    }
    *text = &text[1..];
    paths
}

/// All that a module's code names through `crate::` or `super::`, as paths from the crate's root.
fn imports(module: &str, text: &str) -> Vec<String> {
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//")).collect::<Vec<_>>().join("\n");
    let starts = ["crate::", "super::"].into_iter().flat_map(|word| code.match_indices(word));
    let starts = starts.filter(|(at, _)| !code[..*at].ends_with(|c: char| c == ':' || c == '_' || c.is_alphanumeric()));
    let resolve = |path: String| {
        let mut steps: Vec<_> = module.split("::").collect();
        for step in path.split("::") {
            match step {
                "crate" => steps.clear(),
                "super" => drop(steps.pop()),
                _ => steps.push(step),
            }
        }
        steps.join("::")
    };
    // `use super::*` stands only in tests inside a file, where it means the file itself.
    starts.flat_map(|(at, _)| read_paths(&mut &code[at..])).filter(|path| path != "super::").map(resolve).collect()
}

fn faults_of(module: &str, text: &str) -> Vec<String> {
    let Some(importing_layer) = layer(module) else { return vec![format!("{module} is in no layer")] };
    let target = |path: &str| path.strip_prefix("target::").and_then(|rest| rest.split("::").next()).map(String::from);
    let is_forbidden = |path: &String| {
        let is_apart = |(from, others): &(&str, &[&str])| {
            is_within(module, from) && others.iter().any(|other| is_within(path, other))
        };
        let is_other_target = target(module).zip(target(path)).is_some_and(|(importer, other)| importer != other);
        layer(path).is_none_or(|other| other > importing_layer) || APART.iter().any(is_apart) || is_other_target
    };
    imports(module, text).into_iter().filter(is_forbidden).map(|path| format!("{module} imports {path}")).collect()
}

#[test]
fn imports_point_one_way() {
    let root = repository("src");
    let mut files = rust_files(&root);
    files.retain(|path| !path.ends_with("lib.rs"));
    assert!(files.len() > 100);
    let faults = files.iter().flat_map(|path| {
        let name = path.strip_prefix(&root).unwrap().with_extension("");
        faults_of(
            &name.to_str().unwrap().trim_end_matches("/mod").replace('/', "::"),
            &fs::read_to_string(path).unwrap(),
        )
    });
    assert_eq!(faults.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn an_import_in_the_wrong_direction_is_found_however_it_is_written() {
    let cases = [
        ("model::cell", "use crate::{expr::{Expr, Op}, passes::fold};", "passes::fold"),
        ("model", "use super::lower::{self as front};", "lower::self"),
        ("passes::solver::exact", "let kind = super::super::super::lems::Value::A;", "lems::Value::A"),
        ("target::arbor::plan::bus", "use crate::target::arbor::nmodl;", "target::arbor::nmodl"),
        ("target::kernel", "use super::arbor::plan::Plan;", "target::arbor::plan::Plan"),
    ];
    for (module, text, path) in cases {
        assert_eq!(faults_of(module, text), [format!("{module} imports {path}")]);
    }
}

#[test]
fn the_model_and_the_passes_know_no_simulator() {
    let files = ["model", "lower", "passes"].into_iter().flat_map(|folder| rust_files(&repository("src").join(folder)));
    let mentions = files.flat_map(|path| {
        let text = fs::read_to_string(&path).unwrap().to_lowercase();
        let words = text.split(|c: char| !c.is_alphabetic());
        let named = words.filter(|word| word.contains("arbor") || word.contains("modcc") || *word == "bus");
        named.map(|word| format!("{}: {word}", path.display())).collect::<Vec<_>>()
    });
    assert_eq!(mentions.collect::<Vec<_>>(), [""; 0]);
}
