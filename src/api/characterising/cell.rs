//! The order of the experiments on one cell, each of which takes its currents from those before it.

use serde_json::json;

use super::family::baseline_rows;
use super::findings::{Findings, Measured};
use super::firing::{self, Firing};
use super::lab::Lab;
use super::options::{CharacteriseOptions, Protocol};
use super::pace::{Pace, Speed};
use super::preparation::{Detection, Preparation};
use super::resting::{Behaviour, Settled};
use super::small_signal::{self, StepResponse};
use super::survey::{Survey, unless_runaway};
use super::{subthreshold, tree};
use crate::api::error::{Error, ErrorKind};
use crate::api::session::Session;
use crate::model::Method;
use crate::units::Dimension;

/// What every cell's entry has, in its order.
const KEYS: [&str; 15] = [
    "resting_potential",
    "input_resistance",
    "time_constant",
    "rheobase",
    "threshold",
    "spontaneous_rate",
    "holding_current",
    "held",
    "sag",
    "iv_curve",
    "fi_curve",
    "spike",
    "adaptation",
    "impedance",
    "tree",
];
/// A cell that diverges gets a time step that is so many times shorter, and that at most twice.
const CAUTION: f64 = 5.0;
/// A drift of more than so many mV gets a warning, and so does a resistance that still changes by this share.
const NOTABLE_DRIFT: f64 = 0.1;
const NOTABLE_UNREST: f64 = 0.01;
const MOST_KEPT_OF_REST: usize = 50_000;

/// Returns the findings of a cell that all have no value, for one reason.
pub fn nothing(reason: &str) -> Findings {
    let mut findings = Findings::default();
    for key in KEYS {
        findings.explain(key, reason);
    }
    findings
}

/// Runs the experiments on a cell. If it diverges, they start again with a safer method or step, unless the options
/// have named those. `on_progress` gets the share that is done.
pub fn characterise(
    session: &mut Session,
    id: &str,
    options: &CharacteriseOptions,
    on_progress: &dyn Fn(f64),
) -> Result<Findings, Error> {
    let mut cell = Preparation::new(session, id, options)?;
    let given_currents = cell.given_currents(options)?;
    session.watch.observer.starting();
    let mut speed = Speed::default();
    loop {
        let attempt = Survey::of(session, &mut cell, options, &mut speed).and_then(|survey| {
            on_progress(0.2);
            let Survey { lab, pace, free, quiet, time_constant } = survey;
            let findings = nothing("its protocol was not asked for");
            let mut experiments = Experiments { lab, cell: &cell, options, pace, free, quiet, time_constant, findings };
            experiments.run(given_currents.clone(), on_progress)?;
            Ok((experiments.findings, std::mem::take(&mut experiments.lab.warnings)))
        });
        let remedy = match attempt {
            Ok((findings, warnings)) => {
                warnings.into_iter().for_each(|warning| session.watch.warn(format!("`{id}`: {warning}")));
                return Ok(findings);
            }
            Err(error) if error.kind() != ErrorKind::Diverged => return Err(error),
            Err(_) if cell.may_change_method => {
                cell.take_method(Method::Mixed);
                "the method `mixed`"
            }
            Err(_) if options.step.is_none() && speed.caution.is_none_or(|caution| caution <= CAUTION) => {
                speed.caution = Some(speed.caution.unwrap_or(1.0) * CAUTION);
                "a shorter time step"
            }
            Err(error) => return Err(error),
        };
        session.watch.warn(format!("`{id}` has diverged, so its experiments start again with {remedy}"));
    }
}

/// The parts of a [`Survey`], and what has been found since.
struct Experiments<'a> {
    lab: Lab<'a>,
    cell: &'a Preparation,
    options: &'a CharacteriseOptions,
    pace: Pace,
    free: Settled,
    quiet: Measured<Settled>,
    time_constant: Measured<f64>,
    findings: Findings,
}

