//! Checks a file's models, synapses, channels and stimuli, each after those that it inherits from, contains or reads.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report};

use super::errors::{defined_twice, unknown};
use super::globals::Globals;
use super::{component, implicit};
use crate::order::{self, Needs};
use crate::program::Component;
use crate::syntax::{Definition, Event, File, Kind, Member, Name, Selection, Sent, Trigger};
use crate::term::End;

/// Returns, for each end of the synapse or stimulus of this name, the models that it is used with there, and after them
/// all models.
fn models_around<'c, 'f>(
    file: &'f File,
    name: &str,
    checked: &'c IndexMap<&str, Component>,
) -> [Vec<&'c Component>; 2] {
    let model_of = |cells: &Selection| {
        checked.get(&*file.groups.iter().find(|group| group.name.text == cells.name.text)?.model.name.text)
    };
    // A base reads the cells that its heirs are on. The bases form no loop.
    let base_of =
        |heir: &&'f Name| file.definitions.iter().find(|definition| definition.name.text == heir.text)?.base.as_ref();
    let is_or_inherits =
        |used: &'f Name| std::iter::successors(Some(used), base_of).any(|ancestor| ancestor.text == name);
    [End::Pre, End::Post].map(|end| {
        let connects = file.connects.iter().filter(|connect| is_or_inherits(&connect.synapse.name));
        let layers =
            connects.flat_map(|connect| &connect.layers[end as usize..connect.layers.len() - 1 + end as usize]);
        let injected = file
            .injections
            .iter()
            .filter(|inject| is_or_inherits(&inject.stimulus.name))
            .flat_map(|inject| &inject.cells);
        layers
            .chain(injected)
            .filter_map(model_of)
            .chain(checked.values())
            .filter(|component| component.kind == Kind::Model)
            .collect()
    })
}

/// Checks each definition and reports its mistakes. Returns a component for each, or `None` if any has a mistake.
pub fn check(file: &File, globals: &Globals, report: &Report) -> Option<Vec<Component>> {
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
        let models = definitions
            .iter()
            .filter(|definition| reads_cells && definition.kind == Kind::Model)
            .map(|model| &model.name);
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
        // What needs a definition with a mistake is left out, since that has been reported.
        if needed.iter().any(|name| needs.contains_key(name) && !done.contains_key(name)) {
            continue;
        }
        let mut inherited = &[][..];
        if let Some(base) = &definition.base {
            if report.keep(check_base(definition, base, &done)).is_none() {
                continue;
            }
            inherited = all_members[&*base.text].as_slice();
        }
        let stays = |old: &&&Member| key(old).is_none() || !definition.members.iter().any(|new| key(new) == key(old));
        let members: Vec<_> = inherited.iter().filter(stays).copied().chain(&definition.members).collect();
        let name = definition.name.text.as_str();
        let component =
            component::check(definition, &members, globals, &done, &models_around(file, name, &done), report);
        done.extend(component.map(|component| (name, component)));
        all_members.insert(name, members);
    }
    if done.len() < definitions.len() {
        return None;
    }
    Some(done.into_values().collect())
}

/// Fails unless the base of a definition exists and is of the same kind.
fn check_base(definition: &Definition, base: &Name, checked: &IndexMap<&str, Component>) -> nmlcc_base::Result<()> {
    let keyword = definition.kind.keyword();
    match checked.get(&*base.text) {
        Some(component) if component.kind == definition.kind => Ok(()),
        Some(_) => Err(Code::WrongType.at(base.span, format!("`{}` is no {keyword}", base.text))),
        None => Err(unknown(keyword, base, checked.keys())),
    }
}

/// Returns what a member stands for, as a category and a name. It takes the place of its base model's member with the
/// same key. A member with no key replaces nothing.
fn key(member: &Member) -> Option<(&str, &str)> {
    Some(match member {
        Member::Regime(name, _) => ("regime", &name.text),
        Member::Ion(_) => ("ion", ""),
        Member::Event(Event { trigger: Trigger::Pre(pathway), .. }) => {
            ("on_pre", pathway.as_ref().map_or("", |name| &name.text))
        }
        Member::Event(Event { trigger: Trigger::Post, .. }) => ("on_post", ""),
        Member::Event(Event { trigger: Trigger::Condition { sent: Some(sent), .. }, .. }) => match sent {
            Sent::Spike => ("spike", ""),
            Sent::Event(name) => ("event", name),
        },
        _ => ("variable", &member.name()?.text),
    })
}
