//! Finds what a model lacks in the files beside it, since the usual cause is a missing include.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::table::Tables;
use super::{Definition, Diagnostic, Element, FileId, Loader, Sources, encoding};

/// The search reads no more than so many files.
const MOST_FILES: usize = 2000;
const MOST_BYTES_OF_A_FILE: usize = 16 << 20;
const MOST_BYTES_IN_ALL: usize = 256 << 20;
const MOST_HINTS_FOR_A_NAME: usize = 3;

/// A diagnostic about a name that no file of the model defines.
struct Lack<'a> {
    diagnostic: &'a mut Diagnostic,
    name: Cow<'a, str>,
    /// The files that define it. Each has a hint, and those come before the others.
    homes: Vec<PathBuf>,
}

/// Adds a hint to each diagnostic about an unknown name, if a file beside the model's files defines that name.
/// Returns each file that is the only one to define such a name.
pub fn point_to_definitions(
    diagnostics: &mut [Diagnostic],
    sources: &Sources,
    loader: &dyn Loader,
) -> IndexSet<PathBuf> {
    let mut lacks = Vec::new();
    for diagnostic in diagnostics.iter_mut().filter(|diagnostic| diagnostic.lacks.is_some()) {
        if let Some(Ok(name)) = diagnostic.span.map(|span| sources.text(span)) {
            lacks.push(Lack { diagnostic, name, homes: Vec::new() });
        }
    }
    if lacks.is_empty() {
        return IndexSet::new();
    }
    let mut bytes_left = MOST_BYTES_IN_ALL;
    for path in neighbours(sources, loader) {
        let Some(text) = read(&path, loader, &mut bytes_left) else { continue };
        if !lacks.iter().any(|lack| text.contains(&*lack.name)) {
            continue;
        }
        let Ok(root) = Element::parse(&text, &Tables::new(), FileId::default()) else { continue };
        for Lack { diagnostic, name, homes } in lacks.iter_mut().filter(|lack| lack.homes.len() < MOST_HINTS_FOR_A_NAME)
        {
            if root.children.iter().any(|element| defines(element, diagnostic.lacks, name)) {
                let hint = format!("`{name}` is defined in {}, which the model does not include", path.display());
                diagnostic.hints.insert(homes.len(), hint);
                homes.push(path.clone());
            }
        }
    }
    lacks.into_iter().filter(|lack| lack.homes.len() == 1).flat_map(|lack| lack.homes).collect()
}

/// Returns the first of the files beside a model's that includes `file`. A LEMS file comes before NeuroML, since it is
/// more often whole.
pub fn includer(file: &Path, sources: &Sources, loader: &dyn Loader) -> Option<PathBuf> {
    let (name, identity) = (file.file_name()?.to_str()?, loader.identify(file)?);
    let mut bytes_left = MOST_BYTES_IN_ALL;
    let mut first = None;
    for path in neighbours(sources, loader) {
        let Some(text) = read(&path, loader, &mut bytes_left).filter(|text| text.contains(name)) else { continue };
        let Ok(root) = Element::parse(&text, &Tables::new(), FileId::default()) else { continue };
        let includes = root.children.iter().filter(|child| child.name.eq_ignore_ascii_case("include"));
        let mut names = includes.filter_map(|include| include.get("href").or(include.get("file")));
        if names.any(|name| loader.identify(&path.with_file_name(name.text)).as_ref() == Some(&identity)) {
            if root.name == "Lems" {
                return Some(path);
            }
            first.get_or_insert(path);
        }
    }
    first
}

/// Says whether a top-level element is the type or the component with a name.
fn defines(element: &Element, definition: Option<Definition>, name: &str) -> bool {
    let is_type = element.name == "ComponentType";
    is_type == (definition == Some(Definition::Type))
        && element.get(if is_type { "name" } else { "id" }).is_some_and(|attribute| attribute.text == name)
}

/// Returns the other NeuroML and LEMS files in the folders of a model's files, up to [`MOST_FILES`] of them.
fn neighbours(sources: &Sources, loader: &dyn Loader) -> Vec<PathBuf> {
    let paths = sources.files().filter(|file| !file.is_core).map(|file| &file.path);
    let model_files = Vec::from_iter(paths.filter_map(|path| Some((path.parent()?, loader.identify(path)?))));
    let folders: IndexSet<_> = model_files.iter().map(|(folder, _)| *folder).collect();
    let mut seen: HashSet<_> = model_files.into_iter().map(|(_, identity)| identity).collect();
    let listed = folders.into_iter().flat_map(|folder| {
        let mut names = loader.list(folder);
        names.retain(|name| name.ends_with(".nml") || name.ends_with(".xml"));
        names.sort();
        names.into_iter().map(|name| folder.join(name))
    });
    listed.filter(|path| loader.identify(path).is_some_and(|identity| seen.insert(identity))).take(MOST_FILES).collect()
}

/// Returns the text of a file, unless it is unreadable, too large, or larger than the bytes that are left.
/// It takes the file's size off `bytes_left`.
fn read(path: &Path, loader: &dyn Loader, bytes_left: &mut usize) -> Option<String> {
    let content = loader.open(path).ok().filter(|content| content.size() <= MOST_BYTES_OF_A_FILE)?;
    *bytes_left = bytes_left.checked_sub(content.size())?;
    encoding::decode(content.read(0..content.size()).ok()?).ok()
}
