//! Bundles, run as their users do: from another folder, with no nmlcc.

use std::fs;

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Bundles an example, moves the bundle, and runs its script from a third folder, which it returns.
fn run_bundle(source: &str, script: &str, flags: &[&str], script_flags: &[&str]) -> Folder {
    let (writer, mover, runner) = (Folder::new(), Folder::new(), Folder::new());
    succeed(writer.nmlcc(&["bundle", &example(source), "out"]).args(flags));
    fs::rename(writer.path("out"), mover.path("moved here")).unwrap();
    let script = mover.path("moved here").join(script);
    succeed(runner.python(&[script.to_str().unwrap(), KERNEL_CACHE]).args(script_flags).env("PATH", "/usr/bin:/bin"));
    runner
}

fn gives_the_spikes_of_run(simulation: &str, script: &str, output: &str) {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&["run", &example(simulation), OWN_RANDOM]));
    let expected = folder.table(output);
    assert!(expected.0.len() >= 7);
    for flags in [&[OWN_RANDOM][..], &[OWN_RANDOM, "--super-mechanisms"], &[OWN_RANDOM, "--backend=native"]] {
        run_bundle(simulation, script, flags, &["--no-plot"]).table(output).assert_like(&expected, 1e-7);
    }
}

#[test]
fn the_squid_cell() {
    gives_the_spikes_of_run("LEMS_hh_cell.xml", "main.hhnet.py", "results/hh.spikes");
}

#[test]
fn the_calcium_cell() {
    gives_the_spikes_of_run("LEMS_calcium_cell.xml", "main.calcium_net.py", "results/calcium.spikes");
}

#[test]
fn the_network() {
    gives_the_spikes_of_run("LEMS_ei_network.xml", "main.ei.py", "results/ei.spikes");
}

#[test]
fn plain_neuroml_gives_a_script_for_the_cell_with_its_stimulus() {
    let runner = run_bundle("nml-hh-cell.nml", "main.hhcell.py", &[], &[]);
    assert_eq!(runner.list(""), ["hhcell.v.dat", "hhcell.v.dat.png"]);
    let voltage = runner.table("hhcell.v.dat").column(1);
    assert_eq!(
        (voltage.len(), voltage.windows(2).filter(|pair| pair[0] <= 0.0 && pair[1] > 0.0).count()),
        (200_001, 7)
    );
}

#[test]
fn a_bundle_has_its_parts_and_is_the_same_every_time() {
    let folder = Folder::new();
    for out in ["a", "b"] {
        succeed(&mut folder.nmlcc(&["bundle", &example("nml-calcium-cell.nml"), out, "--super-mechanisms"]));
    }
    assert_eq!(folder.read("a/bundle.json"), folder.read("b/bundle.json"));
    assert_eq!(folder.list("a/cat"), ["forked_part.mod", "forked_soma_group.mod"]);
    assert_eq!(folder.list("a/mrf"), ["forked.labels.acc", "forked.nml", "forked.tree.acc"]);
    let script = "from neuroml.utils import validate_neuroml2; validate_neuroml2('a/mrf/forked.nml')
import arbor; print(arbor.neuroml('a/mrf/forked.nml').cell_morphology('forked').morphology.num_branches)";
    assert!(succeed(&mut folder.python(&["-c", script])).ends_with("3\n"));
}

#[test]
fn a_bundle_of_the_first_release_gives_its_results_with_this_driver() {
    let folder = Folder::new();
    for (from, to) in [("tests/models/first-release", "out"), ("python/nmlcc/driver", "out/nmlcc_driver")] {
        succeed(std::process::Command::new("cp").arg("-R").arg(repository(from)).arg(folder.path(to)));
    }
    succeed(&mut folder.python(&["out/main.net.py", "--no-plot", KERNEL_CACHE]));
    folder.table("out.dat").assert_like(&folder.table("out/expected.dat"), 1e-12);
}

