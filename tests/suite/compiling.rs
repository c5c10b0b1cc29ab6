//! The cache of kernels, when a compilation is disturbed.

use pretty_assertions::assert_eq;

use crate::harness::*;

const MODEL: &str = r#"model M { d/dt x: 1 = 1 / 1 ms; } group m = M(); record m.x to "x"; run 1 ms;"#;

/// Runs the model until it succeeds, with a compiler that does `fault` in place of its first work.
/// Returns the number of runs that this took.
fn runs_after(fault: &str, engine: &str) -> usize {
    let folder = Folder::new();
    let compiler = format!(r#"if mkdir "$0.failed" 2> /dev/null; then {fault}; fi; echo "$*" >> "$0.log"; c++ "$@""#);
    folder.write("model.eqs", MODEL).write("compiler", compiler);
    let run = || {
        let mut command = folder.nmlcc(&["run", "model.eqs", engine]);
        command.env("CXX", format!("sh '{}'", folder.path("compiler").display()));
        command.env("XDG_CACHE_HOME", folder.path("cache")).output().unwrap().status
    };
    let runs = (1..=2).find(|_| run().success()).unwrap();
    let log = folder.read("compiler.log");
    // The direct engine has one file here, and drops what it has compiled if it then hears of a signal.
    let has_best_flags = match engine {
        "--engine=direct" => log.lines().last().unwrap().contains("--param"),
        _ => log.lines().all(|line| line.contains("=native")),
    };
    assert!(has_best_flags, "after `{fault}`:\n{log}");
    runs
}

#[test]
fn a_compiler_that_is_stopped_leaves_no_kernel_with_weaker_flags() {
    // In the last one, nmlcc gets the signal too, and the compiler's status hides it.
    for fault in ["kill -TERM $$", "exit 130", "kill -KILL $$", "kill -TERM $PPID; exit 1"] {
        assert_eq!(runs_after(fault, "--engine=direct"), 2, "{fault}");
    }
    runs_after("exit 130", "--engine=arbor");
}

#[test]
fn a_passing_fault_of_the_compiler_costs_no_flags() {
    for engine in ENGINES {
        assert_eq!(runs_after("echo out of memory; exit 1", engine), 1);
    }
}

#[test]
fn both_engines_pass_the_shared_flags_and_then_those_of_cxx() {
    let listed = std::fs::read_to_string(repository("python/nmlcc/driver/flags.txt")).unwrap();
    let shared = listed.lines().find_map(|line| line.strip_prefix("compiling: ")).unwrap();
    for engine in ENGINES {
        let folder = Folder::new();
        folder.write("model.eqs", MODEL).write("compiler", r#"echo "$*" >> "$0.log"; c++ "$@""#);
        let mut command = folder.nmlcc(&["run", "model.eqs", engine]);
        command.env("CXX", format!("sh '{}' -O0 -DOF_USER", folder.path("compiler").display()));
        succeed(command.env("XDG_CACHE_HOME", folder.path("cache")));
        let log = folder.read("compiler.log");
        assert!(!log.is_empty());
        for line in log.lines() {
            let (ours, after_users) = line.split_once("-O0 -DOF_USER").unwrap();
            assert!(ours.starts_with(shared) && ours.contains("=native"), "{engine}: {line}");
            let overrides = |word: &str| ["-O", "-f", "-m", "-std"].iter().any(|start| word.starts_with(start));
            assert!(!after_users.split(' ').any(overrides), "{engine}: {line}");
        }
    }
}
