//! Finds the states, parameters and weights that a pattern names in a finished network.
//!
//! The patterns are those of recordings. `search.rs` turns them into traces, which changes the network as it is built.

use std::fmt;
use std::rc::Rc;

use foldhash::{HashMap, HashSet};

use super::choice::choose_cells;
use super::directory::{InputForm, Inside, Names};
use super::holders::{Holder, Quantity};
use super::leaves::{CableInstance, Leaf};
use super::pattern::{self, Numbers, Part, PlainPath, as_plain};
use crate::lems::path::Step;
use crate::lower::flatten::Scope;
use crate::model::{
    CellTypeId, ClampId, Contents, DeviceId, DeviceInstance, Directory, Instance, JunctionEnd, JunctionId, Mechanism,
    Miss, NamedVariable, Naming, Variable,
};
use crate::source::{Code, Diagnostic, Result, Span, Text};
use crate::units::Dimension;

impl Directory for Names {
    fn find(&self, contents: Contents, pattern: &str, naming: Naming) -> std::result::Result<Vec<NamedVariable>, Miss> {
        // With no brackets, a number may be the id of an element that `--set` can change.
        let bad_numbers = if pattern.contains('[') { Miss::BadNumbers } else { Miss::NoVariable };
        let parts = pattern::parse(Text { text: pattern, span: Span::default() }).map_err(bad_numbers)?;
        let plain_ends = &Vec::from_iter((0..=parts.len()).rev().map(|first| as_plain(&parts[first..])));
        let mut lookup = Lookup {
            names: self,
            contents,
            naming,
            plain_ends,
            found: Vec::new(),
            first_miss: None,
            selections: HashMap::default(),
        };
        let mut chosen = choose_cells(contents.network, contents.cells, &parts, 1).map_err(bad_numbers)?;
        chosen.sort_by(|a, b| a.outer_ranks.cmp(&b.outer_ranks));
        for chosen in chosen.iter_mut().filter(|chosen| !chosen.rest.is_empty()) {
            let id = &contents.network.populations[chosen.population].id;
            chosen.cells.sort_by_key(|(_, number)| chosen.numbers.rank_of(*number));
            for (cell, number) in &chosen.cells {
                lookup.search_cell(cell.gid, &lookup.spell(format_args!("{id}[{number}]/")), chosen.rest);
            }
        }
        if let (true, [first, rest @ ..]) = (lookup.found.is_empty() && parts.len() > 1, parts.as_slice()) {
            lookup.search_network(first, rest).map_err(bad_numbers)?;
            lookup.check_none_is_nested(first).map_err(Miss::NoVariable)?;
        }
        if let Some(gid) = self.target_gid.filter(|_| lookup.found.is_empty()) {
            lookup.search_cell(gid, "", &parts);
        }
        if !lookup.found.is_empty() {
            return Ok(lookup.found);
        }
        if let Some(first) = chosen.first().filter(|_| chosen.iter().all(|chosen| chosen.cells.is_empty())) {
            let population = &contents.network.populations[first.population];
            let error = Code::BadPath.plain(format!("`{}` has no cell in this range", population.id));
            return Err(bad_numbers(
                error.hint(format!("its size is {}, and a range leaves out its end", population.size)),
            ));
        }
        let nothing = || Code::BadPath.plain("it names no state, parameter or weight");
        Err(Miss::NoVariable(lookup.first_miss.unwrap_or_else(nothing)))
    }
}

/// One search for the variables of a pattern.
struct Lookup<'a> {
    names: &'a Names,
    contents: Contents<'a>,
    naming: Naming,
    /// By the number of parts that are left, the rest of the pattern as a LEMS path, if it is one.
    plain_ends: &'a [Option<PlainPath<'a>>],
    found: Vec<NamedVariable>,
    /// Why the first path that was tried leads to no variable. That counts only if none does.
    first_miss: Option<Diagnostic>,
    /// What the rest of the pattern selects in each holder, by the number of parts that are left.
    selections: HashMap<(HolderOf, usize), Rc<[Quantity]>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum HolderOf {
    Cell(CellTypeId),
    /// Devices that differ only in their values share one scope.
    Device(*const Scope),
}

