//! Finds where a current enters a cell: through its membrane, a sum over its attachments, a parameter or a derivative.

use crate::expr::{Coupling, Expr, Node, Symbol};
use crate::lems::dynamics::{Derivation, Reduce};
use crate::lems::path::Selector;
use crate::lems::{Component, Value};
use crate::lower::cell::attachment::FOR_STIMULI;
use crate::lower::cell::{Lowered, PointInfo};
use crate::lower::lowerer::Lowerer;
use crate::model::{Action, Assignment, CellTypeId, Mechanism, MechanismId, Operator, Reduction, Selection};
use crate::source::{Code, Result, Span, Text};
use crate::units::Dimension;

/// A way into a cell.
#[derive(Clone)]
pub struct Inlet {
    /// The name by which `into` chooses it.
    pub name: String,
    pub dimension: Dimension,
    pub form: Form,
}

#[derive(Clone)]
pub enum Form {
    Membrane,
    /// The cell adds up this exposure over the list of attachments with this index.
    Sum {
        exposure: String,
        list: usize,
    },
    /// The stimulus is added to the mechanism's parameter of this name.
    Parameter(String),
    /// It is added to the derivative of the mechanism's state of this name.
    Rate(String),
}

impl Inlet {
    /// Returns whether NeuroML's inputs that give a current `i` enter here.
    pub fn is_standard(&self) -> bool {
        match &self.form {
            Form::Membrane => true,
            Form::Sum { exposure, .. } => exposure == "i" && self.dimension == Dimension::CURRENT,
            Form::Parameter(_) | Form::Rate(_) => false,
        }
    }

    /// Returns the index of the list of attachments that a stimulus joins.
    pub fn list(&self) -> usize {
        if let Form::Sum { list, .. } = self.form { list } else { 0 }
    }

    /// Returns how likely it is to be the one for an electrode. The least is the most likely, and `None` is never taken.
    fn rank(&self) -> Option<u8> {
        let is_current = [Dimension::CURRENT, Dimension::CURRENT_DENSITY].contains(&self.dimension);
        let name = self.name.to_lowercase();
        match &self.form {
            Form::Membrane => Some(0),
            Form::Sum { exposure, .. } if exposure.eq_ignore_ascii_case("i") => Some(0),
            Form::Sum { .. } if is_current => Some(1),
            Form::Sum { .. } => Some(3),
            Form::Parameter(_) if (is_current || name.starts_with('i')) && name.contains("soma") => Some(4),
            Form::Parameter(_) if is_current || name == "i" => Some(5),
            Form::Parameter(_) | Form::Rate(_) => None,
        }
    }
}

impl Lowerer<'_, '_> {
    /// Returns every way into a type of cell. A list of spike times has none.
    pub fn inlets(&self, cell: CellTypeId) -> Vec<Inlet> {
        let info = &self.infos[cell];
        match &info.lowered {
            Lowered::Cable(_) => vec![Inlet { name: "i".into(), dimension: Dimension::CURRENT, form: Form::Membrane }],
            Lowered::Point(point) => [
                self.sums(&info.component, point),
                parameters(&info.component, point),
                rates(self.catalogue.get(point.mechanism), point),
            ]
            .concat(),
            Lowered::Source => Vec::new(),
        }
    }

    /// Returns the sums over all attachments of a list that a point cell takes. Those over `synapses` come first.
    fn sums(&self, cell: &Component, point: &PointInfo) -> Vec<Inlet> {
        let lists = &self.catalogue.get(point.mechanism).attachments.lists;
        let equations = cell.ty.dynamics.iter().flat_map(|dynamics| &dynamics.equations);
        let mut sums = Vec::from_iter(equations.filter_map(|equation| {
            let Derivation::Select(select) = &equation.value else { return None };
            let ([step], Some(Reduce::Add)) = (&select.steps[..], select.reduce) else { return None };
            let list =
                lists.iter().position(|list| list == step.name.text && matches!(step.selector, Selector::All))?;
            let dimension = point.scope.variables.get(equation.name.text)?.dimension;
            let form = Form::Sum { exposure: select.exposure.text.into(), list };
            Some(Inlet { name: equation.name.text.into(), dimension, form })
        }));
        sums.sort_by_key(|sum| lists[sum.list()] != "synapses");
        sums
    }

    /// Returns the way into a cell that an electrode takes unless it names another, if that is clear.
    pub fn usual_inlet(&self, cell: CellTypeId) -> Option<Inlet> {
        let mut inlets = self.inlets(cell);
        let best = inlets.iter().filter_map(Inlet::rank).min()?;
        inlets.retain(|inlet| inlet.rank() == Some(best));
        (best == 0 || inlets.len() == 1).then(|| inlets.swap_remove(0))
    }

    /// Returns the derivative of a point cell's `v` or `V`, by which a clamp enters if the cell has no usual way in.
    pub fn last_resort_of_clamp(&self, cell: CellTypeId) -> Option<Inlet> {
        let is_voltage = |inlet: &Inlet| matches!(inlet.form, Form::Rate(_)) && inlet.name.eq_ignore_ascii_case("v");
        self.inlets(cell).into_iter().find(is_voltage).filter(|_| self.usual_inlet(cell).is_none())
    }

