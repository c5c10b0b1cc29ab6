//! A run that stops early keeps its whole rows, on both engines and in a bundle.

use std::fs;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::Duration;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// This cell fires every 2 ms, and becomes NaN after 900 ms.
const DOOMED: &str = r#"model Doomed {
    param end = 900.05 ms;
    d/dt x: 1 = sqrt(1 - t / end) / end;
    d/dt phase: 1 = 1 / 2 ms;
    spike when phase > 0.99 { phase = 0; }
}
group cell = Doomed();
record cell.x to "x.dat";
record spikes of cell to "spikes.dat";
run 1000 ms, step = 0.1 ms;"#;
const KEPT: [&str; 2] = ["x.dat.partial", "spikes.dat.partial"];

/// Calls `check` for each way to run the model, with a folder that has an earlier `x.dat`, and a command line.
fn each_way(changes: &[&str], check: impl Fn(&Folder, &[&str])) {
    for way in [ENGINES[0], ENGINES[1], "bundle"] {
        let folder = Folder::new();
        folder.write("model.eqs", DOOMED).write("x.dat", "earlier");
        if way == "bundle" {
            succeed(folder.nmlcc(&["bundle", "model.eqs", "out", "--backend=native"]).args(changes));
            check(&folder, &[python().to_str().unwrap(), "out/main.net.py", "--no-plot", KERNEL_CACHE]);
        } else {
            check(&folder, &[&[env!("CARGO_BIN_EXE_nmlcc"), "run", "model.eqs", way], changes].concat());
        }
        assert_eq!(folder.read("x.dat"), "earlier");
        let is_known = |name: &String| KEPT.contains(&&**name) || ["model.eqs", "out", "x.dat"].contains(&&**name);
        assert!(folder.list("").iter().all(is_known), "{:?}", folder.list(""));
    }
}

/// Returns a command that runs the shell commands in `limits`, and then the program and arguments in `words`.
fn command(folder: &Folder, limits: &str, words: &[&str]) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-e", "-c", &format!(r#"{limits}; exec "$0" "$@""#)]).args(words).current_dir(folder.path(""));
    share_caches(&mut shell).env("NMLCC_PYTHON", python());
    shell
}

/// Checks the files against the note on them, and returns how far they go, in ms.
#[track_caller]
fn kept_until(folder: &Folder, messages: &str) -> f64 {
    let (time, names) =
        messages.split_once("the results up to ").expect(messages).1.split_once(" ms are kept in ").unwrap();
    let (time, table) = (time.parse::<f64>().unwrap(), folder.table(KEPT[0]));
    assert_eq!(names.lines().next().unwrap(), KEPT.join(", "));
    assert!(folder.read(KEPT[0]).ends_with('\n') && table.0.iter().all(|row| row.len() == 2 && row[1].is_finite()));
    assert_eq!(table.0.len(), (time * 10.0).round() as usize + 1, "{messages}");
    let spikes = folder.table(KEPT[1]).spikes(0);
    assert!(spikes.iter().filter(|&&spike| spike <= time).count().abs_diff((time / 2.0) as usize) <= 1, "{messages}");
    time
}

#[test]
fn a_nan_keeps_all_rows_before_it() {
    each_way(&[], |folder, words| {
        let messages = fail(&mut command(folder, ":", words));
        assert!(
            (900.0..900.3).contains(&kept_until(folder, &messages)) && messages.contains("became NaN"),
            "{messages}"
        );
        assert_close(folder.table(KEPT[0]).last()[1], 2.0 / 3.0, 1e-3);
    });
}

#[test]
fn an_interrupt_keeps_the_rows_so_far() {
    // If the tests run in the background, Python would inherit that Ctrl-C is ignored. It inherits no handler.
    signal_hook::flag::register_conditional_default(signal_hook::consts::SIGINT, Arc::new(true.into())).unwrap();
    each_way(&["--set=cell/end=1e9s"], |folder, words| {
        let mut command = command(folder, ":", words);
        let mut child = command.arg("--duration=1e8").stderr(Stdio::piped()).spawn().unwrap();
        let size = |name: &String| fs::metadata(folder.path(name)).map_or(0, |metadata| metadata.len());
        let partial_bytes = || folder.list("").iter().filter(|name| name.ends_with(".partial")).map(size).sum::<u64>();
        // A second write shows that a whole batch is done.
        let mut sizes = vec![0];
        while sizes.len() < 3 || sizes[sizes.len() - 1] < 8 << 20 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(Duration::from_millis(20));
            sizes.push(partial_bytes());
            sizes.dedup();
        }
        succeed(Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]));
        let output = child.wait_with_output().unwrap();
        assert_eq!(output.status.code(), Some(130));
        assert!(kept_until(folder, &stderr(&output)) > 1000.0);
    });
}

#[test]
fn a_limit_on_file_size_is_named() {
    each_way(&["--set=cell/end=1e9s"], |folder, words| {
        // The kernels are larger than the limit, so a first run builds them.
        succeed(command(folder, ":", words).arg("--duration=1"));
        fs::remove_file(folder.path("spikes.dat")).unwrap();
        folder.write("x.dat", "earlier");
        let messages = fail(&mut command(folder, "ulimit -f 200", words));
        assert!(messages.contains("cannot write x.dat: it has reached the limit on file size"), "{messages}");
        assert!((100.0..1000.0).contains(&kept_until(folder, &messages)));
    });
}

#[test]
fn an_archive_is_kept_too() {
    for engine in ENGINES {
        let folder = Folder::new();
        let messages =
            fail(folder.write("model.eqs", DOOMED).nmlcc(&["run", "model.eqs", "--output=all.npz"]).arg(engine));
        assert!(messages.contains("all.npz.partial") && !folder.path("all.npz").exists(), "{messages}");
        let script = "import numpy as np; all = np.load('all.npz.partial')
assert (np.column_stack([all['time'], all['cell[0]/x']]) == np.loadtxt('x.dat.partial')).all()
assert (all['cell[0]'] == np.loadtxt('spikes.dat.partial')[:, 0]).all()";
        succeed(&mut folder.python(&["-c", script]));
    }
}
