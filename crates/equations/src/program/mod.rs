//! A checked file. Parts, base models, regimes and refractory periods have become plain variables and events.

mod component;

use std::ops::Range;

use index_vec::{IndexVec, define_index_type};
use indexmap::IndexMap;
use nmlcc_base::{Code, Result, Span};

pub use self::component::{
    COUNTS, Change, Component, Event, FarChange, INDICES, INPUT, IS_HELD, Role, SPIKE_COUNT, TEMPERATURE, Variable,
    WEIGHT, given_to_synapse, is_made_up, present_value, value_when_sent,
};
use crate::syntax::{Name, Sent};
use crate::term::{End, Term};

define_index_type! {
    /// The place of a component in [`Program::components`].
    pub struct ComponentId = usize;
}

define_index_type! {
    /// The place of a group in [`Program::groups`], which is that of its statement among those of the file.
    pub struct GroupId = usize;
}

define_index_type! {
    /// The place of a projection in [`Program::projections`], which is that of its `connect` among those of the file.
    pub struct ProjectionId = usize;
}

define_index_type! {
    /// The place of an injection in [`Program::injections`], which is that of its `inject` among those of the file.
    pub struct InjectionId = usize;
}

/// A component, with other values for some parameters.
#[derive(Debug)]
pub struct Use {
    pub span: Span,
    pub component: ComponentId,
    pub values: IndexMap<String, Value>,
}

/// A value for each of some cells or synapses. It may read [`INDICES`], and for a synapse its cells' parameters.
#[derive(Clone, Debug)]
pub struct Value {
    pub term: Term,
    pub span: Span,
}

impl Use {
    /// Returns the values that are the same for all cells or synapses.
    pub fn constants(&self) -> IndexMap<String, f64> {
        self.values.iter().filter_map(|(name, value)| Some((name.clone(), value.term.value()?))).collect()
    }

    /// Returns the values that may differ from one cell or synapse to the next.
    pub fn varying(&self) -> impl Iterator<Item = (&String, &Value)> {
        self.values.iter().filter(|(_, value)| value.term.value().is_none())
    }
}

/// What the cells of a group are.
#[derive(Debug)]
pub enum Cells {
    Model(Use),
    /// Each cell spikes at random, with this mean rate.
    Poisson(f64),
    /// All cells spike at even intervals, with this rate.
    Regular(f64),
    /// All cells spike at these times.
    Times(Vec<f64>),
    /// Each value gives every cell the time of one spike.
    TimesByCell(Vec<Value>),
    /// The cell and the time of each spike.
    Spikes(Vec<(u32, f64)>),
}

/// A `group` of cells that share a model or a kind of generator.
#[derive(Debug)]
pub struct Group {
    pub name: Name,
    pub size: u32,
    /// The name of its model or generator.
    pub model: String,
    pub cells: Cells,
}

impl Group {
    /// Returns the model of the group's cells with their values, or `None` for spike generators that need no component.
    pub fn model_use(&self) -> Option<&Use> {
        match &self.cells {
            Cells::Model(used) => Some(used),
            _ => None,
        }
    }
}

/// Some cells of a group.
#[derive(Clone, Debug)]
pub struct Selection {
    pub group: GroupId,
    pub cells: Range<u32>,
}

/// One layer of a projection.
#[derive(Clone, Debug)]
pub struct Layer {
    /// Its cells, or those that its synapses are on.
    pub cells: Selection,
    pub synapses: Option<ChosenSynapses>,
}

/// Some synapses of a projection between two layers of cells.
#[derive(Clone, Debug)]
pub struct ChosenSynapses {
    pub span: Span,
    pub projection: ProjectionId,
    pub component: ComponentId,
    /// Their numbers, unless they are all.
    pub numbers: Option<Range<u32>>,
}

impl Layer {
    pub fn of_cells(cells: Selection) -> Self {
        Self { cells, synapses: None }
    }

    /// Returns the number of its members, unless that is known only once another projection is wired.
    pub fn size(&self) -> Option<usize> {
        match &self.synapses {
            Some(synapses) => synapses.numbers.as_ref().map(Range::len),
            None => Some(self.cells.cells.len()),
        }
    }
}

/// The rule that chooses the pairs of cells of a projection.
#[derive(Debug)]
pub enum Pattern {
    /// Each pair is connected with this probability.
    Probability(Term),
    OneToOne,
    /// The numbers of the sending and the receiving cell of each connection, within their layers.
    Pairs(Vec<[u32; 2]>),
    /// Each cell at this end has so many connections, to different cells.
    Degree(End, Value),
}

/// What sets a `connect` or an `inject` apart from the others, wherever it stands in its file.
#[derive(Clone, Debug, Default)]
pub struct Identity {
    /// The statement's place in the order in which all such are built.
    pub rank: usize,
    /// The name that the random numbers of its synapses or stimuli go by. `None` leaves that to their id.
    pub key: Option<String>,
    /// What messages call it.
    pub label: String,
}

