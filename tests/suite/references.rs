//! The rows of jLEMS and of NEURON for the models in `tests/references`, and how a run goes when it follows them.

use std::fs;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// The export to NEURON writes parameters with six digits.
const TOLERANCE: f64 = 1e-5;
const UNMERGED: &str = "--no-super-mechanisms";

/// Runs a model of `tests/references`, and holds it to the rows stored beside it. Returns the folder of the run.
#[track_caller]
fn assert_gives_its_rows(name: &str, flags: &[&str]) -> Folder {
    let (folder, stored) = (Folder::new(), |end| fs::read(repository(&format!("tests/references/{name}.{end}"))));
    folder.write("LEMS.xml", stored("xml").unwrap()).write("expected.dat", stored("dat").unwrap());
    succeed(folder.nmlcc(&["run", "LEMS.xml"]).args(flags));
    let (found, expected) = (folder.table("out.dat"), folder.table("expected.dat"));
    assert_eq!((found.0.len(), found.0[0].len()), (expected.0.len(), expected.0[0].len()), "{name}");
    for index in 0..expected.0[0].len() {
        let values = expected.column(index);
        let (low, high) = values.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| (low.min(x), high.max(x)));
        let allowed = TOLERANCE * if high > low { high - low } else { high.abs() };
        for (row, (ours, theirs)) in found.column(index).into_iter().zip(values).enumerate() {
            assert!(
                (ours - theirs).abs() <= allowed,
                "{name} {flags:?}, row {row}, column {index}: {ours} for {theirs}"
            );
        }
    }
    folder
}

#[test]
fn components_give_the_rows_of_jlems() {
    for name in ["expressions", "order", "regimes", "inheritance"] {
        for flag in [ENGINES[0], BACKENDS[0], BACKENDS[1]] {
            assert_gives_its_rows(&format!("jlems/{name}"), &[flag]);
        }
    }
}

#[test]
fn networks_of_point_cells_give_the_rows_of_jlems() {
    for name in ["jlems/network", "jlems/attachments"] {
        for flag in [&[ENGINES[0]][..], &[BACKENDS[0]], &[BACKENDS[1]], &[ENGINES[1], UNMERGED]] {
            assert_gives_its_rows(name, flag);
        }
    }
}

#[test]
fn what_arbor_cannot_say_gives_the_rows_of_jlems_on_the_direct_engine() {
    for name in ["jlems/structure", "jlems/couplings", "jlems/nested"] {
        let folder = assert_gives_its_rows(name, &["--threads=2"]);
        assert!(fail(&mut folder.nmlcc(&["run", "LEMS.xml", ENGINES[1]])).contains("error[E040]"));
    }
}

#[test]
fn a_simultaneous_type_that_searches_the_model_gives_the_rows_of_jlems() {
    for engine in ENGINES {
        assert_gives_its_rows("jlems/simultaneous", &[engine]);
    }
}

#[test]
fn cells_give_the_rows_of_neuron() {
    for name in ["neuron/sites", "neuron/ions"] {
        for flags in [&[BACKENDS[0]][..], &[BACKENDS[1]], &[UNMERGED], &[BACKENDS[1], UNMERGED]] {
            assert_gives_its_rows(name, flags);
        }
    }
}

#[test]
fn first_spikes_and_events_with_no_delay_arrive_as_in_neuron() {
    for flags in [&[ENGINES[0]][..], &[ENGINES[0], "--threads=2"], &[ENGINES[1]], &[ENGINES[1], UNMERGED]] {
        let folder = assert_gives_its_rows("neuron/first-spikes", &[flags, &["--record-spikes=a"]].concat());
        assert_eq!(folder.read("LEMS.a.spikes").lines().skip(1).collect::<Vec<_>>(), ["0.0\t0"]);
        assert!(!stderr(&folder.nmlcc(&["run", "LEMS.xml"]).args(flags).output().unwrap()).contains("W006"));
    }
    let recording = [ENGINES[1], "--record=c[0]/0/synapses:*:*/**"];
    let folder = assert_gives_its_rows("neuron/first-spikes", &recording);
    let messages = stderr(&folder.nmlcc(&["run", "LEMS.xml"]).args(recording).output().unwrap());
    assert!(messages.contains("lacks each event's first step"), "{messages}");
    // NMODL draws other numbers for the last of the three cells.
    let folder = assert_gives_its_rows("neuron/first-spikes", &[]);
    let expected = folder.table("out.dat");
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", BACKENDS[1]]));
    assert_all_close(&folder.table("out.dat").column(1), &expected.column(1), TOLERANCE);
}

