//! Finds the cell that each synapse of a projection is linked with, or whose state it changes.

use nmlcc_base::{Code, Result, SynapseFeed};

use super::builder::NetworkBuilder;
use super::component_type::translated_name;
use crate::program::{Feed, Partners, Projection, Selection, Value};
use crate::table::Connections;
use crate::values::{self, CellValues, Member};

/// The most synapses of one `connect` that are linked or change their senders. Each needs an instance of its own.
const MAX_SYNAPSES: usize = 2_000_000;

/// The connections of a projection between two of its layers.
#[derive(Clone, Copy)]
pub struct Layer<'a> {
    pub ends: [&'a Selection; 2],
    pub connections: &'a Connections,
    /// The number of those between earlier layers.
    pub first: usize,
}

impl NetworkBuilder<'_> {
    /// Adds the component of each feed's stimulus, and returns its id for each feed that has one.
    pub fn add_readers(&mut self, projection: &Projection) -> Vec<Option<String>> {
        let mut add = |feed: &Feed| {
            let ty = &self.types[feed.stimulus?];
            let id = self.ids.fresh(&format!("{}_input", ty.component.name.text));
            self.components.push(ty.instance(&id, &Default::default(), self.options.audience).at(feed.span));
            Some(id)
        };
        projection.feeds.iter().map(&mut add).collect()
    }

    /// Returns the feeds of some connections. `readers` is the result of [`Self::add_readers`].
    pub fn feeds(
        &self,
        projection: &Projection,
        readers: &[Option<String>],
        layer: Layer,
        cell_values: &CellValues,
    ) -> Result<Vec<SynapseFeed>> {
        let synapse = &self.types[projection.synapse.component];
        let mut feeds = Vec::new();
        for (Feed { span, partners, variable, fed, stimulus }, input) in projection.feeds.iter().zip(readers) {
            let places = layer.first..layer.first + layer.connections.count();
            if places.end > MAX_SYNAPSES {
                return Err(Code::Limit.at(*span, format!("this is for more than {MAX_SYNAPSES} synapses")));
            }
            let (group, cells) = match partners {
                Partners::Senders => (layer.ends[0].group, layer.connections.si_rows().map(|row| row.pre).collect()),
                // `check_counts` reports too few cells.
                Partners::InOrder(Selection { group, cells }) => {
                    (*group, places.map(|place| cells.start + (place % cells.len()) as u32).collect())
                }
                Partners::Chosen(group, index) => {
                    (*group, chosen(index, self.program.groups[*group].size, layer, cell_values)?)
                }
            };
            let (variable, requirement) = match stimulus {
                Some(stimulus) => (synapse.variables[variable].clone(), self.types[*stimulus].variables[fed].clone()),
                None => (translated_name(variable), synapse.variables[fed].clone()),
            };
            let population = self.program.groups[group].name.text.clone();
            feeds.push(SynapseFeed { population, cells, variable, requirement, input: input.clone(), span: *span });
        }
        Ok(feeds)
    }
}

/// Evaluates the number of a cell for each of some connections. It fails unless each is one among `size`.
fn chosen(index: &Value, size: u32, layer: Layer, cell_values: &CellValues) -> Result<Vec<u32>> {
    let pairs = layer.connections.pairs_within(layer.ends.map(|end| end.cells.start));
    let term = values::with_counts(
        &cell_values.between(&index.term, layer.ends),
        &pairs,
        layer.ends.map(|end| end.cells.len()),
    );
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
    pairs.into_iter().zip(layer.first..).map(cell).collect()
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
