//! Puts the files of a model together: its mechanisms, its cells, its network and its simulation.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report, Result};

use super::catalogue::Catalogue;
use super::description::{Description, Place};
use super::network::Network;
use super::neuron::{Cells, Location};
use super::starts;
use crate::mechanism::Mechanism;
use crate::xml::{self, Element, Node, quantity};

/// The voltage of this many cells is recorded at most. The spikes of all are.
const MOST_TRACES: usize = 100;

/// One file of a model.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    pub name: String,
    pub text: String,
}

/// A model as NeuroML and LEMS.
#[derive(Clone, Debug)]
pub struct Simulation {
    pub documents: Vec<Document>,
    /// The name of the LEMS file.
    pub main: String,
    /// The path of each soma's segment, after NEURON's name for the section, which several may have. With `/v` it is
    /// that of the voltage.
    pub somas: Vec<(String, String)>,
}

/// Writes a model under a name, and warns of all that is left out. `mechanisms` has the equations of those that
/// [`super::sources`] lists, but for any point process that is to be left out.
/// It fails if the description is unsound, or if a shape or a mechanism cannot be written.
pub fn write(
    mut description: Description,
    mut mechanisms: IndexMap<String, Mechanism>,
    name: &str,
    report: &Report,
) -> Result<Simulation> {
    description.check()?;
    for (name, mechanism) in &mut mechanisms {
        starts::keep(name, mechanism, &mut description);
    }
    let (description, mechanisms, name) = (&description, &mechanisms, xml::id(name));
    for omission in &description.omissions {
        report.add(Code::Ignored.plain(format!("left out: {omission}")));
    }
    if let Some(time) = description.departure {
        let message = format!("the imported simulation differs from the script's last run, from {time:.3} ms on");
        let hint = "it is the model as the script leaves it, without what the script changes during or after that run";
        report.add(Code::Approximation.plain(message).hint(hint));
    }
    let mut catalogue = Catalogue::new(description, mechanisms);
    catalogue.check_pools()?;
    catalogue.warn_of_densities_left_out(report);
    catalogue.warn_of_stale_tables(report);
    let cells = Cells::new(description, &name, &mut catalogue, report)?;
    let [network_id, simulation_id] = ["net", "sim"].map(|suffix| catalogue.fresh(&format!("{name}_{suffix}")));
    let network = Network::new(description, &cells, &mut catalogue).elements(&network_id, report)?;

    let mut files = catalogue.finish()?;
    let mechanism_includes = includes(&files);
    let mut cell_files = IndexMap::new();
    for population in &cells.populations {
        let cell = Element::new("cell").with("id", &population.cell_id).children(population.parts.clone());
        let document = Element::neuroml(&population.cell_id).children(mechanism_includes.clone()).child(cell);
        cell_files.insert(format!("{}.cell.nml", population.cell_id), document);
    }
    let network_file = format!("{name}.net.nml");
    let network = Element::neuroml(&network_id).children(includes(&cell_files)).children(network);
    files.extend(cell_files);
    files.insert(network_file.clone(), network);

    let middles = description.somas.iter().map(|&section| cells.locate(Place { section, x: 0.5 }));
    let middles = middles.collect::<Result<Vec<_>>>()?;
    let simulation = Element::new("Simulation")
        .with("id", &simulation_id)
        .with("length", quantity(description.duration, "ms"))
        .with("step", quantity(description.dt, "ms"))
        .with("target", network_id)
        // This is the step of NEURON's `cnexp`.
        .child(Element::new("Meta").with("for", "nmlcc").with("method", "exponential_euler"))
        .children(outputs(&name, &middles));
    let included = ["Cells.xml", "Networks.xml", "Simulation.xml", &network_file];
    let lems = Element::new("Lems")
        .child(Element::new("Target").with("component", simulation_id))
        .children(included.map(|file| Element::new("Include").with("file", file)))
        .child(simulation);
    let main = format!("LEMS_{name}.xml");
    files.insert(main.clone(), lems);
    check_ids(&files)?;

    let names = description.somas.iter().map(|&soma| description.sections[soma].name.clone());
    Ok(Simulation {
        documents: files.into_iter().map(|(name, root)| Document { name, text: root.document() }).collect(),
        main,
        somas: names.zip(middles.iter().map(segment_path)).collect(),
    })
}

/// Fails if two components have one id, as the channel `hh_na` of `hh` and a mechanism of that name would.
fn check_ids(files: &IndexMap<String, Element>) -> Result<()> {
    let mut homes = IndexMap::new();
    for (file, root) in files {
        for node in &root.content {
            if let Node::Element(component) = node
                && let Some(id) = component.get("id")
                && let Some(other) = homes.insert(id, file)
            {
                let error = Code::Unsupported.plain(format!("{other} and {file} would both define `{id}`"));
                return Err(error.hint("give one of the mechanisms another name"));
            }
        }
    }
    Ok(())
}

fn includes(files: &IndexMap<String, Element>) -> Vec<Element> {
    files.keys().map(|file| Element::new("include").with("href", file)).collect()
}

fn segment_path(location: &Location) -> String {
    format!("{}/{}", location.cell_path(), location.site.segment)
}

/// Returns the file of the somas' voltages, and that of the cells' spikes.
fn outputs(name: &str, somas: &[Location]) -> [Element; 2] {
    let mut voltages = Element::new("OutputFile").with("id", "voltages").with("fileName", format!("{name}.v.dat"));
    let mut spikes = Element::new("EventOutputFile").with("id", "spikes").with("fileName", format!("{name}.spikes"));
    spikes.set("format", "TIME_ID");
    for (number, soma) in somas.iter().enumerate() {
        if number < MOST_TRACES {
            let column = Element::new("OutputColumn").with("id", format!("{}_{}", soma.population.id, soma.member));
            voltages.push(column.with("quantity", format!("{}/v", segment_path(soma))));
        }
        let selection = Element::new("EventSelection").with("id", number).with("select", segment_path(soma));
        spikes.push(selection.with("eventPort", "spike"));
    }
    [voltages, spikes]
}