#[test]
fn a_connection_that_names_no_segment_lies_in_the_middle_of_the_first_cable() {
    assert_gives_its_rows("neuron/first-cable", &[]);
}

#[test]
fn parameters_hide_variables_and_synapses_need_no_sum_as_in_jlems() {
    for engine in ENGINES {
        assert_gives_its_rows("jlems/namesakes", &[engine]);
    }
}

#[test]
fn a_nernst_density_with_no_pool_takes_the_potential_that_the_export_sets_last() {
    assert_gives_its_rows("neuron/last-potential", &[]);
}

#[test]
fn random_inputs_draw_the_numbers_of_neuron() {
    let folder = assert_gives_its_rows("neuron/streams", &["--threads=1"]);
    assert_gives_its_rows("neuron/streams", &["--threads=3", "--seed=123456789"]);
    let warns = |flags: &[&str]| stderr(&folder.nmlcc(&["bundle", "LEMS.xml", "out"]).args(flags).output().unwrap());
    assert!(warns(&[]).contains("[W010]: in NMODL, this draws other random numbers"));
    assert_eq!([warns(&[OWN_RANDOM]), warns(&["--backend=native"])], ["", ""]);
}

#[test]
fn quick_a_simulation_has_the_rows_and_the_files_of_jlems() {
    let folder = assert_gives_its_rows("jlems/simulation", &[]);
    assert_eq!(folder.table("times.dat").column(0), folder.table("out.dat").column(0));
    assert!(folder.read("report.txt").contains("Simulator=nmlcc"));
}

#[test]
fn each_reading_that_may_surprise_has_one_warning() {
    let mut lines = String::new();
    for reference in ["jlems", "neuron"] {
        let files = fs::read_dir(repository("tests/references").join(reference)).unwrap();
        let mut models: Vec<_> = files.map(|file| file.unwrap().path()).collect();
        models.sort();
        for model in models.iter().filter(|path| path.extension().is_some_and(|end| end == "xml")) {
            let (folder, name) = (Folder::new(), model.file_name().unwrap().to_str().unwrap());
            folder.write(name, fs::read(model).unwrap());
            let warnings = diagnostics_of(&folder, name);
            let strict = folder.nmlcc(&["check", "--strict", name]).output().unwrap();
            assert_eq!(strict.status.success(), warnings.is_empty(), "{name}");
            for warning in warnings {
                let [code, message, hint] = [&warning["code"], &warning["message"], &warning["hints"][0]];
                let [code, message, hint] = [code, message, hint].map(|text| text.as_str().unwrap());
                lines += &format!("{name}:{} {code} {message}\n    {hint}\n", warning["line"]);
            }
        }
    }
    insta::assert_snapshot!(lines);
}

/// Returns a cell whose gate has a time constant of a tenth of the step, so that Euler's step diverges.
fn stiff_cell() -> Experiment {
    let channel = r#"<ionChannelHH id="k" conductance="10pS"><gateHHtauInf id="n" instances="1">
<timeCourse type="fixedTimeCourse" tau="0.01ms"/><steadyState type="HHSigmoidVariable" rate="1" midpoint="-60mV" scale="9mV"/>
</gateHHtauInf></ionChannelHH>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-80mV" ion="non_specific"/>"#;
    Experiment::new([channel, &sphere(density, ""), &pulse("10pA")].concat(), 100.0, 0.1).record(["pop[0]/v"])
}

#[test]
fn a_run_that_diverges_starts_again_unless_its_method_was_named() {
    let folder = stiff_cell().folder();
    let output = folder.nmlcc(&["run", "LEMS.xml"]).output().unwrap();
    assert!(output.status.success() && stderr(&output).contains("Starting again with `--method mixed`"));
    assert_eq!(folder.table("traces.dat"), stiff_cell().run(&[MIXED]));
    assert!(fail(&mut folder.nmlcc(&["run", "LEMS.xml", "--method=euler"])).contains("became NaN or infinite"));
}

#[test]
fn quick_a_stiff_point_cell_ends_with_the_exact_step() {
    let model = r#"<ComponentType name="fast"><Parameter name="tau" dimension="time"/><Dynamics><StateVariable name="x"/>
<TimeDerivative variable="x" value="(1 - x)/tau"/></Dynamics></ComponentType><fast id="net" tau="0.001ms"/>"#;
    let folder = Experiment::new(model, 30.0, 0.1).record(["x"]).folder();
    let messages = stderr(&folder.nmlcc(&["run", "LEMS.xml"]).output().unwrap());
    assert!(
        messages.contains("the state `x` of the component `net`. Starting again with `--method exact`"),
        "{messages}"
    );
    assert_close(folder.table("traces.dat").last()[1], 1.0, 1e-12);
}

