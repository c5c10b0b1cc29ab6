//! Populations, and the paths that name their cells.

mod inputs;
mod projections;

use std::collections::HashSet;
use std::rc::Rc;

use foldhash::{HashMap, HashMapExt};
use indexmap::IndexMap;

use self::inputs::PendingInput;
use crate::expr::Symbol;
use crate::lems::path::{self, Selector, Step};
use crate::lems::{Component, ComponentType};
use crate::lower::Lowerer;
use crate::lower::cell::Body;
use crate::lower::cell::device::{Role, takes_weight};
use crate::lower::flatten::Scope;
use crate::model::{Detector, Location, Network, Population, Site, bus};
use crate::neuroml::raw;
use crate::source::view::View;
use crate::source::{Code, Element, Result, Span, Text};
use crate::units::{Dimension, tidy};

const MAX_CELLS: u64 = 10_000_000;
const DEFAULT_CELSIUS: f64 = 6.3;

/// A cell of the network: its number, and the index of its type.
#[derive(Clone, Copy)]
pub struct CellRef {
    pub gid: u32,
    pub cell: usize,
}

/// A point of a segment. A point cell has only segment 0 and compartment 0.
#[derive(Clone, Copy)]
pub struct Place {
    pub cell: usize,
    pub site: Site,
    pub segment: usize,
    pub compartment: usize,
}

pub struct NetworkBuilder<'a, 'l, 'b> {
    pub lowerer: &'b mut Lowerer<'a, 'l>,
    pub network: Network,
    /// For each population, the position of each listed instance.
    populations: IndexMap<&'a str, HashMap<u64, u32>>,
    /// By the component, its role, and the type of cell that it is on.
    device_indices: HashMap<(Span, Role, usize), usize>,
    pub device_scopes: Vec<Rc<Scope>>,
    detector_indices: HashMap<(u32, u32, u64, u64), u32>,
    pub inputs: Vec<PendingInput<'a>>,
    /// The segment of each connection's synapse, and of each junction's ends.
    pub connection_segments: Vec<u32>,
    pub junction_segments: Vec<[usize; 2]>,
    /// The least delay in ms, and where it is written.
    pub least_delay: Option<(f64, Span)>,
    /// The network, if it gives no temperature.
    without_temperature: Option<Span>,
}

impl<'a, 'l, 'b> NetworkBuilder<'a, 'l, 'b> {
    pub fn new(lowerer: &'b mut Lowerer<'a, 'l>) -> Self {
        Self {
            lowerer,
            network: Network { celsius: DEFAULT_CELSIUS, ..Network::default() },
            populations: IndexMap::new(),
            device_indices: HashMap::new(),
            device_scopes: Vec::new(),
            detector_indices: HashMap::new(),
            inputs: Vec::new(),
            connection_segments: Vec::new(),
            junction_segments: Vec::new(),
            least_delay: None,
            without_temperature: None,
        }
    }

