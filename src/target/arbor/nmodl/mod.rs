//! A kernel as NMODL, in Arbor's dialect.

mod block;
mod branches;
mod kinetic;
mod lists;
mod naming;
mod spelling;

use std::collections::BTreeSet;

use self::block::Block;
use self::lists::wrapped;
use self::spelling::Spelling;
use super::plan::{Plan, forms};
use crate::codegen::{File, Origin, comment_text};
use crate::expr::{Expr, IonQuantity, Symbol, symbols};
use crate::model::{IonAccess, Kernel, Kind, Mechanism, MechanismId, Method, Model, Sum};
use crate::names::is_keyword;
use crate::source::{Code, Diagnostic};
use crate::units::shortest;

/// Returns the reason why NMODL cannot carry a kernel, or `None` if it can.
pub fn obstacle(kernel: &Kernel) -> Option<String> {
    if kernel.procedure.is_empty() {
        return None;
    }
    Some(format!("NMODL has no loops, so it cannot carry the `rk45` step of `{}`", kernel.name))
}

/// Returns a warning for each mechanism whose NMODL draws other numbers than the export to NEURON does.
pub fn warnings_of_other_streams(plan: &Plan) -> impl Iterator<Item = Diagnostic> {
    let message = "in NMODL, this draws other random numbers than in jNeuroML";
    let hint =
        "the rates are the same: `--backend native` gives the same numbers too, and `--random own` asks for these";
    let with_stream = plan.model.mechanisms.iter().zip(&plan.kernels).filter(|(_, kernel)| !kernel.stream.is_empty());
    with_stream.map(move |(mechanism, _)| Code::ReferenceDiffers.at(mechanism.span, message).hint(hint))
}

/// Returns a `.mod` file for each kernel that has no [`obstacle`], and a copy of it for each that has a short name.
pub fn files(plan: &Plan) -> Vec<File<'static>> {
    let mut files = Vec::new();
    for index in plan.kernels.indices() {
        let kernel = plan.kernel_in_nmodl(index);
        if obstacle(kernel).is_some() {
            continue;
        }
        let origin = origin(&plan.model, index);
        files.push(file(kernel, &remarks(plan, index)).made_from(origin.clone()));
        if let Some(name) = plan.model.mechanisms.get(index).and_then(Mechanism::short_name) {
            let remark =
                format!("It is a copy of {}.mod under its short name. A .cell.acc paints that one.", kernel.name);
            let origin = Origin { is_alias: true, cells: BTreeSet::new(), ..origin };
            files.push(file(&Kernel { name: name.into(), ..kernel.clone() }, &[remark]).made_from(origin));
        }
    }
    files
}

fn file(kernel: &Kernel, remarks: &[String]) -> File<'static> {
    File::new(format!("{}.mod", kernel.name), text(kernel, remarks))
}

/// Returns the definition that a kernel was made from, with its form and the cells that use it. The voltage process has
/// no mechanism, and so gets an empty origin.
fn origin(model: &Model, index: MechanismId) -> Origin {
    let Some(mechanism) = model.mechanisms.get(index) else { return Origin::default() };
    let painting = model.cells.iter().filter(|cell| cell.uses().iter().any(|used| used.mechanism == index));
    let cells = painting.map(|cell| cell.id.clone()).collect();
    let form = forms::mark_of(mechanism).unwrap_or_default();
    Origin { span: mechanism.span, form, cells, is_alias: false }
}

/// Returns the comments that tell a reader why a mechanism does not look like its definition. Most have none.
fn remarks(plan: &Plan, index: MechanismId) -> Vec<String> {
    let (Some(mechanism), Some(method)) = (plan.model.mechanisms.get(index), plan.notes[index].method) else {
        return Vec::new();
    };
    let step = match method {
        Method::Euler if mechanism.schedule.is_some() => "the forward Euler step, in jNeuroML's order of work".into(),
        _ => format!("the `{}` step", method.name()),
    };
    if mechanism.is_merged {
        vec![
            format!("It takes {step}."),
            "It is written for speed: most values are built in, and rates share exponentials through their powers."
                .into(),
            "For the plain form, use `nmlcc nmodl`, or bundle with --method mixed and no --super-mechanisms.".into(),
        ]
    } else if mechanism.schedule.is_some() {
        vec![format!("It takes {step}. --method mixed gives the plain form.")]
    } else {
        Vec::new()
    }
}

