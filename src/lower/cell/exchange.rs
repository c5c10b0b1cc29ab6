//! What a component on a membrane exchanges with the ions that its type declares.
//!
//! A type declares an ion by a constant such as `VALENCE_na`. It may then require `naConc`, `naConcExt`, `naErev` and
//! `naCurrentDensity`. It may expose `iDensity_na`, or `i_na` at one place, and `concentration_nai` and
//! `concentration_nao`. All currents count inward.

use crate::expr::{Expr, IonQuantity, Node, Op, Symbol};
use crate::lems::{Component, ComponentType, Library};
use crate::lower::flatten::{Flat, Scope, Typed};
use crate::lower::ions;
use crate::model::{Current, Mechanism, Parameter, Sum};
use crate::names::Namer;
use crate::source::Result;
use crate::units::{Dimension, UnitSystem};

/// The ending of each requirement, with what it reads.
const REQUIREMENTS: [(&str, IonQuantity, Dimension); 4] = [
    ("Conc", IonQuantity::Inner, Dimension::CONCENTRATION),
    ("ConcExt", IonQuantity::Outer, Dimension::CONCENTRATION),
    ("Erev", IonQuantity::Reversal, Dimension::VOLTAGE),
    ("CurrentDensity", IonQuantity::Current, Dimension::CURRENT_DENSITY),
];
/// The ending of the exposure of each concentration.
const SIDES: [(&str, IonQuantity); 2] = [("i", IonQuantity::Inner), ("o", IonQuantity::Outer)];

/// A parameter that stands for the first value of a concentration that its mechanism writes.
pub struct FirstConcentration {
    pub concentration: Symbol,
    pub parameter: String,
}

/// The ions of one component type.
pub struct Exchange<'a, 't> {
    ty: &'t ComponentType<'a>,
    system: UnitSystem,
    /// The name of each in the type.
    ions: Vec<&'a str>,
}

impl<'a, 't> Exchange<'a, 't> {
    /// `system` tells whether the component is spread over the membrane, or sits at one place.
    pub fn of(ty: &'t ComponentType<'a>, system: UnitSystem) -> Self {
        Self { ty, system, ions: ions::declared_by(ty).into_iter().map(|(ion, _)| ion).collect() }
    }

    pub fn has_ions(&self) -> bool {
        !self.ions.is_empty()
    }

    /// Returns the value that the membrane provides for a requirement.
    pub fn provided(&self, name: &str) -> Option<Typed> {
        let of_ion = self.ion_variable(name).map(|(symbol, dimension)| match symbol {
            Symbol::Ion(_, IonQuantity::Current) => {
                let unit = UnitSystem::Density.to_si(-1.0, dimension);
                Typed::new(Expr::from(symbol) * self.system.express(unit, dimension), dimension)
            }
            _ => Typed::new(symbol, dimension),
        });
        of_ion.or_else(|| ions::membrane(name, self.system))
    }

    /// Returns the variable of a declared ion that a requirement names.
    fn ion_variable(&self, name: &str) -> Option<(Symbol, Dimension)> {
        REQUIREMENTS.iter().find_map(|&(ending, quantity, dimension)| {
            let ion = name.strip_suffix(ending).filter(|ion| self.ions.contains(ion))?;
            Some((symbol(ion, quantity), dimension))
        })
    }

    /// Returns a namer that avoids only those variables of ions that the component may use.
    pub fn namer(&self) -> Namer {
        let required = self.ty.requirements.keys().filter_map(|name| {
            let calcium = || ions::calcium_variable(name).map(|(ion, side)| symbol(ion, side));
            self.ion_variable(name).map(|(symbol, _)| symbol).or_else(calcium)
        });
        let mut used = Vec::from_iter(required);
        for ion in &self.ions {
            used.push(symbol(ion, IonQuantity::Current));
            if self.ty.is_a("concentrationModel") {
                used.extend(SIDES.map(|(_, side)| symbol(ion, side)));
            }
        }
        Namer::default().claiming(&Vec::from_iter(used.iter().map(Symbol::to_string)))
    }

    /// Returns the name and the dimension of the exposure for the whole current.
    fn total(&self) -> (&'static str, Dimension) {
        match self.system {
            UnitSystem::Density => ("iDensity", Dimension::CURRENT_DENSITY),
            _ => ("i", Dimension::CURRENT),
        }
    }

