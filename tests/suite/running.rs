//! `nmlcc run` as a process: its options, its environment, and what it leaves behind when things go wrong.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns a command that runs the squid example on Arbor.
fn squid(folder: &Folder, flags: &[&str]) -> Command {
    let mut command = folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), ENGINES[1]]);
    command.args(flags);
    command
}

#[test]
fn options_override_the_file_and_the_outputs_are_listed() {
    let folder = Folder::new();
    let listing = succeed(
        folder
            .nmlcc(&[
                "-v",
                "run",
                "-nogui",
                &example("LEMS_hh_cell.xml"),
                "--duration",
                "0.03s",
                "--step=0.02",
                "--plot",
            ])
            .env("LC_ALL", "C"),
    );
    assert_eq!(
        listing,
        "wrote results/hh.dat\nwrote results/hh.spikes\nwrote results/hh.dat.png\nwrote results/hh.spikes.png\n"
    );
    let table = folder.table("results/hh.dat");
    assert_eq!((table.0.len(), table.0[1][0], table.last()[0]), (1501, 2e-5, 0.03));
    assert_eq!(squid(&folder, &["--step=-1ms"]).output().unwrap().status.code(), Some(2));
}

#[test]
fn plain_neuroml_runs_with_the_defaults() {
    let folder = Folder::new();
    assert_eq!(succeed(&mut folder.nmlcc(&["run", &example("nml-hh-cell.nml")])), "wrote hhnet.v.dat\n");
    assert_eq!(folder.table("hhnet.v.dat").0.len(), 200_001);
}

#[test]
fn two_first_runs_at_once_set_up_one_python_and_share_the_cache() {
    let (home, folders) = (Folder::new(), [Folder::new(), Folder::new()]);
    succeed(Command::new("python3").args(["-m", "venv", "empty"]).current_dir(home.path("")));
    let path = format!("{}:/usr/bin:/bin", home.path("empty/bin").display());
    let children = folders.each_ref().map(|folder| {
        let mut command = squid(folder, &[]);
        command.env_remove("NMLCC_PYTHON").env_remove("VIRTUAL_ENV").env_remove("CONDA_PREFIX").env("PATH", &path);
        command.env("XDG_CACHE_HOME", home.path("cache")).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
    });
    let messages = children.map(|child| stderr(&child.wait_with_output().unwrap())).concat();
    assert_eq!(messages.matches("sets one up").count(), 1, "{messages}");
    assert_eq!(folders.each_ref().map(|folder| folder.table("results/hh.spikes").0.len()), [7, 7]);

    // A damaged entry is built again.
    let entries = home.list("cache/nmlcc/kernels");
    assert_eq!(entries.len(), 2);
    home.write(&format!("cache/nmlcc/kernels/{}", entries[0]), "\x7fELF cut short");
    succeed(squid(&folders[0], &[]).env("XDG_CACHE_HOME", home.path("cache")));
    assert_eq!(folders[0].read("results/hh.dat"), folders[1].read("results/hh.dat"));
}

#[test]
fn what_is_missing_is_named_with_its_remedy() {
    let folder = Folder::new();
    assert!(fail(squid(&folder, &[]).env("CXX", "no-such-compiler")).contains("apt install g++"));
    folder.write("file", "");
    assert!(fail(squid(&folder, &[]).env("XDG_CACHE_HOME", folder.path("file"))).contains("XDG_CACHE_HOME"));
    let mut without_python = squid(&folder, &[]);
    without_python.env_clear().env("XDG_CACHE_HOME", folder.path("cache")).env("PATH", folder.path("nothing"));
    assert!(fail(&mut without_python).contains("there is no python3"));
    folder.write("old/arbor/__init__.py", "").write("old/arbor/VERSION", "0.9.0\n");
    assert!(
        fail(squid(&folder, &[]).env("PYTHONPATH", folder.path("old")))
            .contains("has Arbor 0.9.0, and nmlcc needs 0.12")
    );
    folder.write("old/arbor/__init__.py", "raise SystemExit('it was imported')").write("old/arbor/VERSION", "0.12.1\n");
    for (from_source, expected) in [("", "has Arbor 0.12.1, and"), ("1", "it was imported")] {
        let variables = [("PYTHONPATH", folder.path("old")), ("NMLCC_OWN_ARBOR", from_source.into())];
        assert!(fail(squid(&folder, &[]).envs(variables)).contains(expected), "{expected}");
    }
    assert!(fail(&mut squid(&folder, &["--gpu"])).contains("this Arbor was built without GPU support"));
    assert_eq!(folder.list("results"), [""; 0]);
}

