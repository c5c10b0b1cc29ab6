//! Changes from outside to what a file's LEMS has no attribute for: a parameter at the top level, the temperature, the
//! rate of a generator, and the weight and the delay of a named connection.

use nmlcc_base::{Code, Report, Result};

use super::Parser;
use crate::syntax::{File, Global, Setting};
use crate::tokens::{Kind, Token};

/// Whether a `PATH=VALUE` has the form of such a change.
pub fn may_change(text: &str) -> bool {
    let steps = Vec::from_iter(text.split('=').next().unwrap_or_default().trim().split(['/', '.']));
    matches!(steps[..], [_] | [_, "rate" | "weight" | "delay"]) && !steps[0].contains('[')
}

/// Returns whether the change is one of these.
pub fn change(tokens: &[Token], file: &mut File, report: &Report) -> Result<bool> {
    let mut parser = Parser { tokens, report, next: 0, nesting: 0, has_failed: false };
    let first = parser.name()?;
    let second = (parser.eat("/") || parser.eat(".")).then(|| parser.name()).transpose()?;
    let mut value = || {
        let value = parser.expect("=").and_then(|()| parser.expression())?;
        if parser.peek(0).kind == Kind::End { Ok(Some(value)) } else { Err(parser.expected("the end")) }
    };
    let constants =
        file.globals.iter_mut().filter_map(|own| if let Global::Constant(own) = own { Some(own) } else { None });
    let mut constants: Vec<_> = constants.collect();
    let settings = match second.as_ref().map(|name| name.text.as_str()) {
        Some("rate") => {
            let is_generator = |name: &str| file.definitions.iter().all(|own| own.name.text != name);
            let group = file.groups.iter_mut().find(|own| own.name.text == first.text);
            group.filter(|own| is_generator(&own.model.name.text)).map(|own| &mut own.model.settings)
        }
        Some(_) => {
            let connect = file.connects.iter_mut().find(|own| own.name.iter().any(|name| name.text == first.text));
            connect.map(|own| &mut own.settings)
        }
        None => {
            if let Some(own) = constants.iter_mut().find(|own| own.name.text == first.text) {
                own.value = value()?;
                return Ok(true);
            }
            let error = Code::BadPath.at(first.span, format!("there is no `param {}` at the top level", first.text));
            let error = error.suggest(&first.text, constants.iter().map(|own| &own.name.text));
            let run = file.runs.first_mut().filter(|_| first.text == "temperature");
            Some(&mut run.ok_or(error.hint(format!("one of a model is set as `Model/{}`", first.text)))?.settings)
        }
    };
    let (Some(settings), name) = (settings, second.unwrap_or(first)) else { return Ok(false) };
    settings.retain(|own| own.name.text != name.text);
    settings.push(Setting { name, value: value()? });
    Ok(true)
}
