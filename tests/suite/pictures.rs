//! `nmlcc plot`, and the formats of `run --plot`.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use pretty_assertions::assert_eq;
use serde_json::Value;

use crate::harness::*;

#[test]
fn pictures_come_as_png_or_svg_with_units_on_their_axes() {
    let folder = Folder::new();
    let cell = example("nml-calcium-cell.nml");
    succeed(folder.nmlcc(&["plot", &cell, "--dir=png"]).env("NMLCC_PYTHON", python()));
    assert!(fs::read(folder.path("png/forked.png")).unwrap().starts_with(b"\x89PNG"));
    succeed(folder.nmlcc(&["plot", &cell, "--format=svg", "--channel=KConductance"]).env("NMLCC_PYTHON", python()));
    succeed(&mut folder.nmlcc(&["run", &example("LEMS_hh_cell.xml"), "--plot-format=svg"]));
    assert_eq!(folder.list(""), ["KConductance.svg", "forked.svg", "png", "results"]);
    for (name, labels) in [
        ("KConductance.svg", ["voltage (mV)", "time constant (ms)"]),
        ("forked.svg", ["x (µm)", "mS/cm²"]),
        ("results/hh.dat.svg", ["time (ms)", ">mV<"]),
        ("results/hh.spikes.svg", ["time (ms)", ">cell<"]),
    ] {
        assert!(labels.iter().all(|label| folder.read(name).contains(label)), "{name}");
    }
    assert!(fail(&mut folder.nmlcc(&["plot", &cell, "--channel=other"])).contains("to draw for `other`"));
}

#[test]
fn what_is_drawn_has_the_right_values() {
    let folder = Folder::new();
    let density = r#"<channelDensity id="k" ionChannel="KConductance" condDensity="5mS_per_cm2" erev="-77mV" ion="k" segment="1"/>"#;
    let shape = segment(0, "", [0.0, 10.0], 10.0)
        + r#"<segment id="1"><parent segment="0" fractionAlong="0.5"/><distal x="5" y="40" z="0" diameter="2"/></segment>"#;
    let include = format!(r#"<include href="{}"/>"#, example("nml-simple-ion-channels.xml"));
    folder.write("cell.nml", format!("<neuroml>{include}{}</neuroml>", cell(&shape, density, "")));
    // A Python that keeps a copy of what it is given to draw.
    let spy = format!(
        "#!/bin/sh\ncp *.json '{}' 2> /dev/null\nexec '{}' \"$@\"\n",
        folder.path("").display(),
        python().display()
    );
    fs::set_permissions(folder.write("spy", spy).path("spy"), fs::Permissions::from_mode(0o755)).unwrap();
    succeed(folder.nmlcc(&["plot", "cell.nml"]).env("NMLCC_PYTHON", folder.path("spy")));

    let [channel, cell]: [Value; 2] = ["KConductance.json", "cell.json"].map(|name| folder.read(name).parse().unwrap());
    let (gate, at) = (&channel["gates"][0], 45);
    assert_eq!((&channel["voltages"][at], &gate["name"]), (&(-55).into(), &"n".into()));
    let (alpha, beta) = (0.1, 0.125 * (-10.0_f64 / 80.0).exp());
    assert_close(gate["steady_state"][at].as_f64().unwrap(), alpha / (alpha + beta), 1e-12);
    assert_close(gate["time_constant"][at].as_f64().unwrap(), 1.0 / (alpha + beta), 1e-12);
    assert_eq!(cell["segments"][1][0][0], 5.0);
    assert!(cell["densities"][0]["values"][0].is_null());
    assert_close(cell["densities"][0]["values"][1].as_f64().unwrap(), 5e-3, 1e-12);
}
