//! The connections, sorted by their source so that delivery costs what the spikes cost, and the events on their way.

use std::ops::Range;
use std::sync::Arc;

use super::library::{Event, Events, Times};
use super::queue::{LONGEST_RING, Queue};
use super::spike::Spike;
use super::tables::Tables;
use crate::passes::clock::Delay;
use crate::target::direct::{ColumnId, GroupId, HandlerId, ProgramId};

/// The longest delay, in steps, that a pathway can hold.
pub const MOST_STEPS_OF_DELAY: u64 = u32::MAX as u64;

/// A group, as its table and the handler of its events.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Receiver {
    pub table: ProgramId,
    pub handler: HandlerId,
}

/// The instances that the targets of a pathway stand for.
enum Receivers {
    /// The targets are its slots.
    One(Receiver),
    /// The targets are indices into this, which has the slot of each.
    Several(Vec<(Receiver, u32)>),
    /// The targets are the slots of some senders, which pass each event on to their synapses.
    Senders(Receiver, Box<Onward>),
}

/// The way from the senders of a projection to its pairs, or to its receivers if it has none.
struct Onward {
    /// The columns in which a sender's handler leaves what the next handler reads.
    messages: Vec<ColumnId>,
    table: ProgramId,
    /// Its sources are the slots of the senders.
    pathway: Pathway,
}

impl Onward {
    /// Gives each of some senders an event, and then each of that sender's synapses.
    fn pass_on(&self, senders: Receiver, slots: impl Iterator<Item = u32> + Clone, tables: &mut Tables, times: Times) {
        for rows in slots.clone().filter_map(|slot| self.pathway.rows_of(slot as usize)) {
            fetch(&self.pathway.targets, &rows);
        }
        for slot in slots {
            tables.receive(senders.table, senders.handler, Events::Columns(&[slot], &[0.0]), times);
            for (index, &column) in self.messages.iter().enumerate() {
                let value = tables[senders.table].column(column)[slot as usize];
                tables[self.table].set_message(index, value);
            }
            self.pathway.deliver_from(slot as usize, tables, times);
        }
    }
}

impl Receivers {
    #[inline]
    fn receive(&self, tables: &mut Tables, events: Events, times: Times) {
        match self {
            Self::One(Receiver { table, handler }) => tables.receive(*table, *handler, events, times),
            Self::Several(receivers) => receive_one_by_one(receivers, tables, events, times),
            Self::Senders(senders, onward) => match events {
                Events::Columns(slots, _) => onward.pass_on(*senders, slots.iter().copied(), tables, times),
                Events::Rows(rows) => onward.pass_on(*senders, rows.iter().map(|row| row.target), tables, times),
            },
        }
    }
}

/// Delivers events whose targets are indices into `receivers`, each in a call of its own.
fn receive_one_by_one(receivers: &[(Receiver, u32)], tables: &mut Tables, events: Events, times: Times) {
    let mut receive = |index: u32, weight| {
        let (Receiver { table, handler }, target) = receivers[index as usize];
        tables.receive(table, handler, Events::Rows(&[Event { target, weight }]), times);
    };
    match events {
        Events::Columns(targets, weights) => {
            for (row, &target) in targets.iter().enumerate() {
                receive(target, value_in_row(weights, row));
            }
        }
        Events::Rows(rows) => {
            for row in rows {
                receive(row.target, row.weight);
            }
        }
    }
}

/// Some connections onto the instances of one part, by one route.
pub struct Pathway {
    receivers: Receivers,
    first_source: usize,
    /// Where the rows of each source start, and where those of the last end.
    starts: Vec<u32>,
    targets: Arc<Vec<u32>>,
    /// There is one weight for all rows, or one for each.
    weights: Arc<Vec<f64>>,
    delays: Delays,
    /// The fewest steps that any of its events is on the way.
    least_delay: u64,
}

/// The delays of a pathway's rows in steps, and the queue in which its events wait.
enum Delays {
    /// All rows have one delay, so only the rows of each spike need to wait.
    Same(u64, Queue<Range<u32>>),
    /// Each row has a delay. All rows have one weight, so only their targets need to wait.
    EachWithOneWeight(Vec<u32>, Queue<u32>),
    /// Each row has a delay. There is a [`Delay::sooner_before`] for each row, or one for all.
    Each(Vec<u32>, Vec<f32>, Queue<Event>),
}

