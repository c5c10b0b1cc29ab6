//! Finds what a model lacks in the files beside it, since the usual cause is a missing include.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use indexmap::IndexSet;

use super::table::Tables;
use super::{Definition, Diagnostic, Element, FileId, Loader, Sources, encoding};

/// The search reads no more than so many files, none larger than the first size, and all together within the second.
const MOST_FILES: usize = 2000;
const MOST_BYTES: [usize; 2] = [16 << 20, 256 << 20];
/// For one name.
const MOST_HINTS: usize = 3;

/// Adds a hint to each diagnostic that lacks something which such a file defines.
pub fn point_to_definitions(diagnostics: &mut [Diagnostic], sources: &Sources, loader: &dyn Loader) {
    let lacking = diagnostics.iter_mut().filter_map(|own| {
        let name = sources.text(own.span.filter(|_| own.lacks.is_some())?).ok()?;
        Some((own, name, 0))
    });
    let mut lacking = Vec::from_iter(lacking);
    if lacking.is_empty() {
        return;
    }
    let mut budget = MOST_BYTES[1];
    for path in neighbours(sources, loader) {
        let Some(text) = read(&path, loader, &mut budget) else { continue };
        if !lacking.iter().any(|(_, name, _)| text.contains(&**name)) {
            continue;
        }
        let Ok(root) = Element::parse(&text, &Tables::new(), FileId::default()) else { continue };
        for (diagnostic, name, found) in lacking.iter_mut().filter(|(.., found)| *found < MOST_HINTS) {
            if root.children.iter().any(|element| defines(element, diagnostic.lacks, name)) {
                let hint = format!("`{name}` is defined in {}, which the model does not include", path.display());
                diagnostic.hints.insert(*found, hint);
                *found += 1;
            }
        }
    }
}

fn defines(element: &Element, definition: Option<Definition>, name: &str) -> bool {
    let is_type = element.name == "ComponentType";
    is_type == (definition == Some(Definition::Type))
        && element.get(if is_type { "name" } else { "id" }).is_some_and(|own| own.text == name)
}

/// The NeuroML and LEMS files in the folders of a model's files, apart from those.
fn neighbours(sources: &Sources, loader: &dyn Loader) -> Vec<PathBuf> {
    let own = sources.files().filter(|file| !file.is_core).map(|file| &file.path);
    let own = Vec::from_iter(own.filter_map(|path| Some((path.parent()?, loader.identify(path)?))));
    let folders: IndexSet<_> = own.iter().map(|(folder, _)| *folder).collect();
    let mut seen: HashSet<_> = own.into_iter().map(|(_, identity)| identity).collect();
    let listed = folders.into_iter().flat_map(|folder| {
        let mut names = loader.list(folder);
        names.retain(|name| name.ends_with(".nml") || name.ends_with(".xml"));
        names.sort();
        names.into_iter().map(|name| folder.join(name))
    });
    listed.filter(|path| loader.identify(path).is_some_and(|own| seen.insert(own))).take(MOST_FILES).collect()
}

fn read(path: &Path, loader: &dyn Loader, budget: &mut usize) -> Option<String> {
    let content = loader.open(path).ok().filter(|own| own.size() <= MOST_BYTES[0])?;
    *budget = budget.checked_sub(content.size())?;
    encoding::decode(content.read(0..content.size()).ok()?).ok()
}
