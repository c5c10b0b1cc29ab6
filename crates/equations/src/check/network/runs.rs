//! `run`, and the step of a group.

use nmlcc_base::{Code, Dimension, Result};

use super::checker::Checker;
use crate::check::group_steps::{GROUP_STEP, allow_longer_step};
use crate::check::settings::Settings;
use crate::program::{GroupId, Run, SetOwner, Value};
use crate::syntax::{self, File, Form, Name};
use crate::term::Term;

/// The step of a run that gives none, in seconds.
const DEFAULT_STEP: f64 = 1e-4;

impl Checker<'_> {
    /// Checks all runs of a file, and returns them as one. A later run may only repeat the settings of the first, and
    /// may not give `draws`. It returns `None` if there is no run, and fails if there is one but no group.
    pub(super) fn check_runs(&self, file: &File, starts: &[f64]) -> Result<Option<Run>> {
        let [first, later_runs @ ..] = file.runs.as_slice() else { return Ok(None) };
        if file.groups.is_empty() {
            return Err(Code::Missing.at(first.span, "there is no `group` to run"));
        }
        let whole = self.check_run(first, starts[starts.len() - 1])?;
        for later in later_runs {
            let checked = self.check_run(later, whole.duration)?;
            let differs = |name: &str| match name {
                "step" => checked.step != whole.step,
                "method" => {
                    checked.method.as_ref().map(|method| &method.text)
                        != whole.method.as_ref().map(|method| &method.text)
                }
                "tolerance" => checked.tolerance != whole.tolerance,
                "seed" => checked.seed != whole.seed,
                "draws" => true,
                _ => checked.temperature != whole.temperature,
            };
            if let Some(setting) = later.settings.iter().find(|setting| differs(&setting.name.text)) {
                let error = Code::Unsupported
                    .at(setting.name.span, format!("all runs have the first one's `{}`", setting.name.text));
                return Err(error.see(first.span, "give it here"));
            }
        }
        Ok(Some(whole))
    }

    /// Returns the step of the first run before that is checked, or the default if it has a mistake.
    pub(super) fn step_of(&self, file: &File) -> f64 {
        let run = file.runs.first().and_then(|run| self.check_run(run, 0.0).ok());
        run.map_or(DEFAULT_STEP, |run| run.step)
    }

    /// Checks the settings of a group, and gives it its step if it has one. The runs must have been checked.
    pub(super) fn check_step_of_group(&mut self, group: &syntax::Group, id: GroupId) -> Result<()> {
        let Some(written) = Settings::new(&group.settings, &["step"], "a `group`")?.get("step") else { return Ok(()) };
        let (step, span) = (self.positive(written, Dimension::TIME)?, written.span);
        let model = self.program.groups[id].model_use().map(|used| used.component);
        let Some(model) = model.filter(|model| !self.program.components[*model].is_built_in) else {
            return Err(Code::WrongType.at(span, "a spike generator has the step of the run"));
        };
        if let Some(run) = &self.program.run {
            let multiple = step / run.step;
            if (multiple - multiple.round()).abs() > 1e-9 * multiple {
                let error = Code::BadValue.at(span, "this must be a whole multiple of the step of the run");
                return Err(error.see(run.span, "the run"));
            }
        }
        allow_longer_step(&mut self.program.components[model], span)?;
        let value = Value { term: Term::number(step, Dimension::TIME), span };
        self.program.use_of_mut(SetOwner::Group(id))?.values.insert(GROUP_STEP.into(), value);
        Ok(())
    }

    /// Checks the settings of a run, and gives it this duration.
    fn check_run(&self, run: &syntax::Run, duration: f64) -> Result<Run> {
        let settings =
            Settings::new(&run.settings, &["step", "method", "tolerance", "seed", "temperature", "draws"], "`run`")?;
        let positive = |name, dimension| settings.get(name).map(|value| self.positive(value, dimension)).transpose();
        let method = settings.get("method").map(|method| match &method.form {
            Form::Name(text) => Ok(Name { text: text.clone(), span: method.span }),
            _ => Err(Code::BadExpression.at(method.span, "expected the name of a method, such as `rk4`")),
        });
        Ok(Run {
            span: run.span,
            duration,
            step: positive("step", Dimension::TIME)?.unwrap_or(DEFAULT_STEP),
            method: method.transpose()?,
            tolerance: positive("tolerance", Dimension::NONE)?,
            seed: settings.get("seed").map(|seed| self.whole(seed, 0..1 << 53)).transpose()?,
            temperature: positive("temperature", Dimension::TEMPERATURE)?,
        })
    }
}

/// Tells whether the first run has `draws = in_order`. It fails if `draws` is neither that nor `by_name`.
pub fn draws_in_order(file: &File) -> Result<bool> {
    let mut settings = file.runs.iter().take(1).flat_map(|run| &run.settings);
    match settings.find(|setting| setting.name.text == "draws").and_then(|setting| setting.value.as_ref()) {
        None => Ok(false),
        Some(value) => match &value.form {
            Form::Name(word) if word == "in_order" || word == "by_name" => Ok(word == "in_order"),
            _ => Err(Code::BadExpression.at(value.span, "expected `by_name` or `in_order`")),
        },
    }
}
