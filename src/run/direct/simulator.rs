//! Runs all parts in epochs, which are no longer than the least delay, and passes the spikes on between two.

use std::collections::VecDeque;
use std::sync::{Mutex, PoisonError};

use foldhash::{HashMap, HashMapExt, HashSet};
use index_vec::{IndexVec, index_vec};
use rayon::ThreadPool;

use super::copying::Copying;
use super::exchange::Exchange;
use super::gathering;
use super::layout::{Layout, Order};
use super::library::{Event, Executables};
use super::monitor::{Moment, Monitor};
use super::part::{Part, TimedEvent, Timetable};
use super::pathways::Receiver;
use super::places::{Entry, Gathering, PartId, PeerRead};
use super::spike::Spike;
use super::weighting;
use super::wiring::{self, Weights, Wiring};
use crate::model::DeviceInstance;
use crate::passes::clock::{Clock, Rows, Turn};
use crate::passes::timing::{CellClass, Rule};
use crate::run::Error;
use crate::target::direct::{Address, PeerLink, Plan, Probed, Sampling};

/// Work is counted in steps of one cell or attachment. Threads wait for each other at every epoch, which only pays
/// where each has so much to do in one.
const LEAST_WORK_FOR_A_THREAD: usize = 20_000;
const WEIGHTS_PER_WORK: usize = 4;
const WORK_PER_BATCH: usize = 20_000_000;
const WORK_PER_EMPTY_STEP: usize = 50;
const SAMPLES_PER_BATCH: usize = 1 << 16;
const FEWEST_STEPS_PER_BATCH: usize = 50;
/// An attachment may start from a variable of its cell that depends on the sum over the attachments.
const ROUNDS_OF_START: usize = 5;

/// The parts of a running simulation, and the threads that step them.
pub struct Simulator {
    pub parts: IndexVec<PartId, Part>,
    pub layout: Layout,
    /// The threads, or `None` if the caller's thread steps the only part.
    pool: Option<ThreadPool>,
    steps_per_epoch: u64,
    /// The steps taken so far.
    pub now: u64,
    /// All spikes since the caller last took them.
    pub spikes: Vec<Spike>,
    /// The spikes whose events may not all have arrived, in their order. Only [`Self::remember_spikes`] adds to them.
    pub recent: VecDeque<Spike>,
    longest_delay: u64,
    /// What junction ends and synapses read of their peers.
    reads: Vec<PeerRead>,
    gatherings: Vec<Gathering<Entry>>,
}

/// A copy of all that changes in a simulator. It fits only that one, and only until a caller changes something.
pub struct Checkpoint {
    now: u64,
    seconds: f64,
    /// The contents of all tables of all parts.
    tables: Vec<Vec<f64>>,
    recent: VecDeque<Spike>,
}

/// Where a probe's values are in the samples of a part.
#[derive(Clone, Copy)]
pub struct Sampler {
    part: PartId,
    monitor: usize,
    moment: Moment,
    index: usize,
}

/// Counts the cells and attachments that take a step, and the weights of matrices.
fn work(plan: &Plan) -> usize {
    let stepped = plan.groups.iter().zip(&plan.units).filter(|(_, unit)| !plan.programs[unit.program].step.is_empty());
    let weights = plan.projections.iter().map(|projection| {
        projection.ties.len() * projection.divided.products.iter().filter(|product| product.factor.is_some()).count()
    });
    stepped.map(|(group, _)| group.members.len()).sum::<usize>() + weights.sum::<usize>() / WEIGHTS_PER_WORK
}

