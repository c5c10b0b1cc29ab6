//! A kernel as NMODL, in Arbor's dialect.

mod block;
mod branches;
mod naming;

use std::collections::BTreeSet;

use self::block::Block;
use super::plan::Plan;
use crate::codegen::{File, comment_text};
use crate::expr::{Expr, IonQuantity, Symbol, symbols};
use crate::model::{Kernel, Kind, Mechanism, Sum};
use crate::source::{Code, Diagnostic};
use crate::units::shortest;

/// Why NMODL cannot carry a kernel, if it cannot.
pub fn obstacle(kernel: &Kernel) -> Option<String> {
    let reason = || format!("NMODL has no loops, so it cannot carry the `rk45` step of `{}`", kernel.name);
    (!kernel.procedure.is_empty()).then(reason)
}

/// A warning for each mechanism whose NMODL draws other numbers than the export to NEURON does.
pub fn other_streams(plan: &Plan) -> impl Iterator<Item = Diagnostic> {
    let drawing = plan.model.mechanisms.iter().zip(&plan.kernels).filter(|(_, kernel)| !kernel.stream.is_empty());
    drawing.map(|(mechanism, _)| {
        let warning =
            Code::ReferenceDiffers.at(mechanism.span, "in NMODL, this draws other random numbers than in jNeuroML");
        warning.hint(
            "the rates are the same: `--backend native` gives the same numbers too, and `--random own` asks for these",
        )
    })
}

/// One for each kernel that has no [`obstacle`].
pub fn files(plan: &Plan) -> impl Iterator<Item = File<'static>> {
    let kernels = (0..plan.kernels.len()).map(|index| plan.kernel_in_nmodl(index));
    kernels.filter(|own| obstacle(own).is_none()).map(|own| File::new(format!("{}.mod", own.name), text(own)))
}

fn text(kernel: &Kernel) -> String {
    let step = [Block::step(kernel), Block::stores(&kernel.after_step)];
    let is_stepped = step.iter().any(|block| !block.is_empty());
    let mut breakpoint = block::print(kernel, &[Block::currents(kernel)]);
    if is_stepped {
        let method = if kernel.step.iter().any(|update| update.derivative.is_some()) { " METHOD cnexp" } else { "" };
        breakpoint.insert(0, format!("SOLVE integrate{method}"));
    }
    let sections = [
        ("NEURON", interface(kernel)),
        ("PARAMETER", parameters(kernel)),
        ("STATE", wrapped("", &kernel.states, " ")),
        ("INITIAL", block::print(kernel, &[Block::start(kernel)])),
        ("BREAKPOINT", breakpoint),
        ("DERIVATIVE integrate", block::print(kernel, &step)),
        ("NET_RECEIVE(weight)", block::print(kernel, &[Block::event(kernel)])),
        (
            "POST_EVENT(since_spike)",
            kernel.spikes_of_cell.iter().map(|count| format!("{count} = {count} + 1")).collect(),
        ),
    ];
    let mut text = format!(": Made by nmlcc from {}.\n", comment_text(&kernel.description));
    for (title, lines) in sections.iter().filter(|(title, lines)| !lines.is_empty() || *title == "BREAKPOINT") {
        let body: String =
            lines.iter().map(|line| if line.is_empty() { "\n".into() } else { format!("    {line}\n") }).collect();
        text += &format!("\n{title} {{\n{body}}}\n");
    }
    text
}

fn interface(kernel: &Kernel) -> Vec<String> {
    let keyword = match kernel.kind {
        Kind::Density | Kind::PointCell => "SUFFIX",
        Kind::Point => "POINT_PROCESS",
        Kind::Junction => "JUNCTION_PROCESS",
        Kind::Voltage => "VOLTAGE_PROCESS",
    };
    let mut lines = vec![format!("{keyword} {}", kernel.name)];
    for (ion, [read, written]) in kernel.ions() {
        let clause = |word: &str, quantities: BTreeSet<IonQuantity>| {
            let names: Vec<_> = quantities.into_iter().map(|quantity| Expr::ion(&ion, quantity).to_string()).collect();
            if names.is_empty() { String::new() } else { format!(" {word} {}", names.join(", ")) }
        };
        lines.push(format!("USEION {ion}{}{}", clause("READ", read), clause("WRITE", written)));
    }
    if kernel.currents.iter().any(|current| current.sum == Sum::Membrane) {
        lines.push("NONSPECIFIC_CURRENT i".into());
    }
    lines.extend(wrapped(
        "RANGE ",
        &kernel.parameters.iter().map(|parameter| parameter.name.clone()).collect::<Vec<_>>(),
        ", ",
    ));
    lines
}

fn parameters(kernel: &Kernel) -> Vec<String> {
    let read = symbols(kernel.expressions());
    let provided =
        [(Symbol::Celsius, "degC"), (Symbol::Area, "um2")].into_iter().filter(|(symbol, _)| read.contains(symbol));
    let own = kernel.parameters.iter().map(|parameter| {
        let unit = if parameter.unit.is_empty() { String::new() } else { format!(" ({})", parameter.unit) };
        let note =
            if parameter.name == Mechanism::WEIGHT { " : the weight, a name that modcc keeps for itself" } else { "" };
        format!("{} = {}{unit}{note}", parameter.name, shortest(parameter.value))
    });
    own.chain(provided.map(|(symbol, unit)| format!("{symbol} ({unit})"))).collect()
}

/// A list of names over as many lines as it needs, each with the keyword.
fn wrapped(keyword: &str, names: &[String], separator: &str) -> Vec<String> {
    const WIDTH: usize = 100;
    let mut lines: Vec<String> = Vec::new();
    for name in names {
        match lines.last_mut().filter(|line| line.len() + name.len() < WIDTH) {
            Some(line) => *line += &format!("{separator}{name}"),
            None => lines.push(format!("{keyword}{name}")),
        }
    }
    lines
}
