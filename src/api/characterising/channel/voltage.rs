//! The protocols of activation, inactivation and deactivation.

use serde_json::json;

use super::clamp::{Clamp, Failure, sample_times};
use super::reporting::{
    Abscissa, CURRENT_UNIT, FINISHED, LEAD, MILLI, Trial, VISIBLE, changing_part, median, put_family, put_fit,
    round_duration, thinned,
};
use super::response::Response;
use super::survey::{Direction, Ladder, Opening, greatest_peak};
use crate::api::characterising::findings::Findings;

/// A channel inactivates if it falls from a peak by this share of the greatest peak.
const LEAST_INACTIVATION: f64 = 0.05;
/// A fit leaves out the levels at which its curve has turned back by more than this.
const PLATEAU: f64 = 0.1;
/// The steps of activation are at most so many times as long as their rise, which a slow decay would hide.
const MOST_RISES: f64 = 12.0;

/// A channel that the voltage opens, with its steps from the holding potential to each level.
pub struct Protocols<'a> {
    ladder: &'a Ladder,
    opening: Opening,
    responses: Vec<Response>,
    /// The greatest gating of any step.
    peak: f64,
}

impl<'a> Protocols<'a> {
    pub fn new(clamp: &mut Clamp, ladder: &'a Ladder, opening: Opening) -> Result<Self, Failure> {
        let responses = ladder.responses(clamp, &ladder.rungs[opening.holding].state)?;
        Ok(Self { ladder, opening, peak: greatest_peak(&responses), responses })
    }

    pub fn peak_currents(&self) -> Vec<f64> {
        self.responses.iter().map(|response| response.currents[response.peak()] * CURRENT_UNIT).collect()
    }

    pub fn run(&self, clamp: &mut Clamp, findings: &mut Findings) -> Result<(), Failure> {
        let is_depolarising = self.opening.direction == Direction::Depolarisation;
        findings.put("opened_by", if is_depolarising { "depolarisation" } else { "hyperpolarisation" });
        findings.put("holding_potential", self.volts(self.opening.holding));
        findings.put("test_potential", self.volts(self.opening.test));
        self.activate(clamp, findings)?;
        self.inactivate(clamp, findings)?;
        self.deactivate(clamp, findings)
    }

    /// Steps from the holding potential to each level, and takes the peak.
    fn activate(&self, clamp: &mut Clamp, findings: &mut Findings) -> Result<(), Failure> {
        let peaks = Vec::from_iter(self.responses.iter().map(|response| response.peak_gating() / self.peak));
        let rises = self.responses.iter().map(|response| response.time_constant(0..response.peak(), self.visible()));
        let curve = json!({
            "voltages": self.ladder.volts(),
            "peak": peaks,
            "steady": Vec::from_iter(self.ladder.rungs.iter().map(|rung| rung.gating / self.peak)),
            "time_constants": seconds(rises),
        });
        // Where inactivation overtakes activation, the peaks fall again.
        let rising = self.up_to_least(&Vec::from_iter(peaks.iter().map(|peak| -peak)));
        findings.put("activation", curve);
        put_fit(findings, "activation", &self.points(&rising, &peaks), Abscissa::Volts);

        let places = Vec::from_iter(thinned(&changing_part(&peaks)));
        let holding = &self.ladder.rungs[self.opening.holding];
        let trial = |&place: &usize| Trial {
            start: &holding.state,
            levels: vec![holding.level, self.ladder.rungs[place].level],
            label: self.volts(place),
        };
        let duration = round_duration(median(places.iter().filter_map(|&place| self.length_of_step(place))));
        put_family(
            findings,
            clamp,
            "activation",
            &[LEAD * duration, duration],
            &Vec::from_iter(places.iter().map(trial)),
        )
    }

    /// Lets the channel settle at each level, and takes the test pulse at the time of its peak from rest.
    fn inactivate(&self, clamp: &mut Clamp, findings: &mut Findings) -> Result<(), Failure> {
        let declines = |response: &Response| {
            response.peak_gating() - response.steady_gating() >= LEAST_INACTIVATION * self.peak
                && response.peak_gating() > self.ladder.rungs[self.opening.holding].gating + self.visible()
        };
        if !self.responses.iter().any(declines) {
            findings.explain("inactivation", "no step lets the current fall by 5 % of its peak");
            return Ok(());
        }
        let rungs = &self.ladder.rungs;
        let test = rungs[self.opening.test].level;
        let times = sample_times(self.time_to_open(), f64::INFINITY);
        let reached = rungs.iter().map(|rung| Ok(clamp.hold(&rung.state, test, &times)?.steady_gating()));
        let reached = reached.collect::<Result<Vec<_>, Failure>>()?;
        let most = reached.iter().copied().fold(0.0, f64::max);
        let available = Vec::from_iter(reached.iter().map(|gating| gating / most));
        let decay = |response: &Response| {
            let has_opened = response.peak_gating() > rungs[self.opening.holding].gating + self.visible();
            response.time_constant(response.peak()..response.last(), self.visible()).filter(|_| has_opened)
        };
        let curve = json!({
            "voltages": self.ladder.volts(),
            "available": available,
            "time_constants": seconds(self.responses.iter().map(decay)),
        });
        let falling = self.up_to_least(&available);
        findings.put("inactivation", curve);
        put_fit(findings, "inactivation", &self.points(&falling, &available), Abscissa::Volts);

        let trial = |place: usize| Trial {
            start: &rungs[place].state,
            levels: vec![rungs[place].level, test],
            label: self.volts(place),
        };
        let trials = Vec::from_iter(thinned(&changing_part(&available)).map(trial));
        let duration = round_duration(self.length_of_step(self.opening.test));
        put_family(findings, clamp, "inactivation", &[LEAD * duration, duration], &trials)
    }

