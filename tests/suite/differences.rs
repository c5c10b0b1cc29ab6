//! Where we do not give jNeuroML's result, a warning or an error says so.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns the code and the message of each diagnostic of a model.
fn messages_of(model: &str) -> Vec<String> {
    let diagnostics = diagnostics_of(&Experiment::new(model, 1.0, 0.1).folder(), "LEMS.xml");
    diagnostics
        .iter()
        .map(|diagnostic| {
            format!("{} {}", diagnostic["code"].as_str().unwrap(), diagnostic["message"].as_str().unwrap())
        })
        .collect()
}

/// Checks that the model has no diagnostic, and exactly one after each edit. An edit is an old text, a new text, the
/// code, and some words of the message.
#[track_caller]
fn assert_edits_say(model: &str, edits: &[(&str, &str, &str, &str)]) {
    assert_eq!(messages_of(model), [""; 0]);
    for (from, to, code, words) in edits {
        assert!(model.contains(from), "{from}");
        let messages = messages_of(&model.replacen(from, to, 1));
        assert!(
            matches!(&messages[..], [only] if only.starts_with(code) && only.contains(words)),
            "{to}: {messages:?}"
        );
    }
}

const TWO_SEGMENTS: &str = r#"<segment id="0"><proximal x="0" y="0" z="0" diameter="9"/><distal x="9" y="0" z="0" diameter="9"/></segment>
<segment id="1"><parent segment="0"/><proximal x="9" y="0" z="0" diameter="2"/><distal x="99" y="0" z="0" diameter="2"/></segment>
<segmentGroup id="tip"><member segment="1"/></segmentGroup>"#;

