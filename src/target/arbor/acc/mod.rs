//! Arbor's cable cell format: a whole cell with a script for it, or its decor, its tree and its labels.

mod decor;
mod script;
mod shape;

use std::collections::BTreeSet;
use std::iter::repeat;

use self::decor::Names;
pub use self::decor::noisy_paints;
pub use self::script::Home;
pub use self::shape::{boundaries, branches, location};
use super::builtin;
use super::plan::Plan;
use crate::codegen::{File, Origin};
use crate::model::{CableCell, Cell, CellKind, Device, IonSpecies, Location, MechanismId, Model, Property, Simulation};
use crate::source::{Code, Diagnostic};
use crate::units::shortest;

const HEAD: &str = "(arbor-component\n  (meta-data (version \"0.10-dev\"))";

/// The files of each cable cell: its three parts, the whole, and its script.
pub fn files(plan: &Plan, only: Option<&str>) -> Vec<File<'static>> {
    let mut files = Vec::new();
    for (index, cell) in plan.model.cells.iter().enumerate().filter(|(_, cell)| only.is_none_or(|id| cell.id == id)) {
        let Some(cable) = cell.as_cable() else { continue };
        let decor = decor::of_lone_cell(plan, cable, simulation_of(plan, index), Names::Short);
        let parts = [
            File::new(format!("{}.acc", cell.name), component("decor", &decor)),
            File::new(format!("{}.tree.acc", cell.name), morphology(cell)),
            File::new(format!("{}.labels.acc", cell.name), component("label-dict", &shape::labels(cable))),
        ];
        let origin = Origin { span: cell.span, ..Origin::default() };
        let all = parts.into_iter().chain(whole_cell(plan, index, Home::Folder));
        files.extend(all.map(|file| file.made_from(origin.clone())));
    }
    files
}

/// A cable cell as one component, which depends on no global property, and the script that loads it.
pub fn whole_cell(plan: &Plan, index: usize, home: Home) -> Vec<File<'static>> {
    let (cell, alone) = (&plan.model.cells[index], simulation_of(plan, index));
    let Some((cable, alone)) = cell.as_cable().zip(alone) else { return Vec::new() };
    let (morphology, ions) = (&cable.morphology, ions_of(plan, cell));
    let mut decor = decor::of_lone_cell(plan, &with_concentrations(cable, &ions), Some(alone), Names::Full);
    decor.extend(decor::inputs(plan, alone));
    let threshold = shortest(cable.threshold);
    decor.push(format!("(place (locset \"{}\") (threshold-detector {threshold}) \"spike\")", shape::SOMA));
    let parts = [
        list("morphology", &shape::tree(&morphology.branches, shape::tags(morphology))),
        list("label-dict", &[shape::labels(cable), shape::segment_labels(morphology)].concat()),
        list("decor", &decor),
        list("cv-policy", &[shape::cv_policy(morphology)]),
    ];
    let text = format!("{HEAD}\n  (cable-cell{}))\n", parts.concat().replace('\n', "\n  "));
    vec![File::new(format!("{}.cell.acc", cell.name), text), script::file(&cell.name, &ions, alone, home)]
}

/// The mechanisms of the inputs that the whole cells have.
pub fn input_mechanisms(model: &Model) -> BTreeSet<MechanismId> {
    let is_of_cable =
        |simulation: &&Simulation| simulation.of_cell.is_some_and(|cell| model.cells[cell].as_cable().is_some());
    let alone = model.simulations.iter().filter(is_of_cable);
    alone.flat_map(|simulation| simulation.network.uses()).map(|used| used.mechanism).collect()
}

fn simulation_of(plan: &Plan, cell: usize) -> Option<&Simulation> {
    plan.model.simulations.iter().find(|simulation| simulation.of_cell == Some(cell))
}

/// Those that its mechanisms use.
fn ions_of<'a>(plan: &'a Plan, cell: &Cell) -> Vec<&'a IonSpecies> {
    let mechanisms = BTreeSet::from_iter(cell.uses().into_iter().map(|used| used.mechanism));
    let used = BTreeSet::from_iter(mechanisms.into_iter().flat_map(|index| plan.model.mechanisms[index].ions()));
    plan.model.ions.iter().filter(|ion| used.contains(&ion.name)).collect()
}

fn with_concentrations(cell: &CableCell, ions: &[&IonSpecies]) -> CableCell {
    let mut whole = cell.clone();
    for IonSpecies { name, inner, outer, .. } in ions {
        if !cell.defaults.iter().any(|given| matches!(given, Property::InnerConcentration(ion, _) if ion == name)) {
            whole.defaults.push(Property::InnerConcentration(name.clone(), *inner));
            whole.defaults.push(Property::OuterConcentration(name.clone(), *outer));
        }
    }
    whole
}

/// One for each input of these cells that the decor on its own leaves out, and for each density whose name Arbor has taken.
pub fn warnings(model: &Model, only: Option<&str>) -> Vec<Diagnostic> {
    let is_written = |cell: &Cell| cell.as_cable().is_some() && only.is_none_or(|id| cell.id == id);
    let alone = model
        .simulations
        .iter()
        .filter(|simulation| simulation.of_cell.is_some_and(|cell| is_written(&model.cells[cell])));
    let warning = |device: &Device| {
        let message = format!("`{}` is no current clamp, so it is not in the decor that stands on its own", device.id);
        Code::NoEffect
            .at(model.mechanisms[device.mechanism.mechanism].span, message)
            .hint("the `.cell.acc` file has it as a mechanism, which `nmlcc nmodl` writes from the same files")
    };
    let densities = model.cells.iter().filter(|cell| is_written(cell)).flat_map(Cell::uses);
    let clashes = densities.filter_map(|density| builtin::clash(&model.mechanisms[density.mechanism]));
    alone.flat_map(|simulation| &simulation.network.devices).map(warning).chain(clashes).collect()
}

/// A cell's decor and its labels. A list of spike times has none.
pub fn decor_and_labels(plan: &Plan, cell: &Cell) -> Option<[String; 2]> {
    let (decor, labels) = match &cell.kind {
        CellKind::Cable(cell) => (decor::of_cable(plan, cell, Names::Full), shape::labels(cell)),
        CellKind::Point(model) => (decor::of_point(plan, model), vec![shape::soma_label(Location::CENTRE)]),
        CellKind::Source(_) => return None,
    };
    Some([component("decor", &decor), component("label-dict", &labels)])
}

/// With the tag 0 all over.
pub fn morphology(cell: &Cell) -> String {
    component("morphology", &shape::tree(&branches(cell), repeat(0)))
}

fn component(kind: &str, items: &[String]) -> String {
    format!("{HEAD}{})\n", list(kind, items))
}

fn list(kind: &str, items: &[String]) -> String {
    let body: String = items.iter().map(|item| format!("\n    {item}")).collect();
    format!("\n  ({kind}{body})")
}
