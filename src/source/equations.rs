//! An `.eqs` file enters as typed definitions, in a tree of elements that never was text.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use nmlcc_base::{Code, Conventions, FileId, Report, Result, SourceFile, Sources, Span};
use nmlcc_equations::{Audience, Column, Node, Program, SetForm, Store, Surroundings};

use super::adjustments::Adjustments;
use super::documents::{Documents, Options, Translated};
use super::element::{Attribute, Element};
use super::loader::Loader;
use super::table::Table;
use super::{columns, overrides};

/// Returns whether translating a file again with these options would give the same result.
pub fn is_up_to_date(translated: &Translated, options: &Options) -> bool {
    translated.seed == options.seed
        && translated.set_form.is_none_or(|form| form == options.set_form)
        && translated.is_live.is_none_or(|is_live| is_live == options.is_live)
        && translated.offered_changes == changes(options, &translated.copied_owners, &translated.paths_in_text)
}

/// Returns those changes that may bear on the translation. The others only change an attribute of its result. A
/// wildcard gives one change for each of `paths_in_text` that it fits.
fn changes(options: &Options, copied_owners: &[String], paths_in_text: &[String]) -> Vec<String> {
    let mut changes = Vec::new();
    for text in options.overrides {
        let (path, value) = text.split_once('=').unwrap_or((text, ""));
        let (path, sign, value) = match overrides::as_factor(path, value) {
            Some((path, factor)) => (path, "*=", factor),
            None => (path.trim(), "=", value),
        };
        if overrides::has_wildcard(path) {
            let fitting = paths_in_text.iter().filter(|candidate| overrides::wildcard_fits(path, candidate));
            changes.extend(fitting.map(|path| format!("{path}{sign}{value}")));
        } else if !path.contains(['@', ':']) && nmlcc_equations::may_change(path, copied_owners) {
            changes.push(text.clone());
        }
    }
    changes
}

/// Returns a `PATH=VALUE` with the usual spellings of units turned into those of the language.
fn with_units_respelled(change: &str) -> String {
    const POWERS: [(&str, &str); 8] = [
        ("_per_", "/"),
        ("per_ms", "/ms"),
        ("per_s", "/s"),
        ("cm2", "cm^2"),
        ("um2", "um^2"),
        ("/m2", "/m^2"),
        ("²", "^2"),
        ("³", "^3"),
    ];
    const LETTERS: [(&str, &str); 4] = [("\u{b5}", "u"), ("\u{3bc}", "u"), ("\u{3a9}", "ohm"), ("°C", "degC")];
    let (path, value) = change.split_at(change.find('=').unwrap_or(change.len()));
    path.to_owned() + &LETTERS.iter().chain(&POWERS).fold(value.to_owned(), |value, (old, new)| value.replace(old, new))
}

/// Adds a file to the documents' sources, and returns the root that it stands for, or `None` if it has errors.
/// It reports each fault. An included file gives only its definitions, and takes no changes.
/// One that is not included is also noted in `documents.translated`.
pub fn translate(
    file: SourceFile,
    loader: &dyn Loader,
    documents: &mut Documents,
    options: &Options,
    report: &Report,
) -> Option<Element> {
    let is_included = file.included_at.is_some();
    let mut copied_owners = Vec::new();
    let mut paths_in_text = Vec::new();
    let mut offered_changes = Vec::new();
    if !is_included {
        copied_owners = nmlcc_equations::copied_owners(&file.text);
        paths_in_text = nmlcc_equations::paths_in_text(&file.text);
        offered_changes = changes(options, &copied_owners, &paths_in_text);
    }
    let mut stand_in = SourceFile {
        path: file.path.clone(),
        included_at: file.included_at,
        conventions: Conventions::EQUATIONS,
        ..SourceFile::default()
    };
    let file = documents.sources.add(file);
    let program = check(file, &offered_changes, loader, &mut documents.sources, options, report)?;

    let core_roots = documents.roots.iter().filter(|root| documents.sources.is_core(root.span));
    let core_types = core_roots.flat_map(|root| root.children_named("ComponentType"));
    let translation_options = nmlcc_equations::Options {
        audience: if options.for_sharing { Audience::Others } else { Audience::Nmlcc },
        only_definitions: is_included,
        seed: options.seed,
        keeps_silent_generators: options.is_live,
        core_types: &core_types.filter_map(|ty| Some(ty.get("name")?.text)).collect::<Vec<_>>(),
    };
    let outline = program.translate(&translation_options, report)?;
    // The elements use the outline up, and a second one is printed once the changes are known.
    let to_print = options.for_sharing.then(|| program.translate(&translation_options, &Report::default())).flatten();

    let start_of_file = Span::new(file, 0..0);
    let root = into_element(outline, start_of_file, documents.sources.next_id(), &mut stand_in.origins);
    documents.sources.add(stand_in);
    if !is_included {
        documents.translated.push(Translated {
            file,
            root: root.span,
            seed: options.seed,
            set_form: if program.has_later_sets { Some(options.set_form) } else { None },
            is_live: program.has_silent_generators().then_some(options.is_live),
            longest_step: program.longest_step(),
            copied_owners,
            paths_in_text,
            applied_changes: program.changes.iter().map(|&index| offered_changes[index].clone()).collect(),
            offered_changes,
            outline: to_print,
        });
    }
    Some(root)
}