    /// Returns the way into a cell that `into` names, or else the usual one. If there is none, the error lists the
    /// choices, and points at `into` or else at `span`.
    pub fn inlet(&self, cell: CellTypeId, into: Option<Text>, span: Span) -> Result<Inlet> {
        let inlets = self.inlets(cell);
        let label = &self.cells[cell].label;
        let (found, error) = match into {
            Some(name) => (
                inlets.iter().find(|inlet| inlet.name == name.text).cloned(),
                Code::UnknownVariable.at(name.span, format!("`{label}` has no input, parameter or state `{name}`")),
            ),
            None => (
                self.usual_inlet(cell),
                Code::WrongType.at(span, format!("it is not clear where a current enters `{label}`")),
            ),
        };
        let names = Vec::from_iter(inlets.iter().map(|inlet| inlet.name.as_str()));
        found.ok_or_else(|| match names[..] {
            [] => Code::WrongType.at(span, format!("`{label}` takes no stimulus")),
            _ => error.hint(format!(
                "`into=` adds the stimulus to one of these, or for a state to its derivative: {}",
                names.join(", ")
            )),
        })
    }

    /// Makes a point cell add up the stimuli that enter by an inlet, unless it does so already.
    /// Returns the name of the sum.
    pub fn open_inlet(&mut self, point: &PointInfo, inlet: &Inlet) -> String {
        let mechanism = point.mechanism;
        let exposure = match &inlet.form {
            Form::Sum { exposure, .. } => exposure.clone(),
            Form::Parameter(parameter) => format!("{FOR_STIMULI}into_{parameter}"),
            Form::Rate(state) => format!("{FOR_STIMULI}rate_{state}"),
            Form::Membrane => inlet.name.clone(),
        };
        let (sum, is_new) = self.add_sum(mechanism, &exposure, inlet.list());
        let (cell, added) = (self.catalogue.get_mut(mechanism), Expr::from(Coupling::Attachments(sum.as_str().into())));
        match &inlet.form {
            Form::Parameter(name) if is_new => {
                cell.substitute(|symbol| (*symbol == Symbol::named(name)).then(|| Expr::named(name) + &added));
            }
            Form::Rate(state) if is_new => {
                let hold = point.scope.holds.get(&inlet.name).and_then(|hold| point.scope.variables.get(hold));
                let added = hold.map_or(added.clone(), |hold| (1.0 - hold.expr.clone()) * &added);
                change_rate(cell, state, &|rate| unless_held(rate, &added));
            }
            _ => {}
        }
        sum
    }

    /// Gives a point cell the sum of an exposure over a list. Returns the name of that, and whether it is new.
    pub fn add_sum(&mut self, mechanism: MechanismId, exposure: &str, list: usize) -> (String, bool) {
        let cell = self.catalogue.get_mut(mechanism);
        if cell.attachments.lists.is_empty() {
            cell.attachments.lists.push("synapses".into());
        }
        let before = cell.attachments.reductions.len();
        let (selection, operator) = (Selection::All, Some(Operator::Add));
        let name =
            cell.attachments.add(Reduction { list, selection, exposure: exposure.into(), operator, span: cell.span });
        (name, cell.attachments.reductions.len() > before)
    }
}

/// Returns the parameters of a point cell, each as a way into it.
fn parameters(cell: &Component, point: &PointInfo) -> Vec<Inlet> {
    let names = cell.ty.values.iter().filter(|(_, value)| matches!(value, Value::Parameter { .. }));
    let inlets = names.filter(|(name, _)| point.scope.exposes(name)).filter_map(|(&name, _)| {
        let variable = point.scope.variables.get(name)?;
        let form = Form::Parameter(variable.expr.as_name()?.into());
        Some(Inlet { name: name.into(), dimension: variable.dimension, form })
    });
    inlets.collect()
}

/// Returns the derivative of each state of a point cell, as a way into it.
fn rates(cell: &Mechanism, point: &PointInfo) -> Vec<Inlet> {
    let shown = point.scope.variables.iter().filter(|(name, _)| point.scope.exposes(name));
    let inlets = shown.filter_map(|(name, variable)| {
        let rate = cell.derivatives.iter().find(|rate| variable.expr.as_name() == Some(&rate.state))?;
        let dimension = variable.dimension / Dimension::TIME;
        Some(Inlet { name: name.clone(), dimension, form: Form::Rate(rate.state.clone()) })
    });
    inlets.collect()
}

/// Returns a derivative with something added, but for its cases in which the state is held still.
fn unless_held(rate: &Expr, added: &Expr) -> Expr {
    match rate.node() {
        Node::Select(condition, held, free) if held.is(0.0) => condition.clone().select(held, unless_held(free, added)),
        Node::Select(condition, free, held) if held.is(0.0) => condition.clone().select(unless_held(free, added), held),
        _ => rate + added,
    }
}

/// Replaces each derivative of a state, in the equations and in any schedule.
pub fn change_rate(mechanism: &mut Mechanism, state: &str, change: &dyn Fn(&Expr) -> Expr) {
    fn in_actions(actions: &mut [Action], in_rates: &dyn Fn(&mut [Assignment])) {
        for action in actions {
            match action {
                Action::Euler(rates) => in_rates(rates),
                Action::When(_, body) => in_actions(body, in_rates),
                _ => {}
            }
        }
    }
    let in_rates = |rates: &mut [Assignment]| {
        for rate in rates.iter_mut().filter(|rate| rate.state == state) {
            rate.value = change(&rate.value);
        }
    };
    in_rates(&mut mechanism.derivatives);
    if let Some(schedule) = &mut mechanism.schedule {
        in_actions(&mut schedule.step, &in_rates);
    }
}
