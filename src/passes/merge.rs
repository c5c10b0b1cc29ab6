//! Merges all density mechanisms on each part of a cell into one super-mechanism.
//!
//! ```text
//! na on soma;  k, leak on all   ->   (na, k, leak) on soma;  (k, leak) on the rest
//! ```
//!
//! Parts that have the same mechanisms and differ only in values share a super-mechanism, so its code exists once.
//!
//! It works on the whole model, and must run before `parameters.rs` and `unread.rs`.

use std::collections::{BTreeSet, HashMap};

use index_vec::{IndexSlice, IndexVec};
use indexmap::IndexMap;

use super::unread::one_for_each_sum;
use crate::expr::{Expr, IonQuantity, Symbol};
use crate::model::{
    Assignment, CableCell, CellKind, Extent, Kind, Location, Mechanism, MechanismId, Model, Network, Paint, Probe,
    Property, Region, RegionName, Schedule, Sum, Term, Use,
};
use crate::names::Namer;

/// For each member of a super-mechanism, the new name of each of its variables.
type MemberNames = IndexMap<MechanismId, IndexMap<String, String>>;

/// A super-mechanism that has been added to the model.
struct Merged {
    id: MechanismId,
    names: MemberNames,
}

/// The pieces of a cell that have the same densities.
struct Part {
    extent: Extent,
    densities: Vec<Use>,
}

/// What becomes of the conductance of each channel in a super-mechanism.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Amounts {
    /// It stays a parameter.
    Settable,
    /// It may be inlined, as any other parameter may.
    Inlined,
}

/// Replaces the densities of every cell by super-mechanisms, points the probes at those, and drops the mechanisms that
/// are then unused. Each new name starts with the prefix.
pub fn super_mechanisms(model: &mut Model, prefix: &str, amounts: Amounts) {
    let stand_ins = stand_ins(&model.mechanisms);
    let mut file_names = Namer::for_files().claiming(model.mechanisms.iter().map(|mechanism| &mechanism.name));
    let variable_names = Namer::for_variables(model.ions.iter().map(|ion| ion.name.as_str()));
    let devices = model.mechanisms.iter().filter(|mechanism| mechanism.kind != Kind::Density);
    let fed_by_devices = Vec::from_iter(devices.flat_map(|device| &device.currents).map(|current| current.sum.clone()));
    let mut merged: IndexMap<BTreeSet<MechanismId>, Merged> = IndexMap::new();

    for cell in &mut model.cells {
        let CellKind::Cable(cable) = &mut cell.kind else { continue };
        let parts = parts(cable);
        cable.paints.retain(|paint| !matches!(paint.property, Property::Density(_)));
        for Part { extent, densities: members } in parts {
            let region = named_region(cable, extent);
            let ids: BTreeSet<_> = members.iter().map(|member| stand_ins[member.mechanism]).collect();
            let target = merged.entry(ids).or_insert_with_key(|ids| {
                let part = match &region.name {
                    RegionName::Group(label, _) => label.as_deref().unwrap_or("all"),
                    RegionName::Unnamed => "part",
                };
                let mut namer = variable_names.clone();
                let (mut mechanism, names) = merge(ids, &model.mechanisms, &mut namer, amounts);
                keep_ions_inside(&mut mechanism, &mut namer, &fed_by_devices);
                let id = model.mechanisms.push(Mechanism {
                    name: file_names.fresh(&format!("{prefix}{}_{part}", cell.name)),
                    span: cell.span,
                    ..mechanism
                });
                Merged { id, names }
            });
            let mut values = IndexMap::new();
            for member in members {
                let name = model.mechanisms[member.mechanism].name.clone();
                let settable = model.mechanisms[member.mechanism].settable.clone();
                let names = &target.names[&stand_ins[member.mechanism]];
                let merged = &mut model.mechanisms[target.id];
                merged.settable.extend(settable.iter().map(|parameter| names[parameter].clone()));
                merged.members.entry(name).or_insert_with(|| names.clone());
                for parameter in &model.mechanisms[member.mechanism].parameters {
                    let name = names[&parameter.name].clone();
                    values.insert(name, member.values.get(&parameter.name).copied().unwrap_or(parameter.value));
                }
            }
            cable.paints.push(Paint { region, property: Property::Density(Use { mechanism: target.id, values }) });
        }
    }

    for simulation in &mut model.simulations {
        let network = Network { populations: simulation.network.populations.clone(), ..Default::default() };
        for Term { probe, .. } in simulation.terms_mut() {
            if let Probe::Density { site, mechanism, variable } = probe
                && let Some(cable) = model.cells[network.population_of(site.gid).cell].as_cable()
                && let Some(target) = merged.values().find(|target| Some(target.id) == density_at(cable, site.location))
            {
                *variable = target.names[&stand_ins[*mechanism]][&*variable].clone();
                *mechanism = target.id;
            }
        }
    }
    let used: BTreeSet<_> = model.uses_mut().map(|used| used.mechanism).collect();
    model.retain_mechanisms(|id| used.contains(&id));
}