#[test]
fn a_first_run_with_no_network_says_what_to_do_and_a_second_tries_again() {
    let folder = Folder::new();
    succeed(Command::new("python3").args(["-m", "venv", "--without-pip", "empty"]).current_dir(folder.path("")));
    let path = format!("{}:/usr/bin:/bin", folder.path("empty/bin").display());
    for _ in 0..2 {
        let mut command = squid(&folder, &[]);
        command.env_clear().env("PATH", &path).env("XDG_CACHE_HOME", folder.path("cache")).env("PIP_NO_INDEX", "1");
        let message = fail(&mut command);
        assert!(message.contains("This needs a network") && message.matches("error:").count() == 1, "{message}");
    }
}

#[test]
fn several_ranks_without_mpi_are_one_error_and_no_run() {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out", "--backend=native"]));
    let rank = |rank: &str| {
        let mut command = folder.python(&["out/main.hhnet.py"]);
        command.env("OMPI_COMM_WORLD_SIZE", "2").env("OMPI_COMM_WORLD_RANK", rank);
        fail(&mut command)
    };
    assert!(rank("0").contains("2 ranks were started, but this Arbor was built without MPI"));
    assert_eq!((rank("1").as_str(), folder.list("")), ("", vec!["out".to_owned()]));
}

#[test]
fn completions_know_the_commands_and_options() {
    let script = succeed(&mut Folder::new().nmlcc(&["completions", "bash"]));
    let complete = r#"COMP_WORDS=(nmlcc run --dura); COMP_CWORD=2; _nmlcc nmlcc --dura run; echo "${COMPREPLY[@]}""#;
    assert_eq!(succeed(Command::new("bash").args(["-c", &format!("{script}\n{complete}")])), "--duration\n");
}

#[test]
fn a_state_that_is_not_finite_ends_the_run_naming_the_cell_and_time() {
    let model = r#"<ComponentType name="fragile" extends="baseCell"><Parameter name="end" dimension="time"/><Dynamics>
<StateVariable name="x"/><TimeDerivative variable="x" value="sqrt(1 - t/end)/end"/></Dynamics></ComponentType>
<fragile id="sound" end="1s"/><fragile id="doomed" end="12.05ms"/>
<network id="net"><population id="a" component="sound" size="2"/>
<population id="b" component="doomed" type="populationList"><instance id="7"/></population></network>"#;
    for backend in BACKENDS {
        let folder = Experiment::new(model, 100.0, 0.1).record(["a[0]/x"]).folder();
        folder.write("traces.dat", "earlier");
        let message = fail(&mut folder.nmlcc(&["run", "LEMS.xml", backend]));
        assert!(
            message.contains(
                "error: the cell b[7] became NaN or infinite at 12.2 ms, in the state `x` of the component `doomed`"
            ),
            "{message}"
        );
        assert_eq!(folder.list(""), ["LEMS.xml", "spikes.dat.partial", "traces.dat", "traces.dat.partial"]);
        assert_eq!(folder.read("traces.dat"), "earlier");
    }
}

#[test]
fn an_interrupt_stops_the_driver_and_leaves_earlier_results() {
    let folder = Folder::new();
    folder.write("results/hh.dat", "earlier");
    let mut child = squid(&folder, &["--duration=1000s"]).spawn().unwrap();
    let is_growing = |name: &String| {
        name.ends_with(".partial") && fs::metadata(folder.path("results").join(name)).unwrap().len() > 0
    };
    while !folder.list("results").iter().any(is_growing) {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(Duration::from_millis(20));
    }
    let driver = succeed(Command::new("ps").args(["-o", "pid=", "--ppid", &child.id().to_string()]));
    let signal = |arguments: String| {
        Command::new("sh").args(["-c", &format!("kill {arguments} 2>/dev/null")]).status().unwrap().success()
    };
    assert!(signal(format!("-INT {}", child.id())));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!signal(format!("-0 {}", driver.trim())), "the driver is still there");
    assert_eq!(folder.list("results"), ["hh.dat", "hh.dat.partial", "hh.spikes.partial"]);
    assert_eq!(folder.read("results/hh.dat"), "earlier");
}

#[test]
fn an_output_outside_the_folder_or_on_an_input_needs_a_flag() {
    let lems =
        Experiment::new([LEAK_CHANNEL, &sphere(LEAK, ""), &alone("")].concat(), 1.0, 0.5).record(["pop[0]/v"]).lems();
    for (name, written) in [("../traces.dat", "traces.dat"), ("./LEMS.xml", "run/LEMS.xml")] {
        let folder = Folder::new();
        folder.write("run/LEMS.xml", lems.replace("traces.dat", name));
        assert!(fail(folder.nmlcc(&["run", "LEMS.xml"]).current_dir(folder.path("run"))).contains("--write-anywhere"));
        assert_eq!([folder.list(""), folder.list("run")], [["run"], ["LEMS.xml"]]);
        succeed(folder.nmlcc(&["run", "LEMS.xml", "--write-anywhere"]).current_dir(folder.path("run")));
        assert_eq!(folder.table(written).column(0), [0.0, 0.0005, 0.001]);
    }
}
