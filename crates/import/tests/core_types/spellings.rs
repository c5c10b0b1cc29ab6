//! Spells random standard forms in many ways, and expects to get back the numbers that were drawn.

use pretty_assertions::assert_eq;

use crate::harness::{Random, all, channel, described, written};

/// A rate as a file spells it, and as NeuroML does.
pub struct Rate {
    pub text: String,
    attributes: String,
}

/// Draws a rate. In a spelling, `R` is the rate, `M` the midpoint, `S` the scale and `X` is `(v - M)/S`.
pub fn rate(random: &mut Random) -> Rate {
    let size = (1 + random.below(999)) as f64 / 100.0;
    let midpoint = (random.below(1000) as f64 - 800.0) / 10.0;
    let scale = (40 + random.below(300)) as f64 / [10.0, -10.0][random.below(2)];
    let (shape, spellings): (&str, &[&str]) = match random.below(3) {
        0 => ("Exp", &["R*exp(X)", "R/exp(-X)", "R*capped(X)", "R*exp(X/2)^2", "R*exp(X/4)*exp(3*X/4)"]),
        1 => (
            "Sigmoid",
            &[
                "R/(1 + exp(-X))",
                "R/(capped(-X) + 1)",
                "R*exp(X)/(1 + exp(X))",
                "R*(1 + exp(-X))^(-1)",
                "R/2*(1 + tanh(X/2))",
                "1/(1/R + exp(-X)/R)",
            ],
        ),
        _ => (
            "ExpLinear",
            &[
                "R*X/(1 - exp(-X))",
                "R/S*(M - v)/(exp(-X) - 1)",
                "R*efun(-X)",
                "R/S*vtrap(M - v, S)",
                "R*efun(X)*exp(X)",
                "R*X*exp(X)/(exp(X) - 1)",
            ],
        ),
    };
    let argument = random.pick(&["((v - M)/S)", "(-(M - v)/S)", "(v/S - M/S)", "((1/S)*(v + 65 - (M + 65)))"]);
    let mut text = random.pick(spellings).replace('X', &argument);
    for (letter, value) in [('R', size), ('M', midpoint), ('S', scale)] {
        text = text.replace(letter, &format!("({value})"));
    }
    Rate { text, attributes: format!("type=HH{shape}Rate rate={size}per_ms midpoint={midpoint}mV scale={scale}mV") }
}

#[test]
fn every_spelling_gives_back_its_form() {
    for seed in 0..300 {
        let mut random = Random(seed);
        let (forward, reverse) = (rate(&mut random), rate(&mut random));
        let q10 = random.pick(&["3^((celsius - 22)/10)", "1/3^((22 - celsius)/10)", "exp(0.1*log(3)*(celsius - 22))"]);
        let derivative = random.pick(&[
            "(inf - n)/tau",
            "-(n - inf)/tau",
            "(inf - n)*(a + b)*qt",
            "qt*(a*(1 - n) - b*n)",
            "qt*a*(1 - n) - n*b*qt",
            "(a - (a + b)*n)*qt",
        ]);
        let current = random.pick(&[
            "gbar*n*n*(v - ek)",
            "-(ek - v)*n^2*gbar",
            "n*(v - ek)*(n*gbar)",
            "gbar*pow(n, 2)*(-ek + v)",
        ]);
        let rates =
            format!("a = {} b = {} qt = {q10} inf = a/(a + b) tau = 1/(qt*(a + b))", forward.text, reverse.text);
        let context = format!("seed {seed}: {rates} n' = {derivative}");
        let document = written(&channel(&format!("ik = {current}"), &rates, &derivative, "inf")).expect(&context);
        assert_eq!(described(&document, "gate"), ["id=n type=gateHHrates instances=2"], "{context}");
        assert_eq!(described(&document, "forwardRate"), [forward.attributes], "{context}");
        assert_eq!(described(&document, "reverseRate"), [reverse.attributes], "{context}");
        let settings = ["type=q10ExpTemp q10Factor=3 experimentalTemp=22degC"];
        assert_eq!(described(&document, "q10Settings"), settings, "{context}");
    }
}

#[test]
fn a_rate_that_is_nearly_standard_keeps_its_formula() {
    for seed in 0..100 {
        let mut random = Random(seed);
        let change = random.pick(&[
            "a = a + 1e-5",
            "a = a*(1 + 1e-6*v)",
            "if (v > 60) { a = 1.01*a }",
            "if (v > -40.02 && v < -40.01) { a = 2*a + 1 }",
            "if (fabs(v + 33) < 1e-6) { a = a + 1 }",
            "if (v == 12) { a = a + 1 }",
            "a = a*(1 + 1e-6*celsius)",
            "if (cai > 50) { a = 0 }",
        ]);
        let rates = format!("a = {} {change} b = 0.1*exp(-v/40)", rate(&mut random).text);
        let document = written(&channel("ik = gbar*n*(v - ek)", &rates, "a*(1 - n) - b*n", "a/(a + b)")).expect(&rates);
        assert_eq!(all(&document, "forwardRate")[0].get("type"), Some("kx_n_alpha"), "seed {seed}: {rates}");
    }
}
