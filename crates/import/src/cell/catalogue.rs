//! The mechanisms of a model: which need equations, what each is like at a place, and the files that they become.

use std::collections::{HashMap, HashSet};

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result};

use super::built_in::{self, CONSTANT_CALCIUM};
use super::description::{Description, Place, Section, name_in_neuron};
use crate::formula::{Input, IonVariable};
use crate::lems::{Concentration, IonAtSite, MechanismFile, Painted, Reversal, Site, Values};
use crate::mechanism::{Ion, Kind, Mechanism, Scope};
use crate::xml::{self, Element};

const EXTRACELLULAR: &str = "extracellular";

/// Where the NMODL of a mechanism is.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Source {
    File(String),
    /// There is no file, and this is what NEURON has compiled.
    Text(String),
}

/// Lists the mechanisms whose equations a model needs, by name. It reports each that has no NMODL.
pub fn sources(description: &Description, report: &Report) -> Vec<(String, Source)> {
    let mut found = Vec::new();
    for (name, kind) in &description.mechanisms {
        if built_in::NAMES.contains(&name.as_str()) || !kind.may_act || !description.has_placed(name) {
            continue;
        }
        match &kind.file {
            Some(file) => found.push((name.clone(), Source::File(file.clone()))),
            None if !kind.text.is_empty() => found.push((name.clone(), Source::Text(kind.text.clone()))),
            None => {
                let error = Code::Unsupported.plain(format!("the mechanism `{name}` has no .mod file"));
                report.add(error.hint("a channel of the Channel Builder, or one written in C, cannot be carried"));
            }
        }
    }
    found
}

/// The mechanisms that act on a model's cells, with the definitions that their uses have needed so far.
pub struct Catalogue<'m> {
    description: &'m Description,
    /// All that have been read, with those that only measure.
    mechanisms: &'m IndexMap<String, Mechanism>,
    entries: IndexMap<&'m str, Entry<'m>>,
    has_leak: bool,
    /// The id of each pool that keeps calcium still, by the bits of its concentration.
    constant_pools: IndexMap<u64, String>,
    /// The ids that are in use at the top level of the files.
    taken: HashSet<String>,
    /// The last number that was appended to each id that was wanted.
    repeats: HashMap<String, usize>,
}

struct Entry<'m> {
    mechanism: &'m Mechanism,
    file: MechanismFile<'m>,
    is_used: bool,
}

impl<'m> Catalogue<'m> {
    pub fn new(description: &'m Description, mechanisms: &'m IndexMap<String, Mechanism>) -> Self {
        let acts = |mechanism: &Mechanism| {
            !mechanism.currents.is_empty() || mechanism.ions.iter().any(|ion| is_written(ion) || ion.sets_reversal)
        };
        let ids = Vec::from_iter(mechanisms.keys().map(|name| xml::id(name)));
        let entries = mechanisms.iter().filter(|(_, mechanism)| acts(mechanism)).map(|(name, mechanism)| {
            (name.as_str(), Entry { mechanism, file: file_for(mechanism).avoiding(ids.clone()), is_used: false })
        });
        let taken = ids.iter().cloned().chain([built_in::LEAK.into()]).collect();
        Self {
            description,
            mechanisms,
            entries: entries.collect(),
            has_leak: false,
            constant_pools: IndexMap::new(),
            taken,
            repeats: HashMap::new(),
        }
    }

