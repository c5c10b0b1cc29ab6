//! What the manual shows must run.

use std::fs;
use std::path::Path;
use std::process::Command;

use pretty_assertions::assert_eq;

use crate::harness::*;

fn blocks(page: &str, language: &str) -> Vec<String> {
    let text = fs::read_to_string(repository(page)).unwrap();
    text.split("```").filter_map(|block| Some(block.strip_prefix(language)?.strip_prefix('\n')?.to_owned())).collect()
}

#[test]
fn the_commands_of_the_tutorial_run() {
    let folder = Folder::new();
    std::os::unix::fs::symlink(repository("example"), folder.path("example")).unwrap();
    let own = Path::new(env!("CARGO_BIN_EXE_nmlcc")).parent().unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-e", "-c", &blocks("docs/tutorial.md", "sh").concat()]).current_dir(folder.path(""));
    shell.env("PATH", format!("{}:{}", own.display(), std::env::var("PATH").unwrap()));
    succeed(shell.env("NMLCC_PYTHON", python()).env("XDG_CACHE_HOME", env!("CARGO_TARGET_TMPDIR")));
    assert_eq!(folder.table("results/hh.spikes").0.len(), 7);
    for name in ["hhnet.v.dat.png", "NaConductance.png", "forked.png", "results/lif.spikes.png", "LEMS_lif-network.xml"]
    {
        assert!(folder.path(name).is_file(), "{name}");
    }

    let script = folder.read("squid/main.hhnet.py");
    let (start, end) = (script.find("CLAMPS: ").unwrap(), script.find("\n]\n").unwrap() + 3);
    folder.write(
        "squid/main.hhnet.py",
        [&script[..start], &blocks("docs/tutorial.md", "python")[0], &script[end..]].concat(),
    );
    succeed(&mut folder.python(&["squid/main.hhnet.py"]));
    assert_ne!(folder.table("results/hh.spikes").0.len(), 7);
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
