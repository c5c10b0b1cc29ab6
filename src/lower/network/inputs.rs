//! Inputs: a plain current clamp where that will do, and else a mechanism.

use std::collections::HashMap;
use std::f64::consts::TAU;

use super::builder::{NetworkBuilder, PendingInput};
use super::kind::kind_of;
use super::paths::outside_its_list;
use super::place::Place;
use super::row_values::RowValues;
use crate::lems::{Component, Library};
use crate::lower::cell::Lowered;
use crate::lower::cell::role::Role;
use crate::model::{Clamp, DeviceId, Input, InputId, Site, Stream, Window};
use crate::neuroml::{accident, raw};
use crate::source::view::{View, check_attributes, unknown_child};
use crate::source::{Code, Diagnostic, Element, Field, Result, Text};
use crate::units::{Dimension, UnitSystem, split_quantity};

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Adds an `<explicitInput>` as a pending input. `number` counts the explicit inputs before it, and chooses its
    /// random stream.
    pub fn add_explicit_input(&mut self, raw: raw::ExplicitInput<'a>, number: u32) -> Result<()> {
        let allowed = [raw::ExplicitInput::ATTRIBUTES, &["sourcePort", "targetPort"]].concat();
        check_attributes(raw.0, &allowed, self.lowerer.library.report);
        let place = self.destination(self.centre(self.cell(raw.target()?.into(), None)?)?, raw.0)?;
        let component = self.input_component(raw.input()?)?;
        let stream = Stream::new(&self.stream_name(&component, place), number);
        let weight = RowValues::weights(self.lowerer.library, raw.0)?.of_row(1.0);
        self.add_input(place, &component, weight, stream, raw.0);
        Ok(())
    }

    /// Returns the name of an explicit input's random stream in the export to NEURON. The export names the input after
    /// its section, and the stream after all of that name but the last word.
    fn stream_name(&self, input: &Component, place: Place) -> String {
        let population = self.network.population_of(place.site.gid);
        let cell = format!("{}_{}", population.id, population.id_of(place.site.gid));
        let Lowered::Cable(cable) = &self.lowerer.infos[place.cell].lowered else {
            return format!("explicitInput_{}{cell}", input.id());
        };
        match cable.shape.first_section().rsplit_once('_') {
            Some((section_stem, _)) => format!("explicitInput_{}a_{cell}__{section_stem}", input.id()),
            None => format!("explicitInput_{}a_{cell}_", input.id()),
        }
    }

    /// Adds each input of an `<inputList>` as a pending input. A faulty one, or a child that is no input, is reported,
    /// and the others are still read.
    pub fn add_input_list(&mut self, list: raw::InputList<'a>) -> Result<()> {
        let report = self.lowerer.library.report;
        let component = self.input_component(list.checked_attributes(report).component()?)?;
        // Each target names its population again, and published lists have stale names here.
        let stale = |error| Diagnostic { code: Code::NoEffect, ..error }.hint("each input's own target counts");
        let population = list.0.get("population").and_then(|id| report.keep(self.population_index(id).map_err(stale)));
        let id = list.0.get("id").map_or("", |id| id.text);
        let library = self.lowerer.library;
        let weights = RowValues::weights(library, list.0)?;
        let mut add = |element: &'a Element, number| {
            let (input, weight) = match kind_of(element) {
                "input" => (raw::Input(element).checked(report), RowValues::weights(library, element)?.of_row(1.0)),
                "inputW" => (raw::Input(element), raw::InputW(element).checked(report).weight()?.number()?),
                _ => return Err(unknown_child(element, list.0, ["input", "inputW"].into_iter())),
            };
            let target = input.target()?.into();
            let listed = population.map(|index| &self.network.populations[index]);
            let cell = self.cell(target, population)?;
            if let Some(listed) = listed.filter(|listed| !listed.holds(cell.gid)) {
                report.add(outside_its_list(target, listed));
            }
            let place =
                self.place(cell, input.segment_id().map(Field::Text), input.fraction_along().map(Field::Text))?;
            let place = self.destination(place, element)?;
            self.add_input(place, &component, weights.of_row(weight), Stream::new(id, number), element);
            Ok(())
        };
        let inputs = list.0.children.iter().filter(|child| !child.is_metadata());
        for (element, number) in inputs.zip(0..) {
            report.note(add(element, number));
        }
        Ok(())
    }

    /// Finds the component with this id, and fails unless it has dynamics and is neither a cell nor a channel.
    pub fn input_component(&self, id: Text) -> Result<Component<'a>> {
        self.lowerer
            .library
            .find(id, "input", |ty| ty.dynamics.is_some() && !ty.is_a("baseCell") && !ty.is_a("baseIonChannel"))
    }

    /// Adds a pending input, which [`Self::place_inputs`] later turns into clamps or a mechanism.
    fn add_input(
        &mut self,
        place: Place,
        component: &Component<'a>,
        weight: f64,
        stream: Stream,
        element: &'a Element,
    ) {
        self.inputs.push(PendingInput {
            place,
            component: component.clone(),
            weight,
            stream,
            element,
            index: None,
            first_clamp: None,
        });
    }

    /// Adds one instance of a caller's stimulus as a pending input.
    pub(super) fn add_stimulus_input(&mut self, place: Place, component: &Component<'a>, stimulus: &'a Element) {
        self.add_input(place, component, 1.0, Stream::default(), stimulus);
    }

    /// Adds one synapse of a caller's stimulus as an input, whose device has the times of its spikes.
    pub(super) fn add_stimulus_synapse(
        &mut self,
        place: Place,
        synapse: &Component<'a>,
        device: DeviceId,
        weight: f64,
        stimulus: &'a Element,
    ) {
        let stream = Stream::default();
        let index = Some(self.network.inputs.push(Input { site: place.site, device, weight, stream }));
        let component = synapse.clone();
        self.inputs.push(PendingInput {
            place,
            component,
            weight,
            stream,
            element: stimulus,
            index,
            first_clamp: None,
        });
    }

    /// Notes when each of the model's inputs is on, if it has a delay and a duration or consists of such inputs.
    pub fn note_windows(&mut self) {
        let library = self.lowerer.library;
        let mut by_component = HashMap::new();
        for PendingInput { place, component, .. } in &self.inputs {
            let windows = by_component.entry(component.span).or_insert_with(|| windows(library, component));
            self.network
                .stimulated
                .extend(windows.iter().map(|window| Window { gid: place.site.gid, ..window.clone() }));
        }
    }

    /// Makes a pending input a mechanism unless it is one already, and returns its index among the network's inputs.
    pub fn input_as_mechanism(&mut self, pending: usize) -> Result<InputId> {
        let PendingInput { place, weight, stream, element, index, .. } = self.inputs[pending];
        if let Some(index) = index {
            return Ok(index);
        }
        let component = self.inputs[pending].component.clone();
        let device = self.device(&component, Role::Input, place, weight, element.span)?;
        let device = self.member_device(device, &component, element, 0);
        let input = self.network.inputs.push(Input { site: place.site, device, weight, stream });
        Ok(*self.inputs[pending].index.insert(input))
    }

    /// Turns each pending input into current clamps if it is on a cable cell and those give its current, and else into
    /// a mechanism. It reports each fault, and warns of a `compoundInput` on a cable cell.
    pub fn place_inputs(&mut self) {
        let library = self.lowerer.library;
        for pending in 0..self.inputs.len() {
            let PendingInput { place, component, weight, index, .. } = &self.inputs[pending];
            let is_on_cable = matches!(self.lowerer.infos[place.cell].lowered, Lowered::Cable(_));
            // It sums the parts before it updates them, and NEURON takes the change for a slope in the voltage.
            if is_on_cable && component.ty.is_core_type("compoundInput") {
                let what = "adds a false conductance whenever the current of this input changes";
                library.report.add(accident(component.span, what, "put its parts on the cell one by one"));
            }
            let may_be_clamp = index.is_none() && is_on_cable;
            let as_clamps = if may_be_clamp { clamps(library, component, place.site, *weight) } else { Ok(None) };
            match as_clamps {
                Ok(Some(clamps)) => {
                    self.inputs[pending].first_clamp = Some(self.network.clamps.next_idx());
                    self.network.clamps.extend(clamps);
                }
                Ok(None) => library.report.note(self.input_as_mechanism(pending).map(drop)),
                Err(error) => library.report.add(error),
            }
        }
    }
}

