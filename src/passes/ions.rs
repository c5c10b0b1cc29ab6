//! Fits mechanisms to the way that Arbor keeps ions.

use std::collections::{BTreeMap, HashSet};

use crate::expr::{Expr, IonQuantity, Symbol};
use crate::model::{CellKind, Current, Mechanism, Model, Property, bus};

/// Arbor has one reversal potential for an ion, and NeuroML one for each density. Where no cell gives an ion two,
/// its channels read Arbor's.
///
/// ```text
/// param e = 50;  ina = g*(v - e)   ->   ina = g*(v - ena);   the cell sets ena = 50
/// ```
pub fn share_reversal_potentials(model: &mut Model) {
    let ion_of = |mechanism: &Mechanism| match mechanism.currents.as_slice() {
        [Current { ion: Some(ion), .. }] if !bus::is_bus(ion) => {
            mechanism.parameters.iter().any(|p| p.pinned && p.name == Mechanism::REVERSAL).then(|| ion.clone())
        }
        _ => None,
    };
    let ions: Vec<_> = model.mechanisms.iter().map(ion_of).collect();
    let mut ambiguous = HashSet::new();
    let mut potentials = vec![BTreeMap::new(); model.cells.len()];
    for (cell, potentials) in model.cells.iter().zip(&mut potentials) {
        for density in cell.uses() {
            if let Some((ion, &value)) = ions[density.mechanism].as_ref().zip(density.values.get(Mechanism::REVERSAL))
                && potentials.insert(ion, value).is_some_and(|other| other != value)
            {
                ambiguous.insert(ion);
            }
        }
    }
    let shared = |mechanism: usize| ions[mechanism].as_ref().filter(|ion| !ambiguous.contains(ion));

    for (cell, potentials) in model.cells.iter_mut().zip(potentials) {
        for density in cell.uses_mut().into_iter().filter(|density| shared(density.mechanism).is_some()) {
            density.values.shift_remove(Mechanism::REVERSAL);
        }
        if let CellKind::Cable(cell) = &mut cell.kind {
            let potentials = potentials.into_iter().filter(|(ion, _)| !ambiguous.contains(ion));
            cell.defaults.extend(potentials.map(|(ion, value)| Property::Reversal(ion.clone(), value)));
        }
    }
    for (id, mechanism) in model.mechanisms.iter_mut().enumerate() {
        if let Some(ion) = shared(id) {
            mechanism.parameters.retain(|parameter| parameter.name != Mechanism::REVERSAL);
            mechanism.derived.shift_insert(0, Mechanism::REVERSAL.into(), Expr::ion(ion, IonQuantity::Reversal));
        }
    }
}

/// Leaves out what no mechanism reads.
///
/// ```text
/// ina = a;  ik = b;  ica = c, which a pool reads   ->   i = a + b;  ica = c
/// ```
pub fn drop_unread(model: &mut Model) {
    let read: HashSet<_> = model.mechanisms.iter().flat_map(Mechanism::symbols).collect();
    let is_read = |ion: &str, quantity| read.contains(&Symbol::Ion(ion.into(), quantity));
    for mechanism in &mut model.mechanisms {
        mechanism.concentrations.retain(|written| is_read(&written.ion, written.side));
        for current in &mut mechanism.currents {
            current.ion.take_if(|ion| !is_read(ion, IonQuantity::Current));
        }
        mechanism.currents = one_for_each_ion(std::mem::take(&mut mechanism.currents));
    }
}

pub fn one_for_each_ion(currents: Vec<Current>) -> Vec<Current> {
    let mut sums: BTreeMap<Option<String>, Expr> = BTreeMap::new();
    for Current { ion, value } in currents {
        sums.entry(ion).and_modify(|sum| *sum = &*sum + &value).or_insert(value);
    }
    sums.into_iter().map(|(ion, value)| Current { ion, value }).collect()
}
