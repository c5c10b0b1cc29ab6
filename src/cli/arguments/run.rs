//! The arguments of `nmlcc run`.

use std::path::PathBuf;

use clap::Args;

use super::experiment::Experiment;
use super::values::{Numerics, RANDOM_HELP, archive, backend, conductivity, engine, picture_format, random};
use crate::api::{Axis, FileOptions, PictureFormat, Random, RunOptions, milliseconds};
use crate::run::Engine;
use crate::target::arbor::bundle::Backend;

const MOST_THREADS: i64 = RunOptions::MOST_THREADS as i64;

#[derive(Args)]
pub struct Run {
    /// A LEMS simulation, an .eqs file, or NeuroML with one network or cell
    pub file: PathBuf,
    /// What runs it. auto takes the direct engine where no cell has a second compartment, and else Arbor
    #[arg(long, default_value = "auto", value_parser = engine())]
    pub engine: Engine,
    #[command(flatten)]
    pub experiment: Experiment,
    /// Run once for each value, as in step/amplitude=0.1nA,0.2nA or step/amplitude=0nA..1nA:11, or for each factor, as
    /// in 'KConductance*=0..1:5'. Several make a grid
    #[arg(long, value_name = "PATH=VALUES")]
    pub sweep: Vec<Axis>,
    /// The folder for the results of a sweep
    #[arg(long, default_value = crate::run::sweep_folder::DEFAULT, value_name = "DIR")]
    pub sweep_dir: PathBuf,
    /// Run on Arbor, with mechanisms in this form [default there: native]
    #[arg(long, value_parser = backend())]
    pub backend: Option<Backend>,
    /// Run on a GPU, with the NMODL back end. It needs an Arbor that was built for one
    #[arg(long)]
    pub gpu: bool,
    /// By default, as many as help
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=MOST_THREADS))]
    pub threads: Option<u32>,
    /// Draw each <Display>, or else each output file, and a raster of spikes
    #[arg(long)]
    pub plot: bool,
    /// As --plot, in this format [default: png]
    #[arg(long, value_name = "FORMAT", value_parser = picture_format())]
    pub plot_format: Option<PictureFormat>,
    /// In place of the file's length: 500ms, 2s, or a number of ms
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub duration: Option<f64>,
    /// In place of the file's step
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub step: Option<f64>,
    /// In place of the file's seed
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    #[arg(long, default_value = "reference", value_name = "STREAMS", help = RANDOM_HELP, value_parser = random())]
    pub random: Random,
    #[command(flatten)]
    pub numerics: Numerics,
    #[command(flatten)]
    pub recording: Recording,
    /// Also write the state at the end, from which another run can go on
    #[arg(long, value_name = "FILE")]
    pub save_state: Option<PathBuf>,
    /// Go on from a saved state. The results begin at its time, and --duration is still the end
    #[arg(long, value_name = "FILE")]
    pub load_state: Option<PathBuf>,
    /// Run on Arbor, with one mechanism for each channel
    #[arg(long)]
    pub no_super_mechanisms: bool,
    /// Merge the density mechanisms on each part of a cell (the default)
    #[arg(long, conflicts_with = "no_super_mechanisms")]
    pub super_mechanisms: bool,
    /// A Python that has Arbor 0.12.2
    #[arg(long, env = "NMLCC_PYTHON", value_name = "PATH")]
    pub python: Option<std::ffi::OsString>,
    /// For `nmlcc test`: write each file below this folder, as if that were the root of all files
    #[arg(long, hide = true)]
    pub scratch: Option<PathBuf>,
    /// Allow output files outside the current folder, or on top of the model's own files
    #[arg(long)]
    pub write_anywhere: bool,
}

#[derive(Args)]
pub struct Recording {
    /// Also record what a path names, as in 'pop[*]/v' or 'pop[0]/*/v'. `nmlcc paths` lists them
    #[arg(long, value_name = "PATH")]
    pub record: Vec<String>,
    /// Also record the spikes of a population, or of some cells, as in 'pop[0..10]'
    #[arg(long, value_name = "POPULATION")]
    pub record_spikes: Vec<String>,
    /// Write a row of each trace only so often
    #[arg(long, value_name = "TIME", value_parser = milliseconds)]
    pub every: Option<f64>,
    /// Also write all results as a NumPy archive, with the time and each trace under its path
    #[arg(long, value_name = "FILE.npz", value_parser = archive)]
    pub output: Option<PathBuf>,
    /// Also record the potential outside the cells, at a point in µm or at each point in a file
    #[arg(long, value_name = "X,Y,Z|FILE", allow_hyphen_values = true)]
    pub electrode: Vec<String>,
    /// That of the tissue around the electrodes, in S/m
    #[arg(long, default_value = "0.3", value_name = "NUMBER", value_parser = conductivity)]
    pub conductivity: f64,
}

impl Run {
    pub fn run_options(&self) -> RunOptions {
        let recording = &self.recording;
        RunOptions {
            duration: self.duration,
            step: self.step,
            seed: self.seed,
            random: self.random,
            numerics: self.numerics.options(),
            engine: self.engine,
            threads: self.threads,
            backend: self.backend,
            gpu: self.gpu,
            no_super_mechanisms: self.no_super_mechanisms,
            python: self.python.clone(),
            record: recording.record.clone(),
            record_spikes: recording.record_spikes.clone(),
            every: recording.every,
            electrodes: recording.electrode.clone(),
            conductivity: Some(recording.conductivity),
            ..RunOptions::default()
        }
    }

    pub fn file_options(&self) -> FileOptions {
        FileOptions {
            folder: PathBuf::new(),
            sweep_folder: self.sweep_dir.clone(),
            pictures: if self.plot { self.plot_format.or(Some(PictureFormat::Png)) } else { self.plot_format },
            archive: self.recording.output.clone(),
            save_state: self.save_state.clone(),
            write_anywhere: self.write_anywhere,
            scratch_root: self.scratch.clone(),
        }
    }
}