#[test]
fn writing_over_a_bundle_of_format_1_keeps_its_edits_and_a_newer_format_is_refused() {
    let folder = Folder::new();
    let mut write = folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out"]);
    succeed(&mut write);
    let manifest = folder.read("out/bundle.json");
    // The first release had a file `body.py`. Here it has the content, and so the digest, of one that is written today.
    let old = manifest.replace(r#""format": 2"#, r#""format": 1"#).replace("template.py", "body.py");
    fs::rename(folder.path("out/nmlcc_driver/template.py"), folder.path("out/nmlcc_driver/body.py")).unwrap();
    folder.write("out/bundle.json", old).write("out/main.hhnet.py", "mine");
    succeed(&mut write);
    assert_eq!([folder.read("out/bundle.json"), folder.read("out/main.hhnet.py")], [manifest.clone(), "mine".into()]);
    assert!(!folder.path("out/nmlcc_driver/body.py").exists());

    folder.write("out/bundle.json", manifest.replace(r#""format": 2"#, r#""format": 3"#));
    assert!(fail(&mut write).contains("a newer nmlcc wrote"));
}

#[test]
fn an_edited_script_runs_and_is_kept_and_only_stale_files_go() {
    let folder = Folder::new();
    let write = |flags: &[&str]| {
        folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out", "--backend=native"]).args(flags).output().unwrap()
    };
    assert!(write(&[]).status.success());
    let original = folder.read("out/main.hhnet.py");
    let edited = original.replace("amplitude=0.12", "amplitude=0.01").replace("PLOT = True", "PLOT = False");
    folder.write("out/main.hhnet.py", &edited).write("out/cat/notes.txt", "mine");
    succeed(&mut folder.python(&["out/main.hhnet.py"]));
    assert_eq!(folder.read("results/hh.spikes"), "");
    folder.write("out/cat/KConductance.mod", "mine too");

    assert!(stderr(&write(&["--super-mechanisms"])).contains("kept out/main.hhnet.py"));
    assert_eq!(folder.read("out/main.hhnet.py"), edited);
    assert_eq!(folder.list("out/cat"), ["KConductance.mod", "hhcell_all.mod", "notes.txt"]);
    assert!(write(&["--force"]).status.success());
    assert_eq!(folder.read("out/main.hhnet.py"), original);
}

#[test]
fn an_edit_to_the_form_of_a_mechanism_that_is_not_run_stops_the_script() {
    let folder = Folder::new();
    let mut write = folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out", "--standalone"]);
    let script = |backend| folder.python(&["out/main.hhnet.py", "--no-plot", "--duration=1", KERNEL_CACHE, backend]);
    let edit = |path| folder.write(path, folder.read(path) + "\n");
    succeed(&mut write);
    edit("out/cat/KConductance.mod");
    // Writing the bundle again keeps the edit, and must not hide it.
    succeed(&mut write);
    assert!(fail(&mut script("--backend=native")).contains("cat/KConductance.mod was edited, but the native backend"));
    let mut cmake = std::process::Command::new(python().with_file_name("cmake"));
    cmake.args(["-S", "out", "-B", "out/build"]).current_dir(folder.path(""));
    assert!(fail(&mut cmake).contains("cat/KConductance.mod was edited"));
    fs::remove_file(folder.path("out/cat/KConductance.mod")).unwrap();
    succeed(&mut script("--backend=native"));
    edit("out/native/NaConductance.cpp");
    assert!(fail(&mut script("--backend=nmodl")).contains("native/NaConductance.cpp was edited"));
}

#[test]
fn an_arbor_that_would_crash_is_never_imported() {
    let folder = Folder::new();
    succeed(&mut folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out"]));
    folder.write("old/arbor/__init__.py", "import os; os.abort()").write("old/arbor/VERSION", "0.12.1\n");
    // A Python that sees an older processor, and stops if it loads Arbor.
    let site = r#"
import builtins, io, sys
real = builtins.open
builtins.open = lambda path, *rest, **named: io.StringIO("flags : sse2 avx") if path == "/proc/cpuinfo" else real(path, *rest, **named)
sys.modules["arbor._arbor"] = None
"#;
    folder.write("narrow/sitecustomize.py", site);
    for (extra, words) in [("old", "0.12.2"), ("narrow", "this processor has no AVX2")] {
        let path = format!("{}:{}", folder.path(extra).display(), repository("python").display());
        let run = folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), "--engine=arbor"]);
        let recipe = format!("import nmlcc; nmlcc.recipe({:?})", example("LEMS_hh_cell.xml"));
        succeed(folder.python(&["-B", "-c", "import nmlcc"]).env("PYTHONPATH", &path));
        for mut command in [folder.python(&["out/main.hhnet.py"]), folder.python(&["-B", "-c", &recipe]), run] {
            let message = fail(command.env("PYTHONPATH", &path));
            assert!(message.contains(words), "{message}");
        }
    }
}

/// A run moves the root of such a cell, and a bundle does not.
#[test]
fn an_unbranched_cell_gives_the_traces_of_run_and_keeps_its_one_branch() {
    let shape = [
        segment(0, "", [0.0, 30.0], 12.0),
        segment(1, r#"segment="0""#, [30.0, 170.0], 3.0),
        segment(2, r#"segment="1""#, [170.0, 900.0], 1.0),
        cable("dendrite", &[1, 2], 22),
        r#"<segmentGroup id="whole"><member segment="0"/><include segmentGroup="dendrite"/>
<inhomogeneousParameter id="path" variable="p" metric="Path Length from root"/></segmentGroup>"#
            .into(),
    ];
    let densities = r#"<channelDensity id="near" ionChannel="pas" condDensity="4S_per_m2" erev="-50mV" segment="1"/>
<channelDensityNonUniform id="rising" ionChannel="other" erev="-75mV"><variableParameter parameter="condDensity" segmentGroup="whole">
<inhomogeneousValue inhomogeneousParameter="path" value="p/100"/></variableParameter></channelDensityNonUniform>"#;
    let places = [(0, 0.0), (1, 0.4), (2, 0.37), (2, 0.42), (2, 1.0)].into_iter().enumerate();
    let inputs = places.map(|(id, (segment, at))| {
        let place = format!(r#"target="../pop/0/cell" segmentId="{segment}" fractionAlong="{at}""#);
        format!(r#"<inputW id="{id}" {place} weight="{}"/>"#, id + 1)
    });
    let network = format!(
        r#"<pulseGenerator id="input" delay="1ms" duration="5ms" amplitude="50pA"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<inputList id="list" population="pop" component="input">{}</inputList></network>"#,
        inputs.collect::<String>()
    );
    let channels = [LEAK_CHANNEL, &LEAK_CHANNEL.replace("pas\"", "other\"")].concat();
    let paths =
        ["0/v", "1/v", "2/v", "1/bio/membraneProperties/near/iDensity"].map(|path| format!("pop/0/cell/{path}"));
    let experiment = Experiment::new([channels, cell(&shape.concat(), densities, ""), network].concat(), 10.0, 0.05);
    let folder = experiment.record(paths).run_in_folder(&[]);
    let of_run = folder.table("traces.dat");
    assert!(of_run.at(6.0)[3] - of_run.at(1.0)[3] > 0.005);

    fs::remove_file(folder.path("traces.dat")).unwrap();
    succeed(&mut folder.nmlcc(&["bundle", "LEMS.xml", "out", "--backend=native"]));
    succeed(&mut folder.python(&["out/main.net.py", KERNEL_CACHE, "--no-plot"]));
    folder.table("traces.dat").assert_like(&of_run, 1e-8);
    assert_eq!(folder.read("out/mrf/cell.tree.acc").matches("(branch ").count(), 1);
}
