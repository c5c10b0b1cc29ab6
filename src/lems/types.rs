//! Component types, with everything that they inherit filled in.

use std::rc::Rc;

use indexmap::{IndexMap, IndexSet};

use super::dynamics::Dynamics;
use super::java_order::in_java_order;
use super::raw;
use crate::source::{Span, Text};

/// Something that has one value for a whole run. Each holds the name of its dimension.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Parameter {
        dimension: Text<'a>,
    },
    /// A `<Constant>`, or a parameter that is `<Fixed>`. In jLEMS, a component's attribute still overrides it.
    Constant {
        dimension: Text<'a>,
        value: Text<'a>,
    },
    Property {
        dimension: Text<'a>,
        default: Option<Text<'a>>,
    },
    Derived(raw::DerivedParameter<'a>),
}

/// A place for children.
#[derive(Clone, Copy, Debug)]
pub struct Slot<'a> {
    pub type_name: &'a str,
    /// Whether it holds any number of children, and not just one.
    pub many: bool,
}

/// What a synapse or an input reads of the cell that it is on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellRead<'a> {
    /// The cell's variable of this name, which may differ from that of the requirement.
    Variable(&'a str),
    /// It is 1 while the cell holds this state still, and else 0.
    IsHeld(&'a str),
    /// A feed gives it a variable of any cell or synapse.
    Feed,
}

/// The ways in which a type may depart from what jLEMS does. A type does not inherit them.
#[derive(Clone, Copy, Debug, Default)]
pub struct Rules {
    /// Wildcards and lists show only its parameters and the variables that its author wrote, and nothing of the core
    /// types that it is built on or wrapped in.
    pub shows_only_written_variables: bool,
    /// As a synapse or an input, it takes no part in a sum of its cell for which it defines no variable. It may thus
    /// go on a cell that adds up nothing.
    pub gives_only_what_it_defines: bool,
    /// As a synapse, it may both take spikes and read the cell that sends them.
    pub may_read_sender: bool,
    /// As a synapse or an input, it has been checked against the cells that it is put on, and need not fit a membrane.
    pub is_checked_on_its_cells: bool,
    /// A connection that names no port takes its spikes, and not what its first handler sends.
    pub sends_spikes_by_default: bool,
    /// Its conditions must be tested once in each step, and never inside one.
    pub needs_whole_steps: bool,
    /// As a synapse, it takes events at all its ports.
    pub has_pathways: bool,
    /// The first thing in it that only the direct engine can do, as its place and the words that follow "can".
    pub beyond_other_targets: Option<(Span, &'static str)>,
}

#[derive(Clone, Debug, Default)]
pub struct ComponentType<'a> {
    pub name: &'a str,
    pub span: Span,
    pub is_core: bool,
    pub rules: Rules,
    /// Its own name, then those of its base types.
    pub lineage: Vec<&'a str>,
    pub values: IndexMap<&'a str, Value<'a>>,
    /// The name of each requirement, with that of its dimension.
    pub requirements: IndexMap<&'a str, Text<'a>>,
    /// The requirements of the type that defines the dynamics. In jLEMS, a component keeps a copy of only these.
    pub copied_requirements: IndexSet<&'a str>,
    /// What some requirements read of the cell that a component is on. Any other asks its surroundings for its name.
    pub cell_reads: IndexMap<&'a str, CellRead<'a>>,
    /// The requirement by which a synapse reads how often its cell has fired, which the cell counts under that name.
    pub spike_count: Option<Text<'a>>,
    /// The name of each exposure, with that of its dimension.
    pub exposures: IndexMap<&'a str, Text<'a>>,
    /// The names of some variables by the spelling of their author, as `m_x` by `m.x`.
    pub spellings: IndexMap<&'a str, &'a str>,
    /// The attributes that hold text, a path or the id of another component.
    pub texts: IndexSet<&'a str>,
    /// Those of the texts that are a `ComponentReference` or a `Link`.
    pub references: IndexSet<&'a str>,
    /// These are the texts, apart from references, that the type declares itself and does not inherit.
    pub declared_texts: IndexSet<&'a str>,
    /// The derived parameters, in the order in which the references work them out: a type's own before those that it
    /// inherits.
    pub derived_parameters: Vec<&'a str>,
    pub slots: IndexMap<&'a str, Slot<'a>>,
    /// The names of its lists of synapses and inputs.
    pub attachments: IndexSet<&'a str>,
    /// The names by which it reaches an instance on another cell.
    pub peers: IndexSet<&'a str>,
    pub in_ports: IndexSet<&'a str>,
    pub out_ports: IndexSet<&'a str>,
    /// A type may run a model or write results in place of a core type. This gives its name for each attribute of that.
    pub aliases: IndexMap<&'static str, &'a str>,
    pub dynamics: Option<Rc<Dynamics<'a>>>,
    pub structure: Option<raw::Structure<'a>>,
}

impl<'a> ComponentType<'a> {
    /// Returns whether the type has this name, or extends the one that has.
    pub fn is_a(&self, name: &str) -> bool {
        self.lineage.contains(&name)
    }

    /// Returns whether the type says that its equations are stiff, by a constant `IS_STIFF` with the value 1.
    pub fn is_stiff(&self) -> bool {
        matches!(self.values.get("IS_STIFF"), Some(Value::Constant { value, .. }) if value.text.trim().parse() == Ok(1.0))
    }

    /// Returns whether the type is exactly this core type.
    pub fn is_core_type(&self, name: &str) -> bool {
        self.is_core && self.name == name
    }

    /// Returns the port whose events are a cell's spikes: `spike`, or else the first.
    /// If handlers send to any ports, only those count.
    pub fn spike_port(&self) -> Option<&'a str> {
        let used = self.used_out_ports();
        let ports = if used.is_empty() { &self.out_ports } else { &used };
        ports.get("spike").or(ports.first()).copied()
    }

    /// Returns the ports that handlers send to. jLEMS takes the first where a connection names none.
    pub fn used_out_ports(&self) -> IndexSet<&'a str> {
        let mut ports = IndexSet::new();
        let Some(dynamics) = &self.dynamics else { return ports };
        for (regime, block) in dynamics.blocks() {
            let on_entry = regime.into_iter().flat_map(|number| &dynamics.regimes[number].on_entry);
            let on_event = block.on_event.iter().map(|handler| &handler.effects);
            let on_condition = block.on_condition.iter().map(|handler| &handler.effects);
            for effects in on_entry.chain(on_event).chain(on_condition) {
                ports.extend(effects.out_ports.iter().map(|port| port.text));
            }
        }
        if let Some(place) = ports.get_index_of("spike").filter(|_| self.rules.sends_spikes_by_default) {
            ports.move_index(place, 0);
        }
        ports
    }

    /// Returns the port that jLEMS delivers to where a connection names none.
    pub fn first_in_port(&self) -> Option<&'a str> {
        let mut ports = IndexSet::new();
        if let Some(dynamics) = &self.dynamics {
            ports.extend(dynamics.outside_regimes.on_event.iter().map(|handler| handler.port.text));
            if !dynamics.regimes.is_empty() {
                ports.extend(self.in_ports.iter().copied());
            }
        }
        in_java_order(ports.into_iter().collect(), |port| port).first().or(self.in_ports.first()).copied()
    }

    /// Returns the attributes that a component of this type is expected to have.
    pub fn attribute_names(&self) -> Vec<&'a str> {
        let is_settable =
            |value: &Value| matches!(value, Value::Parameter { .. } | Value::Property { default: None, .. });
        let values = self.values.iter().filter(|(_, value)| is_settable(value)).map(|(name, _)| *name);
        values.chain(self.texts.iter().copied()).collect()
    }

    /// Returns a type of a new name that inherits from this one, and has declared nothing yet.
    pub(super) fn subtype(&self, name: Text<'a>, is_core: bool) -> Self {
        Self {
            name: name.text,
            span: name.span,
            is_core,
            rules: Rules::default(),
            lineage: [name.text].into_iter().chain(self.lineage.iter().copied()).collect(),
            declared_texts: IndexSet::new(),
            ..self.clone()
        }
    }

    pub(super) fn add_text(&mut self, name: &'a str) {
        self.declared_texts.insert(name);
        self.texts.insert(name);
    }

    /// Replaces the dynamics that the type has inherited. The caller must have added its requirements before.
    pub(super) fn set_dynamics(&mut self, dynamics: Dynamics<'a>) {
        self.copied_requirements = self.requirements.keys().copied().collect();
        self.dynamics = Some(Rc::new(dynamics));
    }
}
