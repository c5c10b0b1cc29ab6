//! Models that trip converters, and names that trip code generators.

use std::f64::consts::PI;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns the steady deflection in volts at the default segment of a passive cell, under 10 pA.
fn deflection(shape: &str) -> f64 {
    let model = [LEAK_CHANNEL, &cell(shape, LEAK, ""), &pulse("10pA")].concat();
    Experiment::new(model, 250.0, 0.5).record(["pop[0]/v"]).run(&[]).last()[1] + 0.065
}

/// Returns a model with a channel `k`, whose open fraction is the variable `x` of these dynamics.
fn open_fraction(declarations: &str, dynamics: &str) -> String {
    let channel = r#"<ionChannelHH id="k" conductance="10pS"><gateHHInstantaneous id="n" instances="1"><steadyState type="own"/></gateHHInstantaneous></ionChannelHH>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-65mV" ion="non_specific"/>"#;
    let variable_type = format!(
        r#"<ComponentType name="own" extends="baseVoltageDepVariable"><Constant name="MV" dimension="voltage" value="1mV"/>{declarations}
<Dynamics><DerivedVariable name="V" dimension="none" value="v/MV"/>{dynamics}</Dynamics></ComponentType>"#
    );
    [&variable_type, channel, &sphere(density, ""), &alone("")].concat()
}

fn open_at_rest(model: String, backend: &str) -> f64 {
    Experiment::new(model, 0.2, 0.1).record([membrane("k/k/fopen")]).run(&[backend]).last()[1]
}

