//! The statements of one NMODL block.

use std::collections::{HashMap, HashSet};

use super::branches::{self, Item};
use super::lists::wrapped;
use super::naming::{NEW, Naming};
use super::spelling::Spelling;
use crate::codegen::locals::{Binding, Listing, Local, bind_as};
use crate::expr::{Dependence, Expr, Function, Node, Op, Rewriter, Symbol, post_order, symbols};
use crate::model::{Assignment, Kernel, KernelCurrent};
use crate::names::Namer;
use crate::passes::fold;

// These comments go into the NMODL, above the lines that no one would write but for modcc.
const ON_ROOTS: &str = ": modcc cannot vectorise log here, so square roots and two of Halley's steps compute it.";
const ON_VOLTAGE: &str = ": modcc sets v by adding a difference, which rounds. Setting it twice makes it exact.";
const ON_OLD_VALUES: &str = ": These all read the states from before, so some results wait in locals.";
const ON_TANGENT: &str =
    ": modcc reads dI/dv off the current's own line. The term in v - v0 is zero, and gives it that slope.";

enum Statement {
    Assign {
        target: String,
        value: Expr,
    },
    /// Gives `cnexp` the derivative of a state. modcc must see the state in the statement itself.
    Derivative {
        state: String,
        rate: Expr,
    },
    /// Assigns a current as its tangent at the present voltage. modcc finds dI/dv only where `v` stands in the
    /// statement and outside any function, which the tangent makes sure of.
    Tangent {
        target: String,
        value: Expr,
        conductance: Expr,
    },
}

/// Statements that happen at once.
#[derive(Default)]
pub struct Block {
    statements: Vec<Statement>,
    /// The subexpressions that modcc must see in their statement, and so may not be moved to a local.
    in_place: HashSet<Expr>,
    /// The calls beside those, or the named values that hold such calls, which must be moved to locals. modcc
    /// differentiates the whole statement, and knows the derivatives of few functions.
    out_of_sight: HashSet<Expr>,
    comment: Option<&'static str>,
    /// Whether the variables that it assigns to are new locals, for the lines that follow it.
    declares_targets: bool,
}

impl Block {
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// Returns a block that assigns to variables which exist already.
    pub fn stores(stores: &[Assignment]) -> Self {
        let statements =
            stores.iter().map(|store| Statement::Assign { target: store.state.clone(), value: store.value.clone() });
        Self { statements: statements.collect(), ..Self::default() }
    }

    /// Returns a block that declares the variables that it assigns to.
    pub fn locals(stores: &[Assignment]) -> Self {
        Self { declares_targets: true, ..Self::stores(stores) }
    }

    /// Returns the blocks of `INITIAL`: one for each constant, and then one for the states. A later block reads the
    /// earlier constants by their names.
    pub fn start(kernel: &Kernel) -> Vec<Self> {
        let (constants, states): (Vec<_>, Vec<_>) =
            kernel.initial.iter().partition(|store| kernel.constants.contains(&store.state));
        let mut blocks = Vec::new();
        let mut named_constants = HashMap::new();
        for part in post_order(constants.iter().map(|store| &store.value)) {
            if let Some(Assignment { state, value }) = constants.iter().find(|store| store.value == *part) {
                blocks.push(Self::stores(&[Assignment::new(
                    state,
                    Rewriter::replacing(named_constants.clone()).apply(value),
                )]));
                named_constants.insert(value.clone(), Expr::named(state));
            }
        }
        let mut rewriter = Rewriter::replacing(named_constants);
        let rewrite = |store: &Assignment| Assignment::new(&store.state, rewriter.apply(&store.value));
        let mut last = Self::stores(&Vec::from_iter(states.into_iter().map(rewrite)));
        last.statements.extend(kernel.first_voltage().map(|value| Statement::Assign { target: "v".into(), value }));
        blocks.push(last);
        blocks
    }

    /// Returns the block of `NET_RECEIVE`, with each logarithm and power spelled through roots.
    pub fn event(kernel: &Kernel) -> Self {
        let mut rewriter = Rewriter::new(|expr: Expr| match expr.node() {
            Node::Call(Function::Log, x) => log_by_roots(x),
            Node::Binary(Op::Pow, x, power) => power_by_roots(x, power),
            _ => expr,
        });
        let rewrite = |store: &Assignment| Assignment::new(&store.state, rewriter.apply(&store.value));
        let stores = Vec::from_iter(kernel.on_event.iter().map(rewrite));
        let has_roots = stores.iter().zip(&kernel.on_event).any(|(new, old)| new.value != old.value);
        Self { comment: has_roots.then_some(ON_ROOTS), ..Self::stores(&stores) }
    }

