//! The implicit solver against closed forms and stiff references, on each engine and back end.

use crate::harness::*;

/// Runs an `.eqs` model, and returns its `traces.dat`.
fn traces(model: &str, flags: &[&str]) -> Table {
    run_equations(model, flags).table("traces.dat")
}

/// Returns the direct engine's flag, and those of Arbor's back ends.
fn everywhere() -> [&'static str; 3] {
    ["--engine=direct", BACKENDS[0], BACKENDS[1]]
}

/// Robertson's reactions, with a millisecond for each of his seconds.
const ROBERTSON: &str = r#"
model Robertson {
    d/dt a: 1 = (-0.04 * a + 1e4 * b * c) / 1 ms, init = 1;
    d/dt b: 1 = (0.04 * a - 1e4 * b * c - 3e7 * b^2) / 1 ms;
    d/dt c: 1 = 3e7 * b^2 / 1 ms;
}
group one = Robertson();
record one.a, one.b, one.c to "traces.dat";
run 40 ms, step = 0.025 ms, method = implicit;
"#;

#[test]
fn robertsons_reactions_reach_their_published_values_and_keep_their_sum() {
    let first = traces(ROBERTSON, &[]);
    for flag in everywhere() {
        first.assert_like(&traces(ROBERTSON, &[flag]), 1e-10);
    }
    // The method is of order 1, so the error grows with the step.
    for (step, error) in [("0.0025", 5e-5), ("0.025", 5e-4), ("0.25", 1e-2), ("1", 4e-2)] {
        let table = traces(ROBERTSON, &["--step", step]);
        for (found, published) in table.last()[1..].iter().zip([0.7158270687, 9.185534765e-6, 0.2841637457]) {
            assert!((found / published - 1.0).abs() < error, "{found} is not {published} with a step of {step}");
        }
        for row in &table.0 {
            assert!((row[1] + row[2] + row[3] - 1.0).abs() < 1e-12 && row.iter().all(|value| *value >= 0.0), "{row:?}");
        }
    }
}

#[test]
fn quick_each_step_of_a_linear_system_is_backward_eulers() {
    // `late` comes first, and yet must see the new value of `x`.
    let model = r#"
    model Linear {
        d/dt late: 1 = (x - late) / 1 us;
        d/dt x: 1 = (-0.1 * x - 2 * y) / 1 ms, init = 1;
        d/dt y: 1 = (2 * x - 0.1 * y) / 1 ms;
        d/dt ramp: 1 = t / 1 ms / 1 ms;
    }
    group one = Linear();
    record one.late, one.x, one.y, one.ramp to "traces.dat";
    run 5 ms, step = 0.5 ms, method = implicit;
    "#;
    let mut rows = vec![vec![0.0, 0.0, 1.0, 0.0, 0.0]];
    for step in 1..=10 {
        let (time, before) = (0.5 * f64::from(step), &rows[rows.len() - 1]);
        let determinant = 1.05 * 1.05 + 1.0;
        let (x, y) = ((1.05 * before[2] - before[3]) / determinant, (1.05 * before[3] + before[2]) / determinant);
        rows.push(vec![time * 1e-3, (before[1] + 500.0 * x) / 501.0, x, y, before[4] + 0.5 * time]);
    }
    Table(rows).assert_like(&traces(model, &[]), 1e-13);
}

#[test]
fn quick_each_step_of_a_fast_buffer_is_the_root_of_its_quadratic() {
    let model = r#"
    model Buffer {
        binding: Hz = (1000 * free * buffer - 0.5 * bound) / 1 ms;
        d/dt free: 1 = -binding + 0.002 / 1 ms, init = 0.01;
        d/dt buffer: 1 = -binding, init = 0.1;
        d/dt bound: 1 = binding;
    }
    group one = Buffer();
    record one.free, one.buffer, one.bound to "traces.dat";
    run 100 ms, method = implicit;
    "#;
    for step in [0.025, 0.5] {
        let mut rows = vec![vec![0.0, 0.01, 0.1, 0.0]];
        for count in 1..=(100.0 / step) as u32 {
            let time = step * f64::from(count);
            let total = 0.01 + 0.002 * time;
            let half = (total + 0.1 + (0.5 + 1.0 / step) / 1000.0) / 2.0;
            let product = total * 0.1 + rows[rows.len() - 1][3] / step / 1000.0;
            let bound = product / (half + (half * half - product).sqrt());
            rows.push(vec![time * 1e-3, total - bound, 0.1 - bound, bound]);
        }
        Table(rows).assert_like(&traces(model, &["--step", &step.to_string()]), 1e-10);
    }
}

