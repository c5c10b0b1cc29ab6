//! The curve of a sweep: one measure of each variant against the swept value, as a picture and as a table.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use indexmap::{IndexMap, IndexSet};
use serde_json::{Value, json};

use super::grid::Variant;
use crate::api::session::{as_factor, path_of};
use crate::codegen::File;
use crate::run::results::{ClampCurrent, CurvePainter, Measures, Rate};
use crate::run::{self, Error, sweep_folder};
use crate::units::{shift, shortest, spelled, split_quantity, tidy};

/// Gathers the measures of the variants while they run, and draws them at the end.
pub struct Curve {
    painter: CurvePainter,
    /// The measures of each variant that has results, by its place.
    pub measures: Mutex<BTreeMap<usize, Measures>>,
}

/// What the curve shows.
struct Measure {
    title: String,
    /// The path and the unit of the trace that it sums up, or `None` for a rate.
    trace: Option<Value>,
    headings: Vec<String>,
    /// Gives at least a number for each heading, if a variant has this measure.
    values: Box<Reading>,
}

type Reading = dyn Fn(&Measures) -> Option<Vec<f64>>;

impl Measure {
    /// Takes the current of a clamp, or else the rate of spikes, or else that of a voltage's rises through 0 mV, or else
    /// the range of the first trace. `changes` are those of any variant.
    fn choose(variants: &BTreeMap<usize, Measures>, changes: &Variant) -> Option<Self> {
        let first = variants.values().next()?;
        if let Some(clamp) = &first.clamp {
            return Some(Self::of_clamp(clamp, changes));
        }
        if let Some(spikes) = &first.spikes {
            let rates = variants.values().filter_map(|measures| measures.spikes.as_ref());
            return Some(Self::of_rates(spikes.subject.clone(), rates, |measures| {
                measures.spikes.as_ref().map(both_rates)
            }));
        }
        if let Some(crossings) =
            variants.values().filter_map(|measures| measures.crossings.as_ref()).find(|rate| rate.hertz > 0.0)
        {
            let title = format!("{}, rises through 0 mV", crossings.subject);
            let rates = variants.values().filter_map(|measures| measures.crossings.as_ref());
            return Some(Self::of_rates(title, rates, |measures| measures.crossings.as_ref().map(both_rates)));
        }
        let trace = first.first_trace.as_ref()?;
        Some(Self {
            title: trace.path.clone(),
            trace: Some(json!({ "path": trace.path, "unit": trace.unit })),
            headings: headings_of_range("mean", &trace.unit),
            values: Box::new(|measures| {
                measures.first_trace.as_ref().map(|trace| vec![trace.mean, trace.least, trace.greatest])
            }),
        })
    }

    /// Makes the measure for one level of a clamp: the first whose voltage or duration is swept, or else the one that
    /// is farthest from the first level.
    fn of_clamp(clamp: &ClampCurrent, changes: &Variant) -> Self {
        let id = clamp.path.rsplit('/').nth(1).unwrap_or_default();
        let is_swept = |index: &usize| {
            let paths = ["level", "duration"].map(|key| format!("{id}/{key}{}", index + 1));
            changes.iter().any(|change| paths.iter().any(|path| path == path_of(change)))
        };
        let departure = |index: &usize| (clamp.levels[*index].level.voltage - clamp.levels[0].level.voltage).abs();
        let farthest = (0..clamp.levels.len()).rev().max_by(|a, b| departure(a).total_cmp(&departure(b)));
        let index = (0..clamp.levels.len()).find(is_swept).or(farthest).unwrap_or_default();
        Self {
            title: format!("{}, at level {}", clamp.path, index + 1),
            trace: Some(json!({ "path": clamp.path, "unit": clamp.unit, "is_clamp": true })),
            headings: headings_of_range("last", &clamp.unit),
            values: Box::new(move |measures| {
                measures.clamp.as_ref()?.levels.get(index).map(|sum| vec![sum.last, sum.least, sum.greatest])
            }),
        }
    }

    /// Makes the measure for the rates of all variants. It has a second column if any of them has a stimulus.
    fn of_rates<'a>(
        mut title: String,
        rates: impl Iterator<Item = &'a Rate>,
        values: fn(&Measures) -> Option<Vec<f64>>,
    ) -> Self {
        let mut headings = vec!["rate (Hz)".into()];
        let mut periods = rates.filter(|rate| rate.hertz_in_stimulus.is_some()).map(|rate| rate.period);
        if let Some(first) = periods.next() {
            headings.push("rate during the stimulus (Hz)".into());
            if let Some(period) = first.filter(|_| periods.all(|other| other == first)) {
                let [start, end] = period.map(|time| shortest(tidy(time, time)));
                title += &format!("\nstimulus from {start} to {end} ms");
            }
        }
        Self { title, trace: None, headings, values: Box::new(values) }
    }
}

/// Returns the headings for one number of a trace, and for its least and its greatest value.
fn headings_of_range(first: &str, unit: &str) -> Vec<String> {
    let unit = if unit.is_empty() { String::new() } else { format!(" ({unit})") };
    [first, "least", "greatest"].map(|name| format!("{name}{unit}")).into()
}

