//! The direct engine: the choice of it, its agreement with Arbor, its threads, and what it needs.

use nmlcc::{Engine, Network, NeuronGroup, Run, equations};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// No cell can spike in two steps in a row, and no delay is below two steps, so Arbor runs it as it is written.
const NETWORK: &str = r#"model Leaky {
    d/dt v: volt = (-49 mV - v + 100 Mohm * input) / 20 ms, init = -60 mV + 10 mV * random(), unless refractory;
    spike when v > -50 mV, refractory = 2 ms { v = -60 mV; }
}
synapse Conductance {
    param reversal = 0 mV;
    d/dt g: siemens = -g / 5 ms;
    i: ampere = g * (reversal - v);
    on_pre { g += weight * 1 nS; }
}
synapse Saturating {
    d/dt g: siemens = -g * g / (2 ms * 1 nS);
    i: ampere = -g * v;
    on_pre { g = weight * 1 nS; }
}
synapse Plastic {
    state w: 1, init = 0.5;
    d/dt i: ampere = -i / 5 ms;
    d/dt before: 1 = -before / 20 ms;
    d/dt after: 1 = -after / 13 ms;
    on_pre { i += w * 20 pA; before += 0.2; w = clip(w - after, 0, 1); }
    on_post { after += 0.1; w = clip(w + weight * before, 0, 1); }
}
group clock = Times(at = [3 ms, 11.05 ms]);
group cells[100] = Leaky();
connect clock -> cells[0..10] with Conductance(), delay = 0.25 ms;
connect cells -> cells with Conductance(), probability = 0.1, weight = 0.25, delay = 0.5 ms + 3 ms * random();
connect cells -> cells with Conductance(reversal = -80 mV), probability = 0.1, weight = 2 * random(), delay = 2 ms;
connect cells -> cells with Saturating(), probability = 0.02, weight = 0.5;
connect plastic: cells -> cells with Plastic(), probability = 0.1, weight = 0.75;
record cells.v to "v.dat";
record spikes of cells to "spikes.dat";
record rate of cells to "rate.dat", bin = 7 ms;
run 60 ms, step = 0.1 ms, seed = 5;"#;

#[test]
fn both_engines_give_the_same_network_with_every_method() {
    for method in ["auto", "euler", "rk4", "rk45"] {
        let [direct, arbor] = ENGINES.map(|engine| run_equations(NETWORK, &[engine, "--method", method]));
        assert!(direct.table("spikes.dat").0.len() > 100);
        // Arbor places a spike inside a step to within a thousandth of that.
        for (name, tolerance) in [("v.dat", 1e-5), ("spikes.dat", 1e-5), ("rate.dat", 1e-12)] {
            let [mut ours, mut theirs] = [&direct, &arbor].map(|folder| folder.table(name));
            if name == "spikes.dat" {
                for table in [&mut ours, &mut theirs] {
                    table.0.sort_by(|a, b| a[1].total_cmp(&b[1]));
                }
            }
            ours.assert_like(&theirs, tolerance);
        }
    }
}

#[test]
fn results_are_the_same_to_the_bit_on_any_number_of_threads() {
    for method in ["auto", "rk45"] {
        let results = |threads| {
            let folder = run_equations(NETWORK, &["--threads", threads, "--method", method]);
            ["v.dat", "spikes.dat"].map(|name| folder.read(name))
        };
        let one = results("1");
        assert!(["2", "3", "5"].into_iter().all(|threads| results(threads) == one));
    }
}

#[test]
fn quick_a_plastic_synapse_that_runs_only_at_events_equals_one_that_takes_every_step() {
    let recorded = NETWORK.replace("record spikes", "record plastic.w to \"w.dat\"; record spikes");
    let [at_events, stepped] = [NETWORK, &recorded].map(|text| run_equations(text, &[]));
    assert!(stepped.table("w.dat").last()[1..].iter().any(|w| (w - 0.5).abs() > 0.05));
    at_events.table("v.dat").assert_like(&stepped.table("v.dat"), 1e-11);
}

