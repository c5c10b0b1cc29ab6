//! Writes a program as LEMS.

mod component_type;
mod formulas;
mod names;
mod network;
mod quantities;
mod xml;

use nmlcc_base::{Code, Report, Span};

use self::component_type::ComponentType;
use self::names::Names;
use self::quantities::Quantities;
use self::xml::Element;
use crate::program::Program;
use crate::table::Connections;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// It also understands rate monitors and hand-written functions, as `<property>`s, and takes connections as tables.
    Nmlcc,
    /// Any LEMS simulator. That takes Euler's step.
    Others,
}

pub struct Options<'a> {
    pub audience: Audience,
    /// Leave out the network and its run, as for a file that another includes.
    pub only_definitions: bool,
    /// In place of the file's.
    pub seed: Option<u64>,
    /// The names of the core types.
    pub taken: &'a [&'a str],
}

#[derive(Default)]
pub struct Lems {
    pub text: String,
    /// Offsets in the text, in order, each with what the text from there on stands for.
    pub origins: Vec<(usize, Span)>,
    /// For [`Audience::Nmlcc`]: the offset of each element that stands for many connections, and those.
    pub tables: Vec<(usize, Connections)>,
}

impl Program {
    /// The result is `None` if there are errors.
    pub fn to_lems(&self, options: &Options, report: &Report) -> Option<Lems> {
        let quantities = Quantities::default();
        let mut ids = Names::avoiding(&[]);
        let (mut types, mut elements) = (Vec::new(), Vec::new());
        // Only `on_post` reads the count, but a file with no run may serve another that has one.
        let counts_spikes =
            self.run.is_none() || self.components.iter().any(|own| own.requires(crate::program::SPIKE_COUNT));
        for component in &self.components {
            let name = &component.name;
            if options.taken.contains(&name.text.as_str()) || ["Component", "Target", "Unit"].contains(&&*name.text) {
                let error = Code::Duplicate.at(name.span, format!("NeuroML already has a `{}`", name.text));
                report.add(error.hint("choose another name"));
                return None;
            }
            ids.fresh(&name.text);
            let ty = ComponentType::new(component, &quantities);
            if component.unmet_requirement().is_none() {
                elements.push(report.keep(ty.definition(options.audience, counts_spikes))?);
                elements.push(ty.instance(&name.text, &Default::default(), Audience::Others).from(name.span));
            }
            types.push(ty);
        }
        let mut root = Element::new("Lems");
        if !options.only_definitions {
            let writer =
                network::Writer { program: self, types: &types, quantities: &quantities, options, report, ids };
            let (target, network) = report.keep(writer.write())?;
            root = root.children(target);
            elements.extend(network);
        }
        let includes =
            ["Cells.xml", "Networks.xml", "Simulation.xml"].map(|file| Element::new("Include").with("file", file));
        let lems = root.children(includes).children(quantities.definitions()).children(elements).into_lems();
        report.keep(lems.map_err(|error| Code::Internal.plain(format!("cannot write the file as LEMS: {error}"))))
    }
}