/// A synapse, the end of a junction or an input.
#[derive(Clone, Copy)]
struct Attachment<'a> {
    id: &'a str,
    gid: u32,
    segment: usize,
    form: Form,
}

/// An attachment that a pattern names.
struct Choice<'a> {
    /// This is the place of its number in the list that the pattern has.
    rank: usize,
    attachment: Attachment<'a>,
    /// This counts the attachments with its id on its cell or segment.
    number: u64,
}

#[derive(Clone, Copy)]
enum Form {
    Device { instance: DeviceInstance, device: DeviceId },
    Step { clamp: ClampId, weight: f64 },
    OtherClamps,
}

impl<'a> Lookup<'a> {
    /// Spells out a path, or the start of one, if paths are wanted.
    fn spell(&self, path: fmt::Arguments) -> String {
        if self.naming == Naming::WithPaths { path.to_string() } else { String::new() }
    }

    /// Adds the variable that a path leads to, or else keeps the error if it is the first.
    fn add(&mut self, path: String, leaf: Result<Leaf>) {
        match leaf {
            Ok(Leaf { variable, further, dimension, si_factor, .. }) => {
                self.found.push(NamedVariable { path, variable, further, dimension, si_factor });
            }
            Err(miss) => drop(self.first_miss.get_or_insert(miss)),
        }
    }

    /// Adds the variables of some quantities in one place, whose path with its slash is `prefix`. A variable that
    /// several of them lead to is added once, by the path that names it directly if there is one.
    fn add_each_once(&mut self, prefix: &str, quantities: &[Quantity], leaves: Vec<Result<Leaf>>) {
        let direct = leaves.iter().flatten().filter(|leaf| !leaf.is_indirect);
        let direct = HashSet::from_iter(direct.map(|leaf| leaf.variable.clone()));
        let mut added = HashSet::default();
        for (quantity, leaf) in quantities.iter().zip(leaves) {
            if let Ok(Leaf { variable, is_indirect, .. }) = &leaf
                && ((*is_indirect && direct.contains(variable)) || !added.insert(variable.clone()))
            {
                continue;
            }
            self.add(self.spell(format_args!("{prefix}{}", quantity.path())), leaf);
        }
    }

    /// Adds the variables that some parts name in one cell, whose path with its slash is `prefix`.
    /// The first part may name segments.
    fn search_cell(&mut self, gid: u32, prefix: &str, parts: &[Part]) {
        let cell = &self.contents.cells[self.contents.network.population_of(gid).cell];
        let first_of_cell = self.found.len();
        if let ([first, rest @ ..], Some(cable)) = (parts, cell.as_cable())
            && let Some(numbers) = first.as_numbers().filter(|_| !rest.is_empty())
        {
            let mut segments = Vec::from_iter(cable.morphology.segments.iter().enumerate());
            segments.retain(|(_, segment)| numbers.contains(segment.id));
            segments.sort_by_key(|(_, segment)| numbers.rank_of(segment.id));
            for (index, segment) in segments {
                self.search_place(gid, Some(index), &self.spell(format_args!("{prefix}{}/", segment.id)), rest);
            }
        }
        let end_of_segments = self.found.len();
        self.search_place(gid, None, prefix, parts);
        if first_of_cell == end_of_segments {
            return;
        }
        // A `*` fits the name of the biophysics as well as the segments, so it has led to some variables again.
        let mut of_whole_cell = self.found.split_off(end_of_segments);
        let on_segments = &self.found[first_of_cell..];
        of_whole_cell.retain(|named| on_segments.iter().all(|earlier| earlier.variable != named.variable));
        self.found.extend(of_whole_cell);
    }

    /// Adds the variables that some parts name on one segment of a cell, or else on the cell as a whole.
    fn search_place(&mut self, gid: u32, segment: Option<usize>, prefix: &str, parts: &[Part]) {
        if let [first, rest @ ..] = parts
            && !rest.is_empty()
            && self.search_attachments(gid, segment, prefix, first, rest)
        {
            return;
        }
        if let Some(plain) = &self.plain_ends[parts.len()] {
            let leaf = self.leaf_of_cell(gid, segment, &plain.steps, plain.variable);
            return self.add(self.spell(format_args!("{prefix}{}", plain.text)), leaf);
        }
        let cell = self.contents.network.population_of(gid).cell;
        let select = || select_in_order(&self.names.cells[cell].holder, parts);
        let quantities = self.selections.entry((HolderOf::Cell(cell), parts.len())).or_insert_with(select).clone();
        let leaves = quantities.iter().map(|quantity| {
            let variable = Text { text: &quantity.variable, span: Span::default() };
            self.leaf_of_cell(gid, segment, &quantity.steps(Span::default()), variable)
        });
        self.add_each_once(prefix, &quantities, leaves.collect());
    }

