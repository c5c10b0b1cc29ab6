//! Finds the cells and the traces that a pattern names.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use indexmap::IndexMap;

use super::choice::{Chosen, choose_cells};
use super::holders::Quantity;
use super::outputs::Origin;
use super::pattern::{self, Numbers, Part, PlainPath, as_plain};
use super::tally::{MAX_TRACES, Tally, too_many};
use crate::lems::path;
use crate::lower::cell::Lowered;
use crate::lower::network::attachment_index::{Attached, Attachment};
use crate::lower::network::{CellRef, NetworkBuilder};
use crate::model::{CellTypeId, DeviceId, Population, Trace};
use crate::source::{Code, Diagnostic, Field, Result, Span, Text};

/// An owner has variables to record. It is a type of cell or a device, by its index.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Owner {
    Cell(CellTypeId),
    Device(DeviceId),
}

/// This is the state of the search for the traces of one pattern.
struct Search<'t> {
    /// The pattern is written here.
    span: Span,
    tally: &'t mut Tally,
    /// These are the traces found so far, by their paths.
    traces: IndexMap<String, Trace>,
    /// This says why the first path that was tried leads nowhere. It is reported only if no path leads anywhere.
    first_miss: Option<Diagnostic>,
    /// This remembers what the end of the pattern selects in an owner, by the number of parts in that end.
    selections: HashMap<(Owner, usize), Rc<[Quantity]>>,
    /// These are the ids of all synapses, junctions and inputs.
    attachment_ids: HashSet<String>,
}

