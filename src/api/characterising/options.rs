//! What a caller can choose about a characterisation.

use std::ffi::OsString;
use std::str::FromStr;

use crate::api::error::Error;
use crate::api::options::{Numerics, RunOptions};
use crate::api::sweep::Variant;
use crate::run::Engine;
use crate::units::{Dimension, spelled, split_quantity};

/// A group of experiments on a cell. The resting potential and the time constant are always measured.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Protocol {
    /// The input resistance, and the impedance against frequency.
    Impedance,
    /// The sag and the I-V curve below the threshold.
    Subthreshold,
    Rheobase,
    /// The F-I curve, and the shape and adaptation of spikes.
    Firing,
    /// Impedance, attenuation and the back-propagating spike against distance.
    Tree,
}

impl Protocol {
    pub(crate) const NAMES: [&str; 5] = ["impedance", "subthreshold", "rheobase", "firing", "tree"];
    const ALL: [Self; 5] = [Self::Impedance, Self::Subthreshold, Self::Rheobase, Self::Firing, Self::Tree];
}

impl FromStr for Protocol {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let place = Self::NAMES.iter().position(|known| *known == name);
        let unknown = || format!("unknown protocol `{name}`; there are {}", Self::NAMES.join(", "));
        place.map(|place| Self::ALL[place]).ok_or_else(unknown)
    }
}

/// How to characterise the cells of a model. What is left open is fitted to each cell. Times are in ms.
#[derive(Clone, Debug, Default)]
pub struct CharacteriseOptions {
    /// The ids of the cells. With none, it takes every cell of the files.
    pub cells: Vec<String>,
    /// The ids of channels to clamp, in place of the cells. A file with no cell has all its channels clamped.
    pub channels: Vec<String>,
    /// The reversal potential of those channels, with its unit.
    pub reversal: Option<String>,
    /// The concentrations that those channels see, in mM. A name is one such as `cai`.
    pub concentrations: Vec<(String, f64)>,
    /// The protocols to run. With none, it runs all.
    pub only: Vec<Protocol>,
    /// Changes to parameters, each a path and a value with its unit.
    pub set: Vec<(String, String)>,
    /// Each cell is characterised once more with each of these lists of changes.
    pub compare: Vec<Variant>,
    /// The currents of the F-I curve: a list such as `0.1,0.2nA`, or a range such as `0nA..1nA` or `0..1nA:21`.
    pub currents: Option<String>,
    /// The number of points of the F-I curve.
    pub points: Option<usize>,
    /// The length of the long step of current.
    pub duration: Option<f64>,
    /// The time step.
    pub step: Option<f64>,
    /// The voltage whose crossing is a spike, with its unit, in place of the cell's threshold.
    pub threshold: Option<String>,
    /// For a point cell, the parameter to which the current is added.
    pub input: Option<String>,
    /// For a point cell, the variable that is its membrane potential.
    pub voltage: Option<String>,
    pub numerics: Numerics,
    pub engine: Engine,
    /// The number of trials that run at once. With none, there is one for each core.
    pub threads: Option<u32>,
    /// A Python that has Arbor. With none, it is the one in `NMLCC_PYTHON`, or one that nmlcc finds or sets up.
    pub python: Option<OsString>,
}

impl CharacteriseOptions {
    pub(super) const MOST_POINTS: usize = 200;

    pub(super) fn wants(&self, protocol: Protocol) -> bool {
        self.only.is_empty() || self.only.contains(&protocol)
    }

    /// Returns the options that all runs have in common.
    pub(super) fn for_runs(&self) -> RunOptions {
        RunOptions {
            set: self.set.clone(),
            duration: self.duration,
            step: self.step,
            numerics: self.numerics,
            engine: self.engine,
            threads: self.threads,
            python: self.python.clone(),
            ..RunOptions::default()
        }
    }

    /// Fails if a number lies outside its range, or a text cannot be read.
    pub(super) fn check(&self) -> Result<(), Error> {
        self.for_runs().check()?;
        self.given_threshold()?;
        self.given_currents().map(drop)
    }

    /// Returns the reversal potential for channels, in volts.
    pub(super) fn given_reversal(&self) -> Result<Option<f64>, Error> {
        match self.reversal.as_deref().map(|text| Quantity::read(text, "")).transpose()? {
            Some(Quantity { dimension, .. }) if dimension != Dimension::VOLTAGE => {
                Err(Error::usage("the reversal potential must be a voltage, such as -80mV"))
            }
            given => Ok(given.map(|quantity| quantity.value)),
        }
    }

