//! Lists of variables that are used again and again, and what has been worked out about each.

use std::rc::{Rc, Weak};

use foldhash::HashMap;

use crate::model::Variable;

/// Some different variables. A caller that asks for the same ones again passes a clone of the list, which an engine
/// then knows without a look at its variables.
pub type VariableList = Rc<Vec<Variable>>;

/// Keeps a value for each of some lists of variables, for as long as anything else holds that list.
pub struct Memo<T> {
    entries: HashMap<*const Vec<Variable>, Kept<T>>,
    /// How many variables have been added since the entries of dropped lists were last removed.
    added: usize,
}

struct Kept<T> {
    /// While this lasts, no other list can have its address.
    list: Weak<Vec<Variable>>,
    value: T,
}

impl<T> Default for Memo<T> {
    fn default() -> Self {
        Self { entries: HashMap::default(), added: 0 }
    }
}

impl<T> Memo<T> {
    /// Returns the value for a list, which `make` works out the first time. An error is not kept.
    pub fn get_or_make<E>(&mut self, list: &VariableList, make: impl FnOnce() -> Result<T, E>) -> Result<&T, E> {
        let address = Rc::as_ptr(list);
        if !self.entries.contains_key(&address) {
            self.added += 1 + list.len();
            if 2 * self.added >= self.entries.len() {
                self.entries.retain(|_, kept| kept.list.strong_count() > 0);
                self.added = 0;
            }
            self.entries.insert(address, Kept { list: Rc::downgrade(list), value: make()? });
        }
        Ok(&self.entries[&address].value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_lasts_as_long_as_its_list() {
        let (mut memo, lasting) = (Memo::default(), VariableList::default());
        let mut value_for = |list: &VariableList, new: usize| memo.get_or_make(list, || Ok::<_, ()>(new)).copied();
        assert_eq!(value_for(&lasting, 0), Ok(0));
        for number in 1..100 {
            assert_eq!(value_for(&VariableList::default(), number), Ok(number));
            assert_eq!(value_for(&lasting, number), Ok(0));
        }
        assert!(memo.entries.len() < 5);
    }
}
