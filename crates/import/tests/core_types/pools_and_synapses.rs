//! The pool and the synapses that NeuroML has core types for.

use nmlcc_import::lems::MechanismFile;
use nmlcc_import::xml::Element;
use pretty_assertions::assert_eq;

use crate::harness::{attributes, described, read, site, written};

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

/// Returns the core synapse for a conductance in the states `a` and `b`.
fn synapse(conductance: &str, derivatives: &str, event: &str) -> Option<Element> {
    let document = written(&format!(
        "NEURON {{ POINT_PROCESS syn NONSPECIFIC_CURRENT i }} PARAMETER {{ e = -10 mg = 1.2 (mM) }} ASSIGNED {{ v i }}
        STATE {{ a b }} BREAKPOINT {{ SOLVE fall METHOD cnexp i = {conductance}*(v - e) }}
        DERIVATIVE fall {{ {derivatives} }} NET_RECEIVE(w) {{ {event} }}"
    ))?;
    document.elements().find(|element| element.tag != "notes").cloned()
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
