//! Checks the order and the number of an element's children.
//!
//! A schema must let each child be placed without a look at the next, so the walk never has to go back.

use super::definitions::{ComplexType, Particle, Term};
use crate::source::strict::Node;
use crate::source::{Code, Diagnostic, Result};

/// Fails at the first child that is out of place, or that is missing. Every child must be one that the type allows
/// somewhere.
pub fn check(parent: Node, parent_type: &ComplexType) -> Result<()> {
    let mut walk = Walk { parent, parent_type, children: parent.children().collect(), placed: 0 };
    for particle in parent_type.content() {
        walk.take(particle)?;
    }
    match walk.next_child() {
        Some(child) => Err(walk.misplaced(child)),
        None => Ok(()),
    }
}

/// A walk matches the children of an element against the particles of its type, from first to last.
struct Walk<'a> {
    parent: Node<'a>,
    parent_type: &'a ComplexType,
    children: Vec<Node<'a>>,
    /// This many of the children have found their place.
    placed: usize,
}

impl<'a> Walk<'a> {
    fn next_child(&self) -> Option<Node<'a>> {
        self.children.get(self.placed).copied()
    }

    /// Returns whether there is a next child, and the particle may start with it.
    fn is_at(&self, particle: &Particle) -> bool {
        self.next_child().is_some_and(|child| may_start_with(particle, child.tag()))
    }

    /// Places as many children as the particle has room for. It fails if the particle needs a child that does not come
    /// next.
    fn take(&mut self, particle: &Particle) -> Result<()> {
        if !self.is_at(particle) {
            return if may_be_empty(particle) { Ok(()) } else { Err(self.lacking(particle)) };
        }
        self.take_once(particle)?;
        while particle.may_repeat && self.is_at(particle) {
            self.take_once(particle)?;
        }
        Ok(())
    }

    /// Places the children of one occurrence of a particle. The next child must be one that the particle may start
    /// with.
    fn take_once(&mut self, particle: &Particle) -> Result<()> {
        match particle.term {
            Term::Element(..) | Term::Anything => {
                self.placed += 1;
                Ok(())
            }
            Term::Sequence(members) => members.iter().try_for_each(|member| self.take(member)),
            Term::Choice(members) => {
                members.iter().find(|member| self.is_at(member)).map_or(Ok(()), |chosen| self.take(chosen))
            }
            Term::All(members) => {
                let mut unused = Vec::from_iter(members);
                while let Some(index) = unused.iter().position(|member| self.is_at(member)) {
                    self.take(unused.remove(index))?;
                }
                if let Some(repeated) = self.next_child() {
                    return Err(self.misplaced(repeated));
                }
                unused.into_iter().try_for_each(|member| self.take(member))
            }
        }
    }

    /// Makes the error for a particle that is needed where the walk stands.
    fn lacking(&self, particle: &Particle) -> Diagnostic {
        let needed = needed_tags(particle);
        let mut rest = self.children.iter().skip(self.placed);
        if let (Some(child), Some(later)) = (rest.next(), rest.find(|later| needed.contains(&later.tag()))) {
            if self.children.iter().take(self.placed).any(|earlier| self.rank(*earlier) >= self.rank(*child)) {
                return self.misplaced(*child);
            }
            return out_of_order(*later, *child);
        }
        let needed = Vec::from_iter(needed.iter().map(|tag| format!("<{tag}>"))).join(" or ");
        let error = Code::Missing.at(self.parent.span(), format!("<{}> needs {needed}", self.parent.tag()));
        match self.children[..self.placed].last() {
            Some(last) => error.see(last.span(), "it is missing after this"),
            None => error,
        }
    }

    /// Makes the error for a child that has no place after those before it.
    fn misplaced(&self, child: Node) -> Diagnostic {
        let tag = child.tag();
        let parent = self.parent.tag();
        let earlier = || self.children.iter().take(self.placed).copied();
        let content = self.parent_type.content();
        let is_rival = |sibling: &Node| content.iter().any(|particle| are_alternatives(particle, tag, sibling.tag()));
        if let Some(rival) = earlier().find(is_rival) {
            let message = format!("<{parent}> cannot have both <{}> and <{tag}>", rival.tag());
            return Code::UnknownElement.at(child.span(), message).see(rival.span(), "the other is here");
        }
        if let Some(first) = earlier().find(|sibling| sibling.tag() == tag)
            && !content.iter().any(|particle| may_have_several(particle, tag))
        {
            let error = Code::UnknownElement.at(child.span(), format!("<{parent}> may have only one <{tag}>"));
            return error.see(first.span(), "the first is here");
        }
        match earlier().find(|sibling| self.rank(*sibling) > self.rank(child)) {
            Some(follower) => out_of_order(child, follower),
            None => Code::UnknownElement.at(child.span(), format!("<{tag}> cannot stand at this place in <{parent}>")),
        }
    }

    /// Returns the position at which the schema lists a child among those of its parent.
    fn rank(&self, child: Node) -> Option<usize> {
        self.parent_type.leaves().iter().position(|leaf| leaf.tag() == Some(child.tag()))
    }
}

/// Makes the error for an element that stands after one which the schema puts after it.
fn out_of_order(late: Node, early: Node) -> Diagnostic {
    let message = format!("<{}> must come before <{}>", late.tag(), early.tag());
    Code::UnknownElement.at(late.span(), message).see(early.span(), "the schema puts this after it")
}

fn may_be_empty(particle: &Particle) -> bool {
    particle.is_optional
        || match particle.term {
            Term::Element(..) | Term::Anything => false,
            Term::Sequence(members) | Term::All(members) => members.iter().all(may_be_empty),
            Term::Choice(members) => members.iter().any(may_be_empty),
        }
}

/// Returns whether an element with this tag can be the first that a particle matches.
fn may_start_with(particle: &Particle, tag: &str) -> bool {
    match particle.term {
        Term::Element(expected, _) => expected == tag,
        Term::Anything => true,
        Term::Choice(members) | Term::All(members) => members.iter().any(|member| may_start_with(member, tag)),
        Term::Sequence(members) => {
            let deciding = members.iter().find(|member| may_start_with(member, tag) || !may_be_empty(member));
            deciding.is_some_and(|member| may_start_with(member, tag))
        }
    }
}

/// Returns the tags of which one is the first element that a particle cannot do without.
fn needed_tags(particle: &Particle) -> Vec<&'static str> {
    let mut needed_members = particle.members().iter().filter(|member| !may_be_empty(member));
    match particle.term {
        Term::Element(tag, _) => vec![tag],
        Term::Choice(_) => needed_members.flat_map(needed_tags).collect(),
        _ => needed_members.next().map(needed_tags).unwrap_or_default(),
    }
}

fn contains(particle: &Particle, tag: &str) -> bool {
    particle.tag() == Some(tag) || particle.members().iter().any(|member| contains(member, tag))
}

fn may_have_several(particle: &Particle, tag: &str) -> bool {
    (particle.may_repeat && contains(particle, tag))
        || particle.members().iter().any(|member| may_have_several(member, tag))
}

/// Returns whether two tags lie in different branches of a choice that is made only once.
fn are_alternatives(particle: &Particle, first: &str, second: &str) -> bool {
    if particle.may_repeat {
        return false;
    }
    let branch = |tag| particle.members().iter().find(|member| contains(member, tag));
    match (branch(first), branch(second)) {
        (Some(one), Some(other)) if std::ptr::eq(one, other) => are_alternatives(one, first, second),
        (Some(_), Some(_)) => matches!(particle.term, Term::Choice(_)),
        _ => false,
    }
}
