//! Puts the caller's stimuli on the network. Each becomes a component, and then an input like any of the model's.

mod clamp;
mod electrode;
mod inlet;
mod keys;
mod listing;
mod placing;
mod slope;
mod synapses;
mod values;
mod waveform;

use self::keys::Keys;
pub use self::synapses::synapse_ids;
use super::builder::{NetworkBuilder, PendingInput};
use super::inputs::is_zero;
use crate::lower::options::Timing;
use crate::model::Window;
use crate::source::stimuli::Kind;
use crate::source::{Code, Result};
use crate::units::shortest;

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds the caller's stimuli to a network that has all its cells, and reports the faults of each.
    pub fn add_stimuli(&mut self, run: Timing) {
        let library = self.lowerer.library;
        for (element, attendant) in self.lowerer.documents.stimuli() {
            library.report.note(self.add_stimulus(Keys { element, attendant, library }, run));
        }
        self.warn_of_rival_clamps();
    }

    /// Adds one stimulus to each of its cells, and notes when it is on. It warns if that is only after the run.
    fn add_stimulus(&mut self, keys: Keys<'a, '_>, run: Timing) -> Result<()> {
        let start = keys.delay()?;
        if start >= run.duration && !self.lowerer.options.is_live {
            let message = format!("this stimulus starts after the run, which ends at {} ms", shortest(run.duration));
            keys.library
                .report
                .add(Code::NoEffect.at(keys.require("delay")?.span, message).hint("--duration makes the run longer"));
        }
        let has_id = |input: &PendingInput| input.component.id() == keys.id();
        if self.inputs.iter().any(has_id) || self.network.devices.iter().any(|device| device.id == keys.id()) {
            let error = Code::Duplicate.at(keys.span(), format!("the model has an input or a synapse `{}`", keys.id()));
            return Err(error.hint("give this stimulus another `id`, or leave the model's inputs out with --no-inputs"));
        }
        for cells in self.targets(keys)? {
            let duration = match (keys.attendant.kind, cells.first()) {
                (Kind::Synapses, _) | (_, None) => self.add_synapses(keys, &cells, run)?,
                (_, Some(first)) => {
                    let spot = self.spot(keys, first.cell)?;
                    let places = Vec::from_iter(cells.iter().map(|&cell| self.place_at(cell, spot)));
                    self.add_electrode(keys, &places, run)?
                }
            };
            if keys.attendant.kind != Kind::Synapses && 0.0 < duration && duration < run.step * (1.0 - 1e-9) {
                let message = format!("this is shorter than the step of {} ms, and may be missed", shortest(run.step));
                keys.library
                    .report
                    .add(Code::Approximation.at(keys.span(), message).hint("--step sets a shorter step"));
            }
            let id = keys.element.require("id")?.text.into();
            let is_silent = keys.element.get("amplitude").is_some_and(|written| is_zero(written.text));
            let window = Window { id, is_silent, gid: 0, start, end: start + duration, is_added: true };
            let windows = cells.iter().map(|cell| Window { gid: cell.gid, ..window.clone() });
            self.network.stimulated.extend(windows);
        }
        Ok(())
    }
}
