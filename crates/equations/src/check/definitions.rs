//! Checks a file's models, synapses, channels and stimuli, each after those that it inherits from, contains or reads.

use indexmap::IndexMap;
use nmlcc_base::{Code, Report};

use super::component::{self, Ends};
use super::errors::{defined_twice, unknown};
use super::globals::Globals;
use super::implicit;
use crate::order::{self, Needs};
use crate::program::Component;
use crate::syntax::{Connect, Definition, Event, File, Kind, Member, Name, Selection, Sent, Trigger};
use crate::term::End;

/// Tells whether a definition is the one of this name, or inherits from that.
fn is_or_inherits<'f>(file: &'f File, used: &'f Name, name: &str) -> bool {
    let base_of =
        |heir: &&'f Name| file.definitions.iter().find(|definition| definition.name.text == heir.text)?.base.as_ref();
    // The bases may still form a loop.
    std::iter::successors(Some(used), base_of).take(file.definitions.len()).any(|ancestor| ancestor.text == name)
}

/// Returns the layers of a `connect` that its synapses have at one end.
fn layers_at(connect: &Connect, end: End) -> &[Selection] {
    &connect.layers[end as usize..connect.layers.len() - 1 + end as usize]
}

/// Returns the name of the synapse of the connection that a layer names, if it names one.
fn synapse_of<'f>(file: &'f File, layer: &Selection) -> Option<&'f Name> {
    file.connection(&layer.name).map(|(_, connect)| &connect.synapse.name)
}

/// Returns the layers that the synapse of this name has at one end. A base has those of its heirs.
fn layers_around<'f>(file: &'f File, name: &str, end: End) -> impl Iterator<Item = &'f Selection> {
    let connects = file.connects.iter().filter(move |connect| is_or_inherits(file, &connect.synapse.name, name));
    connects.flat_map(move |connect| layers_at(connect, end))
}

/// Returns what the file has at the ends of the synapse or stimulus of this name.
fn ends_of<'c>(file: &File, name: &str, checked: &'c IndexMap<&str, Component>) -> Ends<'c> {
    let component_of = |layer: &Selection| {
        let group = file.groups.iter().find(|group| group.name.text == layer.name.text);
        let model = group.and_then(|group| checked.get(&*group.model.name.text));
        model.filter(|model| model.kind == Kind::Model).or_else(|| checked.get(&*synapse_of(file, layer)?.text))
    };
    let components = [End::Pre, End::Post].map(|end| {
        let injections = file.injections.iter().filter(|inject| is_or_inherits(file, &inject.stimulus.name, name));
        let layers = layers_around(file, name, end).chain(injections.flat_map(|inject| &inject.cells));
        let models = checked.values().filter(|component| component.kind == Kind::Model);
        layers.filter_map(component_of).chain(models).collect()
    });
    let is_at_synapses = |end: &End| {
        let connects = file.connects.iter().filter(|connect| connect.synapse.name.text == name);
        connects.flat_map(|connect| layers_at(connect, *end)).any(|layer| synapse_of(file, layer).is_some())
    };
    Ends { components, at_synapses: [End::Pre, End::Post].into_iter().filter(is_at_synapses).collect() }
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
        let layers = [End::Pre, End::Post].into_iter().flat_map(|end| layers_around(file, &name.text, end));
        let synapses = layers.filter_map(|layer| synapse_of(file, layer));
        let synapses = synapses.filter(|synapse| reads_cells && !is_or_inherits(file, synapse, &name.text));
        let needed = base.iter().chain(parts).chain(models).chain(synapses).map(|name| name.text.as_str()).collect();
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
        let component = component::check(definition, &members, globals, &done, &ends_of(file, name, &done), report);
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
        Member::Event(Event { trigger: Trigger::Post(pathway), .. }) => {
            ("on_post", pathway.as_ref().map_or("", |name| &name.text))
        }
        Member::Event(Event { trigger: Trigger::Condition { sent: Some(sent), .. }, .. }) => match sent {
            Sent::Spike => ("spike", ""),
            Sent::Event(name) => ("event", name),
        },
        _ => ("variable", &member.name()?.text),
    })
}
