//! Writes any mechanism as a component type of its own, with the components that use it.

use nmlcc_base::{Result, shortest};

use super::draft::{Draft, declaration, described};
use super::setting::{Role, Setting, Share, fixed_value};
use super::site::{Parts, Site};
use super::surroundings::{self, FixedInput};
use super::{dynamics, stiffness, units};
use crate::formula::Input;
use crate::mechanism::{Mechanism, Parameter};
use crate::xml::{self, Element};

/// The component types of one mechanism that have been written so far.
pub struct CustomTypes<'m> {
    mechanism: &'m Mechanism,
    read: Vec<&'m Input>,
    types: Vec<CustomType<'m>>,
    /// The types ask for the implicit solver.
    pub is_implicit: bool,
}

struct CustomType<'m> {
    setting: Setting,
    name: String,
    element: Element,
    attributes: Vec<Attribute<'m>>,
    fixed: Vec<FixedInput>,
}

/// The attribute by which a component gives the value of a parameter.
#[derive(Clone, Debug)]
pub struct Attribute<'m> {
    pub name: String,
    pub parameter: &'m Parameter,
    /// NeuroML's symbol for its unit, which is empty for a pure number.
    unit: &'static str,
}

impl<'m> CustomTypes<'m> {
    pub fn new(mechanism: &'m Mechanism) -> Self {
        Self { mechanism, read: mechanism.inputs(), types: Vec::new(), is_implicit: stiffness::is_stiff(mechanism) }
    }

    /// Writes what a site needs, under the id of a definition. It fails if the mechanism cannot be written.
    ///
    /// A `<species>` has one ion, so a mechanism that writes the concentrations of several is placed once for each.
    pub fn placed(&mut self, id: &str, site: &Site) -> Result<Parts> {
        let mechanism = self.mechanism;
        let mut parts = Parts::default();
        for role in Role::all_of(mechanism) {
            let share = if parts.types.is_empty() { Share::FirstIon } else { Share::LaterIon };
            let ty = self.type_at(site, role, share)?;
            parts.types.push(ty.element.clone());
            match role {
                Role::Density => {
                    parts.components.push(channel(id, &ty.name));
                    let density = ty.component(&site.id).with("ionChannel", id).with("segmentGroup", &site.group);
                    parts.painted.densities.push(ty.with_values(density, site));
                }
                Role::Pool(index) => {
                    let ion = mechanism.ions.get(index).map_or("", |ion| &ion.name);
                    let ending = if share == Share::FirstIon { String::new() } else { format!("_{ion}") };
                    let model = format!("{id}{ending}");
                    parts.components.push(ty.with_values(ty.component(&model).with("ion", ion), site));
                    parts.painted.species.push(species(&format!("{}{ending}", site.id), ion, &model, site));
                }
                Role::Synapse | Role::GradedSynapse | Role::Stimulus => {
                    parts.components.push(ty.with_values(ty.component(id), site))
                }
            }
        }
        Ok(parts)
    }

    /// Writes the mechanism with its defaults and for no cell, so that all about its ions comes from the simulator.
    /// The last component has the defaults. It also returns the attribute of each parameter.
    pub fn unplaced(&mut self, id: &str) -> Result<(Parts, Vec<Attribute<'m>>)> {
        let mechanism = self.mechanism;
        let site = Site::default();
        let role = Role::all_of(mechanism).first().copied().unwrap_or(Role::Density);
        let ty = self.type_at(&site, role, Share::Whole)?;
        let mut components = Vec::new();
        let component = match role {
            Role::Density => {
                components.push(channel(id, &ty.name));
                ty.component(&ty.name).with("ionChannel", id)
            }
            Role::Pool(index) => ty.component(id).with("ion", mechanism.ions.get(index).map_or("", |ion| &ion.name)),
            Role::Synapse | Role::GradedSynapse | Role::Stimulus => ty.component(id),
        };
        components.push(ty.with_values(component, &site));
        Ok((Parts { types: vec![ty.element.clone()], components, ..Parts::default() }, ty.attributes.clone()))
    }

    /// Returns the type that suits a site, which it writes if it is new.
    fn type_at(&mut self, site: &Site, role: Role, share: Share) -> Result<&CustomType<'m>> {
        let setting = Setting::at(self.mechanism, &self.read, site, role, share);
        let index = self.types.iter().position(|ty| ty.setting == setting).unwrap_or(self.types.len());
        if index == self.types.len() {
            let number = if index == 0 { String::new() } else { format!("_{}", index + 1) };
            let name = format!("{}_{}{number}", xml::id(&self.mechanism.name), role.word());
            self.types.push(CustomType::write(self, name, setting)?);
        }
        Ok(&self.types[index])
    }
}

