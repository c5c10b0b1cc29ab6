//! The library's `Model`, in this process. It must give what the command gives.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::{Arc, Mutex};

use nmlcc::{
    AccOptions, BundleOptions, CheckOptions, Conversion, Diagnostic, Engine, ErrorKind, FileOptions, KernelOptions,
    Language, LemsOptions, LoadOptions, Method, Model, Names, NmodlOptions, Numerics, Observer, RunOptions, Severity,
    SpikeMonitor, StateMonitor, Variant,
};
use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::live::assert_end_of;

const DECAY: &str = r#"model Decay { param tau = 1 ms; d/dt x: 1 = -x / tau, init = 1; }
group one = Decay(); record one.x to "x.dat"; run 2 ms;"#;
/// Its state is NaN from 9.05 ms on.
const DOOMED: &str = r#"model M { param end = 9.05 ms; d/dt x: 1 = sqrt(1 - t / end) / end; }
group g = M(); record g.x to "x.dat"; run 10 ms, step = 0.1 ms;"#;

/// Returns each file below a folder, with its path from there.
fn tree(folder: &Path) -> Vec<(PathBuf, Vec<u8>)> {
    let entries = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    let files = entries.filter(|entry| entry.file_type().is_file());
    files.map(|file| (file.path().strip_prefix(folder).unwrap().into(), fs::read(file.path()).unwrap())).collect()
}

fn variants(axis: &str) -> Vec<Variant> {
    nmlcc::grid(&[axis.parse().unwrap()]).unwrap()
}

fn last_value(model: &mut Model, options: &RunOptions) -> f64 {
    *model.run(options).unwrap().trace("one[0]/x").unwrap().values.last().unwrap()
}

#[test]
fn each_conversion_gives_the_bytes_of_the_command() {
    let names = Names { prefix: Some("squid_".into()), ..Names::default() };
    let nmodl = NmodlOptions { names: names.clone(), parameters: "-*".parse().unwrap(), ..Default::default() };
    let kernel = KernelOptions { language: Language::Cpp, ..Default::default() };
    let cases: [(&str, &[&str], Conversion); 5] = [
        ("nml-hh-cell.nml", &["nmodl", "--prefix=squid_", "--parameter=-*", "--dir"], nmodl.into()),
        ("nml-hh-cell.nml", &["acc", "--prefix=squid_", "--dir"], AccOptions { names, cell: None }.into()),
        ("LEMS_hh_cell.xml", &["bundle"], BundleOptions::default().into()),
        ("adaptive-exponential.eqs", &["kernel", "--target=cpp", "--dir"], kernel.into()),
        ("adaptive-exponential.eqs", &["lems", "--seed=3", "--dir"], LemsOptions { seed: Some(3) }.into()),
    ];
    for (file, arguments, conversion) in cases {
        let (folder, file) = (Folder::new(), example(file));
        succeed(&mut folder.nmlcc(&[&[arguments[0], &file], &arguments[1..], &["command"]].concat()));
        let mut expected = tree(&folder.path("command"));

        let mut model = Model::load(&file).unwrap();
        let written = model.convert_to_folder(conversion.clone(), folder.path("library")).unwrap();
        assert!(tree(&folder.path("library")) == expected, "{arguments:?}");
        assert_eq!(written.files.len(), expected.len() - 1);

        let converted = model.convert(conversion).unwrap();
        let mut in_memory = Vec::from_iter(converted.files.into_iter().map(|file| (file.path, file.content)));
        in_memory.sort();
        expected.retain(|(path, _)| !path.ends_with(".nmlcc.json") && !path.ends_with("bundle.json"));
        assert!(in_memory == expected, "{arguments:?}");
    }
}

#[test]
fn a_conversion_into_a_folder_keeps_an_edited_file_and_says_so() {
    let (folder, mut model) = (Folder::new(), Model::load(example("nml-hh-cell.nml")).unwrap());
    assert_eq!(model.convert_to_folder(NmodlOptions::default(), folder.path("cat")).unwrap().warnings, []);
    folder.write("cat/KConductance.mod", "mine");
    let warnings = model.convert_to_folder(NmodlOptions::default(), folder.path("cat")).unwrap().warnings;
    assert!(matches!(&warnings[..], [only] if only.message.ends_with("since it was edited")), "{warnings:?}");
    assert_eq!(folder.read("cat/KConductance.mod.bak"), "mine");
}

