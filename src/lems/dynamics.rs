//! The dynamics of a component type, in the one form that the flattener reads.
//!
//! `from_xml.rs` reads it from a `<Dynamics>`, and `from_definition.rs` from the definition of an `.eqs` model.

use std::rc::Rc;

use super::expression::Expression;
use super::path::Step;
use super::raw;
use crate::source::{Diagnostic, Report, Result, Span, Text};

#[derive(Debug, Default)]
pub struct Dynamics<'a> {
    /// The states, with those that are declared in a regime last.
    pub states: Vec<Rc<State<'a>>>,
    /// The derived variables in the order in which they are written, but for those with cases, which both references
    /// take last.
    pub equations: Vec<Rc<Equation<'a>>>,
    /// The first values. Those inside regimes come first, since jLEMS runs them when it builds the component.
    pub start: Vec<Assignment<'a>>,
    /// What holds in every regime.
    pub outside_regimes: Block<'a>,
    pub regimes: Vec<Regime<'a>>,
    pub schemes: Vec<raw::KineticScheme<'a>>,
    /// The place where the type asks jLEMS to step it together with its children, if it does.
    pub simultaneous: Option<Span>,
    /// What is amiss in its text. This counts only if the type is used.
    pub(super) remarks: Vec<Diagnostic>,
    /// The error at which reading has stopped. The dynamics are then empty.
    pub(super) fault: Option<Diagnostic>,
}

impl<'a> Dynamics<'a> {
    /// Reports what is amiss in the text of the dynamics, and returns an error if they could not be read.
    pub fn check(&self, report: &Report) -> Result<()> {
        for remark in &self.remarks {
            report.add(remark.clone());
        }
        self.fault.clone().map_or(Ok(()), Err)
    }

    /// Returns the block outside the regimes, and then that of each regime with its number.
    pub fn blocks(&self) -> impl Iterator<Item = (Option<usize>, &Block<'a>)> {
        let of_regimes = self.regimes.iter().enumerate().map(|(number, regime)| (Some(number), &regime.block));
        [(None, &self.outside_regimes)].into_iter().chain(of_regimes)
    }
}

#[derive(Debug)]
pub struct State<'a> {
    pub name: Text<'a>,
    pub span: Span,
    pub dimension: Option<Text<'a>>,
    pub exposure: Option<Text<'a>>,
    pub is_in_regime: bool,
    /// Whether a front end has made it up, so that wildcards and lists leave it out.
    pub is_made_up: bool,
    pub watch: Watch<'a>,
    pub jump: Option<Jump<'a>>,
    /// For a state of a generator of random numbers: the greatest value that it may hold.
    pub greatest: Option<u64>,
}

/// Says what messages call a state, and whether a run must stop if it is no longer finite.
#[derive(Clone, Copy, Debug)]
pub enum Watch<'a> {
    /// Messages use its name, and it may be infinite where models written for jLEMS rely on that.
    AsInJlems,
    /// It must stay finite, and messages use this label.
    Always(&'a str),
    /// It is a working value that no message names.
    Never,
}

/// Says that what events add to a state of a synapse or an input passes at once to a state of its cell.
#[derive(Clone, Copy, Debug)]
pub struct Jump<'a> {
    /// The state of the cell.
    pub variable: Text<'a>,
    /// Whether some event does more than add to it.
    pub is_assignment: bool,
}

/// The definition of a derived variable.
#[derive(Debug)]
pub struct Equation<'a> {
    pub name: Text<'a>,
    pub span: Span,
    pub dimension: Option<Text<'a>>,
    pub exposure: Option<Text<'a>>,
    /// The number of the regime that it stands in.
    pub regime: Option<usize>,
    /// Whether a front end has made it up, so that wildcards and lists leave it out.
    pub is_made_up: bool,
    /// The state that synapses cannot change while this variable is 1.
    pub holds: Option<&'a str>,
    /// Whether derivatives read the value that it had at the start of the step.
    pub is_held: bool,
    pub value: Derivation<'a>,
}

impl Equation<'_> {
    pub fn has_cases(&self) -> bool {
        matches!(self.value, Derivation::Cases(_))
    }
}

/// The way in which a derived variable or parameter gets its value.
#[derive(Debug)]
pub enum Derivation<'a> {
    Expression(Expression<'a>),
    /// The value of the first case that holds.
    Cases(Vec<Case<'a>>),
    Select(Select<'a>),
    ByHand(CallByHand<'a>),
}

#[derive(Debug)]
pub struct Case<'a> {
    pub span: Span,
    /// A case with no condition always holds.
    pub condition: Option<Expression<'a>>,
    pub value: Expression<'a>,
}

/// A read of a variable of other instances, as in `gates[*]/fcond`.
#[derive(Debug)]
pub struct Select<'a> {
    /// The place of the whole path.
    pub span: Span,
    /// The way to the instances.
    pub steps: Vec<Step<'a>>,
    pub exposure: Text<'a>,
    pub reduce: Option<Reduce>,
    /// Whether its value is 0 where the steps lead to no instance.
    pub is_optional: bool,
    /// Whether the steps may also lead to a component that is only named, as they may for a derived parameter.
    pub follows_references: bool,
}

/// The way in which the values of several instances become one.
#[derive(Clone, Copy, Debug)]
pub enum Reduce {
    Add,
    Multiply,
}

/// A call of a function for which its author gives code in the languages of some targets.
#[derive(Debug)]
pub struct CallByHand<'a> {
    pub function: &'a str,
    /// The name and the value of each argument.
    pub arguments: Vec<(&'a str, Expression<'a>)>,
    /// Each language, and the code in it.
    pub code: &'a [(String, String)],
    /// The value for all other targets.
    pub generated: Expression<'a>,
}

/// Gives a state a value, or a time derivative.
#[derive(Clone, Copy, Debug)]
pub struct Assignment<'a> {
    pub state: Text<'a>,
    pub value: Expression<'a>,
}

/// The derivatives and handlers of one regime, or those outside any.
#[derive(Debug, Default)]
pub struct Block<'a> {
    pub derivatives: Vec<Assignment<'a>>,
    pub on_event: Vec<OnEvent<'a>>,
    pub on_condition: Vec<OnCondition<'a>>,
}

#[derive(Debug)]
pub struct Regime<'a> {
    pub name: Text<'a>,
    pub span: Span,
    pub is_initial: bool,
    pub on_entry: Vec<Effects<'a>>,
    pub block: Block<'a>,
}

#[derive(Debug)]
pub struct OnEvent<'a> {
    pub span: Span,
    pub port: Text<'a>,
    pub effects: Effects<'a>,
}

#[derive(Debug)]
pub struct OnCondition<'a> {
    pub test: Expression<'a>,
    pub effects: Effects<'a>,
}

/// What a handler does, in the order of these fields.
#[derive(Debug)]
pub struct Effects<'a> {
    pub assignments: Vec<Assignment<'a>>,
    /// The ports from which it sends an event.
    pub out_ports: Vec<Text<'a>>,
    pub transitions: Vec<Transition<'a>>,
}

#[derive(Clone, Copy, Debug)]
pub struct Transition<'a> {
    pub span: Span,
    /// The name of the regime to enter.
    pub regime: Text<'a>,
}