#[test]
fn a_segment_of_zero_length_adds_nothing() {
    let (first, last) = (segment(0, "", [0.0, 200.0], 2.0), |parent| segment(2, parent, [200.0, 400.0], 2.0));
    let plain = deflection(&[first.clone(), last(r#"segment="0""#), cable("c", &[0, 2], 4)].concat());
    let with_point =
        [first, segment(1, r#"segment="0""#, [200.0, 200.0], 2.0), last(r#"segment="1""#), cable("c", &[0, 1, 2], 4)];
    assert_close(deflection(&with_point.concat()), plain, 1e-12);
}

#[test]
fn dendrites_on_a_sphere_keep_their_own_points() {
    let dendrites = [
        segment(1, r#"segment="0""#, [10.0, 110.0], 2.0),
        segment(2, r#"segment="0" fractionAlong="0""#, [-10.0, -110.0], 2.0),
    ];
    // From the sphere's centre through half of it, then through half a dendrite.
    let resistance = 10e-6 / (PI * 100e-12) + 50e-6 / (PI * 1e-12);
    let dendrite = 1.0 / (resistance + 1.0 / (PI * 2e-6 * 100e-6));
    assert_close(
        deflection(&(segment(0, "", [0.0, 0.0], 20.0) + &dendrites.concat())),
        10e-12 / (SPHERE_AREA + 2.0 * dendrite),
        1e-8,
    );
}

#[test]
fn groups_may_be_used_before_they_are_defined_and_ids_may_start_at_one() {
    let groups = r#"<segmentGroup id="early"><include segmentGroup="late"/></segmentGroup>
<segmentGroup id="late"><subTree><from segment="7"/></subTree></segmentGroup>
<segmentGroup id="route"><path><from segment="1"/><to segment="7"/></path></segmentGroup>"#;
    let shape = [
        &segment(9, r#"segment="7""#, [2.0, 4.0], 20.0),
        &segment(7, r#"segment="1""#, [1.0, 2.0], 20.0),
        &segment(1, "", [0.0, 1.0], 20.0),
        groups,
    ];
    let network = r#"<pulseGenerator id="input" delay="0ms" duration="1s" amplitude="1pA"/>
<network id="net"><population id="pop" component="cell" type="populationList"><instance id="1"/><instance id="5"/></population>
<explicitInput target="pop/5/cell" input="input"/></network>"#;
    for (group, length) in [("early", 3e-6), ("route", 2e-6)] {
        let leak = LEAK.replace("ion=", &format!(r#"segmentGroup="{group}" ion="#));
        let model = [LEAK_CHANNEL, &cell(&shape.concat(), &leak, ""), network].concat();
        let table = Experiment::new(model, 500.0, 0.5).record(["pop/1/cell/v", "pop/5/cell/9/v"]).run(&[]);
        assert_close(table.last()[1], -0.065, 1e-9);
        assert_close(table.last()[2] + 0.065, 1e-12 / (PI * 20e-6 * length), 1e-5);
    }
}

#[test]
fn a_rate_at_its_midpoint_is_its_limit() {
    let spellings = "(V + 65)/(1 - exp(-(V + 65)/10))/100 + 0.02*(-65 - V)/(exp((-65 - V)/4) - 1) + (0.01*V + 0.65)/(2*exp(V/5 + 13) - 2)";
    let model =
        open_fraction("", &format!(r#"<DerivedVariable name="x" exposure="x" dimension="none" value="{spellings}"/>"#));
    for backend in BACKENDS {
        assert_close(open_at_rest(model.clone(), backend), 0.1 + 0.08 + 0.025, 1e-12);
    }
}

#[test]
fn q10_scales_a_channel_with_no_gates() {
    let channel = r#"<ionChannel id="pas" conductance="10pS"><q10ConductanceScaling q10Factor="2" experimentalTemp="0degC"/></ionChannel>"#;
    let experiment =
        Experiment::new([channel, &sphere(LEAK, ""), &pulse("10pA")].concat(), 100.0, 0.5).record(["pop[0]/v"]);
    for backend in BACKENDS {
        assert_close(experiment.run(&[backend]).last()[1] + 0.065, 10e-12 / (4.0 * SPHERE_AREA), 1e-9);
    }
}

#[test]
fn each_pool_is_fed_by_its_own_ion() {
    let pools = r#"<ComponentType name="tank" extends="concentrationModel">
<Parameter name="gain" dimension="rho_factor"/><Requirement name="iCa" dimension="current"/>
<Dynamics><StateVariable name="level" exposure="concentration" dimension="concentration"/>
<TimeDerivative variable="level" value="gain*iCa/surfaceArea"/>
<OnStart><StateAssignment variable="level" value="initialConcentration"/></OnStart></Dynamics></ComponentType>
<tank id="own" ion="ca" gain="10mol_per_m_per_A_per_s"/>
<fixedFactorConcentrationModel id="core" ion="mg" restingConc="1mM" decayConstant="1e12s" rho="10mol_per_m_per_A_per_s"/>"#;
    let parts = [("a", "ca", 1), ("b", "ca", 2), ("c", "mg", 5)];
    let channels =
        parts.map(|(id, ion, _)| format!(r#"<ionChannelPassive id="{id}" conductance="10pS" species="{ion}"/>"#));
    let densities = parts.map(|(id, ion, g)| {
        format!(
            r#"<channelDensity id="{id}" ionChannel="{id}" condDensity="{g}S_per_m2" erev="{}mV" ion="{ion}"/>"#,
            35 * g
        )
    });
    let species = [("ca", "own"), ("mg", "core")].map(|(ion, model)| {
        format!(r#"<species id="{ion}" ion="{ion}" concentrationModel="{model}" initialConcentration="1mM" initialExtConcentration="2mM"/>"#)
    });
    let model = [pools, &channels.concat(), &sphere(&densities.concat(), &species.concat()), &clamp_to(-65.0)].concat();
    let paths = [
        "pop[0]/caConc",
        "pop[0]/bio/intracellularProperties/mg/concentration",
        &membrane("a/iDensity"),
        &membrane("b/iDensity"),
    ];
    let experiment = Experiment::new(model, 10.0, 0.1).record(paths);
    for flags in [&["--backend=native"][..], &["--backend=nmodl", "--no-super-mechanisms"]] {
        let expected = [1.0 + 0.1 * (0.1 + 0.27), 1.0 + 0.1 * 1.2, 0.1, 0.27];
        assert_all_close(&experiment.run(flags).last()[1..], &expected, 1e-8);
    }
}

#[test]
fn a_cell_with_two_calcium_pools_keeps_them_apart_and_spikes() {
    let parts = r#"<ionChannelPassive id="lva" conductance="10pS" species="ca2"/>
<fixedFactorConcentrationModel id="pool" ion="ca" restingConc="1e-4mM" decayConstant="1e12s" rho="0.01mol_per_m_per_A_per_s"/>"#;
    let species = ["ca", "ca2"].map(|ion| {
        format!(r#"<species id="{ion}" ion="{ion}" concentrationModel="pool" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>"#)
    });
    let plain = sphere(
        r#"<channelDensityNernstCa2 id="lva" ionChannel="lva" condDensity="1S_per_m2" ion="ca2"/>"#,
        &species.concat(),
    );
    let cell = plain
        .replace("Properties", "Properties2CaPools")
        .replace("<cell ", "<cell2CaPools ")
        .replace("</cell>", "</cell2CaPools>");
    let experiment = Experiment::new([parts, &cell, &alone("")].concat(), 10.0, 0.001).record([
        "pop[0]/v",
        "pop[0]/caConc",
        "pop[0]/caConc2",
        "pop[0]/spiking",
    ]);
    let folder = experiment.spikes_of(["pop[0]"]).run_in_folder(&[]);
    let (table, spikes) = (folder.table("traces.dat"), folder.table("spikes.dat").spikes(0));
    // All the charge on the membrane came in as the second kind of calcium.
    assert_close(table.last()[3] - 1e-4, 0.01 * 0.01 * (table.last()[1] + 0.065), 2e-4);
    assert_close(table.last()[2], 1e-4, 1e-12);
    assert_eq!(spikes.len(), 1);
    assert_eq!([table.at(spikes[0] - 0.002)[4], table.at(spikes[0])[4]], [0.0, 1.0]);
}

#[test]
fn derived_and_conditional_variables_read_each_other_in_any_order() {
    let cases: String = (0..60).map(|k| format!(r#"<Case condition="shifted.lt.{k}" value="{k}"/>"#)).collect();
    let dynamics = format!(
        r#"<DerivedVariable name="x" exposure="x" dimension="none" value="(step + none)/100"/>
<ConditionalDerivedVariable name="step" dimension="none">{cases}<Case value="-1"/></ConditionalDerivedVariable>
<ConditionalDerivedVariable name="none" dimension="none"><Case condition="V .gt. 0" value="7"/></ConditionalDerivedVariable>
<DerivedVariable name="shifted" dimension="none" value="V + 106.5"/>"#
    );
    for backend in BACKENDS {
        assert_close(open_at_rest(open_fraction("", &dynamics), backend), 0.42, 1e-12);
    }
}

#[test]
fn every_function_has_its_value_on_both_back_ends() {
    let x = 0.65_f64;
    let functions = [
        ("sin(y) + cos(y) + tan(y)", x.sin() + x.cos() + x.tan()),
        ("sinh(y) + cosh(y) + tanh(-y)", x.sinh() + x.cosh() - x.tanh()),
        ("log(y) + ln(3*y) + sqrt(y) + abs(-y)", x.ln() + (3.0 * x).ln() + x.sqrt() + x),
        ("floor(-7*y) + ceil(7*y) + floor(3*y) + factorial(4)", -5.0 + 5.0 + 1.0 + 24.0),
        (
            "y^y + 2^y + y^2.5 + (-y)^3 + y^-2 + H(y) + H(y - y)",
            x.powf(x) + 2_f64.powf(x) + x.powf(2.5) - x.powi(3) + x.powi(-2) + 1.5,
        ),
    ];
    let sum = functions.map(|(text, _)| text).join(" + ");
    let dynamics =
        format!(r#"<DerivedVariable name="y" value="-V/100"/><DerivedVariable name="x" exposure="x" value="{sum}"/>"#);
    for backend in BACKENDS {
        assert_close(
            open_at_rest(open_fraction("", &dynamics), backend),
            functions.iter().map(|(_, value)| value).sum(),
            1e-12,
        );
    }
}

#[test]
fn an_expression_that_doubles_forty_times_compiles() {
    let level = |k: u32| format!(r#"<DerivedVariable name="a{k}" value="(a{0}*a{0} + a{0}/2 + 1/a{0})/2.5"/>"#, k - 1);
    let levels: String = (1..=40).map(level).collect();
    let dynamics = format!(
        r#"<DerivedVariable name="a0" value="-V/70"/>{levels}<DerivedVariable name="x" exposure="x" value="a40"/>"#
    );
    let expected = (0..40).fold(65.0 / 70.0, |a: f64, _| (a * a + a / 2.0 + 1.0 / a) / 2.5);
    assert_close(open_at_rest(open_fraction("", &dynamics), BACKENDS[0]), expected, 1e-12);
}

#[test]
fn names_stay_names() {
    let names = [
        "area", "exp", "if", "class", "lambda", "hh", "pas", "dt", "celsius", "ek", "i", "weight", "real", "lanes",
        "NULL", "Area", "_x", "é",
    ];
    let declarations = names.map(|name| format!(r#"<StateVariable name="{name}" dimension="none"/><TimeDerivative variable="{name}" value="(1 - {name})/tau"/>"#));
    let gate_type = format!(
        r#"<ComponentType name="class" extends="gate"><Parameter name="tau" dimension="time"/><Dynamics>{}
<DerivedVariable name="fcond" exposure="fcond" dimension="none" value="({})/{}"/></Dynamics></ComponentType>"#,
        declarations.concat(),
        names.join(" + "),
        names.len()
    );
    let ids = ["v", "t", "exp", "if", "class", "hh", "pas", "2fast", "Na", "na", "a&quot;b&#10;*/ ..\\..", "init"];
    let channels = ids.map(|id| format!(r#"<ionChannelHH id="{id}" conductance="1pS" species="k"><class id="{id}" instances="1" tau="1ms"/></ionChannelHH>"#));
    let densities = ids.map(|id| {
        format!(r#"<channelDensity id="{id}" ionChannel="{id}" condDensity="1S_per_m2" erev="-80mV" ion="k"/>"#)
    });
    let model = [gate_type, channels.concat(), sphere(&densities.concat(), ""), clamp_to(-65.0)].concat();
    let model =
        model.replace(r#"id="cell""#, r#"id="../lambda""#).replace(r#"component="cell""#, r#"component="../lambda""#);
    let experiment = Experiment::new(model, 1.0, 0.001).record(["pop[0]/iChannels"]);
    for flags in [&["--backend=native"][..], &["--no-super-mechanisms"], &["--backend=nmodl", "--no-super-mechanisms"]]
    {
        let folder = experiment.run_in_folder(&[flags, &[MIXED]].concat());
        assert_close(
            folder.table("traces.dat").last()[1],
            12.0 * -0.015 * SPHERE_AREA * (1.0 - (-1.0_f64).exp()),
            1e-6,
        );
        assert_eq!(folder.list(""), ["LEMS.xml", "spikes.dat", "traces.dat"]);
    }
    // A point cell's variables carry no prefix.
    let point = format!(
        r#"<ComponentType name="own"><Parameter name="tau" dimension="time"/><Dynamics>{}</Dynamics></ComponentType><own id="net" tau="1ms"/>"#,
        declarations.concat()
    );
    for backend in BACKENDS {
        let table = Experiment::new(point.clone(), 1.0, 0.5).record(names).run(&[backend]);
        assert_eq!(table.last()[1..], [0.75; 18]);
    }
}

#[test]
fn a_condition_may_test_the_time_for_equality() {
    let model = r#"<ComponentType name="own"><Parameter name="at" dimension="time"/><Dynamics><StateVariable name="n" dimension="none"/>
<OnCondition test="t .eq. at"><StateAssignment variable="n" value="n + 1"/></OnCondition></Dynamics></ComponentType><own id="net" at="0.7ms"/>"#;
    let table = Experiment::new(model, 1.0, 0.1).record(["n"]).run(&[MIXED]);
    assert_eq!(table.column(1), [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0, 1.0, 1.0, 1.0]);
}

#[test]
fn a_steady_state_may_call_a_function_that_modcc_cannot_differentiate() {
    let channel = r#"<ionChannelHH id="k" conductance="10pS"><gateHHtauInf id="n" instances="1"><timeCourse type="fixedTimeCourse" tau="3ms"/>
<steadyState type="HHExpLinearVariable" rate="0.3" midpoint="-57mV" scale="8mV"/></gateHHtauInf></ionChannelHH>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-65mV" ion="non_specific"/>"#;
    for backend in BACKENDS {
        let model = [channel, &sphere(density, ""), &alone("")].concat();
        assert_close(open_at_rest(model, backend), 0.3 / 1.0_f64.exp_m1(), 1e-9);
    }
}

#[test]
fn spikes_that_come_too_fast_for_the_step_are_reported() {
    let model = r#"<spikeGeneratorPoisson id="source" averageRate="8000Hz"/><network id="net"><population id="pop" component="source" size="1"/></network>"#;
    let folder = Experiment::new(model, 20.0, 0.1).spikes_of(["pop[0]"]).folder();
    let warns = |step| {
        stderr(&folder.nmlcc(&["run", "LEMS.xml", "--step", step, ENGINES[1]]).output().unwrap())
            .contains("late or lost")
    };
    assert!(warns("0.1ms"));
    assert!(!warns("0.001ms"));
}

#[test]
fn an_event_may_take_logarithms_and_powers() {
    let model = r#"<ComponentType name="own" extends="baseCurrentBasedSynapse"><Property name="weight" dimension="none" defaultValue="1"/>
<Constant name="NA" dimension="current" value="1nA"/><Dynamics><StateVariable name="x" dimension="none"/>
<DerivedVariable name="i" exposure="i" dimension="current" value="0*NA*x"/>
<OnEvent port="in"><StateAssignment variable="x" value="log(weight) + weight^0.3 + x^0.7"/></OnEvent></Dynamics></ComponentType><own id="syn"/>
<spikeArray id="source"><spike id="0" time="1ms"/></spikeArray>
<network id="net"><population id="pre" component="source" size="1"/><population id="pop" component="cell" size="1"/>
<synapticConnectionWD from="pre[0]" to="pop[0]" synapse="syn" weight="12345" delay="1ms"/></network>"#;
    let experiment = Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), model].concat(), 3.0, 0.1);
    let experiment = experiment.record(["pop[0]/synapses:syn:0/x"]);
    for backend in BACKENDS {
        assert_close(experiment.run(&[backend]).last()[1], 12345_f64.ln() + 12345_f64.powf(0.3), 1e-14);
    }
}

#[test]
fn exponentials_and_logarithms_may_nest() {
    let model = r#"<ComponentType name="nested"><Constant name="ms" dimension="time" value="1ms"/><Dynamics>
<StateVariable name="x"/><TimeDerivative variable="x" value="1/ms"/>
<DerivedVariable name="y" dimension="none" value="log(1 + exp(x)) * exp(-exp(log(x + 2)/3)) + exp(x/4)"/>
</Dynamics></ComponentType><nested id="net"/>"#;
    for backend in BACKENDS {
        let table = Experiment::new(model, 3.0, 0.5).record(["x", "y"]).run(&[backend, "--method=cnexp"]);
        let &[_, x, y] = table.last() else { panic!("{table:?}") };
        assert_close(x, 3.0, 1e-14);
        assert_close(y, x.exp().ln_1p() * (-(x + 2.0).cbrt()).exp() + (x / 4.0).exp(), 1e-14);
    }
}