#[test]
fn quick_a_state_leaves_the_zero_of_its_root() {
    let model = r#"model Root { d/dt x: 1 = (1 - sqrt(x)) / 1 ms; } group one = Root();
        record one.x to "traces.dat"; run 0.1 ms, step = 0.1 ms, method = implicit;"#;
    let root = (-0.1 + 0.41_f64.sqrt()) / 2.0;
    assert_close(traces(model, &[]).last()[1], root * root, 1e-12);
}

#[test]
fn quick_a_saturated_pump_stops_at_zero_and_another_state_passes_it() {
    let model = r#"
    model Pump {
        d/dt pumped: 1 = -pumped / (pumped + 1e-4) / 1 ms, init = 0.11;
        d/dt falling: 1 = -(1 + falling^2) / 1 ms, init = 0.11;
    }
    group one = Pump();
    record one.pumped, one.falling to "traces.dat";
    run 0.5 ms, step = 0.025 ms, method = implicit;
    "#;
    let mut rows = vec![vec![0.0, 0.11, 0.11]];
    for step in 1..=20 {
        let before: &[f64] = &rows[rows.len() - 1];
        let half = (before[1] - 1e-4 - 0.025) / 2.0;
        let pumped = half + (half * half + 1e-4 * before[1]).sqrt();
        let falling = ((1.0 + 0.1 * (before[2] - 0.025)).sqrt() - 1.0) / 0.05;
        rows.push(vec![f64::from(step) * 25e-6, pumped, falling]);
    }
    Table(rows).assert_like(&traces(model, &[]), 1e-10);
}

/// Returns a model of calcium that enters the first of some shells, diffuses, and binds to a buffer in each.
fn shells(count: usize) -> String {
    let mut text = String::from("model Shells {\n");
    for shell in 0..count {
        let (outer, inner) = (shell.saturating_sub(1), (shell + 1).min(count - 1));
        let influx = if shell == 0 { 0.01 } else { 0.0 };
        text += &format!(
            "binding{shell}: Hz = (500 * ca{shell} * buffer{shell} - 0.5 * bound{shell}) / 1 ms;
            d/dt ca{shell}: 1 = ({influx} + 200 * (ca{outer} + ca{inner} - 2 * ca{shell})) / 1 ms - binding{shell};
            d/dt buffer{shell}: 1 = -binding{shell}, init = 0.05;
            d/dt bound{shell}: 1 = binding{shell};\n"
        );
    }
    let total = Vec::from_iter((0..count).map(|shell| format!("ca{shell} + bound{shell}"))).join(" + ");
    text + &format!(
        r#"total: 1 = {total}; }} group one = Shells();
        record one.total, one.ca0, one.bound{} to "traces.dat"; run 20 ms, step = 0.025 ms, method = implicit;"#,
        count - 1
    )
}

#[test]
fn shells_with_buffers_keep_their_calcium_and_follow_an_adaptive_method() {
    let model = shells(8);
    let first = traces(&model, &[]);
    for row in &first.0 {
        assert!((row[1] - 10.0 * row[0]).abs() < 1e-13, "{row:?}");
    }
    traces(&model, &["--method=rk45"]).assert_like(&first, 0.02);
    for backend in BACKENDS {
        first.assert_like(&traces(&model, &[backend]), 1e-10);
    }
}

#[test]
fn quick_states_that_are_coupled_too_densely_get_a_warning() {
    let all = Vec::from_iter((0..50).map(|state| format!("x{state}"))).join(" + ");
    let equations = String::from_iter((0..50).map(|state| format!("d/dt x{state}: 1 = (1 - all - x{state}) / 1 ms;")));
    let folder = Folder::new();
    folder.write("model.eqs", format!("model Dense {{ all: 1 = {all}; {equations} }}"));
    let output = folder.nmlcc(&["kernel", "model.eqs", "--target=cpp", "--method=implicit"]).output().unwrap();
    assert!(output.status.success() && stderr(&output).contains("50 states are coupled too densely"));
}

