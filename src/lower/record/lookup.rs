//! Finds the states, parameters and weights that a pattern names in a finished network.
//!
//! The patterns are those of recordings. `search.rs` turns them into traces, which changes the network as it is built.

use std::rc::Rc;

use foldhash::HashMap;
use index_vec::IndexSlice;

use super::choice::choose_cells;
use super::directory::{CableNames, DensityName, InputForm, Inside, Names};
use super::holders::{Holder, Quantity};
use super::pattern::{self, Numbers, Part, as_plain};
use crate::expr::IonQuantity;
use crate::lems::path::Step;
use crate::lower::flatten::Scope;
use crate::lower::ions;
use crate::model::{
    CellTypeId, ClampId, Contents, DeviceId, DeviceInstance, Directory, Instance, JunctionEnd, JunctionId, Mechanism,
    MechanismId, Morphology, NamedVariable, Site, Variable,
};
use crate::source::{Code, Diagnostic, Generator, Result, Span, Text};
use crate::units::{Dimension, UnitSystem};

impl Directory for Names {
    fn find(&self, contents: Contents, pattern: &str) -> Result<Vec<NamedVariable>> {
        let parts = pattern::parse(Text { text: pattern, span: Span::default() })?;
        let mut lookup =
            Lookup { names: self, contents, found: Vec::new(), first_miss: None, selections: HashMap::default() };
        let chosen = choose_cells(contents.network, contents.cells, &parts, 1)?;
        for chosen in chosen.iter().filter(|chosen| !chosen.rest.is_empty()) {
            let id = &contents.network.populations[chosen.population].id;
            for (cell, number) in &chosen.cells {
                lookup.search_cell(cell.gid, &format!("{id}[{number}]/"), chosen.rest);
            }
        }
        if let (true, [first, rest @ ..]) = (lookup.found.is_empty() && parts.len() > 1, parts.as_slice()) {
            lookup.search_network(first, rest)?;
        }
        if let Some(gid) = self.target_gid.filter(|_| lookup.found.is_empty()) {
            lookup.search_cell(gid, "", &parts);
        }
        if lookup.found.is_empty() {
            return Err(lookup
                .first_miss
                .unwrap_or_else(|| Code::BadPath.plain("it names no state, parameter or weight")));
        }
        Ok(lookup.found)
    }
}

/// One search for the variables of a pattern.
struct Lookup<'a> {
    names: &'a Names,
    contents: Contents<'a>,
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

#[derive(Clone, Copy)]
enum Form {
    Device { instance: DeviceInstance, device: DeviceId },
    Step { clamp: ClampId, weight: f64 },
    OtherClamps,
}

/// A variable that has no path yet.
struct Leaf {
    variable: Variable,
    dimension: Dimension,
    si_factor: f64,
}

impl<'a> Lookup<'a> {
    /// Adds the variable that a path leads to, or else keeps the error if it is the first.
    fn add(&mut self, path: String, leaf: Result<Leaf>) {
        match leaf {
            Ok(Leaf { variable, dimension, si_factor }) => {
                self.found.push(NamedVariable { path, variable, dimension, si_factor });
            }
            Err(miss) => drop(self.first_miss.get_or_insert(miss)),
        }
    }

    /// Adds the variables that some parts name in one cell, whose path with its slash is `prefix`.
    /// The first part may name segments.
    fn search_cell(&mut self, gid: u32, prefix: &str, parts: &[Part]) {
        let cell = &self.contents.cells[self.contents.network.population_of(gid).cell];
        if let ([first, rest @ ..], Some(cable)) = (parts, cell.as_cable())
            && let Some(numbers) = first.as_numbers().filter(|_| !rest.is_empty())
        {
            for (index, segment) in cable.morphology.segments.iter().enumerate() {
                if numbers.contains(segment.id) {
                    self.search_place(gid, Some(index), &format!("{prefix}{}/", segment.id), rest);
                }
            }
        }
        self.search_place(gid, None, prefix, parts);
    }

