//! The whole cell that `acc` and `bundle` write, and its script.

use pretty_assertions::assert_eq;

use crate::exports::build_catalogue;
use crate::harness::*;

/// Parses the numbers that a script has printed.
fn numbers(printed: &str) -> Vec<f64> {
    printed.split_whitespace().map(|word| word.parse().unwrap()).collect()
}

#[test]
fn the_script_gives_the_spikes_of_a_run_and_can_block_a_channel() {
    let (folder, model) = (Folder::new(), example("LEMS_calcium_cell.xml"));
    succeed(&mut folder.nmlcc(&["run", &model, MIXED]));
    let expected = folder.table("results/calcium.spikes").spikes(0);
    assert!(expected.len() > 10);
    succeed(&mut folder.nmlcc(&["nmodl", &model, "--dir=cat"]));
    succeed(&mut folder.nmlcc(&["acc", &model]));
    build_catalogue(&folder, "cat");
    let printed = succeed(&mut folder.python(&["forked.py", "--catalogue", "test-catalogue.so"]));
    assert_all_close(&numbers(&printed), &expected, 1e-6);

    succeed(&mut folder.nmlcc(&["bundle", &model, "out", "--super-mechanisms", MIXED]));
    assert_all_close(&numbers(&succeed(&mut folder.python(&["out/forked.py"]))), &expected, 1e-6);
    for script in ["forked.py", "out/forked.py"].map(|name| folder.read(name)) {
        assert!(script.lines().count() < 80 && !script.contains("import nmlcc"));
    }

    let script = r#"
import runpy, sys, arbor as A
cell = runpy.run_path(sys.argv[1])
for options in ({"scale": {"NaConductance": 0}}, {"clamps": False}, {"scale": {"CaHighThreshold": 0}}):
    model = A.single_cell_model(A.cable_cell(*cell["parts"](**options)))
    cell["add_properties"](model.properties, *sys.argv[2:])
    model.run(300 * A.units.ms, 0.01 * A.units.ms)
    print(len(model.spikes))
try:
    cell["parts"]({"soma_group": 0})
except ValueError:
    print(-1)
"#;
    let counts = numbers(&succeed(&mut folder.python(&["-c", script, "forked.py", "test-catalogue.so"])));
    // With no calcium, nothing slows the cell down.
    assert!(counts[..2] == [0.0, 0.0] && counts[2] > expected.len() as f64 && counts[3] == -1.0, "{counts:?}");
    assert_eq!(numbers(&succeed(&mut folder.python(&["-c", script, "out/forked.py"]))), counts);
}

