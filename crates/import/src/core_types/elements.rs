//! Writes a recognised channel as NeuroML's elements.

use super::channel::{Channel, Gate, GateKind};
use super::curve::{Curve, Shape};
use super::custom::{self, Role};
use super::gate::{Kinetics, Rates};
use super::graph::{Graph, Id};
use super::q10::Q10;
use super::samples::tidy;
use super::scheme::Markov;
use crate::xml::{self, Element, quantity};

/// A channel must give the conductance of a single pore, which no density reads and no `.mod` file has.
const PORE: &str = "10pS";

/// Writes a channel under an id, and adds the types that it needs to `types`.
pub fn channel(graph: &Graph, channel: &Channel, id: &str, notes: &str, types: &mut Vec<Element>) -> Element {
    let tag = if channel.is_markov() { "ionChannelKS" } else { "ionChannel" };
    let mut element = Element::new(tag).with("id", id);
    if !channel.is_markov() {
        let is_passive = channel.gates.is_empty() && channel.scaling.is_none();
        element.set("type", if is_passive { "ionChannelPassive" } else { "ionChannelHH" });
    }
    element.set("conductance", PORE);
    if let Some(ion) = channel.ion() {
        element.set("species", xml::id(ion));
    }
    element.push(Element::notes(notes));
    element = element.children(channel.scaling.map(|q10| with_q10(Element::new("q10ConductanceScaling"), q10)));
    let mut writer = Writer { graph, channel: id, types, written: Vec::new() };
    for gate in &channel.gates {
        let id = free_id(gate.name, element.elements());
        element.push(writer.gate(gate, &id));
    }
    element
}

/// Makes an id from a name, which none of the `siblings` has as its id or its name.
pub fn free_id<'a>(name: &str, siblings: impl IntoIterator<Item = &'a Element>) -> String {
    let taken: Vec<&str> = siblings.into_iter().filter_map(|it| it.get("id").or_else(|| it.get("name"))).collect();
    let mut id = xml::id(name);
    while taken.contains(&id.as_str()) {
        id.push('_');
    }
    id
}

fn with_q10(element: Element, q10: Q10) -> Element {
    match q10 {
        Q10::Fixed(factor) => element.with("fixedQ10", quantity(factor, "")),
        Q10::Exponential { factor, reference } => {
            element.with("q10Factor", quantity(factor, "")).with("experimentalTemp", quantity(reference, "degC"))
        }
    }
}

fn q10_settings(q10: Q10) -> Element {
    let kind = if matches!(q10, Q10::Fixed(_)) { "q10Fixed" } else { "q10ExpTemp" };
    with_q10(Element::new("q10Settings").with("type", kind), q10)
}

struct Writer<'a> {
    graph: &'a Graph<'a>,
    channel: &'a str,
    types: &'a mut Vec<Element>,
    /// The name of the type of each rate that has one already.
    written: Vec<(Id, String)>,
}

