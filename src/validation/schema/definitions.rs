//! The forms in which `rules.rs` states the schema.

pub use std::ops::Bound;
use std::sync::OnceLock;

use regex::Regex;

/// This is the type of an attribute, or of an element that has only text.
pub struct SimpleType {
    pub name: &'static str,
    pub primitive: Primitive,
    pub restriction: Restriction,
}

/// These are the built-in types of XML Schema that a simple type may be based on.
#[derive(Clone, Copy)]
pub enum Primitive {
    String,
    Uri,
    Float,
    Double,
    NonNegativeInteger,
    PositiveInteger,
}

/// A restriction narrows the values that a simple type allows.
pub enum Restriction {
    None,
    /// The value must match this pattern, which is compiled when it is first needed.
    Pattern(&'static str, OnceLock<Option<Regex>>),
    OneOf(&'static [&'static str]),
    Range(Bound<f64>, Bound<f64>),
}

/// This is the type of an element. Its attributes and its content come after those of its base.
pub struct ComplexType {
    pub name: &'static str,
    base: Option<&'static ComplexType>,
    attributes: &'static [AttributeRule],
    content: &'static [Particle],
}

pub struct AttributeRule {
    pub name: &'static str,
    pub value_type: &'static SimpleType,
    pub is_required: bool,
    pub fixed_value: Option<&'static str>,
}

/// A particle is a term, together with how often it may stand in its place.
pub struct Particle {
    pub term: Term,
    pub is_optional: bool,
    pub may_repeat: bool,
}

/// A term is one element, or a group of particles.
pub enum Term {
    Element(&'static str, ElementType),
    /// This stands for an element of any namespace, whose content is not checked.
    Anything,
    Sequence(&'static [Particle]),
    Choice(&'static [Particle]),
    /// The members may come in any order.
    All(&'static [Particle]),
}

#[derive(Clone, Copy)]
pub enum ElementType {
    Text(&'static SimpleType),
    Complex(&'static ComplexType),
}

impl ComplexType {
    /// Yields the type itself, and then its bases.
    fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |derived| derived.base)
    }

    pub fn is_a(&self, base: &Self) -> bool {
        self.lineage().any(|ancestor| ancestor.name == base.name)
    }

    /// Yields the attributes of the type and of all its bases.
    pub fn attributes(&self) -> impl Iterator<Item = &'static AttributeRule> {
        self.lineage().flat_map(|ancestor| ancestor.attributes)
    }

    /// Returns the particles that the children must match, one after another.
    pub fn content(&self) -> Vec<&'static Particle> {
        let mut content = self.base.map(Self::content).unwrap_or_default();
        content.extend(self.content);
        content
    }

    /// Returns each element and wildcard of the content, in order.
    pub fn leaves(&self) -> Vec<&'static Particle> {
        let mut leaves = Vec::new();
        for particle in self.content() {
            particle.add_leaves(&mut leaves);
        }
        leaves
    }
}

impl Particle {
    /// Returns the particles of a group. An element has none.
    pub fn members(&self) -> &'static [Particle] {
        match self.term {
            Term::Sequence(members) | Term::Choice(members) | Term::All(members) => members,
            Term::Element(..) | Term::Anything => &[],
        }
    }

    /// Returns the tag, if the particle is one named element.
    pub fn tag(&self) -> Option<&'static str> {
        if let Term::Element(tag, _) = self.term { Some(tag) } else { None }
    }

    fn add_leaves(&'static self, leaves: &mut Vec<&'static Self>) {
        if matches!(self.term, Term::Element(..) | Term::Anything) {
            leaves.push(self);
        }
        for member in self.members() {
            member.add_leaves(leaves);
        }
    }
}

impl AttributeRule {
    pub const fn fixed_to(self, value: &'static str) -> Self {
        Self { fixed_value: Some(value), ..self }
    }
}

pub const fn simple(name: &'static str, primitive: Primitive, restriction: Restriction) -> SimpleType {
    SimpleType { name, primitive, restriction }
}

pub const fn pattern(text: &'static str) -> Restriction {
    Restriction::Pattern(text, OnceLock::new())
}

pub const fn complex(
    name: &'static str,
    base: Option<&'static ComplexType>,
    attributes: &'static [AttributeRule],
    content: &'static [Particle],
) -> ComplexType {
    ComplexType { name, base, attributes, content }
}

pub const fn required(name: &'static str, value_type: &'static SimpleType) -> AttributeRule {
    AttributeRule { name, value_type, is_required: true, fixed_value: None }
}

pub const fn optional(name: &'static str, value_type: &'static SimpleType) -> AttributeRule {
    AttributeRule { is_required: false, ..required(name, value_type) }
}

pub const fn element(tag: &'static str, element_type: &'static ComplexType) -> Term {
    Term::Element(tag, ElementType::Complex(element_type))
}

pub const fn text(tag: &'static str, text_type: &'static SimpleType) -> Term {
    Term::Element(tag, ElementType::Text(text_type))
}

pub const fn once(term: Term) -> Particle {
    Particle { term, is_optional: false, may_repeat: false }
}

pub const fn at_most_once(term: Term) -> Particle {
    Particle { term, is_optional: true, may_repeat: false }
}

pub const fn at_least_once(term: Term) -> Particle {
    Particle { term, is_optional: false, may_repeat: true }
}

pub const fn any_number(term: Term) -> Particle {
    Particle { term, is_optional: true, may_repeat: true }
}
