//! Wires a file's connections, and builds NeuroML's projections from them.

use std::collections::HashMap;

use index_vec::{IndexVec, index_vec};
use nmlcc_base::{MAX_CONNECTIONS, Pathway, Result};

use super::builder::{NetworkBuilder, Statement, SynapsePlace, Synapses};
use super::component_type::{port_of, port_of_pathway};
use super::feeds::{self, Between, Ids};
use super::names::Names;
use super::options::Audience;
use crate::outline::Node;
use crate::program::{Layer, Owner, Projection, ProjectionId, Recorded, SetOwner};
use crate::syntax::Sent;
use crate::table::Table;
use crate::term::End;
use crate::values::{CellValues, WiredSynapses, check_lengths};
use crate::wiring::{Wirer, Wiring};

/// The limit for other simulators, which take connections as text.
const MAX_CONNECTIONS_AS_TEXT: usize = 5_000_000;

impl NetworkBuilder<'_> {
    /// Makes the connections of each `connect`, and adds its components, and a projection to `members` for each pair of
    /// its layers. Returns the synapses of each `connect`.
    pub fn add_projections(
        &mut self,
        cells: &CellValues,
        members: &mut Vec<Node>,
    ) -> Result<IndexVec<ProjectionId, Synapses>> {
        let program = self.program;
        let limit = match self.options.audience {
            Audience::Nmlcc => MAX_CONNECTIONS,
            Audience::Others => MAX_CONNECTIONS_AS_TEXT,
        };
        let mut wirer = Wirer::new(cells, self.seed(), limit);
        program.check_listed(&wirer.foresee(&program.projections.raw)?)?;
        let mut ids = Ids { projections: self.projection_ids(), readers: Default::default() };
        let statements = IndexVec::<ProjectionId, _>::from_iter(program.projections.iter().map(|projection| {
            Statement { used: &projection.synapse, name: projection.name.as_ref(), identity: &projection.identity }
        }));
        let mut synapses = index_vec![Synapses::default(); program.projections.len()];
        let mut in_order = self.choose_ids(&statements, "synapse");
        in_order.sort_by_key(|(index, _)| program.projections[*index].joins_synapses());
        for (index, synapse_id) in in_order {
            let projection = &program.projections[index];
            let used = &projection.synapse;
            self.add_component(&synapse_id, &statements[index]);
            let source_end_id = self.add_source_end(projection);
            self.add_readers(projection, &mut ids);
            let mut places = Vec::new();
            let mut counts_on_cells = HashMap::new();
            let mut count = 0;
            let mut pairs = Vec::new();
            let needs_pairs = program
                .timeline
                .iter()
                .any(|set| set.owner == SetOwner::Projection(index) && set.value.term.value().is_none());
            for (ends, id) in projection.layers.windows(2).zip(&ids.projections[index]) {
                let ends = [&ends[0], &ends[1]];
                let Wiring { mut connections, columns, delays } = wirer.connect(projection, ends, count)?;
                let feeds =
                    self.feeds(projection, &ids, Between { ends, connections: &connections, first: count }, cells)?;
                count += connections.count();
                if needs_pairs {
                    pairs.push(connections.pairs_within(cells.firsts(ends)));
                }
                // A synapse that starts or ends at another has the cell of that one there.
                for (end, wired) in (0..2).filter_map(|end| Some((end, cells.wired(ends[end])?))) {
                    connections.renumber(end, &wired.cells);
                }
                if self.is_layer(index) {
                    let columns =
                        used.varying().zip(&columns).map(|((name, _), values)| (name.clone(), values[..].into()));
                    let on_cells = connections.si_rows().map(|row| row.post).collect();
                    cells.synapses[index].get_or_init(|| WiredSynapses { cells: on_cells, columns: columns.collect() });
                }
                if self.is_recorded(index) {
                    let group = ends[1].cells.group;
                    for connection in connections.rows() {
                        let on_cell = counts_on_cells.entry((group, connection.post)).or_insert(0);
                        places.push(SynapsePlace { group, cell: connection.post, number: *on_cell });
                        *on_cell += 1;
                    }
                }
                let table = Table {
                    pre_group: self.group_name(ends[0]).into(),
                    post_group: self.group_name(ends[1]).into(),
                    is_graded: source_end_id.is_some(),
                    connections,
                };
                let mut node = projection_node(id, table, &synapse_id, source_end_id.as_deref());
                let details = node.details_mut();
                details.source_port = other_port(&projection.carried);
                details.pathways = pathways(projection, delays);
                details.feeds = feeds;
                let columns = used.varying().zip(columns);
                node.details_mut().member_values =
                    columns.map(|((name, _), values)| self.member_values(used, name, values)).collect();
                members.push(node.at(projection.delay.span));
            }
            for value in projection.values() {
                check_lengths(value, count, "connections")?;
            }
            feeds::check_counts(projection, count)?;
            synapses[index] = Synapses { id: synapse_id, places, count, pairs };
        }
        program.check_listed(&Vec::from_iter(synapses.iter().map(|synapses| synapses.places.len())))?;
        Ok(synapses)
    }

    fn group_name(&self, layer: &Layer) -> &str {
        &self.program.groups[layer.cells.group].name.text
    }

    /// Returns whether any `connect` starts or ends at the synapses of the one with this index.
    fn is_layer(&self, projection: ProjectionId) -> bool {
        let layers = self.program.projections.iter().flat_map(|other| &other.layers);
        layers.flat_map(|layer| &layer.synapses).any(|synapses| synapses.projection == projection)
    }

    /// Returns for each `connect` the ids of its projections, one for each pair of layers.
    fn projection_ids(&self) -> IndexVec<ProjectionId, Vec<String>> {
        let mut names = Names::avoiding(&Vec::from_iter(self.program.groups.iter().map(|group| &*group.name.text)));
        let mut id_of =
            |ends: &[Layer]| names.fresh(&format!("{}_to_{}", self.group_name(&ends[0]), self.group_name(&ends[1])));
        let projections = self.program.projections.iter();
        projections.map(|projection| projection.layers.windows(2).map(&mut id_of).collect()).collect()
    }

    /// Adds the component at the sending end of a graded synapse, and returns its id. Other synapses have none.
    fn add_source_end(&mut self, projection: &Projection) -> Option<String> {
        let ty = &self.types[projection.source_end?];
        let id = self.ids.fresh(&format!("{}_end", ty.component.name.text));
        self.components.push(ty.instance(&id, &Default::default(), self.options.audience).at(projection.synapse.span));
        Some(id)
    }

    /// Returns whether a variable of any synapse of the `connect` with this index is recorded.
    fn is_recorded(&self, projection: ProjectionId) -> bool {
        let is_of_projection =
            |(owner, _): &(Owner, _)| matches!(owner, Owner::Synapses(index, _) if *index == projection);
        let mut records = self.program.records.iter();
        records.any(
            |(recorded, _)| matches!(recorded, Recorded::Variables(columns, _) if columns.iter().any(is_of_projection)),
        )
    }
}