impl Experiments<'_> {
    fn run(&mut self, given_currents: Option<Vec<f64>>, on_progress: &dyn Fn(f64)) -> Result<(), Error> {
        let options = self.options;
        let anatomy = self.cell.anatomy.as_ref().filter(|_| options.wants(Protocol::Tree));
        self.add_rest();
        match anatomy {
            Some(anatomy) => tree::add_sites(&mut self.findings, anatomy),
            None if self.cell.anatomy.is_none() => self.findings.explain("tree", "the cell has only one compartment"),
            None => {}
        }
        let sensitivity = self.sensitivity()?;
        let resistance = self.add_small_signals(&sensitivity)?;
        on_progress(0.4);
        if options.wants(Protocol::Subthreshold) {
            self.add_subthreshold(&resistance)?;
        }
        // A cell that only adds up its current has no resistance, and still has a rheobase.
        let resistance = resistance.or(sensitivity);
        on_progress(0.5);
        let needs_spikes = options.wants(Protocol::Firing) || anatomy.is_some();
        let needs_rheobase = options.wants(Protocol::Rheobase) || (needs_spikes && given_currents.is_none());
        let rheobase = if needs_rheobase { self.add_rheobase(&resistance)? } else { Ok(0.0) };
        on_progress(0.7);
        if needs_spikes {
            self.add_firing(given_currents, rheobase, &resistance)?;
        }
        Ok(())
    }

    fn explain(&mut self, keys: &[&str], reason: &str) {
        for key in keys {
            self.findings.explain(key, reason);
        }
    }

    fn fires(&self) -> bool {
        self.free.behaviour == Behaviour::Fires
    }

    /// Adds a property of the cell at rest. For a cell that fires by itself, it goes below `held`.
    fn put_passive(&mut self, key: &str, value: Measured<f64>) {
        if self.fires() && self.quiet.is_ok() {
            self.findings
                .explain(key, format!("the cell fires with no current; `held.{key}` is that of the silenced cell"));
            self.findings.put_or_explain(&format!("held.{key}"), value);
        } else {
            self.findings.put_or_explain(key, value);
        }
    }

    /// Adds what the warm-up has shown, and how the experiments are done.
    fn add_rest(&mut self) {
        let Self { cell, pace, free, findings, .. } = self;
        let unit = |dimension: Dimension| if dimension == Dimension::NONE { "1".into() } else { dimension.si_unit() };
        findings.put_or_explain("resting_potential", free.potential());
        findings.put("spontaneous_rate", free.rate(*pace));
        match cell.detection {
            Detection::Level(level) => findings.put("threshold", level),
            Detection::Events => findings.explain("threshold", "the cell's equations say when it spikes"),
        }
        let input = cell.input.as_ref().ok_or("the cell takes no current");
        findings.put_or_explain("input", input.map(|input| &input.name));
        findings.put("current_unit", unit(input.map_or(Dimension::CURRENT, |input| input.dimension)));
        findings.put("voltage_unit", unit(cell.voltage_dimension));
        findings.put("temperature", cell.temperature);
        findings.put("time_step", pace.step);
        findings.put("warm_up", pace.seconds(free.steps));
        findings.put("step", json!({ "start": pace.seconds(baseline_rows(*pace)), "duration": pace.duration() }));
        let voltage = &free.last_part.voltage;
        let rows = (voltage.len().saturating_sub(pace.long_step)..voltage.len())
            .step_by(pace.long_step.div_ceil(MOST_KEPT_OF_REST));
        let first_row = free.steps - voltage.len();
        findings.put_list("rest/time", rows.clone().map(|row| (first_row + row) as f64 * pace.step));
        findings.put_list("rest/voltage", rows.map(|row| voltage[row]));

        if let Behaviour::Drifts(drift) = free.behaviour
            && drift > NOTABLE_DRIFT
        {
            let (drift, time) = (drift * free.base.millivolt, pace.seconds(free.steps));
            let unit = cell.voltage_dimension.si_unit();
            self.lab.warnings.push(format!(
                "its voltage has still moved by {drift:.1e} {unit} in the later half of {time} s of warm-up"
            ));
        }
        match self.quiet.as_ref().map(|quiet| (quiet.base.current, quiet.potential())) {
            Ok((current, potential)) if self.fires() => {
                self.findings.put("holding_current", current);
                self.findings.put_or_explain("held.potential", potential);
            }
            Ok(_) => self.explain(&["holding_current", "held"], "the cell does not fire with no current"),
            Err(reason) => self.explain(&["holding_current", "held"], &reason.clone()),
        }
        self.put_passive("time_constant", self.time_constant.clone());
    }

    /// Returns how far a current of 1 moves the quiet cell in some time constants.
    fn sensitivity(&mut self) -> Result<Measured<f64>, Error> {
        let pace = self.pace;
        let steps = self.time_constant.as_ref().map_or(pace.long_step, |time| (3.0 * time / pace.step) as usize);
        match &self.quiet {
            Ok(quiet) => {
                small_signal::sensitivity(&mut self.lab, self.cell, &quiet.base, steps.clamp(10, pace.long_step))
            }
            Err(reason) => Ok(Err(reason.clone())),
        }
    }

    fn add_subthreshold(&mut self, resistance: &Measured<f64>) -> Result<(), Error> {
        let added = match (&self.quiet, resistance) {
            (Ok(quiet), Ok(resistance)) => {
                let added = subthreshold::add_steps(&mut self.findings, &mut self.lab, quiet, self.pace, *resistance);
                unless_runaway(self.cell, added)?
            }
            (Err(reason), _) | (_, Err(reason)) => Err(reason.clone()),
        };
        if let Err(reason) = added {
            self.explain(&["sag", "iv_curve"], &reason);
        }
        Ok(())
    }

    /// Adds all that follows from the response to a small step. Returns the size of the input resistance.
    fn add_small_signals(&mut self, sensitivity: &Measured<f64>) -> Result<Measured<f64>, Error> {
        let (options, pace) = (self.options, self.pace);
        let anatomy = self.cell.anatomy.as_ref().filter(|_| options.wants(Protocol::Tree));
        let site_rows = anatomy.map_or(Vec::new(), |_| tree::site_rows(pace.patience));
        let response = match (&self.quiet, sensitivity) {
            (Ok(quiet), Ok(sensitivity)) => {
                StepResponse::measure(&mut self.lab, &quiet.base, pace, *sensitivity, &site_rows)?
            }
            (Err(reason), _) | (_, Err(reason)) => Err(reason.clone()),
        };
        self.put_passive("input_resistance", response.as_ref().map(StepResponse::resistance).map_err(String::clone));
        let (response, quiet) = match (response, &self.quiet) {
            (Ok(response), Ok(quiet)) => (response, quiet),
            (Err(ref reason), _) | (_, &Err(ref reason)) => {
                let reason = reason.clone();
                self.findings.explain("impedance", &reason);
                if anatomy.is_some() {
                    self.explain(
                        &["tree.attenuation", "tree.transfer_frequencies", "tree.transfer_impedance", "tree.path"],
                        &reason,
                    );
                }
                return Ok(Err(reason));
            }
        };
        if response.unrest > NOTABLE_UNREST {
            let (percent, time) = (100.0 * response.unrest, pace.seconds(response.soma.len()));
            self.lab.warnings.push(format!(
                "its input resistance has still changed by {percent:.1} % in the later half of {time} s"
            ));
        }
        if options.wants(Protocol::Impedance) {
            subthreshold::add_impedance(&mut self.findings, &response, pace);
        }
        if let Some(anatomy) = anatomy {
            tree::add_impedances(&mut self.findings, &mut self.lab, anatomy, &quiet.base, pace, &response)?;
        }
        Ok(Ok(response.scale()))
    }

    /// Finds the rheobase, and adds it. It returns 0 for a cell that fires by itself, whose F-I curve starts there.
    fn add_rheobase(&mut self, resistance: &Measured<f64>) -> Result<Measured<f64>, Error> {
        if self.fires() {
            self.findings.explain("rheobase", "the cell fires with no current");
            return Ok(Ok(0.0));
        }
        let rheobase = match resistance {
            Ok(resistance) => firing::rheobase(&mut self.lab, self.cell, &self.free, self.pace, *resistance)?,
            Err(reason) => Err(reason.clone()),
        };
        self.findings.put_or_explain("rheobase", rheobase.clone());
        Ok(rheobase)
    }

    /// Runs the steps above the threshold, and adds all that follows from their spikes.
    fn add_firing(
        &mut self,
        given: Option<Vec<f64>>,
        rheobase: Measured<f64>,
        resistance: &Measured<f64>,
    ) -> Result<(), Error> {
        /// So many currents are enough to find a spike for the tree.
        const FEWEST_POINTS: usize = 4;
        let wants_curve = self.options.wants(Protocol::Firing);
        let anatomy = self.cell.anatomy.as_ref().filter(|_| self.options.wants(Protocol::Tree));
        let count = if wants_curve { self.options.point_count()? } else { FEWEST_POINTS };
        let is_given = given.is_some();
        let resistance = if self.quiet.is_err() {
            self.free.charging(&mut self.lab, self.cell, self.pace)?
        } else {
            resistance.clone()
        };
        let holding = self.quiet.as_ref().map_or(0.0, |quiet| -quiet.base.current);
        let currents = given.map(Measured::Ok).unwrap_or_else(|| {
            let (rheobase, resistance) = (rheobase?, resistance?);
            Ok(firing::fitting_currents(rheobase, rheobase.max(holding), self.free.base.millivolt / resistance, count))
        });
        // A cell that takes no current may still fire by itself.
        let steps = if currents.is_err() && self.fires() { Ok(&[0.0][..]) } else { currents.as_deref() };
        let firing = match steps {
            Ok(steps) => Ok(Firing::run(&mut self.lab, &self.free, self.pace, steps)?),
            Err(reason) => Err(reason.as_str()),
        };
        match (&firing, &currents) {
            _ if !wants_curve => {}
            (Err(reason), _) => self.explain(&["fi_curve", "spike", "adaptation"], reason),
            (Ok(firing), Ok(_)) if is_given || firing.has_spikes() => firing.add_curve(&mut self.findings),
            (Ok(_), Ok(_)) => {
                self.findings.explain("fi_curve", "the voltage crosses the threshold, but gives no spike")
            }
            (Ok(_), Err(reason)) => self.findings.explain("fi_curve", reason),
        }
        if let Ok(firing) = &firing
            && wants_curve
        {
            firing.add_spikes(&mut self.findings);
        }
        match (anatomy, firing.and_then(|firing| firing.first_spike())) {
            (Some(anatomy), Ok(spike)) => {
                let base = &self.quiet.as_ref().unwrap_or(&self.free).base;
                tree::add_backpropagation(&mut self.findings, &mut self.lab, anatomy, base, self.pace, &spike)?;
            }
            (Some(_), Err(reason)) => self.explain(&["tree.spike_amplitudes", "tree.spike_delays"], reason),
            (None, _) => {}
        }
        Ok(())
    }
}
