//! A type for each kind of index in a plan, so that one kind cannot stand in for another.

use std::ops::Index;

use index_vec::define_index_type;
use indexmap::IndexSet;

define_index_type! {
    /// The index of a group in its plan, and of the unit that the group becomes.
    pub struct GroupId = u32;
}

define_index_type! {
    /// The index of a program in its plan, and of that program's table in each part of a simulator.
    pub struct ProgramId = usize;
    DEFAULT = ProgramId::from_raw_unchecked(0);
}

define_index_type! {
    /// The index of a column in its program.
    pub struct ColumnId = usize;
    DISPLAY_FORMAT = "{}";
}

define_index_type! {
    /// The index of a handler in its program.
    pub struct HandlerId = usize;
}

define_index_type! {
    /// The index of a projection in its plan.
    pub struct ProjectionId = u32;
}

/// The names of a program's columns, in their order.
#[derive(Default)]
pub struct Columns(IndexSet<String>);

impl Columns {
    /// Returns the column of a name, which it adds if there is none yet.
    pub fn insert(&mut self, name: String) -> ColumnId {
        ColumnId::new(self.0.insert_full(name).0)
    }

    /// Returns the column of a variable, or `None` for a variable that is not kept in one.
    pub fn id_of(&self, name: &str) -> Option<ColumnId> {
        self.0.get_index_of(name).map(ColumnId::new)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = (ColumnId, &String)> {
        self.0.iter().enumerate().map(|(index, name)| (ColumnId::new(index), name))
    }
}

impl Index<ColumnId> for Columns {
    type Output = String;

    fn index(&self, column: ColumnId) -> &String {
        &self.0[column.index()]
    }
}
