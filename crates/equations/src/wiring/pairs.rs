//! Chooses pairs of cells at random, with work that follows the number of those chosen.

use std::collections::HashSet;
use std::ops::Range;

use nmlcc_base::random::{LEAST, uniform};
use nmlcc_base::{Code, Result, Span};

use super::bounds::{Bounder, Bounds, Runs};
use super::keys::Keys;
use crate::program::Value;
use crate::term::{End, Head, Term};
use crate::values::Member;

/// The most pairs of cells that one rule may look at one by one.
const MAX_PAIRS: f64 = 1e9;
/// Once a rule has looked at so many pairs, its whole work is estimated from them.
const PAIRS_FOR_AN_ESTIMATE: f64 = 2e6;
/// A run of cells from which at most this many are likely to be drawn is not worth cutting in two.
const FEW: f64 = 8.0;
/// For each connection that a cell needs, so many cells are tried at random before all are looked at.
const TRIES: usize = 4;

/// Takes the numbers of the sending and the receiving cell of a new connection.
type Add<'a> = &'a mut dyn FnMut([u32; 2]) -> Result<()>;

/// What every way of choosing pairs between two layers needs.
pub struct Rule<'a> {
    pub keys: &'a Keys,
    /// The numbers of cells in the sending and the receiving layer.
    pub sizes: [u32; 2],
    /// Only pairs for which this holds are connected.
    pub condition: Option<Term>,
    pub span: Span,
}

/// Some cells at one end, of which none has a greater probability than `most`.
struct Candidates {
    cells: Range<u32>,
    most: f64,
}

