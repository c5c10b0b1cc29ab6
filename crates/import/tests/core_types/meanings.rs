//! Draws channels in many spellings, of which some only look standard, and holds what is written with core types to
//! the file's own equations.

use std::collections::HashMap;

use nmlcc_import::lems::{MechanismFile, Vocabulary};
use nmlcc_import::mechanism::Mechanism;
use nmlcc_import::xml::Element;

use crate::equations::Equations;
use crate::harness::{Random, all, read, seeds, site};
use crate::interpreter::{Channel, Scope, full_current};
use crate::spellings::rate;

const COUNT: u64 = 300;
/// The step is short enough for Euler's method, which then gives both forms the same numbers.
const STEP: f64 = 0.002;

/// Returns the statements that compute the rates of a gate `x`, its derivative, and its start.
fn gate(random: &mut Random, x: &str) -> [String; 3] {
    let (forward, reverse) = (rate(random).text, rate(random).text);
    let rates = [
        format!("a# = {forward} b# = {reverse}"),
        random.pick(&[
            "",
            "",
            "",
            "a# = a#*cai/(cai + half)",
            "b# = b# + 0.1",
            "if (v > 20) { b# = 0.3 }",
            "a# = a#*qt",
        ]),
        random.pick(&["inf# = a#/(a# + b#)", "inf# = 1/(1 + b#/a#)", "inf# = b#/(a# + b#)", "inf# = 1/(1 + exp(v/9))"]),
        random.pick(&[
            "tau# = 1/(a# + b#)",
            "tau# = 1/(a# + b#)/qt",
            "tau# = 0.4/(b# + a#)/qt",
            "tau# = half",
            "tau# = 3/qt",
        ]),
        random.pick(&[
            "",
            "",
            "",
            "tau# = tau# + 0.2",
            "if (tau# < 0.3) { tau# = 0.3 }",
            "if (celsius == 37) { tau# = 2*tau# }",
            "if (cai > 40 && cai < 60) { tau# = 2*tau# }",
            "if (fabs(v + 33) < 0.01) { inf# = 0.5 }",
            "if (shift > 0) { tau# = tau#*shift }",
        ]),
    ];
    let derivative = random.pick(&[
        "(inf# - #)/tau#",
        "-(# - inf#)/tau#",
        "inf#/tau# - #/tau#",
        "a#*(1 - #) - b#*#",
        "qt*(a# - (a# + b#)*#)",
        "qt*a#*(1 - #) - b#*#",
    ]);
    let steady = if derivative.contains("inf") { "inf#" } else { "a#/(a# + b#)" };
    let start = random.pick(&[steady, steady, steady, steady, steady, steady, "0", "1 - inf#"]);
    [rates.join(" "), format!("#' = {derivative}"), format!("# = {start}")].map(|text| text.replace('#', x))
}

fn channel(random: &mut Random) -> String {
    let (m, h) = (gate(random, "m"), gate(random, "h"));
    let [rates, derivatives, starts] = [0, 1, 2].map(|part| format!("{}\n{}", m[part], h[part]));
    let q10 = random.pick(&["3^((celsius - 22)/10)", "exp((celsius - 30)/12)", "2", "1 + celsius/40"]);
    let opening = random.pick(&[
        "m*m*m*h",
        "h*m^2",
        "m*(1 - h)",
        "m*(half*h + 1 - half)^2",
        "(0.3*m + 0.7*h)",
        "(m^3*h + half*m)",
        "(m*m - 0.2*h + 0.4)",
        "infm^2*h",
        "m/(1 + cai/half)",
    ]);
    let factor = random.pick(&["1", "1", "1e-4", "qt", "1/(1 + exp(-v/15))", "half", "1.5^(celsius/10)", "ko/ki"]);
    let drive = random.pick(&[
        "(v - e)",
        "(-(e - v))",
        "(v - e + 5)",
        "(v - 1000*R*(celsius + 273.15)/(2*F)*log(cao/cai))",
        "0.002*F*(cai*efun(-z) - cao*efun(z))",
        "4e-6*F*F*v/(R*(celsius + 273.15))*(cai - cao*exp(-z))/(1 - exp(-z))",
        "f*(cai/cao*exp(v/f) - 1)*efun(v/f)",
    ]);
    let more = random.pick(&["", "", "", "+ 0.001*(v + 60)", "+ gbar*h*h*(v - e)"]);
    format!(
        "NEURON {{ SUFFIX drawn USEION ca READ cai, cao WRITE ica USEION k READ ki, ko RANGE gbar, shift, half, e }}
        CONSTANT {{ F = 96485.3 R = 8.3144621 }} PARAMETER {{ gbar = 0.02 shift = 0 half = 0.4 e = 70 }}
        ASSIGNED {{ v celsius cai cao ica ki ko qt z f am bm infm taum ah bh infh tauh }} STATE {{ m h }}
        BREAKPOINT {{ SOLVE states METHOD cnexp rates(v - shift)
            z = 0.002*F*v/(R*(celsius + 273.15)) f = 25/293.15*(celsius + 273.15)/2
            ica = gbar*({factor})*{opening}*{drive} {more} }}
        DERIVATIVE states {{ rates(v - shift) {derivatives} }} INITIAL {{ rates(v - shift) {starts} }}
        PROCEDURE rates(v) {{ qt = {q10} {rates} }}
        FUNCTION efun(z) {{ if (fabs(z) < 1e-4) {{ efun = 1 - z/2 }} else {{ efun = z/(exp(z) - 1) }} }}
        FUNCTION vtrap(x, y) {{ if (fabs(x/y) > 1e-6) {{ vtrap = x/(exp(x/y) - 1) }} else {{ vtrap = y }} }}
        FUNCTION capped(x) {{ if (x < -100) {{ capped = 0 }} else {{ capped = exp(x) }} }}"
    )
}