#[test]
fn an_event_arrives_after_its_delay_however_short_or_long() {
    for (delay, row) in [("0 ms", 10), ("0.05 ms", 11), ("0.1 ms", 11), ("2 s", 20_010)] {
        let text = format!(
            r#"model Counter {{ d/dt q: coulomb = input; }} synapse Step {{ state i: ampere; on_pre {{ i += 1 nA; }} }}
            group source = Times(at = [1 ms]); group target = Counter();
            connect source -> target with Step(), delay = {delay}; record target.q to "q.dat"; run 2.1 s;"#
        );
        let charge = run_equations(&text, &[]).table("q.dat").column(1);
        assert_eq!(charge.iter().rposition(|&q| q == 0.0), Some(row), "{delay}");
    }
}

#[test]
fn quick_a_cell_can_spike_in_every_step() {
    let text = r#"model Busy { d/dt v: volt = 1 V / 1 ms; spike when v > 1 mV { v = 0; } }
        group one = Busy(); record spikes of one to "spikes.dat"; run 1 ms;"#;
    let expected: Vec<_> = (1..=10).map(|step| f64::from(step) * 0.1).collect();
    assert_all_close(&run_equations(text, &[]).table("spikes.dat").spikes(0), &expected, 1e-12);
}

#[test]
fn the_engine_follows_the_model_and_the_flags() {
    let folder = edited_squid(&[]);
    folder.write(
        "model.eqs",
        r#"model M { d/dt x: 1 = -x / 1 ms, init = 1; } group m = M(); record m.x to "x"; run 1 ms;"#,
    );
    let messages =
        |arguments: &[&str]| stderr(&folder.nmlcc(&["run", "-v", "--duration=1"]).args(arguments).output().unwrap());
    assert!(messages(&["model.eqs"]).contains("the direct one, since no cell has a second compartment"));
    assert!(messages(&["LEMS_hh_cell.xml"]).contains("the direct one"));
    let branched = example("LEMS_calcium_cell.xml");
    assert!(
        messages(&[&branched]).contains("the engine is Arbor, since")
            && messages(&[&branched]).contains("several compartments")
    );
    assert!(
        messages(&[&branched, ENGINES[0]]).contains("error[E040]: the direct engine runs cells of one compartment")
    );
    assert!(messages(&["model.eqs", ENGINES[0], BACKENDS[0]]).contains("error: --backend and --gpu are for Arbor"));

    // Only Arbor needs a Python.
    let without_python = |flags: &[&str]| {
        folder.nmlcc(&["run", "model.eqs", "--python=/no/such/python"]).args(flags).output().unwrap().status.success()
    };
    assert_eq!([&[][..], &[ENGINES[1]], &[BACKENDS[0]]].map(without_python), [true, false, false]);
    assert!(fail(folder.nmlcc(&["run", "model.eqs"]).env("CXX", "no-such-compiler")).contains("no C++ compiler"));
}

#[test]
fn the_library_gives_the_same_on_both_engines() {
    let mut network = Network::new(&equations! {
        model Ramp { d/dt v: volt = 1 mV / 1 ms; spike when v > 2.05 mV { v = 0; } }
    });
    let cells = network.add(NeuronGroup::new("Ramp", 2));
    let (v, spikes, rate) =
        (network.record(&cells, "v"), network.record_spikes(&cells), network.record_rate(&cells, "4 ms"));
    let [direct, arbor] =
        [Engine::Direct, Engine::Arbor].map(|engine| network.run(&Run::new("10 ms").engine(engine)).unwrap());
    assert_eq!(direct.spikes(&spikes).unwrap().len(), 8);
    assert_eq!(direct.spikes(&spikes).unwrap(), arbor.spikes(&spikes).unwrap());
    assert_eq!(direct.traces(&rate).unwrap(), arbor.traces(&rate).unwrap());
    assert_all_close(&direct.traces(&v).unwrap().columns[1], &arbor.traces(&v).unwrap().columns[1], 1e-9);
}

