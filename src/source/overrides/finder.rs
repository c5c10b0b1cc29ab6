//! Finds the elements that the steps of a path lead to.

use std::collections::HashSet;

use nmlcc_base::{Code, Result, Span};

use super::change::{Aspect, Step};
use super::index::{Index, WEIGHT, given_names, kind_of, names, of_connections, weighted_component};
use crate::source::element::Element;

/// The cells of the populations that a step of a path names, as far as they have one component.
struct NamedCells<'a> {
    /// The id of that component.
    component: &'a str,
    /// No other cell has that component.
    are_all_of_component: bool,
}

impl<'a> Index<'a> {
    /// Returns whether a step names an element. A wildcard also looks at the channel of a density, and at the synapse
    /// of a projection. It looks at a tag only where there is no other name, or else `c*` would fit every
    /// `<channelDensity>`.
    fn fits(&self, step: &Step, element: &'a Element) -> bool {
        let fits_channel = || self.channel_of(element).is_some_and(|channel| step.fits(channel));
        match step.aspect {
            Aspect::Name if step.has_wildcard() && given_names(element).next().is_some() => {
                let synapse = weighted_component(element).filter(|_| !of_connections(element).is_empty());
                given_names(element).chain(synapse).any(|name| step.fits(name)) || fits_channel()
            }
            Aspect::Name => names(element).any(|name| step.fits(name)) || (step.has_wildcard() && fits_channel()),
            Aspect::Channel => fits_channel(),
            Aspect::Ion => self.ions_of(element).into_iter().any(|ion| step.fits(ion)),
            Aspect::Type => {
                let bases = self.lineage(element).filter_map(|ty| Some(ty.get("name")?.text));
                bases.chain([kind_of(element), &element.name]).any(|name| step.fits(name))
            }
        }
    }

