//! jLEMS's order of work, as its classes `StateInstance`, `StateType` and `ComponentRegime` have it.

use super::parts::{Block, Part, Parts};
use super::settling::{self, Settling};
use crate::expr::{Expr, Reference};
use crate::lems::in_java_order;
use crate::lower::flatten::flattener::Flattener;
use crate::lower::flatten::instances::InstanceId;
use crate::model::{Action, Kind, Schedule, Scheme};
use crate::source::Code;

/// jLEMS starts each child twice. One that is nested deeper than this is started once here, which is enough to settle,
/// and keeps the work from doubling.
const DEEPEST_REPEAT: usize = 6;

/// This says how often an `<OnStart>` runs in each pass of the start. jLEMS runs it twice, since its copy of a type has
/// each one twice. In the members of a list and their children, it runs once.
#[derive(Clone, Copy, PartialEq)]
enum OnStart {
    Once,
    Twice,
}

impl Flattener<'_, '_, '_> {
    /// Whether jLEMS joins the whole component into one set of equations, and gives that a Runge-Kutta step of order 4.
    /// It warns if the component asks for that where it does not count.
    pub(in crate::lower::flatten) fn is_simultaneous(&self) -> bool {
        if self.setting.context.reference != Reference::Jlems {
            return false;
        }
        let first_mark = self
            .running_ids()
            .skip(self.top.index())
            .find_map(|id| Some((id, self.instances[id].dynamics.simultaneous?)));
        let Some((marked, mark)) = first_mark else { return false };
        let is_whole_cell =
            marked == self.top && self.mechanism.kind == Kind::PointCell && self.mechanism.attachments.lists.is_empty();
        if !is_whole_cell {
            let warning =
                Code::ReferenceDiffers.at(mark, "this takes Euler's step, and in jLEMS may take one of order 4");
            self.library.report.add(warning.hint("`simultaneous` counts only for a whole cell with no attachments"));
        }
        is_whole_cell
    }

    /// Fills the schedule with the parts in jLEMS's order, and warns where the results will still differ from jLEMS's.
    pub(super) fn order_as_jlems(&mut self, parts: &Parts, schedule: &mut Schedule) {
        let outermost = InstanceId::new(0);
        let mut turn = Vec::new();
        self.append_turn(outermost, parts, &mut turn);
        if self.mechanism.kind == Kind::PointCell {
            let count = self.setting.names.fresh("spike_count");
            schedule.step = [vec![Action::assign(&count, 0.0)], counting_spikes(turn, &count)].concat();
            schedule.copies.push(count.clone());
            schedule.spike_count = Some(count);
        } else {
            // An attachment takes its whole turn before its cell adds up the currents.
            schedule.with_currents = turn;
        }

        let built = parts.iter().flat_map(|part| {
            let schemes = part.schemes.iter().cloned().map(Action::StartScheme);
            schemes.chain(part.regimes.iter().map(|regimes| regimes.choose_first.clone()))
        });
        schedule.start = built.collect();
        let mut round = Vec::new();
        self.append_start_round(outermost, parts, 0, OnStart::Twice, &mut round);
        let report = self.library.report;
        let span = self.mechanism.span;
        if round.iter().flat_map(Action::flattened).any(|action| matches!(action, Action::Spike)) {
            let warning = Code::ReferenceDiffers.at(span, "the spike on entering the first regime is not sent");
            report.add(warning.hint("jLEMS sends it several times before the run: send it from an <OnCondition>"));
        }
        match settling::try_out(&self.mechanism, &schedule.start, &round) {
            Settling::After(rounds) => {
                for _ in 0..rounds.min(self.setting.context.starts) {
                    schedule.start.extend(round.clone());
                }
            }
            Settling::Never(variables) => {
                let once = self.start_once(parts);
                let path = variables.iter().find_map(|name| self.mechanism.paths.get(name));
                let is_restless = |name: &String| variables.contains(name) && self.mechanism.states.contains(name);
                let calm = settling::keeping_assignments(&round, &|name| !is_restless(name));
                let restless = settling::keeping_assignments(&once, &is_restless);
                schedule.start.extend([calm.clone(), calm.clone(), restless, calm].concat());
                let message =
                    format!("the first value of `{}` depends on itself", path.map_or("a variable", String::as_str));
                let hint =
                    "it is set once here, while jLEMS repeats <OnStart> and so starts elsewhere: assign a plain value";
                report.add(Code::ReferenceDiffers.at(span, message).hint(hint));
            }
        }
        if parts.iter().flat_map(|part| &part.schemes).any(|scheme| scheme.states.len() > Scheme::MOST_FOR_EXACT_STEP) {
            let message =
                format!("a kinetic scheme of more than {} states takes an implicit step", Scheme::MOST_FOR_EXACT_STEP);
            report.add(
                Code::ReferenceDiffers
                    .at(span, message)
                    .hint("jLEMS takes an exact one: a smaller step brings the two together"),
            );
        }
    }

    /// Returns an instance's children in jLEMS's order: single children, then those of `<ChildInstance>`, and then each
    /// list.
    fn children_in_order(&self, id: InstanceId) -> Vec<InstanceId> {
        let instance = &self.instances[id];
        let mut singles = Vec::new();
        let mut built = Vec::new();
        let mut lists = Vec::new();
        for &child in &instance.children {
            let name = self.instances[child].slot;
            match instance.component.ty.slots.get(name) {
                Some(slot) if slot.many => lists.push(child),
                Some(_) => singles.push((child, name)),
                None => built.push(child),
            }
        }
        let slots: indexmap::IndexSet<_> = lists.iter().map(|&child| self.instances[child].slot).collect();
        lists.sort_by_key(|&child| slots.get_index_of(self.instances[child].slot));
        in_java_order(singles, |(_, slot)| slot).into_iter().map(|(child, _)| child).chain(built).chain(lists).collect()
    }

    /// Appends what an instance does in one step, after what its children do.
    fn append_turn(&self, id: InstanceId, parts: &Parts, actions: &mut Vec<Action>) {
        for child in self.children_in_order(id) {
            self.append_turn(child, parts, actions);
        }
        let Part { copy_in, copy_out, schemes, outside_regimes: block, regimes, .. } = &parts[id];
        actions.extend(schemes.iter().cloned().map(Action::StepScheme));
        let step = [Action::Euler(block.derivatives.clone())];
        actions.extend([copy_in, &block.derived, &step[..], &block.conditions, copy_out].concat());
        // In a regime, each derivative sees the states that those before it have stepped.
        let in_regime = |block: &Block| {
            let steps: Vec<_> =
                block.derivatives.iter().map(|derivative| Action::Euler(vec![derivative.clone()])).collect();
            [&block.derived[..], &steps, &block.conditions].concat()
        };
        actions.extend(regimes.iter().flat_map(|regimes| self.in_each_regime(id, regimes, in_regime)));
    }

    /// Appends one round of an instance's start. It makes a pass before, between and after two visits to its children.
    /// The first pass derives nothing.
    fn append_start_round(
        &self,
        id: InstanceId,
        parts: &Parts,
        depth: usize,
        on_start: OnStart,
        actions: &mut Vec<Action>,
    ) {
        let part = &parts[id];
        let entry = part.regimes.as_ref().map_or(&[][..], |regimes| &regimes.enter_first);
        let again = if on_start == OnStart::Twice { &part.on_start[..] } else { &[] };
        let pass = |derived: &[Action]| [&part.copy_in, derived, &part.on_start, again, entry, &part.copy_out].concat();
        actions.extend(pass(&[]));
        let visits = if depth < DEEPEST_REPEAT { 2 } else { 1 };
        for _ in 0..visits {
            for child in self.children_in_order(id) {
                let slot = self.instances[id].component.ty.slots.get(self.instances[child].slot);
                let in_child = match slot {
                    None => OnStart::Twice,
                    Some(slot) if slot.many => OnStart::Once,
                    Some(_) => on_start,
                };
                self.append_start_round(child, parts, depth + 1, in_child, actions);
            }
            actions.extend(pass(&part.outside_regimes.derived));
        }
    }

    /// Returns the start as the file has it: each `<OnStart>` once, and then each initial regime's `<OnEntry>`.
    fn start_once(&self, parts: &Parts) -> Vec<Action> {
        let entries = parts.iter().flat_map(|part| &part.regimes).flat_map(|regimes| &regimes.enter_first);
        parts.iter().flat_map(|part| &part.on_start).chain(entries).cloned().collect()
    }
}

/// Follows each spike among the actions with one that adds 1 to the variable `count`.
fn counting_spikes(actions: Vec<Action>, count: &str) -> Vec<Action> {
    let counted = |action| match action {
        Action::Spike => vec![Action::Spike, Action::assign(count, Expr::named(count) + 1.0)],
        Action::When(condition, body) => vec![Action::When(condition, counting_spikes(body, count))],
        action => vec![action],
    };
    actions.into_iter().flat_map(counted).collect()
}