/// Returns, for each mechanism, the one whose code it can use. For one with outputs, such as a pool, that is the first
/// that differs from it only in values. Any other stands for itself.
fn stand_ins(mechanisms: &IndexSlice<MechanismId, [Mechanism]>) -> IndexVec<MechanismId, MechanismId> {
    let mut first = HashMap::new();
    let stand_in = |(id, mechanism): (MechanismId, &Mechanism)| {
        if mechanism.outputs.is_empty() { id } else { *first.entry(mechanism.fingerprint()).or_insert(id) }
    };
    mechanisms.iter_enumerated().map(stand_in).collect()
}

/// Divides a cell into parts by the densities on them. Pieces with none are left out.
fn parts(cell: &CableCell) -> Vec<Part> {
    let densities: Vec<_> = cell.densities().collect();
    let mut on_piece = vec![Vec::new(); cell.morphology.pieces.len()];
    for (index, (region, _)) in densities.iter().enumerate() {
        for &piece in &region.extent {
            on_piece[piece].push(index);
        }
    }
    let mut parts: IndexMap<Vec<usize>, Extent> = IndexMap::new();
    for (piece, indices) in on_piece.into_iter().enumerate().filter(|(_, indices)| !indices.is_empty()) {
        parts.entry(indices).or_default().insert(piece);
    }
    parts
        .into_iter()
        .map(|(indices, extent)| Part {
            extent,
            densities: indices.iter().map(|&index| densities[index].1.clone()).collect(),
        })
        .collect()
}

/// Turns an extent into a region, under the name of the first segment group that covers exactly that and is no cable,
/// if there is one. An extent of all pieces gives the region of the whole cell.
fn named_region(cell: &CableCell, extent: Extent) -> Region {
    let morphology = &cell.morphology;
    if extent.len() == morphology.pieces.len() {
        return morphology.all();
    }
    let segments: BTreeSet<_> = extent.iter().map(|&piece| morphology.pieces[piece].segment).collect();
    let candidates =
        morphology.groups.values().filter(|group| group.divisions.is_none() && segments.iter().eq(&group.segments));
    let group = candidates.into_iter().find(|group| morphology.extent_of(&group.segments) == extent);
    Region {
        name: group.map_or(RegionName::Unnamed, |group| RegionName::Group(Some(group.label.clone()), Vec::new())),
        extent,
    }
}

/// Returns the first density mechanism at a place on a cell. After merging, there is at most one.
fn density_at(cell: &CableCell, at: Location) -> Option<MechanismId> {
    let piece = cell.morphology.pieces.iter().position(|piece| piece.branch == at.branch && at.position < piece.to)?;
    cell.densities().find(|(region, _)| region.extent.contains(&piece)).map(|(_, density)| density.mechanism)
}

