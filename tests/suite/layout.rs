//! The rules of `docs/architecture.md` about which module may know of which, and a rule about names.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use pretty_assertions::assert_eq;
use regex::bytes::Regex;
use walkdir::{DirEntry, WalkDir};

use crate::harness::*;
use crate::import_graph;

/// A module may import only from those before it, so there is no cycle. A file belongs to the longest entry that fits.
const LAYERS: [&str; 20] = [
    "features",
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

fn files_below(folder: &Path) -> Vec<PathBuf> {
    let entries = WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    entries.filter(|entry| entry.file_type().is_file()).map(DirEntry::into_path).collect()
}

fn rust_files(folder: &Path) -> Vec<PathBuf> {
    let mut files = files_below(folder);
    files.retain(|path| path.extension().is_some_and(|extension| extension == "rs"));
    files
}

fn is_within(module: &str, outer: &str) -> bool {
    module.strip_prefix(outer).is_some_and(|rest| rest.is_empty() || rest.starts_with("::"))
}

/// Returns the index of a module's entry in [`LAYERS`].
fn layer(module: &str) -> Option<usize> {
    (0..LAYERS.len()).filter(|&index| is_within(module, LAYERS[index])).max_by_key(|&index| LAYERS[index].len())
}

/// Reads `a::{b, c::{d, e}}` off the front of a text, and returns it as `a::b`, `a::c::d` and `a::c::e`.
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

/// Returns all that a module's code names through `crate::` or `super::`, as paths from the crate's root.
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

/// Describes each import of a module that breaks a rule.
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
fn quick_imports_point_one_way() {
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
fn quick_an_import_in_the_wrong_direction_is_found_however_it_is_written() {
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
fn quick_the_model_and_the_passes_know_no_simulator() {
    let files = ["model", "lower", "passes"].into_iter().flat_map(|folder| rust_files(&repository("src").join(folder)));
    let mentions = files.flat_map(|path| {
        let text = fs::read_to_string(&path).unwrap().to_lowercase();
        let words = text.split(|c: char| !c.is_alphabetic());
        let named = words.filter(|word| word.contains("arbor") || word.contains("modcc") || *word == "bus");
        named.map(|word| format!("{}: {word}", path.display())).collect::<Vec<_>>()
    });
    assert_eq!(mentions.collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn quick_no_files_import_each_other() {
    let crates = fs::read_dir(repository("crates")).unwrap().map(|entry| entry.unwrap().path());
    let mut cycles = Vec::new();
    for root in crates.chain([repository("")]).map(|folder| folder.join("src")) {
        let mut files = BTreeMap::new();
        for path in rust_files(&root) {
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
            files.insert(name.to_owned(), fs::read_to_string(&path).unwrap());
        }
        assert!(files.contains_key("lib.rs"));
        cycles.extend(import_graph::cycles(&files).iter().map(|group| format!("{}: {group:?}", root.display())));
    }
    assert_eq!(cycles, [""; 0]);
}

#[test]
fn quick_a_cycle_is_found_however_it_is_written() {
    let cycles_with = |parent: &str, second: &str| {
        let first = "use super::{second::{self, B}}; pub struct A;";
        let files = [("lib.rs", "mod m;"), ("m/mod.rs", parent), ("m/first.rs", first), ("m/second.rs", second)];
        let files = BTreeMap::from(files.map(|(name, text)| (name.to_owned(), text.to_owned())));
        Vec::from_iter(import_graph::cycles(&files).iter().map(|group| group.join(" ")))
    };
    let reexport = "pub use first::A as Renamed;";
    for second in ["use super::first::A;", "fn f(a: crate::m::first::A) {}", "use crate::m::{Renamed};"] {
        assert_eq!(cycles_with(reexport, second), ["m/first.rs m/second.rs"], "{second}");
    }
    let through_parent = cycles_with("pub use first::A;\npub struct Shared(A);", "use super::Shared;");
    assert_eq!(through_parent, ["m/mod.rs m/first.rs m/second.rs"]);
    for second in ["use super::Shared;", "// use super::first::A;", "#[cfg(test)]\nmod tests {\nuse crate::m::first;"] {
        assert_eq!(cycles_with("pub use first::A;\npub struct Shared;", second), [""; 0], "{second}");
    }
}

/// Returns the lines of a source file on which `name` is an identifier, and not a word of a comment or a string.
/// A template is named like the file that it gives, with `.txt` added. Files of other kinds have no such lines.
fn lines_with_identifier(name: &str, file: &str, text: &str) -> Vec<usize> {
    const STRING: &str = r#""(?:\\.|[^"\\])*""#;
    const CHARACTER: &str = r"'(?:\\.|[^'\\])'";
    let prose = match file.trim_end_matches(".txt").rsplit('.').next().unwrap() {
        "rs" => [r###"r##".*?"##|r#".*?"#|\br"[^"]*""###, STRING, CHARACTER, r"//[^\n]*|/\*.*?\*/"],
        "cpp" | "hpp" | "java" => [r#"R"\(.*?\)""#, STRING, CHARACTER, r"//[^\n]*|/\*.*?\*/"],
        "py" => [r#"""".*?""""#, STRING, r"'(?:\\.|[^'\\\n])*'", r"#[^\n]*"],
        _ => return Vec::new(),
    };
    let token = Regex::new(&format!(r"(?s-u){}|\w+", prose.join("|"))).unwrap();
    // A string may hold code too, as the loops in a template, in an f-string or in a test's script do.
    let in_loop = Regex::new(&format!(r"(?-u)\bfor (?:\w+, )*{name}(?:, \w+)* in ")).unwrap();
    let identifiers = token.find_iter(text.as_bytes()).filter(|token| token.as_bytes() == name.as_bytes());
    let places = identifiers.chain(in_loop.find_iter(text.as_bytes()));
    let lines = BTreeSet::from_iter(places.map(|place| 1 + text[..place.start()].matches('\n').count()));
    lines.into_iter().collect()
}

#[test]
fn quick_no_variable_is_named_own() {
    let folders =
        [".ci", ".fuzz/targets", ".schema-command", "bench", "crates", "example", "python", "schema", "src", "tests"];
    let mut files = vec![repository("build.rs")];
    files.extend(folders.into_iter().flat_map(|folder| files_below(&repository(folder))));
    // The first release wrote this bundle, which is kept as it was.
    files.retain(|path| !path.starts_with(repository("tests/models/first-release")));
    let mut places = Vec::new();
    for path in files {
        let text = String::from_utf8_lossy(&fs::read(&path).unwrap()).into_owned();
        if text.contains("own") {
            let lines = lines_with_identifier("own", path.to_str().unwrap(), &text);
            places.extend(lines.iter().map(|line| format!("{}:{line}", path.display())));
        }
    }
    assert_eq!(places, [""; 0]);
}

#[test]
fn quick_a_variable_is_told_from_a_word_of_prose() {
    let cases = [
        ("a.rs", "// A thing.\nfn f<'a>(c: &'a str) { g('\"', r#\"a \" thing\"#, things);\nh(|thing| 1) }"),
        ("a.py", "\"\"\"A \"thing\"\n\"\"\" + 'thing'  # It's a thing.\nthing = 1"),
        ("a.py", "\n\nf\"{[1 for k, thing in pairs]}\""),
        ("a.cpp.txt", "/* A\nthing. */ puts(\"\\\" thing\");\nauto& thing = *cell;"),
    ];
    for (file, text) in cases {
        assert_eq!(lines_with_identifier("thing", file, text), [3], "{text}");
    }
}
