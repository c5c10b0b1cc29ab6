//! Works out which files of a crate import which, from their text, and finds the cycles among them.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::LazyLock;

use regex::bytes::Regex;

/// The steps of a path from the crate's root, such as `["model", "cell", "Cell"]`. The root itself has none.
type Steps = Vec<String>;

static USE: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?ms-u)^\s*(pub\S* )?use (.*?);").unwrap());
static WORD_OR_PATH: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"(?-u)(?:::)?\w+(?:::\w+)*").unwrap());

/// Returns each group of files that import each other. `files` has the text of each by its path below `src/`.
///
/// A file that takes a name from a re-export imports the file that defines the name. The re-export itself counts only
/// if its file uses the name too. Tests at the end of a file do not count.
pub fn cycles(files: &BTreeMap<String, String>) -> BTreeSet<Vec<String>> {
    let modules = Modules::new(files);
    let imports = BTreeMap::from_iter(modules.0.keys().map(|module| (module, modules.imported_by(module))));
    let reach = BTreeMap::from_iter(modules.0.keys().map(|module| (module, reachable(module, &imports))));
    let mut groups = BTreeSet::new();
    for (module, reached) in &reach {
        let on_cycle = reached.iter().filter(|other| reach[*other].contains(module));
        let group = Vec::from_iter(on_cycle.map(|other| modules.0[*other].file.clone()));
        if !group.is_empty() {
            groups.insert(group);
        }
    }
    groups
}

/// Returns all modules that a module imports, directly or through others.
fn reachable<'a>(start: &Steps, imports: &BTreeMap<&'a Steps, BTreeSet<&'a Steps>>) -> BTreeSet<&'a Steps> {
    let mut reached = BTreeSet::new();
    let mut waiting = Vec::from_iter(imports[start].iter().copied());
    while let Some(module) = waiting.pop() {
        if reached.insert(module) {
            waiting.extend(&imports[module]);
        }
    }
    reached
}

/// One name that a `use` brings in.
struct Use {
    /// The path as it is written, such as `super::cell::Cell`.
    path: String,
    /// The name that it gets, which `as` may have changed.
    name: String,
    is_reexport: bool,
}

struct Module {
    file: String,
    uses: Vec<Use>,
    /// The words and paths in the rest of its code.
    words: BTreeSet<String>,
}

impl Module {
    fn parse(file: &str, text: &str) -> Self {
        let lines = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
        let code = Vec::from_iter(lines.map(|line| line.split("//").next().unwrap())).join("\n");
        let mut uses = Vec::new();
        for statement in USE.captures_iter(code.as_bytes()) {
            for leaf in expand_braces(str::from_utf8(&statement[2]).unwrap()) {
                let (path, alias) = leaf.split_once(" as ").map_or((&*leaf, None), |(path, alias)| (path, Some(alias)));
                let path = path.trim_end_matches("::self");
                let name = alias.unwrap_or(path.rsplit("::").next().unwrap());
                uses.push(Use { path: path.into(), name: name.into(), is_reexport: statement.get(1).is_some() });
            }
        }
        let rest = USE.replace_all(code.as_bytes(), b"");
        let words = WORD_OR_PATH.find_iter(&rest).map(|word| String::from_utf8_lossy(word.as_bytes()).into_owned());
        Self { file: file.into(), uses, words: words.collect() }
    }

    fn mentions(&self, name: &str) -> bool {
        self.words.iter().any(|path| path.split("::").any(|step| step == name))
    }
}

/// Turns `a::{b, c::{d, e}}` into `a::b`, `a::c::d` and `a::c::e`.
fn expand_braces(tree: &str) -> Vec<String> {
    let mut prefixes = vec![String::new()];
    let mut paths = Vec::new();
    for piece in tree.split_inclusive(['{', ',', '}']) {
        let text = piece.trim_end_matches(['{', ',', '}']).trim();
        let path = format!("{}{text}", prefixes.last().unwrap());
        if piece.ends_with('{') {
            prefixes.push(path);
        } else if !text.is_empty() {
            paths.push(path);
        }
        if piece.ends_with('}') {
            prefixes.pop();
        }
    }
    paths
}

/// The modules of one crate that have a file.
struct Modules(BTreeMap<Steps, Module>);

impl Modules {
    fn new(files: &BTreeMap<String, String>) -> Self {
        let mut modules = BTreeMap::new();
        for (file, text) in files {
            let steps = file.trim_end_matches(".rs").split('/').filter(|step| !["mod", "lib"].contains(step));
            modules.insert(steps.map(String::from).collect(), Module::parse(file, text));
        }
        Self(modules)
    }

    /// Returns the other modules that define something which a module names.
    fn imported_by(&self, importer: &Steps) -> BTreeSet<&Steps> {
        let module = &self.0[importer];
        let used = module.uses.iter().filter(|import| !import.is_reexport || module.mentions(&import.name));
        let paths = used.map(|import| &import.path).chain(module.words.iter().filter(|word| word.contains("::")));
        let definers = paths.filter_map(|path| Some(self.definer(&self.absolute(importer, path)?)));
        definers.filter(|definer| *definer != importer).collect()
    }

    /// Resolves a path that is written in a module. Returns `None` if it does not start at a module of this crate.
    fn absolute(&self, module: &Steps, path: &str) -> Option<Steps> {
        let first = path.split("::").next().unwrap();
        let is_child = self.0.contains_key(&[&module[..], &[first.into()]].concat());
        if !is_child && !["crate", "super", "self"].contains(&first) {
            return None;
        }
        let mut steps = module.clone();
        for step in path.split("::") {
            match step {
                "crate" => steps.clear(),
                "super" => drop(steps.pop()),
                "self" => {}
                _ => steps.push(step.into()),
            }
        }
        Some(steps)
    }

    /// Returns the module that defines what a path names, by following re-exports.
    fn definer(&self, path: &[String]) -> &Steps {
        let (steps, module) = (0..=path.len()).rev().find_map(|length| self.0.get_key_value(&path[..length])).unwrap();
        let Some((name, rest)) = path[steps.len()..].split_first() else { return steps };
        let reexport = module.uses.iter().find(|import| import.name == *name);
        match reexport.and_then(|import| self.absolute(steps, &import.path)) {
            Some(origin) => self.definer(&[&origin, rest].concat()),
            None => steps,
        }
    }
}