impl<'m> CustomType<'m> {
    fn write(family: &CustomTypes<'m>, name: String, setting: Setting) -> Result<Self> {
        let mechanism = family.mechanism;
        let mut draft = Draft::new(mechanism);
        if matches!(setting.role, Role::Synapse | Role::GradedSynapse) {
            draft.add(declaration("Property", "weight", "none").with("defaultValue", 1));
        }
        let attributes = mechanism.parameters.iter().map(|parameter| add_parameter(&mut draft, parameter)).collect();
        for constant in &mechanism.constants {
            let element = declaration("Constant", draft.scope.name(&constant.name), "none");
            draft.add(described(element.with("value", shortest(constant.value)), constant.unit.as_deref()));
        }
        if family.is_implicit {
            let description = "These equations are stiff, and need an implicit solver.";
            draft.add(declaration("Constant", "IS_STIFF", "none").with("value", 1).with("description", description));
        }
        let fixed = surroundings::add_inputs(&mut draft, &setting)?;
        dynamics::add(&mut draft)?;
        surroundings::add_outputs(&mut draft, &setting)?;
        let description = format!(
            "{}. Its equations are in pure numbers, which count in NEURON's units.",
            mechanism.title.as_deref().unwrap_or(&mechanism.name).trim_end_matches('.')
        );
        let head = Element::new("ComponentType").with("name", &name).with("extends", setting.role.base_type());
        Ok(Self { element: draft.finish(head.with("description", description)), setting, name, attributes, fixed })
    }

    fn component(&self, id: &str) -> Element {
        Element::new(&self.name).with("id", id)
    }

    /// Gives a component the values of a site, and the defaults for those that the site lacks.
    fn with_values(&self, mut component: Element, site: &Site) -> Element {
        for Attribute { name, parameter, unit } in &self.attributes {
            let value = site.values.get(&parameter.name).copied().unwrap_or(parameter.default);
            component.set(name, xml::quantity(value, unit));
        }
        for FixedInput { input, attribute, unit } in &self.fixed {
            if let Some(value) = fixed_value(input, site) {
                component.set(attribute, xml::quantity(value, unit.symbol));
            }
        }
        component
    }
}

/// Declares a parameter, with a dimension if NEURON counts in the unit that is written for it.
fn add_parameter<'m>(draft: &mut Draft<'m>, parameter: &'m Parameter) -> Attribute<'m> {
    let name = draft.scope.name(&parameter.name).to_owned();
    let written = parameter.unit.as_deref();
    let Some(unit) = written.and_then(|written| units::of_parameter(written, draft.mechanism.kind)) else {
        draft.add(described(declaration("Parameter", &name, "none"), written));
        return Attribute { name, parameter, unit: "" };
    };
    draft.add(declaration("Parameter", &name, unit.dimension));
    let number = draft.in_unit(&name, unit);
    draft.parameters.insert(&parameter.name, number);
    Attribute { name, parameter, unit: unit.symbol }
}

/// Makes the channel that each density must name. It has no equations.
fn channel(id: &str, density_type: &str) -> Element {
    let notes = format!("The equations are in the type {density_type}, which puts this channel on a cell.");
    Element::new("baseIonChannel").with("id", id).with("conductance", "10pS").child(Element::notes(notes))
}

/// Makes the `<species>` of a pool. An ion that the site lacks starts at NEURON's defaults.
fn species(id: &str, ion: &str, model: &str, site: &Site) -> Element {
    let (inner, outer) = match (site.ions.get(ion), ion) {
        (Some(here), _) => (here.inner.first(), here.outer.first()),
        (None, "ca") => (5e-5, 2.0),
        (None, "na") => (10.0, 140.0),
        (None, "k") => (54.4, 2.5),
        (None, _) => (1.0, 1.0),
    };
    Element::new("species")
        .with("id", id)
        .with("ion", ion)
        .with("concentrationModel", model)
        .with("initialConcentration", xml::quantity(inner, units::MM.symbol))
        .with("initialExtConcentration", xml::quantity(outer, units::MM.symbol))
        .with("segmentGroup", &site.group)
}
