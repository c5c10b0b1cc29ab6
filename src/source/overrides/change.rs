//! Reads the text of one change: `PATH=VALUE` or `PATH*=FACTOR`.

use nmlcc_base::{Code, FileId, Result, Span};
use wildmatch::WildMatch;

use crate::source::adjustments::{Edit, Groups};
use crate::source::element::Text;

/// Returns the path and the number of a change that is a factor. Its `*` ends the path or starts the value.
pub fn as_factor<'t>(path: &'t str, value: &'t str) -> Option<(&'t str, &'t str)> {
    match value.trim_start().strip_prefix('*') {
        Some(number) => Some((path.trim(), number.trim())),
        None => Some((path.trim().strip_suffix('*')?.trim_end(), value.trim())),
    }
}

/// Returns whether a text has a wildcard. That of `pop[*]` is none.
pub fn has_wildcard(text: &str) -> bool {
    text.replace("[*]", "").contains(['*', '?'])
}

/// Returns whether a path has wildcards, and fits another step by step.
pub fn wildcard_fits(pattern: &str, path: &str) -> bool {
    let [steps, names] = [pattern, path].map(|text| text.split(['/', '.']));
    has_wildcard(pattern)
        && steps.clone().count() == names.clone().count()
        && steps.zip(names).all(|(step, name)| Step::new(step).fits(name))
}

/// What of an element a step is compared with.
#[derive(Clone, Copy, PartialEq)]
pub enum Aspect {
    /// Its id, its name or its tag.
    Name,
    /// The id of a density's channel.
    Channel,
    /// The ion that a density carries.
    Ion,
    /// Its type, or one that this extends.
    Type,
}

/// What stands between two slashes of a path.
#[derive(Clone)]
pub struct Step<'t> {
    /// The text, without what names the aspect.
    pub text: &'t str,
    pub aspect: Aspect,
    glob: Option<WildMatch>,
}

impl<'t> Step<'t> {
    pub fn new(written: &'t str) -> Self {
        let (aspect, text) = match written.split_once(':') {
            Some(("channel", text)) => (Aspect::Channel, text),
            Some(("ion", text)) => (Aspect::Ion, text),
            Some(("type", text)) => (Aspect::Type, text),
            _ => (Aspect::Name, written),
        };
        Self { text, aspect, glob: has_wildcard(text).then(|| WildMatch::new(text)) }
    }

    pub fn has_wildcard(&self) -> bool {
        self.glob.is_some()
    }

    /// Returns whether it is meant to name one element.
    pub fn is_plain(&self) -> bool {
        self.aspect == Aspect::Name && !self.has_wildcard()
    }

    pub fn fits(&self, name: &str) -> bool {
        self.glob.as_ref().map_or(self.text == name, |glob| glob.matches(name))
    }
}

/// One change, whose text is a source.
pub struct Change<'t> {
    /// The path as it is written, without the `*` of a factor.
    pub path: Text<'t>,
    /// The steps to the element. A path of one name has none.
    pub steps: Vec<Step<'t>>,
    /// The last step of the path.
    pub name: &'t str,
    pub groups: Option<Groups>,
    pub edit: Edit,
    pub value_span: Span,
}

impl<'t> Change<'t> {
    /// Reads the text of the source `file`. It fails if a factor is no pure number, or if a path has two `@`.
    pub fn parse(text: &'t str, file: FileId) -> Result<Self> {
        let (path, value) = text.split_at(text.find('=').unwrap_or(text.len()));
        let value = value.strip_prefix('=').unwrap_or(value);
        let located = |part: &'t str| {
            let start = part.as_ptr() as usize - text.as_ptr() as usize;
            Text { text: part, span: Span::new(file, start..start + part.len()) }
        };
        let (path, value, edit) = match as_factor(path, value) {
            Some((_, number)) if number.contains('=') && number.contains([',', ';', ' ']) => {
                return Err(Code::BadValue.at(located(number).span, "each change needs an option of its own"));
            }
            Some((path, number)) => {
                let hint = match number.contains('@') {
                    true => "a group goes before the `*=`, as in `NaConductance@soma*=0.5`",
                    false => "a factor is a pure number, as in `NaConductance/condDensity*=0.5`",
                };
                (path, number, Edit::Factor(located(number).number().map_err(|error| error.hint(hint))?))
            }
            None if path.trim_end().ends_with(['+', '-', '/']) => {
                let error = Code::BadPath.at(located(path).span, "a change is `PATH=VALUE` or `PATH*=FACTOR`");
                return Err(error.hint("`*=0.5` halves a value, and nothing adds to one"));
            }
            None => (path.trim(), value.trim(), Edit::Value(value.trim().into())),
        };
        let mut groups = None;
        let mut names = Vec::new();
        for written in path.split(['/', '.']) {
            let Some((name, after_mark)) = written.split_once('@') else {
                names.push(written);
                continue;
            };
            let span = located(after_mark).span;
            if groups.replace(Groups { written: after_mark.into(), span }).is_some() {
                return Err(Code::BadPath.at(span, "a path has only one `@`").hint("list groups as in `@soma,axon`"));
            }
            names.extend(Some(name).filter(|name| !name.is_empty()));
        }
        let name = names.pop().unwrap_or_default();
        // Any step may be left out, so `**` says nothing unless it stands for the element itself.
        let count = names.len();
        let kept = names.into_iter().enumerate().filter(|&(place, step)| step != "**" || place + 1 == count);
        let steps = kept.map(|(_, step)| Step::new(step)).collect();
        Ok(Self { path: located(path), steps, name, groups, edit, value_span: located(value).span })
    }

    pub fn is_factor(&self) -> bool {
        matches!(self.edit, Edit::Factor(_))
    }
}