#[test]
fn texts_include_each_other_and_a_mistake_is_data() {
    let cell = example_text("nml-hh-cell.nml").replace("nml-simple-ion-channels.xml", "../channels/all.nml");
    let channels = example_text("nml-simple-ion-channels.xml");
    let load = |channels: &str| {
        let texts = vec![("cells/hh.nml".into(), cell.clone()), ("channels/all.nml".into(), channels.into())];
        Model::load_with(["cells/hh.nml"], &LoadOptions { texts, ..Default::default() }).unwrap()
    };
    let from_disk = Model::load(example("nml-hh-cell.nml")).unwrap().convert(NmodlOptions::default()).unwrap();
    assert_eq!(load(&channels).convert(NmodlOptions::default()).unwrap(), from_disk);

    let wrong = channels.replacen("0.125per_ms", "0.125mV", 1);
    let (line, text) = wrong.lines().enumerate().find(|(_, text)| text.contains("0.125mV")).unwrap();
    let error = load(&wrong).convert(NmodlOptions::default()).unwrap_err();
    let [mistake] = error.diagnostics() else { panic!("{error}") };
    let place = mistake.place.as_ref().unwrap();
    assert_eq!((error.kind(), mistake.severity, mistake.code), (ErrorKind::Model, Severity::Error, Some("E021")));
    assert!(place.file.ends_with("channels/all.nml"));
    assert_eq!((place.line, place.column), (line + 1, text.find("0.125mV").unwrap() + 1));
    assert_eq!(mistake.included_from[0].file, Path::new("cells/hh.nml"));
    assert_eq!(error.to_string(), mistake.rendered);
}

#[test]
fn check_and_validate_give_what_the_command_prints() {
    let folder =
        edited_squid(&[("0.3mS_per_cm2", "-0.3mS_per_cm2"), ("Channel=\"KConductance", "Channel=\"KConductence")]);
    let path = folder.path("nml-hh-cell.nml");
    let file = path.to_str().unwrap();
    let text = |diagnostics: &[Diagnostic]| {
        String::from_iter(diagnostics.iter().map(|diagnostic| diagnostic.rendered.as_str()))
    };
    let mut model = Model::load(file).unwrap();
    let diagnostics = model.check(&CheckOptions::default());
    assert_eq!(text(&diagnostics), fail(&mut folder.nmlcc(&["check", file])));
    assert_eq!(model.check(&CheckOptions::default()), diagnostics);
    assert!(diagnostics.iter().any(|error| error.hints.iter().any(|hint| hint == "did you mean `KConductance`?")));
    assert_eq!(text(&nmlcc::validate(file, None)), fail(&mut folder.nmlcc(&["validate", file])));

    let error = Model::load(folder.path("missing.nml")).unwrap_err();
    assert_eq!(error.diagnostics()[0].code, Some("E001"));
}

#[test]
fn a_change_lasts_and_a_wrong_one_leaves_no_trace() {
    let (mut model, plain) = (Model::from_text("decay.eqs", DECAY).unwrap(), RunOptions::default());
    for tau in [4.0, 2.0] {
        model.set("one/tau", format!("{tau} ms")).unwrap();
        assert_close(last_value(&mut model, &plain), f64::exp(-2.0 / tau), 1e-12);
    }
    assert!(model.set("one/tua", "1 ms").unwrap_err().to_string().contains("has no `tua`"));
    let once = RunOptions { set: vec![("one/tau".into(), "8 ms".into())], duration: Some(4.0), ..Default::default() };
    assert_close(last_value(&mut model, &once), f64::exp(-0.5), 1e-12);
    assert!(model.convert(LemsOptions::default()).unwrap().text("LEMS_decay.xml").is_some());
    assert_close(last_value(&mut model, &plain), f64::exp(-1.0), 1e-12);

    let paths = model.paths(None).unwrap();
    assert!(paths.traces.iter().any(|trace| trace.path.ends_with("/x")), "{paths:?}");
    assert!(paths.parameters.iter().any(|parameter| parameter.path.ends_with("tau")), "{paths:?}");
}

