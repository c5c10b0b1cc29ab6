//! The exact step of coupled linear equations whose coefficients hold still during a step.
//!
//! ```text
//! x' = A*x + b   ->   x + dt*phi(A*dt)*(A*x + b),   with phi(Z) = (exp(Z) - 1)/Z
//! ```
//!
//! `phi` comes from a series and repeated doubling. That needs no eigenvalues, so they may be equal, zero or complex.

use std::collections::{HashMap, HashSet};

use indexmap::IndexSet;

use super::linear_form::{Linear, is_linear};
use super::one_by_one;
use crate::expr::{Dependence, Expr, Node, Rewriter, Symbol, post_order, symbols};
use crate::model::{Assignment, Method, Scheme};
use crate::passes::differentiate::derivative;
use crate::passes::fold::{self, add, mul, scale};

/// The most states in one set. The work grows with the cube of this.
const MOST_COUPLED: usize = Scheme::MOST_FOR_EXACT_STEP;
/// With these, `phi` is exact to rounding for a step of up to 2,000 time constants.
const SERIES_TERMS: u32 = 8;
const DOUBLINGS: i32 = 16;
/// A set with more conditions than this gets one step for all cases.
const MOST_SWITCHES: usize = 2;

type Matrix = Vec<Vec<Expr>>;

/// Sets of equations that read no state outside their set.
#[derive(Default)]
pub struct LinearPart(Vec<Vec<Assignment>>);

/// An equation that has no exact step.
pub struct Declined {
    pub equation: Assignment,
    pub reason: String,
}

impl LinearPart {
    /// Groups the equations that have an exact step into coupled sets, and declines the others.
    pub fn of(equations: &[Assignment]) -> (Self, Vec<Declined>) {
        let index: HashMap<_, _> =
            equations.iter().enumerate().map(|(index, equation)| (equation.state.as_str(), index)).collect();
        let position = |symbol: &Symbol| index.get(symbol.name()?).copied();
        let reads: Vec<Vec<_>> = equations
            .iter()
            .map(|equation| symbols([&equation.value]).into_iter().filter_map(position).collect())
            .collect();
        let mut reasons: Vec<_> =
            equations.iter().map(|equation| obstacle(&equation.value, |symbol| position(symbol).is_some())).collect();
        // An equation that reads a declined state is declined too.
        let tainted = |reasons: &[Option<String>]| {
            let clean = (0..reads.len()).filter(|&row| reasons[row].is_none());
            clean
                .filter_map(|row| Some((row, *reads[row].iter().find(|&&neighbour| reasons[neighbour].is_some())?)))
                .next()
        };
        while let Some((row, neighbour)) = tainted(&reasons) {
            reasons[row] = Some(format!("it reads `{}`", equations[neighbour].state));
        }

        let mut sets: Vec<Vec<usize>> = Vec::new();
        for row in (0..reads.len()).filter(|&row| reasons[row].is_none()) {
            let touches = |neighbour: &usize| reads[row].contains(neighbour) || reads[*neighbour].contains(&row);
            let joined = sets.extract_if(.., |set| set.iter().any(touches)).flatten().chain([row]).collect();
            sets.push(joined);
        }
        for row in sets.extract_if(.., |set| set.len() > MOST_COUPLED).flatten() {
            reasons[row] = Some(format!("it is one of more than {MOST_COUPLED} coupled states"));
        }
        let sets = sets.into_iter().map(|set| set.into_iter().map(|row| equations[row].clone()).collect());
        let declined = equations
            .iter()
            .cloned()
            .zip(reasons)
            .filter_map(|(equation, reason)| Some(Declined { equation, reason: reason? }));
        (Self(sets.collect()), declined.collect())
    }

    /// Whether every one of the equations has an exact step.
    pub fn takes_all(equations: &[Assignment]) -> bool {
        let (_, declined) = Self::of(equations);
        declined.is_empty()
    }

    /// Returns each state's value after an exact step of the length `time`.
    pub fn after(&self, time: &Expr) -> Vec<Assignment> {
        let of_set = |set: &Vec<Assignment>| {
            let mut switches = switches(set);
            if switches.len() > MOST_SWITCHES {
                switches.clear();
            }
            let values = by_cases(set, &switches, time).into_iter().zip(set);
            values.map(|(value, equation)| Assignment::new(&equation.state, value)).collect::<Vec<_>>()
        };
        self.0.iter().flat_map(of_set).collect()
    }
}

