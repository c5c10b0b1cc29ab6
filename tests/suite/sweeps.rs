//! `--set` and `--sweep`.

use pretty_assertions::assert_eq;

use crate::harness::*;

#[test]
fn a_value_that_is_set_acts_as_if_the_file_had_it() {
    let edited = edited_squid(&[
        ("120mS_per_cm2", "0.15S_per_cm2"),
        ("0.12nA", "0.2nA"),
        ("0.07per_ms", "0.09per_ms"),
        ("-77mV", "-80mV"),
    ]);
    succeed(&mut edited.nmlcc(&["run", "LEMS_hh_cell.xml"]));
    let changes = [
        "--set=hhpop[0]/biophysics/membraneProperties/sodium/condDensity=0.15 S_per_cm2",
        "--set=step.amplitude=200pA",
        "--set=NaConductance/h/forwardRate/rate=90per_s",
        "--set=hhcell/potassium/erev=-80mV",
    ];
    for flag in ["--super-mechanisms", "--no-super-mechanisms", "--backend=nmodl"] {
        let folder = edited_squid(&[]);
        succeed(folder.nmlcc(&["run", "LEMS_hh_cell.xml", flag]).args(changes));
        edited.table("results/hh.dat").assert_like(&folder.table("results/hh.dat"), 1e-8);
    }
}

#[test]
fn a_sweep_compiles_once() {
    let folder = edited_squid(&[]);
    let equations = r#"model M { param tau = 5 ms; param goal = 1; d/dt x: 1 = (goal - x) / tau; }
        group a = M(goal = 2); group b = M(); record a.x, b.x to "x.dat"; run 5 ms;"#;
    folder.write("model.eqs", equations);
    let run = |arguments: &[&str]| {
        succeed(folder.nmlcc(&[&["run"], arguments].concat()).env("XDG_CACHE_HOME", folder.path("cache")));
        folder.list("cache/nmlcc/kernels")
    };
    let spikes = |density: u32| {
        let built = run(&["LEMS_hh_cell.xml", &format!("--set=sodium/condDensity={density}mS_per_cm2")]);
        (built, folder.table("results/hh.spikes").0.len())
    };
    let [(first, none), (second, usual)] = [0, 120].map(spikes);
    assert_eq!((first, none, usual), (second, 0, 7));

    let first = run(&["model.eqs", "--set=M/tau=1ms", "--set=b/goal=3"]);
    assert_eq!(first, run(&["model.eqs", "--set=M/tau=2.5ms", "--set=b/goal=4"]));
    for (column, goal) in [(1, 2.0), (2, 4.0)] {
        assert_close(folder.table("x.dat").last()[column], goal * (1.0 - (-2.0_f64).exp()), 1e-12);
    }
}

#[test]
fn parameters_of_the_top_level_and_of_a_named_connection_can_be_set() {
    let equations = r#"param size = 1 nA; param count = 1; model M { total: ampere = input + size; }
        synapse S { param jump = 1 nA; state i: ampere; on_pre { i += jump; } }
        group source[count] = Times(at = [0]); group a = M(); connect s: source -> a with S();
        record a.total to "x.dat"; run 5 ms;"#;
    let folder = run_equations(equations, &["--set=size=0.01 uA", "--set=count=3", "--set=s/jump=2nA"]);
    assert_close(folder.table("x.dat").last()[1], 16e-9, 1e-12);
    for (wrong, hint) in [("sise=1nA", "did you mean `size`"), ("S/jmup=1nA", "it has jump"), ("size=1 mV", "ampere")] {
        let message = fail(&mut folder.nmlcc(&["check", "model.eqs", "--set", wrong]));
        assert!(message.contains(hint), "{message}");
    }
}