/// A `connect`, which joins each layer to the next. Its terms may read what a [`Value`] may.
#[derive(Debug)]
pub struct Projection {
    pub span: Span,
    pub name: Option<String>,
    pub identity: Identity,
    pub layers: Vec<Layer>,
    pub synapse: Use,
    pub pattern: Pattern,
    /// Only pairs for which this holds are connected.
    pub condition: Option<Term>,
    pub weight: Value,
    pub delay: Value,
    /// What the senders' events must send to reach its synapses.
    pub carried: Sent,
    pub pathways: Vec<Pathway>,
    pub feeds: Vec<Feed>,
    /// The component at the sending end, for a synapse that needs no spikes.
    pub source_end: Option<ComponentId>,
}

impl Projection {
    /// Returns all that it works out for each of its connections.
    pub fn values(&self) -> impl Iterator<Item = &Value> {
        let delays = self.pathways.iter().flat_map(|pathway| &pathway.delay);
        [&self.weight, &self.delay].into_iter().chain(self.synapse.values.values()).chain(delays)
    }

    /// Tells whether it starts or ends at the synapses of another projection.
    pub fn joins_synapses(&self) -> bool {
        self.layers.iter().any(|layer| layer.synapses.is_some())
    }
}

/// A further way by which the cells at one end of a projection reach its synapses.
#[derive(Debug)]
pub struct Pathway {
    pub name: String,
    pub end: End,
    pub carried: Sent,
    /// With `None`, it has the delay of the projection.
    pub delay: Option<Value>,
}

/// A variable that passes between each synapse of a projection and a cell or a synapse of its choice.
#[derive(Debug)]
pub struct Feed {
    pub span: Span,
    pub partners: Partners,
    /// The variable that is read.
    pub variable: String,
    /// The variable that gets its value, or the sum if several synapses have one reader.
    pub fed: String,
    /// With this, there is no sum. The value is that of the synapse in which this variable is greatest.
    pub stamp: Option<String>,
    pub reader: Reader,
}

/// What reads the variable of a [`Feed`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reader {
    /// The synapse reads its partner.
    Synapse,
    /// The partner, which is a synapse too, reads the synapse.
    Partner,
    /// This stimulus, of which each partner has one, reads the synapse.
    Stimulus(ComponentId),
}

/// The cell or the synapse that each synapse of a [`Feed`] goes with.
#[derive(Clone, Debug)]
pub enum Partners {
    /// It is what the synapse has at this end.
    End(End),
    /// There is one cell for all synapses, or one for each in their order.
    InOrder(Selection),
    /// The value gives the number of the cell in this group.
    Chosen(GroupId, Value),
}

/// An `inject`, which puts one instance of a stimulus on each of some cells.
#[derive(Debug)]
pub struct Injection {
    pub name: Option<String>,
    pub identity: Identity,
    pub stimulus: Use,
    pub cells: Vec<Selection>,
    /// The time and the weight of each event that every instance receives.
    pub events: Vec<[f64; 2]>,
}

/// How often a recording has a row.
#[derive(Clone, Copy, Debug)]
pub enum Interval {
    /// It has a row for every step.
    Step,
    /// It has a row at this interval.
    Every(f64),
    /// It has the rows of one of those from the time `start` on.
    From { start: f64, every: Option<f64> },
    /// It has only the row at the end of the run.
    End,
}

/// The cells or synapses whose variable is recorded.
#[derive(Debug)]
pub enum Owner {
    Cells(Selection),
    /// All synapses of a projection, or some by their numbers.
    Synapses(ProjectionId, Option<Range<u32>>),
}

/// What a `record` writes to its file.
#[derive(Debug)]
pub enum Recorded {
    Variables(Vec<(Owner, Name)>, Interval),
    Spikes(Listened),
    /// The value that a variable of some cells has whenever they send something, before the block of that event.
    AtSpikes(Listened, Name),
    /// The mean firing rate of some cells, in bins of this width.
    Rate(Listened, f64),
}

/// The spikes, or the events of another name, that a `record` is about.
#[derive(Debug)]
pub struct Listened {
    pub cells: Vec<Selection>,
    pub sent: Sent,
    /// Those up to this time are left out.
    pub start: Option<f64>,
}

/// All `run`s of a file, as one.
#[derive(Debug)]
pub struct Run {
    pub span: Span,
    /// The sum of the durations of all runs.
    pub duration: f64,
    pub step: f64,
    pub method: Option<Name>,
    pub tolerance: Option<f64>,
    pub seed: Option<u64>,
    pub temperature: Option<f64>,
}