    /// Returns the block that steps the states. A state is left to `cnexp` if it has a derivative that can stay in its
    /// statement, and is otherwise assigned its next value.
    pub fn step(kernel: &Kernel) -> Self {
        let mut block = Self::default();
        let (solved, explicit): (Vec<_>, Vec<_>) = kernel.step.iter().partition(|update| update.derivative.is_some());
        for update in explicit.into_iter().chain(solved) {
            let state = update.state.clone();
            if let Some(rate) = &update.derivative
                && block.keep_in_place(rate, &Symbol::named(&state), kernel)
            {
                block.statements.push(Statement::Derivative { state, rate: rate.clone() });
            } else {
                block.statements.push(Statement::Assign { target: state, value: update.value.clone() });
            }
        }
        block.comment = kernel.voltage.is_some().then_some(ON_VOLTAGE);
        block.statements.extend(Self::voltage(kernel));
        block
    }

    /// Returns the block of `BREAKPOINT`, which sets the currents and whatever is stored with them. A current is
    /// written as its tangent unless it is linear in `v` and modcc can see that.
    pub fn currents(kernel: &Kernel) -> Self {
        let mut block = Self::default();
        for KernelCurrent { sum, value, conductance } in kernel.currents.iter().cloned() {
            let target = sum.symbol().map_or("i".into(), |total| total.to_string());
            let is_plain =
                !conductance.reads(&Symbol::Voltage) && block.keep_in_place(&value, &Symbol::Voltage, kernel);
            block.statements.push(if is_plain {
                Statement::Assign { target, value }
            } else {
                Statement::Tangent { target, value, conductance }
            });
        }
        block.statements.extend(Self::voltage(kernel));
        block.statements.extend(Self::stores(&kernel.with_currents).statements);
        block
    }

    /// Returns the statement with which a voltage process sets the membrane.
    fn voltage(kernel: &Kernel) -> Option<Statement> {
        kernel.voltage.clone().map(|value| Statement::Assign { target: "v".into(), value })
    }

    /// Marks the parts of `expr` that read `symbol` to stay out of locals, and the calls beside them to go into locals,
    /// if those parts are a little plain arithmetic. Returns whether they are. If not, it changes nothing.
    fn keep_in_place(&mut self, expr: &Expr, symbol: &Symbol, kernel: &Kernel) -> bool {
        const MOST_OPERATORS: usize = 200;
        let mut reads = Dependence::on(|candidate| candidate == symbol);
        let mut sizes: HashMap<&Expr, usize> = HashMap::new();
        for part in post_order([expr]).into_iter().filter(|part| reads.of(part)) {
            let size = 1 + part.operands().filter_map(|operand| sizes.get(operand)).sum::<usize>();
            let is_plain = matches!(
                part.node(),
                Node::Symbol(_) | Node::Neg(_) | Node::Binary(Op::Add | Op::Sub | Op::Mul | Op::Div, ..)
            );
            if !is_plain || size > MOST_OPERATORS {
                return false;
            }
            sizes.insert(part, size);
        }
        self.in_place.extend(sizes.into_keys().cloned());
        self.hide_calls(expr, kernel);
        true
    }

    /// Marks for locals the outermost parts of `expr` that hold a call which modcc cannot differentiate. Such a part is
    /// the call itself, a conditional, or a value that the model has a name for.
    fn hide_calls(&mut self, expr: &Expr, kernel: &Kernel) {
        let order = post_order([expr]);
        let mut with_calls = HashSet::new();
        for &part in &order {
            if modcc_cannot_derive(part) || part.operands().any(|operand| with_calls.contains(operand)) {
                with_calls.insert(part);
            }
        }
        let mut in_sight = HashSet::from([expr]);
        for part in order.into_iter().rev().filter(|part| with_calls.contains(part)) {
            if !in_sight.contains(part) {
                continue;
            }
            let is_named = part.is_value() && kernel.hints.contains_key(part) && !self.in_place.contains(part);
            if is_named || modcc_cannot_derive(part) || matches!(part.node(), Node::Select(..)) {
                self.out_of_sight.insert(part.clone());
            } else {
                in_sight.extend(part.operands());
            }
        }
    }
}