/// Reads a number from the first few lines of the cache that some rows lie in. In a loop that does nothing else, the
/// processor waits for the rows of many spikes at once.
fn fetch(column: &[u32], rows: &Range<u32>) {
    const PER_LINE: usize = 16;
    const LINES: usize = 6;
    let values = &column[rows.start as usize..rows.end as usize];
    std::hint::black_box(
        values.iter().step_by(PER_LINE).take(LINES).chain(values.last()).fold(0, |bits, value| bits ^ value),
    );
}

/// Returns the values of some rows, from a column that has a value for each row or else one for all.
fn part_of<'a, T>(column: &'a [T], rows: &Range<u32>) -> &'a [T] {
    if column.len() == 1 { column } else { &column[rows.start as usize..rows.end as usize] }
}

/// Returns the value of one row, from a column that has a value for each row or else one for all.
fn value_in_row<T: Copy>(column: &[T], row: usize) -> T {
    column[if column.len() == 1 { 0 } else { row }]
}

/// Returns the events of some rows.
fn of_rows<'a>(targets: &'a [u32], weights: &'a [f64], rows: &Range<u32>) -> Events<'a> {
    Events::Columns(part_of(targets, rows), part_of(weights, rows))
}

impl Pathway {
    /// Returns the rows of a source, or `None` if it has none.
    fn rows_of(&self, source: usize) -> Option<Range<u32>> {
        let &[start, end] = self.starts.get(source.checked_sub(self.first_source)?..)?.first_chunk()?;
        (start < end).then_some(start..end)
    }

    /// Takes the targets and the weights of another pathway where they are the same, so that they are in the cache once.
    pub fn share_with(&mut self, other: &Self) {
        if self.targets == other.targets {
            self.targets = other.targets.clone();
        }
        if self.weights == other.weights {
            self.weights = other.weights.clone();
        }
    }

    /// Puts the events of some spikes on their way. None of them is due before the step `now`.
    pub fn send(&mut self, spikes: &[Spike], now: u64) {
        if let Delays::Each(steps, ..) | Delays::EachWithOneWeight(steps, _) = &self.delays {
            for rows in spikes.iter().filter_map(|spike| self.rows_of(spike.source)) {
                fetch(steps, &rows);
                fetch(&self.targets, &rows);
            }
        }
        for spike in spikes {
            let Some(rows) = self.rows_of(spike.source) else { continue };
            match &mut self.delays {
                Delays::Same(steps, queue) => {
                    queue.extend(now, [spike.step.wrapping_add(*steps)].into_iter(), |_| rows.clone())
                }
                Delays::EachWithOneWeight(steps, queue) => {
                    let (steps, targets) = (part_of(steps, &rows), part_of(&self.targets, &rows));
                    queue.extend(now, steps.iter().map(|&delay| spike.step.wrapping_add(delay.into())), |row| {
                        targets[row]
                    });
                }
                Delays::Each(steps, sooner_before, queue) => {
                    let (steps, targets) = (part_of(steps, &rows), part_of(&self.targets, &rows));
                    let (weights, sooner_before) = (part_of(&self.weights, &rows), part_of(sooner_before, &rows));
                    let is_sooner = |row| spike.share < f64::from(value_in_row(sooner_before, row));
                    let due = |(row, &delay)| spike.step.wrapping_add(u64::from(delay) - u64::from(is_sooner(row)));
                    let event = |row| Event { target: targets[row], weight: value_in_row(weights, row) };
                    queue.extend(now, steps.iter().enumerate().map(due), event);
                }
            }
        }
    }

    /// Delivers the events that are due before the step `now`, and drops them from the queue. It must be called for
    /// every step.
    pub fn deliver(&mut self, now: u64, tables: &mut Tables, times: Times) {
        let Self { receivers, targets, weights, .. } = self;
        let mut receive = |events: Events| receivers.receive(tables, events, times);
        match &mut self.delays {
            Delays::Same(_, queue) => queue.take(now, |due| {
                for rows in due {
                    fetch(targets, rows);
                }
                for rows in due {
                    receive(of_rows(targets, weights, rows));
                }
            }),
            Delays::EachWithOneWeight(_, queue) => queue.take(now, |due| receive(Events::Columns(due, weights))),
            Delays::Each(.., queue) => queue.take(now, |due| receive(Events::Rows(due))),
        }
    }

