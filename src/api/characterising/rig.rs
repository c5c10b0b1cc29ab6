//! One live simulation of a cell, which runs one trial after another.

use std::sync::Arc;

use super::preparation::{CURRENTS, Detection, Preparation, SITES, VOLTAGES};
use crate::api::error::Error;
use crate::api::session::Session;
use crate::run::live::{Fault, Live, Snapshot, Values};
use crate::run::results::Arrays;

/// A trial that may end early looks for its spike so often.
const LOOKS: usize = 16;

/// The state of a cell between two steps.
pub type State = Arc<Snapshot>;

/// What is done to a cell once. Its rows count from its start, and row `k` comes before step `k`.
#[derive(Clone, Default)]
pub struct Trial {
    /// With none, it starts from the first values that the files give.
    pub from: Option<State>,
    /// It is added to the voltage everywhere, before the first step.
    pub displacement: f64,
    /// The currents into the soma, one after another.
    pub phases: Vec<Phase>,
    /// A further current that lasts the whole trial, with its place on [`super::anatomy::Anatomy::path`].
    pub elsewhere: Option<(usize, f64)>,
    /// The trial ends soon after its first spike from this row on.
    pub ends_at_spike_from: Option<usize>,
    /// The rows, in rising order, at which the voltage is taken at every site of the tree.
    pub site_rows: Vec<usize>,
}

#[derive(Clone, Copy)]
pub struct Phase {
    pub current: f64,
    pub steps: usize,
}

impl Trial {
    /// Returns a trial with one current.
    pub fn of(from: &State, current: f64, steps: usize) -> Self {
        Self { from: Some(from.clone()), phases: vec![Phase { current, steps }], ..Self::default() }
    }
}

/// What a cell has done in a [`Trial`].
#[derive(Clone)]
pub struct Response {
    /// The voltage at the soma in each row.
    pub voltage: Vec<f64>,
    /// The times of its spikes in seconds, from the start of the trial.
    pub spikes: Vec<f64>,
    /// For each of the trial's `site_rows`, the voltage at each site.
    pub sites: Vec<Vec<f64>>,
    pub end: State,
}

pub struct Rig {
    session: Session,
    live: Live,
    start: State,
    detection: Detection,
    /// The value of each place that takes a current, with none injected. The soma is the first.
    idle_currents: Vec<f64>,
}

impl Rig {
    /// Builds the cell's simulation with a step in seconds, and compiles it unless that is in the cache.
    pub fn start(mut session: Session, preparation: &Preparation, step: f64) -> Result<Self, Error> {
        let mut live = preparation.start(&mut session, step)?;
        let mut read = || Ok((live.get(CURRENTS)?, live.snapshot()?));
        let (idle_currents, start) = read().map_err(|fault| session.error_of(fault))?;
        Ok(Self { session, live, start: start.into(), detection: preparation.detection, idle_currents })
    }

    /// Runs a trial. It fails if the cell diverges, after which the next trial can still run.
    pub fn run(&mut self, trial: &Trial) -> Result<Response, Error> {
        self.respond(trial).map_err(|fault| self.session.error_of(fault))
    }

    /// Returns what the engine has warned of since the last call.
    pub fn take_warnings(&mut self) -> Vec<String> {
        self.live.take_warnings()
    }

    fn respond(&mut self, trial: &Trial) -> Result<Response, Fault> {
        self.live.restore(trial.from.as_ref().unwrap_or(&self.start))?;
        if trial.displacement != 0.0 {
            let displaced = Vec::from_iter(self.live.get(VOLTAGES)?.iter().map(|value| value + trial.displacement));
            self.live.set(VOLTAGES, Values::Numbers(&displaced))?;
        }
        let (first_step, start_time) = (self.live.now(), self.live.time());
        let step = self.live.clock().step / 1e3;
        let mut arrays = Arrays::new(&self.live.model().simulations[0]);
        let (mut sites, mut spikes, mut row) = (Vec::new(), Vec::new(), 0);
        let is_over = |spikes: &[f64]| {
            trial.ends_at_spike_from.zip(spikes.last()).is_some_and(|(first, &time)| time >= first as f64 * step)
        };
        for phase in &trial.phases {
            self.inject(phase.current, trial.elsewhere)?;
            let end = row + phase.steps;
            let stride = phase.steps.div_ceil(if trial.ends_at_spike_from.is_some() { LOOKS } else { 1 });
            while row < end && !is_over(&spikes) {
                if trial.site_rows.get(sites.len()) == Some(&row) {
                    sites.push(self.live.get(SITES)?);
                }
                let next_site_row = trial.site_rows.get(sites.len()).copied().filter(|&next| next > row);
                let pause = end.min(row + stride).min(next_site_row.unwrap_or(end));
                let watch = &self.session.watch;
                self.live.advance_to(first_step + pause as u64, &mut [&mut arrays], &mut |_| watch.check())?;
                arrays.tables[0][0].clear();
                match self.detection {
                    Detection::Level(level) => {
                        spikes.extend(crossings(&arrays.tables[0][1], row, level).map(|at| at * step))
                    }
                    Detection::Events => {
                        spikes.extend(arrays.spikes[0].drain(..).map(|spike| spike.seconds - start_time))
                    }
                }
                row = pause;
            }
        }
        let voltage = arrays.tables[0].swap_remove(1);
        Ok(Response { voltage, spikes, sites, end: self.live.snapshot()?.into() })
    }

    fn inject(&mut self, at_soma: f64, elsewhere: Option<(usize, f64)>) -> Result<(), Fault> {
        if self.idle_currents.is_empty() {
            return Ok(());
        }
        let mut currents = self.idle_currents.clone();
        for (place, current) in [(0, at_soma)].into_iter().chain(elsewhere) {
            currents[place] += current;
        }
        self.live.set(CURRENTS, Values::Numbers(&currents))
    }
}

/// Returns where a voltage rises through a level, in rows and their fractions, from a row on.
fn crossings(voltage: &[f64], first_row: usize, level: f64) -> impl Iterator<Item = f64> {
    let rises = move |&row: &usize| voltage[row - 1] <= level && voltage[row] > level;
    let place = move |row: usize| row as f64 - (voltage[row] - level) / (voltage[row] - voltage[row - 1]);
    (first_row.max(1)..voltage.len()).filter(rises).map(place)
}
