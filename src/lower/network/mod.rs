//! A network: its populations, and the devices and detectors on their cells.

mod alone;
mod attached;
pub mod attachment_index;
mod builder;
mod export_accidents;
mod inputs;
mod junction_models;
mod junctions;
mod kind;
mod left_out;
mod member_values;
mod paths;
mod place;
mod projections;
mod repeats;
mod row_values;
mod size;
mod stimuli;
mod structure;
mod temperature;

use indexmap::IndexMap;

pub use self::alone::{Alone, cell_ids};
pub use self::builder::{DEFAULT_CELSIUS, MissingTemperature, NetworkBuilder};
use self::builder::{DetectorKey, DeviceKey};
pub use self::kind::kind_of;
pub use self::place::{CellRef, Place};
use self::size::Size;
pub use self::stimuli::synapse_ids;
use self::structure::Node;
pub use self::structure::is_custom_network;
pub use self::temperature::celsius;
use crate::lems::{Component, ComponentType};
use crate::lower::cell::Lowered;
use crate::lower::cell::attachment::Attachment;
use crate::lower::cell::device::{LoweredDevice, takes_weight};
use crate::lower::cell::role::Role;
use crate::model::{Detector, DetectorId, DeviceId, Trigger};
use crate::neuroml::raw;
use crate::source::view::View;
use crate::source::{Code, Element, Result, Span, Text};