/// The statement whose members a `set` changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SetOwner {
    Group(GroupId),
    Projection(ProjectionId),
    Injection(InjectionId),
}

/// What a [`TimedSet`] changes in each member.
#[derive(Debug)]
pub enum SetTarget {
    /// A parameter or a state of its component.
    Variable(String),
    /// The weight of its connection.
    Weight,
}

/// A change that a running simulation is given between two steps.
#[derive(Debug)]
pub struct TimedSet {
    pub seconds: f64,
    pub owner: SetOwner,
    /// The chosen cells of a group, which may reach beyond its last. With `None`, all members change.
    pub cells: Option<Range<u32>>,
    pub target: SetTarget,
    /// The place of its `set`.
    pub span: Span,
    pub value: Value,
    /// The random numbers of the value go by the owner's name and by this.
    pub random_key: String,
}

/// A checked file. Values are in SI.
#[derive(Debug, Default)]
pub struct Program {
    /// The indices of the changes from outside the file that have been applied to its text.
    pub changes: Vec<usize>,
    /// A `set` stands between two runs, so the program may depend on the form that it was read with.
    pub has_later_sets: bool,
    /// The random numbers follow the order of the statements.
    pub(crate) draws_in_order: bool,
    pub(crate) components: IndexVec<ComponentId, Component>,
    pub(crate) groups: IndexVec<GroupId, Group>,
    pub(crate) projections: IndexVec<ProjectionId, Projection>,
    pub(crate) injections: IndexVec<InjectionId, Injection>,
    /// Each recording comes with the name of its file.
    pub(crate) records: Vec<(Recorded, Name)>,
    pub(crate) run: Option<Run>,
    /// The `set`s that are not compiled into the components, in the order of their times.
    pub(crate) timeline: Vec<TimedSet>,
}

impl Program {
    /// Tells whether any `Poisson` or `Regular` group has the constant rate 0.
    pub fn has_silent_generators(&self) -> bool {
        self.groups.iter().any(|group| matches!(group.cells, Cells::Poisson(0.0) | Cells::Regular(0.0)))
    }

    /// Returns the longest step in seconds with which all listed spikes are sure to be on time, and the generator that
    /// sets that limit.
    pub fn longest_step(&self) -> Option<(f64, Span)> {
        let limits =
            self.components.iter().filter_map(|component| Some((component.longest_step?, component.name.span)));
        limits.min_by(|a, b| a.0.total_cmp(&b.0))
    }

    /// Returns the model of some cells, or `None` for spike generators that need no component.
    pub(crate) fn model_of(&self, selection: &Selection) -> Option<&Component> {
        let used = self.groups[selection.group].model_use()?;
        Some(&self.components[used.component])
    }

    /// Returns the synapse of a layer of synapses, and otherwise what [`Self::model_of`] does.
    pub(crate) fn component_of(&self, layer: &Layer) -> Option<&Component> {
        match &layer.synapses {
            Some(synapses) => Some(&self.components[synapses.component]),
            None => self.model_of(&layer.cells),
        }
    }

    /// Returns the model of a group, the synapse of a projection, or a stimulus. It fails for a group with no model.
    pub(crate) fn use_of(&self, owner: SetOwner) -> Result<&Use> {
        match owner {
            SetOwner::Group(group) => self.groups[group].model_use().ok_or_else(no_model),
            SetOwner::Projection(projection) => Ok(&self.projections[projection].synapse),
            SetOwner::Injection(injection) => Ok(&self.injections[injection].stimulus),
        }
    }

    /// Returns what [`Self::use_of`] does, so that it can be changed. It fails for a group that has no model.
    pub(crate) fn use_of_mut(&mut self, owner: SetOwner) -> Result<&mut Use> {
        match owner {
            SetOwner::Group(group) => match &mut self.groups[group].cells {
                Cells::Model(used) => Ok(used),
                _ => Err(no_model()),
            },
            SetOwner::Projection(projection) => Ok(&mut self.projections[projection].synapse),
            SetOwner::Injection(injection) => Ok(&mut self.injections[injection].stimulus),
        }
    }

    /// Returns each group that has a model, each projection and each injection, with its use of a component.
    pub(crate) fn owners(&self) -> impl Iterator<Item = (SetOwner, &Use)> {
        let models =
            self.groups.iter_enumerated().filter_map(|(id, group)| Some((SetOwner::Group(id), group.model_use()?)));
        let synapses =
            self.projections.iter_enumerated().map(|(id, projection)| (SetOwner::Projection(id), &projection.synapse));
        let stimuli =
            self.injections.iter_enumerated().map(|(id, injection)| (SetOwner::Injection(id), &injection.stimulus));
        models.chain(synapses).chain(stimuli)
    }
}

fn no_model() -> nmlcc_base::Diagnostic {
    Code::Internal.plain("a `set` names a group that has no model")
}
