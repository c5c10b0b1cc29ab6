//! Cells with a morphology, against closed forms.

use std::f64::consts::PI;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// RT/F at 20 degC in volts, with the core types' constants.
const THERMAL_VOLTAGE: f64 = 8.3144621 * 293.15 / 96485.3;

const RATES: &str = r#"<forwardRate type="HHExpLinearRate" rate="0.1per_ms" midpoint="-55mV" scale="10mV"/>
<reverseRate type="HHExpRate" rate="0.125per_ms" midpoint="-65mV" scale="-80mV"/>"#;

/// Returns the forward and reverse rates of [`RATES`] per ms, at a voltage in mV.
fn rates(v: f64) -> (f64, f64) {
    let x = (v + 55.0) / 10.0;
    (0.1 * x / (1.0 - (-x).exp()), 0.125 * (-(v + 65.0) / 80.0).exp())
}

/// Returns the steady state of a gate with [`RATES`], at a voltage in mV.
fn steady(v: f64) -> f64 {
    let (alpha, beta) = rates(v);
    alpha / (alpha + beta)
}

fn density(id: &str) -> String {
    format!(r#"<channelDensity id="{id}" ionChannel="{id}" condDensity="10S_per_m2" erev="-77mV" ion="k"/>"#)
}

fn channel(id: &str, gates: &str) -> String {
    format!(r#"<ionChannelHH id="{id}" conductance="10pS" species="k">{gates}</ionChannelHH>"#)
}

#[test]
fn a_passive_sphere_charges_with_its_time_constant() {
    let experiment =
        Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), &pulse("10pA")].concat(), 41.0, 0.001).record(["pop[0]/v"]);
    for backend in BACKENDS {
        let table = experiment.run(&[backend]);
        assert_eq!((table.0.len(), table.at(0.0), table.last()[0]), (41_001, &[0.0, -0.065][..], 0.041));
        assert_close(table.at(1.0)[1], -0.065, 1e-12);
        for time in [0.5_f64, 10.0, 40.0] {
            assert_close(table.at(1.0 + time)[1] + 0.065, 10e-12 / SPHERE_AREA * (1.0 - (-time / 10.0).exp()), 1e-4);
        }
    }
}

