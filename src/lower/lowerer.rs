//! The state of lowering. The other files of this folder add its methods, each for one part of a model.

use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

use index_vec::IndexVec;
use indexmap::IndexMap;

use super::catalogue::{Catalogue, Entry, Sharing};
use super::cell::CellInfo;
use super::cell::variant::Variant;
use super::flatten::Context;
use super::ions::Ions;
use super::made::Made;
use super::options::{Goal, Options};
use super::untouched::Untouched;
use crate::expr::{IonQuantity, Reference};
use crate::lems::{Component, Library};
use crate::model::{Cell, CellTypeId, Directory, Simulation, Solving};
use crate::names::Namer;
use crate::source::{Documents, Span};

/// A lowerer gathers the mechanisms, cells and simulations of a model, and remembers what it has lowered already.
pub struct Lowerer<'a, 'l> {
    pub library: &'l Library<'a>,
    pub documents: &'a Documents,
    pub made: &'a Made,
    pub options: &'l Options,
    pub goal: Goal,
    pub ions: Ions,
    pub catalogue: Catalogue,
    pub cells: IndexVec<CellTypeId, Cell>,
    /// For each of `cells`, this has what lowering knows of it and the model does not keep.
    pub infos: IndexVec<CellTypeId, CellInfo<'a>>,
    /// This gives the index of a cell in `cells`, by where the cell is defined.
    pub cell_indices: HashMap<Span, CellTypeId>,
    pub cell_names: Namer,
    pub simulations: Vec<Simulation>,
    /// The names within the last simulation, if a live simulation will need them.
    pub directory: Option<Rc<dyn Directory>>,
    pub script_names: Namer,
    /// These components lie around the network, as a tissue that sets the temperature does.
    pub enclosing: Vec<Component<'a>>,
    /// These channels have a mechanism. The key is where the channel is defined, and its variant.
    pub channels: IndexMap<(Span, Variant), Entry>,
    /// In a sweep, this has what earlier variants have lowered.
    pub untouched: Option<&'l Untouched>,
    /// These concentration models have a mechanism. The key is where the model is defined, and its ion.
    pub pools: IndexMap<(Span, String), Entry>,
    /// This is the concentration that the first species of each ion starts from, on each side of the membrane.
    pub first_concentrations: HashMap<(String, IonQuantity), f64>,
    /// For each channel, this is the first `erev` that the current simulation gives it, and where that is written.
    pub first_reversals: HashMap<Span, (f64, Span)>,
    /// These of the first concentrations that the caller has named have reached no pool so far.
    pub idle_concentrations: BTreeSet<&'l str>,
    pub solving: Solving,
    /// Each step does its work in the order of the reference simulators, jLEMS and the export to NEURON.
    pub follows_references: bool,
    /// Random inputs draw from the streams that the export to NEURON gives them.
    pub draws_as_references: bool,
    pub seed: u64,
    /// The current simulation has a network. Otherwise its target is a single cell.
    pub is_in_network: bool,
    /// The network has elements of types that the model defines, which may send events straight to a cell.
    pub has_custom_connections: bool,
}

impl<'a, 'l> Lowerer<'a, 'l> {
    /// Makes a lowerer that has lowered nothing yet.
    pub fn new(
        library: &'l Library<'a>,
        documents: &'a Documents,
        made: &'a Made,
        goal: Goal,
        options: &'l Options,
        untouched: Option<&'l Untouched>,
    ) -> Self {
        Self {
            ions: Ions::new(library, &options.ions),
            library,
            documents,
            made,
            options,
            goal,
            catalogue: Catalogue::new(if goal.is_half_of_a_conversion() {
                Sharing::WithinComponent
            } else {
                Sharing::AcrossComponents
            }),
            cells: IndexVec::new(),
            infos: IndexVec::new(),
            cell_indices: HashMap::new(),
            cell_names: Namer::for_files(),
            simulations: Vec::new(),
            directory: None,
            script_names: Namer::for_files(),
            enclosing: Vec::new(),
            channels: IndexMap::new(),
            untouched,
            pools: IndexMap::new(),
            first_concentrations: HashMap::new(),
            first_reversals: HashMap::new(),
            idle_concentrations: options.initial_concentrations.keys().map(String::as_str).collect(),
            solving: Solving::default(),
            follows_references: false,
            draws_as_references: false,
            seed: 0,
            is_in_network: true,
            has_custom_connections: false,
        }
    }

    /// Returns how a reference simulator treats a component here, before any role of the component is known.
    pub fn context(&self, reference: Reference) -> Context {
        // A network and a population lie around a cell.
        let starts = if self.is_in_network { 4 } else { 1 };
        Context {
            reference,
            needs_schedule: self.follows_references,
            seed: self.seed,
            starts,
            sees_peer_late: false,
            port: None,
            counts_spikes: false,
        }
    }

    /// Returns whether each instance of a component draws from the random stream that the export to NEURON gives it.
    pub fn has_stream(&self, component: &Component) -> bool {
        let is_source =
            ["baseSpikeSource", "baseVoltageDepPointCurrentSpiking"].iter().any(|base| component.ty.is_a(base));
        self.draws_as_references && is_source && self.library.sources.conventions(component.ty.span).has_reference
    }
}