/// Returns the rate over the whole run, and that during the stimulus or else NaN.
fn both_rates(rate: &Rate) -> Vec<f64> {
    // This sum of one term for each spike has gathered rounding noise.
    let rounded = |hertz: f64| format!("{hertz:.9e}").parse().unwrap_or(hertz);
    vec![rate.hertz, rate.hertz_in_stimulus.map_or(f64::NAN, rounded)]
}

impl Curve {
    pub fn new(painter: CurvePainter) -> Self {
        Self { painter, measures: Mutex::default() }
    }

    /// Writes the table and the picture, and returns their paths. If no variant has recorded anything, there are none.
    pub fn write(&self, root: &Path, variants: &[Variant]) -> Result<Vec<PathBuf>, Error> {
        let measures = self.measures.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(measure) = Measure::choose(&measures, &variants[0]) else { return Ok(Vec::new()) };
        let values = Vec::from_iter((0..variants.len()).map(|place| {
            let mut values = measures.get(&place).and_then(&measure.values).unwrap_or_default();
            values.resize(measure.headings.len(), f64::NAN);
            values
        }));
        let picture = self.painter.draw(&description(&measure, variants, &values))?;
        let table = File::streamed(format!("{}.csv", sweep_folder::CURVE), |out| {
            let mut writer = csv::Writer::from_writer(out);
            writer.write_record(variants[0].iter().map(|(path, _)| path).chain(&measure.headings))?;
            for (variant, values) in variants.iter().zip(&values) {
                let numbers = values
                    .iter()
                    .map(|&value| if value.is_finite() { shortest(tidy(value, value)) } else { String::new() });
                writer.write_record(variant.iter().map(|(_, value)| value.clone()).chain(numbers))?;
            }
            writer.flush()
        });
        let files = [table, File::new(format!("{}.{}", sweep_folder::CURVE, self.painter.format), picture)];
        run::write_files(root, &files)?;
        Ok(files.iter().map(|file| root.join(&file.path)).collect())
    }
}

/// Describes the picture for `draw_curve.py`. Each variant must change at least one path. The path with the most values
/// goes along the axis, or the first of several with as many, and each choice of the other values is a line.
fn description(measure: &Measure, variants: &[Variant], values: &[Vec<f64>]) -> Value {
    let texts = |axis: usize| variants.iter().map(move |variant| variant[axis].1.as_str());
    let axis = (0..variants[0].len()).rev().max_by_key(|&axis| IndexSet::<_>::from_iter(texts(axis)).len());
    let axis = axis.unwrap_or_default();
    let path = &variants[0][axis].0;
    let factors: Option<Vec<_>> =
        variants.iter().map(|variant| as_factor(&variant[axis])?.1.parse::<f64>().ok()).collect();
    let (places, label) = match in_one_unit(&Vec::from_iter(texts(axis))) {
        _ if factors.is_some() => (json!(factors), format!("factor on {}", path_of(&variants[0][axis]))),
        Some((numbers, "")) => (json!(numbers), path.clone()),
        Some((numbers, unit)) => (json!(numbers), format!("{path} ({})", for_print(unit))),
        None => (Value::from_iter(texts(axis)), path.clone()),
    };
    let mut lines = IndexMap::<String, Vec<Value>>::new();
    for (place, (variant, values)) in variants.iter().zip(values).enumerate() {
        let other_values = variant.iter().filter(|(changed, _)| changed != path).map(|change| {
            if let Some((path, factor)) = as_factor(change) {
                return format!("{path} × {factor}");
            }
            let (path, value) = change;
            let quantity =
                split_quantity(value).map(|(number, unit)| format!("{} {}", shortest(number), for_print(unit)));
            format!("{path} = {}", quantity.as_deref().unwrap_or(value).trim_end())
        });
        lines.entry(Vec::from_iter(other_values).join(", ")).or_default().push(json!([places[place], values]));
    }
    json!({ "title": measure.title, "label": label, "trace": measure.trace, "lines": lines })
}

/// Returns the texts as numbers in the unit of the last, and that unit, if they are all quantities of one kind.
fn in_one_unit<'a>(texts: &[&'a str]) -> Option<(Vec<f64>, &'a str)> {
    let (_, common) = split_quantity(texts.last()?)?;
    let number = |text: &&str| match split_quantity(text)? {
        (number, unit) if unit == common => Some(number),
        (number, unit) => {
            let (unit, common) = spelled(unit).zip(spelled(common)).filter(|(a, b)| a.dimension == b.dimension)?;
            Some(shift(unit.in_si(number), -common.power) - common.offset)
        }
    };
    Some((texts.iter().map(number).collect::<Option<_>>()?, common))
}

/// Spells a unit for a picture: `uA_per_cm2` gives `µA/cm²`.
fn for_print(unit: &str) -> String {
    let changes = [("_per_", "/"), ("per_", "1/"), ("_", " "), ("^2", "²"), ("m2", "m²"), ("m3", "m³"), ("degC", "°C")];
    let unit = changes.iter().fold(unit.to_owned(), |unit, (old, new)| unit.replace(old, new));
    unit.strip_prefix('u').map_or(unit.clone(), |rest| format!("µ{rest}"))
}