#[test]
fn the_cell_has_tags_compartments_a_threshold_and_a_place_for_every_segment() {
    let named = |text: String, name| text.replacen("<segment ", &format!(r#"<segment name="{name}" "#), 1);
    let shape = [
        segment(7, "", [0.0, 20.0], 20.0),
        segment(3, r#"segment="7" fractionAlong="0.5""#, [10.0, -90.0], 1.0),
        segment(40, r#"segment="7""#, [20.0, 120.0], 2.0),
        // It has no length.
        segment(41, r#"segment="40""#, [120.0, 120.0], 2.0),
        segment(42, r#"segment="41""#, [120.0, 320.0], 2.0),
        named(segment(9, r#"segment="42""#, [320.0, 330.0], 1.0), "axon_tip"),
        cable("long", &[40, 41, 42], 5),
        r#"<segmentGroup id="thin" neuroLexId="GO:0030424"><member segment="3"/></segmentGroup>"#.into(),
    ];
    let cell = cell(&shape.concat(), LEAK, "").replace(r#"Thresh value="0mV""#, r#"Thresh value="-20mV""#);
    let folder = Folder::new();
    folder.write("cell.nml", format!("<neuroml>{LEAK_CHANNEL}{cell}</neuroml>"));
    succeed(&mut folder.nmlcc(&["acc", "cell.nml"]));
    let script = r#"
import arbor as A, cell
tree, decor, labels, policy = cell.parts()
whole, geometry = A.load_component("cell.cell.acc").component, A.place_pwlin(tree)
for segment, fraction in [(7, 0.5), (7, 0.25), (3, 0.3), (40, 1), (41, 0.5), (42, 0.1), (9, 0)]:
    (place,) = whole.locations(cell.place(segment, fraction))
    print(round(geometry.at(place).x, 6))
for tag in (1, 2, 3):
    print(round(sum(abs(x.dist.x - x.prox.x) for x in geometry.segments(whole.cables(f"(tag {tag})"))), 6))
for one in (whole, A.cable_cell(tree, decor, labels, policy)):
    data = A.cv_data(one)
    print(sum(any(x.dist > x.prox for x in data.cables(k)) for k in range(data.num_cv)))
"#;
    let expected = [10, 5, -20, 120, 120, 140, 320, 20, 110, 300, 8, 8].map(f64::from);
    assert_eq!(numbers(&succeed(&mut folder.python(&["-c", script]))), expected);
    assert!(folder.read("cell.cell.acc").contains(r#"(threshold-detector -20) "spike")"#));
}

/// Each model is a cell with the channel `k`, and the density is all that differs.
#[test]
fn a_decor_fits_a_mechanism_from_other_files_or_does_not_load() {
    let channel = r#"<ionChannelPassive id="k" conductance="1pS" species="ca"/>
<fixedFactorConcentrationModel id="pool" ion="ca" restingConc="1e-4mM" decayConstant="1e9ms" rho="0mol_per_m_per_A_per_s"/>"#;
    let species =
        r#"<species id="ca" concentrationModel="pool" initialConcentration="0.02mM" initialExtConcentration="2mM"/>"#;
    let ohmic = r#"<channelDensity id="d" ionChannel="k" condDensity="10S_per_m2" erev="30mV" ion="ca"/>"#;
    let nernst = r#"<channelDensityNernst id="d" ionChannel="k" condDensity="10S_per_m2" ion="ca"/>"#;
    let thermal = 1e3 * 8.314_462 * 279.45 / (2.0 * 96_485.3);
    let cells = [
        ("ohmic", ohmic, species, 30.0),
        ("nernst", nernst, species, thermal * 100_f64.ln()),
        ("bare", nernst, "", 12.5 * 4e4_f64.ln()),
    ];
    let folder = Folder::new();
    folder.write("k.nml", format!("<neuroml>{channel}</neuroml>"));
    for (name, density, inside, _) in &cells {
        let cell = sphere(density, inside).replace(r#"cell id="cell""#, &format!(r#"cell id="{name}""#));
        folder.write(&format!("{name}.nml"), format!(r#"<neuroml><include href="k.nml"/>{cell}</neuroml>"#));
        succeed(&mut folder.nmlcc(&["acc", &format!("{name}.nml")]));
    }
    let script = r#"
import arbor as A, importlib, sys
for name in sys.argv[1:]:
    script = importlib.import_module(name)
    tree, decor, labels, policy = script.parts()
    for decor in (decor, A.load_component(f"{name}.acc").component):
        model = A.single_cell_model(A.cable_cell(tree, decor, labels, policy))
        script.add_properties(model.properties, "test-catalogue.so")
        model.probe("voltage", "(root)", "v", 1 * A.units.kHz)
        try:
            model.run(50 * A.units.ms)
            print(model.traces[0].value[-1])
        except RuntimeError:
            print("nan")
"#;
    // For the whole cell and for the decor alone, of each of the cells.
    let loads = [
        (&["k.nml"][..], [true, true, false, false, false, false]),
        (&["nernst.nml"], [false, false, true, true, false, false]),
        (&["ohmic.nml", "nernst.nml", "bare.nml"], [true, true, true, false, true, true]),
    ];
    for (number, (files, expected)) in loads.into_iter().enumerate() {
        succeed(folder.nmlcc(&["nmodl", &format!("--dir=cat{number}")]).args(files));
        build_catalogue(&folder, &format!("cat{number}"));
        let voltages = numbers(&succeed(&mut folder.python(&["-c", script, "ohmic", "nernst", "bare"])));
        assert_eq!(Vec::from_iter(voltages.iter().map(|voltage| !voltage.is_nan())), expected, "{files:?}");
        for (place, voltage) in voltages.into_iter().enumerate().filter(|(_, voltage)| !voltage.is_nan()) {
            assert_close(voltage, cells[place / 2].3, 1e-4);
        }
    }
    assert_eq!(folder.list("cat1"), ["k.mod", "k_nernst.mod", "pool.mod"]);
}

#[test]
fn a_long_shift_is_rounded_in_a_name_and_a_flag_gives_the_first_names() {
    let density = r#"<channelDensityVShift id="s" ionChannel="pas" condDensity="1S_per_m2" erev="-80mV" vShift="-0.6125830000000009mV" ion="non_specific" segment="0"/>"#;
    let shape = segment(0, "", [0.0, 9.0], 9.0) + &segment(1, r#"segment="0""#, [9.0, 50.0], 2.0);
    let folder = Folder::new();
    folder
        .write("cell.nml", format!("<neuroml>{LEAK_CHANNEL}{}</neuroml>", cell(&shape, &[LEAK, density].concat(), "")));
    for (name, flags) in [("new", &[][..]), ("old", &["--legacy-names"])] {
        for command in ["nmodl", "acc"] {
            succeed(folder.nmlcc(&[command, "cell.nml", "--dir", name]).args(flags));
        }
    }
    assert!(folder.path("new/pas_vshift_m0p612583.mod").is_file());
    assert!(folder.path("old/pas_vshift_m0p6125830000000009.mod").is_file());
    assert!(
        folder.read("old/cell.acc").contains(r#""pas_vshift_m0p6125830000000009" ("conductance" 0.0001) ("e" -80))"#)
    );
}

#[test]
fn cells_of_two_models_share_arbors_mechanisms_and_each_others_only_with_a_prefix() {
    let folder = Folder::new();
    for (id, flags) in [("random", &[][..]), ("second", &[]), ("third", &["--prefix=t_"])] {
        let cell = sphere(LEAK, "").replace(r#"cell id="cell""#, &format!(r#"cell id="{id}""#));
        folder.write("cell.nml", format!("<neuroml>{LEAK_CHANNEL}{cell}</neuroml>"));
        succeed(folder.nmlcc(&["bundle", "cell.nml", id]).args(flags));
    }
    // A script named `random.py` would hide Python's module from the driver.
    let script = r#"
import arbor as A, runpy
first, second, third = (runpy.run_path(x) for x in ("random/random_cell.py", "second/second.py", "third/third.py"))
properties = A.neuron_cable_properties()
for script in (first, third, first):
    script["add_properties"](properties)
catalogue = properties.catalogue
print([sorted(catalogue[name].parameters) for name in ("pas", "t_pas", "arbor_pas", "expsyn")])
second["add_properties"](properties, "second.so")
"#;
    succeed(&mut folder.python(&["random/random_cell.py", "--duration=1"]));
    std::fs::copy(folder.path("random/cat-catalogue.so"), folder.path("second.so")).unwrap();
    let output = folder.python(&["-c", script]).output().unwrap();
    let listed = "[['conductance', 'e'], ['conductance', 'e'], ['g'], ['e', 'tau']]\n";
    assert_eq!(String::from_utf8_lossy(&output.stdout), listed, "{}", stderr(&output));
    assert!(stderr(&output).contains("two catalogues have pas"));
    assert_eq!(folder.nmlcc(&["nmodl", "cell.nml", "--prefix=a b"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn the_script_has_the_inputs_that_are_no_current_clamps() {
    let inputs = r#"<expTwoSynapse id="syn" gbase="8nS" erev="0mV" tauRise="0.2ms" tauDecay="2ms"/>
<timedSynapticInput id="timed" synapse="syn" spikeTarget="./syn"><spike id="0" time="5ms"/><spike id="1" time="130.004ms"/></timedSynapticInput>
<rampGenerator id="ramp" delay="160ms" duration="30ms" startAmplitude="0.1nA" finishAmplitude="0.2nA" baselineAmplitude="1pA"/>
<network"#;
    let placed = r#"<explicitInput target="hhpop[0]" input="ramp"/><inputList id="list" population="hhpop" component="timed">
<inputW id="0" target="../hhpop[0]" destination="synapses" weight="2"/></inputList></network>"#;
    let folder = edited_squid(&[("<network", inputs), ("</network>", placed), ("150ms", "200ms")]);
    succeed(&mut folder.nmlcc(&["run", "LEMS_hh_cell.xml", MIXED]));
    let expected = folder.table("results/hh.spikes").spikes(0);
    assert!(expected[0] < 10.0 && expected[expected.len() - 1] > 160.0, "{expected:?}");
    succeed(&mut folder.nmlcc(&["nmodl", "LEMS_hh_cell.xml", "--dir=cat", "--parameter=-*"]));
    succeed(&mut folder.nmlcc(&["acc", "LEMS_hh_cell.xml"]));
    build_catalogue(&folder, "cat");
    succeed(&mut folder.nmlcc(&["bundle", "LEMS_hh_cell.xml", "out", MIXED]));
    for arguments in [&["hhcell.py", "--catalogue=test-catalogue.so"][..], &["out/hhcell.py"]] {
        assert_all_close(&numbers(&succeed(&mut folder.python(arguments))), &expected, 1e-6);
        assert!(folder.read(arguments[0]).lines().count() < 80);
    }
    let script = "import hhcell; print(len(hhcell.parts(clamps=False)[1].placements()))";
    assert_eq!(succeed(&mut folder.python(&["-c", script])), "1\n");
}

#[test]
fn a_cell_with_no_network_gets_a_warning_if_it_depends_on_the_temperature() {
    let folder = Folder::new();
    let text = example_text("nml-calcium-cell.nml");
    let bare = [&text[..text.find("<network").unwrap()], text.split_once("</network>").unwrap().1].concat();
    folder.write("bare.nml", bare).write("nml-simple-ion-channels.xml", example_text("nml-simple-ion-channels.xml"));
    folder.write("whole.nml", text);
    for command in [&["run", "--duration=1"][..], &["acc"], &["bundle"]] {
        let warns = |more: &[&str]| {
            let out = if command[0] == "bundle" { Some("out") } else { None };
            let output = folder.nmlcc(command).args(more).args(out).output().unwrap();
            assert!(output.status.success());
            stderr(&output).contains("[W005]")
        };
        let cases = [&["bare.nml"][..], &["bare.nml", "--set=temperature=30degC"], &["whole.nml"]];
        assert_eq!(cases.map(warns), [true, false, false], "{command:?}");
    }
    succeed(&mut folder.nmlcc(&["check", "--strict", "bare.nml"]));
}
