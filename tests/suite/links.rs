//! No output leaves its folder through a symbolic link that came with the model.

use std::fs;
use std::process::Command;

use pretty_assertions::assert_eq;

use crate::harness::*;

const CELL: &str = r#"<iafTauCell id="net" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="10ms"/>"#;
const RUN: [&str; 2] = ["run", "LEMS.xml"];
const SWEEP: [&str; 3] = ["run", "LEMS.xml", "--sweep=net/tau=5,6ms"];

/// A model that writes `a/b/traces.dat`, `spikes.dat` and `nmlcc/report.txt`, and a folder outside it with one file.
struct Repository {
    folder: Folder,
    outside: Folder,
}

impl Repository {
    /// Makes the folders with some symbolic links. Each has its name, and its target relative to the folder outside.
    fn with_links(links: &[(&str, &str)]) -> Self {
        let lems = Experiment::new(CELL, 1.0, 0.1).record(["v"]).lems().replace("traces.dat", "a/b/traces.dat");
        let target = r#"<Lems><Target component="sim" reportFile="__SIMULATOR__/report.txt"/>"#;
        let (folder, outside) = (Folder::new(), Folder::new());
        folder.write("LEMS.xml", lems.replace("<Lems>", target));
        outside.write("kept", "kept");
        for (link, target) in links {
            fs::create_dir_all(folder.path(link).parent().unwrap()).unwrap();
            std::os::unix::fs::symlink(outside.path(target), folder.path(link)).unwrap();
        }
        Self { folder, outside }
    }

    #[track_caller]
    fn assert_nothing_has_left(&self) {
        assert_eq!((self.outside.list(""), self.outside.read("kept")), (vec!["kept".into()], "kept".into()));
    }

    /// Checks that a command fails because of a link and writes nothing outside. Returns its messages.
    #[track_caller]
    fn assert_refuses(&self, command: &mut Command, link: &str) -> String {
        let message = fail(command);
        assert!(message.contains(&format!("{link}`")) && message.contains("--write-anywhere"), "{link}: {message}");
        self.assert_nothing_has_left();
        message
    }
}

#[test]
fn a_link_to_a_folder_outside_is_an_error_at_the_output() {
    for (link, target) in [("a", ""), ("a/b", ""), ("a", "missing")] {
        let repository = Repository::with_links(&[(link, target)]);
        for command in ["run", "check"] {
            let message = repository.assert_refuses(&mut repository.folder.nmlcc(&[command, "LEMS.xml"]), link);
            assert!(message.contains("error[E041]") && message.contains("LEMS.xml:4:"), "{message}");
        }
    }
    let Repository { folder, outside } = &Repository::with_links(&[("a", "")]);
    succeed(&mut folder.nmlcc(&SWEEP));
    succeed(folder.nmlcc(&RUN).arg("--write-anywhere"));
    assert_eq!(outside.list("b"), ["traces.dat"]);
}

#[test]
fn a_link_that_stays_inside_is_followed() {
    let folder = Repository::with_links(&[]).folder;
    std::os::unix::fs::symlink("data", folder.write("data/other", "").path("a")).unwrap();
    succeed(&mut folder.nmlcc(&RUN));
    assert_eq!(folder.list("data/b"), ["traces.dat"]);
}

#[test]
fn a_link_in_place_of_a_file_is_replaced_and_a_report_is_left_out() {
    let links = [("a/b/traces.dat", "kept"), ("spikes.dat", "new"), ("a/b/traces.dat.png", "kept"), ("nmlcc", "")];
    let repository = Repository::with_links(&links);
    let output = repository.folder.nmlcc(&RUN).arg("--plot").output().unwrap();
    assert!(output.status.success() && stderr(&output).contains("the report is not written"), "{output:?}");
    assert_eq!(repository.folder.table("a/b/traces.dat").0.len(), 11);
    assert!(!repository.folder.path("a/b/traces.dat.png").is_symlink());
    repository.assert_nothing_has_left();
}

