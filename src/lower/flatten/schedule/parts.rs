//! Reads the statements of one instance, before they are put in a reference simulator's order.

use std::collections::HashSet;

use index_vec::IndexVec;
use indexmap::IndexMap;

use crate::expr::{Expr, Reference, symbols};
use crate::lems::dynamics::{Derivation, Equation};
use crate::lower::flatten::flattener::Flattener;
use crate::lower::flatten::instances::{Definition, InstanceId, RegimeState};
use crate::model::{Action, Assignment, Scheme};
use crate::source::{Code, Result, Text};

/// The part of each instance that takes part in the run.
pub type Parts = IndexVec<InstanceId, Part>;

/// What one instance does.
#[derive(Default)]
pub struct Part {
    /// These actions fill its copies of the time and of its requirements.
    pub copy_in: Vec<Action>,
    /// These actions fill the copies of its exposures and of its peer's variables.
    pub copy_out: Vec<Action>,
    pub on_start: Vec<Action>,
    pub schemes: Vec<Scheme>,
    pub outside_regimes: Block,
    pub regimes: Option<Regimes>,
}

/// The dynamics of a regime, or those outside any.
#[derive(Default)]
pub struct Block {
    pub derived: Vec<Action>,
    pub derivatives: Vec<Assignment>,
    pub conditions: Vec<Action>,
}

/// What an instance does in its regimes.
pub struct Regimes {
    /// Makes the initial regime the active one.
    pub choose_first: Action,
    /// What entering the initial regime does.
    pub enter_first: Vec<Action>,
    /// Notes which regime is active, since its conditions are all tried even if one of them leaves it.
    pub note_active: Action,
    pub state: RegimeState,
    /// The dynamics of each regime, by its number.
    pub blocks: Vec<Block>,
}

impl Flattener<'_, '_, '_> {
    /// Reads all that an instance does. The caller adds the actions that fill its copies.
    /// `changing` names the variables that change in a run.
    pub(super) fn part(&mut self, id: InstanceId, changing: &HashSet<String>) -> Result<Part> {
        let dynamics = self.instances[id].dynamics.clone();
        let conditions = self.conditions(id)?;
        let mut block = |regime, derivatives| {
            let derivatives = self.derivatives(id, derivatives)?;
            let derivatives = derivatives.into_iter().map(|(state, rate)| Assignment::new(state, rate)).collect();
            let conditions = conditions.iter().filter(|(home, _)| *home == regime).map(|(_, action)| action.clone());
            Ok(Block { derived: self.derived(id, regime, changing)?, derivatives, conditions: conditions.collect() })
        };
        let outside_regimes = block(None, &dynamics.outside_regimes.derivatives)?;
        let blocks =
            dynamics.regimes.iter().enumerate().map(|(number, regime)| block(Some(number), &regime.block.derivatives));
        let blocks = blocks.collect::<Result<_>>()?;
        let mut regimes = None;
        if let Some(number) = self.initial_regime(id) {
            let regime_state = self.regime_state(id);
            let RegimeState { state, active } = &regime_state;
            let Some(active) = active.as_name() else {
                return Err(Code::Internal.at(dynamics.regimes[number].span, "no variable holds the active regime"));
            };
            regimes = Some(Regimes {
                choose_first: Action::assign(state, number as f64),
                enter_first: self.entry(id, number, &mut Vec::new())?,
                note_active: Action::assign(active, Expr::named(state)),
                state: regime_state,
                blocks,
            });
        }
        Ok(Part {
            on_start: self.on_start(id)?.into_iter().map(Action::Assign).collect(),
            schemes: self.schemes(id)?,
            outside_regimes,
            regimes,
            ..Part::default()
        })
    }

    /// Returns the assignments to the derived variables of a regime, or of no regime, in the reference's order. Neither
    /// reference sorts them by what they need, so this warns where one reads another that comes later.
    fn derived(&mut self, id: InstanceId, regime: Option<usize>, changing: &HashSet<String>) -> Result<Vec<Action>> {
        let instance = &self.instances[id];
        let mut equations: Vec<_> =
            instance.dynamics.equations.iter().filter(|equation| equation.regime == regime).cloned().collect();
        let flat_name = |equation: &Equation| instance.resolved[equation.name.text].expr.as_name();
        if id == self.top && self.setting.subject.is_some() {
            // The export writes a density's law itself.
            equations
                .sort_by_key(|equation| flat_name(equation).and_then(|name| self.mechanism.derived.get_index_of(name)));
        } else if self.setting.context.reference == Reference::Jlems {
            equations.sort_by_key(|equation| !matches!(equation.value, Derivation::Select(_)));
        }
        let is_state = |equation: &Equation| matches!(instance.definitions[equation.name.text], Definition::State(_));
        let ahead = equations.iter().filter(|equation| !instance.component.ty.is_core && !is_state(equation));
        let mut ahead: IndexMap<_, _> =
            ahead.rev().filter_map(|equation| Some((flat_name(equation)?.to_owned(), equation.clone()))).collect();
        ahead.retain(|name, _| changing.contains(name));

        let mut actions = Vec::new();
        for equation in equations {
            let action = self.derivation(id, &equation)?;
            if let Action::Assign(Assignment { state, value }) = &action {
                if let Some(later) = symbols([value]).iter().find_map(|symbol| ahead.get(symbol.name()?)) {
                    self.warn_of_late_value(equation.name, later);
                }
                ahead.swap_remove(state);
            }
            actions.push(action);
        }
        Ok(actions)
    }

    /// Warns that `reader` gets the value of `later` from the step before.
    fn warn_of_late_value(&self, reader: Text, later: &Equation) {
        let (name, span) = (later.name.text, later.name.span);
        let warning = Code::Approximation.at(reader.span, format!("`{reader}` reads `{name}` from the step before"));
        let hint = match later.value {
            Derivation::Cases(_) => format!(
                "jNeuroML works out conditional variables last, in their order: make `{reader}` one, after `{name}`"
            ),
            _ => format!("jNeuroML works out derived variables in their order: move `{name}` before `{reader}`"),
        };
        self.library.report.add(warning.see(span, "derived here").hint(hint));
    }

    /// Returns the actions that `work` gives for each regime, each under the condition that its regime is active.
    pub(super) fn in_each_regime(
        &self,
        id: InstanceId,
        regimes: &Regimes,
        work: impl Fn(&Block) -> Vec<Action>,
    ) -> Vec<Action> {
        let guarded =
            regimes.blocks.iter().enumerate().flat_map(|(number, block)| self.in_regime(id, Some(number), work(block)));
        [regimes.note_active.clone()].into_iter().chain(guarded).collect()
    }
}
