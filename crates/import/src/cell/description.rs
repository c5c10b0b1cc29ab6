//! What NEURON has built, as `python/nmlcc/neuron_reader` reads it. All numbers are in NEURON's units.

use indexmap::IndexMap;
use nmlcc_base::{Code, Result};
use serde::Deserialize;

use crate::mechanism::Parameter;

/// The version of the description that this code reads.
pub const FORMAT: u32 = 1;

/// A model as it stands just after its initialization.
#[derive(Clone, Debug, Deserialize)]
pub struct Description {
    pub format: u32,
    pub celsius: f64,
    pub dt: f64,
    pub duration: f64,
    /// The time from which the model differs from the last run that its script has made, if it does.
    #[serde(default)]
    pub departure: Option<f64>,
    /// The soma of each tree of sections. The first is that of the main cell.
    pub somas: Vec<usize>,
    /// The mechanisms that the model uses, by name.
    pub mechanisms: IndexMap<String, Kind>,
    pub valences: IndexMap<String, f64>,
    pub sections: Vec<Section>,
    pub points: Vec<PointProcess>,
    pub connections: Vec<Connection>,
    /// Each names something that NEURON has, and that a description cannot hold.
    pub omissions: Vec<String>,
    /// The mechanisms that the user has asked to leave out.
    #[serde(default)]
    pub without: Vec<String>,
}

/// A mechanism as NEURON has it loaded.
#[derive(Clone, Debug, Deserialize)]
pub struct Kind {
    /// Its `.mod` file, if that is still as it was compiled.
    pub file: Option<String>,
    /// The NMODL that was compiled, or nothing if NEURON cannot give it.
    pub text: String,
    /// It may have a current or write a concentration. One that only measures need not be read.
    pub may_act: bool,
    pub globals: IndexMap<String, f64>,
    /// The points of each `FUNCTION_TABLE` that the script has filled.
    #[serde(default)]
    pub tables: IndexMap<String, Vec<[f64; 2]>>,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Section {
    pub name: String,
    pub parent: Option<Place>,
    /// Its end 1 lies towards the root.
    pub is_reversed: bool,
    /// Each has x, y, z and the diameter.
    pub points: Vec<[f64; 4]>,
    /// The area that spines add to each compartment, counted from the first point. It is empty if they add none.
    #[serde(default)]
    pub spine_areas: Vec<f64>,
    pub length: f64,
    pub resistivity: f64,
    pub compartments: Vec<Compartment>,
    /// For each density, the values of each variable, with one for each compartment.
    pub mechanisms: IndexMap<String, IndexMap<String, Vec<f64>>>,
    pub ions: IndexMap<String, Ion>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Compartment {
    pub diameter: f64,
    pub capacitance: f64,
    pub voltage: f64,
}

/// An ion in a section. Each list has a value for each compartment.
#[derive(Clone, Debug, Deserialize)]
pub struct Ion {
    /// What NEURON's `ion_style` returns.
    style: u32,
    pub reversal: Vec<f64>,
    pub inner: Vec<f64>,
    pub outer: Vec<f64>,
}

/// NEURON's `section(x)`.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Place {
    pub section: usize,
    pub x: f64,
}

#[derive(Clone, Debug, Deserialize)]
pub struct PointProcess {
    pub name: String,
    pub mechanism: String,
    /// An artificial cell has none.
    pub place: Option<Place>,
    pub values: IndexMap<String, f64>,
    /// If it is the source of a connection, these are the events that it has sent in a run.
    pub spikes: Option<Vec<f64>>,
    /// If it is a clamp whose settings have changed in a run, this is its current or its level in each step.
    pub course: Option<Vec<f64>>,
    /// Its current has been 0 in every step of a run.
    #[serde(default)]
    pub is_idle: bool,
    /// The variables that follow a voltage, each with the place of that.
    #[serde(default)]
    pub peers: IndexMap<String, Place>,
}

/// A `NetCon`.
#[derive(Clone, Debug, Deserialize)]
pub struct Connection {
    pub name: String,
    pub source: Option<Sender>,
    /// The times at which events arrive that the script has sent itself, by `NetCon.event`.
    #[serde(default)]
    pub events: Vec<f64>,
    /// An index among the point processes.
    pub target: usize,
    pub weight: f64,
    pub delay: f64,
    pub threshold: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Sender {
    Voltage(Place),
    Point(usize),
}

impl Ion {
    /// Says whether NEURON works the reversal potential out anew in each step.
    pub fn updates_reversal(&self) -> bool {
        self.style & 0o100 != 0
    }
}

impl Section {
    /// Returns the index of the compartment that holds a place, or that lies next to an end.
    pub fn compartment_at(&self, x: f64) -> usize {
        let count = self.compartments.len();
        ((x * count as f64) as usize).min(count - 1)
    }
}

/// Returns a parameter's name as the description has it, where an element of an array is `name[index]`.
pub fn name_in_neuron(parameter: &Parameter) -> String {
    match (parameter.index, parameter.name.rsplit_once('_')) {
        (Some(index), Some((array, _))) => format!("{array}[{index}]"),
        _ => parameter.name.clone(),
    }
}

impl Description {
    /// Says whether a mechanism is on any section.
    pub(super) fn has_placed(&self, name: &str) -> bool {
        self.has_density(name) || self.placed_points(name).next().is_some()
    }

