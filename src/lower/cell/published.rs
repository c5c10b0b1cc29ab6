//! Gives a mechanism the parameters of a component before it is flattened, so that they have first pick of the names.

use crate::expr::{Expr, Reference};
use crate::lems::{Component, Library, Value};
use crate::lower::flatten::{Typed, Typing};
use crate::model::{Mechanism, Parameter};
use crate::names::Namer;
use crate::source::{Code, Result, is_override};
use crate::units::{Dimension, UnitSystem};

/// One parameter of a component.
pub struct Given<'a> {
    pub attribute: &'a str,
    pub number: f64,
    pub dimension: Dimension,
    /// Whether `--set` gave the value.
    pub is_set: bool,
}

/// Reads all parameters of a component, in the order of its type. It fails if one is missing or has a wrong dimension.
pub fn values<'a>(library: &Library<'a>, component: &Component<'a>, system: UnitSystem) -> Result<Vec<Given<'a>>> {
    let typing = Typing::new(library, system, Reference::Neuron);
    let mut all = Vec::new();
    for (&attribute, value) in &component.ty.values {
        if let Value::Parameter { dimension } = value {
            let written = component.require(attribute)?;
            let Typed { expr, dimension, .. } = typing.quantity(written, *dimension)?;
            let number =
                expr.as_number().ok_or_else(|| Code::Internal.at(written.span, "this quantity is no number"))?;
            all.push(Given { attribute, number, dimension, is_set: is_override(library.sources, written.span) });
        }
    }
    Ok(all)
}

/// Does what [`add_all`] does if the component was written for another simulator, and otherwise nothing.
pub fn add_written<'a>(
    library: &Library<'a>,
    component: &Component<'a>,
    system: UnitSystem,
    mechanism: &mut Mechanism,
    names: &mut Namer,
) -> Result<Vec<(&'a str, Typed)>> {
    match component.details().written_parameters {
        Some(_) => add_all(library, component, system, mechanism, names),
        None => Ok(Vec::new()),
    }
}

/// Adds all parameters of a component to a mechanism, and returns the overrides that read them. Those that were written
/// for another simulator keep their names and units, and it warns of one whose name is reserved.
pub fn add_all<'a>(
    library: &Library<'a>,
    component: &Component<'a>,
    system: UnitSystem,
    mechanism: &mut Mechanism,
    names: &mut Namer,
) -> Result<Vec<(&'a str, Typed)>> {
    let all_written = component.layers.iter().find_map(|layer| layer.details().written_parameters.as_deref());
    for parameter in &mechanism.parameters {
        names.claim(&parameter.name);
    }
    let mut overrides = Vec::new();
    for Given { attribute, number, dimension, is_set } in values(library, component, system)? {
        let written = all_written.unwrap_or_default().iter().find(|written| written.attribute == attribute);
        let name = names.fresh(written.map_or(attribute, |written| &written.name));
        if let Some(written) = written {
            mechanism.published.insert(name.clone());
            if written.name != name {
                let message = format!("`{}` is a reserved word, so this parameter is named `{name}`", written.name);
                library.report.add(Code::NameTaken.at(component.require(attribute)?.span, message));
            }
        }
        if is_set {
            mechanism.swept.insert(name.clone());
        }
        overrides.push((attribute, Typed::new(Expr::named(&name), dimension)));
        let unit = written.map_or_else(|| system.label(dimension), |written| written.unit.clone());
        mechanism.parameters.push(Parameter { name, value: number, unit, is_pinned: false });
    }
    Ok(overrides)
}