    /// Adds the variables that some parts name on one segment of a cell, or else on the cell as a whole.
    fn search_place(&mut self, gid: u32, segment: Option<usize>, prefix: &str, parts: &[Part]) {
        if let [first, rest @ ..] = parts
            && !rest.is_empty()
            && self.search_attachments(gid, segment, prefix, first, rest)
        {
            return;
        }
        if let Some(plain) = as_plain(parts) {
            let leaf = self.leaf_of_cell(gid, segment, &plain.steps, plain.variable);
            return self.add(format!("{prefix}{}", plain.text), leaf);
        }
        let cell = self.contents.network.population_of(gid).cell;
        let select = || self.names.cells[cell].holder.select(parts).into();
        for quantity in self.selections.entry((HolderOf::Cell(cell), parts.len())).or_insert_with(select).clone().iter()
        {
            let variable = Text { text: &quantity.variable, span: Span::default() };
            let leaf = self.leaf_of_cell(gid, segment, &quantity.steps(Span::default()), variable);
            self.add(format!("{prefix}{}", quantity.path()), leaf);
        }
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
        let mut has_any = false;
        for (attachment, place_in_list) in here.into_iter().zip(0..) {
            let count = counts.entry(attachment.id).or_default();
            let number = std::mem::replace(count, *count + 1);
            let is_chosen = match &first.numbers {
                Some(numbers) if is_list => numbers.contains(place_in_list),
                Some(numbers) => first.fits_name(attachment.id) && numbers.contains(number),
                // As in a LEMS path, a bare id names the first.
                None => is_list || (first.fits_name(attachment.id) && number == 0),
            };
            if is_chosen {
                has_any = true;
                self.search_attachment(attachment, &format!("{prefix}synapses:{}:{number}/", attachment.id), rest);
            }
        }
        if !has_any {
            self.first_miss
                .get_or_insert_with(|| Code::BadPath.plain(format!("there is no `{}` there", first.written)));
        }
        has_any
    }

    fn is_id_of_attachment(&self, name: &str) -> bool {
        let devices = self.contents.network.devices.iter().map(|device| &device.id);
        devices.chain(self.names.inputs.iter().map(|input| &input.id)).any(|id| id == name)
    }

    /// Adds the variables that `rest` names in those attachments of the whole network that `first` names, by their
    /// component or else by their projection. It fails if some fit, but `first` names a number beyond them.
    fn search_network(&mut self, first: &Part, rest: &[Part]) -> Result<()> {
        let mut numbers =
            Vec::from_iter((0..self.attachment_count()).filter(|&number| first.fits_name(self.attachment(number).id)));
        if numbers.is_empty() {
            let projections = self.names.projections.iter().filter(|(id, _)| first.fits_name(id));
            numbers.extend(projections.flat_map(|(_, rows)| rows.clone()));
        }
        let (chosen, total) = (first.numbers.clone().unwrap_or_else(Numbers::all), numbers.len() as u64);
        if total > 0 && chosen.last_named().is_some_and(|last| last >= total) {
            return Err(Code::BadPath.plain(format!("the number of these is {total}")));
        }
        // The number in a path counts all those of one component on the cell, whether or not they are chosen.
        let mut counts: HashMap<(u32, &str), u64> = HashMap::default();
        let mut wanted = numbers
            .into_iter()
            .zip(0..)
            .filter(|(_, place)| chosen.contains(*place))
            .map(|(number, _)| number)
            .peekable();
        for number in 0..self.attachment_count() {
            let Some(&next) = wanted.peek() else { break };
            let attachment = self.attachment(number);
            let count = counts.entry((attachment.gid, attachment.id)).or_default();
            if number == next {
                wanted.next();
                let prefix =
                    format!("{}/synapses:{}:{count}/", self.contents.network.path_of(attachment.gid), attachment.id);
                self.search_attachment(attachment, &prefix, rest);
            }
            *count += 1;
        }
        Ok(())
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
            let JunctionEnd { site, device, .. } = network.junctions[index].ends[end];
            return of_device(
                DeviceInstance::Junction(index, end),
                device,
                site.gid,
                self.names.junction_segments[index][end],
            );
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
                let leaf = name.map(|name| leaf_of_clamp(clamp, weight, name)).ok_or_else(|| plain_current(attachment));
                return self.add(format!("{prefix}{}", name.unwrap_or_default()), leaf);
            }
            Form::OtherClamps => return self.add(prefix.into(), Err(plain_current(attachment))),
        };
        let scope = &self.names.device_scopes[device];
        let mechanism = &self.contents.mechanisms[self.contents.network.devices[device].mechanism.mechanism];
        let leaf = |steps: &[Step], variable: Text| {
            let leaf = leaf_in(scope, mechanism, Instance::Device(instance), steps, variable);
            let is_weight = match &leaf {
                Ok(Leaf { variable: Variable::Parameter(_, name), .. }) => &**name == Mechanism::WEIGHT,
                Ok(_) => false,
                Err(_) => steps.is_empty() && variable.text == "weight",
            };
            if is_weight {
                return Ok(Leaf { variable: Variable::Weight(instance), dimension: Dimension::NONE, si_factor: 1.0 });
            }
            leaf
        };
        if let Some(plain) = as_plain(parts) {
            return self.add(format!("{prefix}{}", plain.text), leaf(&plain.steps, plain.variable));
        }
        let (key, select) =
            (HolderOf::Device(Rc::as_ptr(scope)), || Holder::of_top(scope, mechanism).select(parts).into());
        for quantity in self.selections.entry((key, parts.len())).or_insert_with(select).clone().iter() {
            let variable = Text { text: &quantity.variable, span: Span::default() };
            self.add(format!("{prefix}{}", quantity.path()), leaf(&quantity.steps(Span::default()), variable));
        }
    }

    /// Follows some steps from a cell, or from one of its segments, to a variable that is in no attachment. It fails if
    /// there is none, as on a list of spike times.
    fn leaf_of_cell(&self, gid: u32, segment: Option<usize>, steps: &[Step], variable: Text) -> Result<Leaf> {
        let cell = self.contents.network.population_of(gid).cell;
        if let (Some(generator), []) = (self.contents.cells[cell].generator, steps)
            && let Some(leaf) = leaf_of_rate(generator, gid, variable.text)
        {
            return leaf;
        }
        match (&self.names.cells[cell].inside, self.contents.cells[cell].as_cable()) {
            (Inside::Point { mechanism, scope }, _) => {
                leaf_in(scope, &self.contents.mechanisms[*mechanism], Instance::PointCell(gid), steps, variable)
            }
            (Inside::Cable(names), Some(cable)) => {
                let compartment = names.compartments[segment.unwrap_or(names.default_segment)];
                let place = Compartment { names, morphology: &cable.morphology, gid, index: compartment };
                place.leaf(self.contents.mechanisms, steps, variable)
            }
            _ => Err(Code::BadPath.plain("a list of spike times has no variables")),
        }
    }
}

