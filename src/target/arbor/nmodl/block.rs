//! The statements of one NMODL block.

use std::collections::{HashMap, HashSet};

use crate::codegen::locals::{Binding, bind};
use crate::expr::{Dependence, Expr, Function, Node, Op, Precedence, Rewriter, Symbol, post_order, symbols};
use crate::model::{Assignment, Kernel, KernelCurrent};
use crate::passes::fold;
use crate::units::{shortest, tidy};

/// Adding this and taking it away again rounds to a whole number. NMODL has no function for that.
const ROUNDER: f64 = (3_u64 << 51) as f64;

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
    /// Calls beside those. modcc differentiates the whole statement, and knows the derivatives of few functions.
    out_of_sight: HashSet<Expr>,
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

    pub fn event(kernel: &Kernel) -> Self {
        let mut rewriter = Rewriter::new(|expr: Expr| match expr.node() {
            Node::Call(Function::Log, x) => log_by_roots(x),
            Node::Binary(Op::Pow, x, power) if power.as_number().is_none_or(|power| power.fract() != 0.0) => {
                (power * log_by_roots(x)).call(Function::Exp)
            }
            _ => expr,
        });
        let rewrite = |store: &Assignment| Assignment::new(&store.state, rewriter.apply(&store.value));
        Self::stores(&kernel.on_event.iter().map(rewrite).collect::<Vec<_>>())
    }

    pub fn step(kernel: &Kernel) -> Self {
        let mut block = Self::default();
        let (solved, explicit): (Vec<_>, Vec<_>) = kernel.step.iter().partition(|update| update.derivative.is_some());
        for update in explicit.into_iter().chain(solved) {
            let state = update.state.clone();
            let rate = update.derivative.as_ref().filter(|rate| block.keep_in_place(rate, &Symbol::named(&state)));
            block.statements.push(match rate {
                Some(rate) => Statement::Derivative { state, rate: rate.clone() },
                None => Statement::Assign { target: state, value: update.value.clone() },
            });
        }
        // modcc's vector code sets a voltage by adding the difference, which rounds. The second time, it is exact.
        block.statements.extend(Self::voltage(kernel));
        block
    }

    pub fn currents(kernel: &Kernel) -> Self {
        let mut block = Self::default();
        for KernelCurrent { sum, value, conductance } in kernel.currents.iter().cloned() {
            let target = sum.symbol().map_or("i".into(), |total| total.to_string());
            let is_plain = !conductance.reads(&Symbol::Voltage) && block.keep_in_place(&value, &Symbol::Voltage);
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
    fn keep_in_place(&mut self, expr: &Expr, symbol: &Symbol) -> bool {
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
        self.out_of_sight.extend(post_order([expr]).into_iter().filter(|part| modcc_cannot_derive(part)).cloned());
        true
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
                Statement::Derivative { rate, .. } => roots.push(rate.clone()),
                Statement::Tangent { value, conductance, .. } => {
                    roots.extend([value.clone(), conductance.clone()]);
                    forced.extend([value, conductance]);
                }
                Statement::Assign { target, value } => {
                    if symbols([value]).iter().any(|symbol| symbol.name().is_some_and(|name| stored.contains(name))) {
                        forced.insert(value);
                    }
                    stored.insert(target.as_str());
                    roots.push(value.clone());
                }
            }
        }
        let listing = bind(&roots, &kernel.hints, &mut names, |expr| match expr.node() {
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
        for statement in &block.statements {
            let mut next = || {
                taken += 1;
                listing.results[taken - 1].clone()
            };
            effects.push(match statement {
                Statement::Derivative { state, .. } => format!("{state}' = {}", spell(&next())),
                Statement::Assign { target, value } => {
                    let result = next();
                    let is_stale = forced.contains(value) && result.as_name().is_none_or(|name| stored.contains(name));
                    format!("{target} = {}", spell(&if is_stale { local("next", result) } else { result }))
                }
                Statement::Tangent { target, .. } => {
                    let [value, slope] = [next(), next()]
                        .map(|part| if part.reads(&Symbol::Voltage) { local("aux", part) } else { part });
                    let old = old_voltage.get_or_insert_with(|| local("v0", Symbol::Voltage.into()));
                    format!(
                        "{target} = {}",
                        spell(&(value + fold::mul(&slope, &(Expr::from(Symbol::Voltage) - &*old))))
                    )
                }
            });
        }
        for (name, value) in &locals {
            lines.extend(assignment(name, value));
        }
        lines.extend(effects);
        declared.extend(locals.into_iter().map(|(name, _)| name));
    }
    let gap = (!declared.is_empty()).then(String::new);
    super::wrapped("LOCAL ", &declared, ", ").into_iter().chain(gap).chain(lines).collect()
}

fn assignment(target: &str, value: &Expr) -> Vec<String> {
    match value.node() {
        Node::Select(condition, a, b) => vec![
            format!("if ({}) {{", spell(condition)),
            format!("    {target} = {}", spell(a)),
            "} else {".into(),
            format!("    {target} = {}", spell(b)),
            "}".into(),
        ],
        _ => vec![format!("{target} = {}", spell(value))],
    }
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
