//! The statements of one NMODL block.

use std::collections::{HashMap, HashSet};

use super::branches::{self, Item};
use super::naming::{NEW, Naming};
use super::spelling::Spelling;
use crate::codegen::locals::{Binding, bind_as};
use crate::expr::{Dependence, Expr, Function, Node, Op, Rewriter, Symbol, post_order, symbols};
use crate::model::{Assignment, Kernel, KernelCurrent};
use crate::passes::fold;

/// The comments on what no one would write but for modcc.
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
    /// For `cnexp`, which must see the state in the statement itself.
    Derivative {
        state: String,
        rate: Expr,
    },
    /// modcc finds dI/dv only where `v` stands in the statement and outside any function. Else we give it the tangent.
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
    /// What may not be moved to a local.
    in_place: HashSet<Expr>,
    /// Calls beside those, or the named values that hold them. modcc differentiates the whole statement, and knows the
    /// derivatives of few functions.
    out_of_sight: HashSet<Expr>,
    comment: Option<&'static str>,
    /// What it assigns to are locals, for the lines that follow it.
    declares_targets: bool,
}

impl Block {
    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    pub fn stores(stores: &[Assignment]) -> Self {
        let statements =
            stores.iter().map(|store| Statement::Assign { target: store.state.clone(), value: store.value.clone() });
        Self { statements: statements.collect(), ..Self::default() }
    }

    pub fn locals(stores: &[Assignment]) -> Self {
        Self { declares_targets: true, ..Self::stores(stores) }
    }

    /// Each constant, and then the states. A later one reads the earlier ones by their names.
    pub fn start(kernel: &Kernel) -> Vec<Self> {
        let (constants, states): (Vec<_>, Vec<_>) =
            kernel.initial.iter().partition(|store| kernel.constants.contains(&store.state));
        let (mut blocks, mut known) = (Vec::new(), HashMap::new());
        for part in post_order(constants.iter().map(|store| &store.value)) {
            if let Some(Assignment { state, value }) = constants.iter().find(|store| store.value == *part) {
                blocks.push(Self::stores(&[Assignment::new(state, Rewriter::replacing(known.clone()).apply(value))]));
                known.insert(value.clone(), Expr::named(state));
            }
        }
        let mut rewriter = Rewriter::replacing(known);
        let rewrite = |store: &Assignment| Assignment::new(&store.state, rewriter.apply(&store.value));
        let mut last = Self::stores(&Vec::from_iter(states.into_iter().map(rewrite)));
        last.statements.extend(kernel.first_voltage().map(|value| Statement::Assign { target: "v".into(), value }));
        blocks.push(last);
        blocks
    }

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

    pub fn step(kernel: &Kernel) -> Self {
        let mut block = Self::default();
        let (solved, explicit): (Vec<_>, Vec<_>) = kernel.step.iter().partition(|update| update.derivative.is_some());
        for update in explicit.into_iter().chain(solved) {
            let state = update.state.clone();
            let own = Symbol::named(&state);
            let rate = update.derivative.as_ref().filter(|rate| block.keep_in_place(rate, &own, kernel));
            block.statements.push(match rate {
                Some(rate) => Statement::Derivative { state, rate: rate.clone() },
                None => Statement::Assign { target: state, value: update.value.clone() },
            });
        }
        block.comment = kernel.voltage.is_some().then_some(ON_VOLTAGE);
        block.statements.extend(Self::voltage(kernel));
        block
    }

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

    fn voltage(kernel: &Kernel) -> Option<Statement> {
        kernel.voltage.clone().map(|value| Statement::Assign { target: "v".into(), value })
    }