#[test]
fn a_sweep_stays_in_its_folder() {
    for link in ["sweep", "sweep/1", "sweep/0/a", "sweep/earlier"] {
        let [refusing, allowing] = [(); 2].map(|()| Repository::with_links(&[(link, "")]));
        if link == "sweep/earlier" {
            for repository in [&refusing, &allowing] {
                succeed(&mut repository.folder.nmlcc(&SWEEP));
            }
        }
        refusing.assert_refuses(&mut refusing.folder.nmlcc(&SWEEP), link);
        succeed(allowing.folder.nmlcc(&SWEEP).arg("--write-anywhere"));
        assert!(allowing.outside.list("").len() > 1, "{link}");
    }
    let Repository { folder, outside } = &Repository::with_links(&[("chosen", "")]);
    succeed(folder.nmlcc(&SWEEP).arg("--sweep-dir=chosen"));
    assert_eq!(outside.list(""), ["0", "1", "kept", "values.csv"]);
}

#[test]
fn tests_and_converters_follow_no_link() {
    let links = [("a", ""), ("nmlcc", ""), ("net.py", "kept"), (".nmlcc.json", "/dev/zero")];
    let repository = Repository::with_links(&links);
    succeed(&mut repository.folder.nmlcc(&["test", "LEMS.xml", "--record-expected"]));
    succeed(&mut repository.folder.nmlcc(&["test"]));
    succeed(&mut repository.folder.nmlcc_within("ulimit -v 1000000", &["kernel", "LEMS.xml", "--target=numpy"]));
    assert!(repository.folder.path("net.py.bak").is_symlink());
    repository.assert_nothing_has_left();
}

#[test]
fn a_bundle_neither_writes_nor_removes_through_a_link() {
    let repository = Repository::with_links(&[("out/net", "")]);
    let (folder, bundle) = (&repository.folder, ["bundle", "LEMS.xml", "out"]);
    repository.assert_refuses(&mut folder.nmlcc(&bundle), "out/net");

    succeed(folder.nmlcc(&bundle).arg("--write-anywhere"));
    fs::rename(folder.path("out/net"), folder.path("out/old")).unwrap();
    folder.write("out/bundle.json", folder.read("out/bundle.json").replace("\"net/", "\"old/"));
    succeed(&mut folder.nmlcc(&bundle));
    assert!(repository.outside.path("net/model.json").is_file());
}

#[test]
fn the_script_of_a_bundle_follows_a_link_only_if_it_may() {
    let repository = Repository::with_links(&[("a", ""), ("nmlcc", ""), ("out/build", "")]);
    let (folder, script) = (&repository.folder, ["out/main.net.py", "--no-plot"]);
    let bundle = ["bundle", "LEMS.xml", "out", "--backend=native"];
    succeed(&mut folder.nmlcc(&bundle));
    repository.assert_refuses(folder.python(&script).arg(KERNEL_CACHE), "a");
    repository.assert_refuses(folder.python(&script).arg("--output=elsewhere"), "out/build");
    succeed(folder.python(&script).args([KERNEL_CACHE, "--write-anywhere"]));
    fs::remove_dir_all(repository.outside.path("b")).unwrap();
    fs::remove_file(repository.outside.path("report.txt")).unwrap();

    // The name of a growing file has the number of its process, which `exec` keeps.
    fs::remove_file(folder.path("a")).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-ec", r#"ln -s "$0" spikes.dat.$$.partial; exec "$@""#]).arg(repository.outside.path("kept"));
    succeed(shell.arg(python()).args(script).arg(KERNEL_CACHE).current_dir(folder.path("")));
    repository.assert_nothing_has_left();

    succeed(folder.nmlcc(&bundle).arg("--write-anywhere"));
    succeed(folder.python(&script).arg(KERNEL_CACHE));
    assert_eq!(repository.outside.list(""), ["kept", "report.txt"]);
}

#[test]
fn an_output_that_is_refused_is_not_also_said_to_be_missing() {
    let folder = Folder::new();
    folder.write("model.eqs", r#"model M { state x: 1; } group g = M(); record g.x to "../x"; run 1 ms;"#);
    let message = fail(&mut folder.nmlcc(&["run", "model.eqs"]));
    assert!(message.contains("E041") && !message.contains("W008"), "{message}");
}
