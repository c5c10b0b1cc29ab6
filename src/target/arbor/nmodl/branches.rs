//! Gathers the locals that depend on one condition, so that it is tested once.
//!
//! ```text
//! g = select(c, 1, 0);  x = 2*y;  i = select(c, g*x, 0)   ->   x = 2*y;  if (c) { g = 1;  i = g*x } else { … }
//! ```

use std::collections::HashSet;

use crate::codegen::locals::Local;
use crate::expr::{Expr, Node, Symbol, symbols};

/// How many statements back to look for the same condition, so that the pass stays linear.
const REACH: usize = 200;

/// A statement that defines locals.
pub enum Item {
    Plain(Local),
    /// A condition, the locals that are assigned if it holds, and those that are assigned otherwise.
    If(Expr, [Vec<Local>; 2]),
}

impl Item {
    fn locals(&self) -> Vec<&Local> {
        match self {
            Self::Plain(local) => vec![local],
            Self::If(_, branches) => branches.iter().flatten().collect(),
        }
    }

    fn targets(&self) -> impl Iterator<Item = &str> {
        self.locals().into_iter().map(|local| local.name.as_str())
    }

    /// Returns the names of the variables that the item reads.
    fn reads(&self) -> Vec<&str> {
        let condition = if let Self::If(condition, _) = self { Some(condition) } else { None };
        names_in(self.locals().into_iter().map(|local| &local.value).chain(condition))
    }
}

fn names_in<'a>(values: impl IntoIterator<Item = &'a Expr>) -> Vec<&'a str> {
    symbols(values).into_iter().filter_map(Symbol::name).collect()
}

/// Turns locals into statements. Each that is a conditional goes into an `if`, which it shares with earlier locals of
/// the same condition where it can.
///
/// Each local may read only those before it. `results` are the values that are read after them all.
pub fn gather(locals: &[Local], results: &[Expr]) -> Vec<Item> {
    let mut items = Vec::new();
    for Local { name, value } in locals {
        let Node::Select(condition, a, b) = value.node() else {
            items.push(Item::Plain(Local { name: name.clone(), value: value.clone() }));
            continue;
        };
        let cases = [a, b].map(|value| vec![Local { name: name.clone(), value: value.clone() }]);
        match make_room(&mut items, condition, value).map(|place| &mut items[place]) {
            Some(Item::If(_, branches)) => {
                for (branch, case) in branches.iter_mut().zip(cases) {
                    branch.extend(case);
                }
            }
            _ => items.push(Item::If(condition.clone(), cases)),
        }
    }
    drop_unread(&mut items, results);
    items
}

/// Where a statement goes, as seen from an earlier test.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Ahead,
    Inside,
    Behind,
}

/// Reorders the statements so that `value` can be assigned in the last `if` that tests `condition`, and returns the new
/// index of that `if`.
///
/// All that the value reads moves ahead of the `if`, or into both branches if it needs a result from there. Returns
/// `None`, and changes nothing, if there is no such `if` within [`REACH`] or another `if` would have to go inside it.
fn make_room(items: &mut Vec<Item>, condition: &Expr, value: &Expr) -> Option<usize> {
    let tests_condition = |item: &Item| matches!(item, Item::If(tested, _) if tested == condition);
    let start = items.len() - items.iter().rev().take(REACH).position(tests_condition)?;
    let later = &items[start..];
    let mut needed = HashSet::<&str>::from_iter(names_in([value]));
    let mut places = vec![Place::Behind; later.len()];
    for (item, place) in later.iter().zip(&mut places).rev() {
        if item.targets().any(|name| needed.contains(name)) {
            *place = Place::Ahead;
            needed.extend(item.reads());
        }
    }
    let mut inside: HashSet<_> = items[start - 1].targets().collect();
    for (item, place) in later.iter().zip(&mut places).filter(|(_, place)| **place == Place::Ahead) {
        if item.reads().iter().any(|name| inside.contains(name)) {
            let Item::Plain(Local { name, .. }) = item else { return None };
            *place = Place::Inside;
            inside.insert(name);
        }
    }
    let later = items.split_off(start);
    let mut test = items.pop()?;
    let mut behind = Vec::new();
    for (item, place) in later.into_iter().zip(places) {
        match (item, place, &mut test) {
            (Item::Plain(local), Place::Inside, Item::If(_, branches)) => {
                for branch in branches {
                    branch.push(local.clone());
                }
            }
            (item, Place::Ahead, _) => items.push(item),
            (item, ..) => behind.push(item),
        }
    }
    let place = items.len();
    items.extend([test].into_iter().chain(behind));
    Some(place)
}

/// Removes each assignment in a branch that neither the rest of that branch nor anything after the `if` reads.
fn drop_unread(items: &mut [Item], results: &[Expr]) {
    let mut read_later: HashSet<_> = names_in(results).into_iter().map(String::from).collect();
    for item in items.iter_mut().rev() {
        if let Item::If(_, branches) = item {
            for branch in branches {
                let mut read_here = HashSet::new();
                branch.reverse();
                branch.retain(|Local { name, value }| {
                    let is_read = read_later.contains(name) || read_here.contains(name);
                    if is_read {
                        read_here.extend(names_in([value]).into_iter().map(String::from));
                    }
                    is_read
                });
                branch.reverse();
            }
        }
        read_later.extend(item.reads().into_iter().map(String::from));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::codegen::locals::{Binding, bind};
    use crate::expr::Op;
    use crate::expr::strategies::*;
    use crate::names::Namer;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn gathering_keeps_the_value_exactly(
            [a, b, c] in prop::array::uniform3(expression(NAMES)),
            mut values in values(),
        ) {
            let when = |then: Expr, otherwise: &Expr| a.clone().binary(Op::Greater, 0.0).select(then, otherwise);
            let first = when(b.clone(), &c);
            let between = &first * &c + &b;
            let nested = c.clone().binary(Op::Less, &b).select(&first, &a);
            let roots = [when(&between * &between, &b), when(nested, &between)];
            let policy = |expr: &Expr| match expr.node() {
                Node::Select(..) => Binding::Always,
                _ => Binding::IfUseful,
            };
            let listing = bind(&roots, &Default::default(), &mut Namer::default(), policy);
            let expected = roots.each_ref().map(|root| value(root, &values).to_bits());
            for item in gather(&listing.locals, &listing.results) {
                let taken = match item {
                    Item::Plain(local) => vec![local],
                    Item::If(test, [then, otherwise]) => {
                        if value(&test.select(1.0, 0.0), &values) == 1.0 { then } else { otherwise }
                    }
                };
                for local in taken {
                    store(&mut values, [(local.name, local.value)].into_iter());
                }
            }
            let actual = Vec::from_iter(listing.results.iter().map(|result| value(result, &values).to_bits()));
            prop_assert_eq!(actual, expected);
        }
    }
}