impl Simulator {
    /// Lays out and connects the instances of a plan, and gives them their first values. With no number of threads, it
    /// takes as many as help. It takes at least one, and no more than there are cells. It takes only one, whatever is
    /// asked for, where cells wait for others within a step. It fails if a delay is too long, or if the threads cannot
    /// be started.
    pub fn new(plan: &Plan, clock: &Clock, executables: &Executables, threads: Option<u32>) -> Result<Self, Error> {
        let (order, network) = (Order::of(plan, clock), &plan.simulation.network);
        let least_delay = plan
            .least_delay()
            .map_or(clock.steps, |delay| clock.delay(delay, CellClass::Point, Turn::BeforeSender).steps);
        let epoch =
            if network.junctions.is_empty() && network.feeds.is_empty() { least_delay.min(clock.steps) } else { 1 };
        let useful =
            (work(plan).saturating_mul(epoch.min(100) as usize) / LEAST_WORK_FOR_A_THREAD).min(crate::run::cores());
        let mut threads = threads.map_or(useful, |count| count as usize).clamp(1, network.size().max(1) as usize);
        if threads > 1 && !order.is_free() {
            tracing::info!("there is one thread, since in jLEMS's order some cells wait for others within a step");
            threads = 1;
        }

        let (layout, shares) = Layout::new(plan, clock, executables, &order, threads);
        let weights = Weights::default();
        let Wiring { pathways, steps_per_epoch, longest_delay } =
            wiring::connect(plan, clock, &layout, &weights, threads)?;
        let mut simulator = Self {
            parts: shares
                .into_iter()
                .zip(pathways)
                .map(|(share, pathways)| Part::new(plan, share, pathways, threads))
                .collect(),
            layout,
            pool: (threads > 1).then(|| super::threads::pool(threads)).transpose()?,
            steps_per_epoch,
            now: 0,
            spikes: Vec::new(),
            recent: VecDeque::new(),
            longest_delay,
            reads: Vec::new(),
            gatherings: Vec::new(),
        };
        simulator.reads = simulator.connect_peers(plan);
        simulator.add_timed_events(plan, clock, &weights);
        weighting::add_products(plan, &simulator.layout, &weights, &mut simulator.parts);
        let first_spikes = Vec::from_iter(plan.first_spikes().map(Spike::at_the_start));
        for part in &mut simulator.parts {
            part.incoming.clone_from(&first_spikes);
        }
        simulator.recent = first_spikes.into();
        let rounds = if plan.programs.iter().any(|program| program.has_first_sums) { ROUNDS_OF_START } else { 1 };
        // A fused junction end starts with its cell, and so sees its peer only in a later round.
        for _ in 0..rounds + usize::from(!simulator.reads.is_empty() || !simulator.gatherings.is_empty()) {
            for part in &mut simulator.parts {
                part.tables.start_cells();
            }
            simulator.show_peers();
            for part in &mut simulator.parts {
                part.tables.start_attachments();
            }
        }
        // A value that is set and then set back must give the same bits, so they come from the same code at the start.
        for (table, program) in plan.programs.iter_enumerated() {
            if let Some(handler) = program.refresh {
                simulator.run_on_all(Receiver { table, handler });
            }
        }
        Ok(simulator)
    }

    /// Runs a handler that takes no event on every slot of its tables.
    pub fn run_on_all(&mut self, receiver: Receiver) {
        for part in &mut self.parts {
            let slots = Vec::from_iter(0..part.tables.gids[receiver.table].len() as u32);
            part.run_handler(receiver, &slots, self.now);
        }
    }

    /// Gives each junction end and synapse the present values of its peer.
    pub fn show_peers(&mut self) {
        for &PeerRead { from, to } in &self.reads {
            let value = self.parts[from.part].tables.get(from);
            self.parts[to.part].tables.set(to, value);
        }
        for gathering in &self.gatherings {
            let value = gathering.result(|from| self.parts[from.part].tables.get(from));
            self.parts[gathering.to.part].tables.set(gathering.to, value);
        }
    }

    /// Adds [`Self::spikes`] to the recent ones, and forgets those whose events have all arrived.
    pub fn remember_spikes(&mut self) {
        let first = self.now.saturating_sub(self.longest_delay);
        let has_arrived = |spike: &Spike| spike.next_step() < first;
        self.recent.drain(..self.recent.partition_point(has_arrived));
        self.recent.extend(&self.spikes[self.spikes.partition_point(has_arrived)..]);
    }

    /// Makes `now` the next step, drops [`Self::spikes`], and puts the events of the recent spikes on their way. The
    /// caller must bring the tables to that step.
    pub fn go_to(&mut self, now: u64, seconds: f64) {
        self.now = now;
        self.spikes.clear();
        for part in &mut self.parts {
            part.seconds = seconds;
            part.go_to(now, self.recent.make_contiguous());
        }
    }

    /// Returns the time as jLEMS adds it up.
    pub fn seconds(&self) -> f64 {
        self.parts[PartId::new(0)].seconds
    }

