//! What the elements of a model's files are called, which attributes they have, and which they may have.

use foldhash::{HashMap, HashSet};
use indexmap::IndexSet;
use nmlcc_base::{Span, Standing};
use nmlcc_equations::definition::Member;

use crate::source::documents::{Documents, SchemaAttributes};
use crate::source::element::Element;

pub const TEMPERATURE: &str = "temperature";
pub const WEIGHT: &str = "weight";
/// A chain of `extends` is followed no further than this. A loop in one is reported later.
const MOST_BASES: usize = 100;
/// These members of a type declare an attribute of its components.
const DECLARATIONS: [&str; 6] = ["Parameter", "Property", "Text", "Path", "ComponentReference", "Link"];
/// Each is a tag, an attribute and what NeuroML takes if that is missing.
const DEFAULTS: [[&str; 3]; 3] =
    [["parent", "fractionAlong", "1"], ["input", "fractionAlong", "0.5"], ["inputW", "fractionAlong", "0.5"]];

/// Returns the names that an author has chosen for an element.
pub fn given_names(element: &Element) -> impl Iterator<Item = &str> {
    let stated = [element.get("id"), element.get("name"), element.property("name")].into_iter().flatten();
    stated.map(|name| name.text).chain(element.details().written_name.as_deref())
}

/// Returns all the steps by which a path may name an element.
pub fn names(element: &Element) -> impl Iterator<Item = &str> {
    given_names(element).chain([element.name.as_str()])
}

/// Returns the step by which a path names an element: its id, or else its name, or else its tag.
pub fn name_of(element: &Element) -> &str {
    element.get("id").or(element.get("name")).map_or(&element.name, |name| name.text)
}

/// Returns the name of an element's type.
pub fn kind_of(element: &Element) -> &str {
    element.get("type").filter(|_| element.name != "network").map_or(&element.name, |ty| ty.text)
}

/// Returns the attributes that a projection passes on to all its connections.
pub fn of_connections(element: &Element) -> &'static [&'static str] {
    match kind_of(element) {
        "projection" => &[WEIGHT, "delay"],
        "electricalProjection" | "continuousProjection" => &[WEIGHT],
        _ => &[],
    }
}

/// Returns whether an element makes inputs or a connection, and can be given a weight that NeuroML has no place for.
pub fn takes_weight(element: &Element) -> bool {
    ["inputList", "input", "explicitInput", "synapticConnection"].contains(&kind_of(element))
}

/// Returns the id of the synapse or the input of which an element makes instances, if it gives those a weight.
pub fn weighted_component(element: &Element) -> Option<&str> {
    let has_weights =
        takes_weight(element) || !of_connections(element).is_empty() || element.name == "synapticConnectionWD";
    // The rows of a projection of junctions name their synapses themselves.
    let holders = [element].into_iter().chain(element.children.iter().find(|child| !child.is_metadata()));
    let references = ["synapse", "postComponent", "input", "component"];
    let mut named = holders.filter(|_| has_weights).flat_map(|holder| references.map(|name| holder.get(name)));
    Some(named.find_map(|id| id)?.text)
}

/// Returns the parameters of a component that the translation of an `.eqs` file has made up, and that no user should
/// see or set.
pub fn hidden_parameters<'a>(component: &Element, roots: &'a [Element]) -> HashSet<&'a str> {
    let mut hidden = HashSet::default();
    if component.name != "Component" {
        return hidden;
    }
    let definitions = roots.iter().flat_map(|root| &root.children).filter_map(|element| element.definition.as_deref());
    for member in definitions.filter(|ty| component.has("type", &ty.name)).flat_map(|ty| &ty.members) {
        if let Member::Parameter { declaration, is_hidden } = member
            && (*is_hidden || component.details().hides_parameters)
        {
            hidden.insert(declaration.name.as_str());
        }
    }
    hidden
}

/// The elements of the user's files, and the types of all files.
pub struct Index<'a> {
    pub documents: &'a Documents,
    /// The roots of the user's files.
    pub roots: Vec<&'a Element>,
    /// Of several top-level elements with one id, this has the first.
    by_id: HashMap<&'a str, &'a Element>,
    top_level: HashSet<Span>,
    types: HashMap<&'a str, &'a Element>,
    schema: Option<SchemaAttributes>,
}

impl<'a> Index<'a> {
    pub fn new(documents: &'a Documents, schema: Option<SchemaAttributes>) -> Self {
        let roots = Vec::from_iter(documents.roots.iter().filter(|root| !documents.sources.is_core(root.span)));
        let top_level = roots.iter().flat_map(|root| &root.children);
        let types = documents.roots.iter().flat_map(|root| root.children_named("ComponentType"));
        Self {
            documents,
            by_id: top_level.clone().rev().filter_map(|element| Some((element.get("id")?.text, element))).collect(),
            top_level: top_level.map(|element| element.span).collect(),
            types: types.filter_map(|ty| Some((ty.get("name")?.text, ty))).collect(),
            roots,
            schema,
        }
    }

