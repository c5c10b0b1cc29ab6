//! The pool and the synapses that NeuroML has core types for.

use nmlcc_import::lems::MechanismFile;
use nmlcc_import::xml::Element;
use pretty_assertions::assert_eq;

use crate::equations::Equations;
use crate::harness::{Random, all, attributes, described, read, seeds, site, written};
use crate::interpreter::{Scope, number};

fn pool(drive: &str) -> String {
    format!(
        "NEURON {{ SUFFIX pool USEION ca READ ica WRITE cai RANGE tau }} PARAMETER {{ tau = 80 rest = 1e-4 }}
        ASSIGNED {{ ica drive }} STATE {{ cai }} INITIAL {{ cai = 2*rest }} BREAKPOINT {{ SOLVE fill METHOD cnexp }}
        DERIVATIVE fill {{ {drive} cai' = drive - (cai - rest)/tau }}"
    )
}

#[test]
fn a_linear_pool_has_a_fixed_factor() {
    let mechanism = read(&pool("drive = -0.05*ica"));
    let mut file = MechanismFile::new(&mechanism);
    let species = file.paint(&site(&[("tau", 20.0)])).unwrap().species;
    assert_eq!(species[0].get("initialConcentration"), Some("0.0002mM"));
    let model = "id=pool ion=ca restingConc=0.0001mM decayConstant=20ms rho=5mol_per_m_per_A_per_s";
    assert_eq!(described(&file.finish().unwrap().document, "fixedFactorConcentrationModel"), [model]);
}

#[test]
fn a_pool_that_is_not_linear_is_declined() {
    assert_eq!(written(&pool("drive = -0.05*ica if (drive < 0) { drive = 0 }")), None);
    assert_eq!(written(&pool("drive = -0.05*ica - 0.001*cai/(cai + 0.01)")), None);
}

#[test]
fn a_core_pool_takes_the_steps_of_the_file() {
    let mut compared = 0;
    for seed in seeds(60) {
        let mut random = Random(seed);
        let filling = random.pick(&["-0.05*ica", "-1e4*ica/(2*96485*0.1)", "-ica/tau", "0.02*fabs(ica)", "ica*cai"]);
        let loss = random.pick(&["", "- 0.1*cai", "+ rest/7", "- (cai - 3*rest)/tau", "- cai*cai"]);
        let mechanism = read(&pool(&format!("drive = {filling} {loss}")));
        let chosen = [("tau", 1.0 + random.below(90) as f64)];
        let mut file = MechanismFile::new(&mechanism);
        let species = file.paint(&site(&chosen)).unwrap().species;
        let document = file.finish().unwrap().document;
        let [model] = all(&document, "fixedFactorConcentrationModel")[..] else { continue };
        let mut equations = Equations::new(&mechanism, &chosen);
        equations.step(&Scope::new(), 0.0);
        let mut found = number(&species[0], "initialConcentration");
        for current in [-0.01, 0.0, 1e-4, -0.2] {
            equations.step(&Scope::from([("ica".into(), current)]), 0.1);
            let decay = (found - number(model, "restingConc")) / number(model, "decayConstant");
            // 1 mA/cm² is 10 A/m², and 1 mol/(m³ s) is 0.001 mM/ms.
            found += 0.1 * (-current * 10.0 * number(model, "rho") * 1e-3 - decay);
            assert!((found / equations.values["cai"] - 1.0).abs() < 1e-9, "seed {seed}");
        }
        compared += 1;
    }
    assert!(compared > 10, "only {compared} have core types");
}

/// Returns a synapse with a conductance in the states `a` and `b`.
fn synapse_text(conductance: &str, derivatives: &str, event: &str) -> String {
    format!(
        "NEURON {{ POINT_PROCESS syn NONSPECIFIC_CURRENT i }} PARAMETER {{ e = -10 mg = 1.2 (mM) }} ASSIGNED {{ v i }}
        STATE {{ a b }} BREAKPOINT {{ SOLVE fall METHOD cnexp i = {conductance}*(v - e) }}
        DERIVATIVE fall {{ {derivatives} }} NET_RECEIVE(w) {{ {event} }}"
    )
}

/// Returns the core synapse for such a conductance.
fn synapse(conductance: &str, derivatives: &str, event: &str) -> Option<Element> {
    let document = written(&synapse_text(conductance, derivatives, event))?;
    document.elements().find(|element| element.tag != "notes").cloned()
}

/// Returns the current of a core synapse at a voltage, some time after one event of weight 1.
fn response(synapse: &Element, voltage: f64, time: f64) -> f64 {
    let fallen = |attribute, time: f64| (-time / number(synapse, attribute)).exp();
    let shape = match synapse.tag.as_str() {
        "expOneSynapse" => fallen("tauDecay", time),
        "alphaSynapse" => time / number(synapse, "tau") * fallen("tau", time) * std::f64::consts::E,
        _ => {
            let [rise, decay] = ["tauRise", "tauDecay"].map(|attribute| number(synapse, attribute));
            let difference = |time| fallen("tauDecay", time) - fallen("tauRise", time);
            difference(time) / difference((decay / rise).ln() * rise * decay / (decay - rise))
        }
    };
    let blocked = synapse.elements().map(|block| {
        number(block, "blockConcentration") / number(block, "scalingConc")
            * (-voltage / number(block, "scalingVolt")).exp()
    });
    number(synapse, "gbase") * shape / (1.0 + blocked.sum::<f64>()) * (voltage - number(synapse, "erev"))
}

#[test]
fn a_core_synapse_gives_the_current_of_the_file() {
    let mut compared = 0;
    for seed in seeds(300) {
        let mut random = Random(seed);
        let block = random.pick(&["1", "0.3", "1/(1 + exp(-0.062*v)*mg/3.57)", "1.5/(1 + 0.33*exp(-(v + 5)/16))"]);
        let conductance = format!("{block}*{}", random.pick(&["a", "b", "b", "(b - a)", "(a - b)", "(2*b - a)"]));
        let (first, second) = (2 + random.below(3), 2 + random.below(3));
        let source = random.pick(&["0", "a", "a/3"]);
        let derivatives = format!("a' = -a/{first} b' = {source} - b/{second}");
        let event = random.pick(&["a = a + w", "a = a + 2*w b = b + w", "b = b + w/4 a = w/4 + a", "a = w b = w"]);
        let Some(element) = synapse(&conductance, &derivatives, &event) else { continue };
        let mechanism = read(&synapse_text(&conductance, &derivatives, &event));
        let mut equations = Equations::new(&mechanism, &[]);
        let scope = Scope::from([("v".into(), -35.0), ("weight".into(), 0.7)]);
        equations.step(&scope, 0.0);
        for _ in 0..2 {
            equations.receive(&scope);
            (0..1000).for_each(|_| equations.step(&scope, 0.001));
        }
        let found = 0.7 * (response(&element, -35.0, 2.0) + response(&element, -35.0, 1.0));
        // Euler's step of 0.001 ms is off by up to its share of the shortest time constant.
        let expected = equations.current(&scope);
        assert!((found - expected).abs() <= 1e-3 * expected.abs(), "seed {seed}: {found}, not {expected}");
        compared += 1;
    }
    assert!(compared > 30, "only {compared} have core types");
}

fn summary(element: &Element) -> String {
    format!("{} {}", element.tag, attributes(element))
}

#[test]
fn a_linear_synapse_has_the_type_of_its_response() {
    let one = synapse("0.5*a", "a' = -a/3", "a = a + 4*w").unwrap();
    assert_eq!(summary(&one), "expOneSynapse id=syn gbase=2uS erev=-10mV tauDecay=3ms");
    // The peak of exp(-t/2) - exp(-t) is 1/4.
    let two = "expTwoSynapse id=syn gbase=0.25uS erev=-10mV tauRise=1ms tauDecay=2ms";
    assert_eq!(summary(&synapse("(b - a)", "a' = -a b' = -b/2", "a = a + w b = b + w").unwrap()), two);
    assert_eq!(summary(&synapse("b", "a' = -a b' = (a - b)/2", "a = a + w").unwrap()), two);
    let alpha = synapse("b", "a' = -a/5 b' = (a - b)/5", "a = a + w*exp(1)").unwrap();
    assert_eq!(summary(&alpha), "alphaSynapse id=syn gbase=1uS erev=-10mV tau=5ms");
}

#[test]
fn magnesium_blocks_a_synapse() {
    let blocked = synapse("(b - a)/(1 + exp(-0.0625*v)*mg/3.57)", "a' = -a b' = -b/2", "a = a + w b = b + w").unwrap();
    assert_eq!(summary(&blocked), "blockingPlasticSynapse id=syn gbase=0.25uS erev=-10mV tauRise=1ms tauDecay=2ms");
    let block =
        "type=voltageConcDepBlockMechanism species=mg blockConcentration=1.2mM scalingConc=3.57mM scalingVolt=16mV";
    assert_eq!(described(&blocked, "blockMechanism"), [block]);
}

#[test]
fn a_synapse_that_saturates_or_resets_is_declined() {
    for event in ["a = w", "a = a + w*(1 - a)", "a = a + 1", "a = a + w*w", "if (w > 0) { a = a + w }"] {
        assert_eq!(synapse("a", "a' = -a/3", event), None, "{event}");
    }
    assert_eq!(synapse("(b + a)", "a' = -a b' = -b/2", "a = a + w b = b + w"), None);
}