pub(super) fn is_zero(quantity: &str) -> bool {
    split_quantity(quantity).is_some_and(|(number, _)| number == 0.0)
}

/// Returns when an input or its parts are on, as if it were on the first cell. Its faults are found elsewhere.
fn windows<'a>(library: &Library<'a>, input: &Component<'a>) -> Vec<Window> {
    let time =
        |name| Some(UnitSystem::Point.express(input.quantity(library, name, Dimension::TIME).ok()?, Dimension::TIME));
    match (time("delay"), time("duration")) {
        (Some(start), Some(duration)) => {
            let is_silent = input.get("amplitude").is_some_and(|written| is_zero(written.text));
            vec![Window { id: input.id().into(), is_silent, gid: 0, start, end: start + duration, is_added: false }]
        }
        _ => input.children(library).iter().flatten().flat_map(|part| windows(library, &part.component)).collect(),
    }
}

/// Returns the clamps that give the same current as an input, or `None` if no clamps do.
/// It reports the input's unknown attributes.
fn clamps<'a>(library: &Library<'a>, input: &Component<'a>, site: Site, weight: f64) -> Result<Option<Vec<Clamp>>> {
    let read = |name, dimension| Ok(UnitSystem::Point.express(input.quantity(library, name, dimension)?, dimension));
    let current = |name| Ok(weight * read(name, Dimension::CURRENT)?);
    let clamp_with = |amplitude| {
        let delay = read("delay", Dimension::TIME)?;
        let duration = read("duration", Dimension::TIME)?;
        Ok(Clamp { id: input.id().into(), site, delay, duration, amplitude, frequency: 0.0, phase: 0.0 })
    };
    input.check_attributes(library);
    let children = input.children(library)?;
    let clamp = match input.ty.name {
        _ if !input.ty.is_core => return Ok(None),
        "pulseGenerator" => clamp_with([current("amplitude")?; 2])?,
        "rampGenerator" if current("baselineAmplitude")? == 0.0 => {
            clamp_with([current("startAmplitude")?, current("finishAmplitude")?])?
        }
        "sineGenerator" if read("period", Dimension::TIME)? > 0.0 => {
            let clamp = clamp_with([current("amplitude")?; 2])?;
            let frequency = 1.0 / read("period", Dimension::TIME)?;
            Clamp {
                frequency,
                phase: (read("phase", Dimension::NONE)? - TAU * frequency * clamp.delay).rem_euclid(TAU),
                ..clamp
            }
        }
        "compoundInput" => {
            let parts = children.iter().map(|child| clamps(library, &child.component, site, weight));
            return Ok(parts.collect::<Result<Option<Vec<_>>>>()?.map(|parts| parts.concat()));
        }
        _ => return Ok(None),
    };
    if clamp.delay >= 0.0 && clamp.duration >= 0.0 { Ok(Some(vec![clamp])) } else { Ok(None) }
}
