//! Finds the cell or the synapse that each synapse of a projection is linked with, or whose state it changes.

use index_vec::IndexVec;
use indexmap::IndexMap;
use nmlcc_base::{Code, FeedPartners, FeedReader, Result, SynapseFeed};

use super::builder::NetworkBuilder;
use super::component_type::translated_name;
use crate::program::{ComponentId, Feed, Layer, Partners, Projection, ProjectionId, Reader, Selection, Value};
use crate::table::Connections;
use crate::values::{self, CellValues, Member};

/// The most synapses of one `connect` that have feeds. Each needs an instance of its own.
const MAX_SYNAPSES: usize = 2_000_000;

/// The connections of a projection between two of its layers.
#[derive(Clone, Copy)]
pub struct Between<'a> {
    pub ends: [&'a Layer; 2],
    pub connections: &'a Connections,
    /// The number of those between earlier layers.
    pub first: usize,
}

/// The ids of what feeds refer to.
pub struct Ids {
    /// For each `connect`, those of its projections, one for each pair of layers.
    pub projections: IndexVec<ProjectionId, Vec<String>>,
    /// Those of the components of the stimuli that read synapses.
    pub readers: IndexMap<ComponentId, String>,
}

impl NetworkBuilder<'_> {
    /// Adds the component of each feed's stimulus that has none yet, and notes its id.
    pub fn add_readers(&mut self, projection: &Projection, ids: &mut Ids) {
        for feed in &projection.feeds {
            let Reader::Stimulus(stimulus) = feed.reader else { continue };
            ids.readers.entry(stimulus).or_insert_with(|| {
                let ty = &self.types[stimulus];
                let id = self.ids.fresh(&format!("{}_input", ty.component.name.text));
                self.components.push(ty.instance(&id, &Default::default(), self.options.audience).at(feed.span));
                id
            });
        }
    }

    /// Returns the feeds of some connections. Their readers must have been added.
    pub fn feeds(
        &self,
        projection: &Projection,
        ids: &Ids,
        between: Between,
        cell_values: &CellValues,
    ) -> Result<Vec<SynapseFeed>> {
        let names = &self.types[projection.synapse.component].variables;
        let mut feeds = Vec::new();
        for Feed { span, partners, variable, fed, stamp, reader } in &projection.feeds {
            let places = between.first..between.first + between.connections.count();
            if places.end > MAX_SYNAPSES {
                return Err(Code::Limit.at(*span, format!("this is for more than {MAX_SYNAPSES} synapses")));
            }
            let (group, synapses, numbers) = match partners {
                Partners::End(end) => {
                    let Layer { cells, synapses } = between.ends[*end as usize];
                    let numbers = between.connections.si_rows().map(|row| [row.pre, row.post][*end as usize]);
                    (cells.group, synapses.as_ref(), numbers.collect())
                }
                // `check_counts` reports too few cells.
                Partners::InOrder(Selection { group, cells }) => {
                    (*group, None, places.map(|place| cells.start + (place % cells.len()) as u32).collect())
                }
                Partners::Chosen(group, index) => {
                    (*group, None, chosen(index, self.program.groups[*group].size, between, cell_values)?)
                }
            };
            let in_partner = |name: &String| match synapses {
                Some(synapses) => self.types[synapses.component].variables[name].clone(),
                None => translated_name(name),
            };
            let (variable, requirement, reader) = match reader {
                Reader::Synapse => (in_partner(variable), names[fed].clone(), FeedReader::Synapse),
                Reader::Partner => (names[variable].clone(), in_partner(fed), FeedReader::Partner),
                Reader::Stimulus(stimulus) => {
                    let input = FeedReader::Input(ids.readers[stimulus].clone());
                    (names[variable].clone(), self.types[*stimulus].variables[fed].clone(), input)
                }
            };
            let partners = match synapses {
                Some(synapses) => FeedPartners::Synapses(ids.projections[synapses.projection][0].clone()),
                None => FeedPartners::Cells(self.program.groups[group].name.text.clone()),
            };
            let stamp = stamp.as_ref().map(|stamp| names[stamp].clone());
            feeds.push(SynapseFeed { partners, numbers, variable, requirement, stamp, reader, span: *span });
        }
        Ok(feeds)
    }
}

/// Evaluates the number of a cell for each of some connections. It fails unless each is one among `size`.
fn chosen(index: &Value, size: u32, between: Between, cell_values: &CellValues) -> Result<Vec<u32>> {
    let Between { ends, connections, first } = between;
    let pairs = connections.pairs_within(cell_values.firsts(ends));
    let term = values::with_counts(&cell_values.between(&index.term, ends), &pairs, cell_values.sizes(ends));
    let cell = |(ends, place): ([u32; 2], usize)| {
        let number = Member { ends, place, key: 0 }.value_of(&term);
        // `check_counts` has a better message for a list that is too short.
        if (number.fract() == 0.0 && (0.0..size.into()).contains(&number))
            || term.lengths().iter().any(|length| place >= *length)
        {
            return Ok(number as u32);
        }
        let ([i, j], last) = (ends, size - 1);
        let message = format!("for i = {i} and j = {j}, this is {number}, and must be a whole number from 0 to {last}");
        Err(Code::BadValue.at(index.span, message))
    };
    pairs.into_iter().zip(first..).map(cell).collect()
}

/// Fails unless the cells and the lists of each feed suit the number of a projection's synapses.
pub fn check_counts(projection: &Projection, count: usize) -> Result<()> {
    for feed in &projection.feeds {
        match &feed.partners {
            Partners::Chosen(_, index) => values::check_lengths(index, count, "connections")?,
            Partners::InOrder(Selection { cells, .. }) if ![1, count].contains(&cells.len()) => {
                let error = Code::BadValue
                    .at(feed.span, format!("{count} synapses cannot go with {} cells one to one", cells.len()));
                return Err(error.hint("choose one for each synapse in brackets, by its `i` and `j` or from a list"));
            }
            _ => {}
        }
    }
    Ok(())
}
