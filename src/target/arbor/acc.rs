//! Arbor's cable cell format: a cell's decor, its tree, and its labels.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::f64::consts::PI;

use siphasher::sip::SipHasher13;

use super::builtin;
use super::plan::{Plan, bus};
use crate::codegen::File;
use crate::expr::Symbol;
use crate::model::{
    Branch, CableCell, Cell, CellKind, Clamp, Device, Extent, Frustum, Location, Model, Morphology, Paint, Point,
    Property, Region, RegionName, Use,
};
use crate::source::{Code, Diagnostic};
use crate::units::{shortest, tidy};

/// No group's label has a hyphen.
const SOMA: &str = "soma-centre";

/// Each cable cell's decor, with the temperature and current clamps that its network gives it. Beside it are
/// the tree and the labels that it refers to.
pub fn files(plan: &Plan, only: Option<&str>) -> Vec<File<'static>> {
    let cells = plan.model.cells.iter().enumerate().filter(|(_, cell)| only.is_none_or(|id| cell.id == id));
    let files = |(index, cell): (usize, &Cell)| {
        let mut items = cable_decor(plan, cell.as_cable()?);
        for (number, (region, density)) in noisy_paints(plan, cell.as_cable()?).into_iter().enumerate() {
            let seeds =
                plan.kernels[density.mechanism].seeds.iter().map(|name| (name.clone(), fixed_seed(number, name)));
            let seeded = Use { values: density.values.clone().into_iter().chain(seeds).collect(), ..*density };
            items.push(format!("(paint {region} {})", property(plan, &Property::Density(seeded))));
        }
        if let Some(alone) = plan.model.simulations.iter().find(|simulation| simulation.of_cell == Some(index)) {
            let kelvin = alone.network.celsius + 273.15;
            items.insert(0, format!("(default (temperature-kelvin {} (scalar 1)))", shortest(tidy(kelvin, kelvin))));
            items.extend(alone.network.clamps.iter().enumerate().map(|(number, clamp)| place(clamp, number)));
        }
        Some([
            File::new(format!("{}.acc", cell.name), component("decor", &items)),
            File::new(format!("{}.tree.acc", cell.name), morphology(cell)),
            File::new(format!("{}.labels.acc", cell.name), component("label-dict", &labels(cell.as_cable()?))),
        ])
    };
    cells.filter_map(files).flatten().collect()
}

/// Each density that draws random numbers, once for each compartment, since each needs seeds of its own.
pub fn noisy_paints<'a>(plan: &Plan, cell: &'a CableCell) -> Vec<(String, &'a Use)> {
    let mut paints = Vec::new();
    for (region, density) in cell.densities().filter(|(_, density)| is_noisy(plan, density)) {
        let mut compartments: BTreeMap<usize, Extent> = BTreeMap::new();
        for &piece in &region.extent {
            compartments.entry(cell.morphology.pieces[piece].compartment).or_default().insert(piece);
        }
        paints.extend(compartments.values().map(|extent| (cables(extent, &cell.morphology), density)));
    }
    paints
}

fn is_noisy(plan: &Plan, density: &Use) -> bool {
    !plan.kernels[density.mechanism].seeds.is_empty()
}

/// Between 0 and 1.
fn fixed_seed(paint: usize, parameter: &str) -> f64 {
    (SipHasher13::new().hash(format!("{paint}/{parameter}").as_bytes()) >> 11) as f64 / (1_u64 << 53) as f64
}

/// One for each input of these cells that a decor cannot hold, and for each density whose name Arbor has taken.
pub fn warnings(model: &Model, only: Option<&str>) -> Vec<Diagnostic> {
    let is_written = |cell: &Cell| cell.as_cable().is_some() && only.is_none_or(|id| cell.id == id);
    let alone = model
        .simulations
        .iter()
        .filter(|simulation| simulation.of_cell.is_some_and(|cell| is_written(&model.cells[cell])));
    let warning = |device: &Device| {
        let message = format!("`{}` is no current clamp, so it is not in the decor", device.id);
        Code::NoEffect
            .at(model.mechanisms[device.mechanism.mechanism].span, message)
            .hint("`nmlcc bundle` places every input")
    };
    let densities = model.cells.iter().filter(|cell| is_written(cell)).flat_map(Cell::uses);
    let clashes = densities.filter_map(|density| builtin::clash(&model.mechanisms[density.mechanism]));
    alone.flat_map(|simulation| &simulation.network.devices).map(warning).chain(clashes).collect()
}

