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
use crate::model::{
    CableCell, Cell, CellKind, CellTypeId, Device, IonSpecies, Location, MechanismId, Model, Property, Simulation,
};
use crate::source::{Code, Diagnostic};
use crate::units::shortest;

/// The opening of every ACC file.
const HEAD: &str = "(arbor-component\n  (meta-data (version \"0.10-dev\"))";

/// Returns the files of each cable cell, or `only` of the one with that id: its three parts, the whole cell, and its
/// script.
pub fn files(plan: &Plan, only: Option<&str>) -> Vec<File<'static>> {
    let mut files = Vec::new();
    for (index, cell) in plan.model.cells.iter_enumerated().filter(|(_, cell)| only.is_none_or(|id| cell.id == id)) {
        let Some(cable) = cell.as_cable() else { continue };
        let decor = decor::of_lone_cell(plan, cable, simulation_of(plan, index), Names::Short);
        let parts = [
            File::new(format!("{}.acc", cell.name), component("decor", &decor)),
            File::new(format!("{}.tree.acc", cell.name), morphology(cell)),
            File::new(format!("{}.labels.acc", cell.name), component("label-dict", &shape::labels(cable))),
        ];
        let origin = Origin { span: cell.span, ..Origin::default() };
        let cell_files = parts.into_iter().chain(whole_cell(plan, index, Home::Folder));
        files.extend(cell_files.map(|file| file.made_from(origin.clone())));
    }
    files
}

/// Returns a cable cell as one component, which depends on no global property, and the script that loads it. It returns
/// no files for another kind of cell, or for one that has no simulation to itself.
pub fn whole_cell(plan: &Plan, index: CellTypeId, home: Home) -> Vec<File<'static>> {
    let cell = &plan.model.cells[index];
    let Some(cable) = cell.as_cable() else { return Vec::new() };
    let Some(alone) = simulation_of(plan, index) else { return Vec::new() };
    let morphology = &cable.morphology;
    let ions = ions_of(plan, cell);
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

/// Returns the mechanisms of the inputs that [`whole_cell`] places on the model's cable cells.
pub fn input_mechanisms(model: &Model) -> BTreeSet<MechanismId> {
    let is_of_cable =
        |simulation: &&Simulation| simulation.of_cell.is_some_and(|cell| model.cells[cell].as_cable().is_some());
    let alone = model.simulations.iter().filter(is_of_cable);
    alone.flat_map(|simulation| simulation.network.uses()).map(|used| used.mechanism).collect()
}

/// Returns the simulation that shows a type of cell alone, if there is one.
fn simulation_of(plan: &Plan, cell: CellTypeId) -> Option<&Simulation> {
    plan.model.simulations.iter().find(|simulation| simulation.of_cell == Some(cell))
}

/// Returns the ions that a cell's mechanisms use.
fn ions_of<'a>(plan: &'a Plan, cell: &Cell) -> Vec<&'a IonSpecies> {
    let mechanisms = BTreeSet::from_iter(cell.uses().into_iter().map(|used| used.mechanism));
    let used = BTreeSet::from_iter(mechanisms.into_iter().flat_map(|index| plan.model.mechanisms[index].ions()));
    plan.model.ions.iter().filter(|ion| used.contains(&ion.name)).collect()
}

/// Returns a copy of a cell whose defaults give the concentrations of each of `ions`. Those that it gave already stay.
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

/// Returns the warnings for the cells that [`files`] writes. There is one for each input that the separate decor leaves
/// out, and one for each density whose name Arbor has taken.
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

/// Returns the ACC of a cell's decor and of its labels, as a driver reads them. A spike source has neither.
pub fn decor_and_labels(plan: &Plan, cell: &Cell) -> Option<[String; 2]> {
    let (decor, labels) = match &cell.kind {
        CellKind::Cable(cell) => (decor::of_cable(plan, cell, Names::Full), shape::labels(cell)),
        CellKind::Point(model) => (decor::of_point(plan, model), vec![shape::soma_label(Location::CENTRE)]),
        CellKind::Source(_) => return None,
    };
    Some([component("decor", &decor), component("label-dict", &labels)])
}

/// Returns the ACC of a cell's tree, in which every segment has the tag 0.
pub fn morphology(cell: &Cell) -> String {
    component("morphology", &shape::tree(&branches(cell), repeat(0)))
}

/// Returns the text of an ACC file that holds one [`list`].
fn component(kind: &str, items: &[String]) -> String {
    format!("{HEAD}{})\n", list(kind, items))
}

/// Returns the s-expression `(kind …)` on a new line, with each of its items on a line below.
fn list(kind: &str, items: &[String]) -> String {
    let body: String = items.iter().map(|item| format!("\n    {item}")).collect();
    format!("\n  ({kind}{body})")
}
