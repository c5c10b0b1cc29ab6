//! A live simulation reaches Arbor's voltages through a mechanism, so a cell that has none gets one that does nothing.

use crate::model::{CellKind, Mechanism, Model, Paint, Property, Use};
use crate::names::Namer;

/// Paints an empty density on each cable cell that has no other.
pub fn add(model: &mut Model) {
    let mut handle = None;
    for cell in &mut model.cells {
        let CellKind::Cable(cable) = &mut cell.kind else { continue };
        if cable.densities().next().is_some() {
            continue;
        }
        let mechanism = *handle.get_or_insert_with(|| {
            let mut names = Namer::for_files().claiming(model.mechanisms.iter().map(|mechanism| &mechanism.name));
            let description = "a handle on the voltages".into();
            model.mechanisms.push(Mechanism { name: names.fresh("handle"), description, ..Mechanism::default() })
        });
        let property = Property::Density(Use { mechanism, values: Default::default() });
        cable.paints.push(Paint { region: cable.morphology.all(), property });
    }
}