/// A threshold that equals the first voltage is raised by this many mV, which is more than that voltage's rounding.
const HAIR: f64 = 1e-9;

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds all that a `<network>` holds: first its populations, and then its connections and inputs. A faulty
    /// population ends the reading, while a fault in any other child is only reported.
    pub fn read(&mut self, network: &Component<'a>) -> Result<()> {
        let library = self.lowerer.library;
        let report = library.report;
        for layer in &network.layers {
            raw::Network(layer).checked_attributes(report);
        }
        self.read_temperature(network)?;
        let (inherited, members): (Vec<_>, Vec<_>) =
            network.child_elements().partition(|child| network.inherits(child));
        if !inherited.is_empty() {
            network.warn_of_children_left_out(library);
        }
        self.lowerer.has_custom_connections = members.iter().any(|element| self.is_of_custom_type(element));
        let (populations, others): (Vec<_>, Vec<_>) = members
            .into_iter()
            .partition(|child| kind_of(child).starts_with("population") || self.is_of_custom_type(child));
        let root = Node::root(network);
        let mut connecting = Vec::new();
        let mut errors = Vec::new();
        for element in populations {
            let added = if self.is_of_custom_type(element) {
                library.component(element, None).and_then(|component| {
                    self.add_custom_populations(&root.child(component.id(), component), &mut connecting)
                })
            } else {
                self.read_population(raw::Population(element))
            };
            errors.extend(added.err());
        }
        for error in &errors {
            report.add(error.clone());
        }
        // Without its population, every connection to it would be one more error.
        if let Some(first) = errors.into_iter().next() {
            return Err(first);
        }
        let mut size = Size::default();
        size.add_tables(&others)?;
        self.add_custom_connections(&connecting, size)?;
        let mut explicit_input_count = 0;
        for element in others {
            if self.leaves_out(element) {
                continue;
            }
            report.keep(match kind_of(element) {
                "projection" => self.add_projection(raw::Projection(element)),
                "synapticConnection" | "synapticConnectionWD" => self.add_synaptic_connection(element),
                "electricalProjection" | "continuousProjection" => self.add_junction_projection(element),
                "explicitInput" => {
                    let number = explicit_input_count;
                    explicit_input_count += 1;
                    self.add_explicit_input(raw::ExplicitInput(element), number)
                }
                "inputList" => self.add_input_list(raw::InputList(element)),
                // These only say where cells are in space.
                "space" | "region" | "cellSet" => Ok(()),
                "extracellularProperties" if element.children.is_empty() => Ok(()),
                "extracellularProperties" => {
                    Err(Code::Unsupported.at(element.span, "extracellular species are not supported"))
                }
                _ => {
                    let tags = raw::Network::CHILDREN.iter().map(|(tag, _)| *tag);
                    Err(Code::UnknownElement
                        .at(element.span, format!("<network> cannot hold <{}>", element.name))
                        .suggest(&element.name, tags))
                }
            });
        }
        Ok(())
    }

    /// Returns whether a child of a `<network>` is of a type that the model defines.
    fn is_of_custom_type(&self, element: &Element) -> bool {
        let is_standard = raw::Network::CHILDREN.iter().any(|(tag, _)| *tag == kind_of(element));
        !is_standard && self.lowerer.library.type_named(kind_of(element)).is_some_and(|ty| !ty.is_core)
    }

    /// Adds a `<population>`, and lowers its type of cell if that is new. It fails if two instances have one id, or if
    /// the component is no cell.
    fn read_population(&mut self, raw: raw::Population<'a>) -> Result<()> {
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
        let population = self.network.populations.last_idx();
        self.add_member_values(population, raw.0, &component);
        self.add_spike_times(population, raw.0);
        self.silence(population);
        Ok(())
    }

    /// Returns the index of the detector of a place's events, and adds it if it is new. Where no trigger is given, it
    /// watches a point cell's spike port or a cable cell's threshold. It warns if the export to NEURON would lose one
    /// of two thresholds at the place. It fails if no trigger is given and the cell has neither.
    pub fn detector(&mut self, place: Place, given: Option<Trigger>, span: Span) -> Result<DetectorId> {
        let cell = &self.lowerer.cells[place.cell];
        let given = given.or(cell.ports.as_ref().map(|ports| Trigger::Port(ports.spike)));
        let trigger = match (given, &self.lowerer.infos[place.cell].lowered) {
            (Some(trigger), _) => trigger,
            (None, Lowered::Cable(cable)) => Trigger::Threshold(cable.threshold(place.compartment)),
            (None, _) => return Err(Code::WrongType.at(span, format!("`{}` has no port that sends spikes", cell.id))),
        };
        let trigger_bits = match trigger {
            // Adding 0 gives -0 the bits of 0.
            Trigger::Threshold(voltage) => (voltage + 0.0).to_bits(),
            Trigger::Port(port) => port as u64,
            Trigger::Input(input) => input.raw().into(),
        };
        let key = DetectorKey { site: place.site.into(), trigger: trigger_bits };
        if let Some(&index) = self.detector_indices.get(&key) {
            return Ok(index);
        }
        self.warn_of_second_threshold(place, trigger, span);
        let (trigger, starts_above) = match (trigger, &self.lowerer.infos[place.cell].lowered) {
            (Trigger::Threshold(voltage), Lowered::Cable(cable)) => {
                let initial = cable.first_voltage(place.compartment);
                // As in NEURON, a cell that rests on its threshold fires when it rises.
                let threshold = if initial == Some(voltage) { voltage + HAIR } else { voltage };
                (Trigger::Threshold(threshold), initial > Some(voltage))
            }
            _ => (trigger, false),
        };
        let detector = self.network.detectors.push(Detector { site: place.site, trigger, starts_above, span });
        Ok(*self.detector_indices.entry(key).or_insert(detector))
    }

    /// Returns the trigger for the output port with this name, or else for the one that jLEMS takes. It is `None` for a
    /// cell that has no ports. It fails if the cell has ports, but none of this name.
    pub fn source_port(&self, source: Place, named: Option<Text>) -> Result<Option<Trigger>> {
        let Some(ports) = &self.lowerer.cells[source.cell].ports else { return Ok(None) };
        let Some(name) = named else { return Ok(Some(Trigger::Port(ports.default))) };
        let unknown = || {
            Code::UnknownId
                .at(name.span, format!("this cell has no output port `{name}`"))
                .hint(format!("it has {}", ports.names.join(", ")))
        };
        Ok(Some(Trigger::Port(ports.names.iter().position(|port| port == name.text).ok_or_else(unknown)?)))
    }

    /// Returns the index of the device that a component makes on one type of cell, and lowers it if it is new. It warns
    /// if `weight` is not 1 and the component takes none. If the cell takes no devices, the error points at `span`.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        Place { cell, list, .. }: Place,
        weight: f64,
        span: Span,
    ) -> Result<DeviceId> {
        if weight != 1.0 && !takes_weight(component) {
            let warning = Code::NoEffect.at(component.span, format!("weights do nothing to `{}`", component.id()));
            self.lowerer
                .library
                .report
                .add(warning.hint(format!("`{}` has no <Property name=\"weight\">", component.ty.name)));
        }
        let key = DeviceKey { component: component.span, role, cell, list };
        if let Some(&index) = self.device_indices.get(&key) {
            return Ok(index);
        }
        let info = &self.lowerer.infos[cell];
        let reads_attachments = |mechanism| !self.lowerer.catalogue.get(mechanism).attachments.reductions.is_empty();
        // The sending end of a graded synapse only needs to be there.
        let needs_no_sum = component.ty.rules.gives_only_what_it_defines || component.ty.is_a("silentSynapse");
        let point = match &info.lowered {
            Lowered::Cable(_) => None,
            Lowered::Point(point) if reads_attachments(point.mechanism) || needs_no_sum => Some(point.clone()),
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
        let attachment = point.as_deref().map(|point| Attachment::new(point, list));
        let LoweredDevice { device, scope } = self.lowerer.device(component, role, attachment)?;
        let device = self.network.devices.push(device);
        self.device_scopes.push(scope);
        self.device_indices.insert(key, device);
        Ok(device)
    }

    /// Places the pending inputs and settles the temperature, after which the network is whole.
    pub fn finish(&mut self) {
        self.place_inputs();
        let library = self.lowerer.library;
        if let Some(temperature) = library.temperature {
            library.report.note(self.set_temperature(temperature));
        }
        self.warn_of_doubtful_temperature();
    }
}
