use super::{Numbers, assert_close, density, mechanism, read_with};
use crate::formula::Input;
use crate::mechanism::Scope;

fn current(blocks: &str, voltage: f64) -> f64 {
    Numbers::start(&density(blocks), &[("v", voltage)]).values["i"]
}

#[test]
fn operators_bind_as_in_nmodl() {
    for (expression, expected) in [
        ("-v^2", -9.0),
        ("2^v^2", 512.0),
        ("2^-1 + 1/2", 1.0),
        ("v - 1 - 1", 1.0),
        ("10 (mV)/v*3", 10.0),
        ("(v > 2) + (v > 4 || v > 1 && v > 2)", 2.0),
        ("!(v > 1 && v < 2)", 1.0),
        ("fmod(-7, v) + log10(100)", 1.0),
    ] {
        super::assert_close(current(&format!("BREAKPOINT {{ i = {expression} }}"), 3.0), expected);
    }
}

#[test]
fn constants_get_their_values_from_units() {
    for (definition, expected) in [
        ("(faraday) (coulombs)", 96485.33212),
        ("(faraday) (kilocoulombs)", 96.48533212),
        ("(faraday) (10000 coulomb)", 9.648533212),
        ("(k-mole) (joule/degC)", 8.314462618),
        ("(k) (mV-coul/degC)", 1.380649e-20),
        ("(pi) (1)", std::f64::consts::PI),
        ("-2 (mV)", -2.0),
    ] {
        let found = current(&format!("UNITS {{ (mV) = (millivolt) K = {definition} }} BREAKPOINT {{ i = K }}"), 0.0);
        super::assert_close(found / expected, 1.0);
    }
}

#[test]
fn the_simulator_overrides_parameters() {
    let read = mechanism(
        "NEURON { SUFFIX x USEION k READ ek WRITE ik RANGE g, scale } PARAMETER { g = 2 (S/cm2) ek = -77 celsius = 6 q }
         ASSIGNED { scale } BREAKPOINT { ik = scale*g*celsius*(v - ek) }",
    );
    let parameters: Vec<_> =
        read.parameters.iter().map(|each| (each.name.as_str(), each.default, each.scope)).collect();
    assert_eq!(parameters, [("g", 2.0, Scope::Range), ("q", 0.0, Scope::Global), ("scale", 0.0, Scope::Range)]);
    Numbers::start(&read, &[("v", 1.0), ("ek", -2.0), ("celsius", 5.0), ("scale", 10.0)]).assert("ik", 300.0);
}

#[test]
fn initial_may_change_a_constant() {
    assert_eq!(current("CONSTANT { q = 2 } INITIAL { q = 3*q } BREAKPOINT { i = q }", 0.0), 6.0);
}

#[test]
fn calls_loops_and_returns_are_executed() {
    let blocks = "DEFINE N 5 ASSIGNED { a[N] } BREAKPOINT { fill(v + 1) i = a[0] + a[N/2] + a[4] + v }
        PROCEDURE fill(v) {
            FROM j = 0 TO N - 1 BY 2 { a[j] = j*v }
            if (v > 5) { VERBATIM return 0; ENDVERBATIM }
            a[0] = factorial(3)
        }
        FUNCTION factorial(n) { if (n < 2) { factorial = 1 } else { factorial = n*factorial(n - 1) } }";
    assert_eq!([current(blocks, 1.0), current(blocks, 9.0)], [19.0, 69.0]);
}

#[test]
fn a_table_holds_its_ends_only_where_a_membrane_passes_them() {
    let with = |range: &str| format!("BREAKPOINT {{ i = f(v) }} FUNCTION f(x) {{ TABLE FROM {range} WITH 200 f = x }}");
    assert_eq!([current(&with("-70 TO 20"), -90.0), current(&with("-70 TO 20"), 40.0)], [-70.0, 20.0]);
    assert_eq!(density(&with("-100 TO 100")).derived[0].value.to_string(), "v");
}

