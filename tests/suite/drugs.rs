//! Wildcards, factors and segment groups in `--set` and `--sweep`, and attributes that a file leaves out.
//! `tests/differential/drugs.py` tries random ones.

use nmlcc::{Model, RunOptions, Simulation};
use pretty_assertions::assert_eq;

use crate::harness::*;

/// A soma and two dendrites. `open` has a density on the soma and one that rises along the dendrites.
fn branched() -> Folder {
    let shape = [
        segment(0, "", [0.0, 20.0], 20.0),
        segment(1, r#"segment="0""#, [20.0, 120.0], 2.0),
        segment(2, r#"segment="1""#, [120.0, 220.0], 2.0),
        cable("soma", &[0], 1),
        cable("near", &[1], 1),
        cable("far", &[2], 1),
        r#"<segmentGroup id="dendrites"><include segmentGroup="near"/><include segmentGroup="far"/>
<inhomogeneousParameter id="way" variable="p" metric="Path Length from root"/></segmentGroup>"#
            .into(),
    ];
    let channels = r#"<ionChannelHH id="open" conductance="10pS" species="k"/>
<ionChannelHH id="counted" conductance="10pS" species="k"/>"#;
    let densities = r#"<channelDensity id="a" ionChannel="open" condDensity="4S_per_m2" erev="-80mV" segmentGroup="soma"/>
<channelDensityNonUniform id="b" ionChannel="open" erev="-80mV">
<variableParameter parameter="condDensity" segmentGroup="dendrites">
<inhomogeneousValue inhomogeneousParameter="way" value="p / 10"/></variableParameter></channelDensityNonUniform>
<channelPopulation id="c" ionChannel="counted" number="100" erev="-80mV" segmentGroup="dendrites"/>"#;
    let cell = cell(&shape.concat(), &[LEAK, densities].concat(), "");
    Experiment::new([LEAK_CHANNEL, channels, &cell, &pulse("0.1nA")].concat(), 2.0, 0.1).record(["pop[0]/v"]).folder()
}

fn with_changes(mut model: Model, changes: &[(&str, &str)]) -> Model {
    for (path, value) in changes {
        model.set(path, value).unwrap();
    }
    model
}

/// Returns the densities of [`branched`] in S/m²: the leak on each segment, and then `a`, `b` and `c` on theirs.
fn densities(simulation: &mut Simulation) -> Vec<f64> {
    let path = |id| format!("pop[0]/*/bio/membraneProperties/{id}/condDensity");
    ["leak", "a", "b", "c"].into_iter().flat_map(|id| simulation.get(&path(id)).unwrap()).collect()
}

fn start(folder: &Folder, changes: &[(&str, &str)]) -> Simulation {
    let options = RunOptions { python: Some(python().into()), ..RunOptions::default() };
    with_changes(folder.model("LEMS.xml"), changes).start(&options).unwrap()
}

#[test]
fn a_channel_an_ion_or_a_wildcard_reaches_each_kind_of_density_on_any_group() {
    let folder = branched();
    let counted = 100.0 * 10e-12 / (std::f64::consts::PI * 2e-6 * 200e-6);
    let whole = [1.0, 1.0, 1.0, 4.0, 7.0, 17.0, counted, counted];
    let cases: [(&[_], [f64; 8]); 7] = [
        (&[("open", "*0")], [1.0, 1.0, 1.0, 0.0, 0.0, 0.0, 1.0, 1.0]),
        (&[("k@far/condDensity", "*0.5")], [1.0, 1.0, 1.0, 1.0, 1.0, 0.5, 1.0, 0.5]),
        (&[("pop/*/condDensity*", "2"), ("pas@soma,far", "*3")], [6.0, 2.0, 6.0, 2.0, 2.0, 2.0, 2.0, 2.0]),
        (&[("c*/condDensity", "0")], [1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0, 0.0]),
        (
            &[("leak@near/condDensity", "5S/m2"), ("leak", "*2"), ("leak", "*2")],
            [4.0, 20.0, 4.0, 1.0, 1.0, 1.0, 1.0, 1.0],
        ),
        (&[("leak@near", "*5"), ("pas/condDensity", "2S/m2")], [2.0, 2.0, 2.0, 1.0, 1.0, 1.0, 1.0, 1.0]),
        (&[("open/condDensity", "28S/m2")], [1.0, 1.0, 1.0, 7.0, 4.0, 28.0 / 17.0, 1.0, 1.0]),
    ];
    for (changes, factors) in cases {
        let expected = Vec::from_iter(whole.iter().zip(factors).map(|(density, factor)| density * factor));
        assert_all_close(&densities(&mut start(&folder, changes)), &expected, 1e-9);
    }
}

#[test]
fn a_drug_is_given_and_washed_out_during_a_run() {
    let folder = branched();
    let mut simulation = start(&folder, &[("open", "*0.5")]);
    let before = densities(&mut simulation);
    simulation.advance("1.5 ms").unwrap();
    let voltages = simulation.get("pop[0]/*/v").unwrap();
    simulation.set("open@far", "*0.5").unwrap();
    simulation.set("open@far", "*0.5").unwrap();
    simulation.set("pop[0]/bio/membraneProperties/b/condDensity", "*2").unwrap();
    assert_all_close(&densities(&mut simulation)[3..6], &[2.0, 7.0, 17.0 / 4.0], 1e-9);
    assert_eq!(simulation.get("pop[0]/*/v").unwrap(), voltages);
    simulation.set("open@far", "washout").unwrap();
    simulation.set("pop[0]/bio/membraneProperties/b/condDensity", "washout").unwrap();
    assert_eq!(densities(&mut simulation), before);
    assert!(simulation.set("open@far", "washout").is_err());

    // A factor that a later start has is applied once to a saved state that has settings of its own.
    simulation.set("pas@near", "*3").unwrap();
    let mut later = start(&folder, &[("open", "*0.5"), ("pas", "*2")]);
    later.restore(&simulation.snapshot().unwrap()).unwrap();
    assert_all_close(&densities(&mut later)[..4], &[2.0, 6.0, 2.0, 2.0], 1e-9);
}

#[test]
fn a_swept_factor_compiles_once_and_gives_each_single_run() {
    let folder = branched();
    let run = |flags: &[&str]| {
        succeed(folder.nmlcc(&["run", "LEMS.xml"]).args(flags).env("XDG_CACHE_HOME", folder.path("cache")));
        folder.list("cache/nmlcc/kernels")
    };
    let kernels = run(&["--set=k*=2", "--sweep=k@far*=1,0,0.5"]);
    assert_eq!(folder.read("sweep/values.csv"), "folder,k@far*,fault\n0,1,\n1,0,\n2,0.5,\n");
    let name = "traces.dat";
    let swept = [0, 1, 2].map(|place| folder.table(&format!("sweep/{place}/{name}")));
    assert!(swept[0].last()[1] < swept[2].last()[1] && swept[2].last()[1] < swept[1].last()[1]);
    for (table, factor) in swept.iter().zip(["1", "0", "0.5"]) {
        assert_eq!(run(&["--set=k*=2", &format!("--set=k@far=*{factor}")]), kernels);
        table.assert_like(&folder.table(name), 1e-12);
    }
}

#[test]
fn quick_a_change_that_reaches_nothing_is_an_error_with_hints() {
    let folder = branched();
    for (change, expected) in [
        ("OP*/condDensity*=0", "case matters: there is `open`"),
        ("opne*=0", "the channels are pas, open, counted"),
        ("open@dendrite*=0", "did you mean `dendrites`?"),
        ("counted@soma*=0", "nothing that `counted@soma` names lies on this part"),
        ("far/open/condDensity*=0", "a segment group follows an `@`"),
        ("*/condDensty*=0", "did you mean `condDensity`?"),
        ("input@soma/amplitude*=2", "is the same all over a cell"),
        ("open*=0.5mV", "a factor is a pure number"),
        ("counted/condDensity=1S/m2", "set its `number`, or give a factor"),
        ("leak/segmentGrop=far", "did you mean `segmentGroup`?"),
        ("leak/ionChannel*=2", "a factor needs a number"),
        ("temperature*=2", "cannot be multiplied"),
        ("celsius=30", "`temperature=34degC`"),
        ("k=0", "`k*=0` blocks"),
        ("cou*=0", "as in `cou**=0`"),
        ("open/gbar=0", "`open/condDensity` sets"),
        ("open/=2", "`*=0.5` halves"),
        ("open/erev+=5mV", "nothing adds"),
        ("open,pas*=0", "an option of its own"),
        ("open*=0,pas*=0", "an option of its own"),
        ("open*=0.5@soma", "a group goes before"),
        ("specificCapacitance*=2", "did you mean `specificCapacitance/value`?"),
    ] {
        let error = fail(&mut folder.nmlcc(&["check", "LEMS.xml", &format!("--set={change}")]));
        assert!(error.contains(expected), "{change}: {error}");
    }
}

#[test]
fn quick_a_change_that_was_meant_for_a_stimulus_is_pointed_to_it() {
    let folder = branched();
    let said = |flags: &[&str]| {
        let command = ["paths", "LEMS.xml", "--stimulus=step amplitude=1nA"];
        stderr(&folder.nmlcc(&[&command, flags].concat()).output().unwrap())
    };
    for change in ["--set=step/amplitude=2nA", "--set=amplitude=2nA"] {
        assert!(said(&[change]).contains("that of --stimulus is `stimulus/amplitude`"), "{change}");
    }
    assert!(said(&["--no-inputs", "--set=input/amplitude=2nA"]).contains("--no-inputs leaves out `input`"));
    assert!(said(&["--cell=cell", "--set=input/amplitude*=2"]).contains("--cell leaves out `input`"));
    assert_eq!(said(&["--no-inputs", "--set=*/amplitude*=2"]) + &said(&["--set=input/amplitude=2nA"]), "");
}

#[test]
fn the_synapses_of_a_stimulus_are_not_taken_for_their_first() {
    let folder = Folder::new();
    folder.write("cell.nml", format!("<neuroml>{LEAK_CHANNEL}{}</neuroml>", sphere(LEAK, "")));
    let said = |stimulus, path| {
        let command = ["run", "cell.nml", "--duration=1", "--stimulus", stimulus, "--record", path];
        stderr(&folder.nmlcc(&command).output().unwrap())
    };
    assert_eq!(said("synapses count=3 times=0ms", "stimulus/g"), "");
    assert_eq!(folder.read("cell.recorded.dat").matches("/synapses:stimulus:").count(), 3);
    assert!(said("synapses count=3 times=0ms", "cell[0]/stimulus/i").contains("`cell[0]/synapses:stimulus:*/i`"));
    assert_eq!(said("step amplitude=1mV", "cell[0]/stimulus/i").matches("error[").count(), 1);
}

#[test]
fn quick_the_channels_are_listed_and_so_is_what_a_change_reaches() {
    let folder = branched();
    let listing = succeed(&mut folder.nmlcc(&["paths", "LEMS.xml"]));
    let words = listing.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(words.contains("open ion k in cell, on soma, dendrites"), "{listing}");
    assert!(words.contains("@GROUP in pop: all, soma, dendrites, near, far"), "{listing}");
    let said = stderr(&folder.nmlcc(&["check", "-v", "LEMS.xml", "--set=k*=2", "--set=open@far*=0"]).output().unwrap());
    assert!(said.contains("`k` reaches cell/a/condDensity, cell/b/condDensity, cell/c/number\n"), "{said}");
    assert!(said.contains("`open@far` reaches b/condDensity on 1 segment\n"), "{said}");

    folder.write("LEMS.xml", folder.read("LEMS.xml").replace(r#"id="a""#, r#"id="open""#));
    let said = stderr(&folder.nmlcc(&["check", "LEMS.xml", "--set=open*=0"]).output().unwrap());
    assert!(said.contains("`channel:open` names them all"), "{said}");
}

#[test]
fn an_attribute_that_is_left_out_acts_as_if_the_file_had_it() {
    let shape = segment(0, "", [0.0, 20.0], 20.0)
        + &segment(1, r#"segment="0""#, [20.0, 400.0], 1.0)
        + &cable("soma", &[0], 3)
        + &cable("dendrite", &[1], 5);
    let network = r#"<pulseGenerator id="input" delay="1ms" duration="9ms" amplitude="0.1nA"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<inputList id="list" population="pop" component="input"><input id="0" target="../pop[0]" destination="synapses"/></inputList>
</network>"#;
    let threshold = r#"<spikeThresh value="0mV"/>"#;
    let text = [LEAK_CHANNEL, &cell(&shape, LEAK, ""), network].concat();
    let edited = text
        .replace(threshold, r#"<spikeThresh value="-60mV"/>"#)
        .replace(r#"id="leak""#, r#"id="leak" segmentGroup="soma""#)
        .replace(r#"<parent segment="0""#, r#"<parent segment="0" fractionAlong="0.5""#)
        .replace(r#"<input id="0""#, r#"<inputW id="0" weight="6" segmentId="1" fractionAlong="0.1""#);
    let changes = [
        "--set=cell/spikeThresh/value=-60mV",
        "--set=leak/segmentGroup=soma",
        "--set=shape/1/parent/fractionAlong*=0.5",
        "--set=list/0/segmentId=1",
        "--set=list/0/fractionAlong=0.1",
        "--set=list/0/weight=2",
        "--set=input/weight*=3",
    ];
    let run = |text: &str, changes: &[&str]| {
        let flags = [changes, &["--record=pop[0]/*/v", "--record-spikes=pop"]].concat();
        let folder = Experiment::new(text, 5.0, 0.05).record(["pop[0]/v"]).run_in_folder(&flags);
        (folder.table("LEMS.recorded.dat"), folder.table("LEMS.pop.spikes"))
    };
    let expected = run(&edited, &[]);
    assert_eq!(expected.1.0.len(), 1);
    assert_eq!(run(&text.replace(threshold, ""), &changes), expected);
}

#[test]
fn the_default_of_a_property_can_be_set_and_multiplied() {
    let model = r#"<ComponentType name="ramp" extends="baseCell"><Property name="slope" dimension="per_time" defaultValue="2"/>
<Exposure name="x" dimension="none"/><Dynamics><StateVariable name="x" dimension="none" exposure="x"/>
<TimeDerivative variable="x" value="slope"/></Dynamics></ComponentType><ramp id="cell"/>"#;
    let experiment = Experiment::new([model, &alone("")].concat(), 10.0, 1.0).record(["pop[0]/x"]);
    assert_close(experiment.run(&["--set=cell/slope=0.5per_ms"]).last()[1], 5.0, 1e-9);
    assert_close(experiment.run(&["--set=cell/slope*=3"]).last()[1], 0.06, 1e-9);
}

#[test]
fn factors_and_wildcards_reach_all_that_a_file_of_equations_has() {
    let text = r#"param base = 2; param bonus = 1;
        model M { param a = 1; param odd = 3 mV * 1 ms; state n: 1; x: 1 = a * base + bonus; y: 1 = odd / (1 mV * 1 ms); }
        synapse Add { param gain = 1; on_pre { n_post += gain * weight; } }
        group tick = Regular(rate = 100 Hz); group odds[2] = M(a = [10, 20]); group plain = M();
        connect first: tick -> odds with Add(), weight = [1, 2]; connect tick -> plain with Add(gain = 5);
        record odds.x, plain.x, plain.y, odds.n, plain.n to "x.dat"; run 45 ms;"#;
    let cases: [(&[&str], [f64; 7]); 10] = [
        (&[], [21.0, 41.0, 3.0, 3.0, 4.0, 8.0, 20.0]),
        (&["base*=2", "b*=*3"], [123.0, 243.0, 15.0, 3.0, 4.0, 8.0, 20.0]),
        (&["odds/a*=2", "M/odd*=2"], [41.0, 81.0, 3.0, 6.0, 4.0, 8.0, 20.0]),
        (&["*/a*=2", "M/a*=2"], [41.0, 81.0, 9.0, 3.0, 4.0, 8.0, 20.0]),
        (&["odds/a=3", "o*/a*=2"], [13.0, 13.0, 3.0, 3.0, 4.0, 8.0, 20.0]),
        (&["t*/rate*=0.5", "*/gain*=3"], [21.0, 41.0, 3.0, 3.0, 6.0, 12.0, 30.0]),
        (&["f*/weight*=2", "Add/weight*=2"], [21.0, 41.0, 3.0, 3.0, 16.0, 32.0, 40.0]),
        (&["first/weight*=2", "*/weight*=0.5"], [21.0, 41.0, 3.0, 3.0, 4.0, 8.0, 10.0]),
        (&["*/weight*=0.5", "first/weight=3"], [21.0, 41.0, 3.0, 3.0, 12.0, 12.0, 10.0]),
        (&["*/weight=2", "first/weight*=3", "first/delay*=10"], [21.0, 41.0, 3.0, 3.0, 18.0, 18.0, 40.0]),
    ];
    for (changes, expected) in cases {
        let flags = Vec::from_iter(changes.iter().map(|change| format!("--set={change}")));
        let folder = run_equations(text, &Vec::from_iter(flags.iter().map(String::as_str)));
        assert_eq!(folder.table("x.dat").last()[1..], expected, "{changes:?}");
    }
}

#[test]
fn python_multiplies_what_a_model_was_loaded_with() {
    let script = r#"
import nmlcc
text = 'model M { param a = 1; x: 1 = a; } group g = M(); record g.x to "x"; run 1 ms;'
with nmlcc.load(text, set={"g/a": 3, "*/a": "*2"}) as model:
    value = lambda results: results["g[0]/x"][-1]
    assert [value(model.run(set=more)) for more in ({}, {"g/a": "*5"}, {"*/a": "*5"}, {"g/a": 7})] == [6, 30, 30, 7]
    assert [value(results) for results in model.sweep({"g/a": ["*0", "*0.5"]})] == [0, 3]
"#;
    succeed(&mut Folder::new().with_package(script));
}

#[test]
fn quick_a_file_of_equations_is_converted_with_its_changes() {
    let folder = Folder::new();
    let text = "model M { param tau = 4 ms; d/dt x: 1 = 1 / tau; } group a = M(); group b = M(tau = 3 ms); run 1 ms;";
    succeed(&mut folder.write("m.eqs", text).nmlcc(&["lems", "m.eqs", "--set=*/tau*=2", "--set=a/tau=5ms"]));
    let written = folder.read("LEMS_m.xml");
    assert!(["5ms", "6ms"].iter().all(|tau| written.contains(&format!("tau=\"{tau}\""))), "{written}");
    assert!(["3ms", "4ms"].iter().all(|tau| !written.contains(&format!("tau=\"{tau}\""))), "{written}");
}

#[test]
fn a_density_with_all_its_equations_is_reached_by_its_channel_and_its_ion() {
    let types = r#"<baseIonChannel id="plain" conductance="10pS"/>
<ComponentType name="plain_density" extends="baseChannelDensity">
<Parameter name="gbar" dimension="conductanceDensity"/><Constant name="E" dimension="voltage" value="-80mV"/>
<Constant name="VALENCE_k" dimension="none" value="1"/><Exposure name="iDensity_k" dimension="currentDensity"/>
<Dynamics><DerivedVariable name="iDensity_k" dimension="currentDensity" exposure="iDensity_k" value="gbar * (E - v)"/>
<DerivedVariable name="iDensity" dimension="currentDensity" exposure="iDensity" value="iDensity_k"/></Dynamics>
</ComponentType>"#;
    let shape = segment(0, "", [0.0, 20.0], 20.0)
        + &segment(1, r#"segment="0""#, [20.0, 400.0], 1.0)
        + &cable("soma", &[0], 1)
        + &cable("dendrite", &[1], 3);
    let density = |group, size| {
        format!(r#"<plain_density id="on_{group}" ionChannel="plain" segmentGroup="{group}" gbar="{size}S_per_m2"/>"#)
    };
    let run = |densities: &str, flags: &[&str]| {
        let model = [types, &cell(&shape, densities, ""), &alone("")].concat();
        Experiment::new(model, 2.0, 0.1).record(["pop[0]/0/v", "pop[0]/1/v"]).run(flags)
    };
    let expected = run(&(density("soma", 6) + &density("dendrite", 30)), &[]);
    assert!(expected.last()[2] < -0.075);
    run(&density("all", 3), &["--set=k*=2", "--set=plain@dendrite/gbar*=5"]).assert_like(&expected, 1e-12);
}
