//! Arbor has one reversal potential for an ion, and NeuroML one for each density. Where no cell gives an ion two,
//! its channels read Arbor's.
//!
//! ```text
//! param e = 50;  ina = g*(v - e)   ->   ina = g*(v - ena);   the cell sets ena = 50
//! ```

use std::collections::{BTreeMap, HashSet};

use index_vec::IndexVec;

use crate::expr::{Expr, IonQuantity};
use crate::model::{CellKind, Current, Form, Mechanism, MechanismId, Model, Property, Sum};
use crate::names::is_made_up_ion;

/// Returns the ion of a channel that has one current, of a real ion, and a settable reversal potential for it.
fn ion_with_reversal_parameter(mechanism: &Mechanism) -> Option<String> {
    if mechanism.form.as_ref().is_some_and(|form| form.words == Form::FIXED_NERNST) {
        return None;
    }
    let [Current { sum: Sum::Ion(ion), .. }] = mechanism.currents.as_slice() else { return None };
    let has_parameter =
        mechanism.parameters.iter().any(|parameter| parameter.is_pinned && parameter.name == Mechanism::REVERSAL);
    (has_parameter && !is_made_up_ion(ion)).then(|| ion.clone())
}

/// Moves reversal potentials from the channels' parameters to their cells, for each ion to which no cell gives two.
pub fn share_potentials(model: &mut Model) {
    let ions: IndexVec<MechanismId, _> = model.mechanisms.iter().map(ion_with_reversal_parameter).collect();
    let mut ambiguous_ions = HashSet::new();
    let mut potentials = vec![BTreeMap::new(); model.cells.len()];
    for (cell, potentials) in model.cells.iter().zip(&mut potentials) {
        for density in cell.uses() {
            if let Some((ion, &value)) = ions[density.mechanism].as_ref().zip(density.values.get(Mechanism::REVERSAL))
                && potentials.insert(ion, value).is_some_and(|earlier| earlier != value)
            {
                ambiguous_ions.insert(ion);
            }
        }
    }
    let shared_ion = |mechanism: MechanismId| ions[mechanism].as_ref().filter(|ion| !ambiguous_ions.contains(ion));

    for (cell, potentials) in model.cells.iter_mut().zip(potentials) {
        for density in cell.uses_mut().into_iter().filter(|density| shared_ion(density.mechanism).is_some()) {
            density.values.shift_remove(Mechanism::REVERSAL);
        }
        if let CellKind::Cable(cell) = &mut cell.kind {
            let potentials = potentials.into_iter().filter(|(ion, _)| !ambiguous_ions.contains(ion));
            cell.defaults.extend(potentials.map(|(ion, value)| Property::Reversal(ion.clone(), value)));
        }
    }
    for (id, mechanism) in model.mechanisms.iter_mut_enumerated() {
        if let Some(ion) = shared_ion(id) {
            mechanism.parameters.retain(|parameter| parameter.name != Mechanism::REVERSAL);
            mechanism.derived.shift_insert(0, Mechanism::REVERSAL.into(), Expr::ion(ion, IonQuantity::Reversal));
        }
    }
}
