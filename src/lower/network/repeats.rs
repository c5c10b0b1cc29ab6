//! The quick way through a table of connections. Most of its rows differ from the first only in their cells, their
//! weight and their delay, and so need none of its look-ups again.

use foldhash::HashMap;

use super::NetworkBuilder;
use crate::model::Connection;
use crate::source::{MAX_CONNECTIONS, Row, Span};

const VARYING: [&str; 4] = ["preCellId", "postCellId", "weight", "delay"];

/// What the rows of one table have shown so far.
pub struct Repeats {
    table: Span,
    /// Where each of [`VARYING`] is.
    columns: [Option<usize>; 4],
    /// Each other column, with its value in the first row.
    others: Vec<(usize, f64)>,
    /// A row that has taken the long way, with a weight other than 1 if there has been one.
    model: Connection,
    /// By the id of the sending cell.
    detectors: HashMap<u32, u32>,
    /// Rows mostly come in the order of their senders.
    last_sender: (f64, u32),
}

impl Repeats {
    /// Notes the connection that a row has made the long way.
    pub fn note(known: &mut Option<Self>, row: Row, made: Connection) -> Option<()> {
        let (attributes, values) = row.columns();
        let columns = VARYING.map(|name| attributes.iter().position(|own| *own == name));
        let sender = values[columns[0]?];
        known.take_if(|own| own.table != row.element.span);
        let repeats = known.get_or_insert_with(|| Self {
            table: row.element.span,
            columns,
            others: values.iter().copied().enumerate().filter(|own| !columns.contains(&Some(own.0))).collect(),
            model: made,
            detectors: HashMap::default(),
            last_sender: (sender, made.detector),
        });
        if repeats.fits(row) && f64::from(sender as u32) == sender {
            repeats.detectors.insert(sender as u32, made.detector);
            repeats.model = if made.weight == 1.0 { repeats.model } else { made };
        }
        Some(())
    }

    fn fits(&self, row: Row) -> bool {
        row.element.span == self.table && self.others.iter().all(|&(column, first)| row.columns().1[column] == first)
    }

    /// Adds a row's connection onto the population `post`. `None` if it must take the long way, as any faulty one must.
    pub fn add(&mut self, row: Row, post: usize, builder: &mut NetworkBuilder) -> Option<()> {
        let (values, [sender, receiver, weight, delay]) = (self.fits(row).then_some(row.columns().1)?, self.columns);
        let whole = |value: f64| (f64::from(value as u32) == value).then_some(value as u32);
        let sender = values[sender?];
        if sender != self.last_sender.0 {
            self.last_sender = (sender, *self.detectors.get(&whole(sender)?)?);
        }
        let span = delay.map_or(row.span, |column| row.span_of(column));
        let connection = Connection {
            detector: self.last_sender.1,
            gid: builder.gid_of(post, whole(values[receiver?])?.into())?,
            weight: weight.map_or(self.model.weight, |column| values[column]),
            delay: delay.map_or(self.model.delay, |column| values[column]),
            ..self.model
        };
        // The first weight other than 1 may bring a warning.
        let is_usual = (connection.weight == 1.0 || (connection.weight.is_finite() && self.model.weight != 1.0))
            && (0.0..f64::INFINITY).contains(&connection.delay);
        let table = &mut builder.network.connections;
        (is_usual && table.count() < MAX_CONNECTIONS).then(|| table.push(connection, span))
    }
}
