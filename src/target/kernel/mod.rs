//! A kernel as NumPy or plain C++, planned by `passes/portable.rs`. `docs/solvers.md` describes the files.

mod dialect;

use askama::Template;
use indexmap::IndexSet;

use self::dialect::Dialect;
pub use self::dialect::Target;
use crate::codegen::procedure::{self, Language};
use crate::codegen::{File, comment_text, render};
use crate::expr::{Symbol, symbols};
use crate::model::{Assignment, ByHand, Instruction};
use crate::names::Namer;
use crate::passes::portable::Portable;

/// The names that the templates declare, which no local may take.
const TEMPLATE_NAMES: &str = "state p inputs outputs t dt n np std arrives exprelr uniform generator start step \
    receive observe Parameters State Inputs Outputs Values dataclass field";

/// What both templates are filled with.
struct Parts {
    name: String,
    description: String,
    /// The name of each parameter, the code for its value, and its unit.
    parameters: Vec<[String; 3]>,
    inputs: Vec<String>,
    states: Vec<String>,
    outputs: Vec<String>,
    by_hand: Vec<ByHand>,
    /// Whether the kernel draws random numbers, and so needs a generator.
    is_random: bool,
    /// The state that counts the spikes of the last step.
    spikes: Option<String>,
    /// The lines of the function `start`. The next three fields likewise hold the bodies of the functions of their
    /// names.
    start: Vec<String>,
    step: Vec<String>,
    receive: Vec<String>,
    observe: Vec<String>,
}

#[derive(Template)]
#[template(path = "kernel/kernel.py.txt", escape = "none")]
struct Python(Parts);

#[derive(Template)]
#[template(path = "kernel/kernel.hpp.txt", escape = "none")]
struct Header(Parts);

/// Returns a component as a Python module or a C++ header.
pub fn file(portable: &Portable, target: Target) -> File<'static> {
    let parts = parts(portable, target);
    match target {
        Target::Numpy => File::new(format!("{}.py", parts.name), render(&Python(parts))),
        Target::Cpp => File::new(format!("{}.hpp", parts.name), render(&Header(parts))),
    }
}

/// Prints the pieces of a component's file in the target's language.
fn parts(Portable { kernel, exposures: outputs, spikes, by_hand }: &Portable, target: Target) -> Parts {
    let reserved: Vec<_> = TEMPLATE_NAMES.split_whitespace().map(String::from).collect();
    let variables = kernel.parameters.iter().map(|parameter| &parameter.name).chain(&kernel.states);
    let mut names = Namer::for_plain_code().claiming(variables.chain(kernel.set_by_procedure()).chain(&reserved));
    let rename =
        |function: &ByHand| ByHand { name: names.fresh(&format!("{}_by_hand", function.name)), ..function.clone() };
    let by_hand: Vec<_> = by_hand.iter().map(rename).collect();
    let dialect = Dialect { target, kernel, by_hand: &by_hand };
    let print = |mut instructions: Vec<Instruction>| {
        let mut names = names.clone();
        procedure::draw_first(&mut instructions, &mut names);
        let assigned: IndexSet<_> =
            instructions.iter().flat_map(Instruction::assignments).map(|store| &store.state).collect();
        // A name with a dot is a field of `outputs`, which the template declares.
        let scratch = assigned.into_iter().filter(|name| !kernel.states.contains(name) && !name.contains('.'));
        let declared: Vec<_> = scratch.map(|name| dialect.variable(name)).collect();
        [declared, procedure::print(&instructions, &dialect as &dyn Language, &kernel.hints, &mut names)].concat()
    };

    let updates = kernel.step.iter().map(|update| Assignment::new(&update.state, &update.value)).collect();
    let step = [kernel.procedure.clone(), vec![Instruction::Set(updates), Instruction::Set(kernel.after_step.clone())]];
    let stores = outputs.iter().map(|output| Assignment::new(format!("outputs.{}", output.state), &output.value));
    let read = symbols(kernel.expressions().chain(outputs.iter().map(|output| &output.value)));
    let parameters = kernel
        .parameters
        .iter()
        .map(|parameter| [parameter.name.clone(), dialect.value(&parameter.value.into()), parameter.unit.clone()]);
    Parts {
        name: Namer::for_plain_code().fresh(&kernel.name),
        description: comment_text(&kernel.description),
        parameters: parameters.collect(),
        inputs: read.iter().filter(|symbol| matches!(symbol, Symbol::Input(_))).map(ToString::to_string).collect(),
        states: kernel.states.clone(),
        outputs: outputs.iter().map(|output| output.state.clone()).collect(),
        is_random: read.iter().any(|symbol| matches!(symbol, Symbol::Random(_))),
        spikes: spikes.clone(),
        start: print(vec![Instruction::Set(kernel.initial.clone())]),
        step: print(step.concat()),
        receive: print(vec![Instruction::If("arrives".into(), vec![Instruction::Set(kernel.on_event.clone())])]),
        observe: print(vec![Instruction::Set(stores.collect())]),
        by_hand: by_hand.clone(),
    }
}
