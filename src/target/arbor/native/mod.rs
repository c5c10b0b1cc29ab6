//! A kernel as C++ on Arbor's mechanism ABI. Each file builds, on its own, into a catalogue of one mechanism.

use std::collections::{BTreeSet, HashMap};

use askama::Template;
use indexmap::IndexMap;

use crate::codegen::locals::{Binding, Local, bind};
use crate::codegen::vector::batches::{self, Batch, BatchCall, Batched};
use crate::codegen::vector::{MATH_HEADER, Vectors, literal, pieces, uniform, vector};
use crate::codegen::{File, comment_text, procedure, render};
use crate::expr::{Expr, IonQuantity, Rewriter, Symbol, symbols};
use crate::model::{Assignment, Instruction, IonAccess, Kernel, Kind, Parameter};
use crate::names::{Namer, is_made_up_ion};

/// The name and the text of each header that the kernels need beside them.
pub const HEADERS: [(&str, &str); 2] = [MATH_HEADER, ("nmlcc_kernel.hpp", include_str!("nmlcc_kernel.hpp"))];

/// The C++ file of one kernel.
#[derive(Template)]
#[template(path = "arbor/native/kernel.cpp.txt", escape = "none")]
struct Source<'a> {
    kernel: &'a Kernel,
    description: String,
    kind: &'static str,
    /// The functions that Arbor calls for all instances, each as its name and the lines of its body.
    phases: [(&'static str, Vec<String>); 4],
    /// The lines that handle one event.
    on_event: Vec<String>,
    parameters: Vec<String>,
    ions: Vec<String>,
}

/// What a statement does with its value.
enum Effect<'a> {
    /// Stores it in the state of this name.
    Store(&'a str),
    /// Adds it to the array of this name, which holds the membrane's current or its conductance.
    Add(&'static str),
    /// Adds it to a current or a concentration of an ion.
    AddToIon(Symbol),
    SetVoltage,
    /// Puts it in this slot of a batch's table, as an argument.
    Keep(String),
}

/// Returns the C++ file of a kernel.
pub fn file(kernel: &Kernel) -> File<'static> {
    let printer = Printer::new(kernel);
    let concentrations =
        kernel.outputs.iter().map(|output| (Effect::AddToIon(output.symbol.clone()), Expr::named(&output.state)));

    let mut start = stores(&kernel.initial);
    start.extend(kernel.first_voltage().map(|value| (Effect::SetVoltage, value)));
    let phases = [
        ("init", printer.phase(start)),
        ("compute_currents", printer.phase(effects_of_currents(kernel))),
        ("advance_state", [printer.procedure(), printer.phase(stores(&whole_step(kernel)))].concat()),
        ("write_ions", printer.phase(concentrations.collect())),
    ];
    let source = Source {
        kernel,
        description: comment_text(&kernel.description),
        kind: kind_name(kernel.kind),
        phases,
        on_event: printer.handler(stores(&kernel.on_event)),
        parameters: kernel
            .parameters
            .iter()
            .map(|Parameter { name, unit, value, .. }| format!("field(\"{name}\", \"{unit}\", {})", literal(*value)))
            .collect(),
        ions: kernel.ions().iter().map(|(ion, IonAccess { read, written })| ion_entry(ion, read, written)).collect(),
    };
    File::new(format!("{}.cpp", kernel.name), render(&source))
}

/// Returns what the phase of the currents does, each effect with its value: it makes the stores that go with the
/// currents, adds to the currents of the membrane and of the ions, and sets the voltage of a voltage process.
fn effects_of_currents(kernel: &Kernel) -> Vec<(Effect<'_>, Expr)> {
    let mut effects = stores(&kernel.with_currents);
    // A point cell's membrane does not move, so what goes on its bus need not reach that.
    let is_on_bus = kernel.currents.iter().all(|current| current.sum.ion().is_some_and(is_made_up_ion));
    if !is_on_bus {
        let total_current = Expr::sum(kernel.currents.iter().map(|current| current.value.clone()));
        let total_conductance = Expr::sum(kernel.currents.iter().map(|current| current.conductance.clone()));
        for (array, total) in [("vec_i", total_current), ("vec_g", total_conductance)] {
            if !total.is(0.0) {
                effects.push((Effect::Add(array), total));
            }
        }
    }
    for current in &kernel.currents {
        if let Some(ion_current) = current.sum.symbol() {
            effects.push((Effect::AddToIon(ion_current), current.value.clone()));
        }
    }
    if let Some(voltage) = &kernel.voltage {
        effects.push((Effect::SetVoltage, voltage.clone()));
    }
    effects
}

/// Returns the end of the name that Arbor's `arb_mechanism_kind_…` has for a kind of kernel.
fn kind_name(kind: Kind) -> &'static str {
    match kind {
        Kind::Density | Kind::PointCell => "density",
        Kind::Point => "point",
        Kind::Junction => "gap_junction",
        Kind::Voltage => "voltage",
    }
}

