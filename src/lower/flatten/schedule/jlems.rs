//! jLEMS's order of work, as its classes `StateInstance`, `StateType` and `ComponentRegime` have it.

use super::settling::{self, Settling};
use super::{Block, Part};
use crate::expr::{Expr, Reference};
use crate::lems::in_java_order;
use crate::lower::flatten::Flattener;
use crate::lower::flatten::instances::InstanceId;
use crate::model::{Action, Kind, Schedule, Scheme};
use crate::source::Code;

/// jLEMS starts each child twice. Below this depth, once is enough to settle, and keeps the work from doubling.
const DEEPEST_REPEAT: usize = 6;

impl Flattener<'_, '_, '_> {
    /// Whether jLEMS joins the whole component into one set of equations, and gives that a Runge-Kutta step of order 4.
    pub(in crate::lower::flatten) fn is_simultaneous(&self) -> bool {
        let marks = self.instances[self.top..self.running].iter().map(|instance| {
            instance.component.ty.dynamics.and_then(|dynamics| dynamics.simultaneous()).filter(|own| own.text == "true")
        });
        let first = marks.enumerate().find_map(|(place, mark)| Some((place, mark?)));
        let Some((place, mark)) = first.filter(|_| self.setting.context.reference == Reference::Jlems) else {
            return false;
        };
        let is_whole_cell =
            place == 0 && self.mechanism.kind == Kind::PointCell && self.mechanism.attachments.lists.is_empty();
        if !is_whole_cell {
            let warning =
                Code::ReferenceDiffers.at(mark.span, "this takes Euler's step, and in jLEMS may take one of order 4");
            self.library.report.add(warning.hint("`simultaneous` counts only for a whole cell with no attachments"));
        }
        is_whole_cell
    }

    pub(super) fn order_as_jlems(&mut self, parts: &[Part], schedule: &mut Schedule) {
        let mut turn = Vec::new();
        self.turn(0, parts, &mut turn);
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
        self.start_round(0, parts, 0, true, &mut round);
        let (report, span) = (self.library.report, self.mechanism.span);
        if round.iter().flat_map(Action::flattened).any(|action| matches!(action, Action::Spike)) {
            let warning = Code::ReferenceDiffers.at(span, "the spike on entering the first regime is not sent");
            report.add(warning.hint("jLEMS sends it several times before the run: send it from an <OnCondition>"));
        }
        match settling::of(&self.mechanism, &schedule.start, &round) {
            Settling::After(rounds) => {
                (0..rounds.min(self.setting.context.starts)).for_each(|_| schedule.start.extend(round.clone()))
            }
            Settling::Never(variables) => {
                let (once, path) =
                    (self.start_once(parts), variables.iter().find_map(|name| self.mechanism.paths.get(name)));
                let is_restless = |name: &String| variables.contains(name) && self.mechanism.states.contains(name);
                let calm = settling::only(&round, &|name| !is_restless(name));
                let restless = settling::only(&once, &is_restless);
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

    /// Single children come first, then those of `<ChildInstance>`, and then each list.
    fn children_in_order(&self, id: InstanceId) -> Vec<InstanceId> {
        let instance = &self.instances[id];
        let is_list =
            |child: &InstanceId| instance.component.ty.slots.get(self.instances[*child].slot).map(|slot| slot.many);
        let of_kind = |kind| instance.children.iter().copied().filter(move |child| is_list(child) == kind);
        let singles = of_kind(Some(false)).map(|child| (child, self.instances[child].slot)).collect();
        let mut lists: Vec<_> = of_kind(Some(true)).collect();
        let slots: indexmap::IndexSet<_> = lists.iter().map(|&child| self.instances[child].slot).collect();
        lists.sort_by_key(|&child| slots.get_index_of(self.instances[child].slot));
        in_java_order(singles, |(_, slot)| slot)
            .into_iter()
            .map(|(child, _)| child)
            .chain(of_kind(None))
            .chain(lists)
            .collect()
    }

    fn turn(&self, id: InstanceId, parts: &[Part], actions: &mut Vec<Action>) {
        self.children_in_order(id).into_iter().for_each(|child| self.turn(child, parts, actions));
        let Part { copy_in, copy_out, schemes, outside_regimes: own, regimes, .. } = &parts[id];
        actions.extend(schemes.iter().cloned().map(Action::StepScheme));
        let step = [Action::Euler(own.derivatives.clone())];
        actions.extend([copy_in, &own.derived, &step[..], &own.conditions, copy_out].concat());
        // In a regime, each derivative sees the states that those before it have stepped.
        let in_regime = |own: &Block| {
            let steps: Vec<_> = own.derivatives.iter().map(|one| Action::Euler(vec![one.clone()])).collect();
            [&own.derived[..], &steps, &own.conditions].concat()
        };
        actions.extend(regimes.iter().flat_map(|regimes| self.in_each_regime(id, regimes, in_regime)));
    }

    /// An instance makes a pass before, between and after two visits to its children. The first derives nothing.
    fn start_round(&self, id: InstanceId, parts: &[Part], depth: usize, is_copy: bool, actions: &mut Vec<Action>) {
        let part = &parts[id];
        let entry = part.regimes.as_ref().map_or(&[][..], |regimes| &regimes.enter_first);
        // jLEMS runs a copy of a type, which has each <OnStart> twice, but for the members of a list and their children.
        let again = if is_copy { &part.on_start[..] } else { &[] };
        let pass = |derived: &[Action]| [&part.copy_in, derived, &part.on_start, again, entry, &part.copy_out].concat();
        actions.extend(pass(&[]));
        for _ in 0..if depth < DEEPEST_REPEAT { 2 } else { 1 } {
            for child in self.children_in_order(id) {
                let slot = self.instances[id].component.ty.slots.get(self.instances[child].slot);
                self.start_round(child, parts, depth + 1, slot.is_none_or(|slot| is_copy && !slot.many), actions);
            }
            actions.extend(pass(&part.outside_regimes.derived));
        }
    }

    /// What the file says: each `<OnStart>` once, and then each initial regime's `<OnEntry>`.
    fn start_once(&self, parts: &[Part]) -> Vec<Action> {
        let entries = parts.iter().flat_map(|part| &part.regimes).flat_map(|regimes| &regimes.enter_first);
        parts.iter().flat_map(|part| &part.on_start).chain(entries).cloned().collect()
    }
}

fn counting_spikes(actions: Vec<Action>, count: &str) -> Vec<Action> {
    let counted = |action| match action {
        Action::Spike => vec![Action::Spike, Action::assign(count, Expr::named(count) + 1.0)],
        Action::When(condition, body) => vec![Action::When(condition, counting_spikes(body, count))],
        other => vec![other],
    };
    actions.into_iter().flat_map(counted).collect()
}