    /// Keeps the parts that read a symbol in the statement, if they are a little plain arithmetic.
    fn keep_in_place(&mut self, expr: &Expr, symbol: &Symbol, kernel: &Kernel) -> bool {
        const MOST_OPERATORS: usize = 200;
        let mut reads = Dependence::on(|other| other == symbol);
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

    fn hide_calls(&mut self, expr: &Expr, kernel: &Kernel) {
        let (order, mut with_calls) = (post_order([expr]), HashSet::new());
        for &part in &order {
            if modcc_cannot_derive(part) || part.operands().any(|operand| with_calls.contains(operand)) {
                with_calls.insert(part);
            }
        }
        let mut in_sight = HashSet::from([expr]);
        for part in order.into_iter().rev().filter(|part| with_calls.contains(part)) {
            let is_named = part.is_value() && kernel.hints.contains_key(part) && !self.in_place.contains(part);
            if !in_sight.contains(part) {
                continue;
            } else if is_named || modcc_cannot_derive(part) || matches!(part.node(), Node::Select(..)) {
                self.out_of_sight.insert(part.clone());
            } else {
                in_sight.extend(part.operands());
            }
        }
    }
}

/// modcc's vector code does not compile with `log` in NET_RECEIVE, nor with a power, which it turns into one.
/// Repeated roots give an estimate, and two of Halley's steps make it exact to rounding.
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

/// For any base, if the exponent is a whole number.
fn power_by_roots(base: &Expr, exponent: &Expr) -> Expr {
    let of_positive = |base: &Expr| (exponent * log_by_roots(base)).call(Function::Exp);
    if exponent.as_number().is_some_and(|exponent| exponent.fract() != 0.0) {
        return of_positive(base);
    }
    let (size, half) = (of_positive(&base.clone().call(Function::Abs)), exponent * 0.5);
    let sign = 1.0 - 4.0 * (&half - half.clone().call(Function::Round)).call(Function::Abs);
    let signed = base.clone().binary(Op::Less, 0.0).select(sign * &size, &size);
    fold::select(&fold::node(exponent.clone().binary(Op::Equal, 0.0)), &1.0.into(), &signed)
}

fn modcc_cannot_derive(expr: &Expr) -> bool {
    match expr.node() {
        Node::Call(function, _) => !matches!(function, Function::Exp | Function::Log),
        // It may be spelled with `fabs`.
        Node::Binary(op, ..) => *op == Op::Pow,
        _ => false,
    }
}

/// Blocks that happen one after another, under one declaration of locals.
pub fn print(kernel: &Kernel, spelling: &Spelling, blocks: &[Block]) -> Vec<String> {
    let mut declared = Vec::new();
    for statement in blocks.iter().filter(|block| block.declares_targets).flat_map(|block| &block.statements) {
        if let Statement::Assign { target, .. } = statement {
            declared.push(target.clone());
        }
    }
    let (mut names, mut lines) = (spelling.namer().claiming(&declared), Vec::new());
    for block in blocks.iter().filter(|block| !block.is_empty()) {
        let (mut roots, mut forced, mut stored) = (Vec::new(), HashSet::new(), HashSet::new());
        for statement in &block.statements {
            match statement {
                Statement::Derivative { state, rate } => roots.push((rate.clone(), format!("{state}_rate"))),
                Statement::Tangent { target, value, conductance } => {
                    roots.extend([value.clone(), conductance.clone()].into_iter().zip(tangent_names(target)));
                    forced.extend([value, conductance]);
                }
                Statement::Assign { target, value } => {
                    if symbols([value]).iter().any(|symbol| symbol.name().is_some_and(|name| stored.contains(name))) {
                        forced.insert(value);
                    }
                    stored.insert(target.as_str());
                    roots.push((value.clone(), format!("{target}{NEW}")));
                }
            }
        }
        let (naming, values) =
            (Naming::new(&roots, &kernel.hints), Vec::from_iter(roots.iter().map(|own| own.0.clone())));
        let fresh_name = |expr: &Expr| names.fresh(&naming.of(expr));
        let listing = bind_as(&values, &kernel.hints, fresh_name, |expr| match expr.node() {
            _ if block.in_place.contains(expr) => Binding::Never,
            Node::Select(..) => Binding::Always,
            _ if spelling.needs_function(expr) => Binding::Always,
            _ if forced.contains(expr) || block.out_of_sight.contains(expr) => Binding::Always,
            _ => Binding::IfUseful,
        });
        let mut locals = listing.locals;
        let mut local = |hint: &str, value: Expr| {
            let name = names.fresh(hint);
            locals.push((name.clone(), value));
            Expr::named(&name)
        };
        let (mut taken, mut effects, mut old_voltage) = (0, Vec::new(), None);
        let mut some_wait = false;
        for statement in &block.statements {
            let mut next = || {
                taken += 1;
                listing.results[taken - 1].clone()
            };
            match statement {
                Statement::Derivative { state, .. } => effects.push((format!("{state}'"), next())),
                Statement::Assign { target, value } => {
                    let result = next();
                    some_wait |= forced.contains(value);
                    let is_stale = forced.contains(value) && result.as_name().is_none_or(|name| stored.contains(name));
                    let result = if is_stale { local(&format!("{target}{NEW}"), result) } else { result };
                    effects.push((target.clone(), result));
                }
                Statement::Tangent { target, .. } => {
                    let [value, slope] = tangent_names(target).map(|name| match next() {
                        part if part.reads(&Symbol::Voltage) => local(&name, part),
                        part => part,
                    });
                    let old: &String =
                        old_voltage.get_or_insert_with(|| local("v0", Symbol::Voltage.into()).to_string());
                    let offset = Expr::from(Symbol::Voltage) - Expr::named(old);
                    effects.push((target.clone(), value + fold::mul(&slope, &offset)));
                }
            }
        }
        lines.extend(block.comment.map(String::from));
        for item in branches::gather(&locals, &Vec::from_iter(effects.iter().map(|(_, value)| value.clone()))) {
            if matches!(&item, Item::Plain((name, _)) if Some(name) == old_voltage.as_ref()) {
                lines.push(ON_TANGENT.into());
            }
            lines.extend(spelling.statement(&item));
        }
        lines.extend(some_wait.then(|| ON_OLD_VALUES.into()));
        lines.extend(effects.iter().flat_map(|(target, value)| spelling.assignment(target, value)));
        declared.extend(locals.into_iter().map(|(name, _)| name));
    }
    let gap = (!declared.is_empty()).then(String::new);
    super::wrapped("LOCAL ", &declared, ", ").into_iter().chain(gap).chain(lines).collect()
}

/// For a current's value, and for its slope.
fn tangent_names(current: &str) -> [String; 2] {
    [format!("{current}_at_v"), format!("d{current}_dv")]
}
