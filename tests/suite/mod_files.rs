//! NEURON's `.mod` files where any file is taken, and the component types that stand for them, against closed forms.

use crate::exports::build_catalogue;
use crate::harness::*;

/// A channel with two currents, one of an invented ion. Its gate relaxes from 0 to 1 in `tau`.
const MIXED_CHANNEL: &str = "TITLE Two currents
NEURON { SUFFIX mixed USEION k READ ek WRITE ik USEION Xa WRITE iXa VALENCE 2 RANGE gbar, kd }
PARAMETER { gbar = 20 (pS/um2) tau = 2 (ms) kd = 0.25 spare = 7 (mho/cm2)
    width = 3 (mV) type = 2 b = 1 (/ms-mV) c = 1 (/min) }
ASSIGNED { v (mV) ek ik iXa }
STATE { m }
INITIAL { m = 0 }
BREAKPOINT { SOLVE states METHOD cnexp
    ik = 1e-4*gbar*m*(v - ek)
    iXa = -1e-4*kd*type*width }
DERIVATIVE states { m' = (1 - m)/tau }
";

/// A constant inward current of calcium, in mA/cm².
const INFLUX: &str = "NEURON { SUFFIX influx USEION ca WRITE ica RANGE size }
PARAMETER { size = 0.001 (mA/cm2) } ASSIGNED { ica } BREAKPOINT { ica = -size }";

/// A pool that fills by the net current, of which its own pump is a part. It settles where the two currents cancel.
const PUMP: &str = "NEURON { SUFFIX pump USEION ca READ ica WRITE cai, ica }
PARAMETER { rate = 0.01 } ASSIGNED { ica diam } STATE { cai (mM) }
INITIAL { cai = 0 }
BREAKPOINT { SOLVE states METHOD cnexp  ica = rate*cai }
DERIVATIVE states { cai' = -ica*400/diam }";

/// A synapse whose conductance rises towards the weight for 2 ms after an event, and then decays.
const PULSE: &str = "NEURON { POINT_PROCESS release NONSPECIFIC_CURRENT i }
PARAMETER { tau = 1 (ms) length = 2 (ms) } ASSIGNED { v i level } STATE { g (uS) }
INITIAL { g = 0  level = 0 }
BREAKPOINT { SOLVE states METHOD cnexp  i = g*v }
DERIVATIVE states { g' = (level - g)/tau }
NET_RECEIVE(w) { if (flag == 0) { level = w  net_send(length, 1) } else { level = 0 } }";

const STEP: &str = "NEURON { POINT_PROCESS step_current ELECTRODE_CURRENT i }
PARAMETER { amp = 0.01 (nA) del = 1 (ms) } ASSIGNED { i }
BREAKPOINT { if (t >= del) { i = amp } else { i = 0 } }";

fn folder_with(name: &str, text: &str) -> Folder {
    let folder = Folder::new();
    folder.write(name, text);
    folder
}

/// Runs a model that includes these files, and returns its traces.
fn run_with(files: &[(&str, &str)], experiment: &Experiment, flags: &[&str]) -> Table {
    let includes: String = files.iter().map(|(name, _)| format!(r#"<Include file="{name}"/>"#)).collect();
    let folder = Experiment { model: includes + &experiment.model, ..experiment.clone() }.folder();
    for (name, text) in files {
        folder.write(name, text);
    }
    succeed(folder.nmlcc(&["run", "LEMS.xml"]).args(flags));
    folder.table("traces.dat")
}

fn species(ion: &str, model: &str) -> String {
    format!(
        r#"<species id="{ion}" ion="{ion}" concentrationModel="{model}" initialConcentration="3mM"
        initialExtConcentration="2mM"/>"#
    )
}

#[test]
fn quick_a_mechanism_keeps_its_name_its_parameters_and_its_ions() {
    let folder = folder_with("any.mod", MIXED_CHANNEL);
    let warnings = stderr(&folder.nmlcc(&["nmodl", "any.mod", "--dir=cat"]).output().unwrap());
    assert_eq!(folder.list("cat"), ["mixed.mod"]);
    let text = folder.read("cat/mixed.mod");
    let ions = ["SUFFIX mixed", "USEION k READ ek WRITE ik", "USEION Xa WRITE iXa", "ik = 0.0001*gbar*m*(v - ek)"];
    let parameters = ["gbar = 20 (pS/um2)", "tau = 2 (ms)", "kd = 0.25", "spare = 7 (mho/cm2)", "type = 2"];
    for line in ions.iter().chain(&parameters).chain(&["width_1 = 3 (mV)", "b = 1 (/ms mV)", "c = 1 : in /min"]) {
        assert!(text.lines().any(|written| written.trim() == *line), "`{line}` is not in\n{text}");
    }
    assert!(warnings.contains("named `width_1`") && warnings.contains("any.mod:4"), "{warnings}");
}

#[test]
fn quick_validate_says_which_command_takes_a_mod_file() {
    let output = folder_with("any.mod", MIXED_CHANNEL).nmlcc(&["validate", "any.mod"]).output().unwrap();
    assert!(!output.status.success() && stderr(&output).contains("`nmlcc check`"), "{}", stderr(&output));
}

#[test]
fn quick_a_mechanism_does_not_replace_its_source() {
    let folder = folder_with("mixed.mod", MIXED_CHANNEL);
    let output = folder.nmlcc(&["nmodl", "mixed.mod"]).output().unwrap();
    assert!(!output.status.success() && stderr(&output).contains("--dir"), "{}", stderr(&output));
    assert_eq!(folder.read("mixed.mod"), MIXED_CHANNEL);
}

#[test]
fn quick_running_a_script_points_to_its_import() {
    let output = folder_with("cell.hoc", "create soma").nmlcc(&["run", "cell.hoc"]).output().unwrap();
    assert!(!output.status.success() && stderr(&output).contains("`nmlcc import`"), "{}", stderr(&output));
}

#[test]
fn quick_a_fault_points_at_its_line_even_through_an_include() {
    let folder = folder_with("bad.mod", "NEURON { SUFFIX bad }\nBREAKPOINT {\n  x = = 1\n}\n");
    folder.write("model.nml", r#"<neuroml><include href="bad.mod"/></neuroml>"#);
    for file in ["bad.mod", "model.nml"] {
        let refusal = refusal_of(&folder, file);
        assert!(refusal.contains("bad.mod:3"), "{refusal}");
    }
}

#[test]
fn quick_a_core_density_cannot_place_a_channel_that_has_no_equations() {
    let folder = folder_with("any.mod", MIXED_CHANNEL);
    let density = r#"<channelDensity id="k" ionChannel="mixed" condDensity="1S_per_m2" erev="0mV" ion="k"/>"#;
    folder.write("model.nml", format!(r#"<neuroml><include href="any.mod"/>{}</neuroml>"#, sphere(density, "")));
    assert!(refusal_of(&folder, "model.nml").contains("<mixed_density>"));
}

#[test]
fn quick_each_kind_of_mechanism_is_checked_and_gives_one_mechanism_and_a_kernel() {
    for text in [MIXED_CHANNEL, INFLUX, PUMP, PULSE, STEP] {
        let folder = folder_with("any.mod", text);
        succeed(&mut folder.nmlcc(&["check", "any.mod"]));
        succeed(&mut folder.nmlcc(&["nmodl", "any.mod", "--dir=cat"]));
        succeed(&mut folder.nmlcc(&["kernel", "any.mod", "--dir=kernel", "--target=numpy"]));
        assert_eq!((folder.list("cat").len(), folder.list("kernel").len()), (1, 1), "{text}");
    }
}

#[test]
fn converted_mechanisms_run_in_a_plain_script() {
    let folder = Folder::new();
    folder.write("a.mod", MIXED_CHANNEL).write("b.mod", INFLUX).write("c.mod", PUMP).write("d.mod", PULSE);
    succeed(&mut folder.nmlcc(&["nmodl", "a.mod", "b.mod", "c.mod", "d.mod", "--dir=cat"]));
    build_catalogue(&folder, "cat");
    let script = r#"
import arbor as A
from arbor import units as U
tree, middle = A.segment_tree(), "(location 0 0.5)"
tree.append(A.mnpos, A.mpoint(0, 0, 0, 5), A.mpoint(10, 0, 0, 5), 1)
properties = A.neuron_cable_properties()
properties.catalogue = A.load_catalogue("./test-catalogue.so")
properties.set_ion("Xa", valence=2, int_con=1 * U.mM, ext_con=1 * U.mM, rev_pot=0 * U.mV)
decor = A.decor().set_property(cm=1e12 * U.F / U.m2).place(middle, A.synapse("release"), "s")
for density in [A.density("mixed", gbar=10, spare=1), A.density("influx"), A.density("pump")]:
    decor.paint("(all)", density)
probes = [A.cable_probe_ion_current_density(middle, ion, ion) for ion in ["k", "Xa"]]
probes += [A.cable_probe_ion_int_concentration(middle, "ca", "ca"), A.cable_probe_point_state("s", "release", "g", "g")]
class Recipe(A.recipe):
    num_cells = lambda self: 1
    cell_kind = lambda self, gid: A.cell_kind.cable
    cell_description = lambda self, gid: A.cable_cell(tree, decor)
    global_properties = lambda self, kind: properties
    probes = lambda self, gid: probes
    event_generators = lambda self, gid: [A.event_generator("s", 0.5, A.explicit_schedule([1 * U.ms]))]
simulation = A.simulation(Recipe())
handles = [simulation.sample(0, tag, A.explicit_schedule([4 * U.ms])) for tag in ["k", "Xa", "ca", "g"]]
simulation.run(5 * U.ms, 0.001 * U.ms)
print(*(simulation.samples(handle)[0][0][0, 1] for handle in handles))
"#;
    let printed = succeed(&mut folder.python(&["-c", script]));
    let found = Vec::from_iter(printed.split_whitespace().map(|word| word.parse::<f64>().unwrap()));
    let rise = |exponent: f64| 1.0 - (-exponent).exp();
    // Arbor shows currents in A/m².
    let expected = [10.0 * 1e-3 * rise(2.0) * 12.0, -1.5e-3, 0.1 * rise(1.6), 0.5 * rise(2.0) * (-1.0_f64).exp()];
    assert_all_close(&found, &expected, 2e-3);
}

#[test]
fn an_included_pool_counts_its_pump_on_each_back_end() {
    let cell = sphere(r#"<influx_density id="in" size="2uA_per_cm2"/>"#, &species("ca", "pump"));
    let experiment = Experiment::new(cell + &clamp_to(-65.0), 5.0, 0.001).record(["pop[0]/caConc"]);
    for flags in [&[BACKENDS[0]][..], &[BACKENDS[0], MIXED], &[BACKENDS[1], MIXED]] {
        let table = run_with(&[("in.mod", INFLUX), ("pump.mod", PUMP)], &experiment, flags);
        assert_close(table.last()[1], 0.2 * (1.0 - (-1.0_f64).exp()), 1e-3);
    }
}

#[test]
fn a_pool_gets_the_calcium_of_an_input_and_of_a_channel() {
    let source = "NEURON { POINT_PROCESS source USEION ca WRITE ica } ASSIGNED { ica } BREAKPOINT { ica = -0.01 }";
    let pool = "NEURON { SUFFIX sum USEION ca READ ica WRITE cai } ASSIGNED { ica } STATE { cai }
        BREAKPOINT { SOLVE states METHOD cnexp } DERIVATIVE states { cai' = -ica }";
    let cell = sphere(r#"<influx_density id="in"/>"#, &species("ca", "sum"));
    let model = cell + &alone(r#"<Component id="input" extends="source"/>"#);
    let experiment = Experiment::new(model, 2.0, 0.001).record(["pop[0]/caConc"]);
    let table = run_with(&[("a.mod", INFLUX), ("b.mod", source), ("c.mod", pool)], &experiment, &[MIXED]);
    assert_close(table.last()[1] - 3.0, 2.0 * (0.001 + 1e-12 / SPHERE_AREA), 1e-3);
}

#[test]
fn quick_an_included_stimulus_charges_a_cell() {
    let model = sphere("", "") + &alone(r#"<Component id="input" extends="step_current" amp="20pA"/>"#);
    let experiment = Experiment::new(model, 3.0, 0.001).record(["pop[0]/v"]);
    for flags in [&[][..], &[MIXED]] {
        let table = run_with(&[("step.mod", STEP)], &experiment, flags);
        assert_close(table.last()[1] + 0.065, 20e-12 * 2e-3 / (0.01 * SPHERE_AREA), 1e-3);
    }
}

#[test]
fn quick_densities_of_one_type_share_a_mechanism() {
    let folder = folder_with("any.mod", INFLUX);
    let shape = segment(0, "", [0.0, 10.0], 2.0) + &segment(1, r#"segment="0""#, [10.0, 20.0], 2.0);
    let shape = shape + &cable("a", &[0], 1) + &cable("b", &[1], 1);
    let densities = r#"<influx_density id="x" segmentGroup="a" size="2mA_per_cm2"/>
        <influx_density id="y" segmentGroup="b" size="3mA_per_cm2"/>"#;
    folder.write("cell.nml", format!(r#"<neuroml><include href="any.mod"/>{}</neuroml>"#, cell(&shape, densities, "")));
    succeed(&mut folder.nmlcc(&["nmodl", "cell.nml", "--dir=cat"]));
    succeed(&mut folder.nmlcc(&["acc", "cell.nml"]));
    assert_eq!(folder.list("cat"), ["influx.mod"]);
    let decor = folder.read("cell.cell.acc");
    assert!(decor.contains(r#"("size" 2)"#) && decor.contains(r#"("size" 3)"#), "{decor}");
}

#[test]
fn quick_a_value_that_reads_a_condition_does_not_lag_in_the_order_of_jneuroml() {
    let rectifier = "NEURON { SUFFIX rectifier NONSPECIFIC_CURRENT i } ASSIGNED { v i g }
        BREAKPOINT { if (v < 0) { g = 0.001 } else { g = 0 }  i = g*v }";
    let folder = folder_with("any.mod", rectifier);
    let model = format!(r#"<Include file="any.mod"/>{}{}"#, sphere(r#"<rectifier_density id="r"/>"#, ""), alone(""));
    folder.write("LEMS.xml", Experiment::new(model, 1.0, 0.001).record(["pop[0]/v"]).lems());
    assert_eq!(folder.as_text(&folder.check("LEMS.xml", Default::default())), "");
    folder.run("LEMS.xml").unwrap();
    assert_close(folder.table("traces.dat").last()[1], -0.065 * (-1.0_f64).exp(), 1e-3);
}

#[test]
fn quick_a_timer_sees_what_another_has_done_in_the_same_step() {
    let twice = "NEURON { POINT_PROCESS twice ELECTRODE_CURRENT i } ASSIGNED { i level }
        INITIAL { level = 0  net_send(1, 1)  net_send(1, 2) }
        BREAKPOINT { i = 0.001*level }
        NET_RECEIVE(w) { if (flag > 0) { if (level > 0) { level = 5*level } else { level = 2 } } }";
    let model = sphere("", "") + &alone(r#"<Component id="input" extends="twice"/>"#);
    let table = run_with(&[("twice.mod", twice)], &Experiment::new(model, 3.0, 0.001).record(["pop[0]/v"]), &[MIXED]);
    assert_close(table.last()[1] + 0.065, 10e-12 * 2e-3 / (0.01 * SPHERE_AREA), 1e-3);
}

#[test]
fn quick_a_pool_that_starts_from_its_ion_needs_to_be_told_the_value() {
    let pools = "NEURON { SUFFIX two USEION k WRITE ko USEION na WRITE nai USEION d WRITE id VALENCE 1 }
        STATE { ko nai } BREAKPOINT { SOLVE s METHOD cnexp  id = v } DERIVATIVE s { ko' = -ko  nai' = -nai }";
    let folder = folder_with("any.mod", pools);
    let refused = folder.nmlcc(&["nmodl", "any.mod", "--dir=cat"]).output().unwrap();
    assert!(!refused.status.success());
    for part in ["any.mod:1", "`--initial ko=2.5mM`", "`--initial nai=10mM`"] {
        assert!(stderr(&refused).contains(part), "{}", stderr(&refused));
    }

    let arguments = ["nmodl", "any.mod", "--dir=cat", "--initial=ko=4mM", "--initial=nai=15000uM", "--initial=cai=1mM"];
    let warnings = stderr(&folder.nmlcc(&arguments).output().unwrap());
    assert!(warnings.contains("`--initial cai` has no effect") && warnings.matches("--initial").count() == 1);
    assert!(warnings.contains("named `ion_d`"), "{warnings}");
    let text = folder.read("cat/two.mod");
    assert!(text.contains("initialExtConcentration = 4 (mM)") && text.contains("nai0 = 15 (mM)"), "{text}");
}