#[test]
fn wrong_options_are_refused() {
    let mut model = Model::from_text("decay.eqs", DECAY).unwrap();
    let numerics = Numerics { tolerance: Some(1.0), ..Default::default() };
    for options in [
        RunOptions { step: Some(0.0), ..Default::default() },
        RunOptions { duration: Some(f64::NAN), ..Default::default() },
        RunOptions { threads: Some(0), ..Default::default() },
        RunOptions { engine: Engine::Direct, gpu: true, ..Default::default() },
        RunOptions { numerics, ..Default::default() },
    ] {
        assert_eq!(model.run(&options).unwrap_err().kind(), ErrorKind::Usage, "{options:?}");
    }
    let uneven = [variants("one/tau=1ms"), variants("Decay/tau=1ms")].concat();
    assert_eq!(model.sweep(&uneven, &RunOptions::default()).unwrap_err().kind(), ErrorKind::Usage);
    let names = Names { prefix: Some("../".into()), ..Default::default() };
    assert_eq!(model.convert(AccOptions { names, cell: None }).unwrap_err().kind(), ErrorKind::Usage);
    assert_eq!(
        Model::load_with([""; 0], &LoadOptions::default())
            .and_then(|mut model| model.run(&RunOptions::default()))
            .unwrap_err()
            .kind(),
        ErrorKind::Model
    );
}

#[test]
fn a_run_and_a_sweep_give_the_files_of_the_command_and_the_same_in_memory() {
    let (file, axis) = (example("LEMS_hh_cell.xml"), "step/amplitude=0nA..0.35nA:8");
    let (of_command, of_library) = (Folder::new(), Folder::new());
    let flags = ["run", &file, "--duration=40", "--threads=2", "--output=all.npz"];
    succeed(&mut of_command.nmlcc(&flags));
    succeed(of_command.nmlcc(&flags).args(["--sweep", axis]));

    let mut model = Model::load(&file).unwrap();
    let options = RunOptions { duration: Some(40.0), threads: Some(2), ..Default::default() };
    let files = FileOptions { folder: of_library.path(""), archive: Some("all.npz".into()), ..Default::default() };
    let written = model.run_to_files(&options, &files).unwrap();
    assert_eq!(written.files, ["results/hh.dat", "results/hh.spikes", "all.npz"].map(|name| of_library.path(name)));
    assert_eq!(model.sweep_to_files(&variants(axis), &options, &files).unwrap().files.len(), 3 * 8 + 1);
    assert!(tree(&of_library.path("")) == tree(&of_command.path("")));

    let alone = model.run(&options).unwrap();
    let swept = model.sweep(&variants(axis), &options).unwrap().variants;
    for (results, folder) in
        [(&alone, "."), (swept[3].as_ref().unwrap(), "sweep/3"), (swept[7].as_ref().unwrap(), "sweep/7")]
    {
        let table = of_command.table(&format!("{folder}/results/hh.dat"));
        let voltage = results.trace("hhpop[0]/v").unwrap();
        assert!(voltage.times == table.column(0) && voltage.values == table.column(1));
        assert!(results.traces(&StateMonitor::named("results/hh.dat")).unwrap().columns[3] == table.column(4));
        let spikes = of_command.table(&format!("{folder}/results/hh.spikes")).column(0);
        assert_eq!(results.spike_times("hhpop[0]").unwrap(), spikes);
        assert_eq!(results.spikes(&SpikeMonitor::named("results/hh.spikes")).unwrap().len(), spikes.len());
    }
}

#[test]
fn a_run_that_diverges_starts_again_on_both_engines_and_says_so_as_data() {
    let mut model = Model::load(example("LEMS_hh_cell.xml")).unwrap();
    for engine in [Engine::Direct, Engine::Arbor] {
        let options = RunOptions { step: Some(0.5), engine, python: Some(python().into()), ..Default::default() };
        let restarted = model.run(&options).unwrap();
        let [warning] = restarted.diagnostics() else { panic!("{}", restarted.warnings()) };
        assert!(warning.message.contains("Starting again with `--method mixed`"));
        let numerics = Numerics { method: Some(Method::Mixed), ..Default::default() };
        let stable = model.run(&RunOptions { numerics, ..options }).unwrap();
        assert_eq!(restarted.trace("hhpop[0]/v").unwrap(), stable.trace("hhpop[0]/v").unwrap());
    }
}

