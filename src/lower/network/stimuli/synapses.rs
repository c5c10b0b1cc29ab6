//! Spreads synapses over cells, and gives each its spikes. Those are drawn here, so every engine gets the same.

use super::keys::{FOR_EVER, Keys};
use super::placing::listed;
use super::waveform::MAX_EVENTS;
use crate::lems::{Component, ComponentType, Library};
use crate::lower::cell::Lowered;
use crate::lower::cell::role::Role;
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::lower::options::Timing;
use crate::model::{CellTypeId, Device};
use crate::source::random::{key_of, mixed, uniform};
use crate::source::stimuli::split;
use crate::source::{Code, Details, Result, Standing};
use crate::units::Dimension;

const MAX_SYNAPSES: u64 = 1_000_000;
/// The keys of the built-in synapse, each with its attribute in `expTwoSynapse` and its default.
const BUILT_IN: [(&str, &str, &str); 4] = [
    ("conductance", "gbase", "1nS"),
    ("rise", "tauRise", "0.5ms"),
    ("decay", "tauDecay", "5ms"),
    ("reversal", "erev", "0mV"),
];

/// Returns whether a type is one of a synapse that spikes drive.
fn takes_spikes(ty: &ComponentType) -> bool {
    let is_synapse = ["baseSynapse", "baseSynapseDL"].iter().any(|base| ty.is_a(base));
    is_synapse && ty.peers.is_empty() && !ty.is_a("baseCell") && !ty.in_ports.is_empty()
}

/// Returns the ids of the model's synapses that spikes can drive.
pub fn synapse_ids<'a>(library: &Library<'a>) -> Vec<&'a str> {
    let components = library.top_level_elements().filter_map(|element| library.component(element, None).ok());
    let named = components.filter(|component| component.details().standing != Standing::Implied);
    named.filter(|component| takes_spikes(&component.ty)).map(|component| component.id()).collect()
}

/// When the synapses of a stimulus get spikes, in ms from the start of the run.
enum Train {
    Listed(Vec<f64>),
    Poisson { per_ms: f64, start: f64, end: f64 },
}

impl Train {
    /// Reads the spikes of a stimulus that is on for `duration`. It fails unless there is either a rate or a list.
    fn read(keys: Keys, duration: f64, run: Timing) -> Result<Self> {
        keys.exclude("times", &["rate"])?;
        let start = keys.delay()?;
        if let Some(per_ms) = keys.amount("rate", Dimension::PER_TIME)? {
            let end = if keys.get("duration").is_some() { start + duration } else { run.duration };
            return Ok(Self::Poisson { per_ms, start, end });
        }
        let list = keys.get("times").ok_or_else(|| {
            let error = Code::Missing.at(keys.span(), "synapses need a `rate` or `times`");
            error.hint("for example: `rate=5Hz`, or `times=100ms,120ms`")
        })?;
        let mut times = Vec::new();
        for text in split(list, |c| c == ',') {
            match keys.read(text, Dimension::TIME)? {
                time if time < 0.0 => return Err(Code::BadValue.at(text.span, "a time cannot be below 0")),
                time => times.extend((time < duration).then_some(start + time)),
            }
        }
        times.sort_by(f64::total_cmp);
        Ok(Self::Listed(times))
    }

    /// Returns how many spikes one synapse gets on average.
    fn count(&self) -> f64 {
        match self {
            Self::Listed(times) => times.len() as f64,
            Self::Poisson { per_ms, start, end } => per_ms * (end - start),
        }
    }

