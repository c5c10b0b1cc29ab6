//! `run`.

use nmlcc_base::{Code, Dimension, Result};

use super::Checker;
use crate::check::settings::Settings;
use crate::program::Run;
use crate::syntax::{self, File, Form, Name};

/// Seconds.
const DEFAULT_STEP: f64 = 1e-4;

impl Checker<'_> {
    /// All runs of a file as one.
    pub(super) fn run(&self, file: &File, starts: &[f64]) -> Result<Option<Run>> {
        let [first, others @ ..] = file.runs.as_slice() else { return Ok(None) };
        if file.groups.is_empty() {
            return Err(Code::Missing.at(first.span, "there is no `group` to run"));
        }
        let whole = self.one_run(first, starts[starts.len() - 1])?;
        for other in others {
            let own = self.one_run(other, whole.duration)?;
            let differs = |name: &str| match name {
                "step" => own.step != whole.step,
                "method" => own.method.as_ref().map(|own| &own.text) != whole.method.as_ref().map(|own| &own.text),
                "tolerance" => own.tolerance != whole.tolerance,
                "seed" => own.seed != whole.seed,
                "draws" => true,
                _ => own.temperature != whole.temperature,
            };
            if let Some(setting) = other.settings.iter().find(|own| differs(&own.name.text)) {
                let error = Code::Unsupported
                    .at(setting.name.span, format!("all runs have the first one's `{}`", setting.name.text));
                return Err(error.see(first.span, "give it here"));
            }
        }
        Ok(Some(whole))
    }

    fn one_run(&self, run: &syntax::Run, duration: f64) -> Result<Run> {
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

/// Whether the first run has `draws = in_order`.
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
