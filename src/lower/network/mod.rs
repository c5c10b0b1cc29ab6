//! A network: its populations, and the devices and detectors on their cells.

mod export_accidents;
mod inputs;
mod junctions;
mod own_values;
mod places;
mod projections;
mod repeats;
mod size;
mod structure;

use std::cell::Cell;
use std::collections::HashSet;
use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};
use indexmap::IndexMap;

use self::export_accidents::Projection;
use self::inputs::PendingInput;
pub use self::places::{CellRef, Place};
use self::size::Size;
use self::structure::Node;
pub use self::structure::is_own_network;
use crate::expr::Symbol;
use crate::lems::{Component, ComponentType};
use crate::lower::Lowerer;
use crate::lower::cell::Lowered;
use crate::lower::cell::device::{Role, takes_weight};
use crate::lower::flatten::Scope;
use crate::lower::record::AttachmentIndex;
use crate::model::{Detector, Network, Population, Site, Trigger};
use crate::neuroml::{accident, raw};
use crate::source::view::View;
use crate::source::{Code, Element, MAX_CELLS, Result, Span, Text, is_override};
use crate::units::{Dimension, tidy};

pub const DEFAULT_CELSIUS: f64 = 6.3;
/// mV. It is more than the rounding of a resting voltage.
const HAIR: f64 = 1e-9;

pub struct NetworkBuilder<'a, 'l, 'b> {
    pub lowerer: &'b mut Lowerer<'a, 'l>,
    pub network: Network,
    /// For each population, the position of each listed instance.
    populations: IndexMap<String, HashMap<u64, u32>>,
    /// The populations that stand for a component on its own, and so take no index in a path.
    single_cells: HashSet<usize>,
    /// By the component, its role, the type of cell that it is on, and the list of attachments there.
    device_indices: HashMap<(Span, Role, usize, usize), usize>,
    /// By the device that it differs from, and the bits of the values that a connection has assigned.
    assigned_devices: HashMap<(usize, Vec<(String, u64)>), usize>,
    pub device_scopes: Vec<Rc<Scope>>,
    /// By the cell, the place on it, and the bits of a given threshold or else the port.
    detector_indices: HashMap<(u32, (u32, u64), u64), u32>,
    /// By the cell and the place on it.
    first_thresholds: HashMap<(u32, (u32, u64)), f64>,
    pub projections: Vec<Projection>,
    /// A path has named another component than its population has.
    has_other_component: Cell<bool>,
    pub inputs: Vec<PendingInput<'a>>,
    /// The segments of each junction's ends.
    pub junction_segments: Vec<[usize; 2]>,
    pub attachment_index: AttachmentIndex,
    /// What runs, and what a message calls it, if it gives no temperature.
    pub without_temperature: Option<(Span, &'static str)>,
    /// A temperature that the export to NEURON overlooks.
    untyped_temperature: Option<Span>,
}

impl<'a, 'l, 'b> NetworkBuilder<'a, 'l, 'b> {
    pub fn new(lowerer: &'b mut Lowerer<'a, 'l>) -> Self {
        Self {
            lowerer,
            network: Network { celsius: DEFAULT_CELSIUS, ..Network::default() },
            populations: IndexMap::new(),
            single_cells: HashSet::new(),
            device_indices: HashMap::new(),
            assigned_devices: HashMap::new(),
            device_scopes: Vec::new(),
            detector_indices: HashMap::new(),
            first_thresholds: HashMap::new(),
            projections: Vec::new(),
            has_other_component: Cell::new(false),
            inputs: Vec::new(),
            junction_segments: Vec::new(),
            attachment_index: AttachmentIndex::default(),
            without_temperature: None,
            untyped_temperature: None,
        }
    }

