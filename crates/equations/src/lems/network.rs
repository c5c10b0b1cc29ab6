//! The network and its run, as NeuroML's `<network>` and `<Simulation>`.

use std::collections::HashMap;

use nmlcc_base::{Code, Diagnostic, Dimension, MAX_CONNECTIONS, Report, Result, Span, shift, shortest, tidy};

use super::component_type::ComponentType;
use super::names::Names;
use super::quantities::Quantities;
use super::xml::Element;
use super::{Audience, Options};
use crate::program::{Cells, Group, Owner, Program, Recorded, Run, Selection, Use};
use crate::syntax::Name;
use crate::table::Connections;
use crate::wiring::Wirer;

const MAX_LISTED: usize = 2_000_000;
/// For other simulators, which take them as text.
const MAX_CONNECTIONS_AS_TEXT: usize = 5_000_000;
/// An adaptive method may be given a step that is far too long for Euler's.
const EULER_STEPS_PER_ADAPTIVE_STEP: f64 = 100.0;

pub struct Writer<'a> {
    pub program: &'a Program,
    pub types: &'a [ComponentType<'a>],
    pub quantities: &'a Quantities,
    pub options: &'a Options<'a>,
    pub report: &'a Report,
    pub ids: Names,
}

/// A projection's synapses: their component's id, and if any is recorded, for each its group, its cell and its number there.
type Synapses = (String, Vec<(usize, u32, u32)>);

