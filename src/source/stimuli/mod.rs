//! The stimuli that a caller adds to a model. Each becomes an element, whose attributes `--set` lists and changes.

mod equations;
mod kinds;
mod samples;
mod syntax;

use nmlcc_base::{Code, Conventions, FileId, Result, SourceFile, Sources, Span};

pub use self::equations::{Fit, definition};
pub use self::kinds::Kind;
pub use self::samples::Samples;
pub use self::syntax::{attribute, split};
use super::array::Array;
use super::element::{Element, Text};
use super::loader::Loader;

/// The tag of a stimulus, which no file can have. Diagnostics also show it as the name of its text.
pub const TAG: &str = "--stimulus";
const MAX_STIMULI: usize = 1000;

/// A stimulus as the caller has given it.
#[derive(Clone, Debug)]
pub struct Written {
    pub text: String,
    /// The numbers of a waveform that has no file.
    pub samples: Option<Array>,
}

impl From<&str> for Written {
    fn from(text: &str) -> Self {
        Self { text: text.into(), samples: None }
    }
}

/// What a caller does to a model's cells, as the options say it.
#[derive(Clone, Debug, Default)]
pub struct Protocol {
    pub stimuli: Vec<Written>,
    /// Whether the model's inputs and spike sources are left out.
    pub no_inputs: bool,
    /// The id of the cell that runs alone.
    pub cell: Option<String>,
    /// So many copies of that cell run side by side, and else one.
    pub copies: Option<u32>,
}

impl Protocol {
    /// Returns the stimuli of both protocols, and what the later one chooses in place of this one's choices.
    pub fn followed_by(&self, later: &Self) -> Self {
        Self {
            stimuli: [&self.stimuli[..], &later.stimuli].concat(),
            no_inputs: self.no_inputs || later.no_inputs,
            cell: later.cell.clone().or_else(|| self.cell.clone()),
            copies: later.copies.or(self.copies),
        }
    }
}

/// A protocol that has been read.
#[derive(Debug, Default)]
pub struct Experiment {
    /// There is one for each child of the last root of the documents, which is no file's if there are any.
    pub stimuli: Vec<Attendant>,
    pub no_inputs: bool,
    /// The id of the cell that runs alone, and its place.
    pub cell: Option<(String, Span)>,
    pub copies: Option<u32>,
}

/// What goes with the element of a stimulus.
#[derive(Debug)]
pub struct Attendant {
    pub kind: Kind,
    /// The source that has its equations.
    pub equations: FileId,
    /// The number of a clamp's levels.
    pub levels: usize,
    pub samples: Samples,
}

impl Experiment {
    /// Returns whether it leaves the model as its files have it.
    pub fn is_empty(&self) -> bool {
        self.stimuli.is_empty() && !self.no_inputs && self.cell.is_none()
    }
}

/// Adds the text of an option to the sources, and returns it with its place.
fn add_text<'t>(option: &str, text: &'t str, sources: &mut Sources) -> Text<'t> {
    let file = sources.add(SourceFile { path: option.into(), text: text.into(), ..SourceFile::default() });
    Text { text, span: Span::new(file, 0..text.len()) }
}

/// Adds the text of a stimulus to the sources, and fails if it is wrong for any model.
pub fn check(text: &str, sources: &mut Sources) -> Result<()> {
    syntax::parse(add_text(TAG, text, sources)).map(drop)
}

/// Reads a protocol, and adds its texts to the sources. Returns it with the root of its stimuli, if it has any.
/// It fails at the first fault.
pub(super) fn read(
    protocol: &Protocol,
    loader: &dyn Loader,
    sources: &mut Sources,
) -> Result<(Experiment, Option<Element>)> {
    if protocol.stimuli.len() > MAX_STIMULI {
        return Err(Code::Limit.plain(format!("there may be {MAX_STIMULI} stimuli")));
    }
    if protocol.copies.is_some() && protocol.cell.is_none() {
        return Err(Code::Missing.plain("`copies` needs a `cell` to copy"));
    }
    let cell = protocol.cell.as_ref().map(|id| (id.clone(), add_text("--cell", id, sources).span));
    let mut experiment =
        Experiment { stimuli: Vec::new(), no_inputs: protocol.no_inputs, cell, copies: protocol.copies };
    let mut children = Vec::<Element>::new();
    for (Written { text, samples }, number) in protocol.stimuli.iter().zip(1..) {
        let syntax::Parsed { kind, span, attributes, levels } = syntax::parse(add_text(TAG, text, sources))?;
        let mut element = Element { name: TAG.into(), span, attributes, ..Element::default() };
        if element.get("id").is_none() {
            let id = if number == 1 { "stimulus".into() } else { format!("stimulus{number}") };
            element.attributes.push(attribute("id", Text { text: &id, span }));
        }
        let id = element.require("id")?;
        if let Some(earlier) = children.iter().find(|earlier| earlier.has("id", id.text)) {
            let error = Code::Duplicate.at(id.span, format!("two stimuli have the id `{id}`"));
            return Err(error.see(earlier.span, "the first is here"));
        }
        let samples = match (kind, samples) {
            (Kind::Waveform, given) => samples::read(&element, given.as_ref(), loader, sources)?,
            (_, None) => Samples::default(),
            (_, Some(_)) => return Err(Code::BadValue.at(span, "only a waveform takes samples")),
        };
        let equations = sources.add(SourceFile {
            path: "<stimulus>".into(),
            text: equations::text_of(kind, levels),
            conventions: Conventions::EQUATIONS,
            ..SourceFile::default()
        });
        experiment.stimuli.push(Attendant { kind, equations, levels, samples });
        children.push(element);
    }
    let span = children.first().map(|first| first.span.end());
    Ok((experiment, span.map(|span| Element { name: "Lems".into(), span, children, ..Element::default() })))
}
