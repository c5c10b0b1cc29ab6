//! The network and its run, as NeuroML's `<network>` and `<Simulation>`.

use std::collections::HashMap;

use index_vec::IndexSlice;
use nmlcc_base::{Code, Dimension, Report, Result, shortest, tidy};

use super::component_type::ComponentType;
use super::names::Names;
use super::projections::Synapses;
use super::quantities::Quantities;
use super::xml::Element;
use super::{Audience, Options, sharing};
use crate::program::{
    Cells, ComponentId, Group, GroupId, Identity, Injection, Interval, Owner, Program, Recorded, Run, Selection, Use,
};
use crate::random::key_of;
use crate::syntax::Name;
use crate::table::Table;
use crate::values::{self, CellValues};

/// More spike times than this pass as a table.
const MOST_TIMES_AS_TEXT: usize = 10_000;

pub struct Writer<'a> {
    pub program: &'a Program,
    pub types: &'a IndexSlice<ComponentId, [ComponentType<'a>]>,
    pub quantities: &'a Quantities,
    pub options: &'a Options<'a>,
    pub report: &'a Report,
    pub ids: Names,
}

impl Writer<'_> {
    /// Returns the `<Target>`, and the other elements.
    pub fn write(mut self) -> Result<(Option<Element>, Vec<Element>)> {
        let program = self.program;
        let Some(first) = program.groups.first() else { return Ok((None, Vec::new())) };
        program.check_cell_count()?;
        let (mut components, mut members) = (Vec::new(), Vec::new());
        let cell_values = CellValues::new(program, self.seed().unwrap_or_default())?;
        for (group, columns) in program.groups.iter().zip(&cell_values.columns) {
            let id = self.ids.fresh(&format!("{}_model", group.name.text));
            let label = self.for_nmlcc("label", &group.model);
            components.push(self.cells(group, &id).children(label).from(group.name.span));
            let population = Element::new("population").with("id", &group.name.text).with("component", id);
            let own = match &group.cells {
                Cells::Model(used) => columns.iter().map(|(name, all)| self.column(used, name, all.to_vec())).collect(),
                _ => Vec::from_iter(self.own_spikes(group)?),
            };
            members.push(population.with("size", group.size).children(own).from(group.name.span));
        }
        let synapses = self.projections(&cell_values, &mut components, &mut members)?;
        let uses = program.injections.iter().map(|found| (&found.stimulus, &found.name, &found.identity));
        for (index, id) in self.name_uses(uses.collect(), "input") {
            members.extend(self.inputs(&id, &program.injections[index], &mut components)?);
        }

        let id = self.ids.fresh("net");
        let kelvin = program.run.as_ref().and_then(|run| run.temperature);
        let network = Element::new("network").with("id", &id).maybe("type", kelvin.map(|_| "networkWithTemperature"));
        let temperature = kelvin.map(|kelvin| self.quantities.quantity(kelvin, Dimension::TEMPERATURE));
        components.push(network.maybe("temperature", temperature).children(members).from(first.name.span));
        let run = match (&program.run, program.records.first()) {
            (Some(run), _) => run,
            (None, None) => return Ok((None, components)),
            (None, Some((_, file))) => return Err(Code::Missing.at(file.span, "there is no `run` to record")),
        };
        let name = self.ids.fresh("sim");
        components.push(self.simulation(run, &name, &id, &synapses)?);
        Ok((Some(Element::new("Target").with("component", name).from(run.span)), components))
    }

    fn time(&self, seconds: f64) -> String {
        self.quantities.quantity(seconds, Dimension::TIME)
    }

    fn paths(&self, selection: &Selection) -> impl Iterator<Item = String> {
        let name = &self.program.groups[selection.group].name.text;
        selection.cells.clone().map(move |cell| format!("{name}[{cell}]"))
    }

    fn cells(&self, group: &Group, id: &str) -> Element {
        match &group.cells {
            Cells::Model(used) => self.types[used.component].instance_for(id, used, self.options.audience),
            Cells::Poisson(rate) => Element::new("spikeGeneratorPoisson")
                .with("id", id)
                .with("averageRate", format!("{}Hz", shortest(*rate))),
            Cells::Regular(rate) => {
                Element::new("spikeGenerator").with("id", id).with("period", self.time(tidy(1.0 / rate, 1.0 / rate)))
            }
            Cells::Times(times) if !self.has_table(group) => {
                let spike = |(number, time): (usize, &f64)| {
                    Element::new("spike").with("id", number).with("time", self.time(*time))
                };
                Element::new("spikeArray").with("id", id).children(times.iter().enumerate().map(spike))
            }
            _ => Element::new("spikeArray").with("id", id),
        }
    }

    fn has_table(&self, group: &Group) -> bool {
        match &group.cells {
            Cells::Times(times) => times.len() > MOST_TIMES_AS_TEXT && self.options.audience == Audience::Nmlcc,
            other => matches!(other, Cells::OwnTimes(_) | Cells::Spikes(_)),
        }
    }

    /// A table with the cell and the time of each spike. A cell of -1 stands for all.
    fn own_spikes(&self, group: &Group) -> Result<Option<Element>> {
        let mut table = Vec::new();
        match &group.cells {
            _ if !self.has_table(group) => return Ok(None),
            Cells::Times(times) => table.extend(times.iter().flat_map(|time| [-1.0, *time])),
            Cells::Spikes(spikes) => table.extend(spikes.iter().flat_map(|&(cell, time)| [cell.into(), time])),
            Cells::OwnTimes(all) => {
                for (number, value) in all.iter().enumerate() {
                    let key = key_of(self.seed().unwrap_or_default(), &[&group.name.text, &number.to_string()]);
                    let times = values::of_cells(value, group.size as usize, key)?;
                    if let Some(cell) = times.iter().position(|time| *time < 0.0) {
                        return Err(Code::BadValue.at(
                            value.span,
                            format!("for i = {cell}, this is {} s, and a time cannot be below 0", times[cell]),
                        ));
                    }
                    table.extend(times.into_iter().zip(0..).flat_map(|(time, cell)| [f64::from(cell), time]));
                }
            }
            _ => {}
        }
        Ok(Some(Element::property("spikes", "").for_each_of(Table::Numbers(table))))
    }

    /// The values of a parameter, one for each cell or synapse.
    pub(super) fn column(&self, used: &Use, parameter: &str, values: Vec<f64>) -> Element {
        let name = &self.types[used.component].variables[parameter];
        Element::property("each", name).for_each_of(Table::Numbers(values)).from(used.values[parameter].span)
    }

    fn inputs(&mut self, id: &str, injection: &Injection, components: &mut Vec<Element>) -> Result<Vec<Element>> {
        let Injection { name, identity, stimulus, cells, events } = injection;
        let (paths, audience) = (Vec::from_iter(cells.iter().flat_map(|own| self.paths(own))), self.options.audience);
        let owner = name.clone().unwrap_or_else(|| identity.rank.to_string());
        let columns = values::columns(stimulus, paths.len(), self.seed().unwrap_or_default(), &owner)?;
        let table = Element::property("events", "").for_each_of(Table::Numbers(events.concat()));
        components.push(self.component_for(id, stimulus, identity).children((!events.is_empty()).then_some(table)));
        let ty = &self.types[stimulus.component];
        let input = |(place, path): (usize, String)| {
            let of_cell = columns.iter().map(|(name, all)| (name, all[place]));
            let input = Element::new("explicitInput").with("target", path);
            let input = if audience == Audience::Others && !columns.is_empty() {
                let (id, mut values) = (self.ids.fresh(id), stimulus.constants());
                values.extend(of_cell.map(|(name, value)| (name.clone(), value)));
                components.push(ty.instance(&id, &values, audience).from(stimulus.span));
                input.with("input", id)
            } else {
                let value = |(name, value): (&String, f64)| {
                    Element::property("each", &ty.variables[name]).for_each_of(Table::Numbers(vec![value]))
                };
                input.with("input", id).children(of_cell.map(value))
            };
            input.with("destination", "synapses").from(stimulus.span)
        };
        Ok(paths.into_iter().enumerate().map(input).collect())
    }

    /// The index of each `connect` or `inject` and the id of its component, in the order in which they are built.
    pub(super) fn name_uses(
        &mut self,
        uses: Vec<(&Use, &Option<String>, &Identity)>,
        purpose: &str,
    ) -> Vec<(usize, String)> {
        let mut all = Vec::new();
        for (index, (used, name, identity)) in uses.iter().enumerate() {
            let made_up = format!("{}_{purpose}", self.program.components[used.component].name.text);
            // Other simulators know no key, and nmlcc should draw the same numbers from what it writes for them.
            let key = identity.key.as_ref().filter(|_| self.options.audience == Audience::Others);
            all.push((index, self.ids.fresh(key.or(name.as_ref()).unwrap_or(&made_up))));
        }
        all.sort_by_key(|(index, _)| uses[*index].2.rank);
        all
    }

    pub(super) fn component_for(&self, id: &str, used: &Use, identity: &Identity) -> Element {
        let key = identity.key.as_ref().and_then(|key| self.for_nmlcc("key", key));
        let component = self.types[used.component].instance_for(id, used, self.options.audience);
        component.children(self.for_nmlcc("label", &identity.label)).children(key).from(used.span)
    }

    fn for_nmlcc(&self, tag: &str, value: &str) -> Option<Element> {
        (self.options.audience == Audience::Nmlcc).then(|| Element::property(tag, value))
    }

    pub(super) fn seed(&self) -> Option<u64> {
        self.options.seed.or(self.program.run.as_ref()?.seed)
    }

    fn simulation(&self, run: &Run, id: &str, network: &str, synapses: &[Synapses]) -> Result<Element> {
        let method = run.method.as_ref().map_or("auto", |method| &method.text);
        let mut step = run.step;
        if self.options.audience == Audience::Others && method != "euler" {
            step = sharing::step(run);
            let message = format!("jLEMS will take Euler's step of {}, and not that of `{method}`", self.time(step));
            self.report
                .add(Code::Approximation.at(run.span, message).hint("its results near these as the step shrinks"));
        }
        let meta = Element::new("Meta")
            .with("for", "nmlcc")
            .with("method", method)
            .maybe("rel_tolerance", run.tolerance.map(shortest));
        let mut children = vec![meta.from(run.method.as_ref().map_or(run.span, |method| method.span))];
        for (number, (what, file)) in self.program.records.iter().enumerate() {
            let open = |tag| {
                Element::new(tag).with("id", format!("output{number}")).with("fileName", &file.text).from(file.span)
            };
            let spikes =
                |cells| open("EventOutputFile").with("format", "TIME_ID").children(self.event_selections(cells));
            children.push(match what {
                Recorded::Variables(columns, interval) => {
                    let every = match interval {
                        Interval::Every(time) => Some(self.time(*time)),
                        Interval::End => Some("end".into()),
                        Interval::Step => None,
                    };
                    let every = every.filter(|_| self.options.audience == Audience::Nmlcc);
                    open("OutputFile")
                        .children(self.columns(columns, synapses)?)
                        .children(every.map(|own| Element::property("every", own)))
                }
                Recorded::Spikes(cells) => spikes(cells),
                Recorded::Rate(cells, bin) => spikes(cells).children([Element::property("rateBin", self.time(*bin))]),
            });
        }
        let simulation = Element::new("Simulation").with("id", id).with("length", self.time(run.duration));
        Ok(simulation
            .with("step", self.time(step))
            .with("target", network)
            .maybe("seed", self.seed())
            .children(children)
            .from(run.span))
    }

    /// A cell's id is its number, plus the sizes of the groups that are listed before its own.
    fn event_selections(&self, selections: &[Selection]) -> Vec<Element> {
        let (mut elements, mut offsets, mut total) = (Vec::new(), HashMap::new(), 0);
        for selection in selections {
            let size = u64::from(self.program.groups[selection.group].size);
            let offset = *offsets.entry(selection.group).or_insert_with(|| {
                total += size;
                total - size
            });
            elements.extend(selection.cells.clone().zip(self.paths(selection)).map(|(cell, path)| {
                Element::new("EventSelection")
                    .with("id", offset + u64::from(cell))
                    .with("select", path)
                    .with("eventPort", "spike")
            }));
        }
        elements
    }

    fn columns(&self, columns: &[(Owner, Name)], synapses: &[Synapses]) -> Result<Vec<Element>> {
        let (program, mut elements) = (self.program, Vec::new());
        for (owner, variable) in columns {
            let (used, paths): (_, Vec<_>) = match owner {
                Owner::Cells(cells) => match &program.groups[cells.group].cells {
                    Cells::Model(used) => (used, self.paths(cells).collect()),
                    _ => continue,
                },
                Owner::Synapses(projection, range) => {
                    let (id, placed) = &synapses[projection.index()];
                    let chosen = range
                        .as_ref()
                        .map_or(Some(&placed[..]), |own| placed.get(own.start as usize..own.end as usize));
                    let beyond =
                        || Code::BadPath.at(variable.span, format!("the number of these synapses is {}", placed.len()));
                    let path = |&(group, cell, number): &(GroupId, u32, u32)| {
                        format!("{}[{cell}]/synapses:{id}:{number}", program.groups[group].name.text)
                    };
                    let chosen = chosen.ok_or_else(beyond)?;
                    (&program.projections[*projection].synapse, chosen.iter().map(path).collect())
                }
            };
            let name = &self.types[used.component].variables[&variable.text];
            for path in paths {
                let column = Element::new("OutputColumn").with("id", format!("column{}", elements.len()));
                elements.push(column.with("quantity", format!("{path}/{name}")).from(variable.span));
            }
        }
        Ok(elements)
    }
}
