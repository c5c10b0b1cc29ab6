//! Finds the cells and the traces that a pattern names.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use indexmap::IndexMap;

use super::Origin;
use super::holders::Quantity;
use super::pattern::{self, Numbers, Part};
use super::tally::{MAX_TRACES, Tally, too_many};
use crate::lems::path::{self, Step};
use crate::lower::cell::Lowered;
use crate::lower::network::attachment_index::{Attached, Attachment};
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{Population, Trace};
use crate::source::{Code, Diagnostic, Field, Result, Span, Text};

/// Some cells of one population.
pub struct Chosen<'p, 't> {
    pub population: usize,
    /// Each with the number that its path has.
    pub cells: Vec<(CellRef, u64)>,
    /// The pattern gives the population's own name, and no wildcard.
    pub is_named: bool,
    /// What is left of the pattern.
    pub rest: &'p [Part<'t>],
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Cell(usize),
    Device(usize),
}

struct Search<'t> {
    span: Span,
    tally: &'t mut Tally,
    found: IndexMap<String, Trace>,
    /// Why the first path that was tried leads nowhere. That counts only if all do.
    first_miss: Option<Diagnostic>,
    /// By the number of parts that are left.
    selections: HashMap<(Owner, usize), Rc<[Quantity]>>,
    /// Those of all synapses, junctions and inputs.
    attachment_ids: HashSet<String>,
}

impl Search<'_> {
    fn add(&mut self, path: String, trace: Result<Trace>) -> Result<()> {
        match trace {
            Ok(trace) => {
                // The first one shows that the pattern matches.
                if self.tally.add(&path, self.span)? || self.found.is_empty() {
                    self.found.insert(path.clone(), Trace { path, ..trace });
                }
            }
            Err(miss) if matches!(miss.code, Code::BadPath | Code::UnknownId) => {
                self.first_miss.get_or_insert(miss);
            }
            Err(error) => return Err(error),
        }
        Ok(())
    }
}

/// The LEMS path that some parts are, its steps and its variable. `None` if they have a wildcard or a range.
fn as_plain<'t>(parts: &[Part<'t>]) -> Option<(String, Vec<Step<'t>>, Text<'t>)> {
    let (last, way) = parts.split_last().filter(|_| parts.iter().all(Part::is_plain))?;
    let steps = way.iter().map(|part| path::parse(part.written).ok()?.pop()).collect::<Option<_>>()?;
    Some((Vec::from_iter(parts.iter().map(|part| part.written.text)).join("/"), steps, last.written))
}

