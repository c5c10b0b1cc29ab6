//! Component types, with everything that they inherit filled in.

use indexmap::{IndexMap, IndexSet};

use super::{in_java_order, raw};
use crate::source::view::View;
use crate::source::{Code, Element, Report, Result, Span, Text};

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

type Attributes = &'static [(&'static str, &'static str)];

/// The elements by which a type tells jLEMS that it runs a model or writes results. Each comes with the core type that
/// has it, and with its attributes, each beside the attribute of that type that it names.
const ROLES: [(&str, &str, Attributes); 6] = [
    ("Run", "Simulation", &[("component", "target"), ("increment", "step"), ("total", "length")]),
    ("DataWriter", "OutputFile", &[("path", "path"), ("fileName", "fileName")]),
    ("DataDisplay", "Display", &[("title", "title")]),
    ("Record", "OutputColumn", &[("quantity", "quantity")]),
    ("EventWriter", "EventOutputFile", &[("path", "path"), ("fileName", "fileName"), ("format", "format")]),
    ("EventRecord", "EventSelection", &[("quantity", "select"), ("eventPort", "eventPort")]),
];

/// A place for children.
#[derive(Clone, Copy, Debug)]
pub struct Slot<'a> {
    pub type_name: &'a str,
    pub many: bool,
}

#[derive(Clone, Debug, Default)]
pub struct ComponentType<'a> {
    pub name: &'a str,
    pub span: Span,
    pub is_core: bool,
    /// Its own name, then those of its base types.
    pub lineage: Vec<&'a str>,
    pub values: IndexMap<&'a str, Value<'a>>,
    /// With the names of their dimensions.
    pub requirements: IndexMap<&'a str, Text<'a>>,
    /// Those of the type that defines the dynamics. In jLEMS, a component keeps a copy of only these.
    pub copied_requirements: IndexSet<&'a str>,
    pub exposures: IndexMap<&'a str, Text<'a>>,
    /// Attributes that hold text, a path or the id of another component.
    pub texts: IndexSet<&'a str>,
    /// Those of them that are a `ComponentReference` or a `Link`.
    pub references: IndexSet<&'a str>,
    /// Those that the type declares itself.
    pub own_texts: IndexSet<&'a str>,
    /// In the order in which the references work them out: a type's own before those that it inherits.
    pub derived_parameters: Vec<&'a str>,
    pub slots: IndexMap<&'a str, Slot<'a>>,
    pub attachments: IndexSet<&'a str>,
    pub peers: IndexSet<&'a str>,
    pub in_ports: IndexSet<&'a str>,
    pub out_ports: IndexSet<&'a str>,
    /// For a type that has one of the [`ROLES`]: its own name for each attribute of the core type with that role.
    pub aliases: IndexMap<&'static str, &'a str>,
    pub dynamics: Option<raw::Dynamics<'a>>,
    pub structure: Option<raw::Structure<'a>>,
}

impl<'a> ComponentType<'a> {
    pub fn is_a(&self, name: &str) -> bool {
        self.lineage.contains(&name)
    }

    /// Whether it is exactly this core type.
    pub fn is_core_type(&self, name: &str) -> bool {
        self.is_core && self.name == name
    }

