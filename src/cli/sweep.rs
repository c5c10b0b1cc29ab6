//! Runs the variants of a sweep. Those that differ only in values become one model, and run together.

use std::path::PathBuf;

use super::grid::{MOST_VARIANTS, Variant};
use super::running::{Batch, Runner, reports_of};
use super::{Failure, say};
use crate::model::union::{self, Key};
use crate::model::{Cell, Model};
use crate::run::{self, Engine, Error, sweep_folder};

/// Variants wait to run until they have so many compartments, devices and columns together, or so many connections.
const MOST_PARTS: usize = 50_000;
const MOST_CONNECTIONS: usize = 5_000_000;

/// Variants that can run together, each with its place in the sweep.
struct Waiting {
    key: (Key, Engine),
    variants: Vec<(usize, Model)>,
}

struct Sweep<'a, 'r> {
    runner: &'a mut Runner<'r>,
    variants: &'a [Variant],
    folders: &'a [PathBuf],
    done: usize,
    /// For each variant, why it has no results.
    faults: Vec<Option<String>>,
    has_run: Vec<bool>,
}

pub fn run(runner: &mut Runner, variants: &[Variant]) -> Result<(), Failure> {
    if variants.len() > MOST_VARIANTS {
        return Err(Error::Setup(format!("a sweep may have {MOST_VARIANTS} variants")).into());
    }
    let folders = sweep_folder::folders(&runner.arguments.sweep_dir, variants.len());
    let (faults, has_run) = (vec![None; variants.len()], vec![false; variants.len()]);
    let mut sweep = Sweep { runner, variants, folders: &folders, done: 0, faults, has_run };
    let (mut waiting, mut parts, mut connections) = (Vec::<Waiting>::new(), 0, 0);
    for (place, folder) in folders.iter().enumerate() {
        sweep.choose(place);
        let (mut model, engine) = sweep.runner.lower()?;
        model.simulations.iter_mut().for_each(|simulation| simulation.move_outputs_into(folder));
        parts += size(&model);
        connections += model.simulations.iter().map(|own| own.network.connections.count()).sum::<usize>();
        let key = (Key::of(&model), engine);
        match waiting.iter_mut().find(|own| own.key == key) {
            Some(others) => others.variants.push((place, model)),
            None => waiting.push(Waiting { key, variants: vec![(place, model)] }),
        }
        if parts > MOST_PARTS || connections > MOST_CONNECTIONS || place + 1 == variants.len() {
            waiting.drain(..).try_for_each(|together| sweep.run_together(together))?;
            (parts, connections) = (0, 0);
        }
    }
    sweep.finish()
}

fn size(model: &Model) -> usize {
    let compartments = |cell: &Cell| cell.as_cable().map_or(1, |cable| cable.morphology.compartments.len());
    let of_simulation = |own: &crate::model::Simulation| {
        let populations = own.network.populations.iter();
        let cells =
            populations.map(|population| population.size as usize * compartments(&model.cells[population.cell]));
        cells.sum::<usize>() + own.network.inputs.len() + own.network.junctions.len() + own.traces().count()
    };
    model.simulations.iter().map(of_simulation).sum()
}

impl Sweep<'_, '_> {
    fn changes(&self, place: usize) -> Vec<String> {
        self.variants[place].iter().map(|(path, value)| format!("{path}={value}")).collect()
    }

    fn choose(&mut self, place: usize) {
        let changes = self.changes(place);
        self.runner.session.options.method = self.runner.arguments.numerics.method;
        self.runner.session.vary(&changes);
    }

    fn share(&self) -> f64 {
        self.done as f64 / self.variants.len() as f64
    }

    fn run_together(&mut self, Waiting { key: (_, engine), variants }: Waiting) -> Result<(), Failure> {
        let (places, models): (Vec<_>, Vec<_>) = variants.into_iter().unzip();
        let (runs, before) =
            (places.iter().map(|&place| (place, self.folders[place].as_path())).collect(), self.share());
        self.done += places.len();
        let batch =
            Batch { runs, reports: models.iter().flat_map(reports_of).collect(), shares: [before, self.share()] };
        let model = union::join(models);
        let options = run::Options { outlives_faults: true, ..self.runner.options(&model) };
        let plan = self.runner.plan(model, engine, &options)?;
        if before == 0.0 && self.runner.index.is_none() {
            if let Some(place) = sweep_folder::set_earlier_aside(&self.runner.arguments.sweep_dir)? {
                say(&format!("moved the earlier sweep to {}", place.display()));
            }
            self.write_table()?;
        }
        // On its own, a variant may start again with another method, and else says where it went wrong.
        for place in self.runner.simulate(&plan, &options, &batch)? {
            let values = self.changes(place).join(", ");
            eprintln!("warning: the variant {place}, with {values}, became NaN or infinite, and runs again on its own");
            self.choose(place);
            match self.runner.run_alone(Some((place, &self.folders[place], self.share()))) {
                Err(Failure::Run(Error::Lost(fault))) => {
                    eprintln!("warning: the variant {place} has no results: {fault}");
                    self.faults[place] = Some(fault);
                }
                other => drop(other?),
            }
        }
        places.into_iter().for_each(|place| self.has_run[place] = true);
        if self.runner.index.is_none() {
            self.write_table()?;
        }
        Ok(())
    }

    /// It is kept up to date, since a sweep may be interrupted.
    fn write_table(&self) -> Result<(), Error> {
        let paths: Vec<_> = self.variants[0].iter().map(|(path, _)| path.as_str()).collect();
        let row = |place: usize| {
            let values = self.variants[place].iter().map(|(_, value)| value.as_str()).collect();
            let pending = if self.has_run[place] { "" } else { "it has not run to its end" };
            (self.folders[place].as_path(), values, self.faults[place].as_deref().unwrap_or(pending))
        };
        sweep_folder::write_table(
            &self.runner.arguments.sweep_dir,
            &paths,
            &Vec::from_iter((0..self.variants.len()).map(row)),
        )
    }

    fn finish(self) -> Result<(), Failure> {
        let faults = self.faults.iter().enumerate().filter_map(|(place, fault)| Some((place, fault.as_ref()?)));
        if let Some(index) = &mut self.runner.index {
            faults.for_each(|(place, fault)| index.mark(place, fault));
            return Ok(());
        }
        say(&format!("wrote {}", self.runner.arguments.sweep_dir.join(sweep_folder::TABLE).display()));
        match faults.count() {
            0 => Ok(()),
            count => Err(Error::Lost(format!("{count} of {} variants have no results", self.variants.len())).into()),
        }
    }
}
