//! Arbor has one reversal potential for an ion, and NeuroML one for each density. Where no cell gives an ion two,
//! its channels read Arbor's.
//!
//! ```text
//! param e = 50;  ina = g*(v - e)   ->   ina = g*(v - ena);   the cell sets ena = 50
//! ```

use std::collections::{BTreeMap, HashSet};

use crate::expr::{Expr, IonQuantity};
use crate::model::{CellKind, Current, Form, Mechanism, Model, Property, Sum};
use crate::names::is_made_up_ion;

pub fn share_potentials(model: &mut Model) {
    let ion_of = |mechanism: &Mechanism| match mechanism.currents.as_slice() {
        _ if mechanism.form.as_ref().is_some_and(|form| form.words == Form::FIXED_NERNST) => None,
        [Current { sum: Sum::Ion(ion), .. }] if !is_made_up_ion(ion) => {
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
