//! Builds NeuroML's `network`, with its populations and inputs.

use index_vec::IndexVec;
use nmlcc_base::random::key_of;
use nmlcc_base::{Code, Dimension, Generator, Result, SourceSpike, TimedEvent, shortest, tidy};

use super::builder::{NetworkBuilder, Statement};
use super::options::Audience;
use crate::definition::SYNAPSES;
use crate::outline::Node;
use crate::program::{Cells, Group, Injection, InjectionId, Value};
use crate::values::{self, CellValues};

/// A longer list of spike times is not turned into one element for each, unless another simulator needs that.
const MOST_SPIKE_ELEMENTS: usize = 10_000;

impl NetworkBuilder<'_> {
    /// Adds the network, its run and the components that they need. Returns the `Target`, if there is a run. It fails
    /// if there is a `record` but no run.
    pub fn add_network_and_run(&mut self) -> Result<Option<Node>> {
        let program = self.program;
        let Some(first_group) = program.groups.first() else { return Ok(None) };
        program.check_cell_count()?;
        let mut members = Vec::new();
        let cell_values = CellValues::new(program, self.seed())?;
        for (group, columns) in program.groups.iter().zip(&cell_values.columns) {
            let mut population = self.add_cells_of_group(group)?;
            if let Cells::Model(used) = &group.cells {
                population.details_mut().member_values =
                    columns.iter().map(|(name, values)| self.member_values(used, name, values.to_vec())).collect();
            }
            members.push(population);
        }
        let synapses = self.add_projections(&cell_values, &mut members)?;
        let statements = IndexVec::<InjectionId, _>::from_iter(program.injections.iter().map(|injection| Statement {
            used: &injection.stimulus,
            name: injection.name.as_ref(),
            identity: &injection.identity,
        }));
        let mut input_ids = index_vec::index_vec![String::new(); statements.len()];
        for (index, id) in self.choose_ids(&statements, "input") {
            let injection = &program.injections[index];
            let events = injection.events.iter().map(|&[seconds, weight]| TimedEvent { seconds, weight });
            self.add_component(&id, &statements[index]).details_mut().events = events.collect();
            members.extend(self.inputs(&id, injection)?);
            input_ids[index] = id;
        }

        let network_id = self.ids.fresh("net");
        let mut network = Node::new("network").with("id", &network_id);
        if let Some(kelvin) = program.run.as_ref().and_then(|run| run.temperature) {
            let temperature = self.quantities.quantity(kelvin, Dimension::TEMPERATURE);
            network = network.with("type", "networkWithTemperature").with("temperature", temperature);
        }
        self.components.push(network.children(members).at(first_group.name.span));
        let run = match (&program.run, program.records.first()) {
            (Some(run), _) => run,
            (None, None) => return Ok(None),
            (None, Some((_, file))) => return Err(Code::Missing.at(file.span, "there is no `run` to record")),
        };
        let simulation_id = self.ids.fresh("sim");
        let mut simulation = self.simulation(run, &simulation_id, &network_id, &synapses)?;
        simulation.details_mut().changes = self.timed_changes(&cell_values, &synapses, &input_ids)?;
        self.components.push(simulation);
        Ok(Some(Node::new("Target").with("component", simulation_id).at(run.span)))
    }

    /// Adds the component of a group's cells, and returns their population.
    fn add_cells_of_group(&mut self, group: &Group) -> Result<Node> {
        let id = self.ids.fresh(&format!("{}_model", group.name.text));
        let spike_array = Node::new("spikeArray").with("id", &id);
        let mut spikes = Vec::new();
        let mut component = match &group.cells {
            Cells::Model(used) => self.types[used.component].instance_for(&id, used, self.options.audience),
            Cells::Poisson(0.0) | Cells::Regular(0.0) if !self.options.keeps_silent_generators => spike_array,
            Cells::Poisson(rate) => self.generator(&id, Generator::Poisson, *rate),
            Cells::Regular(rate) => self.generator(&id, Generator::Regular, *rate),
            Cells::Times(times) if times.len() <= MOST_SPIKE_ELEMENTS || self.options.audience == Audience::Others => {
                let spike = |(number, time): (usize, &f64)| {
                    Node::new("spike").with("id", number).with("time", self.time(*time))
                };
                spike_array.children(times.iter().enumerate().map(spike))
            }
            Cells::Times(times) => {
                spikes.extend(times.iter().map(|&seconds| SourceSpike { cell: None, seconds }));
                spike_array
            }
            Cells::Spikes(listed) => {
                spikes.extend(listed.iter().map(|&(cell, seconds)| SourceSpike { cell: Some(cell), seconds }));
                spike_array
            }
            Cells::TimesByCell(formulas) => {
                spikes = self.computed_spikes(group, formulas)?;
                spike_array
            }
        };
        component.details_mut().label = Some(group.model.clone());
        component.details_mut().is_spike_source =
            group.model_use().is_none_or(|used| self.types[used.component].component.is_built_in);
        self.components.push(component.at(group.name.span));
        let mut population =
            Node::new("population").with("id", &group.name.text).with("component", id).with("size", group.size);
        population.details_mut().spikes = spikes;
        Ok(population.at(group.name.span))
    }

    /// Returns NeuroML's component for a spike generator with a constant rate in Hz.
    fn generator(&self, id: &str, generator: Generator, rate: f64) -> Node {
        let rate = if rate == 0.0 { Generator::SILENT_RATE } else { rate };
        let (name, value) = match generator {
            Generator::Poisson => ("spikeGeneratorPoisson", format!("{}Hz", shortest(rate))),
            Generator::Regular => ("spikeGenerator", self.time(tidy(1.0 / rate, 1.0 / rate))),
        };
        let mut component = Node::new(name).with("id", id).with(generator.parameter(), value);
        component.details_mut().generator = Some(generator);
        component
    }

    /// Returns one spike for each cell of a group and each formula for a time. It fails if a time is below 0.
    fn computed_spikes(&self, group: &Group, formulas: &[Value]) -> Result<Vec<SourceSpike>> {
        let mut spikes = Vec::new();
        for (number, formula) in formulas.iter().enumerate() {
            let key = key_of(self.seed(), &[&group.name.text, &number.to_string()]);
            for (seconds, cell) in values::of_cells(formula, group.size as usize, key)?.into_iter().zip(0..) {
                if seconds < 0.0 {
                    let message = format!("for i = {cell}, this is {seconds} s, and a time cannot be below 0");
                    return Err(Code::BadValue.at(formula.span, message));
                }
                spikes.push(SourceSpike { cell: Some(cell), seconds });
            }
        }
        Ok(spikes)
    }

    /// Returns an `explicitInput` of the component `id` for each cell of an injection.
    /// For other simulators, it also adds a component for each cell if the values of the stimulus vary.
    fn inputs(&mut self, id: &str, injection: &Injection) -> Result<Vec<Node>> {
        let Injection { name, identity, stimulus, cells, .. } = injection;
        let paths = Vec::from_iter(cells.iter().flat_map(|selection| self.paths(selection)));
        let owner = name.clone().unwrap_or_else(|| identity.rank.to_string());
        let columns = values::columns(stimulus, paths.len(), self.seed(), &owner)?;
        let mut inputs = Vec::new();
        for (place, path) in paths.into_iter().enumerate() {
            let values_of_cell = columns.iter().map(|(name, values)| (name, values[place]));
            let mut input = Node::new("explicitInput").with("target", path);
            if columns.is_empty() {
                input = input.with("input", id);
            } else if self.options.audience == Audience::Nmlcc {
                input = input.with("input", id);
                input.details_mut().member_values =
                    values_of_cell.map(|(name, value)| self.member_values(stimulus, name, vec![value])).collect();
            } else {
                // Other simulators need a component for each set of values.
                let id = self.ids.fresh(id);
                let mut values = stimulus.constants();
                values.extend(values_of_cell.map(|(name, value)| (name.clone(), value)));
                let component = self.types[stimulus.component].instance_with_defaults(&id, &values);
                self.components.push(component.at(stimulus.span));
                input = input.with("input", id);
            }
            inputs.push(input.with("destination", SYNAPSES).at(stimulus.span));
        }
        Ok(inputs)
    }
}