    /// Returns the fewest steps that an event for a table is on its way, or `None` if the pathway does not lead there.
    pub fn least_delay_to(&self, table: ProgramId) -> Option<u64> {
        match &self.receivers {
            Receivers::One(receiver) | Receivers::Senders(receiver, _) => {
                (receiver.table == table).then_some(self.least_delay.min(LONGEST_RING))
            }
            // Senders have pathways to themselves, since the order of their events never matters.
            Receivers::Several(_) => None,
        }
    }

    /// Gives a table of senders the events that will be due in a step within [`Self::least_delay_to`]. They stay on their
    /// way, and are not passed on.
    pub fn deliver_on_trial(&self, senders: ProgramId, step: u64, tables: &mut Tables, times: Times) {
        let (Receivers::One(Receiver { table, handler }) | Receivers::Senders(Receiver { table, handler }, _)) =
            self.receivers
        else {
            return;
        };
        let mut receive = |events: Events| tables.receive(table, handler, events, times);
        match &self.delays {
            _ if table != senders => {}
            Delays::Same(_, queue) => queue.peek(step, |due| {
                due.iter().for_each(|rows| receive(of_rows(&self.targets, &self.weights, rows)));
            }),
            Delays::EachWithOneWeight(_, queue) => queue.peek(step, |due| receive(Events::Columns(due, &self.weights))),
            Delays::Each(.., queue) => queue.peek(step, |due| receive(Events::Rows(due))),
        }
    }

    /// Drops all events that are on their way, and sends again just those of some earlier spikes that are due from the
    /// step `now` on. The spikes are in the order in which they were sent.
    pub fn send_again(&mut self, spikes: &[Spike], now: u64) {
        match &mut self.delays {
            Delays::Same(_, queue) => queue.clear(),
            Delays::EachWithOneWeight(_, queue) => queue.clear(),
            Delays::Each(.., queue) => queue.clear(),
        }
        let mut rest = spikes;
        for step in spikes.first().map_or(now, Spike::next_step)..now {
            let (sent, later) = rest.split_at(rest.partition_point(|spike| spike.next_step() <= step));
            self.send(sent, step);
            match &mut self.delays {
                Delays::Same(_, queue) => queue.take(step, |_| {}),
                Delays::EachWithOneWeight(_, queue) => queue.take(step, |_| {}),
                Delays::Each(.., queue) => queue.take(step, |_| {}),
            }
            rest = later;
        }
    }

    /// Delivers the events of a spike with no delay.
    pub fn deliver_at_once(&self, spike: &Spike, tables: &mut Tables, times: Times) {
        self.deliver_from(spike.source, tables, times);
    }

    /// Delivers an event on each row of a source.
    fn deliver_from(&self, source: usize, tables: &mut Tables, times: Times) {
        if let Some(rows) = self.rows_of(source) {
            self.receivers.receive(tables, of_rows(&self.targets, &self.weights, &rows), times);
        }
    }
}

/// The pathways of one part.
#[derive(Default)]
pub struct Pathways {
    pub delayed: Vec<Pathway>,
    pub immediate: Vec<Pathway>,
}

/// The rows of a pathway, in the order of the files.
#[derive(Default)]
pub struct Rows {
    /// The source of each run of rows, and the row after that run.
    runs: Vec<(usize, u32)>,
    groups: Vec<GroupId>,
    targets: Vec<u32>,
    weights: Vec<f64>,
    steps: Vec<u32>,
    sooner_before: Vec<f32>,
    /// If the rows lead to senders: the rows from the slot of each of those to its synapses, if events do anything there.
    pub onward: Option<Box<Rows>>,
}

/// Appends the value of a row to a column, which keeps one value for all rows while they have the same.
#[inline]
fn push_to<T: Copy + PartialEq>(column: &mut Vec<T>, row: usize, value: T) {
    match **column {
        [only] if only == value => return,
        [only] => column.resize(row, only),
        _ => {}
    }
    column.push(value);
}

