//! `--set`.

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
