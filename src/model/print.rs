//! A mechanism as text, for `-vv` and for tests.

use std::fmt::{Display, Formatter, Result};

use super::{Action, Mechanism};

impl Display for Mechanism {
    fn fmt(&self, out: &mut Formatter) -> Result {
        writeln!(out, "{:?} {}", self.kind, self.name)?;
        for parameter in &self.parameters {
            writeln!(
                out,
                "  {}",
                format!("param {} = {} {}", parameter.name, parameter.value, parameter.unit).trim_end()
            )?;
        }
        for (name, value) in &self.derived {
            writeln!(out, "  {name} = {value}")?;
        }
        let lists =
            [("start", &self.start.concat()), ("d/dt", &self.derivatives), ("with the currents", &self.with_currents)];
        for (keyword, assignments) in lists {
            for assignment in assignments {
                writeln!(out, "  {keyword} {} = {}", assignment.state, assignment.value)?;
            }
        }
        for scheme in &self.schemes {
            for step in &scheme.transitions {
                writeln!(out, "  {} -> {} at {}", scheme.states[step.from], scheme.states[step.to], step.rate)?;
            }
        }
        write_actions(out, &self.conditions, 1)?;
        if !self.on_event.is_empty() {
            writeln!(out, "  on event")?;
            write_actions(out, &self.on_event, 2)?;
        }
        if let Some(mut schedule) = self.schedule.clone() {
            let titles = ["at the start", "with the currents", "in the step", "after the row", "on event"];
            let reference = schedule.reference;
            for (title, actions) in titles.into_iter().zip(schedule.phases()).filter(|(_, actions)| !actions.is_empty())
            {
                writeln!(out, "  in the order of {reference:?}, {title}")?;
                write_actions(out, actions, 2)?;
            }
        }
        for current in &self.currents {
            let sum = current.sum.symbol().map_or("i".into(), |symbol| symbol.to_string());
            writeln!(out, "  write {sum} = {}", current.value)?;
        }
        for output in &self.outputs {
            writeln!(out, "  write {} = {}", output.symbol, output.value)?;
        }
        Ok(())
    }
}

/// Writes each action on a line, and those under a condition one level deeper.
fn write_actions(out: &mut Formatter, actions: &[Action], depth: usize) -> Result {
    let indent = "  ".repeat(depth);
    for action in actions {
        match action {
            Action::Assign(assignment) => writeln!(out, "{indent}{} := {}", assignment.state, assignment.value)?,
            Action::Spike => writeln!(out, "{indent}spike")?,
            Action::Send(port) => writeln!(out, "{indent}send to {port}")?,
            Action::Euler(derivatives) => {
                for derivative in derivatives {
                    writeln!(out, "{indent}step {} by {}", derivative.state, derivative.value)?;
                }
            }
            Action::StepScheme(scheme) => writeln!(out, "{indent}step the scheme {}", scheme.states.join(", "))?,
            Action::StartScheme(scheme) => writeln!(out, "{indent}start the scheme {}", scheme.states.join(", "))?,
            Action::When(condition, actions) => {
                writeln!(out, "{indent}when {condition}")?;
                write_actions(out, actions, depth + 1)?;
            }
        }
    }
    Ok(())
}
