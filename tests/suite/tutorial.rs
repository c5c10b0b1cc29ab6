//! What the manual shows must run.

use std::fs;
use std::path::Path;
use std::process::Command;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns the code blocks of a page that are in one language.
pub fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(repository(page)).unwrap();
    text.split("```").filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned())).collect()
}

/// Returns a command that runs a script, with nmlcc and a Python that has Arbor on its PATH.
fn shell(folder: &Folder, script: &str) -> Command {
    let [binaries, tools] =
        [Path::new(env!("CARGO_BIN_EXE_nmlcc")), python()].map(|path| path.parent().unwrap().display());
    let mut shell = Command::new("sh");
    shell.args(["-e", "-c", script]).current_dir(folder.path(""));
    shell.env("PATH", format!("{binaries}:{tools}:{}", std::env::var("PATH").unwrap()));
    share_caches(&mut shell).env("NMLCC_PYTHON", python());
    shell
}

#[test]
fn the_commands_of_the_tutorial_run() {
    let (folder, commands) = (Folder::new(), blocks("docs/tutorial.md", "sh"));
    // Our own squid cell stands in for the one that is downloaded.
    assert!(commands[0].starts_with("curl -o squid.nml ") && commands[0].lines().count() == 1);
    folder.write("squid.nml", example_text("nml-hh-cell.nml"));
    folder.write("nml-simple-ion-channels.xml", example_text("nml-simple-ion-channels.xml"));
    succeed(&mut shell(&folder, &commands[1..].concat()));
    for name in ["pictures/NaConductance.png", "squid.recorded.dat.png", "squid.hhpop.spikes.png", "sweep/curve.png"] {
        assert!(folder.path(name).is_file(), "{name}");
    }
    for name in ["squid/figure.png", "blocked/figure.png", "clamp/5/hhcell.clamp.dat.png"] {
        assert!(folder.path(name).is_file(), "{name}");
    }
    let summary: serde_json::Value = serde_json::from_str(&folder.read("blocked/summary.json")).unwrap();
    let rate = |subject: usize| summary["subjects"][subject]["spontaneous_rate"].as_f64().unwrap();
    assert!(rate(0) == 0.0 && rate(1) > 20.0);
    let scripts = blocks("docs/tutorial.md", "python");
    assert_eq!(succeed(&mut folder.with_package(&scripts[0])), "sodium 0.80, potassium 0.90\n");
    let script = "import numpy; print(*numpy.load('squid.npz')['hhpop[0]/v'].shape)";
    assert_eq!(succeed(&mut folder.python(&["-c", script])), "3001\n");
    let curve = folder.read("sweep/curve.csv");
    let rates =
        Vec::from_iter(curve.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse::<f64>().unwrap()));
    assert!(rates.len() == 42 && rates[0] == 0.0 && rates[40] > 50.0, "{curve}");

    let (script, before) = (folder.read("bundle/main.hhcell.py"), folder.table("hhcell.v.dat"));
    let (start, end) = (script.find("CLAMPS: ").unwrap(), script.find("\n]\n").unwrap() + 3);
    let edited = [&script[..start], &scripts[1], &script[end..]].concat();
    succeed(&mut shell(folder.write("bundle/main.hhcell.py", edited), "python bundle/main.hhcell.py --duration 300"));
    assert_ne!(folder.table("hhcell.v.dat").at(21.0), before.at(21.0));
}

#[test]
fn the_examples_of_stimuli_run() {
    let folder = Folder::new();
    for name in ["LEMS_calcium_cell.xml", "nml-calcium-cell.nml", "nml-hh-cell.nml", "nml-simple-ion-channels.xml"] {
        folder.write(&format!("example/{name}"), example_text(name));
    }
    folder.write("current.csv", "time,current\n0,0\n10,100\n20,0\n");
    succeed(&mut shell(&folder, &blocks("docs/stimuli.md", "sh").concat()));
    // The potassium current is outward, so the clamp must inject one.
    assert!(folder.table("sweep/6/hhcell.clamp.dat").at(29.0)[1] > 1e-8);
}

#[test]
fn the_examples_of_the_language_and_of_a_kernel_run() {
    let text = blocks("docs/equations.md", "rust").concat() + &blocks("docs/solvers.md", "rust").concat();
    let folder = run_equations(&text, &[]);
    assert!(folder.table("spikes.dat").0.len() > 10);
    succeed(&mut folder.nmlcc(&["kernel", "model.eqs", "--target=numpy", "--component=Leaky"]));
    let script = blocks("docs/solvers.md", "python").concat() + "print(counts[0], counts[-1])";
    // At 50 mV it fires after 20 ms * ln(50/40), or 4.5 ms in whole steps, and then rests for 2 ms.
    assert_eq!(succeed(&mut folder.python(&["-c", &script])), "0 154\n");
}

#[test]
fn the_recipes_for_converted_cells_run() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository("example"), folder.path("example")).unwrap();
    let text = example_text("two_cells.py");
    let commands = text.split("\n\n").nth(2).unwrap().split(r#"""""#).next().unwrap();
    let printed = succeed(shell(&folder, commands).env("MAKEFLAGS", "-j2"));
    assert_eq!(["cell 0", "cell 1"].map(|cell| printed.matches(cell).count()), [7, 7], "{printed}");
    assert!(blocks("docs/nmodl.md", "sh")[0].contains("arbor-build-catalogue cells cat"));
    let printed = succeed(&mut folder.python(&["-c", &blocks("docs/nmodl.md", "python")[0]]));
    assert!(printed.starts_with("3 spikes"), "{printed}");
}

#[test]
fn the_output_that_the_readme_shows_is_true() {
    let (folder, sessions) = (Folder::new(), blocks("README.md", "console"));
    std::os::unix::fs::symlink(repository("example"), folder.path("example")).unwrap();
    assert_eq!(sessions.len(), 3);
    for session in sessions {
        let commands = Vec::from_iter(session.lines().filter_map(|line| line.strip_prefix("$ ")));
        let printed = succeed(shell(&folder, &commands.join("\n")).env("MAKEFLAGS", "-j2"));
        for part in session.lines().collect::<Vec<_>>().split(|line| line.starts_with("$ ") || *line == "...") {
            assert!(printed.contains(&part.join("\n")), "{part:?} is not in:\n{printed}");
        }
    }
}
