//! The errors for paths that reach nothing, with hints at what they may have meant.

use indexmap::IndexSet;
use nmlcc_base::{Code, Diagnostic, Result, closest};

use super::change::{Aspect, Change, Step, has_wildcard};
use super::densities::{AMOUNT, PROPERTIES};
use super::index::{Index, TEMPERATURE, name_of, names};
use crate::source::adjustments::{Groups, listed};
use crate::source::element::Element;

const LISTING: &str = "`nmlcc paths FILE` lists what can be set, with the channels and the segment groups";

impl<'a> Index<'a> {
    /// Makes the error for a change whose steps lead to nothing that has an attribute.
    pub fn miss(&self, change: &Change, steps: &[Step], attribute: &str) -> Diagnostic {
        let path = change.path.span;
        if has_wildcard(attribute) {
            return Code::BadPath.at(path, "the attribute at the end of a path cannot have a wildcard").hint(LISTING);
        }
        let through_population = self.through_population(steps).filter(|_| steps.first().is_some_and(Step::is_plain));
        let steps = through_population.as_deref().unwrap_or(steps);
        let lacking = self.matching(steps);
        // An `.eqs` model is a type and a component of one name.
        let Some(element) = lacking.iter().min_by_key(|element| element.name == "ComponentType") else {
            return self.no_such_element(change, steps);
        };
        if change.groups.is_some() && lacking.iter().any(|element| self.attributes(element).contains(&attribute)) {
            let error = Code::BadPath.at(path, format!("this `{attribute}` is the same all over a cell"));
            return error.hint(
                "`@` takes densities, `specificCapacitance`, `resistivity`, `spikeThresh` and `initMembPotential`",
            );
        }
        if steps.iter().all(Step::is_plain) {
            return self.no_such_attribute(change, element, attribute);
        }
        let present = IndexSet::<_>::from_iter(lacking.iter().flat_map(|element| self.attributes(element)));
        let fitting = IndexSet::<_>::from_iter(lacking.iter().map(|element| format!("`{}`", name_of(element))));
        let error = Code::BadPath.at(path, format!("nothing that this fits has `{attribute}`"));
        error.suggest(attribute, present).hint(format!("it fits {}", listed(&Vec::from_iter(fitting))))
    }

    /// Makes the error for a path of one name, which lacks either its element or its attribute.
    pub fn lone_name(&self, change: &Change) -> Diagnostic {
        let Change { path, name, .. } = change;
        let error = Code::BadPath.at(path.span, "expected an element and its attribute, such as `step/amplitude`");
        if PROPERTIES.iter().any(|[tag, ..]| tag == name) {
            return error.hint(format!("did you mean `{path}/value`?"));
        }
        if *name == "celsius" {
            return error.hint(format!("the network has a `{TEMPERATURE}`, as in `{TEMPERATURE}=34degC`"));
        }
        let carries = |element| self.channel_of(element) == Some(name) || self.ions_of(element).contains(name);
        if self.all_elements().into_iter().any(carries) {
            return error.hint(format!("`{path}*=0` blocks this channel, and other factors scale it"));
        }
        self.hint_at_stimulus(error, name)
    }

    /// Adds the path of the first stimulus that has an attribute, if there is one.
    fn hint_at_stimulus(&self, error: Diagnostic, attribute: &str) -> Diagnostic {
        match self.documents.stimuli().find(|(stimulus, _)| stimulus.get(attribute).is_some()) {
            Some((stimulus, _)) => error.hint(format!("that of --stimulus is `{}/{attribute}`", name_of(stimulus))),
            None => error,
        }
    }

    /// Makes the error for an attribute that an element lacks, with hints at what can be set instead.
    fn no_such_attribute(&self, change: &Change, element: &'a Element, attribute: &str) -> Diagnostic {
        let settable = self.attributes(element);
        let listed = if settable.is_empty() { "nothing to set".into() } else { settable.join(", ") };
        let error = Code::BadPath
            .at(change.path.span, format!("this element has no `{attribute}`"))
            .see(element.span, "the element is here")
            .hint(format!("it has {listed}"));
        let id = name_of(element);
        let mut users = self.all_elements();
        users.retain(|user| user.span != element.span && user.attributes.iter().any(|reference| reference.value == id));
        if let Some(id) = users.iter().find(|user| user.get(attribute).is_some()).and_then(|user| user.get("id")) {
            return error.hint(format!("`{id}` uses it, and has `{id}/{attribute}`"));
        }
        let mut omitted = self.declared_attributes(element);
        omitted.extend(users.iter().filter(|user| self.is_density(user)).flat_map(|user| self.attributes(user)));
        omitted.retain(|name| element.get(name).is_none());
        let error = error.suggest(attribute, omitted);
        match users.iter().any(|user| self.is_density(user)) {
            true => error.hint(format!("`{id}/{AMOUNT}` sets how much of it there is, and `{id}*=0.5` halves that")),
            false => error,
        }
    }