/// Returns the logarithm of `x` with no call of `log`. Repeated roots give an estimate, and two of Halley's steps make
/// it exact to rounding.
///
/// modcc's vector code does not compile with `log` in NET_RECEIVE, nor with a power, which it turns into one.
fn log_by_roots(x: &Expr) -> Expr {
    const ROOTS: i32 = 16;
    let root = (0..ROOTS).fold(x.clone(), |root, _| root.call(Function::Sqrt));
    let estimate = 2.0_f64.powi(ROOTS + 1) * ((&root - 1.0) / (&root + 1.0));
    let refined = (0..2).fold(estimate, |y, _| {
        let power = y.clone().call(Function::Exp);
        y + 2.0 * ((x - &power) / (x + &power))
    });
    x.clone().binary(Op::Equal, 0.0).select(f64::NEG_INFINITY, refined)
}

/// Returns a power with no `^` and no call of `log`. The base may be below 0 if the exponent is a whole number.
fn power_by_roots(base: &Expr, exponent: &Expr) -> Expr {
    let of_positive = |base: &Expr| (exponent * log_by_roots(base)).call(Function::Exp);
    if exponent.as_number().is_some_and(|exponent| exponent.fract() != 0.0) {
        return of_positive(base);
    }
    let size = of_positive(&base.clone().call(Function::Abs));
    let half = exponent * 0.5;
    // This is 1 for an even exponent, and -1 for an odd one.
    let sign = 1.0 - 4.0 * (&half - half.clone().call(Function::Round)).call(Function::Abs);
    let signed = base.clone().binary(Op::Less, 0.0).select(sign * &size, &size);
    fold::select(&fold::node(exponent.clone().binary(Op::Equal, 0.0)), &1.0.into(), &signed)
}

/// Returns whether the outermost operation of an expression is one whose derivative modcc does not know.
fn modcc_cannot_derive(expr: &Expr) -> bool {
    match expr.node() {
        Node::Call(function, _) => !matches!(function, Function::Exp | Function::Log),
        // It may be spelled with `fabs`.
        Node::Binary(op, ..) => *op == Op::Pow,
        _ => false,
    }
}

/// Returns the lines of blocks that happen one after another, under one declaration of locals.
pub fn print(kernel: &Kernel, spelling: &Spelling, blocks: &[Block]) -> Vec<String> {
    let mut declared = Vec::new();
    for statement in blocks.iter().filter(|block| block.declares_targets).flat_map(|block| &block.statements) {
        if let Statement::Assign { target, .. } = statement {
            declared.push(target.clone());
        }
    }
    let mut names = spelling.namer().claiming(&declared);
    let mut body = Vec::new();
    for block in blocks.iter().filter(|block| !block.is_empty()) {
        let sequence = Sequence::of(block, kernel, spelling, &mut names);
        body.extend(block.comment.map(String::from));
        body.extend(sequence.lines(spelling));
        declared.extend(sequence.locals.into_iter().map(|local| local.name));
    }
    let mut lines = wrapped("LOCAL ", &declared, ", ");
    if !lines.is_empty() {
        lines.push(String::new());
    }
    lines.extend(body);
    lines
}

/// A block as NMODL runs it, one line after another: first its locals, and then its assignments.
struct Sequence {
    /// The name and the value of each local. Each reads only those before it.
    locals: Vec<Local>,
    /// The left and the right side of each statement.
    assignments: Vec<(String, Expr)>,
    /// The local that holds the voltage at which the tangents are taken, if there are any.
    old_voltage: Option<String>,
    /// Whether a result waits in a local, because it reads a state that an earlier assignment changes.
    has_waiting_results: bool,
}