fn stores(list: &[Assignment]) -> Vec<(Effect<'_>, Expr)> {
    list.iter().map(|store| (Effect::Store(&store.state), store.value.clone())).collect()
}

/// Returns a kernel's `step` and `after_step` as one set of assignments that happen at once.
fn whole_step(kernel: &Kernel) -> Vec<Assignment> {
    let mut stores: IndexMap<_, _> =
        kernel.step.iter().map(|update| (update.state.clone(), update.value.clone())).collect();
    let stepped = stores.clone();
    let mut after = Rewriter::substituting(|symbol| stepped.get(symbol.name()?).cloned());
    stores.extend(kernel.after_step.iter().map(|store| (store.state.clone(), after.apply(&store.value))));
    stores.into_iter().map(|(state, value)| Assignment { state, value }).collect()
}

/// Returns the entry in a kernel's table of ions, which tells Arbor what it reads and writes of one ion.
fn ion_entry(ion: &str, read: &BTreeSet<IonQuantity>, written: &BTreeSet<IonQuantity>) -> String {
    use IonQuantity::{Inner, Outer, Reversal};
    let flags = [
        (written.contains(&Inner), "writes_inner"),
        (written.contains(&Outer), "writes_outer"),
        (read.contains(&Inner), "reads_inner"),
        (read.contains(&Outer), "reads_outer"),
        (read.contains(&Reversal), "reads_reversal"),
    ];
    let set: Vec<_> = flags.iter().filter(|(is_set, _)| *is_set).map(|(_, name)| *name).collect();
    format!("ion(\"{ion}\", {})", if set.is_empty() { "0".into() } else { set.join(" | ") })
}

/// Prints the bodies of one kernel's functions, as lines of C++.
struct Printer<'a> {
    kernel: &'a Kernel,
    /// The place of each state in Arbor's arrays. The plan has validated the kernel, so every state that it stores to
    /// is here.
    states: HashMap<&'a str, usize>,
    /// Two C++ arguments for each variable of an ion that the kernel reads or writes: its array, and the indices into
    /// that.
    ion_arrays: HashMap<Symbol, String>,
}

impl<'a> Printer<'a> {
    /// Makes a printer that knows where each of a kernel's states and ion variables lies in Arbor's arrays.
    fn new(kernel: &'a Kernel) -> Self {
        let mut ion_arrays = HashMap::new();
        for (index, (ion, IonAccess { read, written })) in kernel.ions().into_iter().enumerate() {
            for &quantity in read.union(&written) {
                let array = match quantity {
                    IonQuantity::Current => "current_density",
                    IonQuantity::Inner => "internal_concentration",
                    IonQuantity::Outer => "external_concentration",
                    IonQuantity::Reversal => "reversal_potential",
                };
                let view = format!("pp->ion_states[{index}]");
                ion_arrays.insert(Symbol::Ion(ion.as_str().into(), quantity), format!("{view}.{array}, {view}.index"));
            }
        }
        Self { kernel, states: kernel.states.iter().map(String::as_str).zip(0..).collect(), ion_arrays }
    }

    /// Returns the body of a function that has some effects for every instance. What is the same for all instances is
    /// worked out first.
    fn phase(&self, effects: Vec<(Effect, Expr)>) -> Vec<String> {
        if effects.is_empty() {
            return Vec::new();
        }
        let (effects, roots): (Vec<_>, Vec<_>) = effects.into_iter().unzip();
        let mut names = self.kernel.namer();
        let (before, roots) = uniform::take_out(&roots, &mut names);
        [before, self.loops(effects, &roots, names)].concat()
    }

