//! Computes written channels as NeuroML defines them, in ms, mV, mM and K. It shares no code with the importer.

use std::collections::HashMap;

use nmlcc_import::xml::Element;

use crate::harness::all;

/// The values of the names that LEMS expressions read.
pub type Scope = HashMap<String, f64>;

/// The operators, from those that bind least.
const LEVELS: [&[&str]; 4] = [
    &[" .and. ", " .or. "],
    &[" .lt. ", " .gt. ", " .leq. ", " .geq. ", " .eq. ", " .neq. "],
    &[" + ", " - "],
    &[" * ", " / "],
];

/// Splits a text at the last of some operators that is in no brackets.
fn split<'a>(text: &'a str, operators: &[&'static str]) -> Option<(&'a str, &'static str, &'a str)> {
    let mut depth = 0;
    text.char_indices().rev().find_map(|(at, letter)| {
        depth += i32::from(letter == ')') - i32::from(letter == '(');
        let operator = operators.iter().find(|operator| depth == 0 && text[at..].starts_with(**operator))?;
        Some((&text[..at], operator.trim(), &text[at + operator.len()..]))
    })
}

fn evaluate(text: &str, scope: &Scope) -> f64 {
    if let Some((left, operator, right)) = LEVELS.iter().find_map(|operators| split(text, operators)) {
        let (a, b) = (evaluate(left, scope), evaluate(right, scope));
        return match operator {
            "+" => a + b,
            "-" => a - b,
            "*" => a * b,
            "/" => a / b,
            ".and." => a * b,
            ".or." => a.max(b),
            ".lt." => f64::from(a < b),
            ".gt." => f64::from(a > b),
            ".leq." => f64::from(a <= b),
            ".geq." => f64::from(a >= b),
            ".eq." => f64::from(a == b),
            _ => f64::from(a != b),
        };
    }
    if let Some((base, _, exponent)) = split(text, &["^"]) {
        return evaluate(base, scope).powf(evaluate(exponent, scope));
    }
    if let Some(operand) = text.strip_prefix('-') {
        return -evaluate(operand, scope);
    }
    let Some((function, rest)) = text.split_once('(') else {
        return scope.get(text).copied().unwrap_or_else(|| text.parse().expect(text));
    };
    let argument = evaluate(rest.strip_suffix(')').unwrap(), scope);
    match function {
        "" => argument,
        "exp" => argument.exp(),
        "log" => argument.ln(),
        "sqrt" => argument.sqrt(),
        "tanh" => argument.tanh(),
        _ => panic!("no function {function}"),
    }
}

/// Returns the number with which an attribute starts.
pub fn number(element: &Element, attribute: &str) -> f64 {
    let text = element.get(attribute).unwrap();
    (1..=text.len()).rev().find_map(|length| text[..length].parse().ok()).unwrap()
}

fn child<'a>(element: &'a Element, tag: &str) -> Option<&'a Element> {
    element.elements().find(|child| child.tag == tag)
}

/// Computes a rate, a time course or a steady state. As in jLEMS, conditional variables come last.
fn curve(document: &Element, element: &Element, scope: &Scope) -> f64 {
    let kind = element.get("type").unwrap();
    if kind == "fixedTimeCourse" {
        return number(element, "tau");
    }
    if kind.starts_with("HH") {
        let x = (scope["v"] - number(element, "midpoint")) / number(element, "scale");
        let shape = match kind {
            "HHExpLinearRate" => x / (1.0 - (-x).exp()),
            "HHExpRate" | "HHExpVariable" => x.exp(),
            _ => 1.0 / (1.0 + (-x).exp()),
        };
        return number(element, "rate") * shape;
    }
    let definition = document.elements().find(|it| it.get("name") == Some(kind)).unwrap();
    let mut scope = scope.clone();
    if !definition.get("extends").unwrap().contains("Conc") {
        scope.remove("caConc");
    }
    scope.extend(all(definition, "Constant").iter().map(|it| (it.get("name").unwrap().into(), number(it, "value"))));
    let mut exposed = None;
    for variable in [all(definition, "DerivedVariable"), all(definition, "ConditionalDerivedVariable")].concat() {
        let holds = |case: &&Element| case.get("condition").is_none_or(|test| evaluate(test, &scope) != 0.0);
        let value = evaluate(variable.elements().find(holds).unwrap_or(variable).get("value").unwrap(), &scope);
        scope.insert(variable.get("name").unwrap().into(), value);
        exposed = variable.get("exposure").map(|_| value).or(exposed);
    }
    exposed.unwrap()
}