    /// Adds the variables that `rest` names in those attachments of a cell that `first` names.
    /// Returns whether there are any such attachments.
    fn search_attachments(
        &mut self,
        gid: u32,
        segment: Option<usize>,
        prefix: &str,
        first: &Part,
        rest: &[Part],
    ) -> bool {
        let cell = self.contents.network.population_of(gid).cell;
        let is_list = !first.is_attachment && self.names.cells[cell].lists.iter().any(|list| list == first.name);
        if !first.is_attachment && !is_list && !self.is_id_of_attachment(first.name) {
            return false;
        }
        let by_cell = self.names.attachments_by_cell.get_or_init(|| {
            let mut by_cell =
                Vec::from_iter((0..self.attachment_count()).map(|number| (self.attachment(number).gid, number)));
            by_cell.sort_unstable();
            by_cell
        });
        let from_first = &by_cell[by_cell.partition_point(|&(other, _)| other < gid)..];
        let on_cell =
            from_first.iter().take_while(|&&(other, _)| other == gid).map(|&(_, number)| self.attachment(number));
        let here =
            Vec::from_iter(on_cell.filter(|attachment| segment.is_none_or(|segment| attachment.segment == segment)));
        let mut counts: HashMap<&str, u64> = HashMap::default();
        let mut chosen = Vec::new();
        for (attachment, place_in_list) in here.into_iter().zip(0..) {
            let count = counts.entry(attachment.id).or_default();
            let number = std::mem::replace(count, *count + 1);
            let rank = match &first.numbers {
                Some(numbers) if is_list => numbers.rank_of(place_in_list),
                Some(numbers) => numbers.rank_of(number).filter(|_| first.fits_name(attachment.id)),
                // As in a LEMS path, a bare id names the first.
                None => (is_list || (first.fits_name(attachment.id) && number == 0)).then_some(0),
            };
            chosen.extend(rank.map(|rank| Choice { rank, attachment, number }));
        }
        if chosen.is_empty() {
            self.first_miss
                .get_or_insert_with(|| Code::BadPath.plain(format!("there is no `{}` there", first.written)));
            return false;
        }
        chosen.sort_by_key(|choice| choice.rank);
        for Choice { attachment, number, .. } in chosen {
            self.search_attachment(
                attachment,
                &self.spell(format_args!("{prefix}synapses:{}:{number}/", attachment.id)),
                rest,
            );
        }
        true
    }

    fn is_id_of_attachment(&self, name: &str) -> bool {
        let devices = self.contents.network.devices.iter().map(|device| &device.id);
        devices.chain(self.names.inputs.iter().map(|input| &input.id)).any(|id| id == name)
    }

