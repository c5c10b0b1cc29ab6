//! Gives each variable of a mechanism a name that is free in its component type.

use std::collections::{HashMap, HashSet};

use super::units;
use crate::formula::Function;
use crate::mechanism::Mechanism;

/// The attributes of a component, and the names that LEMS and the core types give a meaning.
const RESERVED: &str = "id type extends metaid notes annotation property neuroLexId ion ionChannel segment \
    segmentGroup v t i in peer vpeer weight iDensity iCa temperature surfaceArea diameter timeStep concentration \
    extConcentration initialConcentration initialExtConcentration IS_STIFF ln H random factorial sum product";

/// The names that are in use in one component type.
#[derive(Clone)]
pub struct Scope {
    taken: HashSet<String>,
    /// The variables of the mechanism that could not keep their names.
    renamed: HashMap<String, String>,
}

impl Scope {
    /// Makes the scope of a mechanism. A variable keeps its name unless that is reserved.
    pub fn of(mechanism: &Mechanism) -> Self {
        let mut reserved: HashSet<String> = RESERVED.split_whitespace().map(String::from).collect();
        reserved.extend(Function::ALL.map(|function| function.name().into()));
        reserved.extend(units::ALL.map(|unit| unit.constant.into()));
        for ion in mechanism.ions.iter().map(|ion| ion.name.as_str()).chain(["non_specific"]) {
            reserved.extend(["Conc", "ConcExt", "Erev", "CurrentDensity"].map(|ending| format!("{ion}{ending}")));
            reserved.extend(["VALENCE", "iDensity", "i"].map(|start| format!("{start}_{ion}")));
            reserved.extend(["i", "o"].map(|side| format!("concentration_{ion}{side}")));
        }
        let locals = mechanism.updates().flat_map(|update| &update.locals);
        let mut names = Vec::from_iter(mechanism.parameters.iter().map(|parameter| &parameter.name));
        names.extend(mechanism.constants.iter().map(|constant| &constant.name));
        names.extend(mechanism.states.iter().map(|state| &state.name));
        names.extend(mechanism.derived.iter().chain(locals).map(|definition| &definition.name));

        let taken = reserved.iter().chain(names.iter().copied()).cloned().collect();
        let mut scope = Self { taken, renamed: HashMap::new() };
        for name in names.into_iter().filter(|name| reserved.contains(*name)) {
            let fresh = scope.fresh(name);
            scope.renamed.insert(name.clone(), fresh);
        }
        scope
    }

    /// Returns the name that a variable of the mechanism has in the type.
    pub fn name<'a>(&'a self, variable: &'a str) -> &'a str {
        self.renamed.get(variable).map_or(variable, String::as_str)
    }

    /// Returns a new name like `hint`, and marks it as taken.
    pub fn fresh(&mut self, hint: &str) -> String {
        let mut name = hint.to_owned();
        let mut number = 0;
        while !self.taken.insert(name.clone()) {
            number += 1;
            name = format!("{hint}_{number}");
        }
        name
    }
}
