//! From syntax to a program: resolves names, checks dimensions, and finds loops.

mod component;
mod events;
mod functions;
mod globals;
mod implicit;
mod network;
mod parts;
mod pitfalls;
mod protocol;
mod settings;
mod typing;

use indexmap::IndexMap;
use nmlcc_base::{Code, Diagnostic, Report, Span};

pub use self::events::{REFRACTORY, REFRACTORY_END};
pub use self::functions::{normal, root};
use self::globals::Globals;
pub use self::implicit::factors_of_noise;
use crate::order::{self, Needs};
use crate::program::{Component, Program};
use crate::syntax::{Definition, Event, File, Kind, Member, Name, Selection, Trigger};
use crate::term::End;
use crate::{Surroundings, brian};

/// Each stage runs only on what is sound, so that one mistake gives one error.
pub fn program(file: &File, surroundings: Surroundings, report: &Report) -> Option<Program> {
    let mut globals = Globals::new(&file.globals, &[], surroundings, report)?;
    let (starts, later) = report.keep(protocol::read(file, &globals))?;
    if !later.is_empty() {
        globals = Globals::new(&file.globals, &later, surroundings, report)?;
    }
    globals.draws_in_order = report.keep(network::draws_in_order(file))?;
    let components = components(file, &globals, report)?;
    let program = network::check(file, (components, &starts), &globals, report)?;
    pitfalls::warn(file, &program, report);
    Some(program)
}

/// For each end of a synapse or a stimulus: the models that it is used with, and then all.
fn models_around<'c, 'f>(file: &'f File, name: &str, known: &'c IndexMap<&str, Component>) -> [Vec<&'c Component>; 2] {
    let model_of = |cells: &Selection| {
        known.get(&*file.groups.iter().find(|own| own.name.text == cells.name.text)?.model.name.text)
    };
    // A base reads the cells that its heirs are on. The bases form no loop.
    let base_of = |heir: &&'f Name| file.definitions.iter().find(|found| found.name.text == heir.text)?.base.as_ref();
    let is_it = |used: &'f Name| std::iter::successors(Some(used), base_of).any(|found| found.text == name);
    [End::Pre, End::Post].map(|end| {
        let connects = file.connects.iter().filter(|connect| is_it(&connect.synapse.name));
        let layers = connects.flat_map(|own| &own.layers[end as usize..own.layers.len() - 1 + end as usize]);
        let injected =
            file.injections.iter().filter(|inject| is_it(&inject.stimulus.name)).flat_map(|inject| &inject.cells);
        layers
            .chain(injected)
            .filter_map(model_of)
            .chain(known.values())
            .filter(|own| own.kind == Kind::Model)
            .collect()
    })
}

fn components(file: &File, globals: &Globals, report: &Report) -> Option<Vec<Component>> {
    let definitions = &file.definitions;
    let mut needs = Needs::new();
    for Definition { kind, name, base, members } in definitions {
        let parts = members.iter().filter_map(|member| match member {
            Member::Part(_, model) => Some(&model.name),
            _ => None,
        });
        // The units of `x_pre` and `x_post` are those of the models.
        let undefined = implicit::undefined(&Vec::from_iter(members), globals);
        let reads_cells = *kind != Kind::Model && undefined.iter().any(|(name, _)| End::split(name).is_some());
        let models = definitions.iter().filter(|own| reads_cells && own.kind == Kind::Model).map(|own| &own.name);
        let needed = base.iter().chain(parts).chain(models).map(|name| name.text.as_str()).collect();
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
        let checked = component::check(definition, &members, globals, &done, &models_around(file, name, &done), report);
        done.extend(checked.map(|component| (name, component)));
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
        Member::Regime(name, _) => ("regime", &name.text),
        Member::Ion(_) => ("ion", ""),
        Member::Event(Event { trigger: Trigger::Pre, .. }) => ("on_pre", ""),
        Member::Event(Event { trigger: Trigger::Post, .. }) => ("on_post", ""),
        Member::Event(Event { trigger: Trigger::When { spikes, .. }, .. }) => spikes.then_some(("spike", ""))?,
        other => ("variable", &other.name()?.text),
    })
}

fn defined_twice(name: &Name, first: Span) -> Diagnostic {
    Code::Duplicate.at(name.span, format!("`{}` is defined twice", name.text)).see(first, "first defined here")
}

fn unknown<S: AsRef<str>>(what: &str, name: &Name, known: impl IntoIterator<Item = S>) -> Diagnostic {
    let error = Code::UnknownId.at(name.span, format!("there is no {what} `{}`", name.text));
    brian::hinted(error.suggest(&name.text, known), &name.text)
}
