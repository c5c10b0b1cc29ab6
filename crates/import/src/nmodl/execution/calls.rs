//! The functions that NMODL has built in, and the few statements of C that have a meaning in equations.

use std::f64::consts::LN_10;

use nmlcc_base::{Code, Result};

use crate::formula::Operator::*;
use crate::formula::{Function, Input};
use crate::nmodl::graph::{Graph, ONE, Value, ZERO};
use crate::nmodl::syntax::Name;
use crate::nmodl::units::{FARADAY, GAS_CONSTANT};

#[derive(Debug, PartialEq, Eq)]
pub enum CCode {
    Return,
    /// `cai = _ion_cai;`, which NEURON has done already.
    Reload(String),
}

/// Reads the C code of a `VERBATIM` block, or returns `None` if it does anything else.
pub fn understand(code: &str) -> Option<Vec<CCode>> {
    let mut parts = code.split("/*");
    let mut plain = parts.next()?.to_owned();
    for part in parts {
        plain.push_str(part.split_once("*/")?.1);
    }
    let lines = plain.lines().map(|line| line.split_once("//").map_or(line, |(code, _)| code));
    let compact: String = lines.flat_map(str::split_whitespace).collect();
    let statements = compact.split(';').filter(|statement| !statement.is_empty());
    statements
        .map(|statement| match statement.split_once("=_ion_") {
            Some((target, source)) => (target == source).then(|| CCode::Reload(target.to_owned())),
            None => matches!(statement, "return" | "return0" | "return(0)").then_some(CCode::Return),
        })
        .collect()
}

/// Calls a function that the file does not define. It fails on one that LEMS cannot express.
pub fn built_in(graph: &mut Graph, name: &Name, arguments: &[Value]) -> Result<Value> {
    let text = name.text.as_str();
    let function = Function::ALL.into_iter().find(|function| function.name() == text && text != "abs");
    Ok(match (function, text, arguments) {
        (Some(function), _, &[argument]) => graph.call(function, argument),
        (_, "fabs", &[argument]) => graph.call(Function::Abs, argument),
        (_, "pow", &[base, exponent]) => graph.binary(Power, base, exponent),
        (_, "log10", &[argument]) => {
            let (logarithm, of_ten) = (graph.call(Function::Log, argument), graph.number(LN_10));
            graph.binary(Divide, logarithm, of_ten)
        }
        (_, "INT", &[argument]) => truncate(graph, argument),
        (_, "fmod", &[dividend, divisor]) => {
            let ratio = graph.binary(Divide, dividend, divisor);
            let times = truncate(graph, ratio);
            let whole = graph.binary(Multiply, times, divisor);
            graph.binary(Subtract, dividend, whole)
        }
        (_, "fmin" | "fmax", &[first, second]) => {
            let takes_first = graph.binary(if text == "fmin" { Less } else { Greater }, first, second);
            graph.choose(takes_first, first, second)
        }
        (_, "at_time", &[time]) => at_time(graph, time),
        (_, "nrn_ghk", &[voltage, inside, outside, valence]) => ghk(graph, voltage, [inside, outside], valence),
        _ => {
            let message = match text {
                "net_event" => "a mechanism that sends spikes cannot be carried".to_owned(),
                "normrand" | "exprand" | "scop_random" | "poisrand" | "unirand" => {
                    "NEURON's random numbers cannot be carried".to_owned()
                }
                _ => format!("`{text}` with {} arguments is no function of this file or of LEMS", arguments.len()),
            };
            return Err(Code::Unsupported.at(name.span, message));
        }
    })
}

fn truncate(graph: &mut Graph, value: Value) -> Value {
    let is_negative = graph.binary(Less, value, ZERO);
    let (up, down) = (graph.call(Function::Ceil, value), graph.call(Function::Floor, value));
    graph.choose(is_negative, up, down)
}

/// Returns 1 in the step that reaches a time, and 0 in all others.
fn at_time(graph: &mut Graph, time: Value) -> Value {
    let (now, step, margin) = (graph.input(Input::Time), graph.input(Input::Step), graph.number(1e-11));
    let (due, before) = (graph.binary(Subtract, time, margin), graph.binary(Subtract, now, step));
    let (is_reached, is_new) = (graph.binary(LessOrEqual, due, now), graph.binary(Greater, due, before));
    let is_now = graph.binary(And, is_reached, is_new);
    graph.choose(is_now, ONE, ZERO)
}

/// Returns the current of Goldman, Hodgkin and Katz for a permeability of 1 cm/s.
fn ghk(graph: &mut Graph, voltage: Value, [inside, outside]: [Value; 2], valence: Value) -> Value {
    let (celsius, freezing) = (graph.input(Input::Celsius), graph.number(273.15));
    let (kelvin, per_kelvin) = (graph.binary(Add, celsius, freezing), graph.number(1000.0 * GAS_CONSTANT / FARADAY));
    let (energy, thermal) = (graph.binary(Multiply, valence, voltage), graph.binary(Multiply, per_kelvin, kelvin));
    let ratio = graph.binary(Divide, energy, thermal);
    let reversed = graph.negate(ratio);
    let [outward, inward] = [(inside, reversed), (outside, ratio)].map(|(concentration, ratio)| {
        let (size, tiny, two) = (graph.call(Function::Abs, ratio), graph.number(1e-4), graph.number(2.0));
        let (half, growth) = (graph.binary(Divide, ratio, two), graph.call(Function::Exp, ratio));
        let (near_zero, divisor) = (graph.binary(Subtract, ONE, half), graph.binary(Subtract, growth, ONE));
        let (is_tiny, elsewhere) = (graph.binary(Less, size, tiny), graph.binary(Divide, ratio, divisor));
        let weight = graph.choose(is_tiny, near_zero, elsewhere);
        graph.binary(Multiply, concentration, weight)
    });
    let (flux, faraday) = (graph.binary(Subtract, outward, inward), graph.number(FARADAY / 1000.0));
    let charge = graph.binary(Multiply, valence, faraday);
    graph.binary(Multiply, charge, flux)
}