/// Returns the port from which something is sent, unless that is a spike.
fn other_port(sent: &Sent) -> Option<String> {
    (*sent != Sent::Spike).then(|| port_of(sent))
}

/// Returns the further pathways of a projection. `delays` has a list for each that has a delay of its own.
fn pathways(projection: &Projection, delays: Vec<Vec<f64>>) -> Vec<Pathway> {
    let mut delays = delays.into_iter();
    let pathways = projection.pathways.iter().map(|pathway| Pathway {
        port: port_of_pathway(&pathway.name),
        is_from_receiver: pathway.end == End::Post,
        source_port: other_port(&pathway.carried),
        delays: pathway.delay.as_ref().and_then(|_| delays.next()),
    });
    pathways.collect()
}

/// Returns a projection with one child, which stands for all its connections. Only a graded one has a source end.
fn projection_node(id: &str, table: Table, synapse_id: &str, source_end_id: Option<&str>) -> Node {
    let open = |tag| {
        let node = Node::new(tag).with("id", id);
        node.with("presynapticPopulation", &table.pre_group).with("postsynapticPopulation", &table.post_group)
    };
    let (projection, row) = match source_end_id {
        Some(source_end_id) => {
            let row = Node::new("continuousConnectionInstanceW").with("preComponent", source_end_id);
            (open("continuousProjection"), row.with("postComponent", synapse_id))
        }
        None => (open("projection").with("synapse", synapse_id), Node::new("connectionWD")),
    };
    projection.children([Node { table: Some(table.into()), ..row }])
}