    /// Returns the elements that the last step names, and that lie inside elements which the others name in order.
    pub fn matching(&self, steps: &[Step]) -> Vec<&'a Element> {
        let mut matching = Vec::new();
        for element in self.top_level() {
            self.search(element, steps, &mut matching);
        }
        matching
    }

    fn search(&self, element: &'a Element, steps: &[Step], matching: &mut Vec<&'a Element>) {
        let Some((first, others)) = steps.split_first() else { return };
        let fits = self.fits(first, element);
        if fits && others.is_empty() {
            matching.push(element);
        }
        for child in &element.children {
            self.search(child, if fits && !others.is_empty() { others } else { steps }, matching);
        }
    }

    /// Returns the elements that some steps lead to, as far as they are wanted. The first step may name populations in
    /// place of their cell. It fails if a change would then reach cells that the step does not name. `path` is the
    /// place of the steps.
    pub fn named(
        &self,
        steps: &[Step],
        is_wanted: impl Fn(&'a Element) -> bool,
        path: Span,
    ) -> Result<Vec<&'a Element>> {
        let wanted =
            |steps: &[Step]| Vec::from_iter(self.matching(steps).into_iter().filter(|&found| is_wanted(found)));
        let mut found = wanted(steps);
        let Some((first, others)) = steps.split_first().filter(|(first, _)| found.is_empty() || first.has_wildcard())
        else {
            return Ok(found);
        };
        let mut seen = HashSet::<_>::from_iter(found.iter().map(|element| element.span));
        for NamedCells { component, are_all_of_component } in self.cells_named(first) {
            let mut of_cells = wanted(&[&[Step::new(component)], others].concat());
            of_cells.retain(|element| seen.insert(element.span));
            if !are_all_of_component && !of_cells.is_empty() {
                let message = format!("a parameter has one value in all cells of the type `{component}`");
                let error = Code::Unsupported.at(path, message);
                return Err(error.hint(format!("to change them all, start the path with `{component}`")));
            }
            found.extend(of_cells);
        }
        Ok(found)
    }

    /// Returns the steps with the component of a population in place of that, if the first names one.
    pub fn through_population<'s>(&self, steps: &[Step<'s>]) -> Option<Vec<Step<'s>>>
    where
        'a: 's,
    {
        let (first, others) = steps.split_first()?;
        Some([&[Step::new(self.cells_named(first).first()?.component)], others].concat())
    }

    /// Returns the cells that a step such as `pop`, `pop[0]` or `L5_*` names.
    fn cells_named(&self, step: &Step) -> Vec<NamedCells<'a>> {
        if step.aspect != Aspect::Name {
            return Vec::new();
        }
        let (id, index) = step.text.split_once('[').map_or((step.text, None), |(id, index)| (id, Some(index)));
        let id = Step::new(id);
        let mut populations = self.all_elements();
        populations.retain(|element| element.name == "population");
        let is_named = |population: &Element| population.get("id").is_some_and(|written| id.fits(written.text));
        let is_whole = |population: &Element| {
            matches!(index, None | Some("*]")) || (index == Some("0]") && population.has("size", "1"))
        };
        let mut named = Vec::from_iter(populations.iter().filter(|population| is_named(population)));
        if !id.has_wildcard() {
            named.truncate(1);
        }
        let whole = named.iter().filter(|population| is_whole(population));
        let whole = HashSet::<_>::from_iter(whole.map(|population| population.span));
        let mut seen = HashSet::new();
        let components = named.iter().filter_map(|population| Some(population.get("component")?.text));
        let cells = components.filter(|component| seen.insert(*component)).map(|component| {
            let mut users = populations.iter().filter(|population| population.has("component", component));
            NamedCells { component, are_all_of_component: users.all(|population| whole.contains(&population.span)) }
        });
        cells.collect()
    }

    /// Returns the one element that a path with no wildcard means, and any repeats of its definition. Those that the
    /// last step names by a given name come before those that it names by their tag. It fails if several differ.
    pub fn only_one(&self, mut fitting: Vec<&'a Element>, last: &Step, path: Span) -> Result<Vec<&'a Element>> {
        let is_named = |element: &&Element| given_names(element).any(|name| last.text == name);
        if fitting.iter().any(is_named) {
            fitting.retain(is_named);
        }
        let is_repeat = |element: &&Element| element.says_the_same(fitting[0]) && self.is_top_level(element);
        match fitting[..] {
            [first, second, ..] if !fitting.iter().all(is_repeat) => Err(Code::Duplicate
                .at(path, format!("this fits {} elements", fitting.len()))
                .see(first.span, "one is here")
                .see(second.span, "another is here")
                .hint("start the path with the id of what holds the one that you mean, or with `*/` for all of them")),
            _ => Ok(fitting),
        }
    }

    /// Returns the projections and the inputs that give their instances a weight or a delay, whichever is named.
    pub fn givers_of(&self, attribute: &str) -> Vec<&'a Element> {
        let mut givers = self.all_elements();
        givers.retain(|giver| {
            weighted_component(giver).is_some() && (attribute == WEIGHT || of_connections(giver).contains(&attribute))
        });
        givers
    }

    /// Returns those of some projections and inputs that use a component, or one that has its defaults from that.
    pub fn users_among(&self, givers: &[&'a Element], component: &Element) -> Vec<&'a Element> {
        if !self.is_top_level(component) {
            return Vec::new();
        }
        let is_user = |giver: &&Element| {
            let used = weighted_component(giver).and_then(|id| self.with_id(id));
            used.is_some_and(|used| self.layers(used).any(|layer| layer.span == component.span))
        };
        givers.iter().copied().filter(is_user).collect()
    }

    /// Returns the `<Constant>`s that a name fits, at the top level or in what some steps lead to.
    pub fn constants(&self, steps: &[Step], name: &str) -> Vec<&'a Element> {
        let holders = if steps.is_empty() { self.roots.clone() } else { self.matching(steps) };
        let name = Step::new(name);
        let constants = holders.into_iter().flat_map(|holder| holder.children_named("Constant"));
        constants.filter(|constant| constant.get("name").is_some_and(|written| name.fits(written.text))).collect()
    }
}
