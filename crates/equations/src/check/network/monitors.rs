//! `record`.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::Checker;
use super::ends::sent;
use crate::check::settings::Settings;
use crate::program::{INPUT, Interval, Owner, Recorded, Role, is_made_up};
use crate::syntax::{self, Kind, Name};

/// The width of the bins of a rate that gives none, in seconds.
const DEFAULT_BIN: f64 = 1e-2;

impl Checker<'_> {
    /// Checks a `record` and its settings, and returns what it records.
    pub(super) fn check_record(&self, record: &syntax::Record) -> Result<Recorded> {
        let allowed: &[_] = match record.what {
            syntax::Recorded::Variables(_) => &["every", "at end"],
            syntax::Recorded::Rate(_) => &["bin", "event"],
            syntax::Recorded::Spikes(_) => &["event"],
        };
        let settings = Settings::new(&record.settings, allowed, "this `record`")?;
        let bin = settings.get("bin");
        let interval = match (settings.get("every"), settings.find("at end")) {
            (Some(_), Some(flag)) => {
                return Err(Code::Duplicate.at(flag.name.span, "only one of `every` and `at end` can be given"));
            }
            (Some(time), None) => Interval::Every(self.positive(time, Dimension::TIME)?),
            (None, Some(_)) => Interval::End,
            (None, None) => Interval::Step,
        };
        let sent = sent(settings)?;
        let senders = |written: &[syntax::Selection]| {
            written.iter().map(|cells| self.check_senders(cells, &sent)).collect::<Result<_>>()
        };
        Ok(match &record.what {
            syntax::Recorded::Spikes(cells) => Recorded::Spikes(senders(cells)?, sent),
            syntax::Recorded::Rate(cells) => {
                let cells = senders(cells)?;
                Recorded::Rate(cells, sent, bin.map_or(Ok(DEFAULT_BIN), |bin| self.positive(bin, Dimension::TIME))?)
            }
            syntax::Recorded::Variables(columns) => {
                let column = |(owner, name): &(_, Name)| Ok((self.check_owner(owner, name)?, name.clone()));
                Recorded::Variables(columns.iter().map(column).collect::<Result<_>>()?, interval)
            }
        })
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
        Err(Code::BadPath.at(variable.span, message).suggest(&variable.text, names))
    }
}