/// A channel that says it is stiff. Its gate opens at a rate of 3000 per ms, and closes at one of 1000.
const STIFF_CHANNEL: &str = r#"
<ComponentType name="fastGate" extends="gate">
    <Constant name="IS_STIFF" dimension="none" value="1"/>
    <Constant name="RATE" dimension="per_time" value="1000per_ms"/>
    <Dynamics>
        <StateVariable name="closed" dimension="none"/>
        <StateVariable name="q" dimension="none" exposure="q"/>
        <DerivedVariable name="fcond" dimension="none" exposure="fcond" value="q"/>
        <TimeDerivative variable="closed" value="RATE * (q - 3 * closed)"/>
        <TimeDerivative variable="q" value="RATE * (3 * closed - q)"/>
        <OnStart><StateAssignment variable="closed" value="1"/></OnStart>
    </Dynamics>
</ComponentType>
<ionChannelHH id="fast" conductance="10pS"><gate id="m" type="fastGate" instances="1"/></ionChannelHH>"#;

#[test]
fn a_type_that_says_it_is_stiff_takes_the_implicit_step_with_any_method() {
    let density =
        r#"<channelDensity id="open" ionChannel="fast" condDensity="1S_per_m2" erev="0mV" ion="non_specific"/>"#;
    let gate = "pop[0]/biophysicalProperties/membraneProperties/open/fast/m/q";
    let experiment =
        Experiment::new([STIFF_CHANNEL, &sphere(density, ""), &pulse("0nA")].concat(), 1.0, 0.025).record([gate]);
    let after = |steps: u32| vec![f64::from(steps) * 25e-6, 0.75 * (1.0 - 101_f64.powf(-f64::from(steps)))];
    let expected = Table((0..=40).map(after).collect());
    let [direct, native, nmodl] = everywhere();
    for flags in [&[direct][..], &[native], &[nmodl], &["--method=exponential_euler"], &["--method=rk45"]] {
        expected.assert_like(&experiment.run(flags), 1e-12);
    }
}

/// A pool with a fast buffer, which starts at rest and is then fed by a constant current.
const BUFFERED_POOL: &str = "NEURON { SUFFIX buffered USEION ca READ ica WRITE cai }
ASSIGNED { ica } STATE { cai buffer bound }
INITIAL { cai = 0.01  buffer = 0.1  SOLVE binding STEADYSTATE sparse }
BREAKPOINT { SOLVE binding METHOD sparse }
KINETIC binding { ~ cai + buffer <-> bound (1000, 0.5)  ~ cai << (-ica) }";
const INFLUX: &str = "NEURON { SUFFIX influx USEION ca WRITE ica } ASSIGNED { ica } BREAKPOINT { ica = -0.002 }";

#[test]
fn a_scheme_of_a_mod_file_starts_at_rest_and_takes_the_implicit_step() {
    let species = r#"<species id="ca" ion="ca" concentrationModel="buffered" initialConcentration="3mM"
        initialExtConcentration="2mM"/>"#;
    let includes = r#"<Include file="pool.mod"/><Include file="influx.mod"/>"#;
    let model = [includes, &sphere(r#"<influx_density id="in"/>"#, species), &clamp_to(-65.0)].concat();
    let folder = Experiment::new(model, 100.0, 0.025).record(["pop[0]/caConc"]).folder();
    folder.write("pool.mod", BUFFERED_POOL).write("influx.mod", INFLUX);

    let mut rows = Vec::new();
    let mut bound = 0.0;
    for step in 0..=4000 {
        let time = 0.025 * f64::from(step);
        let total = 0.01 + 0.002 * time;
        let per_step = if step == 0 { 0.0 } else { 40.0 };
        let half = (total + 0.1 + (0.5 + per_step) / 1000.0) / 2.0;
        let product = total * 0.1 + bound * per_step / 1000.0;
        bound = product / (half + (half * half - product).sqrt());
        rows.push(vec![time * 1e-3, total - bound]);
    }
    let expected = Table(rows);
    for flag in everywhere() {
        succeed(&mut folder.nmlcc(&["run", "LEMS.xml", flag]));
        expected.assert_like(&folder.table("traces.dat"), 1e-9);
    }
}
