//! A `.mod` file enters as the NeuroML that the importer writes for it, in a tree of elements that never was text.

use std::collections::HashMap;
use std::rc::Rc;

use nmlcc_base::{Code, Details, FileId, Report, Result, SourceFile, Sources, Span, Standing, WrittenParameter};
use nmlcc_import::lems::Standalone;
use nmlcc_import::mechanism::Mechanism;
use nmlcc_import::xml;

use super::element::{Attribute, Element};
use super::loader::Loader;
use super::mod_file::read_mechanism;

/// Adds a file and those that it includes to the sources, and returns the root that it stands for. Its warnings go to
/// the report. It fails at the first thing that cannot be carried.
pub fn translate(file: SourceFile, loader: &dyn Loader, sources: &mut Sources, report: &Report) -> Result<Element> {
    let mechanism = read_mechanism(loader, &file.path, sources, report)?;
    if let Some(state) = mechanism.states.iter().find(|state| state.is_per_connection) {
        let message = format!("NEURON keeps `{}` for each connection, and here the synapse has one", state.name);
        report.add(Code::Approximation.at(state.span, message).hint("give each connection a synapse of its own"));
    }
    let standalone = Standalone::of(&mechanism)?;

    let mut places = places_of_names(&mechanism);
    places.extend(standalone.attributes.iter().map(|attribute| (attribute.name.as_str(), attribute.parameter.span)));
    let mut converter = Converter { places, file: sources.next_id(), origins: Vec::new() };
    let mut root = converter.element(&standalone.document, mechanism.span);
    if let Some(component) = root.children.iter_mut().rfind(|child| child.name != "ComponentType") {
        component.details = Some(Rc::new(details(&standalone, component)));
    }
    sources.add(SourceFile { origins: converter.origins, ..file });
    Ok(root)
}

/// Returns the place at which each state, constant and derived variable is written.
fn places_of_names(mechanism: &Mechanism) -> HashMap<&str, Span> {
    let states = mechanism.states.iter().map(|state| (state.name.as_str(), state.span));
    let constants = mechanism.constants.iter().map(|constant| (constant.name.as_str(), constant.span));
    let definitions = mechanism.derived.iter().chain(mechanism.updates().flat_map(|update| &update.locals));
    states.chain(constants).chain(definitions.map(|definition| (definition.name.as_str(), definition.span))).collect()
}

/// Returns the details of the component that has the defaults.
fn details(standalone: &Standalone, component: &Element) -> Details {
    let written = standalone.attributes.iter().map(|attribute| WrittenParameter {
        attribute: attribute.name.clone(),
        name: attribute.parameter.name.clone(),
        unit: attribute.parameter.unit.clone().unwrap_or_default(),
    });
    Details {
        standing: if component.has("id", &component.name) { Standing::Defaults } else { Standing::Declared },
        written_parameters: Some(written.collect()),
        ..Details::default()
    }
}

/// Turns the importer's elements into those of a source. Each span in `file` is an index into `origins`.
struct Converter<'m> {
    places: HashMap<&'m str, Span>,
    file: FileId,
    origins: Vec<Span>,
}

impl Converter<'_> {
    /// Converts an element. It stands for the place of the variable that it names, or else for that of its parent.
    fn element(&mut self, element: &xml::Element, parent_origin: Span) -> Element {
        let is_component = element.get("id").is_some();
        let named = element.get("name").or(element.get("variable")).filter(|_| !is_component);
        let origin = named.and_then(|name| self.places.get(name)).copied().unwrap_or(parent_origin);
        let span = self.span(origin);
        let mut attributes = Vec::new();
        for (name, value) in
            element.attributes.iter().filter(|(name, _)| !name.starts_with("xmlns") && !name.contains(':'))
        {
            let place = self.places.get(name.as_str()).filter(|_| is_component).copied();
            let span = place.map_or(span, |place| self.span(place));
            attributes.push(Attribute { name: name.clone(), value: value.clone(), name_span: span, span });
        }
        let children = element.elements().map(|child| self.element(child, origin)).collect();
        Element { name: element.tag.clone(), span, attributes, children, ..Element::default() }
    }

    /// Returns a new span that stands for a place in the `.mod` file. It is empty, so any part of it is the same span.
    fn span(&mut self, origin: Span) -> Span {
        self.origins.push(origin);
        Span::new(self.file, self.origins.len() - 1..self.origins.len() - 1)
    }
}
