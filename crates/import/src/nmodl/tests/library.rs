use super::{Numbers, density, read_with};

/// Compares a formula of `v` with a function, to a few roundings.
#[track_caller]
fn compare(formula: &str, expected: impl Fn(f64) -> f64, arguments: &[f64]) {
    let read = density(&format!("BREAKPOINT {{ i = {formula} }}"));
    for &argument in arguments {
        let (found, expected) = (Numbers::start(&read, &[("v", argument)]).values["i"], expected(argument));
        assert!((found - expected).abs() <= 2e-13 * expected.abs(), "{formula} at {argument} is {found}");
    }
}

const ANY: [f64; 11] = [-300.0, -2.5, -1.0, -0.3, -1e-9, 0.0, 9e-4, 0.5, 1.7, 40.0, 1e2];
const WITHIN_ONE: [f64; 7] = [-0.999, -0.4, -1e-12, 0.0, 0.01, 0.7, 0.99];

#[test]
fn the_inverse_functions_are_exact() {
    compare("atan(v)", f64::atan, &ANY);
    compare("atan2(v, -2)", |y| y.atan2(-2.0), &ANY);
    compare("atan2(-3, v)", |x| (-3f64).atan2(x), &ANY);
    compare("atan2(0, v)", |x| 0f64.atan2(x), &ANY);
    compare("asin(v)", f64::asin, &[&WITHIN_ONE[..], &[-1.0, 1.0]].concat());
    compare("acos(v)", f64::acos, &[&WITHIN_ONE[..], &[-1.0, 1.0]].concat());
    compare("asinh(v)", f64::asinh, &ANY);
    compare("acosh(v)", f64::acosh, &[1.0, 1.5, 80.0]);
    compare("atanh(v)", f64::atanh, &WITHIN_ONE);
}

#[test]
fn the_other_functions_of_c_are_exact() {
    compare("expm1(v)", f64::exp_m1, &ANY);
    compare("log1p(v)", f64::ln_1p, &WITHIN_ONE);
    compare("cbrt(v)", f64::cbrt, &ANY);
    compare("round(v)", f64::round, &ANY);
    compare("fmod(v, 0.75)", |x| x % 0.75, &ANY);
    compare("log2(exp2(v) + hypot(v, 2))", |x| (x.exp2() + x.hypot(2.0)).log2(), &ANY);
}

#[test]
fn the_error_function_has_its_tabulated_values() {
    for (argument, rest) in [(0.5, 0.4795001221869535), (2.4, 6.885138966450789e-4), (2.6, 2.360344165293492e-4)] {
        compare("erf(v)", |x| (1.0 - rest) * x.signum(), &[argument, -argument]);
    }
    compare("erfc(v)", |_| 1.5374597944280351e-12, &[5.0]);
}

#[test]
fn a_function_of_the_file_does_not_change_those_of_the_library() {
    let read = density("FUNCTION angle(x) { angle = 7 } BREAKPOINT { i = atan(v) + angle(v) }");
    Numbers::start(&read, &[("v", 2.0)]).assert("i", 2f64.atan() + 7.0);
}

#[test]
fn each_call_draws_a_random_number_of_its_own() {
    let text = "NEURON { POINT_PROCESS x NONSPECIFIC_CURRENT i } BREAKPOINT { i = exprand(2) - exprand(2) }";
    let (read, warnings) = read_with(text, "");
    let read = read.unwrap();
    let draws: Vec<String> = read.inputs().iter().map(ToString::to_string).collect();
    Numbers::start(&read, &[(&draws[0], 0.5), (&draws[1], 0.0)]).assert("i", 4f64.ln());
    assert_eq!(warnings.len(), 1);
}
