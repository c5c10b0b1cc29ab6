//! Mechanisms that depend on what a script or a cell gives them.

use nmlcc_base::{FileId, Report};

use super::{Numbers, assert_close, density, read_with};
use crate::mechanism::{Mechanism, R_OVER_F};
use crate::nmodl::{Setup, Text, read_for};

fn point(blocks: &str, setup: &Setup) -> Mechanism {
    let text = format!("NEURON {{ POINT_PROCESS x NONSPECIFIC_CURRENT i }} {blocks}");
    let text = Text { file: FileId::default(), text };
    let read = read_for(&text, &mut |_, _| Ok(text.clone()), setup, &Report::default()).unwrap();
    assert_eq!(read.misdefined_name(), None);
    read
}

fn with_value(name: &str, value: f64) -> Setup {
    Setup { values: [(name.to_owned(), value)].into(), ..Setup::default() }
}

fn fixed(mechanism: &Mechanism) -> Vec<(&str, f64)> {
    mechanism.fixed.iter().map(|parameter| (parameter.name.as_str(), parameter.default)).collect()
}

#[test]
fn a_parameter_that_bounds_a_loop_is_fixed() {
    let blocks = "PARAMETER { n = 2 g = 1 } ASSIGNED { last } INITIAL { last = 2*n }
        BREAKPOINT { i = g FROM j = 1 TO last { i = i*v } }";
    for (setup, count) in [(Setup::default(), 2.0), (with_value("n", 3.0), 3.0)] {
        let read = point(blocks, &setup);
        assert_eq!((fixed(&read), read.parameters.len()), (vec![("n", count)], 1));
        Numbers::start(&read, &[("v", 2.0)]).assert("i", 4f64.powf(count));
    }
}

#[test]
fn a_parameter_that_switches_c_code_off_is_fixed() {
    let blocks = "PARAMETER { noise = 0 } BREAKPOINT { i = v if (noise > 0) { if (v > 0) { draw() } } }
        PROCEDURE draw() { VERBATIM i = nrn_random_pick(_p_stream); ENDVERBATIM }";
    assert_eq!(fixed(&point(blocks, &Setup::default())), [("noise", 0.0)]);
}

#[test]
fn an_index_may_change() {
    let read = density("ASSIGNED { a[3] } BREAKPOINT { a[0] = 1 a[1] = 2 a[2] = 4 a[v - 1] = 9 i = a[v] + 10*a[1] }");
    Numbers::start(&read, &[("v", 1.5)]).assert("i", 22.0);
    Numbers::start(&read, &[("v", 2.0)]).assert("i", 94.0);
}

#[test]
fn a_function_table_is_linear_between_the_points_of_the_script() {
    let tables = [("f".to_owned(), vec![[-10.0, 1.0], [0.0, 3.0], [20.0, 2.0]])].into();
    let read = point("FUNCTION_TABLE f(v) BREAKPOINT { i = f(v) }", &Setup { tables, ..Setup::default() });
    for (voltage, expected) in [(-50.0, 1.0), (-5.0, 2.0), (5.0, 2.75), (70.0, 2.0)] {
        Numbers::start(&read, &[("v", voltage)]).assert("i", expected);
    }
}

#[test]
fn a_coarse_table_is_interpolated_unless_it_is_off() {
    let blocks = "ASSIGNED { y } PROCEDURE p(x) { TABLE y FROM -100 TO 100 WITH 20 y = x*x } BREAKPOINT { p(v) i = y }";
    Numbers::start(&point(blocks, &Setup::default()), &[("v", 12.0)]).assert("i", 160.0);
    Numbers::start(&point(blocks, &with_value("usetable", 0.0)), &[("v", 12.0)]).assert("i", 144.0);
}

#[test]
fn a_pointer_is_the_voltage_of_a_peer_unless_it_has_a_value() {
    let blocks = "NEURON { POINTER far } BREAKPOINT { i = v - far }";
    let read = point(blocks, &Setup::default());
    assert_eq!(read.pointer.as_deref(), Some("far"));
    Numbers::start(&read, &[("v", 3.0), ("vpeer", 1.0)]).assert("i", 2.0);
    let read = point(blocks, &with_value("far", 1.0));
    assert!(read.pointer.is_none() && read.parameter("far").is_some());
}

#[test]
fn nernsts_equation_gives_the_potential_that_a_pool_writes() {
    let pool = |formula: &str| {
        let text = format!(
            "NEURON {{ SUFFIX x USEION ca READ cao WRITE cai, eca }} STATE {{ cai }} INITIAL {{ cai = 1e-4 }}
            BREAKPOINT {{ SOLVE s METHOD cnexp eca = {formula} }} DERIVATIVE s {{ cai' = -cai }}"
        );
        read_with(&text, "").0.unwrap()
    };
    let plain = pool("8314*(celsius + 273.16)/2/96500*log(cao/cai)");
    assert!(plain.ions[0].sets_reversal && plain.ions[0].outside.is_none());

    let other = pool("13*log(2/(3*cai))");
    let outside = Numbers::start(&other, &[("celsius", 20.0)]).values[other.ions[0].outside.as_ref().unwrap()];
    assert!(other.ions[0].has_stand_in);
    assert_close(R_OVER_F * 293.15 / 2.0 * (outside / 1e-4).ln(), 13.0 * (2.0 / 3e-4f64).ln());
}

#[test]
fn a_nonlinear_block_is_solved_at_the_start_and_in_each_step() {
    let blocks = "STATE { a b } INITIAL { a = 1 b = 1 SOLVE root } BREAKPOINT { SOLVE root i = a }
        NONLINEAR root { ~ a*b = fabs(v) ~ a = b }";
    let read = point(blocks, &Setup::default());
    let mut numbers = Numbers::start(&read, &[("v", 9.0)]);
    numbers.assert("i", 3.0);
    numbers.set(&[("v", 16.0)]);
    numbers.apply(&read.each_step);
    numbers.assert("i", 4.0);
}

#[test]
fn pulses_that_overlap_only_with_other_parameters_get_a_queue() {
    let blocks = "PARAMETER { length = 1 dead = 2 } ASSIGNED { level last } INITIAL { last = -100 } BREAKPOINT { i = level }
        NET_RECEIVE(w) { if (flag) { level = level - 1 } else if (t - last > dead) { last = t level = level + 1 net_send(length, 1) } }";
    assert!(point(blocks, &Setup::default()).timers.len() > 1);
}