/// Returns the surroundings in each step. Some values are those at which a drawn condition holds.
fn protocol(random: &mut Random) -> Vec<Scope> {
    let celsius = [6.3, 24.0, 37.0][random.below(3)];
    let mut step = |index: u32| {
        let voltage = if random.below(4) == 0 { -33.001 } else { random.below(120) as f64 - 85.037 };
        let calcium = [5e-5, 0.002, 0.3, 50.0][random.below(4)];
        let values = [("t", f64::from(index) * STEP), ("v", voltage), ("caConc", calcium), ("caConcExt", 1.8)];
        let others = [("celsius", celsius), ("temperature", celsius + 273.15), ("ki", 140.0), ("ko", 4.0)];
        values.into_iter().chain(others).map(|(name, value)| (name.into(), value)).collect()
    };
    (0..8).map(&mut step).collect()
}

/// Makes the density that a channel's notes advise.
fn advised(channel: &Element) -> Element {
    let notes = all(channel, "notes")[0].to_string();
    let words = Vec::from_iter(notes.split(' '));
    let tag = words.iter().find(|word| word.starts_with("channelDensity")).unwrap();
    let density = Element::new(*tag).with("ionChannel", channel.get("id").unwrap());
    words.windows(3).filter(|words| words[1] == "of").fold(density, |density, words| density.with(words[0], words[2]))
}

/// Returns the document and the densities of a mechanism, on a cell if it has values, and if it gets core types.
fn with_core_types(mechanism: &Mechanism, values: &[(&str, f64)]) -> Option<(Element, Vec<Element>)> {
    let mut file = MechanismFile::new(mechanism);
    let painted = (!values.is_empty()).then(|| {
        // An earlier place must not lend its kinetics to a later one.
        file.paint(&site(&[])).unwrap();
        file.paint(&site(values)).unwrap().densities
    });
    let document = Some(file.finish().unwrap()).filter(|written| written.vocabulary == Vocabulary::Core)?.document;
    let densities = painted.unwrap_or_else(|| all(&document, "ionChannel").into_iter().map(advised).collect());
    Some((document, densities))
}

#[test]
fn core_types_give_the_current_of_the_file() {
    let mut compared = 0;
    for seed in seeds(COUNT) {
        let mut random = Random(seed);
        let text = channel(&mut random);
        let mechanism = read(&text);
        let choices: [&[_]; 5] = [&[], &[], &[("gbar", 0.5), ("e", 20.0)], &[("shift", 4.0)], &[("half", 0.9)]];
        let chosen = choices[random.below(choices.len())];
        let Some((document, densities)) = with_core_types(&mechanism, chosen) else { continue };
        let mut equations = Equations::new(&mechanism, chosen);
        let channel_of = |density: &Element| {
            let element = document.elements().find(|it| it.get("id") == density.get("ionChannel")).unwrap();
            Channel { document: &document, element, gates: HashMap::new() }
        };
        let mut channels = Vec::from_iter(densities.iter().map(channel_of));
        for scope in protocol(&mut random) {
            equations.step(&scope, STEP);
            let current =
                |(channel, density): (&mut Channel, _)| channel.step(&scope, STEP) * full_current(density, &scope);
            let terms = Vec::from_iter(channels.iter_mut().zip(&densities).map(current));
            let (found, expected) = (terms.iter().sum::<f64>(), equations.current(&scope));
            // A density of GHK may be rounded to the number that the author wrote.
            let share = if densities.iter().any(|density| density.tag.contains("GHK")) { 1e-5 } else { 1e-6 };
            let allowed = share * terms.iter().map(|term| term.abs()).sum::<f64>() + 1e-13;
            assert!((found - expected).abs() <= allowed, "seed {seed}: {found}, not {expected}\n{text}\n{document}");
        }
        compared += 1;
    }
    assert!(compared > COUNT / 3, "only {compared} have core types");
}