/// Joins the mechanisms of `ids` into one, in which each variable's name starts with that of its member. Returns that
/// mechanism, and the new names of each member's variables.
fn merge(
    ids: &BTreeSet<MechanismId>,
    mechanisms: &IndexSlice<MechanismId, [Mechanism]>,
    namer: &mut Namer,
    amounts: Amounts,
) -> (Mechanism, MemberNames) {
    let mut merged = Mechanism { is_merged: true, ..Mechanism::default() };
    let mut names = IndexMap::new();
    // Pools come first, since channels read them.
    let (pools, channels): (Vec<MechanismId>, Vec<MechanismId>) =
        ids.iter().partition(|&&id| !mechanisms[id].outputs.is_empty());
    for id in pools.into_iter().chain(channels) {
        let mut member = mechanisms[id].clone();
        for parameter in &mut member.parameters {
            parameter.is_pinned &=
                amounts == Amounts::Settable && Mechanism::AMOUNTS.contains(&parameter.name.as_str());
        }
        let renamed =
            member.variables().map(|name| (name.clone(), namer.fresh(&format!("{}_{name}", member.name)))).collect();
        member.rename(&renamed);
        names.insert(id, renamed);
        member.substitute(|symbol| merged.output(symbol).cloned());
        // Two channels of one type must not draw the same numbers.
        member.substitute(|symbol| match symbol {
            Symbol::Random(stream) => Some(Symbol::Random(stream.wrapping_add(id.raw().into())).into()),
            Symbol::Noise(source) => Some(Symbol::Noise(source.wrapping_add(id.raw().into())).into()),
            _ => None,
        });
        merged.parameters.extend(member.parameters);
        merged.states.extend(member.states);
        merged.derived.extend(member.derived);
        merged.skews.extend(member.skews);
        merged.paths.extend(member.paths);
        if let Some(schedule) = member.schedule {
            merged.schedule.get_or_insert_with(|| Schedule::new(schedule.reference)).append(schedule);
        }
        merged.start.extend(member.start);
        merged.derivatives.extend(member.derivatives);
        merged.stiff.extend(member.stiff);
        merged.schemes.extend(member.schemes);
        merged.conditions.extend(member.conditions);
        merged.currents.extend(member.currents);
        merged.outputs.extend(member.outputs);
        merged.recorded.extend(member.recorded);
        merged.swept.extend(member.swept);
    }
    merged.currents = one_for_each_sum(merged.currents);
    merged.description = ids.iter().map(|&id| mechanisms[id].name.as_str()).collect::<Vec<_>>().join(", ") + ", merged";
    (merged, names)
}

/// Makes a super-mechanism read its own states in place of the ion currents and concentrations that it writes. Every
/// channel of an ion is now in it, and a mechanism may not both read and write one ion variable. It adds a state for
/// each such current. The current of an ion that it does not write reads as 0.
///
/// It leaves alone the currents that synapses or inputs add to, whose sums are `fed_by_devices`.
fn keep_ions_inside(merged: &mut Mechanism, namer: &mut Namer, fed_by_devices: &[Sum]) {
    for symbol in merged.symbols() {
        let Symbol::Ion(ion, quantity) = &symbol else { continue };
        if fed_by_devices.iter().any(|sum| sum.symbol().as_ref() == Some(&symbol)) {
            continue;
        }
        let inside = if *quantity == IonQuantity::Current {
            match merged.currents.iter().find(|current| current.sum.ion() == Some(ion)) {
                Some(total) => {
                    let state = namer.fresh(&format!("total_{symbol}"));
                    merged.with_currents.push(Assignment::new(&state, &total.value));
                    merged.states.push(state.clone());
                    Some(Expr::named(&state))
                }
                None => Some(0.0.into()),
            }
        } else {
            let is_state = |value: &&Expr| merged.states.iter().any(|state| value.as_name() == Some(state));
            merged.output(&symbol).filter(is_state).cloned()
        };
        merged.substitute(|read| if *read == symbol { inside.clone() } else { None });
    }
}
