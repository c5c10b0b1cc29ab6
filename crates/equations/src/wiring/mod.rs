//! Works out a projection's connections.

mod bounds;
mod estimate;
mod keys;
mod limits;
mod pairs;

use nmlcc_base::random::{key_of, mixed};
use nmlcc_base::{Code, Result};

use self::keys::Keys;
use self::limits::Room;
use self::pairs::Rule;
use crate::program::{Layer, Pathway, Pattern, Projection, Value};
use crate::table::Connections;
use crate::term::Term;
use crate::values::{self, CellValues, Member};

/// The connections from one layer to the next.
pub struct Wiring {
    /// In a layer of synapses, they have the numbers of those in place of the numbers of cells.
    pub connections: Connections,
    /// For each parameter of the synapse that varies, its value in each connection.
    pub columns: Vec<Vec<f64>>,
    /// For each pathway that has a delay of its own, that of each connection in seconds.
    pub delays: Vec<Vec<f64>>,
}

/// Makes the connections of a file's projections, one after another, and counts them against the limits.
pub struct Wirer<'a> {
    cells: &'a CellValues<'a>,
    keys: Keys,
    room: Room,
}

impl<'a> Wirer<'a> {
    /// Makes a wirer whose random numbers follow from `seed`.
    /// `limit` is the most connections of all projections together.
    pub fn new(cells: &'a CellValues<'a>, seed: u64, limit: usize) -> Self {
        Self { cells, keys: Keys::starting_at(mixed(seed)), room: Room::new(limit) }
    }

    /// Returns a lower bound on the number of connections that each projection will make. It fails if those are too
    /// many already.
    pub fn foresee(&self, projections: &[Projection]) -> Result<Vec<usize>> {
        let mut room = self.room;
        let mut counts = Vec::new();
        for projection in projections {
            let mut take = room.for_projection(projection);
            let mut total = 0;
            for ends in projection.layers.windows(2) {
                let count = estimate::least_count(self.cells, projection, [&ends[0], &ends[1]]) as usize;
                take(count)?;
                total += count;
            }
            counts.push(total);
        }
        Ok(counts)
    }

    /// Makes a projection's connections between two of its layers. `first` is the number of those that it has made
    /// between earlier layers. They use up random keys, and count against the limits. It fails if a weight, a delay or
    /// a parameter is not finite, or if a delay is below 0.
    pub fn connect(&mut self, projection: &Projection, layers: [&Layer; 2], first: usize) -> Result<Wiring> {
        if projection.joins_synapses() {
            check_fit(self.cells, projection, layers)?;
        }
        if !projection.values().any(|value| values::reads_counts(&value.term)) {
            return self.make(projection, layers, first, &Term::clone);
        }
        // The same keys give the same pairs, so a trial finds those.
        let mut trial = Self { cells: self.cells, keys: self.keys.clone(), room: self.room };
        let without_counts = |term: &Term| if values::reads_counts(term) { Term::pure(0.0) } else { term.clone() };
        let rows = trial.make(projection, layers, first, &without_counts)?.connections;
        let pairs = rows.pairs_within(self.cells.firsts(layers));
        let sizes = self.cells.sizes(layers);
        self.make(projection, layers, first, &|term| values::with_counts(term, &pairs, sizes))
    }

