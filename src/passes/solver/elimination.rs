//! Solves a sparse system of linear equations as straight-line arithmetic.
//!
//! ```text
//! a*x + b*y = p,  c*x + d*y = q   ->   y = (q - c/a*p)/(d - c/a*b),  x = (p - b*y)/a
//! ```
//!
//! The values are not known yet, so the pivots are those of the diagonal. That suits the matrix of an implicit step,
//! whose diagonal is 1 plus each state's decay.

use std::collections::{BTreeMap, BTreeSet};

use crate::expr::Expr;
use crate::passes::fold::{div, mul, sub};

/// The most entries that one elimination may change. A dense system of 45 equations stays just below this.
const MOST_WORK: usize = 30_000;

/// The entries of one row that are not 0, by their columns.
pub type Row = BTreeMap<usize, Expr>;

/// Returns an order of elimination that adds few new entries, by Markowitz's rule. `pattern` has the columns of each
/// row's entries. It returns `None` if the elimination would take more than [`MOST_WORK`].
pub fn order(pattern: &[BTreeSet<usize>]) -> Option<Vec<usize>> {
    let mut rows = pattern.to_vec();
    let mut columns = vec![BTreeSet::new(); rows.len()];
    for (index, row) in rows.iter_mut().enumerate() {
        row.remove(&index);
        for &column in row.iter() {
            columns[column].insert(index);
        }
    }
    let mut remaining = BTreeSet::from_iter(0..rows.len());
    let mut order = Vec::new();
    let mut work = 0;
    while let Some(&pivot) = remaining.iter().min_by_key(|&&index| rows[index].len() * columns[index].len()) {
        remaining.remove(&pivot);
        order.push(pivot);
        let (read, readers) = (std::mem::take(&mut rows[pivot]), std::mem::take(&mut columns[pivot]));
        work += read.len() * readers.len();
        if work > MOST_WORK {
            return None;
        }
        for &row in &readers {
            rows[row].remove(&pivot);
            rows[row].extend(read.iter().filter(|&&column| column != row));
        }
        for &column in &read {
            columns[column].remove(&pivot);
            columns[column].extend(readers.iter().filter(|&&row| row != column));
        }
    }
    Some(order)
}

/// Returns the vector that the matrix of `rows` turns into `sides`. It eliminates the unknowns in the given order.
pub fn solve(mut rows: Vec<Row>, mut sides: Vec<Expr>, order: &[usize]) -> Vec<Expr> {
    let zero = Expr::from(0.0);
    let mut inverses = vec![zero.clone(); rows.len()];
    for (place, &pivot) in order.iter().enumerate() {
        inverses[pivot] = div(&1.0.into(), &rows[pivot].remove(&pivot).unwrap_or_else(|| zero.clone()));
        let pivot_row = rows[pivot].clone();
        for &row in &order[place + 1..] {
            let Some(entry) = rows[row].remove(&pivot) else { continue };
            let factor = mul(&entry, &inverses[pivot]);
            for (&column, value) in &pivot_row {
                let entry = rows[row].entry(column).or_insert_with(|| zero.clone());
                *entry = sub(entry, &mul(&factor, value));
            }
            sides[row] = sub(&sides[row], &mul(&factor, &sides[pivot]));
        }
    }

    // Each row now reads only the unknowns that were eliminated after its own.
    for &pivot in order.iter().rev() {
        let mut rest = sides[pivot].clone();
        for (&column, entry) in &rows[pivot] {
            rest = sub(&rest, &mul(entry, &sides[column]));
        }
        sides[pivot] = mul(&rest, &inverses[pivot]);
    }
    sides
}