    /// Returns the loops over all instances that give each effect its value in `roots`.
    ///
    /// Exponentials and logarithms are taken in stages. In each stage, one loop fills tables with arguments, and a call
    /// for each table replaces those by the results. The last loop has the effects, or several do in a long kernel.
    fn loops(&self, effects: Vec<Effect>, roots: &[Expr], mut names: Namer) -> Vec<String> {
        let batched = batches::take_out(roots, &self.kernel.hints, &mut names);
        let rows = batched.rows();
        let Batched { stages, results, hints, is_in_pieces } = batched;
        let over_lanes = |body| {
            let lanes = "auto lanes = block.lanes()";
            if is_in_pieces { pieces::apart(lanes, body) } else { looped(lanes, "lanes", body) }
        };
        let kind = format!("arb_mechanism_kind_{}", kind_name(self.kernel.kind));

        let mut slots = HashMap::new();
        let mut lines = Vec::new();
        for stage in &stages {
            let mut arguments = Vec::new();
            let mut batch_calls = Vec::new();
            for Batch { function, calls } in stage {
                let table = names.fresh("batch");
                let count = calls.len();
                lines.push(format!("real {table}[{rows}*{count}];"));
                if let Some(function) = function {
                    batch_calls.push(format!("nmlcc::{function}({table}, block.rows()*{count});"));
                }
                for (column, BatchCall { name, argument }) in calls.iter().enumerate() {
                    let slot = format!("{table}[lanes.row()*{count} + {column}]");
                    arguments.push((Effect::Keep(slot.clone()), argument.clone()));
                    slots.insert(name.as_str(), slot);
                }
            }
            lines.extend(over_lanes(self.block(arguments, &hints, &names, &slots)));
            lines.extend(batch_calls);
        }
        let mut effects: Vec<_> = effects.into_iter().zip(results).collect();
        while is_in_pieces && effects.len() > pieces::STORES_PER_PIECE {
            let piece = effects.drain(..pieces::STORES_PER_PIECE).collect();
            lines.extend(over_lanes(self.block(piece, &hints, &names, &slots)));
        }
        let last = self.block(effects, &hints, &names, &slots);
        if stages.is_empty() {
            return looped(&format!("nmlcc::Lanes<{kind}> lanes(0, pp->width)"), "lanes", last);
        }
        lines.extend(over_lanes(last));
        looped(&format!("nmlcc::Block<{kind}, {rows}> block(pp->width)"), "block", lines)
    }

    /// Returns the loop that runs the kernel's procedure, if it has one. A vector's worth of instances goes through the
    /// procedure together, until all of them are done.
    fn procedure(&self) -> Vec<String> {
        let kernel = self.kernel;
        if kernel.procedure.is_empty() {
            return Vec::new();
        }
        let mut instructions = kernel.procedure.clone();
        let mut spelling = Rewriter::new(batches::spelled_out);
        for store in instructions.iter_mut().flat_map(Instruction::lists).flatten() {
            store.value = spelling.apply(&store.value);
        }
        let set: Vec<_> = kernel.set_by_procedure().into_iter().map(|name| Expr::named(name)).collect();
        let read = instructions.iter().flat_map(Instruction::assignments).map(|store| &store.value);
        let declared = symbols(set.iter().chain(read)).into_iter().filter(|symbol| **symbol != Symbol::Step);
        let declared = declared.map(|symbol| match self.load(symbol) {
            Some(value) => format!("real {symbol} = {value};"),
            // A variable of the procedure that is no state starts each step at 0.
            None => format!("real {symbol} = {{}};"),
        });
        let written = kernel.set_by_procedure().into_iter().filter(|name| kernel.states.contains(name));
        let body = procedure::print(&instructions, &Vectors, &kernel.hints, &mut kernel.namer());
        let lines = declared.chain(body).chain(written.map(|state| self.effect(&Effect::Store(state), state)));
        let lanes = format!("nmlcc::Lanes<arb_mechanism_kind_{}> lanes(0, pp->width)", kind_name(kernel.kind));
        looped(&lanes, "lanes", lines.collect())
    }

    /// Returns the lines that handle one event. Events come one at a time, so their functions are not taken in batches.
    fn handler(&self, effects: Vec<(Effect, Expr)>) -> Vec<String> {
        let mut spelling = Rewriter::new(batches::spelled_out);
        let effects = effects.into_iter().map(|(effect, value)| (effect, spelling.apply(&value))).collect();
        self.block(effects, &self.kernel.hints, &self.kernel.namer(), &HashMap::new())
    }