#[test]
fn runs_on_arbor_share_one_process_and_give_what_fresh_ones_do() {
    let folder = Folder::new();
    let (starts, logged) = (folder.path("starts"), folder.path("python"));
    let script = format!("#!/bin/sh\n[ \"$1\" = -c ] || echo $$ >> {starts:?}\nexec {:?} \"$@\"\n", python());
    folder.write("python", script);
    fs::set_permissions(&logged, fs::Permissions::from_mode(0o755)).unwrap();
    let on_arbor =
        RunOptions { engine: Engine::Arbor, python: Some(python().into()), duration: Some(40.0), ..Default::default() };

    let path = repository("tests/models/LEMS_mixed_network.xml");
    let mut model = Model::load(&path).unwrap();
    let mut assert_as_fresh = |seed: u64, threads: u32| {
        let options = RunOptions { seed: Some(seed), threads: Some(threads), ..on_arbor.clone() };
        let fresh = Model::load(&path).unwrap().run(&options).unwrap();
        let results = model.run(&RunOptions { python: Some(logged.clone().into()), ..options }).unwrap();
        assert_end_of(&fresh, &results, 0.0);
        assert_eq!(results.warnings(), fresh.warnings());
    };
    for (seed, threads) in [(1, 1), (2, 2), (1, 1)] {
        assert_as_fresh(seed, threads);
    }
    let processes = folder.read("starts");
    assert_eq!(processes.lines().count(), 1);

    // One that has been killed while it waited is replaced.
    succeed(Command::new("kill").args(["-KILL", processes.trim()]));
    assert_as_fresh(1, 1);
    let last = folder.read("starts").lines().nth(1).unwrap().to_owned();
    drop(model);
    fail(Command::new("kill").args(["-0", &last]));
}

#[test]
fn a_lost_run_names_its_partial_files_and_a_lost_variant_spares_the_others() {
    let (folder, mut model) = (Folder::new(), Model::from_text("doomed.eqs", DOOMED).unwrap());
    let files = FileOptions { folder: folder.path("out"), ..Default::default() };
    let error = model.run_to_files(&RunOptions::default(), &files).unwrap_err();
    let partial = error.partial_files().unwrap();
    assert_eq!((error.kind(), &partial.paths[..]), (ErrorKind::Diverged, &[folder.path("out/x.dat.partial")][..]));
    assert_eq!(folder.table("out/x.dat.partial").last()[0], partial.until);

    let swept = model.sweep(&variants("g/end=20ms,5ms,30ms"), &RunOptions::default()).unwrap();
    let kinds = swept.variants.iter().map(|variant| variant.as_ref().err().map(|error| error.kind()));
    assert_eq!(Vec::from_iter(kinds), [None, Some(ErrorKind::Diverged), None]);
    assert!(swept.warnings.last().unwrap().message.starts_with("the variant 1 has no results"));
}

/// It stops a run that is half done.
#[derive(Default)]
struct Impatient {
    shares: Mutex<Vec<f64>>,
}

impl Observer for Impatient {
    fn progress(&self, share: f64) {
        self.shares.lock().unwrap().push(share);
    }

    fn should_stop(&self) -> bool {
        self.shares.lock().unwrap().last().is_some_and(|&share| share >= 0.5)
    }
}

#[test]
fn an_observer_follows_a_run_and_can_stop_it() {
    let observer = Arc::new(Impatient::default());
    let texts = vec![("decay.eqs".into(), DECAY.into())];
    let loading = LoadOptions { texts, observer: Some(observer.clone()), ..Default::default() };
    let error = Model::open(["decay.eqs"], &loading).run(&RunOptions::default()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Interrupted);
    let shares = observer.shares.lock().unwrap();
    assert!(shares.is_sorted() && shares[0] == 0.0 && (0.5..1.0).contains(shares.last().unwrap()), "{shares:?}");
}
