//! Builds the `Simulation` of a run, with its output files.

use std::collections::HashMap;

use index_vec::IndexVec;
use nmlcc_base::{Code, KeptRows, KeptValue, Result, shortest};

use super::builder::{NetworkBuilder, SynapsePlace, Synapses};
use super::component_type::port_of;
use super::options::Audience;
use super::sharing;
use crate::definition::SYNAPSES;
use crate::outline::Node;
use crate::program::{Cells, Interval, Listened, Owner, ProjectionId, Recorded, Run, Selection, value_when_sent};
use crate::syntax::{Name, Sent};

impl NetworkBuilder<'_> {
    /// Returns the `Simulation` with this id that runs a network.
    /// For other simulators, it warns unless the method is Euler's.
    pub fn simulation(
        &self,
        run: &Run,
        id: &str,
        network_id: &str,
        synapses: &IndexVec<ProjectionId, Synapses>,
    ) -> Result<Node> {
        let method = run.method.as_ref().map_or("auto", |method| &method.text);
        let mut step = run.step;
        if self.options.audience == Audience::Others && method != "euler" {
            step = sharing::step(run);
            let message = format!("jLEMS will take Euler's step of {}, and not that of `{method}`", self.time(step));
            self.report
                .add(Code::Approximation.at(run.span, message).hint("its results near these as the step shrinks"));
        }
        let meta = Node::new("Meta")
            .with("for", "nmlcc")
            .with("method", method)
            .maybe("rel_tolerance", run.tolerance.map(shortest));
        let mut children = vec![meta.at(run.method.as_ref().map_or(run.span, |method| method.span))];
        for (number, (recorded, file)) in self.program.records.iter().enumerate() {
            children.push(self.output_file(number, recorded, file, synapses)?);
        }
        let simulation = Node::new("Simulation").with("id", id).with("length", self.time(run.duration));
        Ok(simulation
            .with("step", self.time(step))
            .with("target", network_id)
            .maybe("seed", self.given_seed())
            .children(children)
            .at(run.span))
    }

    /// Returns the element for the file of one `record`. `number` goes into its id.
    fn output_file(
        &self,
        number: usize,
        recorded: &Recorded,
        file: &Name,
        synapses: &IndexVec<ProjectionId, Synapses>,
    ) -> Result<Node> {
        let open =
            |tag| Node::new(tag).with("id", format!("output{number}")).with("fileName", &file.text).at(file.span);
        let spike_file = |Listened { cells, sent, start }: &Listened, variable| {
            let selections = self.event_selections(cells, sent, variable);
            let mut output = open("EventOutputFile").with("format", "TIME_ID").children(selections);
            if let (Some(start), Audience::Nmlcc) = (*start, self.options.audience) {
                output.details_mut().kept_rows = Some(KeptRows::From { start, every: None });
            }
            output
        };
        match recorded {
            Recorded::Variables(columns, interval) => {
                let mut output = open("OutputFile").children(self.columns(columns, synapses)?);
                output.details_mut().kept_rows = match (self.options.audience, *interval) {
                    (Audience::Others, _) | (_, Interval::Step) => None,
                    (Audience::Nmlcc, Interval::Every(seconds)) => Some(KeptRows::Every { seconds }),
                    (Audience::Nmlcc, Interval::From { start, every }) => Some(KeptRows::From { start, every }),
                    (Audience::Nmlcc, Interval::End) => Some(KeptRows::Last),
                };
                Ok(output)
            }
            Recorded::Spikes(listened) => Ok(spike_file(listened, None)),
            Recorded::AtSpikes(listened, variable) => Ok(spike_file(listened, Some(variable))),
            Recorded::Rate(listened, bin) => {
                let mut output = spike_file(listened, None);
                output.details_mut().rate_bin = Some(*bin);
                Ok(output)
            }
        }
    }

    /// Returns an `EventSelection` for each cell, which may also record a variable. Its id is its number, plus the
    /// sizes of the groups that are listed before its own.
    fn event_selections(&self, selections: &[Selection], sent: &Sent, variable: Option<&Name>) -> Vec<Node> {
        let mut nodes = Vec::new();
        let mut first_ids = HashMap::new();
        let mut next_id = 0;
        for selection in selections {
            let group = &self.program.groups[selection.group];
            let first_id = *first_ids.entry(selection.group).or_insert_with(|| {
                next_id += u64::from(group.size);
                next_id - u64::from(group.size)
            });
            let names = variable.zip(group.model_use()).map(|(variable, used)| {
                let translated = &self.types[used.component].variables;
                (&translated[&variable.text], &translated[&value_when_sent(&variable.text, sent)])
            });
            for (cell, path) in selection.cells.clone().zip(self.paths(selection)) {
                let node = Node::new("EventSelection").with("id", first_id + u64::from(cell));
                let mut node = node.with("select", &path).with("eventPort", port_of(sent));
                if let Sent::Event(name) = sent {
                    node.details_mut().label = Some(format!("{path}/{name}"));
                }
                if let Some((name, state)) = names {
                    node.details_mut().value_at_events = Some(KeptValue { name: name.clone(), state: state.clone() });
                }
                nodes.push(node);
            }
        }
        nodes
    }

    /// Returns an `OutputColumn` for each variable of each cell or synapse. For nmlcc, one stands for all those in a row
    /// that are in one group. It fails for a source of spikes, and for a range beyond the last synapse.
    fn columns(&self, columns: &[(Owner, Name)], synapses: &IndexVec<ProjectionId, Synapses>) -> Result<Vec<Node>> {
        let program = self.program;
        let mut nodes = Vec::new();
        for (owner, variable) in columns {
            let (used, paths): (_, Vec<_>) = match owner {
                Owner::Cells(cells) => match &program.groups[cells.group].cells {
                    Cells::Model(used) => (used, self.paths(cells).collect()),
                    _ => return Err(Code::Internal.at(variable.span, "a source of spikes has no variable to record")),
                },
                Owner::Synapses(projection, range) => {
                    let Synapses { id, places, .. } = &synapses[*projection];
                    let range =
                        range.as_ref().map_or(0..places.len(), |range| range.start as usize..range.end as usize);
                    let Some(chosen) = places.get(range) else {
                        let message = format!("the number of these synapses is {}", places.len());
                        return Err(Code::BadPath.at(variable.span, message));
                    };
                    let path = |&SynapsePlace { group, cell, number }: &SynapsePlace| {
                        format!("{}[{cell}]/{SYNAPSES}:{id}:{number}", program.groups[group].name.text)
                    };
                    (&program.projections[*projection].synapse, chosen.iter().map(path).collect())
                }
            };
            let name = &self.types[used.component].variables[&variable.text];
            let mut quantities = paths.into_iter().map(|path| path + "/" + name).peekable();
            while let Some(first) = quantities.next() {
                let column = Node::new("OutputColumn").with("id", format!("column{}", nodes.len()));
                let mut column = column.with("quantity", &first).at(variable.span);
                if self.options.audience == Audience::Nmlcc {
                    let group = first.split_inclusive('[').next().unwrap_or_default();
                    let further = std::iter::from_fn(|| quantities.next_if(|path| path.starts_with(group)));
                    column.details_mut().further_quantities = further.collect();
                }
                nodes.push(column);
            }
        }
        Ok(nodes)
    }
}
