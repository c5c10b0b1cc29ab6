//! The forms in which `rules.rs` states the schema.

pub use std::ops::Bound;
use std::sync::OnceLock;

use regex::Regex;

/// The type of an attribute, or of an element that has only text.
pub struct SimpleType {
    pub name: &'static str,
    pub primitive: Primitive,
    pub restriction: Restriction,
}

#[derive(Clone, Copy)]
pub enum Primitive {
    String,
    Uri,
    Float,
    Double,
    NonNegativeInteger,
    PositiveInteger,
}

pub enum Restriction {
    None,
    /// It is compiled when it is first needed.
    Pattern(&'static str, OnceLock<Option<Regex>>),
    OneOf(&'static [&'static str]),
    Range(Bound<f64>, Bound<f64>),
}

/// The type of an element. Its attributes and its content come after those of its base.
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

/// A term, and how often it may stand in its place.
pub struct Particle {
    pub term: Term,
    pub is_optional: bool,
    pub may_repeat: bool,
}

pub enum Term {
    Element(&'static str, ElementType),
    /// An element of any namespace, whose content is not checked.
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
    /// The type itself, and then its bases.
    fn lineage(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |derived| derived.base)
    }

    pub fn is_a(&self, base: &Self) -> bool {
        self.lineage().any(|ancestor| ancestor.name == base.name)
    }

    pub fn attributes(&self) -> impl Iterator<Item = &'static AttributeRule> {
        self.lineage().flat_map(|ancestor| ancestor.attributes)
    }

    /// The particles that the children must match, one after another.
    pub fn content(&self) -> Vec<&'static Particle> {
        let mut content = self.base.map(Self::content).unwrap_or_default();
        content.extend(self.content);
        content
    }

    /// Each element and wildcard of the content, in order.
    pub fn leaves(&self) -> Vec<&'static Particle> {
        let mut leaves = Vec::new();
        self.content().into_iter().for_each(|particle| particle.add_leaves(&mut leaves));
        leaves
    }
}

impl Particle {
    pub fn members(&self) -> &'static [Particle] {
        match self.term {
            Term::Sequence(members) | Term::Choice(members) | Term::All(members) => members,
            Term::Element(..) | Term::Anything => &[],
        }
    }

    pub fn tag(&self) -> Option<&'static str> {
        if let Term::Element(tag, _) = self.term { Some(tag) } else { None }
    }

    fn add_leaves(&'static self, leaves: &mut Vec<&'static Self>) {
        if matches!(self.term, Term::Element(..) | Term::Anything) {
            leaves.push(self);
        }
        self.members().iter().for_each(|member| member.add_leaves(leaves));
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