    pub fn read(&mut self, network: &Component<'a>) -> Result<()> {
        let (library, report) = (self.lowerer.library, self.lowerer.library.report);
        for layer in &network.layers {
            raw::Network(layer).checked_attributes(report);
        }
        if network.get("temperature").is_some() || network.ty.is_a("networkWithTemperature") {
            let kelvin = network.quantity(library, "temperature", Dimension::TEMPERATURE)?;
            if kelvin <= 0.0 {
                return Err(Code::BadValue.at(network.require("temperature")?.span, "this is not above absolute zero"));
            }
            self.network.celsius = tidy(kelvin - 273.15, kelvin);
        } else {
            self.without_temperature = Some(network.span);
        }
        let (inherited, own): (Vec<_>, Vec<_>) =
            network.child_elements().partition(|child| network.inherits(library, child));
        if !inherited.is_empty() {
            network.warn_of_children_left_out(library);
        }
        own.iter().try_for_each(|element| self.refuse_own_structure(element))?;
        let (populations, others): (Vec<_>, Vec<_>) =
            own.into_iter().partition(|child| kind_of(child).starts_with("population"));
        let results: Vec<_> =
            populations.into_iter().map(|element| self.population(raw::Population(element))).collect();
        // Without its population, every connection to it would be one more error.
        results.iter().filter_map(|result| result.clone().err()).for_each(|error| report.add(error));
        results.into_iter().collect::<Result<()>>()?;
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

    /// A population, connection or input list of a type that the model defines.
    fn refuse_own_structure(&self, element: &Element) -> Result<()> {
        let is_known = raw::Network::CHILDREN.iter().any(|(tag, _)| *tag == kind_of(element));
        match self.lowerer.library.types.get(kind_of(element)).filter(|ty| !ty.is_core && !is_known) {
            Some(ty) => Err(Code::Unsupported
                .at(
                    element.span,
                    format!("a network that is built by a type of its own, `{}`, is not supported", ty.name),
                )
                .hint("build networks from <population> and <projection>")),
            None => Ok(()),
        }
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
        if size + u64::from(self.network.size()) > MAX_CELLS {
            return Err(Code::Limit.at(id.span, format!("the network has more than {MAX_CELLS} cells")));
        }
        let is_part = |ty: &ComponentType| {
            ["network", "morphology", "biophysicalProperties", "baseIonChannel", "Simulation"]
                .iter()
                .any(|base| ty.is_a(base))
        };
        let component = library.find(raw.component()?, "cell", |ty| !is_part(ty))?;
        if self.populations.contains_key(id.text) {
            return Err(Code::Duplicate.at(id.span, format!("two populations have the id `{id}`")));
        }
        self.add_population(id.text, &component, size as u32, instances)
    }

    pub fn add_population(
        &mut self,
        id: &'a str,
        component: &Component<'a>,
        size: u32,
        instances: IndexMap<u64, u32>,
    ) -> Result<()> {
        let (cell, first_gid) = (self.lowerer.cell(component)?, self.network.size());
        let instance_ids = instances.keys().copied().collect();
        self.network.populations.push(Population { id: id.into(), cell, first_gid, size, instance_ids });
        self.populations.insert(id, instances.into_iter().collect());
        Ok(())
    }

    pub fn population_index(&self, id: Text) -> Result<usize> {
        let unknown = || Code::UnknownId.at(id.span, format!("there is no population `{id}`"));
        self.populations.get_index_of(id.text).ok_or_else(|| unknown().suggest(id.text, self.populations.keys()))
    }

    pub fn instance(&self, population: usize, id: u64, span: Span) -> Result<CellRef> {
        let (listed, Population { id: name, cell, first_gid, size, .. }) =
            (&self.populations[population], &self.network.populations[population]);
        let position =
            if listed.is_empty() { (id < u64::from(*size)).then_some(id as u32) } else { listed.get(&id).copied() };
        let unknown =
            || Code::BadPath.at(span, format!("`{name}` has no cell {id}")).hint(format!("its size is {size}"));
        position.map(|position| CellRef { gid: first_gid + position, cell: *cell }).ok_or_else(unknown)
    }

    /// Reads `pop[3]` or `pop/3/cell` off the front of a path, and returns the rest.
    pub fn split_cell<'s, 't>(&self, steps: &'s [Step<'t>], whole: Text) -> Result<(CellRef, &'s [Step<'t>])> {
        let steps = &steps[steps.iter().take_while(|step| step.name.text == "..").count()..];
        let (population, id, span, rest) = match steps {
            [Step { name, selector: Selector::Index(id) }, rest @ ..] => (*name, *id, name.span, rest),
            [Step { name, selector: Selector::None }, id, rest @ ..] if id.name.index().is_ok() => {
                (*name, id.name.index()?, id.name.span, rest)
            }
            _ => {
                return Err(Code::BadPath
                    .at(whole.span, format!("`{whole}` does not start with a cell, as in `pop[0]` or `pop/0/cell`")));
            }
        };
        let found = self.instance(self.population_index(population)?, id, span)?;
        match rest {
            [first, rest @ ..] if first.name.text == self.lowerer.cells[found.cell].id => Ok((found, rest)),
            _ => Ok((found, rest)),
        }
    }

    /// The cell that a whole path names. Within a population, a bare number will do.
    pub fn cell(&self, path: Text, population: Option<usize>) -> Result<CellRef> {
        if let Some(found) = population.and_then(|population| self.plainly_named(path, population)) {
            return Ok(found);
        }
        if let Some(population) = population
            .filter(|_| path.text.starts_with(|c: char| c.is_ascii_digit()) && !path.text.contains(['/', '[']))
        {
            return self.instance(population, path.index()?, path.span);
        }
        let steps = path::parse(path)?;
        let (found, rest) = self.split_cell(&steps, path)?;
        if let [extra, ..] = rest {
            let message =
                format!("this population's component is `{}`, not `{}`", self.lowerer.cells[found.cell].id, extra.name);
            return Err(Code::BadPath.at(extra.name.span, message));
        }
        if let Some(expected) = population.map(|index| &self.network.populations[index])
            && !(expected.first_gid..expected.first_gid + expected.size).contains(&found.gid)
        {
            let warning =
                Code::NoEffect.at(path.span, format!("this cell is not in `{}`, which its list names", expected.id));
            self.lowerer.library.report.add(warning.hint("the path counts, as in jLEMS"));
        }
        Ok(found)
    }

    /// A quick way for the two forms that long lists have, `../pop[3]` and `../pop/3/cell`.
    fn plainly_named(&self, path: Text, population: usize) -> Option<CellRef> {
        let Population { id, cell, .. } = &self.network.populations[population];
        let rest = path.text.strip_prefix("../")?.strip_prefix(id.as_str())?;
        let number = match rest.strip_prefix('[') {
            Some(inside) => inside.strip_suffix(']')?,
            None => rest.strip_prefix('/')?.strip_suffix(self.lowerer.cells[*cell].id.as_str())?.strip_suffix('/')?,
        };
        self.instance(population, number.parse().ok()?, path.span).ok()
    }

    pub fn place(
        &self,
        CellRef { gid, cell }: CellRef,
        segment: Option<Text>,
        fraction: Option<Text>,
    ) -> Result<Place> {
        let fraction = fraction.map_or(Ok(0.5), Text::fraction)?;
        let Body::Cable(info) = &self.lowerer.infos[cell].body else {
            return match segment {
                Some(id) if id.index()? != 0 => {
                    Err(Code::UnknownId.at(id.span, format!("a point cell has no segment {id}")))
                }
                _ => Ok(Place { cell, site: Site { gid, location: Location::CENTRE }, segment: 0, compartment: 0 }),
            };
        };
        let segment = segment.map_or(Ok(info.shape.default_segment()), |id| info.shape.segment(id))?;
        info.shape.warn_of_other_default(segment, self.lowerer.library.report);
        let site = Site { gid, location: info.shape.site(segment, fraction) };
        Ok(Place { cell, site, segment, compartment: info.shape.compartment(segment, fraction) })
    }

    /// The detector of a place's spikes. A cable cell uses its own threshold unless one is given.
    pub fn detector(&mut self, place: Place, threshold: Option<f64>, span: Span) -> Result<u32> {
        let Site { gid, location } = place.site;
        let key = (gid, location.branch, location.position.to_bits(), threshold.map_or(u64::MAX, f64::to_bits));
        if let Some(&index) = self.detector_indices.get(&key) {
            return Ok(index);
        }
        let info = &self.lowerer.infos[place.cell];
        let threshold = match &info.body {
            Body::Cable(cable) => threshold.unwrap_or_else(|| cable.threshold(place.compartment)),
            _ if info.ports.is_some() => bus::SPIKE_THRESHOLD,
            _ => {
                return Err(
                    Code::WrongType.at(span, format!("`{}` has no port that sends spikes", info.component.id()))
                );
            }
        };
        self.network.detectors.push(Detector { site: place.site, threshold });
        Ok(*self.detector_indices.entry(key).or_insert(self.network.detectors.len() as u32 - 1))
    }

    /// The device that a component makes on one type of cell. `weight` is given where `span` is.
    pub fn device(
        &mut self,
        component: &Component<'a>,
        role: Role,
        cell: usize,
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
        if let Some(&index) = self.device_indices.get(&(component.span, role, cell)) {
            return Ok(index);
        }
        let info = &self.lowerer.infos[cell];
        let host = match &info.body {
            Body::Cable(_) => None,
            // The sending end of a graded synapse only needs to be there.
            Body::Point(host) if !host.sums.is_empty() || component.ty.is_a("silentSynapse") => Some(host.clone()),
            _ => {
                let error = Code::WrongType.at(span, format!("`{}` takes no synapses or inputs", info.component.id()));
                return Err(
                    error.see(info.component.span, format!("`{}` adds up no <Attachments>", info.component.ty.name))
                );
            }
        };
        let (device, scope) = self.lowerer.device(component, role, host.as_deref())?;
        self.network.devices.push(device);
        self.device_scopes.push(scope);
        self.device_indices.insert((component.span, role, cell), self.network.devices.len() - 1);
        Ok(self.network.devices.len() - 1)
    }

    pub fn finish(mut self, step: f64) -> Network {
        self.place_inputs();
        let report = self.lowerer.library.report;
        if let Some((_, span)) = self.least_delay.filter(|(delay, _)| *delay < 2.0 * step * (1.0 - 1e-9)) {
            let warning = Code::ShortDelay
                .at(span, format!("this delay is below two steps of {step} ms, the least that Arbor has"));
            report.add(warning.hint("such events arrive up to two steps late: a smaller step makes that matter less"));
        }
        let uses = self.network.populations.iter().flat_map(|population| self.lowerer.cells[population.cell].uses());
        let mut seen = HashSet::new();
        let reads_temperature =
            |id: &usize| seen.insert(*id) && self.lowerer.catalogue.get(*id).symbols().contains(&Symbol::Celsius);
        if let Some(span) = self.without_temperature
            && let Some(mechanism) = uses.map(|used| used.mechanism).find(reads_temperature)
        {
            let warning = Code::NoTemperature
                .at(span, format!("this network has no temperature, so {DEFAULT_CELSIUS} degC is taken"));
            report.add(warning.see(self.lowerer.catalogue.get(mechanism).span, "this depends on it"));
        }
        self.network
    }
}

/// An element's tag, or its `type` if the tag is `Component`.
pub fn kind_of(element: &Element) -> &str {
    element.get("type").filter(|_| element.name == "Component").map_or(&element.name, |ty| ty.text)
}
