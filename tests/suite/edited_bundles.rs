//! The recipes of `docs/bundles.md` for editing a bundle.

use pretty_assertions::assert_eq;

use crate::harness::*;
use crate::tutorial::blocks;

/// Returns a folder with a bundle of the squid cell, in whose script `recipe` overrides the class `Recipe`.
fn bundle_with(recipe: &str, flags: &[&str]) -> Folder {
    let folder = Folder::new();
    succeed(folder.nmlcc(&["bundle", &example("LEMS_hh_cell.xml"), "out", "--backend=native"]).args(flags));
    let script = folder.read("out/main.hhnet.py");
    let end = script.find("if __name__").unwrap();
    folder.write("out/main.hhnet.py", [&script[..end], recipe, &script[end..]].concat());
    folder
}

/// Runs the bundle's script, and returns the spike times in ms.
fn spikes(folder: &Folder, flags: &[&str]) -> Vec<f64> {
    succeed(folder.python(&["out/main.hhnet.py", KERNEL_CACHE]).args(flags));
    folder.table("results/hh.spikes").spikes(0)
}

#[test]
fn arbors_synapse_can_be_placed_and_an_added_probe_is_written_and_drawn() {
    let recipes = blocks("docs/bundles.md", "python");
    for flags in [&[][..], &["--super-mechanisms"]] {
        let folder = bundle_with(&recipes[0], flags);
        assert!((5.0..8.0).contains(&spikes(&folder, &["--no-plot"])[0]));
    }
    let folder = bundle_with(&recipes[1], &[]);
    spikes(&folder, &[]);
    let (added, recorded) = (folder.table("hhnet.probe.voltage.dat"), folder.table("results/hh.dat"));
    assert_eq!(added.column(0), recorded.column(0));
    assert_all_close(&added.column(1), &Vec::from_iter(recorded.column(1).iter().map(|volts| 1e3 * volts)), 1e-9);
    assert_eq!(folder.table("hhnet.probe.sodium.dat").0.len(), added.0.len());
    assert!(folder.path("hhnet.probe.sodium.dat.png").is_file());

    let of_gate =
        recipes[1].replace("ion_current_density", "density_state").replace(r#""na""#, r#""KConductance", "n_q""#);
    let merged = bundle_with(&of_gate, &["--super-mechanisms"]);
    let output = merged.python(&["out/main.hhnet.py", KERNEL_CACHE]).output();
    assert!(
        stderr(&output.unwrap())
            .contains("the probe sodium finds nothing at its place. The mechanisms are: hhcell_all")
    );
}

#[test]
fn a_conductance_can_be_changed_in_the_script_or_on_its_command_line() {
    let changed = Folder::new();
    succeed(&mut changed.nmlcc(&["run", &example("LEMS_hh_cell.xml"), "--set=potassium/condDensity=18mS_per_cm2"]));
    let expected = changed.table("results/hh.spikes").spikes(0);
    assert!(expected.len() > 7);
    for flags in [&[][..], &["--super-mechanisms"]] {
        let folder = bundle_with(&blocks("docs/bundles.md", "python")[2], flags);
        assert_all_close(&spikes(&folder, &["--no-plot"]), &expected, 1e-9);
        assert_eq!(spikes(&folder, &["--no-plot", "--scale=KConductance=1", "--scale=NaConductance=0"]), [0.0; 0]);
        let message = fail(&mut folder.python(&["out/main.hhnet.py", KERNEL_CACHE, "--scale=Na=0"]));
        assert!(message.contains("no cell has a channel Na to scale. There are: KConductance, Leak"), "{message}");
    }
}

#[test]
fn an_edited_super_mechanism_with_a_conductance_built_in_still_runs() {
    let folder = bundle_with("", &["--super-mechanisms"]);
    let expected = spikes(&folder, &["--no-plot"]);
    // So the first releases wrote it.
    let text = folder.read("out/cat/hhcell_all.mod").replace("KConductance_conductance", "built_in");
    folder.write("out/cat/hhcell_all.mod", text);
    let flags = ["out/main.hhnet.py", "--no-plot", "--backend=nmodl", KERNEL_CACHE];
    let output = folder.python(&flags).output().unwrap();
    assert!(output.status.success() && stderr(&output).contains("KConductance_conductance of hhcell_all"));
    assert_all_close(&folder.table("results/hh.spikes").spikes(0), &expected, 1e-9);
    assert!(fail(folder.python(&flags).arg("--scale=KConductance=0")).contains("KConductance_conductance"));
}