impl Sequence {
    /// Puts a block's statements in sequence such that they still act at once. `names` gives the locals their names.
    fn of(block: &Block, kernel: &Kernel, spelling: &Spelling, names: &mut Namer) -> Self {
        let roots = Roots::of(block);
        let Listing { mut locals, results } = roots.bind(block, kernel, spelling, names);
        let mut add_local = |hint: &str, value: Expr| {
            let name = names.fresh(hint);
            locals.push(Local { name: name.clone(), value });
            Expr::named(&name)
        };
        let mut next_root = 0;
        let mut next_result = || {
            next_root += 1;
            results[next_root - 1].clone()
        };

        let mut assignments = Vec::new();
        let mut old_voltage = None;
        let mut has_waiting_results = false;
        for statement in &block.statements {
            match statement {
                Statement::Derivative { state, .. } => assignments.push((format!("{state}'"), next_result())),
                Statement::Assign { target, value } => {
                    let mut result = next_result();
                    if roots.needed_as_locals.contains(value) {
                        has_waiting_results = true;
                        // Binding makes no local for some values, such as a bare state.
                        if result.as_name().is_none_or(|name| roots.targets.contains(name)) {
                            result = add_local(&format!("{target}{NEW}"), result);
                        }
                    }
                    assignments.push((target.clone(), result));
                }
                Statement::Tangent { target, .. } => {
                    let [value, slope] = tangent_names(target).map(|name| {
                        let result = next_result();
                        if result.reads(&Symbol::Voltage) { add_local(&name, result) } else { result }
                    });
                    let v0: &String =
                        old_voltage.get_or_insert_with(|| add_local("v0", Symbol::Voltage.into()).to_string());
                    let offset = Expr::from(Symbol::Voltage) - Expr::named(v0);
                    assignments.push((target.clone(), value + fold::mul(&slope, &offset)));
                }
            }
        }
        Self { locals, assignments, old_voltage, has_waiting_results }
    }

    /// Returns the sequence's NMODL, in which the locals that depend on one condition share an `if`.
    fn lines(&self, spelling: &Spelling) -> Vec<String> {
        let mut lines = Vec::new();
        let results = Vec::from_iter(self.assignments.iter().map(|(_, value)| value.clone()));
        for definition in branches::gather(&self.locals, &results) {
            if matches!(&definition, Item::Plain(Local { name, .. }) if Some(name) == self.old_voltage.as_ref()) {
                lines.push(ON_TANGENT.into());
            }
            lines.extend(spelling.statement(&definition));
        }
        if self.has_waiting_results {
            lines.push(ON_OLD_VALUES.into());
        }
        lines.extend(self.assignments.iter().flat_map(|(target, value)| spelling.assignment(target, value)));
        lines
    }
}

/// The values that a block's statements need.
#[derive(Default)]
struct Roots<'a> {
    /// Each value with a name for it, in the order of the statements. A tangent has two.
    values: Vec<(Expr, String)>,
    /// The values of tangents, and those that read a variable which an earlier statement assigns.
    needed_as_locals: HashSet<&'a Expr>,
    /// The variables that plain assignments set.
    targets: HashSet<&'a str>,
}

impl<'a> Roots<'a> {
    /// Collects the values of a block's statements, and finds those that must be worked out before any assignment.
    fn of(block: &'a Block) -> Self {
        let mut roots = Self::default();
        for statement in &block.statements {
            match statement {
                Statement::Derivative { state, rate } => roots.values.push((rate.clone(), format!("{state}_rate"))),
                Statement::Tangent { target, value, conductance } => {
                    roots.values.extend([value.clone(), conductance.clone()].into_iter().zip(tangent_names(target)));
                    roots.needed_as_locals.extend([value, conductance]);
                }
                Statement::Assign { target, value } => {
                    if symbols([value]).into_iter().filter_map(Symbol::name).any(|name| roots.targets.contains(name)) {
                        roots.needed_as_locals.insert(value);
                    }
                    roots.targets.insert(target.as_str());
                    roots.values.push((value.clone(), format!("{target}{NEW}")));
                }
            }
        }
        roots
    }

    /// Moves parts of the values to locals: those that NMODL or modcc needs there, and those that are shared or long.
    fn bind(&self, block: &Block, kernel: &Kernel, spelling: &Spelling, names: &mut Namer) -> Listing {
        let naming = Naming::new(&self.values, &kernel.hints);
        let values = Vec::from_iter(self.values.iter().map(|(value, _)| value.clone()));
        let fresh_name = |expr: &Expr| names.fresh(&naming.of(expr));
        bind_as(&values, &kernel.hints, fresh_name, |expr| match expr.node() {
            _ if block.in_place.contains(expr) => Binding::Never,
            Node::Select(..) => Binding::Always,
            _ if spelling.needs_function(expr) => Binding::Always,
            _ if self.needed_as_locals.contains(expr) || block.out_of_sight.contains(expr) => Binding::Always,
            _ => Binding::IfUseful,
        })
    }
}

/// Returns the names of the locals for a current's value and for its slope.
fn tangent_names(current: &str) -> [String; 2] {
    [format!("{current}_at_v"), format!("d{current}_dv")]
}