    /// Opens the channel with the test pulse, and steps back to each level that does not half open it.
    fn deactivate(&self, clamp: &mut Clamp, findings: &mut Findings) -> Result<(), Failure> {
        let rungs = &self.ladder.rungs;
        let (holding, test) = (&rungs[self.opening.holding], &rungs[self.opening.test]);
        let pulse = self.time_to_open();
        let opened = clamp.hold(&holding.state, test.level, &sample_times(pulse, f64::INFINITY))?;
        let half_open = (holding.gating + opened.steady_gating()) / 2.0;
        let mut places = self.opening.direction.order(rungs.len());
        places.truncate(places.iter().take_while(|&&place| self.responses[place].peak_gating() < half_open).count());
        places.sort_unstable();
        let tails = places.iter().map(|&place| clamp.settle(&opened.end, rungs[place].level));
        let tails = tails.collect::<Result<Vec<_>, _>>()?;
        // A channel that recovers from inactivation faster than it closes has a hook before its tail.
        let decay = |tail: &Response| tail.time_constant(tail.peak()..tail.last(), self.visible());
        let closes = |tail: &Response| tail.peak_gating() > half_open && decay(tail).is_some();
        if !tails.iter().any(closes) {
            findings.explain("deactivation", "the channel closes at once, and has no tail current");
            return Ok(());
        }
        let curve = json!({
            "voltages": Vec::from_iter(places.iter().map(|&place| self.volts(place))),
            "currents": Vec::from_iter(tails.iter().map(|tail| tail.currents[0] * CURRENT_UNIT)),
            "time_constants": seconds(tails.iter().map(decay)),
        });
        findings.put("deactivation", curve);

        let trial = |place: usize| Trial {
            start: &holding.state,
            levels: vec![holding.level, test.level, rungs[place].level],
            label: self.volts(place),
        };
        let lengths = tails.iter().filter_map(|tail| tail.time_until(FINISHED, 0..tail.last(), self.visible()));
        let duration = round_duration(median(lengths).map(|length| 1.5 * length));
        let durations = [LEAD * duration, pulse, duration];
        put_family(findings, clamp, "deactivation", &durations, &Vec::from_iter(thinned(&places).map(trial)))
    }

    /// Returns when the test pulse has its peak, or has nearly reached it if the current does not fall again.
    fn time_to_open(&self) -> f64 {
        let response = &self.responses[self.opening.test];
        if response.peak_gating() - response.steady_gating() > self.visible() {
            return response.times[response.peak()];
        }
        round_duration(response.time_until(FINISHED, 0..response.peak(), self.visible()))
    }

    /// Returns how long a step to a level has to be to show its kinetics, if it has any.
    fn length_of_step(&self, place: usize) -> Option<f64> {
        let response = &self.responses[place];
        let peak = response.peak();
        let rise = response.time_until(FINISHED, 0..peak, self.visible());
        let Some(decay) = response.time_until(FINISHED, peak..response.last(), self.visible()) else { return rise };
        Some((response.times[peak] + decay).min(rise.map_or(f64::INFINITY, |rise| MOST_RISES * rise)))
    }

    /// Returns the places from the closed end of the ladder to the last one at which a curve is about its least.
    fn up_to_least(&self, values: &[f64]) -> Vec<usize> {
        let least = values.iter().copied().fold(f64::INFINITY, f64::min);
        let mut places = self.opening.direction.order(values.len());
        places.truncate(places.iter().rposition(|&place| values[place] <= least + PLATEAU).map_or(0, |last| last + 1));
        places.sort_unstable();
        places
    }

    fn points(&self, places: &[usize], values: &[f64]) -> Vec<(f64, f64)> {
        places.iter().map(|&place| (self.volts(place), values[place])).collect()
    }

    fn visible(&self) -> f64 {
        VISIBLE * self.peak
    }

    fn volts(&self, place: usize) -> f64 {
        self.ladder.rungs[place].volts()
    }
}

fn seconds(times: impl Iterator<Item = Option<f64>>) -> Vec<Option<f64>> {
    times.map(|time| time.map(|time| time * MILLI)).collect()
}