    /// Gives these weights to the matrices and to all events from now on, also those that are on their way.
    pub fn change_weights(&mut self, plan: &Plan, clock: &Clock, weights: &Weights) -> Result<(), Error> {
        let Wiring { pathways, .. } = wiring::connect(plan, clock, &self.layout, weights, self.parts.len())?;
        for (part, pathways) in self.parts.iter_mut().zip(pathways) {
            part.pathways = pathways;
        }
        self.add_timed_events(plan, clock, weights);
        weighting::add_products(plan, &self.layout, weights, &mut self.parts);
        self.go_to(self.now, self.seconds());
        Ok(())
    }

    /// Returns a copy of all that changes in the simulator, which stays as it is.
    pub fn checkpoint(&mut self) -> Checkpoint {
        let tables = self.parts.iter_mut().flat_map(|part| part.tables.iter_mut()).map(|table| table.contents());
        Checkpoint { tables: tables.collect(), now: self.now, seconds: self.seconds(), recent: self.recent.clone() }
    }

    /// Puts the simulator back to a checkpoint that it has made.
    pub fn go_back(&mut self, Checkpoint { now, seconds, tables, recent }: &Checkpoint) {
        for (table, contents) in self.parts.iter_mut().flat_map(|part| part.tables.iter_mut()).zip(tables) {
            table.put_back(contents);
        }
        self.recent.clone_from(recent);
        self.go_to(*now, *seconds);
    }

    /// Tells the parts what each junction end or synapse reads of its peer, and returns all those reads. If any is read
    /// between two steps, it shortens the epoch to one step.
    fn connect_peers(&mut self, plan: &Plan) -> Vec<PeerRead> {
        let (mut reads, (mut between_steps, gatherings)) = (Vec::new(), gathering::of_feeds(plan, &self.layout));
        for PeerLink { reader, gid, peer: other, is_in_turn } in plan.peer_links() {
            let Some(peer) = plan.address_of_cell(other) else { continue };
            let copies = plan.units[reader.group].peers.iter().flat_map(|(symbol, &column)| {
                let from = self.layout.entry(plan, peer, plan.units[peer.group].outputs[symbol]);
                self.layout.entries(plan, reader, column).map(move |to| PeerRead { from, to })
            });
            for PeerRead { from, to } in copies {
                if is_in_turn && other < gid {
                    let stages = &mut self.parts[to.part].stages;
                    let stage = stages.partition_point(|stage| stage.gids.end <= gid);
                    stages[stage].reads_in_turn.push(PeerRead { from, to });
                    reads.push(PeerRead { from, to });
                } else {
                    between_steps.push(PeerRead { from, to });
                }
            }
        }
        // In the order of their slots, most reads are copies of whole stretches.
        let order = |entry: &Entry| (entry.part, entry.table, entry.column, entry.slot);
        let mut shown: IndexVec<PartId, Vec<Entry>> = index_vec![Vec::new(); self.parts.len()];
        let gathered = gatherings.iter().flat_map(|gathering| gathering.values.iter().chain(&gathering.stamps));
        for from in HashSet::from_iter(between_steps.iter().map(|read| read.from).chain(gathered.copied())) {
            shown[from.part].push(from);
        }
        for (part, entries) in self.parts.iter_mut().zip(&mut shown) {
            entries.sort_unstable_by_key(order);
            part.shown = Copying::of(&Vec::from_iter(entries.iter().copied().zip(0..)));
        }
        between_steps.sort_by_key(|read| (read.from.part, order(&read.to)));
        let index_of = |from: Entry| shown[from.part].partition_point(|entry| order(entry) < order(&from));
        for together in between_steps.chunk_by(|a, b| (a.from.part, a.to.part) == (b.from.part, b.to.part)) {
            let (PeerRead { from, to }, numbers) =
                (together[0], together.iter().map(|read| (read.to, index_of(read.from))));
            self.parts[to.part].reads[from.part] = Copying::of(&Vec::from_iter(numbers));
            self.steps_per_epoch = 1;
        }
        for gathering in &gatherings {
            self.parts[gathering.to.part].gatherings.push(gathering.map(|from| (from.part, index_of(from) as u32)));
            self.steps_per_epoch = 1;
        }
        self.gatherings = gatherings;
        reads.extend(between_steps);
        reads
    }

