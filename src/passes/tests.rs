//! Seeded property tests: each pass keeps the value of what it rewrites.

use std::collections::HashMap;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::singularities::simplifier;
use super::*;
use crate::codegen::locals::{Binding, bind};
use crate::expr::{Expr, Function, Node, Op, Symbol, post_order};
use crate::model::*;
use crate::names::Namer;

type Values = HashMap<Symbol, f64>;

const STEP: f64 = 0.125;

fn expression(names: &'static [&'static str]) -> impl Strategy<Value = Expr> + Clone {
    let number = prop::sample::select(&[0.0, 1.0, -1.0, 2.0, 0.1, -0.3, 3.0, 0.5][..]).prop_map(Expr::from);
    let leaf = prop_oneof![2 => number, 3 => prop::sample::select(names).prop_map(Expr::named), 1 => Just(Symbol::Voltage.into())];
    leaf.prop_recursive(5, 40, 4, |part| {
        let arithmetic = prop::sample::select(&[Op::Add, Op::Sub, Op::Mul, Op::Mul, Op::Div, Op::Div, Op::Pow][..]);
        let comparison = prop::sample::select(&[Op::Less, Op::LessEqual, Op::Greater, Op::GreaterEqual][..]);
        let function = prop::sample::select(
            &[
                Function::Exp,
                Function::Log,
                Function::Sqrt,
                Function::Sin,
                Function::Cos,
                Function::Tanh,
                Function::Exprelr,
            ][..],
        );
        let pair = (part.clone(), part.clone());
        prop_oneof![
            6 => (arithmetic, pair.clone()).prop_map(|(op, (a, b))| a.binary(op, b)),
            1 => part.clone().prop_map(|a| -a),
            1 => (function, part).prop_map(|(function, a)| a.call(function)),
            1 => (comparison, pair.clone(), pair.clone()).prop_map(|(op, (a, b), (c, d))| a.binary(op, b).select(c, d)),
            // Shapes that the passes look for, which chance alone would rarely make.
            1 => pair.clone().prop_map(|(a, b)| (&a / &b) * (&b * &a)),
            1 => pair.prop_map(|(a, b)| (2.0 * a.clone() * &b) / (1.0 - (a / 3.0).call(Function::Exp))),
        ]
    })
}

fn values() -> impl Strategy<Value = Values> {
    let symbols = || ["x", "y", "p"].map(Symbol::named).into_iter().chain([Symbol::Voltage]);
    prop::array::uniform4(0.1..2.0)
        .prop_map(move |values| symbols().zip(values).chain([(Symbol::Step, STEP)]).collect())
}

fn value(expr: &Expr, values: &Values) -> f64 {
    expr.evaluate(|symbol| values.get(symbol).copied()).unwrap()
}

/// Away from overflow, cancellation and ties, where rounding decides the result.
fn is_tame(expr: &Expr, values: &Values) -> bool {
    post_order([expr]).into_iter().all(|part| match part.operands().collect::<Vec<_>>()[..] {
        [a, b] if part.is_condition() => (value(a, values) - value(b, values)).abs() > 1e-3,
        _ => part.is(0.0) || (1e-3..1e3).contains(&value(part, values).abs()),
    })
}

fn is_close(a: f64, b: f64, tolerance: f64) -> bool {
    (a - b).abs() <= tolerance * (1.0 + a.abs())
}

fn store(values: &mut Values, stores: impl Iterator<Item = (String, Expr)>) {
    let new: Vec<_> = stores.map(|(state, expr)| (Symbol::named(&state), value(&expr, values))).collect();
    values.extend(new);
}

fn pairs(list: &[Assignment]) -> impl Iterator<Item = (String, Expr)> {
    list.iter().map(|store| (store.state.clone(), store.value.clone()))
}