#[test]
fn a_step_with_dt_becomes_its_derivative() {
    for step in [
        "m = m + (1 - exp(-dt/tau))*(inf - m)",
        "m = inf + (m - inf)*exp(-dt/tau)",
        "m = inf - (inf - m)*exp(-dt/tau)",
        "m = (m + dt*inf/tau)/(1 + dt/tau)",
        "m = m + dt*(inf - m)/tau",
    ] {
        let read = density(&format!(
            "STATE {{ m }} PARAMETER {{ m0 = 0.25 }} ASSIGNED {{ inf tau }} BREAKPOINT {{ SOLVE next i = m }}
             PROCEDURE next() {{ inf = 1/v tau = v*v {step} }}"
        ));
        assert!(!read.inputs().contains(&&Input::Step) && read.each_step.assignments.is_empty(), "{step}");
        Numbers::start(&read, &[("v", 2.0)]).assert_derivative("m", 0.0625);
    }
}

#[test]
fn a_derivative_that_divides_by_dt_takes_its_limit() {
    let read =
        density("STATE { m } BREAKPOINT { SOLVE d METHOD cnexp } DERIVATIVE d { m' = (1 - exp(-dt/v))*(1 - m)/dt }");
    Numbers::start(&read, &[("v", 4.0)]).assert_derivative("m", 0.25);
}

#[test]
fn breakpoint_steps_twice_if_it_has_a_current() {
    let text = "NEURON { SUFFIX x NONSPECIFIC_CURRENT i } ASSIGNED { c } BREAKPOINT { c = c + 3*dt i = c }";
    let (read, warnings) = read_with(text, "");
    Numbers::start(&read.unwrap(), &[]).assert_derivative("c", 6.0);
    assert!(matches!(&warnings[..], [warning] if warning.message.contains("twice a step")), "{warnings:?}");
}

#[test]
fn a_bound_after_a_step_remains_an_update() {
    let read = mechanism(
        "NEURON { SUFFIX x USEION ca READ ica WRITE cai } BREAKPOINT { cai = cai - dt*ica if (cai < 1) { cai = 1 } }",
    );
    assert_eq!(read.ions[0].inside.as_deref(), Some("cai"));
    let mut numbers = Numbers::start(&read, &[("cai", 0.5), ("ica", 2.0)]);
    numbers.assert_derivative("cai", -2.0);
    numbers.apply(&read.each_step);
    numbers.assert("cai", 1.0);
}

#[test]
fn only_what_is_read_before_it_is_written_is_a_state() {
    let read = density(
        "ASSIGNED { top inf tadj rest } INITIAL { tadj = 2*celsius top = v rest = v }
         BREAKPOINT { SOLVE follow i = tadj*inf + top - rest } PROCEDURE follow() { inf = v/10 if (v > top) { top = v } }",
    );
    assert_eq!(read.states.iter().map(|state| state.name.as_str()).collect::<Vec<_>>(), ["top", "rest"]);
    let mut numbers = Numbers::start(&read, &[("v", -60.0), ("celsius", 1.0)]);
    for voltage in [20.0, -10.0] {
        numbers.set(&[("v", voltage)]);
        numbers.apply(&read.each_step);
    }
    numbers.assert("i", -2.0 + 20.0 + 60.0);
}

fn scheme(initial: &str, reactions: &str) -> crate::mechanism::Mechanism {
    density(&format!(
        "STATE {{ a b c }} INITIAL {{ {initial} }} BREAKPOINT {{ SOLVE k METHOD sparse i = a + b + c }}
         KINETIC k {{ {reactions} }} LINEAR rest {{ ~ b = v*a ~ a + b + c = 1 ~ c - 2*b = 0 }}"
    ))
}

#[test]
fn reactions_follow_mass_action_in_their_volumes() {
    let read = scheme("a = 2 b = 3 c = 5", "COMPARTMENT 4 {c} ~ 2a + b <-> c (1, 2) ~ b << (f_flux + 10*b_flux)");
    let numbers = Numbers::start(&read, &[]);
    for (state, expected) in [("a", -4.0), ("b", -2.0 + 112.0), ("c", 0.5)] {
        numbers.assert_derivative(state, expected);
    }
    assert!(read.is_implicit && !read.schemes[0].is_plain);
}

#[test]
fn schemes_start_at_rest() {
    let chain = "~ a <-> b (v, 1) ~ b <-> c (4, 2)";
    for read in [
        scheme("SOLVE k STEADYSTATE sparse", &format!("{chain} CONSERVE a + b + c = 1")),
        scheme("b = 1 SOLVE k STEADYSTATE sparse", chain),
        scheme("SOLVE rest", chain),
    ] {
        let numbers = Numbers::start(&read, &[("v", 3.0)]);
        for (state, expected) in [("a", 0.1), ("b", 0.3), ("c", 0.6)] {
            numbers.assert(state, expected);
        }
    }
    let binding = scheme("a = 3 b = 4 SOLVE k STEADYSTATE sparse", "~ a + b <-> c (v, 1)");
    Numbers::start(&binding, &[("v", 1.0)]).assert("c", 2.0);
}

