//! What a component type depends on besides its mechanism: where each value from outside comes from.

use super::site::{Concentration, Reversal, Site};
use crate::formula::{Input, IonVariable};
use crate::mechanism::{Ion, Kind, Mechanism};

/// What a mechanism is to NeuroML.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Density,
    /// It writes a concentration. The number is the index of the ion whose `<species>` it serves.
    Pool(usize),
    Synapse,
    /// It reads the voltage of another cell.
    GradedSynapse,
    Stimulus,
}

impl Role {
    /// Returns the roles of a mechanism. It has one, unless it writes the concentrations of several ions.
    pub fn all_of(mechanism: &Mechanism) -> Vec<Self> {
        if mechanism.inputs().contains(&&Input::PeerVoltage) {
            return vec![Self::GradedSynapse];
        }
        if mechanism.kind == Kind::Point {
            return vec![if mechanism.on_event.is_some() { Self::Synapse } else { Self::Stimulus }];
        }
        let pooled = mechanism.ions.iter().enumerate().filter(|(_, ion)| is_pooled(ion));
        let pools = Vec::from_iter(pooled.map(|(index, _)| Self::Pool(index)));
        if pools.is_empty() { vec![Self::Density] } else { pools }
    }

    /// Returns the word that ends the name of its component type.
    pub fn word(self) -> &'static str {
        match self {
            Self::Density => "density",
            Self::Pool(_) => "pool",
            Self::Synapse | Self::GradedSynapse => "synapse",
            Self::Stimulus => "input",
        }
    }

    pub fn base_type(self) -> &'static str {
        match self {
            Self::Density => "baseChannelDensity",
            Self::Pool(_) => "concentrationModel",
            Self::Synapse => "baseVoltageDepSynapse",
            Self::GradedSynapse => "baseGradedSynapse",
            Self::Stimulus => "baseVoltageDepPointCurrent",
        }
    }
}

/// Returns whether the mechanism writes a concentration of this ion.
pub fn is_pooled(ion: &Ion) -> bool {
    ion.inside.is_some() || ion.outside.is_some()
}

/// Where a type gets a value from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    Requirement,
    /// It does not change, and each component gives it.
    Parameter,
    /// It is a reversal potential that follows the concentrations.
    Nernst,
}

/// How much of its mechanism's effect a type shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Share {
    /// It shows all currents and all concentrations.
    Whole,
    /// It shows the currents, and the concentrations of the ion of its role.
    FirstIon,
    /// It shows only the concentrations of the ion of its role.
    LaterIon,
}

/// Sites with equal settings share a component type.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    pub role: Role,
    pub share: Share,
    /// The values from outside. One that Nernst's equation needs comes before the potential.
    pub inputs: Vec<(Input, Source)>,
    /// The valence of each ion of the mechanism, or 0 if it is not known.
    pub valences: Vec<f64>,
}

impl Setting {
    /// Works out the setting at a site. `read` is what the mechanism's formulas read.
    pub fn at(mechanism: &Mechanism, read: &[&Input], site: &Site, role: Role, share: Share) -> Self {
        let mut needed = Vec::new();
        for &input in read {
            if let Input::Ion(ion, IonVariable::Reversal) = input
                && site.ions.get(ion).is_some_and(|ion| ion.reversal == Reversal::Nernst)
            {
                needed.push(Input::Celsius);
                needed.extend([IonVariable::Inside, IonVariable::Outside].map(|side| Input::Ion(ion.clone(), side)));
            }
            needed.push(input.clone());
        }
        let mut inputs: Vec<(Input, Source)> = Vec::new();
        for input in needed {
            if inputs.iter().all(|(earlier, _)| *earlier != input) {
                let source = source(mechanism, &input, site, role);
                inputs.push((input, source));
            }
        }
        let valence = |ion: &Ion| site.ions.get(&ion.name).map(|here| here.valence).or(ion.valence).unwrap_or(0.0);
        Self { role, share, inputs, valences: mechanism.ions.iter().map(valence).collect() }
    }
}

fn source(mechanism: &Mechanism, input: &Input, site: &Site, role: Role) -> Source {
    let Input::Ion(name, variable) = input else {
        return if fixed_value(input, site).is_some() { Source::Parameter } else { Source::Requirement };
    };
    let Some(here) = site.ions.get(name) else { return Source::Requirement };
    let concentration = match (variable, here.reversal) {
        (IonVariable::Current, _) => return Source::Requirement,
        (IonVariable::Reversal, Reversal::Nernst) => return Source::Nernst,
        (IonVariable::Reversal, Reversal::Fixed(_)) => return Source::Parameter,
        (IonVariable::Inside, _) => here.inner,
        (IonVariable::Outside, _) => here.outer,
    };
    // A mechanism reads a concentration that it writes only for its start, and a species gives that of its own ion.
    let is_fixed = match mechanism.ions.iter().position(|ion| ion.name == *name && written(ion, *variable).is_some()) {
        Some(index) => role != Role::Pool(index),
        None => matches!(concentration, Concentration::Fixed(_)),
    };
    if is_fixed { Source::Parameter } else { Source::Requirement }
}

/// Returns the variable that gives a concentration of an ion, if the mechanism writes that.
pub fn written(ion: &Ion, variable: IonVariable) -> Option<&str> {
    match variable {
        IonVariable::Inside => ion.inside.as_deref(),
        IonVariable::Outside => ion.outside.as_deref(),
        IonVariable::Current | IonVariable::Reversal => None,
    }
}

/// Returns the value that a site gives to an input which is a [`Source::Parameter`].
pub fn fixed_value(input: &Input, site: &Site) -> Option<f64> {
    match input {
        Input::Diameter => site.values.get("diam").copied(),
        Input::Ion(name, variable) => match (variable, site.ions.get(name)?) {
            (IonVariable::Inside, ion) => Some(ion.inner.first()),
            (IonVariable::Outside, ion) => Some(ion.outer.first()),
            (IonVariable::Reversal, ion) => match ion.reversal {
                Reversal::Fixed(value) => Some(value),
                Reversal::Nernst => None,
            },
            (IonVariable::Current, _) => None,
        },
        _ => None,
    }
}
