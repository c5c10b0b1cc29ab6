//! `--record`, `--record-spikes`, `--every`, `--output` and `nmlcc paths`.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Each cell fires at its own pace, and each of its synapses counts the spikes of one source.
const COUNTING: &str = r#"param top = 1 + 0.05;
model Ramp { param tau = 1 ms; d/dt x: 1 = (1 + input / 1 A) / tau, init = random(); spike when x > top { x = 0; } }
synapse Counter { param gain = 1; state w: 1; i: ampere = 0; on_pre { w += gain * weight; } }
group sources[2] = Ramp(tau = 2 ms);
group cells[20] = Ramp();
connect plastic: sources -> cells with Counter(), weight = random(), delay = 1 ms;
record cells.x, plastic.w to "own.dat";
record spikes of cells to "own.spikes";
run 10 ms, step = 0.1 ms;"#;

/// Returns the names of a result file's columns, without the time.
fn heading(folder: &Folder, name: &str) -> Vec<String> {
    folder.read(name).lines().next().unwrap().strip_prefix("# time\t").unwrap().split('\t').map(String::from).collect()
}

/// Returns the fields of each row that `nmlcc paths` lists for an option.
fn paths_in(listing: &str, option: &str) -> Vec<Vec<String>> {
    let section = listing.split(&format!("For {option}:\n")).nth(1).unwrap_or_default();
    let row =
        |line: &str| line.split("  ").map(str::trim).filter(|field| !field.is_empty()).map(String::from).collect();
    section.lines().take_while(|line| line.starts_with(' ')).map(row).collect()
}