    /// Adds the variables that `rest` names in those attachments of the whole network that `first` names. It fails if
    /// some fit, but `first` names a number beyond them, or none of them.
    fn search_network(&mut self, first: &Part, rest: &[Part]) -> Result<()> {
        let fitting = self.attachments_named(first, rest);
        if fitting.is_empty() {
            return Ok(());
        }
        let (numbers, total) = (first.numbers.clone().unwrap_or_else(Numbers::all), fitting.len() as u64);
        let ranked = fitting.into_iter().zip(0..).filter_map(|(index, place)| Some((index, numbers.rank_of(place)?)));
        let mut wanted = ranked.peekable();
        if wanted.peek().is_none() || numbers.last_named().is_some_and(|last| last >= total) {
            let error = Code::BadPath.plain(format!("`{}` is out of range", first.written));
            return Err(error.hint(format!("the number of these is {total}, and a range leaves out its end")));
        }
        if self.naming == Naming::NoPaths {
            let mut wanted = Vec::from_iter(wanted);
            wanted.sort_by_key(|&(_, rank)| rank);
            wanted.into_iter().for_each(|(index, _)| self.search_attachment(self.attachment(index), "", rest));
            return Ok(());
        }
        // The number in a path counts all those of one component on the cell, whether or not they are chosen.
        let mut counts: HashMap<(u32, &str), u64> = HashMap::default();
        let mut chosen = Vec::new();
        for index in 0..self.attachment_count() {
            let Some(&(next, rank)) = wanted.peek() else { break };
            let attachment = self.attachment(index);
            let count = counts.entry((attachment.gid, attachment.id)).or_default();
            if index == next {
                wanted.next();
                chosen.push(Choice { rank, attachment, number: *count });
            }
            *count += 1;
        }
        chosen.sort_by_key(|choice| choice.rank);
        for Choice { attachment, number, .. } in chosen {
            let cell = self.contents.network.path_of(attachment.gid);
            self.search_attachment(attachment, &format!("{cell}/synapses:{}:{number}/", attachment.id), rest);
        }
        Ok(())
    }

    /// Fails if what has been found are parameters of the component `first`, and another attachment holds that too.
    /// Only a change of its attribute then reaches every copy.
    fn check_none_is_nested(&self, first: &Part) -> Result<()> {
        let id = first.written.text;
        let has_parameter = self.found.iter().any(|named| matches!(named.variable, Variable::Parameter(..)));
        if has_parameter
            && self.is_id_of_attachment(id)
            && self.names.device_scopes.iter().any(|scope| scope.contains(id))
        {
            let error = Code::BadPath.plain(format!("`{id}` is also a part of another synapse or input"));
            return Err(error.hint("`set` gives all copies one value. For anything else, name a projection or a cell"));
        }
        Ok(())
    }

    /// Returns the numbers of the attachments that `first` names by their component, or else by their projection, or
    /// else by their type. A type serves only for weights, since `--set` takes its other paths for those of defaults.
    fn attachments_named(&self, first: &Part, rest: &[Part]) -> Vec<usize> {
        let all = 0..self.attachment_count();
        // Long runs of attachments have one id.
        let mut last = None;
        let fits = |&number: &usize| {
            let id = self.attachment(number).id;
            last = last.filter(|&(last_id, _)| last_id == id);
            last.get_or_insert_with(|| (id, first.fits_name(id))).1
        };
        let by_component = Vec::from_iter(all.clone().filter(fits));
        if !by_component.is_empty() {
            return by_component;
        }
        let projections = self.names.projections.iter().filter(|(id, _)| first.fits_name(id));
        let by_projection = Vec::from_iter(projections.flat_map(|(_, rows)| rows.clone()));
        if !by_projection.is_empty() || !matches!(rest, [only] if only.written.text == "weight") {
            return by_projection;
        }
        let devices = &self.contents.network.devices;
        let is_of_type = |&number: &usize| matches!(self.attachment(number).form, Form::Device { device, .. } if devices[device].type_name == first.name);
        all.filter(is_of_type).collect()
    }

    fn attachment_count(&self) -> usize {
        let network = self.contents.network;
        network.connections.count() + 2 * network.junctions.len() + self.names.inputs.len()
    }