/// A cell's decor and its labels. A list of spike times has none.
pub fn decor_and_labels(plan: &Plan, cell: &Cell) -> Option<[String; 2]> {
    let (decor, labels) = match &cell.kind {
        CellKind::Cable(cell) => (cable_decor(plan, cell), labels(cell)),
        CellKind::Point(model) => (point_decor(plan, model), vec![soma_label(Location::CENTRE)]),
        CellKind::Source(_) => return None,
    };
    Some([component("decor", &decor), component("label-dict", &labels)])
}

pub fn branches(cell: &Cell) -> Cow<'_, [Branch]> {
    cell.as_cable().map_or_else(|| vec![point_branch()].into(), |cable| cable.morphology.branches.as_slice().into())
}

pub fn morphology(cell: &Cell) -> String {
    component("morphology", &tree(&branches(cell)))
}

fn component(kind: &str, items: &[String]) -> String {
    let body: String = items.iter().map(|item| format!("\n    {item}")).collect();
    format!("(arbor-component\n  (meta-data (version \"0.10-dev\"))\n  ({kind}{body}))\n")
}

fn cable_decor(plan: &Plan, cell: &CableCell) -> Vec<String> {
    // The driver packs a small cell by replacing its resistivity, which it cannot do to a paint.
    let is_resistivity = |property: &Property| matches!(property, Property::Resistivity(_));
    let (uniform, paints): (Vec<_>, Vec<_>) = (cell.paints.iter()).partition(|paint| {
        is_resistivity(&paint.property) && paint.region.extent.len() == cell.morphology.pieces.len()
    });
    let defaults = cell.defaults.iter().filter(|default| uniform.is_empty() || !is_resistivity(default));
    let defaults = defaults.chain(uniform.iter().map(|paint| &paint.property));
    let defaults = defaults.map(|default| format!("(default {})", property(plan, default)));
    let is_plain = |paint: &&Paint| !matches!(&paint.property, Property::Density(density) if is_noisy(plan, density));
    let paints = paints.into_iter().filter(is_plain).map(|paint| {
        format!("(paint {} {})", region(&paint.region, &cell.morphology), property(plan, &paint.property))
    });
    defaults.chain(paints).collect()
}

/// The driver paints the mechanisms: each cell has its own random seeds, and ACC cannot paint a voltage process.
fn point_decor(plan: &Plan, model: &Use) -> Vec<String> {
    // No current moves a voltage behind this capacitance.
    let mut properties = vec!["(default (membrane-capacitance 1e12 (scalar 1)))".into()];
    // A junction starts before the voltage process has the cell's signal. That leaves the membrane alone while it is 0.
    let (kernel, signal) = (&plan.kernels[model.mechanism], bus::signal().to_string());
    let of_all_cells = |symbol: &Symbol| {
        let parameter = kernel.parameters.iter().find(|own| Some(&*own.name) == symbol.name() && !own.pinned)?;
        model.values.get(&parameter.name).copied()
    };
    let first = kernel.initial.iter().find(|store| store.state == signal);
    let voltage = first.and_then(|store| store.value.evaluate(of_all_cells)).filter(|voltage| voltage.is_finite());
    properties.push(format!("(default {})", property(plan, &Property::InitialVoltage(voltage.unwrap_or(0.0)))));
    properties
}

fn point_branch() -> Branch {
    let diameter = (bus::AREA / PI).sqrt();
    let at = |x| Point { position: [x, 0.0, 0.0], diameter };
    Branch { parent: None, frusta: vec![Frustum { proximal: at(0.0), distal: at(diameter) }] }
}

