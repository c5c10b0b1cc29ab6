//! Cells that share a cell of Arbor, and the other shortcuts of the driver. None may change a result.

use pretty_assertions::assert_eq;

use crate::harness::*;

/// Returns a folder with a bundle of `tests/models/LEMS_mixed_network.xml` in `out`.
fn mixed_network(backend: &str) -> Folder {
    let (folder, lems) = (Folder::new(), repository("tests/models/LEMS_mixed_network.xml"));
    succeed(&mut folder.nmlcc(&["bundle", lems.to_str().unwrap(), "out", "--super-mechanisms", backend]));
    folder
}

/// Runs the bundle's script. Returns what it printed, and the texts of the traces and the spikes.
fn run_script(folder: &Folder, flags: &[&str]) -> (String, [String; 2]) {
    let printed = succeed(folder.python(&["out/main.net.py", "--no-plot", KERNEL_CACHE]).args(flags));
    (printed, ["traces.dat", "results/spikes.dat"].map(|name| folder.read(name)))
}

#[test]
fn packed_cells_give_the_same_files_as_single_ones() {
    for backend in BACKENDS {
        let folder = mixed_network(backend);
        let (_, expected) = run_script(&folder, &["--no-pack"]);
        for threads in ["--threads=1", "--threads=3"] {
            assert!(run_script(&folder, &["--pack", threads]).1 == expected, "{backend} {threads}");
        }
        let spikes = folder.table("results/spikes.dat");
        assert!((0..=10).all(|id| spikes.spikes(id).len() >= 2));
        assert_eq!(spikes.spikes(5), spikes.spikes(10), "one cell is selected twice");
    }
}

#[test]
fn cells_are_packed_until_the_recipe_is_edited() {
    let folder = mixed_network("--backend=native");
    let count = "; print(Recipe(driver.Model(Path('out'), 'net'), settings, arbor.catalogue()).num_cells())";
    let script = folder.read("out/main.net.py").replace("scale=SCALE)", &format!("scale=SCALE); import arbor{count}"));
    let script = script.replace("THREADS = None", "THREADS = 1");
    let run = |script: &str| run_script(folder.write("out/main.net.py", script), &[]);
    let (packed, edited) = (run(&script), run(&script.replace("    # ", "    ")));
    // Three populations have one host each. There are three more cells, and the idle one.
    assert_eq!([packed.0.lines().next(), edited.0.lines().next()], [Some("7"), Some("35")]);
    assert!(packed.1 == edited.1);
}

#[test]
fn a_fault_on_a_host_is_traced_to_its_cell() {
    let model = r#"<ComponentType name="fragile" extends="baseCellMembPot">
<Constant name="most" dimension="current" value="1nA"/><Constant name="ms" dimension="time" value="1ms"/>
<Attachments name="synapses" type="basePointCurrent"/><Dynamics><StateVariable name="v" dimension="voltage" exposure="v"/>
<DerivedVariable name="i" dimension="current" select="synapses[*]/i" reduce="add"/>
<StateVariable name="x"/><TimeDerivative variable="x" value="sqrt(1 - i/most)/ms"/></Dynamics></ComponentType>
<fragile id="cell"/><pulseGenerator id="input" delay="3.05ms" duration="1s" amplitude="2nA"/>
<network id="net"><population id="pop" component="cell" size="20"/><explicitInput target="pop[13]" input="input"/></network>"#;
    let folder = Experiment::new(model, 50.0, 0.1).record(["pop[0]/x"]).folder();
    let message = fail(&mut folder.nmlcc(&["run", "LEMS.xml"]));
    assert!(message.contains("the cell pop[13] became NaN or infinite at 3."), "{message}");
}

#[test]
fn a_cell_takes_hundreds_of_inputs() {
    let inputs: String = (0..600)
        .map(|k| format!(r#"<inputW id="{k}" target="../pop[0]" destination="synapses" weight="{k}"/>"#))
        .collect();
    let model = format!(
        r#"<iafCell id="cell" C="1pF" leakConductance="1nS" leakReversal="0mV" thresh="1V" reset="0mV"/>
<pulseGenerator id="input" delay="0ms" duration="1s" amplitude="1e-4pA"/>
<network id="net"><population id="pop" component="cell" size="1"/>
<inputList id="all" population="pop" component="input">{inputs}</inputList></network>"#
    );
    let table = Experiment::new(model, 30.0, 0.1).record(["pop[0]/v"]).run(&[]);
    assert_close(table.last()[1], 1e-7 * 599.0 * 300.0, 1e-9);
}