    /// Returns the equations of a mechanism that acts, unless it is a core type.
    pub fn equations(&self, name: &str) -> Option<&'m Mechanism> {
        self.entries.get(name).map(|entry| entry.mechanism)
    }

    /// Says whether a mechanism is written at all.
    pub fn carries(&self, name: &str) -> bool {
        built_in::NAMES.contains(&name) || self.entries.contains_key(name)
    }

    /// Says whether a mechanism that is not carried may have a current, as far as can be told without its equations.
    pub fn is_unread(&self, name: &str) -> bool {
        !self.mechanisms.contains_key(name) && self.description.mechanisms.get(name).is_some_and(|kind| kind.may_act)
    }

    /// Makes an id from a name, which no other component has.
    pub fn fresh(&mut self, name: &str) -> String {
        let wanted = xml::id(name);
        // A mechanism's further definitions have ids that start with its own.
        let may_clash =
            |id: &String| self.entries.keys().any(|name| format!("{id}_").starts_with(&format!("{}_", xml::id(name))));
        let numbered = (2..self.entries.len() + 2).map(|number| format!("the{number}_{wanted}"));
        let mut choices = [wanted.clone(), format!("the_{wanted}")].into_iter().chain(numbered);
        let wanted = choices.find(|id| !may_clash(id)).unwrap_or_else(|| wanted.clone());
        let mut id = wanted.clone();
        let count = self.repeats.entry(wanted.clone()).or_insert(1);
        while !self.taken.insert(id.clone()) {
            *count += 1;
            id = format!("{wanted}_{count}");
        }
        id
    }

    /// Returns a mechanism's values and ions in one compartment, as a site with no id and no group. `instance` gives
    /// the value of a `RANGE` variable.
    pub fn site(&self, name: &str, section: &Section, index: usize, instance: impl Fn(&str) -> Option<f64>) -> Site {
        let Some(mechanism) = self.equations(name) else {
            let values = ["g", "e"].into_iter().filter_map(|name| Some((name.to_owned(), instance(name)?))).collect();
            return Site { values, ..Site::default() };
        };
        let globals = self.description.mechanisms.get(name).map(|kind| &kind.globals);
        let mut values = Values::new();
        for parameter in &mechanism.parameters {
            let written = name_in_neuron(parameter);
            let global = || globals?.get(&written).copied();
            let value = if parameter.scope == Scope::Range { instance(&written).or_else(global) } else { global() };
            values.extend(value.map(|value| (parameter.name.clone(), value)));
        }
        let inputs = mechanism.inputs();
        if let Some(compartment) = section.compartments.get(index).filter(|_| inputs.contains(&&Input::Diameter)) {
            values.insert("diam".into(), compartment.diameter);
        }
        let ions =
            mechanism.ions.iter().filter_map(|ion| Some((ion.name.clone(), self.ion(&ion.name, section, index)?)));
        Site { values, ions: ions.collect(), ..Site::default() }
    }

    /// Returns what an ion is like in a compartment, if the section has it.
    pub fn ion(&self, name: &str, section: &Section, index: usize) -> Option<IonAtSite> {
        let ion = section.ions.get(name)?;
        let concentration = |value, is_pooled| match is_pooled {
            true => Concentration::Pooled(value),
            false => Concentration::Fixed(value),
        };
        // The ion's style still says that it is written once its pool has been uninserted.
        let inserted = section.mechanisms.keys().filter_map(|name| self.equations(name));
        let uses = inserted.flat_map(|mechanism| &mechanism.ions).filter(|used| used.name == name);
        let follows_nernst =
            uses.clone().any(|used| used.sets_reversal || (ion.updates_reversal() && is_written(used)));
        Some(IonAtSite {
            reversal: if follows_nernst { Reversal::Nernst } else { Reversal::Fixed(*ion.reversal.get(index)?) },
            inner: concentration(*ion.inner.get(index)?, uses.clone().any(|used| used.inside.is_some())),
            outer: concentration(*ion.outer.get(index)?, uses.clone().any(|used| used.outside.is_some())),
            valence: *self.description.valences.get(name)?,
        })
    }

    /// Says whether a mechanism's equations read a concentration of an ion.
    pub fn reads_concentration(&self, name: &str, ion: &str) -> bool {
        let sides = [IonVariable::Inside, IonVariable::Outside].map(|side| Input::Ion(ion.into(), side));
        self.equations(name).is_some_and(|mechanism| mechanism.inputs().iter().any(|&input| sides.contains(input)))
    }

    /// Places a density that is carried, and returns what the cell must hold for it.
    pub fn paint(&mut self, name: &str, site: &Site) -> Result<Painted> {
        if name == built_in::LEAK {
            self.has_leak = true;
            return Ok(built_in::leak(site));
        }
        self.file(name)?.paint(site)
    }

    /// Returns the id of a pool that keeps calcium at a concentration, which it adds if it is new.
    pub fn constant_calcium(&mut self, concentration: f64) -> String {
        if let Some(id) = self.constant_pools.get(&concentration.to_bits()) {
            return id.clone();
        }
        let id = self.fresh(CONSTANT_CALCIUM);
        self.constant_pools.insert(concentration.to_bits(), id.clone());
        id
    }

    /// Defines a point process that has equations, and returns its id.
    pub fn point(&mut self, name: &str, site: &Site) -> Result<String> {
        self.file(name)?.point(site)
    }

    fn file(&mut self, name: &str) -> Result<&mut MechanismFile<'m>> {
        let missing = || Code::Internal.plain(format!("the equations of `{name}` have not been read"));
        let entry = self.entries.get_mut(name).ok_or_else(missing)?;
        entry.is_used = true;
        Ok(&mut entry.file)
    }

    /// Fails if two mechanisms of one section write concentrations of one ion, since a `<species>` has one model.
    pub fn check_pools(&self) -> Result<()> {
        for section in &self.description.sections {
            let mut writers = IndexMap::new();
            for mechanism in section.mechanisms.keys().filter_map(|name| self.equations(name)) {
                for ion in mechanism.ions.iter().filter(|ion| is_written(ion)) {
                    if ion.has_stand_in {
                        self.check_stand_in(section, mechanism, ion)?;
                    }
                    if let Some(earlier) = writers.insert(&ion.name, ion.span) {
                        let message = format!("two mechanisms in `{}` write a concentration of this ion", section.name);
                        let error = Code::Unsupported.at(ion.span, message).see(earlier, "the other is here");
                        return Err(error.hint("NeuroML has one concentration model for an ion at each place"));
                    }
                }
            }
        }
        Ok(())
    }

    /// Fails if another mechanism of a section reads the concentration by which `writer` sets a reversal potential.
    fn check_stand_in(&self, section: &Section, writer: &Mechanism, ion: &Ion) -> Result<()> {
        let outside = Input::Ion(ion.name.clone(), IonVariable::Outside);
        let is_here =
            |place: Place| self.description.sections.get(place.section).is_some_and(|it| it.name == section.name);
        let points = self.description.points.iter().filter(|point| point.place.is_some_and(is_here));
        let names = section.mechanisms.keys().chain(points.map(|point| &point.mechanism));
        let mut others = names.filter_map(|name| self.equations(name)).filter(|other| other.name != writer.name);
        let Some(reader) = others.find(|other| other.inputs().contains(&&outside)) else { return Ok(()) };
        let message = format!("this sets a reversal potential, while `{}` reads `{outside}`", reader.name);
        Err(Code::Unsupported.at(ion.span, message).hint("NeuroML has only the potential that Nernst's equation gives"))
    }

    /// Warns of each density of the model that is not carried.
    pub fn warn_of_densities_left_out(&self, report: &Report) {
        let inserted = self.description.sections.iter().flat_map(|section| section.mechanisms.keys());
        for name in inserted.filter(|name| !self.carries(name)) {
            let reason = match name.as_str() {
                EXTRACELLULAR => "the potential outside the cells is 0 everywhere",
                _ => "it has no current and writes no concentration",
            };
            report.add(Code::Ignored.plain(format!("the mechanism `{name}` is left out: {reason}")));
        }
    }

    /// Warns of each parameter that a script has changed, and that a table of NEURON may hold an earlier value of.
    pub fn warn_of_stale_tables(&self, report: &Report) {
        for (&name, entry) in &self.entries {
            let Some(kind) = self.description.mechanisms.get(name) else { continue };
            if kind.globals.get("usetable") == Some(&0.0) {
                continue;
            }
            for parameter in entry.mechanism.parameters.iter().filter(|parameter| parameter.is_frozen_in_table) {
                // NEURON keeps six digits of a default.
                let is_changed = |value: &f64| (value - parameter.default).abs() > 1e-5 * parameter.default.abs();
                if kind.globals.get(&name_in_neuron(parameter)).is_some_and(is_changed) {
                    let message =
                        format!("the script changes `{}`, which a TABLE reads and its DEPEND lacks", parameter.name);
                    let hint =
                        "if NEURON made the table before that, it keeps the old value; the import has the new one";
                    report.add(Code::Approximation.at(parameter.span, message).hint(hint));
                }
            }
        }
    }

    /// Returns the document of each mechanism that was placed, by the name of its file.
    pub fn finish(self) -> Result<IndexMap<String, Element>> {
        let mut documents = IndexMap::new();
        if self.has_leak {
            documents.insert(format!("{}.channel.nml", built_in::LEAK), built_in::leak_document());
        }
        if !self.constant_pools.is_empty() {
            let pools =
                self.constant_pools.iter().map(|(&bits, id)| built_in::constant_calcium(id, f64::from_bits(bits)));
            documents.insert(format!("{CONSTANT_CALCIUM}.nml"), Element::neuroml(CONSTANT_CALCIUM).children(pools));
        }
        for entry in self.entries.into_values().filter(|entry| entry.is_used) {
            let written = entry.file.finish()?;
            documents.insert(written.file_name, written.document);
        }
        Ok(documents)
    }
}

/// Returns an empty file for a mechanism. The gates of a channel that asks for an implicit method keep it, since the
/// exact step of a fast gate is far enough from it to move a cell's spikes.
fn file_for(mechanism: &Mechanism) -> MechanismFile<'_> {
    let is_pool = mechanism.ions.iter().any(is_written);
    if mechanism.is_implicit && mechanism.kind == Kind::Density && mechanism.schemes.is_empty() && !is_pool {
        return MechanismFile::with_implicit_step(mechanism);
    }
    MechanismFile::new(mechanism)
}

/// Says whether a mechanism writes a concentration of this ion.
fn is_written(ion: &Ion) -> bool {
    ion.inside.is_some() || ion.outside.is_some()
}
