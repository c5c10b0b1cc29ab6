//! What the populations, projections, inputs and outputs of a translation are all built with.

use index_vec::{Idx, IndexSlice, IndexVec};
use nmlcc_base::{Dimension, MemberValues, Report};

use super::component_type::ComponentType;
use super::names::Names;
use super::options::{Audience, Options};
use super::quantities::Quantities;
use crate::outline::Node;
use crate::program::{ComponentId, GroupId, Identity, Program, Selection, Use};

/// Builds the network and the run of a program.
pub struct NetworkBuilder<'a> {
    pub program: &'a Program,
    /// The type of each of the program's components.
    pub types: &'a IndexSlice<ComponentId, [ComponentType<'a>]>,
    pub quantities: &'a Quantities,
    pub options: &'a Options<'a>,
    pub report: &'a Report,
    /// The ids of the components at the top level.
    pub ids: Names,
    /// The components at the top level that have been made so far.
    pub components: Vec<Node>,
}

/// What a `connect` and an `inject` have in common.
pub struct Statement<'a> {
    pub used: &'a Use,
    pub name: Option<&'a String>,
    pub identity: &'a Identity,
}

/// The synapses that one `connect` has made.
#[derive(Clone, Default)]
pub struct Synapses {
    /// The id of their component.
    pub id: String,
    /// The place of each. This is empty unless some are recorded.
    pub places: Vec<SynapsePlace>,
    pub count: usize,
    /// For each two layers, the numbers within them of the sending and the receiving cell of each synapse. This is
    /// empty unless a `set` gives the synapses different values.
    pub pairs: Vec<Vec<[u32; 2]>>,
}

#[derive(Clone, Copy)]
pub struct SynapsePlace {
    pub group: GroupId,
    pub cell: u32,
    /// The number of the synapse among those that its `connect` has put on this cell.
    pub number: u32,
}

impl NetworkBuilder<'_> {
    /// Returns the text of a time, with its unit.
    pub fn time(&self, seconds: f64) -> String {
        self.quantities.quantity(seconds, Dimension::TIME)
    }

    /// Returns the path of each selected cell.
    pub fn paths(&self, selection: &Selection) -> impl Iterator<Item = String> {
        let name = &self.program.groups[selection.group].name.text;
        selection.cells.clone().map(move |cell| format!("{name}[{cell}]"))
    }

    /// Returns the seed that the caller or the file gives, if either does.
    pub fn given_seed(&self) -> Option<u64> {
        self.options.seed.or(self.program.run.as_ref()?.seed)
    }

    /// Returns the seed for the wiring and for the values of single cells, which is 0 unless one is given.
    pub fn seed(&self) -> u64 {
        self.given_seed().unwrap_or(0)
    }

    /// Returns the values of a parameter of `used`, one for each cell or synapse, under its translated name.
    pub fn member_values(&self, used: &Use, parameter: &str, values: Vec<f64>) -> MemberValues {
        MemberValues { parameter: self.types[used.component].variables[parameter].clone(), values }
    }

    /// Adds the component of a statement under this id, and returns it so that the caller can add to it.
    pub fn add_component(&mut self, id: &str, Statement { used, identity, .. }: &Statement) -> &mut Node {
        let mut component = self.types[used.component].instance_for(id, used, self.options.audience).at(used.span);
        let details = component.details_mut();
        details.label = Some(identity.label.clone());
        details.random_key.clone_from(&identity.key);
        let place = self.components.len();
        self.components.push(component);
        &mut self.components[place]
    }

    /// Chooses and reserves an id for the component of each statement. Returns the index of each statement with that
    /// id, in the order in which they are built. `purpose` ends the id of one that has no name.
    pub fn choose_ids<I: Idx>(&mut self, statements: &IndexVec<I, Statement>, purpose: &str) -> Vec<(I, String)> {
        let mut ids = Vec::new();
        for (index, Statement { used, name, identity }) in statements.iter_enumerated() {
            let made_up = format!("{}_{purpose}", self.program.components[used.component].name.text);
            let chosen = match self.options.audience {
                Audience::Nmlcc => *name,
                // Other simulators know no key, and nmlcc should draw the same numbers from what it writes for them.
                Audience::Others => identity.key.as_ref().or(*name),
            };
            ids.push((index, self.ids.fresh(chosen.unwrap_or(&made_up))));
        }
        ids.sort_by_key(|(index, _)| statements[*index].identity.rank);
        ids
    }
}
