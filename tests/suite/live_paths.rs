//! What the paths of a live simulation reach, and in which order, against closed forms and edited models.

use nmlcc::{Engine, Model, RunOptions, Simulation};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::live::load;

const NETWORK: &str = r#"model Ramp { param slope = 0; d/dt x: 1 = slope / 1 ms; state u: 1; copy: 1 = x; }
synapse Kick { on_pre { u_post += weight; } }
group source[1] = Times(at = [1 ms]);
group c[3] = Ramp();
connect near: source -> c with Kick(), pairs = [(0, 0), (0, 1), (0, 2), (0, 2)], weight = [1, 2, 3, 4], delay = 1 ms;
connect far: source -> c with Kick(), pairs = [(0, 1)], weight = 5, delay = 100 ms;
record c[2].x, c[0].x, c.copy to "x.dat";
run 4 ms, step = 1 ms;"#;

fn network() -> Simulation {
    load(NETWORK).start(&RunOptions::default()).unwrap()
}

/// Starts a cell with a soma, a dendrite of two segments in five compartments, and a tip of two segments in one. The
/// border between the segments 1 and 2 lies within the third compartment. An idle input makes a node at the far end.
fn start_neuron(densities: &str) -> Simulation {
    let child = |id: u32, ends| segment(id, &format!(r#"segment="{}""#, id - 1), ends, 2.0);
    let morphology = [
        segment(0, "", [0.0, 10.0], 10.0),
        child(1, [10.0, 260.0]),
        child(2, [260.0, 510.0]),
        child(3, [510.0, 520.0]),
        child(4, [520.0, 530.0]),
        cable("soma", &[0], 1),
        cable("dendrite", &[1, 2], 5),
        cable("tip", &[3, 4], 1),
    ];
    let network = r#"<pulseGenerator id="input" delay="1ms" duration="1ms" amplitude="0nA"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<inputList id="inputs" population="pop" component="input">
<input id="0" target="../pop[0]" segmentId="4" fractionAlong="1" destination="synapses"/></inputList></network>"#;
    let model = format!("{LEAK_CHANNEL}{}{network}", cell(&morphology.concat(), densities, ""));
    let text = Experiment::new(model, 10.0, 0.1).record(["pop[0]/v"]).lems();
    let options =
        RunOptions { engine: Engine::Arbor, python: Some(python().into()), threads: Some(1), ..Default::default() };
    Model::from_text("LEMS.xml", &text).unwrap().start(&options).unwrap()
}

fn leak_on(id: &str, group: &str, reversal: &str) -> String {
    LEAK.replace(r#"id="leak""#, &format!(r#"id="{id}" segmentGroup="{group}""#)).replace("-65mV", reversal)
}

fn voltages_after(simulation: &mut Simulation, time: &str) -> Vec<f64> {
    simulation.advance(time).unwrap();
    simulation.get("pop[0]/*/v").unwrap()
}

#[test]
fn a_value_for_all_segments_reaches_every_compartment() {
    // No current flows along a cell that is the same everywhere, so it relaxes as one compartment does.
    let mut simulation = start_neuron(LEAK);
    simulation.set("pop[0]/*/v", "-20 mV").unwrap();
    simulation.set("pop[0]/*/**/leak/erev", "-50 mV").unwrap();
    let after_100_implicit_steps = -0.05 + 0.03 / 1.01_f64.powi(100);
    assert_all_close(&voltages_after(&mut simulation, "10 ms"), &[after_100_implicit_steps; 5], 1e-8);
}

#[test]
fn a_compartment_that_segments_share_gets_the_mean_of_their_values() {
    let mut simulation = start_neuron(LEAK);
    simulation.set("pop[0]/4,3,0/v", [-0.01, -0.03, -0.04]).unwrap();
    assert_all_close(&simulation.get("pop[0]/*/v").unwrap(), &[-0.04, -0.065, -0.065, -0.02, -0.02], 1e-12);
    simulation.set("pop[0]/3,4/**/leak/erev", -0.0123).unwrap();
    assert_eq!(simulation.get("pop[0]/3/**/leak/erev").unwrap(), simulation.get("pop[0]/4/**/leak/erev").unwrap());

    // The cell comes to rest at the mean of the reversal potentials, weighted by the areas, if it conducts well enough.
    // The segments have 100, 500, 500, 20 and 20 shares of the area.
    simulation.set("pop[0]/*/**/leak/erev", [-0.06, -0.08, -0.04, -0.07, -0.05]).unwrap();
    simulation.set("pop[0]/**/leak/condDensity", 0.01).unwrap();
    assert_all_close(&voltages_after(&mut simulation, "12 s"), &[-0.06; 5], 2e-3);
}

#[test]
fn a_parameter_with_no_segment_reaches_wherever_its_density_is() {
    let densities =
        |of_dendrite| [leak_on("inner", "soma", "-65mV"), leak_on("outer", "dendrite", of_dendrite)].concat();
    let expected = voltages_after(&mut start_neuron(&densities("-30mV")), "10 ms");
    for path in [membrane("outer/erev"), "pop/**/outer/erev".into(), "pop[0]/*/**/outer/erev".into()] {
        let mut simulation = start_neuron(&densities("-65mV"));
        simulation.set(&path, "-30 mV").unwrap();
        assert_all_close(&simulation.get(&membrane("outer/erev")).unwrap(), &[-0.03], 1e-12);
        assert_all_close(&voltages_after(&mut simulation, "10 ms"), &expected, 1e-9);
    }
}

#[test]
fn a_state_with_no_segment_is_that_of_the_soma_and_each_thing_is_listed_once() {
    let mut simulation = start_neuron(&[LEAK, &leak_on("outer", "dendrite", "-65mV")].concat());
    simulation.set("pop[0]/v", "-20 mV").unwrap();
    assert_all_close(&simulation.get("pop[0]/0..3/v").unwrap(), &[-0.02, -0.065, -0.065], 1e-12);
    let expected = [(0, "leak"), (1, "outer"), (2, "outer"), (3, "leak"), (4, "leak")];
    let expected = expected.map(|(segment, id)| format!("pop[0]/{segment}/bio/membraneProperties/{id}/condDensity"));
    assert_eq!(simulation.paths("pop[0]/*/**/condDensity").unwrap(), expected);
    assert_eq!(network().paths("c[0,0]/*").unwrap(), ["c[0]/x", "c[0]/u"]);
}

#[test]
fn a_list_of_numbers_keeps_its_order() {
    let mut simulation = network();
    simulation.set("c[2,0]/slope", [20.0, 0.5]).unwrap();
    assert_eq!(simulation.paths("c[1..,0]/x").unwrap(), ["c[1]/x", "c[2]/x", "c[0]/x"]);
    assert_eq!(simulation.get("near[3,0]/weight").unwrap(), [4.0, 1.0]);
    assert_eq!(simulation.get("c[2]/synapses:near:1,0/weight").unwrap(), [4.0, 3.0]);
    simulation.set("near[1,0]/weight", [10.0, 30.0]).unwrap();
    simulation.advance("4 ms").unwrap();
    assert_all_close(&simulation.get("c/x").unwrap(), &[2.0, 0.0, 80.0], 1e-12);
    assert_eq!(simulation.get("c/u").unwrap(), [30.0, 10.0, 7.0]);
}

#[test]
fn a_recording_keeps_the_order_of_the_population() {
    let options = RunOptions { record: vec!["c[2,0]/u".into()], ..Default::default() };
    let results = load(NETWORK).run(&options).unwrap();
    assert_eq!(Vec::from_iter(results.trace_paths().filter(|path| path.ends_with("/u"))), ["c[0]/u", "c[2]/u"]);
}

#[test]
fn a_change_to_what_is_not_there_is_refused_as_a_look_at_it_is() {
    let mut simulation = network();
    for (path, reason) in [
        ("c[3]/slope", "`c` has no cell 3"),
        ("c[1..1]/slope", "`c` has no cell in this range"),
        ("c[3..]/slope", "`c` has no cell in this range"),
        ("c[-1]/slope", "not a part of a path"),
        ("c[1]/slop", "`slop`"),
        ("near[4]/weight", "`near[4]` is out of range"),
    ] {
        let message = simulation.set(path, 1.0).unwrap_err().to_string();
        assert!(message.contains(reason), "{message}");
        assert_eq!(message, simulation.get(path).unwrap_err().to_string());
    }
}

#[test]
fn the_name_of_a_synapse_gives_all_connections_with_it() {
    let mut simulation = network();
    let all = simulation.projection("Kick").unwrap();
    let mut rows = Vec::from_iter(all.weights.iter().copied().zip(all.receivers));
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    assert_eq!(rows, [(1.0, 0), (2.0, 1), (3.0, 2), (4.0, 2), (5.0, 1)]);
    simulation.set("Kick/weight", Vec::from_iter(all.weights.iter().map(|weight| 2.0 * weight))).unwrap();
    assert_eq!(simulation.get("near/weight").unwrap(), [2.0, 4.0, 6.0, 8.0]);
}

#[test]
fn a_parameter_of_a_synapse_changes_also_where_an_input_holds_that() {
    let model = r#"<iafCell id="cell" leakConductance="1nS" leakReversal="-70mV" thresh="0mV" reset="-70mV" C="10pF"/>
<expOneSynapse id="kick" gbase="1nS" erev="0mV" tauDecay="1ms"/>
<spikeArray id="source"><spike id="0" time="2ms"/></spikeArray>
<timedSynapticInput id="input" synapse="kick" spikeTarget="./kick"><spike id="0" time="2ms"/></timedSynapticInput>
<network id="net"><population id="pop" component="cell" size="2"/><population id="pre" component="source" size="1"/>
<synapticConnection from="pre[0]" to="pop[0]" synapse="kick" destination="synapses"/>
<explicitInput target="pop[1]" input="input" destination="synapses"/></network>"#;
    let folder = Experiment::new(model, 5.0, 0.01).record(["pop[0]/v", "pop[1]/v"]).folder();
    for (conductance, is_at_rest) in [("1 nS", false), ("0 nS", true)] {
        let mut simulation = folder.model("LEMS.xml").start(&RunOptions::default()).unwrap();
        simulation.advance("1 ms").unwrap();
        simulation.set("kick/gbase", conductance).unwrap();
        simulation.advance("4 ms").unwrap();
        let at_rest = simulation.get("pop/v").unwrap().into_iter().map(|voltage| (voltage + 0.07).abs() < 1e-12);
        assert_eq!(Vec::from_iter(at_rest), [is_at_rest; 2]);
    }
}
