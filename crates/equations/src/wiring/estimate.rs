//! Tells how many connections a rule makes without making them, so that a network that is too large costs nothing.

use nmlcc_base::random::{LEAST, uniform};

use super::bounds::{Bounder, Runs};
use super::keys::Keys;
use super::pairs::Rule;
use crate::program::{Layer, Pattern, Projection};
use crate::term::{End, Term};
use crate::values::{CellValues, Member};

const LEAST_SAMPLES: usize = 100;
/// A first look takes one sample for so many cells, to find the few that may have most of the connections.
const CELLS_FOR_A_SAMPLE: usize = 100;
const MOST_SAMPLES: f64 = 2e5;
/// An estimate takes one sample for this many connections.
/// A sample costs as much as tens of them, so estimating takes a few percent of the time of wiring.
const CONNECTIONS_FOR_A_SAMPLE: f64 = 500.0;
/// A lower bound lies this many standard deviations below its estimate, which is more than chance explains.
const DEVIATIONS: f64 = 6.0;
/// A lower bound counts this many of the samples as 0, since rare cells with no connections may all have been missed.
const UNSEEN: f64 = 20.0;

/// Returns a lower bound on the number of connections between two layers. It is exact for a rule with no chance and no
/// condition, and 0 if a layer has synapses, which are not yet wired.
pub fn least_count(cells: &CellValues, projection: &Projection, layers: [&Layer; 2]) -> f64 {
    if projection.joins_synapses() {
        return 0.0;
    }
    let resolved = |term: &Term| cells.between(term, layers);
    // These keys are not those of the network, which must not depend on the estimate.
    let keys = &Keys::starting_at(0);
    let sizes = cells.sizes(layers).map(|size| size as u32);
    let rule = Rule { keys, sizes, condition: projection.condition.as_ref().map(resolved), span: projection.span };
    let below = |count: usize| (uniform(keys.next()) * count as f64) as usize;
    let of_list = |count: usize, pair: &dyn Fn(usize) -> [u32; 2]| {
        if rule.condition.is_none() || count == 0 {
            return count as f64;
        }
        least_mean(count, || count as f64 * f64::from(rule.allows(pair(below(count).min(count - 1)))))
    };
    match &projection.pattern {
        Pattern::OneToOne => of_list(sizes[0] as usize, &|cell| [cell as u32; 2]),
        Pattern::Pairs(pairs) => of_list(pairs.len(), &|place| pairs[place]),
        Pattern::Degree(end, degree) => {
            let degree = resolved(&degree.term);
            let (size, far_size) = (sizes[*end as usize], sizes[1 - *end as usize]);
            let total = || {
                let place = below(size as usize).min(size as usize - 1);
                let count = Member { ends: [place as u32; 2], place, key: keys.next() }.value_of(&degree);
                // A degree that cannot be met gets a better message from the wiring.
                if (0.0..=f64::from(far_size)).contains(&count) { count * f64::from(size) } else { 0.0 }
            };
            if degree.value().is_some() { total() } else { least_mean(size as usize, total) }
        }
        Pattern::Probability(chance) => {
            let chance = resolved(chance);
            let pairs = f64::from(sizes[0]) * f64::from(sizes[1]);
            match (chance.value(), &rule.condition) {
                (Some(1.0), None) => pairs,
                (Some(chance), None) => least_drawn(chance * pairs),
                _ => {
                    let mut bounder = Bounder::default();
                    least_mean(sizes[0] as usize, || {
                        let row = (below(sizes[0] as usize) as u32).min(sizes[0] - 1);
                        f64::from(sizes[0]) * sample_of_row(&rule, &chance, row, &mut bounder)
                    })
                }
            }
        }
    }
}

/// Returns a lower bound on a count of independent events that has this expectation.
fn least_drawn(expected: f64) -> f64 {
    (expected - DEVIATIONS * expected.sqrt()).max(0.0)
}

/// Returns a lower bound on a count whose expectation is that of these samples. Each sample is taken from one of so
/// many cells, and is not negative.
fn least_mean(cells: usize, mut sample: impl FnMut() -> f64) -> f64 {
    let first = LEAST_SAMPLES.max(cells / CELLS_FOR_A_SAMPLE);
    let rough = (0..first).map(|_| sample()).sum::<f64>() / first as f64;
    let count = (rough / CONNECTIONS_FOR_A_SAMPLE).min(MOST_SAMPLES).floor();
    if count < LEAST_SAMPLES as f64 {
        return 0.0;
    }
    let samples = Vec::from_iter((0..count as usize).map(|_| sample()));
    let mean = samples.iter().sum::<f64>() / count;
    let error = samples.iter().map(|value| (value - mean).powi(2)).sum::<f64>().sqrt() / count;
    least_drawn((mean * (1.0 - UNSEEN / count) - DEVIATIONS * error).max(0.0))
}

/// Returns a random number whose mean is the number of connections from the cell `row`. It halves the receivers until
/// one is left, and prefers the half that may have more, since a sparse rule would otherwise never be met.
fn sample_of_row(rule: &Rule, chance: &Term, row: u32, bounder: &mut Bounder) -> f64 {
    let size = rule.sizes[1];
    let (mut start, mut length) = (0, size.next_power_of_two());
    // One over the probability with which the halving has come to this run.
    let mut factor = 1.0;
    while length > 1 {
        length /= 2;
        let [lower, upper] = [start, start + length].map(|first| {
            let runs = Runs { end: End::Post, cells: first..first + length, partner: row };
            match rule.chances_of(chance, &runs, bounder) {
                [_, most] if most > LEAST => most * f64::from(length.min(size.saturating_sub(first))),
                _ => 0.0,
            }
        });
        if lower + upper == 0.0 {
            return 0.0;
        }
        if uniform(rule.keys.next()) < upper / (lower + upper) {
            start += length;
            factor *= (lower + upper) / upper;
        } else {
            factor *= (lower + upper) / lower;
        }
    }
    match rule.value(chance, [row, start]) {
        probability if probability > 0.0 && rule.allows([row, start]) => factor * probability.min(1.0),
        _ => 0.0,
    }
}
