//! The statements of one NMODL block.

use std::collections::{BTreeSet, HashMap, HashSet};

use super::branches::{self, Item};
use super::naming::{NEW, Naming};
use crate::codegen::locals::{Binding, bind_as};
use crate::expr::{Dependence, Expr, Function, Node, Op, Precedence, Rewriter, Symbol, post_order, symbols};
use crate::model::{Assignment, Kernel, KernelCurrent};
use crate::passes::fold;
use crate::units::{shortest, tidy};

/// Adding this and taking it away again rounds to a whole number. NMODL has no function for that.
const ROUNDER: f64 = (3_u64 << 51) as f64;

/// The comments on what no one would write but for modcc.
const ON_ROUNDING: &str = ": NMODL cannot round, but adding this large number drops the fraction.";
const ON_INFINITY: &str = ": NMODL has no words for infinity and NaN, which exp(1000) and log(-1) give.";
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

    pub fn start(kernel: &Kernel) -> Self {
        let mut block = Self::stores(&kernel.initial);
        block.statements.extend(kernel.first_voltage().map(|value| Statement::Assign { target: "v".into(), value }));
        block
    }

    pub fn event(kernel: &Kernel) -> Self {
        let mut rewriter = Rewriter::new(|expr: Expr| match expr.node() {
            Node::Call(Function::Log, x) => log_by_roots(x),
            Node::Binary(Op::Pow, x, power) if power.as_number().is_none_or(|power| power.fract() != 0.0) => {
                (power * log_by_roots(x)).call(Function::Exp)
            }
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

fn modcc_cannot_derive(expr: &Expr) -> bool {
    matches!(expr.node(), Node::Call(function, _) if !matches!(function, Function::Exp | Function::Log))
}

/// Blocks that happen one after another, under one declaration of locals.
pub fn print(kernel: &Kernel, blocks: &[Block]) -> Vec<String> {
    let mut names = kernel.namer();
    let (mut declared, mut lines) = (Vec::new(), Vec::new());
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
            lines.extend(statement(&item));
        }
        lines.extend(some_wait.then(|| ON_OLD_VALUES.into()));
        lines.extend(effects.iter().flat_map(|(target, value)| assignment(target, value)));
        declared.extend(locals.into_iter().map(|(name, _)| name));
    }
    let gap = (!declared.is_empty()).then(String::new);
    super::wrapped("LOCAL ", &declared, ", ").into_iter().chain(gap).chain(lines).collect()
}

/// For a current's value, and for its slope.
fn tangent_names(current: &str) -> [String; 2] {
    [format!("{current}_at_v"), format!("d{current}_dv")]
}

fn statement(item: &Item) -> Vec<String> {
    match item {
        Item::Plain((target, value)) => assignment(target, value),
        Item::If(condition, branches) => {
            let branch = |side: usize| {
                let lines = branches[side].iter().flat_map(|(target, value)| assignment(target, value));
                Vec::from_iter(lines.map(|line| format!("    {line}")))
            };
            let test = format!("if ({}) {{", spell(condition));
            [comments(condition), vec![test], branch(0), vec!["} else {".into()], branch(1), vec!["}".into()]].concat()
        }
    }
}

fn assignment(target: &str, value: &Expr) -> Vec<String> {
    [comments(value), vec![format!("{target} = {}", spell(value))]].concat()
}

/// On what [`dialect`] makes of a value.
fn comments(value: &Expr) -> Vec<String> {
    let comment = |part: &Expr| match part.node() {
        Node::Call(Function::Round, _) => Some(ON_ROUNDING),
        Node::Number(number) if !number.is_finite() => Some(ON_INFINITY),
        _ => None,
    };
    let all: BTreeSet<_> = post_order([value]).into_iter().filter_map(comment).collect();
    all.into_iter().map(String::from).collect()
}

fn spell(expr: &Expr) -> String {
    expr.print(&dialect)
}

fn dialect(expr: &Expr) -> Option<(String, Precedence)> {
    match expr.node() {
        Node::Number(value) if value.is_nan() => Some(("log(-1)".into(), Precedence::Atom)),
        Node::Number(value) if value.is_infinite() => {
            Some((format!("{}*exp(1000)", value.signum()), Precedence::Product))
        }
        Node::Call(Function::Round, x) => Some((spell(&(x + ROUNDER - ROUNDER)), Precedence::Sum)),
        Node::Binary(Op::Add, a, b) => {
            let (a, b) = (a.print_within(Precedence::Sum, &dialect), b.print_within(Precedence::Product, &dialect));
            Some((b.strip_prefix('-').map_or_else(|| format!("{a} + {b}"), |b| format!("{a} - {b}")), Precedence::Sum))
        }
        // Models divide by round numbers, and modcc turns that back into a product.
        Node::Binary(Op::Mul, a, b) => {
            let factor = a.as_number()?;
            let divisor = tidy(1.0 / factor.abs(), 1.0 / factor);
            let sign = if factor < 0.0 { "-" } else { "" };
            let text =
                || format!("{sign}{}/{}", b.print_after_operator(Precedence::Product, &dialect), shortest(divisor));
            (shortest(divisor).len() + 4 < shortest(factor.abs()).len()).then(|| (text(), Precedence::Product))
        }
        _ => None,
    }
}