    /// Returns whether an option is given that only a channel's clamp heeds.
    pub(super) fn has_channel_options(&self) -> bool {
        self.reversal.is_some() || !self.concentrations.is_empty()
    }

    /// Returns whether an option is given that only the experiments on a cell heed.
    pub(super) fn has_cell_options(&self) -> bool {
        let texts = [&self.currents, &self.threshold, &self.input, &self.voltage];
        let has_number = self.points.is_some() || self.duration.is_some() || self.step.is_some();
        texts.iter().any(|text| text.is_some()) || has_number || !self.only.is_empty() || self.numerics.method.is_some()
    }

    pub(super) fn given_threshold(&self) -> Result<Option<Quantity>, Error> {
        self.threshold.as_deref().map(|text| Quantity::read(text, "")).transpose()
    }

    /// Returns the number of points of an F-I curve whose currents are evenly spaced.
    pub(super) fn point_count(&self) -> Result<usize, Error> {
        const USUAL: usize = 12;
        checked_count(self.points.unwrap_or(USUAL))
    }

    /// Returns the currents that the caller has given for the F-I curve, in rising order.
    pub(super) fn given_currents(&self) -> Result<Option<Vec<Quantity>>, Error> {
        let usual_count = self.point_count()?;
        let Some(text) = &self.currents else { return Ok(None) };
        let (values, count) = text.split_once(':').map_or((&**text, None), |(range, count)| (range, Some(count)));
        let ends = values.split_once("..");
        let parts = ends.map_or_else(|| Vec::from_iter(values.split(',')), |(first, last)| vec![first, last]);
        let last_unit = parts.last().and_then(|last| split_quantity(last.trim())).map_or("", |(_, unit)| unit);
        let mut currents = parts.iter().map(|part| Quantity::read(part, last_unit)).collect::<Result<Vec<_>, _>>()?;
        if self.points.is_some() && (count.is_some() || ends.is_none()) {
            return Err(Error::usage("these currents say how many points there are, so leave out `points`"));
        }
        currents.sort_by(|a, b| a.value.total_cmp(&b.value));
        match (ends, currents.as_slice()) {
            (Some(_), &[first, last]) if first.dimension == last.dimension => {
                let count = count.map_or(Ok(usual_count), |count| checked_count(count.trim().parse().unwrap_or(0)))?;
                let values = evenly_spaced(first.value, last.value, count);
                Ok(Some(values.into_iter().map(|value| Quantity { value, ..last }).collect()))
            }
            (None, _) if count.is_none() && currents.len() <= Self::MOST_POINTS => Ok(Some(currents)),
            _ => Err(Error::usage(format!(
                "expected up to {} currents, such as 0.1,0.2nA or 0nA..1nA:21",
                Self::MOST_POINTS
            ))),
        }
    }
}

fn checked_count(count: usize) -> Result<usize, Error> {
    let most = CharacteriseOptions::MOST_POINTS;
    if (2..=most).contains(&count) {
        Ok(count)
    } else {
        Err(Error::usage(format!("an F-I curve has 2 to {most} points")))
    }
}

/// Returns at least two numbers, from the first to the last.
pub fn evenly_spaced(first: f64, last: f64, count: usize) -> Vec<f64> {
    (0..count).map(|place| first + (last - first) * place as f64 / (count - 1) as f64).collect()
}

/// A number in SI units, with its dimension.
#[derive(Clone, Copy)]
pub struct Quantity {
    value: f64,
    dimension: Dimension,
}

impl Quantity {
    /// Reads a number with its unit. A bare one takes the default unit, which may be empty.
    fn read(text: &str, default_unit: &str) -> Result<Self, Error> {
        let unreadable = || Error::usage(format!("`{text}` is no number with a unit, such as `0.2 nA` or `-20 mV`"));
        let (number, unit) = split_quantity(text.trim()).ok_or_else(unreadable)?;
        let unit = if unit.is_empty() { default_unit } else { unit };
        if unit.is_empty() {
            return Ok(Self { value: number, dimension: Dimension::NONE });
        }
        let unit = spelled(unit).ok_or_else(unreadable)?;
        Ok(Self { value: unit.in_si(number), dimension: unit.dimension })
    }

    /// Returns the number. It fails unless it has the dimension that `what` has in a cell.
    pub fn as_value_of(self, what: &str, dimension: Dimension) -> Result<f64, Error> {
        if self.dimension == dimension {
            return Ok(self.value);
        }
        let needed =
            if dimension == Dimension::NONE { "a bare number".into() } else { format!("in {}", dimension.si_unit()) };
        Err(Error::usage(format!("{what} of this cell must be {needed}")))
    }
}