/// Starts the kernels of a cell's densities, takes one step, and returns the sum of their currents.
fn current_after_a_step(program: &Program, voltage: f64) -> f64 {
    let current = |used: &Use| {
        let kernel = &program.kernels[used.mechanism];
        let parameters = kernel
            .parameters
            .iter()
            .map(|own| (Symbol::named(&own.name), *used.values.get(&own.name).unwrap_or(&own.value)));
        let mut values: Values = parameters.chain([(Symbol::Voltage, voltage), (Symbol::Step, STEP)]).collect();
        store(&mut values, pairs(&kernel.initial));
        store(&mut values, kernel.step.iter().map(|update| (update.state.clone(), update.value.clone())));
        store(&mut values, pairs(&kernel.after_step));
        kernel.currents.iter().map(|current| value(&current.value, &values)).sum::<f64>()
    };
    program.model.cells[0].uses().into_iter().map(current).sum()
}

/// One piece of membrane with two copies of a mechanism.
fn cell_with(mechanism: Mechanism) -> Model {
    let piece = Piece { branch: 0, from: 0.0, to: 1.0, segment: 0, compartment: 0, area: 1.0 };
    let morphology = Morphology { pieces: vec![piece], ..Morphology::default() };
    let paint = |mechanism| Paint {
        region: morphology.all(),
        property: Property::Density(Use { mechanism, values: Default::default() }),
    };
    let kind = CellKind::Cable(CableCell {
        paints: vec![paint(0), paint(1)],
        morphology,
        defaults: Vec::new(),
        soma: Location::CENTRE,
    });
    let cells = vec![Cell { name: "cell".into(), id: "cell".into(), span: Default::default(), kind }];
    Model { mechanisms: vec![mechanism; 2], cells, ..Model::default() }
}

