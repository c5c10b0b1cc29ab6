//! Works out a projection's connections.

mod bounds;
mod estimate;
mod limits;
mod pairs;

use std::cell::Cell;

use nmlcc_base::{Code, Result, Span};

use self::limits::Room;
use self::pairs::Rule;
use crate::program::{Pattern, Projection, Selection};
use crate::random::{key_of, mixed};
use crate::table::Connections;
use crate::term::Term;
use crate::values::{CellValues, Member};

/// The connections from one layer to the next.
pub struct Wiring {
    pub connections: Connections,
    /// For each parameter of the synapse that varies.
    pub columns: Vec<Vec<f64>>,
}

/// One sequence of random keys serves all projections of a file.
pub struct Keys(Cell<u64>);

impl Keys {
    fn next(&self) -> u64 {
        mixed(self.0.replace(self.0.get().wrapping_add(1)))
    }

    fn skip(&self, count: u64) {
        self.0.set(self.0.get().wrapping_add(count));
    }
}

pub struct Wirer<'a> {
    cells: &'a CellValues<'a>,
    keys: Keys,
    room: Room,
}

impl<'a> Wirer<'a> {
    /// `limit` is the most connections of all projections together.
    pub fn new(cells: &'a CellValues<'a>, seed: u64, limit: usize) -> Self {
        Self { cells, keys: Keys(mixed(seed).into()), room: Room::new(limit) }
    }

    /// The least number of connections that each projection will make. It fails if those are too many already.
    pub fn foresee(&self, projections: &[Projection]) -> Result<Vec<usize>> {
        let (mut room, mut counts) = (self.room, Vec::new());
        for projection in projections {
            let (mut take, mut total) = (room.for_projection(projection), 0);
            for ends in projection.layers.windows(2) {
                let count = estimate::least_count(self.cells, projection, [&ends[0], &ends[1]]) as usize;
                take(count)?;
                total += count;
            }
            counts.push(total);
        }
        Ok(counts)
    }

    /// `first` is the number of connections that the projection has made between earlier layers.
    pub fn connect(&mut self, projection: &Projection, layers: [&Selection; 2], first: usize) -> Result<Wiring> {
        let Self { cells, keys, room } = self;
        let resolved = |term: &Term| cells.between(term, layers);
        let values =
            [&projection.weight, &projection.delay].into_iter().chain(projection.synapse.varying().map(|own| own.1));
        let values = Vec::from_iter(values.map(|value| (resolved(&value.term), value.span)));
        // A parameter has keys of its own, so that making it a constant leaves the connections as they are.
        let key_for = |name: &str| Some(key_of(cells.seed, &[projection.identity.key.as_ref()?, name]));
        let parameter_keys = Vec::from_iter(projection.synapse.varying().map(|(name, _)| key_for(name)));
        let mut wiring = Wiring { connections: Connections::default(), columns: vec![Vec::new(); values.len() - 2] };
        let (most, mut take) = (room.connections, room.for_projection(projection));
        let mut add = |ends: [u32; 2]| {
            take(1)?;
            let place = first + wiring.connections.count();
            let value = |(term, span): &(Term, Span), what: &str, least: f64, key: Option<u64>| {
                let key = key.map_or_else(|| keys.next(), |key| mixed(key.wrapping_add(place as u64)));
                let found = Member { ends, place, key }.value_of(term);
                // A list that is too short gets a better message, once all connections are known.
                if (least..f64::INFINITY).contains(&found) || term.lengths().iter().any(|length| place >= *length) {
                    return Ok(found);
                }
                let unit = if least == 0.0 { " s" } else { "" };
                Err(Code::BadValue
                    .at(*span, format!("for i = {} and j = {}, {what} is {found}{unit}", ends[0], ends[1])))
            };
            let (weight, delay) =
                (value(&values[0], "the weight", f64::MIN, None)?, value(&values[1], "the delay", 0.0, None)?);
            for ((column, term), key) in wiring.columns.iter_mut().zip(&values[2..]).zip(&parameter_keys) {
                column.push(value(term, "this", f64::MIN, *key)?);
            }
            wiring.connections.push([0, 1].map(|end| layers[end].cells.start + ends[end]), weight, delay);
            Ok(())
        };
        let sizes = layers.map(|layer| layer.cells.len() as u32);
        let rule = Rule { keys, sizes, condition: projection.condition.as_ref().map(resolved), span: projection.span };
        match &projection.pattern {
            Pattern::OneToOne => {
                (0..sizes[0]).map(|cell| [cell; 2]).filter(|ends| rule.allows(*ends)).try_for_each(add)?
            }
            Pattern::Pairs(pairs) => pairs.iter().copied().filter(|ends| rule.allows(*ends)).try_for_each(add)?,
            Pattern::Degree(end, degree) => {
                rule.with_degree(*end, (&resolved(&degree.term), degree.span), most, &mut add)?
            }
            Pattern::Probability(term) => {
                let chance = resolved(term);
                match chance.value().filter(|_| rule.condition.is_none()) {
                    Some(chance) => rule.with_one_probability(chance, &mut add)?,
                    None => rule.with_probabilities(&chance, &mut add)?,
                }
            }
        }
        Ok(wiring)
    }
}