fn q10(settings: Option<&Element>, scope: &Scope) -> f64 {
    match settings {
        None => 1.0,
        Some(fixed) if fixed.get("fixedQ10").is_some() => number(fixed, "fixedQ10"),
        Some(it) => {
            number(it, "q10Factor").powf((scope["temperature"] - 273.15 - number(it, "experimentalTemp")) / 10.0)
        }
    }
}

/// A channel whose gates move by Euler's steps.
pub struct Channel<'a> {
    pub document: &'a Element,
    pub element: &'a Element,
    /// The value of each gate, by its id.
    pub gates: HashMap<String, f64>,
}

impl Channel<'_> {
    /// Takes a step, and returns the open fraction after it. The first call starts the gates instead.
    pub fn step(&mut self, scope: &Scope, dt: f64) -> f64 {
        let mut open = q10(child(self.element, "q10ConductanceScaling"), scope);
        for gate in all(self.element, "gate") {
            let speed = q10(child(gate, "q10Settings"), scope);
            let value = match gate.get("type").unwrap() {
                "gateHHInstantaneous" => curve(self.document, child(gate, "steadyState").unwrap(), scope),
                "gateFractional" => {
                    let share =
                        |part| number(part, "fractionalConductance") * self.relax(gate, part, scope, speed * dt);
                    all(gate, "subGate").into_iter().map(share).sum()
                }
                _ => self.relax(gate, gate, scope, speed * dt),
            };
            open *= value.powf(number(gate, "instances"));
        }
        open
    }

    fn relax(&mut self, gate: &Element, part: &Element, scope: &Scope, dt: f64) -> f64 {
        let of = |tag, scope: &Scope| child(part, tag).map(|element| curve(self.document, element, scope));
        let [alpha, beta] = ["forwardRate", "reverseRate"].map(|tag| of(tag, scope).unwrap_or(f64::NAN));
        let steady = of("steadyState", scope).unwrap_or(alpha / (alpha + beta));
        let mut with_rates = scope.clone();
        with_rates.extend([("alpha".into(), alpha), ("beta".into(), beta)]);
        let time = of("timeCourse", &with_rates).unwrap_or(1.0 / (alpha + beta));
        let id = [gate, part].map(|element| element.get("id").unwrap()).join("/");
        *self.gates.entry(id).and_modify(|value| *value += dt * (steady - *value) / time).or_insert(steady)
    }
}

/// Returns the outward current through a density whose channels are all open, in mA/cm².
pub fn full_current(density: &Element, scope: &Scope) -> f64 {
    let [v, kelvin, inside, outside] = ["v", "temperature", "caConc", "caConcExt"].map(|name| scope[name]);
    let thermal = 1e3 * 8.314_462_1 * kelvin / (2.0 * 96_485.3);
    let flux = |z: f64| z * (inside - outside * (-z).exp()) / (1.0 - (-z).exp());
    match density.tag.as_str() {
        "channelDensity" => number(density, "condDensity") * (v - number(density, "erev")),
        "channelDensityNernst" => number(density, "condDensity") * (v - thermal * (outside / inside).ln()),
        "channelDensityGHK" => number(density, "permeability") * 2e-3 * 96_485.3 * flux(v / thermal),
        _ => {
            let thermal = 25.0 * kelvin / (293.15 * 2.0);
            number(density, "condDensity") * thermal * flux(v / thermal) / outside
        }
    }
}
