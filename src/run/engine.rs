//! The choice between the two engines.

use std::str::FromStr;

use crate::model::Model;
use crate::source::Report;
use crate::target;

/// What runs a simulation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Engine {
    /// [`Self::Direct`] where no cell has a second compartment, and else [`Self::Arbor`].
    #[default]
    Auto,
    /// nmlcc's own loop, for point cells and single compartments. It needs a C++ compiler and no Python.
    Direct,
    /// The Arbor simulator, in a Python process of its own.
    Arbor,
}

impl Engine {
    /// Returns the name that `--engine` takes.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Auto => "auto",
            Self::Direct => "direct",
            Self::Arbor => "arbor",
        }
    }

    /// Chooses the engine for a model, and reports what that cannot run. For Arbor, it also removes those parts from
    /// the model. The result is never [`Self::Auto`].
    pub(crate) fn accept(self, model: &mut Model, report: &Report) -> Self {
        let has_simulation = model.simulations.iter().any(|simulation| !simulation.is_optional);
        let chosen = match (self, target::direct::obstacle(model)) {
            (Self::Auto, Some((cell, reason))) => {
                tracing::info!("the engine is Arbor, since `{}` {reason}", cell.id);
                Self::Arbor
            }
            (Self::Auto, None) if has_simulation => {
                tracing::info!("the engine is the direct one, since no cell has a second compartment");
                Self::Direct
            }
            (Self::Auto, None) => Self::Arbor,
            (named, _) => named,
        };
        match chosen {
            Self::Direct => target::direct::accept(model, report),
            _ => target::arbor::plan::accept(model, report),
        }
        chosen
    }
}

impl FromStr for Engine {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let engine = [Self::Auto, Self::Direct, Self::Arbor].into_iter().find(|engine| engine.name() == name);
        engine.ok_or_else(|| format!("unknown engine `{name}`; there are auto, direct and arbor"))
    }
}
