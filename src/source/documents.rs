//! The parsed files of a model, and the options that they are read with.

use std::path::PathBuf;

use foldhash::{HashMap, HashSet};
use nmlcc_base::{FileId, Sources, Span};
use nmlcc_equations::{Node, SetForm};

use super::adjustments::Adjustments;
use super::array::Array;
use super::element::{Attribute, Element};
use super::stimuli::{Attendant, Experiment, Protocol};

/// Parsed files. The core types come first, and a file comes after those that it includes.
#[derive(Debug, Default)]
pub struct Documents {
    pub sources: Sources,
    pub roots: Vec<Element>,
    /// The roots of the files that were asked for by name.
    pub entries: Vec<Span>,
    /// Whether every file was found and parsed.
    pub is_complete: bool,
    /// Whether a change lies in a component type or a constant, and so may bear on any component.
    pub has_changed_definition: bool,
    /// What the caller does to the model's cells.
    pub experiment: Experiment,
    /// The `.eqs` files that were asked for by name.
    pub(super) translated: Vec<Translated>,
    /// The changes that are left to the lowering.
    pub adjustments: Adjustments,
    /// The attributes that elements had before the changes that no translation has applied.
    pub(super) replaced: HashMap<Span, Vec<Attribute>>,
    /// The elements that those changes have added.
    pub(super) added: HashSet<Span>,
    /// This source and all later ones are no files, but the texts of changes that no translation has applied.
    pub first_change: FileId,
}

/// What is kept of the translation of an `.eqs` file.
#[derive(Debug)]
pub(super) struct Translated {
    /// The file that its author wrote.
    pub file: FileId,
    /// The span of the root that it stands for.
    pub root: Span,
    /// The seed that it was given in place of its own.
    pub seed: Option<u64>,
    /// The form of its `set`s, or `None` if that makes no difference.
    pub set_form: Option<SetForm>,
    /// Whether it was made for a live simulation, or `None` if that makes no difference.
    pub is_live: Option<bool>,
    /// See [`nmlcc_equations::Program::longest_step`].
    pub longest_step: Option<(f64, Span)>,
    /// The definitions and groups for which a change of any parameter bears on the translation.
    pub copied_owners: Vec<String>,
    /// The paths of the values that are only in its text, and that a wildcard therefore changes there.
    pub paths_in_text: Vec<String>,
    /// The changes that might have borne on the translation.
    pub offered_changes: Vec<String>,
    /// These are the offered changes that the translation has applied.
    pub applied_changes: Vec<String>,
    /// What is printed as LEMS, if it was read with [`Options::for_sharing`].
    pub outline: Option<Node>,
}

impl Documents {
    /// Calls `change` for each element of the user's files, and after that for its children.
    pub(super) fn visit(&mut self, change: &mut impl FnMut(&mut Element)) {
        fn visit(element: &mut Element, change: &mut impl FnMut(&mut Element)) {
            change(element);
            for child in &mut element.children {
                visit(child, change);
            }
        }
        for root in self.roots.iter_mut().filter(|root| !self.sources.is_core(root.span)) {
            visit(root, change);
        }
    }

    /// Returns the translation of the first file, if that is an `.eqs` file.
    pub(super) fn main_translation(&self) -> Option<&Translated> {
        self.translated.first().filter(|translated| self.entries.first() == Some(&translated.root))
    }

    /// Yields the element of each of the caller's stimuli, with what goes with that.
    pub fn stimuli(&self) -> impl Iterator<Item = (&Element, &Attendant)> {
        self.roots.last().into_iter().flat_map(|root| &root.children).zip(&self.experiment.stimuli)
    }

    /// Returns whether the first file is an `.eqs` file.
    pub fn is_equations(&self) -> bool {
        self.main_translation().is_some()
    }

    /// Returns whether the first file is an `.eqs` file that was read with [`Options::for_sharing`].
    pub fn is_for_sharing(&self) -> bool {
        self.main_translation().is_some_and(|translated| translated.outline.is_some())
    }
}

/// Returns the attributes that NeuroML's schema allows on the elements with a tag.
pub type SchemaAttributes = fn(&str) -> &'static [&'static str];

#[derive(Default)]
pub struct Options<'a> {
    /// More folders to look for includes in.
    pub search: &'a [PathBuf],
    /// The seed to take in place of an `.eqs` file's own.
    pub seed: Option<u64>,
    /// Each `PATH=VALUE` of `--set`.
    pub overrides: &'a [String],
    /// The stimuli to add, and what to take away.
    pub protocol: Option<&'a Protocol>,
    /// With this, a change may also set an attribute that only the schema declares.
    pub schema: Option<SchemaAttributes>,
    /// The values of an `.eqs` text's `#names`.
    pub variables: &'a [(&'a str, f64)],
    /// The arrays that an `.eqs` text may read, each with its name.
    pub arrays: &'a [(String, Array)],
    /// Whether to turn `.eqs` files into LEMS that any simulator runs.
    pub for_sharing: bool,
    /// How the `set`s of an `.eqs` file change parameters. They are always compiled in one that is shared or included.
    pub set_form: SetForm,
    /// Whether a caller may change the rate of an `.eqs` file's spike generators during the run.
    pub is_live: bool,
}
