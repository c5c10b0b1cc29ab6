//! Writes a program as LEMS.

mod component_type;
mod definition;
mod formulas;
mod names;
mod network;
mod projections;
mod quantities;
mod sharing;
mod xml;

use nmlcc_base::{Code, Report, Span};

use self::component_type::ComponentType;
pub use self::component_type::in_lems;
use self::definition::Setting;
use self::names::Names;
use self::quantities::Quantities;
use self::xml::Element;
use crate::program::Program;
use crate::table::Table;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Audience {
    /// It also understands what `<property>`s and names that start with `nmlcc_` say, and takes long lists as tables.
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
    /// For [`Audience::Nmlcc`]: the offset of each element that stands for many connections or numbers, and those.
    pub tables: Vec<(usize, Table)>,
}

impl Program {
    /// The result is `None` if there are errors.
    pub fn to_lems(&self, options: &Options, report: &Report) -> Option<Lems> {
        let quantities = Quantities::default();
        let mut ids = Names::avoiding(&[]);
        let taken = [options.taken, &["Component", "Target", "Unit"]].concat();
        let mut type_names = Names::avoiding(&taken);
        self.components.iter().for_each(|component| type_names.claim(component.name.text.clone()));
        let types = Vec::from_iter(self.components.iter().map(|component| {
            let name = &component.name.text;
            let name = if taken.contains(&name.as_str()) { type_names.fresh(name) } else { name.clone() };
            ComponentType::new(component, name, &quantities)
        }));
        let (audience, mut elements, mut sums, mut step) = (options.audience, Vec::new(), Vec::new(), None);
        if audience == Audience::Others {
            sharing::obstacles(self, &types).into_iter().for_each(|own| report.add(own));
            (!report.has_errors()).then_some(())?;
            (sums, step) = (sharing::sums(self), self.run.as_ref().map(sharing::step));
        }
        // Only `on_post` reads the count, but a file with no run may serve another that has one.
        let counts_spikes =
            self.run.is_none() || self.components.iter().any(|own| own.requires(crate::program::SPIKE_COUNT));
        let setting = Setting { audience, counts_spikes, draws_in_order: self.draws_in_order, step, sums: &sums };
        for (component, ty) in self.components.iter().zip(&types) {
            let name = &component.name;
            ids.fresh(&ty.name);
            if component.unmet_requirement().is_none() {
                elements.push(report.keep(ty.definition(&setting))?);
                let defaults = ty.instance(&ty.name, &Default::default(), Audience::Others);
                let is_renamed = ty.name != name.text && audience == Audience::Nmlcc;
                let written = is_renamed.then(|| Element::property("name", &name.text));
                let is_hidden = component.is_built_in && audience == Audience::Nmlcc;
                let mark = is_hidden.then(|| Element::property("made up", ""));
                elements.push(defaults.children(written).children(mark).from(name.span));
            }
        }
        let mut root = Element::new("Lems");
        if !options.only_definitions {
            let writer = network::Writer {
                program: self,
                types: index_vec::IndexSlice::from_slice(&types),
                quantities: &quantities,
                options,
                report,
                ids,
            };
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