    /// Returns the attachment with this number, which counts the synapses, then the ends of junctions, and then the
    /// inputs.
    fn attachment(&self, number: usize) -> Attachment<'a> {
        let network = self.contents.network;
        let of_device = |instance, device: DeviceId, gid, segment| Attachment {
            id: &network.devices[device].id,
            gid,
            segment,
            form: Form::Device { instance, device },
        };
        let Some(number) = number.checked_sub(network.connections.count()) else {
            let row = network.connections.row(number);
            let synapse = network.connections.synapse_of(row);
            return of_device(DeviceInstance::Connection(number), synapse.device, row.gid, synapse.segment);
        };
        let Some(index) = number.checked_sub(2 * network.junctions.len()) else {
            let index = JunctionId::new(number / 2);
            let end = number % 2;
            let JunctionEnd { site, segment, device, .. } = network.junctions.at(index).ends[end];
            return of_device(DeviceInstance::Junction(index, end), device, site.gid, segment);
        };
        let input = &self.names.inputs[index];
        let form = match input.form {
            InputForm::Device(index) => {
                Form::Device { instance: DeviceInstance::Input(index), device: network.inputs[index].device }
            }
            InputForm::Step { clamp, weight } => Form::Step { clamp, weight },
            InputForm::OtherClamps => Form::OtherClamps,
        };
        Attachment { id: &input.id, gid: input.gid, segment: input.segment, form }
    }

    /// Adds the variables that some parts name in one attachment, whose path with its slash is `prefix`.
    fn search_attachment(&mut self, attachment: Attachment, prefix: &str, parts: &[Part]) {
        let (instance, device) = match attachment.form {
            Form::Device { instance, device } => (instance, device),
            Form::Step { clamp, weight } => {
                let name =
                    Variable::OF_CLAMP.into_iter().find(|name| matches!(parts, [only] if only.written.text == *name));
                let leaf =
                    name.map(|name| Leaf::of_clamp(clamp, weight, name)).ok_or_else(|| plain_current(attachment));
                return self.add(format!("{prefix}{}", name.unwrap_or_default()), leaf);
            }
            Form::OtherClamps => return self.add(prefix.into(), Err(plain_current(attachment))),
        };
        let scope = &self.names.device_scopes[device];
        let mechanism = &self.contents.mechanisms[self.contents.network.devices[device].mechanism.mechanism];
        let leaf = |steps: &[Step], variable: Text| {
            let leaf = Leaf::within(scope, mechanism, Instance::Device(instance), steps, variable);
            let is_weight = match &leaf {
                Ok(Leaf { variable: Variable::Parameter(_, name), .. }) => &**name == Mechanism::WEIGHT,
                Ok(_) => false,
                Err(_) => steps.is_empty() && variable.text == "weight",
            };
            if is_weight {
                return Ok(Leaf::new(Variable::Weight(instance), Dimension::NONE, 1.0));
            }
            leaf
        };
        if let Some(plain) = &self.plain_ends[parts.len()] {
            return self.add(self.spell(format_args!("{prefix}{}", plain.text)), leaf(&plain.steps, plain.variable));
        }
        let select = || select_in_order(&Holder::of_top(scope, mechanism), parts);
        let key = (HolderOf::Device(Rc::as_ptr(scope)), parts.len());
        let quantities = self.selections.entry(key).or_insert_with(select).clone();
        let leaves = quantities.iter().map(|quantity| {
            leaf(&quantity.steps(Span::default()), Text { text: &quantity.variable, span: Span::default() })
        });
        self.add_each_once(prefix, &quantities, leaves.collect());
    }

    /// Follows some steps from a cell, or from one of its segments, to a variable that is in no attachment. It fails if
    /// there is none, as on a list of spike times.
    fn leaf_of_cell(&self, gid: u32, segment: Option<usize>, steps: &[Step], variable: Text) -> Result<Leaf> {
        let cell = self.contents.network.population_of(gid).cell;
        if let (Some(generator), []) = (self.contents.cells[cell].generator, steps)
            && let Some(leaf) = Leaf::of_rate(generator, gid, variable.text)
        {
            return leaf;
        }
        let mechanisms = self.contents.mechanisms;
        match &self.names.cells[cell].inside {
            Inside::Point { mechanism, scope } => {
                Leaf::within(scope, &mechanisms[*mechanism], Instance::PointCell(gid), steps, variable)
            }
            Inside::Cable(names) => CableInstance { names, mechanisms, gid }.leaf(segment, steps, variable),
            Inside::Source => Err(Code::BadPath.plain("a list of spike times has no variables")),
        }
    }
}

/// Returns the variables that the last parts of a pattern select in a holder, with lists of numbers in the order
/// written.
fn select_in_order(holder: &Holder, parts: &[Part]) -> Rc<[Quantity]> {
    let mut quantities = holder.select(parts);
    quantities.sort_by_cached_key(|quantity| quantity.ranks(parts));
    quantities.into()
}

fn plain_current(attachment: Attachment) -> Diagnostic {
    let error = Code::BadPath.plain(format!("`{}` runs as a plain current, which does not keep this", attachment.id));
    error.hint("record one of its variables, and it keeps all of them")
}