    /// Says whether the run would be another without a mechanism. That is taken to hold for any density.
    pub fn needs(&self, name: &str) -> bool {
        self.has_density(name) || self.placed_points(name).any(|point| !point.is_idle)
    }

    fn has_density(&self, name: &str) -> bool {
        self.sections.iter().any(|section| section.mechanisms.contains_key(name))
    }

    pub(super) fn placed_points(&self, name: &str) -> impl Iterator<Item = &PointProcess> {
        self.points.iter().filter(move |point| point.mechanism == name && point.place.is_some())
    }

    /// Gives each instance of a mechanism a variable with the value of the first of `sources` that it has.
    pub(super) fn copy_variable(&mut self, mechanism: &str, sources: &[&str], copy: &str) {
        fn copy_in<T: Clone>(values: &mut IndexMap<String, T>, sources: &[&str], copy: &str) {
            let value = sources.iter().find_map(|&source| values.get(source)).cloned();
            values.extend(value.map(|value| (copy.to_owned(), value)));
        }
        for columns in self.sections.iter_mut().filter_map(|section| section.mechanisms.get_mut(mechanism)) {
            copy_in(columns, sources, copy);
        }
        for point in self.points.iter_mut().filter(|point| point.mechanism == mechanism) {
            copy_in(&mut point.values, sources, copy);
        }
    }

    /// Takes the mechanisms that the user has named off all sections. It fails if the model has none of such a name.
    pub fn leave_out(&mut self, names: &[String]) -> Result<()> {
        for name in names {
            if !self.mechanisms.contains_key(name) {
                let error = Code::Missing.plain(format!("the model has no mechanism `{name}` to leave out"));
                return Err(error.suggest(name, self.mechanisms.keys()));
            }
            for section in &mut self.sections {
                section.mechanisms.shift_remove(name);
            }
            for point in self.points.iter_mut().filter(|point| point.mechanism == *name) {
                point.place = None;
            }
        }
        self.without = names.into();
        Ok(())
    }

    /// Fails unless the description has this version, all its indices and names lead somewhere, and each list of values
    /// has one for each compartment. The other files of this module rely on that.
    pub fn check(&self) -> Result<()> {
        if self.format != FORMAT {
            let message = format!("this description of a model has the format {}, and not {FORMAT}", self.format);
            return Err(Code::Unsupported
                .plain(message)
                .hint("the Python package and the program must be one release"));
        }
        let has_place = |place: &Place| place.section < self.sections.len() && (0.0..=1.0).contains(&place.x);
        let is_whole = |section: &Section| {
            let of_ions = section.ions.values().flat_map(|ion| [&ion.reversal, &ion.inner, &ion.outer]);
            let mut columns = section.mechanisms.values().flat_map(IndexMap::values).chain(of_ions);
            columns.all(|column| column.len() == section.compartments.len())
                && !section.compartments.is_empty()
                && section.parent.iter().all(has_place)
                && section.mechanisms.keys().all(|name| self.mechanisms.contains_key(name))
        };
        let is_known = |point: &PointProcess| {
            self.mechanisms.contains_key(&point.mechanism)
                && point.place.iter().chain(point.peers.values()).all(has_place)
        };
        let has_ends = |connection: &Connection| {
            connection.target < self.points.len()
                && match connection.source {
                    Some(Sender::Voltage(place)) => has_place(&place),
                    Some(Sender::Point(point)) => point < self.points.len(),
                    None => true,
                }
        };
        let is_sound = !self.somas.is_empty()
            && self.somas.iter().all(|&soma| soma < self.sections.len())
            && self.sections.iter().all(is_whole)
            && self.points.iter().all(is_known)
            && self.connections.iter().all(has_ends);
        if !is_sound {
            return Err(Code::BadValue.plain("this description of a model contradicts itself"));
        }
        if self.dt <= 0.0 || self.duration <= 0.0 {
            return Err(Code::BadValue.plain("the model's `dt` and `tstop` must be above 0"));
        }
        Ok(())
    }
}
