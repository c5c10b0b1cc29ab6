//! The statements of a mechanism: assignments, the steps of its handlers, and kinetic schemes.

use crate::expr::Expr;

/// A variable with an expression: its new value, or its rate in a list of derivatives.
#[derive(Clone, Debug, Hash)]
pub struct Assignment {
    pub state: String,
    pub value: Expr,
}

impl Assignment {
    pub fn new(state: impl Into<String>, value: impl Into<Expr>) -> Self {
        Self { state: state.into(), value: value.into() }
    }

    pub(super) fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), state: &mut dyn FnMut(&mut String)) {
        expr(&mut self.value);
        state(&mut self.state);
    }
}

/// A step of an event handler. As in LEMS, it sees the states that earlier steps assigned, and derived variables as
/// they were before the first step.
#[derive(Clone, Debug, Hash)]
pub enum Action {
    Assign(Assignment),
    /// Sends an event to the port of a point cell's spikes.
    Spike,
    /// Sends an event to a port of a point cell other than that of its spikes.
    Send(String),
    /// Carries out the actions if the condition holds.
    When(Expr, Vec<Action>),
    /// Takes Euler's step for some states, given their derivatives, which are all evaluated first. Only a
    /// [`super::Schedule`] has it.
    Euler(Vec<Assignment>),
    /// Takes one step of a scheme. Only a [`super::Schedule`] has it.
    StepScheme(Scheme),
    /// Gives a scheme its first occupancies. Only a [`super::Schedule`] has it.
    StartScheme(Scheme),
}

impl Action {
    pub fn assign(variable: impl Into<String>, value: impl Into<Expr>) -> Self {
        Self::Assign(Assignment::new(variable, value))
    }

    /// Visits every expression, and every name of a state outside expressions.
    pub fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), state: &mut dyn FnMut(&mut String)) {
        match self {
            Self::Assign(assignment) => assignment.visit(expr, state),
            Self::When(condition, actions) => {
                expr(condition);
                for action in actions {
                    action.visit(expr, state);
                }
            }
            Self::Euler(derivatives) => {
                for derivative in derivatives {
                    derivative.visit(expr, state);
                }
            }
            Self::StepScheme(scheme) | Self::StartScheme(scheme) => scheme.visit(expr, state),
            Self::Spike | Self::Send(_) => {}
        }
    }

    /// Appends every expression of the action, with those of the actions inside it.
    pub(super) fn add_expressions_to<'a>(&'a self, expressions: &mut Vec<&'a Expr>) {
        match self {
            Self::Assign(assignment) => expressions.push(&assignment.value),
            Self::When(condition, actions) => {
                expressions.push(condition);
                for action in actions {
                    action.add_expressions_to(expressions);
                }
            }
            Self::Euler(derivatives) => expressions.extend(derivatives.iter().map(|derivative| &derivative.value)),
            Self::StepScheme(scheme) | Self::StartScheme(scheme) => expressions.extend(scheme.rates()),
            Self::Spike | Self::Send(_) => {}
        }
    }

    /// Lists this action and all those inside it.
    pub fn flattened(&self) -> Vec<&Action> {
        let inside = if let Self::When(_, actions) = self { actions.as_slice() } else { &[] };
        [self].into_iter().chain(inside.iter().flat_map(Self::flattened)).collect()
    }
}

/// A flow from one state of a scheme to another, which it names by their indices.
#[derive(Clone, Debug, Hash)]
pub struct Transition {
    pub from: usize,
    pub to: usize,
    pub rate: Expr,
}

/// A kinetic scheme: states whose occupancies sum to 1. They start at their steady state.
#[derive(Clone, Debug, Hash)]
pub struct Scheme {
    pub states: Vec<String>,
    pub transitions: Vec<Transition>,
}

impl Scheme {
    /// The most states for which a step can be exact.
    pub const MOST_FOR_EXACT_STEP: usize = 8;

    pub fn rates(&self) -> impl Iterator<Item = &Expr> {
        self.transitions.iter().map(|transition| &transition.rate)
    }

    pub(super) fn visit(&mut self, expr: &mut dyn FnMut(&mut Expr), state: &mut dyn FnMut(&mut String)) {
        for name in &mut self.states {
            state(name);
        }
        for transition in &mut self.transitions {
            expr(&mut transition.rate);
        }
    }
}