/// Returns a cell with a soma and two dendrites, of which only the second leaks.
fn branched() -> Experiment {
    let group = r#"<segmentGroup id="far"><member segment="7"/></segmentGroup>"#;
    let shape = [
        segment(0, "", [0.0, 20.0], 20.0),
        segment(3, r#"segment="0""#, [20.0, 300.0], 1.0),
        segment(7, r#"segment="3""#, [300.0, 600.0], 1.0),
    ];
    let leak = LEAK.replace("id=\"leak\"", "id=\"leak\" segmentGroup=\"far\"");
    Experiment::new([LEAK_CHANNEL, &cell(&(shape.concat() + group), &leak, ""), &pulse("0.1nA")].concat(), 5.0, 0.1)
}

#[test]
fn patterns_give_what_the_file_would_record() {
    for engine in ENGINES {
        let flags =
            ["--record=cells[*]/x", "--record=plastic.w", "--record=cells[3].x", "--record-spikes=cells", engine];
        let folder = run_equations(COUNTING, &flags);
        assert_eq!(folder.table("model.recorded.dat"), folder.table("own.dat"));
        assert_eq!(folder.read("model.cells.spikes"), format!("# time\tcell\n{}", folder.read("own.spikes")));
        assert!(folder.table("own.spikes").0.len() > 100 && folder.table("own.dat").last()[60] > 0.0);
        let names = heading(&folder, "model.recorded.dat");
        assert_eq!([&names[19], &names[59]], ["cells[19]/x", "cells[19]/synapses:plastic:1/w"]);
    }
}

#[test]
fn quick_each_form_of_pattern_names_its_paths() {
    let folder = Folder::new();
    folder.write("model.eqs", COUNTING).write("LEMS.xml", branched().lems());
    let cases: [(&str, &str, &[&str]); 11] = [
        ("model.eqs", "cells[18..]/x", &["cells[18]/x", "cells[19]/x"]),
        ("model.eqs", "*[1]/x", &["sources[1]/x", "cells[1]/x"]),
        ("model.eqs", "cells/2,4/x", &["cells[2]/x", "cells[4]/x"]),
        ("model.eqs", "sources.tau", &["sources[0]/tau", "sources[1]/tau"]),
        ("model.eqs", "cells[5]/synapses:pl*:*/w", &["cells[5]/synapses:plastic:0/w", "cells[5]/synapses:plastic:1/w"]),
        ("model.eqs", "cells[5]/synapses[1..]/w", &["cells[5]/synapses:plastic:1/w"]),
        ("model.eqs", "plastic[21].w", &["cells[1]/synapses:plastic:1/w"]),
        ("LEMS.xml", "pop/0/cell/v", &["pop/0/cell/v"]),
        ("LEMS.xml", "pop/*/cell/1..9/v", &["pop[0]/3/v", "pop[0]/7/v"]),
        ("LEMS.xml", "pop[0]/*/**/iDensity", &["pop[0]/7/bio/membraneProperties/leak/iDensity"]),
        ("LEMS.xml", "input/i", &["pop[0]/synapses:input:0/i"]),
    ];
    for (file, pattern, expected) in cases {
        let found = paths_in(&succeed(&mut folder.nmlcc(&["paths", file, pattern])), "--record");
        assert_eq!(Vec::from_iter(found.iter().map(|row| &row[0])), expected, "{pattern}");
    }
}

#[test]
fn a_pattern_may_name_a_part_as_the_type_that_holds_it_does() {
    let model = r#"<ComponentType name="clock"><Exposure name="x" dimension="time"/>
<Dynamics><StateVariable name="x" dimension="time" exposure="x"/><TimeDerivative variable="x" value="1"/></Dynamics></ComponentType>
<ComponentType name="clocked" extends="baseCell"><ComponentReference name="timer" type="clock"/>
<Structure><ChildInstance component="timer"/></Structure></ComponentType><clock id="quartz"/><clocked id="cell" timer="quartz"/>"#;
    let experiment = Experiment::new([model, &alone("")].concat(), 1.0, 0.1).record(["pop[0]/timer/x"]);
    let folder = experiment.run_in_folder(&["--record=pop[*]/timer/*"]);
    assert_eq!(heading(&folder, "LEMS.recorded.dat"), ["pop[0]/quartz/x"]);
    assert_eq!(folder.table("LEMS.recorded.dat"), folder.table("traces.dat"));
}

#[test]
fn a_wildcard_takes_every_segment() {
    let experiment =
        branched().record(["pop[0]/0/v", "pop[0]/3/v", "pop[0]/7/v", "pop[0]/7/bio/membraneProperties/leak/iDensity"]);
    let folder = experiment.run_in_folder(&["--record=pop[0]/*/v", "--record=pop[*]/*/*/*/leak/iDensity"]);
    let table = folder.table("LEMS.recorded.dat");
    assert_eq!(table, folder.table("traces.dat"));
    assert!(table.last()[1] > table.last()[2] && table.last()[2] > table.last()[3]);
}

#[test]
fn quick_a_pattern_that_matches_nothing_is_pointed_at() {
    let folder = Folder::new();
    folder.write("model.eqs", COUNTING);
    let cases = [
        ("--record=cels[*]/x", "--record:1:1", "did you mean `cells`?"),
        ("--record=cells[*]/tua", "--record:1:10", "did you mean `tau`?"),
        ("--record=cells[0..21]/x", "--record:1:1", "has no cell 20"),
        ("--record=cells[*]/z*", "--record:1:1", "matches nothing"),
        ("--record=cells[a]/x", "--record:1:1", "not a part of a path"),
        ("--record=cells", "--record:1:1", "names no variable"),
        ("--record=plastic/gian", "--record:1:9", "did you mean `gain`?"),
        ("--record=plastic[0..41]/w", "--record:1:1", "the number of these is 40"),
        ("--record-spikes=sourses", "--record-spikes:1:1", "did you mean `sources`?"),
        ("--record-spikes=cells/x", "--record-spikes:1:7", "whole cells"),
    ];
    for (flag, place, words) in cases {
        let message = fail(&mut folder.nmlcc(&["run", "model.eqs", flag]));
        assert!(message.contains(place) && message.contains(words), "{flag}: {message}");
    }
    assert_eq!(folder.list(""), ["model.eqs"]);
}

#[test]
fn an_archive_has_the_thinned_rows_of_all_outputs() {
    let script = "import numpy as np
archive, traces, spikes = np.load('out/all.npz'), np.loadtxt('own.dat'), np.loadtxt('own.spikes')
assert archive.zip.comment == b'nmlcc results, format 1'
assert (archive['time'] == traces[:, 0]).all() and (archive['cells[4]/x'] == traces[:, 5]).all()
assert (archive['cells[7]'] == spikes[spikes[:, 1] == 7, 0]).all()
print(len(archive), len(archive['sources[1]/x']), len(archive['sources[0]']) > 2)";
    for engine in ENGINES {
        let whole = run_equations(COUNTING, &[engine]);
        let flags = ["--record=sources.x", "--record-spikes=sources[0]", "--every=0.7", "--output=out/all.npz", engine];
        let folder = run_equations(COUNTING, &flags);
        assert_eq!(folder.list(""), ["model.eqs", "out", "own.dat", "own.spikes"]);
        assert_eq!(folder.table("own.dat").0, Vec::from_iter(whole.table("own.dat").0.into_iter().step_by(7)));
        assert_eq!(folder.read("own.spikes"), whole.read("own.spikes"));
        assert_eq!(succeed(&mut folder.python(&["-c", script])), "84 15 True\n");
    }
}

#[test]
fn an_interval_is_whole_steps_and_the_limit_counts_only_its_rows() {
    let model = r#"<iafTauCell id="net" leakReversal="-40mV" thresh="-50mV" reset="-60mV" tau="1s"/>"#;
    let (lems, folder) = (Experiment::new(model, 2.0, 0.1).record(["v"]).lems(), Folder::new());
    folder.write("LEMS.xml", lems.replace("</OutputFile>", r#"<property tag="every" value="0.52ms"/></OutputFile>"#));
    let messages = stderr(&folder.nmlcc(&["run", "LEMS.xml", "--every=0.21", "--record=v"]).output().unwrap());
    assert!(messages.contains("0.52 ms is no whole number of steps") && messages.contains("--every:1:1"), "{messages}");
    assert_eq!(["traces.dat", "LEMS.recorded.dat"].map(|name| folder.table(name).0.len()), [5, 11]);

    // The missing compiler shows that the run has got past the limit.
    let long = |flags: &[&str]| {
        fail(
            folder
                .write("LEMS.xml", &lems)
                .nmlcc(&["run", "LEMS.xml", "--duration=1e6s"])
                .args(flags)
                .env("CXX", "none"),
        )
    };
    assert!(long(&[]).contains("--every writes fewer rows"));
    assert!(long(&["--every=1s"]).contains("there is no C++ compiler"));
}

#[test]
fn each_variant_of_a_sweep_has_its_own_recordings() {
    for engine in ENGINES {
        let flags = ["--record=cells[2]/plastic[*]/w", "--record-spikes=sources", engine];
        let swept = run_equations(COUNTING, &[&flags[..], &["--sweep=sources/tau=1ms,3ms"]].concat());
        let alone = run_equations(COUNTING, &[&flags[..], &["--set=sources/tau=3ms"]].concat());
        for name in ["model.recorded.dat", "model.sources.spikes"] {
            swept.table(&format!("sweep/1/{name}")).assert_like(&alone.table(name), 1e-9);
            assert_ne!(swept.read(&format!("sweep/0/{name}")), alone.read(name));
        }
    }
}

#[test]
fn all_that_paths_lists_can_be_recorded_or_set() {
    let folder = Folder::new();
    folder.write("model.eqs", COUNTING);
    for (file, some) in [
        ("model.eqs".to_owned(), [["cells[*]/synapses:plastic:*/i", "A"], ["sources/tau", "2ms"], ["top", "1 + 0.05"]]),
        (
            example("nml-hh-cell.nml"),
            [["hhpop[0]/v", "V"], ["hhcell/sodium/erev", "50mV"], ["KConductance/n/instances", "4"]],
        ),
    ] {
        let listing = succeed(&mut folder.nmlcc(&["paths", &file]));
        let [traces, spikes, settable] =
            ["--record", "--record-spikes", "--set"].map(|option| paths_in(&listing, option));
        assert!(some.iter().all(|row| traces.iter().chain(&settable).any(|listed| listed == row)), "{listing}");
        let mut command = folder.nmlcc(&["run", &file, "--duration=1"]);
        command.args(traces.iter().map(|row| format!("--record={}", row[0])));
        command.args(spikes.iter().map(|row| format!("--record-spikes={}", row[0])));
        succeed(command.args(settable.iter().map(|row| {
            format!(
                "--set={}={}",
                row[0],
                row.get(1).map_or(if row[0].ends_with("delay") { "1ms" } else { "1" }, |value| value)
            )
        })));
    }
    let listing = succeed(&mut folder.nmlcc(&["paths", &example("nml-hh-cell.nml"), "potassium"]));
    assert!(
        listing.lines().all(|line| line.starts_with("For") || line.contains("potassium")) && listing.contains("erev")
    );
    assert!(fail(&mut folder.nmlcc(&["paths", "model.eqs", "nothing"])).contains("this matches nothing"));
}

#[test]
fn results_say_where_each_segment_is_and_how_far_from_the_soma() {
    // The root is the tip of a dendrite, and the axon leaves from the middle of the soma.
    let shape = [
        segment(5, "", [-100.0, 0.0], 2.0),
        segment(0, r#"segment="5""#, [0.0, 20.0], 20.0).replace("<segment ", r#"<segment name="soma" "#),
        segment(1, r#"segment="0""#, [20.0, 60.0], 2.0),
        segment(2, r#"segment="0" fractionAlong="0.5""#, [10.0, 310.0], 1.0)
            .replace("<segment ", r#"<segment name="axon" "#),
    ];
    let model = [LEAK_CHANNEL, &cell(&shape.concat(), LEAK, ""), &alone("")].concat();
    let folder = Experiment::new(model, 1.0, 0.1).record(["pop[0]/v"]).run_in_folder(&["--record=pop[0]/*/v"]);
    let expected = "column,path,segment,part,distance,x,y,z,diameter
1,pop[0]/5/v,5,dendrite,6e-5,-5e-5,0,0,2e-6
2,pop[0]/0/v,0,soma,0,1e-5,0,0,2e-5
3,pop[0]/1/v,1,dendrite,3e-5,4e-5,0,0,2e-6
4,pop[0]/2/v,2,axon,0.00015,0.00016,0,0,1e-6
";
    assert_eq!(folder.read("LEMS.recorded.dat.segments.csv"), expected);
    assert_eq!(folder.list("").iter().filter(|name| name.ends_with(".csv")).count(), 1);

    let options =
        nmlcc::RunOptions { record: vec!["pop[0]/2/v".into()], python: Some(python().into()), ..Default::default() };
    let results = folder.model("LEMS.xml").run(&options).unwrap();
    let place = results.trace("pop[0]/2/v").unwrap().place.unwrap();
    assert_eq!((place.segment, place.distance, place.position), (2, 150e-6, [160e-6, 0.0, 0.0]));

    folder.write("far.xml", folder.read("LEMS.xml").replace("pop[0]/v", "pop[0]/2/v"));
    succeed(&mut folder.nmlcc(&["run", "far.xml"]));
    assert!(!folder.path("traces.dat.segments.csv").exists());

    let script = r#"
import nmlcc, numpy as np
place = nmlcc.run("LEMS.xml", record="pop[0]/5/v", output="all.npz").places["pop[0]/5/v"]
assert place == nmlcc.SegmentPlace(5, (-50e-6, 0, 0), 60e-6, 2e-6, "dendrite")
archive = np.load("all.npz")
assert archive["distance:pop[0]/5"].tolist() == [60e-6] and archive["position:pop[0]/5"].tolist() == [-50e-6, 0, 0]
assert sorted(name for name in archive if name.endswith("/v")) == ["pop[0]/5/v", "pop[0]/v"]
"#;
    succeed(&mut folder.with_package(script));
}
