//! Makes the component of a stimulus that passes a current at one place, and puts that on cells.

use std::rc::Rc;

use super::clamp;
use super::inlet::{Form, Inlet};
use super::keys::{FOR_EVER, Keys};
use super::values::{Values, Voltage};
use super::waveform::{Delivery, Waveform};
use crate::lems::Component;
use crate::lower::cell::Lowered;
use crate::lower::network::{NetworkBuilder, Place};
use crate::lower::options::Timing;
use crate::model::{Current, Sum};
use crate::source::stimuli::{self, Fit, Kind};
use crate::source::{Attribute, Code, Details, Element, Result};
use crate::units::{Dimension, shortest};

/// A step is of this core type wherever that will do, since on a membrane that needs no mechanism.
const PULSE: &str = "pulseGenerator";

impl<'a> NetworkBuilder<'a, '_, '_> {
    /// Puts a current or a clamp at some places, which are all on one type of cell. Returns how long it is on, in ms.
    pub(super) fn add_electrode(&mut self, keys: Keys<'a, '_>, places: &[Place], run: Timing) -> Result<f64> {
        let Some(&Place { cell, .. }) = places.first() else { return Ok(0.0) };
        let inlet = match (keys.attendant.kind, keys.get("into"), self.lowerer.last_resort_of_clamp(cell)) {
            (Kind::Clamp, None, Some(inlet)) => inlet,
            (_, into, _) => self.lowerer.inlet(cell, into, keys.span())?,
        };
        let lowered = self.lowerer.infos[cell].lowered.clone();
        let point = if let Lowered::Point(point) = &lowered { Some(point) } else { None };
        let sum = point.map(|point| self.lowerer.open_inlet(point, &inlet));
        let clamped = match (keys.attendant.kind, point.zip(sum.as_ref())) {
            (Kind::Clamp, Some((point, sum))) => Some(self.clamped_voltage(keys, point, &inlet, sum)?),
            _ => None,
        };
        let of_membrane = Voltage { name: "v".into(), dimension: Dimension::VOLTAGE };
        let voltage = clamped.as_ref().map_or(&of_membrane, |clamped| &clamped.voltage);
        let values = match keys.attendant.kind {
            Kind::Clamp => clamp::values(keys, &inlet, voltage)?,
            _ => current_values(
                keys,
                &inlet,
                run,
                Delivery { cells: places.len(), is_live: self.lowerer.options.is_live },
            )?,
        };
        let duration = values.duration;
        let component = self.electrode(keys, values, &inlet, voltage)?;
        let first = self.inputs.len();
        for &place in places {
            self.add_stimulus_input(Place { list: inlet.list(), ..place }, &component, keys.element);
        }
        if component.ty.is_core {
            return Ok(duration);
        }
        let first_input = self.input_as_mechanism(first)?;
        let device = self.network.inputs[first_input].device;
        let scope = self.device_scopes[device].clone();
        let currents = match (clamped, sum) {
            (Some(clamped), _) => self.clamp_point_cell(clamped, inlet.list(), &scope),
            (None, Some(sum)) => vec![Current { sum: Sum::Attachments(sum), value: clamp::variable(&scope, "i") }],
            (None, None) if keys.attendant.kind == Kind::Clamp => {
                vec![Current { sum: Sum::Membrane, value: -clamp::variable(&scope, "flow") }]
            }
            (None, None) => return Ok(duration),
        };
        self.lowerer.catalogue.get_mut(self.network.devices[device].mechanism.mechanism).currents = currents;
        Ok(duration)
    }