    pub fn read(&mut self, network: &Component<'a>) -> Result<()> {
        let (library, report) = (self.lowerer.library, self.lowerer.library.report);
        for layer in &network.layers {
            raw::Network(layer).checked_attributes(report);
        }
        if network.get("temperature").is_some() || network.ty.is_a("networkWithTemperature") {
            self.set_temperature(library.temperature.map_or_else(|| network.require("temperature"), Ok)?)?;
            let written = network.get("temperature").filter(|given| !is_override(library.sources, given.span));
            self.untyped_temperature =
                written.filter(|_| !network.ty.is_a("networkWithTemperature")).map(|given| given.span);
        } else {
            self.without_temperature = Some((network.span, "this network"));
        }
        let (inherited, own): (Vec<_>, Vec<_>) =
            network.child_elements().partition(|child| network.inherits(library, child));
        if !inherited.is_empty() {
            network.warn_of_children_left_out(library);
        }
        self.lowerer.has_own_connections = own.iter().any(|element| self.is_of_own_type(element));
        let (populations, others): (Vec<_>, Vec<_>) =
            own.into_iter().partition(|child| kind_of(child).starts_with("population") || self.is_of_own_type(child));
        let (root, mut connecting) = (Node::root(network), Vec::new());
        let add = |element: &'a Element| match self.is_of_own_type(element) {
            true => {
                let component = library.component(element, None)?;
                self.add_own_populations(&root.child(component.id(), component), &mut connecting)
            }
            false => self.population(raw::Population(element)),
        };
        let results: Vec<_> = populations.into_iter().map(add).collect();
        // Without its population, every connection to it would be one more error.
        results.iter().filter_map(|result| result.clone().err()).for_each(|error| report.add(error));
        results.into_iter().collect::<Result<()>>()?;
        let mut size = Size::default();
        size.add_tables(&others)?;
        self.add_own_connections(&connecting, size)?;
        let mut explicit_inputs = 0..;
        for element in others {
            report.keep(match kind_of(element) {
                "projection" => self.projection(raw::Projection(element)),
                "synapticConnection" | "synapticConnectionWD" => self.synaptic_connection(element),
                "electricalProjection" | "continuousProjection" => self.junction_projection(element),
                "explicitInput" => {
                    self.explicit_input(raw::ExplicitInput(element), explicit_inputs.next().unwrap_or_default())
                }
                "inputList" => self.input_list(raw::InputList(element)),
                // These only say where cells are in space.
                "space" | "region" | "cellSet" => Ok(()),
                "extracellularProperties" if element.children.is_empty() => Ok(()),
                "extracellularProperties" => {
                    Err(Code::Unsupported.at(element.span, "extracellular species are not supported"))
                }
                _ => {
                    let known = raw::Network::CHILDREN.iter().map(|(tag, _)| *tag);
                    Err(Code::UnknownElement
                        .at(element.span, format!("<network> cannot hold <{}>", element.name))
                        .suggest(&element.name, known))
                }
            });
        }
        Ok(())
    }

    fn set_temperature(&mut self, written: Text) -> Result<()> {
        let kelvin = self.lowerer.library.units.read_as(written, Dimension::TEMPERATURE)?;
        if kelvin <= 0.0 {
            return Err(Code::BadValue.at(written.span, "this is not above absolute zero"));
        }
        (self.network.celsius, self.without_temperature) = (tidy(kelvin - 273.15, kelvin), None);
        Ok(())
    }

    /// Whether a child of a `<network>` is of a type that the model defines.
    fn is_of_own_type(&self, element: &Element) -> bool {
        let is_known = raw::Network::CHILDREN.iter().any(|(tag, _)| *tag == kind_of(element));
        !is_known && self.lowerer.library.type_named(kind_of(element)).is_some_and(|ty| !ty.is_core)
    }

    fn population(&mut self, raw: raw::Population<'a>) -> Result<()> {
        let library = self.lowerer.library;
        let id = raw.checked(library.report).id()?;
        let mut instances = IndexMap::new();
        for instance in raw.instance() {
            let id = instance.checked(library.report).0.require("id")?;
            if instances.insert(id.index()?, instances.len() as u32).is_some() {
                return Err(Code::Duplicate.at(id.span, format!("two instances have the id {id}")));
            }
        }
        let is_list = !instances.is_empty()
            || (raw.size().is_none() && raw.type_().is_some_and(|ty| ty.text == "populationList"));
        let size = if is_list { instances.len() as u64 } else { raw.0.require("size")?.index()? };
        if let Some(stated) = raw.size().filter(|stated| stated.index().is_ok_and(|stated| stated != size)) {
            library.report.add(
                Code::NoEffect
                    .at(stated.span, format!("the size is {stated}, but the list counts, and its length is {size}")),
            );
        }
        self.check_room_for(id, size)?;
        let is_part = |ty: &ComponentType| {
            ["network", "morphology", "biophysicalProperties", "baseIonChannel", "Simulation"]
                .iter()
                .any(|base| ty.is_a(base))
        };
        let component = library.find(raw.component()?, "cell", |ty| !is_part(ty))?;
        let cell = self.lowerer.cell(&component)?;
        self.add_population(id.text, cell, size as u32, instances);
        self.add_own_values(raw.0, &component);
        self.add_spike_times(raw.0);
        Ok(())
    }

    fn check_room_for(&self, id: Text, size: u64) -> Result<()> {
        if size > MAX_CELLS - u64::from(self.network.size()) {
            return Err(Code::Limit.at(id.span, format!("the network has more than {MAX_CELLS} cells")));
        }
        if self.populations.contains_key(id.text) {
            return Err(Code::Duplicate.at(id.span, format!("two populations have the id `{id}`")));
        }
        Ok(())
    }

    /// `cell` is the index of its type of cell.
    pub fn add_population(&mut self, id: &str, cell: usize, size: u32, instances: IndexMap<u64, u32>) {
        let (first_gid, instance_ids) = (self.network.size(), instances.keys().copied().collect());
        self.network.populations.push(Population { id: id.into(), cell, first_gid, size, instance_ids });
        self.populations.insert(id.into(), instances.into_iter().collect());
    }

    /// The detector of a place's events. Where no trigger is given, a cell's own threshold or its spikes count.
    pub fn detector(&mut self, place: Place, given: Option<Trigger>, span: Span) -> Result<u32> {
        let (Site { gid, location }, cell) = (place.site, &self.lowerer.cells[place.cell]);
        let given = given.or(cell.ports.as_ref().map(|ports| Trigger::Port(ports.spike)));
        let trigger = match (given, &self.lowerer.infos[place.cell].lowered) {
            (Some(trigger), _) => trigger,
            (None, Lowered::Cable(cable)) => Trigger::Threshold(cable.threshold(place.compartment)),
            (None, _) => return Err(Code::WrongType.at(span, format!("`{}` has no port that sends spikes", cell.id))),
        };
        let which = match trigger {
            Trigger::Threshold(voltage) => (voltage + 0.0).to_bits(),
            Trigger::Port(index) | Trigger::Input(index) => index as u64,
        };
        let key = (gid, location.key(), which);
        if let Some(&index) = self.detector_indices.get(&key) {
            return Ok(index);
        }
        self.warn_of_second_threshold(place, trigger, span);
        let (trigger, starts_above) = match (trigger, &self.lowerer.infos[place.cell].lowered) {
            (Trigger::Threshold(voltage), Lowered::Cable(cable)) => {
                let first = cable.first_voltage(place.compartment);
                // As in NEURON, a cell that rests on its threshold fires when it rises.
                (
                    Trigger::Threshold(if first == Some(voltage) { voltage + HAIR } else { voltage }),
                    first > Some(voltage),
                )
            }
            _ => (trigger, false),
        };
        self.network.detectors.push(Detector { site: place.site, trigger, starts_above, span });
        Ok(*self.detector_indices.entry(key).or_insert(self.network.detectors.len() as u32 - 1))
    }

    /// The port with this name, or else the one that jLEMS takes. `None` for a cell that has no ports.
    pub fn source_port(&self, source: Place, named: Option<Text>) -> Result<Option<Trigger>> {
        let Some(ports) = &self.lowerer.cells[source.cell].ports else { return Ok(None) };
        let Some(name) = named else { return Ok(Some(Trigger::Port(ports.default))) };
        let unknown = || {
            Code::UnknownId
                .at(name.span, format!("this cell has no output port `{name}`"))
                .hint(format!("it has {}", ports.names.join(", ")))
        };
        Ok(Some(Trigger::Port(ports.names.iter().position(|own| own == name.text).ok_or_else(unknown)?)))
    }

    /// The device that a component makes on one type of cell. `weight` is given where `span` is.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        Place { cell, list, .. }: Place,
        weight: f64,
        span: Span,
    ) -> Result<usize> {
        if weight != 1.0 && !takes_weight(component) {
            let warning = Code::NoEffect.at(component.span, format!("weights do nothing to `{}`", component.id()));
            self.lowerer
                .library
                .report
                .add(warning.hint(format!("`{}` has no <Property name=\"weight\">", component.ty.name)));
        }
        if let Some(&index) = self.device_indices.get(&(component.span, role, cell, list)) {
            return Ok(index);
        }
        let info = &self.lowerer.infos[cell];
        let reads_attachments = |mechanism| !self.lowerer.catalogue.get(mechanism).attachments.reductions.is_empty();
        let is_generated = self.lowerer.library.sources.conventions(component.ty.span).is_generated;
        // The sending end of a graded synapse only needs to be there. In an `.eqs` file, no synapse needs a current.
        let needs_no_sum = is_generated || component.ty.is_a("silentSynapse");
        let point = match &info.lowered {
            Lowered::Cable(_) => None,
            Lowered::Point(own) if reads_attachments(own.mechanism) || needs_no_sum => Some(own.clone()),
            Lowered::Point(point) if !info.component.ty.attachments.is_empty() => {
                let message =
                    format!("`{}` adds up none of its <Attachments>, so they cannot act on it", info.component.id());
                let hint = "give it a <DerivedVariable> that selects what they expose";
                self.lowerer.library.report.add(Code::NoEffect.at(info.component.span, message).hint(hint));
                Some(point.clone())
            }
            _ => {
                let error = Code::WrongType.at(span, format!("`{}` takes no synapses or inputs", info.component.id()));
                return Err(
                    error.see(info.component.span, format!("`{}` adds up no <Attachments>", info.component.ty.name))
                );
            }
        };
        let (device, scope) = self.lowerer.device(component, role, point.as_deref().map(|own| (own, list)))?;
        self.network.devices.push(device);
        self.device_scopes.push(scope);
        self.device_indices.insert((component.span, role, cell, list), self.network.devices.len() - 1);
        Ok(self.network.devices.len() - 1)
    }

    pub fn finish(mut self) -> Network {
        self.place_inputs();
        let report = self.lowerer.library.report;
        self.lowerer.library.temperature.into_iter().for_each(|given| report.note(self.set_temperature(given)));
        let uses = self.network.populations.iter().flat_map(|population| self.lowerer.cells[population.cell].uses());
        let mut seen = HashSet::new();
        let reads_temperature =
            |id: &usize| seen.insert(*id) && self.lowerer.catalogue.get(*id).symbols().contains(&Symbol::Celsius);
        let is_in_doubt = self.without_temperature.is_some() || self.untyped_temperature.is_some();
        let reader = uses.map(|used| used.mechanism).filter(|_| is_in_doubt).find(reads_temperature);
        if let Some(span) = self.untyped_temperature.filter(|_| reader.is_some() && self.is_exported())
            && self.network.celsius != DEFAULT_CELSIUS
        {
            let what = format!("ignores this and takes {DEFAULT_CELSIUS} degC");
            report.add(accident(span, &what, "give the network `type=\"networkWithTemperature\"`"));
        }
        if let Some(((span, what), mechanism)) = self.without_temperature.zip(reader) {
            let warning =
                Code::NoTemperature.at(span, format!("{what} has no temperature, so {DEFAULT_CELSIUS} degC is taken"));
            let warning = warning.see(self.lowerer.catalogue.get(mechanism).span, "this depends on it");
            report.add(
                warning.hint("give a network the model's `temperature`, or pass it with `--set temperature=…degC`"),
            );
        }
        self.network
    }
}

/// An element's tag, or its `type` if the tag is `Component`.
pub fn kind_of(element: &Element) -> &str {
    element.get("type").filter(|_| element.name == "Component").map_or(&element.name, |ty| ty.text)
}
