//! Counts the connections that a network is about to get, so that one with too many is refused before it is built.

use super::kind::kind_of;
use crate::source::{Code, Element, MAX_CONNECTIONS, MAX_JUNCTIONS, Result, Span};

const MAX_PORT_CONNECTIONS: usize = 50_000_000;

/// These are the kinds of connection that each have a limit of their own.
#[derive(Clone, Copy)]
pub enum Link {
    Chemical,
    Junction,
    /// Such a connection goes straight to a port of a cell, with no synapse.
    Port,
}

impl Link {
    /// Fails if a network cannot have so many of this kind.
    pub fn check_count(self, count: usize, span: Span) -> Result<()> {
        let (limit, what) = match self {
            Self::Chemical => (MAX_CONNECTIONS, "connections"),
            Self::Junction => (MAX_JUNCTIONS, "gap junctions and graded synapses"),
            Self::Port => (MAX_PORT_CONNECTIONS, "connections that go straight to cells"),
        };
        if count > limit {
            return Err(Code::Limit.at(span, format!("the network has more than {limit} {what}")));
        }
        Ok(())
    }
}

/// This counts the links of each kind, in the order of [`Link`].
#[derive(Default)]
pub struct Size([usize; 3]);

impl Size {
    /// Counts more links of one kind, and fails at `span` if that makes too many.
    pub fn add(&mut self, link: Link, count: usize, span: Span) -> Result<()> {
        let total = &mut self.0[link as usize];
        *total = total.saturating_add(count);
        link.check_count(*total, span)
    }

    /// Counts the rows of the tables among the members of a `<network>`, and fails if there are too many.
    /// Rows of XML are counted as they are read.
    pub fn add_tables(&mut self, members: &[&Element]) -> Result<()> {
        for member in members {
            let link = if kind_of(member) == "projection" { Link::Chemical } else { Link::Junction };
            self.add(link, member.rows_in_tables(), member.span)?;
        }
        Ok(())
    }
}
