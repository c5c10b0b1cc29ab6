//! Puts the translation of a whole file together.

use std::borrow::Cow;

use index_vec::IndexSlice;
use nmlcc_base::{Code, Report, Result, Standing};

use super::builder::NetworkBuilder;
use super::component_type::ComponentType;
use super::dynamics::Setting;
use super::names::Names;
use super::options::{Audience, Options};
use super::quantities::Quantities;
use super::sharing;
use crate::outline::Node;
use crate::program::{Component, Program, SPIKE_COUNT};

impl Program {
    /// Translates the program and reports its errors and warnings. Returns the root, or `None` if there are errors.
    pub fn translate(&self, options: &Options, report: &Report) -> Option<Node> {
        let quantities = Quantities::default();
        let mut components = Cow::Borrowed(self.components.as_raw_slice());
        if options.audience == Audience::Others {
            for component in components.to_mut() {
                report.keep(sharing::use_plain_functions(component))?;
            }
        }
        let types = component_types(&components, options.core_types, &quantities);
        let mut setting = Setting {
            audience: options.audience,
            // Only `on_post` reads the count, but a file with no run may serve another that has one.
            counts_spikes: self.run.is_none() || self.components.iter().any(|device| device.requires(SPIKE_COUNT)),
            draws_in_order: self.draws_in_order,
            step: None,
            sums: Vec::new(),
            draws: Default::default(),
        };
        if options.audience == Audience::Others {
            for obstacle in sharing::obstacles(self, &types) {
                report.add(obstacle);
            }
            if report.has_errors() {
                return None;
            }
            setting.sums = sharing::sums(self);
            setting.step = self.run.as_ref().map(sharing::step);
        }

        if options.only_definitions {
            report.keep(self.check_can_be_included())?;
        }

        let mut ids = Names::avoiding(&[]);
        let mut elements = Vec::new();
        for ty in &types {
            ids.fresh(&ty.name);
            if ty.component.unmet_requirement().is_none() {
                elements.push(Node::defining(report.keep(ty.definition(&setting))?));
                elements.push(defaults(ty));
            }
        }
        let mut root = Node::new("Lems");
        if !options.only_definitions {
            let mut builder = NetworkBuilder {
                program: self,
                types: IndexSlice::from_slice(&types),
                quantities: &quantities,
                options,
                report,
                ids,
                components: Vec::new(),
            };
            root.children.extend(report.keep(builder.add_network_and_run())?);
            elements.extend(builder.components.into_iter().map(Node::implied));
        }
        let includes =
            ["Cells.xml", "Networks.xml", "Simulation.xml"].map(|file| Node::new("Include").with("file", file));
        Some(root.children(includes).children(quantities.definitions()).children(elements))
    }

    /// Fails if a definition needs a `connect` or a `link`, which the network of another file cannot have.
    fn check_can_be_included(&self) -> Result<()> {
        let need = |component: &Component| {
            let linked = component.linked.first().map(|name| (component.variables[name].span, "link a variable"));
            component.need_of_statement().or(linked)
        };
        match self.components.iter().find_map(need) {
            Some((span, what)) => Err(Code::Unsupported.at(span, format!("a file that is included cannot {what}"))),
            None => Ok(()),
        }
    }
}

/// Returns a type for each component, under a name that neither a core type nor an element of LEMS has.
fn component_types<'a>(
    components: &'a [Component],
    core_types: &[&str],
    quantities: &'a Quantities,
) -> Vec<ComponentType<'a>> {
    let taken = [core_types, &["Component", "Target", "Unit"]].concat();
    let mut names = Names::avoiding(&taken);
    for component in components {
        names.claim(component.name.text.clone());
    }
    let mut types = Vec::new();
    for component in components {
        let written = &component.name.text;
        let name = if taken.contains(&written.as_str()) { names.fresh(written) } else { written.clone() };
        types.push(ComponentType::new(component, name, quantities));
    }
    types
}

/// Returns the component that has the name of a type, and the default values of its parameters.
fn defaults(ty: &ComponentType) -> Node {
    let written = &ty.component.name;
    let mut node = ty.instance_with_defaults(&ty.name, &Default::default()).at(written.span);
    let details = node.details_mut();
    details.standing = Standing::Defaults;
    details.hides_parameters = ty.component.is_built_in;
    if ty.name != written.text {
        details.written_name = Some(written.text.clone());
    }
    node
}