#[test]
fn a_bundle_with_another_step_gives_the_rows_of_a_run_with_that_step() {
    let folder = assert_gives_its_rows("jlems/network", &[]);
    let edited = folder.read("LEMS.xml").replace(r#"step="0.25ms""#, r#"step="0.1ms""#);
    succeed(&mut folder.write("other.xml", edited).nmlcc(&["bundle", "other.xml", "out", BACKENDS[0]]));
    let expected = folder.table("out.dat");
    succeed(&mut folder.python(&["out/main.net.py", "--no-plot", "--step=0.25", KERNEL_CACHE]));
    folder.table("out.dat").assert_like(&expected, 1e-9);
}

#[test]
fn a_synapse_that_turns_nan_is_named_with_its_state() {
    let model = r#"<expTwoSynapse id="even" gbase="1nS" erev="0mV" tauRise="2ms" tauDecay="2ms"/>
<spikeArray id="once"><spike id="0" time="1ms"/></spikeArray>
<network id="net"><population id="pre" component="once" size="1"/><population id="pop" component="cell" size="1"/>
<synapticConnectionWD from="pre[0]" to="pop[0]" synapse="even" weight="1" delay="1ms"/></network>"#;
    let experiment = Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), model].concat(), 5.0, 0.1);
    let message = fail(&mut experiment.record(["pop[0]/v"]).folder().nmlcc(&["run", "LEMS.xml"]));
    assert!(message.contains("[W011]"), "{message}");
    assert!(
        message.contains("the cell pop[0] became NaN") && message.contains("`A` of the component `even`"),
        "{message}"
    );
}

#[test]
fn a_derived_parameter_is_drawn_once_for_its_component() {
    let model = r#"<ComponentType name="drawn" extends="baseCell"><DerivedParameter name="p" dimension="none" value="random(1)"/>
<Dynamics><DerivedVariable name="x" dimension="none" value="p"/></Dynamics></ComponentType><drawn id="cell"/>
<network id="net"><population id="pop" component="cell" size="2"/></network>"#;
    let experiment = Experiment::new(model, 1.0, 0.1).record(["pop[0]/x", "pop[1]/x"]);
    let table = experiment.run(&[]);
    let drawn = table.last()[1];
    assert!(table.0.iter().all(|row| row[1..] == [drawn, drawn]) && (0.0..1.0).contains(&drawn));
    assert_ne!(experiment.run(&["--seed=2"]).last()[1], drawn);
}

#[test]
fn a_channel_draws_numbers_of_its_own_in_each_compartment() {
    let parts = r#"<ComponentType name="noise" extends="baseVoltageDepVariable">
<Dynamics><DerivedVariable name="x" exposure="x" dimension="none" value="random(1)"/></Dynamics></ComponentType>
<ionChannelHH id="k" conductance="10pS"><gateHHtauInf id="n" instances="1">
<timeCourse type="fixedTimeCourse" tau="0.1ms"/><steadyState type="noise"/></gateHHtauInf></ionChannelHH>
<network id="net"><population id="pop" component="cell" size="2"/></network>"#;
    let density = r#"<channelDensity id="k" ionChannel="k" condDensity="1S_per_m2" erev="-65mV" ion="non_specific"/>"#;
    let shape = segment(0, "", [0.0, 10.0], 2.0) + &segment(1, r#"segment="0""#, [10.0, 20.0], 2.0);
    let places =
        ["0/cell/0", "0/cell/1", "1/cell/0"].map(|place| format!("pop/{place}/bio/membraneProperties/k/k/n/q"));
    // With a time constant of one step, the gate is the last number drawn.
    let experiment = Experiment::new([parts, &cell(&shape, density, "")].concat(), 400.0, 0.1).record(places);
    let table = experiment.run(&[]);
    // Each bound is four standard errors.
    for (column, other_column) in [(1, 2), (2, 3), (3, 1)] {
        let (mean, variance) = mean_and_variance(&table.column(column));
        assert_close(mean, 0.5, 0.037);
        assert_close(variance, 1.0 / 12.0, 0.057);
        let differences: Vec<_> = table.0.iter().map(|row| row[column] - row[other_column]).collect();
        assert_close(mean_and_variance(&differences).1, 2.0 / 12.0, 0.075);
    }
    experiment.run(&[BACKENDS[1]]).assert_like(&table, 1e-12);
}
