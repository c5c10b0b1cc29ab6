//! `--electrode`: potentials outside the cells.

use std::f64::consts::PI;

use pretty_assertions::assert_eq;

use crate::harness::*;

const CURRENT: &str = r#"<pulseGenerator id="input" delay="0ms" duration="1s" amplitude="0.01nA"/>"#;

/// Returns a passive cell of two compartments of 100 µm along x, and its input.
fn stick() -> String {
    let shape = segment(0, "", [0.0, 100.0], 2.0) + &segment(1, r#"segment="0""#, [100.0, 200.0], 2.0);
    [LEAK_CHANNEL, &cell(&shape, LEAK, ""), CURRENT].concat()
}

/// Returns a population with a cell at each position, and a list that puts the input on segment 0 of each.
fn population(id: &str, component: &str, positions: &[[f64; 3]]) -> String {
    let (mut instances, mut inputs) = (String::new(), String::new());
    for (number, [x, y, z]) in positions.iter().enumerate() {
        instances += &format!(r#"<instance id="{number}"><location x="{x}" y="{y}" z="{z}"/></instance>"#);
        inputs += &format!(r#"<input id="{number}" target="../{id}/{number}/{component}" destination="synapses"/>"#);
    }
    format!(
        r#"<population id="{id}" component="{component}" type="populationList">{instances}</population>
<inputList id="into_{id}" component="input" population="{id}">{inputs}</inputList>"#
    )
}

fn sticks(positions: &[[f64; 3]]) -> Experiment {
    Experiment::new(
        format!(r#"{}<network id="net">{}</network>"#, stick(), population("pop", "cell", positions)),
        300.0,
        0.5,
    )
}

#[test]
fn a_steady_dipole_has_its_closed_form() {
    let (cells, electrodes) = ([[0.0, 0.0, 0.0], [40.0, -70.0, 10.0]], [[-30.0, 20.0, 0.0], [180.0, 0.0, 25.0]]);
    let (leak, axial) = (PI * 2e-6 * 100e-6, PI * 1e-12 / 100e-6);
    // In volts, for 1 A through the first compartment of a cell.
    let line = |[x, y, z]: [f64; 3], start: f64| {
        let reach = |along: f64| along + along.hypot(y.hypot(z));
        (reach(x - start) / reach(x - start - 100.0)).ln() / (4.0 * PI * 0.5 * 100e-6)
    };
    let expected = electrodes.map(|electrode| {
        let offsets = cells.map(|cell| std::array::from_fn(|axis| electrode[axis] - cell[axis]));
        offsets.iter().map(|&offset| line(offset, 100.0) - line(offset, 0.0)).sum::<f64>() * 1e-11 * axial
            / (leak + 2.0 * axial)
    });
    let folder = sticks(&cells).folder();
    folder.write("probe.csv", "\u{feff}Name;Z (µm);X (µm);Y (µm)\r\n\"tip; thin\";25,0;180;0\r\n;;;\r\n");
    let flags = ["run", "LEMS.xml", "--electrode", "-30,20,0", "--electrode=probe.csv", "--conductivity=0.5"];
    // An input that is recorded is a mechanism, and no current clamp.
    for more in ["--every=10ms", "--record=pop[1]/input/i", "--threads=2"] {
        succeed(folder.nmlcc(&flags).arg(more));
        assert_all_close(&folder.table("LEMS.electrodes.dat").last()[1..], &expected, 1e-8);
    }
    assert!(folder.read("LEMS.electrodes.dat").starts_with("# time\telectrode[0]/v\telectrode[1]/v\n"));
    succeed(folder.nmlcc(&flags).arg("--sweep=input/amplitude=0.01,-0.02nA"));
    assert_all_close(&folder.table("sweep/0/LEMS.electrodes.dat").last()[1..], &expected, 1e-8);
    assert_all_close(
        &folder.table("sweep/1/LEMS.electrodes.dat").last()[1..],
        &expected.map(|potential| -2.0 * potential),
        1e-8,
    );
}

/// This script prints the largest relative difference from LFPykit's potentials. It takes each compartment's current
/// from its voltage, as Euler's backward step has it.
const WITH_LFPYKIT: &str = r#"
import json, sys, lfpykit, numpy as np
results, electrodes, expected = np.load("all.npz"), np.loadtxt("probe.txt"), 0
for cell, (position, rows) in json.loads(sys.argv[1]).items():
    starts, ends, diameters = (np.array(column, float) for column in zip(*rows))
    areas = np.pi * diameters * np.linalg.norm(ends - starts, axis=1) * 1e-12
    v = np.array([results[f"{cell}/{segment}/v"] for segment in range(len(rows))])
    currents = areas[:, None] * (0.01 * np.diff(v) / np.diff(results["time"]) + v[:, 1:] + 0.065)
    currents[0] -= 1e-11
    x, y, z = np.stack([starts + position, ends + position]).T
    model = lfpykit.LineSourcePotential(lfpykit.CellGeometry(x, y, z, diameters), *electrodes.T, sigma=0.3)
    expected = expected + model.get_transformation_matrix() @ currents * 1e6
found = np.array([results[f"electrode[{number}]/v"][1:] for number in range(len(electrodes))])
print((np.abs(found - expected).max(axis=1) / np.abs(expected).max(axis=1)).max())
"#;

#[test]
fn a_network_of_branched_cells_agrees_with_lfpykit() {
    let tree = [
        ([0, 0, 0], [0, 15, 0], 12),
        ([0, 15, 0], [10, 120, -20], 3),
        ([10, 120, -20], [-60, 200, 5], 1),
        ([10, 120, -20], [90, 150, 40], 2),
    ];
    let shape = tree.iter().zip(["", "0", "1", "1"]).enumerate().map(|(id, ((start, end, diameter), parent))| {
        let point = |tag, [x, y, z]: &[i32; 3]| format!(r#"<{tag} x="{x}" y="{y}" z="{z}" diameter="{diameter}"/>"#);
        let parent = if id == 0 { String::new() } else { format!(r#"<parent segment="{parent}"/>"#) };
        format!(r#"<segment id="{id}">{parent}{}{}</segment>"#, point("proximal", start), point("distal", end))
    });
    let forked = cell(&String::from_iter(shape), LEAK, "").replace("id=\"cell\"", "id=\"forked\"");
    let (near, far, beside) = ([5.0, 0.0, 0.0], [-80.0, 30.0, 60.0], [0.0, -40.0, 15.0]);
    let members = population("pop", "cell", &[beside]) + &population("trees", "forked", &[near, far]);
    let folder =
        Experiment::new(format!(r#"{}{forked}<network id="net">{members}</network>"#, stick()), 5.0, 0.05).folder();
    // The last one lies inside a soma.
    folder.write("probe.txt", "# x y z\n30 10 0\n-50 180 20\n400 -300 90\n6 7 1\n");
    succeed(&mut folder.nmlcc(&["run", "LEMS.xml", "--electrode=probe.txt", "--record=*[*]/*/v", "--output=all.npz"]));
    let straight = [([0, 0, 0], [100, 0, 0], 2), ([100, 0, 0], [200, 0, 0], 2)];
    let cells = serde_json::json!({ "pop[0]": (beside, straight), "trees[0]": (near, tree), "trees[1]": (far, tree) });
    let difference: f64 =
        succeed(&mut folder.python(&["-c", WITH_LFPYKIT, &cells.to_string()])).trim().parse().unwrap();
    assert!(difference < 1e-6, "{difference}");
}

#[test]
fn mistakes_in_positions_are_pointed_at() {
    let folder = sticks(&[[0.0; 3]]).folder();
    let files = [
        ("comma", "1.5;2;3\n4;5,500;6\n"),
        ("short", "1 2 3\n4 5\n"),
        ("mm", "x (mm),y (mm),z (mm)\n1,2,3\n"),
        ("empty", "x,y,z\n"),
        ("surplus", "site id x y z gain\n0 1 2 3 4\n"),
        ("gap", "id x y z gain\n0 1 2 3 4\n  1 2 3 4\n"),
        ("total", "name,x,y,z\na,1,2,3\nTotal,1,2,3\n"),
    ];
    for (name, text) in files {
        folder.write(name, text);
    }
    let cases = [
        ("1,2", "--electrode:1:1", "expected 3 columns"),
        ("1,2,nan", "--electrode:1:5", "not a number"),
        ("missing.csv", "--electrode:1:1", "cannot read missing.csv"),
        ("comma", "comma:2:3", "may mark thousands"),
        ("short", "short:2:1", "expected 3 columns"),
        ("total", "total:3:1", "is no electrode"),
        ("surplus", "surplus:1:1", "6 headings for 5 columns"),
        ("gap", "gap:3:1", "line 3 has 4 fields, and line 2 has 5"),
        ("mm", "mm:1:1", "must be in µm"),
        ("empty", "--electrode:1:1", "no positions"),
    ];
    for (value, place, words) in cases {
        let message = fail(&mut folder.nmlcc(&["run", "LEMS.xml", "--electrode", value]));
        assert!(message.contains(place) && message.contains(words), "{value}: {message}");
    }
    let message = fail(&mut folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), "--electrode=0,0,50"]));
    assert!(message.contains("no cell has a second compartment"), "{message}");

    let heap = stick() + r#"<network id="net"><population id="pop" component="cell" size="2"/></network>"#;
    folder.write("LEMS.xml", Experiment::new(heap, 1.0, 0.5).lems());
    let output = folder.nmlcc(&["run", "LEMS.xml", "--electrode=0,0,50"]).output();
    assert_eq!(stderr(&output.unwrap()).matches("have no <location>").count(), 1);
}
