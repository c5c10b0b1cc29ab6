//! What a front end may say about a component, a population or an output, beyond the attributes of NeuroML.

use crate::Span;
use crate::generator::Generator;

/// The details of one element. An element of an XML file has none.
#[derive(Debug, Default)]
pub struct Details {
    pub standing: Standing,
    /// The name that its author gave it, where its id has had to differ from that.
    pub written_name: Option<String>,
    /// What messages call it, in place of its id.
    pub label: Option<String>,
    /// The name that the random numbers of a synapse or an input go by, in place of its id.
    pub random_key: Option<String>,
    /// Whether `--set` must neither list nor change any of its parameters.
    pub hides_parameters: bool,
    /// For a component that was written for another simulator: all its parameters, as its author declared them.
    pub written_parameters: Option<Vec<WrittenParameter>>,
    /// The parameters of a component that differ among its cells or synapses.
    pub varying_parameters: Vec<String>,
    /// The parameters for which each member of a population, a projection or an input has a value of its own.
    pub member_values: Vec<MemberValues>,
    /// The port whose events a projection carries, if those are not its senders' spikes.
    pub source_port: Option<String>,
    /// The spikes that the cells of a population of sources send.
    pub spikes: Vec<SourceSpike>,
    /// The kind of spike generator that a component stands for.
    pub generator: Option<Generator>,
    /// Whether a component is a spike generator of any kind, though its type is a model like any other.
    pub is_spike_source: bool,
    /// The events that every instance of an input receives.
    pub events: Vec<TimedEvent>,
    /// The paths of further columns in the same population, which follow an output column. There may be millions.
    pub further_quantities: Vec<String>,
    /// The rows that an output file keeps, if it does not keep that of every step.
    pub kept_rows: Option<KeptRows>,
    /// The width of a bin in seconds, for a file that holds a rate in place of single spikes.
    pub rate_bin: Option<f64>,
    /// What a selection of events records with each of them.
    pub value_at_events: Option<KeptValue>,
    /// The further ways by which the senders of a projection reach its synapses.
    pub pathways: Vec<Pathway>,
    /// What the synapses of a projection read of other cells, or give to them.
    pub feeds: Vec<SynapseFeed>,
    /// The changes that a simulation makes between its steps, in the order in which it makes them.
    pub changes: Vec<TimedValues>,
}

impl Details {
    /// The details of an element that has none.
    pub const NONE: &Self = &Self {
        standing: Standing::Declared,
        written_name: None,
        label: None,
        random_key: None,
        hides_parameters: false,
        written_parameters: None,
        varying_parameters: Vec::new(),
        member_values: Vec::new(),
        source_port: None,
        spikes: Vec::new(),
        generator: None,
        is_spike_source: false,
        events: Vec::new(),
        further_quantities: Vec::new(),
        kept_rows: None,
        rate_bin: None,
        value_at_events: None,
        pathways: Vec::new(),
        feeds: Vec::new(),
        changes: Vec::new(),
    };
}

/// How a component came to be.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Standing {
    /// Its author declared it, so it is a model in its own right.
    #[default]
    Declared,
    /// It has the name of its type, and gives all other components of that type their default values.
    Defaults,
    /// It serves one group, connection, input or run, and its author never named it.
    Implied,
}

/// The name and the unit by which a parameter goes in what is written from its component.
#[derive(Debug)]
pub struct WrittenParameter {
    /// Its name in the component's type.
    pub attribute: String,
    pub name: String,
    /// It converts nothing, and is empty if there is none.
    pub unit: String,
}

/// The values of one parameter, one for each cell or synapse in their order.
#[derive(Debug)]
pub struct MemberValues {
    pub parameter: String,
    /// The values are in SI units.
    pub values: Vec<f64>,
}

/// A spike that a population of sources sends at a given time.
#[derive(Clone, Copy, Debug)]
pub struct SourceSpike {
    /// The number of the cell in its population. With `None`, every cell sends the spike.
    pub cell: Option<u32>,
    pub seconds: f64,
}

/// An event that arrives at a given time.
#[derive(Clone, Copy, Debug)]
pub struct TimedEvent {
    pub seconds: f64,
    pub weight: f64,
}

/// A variable whose value a cell keeps whenever it sends an event.
#[derive(Debug)]
pub struct KeptValue {
    pub name: String,
    /// The state that keeps it.
    pub state: String,
}

/// Events that reach each synapse of a projection at a further port.
#[derive(Debug)]
pub struct Pathway {
    /// The port of the synapses.
    pub port: String,
    /// The events come from the cell that each synapse is on, and not from its sender.
    pub is_from_receiver: bool,
    /// The port of those cells, unless that is the one of their spikes.
    pub source_port: Option<String>,
    /// The delay of each synapse in seconds. With `None`, each has that of its connection.
    pub delays: Option<Vec<f64>>,
}

/// A variable that passes between each synapse of a projection and a partner, which may be any cell or synapse.
#[derive(Debug)]
pub struct SynapseFeed {
    pub partners: FeedPartners,
    /// The number among those of each synapse's partner.
    pub numbers: Vec<u32>,
    /// The variable that is read.
    pub variable: String,
    /// The requirement that gets its value, or the sum if several synapses have one reader.
    pub requirement: String,
    /// With this, there is no sum. The value is that of the synapse in which this variable is greatest.
    pub stamp: Option<String>,
    pub reader: FeedReader,
    pub span: Span,
}

/// What the partners of a [`SynapseFeed`] are.
#[derive(Debug)]
pub enum FeedPartners {
    /// The cells of the population with this id.
    Cells(String),
    /// The synapses of the earlier projection with this id.
    Synapses(String),
}

/// What reads the variable of a [`SynapseFeed`].
#[derive(Debug)]
pub enum FeedReader {
    /// The synapse reads its partner.
    Synapse,
    /// The partner, which is a synapse too, reads the synapse.
    Partner,
    /// An input with this id reads the synapse. Each cell that is a partner gets one instance of it.
    Input(String),
}

/// New values that some states, parameters or weights get at a given time.
#[derive(Debug)]
pub struct TimedValues {
    pub seconds: f64,
    /// What changes, as a path with ranges such as `cells[0..10]/tau`.
    pub path: String,
    /// In SI units, one value for all that the path names, or else one for each in their order.
    pub values: Vec<f64>,
    pub span: Span,
}

/// The rows of a recording that are written to its file.
#[derive(Clone, Copy, Debug)]
pub enum KeptRows {
    Every {
        seconds: f64,
    },
    /// Those from a time on, and of these all or one at each multiple of an interval. Both are in seconds.
    From {
        start: f64,
        every: Option<f64>,
    },
    Last,
}