const NAMES: &[&str] = &["x", "y", "p"];

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 500,
        max_global_rejects: 1_000_000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn folding_and_removing_singularities_keep_the_value(expr in expression(NAMES), values in values()) {
        prop_assume!(is_tame(&expr, &values));
        let folded = fold::fold(&expr);
        let simplified = simplifier(|symbol| symbol.name() != Some("p")).apply(&expr);
        for rewritten in [-fold::reversed(&folded), folded, simplified] {
            prop_assert!(is_close(value(&expr, &values), value(&rewritten, &values), 1e-9), "{rewritten}");
        }
    }

    #[test]
    fn a_rate_is_its_limit_at_its_midpoint(midpoint in -90..50, scale in 1..30, rate in 1..100, form in 0..3) {
        let (midpoint, scale, rate) = (f64::from(midpoint) / 1.25, f64::from(scale) / 3.0, f64::from(rate) / 7.0);
        let (v, exp) = (Expr::from(Symbol::Voltage), |x: Expr| x.call(Function::Exp));
        let expr = match form {
            0 => rate * ((&v - midpoint) / scale) / (1.0 - exp(0.0 - (&v - midpoint) / scale)),
            1 => (rate / scale) * (midpoint - v.clone()) / (exp((midpoint - v) / scale) - 1.0),
            _ => 1.0 / (scale * exp(&v / scale - midpoint / scale) - scale) * (&v * rate - midpoint * rate),
        };
        let found = simplifier(|_| true).apply(&expr).evaluate(|_| Some(midpoint)).unwrap();
        prop_assert!(is_close(rate, found, 1e-12), "{found}");
    }

    #[test]
    fn shared_exponentials_keep_their_values(
        scale in 5..90,
        rates in prop::collection::vec((prop::sample::select(&[-8, -3, -1, 1, 2, 4][..]), -70..-30, any::<bool>()), 1..5),
        voltage in prop_oneof![-120.0..60.0, (-70..-30).prop_map(f64::from), -50.2..-49.8],
    ) {
        let rate = |&(multiple, midpoint, is_linear): &(i32, i32, bool)| {
            let x = (Expr::from(Symbol::Voltage) - f64::from(midpoint)) * f64::from(multiple) / f64::from(2 * scale);
            fold::fold(&x.call(if is_linear { Function::Exprelr } else { Function::Exp }))
        };
        let calls: Vec<_> = [(1, -50, false), (2, -50, true)].iter().chain(&rates).map(rate).collect();
        let shared = exponentials::replacements(&calls);
        prop_assert_eq!(post_order(shared.values()).iter().filter(|part| matches!(part.node(), Node::Call(..))).count(), 1);
        for call in &calls {
            let [before, after] = [call, &shared[call]].map(|expr| expr.evaluate(|_| Some(voltage)).unwrap());
            prop_assert!((after / before - 1.0).abs() < 1e-13, "{before} {after}");
        }
    }

    #[test]
    fn sharing_keeps_the_value_exactly(roots in prop::array::uniform3(expression(NAMES)), mut values in values()) {
        let expected = roots.each_ref().map(|root| value(root, &values).to_bits());
        let listing = bind(&roots, &HashMap::new(), &mut Namer::default(), |_| Binding::IfUseful);
        listing.locals.into_iter().for_each(|local| store(&mut values, [local].into_iter()));
        prop_assert_eq!(listing.results.iter().map(|result| value(result, &values).to_bits()).collect::<Vec<_>>(), expected);
    }

    #[test]
    fn a_conductance_is_the_slope_of_its_current(expr in expression(NAMES), values in values()) {
        prop_assume!(is_tame(&expr, &values));
        let at = |offset: f64| {
            let mut moved = values.clone();
            moved.entry(Symbol::Voltage).and_modify(|v| *v += offset);
            value(&expr, &moved)
        };
        let slope = |width: f64| (at(width) - at(-width)) / (2.0 * width);
        prop_assume!(is_close(slope(1e-5), slope(1e-6), 1e-6));
        let found = value(&differentiate::derivative(&fold::fold(&expr), &Symbol::Voltage), &values);
        prop_assert!(is_close(slope(1e-6), found, 1e-5), "{found}");
    }

    /// Inlining, the filter, the solver, conditions, dead code, hoisting and merging, against the equations as written.
    #[test]
    fn a_kernel_computes_what_its_mechanism_says(
        derived in expression(&["y", "p"]),
        rate in expression(&["x", "p", "d"]),
        reset in expression(&["x", "p", "d"]),
        current in expression(&["x", "y", "d"]),
        start in values(),
    ) {
        let number = |name: &str| start[&Symbol::named(name)];
        let [x, y] = ["x", "y"].map(Expr::named);
        let test = x.clone().binary(Op::Greater, 1.0);
        let mut values = start.clone();
        let mut is_checkable = true;
        let mut set = |name: &str, expr: Expr| {
            is_checkable &= is_tame(&expr, &values);
            store(&mut values, [(name.to_owned(), expr)].into_iter());
        };
        set("d", derived.clone());
        set("x", &x + &rate * STEP);
        set("y", test.clone().select(&reset, &y));
        set("d", derived.clone());
        set("i", current.clone());
        prop_assume!(is_checkable);

        let model = cell_with(Mechanism {
            name: "m".into(),
            parameters: vec![Parameter { name: "p".into(), value: number("p"), unit: String::new(), pinned: false }],
            states: ["x", "y", "unused"].map(String::from).into(),
            derived: [("d".to_owned(), derived)].into(),
            start: vec![vec![Assignment::new("y", number("y")), Assignment::new("x", y - number("y") + number("x"))]],
            derivatives: vec![Assignment::new("x", rate), Assignment::new("unused", x)],
            conditions: vec![Action::When(test, vec![Action::Assign(Assignment::new("y", reset))])],
            currents: vec![Current { ion: None, value: current }],
            ..Mechanism::default()
        });
        for (filter, super_mechanisms) in [(Filter::keep_none(), false), (Filter::default(), false), (Filter::default(), true)] {
            let program = compile(model.clone(), &Options { filter, super_mechanisms, solving: Solving { method: Some(Method::Euler), tolerance: None }, ..Options::default() });
            prop_assert!(program.kernels.iter().all(|kernel| !kernel.states.concat().contains("unused")));
            let found = current_after_a_step(&program, start[&Symbol::Voltage]);
            prop_assert!(is_close(2.0 * values[&Symbol::named("i")], found, 1e-8), "{found}");
        }
    }
}
