//! Changes from outside that are made in the text of a file, since its LEMS has no one attribute for them.
//!
//! They are a parameter at the top level, a setting of the run, the size of a group, the rate of a generator, the
//! weight and the delay of a named connection, and a parameter from which the translation takes further values.

use nmlcc_base::{Code, Report, Result};

use super::cursor::Parser;
use super::expressions::MAX_DEPTH;
use crate::syntax::{Equation, Expression, File, Form, Global, Group, Member, Name, Op, Setting};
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

/// Returns the path of each parameter at the top level, and of the rate of each generator that has one.
pub fn paths_in_text(file: &File) -> Vec<String> {
    let constants = file.globals.iter().filter_map(|global| match global {
        Global::Constant(constant) => Some(constant.name.text.clone()),
        _ => None,
    });
    let generators = file.groups.iter().filter(|group| is_generator(group, file));
    let with_rates = generators.filter(|group| value_of(&group.model.settings, "rate").is_some());
    constants.chain(with_rates.map(|group| format!("{}/rate", group.name.text))).collect()
}

fn is_generator(group: &Group, file: &File) -> bool {
    file.definitions.iter().all(|definition| definition.name.text != group.model.name.text)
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
    let is_factor = parser.eat("*=") || parser.eat_all(&["*", "="]) || parser.eat_all(&["=", "*"]);
    // It takes the present value, and returns the new one.
    let mut value = |present: Option<Expression>| {
        if !is_factor {
            parser.expect("=")?;
        }
        let value = parser.expression()?;
        if parser.peek(0).kind != Kind::End {
            return Err(parser.expected("the end"));
        }
        if is_factor { product(present, value).map(Some) } else { Ok(Some(value)) }
    };
    let Some(name) = second else { return change_top_level(first, value, file).map(|()| true) };
    // A whole path starts with the network, and always means the size of the group.
    let sized = match &third {
        Some(_) => Some(&name),
        None if name.text == "size" => Some(&first),
        None => None,
    };
    if let Some(index) = sized.and_then(|sized| file.groups.iter().position(|group| group.name.text == sized.text)) {
        let group = &file.groups[index];
        if let Some(parameter) = parameter(file, &group.model.name.text, &name.text).filter(|_| third.is_none()) {
            let present = value_of(&group.model.settings, &name.text).or(parameter.value.clone());
            replace(&mut file.groups[index].model.settings, Setting { name, value: value(present)? });
        } else {
            file.groups[index].size = value(group.size.clone())?;
        }
        return Ok(true);
    }
    if third.is_some() {
        return Ok(false);
    }
    let is_copied = copied_owners(file).contains(&first.text);
    if let Some(present) = parameter(file, &first.text, &name.text).filter(|_| is_copied) {
        let parameter = Equation { name, unit: None, value: value(present.value.clone())?, settings: Vec::new() };
        for definition in file.definitions.iter_mut().filter(|definition| definition.name.text == first.text) {
            definition.members.retain(|member| member.name().is_none_or(|old| old.text != parameter.name.text));
            definition.members.push(Member::Parameter(parameter.clone()));
        }
        return Ok(true);
    }
    let index = file.groups.iter().position(|group| group.name.text == first.text);
    let index = index.filter(|&index| is_copied || (name.text == "rate" && is_generator(&file.groups[index], file)));
    let default =
        index.and_then(|index| parameter(file, &file.groups[index].model.name.text, &name.text)?.value.clone());
    let group = index.map(|index| &mut file.groups[index]);
    let connect = file.connects.iter_mut().find(|connect| connect.name.iter().any(|label| label.text == first.text));
    let settings = match (group, connect) {
        (Some(group), _) => &mut group.model.settings,
        (None, Some(connect)) if ["weight", "delay"].contains(&&*name.text) => &mut connect.settings,
        _ => return Ok(false),
    };
    let present = value_of(settings, &name.text).or(default);
    // The translation has a weight and a delay to multiply, even where the text has none.
    if is_factor && present.is_none() && index.is_none() {
        return Ok(false);
    }
    replace(settings, Setting { name, value: value(present)? });
    Ok(true)
}

/// Returns a value times a factor. It fails if there is no value, or if the factor is no pure number.
fn product(value: Option<Expression>, factor: Expression) -> Result<Expression> {
    let span = factor.span;
    let number = if matches!(factor.form, Form::Neg) { factor.operands.first() } else { Some(&factor) };
    if !number.is_some_and(|number| matches!(number.form, Form::Number(_)) && number.operands.is_empty()) {
        return Err(Code::BadValue.at(span, "a factor is a pure number"));
    }
    let value = value.ok_or_else(|| Code::BadValue.at(span, "the file gives no value to multiply"))?;
    if value.depth >= MAX_DEPTH {
        return Err(Code::Limit.at(span, "this value has too many factors"));
    }
    let depth = 1 + value.depth.max(factor.depth);
    Ok(Expression { span, form: Form::Binary(Op::Mul), operands: vec![value, factor], depth })
}

fn value_of(settings: &[Setting], name: &str) -> Option<Expression> {
    settings.iter().find(|setting| setting.name.text == name)?.value.clone()
}

/// Gives a new value to a parameter at the top level, or else to the `temperature` or the `draws` of the first run. It
/// fails if the name is none of those.
fn change_top_level(
    name: Name,
    value: impl FnOnce(Option<Expression>) -> Result<Option<Expression>>,
    file: &mut File,
) -> Result<()> {
    let mut constants = Vec::new();
    for global in &mut file.globals {
        if let Global::Constant(constant) = global {
            constants.push(constant);
        }
    }
    if let Some(constant) = constants.iter_mut().find(|constant| constant.name.text == name.text) {
        constant.value = value(constant.value.clone())?;
        return Ok(());
    }
    let error = Code::BadPath.at(name.span, format!("there is no `param {}` at the top level", name.text));
    let error = error.suggest(&name.text, constants.iter().map(|constant| &constant.name.text));
    match file.runs.first_mut() {
        Some(run) if ["temperature", "draws"].contains(&&*name.text) => {
            replace(&mut run.settings, Setting { name, value: value(None)? });
            Ok(())
        }
        _ => Err(error.hint(format!("one of a model is set as `Model/{}`", name.text))),
    }
}

/// Returns the parameter of a name that a definition has, or inherits.
fn parameter<'f>(file: &'f File, definition: &str, parameter: &str) -> Option<&'f Equation> {
    let find = |name: &str| file.definitions.iter().find(|definition| definition.name.text == name);
    // The bases may still form a loop.
    let lineage = std::iter::successors(find(definition), |heir| find(&heir.base.as_ref()?.text));
    let mut members = lineage.take(file.definitions.len()).flat_map(|definition| &definition.members);
    match members.find(|member| member.name().is_some_and(|name| name.text == parameter))? {
        Member::Parameter(equation) => Some(equation),
        _ => None,
    }
}

/// Adds a setting, in place of any of the same name.
fn replace(settings: &mut Vec<Setting>, new: Setting) {
    settings.retain(|old| old.name.text != new.name.text);
    settings.push(new);
}