fn property(plan: &Plan, property: &Property) -> String {
    let scalar = |name: &str, value: &f64| format!("({name} {} (scalar 1))", shortest(*value));
    match property {
        Property::InitialVoltage(value) => scalar("membrane-potential", value),
        Property::Capacitance(value) => scalar("membrane-capacitance", value),
        Property::Resistivity(value) => scalar("axial-resistivity", value),
        Property::InnerConcentration(ion, value) => scalar(&format!("ion-internal-concentration \"{ion}\""), value),
        Property::OuterConcentration(ion, value) => scalar(&format!("ion-external-concentration \"{ion}\""), value),
        Property::Reversal(ion, value) => scalar(&format!("ion-reversal-potential \"{ion}\""), value),
        Property::Density(density) => {
            let kernel = &plan.kernels[density.mechanism];
            let values = density.values.iter().filter(|(name, _)| kernel.has_parameter(name));
            let values: String = values.map(|(name, value)| format!(" (\"{name}\" {})", shortest(*value))).collect();
            format!("(density (mechanism \"{}\"{values}))", kernel.name)
        }
    }
}

fn region(region: &Region, morphology: &Morphology) -> String {
    let named = |label: &String| format!("(region \"{label}\")");
    match &region.name {
        RegionName::Unnamed => cables(&region.extent, morphology),
        RegionName::Group(label, less) => {
            let whole = label.as_ref().map_or("(all)".into(), named);
            if less.is_empty() {
                whole
            } else {
                format!("(difference {whole} {})", join(less.iter().map(named).collect()))
            }
        }
    }
}

fn cables(extent: &Extent, morphology: &Morphology) -> String {
    let cable = |(branch, from, to)| format!("(cable {branch} {} {})", shortest(from), shortest(to));
    join(morphology.cables(extent).into_iter().map(cable).collect())
}

/// Arbor folds a flat list from the left, in quadratic time, so long ones become a tree.
fn join(mut items: Vec<String>) -> String {
    while items.len() > 1 {
        items = items
            .chunks(8)
            .map(|some| if let [one] = some { one.clone() } else { format!("(join {})", some.join(" ")) })
            .collect();
    }
    items.pop().unwrap_or_else(|| "(region-nil)".into())
}

pub fn location(at: Location) -> String {
    format!("(location {} {})", at.branch, shortest(at.position))
}

fn place(clamp: &Clamp, number: usize) -> String {
    let Clamp { delay, duration, amplitude: [first, last], frequency, phase, .. } = *clamp;
    let corners = [(delay, first), (delay + duration, last), (delay + duration, 0.0)];
    let envelope = corners.map(|(time, current)| format!("({} {})", shortest(time), shortest(current))).join(" ");
    let at = location(clamp.site.location);
    format!(
        "(place {at} (current-clamp (envelope {envelope}) {} {}) \"clamp-{number}\")",
        shortest(frequency),
        shortest(phase)
    )
}

fn tree(branches: &[Branch]) -> Vec<String> {
    let point =
        |point: Point| format!("(point {} {})", point.position.map(shortest).join(" "), shortest(point.diameter / 2.0));
    let mut ids = 0..;
    let mut branch = |(number, branch): (usize, &Branch)| {
        let segment = |(frustum, id): (&Frustum, usize)| {
            format!("\n      (segment {id} {} {} 0)", point(frustum.proximal), point(frustum.distal))
        };
        let segments: String = branch.frusta.iter().zip(&mut ids).map(segment).collect();
        format!("(branch {number} {}{segments})", branch.parent.map_or(-1, i64::from))
    };
    branches.iter().enumerate().map(&mut branch).collect()
}

fn labels(cell: &CableCell) -> Vec<String> {
    let morphology = &cell.morphology;
    let mut pieces_of = vec![Vec::new(); morphology.segments.len()];
    morphology.pieces.iter().enumerate().for_each(|(index, piece)| pieces_of[piece.segment].push(index));
    let groups = morphology.groups.values().map(|group| {
        let extent = group.segments.iter().flat_map(|&segment| pieces_of[segment].iter().copied()).collect();
        format!("(region-def \"{}\" {})", group.label, cables(&extent, morphology))
    });
    groups.chain([soma_label(cell.soma)]).collect()
}

fn soma_label(at: Location) -> String {
    format!("(locset-def \"{SOMA}\" {})", location(at))
}

/// The places where compartments meet. It cannot be a label: Arbor 0.12 crashes on one in a CV policy.
pub fn boundaries(morphology: &Morphology) -> String {
    join(morphology.boundaries.iter().copied().map(location).collect())
}