impl Rule<'_> {
    /// Evaluates a term for a pair of cells, and uses up one random key.
    pub fn value(&self, term: &Term, ends: [u32; 2]) -> f64 {
        Member { ends, place: 0, key: self.keys.next() }.value_of(term)
    }

    /// Tells whether a pair of cells meets the condition. If there is a condition, this uses up one random key.
    pub fn allows(&self, ends: [u32; 2]) -> bool {
        self.condition.as_ref().is_none_or(|condition| self.value(condition, ends) != 0.0)
    }

    /// Draws numbers below `end`, in order, each with this probability. The gaps between them are geometric.
    fn chosen(&self, chance: f64, end: u64) -> impl Iterator<Item = u64> {
        let gap = move || (uniform(self.keys.next()).ln() / (-chance).ln_1p()) as u64;
        let first = (chance > 0.0).then(gap);
        std::iter::successors(first, move |last| last.checked_add(1)?.checked_add(gap()))
            .take_while(move |number| *number < end)
    }

    /// Connects each pair with the same probability. It does not test the condition.
    pub fn with_one_probability(&self, chance: f64, add: Add) -> Result<()> {
        let [rows, columns] = self.sizes.map(u64::from);
        self.chosen(chance, rows * columns).try_for_each(|pair| add([(pair / columns) as u32, (pair % columns) as u32]))
    }

    /// Returns the least and the most probability that any of these pairs has, with the condition counted in.
    pub fn chances_of(&self, chance: &Term, runs: &Runs, bounder: &mut Bounder) -> Bounds {
        let [always, maybe] = self.condition.as_ref().map_or([1.0; 2], |condition| bounder.bounds(condition, runs));
        if maybe == 0.0 || runs.cells.start >= self.sizes[runs.end as usize] {
            return [0.0; 2];
        }
        let [least, most] = bounder.bounds(chance, runs);
        [least * always, most.min(1.0)]
    }

    /// Returns, in order, the runs of cells at `end` that the cell `partner` at the other end may be connected to.
    fn candidates(&self, chance: &Term, end: End, partner: u32, bounder: &mut Bounder) -> Vec<Candidates> {
        let size = self.sizes[end as usize];
        let mut pending = vec![(0, size.next_power_of_two())];
        let mut candidates = Vec::new();
        while let Some((start, length)) = pending.pop() {
            let runs = Runs { end, cells: start..start + length, partner };
            let [least, most] = self.chances_of(chance, &runs, bounder);
            if most <= LEAST {
                continue;
            }
            if least >= most / 2.0 || most * f64::from(length) <= FEW {
                candidates.push(Candidates { cells: start..size.min(start + length), most });
            } else {
                pending.extend([(start + length / 2, length / 2), (start, length / 2)]);
            }
        }
        candidates
    }

    /// Fails once it is clear that too many pairs would have to be looked at.
    fn check_work(&self, pairs: f64, share_done: f64) -> Result<()> {
        if pairs > PAIRS_FOR_AN_ESTIMATE && pairs / share_done > MAX_PAIRS {
            let error =
                Code::Limit.at(self.span, format!("this rule has to look at more than {MAX_PAIRS:e} pairs of cells"));
            return Err(
                error.hint("give a `probability` or an `in_degree`, or place cells in the order of their numbers")
            );
        }
        Ok(())
    }

    /// Connects each pair that meets the condition with the probability that a term gives for it.
    pub fn with_probabilities(&self, chance: &Term, add: Add) -> Result<()> {
        let [rows, columns] = self.sizes;
        let mut bounder = Bounder::default();
        let mut work = 0.0;
        // Stored files have their networks from two keys for each pair, so that is how such a rule draws.
        let draws_for_each_pair = self.condition.is_none()
            && !chance.has(&|head| matches!(head, Head::Array(..)))
            && f64::from(rows) * f64::from(columns) <= MAX_PAIRS;
        for row in 0..rows {
            let mut next = 0;
            for Candidates { cells, most } in self.candidates(chance, End::Post, row, &mut bounder) {
                if draws_for_each_pair {
                    self.keys.skip(2 * u64::from(cells.start - std::mem::replace(&mut next, cells.end)));
                    for column in cells {
                        match uniform(self.keys.next()) {
                            drawn if drawn >= most => self.keys.skip(1),
                            drawn if drawn < self.value(chance, [row, column]) => add([row, column])?,
                            _ => {}
                        }
                    }
                    continue;
                }
                for offset in self.chosen(most, cells.len() as u64) {
                    let ends = [row, cells.start + offset as u32];
                    work += 1.0;
                    if self.allows(ends) && uniform(self.keys.next()) * most < self.value(chance, ends) {
                        add(ends)?;
                    }
                }
            }
            if draws_for_each_pair {
                self.keys.skip(2 * u64::from(columns - next));
            }
            self.check_work(work, f64::from(row + 1) / f64::from(rows))?;
        }
        Ok(())
    }

    /// Gives each cell at `end` as many different partners as `degree` says. `add` must fail on more than `room`
    /// connections, since drawing stops there.
    pub fn with_degree(&self, end: End, degree: &Value, room: usize, add: Add) -> Result<()> {
        let far = if end == End::Pre { End::Post } else { End::Pre };
        let [cells, far_cells] = [end, far].map(|end| self.sizes[end as usize]);
        let mut pairs = Vec::new();
        let mut bounder = Bounder::default();
        let mut work = 0.0;
        let below = |bound: usize| ((uniform(self.keys.next()) * bound as f64) as usize).min(bound - 1);
        for cell in 0..cells {
            let pair = |partner| if end == End::Pre { [cell, partner] } else { [partner, cell] };
            let index = if end == End::Pre { "i" } else { "j" };
            let wrong = |what: String| Code::BadValue.at(degree.span, format!("for {index} = {cell}, {what}"));
            let count = Member { ends: [cell; 2], place: cell as usize, key: self.keys.next() }.value_of(&degree.term);
            if count.fract() != 0.0 || !(0.0..=f64::from(far_cells)).contains(&count) {
                return Err(wrong(format!("this is {count}, and must be a whole number from 0 to {far_cells}")));
            }
            let count = count as usize;
            let mut partners = HashSet::new();
            for _ in 0..TRIES * count {
                let partner = below(far_cells as usize) as u32;
                if self.allows(pair(partner)) && partners.insert(partner) && partners.len() == count {
                    break;
                }
            }
            if partners.len() < count {
                let runs = self.candidates(&Term::pure(1.0), far, cell, &mut bounder);
                work += runs.iter().map(|run| run.cells.len() as f64).sum::<f64>();
                let free = runs.into_iter().flat_map(|run| run.cells);
                let mut free =
                    Vec::from_iter(free.filter(|partner| !partners.contains(partner) && self.allows(pair(*partner))));
                if partners.len() + free.len() < count {
                    return Err(wrong(format!("the `if` allows only {} cells", partners.len() + free.len())));
                }
                while partners.len() < count {
                    partners.insert(free.swap_remove(below(free.len())));
                }
                self.check_work(work, f64::from(cell + 1) / f64::from(cells))?;
            }
            pairs.extend(partners.into_iter().map(pair));
            if pairs.len() > room {
                break;
            }
        }
        pairs.sort_unstable();
        pairs.into_iter().try_for_each(add)
    }
}
