//! The quick way through a table of connections. Most of its rows differ from the first only in their cells, their
//! weight and their delay, and so need none of its look-ups again.

use foldhash::HashMap;

use super::builder::NetworkBuilder;
use crate::model::{Connection, DetectorId, PopulationId};
use crate::source::{MAX_CONNECTIONS, Row, Span};

/// These are the indices of the columns in which rows may differ and still be added by [`Repeats::add`].
#[derive(Clone, Copy)]
struct Varying {
    sender: usize,
    receiver: usize,
    weight: Option<usize>,
    delay: Option<usize>,
}

impl Varying {
    /// Finds the columns by their names. It returns `None` unless there is one for each of the two cells.
    fn find(names: &[&str]) -> Option<Self> {
        let column = |wanted| names.iter().position(|name| *name == wanted);
        Some(Self {
            sender: column("preCellId")?,
            receiver: column("postCellId")?,
            weight: column("weight"),
            delay: column("delay"),
        })
    }

    fn contains(self, column: usize) -> bool {
        [Some(self.sender), Some(self.receiver), self.weight, self.delay].contains(&Some(column))
    }
}

/// This is a sending cell, by the id that a row gives it, and its detector.
struct Sender {
    id: f64,
    detector: DetectorId,
}

/// This keeps what the rows of one table have shown so far.
pub struct Repeats {
    /// The table is written here.
    table: Span,
    varying: Varying,
    /// This has the index of each other column, and its value in the first row.
    fixed: Vec<(usize, f64)>,
    /// A row that was read with all checks has made this connection.
    /// Its weight is other than 1 if that of any such row was.
    template: Connection,
    /// This gives the detector of each sending cell that a row has named so far, by the cell's id.
    detectors: HashMap<u32, DetectorId>,
    /// Rows mostly come in the order of their senders, so this saves most look-ups in `detectors`.
    last_sender: Sender,
}

impl Repeats {
    /// Notes the connection that was made from a row with all checks, so that [`Self::add`] can add rows like it
    /// without them. A row of another table starts `repeats` afresh.
    pub fn note(repeats: &mut Option<Self>, row: Row, made: Connection) {
        let (names, values) = row.columns();
        let Some(varying) = Varying::find(names) else { return };
        let sender = values[varying.sender];
        repeats.take_if(|earlier| earlier.table != row.element.span);
        let repeats = repeats.get_or_insert_with(|| Self {
            table: row.element.span,
            varying,
            fixed: values.iter().copied().enumerate().filter(|&(column, _)| !varying.contains(column)).collect(),
            template: made,
            detectors: HashMap::default(),
            last_sender: Sender { id: sender, detector: made.detector },
        });
        if let Some(sender) = as_id(sender)
            && repeats.fits(row)
        {
            repeats.detectors.insert(sender, made.detector);
            if made.weight != 1.0 {
                repeats.template = made;
            }
        }
    }

    /// Returns whether a row is of this table, and differs from the first only in the varying columns.
    fn fits(&self, row: Row) -> bool {
        row.element.span == self.table && self.fixed.iter().all(|&(column, first)| row.columns().1[column] == first)
    }

    /// Adds a row's connection onto the population `post` without the usual checks, and returns whether it did.
    /// If not, the caller must read the row with all checks, which also find any fault in it.
    pub fn add(&mut self, row: Row, post: PopulationId, builder: &mut NetworkBuilder) -> bool {
        let Some(connection) = self.connection_of(row, post, builder) else { return false };
        // The first weight other than 1 may bring a warning.
        let is_usual = (connection.weight == 1.0 || (connection.weight.is_finite() && self.template.weight != 1.0))
            && (0.0..f64::INFINITY).contains(&connection.delay);
        let table = &mut builder.network.connections;
        if !is_usual || table.count() >= MAX_CONNECTIONS {
            return false;
        }
        table.push(connection, self.varying.delay.map_or(row.span, |column| row.span_of(column)));
        true
    }

    /// Returns the connection of a row that fits, if an earlier row has had its sender and its receiver exists.
    /// It keeps that sender for the next row.
    fn connection_of(&mut self, row: Row, post: PopulationId, builder: &NetworkBuilder) -> Option<Connection> {
        if !self.fits(row) {
            return None;
        }
        let (_, values) = row.columns();
        let Varying { sender, receiver, weight, delay } = self.varying;
        let id = values[sender];
        if id != self.last_sender.id {
            self.last_sender = Sender { id, detector: *self.detectors.get(&as_id(id)?)? };
        }
        Some(Connection {
            detector: self.last_sender.detector,
            gid: builder.gid_of(post, as_id(values[receiver])?.into())?,
            weight: weight.map_or(self.template.weight, |column| values[column]),
            delay: delay.map_or(self.template.delay, |column| values[column]),
            ..self.template
        })
    }
}

/// Returns a number of a table as the id of a cell, if it is whole and in range.
pub fn as_id(value: f64) -> Option<u32> {
    let id = value as u32;
    (f64::from(id) == value).then_some(id)
}