/// Returns the NMODL of a kernel, with `remarks` as comments at its top. An empty section is left out, except for
/// `BREAKPOINT`.
fn text(kernel: &Kernel, remarks: &[String]) -> String {
    let spelling = Spelling::new(kernel);
    let print = |blocks: &[Block]| block::print(kernel, &spelling, blocks);
    let mut initial = print(&Block::start(kernel));
    let mut breakpoint = Vec::new();
    let mut schemes = Vec::new();
    let mut names = spelling.namer();
    for scheme in &kernel.schemes {
        let name = names.fresh("transitions");
        if kinetic::starts_steady(kernel, scheme) {
            initial.push(format!("SOLVE {name} STEADYSTATE sparse"));
        }
        breakpoint.push(format!("SOLVE {name} METHOD sparse"));
        schemes.push((format!("KINETIC {name}"), kinetic::lines(kernel, &spelling, scheme)));
    }
    let step = [Block::step(kernel), Block::stores(&kernel.after_step)];
    if step.iter().any(|block| !block.is_empty()) {
        let method = if kernel.step.iter().any(|update| update.derivative.is_some()) { " METHOD cnexp" } else { "" };
        breakpoint.push(format!("SOLVE integrate{method}"));
    }
    breakpoint.extend(print(&[Block::currents(kernel)]));
    let states = Vec::from_iter(kernel.states.iter().filter(|state| !kernel.constants.contains(state)).cloned());
    let counts = kernel.spikes_of_cell.iter().map(|count| format!("{count} = {count} + 1"));
    let sections = [
        ("NEURON", interface(kernel)),
        ("PARAMETER", parameters(kernel)),
        ("ASSIGNED", wrapped("", &kernel.constants, " ")),
        ("STATE", wrapped("", &states, " ")),
        ("INITIAL", initial),
        ("BREAKPOINT", breakpoint),
        ("DERIVATIVE integrate", print(&step)),
        ("NET_RECEIVE(weight)", print(&[Block::event(kernel)])),
        ("POST_EVENT(since_spike)", counts.collect()),
    ];
    let sections = sections.into_iter().map(|(title, lines)| (title.to_owned(), lines));

    let mut text = format!(": Made by nmlcc from {}.\n", comment_text(&kernel.description));
    text.extend(remarks.iter().map(|remark| format!(": {remark}\n")));
    for (title, lines) in sections.chain(schemes).chain(spelling.power_function()) {
        if !lines.is_empty() || title == "BREAKPOINT" {
            let body: String =
                lines.iter().map(|line| if line.is_empty() { "\n".into() } else { format!("    {line}\n") }).collect();
            text += &format!("\n{title} {{\n{body}}}\n");
        }
    }
    text
}

/// Returns the lines of the `NEURON` section: the kernel's kind and name, its ions and currents, and what can be set.
fn interface(kernel: &Kernel) -> Vec<String> {
    let keyword = match kernel.kind {
        Kind::Density | Kind::PointCell => "SUFFIX",
        Kind::Point => "POINT_PROCESS",
        Kind::Junction => "JUNCTION_PROCESS",
        Kind::Voltage => "VOLTAGE_PROCESS",
    };
    let mut lines = vec![format!("{keyword} {}", kernel.name)];
    for (ion, IonAccess { read, written }) in kernel.ions() {
        let clause = |word: &str, quantities: BTreeSet<IonQuantity>| {
            let names: Vec<_> = quantities.into_iter().map(|quantity| Expr::ion(&ion, quantity).to_string()).collect();
            if names.is_empty() { String::new() } else { format!(" {word} {}", names.join(", ")) }
        };
        lines.push(format!("USEION {ion}{}{}", clause("READ", read), clause("WRITE", written)));
    }
    if kernel.currents.iter().any(|current| current.sum == Sum::Membrane) {
        lines.push("NONSPECIFIC_CURRENT i".into());
    }
    let settable = Vec::from_iter(kernel.parameters.iter().map(|parameter| parameter.name.clone()));
    lines.extend(wrapped("RANGE ", &settable, ", "));
    lines
}

/// Returns the lines of the `PARAMETER` section: the kernel's parameters, and then the values that it reads of Arbor.
fn parameters(kernel: &Kernel) -> Vec<String> {
    let read = symbols(kernel.expressions());
    let provided = [(Symbol::Celsius, "degC"), (Symbol::Area, "um2"), (Symbol::Diameter, "um")]
        .into_iter()
        .filter(|(symbol, _)| read.contains(symbol));
    let declared = kernel.parameters.iter().map(|parameter| {
        let unit = unit_of(&parameter.unit);
        let note = match parameter.name.as_str() {
            Mechanism::WEIGHT => " : the weight, a name that modcc keeps for itself",
            name if parameter.is_pinned && name.starts_with(forms::MARK) => {
                " : unused, but a decor sets it, so that Arbor refuses another form of this mechanism"
            }
            _ => "",
        };
        format!("{} = {}{unit}{note}", parameter.name, shortest(parameter.value))
    });
    declared.chain(provided.map(|(symbol, unit)| format!("{symbol} ({unit})"))).collect()
}

/// Returns what follows a parameter's value to tell its unit. That is a comment if modcc would not take the unit.
fn unit_of(written: &str) -> String {
    // NEURON also writes a product with a hyphen, where modcc takes only a space.
    let is_product = written.split('-').skip(1).all(|rest| rest.starts_with(|first: char| first.is_ascii_alphabetic()));
    let unit = if is_product { written.replace('-', " ") } else { written.into() };
    let is_taken = |word: &str| {
        let is_name = word.starts_with(|first: char| first.is_ascii_alphabetic()) && !is_keyword(word);
        word.chars().all(|letter| letter.is_ascii_digit() || (is_name && letter.is_ascii_alphabetic()))
    };
    if unit.is_empty() {
        String::new()
    } else if unit.split([' ', '/']).all(is_taken) {
        format!(" ({unit})")
    } else {
        format!(" : in {}", written.replace(|letter: char| !letter.is_ascii_graphic(), " "))
    }
}