/// One compartment of a `<cell>`.
struct Compartment<'a> {
    names: &'a CableNames,
    morphology: &'a Morphology,
    gid: u32,
    index: usize,
}

impl Compartment<'_> {
    /// Follows some steps from the compartment to its voltage, or to a state or a parameter of a density or a pool. It
    /// fails if the cell has no such density or pool, or if that is not on this compartment.
    fn leaf(&self, mechanisms: &IndexSlice<MechanismId, [Mechanism]>, steps: &[Step], variable: Text) -> Result<Leaf> {
        // The first two steps name the biophysics and its part. Published files spell those loosely.
        let [_, part, holder, rest @ ..] = steps else { return self.leaf_of_membrane(mechanisms, steps, variable) };
        let is_pool = part.name.text.starts_with("intracellular");
        let (densities, kind) =
            if is_pool { (&self.names.pools, "species") } else { (&self.names.channels, "channel density") };
        let id = holder.name.text;
        let Some(named) = densities.iter().find(|density| density.id == id) else {
            let error = Code::BadPath.plain(format!("this cell has no {kind} `{id}`"));
            return Err(error.suggest(id, densities.iter().map(|density| &density.id)));
        };
        // Where a later density of the same channel lies over it, that one is what runs.
        let rivals = [named].into_iter().chain(densities.iter().filter(|density| density.rival_key == named.rival_key));
        let rest = if is_pool { rest.get(1..).unwrap_or_default() } else { rest };
        self.leaf_of_first(mechanisms, rivals, rest, variable)
            .unwrap_or_else(|| Err(Code::BadPath.plain(format!("`{id}` is not on this segment"))))
    }

    /// Finds the voltage, or the concentration that a pool keeps. It fails for any other variable, and for a path of
    /// one step.
    fn leaf_of_membrane(
        &self,
        mechanisms: &IndexSlice<MechanismId, [Mechanism]>,
        steps: &[Step],
        variable: Text,
    ) -> Result<Leaf> {
        if let [first] = steps {
            return Err(Code::BadPath.plain(format!("`{}` leads to nothing on this cell", first.name)));
        }
        if variable.text == "v" {
            let site = Site { gid: self.gid, location: self.morphology.compartments[self.index].centre };
            return Ok(Leaf { variable: Variable::Voltage(site), dimension: Dimension::VOLTAGE, si_factor: 1e-3 });
        }
        let leaf = ions::calcium_variable(variable.text).and_then(|(ion, side)| {
            let text = if side == IonQuantity::Inner { "concentration" } else { "extConcentration" };
            let pools = self.names.pools.iter().filter(|pool| pool.rival_key == ion);
            self.leaf_of_first(mechanisms, pools, &[], Text { text, ..variable })
        });
        leaf.unwrap_or_else(|| Err(Code::BadPath.plain(format!("this cell has no state or parameter `{variable}`"))))
    }

    /// Looks into the first of some densities that lies in the compartment, if any does.
    fn leaf_of_first<'d>(
        &self,
        mechanisms: &IndexSlice<MechanismId, [Mechanism]>,
        mut densities: impl Iterator<Item = &'d DensityName>,
        steps: &[Step],
        variable: Text,
    ) -> Option<Result<Leaf>> {
        let (density, &location) =
            densities.find_map(|density| Some((density, density.locations.get(&self.index)?)))?;
        let mechanism = &mechanisms[density.mechanism];
        let instance =
            Instance::Density { site: Site { gid: self.gid, location }, mechanism: mechanism.name.as_str().into() };
        Some(leaf_in(&density.scope, mechanism, instance, steps, variable))
    }
}

