//! Gives a cell a threshold, a capacitance or another property that its file leaves out, so that a path can change it.

use nmlcc_base::{SourceFile, Span};

use super::change::{Change, Step};
use super::densities::PROPERTIES;
use super::index::Index;
use crate::source::documents::Documents;
use crate::source::element::{Attribute, Element};

/// Adds the property that a change names to each cell which it leads to and which has none. A path with no wildcard
/// that leads to such a property already adds nothing. Each new element has a source of its own, in the place `path`.
pub fn add_property(change: &Change, documents: &mut Documents, path: &str) {
    let Some((last, way)) = change.steps.split_last() else { return };
    let Some(&[tag, part, default]) = PROPERTIES.iter().find(|[tag, ..]| *tag == last.text) else { return };
    let index = Index::new(documents, None);
    let named = |steps: &[Step]| index.named(steps, |_| true, change.path.span).unwrap_or_default();
    if change.steps.iter().all(Step::is_plain) && !named(&change.steps).is_empty() {
        return;
    }
    let is_biophysics = |element: &Element| element.name.starts_with("biophysicalProperties");
    let outer = if way.is_empty() { index.top_level().collect() } else { named(way) };
    let holders = outer.into_iter().flat_map(|element| std::iter::once(element).chain(&element.children));
    let mut lacking = Vec::from_iter(holders.filter(|element| is_biophysics(element)).filter_map(|biophysics| {
        let has_one = biophysics.children.iter().any(|part| part.children_named(tag).next().is_some());
        (!has_one).then_some(biophysics.span)
    }));
    lacking.sort();
    lacking.dedup();
    for biophysics in lacking {
        let text = format!("<{part}><{tag} value=\"{default}\"/></{part}>");
        let file = documents.sources.add(SourceFile { path: path.into(), text: text.clone(), ..SourceFile::default() });
        let span_of = |word: &str| text.find(word).map_or(Span::default(), |at| Span::new(file, at..at + word.len()));
        let value = Attribute {
            name: "value".into(),
            value: default.into(),
            name_span: span_of("value"),
            span: span_of(default),
        };
        let property = Element { name: tag.into(), span: span_of(tag), attributes: vec![value], ..Element::default() };
        let added = Element { name: part.into(), span: span_of(part), children: vec![property], ..Element::default() };
        documents.added.insert(added.span);
        documents.visit(&mut |element| {
            if element.span == biophysics {
                element.children.push(added.clone());
            }
        });
    }
}