#[test]
fn a_path_or_value_that_does_not_fit_is_an_error() {
    let folder = edited_squid(&[(r#"size="1""#, r#"size="2""#)]);
    let wrong = [
        "sodum/condDensity=1S_per_m2",
        "sodium/density=1S_per_m2",
        "sodium/condDensity=1mV",
        "forwardRate/rate=1per_ms",
        "hhpop[0]/sodium/erev=1mV",
        "amplitude=1nA",
    ];
    insta::assert_snapshot!(
        wrong.map(|text| fail(&mut folder.nmlcc(&["check", "LEMS_hh_cell.xml", "--set", text]))).concat()
    );
    assert_eq!(folder.nmlcc(&["check", "LEMS_hh_cell.xml", "--set", "step"]).output().unwrap().status.code(), Some(2));
}

/// Runs a sweep, and holds each of its folders to the single run with the values of its row in the table. Returns the
/// number of variants.
#[track_caller]
fn assert_gives_single_runs(folder: &Folder, arguments: &[&str], sweeps: &[&str], files: &[&str]) -> usize {
    succeed(folder.nmlcc(arguments).args(sweeps.iter().map(|sweep| format!("--sweep={sweep}"))));
    let table = folder.read("sweep/values.csv");
    let rows: Vec<Vec<_>> = table.lines().map(|line| line.split(',').collect()).collect();
    let mut seen = std::collections::HashSet::new();
    for row in &rows[1..] {
        let changes = (1..=sweeps.len()).map(|index| format!("--set={}={}", rows[0][index], row[index]));
        succeed(folder.nmlcc(arguments).args(changes));
        for name in files {
            let (alone, together) = (folder.table(name), folder.table(&format!("sweep/{}/{name}", row[0])));
            assert_eq!(alone.0.len(), together.0.len(), "{row:?}");
            if !alone.0.is_empty() {
                alone.assert_like(&together, 1e-8);
            }
        }
        assert!(seen.insert(folder.read(files[0])), "{row:?} changes nothing");
    }
    rows.len() - 1
}

#[test]
fn a_sweep_gives_the_results_of_its_single_runs() {
    let sweeps = ["step/amplitude=0nA..0.2nA:3", "NaConductance/h/forwardRate/rate=0.07,0.09per_ms"];
    for engine in ENGINES {
        let (arguments, files) =
            (["run", "LEMS_hh_cell.xml", "--duration=60", engine], ["results/hh.dat", "results/hh.spikes"]);
        assert_eq!(assert_gives_single_runs(&edited_squid(&[]), &arguments, &sweeps, &files), 6);
    }
}

#[test]
fn a_sweep_of_a_random_network_gives_the_results_of_its_single_runs() {
    let equations = r#"param size = 3;
        model Leaky {
            d/dt v: volt = (100 Mohm * input - v) / 10 ms * temperature / 300 K, init = 1 mV * random();
            spike when v > 5 mV, refractory = 1 ms { v = 0; }
        }
        synapse Current { d/dt i: ampere = -i / 5 ms; on_pre { i += weight * 20 pA; } }
        group noise[4] = Poisson(rate = 100 Hz); group cells[size] = Leaky();
        connect drive: noise -> cells with Current(), probability = 0.8; connect cells -> cells with Current(), weight = 0.5;
        record cells.v, drive[1].i to "v.dat"; record spikes of cells to "spikes.dat"; run 40 ms, temperature = 300 K;"#;
    let folder = Folder::new();
    folder.write("model.eqs", equations);
    for engine in ENGINES {
        for sweeps in [["noise/rate=100,200Hz", "temperature=280,320K"], ["drive/weight=1,2", "size=2,5"]] {
            assert_gives_single_runs(&folder, &["run", "model.eqs", engine], &sweeps, &["v.dat", "spikes.dat"]);
        }
    }
}

#[test]
fn a_variant_that_turns_nan_is_reported_and_does_not_cost_the_others() {
    let equations = r#"model M { param room = 1; d/dt x: 1 = sqrt(room - x) / 10 ms; }
        group a = M(); record a.x to "x.dat"; run 5 ms;"#;
    for engine in ENGINES {
        let folder = Folder::new();
        let messages = fail(
            folder.write("model.eqs", equations).nmlcc(&["run", "model.eqs", engine]).arg("--sweep=a/room=1,-1,4"),
        );
        assert!(
            messages.contains("the variant 1 has no results: the cell a[0] became NaN") && messages.contains("1 of 3"),
            "{messages}"
        );
        assert_eq!(["0", "1", "2"].map(|variant| folder.list(&format!("sweep/{variant}")).len()), [1, 0, 1]);
        assert_close(folder.table("sweep/2/x.dat").last()[1], 4.0 - 1.75 * 1.75, 1e-4);
        assert!(folder.read("sweep/values.csv").starts_with("folder,a/room,fault\n0,1,\n1,-1,\"the cell a[0]"));
    }
}

#[test]
fn a_second_sweep_neither_loses_the_first_nor_mixes_with_it() {
    let folder = Folder::new();
    folder.write(
        "model.eqs",
        r#"model M { param k = 1; d/dt x: 1 = k / 1 ms; } group a = M(); record a.x to "x.dat"; run 1 ms;"#,
    );
    succeed(&mut folder.nmlcc(&["run", "model.eqs", "--sweep=a/k=1,2,3"]));
    fail(&mut folder.nmlcc(&["run", "model.eqs", "--sweep=a/kk=4,5"]));
    assert_eq!(folder.list("sweep"), ["0", "1", "2", "values.csv"]);
    succeed(&mut folder.nmlcc(&["run", "model.eqs", "--sweep=a/k=4,5"]));
    assert_eq!(folder.list("sweep"), ["0", "1", "earlier", "values.csv"]);
    assert_close(folder.table("sweep/1/x.dat").last()[1], 5.0, 1e-9);
    assert_close(folder.table("sweep/earlier/1/1/x.dat").last()[1], 2.0, 1e-9);
    assert_eq!(folder.read("sweep/earlier/1/values.csv"), "folder,a/k,fault\n0,1,\n1,2,\n2,3,\n");
}

#[test]
fn a_malformed_sweep_is_refused_before_anything_runs() {
    let folder = edited_squid(&[]);
    let malformed =
        ["0nA..1nA", "0pA..1nA:3", "0..1nA:1", "1nA,,2nA", "0...1nA:3", "0:1:5nA"].map(|values| (values, 2));
    for (values, status) in malformed.into_iter().chain([("1nA,1mV", 1)]) {
        let mut command = folder.nmlcc(&["run", "LEMS_hh_cell.xml", &format!("--sweep=step/amplitude={values}")]);
        assert_eq!((command.output().unwrap().status.code(), folder.list("").len()), (Some(status), 3), "{values}");
    }
}

#[test]
fn constants_shifts_projections_and_the_temperature_can_be_set() {
    let model = format!(
        r#"<Constant name="SCALE" dimension="voltage" value="10mV"/>
<ComponentType name="shifted" extends="baseVoltageDepVariable"><Constant name="HALF" dimension="voltage" value="-50mV"/>
<Constant name="WARM" dimension="temperature" value="300K"/><Requirement name="vShift" dimension="voltage"/>
<Requirement name="temperature" dimension="temperature"/><Dynamics><DerivedVariable name="x" exposure="x" dimension="none"
 value="temperature / WARM / (1 + exp((HALF + vShift - v) / SCALE))"/></Dynamics></ComponentType>
<ionChannelHH id="gated" conductance="10pS"><gateHHInstantaneous id="m" instances="1"><steadyState type="shifted"/></gateHHInstantaneous></ionChannelHH>
{}<expOneSynapse id="syn" gbase="1nS" erev="0mV" tauDecay="2ms"/><spikeArray id="times"><spike id="0" time="1ms"/></spikeArray>
<network id="net"><population id="pop" component="cell" size="1"/><population id="source" component="times" size="1"/>
<projection id="wires" presynapticPopulation="source" postsynapticPopulation="pop" synapse="syn">
<connectionWD id="0" preCellId="../source[0]" postCellId="../pop[0]" weight="1" delay="2ms"/></projection></network>"#,
        sphere(
            r#"<channelDensityVShift id="d" ionChannel="gated" condDensity="9S_per_m2" erev="-80mV" ion="k" vShift="0mV"/>"#,
            ""
        )
    );
    let run = |model: &str, flags: &[&str]| Experiment::new(model, 10.0, 0.1).record(["pop[0]/v"]).run(flags);
    let (unchanged, warm) =
        (run(&model, &[]), r#"<network id="net" type="networkWithTemperature" temperature="30degC">"#);
    for (change, old, new) in [
        ("SCALE=7mV", r#""10mV""#, r#""7mV""#),
        ("shifted/HALF=-60mV", "-50mV", "-60mV"),
        ("m/steadyState/HALF=-60mV", "-50mV", "-60mV"),
        ("d/vShift=4mV", r#"vShift="0mV""#, r#"vShift="4mV""#),
        ("wires/weight=3", r#"weight="1""#, r#"weight="3""#),
        ("wires/delay=4ms", r#"delay="2ms""#, r#"delay="4ms""#),
        ("net/temperature=30degC", r#"<network id="net">"#, warm),
        ("temperature=30degC", r#"<network id="net">"#, warm),
    ] {
        let edited = run(&model.replace(old, new), &[]);
        assert!(edited != unchanged, "{change}");
        for engine in ENGINES {
            run(&model, &[engine, "--set", change]).assert_like(&edited, 1e-6);
        }
    }
    let folder = Experiment::new(model, 1.0, 0.1).folder();
    for change in ["d/condDensity=-1S_per_m2", "syn/gbase=-1nS"] {
        assert!(stderr(&folder.nmlcc(&["check", "LEMS.xml", "--set", change]).output().unwrap()).contains("W012"));
    }
}

#[test]
fn setting_the_conductance_of_a_single_channel_points_to_its_density() {
    let folder = edited_squid(&[]);
    let messages = |change| stderr(&folder.nmlcc(&["check", "LEMS_hh_cell.xml", "--set", change]).output().unwrap());
    let warning = messages("NaConductance/conductance=20pS");
    assert!(warning.contains("W008") && warning.contains("set `sodium/condDensity`"), "{warning}");
    assert_eq!(messages("sodium/condDensity=100mS_per_cm2"), "");
}

#[test]
fn set_reaches_the_rate_of_a_generator_and_the_weight_and_delay_of_a_connection() {
    let text = r#"model Leaky { d/dt v: volt = (100 Mohm * input - v) / 10 ms; }
        synapse Current { d/dt i: ampere = -i / 5 ms; on_pre { i += weight * 1 pA; } }
        group source = Regular(rate = 100 Hz); group cells[2] = Leaky();
        connect wires: source -> cells with Current(), weight = 2, delay = 1 ms;
        record cells.v to "v.dat"; run 50 ms;"#;
    let unchanged = run_equations(text, &[]).table("v.dat");
    for (change, old, new) in [
        ("source/rate=250Hz", "100 Hz", "250 Hz"),
        ("wires/weight=5", "weight = 2", "weight = 5"),
        ("wires/delay=3ms", "delay = 1 ms", "delay = 3 ms"),
    ] {
        let edited = run_equations(&text.replace(old, new), &[]).table("v.dat");
        assert!(edited != unchanged, "{change}");
        run_equations(text, &["--set", change]).table("v.dat").assert_like(&edited, 1e-12);
    }
}

#[test]
fn a_sweep_is_refused_while_another_writes_to_its_folder() {
    let folder = Folder::new();
    folder.write(
        "model.eqs",
        r#"model M { param a = 1; state x: 1, init = a; } group g = M(); record g.x to "x"; run 1 ms;"#,
    );
    // The first sweep waits in its compiler, until the pipe is written to.
    succeed(std::process::Command::new("mkfifo").arg(folder.path("compiler.pipe")));
    folder.write("compiler", r#"read line < "$0.pipe"; c++ "$@""#);
    let mut first = folder.nmlcc(&["run", "model.eqs", "--sweep=g/a=1,2"]);
    first.stdout(std::process::Stdio::null());
    let mut first = first.env("CXX", format!("sh '{}'", folder.path("compiler").display())).spawn().unwrap();
    let mut pipe = std::fs::File::create(folder.path("compiler.pipe")).unwrap();

    let second = ["run", "model.eqs", "--sweep=g/a=3,4,5"];
    assert!(fail(&mut folder.nmlcc(&second)).contains("another sweep is writing to sweep"));
    succeed(folder.nmlcc(&second).arg("--sweep-dir=other"));
    std::io::Write::write_all(&mut pipe, b"\n").unwrap();
    assert!(first.wait().unwrap().success());
    assert_eq!(folder.list("sweep"), ["0", "1", "values.csv"]);
    assert_eq!(folder.table("sweep/1/x").last()[1], 2.0);
    succeed(&mut folder.nmlcc(&second));
}