    /// The port whose events are a cell's spikes.
    pub fn spike_port(&self) -> Option<&'a str> {
        let used = self.used_out_ports();
        let ports = if used.is_empty() { &self.out_ports } else { &used };
        ports.get("spike").or(ports.first()).copied()
    }

    /// The ports that handlers send to. jLEMS takes the first where a connection names none.
    pub fn used_out_ports(&self) -> IndexSet<&'a str> {
        let blocks =
            self.dynamics.into_iter().flat_map(|all| [all.0].into_iter().chain(all.regime().map(View::element)));
        let handlers =
            blocks.flat_map(|block| ["OnEntry", "OnEvent", "OnCondition"].map(|tag| block.children_named(tag)));
        let events = handlers.flatten().flat_map(|handler| handler.children_named("EventOut"));
        events.filter_map(|event| Some(event.get("port")?.text)).collect()
    }

    /// The port that jLEMS delivers to where a connection names none.
    pub fn first_in_port(&self) -> Option<&'a str> {
        let handlers = self.dynamics.iter().flat_map(|dynamics| dynamics.on_event());
        let mut ports: IndexSet<_> = handlers.filter_map(|handler| Some(handler.port().ok()?.text)).collect();
        if self.dynamics.is_some_and(|dynamics| dynamics.regime().next().is_some()) {
            ports.extend(&self.in_ports);
        }
        in_java_order(ports.into_iter().collect(), |port| port).first().or(self.in_ports.first()).copied()
    }

    pub fn attribute_names(&self) -> Vec<&'a str> {
        let is_settable =
            |value: &Value| matches!(value, Value::Parameter { .. } | Value::Property { default: None, .. });
        let values = self.values.iter().filter(|(_, value)| is_settable(value)).map(|(name, _)| *name);
        values.chain(self.texts.iter().copied()).collect()
    }

    /// Adds a definition to a copy of its base type.
    pub(super) fn extended(mut self, own: raw::ComponentType<'a>, is_core: bool, report: &Report) -> Result<Self> {
        let name = own.checked_leniently(report).name()?;
        (self.name, self.span, self.is_core) = (name.text, name.span, is_core);
        self.lineage.insert(0, name.text);
        self.add_values(own, report)?;

        for requirement in own.requirement() {
            self.requirements.insert(requirement.checked_leniently(report).name()?.text, requirement.dimension());
        }
        for exposure in own.exposure() {
            self.exposures.insert(exposure.checked_leniently(report).name()?.text, exposure.dimension());
        }
        let texts = own.text().chain(own.path()).chain(own.index_parameter()).map(raw::Named::name);
        self.own_texts = texts.map(|name| Ok(name?.text)).collect::<Result<_>>()?;
        self.texts.extend(&self.own_texts);
        for name in own.link().map(raw::Typed::name).chain(own.component_reference().map(|r| r.name())) {
            self.references.insert(name?.text);
        }
        self.texts.extend(&self.references);
        for (slot, many) in own.child().map(|slot| (slot, false)).chain(own.children().map(|slot| (slot, true))) {
            let name = slot.checked_leniently(report).name()?;
            self.slots.insert(name.text, Slot { type_name: slot.type_().unwrap_or(name).text, many });
        }
        for attachments in own.attachments() {
            self.attachments.insert(attachments.name()?.text);
        }
        for peer in own.instance_requirement() {
            self.peers.insert(peer.name()?.text);
        }
        for port in own.event_port() {
            let direction = port.checked_leniently(report).direction()?;
            let ports = match direction.text {
                "in" => &mut self.in_ports,
                "out" => &mut self.out_ports,
                _ => return Err(Code::BadValue.at(direction.span, "a port's direction is `in` or `out`")),
            };
            ports.insert(port.name()?.text);
        }
        own.simulation().flat_map(|all| &all.0.children).filter(|_| !is_core).for_each(|role| self.add_role(role));
        if let Some(second) = own.dynamics().nth(1) {
            return Err(Code::Duplicate.at(second.0.span, format!("`{name}` has a second <Dynamics>")));
        }
        if own.dynamics().next().is_some() {
            self.copied_requirements = self.requirements.keys().copied().collect();
        }
        self.dynamics = own.dynamics().next().map(|dynamics| dynamics.checked_leniently(report)).or(self.dynamics);
        self.structure = own.structure().next().map(|structure| structure.checked_leniently(report)).or(self.structure);
        Ok(self)
    }

    /// Lets it stand for the core type that has the same role.
    fn add_role(&mut self, role: &'a Element) {
        let Some((_, core_type, attributes)) = ROLES.iter().find(|(tag, ..)| role.name == *tag) else { return };
        self.lineage.extend((!self.is_a(core_type)).then_some(core_type));
        self.aliases.extend(attributes.iter().filter_map(|(own, usual)| Some((*usual, role.get(own)?.text))));
    }

    fn add_values(&mut self, own: raw::ComponentType<'a>, report: &Report) -> Result<()> {
        for parameter in own.parameter() {
            let value = Value::Parameter { dimension: parameter.dimension() };
            self.values.insert(parameter.checked_leniently(report).name()?.text, value);
        }
        for constant in own.constant() {
            let value =
                Value::Constant { dimension: constant.dimension(), value: constant.checked_leniently(report).value()? };
            self.values.insert(constant.name()?.text, value);
        }
        for property in own.property() {
            let value = Value::Property { dimension: property.dimension(), default: property.default_value() };
            self.values.insert(property.checked_leniently(report).name()?.text, value);
        }
        for (place, derived) in own.derived_parameter().enumerate() {
            let name = derived.checked_leniently(report).name()?.text;
            self.values.insert(name, Value::Derived(derived));
            self.derived_parameters.insert(place, name);
        }
        for fixed in own.fixed() {
            let name = fixed.checked_leniently(report).parameter()?;
            let Some(&Value::Parameter { dimension }) = self.values.get(name.text) else {
                let error = Code::UnknownVariable.at(name.span, format!("there is no parameter `{name}` to fix"));
                return Err(error.suggest(name.text, self.values.keys()));
            };
            self.values.insert(name.text, Value::Constant { dimension, value: fixed.value()? });
        }
        Ok(())
    }
}