#[test]
fn a_conserved_sum_decides_its_last_state() {
    Numbers::start(&scheme("a = 0.25", "~ a <-> b (1, 1) CONSERVE a + b = 1"), &[]).assert("b", 0.75);
    let leaking = scheme("a = 0.25", "~ a <-> b (1, 1) ~ a <-> c (1, 1) CONSERVE a + b = 1");
    assert!(leaking.state("b").is_none());
    Numbers::start(&leaking, &[]).assert_derivative("a", 0.25);
}

#[test]
fn doubtful_readings_are_warned_of() {
    for (blocks, place) in [
        ("STATE { m } ASSIGNED { inf } INITIAL { m = inf } BREAKPOINT { inf = v i = m }", "inf"),
        ("LOCAL top BREAKPOINT { if (v > top) { top = v } i = top }", "top"),
        (
            "NEURON { RANGE q } PARAMETER { q } BREAKPOINT { i = f(v) } FUNCTION f(x) { TABLE FROM 0 TO 1 WITH 9 f = q*q }",
            "q",
        ),
        ("ASSIGNED { a b } BREAKPOINT { p(v) i = b } PROCEDURE p(x) { TABLE a FROM 0 TO 1 WITH 9 a = x b = x }", "b"),
        ("ASSIGNED { c } BREAKPOINT { SOLVE p i = c } PROCEDURE p() { c = c/2 + dt }", "c"),
        ("STATE { m } INITIAL { m = v } BREAKPOINT { i = f(v) } FUNCTION f(x) { TABLE FROM 0 TO 1 WITH 9 f = m }", "m"),
    ] {
        let text = format!("NEURON {{ SUFFIX x NONSPECIFIC_CURRENT i }} {blocks}");
        let (result, warnings) = read_with(&text, "");
        assert!(result.is_ok());
        assert_eq!(warnings.iter().map(|warning| &text[warning.span.unwrap().range()]).collect::<Vec<_>>(), [place]);
    }
}

#[test]
fn an_equation_may_be_written_in_parts_and_an_arrow_with_a_space() {
    let linear = "STATE { a b } BREAKPOINT { SOLVE both i = a } LINEAR both { ~ a = 2*v ~+ b = v ~ a = 2*b }";
    assert_close(current(linear, 5.0), 10.0);
    let read = density(
        "STATE { a } INITIAL { a = 2 } BREAKPOINT { SOLVE k METHOD sparse } KINETIC k { ~ a - > (3) ~ a < < (1) }",
    );
    Numbers::start(&read, &[]).assert_derivative("a", -5.0);
}

#[test]
fn a_local_outside_all_blocks_hides_an_earlier_variable_from_there_on() {
    let blocks = "PARAMETER { q = 2 (?) } FUNCTION f() { f = q } LOCAL q LOCAL q BREAKPOINT { q = 5 i = q*f() }";
    assert_close(current(blocks, 0.0), 10.0);
}

#[test]
fn an_exponential_that_would_leave_no_number_has_neurons_limit() {
    assert_close(current("BREAKPOINT { i = exp(20*v)/(1 + exp(20*v)) }", 50.0), 1.0);
}

#[test]
fn a_step_with_no_time_constant_stays_a_step() {
    let text = "NEURON { SUFFIX x NONSPECIFIC_CURRENT i } PARAMETER { tau = 0 } STATE { m }
        BREAKPOINT { SOLVE p i = m } PROCEDURE p() { m = m + (1 - exp(-dt/tau))*(v - m) }";
    let read = read_with(text, "").0.unwrap();
    let mut numbers = Numbers::start(&read, &[("v", 4.0), ("dt", 0.1)]);
    numbers.apply(&read.each_step);
    numbers.assert("i", 4.0);
}

#[test]
fn initial_may_call_a_derivative_block_for_what_it_assigns() {
    let blocks = "PARAMETER { MODEL = 2 } ASSIGNED { inf } STATE { m } INITIAL { states() m = inf }
        BREAKPOINT { SOLVE states METHOD cnexp i = m } DERIVATIVE states { inf = MODEL*v m' = inf - m }";
    assert_close(current(blocks, 4.0), 8.0);
}
