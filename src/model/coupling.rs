//! What passes between instances: the sums that many add to, and the values that one shows to others.
//!
//! A reader names such a value by a [`Symbol`]. This file has the other side, which says where the value comes from.

use indexmap::IndexMap;

use crate::expr::{Coupling, Expr, IonQuantity, Symbol};
use crate::source::{Code, Diagnostic, Span};

/// What a current adds to.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Sum {
    /// The membrane's current, as a non-specific one. It counts outward.
    Membrane,
    /// The membrane's current, and also that of an ion. It counts outward.
    Ion(String),
    /// The [`Reduction`] of this name in the point cell that the instance is attached to. It keeps its own sign.
    Attachments(String),
}

impl Sum {
    pub fn ion(&self) -> Option<&str> {
        if let Self::Ion(ion) = self { Some(ion) } else { None }
    }

    /// Returns the symbol by which a mechanism reads the total. None can read the membrane's.
    pub fn symbol(&self) -> Option<Symbol> {
        match self {
            Self::Membrane => None,
            Self::Ion(ion) => Some(Symbol::Ion(ion.as_str().into(), IonQuantity::Current)),
            Self::Attachments(name) => Some(Symbol::Coupled(Coupling::Attachments(name.as_str().into()))),
        }
    }
}

/// What a mechanism adds to one sum.
#[derive(Clone, Debug, Hash)]
pub struct Current {
    pub sum: Sum,
    pub value: Expr,
}

/// A value that other instances read: a pool's concentration, or a point cell's variable.
#[derive(Clone, Debug, Hash)]
pub struct Output {
    /// The symbol by which they read it.
    pub symbol: Symbol,
    pub value: Expr,
}

/// How an attachment changes a state of its point cell.
#[derive(Clone, Debug)]
pub struct Change {
    /// The cell's variable, by its name in [`Coupling::Cell`].
    pub variable: String,
    /// The attachment's state that says how much to add. It is 0 again once that is done.
    pub increment: String,
    /// Whether the increment makes up the difference to a new value. It is then wrong if the state has changed
    /// meanwhile.
    pub is_assignment: bool,
    pub span: Span,
}

impl Change {
    /// Returns the symbol by which an attachment reads the variable that is changed.
    pub fn symbol(&self) -> Symbol {
        Symbol::Coupled(Coupling::Cell(self.variable.as_str().into()))
    }
}

/// A point cell's lists of synapses, inputs and junction ends, and what it reads of them.
#[derive(Clone, Debug, Default)]
pub struct Attachments {
    pub lists: Vec<String>,
    /// What the cell reads, by the name in [`Coupling::Attachments`].
    pub reductions: IndexMap<String, Reduction>,
}

/// One value from many attachments, as in `select="synapses[*]/i" reduce="add"`.
#[derive(Clone, Debug)]
pub struct Reduction {
    /// An index into [`Attachments::lists`].
    pub list: usize,
    pub selection: Selection,
    pub exposure: String,
    /// How the values are joined. With none, the reduction selects a single attachment.
    pub operator: Option<Operator>,
    pub span: Span,
}

/// Which attachments of a list take part in a reduction.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Selection {
    All,
    /// The attachment at this place in the list.
    Nth(u64),
    /// The attachments whose component has this value. The others have no [`Current`] for the reduction.
    Where {
        attribute: String,
        value: String,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Multiply,
}

impl Reduction {
    /// Returns all that the reduction says, without where it is written, for comparing and hashing.
    pub fn meaning(&self) -> (usize, &Selection, &str, Option<Operator>) {
        (self.list, &self.selection, &self.exposure, self.operator)
    }
}

impl Attachments {
    /// Adds a reduction unless there is one like it, and returns its name. That is the name of its exposure, unless
    /// another reduction has that name.
    pub fn add(&mut self, reduction: Reduction) -> String {
        if let Some((name, _)) = self.reductions.iter().find(|(_, earlier)| earlier.meaning() == reduction.meaning()) {
            return name.clone();
        }
        let mut name = reduction.exposure.clone();
        while self.reductions.contains_key(&name) {
            name += &format!("_{}", self.reductions.len());
        }
        self.reductions.insert(name.clone(), reduction);
        name
    }

    /// Yields an error for each reduction that is not a sum over all the attachments of the cell's only list.
    /// A target that can take only such sums declines the model with these.
    pub fn beyond_plain_sums(&self) -> impl Iterator<Item = Diagnostic> {
        self.reductions.values().filter_map(|reduction| {
            if reduction.operator != Some(Operator::Add) || self.lists.len() > 1 {
                let message = "a cell may have one list of attachments, and may only add over it";
                return Some(Code::Unsupported.at(reduction.span, message));
            }
            if reduction.selection == Selection::All {
                return None;
            }
            let list = &self.lists[reduction.list];
            let error = Code::Unsupported.at(reduction.span, "a cell can only add over all of its attachments");
            let hint = format!("select `{list}[*]`, and give each kind of attachment an exposure of its own");
            Some(error.hint(hint))
        })
    }
}

/// Where one end of a junction reads a variable of the point cell at the other end.
#[derive(Clone, Debug, PartialEq)]
pub struct PeerRead {
    /// The name in [`Coupling::Peer`].
    pub variable: String,
    /// The component that reads it. Several components may share a mechanism, and each has its own entry.
    pub reader: Span,
    /// The variable's name in the path.
    pub span: Span,
}
