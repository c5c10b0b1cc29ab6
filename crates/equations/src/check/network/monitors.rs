//! `record`.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::Checker;
use super::ends::sent;
use crate::check::settings::Settings;
use crate::program::{
    Component, INPUT, Interval, Listened, Owner, Recorded, Role, Selection, SetOwner, Variable, is_made_up,
    value_when_sent,
};
use crate::syntax::{self, Kind, Name, Sent};
use crate::term::Term;

/// The width of the bins of a rate that gives none, in seconds.
const DEFAULT_BIN: f64 = 1e-2;

impl Checker<'_> {
    /// Checks a `record` and its settings, and returns what it records.
    pub(super) fn check_record(&mut self, record: &syntax::Record) -> Result<Recorded> {
        let is_at_spikes = record.settings.iter().any(|setting| setting.name.text == "at spikes");
        let allowed: &[_] = match record.what {
            syntax::Recorded::Variables(_) if is_at_spikes => &["at spikes", "event", "from"],
            syntax::Recorded::Variables(_) => &["every", "from", "at end"],
            syntax::Recorded::Rate(_) => &["bin", "event", "from"],
            syntax::Recorded::Spikes(_) => &["event", "from"],
        };
        let settings = Settings::new(&record.settings, allowed, "this `record`")?;
        let bin = settings.get("bin");
        let interval = self.check_interval(settings)?;
        let sent = sent(settings, "event")?.unwrap_or(Sent::Spike);
        let start = if let Interval::From { start, .. } = interval { Some(start) } else { None };
        let listened = |cells| Listened { cells, sent: sent.clone(), start };
        let senders = |written: &[syntax::Selection]| {
            written.iter().map(|cells| self.check_senders(cells, &sent)).collect::<Result<_>>().map(listened)
        };
        Ok(match &record.what {
            syntax::Recorded::Variables(columns) if is_at_spikes => {
                Recorded::AtSpikes(listened(self.check_at_spikes(columns, &sent)?), columns[0].1.clone())
            }
            syntax::Recorded::Spikes(cells) => Recorded::Spikes(senders(cells)?),
            syntax::Recorded::Rate(cells) => {
                Recorded::Rate(senders(cells)?, bin.map_or(Ok(DEFAULT_BIN), |bin| self.positive(bin, Dimension::TIME))?)
            }
            syntax::Recorded::Variables(columns) => {
                let column = |(owner, name): &(_, Name)| Ok((self.check_owner(owner, name)?, name.clone()));
                Recorded::Variables(columns.iter().map(column).collect::<Result<_>>()?, interval)
            }
        })
    }

    /// Checks the settings that choose the rows of a `record`.
    fn check_interval(&self, settings: Settings) -> Result<Interval> {
        if let Some(flag) = settings.find("at end") {
            let Some(other) = settings.find("every").or(settings.find("from")) else { return Ok(Interval::End) };
            let message = format!("only one of `{}` and `at end` can be given", other.name.text);
            return Err(Code::Duplicate.at(flag.name.span, message));
        }
        let time = |name| settings.get(name).map(|time| self.positive(time, Dimension::TIME)).transpose();
        Ok(match (time("from")?, time("every")?) {
            (Some(start), every) => Interval::From { start, every },
            (None, Some(every)) => Interval::Every(every),
            (None, None) => Interval::Step,
        })
    }

    /// Checks the columns of a `record` with `at spikes`, and lets the events of their models keep the variable.
    /// Returns their cells.
    fn check_at_spikes(&mut self, columns: &[(syntax::Selection, Name)], sent: &Sent) -> Result<Vec<Selection>> {
        let mut selections = Vec::new();
        let variable = &columns[0].1;
        for (written, name) in columns {
            if name.text != variable.text {
                let error = Code::Unsupported.at(name.span, "a file holds one variable at spikes");
                return Err(error.hint("give this a `record` of its own"));
            }
            if matches!(self.check_owner(written, name)?, Owner::Synapses(..)) {
                return Err(Code::WrongType.at(written.name.span, "only cells have values at spikes"));
            }
            let cells = self.check_senders(written, sent)?;
            let model = self.program.use_of(SetOwner::Group(cells.group))?.component;
            keep_when_sent(&mut self.program.components[model], &name.text, sent);
            selections.push(cells);
        }
        Ok(selections)
    }

    /// Checks that some cells or synapses have a variable that can be recorded, and returns which they are.
    fn check_owner(&self, written: &syntax::Selection, variable: &Name) -> Result<Owner> {
        let projections = &self.program.projections;
        let (owner, component) =
            match projections.position(|projection| projection.name.as_ref() == Some(&written.name.text)) {
                Some(index) => {
                    let synapse = &self.program.components[projections[index].synapse.component];
                    (Owner::Synapses(index, self.range(written, u32::MAX)?), synapse)
                }
                None => {
                    let cells = self.check_selection(written)?;
                    let error = || Code::BadPath.at(variable.span, "a spike generator has only its spikes to record");
                    (Owner::Cells(cells.clone()), self.program.model_of(&cells).ok_or_else(error)?)
                }
            };
        let can_be_recorded = |name: &&String| match component.variables[*name].role {
            Role::Algebraic(_) | Role::State { .. } | Role::Summed => !is_made_up(name),
            _ => *name == INPUT && component.kind == Kind::Model && component.requires(INPUT),
        };
        let names: Vec<_> = component.variables.keys().filter(can_be_recorded).collect();
        if names.contains(&&variable.text) {
            return Ok(owner);
        }
        let message = format!("`{}` has no state or equation `{}`", component.name.text, variable.text);
        let error = Code::BadPath.at(variable.span, message);
        if component.linked.contains(&variable.text) {
            return Err(error.hint("record the cell that it is linked with, or an equation that reads it"));
        }
        if matches!(component.role_of(&variable.text), Some(Role::Fed)) {
            return Err(error.hint("record an equation that reads it"));
        }
        Err(error.suggest(&variable.text, names))
    }
}

/// Adds the state in which a model's events keep a variable as they send something, unless it has that.
fn keep_when_sent(model: &mut Component, variable: &str, sent: &Sent) {
    let (name, Variable { span, dimension, .. }) = (value_when_sent(variable, sent), model.variables[variable].clone());
    let role = Role::State { start: Term::number(0.0, dimension), rate: None };
    if model.variables.insert(name.clone(), Variable { span, dimension, role }).is_some() {
        return;
    }
    for event in model.events.iter_mut().filter(|event| event.sent.as_ref() == Some(sent)) {
        event.assignments.push((name.clone(), Term::variable(variable, dimension)));
    }
}
