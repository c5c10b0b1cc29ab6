//! Point cells, synapses, junctions and random inputs, against closed forms.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// This point cell has a time constant of 10 ms and 1 GΩ, and rests at -65 mV. It never fires.
const PASSIVE: &str =
    r#"<iafCell id="point" C="10pF" leakConductance="1nS" leakReversal="-65mV" thresh="1V" reset="-65mV"/>"#;

fn spike_array(id: &str, times: &[f64]) -> String {
    let spikes: String =
        times.iter().enumerate().map(|(k, time)| format!(r#"<spike id="{k}" time="{time}ms"/>"#)).collect();
    format!(r#"<spikeArray id="{id}">{spikes}</spikeArray>"#)
}

fn population(id: &str, component: &str, size: usize) -> String {
    format!(r#"<population id="{id}" component="{component}" size="{size}"/>"#)
}

fn network(parts: &[&str]) -> String {
    format!(r#"<network id="net" type="networkWithTemperature" temperature="20degC">{}</network>"#, parts.concat())
}

/// Returns a projection. Each row is a source, a target, a weight and a delay in ms.
fn projection(pre: &str, post: &str, synapse: &str, rows: &[(usize, usize, f64, f64)]) -> String {
    let row = |(from, to, weight, delay): &(usize, usize, f64, f64)| {
        format!(
            r#"<connectionWD id="0" preCellId="../{pre}[{from}]" postCellId="../{post}[{to}]" weight="{weight}" delay="{delay}ms"/>"#
        )
    };
    let rows: String = rows.iter().map(row).collect();
    format!(
        r#"<projection id="{pre}_{post}_{synapse}" presynapticPopulation="{pre}" postsynapticPopulation="{post}" synapse="{synapse}">{rows}</projection>"#
    )
}

#[test]
fn alpha_and_double_exponential_synapses_have_their_shapes() {
    let synapses = r#"<alphaSynapse id="alpha" gbase="2nS" erev="0mV" tau="2ms"/>
<expTwoSynapse id="two" gbase="2nS" erev="-80mV" tauRise="1ms" tauDecay="5ms"/>"#;
    let wiring = ["point", "cell"]
        .map(|post| ["alpha", "two"].map(|synapse| projection("source", post, synapse, &[(0, 0, 0.5, 3.0)])).concat());
    let net = network(&[
        &population("source", "once", 1),
        &population("point", "point", 1),
        &population("cell", "cell", 1),
        &wiring.concat(),
    ]);
    let model = [synapses, PASSIVE, LEAK_CHANNEL, &sphere(LEAK, ""), &spike_array("once", &[2.0]), &net].concat();
    let paths = ["point", "cell"].map(|post| {
        ["synapses:alpha:0/g", "synapses:two:0/g", "synapses:two:0/i", "v"].map(|path| format!("{post}[0]/{path}"))
    });
    let experiment = Experiment::new(model, 15.0, 0.001).record(paths.concat());

    let difference = |time: f64| (-time / 5.0).exp() - (-time).exp();
    for backend in BACKENDS {
        let table = experiment.run(&[backend, MIXED]);
        for first in [1, 5] {
            assert_eq!(table.at(5.0)[first..first + 2], [0.0, 0.0]);
            assert!(table.at(5.001)[first] > 0.0);
            for time in [0.5_f64, 2.0, 9.0] {
                let row = &table.at(5.0 + time)[first..];
                assert_close(row[0], 1e-9 * time / 2.0 * (1.0 - time / 2.0).exp(), 5e-4);
                assert_close(row[1], 1e-9 * difference(time) / difference(1.25 * 5_f64.ln()), 1e-5);
                assert_close(row[2], row[1] * (-0.08 - row[3]), 1e-9);
            }
        }
    }
}

#[test]
fn merged_synapses_add_up_and_plastic_ones_stay_apart() {
    let synapses = r#"<alphaCurrentSynapse id="linear" ibase="1pA" tau="1ms"/>
<blockingPlasticSynapse id="plastic" gbase="1pS" erev="1000V" tauRise="0.5ms" tauDecay="1ms">
<plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="1e12ms"/></blockingPlasticSynapse>"#;
    let rows = [(0, 0, 1.0, 1.0), (0, 1, 1.0, 1.0), (0, 1, 2.0, 1.0)];
    let wiring = [
        projection("source", "a", "linear", &rows),
        projection("source", "b", "plastic", &rows),
        projection("twice", "b", "plastic", &[(0, 2, 1.0, 1.0)]),
    ];
    let populations = [
        population("source", "once", 1),
        population("twice", "twice", 1),
        population("a", "sum", 2),
        population("b", "sum", 3),
    ];
    let integrator = r#"<iafCell id="sum" C="1uF" leakConductance="0nS" leakReversal="0mV" thresh="1V" reset="0mV"/>"#;
    let model = [
        synapses,
        integrator,
        &spike_array("once", &[1.0]),
        &spike_array("twice", &[1.0, 2.0]),
        &network(&[&populations.concat(), &wiring.concat()]),
    ]
    .concat();
    let table = Experiment::new(model, 40.0, 0.01).record(["a[0]/v", "a[1]/v", "b[0]/v", "b[1]/v", "b[2]/v"]).run(&[]);
    let charge = &table.last()[1..];
    assert_close(charge[1], 3.0 * charge[0], 1e-9);
    assert_close(charge[3], 3.0 * charge[2], 1e-6);
    // The second spike finds half the resources left.
    assert_close(charge[4], 1.5 * charge[2], 1e-6);
}

#[test]
fn a_gap_junction_carries_current_from_high_to_low() {
    let parts = r#"<gapJunction id="gap" conductance="0.5nS"/><pulseGenerator id="drive" delay="0ms" duration="1s" amplitude="10pA"/>"#;
    let pairs = [("point", "point"), ("cell", "cell"), ("point", "cell")];
    let wiring = pairs.iter().enumerate().map(|(k, (a, b))| {
        let connection = format!(r#"<electricalConnectionInstanceW id="0" preCell="../a{k}[0]" postCell="../b{k}[0]" synapse="gap" weight="4"/>"#);
        let projection = format!(r#"<electricalProjection id="e{k}" presynapticPopulation="a{k}" postsynapticPopulation="b{k}">{connection}</electricalProjection>"#);
        [population(&format!("a{k}"), a, 1), population(&format!("b{k}"), b, 1), projection, format!(r#"<explicitInput target="a{k}[0]" input="drive"/>"#)].concat()
    });
    let model = [parts, PASSIVE, LEAK_CHANNEL, &sphere(LEAK, ""), &network(&[&wiring.collect::<String>()])].concat();
    let paths = (0..3).flat_map(|k| {
        [format!("a{k}[0]/v"), format!("b{k}[0]/v"), format!("a{k}[0]/gap/i"), format!("b{k}[0]/synapses:gap:0/i")]
    });
    let experiment = Experiment::new(model, 250.0, 0.05).record(paths);
    for backend in BACKENDS {
        let table = experiment.run(&[backend]);
        for (row, (a, b)) in table.last()[1..].chunks(4).zip(pairs) {
            let [first, second] = [a, b].map(|kind| if kind == "point" { 1e-9 } else { SPHERE_AREA });
            let through = 1.0 / (1.0 / 2e-9 + 1.0 / second);
            let driven = 10e-12 / (first + through);
            assert_close(row[0] + 0.065, driven, 1e-7);
            assert_close(row[1] + 0.065, driven * through / second, 1e-7);
            assert_close(row[2], -driven * through, 1e-7);
            assert_close(row[3], driven * through, 1e-7);
        }
    }
}

#[test]
fn a_junction_sees_a_firing_point_cells_true_voltage() {
    let parts = r#"<iafTauCell id="firing" leakReversal="-40mV" thresh="-50mV" reset="-70mV" tau="2ms"/>
<silentSynapse id="silent"/><gradedSynapse id="graded" conductance="1nS" delta="5mV" Vth="-55mV" k="0.5per_ms" erev="0mV"/>"#;
    let wiring = r#"<continuousProjection id="c" presynapticPopulation="a" postsynapticPopulation="b">
<continuousConnection id="0" preCell="0" postCell="0" preComponent="silent" postComponent="graded"/></continuousProjection>"#;
    let model =
        [parts, PASSIVE, &network(&[&population("a", "firing", 1), &population("b", "point", 1), wiring])].concat();
    let experiment = Experiment::new(model, 10.0, 0.01).record(["a[0]/v", "b[0]/graded/inf"]);
    for backend in BACKENDS {
        let table = experiment.run(&[backend, MIXED]);
        assert!(table.column(1).iter().filter(|&&v| v == -0.07).count() > 3);
        for row in &table.0[1..] {
            assert_close(row[2], 1.0 / (1.0 + ((-0.055 - row[1]) / 0.005).exp()), 1e-6);
        }
    }
}

#[test]
fn an_integrate_and_fire_cell_fires_at_its_rate() {
    let parts = r#"<iafRefCell id="cell" C="100pF" leakConductance="10nS" leakReversal="-65mV" thresh="-50mV" reset="-70mV" refract="3ms"/>"#;
    let experiment = Experiment::new([parts, &pulse("0.3nA")].concat(), 200.0, 0.001).spikes_of(["pop[0]"]);
    let period = 3.0 + 10.0 * (35.0_f64 / 15.0).ln();
    for backend in BACKENDS {
        let spikes = experiment.run_in_folder(&[backend]).table("spikes.dat").spikes(0);
        assert_eq!(spikes.len(), 17);
        assert_close(spikes[0], 1.0 + 10.0 * 2_f64.ln(), 2e-4);
        for pair in spikes.windows(2) {
            assert_close(pair[1] - pair[0], period, 2e-4);
        }
    }
}

#[test]
fn a_plastic_synapse_traces_the_stdp_window() {
    let types = r#"<ComponentType name="pairing" extends="baseVoltageDepSynapse">
<Parameter name="tau" dimension="time"/><Constant name="AMP" dimension="current" value="1A"/><Exposure name="w" dimension="none"/>
<Dynamics><StateVariable name="pre"/><StateVariable name="post"/><StateVariable name="high"/><StateVariable name="w" exposure="w"/>
<DerivedVariable name="i" exposure="i" value="0*AMP"/>
<TimeDerivative variable="pre" value="-pre/tau"/><TimeDerivative variable="post" value="-post/tau"/>
<OnEvent port="in"><StateAssignment variable="pre" value="pre + 1"/><StateAssignment variable="w" value="w - 0.5*post"/></OnEvent>
<OnCondition test="v .gt. 0 .and. high .eq. 0">
<StateAssignment variable="high" value="1"/><StateAssignment variable="post" value="post + 1"/><StateAssignment variable="w" value="w + pre"/>
</OnCondition></Dynamics></ComponentType>
<pairing id="stdp" tau="10ms"/>
<ComponentType name="scripted" extends="baseCellMembPot"><Parameter name="at" dimension="time"/><Parameter name="top" dimension="voltage"/>
<Attachments name="synapses" type="basePointCurrent"/>
<Dynamics><StateVariable name="v" exposure="v"/><DerivedVariable name="iSyn" dimension="current" select="synapses[*]/i" reduce="add"/>
<OnCondition test="t .geq. at"><StateAssignment variable="v" value="top"/></OnCondition></Dynamics></ComponentType>
<scripted id="post" at="30ms" top="20mV"/>"#;
    let lags = [-20.0, -5.0, -1.0, 1.0, 5.0, 20.0_f64];
    let rows: Vec<_> = lags.iter().enumerate().map(|(k, lag)| (0, k, 1.0, 29.0 - lag)).collect();
    let net = network(&[
        &population("pre", "once", 1),
        &population("post", "post", 6),
        &projection("pre", "post", "stdp", &rows),
    ]);
    let experiment = Experiment::new([types, &spike_array("once", &[1.0]), &net].concat(), 60.0, 0.01);
    let experiment = experiment.record((0..6).map(|k| format!("post[{k}]/synapses:stdp:0/w")));
    for backend in BACKENDS {
        for (&found, lag) in experiment.run(&[backend, MIXED]).last()[1..].iter().zip(lags) {
            assert_close(found, (-lag.abs() / 10.0).exp() * if lag > 0.0 { 1.0 } else { -0.5 }, 1e-6);
        }
    }
}

fn poisson_sources(component: &str, size: usize, length: f64) -> Experiment {
    let model = [component, &network(&[&population("pop", "source", size)])].concat();
    Experiment::new(model, length, 0.05).spikes_of((0..size).map(|k| format!("pop[{k}]")))
}

#[test]
fn poisson_sources_have_poisson_statistics() {
    let experiment = poisson_sources(r#"<spikeGeneratorPoisson id="source" averageRate="200Hz"/>"#, 400, 1000.0);
    let table = experiment.run_in_folder(&[]).table("spikes.dat");
    let trains: Vec<_> = (0..400).map(|id| table.spikes(id)).collect();
    // Each bound is four standard errors.
    let (mean, variance) = mean_and_variance(&trains.iter().map(|train| train.len() as f64).collect::<Vec<_>>());
    assert_close(mean, 200.0, 0.0142);
    assert_close(variance, 200.0, 0.283);
    let intervals: Vec<_> = trains.iter().flat_map(|train| train.windows(2).map(|pair| pair[1] - pair[0])).collect();
    let (mean, variance) = mean_and_variance(&intervals);
    assert_close(variance.sqrt() / mean, 1.0, 0.0142);
    assert_close(
        intervals.iter().filter(|&&interval| interval > 10.0).count() as f64 / intervals.len() as f64,
        (-2.0_f64).exp(),
        0.036,
    );
    // Independent trains add up to one more Poisson process.
    let mut bins = vec![0.0; 1001];
    for time in trains.concat() {
        bins[(time + 1e-6) as usize] += 1.0;
    }
    let (mean, variance) = mean_and_variance(&bins[1..1000]);
    assert_close(variance, mean, 0.18);
}

#[test]
fn a_refractory_source_keeps_its_rate_and_its_least_interval() {
    let experiment =
        poisson_sources(r#"<spikeGeneratorRefPoisson id="source" averageRate="100Hz" minimumISI="6ms"/>"#, 50, 2000.0);
    let table = experiment.run_in_folder(&[]).table("spikes.dat");
    let intervals: Vec<_> =
        (0..50).flat_map(|id| table.spikes(id).windows(2).map(|pair| pair[1] - pair[0]).collect::<Vec<_>>()).collect();
    assert_close(mean_and_variance(&intervals).0, 10.0, 0.016);
    assert_close(intervals.into_iter().fold(f64::MAX, f64::min), 6.0, 0.009);
}

#[test]
fn a_seed_decides_the_result_and_threads_and_back_ends_do_not() {
    let run = |flags: &[&str]| {
        let folder = Folder::new();
        succeed(folder.nmlcc(&["run", &example("LEMS_ei_network.xml"), "--duration=200ms"]).args(flags));
        (folder.read("results/ei.spikes"), folder.read("results/ei.dat"))
    };
    let first = run(&["--threads=1"]);
    assert!(first.0.lines().count() > 50);
    assert!(run(&["--threads=3"]) == first);
    let with_own_random = run(&[OWN_RANDOM]).0;
    assert_ne!(with_own_random, first.0);
    assert_eq!(run(&["--backend=nmodl", OWN_RANDOM]).0, with_own_random);
    assert_ne!(run(&["--seed=2"]).0, first.0);
}

#[test]
fn spikes_of_a_cable_cell_reach_a_place_on_another() {
    let parts = r#"<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1e9ms"/><pulseGenerator id="drive" delay="0ms" duration="1s" amplitude="0.5nA"/>"#;
    let shape = segment(0, "", [0.0, 20.0], 20.0) + &segment(4, r#"segment="0""#, [20.0, 520.0], 1.0);
    let wiring = r#"<projection id="p" presynapticPopulation="pop" postsynapticPopulation="pop" synapse="syn">
<connectionWD id="0" preCellId="../pop/0/cell" postCellId="../pop/1/cell" postSegmentId="4" weight="2" delay="1.3ms"/></projection>
<explicitInput target="pop[0]" input="drive"/>"#;
    let model =
        [parts, LEAK_CHANNEL, &cell(&shape, LEAK, ""), &network(&[&population("pop", "cell", 2), wiring])].concat();
    let experiment = Experiment::new(model, 10.0, 0.01).record([
        "pop/1/cell/4/synapses:syn:0/g",
        "pop/1/cell/4/v",
        "pop/1/cell/0/v",
    ]);
    let folder = experiment.spikes_of(["pop[0]"]).run_in_folder(&[MIXED]);
    let (table, spike) = (folder.table("traces.dat"), folder.table("spikes.dat").spikes(0)[0]);
    assert_eq!(table.at(spike + 1.29)[1], 0.0);
    assert_close(table.at(spike + 1.3)[1], 2e-9, 1e-9);
    assert!(table.last()[2] > table.last()[3] + 0.001);
}

#[test]
fn quick_a_timed_input_fires_its_synapse() {
    let parts = r#"<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="2ms"/>
<timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="3ms"/><spike id="1" time="1ms"/></timedSynapticInput>"#;
    let list = r#"<inputList id="l" population="pop" component="timed"><inputW id="0" target="../pop[0]" weight="3"/></inputList>"#;
    let model = [parts, PASSIVE, &network(&[&population("pop", "point", 1), list])].concat();
    let table =
        Experiment::new(model, 5.0, 0.01).record(["pop[0]/timed/syn/g", "pop[0]/timed/i", "pop[0]/v"]).run(&[MIXED]);
    assert_close(table.last()[1], 1e-9 * ((-2.0_f64).exp() + (-1.0_f64).exp()), 1e-5);
    assert_close(table.last()[2], 3.0 * table.last()[1] * -table.last()[3], 1e-9);
}

#[test]
fn quick_a_point_cell_takes_the_steps_of_jlems() {
    // The child reads its parent's derived variable a step late, and the parent reads the child's state a step early.
    let types = r#"<ComponentType name="inner"><Requirement name="drive" dimension="per_time"/><Exposure name="y" dimension="none"/>
<Dynamics><StateVariable name="y" exposure="y"/><TimeDerivative variable="y" value="drive"/></Dynamics></ComponentType>
<ComponentType name="outer"><Parameter name="rate" dimension="per_time"/><Child name="inner" type="inner"/>
<Dynamics><StateVariable name="x"/><DerivedVariable name="drive" dimension="per_time" value="rate*(1 + x)"/>
<DerivedVariable name="seen" select="inner/y"/><TimeDerivative variable="x" value="rate*seen"/></Dynamics></ComponentType>
<outer id="net" rate="1per_ms"><inner/></outer>"#;
    let table = Experiment::new(types, 4.0, 1.0).record(["x", "inner/y"]).run(&[]);
    assert_eq!([table.column(1), table.column(2)], [[0.0, 1.0, 3.0, 7.0, 15.0], [0.0, 1.0, 2.0, 4.0, 8.0]]);
}

#[test]
fn a_component_around_the_network_can_set_the_temperature() {
    let types = r#"<ComponentType name="bath"><Child name="network" type="network"/><Parameter name="warming" dimension="temperature"/><Parameter name="per" dimension="time"/>
<Dynamics><StateVariable name="temperature" dimension="temperature"/><TimeDerivative variable="temperature" value="warming/per"/></Dynamics></ComponentType>
<ionChannel id="pas" conductance="10pS"><q10ConductanceScaling q10Factor="2" experimentalTemp="0K"/></ionChannel>
<bath id="net" warming="10K" per="1ms"><network id="inside"><population id="pop" component="cell" size="1"/></network></bath>"#;
    let paths = ["temperature", &format!("inside/{}", membrane("leak/gDensity"))];
    let table = Experiment::new([types, &sphere(LEAK, "")].concat(), 3.0, 0.5).record(paths).run(&[MIXED]);
    assert_close(table.last()[1], 30.0, 1e-12);
    assert_close(table.last()[2], 8.0, 1e-12);
}

#[test]
fn a_network_from_hdf5_equals_the_same_from_xml() {
    let folder = Folder::new();
    succeed(
        folder
            .python(&[
                repository("tests/make_network.py").to_str().unwrap(),
                "--cells=40",
                "--connections=600",
                "--every-form",
            ])
            .env("PYTHONWARNINGS", "ignore"),
    );
    let spikes = ["LEMS_xml.xml", "LEMS_hdf5.xml"].map(|file| {
        succeed(&mut folder.nmlcc(&["run", file]));
        folder.read("network.spikes")
    });
    assert!(spikes[0].lines().count() > 100);
    assert_eq!(spikes[0], spikes[1]);
}
