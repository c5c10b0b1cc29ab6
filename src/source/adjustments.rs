//! The changes that no one attribute can hold, and that the lowering therefore makes: those to a part of a cell, to a
//! value that varies along a cell, and to values that each connection or cell has for itself.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Span};
use wildmatch::WildMatch;

/// What a change does to a value.
#[derive(Clone, Debug)]
pub enum Edit {
    /// It puts this text in its place.
    Value(String),
    Factor(f64),
}

/// The segment groups that follow the `@` of a path, with commas between them. Each may have wildcards.
#[derive(Clone, Debug)]
pub struct Groups {
    pub written: String,
    pub span: Span,
}

impl Groups {
    pub fn patterns(&self) -> impl Iterator<Item = &str> {
        self.written.split(',').map(str::trim)
    }

    pub fn fits(&self, id: &str) -> bool {
        self.patterns().any(|pattern| WildMatch::new(pattern).matches(id))
    }
}

/// One change of one attribute of an element.
#[derive(Clone, Debug)]
pub struct Adjustment {
    /// The path of the change, as it is written.
    pub path: String,
    pub attribute: String,
    pub edit: Edit,
    /// The place of the value or the factor.
    pub span: Span,
    /// With none, it holds wherever the element does.
    pub groups: Option<Groups>,
}

/// What the lowering has found of one change to some groups.
#[derive(Debug, Default)]
struct Reach {
    path: String,
    reached: Vec<String>,
    missed: Vec<String>,
}

/// The adjustments of all elements.
#[derive(Debug, Default)]
pub struct Adjustments {
    /// By the span of an element, its adjustments in their order.
    by_element: HashMap<Span, Vec<Adjustment>>,
    /// The key is the span of the groups.
    reaches: RefCell<IndexMap<Span, Reach>>,
    /// The lines that have been logged. A sweep would repeat them for each variant.
    logged: RefCell<HashSet<String>>,
}

impl Adjustments {
    pub fn of(&self, element: Span) -> &[Adjustment] {
        self.by_element.get(&element).map_or(&[], Vec::as_slice)
    }

    pub fn has(&self, element: Span, attribute: &str) -> bool {
        self.of(element).iter().any(|adjustment| adjustment.attribute == attribute)
    }

    /// Returns the product of the factors on an attribute of an element that is no part of a cell, if it has any.
    pub fn factor(&self, element: Span, attribute: &str) -> Option<f64> {
        let factors = self.of(element).iter().filter_map(|adjustment| match adjustment.edit {
            Edit::Factor(factor) if adjustment.attribute == attribute => Some(factor),
            _ => None,
        });
        factors.reduce(|product, factor| product * factor)
    }

    pub(super) fn add(&mut self, element: Span, adjustment: Adjustment) {
        self.by_element.entry(element).or_default().push(adjustment);
    }

    /// Drops the adjustments of an attribute that gets a new value as a whole.
    pub(super) fn forget(&mut self, element: Span, attribute: &str) {
        if let Some(adjustments) = self.by_element.get_mut(&element) {
            adjustments.retain(|adjustment| adjustment.attribute != attribute);
        }
    }

    pub(super) fn is_empty(&self) -> bool {
        self.by_element.is_empty()
    }

    pub(super) fn clear(&mut self) {
        self.by_element.clear();
    }

    /// Notes that an element, which messages call `name`, lies on so many segments of the groups of an adjustment.
    pub fn note_reach(&self, adjustment: &Adjustment, name: &str, segments: usize) {
        let Some(groups) = &adjustment.groups else { return };
        let mut reaches = self.reaches.borrow_mut();
        let reach = reaches.entry(groups.span).or_default();
        reach.path.clone_from(&adjustment.path);
        match segments {
            0 => reach.missed.push(format!("`{name}`")),
            1 => reach.reached.push(format!("{name}/{} on 1 segment", adjustment.attribute)),
            _ => reach.reached.push(format!("{name}/{} on {segments} segments", adjustment.attribute)),
        }
    }

    /// Ends a lowering. It logs what each change to some groups has reached, and reports one that has reached nothing.
    pub fn report_reaches(&self, report: &Report) {
        for (span, Reach { path, reached, missed }) in self.reaches.take() {
            if !reached.is_empty() {
                self.log_reach(&path, &reached);
                continue;
            }
            let error = Code::BadPath.at(span, format!("nothing that `{path}` names lies on this part of the cell"));
            let error = error.hint(format!("it names {}", listed(&missed)));
            report.add(error.hint("`nmlcc paths FILE` lists the groups that each channel is on"));
        }
    }

    /// Says once, for `-v`, what a path has reached.
    pub(super) fn log_reach(&self, path: &str, reached: &[String]) {
        let line = format!("`{path}` reaches {}", listed(reached));
        if self.logged.borrow_mut().insert(line.clone()) {
            tracing::info!("{line}");
        }
    }
}

/// Joins some names with commas, and counts those beyond the first thirty.
pub(super) fn listed(names: &[String]) -> String {
    const MOST: usize = 30;
    match names.split_at_checked(MOST) {
        Some((first, rest)) if !rest.is_empty() => format!("{} and {} more", first.join(", "), rest.len()),
        _ => names.join(", "),
    }
}
