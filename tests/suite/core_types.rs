//! Every concrete core type either runs in one of the models here, or has its reason in `docs/supported.md`.

use std::fs;

use pretty_assertions::assert_eq;

use crate::harness::*;

fn model(name: &str) -> String {
    fs::read_to_string(repository("tests/models").join(name)).unwrap()
}

fn point_cells() -> Experiment {
    let with_voltage =
        "iafTau iafTauRef iaf iafRef izh izh2007 adex hr pr cond condCa a b c d e f g".split(' ').map(|id| (id, "v"));
    let sources = "regular uniform poisson refractory pynn array".split(' ').map(|id| (id, "tsince"));
    let cells: Vec<_> = with_voltage.chain([("fhn", "V"), ("fhn1969", "V")]).chain(sources).collect();
    let currents = "pulse sine ramp compound clamp triple firing transient timed".split(' ').map(|id| ("iaf", id, "i"));
    let inputs: Vec<_> =
        currents.chain("pulseDL sineDL rampDL compoundDL".split(' ').map(|id| ("izh", id, "I"))).collect();

    let populations = cells.iter().map(|(id, _)| format!(r#"<population id="{id}" component="{id}" size="1"/>"#));
    let placed = inputs.iter().map(|(cell, id, _)| format!(r#"<explicitInput target="{cell}[0]" input="{id}"/>"#));
    let network = format!(r#"<network id="net">{}</network>"#, populations.chain(placed).collect::<String>());
    let of_inputs = inputs.iter().map(|(cell, id, variable)| format!("{cell}[0]/{id}/{variable}"));
    let paths = cells.iter().map(|(id, variable)| format!("{id}[0]/{variable}")).chain(of_inputs);
    Experiment::new(model("point_cells.xml") + &network, 20.0, 0.005).record(paths).spikes_of(["regular[0]"])
}

fn synapses() -> Experiment {
    Experiment::new(model("synapses.xml"), 10.0, 0.01).record((0..21).map(|cell| format!("post[{cell}]/v")))
}

fn cable_cell() -> Experiment {
    let densities = "hh ks shifted nernst ghk ghk2 counted countedNernst graded gradedNernst gradedGhk".split(' ');
    let pools = ["pop[0]/caConc", "pop/0/cell/1/caConc", "pools[0]/caConc2"].map(String::from);
    Experiment::new(model("cable_cell.xml"), 10.0, 0.01)
        .record(densities.map(|id| membrane(&format!("{id}/iDensity"))).chain(pools))
}

/// Returns the experiment's LEMS with a display added, and an option that is meant for another simulator.
fn lems(experiment: &Experiment) -> String {
    let line = format!(r#"<Line id="l" quantity="{}" scale="1" timeScale="1ms"/>"#, experiment.traces[0]);
    let extras =
        format!(r#"<Meta for="neuron" method="cvode"/><Display id="d" title="$first$">{line}</Display></Simulation>"#);
    experiment.lems().replace("</Simulation>", &extras)
}

fn runs_alike_on_both_back_ends(experiment: Experiment) {
    let folder = Folder::new();
    folder.write("LEMS.xml", lems(&experiment));
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", "--plot", OWN_RANDOM]));
    assert!(fs::read(folder.path("sim_d.png")).unwrap().starts_with(b"\x89PNG"));
    let by_default = folder.table("traces.dat");
    for (index, path) in experiment.traces.iter().enumerate() {
        let values = by_default.column(index + 1);
        assert!(values.iter().all(|value| value.is_finite()), "{path} is not finite");
        assert!(values.iter().any(|value| (value - values[0]).abs() > 1e-6 * value.abs()), "{path} does not move");
    }
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", BACKENDS[0], OWN_RANDOM]));
    let native = folder.table("traces.dat");
    assert_eq!(by_default.column(0), native.column(0));
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", BACKENDS[1], OWN_RANDOM]));
    native.assert_like(&folder.table("traces.dat"), 1e-7);
}

#[test]
fn every_point_cell_source_and_input_runs() {
    runs_alike_on_both_back_ends(point_cells());
}

#[test]
fn every_synapse_and_connection_runs() {
    runs_alike_on_both_back_ends(synapses());
}

#[test]
fn every_channel_density_and_pool_runs() {
    runs_alike_on_both_back_ends(cable_cell());
}

#[test]
fn quick_every_core_type_runs_or_has_a_reason() {
    let models = [point_cells(), synapses(), cable_cell()].map(|experiment| lems(&experiment)).concat();
    let runs = |name: &str| {
        [" ", ">", "/"].iter().any(|end| models.contains(&format!("<{name}{end}")))
            || models.contains(&format!("\"{name}\""))
    };

    let page = fs::read_to_string(repository("docs/supported.md")).unwrap();
    let table = page.split("## Core types that do not run").nth(1).unwrap().split("\n## ").next().unwrap();
    let rows = table
        .lines()
        .filter_map(|line| line.strip_prefix("| `")?.split_once(" | "))
        .filter(|(_, reason)| reason.len() > 10);
    let excused: Vec<_> = rows.flat_map(|(names, _)| names.split(", ")).map(|name| name.trim_matches('`')).collect();
    let is_excused = |name: &str| {
        excused
            .iter()
            .any(|pattern| pattern.strip_suffix('*').map_or(*pattern == name, |start| name.starts_with(start)))
    };

    let mut names = Vec::new();
    for file in fs::read_dir(env!("NMLCC_CORE_TYPES_DIR")).unwrap() {
        let text = fs::read_to_string(file.unwrap().path()).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let types = document.descendants().filter(|node| node.has_tag_name("ComponentType"));
        names.extend(types.map(|node| node.attribute("name").unwrap().to_owned()));
    }
    assert!(names.len() > 250);
    names.retain(|name| !runs(name) && !is_excused(name));
    assert_eq!(names, [""; 0]);
}
