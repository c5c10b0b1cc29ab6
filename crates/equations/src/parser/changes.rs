//! Changes from outside that are made in the text of a file, since its LEMS has no one attribute for them.
//!
//! They are a parameter at the top level, a setting of the run, the size of a group, the rate of a generator, the
//! weight and the delay of a named connection, and a parameter from which the translation takes further values.

use nmlcc_base::{Code, Report, Result};

use super::cursor::Parser;
use crate::syntax::{Equation, Expression, File, Global, Member, Name, Setting};
use crate::term::End;
use crate::tokens::{Kind, Token};

/// Returns the names of the definitions and groups whose parameters are copied: to an heir, to the owner of a part, or
/// into connections.
pub fn copied_owners(file: &File) -> Vec<String> {
    let settings = file.connects.iter().flat_map(|connect| connect.settings.iter().chain(&connect.synapse.settings));
    let values = settings.flat_map(|setting| &setting.value).chain(file.sets.iter().map(|set| &set.value));
    let reads_cells =
        values.flat_map(Expression::names).any(|name| End::split(name).is_some_and(|(_, variable)| variable != "N"));
    let mut owners = Vec::new();
    for definition in &file.definitions {
        owners.extend(&definition.base);
        if reads_cells {
            owners.push(&definition.name);
        }
        for member in &definition.members {
            if let Member::Part(_, model) = member {
                owners.push(&model.name);
            }
        }
    }
    if reads_cells {
        owners.extend(file.groups.iter().map(|group| &group.name));
    }
    owners.into_iter().map(|name| name.text.clone()).collect()
}

/// Tells whether a `PATH=VALUE` has the form of one that must be applied before the file is checked.
/// `copied` is the result of [`copied_owners`].
pub fn may_change(text: &str, copied: &[String]) -> bool {
    let steps = Vec::from_iter(text.split('=').next().unwrap_or_default().trim().split(['/', '.']));
    let is_copied = steps.len() == 2 && copied.iter().any(|owner| owner == steps[0]);
    let is_setting = matches!(steps[..], [_] | [_, "rate" | "weight" | "delay" | "size"] | [_, _, "size"]);
    is_copied || (is_setting && !steps.iter().any(|step| step.contains('[')))
}

/// Applies the `PATH=VALUE` with these tokens to the statements of a file, and returns whether it did. It returns
/// `false` for a change that is left for an attribute of the translation. It fails if the text is malformed, or if a
/// single name is nothing that [`change_top_level`] can change.
pub fn change(tokens: &[Token], file: &mut File, report: &Report) -> Result<bool> {
    let mut parser = Parser::new(tokens, report);
    let first = parser.name()?;
    let mut next = || if parser.eat("/") || parser.eat(".") { parser.name().map(Some) } else { Ok(None) };
    let (second, third) = (next()?, next()?);
    let mut value = || {
        let value = parser.expect("=").and_then(|()| parser.expression())?;
        if parser.peek(0).kind == Kind::End { Ok(Some(value)) } else { Err(parser.expected("the end")) }
    };
    let Some(name) = second else { return change_top_level(first, value, file).map(|()| true) };
    // A whole path starts with the network, and always means the size of the group.
    let sized = match &third {
        Some(_) => Some(&name),
        None if name.text == "size" => Some(&first),
        None => None,
    };
    if let Some(index) = sized.and_then(|sized| file.groups.iter().position(|group| group.name.text == sized.text)) {
        if third.is_none() && has_parameter(file, &file.groups[index].model.name.text, &name.text) {
            replace(&mut file.groups[index].model.settings, Setting { name, value: value()? });
        } else {
            file.groups[index].size = value()?;
        }
        return Ok(true);
    }
    if third.is_some() {
        return Ok(false);
    }
    let is_copied = copied_owners(file).contains(&first.text);
    if is_copied && has_parameter(file, &first.text, &name.text) {
        let parameter = Equation { name, unit: None, value: value()?, settings: Vec::new() };
        for definition in file.definitions.iter_mut().filter(|definition| definition.name.text == first.text) {
            definition.members.retain(|member| member.name().is_none_or(|old| old.text != parameter.name.text));
            definition.members.push(Member::Parameter(parameter.clone()));
        }
        return Ok(true);
    }
    let is_generator = |model: &Name| file.definitions.iter().all(|definition| definition.name.text != model.text);
    let group = file.groups.iter_mut().find(|group| group.name.text == first.text);
    let group = group.filter(|group| is_copied || (name.text == "rate" && is_generator(&group.model.name)));
    let connect = file.connects.iter_mut().find(|connect| connect.name.iter().any(|label| label.text == first.text));
    let settings = match (group, connect) {
        (Some(group), _) => &mut group.model.settings,
        (None, Some(connect)) if ["weight", "delay"].contains(&&*name.text) => &mut connect.settings,
        _ => return Ok(false),
    };
    replace(settings, Setting { name, value: value()? });
    Ok(true)
}

/// Gives a new value to a parameter at the top level, or else to the `temperature` or the `draws` of the first run. It
/// fails if the name is none of those.
fn change_top_level(name: Name, value: impl FnOnce() -> Result<Option<Expression>>, file: &mut File) -> Result<()> {
    let mut constants = Vec::new();
    for global in &mut file.globals {
        if let Global::Constant(constant) = global {
            constants.push(constant);
        }
    }
    if let Some(constant) = constants.iter_mut().find(|constant| constant.name.text == name.text) {
        constant.value = value()?;
        return Ok(());
    }
    let error = Code::BadPath.at(name.span, format!("there is no `param {}` at the top level", name.text));
    let error = error.suggest(&name.text, constants.iter().map(|constant| &constant.name.text));
    match file.runs.first_mut() {
        Some(run) if ["temperature", "draws"].contains(&&*name.text) => {
            replace(&mut run.settings, Setting { name, value: value()? });
            Ok(())
        }
        _ => Err(error.hint(format!("one of a model is set as `Model/{}`", name.text))),
    }
}

/// Tells whether a definition has a parameter, or inherits it.
fn has_parameter(file: &File, definition: &str, parameter: &str) -> bool {
    let find = |name: &str| file.definitions.iter().find(|definition| definition.name.text == name);
    // The bases may still form a loop.
    let lineage = std::iter::successors(find(definition), |heir| find(&heir.base.as_ref()?.text));
    let mut members = lineage.take(file.definitions.len()).flat_map(|definition| &definition.members);
    matches!(
        members.find(|member| member.name().is_some_and(|name| name.text == parameter)),
        Some(Member::Parameter(_))
    )
}

/// Adds a setting, in place of any of the same name.
fn replace(settings: &mut Vec<Setting>, new: Setting) {
    settings.retain(|old| old.name.text != new.name.text);
    settings.push(new);
}
