//! The NeuroML file of one mechanism, which gathers the definitions that its uses need.

use nmlcc_base::{Code, Result};

use super::site::{Painted, Parts, Site};
use crate::mechanism::Mechanism;
use crate::xml::{self, Element};

/// Collects the definitions of a mechanism while it is placed on cells. Uses that need the same share them.
pub struct MechanismFile<'m> {
    mechanism: &'m Mechanism,
    definitions: Vec<Definition>,
}

/// The types and components that some uses of a mechanism share.
struct Definition {
    id: String,
    parts: Parts,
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
    /// This is a name such as `nax.channel.nml`.
    pub file_name: String,
    pub document: Element,
    /// It is [`Vocabulary::Core`] if all definitions are.
    pub vocabulary: Vocabulary,
}

impl<'m> MechanismFile<'m> {
    pub fn new(mechanism: &'m Mechanism) -> Self {
        Self { mechanism, definitions: Vec::new() }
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
        if self.definitions.is_empty() {
            self.define(&Site { id: format!("{id}_all"), group: "all".into(), ..Site::default() })?;
        }
        let is_core = self.definitions.iter().all(|definition| definition.vocabulary == Vocabulary::Core);
        let vocabulary = if is_core { Vocabulary::Core } else { Vocabulary::Custom };
        let mut document = Element::neuroml(&id);
        for definition in &self.definitions {
            document = document.children(definition.parts.components.iter().cloned());
        }
        for definition in self.definitions {
            document = document.children(definition.parts.types);
        }
        Ok(Written { file_name: format!("{id}.nml"), document, vocabulary })
    }

    /// Returns the id of the definition that suits a site, which it adds if it is new, and what the cell must hold.
    fn define(&mut self, site: &Site) -> Result<(String, Painted)> {
        for Definition { id, parts: earlier, .. } in &self.definitions {
            let (parts, _) = self.parts(id, site)?;
            if parts.types == earlier.types && parts.components == earlier.components {
                return Ok((id.clone(), parts.painted));
            }
        }
        let id = match self.definitions.len() {
            0 => xml::id(&self.mechanism.name),
            count => format!("{}_{}", xml::id(&self.mechanism.name), count + 1),
        };
        let (parts, vocabulary) = self.parts(&id, site)?;
        let painted = parts.painted.clone();
        self.definitions.push(Definition { id: id.clone(), parts, vocabulary });
        Ok((id, painted))
    }

    /// Writes the mechanism for a site under an id, with core types if they fit.
    fn parts(&self, _id: &str, _site: &Site) -> Result<(Parts, Vocabulary)> {
        Err(Code::Unsupported.plain("this mechanism cannot be written"))
    }
}
