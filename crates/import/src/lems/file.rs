//! The NeuroML file of one mechanism, which gathers the definitions that its uses need.

use indexmap::{IndexMap, IndexSet};
use nmlcc_base::Result;

use super::custom::{Attribute, CustomTypes};
use super::site::{Painted, Parts, Site};
use crate::core_types::Recogniser;
use crate::mechanism::Mechanism;
use crate::xml::{self, Element};

/// Collects the definitions of a mechanism while it is placed on cells. Uses that need the same share them.
pub struct MechanismFile<'m> {
    mechanism: &'m Mechanism,
    /// There is none if core types may not be used.
    core: Option<Recogniser<'m>>,
    custom: CustomTypes<'m>,
    /// The id of each definition, by the types and components that it would have under the mechanism's name.
    ids: IndexMap<Vec<Element>, String>,
    /// The ids of other mechanisms, which a further definition must not take.
    reserved: Vec<String>,
    types: IndexSet<Element>,
    components: Vec<Element>,
    vocabulary: Vocabulary,
}

/// What a mechanism is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Vocabulary {
    /// Its structure is one of NeuroML's core types.
    Core,
    /// A component type of its own holds its equations.
    Custom,
}

/// A finished file.
pub struct Written {
    /// This is a name such as `nax.nml`.
    pub file_name: String,
    pub document: Element,
    /// It is [`Vocabulary::Core`] if all definitions are.
    pub vocabulary: Vocabulary,
}

/// A mechanism as one component type, which keeps every parameter and takes all about its ions from the simulator.
pub struct Standalone<'m> {
    /// Its last component has the defaults.
    pub document: Element,
    pub attributes: Vec<Attribute<'m>>,
}

impl<'m> Standalone<'m> {
    /// Writes a mechanism, and fails if it cannot be written.
    pub fn of(mechanism: &'m Mechanism) -> Result<Self> {
        let (parts, attributes) = CustomTypes::new(mechanism).unplaced(&xml::id(&mechanism.name))?;
        Ok(Self { document: root(mechanism).children(parts.components).children(parts.types), attributes })
    }
}

impl<'m> MechanismFile<'m> {
    pub fn new(mechanism: &'m Mechanism) -> Self {
        Self {
            mechanism,
            core: Some(Recogniser::new(mechanism)),
            custom: CustomTypes::new(mechanism),
            ids: IndexMap::new(),
            reserved: Vec::new(),
            types: IndexSet::new(),
            components: Vec::new(),
            vocabulary: Vocabulary::Core,
        }
    }

    /// Keeps the ids of the further definitions clear of these.
    pub fn avoiding(self, reserved: Vec<String>) -> Self {
        Self { reserved, ..self }
    }

    /// Makes a file whose equations take the implicit step even where an exact one is known. No core type can ask for
    /// that, so it has none.
    pub fn with_implicit_step(mechanism: &'m Mechanism) -> Self {
        let mut file = Self { core: None, ..Self::new(mechanism) };
        file.custom.is_implicit = true;
        file
    }

    /// Places a channel or a pool on a segment group, and returns what the cell must hold for that.
    /// It fails if the mechanism cannot be written.
    pub fn paint(&mut self, site: &Site) -> Result<Painted> {
        Ok(self.define(site)?.1)
    }

    /// Defines a synapse or a stimulus with the values of a site, and returns the id by which a connection or an input
    /// names it. Sites with equal values get the same id. It fails if the mechanism cannot be written.
    pub fn point(&mut self, site: &Site) -> Result<String> {
        Ok(self.define(site)?.0)
    }

    /// Returns the file. A mechanism that was never placed is written with its defaults, which can fail.
    pub fn finish(mut self) -> Result<Written> {
        let id = xml::id(&self.mechanism.name);
        let file_name = format!("{id}.nml");
        if self.ids.is_empty() {
            let Some(parts) = self.core.as_mut().and_then(|core| core.unplaced(&id)) else {
                let document = Standalone::of(self.mechanism)?.document;
                return Ok(Written { file_name, document, vocabulary: Vocabulary::Custom });
            };
            self.components = parts.components;
            self.types.extend(parts.types);
        }
        let document = root(self.mechanism).children(self.components).children(self.types);
        Ok(Written { file_name, document, vocabulary: self.vocabulary })
    }

    /// Returns the id of the definition that suits a site, which it adds if it is new, and what the cell must hold.
    fn define(&mut self, site: &Site) -> Result<(String, Painted)> {
        let plain = xml::id(&self.mechanism.name);
        let mut parts = self.parts(&plain, site)?;
        let count = self.ids.len();
        let further = (2..).map(|number: usize| format!("{plain}_{number}")).filter(|id| !self.reserved.contains(id));
        let next_id = || std::iter::once(plain.clone()).chain(further).nth(count).unwrap_or_default();
        let id = self.ids.entry([&parts.types[..], &parts.components].concat()).or_insert_with(next_id).clone();
        if id != plain {
            parts = self.parts(&id, site)?;
        }
        if self.ids.len() > count {
            self.types.extend(parts.types);
            self.components.extend(parts.components);
        }
        Ok((id, parts.painted))
    }

    /// Writes the mechanism for a site under an id, with core types if they fit, and notes if they do not.
    fn parts(&mut self, id: &str, site: &Site) -> Result<Parts> {
        if let Some(parts) = self.core.as_mut().and_then(|core| core.parts(id, site)) {
            return Ok(parts);
        }
        self.vocabulary = Vocabulary::Custom;
        self.custom.placed(id, site)
    }
}

/// Makes the root of a mechanism's document, whose notes keep the title and the credit.
fn root(mechanism: &Mechanism) -> Element {
    let origin = format!("The mechanism {} of NEURON, converted by nmlcc.", mechanism.name);
    let paragraphs = mechanism.title.iter().chain([&origin]).chain(&mechanism.comments);
    let notes = Vec::from_iter(paragraphs.map(|paragraph| paragraph.trim())).join("\n\n");
    Element::neuroml(&xml::id(&mechanism.name)).child(Element::notes(notes))
}