    /// Returns the body of a loop: all loads, then the arithmetic, then all stores. `slots` says where the result of
    /// each call in a batch is, by its name.
    fn block(
        &self,
        effects: Vec<(Effect, Expr)>,
        hints: &HashMap<Expr, String>,
        names: &Namer,
        slots: &HashMap<&str, String>,
    ) -> Vec<String> {
        let roots: Vec<_> = effects.iter().map(|(_, value)| value.clone()).collect();
        let listing = bind(&roots, hints, &mut names.clone(), |_| Binding::IfUseful);
        let load = |symbol: &Symbol| self.load(symbol).or_else(|| slots.get(symbol.name()?).cloned());
        let loads =
            symbols(&roots).into_iter().filter_map(|symbol| Some(format!("const real {symbol} = {};", load(symbol)?)));
        let locals =
            listing.locals.iter().map(|Local { name, value }| format!("const real {name} = {};", vector(value)));
        let statements =
            effects.iter().zip(&listing.results).map(|((effect, _), value)| self.effect(effect, &vector(value)));
        loads.chain(locals).chain(statements).collect()
    }

    /// Returns the C++ that loads a symbol's value from Arbor's arrays. Returns `None` for a local, for what the
    /// template declares, and for what the plan has replaced.
    fn load(&self, symbol: &Symbol) -> Option<String> {
        let at_node = |array| Some(format!("lanes.gather(pp->{array}, _nodes)"));
        match symbol {
            Symbol::Named(name) => {
                let parameter = self.kernel.parameters.iter().position(|parameter| parameter.name == **name);
                let state = || Some(format!("pp->state_vars[{}]", self.states.get(&**name)?));
                let array = parameter.map(|index| format!("pp->parameters[{index}]")).or_else(state)?;
                Some(format!("lanes.load({array})"))
            }
            Symbol::Voltage => at_node("vec_v"),
            Symbol::Celsius => at_node("temperature_degC"),
            Symbol::Area => at_node("area_um2"),
            Symbol::Diameter => at_node("diam_um"),
            Symbol::PeerVoltage => Some("lanes.gather_any(pp->vec_v, pp->peer_index)".into()),
            // Arbor keeps currents in A/m², ten times their value in mA/cm².
            Symbol::Ion(_, IonQuantity::Current) => Some(format!("0.1*lanes.gather({})", self.ion_arrays[symbol])),
            Symbol::Ion(..) => Some(format!("lanes.gather({})", self.ion_arrays[symbol])),
            Symbol::Step
            | Symbol::EventWeight
            | Symbol::Time
            | Symbol::StepStart
            | Symbol::Random(_)
            | Symbol::Noise(_)
            | Symbol::Reached
            | Symbol::Input(_)
            | Symbol::Coupled(_) => None,
        }
    }

    /// Returns the statement that has an effect, with `value` as the C++ of its value.
    fn effect(&self, effect: &Effect, value: &str) -> String {
        // Arbor's weight scales what an instance adds to its compartment. A density also goes from mA/cm² to A/m².
        let share = "lanes.load(pp->weight)";
        let scale = if matches!(self.kernel.kind, Kind::Point | Kind::Junction) {
            share.into()
        } else {
            format!("10.0*{share}")
        };
        match effect {
            Effect::Store(state) => {
                format!("lanes.store(pp->state_vars[{}], {value});  // {state}", self.states[state])
            }
            Effect::Add(array) => format!("lanes.add(pp->{array}, _nodes, {scale}*({value}));"),
            Effect::AddToIon(total) if total.is_sum() => {
                format!("lanes.add({}, {scale}*({value}));", self.ion_arrays[total])
            }
            Effect::AddToIon(side) => format!("lanes.add({}, {share}*{value});", self.ion_arrays[side]),
            Effect::SetVoltage => format!("lanes.set(pp->vec_v, _nodes, {value});"),
            Effect::Keep(slot) => format!("{slot} = {value};"),
        }
    }
}

/// Wraps lines in a `for` loop. `start` declares the iterator `variable`, which is false at its end.
fn looped(start: &str, variable: &str, body: Vec<String>) -> Vec<String> {
    let head = format!("for ({start}; {variable}; ++{variable}) {{");
    [head].into_iter().chain(body.into_iter().map(|line| format!("    {line}"))).chain(["}".into()]).collect()
}