    /// Returns the outward currents of a component: its parts if it exposes any for an ion, and else the whole.
    /// It fails if one is missing or has another dimension.
    pub fn currents(&self, scope: &Scope, component: &Component, library: &Library) -> Result<Vec<Current>> {
        let (total, dimension) = self.total();
        let of_ions = self.ions.iter().map(|ion| (format!("{total}_{ion}"), Sum::Ion(ions::exact_name(ion))));
        let mut parts = Vec::from_iter(of_ions.filter(|(name, _)| scope.variables.contains_key(name)));
        let rest = if parts.is_empty() { total.into() } else { format!("{total}_non_specific") };
        if parts.is_empty() || scope.variables.contains_key(&rest) {
            parts.push((rest, Sum::Membrane));
        }
        // NeuroML counts a current inward, and the membrane counts it outward.
        let outward = |(name, sum): (String, Sum)| {
            Ok(Current { sum, value: -scope.output(&name, dimension, component, library)? })
        };
        parts.into_iter().map(outward).collect()
    }

    /// Gives the mechanism of a density or a pool the currents and the concentrations that its component exposes.
    /// Returns the parameters that this has added.
    pub fn add_outputs(
        &self,
        flat: &mut Flat,
        component: &Component,
        library: &Library,
    ) -> Result<Vec<FirstConcentration>> {
        if self.ty.exposures.contains_key(self.total().0) {
            flat.mechanism.currents = self.currents(&flat.scope, component, library)?;
            cancel_signs(&mut flat.mechanism);
        }
        let mut added = Vec::new();
        for ion in &self.ions {
            for (ending, side) in SIDES {
                let exposure = format!("concentration_{ion}{ending}");
                if flat.scope.variables.contains_key(&exposure) {
                    let value = flat.scope.output(&exposure, Dimension::CONCENTRATION, component, library)?;
                    added.extend(add_concentration(&mut flat.mechanism, symbol(ion, side), value, None));
                }
            }
        }
        Ok(added)
    }
}

fn symbol(ion: &str, quantity: IonQuantity) -> Symbol {
    Symbol::Ion(ions::exact_name(ion).as_str().into(), quantity)
}

/// Makes a mechanism write a concentration, unless that only passes on its parameter `initial`.
///
/// A mechanism cannot also read that concentration. A requirement for it stands for the first value, and becomes a
/// parameter such as `nai0`, which is returned.
pub fn add_concentration(
    mechanism: &mut Mechanism,
    concentration: Symbol,
    value: Expr,
    initial: Option<&str>,
) -> Option<FirstConcentration> {
    let value = origin(value, mechanism);
    if value.as_name().is_some_and(|name| Some(name) == initial) {
        return None;
    }
    let mut added = None;
    if let Symbol::Ion(ion, side) = &concentration
        && mechanism.symbols().contains(&concentration)
    {
        let name = Namer::default().claiming(mechanism.variables()).fresh(&format!("{concentration}0"));
        let species = ions::species(ion);
        let default = if *side == IonQuantity::Inner { species.inner } else { species.outer };
        mechanism.substitute(|read| (*read == concentration).then(|| Expr::named(&name)));
        added = Some(FirstConcentration { concentration: concentration.clone(), parameter: name.clone() });
        mechanism.parameters.push(Parameter { name, value: default, unit: "mM".into(), is_pinned: false });
    }
    mechanism.add_output(concentration, value);
    added
}

/// Gives each current that is the opposite of the opposite of a value as that value, so that it reads as it was written.
pub fn cancel_signs(mechanism: &mut Mechanism) {
    for index in 0..mechanism.currents.len() {
        if let Node::Neg(inward) = mechanism.currents[index].value.node()
            && let Node::Neg(outward) = origin(inward.clone(), mechanism).node()
        {
            mechanism.currents[index].value = outward.clone();
        }
    }
}

/// Returns the expression of which a value is only another name, or the product with 1.
fn origin(mut value: Expr, mechanism: &Mechanism) -> Expr {
    loop {
        let same = match value.as_binary(Op::Mul) {
            Some((same, factor)) if factor.is(1.0) => Some(same),
            _ => value.as_name().and_then(|name| mechanism.derived.get(name)),
        };
        let Some(same) = same else { return value };
        value = same.clone();
    }
}
