//! Takes the members and the dynamics of a component type from the typed definition of an `.eqs` model.

use std::rc::Rc;

use nmlcc_equations::definition::{self as typed, Declaration, IN_PORT, Member, SENDER, SYNAPSES, TypeDefinition};

use super::dynamics::{
    Assignment, Block, CallByHand, Case, Derivation, Dynamics, Effects, Equation, Jump, OnCondition, OnEvent, Reduce,
    Select, State, Watch,
};
use super::expression::Expression;
use super::path::{Selector, Step};
use super::types::{CellRead, ComponentType, Rules, Value};
use crate::source::{Span, Text};

impl<'a> ComponentType<'a> {
    /// Adds all that a definition declares to what the type has inherited.
    pub(super) fn add_definition(&mut self, definition: &'a TypeDefinition) {
        for member in &definition.members {
            self.add_member(member);
        }
        self.spellings.extend(definition.spellings.iter().map(|spelling| (&*spelling.written, &*spelling.name)));
        let takes_spikes = definition.handlers.iter().any(|handler| handler.condition.is_none());
        self.rules = Rules {
            shows_only_written_variables: true,
            gives_only_what_it_defines: true,
            may_read_sender: takes_spikes && definition.members.contains(&Member::Sender),
            is_checked_on_its_cells: true,
            sends_spikes_by_default: true,
            needs_whole_steps: definition.needs_whole_steps,
            has_pathways: definition.members.iter().any(|member| matches!(member, Member::Pathway(_))),
            beyond_other_targets: definition.beyond_other_targets.map(|(origin, what)| (origin.0, what)),
        };
        self.set_dynamics(dynamics(definition));
    }

    /// Enters a member of a definition among the type's values, requirements, exposures, lists or ports.
    fn add_member(&mut self, member: &'a Member) {
        match member {
            Member::Parameter { declaration, .. } => {
                self.values.insert(&declaration.name, Value::Parameter { dimension: dimension_of(declaration) });
            }
            Member::Constant { declaration, quantity } => {
                let value = Text { text: quantity, span: declaration.origin.0 };
                self.values.insert(&declaration.name, Value::Constant { dimension: dimension_of(declaration), value });
            }
            Member::Weight(declaration) => {
                let default = Some(Text { text: "1", span: declaration.origin.0 });
                self.values
                    .insert(&declaration.name, Value::Property { dimension: dimension_of(declaration), default });
            }
            Member::Requirement { declaration, read } => {
                self.requirements.insert(&declaration.name, dimension_of(declaration));
                let name = declaration.name.as_str();
                match read {
                    None => {}
                    Some(typed::CellRead::Variable(variable)) => {
                        _ = self.cell_reads.insert(name, CellRead::Variable(variable))
                    }
                    Some(typed::CellRead::IsHeld(state)) => _ = self.cell_reads.insert(name, CellRead::IsHeld(state)),
                    Some(typed::CellRead::Feed) => _ = self.cell_reads.insert(name, CellRead::Feed),
                    Some(typed::CellRead::SpikeCount) => self.spike_count = Some(name_of(declaration)),
                }
            }
            Member::Exposure(declaration) => _ = self.exposures.insert(&declaration.name, dimension_of(declaration)),
            Member::Synapses => _ = self.attachments.insert(SYNAPSES),
            Member::Sender => _ = self.peers.insert(SENDER),
            Member::InPort => _ = self.in_ports.insert(IN_PORT),
            Member::OutPort(name) => _ = self.out_ports.insert(name),
            Member::Pathway(name) => _ = self.in_ports.insert(name),
            Member::Species => self.add_text("species"),
        }
    }
}

fn name_of(declaration: &Declaration) -> Text<'_> {
    Text { text: &declaration.name, span: declaration.origin.0 }
}

fn dimension_of(declaration: &Declaration) -> Text<'_> {
    Text { text: &declaration.dimension, span: declaration.origin.0 }
}