/// Follows some steps within one instance of a mechanism, to a state or a parameter. It fails if the variable is
/// derived or constant.
fn leaf_in(scope: &Scope, mechanism: &Mechanism, instance: Instance, steps: &[Step], variable: Text) -> Result<Leaf> {
    let typed = scope.find(steps, variable)?;
    let system = if matches!(instance, Instance::Density { .. }) { UnitSystem::Density } else { UnitSystem::Point };
    let mut name = typed.expr.as_name();
    // An exposure or an equation may only pass a value on.
    while let Some(passed_on) = name.and_then(|name| mechanism.derived.get(name)?.as_name()) {
        name = Some(passed_on);
    }
    let found = match name {
        Some(name) if mechanism.states.iter().any(|state| state == name) => Variable::State(instance, name.into()),
        Some(name) if mechanism.parameters.iter().any(|parameter| parameter.name == name) => {
            Variable::Parameter(instance, name.into())
        }
        Some(_) => {
            let error =
                Code::BadPath.plain(format!("`{variable}` is worked out from other variables, and is not kept"));
            return Err(error.hint("record it, and read it from the results"));
        }
        None => return Err(Code::BadPath.plain(format!("`{variable}` is a constant of the model"))),
    };
    Ok(Leaf { variable: found, dimension: typed.dimension, si_factor: system.to_si(1.0, typed.dimension) })
}

/// Finds the rate of a spike generator, or returns `None` for another name. It fails for the parameter that runs in
/// place of the rate.
fn leaf_of_rate(generator: Generator, gid: u32, name: &str) -> Option<Result<Leaf>> {
    if name == generator.parameter() {
        return Some(Err(Code::BadPath.plain(format!("this group has no `{name}`")).hint("it has a `rate`")));
    }
    let (variable, dimension) = (Variable::Parameter(Instance::PointCell(gid), name.into()), Dimension::PER_TIME);
    (name == Generator::RATE)
        .then(|| Ok(Leaf { variable, dimension, si_factor: UnitSystem::Point.to_si(1.0, dimension) }))
}

fn leaf_of_clamp(clamp: ClampId, weight: f64, name: &str) -> Leaf {
    let (dimension, share) =
        if name == "amplitude" { (Dimension::CURRENT, 1.0 / weight) } else { (Dimension::TIME, 1.0) };
    let variable = Variable::Parameter(Instance::Clamp(clamp), name.into());
    Leaf { variable, dimension, si_factor: share * UnitSystem::Point.to_si(1.0, dimension) }
}

fn plain_current(attachment: Attachment) -> Diagnostic {
    let error = Code::BadPath.plain(format!("`{}` runs as a plain current, which does not keep this", attachment.id));
    error.hint("record one of its variables, and it keeps all of them")
}
