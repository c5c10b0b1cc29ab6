//! Turns the path of a recorded quantity into probes.

use super::attachments::Within;
use crate::expr::IonQuantity;
use crate::lems::path::Step;
use crate::lower::cell::Lowered;
use crate::lower::cell::cable_info::{CableInfo, Placed};
use crate::lower::flatten::Typed;
use crate::lower::ions;
use crate::lower::network::attachment_index::Attached;
use crate::lower::network::{CellRef, NetworkBuilder, Place};
use crate::model::{Detector, DetectorId, DeviceInstance, MechanismId, Probe, Property, Site, Term, Trace, Trigger};
use crate::source::{Code, Field, Result, Text};
use crate::units::{Dimension, UnitSystem, shift};

/// A path can name these variables of a `<cell>` itself.
const CELL_VARIABLES: [&str; 12] = [
    "v",
    "spiking",
    "caConc",
    "caConcExt",
    "caConc2",
    "caConcExt2",
    "iCa",
    "iCa2",
    "iChannels",
    "iSyn",
    "surfaceArea",
    "totSpecCap",
];

/// Makes a trace that has no probe, and always this value.
fn constant(si_value: f64, dimension: Dimension) -> Trace {
    Trace { offset: si_value, unit: dimension.si_unit(), ..Trace::default() }
}

/// Adds some traces up, each times its factor.
fn sum(traces: impl IntoIterator<Item = (Trace, f64)>, dimension: Dimension) -> Trace {
    let mut total = constant(0.0, dimension);
    for (trace, factor) in traces {
        total.offset += trace.offset * factor;
        total.terms.extend(trace.terms.into_iter().map(|term| Term { factor: term.factor * factor, ..term }));
    }
    total
}