    pub fn top_level(&self) -> impl Iterator<Item = &'a Element> {
        self.roots.iter().flat_map(|root| &root.children)
    }

    pub fn is_top_level(&self, element: &Element) -> bool {
        self.top_level.contains(&element.span)
    }

    pub fn with_id(&self, id: &str) -> Option<&'a Element> {
        self.by_id.get(id).copied()
    }

    /// Returns every element of the user's files, level by level.
    pub fn all_elements(&self) -> Vec<&'a Element> {
        with_descendants(self.roots.clone())
    }

    /// Yields the definition of an element's type, and then those of its bases.
    pub fn lineage(&self, element: &Element) -> impl Iterator<Item = &'a Element> {
        let base = |ty: &&'a Element| self.types.get(ty.get("extends")?.text).copied();
        std::iter::successors(self.types.get(kind_of(element)).copied(), base).take(MOST_BASES)
    }

    /// Yields the members of an element's type and of its bases that have a tag, each with its name.
    pub fn members(&self, element: &Element, tag: &'static str) -> impl Iterator<Item = (&'a str, &'a Element)> {
        let members = self.lineage(element).flat_map(move |ty| ty.children_named(tag));
        members.filter_map(|member| Some((member.get("name")?.text, member)))
    }

    /// Returns the component that an element extends, or else the one that has the defaults of its type.
    fn base_of(&self, element: &Element) -> Option<&'a Element> {
        if let Some(id) = element.get("extends") {
            return self.with_id(id.text);
        }
        let namesake_of_type = self.with_id(element.get("type").map_or(&element.name, |ty| ty.text));
        namesake_of_type.filter(|base| base.details().standing == Standing::Defaults && base.span != element.span)
    }

    /// Yields an element, and then those from which it inherits attributes.
    pub fn layers(&self, element: &'a Element) -> impl Iterator<Item = &'a Element> {
        std::iter::successors(Some(element), |layer| self.base_of(layer)).take(MOST_BASES)
    }

    /// Returns the value that an element or one of its bases gives an attribute.
    pub fn stated(&self, element: &'a Element, attribute: &str) -> Option<&'a str> {
        self.layers(element).find_map(|layer| Some(layer.get(attribute)?.text))
    }

    /// Returns the value that an attribute has, even if it is only a default.
    pub fn value_of(&self, element: &'a Element, attribute: &str) -> Option<&'a str> {
        let of_type =
            |tag, holder| Some(self.members(element, tag).find(|(name, _)| *name == attribute)?.1.get(holder)?.text);
        let fixed = || {
            let mut fixed = self.lineage(element).flat_map(|ty| ty.children_named("Fixed"));
            Some(fixed.find(|fixed| fixed.has("parameter", attribute))?.get("value")?.text)
        };
        let of_schema = || Some(DEFAULTS.iter().find(|[tag, name, _]| *tag == element.name && *name == attribute)?[2]);
        let stated = self.stated(element, attribute).or_else(|| of_type("Constant", "value"));
        stated.or_else(fixed).or_else(|| of_type("Property", "defaultValue")).or_else(of_schema)
    }

    /// Returns the attributes that an element has or inherits, those of its connections, and the constants of its type.
    pub fn attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let stated = self.layers(element).flat_map(|layer| &layer.attributes).map(|attribute| attribute.name.as_str());
        let mut names = IndexSet::<_>::from_iter(stated.chain(of_connections(element).iter().copied()));
        names.extend((element.name == "network").then_some(TEMPERATURE));
        names.extend(self.members(element, "Constant").map(|(name, _)| name));
        self.without_hidden(element, names)
    }

    /// Returns the attributes that the type or the schema of an element allows, whether or not it has them.
    pub fn declared_attributes(&self, element: &'a Element) -> Vec<&'a str> {
        let of_type = DECLARATIONS.iter().flat_map(|tag| self.members(element, tag)).map(|(name, _)| name);
        let of_schema = self.schema.map(|attributes_of| attributes_of(&element.name)).unwrap_or_default();
        let mut names = IndexSet::<_>::from_iter(of_type.chain(of_schema.iter().copied()));
        names.extend(takes_weight(element).then_some(WEIGHT));
        if self.is_density(element) {
            names.extend(["segmentGroup", "segment", "ion"]);
        }
        self.without_hidden(element, names)
    }

    fn without_hidden(&self, element: &Element, names: IndexSet<&'a str>) -> Vec<&'a str> {
        let hidden = hidden_parameters(element, &self.documents.roots);
        names.into_iter().filter(|name| !["id", "type"].contains(name) && !hidden.contains(name)).collect()
    }

    /// Returns the id of the channel that an element places on a cell, if it is a density or a channel population.
    pub fn channel_of(&self, element: &'a Element) -> Option<&'a str> {
        self.stated(element, "ionChannel").filter(|_| !self.is_top_level(element))
    }

    pub fn is_density(&self, element: &'a Element) -> bool {
        self.channel_of(element).is_some()
    }
}

/// Returns some elements and all that lie inside them, level by level.
pub fn with_descendants(mut elements: Vec<&Element>) -> Vec<&Element> {
    let mut next = 0;
    while let Some(element) = elements.get(next) {
        elements.extend(&element.children);
        next += 1;
    }
    elements
}
