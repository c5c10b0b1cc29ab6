//! Works out a projection's connections.

use std::cell::Cell;

use nmlcc_base::{Code, Result, Span};

use crate::program::{Pattern, Projection, Selection};
use crate::table::Connections;
use crate::term::{Head, Term};

/// What a projection calls the positions of a connection's two cells in their layers.
pub const ENDS: [&str; 2] = ["i", "j"];
/// Where each pair has its own probability.
const MAX_PAIRS: f64 = 1e9;

/// The generator SplitMix64. A stored file must give the same network in every release, which no library promises.
fn mixed(key: u64) -> u64 {
    let z = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    z ^ (z >> 31)
}

/// Above 0 and below 1.
fn uniform(key: u64) -> f64 {
    ((mixed(key) >> 12) as f64 + 0.5) / (1_u64 << 52) as f64
}

pub struct Wirer {
    key: Cell<u64>,
    count: Cell<usize>,
    /// The most connections of all projections together.
    limit: usize,
}

impl Wirer {
    pub fn new(seed: u64, limit: usize) -> Self {
        Self { key: mixed(seed).into(), count: 0.into(), limit }
    }

    pub fn connect(&self, projection: &Projection, from: &Selection, to: &Selection) -> Result<Connections> {
        let mut connections = Connections::default();
        let over_limit = || too_many(projection.span, &format!("{} connections", self.limit));
        let mut add = |ends: [u32; 2]| {
            if self.count.replace(self.count.get() + 1) == self.limit {
                return Err(over_limit());
            }
            let (weight, delay) = (self.value(&projection.weight.0, ends), self.value(&projection.delay.0, ends));
            let bad = |span, what| Code::BadValue.at(span, format!("for i = {} and j = {}, {what}", ends[0], ends[1]));
            if !weight.is_finite() {
                return Err(bad(projection.weight.1, format!("the weight is {weight}")));
            }
            if !(0.0..f64::INFINITY).contains(&delay) {
                return Err(bad(projection.delay.1, format!("the delay is {delay} s")));
            }
            connections.push([from.cells.start + ends[0], to.cells.start + ends[1]], weight, delay);
            Ok(())
        };
        let (rows, columns) = (from.cells.len() as u64, to.cells.len() as u64);
        let pair = |number: u64| [(number / columns) as u32, (number % columns) as u32];
        match &projection.pattern {
            Pattern::OneToOne => (0..rows as u32).try_for_each(|cell| add([cell; 2]))?,
            Pattern::Pairs(pairs) => pairs.iter().copied().try_for_each(add)?,
            Pattern::Probability(term) => match term.value() {
                Some(0.0) => {}
                // Chance cannot bring so many below the limit, and making them first would take long.
                Some(chance)
                    if self.count.get() as f64 + chance * (rows * columns) as f64 > 1.01 * self.limit as f64 =>
                {
                    return Err(over_limit());
                }
                // The gaps between chosen pairs are geometric.
                Some(chance) => {
                    let gap = || (uniform(self.next_key()).ln() / (-chance).ln_1p()) as u64;
                    let chosen = std::iter::successors(Some(gap()), |last| last.checked_add(1)?.checked_add(gap()));
                    chosen.take_while(|number| *number < rows * columns).map(pair).try_for_each(add)?;
                }
                None if (rows * columns) as f64 > MAX_PAIRS => {
                    return Err(too_many(
                        projection.span,
                        &format!("{MAX_PAIRS:e} pairs with a probability of their own"),
                    ));
                }
                None => {
                    let is_chosen = |ends: &[u32; 2]| uniform(self.next_key()) < self.value(term, *ends);
                    (0..rows * columns).map(pair).filter(is_chosen).try_for_each(add)?;
                }
            },
        }
        Ok(connections)
    }

    fn next_key(&self) -> u64 {
        mixed(self.key.replace(self.key.get().wrapping_add(1)))
    }

    fn value(&self, term: &Term, ends: [u32; 2]) -> f64 {
        let key = self.next_key();
        term.evaluate(&|leaf| match leaf {
            Head::Random(draw) => uniform(key.wrapping_add(*draw as u64)),
            Head::Variable(name) => ends[usize::from(name == ENDS[1])].into(),
            _ => f64::NAN,
        })
    }
}

fn too_many(span: Span, what: &str) -> nmlcc_base::Diagnostic {
    Code::Limit.at(span, format!("this makes more than {what}"))
}