impl Search<'_> {
    /// Keeps the trace of one path that fits the pattern. A path that leads nowhere is only noted, and any other error
    /// ends the search.
    fn add(&mut self, path: String, trace: Result<Trace>) -> Result<()> {
        match trace {
            Ok(trace) => {
                // The first one shows that the pattern matches.
                if self.tally.add(&path, self.span)? || self.traces.is_empty() {
                    self.traces.insert(path.clone(), Trace { path, ..trace });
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

impl NetworkBuilder<'_, '_, '_> {
    /// Records what a pattern names, and returns the traces, each with a different path. It fails if there is none. The
    /// pattern is tried from the populations, then from the ids of attachments, and then from a target that is a cell.
    pub(super) fn matching_traces(&mut self, pattern: Text, origin: Origin, tally: &mut Tally) -> Result<Vec<Trace>> {
        if pattern.text.contains(char::is_control) {
            return Err(Code::BadPath.at(pattern.span, "a path cannot hold a tab or a line break"));
        }
        let parts = pattern::parse(pattern);
        let is_plain = |part: &Part| part.is_plain() || part.written.text == "..";
        // Where a cell is the target, a LEMS path that starts with the id of some synapses would mean only the first.
        let is_of_many = |first: &Part| {
            let mut named = self.all_attachments().filter(|attachment| self.id_of(attachment) == first.written.text);
            matches!(origin, Origin::Cell(_)) && named.nth(1).is_some()
        };
        if parts.as_ref().is_ok_and(|parts| parts.iter().all(is_plain) && !parts.first().is_some_and(is_of_many))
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
            traces: IndexMap::new(),
            first_miss: None,
            selections: HashMap::new(),
            attachment_ids: ids.into_iter().map(String::from).collect(),
        };
        let chosen = choose_cells(&self.network, &self.lowerer.cells, &parts, 1)?;
        for Chosen { population, cells, is_named, rest, .. } in chosen.iter().filter(|chosen| !chosen.rest.is_empty()) {
            let Population { id, cell, .. } = self.network.populations[*population].clone();
            // A list of spike times gets variables only if it is asked for them by its name.
            if *is_named || !matches!(self.lowerer.infos[cell].lowered, Lowered::Source) {
                self.lowerer.with_variables(cell)?;
                for (cell, number) in cells {
                    self.search_cell(search, *cell, &format!("{id}[{number}]/"), rest)?;
                }
            }
        }
        let names_attachments = search.attachment_ids.iter().any(|id| parts[0].fits_name(id));
        if search.traces.is_empty() && names_attachments && parts.len() > 1 {
            self.search_network(search, &parts[0], &parts[1..])?;
        }
        if search.traces.is_empty()
            && let Origin::Cell(cell) | Origin::Around { cell, .. } = origin
        {
            self.search_cell(search, cell, "", &parts)?;
        }
        if !search.traces.is_empty() {
            return Ok(search.traces.drain(..).map(|(_, trace)| trace).collect());
        }
        let first = &parts[0];
        let populations = self.network.populations.iter().map(|population| &population.id);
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

    /// Adds the traces that some parts name in one cell, where the first part may name segments. `prefix` is the cell's
    /// path, with its slash.
    fn search_cell(&mut self, search: &mut Search, cell: CellRef, prefix: &str, parts: &[Part]) -> Result<()> {
        if let ([first, rest @ ..], Some(cable)) = (parts, self.lowerer.cells[cell.cell].as_cable())
            && let Some(numbers) = first.as_numbers()
            && !rest.is_empty()
            && as_plain(parts).is_none()
        {
            let ids = Vec::from_iter(cable.morphology.segments.iter().map(|segment| segment.id));
            for id in ids.into_iter().filter(|&id| numbers.contains(id)).map(|id| id.to_string()) {
                let segment = Text { text: &id, ..first.written };
                self.search_place(search, cell, Some(segment), &format!("{prefix}{id}/"), rest)?;
            }
        }
        self.search_place(search, cell, None, prefix, parts)
    }

    /// Adds the traces that some parts name on one segment, or on a cell with no segment named: first the variables of
    /// the cell, and then those of its attachments. `prefix` is the path so far.
    fn search_place(
        &mut self,
        search: &mut Search,
        cell: CellRef,
        segment: Option<Text>,
        prefix: &str,
        parts: &[Part],
    ) -> Result<()> {
        if let Some(PlainPath { text, steps, variable }) = as_plain(parts) {
            let segment = segment.map(path::parse).transpose()?.unwrap_or_default();
            let trace = self.trace(cell, &[segment, steps].concat(), variable);
            return search.add(format!("{prefix}{text}"), trace);
        }
        let place = self.place(cell, segment.map(Field::Text), None)?;
        for quantity in self.selection(search, Owner::Cell(cell.cell), parts).iter() {
            let variable = Text { text: &quantity.variable, span: search.span };
            let trace = self.cell_trace(place, &quantity.steps(search.span), variable);
            search.add(format!("{prefix}{}", quantity.path()), trace)?;
        }
        let [first, rest @ ..] = parts else { return Ok(()) };
        let is_list = !first.is_attachment && self.is_list(cell.cell, first.name);
        if rest.is_empty() || !(first.is_attachment || is_list || search.attachment_ids.contains(first.name)) {
            return Ok(());
        }
        let on_cell = self.attachments(cell.gid);
        let here =
            on_cell.attachments.iter().filter(|attachment| segment.is_none() || attachment.segment == place.segment);
        let mut counts = HashMap::<String, u64>::new();
        for (attachment, index_in_list) in here.zip(0..) {
            let id = self.id_of(attachment);
            let count = counts.entry(id.into()).or_default();
            let number = *count;
            *count += 1;
            let is_chosen = match &first.numbers {
                Some(numbers) if is_list => numbers.contains(index_in_list),
                None if is_list => true,
                Some(numbers) => first.fits_name(id) && numbers.contains(number),
                // As in a LEMS path, a bare id names the first.
                None => first.fits_name(id) && number == 0,
            };
            if is_chosen {
                self.search_attachment(search, attachment.attached, &format!("{prefix}synapses:{id}:{number}/"), rest)?;
            }
        }
        Ok(())
    }

    /// Adds the traces of a pattern that starts with the id of a synapse, a junction or an input. The numbers of
    /// `first` count the instances of that through the whole network. It fails if `first` names a number beyond them,
    /// or chooses more than [`MAX_TRACES`].
    fn search_network(&mut self, search: &mut Search, first: &Part, rest: &[Part]) -> Result<()> {
        let numbers = first.numbers.clone().unwrap_or_else(Numbers::all);
        // For each cell and id, this counts the instances so far.
        let mut counts = HashMap::<_, u64>::new();
        let mut total = 0;
        let mut chosen = Vec::new();
        for attachment in self.all_attachments().filter(|attachment| first.fits_name(self.id_of(attachment))) {
            let Attachment { attached, site, .. } = attachment;
            let id = self.id_of(&attachment);
            let count = counts.entry((site.gid, id)).or_default();
            if numbers.contains(total) {
                chosen.push((attached, format!("{}/synapses:{id}:{count}/", self.network.path_of(site.gid))));
            }
            *count += 1;
            total += 1;
            if chosen.len() > MAX_TRACES {
                return Err(too_many(search.span));
            }
        }
        if numbers.last_named().is_some_and(|last| last >= total) {
            return Err(Code::BadPath.at(first.written.span, format!("the number of these is {total}")));
        }
        for (attached, prefix) in chosen {
            self.search_attachment(search, attached, &prefix, rest)?;
        }
        Ok(())
    }

    /// Adds the traces that some parts name in one synapse, junction end or input. `prefix` is its path, with the
    /// slash.
    fn search_attachment(
        &mut self,
        search: &mut Search,
        attached: Attached,
        prefix: &str,
        parts: &[Part],
    ) -> Result<()> {
        let device = self.device_of(attached)?;
        let quantities = self.selection(search, Owner::Device(device), parts);
        if quantities.is_empty()
            && search.first_miss.is_none()
            && let Some(PlainPath { steps, variable, .. }) = as_plain(parts)
        {
            search.first_miss = self.device_scopes[device].find(&steps, variable).err();
        }
        for quantity in quantities.iter() {
            let variable = Text { text: &quantity.variable, span: search.span };
            let trace = self.device_trace(attached, &quantity.steps(search.span), variable);
            search.add(format!("{prefix}{}", quantity.path()), trace)?;
        }
        Ok(())
    }

    /// Returns the variables that the last parts of the pattern select in an owner, and keeps them for its other
    /// instances.
    fn selection(&self, search: &mut Search, owner: Owner, parts: &[Part]) -> Rc<[Quantity]> {
        let select = || match owner {
            Owner::Cell(cell) => self.holder_of_cell(cell).select(parts).into(),
            Owner::Device(device) => self.holder_of_device(device).select(parts).into(),
        };
        search.selections.entry((owner, parts.len())).or_insert_with(select).clone()
    }
}