impl Rows {
    /// Adds a connection from a source to a slot of a group.
    #[inline]
    pub fn push(&mut self, source: usize, group: GroupId, slot: u32, weight: f64, delay: Delay) {
        let row = self.targets.len();
        match self.runs.last_mut() {
            Some((last, end)) if *last == source => *end += 1,
            _ => self.runs.push((source, row as u32 + 1)),
        }
        self.targets.push(slot);
        push_to(&mut self.groups, row, group);
        push_to(&mut self.weights, row, weight);
        push_to(&mut self.steps, row, delay.steps as u32);
        push_to(&mut self.sooner_before, row, delay.sooner_before);
    }

    /// Lists each run of rows, after its source.
    fn runs(&self) -> impl Iterator<Item = (usize, Range<usize>)> {
        self.runs
            .iter()
            .scan(0, |start, &(source, end)| Some((source, std::mem::replace(start, end as usize)..end as usize)))
    }

    /// Sorts the rows by their source, and picks the cheapest form for their delays. Returns `None` if there are no
    /// rows, or if `receiver_of` has no handler for one of their groups. `messages_of` gives the columns of the
    /// messages of a group of senders.
    pub fn into_pathway(
        mut self,
        receiver_of: &dyn Fn(GroupId) -> Option<Receiver>,
        messages_of: &dyn Fn(GroupId) -> Vec<ColumnId>,
    ) -> Option<Pathway> {
        let receivers = match (&*self.groups, self.onward.take()) {
            (&[group], Some(onward)) => {
                let table = receiver_of(*onward.groups.first()?)?.table;
                let pathway = onward.into_pathway(receiver_of, messages_of)?;
                let onward = Onward { messages: messages_of(group), table, pathway };
                Receivers::Senders(receiver_of(group)?, Box::new(onward))
            }
            (&[group], None) => Receivers::One(receiver_of(group)?),
            _ => {
                let slots = std::mem::replace(&mut self.targets, (0..self.groups.len() as u32).collect());
                let receivers = self.groups.iter().zip(slots).map(|(&group, slot)| Some((receiver_of(group)?, slot)));
                Receivers::Several(receivers.collect::<Option<_>>()?)
            }
        };
        let sources = self.runs.iter().map(|run| run.0);
        let (first_source, last_source) = (sources.clone().min()?, sources.clone().max()?);
        let mut starts = vec![0; last_source - first_source + 2];
        for (source, rows) in self.runs() {
            starts[source - first_source + 1] += rows.len() as u32;
        }
        for index in 1..starts.len() {
            starts[index] += starts[index - 1];
        }
        if !sources.is_sorted() {
            self.targets = self.sorted(&self.targets, first_source, &starts);
            self.weights = self.sorted(&self.weights, first_source, &starts);
            self.steps = self.sorted(&self.steps, first_source, &starts);
            self.sooner_before = self.sorted(&self.sooner_before, first_source, &starts);
        }

        let Self { targets, weights, mut steps, sooner_before, .. } = self;
        let longest = u64::from(*steps.iter().max()?);
        let least_delay = u64::from(*steps.iter().min()?).saturating_sub(u64::from(sooner_before != [0.0]));
        let delays = match (sooner_before == [0.0], steps.len(), weights.len()) {
            (true, 1, _) => Delays::Same(longest, Queue::new(longest)),
            (true, _, 1) => Delays::EachWithOneWeight(steps, Queue::new(longest)),
            _ => {
                steps.resize(targets.len(), longest as u32);
                Delays::Each(steps, sooner_before, Queue::new(longest))
            }
        };
        let (targets, weights) = (Arc::new(targets), Arc::new(weights));
        Some(Pathway { receivers, first_source, starts, targets, weights, delays, least_delay })
    }

    /// Returns a column in the order of the sources. This is a counting sort, which keeps the order of a source's rows.
    fn sorted<T: Copy>(&self, column: &[T], first_source: usize, starts: &[u32]) -> Vec<T> {
        let mut sorted = column.to_vec();
        if column.len() <= 1 {
            return sorted;
        }
        let mut ends = starts.to_vec();
        for (source, rows) in self.runs() {
            let end = &mut ends[source - first_source];
            sorted[*end as usize..][..rows.len()].copy_from_slice(&column[rows.clone()]);
            *end += rows.len() as u32;
        }
        sorted
    }
}