    /// Does what [`Self::connect`] does. `counted` takes the counts of connections out of a term.
    fn make(
        &mut self,
        projection: &Projection,
        layers: [&Layer; 2],
        first: usize,
        counted: &dyn Fn(&Term) -> Term,
    ) -> Result<Wiring> {
        let Self { cells, keys, room } = self;
        let resolved = |term: &Term| counted(&cells.between(term, layers));
        let resolved_value = |value: &Value| Value { term: resolved(&value.term), span: value.span };
        let (weight, delay) = (resolved_value(&projection.weight), resolved_value(&projection.delay));
        let parameters = Vec::from_iter(projection.synapse.varying().map(|(_, value)| resolved_value(value)));
        // A parameter has keys of its own, so that making it a constant leaves the connections as they are.
        let key_for = |name: &str| Some(key_of(cells.seed, &[projection.identity.key.as_ref()?, name]));
        let parameter_keys = Vec::from_iter(projection.synapse.varying().map(|(name, _)| key_for(name)));
        let delays = projection.pathways.iter().filter_map(|Pathway { name, delay, .. }| {
            Some((resolved_value(delay.as_ref()?), key_for(&format!("{name}.delay"))))
        });
        let delays = Vec::from_iter(delays);
        let mut wiring = Wiring {
            connections: Connections::default(),
            columns: vec![Vec::new(); parameters.len()],
            delays: vec![Vec::new(); delays.len()],
        };
        let (firsts, sizes) = (cells.firsts(layers), cells.sizes(layers).map(|size| size as u32));
        if sizes.contains(&0) {
            return Ok(wiring);
        }
        let most_connections = room.connections;
        let mut take = room.for_projection(projection);
        let mut add = |ends: [u32; 2]| {
            take(1)?;
            let place = first + wiring.connections.count();
            let evaluate = |Value { term, span }: &Value, what: &str, least: f64, key: Option<u64>| {
                let key = key.map_or_else(|| keys.next(), |key| mixed(key.wrapping_add(place as u64)));
                let number = Member { ends, place, key }.value_of(term);
                // A list that is too short gets a better message, once all connections are known.
                if (least..f64::INFINITY).contains(&number) || term.lengths().iter().any(|length| place >= *length) {
                    return Ok(number);
                }
                let unit = if least == 0.0 { " s" } else { "" };
                Err(Code::BadValue
                    .at(*span, format!("for i = {} and j = {}, {what} is {number}{unit}", ends[0], ends[1])))
            };
            let weight = evaluate(&weight, "the weight", f64::MIN, None)?;
            let delay = evaluate(&delay, "the delay", 0.0, None)?;
            for ((column, value), key) in wiring.columns.iter_mut().zip(&parameters).zip(&parameter_keys) {
                column.push(evaluate(value, "this", f64::MIN, *key)?);
            }
            for (column, (value, key)) in wiring.delays.iter_mut().zip(&delays) {
                column.push(evaluate(value, "the delay", 0.0, *key)?);
            }
            wiring.connections.push([0, 1].map(|end| firsts[end] + ends[end]), weight, delay);
            Ok(())
        };
        let rule = Rule { keys, sizes, condition: projection.condition.as_ref().map(resolved), span: projection.span };
        match &projection.pattern {
            Pattern::OneToOne => {
                (0..sizes[0]).map(|cell| [cell; 2]).filter(|ends| rule.allows(*ends)).try_for_each(add)?
            }
            Pattern::Pairs(pairs) => pairs.iter().copied().filter(|ends| rule.allows(*ends)).try_for_each(add)?,
            Pattern::Degree(end, degree) => {
                rule.with_degree(*end, &resolved_value(degree), most_connections, &mut add)?
            }
            Pattern::Probability(term) => {
                let chance = resolved(term);
                match chance.value() {
                    Some(chance) if rule.condition.is_none() => rule.with_one_probability(chance, &mut add)?,
                    _ => rule.with_probabilities(&chance, &mut add)?,
                }
            }
        }
        Ok(wiring)
    }
}

/// Fails unless the brackets of two layers and the rule of their projection suit the numbers of synapses, which were not
/// known when it was checked.
fn check_fit(cells: &CellValues, projection: &Projection, layers: [&Layer; 2]) -> Result<()> {
    for (layer, synapses) in layers.into_iter().filter_map(|layer| Some((layer, layer.synapses.as_ref()?))) {
        let count = cells.wired(layer).map_or(0, |wired| wired.cells.len());
        if cells.members(layer).end as usize > count {
            return Err(Code::BadValue.at(synapses.span, format!("the number of these synapses is {count}")));
        }
    }
    let [senders, receivers] = cells.sizes(layers);
    let is_beyond = |[i, j]: &&[u32; 2]| *i as usize >= senders || *j as usize >= receivers;
    let need = match &projection.pattern {
        Pattern::OneToOne if senders != receivers => Some("`one_to_one` needs layers of one size".into()),
        Pattern::Pairs(pairs) => pairs.iter().find(is_beyond).map(|[i, j]| format!("there is no pair ({i}, {j})")),
        Pattern::Degree(end, degree) => {
            return values::check_lengths(degree, cells.sizes(layers)[*end as usize], "members");
        }
        _ => None,
    };
    need.map_or(Ok(()), |need| {
        Err(Code::BadValue
            .at(projection.span, format!("these layers have {senders} and {receivers} members, and {need}")))
    })
}
