//! The default NMODL, with every parameter settable, as modcc compiles it.

use crate::exports::build_catalogue;
use crate::harness::*;

/// Converts and builds the components, and runs a script, which may call `last(decor, probe)` for a cell of one
/// compartment. Returns the folder, and the numbers that the script printed.
fn printed_with(components: &str, script: &str) -> (Folder, Vec<f64>) {
    let folder = Folder::new();
    folder.write("parts.nml", format!("<neuroml>{components}</neuroml>"));
    succeed(&mut folder.nmlcc(&["nmodl", "parts.nml", "--dir=cat"]));
    build_catalogue(&folder, "cat");
    let start = r#"
import arbor as A
from arbor import units as U

def last(decor, probe, duration=0.02, events=()):
    tree = A.segment_tree()
    tree.append(A.mnpos, A.mpoint(0, 0, 0, 5), A.mpoint(10, 0, 0, 5), 1)
    properties = A.neuron_cable_properties()
    properties.catalogue = A.load_catalogue("./test-catalogue.so")
    class Recipe(A.recipe):
        num_cells = lambda self: 1
        cell_kind = lambda self, gid: A.cell_kind.cable
        cell_description = lambda self, gid: A.cable_cell(tree, decor.set_property(cm=1e12 * U.F / U.m2))
        global_properties = lambda self, kind: properties
        probes = lambda self, gid: [probe]
        event_generators = lambda self, gid: [A.event_generator(x, 1, A.explicit_schedule([0 * U.ms])) for x in events]
    simulation = A.simulation(Recipe())
    handle = simulation.sample(0, "x", A.regular_schedule(0.01 * U.ms))
    simulation.run(duration * U.ms, 0.01 * U.ms)
    return simulation.samples(handle)[0][0][-1, 1]
"#;
    let printed = succeed(&mut folder.python(&["-c", &[start, script].concat()]));
    (folder, printed.split_whitespace().map(|word| word.parse().unwrap()).collect())
}

#[test]
fn a_power_has_its_value_at_0_and_below() {
    let components = r#"<ionChannelHH id="c" conductance="1pS" species="k"><gateHHInstantaneous id="m" instances="3">
<steadyState type="HHSigmoidVariable" rate="1" midpoint="-65mV" scale="1mV"/></gateHHInstantaneous></ionChannelHH>
<ComponentType name="raising" extends="baseSynapse"><Parameter name="n" dimension="none"/><Parameter name="b" dimension="none"/>
<Constant name="I" dimension="current" value="1nA"/><Dynamics><StateVariable name="x" dimension="none"/>
<DerivedVariable name="i" exposure="i" dimension="current" value="x * I"/>
<OnEvent port="in"><StateAssignment variable="x" value="(x + b)^n"/></OnEvent></Dynamics></ComponentType>
<raising id="s" n="2" b="1"/>
<ComponentType name="high" extends="baseVoltageDepVariable"><Constant name="V" dimension="voltage" value="65mV"/>
<Dynamics><DerivedVariable name="x" exposure="x" dimension="none" value="(v/V)^9 + 3*(v/V)^10"/></Dynamics></ComponentType>
<ionChannelHH id="h" conductance="1pS" species="k"><gateHHInstantaneous id="m" instances="1">
<steadyState type="high"/></gateHHInstantaneous></ionChannelHH>"#;
    let script = r#"
for base, exponent in [(-0.5, 3), (-0.5, 2), (-2, -1), (-1.5, 11), (0, 1), (0, 2), (0.25, 1.5)]:
    decor = A.decor().paint("(all)", A.density("c", conductance=1, m_steadyState_rate=2 * base, m_instances=exponent))
    print(last(decor, A.cable_probe_ion_current_density("(location 0 0.5)", "k", "x")) / 120)
    decor = A.decor().place("(root)", A.synapse("s", b=base, n=exponent), "s")
    print(last(decor, A.cable_probe_point_state("s", "s", "x", "x"), events=["s"]))
decor = A.decor().paint("(all)", A.density("h", conductance=1))
print(last(decor, A.cable_probe_ion_current_density("(location 0 0.5)", "k", "x")) / 120)
"#;
    let expected = [-0.125, 0.25, -0.5, (-1.5_f64).powi(11), 0.0, 0.0, 0.125].map(|power| [power; 2]);
    assert_all_close(&printed_with(components, script).1, &[expected.as_flattened(), &[2.0]].concat(), 1e-9);
}

#[test]
fn a_synapse_works_out_its_constant_once_from_the_parameters_that_it_is_given() {
    let synapse = r#"<expTwoSynapse id="s" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="5ms"/>"#;
    let script = r#"
decor = A.decor().place("(root)", A.synapse("s", tauDecay=2), "a")
print(last(decor, A.cable_probe_point_state("a", "s", "B", "x"), 0.01, "aa"))
"#;
    let (folder, found) = printed_with(synapse, script);
    // With these times, the difference of the exponentials peaks at a quarter.
    assert_all_close(&found, &[2.0 * 4.0], 1e-12);
    assert!(!folder.read("cat/s.mod").contains("sqrt"));
}

/// Returns a channel that is a chain of twelve states, whose rates per ms are `up` forward and 1 back.
fn chain(id: &str, up: f64) -> String {
    let rate = |size| format!(r#"<rate type="HHExpRate" rate="{size}per_ms" midpoint="-65mV" scale="20mV"/>"#);
    let states = (0..12).map(|k| format!(r#"<{}State id="s{k}"/>"#, if k == 11 { "open" } else { "closed" }));
    let transitions = (0..11).flat_map(|k| {
        [("forward", up), ("reverse", 1.0)].map(|(way, size)| {
            format!(r#"<{way}Transition id="{way}{k}" from="s{k}" to="s{}">{}</{way}Transition>"#, k + 1, rate(size))
        })
    });
    let parts: String = states.chain(transitions).collect();
    format!(r#"<ionChannelKS id="{id}" conductance="1pS"><gateKS id="n" instances="1">{parts}</gateKS></ionChannelKS>"#)
}

#[test]
fn a_scheme_is_a_kinetic_block_that_starts_and_stays_at_its_steady_state() {
    let script = r#"
for name in ("even", "steep", "closed"):
    for duration in (0.01, 1):
        probe = A.cable_probe_density_state("(location 0 0.5)", name, "n_s11_occupancy", "x")
        print(last(A.decor().paint("(all)", A.density(name)), probe, duration))
"#;
    let (folder, found) =
        printed_with(&[chain("even", 2.0), chain("steep", 1e4), chain("closed", 0.0)].concat(), script);
    let open = |up: f64| up.powi(11) / (0..12).map(|k| up.powi(k)).sum::<f64>();
    assert_all_close(&found, [2.0, 1e4, 0.0].map(|up| [open(up); 2]).as_flattened(), 1e-9);
    let text = folder.read("cat/even.mod");
    assert!(text.contains("~ n_s0_occupancy <-> n_s1_occupancy (n_s0_to_s1, n_s1_to_s0)") && text.len() < 10_000);
}

#[test]
fn plot_draws_the_open_fraction_of_a_scheme_with_one_open_state() {
    let folder = Folder::new();
    crate::pictures::plot(folder.write("c.nml", format!("<neuroml>{}</neuroml>", chain("c", 2.0))), "c.nml");
    let gate = &crate::pictures::described(&folder, "c")["gates"][0];
    assert_eq!(gate["name"], "n, open fraction");
    assert_close(gate["steady_state"][35].as_f64().unwrap(), 2048.0 / 4095.0, 1e-9);
}