/// Takes the id of a segment off the front of some steps, if the first is a number.
fn split_segment<'s, 't>(steps: &'s [Step<'t>]) -> (Option<Text<'t>>, &'s [Step<'t>]) {
    match steps {
        [first, rest @ ..] if first.name.index().is_ok() => (Some(first.name), rest),
        _ => (None, steps),
    }
}

impl NetworkBuilder<'_, '_, '_> {
    /// Does what [`Self::trace`] does for a path in a model's file, where the number of a synapse means what it does in
    /// the reference simulator.
    /// It warns where that meaning differs from the count on the cell, or where jNeuroML numbers the rows otherwise.
    pub(super) fn trace_in_file(&mut self, cell: CellRef, steps: &[Step], variable: Text) -> Result<Trace> {
        let (segment, [first, rest @ ..]) = split_segment(steps) else { return self.trace(cell, steps, variable) };
        let place = self.place(cell, segment.map(Field::Text), None)?;
        let counted = self.attachment(place, Within::of_path(segment), first);
        let attached = match (self.synapse_by_row(place, first), counted) {
            (Some(row), Ok(Some(by_count))) if row != by_count => {
                let message =
                    "this number is the place of a connection in its projection, and not among the cell's synapses";
                let warning = Code::Approximation.at(first.name.span, message);
                self.lowerer.library.report.add(warning.hint("so it is in the export to NEURON"));
                Some(row)
            }
            (Some(row), _) => Some(row),
            (None, counted) => counted?,
        };
        if let Some(Attached::Placed(DeviceInstance::Connection(row), _)) = attached {
            self.warn_of_reordered_rows(row);
        }
        match attached {
            Some(attached) => self.device_trace(attached, rest, variable),
            None => self.trace(cell, steps, variable),
        }
    }

    /// Records a variable of a cell or of something on it, and returns its trace. To record a variable is to make its
    /// mechanism keep it. `steps` lead from the cell to what holds `variable`, and may start with a segment.
    pub fn trace(&mut self, cell: CellRef, steps: &[Step], variable: Text) -> Result<Trace> {
        let (segment, steps) = split_segment(steps);
        let place = self.place(cell, segment.map(Field::Text), None)?;
        if let [first, rest @ ..] = steps
            && let Some(attached) = self.attachment(place, Within::of_path(segment), first)?
        {
            return self.device_trace(attached, rest, variable);
        }
        self.cell_trace(place, steps, variable)
    }

    /// Records a variable of the cell itself or of one of its parts, but not of an attachment, and returns its trace. A
    /// cell that is only a list of spike times becomes a mechanism for it. It fails if the cell has no such variable.
    pub(super) fn cell_trace(&mut self, place: Place, steps: &[Step], variable: Text) -> Result<Trace> {
        match self.lowerer.with_variables(place.cell)? {
            Lowered::Cable(info) => {
                let trace = self.cable_trace(&info, place, steps, variable)?;
                Ok(Trace { place: Some(info.shape.place_of(place.segment).into()), ..trace })
            }
            Lowered::Point(info) => {
                let value = info.scope.find(steps, variable)?;
                Ok(self.density_trace(info.mechanism, place.site, value, UnitSystem::Point))
            }
            Lowered::Source => Err(Code::BadPath.at(variable.span, "a list of spike times has no variables")),
        }
    }

    /// Returns the trace of a mechanism's variable, which has its value in the units of `system`, and makes the
    /// mechanism keep it. `probe` makes the probe from the variable's name. A constant needs no probe.
    fn variable_trace(
        &mut self,
        mechanism: MechanismId,
        value: &Typed,
        system: UnitSystem,
        probe: impl FnOnce(String) -> Probe,
    ) -> Trace {
        let factor = system.to_si(1.0, value.dimension);
        match self.lowerer.catalogue.record(mechanism, value) {
            Some(variable) => {
                Trace { terms: vec![Term { probe: probe(variable), factor }], ..constant(0.0, value.dimension) }
            }
            None => constant(
                system.to_si(value.expr.evaluate(|_| None).unwrap_or(f64::NAN), value.dimension),
                value.dimension,
            ),
        }
    }

    /// Records a variable of the channel, pool or point cell at a site, and returns its trace.
    fn density_trace(&mut self, mechanism: MechanismId, site: Site, value: &Typed, system: UnitSystem) -> Trace {
        self.variable_trace(mechanism, value, system, |variable| Probe::Density { site, mechanism, variable })
    }

    /// Adds a detector for the spikes that an input on a cell sends, and returns its index. The input becomes a
    /// mechanism that keeps the count of its spikes. It fails if the steps name no input, or if the input sends no
    /// spikes on that port.
    pub fn detector_of_input(
        &mut self,
        cell: CellRef,
        steps: &[Step],
        port: Option<Text>,
        whole: Text,
    ) -> Result<DetectorId> {
        let place = self.centre(cell)?;
        let attached = if let [only] = steps { self.attachment(place, Within::Cell, only)? } else { None };
        let Some(Attached::Pending(pending)) = attached else {
            return Err(
                Code::Unsupported.at(whole.span, "only the spikes of a cell, a segment or an input can be recorded")
            );
        };
        let component = self.inputs[pending].component.clone();
        let site = self.inputs[pending].place.site;
        let input = self.input_as_mechanism(pending)?;
        let mechanism = self.network.devices[self.network.inputs[input].device].mechanism.mechanism;
        let mechanism = self.lowerer.catalogue.get_mut(mechanism);
        let is_right_port = port.is_none_or(|named| Some(named.text) == component.ty.spike_port());
        let count = if is_right_port { mechanism.spikes_so_far.clone() } else { None };
        let Some(count) = count else {
            return Err(
                Code::WrongType.at(port.unwrap_or(whole).span, format!("`{}` sends no spikes here", component.id()))
            );
        };
        mechanism.recorded.insert(count);
        self.network.detectors.push(Detector {
            site,
            trigger: Trigger::Input(input),
            starts_above: false,
            span: whole.span,
        });
        Ok(self.network.detectors.last_idx())
    }

    /// Records a variable of a synapse, a junction end or an input, and returns its trace.
    /// An input becomes a mechanism for it.
    pub(super) fn device_trace(&mut self, attached: Attached, steps: &[Step], variable: Text) -> Result<Trace> {
        let (instance, device) = match attached {
            Attached::Placed(instance, device) => (instance, device),
            Attached::Pending(pending) => {
                let index = self.input_as_mechanism(pending)?;
                (DeviceInstance::Input(index), self.network.inputs[index].device)
            }
        };
        let scope = self.device_scopes[device].clone();
        let mechanism = self.network.devices[device].mechanism.mechanism;
        Ok(self.variable_trace(mechanism, scope.find(steps, variable)?, UnitSystem::Point, |variable| Probe::Device {
            instance,
            variable,
        }))
    }

    /// Records a variable of a `<cell>`, or of one of its channel densities or species, at a place, and returns its
    /// trace. A density that had an error gives an empty trace, and no second error. It fails if the path leads to
    /// nothing, or to a density or a species that is not at the place.
    fn cable_trace(&mut self, info: &CableInfo, place: Place, steps: &[Step], variable: Text) -> Result<Trace> {
        // The first two steps name the biophysics and its part. Published files spell those loosely.
        let (name, rest) = match steps {
            [] => return self.compartment_trace(info, place, variable),
            [_, part] if part.name.text.starts_with("membrane") || part.name.text.starts_with("intracellular") => {
                let text = if variable.text == "totChanCurrent" { "iChannels" } else { variable.text };
                return self.compartment_trace(info, place, Text { text, ..variable });
            }
            [_, _, holder, rest @ ..] => (holder.name, rest),
            [first, ..] => {
                let error =
                    Code::BadPath.at(first.name.span, format!("`{}` leads to nothing on this cell", first.name));
                return Err(error.suggest(first.name.text, self.attachments(place.site.gid).by_id.keys()));
            }
        };
        if info.faulty.contains(&name.text) {
            return Ok(Trace::default());
        }
        let is_pool = steps[1].name.text.starts_with("intracellular");
        let list = if is_pool { &info.pools } else { &info.channels };
        let named = list.iter().find(|placed| placed.id == name.text).ok_or_else(|| {
            let error = Code::BadPath.at(
                name.span,
                format!("this cell has no {} `{name}`", if is_pool { "species" } else { "channel density" }),
            );
            error.suggest(name.text, list.iter().map(|placed| placed.id))
        })?;
        // Where a later density of the same channel lies over it, that one is what runs.
        let mut rivals = [named].into_iter().chain(list.iter().filter(|placed| placed.rival_key == named.rival_key));
        let absent = || Code::BadPath.at(name.span, format!("`{name}` is not on this segment"));
        let (placed, site) =
            rivals.find_map(|placed| Some((placed, coverage(info, placed, place)?.site))).ok_or_else(absent)?;
        if let (Some(area), [], "i") = (placed.spread_over, rest, variable.text) {
            let density = self.placed_trace(placed, site, &[], Text { text: "iDensity", ..variable })?;
            return Ok(sum([(density, shift(area, -12))], Dimension::CURRENT));
        }
        let steps = match rest {
            // The first step in a species names its concentration model.
            [_, in_model @ ..] if is_pool => in_model,
            _ => rest,
        };
        self.placed_trace(placed, site, steps, variable)
    }

    /// Records a variable of a channel density or a species, at a site where that lies, and returns its trace.
    fn placed_trace(&mut self, placed: &Placed, site: Site, steps: &[Step], variable: Text) -> Result<Trace> {
        Ok(self.density_trace(
            placed.entry.mechanism,
            site,
            placed.entry.scope.find(steps, variable)?,
            UnitSystem::Density,
        ))
    }

    /// Records one of [`CELL_VARIABLES`] in the compartment of a place, and returns its trace. For `iSyn`, each input
    /// there becomes a mechanism. It fails for any other name.
    fn compartment_trace(&mut self, info: &CableInfo, place: Place, variable: Text) -> Result<Trace> {
        let named = |text| Text { text, ..variable };
        let voltage = Trace {
            terms: vec![Term { probe: Probe::Voltage(place.site), factor: 1e-3 }],
            ..constant(0.0, Dimension::VOLTAGE)
        };
        let mut currents = Vec::new();
        match variable.text {
            "v" => return Ok(voltage),
            "spiking" => {
                return Ok(Trace {
                    above: Some(shift(info.threshold(place.compartment), -3)),
                    unit: String::new(),
                    ..voltage
                });
            }
            "surfaceArea" => {
                return Ok(constant(
                    shift(info.shape.morphology.compartments[place.compartment].area, -12),
                    Dimension::AREA,
                ));
            }
            "totSpecCap" => {
                let capacitance =
                    |property: &Property| if let Property::Capacitance(value) = property { Some(*value) } else { None };
                let value = info.properties_at(place.compartment).find_map(capacitance);
                let value =
                    value.ok_or_else(|| Code::Internal.at(variable.span, "this cell has no default capacitance"))?;
                return Ok(constant(value, Dimension::SPECIFIC_CAPACITANCE));
            }
            "iChannels" | "iCa" | "iCa2" => {
                let ion = if variable.text == "iChannels" { None } else { Some(variable.text[1..].to_lowercase()) };
                for placed in info.channels.iter().filter(|placed| ion.is_none() || placed.ion == ion) {
                    if let Some(Coverage { site, area }) = coverage(info, placed, place) {
                        currents.push((self.placed_trace(placed, site, &[], named("iDensity"))?, shift(area, -12)));
                    }
                }
            }
            "iSyn" => {
                let on_cell = self.attachments(place.site.gid);
                for attachment in on_cell
                    .attachments
                    .iter()
                    .filter(|attachment| info.shape.is_on(attachment.site.location, place.compartment))
                {
                    currents.push((self.device_trace(attachment.attached, &[], named("i"))?, 1.0));
                }
            }
            name => {
                let unknown =
                    || Code::BadPath.at(variable.span, format!("a cell has no `{name}`")).suggest(name, CELL_VARIABLES);
                let (ion, side) = ions::calcium_variable(name).ok_or_else(unknown)?;
                let exposure = if side == IonQuantity::Inner { "concentration" } else { "extConcentration" };
                let pools = info
                    .pools
                    .iter()
                    .filter(|pool| pool.rival_key == ion && pool.entry.scope.variables.contains_key(exposure));
                return match pools.into_iter().find_map(|pool| Some((pool, coverage(info, pool, place)?.site))) {
                    Some((pool, site)) => self.placed_trace(pool, site, &[], named(exposure)),
                    None => Ok(constant(fixed_concentration(info, place, ion, side), Dimension::CONCENTRATION)),
                };
            }
        }
        Ok(sum(currents, Dimension::CURRENT))
    }
}