    /// Returns the spikes of the synapse with a random key.
    fn times(&self, key: u64) -> Vec<f64> {
        match *self {
            Self::Listed(ref times) => times.clone(),
            Self::Poisson { per_ms, start, end } => {
                let waits = (1..).map(|draw| -uniform(mixed(key ^ mixed(draw))).ln() / per_ms);
                let times = waits.scan(0.0, |time, wait| {
                    *time += wait;
                    Some(*time)
                });
                times.take_while(|&time| time < end - start).map(|time| start + time).collect()
            }
        }
    }
}

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Puts the synapses of a stimulus on each of some cells of one type. Returns how long it is on, in ms.
    pub(super) fn add_synapses(&mut self, keys: Keys<'a, '_>, cells: &[CellRef], run: Timing) -> Result<f64> {
        let Some(&first) = cells.first() else { return Ok(0.0) };
        let duration = keys.amount("duration", Dimension::TIME)?.unwrap_or(FOR_EVER);
        let train = Train::read(keys, duration, run)?;
        let end = if self.lowerer.options.is_live { f64::INFINITY } else { run.duration };
        if let (Train::Listed(times), Some(list)) = (&train, keys.get("times"))
            && keys.delay()? < end
            && times.iter().all(|&time| time >= end)
        {
            let warning = Code::NoEffect.at(list.span, "these spikes all come after the run or the `duration`");
            keys.library.report.add(warning.hint("the times count from the end of the `delay`"));
        }
        let written_count = keys.require("count")?;
        let count = written_count.index()?;
        let total = count.saturating_mul(cells.len() as u64);
        if total > MAX_SYNAPSES || total as f64 * train.count() > MAX_EVENTS as f64 {
            let message =
                format!("a stimulus may make {MAX_SYNAPSES} synapses and {MAX_EVENTS} spikes in all its cells");
            return Err(Code::Limit.at(written_count.span, message));
        }
        let weight = keys.require("weight")?.number()?;
        let seed = format!("{} {}", keys.id(), keys.require("seed")?.index()?);
        let membrane = self.membrane(keys, first.cell)?;
        let spot = if membrane.is_none() { Some(self.spot(keys, first.cell)?) } else { None };
        let synapse = self.synapse_of(keys, first.cell)?;
        let any_place = self.list_named(self.centre(first)?, None, keys.span())?;
        let role = Role::Synapse { port: None, is_in_for_each: false };
        let original = self.device(&synapse, role, any_place, weight, keys.span())?;
        let mechanism = self.lowerer.catalogue.get(self.network.devices[original].mechanism.mechanism);
        if mechanism.currents.is_empty() && mechanism.changes.is_empty() {
            let message =
                format!("`{}` gives nothing that `{}` takes", synapse.id(), self.lowerer.cells[first.cell].label);
            return Err(Code::WrongType.at(keys.get("synapse").map_or(keys.span(), |id| id.span), message));
        }
        for &cell in cells {
            let of_cell = key_of(self.lowerer.seed, &[&seed, &self.network.path_of(cell.gid)]);
            for key in (0..count).map(|number| mixed(of_cell ^ mixed(number))) {
                let Some(spot) = membrane.as_ref().map(|membrane| membrane.pick(key)).or(spot) else { continue };
                let device = Device { events: train.times(key), ..self.network.devices[original].clone() };
                let device = self.network.devices.push(device);
                self.device_scopes.push(self.device_scopes[original].clone());
                self.add_stimulus_synapse(self.place_at(cell, spot), &synapse, device, weight, keys.element);
            }
        }
        Ok(duration)
    }

    /// Returns the model's synapse that a stimulus names, or else makes the built-in one. It fails if there is no such
    /// synapse, or if the built-in one does not suit the cell.
    fn synapse_of(&self, keys: Keys<'a, '_>, cell: CellTypeId) -> Result<Component<'a>> {
        let library = self.lowerer.library;
        let choices = || match synapse_ids(library)[..] {
            [] => "the model has no synapse".into(),
            ref ids => format!("`synapse=` takes one of these: {}", listed(ids.iter().copied())),
        };
        keys.exclude("synapse", &BUILT_IN.map(|(key, ..)| key))?;
        if let Some(id) = keys.get("synapse") {
            return library.find(id, "synapse", takes_spikes).map_err(|error| error.hint(choices()));
        }
        let has_voltage = match &self.lowerer.infos[cell].lowered {
            Lowered::Point(point) => point.scope.variables.get("v").is_some_and(|v| v.dimension == Dimension::VOLTAGE),
            _ => true,
        };
        if !has_voltage || !self.lowerer.inlets(cell).iter().any(|inlet| inlet.is_standard()) {
            let message = "the built-in synapse needs a cell that has a voltage `v` and takes a current";
            return Err(Code::WrongType.at(keys.span(), message).hint(choices()));
        }
        keys.amount("conductance", Dimension::CONDUCTANCE)?;
        let attributes = Vec::from(BUILT_IN.map(|(key, name, default)| keys.passed_on_or(key, name, default)));
        let synapse =
            library.component(self.made_element(keys, "expTwoSynapse", attributes, Details::default()), None)?;
        let [rise, decay] = ["tauRise", "tauDecay"].map(|name| synapse.quantity(library, name, Dimension::TIME));
        let (rise, decay) = (rise?, decay?);
        if !(0.0 < rise && rise < decay) {
            let span = keys.get("rise").or(keys.get("decay")).map_or(keys.span(), |text| text.span);
            let error = Code::BadValue.at(span, "`rise` must be above 0 and below `decay`");
            return Err(error.hint(format!("the defaults are {} and {}", BUILT_IN[1].2, BUILT_IN[2].2)));
        }
        Ok(synapse)
    }
}