    /// Gives each part a new timetable of the events that its devices receive at fixed times.
    fn add_timed_events(&mut self, plan: &Plan, clock: &Clock, changed: &Weights) {
        let mut of_parts: IndexVec<PartId, _> = index_vec![Vec::new(); self.parts.len()];
        let (devices, mut steps) = (&plan.simulation.network.devices, HashMap::new());
        for ((index, group), unit) in plan.groups.iter_enumerated().zip(&plan.units) {
            let Some(handler) = unit.handler else { continue };
            for (member, number) in group.members.iter().zip(0..) {
                let place = self.layout.place(plan, Address { group: index, member: number });
                let Some(device) = member.device().filter(|&device| !devices[device].events.is_empty()) else {
                    continue;
                };
                let rule = Rule::event(clock.follows_references, plan.class_of(index) == CellClass::Point);
                let due_steps =
                    steps.entry(device).or_insert_with(|| clock.rows_at(&devices[device].events, rule)).iter();
                let weight = match member.instance() {
                    Some(DeviceInstance::Input(input)) => changed.of_inputs.get(&input).unwrap_or(&member.weight),
                    _ => &member.weight,
                };
                let weights = devices[device].event_weights.iter().chain(std::iter::repeat(weight));
                let events = weights.map(|&weight| Event { target: place.slot, weight });
                let timed = due_steps
                    .zip(events)
                    .map(|(&step, event)| (step, TimedEvent { table: unit.program, handler, event }));
                of_parts[place.part].extend(timed);
            }
        }
        for (part, events) in self.parts.iter_mut().zip(of_parts) {
            part.timed_events = Timetable::new(events);
        }
    }

    /// Has a probe sampled in some rows from now on, and returns where its samples will be.
    pub fn add_probe(&mut self, plan: &Plan, Probed { address, sampling }: Probed, rows: Rows) -> Sampler {
        let (moment, column) = match sampling {
            Sampling::BeforeStep(column) => (Moment::BeforeStep, column),
            Sampling::AfterStep(column) => (Moment::AfterStep, column),
        };
        let entry = self.layout.entry(plan, address, column);
        let Part { monitors, tables, .. } = &mut self.parts[entry.part];
        let monitor = monitors.iter().position(|monitor| monitor.rows == rows).unwrap_or_else(|| {
            monitors.push(Monitor::new(rows));
            monitors.len() - 1
        });
        Sampler { part: entry.part, monitor, moment, index: monitors[monitor].add(moment, entry, tables) }
    }

    /// Returns a function that gives a probe's value in each of its rows of the last call of [`Self::advance_to`].
    pub fn samples(&self, Sampler { part, monitor, moment, index }: Sampler) -> impl Fn(usize) -> f64 {
        let (samples, width) = self.parts[part].monitors[monitor].samples(moment);
        move |row| samples[row * width + index]
    }

    /// Returns how many steps to take between two looks at the results.
    pub fn steps_per_batch(&self, plan: &Plan) -> u64 {
        let probes: usize = self.parts.iter().flat_map(|part| &part.monitors).map(Monitor::samples_per_step).sum();
        let by_work = (WORK_PER_BATCH / (work(plan) + WORK_PER_EMPTY_STEP)).max(FEWEST_STEPS_PER_BATCH);
        by_work.min(SAMPLES_PER_BATCH / probes.max(1)).max(1) as u64
    }

    /// Takes the steps up to `end` on all threads. The monitors then hold the samples of just those steps. Their spikes
    /// are added to [`Self::spikes`].
    pub fn advance_to(&mut self, end: u64) {
        let (now, epoch, exchange) = (self.now, self.steps_per_epoch, Exchange::new(self.parts.len()));
        // All parts learn of all spikes, and the first keeps them.
        let keepers = [Some(&mut self.spikes)].into_iter().chain(std::iter::repeat_with(|| None));
        let shares: Vec<_> = self.parts.iter_mut().zip(keepers).map(Mutex::new).collect();
        let all_epochs = |index: usize| {
            let (part, kept) = &mut *shares[index].lock().unwrap_or_else(PoisonError::into_inner);
            let mut member = exchange.member(PartId::new(index));
            part.monitors.iter_mut().for_each(Monitor::clear);
            part.at_spikes.clear();
            for first in (now..end).step_by(usize::try_from(epoch).unwrap_or(usize::MAX)) {
                part.advance(first..end.min(first.saturating_add(epoch)), end);
                member.end_epoch(part);
                if let Some(spikes) = kept {
                    spikes.extend(&part.incoming);
                }
            }
        };
        match &self.pool {
            Some(pool) => drop(pool.broadcast(|thread| all_epochs(thread.index()))),
            None => all_epochs(0),
        }
        self.now = end;
    }
}