impl Writer<'_> {
    /// The schema lets the gates of a channel differ in kind only if each is a `<gate>` with a type.
    fn gate(&mut self, gate: &Gate, id: &str) -> Element {
        let typed = |kind| Element::new("gate").with("id", id).with("type", kind).with("instances", gate.instances);
        match &gate.kind {
            GateKind::Relaxing(kinetics) => {
                let kind = match (kinetics.rates, kinetics.time, kinetics.steady) {
                    (None, _, _) => "gateHHtauInf",
                    (_, None, None) => "gateHHrates",
                    (_, Some(_), None) => "gateHHratesTau",
                    (_, None, Some(_)) => "gateHHratesInf",
                    (_, Some(_), Some(_)) => "gateHHratesTauInf",
                };
                typed(kind).children(kinetics.q10.map(q10_settings)).children(self.curves(kinetics, id))
            }
            GateKind::Instantaneous(steady) => typed("gateHHInstantaneous").child(self.steady_state(steady, id)),
            GateKind::Fractional(fractions) => {
                let q10 = fractions.first().and_then(|fraction| fraction.kinetics.q10);
                let mut element = typed("gateFractional").children(q10.map(q10_settings));
                for fraction in fractions {
                    let id = free_id(fraction.name, element.elements());
                    let part = Element::new("subGate").with("id", &id);
                    let part = part.with("fractionalConductance", quantity(fraction.share, ""));
                    element.push(part.children(self.curves(&fraction.kinetics, &id)));
                }
                element
            }
            GateKind::Markov(markov) => {
                Element::new("gateKS").with("id", id).with("instances", gate.instances).children(self.scheme(markov))
            }
        }
    }

    fn curves(&mut self, kinetics: &Kinetics, gate: &str) -> Vec<Element> {
        let mut curves = Vec::new();
        if let Some(rates) = &kinetics.rates {
            curves.push(self.rate("forwardRate", &rates.forward, &format!("{gate}_alpha")));
            curves.push(self.rate("reverseRate", &rates.reverse, &format!("{gate}_beta")));
        }
        curves.extend(kinetics.time.map(|time| self.time_course(time, gate, kinetics.rates.as_ref())));
        curves.extend(kinetics.steady.map(|steady| self.steady_state(&steady, gate)));
        curves
    }

    fn scheme(&mut self, markov: &Markov) -> Vec<Element> {
        let states = &self.graph.mechanism.states;
        let name = |index: usize| xml::id(&states[index].name);
        let closed = markov.closed.iter().map(|state| Element::new("closedState").with("id", name(*state)));
        let open = markov.open.iter().map(|state| Element::new("openState").with("id", name(*state)));
        let mut elements: Vec<Element> = closed.chain(open).collect();
        for transition in &markov.transitions {
            let (from, to) = (name(transition.from), name(transition.to));
            for (tag, curve, name) in [
                ("forwardTransition", &transition.rates.forward, format!("{from}_to_{to}")),
                ("reverseTransition", &transition.rates.reverse, format!("{to}_to_{from}")),
            ] {
                let id = free_id(&name, &elements);
                let rate = self.rate("rate", curve, &id);
                elements.push(Element::new(tag).with("id", id).with("from", &from).with("to", &to).child(rate));
            }
        }
        elements
    }

    fn rate(&mut self, tag: &str, curve: &Curve, name: &str) -> Element {
        if let Some(element) = standard(tag, curve, "Rate", "per_ms") {
            return element;
        }
        let earlier = self.written.iter().find(|(node, _)| *node == curve.node).map(|(_, name)| name.clone());
        let name = earlier.unwrap_or_else(|| self.custom(curve.node, Role::Rate, name, None));
        self.written.push((curve.node, name.clone()));
        Element::new(tag).with("type", name)
    }

    fn steady_state(&mut self, curve: &Curve, gate: &str) -> Element {
        standard("steadyState", curve, "Variable", "").unwrap_or_else(|| {
            let name = self.custom(curve.node, Role::SteadyState, &format!("{gate}_inf"), None);
            Element::new("steadyState").with("type", name)
        })
    }

    fn time_course(&mut self, time: Id, gate: &str, rates: Option<&Rates>) -> Element {
        let element = Element::new("timeCourse");
        if self.graph.is_constant(time) {
            let value = tidy(self.graph.constant_with(time, &[]));
            return element.with("type", "fixedTimeCourse").with("tau", quantity(value, "ms"));
        }
        element.with("type", self.custom(time, Role::Time, &format!("{gate}_tau"), rates))
    }

    /// Adds a type, and returns its name.
    fn custom(&mut self, node: Id, role: Role, name: &str, rates: Option<&Rates>) -> String {
        let name = free_id(&format!("{}_{name}", self.channel), self.types.iter());
        self.types.push(custom::component_type(self.graph, node, role, &name, rates));
        name
    }
}

/// Writes a curve that has a standard form, whose type's name ends in `family`.
fn standard(tag: &str, curve: &Curve, family: &str, unit: &str) -> Option<Element> {
    let form = curve.form?;
    let shape = match form.shape {
        Shape::Exp => "Exp",
        Shape::Sigmoid => "Sigmoid",
        // `HHExpLinearVariable` divides 0 by 0 at its midpoint, where the file may have a guard.
        Shape::ExpLinear if unit.is_empty() => return None,
        Shape::ExpLinear => "ExpLinear",
    };
    let element = Element::new(tag).with("type", format!("HH{shape}{family}")).with("rate", quantity(form.rate, unit));
    Some(element.with("midpoint", quantity(form.midpoint, "mV")).with("scale", quantity(form.scale, "mV")))
}