#[test]
fn a_sealed_cable_settles_to_a_hyperbolic_cosine() {
    // Ten segments of 100 µm, so that each has a compartment's centre at its middle.
    let segments = (0..10).map(|id| {
        let parent = if id == 0 { String::new() } else { format!(r#"segment="{}""#, id - 1) };
        segment(id, &parent, [100.0 * f64::from(id), 100.0 * f64::from(id + 1)], 2.0)
    });
    let shape = segments.collect::<String>() + &cable("axon", &(0..10).collect::<Vec<_>>(), 250);
    let network = r#"<pulseGenerator id="input" delay="0ms" duration="1s" amplitude="0.05nA"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<inputList id="list" population="pop" component="input"><input id="0" target="../pop/0/cell" fractionAlong="0"/></inputList></network>"#;
    let paths = (0..10).map(|id| format!("pop/0/cell/{id}/v"));
    let table =
        Experiment::new([LEAK_CHANNEL, &cell(&shape, LEAK, ""), network].concat(), 200.0, 0.1).record(paths).run(&[]);

    let (length, diameter) = (1e-3, 2e-6_f64);
    let lambda = (diameter / 4.0).sqrt();
    let axial_resistance = 4.0 / (PI * diameter * diameter);
    for (index, found) in table.last()[1..].iter().enumerate() {
        let x = (index as f64 + 0.5) * 100e-6;
        assert_close(
            found + 0.065,
            0.05e-9 * axial_resistance * lambda * ((length - x) / lambda).cosh() / (length / lambda).sinh(),
            1e-4,
        );
    }
}

#[test]
fn a_side_branch_hangs_on_the_compartment_at_its_fraction() {
    let shape = [
        segment(0, "", [0.0, 300.0], 1.0),
        segment(1, r#"segment="0" fractionAlong="0.9""#, [0.0, 200.0], 1.0),
        cable("trunk", &[0], 3),
    ];
    let table = Experiment::new([LEAK_CHANNEL, &cell(&shape.concat(), LEAK, ""), &pulse("10pA")].concat(), 200.0, 0.1)
        .record(["pop[0]/v", "pop/0/cell/1/v"])
        .run(&[]);
    // A ladder: the input is in the middle compartment, and the branch's centre is 100 µm from that of the last.
    let (leak, axial) = (PI * 1e-6 * 100e-6, PI * 0.25e-12 / 100e-6);
    let behind = |load: f64| 1.0 / (1.0 / axial + 1.0 / load);
    let last = leak + behind(2.0 * leak);
    let middle = 10e-12 / (leak + behind(leak) + behind(last));
    assert_close(table.last()[1] + 0.065, middle, 1e-6);
    assert_close(table.last()[2] + 0.065, middle * axial / (axial + last) * axial / (axial + 2.0 * leak), 1e-6);
}

#[test]
fn each_method_steps_a_clamped_gate_as_it_says() {
    let model = [
        channel("k", &format!(r#"<gateHHrates id="n" instances="4">{RATES}</gateHHrates>"#)),
        sphere(&density("k"), ""),
        clamp_to(0.0),
    ];
    let experiment = Experiment::new(model.concat(), 6.0, 0.5).record([membrane("k/k/n/q"), membrane("k/iDensity")]);
    let (alpha, beta) = rates(0.0);
    let z = 0.5 * (alpha + beta);
    for (method, factor) in [("cnexp", (1.0 - z / 2.0) / (1.0 + z / 2.0)), ("euler", 1.0 - z), ("exact", (-z).exp())] {
        for backend in BACKENDS {
            let table = experiment.run(&[backend, "--method", method]);
            let after = |steps| steady(0.0) + (steady(-65.0) - steady(0.0)) * factor.powi(steps);
            assert_close(table.at(4.0)[1], after(6), 1e-8);
            // NEURON records the current that it used, and that has the gate of two steps before.
            let used = after(if method == "euler" { 4 } else { 6 });
            assert_close(table.at(4.0)[2], 10.0 * used.powi(4) * -0.077, 1e-7);
        }
    }
}

#[test]
fn every_kind_of_gate_relaxes_with_its_own_time_constant() {
    let tau = r#"<timeCourse type="fixedTimeCourse" tau="4ms"/>"#;
    let inf = r#"<steadyState type="HHSigmoidVariable" rate="1" midpoint="-30mV" scale="10mV"/>"#;
    let q10 = r#"<q10Settings type="q10ExpTemp" q10Factor="4" experimentalTemp="15degC"/>"#;
    let gates = format!(
        r#"<gateHHtauInf id="a" instances="1">{q10}{tau}{inf}</gateHHtauInf>
<gateHHratesTau id="b" instances="1">{RATES}{tau}</gateHHratesTau>
<gateHHratesInf id="c" instances="1"><q10Settings type="q10Fixed" fixedQ10="3"/>{RATES}{inf}</gateHHratesInf>
<gateHHratesTauInf id="d" instances="1">{RATES}{tau}{inf}</gateHHratesTauInf>
<gateHHInstantaneous id="e" instances="2">{inf}</gateHHInstantaneous>
<gateFractional id="f" instances="1">{q10}<subGate id="part" fractionalConductance="0.25">{tau}{inf}</subGate></gateFractional>"#
    );
    let paths = ["a/q", "b/q", "c/q", "d/q", "e/q", "f/q", "fopen"].map(|path| membrane(&format!("k/k/{path}")));
    let experiment =
        Experiment::new([channel("k", &gates), sphere(&density("k"), ""), clamp_to(0.0)].concat(), 3.0, 0.01)
            .record(paths);

    let sigmoid = |v: f64| 1.0 / (1.0 + (-(v + 30.0) / 10.0).exp());
    let relaxed = |curve: &dyn Fn(f64) -> f64, tau: f64| curve(0.0) + (curve(-65.0) - curve(0.0)) * (-2.0 / tau).exp();
    let by_rates = 1.0 / (3.0 * (rates(0.0).0 + rates(0.0).1));
    let gates = [
        relaxed(&sigmoid, 2.0),
        relaxed(&steady, 4.0),
        relaxed(&sigmoid, by_rates),
        relaxed(&sigmoid, 4.0),
        sigmoid(0.0),
        0.25 * relaxed(&sigmoid, 2.0),
    ];
    let open = gates.iter().product::<f64>() * sigmoid(0.0);
    for backend in BACKENDS {
        assert_all_close(&experiment.run(&[backend, MIXED]).last()[1..], &[&gates[..], &[open]].concat(), 2e-5);
    }
}

#[test]
fn a_two_state_scheme_equals_the_same_gate() {
    let transitions = RATES
        .replace("<forwardRate", r#"<forwardTransition id="f" from="c" to="o"><rate"#)
        .replace("<reverseRate", r#"</forwardTransition><reverseTransition id="r" from="c" to="o"><rate"#);
    let scheme = format!(
        r#"<ionChannelKS id="ks" conductance="10pS" species="k"><gateKS id="n" instances="4">
<closedState id="c"/><openState id="o"/>{transitions}</reverseTransition></gateKS></ionChannelKS>"#
    );
    let gate = channel("k", &format!(r#"<gateHHrates id="n" instances="4">{RATES}</gateHHrates>"#));
    let model = [scheme, gate, sphere(&(density("ks") + &density("k")), ""), clamp_to(0.0)].concat();
    let experiment =
        Experiment::new(model, 6.0, 0.001).record(["ks/ks/n/q", "k/k/n/q", "ks/ks/n/c/occupancy"].map(membrane));
    for backend in BACKENDS {
        let table = experiment.run(&[backend, MIXED]);
        assert_close(table.at(0.0)[1], steady(-65.0), 1e-12);
        for row in &table.0 {
            assert_close(row[1], row[2], 2e-4);
            assert_close(row[1] + row[3], 1.0, 1e-11);
        }
    }
    let (cold, (alpha, beta)) = (experiment.run(&["--cold-schemes", MIXED]), rates(-65.0));
    assert_close(cold.at(1.0)[1], steady(-65.0) * (1.0 - (-alpha - beta).exp()), 2e-4);
}

#[test]
fn a_ring_of_states_starts_at_its_steady_state_and_stays_there() {
    let edge = |(from, to, rate): (&str, &str, f64)| {
        let rate = format!(r#"<rate type="HHExpRate" rate="{rate}per_ms" midpoint="-65mV" scale="1e30mV"/>"#);
        format!(r#"<forwardTransition id="{from}{to}" from="{from}" to="{to}">{rate}</forwardTransition>"#)
    };
    // Stiff, and with no detailed balance. The flux around the ring is the same on each edge.
    let edges = [("a", "b", 1e6), ("b", "c", 2.0), ("c", "d", 1e-3), ("d", "a", 4.0)];
    let scheme = format!(
        r#"<ionChannelKS id="ks" conductance="10pS"><gateKS id="n" instances="1">
<closedState id="a"/><closedState id="b"/><closedState id="c"/><openState id="d"/>{}</gateKS></ionChannelKS>"#,
        edges.map(edge).concat()
    );
    let paths = edges.map(|(state, ..)| membrane(&format!("ks/ks/n/{state}/occupancy")));
    let table =
        Experiment::new([scheme, sphere(&density("ks"), ""), alone("")].concat(), 10.0, 0.1).record(paths).run(&[]);
    let total: f64 = edges.iter().map(|(.., rate)| 1.0 / rate).sum();
    for row in [table.at(0.0), table.last()] {
        for ((.., rate), &occupancy) in edges.iter().zip(&row[1..]) {
            assert_close(occupancy, 1.0 / rate / total, 1e-12);
        }
    }
}

#[test]
fn nernst_and_ghk_currents_have_their_textbook_values() {
    let open = |id: &str, ion: &str| format!(r#"<ionChannelPassive id="{id}" conductance="10pS" species="{ion}"/>"#);
    let channels = [open("a", "ca"), open("b", "ca"), open("c", "ca"), open("d", "k")].concat();
    let densities = r#"<channelDensityNernst id="nernst" ionChannel="a" condDensity="2S_per_m2" ion="ca"/>
<channelDensityGHK id="ghk" ionChannel="b" permeability="1e-7m_per_s" ion="ca"/>
<channelDensityGHK2 id="ghk2" ionChannel="c" condDensity="2S_per_m2" ion="ca"/>
<channelDensityNernst id="potassium" ionChannel="d" condDensity="2S_per_m2" ion="k"/>"#;
    let pool =
        r#"<fixedFactorConcentrationModel id="still" ion="ca" restingConc="1e-4mM" decayConstant="1s" rho="0"/>"#;
    let species = r#"<species id="ca" ion="ca" concentrationModel="still" initialConcentration="1e-4mM" initialExtConcentration="2.5mM"/>"#;
    let paths = ["nernst/erev", "nernst/iDensity", "ghk/iDensity", "ghk2/iDensity", "potassium/erev"].map(membrane);
    let experiment =
        Experiment::new([channels.as_str(), pool, &sphere(densities, species), &clamp_to(0.0)].concat(), 2.0, 0.1)
            .record(paths);

    let (inner, outer, charge) = (1e-4, 2.5_f64, 2.0 * 96485.3);
    let reversal = THERMAL_VOLTAGE / 2.0 * (outer / inner).ln();
    let ghk = |u: f64| -1e-7 * charge * u * (inner - outer * (-u).exp()) / (1.0 - (-u).exp());
    let ghk2 = |u: f64| 2.0 * 0.0125 * (1.0 - inner / outer * u.exp()) * u / u.exp_m1();
    for backend in BACKENDS {
        let table = experiment.run(&[backend, MIXED]);
        let at_rest = [
            reversal,
            2.0 * (reversal + 0.065),
            ghk(-0.13 / THERMAL_VOLTAGE),
            ghk2(-65.0 / 12.5),
            // With no pool, NEURON keeps its default.
            -0.077,
        ];
        assert_all_close(&table.at(0.0)[1..], &at_rest, 1e-10);
        // At 0 mV both formulas are 0/0.
        assert_close(table.last()[3], 1e-7 * charge * (outer - inner), 1e-8);
        assert_close(table.last()[4], 2.0 * 0.0125 * (1.0 - inner / outer), 1e-8);
    }
}

#[test]
fn a_pool_fills_to_the_level_that_its_current_holds() {
    let parts = r#"<ionChannelPassive id="open" conductance="10pS" species="ca"/>
<decayingPoolConcentrationModel id="shell" ion="ca" restingConc="1e-4mM" decayConstant="5ms" shellThickness="1um"/>"#;
    let calcium = r#"<channelDensity id="ca" ionChannel="open" condDensity="1S_per_m2" erev="35mV" ion="ca"/>"#;
    let species = r#"<species id="ca" ion="ca" concentrationModel="shell" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>"#;
    let experiment = Experiment::new([parts, &sphere(calcium, species), &clamp_to(-65.0)].concat(), 5.0, 0.01)
        .record(["pop[0]/caConc", "pop[0]/iCa"]);
    let (current, volume) = (0.1 * SPHERE_AREA, 4.0 / 3.0 * PI * (1e-15 - 0.729e-15));
    for flags in [
        &["--backend=native"][..],
        &["--backend=nmodl"],
        &["--backend=nmodl", "--no-super-mechanisms"],
        &["--no-super-mechanisms"],
    ] {
        let table = experiment.run(&[flags, &[MIXED]].concat());
        assert_close(
            table.last()[1],
            1e-4 + current * 5e-3 / (2.0 * 96485.3 * volume) * (1.0 - (-1.0_f64).exp()),
            1e-5,
        );
        assert_close(table.last()[2], current, 1e-8);
    }
}

#[test]
fn densities_follow_path_length_groups_and_counts() {
    let gradient = r#"<segmentGroup id="far"><member segment="1"/>
<inhomogeneousParameter id="plain" variable="p" metric="Path Length from root"/>
<inhomogeneousParameter id="scaled" variable="x" metric="Path Length from root"><proximal translationStart="0"/><distal normalizationEnd="1"/></inhomogeneousParameter>
</segmentGroup>"#;
    let shape = [
        &segment(0, "", [0.0, 100.0], 2.0),
        &segment(1, r#"segment="0""#, [100.0, 500.0], 2.0),
        &cable("dendrite", &[1], 4),
        gradient,
    ]
    .concat();
    let varying = |id: &str, parameter: &str, value: &str| {
        let rule = format!(r#"<inhomogeneousValue inhomogeneousParameter="{parameter}" value="{value}"/>"#);
        let variable =
            format!(r#"<variableParameter parameter="condDensity" segmentGroup="far">{rule}</variableParameter>"#);
        format!(
            r#"<channelDensityNonUniform id="{id}" ionChannel="{id}" erev="-65mV" ion="non_specific">{variable}</channelDensityNonUniform>"#
        )
    };
    let uniform = r#"<channelDensity id="under" ionChannel="c" condDensity="3S_per_m2" erev="-65mV" ion="non_specific"/>
<channelDensity id="over" ionChannel="c" condDensity="7S_per_m2" erev="-65mV" segmentGroup="far" ion="non_specific"/>
<channelPopulation id="counted" ionChannel="d" number="1000" erev="-55mV" segment="1" ion="non_specific"/>"#;
    let densities = [&varying("a", "plain", "p/100 * H(p - 350)"), &varying("b", "scaled", "8*x"), uniform].concat();
    let channels = ["a", "b", "c", "d"].map(|id| LEAK_CHANNEL.replace("pas\"", &format!("{id}\""))).concat();
    let paths = ["1/a/gDensity", "1/b/gDensity", "0/under/gDensity", "1/over/gDensity", "1/counted/i"];
    let paths = paths.map(|path| format!("pop/0/cell/{}", path.replacen('/', "/bio/membraneProperties/", 1)));
    let table =
        Experiment::new([channels, cell(&shape, &densities, ""), alone("")].concat(), 0.1, 0.1).record(paths).run(&[]);
    // The middle of segment 1 belongs to the compartment from 300 to 400 µm.
    let expected = [3.5, 8.0 * 250.0 / 400.0, 3.0, 7.0, 1000.0 * 10e-12 * 0.01];
    assert_all_close(&table.at(0.0)[1..], &expected, 1e-12);
}

#[test]
fn a_clamp_gives_the_current_of_its_component() {
    let parts = r#"<sineGenerator id="s" phase="1" delay="2ms" duration="10ms" amplitude="20pA" period="4ms"/>
<rampGenerator id="r" delay="5ms" duration="10ms" startAmplitude="-5pA" finishAmplitude="30pA" baselineAmplitude="0pA"/>
<pulseGenerator id="p" delay="1ms" duration="3ms" amplitude="10pA"/>"#;
    let model =
        [LEAK_CHANNEL, &sphere(LEAK, ""), &alone(&format!(r#"<compoundInput id="input">{parts}</compoundInput>"#))]
            .concat();
    let experiment = Experiment::new(model, 20.0, 0.01);
    // Recording an input makes it a mechanism, and not a clamp of Arbor's.
    let as_mechanism = experiment.clone().record(["pop[0]/v", "pop[0]/input/i", "pop[0]/iSyn"]).run(&[MIXED]);
    experiment.record(["pop[0]/v"]).run(&[MIXED]).assert_like(&as_mechanism, 1e-8);
    // A current holds for a step, and is taken in its middle.
    let expected = 20e-12 * (1.0 + 2.0 * PI * 5.005 / 4.0).sin() + (-5e-12 + 35e-12 * 0.2005);
    assert_close(as_mechanism.at(7.0)[2], expected, 1e-7);
    assert_close(as_mechanism.at(7.0)[3], expected, 1e-7);
}

#[test]
fn a_channel_can_read_the_time_and_its_densitys_shift() {
    let parts = r#"<ComponentType name="late" extends="baseVoltageDepVariable">
<Parameter name="start" dimension="time"/><Requirement name="vShift" dimension="voltage"/><Constant name="MV" dimension="voltage" value="1mV"/>
<Dynamics><DerivedVariable name="x" exposure="x" dimension="none" value="t/start * vShift/MV"/></Dynamics></ComponentType>"#;
    let gate =
        r#"<gateHHInstantaneous id="n" instances="1"><steadyState type="late" start="100ms"/></gateHHInstantaneous>"#;
    let shifted =
        r#"<channelDensityVShift id="k" ionChannel="k" condDensity="1S_per_m2" erev="-77mV" vShift="7mV" ion="k"/>"#;
    let experiment =
        Experiment::new([parts, &channel("k", gate), &sphere(shifted, ""), &alone("")].concat(), 10.0, 0.01)
            .record([membrane("k/k/fopen")]);
    for backend in BACKENDS {
        assert_close(experiment.run(&[backend, MIXED]).at(6.0)[1], 0.06 * 7.0, 1e-10);
    }
}

#[test]
fn the_euler_method_has_the_references_late_conductance() {
    let model = [
        channel("k", &format!(r#"<gateHHrates id="n" instances="1">{RATES}</gateHHrates>"#)),
        sphere(&density("k"), ""),
        clamp_to(0.0),
    ];
    let experiment = Experiment::new(model.concat(), 4.0, 0.5).record([&membrane("k/k/n/q"), "pop[0]/input/i"]);
    // The clamp supplies exactly the current that the channel carried in the step before.
    let conductance = |table: &Table| table.at(3.0)[2] / (10.0 * SPHERE_AREA * 0.077);
    let (arbor, reference) = (experiment.run(&[MIXED]), experiment.run(&[]));
    assert_close(conductance(&arbor), arbor.at(2.5)[1], 1e-4);
    // In NEURON the conductance is a step late, and so is the record of the clamp's current.
    assert_close(conductance(&reference), reference.at(1.5)[1], 1e-4);
}