    /// Returns the error that names the first step which leads nowhere.
    fn no_such_element(&self, change: &Change, steps: &[Step]) -> Diagnostic {
        let count = (1..=steps.len()).find(|&count| self.matching(&steps[..count]).is_empty()).unwrap_or(steps.len());
        let elements = self.all_elements();
        let channels = IndexSet::<_>::from_iter(elements.iter().filter_map(|element| self.channel_of(element)));
        let ions = IndexSet::<_>::from_iter(elements.iter().flat_map(|element| self.ions_of(element)));
        let Some(step) = steps[..count].last() else { return Code::BadPath.at(change.path.span, "this names nothing") };
        let text = step.text;
        let mut error = match step.has_wildcard() {
            true => Code::BadPath.at(change.path.span, format!("this path leads nowhere: nothing fits `{text}`")),
            false => Code::BadPath.at(change.path.span, format!("this path leads nowhere: there is no `{text}`")),
        };
        let candidates =
            IndexSet::<_>::from_iter(elements.iter().flat_map(|element| names(element)).chain(ions.iter().copied()));
        let lower_case = text.to_lowercase();
        let any_case = Step::new(&lower_case);
        error = match candidates.iter().find(|name| !step.fits(name) && any_case.fits(&name.to_lowercase())) {
            Some(name) if step.has_wildcard() => error.hint(format!("case matters: there is `{name}`")),
            _ if text.contains(',') => error.hint("a step has one name: give each an option of its own"),
            _ => error.suggest(text, candidates),
        };
        if step.is_plain() && !text.is_empty() && channels.iter().any(|channel| channel.starts_with(text)) {
            let example = if change.steps.is_empty() { format!(", as in `{text}**=0`") } else { String::new() };
            error = error.hint(format!("`{text}*` names each channel that starts with `{text}`{example}"));
        }
        error = self.hint_at_stimulus(error, change.name);
        let is_group =
            |step: &&Step| elements.iter().any(|group| group.name == "segmentGroup" && group.has("id", step.text));
        if let Some(group) = steps.iter().find(is_group) {
            return error.hint(format!("a segment group follows an `@`, as in `CHANNEL@{}/{AMOUNT}`", group.text));
        }
        let is_of_channels = change.name == AMOUNT || change.steps.is_empty() || step.aspect != Aspect::Name;
        if is_of_channels && !channels.is_empty() {
            let [channels, ions] =
                [channels, ions].map(|names| listed(&Vec::from_iter(names.into_iter().map(String::from))));
            error = error.hint(format!("the channels are {channels}"));
            return if ions.is_empty() { error } else { error.hint(format!("their ions are {ions}")) };
        }
        if step.is_plain() { error } else { error.hint(LISTING) }
    }

    /// Fails if one of some groups is in no morphology.
    pub fn check_groups(&self, groups: &Groups) -> Result<()> {
        let defined = self.all_elements().into_iter().filter(|element| element.name == "segmentGroup");
        let ids = Vec::from_iter(defined.filter_map(|group| Some(group.get("id")?.text)).chain(["all"]));
        let Some(unknown) = groups.patterns().map(Step::new).find(|pattern| !ids.iter().any(|id| pattern.fits(id)))
        else {
            return Ok(());
        };
        let mut error = Code::BadPath.at(groups.span, format!("no cell has a segment group `{}`", unknown.text));
        let part = unknown.text.trim_matches('*').to_lowercase();
        error = match ids.iter().rev().filter(|id| id.to_lowercase().contains(&part)).min_by_key(|id| id.len()) {
            Some(id) if closest(unknown.text, &ids).is_none() => error.hint(format!("did you mean `{id}`?")),
            _ => error.suggest(unknown.text, ids),
        };
        Err(error.hint(LISTING))
    }
}