#[test]
fn assigned_values_reach_each_cell_on_both_engines() {
    let model = r#"<ComponentType name="fader"><Property name="first" dimension="voltage"/><Exposure name="v" dimension="voltage"/>
<Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/><OnStart><StateAssignment variable="v" value="first"/></OnStart>
</Dynamics></ComponentType>
<ComponentType name="faders"><Parameter name="n" dimension="none"/><Parameter name="gap" dimension="voltage"/><Structure>
<MultiInstantiate componentType="fader" number="n"><Assign property="first" value="gap * (index + random(1))"/></MultiInstantiate>
</Structure></ComponentType><faders id="net" n="20" gap="2mV"/>"#;
    let experiment = Experiment::new(model, 0.2, 0.1).record((0..20).map(|index| format!("[{index}]/v")));
    let [direct, arbor] = ENGINES.map(|engine| experiment.run(&[engine]));
    direct.assert_like(&arbor, 1e-12);
    let shares: Vec<_> = direct.last()[1..].iter().zip(0..).map(|(v, index)| v / 2e-3 - f64::from(index)).collect();
    assert!(shares.iter().all(|share| (0.0..1.0).contains(share)) && mean_and_variance(&shares).1 > 0.02);

    for (old, new, expected) in [
        (r#"property="first""#, r#"property="frist""#, "`fader` has no property `frist`"),
        ("gap * (", "gap / index * (", "the `first` of cell 0 is not a finite number"),
        (r#"n="20""#, r#"n="1e30""#, "more than 10000000 cells"),
        (r#"n="20""#, r#"n="-2""#, "cannot have -2 cells"),
    ] {
        let folder = Experiment { model: model.replace(old, new), ..experiment.clone() }.folder();
        assert!(refusal_of(&folder, "LEMS.xml").contains(expected), "{expected}");
    }
}

#[test]
fn a_rate_model_runs_on_both_engines() {
    let model = r#"<ComponentType name="unit" extends="baseCell"><Parameter name="drive" dimension="none"/>
<Constant name="TAU" dimension="time" value="1ms"/><Attachments name="synapses" type="baseSynapse"/><Exposure name="r" dimension="none"/>
<Dynamics><StateVariable name="r" dimension="none" exposure="r"/><TimeDerivative variable="r" value="(drive + total - r) / TAU"/>
<DerivedVariable name="total" dimension="none" select="synapses[*]/push" reduce="add"/></Dynamics></ComponentType>
<ComponentType name="link" extends="baseGradedSynapse"><Parameter name="gain" dimension="none"/><Requirement name="r" dimension="none"/>
<InstanceRequirement name="peer" type="link"/><Exposure name="push" dimension="none"/><Dynamics>
<DerivedVariable name="seen" dimension="none" select="peer/r"/><DerivedVariable name="push" dimension="none" exposure="push" value="gain * seen"/>
</Dynamics></ComponentType><unit id="e" drive="1"/><unit id="i" drive="0"/><link id="up" gain="2"/><link id="down" gain="-0.5"/>
<network id="net"><population id="a" component="e" size="1"/><population id="b" component="i" size="1"/>
<continuousProjection id="both" presynapticPopulation="a" postsynapticPopulation="b">
<continuousConnection id="0" preCell="0" postCell="0" preComponent="down" postComponent="up"/></continuousProjection></network>"#;
    let [direct, arbor] =
        ENGINES.map(|engine| Experiment::new(model, 30.0, 0.05).record(["a[0]/r", "b[0]/r"]).run(&[engine]));
    direct.assert_like(&arbor, 1e-9);
    // The fixed point has a = 1 - b/2 and b = 2a.
    assert_all_close(&direct.last()[1..], &[0.5, 1.0], 1e-6);
}

#[test]
fn types_of_the_model_may_run_it_and_record_the_spikes_of_inputs() {
    let lems = r#"<Lems><Target component="go"/><Include file="Cells.xml"/><Include file="Networks.xml"/>
<ComponentType name="pick"><Path name="who"/><Text name="port"/><Simulation><EventRecord quantity="who" eventPort="port"/></Simulation></ComponentType>
<ComponentType name="log"><Text name="to"/><Text name="order"/><Children name="picks" type="pick"/>
<Simulation><EventWriter fileName="to" format="order"/></Simulation></ComponentType>
<ComponentType name="probe"><Path name="what"/><Simulation><Record quantity="what"/></Simulation></ComponentType>
<ComponentType name="sheet"><Text name="to"/><Children name="probes" type="probe"/><Simulation><DataWriter fileName="to"/></Simulation></ComponentType>
<ComponentType name="trial"><Parameter name="span" dimension="time"/><Parameter name="tick" dimension="time"/>
<ComponentReference name="of" type="Component"/><Children name="logs" type="log"/><Children name="sheets" type="sheet"/>
<Simulation><Run component="of" variable="t" increment="tick" total="span"/></Simulation></ComponentType>
<iafCell id="cell" C="1nF" leakConductance="1nS" leakReversal="-70mV" thresh="1000mV" reset="-70mV"/>
<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="1e9ms"/>
<timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="1.03ms"/><spike id="1" time="7.26ms"/></timedSynapticInput>
<poissonFiringSynapse id="noise" averageRate="800Hz" synapse="syn" spikeTarget="./syn"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<explicitInput target="pop[0]" input="timed"/><explicitInput target="pop[0]" input="noise"/></network>
<trial id="go" span="20ms" tick="0.1ms" of="net"><sheet to="g.dat"><probe what="pop[0]/noise/syn/g"/></sheet>
<log to="spikes.dat" order="TIME_ID"><pick id="0" who="pop[0]/timed" port="spike"/><pick id="1" who="pop[0]/noise" port="spike"/></log>
</trial></Lems>"#;
    let folder = Folder::new();
    succeed(&mut folder.write("LEMS.xml", lems).nmlcc(&["run", "LEMS.xml"]));
    let (spikes, g) = (folder.table("spikes.dat"), folder.table("g.dat"));
    assert_all_close(&spikes.spikes(0), &[1.1, 7.3], 1e-12);
    // Each spike adds 1 nS for good, which shows in the row after it.
    let count = spikes.spikes(1).iter().filter(|&&time| time < 19.95).count();
    assert!(g.0.len() == 201 && count > 5);
    assert_close(g.last()[1], count as f64 * 1e-9, 1e-6);
    assert!(fail(&mut folder.nmlcc(&["run", "LEMS.xml", ENGINES[1]])).contains("the spikes of an input cannot be"));
}

#[test]
fn quick_each_mistake_in_a_structure_is_reported() {
    let model = std::fs::read_to_string(repository("tests/references/jlems/structure.xml")).unwrap();
    for (old, new, expected) in [
        (r#"sourcePort="leaving""#, r#"sourcePort="leavng""#, "has no <Text> `leavng`"),
        (r#"leaving="spike""#, r#"leaving="spkie""#, "has no output port `spkie`"),
        (r#"arriving="down""#, r#"arriving="dwon""#, "has no input port `dwon`"),
        (r#"delay="lag""#, r#"delay="lag / lag""#, "but time is expected"),
        (r#"Tunnel name="peer""#, r#"Tunnel name="pear""#, "has no <InstanceRequirement> `pear`"),
        (r#"n="5""#, r#"n="5.2""#, "as in jLEMS, it has 5"),
        (r#" senders="second""#, "", "this allPairs needs `senders`"),
        (r#"sender="first[2]""#, r#"sender="first[3]""#, "`first` has no cell 3"),
    ] {
        let folder = Folder::new();
        let messages =
            folder.as_text(&folder.write("LEMS.xml", model.replace(old, new)).check("LEMS.xml", Engine::Auto));
        assert!(model.contains(old) && messages.contains(expected), "{new}: {messages}");
    }
}

#[test]
fn quick_events_that_are_passed_on_in_a_circle_need_a_delay() {
    let model = std::fs::read_to_string(repository("tests/references/jlems/nested.xml")).unwrap();
    let circle = model.replace(r#"receiver="columns[1]/cells[1]" lag="0ms""#, r#"receiver="relays[1]" lag="0ms""#);
    assert!(Folder::new().write("LEMS.xml", circle).run("LEMS.xml").unwrap_err().to_string().contains("in a circle"));
}

#[test]
fn a_large_population_gives_what_a_small_one_does() {
    let text = |size: u32| {
        let sized = NETWORK.replace("cells[100]", &format!("cells[{size}]")).replace("cells.v", "cells[0..100].v");
        sized.replace("cells -> cells", "cells[0..100] -> cells[0..100]")
    };
    for method in ["auto", "euler"] {
        let [small, large] = [100, 600].map(|size| run_equations(&text(size), &["--method", method]).table("v.dat"));
        large.assert_like(&small, 1e-11);
    }
}

#[test]
fn both_engines_give_the_same_for_compartments_among_point_cells() {
    let model = format!(
        r#"<Include file="{}"/><iafRefCell id="point" C="100pF" leakConductance="10nS" leakReversal="-45mV" thresh="-50mV" reset="-60mV" refract="2ms"/>
<blockingPlasticSynapse id="nmda" gbase="2nS" erev="0mV" tauRise="1ms" tauDecay="9ms">
<blockMechanism type="voltageConcDepBlockMechanism" species="mg" blockConcentration="1mM" scalingConc="2mM" scalingVolt="16mV"/></blockingPlasticSynapse>
<expOneSynapse id="fast" gbase="3nS" erev="0mV" tauDecay="2ms"/><gapJunction id="gap" conductance="1nS"/>
<sineGenerator id="wave" phase="1" delay="2ms" duration="20ms" amplitude="0.1nA" period="7ms"/>
<rampGenerator id="ramp" delay="3.03ms" duration="20ms" startAmplitude="0nA" finishAmplitude="0.3nA" baselineAmplitude="0nA"/>
<timedSynapticInput id="timed" synapse="fast" spikeTarget="./fast"><spike id="0" time="1.03ms"/><spike id="1" time="7ms"/></timedSynapticInput>
<network id="net"><population id="a" component="hhcell" size="6"/><population id="b" component="point" size="1"/>
<projection id="p" presynapticPopulation="b" postsynapticPopulation="a" synapse="nmda">
<connectionWD id="0" preCellId="../b[0]" postCellId="../a[2]" weight="2" delay="1.26ms"/></projection>
<projection id="q" presynapticPopulation="a" postsynapticPopulation="b" synapse="fast">
<connectionWD id="0" preCellId="../a[1]" postCellId="../b[0]" weight="1" delay="0.5ms"/></projection>
<synapticConnectionWD from="a[1]" to="a[3]" synapse="fast" weight="4" delay="1ms"/>
<electricalProjection id="e" presynapticPopulation="a" postsynapticPopulation="a"><electricalConnection id="0" preCell="1" postCell="4" synapse="gap"/></electricalProjection>
<explicitInput target="a[0]" input="wave"/><explicitInput target="a[1]" input="ramp"/><explicitInput target="a[5]" input="timed"/></network>"#,
        example("nml-hh-cell.nml")
    );
    let paths = (0..6).map(|cell| format!("a[{cell}]/v")).chain(["b[0]/v".into(), "a[2]/synapses:nmda:0/g".into()]);
    let experiment = Experiment::new(model, 30.0, 0.015625).record(paths).spikes_of(["a[1]", "a[3]"]);
    for method in ["--method=euler", MIXED, "--method=rk45"] {
        let [direct, arbor] = ENGINES.map(|engine| experiment.run_in_folder(&[engine, method]));
        assert!(direct.table("spikes.dat").0.len() > 2);
        for name in ["traces.dat", "spikes.dat"] {
            direct.table(name).assert_like(&arbor.table(name), 1e-6);
        }
    }
}

/// Sixty equal parts of a channel make a kernel so long that it is compiled in pieces.
#[test]
fn a_cell_with_many_channels_gives_the_result_of_one_with_their_sum() {
    let channel = |id: usize, density: f64| {
        // A shift far below the tolerance keeps the channels from sharing their rates.
        let middle = -55.0 + id as f64 * 1e-11;
        let kind = format!(
            r#"<ionChannelHH id="k{id}" conductance="1pS"><gateHHrates id="n" instances="2">
<forwardRate type="HHExpLinearRate" rate="0.1per_ms" midpoint="{middle}mV" scale="10mV"/>
<reverseRate type="HHSigmoidRate" rate="0.2per_ms" midpoint="{middle}mV" scale="-30mV"/></gateHHrates></ionChannelHH>"#
        );
        (
            kind,
            format!(r#"<channelDensity id="d{id}" ionChannel="k{id}" condDensity="{density}S_per_m2" erev="-77mV"/>"#),
        )
    };
    let run = |count: usize, engine: &str| {
        let (kinds, densities): (String, String) = (0..count).map(|id| channel(id, 3.0 / count as f64)).unzip();
        let edits = [("<cell ", kinds + "<cell "), ("<spikeThresh ", densities + "<spikeThresh ")];
        let folder = edited_squid(&edits.each_ref().map(|(old, new)| (*old, new.as_str())));
        succeed(&mut folder.nmlcc(&["run", "LEMS_hh_cell.xml", engine]));
        folder.table("results/hh.dat")
    };
    let expected = run(1, ENGINES[0]);
    for engine in ENGINES {
        run(60, engine).assert_like(&expected, 1e-6);
    }
}

#[test]
fn quick_a_fault_names_the_synapse_where_it_began() {
    let text = r#"model Leaky { d/dt v: volt = (100 Mohm * input - v) / 10 ms; }
        synapse Plastic { state w: 1, init = 0.5; d/dt i: ampere = -i / 5 ms; on_pre { i += w * 1 pA; w = sqrt(w - 1); } }
        group source = Times(at = [1 ms, 4 ms]); group cells[3] = Leaky();
        connect s: source -> cells[2..3] with Plastic(); record cells.v to "v.dat"; run 100 ms;"#;
    let folder = Folder::new();
    let messages = folder.write("model.eqs", text).run("model.eqs").unwrap_err().to_string();
    assert!(
        messages.contains("cells[2] became NaN or infinite at 2.1 ms, in the state `w` of the component `s`"),
        "{messages}"
    );
    assert_eq!(folder.list(""), ["model.eqs", "v.dat.partial"]);
}

#[test]
fn an_interrupted_run_leaves_earlier_results_as_they_were() {
    let text = r#"model M { d/dt x: 1 = -x / 1 s, init = 1; spike when x < 0 {} }
        group all[1000] = M(); record spikes of all to "spikes.dat"; run 1e6 s;"#;
    let folder = Folder::new();
    let mut child =
        folder.write("model.eqs", text).write("spikes.dat", "earlier").nmlcc(&["run", "model.eqs"]).spawn().unwrap();
    while !folder.list("").iter().any(|name| name.ends_with(".partial")) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    succeed(std::process::Command::new("kill").args(["-INT", &child.id().to_string()]));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let others = folder.list("").into_iter().filter(|name| name != "spikes.dat.partial").count();
    assert_eq!((others, folder.read("spikes.dat").as_str()), (2, "earlier"));
}

#[test]
fn a_compiler_that_lacks_the_flags_of_gcc_gives_the_same() {
    let folder = Folder::new();
    // Its step calls a function of the C library.
    let model = "model M { d/dt x: 1 = cos(t / 1 ms) / 1 ms; } group m = M(); record m.x to \"x\";";
    folder.write("model.eqs", format!("{model} run 1 ms, step = 0.01 ms, method = rk4;"));
    folder.write("choosy", "case \"$*\" in *--param*|*=native*) echo >> \"$0.refused\"; exit 1;; esac; c++ \"$@\"");
    for compiler in ["c++".into(), format!("sh '{}'", folder.path("choosy").display())] {
        succeed(folder.nmlcc(&["run", "model.eqs"]).env("CXX", compiler));
        assert_close(folder.table("x").last()[1], 1.0_f64.sin(), 1e-9);
    }
    assert_eq!(folder.read("choosy.refused").lines().count(), 2);
}
