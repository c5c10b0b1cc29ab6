//! From syntax to a program: resolves names, checks dimensions, and finds loops.

mod component;
mod events;
mod functions;
mod globals;
mod network;
mod parts;
mod settings;
mod typing;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Report, Span};

use self::globals::Globals;
use crate::order::{self, Needs};
use crate::program::{Component, Program};
use crate::syntax::{Definition, Event, File, Member, Name, Trigger};

/// Each stage runs only on what is sound, so that one mistake gives one error.
pub fn program(file: &File, report: &Report) -> Option<Program> {
    let globals = Globals::new(&file.globals, report)?;
    let components = components(&file.definitions, &globals, report)?;
    network::check(file, components, &globals, report)
}

fn components(definitions: &[Definition], globals: &Globals, report: &Report) -> Option<Vec<Component>> {
    let mut needs = Needs::new();
    for Definition { name, base, members, .. } in definitions {
        let parts = members.iter().filter_map(|member| match member {
            Member::Part(_, model) => Some(&model.name),
            _ => None,
        });
        let needed = base.iter().chain(parts).map(|name| name.text.as_str()).collect();
        if let Some((first, _)) = needs.insert(&name.text, (name.span, needed)) {
            report.add(defined_twice(name, first));
            return None;
        }
    }
    let mut done: IndexMap<&str, Component> = IndexMap::new();
    let mut all_members: IndexMap<&str, Vec<&Member>> = IndexMap::new();
    for index in report.keep(order::sorted(&needs, "models"))? {
        let (definition, needed) = (&definitions[index], &needs[index].1);
        if needed.iter().any(|name| needs.contains_key(name) && !done.contains_key(name)) {
            continue;
        }
        let inherited = match &definition.base {
            None => Some(&[][..]),
            Some(base) => report.keep(base_of(definition, base, &done)).map(|()| all_members[&*base.text].as_slice()),
        };
        let Some(inherited) = inherited else { continue };
        let stays = |old: &&&Member| key(old).is_none() || !definition.members.iter().any(|new| key(new) == key(old));
        let members: Vec<_> = inherited.iter().filter(stays).copied().chain(&definition.members).collect();
        let name = definition.name.text.as_str();
        done.extend(component::check(definition, &members, globals, &done, report).map(|component| (name, component)));
        all_members.insert(name, members);
    }
    (done.len() == definitions.len()).then(|| done.into_values().collect())
}

fn base_of(definition: &Definition, base: &Name, known: &IndexMap<&str, Component>) -> nmlcc_base::Result<()> {
    let keyword = definition.kind.keyword();
    match known.get(&*base.text) {
        Some(found) if found.kind == definition.kind => Ok(()),
        Some(_) => Err(Code::WrongType.at(base.span, format!("`{}` is no {keyword}", base.text))),
        None => Err(unknown(keyword, base, known.keys())),
    }
}

/// A member takes the place of its base model's member with the same key.
fn key(member: &Member) -> Option<(&str, &str)> {
    Some(match member {
        Member::Parameter(own) | Member::Algebraic(own) | Member::Derivative(own) => ("variable", &own.name.text),
        Member::State(own) | Member::Required(own) => ("variable", &own.name.text),
        Member::Part(name, _) => ("variable", &name.text),
        Member::Regime(name, _) => ("regime", &name.text),
        Member::Ion(_) => ("ion", ""),
        Member::Event(Event { trigger: Trigger::Pre, .. }) => ("on_pre", ""),
        Member::Event(Event { trigger: Trigger::Post, .. }) => ("on_post", ""),
        Member::Event(Event { trigger: Trigger::When { spikes, .. }, .. }) => spikes.then_some(("spike", ""))?,
    })
}

fn defined_twice(name: &Name, first: Span) -> Diagnostic {
    Code::Duplicate.at(name.span, format!("`{}` is defined twice", name.text)).see(first, "first defined here")
}

fn unknown<S: AsRef<str>>(what: &str, name: &Name, known: impl IntoIterator<Item = S>) -> Diagnostic {
    Code::UnknownId.at(name.span, format!("there is no {what} `{}`", name.text)).suggest(&name.text, known)
}