/// Says why a rate has no exact step, if it has none.
fn obstacle(rate: &Expr, is_state: impl Fn(&Symbol) -> bool) -> Option<String> {
    if rate.reads(&Symbol::Time) {
        return Some("it reads the time".into());
    }
    (!is_linear(rate, is_state)).then(|| "it is not linear".into())
}

/// Returns the conditions by which regimes and refractory periods change the coefficients.
fn switches(set: &[Assignment]) -> Vec<Expr> {
    let states: HashSet<_> = set.iter().map(|equation| equation.state.as_str()).collect();
    let mut reads_state = Dependence::on(|symbol| symbol.name().is_some_and(|name| states.contains(name)));
    let mut reads_outside = Dependence::on(|symbol| symbol.name().is_none());
    let conditions =
        post_order(set.iter().map(|equation| &equation.value)).into_iter().filter_map(|part| match part.node() {
            Node::Select(condition, ..) if reads_state.of(part) && !reads_outside.of(condition) => {
                Some(condition.clone())
            }
            _ => None,
        });
    conditions.collect::<IndexSet<_>>().into_iter().collect()
}

/// Returns the values after `time`, with a separate step for each case of the switches. The costly part is then often
/// the same for all instances.
fn by_cases(set: &[Assignment], switches: &[Expr], time: &Expr) -> Vec<Expr> {
    let Some((condition, others)) = switches.split_first() else { return advanced(set, time) };
    let [then, otherwise] = [1.0, 0.0].map(|holds| {
        let mut assuming = Rewriter::replacing(HashMap::from([(condition.clone(), holds.into())]));
        let rates =
            set.iter().map(|equation| Assignment::new(&equation.state, fold::fold(&assuming.apply(&equation.value))));
        by_cases(&rates.collect::<Vec<_>>(), others, time)
    });
    then.iter().zip(&otherwise).map(|(then, otherwise)| fold::select(condition, then, otherwise)).collect()
}

/// Returns the value of each state of one coupled set after `time`.
fn advanced(set: &[Assignment], time: &Expr) -> Vec<Expr> {
    if let [only] = set
        && let Some(form) = Linear::of(&only.value, &Expr::named(&only.state))
    {
        return vec![one_by_one::step(Method::ExponentialEuler, &Expr::named(&only.state), &form, time)];
    }
    let short = scale(2.0_f64.powi(-DOUBLINGS), time);
    let entry =
        |row: &Assignment, column: &Assignment| mul(&short, &derivative(&row.value, &Symbol::named(&column.state)));
    let z: Matrix = set.iter().map(|row| set.iter().map(|column| entry(row, column)).collect()).collect();

    let zero = vec![vec![Expr::from(0.0); set.len()]; set.len()];
    let mut phi =
        (2..=SERIES_TERMS + 1).rev().fold(zero, |inner, n| one_plus(1.0 / f64::from(n), &product(&z, &inner)));
    // exp(Z) - 1, which keeps the digits that exp(Z) would lose.
    let mut growth = product(&z, &phi);
    for _ in 0..DOUBLINGS {
        let half_sum = one_plus(0.5, &growth);
        phi = product(&phi, &half_sum);
        growth = product(&growth, &half_sum)
            .into_iter()
            .map(|row| row.into_iter().map(|element| scale(2.0, &element)).collect())
            .collect();
    }
    let change =
        |row: &Vec<Expr>| sum(row.iter().zip(set).map(|(factor, equation)| mul(&mul(time, factor), &equation.value)));
    set.iter().zip(&phi).map(|(equation, row)| add(&Expr::named(&equation.state), &change(row))).collect()
}

fn sum(terms: impl Iterator<Item = Expr>) -> Expr {
    terms.fold(0.0.into(), |sum, term| add(&sum, &term))
}

fn product(a: &Matrix, b: &Matrix) -> Matrix {
    let entry =
        |row: &Vec<Expr>, column: usize| sum(row.iter().zip(b).map(|(element, b_row)| mul(element, &b_row[column])));
    a.iter().map(|row| (0..b.len()).map(|column| entry(row, column)).collect()).collect()
}

/// Returns the identity plus a multiple of a matrix.
fn one_plus(factor: f64, matrix: &Matrix) -> Matrix {
    let entry = |row: usize, column: usize| add(&scale(factor, &matrix[row][column]), &f64::from(row == column).into());
    (0..matrix.len()).map(|row| (0..matrix.len()).map(|column| entry(row, column)).collect()).collect()
}
