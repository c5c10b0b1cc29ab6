//! The options that add stimuli to a model, and take its inputs away.

use clap::Args;

use crate::api::{LoadOptions, Stimulus};

#[derive(Args)]
pub struct Experiment {
    /// Add a step, ramp, chirp, noise, waveform, clamp or synapses, as in 'step amplitude=0.2nA delay=100ms
    /// duration=500ms'. Its numbers are paths such as stimulus/amplitude
    #[arg(long, value_name = "KIND KEY=VALUE...")]
    pub stimulus: Vec<String>,
    /// Leave out the model's own inputs, and silence its spike sources
    #[arg(long)]
    pub no_inputs: bool,
    /// Take this cell alone, with no network and none of the model's inputs or outputs. `nmlcc paths` lists the cells
    #[arg(long, value_name = "ID")]
    pub cell: Option<String>,
}

impl Experiment {
    pub fn added_to(&self, options: &LoadOptions) -> LoadOptions {
        LoadOptions {
            stimuli: self.stimulus.iter().map(|text| Stimulus::unchecked(text)).collect(),
            no_inputs: self.no_inputs,
            cell: self.cell.clone(),
            ..options.clone()
        }
    }
}