impl NetworkBuilder<'_, '_, '_> {
    /// The cells that a pattern starts with. At least `kept` of its parts are left over.
    pub(super) fn choose_cells<'p, 't>(&self, parts: &'p [Part<'t>], kept: usize) -> Result<Vec<Chosen<'p, 't>>> {
        let mut all = Vec::new();
        for (index, population) in self.network.populations.iter().enumerate() {
            let Population { id, cell, first_gid, size, instance_ids } = population;
            // The id of a population in an inner network is a path.
            let steps = Vec::from_iter(id.split('/'));
            let Some((own @ [outer @ .., last], rest)) = parts.split_at_checked(steps.len()) else { continue };
            let fits = |(part, step): (&Part, &&str)| {
                let (name, index) = step.split_once('[').unwrap_or((step, ""));
                part.fits(name, index.trim_end_matches(']').parse().ok())
            };
            if last.is_attachment || !outer.iter().zip(&steps).all(fits) || !last.fits_name(steps[outer.len()]) {
                continue;
            }
            let listed = rest.split_first().filter(|(_, after)| last.numbers.is_none() && after.len() >= kept);
            let (numbers, written, rest) =
                match listed.and_then(|(part, after)| Some((part.as_numbers()?, part, after))) {
                    Some(found) => found,
                    None => (last.numbers.clone().unwrap_or_else(Numbers::all), last, rest),
                };
            let names_cell = rest.len() > kept && rest[0].written.text == self.lowerer.cells[*cell].id;
            let number = |position: u32| instance_ids.get(position as usize).copied().unwrap_or(position.into());
            let is_named = !own.iter().any(Part::has_wildcard_in_name);
            let largest = instance_ids.iter().copied().max().or(u64::from(*size).checked_sub(1));
            if let Some(beyond) = numbers.last_named().filter(|&own| is_named && Some(own) > largest) {
                self.instance(index, beyond, written.written.span)?;
            }
            let cells = (0..*size).map(|own| (CellRef { gid: first_gid + own, cell: *cell }, number(own)));
            let cells = cells.filter(|(_, number)| numbers.contains(*number)).collect();
            all.push(Chosen { population: index, cells, is_named, rest: &rest[usize::from(names_cell)..] });
        }
        Ok(all)
    }

    /// Each has a path of its own, and there is at least one.
    pub(super) fn matching_traces(&mut self, pattern: Text, origin: Origin, tally: &mut Tally) -> Result<Vec<Trace>> {
        if pattern.text.contains(char::is_control) {
            return Err(Code::BadPath.at(pattern.span, "a path cannot hold a tab or a line break"));
        }
        let parts = pattern::parse(pattern);
        let is_plain = |part: &Part| part.is_plain() || part.written.text == "..";
        if parts.as_ref().is_ok_and(|parts| parts.iter().all(is_plain))
            && let Ok(trace) = self.trace_of_path(pattern, origin)
        {
            tally.add(&trace.path, pattern.span)?;
            return Ok(vec![trace]);
        }
        let parts = parts?;
        let inputs = self.inputs.iter().map(|input| input.component.id());
        let ids: HashSet<_> = self.network.devices.iter().map(|device| device.id.as_str()).chain(inputs).collect();
        let search = &mut Search {
            span: pattern.span,
            tally,
            found: IndexMap::new(),
            first_miss: None,
            selections: HashMap::new(),
            attachment_ids: ids.into_iter().map(String::from).collect(),
        };
        let chosen = self.choose_cells(&parts, 1)?;
        for Chosen { population, cells, is_named, rest } in chosen.iter().filter(|own| !own.rest.is_empty()) {
            let Population { id, cell, .. } = self.network.populations[*population].clone();
            // A list of spike times gets variables only if it is asked for them by its name.
            if *is_named || !matches!(self.lowerer.infos[cell].lowered, Lowered::Source) {
                self.lowerer.with_variables(cell)?;
                cells
                    .iter()
                    .try_for_each(|(cell, own)| self.search_cell(search, *cell, &format!("{id}[{own}]/"), rest))?;
            }
        }
        let names_attachments = search.attachment_ids.iter().any(|id| parts[0].fits_name(id));
        if search.found.is_empty() && names_attachments && parts.len() > 1 {
            self.search_network(search, &parts[0], &parts[1..])?;
        }
        if let (true, Origin::Cell(cell) | Origin::Around(cell, _)) = (search.found.is_empty(), origin) {
            self.search_cell(search, cell, "", &parts)?;
        }
        if !search.found.is_empty() {
            return Ok(search.found.drain(..).map(|(_, trace)| trace).collect());
        }
        let (first, populations) = (&parts[0], self.network.populations.iter().map(|own| &own.id));
        let error = match search.first_miss.take() {
            Some(miss) => miss,
            None if chosen.is_empty() && !names_attachments => Code::BadPath
                .at(first.written.span, format!("there is no population, synapse or input `{}`", first.name))
                .suggest(first.name, populations.chain(&search.attachment_ids)),
            None if parts.len() == 1 => {
                Code::BadPath.at(pattern.span, format!("this names no variable, as `{pattern}/v` would"))
            }
            None => Code::BadPath.at(pattern.span, "this matches nothing that can be recorded"),
        };
        Err(error.hint("`nmlcc paths FILE` lists what can be recorded"))
    }

    /// `prefix` is the cell's path, with its slash.
    fn search_cell(&mut self, search: &mut Search, cell: CellRef, prefix: &str, parts: &[Part]) -> Result<()> {
        if let ([first, rest @ ..], Some(cable)) = (parts, self.lowerer.cells[cell.cell].as_cable())
            && let Some(numbers) = first.as_numbers().filter(|_| !rest.is_empty() && as_plain(parts).is_none())
        {
            let ids = Vec::from_iter(cable.morphology.segments.iter().map(|own| own.id));
            for id in ids.into_iter().filter(|&id| numbers.contains(id)).map(|id| id.to_string()) {
                let segment = Text { text: &id, ..first.written };
                self.search_place(search, cell, Some(segment), &format!("{prefix}{id}/"), rest)?;
            }
        }
        self.search_place(search, cell, None, prefix, parts)
    }

    fn search_place(
        &mut self,
        search: &mut Search,
        cell: CellRef,
        segment: Option<Text>,
        prefix: &str,
        parts: &[Part],
    ) -> Result<()> {
        if let Some((path, steps, variable)) = as_plain(parts) {
            let segment = segment.map(path::parse).transpose()?.unwrap_or_default();
            let trace = self.trace(cell, &[segment, steps].concat(), variable);
            return search.add(format!("{prefix}{path}"), trace);
        }
        let place = self.place(cell, segment.map(Field::Text), None)?;
        for quantity in self.selection(search, Owner::Cell(cell.cell), parts).iter() {
            let variable = Text { text: &quantity.variable, span: search.span };
            let trace = self.own_trace(place, &quantity.steps(search.span), variable);
            search.add(format!("{prefix}{}", quantity.path()), trace)?;
        }
        let [first, rest @ ..] = parts else { return Ok(()) };
        let is_list = !first.is_attachment && self.is_list(cell.cell, first.name);
        if rest.is_empty() || !(first.is_attachment || is_list || search.attachment_ids.contains(first.name)) {
            return Ok(());
        }
        let (on_cell, mut counts) = (self.attachments(cell.gid), HashMap::<String, u64>::new());
        for (own, in_list) in
            on_cell.all.iter().filter(|own| segment.is_none() || own.segment == place.segment).zip(0..)
        {
            let id = self.id_of(own);
            let count = counts.entry(id.into()).or_default();
            let number = std::mem::replace(count, *count + 1);
            let is_chosen = match (&first.numbers, is_list) {
                (numbers, true) => numbers.as_ref().is_none_or(|own| own.contains(in_list)),
                // As in a LEMS path, a bare id names the first.
                (numbers, false) => {
                    first.fits_name(id) && numbers.as_ref().map_or(number == 0, |own| own.contains(number))
                }
            };
            if is_chosen {
                self.search_attachment(search, own.attached, &format!("{prefix}synapses:{id}:{number}/"), rest)?;
            }
        }
        Ok(())
    }

    /// `first` names a component, and its numbers count the instances of that through the whole network.
    fn search_network(&mut self, search: &mut Search, first: &Part, rest: &[Part]) -> Result<()> {
        let numbers = first.numbers.clone().unwrap_or_else(Numbers::all);
        let (mut counts, mut chosen, mut total) = (HashMap::<_, u64>::new(), Vec::new(), 0);
        for own in self.all_attachments().filter(|own| first.fits_name(self.id_of(own))) {
            let (Attachment { attached, site, .. }, id) = (own, self.id_of(&own));
            let count = counts.entry((site.gid, id)).or_default();
            if numbers.contains(total) {
                chosen.push((attached, format!("{}/synapses:{id}:{count}/", self.network.path_of(site.gid))));
            }
            (*count, total) = (*count + 1, total + 1);
            if chosen.len() > MAX_TRACES {
                return Err(too_many(search.span));
            }
        }
        if numbers.last_named().is_some_and(|last| last >= total) {
            return Err(Code::BadPath.at(first.written.span, format!("the number of these is {total}")));
        }
        chosen.iter().try_for_each(|(attached, prefix)| self.search_attachment(search, *attached, prefix, rest))
    }

    fn search_attachment(&mut self, search: &mut Search, own: Attached, prefix: &str, parts: &[Part]) -> Result<()> {
        let device = self.device_of(own)?;
        let quantities = self.selection(search, Owner::Device(device), parts);
        if quantities.is_empty()
            && search.first_miss.is_none()
            && let Some((_, steps, variable)) = as_plain(parts)
        {
            search.first_miss = self.device_scopes[device].find(&steps, variable).err();
        }
        quantities.iter().try_for_each(|quantity| {
            let variable = Text { text: &quantity.variable, span: search.span };
            let trace = self.device_trace(own, &quantity.steps(search.span), variable);
            search.add(format!("{prefix}{}", quantity.path()), trace)
        })
    }

    fn selection(&self, search: &mut Search, owner: Owner, parts: &[Part]) -> Rc<[Quantity]> {
        let select = || match owner {
            Owner::Cell(cell) => self.holder_of_cell(cell).select(parts).into(),
            Owner::Device(device) => self.holder_of_device(device).select(parts).into(),
        };
        search.selections.entry((owner, parts.len())).or_insert_with(select).clone()
    }
}
