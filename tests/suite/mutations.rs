//! Seeded damage to the examples. Whatever comes of it, nmlcc must neither panic nor hang.

use std::cell::Cell;
use std::process::Command;

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::{Config, RngSeed, TestRunner};

use crate::harness::*;

const MODELS: [[&str; 2]; 2] =
    [["LEMS_calcium_cell.xml", "nml-calcium-cell.nml"], ["LEMS_ei_network.xml", "nml-ei-network.nml"]];
const VALUES: [&str; 16] = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "0ms",
    "-0mV",
    "1e300mV",
    "nan",
    "18446744073709551615",
    "é/é[é",
    "../..",
    "all",
    "a[",
    "1/0",
    "0^-1",
];

/// One change to an XML text. Each index picks an attribute's value or a line.
#[derive(Clone, Debug)]
enum Damage {
    SetValue(Index, &'static str),
    CopyValue(Index, Index),
    DropLine(Index),
    CopyLine(Index, Index),
}

fn damage() -> impl Strategy<Value = Damage> {
    let two = any::<(Index, Index)>;
    prop_oneof![
        4 => (any::<Index>(), prop::sample::select(&VALUES[..])).prop_map(|(at, value)| Damage::SetValue(at, value)),
        3 => two().prop_map(|(from, to)| Damage::CopyValue(from, to)),
        1 => any::<Index>().prop_map(Damage::DropLine),
        1 => two().prop_map(|(from, to)| Damage::CopyLine(from, to)),
    ]
}

fn damaged(text: String, damage: &Damage) -> String {
    let separator = if matches!(damage, Damage::SetValue(..) | Damage::CopyValue(..)) { "\"" } else { "\n" };
    let mut parts: Vec<_> = text.split(separator).collect();
    let (lines, value) = (parts.len(), |at: &Index| 2 * at.index(text.matches('"').count() / 2) + 1);
    match damage {
        Damage::SetValue(at, new) => parts[value(at)] = new,
        Damage::CopyValue(from, to) => parts[value(to)] = parts[value(from)],
        Damage::DropLine(at) => parts[at.index(lines)] = "",
        Damage::CopyLine(from, to) => parts.insert(to.index(lines), parts[from.index(lines)]),
    }
    parts.join(separator)
}

/// Returns a folder with the files of one of [`MODELS`].
fn undamaged(model: usize) -> Folder {
    let folder = Folder::new();
    for name in MODELS[model].into_iter().chain(["nml-simple-ion-channels.xml"]) {
        // A few connections are as good as many, and leave more of the damage to the rest. The first of each
        // projection stays, since a synapse of one is recorded.
        let text = example_text(name);
        let kept = text.lines().enumerate().filter(|(number, line)| {
            number % 30 == 0 || !line.contains("<connectionWD") || line.contains(r#" id="0""#)
        });
        folder.write(name, kept.map(|(_, line)| line).collect::<Vec<_>>().join("\n"));
    }
    folder
}

fn bundle(folder: &Folder, model: usize) -> Command {
    folder.nmlcc_within("ulimit -t 20", &["bundle", MODELS[model][0], "out", "--backend=native", "--super-mechanisms"])
}

#[test]
fn the_undamaged_models_give_a_bundle() {
    for model in 0..MODELS.len() {
        let folder = undamaged(model);
        succeed(&mut bundle(&folder, model));
        assert!(!folder.list("out").is_empty());
    }
}

#[test]
fn a_damaged_model_gives_a_bundle_or_an_error() {
    let config = Config { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() };
    let cases = (0..MODELS.len(), prop::collection::vec((0..6_usize, damage()), 1..3));
    let (accepted, refused) = (Cell::new(0_u32), Cell::new(0_u32));
    let result = TestRunner::new(config).run(&cases, |(model, edits)| {
        let folder = undamaged(model);
        for (file, damage) in &edits {
            let name = MODELS[model][usize::from(*file > 0)];
            folder.write(name, damaged(folder.read(name), damage));
        }
        let output = bundle(&folder, model).output().unwrap();
        let is_explained =
            output.status.code() == Some(1) && stderr(&output).contains("error[E") && !folder.path("out").exists();
        prop_assert!(output.status.success() || is_explained, "{}: {}", output.status, stderr(&output));
        let count = if output.status.success() { &accepted } else { &refused };
        count.set(count.get() + 1);
        Ok(())
    });
    result.unwrap();
    // Refusing everything would meet the property, and so would accepting everything.
    let (accepted, refused) = (accepted.get(), refused.get());
    assert!(10 * accepted.min(refused) >= accepted + refused, "{accepted} accepted, {refused} refused");
}
