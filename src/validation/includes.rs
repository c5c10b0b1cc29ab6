//! Gathers the components of a file and of all that it includes, as jNeuroML's validator does.
//!
//! It looks for a file only beside the one that includes it, and goes on without one that is missing.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::binding::{self, TopLevel};
use super::schema::rules::{ROOT_TYPE, STANDALONE};
use crate::source::{Code, DiskLoader, Element, Loader, Report, Result, Sources, Text, strict};

const MAX_INCLUDE_DEPTH: usize = 100;

/// Returns the components of a document at a path and of all that it includes, with each file taken once.
/// It adds those files to `sources`, and reports their faults.
pub fn merge(
    document: Vec<TopLevel>,
    path: &Path,
    loader: &DiskLoader,
    sources: &mut Sources,
    report: &Report,
) -> Vec<Element> {
    let identity = loader.identify(path).unwrap_or_else(|| path.to_owned());
    // The includes of a link are beside the file that it leads to.
    let path = if loader.is_link(path) { identity.clone() } else { path.to_owned() };
    let mut merger =
        Merger { loader, sources, report, open_files: vec![identity], seen: HashSet::new(), components: Vec::new() };
    merger.add(document, &path);
    merger.components
}

/// A merger follows includes, and gathers the components that it meets.
struct Merger<'a> {
    loader: &'a DiskLoader,
    sources: &'a mut Sources,
    report: &'a Report,
    /// These are the files that led to the one that is being read, and then that one.
    open_files: Vec<PathBuf>,
    seen: HashSet<PathBuf>,
    components: Vec<Element>,
}

impl Merger<'_> {
    /// Adds the components of the document at a path, and follows each of its includes in turn.
    /// It reports the faults of those, and each element at the top level that jNeuroML's validator fails on.
    fn add(&mut self, document: Vec<TopLevel>, path: &Path) {
        for TopLevel { element, element_type } in document {
            match element.name.as_str() {
                "include" => {
                    let result = element.require("href").and_then(|href| self.include(href, path));
                    self.report.note(result);
                }
                "ComponentType" | "annotation" | "property" => {}
                tag if !element_type.is_a(&STANDALONE) => {
                    let message = format!("jNeuroML's validator fails on <{tag}> at the top level of a file");
                    let error = Code::RefusedByReference.at(element.span, message);
                    self.report.add(error.hint("the schema allows it here, but it belongs in <biophysicalProperties>"));
                }
                _ if self.open_files.len() == 1 => self.components.push(element),
                // An included component is filed under its type, which `xsi:type` may have changed.
                _ => {
                    let tag = tag_of_type(element_type.name);
                    self.components.extend(tag.map(|tag| Element { name: tag.into(), ..element }));
                }
            }
        }
    }

    /// Adds the file that an `href` names, unless it has been read before. A missing file is only a warning. It fails
    /// for a folder, a cycle of includes, and nesting that is too deep.
    fn include(&mut self, href: Text, includer: &Path) -> Result<()> {
        // Java joins even an absolute path to the folder, and drops a slash at its end.
        let path = includer.with_file_name(href.text.trim_matches('/'));
        let Some(identity) = self.loader.identify(&path) else {
            if self.loader.is_folder(&Path::new(".").join(&path)) {
                return Err(Code::Unreadable.at(href.span, format!("`{href}` is a folder, and not a file")));
            }
            let warning = Code::NotValidated.at(href.span, format!("cannot find `{href}` beside this file"));
            self.report.add(warning.hint("like jNeuroML's validator, this goes on without what that file defines"));
            return Ok(());
        };
        if self.open_files.contains(&identity) {
            let error = Code::Loop.at(href.span, format!("`{href}` includes itself, directly or through other files"));
            return Err(error.hint("jNeuroML's validator fails on such a cycle"));
        }
        if !self.seen.insert(identity.clone()) {
            return Ok(());
        }
        if self.open_files.len() > MAX_INCLUDE_DEPTH {
            return Err(Code::Limit.at(href.span, format!("includes are nested more than {MAX_INCLUDE_DEPTH} deep")));
        }
        let document =
            strict::read(self.loader, &path, Some(href.span), self.sources, |root| binding::bind(root, self.report))?;
        self.open_files.push(identity);
        self.add(document, &path);
        self.open_files.pop();
        Ok(())
    }
}

/// Returns the tag of the child of `<neuroml>` that is named after a type.
fn tag_of_type(type_name: &str) -> Option<&'static str> {
    ROOT_TYPE.leaves().iter().filter_map(|leaf| leaf.tag()).find(|tag| tag.eq_ignore_ascii_case(type_name))
}