    /// Makes the component of a stimulus, for a cell with this input and this voltage.
    fn electrode(&self, keys: Keys<'a, '_>, values: Values, inlet: &Inlet, voltage: &Voltage) -> Result<Component<'a>> {
        let library = self.lowerer.library;
        let element = self.made_element(keys, values.ty, values.attributes, values.details);
        if values.ty == PULSE {
            return library.component(element, None);
        }
        let [input, of_voltage] = [inlet.dimension, voltage.dimension].map(|dimension| library.units.name(dimension));
        let mark = match &inlet.form {
            Form::Membrane => "membrane".into(),
            Form::Sum { exposure, list } => format!("sum_{list}_{exposure}"),
            Form::Parameter(name) => format!("parameter_{name}"),
            Form::Rate(name) => format!("rate_{name}"),
        };
        let fit = Fit { input: &input, voltage: &of_voltage, voltage_name: &voltage.name, mark: &mark };
        let definition = stimuli::definition(values.ty, keys.attendant.equations, fit, library.sources)?;
        let ty = library.made_type(self.lowerer.made.types.alloc(definition))?;
        Ok(Component { ty, span: element.span, layers: vec![element] })
    }

    /// Makes an element with the id and the place of a stimulus, which lives as long as those of the files.
    pub(super) fn made_element(
        &self,
        keys: Keys,
        tag: &str,
        mut attributes: Vec<Attribute>,
        details: Details,
    ) -> &'a Element {
        attributes.push(keys.computed("id", keys.id()));
        let details = Some(Rc::new(details));
        let element = Element { name: tag.into(), span: keys.span(), attributes, details, ..Element::default() };
        self.lowerer.made.elements.alloc(element)
    }
}

/// Reads the keys of a stimulus that injects a current. It fails at the first that is wrong.
fn current_values(keys: Keys, inlet: &Inlet, run: Timing, delivery: Delivery) -> Result<Values> {
    let kind = keys.attendant.kind;
    let delay = keys.delay()?;
    let written_duration = keys.amount("duration", Dimension::TIME)?;
    let rest_of_run = (run.duration - delay).max(0.0);
    let height = |key: &str, name: &str| {
        let hint = || match &inlet.form {
            Form::Rate(_) => format!(
                "the stimulus adds to the derivative of `{}`, so give it for each time, as in 1mV/ms",
                inlet.name
            ),
            _ => format!("the stimulus adds to the cell's `{}`, which has this dimension", inlet.name),
        };
        match keys.read(keys.require(key)?, inlet.dimension) {
            Err(error) if error.code == Code::WrongDimension && !inlet.is_standard() => Err(error.hint(hint())),
            result => result.and_then(|_| keys.passed_on(key, name)),
        }
    };
    let heights = |names: &[&str]| names.iter().map(|key| height(key, key)).collect::<Result<Vec<_>>>();
    let mut values = Values { ty: kind.name(), duration: written_duration.unwrap_or(FOR_EVER), ..Values::default() };
    match kind {
        Kind::Step => {
            values.attributes = heights(&["amplitude"])?;
            values.ty = if inlet.is_standard() { PULSE } else { values.ty };
        }
        Kind::Ramp => {
            values.attributes = heights(&["start", "finish"])?;
            values.duration = written_duration.unwrap_or(rest_of_run);
        }
        Kind::Chirp => {
            values.attributes = heights(&["amplitude", "offset"])?;
            values.duration = written_duration.unwrap_or(rest_of_run);
            for key in ["start", "finish"] {
                if keys.amount(key, Dimension::PER_TIME)?.is_some_and(|frequency| frequency * run.step > 0.5) {
                    let message = "at this frequency, a period is shorter than two steps";
                    return Err(Code::BadValue.at(keys.require(key)?.span, message));
                }
                values.attributes.push(keys.passed_on(key, key)?);
            }
        }
        Kind::Noise => {
            values.attributes = heights(&["mean", "deviation"])?;
            keys.amount("deviation", inlet.dimension)?;
            keys.positive("tau", Dimension::TIME)?;
            values.attributes.push(keys.passed_on("tau", "tau")?);
            values.details.random_key = Some(format!("{} {}", keys.id(), keys.require("seed")?.index()?));
        }
        Kind::Waveform => {
            values.attributes = heights(&["scale", "offset"])?;
            let waveform = Waveform::read(keys)?;
            if let Some(warning) = waveform.doubt(run, delivery) {
                keys.library.report.add(warning);
            }
            values.duration = written_duration.unwrap_or(waveform.length());
            values.attributes.push(keys.computed("first", &shortest(waveform.at(run.step / 2.0 - delay))));
            values.details.events = waveform.changes(values.duration, run, delivery)?;
        }
        Kind::Clamp | Kind::Synapses => return Err(Code::Internal.at(keys.span(), "this stimulus is no current")),
    }
    let [from, lasting] = if kind == Kind::Waveform { ["on_from", "on_for"] } else { ["delay", "duration"] };
    values.attributes.push(keys.passed_on("delay", from)?);
    values.attributes.push(keys.passed_on_or("duration", lasting, &format!("{} ms", shortest(values.duration))));
    Ok(values)
}