impl Writer<'_> {
    /// Returns the `<Target>`, and the other elements.
    pub fn write(mut self) -> Result<(Option<Element>, Vec<Element>)> {
        let program = self.program;
        let Some(first) = program.groups.first() else { return Ok((None, Vec::new())) };
        self.check_size()?;
        let (mut components, mut members) = (Vec::new(), Vec::new());
        for group in &program.groups {
            let id = self.ids.fresh(&format!("{}_model", group.name.text));
            components.push(self.cells(group, &id).from(group.name.span));
            let population = Element::new("population").with("id", &group.name.text).with("component", id);
            members.push(population.with("size", group.size).from(group.name.span));
        }
        let synapses = self.projections(&mut components, &mut members)?;
        for (stimulus, targets) in &program.injections {
            let id = self.add_use(stimulus, None, "input", &mut components);
            let input = |cell: String| {
                let input = Element::new("explicitInput").with("target", cell).with("input", &id);
                input.with("destination", "synapses").from(stimulus.span)
            };
            members.extend(targets.iter().flat_map(|cells| self.paths(cells)).map(input));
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

    /// LEMS lists each cell that is recorded or has a stimulus.
    fn check_size(&self) -> Result<()> {
        let stimulated = self.program.injections.iter().map(|(used, cells)| (used.span, cells.iter().collect()));
        let recorded = self.program.records.iter().map(|(what, file)| match what {
            Recorded::Spikes(cells) | Recorded::Rate(cells, _) => (file.span, cells.iter().collect::<Vec<_>>()),
            Recorded::Variables(columns) => {
                let cells = columns
                    .iter()
                    .filter_map(|(owner, _)| if let Owner::Cells(own) = owner { Some(own) } else { None });
                (file.span, cells.collect())
            }
        });
        let mut count = 0;
        for (span, selections) in stimulated.chain(recorded) {
            count += selections.iter().map(|selection| selection.cells.len()).sum::<usize>();
            if count > MAX_LISTED {
                return Err(too_many_listed(span));
            }
        }
        Ok(())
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
            Cells::Model(used) => self.types[used.component].instance(id, &used.values, self.options.audience),
            Cells::Poisson(rate) => Element::new("spikeGeneratorPoisson")
                .with("id", id)
                .with("averageRate", format!("{}Hz", shortest(*rate))),
            Cells::Regular(rate) => {
                Element::new("spikeGenerator").with("id", id).with("period", self.time(tidy(1.0 / rate, 1.0 / rate)))
            }
            Cells::Times(times) => {
                let spike = |(number, time): (usize, &f64)| {
                    Element::new("spike").with("id", number).with("time", self.time(*time))
                };
                Element::new("spikeArray").with("id", id).children(times.iter().enumerate().map(spike))
            }
        }
    }

    /// Returns the id of the new component.
    fn add_use(&mut self, used: &Use, name: Option<&str>, purpose: &str, components: &mut Vec<Element>) -> String {
        let made_up = format!("{}_{purpose}", self.program.components[used.component].name.text);
        let id = self.ids.fresh(name.unwrap_or(&made_up));
        components.push(self.types[used.component].instance(&id, &used.values, self.options.audience).from(used.span));
        id
    }

    fn seed(&self) -> Option<u64> {
        self.options.seed.or(self.program.run.as_ref()?.seed)
    }

    fn projections(&mut self, components: &mut Vec<Element>, members: &mut Vec<Element>) -> Result<Vec<Synapses>> {
        let is_shared = self.options.audience == Audience::Others;
        let limit = if is_shared { MAX_CONNECTIONS_AS_TEXT } else { MAX_CONNECTIONS };
        let (program, wirer) = (self.program, Wirer::new(self.seed().unwrap_or_default(), limit));
        let mut ids = Names::avoiding(&program.groups.iter().map(|group| &*group.name.text).collect::<Vec<_>>());
        let mut all = Vec::new();
        for (index, projection) in program.projections.iter().enumerate() {
            let synapse = self.add_use(&projection.synapse, projection.name.as_deref(), "synapse", components);
            let (mut placed, mut counts) = (Vec::new(), HashMap::new());
            for ends in projection.layers.windows(2) {
                let [pre, post] = [0, 1].map(|end| &program.groups[ends[end].group].name.text);
                let element = Element::new("projection")
                    .with("id", ids.fresh(&format!("{pre}_to_{post}")))
                    .with("presynapticPopulation", pre)
                    .with("postsynapticPopulation", post)
                    .with("synapse", &synapse);
                let connections = wirer.connect(projection, &ends[0], &ends[1])?;
                if self.is_recorded(index) {
                    for own in connections.rows() {
                        let count = counts.entry((ends[1].group, own.post)).or_insert(0);
                        placed.push((ends[1].group, own.post, std::mem::replace(count, *count + 1)));
                    }
                }
                let element = match is_shared {
                    true => element.rows(rows_as_text(connections, [pre.clone(), post.clone()])),
                    false => element.children([Element::new("connectionWD").for_each_of(connections)]),
                };
                members.push(element.from(projection.delay.1));
            }
            all.push((synapse, placed));
        }
        Ok(all)
    }

    fn is_recorded(&self, projection: usize) -> bool {
        let is_its = |(owner, _): &(Owner, Name)| matches!(owner, Owner::Synapses(own, _) if *own == projection);
        self.program.records.iter().any(|(what, _)| matches!(what, Recorded::Variables(all) if all.iter().any(is_its)))
    }

    fn simulation(&self, run: &Run, id: &str, network: &str, synapses: &[Synapses]) -> Result<Element> {
        let method = run.method.as_ref().map_or("auto", |method| &method.text);
        let mut step = run.step;
        if self.options.audience == Audience::Others && method != "euler" {
            step /= if method == "rk45" { EULER_STEPS_PER_ADAPTIVE_STEP } else { 1.0 };
            step = tidy(step, step);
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
                Recorded::Variables(columns) => open("OutputFile").children(self.columns(columns, synapses)?),
                Recorded::Spikes(cells) => spikes(cells),
                Recorded::Rate(..) if self.options.audience == Audience::Others => {
                    return Err(Code::Unsupported.at(file.span, "LEMS cannot record a rate").hint("record the spikes"));
                }
                Recorded::Rate(cells, bin) => spikes(cells)
                    .children([Element::new("property").with("tag", "rateBin").with("value", self.time(*bin))]),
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
                    let (id, placed) = &synapses[*projection];
                    let chosen = range
                        .as_ref()
                        .map_or(Some(&placed[..]), |own| placed.get(own.start as usize..own.end as usize));
                    let beyond =
                        || Code::BadPath.at(variable.span, format!("the number of these synapses is {}", placed.len()));
                    let path = |&(group, cell, number): &(usize, u32, u32)| {
                        format!("{}[{cell}]/synapses:{id}:{number}", program.groups[group].name.text)
                    };
                    let chosen = chosen.ok_or_else(beyond)?;
                    if elements.len() + chosen.len() > MAX_LISTED {
                        return Err(too_many_listed(variable.span));
                    }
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

fn too_many_listed(span: Span) -> Diagnostic {
    Code::Limit.at(span, format!("this makes more than {MAX_LISTED} stimuli and recordings"))
}

/// `groups` are the names of the sending and the receiving one.
fn rows_as_text(connections: Connections, groups: [String; 2]) -> impl Iterator<Item = Element> {
    connections.into_si_rows().enumerate().map(move |(id, (cells, weight, seconds))| {
        let [pre, post] = [0, 1].map(|end| format!("../{}[{}]", groups[end], cells[end]));
        let row = Element::new("connectionWD").with("id", id).with("preCellId", pre).with("postCellId", post);
        row.with("weight", shortest(weight)).with("delay", shortest(shift(seconds, 3)) + "ms")
    })
}