impl Documents {
    /// Fails if a step of so many ms is too long for the listed spikes of an `.eqs` file, which was translated for its own.
    pub fn check_step(&self, step: f64) -> Result<()> {
        match self.main_translation().and_then(|translated| translated.longest_step) {
            Some((seconds, span)) if step > 1e3 * seconds * (1.0 + 1e-9) => Err(Code::Unsupported
                .at(
                    span,
                    format!("these cells have synapses on them, and may send spikes late with a step of {step} ms"),
                )
                .hint("write that step in the `run` of the file")),
            _ => Ok(()),
        }
    }

    /// Returns the first file as LEMS with the values of all changes, if it is an `.eqs` file that was read with
    /// [`Options::for_sharing`]. It fails for a change of connections that the translation has not made.
    pub fn translation(&mut self) -> Option<Result<String>> {
        let main = self.main_translation()?.root;
        let outline = self.translated.first_mut()?.outline.as_mut()?;
        let root = self.roots.iter().find(|root| root.span == main)?;
        Some(
            take_changes(outline, root, &self.adjustments, &self.sources)
                .and_then(|()| nmlcc_equations::to_lems(outline)),
        )
    }
}

/// Gives a node and all inside it the attributes that their elements have by now.
fn take_changes(node: &mut Node, element: &Element, adjustments: &Adjustments, sources: &Sources) -> Result<()> {
    let mut changed = element.attributes.iter().filter(|attribute| overrides::is_override(sources, attribute.span));
    let of_rows = changed.next().filter(|_| element.rows_in_tables() > 0).map(|attribute| attribute.span);
    if let Some(span) = of_rows.or(adjustments.of(element.span).first().map(|adjustment| adjustment.span)) {
        let error = Code::Unsupported.at(span, "this change cannot be written as LEMS");
        return Err(
            error.hint("give the connection a name and a value in the file, and use that name with no wildcard")
        );
    }
    if element.name != "Lems" {
        node.attributes =
            element.attributes.iter().map(|written| (written.name.clone(), written.value.clone())).collect();
    }
    let mut pairs = node.children.iter_mut().zip(&element.children);
    pairs.try_for_each(|(node, element)| take_changes(node, element, adjustments, sources))
}

/// Parses and checks a file with some changes. Their texts, and the files of numbers that it reads, become sources.
/// It reports each fault, and returns `None` if there are errors.
fn check(
    file: FileId,
    changes: &[String],
    loader: &dyn Loader,
    sources: &mut Sources,
    options: &Options,
    report: &Report,
) -> Option<Program> {
    let respelled = Vec::from_iter(changes.iter().map(|text| with_units_respelled(text)));
    let changes: Vec<_> = respelled.iter().map(|text| (text.as_str(), overrides::add_source(text, sources))).collect();
    let SourceFile { path, text, included_at, .. } = sources.get(file)?;
    let set_form = if options.for_sharing || included_at.is_some() { SetForm::Compiled } else { options.set_form };
    let variable = |name: &str| Some(options.variables.iter().find(|(variable, _)| *variable == name)?.1);
    let data_files = RefCell::new(Vec::new());
    let rows = |store, name: &str, column: &Column| {
        if store == Store::Array {
            let given = options.arrays.iter().rfind(|(array, _)| array == name);
            return given.ok_or("only Python and Rust can give an array, and none has this name")?.1.read(column);
        }
        let data_file = find(loader, path, name)?;
        data_files.borrow_mut().push(data_file.clone());
        columns::read(columns::bytes_of(loader, &data_file)?, column)
    };
    let surroundings = Surroundings { variable: &variable, rows: &rows };
    let program = nmlcc_equations::read((text, file), surroundings, &changes, set_form, report)?;
    // No output may replace a source.
    for path in data_files.take() {
        sources.add(SourceFile { path, ..SourceFile::default() });
    }
    Some(program)
}

/// Turns a node into an element, and appends the place that it stands for to `origins`.
/// The element's span in the file `stand_in` is the index of that entry.
fn into_element(node: Node, parent_origin: Span, stand_in: FileId, origins: &mut Vec<Span>) -> Element {
    let origin = node.origin.unwrap_or(parent_origin);
    // The span is empty, so that any part of it is the same span.
    let span = Span::new(stand_in, origins.len()..origins.len());
    origins.push(origin);
    let attribute = |(name, value)| Attribute { name, value, name_span: span, span };
    Element {
        name: node.tag.into(),
        span,
        attributes: node.attributes.into_iter().map(attribute).collect(),
        children: node.children.into_iter().map(|child| into_element(child, origin, stand_in, origins)).collect(),
        runs: Vec::new(),
        table: node.table.map(|table| Rc::new(*table) as Rc<dyn Table>),
        definition: node.definition.map(Rc::from),
        details: node.details.map(Rc::from),
    }
}

/// Returns the path of a file of numbers, which lies beside the file that names it, or else in the current folder. It
/// fails if it is in neither place.
fn find(loader: &dyn Loader, beside: &Path, name: &str) -> std::result::Result<PathBuf, String> {
    let mut places = [beside.with_file_name("").join(name), name.into()].into_iter();
    places.find(|path| loader.identify(path).is_some()).ok_or_else(|| "there is no such file".into())
}

impl Table for nmlcc_equations::Table {
    fn attributes(&self) -> &[&'static str] {
        if self.is_graded {
            &["preCell", "postCell", "weight"]
        } else {
            &["preCellId", "postCellId", "weight", "delay"]
        }
    }

    fn row_count(&self) -> usize {
        self.connections.count()
    }

    fn for_each_row(&self, element: Span, visit: &mut dyn FnMut(&[f64], Span)) -> Result<()> {
        let width = self.attributes().len();
        for row in self.connections.rows() {
            visit(&[row.pre.into(), row.post.into(), row.weight, row.delay][..width], element);
        }
        Ok(())
    }
}
