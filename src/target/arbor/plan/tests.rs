//! A seeded property test of all the passes together.

use index_vec::index_vec;
use proptest::prelude::*;

use super::{Options, Plan};
use crate::expr::strategies::*;
use crate::expr::{Expr, Op, Symbol};
use crate::model::*;
use crate::passes::{self, Filter};

fn pairs(list: &[Assignment]) -> impl Iterator<Item = (String, Expr)> {
    list.iter().map(|store| (store.state.clone(), store.value.clone()))
}

/// Starts the kernels of a cell's densities, takes one step, and returns the sum of their currents.
fn current_after_a_step(plan: &Plan, voltage: f64) -> f64 {
    let current = |used: &Use| {
        let kernel = &plan.kernels[used.mechanism];
        let parameters = kernel.parameters.iter().map(|parameter| {
            (Symbol::named(&parameter.name), *used.values.get(&parameter.name).unwrap_or(&parameter.value))
        });
        let mut values: Values = parameters.chain([(Symbol::Voltage, voltage), (Symbol::Step, STEP)]).collect();
        store(&mut values, pairs(&kernel.initial));
        store(&mut values, kernel.step.iter().map(|update| (update.state.clone(), update.value.clone())));
        store(&mut values, pairs(&kernel.after_step));
        kernel.currents.iter().map(|current| value(&current.value, &values)).sum::<f64>()
    };
    plan.model.cells[0].uses().into_iter().map(current).sum()
}

/// Returns a model whose one cell is a single piece of membrane with two copies of a mechanism.
fn cell_with(mechanism: Mechanism) -> Model {
    let piece = Piece { branch: 0, from: 0.0, to: 1.0, segment: 0, compartment: 0, area: 1.0 };
    let morphology = Morphology { pieces: vec![piece], ..Morphology::default() };
    let paint = |mechanism| Paint {
        region: morphology.all(),
        property: Property::Density(Use { mechanism, values: Default::default() }),
    };
    let kind = CellKind::Cable(CableCell {
        paints: vec![paint(0.into()), paint(1.into())],
        morphology: morphology.into(),
        defaults: Vec::new(),
        soma: Location::CENTRE,
        threshold: 0.0,
    });
    let cells = index_vec![Cell {
        generator: None,
        name: "cell".into(),
        id: "cell".into(),
        label: "cell".into(),
        span: Default::default(),
        kind,
        ports: None,
    }];
    Model { mechanisms: index_vec![mechanism; 2], cells, ..Model::default() }
}

proptest! {
    #![proptest_config(seeded())]

    /// Compares the result of inlining, the filter, the solver, conditions, dead code, hoisting and merging with the
    /// equations as they are written.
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
            parameters: vec![Parameter { name: "p".into(), value: number("p"), unit: String::new(), is_pinned: false }],
            states: ["x", "y", "unused"].map(String::from).into(),
            derived: [("d".to_owned(), derived)].into(),
            start: vec![vec![Assignment::new("y", number("y")), Assignment::new("x", y - number("y") + number("x"))]],
            derivatives: vec![Assignment::new("x", rate), Assignment::new("unused", x)],
            conditions: vec![Action::When(test, vec![Action::Assign(Assignment::new("y", reset))])],
            currents: vec![Current { sum: Sum::Membrane, value: current }],
            ..Mechanism::default()
        });
        for (filter, super_mechanisms) in [(Filter::keep_none(), false), (Filter::default(), false), (Filter::default(), true)] {
            let passes = passes::Options { solving: Solving { method: Some(Method::Euler), tolerance: None }, cold_schemes: false };
            let options = Options { filter, super_mechanisms, passes, ..Options::default() };
            let plan = Plan::of(model.clone(), &options).unwrap();
            prop_assert!(plan.kernels.iter().all(|kernel| !kernel.states.concat().contains("unused")));
            let actual = current_after_a_step(&plan, start[&Symbol::Voltage]);
            prop_assert!(is_close(2.0 * values[&Symbol::named("i")], actual, 1e-8), "{actual}");
        }
    }
}