/// This says where a density lies in one compartment.
struct Coverage {
    /// A probe finds the density here.
    site: Site,
    /// This is the area that it covers in the compartment, in µm².
    area: f64,
}

/// Returns where a density lies in the compartment of a place, if it does. The site is on the place's segment if
/// possible.
fn coverage(info: &CableInfo, placed: &Placed, place: Place) -> Option<Coverage> {
    let morphology = &info.shape.morphology;
    let pieces: Vec<_> =
        placed.paints.iter().flat_map(|(region, _)| info.pieces_in(&region.extent, place.compartment)).collect();
    let chosen = pieces.iter().find(|&&piece| morphology.pieces[piece].segment == place.segment).or(pieces.first())?;
    Some(Coverage {
        site: Site { location: morphology.middle_of(*chosen), ..place.site },
        area: pieces.iter().map(|&piece| morphology.pieces[piece].area).sum(),
    })
}

/// Returns the concentration of an ion, in mM, at a place where no pool changes it.
fn fixed_concentration(info: &CableInfo, place: Place, ion: &str, side: IonQuantity) -> f64 {
    let painted = info.properties_at(place.compartment).find_map(|property| match (property, side) {
        (Property::InnerConcentration(painted_ion, value), IonQuantity::Inner)
        | (Property::OuterConcentration(painted_ion, value), IonQuantity::Outer)
            if painted_ion == ion =>
        {
            Some(*value)
        }
        _ => None,
    });
    let defaults = ions::species(ion);
    painted.unwrap_or(if side == IonQuantity::Inner { defaults.inner } else { defaults.outer })
}
