//! A kernel as NumPy, plain C++ or CUDA, planned by `passes/portable.rs`. `docs/solvers.md` and
//! `docs/cuda.md` describe the files.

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
use crate::passes::portable::{Portable, STEP_INPUT};

/// The names that the templates declare, which no local may take.
const TEMPLATE_NAMES: &str = "state p inputs outputs t dt n np std arrives exprelr uniform generator start step \
    receive observe Parameters State Inputs Outputs Values dataclass field Draws seed instance first_draw_of_observe";

/// What all templates are filled with.
struct Parts {
    target: Target,
    /// What the declaration of a C++ function for one instance starts with.
    qualifiers: &'static str,
    name: String,
    description: String,
    /// The name of each parameter, the code for its value, and its unit.
    parameters: Vec<[String; 3]>,
    /// The name of each input, and the code for its default.
    inputs: Vec<[String; 2]>,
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
    /// The states that `step` assigns to. A GPU writes only those back to its memory.
    changed_by_step: Vec<String>,
    /// The same for `receive`.
    changed_by_receive: Vec<String>,
}

impl Parts {
    /// Whether each instance has a random stream in its state, since threads cannot share one generator.
    fn has_streams(&self) -> bool {
        self.is_random && self.target == Target::Cuda
    }
}

#[derive(Template)]
#[template(path = "kernel/kernel.py.txt", escape = "none")]
struct Python(Parts);

#[derive(Template)]
#[template(path = "kernel/kernel.hpp.txt", escape = "none")]
struct Header(Parts);

#[derive(Template)]
#[template(path = "kernel/kernel.cuh.txt", escape = "none")]
struct CudaHeader(Parts);

/// Returns a component as a Python module, or as a header of C++ or CUDA.
pub fn file(portable: &Portable, target: Target) -> File<'static> {
    let parts = parts(portable, target);
    match target {
        Target::Numpy => File::new(format!("{}.py", parts.name), render(&Python(parts))),
        Target::Cpp => File::new(format!("{}.hpp", parts.name), render(&Header(parts))),
        Target::Cuda => File::new(format!("{}.cuh", parts.name), render(&CudaHeader(parts))),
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
        // A name with a dot is a field of `outputs`, which the template declares.
        let scratch =
            assigned(&instructions).into_iter().filter(|name| !kernel.states.contains(name) && !name.contains('.'));
        let declared: Vec<_> = scratch.map(|name| dialect.variable(name)).collect();
        [declared, procedure::print(&instructions, &dialect as &dyn Language, &kernel.hints, &mut names)].concat()
    };

    let updates = kernel.step.iter().map(|update| Assignment::new(&update.state, &update.value)).collect();
    let step = [kernel.procedure.clone(), vec![Instruction::Set(updates), Instruction::Set(kernel.after_step.clone())]]
        .concat();
    let receive = vec![Instruction::If("arrives".into(), vec![Instruction::Set(kernel.on_event.clone())])];
    let changed_by = |instructions: &[Instruction]| {
        assigned(instructions).into_iter().filter(|name| kernel.states.contains(name)).cloned().collect()
    };
    let stores = outputs.iter().map(|output| Assignment::new(format!("outputs.{}", output.state), &output.value));
    let read = symbols(kernel.expressions().chain(outputs.iter().map(|output| &output.value)));
    let parameters = kernel
        .parameters
        .iter()
        .map(|parameter| [parameter.name.clone(), dialect.value(&parameter.value.into()), parameter.unit.clone()]);
    let input = |symbol: &&Symbol| {
        let name = symbol.to_string();
        // No step is a sensible default, so one that is left unset must show in the results.
        let default = if name == STEP_INPUT { f64::NAN } else { 0.0 };
        [name, dialect.value(&default.into())]
    };
    let mut namespaces = Namer::for_plain_code();
    if target != Target::Numpy {
        // A namespace of this name would hide the standard library.
        namespaces.claim("std");
    }
    Parts {
        target,
        qualifiers: if target == Target::Cuda { "__host__ __device__ inline" } else { "inline" },
        name: namespaces.fresh(&kernel.name),
        description: comment_text(&kernel.description),
        parameters: parameters.collect(),
        inputs: read.iter().filter(|symbol| matches!(symbol, Symbol::Input(_))).map(input).collect(),
        states: kernel.states.clone(),
        outputs: outputs.iter().map(|output| output.state.clone()).collect(),
        is_random: read.iter().any(|symbol| matches!(symbol, Symbol::Random(_))),
        spikes: spikes.clone(),
        start: print(vec![Instruction::Set(kernel.initial.clone())]),
        changed_by_step: changed_by(&step),
        changed_by_receive: changed_by(&receive),
        step: print(step),
        receive: print(receive),
        observe: print(vec![Instruction::Set(stores.collect())]),
        by_hand: by_hand.clone(),
    }
}

/// Returns the variables that some instructions assign to.
fn assigned(instructions: &[Instruction]) -> IndexSet<&String> {
    instructions.iter().flat_map(Instruction::assignments).map(|store| &store.state).collect()
}
