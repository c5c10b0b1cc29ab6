//! A file's connections, as NeuroML's projections.

use std::collections::HashMap;

use nmlcc_base::{MAX_CONNECTIONS, Result, shift, shortest};

use super::Audience;
use super::names::Names;
use super::network::Writer;
use super::xml::Element;
use crate::program::{GroupId, Owner, Recorded, Selection};
use crate::table::{Connections, Table};
use crate::values::{CellValues, check_lengths};
use crate::wiring::{Wirer, Wiring};

/// For other simulators, which take them as text.
const MAX_CONNECTIONS_AS_TEXT: usize = 5_000_000;

/// A projection's synapses: their component's id, and if any is recorded, for each its group, its cell and its number there.
pub type Synapses = (String, Vec<(GroupId, u32, u32)>);

impl Writer<'_> {
    pub(super) fn projections(
        &mut self,
        cells: &CellValues,
        components: &mut Vec<Element>,
        members: &mut Vec<Element>,
    ) -> Result<Vec<Synapses>> {
        let is_shared = self.options.audience == Audience::Others;
        let limit = if is_shared { MAX_CONNECTIONS_AS_TEXT } else { MAX_CONNECTIONS };
        let (program, mut wirer) = (self.program, Wirer::new(cells, self.seed().unwrap_or_default(), limit));
        let mut ids = Names::avoiding(&program.groups.iter().map(|group| &*group.name.text).collect::<Vec<_>>());
        program.check_listed(&wirer.foresee(&program.projections.raw)?)?;
        let mut all = vec![Synapses::default(); program.projections.len()];
        let names_of = |ends: &[Selection]| [0, 1].map(|end| program.groups[ends[end].group].name.text.clone());
        let mut ids_of = |layers: &[Selection]| {
            Vec::from_iter(layers.windows(2).map(|ends| ids.fresh(&names_of(ends).join("_to_"))))
        };
        let ids = Vec::from_iter(program.projections.iter().map(|projection| ids_of(&projection.layers)));
        let uses = program.projections.iter().map(|found| (&found.synapse, &found.name, &found.identity));
        for (index, synapse) in self.name_uses(uses.collect(), "synapse") {
            let projection = &program.projections[index];
            let used = &projection.synapse;
            components.push(self.component_for(&synapse, used, &projection.identity));
            let graded = projection.source_end.map(|end| {
                let id = self.ids.fresh(&format!("{}_end", program.components[end].name.text));
                components
                    .push(self.types[end].instance(&id, &Default::default(), self.options.audience).from(used.span));
                [id, synapse.clone()]
            });
            let (mut placed, mut counts, mut count) = (Vec::new(), HashMap::new(), 0);
            for (ends, id) in projection.layers.windows(2).zip(&ids[index]) {
                let groups = names_of(ends);
                let Wiring { connections, columns } = wirer.connect(projection, [&ends[0], &ends[1]], count)?;
                count += connections.count();
                if self.is_recorded(index) {
                    for own in connections.rows() {
                        let count = counts.entry((ends[1].group, own.post)).or_insert(0);
                        placed.push((ends[1].group, own.post, std::mem::replace(count, *count + 1)));
                    }
                }
                let element = Element::new(if graded.is_some() { "continuousProjection" } else { "projection" })
                    .with("id", id)
                    .with("presynapticPopulation", &groups[0])
                    .with("postsynapticPopulation", &groups[1])
                    .maybe("synapse", graded.is_none().then_some(&synapse));
                let element = match (is_shared, &graded) {
                    (true, _) => element.rows(rows_as_text(connections, groups, graded.clone())),
                    (false, None) => element.children([row(None).for_each_of(Table::Chemical(connections))]),
                    (false, Some(ends)) => element.children([row(Some(ends)).for_each_of(Table::Graded(connections))]),
                };
                let columns = used.varying().zip(columns).map(|((name, _), values)| self.column(used, name, values));
                members.push(element.children(columns).from(projection.delay.span));
            }
            let mut values = [&projection.weight, &projection.delay].into_iter().chain(used.values.values());
            values.try_for_each(|value| check_lengths(value, count, "connections"))?;
            all[index] = (synapse, placed);
        }
        program.check_listed(&Vec::from_iter(all.iter().map(|(_, placed)| placed.len())))?;
        Ok(all)
    }

    fn is_recorded(&self, projection: usize) -> bool {
        let is_its = |(owner, _): &(Owner, _)| matches!(owner, Owner::Synapses(own, _) if *own == projection);
        self.program
            .records
            .iter()
            .any(|(what, _)| matches!(what, Recorded::Variables(all, _) if all.iter().any(is_its)))
    }
}

/// For a graded synapse, `components` has the id of what is at each end.
fn row(components: Option<&[String; 2]>) -> Element {
    match components {
        Some([pre, post]) => {
            Element::new("continuousConnectionInstanceW").with("preComponent", pre).with("postComponent", post)
        }
        None => Element::new("connectionWD"),
    }
}

/// `groups` are the names of the sending and the receiving one.
fn rows_as_text(
    connections: Connections,
    groups: [String; 2],
    graded: Option<[String; 2]>,
) -> impl Iterator<Item = Element> {
    connections.into_si_rows().enumerate().map(move |(id, (cells, weight, seconds))| {
        let [pre, post] = [0, 1].map(|end| format!("../{}[{}]", groups[end], cells[end]));
        let names = if graded.is_some() { ["preCell", "postCell"] } else { ["preCellId", "postCellId"] };
        let row = row(graded.as_ref()).with("id", id).with(names[0], pre).with(names[1], post);
        row.with("weight", shortest(weight))
            .maybe("delay", graded.is_none().then(|| shortest(shift(seconds, 3)) + "ms"))
    })
}