/// Returns the dynamics of a definition, in which the derived variables with cases come last.
fn dynamics(definition: &TypeDefinition) -> Dynamics<'_> {
    let mut equations: Vec<_> = definition.derived.iter().map(|derived| Rc::new(equation(derived))).collect();
    equations.sort_by_key(|equation| equation.has_cases());
    let mut block = Block { derivatives: definition.rates.iter().map(assignment).collect(), ..Block::default() };
    for handler in &definition.handlers {
        let span = handler.origin.0;
        let effects = Effects {
            assignments: handler.assignments.iter().map(assignment).collect(),
            out_ports: handler.port.iter().map(|text| Text { text, span }).collect(),
            transitions: Vec::new(),
        };
        match &handler.condition {
            Some(test) => block.on_condition.push(OnCondition { test: Expression::of_formula(test, span), effects }),
            None => block.on_event.push(OnEvent { span, port: Text { text: &handler.in_port, span }, effects }),
        }
    }
    Dynamics {
        states: definition.states.iter().map(|typed| Rc::new(state(typed))).collect(),
        equations,
        start: definition.start.iter().map(assignment).collect(),
        outside_regimes: block,
        ..Dynamics::default()
    }
}

/// Returns the state that one of a definition stands for. It must stay finite if it has a label.
fn state(state: &typed::State) -> State<'_> {
    let span = state.declaration.origin.0;
    State {
        name: name_of(&state.declaration),
        span,
        dimension: Some(dimension_of(&state.declaration)),
        exposure: state.exposure.as_deref().map(|text| Text { text, span }),
        is_in_regime: false,
        is_made_up: state.is_made_up,
        watch: state.label.as_deref().map_or(Watch::Never, Watch::Always),
        greatest: state.greatest,
        jump: state.jump.as_ref().map(|jump| Jump {
            variable: Text { text: &jump.variable, span: jump.origin.0 },
            is_assignment: jump.is_assignment,
        }),
    }
}

/// Returns the equation of a definition's derived variable.
fn equation(derived: &typed::Derived) -> Equation<'_> {
    let span = derived.declaration.origin.0;
    Equation {
        name: name_of(&derived.declaration),
        span,
        dimension: Some(dimension_of(&derived.declaration)),
        exposure: derived.exposure.as_deref().map(|text| Text { text, span }),
        regime: None,
        is_made_up: derived.is_made_up,
        holds: derived.holds.as_deref(),
        is_held: derived.is_held,
        value: derivation(&derived.value, span),
    }
}

/// Returns the derivation that one of a definition stands for. A sum and a read of the sender become a `select`.
fn derivation<'a>(value: &'a typed::Derivation, span: Span) -> Derivation<'a> {
    let expression = |formula| Expression::of_formula(formula, span);
    let select = |holder, selector, exposure, reduce| {
        let steps = vec![Step { name: Text { text: holder, span }, selector }];
        let exposure = Text { text: exposure, span };
        Derivation::Select(Select { span, steps, exposure, reduce, is_optional: false, follows_references: false })
    };
    match value {
        typed::Derivation::Formula(formula) => Derivation::Expression(expression(formula)),
        typed::Derivation::Cases(cases) => {
            let case = |case: &'a typed::Case| Case {
                span,
                condition: case.condition.as_ref().map(expression),
                value: expression(&case.value),
            };
            Derivation::Cases(cases.iter().map(case).collect())
        }
        typed::Derivation::SumOverSynapses(exposure) => select(SYNAPSES, Selector::All, exposure, Some(Reduce::Add)),
        typed::Derivation::OfSender(variable) => select(SENDER, Selector::None, variable, None),
        typed::Derivation::ByHand(call) => Derivation::ByHand(CallByHand {
            function: &call.function,
            arguments: call.arguments.iter().map(|(name, value)| (name.as_str(), expression(value))).collect(),
            code: &call.code,
            generated: expression(&call.generated),
        }),
    }
}

fn assignment(assignment: &typed::Assignment) -> Assignment<'_> {
    let span = assignment.origin.0;
    Assignment { state: Text { text: &assignment.state, span }, value: Expression::of_formula(&assignment.value, span) }
}