#[test]
fn quick_a_shape_that_the_export_builds_differently_gets_a_warning() {
    let model = [LEAK_CHANNEL, &cell(TWO_SEGMENTS, LEAK, ""), &pulse("1pA")].concat();
    let voltages = r#"<initMembPotential value="-65mV"/><initMembPotential value="-60mV" segmentGroup="all"/>"#;
    assert_eq!(messages_of(&model.replace(r#"<initMembPotential value="-65mV"/>"#, voltages)), [""; 0]);
    assert_edits_say(
        &model,
        &[
            (r#"x="99" y="0" z="0" diameter="2""#, r#"x="99" y="0" z="0" diameter="1""#, "W010", "turns the tapers"),
            (r#"x="99""#, r#"x="9.00000000001""#, "W010", "rounds the length"),
            (r#"id="leak""#, r#"id="leak" segmentGroup="tip""#, "W010", "drops this <channelDensity>"),
            (r#"id="leak""#, r#"id="leak" segment="1""#, "W010", "ignores the `segment`"),
        ],
    );
    let with_cables = [TWO_SEGMENTS, &cable("soma", &[0], 1), &cable("dendrite", &[1], 1)].concat();
    let model = [LEAK_CHANNEL, &cell(&with_cables, LEAK, ""), &pulse("1pA")].concat();
    let second = r#"<initMembPotential value="-65mV"/><initMembPotential value="-60mV" segmentGroup="dendrite"/>"#;
    let on_sphere = r#"<distal x="0" y="0" z="0" diameter="9"/></segment><segment id="1"><parent segment="0"/>"#;
    let first_joint =
        &TWO_SEGMENTS[TWO_SEGMENTS.find("<distal").unwrap()..TWO_SEGMENTS.find(r#"<distal x="99""#).unwrap()];
    assert_edits_say(
        &model,
        &[
            (r#"<initMembPotential value="-65mV"/>"#, second, "W010", "keeps only the last"),
            (first_joint, on_sphere, "W010", "a diameter away from its sphere"),
        ],
    );
    let swapped = segment(5, "", [0.0, 9.0], 9.0) + &segment(0, r#"segment="5""#, [9.0, 99.0], 2.0);
    let messages = messages_of(&[LEAK_CHANNEL, &cell(&swapped, LEAK, ""), &pulse("1pA")].concat());
    assert!(matches!(&messages[..], [only] if only.contains("in the place of segment 0")), "{messages:?}");
}

#[test]
fn quick_a_density_that_the_export_gets_wrong_gets_a_warning() {
    let parts = r#"<ComponentType name="bound" extends="baseVoltageConcDepVariable"><Constant name="MM" dimension="concentration" value="1mM"/>
<Dynamics><DerivedVariable name="x" exposure="x" dimension="none" value="caConc/MM"/></Dynamics></ComponentType>
<ionChannelHH id="k" conductance="10pS" species="k"><gateHHInstantaneous id="n" instances="1"><steadyState type="bound"/></gateHHInstantaneous></ionChannelHH>
<ionChannelHH id="open" conductance="10pS" species="ca"/>
<fixedFactorConcentrationModel id="pool" ion="ca" restingConc="1e-4mM" decayConstant="1s" rho="0"/>"#;
    let ghk = r#"<channelDensityGHK id="ca" ionChannel="open" permeability="1e-7m_per_s" ion="ca"/>"#;
    let densities = [ghk, r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-77mV" ion="k"/>"#];
    let species = r#"<species id="ca" ion="ca" concentrationModel="pool" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>"#;
    let gradient = r#"<segmentGroup id="whole" neuroLexId="sao864921383"><member segment="0"/>
<inhomogeneousParameter id="along" variable="p" metric="Path Length from root"/></segmentGroup>"#;
    let shape = segment(0, "", [0.0, 9.0], 9.0) + gradient;
    let first_cell = cell(&shape, &densities.concat(), species);
    let ghk2 = r#"<channelDensityGHK2 id="ca" ionChannel="open" condDensity="1S_per_m2" ion="ca"/>"#;
    let varying = r#"<channelDensityNonUniformNernst id="ca" ionChannel="open" ion="ca"><variableParameter parameter="condDensity"
segmentGroup="whole"><inhomogeneousValue inhomogeneousParameter="along" value="1 + p"/></variableParameter></channelDensityNonUniformNernst>"#;
    let second_cell = first_cell.replace(r#"id="cell""#, r#"id="other""#).replace(r#""2mM""#, r#""3mM""#);
    let second = format!(r#"<population id="more" component="other" size="1"/></network>{second_cell}"#);
    let idle = r#"<ionChannelKS id="open" conductance="10pS" species="ca"><gateKS id="m" instances="1">
<q10Settings type="q10Fixed" fixedQ10="3"/><closedState id="c"/><openState id="o"/><forwardTransition id="f" from="c" to="o">
<rate type="HHExpRate" rate="1per_ms" midpoint="0mV" scale="9mV"/></forwardTransition></gateKS></ionChannelKS>"#;
    assert_edits_say(
        &[parts, &first_cell, &alone("")].concat(),
        &[
            (ghk, ghk2, "W010", "loses the current"),
            (ghk, varying, "W010", "only the first term"),
            (r#" species="k""#, "", "W010", "see no calcium"),
            ("</network>", &second, "W010", "from the same concentrations"),
            (r#"<ionChannelHH id="open" conductance="10pS" species="ca"/>"#, idle, "W008", "Q10"),
        ],
    );
}

#[test]
fn quick_an_input_or_synapse_that_the_export_gets_wrong_gets_a_warning() {
    let parts = r#"<expOneSynapse id="one" gbase="1nS" erev="0mV" tauDecay="1ms"/>
<blockingPlasticSynapse id="plastic" gbase="1nS" erev="0mV" tauRise="1ms" tauDecay="2ms">
<plasticityMechanism type="tsodyksMarkramDepMechanism" initReleaseProb="0.5" tauRec="9ms"/></blockingPlasticSynapse>
<doubleSynapse id="both" synapse1="one" synapse1Path="./one" synapse2="plastic" synapse2Path="./plastic"/>
<poissonFiringSynapse id="input" averageRate="9Hz" synapse="plastic" spikeTarget="./plastic"/>
<compoundInput id="sum"><pulseGenerator id="p" delay="1ms" duration="1ms" amplitude="1pA"/></compoundInput>
<network id="net"><population id="pop" component="cell" size="1"/><explicitInput target="pop[0]" input="input"/>
<synapticConnectionWD from="pop[0]" to="pop[0]" synapse="both" weight="1" delay="1ms"/></network>"#;
    assert_edits_say(
        &[LEAK_CHANNEL, &sphere(LEAK, ""), parts].concat(),
        &[
            (r#"input="input""#, r#"input="sum""#, "W010", "false conductance"),
            (r#"weight="1""#, r#"weight="2""#, "W010", "twice"),
            (
                r#"synapse="plastic" spikeTarget="./plastic""#,
                r#"synapse="both" spikeTarget="./both""#,
                "W010",
                "no events",
            ),
        ],
    );
}

const POINT_NETWORK: &str = r#"<ComponentType name="unit" extends="baseCellMembPot"><Constant name="R" dimension="resistance" value="1Mohm"/>
<Constant name="MS" dimension="time" value="1ms"/><Constant name="MV" dimension="voltage" value="1mV"/>
<Attachments name="synapses" type="basePointCurrent"/><EventPort name="burst" direction="out"/>
<Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/><OnStart><StateAssignment variable="v" value="0"/></OnStart>
<DerivedVariable name="input" dimension="current" select="synapses[*]/i" reduce="add"/><TimeDerivative variable="v" value="R*input/MS"/>
<OnCondition test="v .gt. 0"><EventOut port="spike"/></OnCondition></Dynamics></ComponentType><unit id="cell"/>
<ComponentType name="silent" extends="baseCell"><Attachments name="synapses" type="basePointCurrent"/></ComponentType><silent id="mute"/>
<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1ms"/><gapJunction id="gap" conductance="1nS"/>
<network id="net"><population id="a" component="cell" size="1"/><population id="b" component="cell" size="1"/>
<synapticConnectionWD from="a[0]" to="a[0]" synapse="syn" weight="1" delay="1ms"/>
<electricalProjection id="e" presynapticPopulation="a" postsynapticPopulation="b">
<electricalConnection id="0" preCell="0" postCell="0" synapse="gap"/></electricalProjection></network>"#;

#[test]
fn quick_a_point_cell_that_cannot_run_as_in_jlems_is_refused_or_warned_of() {
    assert_edits_say(
        POINT_NETWORK,
        &[
            ("synapses[*]/i", "synapses[0]/i", "E040", "single out"),
            (
                r#"<StateAssignment variable="v" value="0"/>"#,
                r#"<StateAssignment variable="v" value="v + MV"/>"#,
                "W010",
                "depends on itself",
            ),
        ],
    );
    let no_voltage = POINT_NETWORK.replace(r#"id="b" component="cell""#, r#"id="b" component="mute""#);
    assert!(
        messages_of(&no_voltage).iter().any(|messages| messages.starts_with("E024")),
        "{:?}",
        messages_of(&no_voltage)
    );
}

#[test]
fn quick_a_fault_in_what_the_simulation_does_not_use_stops_neither_check_nor_run() {
    let model = [LEAK_CHANNEL, &sphere(LEAK, ""), &alone(""), r#"<cell id="spare" morphology="none"/>"#].concat();
    assert!(matches!(&messages_of(&model)[..], [only] if only.starts_with("W009")));
    let folder = Experiment::new(model, 1.0, 0.1).record(["pop[0]/v"]).run_in_folder(&[]);
    assert!(fail(&mut folder.nmlcc(&["check", "--strict", "LEMS.xml"])).contains("error[W009]"));
}

#[test]
fn quick_a_network_that_the_export_builds_differently_gets_a_warning() {
    let parts = r#"<ionChannelHH id="k" conductance="10pS" species="k"><gateHHtauInf id="n" instances="1">
<q10Settings type="q10ExpTemp" q10Factor="3" experimentalTemp="6degC"/><timeCourse type="fixedTimeCourse" tau="1ms"/>
<steadyState type="HHSigmoidVariable" rate="1" midpoint="-50mV" scale="5mV"/></gateHHtauInf></ionChannelHH>
<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1ms"/>
<gapJunction id="weak" conductance="1nS"/><gapJunction id="strong" conductance="2nS"/>
<spikeArray id="train"><spike id="0" time="0.25ms"/><spike id="1" time="0.55ms"/></spikeArray>
<network id="net" type="networkWithTemperature" temperature="20degC">
<population id="a" component="cell" size="2"/><population id="b" component="cell" size="2"/>
<population id="s" component="train" size="1"/>
<projection id="p" presynapticPopulation="a" postsynapticPopulation="b" synapse="syn">
<connection id="0" preCellId="../a[0]" postCellId="../b[1]"/></projection>
<synapticConnection from="a[0]" to="b[0]" synapse="syn"/>
<electricalProjection id="e" presynapticPopulation="a" postsynapticPopulation="b">
<electricalConnection id="0" preCell="0" postCell="0" synapse="weak"/>
<electricalConnection id="1" preCell="1" postCell="1" synapse="weak" /></electricalProjection></network>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-77mV" ion="k"/>"#;
    assert_edits_say(
        &(sphere(density, "") + parts),
        &[
            (r#" type="networkWithTemperature""#, "", "W010", "takes 6.3 degC"),
            ("../b[1]", "../a[1]", "W010", "the cell with this number in `b`"),
            (r#"<spikeThresh value="0mV"/>"#, r#"<spikeThresh value="-9mV"/>"#, "W010", "only the last threshold"),
            (r#"synapse="weak" />"#, r#"synapse="strong"/>"#, "W010", "the components of the first"),
            ("0.55ms", "0.15ms", "W010", "neither this spike nor any after it"),
            ("0.55ms", "0.28ms", "W010", "neither this spike nor any after it"),
        ],
    );
}

#[test]
fn quick_gradients_pools_and_schemes_that_the_export_gets_wrong_get_a_warning() {
    let scheme = |gate: &str, [closed, open]: [&str; 2]| {
        let rate = r#"<rate type="HHExpRate" rate="1per_ms" midpoint="0mV" scale="90mV"/>"#;
        let ends = format!(r#"from="{closed}" to="{open}""#);
        format!(
            r#"<gateKS id="{gate}" instances="1"><closedState id="{closed}"/><openState id="{open}"/>
<forwardTransition id="f" {ends}>{rate}</forwardTransition><reverseTransition id="r" {ends}>{rate}</reverseTransition></gateKS>"#
        )
    };
    let (first, second) = (scheme("m", ["c1", "o1"]), scheme("h", ["c2", "o2"]));
    let parts = format!(
        r#"<ionChannelKS id="ks" conductance="10pS" species="ca">{first}{second}</ionChannelKS>
<ComponentType name="shell" extends="concentrationModel"><Constant name="RATE" dimension="per_time" value="1per_ms"/><Dynamics>
<StateVariable name="concentration" exposure="concentration" dimension="concentration"/>
<StateVariable name="extConcentration" exposure="extConcentration" dimension="concentration"/>
<TimeDerivative variable="concentration" value="-RATE * concentration"/></Dynamics></ComponentType><shell id="pool" ion="ca"/>"#
    );
    let gradient = r#"<variableParameter parameter="condDensity" segmentGroup="far"><inhomogeneousValue inhomogeneousParameter="along" value="p"/></variableParameter>"#;
    let density = format!(
        r#"<channelDensityNonUniform id="d" ionChannel="ks" erev="0mV" ion="ca">{gradient}</channelDensityNonUniform>"#
    );
    let far = r#"<segmentGroup id="far"><include segmentGroup="dendrite"/>
<inhomogeneousParameter id="along" variable="p" metric="Path Length from root"/></segmentGroup>"#;
    let shape = [TWO_SEGMENTS, &cable("soma", &[0], 1), &cable("dendrite", &[1], 1), far].concat();
    let species = r#"<species id="ca" ion="ca" concentrationModel="pool" initialConcentration="1e-4mM" initialExtConcentration="2mM"/>"#;
    let derivative = r#"variable="concentration" value="-RATE * concentration""#;
    assert_edits_say(
        &[parts, cell(&shape, &density, species), alone("")].concat(),
        &[
            (r#"segmentGroup="far""#, r#"segmentGroup="all""#, "W010", "only on `far`"),
            (gradient, &gradient.repeat(2), "W010", "only the last <variableParameter>"),
            (&second, &scheme("h", ["c2", "o1"]), "W010", "confuses this state"),
            (derivative, &derivative.replace("concentration", "extConcentration"), "W010", "concentration outside"),
        ],
    );
}

#[test]
fn hdf5_tables_that_jneuroml_reads_differently_get_a_warning() {
    let script = r#"import sys, numpy, tables
def label(node, **attributes):
    for key, value in attributes.items():
        node._f_setattr(key, value)
    return node
parts = """<neuroml id="top"><iafCell id="cell" C="1pF" thresh="0mV" reset="-9mV" leakConductance="1nS" leakReversal="-9mV"/>
<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1ms"/><gapJunction id="gap" conductance="1nS"/></neuroml>"""
with tables.open_file("net.h5", "w") as file:
    label(file.create_group("/", "neuroml"), neuroml_top_level=parts)
    network = label(file.create_group("/neuroml", "network"), id="net")
    label(file.create_group(network, "population_pop"), id="pop", component="cell", size=2)
    for kind, synapse, weights in (("projection", "syn", sys.argv[1:3]), ("electricalProjection", "gap", sys.argv[3:])):
        group = file.create_group(network, f"projection_{synapse}")
        label(group, id=synapse, type=kind, synapse=synapse, presynapticPopulation="pop", postsynapticPopulation="pop")
        table = file.create_carray(group, "rows", obj=numpy.array([[0, 1, weight] for weight in weights], "f4"))
        label(table, column_0="pre_cell_id", column_1="post_cell_id", column_2="weight")"#;
    let messages = |weights: [&str; 3]| {
        let folder =
            Experiment::new(r#"<Include file="net.h5"/>"#, 1.0, 0.1).record(["pop[1]/synapses:syn:0/g"]).folder();
        succeed(folder.python(&["-W", "ignore", "-c", script]).args(weights));
        Vec::from_iter(
            diagnostics_of(&folder, "LEMS.xml")
                .iter()
                .map(|diagnostic| format!("{} {}", diagnostic["code"], diagnostic["message"])),
        )
    };
    assert_eq!(messages(["1", "2", "1"]), [""; 0]);
    for (weights, words) in [(["2", "1", "1"], "numbers the rows"), (["1", "2", "3"], "ignores the weights")] {
        let messages = messages(weights);
        assert!(matches!(&messages[..], [only] if only.contains("W010") && only.contains(words)), "{messages:?}");
    }
}
